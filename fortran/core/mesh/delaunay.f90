!> Delaunay edges by Guibas and Stolfi's divide and conquer (1985), along the cuts of the node tree.
!> The cuts alternate, as in Dwyer (1987), and are balanced: O(m log m) on any set.
!> Of four cocircular nodes the last counts as just outside the others' circle, so the edges are unique.
module sf_delaunay
  use sf_kinds, only: dp
  use sf_node_order, only: split_axis
  use sf_node_tree, only: node_tree
  use sf_predicates, only: circle_side, lexically_less, orientation, underflow_error
  use sf_status, only: allocation_failed, failed, status_report
  use sf_threads, only: carry_on, form_team
  use sf_tree_shape, only: cell_range
  implicit none (type, external)
  private
  public :: connect_nodes

  !> Half-edges 2k and 2k + 1 are the two directions of one edge.
  type, public :: half_edge
    integer :: origin  !! 0 if the edge is unused
    integer :: next    !! anticlockwise around the origin
    integer :: back    !! clockwise around the origin; also 0 if the edge is unused
  end type half_edge

  !> The triangulation of a run of nodes. Node k brings half-edges 6k - 6 to 6k - 1, and a planar
  !> graph never uses them all, so separate pieces share no storage and `last_free` stays free.
  type :: piece
    integer :: hull  !! a hull edge with the inside on its left
    integer :: free, last_free
  end type piece

  !> What all the tests against circles share.
  type :: circle_tests
    real(dp) :: shrink  !! a power of two that brings every distance under 1
    integer, pointer, contiguous :: rank(:) => null()
    logical :: tied = .false.
  end type circle_tests

  !> The angle that an edge subtends at a node, as the cross and dot products of the offsets to its ends.
  type :: subtended_angle
    real(dp) :: cross, dot
  end type subtended_angle

  !> Bounds the rounding of an angle's products, and of a difference of two angles, relative to their sizes.
  real(dp), parameter :: angle_error = 8*epsilon(1.0_dp)

