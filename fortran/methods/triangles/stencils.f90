!> Gradients at the nodes as weighted sums over lists of neighbours: (Df)k = sum of weight*(fj - fk).
!> Every rule is exact for planes. The lists are packed as in sf_adjacency, and a 0 in one has no weight.
!> Offsets are measured in a power of two near the nodes' extent, so that no power of them overflows.
module sf_stencils
  use sf_assertions, only: assert, checked
  use sf_codes, only: crowded_nodes, damaged_fit
  use sf_kinds, only: dp, min_separation
  use sf_slivers, only: are_in_line
  use sf_status, only: allocation_failed, failed, record, status_report
  use sf_threads, only: carry_on, form_team
  implicit none (type, external)
  private
  public :: length_unit, check_spacing, build_stencils, weigh_neighbours

  !> Renka and Cline's rule, and those of Akima's two editions.
  integer, parameter, public :: along_edges = 1, all_pairs = 2, adjacent_pairs = 3
  !> The nodes that a thread takes at a time.
  integer, parameter, public :: run = 1024
  !> The least offset between neighbours, in `length_unit`s. It keeps usable values' second derivatives finite.
  real(dp), parameter :: min_offset = 1.0e-40_dp
  !> The least sum of weights that is divided by. Only neighbours that are all in line come under it.
  real(dp), parameter :: min_total = 1.0e-250_dp

  type, public :: stencil_rule
    integer :: kind
    real(dp) :: unit
    real(dp) :: min_rounding(3) = 0
  end type stencil_rule

