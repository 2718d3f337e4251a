!> Fit the linear Shepard method in M dimensions.
subroutine lshep(m, n, x, f, a, rw, ier, rlshep)
  use sf_caller_arguments, only: capped
  use sf_caller_kinds, only: ik
  use sf_kinds, only: dp
  use sf_lshep_calls, only: lshep_fit
  implicit none (type, external)
  integer(ik), intent(in) :: m, n              !! the dimension, and the number of nodes, at least M + 2
  real(dp), intent(in) :: x(m, n), f(n)        !! the nodes and their values
  real(dp), intent(inout) :: a(m, n), rw(n)    !! each node's gradient and radius
  integer(ik), intent(out) :: ier              !! 0; 1 bad argument; 2 a rank is short; 3 a robust fit failed
  logical(ik), intent(in), optional :: rlshep  !! if present, even as .FALSE., the fit is robust

  ier = lshep_fit(capped(m), capped(n), x, f, present(rlshep), a, rw)
end subroutine lshep
