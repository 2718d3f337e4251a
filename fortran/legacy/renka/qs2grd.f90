!> The value and gradient of a QSHEP2 fit at one point.
subroutine qs2grd(px, py, n, x, y, f, nr, lcell, lnext, xmin, ymin, dx, dy, rmax, rsq, a, q, qx, qy, ier)
  use sf_caller_arguments, only: capped, words
  use sf_caller_kinds, only: ik, rk
  use sf_kinds, only: dp
  use sf_qshep_evaluations, only: qshep_call, qshep_evaluate
  use sf_qshep_fits, only: bad_argument
  use sf_shepard_surface, only: point_result
  implicit none (type, external)
  integer(ik), intent(in) :: n, nr, lcell(nr, nr)
  integer(ik), intent(in), target :: lnext(n)
  real(rk), intent(in) :: px, py, x(n), y(n), f(n), xmin, ymin, dx, dy, rmax, rsq(n), a(5, n)
  real(rk), intent(inout) :: q, qx, qy
  integer(ik), intent(out) :: ier
  type(point_result) :: result
  integer :: code

  call qshep_evaluate(qshep_call(2, 2, .false., capped(n), capped(size(lcell, 1, ik)), [real(dp) :: px, py, 0], &
                                 [real(dp) :: xmin, ymin, 0], [real(dp) :: dx, dy, 0], rmax), &
                      x, y, y, f, words(lnext, capped(n)), rsq, a, result, code)
  ier = code
  if (code == bad_argument) return
  q = real(result%value, rk)
  qx = real(result%slope(1), rk)
  qy = real(result%slope(2), rk)
end subroutine qs2grd
