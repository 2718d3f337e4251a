!> The value of an LSHEP fit at one point.
real(dp) function lshepval(xp, m, n, x, f, a, rw, ier)
  use sf_caller_arguments, only: capped
  use sf_caller_kinds, only: ik
  use sf_kinds, only: dp
  use sf_lshep_calls, only: lshep_evaluate
  implicit none (type, external)
  integer(ik), intent(in) :: m, n         !! as passed to LSHEP
  real(dp), intent(in) :: xp(m)           !! the point
  real(dp), intent(in) :: x(m, n), f(n)   !! as passed to LSHEP
  real(dp), intent(in) :: a(m, n), rw(n)  !! as LSHEP returned them
  integer(ik), intent(out) :: ier         !! 0; 1 beyond every radius; 2 the nodes' gradients disagree
  integer :: code

  call lshep_evaluate(xp, capped(m), capped(n), x, f, a, rw, lshepval, code)
  ier = code
end function lshepval
