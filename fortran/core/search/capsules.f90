!> A capsule around each cell of a tree of nodes in the plane: all its nodes are within some distance of one segment.
!> It hugs a curved or slanted track, where a box does not. Seen from inside a ring of m nodes, about sqrt(m) boxes
!> are nearer than the nearest node, but only a few capsules. Without them, a whole job on a ring of 50,000 nodes
!> takes twice as long.
module sf_capsules
  use sf_kinds, only: dp
  use sf_tree_shape, only: cell_range, leaf_count
  implicit none (type, external)
  private
  public :: fit_capsules, is_beyond

  type, public :: capsule
    real(dp) :: ends(2, 2), radius
    real(dp) :: per_square  !! one over the segment's squared length
  end type capsule

  !> Ample for the rounding of a distance, relative to the lengths that it comes from.
  real(dp), parameter :: rounding = 64*epsilon(1.0_dp)

contains

  pure subroutine fit_capsules(sorted, around)
    real(dp), intent(in) :: sorted(:, :)  !! (node, axis), in spatial order
    type(capsule), intent(out) :: around(2*leaf_count(size(sorted, 1)) - 1)
    real(dp) :: ends(4, 2)
    integer :: cell, first, last

    do cell = size(around), 1, -1
      if (2*cell > size(around)) then
        call cell_range(size(sorted, 1), cell, first, last)
        around(cell) = capsule_of(sorted(first:last, :))
      else
        ends(:2, :) = transpose(around(2*cell)%ends)
        ends(3:, :) = transpose(around(2*cell + 1)%ends)
        around(cell) = capsule_of(ends)
        around(cell)%radius = around(cell)%radius + max(around(2*cell)%radius, around(2*cell + 1)%radius)
      end if
    end do
  end subroutine fit_capsules

  !> The segment joins the extreme points along the widest axis.
  pure type(capsule) function capsule_of(points) result(around)
    real(dp), intent(in) :: points(:, :)
    integer :: axis, i

    axis = merge(1, 2, maxval(points(:, 1)) - minval(points(:, 1)) >= maxval(points(:, 2)) - minval(points(:, 2)))
    around%ends(:, 1) = points(minloc(points(:, axis), dim=1), :2)
    around%ends(:, 2) = points(maxloc(points(:, axis), dim=1), :2)
    around%per_square = 1/max(sum((around%ends(:, 2) - around%ends(:, 1))**2), tiny(rounding))
    around%radius = 0
    do i = 1, size(points, 1)
      around%radius = max(around%radius, squared_gap(around, points(i, 1), points(i, 2)))
    end do
    around%radius = sqrt(around%radius) + rounding*sum(abs(around%ends(:, 2) - around%ends(:, 1)))
  end function capsule_of

  !> Whether the whole capsule is certainly farther from a point than `distance`.
  pure logical function is_beyond(around, point, distance)
    type(capsule), intent(in) :: around
    real(dp), intent(in) :: point(2), distance
    is_beyond = (1 - 2*rounding)*squared_gap(around, point(1), point(2)) > (distance + around%radius)**2
  end function is_beyond

  pure real(dp) function squared_gap(around, x, y)
    type(capsule), intent(in) :: around
    real(dp), value, intent(in) :: x, y
    real(dp) :: along(2), offset(2)

    along = around%ends(:, 2) - around%ends(:, 1)
    offset = [x, y] - around%ends(:, 1)
    squared_gap = sum((offset - min(max(sum(along*offset)*around%per_square, 0.0_dp), 1.0_dp)*along)**2)
  end function squared_gap

end module sf_capsules
