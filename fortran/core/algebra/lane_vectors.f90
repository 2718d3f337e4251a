!> Operations on columns of `lanes` small systems side by side. Columns have an even number of rows.
module sf_lane_vectors
  use sf_assertions, only: assert, checked
  use sf_kinds, only: dp, lanes
  implicit none (type, external)
  private
  public :: differences, multiply, dot, project_out

  !> Two rows are taken at a step.
  integer, parameter :: pair = 2*lanes

contains

  !> difference = factor*(source(node) - source(own)) in each lane and row, and weighted = weight*difference.
  pure subroutine differences(n, node, own, source, factor, weight, difference, weighted)
    integer, intent(in) :: n, node(lanes, n), own(lanes)
    real(dp), intent(in) :: source(:), factor(lanes), weight(lanes, n)
    real(dp), intent(out) :: difference(lanes, n), weighted(lanes, n)
    real(dp) :: base(lanes)
    integer :: row, l

    base = source(own)
    do row = 1, n
      !$omp simd
      do l = 1, lanes
        difference(l, row) = (source(node(l, row)) - base(l))*factor(l)
        weighted(l, row) = weight(l, row)*difference(l, row)
      end do
    end do
  end subroutine differences

  pure subroutine multiply(n, a, b, product)
    integer, intent(in) :: n
    real(dp), intent(in) :: a(pair, n/2), b(pair, n/2)
    real(dp), intent(out) :: product(pair, n/2)
    integer :: rows, l

    do rows = 1, n/2
      !$omp simd
      do l = 1, pair
        product(l, rows) = a(l, rows)*b(l, rows)
      end do
    end do
  end subroutine multiply

  !> Odd and even rows have sums of their own, so that no addition waits for the last.
  pure subroutine dot(n, a, b, total)
    integer, intent(in) :: n
    real(dp), intent(in) :: a(lanes, 2, n/2), b(lanes, 2, n/2)
    real(dp), intent(out) :: total(lanes)
    real(dp) :: odd(lanes), even(lanes)
    integer :: rows, l

    if (checked) call assert(mod(n, 2) == 0, "dot: the rows come in pairs")
    odd = 0
    even = 0
    do rows = 1, n/2
      !$omp simd
      do l = 1, lanes
        odd(l) = odd(l) + a(l, 1, rows)*b(l, 1, rows)
        even(l) = even(l) + a(l, 2, rows)*b(l, 2, rows)
      end do
    end do
    total = odd + even
  end subroutine dot

  !> Take from `a` its `multiplier` along `q`, whose squared length is 1/reciprocal.
  pure subroutine project_out(n, q, reciprocal, a, multiplier)
    integer, intent(in) :: n
    real(dp), intent(in) :: q(lanes, n), reciprocal(lanes)
    real(dp), intent(inout) :: a(lanes, n)
    real(dp), intent(out) :: multiplier(lanes)
    integer :: row, l

    call dot(n, q, a, multiplier)
    multiplier = multiplier*reciprocal
    do row = 1, n, 2
      !$omp simd
      do l = 1, lanes
        a(l, row) = a(l, row) - multiplier(l)*q(l, row)
        a(l, row + 1) = a(l, row + 1) - multiplier(l)*q(l, row + 1)
      end do
    end do
  end subroutine project_out

end module sf_lane_vectors
