!> Franke's local thin plate splines, in default REAL.
!> It is built a second time with default REAL of 8 bytes, for drivers compiled that way.
subroutine lotps(mode, nppr, npi, xi, yi, fi, nxo, xo, nyo, yo, iwk, niwk, niwku, wk, nwk, nwku, fo, ker)
  use sf_ifail, only: print_outcome
  use sf_lotps_call, only: call_lotps, readable_sizes
  use sf_outcome, only: outcome
  implicit none (type, external)
  integer, intent(in) :: mode, nppr, npi, nxo, nyo, niwk, nwk
  real, intent(in) :: xi(npi), yi(npi), fi(*), xo(nxo), yo(nyo)
  integer, intent(inout) :: iwk(*), niwku, nwku
  real, intent(inout) :: wk(*)
  real, intent(out) :: fo(nxo, nyo)
  integer, intent(out) :: ker
  type(outcome) :: result

  call call_lotps(mode, nppr, npi, xi, yi, fi, nxo, xo, nyo, yo, iwk, wk, readable_sizes(mode, niwk, nwk), &
                  niwku, nwku, fo, result)
  ker = result%code
  if (ker == 0) return
  if (result%message /= "") call print_outcome("LOTPS", "KER", result, stopping=.false.)
end subroutine lotps
