!> The contracts of E01SEF and E01SFF. FNODES holds five coefficients a node, in the caller's
!> order and units: those of u, v, u^2, uv and v^2.
module sf_method1_calls
  use sf_calls, only: any_workers, conclude_evaluation, renumber, sort_nodes, sorted_nodes, unsort_coefficients
  use sf_codes, only: fixed_radius
  use sf_dispatch, only: dispatch_table, fastest_procedures
  use sf_evaluation, only: evaluation
  use sf_kinds, only: dp, i8, is_finite, is_usable, min_separation
  use sf_nodal_functions, only: franke_nq, franke_nw, franke_radius, max_radius, nodal_rule
  use sf_node_runs, only: list_all, node_runs
  use sf_node_tree, only: measure_diameter
  use sf_one_point_dispatch, only: fastest_one_point_kernels, one_point_table
  use sf_outcome, only: bad_argument, bad_data, explain, outcome, refuse, suspect_precision, too_small
  use sf_query_order, only: order_points
  use sf_shepard_layouts, only: fnodes_plane
  use sf_shepard_surface, only: safety_factor, point_result, shepard_surface
  use sf_square_lists, only: list_squares, square_lists
  use sf_status, only: failed, status_report
  use sf_views, only: column
  implicit none (type, external)
  private
  public :: method1_fit, method1_evaluate

  integer, parameter :: bad_radii = 2, bad_counts = 3, coincident = 4, point_outside = 2
  !> With more nodes and more points than this, a scan of all the nodes for each tile costs more than an index.
  integer, parameter :: worth_an_index = 1000

