!> Polyharmonic splines (Duchon, 1977): a polynomial, plus a weighted power of the distance from each member.
!> The kernels -r, -r^1.5, r^2 ln r^2, r^3 and -r^5 are positive on weights that annihilate their polynomials.
!> Sums run over the members in a fixed order, so a result does not depend on the points evaluated with it.
module sf_polyharmonic
  use sf_adaptive_surface, only: cell_set, cone, cubic, kernel_degree, kernel_power, most_members, quintic, &
                                 rounded_cone, thin_plate
  use sf_codes, only: max_spline_dims
  use sf_kinds, only: dp, quad
  use sf_logarithm, only: apply_thin_plate
  implicit none (type, external)
  private
  public :: place_members, place_points, slopes_from_placed, square_distances, apply_kernel, evaluate_splines_at
  public :: dot

  !> The most points in one evaluation, and the most kernel values that are worked on together.
  integer, parameter, public :: most_points = 32
  integer, parameter :: run = 512

  !> In a spline's own coordinates. Members are padded with the origin, to a whole vector and an even number of axes.
  type, public :: placed_members
    integer :: dims, count, padded
    real(dp) :: origin(max_spline_dims), per_scale
    logical :: has_metric
    real(dp) :: metric(max_spline_dims, max_spline_dims)  !! (column, row)
    real(dp) :: u(most_members + quad, max_spline_dims)
  end type placed_members

  type, public :: placed_points
    integer :: count
    real(dp) :: u(most_points, max_spline_dims)
  end type placed_points

