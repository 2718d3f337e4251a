!> The nodes whose spheres meet a box of queries, copied side by side in spatial order.
!> The fit may come from a damaged workspace, so node numbers and radii are checked as they are read.
module sf_shepard_candidates
  use sf_box_tree, only: too_coarse, walk_end, walk_start
  use sf_codes, only: damaged_fit, out_of_memory, success
  use sf_kinds, only: dp, i8, lanes, max_magnitude
  use sf_near_spheres, only: select_near_box
  use sf_shepard_surface, only: safety_factor, shepard_surface, too_near, very_near, max_radius_ratio
  use sf_views, only: gather, real_view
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
    real(dp), allocatable :: squared_radius(:)  !! the squared radius, and a little more
    real(dp) :: min_radius = 0
    integer, allocatable :: active(:)           !! work space, here and in the kernel: a choice among the candidates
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
                  low(:2) - safety_factor*surface%radius(1), high(:2) + safety_factor*surface%radius(1), cursor, &
                  list%count, list%node)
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
              list%squared_radius(n), list%active(n), stat=stat)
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

  !> Keep the listed nodes whose spheres meet the box.
  subroutine load_candidates(surface, low, high, list, outcome)
    type(shepard_surface), intent(in) :: surface
    real(dp), intent(in), contiguous :: low(:), high(:)
    type(candidate_list), intent(inout) :: list
    integer, intent(out) :: outcome
    integer :: n, axis, i

    n = list%count
    associate (nodal => surface%nodal, rows => size(list%x, 1))
      list%place(:n) = list%node(:n)
      list%radius(:n) = surface%radius(1)
      if (associated(nodal%order)) list%place(:n) = nodal%order(list%node(:n))
      if (size(surface%radius) > 1) call gather(real_view(double=surface%radius), n, list%node, list%radius)
      outcome = damaged_fit
      if (count(list%place(:n) >= 1 .and. list%place(:n) <= nodal%nodes) < n) return
      if (count(list%radius(:n) > 0, kind=i8) < n) return
      outcome = success
      do axis = 1, nodal%dims
        associate (source => nodal%axis(axis)%at, x => list%x(:, axis))
          do i = 1, n  ! a loop of loads alone lets the cache misses overlap
            x(i) = source(list%place(i))
          end do
        end associate
      end do
      call set_squared_radii(nodal%dims, rows, n, list%radius, list%x, list%squared_radius)
      call select_near_box(nodal%dims, rows, n, list%x, list%squared_radius, low, high, list%count, list%active)
      call close_up(nodal%dims, rows, list%count, list%active, list%node, list%place, list%radius, list%x, list%sphere)
      call set_squared_radii(nodal%dims, rows, list%count, list%radius, list%x, list%squared_radius)
      call set_facts(nodal%dims, list%count, surface%length, surface%in_radii, list%radius, list%sphere, &
                     list%min_radius)
    end associate
  end subroutine load_candidates

  !> With the padding that sf_near_spheres needs.
  pure subroutine set_squared_radii(dims, rows, n, radius, x, squared_radius)
    integer, intent(in) :: dims, rows, n
    real(dp), intent(in) :: radius(n)
    real(dp), intent(inout) :: x(rows, dims)
    real(dp), intent(out) :: squared_radius(n + lanes)

    squared_radius(:n) = safety_factor*radius**2
    squared_radius(n + 1:n + lanes) = 0
    x(n + 1:n + lanes, :) = 0
  end subroutine set_squared_radii

  !> Move the `n` candidates at the places `kept` to the front.
  pure subroutine close_up(dims, rows, n, kept, node, place, radius, x, sphere)
    integer, intent(in) :: dims, rows, n, kept(n)
    integer, intent(inout) :: node(rows), place(rows)
    real(dp), intent(inout) :: radius(rows), x(rows, dims)
    real(dp), intent(out) :: sphere(facts + dims, n)
    integer :: i, axis

    do i = 1, n
      node(i) = node(kept(i))
      place(i) = place(kept(i))
      radius(i) = radius(kept(i))
    end do
    do axis = 1, dims
      do i = 1, n
        x(i, axis) = x(kept(i), axis)
        sphere(facts + axis, i) = x(i, axis)
      end do
    end do
  end subroutine close_up

  pure subroutine set_facts(dims, n, length, in_radii, radius, sphere, min_radius)
    integer, value, intent(in) :: dims, n
    real(dp), value, intent(in) :: length
    logical, value, intent(in) :: in_radii
    real(dp), intent(in) :: radius(n)
    real(dp), intent(inout) :: sphere(facts + dims, n)
    real(dp), intent(out) :: min_radius
    integer :: i

    do i = 1, n
      sphere(at_per_radius, i) = 1/radius(i)
      sphere(at_unit, i) = merge(radius(i), 1.0_dp, in_radii)
      sphere(at_per_unit, i) = merge(1/radius(i), 1.0_dp, in_radii)
      sphere(at_gain, i) = gain_of(length, radius(i))
      sphere(at_limit, i) = limit_of(very_near, length, radius(i))
      sphere(at_floor, i) = limit_of(too_near, length, radius(i))
    end do
    min_radius = max_magnitude
    do i = 1, n
      min_radius = min(min_radius, radius(i))
    end do
  end subroutine set_facts

  elemental real(dp) function gain_of(length, radius)
    real(dp), value, intent(in) :: length, radius
    gain_of = min(length, max_radius_ratio*radius)
  end function gain_of

  !> The square of a fraction of a node's radius; of all of it, if that is nothing like `length`.
  elemental real(dp) function limit_of(fraction, length, radius)
    real(dp), value, intent(in) :: fraction, length, radius
    limit_of = (merge(1.0_dp, fraction, max(length, radius) > max_radius_ratio*min(length, radius))*radius)**2
  end function limit_of

end module sf_shepard_candidates
