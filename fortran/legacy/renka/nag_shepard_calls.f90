!> The contracts of NAG's Shepard routines: E01SGF (2-D), E01TGF (3-D), E01TKF (4-D), E01TMF (5-D), E01ZMF (any),
!> and their evaluators. All lay out their workspaces alike.
!> IQ: stamp; M node numbers in spatial order; the box tree.
!> RQ: stamp; M; the tree's corner and scale; zeros up to element 2d + 1; M radii; the nodes' coefficients.
module sf_nag_shepard_calls
  use sf_calls, only: any_workers, check_stamps, conclude_evaluation, e01sgf_family, e01tgf_family, e01zmf_family, &
                      invalid_workspace, plausible, point_outside, renumber, sort_nodes, sorted_nodes, stamp
  use sf_codes, only: flat_neighbourhood, max_dims, out_of_memory
  use sf_dispatch, only: dispatch_table, fastest_procedures
  use sf_evaluation, only: evaluation
  use sf_kinds, only: dp, first_unusable, i8
  use sf_nodal_functions, only: nodal_rule, renka_rule
  use sf_node_runs, only: node_runs
  use sf_one_point_dispatch, only: fastest_one_point_kernels, one_point_table
  use sf_outcome, only: bad_argument, bad_data, explain, outcome, refuse, too_small
  use sf_packed_index, only: cells_that_fit, list_holding, pack_boxes, packed_boxes
  use sf_query_order, only: order_points
  use sf_shepard_layouts, only: nag_plane, nag_space
  use sf_shepard_surface, only: index_spheres, point_result, shepard_surface
  use sf_status, only: failed, record, status_report
  use sf_tree_shape, only: leaf_count
  use sf_views, only: column
  use sf_wording, only: append
  implicit none (type, external)
  private
  public :: nag_shepard_fit, nag_shepard_fit_any, nag_shepard_evaluate
  public :: nag_shepard_evaluate_any

  type :: shepard_contract
    character(6) :: fitter
    integer :: dims, family, min_nodes
    logical :: any_dimension = .false.
    integer :: nw = 0, nq = 0  !! defaults in place of the rule's
  end type shepard_contract

  type(shepard_contract), parameter :: by_axes(2:3) = [shepard_contract("E01SGF", 2, e01sgf_family, min_nodes=6), &
                                                       shepard_contract("E01TGF", 3, e01tgf_family, min_nodes=10)]

  integer, parameter :: coincident = 2, flat = 3

