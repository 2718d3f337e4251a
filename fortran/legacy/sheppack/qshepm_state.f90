!> QSHEPM and QSMVAL on the arrays of QSHEPMDATA, the only fit that the library holds between calls.
module sf_qshepm_state
  use qshepmdata, only: a, dx, iw, lcell, lnext, rsq, ws, xmin
  use sf_kinds, only: dp, i8
  use sf_qshepm_arrays, only: columns_of_a, qshepm_fit, qshepm_value
  implicit none (type, external)
  private
  public :: fit_into_module, value_from_module

  integer, parameter :: cannot_allocate = 4
  integer, parameter :: columns_of_iw = 5

contains

  !> The result is IER. As in the original, the arrays are allocated before the arguments are checked, and stay so.
  integer function fit_into_module(m, n, x, f, nq, nw, nr, rmax) result(code)
    integer, intent(in) :: m, n, nq, nw, nr
    real(dp), intent(in) :: x(m, n), f(n)
    real(dp), intent(inout) :: rmax
    integer(i8) :: cells, columns
    integer :: stat

    code = cannot_allocate
    if (allocated(a) .or. allocated(rsq) .or. allocated(xmin) .or. allocated(dx) .or. allocated(ws) .or. &
        allocated(iw) .or. allocated(lcell) .or. allocated(lnext)) return
    columns = columns_of_a(m)
    cells = 0
    if (m >= 1 .and. nr >= 1) then
      if (m*log(real(nr, dp)) > log(real(huge(n), dp)) .or. columns > huge(n)) return
      cells = int(nr, i8)**m
    end if
    allocate (lcell(cells), lnext(n), source=0, stat=stat)
    if (stat /= 0) return
    allocate (a(n, columns), rsq(n), xmin(m), dx(m), iw(m, columns_of_iw), source=0.0_dp, stat=stat)
    if (stat /= 0) return
    allocate (ws(columns**2), stat=stat)
    if (stat /= 0) return
    code = qshepm_fit(m, n, x, f, nq, nw, nr, a, rsq, xmin, dx, lnext, rmax)
    if (code < 0) code = cannot_allocate
  end function fit_into_module

  !> 0 unless the arrays have the shapes of a fit of this call's nodes.
  real(dp) function value_from_module(m, n, point, x, f, nr, rmax) result(value)
    integer, intent(in) :: m, n, nr
    real(dp), intent(in) :: point(m), x(m, n), f(n), rmax

    value = 0
    if (.not. (allocated(a) .and. allocated(rsq) .and. allocated(lnext))) return
    if (any([size(a, 1), size(rsq), size(lnext)] /= n) .or. size(a, 2) /= columns_of_a(m) .or. nr < 1) return
    value = qshepm_value(m, n, point, x, f, a, rsq, lnext, rmax)
  end function value_from_module

end module sf_qshepm_state
