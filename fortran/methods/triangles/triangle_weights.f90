!> The weights of a simplex's corners: Franke and Nielson's (1979, section 3.2), or McLain's (1976, section 4).
!> Each weight is 1 at its own corner and 0 on the opposite side, and on a shared edge depends on
!> that edge alone, so the blend interpolates and is continuous. Franke and Nielson's also match in
!> their slopes across an edge, which McLain's do not.
!> On entry `mix` holds barycentric coordinates b and their gradients; on exit, weights and theirs.
module sf_triangle_weights
  use sf_kinds, only: dp
  use sf_nodal_blend, only: weighted_nodes
  use sf_point_location, only: after, before
  implicit none (type, external)
  private
  public :: apply_weights

contains

  pure subroutine apply_weights(power, corner, with_slopes, mix)
    real(dp), intent(in) :: power  !! McLain's, or 0
    real(dp), intent(in) :: corner(3, 4)
    logical, intent(in) :: with_slopes
    type(weighted_nodes), intent(inout) :: mix

    if (power > 0) then
      call weigh_by_power(power, with_slopes, mix)
    else if (mix%count == 3) then
      call weigh_smoothly(corner, with_slopes, mix)
    else
      mix%slope(:, :2) = mix%slope(:, :2)*(6*mix%weight(1)*mix%weight(2))
      mix%weight(:2) = mix%weight(:2)**2*(3 - 2*mix%weight(:2))
    end if
  end subroutine apply_weights

  !> Wi = bi^2 (3 - 2 bi) + 3 bi G (bj cij + bk cik), where 1/G = 1/bi + 1/bj + 1/bk and
  !> cij = (Ei + Ek - Ej)/Ek, E being the squared edges. So dG/dbi = (G/bi)^2.
  pure subroutine weigh_smoothly(corner, with_slopes, mix)
    real(dp), intent(in) :: corner(3, 4)
    logical, intent(in) :: with_slopes
    type(weighted_nodes), intent(inout) :: mix
    real(dp) :: b(3), db(2, 3), edge(2, 3), per_square(3), to_after(3), to_before(3), lean(3)
    real(dp) :: per_pairs, g, dg(2)
    integer :: i

    b = mix%weight(:3)
    do i = 1, 3
      edge(:, i) = corner(:2, before(i)) - corner(:2, after(i))
      per_square(i) = -2/max(edge(1, i)**2 + edge(2, i)**2, tiny(g))
    end do
    per_pairs = 1/max(b(1)*b(2) + b(1)*b(3) + b(2)*b(3), tiny(g))
    g = b(1)*b(2)*b(3)*per_pairs
    do i = 1, 3
      ! Ei + Ek - Ej is -2 times the dot product of edges i and k.
      to_after(i) = sum(edge(:, i)*edge(:, before(i)))*per_square(before(i))
      to_before(i) = sum(edge(:, i)*edge(:, after(i)))*per_square(after(i))
      lean(i) = b(after(i))*to_after(i) + b(before(i))*to_before(i)
      mix%weight(i) = b(i)*(b(i)*(3 - 2*b(i)) + 3*g*lean(i))
    end do
    if (.not. with_slopes) return
    db = mix%slope(:2, :3)
    dg = 0
    do i = 1, 3
      dg = dg + (b(after(i))*b(before(i))*per_pairs)**2*db(:, i)
    end do
    do i = 1, 3
      mix%slope(:2, i) = (6*b(i)*(b(after(i)) + b(before(i))) + 3*g*lean(i))*db(:, i) + 3*b(i)*lean(i)*dg + &
                         3*b(i)*g*(to_after(i)*db(:, after(i)) + to_before(i)*db(:, before(i)))
    end do
  end subroutine weigh_smoothly

  !> Wi = bi^p/sum(b^p), computed from b over its largest so that no power underflows the sum.
  pure subroutine weigh_by_power(power, with_slopes, mix)
    real(dp), intent(in) :: power
    logical, intent(in) :: with_slopes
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
      if (.not. with_slopes) return
      drift = 0
      do k = 1, n
        mix%slope(:, k) = power*lower(k)*per_largest*per_total*mix%slope(:, k)
        drift = drift + mix%slope(:, k)
      end do
      do k = 1, n
        mix%slope(:, k) = mix%slope(:, k) - w(k)*drift
      end do
    end associate
  end subroutine weigh_by_power

end module sf_triangle_weights
