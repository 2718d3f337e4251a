!> Franke's local thin plate splines.
subroutine lotps(mode, nppr, npi, xi, yi, fi, nxo, xo, nyo, yo, iwk, niwk, niwku, wk, nwk, nwku, fo, ker)
  use sf_caller_arguments, only: capped, entries, counts_fit_int32, widen
  use sf_caller_kinds, only: ik, rk
  use sf_ifail, only: print_outcome
  use sf_kinds, only: i8
  use sf_lotps_arrays, only: call_lotps, last_list_is_sound
  use sf_lotps_arrays_single, only: call_lotps, last_list_is_sound
  use sf_lotps_workspace, only: integers_vouched_for, mark_failed, reals_vouched_for, smallest_fit
  use sf_outcome, only: no_memory, outcome
  implicit none (type, external)
  integer(ik), intent(in) :: mode               !! 1 fits and evaluates; 2 only evaluates
  integer(ik), intent(in) :: nppr               !! nodes a rectangle; if <= 0, IWK and WK bring the grid lines
  integer(ik), intent(in) :: npi                !! the number of nodes, at least 3
  real(rk), intent(in) :: xi(npi), yi(npi)      !! the nodes
  real(rk), intent(in) :: fi(*)                 !! their values, which MODE 2 does not read
  integer(ik), intent(in) :: nxo, nyo           !! the lengths of the grid's axes
  real(rk), intent(in) :: xo(nxo), yo(nyo)      !! the axes, in any order
  integer(ik), intent(inout), target :: iwk(*)  !! the fit's integers: see sf_lotps_workspace
  real(rk), intent(inout) :: wk(*)              !! the fit's reals
  integer(ik), intent(in) :: niwk, nwk          !! their sizes; MODE 2 also takes 0, for unknown
  integer(ik), intent(inout) :: niwku, nwku     !! after MODE 1, the sizes needed
  real(rk), intent(out) :: fo(nxo, nyo)         !! the values on the grid
  integer(ik), intent(out) :: ker               !! 0, or the code of a failure
  type(outcome) :: result
  integer, pointer :: lists(:)
  integer, allocatable, target :: packed(:)
  integer(ik) :: lines(2)
  integer :: sizes(2), needed(2), vouched, written, stat

  sizes = max(0, capped([niwk, nwk]))
  if (mode == 2 .and. sizes(1) < smallest_fit(1)) then
    sizes(1) = 3
    do while (integers_vouched_for(entries(iwk, sizes(1))) > sizes(1))
      sizes(1) = integers_vouched_for(entries(iwk, sizes(1)))
    end do
  end if
  lists => entries(iwk, sizes(1))
  if (mode == 2 .and. any([niwk, nwk] < smallest_fit)) then
    vouched = reals_vouched_for(lists)
    if (sizes(2) < smallest_fit(2)) sizes(2) = vouched
    if (vouched > 0 .and. vouched <= sizes(2)) then
      if (.not. last_list_is_sound(capped(npi), xi, yi, capped(nxo), xo, capped(nyo), yo, lists, wk)) sizes(2) = 0
    end if
  end if
  lines = 0
  if (mode == 1 .and. nppr <= 0 .and. niwk >= 2) lines = iwk(:2)
  needed = 0
  written = min(3, sizes(1))  ! all that a failed fit can change
  if (counts_fit_int32("NPI, NXO, NYO, IWK(1), IWK(2)", [npi, nxo, nyo, lines], result)) then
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
