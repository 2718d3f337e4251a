!> The time of one-point calls from Fortran. Reads M; prints each routine's median seconds a call,
!> at random points and along a line.
program one_point
  use, intrinsic :: iso_fortran_env, only: int64
  use scatterfit, only: dlotps, e01sgf, e01shf, e01tgf, e01thf, fntgen, fntval, wp => scatterfit_wp
  implicit none (type, external)
  integer, parameter :: calls = 20000, rounds = 7
  character(6), parameter :: names(4) = ["E01THF", "E01SHF", "FNTVAL", "LOTPS "]
  real(wp), allocatable :: x(:), y(:), z(:), f(:), rq(:), p(:, :)
  integer, allocatable :: iq(:)
  real(wp) :: q(1), qx(1), qy(1), qz(1)
  integer :: m, routine, ifail, used(2)

  read (*, *) m
  allocate (x(m), y(m), z(m), rq(14*m + 16), iq(14*m + 16), p(3, calls))
  call random_init(repeatable=.true., image_distinct=.false.)
  call random_number(x)
  call random_number(y)
  call random_number(z)
  f = sin(3*x)*cos(2*y)
  do routine = 1, size(names)
    ifail = 0
    if (routine == 1) call e01tgf(m, x, y, z, f, 0, 0, iq, size(iq), rq, size(rq), ifail)
    if (routine == 2) call e01sgf(m, x, y, f, 0, 0, iq, size(iq), rq, size(rq), ifail)
    if (routine == 3) call fntgen(m, x, y, f, 0, iq, size(iq), rq, size(rq), ifail)
    if (routine == 4) call dlotps(1, 10, m, x, y, f, 1, x, 1, y, iq, size(iq), used(1), rq, size(rq), &
                                  used(2), q, ifail)
    if (ifail /= 0) error stop "the fit failed"
    print *, names(routine), median_time(.false.), median_time(.true.)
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
        p(:, i) = [mod(i, 1000)/1000.0_wp, p(2:, i - mod(i - 1, 1000))]
      end do
      p = 0.05_wp + 0.9_wp*p
      call system_clock(start, rate)
      do i = 1, calls
        call evaluate(p(1:1, i), p(2:2, i), p(3:3, i))
      end do
      call system_clock(finish)
      seconds(round) = real(finish - start, wp)/rate/calls
    end do
    median_time = minval(seconds, mask=[(2*count(seconds <= seconds(i)) > rounds, i=1, rounds)])
  end function median_time

  subroutine evaluate(u, v, w)
    real(wp), intent(in) :: u(1), v(1), w(1)

    ifail = 0
    if (routine == 1) call e01thf(m, x, y, z, f, iq, size(iq), rq, size(rq), 1, u, v, w, q, qx, qy, qz, ifail)
    if (routine == 2) call e01shf(m, x, y, f, iq, size(iq), rq, size(rq), 1, u, v, q, qx, qy, ifail)
    if (routine == 3) call fntval(m, x, y, f, iq, size(iq), rq, size(rq), 1, u, v, q, qx, qy, ifail)
    if (routine == 4) call dlotps(2, 10, m, x, y, f, 1, u, 1, v, iq, size(iq), used(1), rq, size(rq), &
                                  used(2), q, ifail)
    if (ifail /= 0) error stop "the evaluation failed"
  end subroutine evaluate

end program one_point
