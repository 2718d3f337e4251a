!> QSHEPM's one held fit. Each line has IER, RMAX's sign, and the value at the middle of the cube.
program sheppack_state
  use qshepmdata, only: a, dx, iw, lcell, lnext, r8, rsq, ws, xmin
  use sheppack, only: qshepm, qsmval
  implicit none (type, external)
  integer, parameter :: m = 3, n = 400
  real(r8) :: x(m, n), rmax, middle(m)
  integer :: ier

  call random_number(x)
  middle = 0.5_r8
  rmax = -1
  call fit(x(1, :), nq=8)  ! refused
  call fit(x(1, :), nq=17)  ! the arrays are there all the same
  deallocate (a, rsq, xmin, dx, lcell, lnext, ws, iw)
  call fit(x(1, :), nq=17)
  call fit(x(1, :) + 1, nq=17)  ! the old slopes, with the new constants
  print "(*(1x, i0))", shape(a), size(rsq), size(xmin), size(dx), size(lcell), size(lnext), size(ws), shape(iw)
  deallocate (a, rsq, xmin, dx, lcell, lnext, ws, iw)
  call fit(4*x(2, :), nq=17)
  print "(f5.2)", qsmval(m, n - 1, middle, x, x(2, :), 2, rmax)

contains

  subroutine fit(f, nq)
    real(r8), intent(in) :: f(n)
    integer, intent(in) :: nq
    call qshepm(m, n, x, f, nq, 32, 2, rmax, ier)
    print "(2i3, f5.2)", ier, nint(sign(1.0_r8, rmax)), qsmval(m, n, middle, x, f, 2, rmax)
  end subroutine fit

end program sheppack_state
