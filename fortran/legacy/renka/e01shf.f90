!> Evaluate an E01SGF fit and its gradient at N points.
subroutine e01shf(m, x, y, f, iq, liq, rq, lrq, n, u, v, q, qx, qy, ifail)
  use sf_caller_arguments, only: capped, fits, words
  use sf_caller_kinds, only: ik
  use sf_ifail, only: conclude
  use sf_kinds, only: dp
  use sf_outcome, only: outcome
  use sf_renka_evaluations, only: renka_evaluate
  implicit none (type, external)
  integer(ik), intent(in) :: m, liq, lrq, n
  integer(ik), intent(in), target :: iq(liq)
  real(dp), intent(in) :: x(m), y(m), f(m), rq(lrq), u(n), v(n)
  real(dp), intent(out) :: q(n), qx(n), qy(n)
  integer(ik), intent(inout) :: ifail
  type(outcome) :: result

  if (fits("M, N", [m, n], result)) then
    call renka_evaluate(2, int(m), x, y, y, f, words(iq, capped(liq)), capped(liq), rq, capped(lrq), &
                        int(n), u, v, v, q, qx, qy, result=result)
  end if
  call conclude("E01SHF", result, ifail)
end subroutine e01shf
