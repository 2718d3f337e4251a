!> Exact orientation and in-circle decisions: floating point where its error bound settles
!> the sign (bounds after Shewchuk, 1997), and long integers where it does not.
module sf_predicates
  use sf_exact_integers, only: add_product, carry, clear, long_integer, lowest_bit, set_difference, sign_of
  use sf_kinds, only: dp
  implicit none (type, external)
  private
  public :: orientation, circle_side, lexically_less

  !> A cross product l - r has a certain sign beyond turn_error*(|l| + |r|) + underflow_error.
  real(dp), parameter, public :: turn_error = 2*epsilon(1.0_dp), underflow_error = 1.0e-300_dp
  real(dp), parameter :: circle_error = 6*epsilon(1.0_dp)

contains

  !> 1 if a, b, c turn left, -1 if they turn right, 0 if they are collinear.
  pure integer function orientation(a, b, c)
    real(dp), intent(in) :: a(2), b(2), c(2)
    real(dp) :: left, right

    left = (a(1) - c(1))*(b(2) - c(2))
    right = (a(2) - c(2))*(b(1) - c(1))
    if (abs(left - right) > turn_error*(abs(left) + abs(right)) + underflow_error) then
      orientation = merge(1, -1, left > right)
    else if (max(min(abs(a(1) - c(1)), abs(b(2) - c(2))), min(abs(a(2) - c(2)), abs(b(1) - c(1)))) <= 0) then
      ! Each product has a factor of 0, as along a row of a lattice.
      orientation = 0
    else
      orientation = exact_orientation(a, b, c)
    end if
  end function orientation

  pure integer function exact_orientation(a, b, c)
    real(dp), intent(in) :: a(2), b(2), c(2)
    type(long_integer) :: u(2), v(2), area
    integer :: axis, unit

    do axis = 1, 2
      unit = lowest_bit([a(axis), b(axis), c(axis)])
      call set_difference(u(axis), a(axis), c(axis), unit)
      call set_difference(v(axis), b(axis), c(axis), unit)
    end do
    call cross(u, v, area)
    exact_orientation = sign_of(area)
  end function exact_orientation

  pure subroutine cross(u, v, area)
    type(long_integer), intent(in) :: u(2), v(2)
    type(long_integer), intent(out) :: area
    call clear(area)
    call add_product(area, 1, u(1), v(2))
    call add_product(area, -1, u(2), v(1))
    call carry(area)
  end subroutine cross

  !> 1 if d is inside the circle through the anticlockwise a, b, c; -1 if it is outside; 0 if it is on it.
  !> `shrink` is a power of two that brings every distance under 1.
  pure integer function circle_side(a, b, c, d, shrink) result(side)
    real(dp), intent(in) :: a(2), b(2), c(2), d(2), shrink
    real(dp) :: ax, ay, bx, by, cx, cy, la, lb, lc, volume, bound

    ax = (a(1) - d(1))*shrink
    ay = (a(2) - d(2))*shrink
    bx = (b(1) - d(1))*shrink
    by = (b(2) - d(2))*shrink
    cx = (c(1) - d(1))*shrink
    cy = (c(2) - d(2))*shrink
    la = ax**2 + ay**2
    lb = bx**2 + by**2
    lc = cx**2 + cy**2
    volume = la*(bx*cy - by*cx) + lb*(cx*ay - cy*ax) + lc*(ax*by - ay*bx)
    bound = la*(abs(bx*cy) + abs(by*cx)) + lb*(abs(cx*ay) + abs(cy*ax)) + lc*(abs(ax*by) + abs(ay*bx))
    if (abs(volume) > circle_error*bound + underflow_error) then
      side = merge(1, -1, volume > 0)
    else if (has_two_values([a(1), b(1), c(1), d(1)]) .and. has_two_values([a(2), b(2), c(2), d(2)])) then
      ! The corners of a rectangle are cocircular. Long integers would be most of the work on a lattice.
      side = 0
    else
      side = exact_circle_side(a, b, c, d)
    end if
  end function circle_side

  pure logical function has_two_values(x)
    real(dp), intent(in) :: x(4)
    has_two_values = all(x <= min(x(1), x(2), x(3), x(4)) .or. x >= max(x(1), x(2), x(3), x(4)))
  end function has_two_values

  pure integer function exact_circle_side(a, b, c, d) result(side)
    real(dp), intent(in) :: a(2), b(2), c(2), d(2)
    type(long_integer) :: offset(2, 3), lift, area, volume
    real(dp) :: p(2, 3)
    integer :: axis, i, unit

    p(:, 1) = a
    p(:, 2) = b
    p(:, 3) = c
    unit = lowest_bit([a, b, c, d])
    do i = 1, 3
      do axis = 1, 2
        call set_difference(offset(axis, i), p(axis, i), d(axis), unit)
      end do
    end do
    call clear(volume)
    do i = 1, 3
      call clear(lift)
      call add_product(lift, 1, offset(1, i), offset(1, i))
      call add_product(lift, 1, offset(2, i), offset(2, i))
      call carry(lift)
      call cross(offset(:, mod(i, 3) + 1), offset(:, mod(i + 1, 3) + 1), area)
      call add_product(volume, 1, lift, area)
    end do
    call carry(volume)
    side = sign_of(volume)
  end function exact_circle_side

  !> Order by the given axis, then by the other.
  pure logical function lexically_less(a, b, axis)
    real(dp), intent(in) :: a(2), b(2)
    integer, intent(in) :: axis
    lexically_less = a(axis) < b(axis) .or. (a(axis) <= b(axis) .and. a(3 - axis) < b(3 - axis))
  end function lexically_less

end module sf_predicates
