!> The nodes near a box, copied side by side, so that the many searches that it serves are plain scans.
module sf_candidates
  use sf_kinds, only: dp, quad
  use sf_node_tree, only: node_tree
  use sf_tree_shape, only: cell_range, largest_leaf, next_subtree
  implicit none (type, external)
  private
  public :: gather_candidates, reserve, add_gaps

  !> One thread's search state, and its latest answer.
  type, public :: neighbour_search
    integer :: found = 0
    integer, allocatable :: node(:)
    real(dp), allocatable :: square(:)  !! squared distances
    logical :: exhausted = .false.      !! memory ran out, and answers are empty
    integer :: candidates = 0
    integer, allocatable :: candidate(:)
    real(dp), allocatable :: x(:, :)    !! (candidates, dims)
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
    integer :: cell, first, last, i, axis, n

    search%candidates = 0
    search%reach = reach
    call reserve(search, tree%dims, 0, 0)
    if (search%exhausted) return
    n = 0
    cell = 1
    do while (cell > 0)
      if (gap_between(size(low), tree%low(:, cell), tree%high(:, cell), low, high) <= reach) then
        if (cell < tree%leaves) then
          cell = 2*cell
          cycle
        end if
        if (n + 2*largest_leaf >= size(search%candidate)) call reserve(search, tree%dims, n, n)
        if (search%exhausted .or. n > limit) return
        call cell_range(tree%nodes, cell, first, last)
        gap = 0
        do axis = 1, tree%dims
          call add_gaps(tree, axis, first, low(axis), high(axis), gap)
        end do
        do i = first, last
          search%candidate(n + 1) = i
          n = n + merge(1, 0, gap(i - first + 1) <= reach)
        end do
      end if
      cell = next_subtree(cell)
    end do
    search%candidates = n
    do axis = 1, tree%dims
      call pick(n, search%candidate, tree%x(:, axis), search%x(:, axis))
      ! Scans run in whole vectors.
      search%x(n + 1:n + largest_leaf, axis) = low(axis)
    end do
  end subroutine gather_candidates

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

  !> Add the squared gaps, along one axis, between an interval and the nodes from `first` on.
  pure subroutine add_gaps(tree, axis, first, low, high, gap)
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: axis, first
    real(dp), intent(in) :: low, high
    real(dp), intent(inout) :: gap(largest_leaf)

    ! A fixed length is quicker than the leaf's own.
    if (first + largest_leaf - 1 <= tree%nodes) then
      call add(largest_leaf, tree%x(first:, axis), gap)
    else
      call add(tree%nodes - first + 1, tree%x(first:, axis), gap)
    end if

  contains

    pure subroutine add(n, x, total)
      integer, value, intent(in) :: n
      real(dp), intent(in) :: x(n)
      real(dp), intent(inout) :: total(n)
      total = total + (x - min(max(x, low), high))**2
    end subroutine add

  end subroutine add_gaps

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
