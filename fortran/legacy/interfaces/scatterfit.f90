!> Interfaces for every entry point of scatterfit-legacy. This module has no object code.
!> docs/legacy.md describes the arguments.
module scatterfit
  use nag_library, only: e01sef, e01sff, e01sgf, e01shf, e01tgf, e01thf, x02alf, x04aaf, &
                         nagf_interp_dim2_scat_shep, nagf_interp_dim2_scat_shep_eval, &
                         nagf_interp_dim3_scat_shep, nagf_interp_dim3_scat_shep_eval
  implicit none
  private
  public :: e01sef, e01sff, e01sgf, e01shf, e01tgf, e01thf, fntgen, fntval, lotps, dlotps, x02alf, x04aaf
  public :: nagf_interp_dim2_scat_shep, nagf_interp_dim2_scat_shep_eval
  public :: nagf_interp_dim3_scat_shep, nagf_interp_dim3_scat_shep_eval

  integer, parameter, public :: scatterfit_wp = selected_real_kind(15, 307)

  interface
    !> Fit Franke and Nielson's Method II.
    subroutine fntgen(m, x, y, f, nq, iq, liq, rq, lrq, ifail)
      import :: scatterfit_wp
      implicit none
      integer, intent(in) :: m, nq, liq, lrq
      real(scatterfit_wp), intent(in) :: x(m), y(m), f(m)
      integer, intent(out) :: iq(liq)
      real(scatterfit_wp), intent(out) :: rq(lrq)
      integer, intent(inout) :: ifail
    end subroutine fntgen

    !> Evaluate an FNTGEN fit and its gradient at N points.
    subroutine fntval(m, x, y, f, iq, liq, rq, lrq, n, u, v, q, qx, qy, ifail)
      import :: scatterfit_wp
      implicit none
      integer, intent(in) :: m, liq, lrq, n, iq(liq)
      real(scatterfit_wp), intent(in) :: x(m), y(m), f(m), rq(lrq), u(n), v(n)
      real(scatterfit_wp), intent(out) :: q(n), qx(n), qy(n)
      integer, intent(inout) :: ifail
    end subroutine fntval

    !> Franke's local thin plate splines, in default REAL.
    subroutine lotps(mode, nppr, npi, xi, yi, fi, nxo, xo, nyo, yo, iwk, niwk, niwku, wk, nwk, nwku, fo, ker)
      implicit none
      integer, intent(in) :: mode, nppr, npi, nxo, nyo, niwk, nwk
      real, intent(in) :: xi(npi), yi(npi), fi(*), xo(nxo), yo(nyo)
      integer, intent(inout) :: iwk(*), niwku, nwku
      real, intent(inout) :: wk(*)
      real, intent(out) :: fo(nxo, nyo)
      integer, intent(out) :: ker
    end subroutine lotps

    !> LOTPS in double precision.
    subroutine dlotps(mode, nppr, npi, xi, yi, fi, nxo, xo, nyo, yo, iwk, niwk, niwku, wk, nwk, nwku, fo, ker)
      import :: scatterfit_wp
      implicit none
      integer, intent(in) :: mode, nppr, npi, nxo, nyo, niwk, nwk
      real(scatterfit_wp), intent(in) :: xi(npi), yi(npi), fi(*), xo(nxo), yo(nyo)
      integer, intent(inout) :: iwk(*), niwku, nwku
      real(scatterfit_wp), intent(inout) :: wk(*)
      real(scatterfit_wp), intent(out) :: fo(nxo, nyo)
      integer, intent(out) :: ker
    end subroutine dlotps
  end interface

end module scatterfit
