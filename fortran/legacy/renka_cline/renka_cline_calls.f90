!> The contracts of E01SAF and E01SBF. sf_triang describes TRIANG.
module sf_renka_cline_calls
  use sf_calls, only: any_workers, invalid_workspace, not_a_number, point_outside, renumber, sort_nodes, sorted_nodes
  use sf_codes, only: out_of_memory
  use sf_element_patch, only: element_patch, evaluate_by_edge, evaluate_patch, shape_patch
  use sf_kinds, only: dp, i8, is_finite
  use sf_mesh_calls, only: explain_mesh, nearer_point, refuse_slivers
  use sf_mesh_links, only: walk_links
  use sf_nearest_edge, only: project_on_edge, settle_piece
  use sf_network_gradients, only: fit_network
  use sf_outcome, only: bad_argument, bad_data, no_memory, outcome, refuse, too_small
  use sf_point_location, only: damaged, inside, location, outside
  use sf_query_order, only: order_queries
  use sf_simplex_mesh, only: rounding_slack
  use sf_stars, only: list_stars
  use sf_status, only: failed, record, status_report
  use sf_threads, only: form_team
  use sf_triang, only: begin_near, triang_links, write_triang
  use sf_triangle_steps, only: fastest_triangle_steps, triangle_steps
  use sf_views, only: column
  use sf_wording, only: append
  implicit none (type, external)
  private
  public :: renka_cline_fit, renka_cline_point, renka_cline_points

  integer, parameter :: collinear = 2, coincident = 3
  !> Drivers ask for one point after another along lines, so each thread remembers its last triangle.
  !> It only shortens the walk: no result depends on it.
  integer :: last_triangle(2) = 0
  !$omp threadprivate(last_triangle)

contains

  subroutine check_count(m, result)
    integer, intent(in) :: m
    type(outcome), intent(out) :: result

    result%code = 0
    if (m < 3) call too_small(result, "M", m, 3_i8)
    if (7_i8*m > huge(m)) call refuse(result, bad_argument, "M is too large: a 32-bit INTEGER cannot hold 7*M.")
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
    type(triangle_steps) :: steps
    integer :: triangles, k, stat

    allocate (mesh(6, 2*m), first(m + 1), list(6*m), place(m), jets(0:2, 1, m), stat=stat)
    if (stat /= 0) call record(report, out_of_memory)
    if (stat /= 0) return
    ! Algorithm 624 adds the nodes in input order, and keeps a diagonal when a new node ties with it.
    steps = fastest_triangle_steps()
    call steps%triangulate(nodes%x, any_workers, mesh, triangles, report=report, rank=nodes%order)
    if (.not. failed(report)) call refuse_slivers(nodes, mesh(:, :triangles), report)
    if (.not. failed(report)) call list_stars(mesh(:, :triangles), any_workers, first, list, report)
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

  subroutine renka_cline_point(m, x, y, f, triang, grads, px, py, pf, silent, result)
    integer, intent(in) :: m
    real(dp), intent(in), target :: x(m), y(m)
    real(dp), intent(in) :: f(m), grads(2, m), px, py
    integer, intent(in), target :: triang(:)
    real(dp), intent(inout) :: pf
    logical, intent(in) :: silent  !! no message will be printed, so none is worded for a point outside
    type(outcome), intent(out) :: result
    type(triang_links) :: links

    call check_count(m, result)
    if (result%code /= 0) return
    call link_triang(m, x, y, triang, links)
    result%code = value_at(links, f, grads, px, py, last_triangle, pf)
    if (result%code /= 0 .and. .not. silent) call word_result(px, py, result)
  end subroutine renka_cline_point

  !> For Python: E01SBF at each point, with the worst of their codes.
  subroutine renka_cline_points(m, x, y, f, triang, grads, n, px, py, pf, result)
    integer, intent(in) :: m, n
    real(dp), intent(in), target :: x(m), y(m), px(n), py(n)
    real(dp), intent(in) :: f(m), grads(2, m)
    integer, intent(in), target :: triang(:)
    real(dp), intent(inout) :: pf(n)
    type(outcome), intent(out) :: result
    type(triang_links) :: links
    type(status_report) :: report
    integer, allocatable :: order(:), code(:)
    integer :: hint(2), i, team, stat

    call check_count(m, result)
    if (result%code /= 0 .or. n == 0) return
    result = no_memory
    allocate (order(n), code(n), stat=stat)
    if (stat /= 0) return
    call order_queries([column(px), column(py)], [1.0_dp, 1.0_dp], any_workers, order, report)
    if (failed(report)) return
    if (.not. form_team(any_workers, n, team, report)) return
    call link_triang(m, x, y, triang, links)
    hint = 0
    !$omp parallel do num_threads(team) firstprivate(hint) schedule(dynamic, 1024)
    do i = 1, n
      code(order(i)) = value_at(links, f, grads, px(order(i)), py(order(i)), hint, pf(order(i)))
    end do
    result%code = 0
    i = minloc(code, dim=1, mask=code /= 0)
    if (i == 0) return
    result%code = code(i)
    call word_result(px(i), py(i), result)
    if (n == 1 .or. result%code /= point_outside) return
    call append(result%message, " Points outside: {} of {}.", count(code /= 0), n)
  end subroutine renka_cline_points

  !> Part by part: copying a whole constructed value would take a tenth of a one-point call.
  subroutine link_triang(m, x, y, triang, links)
    integer, intent(in) :: m
    real(dp), intent(in), target :: x(m), y(m)
    integer, intent(in), target :: triang(:)
    type(triang_links), intent(inout) :: links

    links%m = m
    links%triangles = 2*m
    links%triang => triang
    links%x => x
    links%y => y
  end subroutine link_triang

  integer function value_at(links, f, grads, px, py, hint, pf) result(code)
    type(triang_links), intent(in) :: links
    real(dp), intent(in) :: f(links%m), grads(2, links%m), px, py
    integer, intent(inout) :: hint(2)
    real(dp), intent(inout) :: pf
    type(location) :: here
    type(element_patch) :: patch
    real(dp) :: value(1), slope(2), along(2), gap(2), fraction
    integer :: walked, piece, k

    code = point_outside
    if (.not. (is_finite(px) .and. is_finite(py))) then
      pf = not_a_number
      return
    end if
    code = invalid_workspace
    here%point = nearer_point(px, py)
    if (.not. begin_near(links, hint, here)) return
    walked = walk_links(links, here)
    piece = settle_piece(links, walked, here)
    if (piece == damaged) return
    hint = here%node(:2)
    patch%quintic = .false.
    patch%per_unit = 1
    do k = 1, 3
      patch%jet(0, k) = f(here%node(k))
      patch%jet(1:2, k) = grads(:, here%node(k))
    end do
    if (piece == inside) then
      call shape_patch(here, patch)
      call evaluate_patch(patch, here, .false., value(1), slope)
    else
      call evaluate_by_edge(patch, here, 1, here%point(1:1), here%point(2:2), .false., value, slope)
    end if
    if (.not. is_finite(value(1))) return
    pf = value(1)
    code = 0
    if (walked /= outside) return
    call project_on_edge(here, along, fraction, gap)
    if (maxval(abs(gap)) > rounding_slack(maxval(abs(here%corner(:2, :3))))) code = point_outside
  end function value_at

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
