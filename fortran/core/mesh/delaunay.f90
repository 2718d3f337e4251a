!> Delaunay edges by Guibas and Stolfi's divide and conquer (1985), along the cuts of the node tree.
!> The cuts alternate, as in Dwyer (1987), and are balanced: O(m log m) on any set.
module sf_delaunay
  use sf_codes, only: out_of_memory
  use sf_kinds, only: dp
  use sf_node_order, only: split_axis
  use sf_node_tree, only: node_tree
  use sf_predicates, only: in_circle, lexically_less, orientation
  use sf_status, only: failed, record, status_report
  use sf_threads, only: carry_on, form_team
  use sf_tree_shape, only: cell_range
  implicit none (type, external)
  private
  public :: connect_nodes

  !> Half-edges 2k and 2k + 1 are the two directions of one edge.
  type, public :: half_edge
    integer :: origin  !! 0 if the edge is unused
    integer :: next    !! anticlockwise around the origin
    integer :: back    !! clockwise around the origin
  end type half_edge

  !> The triangulation of a run of nodes. Node k brings half-edges 6k - 6 to 6k - 1, and a planar
  !> graph never uses them all, so separate pieces share no storage and `last_free` stays free.
  type :: piece
    integer :: hull  !! a hull edge with the inside on its left
    integer :: free, last_free
  end type piece