contains

  !> `fixed` is true for the routines of one dimension, E01TKF and E01TMF.
  subroutine choose_contract(dims, fixed, contract, result)
    integer, intent(in) :: dims
    logical, intent(in) :: fixed
    type(shepard_contract), intent(out) :: contract
    type(outcome), intent(out) :: result

    result%code = 0
    if (dims < 2 .or. dims > max_dims) then
      call refuse(result, bad_argument, "D = {}, but it must be from 2 to {}.", dims, max_dims)
    else if (.not. fixed) then
      contract = shepard_contract("E01ZMF", dims, e01zmf_family + dims, terms_of(dims) + 3, .true.)
    else if (dims == 4) then
      contract = shepard_contract("E01TKF", 4, e01zmf_family + 4, min_nodes=16, any_dimension=.true., nw=32, nq=38)
    else
      contract = shepard_contract("E01TMF", 5, e01zmf_family + 5, min_nodes=23, any_dimension=.true., nw=32, nq=50)
    end if
  end subroutine choose_contract

  !> The terms of a quadratic, without its constant.
  pure integer function terms_of(dims)
    integer, intent(in) :: dims
    terms_of = dims*(dims + 3)/2
  end function terms_of

  !> `result` must hold no refusal yet.
  subroutine check_sizes(contract, m, liq, lrq, result)
    type(shepard_contract), intent(in) :: contract
    integer, intent(in) :: m, liq, lrq
    type(outcome), intent(inout) :: result

    associate (reals => (terms_of(contract%dims) + 1_i8)*m + 2*contract%dims + 1)
      if (m >= contract%min_nodes .and. lrq >= reals .and. liq >= 2_i8*m + 1) return
      call too_small(result, "M", m, int(contract%min_nodes, i8))
      call too_small(result, "LRQ", lrq, reals)
      call too_small(result, "LIQ", liq, 2_i8*m + 1)
    end associate
  end subroutine check_sizes

  subroutine choose_rule(contract, m, nw, nq, rule, result)
    type(shepard_contract), intent(in) :: contract
    integer, intent(in) :: m, nw, nq
    type(nodal_rule), intent(out) :: rule
    type(outcome), intent(inout) :: result

    rule = renka_rule(contract%dims, 2, m, merge(nq, min(contract%nq, m - 1), nq > 0), &
                      merge(nw, min(contract%nw, m - 1), nw > 0), contract%any_dimension)
    if (max(nw, nq) <= rule%limit .and. (nq <= 0 .or. nq >= terms_of(contract%dims))) return
    call refuse(result, bad_argument, "NW = {} and NQ = {}, but neither may exceed {} = {}, and a positive NQ "// &
                "must be at least {}.", nw, nq, merge("M-1         ", "min(40, M-1)", contract%any_dimension), &
                merge(m - 1, rule%limit, contract%any_dimension), terms_of(contract%dims))
  end subroutine choose_rule

  !> In 2-D, z is not read.
  subroutine nag_shepard_fit(dims, m, x, y, z, f, nw, nq, iq, liq, rq, lrq, result)
    integer, intent(in) :: dims, m, nw, nq, liq, lrq
    real(dp), intent(in), target :: x(m), y(m), z(m)
    real(dp), intent(in) :: f(m)
    integer, intent(out) :: iq(liq)
    real(dp), intent(out) :: rq(lrq)
    type(outcome), intent(out) :: result
    type(column) :: axes(3)
    type(nodal_rule) :: rule

    if (liq > 0) iq(1) = 0
    result%code = 0
    call check_sizes(by_axes(dims), m, liq, lrq, result)
    if (result%code == 0) call choose_rule(by_axes(dims), m, nw, nq, rule, result)
    call bad_data(result, "X", x)
    call bad_data(result, "Y", y)
    if (dims == 3) call bad_data(result, "Z", z)
    call bad_data(result, "F", f)
    axes = [column(x), column(y), column(z)]
    if (result%code == 0) call fit(by_axes(dims), rule, axes(:dims), f, iq, rq, result)
  end subroutine nag_shepard_fit

  subroutine nag_shepard_fit_any(dims, fixed, m, x, f, nw, nq, iq, rq, result)
    integer, intent(in) :: dims, m, nw, nq
    logical, intent(in) :: fixed
    real(dp), intent(in), target :: x(dims, m)
    real(dp), intent(in) :: f(m)
    integer, intent(out) :: iq(max(1_i8, 2_i8*m + 1))
    real(dp), intent(out) :: rq((dims + 1_i8)*(dims + 2)/2*m + 2*dims + 1)
    type(outcome), intent(out) :: result
    type(shepard_contract) :: contract
    type(column) :: axes(max_dims)
    type(nodal_rule) :: rule
    character(12) :: name
    integer :: axis

    iq(1) = 0
    call choose_contract(dims, fixed, contract, result)
    if (result%code == 0) call check_sizes(contract, m, huge(m), huge(m), result)
    if (result%code == 0) call choose_rule(contract, m, nw, nq, rule, result)
    if (result%code /= 0) return
    do axis = 1, dims
      axes(axis)%at => x(axis, :)
      name = ""
      call append(name, "X({}, :)", axis)
      call bad_data(result, name, x(axis, :))
    end do
    call bad_data(result, "F", f)
    if (result%code == 0) call fit(contract, rule, axes(:dims), f, iq, rq, result)
  end subroutine nag_shepard_fit_any

  subroutine fit(contract, rule, axes, f, iq, rq, result)
    type(shepard_contract), intent(in) :: contract
    type(nodal_rule), intent(in) :: rule
    type(column), intent(in) :: axes(:)
    real(dp), intent(in) :: f(:)
    integer, intent(inout), contiguous :: iq(:)
    real(dp), intent(inout), target, contiguous :: rq(:)
    type(outcome), intent(inout) :: result
    character(*), parameter :: flatness(2:4) = [character(17) :: "collinear", "coplanar", "in one hyperplane"]
    type(dispatch_table) :: fastest
    type(sorted_nodes), target :: nodes
    type(status_report) :: report
    real(dp), pointer, contiguous :: coefficients(:, :, :)
    real(dp), allocatable :: bounds(:, :, :)
    integer :: m, dims, header, min_neighbours, stat

    m = size(f)
    dims = size(axes)
    header = 2*dims + 1
    call sort_nodes(axes, f, nodes, report)
    associate (radius => rq(header + 1:header + m))
      if (.not. failed(report)) then
        coefficients(1:terms_of(dims), 1:1, 1:m) => rq(header + m + 1:)
        fastest = fastest_procedures()
        call fastest%fit_nodal_functions(rule, nodes%x, nodes%values, any_workers, coefficients, radius, &
                                         min_neighbours, report)
        call renumber(report, nodes)
      end if
      iq(m + 2:2*m + 1) = 0
      allocate (bounds(dims, 2, 2*leaf_count(m) - 1), stat=stat)
      if (stat /= 0) call record(report, out_of_memory)
      if (.not. failed(report)) call index_spheres(nodes%x, radius, bounds)
    end associate
    if (report%code == flat_neighbourhood) then
      call refuse(result, flat, "The nodes around node {} are {}, or nearly so. No unique solution exists.", &
                  report%item(1), flatness(min(dims, 4)))
    else if (failed(report)) then
      call explain(report, coincident, result)
    else
      iq(1) = stamp(contract%family)
      iq(2:m + 1) = nodes%order
      rq(:header) = 0
      rq(:2) = [iq(1), m]
      call pack_boxes(bounds(:, :, :cells_that_fit(m, dims)), rq(3:dims + 2), rq(dims + 3), iq(m + 2:))
    end if
  end subroutine fit

  subroutine nag_shepard_evaluate(dims, m, x, y, z, f, iq, liq, rq, lrq, n, u, v, w, q, qx, qy, qz, result)
    integer, intent(in) :: dims, m, liq, lrq, n
    real(dp), intent(in), target :: x(m), y(m), z(m), f(1, m), rq(lrq), u(n), v(n), w(n)
    integer, intent(in), target :: iq(liq)
    real(dp), intent(out), target :: q(n), qx(n), qy(n)
    real(dp), intent(out), target, optional :: qz(n)
    type(outcome), intent(out) :: result
    type(one_point_table) :: fastest
    type(node_runs) :: runs
    real(dp) :: point(3), at_point(7)

    result%code = 0
    call check_sizes(by_axes(dims), m, liq, lrq, result)
    if (n < 1) call too_small(result, "N", n, 1_i8)
    if (result%code == 0) call check_header(by_axes(dims), m, iq(1), rq, result)
    if (result%code /= 0) return
    point = [u(1), v(1), w(1)]
    if (n == 1 .and. first_unusable(point) == 0) then
      call list_holding(dims, m, cells_that_fit(m, dims), rq(3:), rq(dims + 3), iq(m + 2:), point, runs)
      fastest = fastest_one_point_kernels()
      associate (header => 2*dims + 1)
        if (fastest%shepard_directly(merge(nag_plane, nag_space, dims == 2), .false., m, x, y, z, f, iq(2:), -1, &
                                   rq(header + 1:), rq(header + m + 1:), rq(header + 1), point, runs, at_point)) then
          q(1) = at_point(1)
          qx(1) = at_point(2)
          qy(1) = at_point(3)
          if (dims == 3) qz(1) = at_point(4)
          return
        end if
      end associate
    end if
    if (dims == 2) call evaluate([column(x), column(y)], m, f, iq, rq, [column(u), column(v)], q, &
                                 [column(qx), column(qy)], result)
    if (dims == 3) call evaluate([column(x), column(y), column(z)], m, f, iq, rq, &
                                 [column(u), column(v), column(w)], q, [column(qx), column(qy), column(qz)], result)
  end subroutine nag_shepard_evaluate

  subroutine nag_shepard_evaluate_any(dims, fixed, m, x, f, iq, rq, n, xe, q, qx, result)
    integer, intent(in) :: dims, m, n
    logical, intent(in) :: fixed
    real(dp), intent(in), target :: x(dims, m), f(1, m), rq((dims + 1_i8)*(dims + 2)/2*m + 2*dims + 1), xe(dims, n)
    integer, intent(in), target :: iq(2_i8*m + 1)
    real(dp), intent(out), target :: q(n), qx(dims, n)
    type(outcome), intent(out) :: result
    type(shepard_contract) :: contract
    type(column) :: axes(max_dims), points(max_dims), gradients(max_dims)
    integer :: axis

    call choose_contract(dims, fixed, contract, result)
    if (result%code == 0) call check_sizes(contract, m, huge(m), huge(m), result)
    call too_small(result, "N", n, 1_i8)
    if (result%code == 0) call check_header(contract, m, iq(1), rq, result)
    if (result%code /= 0) return
    do axis = 1, dims
      axes(axis)%at => x(axis, :)
      points(axis)%at => xe(axis, :)
      gradients(axis)%at => qx(axis, :)
    end do
    call evaluate(axes(:dims), m, f, iq, rq, points(:dims), q, gradients(:dims), result)
  end subroutine nag_shepard_evaluate_any

  !> The first radius counts as part of it, since all the weights are measured in it.
  subroutine check_header(contract, m, stamp, rq, result)
    type(shepard_contract), intent(in) :: contract
    integer, intent(in) :: m, stamp
    real(dp), intent(in) :: rq(2*contract%dims + 2)
    type(outcome), intent(inout) :: result

    call check_stamps(contract%family, contract%fitter, m, stamp, rq, result)
    if (result%code /= 0) return
    if (plausible(rq(3:), positive=[rq(contract%dims + 3), rq(size(rq))])) return
    call refuse(result, invalid_workspace, "The header of RQ is damaged.")
  end subroutine check_header

  !> One point needs no heap. If it fails, it goes on to the tiles, which report the failure.
  subroutine evaluate(axes, m, f, iq, rq, points, q, gradients, result)
    type(column), intent(in), target :: axes(:), points(:), gradients(:)
    integer, intent(in) :: m
    real(dp), intent(in), target :: f(1, m), rq((terms_of(size(axes)) + 1_i8)*m + 2*size(axes) + 1)
    integer, intent(in), target :: iq(2*m + 1)
    real(dp), intent(out), target, contiguous :: q(:)
    type(outcome), intent(inout) :: result
    type(dispatch_table) :: fastest
    type(shepard_surface) :: surface
    type(node_runs) :: runs
    type(point_result) :: at_point
    type(packed_boxes), target :: spheres
    type(evaluation) :: job
    type(status_report) :: report
    integer, allocatable, target :: order(:)
    real(dp) :: point(max_dims)
    integer :: dims, axis

    dims = size(axes)
    fastest = fastest_procedures()
    surface%radius => rq(2*dims + 2:2*dims + 1 + m)
    surface%length = surface%radius(1)
    surface%nodal%nodes = m
    surface%nodal%dims = dims
    surface%nodal%axis => axes
    surface%nodal%values => f
    surface%nodal%coefficients(1:terms_of(dims), 1:1, 1:m) => rq(2*dims + 2 + m:)
    surface%nodal%order => iq(2:m + 1)
    do axis = 1, dims
      point(axis) = points(axis)%at(1)
    end do
    if (size(q) == 1 .and. first_unusable(point(:dims)) == 0) then
      call list_holding(dims, m, cells_that_fit(m, dims), rq(3:), rq(dims + 3), iq(m + 2:), point, runs)
      call fastest%shepard_at_point(surface, point, runs, at_point)
      if (at_point%defined .and. .not. at_point%damaged) then
        q(1) = at_point%value
        do axis = 1, dims
          gradients(axis)%at(1) = at_point%gradient(axis)
        end do
        return
      end if
    end if
    spheres%items = m
    spheres%corner => rq(3:dims + 2)
    spheres%per_step = rq(dims + 3)
    spheres%bounds(1:dims, 1:2, 1:cells_that_fit(m, dims)) => iq(m + 2:)
    surface%spheres => spheres
    job%dims = dims
    job%axis(:dims) = points
    job%gradient(:dims) = gradients
    job%value%double => q
    job%fill = huge(q)
    call order_points(job, order)
    call fastest%evaluate_shepard(surface, job, report)
    call conclude_evaluation(job, report, point_outside, "the radius of every node", result)
  end subroutine evaluate

end module sf_nag_shepard_calls
