! Python's access to fitting and evaluating surfaces. The last arrays of every evaluation are its
! request (see sf_requests). An array of one element stands for a part that is absent.

subroutine core_fit_nodal(kind, degree, nq, nw, radius, unit_length, constant_fallback, alpha, successor, &
                          sorted, values, workers, coefficients, unit, fewest, status, &
                          m, d, fields, terms, units, successors)
  use sf_dispatch, only: fastest_methods, method_table
  use sf_kinds, only: dp
  use sf_models, only: nodal_rule
  use sf_requests, only: packed
  use sf_status, only: status_report
  implicit none (type, external)
  !f2py threadsafe
  integer, intent(in) :: kind, degree, nq, nw, constant_fallback, workers, m, d, fields, terms, units, successors
  integer, intent(in), target :: successor(successors)
  real(dp), intent(in) :: radius, unit_length, alpha, sorted(m, d), values(fields, m)
  real(dp), intent(inout) :: coefficients(terms, fields, m), unit(units)
  integer, intent(out) :: fewest, status(3)
  type(method_table) :: methods
  type(status_report) :: report

  methods = fastest_methods()
  call methods%fit_nodal_functions(nodal_rule(kind, degree, nq, nw, radius, unit_length, constant_fallback /= 0, &
                                              alpha, repair=.true., successor=successor), &
                                   sorted, values, workers, coefficients, unit, fewest, report)
  status = packed(report)
end subroutine core_fit_nodal

subroutine core_index_spheres(sorted, radius, workers, bounds, frame, status, m, d, radii, sides, cells)
  use sf_kinds, only: dp
  use sf_requests, only: packed
  use sf_shepard_blend, only: index_spheres
  use sf_status, only: status_report
  implicit none (type, external)
  !f2py threadsafe
  integer, intent(in) :: workers, m, d, radii, sides, cells
  real(dp), intent(in) :: sorted(m, d), radius(radii)
  integer, intent(inout) :: bounds(sides, cells)
  real(dp), intent(out) :: frame(4)
  integer, intent(out) :: status(3)
  type(status_report) :: report

  call index_spheres(sorted, radius, workers, frame, bounds, report)
  status = packed(report)
end subroutine core_index_spheres

subroutine core_evaluate_shepard(sorted, values, coefficients, radius, bounds, frame, extrapolate, &
                                 x, order, slot, counts, settings, results, status, &
                                 m, d, fields, terms, radii, sides, cells, nx, norder, nresults)
  use sf_box_tree, only: box_tree
  use sf_dispatch, only: fastest_methods, method_table
  use sf_evaluation, only: evaluation
  use sf_kinds, only: dp, i8
  use sf_models, only: shepard_surface
  use sf_requests, only: pack_progress, packed, point_at_nodes, unpack_request
  use sf_status, only: status_report
  implicit none (type, external)
  !f2py threadsafe
  integer, intent(in) :: extrapolate, m, d, fields, terms, radii, sides, cells, nx, norder
  integer(i8), intent(in) :: nresults
  real(dp), intent(in), target :: sorted(m, d), values(fields, m), coefficients(terms, fields, m)
  real(dp), intent(in), target :: radius(radii), frame(4), x(nx), settings(9)
  integer, intent(in), target :: bounds(sides, cells), order(norder), slot(fields)
  integer(i8), intent(inout) :: counts(12)
  real(dp), intent(inout), target :: results(nresults)
  integer, intent(out) :: status(3)
  type(method_table) :: methods
  type(shepard_surface) :: surface
  type(evaluation) :: job
  type(status_report) :: report

  call point_at_nodes(sorted, values, coefficients, radius, 2, surface%nodal)
  surface%radius => radius
  surface%spheres = box_tree(m, d, frame, bounds)
  surface%extrapolate = extrapolate /= 0
  call unpack_request(x, order, slot, counts, settings, results, job)
  methods = fastest_methods()
  call methods%evaluate_shepard(surface, job, report)
  call pack_progress(job, counts)
  status = packed(report)
end subroutine core_evaluate_shepard

