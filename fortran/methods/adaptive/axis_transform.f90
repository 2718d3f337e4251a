!> The coordinate transform of the adaptive spline, u = A w(R x), in which it measures distance.
!>
!> w shifts each axis, or warps it by a monotone C1 curve through a table of knots. The matrix A scales and rotates.
!> The rotation R is there only if a warp runs along an oblique axis, as on the mesh of a tilted plate.
!> On the sphere, w takes longitude and latitude to a point of the unit sphere in three dimensions.
!> Nodes and queries go through the same arithmetic, so a query at a node lands exactly on it.
module sf_axis_transform
  use sf_codes, only: max_spline_dims
  use sf_kinds, only: dp, max_magnitude
  implicit none (type, external)
  private
  public :: apply_transform, untransform_gradients

  real(dp), parameter :: radians_per_degree = acos(-1.0_dp)/180

  !> The rows of a table of knots.
  integer, parameter :: given = 1, warped = 2, rate = 3

  !> Without a matrix, the transform is the identity.
  type, public :: axis_transform
    logical :: on_sphere = .false.
    real(dp), pointer, contiguous :: matrix(:, :) => null()  !! (column, row), as Python holds it
    real(dp), pointer, contiguous :: origin(:) => null()     !! of each axis that has no warp
    real(dp), pointer, contiguous :: knot(:, :) => null()    !! (given, warped or rate; knot), axis after axis
    integer, pointer, contiguous :: knots_before(:) => null()  !! for each axis, and then the number of them all
    real(dp), pointer, contiguous :: rotation(:, :) => null()  !! optional, (column, row)
  end type axis_transform

contains

  pure subroutine apply_transform(transform, x, u)
    type(axis_transform), intent(in) :: transform
    real(dp), intent(in) :: x(:, :)   !! (point, axis)
    real(dp), intent(out) :: u(:, :)  !! (point, transformed axis)
    real(dp) :: w(max_spline_dims), limit(max_spline_dims), speed(max_spline_dims)
    integer :: dims, point, axis

    ! Far queries are cut off before they can overflow.
    dims = size(u, 2)
    do axis = 1, dims
      limit(axis) = 100*max_magnitude/max(1.0_dp, maxval(abs(transform%matrix(axis, :))))
    end do
    do point = 1, size(x, 1)
      if (transform%on_sphere) then
        call place_on_sphere(x(point, 1), x(point, 2), w(:3))
      else
        call warp_axes(transform, x(point, :), w, speed)
      end if
      w(:dims) = max(-limit(:dims), min(limit(:dims), w(:dims)))
      do axis = 1, dims
        u(point, axis) = sum(transform%matrix(:, axis)*w(:dims))
      end do
    end do
  end subroutine apply_transform

  !> The chain rule: from gradients in the transformed coordinates to gradients in the given ones.
  pure subroutine untransform_gradients(transform, x, transformed, gradient)
    type(axis_transform), intent(in) :: transform
    real(dp), intent(in) :: x(:, :)
    real(dp), intent(in) :: transformed(:, :, :)  !! (point, transformed axis, field)
    real(dp), intent(out) :: gradient(:, :, :)    !! (point, axis, field)
    real(dp) :: w(max_spline_dims), tangent(3, 2), motion(max_spline_dims), speed(max_spline_dims)
    integer :: dims, point, axis, field

    dims = size(transformed, 2)
    do point = 1, size(x, 1)
      if (transform%on_sphere) then
        call place_on_sphere(x(point, 1), x(point, 2), w(:3), tangent)
      else
        call warp_axes(transform, x(point, :), w, speed)
      end if
      do axis = 1, size(x, 2)
        if (transform%on_sphere) then
          motion(:dims) = matmul(tangent(:, axis), transform%matrix)
        else if (associated(transform%rotation)) then
          w(:dims) = speed(:dims)*transform%rotation(axis, :)
          motion(:dims) = matmul(w(:dims), transform%matrix)
        else
          motion(:dims) = speed(axis)*transform%matrix(axis, :)
        end if
        do field = 1, size(gradient, 3)
          gradient(point, axis, field) = sum(motion(:dims)*transformed(point, :, field))
        end do
      end do
    end do
  end subroutine untransform_gradients

  !> w(R x), and the derivative of each warp.
  pure subroutine warp_axes(transform, x, w, speed)
    type(axis_transform), intent(in) :: transform
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: w(max_spline_dims), speed(max_spline_dims)
    real(dp) :: along
    integer :: axis

    do axis = 1, size(x)
      if (associated(transform%rotation)) then
        along = sum(transform%rotation(:, axis)*max(-100*max_magnitude, min(100*max_magnitude, x)))
      else
        along = x(axis)
      end if
      call warp(transform, axis, along, w(axis), speed(axis))
    end do
  end subroutine warp_axes

  !> The warp `w` of a coordinate, and its derivative `speed`. Between knots it is Gregory and Delbourgo's rational
  !> quadratic (1982), which is monotone for any positive rates. Beyond them it is linear.
  pure subroutine warp(transform, axis, x, w, speed)
    type(axis_transform), intent(in) :: transform
    integer, intent(in) :: axis
    real(dp), intent(in) :: x
    real(dp), intent(out) :: w, speed
    real(dp) :: t, mean_rate, left, right, denominator
    integer :: low, high, middle

    low = transform%knots_before(axis) + 1
    high = transform%knots_before(axis + 1)
    if (high < low) then
      w = x - transform%origin(axis)
      speed = 1
      return
    end if
    associate (knot => transform%knot)
      if (x <= knot(given, low) .or. x >= knot(given, high)) then
        if (x >= knot(given, high)) low = high
        speed = knot(rate, low)
        w = knot(warped, low) + speed*(x - knot(given, low))
        return
      end if
      do while (high > low + 1)
        middle = (low + high)/2
        if (x < knot(given, middle)) then
          high = middle
        else
          low = middle
        end if
      end do
      t = (x - knot(given, low))/(knot(given, high) - knot(given, low))
      mean_rate = (knot(warped, high) - knot(warped, low))/(knot(given, high) - knot(given, low))
      left = knot(rate, low)/mean_rate
      right = knot(rate, high)/mean_rate
      denominator = t**2 + (left + right)*t*(1 - t) + (1 - t)**2
      w = knot(warped, low) + (knot(warped, high) - knot(warped, low))*(t**2 + left*t*(1 - t))/denominator
      speed = mean_rate*(right*t**2 + 2*t*(1 - t) + left*(1 - t)**2)/denominator**2
    end associate
  end subroutine warp

  !> A pole is exactly one point, and so are 180 and -180 degrees east.
  pure subroutine place_on_sphere(longitude, latitude, w, tangent)
    real(dp), intent(in) :: longitude, latitude
    real(dp), intent(out) :: w(3)
    real(dp), intent(out), optional :: tangent(3, 2)  !! the motion for a degree east, and for a degree north
    real(dp) :: east, across, up, meridian(2)

    east = longitude
    if (east < -180 .or. east >= 180) east = modulo(east, 360.0_dp)
    if (east >= 180) east = east - 360
    meridian = [cos(east*radians_per_degree), sin(east*radians_per_degree)]
    across = sin(max(0.0_dp, 90 - abs(latitude))*radians_per_degree)
    up = sin(latitude*radians_per_degree)
    w = [across*meridian, up]
    if (present(tangent)) then
      tangent(:, 1) = radians_per_degree*[-w(2), w(1), 0.0_dp]
      tangent(:, 2) = radians_per_degree*[-up*meridian, across]
    end if
  end subroutine place_on_sphere

end module sf_axis_transform
