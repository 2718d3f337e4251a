!> The box tree and the guide as they fit in an integer workspace: each coordinate is a 30-bit count of
!> steps from a corner. A far outlier makes the steps coarse, which costs time but changes no result.
!> Walks follow the tree's fixed shape, so damaged numbers can mislead but not derail them.
module sf_packed_index
  use sf_box_index, only: box_index, too_coarse, walk_end
  use sf_codes, only: max_dims
  use sf_guide, only: cut_guide, parts, parts_across
  use sf_kinds, only: dp, i8, min_separation
  use sf_simplex_mesh, only: walk_guide
  use sf_tree_shape, only: cell_range, largest_leaf, leaf_count, next_subtree
  implicit none (type, external)
  private
  public :: pack_boxes, pack_guide

  integer, parameter :: steps = 2**30 - 2

  type, extends(box_index), public :: packed_boxes
    integer :: items
    real(dp), pointer, contiguous :: corner(:)
    real(dp) :: per_step
    integer, pointer, contiguous :: bounds(:, :, :)  !! (axis, low or high, cell)
  contains
    procedure :: list_touching
  end type packed_boxes

  !> As a cut_guide, but an inner cell's entry also holds twice its cut.
  type, extends(walk_guide), public :: packed_guide
    real(dp) :: corner(2), per_step
    integer, pointer, contiguous :: entry(:)
  contains
    procedure :: start
  end type packed_guide

contains

  !> Monotonic, so boxes that meet still do when both are quantised.
  elemental integer function quantised(x, corner, per_step)
    real(dp), intent(in) :: x, corner, per_step
    quantised = int(min(max((x - corner)*per_step + 1, 0.0_dp), steps + 1.0_dp))
  end function quantised

  pure subroutine pack_boxes(bounds, corner, per_step, packed)
    real(dp), intent(in) :: bounds(:, :, :)
    real(dp), intent(out) :: corner(size(bounds, 1)), per_step
    integer, intent(out) :: packed(size(bounds, 1), 2, size(bounds, 3))
    integer :: cell, side

    corner = bounds(:, 1, 1)
    per_step = steps/max(maxval(bounds(:, 2, 1) - corner), min_separation)
    do cell = 1, size(bounds, 3)
      do side = 1, 2
        packed(:, side, cell) = quantised(bounds(:, side, cell), corner, per_step)
      end do
    end do
  end subroutine pack_boxes

  !> Add the cuts to the guide's own entries.
  subroutine pack_guide(guide, per_step)
    type(cut_guide), intent(in) :: guide
    real(dp), intent(out) :: per_step
    integer :: cell

    per_step = steps/max(guide%side, min_separation)
    do cell = 1, (size(guide%entry) + 1)/(parts + 1) - 1
      associate (entry => guide%entry(cell))
        entry = entry + 2*quantised(guide%cut(cell), guide%corner(1 + entry), per_step)
      end associate
    end do
  end subroutine pack_guide

  pure subroutine list_touching(self, low, high, divisible, cursor, count, item)
    class(packed_boxes), intent(in) :: self
    real(dp), intent(in), contiguous :: low(:), high(:)
    logical, intent(in) :: divisible
    integer, intent(inout) :: cursor, count
    integer, intent(inout), contiguous :: item(:)
    integer :: least(max_dims), greatest(max_dims), leaves, first, last, axis, k, misses, d

    d = size(low)
    least(:d) = quantised(low, self%corner, self%per_step)
    greatest(:d) = quantised(high, self%corner, self%per_step)
    leaves = leaf_count(self%items)
    do while (cursor /= walk_end .and. count + largest_leaf <= size(item))
      misses = 0
      do axis = 1, d
        misses = misses + merge(1, 0, self%bounds(axis, 1, cursor) > greatest(axis)) + &
                 merge(1, 0, self%bounds(axis, 2, cursor) < least(axis))
      end do
      if (misses == 0 .and. cursor < leaves) then
        cursor = 2*cursor
        cycle
      else if (misses == 0) then
        if (divisible .and. sum(int(greatest(:d) - least(:d), i8)) > &
            sum(int(self%bounds(:, 2, cursor), i8) - self%bounds(:, 1, cursor))) then
          cursor = too_coarse
          return
        end if
        call cell_range(self%items, cursor, first, last)
        do k = 1, largest_leaf
          item(count + k) = first + k - 1
        end do
        count = count + last - first + 1
      end if
      cursor = next_subtree(cursor)
    end do
  end subroutine list_touching

  pure integer function start(self, point) result(triangle)
    class(packed_guide), intent(in) :: self
    real(dp), intent(in) :: point(2)
    integer :: place(0:1), bound(0:1, 0:1), step(0:1), leaves, cell, upper

    triangle = 1
    if (size(self%entry) < parts) return
    leaves = (size(self%entry) + 1)/(parts + 1)
    place = quantised(point, self%corner, self%per_step)
    bound(:, 0) = 0
    bound(:, 1) = 2**30
    cell = 1
    do while (cell < leaves)
      associate (axis => iand(self%entry(cell), 1), cut => shifta(self%entry(cell), 1))
        upper = merge(1, 0, place(axis) > cut)
        bound(axis, 1 - upper) = cut
      end associate
      cell = 2*cell + upper
    end do
    step = int(max(0.0_dp, min(parts_across - 1.0_dp, parts_across*(real(place, dp) - bound(:, 0))/ &
                               max(1.0_dp, real(bound(:, 1), dp) - bound(:, 0)))))
    triangle = self%entry(leaves + parts*(cell - leaves) + step(0) + parts_across*step(1))
  end function start

end module sf_packed_index
