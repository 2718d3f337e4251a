!> References to the caller's arrays, so that no call has to copy a workspace.
module sf_views
  use sf_kinds, only: dp, i8, sp
  implicit none (type, external)
  private
  public :: section, element, load, gather, store

  !> One coordinate of many points.
  type, public :: column
    real(dp), pointer :: at(:) => null()
  end type column

  !> An array of either precision, read and written as double.
  type, public :: real_view
    real(sp), pointer, contiguous :: single(:) => null()
    real(dp), pointer, contiguous :: double(:) => null()
  end type real_view

contains

  !> What follows the first `skipped` elements.
  type(real_view) function section(view, skipped)
    type(real_view), intent(in) :: view
    integer(i8), intent(in) :: skipped
    if (associated(view%single)) section%single => view%single(skipped + 1:)
    if (associated(view%double)) section%double => view%double(skipped + 1:)
  end function section

  pure real(dp) function element(view, position)
    type(real_view), intent(in) :: view
    integer, intent(in) :: position
    if (associated(view%double)) then
      element = view%double(position)
    else
      element = view%single(position)
    end if
  end function element

  !> Read the `n` elements that follow the first `skipped`.
  pure subroutine load(view, skipped, n, values)
    type(real_view), intent(in) :: view
    integer(i8), intent(in) :: skipped
    integer, intent(in) :: n
    real(dp), intent(out) :: values(n)
    if (associated(view%double)) then
      values = view%double(skipped + 1:skipped + n)
    else
      values = view%single(skipped + 1:skipped + n)
    end if
  end subroutine load

  pure subroutine gather(view, n, positions, values)
    type(real_view), intent(in) :: view
    integer, intent(in) :: n, positions(n)
    real(dp), intent(out) :: values(n)
    if (associated(view%double)) then
      values = view%double(positions)
    else
      values = view%single(positions)
    end if
  end subroutine gather

  !> Write `n` elements after the first `skipped`. Single precision saturates rather than overflows.
  subroutine store(view, skipped, n, values)
    type(real_view), intent(in) :: view
    integer(i8), intent(in) :: skipped
    integer, intent(in) :: n
    real(dp), intent(in) :: values(n)
    real(dp), parameter :: largest = huge(1.0_sp)
    if (associated(view%double)) then
      view%double(skipped + 1:skipped + n) = values
    else
      view%single(skipped + 1:skipped + n) = real(max(-largest, min(largest, values)), sp)
    end if
  end subroutine store

end module sf_views
