!> Prints each liberty that the compiler takes with floating point, or "exact" if it takes none.
!> The predicates' error bounds, and every promise of equal bits, hold only if each operation is rounded as written.
program arithmetic
  use, intrinsic :: iso_fortran_env, only: dp => real64, int64
  implicit none (type, external)
  ! The compiler cannot know these values, so it must write the code that it would write for ours.
  real(dp), volatile :: hidden(6) = [2.0_dp**60, 1.0_dp, 1 + 2.0_dp**(-30), 1 - 2.0_dp**(-30), 3.0_dp, tiny(1.0_dp)]
  real(dp) :: large, one, above, below, three, least, total, not_a_number
  logical :: exact

  large = hidden(1)
  one = hidden(2)
  above = hidden(3)
  below = hidden(4)
  three = hidden(5)
  least = hidden(6)
  exact = .true.
  total = large + one
  call expect(total - large, 0.0_dp, "reorders sums")
  call expect((large + one) - large, 0.0_dp, "ignores brackets")
  call expect(above*below - one, 0.0_dp, "fuses multiplications with additions")
  call expect(three/10, 0.3_dp, "multiplies by reciprocals")
  hidden(6) = least/4
  call expect(4*hidden(6), least, "flushes small numbers to zero")
  hidden(1) = transfer(-1_int64, one)
  not_a_number = hidden(1)
  call expect(merge(one, three, not_a_number >= not_a_number), three, "assumes that there is no NaN")
  if (.not. exact) stop 1
  print "(a)", "exact"

contains

  subroutine expect(computed, wanted, liberty)
    real(dp), intent(in) :: computed, wanted
    character(len=*), intent(in) :: liberty

    if (transfer(computed, 0_int64) == transfer(wanted, 0_int64)) return
    print "(a)", liberty
    exact = .false.
  end subroutine expect

end program arithmetic
