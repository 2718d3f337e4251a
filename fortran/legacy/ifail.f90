!> What the Fortran entry points do with an outcome: stop, print or keep silent, as IFAIL asks.
module sf_ifail
  use, intrinsic :: iso_c_binding, only: c_int
  use, intrinsic :: iso_fortran_env, only: error_unit, int32, int64
  use sf_outcome, only: outcome
  use sf_wording, only: append
  implicit none (type, external)
  private
  public :: conclude, print_outcome, print_failure

  integer, parameter :: line_length = 80 - len(" ** ")

  interface conclude
    module procedure conclude_32, conclude_64
  end interface conclude

  interface
    !> The unit that X04AAF holds.
    integer(c_int) function message_unit() bind(C, name="scatterfit_message_unit")
      import :: c_int
      implicit none (type, external)
    end function message_unit

    !> Unlike STOP, this adds no lines of its own. Fortran's units are still flushed.
    subroutine end_program(status) bind(C, name="exit")
      import :: c_int
      implicit none (type, external)
      integer(c_int), value, intent(in) :: status
    end subroutine end_program
  end interface

contains

  subroutine conclude_32(routine, result, ifail)
    character(*), intent(in) :: routine
    type(outcome), intent(in) :: result
    integer(int32), intent(inout) :: ifail

    if (result%code /= 0 .and. ifail <= 0) call print_outcome(routine, "IFAIL", result, stopping=ifail == 0)
    ifail = result%code
  end subroutine conclude_32

  subroutine conclude_64(routine, result, ifail)
    character(*), intent(in) :: routine
    type(outcome), intent(in) :: result
    integer(int64), intent(inout) :: ifail

    if (result%code /= 0 .and. ifail <= 0) call print_outcome(routine, "IFAIL", result, stopping=ifail == 0)
    ifail = result%code
  end subroutine conclude_64

  !> For a routine that returns its code in the argument `code_name`.
  subroutine print_outcome(routine, code_name, result, stopping)
    character(*), intent(in) :: routine, code_name
    type(outcome), intent(in) :: result
    logical, intent(in) :: stopping
    character(line_length) :: heading

    heading = ""
    call append(heading, "{} failed with {} = {}", routine, code_name, result%code)
    call print_message(message_unit(), trim(heading), result%message, stopping, &
                       "IFAIL was 0 on entry, so the program stops.")
  end subroutine print_outcome

  !> For a routine without a status argument. The unit is X04AAF's unless one is given.
  subroutine print_failure(routine, result, stopping, unit)
    character(*), intent(in) :: routine
    type(outcome), intent(in) :: result
    logical, intent(in) :: stopping
    integer, intent(in), optional :: unit
    integer :: chosen

    chosen = message_unit()
    if (present(unit)) chosen = unit
    call print_message(chosen, routine//" failed", result%message, stopping, "The program stops.")
  end subroutine print_failure

  subroutine print_message(unit, heading, message, stopping, last_words)
    integer, intent(in) :: unit
    character(*), intent(in) :: heading, message, last_words
    logical, intent(in) :: stopping
    integer :: first, last, space

    !$omp critical (sf_ifail_print)
    call print_line(unit, heading)
    first = 1
    do while (first <= len_trim(message))
      last = min(first + line_length - 1, len_trim(message))
      if (last < len_trim(message)) then
        space = index(message(first:last + 1), " ", back=.true.)
        if (space > 0) last = first + space - 1
      end if
      call print_line(unit, trim(message(first:last)))
      first = last + 1
    end do
    if (stopping) call print_line(unit, last_words)
    if (stopping) call end_program(1_c_int)
    !$omp end critical (sf_ifail_print)
  end subroutine print_message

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
