!> Exact sums and products of doubles, as long integers. Unlike floating-point expansions they
!> cannot overflow or underflow, and no fused multiply-add can spoil them.
module sf_exact_integers
  use sf_assertions, only: assert, checked
  use sf_kinds, only: dp, i8
  implicit none (type, external)
  private
  public :: lowest_bit, set_difference, clear, add_product, carry, sign_of

  !> Limbs are signed; 26 bits leave room to add hundreds of products before carrying.
  integer, parameter :: limb_bits = 26
  !> Enough for a polynomial of degree four in doubles of any exponents.
  integer, parameter :: max_limbs = 344
  !> The fields of a double.
  integer, parameter :: fraction_bits = 52, exponent_bits = 11

  type, public :: long_integer
    integer :: limbs
    integer(i8) :: limb(0:max_limbs)
  end type long_integer

contains

  !> |x| = mantissa * 2^power, with an odd mantissa unless x is 0.
  pure subroutine decompose(x, mantissa, power)
    real(dp), intent(in) :: x
    integer(i8), intent(out) :: mantissa
    integer, intent(out) :: power

    power = int(ibits(transfer(x, 0_i8), fraction_bits, exponent_bits))
    mantissa = ibits(transfer(x, 0_i8), 0, fraction_bits)
    if (power > 0) mantissa = ibset(mantissa, fraction_bits)
    if (mantissa == 0) then
      power = huge(power)
    else
      power = max(power, 1) + trailz(mantissa)
      mantissa = shiftr(mantissa, trailz(mantissa))
    end if
  end subroutine decompose

  !> The power of two in whose units all of `x` are integers.
  pure integer function lowest_bit(x)
    real(dp), intent(in) :: x(:)
    integer(i8) :: mantissa
    integer :: i, power

    lowest_bit = huge(lowest_bit)
    do i = 1, size(x)
      call decompose(x(i), mantissa, power)
      lowest_bit = min(lowest_bit, power)
    end do
  end function lowest_bit

  pure subroutine clear(number)
    type(long_integer), intent(out) :: number
    number%limbs = 0
  end subroutine clear

  pure subroutine extend(number, limbs)
    type(long_integer), intent(inout) :: number
    integer, intent(in) :: limbs
    if (checked) call assert(limbs <= max_limbs, "extend: a long integer has room for a carry")
    number%limb(number%limbs:limbs - 1) = 0
    number%limbs = max(number%limbs, limbs)
  end subroutine extend

  !> a - b, in units of the given lowest bit.
  pure subroutine set_difference(number, a, b, unit)
    type(long_integer), intent(out) :: number
    real(dp), intent(in) :: a, b
    integer, intent(in) :: unit

    number%limbs = 0
    call add_double(number, a, unit)
    call add_double(number, -b, unit)
    call carry(number)
  end subroutine set_difference

  pure subroutine add_double(number, x, unit)
    type(long_integer), intent(inout) :: number
    real(dp), intent(in) :: x
    integer, intent(in) :: unit
    integer(i8) :: mantissa, signed
    integer :: power, place

    call decompose(x, mantissa, power)
    if (mantissa == 0) return
    place = (power - unit)/limb_bits
    signed = merge(-1, 1, x < 0)*shiftl(1_i8, mod(power - unit, limb_bits))
    call extend(number, place + 2)
    number%limb(place) = number%limb(place) + signed*ibits(mantissa, 0, limb_bits)
    number%limb(place + 1) = number%limb(place + 1) + signed*shiftr(mantissa, limb_bits)
  end subroutine add_double

  !> total += direction*a*b, for carried a and b.
  pure subroutine add_product(total, direction, a, b)
    type(long_integer), intent(inout) :: total
    integer, intent(in) :: direction
    type(long_integer), intent(in) :: a, b
    integer :: i, j

    if (a%limbs == 0 .or. b%limbs == 0) return
    call extend(total, a%limbs + b%limbs - 1)
    do i = 0, a%limbs - 1
      do j = 0, b%limbs - 1
        total%limb(i + j) = total%limb(i + j) + direction*a%limb(i)*b%limb(j)
      end do
    end do
  end subroutine add_product

  !> Bring every limb within half the base of zero, and drop leading zeros.
  pure subroutine carry(number)
    type(long_integer), intent(inout) :: number
    integer(i8) :: excess, limb
    integer :: i, top

    excess = 0
    top = 0
    i = 0
    do while (i < number%limbs .or. excess /= 0)
      limb = excess
      if (i < number%limbs) limb = limb + number%limb(i)
      excess = shifta(limb + 2_i8**(limb_bits - 1), limb_bits)
      number%limb(i) = limb - excess*2_i8**limb_bits
      if (number%limb(i) /= 0) top = i + 1
      i = i + 1
    end do
    number%limbs = top
  end subroutine carry

  !> -1, 0 or 1, for a carried number.
  pure integer function sign_of(number)
    type(long_integer), intent(in) :: number
    sign_of = 0
    if (number%limbs > 0) sign_of = int(sign(1_i8, number%limb(number%limbs - 1)))
  end function sign_of

end module sf_exact_integers
