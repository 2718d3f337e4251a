!> The neighbours of a whole batch of nodes in the plane, with the batch's nodes side by side in vector lanes.
!> The 8 nodes share one candidate list. That avoids compacting 8 separate lists, which is most of the cost of
!> sf_neighbours. Unusual batches are left to that module. sf_batch_nearest and sf_radius_batch state the gain.
module sf_batch_rows
  use sf_candidates, only: gather_candidates, neighbour_search
  use sf_kinds, only: dp, i8, lanes
  use sf_near_spheres, only: enclose, select_near_box
  use sf_node_tree, only: node_tree
  use sf_tree_shape, only: cell_range, leaf_of
  implicit none (type, external)
  private
  public :: find_rows

  integer, parameter, public :: row_bits = 8, most_rows = 2**row_bits - 1
  !> The nodes of so many leaves share their candidates, unless these are too many.
  integer, parameter :: leaves_per_cell = 16, most_candidates = 1500

  !> One thread's work space.
  type, public :: batch_rows
    real(dp) :: square(lanes, most_rows + 1)  !! of each row's distance; huge in its own lane
    integer :: node(most_rows + 1), count     !! in spatial order: each is within reach of some lane
    type(neighbour_search) :: search          !! its `reach` is that of the rows, and so is each entry of `spare`
  end type batch_rows

contains

  !> List the nodes within the squared distance `reach` of any of the `lanes` nodes from `first`, or within one that
  !> is up to `slack` times more or less. With no slack, whether it succeeds depends on the batch and its reach alone.
  logical function find_rows(rows, tree, first, reach, slack) result(found)
    type(batch_rows), intent(inout) :: rows
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: first
    real(dp), intent(in) :: reach, slack
    real(dp) :: x(lanes, 2), low(2), high(2)
    integer :: cell, near

    found = .false.
    if (tree%dims /= 2) return
    associate (search => rows%search)
      if (first < search%first .or. first > search%last .or. &
          (search%candidates > 0 .and. max(reach, search%reach) > slack*min(reach, search%reach))) then
        cell = max(1, leaf_of(tree%nodes, first)/leaves_per_cell)
        call cell_range(tree%nodes, cell, search%first, search%last)
        call gather_candidates(search, tree, tree%low(:, cell), tree%high(:, cell), reach, most_candidates)
        if (search%candidates == 0) return
        search%spare(:search%candidates) = reach
        search%spare(search%candidates + 1:search%candidates + lanes) = 0
      end if
      if (search%candidates == 0 .or. first + lanes - 1 > search%last) return
      x = tree%x(first:first + lanes - 1, :)
      call enclose(2, lanes, x, 1, lanes, low, high)
      call select_near_box(2, size(search%x, 1), search%candidates, search%x, search%spare, low, high, near, &
                           search%unsorted)
      call measure_rows(near, search%unsorted, search%candidate, search%x(:, 1), search%x(:, 2), first, x, &
                        search%reach, rows%count, rows%node, rows%square)
    end associate
    found = rows%count <= most_rows
  end function find_rows

  !> Keep those of the chosen candidates that some lane reaches, until there are too many. Every row is written, but
  !> only such a one is counted: a branch would often be mispredicted.
  pure subroutine measure_rows(n, chosen, candidate, x, y, first, own, reach, count, node, square)
    integer, value, intent(in) :: n, first
    integer, intent(in) :: chosen(n)
    integer, intent(in), contiguous :: candidate(:)
    real(dp), intent(in), contiguous :: x(:), y(:)
    real(dp), intent(in) :: own(lanes, 2), reach
    integer, intent(out) :: count, node(most_rows + 1)
    real(dp), intent(out) :: square(lanes, most_rows + 1)
    real(dp) :: trial(lanes)
    integer(i8) :: signs, kept, before, i
    integer :: l

    kept = 0
    before = 0  ! the rows before those of the lanes' own nodes
    do i = 1, n
      signs = 0
      ! Unrolled, this loop would not be vectorised.
      !GCC$ unroll 1
      do l = 1, lanes
        trial(l) = (x(chosen(i)) - own(l, 1))**2 + (y(chosen(i)) - own(l, 2))**2
        signs = ior(signs, transfer(trial(l) - reach, signs))
      end do
      square(:, kept + 1) = trial
      node(kept + 1) = candidate(chosen(i))
      before = merge(kept, before, node(kept + 1) == first)
      kept = kept + merge(1, 0, signs < 0)
      if (kept > most_rows) exit
    end do
    count = int(kept)
    if (kept > most_rows) return
    do l = 1, lanes
      square(l, before + l) = huge(reach)
    end do
  end subroutine measure_rows

end module sf_batch_rows
