!> The nodes near a box, copied side by side, so that the many searches that it serves are plain scans.
module sf_candidates
  use sf_kinds, only: dp, i8, quad
  use sf_node_tree, only: node_tree
  use sf_tree_shape, only: cell_range, largest_leaf
  implicit none (type, external)
  private
  public :: gather_candidates, reserve, measure_gaps

  !> One thread's state in searching one tree, and its latest answer.
  type, public :: neighbour_search
    integer :: found = 0
    integer, allocatable :: node(:)
    real(dp), allocatable :: square(:)  !! squared distances
    logical :: exhausted = .false.      !! memory ran out, and answers are empty
    integer :: candidates = 0
    integer, allocatable :: candidate(:)
    real(dp), allocatable :: x(:, :)    !! (candidates, dims)
    integer, allocatable :: cells(:, :)  !! the near cells of one level, and of the next
    integer :: first = 0, last = -1     !! the nodes that the candidates serve
    real(dp) :: reach = 0               !! the squared distance up to which they do
    real(dp) :: needed = 0              !! running mean of the squared distance of the k-th neighbour
  end type neighbour_search

contains

  !> List the nodes within squared distance `reach` of a padded box, in spatial order; none if over `limit`.
  subroutine gather_candidates(search, tree, low, high, reach, limit)
    type(neighbour_search), intent(inout) :: search
    type(node_tree), intent(in) :: tree
    real(dp), intent(in), contiguous :: low(:), high(:)
    real(dp), intent(in) :: reach
    integer, intent(in) :: limit
    real(dp) :: gap(largest_leaf)
    integer :: leaves, leaf, level, first, last, axis, n, stat

    search%candidates = 0
    search%reach = reach
    call reserve(search, tree%dims, 0, 0)
    if (.not. allocated(search%cells)) then
      allocate (search%cells(tree%leaves, 0:1), stat=stat)
      if (stat /= 0) search%exhausted = .true.
    end if
    if (search%exhausted) return
    ! Level by level, because then no test has to wait for the one before.
    search%cells(1, 0) = 1
    leaves = 1
    do level = 1, trailz(tree%leaves)
      call keep_near_children(size(low), size(tree%low, 2), tree%low, tree%high, low, high, reach, leaves, &
                              search%cells(:, mod(level - 1, 2)), search%cells(:, mod(level, 2)))
      if (leaves > limit) return
    end do
    n = 0
    do leaf = 1, leaves
      if (n + 2*largest_leaf >= size(search%candidate)) call reserve(search, tree%dims, n, n)
      if (search%exhausted .or. n > limit) return
      call cell_range(tree%nodes, search%cells(leaf, mod(trailz(tree%leaves), 2)), first, last)
      call measure_gaps(tree%nodes, tree%dims, tree%x, first, last, low, high, gap)
      call append_near(first, last, gap, reach, search%candidate, n)
    end do
    search%candidates = n
    do axis = 1, tree%dims
      call pick(n, search%candidate, tree%x(:, axis), search%x(:, axis))
      ! Scans run in whole vectors.
      search%x(n + 1:n + largest_leaf, axis) = low(axis)
    end do
  end subroutine gather_candidates

  pure subroutine keep_near_children(width, cells, lows, highs, low, high, reach, n, parents, children)
    integer, value, intent(in) :: width, cells
    real(dp), intent(in) :: lows(width, cells), highs(width, cells), low(width), high(width), reach
    integer, intent(inout) :: n
    integer, intent(in) :: parents(n)
    integer, intent(out) :: children(2*n)
    integer :: i, child, kept

    kept = 0
    do i = 1, n
      do child = 2*parents(i), 2*parents(i) + 1
        children(kept + 1) = child
        kept = kept + merge(1, 0, gap_between(width, lows(:, child), highs(:, child), low, high) <= reach)
      end do
    end do
    n = kept
  end subroutine keep_near_children

  pure real(dp) function gap_between(width, low_a, high_a, low_b, high_b) result(gap)
    integer, intent(in) :: width
    real(dp), intent(in) :: low_a(width), high_a(width), low_b(width), high_b(width)
    real(dp) :: square(quad)
    integer :: before, j

    gap = 0
    do before = 0, width - 1, quad
      !$omp simd
      do j = 1, quad
        square(j) = max(0.0_dp, low_a(before + j) - high_b(before + j), low_b(before + j) - high_a(before + j))**2
      end do
      gap = (((gap + square(1)) + square(2)) + square(3)) + square(4)
    end do
  end function gap_between

  !> The squared gaps between a box and the nodes of a leaf.
  pure subroutine measure_gaps(nodes, dims, x, first, last, low, high, gap)
    integer, value, intent(in) :: nodes, dims, first, last
    real(dp), intent(in) :: x(nodes, dims), low(dims), high(dims)
    real(dp), intent(out) :: gap(first:first + largest_leaf - 1)
    real(dp) :: total(quad)
    integer :: before, axis, j

    if (last + quad > nodes) then
      do j = first, last
        gap(j) = sum((x(j, :) - min(max(x(j, :), low), high))**2)
      end do
      return
    end if
    do before = first - 1, last - 1, quad
      total = 0
      do axis = 1, dims
        !$omp simd
        do j = 1, quad
          total(j) = total(j) + (x(before + j, axis) - min(max(x(before + j, axis), low(axis)), high(axis)))**2
        end do
      end do
      gap(before + 1:before + quad) = total
    end do
  end subroutine measure_gaps

  pure subroutine append_near(first, last, gap, reach, list, n)
    integer, value, intent(in) :: first, last
    real(dp), intent(in) :: gap(first:last), reach
    integer, intent(inout) :: n, list(n + 1 + last - first)
    integer(i8) :: listed
    integer :: i

    listed = n
    do i = first, last
      list(listed + 1) = i
      listed = listed + merge(1, 0, gap(i) <= reach)
    end do
    n = int(listed)
  end subroutine append_near

  pure subroutine pick(n, places, source, picked)
    integer, intent(in) :: n, places(n)
    real(dp), intent(in), contiguous :: source(:)
    real(dp), intent(out) :: picked(n)
    picked = source(places)
  end subroutine pick

  !> Make room for `needed` entries and two more leaves, keeping the first `kept` candidates.
  subroutine reserve(search, dims, needed, kept)
    type(neighbour_search), intent(inout) :: search
    integer, intent(in) :: dims, needed, kept
    integer, allocatable :: larger(:)
    integer :: capacity, stat

    if (search%exhausted) return
    if (allocated(search%candidate)) then
      if (needed + 2*largest_leaf < size(search%candidate)) return
      deallocate (search%node, search%square, search%x)
    end if
    search%candidates = 0
    capacity = 2*needed + 520
    allocate (larger(capacity), search%node(capacity), search%square(capacity), search%x(capacity, dims), &
              stat=stat)
    search%exhausted = stat /= 0
    if (search%exhausted) return
    if (kept > 0) larger(:kept) = search%candidate(:kept)
    call move_alloc(larger, search%candidate)
  end subroutine reserve

end module sf_candidates
