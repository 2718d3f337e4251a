!> The nodes that may reach one point, as increasing stretches of the spatial order. The list needs no heap.
module sf_node_runs
  use sf_assertions, only: assert, checked
  use sf_kinds, only: i8
  implicit none (type, external)
  private
  public :: list_all, list_run, list_leaves

  integer, parameter, public :: max_runs = 128
  !> Up to this many nodes, testing them all is faster than walking a tree.
  integer, parameter, public :: few_nodes = 160

  type, public :: node_runs
    integer :: count, first(max_runs), last(max_runs)
  end type node_runs

contains

  pure subroutine list_all(nodes, runs)
    integer, value, intent(in) :: nodes
    type(node_runs), intent(out) :: runs

    runs%count = 1
    runs%first(1) = 1
    runs%last(1) = nodes
  end subroutine list_all

  !> Once the list is full its last run grows, which takes in nodes that do no harm.
  pure subroutine list_run(runs, first, last)
    type(node_runs), intent(inout) :: runs
    integer, intent(in) :: first, last

    if (runs%count < max_runs) then
      runs%count = runs%count + 1
      runs%first(runs%count) = first
    end if
    runs%last(runs%count) = last
  end subroutine list_run

  !> The nodes of some cells of one level of the tree, in increasing order. Neighbours make one run.
  pure subroutine list_leaves(nodes, count, cell, runs)
    integer, intent(in) :: nodes, count, cell(max_runs)
    type(node_runs), intent(out) :: runs
    integer(i8) :: leaves
    integer :: i, n, level, previous

    if (checked) call assert(count < max_runs, "list_leaves: there is room for one more run")
    n = 0
    previous = -1
    level = 0
    if (count > 0) level = bit_size(level) - 1 - leadz(cell(1))  ! floor_log2, inlined
    leaves = shiftl(1_i8, level)
    do i = 1, count
      ! As cell_range does, but with no call and no branch. A run's start is written only by its first cell.
      runs%first(n + 1) = int(shiftr((cell(i) - leaves)*nodes, level)) + 1
      n = n + merge(0, 1, cell(i) == previous + 1)
      runs%last(n) = int(shiftr((cell(i) - leaves + 1)*nodes, level))
      previous = cell(i)
    end do
    runs%count = n
  end subroutine list_leaves

end module sf_node_runs
