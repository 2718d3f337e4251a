!> Nodes that lie on a line or a plane: telling that they do, and finding others that do not.
module sf_flatness
  use sf_kinds, only: dp
  use sf_node_tree, only: node_tree, position
  use sf_tree_shape, only: cell_range
  implicit none (type, external)
  private
  public :: count_spanned_dimensions, find_spanning_nodes

  integer, parameter, public :: most_spanning = 5

  !> A search for the nearest node whose offset leaves a flat at an angle of more than asin(sine).
  !> It skips boxes that cannot reach twice that, or on a curved sheet it would search the cone's whole rim.
  type :: cone_search
    real(dp) :: centre(3), across(3, 3)
    real(dp) :: sine = 0.2_dp
    real(dp) :: towards(3) = 0  !! if not zero, only this direction counts
    integer :: node = 0
    real(dp) :: square = huge(1.0_dp)
  end type cone_search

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

  !> Near nodes whose offsets from `node` span the space as well as the set allows: the nearest,
  !> then the nearest off each flat that they make, on both its sides where there are any.
  pure subroutine find_spanning_nodes(tree, node, found, spanning, needed)
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: node
    integer, intent(out) :: found, spanning(most_spanning)
    real(dp), intent(out) :: needed  !! the squared distance within which nodes span the space
    type(cone_search) :: search
    real(dp) :: offset(3)
    integer :: spanned

    search%centre = position(tree, node)
    search%across = identity()
    found = 0
    spanned = 0
    needed = 0
    do while (spanned < tree%dims .and. search%sine > 1.0e-14_dp)
      search = cone_search(search%centre, search%across, search%sine)
      call search_outside_cone(tree, 1, search)
      if (search%node == 0) then
        search%sine = search%sine/32
        cycle
      end if
      found = found + 1
      spanning(found) = search%node
      needed = max(needed, search%square)
      offset = position(tree, search%node) - search%centre
      offset = projected(search%across, offset)
      if (spanned > 0) then
        search = cone_search(search%centre, search%across, search%sine, towards=-offset/norm2(offset))
        call search_outside_cone(tree, 1, search)
        spanning(found + 1) = search%node
        if (search%node > 0) found = found + 1
      end if
      spanned = spanned + 1
      call remove_direction(search%across, offset)
    end do
  end subroutine find_spanning_nodes

  pure recursive subroutine search_outside_cone(tree, cell, search)
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: cell
    type(cone_search), intent(inout) :: search
    real(dp), parameter :: no_size(3) = 0
    real(dp) :: offset(3), half_size(3)
    integer :: first, last, i, near

    if (gap(cell) >= search%square) return
    half_size = (tree%high(:, cell) - tree%low(:, cell))/2
    offset = (tree%low(:, cell) - search%centre) + half_size
    if (height(offset, half_size) <= 2*search%sine*sqrt(gap(cell))) return
    if (cell < tree%leaves) then
      near = merge(1, 0, gap(2*cell + 1) < gap(2*cell))
      call search_outside_cone(tree, 2*cell + near, search)
      call search_outside_cone(tree, 2*cell + 1 - near, search)
      return
    end if
    call cell_range(tree%nodes, cell, first, last)
    do i = first, last
      offset = position(tree, i) - search%centre
      if (sum(offset**2) >= search%square .or. sum(offset**2) <= 0) cycle
      if (height(offset, no_size) <= search%sine*sqrt(sum(offset**2))) cycle
      search%square = sum(offset**2)
      search%node = i
    end do

  contains

    pure real(dp) function gap(box)
      integer, intent(in) :: box
      gap = sum(max(0.0_dp, tree%low(:, box) - search%centre, search%centre - tree%high(:, box))**2)
    end function gap

    !> A bound on how far off the flat a box reaches.
    pure real(dp) function height(middle, half)
      real(dp), intent(in) :: middle(3), half(3)
      integer :: axis

      if (any(abs(search%towards) > 0)) then
        height = sum(search%towards*middle) + sum(abs(search%towards)*half)
      else
        height = sqrt(sum(projected(search%across, middle)**2))
        do axis = 1, 3
          height = height + sqrt(abs(search%across(axis, axis)))*half(axis)
        end do
      end if
    end function height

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
