!> Triangles and tetrahedra.
module sf_mesh_bindings
  use sf_codes, only: damaged_fit
  use sf_dispatch, only: dispatch_table, fastest_procedures
  use sf_kinds, only: dp
  use sf_location_index, only: cut_count, cut_location_index, location_index_length
  use sf_node_tree, only: build_node_tree, node_tree
  use sf_packed_index, only: pack_location_index
  use sf_reports, only: give_status, interruptible_report
  use sf_simplex_search, only: index_simplices, orient_simplices
  use sf_slivers, only: find_spanning_sides
  use sf_status, only: failed, record, status_report
  use sf_triangulation, only: write_cuts
  implicit none (type, external)
  private
  public :: core_location_index_sizes, core_triangulate, core_pack_location_index, core_unpack_location_index, &
            core_orient_simplices, core_sliver_sides, core_index_simplices

contains

  subroutine core_location_index_sizes(nodes, entries, cuts)
    integer, intent(in) :: nodes
    integer, intent(out) :: entries, cuts
    entries = location_index_length(nodes)
    cuts = cut_count(nodes)
  end subroutine core_location_index_sizes

  subroutine core_triangulate(sorted, workers, mesh, cuts, entries, triangles, corner, side, code, culprits, &
                              m, capacity, ncuts, nentries)
    !f2py threadsafe
    integer, intent(in) :: workers, m, capacity, ncuts, nentries
    real(dp), intent(in) :: sorted(m, 2)
    integer, intent(inout) :: mesh(6, capacity)
    real(dp), intent(inout), target :: cuts(ncuts)
    integer, intent(inout), target :: entries(nentries)
    integer, intent(out) :: triangles, code, culprits(2)
    real(dp), intent(out) :: corner(2), side
    type(dispatch_table) :: fastest
    type(cut_location_index) :: location_index
    type(status_report) :: report

    location_index = cut_location_index(cut=cuts, entry=entries)
    report = interruptible_report()
    fastest = fastest_procedures()
    call fastest%triangulate(sorted, workers, mesh, triangles, location_index, report)
    corner = location_index%corner
    side = location_index%side
    call give_status(report, code, culprits)
  end subroutine core_triangulate

  !> Turn the entries of a location index into those of a packed one.
  subroutine core_pack_location_index(corner, side, cuts, entries, per_step, ncuts, nentries)
    integer, intent(in) :: ncuts, nentries
    real(dp), intent(in) :: corner(2), side
    real(dp), intent(in), target :: cuts(ncuts)
    integer, intent(inout), target :: entries(nentries)
    real(dp), intent(out) :: per_step
    call pack_location_index(cut_location_index(corner, side, cuts, entries), per_step)
  end subroutine core_pack_location_index

  !> The reverse. The cuts come from the nodes, which have all their digits.
  subroutine core_unpack_location_index(sorted, cuts, entries, corner, side, code, culprits, m, ncuts, nentries)
    integer, intent(in) :: m, ncuts, nentries
    real(dp), intent(in), target :: sorted(m, 2)
    real(dp), intent(inout), target :: cuts(ncuts)
    integer, intent(inout), target :: entries(nentries)
    real(dp), intent(out) :: corner(2), side
    integer, intent(out) :: code, culprits(2)
    type(node_tree) :: tree
    type(cut_location_index) :: location_index
    type(status_report) :: report

    location_index = cut_location_index(cut=cuts, entry=entries)
    if (ncuts /= cut_count(m) .or. nentries /= location_index_length(m)) call record(report, damaged_fit)
    if (.not. failed(report)) call build_node_tree(sorted, 1, tree, report)
    if (.not. failed(report)) call write_cuts(tree, location_index)
    corner = location_index%corner
    side = location_index%side
    call give_status(report, code, culprits)
  end subroutine core_unpack_location_index

  subroutine core_orient_simplices(sorted, simplex, flat, m, d, corners, n)
    !f2py threadsafe
    integer, intent(in) :: m, d, corners, n
    real(dp), intent(in) :: sorted(m, d)
    integer, intent(inout) :: simplex(corners, n)
    integer, intent(out) :: flat(n)
    call orient_simplices(sorted, simplex, flat)
  end subroutine core_orient_simplices

  subroutine core_sliver_sides(sorted, mesh, min_rounding, side, m, n)
    !f2py threadsafe
    integer, intent(in) :: m, n, mesh(6, n)
    real(dp), intent(in) :: sorted(m, 2), min_rounding(3)
    integer, intent(out) :: side(n)
    call find_spanning_sides(sorted, mesh, min_rounding, side)
  end subroutine core_sliver_sides

  subroutine core_index_simplices(sorted, simplex, slack, bounds, m, d, corners, n, cells)
    !f2py threadsafe
    integer, intent(in) :: m, d, corners, n, cells, simplex(corners, n)
    real(dp), intent(in) :: sorted(m, d), slack(d)
    real(dp), intent(inout) :: bounds(d, 2, cells)
    call index_simplices(sorted, simplex, slack, bounds)
  end subroutine core_index_simplices

end module sf_mesh_bindings
