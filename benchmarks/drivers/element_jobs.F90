!> Times one job of E01SAF, E01SBF or IDSFFT; -DNCAR selects that edition of Akima's routines. Reads the job's name,
!> M, NCP, the side of a grid and a number of repeats, and prints the seconds that the job takes once.
!> It uses no module, so that it also links with an earlier commit.
program element_jobs
  use, intrinsic :: iso_fortran_env, only: int64, wp => real64
  implicit none (type, external)
  ! allow(external-procedure)
  external :: e01saf, e01sbf, idsfft
  ! Small jobs take turns among several sets, or the processor would learn their branches.
  integer, parameter :: most_sets = 16, points = 4096
  real(wp), allocatable :: x(:, :), y(:, :), f(:, :), wk(:), axis(:), grid(:, :), p(:, :)
  integer, allocatable :: iwk(:)
  character(8) :: job
  integer(int64) :: start, finish, rate
  integer :: m, ncp, side, repeats, sets, set, ifail, round, i, j

  read (*, *) job, m, ncp, side, repeats
  sets = min(repeats, most_sets)
  allocate (x(m, sets), y(m, sets), wk(8*m), iwk(max(31, 27 + ncp)*m + side**2), grid(side, side), p(2, points))
  call random_init(repeatable=.true., image_distinct=.false.)
  call random_number(x)
  call random_number(y)
  call random_number(p)
  if (job == "lattice") then
    j = nint(sqrt(real(m, wp)))
    x(:, 1) = [(mod(i, j), i=0, m - 1)]/1024.0_wp
    y(:, 1) = [(i/j, i=0, m - 1)]/1024.0_wp
  end if
  f = sin(3*x)*cos(2*y)
  axis = [(i/(side - 1.0_wp), i=0, side - 1)]
  set = 1
  if (job == "point" .or. job == "grid") call fit()
  call system_clock(start, rate)
  ! The job is chosen outside the loops: comparing its name takes a sixth as long as a call at one point.
  select case (job)
  case ("point")
    do round = 0, repeats - 1
      call evaluate(p(1, 1 + mod(round, points)), p(2, 1 + mod(round, points)), grid(1, 1))
    end do
  case ("grid")
    do round = 0, repeats - 1
      do j = 1, side
        do i = 1, side
          call evaluate(axis(i), axis(j), grid(i, j))
        end do
      end do
    end do
  case ("fit")
    do round = 0, repeats - 1
      set = 1 + mod(round, sets)
      call fit()
    end do
  case ("idsfft", "lattice")
    do round = 0, repeats - 1
      set = 1 + mod(round, sets)
#ifdef NCAR
      call idsfft(1, m, x(:, set), y(:, set), f(:, set), side, side, side, axis, axis, grid, iwk, wk)
#else
      call idsfft(1, ncp, m, x(:, set), y(:, set), f(:, set), side, side, axis, axis, grid, iwk, wk)
#endif
    end do
  case default
    error stop "unknown job"
  end select
  call system_clock(finish)
  print *, real(finish - start, wp)/rate/repeats

contains

  subroutine fit()
    ifail = 0
    call e01saf(m, x(:, set), y(:, set), f(:, set), iwk, wk, ifail)
  end subroutine fit

  subroutine evaluate(u, v, value)
    real(wp), intent(in) :: u, v
    real(wp), intent(out) :: value
    ifail = 1  ! some points are outside the hull
    call e01sbf(m, x(:, set), y(:, set), f(:, set), iwk, wk, u, v, value, ifail)
  end subroutine evaluate

end program element_jobs
