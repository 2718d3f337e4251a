  ! Gaussian elimination with partial pivoting. The last column of `a` is the right side, and gets the solution.
  subroutine solve(a, singular)
    real(rk), intent(inout) :: a(:, :)
    logical, intent(out) :: singular
    integer :: i, j, n
    n = size(a, 1)
    do j = 1, n
      i = j - 1 + maxloc(abs(a(j:, j)), 1)
      singular = a(i, j) == 0
      if (singular) return
      if (i /= j) a([i, j], :) = a([j, i], :)
      do i = j + 1, n
        a(i, j:) = a(i, j:) - (a(i, j)/a(j, j))*a(j, j:)
      end do
    end do
    do j = n, 1, -1
      a(j, n + 1) = (a(j, n + 1) - sum(a(j, j + 1:n)*a(j + 1:, n + 1)))/a(j, j)
    end do
  end subroutine
