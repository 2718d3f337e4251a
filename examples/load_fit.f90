!> Read the fit that save_fit.f90 wrote, and evaluate it along the cube's diagonal.
program load_fit
  use scatterfit, only: e01thf, wp => scatterfit_wp
  implicit none (type, external)
  real(wp), allocatable :: x(:), y(:), z(:), f(:), rq(:)
  integer, allocatable :: iq(:)
  real(wp) :: u(1), q(1), qx(1), qy(1), qz(1)
  integer :: m, i, ifail, unit

  open (newunit=unit, file="fit.bin", form="unformatted", action="read", status="old")
  read (unit) m
  allocate (x(m), y(m), z(m), f(m), iq(2*m + 1), rq(10*m + 7))
  read (unit) x, y, z, f, iq, rq
  close (unit)
  do i = 1, 6
    u = i/10.0_wp
    ifail = 0
    call e01thf(m, x, y, z, f, iq, size(iq), rq, size(rq), 1, u, u, u, q, qx, qy, qz, ifail)
    print "(4f10.4)", u, u, u, q
  end do
  deallocate (x, y, z, f, iq, rq)
end program load_fit
