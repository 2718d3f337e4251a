!> Fit Franke and Nielson's Method I.
subroutine e01sef(m, x, y, f, rnw, rnq, nw, nq, fnodes, minnq, wrk, ifail)
  use sf_ifail, only: conclude
  use sf_kinds, only: dp
  use sf_method1_calls, only: method1_fit
  use sf_outcome, only: outcome
  implicit none (type, external)
  integer, intent(in) :: m, nw, nq
  real(dp), intent(in) :: x(m), y(m), f(m)
  real(dp), intent(inout) :: rnw, rnq
  real(dp), intent(out) :: fnodes(5*m), wrk(6*m)
  integer, intent(out) :: minnq
  integer, intent(inout) :: ifail
  type(outcome) :: result

  call method1_fit(m, x, y, f, rnw, rnq, nw, nq, fnodes, minnq, wrk, result)
  call conclude("E01SEF", result, ifail)
end subroutine e01sef
