!> Fit Franke and Nielson's Method II.
subroutine fntgen(m, x, y, f, nq, iq, liq, rq, lrq, ifail)
  use sf_ifail, only: conclude
  use sf_kinds, only: dp
  use sf_method2_calls, only: method2_fit
  use sf_outcome, only: outcome
  implicit none (type, external)
  integer, intent(in) :: m, nq, liq, lrq
  real(dp), intent(in) :: x(m), y(m), f(m)
  integer, intent(out) :: iq(liq)
  real(dp), intent(out) :: rq(lrq)
  integer, intent(inout) :: ifail
  type(outcome) :: result

  call method2_fit(m, x, y, f, nq, iq, liq, rq, lrq, result)
  call conclude("FNTGEN", result, ifail)
end subroutine fntgen
