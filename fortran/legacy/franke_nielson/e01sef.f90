!> Fit Franke and Nielson's Method I.
subroutine e01sef(m, x, y, f, rnw, rnq, nw, nq, fnodes, minnq, wrk, ifail)
  use sf_caller_arguments, only: counts_fit_int32
  use sf_caller_kinds, only: ik
  use sf_ifail, only: conclude
  use sf_kinds, only: dp, is_finite
  use sf_method1_calls, only: method1_fit
  use sf_outcome, only: outcome
  implicit none (type, external)
  integer(ik), intent(in) :: m              !! the number of nodes, at least 3
  real(dp), intent(in) :: x(m), y(m), f(m)  !! the nodes and their values
  real(dp), intent(inout) :: rnw, rnq       !! the radii of the weights and of the fits; computed if RNQ <= 0
  integer(ik), intent(in) :: nw, nq         !! about how many nodes computed radii hold; NQ <= 0 for 9 and 18
  real(dp), intent(out) :: fnodes(5*m)      !! the fit: five coefficients a node
  integer(ik), intent(out) :: minnq         !! the fewest other nodes within RNQ of any node
  real(dp), intent(out) :: wrk(6*m)         !! work space
  integer(ik), intent(inout) :: ifail       !! in: 0 stops, -1 prints, 1 is silent; out: the code
  type(outcome) :: result
  integer(ik) :: counts(2)
  integer :: min_neighbours

  ! Drivers leave NW and NQ unset where they are not needed.
  counts = 0
  if (is_finite(rnq)) then
    if (rnq <= 0 .and. nq > 0) counts = [nw, nq]
  end if
  min_neighbours = 0
  if (counts_fit_int32("M, NW, NQ", [m, counts], result)) then
    call method1_fit(int(m), x, y, f, rnw, rnq, int(counts(1)), int(counts(2)), fnodes, min_neighbours, wrk, result)
  end if
  minnq = min_neighbours
  call conclude("E01SEF", result, ifail)
end subroutine e01sef
