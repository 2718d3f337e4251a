!> What an entry point does to its arguments, so that one source serves callers with 32-bit and 64-bit INTEGER.
!> The core counts in 32 bits. No procedure here copies an array or uses the heap.
module sf_caller_arguments
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_loc
  use, intrinsic :: iso_fortran_env, only: int32, int64
  use sf_kinds, only: dp, sp
  use sf_outcome, only: bad_argument, outcome, refuse
  use sf_views, only: real_view
  implicit none (type, external)
  private
  public :: counts_fit_int32, capped, words, entries, widen, reals

  !> Which of its two words holds the low half of a 64-bit integer.
  integer, parameter :: low = merge(1, 2, transfer(1_int64, 0_int32) == 1), high = 3 - low

  !> counts_fit_int32("M, N", [m, n], result): whether every count fits in 32 bits. It starts `result`, with a refusal
  !> if not.
  interface counts_fit_int32
    module procedure check_counts_32, check_counts_64
  end interface counts_fit_int32

  !> The nearest 32-bit number: for a workspace's length, or a mode, where "very large" says it all.
  interface capped
    module procedure capped_32, capped_64
  end interface capped

  !> words(iq, length): an opaque workspace as `length` 32-bit words, which lie packed at its start.
  interface words
    module procedure words_32, words_64
  end interface words

  !> entries(list, length): a documented array, entry for entry. For 64 bits these are the low halves, with
  !> a stride, so pass them only to assumed-shape dummies and to pointers that are not CONTIGUOUS.
  interface entries
    module procedure words_32, entries_64
  end interface entries

  !> widen(list, length): complete the first entries, after they were written through `entries`.
  interface widen
    module procedure widen_32, widen_64
  end interface widen

  !> reals(x, length): a view of an array of either precision.
  interface reals
    module procedure singles, doubles
  end interface reals

contains

  logical function check_counts_32(names, counts, result)
    character(*), intent(in) :: names
    integer(int32), intent(in) :: counts(:)
    type(outcome), intent(out) :: result
    result%code = 0
    check_counts_32 = len(names) >= 0 .and. size(counts) >= 0  ! always true; an unused argument would be a warning
  end function check_counts_32

  logical function check_counts_64(names, counts, result)
    character(*), intent(in) :: names
    integer(int64), intent(in) :: counts(:)
    type(outcome), intent(out) :: result
    integer :: k, first, last

    result%code = 0
    check_counts_64 = all(capped(counts) == counts)
    if (check_counts_64) return
    first = 1
    do k = 1, size(counts)
      if (capped(counts(k)) /= counts(k)) exit
      first = first + index(names(first:), ",") + 1
    end do
    last = first + index(names(first:)//",", ",") - 2
    call refuse(result, bad_argument, "{} = {}, but no count may exceed {} in magnitude. If it is not what the "// &
                "program passed, its INTEGER has 32 bits: link it without --integer8.", &
                names(first:last), counts(k), huge(0_int32))
  end function check_counts_64

  elemental integer(int32) function capped_32(number)
    integer(int32), intent(in) :: number
    capped_32 = number
  end function capped_32

  elemental integer(int32) function capped_64(number)
    integer(int64), intent(in) :: number
    integer(int64), parameter :: largest = huge(0_int32)
    capped_64 = int(max(-largest, min(largest, number)), int32)
  end function capped_64

  function words_32(array, length) result(view)
    integer, intent(in) :: length
    integer(int32), intent(in), target :: array(length)
    integer(int32), pointer, contiguous :: view(:)
    view => array
  end function words_32

  function words_64(array, length) result(view)
    integer, intent(in) :: length
    integer(int64), intent(in), target :: array(length)
    integer(int32), pointer, contiguous :: view(:)
    call c_f_pointer(c_loc(array), view, [max(0, length)])
  end function words_64

  function entries_64(array, length) result(view)
    integer, intent(in) :: length
    integer(int64), intent(in), target :: array(length)
    integer(int32), pointer :: view(:), halves(:, :)
    call c_f_pointer(c_loc(array), halves, [2, max(0, length)])
    view => halves(low, :)
  end function entries_64

  subroutine widen_32(array, length)
    integer, intent(in) :: length
    integer(int32), intent(inout) :: array(length)
    array(:0) = 0  ! nothing to do; an unused argument would be a warning
  end subroutine widen_32

  subroutine widen_64(array, length)
    integer, intent(in) :: length
    integer(int64), intent(inout), target :: array(length)
    integer(int32), pointer :: halves(:, :)
    integer :: k

    call c_f_pointer(c_loc(array), halves, [2, max(0, length)])
    do k = 1, length
      halves(high, k) = merge(-1, 0, halves(low, k) < 0)
    end do
  end subroutine widen_64

  type(real_view) function singles(array, length)
    integer(int64), intent(in) :: length
    real(sp), intent(in), target :: array(length)
    singles%single => array
  end function singles

  type(real_view) function doubles(array, length)
    integer(int64), intent(in) :: length
    real(dp), intent(in), target :: array(length)
    doubles%double => array
  end function doubles

end module sf_caller_arguments
