!> Triangles no thicker than the rounding of their corners, as along the side of a turned lattice.
!> Rounding would decide their weights and gradients, so each counts as the line that it nearly is.
module sf_slivers
  use sf_kinds, only: dp
  use sf_mesh_links, only: triangle_links
  use sf_point_location, only: after, before, inside, location, project_on_edge
  use sf_simplex_mesh, only: rounding
  implicit none (type, external)
  private
  public :: is_sliver, are_in_line, cross_slivers, find_spanning_sides

  !> An edge has a clear direction if it is this many times longer than the rounding of its ends.
  real(dp), parameter :: clear_length = 1.0e5_dp

contains

  pure logical function is_sliver(corner, min_rounding)
    real(dp), intent(in) :: corner(3, 4), min_rounding(3)
    real(dp) :: a(2), b(2)

    a = corner(:2, 2) - corner(:2, 1)
    b = corner(:2, 3) - corner(:2, 1)
    is_sliver = a(1)*b(2) - a(2)*b(1) <= rounding_area(corner(:2, 1), a, b, min_rounding(:2))
  end function is_sliver

  !> Whether a point and two others, at the offsets a and b from it, make a sliver.
  pure logical function are_in_line(origin, a, b, min_rounding)
    real(dp), intent(in) :: origin(2), a(2), b(2), min_rounding(2)
    are_in_line = abs(a(1)*b(2) - a(2)*b(1)) <= rounding_area(origin, a, b, min_rounding)
  end function are_in_line

  !> How much of a x b the rounding of the three points can account for.
  pure real(dp) function rounding_area(origin, a, b, min_rounding)
    real(dp), intent(in) :: origin(2), a(2), b(2), min_rounding(2)
    real(dp) :: error(2)

    error = max(rounding*(abs(origin) + abs(a) + abs(b)), min_rounding)
    rounding_area = max(abs(a(1)), abs(b(1)))*error(2) + max(abs(a(2)), abs(b(2)))*error(1) + tiny(a)
  end function rounding_area

  !> The squared length of the edge opposite each corner.
  pure function squared_sides(corner) result(square)
    real(dp), intent(in) :: corner(3, 4)
    real(dp) :: square(3)
    square = (corner(1, before) - corner(1, after))**2 + (corner(2, before) - corner(2, after))**2
  end function squared_sides

  !> From a sliver, go to the shortest edge that the point is on: the nearer of the two shorter ones,
  !> and so on through any slivers behind it.
  subroutine cross_slivers(links, here)
    class(triangle_links), intent(in) :: links
    type(location), intent(inout) :: here
    type(location) :: behind
    real(dp) :: along(2), gap(2), square(3), miss(3), fraction
    integer :: side

    do
      do side = 1, 3
        call project_on_edge(here, side, along, fraction, gap)
        miss(side) = sum(gap**2)
      end do
      square = squared_sides(here%corner)
      miss(maxloc(square, dim=1)) = huge(miss)
      here%side = minloc(miss, dim=1)
      behind = here
      if (links%cross(here%side, behind) /= inside) return
      if (.not. is_sliver(behind%corner, links%min_rounding)) return
      ! The longest edge shrinks at every step, so the walk ends.
      associate (longest => maxval(squared_sides(behind%corner)))
        if (.not. (longest <= square(here%side) .and. longest < maxval(square))) return
      end associate
      here = behind
    end do
  end subroutine cross_slivers

  !> For each triangle, the corner opposite its longest edge if it is a sliver whose other two edges
  !> have a clear direction; otherwise 0.
  pure subroutine find_spanning_sides(sorted, mesh, min_rounding, side)
    real(dp), intent(in) :: sorted(:, :), min_rounding(3)
    integer, intent(in) :: mesh(:, :)
    integer, intent(out) :: side(:)
    real(dp) :: corner(3, 4), square(3)
    integer :: t, k

    corner = 0
    side = 0
    do t = 1, size(mesh, 2)
      do k = 1, 3
        corner(:2, k) = sorted(mesh(k, t), :2)
      end do
      if (.not. is_sliver(corner, min_rounding)) cycle
      square = squared_sides(corner)
      if (sqrt(minval(square)) > clear_length*max(rounding*maxval(abs(corner)), maxval(min_rounding))) then
        side(t) = maxloc(square, dim=1)
      end if
    end do
  end subroutine find_spanning_sides

end module sf_slivers
