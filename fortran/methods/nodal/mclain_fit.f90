!> McLain's nodal quadratics (1976, section 4): least squares with rows multiplied by 1/(d exp(alpha d^2)).
!> The paper sums over all nodes and leaves alpha open. Here alpha follows each node's own spacing,
!> so the fit has no unit, and the sum stops where further rows would be lost in rounding.
module sf_mclain_fit
  use sf_candidates, only: neighbour_search
  use sf_kinds, only: dp, lanes
  use sf_least_squares, only: add_rows, factorise, system_batch
  use sf_neighbourhoods, only: check_separation, dependence, is_locally_flat, repair_lane
  use sf_neighbours, only: find_within, search_nearest
  use sf_nodal_functions, only: nodal_rule
  use sf_node_tree, only: node_tree
  use sf_status, only: status_report
  implicit none (type, external)
  private
  public :: factorise_mclain_systems

  !> By default alpha is this over the squared distance of the neighbour at twice the number of terms.
  real(dp), parameter :: default_decay = 3
  !> The sum stops where a row's square has fallen to rounding, beside the rows that the fit needs.
  real(dp), parameter :: last_exponent = -log(epsilon(1.0_dp))/2
  !> Bounds that keep the quotients by alpha finite, and the rows' weights above zero.
  real(dp), parameter :: min_alpha = 1.0e-304_dp, largest_exponent = 200
  !> A neighbourhood is flat if a pivot is under this fraction of the matrix's norm.
  real(dp), parameter :: min_pivot = 1.0e-6_dp

contains

  subroutine factorise_mclain_systems(rule, tree, search, batch, report)
    type(nodal_rule), intent(in) :: rule
    type(node_tree), intent(in) :: tree
    type(neighbour_search), intent(inout) :: search
    type(system_batch), intent(inout) :: batch
    type(status_report), intent(inout) :: report
    real(dp) :: alpha, nearest, squared_radius, needed
    integer :: lane, node, n
    logical :: repaired, locally_flat(lanes)

    locally_flat = .false.
    do lane = 1, batch%used
      node = batch%first + lane - 1
      call search_nearest(search, tree, node, min(2*batch%monomials%terms, tree%nodes - 1))
      if (search%exhausted) return
      call check_separation(search, node, report)
      nearest = search%square(1)
      needed = search%square(min(batch%monomials%terms, search%found))
      batch%unit(lane) = sqrt(search%square(search%found))
      alpha = rule%alpha
      if (alpha < 0) alpha = default_decay/search%square(search%found)
      squared_radius = (1 + 4*epsilon(squared_radius))*needed + last_exponent/max(alpha, min_alpha)
      call find_within(search, tree, node, squared_radius)
      call check_separation(search, node, report)
      if (rule%alpha < 0) locally_flat(lane) = is_locally_flat(tree, node, search, squared_radius)
      n = search%found
      search%square(:n) = batch%unit(lane)/sqrt(search%square(:n))* &
                          exp(-alpha*min(search%square(:n) - nearest, largest_exponent/max(alpha, min_alpha)))
      call add_rows(batch, lane, n, search%node, search%square)
    end do
    if (batch%exhausted) return
    call factorise(batch, tree, dependence)
    repaired = .false.
    do lane = 1, batch%used
      if (minval(batch%diagonal(lane, :batch%monomials%terms))**2 > min_pivot**2*batch%frobenius(lane) .and. &
          .not. locally_flat(lane)) cycle
      call repair_lane(tree, batch, lane)
      repaired = .true.
    end do
    if (repaired .and. .not. batch%exhausted) call factorise(batch, tree, dependence)
  end subroutine factorise_mclain_systems

end module sf_mclain_fit
