!> Fit Renka's modified Shepard method in 5-D.
subroutine e01tmf(m, x, f, nw, nq, iq, rq, ifail)
  use sf_caller_arguments, only: capped, counts_fit_int32, words
  use sf_caller_kinds, only: ik
  use sf_ifail, only: conclude
  use sf_kinds, only: dp, i8
  use sf_nag_shepard_calls, only: nag_shepard_fit_any
  use sf_outcome, only: outcome
  implicit none (type, external)
  integer(ik), intent(in) :: m               !! the number of nodes, at least 23
  real(dp), intent(in) :: x(5, m), f(m)      !! the nodes and their values
  integer(ik), intent(in) :: nw              !! neighbours within a node's radius; 0 for 32
  integer(ik), intent(in) :: nq              !! neighbours in a node's fit, at least 20; 0 for 50
  integer(ik), intent(out), target :: iq(*)  !! the fit's 2M + 1 integers
  real(dp), intent(out) :: rq(*)             !! the fit's 21M + 11 reals
  integer(ik), intent(inout) :: ifail        !! in: 0 stops, -1 prints, 1 is silent; out: the code
  type(outcome) :: result

  iq(1) = 0
  if (counts_fit_int32("M, NW, NQ", [m, nw, nq], result)) then
    call nag_shepard_fit_any(5, .true., int(m), x, f, int(nw), int(nq), words(iq, capped(max(1_i8, 2_i8*m + 1))), rq, &
                             result)
  end if
  call conclude("E01TMF", result, ifail)
end subroutine e01tmf
