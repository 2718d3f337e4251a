!> The neighbours of ACM's edition, with the original's way of choosing among equidistant nodes.
!> For each node it scans the others in input order. The first NCP fill NCP places, and then any node that is strictly
!> nearer than the farthest one held takes its place; of several equally far, the lowest place goes. Distant nodes
!> thus decide who holds which place, so the scan has no short cut. Only nodes whose ties depend on it get one.
module sf_acm_neighbours
  use sf_calls, only: any_workers, sorted_nodes
  use sf_candidates, only: neighbour_search
  use sf_codes, only: out_of_memory
  use sf_dispatch, only: dispatch_table, fastest_procedures
  use sf_kinds, only: dp, i8
  use sf_neighbours, only: find_within
  use sf_node_tree, only: build_node_tree, node_tree, squared_distance
  use sf_off_line, only: all_in_line, leave_line, line_search, prepare_line_search, rounded_square, tie_margin
  use sf_status, only: allocation_failed, failed, record, status_report
  use sf_threads, only: claim, form_team
  implicit none (type, external)
  private
  public :: list_acm_neighbours

  !> If the scans of one fit would pass more nodes than this, none is made, and the lowest numbers win the ties.
  integer(i8), parameter :: max_scanned = 500000000
  !> ACM's own limit on NCP. With more, a node passed costs more, and counts for as much more.
  integer, parameter :: usual_places = 25
  integer, parameter :: nodes_per_claim = 256

  !> The nodes in input order.
  type :: input_nodes
    real(dp), allocatable :: x(:), y(:)
    integer, allocatable :: node(:)  !! their numbers in spatial order
  end type input_nodes

