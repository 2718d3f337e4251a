!> Neighbours of the nodes, taken in spatial order. The nodes of a leaf share one list of
!> candidates; the lists only save time, and the answers never depend on them.
module sf_neighbours
  use sf_kinds, only: dp, i8, min_separation
  use sf_node_tree, only: comes_before, node_tree, position
  use sf_tree_shape, only: cell_range, largest_leaf, leaf_of, max_depth
  implicit none (type, external)
  private
  public :: gather_candidates, find_within, find_nearest, search_nearest

  !> The most neighbours that a search for the nearest ones can return.
  integer, parameter, public :: max_nearest = 256

  !> One thread's search state, and its latest answer.
  type, public :: neighbour_search
    integer :: found = 0
    integer, allocatable :: node(:)
    real(dp), allocatable :: square(:)  !! squared distances
    logical :: exhausted = .false.      !! memory ran out, and answers are empty
    integer :: candidates = 0
    integer, allocatable :: candidate(:)
    real(dp), allocatable :: x(:, :)    !! (candidates, 3)
    integer :: first = 0, last = -1     !! the nodes that the candidates serve
    real(dp) :: reach = 0               !! the squared distance up to which they do
    real(dp) :: needed = 0              !! running mean of the squared distance of the k-th neighbour
  end type neighbour_search

contains

  !> List the nodes within squared distance `reach` of a box, in spatial order; none if over `limit`.
  subroutine gather_candidates(search, tree, low, high, reach, limit)
    type(neighbour_search), intent(inout) :: search
    type(node_tree), intent(in) :: tree
    real(dp), intent(in) :: low(3), high(3), reach
    integer, intent(in) :: limit
    real(dp) :: gap(largest_leaf)
    integer :: cell, first, last, i, axis, n

    search%candidates = 0
    search%reach = reach
    call reserve(search, 0)
    if (search%exhausted) return
    n = 0
    cell = 1
    do while (cell > 0)
      if (sum(max(0.0_dp, tree%low(:, cell) - high, low - tree%high(:, cell))**2) <= reach) then
        if (cell < tree%leaves) then
          cell = 2*cell
          cycle
        end if
        if (n + largest_leaf >= size(search%candidate)) call reserve(search, n)
        if (search%exhausted .or. n > limit) return
        call cell_range(tree%nodes, cell, first, last)
        gap = 0
        do axis = 1, tree%dims
          call add_gaps(last - first + 1, tree%x(first:last, axis), low(axis), high(axis), gap)
        end do
        do i = first, last
          search%candidate(n + 1) = i
          n = n + merge(1, 0, gap(i - first + 1) <= reach)
        end do
      end if
      cell = shiftr(cell + 1, trailz(cell + 1))  ! the next subtree to the right
      if (cell == 1) exit
    end do
    search%candidates = n
    if (tree%dims == 2) search%x(:n, 3) = 0
    do axis = 1, tree%dims
      call pick(n, search%candidate, tree%x(:, axis), search%x(:, axis))
    end do
  end subroutine gather_candidates

  pure subroutine add_gaps(n, x, low, high, gap)
    integer, intent(in) :: n
    real(dp), intent(in) :: x(n), low, high
    real(dp), intent(inout) :: gap(n)
    gap = gap + max(0.0_dp, x - high, low - x)**2
  end subroutine add_gaps

  pure subroutine pick(n, places, source, picked)
    integer, intent(in) :: n, places(n)
    real(dp), intent(in), contiguous :: source(:)
    real(dp), intent(out) :: picked(n)
    picked = source(places)
  end subroutine pick

  !> Make room for another leaf after `kept` candidates.
  subroutine reserve(search, kept)
    type(neighbour_search), intent(inout) :: search
    integer, intent(in) :: kept
    integer, allocatable :: larger(:)
    integer :: capacity, stat

    if (search%exhausted) return
    if (allocated(search%candidate)) then
      if (kept + largest_leaf < size(search%candidate)) return
      deallocate (search%node, search%square, search%x)
    end if
    capacity = 2*(kept + max_nearest) + 8
    allocate (larger(capacity), search%node(capacity), search%square(capacity), search%x(capacity, 3), &
              stat=stat)
    search%exhausted = stat /= 0
    if (search%exhausted) return
    if (kept > 0) larger(:kept) = search%candidate(:kept)
    call move_alloc(larger, search%candidate)
  end subroutine reserve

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

    search%found = 0
    if (search%candidates == 0) return
    call keep_near(search%candidates, search%candidate, search%x(:, 1), search%x(:, 2), search%x(:, 3), &
                   position(tree, node), node, reach, search%found, search%node, search%square)
  end subroutine sift

  pure subroutine keep_near(n, candidate, x, y, z, centre, self, reach, found, node, square)
    integer, intent(in) :: n, candidate(n), self
    real(dp), intent(in) :: x(n), y(n), z(n), centre(3), reach
    integer, intent(out) :: found, node(n)
    real(dp), intent(out) :: square(n)
    integer(i8) :: i, kept

    do i = 1, n
      square(i) = (x(i) - centre(1))**2 + (y(i) - centre(2))**2 + (z(i) - centre(3))**2
    end do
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
    ! How far beyond the usual k-th squared distance to look, in 2-D and 3-D.
    real(dp), parameter :: margin(2:3) = [1.55_dp, 1.35_dp]
    integer, parameter :: most_ranked = 160

    if (node < search%first .or. node > search%last) then
      if (node /= search%last + 1) search%needed = 0
      if (search%needed <= 0) then
        call search_nearest(search, tree, node, k)
        if (search%exhausted) return
        search%needed = search%square(k)
      end if
      call serve_leaf(search, tree, node, margin(tree%dims)*search%needed, 64*k)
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
    integer :: key(max_nearest), place(max_nearest), old_node(max_nearest), smaller(width), i, j, start
    real(dp) :: old_square(max_nearest), to_key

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
    real(dp) :: centre(3), gap(0:1), waiting_gap(max_depth), square(largest_leaf), worst
    integer :: waiting(max_depth), top, cell, near, first, last, axis, i, n

    search%found = 0
    call reserve(search, 0)
    if (search%exhausted) return
    centre = position(tree, node)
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
        do i = 0, 1
          gap(i) = sum(max(0.0_dp, tree%low(:, 2*cell + i) - centre, centre - tree%high(:, 2*cell + i))**2)
        end do
        near = merge(1, 0, gap(1) < gap(0))
        waiting(top + 1:top + 2) = [2*cell + 1 - near, 2*cell + near]
        waiting_gap(top + 1:top + 2) = [gap(1 - near), gap(near)]
        top = top + 2
        cycle
      end if
      call cell_range(tree%nodes, cell, first, last)
      square = 0
      do axis = 1, tree%dims
        call add_gaps(last - first + 1, tree%x(first:last, axis), centre(axis), centre(axis), square)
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
