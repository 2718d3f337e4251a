!> The weights of one point: McLain's (1976, section 4) on any simplex, or Franke and Nielson's on an edge.
!> Each weight is 1 at its own corner and 0 on the opposite side, and on a shared edge depends on
!> that edge alone, so the blend interpolates and is continuous. sf_plane_blend has the usual cases.
module sf_triangle_weights
  use sf_kinds, only: dp
  use sf_nodal_blend, only: weighted_nodes
  use sf_point_location, only: after, before, inside, location, project_on_edge
  use sf_simplex_search, only: face_normals
  implicit none (type, external)
  private
  public :: set_barycentric, apply_weights

contains

  !> The barycentric coordinates of a point from locate_point, and their gradients: in its simplex if it is `inside`,
  !> or else those of its projection on the edge.
  pure subroutine set_barycentric(dims, place, here, with_gradients, mix)
    integer, intent(in) :: dims, place
    type(location), intent(in) :: here
    logical, intent(in) :: with_gradients
    type(weighted_nodes), intent(inout) :: mix
    real(dp) :: along(2), gap(2), fraction, total

    if (place == inside) then
      mix%count = dims + 1
      mix%node = here%node
      mix%weight = max(here%barycentric, 0.0_dp)
      total = max(sum(mix%weight), tiny(total))
      mix%weight = mix%weight/total
      if (.not. with_gradients) return
      call face_normals(dims, here%corner, mix%gradient)
      mix%gradient = mix%gradient/total
    else
      call project_on_edge(here, here%side, along, fraction, gap)
      mix%count = 2
      mix%node(:2) = [here%node(after(here%side)), here%node(before(here%side))]
      mix%weight(:2) = [1 - fraction, fraction]
      mix%gradient(:2, 2) = along/max(sum(along**2), tiny(along))
      mix%gradient(:2, 1) = -mix%gradient(:2, 2)
    end if
  end subroutine set_barycentric

  !> On entry `mix` holds barycentric coordinates b and their gradients; on exit, weights and theirs.
  pure subroutine apply_weights(power, with_gradients, mix)
    real(dp), intent(in) :: power  !! McLain's, or 0
    logical, intent(in) :: with_gradients
    type(weighted_nodes), intent(inout) :: mix

    if (power > 0) then
      call weigh_by_power(power, with_gradients, mix)
    else
      mix%gradient(:, :2) = mix%gradient(:, :2)*(6*mix%weight(1)*mix%weight(2))
      mix%weight(:2) = mix%weight(:2)**2*(3 - 2*mix%weight(:2))
    end if
  end subroutine apply_weights

  !> Wi = bi^p/sum(b^p), computed from b over its largest so that no power underflows the sum.
  pure subroutine weigh_by_power(power, with_gradients, mix)
    real(dp), intent(in) :: power
    logical, intent(in) :: with_gradients
    type(weighted_nodes), intent(inout) :: mix
    real(dp) :: lower(4), per_largest, per_total, drift(3)
    integer :: k

    associate (n => mix%count, w => mix%weight)
      per_largest = 1/maxval(w(:n))
      w(:n) = min(w(:n)*per_largest, 1.0_dp)
      if (abs(power - 3) > 0) then
        w(maxloc(w(:n), dim=1)) = 1
        lower(:n) = w(:n)**(power - 1)
      else
        lower(:n) = w(:n)**2
      end if
      per_total = 1/sum(w(:n)*lower(:n))
      w(:n) = w(:n)*lower(:n)*per_total
      if (.not. with_gradients) return
      drift = 0
      do k = 1, n
        mix%gradient(:, k) = power*lower(k)*per_largest*per_total*mix%gradient(:, k)
        drift = drift + mix%gradient(:, k)
      end do
      do k = 1, n
        mix%gradient(:, k) = mix%gradient(:, k) - w(k)*drift
      end do
    end associate
  end subroutine weigh_by_power

end module sf_triangle_weights
