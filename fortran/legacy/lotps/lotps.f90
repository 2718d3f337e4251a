!> Franke's local thin plate splines.
subroutine lotps(mode, nppr, npi, xi, yi, fi, nxo, xo, nyo, yo, iwk, niwk, niwku, wk, nwk, nwku, fo, ker)
  use sf_caller_arguments, only: capped, entries, fits, widen
  use sf_caller_kinds, only: ik, rk
  use sf_ifail, only: print_outcome
  use sf_kinds, only: i8
  use sf_lotps_call, only: call_lotps
  use sf_lotps_workspace, only: integers_vouched_for, mark_failed, reals_vouched_for, smallest_fit
  use sf_outcome, only: no_memory, outcome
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
  integer, allocatable, target :: packed(:)
  integer(ik) :: lines(2)
  integer :: sizes(2), needed(2), written, stat

  sizes = max(0, capped([niwk, nwk]))
  if (mode == 2 .and. sizes(1) < smallest_fit(1)) then
    sizes(1) = 3
    do while (integers_vouched_for(entries(iwk, sizes(1))) > sizes(1))
      sizes(1) = integers_vouched_for(entries(iwk, sizes(1)))
    end do
  end if
  lists => entries(iwk, sizes(1))
  if (mode == 2 .and. sizes(2) < smallest_fit(2)) sizes(2) = reals_vouched_for(lists)
  lines = 0
  if (mode == 1 .and. nppr <= 0 .and. niwk >= 2) lines = iwk(:2)
  needed = 0
  written = min(3, sizes(1))  ! all that a failed fit can change
  if (fits("NPI, NXO, NYO, IWK(1), IWK(2)", [npi, nxo, nyo, lines], result)) then
    if (mode == 1 .and. ik == i8) then  ! a fit is made in adjacent 32-bit entries
      allocate (packed(sizes(1)), stat=stat)
      if (stat /= 0) result = no_memory
      if (stat == 0) packed(:written) = lists(:written)
      if (stat == 0) lists => packed
    end if
  end if
  if (result%code == 0) then
    call call_lotps(capped(mode), capped(nppr), int(npi), xi, yi, fi, int(nxo), xo, int(nyo), yo, lists, wk, sizes, &
                    needed(1), needed(2), fo, result)
    if (result%code == 0) written = needed(1)
    if (allocated(packed)) iwk(:written) = packed(:written)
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
