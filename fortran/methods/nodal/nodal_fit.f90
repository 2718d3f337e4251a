!> Fit every node's polynomial, by any of the rules, a batch at a time.
module sf_nodal_fit
  use sf_assertions, only: assert, checked
  use sf_batch_neighbours, only: batch_ranking
  use sf_candidates, only: neighbour_search
  use sf_codes, only: fixed_radius, lagrange_consecutive, lagrange_nearest, mclain, out_of_memory, overflowed_fit, &
                      renka, unknown_rule
  use sf_kinds, only: dp, i8, lanes
  use sf_lagrange_fit, only: node_choice, factorise_consecutive_systems, factorise_nearest_systems
  use sf_least_squares, only: open_batch, prepare_batch, solve, system_batch
  use sf_mclain_fit, only: factorise_mclain_systems
  use sf_nodal_functions, only: nodal_rule
  use sf_node_tree, only: build_node_tree, node_tree
  use sf_radius_fit, only: fit_radius_batch, factorise_radius_systems
  use sf_renka_fit, only: neighbourhood, factorise_renka_systems
  use sf_status, only: failed, record, status_report
  use sf_threads, only: carry_on, claim, form_team, listen_to_the_end
  implicit none (type, external)
  private
  public :: fit_nodal_functions

  !> With many fields a thread takes fewer at a time, so that the team finishes together.
  integer, parameter :: batches_per_claim = 64
  !> One batch may be the whole job, so interrupts are also checked after this many fields.
  integer, parameter :: fields_per_solve = 64

  !> One thread's work space.
  type :: fit_work
    type(batch_ranking) :: ranking
    type(neighbour_search) :: search
    type(system_batch) :: batch
    type(neighbourhood) :: near(lanes)
    type(node_choice) :: choice
  end type fit_work

contains

  !> Nodes are in spatial order throughout, in `report` too.
  subroutine fit_nodal_functions(rule, sorted, values, workers, coefficients, unit, min_neighbours, report)
    type(nodal_rule), intent(in) :: rule
    real(dp), intent(in), target, contiguous :: sorted(:, :)
    real(dp), intent(in) :: values(:, :)              !! (fields, nodes)
    integer, intent(in) :: workers
    real(dp), intent(inout) :: coefficients(:, :, :)  !! (terms, fields, nodes)
    real(dp), intent(inout) :: unit(:)      !! one for a fixed radius, else one a node; Renka's Rw
    integer, intent(out) :: min_neighbours  !! neighbours in any node's system
    type(status_report), intent(inout) :: report
    type(node_tree) :: tree
    integer :: taken, finished, team

    min_neighbours = huge(min_neighbours)
    if (all(rule%kind /= [fixed_radius, renka, mclain, lagrange_nearest, lagrange_consecutive])) then
      call record(report, unknown_rule)
      return
    end if
    if (checked) call assert(size(values, 2) == size(sorted, 1), "fit_nodal_functions: each node has its values")
    call build_node_tree(sorted, workers, tree, report)
    if (failed(report)) return
    if (rule%kind == fixed_radius) unit = rule%unit
    taken = 0
    finished = 0
    if (.not. form_team(workers, tree%nodes, team, report)) return
    !$omp parallel num_threads(team) reduction(min:min_neighbours)
    call fit_claimed_nodes(rule, tree, values, taken, coefficients, unit, min_neighbours, report)
    call listen_to_the_end(report, finished)
    !$omp end parallel
  end subroutine fit_nodal_functions

  subroutine fit_claimed_nodes(rule, tree, values, taken, coefficients, unit, min_neighbours, report)
    type(nodal_rule), intent(in) :: rule
    type(node_tree), intent(in) :: tree
    real(dp), intent(in) :: values(:, :)
    integer, intent(inout) :: taken, min_neighbours
    real(dp), intent(inout) :: coefficients(:, :, :), unit(:)
    type(status_report), intent(inout) :: report
    type(fit_work) :: work
    real(dp) :: final_unit(lanes)
    integer(i8) :: overflows(lanes)
    integer :: first, last, start, field, last_field, lane

    associate (batch => work%batch)
      call prepare_batch(batch, tree%dims, rule%degree, highest_first=rule%kind == renka)
      if (batch%exhausted) call record(report, out_of_memory)
      if (batch%exhausted) return
      do while (claim(taken, tree%nodes, lanes*max(2, batches_per_claim/size(values, 1)), first, last))
        do start = first, last, lanes
          if (rule%kind == fixed_radius) then
            if (.not. carry_on(report, real(start, dp)/tree%nodes)) return
            if (fit_radius_batch(rule, tree, values, start, work%ranking%rows, coefficients, min_neighbours)) cycle
          end if
          call open_batch(batch, start, min(lanes, last - start + 1))
          call factorise_systems(rule, tree, work, final_unit, report)
          if (work%search%exhausted .or. work%ranking%rows%search%exhausted .or. batch%exhausted) then
            call record(report, out_of_memory)
            return
          end if
          do field = 1, size(values, 1), fields_per_solve
            if (.not. carry_on(report, real(start, dp)/tree%nodes)) return
            last_field = min(field + fields_per_solve - 1, size(values, 1))
            call solve(batch, values(field:last_field, :), final_unit, coefficients(:, field:last_field, :), overflows)
            if (all(overflows == 0)) cycle
            do lane = 1, batch%used
              if (overflows(lane) > 0) call record(report, overflowed_fit, start + lane - 1)
            end do
          end do
          min_neighbours = min(min_neighbours, minval(batch%rows(:batch%used)))
          if (rule%kind /= fixed_radius) unit(start:start + batch%used - 1) = final_unit(:batch%used)
        end do
      end do
    end associate
  end subroutine fit_claimed_nodes

  subroutine factorise_systems(rule, tree, work, final_unit, report)
    type(nodal_rule), intent(in) :: rule
    type(node_tree), intent(in) :: tree
    type(fit_work), intent(inout) :: work
    real(dp), intent(out) :: final_unit(lanes)
    type(status_report), intent(inout) :: report

    final_unit = rule%unit
    select case (rule%kind)
    case (fixed_radius)
      call factorise_radius_systems(rule, tree, work%search, work%batch, report)
      return
    case (renka)
      call factorise_renka_systems(rule, tree, work%search, work%ranking, work%near, work%batch, final_unit, report)
      return
    case (mclain)
      call factorise_mclain_systems(rule, tree, work%search, work%batch, report)
    case (lagrange_nearest)
      call factorise_nearest_systems(tree, work%search, work%choice, work%batch, report)
    case (lagrange_consecutive)
      call factorise_consecutive_systems(rule, tree, work%choice, work%batch, report)
    case default
      if (checked) call assert(.false., "factorise_systems: every known kind has its case")
    end select
    final_unit = work%batch%unit
  end subroutine factorise_systems

end module sf_nodal_fit
