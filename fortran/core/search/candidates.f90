!> The nodes near a box, copied side by side, so that the many searches that it serves are plain scans.
module sf_candidates
  use sf_kinds, only: dp
  use sf_node_tree, only: node_tree
  use sf_scans, only: append_near, keep_near_children, measure_gaps
  use sf_tree_shape, only: cell_range, largest_leaf
  implicit none (type, external)
  private
  public :: gather_candidates, pick, reserve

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
    integer :: first = 0, last = -1    !! the nodes that the candidates serve
    integer :: before_own = 0          !! candidates that come before those nodes
    real(dp) :: squared_radius = 0     !! the squared distance up to which they do
    real(dp) :: needed = 0             !! running mean of the squared distance of the k-th neighbour
    real(dp) :: margins(2) = 0         !! multiples of that, within which to look
    integer, allocatable :: unsorted(:)
    real(dp), allocatable :: spare(:)  !! as long as `square`: work space, which the caller may use between searches
  end type neighbour_search

contains

  !> List the nodes within squared distance `squared_radius` of a padded box, in spatial order; none if over `limit`.
  subroutine gather_candidates(search, tree, low, high, squared_radius, limit)
    type(neighbour_search), intent(inout) :: search
    type(node_tree), intent(in) :: tree
    real(dp), intent(in), contiguous :: low(:), high(:)
    real(dp), intent(in) :: squared_radius
    integer, intent(in) :: limit
    real(dp) :: gap(largest_leaf)
    integer :: leaves, leaf, level, first, last, axis, n, stat

    search%candidates = 0
    search%squared_radius = squared_radius
    call reserve(search, tree%dims, 0, 0)
    if (.not. allocated(search%cells)) then
      allocate (search%cells(tree%leaves, 0:1), stat=stat)
      if (stat /= 0) search%exhausted = .true.
    end if
    if (search%exhausted) return
    ! Descend a whole level at a time, so that the processor can overlap the tests of its cells.
    search%cells(1, 0) = 1
    leaves = 1
    do level = 1, trailz(tree%leaves)
      call keep_near_children(size(low), size(tree%low, 2), tree%low, tree%high, low, high, squared_radius, leaves, &
                              search%cells(:, mod(level - 1, 2)), search%cells(:, mod(level, 2)))
      if (leaves > limit) return
    end do
    n = 0
    do leaf = 1, leaves
      if (n + 2*largest_leaf >= size(search%candidate)) call reserve(search, tree%dims, n, n)
      if (search%exhausted .or. n > limit) return
      call cell_range(tree%nodes, search%cells(leaf, mod(trailz(tree%leaves), 2)), first, last)
      call measure_gaps(tree%nodes, tree%dims, tree%x, first, last, low, high, gap)
      call append_near(first, last, gap, squared_radius, search%candidate, n)
    end do
    search%candidates = n
    do axis = 1, tree%dims
      call pick(n, search%candidate, tree%x(:, axis), search%x(:, axis))
      ! Scans read whole vectors, so the entries after the last candidate must be numbers.
      search%x(n + 1:n + largest_leaf, axis) = low(axis)
    end do
  end subroutine gather_candidates

  !> The compiler vectorises this for a plain array, but not for a pointer.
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
    integer, parameter :: min_capacity = 520
    integer :: capacity, stat

    if (search%exhausted) return
    if (allocated(search%candidate)) then
      if (needed + 2*largest_leaf < size(search%candidate)) return
      deallocate (search%node, search%square, search%x, search%unsorted, search%spare)
    end if
    search%candidates = 0
    capacity = 2*needed + min_capacity
    allocate (larger(capacity), search%node(capacity), search%square(capacity), search%x(capacity, dims), &
              search%unsorted(capacity), search%spare(capacity), stat=stat)
    search%exhausted = stat /= 0
    if (search%exhausted) return
    if (kept > 0) larger(:kept) = search%candidate(:kept)
    call move_alloc(larger, search%candidate)
  end subroutine reserve

end module sf_candidates
