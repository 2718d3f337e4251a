!> The value and gradient of a QSHEP3 fit at one point.
subroutine qs3grd(px, py, pz, n, x, y, z, f, nr, lcell, lnext, xyzmin, xyzdel, rmax, rsq, a, q, qx, qy, qz, ier)
  use sf_caller_arguments, only: capped, words
  use sf_caller_kinds, only: ik, rk
  use sf_kinds, only: dp
  use sf_qshep_evaluations, only: qshep_call, qshep_evaluate
  use sf_qshep_fits, only: bad_argument
  use sf_shepard_surface, only: point_result
  implicit none (type, external)
  integer(ik), intent(in) :: n, nr, lcell(nr, nr, nr)
  integer(ik), intent(in), target :: lnext(n)
  real(rk), intent(in) :: px, py, pz, x(n), y(n), z(n), f(n), xyzmin(3), xyzdel(3), rmax, rsq(n), a(9, n)
  real(rk), intent(inout) :: q, qx, qy, qz
  integer(ik), intent(out) :: ier
  type(point_result) :: result
  integer :: code

  call qshep_evaluate(qshep_call(3, 2, .false., capped(n), capped(size(lcell, 1, ik)), [real(dp) :: px, py, pz], &
                                 [real(dp) :: xyzmin], [real(dp) :: xyzdel], rmax), &
                      x, y, z, f, words(lnext, capped(n)), rsq, a, result, code)
  ier = code
  if (code == bad_argument) return
  q = real(result%value, rk)
  qx = real(result%slope(1), rk)
  qy = real(result%slope(2), rk)
  qz = real(result%slope(3), rk)
end subroutine qs3grd
