!> Nodes that lie on a line or a plane: telling that they do, and finding others that do not.
module sf_flatness
  use sf_kinds, only: dp
  use sf_node_tree, only: node_tree, position
  use sf_tree_shape, only: cell_range
  implicit none (type, external)
  private
  public :: count_spanned_dimensions, find_spanning_nodes

contains

  !> 1 for collinear nodes, 2 for coplanar ones, to within the rounding of their coordinates.
  !> Each axis is measured in its own extent, so that the units do not matter.
  pure subroutine count_spanned_dimensions(x, low, high, spanned)
    real(dp), intent(in) :: x(:, :)  !! (dims, nodes)
    real(dp), intent(in) :: low(:), high(:)
    integer, intent(out) :: spanned
    real(dp) :: across(3, 3), offset(3), best(3), per_extent(3), rounding
    integer :: i, d

    d = size(x, 1)
    per_extent = 0
    where (high - low > tiny(low)) per_extent(:d) = 1/(high - low)
    rounding = min(1.0e-3_dp, 8*epsilon(x)*maxval(max(abs(low), abs(high))*per_extent(:d)))
    across = identity()
    offset = 0
    do spanned = 0, d - 1
      best = 0
      do i = 2, size(x, 2)
        offset(:d) = (x(:, i) - x(:, 1))*per_extent(:d)
        if (sum(projected(across, offset)**2) > sum(best**2)) best = projected(across, offset)
        if (sum(best**2) > 0.2_dp) exit
      end do
      if (norm2(best) <= rounding) return
      call remove_direction(across, best)
    end do
  end subroutine count_spanned_dimensions

  !> Near nodes whose offsets from `node` span the space as well as the set allows.
  pure subroutine find_spanning_nodes(tree, node, found, spanning)
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: node
    integer, intent(out) :: found, spanning(3)
    real(dp) :: across(3, 3), centre(3), offset(3), sine, best
    integer :: other

    centre = position(tree, node)
    across = identity()
    found = 0
    sine = 0.25_dp
    do while (found < tree%dims .and. sine > 1.0e-14_dp)
      best = huge(best)
      other = 0
      call search_outside_cone(tree, 1, centre, across, sine, best, other)
      if (other == 0) then
        sine = sine/32
      else
        found = found + 1
        spanning(found) = other
        offset = position(tree, other) - centre
        call remove_direction(across, projected(across, offset))
      end if
    end do
  end subroutine find_spanning_nodes

  !> The nearest node of a cell whose offset leaves the flat at an angle of more than asin(sine).
  pure recursive subroutine search_outside_cone(tree, cell, centre, across, sine, best, other)
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: cell
    real(dp), intent(in) :: centre(3), across(3, 3), sine
    real(dp), intent(inout) :: best
    integer, intent(inout) :: other
    real(dp) :: low(3), high(3), offset(3), height
    integer :: first, last, i, near

    low = tree%low(:, cell) - centre
    high = tree%high(:, cell) - centre
    if (gap(cell) >= best) return
    offset = (low + high)/2
    height = sqrt(sum(projected(across, offset)**2))
    do i = 1, 3
      height = height + sqrt(abs(across(i, i)))*(high(i) - low(i))/2
    end do
    if (height**2 <= sine**2*gap(cell)) return
    if (cell < tree%leaves) then
      near = merge(1, 0, gap(2*cell + 1) < gap(2*cell))
      call search_outside_cone(tree, 2*cell + near, centre, across, sine, best, other)
      call search_outside_cone(tree, 2*cell + 1 - near, centre, across, sine, best, other)
      return
    end if
    call cell_range(tree%nodes, cell, first, last)
    do i = first, last
      offset = position(tree, i) - centre
      if (sum(offset**2) >= best .or. sum(projected(across, offset)**2) <= sine**2*sum(offset**2)) cycle
      best = sum(offset**2)
      other = i
    end do

  contains

    pure real(dp) function gap(box)
      integer, intent(in) :: box
      gap = sum(max(0.0_dp, tree%low(:, box) - centre, centre - tree%high(:, box))**2)
    end function gap

  end subroutine search_outside_cone

  ! `across` projects onto the directions that the flat found so far lacks.

  pure function identity()
    real(dp) :: identity(3, 3)
    identity = reshape([1, 0, 0, 0, 1, 0, 0, 0, 1], [3, 3])
  end function identity

  pure function projected(across, offset)
    real(dp), intent(in) :: across(3, 3), offset(3)
    real(dp) :: projected(3)
    projected = across(:, 1)*offset(1) + across(:, 2)*offset(2) + across(:, 3)*offset(3)
  end function projected

  pure subroutine remove_direction(across, direction)
    real(dp), intent(inout) :: across(3, 3)
    real(dp), intent(in) :: direction(3)
    real(dp) :: along(3)
    integer :: i

    ! Projecting again restores the orthogonality that a short direction has lost.
    along = direction/maxval(abs(direction))
    along = projected(across, along)
    along = along/max(norm2(along), tiny(along))
    do i = 1, 3
      across(:, i) = across(:, i) - along*along(i)
    end do
  end subroutine remove_direction

end module sf_flatness
