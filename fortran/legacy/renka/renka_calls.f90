!> The contracts of E01SGF and E01SHF (2-D), and of E01TGF and E01THF (3-D). In 2-D, z is not read.
!> IQ: stamp; M node numbers in spatial order; the box tree.
!> RQ: stamp; M; the tree's corner and scale; (3-D: a spare;) M radii; the nodes' coefficients.
module sf_renka_calls
  use sf_calls, only: any_workers, conclude_evaluation, invalid_workspace, point_outside, renumber, sort_nodes, &
                      sorted_nodes
  use sf_codes, only: flat_neighbourhood, out_of_memory
  use sf_dispatch, only: fastest_methods, method_table
  use sf_evaluation, only: evaluation
  use sf_kinds, only: dp, i8
  use sf_monomials, only: term_count
  use sf_nodal_functions, only: nodal_rule, renka_rule
  use sf_outcome, only: bad_argument, bad_data, explain, joined, outcome, refuse, too_small
  use sf_packed_index, only: pack_boxes, packed_boxes
  use sf_query_order, only: order_points
  use sf_shepard_surface, only: index_spheres, shepard_surface
  use sf_status, only: failed, record, status_report
  use sf_tree_shape, only: leaf_count
  use sf_views, only: column
  use sf_workspace_header, only: check_stamps, e01sgf_family, e01tgf_family, plausible, stamp
  implicit none (type, external)
  private
  public :: renka_fit, renka_evaluate

  integer, parameter :: coincident = 2, flat = 3
  integer, parameter :: header(2:3) = [5, 7], family(2:3) = [e01sgf_family, e01tgf_family]
  character(6), parameter :: fitter(2:3) = ["E01SGF", "E01TGF"]

