!> Every routine of one link line, through the modules, with default INTEGER and workspaces of the documented sizes.
!> Prints what must not depend on the width of INTEGER: results, codes, and the documented integer arrays.
!> WP is the bytes of the optional routines' reals. QSHEP, ACM or NCAR selects them, and FROM names their module.
program every_variant
#ifdef FROM
  ! allow(use-all)
  use FROM
#else
  ! allow(use-all)
  use scatterfit
#endif
  implicit none (type, external)
  integer, parameter :: m = 60, wp = WP, nr = 3
  real(wp) :: p(m, 6), f(m), at(6), q(6)
  real(wp), allocatable, save :: rq(:)
  integer, allocatable, save :: iq(:)
  integer :: k, axis, code

  p = reshape([((real(modulo(k*sqrt(0.5d0 + axis), 1.0d0), wp), k=1, m), axis=1, 6)], shape(p))
  f = cos(p(:, 1) + 2*p(:, 2))
  at = 0.4375_wp
  code = 0
  associate (x => p(:, 1), y => p(:, 2), z => p(:, 3), u => at(1), v => at(2), w => at(3))
#if defined(ACM)
    call reserve(31*m + 1, 8*m)
    call idbvip(1, 4, m, x, y, f, 1, at, at, q, iq, rq)
    call idsfft(2, 4, m, x, y, f, 1, 1, at, at, q(2:), iq, rq)
    call show(2)
#elif defined(NCAR)
    call reserve(31*m + 1, 8*m)
    call idbvip(1, m, x, y, f, 1, at, at, q, iq, rq)
    call idsfft(2, m, x, y, f, 1, 1, 1, at, at, q(2:), iq, rq)
    call show(2)
#elif defined(QSHEP)
    block
      real(wp) :: low(3), step(3), rmax, rsq(m), a2(5, m), a3(9, m)
      integer :: square(nr, nr), cube(nr, nr, nr), next(m)
      square = -1
      cube = -1
      call qshep2(m, x, y, f, 13, 19, nr, square, next, low(1), low(2), step(1), step(2), rmax, rsq, a2, code)
      q(1) = qs2val(u, v, m, x, y, f, nr, square, next, low(1), low(2), step(1), step(2), rmax, rsq, a2)
      call qs2grd(u, v, m, x, y, f, nr, square, next, low(1), low(2), step(1), step(2), rmax, rsq, a2, &
                  q(2), q(3), q(4), code)
      call show(4, [square])
      call qshep3(m, x, y, z, f, 17, 32, nr, cube, next, low, step, rmax, rsq, a3, code)
      q(1) = qs3val(u, v, w, m, x, y, z, f, nr, cube, next, low, step, rmax, rsq, a3)
      call qs3grd(u, v, w, m, x, y, z, f, nr, cube, next, low, step, rmax, rsq, a3, q(2), q(3), q(4), q(5), code)
      call show(5, [cube])
    end block
#else
    call reserve(7*m, 2*m)
    call e01saf(m, x, y, f, iq, rq, code)
    call e01sbf(m, x, y, f, iq, rq, u, v, q(1), code)
    call show(1, iq)
    block
      integer :: needed(2)
      call reserve(2, 2)
      call dlotps(1, 10, m, x, y, f, 1, at, 1, at, iq, 2, needed(1), rq, 2, needed(2), q, code)
      call show(0, needed)
      call reserve(needed(1), needed(2))
      call dlotps(1, 10, m, x, y, f, 1, at, 1, at, iq, size(iq), needed(1), rq, size(rq), needed(2), q, code)
      call dlotps(2, 10, m, x, y, f, 1, at, 1, at, iq, 0, needed(1), rq, 0, needed(2), q(2:), code)
      call show(2, iq)
    end block
    block
      real(wp) :: low(2), step(2), rmax, rw(m), a(9, m), c(6)
      integer :: square(nr, nr), next(m)
      square = -1
      call cshep2(m, x, y, f, 17, 30, nr, square, next, low(1), low(2), step(1), step(2), rmax, rw, a, code)
      q(1) = cs2val(u, v, m, x, y, f, nr, square, next, low(1), low(2), step(1), step(2), rmax, rw, a)
      call cs2grd(u, v, m, x, y, f, nr, square, next, low(1), low(2), step(1), step(2), rmax, rw, a, &
                  q(2), q(3), q(4), code)
      call cs2hes(u, v, m, x, y, f, nr, square, next, low(1), low(2), step(1), step(2), rmax, rw, a, &
                  c(1), c(2), c(3), q(5), q(6), c(6), code)
      call show(6, [square])
    end block
    call reserve(2*m + 1, 15*m + 9)
    call nagf_interp_4d_scat_shep(m, transpose(p(:, :4)), f, 0, 0, iq, rq, code)
    call nagf_interp_dim4_scat_shep_eval(m, transpose(p(:, :4)), f, iq, rq, 1, at, q, q(2:), code)
    call show(5)
    call reserve(2*m + 1, 21*m + 11)
    call nagf_interp_dim5_scat_shep(m, transpose(p(:, :5)), f, 0, 0, iq, rq, code)
    call nagf_interp_5d_scat_shep_eval(m, transpose(p(:, :5)), f, iq, rq, 1, at, q, q(2:), code)
    call show(6)
    call reserve(2*m + 1, 10*m + 7)
    call nagf_interp_nd_scat_shep(3, m, transpose(p(:, :3)), f, 0, 0, iq, rq, code)
    call nagf_interp_dimn_scat_shep_eval(3, m, transpose(p(:, :3)), f, iq, rq, 1, at, q, q(2:), code)
    call show(4)
#endif
  end associate

contains

  !> Every bit is set, so a half of an entry that is left unwritten shows.
  subroutine reserve(integers, reals)
    integer, intent(in) :: integers, reals
    iq = spread(-1, 1, integers)
    rq = spread(0.0_wp, 1, reals)
  end subroutine reserve

  !> A line: the code, the first `n` results, and a documented array.
  subroutine show(n, documented)
    integer, intent(in) :: n
    integer, intent(in), optional :: documented(:)
    write (*, "(i0,*(f21.16))", advance="no") code, q(:n)
    if (present(documented)) write (*, "(*(1x,i0))", advance="no") documented
    write (*, *)
  end subroutine show

end program every_variant
