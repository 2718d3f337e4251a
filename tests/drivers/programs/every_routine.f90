!> One call that fits or evaluates by any of the routines, for the drivers beside this file.
module every_routine
  use scatterfit, only: dlotps, e01sef, e01sff, e01sgf, e01shf, e01tgf, e01thf, fntgen, fntval, &
                        wp => scatterfit_wp
  implicit none (type, external)
  private
  public :: fit, evaluate, wp

  integer, parameter, public :: routines = 5, renka_3d = 3, splines = 5

  type, public :: surface
    integer :: routine
    real(wp), allocatable :: x(:), y(:), z(:), f(:), rq(:)
    integer, allocatable :: iq(:)
    real(wp) :: radius
  end type surface

contains

  subroutine fit(routine, p, f, s, code)
    integer, intent(in) :: routine
    real(wp), intent(in) :: p(:, :), f(:)
    type(surface), intent(out) :: s
    integer, intent(out) :: code
    real(wp) :: rnq, fo(1)
    integer :: m, used(2)

    m = size(f)
    s%routine = routine
    s%x = p(1, :)
    s%y = p(2, :)
    s%z = p(3, :)
    s%f = f
    allocate (s%iq(30*m), s%rq(30*m))
    code = 1
    rnq = 0
    select case (routine)
    case (1)
      call e01sef(m, s%x, s%y, f, s%radius, rnq, 0, 0, s%rq, used(1), s%rq(5*m + 1:), code)
    case (2)
      call e01sgf(m, s%x, s%y, f, 0, 0, s%iq, 30*m, s%rq, 30*m, code)
    case (renka_3d)
      call e01tgf(m, s%x, s%y, s%z, f, 0, 0, s%iq, 30*m, s%rq, 30*m, code)
    case (4)
      call fntgen(m, s%x, s%y, f, 0, s%iq, 30*m, s%rq, 30*m, code)
    case default
      call dlotps(1, 10, m, s%x, s%y, f, 1, s%x, 1, s%y, s%iq, 30*m, used(1), s%rq, 30*m, used(2), fo, code)
    end select
  end subroutine fit

  real(wp) function evaluate(s, p, code) result(value)
    type(surface), intent(inout) :: s
    real(wp), intent(in) :: p(3)
    integer, intent(out) :: code
    real(wp) :: q(1), qx(1), qy(1), qz(1)
    integer :: m, used(2)

    m = size(s%f)
    code = 1
    select case (s%routine)
    case (1)
      call e01sff(m, s%x, s%y, s%f, s%radius, s%rq, p(1), p(2), q(1), code)
    case (2)
      call e01shf(m, s%x, s%y, s%f, s%iq, 30*m, s%rq, 30*m, 1, p(1), p(2), q, qx, qy, code)
    case (renka_3d)
      call e01thf(m, s%x, s%y, s%z, s%f, s%iq, 30*m, s%rq, 30*m, 1, p(1), p(2), p(3), q, qx, qy, qz, code)
    case (4)
      call fntval(m, s%x, s%y, s%f, s%iq, 30*m, s%rq, 30*m, 1, p(1), p(2), q, qx, qy, code)
    case default
      call dlotps(2, 0, m, s%x, s%y, s%f, 1, p(1), 1, p(2), s%iq, 30*m, used(1), s%rq, 30*m, used(2), q, code)
    end select
    value = q(1)
  end function evaluate

end module every_routine
