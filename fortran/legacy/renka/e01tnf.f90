!> Evaluate an E01TMF fit and its gradient at N points.
subroutine e01tnf(m, x, f, iq, rq, n, xe, q, qx, ifail)
  use sf_caller_arguments, only: capped, counts_fit_int32, words
  use sf_caller_kinds, only: ik
  use sf_ifail, only: conclude
  use sf_kinds, only: dp, i8
  use sf_nag_shepard_calls, only: nag_shepard_evaluate_any
  use sf_outcome, only: outcome
  implicit none (type, external)
  integer(ik), intent(in) :: m              !! as passed to E01TMF
  real(dp), intent(in) :: x(5, m), f(m)     !! likewise
  integer(ik), intent(in), target :: iq(*)  !! as E01TMF returned it
  real(dp), intent(in) :: rq(*)             !! likewise
  integer(ik), intent(in) :: n              !! the number of points
  real(dp), intent(in) :: xe(5, n)          !! their coordinates
  real(dp), intent(out) :: q(n), qx(5, n)   !! their values and gradients; X02ALF() outside every radius
  integer(ik), intent(inout) :: ifail       !! in: 0 stops, -1 prints, 1 is silent; out: the code
  type(outcome) :: result

  if (counts_fit_int32("M, N", [m, n], result)) then
    call nag_shepard_evaluate_any(5, .true., int(m), x, f, words(iq, capped(2_i8*m + 1)), rq, int(n), xe, q, qx, result)
  end if
  call conclude("E01TNF", result, ifail)
end subroutine e01tnf
