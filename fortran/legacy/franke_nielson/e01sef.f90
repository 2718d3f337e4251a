!> Fit Franke and Nielson's Method I.
subroutine e01sef(m, x, y, f, rnw, rnq, nw, nq, fnodes, minnq, wrk, ifail)
  use sf_caller_arguments, only: fits
  use sf_caller_kinds, only: ik
  use sf_ifail, only: conclude
  use sf_kinds, only: dp, is_finite
  use sf_method1_calls, only: method1_fit
  use sf_outcome, only: outcome
  implicit none (type, external)
  integer(ik), intent(in) :: m, nw, nq
  real(dp), intent(in) :: x(m), y(m), f(m)
  real(dp), intent(inout) :: rnw, rnq
  real(dp), intent(out) :: fnodes(5*m), wrk(6*m)
  integer(ik), intent(out) :: minnq
  integer(ik), intent(inout) :: ifail
  type(outcome) :: result
  integer(ik) :: counts(2)
  integer :: fewest

  ! Drivers leave NW and NQ unset where they are not needed.
  counts = 0
  if (is_finite(rnq)) then
    if (rnq <= 0 .and. nq > 0) counts = [nw, nq]
  end if
  fewest = 0
  if (fits("M, NW, NQ", [m, counts], result)) then
    call method1_fit(int(m), x, y, f, rnw, rnq, int(counts(1)), int(counts(2)), fnodes, fewest, wrk, result)
  end if
  minnq = fewest
  call conclude("E01SEF", result, ifail)
end subroutine e01sef
