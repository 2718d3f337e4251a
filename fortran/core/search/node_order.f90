!> The spatial order of the nodes: median splits along the widest axis, ties going by coordinates.
!> It is the order of a k-d tree's leaves (Bentley, 1975), each leaf sorted by coordinates.
!> It depends on the set of nodes alone, so nothing built on it depends on the input order.
module sf_node_order
  use sf_codes, only: coincident_nodes, max_dims, unusable_coordinate
  use sf_kinds, only: dp, is_usable, padded, quad
  use sf_selection, only: split_records
  use sf_status, only: allocation_failed, failed, record, status_report
  use sf_threads, only: carry_on, form_team
  use sf_tree_shape, only: cell_range, largest_leaf, leaf_count
  use sf_views, only: column
  implicit none (type, external)
  private
  public :: order_nodes, split_axis

contains

  !> `sorted(k, :)` becomes the node numbered `order(k)`. Coincident nodes are reported, and still ordered.
  subroutine order_nodes(axes, workers, order, sorted, report)
    type(column), intent(in) :: axes(:)
    integer, intent(in) :: workers
    integer, intent(out) :: order(:)
    real(dp), intent(out) :: sorted(:, :)
    type(status_report), intent(inout) :: report
    real(dp), allocatable :: records(:, :)
    integer, parameter :: subtrees = 64
    integer :: m, first, last, cell, level_start, stat, team

    m = size(order)
    allocate (records(padded(size(axes) + 1), m), stat=stat)
    if (allocation_failed(stat, report)) return
    if (leaf_count(m) <= subtrees) then
      ! Even for one thread, OpenMP's regions would take longer than the work.
      call load_records(axes, 1, m, records, report)
      if (failed(report)) return
      call order_subtree(size(axes), records, 1, report)
      call unload_records(records, 1, m, order, sorted)
      return
    end if
    if (.not. form_team(workers, m, team, report)) return
    !$omp parallel do num_threads(team) private(first, last)
    do cell = subtrees, 2*subtrees - 1
      call cell_range(m, cell, first, last)
      call load_records(axes, first, last, records, report)
    end do
    if (failed(report)) return

    !$omp parallel num_threads(team) private(level_start, first, last)
    level_start = 1
    do while (level_start < subtrees)
      !$omp do schedule(dynamic)
      do cell = level_start, 2*level_start - 1
        if (carry_on(report, 0.0_dp)) call split_cell(size(axes), records, cell, report)
      end do
      level_start = 2*level_start
    end do
    !$omp do schedule(dynamic)
    do cell = subtrees, 2*subtrees - 1
      if (carry_on(report, 0.0_dp)) call order_subtree(size(axes), records, cell, report)
      call cell_range(m, cell, first, last)
      call unload_records(records, first, last, order, sorted)
    end do
    !$omp end parallel
  end subroutine order_nodes

  subroutine load_records(axes, first, last, records, report)
    type(column), intent(in) :: axes(:)
    integer, intent(in) :: first, last
    real(dp), intent(inout), contiguous :: records(:, :)
    type(status_report), intent(inout) :: report
    integer :: i, axis

    do i = first, last
      records(size(records, 1) - quad + 1:, i) = [0, 0, 0, i]
      do axis = 1, size(axes)
        records(axis, i) = axes(axis)%at(i)
        if (.not. is_usable(axes(axis)%at(i))) call record(report, unusable_coordinate, i)
      end do
    end do
  end subroutine load_records

  pure subroutine unload_records(records, first, last, order, sorted)
    real(dp), intent(in), contiguous :: records(:, :)
    integer, intent(in) :: first, last
    integer, intent(inout) :: order(:)
    real(dp), intent(inout) :: sorted(:, :)
    integer :: i

    do i = first, last
      order(i) = int(records(size(records, 1), i))
      sorted(i, :) = records(:size(sorted, 2), i)
    end do
  end subroutine unload_records

  pure integer function split_axis(low, high)
    real(dp), intent(in) :: low(:), high(:)
    split_axis = maxloc(high - low, dim=1)
  end function split_axis

  recursive subroutine order_subtree(dims, records, cell, report)
    integer, intent(in) :: dims, cell
    real(dp), intent(inout), contiguous :: records(:, :)
    type(status_report), intent(inout) :: report
    integer :: first, last

    if (cell >= leaf_count(size(records, 2))) then
      call cell_range(size(records, 2), cell, first, last)
      call sort_leaf(dims, size(records, 1), last - first + 1, records(:, first:last), report)
    else
      call split_cell(dims, records, cell, report)
      call order_subtree(dims, records, 2*cell, report)
      call order_subtree(dims, records, 2*cell + 1, report)
    end if
  end subroutine order_subtree

  subroutine split_cell(dims, records, cell, report)
    integer, intent(in) :: dims, cell
    real(dp), intent(inout), contiguous :: records(:, :)
    type(status_report), intent(inout) :: report
    integer :: turns(max_dims), width, first, middle, last, turn
    logical :: tied

    width = size(records, 1)
    call cell_range(size(records, 2), 2*cell, first, middle)
    call cell_range(size(records, 2), cell, first, last)
    ! The widest axis decides, and then the others in order.
    turns(1) = widest_axis(dims, width, last - first + 1, records(:, first:last))
    do turn = 2, dims
      turns(turn) = merge(turn - 1, turn, turn <= turns(1))
    end do
    call split_records(width, last - first + 1, records(:, first:last), middle - first + 1, turns(:dims), tied)
    if (tied) call record(report, coincident_nodes, int(records(width, middle)), int(records(width, middle + 1)))
  end subroutine split_cell

  pure integer function widest_axis(dims, width, n, records)
    integer, intent(in) :: dims, width, n
    real(dp), intent(in) :: records(width, n)
    real(dp) :: low(quad), high(quad), extent(max_dims)
    integer :: before, i, j

    do before = 0, dims - 1, quad
      low = records(before + 1:before + quad, 1)
      high = low
      ! Two records a step halve the chain of comparisons that wait for each other.
      do i = 1, (n + 1)/2
        !$omp simd
        do j = 1, quad
          low(j) = min(low(j), min(records(before + j, i), records(before + j, n + 1 - i)))
          high(j) = max(high(j), max(records(before + j, i), records(before + j, n + 1 - i)))
        end do
      end do
      extent(before + 1:before + quad) = high - low
    end do
    widest_axis = maxloc(extent(:dims), dim=1)
  end function widest_axis

  !> Sort by the first coordinate, then the second, and so on.
  subroutine sort_leaf(dims, width, n, records, report)
    integer, intent(in) :: dims, width, n
    real(dp), intent(inout) :: records(width, n)
    type(status_report), intent(inout) :: report
    real(dp) :: unsorted(quad, largest_leaf), key(largest_leaf)
    integer :: place(largest_leaf), i, j, part

    key = huge(key)
    key(:n) = records(1, :)
    do i = 1, n
      ! Counting has no branch to mispredict, and equal first coordinates are rare.
      place(i) = 1 + count(key < key(i))
      if (count(key <= key(i)) <= place(i)) cycle  ! no other node has this first coordinate
      do j = 1, n
        if (j == i .or. abs(key(j) - key(i)) > 0) cycle
        if (precedes(dims, records(:, j), records(:, i))) then
          place(i) = place(i) + 1
        else if (j < i .and. .not. precedes(dims, records(:, i), records(:, j))) then
          place(i) = place(i) + 1
          call record(report, coincident_nodes, int(records(width, j)), int(records(width, i)))
        end if
      end do
    end do
    do part = 1, width/quad
      do i = 1, n
        unsorted(:, i) = records(quad*part - quad + 1:quad*part, i)
      end do
      do i = 1, n
        records(quad*part - quad + 1:quad*part, place(i)) = unsorted(:, i)
      end do
    end do
  end subroutine sort_leaf

  pure logical function precedes(dims, a, b)
    integer, intent(in) :: dims
    real(dp), intent(in) :: a(dims), b(dims)
    integer :: axis

    precedes = .false.
    do axis = 1, dims
      precedes = a(axis) < b(axis)
      if (precedes .or. a(axis) > b(axis)) return
    end do
  end function precedes

end module sf_node_order
