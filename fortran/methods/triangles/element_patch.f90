!> An element's value at a located point. Tiles and one-point calls both come here, so they agree bit for bit.
module sf_element_patch
  use sf_bell_element, only: evaluate_quintic, extend_quintic, quintic_net, quintic_values
  use sf_clough_tocher, only: cubic_net, evaluate_cubics, extend_cubic
  use sf_kinds, only: dp, max_offset
  use sf_point_location, only: after, before, location, project_on_segment
  use sf_tiling, only: largest_tile
  implicit none (type, external)
  private
  public :: load_jets, shape_patch, evaluate_patch, evaluate_well_inside, evaluate_by_edge

  !> One field on one triangle.
  type, public :: element_patch
    logical :: quintic        !! Bell's element, or else Clough and Tocher's
    real(dp) :: per_unit      !! of the lengths in the jets; a power of two
    real(dp) :: jet(0:5, 3)   !! each corner's f, fx and fy; for a quintic also fxx, fxy and fyy
    real(dp) :: edge(2, 3), net(7, 3)
    integer :: thin_side      !! the corner opposite the longest edge of a thin triangle; otherwise 0
  end type element_patch

contains

  pure subroutine load_jets(jets, field, here, patch)
    real(dp), intent(in), contiguous :: jets(:, :, :)  !! an element_surface's
    integer, intent(in) :: field
    type(location), intent(in) :: here
    type(element_patch), intent(inout) :: patch
    integer :: k

    patch%quintic = size(jets, 1) == size(patch%jet, 1)
    do k = 1, 3
      patch%jet(:2, k) = jets(1:3, field, here%node(k))
      if (patch%quintic) patch%jet(3:, k) = jets(4:6, field, here%node(k))
    end do
  end subroutine load_jets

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
  pure subroutine evaluate_patch(patch, here, with_gradients, value, gradient)
    type(element_patch), intent(in) :: patch
    type(location), intent(in) :: here
    logical, intent(in) :: with_gradients
    real(dp), intent(out) :: value, gradient(2)
    real(dp) :: b(3), partial(3), per_area, turned(2)
    integer :: k

    b = max(here%barycentric(:3), 0.0_dp)
    if (min(b(1), b(2), b(3)) <= 0) then
      ! A node on the hull belongs to several triangles.
      do k = 1, 3
        if (any(abs(here%point(:2) - here%corner(:2, k)) > 0)) cycle
        value = patch%jet(0, k)
        gradient = patch%jet(1:2, k)*patch%per_unit
        return
      end do
    end if
    per_area = 1/max(b(1) + b(2) + b(3), tiny(b))
    b = b*per_area
    if (patch%thin_side /= 0) call measure_along(patch, here, here%point(:2), b)
    if (patch%quintic) then
      call evaluate_quintic(patch%net, b, with_gradients, value, partial)
    else
      call evaluate_cubics(patch%net, b, value, partial)
    end if
    value = patch%jet(0, 1) + value
    gradient = 0
    if (.not. with_gradients) return
    turned = (partial(2) - partial(1))*((here%corner(:2, 1) - here%corner(:2, 3))*per_area) + &
             (partial(3) - partial(1))*((here%corner(:2, 2) - here%corner(:2, 1))*per_area)
    gradient = [-turned(2), turned(1)]
  end subroutine evaluate_patch

  !> The values that evaluate_patch gives, for points clear of the edges of the triangle.
  pure subroutine evaluate_well_inside(patch, here, n, x, y, value)
    type(element_patch), intent(in) :: patch
    type(location), intent(in) :: here
    integer, intent(in) :: n
    real(dp), intent(in) :: x(n), y(n)
    real(dp), intent(out) :: value(n)
    real(dp) :: b(largest_tile, 3), u(3), v(3), barycentric(3), partial(3)
    integer :: p

    do p = 1, n
      u = here%corner(1, :3) - x(p)
      v = here%corner(2, :3) - y(p)
      barycentric = [u(2)*v(3) - v(2)*u(3), u(3)*v(1) - v(3)*u(1), u(1)*v(2) - v(1)*u(2)]
      b(p, :) = barycentric*(1/(barycentric(1) + barycentric(2) + barycentric(3)))
    end do
    if (patch%thin_side /= 0) then
      do p = 1, n
        barycentric = b(p, :)
        call measure_along(patch, here, [x(p), y(p)], barycentric)
        b(p, :) = barycentric
      end do
    end if
    if (patch%quintic) then
      call quintic_values(patch%net, n, b(:, 1), b(:, 2), b(:, 3), value)
    else
      do p = 1, n
        barycentric = b(p, :)
        call evaluate_cubics(patch%net, barycentric, value(p), partial)
      end do
    end if
    value = patch%jet(0, 1) + value
  end subroutine evaluate_well_inside

  !> Areas place a point poorly along a thin triangle, so take that from its projection on the longest edge.
  pure subroutine measure_along(patch, here, point, b)
    type(element_patch), intent(in) :: patch
    type(location), intent(in) :: here
    real(dp), intent(in) :: point(2)
    real(dp), intent(inout) :: b(3)
    real(dp) :: offset(2)

    associate (k => patch%thin_side, i => after(patch%thin_side), j => before(patch%thin_side))
      offset = (point - here%corner(:2, i))*patch%per_unit + b(k)*patch%edge(:, j)
      b(j) = sum(offset*patch%edge(:, k))/max(sum(patch%edge(:, k)**2), tiny(b))
      b(i) = 1 - b(j) - b(k)
    end associate
  end subroutine measure_along

  !> At points that the edge opposite corner `here%side` serves: all beside it, or all beyond one end.
  !> Only its two ends need jets.
  pure subroutine evaluate_by_edge(patch, here, n, x, y, with_gradients, value, gradient)
    type(element_patch), intent(in) :: patch
    type(location), intent(in) :: here
    integer, value, intent(in) :: n
    real(dp), intent(in) :: x(n), y(n)
    logical, intent(in) :: with_gradients
    real(dp), intent(out) :: value(n), gradient(2, n)
    real(dp) :: along(2), gap(2, largest_tile), fraction(largest_tile), limit
    integer :: p

    associate (i => after(here%side), j => before(here%side))
      along = here%corner(:2, j) - here%corner(:2, i)
      call project_on_segment(here%corner(:2, i), here%corner(:2, j), n, x, y, fraction, gap)
      ! Very far points count as nearer, so that results stay finite.
      if (patch%quintic) then
        limit = max_offset/patch%per_unit
        gap(:, :n) = max(-limit, min(limit, gap(:, :n)))*patch%per_unit
        along = along*patch%per_unit
        call extend_quintic(along, n, fraction, gap, patch%jet(:, i), patch%jet(:, j), value, gradient)
        if (with_gradients) gradient = gradient*patch%per_unit
      else
        limit = max_offset**2*sum(abs(here%corner(:2, i)) + abs(here%corner(:2, j)))
        do p = 1, n
          gap(:, p) = max(-limit, min(limit, gap(:, p)))
          call extend_cubic(along, fraction(p), gap(:, p), patch%jet(:, i), patch%jet(:, j), with_gradients, value(p), &
                            gradient(:, p))
        end do
      end if
    end associate
  end subroutine evaluate_by_edge

end module sf_element_patch
