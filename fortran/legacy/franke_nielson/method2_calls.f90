!> The contracts of FNTGEN and FNTVAL. Nodes keep the caller's numbers in both arrays.
!> After a header, IQ has 2M columns of the mesh and its location index, and RQ has five coefficients a node.
module sf_method2_calls
  use sf_calls, only: any_workers, check_stamps, conclude_evaluation, fntgen_family, invalid_workspace, plausible, &
                      point_outside, renumber, sort_nodes, sorted_nodes, stamp, unsort_coefficients
  use sf_codes, only: fixed_radius, out_of_memory, success
  use sf_dispatch, only: dispatch_table, fastest_procedures
  use sf_evaluation, only: evaluation, query_tile
  use sf_kinds, only: dp, i8, is_finite
  use sf_location_index, only: location_index_length
  use sf_mesh_calls, only: explain_mesh, nearer_point, triangulate_nodes
  use sf_nodal_functions, only: franke_nq, franke_radius, nodal_rule
  use sf_node_tree, only: measure_diameter
  use sf_outcome, only: bad_data, outcome, refuse, too_small
  use sf_packed_index, only: packed_location_index
  use sf_query_order, only: order_points
  use sf_simplex_mesh, only: rounding_slack
  use sf_status, only: failed, record, status_report
  use sf_threads, only: form_team
  use sf_triangle_surface, only: triangle_surface
  use sf_views, only: column
  implicit none (type, external)
  private
  public :: method2_fit, method2_evaluate

  integer, parameter :: coincident = 2, collinear = 3
  ! Both headers start with the stamp, and end in zeros. IQ's then has the number of triangles. RQ's has M; the location
  ! index's corner (x, y and a 0) and its steps in a unit; Rq; and the slack of x and y.
  integer, parameter :: triangles_at = 2, corner_at = 3, per_step_at = 6, radius_at = 7, slack_at = 8, header = 16
  integer, parameter :: mesh_words = 12  !! in IQ for each node: two triangles of six integers

