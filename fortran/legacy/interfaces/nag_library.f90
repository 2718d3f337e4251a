!> Interfaces for drivers written for the NAG Library, covering the routines that scatterfit-legacy
!> replaces. The project is independent of NAG. This module has no object code.
module nag_library
  implicit none
  private
  public :: e01sef, e01sff, e01sgf, e01shf, e01tgf, e01thf, x02alf, x04aaf
  public :: nagf_interp_dim2_scat_shep, nagf_interp_dim2_scat_shep_eval
  public :: nagf_interp_dim3_scat_shep, nagf_interp_dim3_scat_shep_eval

  integer, parameter, public :: nag_wp = selected_real_kind(15, 307)

  interface
    !> Fit Franke and Nielson's Method I.
    subroutine e01sef(m, x, y, f, rnw, rnq, nw, nq, fnodes, minnq, wrk, ifail)
      import :: nag_wp
      implicit none
      integer, intent(in) :: m, nw, nq
      real(nag_wp), intent(in) :: x(m), y(m), f(m)
      real(nag_wp), intent(inout) :: rnw, rnq
      real(nag_wp), intent(out) :: fnodes(5*m), wrk(6*m)
      integer, intent(out) :: minnq
      integer, intent(inout) :: ifail
    end subroutine e01sef

    !> Evaluate an E01SEF fit at one point.
    subroutine e01sff(m, x, y, f, rnw, fnodes, px, py, pf, ifail)
      import :: nag_wp
      implicit none
      integer, intent(in) :: m
      real(nag_wp), intent(in) :: x(m), y(m), f(m), rnw, fnodes(5*m), px, py
      real(nag_wp), intent(out) :: pf
      integer, intent(inout) :: ifail
    end subroutine e01sff

    !> Fit Renka's modified Shepard method in 2-D.
    subroutine e01sgf(m, x, y, f, nw, nq, iq, liq, rq, lrq, ifail)
      import :: nag_wp
      implicit none
      integer, intent(in) :: m, nw, nq, liq, lrq
      real(nag_wp), intent(in) :: x(m), y(m), f(m)
      integer, intent(out) :: iq(liq)
      real(nag_wp), intent(out) :: rq(lrq)
      integer, intent(inout) :: ifail
    end subroutine e01sgf

    !> Evaluate an E01SGF fit and its gradient at N points.
    subroutine e01shf(m, x, y, f, iq, liq, rq, lrq, n, u, v, q, qx, qy, ifail)
      import :: nag_wp
      implicit none
      integer, intent(in) :: m, liq, lrq, n, iq(liq)
      real(nag_wp), intent(in) :: x(m), y(m), f(m), rq(lrq), u(n), v(n)
      real(nag_wp), intent(out) :: q(n), qx(n), qy(n)
      integer, intent(inout) :: ifail
    end subroutine e01shf

    !> Fit Renka's modified Shepard method in 3-D.
    subroutine e01tgf(m, x, y, z, f, nw, nq, iq, liq, rq, lrq, ifail)
      import :: nag_wp
      implicit none
      integer, intent(in) :: m, nw, nq, liq, lrq
      real(nag_wp), intent(in) :: x(m), y(m), z(m), f(m)
      integer, intent(out) :: iq(liq)
      real(nag_wp), intent(out) :: rq(lrq)
      integer, intent(inout) :: ifail
    end subroutine e01tgf

    !> Evaluate an E01TGF fit and its gradient at N points.
    subroutine e01thf(m, x, y, z, f, iq, liq, rq, lrq, n, u, v, w, q, qx, qy, qz, ifail)
      import :: nag_wp
      implicit none
      integer, intent(in) :: m, liq, lrq, n, iq(liq)
      real(nag_wp), intent(in) :: x(m), y(m), z(m), f(m), rq(lrq), u(n), v(n), w(n)
      real(nag_wp), intent(out) :: q(n), qx(n), qy(n), qz(n)
      integer, intent(inout) :: ifail
    end subroutine e01thf

    !> The largest double, which E01SHF and E01THF return outside the region of definition.
    function x02alf()
      import :: nag_wp
      implicit none
      real(nag_wp) :: x02alf
    end function x02alf

    !> Read (IFLAG = 0) or set (IFLAG = 1) the unit for error messages. NERR has no intent,
    !> because drivers pass a constant to set it and a variable to read it.
    subroutine x04aaf(iflag, nerr)
      implicit none
      integer, intent(in) :: iflag
      ! allow(missing-intent)
      integer :: nerr
    end subroutine x04aaf
  end interface

  procedure(e01sgf) :: nagf_interp_dim2_scat_shep
  procedure(e01shf) :: nagf_interp_dim2_scat_shep_eval
  procedure(e01tgf) :: nagf_interp_dim3_scat_shep
  procedure(e01thf) :: nagf_interp_dim3_scat_shep_eval

end module nag_library
