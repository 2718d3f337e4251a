!> Fit Franke and Nielson's Method II.
subroutine fntgen(m, x, y, f, nq, iq, liq, rq, lrq, ifail)
  use sf_caller_arguments, only: capped, counts_fit_int32, words
  use sf_caller_kinds, only: ik
  use sf_ifail, only: conclude
  use sf_kinds, only: dp
  use sf_method2_calls, only: method2_fit
  use sf_outcome, only: outcome
  implicit none (type, external)
  integer(ik), intent(in) :: m                 !! the number of nodes, at least 3
  real(dp), intent(in) :: x(m), y(m), f(m)     !! the nodes and their values
  integer(ik), intent(in) :: nq                !! about how many nodes a nodal fit takes; 0 for 18
  integer(ik), intent(in) :: liq, lrq          !! at least 14M + 16 and 5M + 16
  integer(ik), intent(out), target :: iq(liq)  !! the fit's integers
  real(dp), intent(out) :: rq(lrq)             !! the fit's reals
  integer(ik), intent(inout) :: ifail          !! in: 0 stops, -1 prints, 1 is silent; out: the code
  type(outcome) :: result

  if (liq > 0) iq(1) = 0
  if (counts_fit_int32("M, NQ", [m, nq], result)) then
    call method2_fit(int(m), x, y, f, int(nq), words(iq, capped(liq)), capped(liq), rq, capped(lrq), result)
  end if
  call conclude("FNTGEN", result, ifail)
end subroutine fntgen
