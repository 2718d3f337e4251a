!> The cells of the adaptive spline. From the nodes' bounding box on, a cell is halved across its longest side
!> while its support is crowded. So gaps get large cells, which may be empty, and no support holds many nodes.
!> A cell is halved too while it dwarfs a cluster, as beside a far outlier, since its spline would lose their digits.
module sf_adaptive_cells
  use sf_adaptive_surface, only: cell_rule, get_support, most_members, rule_for, widen_by_rounding
  use sf_codes, only: crowded_nodes, max_spline_dims, success, too_large
  use sf_kinds, only: dp, i8, min_separation
  use sf_status, only: allocation_failed, failed, record, status_report
  use sf_threads, only: carry_on, form_team
  implicit none (type, external)
  private
  public :: divide_space

  !> Shares of a cell's side: three nodes within the first are a cluster, and so are two within the second.
  !> A mere pair is better left in an ordinary cell, whose guard sees both.
  real(dp), parameter :: tight = 1.0e-9_dp, tightest = 3.0e-14_dp
  !> From four dimensions on, the cells may have this many members for each node, and this many more. Evenly spread
  !> nodes need under half of that; but a curve through many dimensions leaves hundreds of empty cells at each step.
  integer(i8), parameter :: members_per_node = 100, spare_members = 400000
  !> Threads share the work in pieces: the largest cells that hold under this share of the nodes, or stay whole.
  real(dp), parameter :: piece_share = 0.2_dp
  !> Each thread needs a list of all the nodes, so few threads are used.
  integer, parameter :: most_threads = 4

  !> What the threads share.
  type :: division
    real(dp), pointer, contiguous :: box(:, :, :)  !! (axis, low or high, cell)
    integer, pointer, contiguous :: piece(:)       !! that each cell came from
    integer :: team, cells = 0, pieces_taken = 0
    integer(i8) :: most_cells
    logical :: thrifty = .false.
  end type division

