!> Operations on columns of `lanes` small systems side by side. Columns have an even number of rows.
module sf_lane_vectors
  use sf_kinds, only: dp, lanes
  implicit none (type, external)
  private
  public :: differences, multiply, dot, project_out

contains

  !> `factor` times each row's entry of `source` less that of its lane's own node.
  pure subroutine differences(n, node, own, source, factor, difference)
    integer, intent(in) :: n, node(lanes, n), own(lanes)
    real(dp), intent(in) :: source(:), factor(lanes)
    real(dp), intent(out) :: difference(lanes, n)
    real(dp) :: base(lanes)
    integer :: row, l

    base = source(own)
    do row = 1, n
      !$omp simd
      do l = 1, lanes
        difference(l, row) = (source(node(l, row)) - base(l))*factor(l)
      end do
    end do
  end subroutine differences

  pure subroutine multiply(n, a, b, product)
    integer, intent(in) :: n
    real(dp), intent(in) :: a(lanes, n), b(lanes, n)
    real(dp), intent(out) :: product(lanes, n)
    integer :: row, l

    do row = 1, n
      !$omp simd
      do l = 1, lanes
        product(l, row) = a(l, row)*b(l, row)
      end do
    end do
  end subroutine multiply

  !> Odd and even rows have sums of their own, so that no addition waits for the last.
  pure subroutine dot(n, a, b, total)
    integer, intent(in) :: n
    real(dp), intent(in) :: a(lanes, n), b(lanes, n)
    real(dp), intent(out) :: total(lanes)
    real(dp) :: odd(lanes), even(lanes)
    integer :: row, l

    odd = 0
    even = 0
    do row = 1, n, 2
      !$omp simd
      do l = 1, lanes
        odd(l) = odd(l) + a(l, row)*b(l, row)
        even(l) = even(l) + a(l, row + 1)*b(l, row + 1)
      end do
    end do
    total = odd + even
  end subroutine dot

  !> Take from `a` its `share` along `q`, whose squared length is 1/reciprocal.
  pure subroutine project_out(n, q, reciprocal, a, share)
    integer, intent(in) :: n
    real(dp), intent(in) :: q(lanes, n), reciprocal(lanes)
    real(dp), intent(inout) :: a(lanes, n)
    real(dp), intent(out) :: share(lanes)
    integer :: row, l

    call dot(n, q, a, share)
    share = share*reciprocal
    do row = 1, n, 2
      !$omp simd
      do l = 1, lanes
        a(l, row) = a(l, row) - share(l)*q(l, row)
        a(l, row + 1) = a(l, row + 1) - share(l)*q(l, row + 1)
      end do
    end do
  end subroutine project_out

end module sf_lane_vectors
