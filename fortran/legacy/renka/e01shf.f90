!> Evaluate an E01SGF fit and its gradient at N points.
subroutine e01shf(m, x, y, f, iq, liq, rq, lrq, n, u, v, q, qx, qy, ifail)
  use sf_ifail, only: conclude
  use sf_kinds, only: dp
  use sf_outcome, only: outcome
  use sf_renka_calls, only: renka_evaluate
  implicit none (type, external)
  integer, intent(in) :: m, liq, lrq, n, iq(liq)
  real(dp), intent(in) :: x(m), y(m), f(m), rq(lrq), u(n), v(n)
  real(dp), intent(out) :: q(n), qx(n), qy(n)
  integer, intent(inout) :: ifail
  type(outcome) :: result

  call renka_evaluate(2, m, x, y, y, f, iq, liq, rq, lrq, n, u, v, v, q, qx, qy, result=result)
  call conclude("E01SHF", result, ifail)
end subroutine e01shf
