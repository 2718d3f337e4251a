!> It reads the bits, because comparing a NaN would raise the invalid exception.
elemental logical function is_finite(x)
  real(dp), intent(in) :: x
  is_finite = ibclr(transfer(x, 0_i8), sign_bit) <= transfer(huge(x), 0_i8)
end function is_finite
