!> Find the Delaunay triangle that holds a point, by walking from a nearby one.
!> The walk crosses any edge that has the point on its far side; in a Delaunay triangulation that never
!> leads round in a circle (Edelsbrunner, 1990). Decisions are exact and ties go one way, so the answer
!> does not depend on the start. NCAR's edition of Akima's routines has a mesh that is only nearly Delaunay's,
!> so a walk that does go round in a circle ends with a scan.
module sf_point_location
  use sf_kinds, only: dp
  use sf_predicates, only: orientation, turn_error, underflow_error
  use sf_simplex_mesh, only: simplex_mesh
  implicit none (type, external)
  private
  public :: begin_walk, walk_towards, enter, exit_side, nearest_on_segment, project_on_edge, project_on_segment

  integer, parameter, public :: inside = 1, on_boundary = 2, outside = 3, damaged = 4
  integer, parameter, public :: after(3) = [2, 3, 1], before(3) = [3, 1, 2]

  !> The latest simplex visited, where the next search starts.
  type, public :: location
    integer :: simplex = 0
    integer :: node(4) = 0
    real(dp) :: corner(3, 4) = 0
    real(dp) :: barycentric(4) = 0  !! up to a positive factor
    integer :: side = 0             !! on the boundary: the corner opposite the edge
    integer :: steps = 0            !! of the latest walk
    real(dp) :: point(3) = 0
  end type location

