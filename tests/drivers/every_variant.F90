!> Every routine of one link line, through the modules, with default INTEGER and workspaces of the documented sizes.
!> Prints what must not depend on the width of INTEGER: results, codes, and the documented integer arrays.
!> WP is the bytes of the optional routines' reals. ACM or NCAR selects them, and FROM names their module.
program every_variant
#ifdef FROM
  ! allow(use-all)
  use FROM
#else
  ! allow(use-all)
  use scatterfit
#endif
  implicit none (type, external)
  integer, parameter :: m = 60, wp = WP
  real(wp) :: p(m, 6), f(m), at(6), q(6)
  real(wp), allocatable :: rq(:)
  integer, allocatable :: iq(:)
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
