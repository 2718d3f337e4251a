!> The guide from which a walk to a point starts: the node tree's cuts, each twice the quantised
!> coordinate plus 1 if it cuts y, and then for each leaf a triangle in each part of a 4 x 4 grid.
!> With fewer starts, the walk's cache misses dominate one-point calls on large sets.
module sf_guide
  use sf_box_tree, only: quantised
  use sf_delaunay, only: half_edge
  use sf_kinds, only: dp, i8
  use sf_node_order, only: split_axis
  use sf_node_tree, only: node_tree
  use sf_tree_shape, only: cell_range, leaf_count
  implicit none (type, external)
  private
  public :: guide_length, write_cut, write_starts, guided_start

  integer, parameter :: side = 4, parts = side**2
  !> Smaller sets have no room for a guide in IQ, and no need of one.
  integer, parameter :: least_nodes = 12

contains

  pure integer function guide_length(nodes)
    integer, intent(in) :: nodes
    guide_length = merge((parts + 1)*leaf_count(nodes) - 1, 1, nodes >= least_nodes)
  end function guide_length

  pure subroutine write_cut(tree, frame, cell, guide)
    type(node_tree), intent(in) :: tree
    real(dp), intent(in) :: frame(4)
    integer, intent(in) :: cell
    integer, intent(inout) :: guide(:)
    integer :: axis

    axis = split_axis(tree%low(:, cell), tree%high(:, cell))
    guide(cell) = 2*quantised(frame, axis, (tree%high(axis, 2*cell) + tree%low(axis, 2*cell + 1))/2) + axis - 1
  end subroutine write_cut

  !> Take a leaf's starts from the edges that its nodes brought, whose `back` is now a triangle.
  pure subroutine write_starts(tree, frame, e, leaf, guide)
    type(node_tree), intent(in) :: tree
    real(dp), intent(in) :: frame(4)
    type(half_edge), intent(in) :: e(0:)
    integer, intent(in) :: leaf
    integer, intent(inout) :: guide(:)
    real(dp) :: best(0:parts - 1), a(2), b(2), centre(2), square
    integer :: start(0:parts - 1), low(0:1), high(0:1), middle(0:1), level, first, last, edge, part, triangle
    logical :: on_left

    if (tree%nodes < least_nodes) then
      guide(1) = 1
      return
    end if
    low = 0
    high = 2**30
    do level = 31 - leadz(leaf), 1, -1
      call narrow(guide(shiftr(leaf, level)), btest(leaf, level - 1), low, high)
    end do
    ! Each part takes the edge whose middle is nearest its centre, and the triangle on that side of it.
    start = 0
    best = huge(best)
    call cell_range(tree%nodes, leaf, first, last)
    do edge = 6*first - 6, 6*last - 1, 2
      if (e(edge)%origin == 0) cycle
      a = (tree%x(e(edge)%origin, :2) - frame(:2))*frame(4)
      b = (tree%x(e(edge + 1)%origin, :2) - frame(:2))*frame(4)
      middle = int((a + b)/2)
      part = part_of(middle, low, high)
      centre = low + (high - low)*(([mod(part, side), part/side] + 0.5_dp)/side)
      square = sum(((a + b)/2 - centre)**2)
      on_left = (b(1) - a(1))*(centre(2) - a(2)) > (b(2) - a(2))*(centre(1) - a(1))
      triangle = e(edge + merge(0, 1, on_left))%back
      if (triangle < 1) triangle = max(e(edge)%back, e(edge + 1)%back)
      start(part) = merge(triangle, start(part), square < best(part))
      best(part) = min(best(part), square)
    end do
    do part = 0, parts - 1
      ! An empty part borrows from one beside it, or else from any.
      triangle = start(part)
      if (triangle == 0) triangle = max(start(ieor(part, 1)), start(ieor(part, side)))
      if (triangle == 0) triangle = max(1, maxval(start))
      guide(tree%leaves + parts*(leaf - tree%leaves) + part) = triangle
    end do
  end subroutine write_starts

  !> A triangle near the point. A damaged guide gives a wrong number, but is never overrun.
  pure integer function guided_start(guide, frame, point) result(triangle)
    integer, intent(in), contiguous :: guide(:)
    real(dp), intent(in) :: frame(4), point(3)
    integer :: place(0:1), low(0:1), high(0:1), leaves, cell
    logical :: upper

    triangle = 1
    if (size(guide) < parts) return
    leaves = (size(guide) + 1)/(parts + 1)
    place = [quantised(frame, 1, point(1)), quantised(frame, 2, point(2))]
    low = 0
    high = 2**30
    cell = 1
    do while (cell < leaves)
      upper = place(iand(guide(cell), 1)) > shifta(guide(cell), 1)
      call narrow(guide(cell), upper, low, high)
      cell = 2*cell + merge(1, 0, upper)
    end do
    triangle = guide(leaves + parts*(cell - leaves) + part_of(place, low, high))
  end function guided_start

  pure subroutine narrow(cut, upper, low, high)
    integer, intent(in) :: cut
    logical, intent(in) :: upper
    integer, intent(inout) :: low(0:1), high(0:1)
    low(iand(cut, 1)) = merge(shifta(cut, 1), low(iand(cut, 1)), upper)
    high(iand(cut, 1)) = merge(high(iand(cut, 1)), shifta(cut, 1), upper)
  end subroutine narrow

  pure integer function part_of(place, low, high)
    integer, intent(in) :: place(0:1), low(0:1), high(0:1)
    integer :: step(0:1)
    step = int(max(0_i8, min(side - 1_i8, side*(int(place, i8) - low)/max(1_i8, int(high, i8) - low))))
    part_of = step(0) + side*step(1)
  end function part_of

end module sf_guide
