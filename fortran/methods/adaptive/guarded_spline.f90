!> One cell's splines. Each field gets the stiffest kernel, up to the one asked for, with which it behaves.
!>
!> A stiff spline is probed across the cell, and gives way to the next softer one if
!> - rounding would keep it from its values; or
!> - its close members make it swing: they move it far, and by more than their values depart from the others'; or
!> - it leaves its members' range far behind, unless half of the members already give much the same spline,
!>   as they do where the data are smooth.
!> The cone -r is always accepted: it stays near the range of its values, however close the members.
module sf_guarded_spline
  use sf_adaptive_surface, only: cell_set, cone, most_members, most_terms, spline_data, spline_model
  use sf_cell_coordinates, only: most_points, place_members, place_points, placed_members, placed_points
  use sf_kinds, only: dp, quad
  use sf_monomials, only: term_count
  use sf_node_tree, only: get_range
  use sf_polyharmonic, only: evaluate_splines_at
  use sf_spline_system, only: allocate_system, factorise_system, finish_spline, get_ridges, least_pivot, &
                              reduce_values, spline_system, stiffness_at
  implicit none (type, external)
  private
  public :: allocate_fitter, fit_guarded

  !> Limits, as shares of the members' range: of rounding errors, of a swing, and of an overshoot.
  real(dp), parameter :: most_rounding = 1.0e-10_dp, most_swing = 0.05_dp, most_overshoot = 0.5_dp
  !> A swing is at least this many times the departure that causes it.
  real(dp), parameter :: least_gain = 1.5_dp
  !> No spline may leave the range of a whole field by more than this share of it.
  real(dp), parameter :: most_excess = 0.1_dp
  !> A spline that misbehaves is tried again without the terms whose pivots are under the second of these.
  real(dp), parameter :: cut_off(2) = [least_pivot, 0.05_dp]
  !> Fields that share the probes' kernels.
  integer, parameter :: batch = 8

  type, public :: spline_fitter
    type(spline_system) :: system
    type(placed_members) :: members
    type(placed_points) :: pattern, probes
    !> For each field of a batch its spline, and after those what each one's close members add.
    real(dp), allocatable :: weights(:, :), polynomial(:, :), surprise(:, :), z(:, :)
    !> If allocated, each field's weighted sum of squared errors, over its range, as each member is left out in turn.
    real(dp), allocatable :: squares(:)
    real(dp) :: vote(most_members)  !! each member's weight in those sums
  end type spline_fitter

