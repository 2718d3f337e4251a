!> Decide which piece of a surface serves a point: a simplex, or the nearest edge of the boundary.
!> The answer depends on the point alone, and not on where the walk to it began.
module sf_nearest_edge
  use sf_kinds, only: dp
  use sf_mesh_links, only: follow_boundary, links_of, peeled_side, triangle_links
  use sf_point_location, only: after, before, damaged, inside, location, on_boundary, outside, project_on_edge, &
                               walk_towards
  use sf_predicates, only: orientation
  use sf_simplex_mesh, only: simplex_mesh
  use sf_simplex_search, only: locate_in_boxes
  use sf_slivers, only: cross_slivers, is_sliver
  implicit none (type, external)
  private
  public :: locate_point, follow_hull, settle_piece

  !> An angle beyond any rounding.
  real(dp), parameter, public :: angle_tolerance = 1.0e-12_dp

contains

  !> For a surface that ends at the boundary. The result is `inside`, `outside`, `damaged`, or `on_boundary` if the
  !> point is on the edge opposite corner `here%side` but for rounding.
  integer function locate_point(mesh, point, here) result(place)
    type(simplex_mesh), intent(in), target :: mesh
    real(dp), intent(in) :: point(3)
    type(location), intent(inout) :: here

    if (associated(mesh%location_index)) then
      place = walk_towards(mesh, point, here)
      if (place == outside) place = follow_hull(mesh, here)
    else
      place = locate_in_boxes(mesh, point, here)
      here%point = point
    end if
    if (mesh%dims /= 2 .or. place == outside .or. place == damaged) return
    if (.not. is_sliver(here%corner, mesh%min_rounding)) return
    call cross_slivers(links_of(mesh), here)
    place = on_boundary
  end function locate_point

  !> The point is beyond a hull edge. If only by rounding, find the hull edge that it is on.
  integer function follow_hull(mesh, here) result(place)
    type(simplex_mesh), intent(in), target :: mesh
    type(location), intent(inout) :: here
    real(dp) :: along(2), offset(2), fraction, gap(2)
    integer :: step, direction, heading

    heading = 0
    do step = 0, size(mesh%simplex, 2) + 2
      call project_on_edge(here, here%side, along, fraction, gap)
      offset = here%point(:2) - here%corner(:2, after(here%side))
      place = outside
      if (along(2)*offset(1) - along(1)*offset(2) > abs(along(2))*mesh%slack(1) + abs(along(1))*mesh%slack(2)) return
      direction = merge(1, 0, fraction >= 1) - merge(1, 0, fraction <= 0)
      if (direction == 0 .or. all(abs(gap) <= mesh%slack(:2))) place = on_boundary
      if (place == on_boundary .or. direction == -heading) return
      heading = direction
      if (.not. follow_boundary(links_of(mesh), heading, .false., here)) exit
    end do
    place = damaged
  end function follow_hull

  !> For an element surface. `walked` is a walk's outcome. The result is `inside`, `damaged`, or `on_boundary` if
  !> the edge opposite corner `here%side` serves, however far off the point is.
  integer function settle_piece(links, walked, here) result(piece)
    class(triangle_links), intent(in) :: links
    integer, intent(in) :: walked
    type(location), intent(inout) :: here
    real(dp) :: point(2), along(2), gap(2), fraction

    piece = damaged
    if (walked == damaged) return
    if (walked == outside) then
      if (.not. find_hull_edge(links, here)) return
    end if
    if (peeled_side(links, here) /= 0) then
      if (.not. leave_peeled(links, here)) return
    else if (walked == inside) then
      piece = inside
    end if
    if (is_sliver(here%corner, links%min_rounding)) then
      point = here%point(:2)
      if (piece /= inside) then
        call project_on_edge(here, here%side, along, fraction, gap)
        here%point(:2) = here%corner(:2, after(here%side)) + fraction*along
      end if
      call cross_slivers(links, here)
      here%point(:2) = point
    else if (piece == inside) then
      return
    end if
    piece = on_boundary
  end function settle_piece

  !> Of the hull edges that the point is beyond, the first whose end it is not past, or else the last.
  !> The search first backs up until the point is past an edge's start by more than rounding, and so past the ends of
  !> all the edges before it. Then every walk gives the same edge.
  logical function find_hull_edge(links, here) result(sound)
    class(triangle_links), intent(in) :: links
    type(location), intent(inout) :: here
    type(location) :: next
    integer :: heading, step

    sound = .false.
    do heading = -1, 1, 2
      do step = 0, links%triangles + 2
        if (heading < 0) then
          if (is_past(here, after(here%side), angle_tolerance)) exit
        else
          if (.not. is_past(here, before(here%side), 0.0_dp)) exit
        end if
        next = here
        if (.not. follow_boundary(links, heading, .false., next)) return
        if (orientation(next%corner(:2, after(next%side)), next%corner(:2, before(next%side)), &
                        next%point(:2)) >= 0) exit
        here = next
      end do
      if (step > links%triangles + 2) return
    end do
    sound = .true.
  end function find_hull_edge

  !> Whether the point is past one end of the edge opposite `here%side`, going anticlockwise.
  pure logical function is_past(here, corner, margin)
    type(location), intent(in) :: here
    integer, intent(in) :: corner
    real(dp), intent(in) :: margin
    real(dp) :: along(2), offset(2)

    along = here%corner(:2, before(here%side)) - here%corner(:2, after(here%side))
    offset = here%point(:2) - here%corner(:2, corner)
    is_past = sum(along*offset) > margin*sum(abs(along))*sum(abs(offset))
  end function is_past

  !> Go down through peeled triangles to the edge under the point, then along the boundary while that comes nearer.
  logical function leave_peeled(links, here) result(sound)
    class(triangle_links), intent(in) :: links
    type(location), intent(inout) :: here
    real(dp) :: along(2), gap(2), fraction
    integer :: step, apex, pivot, heading, direction

    sound = .false.
    pivot = 0
    apex = 0
    do step = 0, links%triangles
      apex = peeled_side(links, here)
      if (apex == 0) exit
      along = here%corner(:2, before(apex)) - here%corner(:2, after(apex))
      here%side = merge(after(apex), before(apex), sum(along*(here%point(:2) - here%corner(:2, apex))) > 0)
      pivot = here%node(before(here%side))
      if (links%cross(here%side, here) /= inside) return
    end do
    if (apex /= 0 .or. all(here%node(:3) /= pivot)) return
    here%side = before(findloc(here%node(:3), pivot, dim=1))
    heading = 0
    do step = 0, links%triangles + 2
      call project_on_edge(here, here%side, along, fraction, gap)
      direction = merge(1, 0, fraction >= 1) - merge(1, 0, fraction <= 0)
      sound = direction == 0 .or. direction == -heading
      if (sound) return
      heading = direction
      if (.not. follow_boundary(links, heading, .true., here)) return
    end do
  end function leave_peeled

end module sf_nearest_edge
