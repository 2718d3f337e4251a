!> The contracts of LSHEP and LSHEPVAL.
module sf_lshep_calls
  use sf_calls, only: any_workers, not_a_number
  use sf_codes, only: coincident_nodes, max_dims, out_of_memory
  use sf_dispatch, only: dispatch_table, fastest_procedures
  use sf_kinds, only: dp, first_unusable, is_finite, is_usable, max_magnitude
  use sf_linear_blend, only: beyond_every_radius, blend_planes
  use sf_linear_fit, only: fit_flaws, fit_linear_shepard
  use sf_outcome, only: bad_argument, no_memory
  use sf_status, only: failed, record, status_report
  use sf_views, only: column
  implicit none (type, external)
  private
  public :: lshep_fit, lshep_evaluate

  integer, parameter :: short_rank = 2, robust_failure = 3

contains

  !> The result is IER. Of two flaws it names that of the later node.
  integer function lshep_fit(m, n, x, f, robust, a, rw) result(code)
    integer, intent(in) :: m, n
    real(dp), intent(in) :: x(m, n), f(n)
    logical, intent(in) :: robust
    real(dp), intent(inout) :: a(m, n), rw(n)
    type(status_report) :: report
    type(fit_flaws) :: flaws
    real(dp), allocatable :: sorted(:, :)
    integer, allocatable :: order(:)
    integer :: stat

    code = bad_argument
    if (m < 1 .or. n < 3) return
    if (n - 1 <= m) return
    if (.not. (all(is_usable(x)) .and. all(is_usable(f)))) return
    allocate (sorted(n, m), order(n), stat=stat)
    if (stat /= 0) call record(report, out_of_memory)
    if (.not. failed(report)) call sort_by_first_axes(x, order, sorted, report)
    if (.not. failed(report)) call fit_linear_shepard(sorted, order, f, robust, any_workers, a, rw, flaws, report)
    if (failed(report)) then
      code = no_memory%code
    else if (flaws%last_deficient > flaws%last_failed) then
      code = short_rank
    else
      code = merge(robust_failure, 0, flaws%last_failed > 0)
    end if
  end function lshep_fit

  !> LSHEP takes coincident nodes, and any dimension. The order sees only `max_dims` axes, which costs time alone.
  subroutine sort_by_first_axes(x, order, sorted, report)
    real(dp), intent(in), target :: x(:, :)
    integer, intent(out) :: order(:)
    real(dp), intent(out) :: sorted(:, :)
    type(status_report), intent(inout) :: report
    type(dispatch_table) :: fastest
    type(column) :: axes(max_dims)
    integer :: seen, axis

    seen = min(size(x, 1), max_dims)
    do axis = 1, seen
      axes(axis)%at => x(axis, :)
    end do
    fastest = fastest_procedures()
    call fastest%order_nodes(axes(:seen), any_workers, order, sorted(:, :seen), report)
    if (report%code == coincident_nodes) report = status_report()
    if (failed(report)) return
    do axis = seen + 1, size(x, 1)
      sorted(:, axis) = x(axis, order)
    end do
  end subroutine sort_by_first_axes

  !> A point that is not finite is beyond every radius, and its value is NaN. So is that of a call with no nodes.
  pure subroutine lshep_evaluate(point, m, n, x, f, a, rw, value, code)
    integer, intent(in) :: m, n
    real(dp), intent(in) :: point(m), x(m, n), f(n), a(m, n), rw(n)
    real(dp), intent(out) :: value
    integer, intent(out) :: code

    value = not_a_number
    code = beyond_every_radius
    if (m < 1 .or. n < 1) return
    if (first_unusable(point) == 0) then
      call blend_planes(m, n, x, f, a, rw, point, value, code)
    else if (all(is_finite(point))) then  ! so far away that its squared distances would overflow
      call blend_planes(m, n, x, f, a, rw, max(-max_magnitude, min(max_magnitude, point)), value, code)
    end if
  end subroutine lshep_evaluate

end module sf_lshep_calls
