! Python's access to the steps that depend on the nodes alone. f2py reads each signature from here,
! infers the sizes and checks the shapes. `status` is a status code and its two items.

subroutine core_uses_avx2(answer)
  use sf_dispatch, only: uses_avx2
  implicit none (type, external)
  integer, intent(out) :: answer
  answer = uses_avx2()
end subroutine core_uses_avx2

subroutine core_release_threads()
  use sf_threads, only: release_threads
  implicit none (type, external)
  call release_threads()
end subroutine core_release_threads

subroutine core_tree_cells(items, cells)
  use sf_tree_shape, only: leaf_count
  implicit none (type, external)
  integer, intent(in) :: items
  integer, intent(out) :: cells
  cells = 2*leaf_count(items) - 1
end subroutine core_tree_cells

subroutine core_guide_length(nodes, length)
  use sf_guide, only: guide_length
  implicit none (type, external)
  integer, intent(in) :: nodes
  integer, intent(out) :: length
  length = guide_length(nodes)
end subroutine core_guide_length

subroutine core_order_nodes(points, workers, order, sorted, status, d, m)
  use sf_dispatch, only: fastest_methods, method_table
  use sf_kinds, only: dp
  use sf_requests, only: packed
  use sf_status, only: status_report
  use sf_views, only: column
  implicit none (type, external)
  !f2py threadsafe
  integer, intent(in) :: workers, d, m
  real(dp), intent(in), target :: points(d, m)
  integer, intent(inout) :: order(m)
  real(dp), intent(inout) :: sorted(m, d)
  integer, intent(out) :: status(3)
  type(method_table) :: methods
  type(status_report) :: report
  type(column) :: axes(3)
  integer :: axis

  do axis = 1, d
    axes(axis)%at => points(axis, :)
  end do
  methods = fastest_methods()
  call methods%order_nodes(axes(:d), workers, order, sorted, report)
  status = packed(report)
end subroutine core_order_nodes

subroutine core_order_queries(points, extent, workers, order, status, d, n)
  use sf_kinds, only: dp
  use sf_query_order, only: order_queries
  use sf_requests, only: packed
  use sf_status, only: status_report
  use sf_views, only: column
  implicit none (type, external)
  !f2py threadsafe
  integer, intent(in) :: workers, d, n
  real(dp), intent(in), target :: points(d, n)
  real(dp), intent(in) :: extent(d)
  integer, intent(inout) :: order(n)
  integer, intent(out) :: status(3)
  type(status_report) :: report
  type(column) :: axes(3)
  integer :: axis

  do axis = 1, d
    axes(axis)%at => points(axis, :)
  end do
  call order_queries(axes(:d), extent, workers, order, report)
  status = packed(report)
end subroutine core_order_queries

subroutine core_spanned_dimensions(points, low, high, spanned, d, m)
  use sf_flatness, only: count_spanned_dimensions
  use sf_kinds, only: dp
  implicit none (type, external)
  !f2py threadsafe
  integer, intent(in) :: d, m
  real(dp), intent(in) :: points(d, m), low(d), high(d)
  integer, intent(out) :: spanned
  call count_spanned_dimensions(points, low, high, spanned)
end subroutine core_spanned_dimensions

subroutine core_franke_radii(sorted, counts, workers, radii, status, m, n)
  use sf_kinds, only: dp
  use sf_node_tree, only: measure_diameter
  use sf_parameters, only: franke_radius
  use sf_requests, only: packed
  use sf_status, only: status_report
  implicit none (type, external)
  !f2py threadsafe
  integer, intent(in) :: workers, m, n, counts(n)
  real(dp), intent(in) :: sorted(m, 2)
  real(dp), intent(out) :: radii(n)
  integer, intent(out) :: status(3)
  type(status_report) :: report
  real(dp) :: diameter
  integer :: i

  call measure_diameter(sorted, workers, diameter, report)
  do i = 1, n
    radii(i) = franke_radius(diameter, counts(i), m)
  end do
  status = packed(report)
end subroutine core_franke_radii

subroutine core_renka_counts(d, m, nq, nw)
  use sf_parameters, only: renka_counts
  implicit none (type, external)
  integer, intent(in) :: d, m
  integer, intent(inout) :: nq, nw
  !f2py intent(in,out) nq, nw
  call renka_counts(d, m, nq, nw)
end subroutine core_renka_counts

subroutine core_rounding_slack(magnitude, slack)
  use sf_kinds, only: dp
  use sf_parameters, only: rounding_slack
  implicit none (type, external)
  real(dp), intent(in) :: magnitude(3)
  real(dp), intent(out) :: slack(3)
  slack = rounding_slack(magnitude)
end subroutine core_rounding_slack

