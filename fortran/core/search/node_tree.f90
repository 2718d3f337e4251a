!> Bounding boxes over nodes in spatial order, and the questions about the whole set that they answer.
module sf_node_tree
  use sf_codes, only: max_dims
  use sf_kinds, only: dp, i8, padded, quad
  use sf_status, only: allocation_failed, failed, status_report
  use sf_threads, only: carry_on, form_team
  use sf_tree_shape, only: cell_range, leaf_count
  implicit none (type, external)
  private
  public :: build_node_tree, get_position, gap_to_point, squared_distance, comes_before, get_range, measure_diameter

  type, public :: node_tree
    integer :: nodes = 0, dims = 0, leaves = 0
    real(dp), pointer, contiguous :: x(:, :) => null()  !! (nodes, dims), from order_nodes
    real(dp), allocatable :: low(:, :), high(:, :)      !! (padded dims, cells)
  end type node_tree

contains

  subroutine build_node_tree(sorted, workers, tree, report)
    real(dp), intent(in), target, contiguous :: sorted(:, :)
    integer, intent(in) :: workers
    type(node_tree), intent(out) :: tree
    type(status_report), intent(inout) :: report
    integer :: cell, stat, team

    tree%x => sorted
    tree%nodes = size(sorted, 1)
    tree%dims = size(sorted, 2)
    tree%leaves = leaf_count(tree%nodes)
    allocate (tree%low(padded(tree%dims), 2*tree%leaves - 1), tree%high(padded(tree%dims), 2*tree%leaves - 1), &
              stat=stat)
    if (allocation_failed(stat, report)) return
    if (.not. form_team(workers, tree%nodes, team, report)) return
    if (team == 1) then
      do cell = tree%leaves, 2*tree%leaves - 1
        call bound_leaf(tree, cell)
      end do
    else
      !$omp parallel do num_threads(team)
      do cell = tree%leaves, 2*tree%leaves - 1
        call bound_leaf(tree, cell)
      end do
    end if
    do cell = tree%leaves - 1, 1, -1
      tree%low(:, cell) = min(tree%low(:, 2*cell), tree%low(:, 2*cell + 1))
      tree%high(:, cell) = max(tree%high(:, 2*cell), tree%high(:, 2*cell + 1))
    end do
  end subroutine build_node_tree

  pure subroutine bound_leaf(tree, leaf)
    type(node_tree), intent(inout) :: tree
    integer, intent(in) :: leaf
    integer :: axis, first, last

    call cell_range(tree%nodes, leaf, first, last)
    tree%low(tree%dims + 1:, leaf) = 0
    tree%high(tree%dims + 1:, leaf) = 0
    do axis = 1, tree%dims
      call get_range(last - first + 1, tree%x(first:last, axis), tree%low(axis, leaf), tree%high(axis, leaf))
    end do
  end subroutine bound_leaf

  !> The least and greatest of `x`, which must hold no NaN. Unlike `minval` and `maxval`, this vectorises.
  pure subroutine get_range(n, x, low, high)
    integer, intent(in) :: n
    real(dp), intent(in) :: x(n)
    real(dp), intent(out) :: low, high
    integer :: i

    low = x(1)
    high = x(1)
    do i = 1, n
      low = min(low, x(i))
      high = max(high, x(i))
    end do
  end subroutine get_range

  !> A node's coordinates, padded like the boxes.
  pure subroutine get_position(tree, node, point)
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: node
    real(dp), intent(out) :: point(max_dims)
    integer :: axis

    point(size(tree%low, 1) - quad + 1:size(tree%low, 1)) = 0
    do axis = 1, tree%dims
      point(axis) = tree%x(node, axis)
    end do
  end subroutine get_position

  !> The squared distance from a cell's box to a padded point.
  pure real(dp) function gap_to_point(tree, cell, point) result(gap)
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: cell
    real(dp), intent(in) :: point(max_dims)
    integer :: before, axis

    gap = 0
    do before = 0, tree%dims - 1, quad
      do axis = before + 1, before + quad
        gap = gap + (point(axis) - min(max(point(axis), tree%low(axis, cell)), tree%high(axis, cell)))**2
      end do
    end do
  end function gap_to_point

  pure real(dp) function squared_distance(tree, a, b)
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: a, b
    squared_distance = sum((tree%x(a, :) - tree%x(b, :))**2)
  end function squared_distance

  !> The tie-break between nodes: by the first coordinate, then the second, and so on.
  pure logical function comes_before(tree, a, b)
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: a, b
    integer :: axis

    comes_before = .false.
    do axis = 1, tree%dims
      comes_before = tree%x(a, axis) < tree%x(b, axis)
      if (comes_before .or. tree%x(a, axis) > tree%x(b, axis)) return
    end do
  end function comes_before

  !> The greatest distance between two of the nodes, exactly.
  subroutine measure_diameter(sorted, workers, diameter, report)
    real(dp), intent(in), target, contiguous :: sorted(:, :)
    integer, intent(in) :: workers
    real(dp), intent(out) :: diameter
    type(status_report), intent(inout) :: report
    type(node_tree) :: tree

    diameter = 0
    call build_node_tree(sorted, workers, tree, report)
    if (failed(report)) return
    call search_farthest(tree, 1, 1, diameter, report)
    diameter = sqrt(diameter)
  end subroutine measure_diameter

  !> Branch and bound over pairs of cells of one level: only cells on the hull survive.
  recursive subroutine search_farthest(tree, a, b, best, report)
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: a, b
    real(dp), intent(inout) :: best
    type(status_report), intent(inout) :: report
    real(dp) :: bound(0:3)
    integer, parameter :: many_leaves = 16  ! a larger cell takes long enough to check for an interrupt
    integer :: pair, i, j, first_a, last_a, first_b, last_b

    if (a >= tree%leaves) then
      call cell_range(tree%nodes, a, first_a, last_a)
      call cell_range(tree%nodes, b, first_b, last_b)
      do i = first_a, last_a
        do j = first_b, last_b
          best = max(best, squared_distance(tree, i, j))
        end do
      end do
      return
    end if
    if (many_leaves*int(a, i8) < tree%leaves) then
      if (.not. carry_on(report, 0.0_dp)) return
    end if
    do pair = 0, 3
      i = 2*a + pair/2
      j = 2*b + mod(pair, 2)
      bound(pair) = sum(max(tree%high(:, i) - tree%low(:, j), tree%high(:, j) - tree%low(:, i))**2)
      if (i > j) bound(pair) = 0
    end do
    do while (maxval(bound) > best)
      pair = maxloc(bound, dim=1) - 1
      bound(pair) = 0
      call search_farthest(tree, 2*a + pair/2, 2*b + mod(pair, 2), best, report)
    end do
  end subroutine search_farthest

end module sf_node_tree