contains

  !> Enter the location index's triangle for a point. False if the mesh is damaged.
  logical function begin_walk(mesh, point, here)
    type(simplex_mesh), intent(in) :: mesh
    real(dp), intent(in) :: point(3)
    type(location), intent(inout) :: here
    begin_walk = enter(mesh, mesh%location_index%start(point(:2)), here)
    here%point = point
  end function begin_walk

  !> `outside` if the point is beyond the hull edge opposite corner `here%side`, by however little.
  integer function walk_towards(mesh, point, here) result(outcome)
    type(simplex_mesh), intent(in) :: mesh
    real(dp), intent(in) :: point(3)
    type(location), intent(inout) :: here
    integer, parameter :: steps_before_index = 5
    real(dp) :: previous(2)
    integer :: step, side, next

    outcome = damaged
    if (here%simplex == 0) then
      if (.not. begin_walk(mesh, point, here)) return
    end if
    previous = here%point(:2)
    here%point = point
    ! A walk in a Delaunay triangulation enters no triangle twice.
    do step = 1, size(mesh%simplex, 2) + steps_before_index + 1
      here%steps = step
      side = exit_side(mesh%simplex(4:6, here%simplex), here)
      if (side == 0) then
        outcome = inside
        return
      end if
      next = mesh%simplex(3 + side, here%simplex)
      if (next == 0) then
        here%side = side
        outcome = outside
        return
      end if
      if (step == steps_before_index) call jump_if_nearer(mesh, point, previous, next)
      if (.not. enter(mesh, next, here)) return
    end do
    do next = 1, size(mesh%simplex, 2)
      if (.not. enter(mesh, next, here)) return
      if (exit_side(mesh%simplex(4:6, next), here) /= 0) cycle
      outcome = inside
      return
    end do
  end function walk_towards

  !> Among long thin triangles the previous query can be a better start than any node.
  subroutine jump_if_nearer(mesh, point, previous, next)
    type(simplex_mesh), intent(in) :: mesh
    real(dp), intent(in) :: point(3), previous(2)
    integer, intent(inout) :: next
    type(location) :: start

    if (.not. enter(mesh, mesh%location_index%start(point(:2)), start)) return
    if (sum((start%corner(:2, 1) - point(:2))**2) < sum((previous - point(:2))**2)) next = start%simplex
  end subroutine jump_if_nearer

  !> Move to a triangle. False if the mesh names a triangle or a node that does not exist.
  logical function enter(mesh, triangle, here)
    type(simplex_mesh), intent(in) :: mesh
    integer, intent(in) :: triangle
    type(location), intent(inout) :: here
    integer :: k, node

    enter = .false.
    if (triangle < 1 .or. triangle > size(mesh%simplex, 2)) return
    do k = 1, 3
      node = mesh%simplex(k, triangle)
      if (node < 1 .or. node > mesh%nodes) return
      here%node(k) = node
      here%corner(1, k) = mesh%axis(1)%at(node)
      here%corner(2, k) = mesh%axis(2)%at(node)
    end do
    here%simplex = triangle
    enter = .true.
  end function enter

  !> A corner whose opposite edge the point lies beyond, or 0. A point on an inner edge belongs
  !> to the triangle that a tiny shift to the right, and a tinier one up, would put it in.
  integer function exit_side(beyond, here) result(side)
    integer, intent(in) :: beyond(3)  !! 0 for an edge of the hull
    type(location), intent(inout) :: here
    real(dp) :: u(3), v(3), left, right, margin(3)
    integer :: k, turn

    u = here%corner(1, :3) - here%point(1)
    v = here%corner(2, :3) - here%point(2)
    do k = 1, 3
      left = u(after(k))*v(before(k))
      right = v(after(k))*u(before(k))
      here%barycentric(k) = left - right
      margin(k) = turn_error*(abs(left) + abs(right)) + underflow_error
    end do
    side = 0
    if (min(here%barycentric(1) - margin(1), here%barycentric(2) - margin(2), &
            here%barycentric(3) - margin(3)) > 0) return
    ! The least coordinate, without a branch.
    side = 1 + max(merge(0, 1, here%barycentric(1) < here%barycentric(2)), &
                   2*merge(0, 1, min(here%barycentric(1), here%barycentric(2)) < here%barycentric(3)))
    if (here%barycentric(side) < -margin(side)) return
    do side = 1, 3
      if (here%barycentric(side) > margin(side)) cycle
      associate (a => here%corner(:2, after(side)), b => here%corner(:2, before(side)))
        turn = orientation(a, b, here%point(:2))
        if (turn < 0) return
        if (turn > 0) cycle
        here%barycentric(side) = 0
        if (beyond(side) == 0) cycle
        if (b(2) > a(2) .or. (b(2) >= a(2) .and. b(1) < a(1))) return
      end associate
    end do
    side = 0
  end function exit_side

  !> The point of a segment nearest to `offset` from its start: how far along, and the gap to it.
  pure subroutine nearest_on_segment(along, offset, fraction, gap)
    real(dp), intent(in) :: along(2), offset(2)
    real(dp), intent(out) :: fraction, gap(2)
    real(dp) :: square

    square = max(sum(along*along), tiny(square))
    fraction = min(max(sum(along*offset), 0.0_dp), square)/square
    gap = offset - fraction*along
  end subroutine nearest_on_segment

  !> The same for the point in `here`, and the edge opposite a corner.
  pure subroutine project_on_edge(here, side, along, fraction, gap)
    type(location), intent(in) :: here
    integer, intent(in) :: side
    real(dp), intent(out) :: along(2), fraction, gap(2)

    along = here%corner(:2, before(side)) - here%corner(:2, after(side))
    call nearest_on_segment(along, here%point(:2) - here%corner(:2, after(side)), fraction, gap)
  end subroutine project_on_edge

  !> The same for `n` points. Beyond the segment's end a gap is measured from there, as the next segment would.
  pure subroutine project_on_segment(start, finish, n, x, y, fraction, gap)
    integer, value, intent(in) :: n
    real(dp), intent(in) :: start(2), finish(2), x(n), y(n)
    real(dp), intent(out) :: fraction(n), gap(2, n)
    integer :: p

    do p = 1, n
      call nearest_on_segment(finish - start, [x(p), y(p)] - start, fraction(p), gap(:, p))
      if (fraction(p) >= 1) gap(:, p) = [x(p), y(p)] - finish
    end do
  end subroutine project_on_segment

end module sf_point_location
