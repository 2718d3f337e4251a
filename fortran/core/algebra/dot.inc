!> The dot product of whole quads, summed in one order on every processor.
pure real(dp) function dot(n, a, b)
  integer, value, intent(in) :: n  !! a multiple of `quad`
  real(dp), intent(in) :: a(n), b(n)
  real(dp) :: partial(quad)
  integer :: i, l

  partial = 0
  do i = 0, n - 1, quad
    !$omp simd
    do l = 1, quad
      partial(l) = partial(l) + a(i + l)*b(i + l)
    end do
  end do
  dot = (partial(1) + partial(3)) + (partial(2) + partial(4))
end function dot
