!> Surfaces that blend the nodal functions of a triangle's, or a tetrahedron's, corners.
module sf_triangle_blend
  use sf_boundary_extrapolation, only: weigh_beyond_boundary
  use sf_codes, only: damaged_fit, out_of_memory, success
  use sf_evaluation, only: blender, evaluation, query_tile
  use sf_kinds, only: dp
  use sf_nearest_edge, only: locate_point
  use sf_nodal_blend, only: blend_nodes, blend_work, leave_undefined, weighted_nodes
  use sf_nodal_functions, only: nodal_functions
  use sf_plane_blend, only: blend_batch
  use sf_point_location, only: begin_walk, damaged, enter, inside, location, outside
  use sf_simplex_mesh, only: simplex_mesh
  use sf_status, only: status_report
  use sf_tile_loop, only: evaluate_tiles
  use sf_tile_walk, only: approach_points, batch_size, load_batch, located_batch, min_together, place_in_batch
  use sf_tiling, only: largest_tile
  use sf_triangle_surface, only: triangle_surface
  use sf_triangle_weights, only: apply_weights, set_barycentric
  implicit none (type, external)
  private
  public :: evaluate_triangles, blend_one_tile

  type, extends(blender) :: triangle_blender
    type(triangle_surface), pointer :: surface => null()
    type(location) :: here
    type(blend_work) :: work
  contains
    procedure :: fill
  end type triangle_blender

contains

  subroutine evaluate_triangles(surface, job, report)
    type(triangle_surface), intent(in), target :: surface
    type(evaluation), intent(inout) :: job
    type(status_report), intent(inout) :: report
    type(triangle_blender) :: method

    method%surface => surface
    call evaluate_tiles(method, job, report)
  end subroutine evaluate_triangles

  !> For a caller that has a tile of its own, and no use for the loop over tiles.
  subroutine blend_one_tile(surface, tile, outcome)
    type(triangle_surface), intent(in), target :: surface
    type(query_tile), intent(inout) :: tile
    integer, intent(out) :: outcome
    type(triangle_blender) :: method

    method%surface => surface
    call fill(method, tile, outcome)
  end subroutine blend_one_tile

  subroutine fill(self, tile, outcome)
    class(triangle_blender), intent(inout) :: self
    type(query_tile), intent(inout) :: tile
    integer, intent(out) :: outcome
    type(located_batch) :: batch
    integer :: triangle(largest_tile), skipped, n, i, place
    real(dp) :: point(3)
    logical :: batched, together

    point = 0
    outcome = damaged_fit
    associate (surface => self%surface, mesh => self%surface%mesh, here => self%here, work => self%work, x => tile%x)
      ! sf_plane_blend has Franke and Nielson's weights, and McLain's of power 3.
      batched = mesh%dims == 2 .and. (surface%power <= 0 .or. abs(surface%power - 3) <= 0)
      together = associated(mesh%location_index) .and. tile%count >= min_together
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
          point(:mesh%dims) = x(skipped + i, :mesh%dims)
          if (together) then
            if (.not. enter(mesh, triangle(skipped + i), here)) return
          else if (associated(mesh%location_index) .and. here%simplex == 0) then
            if (.not. begin_walk(mesh, point, here)) return
            call read_ahead(surface%nodal, mesh, here)
          end if
          place = locate_point(mesh, point, here)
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
    outcome = merge(out_of_memory, success, self%work%exhausted)
  end subroutine fill

  subroutine blend_alone(surface, place, here, work, tile, query)
    type(triangle_surface), intent(in) :: surface
    integer, intent(in) :: place, query
    type(location), intent(in) :: here
    type(blend_work), intent(inout) :: work
    type(query_tile), intent(inout) :: tile
    type(weighted_nodes) :: mix

    mix = weighted_nodes(0, 0, 0, 0)
    if (place /= outside) then
      call set_barycentric(surface%mesh%dims, place, here, tile%with_gradients, mix)
    else if (associated(surface%boundary%piece)) then
      call weigh_beyond_boundary(surface, here%point, mix)
    else
      call leave_undefined(tile, query)
      return
    end if
    if (mix%count > 1) call apply_weights(surface%power, tile%with_gradients, mix)
    call blend_nodes(surface%nodal, mix, work, tile, query)
  end subroutine blend_alone

  !> A first walk would meet its cache misses one after another. Touching what it may need next,
  !> while the corners are still on their way, lets them overlap. On 250,000 nodes FNTVAL gains 4 to 10%.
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

end module sf_triangle_blend
