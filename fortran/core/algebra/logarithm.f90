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
    integer(i8), parameter :: half_octave = transfer(1.0_dp, 0_i8) - transfer(sqrt(0.5_dp), 0_i8)
    integer, parameter :: fraction_bits = digits(1.0_dp) - 1, exponent_bias = maxexponent(1.0_dp) - 1
    ! A small integer in the low bits of this number is added to it. AVX2 has no other vector conversion from 64 bits.
    real(dp), parameter :: shifter = 2.0_dp**fraction_bits
    ! (2 atanh(z)/z - 2)/z^2 as a polynomial in z^2, interpolated at Chebyshev's points for |z| < 0.172.
    real(dp), parameter :: c(6) = [0.6666666666666208_dp, 0.40000000011207076_dp, 0.28571424138143403_dp, &
                                   0.2222286229978094_dp, 0.18140192942871242_dp, 0.16621830146532535_dp]
    integer, parameter :: run = 256
    real(dp) :: whole(run), z(run), positive, base, w
    integer(i8) :: biased
    integer :: before, i

    ! With 2^k the power of two nearest to s, ln s = k ln 2 + 2 atanh(z), where z = (s - 2^k)/(s + 2^k).
    ! Two short loops overlap their steps better than one long one.
    do before = 0, n - 1, run
      !$omp simd private(positive, biased, base)
      do i = 1, min(run, n - before)
        positive = s(before + i) + tiny(base)
        biased = shiftr(transfer(positive, 0_i8) + half_octave, fraction_bits)
        base = transfer(shiftl(biased, fraction_bits), base)
        whole(i) = (transfer(ior(biased, transfer(shifter, 0_i8)), base) - (shifter + exponent_bias))*log(2.0_dp)
        z(i) = (positive - base)/(positive + base)
      end do
      !$omp simd private(w)
      do i = 1, min(run, n - before)
        w = z(i)**2
        s(before + i) = s(before + i)* &
                        (whole(i) + z(i)*(2 + w*(c(1) + w*(c(2) + w*(c(3) + w*(c(4) + w*(c(5) + w*c(6))))))))
      end do
    end do
  end subroutine apply_thin_plate

end module sf_logarithm
