!> Every node's plane and radius in the linear Shepard method (Thacker and others, 2010, Algorithm 905).
!> A node takes its 3d/2 nearest neighbours, rounded up. Its radius is at most half the diameter of the nodes.
module sf_linear_fit
  use sf_codes, only: out_of_memory
  use sf_kinds, only: dp, i8, min_separation
  use sf_nodal_plane, only: fit_by_distance, fit_robustly, nodal_plane, prepare_plane
  use sf_node_tree, only: build_node_tree, measure_diameter, node_tree
  use sf_numbered_neighbours, only: find_lowest_numbers, list_nearest
  use sf_status, only: failed, record, status_report
  use sf_threads, only: claim, form_team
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

end module sf_linear_fit
