!> Renka's nodal quadratics as linear functions of the values.
!>
!> The coefficients at node k are sum_i c_ki (f_i - f_k) over the neighbours i of its fit, which the nodes alone decide.
!> So c_ki is the solution for the values that are 1 at node i and 0 elsewhere.
module sf_cardinal_quadratics
  use sf_batch_neighbours, only: batch_ranking
  use sf_candidates, only: neighbour_search
  use sf_codes, only: out_of_memory
  use sf_kinds, only: dp, i8, lanes
  use sf_least_squares, only: open_batch, prepare_batch, solve, system_batch
  use sf_nodal_functions, only: nodal_rule
  use sf_node_tree, only: build_node_tree, node_tree
  use sf_renka_fit, only: factorise_renka_systems, neighbourhood
  use sf_status, only: allocation_failed, failed, record, status_report
  use sf_threads, only: carry_on
  implicit none (type, external)
  private
  public :: find_cardinal_quadratics

contains

  !> The lists are written node after node, as far as there is room.
  subroutine find_cardinal_quadratics(rule, sorted, radius, counts, neighbour, cardinal, report)
    type(nodal_rule), intent(in) :: rule
    real(dp), intent(in), target, contiguous :: sorted(:, :)
    real(dp), intent(out) :: radius(:)         !! of each node's weight, which is the unit of its offsets
    integer, intent(out) :: counts(:)          !! of each node's neighbours
    integer, intent(inout) :: neighbour(:)     !! i
    real(dp), intent(inout) :: cardinal(:, :)  !! (term, place in the list): c_ki
    type(status_report), intent(inout) :: report
    type(node_tree) :: tree
    type(batch_ranking) :: ranking
    type(neighbour_search) :: search
    type(system_batch) :: batch
    type(neighbourhood) :: near(lanes)
    real(dp), allocatable :: values(:, :), coefficients(:, :, :)
    real(dp) :: own_radius(lanes)
    integer(i8) :: overflows(lanes)
    integer :: first, lane, row, node, total, stat

    counts = 0
    call build_node_tree(sorted, 1, tree, report)
    if (failed(report)) return
    allocate (values(1, tree%nodes), coefficients(size(cardinal, 1), 1, tree%nodes), source=0.0_dp, stat=stat)
    if (allocation_failed(stat, report)) return
    call prepare_batch(batch, tree%dims, rule%degree, highest_first=.true.)
    total = 0
    do first = 1, tree%nodes, lanes
      if (batch%exhausted) exit
      if (.not. carry_on(report, real(first, dp)/tree%nodes)) exit
      call open_batch(batch, first, min(lanes, tree%nodes - first + 1))
      own_radius = 1
      call factorise_renka_systems(rule, tree, search, ranking, near, batch, own_radius, report)
      if (search%exhausted .or. ranking%rows%search%exhausted) batch%exhausted = .true.
      if (batch%exhausted) exit
      do lane = 1, batch%used
        node = first + lane - 1
        radius(node) = own_radius(lane)
        do row = 1, batch%rows(lane)
          ! A repair may have listed a neighbour again.
          if (any(batch%node(lane, :row - 1) == batch%node(lane, row))) cycle
          counts(node) = counts(node) + 1
          if (total == size(neighbour)) cycle
          total = total + 1
          neighbour(total) = batch%node(lane, row)
          values(1, neighbour(total)) = 1
          call solve(batch, values, own_radius, coefficients, overflows)
          values(1, neighbour(total)) = 0
          cardinal(:, total) = coefficients(:, 1, node)
        end do
      end do
    end do
    if (batch%exhausted) call record(report, out_of_memory)
  end subroutine find_cardinal_quadratics

end module sf_cardinal_quadratics
