!> Akima's quintic surface on a grid, as in NCAR's BIVAR. On an error it prints and stops.
subroutine idsfft(md, ndp, xd, yd, zd, nxi, nyi, nzi, xi, yi, zi, iwk, wk)
  use sf_akima_calls, only: akima_call, call_akima, needed_words
  use sf_caller_arguments, only: capped, counts_fit_int32, reals, words
  use sf_caller_kinds, only: ik, rk
  use sf_ifail, only: print_failure
  use sf_kinds, only: i8
  use sf_outcome, only: outcome
  implicit none (type, external)
  integer(ik), intent(in) :: md                     !! 1 for new nodes; 2 for the last ones; 3 for the last points too
  integer(ik), intent(in) :: ndp                    !! the number of nodes, at least 4
  integer(ik), intent(in) :: nxi, nyi               !! the lengths of the grid's axes
  integer(ik), intent(in) :: nzi                    !! the first dimension of ZI, at least NXI
  real(rk), intent(in), target :: xd(ndp), yd(ndp)  !! the nodes
  real(rk), intent(in), target :: zd(ndp)           !! their values, which may change on any call
  real(rk), intent(in), target :: xi(nxi), yi(nyi)  !! the axes, in any order
  real(rk), intent(inout), target :: zi(nzi, nyi)   !! gets the value at each (XI(i), YI(j))
  integer(ik), intent(inout), target :: iwk(*)      !! holds the fit; 31*NDP + NXI*NYI long
  real(rk), intent(inout) :: wk(*)                  !! not used
  real(rk), pointer, contiguous :: cells(:)
  type(akima_call) :: given
  type(outcome) :: result

  wk(:0) = 0  ! naming the argument keeps compilers quiet
  cells(1:size(zi, kind=i8)) => zi
  if (counts_fit_int32("NDP, NXI, NYI, NZI", [ndp, nxi, nyi, nzi], result)) then
    given = akima_call(md=capped(md), ndp=int(ndp), acm=.false., ncp=0, on_grid=.true., &
                       counts=int([nxi, nyi]), rows=int(nzi), zi=reals(cells, size(zi, kind=i8)), &
                       xd=reals(xd, int(ndp, i8)), yd=reals(yd, int(ndp, i8)), zd=reals(zd, int(ndp, i8)), &
                       xi=reals(xi, int(nxi, i8)), yi=reals(yi, int(nyi, i8)))
    call call_akima(given, words(iwk, needed_words(given)), result)
  end if
  if (result%code /= 0) call print_failure("IDSFFT", result, stopping=.true.)
end subroutine idsfft
