!> The value of a QSHEP2 fit at one point; 0 outside every radius.
real(rk) function qs2val(px, py, n, x, y, f, nr, lcell, lnext, xmin, ymin, dx, dy, rmax, rsq, a)
  use sf_caller_arguments, only: capped, words
  use sf_caller_kinds, only: ik, rk
  use sf_kinds, only: dp
  use sf_qshep_evaluations, only: qshep_call, qshep_evaluate
  use sf_shepard_surface, only: point_result
  implicit none (type, external)
  integer(ik), intent(in) :: n, nr, lcell(nr, nr)
  integer(ik), intent(in), target :: lnext(n)
  real(rk), intent(in) :: px, py, x(n), y(n), f(n), xmin, ymin, dx, dy, rmax, rsq(n), a(5, n)
  type(point_result) :: result
  integer :: code

  call qshep_evaluate(qshep_call(2, 2, .false., capped(n), capped(size(lcell, 1, ik)), [real(dp) :: px, py, 0], &
                                 [real(dp) :: xmin, ymin, 0], [real(dp) :: dx, dy, 0], rmax), &
                      x, y, y, f, words(lnext, capped(n)), rsq, a, result, code)
  qs2val = 0
  if (code == 0) qs2val = real(result%value, rk)
end function qs2val