contains

  subroutine check_sizes(m, liq, lrq, result)
    integer, intent(in) :: m, liq, lrq
    type(outcome), intent(out) :: result
    result%code = 0
    if (m >= 3 .and. liq >= 14_i8*m + header .and. lrq >= 5_i8*m + header) return
    call too_small(result, "M", m, 3_i8)
    call too_small(result, "LIQ", liq, 14_i8*m + header)
    call too_small(result, "LRQ", lrq, 5_i8*m + header)
  end subroutine check_sizes

  subroutine method2_fit(m, x, y, f, nq, iq, liq, rq, lrq, result)
    integer, intent(in) :: m, nq, liq, lrq
    real(dp), intent(in), target :: x(m), y(m)
    real(dp), intent(in) :: f(m)
    integer, intent(out), target :: iq(liq)
    real(dp), intent(out) :: rq(lrq)
    type(outcome), intent(out) :: result
    type(sorted_nodes), target :: nodes
    type(status_report) :: report

    if (liq > 0) iq(1) = 0
    call check_sizes(m, liq, lrq, result)
    call bad_data(result, "X", x)
    call bad_data(result, "Y", y)
    call bad_data(result, "F", f)
    if (result%code /= 0) return
    iq(:header) = 0
    rq(:header) = 0
    call sort_nodes([column(x), column(y)], f, nodes, report)
    if (.not. failed(report)) then
      call store_mesh(nodes, m, iq(header + 1:), iq(triangles_at), iq(header + mesh_words*m + 1:), rq(corner_at:), &
                      rq(per_step_at), report)
    end if
    if (.not. failed(report)) then
      call store_coefficients(nodes, merge(nq, franke_nq, nq > 0), rq(radius_at:), rq(header + 1:), report)
    end if
    if (failed(report)) then
      call explain_mesh(report, coincident, collinear, result)
    else
      iq(1) = stamp(fntgen_family)
      rq(:2) = [iq(1), m]
      rq(slack_at:slack_at + 1) = rounding_slack([maxval(abs(x)), maxval(abs(y))])
    end if
  end subroutine method2_fit

  subroutine store_mesh(nodes, m, mesh, triangles, entries, corner, per_step, report)
    type(sorted_nodes), intent(in), target :: nodes
    integer, intent(in) :: m
    integer, intent(out) :: mesh(6, 2*m), triangles, entries(2*m)
    real(dp), intent(out) :: corner(2), per_step
    type(status_report), intent(inout) :: report
    integer :: t, k, team

    entries = 0
    call triangulate_nodes(nodes, mesh, triangles, entries, corner, per_step, report)
    if (failed(report)) return
    mesh(:, 2*m - 4:) = 0
    if (.not. form_team(any_workers, m, team, report)) return
    !$omp parallel do num_threads(team) private(k)
    do t = 1, triangles
      do k = 1, 3
        mesh(k, t) = nodes%order(mesh(k, t))
      end do
    end do
  end subroutine store_mesh

  subroutine store_coefficients(nodes, nq, radius, coefficients, report)
    type(sorted_nodes), intent(in), target :: nodes
    integer, intent(in) :: nq
    real(dp), intent(out) :: radius(1), coefficients(5, size(nodes%order))
    type(status_report), intent(inout) :: report
    type(dispatch_table) :: fastest
    real(dp), allocatable :: sorted(:, :, :)
    real(dp) :: diameter, rq
    integer :: min_neighbours, stat

    allocate (sorted(5, 1, size(nodes%order)), stat=stat)
    if (stat /= 0) call record(report, out_of_memory)
    call measure_diameter(nodes%x, any_workers, diameter, report)
    if (failed(report)) return
    rq = franke_radius(diameter, nq, size(nodes%order))
    fastest = fastest_procedures()
    call fastest%fit_nodal_functions(nodal_rule(fixed_radius, radius=rq, unit=rq), nodes%x, nodes%values, &
                                     any_workers, sorted, radius, min_neighbours, report)
    call renumber(report, nodes)
    if (.not. failed(report)) call unsort_coefficients(nodes, sorted, [real(dp) :: 1, 1, 1, 1, 1], coefficients, report)
  end subroutine store_coefficients

  subroutine method2_evaluate(m, x, y, f, iq, liq, rq, lrq, n, u, v, q, qx, qy, result)
    integer, intent(in) :: m, liq, lrq, n
    real(dp), intent(in), target :: x(m), y(m), f(1, m), rq(lrq), u(n), v(n)
    integer, intent(in), target :: iq(liq)
    real(dp), intent(out), target :: q(n), qx(n), qy(n)
    type(outcome), intent(out) :: result
    type(dispatch_table) :: fastest
    type(triangle_surface), target :: surface
    type(packed_location_index), target :: location_index

    call check_sizes(m, liq, lrq, result)
    if (n < 1) call too_small(result, "N", n, 1_i8)
    if (result%code /= 0) return
    call check_stamps(fntgen_family, "FNTGEN", m, iq(1), rq, result)
    if (result%code /= 0) return
    if (iq(triangles_at) < 1 .or. iq(triangles_at) > 2*m .or. &
        .not. plausible(rq(corner_at:slack_at + 1), positive=rq(per_step_at:radius_at))) then
      call refuse(result, invalid_workspace, "The header of IQ or RQ is damaged.")
      return
    end if
    surface%nodal%nodes = m
    surface%nodal%dims = 2
    surface%mesh%nodes = m
    surface%mesh%axis(:2) = [column(x), column(y)]
    surface%nodal%axis => surface%mesh%axis(:2)
    surface%nodal%values => f
    surface%nodal%coefficients(1:5, 1:1, 1:m) => rq(header + 1:)
    surface%nodal%unit => rq(radius_at:radius_at)
    surface%mesh%simplex(1:6, 1:iq(triangles_at)) => iq(header + 1:)
    associate (before => header + mesh_words*m)
      location_index = packed_location_index(rq(corner_at:corner_at + 1), rq(per_step_at), &
                                             iq(before + 1:before + location_index_length(m)))
    end associate
    surface%mesh%location_index => location_index
    surface%mesh%slack(:2) = rq(slack_at:slack_at + 1)
    fastest = fastest_procedures()
    if (n == 1 .and. is_finite(u(1)) .and. is_finite(v(1))) then
      if (evaluate_point(fastest, surface, nearer_point(u(1), v(1)), q(1), qx(1), qy(1))) return
    end if
    call evaluate_in_tiles(fastest, surface, u, v, q, qx, qy, result)
  end subroutine method2_evaluate

  !> Through a tile of one point, on the stack. False if there is no value.
  !> Through the loop over tiles, a call takes up to twice as long.
  logical function evaluate_point(fastest, surface, point, q, qx, qy) result(found)
    type(dispatch_table), intent(in) :: fastest
    type(triangle_surface), intent(in) :: surface
    real(dp), intent(in) :: point(3)
    real(dp), intent(out) :: q, qx, qy
    real(dp), target :: x(1, 2), value(1, 1), gradient(1, 2, 1)
    logical, target :: defined(1)
    type(query_tile) :: tile
    integer :: code

    x(1, :) = point(:2)
    defined = .true.
    value = 0
    gradient = 0
    tile = query_tile(1, .true., x, defined, value, gradient)
    call fastest%blend_one_tile(surface, tile, code)
    found = code == success .and. defined(1)
    q = value(1, 1)
    qx = gradient(1, 1, 1)
    qy = gradient(1, 2, 1)
  end function evaluate_point

  subroutine evaluate_in_tiles(fastest, surface, u, v, q, qx, qy, result)
    type(dispatch_table), intent(in) :: fastest
    type(triangle_surface), intent(in) :: surface
    real(dp), intent(in), target :: u(:), v(:)
    real(dp), intent(out), target :: q(size(u)), qx(size(u)), qy(size(u))
    type(outcome), intent(out) :: result
    type(evaluation) :: job
    type(status_report) :: report
    integer, allocatable, target :: order(:)

    job%dims = 2
    job%axis(:2) = [column(u), column(v)]
    job%value%double => q
    job%gradient(:2) = [column(qx), column(qy)]
    call order_points(job, order)
    call fastest%evaluate_triangles(surface, job, report)
    call conclude_evaluation(job, report, point_outside, "the convex hull of the nodes", result)
  end subroutine evaluate_in_tiles

end module sf_method2_calls