contains

  subroutine check_sizes(dims, m, liq, lrq, result)
    integer, intent(in) :: dims, m, liq, lrq
    type(outcome), intent(out) :: result
    result%code = 0
    call too_small(result, "M", m, term_count(dims, 2) + 1_i8)
    call too_small(result, "LRQ", lrq, (term_count(dims, 2) + 1_i8)*m + header(dims))
    call too_small(result, "LIQ", liq, 2_i8*m + 1)
  end subroutine check_sizes

  subroutine renka_fit(dims, m, x, y, z, f, nw, nq, iq, liq, rq, lrq, result)
    integer, intent(in) :: dims, m, nw, nq, liq, lrq
    real(dp), intent(in), target :: x(m), y(m), z(m)
    real(dp), intent(in) :: f(m)
    integer, intent(out) :: iq(liq)
    real(dp), intent(out), target :: rq(lrq)
    type(outcome), intent(out) :: result
    type(method_table) :: methods
    type(nodal_rule) :: rule
    type(sorted_nodes), target :: nodes
    type(status_report) :: report
    type(column) :: axes(3)
    real(dp), pointer, contiguous :: coefficients(:, :, :)
    real(dp), allocatable :: bounds(:, :, :)
    integer :: fewest, stat

    if (liq > 0) iq(1) = 0
    call check_sizes(dims, m, liq, lrq, result)
    if (result%code /= 0) return
    rule = renka_rule(dims, m, nq, nw)
    if (max(nw, nq) > rule%limit .or. (nq > 0 .and. nq < term_count(dims, 2))) then
      result%code = bad_argument
      write (result%message, joined) "NW = ", nw, " and NQ = ", nq, ", but neither may exceed min(40, M-1) = ", &
        rule%limit, ", and a positive NQ must be at least ", term_count(dims, 2), "."
    end if
    call bad_data(result, "X", x)
    call bad_data(result, "Y", y)
    if (dims == 3) call bad_data(result, "Z", z)
    call bad_data(result, "F", f)
    if (result%code /= 0) return

    axes = [column(x), column(y), column(z)]
    call sort_nodes(axes(:dims), f, nodes, report)
    associate (radius => rq(header(dims) + 1:header(dims) + m))
      if (.not. failed(report)) then
        coefficients(1:term_count(dims, 2), 1:1, 1:m) => rq(header(dims) + m + 1:)
        methods = fastest_methods()
        call methods%fit_nodal_functions(rule, nodes%x, nodes%values, any_workers, coefficients, radius, fewest, &
                                         report)
        call renumber(report, nodes)
      end if
      iq(m + 2:2*m + 1) = 0
      allocate (bounds(dims, 2, 2*leaf_count(m) - 1), stat=stat)
      if (stat /= 0) call record(report, out_of_memory)
      if (.not. failed(report)) call index_spheres(nodes%x, radius, bounds)
    end associate
    if (report%code == flat_neighbourhood) then
      result%code = flat
      write (result%message, joined) "The nodes around node ", report%item(1), " are ", &
        trim(merge("collinear", "coplanar ", dims == 2)), ", or nearly so. No unique solution exists."
    else if (failed(report)) then
      call explain(report, coincident, result)
    else
      iq(1) = stamp(family(dims))
      iq(2:m + 1) = nodes%order
      rq(:header(dims)) = 0
      rq(:2) = [iq(1), m]
      call pack_boxes(bounds, rq(3:dims + 2), rq(dims + 3), iq(m + 2:))
    end if
  end subroutine renka_fit

  subroutine renka_evaluate(dims, m, x, y, z, f, iq, liq, rq, lrq, n, u, v, w, q, qx, qy, qz, result)
    integer, intent(in) :: dims, m, liq, lrq, n
    real(dp), intent(in), target :: x(m), y(m), z(m), f(1, m), rq(lrq), u(n), v(n), w(n)
    integer, intent(in), target :: iq(liq)
    real(dp), intent(out), target :: q(n), qx(n), qy(n)
    real(dp), intent(out), target, optional :: qz(n)
    type(outcome), intent(out) :: result
    type(method_table) :: methods
    type(shepard_surface) :: surface
    type(packed_boxes), target :: spheres
    type(column), target :: axes(3)
    type(evaluation) :: job
    type(status_report) :: report
    integer, allocatable, target :: order(:)

    call check_sizes(dims, m, liq, lrq, result)
    call too_small(result, "N", n, 1_i8)
    if (result%code /= 0) return
    call check_stamps(family(dims), fitter(dims), m, iq(1), rq, result)
    if (result%code /= 0) return
    if (.not. plausible(rq(3:dims + 3), positive=rq(dims + 3:dims + 3))) then
      call refuse(result, invalid_workspace, "The header of RQ is damaged.")
      return
    end if
    surface%radius => rq(header(dims) + 1:header(dims) + m)
    surface%nodal%nodes = m
    surface%nodal%dims = dims
    axes = [column(x), column(y), column(z)]
    surface%nodal%axis => axes(:dims)
    surface%nodal%values => f
    surface%nodal%coefficients(1:term_count(dims, 2), 1:1, 1:m) => rq(header(dims) + m + 1:)
    surface%nodal%unit => surface%radius
    surface%nodal%order => iq(2:m + 1)
    spheres%items = m
    spheres%corner => rq(3:dims + 2)
    spheres%per_step = rq(dims + 3)
    spheres%bounds(1:dims, 1:2, 1:2*leaf_count(m) - 1) => iq(m + 2:)
    surface%spheres => spheres

    job%dims = dims
    job%axis(:3) = [column(u), column(v), column(w)]
    job%value%double => q
    job%slope(:2) = [column(qx), column(qy)]
    if (present(qz)) job%slope(3)%at => qz
    job%fill = huge(q)
    call order_points(job, order)
    methods = fastest_methods()
    call methods%evaluate_shepard(surface, job, report)
    call conclude_evaluation(job, report, point_outside, "the radius of every node", result)
  end subroutine renka_evaluate

end module sf_renka_calls
