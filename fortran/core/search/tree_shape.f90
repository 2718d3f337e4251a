!> The shape of every tree here: balanced, implicit, and fixed by the number of items.
!> Cell 1 is the root, and cell c has children 2c and 2c + 1. Saved workspaces depend on this.
module sf_tree_shape
  use sf_assertions, only: assert, checked
  use sf_kinds, only: i8
  implicit none (type, external)
  private
  public :: floor_log2, leaf_count, cell_range, leaf_of, next_subtree

  !> Leaves hold 12 to 24 items: enough to share one search among them, and few enough to scan.
  integer, parameter :: min_leaf = 12
  integer, parameter, public :: largest_leaf = 2*min_leaf, max_depth = 32

contains

  !> The place of the highest bit of a positive number. For a cell it is the level below the root.
  pure integer function floor_log2(n)
    integer, intent(in) :: n
    floor_log2 = bit_size(n) - 1 - leadz(n)
  end function floor_log2

  !> The number of leaves, which is also the first leaf's cell number.
  pure integer function leaf_count(items)
    integer, intent(in) :: items
    leaf_count = shiftl(1, floor_log2(max(1, items/min_leaf)))
  end function leaf_count

  !> The 2^level cells of a level share the items equally: the one at `place` ends at (place + 1)*items/2^level.
  pure subroutine cell_range(items, cell, first, last)
    integer, intent(in) :: items, cell
    integer, intent(out) :: first, last
    integer :: level
    integer(i8) :: place

    if (checked) call assert(cell >= 1, "cell_range: cells are numbered from 1")
    level = floor_log2(cell)
    place = ibclr(cell, level)
    first = int(shiftr(place*items, level)) + 1
    last = int(shiftr((place + 1)*items, level))
  end subroutine cell_range

  pure integer function leaf_of(items, item)
    integer, intent(in) :: items, item
    if (checked) call assert(item >= 1 .and. item <= items, "leaf_of: the item is in the tree")
    leaf_of = leaf_count(items) + int((int(item, i8)*leaf_count(items) - 1)/items)
  end function leaf_of

  !> The subtree that follows a cell's in a walk from left to right; 0 after the last.
  pure integer function next_subtree(cell)
    integer, intent(in) :: cell
    ! Climb while the cell is a right child, whose number is odd, and then step to the right.
    next_subtree = shiftr(cell + 1, trailz(cell + 1))
    if (next_subtree == 1) next_subtree = 0
  end function next_subtree

end module sf_tree_shape
