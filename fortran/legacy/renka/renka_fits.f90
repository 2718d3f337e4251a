!> The fits of NAG's Shepard routines, into the workspaces of sf_shepard_contracts.
module sf_renka_fits
  use sf_calls, only: any_workers, renumber, sort_nodes, sorted_nodes
  use sf_codes, only: flat_neighbourhood, max_dims, out_of_memory
  use sf_kinds, only: dp, i8
  use sf_nodal_functions, only: nodal_rule
  use sf_nodal_steps, only: fastest_nodal_steps, nodal_steps
  use sf_outcome, only: bad_data, explain, outcome, refuse
  use sf_packed_index, only: cells_with_room, pack_boxes
  use sf_shepard_contracts, only: by_axes, check_sizes, choose_contract, choose_rule, shepard_contract, terms_of
  use sf_shepard_surface, only: index_spheres
  use sf_status, only: failed, record, status_report
  use sf_tree_shape, only: leaf_count
  use sf_views, only: column
  use sf_wording, only: append
  use sf_workspace_header, only: stamp
  implicit none (type, external)
  private
  public :: renka_fit, renka_fit_any

  integer, parameter :: coincident = 2, flat = 3

contains

  !> In 2-D, z is not read.
  subroutine renka_fit(dims, m, x, y, z, f, nw, nq, iq, liq, rq, lrq, result)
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
  end subroutine renka_fit

  subroutine renka_fit_any(dims, fixed, m, x, f, nw, nq, iq, rq, result)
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
  end subroutine renka_fit_any

  subroutine fit(contract, rule, axes, f, iq, rq, result)
    type(shepard_contract), intent(in) :: contract
    type(nodal_rule), intent(in) :: rule
    type(column), intent(in) :: axes(:)
    real(dp), intent(in) :: f(:)
    integer, intent(inout), contiguous :: iq(:)
    real(dp), intent(inout), target, contiguous :: rq(:)
    type(outcome), intent(inout) :: result
    character(*), parameter :: flatness(2:4) = [character(17) :: "collinear", "coplanar", "in one hyperplane"]
    type(nodal_steps) :: steps
    type(sorted_nodes), target :: nodes
    type(status_report) :: report
    real(dp), pointer, contiguous :: coefficients(:, :, :)
    real(dp), allocatable :: bounds(:, :, :)
    integer :: m, dims, header, fewest, stat

    m = size(f)
    dims = size(axes)
    header = 2*dims + 1
    call sort_nodes(axes, f, nodes, report)
    associate (radius => rq(header + 1:header + m))
      if (.not. failed(report)) then
        coefficients(1:terms_of(dims), 1:1, 1:m) => rq(header + m + 1:)
        steps = fastest_nodal_steps()
        call steps%fit_nodal_functions(rule, nodes%x, nodes%values, any_workers, coefficients, radius, fewest, &
                                         report)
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
      call pack_boxes(bounds(:, :, :cells_with_room(m, dims)), rq(3:dims + 2), rq(dims + 3), iq(m + 2:))
    end if
  end subroutine fit

end module sf_renka_fits
