!> Polyharmonic splines (Duchon, 1977): a polynomial, plus a weighted power of the distance from each node.
!> The kernels -r, -r^1.5, r^2 ln r^2, r^3 and -r^5 are positive on weights that annihilate their polynomials.
!> Sums run over the nodes in a fixed order, so a result does not depend on the points evaluated with it.
module sf_polyharmonic
  use, intrinsic :: iso_fortran_env, only: compiler_options
  use sf_adaptive_surface, only: cubic, kernel_degree, kernel_power, kernels, linear_kernel, max_patch_nodes, quintic, &
                                 thin_plate, three_halves
  use sf_kinds, only: dp, i8, quad
  use sf_logarithm, only: apply_thin_plate
  use sf_patch_coordinates, only: local_nodes, local_points, max_points
  implicit none (type, external)
  private
  public :: square_distances, apply_kernel, evaluate_splines_at, dot

  !> The most kernel values that are worked on together.
  integer, parameter :: run = 512
  !> The processor's square-root unit limits these sums. So of every 16 roots, 4 are computed by multiplications, which
  !> run at the same time. With AVX2 a whole job would take 5% longer without that, and 10% on a few hundred nodes.
  !> Other builds use `sqrt` alone, which is faster there.
  integer, parameter :: stretch = 4*quad
  logical, parameter :: products_pay = index(compiler_options(), "-mavx2") > 0

