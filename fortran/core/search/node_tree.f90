!> Bounding boxes over nodes in spatial order, and the questions about the whole set that they answer.
module sf_node_tree
  use sf_kinds, only: dp
  use sf_status, only: failed, out_of_memory, record, status_report
  use sf_threads, only: form_team
  use sf_tree_shape, only: cell_range, leaf_count
  implicit none (type, external)
  private
  public :: build_node_tree, position, comes_before, measure_diameter

  type, public :: node_tree
    integer :: nodes = 0, dims = 0, leaves = 0
    real(dp), pointer, contiguous :: x(:, :) => null()  !! (nodes, dims), from order_nodes
    real(dp), allocatable :: low(:, :), high(:, :)      !! (3, cells); z is 0 in the plane
  end type node_tree

contains

  subroutine build_node_tree(sorted, workers, tree, report)
    real(dp), intent(in), target, contiguous :: sorted(:, :)
    integer, intent(in) :: workers
    type(node_tree), intent(out) :: tree
    type(status_report), intent(inout) :: report
    integer :: cell, axis, first, last, stat, team

    tree%x => sorted
    tree%nodes = size(sorted, 1)
    tree%dims = size(sorted, 2)
    tree%leaves = leaf_count(tree%nodes)
    allocate (tree%low(3, 2*tree%leaves - 1), tree%high(3, 2*tree%leaves - 1), stat=stat)
    if (stat /= 0) then
      call record(report, out_of_memory)
      return
    end if
    if (.not. form_team(workers, tree%nodes, team, report)) return
    !$omp parallel do num_threads(team) private(axis, first, last)
    do cell = tree%leaves, 2*tree%leaves - 1
      call cell_range(tree%nodes, cell, first, last)
      tree%low(3, cell) = 0
      tree%high(3, cell) = 0
      do axis = 1, tree%dims
        call span(last - first + 1, sorted(first:last, axis), tree%low(axis, cell), tree%high(axis, cell))
      end do
    end do
    do cell = tree%leaves - 1, 1, -1
      tree%low(:, cell) = min(tree%low(:, 2*cell), tree%low(:, 2*cell + 1))
      tree%high(:, cell) = max(tree%high(:, 2*cell), tree%high(:, 2*cell + 1))
    end do
  end subroutine build_node_tree

  pure subroutine span(n, x, low, high)
    integer, intent(in) :: n
    real(dp), intent(in) :: x(n)
    real(dp), intent(out) :: low, high
    integer :: i

    low = x(1)
    high = x(1)
    do i = 2, n
      low = min(low, x(i))
      high = max(high, x(i))
    end do
  end subroutine span

  pure function position(tree, node) result(point)
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: node
    real(dp) :: point(3)

    point(1) = tree%x(node, 1)
    point(2) = tree%x(node, 2)
    point(3) = 0
    if (tree%dims == 3) point(3) = tree%x(node, 3)
  end function position

  !> The tie-break between nodes: by x, then y, then z.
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

  !> The greatest distance between two of the nodes of a plane set, exactly.
  subroutine measure_diameter(sorted, workers, diameter, report)
    real(dp), intent(in), target, contiguous :: sorted(:, :)
    integer, intent(in) :: workers
    real(dp), intent(out) :: diameter
    type(status_report), intent(inout) :: report
    type(node_tree) :: tree

    diameter = 0
    call build_node_tree(sorted, workers, tree, report)
    if (failed(report)) return
    call search_farthest(tree, 1, 1, diameter)
    diameter = sqrt(diameter)
  end subroutine measure_diameter

  !> Branch and bound over pairs of cells of one level: only cells on the hull survive.
  pure recursive subroutine search_farthest(tree, a, b, best)
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: a, b
    real(dp), intent(inout) :: best
    real(dp) :: bound(0:3)
    integer :: pair, i, j, first_a, last_a, first_b, last_b

    if (a >= tree%leaves) then
      call cell_range(tree%nodes, a, first_a, last_a)
      call cell_range(tree%nodes, b, first_b, last_b)
      do i = first_a, last_a
        do j = first_b, last_b
          best = max(best, (tree%x(i, 1) - tree%x(j, 1))**2 + (tree%x(i, 2) - tree%x(j, 2))**2)
        end do
      end do
      return
    end if
    do pair = 0, 3
      i = 2*a + pair/2
      j = 2*b + mod(pair, 2)
      bound(pair) = sum(max(tree%high(:2, i) - tree%low(:2, j), tree%high(:2, j) - tree%low(:2, i))**2)
      if (i > j) bound(pair) = 0
    end do
    do while (maxval(bound) > best)
      pair = maxloc(bound, dim=1) - 1
      bound(pair) = 0
      call search_farthest(tree, 2*a + pair/2, 2*b + mod(pair, 2), best)
    end do
  end subroutine search_farthest

end module sf_node_tree
