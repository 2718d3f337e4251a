!> Franke and Nielson's nodal functions (1979, section 3.1): each passes through its node, and fits the others
!> within one radius Rq by least squares, with rows multiplied by (Rq - d)/(Rq d). With fewer
!> neighbours than terms it is linear; where the rows leave a choice, the coefficients are the smallest.
module sf_radius_fit
  use sf_candidates, only: neighbour_search
  use sf_kinds, only: dp, i8, lanes, min_separation
  use sf_least_squares, only: add_rows, factorise, system_batch, use_minimum_norm
  use sf_neighbourhoods, only: check_separation, dependence
  use sf_neighbours, only: find_within
  use sf_nodal_functions, only: nodal_rule
  use sf_node_tree, only: node_tree
  use sf_status, only: status_report
  implicit none (type, external)
  private
  public :: set_up_radius_fit

contains

  subroutine set_up_radius_fit(rule, tree, search, batch, report)
    type(nodal_rule), intent(in) :: rule
    type(node_tree), intent(in) :: tree
    type(neighbour_search), intent(inout) :: search
    type(system_batch), intent(inout) :: batch
    type(status_report), intent(inout) :: report
    logical :: crowded
    integer :: lane, n

    batch%unit = rule%radius
    do lane = 1, batch%used
      call find_within(search, tree, batch%first + lane - 1, rule%radius**2)
      if (search%exhausted) return
      n = search%found
      call weigh_rows(n, rule%radius, search%square, search%spare, crowded)
      if (crowded) call check_separation(search, batch%first + lane - 1, report)
      batch%curved(lane) = n >= batch%monomials%terms
      if (.not. batch%curved(lane) .and. rule%constant_fallback) search%spare(:n) = 0
      call add_rows(batch, lane, n, search%node, search%spare)
    end do
    if (batch%exhausted) return
    call factorise(batch, tree, dependence)
    call use_minimum_norm(batch)
  end subroutine set_up_radius_fit

  !> Rq times the paper's weight (Rq - d)/(Rq d), in whole vectors, for which a search's lists have room.
  pure subroutine weigh_rows(n, radius, square, weight, crowded)
    integer, value, intent(in) :: n
    real(dp), value, intent(in) :: radius
    real(dp), intent(inout) :: square(n + lanes)
    real(dp), intent(out) :: weight(n + lanes)
    logical, intent(out) :: crowded  !! some neighbour is too close to compute with
    integer(i8) :: too_close(lanes), before
    integer :: l

    square(n + 1:n + lanes) = 1
    too_close = 0
    before = 0
    do while (before < n)
      !$omp simd
      do l = 1, lanes
        too_close(l) = too_close(l) + merge(1_i8, 0_i8, square(before + l) < min_separation**2)
        weight(before + l) = radius/sqrt(max(square(before + l), min_separation**2)) - 1
      end do
      before = before + lanes
    end do
    crowded = sum(too_close) > 0
  end subroutine weigh_rows

end module sf_radius_fit
