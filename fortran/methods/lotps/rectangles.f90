!> Franke's grid lines and rectangles (1982, section 3.1). Rectangle (i, j) spans lines i - 1 to i + 1, and the
!> rectangles are numbered x fastest.
module sf_rectangles
  use sf_candidates, only: gather_candidates, neighbour_search
  use sf_codes, only: out_of_memory, singular_system, success, too_large
  use sf_kinds, only: dp, i8, min_separation, quad
  use sf_node_tree, only: build_node_tree, node_tree
  use sf_rectangle_nodes, only: max_distance, rectangle, select_nodes
  use sf_selection, only: place_ranks
  use sf_spline_surface, only: legacy_longest_list, longest_list, rectangle_rule
  use sf_status, only: allocation_failed, failed, record, status_report
  use sf_threads, only: carry_on, claim, form_team
  implicit none (type, external)
  private
  public :: choose_grid_lines, list_rectangles

  !> Squares of this many rectangles a side share one list of candidates.
  integer, parameter :: block_side = 3

contains

  !> The automatic grid lines: equally many nodes lie between neighbouring lines.
  subroutine choose_grid_lines(x, workers, lines, report)
    real(dp), intent(in) :: x(:, :)        !! (nodes, 2)
    integer, intent(in) :: workers
    real(dp), intent(out) :: lines(0:, :)  !! (0:n + 1, 2)
    type(status_report), intent(inout) :: report
    integer :: axis, team

    if (.not. form_team(workers, size(x, 1), team, report)) return
    !$omp parallel do num_threads(team)
    do axis = 1, 2
      call interpolate_sorted(x(:, axis), lines(:, axis), report)
    end do
  end subroutine choose_grid_lines

  !> Line i is the sorted coordinates, interpolated at the zero-based position i (m - 1)/(n + 1).
  subroutine interpolate_sorted(x, lines, report)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: lines(0:)
    type(status_report), intent(inout) :: report
    real(dp), allocatable :: records(:, :)
    integer, allocatable :: ranks(:), kept_ranks(:)
    integer :: m, gaps, i, rank, listed, stat

    m = size(x)
    gaps = size(lines) - 1
    listed = 0
    allocate (ranks(0:2*gaps + 2), kept_ranks(2*gaps + 2), stat=stat)
    if (stat == 0) then
      ranks(0) = 0
      do i = 0, gaps
        do rank = max(below(i), ranks(listed) + 1), min(below(i) + 1, m)
          listed = listed + 1
          ranks(listed) = rank
        end do
      end do
      call keep_near_ranks(x, ranks(1:listed), records, kept_ranks, stat)
    end if
    if (allocation_failed(stat, report)) return
    call place_ranks(records, 1, size(records, 2), kept_ranks(:listed))
    rank = 1
    do i = 0, gaps
      do while (ranks(rank) < below(i))
        rank = rank + 1
      end do
      associate (low => records(1, kept_ranks(rank)), high => records(1, kept_ranks(min(rank + 1, listed))))
        lines(i) = min(high, low + (high - low)*(real(mod(int(i, i8)*(m - 1), int(gaps, i8)), dp)/gaps))
      end associate
    end do

  contains

    pure integer function below(line)
      integer, intent(in) :: line
      below = 1 + int(int(line, i8)*(m - 1)/gaps)
    end function below

  end subroutine interpolate_sorted

  !> Count the coordinates in equal bins, and keep only those of the few bins that hold one of the increasing ranks.
  !> Without this a whole job takes 4% longer.
  subroutine keep_near_ranks(x, ranks, records, kept_ranks, stat)
    real(dp), intent(in) :: x(:)
    integer, intent(in) :: ranks(:)
    real(dp), allocatable, intent(out) :: records(:, :)
    integer, intent(out) :: kept_ranks(:), stat
    integer, allocatable :: filled(:)
    real(dp) :: least, per_bin
    integer :: i, bin, next, passed, kept

    allocate (filled(0:size(x)/8), source=0, stat=stat)
    if (stat /= 0) return
    least = minval(x)
    per_bin = (size(x)/8)/max(maxval(x) - least, min_separation)
    do i = 1, size(x)
      bin = int((x(i) - least)*per_bin)
      filled(bin) = filled(bin) + 1
    end do
    next = 1
    passed = 0
    kept = 0
    do bin = 0, size(x)/8
      i = next
      do while (next <= size(ranks))
        if (ranks(next) > passed + filled(bin)) exit
        kept_ranks(next) = ranks(next) - passed + kept
        next = next + 1
      end do
      passed = passed + filled(bin)
      if (next == i) filled(bin) = 0
      kept = kept + filled(bin)
    end do
    allocate (records(4, kept), stat=stat)
    if (stat /= 0) return
    kept = 0
    do i = 1, size(x)
      if (filled(int((x(i) - least)*per_bin)) == 0) cycle
      kept = kept + 1
      records(:, kept) = x(i)
    end do
  end subroutine keep_near_ranks

  !> Find where each list starts, and fill `member` if it has room for them all. If the rule allows, each row of
  !> rectangles is first listed in an equal share of that room, and moved up. Else, or if a row outgrows its share,
  !> the first pass only counts. With two passes always, a whole job takes 3 to 5% longer.
  subroutine list_rectangles(rule, sorted, x_lines, y_lines, workers, start, member, report)
    type(rectangle_rule), intent(in) :: rule
    real(dp), intent(in), target, contiguous :: sorted(:, :)
    real(dp), intent(in) :: x_lines(0:), y_lines(0:)
    integer, intent(in) :: workers
    integer, intent(inout) :: start(:), member(:)
    type(status_report), intent(inout) :: report
    type(node_tree) :: tree
    integer(i8), allocatable :: before(:), filled(:)
    integer(i8) :: row_capacity, k
    integer :: ny, j, r, taken, team, stat

    ny = size(y_lines) - 2
    row_capacity = merge(size(member)/ny, 0, rule%spare_capacity)
    call build_node_tree(sorted, workers, tree, report)
    allocate (before(ny + 1), filled(ny), stat=stat)
    if (stat /= 0) call record(report, out_of_memory)
    if (stat /= 0 .or. failed(report)) return
    if (.not. form_team(workers, tree%nodes, team, report)) return
    do j = 0, ny
      before(j + 1) = row_capacity*j
    end do
    taken = 0
    !$omp parallel num_threads(team)
    call list_claimed_blocks(rule, tree, x_lines, y_lines, before, taken, filled, start(2:), member, report)
    !$omp end parallel
    if (failed(report)) return
    do j = 1, ny
      before(j + 1) = before(j) + filled(j)
    end do
    if (before(ny + 1) >= huge(r)) then
      call record(report, too_large)
      return
    else if (maxval(filled) <= row_capacity) then
      do j = 2, ny
        do k = 1, filled(j)
          member(before(j) + k) = member(row_capacity*(j - 1) + k)
        end do
      end do
    else if (before(ny + 1) <= size(member)) then
      taken = 0
      !$omp parallel num_threads(team)
      call list_claimed_blocks(rule, tree, x_lines, y_lines, before, taken, filled, start(2:), member, report)
      !$omp end parallel
    end if
    start(1) = 1
    do r = 2, size(start)
      start(r) = start(r) + start(r - 1)
    end do
  end subroutine list_rectangles

  !> Row j has the places of `member` after before(j), up to before(j + 1). `filled` also counts what finds no room.
  subroutine list_claimed_blocks(rule, tree, x_lines, y_lines, before, taken, filled, length, member, report)
    type(rectangle_rule), intent(in) :: rule
    type(node_tree), intent(in) :: tree
    real(dp), intent(in) :: x_lines(0:), y_lines(0:)
    integer(i8), intent(in) :: before(:)
    integer(i8), intent(inout) :: filled(:)
    integer, intent(inout) :: taken, length(:), member(:)
    type(status_report), intent(inout) :: report
    type(neighbour_search) :: search
    type(rectangle) :: box
    real(dp) :: low(quad), high(quad)
    integer :: nx, ny, first_j, last_j, first_i, last_i, i, j, r, capacity, outcome, stat

    nx = size(x_lines) - 2
    ny = size(y_lines) - 2
    capacity = merge(longest_list, legacy_longest_list, rule%repair)
    allocate (box%node(capacity), box%u(capacity), box%v(capacity), stat=stat)
    low = 0
    high = 0
    do while (claim(taken, ny, block_side, first_j, last_j))
      if (.not. carry_on(report, 0.0_dp)) return
      filled(first_j:last_j) = 0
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
            if (outcome /= success) then
              call record(report, outcome, r)
              cycle
            end if
            length(r) = box%count
            filled(j) = filled(j) + box%count
            associate (last => before(j) + filled(j))
              if (last <= before(j + 1)) call write_list(rule, box, member(last - box%count + 1:last))
            end associate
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
      margin = (max_distance - under_half)*(lines(i) - lines(i - 2))
      low = min(low, lines(i - 2) - margin)
      high = max(high, lines(i) + margin)
    end do
  end subroutine cover

  !> With the caller's numbers, members come in increasing order and the top-up follows them.
  pure subroutine write_list(rule, box, list)
    type(rectangle_rule), intent(in) :: rule
    type(rectangle), intent(inout) :: box
    integer, intent(inout) :: list(:)
    integer :: i

    if (associated(rule%number)) then
      do i = 1, box%count
        box%node(i) = rule%number(box%node(i))
      end do
    end if
    list = box%node(:box%count)
    if (.not. associated(rule%number)) return
    do i = 1, box%members
      list(1 + count(box%node(:box%members) < box%node(i))) = box%node(i)
    end do
  end subroutine write_list

end module sf_rectangles
