!> Franke's local thin plate splines.
subroutine lotps(mode, nppr, npi, xi, yi, fi, nxo, xo, nyo, yo, iwk, niwk, niwku, wk, nwk, nwku, fo, ker)
  use sf_caller_arguments, only: capped, entries, fits, widen
  use sf_caller_kinds, only: ik, rk
  use sf_ifail, only: print_outcome
  use sf_kinds, only: i8
  use sf_lotps_call, only: call_lotps, readable_sizes
  use sf_lotps_workspace, only: find_fit, integers_needed, mark_failed
  use sf_outcome, only: outcome
  implicit none (type, external)
  integer(ik), intent(in) :: mode, nppr, npi, nxo, nyo, niwk, nwk
  real(rk), intent(in) :: xi(npi), yi(npi), fi(*), xo(nxo), yo(nyo)
  integer(ik), intent(inout), target :: iwk(*)
  integer(ik), intent(inout) :: niwku, nwku
  real(rk), intent(inout) :: wk(*)
  real(rk), intent(out) :: fo(nxo, nyo)
  integer(ik), intent(out) :: ker
  type(outcome) :: result
  integer, pointer :: lists(:)
  integer(ik) :: lines(2)
  integer(i8) :: listed
  integer :: sizes(2), needed(2), code

  sizes = readable_sizes(capped(mode), capped(niwk), capped(nwk))
  lists => entries(iwk, sizes(1))
  if (mode == 2 .and. ik == i8) then
    ! call_lotps takes a packed copy of the entries, so it must get no more than the fit has.
    call find_fit(lists, sizes(2), code, listed)
    sizes(1) = 3
    if (code == 0) sizes(1) = int(integers_needed(lists(:2), listed))
    lists => lists(:sizes(1))
  end if
  lines = 0
  if (mode == 1 .and. nppr <= 0 .and. niwk >= 2) lines = iwk(:2)
  needed = 0
  if (fits("NPI, NXO, NYO, IWK(1), IWK(2)", [npi, nxo, nyo, lines], result)) then
    call call_lotps(capped(mode), capped(nppr), int(npi), xi, yi, fi, int(nxo), xo, int(nyo), yo, lists, wk, sizes, &
                    needed(1), needed(2), fo, result)
    if (mode == 1) call widen(iwk, merge(needed(1), min(3, sizes(1)), result%code == 0))
  else if (mode == 1) then
    call mark_failed(lists, own_lines=nppr <= 0)
    if (niwk >= 3) call widen(iwk(3:3), 1)
  end if
  if (needed(1) > 0) then
    niwku = needed(1)
    nwku = needed(2)
  end if
  ker = result%code
  if (ker == 0) return
  if (result%message /= "") call print_outcome("LOTPS", "KER", result, stopping=.false.)
end subroutine lotps
