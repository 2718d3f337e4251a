!> What the nodal fits do about neighbours that are too close, or that lie flat.
module sf_neighbourhoods
  use sf_candidates, only: neighbour_search
  use sf_codes, only: crowded_nodes, max_dims
  use sf_flatness, only: find_spanning_nodes, max_spanning
  use sf_kinds, only: dp, min_separation
  use sf_least_squares, only: add_rows, system_batch
  use sf_node_tree, only: node_tree, squared_distance
  use sf_status, only: record, status_report
  implicit none (type, external)
  private
  public :: check_separation, distance, is_locally_flat, spans_beyond, repair_lane

  !> A column that keeps less of its length than this is rounding noise.
  real(dp), parameter, public :: dependence = 1.0e-14_dp
  !> Directions that span this fraction of the full volume are clearly not flat. It is raised to a power beyond 3-D.
  real(dp), parameter :: ample_volume = 0.02_dp
  real(dp), parameter :: repair_damping = 0.01_dp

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
    distance = max(sqrt(squared_distance(tree, a, b)), min_separation)
  end function distance

  !> As spans_beyond, for the neighbours found within `squared_radius`. Their directions settle most cases cheaply:
  !> without them a whole job of McLain's method takes 70% longer.
  pure logical function is_locally_flat(tree, node, search, squared_radius)
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: node
    type(neighbour_search), intent(in) :: search
    real(dp), intent(in) :: squared_radius
    real(dp) :: moment(max_dims, max_dims), volume, total
    integer :: i, j, k

    ! The determinant of the directions' second moments, scaled to 1 for directions all round.
    do j = 1, tree%dims
      do i = j, tree%dims
        total = 0
        do k = 1, search%found
          total = total + (tree%x(search%node(k), i) - tree%x(node, i))* &
                  (tree%x(search%node(k), j) - tree%x(node, j))/search%square(k)
        end do
        moment(i, j) = total*tree%dims/max(search%found, 1)
      end do
    end do
    volume = 1
    do j = 1, tree%dims
      volume = volume*moment(j, j)
      if (volume < epsilon(volume)) exit
      do k = j + 1, tree%dims
        do i = k, tree%dims
          moment(i, k) = moment(i, k) - moment(i, j)*moment(k, j)/moment(j, j)
        end do
      end do
    end do
    is_locally_flat = .false.
    if (volume < ample_volume**max(1, tree%dims - 2)) is_locally_flat = spans_beyond(tree, node, squared_radius)
  end function is_locally_flat

  !> Whether the nodes within the squared distance `squared_radius` are flat, while the set is not.
  pure logical function spans_beyond(tree, node, squared_radius)
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: node
    real(dp), intent(in) :: squared_radius
    real(dp) :: needed
    integer :: spanning(max_spanning), found

    call find_spanning_nodes(tree, node, found, spanning, needed)
    spans_beyond = needed > squared_radius
  end function spans_beyond

  !> Add the nearest nodes off the line or plane, which fix the slope across it. Light damping
  !> then removes the curvature that the rows do not determine, and barely touches the rest.
  subroutine repair_lane(tree, batch, lane)
    type(node_tree), intent(in) :: tree
    type(system_batch), intent(inout) :: batch
    integer, intent(in) :: lane
    real(dp) :: weight(max_spanning), needed
    integer :: spanning(max_spanning), found, i, t

    call find_spanning_nodes(tree, batch%first + lane - 1, found, spanning, needed)
    do i = 1, found
      weight(i) = batch%unit(lane)/distance(tree, batch%first + lane - 1, spanning(i))
    end do
    call add_rows(batch, lane, found, spanning, weight)
    ! This ratio damps the Hessian's Frobenius norm, so the direction of a track does not matter.
    do t = tree%dims + 1, batch%monomials%terms
      batch%damping(lane, t) = repair_damping
      if (batch%monomials%parent(t) /= batch%monomials%axis(t)) batch%damping(lane, t) = repair_damping*sqrt(0.5_dp)
    end do
  end subroutine repair_lane

end module sf_neighbourhoods
