!> The spatial order of the nodes: median splits along the widest axis, ties going by coordinates.
!> It depends on the set of nodes alone, so nothing built on it depends on the input order.
module sf_node_order
  use sf_kinds, only: dp, is_usable
  use sf_selection, only: split_records
  use sf_status, only: coincident_nodes, failed, out_of_memory, record, status_report, unusable_coordinate
  use sf_threads, only: form_team
  use sf_tree_shape, only: cell_range, leaf_count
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
    integer :: m, i, axis, cell, level_start, subtrees, stat, team

    m = size(order)
    allocate (records(4, m), stat=stat)
    if (stat /= 0) then
      call record(report, out_of_memory)
      return
    end if
    if (.not. form_team(workers, m, team, report)) return
    !$omp parallel do num_threads(team) private(axis)
    do i = 1, m
      records(3, i) = 0
      records(4, i) = i
      do axis = 1, size(axes)
        records(axis, i) = axes(axis)%at(i)
        if (.not. is_usable(axes(axis)%at(i))) call record(report, unusable_coordinate, i)
      end do
    end do
    if (failed(report)) return

    subtrees = min(leaf_count(m), 64)
    !$omp parallel num_threads(team) private(level_start)
    level_start = 1
    do while (level_start < subtrees)
      !$omp do schedule(dynamic)
      do cell = level_start, 2*level_start - 1
        call split_cell(records, cell, report)
      end do
      level_start = 2*level_start
    end do
    !$omp do schedule(dynamic)
    do cell = subtrees, 2*subtrees - 1
      call order_subtree(records, cell, report)
    end do
    !$omp do
    do i = 1, m
      order(i) = int(records(4, i))
      sorted(i, :) = records(:size(axes), i)
    end do
    !$omp end parallel
  end subroutine order_nodes

  pure integer function split_axis(low, high)
    real(dp), intent(in) :: low(3), high(3)
    split_axis = maxloc(high - low, dim=1)
  end function split_axis

  recursive subroutine order_subtree(records, cell, report)
    real(dp), intent(inout), contiguous :: records(:, :)
    integer, intent(in) :: cell
    type(status_report), intent(inout) :: report
    integer :: first, last

    if (cell >= leaf_count(size(records, 2))) then
      call cell_range(size(records, 2), cell, first, last)
      call sort_leaf(last - first + 1, records(:, first:last), report)
    else
      call split_cell(records, cell, report)
      call order_subtree(records, 2*cell, report)
      call order_subtree(records, 2*cell + 1, report)
    end if
  end subroutine order_subtree

  subroutine split_cell(records, cell, report)
    real(dp), intent(inout), contiguous :: records(:, :)
    integer, intent(in) :: cell
    type(status_report), intent(inout) :: report
    integer, parameter :: turns(3, 3) = reshape([1, 2, 3, 2, 1, 3, 3, 1, 2], [3, 3])
    integer :: first, middle, last
    logical :: tied

    call cell_range(size(records, 2), 2*cell, first, middle)
    call cell_range(size(records, 2), cell, first, last)
    call split_records(last - first + 1, records(:, first:last), middle - first + 1, &
                       turns(:, widest_axis(last - first + 1, records(:, first:last))), tied)
    if (tied) call record(report, coincident_nodes, int(records(4, middle)), int(records(4, middle + 1)))
  end subroutine split_cell

  pure integer function widest_axis(n, records)
    integer, intent(in) :: n
    real(dp), intent(in) :: records(4, n)
    real(dp) :: low(4), high(4)
    integer :: i, j

    low = records(:, 1)
    high = low
    do i = 2, n
      !$omp simd
      do j = 1, 4
        low(j) = min(low(j), records(j, i))
        high(j) = max(high(j), records(j, i))
      end do
    end do
    widest_axis = split_axis(low(:3), high(:3))
  end function widest_axis

  !> Sort by x, then y, then z.
  subroutine sort_leaf(n, records, report)
    integer, intent(in) :: n
    real(dp), intent(inout) :: records(4, n)
    type(status_report), intent(inout) :: report
    real(dp) :: moved(4)
    integer :: i, j

    do i = 2, n
      moved = records(:, i)
      do j = i - 1, 1, -1
        if (records(1, j) < moved(1)) exit
        if (.not. precedes(moved, records(:, j))) then
          if (.not. precedes(records(:, j), moved)) then
            call record(report, coincident_nodes, int(records(4, j)), int(moved(4)))
          end if
          exit
        end if
        records(:, j + 1) = records(:, j)
      end do
      records(:, j + 1) = moved
    end do
  end subroutine sort_leaf

  pure logical function precedes(a, b)
    real(dp), intent(in) :: a(4), b(4)
    integer :: axis

    do axis = 1, 3
      precedes = a(axis) < b(axis)
      if (precedes .or. a(axis) > b(axis)) return
    end do
  end function precedes

end module sf_node_order
