!> Surfaces that blend the nodal functions of a triangle's, or a tetrahedron's, corners.
module sf_triangle_blend
  use sf_codes, only: damaged_fit, out_of_memory, success
  use sf_evaluation, only: blender, evaluation, query_tile
  use sf_kinds, only: dp
  use sf_nodal_blend, only: blend_nodes, blend_work, leave_undefined, weighted_nodes
  use sf_nodal_functions, only: nodal_functions
  use sf_point_location, only: after, before, begin_walk, damaged, inside, locate_by_walking, location, &
                               nearest_on_segment, on_boundary
  use sf_rim, only: share_beyond_rim
  use sf_simplex_mesh, only: simplex_mesh
  use sf_simplex_search, only: face_normals, locate_in_boxes
  use sf_slivers, only: is_sliver, leave_slivers
  use sf_status, only: status_report
  use sf_tile_loop, only: evaluate_tiles
  use sf_triangle_surface, only: triangle_surface
  use sf_triangle_weights, only: apply_weights
  implicit none (type, external)
  private
  public :: evaluate_triangles, blend_at_point

  type, extends(blender) :: triangle_blender
    type(triangle_surface) :: surface
    type(location) :: here
    type(blend_work) :: work
  contains
    procedure :: fill
  end type triangle_blender

contains

  subroutine evaluate_triangles(surface, job, report)
    type(triangle_surface), intent(in) :: surface
    type(evaluation), intent(inout) :: job
    type(status_report), intent(inout) :: report
    type(triangle_blender) :: method

    method%surface = surface
    call evaluate_tiles(method, job, report)
  end subroutine evaluate_triangles

  !> One field of a plane surface, through a tile of one point on the stack. False if there is no value.
  logical function blend_at_point(surface, point, value, slope) result(found)
    type(triangle_surface), intent(in) :: surface
    real(dp), intent(in) :: point(3)
    real(dp), intent(out) :: value, slope(2)
    real(dp), target :: x(1, 2), values(1, 1), slopes(1, 2, 1)
    logical, target :: defined(1)
    type(query_tile) :: tile
    type(location) :: here
    type(blend_work) :: work
    integer :: outcome

    x(1, :) = point(:2)
    defined = .false.
    values = 0
    slopes = 0
    tile = query_tile(1, .true., x, defined, values, slopes)
    call blend_tile(surface, here, work, tile, outcome)
    found = outcome == success .and. defined(1)
    value = values(1, 1)
    slope = slopes(1, :, 1)
  end function blend_at_point

  subroutine fill(self, tile, outcome)
    class(triangle_blender), intent(inout) :: self
    type(query_tile), intent(inout) :: tile
    integer, intent(out) :: outcome
    call blend_tile(self%surface, self%here, self%work, tile, outcome)
  end subroutine fill

  subroutine blend_tile(surface, here, work, tile, outcome)
    type(triangle_surface), intent(in) :: surface
    type(location), intent(inout) :: here
    type(blend_work), intent(inout) :: work
    type(query_tile), intent(inout) :: tile
    integer, intent(out) :: outcome
    type(weighted_nodes) :: mix
    real(dp) :: point(3)
    integer :: query, place

    outcome = damaged_fit
    mix = weighted_nodes(0, 0, 0, 0)
    associate (mesh => surface%mesh)
      do query = 1, tile%count
        point = [tile%x(query, 1), tile%x(query, 2), merge(tile%x(query, mesh%dims), 0.0_dp, mesh%dims == 3)]
        if (associated(mesh%guide)) then
          if (here%simplex == 0) then
            if (.not. begin_walk(mesh, point, here)) return
            call read_ahead(surface%nodal, mesh, here)
          end if
          place = locate_by_walking(mesh, point, here)
        else
          place = locate_in_boxes(mesh, point, here)
        end if
        if (mesh%dims == 2 .and. (place == inside .or. place == on_boundary)) then
          if (is_sliver(here%corner, mesh%least_rounding)) then
            call leave_slivers(mesh, here)
            place = on_boundary
          end if
        end if
        select case (place)
        case (inside)
          call share_simplex(mesh%dims, here, tile%with_slopes, mix)
        case (on_boundary)
          call share_edge(here, here%side, mix)
        case (damaged)
          return
        case default
          if (.not. associated(surface%rim%piece)) then
            call leave_undefined(tile, query)
            cycle
          end if
          call share_beyond_rim(surface, point, mix)
        end select
        if (mix%count > 1) call apply_weights(surface%power, here%corner, tile%with_slopes, mix)
        call blend_nodes(surface%nodal, mix, work, tile, query)
        if (work%exhausted) exit
      end do
    end associate
    outcome = merge(out_of_memory, success, work%exhausted)
  end subroutine blend_tile

  !> A first walk would meet its cache misses one after another. Touching what it may need next,
  !> while the corners are still on their way, lets them overlap.
  subroutine read_ahead(nodal, mesh, here)
    type(nodal_functions), intent(in) :: nodal
    type(simplex_mesh), intent(in) :: mesh
    type(location), intent(in) :: here
    real(dp), volatile :: touched_real
    integer, volatile :: touched_integer
    integer :: k

    do k = 1, 3
      touched_integer = mesh%simplex(3, min(max(mesh%simplex(3 + k, here%simplex), 1), size(mesh%simplex, 2)))
      touched_real = nodal%values(1, here%node(k))
      touched_real = nodal%coefficients(1, 1, here%node(k))
      touched_real = nodal%coefficients(size(nodal%coefficients, 1), 1, here%node(k))
    end do
  end subroutine read_ahead

  !> The barycentric coordinates of the located point, and their gradients.
  pure subroutine share_simplex(dims, here, with_slopes, mix)
    integer, intent(in) :: dims
    type(location), intent(in) :: here
    logical, intent(in) :: with_slopes
    type(weighted_nodes), intent(inout) :: mix
    real(dp) :: total

    mix%count = dims + 1
    mix%node = here%node
    mix%weight = max(here%share, 0.0_dp)
    total = max(sum(mix%weight), tiny(total))
    mix%weight = mix%weight/total
    if (.not. with_slopes) return
    call face_normals(dims, here%corner, mix%slope)
    mix%slope = mix%slope/total
  end subroutine share_simplex

  !> The coordinates of the point's projection on the edge opposite corner `side`.
  pure subroutine share_edge(here, side, mix)
    type(location), intent(in) :: here
    integer, intent(in) :: side
    type(weighted_nodes), intent(inout) :: mix
    real(dp) :: along(2), offset(2), gap(2), fraction

    along = here%corner(:2, before(side)) - here%corner(:2, after(side))
    offset = here%point(:2) - here%corner(:2, after(side))
    call nearest_on_segment(along, offset, fraction, gap)
    mix%count = 2
    mix%node(:2) = [here%node(after(side)), here%node(before(side))]
    mix%weight(:2) = [1 - fraction, fraction]
    mix%slope(:2, 2) = along/max(sum(along**2), tiny(along))
    mix%slope(:2, 1) = -mix%slope(:2, 2)
  end subroutine share_edge

end module sf_triangle_blend