contains

  subroutine list_acm_neighbours(nodes, splitter, list, report)
    type(sorted_nodes), intent(in), target :: nodes
    real(dp), intent(in) :: splitter                !! the caller's precision, as in sf_off_line
    integer, intent(out), contiguous :: list(:, :)  !! (neighbour, node), in spatial order
    type(status_report), intent(inout) :: report
    type(dispatch_table) :: fastest
    type(node_tree), target :: tree
    type(line_search) :: lines
    type(input_nodes) :: input
    logical, allocatable :: unsettled(:)
    integer, allocatable :: scan_end(:)
    integer :: m, node, taken, team, stat

    m = size(list, 2)
    allocate (unsettled(m), stat=stat)
    if (allocation_failed(stat, report)) return
    fastest = fastest_procedures()
    call fastest%list_akima_neighbours(nodes%x, [0.0_dp, 0.0_dp, 0.0_dp], any_workers, list, report, unsettled)
    if (failed(report)) return
    if (.not. any(unsettled)) return
    allocate (scan_end(m), source=0, stat=stat)
    if (stat /= 0) call record(report, out_of_memory)
    if (.not. failed(report)) call build_node_tree(nodes%x, any_workers, tree, report)
    lines = line_search(tree, splitter=splitter, rank=nodes%order)
    if (.not. failed(report)) call prepare_line_search(lines, report)
    if (failed(report)) return
    if (.not. form_team(any_workers, m, team, report)) return
    taken = 0
    !$omp parallel num_threads(team)
    call settle_claimed(lines, unsettled, taken, list, scan_end, report)
    !$omp end parallel
    if (sum(int(scan_end, i8)) > max_scanned*usual_places/max(usual_places, size(list, 1))) scan_end = 0
    if (any(scan_end > 0)) call restore_input_order(nodes, input, report)
    if (failed(report)) return
    !$omp parallel do num_threads(team) schedule(dynamic, nodes_per_claim)
    do node = 1, m
      if (scan_end(node) > 0) call scan_input(input, nodes%order(node), scan_end(node), splitter, list(:, node), report)
      if (unsettled(node)) call leave_line(lines, node, list(:, node), report)
    end do
  end subroutine list_acm_neighbours

  subroutine settle_claimed(lines, unsettled, taken, list, scan_end, report)
    type(line_search), intent(in) :: lines
    logical, intent(in) :: unsettled(:)
    integer, intent(inout) :: taken, scan_end(:)
    integer, intent(inout), contiguous :: list(:, :)
    type(status_report), intent(inout) :: report
    type(neighbour_search) :: search
    real(dp) :: squared_radius
    integer :: first, last, node

    do while (claim(taken, size(list, 2), nodes_per_claim, first, last))
      do node = first, last
        if (.not. unsettled(node)) cycle
        squared_radius = tie_margin*squared_distance(lines%tree, node, list(size(list, 1), node)) + tiny(squared_radius)
        call find_within(search, lines%tree, node, squared_radius)
        if (search%exhausted) call record(report, out_of_memory)
        if (search%exhausted) return
        call choose_lowest(lines, node, search%node(:search%found), search%square(:search%found), list(:, node), &
                           scan_end(node))
      end do
    end do
  end subroutine settle_claimed

  !> Choose the nearest of the nodes `near`, with ties going to the lowest numbers in the input. If the scan might end
  !> otherwise, `scan_end` is the last number that it has to reach; if not, 0.
  pure subroutine choose_lowest(lines, node, near, square, chosen, scan_end)
    type(line_search), intent(in) :: lines
    integer, intent(in) :: node
    integer, intent(inout) :: near(:)    !! overwritten
    real(dp), intent(out) :: square(:)   !! work space, as long as `near`
    integer, intent(out) :: chosen(:), scan_end
    integer :: n, i, best
    logical :: needs_scan

    associate (x => lines%tree%x, number => lines%rank)
      do i = 1, size(near)
        square(i) = rounded_square(x(near(i), 1) - x(node, 1), x(near(i), 2) - x(node, 2), lines%splitter)
      end do
      do n = 1, size(chosen)
        best = n
        do i = n + 1, size(near)
          if (square(i) > square(best)) cycle
          if (square(i) < square(best) .or. number(near(i)) < number(near(best))) best = i
        end do
        near([n, best]) = near([best, n])
        square([n, best]) = square([best, n])
      end do
      n = size(chosen)
      chosen = near(:n)
      ! The places matter if a nearer node arrives after the last tied one that fits, or if two tie to give way.
      needs_scan = any(square(n + 1:) <= square(n) .and. number(near(n + 1:)) < maxval(number(chosen)))
      if (square(n - 1) >= square(n)) needs_scan = needs_scan .or. all_in_line(lines, 0.0_dp, node, chosen)
      scan_end = 0
      if (needs_scan) scan_end = maxval(number(chosen))
    end associate
  end subroutine choose_lowest

  subroutine restore_input_order(nodes, input, report)
    type(sorted_nodes), intent(in) :: nodes
    type(input_nodes), intent(out) :: input
    type(status_report), intent(inout) :: report
    integer :: m, node, stat

    m = size(nodes%order)
    allocate (input%x(m), input%y(m), input%node(m), stat=stat)
    if (allocation_failed(stat, report)) return
    do node = 1, m
      input%x(nodes%order(node)) = nodes%x(node, 1)
      input%y(nodes%order(node)) = nodes%x(node, 2)
      input%node(nodes%order(node)) = node
    end do
  end subroutine restore_input_order

  !> The original's scan for the node with the number `own` in the input. The one to give way is put last.
  subroutine scan_input(input, own, scan_end, splitter, held, report)
    type(input_nodes), intent(in) :: input
    integer, intent(in) :: own, scan_end
    real(dp), intent(in) :: splitter
    integer, intent(inout) :: held(:)
    type(status_report), intent(inout) :: report
    integer, parameter :: run = 32
    real(dp), allocatable :: square(:)
    real(dp) :: trial
    integer :: first, last, i, farthest, stat

    ! An empty place is farther than any node, so the places fill in turn.
    allocate (square(size(held)), source=huge(trial)/2, stat=stat)
    if (allocation_failed(stat, report)) return
    farthest = 1
    associate (x => input%x, y => input%y)
      do first = 1, scan_end, run
        last = min(first + run - 1, scan_end)
        if (.not. any_nearer(last - first + 1, x(first:last), y(first:last), x(own), y(own), &
                             tie_margin*square(farthest))) cycle
        do i = first, last
          trial = rounded_square(x(i) - x(own), y(i) - y(own), splitter)
          if (trial >= square(farthest) .or. i == own) cycle
          held(farthest) = input%node(i)
          square(farthest) = trial
          farthest = maxloc(square, dim=1)
        end do
      end do
    end associate
    held([farthest, size(held)]) = held([size(held), farthest])
  end subroutine scan_input

  !> Most runs of the input hold no near node, which this loop sees in vectors. Without it, a lattice takes 40% longer.
  pure logical function any_nearer(n, x, y, own_x, own_y, square)
    integer, intent(in) :: n
    real(dp), intent(in) :: x(n), y(n), own_x, own_y, square
    real(dp) :: least
    integer :: i

    least = huge(least)
    !$omp simd reduction(min:least)
    do i = 1, n
      least = min(least, (x(i) - own_x)**2 + (y(i) - own_y)**2)
    end do
    any_nearer = least < square
  end function any_nearer

end module sf_acm_neighbours