contains

  pure real(dp) function length_unit(sorted)
    real(dp), intent(in), contiguous :: sorted(:, :)
    real(dp) :: low(2), high(2)
    integer :: k

    low = sorted(1, :2)
    high = low
    do k = 2, size(sorted, 1)
      low = min(low, sorted(k, :2))
      high = max(high, sorted(k, :2))
    end do
    length_unit = scale(1.0_dp, exponent(max(maxval(high - low), min_separation)))
  end function length_unit

  !> Report a node that is too close to one of its neighbours to compute with.
  subroutine check_spacing(sorted, first, list, unit, report)
    real(dp), intent(in), contiguous :: sorted(:, :)
    integer, intent(in), contiguous :: first(:), list(:)
    real(dp), intent(in) :: unit
    type(status_report), intent(inout) :: report
    real(dp) :: least
    integer :: k, i

    least = max(min_separation, min_offset*unit)
    do k = 1, size(sorted, 1)
      ! Farther from the origin, distinct numbers are never so close.
      if (epsilon(least)*min(abs(sorted(k, 1)), abs(sorted(k, 2))) > 4*least) cycle
      do i = first(k), first(k + 1) - 1
        if (list(i) == 0) cycle
        if (maxval(abs(sorted(list(i), :2) - sorted(k, :2))) >= least) cycle
        call record(report, crowded_nodes, k, list(i))
        return
      end do
    end do
  end subroutine check_spacing

  !> The weights give gradients per `rule%unit`.
  subroutine build_stencils(rule, sorted, first, list, workers, weight, report)
    type(stencil_rule), intent(in) :: rule
    real(dp), intent(in), contiguous :: sorted(:, :)
    integer, intent(in), contiguous :: first(:), list(:)
    integer, intent(in) :: workers
    real(dp), allocatable, intent(out) :: weight(:, :)  !! (axis, place in the lists)
    type(status_report), intent(inout) :: report
    integer :: start, team, stat

    if (all(rule%kind /= [along_edges, all_pairs, adjacent_pairs])) call record(report, damaged_fit)
    call check_spacing(sorted, first, list, rule%unit, report)
    if (failed(report)) return
    allocate (weight(2, first(size(first)) - 1), stat=stat)
    if (allocation_failed(stat, report)) return
    if (.not. form_team(workers, size(sorted, 1), team, report)) return
    if (team == 1) then
      call weigh_run(rule, sorted, first, list, 1, size(sorted, 1), weight, report)
    else
      !$omp parallel do num_threads(team) schedule(dynamic)
      do start = 1, size(sorted, 1), run
        call weigh_run(rule, sorted, first, list, start, min(start + run - 1, size(sorted, 1)), weight, report)
      end do
    end if
  end subroutine build_stencils

  subroutine weigh_run(rule, sorted, first, list, start, last, weight, report)
    type(stencil_rule), intent(in) :: rule
    real(dp), intent(in), contiguous :: sorted(:, :)
    integer, intent(in), contiguous :: first(:), list(:)
    integer, intent(in) :: start, last
    real(dp), intent(inout), contiguous :: weight(:, :)
    type(status_report), intent(inout) :: report
    integer, parameter :: long_list = 16  ! its pairs take long enough to check for an interrupt
    real(dp), allocatable :: offset(:, :)
    real(dp) :: centre(2)
    integer :: k, i, n, stat
    logical :: closed

    allocate (offset(2, maxval(first(start + 1:last + 1) - first(start:last))), stat=stat)
    if (allocation_failed(stat, report)) return
    do k = start, last
      n = first(k + 1) - first(k)
      if (n > long_list .or. mod(k, run) == 1) then
        if (.not. carry_on(report, 0.0_dp)) return
      end if
      if (n == 0) cycle
      closed = list(first(k + 1) - 1) /= 0
      if (.not. closed) n = n - 1
      weight(:, first(k + 1) - 1) = 0
      centre = sorted(k, :2)
      do i = 1, n
        offset(:, i) = sorted(list(first(k) + i - 1), :2) - centre
      end do
      call weigh_neighbours(rule, centre, closed, n, offset, weight(:, first(k):first(k) + n - 1))
    end do
  end subroutine weigh_run

  pure subroutine weigh_neighbours(rule, centre, closed, n, offset, weight)
    type(stencil_rule), intent(in) :: rule
    real(dp), intent(in) :: centre(2)
    logical, intent(in) :: closed  !! the neighbours surround the node
    integer, intent(in) :: n
    real(dp), intent(inout) :: offset(2, n)  !! overwritten
    real(dp), intent(out) :: weight(2, n)
    real(dp) :: per_unit

    per_unit = 1/rule%unit
    offset = offset*per_unit
    select case (rule%kind)
    case (along_edges)
      call weigh_edges(n, offset, weight)
    case (all_pairs)
      call weigh_all_pairs(centre*per_unit, rule%min_rounding(:2)*per_unit, n, offset, weight)
    case (adjacent_pairs)
      call weigh_adjacent_pairs(closed, n, offset, weight)
    case default
      if (checked) call assert(.false., "weigh_neighbours: build_stencils refuses an unknown rule")
      weight = 0
    end select
  end subroutine weigh_neighbours

  pure real(dp) function per_cubed_length(offset)
    real(dp), intent(in) :: offset(2)
    real(dp) :: square
    square = max(offset(1)**2 + offset(2)**2, min_offset**2)
    per_cubed_length = 1/(square*sqrt(square))
  end function per_cubed_length

  !> The weight of edge e is inverse(S) e/|e|^3, where S sums e e'/|e|^3. The system is solved along and across
  !> the shortest edge, whose share would otherwise swamp the rest if it were very short.
  pure subroutine weigh_edges(n, offset, weight)
    integer, intent(in) :: n
    real(dp), intent(inout) :: offset(2, n)
    real(dp), intent(out) :: weight(2, n)
    real(dp) :: axis(2), heaviest, lean, per_along, per_across, along, across
    integer :: i, shortest

    shortest = 1
    heaviest = 0
    do i = 1, n
      weight(1, i) = per_cubed_length(offset(:, i))
      shortest = merge(i, shortest, weight(1, i) > heaviest)
      heaviest = max(heaviest, weight(1, i))
    end do
    axis = offset(:, shortest)
    along = 0
    lean = 0
    do i = 1, n
      offset(:, i) = [axis(1)*offset(1, i) + axis(2)*offset(2, i), axis(1)*offset(2, i) - axis(2)*offset(1, i)]
      along = along + weight(1, i)*offset(1, i)**2
      lean = lean + weight(1, i)*offset(1, i)*offset(2, i)
    end do
    per_along = 1/along
    lean = lean*per_along
    across = 0
    do i = 1, n
      offset(2, i) = offset(2, i) - lean*offset(1, i)
      across = across + weight(1, i)*offset(2, i)**2
    end do
    per_across = 1/max(across, min_total)
    do i = 1, n
      across = weight(1, i)*offset(2, i)*per_across
      along = weight(1, i)*offset(1, i)*per_along - lean*across
      weight(:, i) = [along*axis(1) - across*axis(2), along*axis(2) + across*axis(1)]
    end do
  end subroutine weigh_edges

  !> Akima (1978): the mean slope of the planes through each pair a, b, weighted by |a x b|.
  pure subroutine weigh_all_pairs(centre, min_rounding, n, offset, weight)
    real(dp), intent(in) :: centre(2), min_rounding(2)
    integer, intent(in) :: n
    real(dp), intent(in) :: offset(2, n)
    real(dp), intent(out) :: weight(2, n)
    real(dp) :: total, cross
    integer :: i, j

    weight = 0
    total = 0
    do j = 2, n
      do i = 1, j - 1
        if (are_in_line(centre, offset(:, i), offset(:, j), min_rounding)) cycle
        cross = offset(1, i)*offset(2, j) - offset(2, i)*offset(1, j)
        call add_plane(offset(:, i), offset(:, j), sign(1.0_dp, cross), weight(:, i), weight(:, j))
        total = total + abs(cross)
      end do
    end do
    weight = weight*(1/max(total, min_total))
  end subroutine weigh_all_pairs

  !> Akima (1984): the mean slope of the triangles at the node, weighted by (a x b)^2/(|a| |b|)^3.
  pure subroutine weigh_adjacent_pairs(closed, n, offset, weight)
    logical, intent(in) :: closed
    integer, intent(in) :: n
    real(dp), intent(in) :: offset(2, n)
    real(dp), intent(out) :: weight(2, n)
    real(dp) :: total, cross, factor, earlier, later
    integer :: i, j

    weight = 0
    total = 0
    i = merge(n, 1, closed)
    earlier = per_cubed_length(offset(:, i))
    do j = merge(1, 2, closed), n
      later = per_cubed_length(offset(:, j))
      cross = offset(1, i)*offset(2, j) - offset(2, i)*offset(1, j)
      factor = cross*earlier*later
      call add_plane(offset(:, i), offset(:, j), factor, weight(:, i), weight(:, j))
      total = total + factor*cross
      i = j
      earlier = later
    end do
    weight = weight*(1/max(total, min_total))
  end subroutine weigh_adjacent_pairs

  !> Add the slope of the plane through offsets a and b. `factor` is its weight over a x b, so nothing is divided.
  pure subroutine add_plane(a, b, factor, weight_a, weight_b)
    real(dp), intent(in) :: a(2), b(2), factor
    real(dp), intent(inout) :: weight_a(2), weight_b(2)
    weight_a = weight_a + factor*[b(2), -b(1)]
    weight_b = weight_b + factor*[-a(2), a(1)]
  end subroutine add_plane

end module sf_stencils
