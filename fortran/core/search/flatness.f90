!> Nodes that lie in a line, a plane or a hyperplane: telling that they do, and finding others that do not.
!> Both grow a flat one direction at a time. `across` projects onto the directions that it still lacks.
module sf_flatness
  use sf_codes, only: max_dims
  use sf_kinds, only: dp
  use sf_node_tree, only: gap_to_point, get_position, node_tree
  use sf_tree_shape, only: cell_range
  implicit none (type, external)
  private
  public :: count_spanned_dimensions, find_spanning_nodes

  integer, parameter, public :: max_spanning = 2*max_dims

  !> A search for the nearest node whose offset leaves a flat at an angle of more than asin(sine).
  !> It skips boxes that cannot reach twice that, or on a curved sheet it would search the cone's whole surface.
  type :: cone_search
    real(dp) :: centre(max_dims), across(max_dims, max_dims), sine
    logical :: one_sided  !! only the direction `towards` counts
    real(dp) :: towards(max_dims)
    real(dp) :: lean(max_dims)  !! how far a unit step along each axis can leave the flat
    integer :: node
    real(dp) :: square
  end type cone_search

contains

  !> 1 for collinear nodes, 2 for coplanar ones and so on, to within the rounding of their coordinates.
  !> Each axis is measured in its own extent, so that the units do not matter.
  pure subroutine count_spanned_dimensions(x, low, high, spanned)
    real(dp), intent(in) :: x(:, :)  !! (dims, nodes)
    real(dp), intent(in) :: low(:), high(:)
    integer, intent(out) :: spanned
    ! No rounding excuses a greater thickness, and no search is needed for an offset of a greater squared length.
    real(dp), parameter :: max_rounding = 1.0e-3_dp, ample_square = 0.2_dp
    real(dp) :: across(max_dims, max_dims), offset(max_dims), best(max_dims), per_extent(max_dims), rounding
    integer :: i, d

    d = size(x, 1)
    per_extent = 0
    where (high - low > tiny(low)) per_extent(:d) = 1/(high - low)
    rounding = min(max_rounding, 8*epsilon(x)*maxval(max(abs(low), abs(high))*per_extent(:d)))
    call set_identity(d, across)
    do spanned = 0, d - 1
      best(:d) = 0
      do i = 2, size(x, 2)
        offset(:d) = (x(:, i) - x(:, 1))*per_extent(:d)
        call project(d, across, offset)
        if (sum(offset(:d)**2) > sum(best(:d)**2)) best(:d) = offset(:d)
        if (sum(best(:d)**2) > ample_square) exit
      end do
      if (norm2(best(:d)) <= rounding) return
      call remove_direction(d, across, best)
    end do
  end subroutine count_spanned_dimensions

  !> Near nodes whose offsets from `node` span the space as well as the set allows: the nearest,
  !> then the nearest off each flat that they make, on both its sides where there are any.
  pure subroutine find_spanning_nodes(tree, node, found, spanning, needed)
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: node
    integer, intent(out) :: found, spanning(max_spanning)
    real(dp), intent(out) :: needed  !! the squared distance within which nodes span the space
    ! Where no node leaves the flat at the first angle, ever smaller angles are tried.
    real(dp), parameter :: first_sine = 0.2_dp, min_sine = 1.0e-14_dp, narrowing = 32
    type(cone_search) :: search
    real(dp) :: offset(max_dims)
    integer :: spanned, d

    d = tree%dims
    call get_position(tree, node, search%centre)
    call set_identity(d, search%across)
    search%sine = first_sine
    found = 0
    spanned = 0
    needed = 0
    do while (spanned < d .and. search%sine > min_sine)
      call search_tree(tree, .false., search)
      if (search%node == 0) then
        search%sine = search%sine/narrowing
        cycle
      end if
      found = found + 1
      spanning(found) = search%node
      needed = max(needed, search%square)
      offset(:d) = tree%x(search%node, :) - search%centre(:d)
      call project(d, search%across, offset)
      if (spanned > 0) then
        search%towards(:d) = -offset(:d)/norm2(offset(:d))
        call search_tree(tree, .true., search)
        spanning(found + 1) = search%node
        if (search%node > 0) found = found + 1
      end if
      spanned = spanned + 1
      call remove_direction(d, search%across, offset)
    end do
  end subroutine find_spanning_nodes

  pure subroutine search_tree(tree, one_sided, search)
    type(node_tree), intent(in) :: tree
    logical, intent(in) :: one_sided
    type(cone_search), intent(inout) :: search
    integer :: axis

    search%one_sided = one_sided
    search%node = 0
    search%square = huge(1.0_dp)
    do axis = 1, tree%dims
      search%lean(axis) = sqrt(abs(search%across(axis, axis)))
      if (one_sided) search%lean(axis) = abs(search%towards(axis))
    end do
    call search_outside_cone(tree, 1, 0.0_dp, search)
  end subroutine search_tree

  pure recursive subroutine search_outside_cone(tree, cell, gap, search)
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: cell
    real(dp), intent(in) :: gap  !! the cell's squared distance
    type(cone_search), intent(inout) :: search
    real(dp) :: offset(max_dims), half, span, square, gaps(0:1)
    integer :: first, last, i, axis, near

    if (gap >= search%square) return
    span = 0
    do axis = 1, tree%dims
      half = (tree%high(axis, cell) - tree%low(axis, cell))/2
      offset(axis) = (tree%low(axis, cell) - search%centre(axis)) + half
      span = span + search%lean(axis)*half
    end do
    if (height(tree%dims, search, offset) + span <= 2*search%sine*sqrt(gap)) return
    if (cell < tree%leaves) then
      gaps = [gap_to_point(tree, 2*cell, search%centre), gap_to_point(tree, 2*cell + 1, search%centre)]
      near = merge(1, 0, gaps(1) < gaps(0))
      call search_outside_cone(tree, 2*cell + near, gaps(near), search)
      call search_outside_cone(tree, 2*cell + 1 - near, gaps(1 - near), search)
      return
    end if
    call cell_range(tree%nodes, cell, first, last)
    do i = first, last
      square = 0
      do axis = 1, tree%dims
        offset(axis) = tree%x(i, axis) - search%centre(axis)
        square = square + offset(axis)**2
      end do
      if (square >= search%square .or. square <= 0) cycle
      if (height(tree%dims, search, offset) <= search%sine*sqrt(square)) cycle
      search%square = square
      search%node = i
    end do
  end subroutine search_outside_cone

  !> How far an offset leaves the flat.
  pure real(dp) function height(d, search, offset)
    integer, intent(in) :: d
    type(cone_search), intent(in) :: search
    real(dp), intent(in) :: offset(d)
    integer :: axis

    if (search%one_sided) then
      height = sum(search%towards(:d)*offset)
    else
      height = 0
      do axis = 1, d
        height = height + sum(search%across(axis, :d)*offset)**2
      end do
      height = sqrt(height)
    end if
  end function height

  pure subroutine set_identity(d, across)
    integer, intent(in) :: d
    real(dp), intent(out) :: across(max_dims, max_dims)
    integer :: i

    do i = 1, d
      across(:d, i) = 0
      across(i, i) = 1
    end do
  end subroutine set_identity

  pure subroutine project(d, across, offset)
    integer, intent(in) :: d
    real(dp), intent(in) :: across(max_dims, max_dims)
    real(dp), intent(inout) :: offset(d)
    real(dp) :: projected(max_dims)
    integer :: axis

    do axis = 1, d
      projected(axis) = sum(across(axis, :d)*offset)
    end do
    offset = projected(:d)
  end subroutine project

  pure subroutine remove_direction(d, across, direction)
    integer, intent(in) :: d
    real(dp), intent(inout) :: across(max_dims, max_dims)
    real(dp), intent(in) :: direction(d)
    real(dp) :: along(max_dims)
    integer :: i

    ! Projecting again restores the orthogonality that a short direction has lost.
    along(:d) = direction/maxval(abs(direction))
    call project(d, across, along)
    along(:d) = along(:d)/max(norm2(along(:d)), tiny(along))
    do i = 1, d
      across(:d, i) = across(:d, i) - along(:d)*along(i)
    end do
  end subroutine remove_direction

end module sf_flatness
