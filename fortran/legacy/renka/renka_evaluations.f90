!> The evaluators of NAG's Shepard routines, from the workspaces of sf_shepard_contracts.
module sf_renka_evaluations
  use sf_calls, only: conclude_evaluation, invalid_workspace, point_outside
  use sf_codes, only: max_dims
  use sf_direct_steps, only: direct_steps, fastest_direct_steps
  use sf_evaluation, only: evaluation
  use sf_kinds, only: dp, first_unusable, i8
  use sf_node_runs, only: node_runs
  use sf_outcome, only: outcome, refuse, too_small
  use sf_packed_index, only: cells_with_room, list_holding, packed_boxes
  use sf_query_order, only: order_points
  use sf_shepard_contracts, only: by_axes, check_sizes, choose_contract, shepard_contract, terms_of
  use sf_shepard_layouts, only: nag_plane, nag_space
  use sf_shepard_steps, only: fastest_shepard_steps, shepard_steps
  use sf_shepard_surface, only: point_result, shepard_surface
  use sf_status, only: status_report
  use sf_views, only: column
  use sf_workspace_header, only: check_stamps, plausible
  implicit none (type, external)
  private
  public :: renka_evaluate, renka_evaluate_any

contains

  subroutine renka_evaluate(dims, m, x, y, z, f, iq, liq, rq, lrq, n, u, v, w, q, qx, qy, qz, result)
    integer, intent(in) :: dims, m, liq, lrq, n
    real(dp), intent(in), target :: x(m), y(m), z(m), f(1, m), rq(lrq), u(n), v(n), w(n)
    integer, intent(in), target :: iq(liq)
    real(dp), intent(out), target :: q(n), qx(n), qy(n)
    real(dp), intent(out), target, optional :: qz(n)
    type(outcome), intent(out) :: result
    type(direct_steps) :: steps
    type(node_runs) :: runs
    real(dp) :: point(3), at_point(7)

    result%code = 0
    call check_sizes(by_axes(dims), m, liq, lrq, result)
    if (n < 1) call too_small(result, "N", n, 1_i8)
    if (result%code == 0) call check_header(by_axes(dims), m, iq(1), rq, result)
    if (result%code /= 0) return
    point = [u(1), v(1), w(1)]
    if (n == 1 .and. first_unusable(point) == 0) then
      call list_holding(dims, m, cells_with_room(m, dims), rq(3:), rq(dims + 3), iq(m + 2:), point, runs)
      steps = fastest_direct_steps()
      associate (header => 2*dims + 1)
        if (steps%shepard_directly(merge(nag_plane, nag_space, dims == 2), .false., m, x, y, z, f, iq(2:), -1, &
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
  end subroutine renka_evaluate

  subroutine renka_evaluate_any(dims, fixed, m, x, f, iq, rq, n, xe, q, qx, result)
    integer, intent(in) :: dims, m, n
    logical, intent(in) :: fixed
    real(dp), intent(in), target :: x(dims, m), f(1, m), rq((dims + 1_i8)*(dims + 2)/2*m + 2*dims + 1), xe(dims, n)
    integer, intent(in), target :: iq(2_i8*m + 1)
    real(dp), intent(out), target :: q(n), qx(dims, n)
    type(outcome), intent(out) :: result
    type(shepard_contract) :: contract
    type(column) :: axes(max_dims), points(max_dims), slopes(max_dims)
    integer :: axis

    call choose_contract(dims, fixed, contract, result)
    if (result%code == 0) call check_sizes(contract, m, huge(m), huge(m), result)
    call too_small(result, "N", n, 1_i8)
    if (result%code == 0) call check_header(contract, m, iq(1), rq, result)
    if (result%code /= 0) return
    do axis = 1, dims
      axes(axis)%at => x(axis, :)
      points(axis)%at => xe(axis, :)
      slopes(axis)%at => qx(axis, :)
    end do
    call evaluate(axes(:dims), m, f, iq, rq, points(:dims), q, slopes(:dims), result)
  end subroutine renka_evaluate_any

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

  !> One point needs no heap. If it fails, it goes on to the tiles, which word the failure.
  subroutine evaluate(axes, m, f, iq, rq, points, q, slopes, result)
    type(column), intent(in), target :: axes(:), points(:), slopes(:)
    integer, intent(in) :: m
    real(dp), intent(in), target :: f(1, m), rq((terms_of(size(axes)) + 1_i8)*m + 2*size(axes) + 1)
    integer, intent(in), target :: iq(2*m + 1)
    real(dp), intent(out), target, contiguous :: q(:)
    type(outcome), intent(inout) :: result
    type(shepard_steps) :: steps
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
    steps = fastest_shepard_steps()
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
      call list_holding(dims, m, cells_with_room(m, dims), rq(3:), rq(dims + 3), iq(m + 2:), point, runs)
      call steps%shepard_at_point(surface, point, runs, at_point)
      if (at_point%defined .and. .not. at_point%damaged) then
        q(1) = at_point%value
        do axis = 1, dims
          slopes(axis)%at(1) = at_point%slope(axis)
        end do
        return
      end if
    end if
    spheres%items = m
    spheres%corner => rq(3:dims + 2)
    spheres%per_step = rq(dims + 3)
    spheres%bounds(1:dims, 1:2, 1:cells_with_room(m, dims)) => iq(m + 2:)
    surface%spheres => spheres
    job%dims = dims
    job%axis(:dims) = points
    job%slope(:dims) = slopes
    job%value%double => q
    job%fill = huge(q)
    call order_points(job, order)
    call steps%evaluate_shepard(surface, job, report)
    call conclude_evaluation(job, report, point_outside, "the radius of every node", result)
  end subroutine evaluate

end module sf_renka_evaluations
