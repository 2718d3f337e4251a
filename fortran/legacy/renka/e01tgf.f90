!> Fit Renka's modified Shepard method in 3-D.
subroutine e01tgf(m, x, y, z, f, nw, nq, iq, liq, rq, lrq, ifail)
  use sf_ifail, only: conclude
  use sf_kinds, only: dp
  use sf_outcome, only: outcome
  use sf_renka_calls, only: renka_fit
  implicit none (type, external)
  integer, intent(in) :: m, nw, nq, liq, lrq
  real(dp), intent(in) :: x(m), y(m), z(m), f(m)
  integer, intent(out) :: iq(liq)
  real(dp), intent(out) :: rq(lrq)
  integer, intent(inout) :: ifail
  type(outcome) :: result

  call renka_fit(3, m, x, y, z, f, nw, nq, iq, liq, rq, lrq, result)
  call conclude("E01TGF", result, ifail)
end subroutine e01tgf
