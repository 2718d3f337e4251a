!> LOTPS's workspaces, laid out as in the December 1982 edition, for R = nx*ny rectangles:
!> IWK: nx, ny; R + 1 starts; the L node numbers.
!> WK: nx + 2 and ny + 2 grid lines; three plane coefficients a rectangle; the L weights.
module sf_lotps_workspace
  use sf_kinds, only: i8
  use sf_spline_surface, only: spline_surface
  use sf_views, only: real_view, section
  implicit none (type, external)
  private
  public :: integers_needed, reals_needed, parts_of, lay_out, mark_failed, find_fit
  public :: integers_vouched_for, reals_vouched_for

  !> Where the parts begin and end: the starts and the node numbers in IWK, the planes and the weights in WK.
  type, public :: workspace_parts
    integer(i8) :: last_start, last_member, first_plane, first_weight
  end type workspace_parts

  integer, parameter, public :: no_fit = -1, failed_fit = 3
  !> MODE 2 does not need NIWK and NWK, and drivers may pass anything. Sizes that could hold some fit
  !> are believed, and guard against damage; smaller ones mean that the size is unknown.
  integer, parameter, public :: smallest_fit(2) = [7, 12]
  !> In IWK(3), or in IWK(1) if IWK is shorter, after a fit that failed.
  integer, parameter :: failure_mark = -19821203

contains

  pure integer(i8) function integers_needed(lines, listed)
    integer, intent(in) :: lines(2)
    integer(i8), intent(in) :: listed
    integers_needed = product(int(lines, i8)) + 3 + listed
  end function integers_needed

  pure integer(i8) function reals_needed(lines, listed)
    integer, intent(in) :: lines(2)
    integer(i8), intent(in) :: listed
    reals_needed = sum(int(lines, i8)) + 4 + 3*product(int(lines, i8)) + listed
  end function reals_needed

  pure type(workspace_parts) function parts_of(lines, listed)
    integer, intent(in) :: lines(2)
    integer(i8), intent(in) :: listed
    parts_of = workspace_parts(integers_needed(lines, 0_i8), integers_needed(lines, listed), &
                               lines(1) + 5_i8 + lines(2), reals_needed(lines, 1_i8))
  end function parts_of

  !> Point a surface at workspaces that hold at least `listed` node numbers and weights.
  subroutine lay_out(iwk, wk, listed, surface)
    integer, intent(in), target :: iwk(:)
    type(real_view), intent(in) :: wk
    integer(i8), intent(in) :: listed
    type(spline_surface), intent(inout) :: surface
    type(workspace_parts) :: at

    surface%lines = iwk(:2)
    at = parts_of(surface%lines, listed)
    surface%start => iwk(3:at%last_start)
    surface%member => iwk(at%last_start + 1:at%last_member)
    surface%grid = [wk, section(wk, iwk(1) + 2_i8)]
    surface%planes = section(wk, at%first_plane - 1)
    surface%weights = section(wk, at%first_weight - 1)
  end subroutine lay_out

  !> The caller's own numbers of grid lines, in IWK(1:2), must survive.
  pure subroutine mark_failed(iwk, own_lines)
    integer, intent(inout) :: iwk(:)
    logical, intent(in) :: own_lines
    if (size(iwk) >= 3) then
      iwk(3) = failure_mark
    else if (size(iwk) >= 1 .and. .not. own_lines) then
      iwk(1) = failure_mark
    end if
  end subroutine mark_failed

  !> How long an IWK of unknown size must be, to judge by its first entries: no more than those if they are damaged.
  !> The starts rise by three or more, and the lists after them are longer still. So by doubling steps
  !> a damaged nx or ny is found before it can lead out of the array.
  pure integer function integers_vouched_for(iwk) result(length)
    integer, intent(in) :: iwk(:)  !! at least three
    integer(i8) :: rectangles, seen

    length = size(iwk)
    if (iwk(3) /= 1 .or. minval(iwk(:2)) < 1) return
    rectangles = product(int(iwk(:2), i8))
    seen = size(iwk) - 3
    if (seen > rectangles .or. 4*min(rectangles, 2_i8**31) + 3 > huge(length)) return
    if (iwk(3 + seen) < iwk(3 + seen/2) + 3*(seen - seen/2)) return
    if (seen < rectangles) length = int(3 + min(2*seen + 1, rectangles))
    if (seen == rectangles) length = int(min(integers_needed(iwk(:2), iwk(3 + seen) - 1_i8), int(huge(length), i8)))
  end function integers_vouched_for

  !> How long a WK of unknown size must be; 0 if IWK holds no fit.
  integer function reals_vouched_for(iwk) result(length)
    integer, intent(in) :: iwk(:)
    integer(i8) :: listed
    integer :: code

    call find_fit(iwk, huge(length), code, listed)
    length = 0
    if (code == 0) length = int(reals_needed(iwk(:2), listed))
  end function reals_vouched_for

  !> The code for MODE 2, and the length of the lists. The sizes are upper bounds, perhaps loose ones.
  subroutine find_fit(iwk, nwk, code, listed)
    integer, intent(in) :: iwk(:), nwk
    integer, intent(out) :: code
    integer(i8), intent(out) :: listed
    integer(i8) :: rectangles

    listed = 0
    code = no_fit
    if (size(iwk) < 1) return
    if (iwk(1) == failure_mark) code = failed_fit
    if (code == failed_fit .or. size(iwk) < 3) return
    if (iwk(3) == failure_mark) code = failed_fit
    if (iwk(3) /= 1 .or. minval(iwk(:2)) < 1) return
    rectangles = product(int(iwk(:2), i8))
    if (4*min(rectangles, 2_i8**31) + 3 > size(iwk)) return
    listed = iwk(3 + rectangles) - 1_i8
    if (listed < 3*rectangles .or. listed < iwk(2 + rectangles) + 2_i8) return
    if (integers_needed(iwk(:2), listed) <= size(iwk) .and. reals_needed(iwk(:2), listed) <= nwk) code = 0
  end subroutine find_fit

end module sf_lotps_workspace
