!> Evaluate an E01SAF fit at one point.
subroutine e01sbf(m, x, y, f, triang, grads, px, py, pf, ifail)
  use sf_caller_arguments, only: entries, counts_fit_int32
  use sf_caller_kinds, only: ik
  use sf_ifail, only: conclude
  use sf_kinds, only: dp
  use sf_outcome, only: outcome
  use sf_renka_cline_calls, only: check_count, max_nodes, word_result
  use sf_renka_cline_point, only: value_at
  implicit none (type, external)
  integer(ik), intent(in) :: m                  !! as given to E01SAF
  real(dp), intent(in) :: x(m), y(m), f(m)      !! likewise
  integer(ik), intent(in), target :: triang(*)  !! from E01SAF
  real(dp), intent(in) :: grads(2, m)           !! likewise
  real(dp), intent(in) :: px, py                !! the point
  real(dp), intent(out) :: pf                   !! its value
  integer(ik), intent(inout) :: ifail           !! 1: M < 3; 2: no valid fit; 3: PF is extrapolated
  type(outcome) :: result

  if (m >= 3 .and. m <= max_nodes) then
    result%code = value_at(int(m), x, y, f, entries(triang, 7*int(m)), grads, px, py, pf)
    if (result%code /= 0 .and. ifail <= 0) call word_result(px, py, result)
  else if (counts_fit_int32("M", [m], result)) then
    call check_count(int(m), result)
  end if
  call conclude("E01SBF", result, ifail)
end subroutine e01sbf
