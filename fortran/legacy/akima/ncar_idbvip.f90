!> Akima's quintic surface at NIP points, as in NCAR's BIVAR. On an error it prints and stops.
subroutine idbvip(md, ndp, xd, yd, zd, nip, xi, yi, zi, iwk, wk)
  use sf_akima_calls, only: akima_call, call_akima, needed_words
  use sf_caller_arguments, only: capped, fits, reals, words
  use sf_caller_kinds, only: ik, rk
  use sf_ifail, only: print_failure
  use sf_kinds, only: i8
  use sf_outcome, only: outcome
  implicit none (type, external)
  integer(ik), intent(in) :: md, ndp, nip
  real(rk), intent(in), target :: xd(ndp), yd(ndp), zd(ndp), xi(nip), yi(nip)
  real(rk), intent(inout), target :: zi(nip)
  integer(ik), intent(inout), target :: iwk(*)
  real(rk), intent(inout) :: wk(*)
  type(akima_call) :: given
  type(outcome) :: result

  wk(:0) = 0  ! none of it is needed
  if (fits("NDP, NIP", [ndp, nip], result)) then
    given = akima_call(md=capped(md), ndp=int(ndp), acm=.false., ncp=0, on_grid=.false., &
                       counts=[int(nip), 1], rows=int(nip), zi=reals(zi, size(zi, kind=i8)), &
                       xd=reals(xd, int(ndp, i8)), yd=reals(yd, int(ndp, i8)), zd=reals(zd, int(ndp, i8)), &
                       xi=reals(xi, int(nip, i8)), yi=reals(yi, int(nip, i8)))
    call call_akima(given, words(iwk, needed_words(given)), result)
  end if
  if (result%code /= 0) call print_failure("IDBVIP", result, stopping=.true.)
end subroutine idbvip
