!> An element's value at a located point. Tiles and one-point calls both come here, so they agree bit for bit.
module sf_element_patch
  use sf_bell_element, only: evaluate_quintic, extend_quintic, quintic_net
  use sf_clough_tocher, only: cubic_net, evaluate_cubics, extend_cubic
  use sf_kinds, only: dp, max_offset
  use sf_nearest_edge, only: project_on_edge
  use sf_point_location, only: after, before, location
  implicit none (type, external)
  private
  public :: shape_patch, evaluate_patch, evaluate_by_edge

  !> One field on one triangle.
  type, public :: element_patch
    logical :: quintic        !! Bell's element, or else Clough and Tocher's
    real(dp) :: per_unit      !! of the lengths in the jets; a power of two
    real(dp) :: jet(0:5, 3)   !! each corner's f, fx and fy; for a quintic also fxx, fxy and fyy
    real(dp) :: edge(2, 3), net(7, 3)
    integer :: thin_side      !! the corner opposite the longest edge of a thin triangle; otherwise 0
  end type element_patch

contains

  !> Once the jets are set, and before evaluate_patch.
  pure subroutine shape_patch(here, patch)
    type(location), intent(in) :: here
    type(element_patch), intent(inout) :: patch
    real(dp), parameter :: thin = 1.0e-3_dp
    real(dp) :: square(3)
    integer :: k

    associate (edge => patch%edge)
      do k = 1, 3
        edge(:, k) = (here%corner(:2, before(k)) - here%corner(:2, after(k)))*patch%per_unit
        square(k) = edge(1, k)**2 + edge(2, k)**2
      end do
      patch%thin_side = 0
      if (edge(1, 1)*edge(2, 2) - edge(2, 1)*edge(1, 2) < thin*sum(square)) patch%thin_side = maxloc(square, dim=1)
    end associate
    if (patch%quintic) then
      call quintic_net(patch%edge, patch%jet, patch%net)
    else
      call cubic_net(patch%edge, patch%jet, patch%net)
    end if
  end subroutine shape_patch

  !> At a point inside the triangle.
  pure subroutine evaluate_patch(patch, here, with_slopes, value, slope)
    type(element_patch), intent(in) :: patch
    type(location), intent(in) :: here
    logical, intent(in) :: with_slopes
    real(dp), intent(out) :: value, slope(2)
    real(dp) :: b(3), partial(3), per_area, turned(2)
    integer :: k

    b = max(here%share(:3), 0.0_dp)
    if (min(b(1), b(2), b(3)) <= 0) then
      ! A node on the hull belongs to several triangles.
      do k = 1, 3
        if (any(abs(here%point(:2) - here%corner(:2, k)) > 0)) cycle
        value = patch%jet(0, k)
        slope = patch%jet(1:2, k)*patch%per_unit
        return
      end do
    end if
    per_area = 1/max(b(1) + b(2) + b(3), tiny(b))
    b = b*per_area
    if (patch%thin_side /= 0) call measure_along(patch, here, b)
    if (patch%quintic) then
      call evaluate_quintic(patch%net, b, with_slopes, value, partial)
    else
      call evaluate_cubics(patch%net, b, value, partial)
    end if
    value = patch%jet(0, 1) + value
    slope = 0
    if (.not. with_slopes) return
    turned = (partial(2) - partial(1))*((here%corner(:2, 1) - here%corner(:2, 3))*per_area) + &
             (partial(3) - partial(1))*((here%corner(:2, 2) - here%corner(:2, 1))*per_area)
    slope = [-turned(2), turned(1)]
  end subroutine evaluate_patch

  !> Areas place a point poorly along a thin triangle, so take that from its projection on the longest edge.
  pure subroutine measure_along(patch, here, b)
    type(element_patch), intent(in) :: patch
    type(location), intent(in) :: here
    real(dp), intent(inout) :: b(3)
    real(dp) :: offset(2)

    associate (k => patch%thin_side, i => after(patch%thin_side), j => before(patch%thin_side))
      offset = (here%point(:2) - here%corner(:2, i))*patch%per_unit + b(k)*patch%edge(:, j)
      b(j) = sum(offset*patch%edge(:, k))/max(sum(patch%edge(:, k)**2), tiny(b))
      b(i) = 1 - b(j) - b(k)
    end associate
  end subroutine measure_along

  !> At a point that the edge opposite corner `here%side` serves. Only its two ends need jets.
  pure subroutine evaluate_by_edge(patch, here, with_slopes, value, slope)
    type(element_patch), intent(in) :: patch
    type(location), intent(in) :: here
    logical, intent(in) :: with_slopes
    real(dp), intent(out) :: value, slope(2)
    real(dp) :: along(2), gap(2), fraction, reach

    call project_on_edge(here, along, fraction, gap)
    associate (i => after(here%side), j => before(here%side))
      if (fraction >= 1) gap = here%point(:2) - here%corner(:2, j)
      ! Very far points count as nearer, so that results stay finite.
      if (patch%quintic) then
        reach = max_offset/patch%per_unit
        gap = max(-reach, min(reach, gap))*patch%per_unit
        along = along*patch%per_unit
        call extend_quintic(along, fraction, gap, patch%jet(:, i), patch%jet(:, j), value, slope)
        if (with_slopes) slope = slope*patch%per_unit
      else
        reach = max_offset**2*sum(abs(here%corner(:2, i)) + abs(here%corner(:2, j)))
        gap = max(-reach, min(reach, gap))
        call extend_cubic(along, fraction, gap, patch%jet(:, i), patch%jet(:, j), with_slopes, value, slope)
      end if
    end associate
  end subroutine evaluate_by_edge

end module sf_element_patch
