!> The value of a QSHEP2 fit at one point; 0 outside every radius.
real(rk) function qs2val(px, py, n, x, y, f, nr, lcell, lnext, xmin, ymin, dx, dy, rmax, rsq, a)
  use sf_caller_arguments, only: capped, words
  use sf_caller_kinds, only: ik, rk
  use sf_kinds, only: dp
  use sf_qshep_evaluations, only: qshep_evaluate
  use sf_shepard_layouts, only: acm_plane
  implicit none (type, external)
  real(rk), intent(in) :: px, py                 !! the point
  integer(ik), intent(in) :: n, nr               !! as passed to QSHEP2
  real(rk), intent(in) :: x(n), y(n), f(n)       !! likewise, but F may have changed
  integer(ik), intent(in) :: lcell(nr, nr)       !! not read
  integer(ik), intent(in), target :: lnext(n)    !! from here to A, all are as QSHEP2 returned them
  real(rk), intent(in) :: xmin, ymin, dx, dy     !! the least coordinates, and the cells' sizes
  real(rk), intent(in) :: rmax, rsq(n), a(5, n)  !! the radii and the coefficients
  real(dp) :: results(7)  ! the value, three gradients and three second derivatives
  integer :: code

  call qshep_evaluate(acm_plane, .false., [real(dp) :: px, py, 0], capped(n), x, y, y, f, &
                      capped(size(lcell, 1, ik)), words(lnext, capped(n)), [real(dp) :: xmin, ymin, 0], &
                      [real(dp) :: dx, dy, 0], real(rmax, dp), rsq, a, results, code)
  qs2val = real(results(1), rk)
end function qs2val