contains

  subroutine connect_nodes(tree, workers, edges, hull, report, rank, tied)
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: workers
    type(half_edge), allocatable, intent(out) :: edges(:)
    integer, intent(out) :: hull  !! an edge with the outside on its right
    type(status_report), intent(inout) :: report
    integer, intent(in), target, contiguous, optional :: rank(:)  !! the highest is last; by default x, then y decide
    logical, intent(out), optional :: tied                        !! false if no ranks could change the edges
    integer, parameter :: max_subtrees = 64
    integer, parameter :: min_exponent = -900  ! it keeps `shrink` finite
    type(piece) :: pieces(2*max_subtrees)
    real(dp), allocatable :: p(:, :)
    type(circle_tests) :: circles
    integer :: level_start, cell, stat, team

    hull = 0
    allocate (edges(0:6*tree%nodes - 1), p(2, tree%nodes), stat=stat)
    if (allocation_failed(stat, report)) return
    circles%shrink = scale(1.0_dp, -max(exponent(maxval(tree%high(:, 1) - tree%low(:, 1))), min_exponent) - 1)
    if (present(rank)) circles%rank => rank
    if (tree%leaves <= max_subtrees) then
      call connect_cell(tree, 1, edges, p, circles, pieces(1))
    else if (form_team(workers, tree%nodes, team, report)) then
      !$omp parallel num_threads(team) private(level_start)
      !$omp do schedule(dynamic)
      do cell = 0, max_subtrees - 1
        if (.not. carry_on(report, 0.0_dp)) cycle
        ! Alternate between the two halves, so that threads touch different pages.
        associate (subtree => max_subtrees + cell/2 + mod(cell, 2)*(max_subtrees/2))
          call connect_cell(tree, subtree, edges, p, circles, pieces(subtree))
        end associate
      end do
      level_start = max_subtrees/2
      do while (level_start > 0 .and. .not. failed(report))
        !$omp do schedule(dynamic)
        do cell = level_start, 2*level_start - 1
          call join(edges, p, circles, split_axis(tree%low(:2, cell), tree%high(:2, cell)), &
                    pieces(2*cell), pieces(2*cell + 1), pieces(cell))
        end do
        level_start = level_start/2
      end do
      !$omp end parallel
    end if
    if (.not. failed(report)) hull = pieces(1)%hull
    if (present(tied)) tied = circles%tied
  end subroutine connect_nodes

  recursive subroutine connect_cell(tree, cell, e, p, circles, whole)
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: cell
    type(half_edge), intent(inout) :: e(0:6*tree%nodes - 1)
    real(dp), intent(inout) :: p(2, tree%nodes)
    type(circle_tests), intent(inout) :: circles
    type(piece), intent(out) :: whole
    type(piece) :: left, right
    integer :: first, last, k, rightmost

    if (cell < tree%leaves) then
      call connect_cell(tree, 2*cell, e, p, circles, left)
      call connect_cell(tree, 2*cell + 1, e, p, circles, right)
      call join(e, p, circles, split_axis(tree%low(:2, cell), tree%high(:2, cell)), left, right, whole)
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
    call connect_sorted(e, p, circles, first, last, whole%free, whole%hull, rightmost)
  end subroutine connect_cell

  !> Triangulate nodes sorted by x, then y. The results are the anticlockwise hull edge out of
  !> the first node and the clockwise one out of the last.
  recursive subroutine connect_sorted(e, p, circles, first, last, free, leftmost, rightmost)
    type(half_edge), intent(inout), contiguous :: e(0:)
    real(dp), intent(in), contiguous :: p(:, :)
    type(circle_tests), intent(inout) :: circles
    integer, intent(in) :: first, last
    integer, intent(inout) :: free
    integer, intent(out) :: leftmost, rightmost
    integer :: middle, a, b, base, turn

    if (last - first >= 3) then
      middle = (first + last)/2
      call connect_sorted(e, p, circles, first, middle, free, leftmost, a)
      call connect_sorted(e, p, circles, middle + 1, last, free, b, rightmost)
      call stitch(e, p, circles, a, b, free, base)
      ! Stitching may have replaced the outer edges; the hull is short, so walk it.
      leftmost = base
      do while (e(leftmost)%origin /= first)
        leftmost = twin(e(leftmost)%back)
      end do
      rightmost = twin(base)
      do while (e(rightmost)%origin /= last)
        rightmost = twin(e(rightmost)%next)
      end do
      return
    end if
    leftmost = new_edge(e, free, first, first + 1)
    rightmost = twin(leftmost)
    if (last == first + 1) return
    b = new_edge(e, free, first + 1, last)
    call insert_after(e, rightmost, b)
    rightmost = twin(b)
    turn = orientation(p(:, first), p(:, first + 1), p(:, last))
    if (turn == 0) return
    base = bridge(e, free, b, leftmost)
    if (turn > 0) return
    leftmost = twin(base)
    rightmost = base
  end subroutine connect_sorted

  !> Merge two pieces that a cut across `axis` separates.
  subroutine join(e, p, circles, axis, left, right, whole)
    type(half_edge), intent(inout), contiguous :: e(0:)
    real(dp), intent(in), contiguous :: p(:, :)
    type(circle_tests), intent(inout) :: circles
    integer, intent(in) :: axis
    type(piece), intent(in) :: left, right
    type(piece), intent(out) :: whole
    integer :: edge, inner_left, inner_right

    inner_left = twin(left%hull)
    edge = e(inner_left)%next
    do while (edge /= left%hull)
      edge = twin(edge)
      if (lexically_less(p(:, e(inner_left)%origin), p(:, e(edge)%origin), axis)) inner_left = edge
      edge = e(edge)%next
    end do
    inner_right = right%hull
    edge = e(twin(right%hull))%next
    do while (edge /= right%hull)
      if (lexically_less(p(:, e(edge)%origin), p(:, e(inner_right)%origin), axis)) inner_right = edge
      edge = e(twin(edge))%next
    end do
    e(left%last_free)%next = right%free
    whole%free = left%free
    whole%last_free = right%last_free
    call stitch(e, p, circles, inner_left, inner_right, whole%free, whole%hull)
  end subroutine join

  !> Find the lower common tangent `tangent`, and add the cross edges from there upwards.
  !> The inner edges leave the pieces' facing nodes: clockwise on the left, anticlockwise on the right.
  subroutine stitch(e, p, circles, inner_left, inner_right, free, tangent)
    type(half_edge), intent(inout), contiguous :: e(0:)
    real(dp), intent(in) :: p(2, size(e)/6)
    type(circle_tests), intent(inout) :: circles
    integer, intent(in) :: inner_left, inner_right
    integer, intent(inout) :: free
    integer, intent(out) :: tangent
    type(subtended_angle) :: left, right, beyond
    real(dp) :: ends(2, 2), shrink
    integer :: l, r, base, low_left, low_right, following
    logical :: left_rises, right_rises

    l = inner_left
    r = inner_right
    do
      if (orientation(p(:, e(l)%origin), p(:, tip(l)), p(:, e(r)%origin)) > 0) then
        l = e(twin(l))%back
      else if (orientation(p(:, e(r)%origin), p(:, tip(r)), p(:, e(l)%origin)) < 0) then
        r = e(twin(r))%next
      else
        exit
      end if
    end do
    base = bridge(e, free, twin(r), l)
    tangent = twin(base)

    shrink = circles%shrink
    do
      low_right = e(base)%origin
      low_left = tip(base)
      ends(:, 1) = p(:, low_left)
      ends(:, 2) = p(:, low_right)
      l = e(twin(base))%next
      r = e(base)%back
      left = angle_at(p(:, tip(l)), ends, shrink)
      right = angle_at(p(:, tip(r)), ends, shrink)
      left_rises = left%cross > 0
      right_rises = right%cross > 0
      if (is_nearly_flat(left)) left_rises = orientation(ends(:, 1), ends(:, 2), p(:, tip(l))) > 0
      if (is_nearly_flat(right)) right_rises = orientation(ends(:, 1), ends(:, 2), p(:, tip(r))) > 0
      do while (left_rises)
        following = e(l)%next
        if (tip(following) == low_right) exit
        beyond = angle_at(p(:, tip(following)), ends, shrink)
        if (.not. encloses(compare_angles(left, beyond), l, following)) exit
        call remove(e, free, l)
        l = following
        left = beyond
      end do
      do while (right_rises)
        following = e(r)%back
        if (tip(following) == low_left) exit
        beyond = angle_at(p(:, tip(following)), ends, shrink)
        if (.not. encloses(compare_angles(right, beyond), r, following)) exit
        call remove(e, free, r)
        r = following
        right = beyond
      end do
      if (.not. (left_rises .or. right_rises)) exit
      if (left_rises .and. right_rises) left_rises = .not. encloses(compare_angles(left, right), l, r)
      if (left_rises) then
        base = bridge(e, free, twin(base), twin(l))
      else
        base = bridge(e, free, r, twin(base))
      end if
    end do

  contains

    pure integer function tip(edge)
      integer, intent(in) :: edge
      tip = e(twin(edge))%origin
    end function tip

    !> Whether the circle through the base and the tip of `edge` holds the tip of `other`.
    logical function encloses(comparison, edge, other)
      integer, value, intent(in) :: comparison, edge, other
      encloses = comparison > 0
      if (comparison == 0) encloses = exactly_encloses(p, circles, low_left, low_right, tip(edge), tip(other))
    end function encloses

  end subroutine stitch

  pure type(subtended_angle) function angle_at(point, ends, shrink) result(angle)
    real(dp), intent(in) :: point(2), ends(2, 2)
    real(dp), value, intent(in) :: shrink
    real(dp) :: ax, ay, bx, by

    ax = (ends(1, 1) - point(1))*shrink
    ay = (ends(2, 1) - point(2))*shrink
    bx = (ends(1, 2) - point(1))*shrink
    by = (ends(2, 2) - point(2))*shrink
    angle = subtended_angle(cross=ax*by - ay*bx, dot=ax*bx + ay*by)
  end function angle_at

  !> At least the product of the offsets' lengths.
  pure real(dp) function size_of(angle)
    type(subtended_angle), intent(in) :: angle
    size_of = abs(angle%cross) + abs(angle%dot)
  end function size_of

  pure logical function is_nearly_flat(angle)
    type(subtended_angle), intent(in) :: angle
    is_nearly_flat = abs(angle%cross) <= angle_error*size_of(angle) + underflow_error
  end function is_nearly_flat

  !> 1 if the other angle is wider, so that its node is inside the first one's circle; -1 if it is narrower; 0 if
  !> rounding leaves it uncertain. Each angle serves several tests, which so cost less than circle_side's.
  pure integer function compare_angles(angle, other) result(comparison)
    type(subtended_angle), intent(in) :: angle, other
    real(dp) :: sine

    sine = other%cross*angle%dot - other%dot*angle%cross
    comparison = merge(1, -1, sine > 0)
    if (abs(sine) <= angle_error*size_of(angle)*size_of(other) + underflow_error) comparison = 0
  end function compare_angles

  !> Whether the circle through three anticlockwise nodes holds a fourth.
  logical function exactly_encloses(p, circles, a, b, c, d) result(inside)
    real(dp), intent(in), contiguous :: p(:, :)
    type(circle_tests), intent(inout) :: circles
    integer, value, intent(in) :: a, b, c, d
    integer :: node(4), side, last, i
    logical :: noted

    side = circle_side(p(:, a), p(:, b), p(:, c), p(:, d), circles%shrink)
    inside = side > 0
    if (side /= 0) return
    ! Threads would fight for the cache line if each wrote at every tie.
    !$omp atomic read
    noted = circles%tied
    if (.not. noted) then
      !$omp atomic write
      circles%tied = .true.
    end if
    node = [a, b, c, d]
    last = 1
    do i = 2, 4
      if (associated(circles%rank)) then
        if (circles%rank(node(last)) < circles%rank(node(i))) last = i
      else
        if (lexically_less(p(:, node(last)), p(:, node(i)), 1)) last = i
      end if
    end do
    ! Moving one of the three outwards widens the circle on that node's side of the other two.
    if (last < 4) inside = orientation(p(:, node(mod(last, 3) + 1)), p(:, node(mod(last + 1, 3) + 1)), p(:, d)) > 0
  end function exactly_encloses

  !> The same edge in the other direction.
  elemental integer function twin(edge)
    integer, intent(in) :: edge
    twin = ieor(edge, 1)
  end function twin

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
    edge = new_edge(e, free, e(twin(a))%origin, e(b)%origin)
    call insert_after(e, e(twin(a))%back, edge)
    call insert_after(e, b, edge + 1)
  end function bridge

  pure subroutine remove(e, free, edge)
    type(half_edge), intent(inout), contiguous :: e(0:)
    integer, intent(inout) :: free
    integer, intent(in) :: edge
    integer :: first, half

    first = min(edge, twin(edge))
    do half = first, first + 1
      e(e(half)%back)%next = e(half)%next
      e(e(half)%next)%back = e(half)%back
      e(half) = half_edge(0, 0, 0)
    end do
    e(first)%next = free
    free = first
  end subroutine remove

end module sf_delaunay
