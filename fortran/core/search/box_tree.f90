!> A tree of boxes around items in spatial order: nodes' spheres, simplices or boundary edges.
!> It has the shape of sf_tree_shape, and a cell's box holds those of all its items.
module sf_box_tree
  use sf_capsules, only: capsule, is_beyond
  use sf_codes, only: max_dims
  use sf_kinds, only: dp
  use sf_tree_shape, only: cell_range, largest_leaf, leaf_count, max_depth, next_subtree
  implicit none (type, external)
  private
  public :: fill_inner_boxes, start_search, next_nearer

  !> The cursor before the first call, after the last, and once a divisible box has proved too large.
  integer, parameter, public :: walk_start = 1, walk_end = 0, too_coarse = -1

  !> What an evaluation asks of an index over boxed items. A legacy routine answers from whatever fits in its
  !> workspace, and a class from a box_tree.
  type, abstract, public :: box_index
  contains
    procedure(list_items), deferred :: list_touching
  end type box_index

  abstract interface
    !> Append, in increasing order, the items that may meet a box, until `item` has no room for
    !> another leaf. A `divisible` box that is larger than a leaf's ends the walk as `too_coarse`.
    pure subroutine list_items(self, low, high, divisible, cursor, count, item)
      import :: box_index, dp
      implicit none (type, external)
      class(box_index), intent(in) :: self
      real(dp), intent(in), contiguous :: low(:), high(:)
      logical, intent(in) :: divisible
      integer, intent(inout) :: cursor, count
      integer, intent(inout), contiguous :: item(:)
    end subroutine list_items
  end interface

  type, extends(box_index), public :: box_tree
    integer :: items = 0
    real(dp), pointer, contiguous :: bounds(:, :, :) => null()  !! (axis, low or high, cell)
  contains
    procedure :: list_touching
  end type box_tree

  type, public :: box_search
    real(dp) :: point(max_dims), gap(max_depth)
    integer :: waiting(max_depth), top
  end type box_search

contains

  !> Make the rest of the tree from the boxes of its leaves.
  pure subroutine fill_inner_boxes(bounds)
    real(dp), intent(inout), contiguous :: bounds(:, :, :)
    integer :: cell, axis

    do cell = size(bounds, 3)/2, 1, -1
      do axis = 1, size(bounds, 1)
        bounds(axis, 1, cell) = min(bounds(axis, 1, 2*cell), bounds(axis, 1, 2*cell + 1))
        bounds(axis, 2, cell) = max(bounds(axis, 2, 2*cell), bounds(axis, 2, 2*cell + 1))
      end do
    end do
  end subroutine fill_inner_boxes

  pure subroutine list_touching(self, low, high, divisible, cursor, count, item)
    class(box_tree), intent(in) :: self
    real(dp), intent(in), contiguous :: low(:), high(:)
    logical, intent(in) :: divisible
    integer, intent(inout) :: cursor, count
    integer, intent(inout), contiguous :: item(:)

    ! With a constant dimension the compiler unrolls the loops over the axes.
    select case (size(low))
    case (2)
      call walk(2, self%items, leaf_count(self%items), self%bounds, low, high, divisible, cursor, count, item)
    case (3)
      call walk(3, self%items, leaf_count(self%items), self%bounds, low, high, divisible, cursor, count, item)
    case default
      call walk(size(low), self%items, leaf_count(self%items), self%bounds, low, high, divisible, cursor, count, item)
    end select
  end subroutine list_touching

  pure subroutine walk(dims, items, leaves, bounds, low, high, divisible, cursor, count, item)
    integer, value, intent(in) :: dims, items, leaves
    real(dp), intent(in) :: bounds(dims, 2, 2*leaves - 1), low(dims), high(dims)
    logical, intent(in) :: divisible
    integer, intent(inout) :: cursor, count
    integer, intent(inout), contiguous :: item(:)
    real(dp) :: gap
    integer :: first, last, axis, k

    do while (cursor /= walk_end .and. count + largest_leaf <= size(item))
      gap = -1
      do axis = 1, dims
        gap = max(gap, bounds(axis, 1, cursor) - high(axis), low(axis) - bounds(axis, 2, cursor))
      end do
      if (gap <= 0 .and. cursor < leaves) then
        cursor = 2*cursor
        cycle
      else if (gap <= 0) then
        if (divisible .and. sum(high - low) > sum(bounds(:, 2, cursor) - bounds(:, 1, cursor))) then
          cursor = too_coarse
          return
        end if
        call cell_range(items, cursor, first, last)
        do k = 1, largest_leaf
          item(count + k) = first + k - 1
        end do
        count = count + last - first + 1
      end if
      cursor = next_subtree(cursor)
    end do
  end subroutine walk

  pure subroutine start_search(point, search)
    real(dp), intent(in) :: point(:)
    type(box_search), intent(out) :: search
    search%point(:size(point)) = point
    search%top = 1
    search%waiting(1) = 1
    search%gap(1) = 0
  end subroutine start_search

  !> The items of the next leaf, near ones first, whose squared distance is under `best`.
  logical function next_nearer(tree, search, best, first, last, around) result(found)
    type(box_tree), intent(in) :: tree
    type(box_search), intent(inout) :: search
    real(dp), intent(in) :: best
    integer, intent(out) :: first, last
    type(capsule), intent(in), optional :: around(:)  !! closer bounds of the cells, in the plane
    real(dp) :: gap(0:1), distance
    integer :: cell, child, near

    found = .false.
    distance = sqrt(best)
    associate (top => search%top, point => search%point(:size(tree%bounds, 1)))
      do while (top > 0)
        cell = search%waiting(top)
        top = top - 1
        if (search%gap(top + 1) >= best) cycle
        if (present(around)) then
          if (is_beyond(around(cell), search%point(:2), distance)) cycle
        end if
        found = 2*cell > size(tree%bounds, 3)
        if (found) then
          call cell_range(tree%items, cell, first, last)
          return
        end if
        do child = 0, 1
          gap(child) = sum(max(0.0_dp, tree%bounds(:, 1, 2*cell + child) - point, &
                               point - tree%bounds(:, 2, 2*cell + child))**2)
        end do
        near = merge(1, 0, gap(1) < gap(0))
        search%waiting(top + 1:top + 2) = [2*cell + 1 - near, 2*cell + near]
        search%gap(top + 1:top + 2) = [gap(1 - near), gap(near)]
        top = top + 2
      end do
    end associate
  end function next_nearer

end module sf_box_tree
