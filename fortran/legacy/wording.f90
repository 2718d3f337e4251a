!> Numbers and names, put into a message of fixed length. No other module writes into a string, and this one cuts
!> off what does not fit. So no message can overflow, however many or large its numbers.
module sf_wording
  use, intrinsic :: iso_fortran_env, only: int32, int64, real64
  implicit none (type, external)
  private
  public :: append

  character(*), parameter :: blank = "{}", ellipsis = "..."

contains

  !> Add `template` to the end of `text`, with the next of the values in place of each {}.
  !> A value is an integer, a double or a string.
  subroutine append(text, template, first, second, third, fourth, fifth)
    ! allow(assumed-size-character-intent)
    character(*), intent(inout) :: text
    character(*), intent(in) :: template
    class(*), intent(in), optional :: first, second, third, fourth, fifth
    integer :: used, next  ! characters of the text so far; the place reached in the template

    used = len_trim(text)
    next = 1
    if (present(first)) call fill_blank(first)
    if (present(second)) call fill_blank(second)
    if (present(third)) call fill_blank(third)
    if (present(fourth)) call fill_blank(fourth)
    if (present(fifth)) call fill_blank(fifth)
    call put(template(next:))

  contains

    subroutine fill_blank(value)
      class(*), intent(in) :: value
      character(32) :: number  ! the longest double takes 25
      integer :: place

      place = index(template(next:), blank)
      if (place == 0) return
      call put(template(next:next + place - 2))
      next = next + place - 1 + len(blank)
      number = "?"
      select type (value)
      type is (integer(int32))
        write (number, "(i0)") value
      type is (integer(int64))
        write (number, "(i0)") value
      type is (real(real64))
        write (number, "(g0)") value
      type is (character(*))
        call put(value(:len_trim(value)))
        return
      end select
      call put(number(:len_trim(number)))
    end subroutine fill_blank

    subroutine put(piece)
      character(*), intent(in) :: piece

      text(used + 1:) = piece
      if (used + len(piece) > len(text)) text(max(1, len(text) - len(ellipsis) + 1):) = ellipsis
      used = min(used + len(piece), len(text))
    end subroutine put

  end subroutine append

end module sf_wording
