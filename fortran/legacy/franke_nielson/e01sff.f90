!> Evaluate an E01SEF fit at one point.
subroutine e01sff(m, x, y, f, rnw, fnodes, px, py, pf, ifail)
  use sf_caller_arguments, only: counts_fit_int32
  use sf_caller_kinds, only: ik
  use sf_ifail, only: conclude
  use sf_kinds, only: dp
  use sf_method1_calls, only: method1_evaluate
  use sf_outcome, only: outcome
  implicit none (type, external)
  integer(ik), intent(in) :: m              !! as passed to E01SEF
  real(dp), intent(in) :: x(m), y(m), f(m)  !! likewise
  real(dp), intent(in) :: rnw, fnodes(5*m)  !! as E01SEF returned them
  real(dp), intent(in) :: px, py            !! the point
  real(dp), intent(out) :: pf               !! its value; 0 if no node is within RNW
  integer(ik), intent(inout) :: ifail       !! in: 0 stops, -1 prints, 1 is silent; out: the code
  type(outcome) :: result
  real(dp) :: value(1)

  value = 0
  if (counts_fit_int32("M", [m], result)) call method1_evaluate(int(m), x, y, f, rnw, fnodes, 1, [px], [py], value, &
                                                                result)
  pf = value(1)
  call conclude("E01SFF", result, ifail)
end subroutine e01sff
