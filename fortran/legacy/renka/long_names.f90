! NAG's long names, for callers that do not use the module nag_library.

subroutine nagf_interp_dim2_scat_shep(m, x, y, f, nw, nq, iq, liq, rq, lrq, ifail)
  use nag_library, only: e01sgf, nag_wp
  implicit none (type, external)
  integer, intent(in) :: m, nw, nq, liq, lrq
  real(nag_wp), intent(in) :: x(m), y(m), f(m)
  integer, intent(out) :: iq(liq)
  real(nag_wp), intent(out) :: rq(lrq)
  integer, intent(inout) :: ifail
  call e01sgf(m, x, y, f, nw, nq, iq, liq, rq, lrq, ifail)
end subroutine nagf_interp_dim2_scat_shep

subroutine nagf_interp_dim2_scat_shep_eval(m, x, y, f, iq, liq, rq, lrq, n, u, v, q, qx, qy, ifail)
  use nag_library, only: e01shf, nag_wp
  implicit none (type, external)
  integer, intent(in) :: m, liq, lrq, n, iq(liq)
  real(nag_wp), intent(in) :: x(m), y(m), f(m), rq(lrq), u(n), v(n)
  real(nag_wp), intent(out) :: q(n), qx(n), qy(n)
  integer, intent(inout) :: ifail
  call e01shf(m, x, y, f, iq, liq, rq, lrq, n, u, v, q, qx, qy, ifail)
end subroutine nagf_interp_dim2_scat_shep_eval

subroutine nagf_interp_dim3_scat_shep(m, x, y, z, f, nw, nq, iq, liq, rq, lrq, ifail)
  use nag_library, only: e01tgf, nag_wp
  implicit none (type, external)
  integer, intent(in) :: m, nw, nq, liq, lrq
  real(nag_wp), intent(in) :: x(m), y(m), z(m), f(m)
  integer, intent(out) :: iq(liq)
  real(nag_wp), intent(out) :: rq(lrq)
  integer, intent(inout) :: ifail
  call e01tgf(m, x, y, z, f, nw, nq, iq, liq, rq, lrq, ifail)
end subroutine nagf_interp_dim3_scat_shep

subroutine nagf_interp_dim3_scat_shep_eval(m, x, y, z, f, iq, liq, rq, lrq, n, u, v, w, q, qx, qy, qz, ifail)
  use nag_library, only: e01thf, nag_wp
  implicit none (type, external)
  integer, intent(in) :: m, liq, lrq, n, iq(liq)
  real(nag_wp), intent(in) :: x(m), y(m), z(m), f(m), rq(lrq), u(n), v(n), w(n)
  real(nag_wp), intent(out) :: q(n), qx(n), qy(n), qz(n)
  integer, intent(inout) :: ifail
  call e01thf(m, x, y, z, f, iq, liq, rq, lrq, n, u, v, w, q, qx, qy, qz, ifail)
end subroutine nagf_interp_dim3_scat_shep_eval
