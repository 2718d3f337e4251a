!> The neighbours from which Algorithm 526 (Akima, 1978) takes a node's slopes: the nearest few, but if they
!> are all in line with it, the last gives way to the nearest node off that line.
module sf_akima_neighbours
  use sf_candidates, only: neighbour_search
  use sf_codes, only: crowded_nodes, max_dims, out_of_memory
  use sf_kinds, only: dp
  use sf_neighbours, only: find_nearest, search_nearest
  use sf_node_tree, only: build_node_tree, comes_before, gap_to_point, get_position, node_tree, squared_distance
  use sf_slivers, only: are_in_line
  use sf_status, only: failed, record, status_report
  use sf_threads, only: carry_on, claim, form_team, listen_to_the_end
  use sf_tree_shape, only: cell_range
  implicit none (type, external)
  private
  public :: list_akima_neighbours

  type :: node_set
    type(node_tree) :: tree
    real(dp) :: least_rounding(2)
    integer, pointer, contiguous :: rank(:) => null()
    !> The end nodes of each cell whose nodes are in line, and otherwise 0. A search skips a whole track by them.
    integer, allocatable :: ends(:, :)
  end type node_set

contains

  subroutine list_akima_neighbours(sorted, least_rounding, workers, list, report, rank)
    real(dp), intent(in), target, contiguous :: sorted(:, :)
    real(dp), intent(in) :: least_rounding(3)
    integer, intent(in) :: workers
    integer, intent(out), contiguous :: list(:, :)  !! (neighbour, node); at least two, and fewer than the nodes
    type(status_report), intent(inout) :: report
    integer, intent(in), target, contiguous, optional :: rank(:)  !! the lowest wins a tie; otherwise coordinates do
    type(node_set) :: set
    integer :: taken, finished, team, stat

    call build_node_tree(sorted, workers, set%tree, report)
    if (failed(report)) return
    allocate (set%ends(2, 2*set%tree%leaves - 1), stat=stat)
    if (stat /= 0) call record(report, out_of_memory)
    if (stat /= 0) return
    set%least_rounding = least_rounding(:2)
    if (present(rank)) set%rank => rank
    call find_straight_cells(set)
    if (.not. form_team(workers, set%tree%nodes, team, report)) return
    taken = 0
    finished = 0
    !$omp parallel num_threads(team)
    call list_claimed(set, taken, list, report)
    call listen_to_the_end(report, finished)
    !$omp end parallel
  end subroutine list_akima_neighbours

  subroutine list_claimed(set, taken, list, report)
    type(node_set), intent(in) :: set
    integer, intent(inout) :: taken
    integer, intent(inout), contiguous :: list(:, :)
    type(status_report), intent(inout) :: report
    type(neighbour_search) :: search
    real(dp) :: centre(max_dims), square
    integer :: n, first, last, node, nearest

    n = size(list, 1)
    do while (claim(taken, set%tree%nodes, max(1, 2048/n), first, last))
      if (.not. carry_on(report, 0.0_dp)) return
      do node = first, last
        call find_nearest(search, set%tree, node, min(n + 1, set%tree%nodes - 1))
        if (associated(set%rank) .and. .not. search%exhausted) call rank_ties(set, node, n, search)
        if (search%exhausted) call record(report, out_of_memory)
        if (search%exhausted) return
        list(:, node) = search%node(:n)
        if (.not. all_in_line(set, node, list(:, node))) cycle
        call get_position(set%tree, node, centre)
        nearest = 0
        square = huge(square)
        call search_off_line(set, node, list(n - 1, node), centre, 1, nearest, square)
        if (nearest /= 0) list(n, node) = nearest
        if (nearest == 0) call record(report, crowded_nodes, node, list(1, node))
      end do
    end do
  end subroutine list_claimed

  !> Put equidistant nodes, up to the n-th and all that tie with it, in the order of their ranks.
  subroutine rank_ties(set, node, n, search)
    type(node_set), intent(in) :: set
    integer, intent(in) :: node, n
    type(neighbour_search), intent(inout) :: search
    integer :: known, i, j

    known = min(n + 1, set%tree%nodes - 1)
    do while (known < set%tree%nodes - 1 .and. search%square(known) <= search%square(n))
      known = min(2*known, set%tree%nodes - 1)
      call search_nearest(search, set%tree, node, known)
      if (search%exhausted) return
    end do
    do i = 2, known
      do j = i, 2, -1
        if (search%square(j - 1) < search%square(j) .or. wins_tie(set, search%node(j - 1), search%node(j))) exit
        search%node(j - 1:j) = [search%node(j), search%node(j - 1)]
      end do
    end do
  end subroutine rank_ties

  pure logical function wins_tie(set, a, b)
    type(node_set), intent(in) :: set
    integer, intent(in) :: a, b
    if (associated(set%rank)) then
      wins_tie = set%rank(a) < set%rank(b)
    else
      wins_tie = comes_before(set%tree, a, b)
    end if
  end function wins_tie

  pure logical function in_line(set, node, a, b)
    type(node_set), intent(in) :: set
    integer, intent(in) :: node, a, b
    real(dp) :: centre(2), to_a(2), to_b(2)

    centre = set%tree%x(node, :2)
    to_a = set%tree%x(a, :2) - centre
    to_b = set%tree%x(b, :2) - centre
    in_line = are_in_line(centre, to_a, to_b, set%least_rounding)
  end function in_line

  pure logical function all_in_line(set, node, others)
    type(node_set), intent(in) :: set
    integer, intent(in) :: node, others(:)
    integer :: i, j

    all_in_line = .false.
    do j = 2, size(others)
      do i = 1, j - 1
        if (.not. in_line(set, node, others(i), others(j))) return
      end do
    end do
    all_in_line = .true.
  end function all_in_line

  pure subroutine find_straight_cells(set)
    type(node_set), intent(inout) :: set
    integer :: cell, first, last, axis, low, high, i

    do cell = size(set%ends, 2), 1, -1
      set%ends(:, cell) = 0
      if (cell < set%tree%leaves) then
        if (any(set%ends(1, 2*cell:2*cell + 1) == 0)) cycle
      end if
      call cell_range(set%tree%nodes, cell, first, last)
      axis = maxloc(set%tree%high(:2, cell) - set%tree%low(:2, cell), dim=1)
      low = first - 1 + minloc(set%tree%x(first:last, axis), dim=1)
      high = first - 1 + maxloc(set%tree%x(first:last, axis), dim=1)
      do i = first, last
        if (.not. in_line(set, low, high, i)) exit
      end do
      if (i > last) set%ends(:, cell) = [low, high]
    end do
  end subroutine find_straight_cells

  !> Improve on `nearest`, at the squared distance `square`, with a cell's nodes off the line through two nodes.
  pure recursive subroutine search_off_line(set, node, other, centre, cell, nearest, square)
    type(node_set), intent(in) :: set
    integer, intent(in) :: node, other, cell
    real(dp), intent(in) :: centre(max_dims)
    integer, intent(inout) :: nearest
    real(dp), intent(inout) :: square
    real(dp) :: gap(0:1), trial
    integer :: first, last, i, near

    if (set%ends(1, cell) /= 0) then
      if (in_line(set, node, other, set%ends(1, cell)) .and. in_line(set, node, other, set%ends(2, cell))) return
    end if
    if (cell < set%tree%leaves) then
      gap = [gap_to_point(set%tree, 2*cell, centre), gap_to_point(set%tree, 2*cell + 1, centre)]
      near = merge(1, 0, gap(1) < gap(0))
      if (gap(near) <= square) call search_off_line(set, node, other, centre, 2*cell + near, nearest, square)
      if (gap(1 - near) <= square) call search_off_line(set, node, other, centre, 2*cell + 1 - near, nearest, square)
      return
    end if
    call cell_range(set%tree%nodes, cell, first, last)
    do i = first, last
      trial = squared_distance(set%tree, node, i)
      if (trial > square) cycle
      if (in_line(set, node, other, i)) cycle
      if (trial >= square) then
        if (wins_tie(set, nearest, i)) cycle
      end if
      nearest = i
      square = trial
    end do
  end subroutine search_off_line

end module sf_akima_neighbours
