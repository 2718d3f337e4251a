!> Read (IFLAG = 0) or set (IFLAG = 1) the Fortran unit for error messages.
subroutine x04aaf(iflag, nerr)
  use sf_caller_kinds, only: ik
  implicit none (type, external)
  integer(ik), intent(in) :: iflag  !! 0 to read the unit into NERR, 1 to set it from NERR
  ! Drivers pass a constant to set it, and a variable to read it.
  ! allow(missing-intent)
  integer(ik) :: nerr
end subroutine x04aaf
