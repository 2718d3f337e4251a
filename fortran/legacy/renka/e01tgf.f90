!> Fit Renka's modified Shepard method in 3-D.
subroutine e01tgf(m, x, y, z, f, nw, nq, iq, liq, rq, lrq, ifail)
  use sf_caller_arguments, only: capped, counts_fit_int32, words
  use sf_caller_kinds, only: ik
  use sf_ifail, only: conclude
  use sf_kinds, only: dp
  use sf_nag_shepard_calls, only: nag_shepard_fit
  use sf_outcome, only: outcome
  implicit none (type, external)
  integer(ik), intent(in) :: m                    !! the number of nodes, at least 10
  real(dp), intent(in) :: x(m), y(m), z(m), f(m)  !! the nodes and their values
  integer(ik), intent(in) :: nw                   !! neighbours within a node's radius; 0 for 32
  integer(ik), intent(in) :: nq                   !! neighbours in a node's fit, at least 9; 0 for 17
  integer(ik), intent(in) :: liq, lrq             !! at least 2M + 1 and 10M + 7
  integer(ik), intent(out), target :: iq(liq)     !! the fit's integers
  real(dp), intent(out) :: rq(lrq)                !! the fit's reals
  integer(ik), intent(inout) :: ifail             !! in: 0 stops, -1 prints, 1 is silent; out: the code
  type(outcome) :: result

  if (liq > 0) iq(1) = 0
  if (counts_fit_int32("M, NW, NQ", [m, nw, nq], result)) then
    call nag_shepard_fit(3, int(m), x, y, z, f, int(nw), int(nq), words(iq, capped(liq)), capped(liq), &
                         rq, capped(lrq), result)
  end if
  call conclude("E01TGF", result, ifail)
end subroutine e01tgf
