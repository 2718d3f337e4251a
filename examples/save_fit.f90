!> Fit 3-D data and write it, with IQ and RQ, to fit.bin for load_fit.f90.
!> Standard input: a heading, then 30 lines of x, y, z, f.
program save_fit
  use scatterfit, only: e01tgf, wp => scatterfit_wp
  implicit none (type, external)
  integer, parameter :: m = 30
  real(wp) :: x(m), y(m), z(m), f(m), rq(10*m + 7)
  integer :: iq(2*m + 1), i, ifail, unit

  read (*, *)
  read (*, *) (x(i), y(i), z(i), f(i), i=1, m)
  ifail = 0
  call e01tgf(m, x, y, z, f, 0, 0, iq, size(iq), rq, size(rq), ifail)
  open (newunit=unit, file="fit.bin", form="unformatted", action="write")
  write (unit) m
  write (unit) x, y, z, f, iq, rq
  close (unit)
end program save_fit