contains

  !> The first of `member` becomes the origin of the cell's own coordinates.
  pure subroutine place_members(cells, cell, member, placed)
    type(cell_set), intent(in) :: cells
    integer, intent(in) :: cell
    integer, intent(in), contiguous :: member(:)
    type(placed_members), intent(out) :: placed
    integer :: axis, i

    associate (dims => size(cells%x, 2), n => size(member))
      placed%dims = dims
      placed%count = n
      placed%padded = (n + quad - 1)/quad*quad
      placed%per_scale = 1/cells%scale(cell)
      do axis = 1, dims
        placed%origin(axis) = cells%x(member(1), axis)
        do i = 1, n
          placed%u(i, axis) = (cells%x(member(i), axis) - placed%origin(axis))*placed%per_scale
        end do
        placed%u(n + 1:n + quad, axis) = 0
      end do
      if (mod(dims, 2) == 1) placed%u(:n + quad, dims + 1) = 0
      placed%has_metric = associated(cells%metric)
      if (placed%has_metric) then
        placed%metric(:dims, :dims) = cells%metric(:, :, cell)
        call apply_metric(placed%metric(:dims, :dims), n, placed%u)
      end if
    end associate
  end subroutine place_members

  !> Take points from the coordinates of the nodes into those of the members.
  pure subroutine place_points(members, points)
    type(placed_members), intent(in) :: members
    type(placed_points), intent(inout) :: points
    integer :: axis

    associate (n => points%count, dims => members%dims)
      do axis = 1, dims
        points%u(:n, axis) = (points%u(:n, axis) - members%origin(axis))*members%per_scale
      end do
      if (members%has_metric) call apply_metric(members%metric(:dims, :dims), n, points%u)
    end associate
  end subroutine place_points

  !> Take slopes the other way, but for the factor `per_scale`. A metric is symmetric, so it is its own transpose.
  pure subroutine slopes_from_placed(members, n, slope)
    type(placed_members), intent(in) :: members
    integer, intent(in) :: n
    real(dp), intent(inout), contiguous :: slope(:, :)  !! (point, axis)
    if (members%has_metric) call apply_metric(members%metric(:members%dims, :members%dims), n, slope)
  end subroutine slopes_from_placed

  pure subroutine apply_metric(metric, n, u)
    real(dp), intent(in) :: metric(:, :)
    integer, intent(in) :: n
    real(dp), intent(inout), contiguous :: u(:, :)
    real(dp) :: before(most_members, max_spline_dims)
    integer :: row, column

    before(:n, :size(metric, 1)) = u(:n, :size(metric, 1))
    do row = 1, size(metric, 2)
      u(:n, row) = 0
      do column = 1, size(metric, 1)
        u(:n, row) = u(:n, row) + metric(column, row)*before(:n, column)
      end do
    end do
  end subroutine apply_metric

  !> From the `n` members after the first `before` to the points in rows `first` to `last` of `points`.
  pure subroutine square_distances(members, before, n, points, first, last, square)
    type(placed_members), intent(in) :: members
    integer, value, intent(in) :: before, n, first, last
    real(dp), intent(in), contiguous :: points(:, :)
    real(dp), intent(out) :: square(n, first:last)
    real(dp) :: a, b
    integer :: axis, q, i, l

    do q = first, last
      a = points(q, 1)
      b = 0
      if (members%dims > 1) b = points(q, 2)
      do i = 0, n - 1, quad
        !$omp simd
        do l = i + 1, i + quad
          square(l, q) = (a - members%u(before + l, 1))**2 + (b - members%u(before + l, 2))**2
        end do
      end do
    end do
    do axis = 3, members%dims, 2
      do q = first, last
        a = points(q, axis)
        b = 0
        if (axis < members%dims) b = points(q, axis + 1)
        do i = 0, n - 1, quad
          !$omp simd
          do l = i + 1, i + quad
            square(l, q) = square(l, q) + (a - members%u(before + l, axis))**2 + &
                           (b - members%u(before + l, axis + 1))**2
          end do
        end do
      end do
    end do
  end subroutine square_distances

  !> Replace each squared distance by its kernel.
  pure subroutine apply_kernel(kernel, n, s)
    integer, value, intent(in) :: kernel, n
    real(dp), intent(inout) :: s(n)

    ! With a constant kernel the compiler vectorises the loop.
    select case (kernel)
    case (cone)
      s = root_kernel(cone, s)
    case (rounded_cone)
      s = root_kernel(rounded_cone, s)
    case (thin_plate)
      call apply_thin_plate(n, s)
    case (cubic)
      s = root_kernel(cubic, s)
    case default  ! quintic
      s = root_kernel(quintic, s)
    end select
  end subroutine apply_kernel

  !> Any kernel but the thin plate's, from the squared distance.
  elemental real(dp) function root_kernel(kernel, s) result(phi)
    integer, value, intent(in) :: kernel
    real(dp), value, intent(in) :: s

    phi = -sqrt(s)
    if (kernel == rounded_cone) phi = phi*sqrt(sqrt(s))
    if (kernel == cubic) phi = -s*phi
    if (kernel == quintic) phi = s**2*phi
  end function root_kernel

  !> Of several splines on the same members, each with its own `kernel`, evaluate those whose kernel is `wanted`.
  pure subroutine evaluate_splines_at(members, points, wanted, kernel, weights, polynomial, value, slope)
    type(placed_members), intent(in) :: members
    type(placed_points), intent(in) :: points
    integer, intent(in) :: wanted, kernel(:)
    real(dp), intent(in), contiguous :: weights(:, :), polynomial(:, :)  !! (member or term, spline)
    real(dp), intent(inout) :: value(most_points, size(kernel))
    real(dp), intent(inout), optional :: slope(most_points, members%dims, size(kernel))
    integer :: spline

    if (members%dims == 2 .and. size(kernel) == 1 .and. wanted /= thin_plate .and. .not. present(slope)) then
      select case (wanted)
      case (cone)
        call sum_in_the_plane(cone, members, points, weights, value)
      case (rounded_cone)
        call sum_in_the_plane(rounded_cone, members, points, weights, value)
      case (cubic)
        call sum_in_the_plane(cubic, members, points, weights, value)
      case default  ! quintic
        call sum_in_the_plane(quintic, members, points, weights, value)
      end select
    else
      call sum_kernels(members, points, wanted, kernel, weights, value, slope)
    end if
    do spline = 1, size(kernel)
      if (kernel(spline) /= wanted) cycle
      call add_polynomial(members%dims, kernel_degree(wanted), polynomial(:, spline), points, value(:, spline))
      if (present(slope)) call add_polynomial_slopes(members%dims, kernel_degree(wanted), polynomial(:, spline), &
                                                     points, slope(:, :, spline))
    end do
  end subroutine evaluate_splines_at

  !> The steps of `sum_kernels` for one spline in 2-D, in one loop. All else then runs while the square roots do,
  !> which halves the time.
  pure subroutine sum_in_the_plane(kernel, members, points, weight, value)
    integer, value, intent(in) :: kernel
    type(placed_members), intent(in) :: members
    type(placed_points), intent(in) :: points
    real(dp), intent(in) :: weight(members%padded)
    real(dp), intent(out) :: value(points%count)
    real(dp) :: partial(quad), a, b
    integer :: q, i, l

    do q = 1, points%count
      a = points%u(q, 1)
      b = points%u(q, 2)
      partial = 0
      do i = 0, members%padded - 1, quad
        !$omp simd
        do l = 1, quad
          partial(l) = partial(l) + &
                       weight(i + l)*root_kernel(kernel, (a - members%u(i + l, 1))**2 + (b - members%u(i + l, 2))**2)
        end do
      end do
      value(q) = (partial(1) + partial(3)) + (partial(2) + partial(4))
    end do
  end subroutine sum_in_the_plane

  !> The splines without their polynomials. They share the kernels' values.
  pure subroutine sum_kernels(members, points, wanted, kernel, weights, value, slope)
    type(placed_members), intent(in) :: members
    type(placed_points), intent(in) :: points
    integer, intent(in) :: wanted, kernel(:)
    real(dp), intent(in), contiguous :: weights(:, :)
    real(dp), intent(inout) :: value(most_points, size(kernel))
    real(dp), intent(inout), optional :: slope(most_points, members%dims, size(kernel))
    real(dp) :: phi(run), rate(run)
    integer :: n, first, last, q, spline

    n = members%padded
    do first = 1, points%count, run/n
      last = min(points%count, first + run/n - 1)
      call square_distances(members, 0, n, points%u, first, last, phi)
      associate (used => (last - first + 1)*n)
        if (present(slope)) rate(:used) = phi(:used)
        call apply_kernel(wanted, used, phi)
        ! The gradient is the offset times this rate. A cone has none at its tip, and counts as level there.
        if (present(slope)) rate(:used) = kernel_power(wanted)*phi(:used)/max(rate(:used), tiny(rate)) + &
                                          merge(2, 0, wanted == thin_plate)
      end associate
      do spline = 1, size(kernel)
        if (kernel(spline) /= wanted) cycle
        do q = first, last
          value(q, spline) = dot(n, weights(:, spline), phi((q - first)*n + 1:))
          if (present(slope)) call sum_slopes(members, points, q, weights(:, spline), rate((q - first)*n + 1:), &
                                              slope(:, :, spline))
        end do
      end do
    end do
  end subroutine sum_kernels

  pure real(dp) function dot(n, a, b)
    integer, value, intent(in) :: n  !! a multiple of `quad`
    real(dp), intent(in) :: a(n), b(n)
    real(dp) :: partial(quad)
    integer :: i, l

    partial = 0
    do i = 0, n - 1, quad
      !$omp simd
      do l = 1, quad
        partial(l) = partial(l) + a(i + l)*b(i + l)
      end do
    end do
    dot = (partial(1) + partial(3)) + (partial(2) + partial(4))
  end function dot

  pure subroutine sum_slopes(members, points, q, weight, rate, slope)
    type(placed_members), intent(in) :: members
    type(placed_points), intent(in) :: points
    integer, intent(in) :: q
    real(dp), intent(in) :: weight(members%padded), rate(members%padded)
    real(dp), intent(inout) :: slope(most_points, members%dims)
    real(dp) :: along(most_members)
    integer :: axis

    do axis = 1, members%dims
      along(:members%padded) = rate*(points%u(q, axis) - members%u(:members%padded, axis))
      slope(q, axis) = dot(members%padded, weight, along)
    end do
  end subroutine sum_slopes

  pure subroutine add_polynomial(dims, degree, c, points, value)
    integer, intent(in) :: dims, degree
    real(dp), intent(in), contiguous :: c(:)
    type(placed_points), intent(in) :: points
    real(dp), intent(inout) :: value(points%count)
    integer :: i, j

    associate (u => points%u(:points%count, :))
      do j = 1, dims
        if (degree >= 1) value = value + c(1 + j)*u(:, j)
        if (degree < 2) cycle
        do i = 1, j
          value = value + (c(1 + dims + j*(j - 1)/2 + i)*u(:, i))*u(:, j)
        end do
      end do
    end associate
    value = value + c(1)
  end subroutine add_polynomial

  pure subroutine add_polynomial_slopes(dims, degree, c, points, slope)
    integer, intent(in) :: dims, degree
    real(dp), intent(in), contiguous :: c(:)
    type(placed_points), intent(in) :: points
    real(dp), intent(inout) :: slope(most_points, dims)
    integer :: i, j

    associate (n => points%count)
      do j = 1, dims
        if (degree >= 1) slope(:n, j) = slope(:n, j) + c(1 + j)
        if (degree < 2) cycle
        do i = 1, j
          slope(:n, j) = slope(:n, j) + c(1 + dims + j*(j - 1)/2 + i)*points%u(:n, i)
          slope(:n, i) = slope(:n, i) + c(1 + dims + j*(j - 1)/2 + i)*points%u(:n, j)
        end do
      end do
    end associate
  end subroutine add_polynomial_slopes

end module sf_polyharmonic
