!> A tree of boxes around items in spatial order, with 32-bit bounds so that it fits in IQ.
!> Walks follow the tree's fixed shape, so damaged bounds can mislead but not derail them.
module sf_box_tree
  use sf_kinds, only: dp, i8, min_separation
  use sf_tree_shape, only: cell_range, leaf_count, max_depth
  implicit none (type, external)
  private
  public :: choose_frame, quantised, fill_boxes, start_walk, next_touching, start_search, next_nearer

  !> Bounds are counted in steps of 1/frame(4) from the corner frame(1:3).
  integer, parameter :: steps = 2**30 - 2

  type, public :: box_tree
    integer :: items = 0, dims = 0
    real(dp) :: frame(4) = 0
    integer, pointer, contiguous :: bounds(:, :) => null()  !! (2*dims, cells): low, then high
  end type box_tree

  type, public :: box_walk
    integer :: cell, leaves, low(3), high(3)
    logical :: coarse  !! the walk's box is larger than that of the leaf found last
  end type box_walk

  type, public :: box_search
    real(dp) :: point(3), gap(max_depth)
    integer :: waiting(max_depth), top
  end type box_search

contains

  pure function choose_frame(low, high) result(frame)
    real(dp), intent(in) :: low(3), high(3)
    real(dp) :: frame(4)
    frame(:3) = low
    frame(4) = steps/max(maxval(high - low), min_separation)
  end function choose_frame

  !> Monotonic, so boxes that meet still do when both are quantised.
  pure integer function quantised(frame, axis, x)
    real(dp), intent(in) :: frame(4), x
    integer, intent(in) :: axis
    quantised = int(min(max((x - frame(axis))*frame(4) + 1, 0.0_dp), steps + 1.0_dp))
  end function quantised

  !> Make the whole tree from the boxes of its leaves.
  pure subroutine fill_boxes(dims, low, high, frame, bounds)
    integer, intent(in) :: dims
    real(dp), intent(in) :: low(:, :), high(:, :)  !! (3, leaves)
    real(dp), intent(out) :: frame(4)
    integer, intent(out) :: bounds(2*dims, 2*size(low, 2) - 1)
    real(dp) :: least(3), greatest(3)
    integer :: leaves, cell, axis

    leaves = size(low, 2)
    least = low(:, 1)
    greatest = high(:, 1)
    do cell = 2, leaves
      least = min(least, low(:, cell))
      greatest = max(greatest, high(:, cell))
    end do
    frame = choose_frame(least, greatest)
    do cell = 2*leaves - 1, 1, -1
      do axis = 1, dims
        if (cell >= leaves) then
          bounds(axis, cell) = quantised(frame, axis, low(axis, cell - leaves + 1))
          bounds(dims + axis, cell) = quantised(frame, axis, high(axis, cell - leaves + 1))
        else
          bounds(axis, cell) = minval(bounds(axis, 2*cell:2*cell + 1))
          bounds(dims + axis, cell) = maxval(bounds(dims + axis, 2*cell:2*cell + 1))
        end if
      end do
    end do
  end subroutine fill_boxes

  pure subroutine start_walk(tree, low, high, walk)
    type(box_tree), intent(in) :: tree
    real(dp), intent(in) :: low(3), high(3)
    type(box_walk), intent(out) :: walk
    integer :: axis

    walk = box_walk(1, leaf_count(tree%items), 0, 0, .false.)
    do axis = 1, tree%dims
      walk%low(axis) = quantised(tree%frame, axis, low(axis))
      walk%high(axis) = quantised(tree%frame, axis, high(axis))
    end do
  end subroutine start_walk

  !> The items of the next leaf, in order, whose box meets the walk's.
  logical function next_touching(tree, walk, first, last) result(found)
    type(box_tree), intent(in) :: tree
    type(box_walk), intent(inout) :: walk
    integer, intent(out) :: first, last
    integer :: cell, d, misses

    d = tree%dims
    cell = walk%cell
    found = .false.
    do while (cell > 0 .and. .not. found)
      ! In the plane the third test repeats the second.
      misses = count([tree%bounds(1, cell) > walk%high(1), tree%bounds(d + 1, cell) < walk%low(1), &
                      tree%bounds(2, cell) > walk%high(2), tree%bounds(d + 2, cell) < walk%low(2), &
                      tree%bounds(d, cell) > walk%high(d), tree%bounds(2*d, cell) < walk%low(d)])
      if (misses == 0 .and. cell < walk%leaves) then
        cell = 2*cell
        cycle
      end if
      found = misses == 0
      if (found) then
        call cell_range(tree%items, cell, first, last)
        walk%coarse = sum(int(walk%high - walk%low, i8)) > &
                      sum(int(tree%bounds(d + 1:, cell), i8) - tree%bounds(:d, cell))
      end if
      cell = shiftr(cell + 1, trailz(cell + 1))  ! the next subtree to the right
      if (cell == 1) cell = 0
    end do
    walk%cell = cell
  end function next_touching

  pure subroutine start_search(point, search)
    real(dp), intent(in) :: point(3)
    type(box_search), intent(out) :: search
    search%point = point
    search%top = 1
    search%waiting(1) = 1
    search%gap(1) = 0
  end subroutine start_search

  !> The items of the next leaf, near ones first, whose squared distance is under `best`.
  logical function next_nearer(tree, search, best, first, last) result(found)
    type(box_tree), intent(in) :: tree
    type(box_search), intent(inout) :: search
    real(dp), intent(in) :: best
    integer, intent(out) :: first, last
    real(dp) :: gap(0:1), step, offset
    integer :: cell, child, axis, near

    step = 1/tree%frame(4)
    found = .false.
    associate (top => search%top)
      do while (top > 0)
        cell = search%waiting(top)
        top = top - 1
        if (search%gap(top + 1) >= best) cycle
        found = cell >= leaf_count(tree%items)
        if (found) then
          call cell_range(tree%items, cell, first, last)
          return
        end if
        gap = 0
        do axis = 1, tree%dims
          offset = search%point(axis) - tree%frame(axis)
          do child = 0, 1
            gap(child) = gap(child) + max(0.0_dp, (tree%bounds(axis, 2*cell + child) - 2)*step - offset, &
                                          offset - (tree%bounds(tree%dims + axis, 2*cell + child) + 1)*step)**2
          end do
        end do
        near = merge(1, 0, gap(1) < gap(0))
        search%waiting(top + 1:top + 2) = [2*cell + 1 - near, 2*cell + near]
        search%gap(top + 1:top + 2) = [gap(1 - near), gap(near)]
        top = top + 2
      end do
    end associate
  end function next_nearer

end module sf_box_tree