subroutine core_triangulate(sorted, workers, mesh, guide, triangles, frame, status, m, room, cells)
  use sf_dispatch, only: fastest_methods, method_table
  use sf_kinds, only: dp
  use sf_requests, only: packed
  use sf_status, only: status_report
  implicit none (type, external)
  !f2py threadsafe
  integer, intent(in) :: workers, m, room, cells
  real(dp), intent(in) :: sorted(m, 2)
  integer, intent(inout) :: mesh(6, room), guide(cells)
  integer, intent(out) :: triangles, status(3)
  real(dp), intent(out) :: frame(4)
  type(method_table) :: methods
  type(status_report) :: report

  methods = fastest_methods()
  call methods%triangulate(sorted, workers, mesh, triangles, guide, frame, report)
  status = packed(report)
end subroutine core_triangulate

subroutine core_orient_simplices(sorted, simplex, flat, m, d, corners, n)
  use sf_kinds, only: dp
  use sf_simplex_search, only: orient_simplices
  implicit none (type, external)
  !f2py threadsafe
  integer, intent(in) :: m, d, corners, n
  real(dp), intent(in) :: sorted(m, d)
  integer, intent(inout) :: simplex(corners, n)
  integer, intent(out) :: flat(n)
  call orient_simplices(sorted, simplex, flat)
end subroutine core_orient_simplices

subroutine core_sliver_sides(sorted, mesh, least_rounding, side, m, n)
  use sf_kinds, only: dp
  use sf_slivers, only: find_spanning_sides
  implicit none (type, external)
  !f2py threadsafe
  integer, intent(in) :: m, n, mesh(6, n)
  real(dp), intent(in) :: sorted(m, 2), least_rounding(3)
  integer, intent(out) :: side(n)
  call find_spanning_sides(sorted, mesh, least_rounding, side)
end subroutine core_sliver_sides

subroutine core_index_simplices(sorted, simplex, slack, bounds, frame, status, m, d, corners, n, sides, cells)
  use sf_kinds, only: dp
  use sf_requests, only: packed
  use sf_simplex_search, only: index_simplices
  use sf_status, only: status_report
  implicit none (type, external)
  !f2py threadsafe
  integer, intent(in) :: m, d, corners, n, sides, cells, simplex(corners, n)
  real(dp), intent(in) :: sorted(m, d), slack(3)
  integer, intent(inout) :: bounds(sides, cells)
  real(dp), intent(out) :: frame(4)
  integer, intent(out) :: status(3)
  type(status_report) :: report

  call index_simplices(sorted, simplex, slack, frame, bounds, report)
  status = packed(report)
end subroutine core_index_simplices

subroutine core_line_count(m, nppr, lines)
  use sf_parameters, only: automatic_line_count
  implicit none (type, external)
  integer, intent(in) :: m, nppr
  integer, intent(out) :: lines
  lines = automatic_line_count(m, nppr)
end subroutine core_line_count

subroutine core_grid_lines(sorted, workers, lines, status, m, n)
  use sf_dispatch, only: fastest_methods, method_table
  use sf_kinds, only: dp
  use sf_requests, only: packed
  use sf_status, only: status_report
  implicit none (type, external)
  !f2py threadsafe
  integer, intent(in) :: workers, m, n
  real(dp), intent(in) :: sorted(m, 2)
  real(dp), intent(inout) :: lines(n, 2)
  integer, intent(out) :: status(3)
  type(method_table) :: methods
  type(status_report) :: report

  methods = fastest_methods()
  call methods%choose_grid_lines(sorted, workers, lines, report)
  status = packed(report)
end subroutine core_grid_lines

!> With a `member` of one element, only the starts are found.
subroutine core_list_rectangles(sorted, x_lines, y_lines, repair, workers, start, member, status, &
                                m, nx, ny, starts, listed)
  use sf_dispatch, only: fastest_methods, method_table
  use sf_kinds, only: dp
  use sf_models, only: rectangle_rule
  use sf_requests, only: packed
  use sf_status, only: status_report
  implicit none (type, external)
  !f2py threadsafe
  integer, intent(in) :: repair, workers, m, nx, ny, starts, listed
  real(dp), intent(in) :: sorted(m, 2), x_lines(nx), y_lines(ny)
  integer, intent(inout) :: start(starts), member(listed)
  integer, intent(out) :: status(3)
  type(method_table) :: methods
  type(rectangle_rule) :: rule
  type(status_report) :: report

  rule%repair = repair /= 0
  methods = fastest_methods()
  if (listed == 1) then
    call methods%list_rectangles(rule, sorted, x_lines, y_lines, workers, start, report=report)
  else
    call methods%list_rectangles(rule, sorted, x_lines, y_lines, workers, start, member, report)
  end if
  status = packed(report)
end subroutine core_list_rectangles
