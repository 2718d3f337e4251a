!> Cholesky's factor of A'A for `lanes` systems side by side, with a proof that it is accurate enough.
!> With Gram-Schmidt alone, a whole job of RenkaShepard in 3-D takes 5% longer.
module sf_normal_equations
  use sf_kinds, only: dp, lanes
  use sf_lane_vectors, only: dot
  implicit none (type, external)
  private
  public :: factorise_products

  !> Cholesky's factor serves if the inverse of A'A, for columns of unit length, has at most this trace.
  !> The coefficients' relative error is then about 1e-12 at worst.
  real(dp), parameter :: max_inflation = 4000
  !> A squared length that counts as none.
  real(dp), parameter, public :: negligible = 1.0e-60_dp

contains

  !> A'A = U'DU, with U in `upper`. Gives up as soon as one of the `used` lanes proves ill conditioned.
  pure subroutine factorise_products(n, rows, terms, term, used, a, upper, diagonal, reciprocal, length, column, &
                                     frobenius, gave_up)
    integer, value, intent(in) :: n, rows, terms, used
    integer, intent(in) :: term(terms)
    real(dp), intent(in) :: a(lanes, rows, terms)
    real(dp), intent(out) :: upper(lanes, terms, terms), diagonal(lanes, terms), reciprocal(lanes, terms)
    real(dp), intent(out) :: length(lanes, terms), column(lanes, terms)  !! work space
    real(dp), intent(out) :: frobenius(lanes)
    logical, intent(out) :: gave_up
    real(dp) :: total(lanes), spread(lanes), inflation(lanes)
    integer :: c, k, i, l

    frobenius = 0
    inflation = 0
    do c = 1, terms
      do k = 1, c
        call dot(n, a(:, :, term(k)), a(:, :, term(c)), column(:, k))
      end do
      length(:, c) = max(column(:, c), 2*max_inflation*negligible)
      frobenius = frobenius + column(:, c)
      ! Now `column` becomes that of DU.
      do k = 1, c
        do i = 1, k - 1
          !$omp simd
          do l = 1, lanes
            column(l, k) = column(l, k) - upper(l, i, k)*column(l, i)
          end do
        end do
        if (k < c) upper(:, k, c) = column(:, k)*reciprocal(:, k)
      end do
      total = max(column(:, c), length(:, c)*(0.5_dp/max_inflation))
      diagonal(:, c) = sqrt(total)
      reciprocal(:, c) = 1/total
      ! Column c of the inverse of U is kept below the diagonal, and adds its share to the trace.
      spread = length(:, c)
      do k = 1, c - 1
        total = -upper(:, k, c)
        do i = k + 1, c - 1
          !$omp simd
          do l = 1, lanes
            total(l) = total(l) - upper(l, i, k)*upper(l, i, c)
          end do
        end do
        upper(:, c, k) = total
        spread = spread + length(:, k)*total**2
      end do
      inflation = inflation + spread*reciprocal(:, c)
      gave_up = count(inflation(:used) > max_inflation) > 0
      if (gave_up) return
    end do
  end subroutine factorise_products

end module sf_normal_equations
