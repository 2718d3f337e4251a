!> The box tree and the location index as they fit in an integer workspace: each coordinate is a 30-bit count of
!> steps from a corner. A far outlier makes the steps coarse, which costs time but changes no result.
!> Walks follow the tree's fixed shape, so damaged numbers can mislead but not derail them.
module sf_packed_index
  use sf_box_tree, only: box_index, too_coarse, walk_end
  use sf_codes, only: max_dims
  use sf_kinds, only: dp, i8, min_separation
  use sf_location_index, only: cut_location_index, parts, parts_across
  use sf_node_runs, only: few_nodes, list_all, list_leaves, max_runs, node_runs
  use sf_simplex_mesh, only: any_location_index
  use sf_tree_shape, only: cell_range, largest_leaf, leaf_count, next_subtree
  implicit none (type, external)
  private
  public :: pack_boxes, pack_location_index, cells_that_fit, list_holding

  integer, parameter :: steps = 2**30 - 2

  type, extends(box_index), public :: packed_boxes
    integer :: items
    real(dp), pointer, contiguous :: corner(:)
    real(dp) :: per_step
    integer, pointer, contiguous :: bounds(:, :, :)  !! (axis, low or high, cell): the levels that have room
  contains
    procedure :: list_touching
  end type packed_boxes

  !> As a cut_location_index, but an inner cell's entry also holds twice its cut.
  type, extends(any_location_index), public :: packed_location_index
    real(dp) :: corner(2), per_step
    integer, pointer, contiguous :: entry(:)
  contains
    procedure :: start
  end type packed_location_index

contains

  !> Monotonic, so boxes that meet still do when both are quantised.
  elemental integer function quantised(x, corner, per_step)
    real(dp), intent(in) :: x, corner, per_step
    quantised = int(min(max((x - corner)*per_step + 1, 0.0_dp), steps + 1.0_dp))
  end function quantised

  !> The cells of the tree's upper levels whose boxes fit in one integer an item: all of them up to three dimensions.
  pure integer function cells_that_fit(items, dims) result(cells)
    integer, intent(in) :: items, dims

    cells = 2*leaf_count(items) - 1
    do while (2_i8*dims*cells > items .and. cells > 1)
      cells = cells/2
    end do
  end function cells_that_fit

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

  !> Add the cuts to the location index's own entries.
  subroutine pack_location_index(location_index, per_step)
    type(cut_location_index), intent(in) :: location_index
    real(dp), intent(out) :: per_step
    integer :: cell

    per_step = steps/max(location_index%side, min_separation)
    do cell = 1, (size(location_index%entry) + 1)/(parts + 1) - 1
      associate (entry => location_index%entry(cell))
        entry = entry + 2*quantised(location_index%cut(cell), location_index%corner(1 + entry), per_step)
      end associate
    end do
  end subroutine pack_location_index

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
      if (cursor <= size(self%bounds, 3)) then  ! a cell without a box is never ruled out
        do axis = 1, d
          misses = misses + merge(1, 0, self%bounds(axis, 1, cursor) > greatest(axis)) + &
                   merge(1, 0, self%bounds(axis, 2, cursor) < least(axis))
        end do
      end if
      if (misses == 0 .and. cursor < leaves) then
        cursor = 2*cursor
        cycle
      else if (misses == 0) then
        k = shiftr(cursor, leadz(size(self%bounds, 3)) - leadz(leaves))  ! the leaf's nearest ancestor with a box
        if (divisible .and. sum(int(greatest(:d) - least(:d), i8)) > &
            sum(int(self%bounds(:, 2, k), i8) - self%bounds(:, 1, k))) then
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

  !> The items whose boxes may hold a point.
  pure subroutine list_holding(dims, items, cells, corner, per_step, bounds, point, runs)
    integer, value, intent(in) :: dims, items, cells
    real(dp), intent(in) :: corner(dims), per_step, point(dims)
    integer, intent(in) :: bounds(dims, 2, cells)
    type(node_runs), intent(out) :: runs
    integer :: place(max_dims)

    if (items <= few_nodes) then
      call list_all(items, runs)
      return
    end if
    place(:dims) = quantised(point, corner, per_step)
    ! With a constant dimension the compiler unrolls the loop over the axes.
    if (dims == 2) then
      call walk(2, items, cells, bounds, place, runs)
    else if (dims == 3) then
      call walk(3, items, cells, bounds, place, runs)
    else
      call walk(dims, items, cells, bounds, place, runs)
    end if
  end subroutine list_holding

  !> A whole level is tested at a time, which leaves no branch to mispredict.
  pure subroutine walk(dims, items, cells, bounds, place, runs)
    integer, value, intent(in) :: dims, items, cells
    integer, intent(in) :: bounds(dims, 2, cells), place(dims)
    type(node_runs), intent(out) :: runs
    integer :: cell(max_runs, 0:1), n, side, i, child, axis, kept
    integer(i8) :: misses

    n = 1
    cell(1, 0) = 1
    side = 0
    do while (n > 0 .and. 2*cell(1, side) < cells .and. 2*n < max_runs)
      kept = 0
      do i = 1, n
        do child = 2*cell(i, side), 2*cell(i, side) + 1
          misses = 0  ! it turns negative if any of the differences is
          do axis = 1, dims
            misses = ior(misses, ior(int(place(axis), i8) - bounds(axis, 1, child), &
                                     bounds(axis, 2, child) - int(place(axis), i8)))
          end do
          cell(kept + 1, 1 - side) = child
          kept = kept + merge(1, 0, misses >= 0)
        end do
      end do
      n = kept
      side = 1 - side
    end do
    call list_leaves(items, n, cell(:, side), runs)
  end subroutine walk

  pure integer function start(self, point) result(triangle)
    class(packed_location_index), intent(in) :: self
    real(dp), intent(in) :: point(2)
    integer :: place(0:1), bound(0:1, 0:1), step(0:1), leaves, cell, upper

    triangle = 1
    if (size(self%entry) < parts) return
    leaves = (size(self%entry) + 1)/(parts + 1)
    place = quantised(point, self%corner, self%per_step)
    bound(:, 0) = 0
    bound(:, 1) = steps + 2  ! beyond every quantised coordinate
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
