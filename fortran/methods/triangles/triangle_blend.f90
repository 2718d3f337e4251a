!> Surfaces that blend the nodal functions of a triangle's, or a tetrahedron's, corners.
module sf_triangle_blend
  use sf_evaluation, only: begin_evaluation, evaluation, next_tile, open_tile, query_tile, store_tile
  use sf_kinds, only: dp
  use sf_models, only: triangle_surface
  use sf_monomials, only: list_monomials, monomial_list
  use sf_nodal_blend, only: blend_nodes, leave_undefined, weighted_nodes
  use sf_point_location, only: after, before, damaged, inside, locate_by_walking, location, &
                               nearest_on_segment, on_boundary
  use sf_rim, only: share_beyond_rim
  use sf_simplex_search, only: face_normals, locate_in_boxes
  use sf_slivers, only: is_sliver, leave_slivers
  use sf_status, only: damaged_fit, record, status_report
  use sf_triangle_weights, only: apply_weights
  implicit none (type, external)
  private
  public :: evaluate_triangles

contains

  subroutine evaluate_triangles(surface, job, report)
    type(triangle_surface), intent(in) :: surface
    type(evaluation), intent(inout) :: job
    type(status_report), intent(inout) :: report
    integer :: team

    call begin_evaluation(job, team)
    if (team == 1) then
      call blend_tiles(surface, job, report)
    else
      !$omp parallel num_threads(team)
      call blend_tiles(surface, job, report)
      !$omp end parallel
    end if
  end subroutine evaluate_triangles

  subroutine blend_tiles(surface, job, report)
    type(triangle_surface), intent(in) :: surface
    type(evaluation), intent(inout) :: job
    type(status_report), intent(inout) :: report
    type(query_tile) :: tile
    type(monomial_list) :: monomials
    type(location) :: here
    type(weighted_nodes) :: mix
    real(dp) :: point(3)
    integer :: query, outcome

    if (.not. open_tile(job, tile, report)) return
    call list_monomials(surface%nodal%dims, surface%nodal%degree, monomials)
    mix = weighted_nodes(0, 0, 0, 0)
    do while (next_tile(job, tile))
      do query = 1, tile%count
        point = tile%x(query, :)
        if (associated(surface%mesh%guide)) then
          outcome = locate_by_walking(surface%nodal, surface%mesh, point, here)
        else
          outcome = locate_in_boxes(surface%nodal, surface%mesh, point, here)
        end if
        if (surface%nodal%dims == 2 .and. (outcome == inside .or. outcome == on_boundary)) then
          if (is_sliver(here%corner, surface%mesh%least_rounding)) then
            call leave_slivers(surface%nodal, surface%mesh, here)
            outcome = on_boundary
          end if
        end if
        select case (outcome)
        case (inside)
          call share_simplex(surface%nodal%dims, here, tile%with_slopes, mix)
        case (on_boundary)
          call share_edge(here, here%side, mix)
        case (damaged)
          call record(report, damaged_fit)
          return
        case default
          if (.not. associated(surface%rim)) then
            call leave_undefined(tile, query)
            cycle
          end if
          call share_beyond_rim(surface, point, mix)
        end select
        if (mix%count > 1) call apply_weights(surface%power, here%corner, tile%with_slopes, mix)
        call blend_nodes(surface%nodal, monomials, mix, tile, query)
      end do
      call store_tile(job, tile)
    end do
  end subroutine blend_tiles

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
