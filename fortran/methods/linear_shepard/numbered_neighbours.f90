!> A node's nearest others in any dimension, where the lowest number wins a tie in the computed squared distance.
!> sf_neighbours breaks ties by coordinates instead, and stops at `max_dims`.
module sf_numbered_neighbours
  use sf_assertions, only: assert, checked
  use sf_kinds, only: dp
  use sf_node_tree, only: node_tree
  use sf_tree_shape, only: cell_range, largest_leaf
  implicit none (type, external)
  private
  public :: find_lowest_numbers, list_nearest

contains

  !> The lowest number in each cell. With it, a crowd of equidistant or coincident nodes need not be visited.
  pure subroutine find_lowest_numbers(tree, number, lowest)
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: number(:)
    integer, intent(out) :: lowest(2*tree%leaves - 1)
    integer :: cell, first, last

    do cell = tree%leaves, size(lowest)
      call cell_range(tree%nodes, cell, first, last)
      lowest(cell) = minval(number(first:last))
    end do
    do cell = tree%leaves - 1, 1, -1
      lowest(cell) = min(lowest(2*cell), lowest(2*cell + 1))
    end do
  end subroutine find_lowest_numbers

  !> Fill `node` with the nodes nearest to `centre`, in order, and `square` with their squared distances.
  subroutine list_nearest(tree, number, lowest, centre, node, square)
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: number(:), lowest(:), centre
    integer, intent(out) :: node(:)
    real(dp), intent(out) :: square(:)
    integer :: wanted

    wanted = size(node)
    if (checked) call assert(wanted >= 1 .and. wanted < tree%nodes, "list_nearest: there are enough other nodes")
    node = centre
    square = huge(square)
    call search(1)

  contains

    pure logical function precedes(a_square, a_number, b_square, b_number)
      real(dp), intent(in) :: a_square, b_square
      integer, intent(in) :: a_number, b_number
      precedes = a_square < b_square .or. (a_square <= b_square .and. a_number < b_number)
    end function precedes

    recursive subroutine search(cell)
      integer, intent(in) :: cell
      real(dp) :: gap(0:1)
      integer :: nearer, side, turn

      if (cell >= tree%leaves) then
        call scan_leaf(cell)
        return
      end if
      gap = [gap_to(2*cell), gap_to(2*cell + 1)]
      nearer = merge(0, 1, precedes(gap(0), lowest(2*cell), gap(1), lowest(2*cell + 1)))
      do turn = 0, 1
        side = mod(nearer + turn, 2)
        if (precedes(gap(side), lowest(2*cell + side), square(wanted), number(node(wanted)))) call search(2*cell + side)
      end do
    end subroutine search

    !> It is summed as the nodes' distances are, so rounding cannot put a node nearer than its box.
    pure real(dp) function gap_to(cell) result(gap)
      integer, intent(in) :: cell
      integer :: axis

      gap = 0
      do axis = 1, tree%dims
        associate (x => tree%x(centre, axis))
          gap = gap + (x - min(max(x, tree%low(axis, cell)), tree%high(axis, cell)))**2
        end associate
      end do
    end function gap_to

    subroutine scan_leaf(cell)
      integer, intent(in) :: cell
      real(dp) :: found(largest_leaf)
      integer :: first, last, axis, other, place

      call cell_range(tree%nodes, cell, first, last)
      found = 0
      do axis = 1, tree%dims
        found(:last - first + 1) = found(:last - first + 1) + (tree%x(first:last, axis) - tree%x(centre, axis))**2
      end do
      do other = first, last
        associate (its => found(other - first + 1))
          if (other == centre .or. .not. precedes(its, number(other), square(wanted), number(node(wanted)))) cycle
          do place = wanted, 2, -1
            if (.not. precedes(its, number(other), square(place - 1), number(node(place - 1)))) exit
            node(place) = node(place - 1)
            square(place) = square(place - 1)
          end do
          node(place) = other
          square(place) = its
        end associate
      end do
    end subroutine scan_leaf

  end subroutine list_nearest

end module sf_numbered_neighbours
