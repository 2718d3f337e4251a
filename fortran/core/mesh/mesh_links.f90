!> Triangles known only by the way from each to the next, so that one walk serves every stored layout.
module sf_mesh_links
  use sf_kinds, only: dp
  use sf_point_location, only: after, before, damaged, enter, exit_side, inside, location, outside
  use sf_predicates, only: orientation
  use sf_simplex_mesh, only: simplex_mesh
  implicit none (type, external)
  private
  public :: links_of, walk_links, follow_boundary, peeled_side

  type, abstract, public :: triangle_links
    integer :: triangles = 0  !! or more; it ends walks in a damaged mesh
    real(dp) :: min_rounding(3) = 0
    integer, pointer, contiguous :: peeled(:) => null()  !! optional, from sf_peeling
  contains
    procedure(cross_edge), deferred :: cross
  end type triangle_links

  type, extends(triangle_links), public :: mesh_links
    type(simplex_mesh), pointer :: mesh => null()
  contains
    procedure :: cross
  end type mesh_links

  abstract interface
    !> Cross the edge opposite a corner. The outcome is `inside`, `damaged`, or `outside` without a move.
    integer function cross_edge(self, side, here) result(outcome)
      import :: location, triangle_links
      implicit none (type, external)
      class(triangle_links), intent(in) :: self
      integer, value, intent(in) :: side
      type(location), intent(inout) :: here
    end function cross_edge
  end interface

contains

  type(mesh_links) function links_of(mesh) result(links)
    type(simplex_mesh), intent(in), target :: mesh
    links%triangles = size(mesh%simplex, 2)
    links%min_rounding = mesh%min_rounding
    links%mesh => mesh
  end function links_of

  integer function cross(self, side, here) result(outcome)
    class(mesh_links), intent(in) :: self
    integer, value, intent(in) :: side
    type(location), intent(inout) :: here
    integer :: next

    outcome = outside
    if (.not. associated(self%mesh%location_index)) return
    next = self%mesh%simplex(3 + side, here%simplex)
    if (next /= 0) outcome = merge(inside, damaged, enter(self%mesh, next, here))
  end function cross

  !> As sf_point_location's walk_towards, from the triangle and to the point in `here`.
  integer function walk_links(links, here) result(outcome)
    class(triangle_links), intent(in) :: links
    type(location), intent(inout) :: here
    integer :: beyond(3), step, side

    do step = 0, links%triangles
      beyond = 1
      do
        side = exit_side(beyond, here)
        outcome = inside
        if (side == 0) return
        outcome = links%cross(side, here)
        if (outcome == inside) exit
        here%side = side
        if (outcome == damaged) return
        if (orientation(here%corner(:2, after(side)), here%corner(:2, before(side)), here%point(:2)) < 0) return
        beyond(side) = 0
      end do
    end do
    outcome = damaged
  end function walk_links

  !> From the boundary edge opposite corner `here%side`, go to the next one: anticlockwise if `heading` is 1,
  !> clockwise if it is -1. False if the mesh is damaged.
  logical function follow_boundary(links, heading, as_peeled, here) result(sound)
    class(triangle_links), intent(in) :: links
    integer, intent(in) :: heading
    logical, intent(in) :: as_peeled  !! otherwise the boundary is the hull
    type(location), intent(inout) :: here
    type(location) :: next
    integer :: pivot, corner, step, outcome

    pivot = here%node(merge(before(here%side), after(here%side), heading > 0))
    do step = 0, links%triangles
      corner = findloc(here%node(:3), pivot, dim=1)
      if (corner == 0) exit
      here%side = merge(before(corner), after(corner), heading > 0)
      next = here
      outcome = links%cross(here%side, next)
      if (outcome == damaged) exit
      sound = .true.
      if (outcome == outside) return
      if (as_peeled .and. peeled_side(links, next) /= 0) return
      here = next
    end do
    sound = .false.
  end function follow_boundary

  !> If the triangle is peeled off, the corner opposite its outer edge; otherwise 0.
  pure integer function peeled_side(links, here) result(side)
    class(triangle_links), intent(in) :: links
    type(location), intent(in) :: here
    side = 0
    if (associated(links%peeled)) side = modulo(links%peeled(here%simplex), 4)  ! even a damaged mark is 0 to 3
  end function peeled_side

end module sf_mesh_links
