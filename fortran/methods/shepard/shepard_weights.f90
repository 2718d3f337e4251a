!> The weights W of sf_shepard_surface, for `lanes` queries side by side. A node out of range adds an exact zero.
!>
!> W is measured in the surface's own length L, so that its powers cannot overflow. `pull` is the factor in
!> L grad W = -pull u, where u is the query's offset from the node in the unit of the node's polynomial.
!> A query gets a negative `clearance` if it may need blend_carefully: very near a node, where the gradient's sums
!> would cancel, or within the radius of a node whose radius is nothing like L.
module sf_shepard_weights
  use sf_kinds, only: dp, lanes
  use sf_shepard_candidates, only: at_floor, at_gain, at_limit, at_per_radius, at_per_unit, at_unit, candidate_list, &
                                   facts
  implicit none (type, external)
  private
  public :: measure_offsets, weigh_lanes, weigh_values, weigh

contains

  include "weigh.inc"

  !> The first pass. Roots and quotients have a loop each, because the processor overlaps only short chains of them.
  pure subroutine measure_offsets(dims, list, n, query, u, distance, clearance)
    integer, intent(in) :: dims, n
    type(candidate_list), intent(in) :: list
    real(dp), intent(in) :: query(lanes, dims)
    real(dp), intent(out) :: u(lanes, dims, n), distance(lanes, n), clearance(lanes)

    ! With a constant dimension the compiler unrolls the loop over the axes.
    select case (dims)
    case (2)
      call measure_in(2, n, list%active, list%count, list%sphere, query, u, distance, clearance)
    case (3)
      call measure_in(3, n, list%active, list%count, list%sphere, query, u, distance, clearance)
    case default
      call measure_in(dims, n, list%active, list%count, list%sphere, query, u, distance, clearance)
    end select
  end subroutine measure_offsets

  pure subroutine measure_in(dims, n, active, listed, sphere, query, u, distance, clearance)
    integer, value, intent(in) :: dims, n, listed
    integer, intent(in) :: active(n)
    real(dp), intent(in) :: sphere(facts + dims, listed), query(lanes, dims)
    real(dp), intent(out) :: u(lanes, dims, n), distance(lanes, n), clearance(lanes)
    real(dp) :: square(lanes), least(lanes)
    integer :: i, k, axis, l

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
        distance(l, i) = sqrt(max(square(l), sphere(at_floor, k)))
      end do
    end do
    clearance = least
  end subroutine measure_in

  !> The second pass: the distances become weights.
  pure subroutine weigh_lanes(cubic, list, n, weight, pull, total)
    logical, value, intent(in) :: cubic
    type(candidate_list), intent(in) :: list
    integer, intent(in) :: n
    real(dp), intent(inout) :: weight(lanes, n)
    real(dp), intent(out) :: pull(lanes, n), total(lanes)
    real(dp) :: added(lanes), per_radius, gain, unit
    integer :: i, l

    added = 0
    do i = 1, n
      per_radius = list%sphere(at_per_radius, list%active(i))
      gain = list%sphere(at_gain, list%active(i))
      unit = list%sphere(at_unit, list%active(i))
      !$omp simd
      do l = 1, lanes
        call weigh(cubic, weight(l, i), per_radius, gain, unit, weight(l, i), pull(l, i))
        added(l) = added(l) + weight(l, i)
      end do
    end do
    total = added
  end subroutine weigh_lanes

  !> The same without pulls. `value` gathers W Q.
  pure subroutine weigh_values(cubic, list, n, q, weight, total, value)
    logical, value, intent(in) :: cubic
    type(candidate_list), intent(in) :: list
    integer, intent(in) :: n
    real(dp), intent(in) :: q(lanes, n)
    real(dp), intent(inout) :: weight(lanes, n)
    real(dp), intent(out) :: total(lanes), value(lanes)
    real(dp) :: weights(lanes), values(lanes), per_radius, gain, unused
    integer :: i, l

    weights = 0
    values = 0
    do i = 1, n
      per_radius = list%sphere(at_per_radius, list%active(i))
      gain = list%sphere(at_gain, list%active(i))
      !$omp simd private(unused)
      do l = 1, lanes
        call weigh(cubic, weight(l, i), per_radius, gain, 0.0_dp, weight(l, i), unused)
        weights(l) = weights(l) + weight(l, i)
        values(l) = values(l) + weight(l, i)*q(l, i)
      end do
    end do
    total = weights
    value = values
  end subroutine weigh_values

end module sf_shepard_weights
