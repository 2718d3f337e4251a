!> The one-point call that old drivers make by the million, written out for each layout in two and three dimensions.
!> It reads the caller's arrays where they lie, and takes the steps of sf_shepard_weights and sf_shepard_sums in
!> their order, so it gives their bits. It declines whatever is unusual, and sf_shepard_point then takes over.
module sf_shepard_direct
  use sf_kinds, only: dp, i8
  use sf_shepard_surface, only: acm_cubic, acm_plane, acm_space, fnodes_plane, nag_plane, nag_space, node_runs, &
                                very_near, wildly_different
  use sf_stored_kind, only: rk
  implicit none (type, external)
  private
  public :: shepard_directly

  integer, parameter :: room = 1024

contains

  !> `q` gets the value and the gradient. False if the point is outside or very near a node, or the fit is odd.
  !> `order` and its `mask` give the node numbers in spatial order; FNODES has no order, and one radius.
  logical function shepard_directly(layout, n, x, y, z, f, order, mask, radii, c, length, point, runs, q) result(done)
    integer, value, intent(in) :: layout, n, mask
    real(rk), intent(in) :: x(n), y(n), z(n), f(n), radii(merge(1, n, layout == fnodes_plane))
    real(rk), intent(in) :: c(terms_of(layout), n)
    integer, intent(in) :: order(merge(0, n, layout == fnodes_plane))
    real(dp), intent(in) :: length, point(3)
    type(node_runs), intent(in) :: runs
    real(dp), intent(out) :: q(4)
    integer :: position(room), node(room), kept

    ! With a constant layout the compiler drops the tests.
    select case (layout)
    case (nag_plane)
      kept = sift(nag_plane, n, x, y, z, order, mask, radii, point, runs, position, node)
      done = blend(nag_plane, n, x, y, z, f, radii, c, length, point, kept, position, node, q)
    case (nag_space)
      kept = sift(nag_space, n, x, y, z, order, mask, radii, point, runs, position, node)
      done = blend(nag_space, n, x, y, z, f, radii, c, length, point, kept, position, node, q)
    case (acm_plane)
      kept = sift(acm_plane, n, x, y, z, order, mask, radii, point, runs, position, node)
      done = blend(acm_plane, n, x, y, z, f, radii, c, length, point, kept, position, node, q)
    case (acm_space)
      kept = sift(acm_space, n, x, y, z, order, mask, radii, point, runs, position, node)
      done = blend(acm_space, n, x, y, z, f, radii, c, length, point, kept, position, node, q)
    case (acm_cubic)
      kept = sift(acm_cubic, n, x, y, z, order, mask, radii, point, runs, position, node)
      done = blend(acm_cubic, n, x, y, z, f, radii, c, length, point, kept, position, node, q)
    case default
      kept = sift(fnodes_plane, n, x, y, z, order, mask, radii, point, runs, position, node)
      done = blend(fnodes_plane, n, x, y, z, f, radii, c, length, point, kept, position, node, q)
    end select
  end function shepard_directly

  pure integer function terms_of(layout)
    integer, value, intent(in) :: layout
    terms_of = merge(9, 5, in_space(layout) .or. layout == acm_cubic)
  end function terms_of

  pure logical function in_space(layout)
    integer, value, intent(in) :: layout
    in_space = layout == nag_space .or. layout == acm_space
  end function in_space

  pure logical function is_nags(layout)
    integer, value, intent(in) :: layout
    is_nags = layout == nag_plane .or. layout == nag_space
  end function is_nags

  !> List the nodes in range, with no branch to mispredict. None, if they are too many or their numbers are damaged.
  integer function sift(layout, n, x, y, z, order, mask, radii, point, runs, position, node) result(listed)
    integer, value, intent(in) :: layout, n, mask
    real(rk), intent(in) :: x(n), y(n), z(n), radii(merge(1, n, layout == fnodes_plane))
    integer, intent(in) :: order(merge(0, n, layout == fnodes_plane))
    real(dp), intent(in) :: point(3)
    type(node_runs), intent(in) :: runs
    integer, intent(out) :: position(room), node(room)
    real(dp) :: square, reach
    integer(i8) :: kept, i, k
    integer :: run

    listed = 0
    kept = 0
    do run = 1, runs%count
      if (runs%last(run) - runs%first(run) >= room - kept) return
      do i = runs%first(run), runs%last(run)
        k = i
        if (layout /= fnodes_plane) then
          k = iand(order(i), mask)
          if (bge(k - 1, int(n, i8))) return
        end if
        square = (point(1) - x(k))**2 + (point(2) - y(k))**2
        if (in_space(layout)) square = square + (point(3) - z(k))**2
        reach = radii(merge(1_i8, merge(i, k, is_nags(layout)), layout == fnodes_plane))
        if (layout /= acm_plane .and. layout /= acm_space) reach = reach**2
        if (is_nags(layout)) position(kept + 1) = int(i)
        node(kept + 1) = int(k)
        kept = kept + merge(0, 1, square >= reach)
      end do
    end do
    listed = int(kept)
  end function sift

  logical function blend(layout, n, x, y, z, f, radii, c, length, point, kept, position, node, q) result(done)
    integer, value, intent(in) :: layout, n, kept
    real(rk), intent(in) :: x(n), y(n), z(n), f(n), radii(merge(1, n, layout == fnodes_plane))
    real(rk), intent(in) :: c(terms_of(layout), n)
    real(dp), intent(in) :: length, point(3)
    integer, intent(in) :: position(room), node(room)
    real(dp), intent(out) :: q(4)
    real(dp) :: weight(room), pull(room), per_unit(room)
    real(dp) :: total, value, drift(3), slope(3), u(3), by(3), t(9), square, radius, per_distance, root, local, a, b, d
    integer :: i, k, j

    ! The weights come first, in a loop of their own, so that one node's roots need not wait for another's sums.
    done = .false.
    do i = 1, kept
      k = node(i)
      square = (point(1) - x(k))**2 + (point(2) - y(k))**2
      if (in_space(layout)) square = square + (point(3) - z(k))**2
      radius = length
      if (layout /= fnodes_plane) radius = radii(merge(position(i), k, is_nags(layout)))
      if (layout == acm_plane .or. layout == acm_space) radius = sqrt(max(radius, 0.0_dp))
      if (.not. (radius > length*(2/wildly_different) .and. radius < length*(wildly_different/2))) return
      if (.not. square >= (very_near*radius)**2) return
      per_distance = 1/sqrt(square)
      per_unit(i) = 1/radius
      root = max(0.0_dp, per_distance - per_unit(i))*length
      weight(i) = merge(root**2*root, root**2, layout == acm_cubic)
      pull(i) = merge(3*root**2, 2*root, layout == acm_cubic)*(per_distance*length)**2* &
                merge(per_distance*radius, per_distance, is_nags(layout))
    end do

    total = 0
    value = 0
    drift = 0
    slope = 0
    u = 0
    by = 0
    t = 0
    do i = 1, kept
      k = node(i)
      j = merge(position(i), k, is_nags(layout))
      u(1) = point(1) - x(k)
      u(2) = point(2) - y(k)
      if (in_space(layout)) u(3) = point(3) - z(k)
      if (is_nags(layout)) u = u*per_unit(i)
      ! The coefficients, in the order of sf_monomials. ACM's routines store the highest degree first.
      select case (layout)
      case (acm_plane)
        t(:5) = [c(4, j), c(5, j), c(1, j), c(2, j), c(3, j)]
      case (acm_space)
        t = [c(7, j), c(8, j), c(9, j), c(1, j), c(2, j), c(3, j), c(4, j), c(5, j), c(6, j)]
      case (acm_cubic)
        t = [c(8, j), c(9, j), c(5, j), c(6, j), c(7, j), c(1, j), c(2, j), c(3, j), c(4, j)]
      case (nag_space)
        t = c(1:9, j)
      case default
        t(:5) = c(1:5, j)
      end select
      if (layout == acm_cubic) then
        d = t(3) + t(6)*u(1) + t(7)*u(2)
        a = t(1) + u(1)*d + u(2)*(t(4) + t(8)*u(2))
        b = t(2) + u(2)*(t(5) + t(9)*u(2))
        local = f(k) + (u(1)*a + u(2)*b)
        by(1) = a + u(1)*(d + t(6)*u(1))
        by(2) = b + u(2)*((t(5) + t(9)*u(2)) + t(9)*u(2)) + &
                u(1)*(t(7)*u(1) + (t(4) + t(8)*u(2)) + t(8)*u(2))
      else if (in_space(layout)) then
        a = t(1) + t(4)*u(1) + t(5)*u(2) + t(7)*u(3)
        b = t(2) + t(6)*u(2) + t(8)*u(3)
        d = t(3) + t(9)*u(3)
        local = f(k) + (u(1)*a + u(2)*b + u(3)*d)
        by = [a + t(4)*u(1), b + t(6)*u(2) + t(5)*u(1), d + t(9)*u(3) + t(7)*u(1) + t(8)*u(2)]
      else
        a = t(1) + t(3)*u(1) + t(4)*u(2)
        b = t(2) + t(5)*u(2)
        local = f(k) + (u(1)*a + u(2)*b)
        by(:2) = [a + t(3)*u(1), b + t(5)*u(2) + t(4)*u(1)]
      end if
      total = total + weight(i)
      value = value + weight(i)*local
      if (layout == fnodes_plane) cycle
      a = weight(i)*merge(length*per_unit(i), length, is_nags(layout))
      drift(1) = drift(1) + pull(i)*u(1)
      drift(2) = drift(2) + pull(i)*u(2)
      slope(1) = slope(1) + (a*by(1) - (pull(i)*u(1))*local)
      slope(2) = slope(2) + (a*by(2) - (pull(i)*u(2))*local)
      if (.not. in_space(layout)) cycle
      drift(3) = drift(3) + pull(i)*u(3)
      slope(3) = slope(3) + (a*by(3) - (pull(i)*u(3))*local)
    end do
    done = total > 0
    if (.not. done) return
    total = 1/total
    q(1) = value*total
    q(2:) = ((slope + q(1)*drift)*total)*(1/length)
  end function blend

end module sf_shepard_direct
