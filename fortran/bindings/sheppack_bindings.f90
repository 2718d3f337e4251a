!> Python's access to SHEPPACK's own routines. QSHEPM's arrays are Python's here, so it holds no hidden fit.
!> Python has checked the arrays whose size is not declared.
module sf_sheppack_bindings
  use sf_calls, only: any_workers
  use sf_kinds, only: dp, i8
  use sf_lshep_calls, only: lshep_evaluate, lshep_fit
  use sf_qshepm_arrays, only: qshepm_fit, qshepm_value
  use sf_threads, only: team_size
  implicit none (type, external)
  private
  public :: legacy_lshep, legacy_lshepval, legacy_qshepm, legacy_qsmval

contains

  subroutine legacy_lshep(x, f, robust, a, rw, code, m, n)
    !f2py threadsafe
    integer, intent(in) :: m, n
    real(dp), intent(in) :: x(m, n), f(*)
    logical, intent(in) :: robust
    real(dp), intent(inout) :: a(m, n), rw(*)
    integer, intent(out) :: code

    code = lshep_fit(m, n, x, f, robust, a, rw)
  end subroutine legacy_lshep

  subroutine legacy_lshepval(xp, x, f, a, rw, q, codes, m, n, points)
    !f2py threadsafe
    integer, intent(in) :: m, n, points
    real(dp), intent(in) :: xp(m, points), x(m, n), f(*), a(m, n), rw(*)
    real(dp), intent(inout) :: q(*)
    integer, intent(inout) :: codes(*)
    integer :: i

    !$omp parallel do num_threads(team_size(any_workers, int(points, i8)))
    do i = 1, points
      call lshep_evaluate(xp(:, i), m, n, x, f, a, rw, q(i), codes(i))
    end do
  end subroutine legacy_lshepval

  subroutine legacy_qshepm(x, f, nq, nw, nr, a, rsq, xmin, dx, lnext, rmax, code, m, n)
    !f2py threadsafe
    integer, intent(in) :: nq, nw, nr, m, n
    real(dp), intent(in) :: x(m, n), f(*)
    real(dp), intent(inout) :: a(n, *), rsq(*), xmin(*), dx(*)
    integer, intent(inout) :: lnext(*)
    real(dp), intent(out) :: rmax
    integer, intent(out) :: code

    rmax = -1
    code = qshepm_fit(m, n, x, f, nq, nw, nr, a, rsq, xmin, dx, lnext, rmax)
  end subroutine legacy_qshepm

  subroutine legacy_qsmval(p, x, f, a, rsq, lnext, rmax, q, m, n, points)
    !f2py threadsafe
    integer, intent(in) :: m, n, points, lnext(*)
    real(dp), intent(in) :: p(m, points), x(m, n), f(*), a(n, *), rsq(*), rmax
    real(dp), intent(inout) :: q(*)
    integer :: i

    !$omp parallel do num_threads(team_size(any_workers, int(points, i8)))
    do i = 1, points
      q(i) = qshepm_value(m, n, p(:, i), x, f, a, rsq, lnext, rmax)
    end do
  end subroutine legacy_qsmval

end module sf_sheppack_bindings
