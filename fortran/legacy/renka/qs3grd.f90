!> The value and gradient of a QSHEP3 fit at one point.
subroutine qs3grd(px, py, pz, n, x, y, z, f, nr, lcell, lnext, xyzmin, xyzdel, rmax, rsq, a, q, qx, qy, qz, ier)
  use sf_caller_arguments, only: capped, words
  use sf_caller_kinds, only: ik, rk
  use sf_kinds, only: dp
  use sf_outcome, only: bad_argument
  use sf_qshep_evaluations, only: qshep_evaluate
  use sf_shepard_layouts, only: acm_space
  implicit none (type, external)
  real(rk), intent(in) :: px, py, pz              !! the point
  integer(ik), intent(in) :: n, nr                !! as passed to QSHEP3
  real(rk), intent(in) :: x(n), y(n), z(n), f(n)  !! likewise, but F may have changed
  integer(ik), intent(in) :: lcell(nr, nr, nr)    !! not read
  integer(ik), intent(in), target :: lnext(n)     !! from here to A, all are as QSHEP3 returned them
  real(rk), intent(in) :: xyzmin(3), xyzdel(3)    !! the least coordinates, and the cells' sizes
  real(rk), intent(in) :: rmax, rsq(n), a(9, n)   !! the radii and the coefficients
  real(rk), intent(inout) :: q, qx, qy, qz        !! the value and the gradient
  integer(ik), intent(out) :: ier                 !! 0; 1 bad argument, results kept; 2 outside, results 0
  real(dp) :: results(7)  ! the value, three gradients and three second derivatives
  integer :: code

  call qshep_evaluate(acm_space, .false., [real(dp) :: px, py, pz], capped(n), x, y, z, f, &
                      capped(size(lcell, 1, ik)), words(lnext, capped(n)), [real(dp) :: xyzmin], &
                      [real(dp) :: xyzdel], real(rmax, dp), rsq, a, results, code)
  ier = code
  if (code == bad_argument) return
  q = real(results(1), rk)
  qx = real(results(2), rk)
  qy = real(results(3), rk)
  qz = real(results(4), rk)
end subroutine qs3grd
