!> The thin plate kernel, with a logarithm of its own that the compiler can vectorise.
module sf_logarithm
  use sf_kinds, only: dp, i8
  implicit none (type, external)
  private
  public :: apply_thin_plate

contains

  !> Replace each squared distance s by s ln s, to within a few ulps.
  pure subroutine apply_thin_plate(n, s)
    integer, intent(in) :: n
    real(dp), intent(inout) :: s(n)
    integer(i8), parameter :: one = transfer(1.0_dp, 0_i8), root_half = transfer(sqrt(0.5_dp), 0_i8)
    real(dp), parameter :: shifter = 2.0_dp**52
    integer :: i
    real(dp), parameter :: c(9) = [(2.0_dp/(2*i + 1), i=1, 9)]
    real(dp) :: power, mantissa, z, z2, z4, z8, series
    integer(i8) :: bits, biased

    !$omp simd private(bits, biased, power, mantissa, z, z2, z4, z8, series)
    do i = 1, n
      ! s = mantissa * 2^power with the mantissa between sqrt(1/2) and sqrt(2). At s = 0 both are finite.
      bits = transfer(s(i), 0_i8)
      biased = shiftr(bits + (one - root_half), 52)
      mantissa = transfer(bits + one - shiftl(biased, 52), 1.0_dp)
      power = transfer(ior(biased, transfer(shifter, 0_i8)), 1.0_dp) - (shifter + 1023)
      ! ln(mantissa) = 2 atanh(z), and |z| < 0.172.
      z = (mantissa - 1)/(mantissa + 1)
      z2 = z*z
      z4 = z2*z2
      z8 = z4*z4
      series = ((2 + c(1)*z2) + (c(2) + c(3)*z2)*z4) + &
               (((c(4) + c(5)*z2) + (c(6) + c(7)*z2)*z4) + (c(8) + c(9)*z2)*z8)*z8
      s(i) = s(i)*(power*log(2.0_dp) + z*series)
    end do
  end subroutine apply_thin_plate

end module sf_logarithm
