!> Every node's plane and radius in the linear Shepard method (Thacker and others, 2010, Algorithm 905).
!> A node takes its 3d/2 nearest neighbours, rounded up. Its radius is at most half the diameter of the nodes.
module sf_linear_fit
  use sf_assertions, only: assert, checked
  use sf_codes, only: out_of_memory
  use sf_kinds, only: dp, i8, min_separation
  use sf_nodal_plane, only: fit_by_distance, fit_robustly, nodal_plane, prepare_plane
  use sf_node_tree, only: build_node_tree, measure_diameter, node_tree
  use sf_status, only: failed, record, status_report
  use sf_threads, only: claim, form_team
  use sf_tree_shape, only: cell_range, largest_leaf
  implicit none (type, external)
  private
  public :: fit_linear_shepard

  integer, parameter :: nodes_per_claim = 256

  !> The highest number of a node with each flaw of a nodal_plane, or 0. Such nodes still get their results.
  type, public :: fit_flaws
    integer :: last_deficient = 0, last_failed = 0
  end type fit_flaws

contains

  !> Row k of `sorted` is the node of number `number(k)`. Any order is right, and the spatial one is quick.
  !> The other arrays are by number.
  subroutine fit_linear_shepard(sorted, number, values, robust, workers, gradient, radius, flaws, report)
    real(dp), intent(in), target, contiguous :: sorted(:, :)
    integer, intent(in) :: number(:), workers
    real(dp), intent(in) :: values(:)
    logical, intent(in) :: robust
    real(dp), intent(inout) :: gradient(:, :), radius(:)
    type(fit_flaws), intent(out) :: flaws
    type(status_report), intent(inout) :: report
    type(node_tree) :: tree
    integer, allocatable :: lowest(:)
    real(dp) :: diameter
    integer :: taken, team, stat

    call build_node_tree(sorted, workers, tree, report)
    allocate (lowest(2*tree%leaves - 1), stat=stat)
    if (stat /= 0) call record(report, out_of_memory)
    if (failed(report)) return
    call find_lowest_numbers(tree, number, lowest)
    taken = 0
    if (.not. form_team(workers, tree%nodes, team, report)) return
    !$omp parallel num_threads(team)
    call fit_claimed_nodes(tree, number, lowest, values, robust, taken, gradient, radius, flaws, report)
    !$omp end parallel
    if (failed(report)) return
    ! The diameter is costly in many dimensions, and it is no less than the longest side of the nodes' box.
    if (2*maxval(radius) <= maxval(tree%high(:, 1) - tree%low(:, 1))) return
    call measure_diameter(sorted, workers, diameter, report)
    radius = min(radius, diameter/2)
  end subroutine fit_linear_shepard

  subroutine fit_claimed_nodes(tree, number, lowest, values, robust, taken, gradient, radius, flaws, report)
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: number(:), lowest(:)
    real(dp), intent(in) :: values(:)
    logical, intent(in) :: robust
    integer, intent(inout) :: taken
    real(dp), intent(inout) :: gradient(:, :), radius(:)
    type(fit_flaws), intent(inout) :: flaws
    type(status_report), intent(inout) :: report
    type(nodal_plane) :: plane
    type(fit_flaws) :: own
    integer, allocatable :: neighbour(:)
    integer :: rows, first, last, node, i, stat

    rows = int(min(tree%nodes - 1_i8, (3_i8*tree%dims + 1)/2))
    allocate (neighbour(rows), stat=stat)
    if (.not. prepare_plane(rows, tree%dims, plane) .or. stat /= 0) then
      call record(report, out_of_memory)
      return
    end if
    do while (claim(taken, tree%nodes, nodes_per_claim, first, last))
      do node = first, last
        call list_nearest(tree, number, lowest, node, neighbour, plane%distance)
        plane%distance(:) = sqrt(plane%distance)
        do i = 1, rows
          plane%offset(i, :) = tree%x(neighbour(i), :) - tree%x(node, :)
          plane%rise(i) = values(number(neighbour(i))) - values(number(node))
          if (plane%distance(i) < min_separation) then  ! as good as coincident, and a slope could overflow
            plane%distance(i) = 0
            plane%offset(i, :) = 0
          end if
        end do
        if (robust) then
          call fit_robustly(plane)
        else
          call fit_by_distance(plane)
        end if
        gradient(:, number(node)) = plane%gradient
        radius(number(node)) = plane%radius
        if (plane%deficient) own%last_deficient = max(own%last_deficient, number(node))
        if (plane%failed) own%last_failed = max(own%last_failed, number(node))
      end do
    end do
    !$omp critical (sf_linear_fit_flaws)
    flaws = fit_flaws(max(flaws%last_deficient, own%last_deficient), max(flaws%last_failed, own%last_failed))
    !$omp end critical (sf_linear_fit_flaws)
  end subroutine fit_claimed_nodes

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
  !> The lowest number wins a tie. sf_neighbours breaks ties by coordinates instead, and stops at `max_dims`.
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

end module sf_linear_fit