contains

  subroutine method1_fit(m, x, y, f, rnw, rnq, nw, nq, fnodes, minnq, wrk, result)
    integer, intent(in) :: m, nw, nq
    real(dp), intent(in), target :: x(m), y(m)
    real(dp), intent(in) :: f(m)
    real(dp), intent(inout) :: rnw, rnq
    real(dp), intent(out) :: fnodes(5, m), wrk(5, 1, m)
    integer, intent(out) :: minnq
    type(outcome), intent(out) :: result
    type(dispatch_table) :: fastest
    type(sorted_nodes), target :: nodes
    type(status_report) :: report
    real(dp) :: diameter, radius, unit(1)

    minnq = 0
    call check_arguments(m, rnw, rnq, nw, nq, result)
    call bad_data(result, "X", x)
    call bad_data(result, "Y", y)
    call bad_data(result, "F", f)
    if (result%code /= 0) return
    call sort_nodes([column(x), column(y)], f, nodes, report)
    if (.not. failed(report) .and. rnq <= 0) call measure_diameter(nodes%x, any_workers, diameter, report)
    if (.not. failed(report)) then
      if (rnq <= 0) then
        rnq = franke_radius(diameter, merge(nq, franke_nq, nq > 0), m)
        rnw = franke_radius(diameter, merge(nw, franke_nw, nq > 0), m)
      end if
      fastest = fastest_procedures()
      radius = min(rnq, max_radius)
      call fastest%fit_nodal_functions(nodal_rule(fixed_radius, radius=radius, unit=radius), nodes%x, &
                                       nodes%values, any_workers, wrk, unit, minnq, report)
      call renumber(report, nodes)
    end if
    if (failed(report)) then
      call explain(report, coincident, result)
    else if (maxval(abs(wrk))/huge(unit) > min(1.0_dp, unit(1))**2) then
      call refuse(result, bad_argument, "The second derivatives would overflow, with RNQ = {}.", rnq)
      call suspect_precision(result)
    else
      call unsort_coefficients(nodes, wrk, (1/unit(1))**[1, 1, 2, 2, 2], fnodes, report)
      if (failed(report)) call explain(report, coincident, result)
    end if
  end subroutine method1_fit

  subroutine check_arguments(m, rnw, rnq, nw, nq, result)
    integer, intent(in) :: m, nw, nq
    real(dp), intent(in) :: rnw, rnq
    type(outcome), intent(out) :: result
    logical :: usable

    result%code = 0
    call too_small(result, "M", m, 3_i8)
    if (6_i8*m > huge(m)) call too_small(result, "the length of WRK", m, 6_i8*m)
    if (result%code /= 0) return
    usable = is_finite(rnq)
    if (usable) then
      if (rnq <= 0) then  ! the radii are to follow from the counts
        if (nq <= 0 .or. (nw > 0 .and. nw <= nq)) return
        call refuse(result, bad_counts, "NW = {} and NQ = {}, but given counts must satisfy 0 < NW <= NQ.", nw, nq)
        return
      end if
      usable = is_finite(rnw)
    end if
    if (usable) usable = rnw >= min_separation .and. rnw <= rnq
    if (usable) return
    call refuse(result, bad_radii, "RNW = {} and RNQ = {}, but given radii must be finite, with 0 < RNW <= RNQ.", &
                rnw, rnq)
  end subroutine check_arguments

  subroutine method1_evaluate(m, x, y, f, rnw, fnodes, n, px, py, pf, result)
    integer, intent(in) :: m, n
    real(dp), intent(in) :: x(m), y(m), f(m), rnw, fnodes(5, m), px(n), py(n)
    real(dp), intent(out) :: pf(n)
    type(outcome), intent(out) :: result
    type(one_point_table) :: fastest
    type(node_runs) :: runs
    real(dp) :: radius(1), q(7)

    result%code = 0
    if (m < 3) call too_small(result, "M", m, 3_i8)
    if (result%code /= 0) return
    radius = 0
    if (is_finite(rnw)) radius = min(rnw, max_radius)
    if (radius(1) < min_separation) then
      pf = 0
      call refuse(result, point_outside, "No node is closer than RNW = {}.", rnw)
      return
    end if
    runs%count = 0
    if (n == 1) then
      if (is_usable(px(1)) .and. is_usable(py(1))) call list_all(m, runs)  ! FNODES has no room for an index
    end if
    if (runs%count > 0) then
      fastest = fastest_one_point_kernels()
      if (fastest%shepard_directly(fnodes_plane, .false., m, x, y, y, f, [integer ::], 0, radius, fnodes, radius(1), &
                                 [px(1), py(1), 0.0_dp], runs, q)) then
        pf(1) = q(1)
        return
      end if
    end if
    call evaluate_generally(m, x, y, f, radius, fnodes, px, py, runs, pf, result)
  end subroutine method1_evaluate

  !> `runs` lists all the nodes for a lone point, which needs no heap. If it fails, the tiles report the failure.
  subroutine evaluate_generally(m, x, y, f, radius, fnodes, px, py, runs, pf, result)
    integer, intent(in) :: m
    real(dp), intent(in), target :: x(m), y(m), f(1, m), radius(1), fnodes(5, 1, m), px(:), py(:)
    type(node_runs), intent(in) :: runs
    real(dp), intent(out), target, contiguous :: pf(:)
    type(outcome), intent(inout) :: result
    type(dispatch_table) :: fastest
    type(shepard_surface) :: surface
    type(column), target :: axes(2)
    type(point_result) :: at_point
    type(square_lists), target :: squares
    type(evaluation) :: job
    type(status_report) :: report
    integer, allocatable, target :: order(:)

    surface%nodal%nodes = m
    surface%nodal%dims = 2
    axes = [column(x), column(y)]
    surface%nodal%axis => axes
    surface%nodal%values => f
    surface%nodal%coefficients => fnodes
    surface%radius => radius
    surface%length = radius(1)
    surface%in_radii = .false.
    fastest = fastest_procedures()
    if (runs%count > 0) then
      call fastest%shepard_at_point(surface, [px(1), py(1)], runs, at_point)
      if (at_point%defined) pf = at_point%value
      if (at_point%defined) return
    end if
    if (min(size(px), m) > worth_an_index) then
      if (list_squares(x, y, safety_factor*radius(1), squares)) surface%spheres => squares
    end if
    job%dims = 2
    job%axis(:2) = [column(px), column(py)]
    job%value%double => pf
    call order_points(job, order)
    call fastest%evaluate_shepard(surface, job, report)
    call conclude_evaluation(job, report, point_outside, "the radius RNW of every node", result)
  end subroutine evaluate_generally

end module sf_method1_calls
