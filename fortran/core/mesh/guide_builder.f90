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
  public :: write_guide, write_cuts

contains

  !> A half-edge's `back` must be the triangle on its left, or 0. Its origin may be negated.
  subroutine write_guide(tree, e, team, guide)
    type(node_tree), intent(in) :: tree
    type(half_edge), intent(in), contiguous :: e(0:)
    integer, intent(in) :: team
    type(cut_guide), intent(inout) :: guide
    integer :: leaf

    call write_cuts(tree, guide)
    if (tree%nodes < least_guided) then
      guide%entry(1) = 1
    else if (team == 1) then
      do leaf = tree%leaves, 2*tree%leaves - 1
        call write_starts(tree, e, leaf, guide)
      end do
    else
      !$omp parallel do num_threads(team)
      do leaf = tree%leaves, 2*tree%leaves - 1
        call write_starts(tree, e, leaf, guide)
      end do
    end if
  end subroutine write_guide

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

  !> Take a leaf's starts from the edges that its nodes brought.
  subroutine write_starts(tree, e, leaf, guide)
    type(node_tree), intent(in) :: tree
    type(half_edge), intent(in), contiguous :: e(0:)
    integer, intent(in) :: leaf
    type(cut_guide), intent(in) :: guide
    real(dp) :: best(0:parts - 1), bound(2, 0:1), width(2), per_part(2), a(2), b(2), middle(2), square
    integer :: start(0:parts - 1), step(2), level, parent, first, last, edge, part, triangle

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
      a = tree%x(abs(e(edge)%origin), :2)
      b = tree%x(abs(e(edge + 1)%origin), :2)
      middle = max(-width, min(2*width, (a + b)/2 - bound(:, 0)))*per_part
      step = max(0, min(parts_across - 1, int(middle)))
      part = step(1) + parts_across*step(2)
      middle = step + 0.5_dp - middle
      square = sum(middle**2)
      ! The one on the centre's side, if there is one.
      triangle = e(edge + merge(0, 1, (b(1) - a(1))*(middle(2)*width(2)) > (b(2) - a(2))*(middle(1)*width(1))))%back
      if (triangle < 1) triangle = max(e(edge)%back, e(edge + 1)%back)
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
