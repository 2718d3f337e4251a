!> The nodes whose spheres meet a box of queries, copied side by side in spatial order.
!> The fit may come from a damaged workspace, so node numbers and radii are checked as they are read.
module sf_shepard_candidates
  use sf_box_index, only: too_coarse, walk_end, walk_start
  use sf_codes, only: damaged_fit, out_of_memory, success
  use sf_kinds, only: dp, lanes, max_magnitude
  use sf_shepard_surface, only: generous, shepard_surface, too_near, very_near, wildly_different
  implicit none (type, external)
  private
  public :: gather_spheres, gain_of, limit_of

  !> An outcome of gathering, beside the status codes: the box is too large to share one list.
  integer, parameter, public :: box_too_large = -100
  integer, parameter :: scan_step = 256

  !> A column of `sphere` holds these facts about a candidate, for sf_shepard_weights, and then its coordinates.
  integer, parameter, public :: at_per_radius = 1, at_unit = 2, at_per_unit = 3, at_gain = 4, at_limit = 5
  integer, parameter, public :: at_floor = 6, facts = 6

  type, public :: candidate_list
    integer :: count = 0, capacity = 0
    integer, allocatable :: node(:), place(:)  !! in the coefficients, and in the values
    real(dp), allocatable :: x(:, :), radius(:), sphere(:, :)
    real(dp), allocatable :: reach(:)  !! the squared radius, and a little more
    real(dp) :: least_radius = 0
    !> Work space, here and in the kernel: a choice among the candidates, and what decides it.
    integer, allocatable :: active(:)
    real(dp), allocatable :: clearance(:)
  end type candidate_list

