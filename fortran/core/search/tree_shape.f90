!> The shape of every tree here: balanced, implicit, and fixed by the number of items.
!> Cell 1 is the root, and cell c has children 2c and 2c + 1. Saved workspaces depend on this.
module sf_tree_shape
  use sf_kinds, only: i8
  implicit none (type, external)
  private
  public :: leaf_count, cell_range, leaf_of, next_subtree

  !> Leaves hold 12 to 24 items: enough to share one search among them, and few enough to scan.
  integer, parameter :: least_leaf = 12
  integer, parameter, public :: largest_leaf = 2*least_leaf, max_depth = 32

contains

  !> The number of leaves, which is also the first leaf's cell number.
  pure integer function leaf_count(items)
    integer, intent(in) :: items
    leaf_count = shiftl(1, 31 - leadz(max(1, items/least_leaf)))
  end function leaf_count

  pure subroutine cell_range(items, cell, first, last)
    integer, intent(in) :: items, cell
    integer, intent(out) :: first, last
    integer :: level
    integer(i8) :: place

    level = 31 - leadz(cell)
    place = ibclr(cell, level)
    first = int(shiftr(place*items, level)) + 1
    last = int(shiftr((place + 1)*items, level))
  end subroutine cell_range

  pure integer function leaf_of(items, item)
    integer, intent(in) :: items, item
    leaf_of = leaf_count(items) + int((int(item, i8)*leaf_count(items) - 1)/items)
  end function leaf_of

  !> The subtree that follows a cell's in a walk from left to right; 0 after the last.
  pure integer function next_subtree(cell)
    integer, intent(in) :: cell
    next_subtree = shiftr(cell + 1, trailz(cell + 1))
    if (next_subtree == 1) next_subtree = 0
  end function next_subtree

end module sf_tree_shape
