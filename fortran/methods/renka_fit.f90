!> Renka's nodal quadratics and radii (1988), with his rules for ties, widening and damping.
!> Rows are multiplied by h, the root mean square distance, to free them of the unit of length.
module sf_renka_fit
  use sf_kinds, only: dp, lanes, min_separation
  use sf_least_squares, only: add_rows, factorise, system_batch
  use sf_models, only: nodal_rule
  use sf_neighbourhoods, only: check_separation, dependence, repair_lane
  use sf_neighbours, only: find_nearest, neighbour_search, search_nearest
  use sf_node_tree, only: node_tree
  use sf_parameters, only: most_neighbours => renka_most_neighbours
  use sf_status, only: flat_neighbourhood, record, status_report
  implicit none (type, external)
  private
  public :: set_up_renka_fit

  real(dp), parameter :: least_step = 1.0e-5_dp, least_conditioning = 0.01_dp
  integer, parameter :: plain = 0, widened = 1, damped = 2, settled = 3

  type :: neighbourhood
    integer :: centre, limit, known  !! `known` of the `limit` nearest nodes are listed
    integer :: node(most_neighbours)
    real(dp) :: square(most_neighbours)
    integer :: nq, nw, stage
    real(dp) :: rq
  end type neighbourhood

contains

  subroutine set_up_renka_fit(rule, tree, search, batch, radius, report)
    type(nodal_rule), intent(in) :: rule
    type(node_tree), intent(in) :: tree
    type(neighbour_search), intent(inout) :: search
    type(system_batch), intent(inout) :: batch
    real(dp), intent(inout) :: radius(lanes)
    type(status_report), intent(inout) :: report
    type(neighbourhood) :: near(lanes)
    integer :: lane
    logical :: changed

    do lane = 1, batch%used
      associate (own => near(lane))
        own%centre = batch%first + lane - 1
        own%limit = min(most_neighbours, tree%nodes - 1)
        own%stage = plain
        call find_nearest(search, tree, own%centre, min(own%limit, max(rule%nq, rule%nw) + 1))
        if (search%exhausted) return
        call take_found(own)
        call cut(own, rule%nw, own%nw, radius(lane))
        call cut(own, rule%nq, own%nq, own%rq)
        batch%unit(lane) = sqrt(sum(own%square(:own%nq))/own%nq)
        call append_rows(own, lane, 1)
      end associate
    end do
    changed = .true.
    do while (changed .and. .not. batch%exhausted)
      call factorise(batch, tree, dependence)
      changed = .false.
      do lane = 1, batch%used
        if (near(lane)%stage == settled) cycle
        if (minval(batch%diagonal(lane, :batch%monomials%terms))*near(lane)%rq >= &
            least_conditioning*batch%unit(lane)) cycle
        call strengthen(near(lane), lane)
        changed = .true.
      end do
    end do

  contains

    subroutine take_found(own)
      type(neighbourhood), intent(inout) :: own
      if (search%square(1) < min_separation**2) call check_separation(search, own%centre, report)
      own%known = min(search%found, own%limit)
      own%node(:own%known) = search%node(:own%known)
      own%square(:own%known) = search%square(:own%known)
    end subroutine take_found

    !> At least `wanted` neighbours, never parting equidistant ones, and the radius that holds them.
    subroutine cut(own, wanted, kept, reach)
      type(neighbourhood), intent(inout) :: own
      integer, intent(in) :: wanted
      integer, intent(out) :: kept
      real(dp), intent(out) :: reach

      do kept = min(wanted, own%limit), own%limit
        if (min(kept + 1, own%limit) > own%known) then
          call search_nearest(search, tree, own%centre, own%limit)
          call take_found(own)
        end if
        if (kept == own%limit) exit
        if ((own%square(kept + 1) - own%square(kept))/own%square(kept + 1) >= least_step) then
          reach = sqrt(own%square(kept + 1))
          return
        end if
      end do
      reach = sqrt(1.1_dp*own%square(own%limit))
    end subroutine cut

    subroutine append_rows(own, which, from)
      type(neighbourhood), intent(in) :: own
      integer, intent(in) :: which, from
      real(dp) :: weight(most_neighbours)

      weight(from:own%nq) = batch%unit(which)/sqrt(own%square(from:own%nq)) - batch%unit(which)/own%rq
      call add_rows(batch, which, own%nq - from + 1, own%node(from:), weight(from:))
    end subroutine append_rows

    !> Take the next step for an ill-conditioned system: widen, else damp, else repair or fail.
    subroutine strengthen(own, which)
      type(neighbourhood), intent(inout) :: own
      integer, intent(in) :: which
      integer :: old

      old = own%nq
      if (old < own%limit) then
        call cut(own, old + merge(2, 1, own%stage == plain .and. own%nw > old), own%nq, own%rq)
        call append_rows(own, which, old + 1)
        own%stage = widened
      else if (own%stage /= damped) then
        batch%damping(which, :) = batch%unit(which)
        own%stage = damped
      else
        if (rule%repair) call repair_lane(tree, batch, which)
        if (.not. rule%repair) call record(report, flat_neighbourhood, own%centre)
        own%stage = settled
      end if
    end subroutine strengthen

  end subroutine set_up_renka_fit

end module sf_renka_fit
