!> Neighbours of the nodes, taken in spatial order. The nodes of a leaf share one list of
!> candidates; the lists only save time, and the answers never depend on them.
module sf_neighbours
  use, intrinsic :: iso_fortran_env, only: int16
  use sf_candidates, only: gather_candidates, measure_gaps, neighbour_search, reserve
  use sf_codes, only: max_dims
  use sf_kinds, only: dp, i8, min_separation
  use sf_node_tree, only: comes_before, gap_to_point, get_position, node_tree
  use sf_tree_shape, only: cell_range, largest_leaf, leaf_of, max_depth
  implicit none (type, external)
  private
  public :: find_within, find_nearest, search_nearest

  !> The longest list that is sorted by counting.
  integer, parameter :: most_ranked = 1024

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

    search%found = 0
    if (search%candidates == 0) return
    call keep_near(search%candidates, size(search%x, 1), tree%dims, search%x, search%candidate, tree%nodes, tree%x, &
                   node, reach, search%found, search%node, search%square)
  end subroutine sift

  !> A word's bits mark the near ones among some candidates, so that only those cost scalar work.
  pure subroutine keep_near(n, rows, dims, x, candidate, nodes, sorted, self, reach, found, node, square)
    integer, value, intent(in) :: n, rows, dims, nodes, self
    real(dp), intent(in) :: x(rows, dims), sorted(nodes, dims)
    integer, intent(in) :: candidate(n)
    real(dp), value, intent(in) :: reach
    integer, intent(out) :: found, node(n + 1)
    real(dp), intent(out) :: square(n + 1)
    integer, parameter :: word = 60, stride = 12
    integer :: i, before, start, axis, length
    integer(i8), parameter :: bit(word) = [(ibset(0_i8, i), i=0, word - 1)]
    real(dp) :: trial(0:word - 1), total(stride)
    integer(i8) :: near, marks(stride), kept, at

    kept = 0
    do before = 0, n - 1, word
      length = min(word, n - before)
      marks = 0
      do start = 0, length - 1, stride
        !$omp simd
        do i = 1, stride
          total(i) = (x(before + start + i, 1) - sorted(self, 1))**2
        end do
        do axis = 2, dims
          !$omp simd
          do i = 1, stride
            total(i) = total(i) + (x(before + start + i, axis) - sorted(self, axis))**2
          end do
        end do
        !$omp simd
        do i = 1, stride
          trial(start + i - 1) = total(i)
          marks(i) = ior(marks(i), iand(bit(start + i), merge(-1_i8, 0_i8, total(i) < reach)))
        end do
      end do
      near = ibits(iany(marks), 0, length)
      do while (near /= 0)
        at = trailz(near)
        near = iand(near, near - 1)
        square(kept + 1) = trial(at)
        node(kept + 1) = candidate(before + 1 + at)
        kept = kept + merge(1, 0, candidate(before + 1 + at) /= self)
      end do
    end do
    found = int(kept)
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

  !> Sort roughly, by counting the smaller 15-bit keys: quadratic, but in long vectors and free of branches.
  pure subroutine rank_found(n, node, square, reach)
    integer, parameter :: stride = 16
    integer, value, intent(in) :: n
    integer, intent(inout) :: node(n + stride)
    real(dp), intent(inout) :: square(n + stride)
    real(dp), intent(in) :: reach
    integer(int16) :: key(most_ranked + stride), rank(most_ranked + stride), equals(most_ranked + stride)
    integer(int16) :: odd(stride), even(stride)
    real(dp) :: old_square(most_ranked + stride), to_key
    integer :: old_node(most_ranked + stride), start, i, j, place

    to_key = (huge(key) - 1)/reach
    square(n + 1:n + stride) = reach
    node(n + 1:n + stride) = 0
    do start = 0, n, stride
      !$omp simd
      do j = start + 1, start + stride
        key(j) = int(int(square(j)*to_key), int16)
        equals(j) = 0
        old_node(j) = node(j)
        old_square(j) = square(j)
      end do
    end do
    key(n + 1) = huge(key)
    do start = 0, n - 1, stride
      odd = 1
      even = 0
      do i = 1, n, 2
        !$omp simd
        do j = 1, stride
          odd(j) = odd(j) - merge(-1_int16, 0_int16, key(i) < key(start + j))
          even(j) = even(j) - merge(-1_int16, 0_int16, key(i + 1) < key(start + j))
        end do
      end do
      rank(start + 1:start + stride) = odd + even
    end do
    do i = 1, n
      place = rank(i) + equals(rank(i))
      equals(rank(i)) = equals(rank(i)) + 1_int16
      node(place) = old_node(i)
      square(place) = old_square(i)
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
    integer :: waiting(max_depth), top, cell, near, first, last, i, n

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
      call measure_gaps(tree%nodes, tree%dims, tree%x, first, last, centre, centre, square)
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
