!> The linear system of one rectangle's spline, for sf_spline_fit. Three well-spread nodes, the basis, come last and
!> take up the side conditions on the weights A. What remains is positive definite, and needs no pivoting.
module sf_rectangle_system
  use sf_kinds, only: dp, i8
  use sf_logarithm, only: apply_thin_plate
  use sf_status, only: status_report
  use sf_threads, only: carry_on_within
  implicit none (type, external)
  private
  public :: reduce, factorise, solve, fit_plane

  !> Columns are padded to whole vectors of this length. The routines for panels are written out for it.
  !> It is a power of two, so shifts and masks divide by it without the test of sign that a quotient needs.
  integer, parameter, public :: width = 4

contains

  !> The lower triangle of K = P - S H' - H S', where P is the kernel among the other nodes, S their
  !> barycentric shares in the basis, and H their kernel with the basis less half of S times its own.
  pure subroutine reduce(n, rows, stride, u, v, share, kernel, half, matrix)
    integer, intent(in) :: n, rows, stride
    real(dp), intent(in) :: u(stride), v(stride)
    real(dp), intent(out) :: share(stride, 3), kernel(stride, 3), half(stride, 3)
    real(dp), intent(out) :: matrix(rows*(n - 3))
    real(dp) :: bu(3), bv(3), corner_kernel(3, 3), per_area
    integer :: a, b, c, i, j, top, filled, l

    bu = u(n - 2:n)
    bv = v(n - 2:n)
    per_area = 1/((bu(2) - bu(1))*(bv(3) - bv(1)) - (bv(2) - bv(1))*(bu(3) - bu(1)))
    do a = 1, 3
      b = mod(a, 3) + 1
      c = mod(b, 3) + 1
      share(:rows, a) = ((bu(b) - u(:rows))*(bv(c) - v(:rows)) - (bv(b) - v(:rows))*(bu(c) - u(:rows)))*per_area
      kernel(:rows + width, a) = (u(:rows + width) - bu(a))**2 + (v(:rows + width) - bv(a))**2
      call apply_thin_plate(rows + width, kernel(:, a))
      corner_kernel(:, a) = kernel(n - 2:n, a)
    end do
    do a = 1, 3
      half(:rows, a) = kernel(:rows, a) - (share(:rows, 1)*corner_kernel(1, a) + &
                                           share(:rows, 2)*corner_kernel(2, a) + share(:rows, 3)*corner_kernel(3, a))/2
    end do
    filled = 0
    do j = 1, n - 3
      top = (j - 1)/width*width
      do i = top, rows - 1, width
        !$omp simd
        do l = 1, width
          matrix(filled + i - top + l) = (u(i + l) - u(j))**2 + (v(i + l) - v(j))**2
        end do
      end do
      filled = filled + rows - top
    end do
    call apply_thin_plate(filled, matrix)
    filled = 0
    do j = 1, n - 3
      top = (j - 1)/width*width
      do i = top, rows - 1, width
        !$omp simd
        do l = 1, width
          matrix(filled + i - top + l) = matrix(filled + i - top + l) - &
            (share(i + l, 1)*half(j, 1) + share(i + l, 2)*half(j, 2) + share(i + l, 3)*half(j, 3)) - &
            (half(i + l, 1)*share(j, 1) + half(i + l, 2)*share(j, 2) + half(i + l, 3)*share(j, 3))
        end do
      end do
      filled = filled + rows - top
    end do
  end subroutine reduce

  !> Columns are packed, each from the start of the vector that holds its diagonal.
  !> Row i of column j is element i + column_offset(rows, j).
  pure integer function column_offset(rows, j)
    integer, intent(in) :: rows, j
    associate (whole => (j - 1)/width)
      column_offset = (j - 1)*rows - width*whole*(j - width/2*(whole + 1))
    end associate
  end function column_offset

  !> K = C D^-1 C' with C lower triangular and D its diagonal. A lost pivot drops its node.
  subroutine factorise(n, rows, lost, matrix, per_pivot, weakest, report)
    integer, intent(in) :: n, rows
    real(dp), intent(in) :: lost
    real(dp), intent(inout) :: matrix(rows*n)
    real(dp), intent(out) :: per_pivot(n), weakest
    type(status_report), intent(inout) :: report
    integer(i8) :: top, height, own, j, k, later

    ! A panel is `width` columns, which all start at the row after `top`.
    weakest = huge(weakest)
    do top = 0, n - 1, width
      if (.not. carry_on_within(report, n)) return
      height = rows - top
      own = column_offset(rows, int(top) + 1) + top
      call factorise_panel(height, min(int(width, i8), n - top), lost, matrix(own + 1:), per_pivot(top + 1:), weakest)
      later = own + width*height
      do j = width + 1, n - top
        k = iand(j - 1, -int(width, i8))  ! j - 1, rounded down to whole panels
        call subtract_panel(height, k, j, matrix(own + 1:own + width*height), per_pivot(top + 1:), &
                            matrix(later + 1:later + height - k))
        later = later + height - k
      end do
    end do
  end subroutine factorise

  pure subroutine factorise_panel(height, columns, lost, panel, per_pivot, weakest)
    integer(i8), value, intent(in) :: height, columns
    real(dp), intent(in) :: lost
    real(dp), intent(inout) :: panel(height, columns), weakest
    real(dp), intent(out) :: per_pivot(columns)
    real(dp) :: factor
    integer(i8) :: i, j, k
    integer :: l

    do k = 1, columns
      weakest = min(weakest, panel(k, k))
      per_pivot(k) = 0
      if (panel(k, k) > lost) per_pivot(k) = 1/panel(k, k)
      do j = k + 1, columns
        factor = panel(j, k)*per_pivot(k)
        do i = 0, shiftr(height, trailz(width)) - 1
          !$omp simd
          do l = 1, width
            panel(width*i + l, j) = panel(width*i + l, j) - factor*panel(width*i + l, k)
          end do
        end do
      end do
    end do
  end subroutine factorise_panel

  !> Eliminate a whole panel from the column whose diagonal is in its row `j`, and which starts after its row `top`.
  pure subroutine subtract_panel(height, top, j, panel, per_pivot, column)
    integer(i8), value, intent(in) :: height, top, j
    real(dp), intent(in) :: panel(height, width), per_pivot(width)
    real(dp), intent(inout) :: column(top + 1:height)
    real(dp) :: factor(width)
    integer(i8) :: i
    integer :: l

    factor = panel(j, :)*per_pivot
    do i = shiftr(top, trailz(width)), shiftr(height, trailz(width)) - 1
      !$omp simd
      do l = 1, width
        associate (row => width*i + l)
          column(row) = column(row) - factor(1)*panel(row, 1) - factor(2)*panel(row, 2) - factor(3)*panel(row, 3) - &
                        factor(4)*panel(row, 4)
        end associate
      end do
    end do
  end subroutine subtract_panel

  !> The weights A of all the nodes, the basis included.
  pure subroutine solve(n, rows, stride, matrix, per_pivot, share, data, weight)
    integer, intent(in) :: n, rows, stride
    real(dp), intent(in) :: matrix(rows*(n - 3)), per_pivot(n), share(stride, 3), data(n)
    real(dp), intent(out) :: weight(n)
    real(dp) :: total(3)
    integer :: k, i, own

    weight(:n - 3) = (data(:n - 3) - data(n)) - share(:n - 3, 1)*(data(n - 2) - data(n)) - &
                     share(:n - 3, 2)*(data(n - 1) - data(n))
    do k = 1, n - 3
      own = column_offset(rows, k)
      total(1) = weight(k)*per_pivot(k)
      do i = k + 1, n - 3
        weight(i) = weight(i) - total(1)*matrix(own + i)
      end do
    end do
    total = 0
    do k = n - 3, 1, -1
      own = column_offset(rows, k)
      do i = n - 3, k + 1, -1
        weight(k) = weight(k) - matrix(own + i)*weight(i)
      end do
      weight(k) = weight(k)*per_pivot(k)
      total = total - share(k, :)*weight(k)
    end do
    weight(n - 2:n) = total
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
