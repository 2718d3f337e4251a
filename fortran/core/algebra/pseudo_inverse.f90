!> The minimum-norm inverse of a small square matrix.
module sf_pseudo_inverse
  use sf_kinds, only: dp
  implicit none (type, external)
  private
  public :: pseudo_invert

  integer, parameter, public :: max_order = 9

  !> Singular values under this fraction of the largest count as zero.
  real(dp), parameter, public :: rank_tolerance = sqrt(epsilon(1.0_dp))

contains

  !> Replace the leading n x n block by its pseudo-inverse, through a one-sided Jacobi SVD.
  pure subroutine pseudo_invert(n, matrix, rank)
    integer, intent(in) :: n
    real(dp), intent(inout) :: matrix(max_order, max_order)
    integer, intent(out) :: rank
    integer, parameter :: max_sweeps = 40
    real(dp) :: a(max_order, max_order), v(max_order, max_order), square(max_order)
    real(dp) :: negligible, product, half_gap, tangent
    integer :: sweep, i, j
    logical :: settled

    a = 0
    v = 0
    a(:n, :n) = matrix(:n, :n)
    do i = 1, n
      v(i, i) = 1
    end do
    negligible = epsilon(a)**2*sum(a**2)
    do sweep = 1, max_sweeps
      settled = .true.
      do j = 2, n
        do i = 1, j - 1
          square(i) = sum(a(:, i)**2)
          square(j) = sum(a(:, j)**2)
          product = sum(a(:, i)*a(:, j))
          if (abs(product) <= max(negligible, 2*epsilon(a)*sqrt(square(i))*sqrt(square(j)))) cycle
          settled = .false.
          half_gap = (square(j) - square(i))/2
          tangent = product/(half_gap + sign(hypot(half_gap, product), half_gap))
          call rotate(a(:, i), a(:, j), tangent)
          call rotate(v(:, i), v(:, j), tangent)
        end do
      end do
      if (settled) exit
    end do

    square = sum(a**2, dim=1)
    matrix = 0
    rank = 0
    do i = 1, n
      if (square(i) <= 0 .or. square(i) < rank_tolerance**2*maxval(square)) cycle
      rank = rank + 1
      do j = 1, n
        matrix(:, j) = matrix(:, j) + v(:, i)*(a(j, i)/square(i))
      end do
    end do
  end subroutine pseudo_invert

  elemental subroutine rotate(p, q, tangent)
    real(dp), intent(inout) :: p, q
    real(dp), intent(in) :: tangent
    real(dp) :: cosine, old

    cosine = 1/sqrt(1 + tangent**2)
    old = p
    p = cosine*(old - tangent*q)
    q = cosine*(q + tangent*old)
  end subroutine rotate

end module sf_pseudo_inverse
