!> The node lists of all rectangles, numbered x fastest. Rectangle (i, j) spans lines i - 1 to i + 1.
module sf_rectangles
  use sf_candidates, only: gather_candidates, neighbour_search
  use sf_codes, only: out_of_memory, singular_system, success, too_large
  use sf_kinds, only: dp, i8, min_separation, quad
  use sf_node_tree, only: build_node_tree, node_tree
  use sf_rectangle_nodes, only: reach, rectangle, select_nodes
  use sf_spline_surface, only: legacy_longest_list, longest_list, rectangle_rule
  use sf_status, only: failed, record, status_report
  use sf_threads, only: carry_on, claim, form_team
  implicit none (type, external)
  private
  public :: list_rectangles

  !> Squares of this many rectangles a side share one list of candidates.
  integer, parameter :: block_side = 3

  !> The lists of one row of rectangles, end to end.
  type :: row_lists
    integer :: count = 0
    integer, allocatable :: node(:)
  end type row_lists

contains

  !> Find where each list starts. If the last start shows that `member` had no room for them all, it is of no use.
  subroutine list_rectangles(rule, sorted, x_lines, y_lines, workers, start, member, report)
    type(rectangle_rule), intent(in) :: rule
    real(dp), intent(in), target, contiguous :: sorted(:, :)
    real(dp), intent(in) :: x_lines(0:), y_lines(0:)
    integer, intent(in) :: workers
    integer, intent(inout) :: start(:), member(:)
    type(status_report), intent(inout) :: report
    type(node_tree) :: tree
    type(row_lists), allocatable :: rows(:)
    integer :: taken, nx, j, team, stat

    call build_node_tree(sorted, workers, tree, report)
    allocate (rows(size(y_lines) - 2), stat=stat)
    if (stat /= 0) call record(report, out_of_memory)
    if (failed(report)) return
    taken = 0
    if (.not. form_team(workers, tree%nodes, team, report)) return
    !$omp parallel num_threads(team)
    call list_claimed_blocks(rule, tree, x_lines, y_lines, taken, start, rows, report)
    !$omp end parallel
    if (sum(int(rows%count, i8)) >= huge(nx) .and. .not. failed(report)) call record(report, too_large)
    if (failed(report)) return
    nx = size(x_lines) - 2
    start(1) = 1
    do j = 1, size(rows)
      start(nx*(j - 1) + 2:nx*j + 1) = start(nx*(j - 1) + 2:nx*j + 1) + start(nx*(j - 1) + 1)
    end do
    if (start(size(start)) - 1 > size(member)) return
    !$omp parallel do num_threads(team)
    do j = 1, size(rows)
      member(start(nx*(j - 1) + 1):start(nx*j + 1) - 1) = rows(j)%node(:rows(j)%count)
    end do
  end subroutine list_rectangles

  !> Each `start` after the first gets the end of the list before it, counted within that list's row.
  subroutine list_claimed_blocks(rule, tree, x_lines, y_lines, taken, start, rows, report)
    type(rectangle_rule), intent(in) :: rule
    type(node_tree), intent(in) :: tree
    real(dp), intent(in) :: x_lines(0:), y_lines(0:)
    integer, intent(inout) :: taken, start(:)
    type(row_lists), intent(inout) :: rows(:)
    type(status_report), intent(inout) :: report
    type(neighbour_search) :: search
    type(rectangle) :: box
    real(dp) :: low(quad), high(quad)
    integer :: nx, first_j, last_j, first_i, last_i, i, j, r, room, outcome, stat

    nx = size(x_lines) - 2
    room = merge(longest_list, legacy_longest_list, rule%repair)
    allocate (box%node(room), box%u(room), box%v(room), stat=stat)
    low = 0
    high = 0
    do while (claim(taken, size(rows), block_side, first_j, last_j))
      if (.not. carry_on(report, 0.0_dp)) return
      call cover(y_lines(first_j - 1:last_j + 1), low(2), high(2))
      do first_i = 1, nx, block_side
        last_i = min(nx, first_i + block_side - 1)
        call cover(x_lines(first_i - 1:last_i + 1), low(1), high(1))
        call gather_candidates(search, tree, low, high, 0.0_dp, huge(1))
        if (stat /= 0 .or. search%exhausted) then
          call record(report, out_of_memory)
          return
        end if
        do j = first_j, last_j
          do i = first_i, last_i
            r = i + (j - 1)*nx
            box%low = [x_lines(i - 1), y_lines(j - 1)]
            box%width = [x_lines(i + 1), y_lines(j + 1)] - box%low
            outcome = singular_system
            if (minval(box%width) >= min_separation) outcome = select_nodes(rule, tree, search, box)
            if (outcome == success) outcome = append_list(rule, box, rows(j))
            if (outcome /= success) call record(report, outcome, r)
            start(r + 1) = rows(j)%count
          end do
        end do
      end do
    end do
  end subroutine list_claimed_blocks

  !> An interval that holds the nodes of every rectangle between these lines, whatever the rounding.
  pure subroutine cover(lines, low, high)
    real(dp), intent(in) :: lines(:)
    real(dp), intent(out) :: low, high
    real(dp), parameter :: under_half = 0.499_dp  ! of a rectangle, which leaves room for rounding
    real(dp) :: margin
    integer :: i

    low = lines(1)
    high = lines(size(lines))
    do i = 3, size(lines)
      margin = (reach - under_half)*(lines(i) - lines(i - 2))
      low = min(low, lines(i - 2) - margin)
      high = max(high, lines(i) + margin)
    end do
  end subroutine cover

  !> With the caller's numbers, members come in increasing order and the top-up follows them.
  !> The result is a status code.
  integer function append_list(rule, box, row) result(outcome)
    type(rectangle_rule), intent(in) :: rule
    type(rectangle), intent(inout) :: box
    type(row_lists), intent(inout) :: row
    integer, allocatable :: longer(:)
    integer :: room, i, stat

    outcome = too_large
    if (row%count + box%count > shiftr(huge(room), 1)) return
    room = 0
    if (allocated(row%node)) room = size(row%node)
    if (row%count + box%count > room) then
      outcome = out_of_memory
      allocate (longer(2*(row%count + box%count)), stat=stat)
      if (stat /= 0) return
      if (room > 0) longer(:row%count) = row%node(:row%count)
      call move_alloc(longer, row%node)
    end if
    outcome = success
    associate (list => row%node(row%count + 1:row%count + box%count))
      row%count = row%count + box%count
      list = box%node(:box%count)
      if (.not. associated(rule%number)) return
      do i = 1, box%count
        box%node(i) = rule%number(list(i))
        list(i) = box%node(i)
      end do
      do i = 1, box%members
        list(1 + count(box%node(:box%members) < box%node(i))) = box%node(i)
      end do
    end associate
  end function append_list

end module sf_rectangles
