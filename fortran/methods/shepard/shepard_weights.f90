!> The weights of sf_shepard_surface in one pass, for `lanes` queries side by side.
!> A node out of range adds an exact zero.
!>
!> W is measured in the surface's own length L, so that its powers cannot overflow. `pull` times a node's offset u,
!> in the unit of its polynomial, is -L grad W. A query very near a node, where the gradient's sums would cancel, or
!> within reach of a node whose radius is nothing like L, gets a negative `clearance`: sf_shepard_careful takes it.
module sf_shepard_weights
  use sf_kinds, only: dp, lanes
  use sf_shepard_candidates, only: candidate_list
  use sf_shepard_surface, only: very_near, wildly_different
  implicit none (type, external)
  private
  public :: weigh_lanes, weigh, gain_of, limit_of

contains

  elemental subroutine weigh(cubic, square, radius, per_radius, gain, unit, weight, pull)
    logical, value, intent(in) :: cubic
    real(dp), value, intent(in) :: square, radius, per_radius, gain, unit
    real(dp), intent(out) :: weight, pull
    real(dp) :: per_distance, root

    per_distance = 1/sqrt(max(square, (very_near*radius)**2))
    root = max(0.0_dp, per_distance - per_radius)*gain
    weight = root**2
    pull = merge(3*weight, 2*root, cubic)*(per_distance*gain)**2*(per_distance*unit)
    if (cubic) weight = weight*root
  end subroutine weigh

  !> Offsets are cut off at the radius, where the weight is zero anyway, so that no polynomial overflows.
  !> A negative `dims` asks for the general loop.
  pure subroutine weigh_lanes(dims, cubic, length, list, n, query, u, weight, pull, total, clearance)
    integer, intent(in) :: dims, n
    logical, intent(in) :: cubic
    real(dp), intent(in) :: length, query(lanes, abs(dims))
    type(candidate_list), intent(in) :: list
    real(dp), intent(out) :: u(lanes, abs(dims), n), weight(lanes, n), total(lanes), clearance(lanes)
    real(dp), intent(out), optional :: pull(lanes, n)

    ! With constant arguments the compiler unrolls the loop over the axes, and drops the tests.
    if (dims == 2 .and. cubic) then
      call weigh_lanes_in(2, .true., length, list, n, query, u, weight, pull, total, clearance)
    else if (dims == 2) then
      call weigh_lanes_in(2, .false., length, list, n, query, u, weight, pull, total, clearance)
    else if (dims == 3 .and. .not. cubic) then
      call weigh_lanes_in(3, .false., length, list, n, query, u, weight, pull, total, clearance)
    else
      call weigh_lanes_in(abs(dims), cubic, length, list, n, query, u, weight, pull, total, clearance)
    end if
  end subroutine weigh_lanes

  pure subroutine weigh_lanes_in(dims, cubic, length, list, n, query, u, weight, pull, total, clearance)
    integer, value, intent(in) :: dims, n
    logical, value, intent(in) :: cubic
    real(dp), intent(in) :: length, query(lanes, dims)
    type(candidate_list), intent(in) :: list
    real(dp), intent(out) :: u(lanes, dims, n), weight(lanes, n), total(lanes), clearance(lanes)
    real(dp), intent(out), optional :: pull(lanes, n)
    real(dp) :: square(lanes), added(lanes), least(lanes), unused, x, radius, per_radius, per_unit, gain, limit
    integer :: i, axis, l

    added = 0
    least = 0
    do i = 1, n
      associate (k => list%active(i))
        radius = list%radius(k)
        per_radius = list%per_radius(k)
        per_unit = list%per_unit(k)
        gain = gain_of(length, radius)
        limit = limit_of(length, radius)
        do axis = 1, dims
          x = list%x(k, axis)
          !$omp simd
          do l = 1, lanes
            square(l) = merge(0.0_dp, square(l), axis == 1) + (query(l, axis) - x)**2
            u(l, axis, i) = max(-radius, min(radius, query(l, axis) - x))*per_unit
          end do
        end do
        if (present(pull)) then
          !$omp simd
          do l = 1, lanes
            call weigh(cubic, square(l), radius, per_radius, gain, list%unit(k), weight(l, i), pull(l, i))
          end do
        else
          !$omp simd private(unused)
          do l = 1, lanes
            call weigh(cubic, square(l), radius, per_radius, gain, 0.0_dp, weight(l, i), unused)
          end do
        end if
        !$omp simd
        do l = 1, lanes
          added(l) = added(l) + weight(l, i)
          least(l) = min(least(l), square(l) - limit)
        end do
      end associate
    end do
    total = added
    clearance = least
  end subroutine weigh_lanes_in

  elemental real(dp) function gain_of(length, radius)
    real(dp), value, intent(in) :: length, radius
    gain_of = min(length, wildly_different*radius)
  end function gain_of

  !> The squared distance within which a node needs care.
  elemental real(dp) function limit_of(length, radius)
    real(dp), value, intent(in) :: length, radius
    limit_of = (merge(1.0_dp, very_near, max(length, radius) > wildly_different*min(length, radius))*radius)**2
  end function limit_of

end module sf_shepard_weights
