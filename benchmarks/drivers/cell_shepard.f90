!> The baseline for one-point calls: a plain program of the design that Renka published in 1988.
!> The nodes hang in linked lists from a uniform grid of cells, about three to a cell, and a call scans the cells
!> within the largest radius. It takes the radii and coefficients that QSHEP2, QSHEP3 and CSHEP2 return.
module cell_shepard
  use, intrinsic :: iso_fortran_env, only: wp => real64
  implicit none (type, external)
  private
  public :: hang_nodes, quadratic_2d, quadratic_3d, cubic_2d

  type, public :: cell_grid
    integer :: across
    real(wp) :: least(3), side(3)
    integer, allocatable :: head(:, :, :), next(:)
  end type cell_grid

contains

  subroutine hang_nodes(x, grid)
    real(wp), intent(in) :: x(:, :)  !! (node, axis)
    type(cell_grid), intent(out) :: grid
    integer :: cell(3), d, k

    d = size(x, 2)
    grid%across = max(1, nint((size(x, 1)/3.0_wp)**(1.0_wp/d)))
    grid%least(:d) = minval(x, dim=1)
    grid%side(:d) = (maxval(x, dim=1) - grid%least(:d))/grid%across
    allocate (grid%head(grid%across, grid%across, merge(grid%across, 1, d == 3)), grid%next(size(x, 1)), source=0)
    cell = 1
    do k = size(x, 1), 1, -1
      cell(:d) = cell_of(x(k, :), grid%least(:d), grid%side(:d), grid%across)
      grid%next(k) = grid%head(cell(1), cell(2), cell(3))
      grid%head(cell(1), cell(2), cell(3)) = k
    end do
  end subroutine hang_nodes

  elemental integer function cell_of(x, least, side, across)
    real(wp), intent(in) :: x, least, side
    integer, intent(in) :: across
    cell_of = max(1, min(across, int((x - least)/side) + 1))
  end function cell_of

  !> `q` is the value and then the gradient. The point must be within some radius, and not at a node.
  subroutine quadratic_2d(p, n, x, y, f, grid, rmax, rsq, a, q)
    integer, intent(in) :: n
    real(wp), intent(in) :: p(2), x(n), y(n), f(n), rmax, rsq(n), a(5, n)
    type(cell_grid), intent(in) :: grid
    real(wp), intent(out) :: q(3)
    real(wp) :: u, v, square, d, r, root, w(3), local(3), sw(3), swq(3)
    integer :: low(2), high(2), i, j, k

    low = cell_of(p - rmax, grid%least(:2), grid%side(:2), grid%across)
    high = cell_of(p + rmax, grid%least(:2), grid%side(:2), grid%across)
    sw = 0
    swq = 0
    do j = low(2), high(2)
      do i = low(1), high(1)
        k = grid%head(i, j, 1)
        do while (k /= 0)
          u = p(1) - x(k)
          v = p(2) - y(k)
          square = u**2 + v**2
          if (square < rsq(k)) then
            d = sqrt(square)
            r = sqrt(rsq(k))
            root = (r - d)/(r*d)
            w = [root**2, (-2*root/(square*d))*[u, v]]
            local = [f(k) + u*(a(4, k) + a(1, k)*u + a(2, k)*v) + v*(a(5, k) + a(3, k)*v), &
                     a(4, k) + 2*a(1, k)*u + a(2, k)*v, a(5, k) + a(2, k)*u + 2*a(3, k)*v]
            sw = sw + w
            swq = swq + [w(1)*local(1), w(2:)*local(1) + w(1)*local(2:)]
          end if
          k = grid%next(k)
        end do
      end do
    end do
    q = [swq(1), swq(2:) - sw(2:)*(swq(1)/sw(1))]/sw(1)
  end subroutine quadratic_2d

  subroutine cubic_2d(p, n, x, y, f, grid, rmax, rw, a, q)
    integer, intent(in) :: n
    real(wp), intent(in) :: p(2), x(n), y(n), f(n), rmax, rw(n), a(9, n)
    type(cell_grid), intent(in) :: grid
    real(wp), intent(out) :: q(3)
    real(wp) :: u, v, square, d, root, w(3), local(3), sw(3), swq(3)
    integer :: low(2), high(2), i, j, k

    low = cell_of(p - rmax, grid%least(:2), grid%side(:2), grid%across)
    high = cell_of(p + rmax, grid%least(:2), grid%side(:2), grid%across)
    sw = 0
    swq = 0
    do j = low(2), high(2)
      do i = low(1), high(1)
        k = grid%head(i, j, 1)
        do while (k /= 0)
          u = p(1) - x(k)
          v = p(2) - y(k)
          square = u**2 + v**2
          if (square < rw(k)**2) then
            d = sqrt(square)
            root = (rw(k) - d)/(rw(k)*d)
            w = [root**3, (-3*root**2/(square*d))*[u, v]]
            local = [f(k) + u*(a(8, k) + u*(a(5, k) + a(1, k)*u + a(2, k)*v) + a(6, k)*v) + &
                     v*(a(9, k) + v*(a(7, k) + a(3, k)*u + a(4, k)*v)), &
                     a(8, k) + u*(2*a(5, k) + 3*a(1, k)*u + 2*a(2, k)*v) + v*(a(6, k) + a(3, k)*v), &
                     a(9, k) + v*(2*a(7, k) + 3*a(4, k)*v + 2*a(3, k)*u) + u*(a(6, k) + a(2, k)*u)]
            sw = sw + w
            swq = swq + [w(1)*local(1), w(2:)*local(1) + w(1)*local(2:)]
          end if
          k = grid%next(k)
        end do
      end do
    end do
    q = [swq(1), swq(2:) - sw(2:)*(swq(1)/sw(1))]/sw(1)
  end subroutine cubic_2d

  subroutine quadratic_3d(p, n, x, y, z, f, grid, rmax, rsq, a, q)
    integer, intent(in) :: n
    real(wp), intent(in) :: p(3), x(n), y(n), z(n), f(n), rmax, rsq(n), a(9, n)
    type(cell_grid), intent(in) :: grid
    real(wp), intent(out) :: q(4)
    real(wp) :: u, v, t, square, d, r, root, w(4), local(4), sw(4), swq(4)
    integer :: low(3), high(3), i, j, l, k

    low = cell_of(p - rmax, grid%least, grid%side, grid%across)
    high = cell_of(p + rmax, grid%least, grid%side, grid%across)
    sw = 0
    swq = 0
    do l = low(3), high(3)
      do j = low(2), high(2)
        do i = low(1), high(1)
          k = grid%head(i, j, l)
          do while (k /= 0)
            u = p(1) - x(k)
            v = p(2) - y(k)
            t = p(3) - z(k)
            square = u**2 + v**2 + t**2
            if (square < rsq(k)) then
              d = sqrt(square)
              r = sqrt(rsq(k))
              root = (r - d)/(r*d)
              w = [root**2, (-2*root/(square*d))*[u, v, t]]
              local = [f(k) + u*(a(7, k) + a(1, k)*u + a(2, k)*v + a(4, k)*t) + v*(a(8, k) + a(3, k)*v + a(5, k)*t) + &
                       t*(a(9, k) + a(6, k)*t), a(7, k) + 2*a(1, k)*u + a(2, k)*v + a(4, k)*t, &
                       a(8, k) + a(2, k)*u + 2*a(3, k)*v + a(5, k)*t, a(9, k) + a(4, k)*u + a(5, k)*v + 2*a(6, k)*t]
              sw = sw + w
              swq = swq + [w(1)*local(1), w(2:)*local(1) + w(1)*local(2:)]
            end if
            k = grid%next(k)
          end do
        end do
      end do
    end do
    q = [swq(1), swq(2:) - sw(2:)*(swq(1)/sw(1))]/sw(1)
  end subroutine quadratic_3d

end module cell_shepard