contains

  subroutine gather_spheres(surface, low, high, divisible, list, outcome)
    type(shepard_surface), intent(in) :: surface
    real(dp), intent(in), contiguous :: low(:), high(:)
    logical, intent(in) :: divisible
    type(candidate_list), intent(inout) :: list
    integer, intent(out) :: outcome
    integer :: cursor, last

    list%count = 0
    outcome = out_of_memory
    cursor = walk_start
    do while (cursor /= walk_end)
      if (.not. reserve(list, size(low), list%count + scan_step)) return
      if (associated(surface%spheres)) then
        call surface%spheres%list_touching(low, high, divisible, cursor, list%count, list%node(:list%capacity))
        if (cursor == too_coarse) then
          outcome = box_too_large
          return
        end if
      else
        last = min(cursor + scan_step - 1, surface%nodal%nodes)
        call scan(last - cursor + 1, surface%nodal%axis(1)%at(cursor:last), surface%nodal%axis(2)%at(cursor:last), &
                  low(:2) - generous*surface%radius(1), high(:2) + generous*surface%radius(1), cursor, list%count, &
                  list%node)
        cursor = merge(walk_end, last + 1, last == surface%nodal%nodes)
      end if
    end do
    call load_candidates(surface, low, high, list, outcome)
  end subroutine gather_spheres

  !> Make room for `needed` candidates, keeping `node`. False if memory ran out.
  logical function reserve(list, dims, needed)
    type(candidate_list), intent(inout) :: list
    integer, intent(in) :: dims, needed
    integer, allocatable :: node(:)
    integer :: n, kept, stat

    reserve = needed <= list%capacity
    if (reserve) return
    kept = list%count
    call move_alloc(list%node, node)
    list = candidate_list()
    n = 2*needed + 9*lanes
    allocate (list%node(n), list%place(n), list%x(n, dims), list%radius(n), list%sphere(facts + dims, n), &
              list%reach(n), list%active(n), list%clearance(n), stat=stat)
    reserve = stat == 0
    if (stat /= 0) return
    if (kept > 0) list%node(:kept) = node(:kept)
    list%count = kept
    list%capacity = n - lanes
  end function reserve

  !> Append the nodes, numbered from `first`, that lie in a rectangle.
  pure subroutine scan(n, x, y, low, high, first, count, node)
    integer, intent(in) :: n, first
    real(dp), intent(in) :: x(n), y(n), low(2), high(2)
    integer, intent(inout) :: count
    integer, intent(inout), contiguous :: node(:)
    real(dp) :: gap(scan_step), least
    integer :: i

    least = 1
    do i = 1, n
      gap(i) = max(x(i) - high(1), low(1) - x(i), y(i) - high(2), low(2) - y(i))
      least = min(least, gap(i))
    end do
    if (least > 0) return
    do i = 1, n
      node(count + 1) = first + i - 1
      count = count + merge(1, 0, gap(i) <= 0)
    end do
  end subroutine scan

  !> Keep the listed nodes whose spheres meet the box. A legacy caller's coordinates are scattered
  !> in memory, so each axis is fetched only for the nodes that the earlier ones have not ruled out.
  subroutine load_candidates(surface, low, high, list, outcome)
    type(shepard_surface), intent(in) :: surface
    real(dp), intent(in), contiguous :: low(:), high(:)
    type(candidate_list), intent(inout) :: list
    integer, intent(out) :: outcome
    integer :: i, axis

    outcome = damaged_fit
    associate (n => list%count, nodal => surface%nodal)
      do i = 1, n
        list%place(i) = list%node(i)
        if (associated(nodal%order)) list%place(i) = nodal%order(list%node(i))
        list%radius(i) = surface%radius(min(list%node(i), size(surface%radius)))
        if (list%place(i) < 1 .or. list%place(i) > nodal%nodes .or. .not. list%radius(i) > 0) return
        list%clearance(i) = -generous*list%radius(i)**2
        list%active(i) = i
      end do
      do axis = 1, nodal%dims
        call sift_along(nodal%axis(axis)%at, low(axis), high(axis), list%place, list%x(:, axis), list%clearance, &
                        n, list%active)
      end do
      do axis = 1, nodal%dims
        do i = 1, n
          list%x(i, axis) = list%x(list%active(i), axis)
          list%sphere(facts + axis, i) = list%x(i, axis)
        end do
        ! The kernel scans in whole vectors.
        list%x(n + 1:n + lanes, axis) = low(axis)
      end do
      do i = 1, n
        list%node(i) = list%node(list%active(i))
        list%place(i) = list%place(list%active(i))
        list%radius(i) = list%radius(list%active(i))
      end do
      list%reach(:n) = generous*list%radius(:n)**2
      list%reach(n + 1:n + lanes) = 0
      list%least_radius = max_magnitude
      do i = 1, n
        associate (radius => list%radius(i))
          list%least_radius = min(list%least_radius, radius)
          list%sphere(at_per_radius, i) = 1/radius
          list%sphere(at_unit, i) = merge(radius, 1.0_dp, surface%in_radii)
          list%sphere(at_per_unit, i) = merge(1/radius, 1.0_dp, surface%in_radii)
          list%sphere(at_gain, i) = gain_of(surface%length, radius)
          list%sphere(at_limit, i) = limit_of(very_near, surface%length, radius)
          list%sphere(at_floor, i) = limit_of(too_near, surface%length, radius)
        end associate
      end do
    end associate
    outcome = success
  end subroutine load_candidates

  pure subroutine sift_along(source, low, high, place, x, clearance, n, active)
    real(dp), intent(in) :: source(:), low, high
    integer, intent(in), contiguous :: place(:)
    real(dp), intent(inout), contiguous :: x(:), clearance(:)
    integer, intent(inout) :: n
    integer, intent(inout), contiguous :: active(:)
    integer :: i, j, kept

    ! A loop of loads alone lets the cache misses overlap.
    do i = 1, n
      x(active(i)) = source(place(active(i)))
    end do
    kept = 0
    do i = 1, n
      j = active(i)
      clearance(j) = clearance(j) + (x(j) - min(max(x(j), low), high))**2
      active(kept + 1) = j
      kept = kept + merge(1, 0, clearance(j) < 0)
    end do
    n = kept
  end subroutine sift_along

  elemental real(dp) function gain_of(length, radius)
    real(dp), value, intent(in) :: length, radius
    gain_of = min(length, wildly_different*radius)
  end function gain_of

  !> The square of a share of a node's radius; of all of it, if that is nothing like `length`.
  elemental real(dp) function limit_of(share, length, radius)
    real(dp), value, intent(in) :: share, length, radius
    limit_of = (merge(1.0_dp, share, max(length, radius) > wildly_different*min(length, radius))*radius)**2
  end function limit_of

end module sf_shepard_candidates
