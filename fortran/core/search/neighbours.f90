!> Neighbours of the nodes, taken in spatial order. The nodes of a leaf share one list of
!> candidates; the lists only save time, and the answers never depend on them.
module sf_neighbours
  use sf_candidates, only: add_gaps, gather_candidates, neighbour_search, reserve
  use sf_codes, only: max_dims
  use sf_kinds, only: dp, i8, lanes, min_separation
  use sf_node_tree, only: comes_before, gap_to_point, get_position, node_tree
  use sf_tree_shape, only: cell_range, largest_leaf, leaf_of, max_depth
  implicit none (type, external)
  private
  public :: find_within, find_nearest, search_nearest

  !> The longest list that is sorted by counting; a position must fit in the 8 low bits of a key.
  integer, parameter :: most_ranked = 240

contains

  subroutine serve_leaf(search, tree, node, reach, limit)
    type(neighbour_search), intent(inout) :: search
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: node, limit
    real(dp), intent(in) :: reach
    integer :: leaf

    leaf = leaf_of(tree%nodes, node)
    call cell_range(tree%nodes, leaf, search%first, search%last)
    call gather_candidates(search, tree, tree%low(:, leaf), tree%high(:, leaf), reach, limit)
  end subroutine serve_leaf

  !> The other nodes at a squared distance under `reach`, in spatial order.
  subroutine find_within(search, tree, node, reach)
    type(neighbour_search), intent(inout) :: search
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: node
    real(dp), intent(in) :: reach

    if (node < search%first .or. node > search%last .or. reach > search%reach .or. &
        search%candidates == 0) call serve_leaf(search, tree, node, reach, huge(1))
    call sift(search, tree, node, reach)
  end subroutine find_within

  subroutine sift(search, tree, node, reach)
    type(neighbour_search), intent(inout) :: search
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: node
    real(dp), intent(in) :: reach
    integer :: axis

    search%found = 0
    if (search%candidates == 0) return
    do axis = 1, tree%dims
      call add_squares((search%candidates + lanes - 1)/lanes, search%x(:, axis), tree%x(node, axis), axis == 1, &
                       search%square)
    end do
    call keep_near(search%candidates, search%candidate, node, reach, search%found, search%node, search%square)
  end subroutine sift

  pure subroutine add_squares(vectors, x, centre, afresh, square)
    integer, intent(in) :: vectors
    real(dp), intent(in) :: x(lanes, vectors), centre
    logical, intent(in) :: afresh
    real(dp), intent(inout) :: square(lanes, vectors)
    integer :: i, l

    do i = 1, vectors
      if (afresh) square(:, i) = 0
      !$omp simd
      do l = 1, lanes
        square(l, i) = square(l, i) + (x(l, i) - centre)**2
      end do
    end do
  end subroutine add_squares

  pure subroutine keep_near(n, candidate, self, reach, found, node, square)
    integer, intent(in) :: n, candidate(n), self
    real(dp), intent(in) :: reach
    integer, intent(out) :: found, node(n)
    real(dp), intent(inout) :: square(n)
    integer(i8) :: i, kept

    kept = 0
    do i = 1, n
      node(kept + 1) = int(i)
      kept = kept + merge(1, 0, square(i) < reach)
    end do
    found = 0
    do i = 1, kept
      square(found + 1) = square(node(i))
      node(found + 1) = candidate(node(i))
      found = found + merge(1, 0, node(found + 1) /= self)
    end do
  end subroutine keep_near

  !> At least the `k` nearest other nodes, by distance and then by coordinates.
  subroutine find_nearest(search, tree, node, k)
    type(neighbour_search), intent(inout) :: search
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: node, k
    ! The candidates serve a ball with this many times the usual volume of the k nearest.
    real(dp), parameter :: margin = 1.55_dp

    if (node < search%first .or. node > search%last) then
      if (node /= search%last + 1) search%needed = 0
      if (search%needed <= 0) then
        call search_nearest(search, tree, node, k)
        if (search%exhausted) return
        search%needed = search%square(k)
      end if
      call serve_leaf(search, tree, node, margin**(2.0_dp/tree%dims)*search%needed, 32*k*tree%dims)
    end if
    call sift(search, tree, node, search%reach)
    if (search%found >= k .and. search%found <= most_ranked .and. search%reach > min_separation**2) then
      call rank_found(search%found, search%node, search%square, search%reach)
      call settle_ties(tree, search%found, search%node, search%square)
    else
      call search_nearest(search, tree, node, k)
      if (search%exhausted) return
    end if
    search%needed = search%needed + (min(search%square(k), 4*search%needed) - search%needed)/8
    if (search%square(k) > 16*search%needed .or. 16*search%square(k) < search%needed) then
      search%needed = search%square(k)
    end if
  end subroutine find_nearest

  !> Sort by counting the smaller keys: quadratic, but eight at a time and free of branches.
  pure subroutine rank_found(n, node, square, reach)
    integer, intent(in) :: n
    integer, intent(inout) :: node(n)
    real(dp), intent(inout) :: square(n)
    real(dp), intent(in) :: reach
    integer, parameter :: width = 16
    integer :: key(most_ranked + width), place(most_ranked), old_node(most_ranked), smaller(width), i, j, start
    real(dp) :: old_square(most_ranked), to_key

    ! The position in the low bits makes the keys distinct.
    to_key = 2.0_dp**22/reach
    do i = 1, n
      key(i) = shiftl(int(square(i)*to_key), 8) + i
      old_node(i) = node(i)
      old_square(i) = square(i)
    end do
    key(n + 1:n + width) = 0
    do start = 0, n - 1, width
      smaller = 1
      do i = 1, n
        !$omp simd
        do j = 1, width
          smaller(j) = smaller(j) + merge(1, 0, key(i) < key(start + j))
        end do
      end do
      place(start + 1:start + width) = smaller
    end do
    do i = 1, n
      node(place(i)) = old_node(i)
      square(place(i)) = old_square(i)
    end do
  end subroutine rank_found

  !> Finish a nearly sorted list exactly.
  pure subroutine settle_ties(tree, n, node, square)
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: n
    integer, intent(inout) :: node(n)
    real(dp), intent(inout) :: square(n)
    integer :: i

    do i = 2, n
      if (square(i) <= square(i - 1)) call sink_last(tree, i, node, square)
    end do
  end subroutine settle_ties

  pure subroutine sink_last(tree, n, node, square)
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: n
    integer, intent(inout) :: node(n)
    real(dp), intent(inout) :: square(n)
    real(dp) :: moved_square
    integer :: moved_node, i

    moved_node = node(n)
    moved_square = square(n)
    do i = n - 1, 1, -1
      if (square(i) < moved_square) exit
      if (square(i) <= moved_square) then
        if (comes_before(tree, node(i), moved_node)) exit
      end if
      node(i + 1) = node(i)
      square(i + 1) = square(i)
    end do
    node(i + 1) = moved_node
    square(i + 1) = moved_square
  end subroutine sink_last

  !> Exactly the `k` nearest other nodes, by a search of the tree that any density suits.
  subroutine search_nearest(search, tree, node, k)
    type(neighbour_search), intent(inout) :: search
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: node, k
    real(dp) :: centre(max_dims), gap(0:1), waiting_gap(max_depth), square(largest_leaf), worst
    integer :: waiting(max_depth), top, cell, near, first, last, axis, i, n

    search%found = 0
    call reserve(search, tree%dims, k, 0)
    if (search%exhausted) return
    call get_position(tree, node, centre)
    worst = huge(worst)
    n = 0
    top = 1
    waiting(1) = 1
    waiting_gap(1) = 0
    do while (top > 0)
      cell = waiting(top)
      top = top - 1
      if (waiting_gap(top + 1) > worst) cycle
      if (cell < tree%leaves) then
        gap = [gap_to_point(tree, 2*cell, centre), gap_to_point(tree, 2*cell + 1, centre)]
        near = merge(1, 0, gap(1) < gap(0))
        waiting(top + 1:top + 2) = [2*cell + 1 - near, 2*cell + near]
        waiting_gap(top + 1:top + 2) = [gap(1 - near), gap(near)]
        top = top + 2
        cycle
      end if
      call cell_range(tree%nodes, cell, first, last)
      square = 0
      do axis = 1, tree%dims
        call add_gaps(tree, axis, first, centre(axis), centre(axis), square)
      end do
      do i = first, last
        if (square(i - first + 1) > worst .or. i == node) cycle
        search%node(n + 1) = i
        search%square(n + 1) = square(i - first + 1)
        call sink_last(tree, n + 1, search%node, search%square)
        n = min(n + 1, k)
        if (n == k) worst = search%square(k)
      end do
    end do
    search%found = n
  end subroutine search_nearest

end module sf_neighbours