contains

  !> `hull` is an edge with the outside on its right.
  subroutine connect_nodes(tree, workers, edges, hull, report)
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: workers
    type(half_edge), allocatable, intent(out) :: edges(:)
    integer, intent(out) :: hull
    type(status_report), intent(inout) :: report
    integer, parameter :: max_subtrees = 64
    type(piece) :: pieces(2*max_subtrees)
    real(dp), allocatable :: p(:, :)
    real(dp) :: shrink
    integer :: subtrees, level_start, cell, stat, team

    hull = 0
    allocate (edges(0:6*tree%nodes - 1), p(2, tree%nodes), stat=stat)
    if (stat /= 0) then
      call record(report, out_of_memory)
      return
    end if
    shrink = scale(1.0_dp, -max(exponent(maxval(tree%high(:, 1) - tree%low(:, 1))), -900) - 1)
    subtrees = min(tree%leaves, max_subtrees)
    if (.not. form_team(workers, tree%nodes, team, report)) return
    !$omp parallel num_threads(team) private(level_start)
    !$omp do schedule(dynamic)
    do cell = 0, subtrees - 1
      if (.not. carry_on(report, 0.0_dp)) cycle
      ! Alternate between the two halves, so that threads touch different pages.
      associate (subtree => subtrees + cell/2 + mod(cell, 2)*(subtrees/2))
        call connect_cell(tree, subtree, edges, p, shrink, pieces(subtree))
      end associate
    end do
    level_start = subtrees/2
    do while (level_start > 0 .and. .not. failed(report))
      !$omp do schedule(dynamic)
      do cell = level_start, 2*level_start - 1
        call join(edges, p, shrink, split_axis(tree%low(:2, cell), tree%high(:2, cell)), &
                  pieces(2*cell), pieces(2*cell + 1), pieces(cell))
      end do
      level_start = level_start/2
    end do
    !$omp end parallel
    if (.not. failed(report)) hull = pieces(1)%hull
  end subroutine connect_nodes

  recursive subroutine connect_cell(tree, cell, e, p, shrink, whole)
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: cell
    type(half_edge), intent(inout) :: e(0:6*tree%nodes - 1)
    real(dp), intent(inout) :: p(2, tree%nodes)
    real(dp), intent(in) :: shrink
    type(piece), intent(out) :: whole
    type(piece) :: left, right
    integer :: first, last, k, rightmost

    if (cell < tree%leaves) then
      call connect_cell(tree, 2*cell, e, p, shrink, left)
      call connect_cell(tree, 2*cell + 1, e, p, shrink, right)
      call join(e, p, shrink, split_axis(tree%low(:2, cell), tree%high(:2, cell)), left, right, whole)
      return
    end if
    call cell_range(tree%nodes, cell, first, last)
    do k = first, last
      p(:, k) = tree%x(k, :2)
    end do
    do k = 6*first - 6, 6*last - 1
      e(k) = half_edge(0, k + 2, 0)
    end do
    whole%free = 6*first - 6
    whole%last_free = 6*last - 2
    call connect_sorted(e, p, shrink, first, last, whole%free, whole%hull, rightmost)
  end subroutine connect_cell

  !> Triangulate nodes sorted by x, then y. The results are the anticlockwise hull edge out of
  !> the first node and the clockwise one out of the last.
  recursive subroutine connect_sorted(e, p, shrink, first, last, free, leftmost, rightmost)
    type(half_edge), intent(inout), contiguous :: e(0:)
    real(dp), intent(in), contiguous :: p(:, :)
    real(dp), intent(in) :: shrink
    integer, intent(in) :: first, last
    integer, intent(inout) :: free
    integer, intent(out) :: leftmost, rightmost
    integer :: middle, a, b, base, turn

    if (last - first >= 3) then
      middle = (first + last)/2
      call connect_sorted(e, p, shrink, first, middle, free, leftmost, a)
      call connect_sorted(e, p, shrink, middle + 1, last, free, b, rightmost)
      call stitch(e, p, shrink, a, b, free, base)
      ! Stitching may have replaced the outer edges; the hull is short, so walk it.
      leftmost = base
      do while (e(leftmost)%origin /= first)
        leftmost = ieor(e(leftmost)%back, 1)
      end do
      rightmost = ieor(base, 1)
      do while (e(rightmost)%origin /= last)
        rightmost = ieor(e(rightmost)%next, 1)
      end do
      return
    end if
    leftmost = new_edge(e, free, first, first + 1)
    rightmost = ieor(leftmost, 1)
    if (last == first + 1) return
    b = new_edge(e, free, first + 1, last)
    call insert_after(e, rightmost, b)
    rightmost = ieor(b, 1)
    turn = orientation(p(:, first), p(:, first + 1), p(:, last))
    if (turn == 0) return
    base = bridge(e, free, b, leftmost)
    if (turn > 0) return
    leftmost = ieor(base, 1)
    rightmost = base
  end subroutine connect_sorted

  !> Merge two pieces that a cut across `axis` separates.
  subroutine join(e, p, shrink, axis, left, right, whole)
    type(half_edge), intent(inout), contiguous :: e(0:)
    real(dp), intent(in), contiguous :: p(:, :)
    real(dp), intent(in) :: shrink
    integer, intent(in) :: axis
    type(piece), intent(in) :: left, right
    type(piece), intent(out) :: whole
    integer :: edge, inner_left, inner_right

    inner_left = ieor(left%hull, 1)
    edge = e(inner_left)%next
    do while (edge /= left%hull)
      edge = ieor(edge, 1)
      if (lexically_less(p(:, e(inner_left)%origin), p(:, e(edge)%origin), axis)) inner_left = edge
      edge = e(edge)%next
    end do
    inner_right = right%hull
    edge = e(ieor(right%hull, 1))%next
    do while (edge /= right%hull)
      if (lexically_less(p(:, e(edge)%origin), p(:, e(inner_right)%origin), axis)) inner_right = edge
      edge = e(ieor(edge, 1))%next
    end do
    e(left%last_free)%next = right%free
    whole%free = left%free
    whole%last_free = right%last_free
    call stitch(e, p, shrink, inner_left, inner_right, whole%free, whole%hull)
  end subroutine join

  !> Find the lower common tangent `tangent`, and add the cross edges from there upwards.
  !> The inner edges leave the pieces' facing nodes: clockwise on the left, anticlockwise on the right.
  subroutine stitch(e, p, shrink, inner_left, inner_right, free, tangent)
    type(half_edge), intent(inout), contiguous :: e(0:)
    real(dp), intent(in), contiguous :: p(:, :)
    real(dp), intent(in) :: shrink
    integer, intent(in) :: inner_left, inner_right
    integer, intent(inout) :: free
    integer, intent(out) :: tangent
    integer :: l, r, base, low_left, low_right, following
    logical :: left_rises, right_rises

    l = inner_left
    r = inner_right
    do
      if (orientation(p(:, e(l)%origin), p(:, tip(l)), p(:, e(r)%origin)) > 0) then
        l = e(ieor(l, 1))%back
      else if (orientation(p(:, e(r)%origin), p(:, tip(r)), p(:, e(l)%origin)) < 0) then
        r = e(ieor(r, 1))%next
      else
        exit
      end if
    end do
    base = bridge(e, free, ieor(r, 1), l)
    tangent = ieor(base, 1)

    do
      low_right = e(base)%origin
      low_left = tip(base)
      l = e(ieor(base, 1))%next
      r = e(base)%back
      left_rises = rises(l)
      right_rises = rises(r)
      do while (left_rises)
        following = e(l)%next
        if (tip(following) == low_right) exit
        if (.not. encloses(l, following)) exit
        call remove(e, free, l)
        l = following
      end do
      do while (right_rises)
        following = e(r)%back
        if (tip(following) == low_left) exit
        if (.not. encloses(r, following)) exit
        call remove(e, free, r)
        r = following
      end do
      if (.not. (left_rises .or. right_rises)) exit
      if (left_rises .and. right_rises) left_rises = .not. encloses(l, r)
      if (left_rises) then
        base = bridge(e, free, ieor(base, 1), ieor(l, 1))
      else
        base = bridge(e, free, r, ieor(base, 1))
      end if
    end do

  contains

    pure integer function tip(edge)
      integer, intent(in) :: edge
      tip = e(ieor(edge, 1))%origin
    end function tip

    pure logical function rises(edge)
      integer, intent(in) :: edge
      rises = orientation(p(:, low_left), p(:, low_right), p(:, tip(edge))) > 0
    end function rises

    !> Whether the circle through the base and the tip of `edge` holds the tip of `other`.
    pure logical function encloses(edge, other)
      integer, intent(in) :: edge, other
      encloses = in_circle(p(:, low_left), p(:, low_right), p(:, tip(edge)), p(:, tip(other)), shrink)
    end function encloses

  end subroutine stitch

  integer function new_edge(e, free, origin, tip) result(edge)
    type(half_edge), intent(inout), contiguous :: e(0:)
    integer, intent(inout) :: free
    integer, intent(in) :: origin, tip
    edge = free
    free = e(edge)%next
    e(edge) = half_edge(origin, edge, edge)
    e(edge + 1) = half_edge(tip, edge + 1, edge + 1)
  end function new_edge

  !> Put a lone half-edge into its origin's ring, anticlockwise of `previous`.
  pure subroutine insert_after(e, previous, edge)
    type(half_edge), intent(inout), contiguous :: e(0:)
    integer, value, intent(in) :: previous, edge
    integer :: following

    following = e(previous)%next
    e(edge)%next = following
    e(edge)%back = previous
    e(following)%back = edge
    e(previous)%next = edge
  end subroutine insert_after

  !> A new edge from the tip of `a` to the origin of `b`, with the same face on the left of all three.
  integer function bridge(e, free, a, b) result(edge)
    type(half_edge), intent(inout), contiguous :: e(0:)
    integer, intent(inout) :: free
    integer, value, intent(in) :: a, b
    edge = new_edge(e, free, e(ieor(a, 1))%origin, e(b)%origin)
    call insert_after(e, e(ieor(a, 1))%back, edge)
    call insert_after(e, b, edge + 1)
  end function bridge

  pure subroutine remove(e, free, edge)
    type(half_edge), intent(inout), contiguous :: e(0:)
    integer, intent(inout) :: free
    integer, intent(in) :: edge
    integer :: half

    do half = ibclr(edge, 0), ibset(edge, 0)
      e(e(half)%back)%next = e(half)%next
      e(e(half)%next)%back = e(half)%back
      e(half)%origin = 0
    end do
    e(ibclr(edge, 0))%next = free
    free = ibclr(edge, 0)
  end subroutine remove

end module sf_delaunay
