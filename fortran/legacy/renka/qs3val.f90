!> The value of a QSHEP3 fit at one point; 0 outside every radius.
real(rk) function qs3val(px, py, pz, n, x, y, z, f, nr, lcell, lnext, xyzmin, xyzdel, rmax, rsq, a)
  use sf_caller_arguments, only: capped, words
  use sf_caller_kinds, only: ik, rk
  use sf_kinds, only: dp
  use sf_qshep_evaluations, only: qshep_call, qshep_evaluate
  use sf_shepard_surface, only: point_result
  implicit none (type, external)
  integer(ik), intent(in) :: n, nr, lcell(nr, nr, nr)
  integer(ik), intent(in), target :: lnext(n)
  real(rk), intent(in) :: px, py, pz, x(n), y(n), z(n), f(n), xyzmin(3), xyzdel(3), rmax, rsq(n), a(9, n)
  type(point_result) :: result
  integer :: code

  call qshep_evaluate(qshep_call(3, 2, .false., capped(n), capped(size(lcell, 1, ik)), [real(dp) :: px, py, pz], &
                                 [real(dp) :: xyzmin], [real(dp) :: xyzdel], rmax), &
                      x, y, z, f, words(lnext, capped(n)), rsq, a, result, code)
  qs3val = 0
  if (code == 0) qs3val = real(result%value, rk)
end function qs3val
