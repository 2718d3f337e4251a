!> Number kinds and the range of input that the library accepts.
module sf_kinds
  use, intrinsic :: iso_fortran_env, only: int64, real32, real64
  implicit none (type, external)
  private
  public :: is_finite, is_usable, first_unusable, padded

  integer, parameter, public :: sp = real32, dp = real64, i8 = int64

  !> Small systems, or queries, that are worked on side by side in vector registers.
  integer, parameter, public :: lanes = 8

  !> Points are padded with zeros to whole vectors of this length, so one step serves up to four axes.
  integer, parameter, public :: quad = 4

  !> Squared distances stay normal numbers between these two lengths.
  real(dp), parameter, public :: max_magnitude = 1.0e150_dp, min_separation = 1.0e-140_dp

  !> A query's coordinates are cut off here, far beyond any node, and their squares are still finite.
  real(dp), parameter, public :: max_query = 1000*max_magnitude

  !> Far queries count as this many local length units away, so that polynomials stay finite.
  real(dp), parameter, public :: max_offset = 1.0e20_dp

  !> Without this bit, doubles order as their bits do, with infinity and NaN beyond all numbers.
  integer, parameter, public :: sign_bit = 63

contains

  !> The length rounded up to whole vectors.
  elemental integer function padded(length)
    integer, intent(in) :: length
    padded = (length + quad - 1)/quad*quad
  end function padded

  include "is_finite.inc"

  !> It reads the bits too.
  elemental logical function is_usable(x)
    real(dp), intent(in) :: x
    is_usable = ibclr(transfer(x, 0_i8), sign_bit) <= transfer(max_magnitude, 0_i8)
  end function is_usable

  !> Position of the first NaN, infinite or too large entry, or 0.
  pure integer function first_unusable(x) result(position)
    real(dp), intent(in) :: x(:)
    do position = 1, size(x)
      if (.not. is_usable(x(position))) return
    end do
    position = 0
  end function first_unusable

end module sf_kinds
