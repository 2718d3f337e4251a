!> A call of LOTPS on the caller's own arrays. What cannot wait for views of them is done here.
module sf_lotps_arrays
  use sf_caller_arguments, only: reals
  use sf_kinds, only: dp, i8, is_usable
  use sf_lotps_calls, only: run_lotps
  use sf_lotps_workspace, only: find_fit, parts_of, workspace_parts
  use sf_one_point_dispatch, only: fastest_one_point_kernels, one_point_table
  use sf_outcome, only: outcome
  use sf_rectangle_nodes, only: max_distance
  use sf_stored_kind, only: rk
  use sf_views, only: real_view
  implicit none (type, external)
  private
  public :: call_lotps, last_list_is_sound

  ! Generic, so that an entry point can merge them with those of the copy for single precision.
  interface call_lotps
    module procedure call_on_arrays
  end interface call_lotps

  interface last_list_is_sound
    module procedure recount_last_list
  end interface last_list_is_sound

contains

  !> The arguments are LOTPS's. `sizes` are those of IWK and WK.
  subroutine call_on_arrays(mode, nppr, npi, xi, yi, fi, nxo, xo, nyo, yo, iwk, wk, sizes, niwku, nwku, fo, result)
    integer, intent(in) :: mode, nppr, npi, nxo, nyo, sizes(2)
    real(rk), intent(in), target :: xi(npi), yi(npi), fi(merge(npi, 0, mode == 1)), xo(nxo), yo(nyo)
    integer, intent(inout) :: iwk(:), niwku, nwku
    real(rk), intent(inout), target :: wk(sizes(2))
    real(rk), intent(out), target :: fo(nxo, nyo)
    type(outcome), intent(out) :: result
    real(dp), parameter :: largest = huge(1.0_rk)
    real(rk), pointer, contiguous :: flat(:)
    type(one_point_table) :: fastest
    type(workspace_parts) :: at
    real(dp) :: point(2), value
    integer(i8) :: listed
    integer :: lines(2)

    if (mode == 2 .and. nxo == 1 .and. nyo == 1) then
      point = [xo(1), yo(1)]
      call find_fit(iwk, sizes(2), result%code, listed)
      if (result%code == 0 .and. is_usable(point(1)) .and. is_usable(point(2))) then
        lines = iwk(:2)
        at = parts_of(lines, listed)
        fastest = fastest_one_point_kernels()
        if (fastest%lotps_directly(npi, xi, yi, lines, wk, wk(at%first_plane:), wk(at%first_weight:), &
                                 iwk(3:at%last_start), iwk(at%last_start + 1:at%last_member), point, value)) then
          if (rk /= dp) value = max(-largest, min(largest, value))  ! as a grid's values saturate
          fo = real(value, rk)
          return
        end if
      end if
    end if
    flat(1:size(fo, kind=i8)) => fo
    call run_lotps(mode, nppr, npi, nxo, nyo, [view(xi), view(yi), view(fi), view(xo), view(yo), view(wk), &
                                               view(flat)], iwk, sizes, niwku, nwku, result)
  end subroutine call_on_arrays

  type(real_view) function view(array)
    real(rk), intent(in), target, contiguous :: array(:)
    view = reals(array, size(array, kind=i8))
  end function view

  !> Where MODE 2 is not told the sizes, only the last start in IWK says where the arrays end. If it is damaged, the
  !> last rectangle's list leads beyond them. So before that list is read, its nodes are counted again.
  !> IWK must have passed find_fit.
  logical function recount_last_list(npi, xi, yi, nxo, xo, nyo, yo, iwk, wk) result(sound)
    integer, intent(in) :: npi, nxo, nyo, iwk(:)
    real(rk), intent(in) :: xi(npi), yi(npi), xo(nxo), yo(nyo), wk(iwk(1) + iwk(2) + 4)
    real(dp), parameter :: margin = 1.0e-5_dp  ! for nodes that have been rounded since the fit
    real(dp) :: low(2), high(2), centre(2), half_side(2)
    integer :: length

    associate (nx => iwk(1), ny => iwk(2))
      length = iwk(3 + nx*ny) - iwk(2 + nx*ny)
      low = [wk(nx), wk(nx + 2 + ny)]
      high = [wk(nx + 2), wk(nx + 4 + ny)]
      sound = length <= npi .and. all(is_usable(low)) .and. all(is_usable(high))
      if (.not. sound) return
      if (.not. (reaches(xo, nx, low(1)) .and. reaches(yo, ny, low(2)))) return
    end associate
    centre = (low + high)/2
    half_side = (max_distance + margin)*(high - low)
    sound = length <= max(3, count(abs(xi - centre(1)) <= half_side(1) .and. abs(yi - centre(2)) <= half_side(2)))
  end function recount_last_list

  !> Whether some coordinate may need the last of an axis's rectangles, which begins at `low`.
  pure logical function reaches(coordinates, rectangles, low)
    real(rk), intent(in) :: coordinates(:)
    integer, intent(in) :: rectangles
    real(dp), intent(in) :: low
    integer :: i

    reaches = .true.
    if (rectangles == 1) return
    do i = 1, size(coordinates)
      if (.not. is_usable(real(coordinates(i), dp))) return
      if (coordinates(i) >= low) return
    end do
    reaches = .false.
  end function reaches

end module sf_lotps_arrays
