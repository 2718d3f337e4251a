!> Fit Renka's modified Shepard method in 2-D.
subroutine e01sgf(m, x, y, f, nw, nq, iq, liq, rq, lrq, ifail)
  use sf_caller_arguments, only: capped, counts_fit_int32, words
  use sf_caller_kinds, only: ik
  use sf_ifail, only: conclude
  use sf_kinds, only: dp
  use sf_nag_shepard_calls, only: nag_shepard_fit
  use sf_outcome, only: outcome
  implicit none (type, external)
  integer(ik), intent(in) :: m                 !! the number of nodes, at least 6
  real(dp), intent(in) :: x(m), y(m), f(m)     !! the nodes and their values
  integer(ik), intent(in) :: nw                !! neighbours within a node's radius; 0 for 19
  integer(ik), intent(in) :: nq                !! neighbours in a node's fit, at least 5; 0 for 13
  integer(ik), intent(in) :: liq, lrq          !! at least 2M + 1 and 6M + 5
  integer(ik), intent(out), target :: iq(liq)  !! the fit's integers
  real(dp), intent(out) :: rq(lrq)             !! the fit's reals
  integer(ik), intent(inout) :: ifail          !! in: 0 stops, -1 prints, 1 is silent; out: the code
  type(outcome) :: result

  if (liq > 0) iq(1) = 0
  if (counts_fit_int32("M, NW, NQ", [m, nw, nq], result)) then
    call nag_shepard_fit(2, int(m), x, y, y, f, int(nw), int(nq), words(iq, capped(liq)), capped(liq), &
                         rq, capped(lrq), result)
  end if
  call conclude("E01SGF", result, ifail)
end subroutine e01sgf
