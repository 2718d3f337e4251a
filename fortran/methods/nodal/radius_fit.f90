!> Franke and Nielson's nodal functions (1979, section 3.1): each passes through its node, and fits the others
!> within one radius Rq by least squares, with rows multiplied by (Rq - d)/(Rq d). With fewer
!> neighbours than terms it is linear; where the rows leave a choice, the coefficients are the smallest.
module sf_radius_fit
  use sf_candidates, only: neighbour_search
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
    integer :: lane, n

    batch%unit = rule%radius
    do lane = 1, batch%used
      call find_within(search, tree, batch%first + lane - 1, rule%radius**2)
      if (search%exhausted) return
      n = search%found
      call check_separation(search, batch%first + lane - 1, report)
      search%spare(:n) = rule%radius/sqrt(search%square(:n)) - 1  ! Rq times the paper's weight
      batch%curved(lane) = n >= batch%monomials%terms
      if (.not. batch%curved(lane) .and. rule%constant_fallback) search%spare(:n) = 0
      call add_rows(batch, lane, n, search%node, search%spare)
    end do
    if (batch%exhausted) return
    call factorise(batch, tree, dependence)
    call use_minimum_norm(batch)
  end subroutine set_up_radius_fit

end module sf_radius_fit
