!> The steps that the legacy routines over triangles have in common.
module sf_mesh_calls
  use sf_calls, only: any_workers, sorted_nodes
  use sf_codes, only: flat_nodes
  use sf_dispatch, only: dispatch_table, fastest_procedures
  use sf_kinds, only: dp, max_query
  use sf_location_index, only: cut_count, cut_location_index, location_index_length
  use sf_outcome, only: explain, outcome, refuse
  use sf_packed_index, only: pack_location_index
  use sf_slivers, only: is_sliver
  use sf_status, only: allocation_failed, failed, record, status_report
  implicit none (type, external)
  private
  public :: triangulate_nodes, refuse_slivers, explain_mesh, nearer_point

contains

  !> The mesh keeps the nodes' numbers in spatial order.
  subroutine triangulate_nodes(nodes, mesh, triangles, entries, corner, per_step, report, rank, tied)
    type(sorted_nodes), intent(in), target :: nodes
    integer, intent(out) :: mesh(6, 2*size(nodes%order) - 5), triangles
    integer, intent(out), target :: entries(location_index_length(size(nodes%order)))  !! of a packed location index
    real(dp), intent(out) :: corner(2), per_step                                       !! its corner and scale
    type(status_report), intent(inout) :: report
    integer, intent(in), contiguous, optional :: rank(:)                               !! as in sf_delaunay
    logical, intent(out), optional :: tied                                             !! likewise
    type(dispatch_table) :: fastest
    type(cut_location_index) :: location_index
    real(dp), allocatable, target :: cuts(:)
    integer :: stat

    allocate (cuts(cut_count(size(nodes%order))), stat=stat)
    if (allocation_failed(stat, report)) return
    location_index%cut => cuts
    location_index%entry => entries
    fastest = fastest_procedures()
    call fastest%triangulate(nodes%x, any_workers, mesh, triangles, location_index, report, rank, tied)
    if (failed(report)) return
    corner = location_index%corner
    call pack_location_index(location_index, per_step)
    mesh(:, triangles + 1:) = 0
  end subroutine triangulate_nodes

  !> Nodes that make only slivers are collinear but for rounding.
  subroutine refuse_slivers(nodes, mesh, report)
    type(sorted_nodes), intent(in) :: nodes
    integer, intent(in) :: mesh(:, :)
    type(status_report), intent(inout) :: report
    real(dp) :: corner(3, 4)
    integer :: t, k

    corner = 0
    do t = 1, size(mesh, 2)
      do k = 1, 3
        corner(:2, k) = nodes%x(mesh(k, t), :2)
      end do
      if (.not. is_sliver(corner, [0.0_dp, 0.0_dp, 0.0_dp])) return
    end do
    call record(report, flat_nodes)
  end subroutine refuse_slivers

  subroutine explain_mesh(report, coincident_code, collinear_code, result)
    type(status_report), intent(in) :: report
    integer, intent(in) :: coincident_code, collinear_code
    type(outcome), intent(out) :: result

    if (report%code == flat_nodes) then
      call refuse(result, collinear_code, "All the nodes are collinear.")
    else
      call explain(report, coincident_code, result)
    end if
  end subroutine explain_mesh

  !> A finite point, cut off far beyond any node just as a tile's points are.
  pure function nearer_point(x, y) result(point)
    real(dp), intent(in) :: x, y
    real(dp) :: point(3)
    point = [max(-max_query, min(max_query, x)), max(-max_query, min(max_query, y)), 0.0_dp]
  end function nearer_point

end module sf_mesh_calls
