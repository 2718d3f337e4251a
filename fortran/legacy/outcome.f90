!> The code and message with which a legacy routine ends, and the checks that they all share.
module sf_outcome
  use sf_codes, only: coincident_nodes, crowded_nodes, out_of_memory, overflowed_fit
  use sf_kinds, only: dp, first_unusable, i8
  use sf_status, only: status_report
  use sf_wording, only: append
  implicit none (type, external)
  private
  public :: refuse, too_small, bad_data, suspect_precision, explain, hand_over

  integer, parameter, public :: bad_argument = 1, message_length = 256

  character(*), parameter :: precision_hint = &
    " A likely cause is a precision mismatch, as from REAL for DOUBLE PRECISION, or -fdefault-real-8 without --real8."

  type, public :: outcome
    integer :: code
    character(message_length) :: message  !! set only if the code is not 0
  end type outcome

  type(outcome), parameter, public :: no_memory = outcome(-999, "Memory could not be allocated.")

contains

  !> End with `code`. The message is `template`, with the next of the values in place of each {}.
  subroutine refuse(result, code, template, first, second, third, fourth, fifth)
    type(outcome), intent(out) :: result
    integer, intent(in) :: code
    character(*), intent(in) :: template
    class(*), intent(in), optional :: first, second, third, fourth, fifth

    result = outcome(code, "")
    call append(result%message, template, first, second, third, fourth, fifth)
  end subroutine refuse

  !> Refuse an argument that is under its least value, unless `result` already holds a refusal.
  subroutine too_small(result, name, value, least)
    type(outcome), intent(inout) :: result
    character(*), intent(in) :: name
    integer, intent(in) :: value
    integer(i8), intent(in) :: least

    if (result%code /= 0 .or. value >= least) return
    if (least > huge(value)) then
      call refuse(result, bad_argument, "M is too large: {} would have to be {}, which a 32-bit INTEGER cannot hold.", &
                  name, least)
    else
      call refuse(result, bad_argument, "{} = {}, but it must be at least {}.", name, value, least)
    end if
  end subroutine too_small

  !> Refuse an array with a NaN, infinite or huge entry, unless `result` already holds a refusal.
  subroutine bad_data(result, name, data)
    type(outcome), intent(inout) :: result
    character(*), intent(in) :: name
    real(dp), intent(in) :: data(:)
    integer :: position

    if (result%code /= 0) return
    position = first_unusable(data)
    if (position == 0) return
    call refuse(result, bad_argument, "{}({}) = {}. The data must be finite (not NaN or infinite), "// &
                "and at most 1E150 in magnitude.", name, position, data(position))
    call suspect_precision(result)
  end subroutine bad_data

  !> Add to a message about impossible data. Reals of one precision, read as the other, look like that.
  pure subroutine suspect_precision(result)
    type(outcome), intent(inout) :: result
    associate (length => len_trim(result%message))
      if (length + len(precision_hint) <= message_length) result%message(length + 1:) = precision_hint
    end associate
  end subroutine suspect_precision

  !> The messages for the failures that any fit can meet. The report's nodes must be the caller's numbers.
  subroutine explain(report, coincident_code, result)
    type(status_report), intent(in) :: report
    integer, intent(in) :: coincident_code
    type(outcome), intent(out) :: result

    select case (report%code)
    case (coincident_nodes)
      call refuse(result, coincident_code, "Nodes {} and {} coincide.", minval(report%item), maxval(report%item))
    case (crowded_nodes)
      call refuse(result, coincident_code, "Nodes {} and {} coincide, or are too close together to tell apart.", &
                  minval(report%item), maxval(report%item))
      call suspect_precision(result)
    case (overflowed_fit)
      call refuse(result, bad_argument, "The data change too fast near node {} for double precision.", report%item(1))
      call suspect_precision(result)
    case (out_of_memory)
      result = no_memory
    case default
      call refuse(result, bad_argument, "Unexpected internal status {}.", report%code)
    end select
  end subroutine explain

  !> For Python, which converts its reals, and so gets no hint about their precision.
  pure subroutine hand_over(result, code, message)
    type(outcome), intent(in) :: result
    integer, intent(out) :: code
    character(message_length), intent(out) :: message
    code = result%code
    message = ""
    if (code /= 0) message = result%message(:index(result%message//precision_hint, precision_hint) - 1)
  end subroutine hand_over

end module sf_outcome
