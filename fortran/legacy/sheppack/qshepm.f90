!> Fit Renka's quadratic Shepard method in M dimensions, into the module QSHEPMDATA.
subroutine qshepm(m, n, x, f, nq, nw, nr, rmax, ier)
  use sf_caller_arguments, only: capped
  use sf_caller_kinds, only: ik
  use sf_kinds, only: dp
  use sf_qshepm_state, only: fit_into_module
  implicit none (type, external)
  integer(ik), intent(in) :: m, n        !! the dimension, and the number of nodes
  real(dp), intent(in) :: x(m, n), f(n)  !! the nodes and their values
  integer(ik), intent(in) :: nq          !! neighbours in a node's fit, from M(M + 3)/2 to min(100, N - 1)
  integer(ik), intent(in) :: nw          !! neighbours within its radius, from 1 to the same
  integer(ik), intent(in) :: nr          !! cells along an axis, at least 1
  real(dp), intent(inout) :: rmax        !! the largest radius; untouched by a failure
  integer(ik), intent(out) :: ier        !! 0; 1 bad argument; 2 coincident nodes; 3 flat nodes; 4 a fit is stored

  ier = fit_into_module(capped(m), capped(n), x, f, capped(nq), capped(nw), capped(nr), rmax)
end subroutine qshepm
