!> For each point, the boxes that hold it: the supports of the local functions that may have weight there.
module sf_box_lists
  use sf_box_tree, only: box_tree, fill_inner_boxes, walk_end, walk_start
  use sf_kinds, only: dp
  use sf_tree_shape, only: cell_range, leaf_count
  implicit none (type, external)
  private
  public :: list_boxes

contains

  subroutine list_boxes(box, points, bounds, counts, listed)
    real(dp), intent(in) :: box(:, :, :)                          !! (axis, low or high, box), in spatial order
    real(dp), intent(in), contiguous :: points(:, :)              !! (axis, point)
    real(dp), intent(out), target, contiguous :: bounds(:, :, :)  !! work space for the boxes' tree
    integer, intent(out) :: counts(:)                             !! for each point
    integer, intent(inout) :: listed(:)  !! the boxes, from 1, point after point, as far as there is room
    type(box_tree) :: tree
    integer :: near(256), leaf, first, last, point, cursor, found, total, i

    tree = box_tree(size(box, 3), bounds)
    do leaf = leaf_count(tree%items), size(bounds, 3)
      call cell_range(tree%items, leaf, first, last)
      bounds(:, 1, leaf) = minval(box(:, 1, first:last), dim=2)
      bounds(:, 2, leaf) = maxval(box(:, 2, first:last), dim=2)
    end do
    call fill_inner_boxes(bounds)
    counts = 0
    total = 0
    do point = 1, size(points, 2)
      cursor = walk_start
      do while (cursor /= walk_end)
        found = 0
        call tree%list_touching(points(:, point), points(:, point), .false., cursor, found, near)
        do i = 1, found
          if (any(points(:, point) < box(:, 1, near(i)) .or. points(:, point) > box(:, 2, near(i)))) cycle
          counts(point) = counts(point) + 1
          if (total == size(listed)) cycle
          total = total + 1
          listed(total) = near(i)
        end do
      end do
    end do
  end subroutine list_boxes

end module sf_box_lists