contains

  !> The caller must sort `box` stably by `piece`. Then its neighbours are neighbours in space, and threads make no
  !> difference. `cells` may exceed the room; then call again with more.
  !> If there are `wanted` points, only the cells that count at one of them are kept.
  subroutine divide_space(x, whole, wanted, workers, box, piece, cells, report)
    real(dp), intent(in), contiguous :: x(:, :), wanted(:, :)  !! (point, axis)
    real(dp), intent(in) :: whole(:, :)  !! (axis, low or high): the bounding box of `x`, which holds `wanted` too
    integer, intent(in) :: workers
    real(dp), intent(out), contiguous, target :: box(:, :, :)
    integer, intent(out), contiguous, target :: piece(:)
    integer, intent(out) :: cells
    type(status_report), intent(inout) :: report
    type(cell_rule) :: rule
    type(division) :: shared
    integer :: team

    cells = 0
    rule = rule_for(size(x, 2))
    ! One spline serves a set that it can hold.
    if (size(x, 1) <= rule%members) rule%crowd = rule%members
    if (.not. form_team(workers, size(x, 1), team, report)) return
    shared = division(box, piece, team=min(team, most_threads), most_cells=huge(1_i8))
    if (size(x, 2) >= 4) shared%most_cells = (members_per_node*size(x, 1) + spare_members)/rule%members
    do
      !$omp parallel num_threads(shared%team)
      call divide_claimed_pieces(x, whole, wanted, rule, shared, report)
      !$omp end parallel
      if (report%code == crowded_nodes .and. shared%team > 1) then
        ! What becomes of very close nodes depends on the order in which they are met, so one thread starts again.
        report%code = success
        shared%team = 1
      else if (shared%cells > shared%most_cells) then
        shared%thrifty = .true.
        shared%most_cells = huge(1_i8)
      else
        exit
      end if
      shared%cells = 0
      shared%pieces_taken = 0
    end do
    cells = shared%cells
  end subroutine divide_space

  !> Every thread halves the cells above the pieces, and so meets the pieces in the same order.
  subroutine divide_claimed_pieces(x, whole, wanted, rule, shared, report)
    real(dp), intent(in), contiguous :: x(:, :), wanted(:, :)
    real(dp), intent(in) :: whole(:, :)
    type(cell_rule), intent(in) :: rule
    type(division), intent(inout) :: shared
    type(status_report), intent(inout) :: report
    integer, allocatable :: node(:), point(:)
    real(dp) :: cell(max_spline_dims, 2)
    integer :: met, claimed, newest  !! the pieces met so far, the last one claimed, and this thread's last cell
    integer :: dims, i, stat

    dims = size(x, 2)
    allocate (node(size(x, 1)), point(size(wanted, 1)), stat=stat)
    if (allocation_failed(stat, report)) return
    do i = 1, size(node)
      node(i) = i
    end do
    do i = 1, size(point)
      point(i) = i
    end do
    cell(:dims, :) = whole
    met = 0
    claimed = 0
    newest = 0
    call divide(size(node), size(point), .false.)

  contains

    !> The support of `cell` holds the first `n` of `node`, and the first `points` of `point`.
    recursive subroutine divide(n, points, inside_piece)
      integer, intent(in) :: n, points
      logical, intent(in) :: inside_piece
      real(dp) :: outer, middle
      integer :: axis, side, nodes_inside, points_inside
      logical :: is_shared_out

      axis = axis_to_halve(node(:n))
      is_shared_out = inside_piece .or. axis == 0 .or. n <= piece_share*size(node)
      if (is_shared_out .and. .not. inside_piece) then
        met = met + 1
        if (claimed < met) claimed = next(shared%pieces_taken)
        if (claimed > met) return
      end if
      if (axis == 0) then
        newest = next(shared%cells)
        if (newest > 2**30) call record(report, too_large)
        if (newest > size(shared%piece)) return
        shared%box(:, :, newest) = cell(:dims, :)
        shared%piece(newest) = met
        return
      end if
      if (n > 4096 .or. mod(newest, 1024) == 0) then
        if (.not. carry_on(report, 0.0_dp)) return
      end if
      middle = (cell(axis, 1) + cell(axis, 2))/2
      do side = 2, 1, -1
        if (failed(report) .or. newest > shared%most_cells) return
        outer = cell(axis, side)
        cell(axis, side) = middle
        points_inside = brought_forward(wanted(:, axis), cell(axis, 1), cell(axis, 2), rule%margin, points, point)
        if (points_inside > 0 .or. size(point) == 0) then
          nodes_inside = brought_forward(x(:, axis), cell(axis, 1), cell(axis, 2), rule%margin, n, node)
          call divide(nodes_inside, points_inside, is_shared_out)
        end if
        cell(axis, side) = outer
      end do
    end subroutine divide

    !> 0 if the cell stays whole.
    integer function axis_to_halve(held) result(axis)
      integer, intent(in) :: held(:)
      real(dp) :: longest

      associate (low => cell(:dims, 1), high => cell(:dims, 2))
        axis = 0
        longest = maxval(high - low)
        if (size(held) <= rule%crowd) then
          ! For a team, any close pair is enough to leave the work to one thread.
          if (.not. has_cluster(x, held, longest, fewest=merge(2, 3, shared%team > 1))) return
          if (shared%team > 1) call record(report, crowded_nodes)
        else if (shared%thrifty) then
          axis = thriftiest(x, held, low, high)
        end if
        if (axis == 0) axis = longest_divisible(low, high)
        ! A spline would miss these nodes, since it has no room for them or cannot square their distances.
        if (axis == 0 .and. (size(held) > rule%members .or. (size(held) > 1 .and. longest <= min_separation))) then
          call record(report, crowded_nodes, minval(held), minval(held, mask=held > minval(held)))
        end if
      end associate
    end function axis_to_halve

  end subroutine divide_claimed_pieces

  !> Add one to a count that the threads share.
  integer function next(count)
    integer, intent(inout) :: count
    !$omp atomic capture
    count = count + 1
    next = count
    !$omp end atomic
  end function next

  pure logical function has_cluster(x, node, side, fewest)
    real(dp), intent(in), contiguous :: x(:, :)
    integer, intent(in) :: node(:), fewest  !! the nodes that make a cluster if they are `tight`
    real(dp), intent(in) :: side
    real(dp) :: own(most_members, max_spline_dims), gap(most_members), least
    integer :: dims, axis, i, j

    dims = size(x, 2)
    own(:size(node), :dims) = x(node, :)
    has_cluster = .false.
    do j = 2, size(node)
      ! Two axes mostly show that no node is near.
      least = side
      do i = 1, j - 1
        least = min(least, max(abs(own(i, 1) - own(j, 1)), abs(own(i, dims) - own(j, dims))))
      end do
      if (least >= tight*side) cycle
      gap(:j - 1) = abs(own(:j - 1, 1) - own(j, 1))
      do axis = 2, dims
        gap(:j - 1) = max(gap(:j - 1), abs(own(:j - 1, axis) - own(j, axis)))
      end do
      has_cluster = minval(gap(:j - 1)) < tightest*side .or. 1 + count(gap(:j - 1) < tight*side) >= fewest
      if (has_cluster) return
    end do
  end function has_cluster

  !> False for a side so short that rounding would swallow the margins of its halves.
  elemental logical function is_divisible(low, high)
    real(dp), intent(in) :: low, high
    is_divisible = high - low > max(min_separation, 32*epsilon(low)*max(-low, high))
  end function is_divisible

  !> 0 if no side is divisible. Of sides that are equal but for rounding, as on a lattice, it is the first.
  pure integer function longest_divisible(low, high) result(longest)
    real(dp), intent(in) :: low(:), high(:)
    real(dp) :: best, from, to
    integer :: axis

    longest = 0
    best = 0
    do axis = 1, size(low)
      from = low(axis)
      to = high(axis)
      if (to - from <= best .or. .not. is_divisible(from, to)) cycle
      longest = axis
      call widen_by_rounding(from, to)
      best = to - from
    end do
  end function longest_divisible

  !> Of the axes along which the nodes spread well, the one that is already cut most finely; 0 if none is divisible.
  !> So a curve is cut into slabs, none of which is empty.
  pure integer function thriftiest(x, node, low, high) result(axis)
    real(dp), intent(in), contiguous :: x(:, :)
    integer, intent(in) :: node(:)
    real(dp), intent(in) :: low(:), high(:)
    real(dp) :: extent(max_spline_dims)
    integer :: dims

    dims = size(low)
    do axis = 1, dims
      extent(axis) = maxval(x(node, axis)) - minval(x(node, axis))
    end do
    axis = minloc(high - low, dim=1, mask=is_divisible(low, high) .and. 3*extent(:dims) >= maxval(extent(:dims)))
  end function thriftiest

  !> Move the nodes that lie in a side's support to the front, and count them.
  integer function brought_forward(x, low, high, margin, n, node) result(inside)
    real(dp), intent(in), contiguous :: x(:)
    real(dp), intent(in) :: low, high, margin
    integer, intent(in) :: n
    integer, intent(inout) :: node(n)
    real(dp) :: left, right
    integer :: i, this

    call get_support(low, high, margin, left, right)
    call widen_by_rounding(left, right)
    ! Every node is swapped, since a branch would be mispredicted half of the time.
    inside = 0
    do i = 1, n
      this = node(i)
      node(i) = node(inside + 1)
      node(inside + 1) = this
      inside = inside + merge(1, 0, min(x(this) - left, right - x(this)) >= 0)
    end do
  end function brought_forward

end module sf_adaptive_cells
