!> Whether a node's neighbours are in line with it, and the search for the nearest node off that line.
module sf_off_line
  use sf_codes, only: crowded_nodes, max_dims
  use sf_kinds, only: dp, min_separation, sp
  use sf_node_tree, only: comes_before, gap_to_point, get_position, node_tree
  use sf_slivers, only: are_in_line
  use sf_status, only: allocation_failed, record, status_report
  use sf_tree_shape, only: cell_range
  implicit none (type, external)
  private
  public :: prepare_line_search, all_in_line, leave_line, nearest_off_line, rounded, rounded_square

  !> Factors for `rounded`, which keep all the digits or those of single precision.
  real(dp), parameter, public :: to_double = 1, to_single = 2.0_dp**(digits(1.0_dp) - digits(1.0_sp)) + 1
  !> Squared distances that differ by more than this factor keep their order in either precision.
  real(dp), parameter, public :: tie_margin = 1 + 1.0e-6_dp

  type, public :: line_search
    type(node_tree), pointer :: tree => null()
    real(dp) :: min_rounding(2) = 0
    real(dp) :: sine = 0               !! of the widest angle that counts as in line, beside rounding
    real(dp) :: splitter = to_double   !! the precision in which distances are compared
    integer, pointer, contiguous :: rank(:) => null()  !! the lowest wins a tie; by default coordinates do
    real(dp) :: squaring(2) = 1        !! stretches the nodes' box into a square of the same area
    !> The end nodes of each cell whose nodes are in line, and otherwise 0. A search skips a whole track by them.
    integer, allocatable :: ends(:, :)
  end type line_search

