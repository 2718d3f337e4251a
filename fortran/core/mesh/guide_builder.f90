!> Fill in the guide that sf_guide describes.
module sf_guide_builder
  use sf_delaunay, only: half_edge
  use sf_guide, only: cut_guide, least_guided, parts, parts_across
  use sf_kinds, only: dp, max_magnitude
  use sf_node_order, only: split_axis
  use sf_node_tree, only: node_tree
  use sf_tree_shape, only: cell_range
  implicit none (type, external)
  private
  public :: write_cuts, write_starts

contains

  subroutine write_cuts(tree, guide)
    type(node_tree), intent(in) :: tree
    type(cut_guide), intent(inout) :: guide
    integer :: cell, axis

    guide%corner = tree%low(:2, 1)
    guide%side = maxval(tree%high(:2, 1) - tree%low(:2, 1))
    guide%cut(1) = 0
    do cell = 1, tree%leaves - 1
      axis = split_axis(tree%low(:2, cell), tree%high(:2, cell))
      guide%cut(cell) = (tree%high(axis, 2*cell) + tree%low(axis, 2*cell + 1))/2
      guide%entry(cell) = axis - 1
    end do
  end subroutine write_cuts

  !> After write_cuts, take a leaf's starts from the edges that its nodes brought. A half-edge's `next` must be the
  !> triangle on its left, or else negative.
  subroutine write_starts(tree, x, e, leaf, guide)
    type(node_tree), intent(in) :: tree
    real(dp), intent(in) :: x(tree%nodes, 2)  !! the tree's, as a plain array
    type(half_edge), intent(in), contiguous :: e(0:)
    integer, intent(in) :: leaf
    type(cut_guide), intent(in) :: guide
    real(dp) :: best(0:parts - 1), bound(2, 0:1), width(2), per_part(2), a(2), b(2), middle(2), square
    integer :: start(0:parts - 1), step(2), level, parent, first, last, edge, part, triangle

    if (tree%nodes < least_guided) then
      guide%entry(1) = 1
      return
    end if
    ! The leaf's region, from the cuts of its ancestors. An even child lies below its parent's cut.
    bound(:, 0) = guide%corner
    bound(:, 1) = guide%corner + guide%side
    do level = trailz(tree%leaves), 1, -1
      parent = shiftr(leaf, level)
      bound(1 + guide%entry(parent), 1 - mod(shiftr(leaf, level - 1), 2)) = guide%cut(parent)
    end do
    width = max(bound(:, 1) - bound(:, 0), 1/max_magnitude)
    per_part = parts_across/width
    ! Each part takes the edge whose middle is nearest its centre, and a triangle beside that edge.
    start = 0
    best = huge(best)
    call cell_range(tree%nodes, leaf, first, last)
    do edge = 6*first - 6, 6*last - 1, 2
      if (e(edge)%origin == 0) cycle
      a = x(e(edge)%origin, :2)
      b = x(e(edge + 1)%origin, :2)
      middle = max(-width, min(2*width, (a + b)/2 - bound(:, 0)))*per_part
      step = int(max(0.0_dp, min(parts_across - 1.0_dp, middle)))
      part = step(1) + parts_across*step(2)
      middle = step + 0.5_dp - middle
      square = sum(middle**2)
      ! The one on the centre's side, if there is one.
      triangle = e(edge + merge(0, 1, (b(1) - a(1))*(middle(2)*width(2)) > (b(2) - a(2))*(middle(1)*width(1))))%next
      if (triangle < 1) triangle = max(e(edge)%next, e(edge + 1)%next)
      ! Arithmetic in place of a branch that could not be predicted.
      start(part) = start(part) + (triangle - start(part))*merge(1, 0, square < best(part))
      best(part) = min(best(part), square)
    end do
    do part = 0, parts - 1
      ! An empty part borrows from its partner along x or along y, or else from any.
      triangle = start(part)
      if (triangle == 0) triangle = max(start(ieor(part, 1)), start(ieor(part, parts_across)))
      if (triangle == 0) triangle = max(1, maxval(start))
      guide%entry(tree%leaves + parts*(leaf - tree%leaves) + part) = triangle
    end do
  end subroutine write_starts

end module sf_guide_builder
