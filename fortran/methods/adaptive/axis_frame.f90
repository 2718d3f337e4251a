!> The coordinates in which the adaptive spline measures distance.
!>
!> Each axis is shifted, or evened out by a rising C1 curve, and then a matrix scales and turns them all.
!> On the sphere, longitude and latitude first become a point of the unit sphere in three dimensions.
!> Nodes and queries take the same steps, so a query at a node lands exactly on it.
module sf_axis_frame
  use sf_codes, only: max_spline_dims
  use sf_kinds, only: dp, max_magnitude
  implicit none (type, external)
  private
  public :: place_in_frame, slopes_from_frame

  real(dp), parameter :: radians_per_degree = acos(-1.0_dp)/180

  !> The rows of a table of knots.
  integer, parameter :: given = 1, evened = 2, rate = 3

  !> Without a matrix, the axes count as they are given.
  type, public :: axis_frame
    logical :: on_sphere = .false.
    real(dp), pointer, contiguous :: matrix(:, :) => null()  !! (column, row), as Python holds it
    real(dp), pointer, contiguous :: origin(:) => null()     !! of each axis that has no curve
    real(dp), pointer, contiguous :: knot(:, :) => null()    !! (given, evened or rate; knot), axis after axis
    integer, pointer, contiguous :: knots_before(:) => null()  !! for each axis, and then the number of them all
  end type axis_frame

contains

  pure subroutine place_in_frame(frame, x, u)
    type(axis_frame), intent(in) :: frame
    real(dp), intent(in) :: x(:, :)   !! (point, axis)
    real(dp), intent(out) :: u(:, :)  !! (point, axis of the frame)
    real(dp) :: w(max_spline_dims), limit(max_spline_dims), speed
    integer :: dims, point, axis

    ! Far queries are cut off before they can overflow.
    dims = size(u, 2)
    do axis = 1, dims
      limit(axis) = 100*max_magnitude/max(1.0_dp, maxval(abs(frame%matrix(axis, :))))
    end do
    do point = 1, size(x, 1)
      if (frame%on_sphere) then
        call place_on_sphere(x(point, 1), x(point, 2), w(:3))
      else
        do axis = 1, dims
          call even_out(frame, axis, x(point, axis), w(axis), speed)
        end do
      end if
      w(:dims) = max(-limit(:dims), min(limit(:dims), w(:dims)))
      do axis = 1, dims
        u(point, axis) = sum(frame%matrix(:, axis)*w(:dims))
      end do
    end do
  end subroutine place_in_frame

  !> The chain rule: from slopes along the frame's axes to slopes along the given ones.
  pure subroutine slopes_from_frame(frame, x, framed, slope)
    type(axis_frame), intent(in) :: frame
    real(dp), intent(in) :: x(:, :)
    real(dp), intent(in) :: framed(:, :, :)  !! (point, axis of the frame, field)
    real(dp), intent(out) :: slope(:, :, :)  !! (point, axis, field)
    real(dp) :: w(3), tangent(3, 2), motion(max_spline_dims), speed
    integer :: dims, point, axis, field

    dims = size(framed, 2)
    do point = 1, size(x, 1)
      if (frame%on_sphere) call place_on_sphere(x(point, 1), x(point, 2), w, tangent)
      do axis = 1, size(x, 2)
        if (frame%on_sphere) then
          motion(:dims) = matmul(tangent(:, axis), frame%matrix)
        else
          call even_out(frame, axis, x(point, axis), w(1), speed)
          motion(:dims) = speed*frame%matrix(axis, :)
        end if
        do field = 1, size(slope, 3)
          slope(point, axis, field) = sum(motion(:dims)*framed(point, :, field))
        end do
      end do
    end do
  end subroutine slopes_from_frame

  !> Between knots the curve is Gregory and Delbourgo's rational quadratic (1982), which rises for any positive
  !> rates. Beyond them it goes straight on.
  pure subroutine even_out(frame, axis, x, w, speed)
    type(axis_frame), intent(in) :: frame
    integer, intent(in) :: axis
    real(dp), intent(in) :: x
    real(dp), intent(out) :: w, speed
    real(dp) :: t, mean_rate, left, right, denominator
    integer :: low, high, middle

    low = frame%knots_before(axis) + 1
    high = frame%knots_before(axis + 1)
    if (high < low) then
      w = x - frame%origin(axis)
      speed = 1
      return
    end if
    associate (knot => frame%knot)
      if (x <= knot(given, low) .or. x >= knot(given, high)) then
        if (x >= knot(given, high)) low = high
        speed = knot(rate, low)
        w = knot(evened, low) + speed*(x - knot(given, low))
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
      mean_rate = (knot(evened, high) - knot(evened, low))/(knot(given, high) - knot(given, low))
      left = knot(rate, low)/mean_rate
      right = knot(rate, high)/mean_rate
      denominator = t**2 + (left + right)*t*(1 - t) + (1 - t)**2
      w = knot(evened, low) + (knot(evened, high) - knot(evened, low))*(t**2 + left*t*(1 - t))/denominator
      speed = mean_rate*(right*t**2 + 2*t*(1 - t) + left*(1 - t)**2)/denominator**2
    end associate
  end subroutine even_out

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

end module sf_axis_frame
