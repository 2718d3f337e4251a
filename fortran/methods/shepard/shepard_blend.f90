!> Evaluate a Shepard surface, a tile at a time. Queries near each other share one list of candidates.
module sf_shepard_blend
  use sf_box_tree, only: box_search, box_tree, next_nearer, start_search
  use sf_codes, only: max_dims, out_of_memory, success
  use sf_evaluation, only: blender, evaluation, query_tile
  use sf_kinds, only: dp, lanes
  use sf_near_spheres, only: enclose
  use sf_nodal_blend, only: blend_nodes, blend_work, weighted_nodes
  use sf_shepard_candidates, only: box_too_large, candidate_list, gather_spheres
  use sf_shepard_kernel, only: blend_group, group_work
  use sf_shepard_surface, only: shepard_surface
  use sf_status, only: status_report
  use sf_tile_loop, only: evaluate_tiles
  use sf_tree_shape, only: floor_log2
  implicit none (type, external)
  private
  public :: evaluate_shepard

  type, extends(blender) :: shepard_blender
    type(shepard_surface) :: surface
    type(candidate_list) :: list
    type(group_work) :: group
    type(blend_work) :: lone
  contains
    procedure :: fill
  end type shepard_blender

contains

  subroutine evaluate_shepard(surface, job, report)
    type(shepard_surface), intent(in) :: surface
    type(evaluation), intent(inout) :: job
    type(status_report), intent(inout) :: report
    type(shepard_blender) :: method

    method%surface = surface
    call evaluate_tiles(method, job, report)
  end subroutine evaluate_shepard

  subroutine fill(self, tile, outcome)
    class(shepard_blender), intent(inout) :: self
    type(query_tile), intent(inout) :: tile
    integer, intent(out) :: outcome

    call blend_range(self, tile, 1, tile%count, outcome)
    if (outcome /= success .or. .not. self%surface%extrapolate) return
    select type (spheres => self%surface%spheres)
    type is (box_tree)
      call extrapolate(self%surface, spheres, self%lone, tile)
    end select
    if (self%lone%exhausted) outcome = out_of_memory
  end subroutine fill

  !> Evaluate queries from one list of candidates, or from several if they lie far apart.
  recursive subroutine blend_range(self, tile, first, last, outcome)
    type(shepard_blender), intent(inout) :: self
    type(query_tile), intent(inout) :: tile
    integer, intent(in) :: first, last
    integer, intent(out) :: outcome
    real(dp) :: low(max_dims), high(max_dims)
    integer :: i, half, d

    d = size(tile%x, 2)
    call enclose(d, size(tile%x, 1), tile%x, first, last, low, high)
    call gather_spheres(self%surface, low(:d), high(:d), first < last, self%list, outcome)
    if (outcome == box_too_large) then
      half = 2**floor_log2(last - first)  ! a power of two, so that groups of lanes stay whole
      call blend_range(self, tile, first, first + half - 1, outcome)
      if (outcome == success) call blend_range(self, tile, first + half, last, outcome)
    else if (outcome == success) then
      do i = first, last, lanes
        if (blend_group(self%surface, self%list, self%group, tile, i, min(last, i + lanes - 1))) cycle
        outcome = out_of_memory
        return
      end do
    end if
  end subroutine blend_range

  !> Beyond every radius, use the nearest node's function.
  subroutine extrapolate(surface, spheres, work, tile)
    type(shepard_surface), intent(in) :: surface
    type(box_tree), intent(in) :: spheres
    type(blend_work), intent(inout) :: work
    type(query_tile), intent(inout) :: tile
    type(box_search) :: search
    type(weighted_nodes) :: mix
    real(dp) :: best, square
    integer :: query, first, last, k, axis

    mix = weighted_nodes(count=1, node=1, weight=1, gradient=0)
    do query = 1, tile%count
      if (tile%defined(query)) cycle
      best = huge(best)
      call start_search(tile%x(query, :), search)
      do while (next_nearer(spheres, search, best, first, last))
        do k = first, last
          square = 0
          do axis = 1, surface%nodal%dims
            square = square + (surface%nodal%axis(axis)%at(k) - tile%x(query, axis))**2
          end do
          if (square < best) mix%node(1) = k
          best = min(best, square)
        end do
      end do
      call blend_nodes(surface%nodal, mix, work, tile, query)
      if (work%exhausted) return
    end do
  end subroutine extrapolate

end module sf_shepard_blend
