!> The value and gradient of a CSHEP2 fit at one point.
subroutine cs2grd(px, py, n, x, y, f, nr, lcell, lnext, xmin, ymin, dx, dy, rmax, rw, a, c, cx, cy, ier)
  use sf_caller_arguments, only: capped, words
  use sf_caller_kinds, only: ik
  use sf_kinds, only: dp
  use sf_qshep_evaluations, only: qshep_call, qshep_evaluate
  use sf_qshep_fits, only: bad_argument
  use sf_shepard_surface, only: point_result
  implicit none (type, external)
  integer(ik), intent(in) :: n, nr, lcell(nr, nr)
  integer(ik), intent(in), target :: lnext(n)
  real(dp), intent(in) :: px, py, x(n), y(n), f(n), xmin, ymin, dx, dy, rmax, rw(n), a(9, n)
  real(dp), intent(inout) :: c, cx, cy
  integer(ik), intent(out) :: ier
  type(point_result) :: result
  integer :: code

  call qshep_evaluate(qshep_call(2, 3, .false., capped(n), capped(size(lcell, 1, ik)), [real(dp) :: px, py, 0], &
                                 [real(dp) :: xmin, ymin, 0], [real(dp) :: dx, dy, 0], rmax), &
                      x, y, y, f, words(lnext, capped(n)), rw, a, result, code)
  ier = code
  if (code == bad_argument) return
  c = result%value
  cx = result%slope(1)
  cy = result%slope(2)
end subroutine cs2grd
