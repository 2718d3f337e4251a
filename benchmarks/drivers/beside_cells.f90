!> One-point calls beside the baseline of cell_shepard.f90, at random points among the nodes.
!> Reads M and whether nine nodes in ten are in a blob. Prints each routine's median seconds a call.
program beside_cells
  use, intrinsic :: iso_fortran_env, only: int64, wp => real64
  use cell_shepard, only: cell_grid, cubic_2d, hang_nodes, quadratic_2d, quadratic_3d
  use scatterfit, only: cs2grd, cs2hes, cshep2, dlotps, e01saf, e01sbf, e01sef, e01sff, e01sgf, e01shf, e01tgf, &
                        e01thf, fntgen, fntval
  use scatterfit_akima, only: idbvip
  use scatterfit_qshep, only: qs2grd, qs3grd, qshep2, qshep3
  implicit none (type, external)
  integer, parameter :: rounds = 11
  !> Each group starts with its baseline. The last five are timed only on small sets.
  character(8), parameter :: names(14) = [character(8) :: "cells-2D", "QS2GRD", "E01SHF", "cells-3D", "QS3GRD", &
                                          "E01THF", "cells-C", "CS2GRD", "CS2HES", "FNTVAL", "E01SBF", "IDBVIP", &
                                          "LOTPS", "E01SFF"]
  type :: workspaces
    integer, allocatable :: iq(:)
    real(wp), allocatable :: rq(:), radii(:)
    real(wp) :: least(3), side(3), rmax
    type(cell_grid) :: grid
  end type workspaces
  type(workspaces) :: fits(size(names))
  real(wp), allocatable :: x(:, :), f(:), p(:, :)
  real(wp) :: seconds(rounds, size(names)), first(4, size(names)), q(4), hessian(3)
  integer :: lcell(1), used(2), m, calls, routines, routine, round, status
  logical :: clustered

  read (*, *) m, clustered
  calls = merge(300, 5000, clustered)
  routines = merge(size(names), 9, m <= 1000)
  call make_nodes()
  do routine = 1, routines
    call fit(fits(routine))
    if (status /= 0) error stop "a fit failed"
  end do
  do round = 1, rounds
    call make_points()
    do routine = 1, routines
      seconds(round, routine) = time_calls(fits(routine))
      first(:, routine) = q
    end do
    if (any(abs(first(:3, [2, 3, 5, 6, 8, 9]) - first(:3, [1, 1, 4, 4, 7, 7])) > 1.0e-6_wp)) then
      error stop "the results differ"
    end if
  end do
  do routine = 1, routines
    associate (own => seconds(:, routine))
      print *, names(routine), minval(own, mask=[(2*count(own <= own(round)) > rounds, round=1, rounds)])
    end associate
  end do

