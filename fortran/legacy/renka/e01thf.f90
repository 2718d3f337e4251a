!> Evaluate an E01TGF fit and its gradient at N points.
subroutine e01thf(m, x, y, z, f, iq, liq, rq, lrq, n, u, v, w, q, qx, qy, qz, ifail)
  use sf_ifail, only: conclude
  use sf_kinds, only: dp
  use sf_outcome, only: outcome
  use sf_renka_calls, only: renka_evaluate
  implicit none (type, external)
  integer, intent(in) :: m, liq, lrq, n, iq(liq)
  real(dp), intent(in) :: x(m), y(m), z(m), f(m), rq(lrq), u(n), v(n), w(n)
  real(dp), intent(out) :: q(n), qx(n), qy(n), qz(n)
  integer, intent(inout) :: ifail
  type(outcome) :: result

  call renka_evaluate(3, m, x, y, z, f, iq, liq, rq, lrq, n, u, v, w, q, qx, qy, qz, result)
  call conclude("E01THF", result, ifail)
end subroutine e01thf
