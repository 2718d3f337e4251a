!> Evaluate an E01SGF fit and its gradient at N points.
subroutine e01shf(m, x, y, f, iq, liq, rq, lrq, n, u, v, q, qx, qy, ifail)
  use sf_caller_arguments, only: capped, counts_fit_int32, words
  use sf_caller_kinds, only: ik
  use sf_ifail, only: conclude
  use sf_kinds, only: dp
  use sf_nag_shepard_calls, only: nag_shepard_evaluate
  use sf_outcome, only: outcome
  implicit none (type, external)
  integer(ik), intent(in) :: m, liq, lrq      !! as passed to E01SGF
  real(dp), intent(in) :: x(m), y(m), f(m)    !! likewise
  integer(ik), intent(in), target :: iq(liq)  !! as E01SGF returned it
  real(dp), intent(in) :: rq(lrq)             !! likewise
  integer(ik), intent(in) :: n                !! the number of points
  real(dp), intent(in) :: u(n), v(n)          !! their coordinates
  real(dp), intent(out) :: q(n)               !! their values; X02ALF() outside every radius
  real(dp), intent(out) :: qx(n), qy(n)       !! their gradients
  integer(ik), intent(inout) :: ifail         !! in: 0 stops, -1 prints, 1 is silent; out: the code
  type(outcome) :: result

  if (counts_fit_int32("M, N", [m, n], result)) then
    call nag_shepard_evaluate(2, int(m), x, y, y, f, words(iq, capped(liq)), capped(liq), rq, capped(lrq), &
                              int(n), u, v, v, q, qx, qy, result=result)
  end if
  call conclude("E01SHF", result, ifail)
end subroutine e01shf