!> A `mesh` of six rows is Delaunay's, and `locator` its guide; otherwise `locator` is a box tree.
subroutine core_evaluate_triangles(sorted, values, coefficients, unit, degree, power, mesh, locator, frame, slack, &
                                   rim, rim_bounds, rim_frame, x, order, slot, counts, settings, results, status, &
                                   m, d, fields, terms, units, rows, simplices, sides, cells, &
                                   rim_rows, pieces, rim_sides, rim_cells, nx, norder, nresults)
  use sf_box_tree, only: box_tree
  use sf_dispatch, only: fastest_methods, method_table
  use sf_evaluation, only: evaluation
  use sf_kinds, only: dp, i8
  use sf_models, only: triangle_surface
  use sf_requests, only: pack_progress, packed, point_at_nodes, unpack_request
  use sf_status, only: status_report
  implicit none (type, external)
  !f2py threadsafe
  integer, intent(in) :: degree, m, d, fields, terms, units, rows, simplices, sides, cells
  integer, intent(in) :: rim_rows, pieces, rim_sides, rim_cells, nx, norder
  integer(i8), intent(in) :: nresults
  real(dp), intent(in), target :: sorted(m, d), values(fields, m), coefficients(terms, fields, m), unit(units)
  real(dp), intent(in), target :: power, frame(4), slack(3), rim_frame(4), x(nx), settings(9)
  integer, intent(in), target :: mesh(rows, simplices), locator(sides, cells), order(norder), slot(fields)
  integer, intent(in), target :: rim(rim_rows, pieces), rim_bounds(rim_sides, rim_cells)
  integer(i8), intent(inout) :: counts(12)
  real(dp), intent(inout), target :: results(nresults)
  integer, intent(out) :: status(3)
  type(method_table) :: methods
  type(triangle_surface) :: surface
  type(evaluation) :: job
  type(status_report) :: report

  call point_at_nodes(sorted, values, coefficients, unit, degree, surface%nodal)
  surface%power = power
  surface%mesh%simplex => mesh
  surface%mesh%boxes = box_tree(simplices, d, frame, locator)
  surface%mesh%slack = slack
  if (rows == 6) surface%mesh%guide(1:cells) => locator
  if (pieces > 1) surface%rim => rim
  surface%rim_boxes = box_tree(pieces, d, rim_frame, rim_bounds)
  call unpack_request(x, order, slot, counts, settings, results, job)
  if (job%rescaled) surface%mesh%least_rounding = slack
  methods = fastest_methods()
  call methods%evaluate_triangles(surface, job, report)
  call pack_progress(job, counts)
  status = packed(report)
end subroutine core_evaluate_triangles

subroutine core_fit_splines(sorted, x_lines, y_lines, start, member, planes, weights, values, repair, workers, &
                            status, m, nx, ny, starts, listed, nplanes, nweights, fields)
  use sf_dispatch, only: fastest_methods, method_table
  use sf_kinds, only: dp, i8
  use sf_requests, only: packed, splines_in
  use sf_status, only: out_of_memory, record, status_report
  use sf_views, only: real_view
  implicit none (type, external)
  !f2py threadsafe
  integer, intent(in) :: repair, workers, m, nx, ny, starts, listed, fields
  integer(i8), intent(in) :: nplanes, nweights
  real(dp), intent(in), target :: sorted(m, 2), x_lines(nx), y_lines(ny), values(m, fields)
  integer, intent(in), target :: start(starts), member(listed)
  real(dp), intent(inout), target :: planes(nplanes), weights(nweights)
  integer, intent(out) :: status(3)
  type(method_table) :: methods
  type(status_report) :: report
  type(real_view), allocatable :: views(:)
  integer :: field, stat

  allocate (views(fields), stat=stat)
  if (stat /= 0) then
    call record(report, out_of_memory)
  else
    do field = 1, fields
      views(field)%double => values(:, field)
    end do
    methods = fastest_methods()
    call methods%fit_splines(splines_in(sorted, x_lines, y_lines, start, member, planes, weights), views, &
                             repair /= 0, workers, report)
  end if
  status = packed(report)
end subroutine core_fit_splines

subroutine core_evaluate_splines(sorted, x_lines, y_lines, start, member, planes, weights, &
                                 x, order, slot, counts, settings, results, status, &
                                 m, nx, ny, starts, listed, nplanes, nweights, fields, n, norder, nresults)
  use sf_dispatch, only: fastest_methods, method_table
  use sf_evaluation, only: evaluation
  use sf_kinds, only: dp, i8
  use sf_requests, only: pack_progress, packed, splines_in, unpack_request
  use sf_status, only: status_report
  implicit none (type, external)
  !f2py threadsafe
  integer, intent(in) :: m, nx, ny, starts, listed, fields, n, norder
  integer(i8), intent(in) :: nplanes, nweights, nresults
  real(dp), intent(in), target :: sorted(m, 2), x_lines(nx), y_lines(ny), planes(nplanes), weights(nweights)
  real(dp), intent(in), target :: x(n), settings(9)
  integer, intent(in), target :: start(starts), member(listed), order(norder), slot(fields)
  integer(i8), intent(inout) :: counts(12)
  real(dp), intent(inout), target :: results(nresults)
  integer, intent(out) :: status(3)
  type(method_table) :: methods
  type(evaluation) :: job
  type(status_report) :: report

  call unpack_request(x, order, slot, counts, settings, results, job)
  methods = fastest_methods()
  call methods%evaluate_splines(splines_in(sorted, x_lines, y_lines, start, member, planes, weights), job, report)
  call pack_progress(job, counts)
  status = packed(report)
end subroutine core_evaluate_splines
