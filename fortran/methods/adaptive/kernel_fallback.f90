!> Fit one patch's splines. Each field gets the highest kernel order, up to the one asked for, that passes three tests.
!>
!> The spline is evaluated at probe points across the patch, and falls back to the next lower order if it
!> - is inexact: rounding errors keep it from interpolating its values; or
!> - oscillates: nearly coincident nodes move it far, and by much more than their own residuals; or
!> - overshoots: it goes far outside the range of its values. That is allowed if half of the nodes already give much
!>   the same spline, as they do where the data are smooth.
!> The linear kernel -r is always accepted: it stays near the range of its values, however close the nodes.
module sf_kernel_fallback
  use sf_adaptive_surface, only: linear_kernel, max_patch_nodes, max_terms, patch_set, spline_data, spline_model
  use sf_kinds, only: dp, quad
  use sf_monomials, only: term_count
  use sf_node_tree, only: get_range
  use sf_patch_coordinates, only: local_nodes, local_points, localise_nodes, localise_points, max_points
  use sf_polyharmonic, only: evaluate_splines_at
  use sf_spline_system, only: allocate_system, factorise_system, finish_spline, get_ridges, inverse_diagonal_at, &
                              min_pivot, reduce_values, spline_system
  implicit none (type, external)
  private
  public :: allocate_fitter, fit_with_fallback

  !> Limits on the three tests, as fractions of the range of the patch's values.
  real(dp), parameter :: max_rounding = 1.0e-10_dp, max_oscillation = 0.05_dp, max_overshoot = 0.5_dp
  !> A change counts as an oscillation only if it is this many times the residual that causes it.
  real(dp), parameter :: min_gain = 1.5_dp
  !> No spline may leave the range of a whole field by more than this fraction of it.
  real(dp), parameter :: max_excess = 0.1_dp
  !> A spline that fails is tried again without the polynomial terms whose pivots are under the second of these.
  real(dp), parameter :: cut_off(2) = [min_pivot, 0.05_dp]
  !> The number of fields that are tested together, and so share the kernel's values at the probes.
  integer, parameter :: batch = 8

  type, public :: spline_fitter
    type(spline_system) :: system
    type(local_nodes) :: nodes
    type(local_points) :: pattern, probes
    !> For each field of a batch its spline; after those, the part of each that is due to the nearly coincident nodes.
    real(dp), allocatable :: weights(:, :), polynomial(:, :), residual(:, :), z(:, :)
    !> If allocated, each field's weighted sum of squared errors, over its range, as each node is left out in turn.
    real(dp), allocatable :: squares(:)
    real(dp) :: node_weight(max_patch_nodes)  !! each node's weight in those sums
  end type spline_fitter

