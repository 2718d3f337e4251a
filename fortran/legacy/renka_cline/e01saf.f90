!> Fit Renka and Cline's cubic elements: the triangulation, and the gradient at each node.
subroutine e01saf(m, x, y, f, triang, grads, ifail)
  use sf_caller_arguments, only: capped, entries, counts_fit_int32, widen
  use sf_caller_kinds, only: ik
  use sf_ifail, only: conclude
  use sf_kinds, only: dp, i8
  use sf_outcome, only: outcome
  use sf_renka_cline_calls, only: renka_cline_fit
  implicit none (type, external)
  integer(ik), intent(in) :: m                   !! the number of nodes, at least 3
  real(dp), intent(in) :: x(m), y(m), f(m)       !! the nodes and their values
  integer(ik), intent(out), target :: triang(*)  !! 7*M long: each node's neighbours
  real(dp), intent(out) :: grads(2, m)           !! each node's gradient
  integer(ik), intent(inout) :: ifail            !! 1: bad M or data; 2: collinear nodes; 3: coincident nodes
  type(outcome) :: result
  integer, pointer :: lists(:)

  if (counts_fit_int32("M", [m], result)) then
    lists => entries(triang, capped(7*int(m, i8)))
    call renka_cline_fit(int(m), x, y, f, lists, grads, result)
    if (result%code == 0) call widen(triang, size(lists))
  end if
  call conclude("E01SAF", result, ifail)
end subroutine e01saf
