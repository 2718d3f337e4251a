!> What the Fortran entry points do with an outcome: stop, print or keep silent, as IFAIL asks.
module sf_ifail
  use, intrinsic :: iso_c_binding, only: c_int
  use, intrinsic :: iso_fortran_env, only: error_unit
  use sf_outcome, only: joined, outcome
  implicit none (type, external)
  private
  public :: conclude, print_outcome

  interface
    !> Whichever X04AAF the program links, ours or another vendor's, holds the unit.
    subroutine x04aaf(iflag, nerr)
      implicit none (type, external)
      integer, intent(in) :: iflag
      integer, intent(inout) :: nerr
    end subroutine x04aaf

    !> Unlike STOP, this adds no lines of its own. Fortran's units are still flushed.
    subroutine end_program(status) bind(C, name="exit")
      import :: c_int
      implicit none (type, external)
      integer(c_int), value, intent(in) :: status
    end subroutine end_program
  end interface

contains

  subroutine conclude(routine, result, ifail)
    character(*), intent(in) :: routine
    type(outcome), intent(in) :: result
    integer, intent(inout) :: ifail

    if (result%code /= 0 .and. ifail <= 0) call print_outcome(routine, "IFAIL", result, stopping=ifail == 0)
    ifail = result%code
  end subroutine conclude

  subroutine print_outcome(routine, code_name, result, stopping)
    character(*), intent(in) :: routine, code_name
    type(outcome), intent(in) :: result
    logical, intent(in) :: stopping
    integer, parameter :: room = 80 - len(" ** ")
    character(room) :: heading
    integer :: unit, first, last

    unit = -1
    call x04aaf(0, unit)
    write (heading, joined) routine, " failed with ", code_name, " = ", result%code
    !$omp critical (sf_ifail_print)
    call print_line(unit, trim(heading))
    first = 1
    do while (first <= len_trim(result%message))
      last = min(first + room - 1, len_trim(result%message))
      if (last < len_trim(result%message)) last = first + index(result%message(first:last + 1), " ", back=.true.) - 2
      call print_line(unit, result%message(first:last))
      first = last + 2
    end do
    if (stopping) call print_line(unit, "IFAIL was 0 on entry, so the program stops.")
    if (stopping) call end_program(1_c_int)
    !$omp end critical (sf_ifail_print)
  end subroutine print_outcome

  !> A negative unit asks for silence. One that cannot be written must not lose the message.
  subroutine print_line(unit, line)
    integer, intent(in) :: unit
    character(*), intent(in) :: line
    integer :: stat

    if (unit < 0) return
    write (unit, "(2a)", iostat=stat) " ** ", line
    if (stat /= 0) write (error_unit, "(2a)") " ** ", line
  end subroutine print_line

end module sf_ifail