contains

  subroutine allocate_fitter(patches, fitter, stat)
    type(patch_set), intent(in) :: patches
    type(spline_fitter), intent(out) :: fitter
    integer, intent(out) :: stat
    real(dp) :: ratio
    integer :: dims, axis, i

    dims = size(patches%x, 2)
    call allocate_system(dims, size(patches%nodes, 1), fitter%system, stat)
    if (stat /= 0) return
    allocate (fitter%weights(fitter%system%rows, 2*batch), fitter%polynomial(term_count(dims, 2) + 1, 2*batch), &
              fitter%residual(fitter%system%rows, batch), fitter%z(fitter%system%rows, batch), stat=stat)
    if (stat /= 0) return
    ! A Kronecker sequence, on the root of x^(dims + 1) = x + 1, spreads evenly in any dimension and misses lattices.
    ratio = 2
    do i = 1, 40
      ratio = (1 + ratio)**(1.0_dp/(dims + 1))
    end do
    fitter%pattern%count = merge(16, max_points, dims <= 2)
    fitter%probes%count = fitter%pattern%count
    do axis = 1, dims
      do i = 1, fitter%pattern%count
        fitter%pattern%u(i, axis) = modulo(0.5_dp + i/ratio**axis, 1.0_dp)
      end do
    end do
  end subroutine allocate_fitter

  !> Fit every field at `patch_nodes`, of which the first `separated` are well separated. `hidden` are the nodes that a
  !> cross-validation holds out. On exit `fitter%nodes` has the nodes in local coordinates.
  subroutine fit_with_fallback(patches, patch, patch_nodes, hidden, separated, model, data, fitter, kernel, weights, &
                               polynomial)
    type(patch_set), intent(in) :: patches
    integer, intent(in) :: patch, separated
    integer, intent(in), contiguous :: patch_nodes(:), hidden(:)
    type(spline_model), intent(in) :: model
    type(spline_data), intent(in) :: data
    type(spline_fitter), intent(inout) :: fitter
    integer, intent(out), contiguous :: kernel(:)
    real(dp), intent(out), contiguous :: weights(:, :), polynomial(:, :)
    integer :: trial, attempt, field, chosen(batch), n
    real(dp) :: ridge(max_patch_nodes)

    call localise_nodes(patches, patch, patch_nodes, fitter%nodes)
    if (model%kernel > linear_kernel) call place_probes(patches, patch, fitter)
    kernel = 0
    do trial = model%kernel, linear_kernel, -1
      call get_ridges(model, patches%scale(patch), trial, patch_nodes, ridge)
      do attempt = 1, size(cut_off)
        call factorise_system(fitter%nodes, separated, trial, ridge, cut_off(attempt), fitter%system)
        n = 0
        do field = 1, size(kernel)
          if (kernel(field) == 0) then
            n = n + 1
            chosen(n) = field
          end if
          if (n < batch .and. (n == 0 .or. field < size(kernel))) cycle
          call fit_batch(data, patch_nodes, hidden, separated, trial, chosen(:n), fitter, kernel, weights, polynomial)
          n = 0
        end do
        if (all(kernel > 0)) return
        if (fitter%system%weakest >= cut_off(2)) exit
      end do
    end do
  end subroutine fit_with_fallback

  !> The probes cover the patch and the inner half of its margin, within the bounding box.
  pure subroutine place_probes(patches, patch, fitter)
    type(patch_set), intent(in) :: patches
    integer, intent(in) :: patch
    type(spline_fitter), intent(inout) :: fitter
    real(dp) :: side(2)
    integer :: axis, i

    associate (n => fitter%probes%count, u => fitter%probes%u)
      do axis = 1, fitter%nodes%dims
        side = patches%box(axis, :, patch)
        side = side + [-0.5_dp, 0.5_dp]*patches%margin*(side(2) - side(1))
        side = min(patches%bounding_box(axis, 2), max(patches%bounding_box(axis, 1), side))
        u(:n, axis) = side(1) + (side(2) - side(1))*fitter%pattern%u(:n, axis)
      end do
      if (patches%on_sphere) then
        do i = 1, n
          u(i, :3) = u(i, :3)/max(norm2(u(i, :3)), tiny(side))
        end do
      end if
    end associate
    call localise_points(fitter%nodes, fitter%probes)
  end subroutine place_probes

  subroutine fit_batch(data, patch_nodes, hidden, separated, trial, fields, fitter, kernel, weights, polynomial)
    type(spline_data), intent(in) :: data
    integer, intent(in) :: patch_nodes(:), hidden(:), separated, trial, fields(:)
    type(spline_fitter), intent(inout) :: fitter
    integer, intent(inout) :: kernel(:)
    real(dp), intent(inout), contiguous :: weights(:, :), polynomial(:, :)
    real(dp) :: f(max_patch_nodes + quad), probed(max_points, 2*batch), span(2, batch), &
                inverse_diagonal(max_patch_nodes)
    integer :: trials(2*batch), splines, n, b, row
    logical :: has_close

    n = size(patch_nodes)
    has_close = separated < n .and. trial > linear_kernel
    splines = merge(2, 1, has_close)*size(fields)
    trials = trial
    associate (system => fitter%system)
      if (allocated(fitter%squares)) then
        do row = 1, n
          if (fitter%node_weight(system%place(row)) > 0) inverse_diagonal(row) = inverse_diagonal_at(system, row)
        end do
      end if
      do b = 1, size(fields)
        f(:n) = data%values(patch_nodes(system%place(:n)), fields(b))
        ! Nodes that a cross-validation hides still count for the range, as they will in the fit.
        call get_range(n, f, span(1, b), span(2, b))
        span(1, b) = min(span(1, b), minval(data%values(hidden, fields(b))))
        span(2, b) = max(span(2, b), maxval(data%values(hidden, fields(b))))
        f(:n) = f(:n) - data%values(patch_nodes(1), fields(b))
        f(n + 1:n + quad) = 0
        call reduce_values(system, f, fitter%residual(:, b), fitter%z(:, b))
        call finish_spline(system, 0, fitter%z(:, b), fitter%weights(:, b), fitter%polynomial(:, b), f)
        fitter%polynomial(1, b) = fitter%polynomial(1, b) + data%values(patch_nodes(1), fields(b))
        if (has_close) call finish_spline(system, separated - system%unisolvent, fitter%z(:, b), &
                                          fitter%weights(:, size(fields) + b), fitter%polynomial(:, size(fields) + b))
      end do
      if (trial > linear_kernel) call evaluate_splines_at(system%nodes, fitter%probes, trials(:splines), &
                                                          fitter%weights, fitter%polynomial, probed)
      do b = 1, size(fields)
        if (trial > linear_kernel) then
          if (is_inexact()) cycle
          if (oscillates()) cycle
          if (overshoots()) cycle
        end if
        kernel(fields(b)) = trial
        if (allocated(fitter%squares)) fitter%squares(fields(b)) = sum_of_squares()
        weights(system%place(:n), fields(b)) = fitter%weights(:n, b)
        weights(n + 1:, fields(b)) = 0
        polynomial(:system%terms + 1, fields(b)) = fitter%polynomial(:system%terms + 1, b)
        polynomial(system%terms + 2:, fields(b)) = 0
      end do
    end associate

  contains

    !> The leave-one-out errors, by Rippa's formula. If the polynomial is undetermined without a node, that node's error
    !> counts as the whole range.
    pure real(dp) function sum_of_squares() result(total)
      real(dp) :: unit
      integer :: i

      total = 0
      unit = data%span(2, fields(b)) - data%span(1, fields(b))
      if (unit <= 0) return
      do i = 1, n
        associate (node_weight => fitter%node_weight(fitter%system%place(i)))
          if (node_weight <= 0) cycle
          if (inverse_diagonal(i) > 1.0e-20_dp) then
            total = total + node_weight*(fitter%weights(i, b)/unit/inverse_diagonal(i))**2
          else if (i <= fitter%system%unisolvent) then
            total = total + node_weight
          end if
        end associate
      end do
    end function sum_of_squares

    pure logical function is_inexact()
      real(dp) :: error, least, most
      integer :: i

      call get_range(n, fitter%weights(:, b), least, most)
      error = 8*epsilon(error)*max(most - least, largest(fitter%polynomial(2:fitter%system%terms + 1, b)))
      do i = 1, fitter%system%rest
        if (fitter%system%reciprocal(i) <= 0) error = max(error, abs(fitter%residual(i, b)))
      end do
      is_inexact = .not. error <= max_rounding*(span(2, b) - span(1, b)) + 8*epsilon(error)*maxval(abs(span(:, b)))
    end function is_inexact

    !> A wide oscillation shows at the probes. A narrow one can fall between them, and is estimated from the Cholesky
    !> factor: a close node moves the spline by about its conditional residual times a typical pivot, over twice its own
    !> pivot.
    pure logical function oscillates()
      real(dp) :: limit, typical, gain
      integer :: apart, i

      oscillates = .false.
      if (.not. has_close) return
      apart = separated - fitter%system%unisolvent
      limit = max_oscillation*(span(2, b) - span(1, b))
      associate (reciprocal => fitter%system%reciprocal, residual => fitter%residual(:fitter%system%rest, b))
        oscillates = largest(probed(:fitter%probes%count, size(fields) + b)) > &
                     max(limit, min_gain*largest(residual(apart + 1:)))
        typical = sum(reciprocal(:apart))
        if (oscillates .or. .not. typical > 0) return
        do i = apart + 1, size(residual)
          gain = reciprocal(i)*apart/(2*typical)
          oscillates = oscillates .or. (gain > min_gain .and. gain*abs(residual(i)) > 2*limit)
        end do
      end associate
    end function oscillates

    logical function overshoots()
      real(dp) :: least, most, allowed(2), excess, change(max_points, 1)
      real(dp) :: weight(max_patch_nodes + quad, 1), trend(max_terms, 1)

      associate (own => span(:, b), whole => data%span(:, fields(b)), system => fitter%system)
        allowed(1) = max(own(1) - max_overshoot*(own(2) - own(1)), whole(1) - max_excess*(whole(2) - whole(1)))
        allowed(2) = min(own(2) + max_overshoot*(own(2) - own(1)), whole(2) + max_excess*(whole(2) - whole(1)))
        call get_range(fitter%probes%count, probed(:, b), least, most)
        overshoots = least < allowed(1) .or. most > allowed(2)
        if (.not. overshoots .or. system%rest == 0) return
        excess = max(own(1) - least, most - own(2))
        call finish_spline(system, (separated - system%unisolvent)/2, fitter%z(:, b), weight, trend)
        call evaluate_splines_at(system%nodes, fitter%probes, trials(:1), weight, trend, change)
        overshoots = largest(change(:fitter%probes%count, 1)) > 0.2_dp*min(excess, own(2) - own(1))
      end associate
    end function overshoots

  end subroutine fit_batch

  pure real(dp) function largest(x)
    real(dp), intent(in) :: x(:)
    largest = maxval(abs(x))
  end function largest

end module sf_kernel_fallback
