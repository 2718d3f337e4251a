!> For 64-bit INTEGER: counts whose low halves are valid, so that truncating them would pass. Prints each code.
program wide_counts
  use scatterfit, only: dlotps, e01sef, e01sgf, e01shf, fntgen, x04aaf
  implicit none (type, external)
  integer, parameter :: m = 20, room = 400, beyond = 2**32
  real(kind(1.0d0)), allocatable, save :: x(:), y(:), rq(:), wrk(:), q(:), qx(:), qy(:), radii(:)
  integer, allocatable, save :: iq(:)
  integer :: used(2), code, k

  ! On the heap, or the compiler would see that they are shorter than the counts say.
  allocate (x(m), y(m), rq(room), wrk(room), q(1), qx(1), qy(1), radii(2), iq(room))
  x = [(sin(1.0d0*k), k=1, m)]
  y = [(cos(0.7d0*k), k=1, m)]
  radii = 0
  code = -1
  call x04aaf(1, 6)
  call e01sgf(m, x, y, x, 0, 0, iq, beyond, rq, beyond + 1, code)
  call show("long")
  call e01shf(m, x, y, x, iq, beyond, rq, beyond, 1, x, y, q, qx, qy, code)
  call show("long")
  call e01shf(m, x, y, x, iq, room, rq, room, beyond + 1, x, y, q, qx, qy, code)
  call show("N")
  call e01sgf(m, x, y, x, 0, beyond + 5, iq, room, rq, room, code)
  call show("NQ")
  call e01shf(m, x, y, x, iq, room, rq, room, 1, x, y, q, qx, qy, code)
  call show("stale")
  call e01sef(beyond + m, x, y, x, radii(1), radii(2), 0, 0, rq, k, wrk, code)
  call show("M")
  call fntgen(m - beyond, x, y, x, 0, iq, room, rq, room, code)
  call show("M")

  call splines(1, 10, beyond + 1)
  call show("NXO")
  call splines(2, 10, 1)
  call show("stale")
  iq(:2) = [1, beyond + 1]
  call splines(1, 0, 1)
  call show("lines")
  call splines(beyond + 1, 10, 1)
  call show("mode")
  call x04aaf(1, beyond + 6)
  call x04aaf(0, code)
  call show("unit")

contains

  subroutine splines(mode, nppr, nxo)
    integer, intent(in) :: mode, nppr, nxo
    call dlotps(mode, nppr, m, x, y, x, nxo, x, 1, y, iq, room, used(1), rq, room, used(2), q, code)
  end subroutine splines

  subroutine show(what)
    character(*), intent(in) :: what
    print "(a,1x,i0)", what, code
    code = -1
  end subroutine show

end program wide_counts
