!> Python's access to Renka's own routines, and to NAG's in any dimension. As in legacy_bindings.f90,
!> Python has checked the arrays whose size is not declared.
module sf_qshep_bindings
  use sf_calls, only: any_workers
  use sf_evaluation, only: evaluation
  use sf_kinds, only: dp, i8
  use sf_monomials, only: term_count
  use sf_nag_shepard_calls, only: nag_shepard_evaluate_any, nag_shepard_fit_any
  use sf_outcome, only: hand_over, no_memory, outcome
  use sf_qshep_fits, only: acm_edition, fit_summary, qshep_fit, sheppack_edition
  use sf_qshep_point, only: evaluate_point
  use sf_query_order, only: order_points
  use sf_shepard_layouts, only: acm_layout
  use sf_status, only: status_report
  use sf_threads, only: form_team
  use sf_views, only: column, real_view
  implicit none (type, external)
  private
  public :: legacy_renka_fit_any, legacy_renka_evaluate_any, legacy_qshep_fit, legacy_qshep_evaluate

contains

  subroutine legacy_renka_fit_any(fixed, x, f, nw, nq, iq, rq, code, message, d, m)
    !f2py threadsafe
    logical, intent(in) :: fixed
    integer, intent(in) :: nw, nq, d, m
    real(dp), intent(in) :: x(d, m), f(*)
    integer, intent(inout) :: iq(*)
    real(dp), intent(inout) :: rq(*)
    integer, intent(out) :: code
    character(len=256), intent(out) :: message
    type(outcome) :: result

    call nag_shepard_fit_any(d, fixed, m, x, f, nw, nq, iq, rq, result)
    call hand_over(result, code, message)
  end subroutine legacy_renka_fit_any

  subroutine legacy_renka_evaluate_any(fixed, x, f, iq, rq, n, xe, q, qx, code, message, d, m)
    !f2py threadsafe
    logical, intent(in) :: fixed
    integer, intent(in) :: d, m, n, iq(*)
    real(dp), intent(in) :: x(d, m), f(*), rq(*), xe(*)
    real(dp), intent(inout) :: q(*), qx(*)
    integer, intent(out) :: code
    character(len=256), intent(out) :: message
    type(outcome) :: result

    call nag_shepard_evaluate_any(d, fixed, m, x, f, iq, rq, n, xe, q, qx, result)
    call hand_over(result, code, message)
  end subroutine legacy_renka_evaluate_any

  !> `least` and `cell_size` are zero if the arguments are refused.
  subroutine legacy_qshep_fit(dims, degree, sheppack, x, y, z, f, nq, nw, nr, lnext, radii, a, least, cell_size, &
                              rmax, code, n)
    !f2py threadsafe
    integer, intent(in) :: dims, degree, nq, nw, nr, n
    logical, intent(in) :: sheppack
    real(dp), intent(in), target :: x(n), y(*), z(*), f(*)
    integer, intent(inout) :: lnext(*)
    real(dp), intent(inout), target :: radii(*), a(*)
    real(dp), intent(out) :: least(3), cell_size(3), rmax
    integer, intent(out) :: code
    type(fit_summary) :: summary
    type(real_view) :: arrays(4)
    integer(i8) :: m

    m = n
    arrays(:3) = [real_view(double=x(:m)), real_view(double=y(:m)), real_view(double=z(:m))]
    arrays(dims + 1) = real_view(double=f(:m))
    call qshep_fit(acm_layout(dims, degree), merge(sheppack_edition, acm_edition, sheppack), n, arrays(:dims + 1), &
                   nq, nw, nr, lnext(:n), real_view(double=radii(:m)), &
                   real_view(double=a(:term_count(dims, degree)*m)), summary)
    least = 0
    cell_size = 0
    if (summary%measured) least(:dims) = summary%least(:dims)
    if (summary%measured) cell_size(:dims) = summary%cell_size(:dims)
    rmax = summary%rmax
    code = summary%code
  end subroutine legacy_qshep_fit

  !> One call for each point, in spatial order. A row of `results` has the value and then the derivatives wanted.
  subroutine legacy_qshep_evaluate(dims, degree, with_curvature, px, py, pz, x, y, z, f, nr, lnext, least, cell_size, &
                                   rmax, radii, a, results, codes, points, n, width)
    !f2py threadsafe
    integer, intent(in) :: dims, degree, nr, points, n, width, lnext(*)
    logical, intent(in) :: with_curvature
    real(dp), intent(in), target :: px(points), py(points), pz(points)
    real(dp), intent(in) :: x(n), y(*), z(*), f(*), least(3), cell_size(3), rmax, radii(*), a(*)
    real(dp), intent(inout) :: results(width, points)
    integer, intent(inout) :: codes(points)
    type(evaluation) :: job
    type(status_report) :: report
    real(dp) :: q(7)
    integer, allocatable, target :: order(:)
    integer :: team, turn, i

    job%dims = dims
    job%axis(:3) = [column(px), column(py), column(pz)]
    call order_points(job, order)
    codes = no_memory%code
    if (.not. form_team(any_workers, points, team, report)) return
    !$omp parallel do num_threads(team) private(i, q) schedule(dynamic, 1024)
    do turn = 1, points
      i = turn
      if (associated(job%order)) i = job%order(turn)
      call evaluate_point(acm_layout(dims, degree), with_curvature, [px(i), py(i), pz(i)], n, x, y, z, f, nr, &
                          lnext, least, cell_size, rmax, radii, a, q, codes(i))
      results(:dims + 1, i) = q(:dims + 1)
      if (with_curvature) results(dims + 2:, i) = q(5:)
    end do
  end subroutine legacy_qshep_evaluate

end module sf_qshep_bindings
