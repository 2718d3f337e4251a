!> Renka's nodal polynomials and radii: Algorithms 660 and 661 (1988), 790 (1999) and, in any dimension, 905.
!>
!> Each node has its own radius Rw for its weight and Rq for its fit, which hold NW and NQ neighbours.
!> Its polynomial passes through it, and fits those NQ by least squares with rows multiplied by
!> (Rq - d)/(Rq d). An ill-conditioned system is widened by further neighbours, and failing that its
!> highest terms are damped. The rules below are those of the programs, whose numbers must come out.
!> Offsets are measured in h, the root mean square distance of the first NQ, and rows multiplied by it.
module sf_renka_fit
  use sf_assertions, only: assert, checked
  use sf_batch_neighbours, only: batch_ranking, follow_density, rank_batch, take_nearest
  use sf_candidates, only: neighbour_search
  use sf_codes, only: flat_neighbourhood
  use sf_kinds, only: dp, lanes, min_separation
  use sf_least_squares, only: add_rows, factorise, system_batch
  use sf_neighbourhoods, only: check_separation, dependence, repair_lane
  use sf_neighbours, only: find_nearest, search_nearest
  use sf_nodal_functions, only: all_beyond_nw, nodal_rule, two_at_first
  use sf_node_tree, only: node_tree
  use sf_status, only: record, status_report
  implicit none (type, external)
  private
  public :: factorise_renka_systems

  !> Neighbours whose squared distances differ by less than this fraction are equidistant, and stay together.
  real(dp), parameter :: min_step = 1.0e-5_dp
  !> A radius ends at the next neighbour, which gets no weight. After the last one that Renka looks at
  !> there is no next, so he takes this many times its squared distance, which leaves it a little weight.
  real(dp), parameter :: beyond_last = 1.1_dp
  integer, parameter :: cubic_terms = 4
  !> The stages of a node's fit.
  integer, parameter :: plain = 0, widening = 1, damped = 2, repaired = 3, settled = 4

  type, public :: neighbourhood
    integer :: centre, limit, known  !! `known` of the `limit` nearest nodes are listed
    integer, allocatable :: node(:)
    real(dp), allocatable :: square(:), weight(:)
    integer :: nw, stage
    !> The rows and the radius after each widening; step 0 is before any.
    integer, allocatable :: nq(:)
    real(dp), allocatable :: rq(:)
    !> The step on trial, the last there is, the last that failed and the first that passed.
    integer :: step, steps, failing, passing
  end type neighbourhood