contains

  !> Veltkamp's splitting. It rounds as the narrower precision does, but keeps the range of double precision.
  elemental real(dp) function rounded(x, splitter)
    real(dp), intent(in) :: x, splitter
    rounded = splitter*x - (splitter*x - x)
  end function rounded

  !> The squared length of an offset, with every operation rounded.
  pure real(dp) function rounded_square(dx, dy, splitter)
    real(dp), intent(in) :: dx, dy, splitter
    rounded_square = rounded(rounded(rounded(dx, splitter)**2, splitter) + &
                             rounded(rounded(dy, splitter)**2, splitter), splitter)
  end function rounded_square

  !> Once the components up to `rank` are set.
  subroutine prepare_line_search(lines, report)
    type(line_search), intent(inout) :: lines
    type(status_report), intent(inout) :: report
    real(dp) :: extent(2)
    integer :: cell, first, last, axis, low, high, i, stat

    associate (tree => lines%tree)
      allocate (lines%ends(2, 2*tree%leaves - 1), source=0, stat=stat)
      if (allocation_failed(stat, report)) return
      extent = sqrt(max(tree%high(:2, 1) - tree%low(:2, 1), min_separation))
      lines%squaring = [extent(2)/extent(1), extent(1)/extent(2)]
      do cell = size(lines%ends, 2), 1, -1
        if (cell < tree%leaves) then
          if (any(lines%ends(1, 2*cell:2*cell + 1) == 0)) cycle
        end if
        call cell_range(tree%nodes, cell, first, last)
        axis = maxloc(tree%high(:2, cell) - tree%low(:2, cell), dim=1)
        low = first - 1 + minloc(tree%x(first:last, axis), dim=1)
        high = first - 1 + maxloc(tree%x(first:last, axis), dim=1)
        do i = first, last
          if (.not. in_line(lines, lines%sine, low, high, i)) exit
        end do
        if (i > last) lines%ends(:, cell) = [low, high]
      end do
    end associate
  end subroutine prepare_line_search

  !> A small angle counts only if it stays small when the nodes' box is made square, so that units make none.
  pure logical function in_line(lines, sine, node, a, b)
    type(line_search), intent(in) :: lines
    real(dp), intent(in) :: sine
    integer, intent(in) :: node, a, b
    real(dp) :: centre(2), to_a(2), to_b(2), area

    centre = lines%tree%x(node, :2)
    to_a = lines%tree%x(a, :2) - centre
    to_b = lines%tree%x(b, :2) - centre
    in_line = are_in_line(centre, to_a, to_b, lines%min_rounding)
    if (in_line .or. sine <= 0) return
    area = abs(to_a(1)*to_b(2) - to_a(2)*to_b(1))
    if (area > sine*sum(abs(to_a))*sum(abs(to_b))) return
    in_line = area <= sine*sum(abs(to_a)*lines%squaring)*sum(abs(to_b)*lines%squaring)
  end function in_line

  !> Whether every pair of `others` is in line with the node, to rounding or to within an angle of this sine.
  pure logical function all_in_line(lines, sine, node, others)
    type(line_search), intent(in) :: lines
    real(dp), intent(in) :: sine
    integer, intent(in) :: node, others(:)
    integer :: i, j

    all_in_line = .false.
    do j = 2, size(others)
      do i = 1, j - 1
        if (.not. in_line(lines, sine, node, others(i), others(j))) return
      end do
    end do
    all_in_line = .true.
  end function all_in_line

  !> If the neighbours are all in line with the node, the last gives way to the nearest node off that line.
  subroutine leave_line(lines, node, neighbours, report)
    type(line_search), intent(in) :: lines
    integer, intent(in) :: node
    integer, intent(inout) :: neighbours(:)
    type(status_report), intent(inout) :: report
    integer :: helper

    if (.not. all_in_line(lines, 0.0_dp, node, neighbours)) return
    helper = nearest_off_line(lines, node, neighbours(size(neighbours) - 1))
    if (helper == 0) call record(report, crowded_nodes, node, neighbours(1))
    if (helper /= 0) neighbours(size(neighbours)) = helper
  end subroutine leave_line

  !> The nearest node to `node` that is off its line to `other`; 0 if there is none.
  pure integer function nearest_off_line(lines, node, other) result(nearest)
    type(line_search), intent(in) :: lines
    integer, intent(in) :: node, other
    real(dp) :: centre(max_dims), square

    call get_position(lines%tree, node, centre)
    nearest = 0
    square = huge(square)/2
    call search_cell(lines, node, other, centre, 1, nearest, square)
  end function nearest_off_line

  !> Improve on `nearest`, at the squared distance `square`, with a cell's nodes.
  pure recursive subroutine search_cell(lines, node, other, centre, cell, nearest, square)
    type(line_search), intent(in) :: lines
    integer, intent(in) :: node, other, cell
    real(dp), intent(in) :: centre(max_dims)
    integer, intent(inout) :: nearest
    real(dp), intent(inout) :: square
    real(dp) :: gap(0:1), trial
    integer :: first, last, i, near

    if (lines%ends(1, cell) /= 0) then
      if (in_line(lines, lines%sine, node, other, lines%ends(1, cell)) .and. &
          in_line(lines, lines%sine, node, other, lines%ends(2, cell))) return
    end if
    if (cell < lines%tree%leaves) then
      gap = [gap_to_point(lines%tree, 2*cell, centre), gap_to_point(lines%tree, 2*cell + 1, centre)]
      near = merge(1, 0, gap(1) < gap(0))
      if (gap(near) <= tie_margin*square) call search_cell(lines, node, other, centre, 2*cell + near, nearest, square)
      if (gap(1 - near) <= tie_margin*square) then
        call search_cell(lines, node, other, centre, 2*cell + 1 - near, nearest, square)
      end if
      return
    end if
    call cell_range(lines%tree%nodes, cell, first, last)
    do i = first, last
      trial = rounded_square(lines%tree%x(i, 1) - centre(1), lines%tree%x(i, 2) - centre(2), lines%splitter)
      if (trial > square) cycle
      if (in_line(lines, lines%sine, node, other, i)) cycle
      if (trial >= square) then
        if (wins_tie(lines, nearest, i)) cycle
      end if
      nearest = i
      square = trial
    end do
  end subroutine search_cell

  pure logical function wins_tie(lines, a, b)
    type(line_search), intent(in) :: lines
    integer, intent(in) :: a, b
    if (associated(lines%rank)) then
      wins_tie = lines%rank(a) < lines%rank(b)
    else
      wins_tie = comes_before(lines%tree, a, b)
    end if
  end function wins_tie

end module sf_off_line
