!> Call one routine, as an external, any number of times on the bytes in the file `arguments`, and write them back.
!> by_name.py writes that file and calls.inc. WP is the bytes of QSHEP's reals.
program by_name
  use, intrinsic :: iso_fortran_env, only: int8, int64, real64
  ! allow(implicit-external-procedures)
  implicit none
  type :: argument
    integer(int8), allocatable :: bytes(:)
    integer(int64) :: length, stride  !! the stride leads to the next call's part
  end type argument
  type(argument), save :: a(24)
  real(WP), external :: qs2val, qs3val
  real(real64), external :: cs2val
  integer(int64) :: at(24), calls, given, i, k
  real(real64), allocatable, save :: returned(:)
  character(8) :: name
  integer :: unit

  open (newunit=unit, file="arguments", access="stream", status="old", action="readwrite")
  read (unit) name, calls, given
  do k = 1, given
    read (unit) a(k)%length, a(k)%stride
    allocate (a(k)%bytes(a(k)%length))
    read (unit) a(k)%bytes
  end do
  allocate (returned(calls), source=0.0_real64)
  at = 1
#ifdef COUNTED
  call start_counting()
#endif
  do i = 1, calls
    select case (name)
#include "calls.inc"
    case default
      error stop "no such routine"
    end select
    at(:given) = at(:given) + a(:given)%stride
  end do
#ifdef COUNTED
  call print_counts()
#endif
  write (unit) (a(k)%bytes, k=1, given), returned
  close (unit)

end program by_name
