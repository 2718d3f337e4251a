!> The singular values of a small matrix, and the minimum-norm inverse of a square one.
module sf_pseudo_inverse
  use sf_kinds, only: dp
  implicit none (type, external)
  private
  public :: orthogonalise_columns, pseudo_invert

  !> Singular values under this fraction of the largest count as zero.
  real(dp), parameter, public :: rank_tolerance = sqrt(epsilon(1.0_dp))

contains

  !> A one-sided Jacobi SVD (Hestenes, 1958): rotations V make the columns of A V orthogonal, and their lengths are
  !> the singular values. `a` is replaced by A V.
  pure subroutine orthogonalise_columns(rows, n, a, v)
    integer, intent(in) :: rows, n
    real(dp), intent(inout) :: a(rows, n)
    real(dp), intent(out) :: v(n, n)
    integer, parameter :: max_sweeps = 40
    real(dp) :: square_i, square_j, negligible, product, half_gap, tangent
    integer :: sweep, i, j
    logical :: settled

    v = 0
    do i = 1, n
      v(i, i) = 1
    end do
    negligible = epsilon(a)**2*sum(a**2)
    do sweep = 1, max_sweeps
      settled = .true.
      do j = 2, n
        do i = 1, j - 1
          square_i = sum(a(:, i)**2)
          square_j = sum(a(:, j)**2)
          product = sum(a(:, i)*a(:, j))
          if (abs(product) <= max(negligible, 2*epsilon(a)*sqrt(square_i)*sqrt(square_j))) cycle
          settled = .false.
          half_gap = (square_j - square_i)/2
          tangent = product/(half_gap + sign(hypot(half_gap, product), half_gap))
          call rotate(a(:, i), a(:, j), tangent)
          call rotate(v(:, i), v(:, j), tangent)
        end do
      end do
      if (settled) exit
    end do
  end subroutine orthogonalise_columns

  !> Replace a matrix by its pseudo-inverse.
  pure subroutine pseudo_invert(n, matrix, a, v, rank)
    integer, intent(in) :: n
    real(dp), intent(inout) :: matrix(n, n)
    real(dp), intent(out) :: a(n, n), v(n, n)  !! work space
    integer, intent(out) :: rank
    real(dp) :: square_i, largest
    integer :: i, j

    a = matrix
    call orthogonalise_columns(n, n, a, v)
    largest = 0
    do i = 1, n
      largest = max(largest, sum(a(:, i)**2))
    end do
    matrix = 0
    rank = 0
    do i = 1, n
      square_i = sum(a(:, i)**2)
      if (square_i <= 0 .or. square_i < rank_tolerance**2*largest) cycle
      rank = rank + 1
      do j = 1, n
        matrix(:, j) = matrix(:, j) + v(:, i)*(a(j, i)/square_i)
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
