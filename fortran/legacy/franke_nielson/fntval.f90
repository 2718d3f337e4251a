!> Evaluate an FNTGEN fit and its gradient at N points.
subroutine fntval(m, x, y, f, iq, liq, rq, lrq, n, u, v, q, qx, qy, ifail)
  use sf_ifail, only: conclude
  use sf_kinds, only: dp
  use sf_method2_calls, only: method2_evaluate
  use sf_outcome, only: outcome
  implicit none (type, external)
  integer, intent(in) :: m, liq, lrq, n, iq(liq)
  real(dp), intent(in) :: x(m), y(m), f(m), rq(lrq), u(n), v(n)
  real(dp), intent(out) :: q(n), qx(n), qy(n)
  integer, intent(inout) :: ifail
  type(outcome) :: result

  call method2_evaluate(m, x, y, f, iq, liq, rq, lrq, n, u, v, q, qx, qy, result)
  call conclude("FNTVAL", result, ifail)
end subroutine fntval
