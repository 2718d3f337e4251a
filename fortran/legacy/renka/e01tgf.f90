!> Fit Renka's modified Shepard method in 3-D.
subroutine e01tgf(m, x, y, z, f, nw, nq, iq, liq, rq, lrq, ifail)
  use sf_caller_arguments, only: capped, fits, words
  use sf_caller_kinds, only: ik
  use sf_ifail, only: conclude
  use sf_kinds, only: dp
  use sf_outcome, only: outcome
  use sf_renka_fits, only: renka_fit
  implicit none (type, external)
  integer(ik), intent(in) :: m, nw, nq, liq, lrq
  real(dp), intent(in) :: x(m), y(m), z(m), f(m)
  integer(ik), intent(out), target :: iq(liq)
  real(dp), intent(out) :: rq(lrq)
  integer(ik), intent(inout) :: ifail
  type(outcome) :: result

  if (liq > 0) iq(1) = 0
  if (fits("M, NW, NQ", [m, nw, nq], result)) then
    call renka_fit(3, int(m), x, y, z, f, int(nw), int(nq), words(iq, capped(liq)), capped(liq), &
                   rq, capped(lrq), result)
  end if
  call conclude("E01TGF", result, ifail)
end subroutine e01tgf
