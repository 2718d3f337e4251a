!> Cholesky's factor L of one symmetric matrix of a few dozen rows, in blocks that fill the vector registers.
!> Matrices are padded to whole blocks, and only the blocks on and below the diagonal are used.
module sf_cholesky
  use sf_assertions, only: assert, checked
  use sf_kinds, only: dp, quad
  implicit none (type, external)
  private
  public :: copy_panel, subtract_products, factorise, factorise_columns, solve_lower, solve_upper

contains

  !> Put a block of columns, packed from its diagonal down, into the matrix.
  pure subroutine copy_panel(rows, before, n, panel, columns)
    integer, value, intent(in) :: rows, before, n
    real(dp), intent(in) :: panel(n, quad)
    real(dp), intent(inout) :: columns(rows, quad)
    integer :: i, l

    do i = 0, n - 1, quad
      !$omp simd
      do l = i + 1, i + quad
        columns(before + l, 1) = panel(l, 1)
        columns(before + l, 2) = panel(l, 2)
        columns(before + l, 3) = panel(l, 3)
        columns(before + l, 4) = panel(l, 4)
      end do
    end do
  end subroutine copy_panel

  !> Take left*transpose(right) from the block of columns that follows the first `before`.
  pure subroutine subtract_products(rows, n, before, terms, left, right, columns)
    integer, value, intent(in) :: rows, n, before, terms
    real(dp), intent(in) :: left(rows, terms), right(rows, terms)
    real(dp), intent(inout) :: columns(rows, quad)
    real(dp), dimension(quad) :: a, b, c, d, e, f, g, h
    integer :: i, j, k, l

    ! Two blocks at once keep enough sums going to fill the multipliers. A last lone block is worked out twice.
    do i = before, n - 1, 2*quad
      j = min(i + quad, n - quad)
      !$omp simd
      do l = 1, quad
        a(l) = columns(i + l, 1)
        b(l) = columns(i + l, 2)
        c(l) = columns(i + l, 3)
        d(l) = columns(i + l, 4)
        e(l) = columns(j + l, 1)
        f(l) = columns(j + l, 2)
        g(l) = columns(j + l, 3)
        h(l) = columns(j + l, 4)
      end do
      do k = 1, terms
        !$omp simd
        do l = 1, quad
          a(l) = a(l) - left(i + l, k)*right(before + 1, k)
          b(l) = b(l) - left(i + l, k)*right(before + 2, k)
          c(l) = c(l) - left(i + l, k)*right(before + 3, k)
          d(l) = d(l) - left(i + l, k)*right(before + 4, k)
          e(l) = e(l) - left(j + l, k)*right(before + 1, k)
          f(l) = f(l) - left(j + l, k)*right(before + 2, k)
          g(l) = g(l) - left(j + l, k)*right(before + 3, k)
          h(l) = h(l) - left(j + l, k)*right(before + 4, k)
        end do
      end do
      !$omp simd
      do l = 1, quad
        columns(i + l, 1) = a(l)
        columns(i + l, 2) = b(l)
        columns(i + l, 3) = c(l)
        columns(i + l, 4) = d(l)
        columns(j + l, 1) = e(l)
        columns(j + l, 2) = f(l)
        columns(j + l, 3) = g(l)
        columns(j + l, 4) = h(l)
      end do
    end do
  end subroutine subtract_products

  !> `a` becomes L without its diagonal, and `reciprocal` that diagonal's reciprocal.
  !> A row whose pivot is at most its `floor` depends on the earlier ones: it is left out, with a reciprocal of 0.
  pure subroutine factorise(rows, n, floor, a, reciprocal)
    integer, value, intent(in) :: rows, n
    real(dp), intent(in) :: floor(n)
    real(dp), intent(inout) :: a(rows, n)
    real(dp), intent(out) :: reciprocal(n)
    integer :: before

    do before = 0, n - 1, quad
      call factorise_columns(rows, n, before, floor, a, reciprocal)
    end do
  end subroutine factorise

  !> One step of `factorise`: the block of columns after the first `before`, which must be finished.
  pure subroutine factorise_columns(rows, n, before, floor, a, reciprocal)
    integer, value, intent(in) :: rows, n, before
    real(dp), intent(in) :: floor(n)
    real(dp), intent(inout) :: a(rows, n), reciprocal(n)

    if (checked) call assert(mod(n, quad) == 0 .and. n <= rows, "factorise: the matrix is padded to whole blocks")
    if (before > 0) then
      call subtract_products(rows, n, before, before, a(:, :before), a(:, :before), a(:, before + 1:before + quad))
    end if
    call factorise_block(rows, before, floor(before + 1:before + quad), a(:, before + 1:before + quad), &
                         reciprocal(before + 1:before + quad))
    call finish_columns(rows, n, before, reciprocal(before + 1:before + quad), a(:, before + 1:before + quad))
  end subroutine factorise_columns

  !> The diagonal block, within which each column waits for the one before. It is eliminated as L D transpose(L),
  !> so that none waits for a square root as well. That halves the time.
  pure subroutine factorise_block(rows, before, floor, c, reciprocal)
    integer, value, intent(in) :: rows, before
    real(dp), intent(in) :: floor(quad)
    real(dp), intent(inout) :: c(rows, quad)
    real(dp), intent(out) :: reciprocal(quad)
    real(dp) :: d(quad, quad), per_pivot
    integer :: i, j, k

    d = c(before + 1:before + quad, :)
    !GCC$ unroll 4
    do j = 1, quad
      per_pivot = 0
      if (d(j, j) > floor(j)) per_pivot = 1/d(j, j)
      reciprocal(j) = sqrt(per_pivot)
      do i = 1, quad
        c(before + i, j) = merge(d(i, j)*reciprocal(j), 0.0_dp, i > j)
        do k = 1, quad
          if (j < k .and. k <= i) d(i, k) = d(i, k) - (d(i, j)*d(k, j))*per_pivot
        end do
      end do
    end do
  end subroutine factorise_block

  !> Solve for the rows of L under a finished diagonal block, whose reciprocals are `r`.
  pure subroutine finish_columns(rows, n, before, r, c)
    integer, value, intent(in) :: rows, n, before
    real(dp), intent(in) :: r(quad)
    real(dp), intent(inout) :: c(rows, quad)
    real(dp) :: d(quad, quad)
    integer :: above, i

    d = c(before + 1:before + quad, :)
    do above = before + quad, n - 1, quad
      !$omp simd
      do i = above + 1, above + quad
        c(i, 1) = c(i, 1)*r(1)
        c(i, 2) = (c(i, 2) - c(i, 1)*d(2, 1))*r(2)
        c(i, 3) = (c(i, 3) - c(i, 1)*d(3, 1) - c(i, 2)*d(3, 2))*r(3)
        c(i, 4) = (c(i, 4) - c(i, 1)*d(4, 1) - c(i, 2)*d(4, 2) - c(i, 3)*d(4, 3))*r(4)
      end do
    end do
  end subroutine finish_columns

  !> Solve L z = b. Each entry of `b` becomes the part of it that the earlier ones do not explain.
  pure subroutine solve_lower(rows, n, a, reciprocal, b, z)
    integer, value, intent(in) :: rows, n
    real(dp), intent(in) :: a(rows, n), reciprocal(n)
    real(dp), intent(inout) :: b(n)
    real(dp), intent(out) :: z(n)
    integer :: before, i, j

    do before = 0, n - 1, quad
      do j = before + 1, before + quad
        do i = before + 1, j - 1
          b(j) = b(j) - a(j, i)*z(i)
        end do
        z(j) = b(j)*reciprocal(j)
      end do
      !$omp simd
      do i = before + quad + 1, n
        b(i) = b(i) - a(i, before + 1)*z(before + 1) - a(i, before + 2)*z(before + 2) &
               - a(i, before + 3)*z(before + 3) - a(i, before + 4)*z(before + 4)
      end do
    end do
  end subroutine solve_lower

  !> Solve transpose(L) x = z in place.
  pure subroutine solve_upper(rows, n, a, reciprocal, x)
    integer, value, intent(in) :: rows, n
    real(dp), intent(in) :: a(rows, n), reciprocal(n)
    real(dp), intent(inout) :: x(n)
    real(dp) :: partial(quad, quad), own(quad)
    integer :: before, i, j, l

    do before = n - quad, 0, -quad
      partial = 0
      do i = n - quad, before + quad, -quad
        !$omp simd
        do l = 1, quad
          partial(l, 1) = partial(l, 1) + a(i + l, before + 1)*x(i + l)
          partial(l, 2) = partial(l, 2) + a(i + l, before + 2)*x(i + l)
          partial(l, 3) = partial(l, 3) + a(i + l, before + 3)*x(i + l)
          partial(l, 4) = partial(l, 4) + a(i + l, before + 4)*x(i + l)
        end do
      end do
      do j = quad, 1, -1
        own(j) = x(before + j) - ((partial(1, j) + partial(3, j)) + (partial(2, j) + partial(4, j)))
        do i = quad, 2, -1
          if (i > j) own(j) = own(j) - a(before + i, before + j)*own(i)
        end do
        own(j) = own(j)*reciprocal(before + j)
      end do
      x(before + 1:before + quad) = own
    end do
  end subroutine solve_upper

end module sf_cholesky