contains

  !> The squared distances from the `n` nodes after the first `before` to rows `first` to `last` of `points`.
  pure subroutine square_distances(nodes, before, n, points, first, last, square)
    type(local_nodes), intent(in) :: nodes
    integer, value, intent(in) :: before, n, first, last
    real(dp), intent(in), contiguous :: points(:, :)
    real(dp), intent(out) :: square(n, first:last)
    real(dp) :: a, b
    integer :: axis, q, i, l

    do q = first, last
      a = points(q, 1)
      b = 0
      if (nodes%dims > 1) b = points(q, 2)
      do i = 0, n - 1, quad
        !$omp simd
        do l = i + 1, i + quad
          square(l, q) = (a - nodes%u(before + l, 1))**2 + (b - nodes%u(before + l, 2))**2
        end do
      end do
    end do
    do axis = 3, nodes%dims, 2
      do q = first, last
        a = points(q, axis)
        b = 0
        if (axis < nodes%dims) b = points(q, axis + 1)
        do i = 0, n - 1, quad
          !$omp simd
          do l = i + 1, i + quad
            square(l, q) = square(l, q) + (a - nodes%u(before + l, axis))**2 + &
                           (b - nodes%u(before + l, axis + 1))**2
          end do
        end do
      end do
    end do
  end subroutine square_distances

  !> Replace each squared distance by its kernel.
  pure subroutine apply_kernel(kernel, n, points, s)
    integer, value, intent(in) :: kernel, n, points
    real(dp), intent(inout) :: s(n, points)

    ! With a constant kernel the compiler vectorises the loop.
    select case (kernel)
    case (linear_kernel)
      call apply_root_kernel(linear_kernel, n, points, s)
    case (three_halves)
      call apply_root_kernel(three_halves, n, points, s)
    case (thin_plate)
      call apply_thin_plate(n*points, s)
    case (cubic)
      call apply_root_kernel(cubic, n, points, s)
    case default  ! quintic
      call apply_root_kernel(quintic, n, points, s)
    end select
  end subroutine apply_kernel

  pure subroutine apply_root_kernel(kernel, n, points, s)
    integer, value, intent(in) :: kernel, n, points
    real(dp), intent(inout) :: s(n, points)
    integer :: q, i, l

    do q = 1, points
      do i = 0, n - stretch, stretch
        !$omp simd
        do l = i + 1, i + quad
          s(l, q) = root_kernel(kernel, .false., s(l, q))
          s(l + quad, q) = root_kernel(kernel, .false., s(l + quad, q))
          s(l + 2*quad, q) = root_kernel(kernel, .false., s(l + 2*quad, q))
          s(l + 3*quad, q) = root_kernel(kernel, .true., s(l + 3*quad, q))
        end do
      end do
      do i = n/stretch*stretch, n - 1, quad
        !$omp simd
        do l = i + 1, i + quad
          s(l, q) = root_kernel(kernel, .false., s(l, q))
        end do
      end do
    end do
  end subroutine apply_root_kernel

  !> Any kernel but the thin plate's, from the squared distance. r^1.5 needs two roots, and takes one each way.
  pure real(dp) function root_kernel(kernel, by_products, s) result(phi)
    integer, value, intent(in) :: kernel
    logical, value, intent(in) :: by_products
    real(dp), value, intent(in) :: s

    if (products_pay .and. (by_products .or. kernel == three_halves)) then
      phi = -root_by_products(s)
    else
      phi = -sqrt(s)
    end if
    if (kernel == three_halves) phi = phi*sqrt(-phi)
    if (kernel == cubic) phi = -s*phi
    if (kernel == quintic) phi = s**2*phi
  end function root_kernel

  !> The square root, to within three ulps. It is 0 at 0.
  pure real(dp) function root_by_products(s) result(root)
    real(dp), value, intent(in) :: s
    !> Shift the bits of s right by one, and subtract them from these. That gives a y with t = s y^2 from 3/4 to 27/32.
    integer(i8), parameter :: seed = transfer(1.25_dp*2.0_dp**511, 0_i8)
    !> There this polynomial is 1/sqrt(t), to within 1.1e-8.
    real(dp), parameter :: c(0:4) = [2.7590916655499202_dp, -4.622689022603179_dp, 5.225630542105933_dp, &
                                     -3.124156471977046_dp, 0.7623489061540797_dp]
    real(dp) :: y, t, p

    y = transfer(seed - shiftr(transfer(s, seed), 1), y)
    t = (s*y)*y
    p = (c(0) + c(1)*t) + t**2*((c(2) + c(3)*t) + t**2*c(4))
    root = (s*y)*p
    ! One of Newton's steps doubles the digits.
    root = root + root*(0.5_dp - ((t/2)*p)*p)
  end function root_by_products

  !> Several splines on the same nodes, each with its own `kernel`.
  pure subroutine evaluate_splines_at(nodes, points, kernel, weights, polynomial, value, gradient)
    type(local_nodes), intent(in) :: nodes
    type(local_points), intent(in) :: points
    integer, intent(in) :: kernel(:)
    real(dp), intent(in), contiguous :: weights(:, :), polynomial(:, :)  !! (node or term, spline)
    real(dp), intent(out) :: value(max_points, size(kernel))
    real(dp), intent(out), optional :: gradient(max_points, nodes%dims, size(kernel))
    logical :: summed(kernels)
    integer :: spline, degree

    value(points%count + 1:(points%count + quad - 1)/quad*quad, :) = 0
    summed = .false.
    if (nodes%dims == 2 .and. size(kernel) == 1 .and. kernel(1) /= thin_plate .and. .not. present(gradient)) then
      select case (kernel(1))
      case (linear_kernel)
        call sum_in_the_plane(linear_kernel, nodes, points, weights, value)
      case (three_halves)
        call sum_in_the_plane(three_halves, nodes, points, weights, value)
      case (cubic)
        call sum_in_the_plane(cubic, nodes, points, weights, value)
      case default  ! quintic
        call sum_in_the_plane(quintic, nodes, points, weights, value)
      end select
      summed = .true.
    end if
    do spline = 1, size(kernel)
      if (.not. summed(kernel(spline))) call sum_kernels(nodes, points, kernel(spline), kernel, weights, value, &
                                                         gradient)
      summed(kernel(spline)) = .true.
      degree = kernel_degree(kernel(spline))
      ! With a constant dimension the compiler unrolls the loops over the axes.
      if (nodes%dims == 2) then
        call add_polynomial(2, degree, polynomial(:, spline), points, value(:, spline))
      else
        call add_polynomial(nodes%dims, degree, polynomial(:, spline), points, value(:, spline))
      end if
      if (present(gradient)) call add_polynomial_gradients(nodes%dims, degree, polynomial(:, spline), points, &
                                                           gradient(:, :, spline))
    end do
  end subroutine evaluate_splines_at

  !> The steps of `sum_kernels` for one spline in 2-D, in one loop. All else then runs while the square roots do,
  !> and without it a whole job takes 8% longer, or 20% on a few hundred nodes.
  pure subroutine sum_in_the_plane(kernel, nodes, points, weight, value)
    integer, value, intent(in) :: kernel
    type(local_nodes), intent(in) :: nodes
    type(local_points), intent(in) :: points
    real(dp), intent(in) :: weight(nodes%padded)
    real(dp), intent(out) :: value(max_points)
    real(dp) :: partial(quad), sums(quad, max_points + quad), a, b
    integer :: whole, q, i, l

    whole = nodes%padded/stretch*stretch
    do q = 1, points%count
      a = points%u(q, 1)
      b = points%u(q, 2)
      partial = 0
      do i = 0, whole - 1, stretch
        !$omp simd
        do l = 1, quad
          partial(l) = partial(l) + weight(i + l)*root_kernel(kernel, .false., square(i + l))
          partial(l) = partial(l) + weight(i + quad + l)*root_kernel(kernel, .false., square(i + quad + l))
          partial(l) = partial(l) + weight(i + 2*quad + l)*root_kernel(kernel, .false., square(i + 2*quad + l))
          partial(l) = partial(l) + weight(i + 3*quad + l)*root_kernel(kernel, .true., square(i + 3*quad + l))
        end do
      end do
      do i = whole, nodes%padded - 1, quad
        !$omp simd
        do l = 1, quad
          partial(l) = partial(l) + weight(i + l)*root_kernel(kernel, .false., square(i + l))
        end do
      end do
      sums(:, q) = partial
    end do
    sums(:, points%count + 1:points%count + quad) = 0
    do q = 1, (points%count + quad - 1)/quad*quad
      value(q) = (sums(1, q) + sums(3, q)) + (sums(2, q) + sums(4, q))
    end do

  contains

    pure real(dp) function square(node)
      integer, value, intent(in) :: node
      square = (a - nodes%u(node, 1))**2 + (b - nodes%u(node, 2))**2
    end function square

  end subroutine sum_in_the_plane

  !> The splines whose kernel is `wanted`, without their polynomials. They share the kernel's values.
  pure subroutine sum_kernels(nodes, points, wanted, kernel, weights, value, gradient)
    type(local_nodes), intent(in) :: nodes
    type(local_points), intent(in) :: points
    integer, intent(in) :: wanted, kernel(:)
    real(dp), intent(in), contiguous :: weights(:, :)
    real(dp), intent(inout) :: value(max_points, size(kernel))
    real(dp), intent(inout), optional :: gradient(max_points, nodes%dims, size(kernel))
    real(dp) :: phi(run), rate(run)
    integer :: n, first, last, q, spline

    n = nodes%padded
    do first = 1, points%count, run/n
      last = min(points%count, first + run/n - 1)
      call square_distances(nodes, 0, n, points%u, first, last, phi)
      associate (used => (last - first + 1)*n)
        if (present(gradient)) rate(:used) = phi(:used)
        call apply_kernel(wanted, n, last - first + 1, phi)
        ! The gradient is the offset times this rate. The linear kernel has none at its node, so it counts as 0 there.
        if (present(gradient)) rate(:used) = kernel_power(wanted)*phi(:used)/max(rate(:used), tiny(rate)) + &
                                             merge(2, 0, wanted == thin_plate)
      end associate
      do spline = 1, size(kernel)
        if (kernel(spline) /= wanted) cycle
        do q = first, last
          value(q, spline) = dot(n, weights(:, spline), phi((q - first)*n + 1:))
          if (present(gradient)) call sum_gradients(nodes, points, q, weights(:, spline), rate((q - first)*n + 1:), &
                                                    gradient(:, :, spline))
        end do
      end do
    end do
  end subroutine sum_kernels

  include "dot.inc"

  pure subroutine sum_gradients(nodes, points, q, weight, rate, gradient)
    type(local_nodes), intent(in) :: nodes
    type(local_points), intent(in) :: points
    integer, intent(in) :: q
    real(dp), intent(in) :: weight(nodes%padded), rate(nodes%padded)
    real(dp), intent(inout) :: gradient(max_points, nodes%dims)
    real(dp) :: along(max_patch_nodes)
    integer :: axis

    do axis = 1, nodes%dims
      along(:nodes%padded) = rate*(points%u(q, axis) - nodes%u(:nodes%padded, axis))
      gradient(q, axis) = dot(nodes%padded, weight, along)
    end do
  end subroutine sum_gradients

  pure subroutine add_polynomial(dims, degree, c, points, value)
    integer, value, intent(in) :: dims, degree
    real(dp), intent(in), contiguous :: c(:)
    type(local_points), intent(in) :: points
    real(dp), intent(inout) :: value(max_points)
    real(dp) :: total(quad), factor(quad)
    integer :: q, i, j

    do q = 0, points%count - 1, quad
      total = value(q + 1:q + quad)
      if (degree >= 1) then
        do j = 1, dims
          factor = c(1 + j)
          if (degree == 2) then
            do i = 1, j
              factor = factor + c(1 + dims + j*(j - 1)/2 + i)*points%u(q + 1:q + quad, i)
            end do
          end if
          total = total + factor*points%u(q + 1:q + quad, j)
        end do
      end if
      value(q + 1:q + quad) = total + c(1)
    end do
  end subroutine add_polynomial

  pure subroutine add_polynomial_gradients(dims, degree, c, points, gradient)
    integer, intent(in) :: dims, degree
    real(dp), intent(in), contiguous :: c(:)
    type(local_points), intent(in) :: points
    real(dp), intent(inout) :: gradient(max_points, dims)
    integer :: i, j

    associate (n => points%count)
      do j = 1, dims
        if (degree >= 1) gradient(:n, j) = gradient(:n, j) + c(1 + j)
        if (degree < 2) cycle
        do i = 1, j
          gradient(:n, j) = gradient(:n, j) + c(1 + dims + j*(j - 1)/2 + i)*points%u(:n, i)
          gradient(:n, i) = gradient(:n, i) + c(1 + dims + j*(j - 1)/2 + i)*points%u(:n, j)
        end do
      end do
    end associate
  end subroutine add_polynomial_gradients

end module sf_polyharmonic
