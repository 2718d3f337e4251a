!> Neighbours of the nodes, taken in spatial order. The nodes of a leaf share one list of
!> candidates; the lists only save time, and the answers never depend on them.
module sf_neighbours
  use sf_assertions, only: assert, checked
  use sf_candidates, only: gather_candidates, neighbour_search, reserve
  use sf_codes, only: max_dims
  use sf_kinds, only: dp, min_separation
  use sf_node_tree, only: comes_before, gap_to_point, get_position, node_tree
  use sf_scans, only: keep_near, measure_gaps, max_ranked, rank_roughly
  use sf_tree_shape, only: cell_range, largest_leaf, leaf_of, max_depth
  implicit none (type, external)
  private
  public :: find_within, find_nearest, search_nearest

contains

  !> Gather the candidates for all the nodes in the leaf of `node`.
  subroutine serve_leaf(search, tree, node, squared_radius, limit)
    type(neighbour_search), intent(inout) :: search
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: node, limit
    real(dp), intent(in) :: squared_radius
    integer :: leaf

    leaf = leaf_of(tree%nodes, node)
    call cell_range(tree%nodes, leaf, search%first, search%last)
    call gather_candidates(search, tree, tree%low(:, leaf), tree%high(:, leaf), squared_radius, limit)
    if (.not. search%exhausted) search%before_own = count(search%candidate(:search%candidates) < search%first)
  end subroutine serve_leaf

  !> The other nodes at a squared distance under `squared_radius`, in spatial order.
  subroutine find_within(search, tree, node, squared_radius)
    type(neighbour_search), intent(inout) :: search
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: node
    real(dp), intent(in) :: squared_radius

    if (node < search%first .or. node > search%last .or. squared_radius > search%squared_radius .or. &
        search%candidates == 0) call serve_leaf(search, tree, node, squared_radius, huge(1))
    search%found = 0
    if (search%candidates == 0) return
    call keep_near(search%candidates, size(search%x, 1), tree%dims, search%x, search%candidate, &
                   search%before_own + node - search%first + 1, squared_radius, search%found, search%node, &
                   search%square)
  end subroutine find_within

  !> At least the `k` nearest other nodes, by distance and then by coordinates.
  subroutine find_nearest(search, tree, node, k)
    type(neighbour_search), intent(inout) :: search
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: node, k
    ! The candidates serve a ball with `margin` times the usual volume of the k nearest.
    ! Nine times in ten a ball with `first_margin` times is enough, and leaves fewer to sort.
    real(dp), parameter :: margin = 1.55_dp, first_margin = 1.28_dp
    ! A leaf with more candidates than this, for each neighbour and axis, lies beside a much denser region.
    integer, parameter :: max_candidates = 32
    real(dp) :: squared_radius
    integer :: found, trial
    logical :: in_order

    if (node < search%first .or. node > search%last) then
      if (search%margins(1) <= 0) search%margins = [first_margin, margin]**(2.0_dp/tree%dims)
      if (node /= search%last + 1) search%needed = 0
      if (search%needed <= 0) then
        call search_nearest(search, tree, node, k)
        if (search%exhausted) return
        search%needed = search%square(k)
      end if
      call serve_leaf(search, tree, node, search%margins(2)*search%needed, max_candidates*k*tree%dims)
    end if
    found = 0
    squared_radius = 0
    if (search%candidates > 0 .and. search%squared_radius > min_separation**2) then
      do trial = 1, size(search%margins)
        squared_radius = search%squared_radius*(search%margins(trial)/search%margins(2))
        call keep_near(search%candidates, size(search%x, 1), tree%dims, search%x, search%candidate, &
                       search%before_own + node - search%first + 1, squared_radius, found, search%unsorted, &
                       search%spare)
        if (found >= k) exit
      end do
    end if
    if (found >= k .and. found <= max_ranked) then
      search%found = found
      call rank_roughly(found, search%unsorted, search%spare, squared_radius, search%node, search%square, in_order)
      if (.not. in_order) call settle_ties(tree, found, search%node, search%square)
    else
      call search_nearest(search, tree, node, k)
      if (search%exhausted) return
    end if
    if (checked) then
      call assert(search%found >= k, "find_nearest: there are k neighbours")
      call assert(all(search%square(2:k) >= search%square(:k - 1)), "find_nearest: they come by distance")
    end if
    call follow_density(search%needed, search%square(k))
  end subroutine find_nearest

  !> Update the running mean of the k-th neighbour's squared distance. One outlier moves it little,
  !> but a leap means that the nodes have reached another density, so the mean starts afresh.
  pure subroutine follow_density(mean, latest)
    real(dp), intent(inout) :: mean
    real(dp), intent(in) :: latest
    real(dp), parameter :: memory = 8, outlier = 4, leap = 16

    mean = mean + (min(latest, outlier*mean) - mean)/memory
    if (latest > leap*mean .or. leap*latest < mean) mean = latest
  end subroutine follow_density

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

  !> Move the last entry to its place among the others, which are sorted by distance and then by coordinates.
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
