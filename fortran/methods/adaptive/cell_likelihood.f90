!> How likely a cell's values are, if its spline is read as kriging with the kernel as generalised covariance.
!>
!> The members go farthest first, and Cholesky's method conditions each on those before it. The first few only set
!> the trend. Close members are left out, since one repeated reading would outweigh all the others.
module sf_cell_likelihood
  use sf_adaptive_fit, only: effort
  use sf_adaptive_surface, only: adaptive_surface, most_members, spline_data
  use sf_cell_coordinates, only: place_members, placed_members
  use sf_kinds, only: dp, quad
  use sf_spline_system, only: allocate_system, factorise_system, get_ridges, least_pivot, reduce_values, spline_system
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
    !> (field, cell): the sum of the squared surprises, over the field's range and each over its conditional variance.
    real(dp), intent(out) :: squares(:, :)
    real(dp), intent(out) :: log_variances(:)  !! the sum of those variances' logarithms
    integer, intent(out) :: counted(:)         !! the members in these sums
    type(status_report), intent(inout) :: report
    integer :: team, taken

    if (.not. form_team(workers, effort(size(counted)), team, report)) return
    taken = 0
    !$omp parallel num_threads(team)
    call measure_claimed_cells()
    !$omp end parallel

  contains

    subroutine measure_claimed_cells()
      type(spline_system) :: system
      integer :: first, last, cell, stat

      call allocate_system(size(surface%cells%x, 2), size(surface%cells%member, 1), system, stat)
      if (allocation_failed(stat, report)) return
      do while (claim(taken, size(counted), 16, first, last))
        do cell = first, last
          call measure_cell(surface, cell, data, system, squares(:, cell), log_variances(cell), counted(cell))
        end do
        if (.not. carry_on(report, real(last, dp)/size(counted))) return
      end do
    end subroutine measure_claimed_cells

  end subroutine measure_likelihood

  subroutine measure_cell(surface, cell, data, system, squares, log_variances, counted)
    type(adaptive_surface), intent(in) :: surface
    integer, intent(in) :: cell
    type(spline_data), intent(in) :: data
    type(spline_system), intent(inout) :: system
    real(dp), intent(out) :: squares(:), log_variances
    integer, intent(out) :: counted
    type(placed_members) :: members
    real(dp), dimension(most_members + quad) :: ridge, f, surprise, z
    real(dp) :: product
    integer :: member(most_members), n, first, field, i

    n = surface%cells%spaced(cell)
    member(:n) = surface%cells%member(n:1:-1, cell)
    call place_members(surface%cells, cell, member(:n), members)
    call get_ridges(surface%model, surface%cells%scale(cell), surface%model%kernel, member(:n), ridge)
    call factorise_system(members, n, surface%model%kernel, ridge, least_pivot, system)
    first = 1 + max(0, min(members%dims + 1, n/2) - system%anchors)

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
      f(:n) = data%values(member(system%place(:n)), field) - data%values(member(1), field)
      f(:n) = f(:n)/max(data%span(2, field) - data%span(1, field), tiny(f))
      call reduce_values(system, f, surprise, z)
      squares(field) = sum(z(first:system%rest)**2)
    end do
  end subroutine measure_cell

end module sf_cell_likelihood
