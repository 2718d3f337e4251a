!> Surfaces that blend the nodal functions of a triangle's, or a tetrahedron's, corners.
module sf_triangle_blend
  use sf_codes, only: damaged_fit, out_of_memory, success
  use sf_evaluation, only: blender, evaluation, query_tile
  use sf_kinds, only: dp
  use sf_nodal_blend, only: blend_nodes, blend_work, leave_undefined, weighted_nodes
  use sf_nodal_functions, only: nodal_functions
  use sf_plane_blend, only: blend_batch
  use sf_point_location, only: after, before, begin_walk, damaged, enter, inside, locate_by_walking, location, &
                               nearest_on_segment, on_boundary
  use sf_rim, only: share_beyond_rim
  use sf_simplex_mesh, only: simplex_mesh
  use sf_simplex_search, only: face_normals, locate_in_boxes
  use sf_slivers, only: is_sliver, leave_slivers
  use sf_status, only: status_report
  use sf_tile_loop, only: evaluate_tiles
  use sf_tile_walk, only: approach_points, batch_size, least_together, load_batch, located_batch, place_in_batch
  use sf_tiling, only: largest_tile
  use sf_triangle_surface, only: triangle_surface
  use sf_triangle_weights, only: apply_weights
  implicit none (type, external)
  private
  public :: evaluate_triangles, blend_one_tile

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

  !> For a caller that has a tile of its own, and no use for the loop over tiles.
  subroutine blend_one_tile(surface, tile, outcome)
    type(triangle_surface), intent(in) :: surface
    type(query_tile), intent(inout) :: tile
    integer, intent(out) :: outcome
    type(location) :: here
    type(blend_work) :: work
    call blend_tile(surface, here, work, tile, outcome)
  end subroutine blend_one_tile

  subroutine fill(self, tile, outcome)
    class(triangle_blender), intent(inout) :: self
    type(query_tile), intent(inout) :: tile
    integer, intent(out) :: outcome
    call blend_tile(self%surface, self%here, self%work, tile, outcome)
  end subroutine fill

  !> Whether sf_plane_blend has these weights: Franke and Nielson's, or McLain's of power 3.
  pure logical function is_batched(surface)
    type(triangle_surface), intent(in) :: surface
    is_batched = surface%mesh%dims == 2 .and. (surface%power <= 0 .or. abs(surface%power - 3) <= 0)
  end function is_batched

  subroutine blend_tile(surface, here, work, tile, outcome)
    type(triangle_surface), intent(in) :: surface
    type(location), intent(inout) :: here
    type(blend_work), intent(inout) :: work
    type(query_tile), intent(inout) :: tile
    integer, intent(out) :: outcome
    type(located_batch) :: batch
    integer :: triangle(largest_tile), skipped, n, i, place
    real(dp) :: point(3)
    logical :: batched, together

    point = 0
    outcome = damaged_fit
    associate (mesh => surface%mesh, x => tile%x)
      batched = is_batched(surface)
      together = associated(mesh%guide) .and. tile%count >= least_together
      if (together) then
        if (.not. approach_points(mesh, tile%count, x(:, 1), x(:, 2), here, triangle)) return
      end if
      do skipped = 0, tile%count - 1, batch_size
        n = min(batch_size, tile%count - skipped)
        batch%plain = .false.
        if (together .and. batched) then
          if (.not. load_batch(mesh, n, x(skipped + 1:, 1), x(skipped + 1:, 2), triangle(skipped + 1:), batch)) return
        end if
        do i = 1, n
          if (batch%plain(i)) cycle
          if (together) then
            if (.not. enter(mesh, triangle(skipped + i), here)) return
          end if
          point(:mesh%dims) = x(skipped + i, :mesh%dims)
          place = locate(surface, point, here)
          if (place == damaged) return
          if (place == inside .and. batched) then
            call place_in_batch(here, i, batch)
          else if (.not. work%exhausted) then
            call blend_alone(surface, place, here, work, tile, skipped + i)
          end if
        end do
        call blend_batch(surface%nodal, surface%power > 0, n, skipped, batch, work, tile)
      end do
    end associate
    outcome = merge(out_of_memory, success, work%exhausted)
  end subroutine blend_tile

  integer function locate(surface, point, here) result(place)
    type(triangle_surface), intent(in) :: surface
    real(dp), intent(in) :: point(3)
    type(location), intent(inout) :: here

    associate (mesh => surface%mesh)
      if (associated(mesh%guide)) then
        place = damaged
        if (here%simplex == 0) then
          if (.not. begin_walk(mesh, point, here)) return
          call read_ahead(surface%nodal, mesh, here)
        end if
        place = locate_by_walking(mesh, point, here)
      else
        place = locate_in_boxes(mesh, point, here)
        here%point = point
      end if
      if (mesh%dims == 2 .and. (place == inside .or. place == on_boundary)) then
        if (is_sliver(here%corner, mesh%least_rounding)) then
          call leave_slivers(mesh, here)
          place = on_boundary
        end if
      end if
    end associate
  end function locate

  subroutine blend_alone(surface, place, here, work, tile, query)
    type(triangle_surface), intent(in) :: surface
    integer, intent(in) :: place, query
    type(location), intent(in) :: here
    type(blend_work), intent(inout) :: work
    type(query_tile), intent(inout) :: tile
    type(weighted_nodes) :: mix

    mix = weighted_nodes(0, 0, 0, 0)
    if (place == inside) then
      call share_simplex(surface%mesh%dims, here, tile%with_slopes, mix)
    else if (place == on_boundary) then
      call share_edge(here, here%side, mix)
    else if (associated(surface%rim%piece)) then
      call share_beyond_rim(surface, here%point, mix)
    else
      call leave_undefined(tile, query)
      return
    end if
    if (mix%count > 1) call apply_weights(surface%power, tile%with_slopes, mix)
    call blend_nodes(surface%nodal, mix, work, tile, query)
  end subroutine blend_alone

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
