!> The spatial order and the trees over it, against searches of every node.
program test_trees
  use sf_box_tree, only: box_tree, fill_inner_boxes, walk_end, walk_start
  use sf_candidates, only: neighbour_search
  use sf_codes, only: coincident_nodes, success, unusable_coordinate
  use sf_flatness, only: count_spanned_dimensions
  use sf_kinds, only: dp
  use sf_neighbours, only: find_nearest, find_within
  use sf_node_tree, only: build_node_tree, measure_diameter, node_tree
  use sf_status, only: status_report
  use sf_testing, only: check, check_close, finish, is_permutation, lattice, put_in_order, random_matrix
  use sf_tree_shape, only: cell_range, largest_leaf, leaf_count, leaf_of, next_subtree
  implicit none (type, external)
  real(dp), allocatable, target :: sorted(:, :)
  integer, allocatable :: order(:)
  type(status_report) :: report

  call leaves_share_the_items()
  call bad_nodes_are_named()
  call flats_are_recognised()
  call examine(random_matrix(400, 1), "1-D")
  call examine(random_matrix(900, 2)**8, "crowded 2-D")
  call examine(lattice(23), "a lattice")
  call examine(random_matrix(600, 3), "3-D")
  call examine(random_matrix(500, 6), "6-D")
  deallocate (sorted, order)
  call finish()

contains

  subroutine leaves_share_the_items()
    integer :: items, leaf, first, last, before
    logical :: sound

    sound = .true.
    do items = 1, 2000
      before = 0
      do leaf = leaf_count(items), 2*leaf_count(items) - 1
        call cell_range(items, leaf, first, last)
        if (first /= before + 1 .or. last < first .or. last - before > largest_leaf) sound = .false.
        if (leaf_of(items, first) /= leaf .or. leaf_of(items, last) /= leaf) sound = .false.
        before = last
      end do
      if (before /= items) sound = .false.
    end do
    call check(sound, "the leaves hold each item once")
    call check(all([next_subtree(4), next_subtree(5), next_subtree(11), next_subtree(7)] == [5, 3, 3, 0]), &
               "a walk goes from left to right")
  end subroutine leaves_share_the_items

  subroutine bad_nodes_are_named()
    real(dp) :: x(300, 2)

    x = random_matrix(300, 2)
    x(217, :) = x(5, :)
    call put_in_order(x, sorted, order, report)
    call check(report%code == coincident_nodes .and. all([minval(report%item), maxval(report%item)] == [5, 217]), &
               "coincident nodes are named")
    x(40, 2) = huge(x)
    call put_in_order(x, sorted, order, report)
    call check(report%code == unusable_coordinate .and. report%item(1) == 40, "a huge coordinate is named")
  end subroutine bad_nodes_are_named

  subroutine flats_are_recognised()
    real(dp) :: x(4, 50)
    integer :: dims, spanned

    do dims = 1, 4
      x = 100 + matmul(random_matrix(4, dims), random_matrix(dims, 50))
      call count_spanned_dimensions(x, minval(x, 2), maxval(x, 2), spanned)
      call check(spanned == dims, "the dimension of a tilted flat is found")
    end do
  end subroutine flats_are_recognised

  subroutine examine(x, name)
    real(dp), intent(in) :: x(:, :)
    character(len=*), intent(in) :: name
    real(dp), allocatable :: reversed(:, :)

    call put_in_order(x(size(x, 1):1:-1, :), reversed, order, report)
    call put_in_order(x, sorted, order, report)
    call check(report%code == success .and. is_permutation(order), name//": the order is a permutation")
    call check_close([sorted], [x(order, :)], 0.0_dp, name//": the sorted nodes follow it")
    call check_close([sorted], [reversed], 0.0_dp, name//": it does not depend on the input order")
    call search_around_each_node(name)
    call search_boxes(name)
  end subroutine examine

  subroutine search_around_each_node(name)
    character(len=*), intent(in) :: name
    integer, parameter :: k = 13
    type(node_tree) :: tree
    type(neighbour_search) :: nearest, within
    real(dp) :: square(size(sorted, 1)), reach, farthest, diameter
    integer :: node, i
    logical :: nearest_right, within_right

    call build_node_tree(sorted, 1, tree, report)
    nearest_right = .true.
    within_right = .true.
    farthest = 0
    do node = 1, size(square)
      square = [(sum((sorted(i, :) - sorted(node, :))**2), i=1, size(square))]
      farthest = max(farthest, maxval(square))
      square(node) = huge(square)
      call find_nearest(nearest, tree, node, k)
      reach = 1.37_dp*square(nearest%node(k))
      call find_within(within, tree, node, reach)
      if (within%found /= count(square < reach)) within_right = .false.
      if (any(square(within%node(:within%found)) >= reach)) within_right = .false.
      do i = 1, k
        if (square(nearest%node(i)) > minval(square)) nearest_right = .false.
        square(nearest%node(i)) = huge(square)
      end do
    end do
    call check(nearest_right, name//": find_nearest gives the nearest nodes in turn")
    call check(within_right, name//": find_within gives the nodes in reach")
    call measure_diameter(sorted, 1, diameter, report)
    call check_close([diameter], [sqrt(farthest)], 4*spacing(diameter), name//": the diameter is the longest distance")
  end subroutine search_around_each_node

  subroutine search_boxes(name)
    character(len=*), intent(in) :: name
    real(dp), target :: bounds(size(sorted, 2), 2, 2*leaf_count(size(sorted, 1)) - 1)
    real(dp), dimension(size(sorted, 2)) :: low, high
    type(box_tree) :: boxes
    integer :: item(size(sorted, 1) + largest_leaf), nodes, leaf, first, last, cursor, listed, node
    logical :: complete

    nodes = size(sorted, 1)
    do leaf = leaf_count(nodes), size(bounds, 3)
      call cell_range(nodes, leaf, first, last)
      bounds(:, 1, leaf) = minval(sorted(first:last, :), 1)
      bounds(:, 2, leaf) = maxval(sorted(first:last, :), 1)
    end do
    call fill_inner_boxes(bounds)
    boxes = box_tree(nodes, bounds)
    low = min(sorted(nodes/3, :), sorted(nodes/3 + 30, :))
    high = max(sorted(nodes/3, :), sorted(nodes/3 + 30, :))
    cursor = walk_start
    listed = 0
    call boxes%list_touching(low, high, .false., cursor, listed, item)
    complete = cursor == walk_end
    do node = 1, nodes
      if (all(sorted(node, :) >= low .and. sorted(node, :) <= high) .and. all(item(:listed) /= node)) complete = .false.
    end do
    call check(complete, name//": a walk lists every node in a box")
    call check(listed < nodes .and. all(item(2:listed) > item(:listed - 1)), name//": it skips some, in order")
  end subroutine search_boxes

end program test_trees
