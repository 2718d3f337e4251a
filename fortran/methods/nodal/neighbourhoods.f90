!> What the nodal fits do about neighbours that are too close, or that lie flat.
module sf_neighbourhoods
  use sf_flatness, only: find_spanning_nodes, most_spanning
  use sf_kinds, only: dp, min_separation
  use sf_least_squares, only: add_rows, system_batch
  use sf_neighbours, only: neighbour_search
  use sf_node_tree, only: node_tree, position
  use sf_status, only: crowded_nodes, record, status_report
  implicit none (type, external)
  private
  public :: check_separation, distance, is_stranded, spans_beyond, repair_lane

  !> A column that keeps less of its length than this is rounding noise.
  real(dp), parameter, public :: dependence = 1.0e-14_dp

contains

  !> Report a neighbour too close to compute with, and move it off so that the fit can finish.
  subroutine check_separation(search, node, report)
    type(neighbour_search), intent(inout) :: search
    integer, intent(in) :: node
    type(status_report), intent(inout) :: report

    associate (square => search%square(:search%found))
      if (count(square < min_separation**2) == 0) return
      call record(report, crowded_nodes, node, search%node(minloc(square, dim=1)))
      square = max(square, min_separation**2)
    end associate
  end subroutine check_separation

  pure real(dp) function distance(tree, a, b)
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: a, b
    distance = max(sqrt(sum((position(tree, a) - position(tree, b))**2)), min_separation)
  end function distance

  !> As spans_beyond, for the neighbours found within `reach`. Their directions settle most cases cheaply.
  pure logical function is_stranded(tree, node, search, reach)
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: node
    type(neighbour_search), intent(in) :: search
    real(dp), intent(in) :: reach
    real(dp) :: moment(3, 3), offset(3), centre(3), volume
    integer :: i

    centre = position(tree, node)
    moment = 0
    do i = 1, search%found
      offset = (position(tree, search%node(i)) - centre)/sqrt(search%square(i))
      moment(:, 1) = moment(:, 1) + offset*offset(1)
      moment(:, 2) = moment(:, 2) + offset*offset(2)
      moment(:, 3) = moment(:, 3) + offset*offset(3)
    end do
    ! The determinant of the directions' second moments, scaled to 1 for directions all round.
    moment = moment*tree%dims/max(search%found, 1)
    if (tree%dims == 2) moment(3, 3) = 1
    volume = sum(moment(:, 1)*(moment([2, 3, 1], 2)*moment([3, 1, 2], 3) - moment([3, 1, 2], 2)*moment([2, 3, 1], 3)))
    is_stranded = .false.
    if (volume < 0.02_dp) is_stranded = spans_beyond(tree, node, reach)
  end function is_stranded

  !> Whether the nodes within the squared distance `reach` are flat, while the set is not.
  pure logical function spans_beyond(tree, node, reach)
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: node
    real(dp), intent(in) :: reach
    real(dp) :: needed
    integer :: spanning(most_spanning), found

    call find_spanning_nodes(tree, node, found, spanning, needed)
    spans_beyond = needed > reach
  end function spans_beyond

  !> Add the nearest nodes off the line or plane, which fix the slope across it. Light damping
  !> then removes the curvature that the rows do not determine, and barely touches the rest.
  subroutine repair_lane(tree, batch, lane)
    type(node_tree), intent(in) :: tree
    type(system_batch), intent(inout) :: batch
    integer, intent(in) :: lane
    real(dp) :: weight(most_spanning), needed
    integer :: spanning(most_spanning), found, i

    call find_spanning_nodes(tree, batch%first + lane - 1, found, spanning, needed)
    do i = 1, found
      weight(i) = batch%unit(lane)/distance(tree, batch%first + lane - 1, spanning(i))
    end do
    call add_rows(batch, lane, found, spanning, weight)
    ! This ratio damps the Hessian's Frobenius norm, so the direction of a track does not matter.
    batch%damping(lane, :) = 0.01_dp*[1.0_dp, sqrt(0.5_dp)]
  end subroutine repair_lane

end module sf_neighbourhoods
