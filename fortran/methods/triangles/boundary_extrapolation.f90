!> Extrapolation beyond a mesh. In the plane it is McLain's (1976): the bisectors of the corners
!> give each boundary edge a region, where its two nodes are blended. In space the nearest node serves.
module sf_boundary_extrapolation
  use sf_box_tree, only: box_search, next_nearer, start_search
  use sf_kinds, only: dp
  use sf_nodal_blend, only: weighted_nodes
  use sf_point_location, only: location, nearest_on_segment
  use sf_simplex_mesh, only: simplex_mesh
  use sf_triangle_surface, only: mesh_boundary, triangle_surface
  implicit none (type, external)
  private
  public :: weigh_beyond_boundary, enter_nearest_edge

contains

  !> The nodes that serve an outside point, with coordinates that are barycentric on the edge itself.
  subroutine weigh_beyond_boundary(surface, point, mix)
    type(triangle_surface), intent(in) :: surface
    real(dp), intent(in) :: point(3)
    type(weighted_nodes), intent(out) :: mix
    real(dp) :: distance(2), normal(2, 2), total
    integer :: edge, step, beyond

    edge = nearest_piece(surface%mesh, surface%boundary, point)
    mix = weighted_nodes(1, surface%boundary%piece(1, edge), 1, 0)
    if (surface%mesh%dims == 3) return
    ! If a corner is the nearest point, the region may be that of its other edge.
    do step = 1, 2
      call measure_from_bisectors(surface, edge, point, distance, normal)
      beyond = minloc(distance, dim=1)
      if (distance(beyond) >= 0 .or. step == 2) exit
      edge = surface%boundary%piece(2 + beyond, edge)
    end do
    total = sum(distance)
    if (distance(beyond) <= 0) then
      mix%node(1) = surface%boundary%piece(beyond, edge)
      return
    end if
    mix%count = 2
    mix%node(:2) = surface%boundary%piece(:2, edge)
    mix%weight(:2) = [distance(2), distance(1)]/total
    mix%gradient(:2, 1) = (mix%weight(2)*normal(:, 2) - mix%weight(1)*normal(:, 1))/total
    mix%gradient(:2, 2) = -mix%gradient(:2, 1)
  end subroutine weigh_beyond_boundary

  !> Make `here` the nearest boundary edge, as the side of a triangle with no width.
  subroutine enter_nearest_edge(mesh, boundary, point, here)
    type(simplex_mesh), intent(in) :: mesh
    type(mesh_boundary), intent(in) :: boundary
    real(dp), intent(in) :: point(3)
    type(location), intent(out) :: here
    integer :: edge, k

    edge = nearest_piece(mesh, boundary, point)
    here%point = point
    here%side = 3
    do k = 1, 3
      here%node(k) = boundary%piece(min(k, 2), edge)
      here%corner(:, k) = node_position(mesh, here%node(k))
    end do
  end subroutine enter_nearest_edge

  pure function node_position(mesh, node) result(point)
    type(simplex_mesh), intent(in) :: mesh
    integer, intent(in) :: node
    real(dp) :: point(3)

    point(1) = mesh%axis(1)%at(node)
    point(2) = mesh%axis(2)%at(node)
    point(3) = 0
    if (mesh%dims == 3) point(3) = mesh%axis(3)%at(node)
  end function node_position

  integer function nearest_piece(mesh, boundary, point) result(nearest)
    type(simplex_mesh), intent(in) :: mesh
    type(mesh_boundary), intent(in) :: boundary
    real(dp), intent(in) :: point(3)
    type(box_search) :: search
    real(dp) :: start(3), along(3), offset(3), gap(3), fraction, best
    integer :: first, last, piece

    nearest = 1
    best = huge(best)
    call start_search(point(:mesh%dims), search)
    do while (next_nearer(boundary%boxes, search, best, first, last))
      do piece = first, last
        start = node_position(mesh, boundary%piece(1, piece))
        offset = point - start
        gap = offset
        if (mesh%dims == 2) then
          along = node_position(mesh, boundary%piece(2, piece)) - start
          call nearest_on_segment(along(:2), offset(:2), fraction, gap(:2))
        end if
        if (sum(gap**2) < best) nearest = piece
        best = min(best, sum(gap**2))
      end do
    end do
  end function nearest_piece

  !> The distance from the bisector at each end of an edge, and its gradient. The paper scales
  !> each to 1 at the other end; here it is the edge's length there, which gives the same ratio.
  subroutine measure_from_bisectors(surface, edge, point, distance, normal)
    type(triangle_surface), intent(in) :: surface
    integer, intent(in) :: edge
    real(dp), intent(in) :: point(3)
    real(dp), intent(out) :: distance(2), normal(2, 2)
    real(dp) :: own(2), other(2), offset(3), sine, cosine, half_turn
    integer :: side

    own = direction(edge)
    do side = 1, 2
      other = direction(surface%boundary%piece(2 + side, edge))
      sine = own(1)*other(2) - own(2)*other(1)
      cosine = sum(own*other)
      ! The tangent of half the turn, by whichever formula does not cancel.
      if (cosine > 0) then
        half_turn = sine/(1 + cosine)
      else
        half_turn = (1 - cosine)/sign(max(abs(sine), epsilon(sine)), sine)
      end if
      normal(:, side) = (own + half_turn*[-own(2), own(1)])*merge(1, -1, side == 1)
      offset = point - node_position(surface%mesh, surface%boundary%piece(side, edge))
      distance(side) = sum(normal(:, side)*offset(:2))
    end do

  contains

    function direction(which)
      integer, intent(in) :: which
      real(dp) :: direction(2), along(3)
      along = node_position(surface%mesh, surface%boundary%piece(2, which)) - &
              node_position(surface%mesh, surface%boundary%piece(1, which))
      direction = along(:2)/hypot(along(1), along(2))
    end function direction

  end subroutine measure_from_bisectors

end module sf_boundary_extrapolation
