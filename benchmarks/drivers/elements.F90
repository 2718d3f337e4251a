!> Times of the routines over triangles, from Fortran; -DNCAR selects that edition of Akima's. Reads M and the
!> side of a grid. Prints IDSFFT's median seconds for a fit and that grid; or, if the side is 0, each one-point
!> routine's at random points and along lines.
program elements
  use, intrinsic :: iso_fortran_env, only: int64
  use scatterfit, only: e01saf, e01sbf, fntgen, fntval, wp => scatterfit_wp
  use scatterfit_akima, only: idbvip, idsfft
  implicit none (type, external)
  integer, parameter :: calls = 20000, rounds = 7
  character(6), parameter :: names(3) = ["FNTVAL", "E01SBF", "IDBVIP"]
  real(wp), allocatable :: x(:), y(:), f(:), wk(:), axis(:), grid(:), p(:, :)
  integer, allocatable :: iwk(:)
  real(wp) :: q(1), qx(1), qy(1)
  integer :: m, side, routine, ifail, k

  read (*, *) m, side
  allocate (x(m), y(m), wk(8*m + 16), iwk(31*m + side**2 + 1), grid(side**2), p(2, calls))
  call random_init(repeatable=.true., image_distinct=.false.)
  call random_number(x)
  call random_number(y)
  f = sin(3*x)*cos(2*y)
  axis = [(k/(side - 1.0_wp), k=0, side - 1)]
  if (side > 0) print *, median_time(.false.)
  do routine = 1, merge(size(names), 0, side == 0)
    ifail = 0
    if (routine == 1) call fntgen(m, x, y, f, 0, iwk, size(iwk), wk, size(wk), ifail)
    if (routine == 2) call e01saf(m, x, y, f, iwk, wk, ifail)
    if (routine == 3) call evaluate(1, x(:1), y(:1))
    print *, names(routine), median_time(.false.)/calls, median_time(.true.)/calls
  end do

contains

  real(wp) function median_time(along_line)
    logical, intent(in) :: along_line
    real(wp) :: seconds(rounds)
    integer(int64) :: start, finish, rate
    integer :: round, i

    do round = 1, rounds
      call random_number(p)
      do i = 1, merge(calls, 0, along_line)
        p(:, i) = [mod(i, 1000)/1000.0_wp, p(2, i - mod(i - 1, 1000))]
      end do
      ! Within the hull, even of a few nodes.
      p = 0.5_wp + (p - 0.5_wp)*merge(0.9_wp, 0.5_wp, m >= 1000)
      call system_clock(start, rate)
      do i = 1, merge(calls, 0, side == 0)
        call evaluate(2, p(1:1, i), p(2:2, i))
      end do
#ifdef NCAR
      if (side > 0) call idsfft(1, m, x, y, f, side, side, side, axis, axis, grid, iwk, wk)
#else
      if (side > 0) call idsfft(1, 4, m, x, y, f, side, side, axis, axis, grid, iwk, wk)
#endif
      call system_clock(finish)
      seconds(round) = real(finish - start, wp)/rate
    end do
    median_time = minval(seconds, mask=[(2*count(seconds <= seconds(i)) > rounds, i=1, rounds)])
  end function median_time

  subroutine evaluate(md, u, v)
    integer, intent(in) :: md
    real(wp), intent(in) :: u(1), v(1)

    ifail = 0
    if (routine == 1) call fntval(m, x, y, f, iwk, size(iwk), wk, size(wk), 1, u, v, q, qx, qy, ifail)
    if (routine == 2) call e01sbf(m, x, y, f, iwk, wk, u(1), v(1), q(1), ifail)
#ifdef NCAR
    if (routine == 3) call idbvip(md, m, x, y, f, 1, u, v, q, iwk, wk)
#else
    if (routine == 3) call idbvip(md, 4, m, x, y, f, 1, u, v, q, iwk, wk)
#endif
  end subroutine evaluate

end program elements
