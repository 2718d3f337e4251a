!> The value of the fit in QSHEPMDATA at one point; 0 outside every radius.
real(dp) function qsmval(m, n, p, x, f, nr, rmax)
  use sf_caller_arguments, only: capped
  use sf_caller_kinds, only: ik
  use sf_kinds, only: dp
  use sf_qshepm_state, only: value_from_module
  implicit none (type, external)
  integer(ik), intent(in) :: m, n, nr    !! as passed to QSHEPM
  real(dp), intent(in) :: p(m)           !! the point
  real(dp), intent(in) :: x(m, n), f(n)  !! as passed to QSHEPM, but F may have changed
  real(dp), intent(in) :: rmax           !! as QSHEPM returned it

  qsmval = value_from_module(capped(m), capped(n), p, x, f, capped(nr), rmax)
end function qsmval