contains

  subroutine allocate_fitter(cells, fitter, stat)
    type(cell_set), intent(in) :: cells
    type(spline_fitter), intent(out) :: fitter
    integer, intent(out) :: stat
    real(dp) :: ratio
    integer :: dims, axis, i

    dims = size(cells%x, 2)
    call allocate_system(dims, size(cells%member, 1), fitter%system, stat)
    if (stat /= 0) return
    allocate (fitter%weights(fitter%system%rows, 2*batch), fitter%polynomial(term_count(dims, 2) + 1, 2*batch), &
              fitter%surprise(fitter%system%rows, batch), fitter%z(fitter%system%rows, batch), stat=stat)
    if (stat /= 0) return
    ! A Kronecker sequence, on the root of x^(dims + 1) = x + 1, spreads evenly in any dimension and misses lattices.
    ratio = 2
    do i = 1, 40
      ratio = (1 + ratio)**(1.0_dp/(dims + 1))
    end do
    fitter%pattern%count = merge(16, most_points, dims <= 2)
    fitter%probes%count = fitter%pattern%count
    do axis = 1, dims
      do i = 1, fitter%pattern%count
        fitter%pattern%u(i, axis) = modulo(0.5_dp + i/ratio**axis, 1.0_dp)
      end do
    end do
  end subroutine allocate_fitter

  !> Fit every field at `member`, whose first `spaced` keep a distance. `fitter%members` is left placed.
  subroutine fit_guarded(cells, cell, member, hidden, spaced, model, data, fitter, kernel, weights, polynomial)
    type(cell_set), intent(in) :: cells
    integer, intent(in) :: cell, spaced
    integer, intent(in), contiguous :: member(:), hidden(:)
    type(spline_model), intent(in) :: model
    type(spline_data), intent(in) :: data
    type(spline_fitter), intent(inout) :: fitter
    integer, intent(out), contiguous :: kernel(:)
    real(dp), intent(out), contiguous :: weights(:, :), polynomial(:, :)
    integer :: trial, attempt, field, chosen(batch), n
    real(dp) :: ridge(most_members)

    call place_members(cells, cell, member, fitter%members)
    if (model%kernel > cone) call place_probes(cells, cell, fitter)
    kernel = 0
    do trial = model%kernel, cone, -1
      call get_ridges(model, cells%scale(cell), trial, member, ridge)
      do attempt = 1, size(cut_off)
        call factorise_system(fitter%members, spaced, trial, ridge, cut_off(attempt), fitter%system)
        n = 0
        do field = 1, size(kernel)
          if (kernel(field) == 0) then
            n = n + 1
            chosen(n) = field
          end if
          if (n < batch .and. (n == 0 .or. field < size(kernel))) cycle
          call fit_batch(data, member, hidden, spaced, trial, chosen(:n), fitter, kernel, weights, polynomial)
          n = 0
        end do
        if (all(kernel > 0)) return
        if (fitter%system%weakest >= cut_off(2)) exit
      end do
    end do
  end subroutine fit_guarded

  !> Over the cell and the inner half of its margin, within the bounding box.
  pure subroutine place_probes(cells, cell, fitter)
    type(cell_set), intent(in) :: cells
    integer, intent(in) :: cell
    type(spline_fitter), intent(inout) :: fitter
    real(dp) :: side(2)
    integer :: axis, i

    associate (n => fitter%probes%count, u => fitter%probes%u)
      do axis = 1, fitter%members%dims
        side = cells%box(axis, :, cell)
        side = side + [-0.5_dp, 0.5_dp]*cells%margin*(side(2) - side(1))
        side = min(cells%whole(axis, 2), max(cells%whole(axis, 1), side))
        u(:n, axis) = side(1) + (side(2) - side(1))*fitter%pattern%u(:n, axis)
      end do
      if (cells%on_sphere) then
        do i = 1, n
          u(i, :3) = u(i, :3)/max(norm2(u(i, :3)), tiny(side))
        end do
      end if
    end associate
    call place_points(fitter%members, fitter%probes)
  end subroutine place_probes

  subroutine fit_batch(data, member, hidden, spaced, trial, fields, fitter, kernel, weights, polynomial)
    type(spline_data), intent(in) :: data
    integer, intent(in) :: member(:), hidden(:), spaced, trial, fields(:)
    type(spline_fitter), intent(inout) :: fitter
    integer, intent(inout) :: kernel(:)
    real(dp), intent(inout), contiguous :: weights(:, :), polynomial(:, :)
    real(dp) :: f(most_members + quad), probed(most_points, 2*batch), span(2, batch), stiffness(most_members)
    integer :: trials(2*batch), splines, n, b, row
    logical :: has_close

    n = size(member)
    has_close = spaced < n .and. trial > cone
    splines = merge(2, 1, has_close)*size(fields)
    trials = trial
    associate (system => fitter%system)
      if (allocated(fitter%squares)) then
        do row = 1, n
          if (fitter%vote(system%place(row)) > 0) stiffness(row) = stiffness_at(system, row)
        end do
      end if
      do b = 1, size(fields)
        f(:n) = data%values(member(system%place(:n)), fields(b))
        ! Members that a cross-validation hides still count for the range, as they will in the fit.
        call get_range(n, f, span(1, b), span(2, b))
        span(1, b) = min(span(1, b), minval(data%values(hidden, fields(b))))
        span(2, b) = max(span(2, b), maxval(data%values(hidden, fields(b))))
        f(:n) = f(:n) - data%values(member(1), fields(b))
        f(n + 1:n + quad) = 0
        call reduce_values(system, f, fitter%surprise(:, b), fitter%z(:, b))
        call finish_spline(system, 0, fitter%z(:, b), fitter%weights(:, b), fitter%polynomial(:, b), f)
        fitter%polynomial(1, b) = fitter%polynomial(1, b) + data%values(member(1), fields(b))
        if (has_close) call finish_spline(system, spaced - system%anchors, fitter%z(:, b), &
                                          fitter%weights(:, size(fields) + b), fitter%polynomial(:, size(fields) + b))
      end do
      if (trial > cone) call evaluate_splines_at(system%members, fitter%probes, trials(:splines), fitter%weights, &
                                                 fitter%polynomial, probed)
      do b = 1, size(fields)
        if (trial > cone) then
          if (is_inexact()) cycle
          if (swings()) cycle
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

    !> A member that the polynomial cannot do without counts as wrong by the whole range.
    pure real(dp) function sum_of_squares() result(total)
      real(dp) :: unit
      integer :: i

      total = 0
      unit = data%span(2, fields(b)) - data%span(1, fields(b))
      if (unit <= 0) return
      do i = 1, n
        associate (vote => fitter%vote(fitter%system%place(i)))
          if (vote <= 0) cycle
          if (stiffness(i) > 1.0e-20_dp) then
            total = total + vote*(fitter%weights(i, b)/unit/stiffness(i))**2
          else if (i <= fitter%system%anchors) then
            total = total + vote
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
        if (fitter%system%reciprocal(i) <= 0) error = max(error, abs(fitter%surprise(i, b)))
      end do
      is_inexact = .not. error <= most_rounding*(span(2, b) - span(1, b)) + 8*epsilon(error)*maxval(abs(span(:, b)))
    end function is_inexact

    !> The probes see a wide swing. A narrow one shows in the pivots: a member's surprise moves the spline between
    !> the others by about half of itself times their pivot over its own.
    pure logical function swings()
      real(dp) :: limit, typical, gain
      integer :: apart, i

      swings = .false.
      if (.not. has_close) return
      apart = spaced - fitter%system%anchors
      limit = most_swing*(span(2, b) - span(1, b))
      associate (reciprocal => fitter%system%reciprocal, surprise => fitter%surprise(:fitter%system%rest, b))
        swings = largest(probed(:fitter%probes%count, size(fields) + b)) > &
                 max(limit, least_gain*largest(surprise(apart + 1:)))
        typical = sum(reciprocal(:apart))
        if (swings .or. .not. typical > 0) return
        do i = apart + 1, size(surprise)
          gain = reciprocal(i)*apart/(2*typical)
          swings = swings .or. (gain > least_gain .and. gain*abs(surprise(i)) > 2*limit)
        end do
      end associate
    end function swings

    logical function overshoots()
      real(dp) :: least, most, allowed(2), excess, change(most_points, 1)
      real(dp) :: weight(most_members + quad, 1), trend(most_terms, 1)

      associate (own => span(:, b), whole => data%span(:, fields(b)), system => fitter%system)
        allowed(1) = max(own(1) - most_overshoot*(own(2) - own(1)), whole(1) - most_excess*(whole(2) - whole(1)))
        allowed(2) = min(own(2) + most_overshoot*(own(2) - own(1)), whole(2) + most_excess*(whole(2) - whole(1)))
        call get_range(fitter%probes%count, probed(:, b), least, most)
        overshoots = least < allowed(1) .or. most > allowed(2)
        if (.not. overshoots .or. system%rest == 0) return
        excess = max(own(1) - least, most - own(2))
        call finish_spline(system, (spaced - system%anchors)/2, fitter%z(:, b), weight, trend)
        call evaluate_splines_at(system%members, fitter%probes, trials(:1), weight, trend, change)
        overshoots = largest(change(:fitter%probes%count, 1)) > 0.2_dp*min(excess, own(2) - own(1))
      end associate
    end function overshoots

  end subroutine fit_batch

  pure real(dp) function largest(x)
    real(dp), intent(in) :: x(:)
    largest = maxval(abs(x))
  end function largest

end module sf_guarded_spline
