!> The weights of sf_shepard_surface, for `lanes` queries side by side.
!> A node out of range adds an exact zero.
!>
!> W is measured in the surface's own length L, so that its powers cannot overflow. `pull` times a node's offset u,
!> in the unit of its polynomial, is -L grad W. A query very near a node, where the gradient's sums would cancel, or
!> within reach of a node whose radius is nothing like L, gets a negative `clearance`: it may need more care.
module sf_shepard_weights
  use sf_kinds, only: dp, lanes
  use sf_shepard_candidates, only: at_floor, at_gain, at_limit, at_per_radius, at_per_unit, at_unit, candidate_list, &
                                   facts
  implicit none (type, external)
  private
  public :: weigh_lanes, weigh_values, weigh

contains

  !> W = ((1/d - 1/R) L)^p and its pull. `gain` is L, and `unit` that of the node's polynomial.
  elemental subroutine weigh(cubic, distance, per_radius, gain, unit, weight, pull)
    logical, value, intent(in) :: cubic
    real(dp), value, intent(in) :: distance, per_radius, gain, unit
    real(dp), intent(out) :: weight, pull
    real(dp) :: per_distance, root

    per_distance = 1/distance
    root = max(0.0_dp, per_distance - per_radius)*gain
    weight = root**2
    pull = merge(3*weight, 2*root, cubic)*(per_distance*gain)**2*(per_distance*unit)
    if (cubic) weight = weight*root
  end subroutine weigh

  !> Unless `tuned`, the general loop serves every dimension.
  pure subroutine weigh_lanes(dims, tuned, cubic, list, n, query, u, weight, pull, total, clearance)
    integer, intent(in) :: dims, n
    logical, intent(in) :: tuned, cubic
    real(dp), intent(in) :: query(lanes, dims)
    type(candidate_list), intent(in) :: list
    real(dp), intent(out) :: u(lanes, dims, n), weight(lanes, n), total(lanes), clearance(lanes)
    real(dp), intent(out), optional :: pull(lanes, n)

    ! With constant arguments the compiler unrolls the loop over the axes, and drops the tests.
    if (tuned .and. dims == 2 .and. cubic) then
      call weigh_lanes_in(2, .true., n, list%active, list%count, list%sphere, query, u, weight, pull, total, &
                          clearance)
    else if (tuned .and. dims == 2) then
      call weigh_lanes_in(2, .false., n, list%active, list%count, list%sphere, query, u, weight, pull, total, &
                          clearance)
    else if (tuned .and. dims == 3 .and. .not. cubic) then
      call weigh_lanes_in(3, .false., n, list%active, list%count, list%sphere, query, u, weight, pull, total, &
                          clearance)
    else
      call weigh_lanes_in(dims, cubic, n, list%active, list%count, list%sphere, query, u, weight, pull, total, &
                          clearance)
    end if
  end subroutine weigh_lanes

  pure subroutine weigh_lanes_in(dims, cubic, n, active, listed, sphere, query, u, weight, pull, total, clearance)
    integer, value, intent(in) :: dims, n, listed
    logical, value, intent(in) :: cubic
    integer, intent(in) :: active(n)
    real(dp), intent(in) :: sphere(facts + dims, listed), query(lanes, dims)
    real(dp), intent(out) :: u(lanes, dims, n), weight(lanes, n), total(lanes), clearance(lanes)
    real(dp), intent(out), optional :: pull(lanes, n)
    real(dp) :: square(lanes), added(lanes), least(lanes), unused
    integer :: i, k, axis, l

    ! Each step has a loop of its own, because the processor overlaps only short chains of roots and quotients.
    least = 0
    square = 0
    do i = 1, n
      k = active(i)
      do axis = 1, dims
        !$omp simd
        do l = 1, lanes
          associate (offset => query(l, axis) - sphere(facts + axis, k))
            square(l) = merge(offset**2, square(l) + offset**2, axis == 1)
            u(l, axis, i) = offset*sphere(at_per_unit, k)
          end associate
        end do
      end do
      !$omp simd
      do l = 1, lanes
        least(l) = min(least(l), square(l) - sphere(at_limit, k))
        weight(l, i) = sqrt(max(square(l), sphere(at_floor, k)))
      end do
    end do
    added = 0
    if (present(pull)) then
      do i = 1, n
        k = active(i)
        !$omp simd
        do l = 1, lanes
          call weigh(cubic, weight(l, i), sphere(at_per_radius, k), sphere(at_gain, k), sphere(at_unit, k), &
                     weight(l, i), pull(l, i))
          added(l) = added(l) + weight(l, i)
        end do
      end do
    else
      do i = 1, n
        k = active(i)
        !$omp simd private(unused)
        do l = 1, lanes
          call weigh(cubic, weight(l, i), sphere(at_per_radius, k), sphere(at_gain, k), 0.0_dp, weight(l, i), unused)
          added(l) = added(l) + weight(l, i)
        end do
      end do
    end if
    total = added
    clearance = least
  end subroutine weigh_lanes_in

  !> The second pass after sf_shepard_sums' measure_lanes: distances become weights, and `value` gathers W Q.
  pure subroutine weigh_values(dims, cubic, list, n, q, weight, total, value)
    integer, intent(in) :: dims, n
    logical, intent(in) :: cubic
    type(candidate_list), intent(in) :: list
    real(dp), intent(in) :: q(lanes, n)
    real(dp), intent(inout) :: weight(lanes, n)
    real(dp), intent(out) :: total(lanes), value(lanes)

    if (cubic) then
      call weigh_values_in(dims, .true., n, list%active, list%count, list%sphere, q, weight, total, value)
    else
      call weigh_values_in(dims, .false., n, list%active, list%count, list%sphere, q, weight, total, value)
    end if
  end subroutine weigh_values

  pure subroutine weigh_values_in(dims, cubic, n, active, listed, sphere, q, weight, total, value)
    integer, value, intent(in) :: dims, n, listed
    logical, value, intent(in) :: cubic
    integer, intent(in) :: active(n)
    real(dp), intent(in) :: sphere(facts + dims, listed), q(lanes, n)
    real(dp), intent(inout) :: weight(lanes, n)
    real(dp), intent(out) :: total(lanes), value(lanes)
    real(dp) :: weights(lanes), values(lanes), per_radius, gain, unused
    integer :: i, l

    weights = 0
    values = 0
    do i = 1, n
      per_radius = sphere(at_per_radius, active(i))
      gain = sphere(at_gain, active(i))
      !$omp simd private(unused)
      do l = 1, lanes
        call weigh(cubic, weight(l, i), per_radius, gain, 0.0_dp, weight(l, i), unused)
        weights(l) = weights(l) + weight(l, i)
        values(l) = values(l) + weight(l, i)*q(l, i)
      end do
    end do
    total = weights
    value = values
  end subroutine weigh_values_in

end module sf_shepard_weights
