!> The linear system of one rectangle's spline, for sf_spline_fit. Three well-spread nodes, the basis, come last and
!> take up the side conditions on the weights A. What remains is positive definite, and needs no pivoting.
module sf_rectangle_system
  use sf_cholesky, only: copy_panel, factorise_columns, solve_lower, solve_upper, subtract_products
  use sf_kinds, only: dp, quad
  use sf_logarithm, only: apply_thin_plate
  use sf_status, only: status_report
  use sf_threads, only: carry_on_within
  implicit none (type, external)
  private
  public :: prepare_reduction, factorise, solve, fit_plane

contains

  !> The reduced matrix is K = P - S H' - H S'. P is the kernel among the other nodes, S their barycentric coordinates
  !> in the basis, and H their `kernel` with the basis less half of S times the basis's own. `shs` gets S, H and S.
  pure subroutine prepare_reduction(n, rows, stride, u, v, shs, kernel)
    integer, intent(in) :: n, rows, stride
    real(dp), intent(in) :: u(stride), v(stride)
    real(dp), intent(out) :: shs(stride, 9), kernel(stride, 3)
    real(dp) :: bu(3), bv(3), per_area
    integer :: a, b, c

    bu = u(n - 2:n)
    bv = v(n - 2:n)
    per_area = 1/((bu(2) - bu(1))*(bv(3) - bv(1)) - (bv(2) - bv(1))*(bu(3) - bu(1)))
    do a = 1, 3
      b = mod(a, 3) + 1
      c = mod(b, 3) + 1
      shs(:rows, a) = ((bu(b) - u(:rows))*(bv(c) - v(:rows)) - (bv(b) - v(:rows))*(bu(c) - u(:rows)))*per_area
      kernel(:rows + quad, a) = (u(:rows + quad) - bu(a))**2 + (v(:rows + quad) - bv(a))**2
      call apply_thin_plate(rows + quad, kernel(:, a))
    end do
    do a = 1, 3
      shs(:rows, 3 + a) = kernel(:rows, a) - (shs(:rows, 1)*kernel(n - 2, a) + shs(:rows, 2)*kernel(n - 1, a) + &
                                              shs(:rows, 3)*kernel(n, a))/2
      shs(:rows, 6 + a) = shs(:rows, a)
    end do
  end subroutine prepare_reduction

  !> Form K and its Cholesky factor, a block of columns at a time. A pivot that is at most its `floor` drops its node.
  subroutine factorise(rows, stride, u, v, shs, floor, panel, matrix, reciprocal, report)
    integer, intent(in) :: rows, stride
    real(dp), intent(in) :: u(rows), v(rows), shs(stride, 9), floor(rows)
    real(dp), intent(out) :: panel(quad*rows)  !! work space
    real(dp), intent(out) :: matrix(stride, rows), reciprocal(rows)
    type(status_report), intent(inout) :: report
    integer :: before, height

    reciprocal = 0
    do before = 0, rows - 1, quad
      if (.not. carry_on_within(report, rows)) return
      height = rows - before
      call set_kernels(height, u(before + 1:), v(before + 1:), panel)
      call copy_panel(stride, before, height, panel, matrix(:, before + 1:before + quad))
      call subtract_products(stride, rows, before, 6, shs, shs(:, 4:), matrix(:, before + 1:before + quad))
      call factorise_columns(stride, rows, before, floor, matrix, reciprocal)
    end do
  end subroutine factorise

  !> The kernel between `n` nodes and the first four of them.
  pure subroutine set_kernels(n, u, v, panel)
    integer, intent(in) :: n
    real(dp), intent(in) :: u(n), v(n)
    real(dp), intent(out) :: panel(n, quad)
    integer :: before, i, j

    do before = 0, n - 1, quad
      do j = 1, quad
        !$omp simd
        do i = before + 1, before + quad
          panel(i, j) = (u(i) - u(j))**2 + (v(i) - v(j))**2
        end do
      end do
    end do
    call apply_thin_plate(size(panel), panel)
  end subroutine set_kernels

  !> The weights A of all the nodes, the basis included.
  pure subroutine solve(n, rows, stride, matrix, reciprocal, s, data, side, weight)
    integer, intent(in) :: n, rows, stride
    real(dp), intent(in) :: matrix(stride, rows), reciprocal(rows), s(stride, 3), data(n)
    real(dp), intent(out) :: side(n)  !! work space
    real(dp), intent(out) :: weight(n)
    integer :: a

    side(:n - 3) = (data(:n - 3) - data(n)) - s(:n - 3, 1)*(data(n - 2) - data(n)) - &
                   s(:n - 3, 2)*(data(n - 1) - data(n))
    side(n - 2:) = 0
    call solve_lower(stride, rows, matrix, reciprocal, side, weight)
    call solve_upper(stride, rows, matrix, reciprocal, weight)
    do a = 1, 3
      weight(n - 3 + a) = -sum(s(:n - 3, a)*weight(:n - 3))
    end do
  end subroutine solve

  !> The plane through what the kernel terms leave of the basis nodes' values.
  pure subroutine fit_plane(n, stride, u, v, kernel, data, weight, plane)
    integer, intent(in) :: n, stride
    real(dp), intent(in) :: u(n), v(n), kernel(stride, 3), data(n), weight(n)
    real(dp), intent(out) :: plane(3)
    real(dp) :: rest(3), du(2), dv(2), rise(2)
    integer :: a

    do a = 1, 3
      rest(a) = data(n - 3 + a) - sum(kernel(:n, a)*weight)
    end do
    du = u(n - 2:n - 1) - u(n)
    dv = v(n - 2:n - 1) - v(n)
    rise = rest(:2) - rest(3)
    plane(2:) = [rise(1)*dv(2) - rise(2)*dv(1), du(1)*rise(2) - du(2)*rise(1)]/(du(1)*dv(2) - du(2)*dv(1))
    plane(1) = rest(3) - plane(2)*u(n) - plane(3)*v(n)
  end subroutine fit_plane

end module sf_rectangle_system