contains

  subroutine factorise_renka_systems(rule, tree, search, ranking, near, batch, radius, report)
    type(nodal_rule), intent(in) :: rule
    type(node_tree), intent(in) :: tree
    type(neighbour_search), intent(inout) :: search
    type(batch_ranking), intent(inout) :: ranking
    type(system_batch), intent(inout) :: batch
    real(dp), intent(inout) :: radius(lanes)
    type(status_report), intent(inout) :: report
    type(neighbourhood), intent(inout) :: near(lanes)  !! work space
    real(dp) :: rq, usual
    integer :: lane, k, nq, nw, first, stat

    k = min(rule%limit, max(rule%nq, rule%nw) + 1)
    call rank_batch(ranking, tree, batch%first, k)
    usual = 0
    do lane = 1, batch%used
      associate (own => near(lane))
        if (.not. allocated(own%node)) then
          allocate (own%node(rule%limit + lanes), own%square(rule%limit + lanes), own%weight(rule%limit), &
                    own%nq(0:rule%limit), own%rq(0:rule%limit), stat=stat)
          if (stat /= 0) batch%exhausted = .true.
        end if
        if (batch%exhausted) return
        own%centre = batch%own(lane)
        own%limit = rule%limit
        own%stage = plain
        own%known = k
        if (.not. take_nearest(ranking, lane, k, own%node, own%square)) then
          if (ranking%ranked) then  ! a lone miss does not pay for gathering its leaf's candidates
            call search_nearest(search, tree, own%centre, k)
          else
            call find_nearest(search, tree, own%centre, k)
          end if
          if (search%exhausted) return
          call take_found(own)
        end if
        usual = usual + own%square(k)/batch%used
        call cut(own, rule%nw, nw, radius(lane))
        call cut(own, rule%nq, nq, rq)
        own%nw = nw
        own%nq(0) = nq
        own%rq(0) = rq
        batch%unit(lane) = sqrt(sum(own%square(:nq))/nq)
        call weigh_rows(own, 1, 0)
        call try_step(own, 0)
      end associate
    end do
    call follow_density(ranking, usual)
    do while (.not. batch%exhausted)
      call factorise(batch, tree, dependence)
      do lane = 1, batch%used
        associate (own => near(lane))
          if (own%stage == settled) cycle
          ! Algorithm 790 does not test the four cubic columns once it has damped them.
          first = merge(cubic_terms + 1, 1, own%stage == damped .and. rule%degree == 3)
          call advance_stage(own, minval(batch%diagonal(lane, first:batch%monomials%terms))*own%rq(own%step) >= &
                             rule%min_conditioning*batch%unit(lane))
        end associate
      end do
      if (all(near(:batch%used)%stage == settled)) exit
    end do

  contains

    subroutine take_found(own)
      type(neighbourhood), intent(inout) :: own
      if (search%square(1) < min_separation**2) call check_separation(search, own%centre, report)
      own%known = min(search%found, own%limit)
      call copy_list(own%known, search%node, search%square, own%node, own%square)
    end subroutine take_found

    !> At least `wanted` neighbours, never parting equidistant ones, and the radius that holds them.
    subroutine cut(own, wanted, kept, cut_radius)
      type(neighbourhood), intent(inout) :: own
      integer, intent(in) :: wanted
      integer, intent(out) :: kept
      real(dp), intent(out) :: cut_radius
      integer :: n

      do n = min(wanted, own%limit), own%limit
        if (min(n + 1, own%limit) > own%known) then
          call search_nearest(search, tree, own%centre, own%limit)
          call take_found(own)
        end if
        kept = n
        if (n == own%limit) exit
        if ((own%square(n + 1) - own%square(n))/own%square(n + 1) >= min_step) then
          cut_radius = sqrt(own%square(n + 1))
          return
        end if
      end do
      cut_radius = sqrt(beyond_last*own%square(own%limit))
    end subroutine cut

    !> A row keeps the weight of the step that brought it in.
    subroutine weigh_rows(own, from, step)
      type(neighbourhood), intent(inout) :: own
      integer, intent(in) :: from, step
      associate (h => batch%unit(lane), last => own%nq(step))
        own%weight(from:last) = h/sqrt(own%square(from:last)) - h/own%rq(step)
      end associate
    end subroutine weigh_rows

    subroutine try_step(own, step)
      type(neighbourhood), intent(inout) :: own
      integer, intent(in) :: step
      own%step = step
      batch%rows(lane) = 0
      call add_rows(batch, lane, own%nq(step), own%node, own%weight)
    end subroutine try_step

    !> Each step takes one more neighbour, with any that are as far. But the first takes two if NW reached
    !> further than NQ. That is a quirk of the programs, not of the method: they measure the first new
    !> neighbour against the distance at which the search for Rw stopped, and so take it for a tie.
    !> Their results come out only with it. SHEPPACK's quadratics always take `two_at_first`, and its cubics take
    !> `all_beyond_nw` at once, as soon as a step would pass NW.
    subroutine plan_widening(own)
      type(neighbourhood), intent(inout) :: own
      real(dp) :: cut_radius
      integer :: step, old, added, kept

      step = 0
      do while (own%nq(step) < own%limit)
        old = own%nq(step)
        step = step + 1
        added = 1
        if (step == 1 .and. (own%nw > old .or. rule%widening == two_at_first)) added = 2
        call cut(own, old + added, kept, cut_radius)
        if (rule%widening == all_beyond_nw .and. kept > own%nw) call cut(own, own%limit, kept, cut_radius)
        own%nq(step) = kept
        own%rq(step) = cut_radius
        call weigh_rows(own, old + 1, step)
      end do
      own%steps = step
      own%passing = step + 1
      own%stage = widening
    end subroutine plan_widening

    !> Widen until the system is acceptable, else damp, else repair or fail. More rows and a larger
    !> radius never make it less acceptable, so bisection finds the step at which Renka's loop stops.
    subroutine advance_stage(own, acceptable)
      type(neighbourhood), intent(inout) :: own
      logical, intent(in) :: acceptable

      if (own%stage == plain .and. .not. acceptable) call plan_widening(own)
      if (own%stage == damped .and. .not. acceptable) then
        if (rule%repair) then
          call repair_lane(tree, batch, lane)
        else
          call record(report, flat_neighbourhood, own%centre)
        end if
        own%stage = repaired
      else if (own%stage == plain) then
        call accept(own)
      else if (own%stage /= widening) then
        own%stage = settled
      else if (own%step == own%passing) then
        ! This step passed before. Among nodes that coincide its verdict may change, and the search would never end.
        call accept(own)
      else
        if (acceptable) own%passing = own%step
        if (.not. acceptable) own%failing = own%step
        if (own%failing == own%steps) then
          call damp(own)
        else if (own%passing > own%steps) then
          ! A flat neighbourhood fails even at the last step, so try that first.
          call try_step(own, own%steps)
        else if (own%step == own%passing .and. own%passing == own%failing + 1) then
          call accept(own)
        else
          call try_step(own, (own%failing + own%passing + 1)/2)
        end if
      end if
    end subroutine advance_stage

    subroutine accept(own)
      type(neighbourhood), intent(inout) :: own
      own%stage = settled
      if (rule%damp_widest .and. own%nq(own%step) == own%limit) call damp(own)
    end subroutine accept

    !> One row for each term of the highest degree. Its entry is 1 in the caller's units, or for cubics 1/Rq.
    subroutine damp(own)
      type(neighbourhood), intent(inout) :: own

      if (checked) call assert(own%nq(own%step) == own%limit, "damp: the neighbourhood is at its widest")
      where (batch%monomials%degree == rule%degree) &
        batch%damping(lane, :) = batch%unit(lane)/merge(own%rq(own%step), 1.0_dp, rule%degree == 3)
      own%stage = damped
    end subroutine damp

  end subroutine factorise_renka_systems

  !> In whole vectors, for which all four arrays have room.
  pure subroutine copy_list(n, node, square, own_node, own_square)
    integer, intent(in) :: n, node(lanes, (n + lanes - 1)/lanes)
    real(dp), intent(in) :: square(lanes, size(node, 2))
    integer, intent(out) :: own_node(lanes, size(node, 2))
    real(dp), intent(out) :: own_square(lanes, size(node, 2))
    integer :: i

    do i = 1, size(node, 2)
      own_node(:, i) = node(:, i)
      own_square(:, i) = square(:, i)
    end do
  end subroutine copy_list

end module sf_renka_fit
