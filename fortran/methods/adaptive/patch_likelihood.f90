!> The Gaussian likelihood of a patch's values, if its spline is read as kriging with the kernel as the generalised
!> covariance.
!>
!> The nodes go farthest first, and the Cholesky factor conditions each on those before it. The first few only set
!> the trend. Nearly coincident nodes are left out, since one repeated reading would outweigh all the others.
module sf_patch_likelihood
  use sf_adaptive_fit, only: effort
  use sf_adaptive_surface, only: adaptive_surface, max_patch_nodes, spline_data
  use sf_kinds, only: dp, quad
  use sf_patch_coordinates, only: local_nodes, localise_nodes
  use sf_spline_system, only: allocate_system, factorise_system, get_ridges, min_pivot, reduce_values, spline_system
  use sf_status, only: allocation_failed, status_report
  use sf_threads, only: carry_on, claim, form_team
  implicit none (type, external)
  private
  public :: measure_likelihood

contains

  !> For a field, minus twice the log-likelihood is counted*log(squares/counted) + log_variances, up to a constant.
  subroutine measure_likelihood(surface, data, workers, squares, log_variances, counted, report)
    type(adaptive_surface), intent(in) :: surface
    type(spline_data), intent(in) :: data
    integer, intent(in) :: workers
    !> (field, patch): the sum of (conditional residual/range of the field)^2/(conditional variance).
    real(dp), intent(out) :: squares(:, :)
    real(dp), intent(out) :: log_variances(:)  !! the sum of those variances' logarithms
    integer, intent(out) :: counted(:)         !! the nodes in these sums
    type(status_report), intent(inout) :: report
    integer :: team, taken

    if (.not. form_team(workers, effort(size(counted)), team, report)) return
    taken = 0
    !$omp parallel num_threads(team)
    call measure_claimed_patches()
    !$omp end parallel

  contains

    subroutine measure_claimed_patches()
      type(spline_system) :: system
      integer :: first, last, patch, stat

      call allocate_system(size(surface%patches%x, 2), size(surface%patches%nodes, 1), system, stat)
      if (allocation_failed(stat, report)) return
      do while (claim(taken, size(counted), 16, first, last))
        do patch = first, last
          call measure_patch(surface, patch, data, system, squares(:, patch), log_variances(patch), counted(patch))
        end do
        if (.not. carry_on(report, real(last, dp)/size(counted))) return
      end do
    end subroutine measure_claimed_patches

  end subroutine measure_likelihood

  subroutine measure_patch(surface, patch, data, system, squares, log_variances, counted)
    type(adaptive_surface), intent(in) :: surface
    integer, intent(in) :: patch
    type(spline_data), intent(in) :: data
    type(spline_system), intent(inout) :: system
    real(dp), intent(out) :: squares(:), log_variances
    integer, intent(out) :: counted
    type(local_nodes) :: nodes
    real(dp), dimension(max_patch_nodes + quad) :: ridge, f, residual, z
    real(dp) :: product
    integer :: patch_nodes(max_patch_nodes), n, first, field, i

    n = surface%patches%separated_count(patch)
    patch_nodes(:n) = surface%patches%nodes(n:1:-1, patch)
    call localise_nodes(surface%patches, patch, patch_nodes(:n), nodes)
    call get_ridges(surface%model, surface%patches%scale(patch), surface%model%kernel, patch_nodes(:n), ridge)
    call factorise_system(nodes, n, surface%model%kernel, ridge, min_pivot, system)
    first = 1 + max(0, min(nodes%dims + 1, n/2) - system%unisolvent)

    ! One logarithm serves many factors. Each is under 1e8, so their product cannot overflow.
    counted = 0
    log_variances = 0
    product = 1
    do i = first, system%rest
      if (system%reciprocal(i) <= 0) cycle
      counted = counted + 1
      product = product*system%reciprocal(i)
      if (mod(counted, 16) /= 0) cycle
      log_variances = log_variances - 2*log(product)
      product = 1
    end do
    log_variances = log_variances - 2*log(product)

    f(n + 1:n + quad) = 0
    do field = 1, size(squares)
      f(:n) = data%values(patch_nodes(system%place(:n)), field) - data%values(patch_nodes(1), field)
      f(:n) = f(:n)/max(data%span(2, field) - data%span(1, field), tiny(f))
      call reduce_values(system, f, residual, z)
      squares(field) = sum(z(first:system%rest)**2)
    end do
  end subroutine measure_patch

end module sf_patch_likelihood
