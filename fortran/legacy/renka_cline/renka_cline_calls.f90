!> The contracts of E01SAF and E01SBF. sf_triang describes TRIANG.
module sf_renka_cline_calls
  use sf_adjacency, only: list_adjacency
  use sf_calls, only: any_workers, invalid_workspace, point_outside, renumber, sort_nodes, sorted_nodes
  use sf_dispatch, only: dispatch_table, fastest_procedures
  use sf_kinds, only: dp, i8, is_finite
  use sf_mesh_calls, only: explain_mesh, refuse_slivers
  use sf_network_gradients, only: fit_network
  use sf_outcome, only: bad_argument, bad_data, no_memory, outcome, refuse, too_small
  use sf_query_order, only: order_queries
  use sf_renka_cline_point, only: value_at
  use sf_status, only: allocation_failed, failed, status_report
  use sf_threads, only: form_team
  use sf_triang, only: write_triang
  use sf_views, only: column
  use sf_wording, only: append
  implicit none (type, external)
  private
  public :: check_count, renka_cline_fit, renka_cline_points, word_result

  integer, parameter :: collinear = 2, coincident = 3
  !> With more nodes, a 32-bit INTEGER cannot hold the length of TRIANG.
  integer, parameter, public :: max_nodes = int(huge(0)/7.0_dp)

contains

  subroutine check_count(m, result)
    integer, intent(in) :: m
    type(outcome), intent(out) :: result

    result%code = 0
    call too_small(result, "M", m, 3_i8)
    if (m > max_nodes) call refuse(result, bad_argument, "M is too large: a 32-bit INTEGER cannot hold 7*M.")
  end subroutine check_count

  subroutine renka_cline_fit(m, x, y, f, triang, grads, result)
    integer, intent(in) :: m
    real(dp), intent(in), target :: x(m), y(m)
    real(dp), intent(in) :: f(m)
    integer, intent(inout) :: triang(:)
    real(dp), intent(inout) :: grads(2, m)
    type(outcome), intent(out) :: result
    type(sorted_nodes), target :: nodes
    type(status_report) :: report

    call check_count(m, result)
    if (result%code /= 0) return
    triang(6*m + 1:) = 0  ! E01SBF refuses this, should the fit fail
    call bad_data(result, "X", x)
    call bad_data(result, "Y", y)
    call bad_data(result, "F", f)
    if (result%code /= 0) return
    call sort_nodes([column(x), column(y)], f, nodes, report)
    if (.not. failed(report)) call fit_sorted(nodes, m, triang, grads, report)
    if (failed(report)) call explain_mesh(report, coincident, collinear, result)
  end subroutine renka_cline_fit

  subroutine fit_sorted(nodes, m, triang, grads, report)
    type(sorted_nodes), intent(in), target :: nodes
    integer, intent(in) :: m
    integer, intent(inout) :: triang(:)
    real(dp), intent(inout) :: grads(2, m)
    type(status_report), intent(inout) :: report
    integer, allocatable :: mesh(:, :), first(:), list(:), place(:)
    real(dp), allocatable :: jets(:, :, :)
    type(dispatch_table) :: fastest
    integer :: triangles, k, stat

    allocate (mesh(6, 2*m), first(m + 1), list(6*m), place(m), jets(0:2, 1, m), stat=stat)
    if (allocation_failed(stat, report)) return
    ! Algorithm 624 adds the nodes in input order, and keeps a diagonal when a new node ties with it.
    fastest = fastest_procedures()
    call fastest%triangulate(nodes%x, any_workers, mesh, triangles, report=report, rank=nodes%order)
    if (.not. failed(report)) call refuse_slivers(nodes, mesh(:, :triangles), report)
    if (.not. failed(report)) call list_adjacency(mesh(:, :triangles), any_workers, first, list, report)
    if (failed(report)) return
    deallocate (mesh)
    do k = 1, m
      place(nodes%order(k)) = k
    end do
    call fit_network(nodes%x, first, list, nodes%values, any_workers, jets, report, visits=place)
    call renumber(report, nodes)
    if (failed(report)) return
    do k = 1, m
      grads(:, k) = jets(1:2, 1, place(k))
    end do
    call write_triang(nodes%order, place, first, list, triang)
  end subroutine fit_sorted

  !> For Python: E01SBF at each point, with the worst of their codes.
  subroutine renka_cline_points(m, x, y, f, triang, grads, n, px, py, pf, result)
    integer, intent(in) :: m, n
    real(dp), intent(in), target :: x(m), y(m), px(n), py(n)
    real(dp), intent(in) :: f(m), grads(2, m)
    integer, intent(in), target :: triang(:)
    real(dp), intent(inout) :: pf(n)
    type(outcome), intent(out) :: result
    type(status_report) :: report
    integer, allocatable :: order(:), code(:)
    integer :: i, team, stat

    call check_count(m, result)
    if (result%code /= 0 .or. n == 0) return
    result = no_memory
    allocate (order(n), code(n), stat=stat)
    if (stat /= 0) return
    call order_queries([column(px), column(py)], [1.0_dp, 1.0_dp], any_workers, order, report)
    if (failed(report)) return
    if (.not. form_team(any_workers, n, team, report)) return
    !$omp parallel do num_threads(team) schedule(dynamic, 1024)
    do i = 1, n
      code(order(i)) = value_at(m, x, y, f, triang, grads, px(order(i)), py(order(i)), pf(order(i)))
    end do
    result%code = 0
    i = minloc(code, dim=1, mask=code /= 0)
    if (i == 0) return
    result%code = code(i)
    call word_result(px(i), py(i), result)
    if (n == 1 .or. result%code /= point_outside) return
    call append(result%message, " Points outside: {} of {}.", count(code /= 0), n)
  end subroutine renka_cline_points

  !> The message for E01SBF's code.
  subroutine word_result(px, py, result)
    real(dp), intent(in) :: px, py
    type(outcome), intent(inout) :: result

    result%message = ""
    if (result%code == invalid_workspace) then
      call append(result%message, "TRIANG and GRADS do not hold a successful E01SAF fit of these M, X, Y and F.")
    else if (is_finite(px) .and. is_finite(py)) then
      call append(result%message, "The point ({}, {}) lies outside the convex hull of the nodes, so its value "// &
                  "is extrapolated.", px, py)
    else
      call append(result%message, "The point ({}, {}) is not finite, so its value is NaN.", px, py)
    end if
  end subroutine word_result

end module sf_renka_cline_calls