contains

  subroutine make_nodes()
    real(wp), allocatable :: angle(:, :)

    allocate (x(m, 3), angle(m, 3), p(3, calls))
    call random_init(repeatable=.true., image_distinct=.false.)
    call random_number(x)
    call random_number(angle)
    associate (blob => x(:merge(9*(m/10), 0, clustered), :))
      blob = 0.5_wp + 0.01_wp*sqrt(-2*log(1 - blob))*cos(8*atan(1.0_wp)*angle(:size(blob, 1), :))
    end associate
    f = sin(3*x(:, 1))*cos(2*x(:, 2))
  end subroutine make_nodes

  !> Well inside the hull; in a clustered set, each beside a node.
  subroutine make_points()
    real(wp) :: pick
    integer :: i

    call random_number(p)
    p = merge(1.0e-4_wp*p, 0.2_wp + 0.6_wp*p, clustered)
    do i = 1, merge(calls, 0, clustered)
      call random_number(pick)
      p(:, i) = p(:, i) + x(1 + int(pick*m), :)
    end do
  end subroutine make_points

  subroutine fit(w)
    type(workspaces), intent(out) :: w

    allocate (w%iq(31*m + 16), w%rq(14*m + 16), w%radii(6*m))
    status = 0
    select case (names(routine))
    case ("cells-2D", "QS2GRD")
      call qshep2(m, x(:, 1), x(:, 2), f, 13, 19, 1, lcell, w%iq, w%least(1), w%least(2), w%side(1), w%side(2), &
                  w%rmax, w%radii, w%rq, status)
    case ("cells-3D", "QS3GRD")
      call qshep3(m, x(:, 1), x(:, 2), x(:, 3), f, 17, min(32, m - 1), 1, lcell, w%iq, w%least, w%side, w%rmax, &
                  w%radii, w%rq, status)
    case ("cells-C", "CS2GRD", "CS2HES")
      call cshep2(m, x(:, 1), x(:, 2), f, 17, min(30, m - 1), 1, lcell, w%iq, w%least(1), w%least(2), w%side(1), &
                  w%side(2), w%rmax, w%radii, w%rq, status)
    case ("E01SHF")
      call e01sgf(m, x(:, 1), x(:, 2), f, 0, 0, w%iq, size(w%iq), w%rq, size(w%rq), status)
    case ("E01THF")
      call e01tgf(m, x(:, 1), x(:, 2), x(:, 3), f, 0, 0, w%iq, size(w%iq), w%rq, size(w%rq), status)
    case ("FNTVAL")
      call fntgen(m, x(:, 1), x(:, 2), f, 0, w%iq, size(w%iq), w%rq, size(w%rq), status)
    case ("E01SBF")
      call e01saf(m, x(:, 1), x(:, 2), f, w%iq, w%rq, status)
    case ("IDBVIP")
      call idbvip(1, 4, m, x(:, 1), x(:, 2), f, 1, x(:, 1), x(:, 2), q, w%iq, w%rq)
    case ("LOTPS")
      call dlotps(1, 10, m, x(:, 1), x(:, 2), f, 1, x(:, 1), 1, x(:, 2), w%iq, size(w%iq), used(1), w%rq, &
                  size(w%rq), used(2), q, status)
    case default
      w%least = 0
      call e01sef(m, x(:, 1), x(:, 2), f, w%rmax, w%least(1), 0, 0, w%rq, used(1), w%radii, status)
    end select
    if (names(routine)(:5) == "cells") call hang_nodes(x(:, :merge(3, 2, names(routine) == "cells-3D")), w%grid)
  end subroutine fit

  real(wp) function time_calls(w)
    type(workspaces), intent(inout) :: w
    integer(int64) :: start, finish, rate
    integer :: i

    call system_clock(start, rate)
    do i = 1, calls
      status = 1
      call evaluate(w, p(1:1, i), p(2:2, i), p(3:3, i), p(:, i), x(:, 1), x(:, 2), x(:, 3))
    end do
    call system_clock(finish)
    time_calls = real(finish - start, wp)/rate/calls
  end function time_calls

  subroutine evaluate(w, u, v, t, point, x, y, z)
    type(workspaces), intent(inout) :: w
    real(wp), intent(in) :: u(1), v(1), t(1), point(3), x(m), y(m), z(m)

    select case (routine)
    case (1)
      call quadratic_2d(point, m, x, y, f, w%grid, w%rmax, w%radii, w%rq, q)
    case (2)
      call qs2grd(u(1), v(1), m, x, y, f, 1, lcell, w%iq, w%least(1), w%least(2), w%side(1), w%side(2), w%rmax, &
                  w%radii, w%rq, q(1), q(2), q(3), status)
    case (3)
      call e01shf(m, x, y, f, w%iq, size(w%iq), w%rq, size(w%rq), 1, u, v, q(1:1), q(2:2), q(3:3), status)
    case (4)
      call quadratic_3d(point, m, x, y, z, f, w%grid, w%rmax, w%radii, w%rq, q)
    case (5)
      call qs3grd(u(1), v(1), t(1), m, x, y, z, f, 1, lcell, w%iq, w%least, w%side, w%rmax, w%radii, w%rq, &
                  q(1), q(2), q(3), q(4), status)
    case (6)
      call e01thf(m, x, y, z, f, w%iq, size(w%iq), w%rq, size(w%rq), 1, u, v, t, q(1:1), q(2:2), q(3:3), q(4:4), status)
    case (7)
      call cubic_2d(point, m, x, y, f, w%grid, w%rmax, w%radii, w%rq, q)
    case (8)
      call cs2grd(u(1), v(1), m, x, y, f, 1, lcell, w%iq, w%least(1), w%least(2), w%side(1), w%side(2), w%rmax, &
                  w%radii, w%rq, q(1), q(2), q(3), status)
    case (9)
      call cs2hes(u(1), v(1), m, x, y, f, 1, lcell, w%iq, w%least(1), w%least(2), w%side(1), w%side(2), w%rmax, &
                  w%radii, w%rq, q(1), q(2), q(3), hessian(1), hessian(2), hessian(3), status)
    case (10)
      call fntval(m, x, y, f, w%iq, size(w%iq), w%rq, size(w%rq), 1, u, v, q(1:1), q(2:2), q(3:3), status)
    case (11)
      call e01sbf(m, x, y, f, w%iq, w%rq, u(1), v(1), q(1), status)
    case (12)
      call idbvip(2, 4, m, x, y, f, 1, u, v, q, w%iq, w%rq)
    case (13)
      call dlotps(2, 10, m, x, y, f, 1, u, 1, v, w%iq, size(w%iq), used(1), w%rq, size(w%rq), used(2), q, status)
    case default
      call e01sff(m, x, y, f, w%rmax, w%rq, u(1), v(1), q(1), status)
    end select
  end subroutine evaluate

end program beside_cells
