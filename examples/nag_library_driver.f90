!> NAG's E01SGF example through the module nag_library, by the short and the long names.
!> Standard input: a heading, then 30 lines of x, y, f.
program nag_library_driver
  use nag_library, only: e01sgf, nag_wp, nagf_interp_dim2_scat_shep, nagf_interp_dim2_scat_shep_eval, &
                         nagf_interp_dim3_scat_shep, nagf_interp_dim3_scat_shep_eval, e01shf, x02alf
  implicit none (type, external)
  integer, parameter :: m = 30, n = 5, liq = 2*m + 1, lrq = 10*m + 7
  real(nag_wp), parameter :: u(n) = [2000, 641, 754, 991, 1230]/100.0_nag_wp
  real(nag_wp), parameter :: v(n) = [314, 1544, 1069, 1827, 922]/100.0_nag_wp
  real(nag_wp) :: x(m), y(m), f(m), rq(lrq), q(n), qx(n), qy(n), qz(n)
  integer :: iq(liq), i, ifail

  read (*, *)
  read (*, *) (x(i), y(i), f(i), i=1, m)
  ifail = 0
  call e01sgf(m, x, y, f, 0, 0, iq, liq, rq, lrq, ifail)
  call nagf_interp_dim2_scat_shep_eval(m, x, y, f, iq, liq, rq, lrq, n, u, v, q, qx, qy, ifail)
  print "(5f8.2)", q

  call nagf_interp_dim2_scat_shep(m=m, x=x, y=y, f=f, nw=0, nq=0, iq=iq, liq=liq, rq=rq, lrq=lrq, ifail=ifail)
  ifail = 1
  call e01shf(m, x, y, f, iq, liq, rq, lrq, n, u + 1000, v, q, qx, qy, ifail)
  print "(a,i2,a,i2)", " Far away: IFAIL", ifail, ", values equal to X02ALF", count(q >= x02alf())

  ! With f as a third coordinate, the plane x + y has the gradient (1, 1, 0).
  ifail = 0
  call nagf_interp_dim3_scat_shep(m, x, y, f, x + y, 0, 0, iq, liq, rq, lrq, ifail)
  call nagf_interp_dim3_scat_shep_eval(m, x, y, f, x + y, iq, liq, rq, lrq, 1, u, v, f, q, qx, qy, qz, ifail)
  print "(a,3f8.2)", " Gradient", qx(1), qy(1), qz(1)
end program nag_library_driver
