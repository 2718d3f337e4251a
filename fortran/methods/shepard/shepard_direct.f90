!> The one-point call that old drivers make by the million, written out for each layout in two and three dimensions.
!> It reads the caller's arrays where they lie, and takes the steps of sf_shepard_weights and sf_shepard_sums in
!> their order, so it gives their bits. It declines whatever is unusual, and sf_shepard_point then takes over.
module sf_shepard_direct
  use sf_kinds, only: dp, i8, quad
  use sf_shepard_surface, only: acm_cubic, acm_plane, acm_space, fnodes_plane, nag_plane, nag_space, node_runs, &
                                very_near, wildly_different
  use sf_stored_kind, only: rk
  implicit none (type, external)
  private
  public :: shepard_directly

  integer, parameter :: room = 164, word = 62

  !> The nodes in range, side by side.
  type :: node_table
    real(dp) :: u(room, 3), radius(room), value(room), c(room, 9), per_distance(room), per_radius(room)
    real(dp) :: term(room, 8)  !! W, W Q, and for each axis those of the drift and of the slope
  end type node_table

contains

  !> `q` gets the value and the gradient. False if the point is outside or very near a node, or the fit is odd.
  !> `order` and its `mask` give the node numbers in spatial order; with a mask of 0 the caller's order serves.
  logical function shepard_directly(layout, n, x, y, z, f, order, mask, radii, c, length, point, runs, q) result(done)
    integer, value, intent(in) :: layout, n, mask
    real(rk), intent(in) :: x(n), y(n), z(n), f(n), radii(merge(1, n, layout == fnodes_plane))
    real(rk), intent(in) :: c(terms_of(layout), n)
    integer, intent(in) :: order(merge(0, n, layout == fnodes_plane))
    real(dp), intent(in) :: length, point(3)
    type(node_runs), intent(in) :: runs
    real(dp), intent(out) :: q(4)

    ! With a constant layout the compiler drops the tests.
    select case (layout)
    case (nag_plane)
      done = blend(nag_plane, n, x, y, z, f, order, mask, radii, c, length, point, runs, q)
    case (nag_space)
      done = blend(nag_space, n, x, y, z, f, order, mask, radii, c, length, point, runs, q)
    case (acm_plane)
      done = blend(acm_plane, n, x, y, z, f, order, mask, radii, c, length, point, runs, q)
    case (acm_space)
      done = blend(acm_space, n, x, y, z, f, order, mask, radii, c, length, point, runs, q)
    case (acm_cubic)
      done = blend(acm_cubic, n, x, y, z, f, order, mask, radii, c, length, point, runs, q)
    case default
      done = blend(fnodes_plane, n, x, y, z, f, order, mask, radii, c, length, point, runs, q)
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

  pure logical function has_squares(layout)
    integer, value, intent(in) :: layout
    has_squares = layout == acm_plane .or. layout == acm_space
  end function has_squares

  pure logical function is_nags(layout)
    integer, value, intent(in) :: layout
    is_nags = layout == nag_plane .or. layout == nag_space
  end function is_nags

  logical function blend(layout, n, x, y, z, f, order, mask, radii, c, length, point, runs, q) result(done)
    integer, value, intent(in) :: layout, n, mask
    real(rk), intent(in) :: x(n), y(n), z(n), f(n), radii(merge(1, n, layout == fnodes_plane))
    real(rk), intent(in) :: c(terms_of(layout), n)
    integer, intent(in) :: order(merge(0, n, layout == fnodes_plane))
    real(dp), value, intent(in) :: length
    real(dp), intent(in) :: point(3)
    type(node_runs), intent(in) :: runs
    real(dp), intent(out) :: q(4)
    type(node_table) :: near
    real(dp) :: p(3), square, reach, sums(8)
    integer(i8) :: marks, kept, first, last, i, j, k
    integer :: run
    logical :: in_order

    ! The nodes in range are marked in the bits of a word, which takes no branch and no store, and then copied.
    done = .false.
    p = point
    kept = 0
    in_order = layout == fnodes_plane .or. (mask == 0 .and. .not. is_nags(layout))
    do run = 1, runs%count
      do first = runs%first(run), runs%last(run), word
        if (kept + word + quad > room) return
        last = min(first + word - 1, int(runs%last(run), i8))
        marks = 0
        if (in_order) then
          do i = first, last
            square = (p(1) - x(i))**2 + (p(2) - y(i))**2
            if (in_space(layout)) square = square + (p(3) - z(i))**2
            reach = length
            if (layout /= fnodes_plane) reach = radii(i)
            if (.not. has_squares(layout)) reach = reach**2
            marks = ior(marks, shiftl(shiftr(transfer(square - reach, marks), 63), iand(i - first, 63_i8)))
          end do
        else
          do i = last, first, -1
            k = iand(order(i), mask)
            if (bge(k - 1, int(n, i8))) return
            square = (p(1) - x(k))**2 + (p(2) - y(k))**2
            if (in_space(layout)) square = square + (p(3) - z(k))**2
            reach = radii(merge(i, k, is_nags(layout)))
            if (.not. has_squares(layout)) reach = reach**2
            marks = 2*marks + merge(0, 1, square >= reach)
          end do
        end if
        do while (marks /= 0)
          i = first + trailz(marks)
          marks = iand(marks, marks - 1)
          k = i
          if (.not. in_order) k = iand(order(i), mask)
          j = merge(i, k, is_nags(layout))
          kept = kept + 1
          near%u(kept, 1) = x(k)
          near%u(kept, 2) = y(k)
          if (in_space(layout)) near%u(kept, 3) = z(k)
          if (layout /= fnodes_plane) near%radius(kept) = radii(j)
          near%value(kept) = f(k)
          near%c(kept, :terms_of(layout)) = c(:, j)
        end do
      end do
    end do
    if (kept == 0) return
    call pad(layout, int(kept), near)
    if (.not. weighed(layout, int(kept), p, length, near)) return
    call multiply_out(layout, int(kept), length, near)
    sums = 0
    do i = 1, kept
      sums(:2) = sums(:2) + near%term(i, :2)
      if (layout /= fnodes_plane) sums(3:6) = sums(3:6) + near%term(i, 3:6)
      if (in_space(layout)) sums(7:) = sums(7:) + near%term(i, 7:)
    end do
    done = sums(1) > 0 .and. sums(1) <= huge(sums)
    if (.not. done) return
    q(1) = sums(2)*(1/sums(1))
    q(2:) = ((sums(4:8:2) + q(1)*sums(3:7:2))*(1/sums(1)))*(1/length)
  end function blend

  !> Fill the last vector with copies of the first node.
  pure subroutine pad(layout, n, near)
    integer, value, intent(in) :: layout, n
    type(node_table), intent(inout) :: near
    integer :: k

    do k = 1, merge(3, 2, in_space(layout))
      near%u(n + 1:n + quad, k) = near%u(1, k)
    end do
    do k = 1, terms_of(layout)
      near%c(n + 1:n + quad, k) = 0
    end do
    if (layout /= fnodes_plane) near%radius(n + 1:n + quad) = near%radius(1)
    near%value(n + 1:n + quad) = 0
  end subroutine pad

  !> The coordinates become offsets. False if some node is very near, or has a radius nothing like `length`.
  !> Each step has a loop of its own, because the processor overlaps only short chains of roots and quotients.
  logical function weighed(layout, n, p, length, near)
    integer, value, intent(in) :: layout, n
    real(dp), intent(in) :: p(3)
    real(dp), value, intent(in) :: length
    type(node_table), intent(inout) :: near
    real(dp) :: margin(quad), square, radius
    integer :: before, i

    margin = 1
    do before = 0, n - 1, quad
      !$omp simd private(square, radius)
      do i = before + 1, before + quad
        near%u(i, 1) = p(1) - near%u(i, 1)
        near%u(i, 2) = p(2) - near%u(i, 2)
        square = near%u(i, 1)**2 + near%u(i, 2)**2
        if (in_space(layout)) near%u(i, 3) = p(3) - near%u(i, 3)
        if (in_space(layout)) square = square + near%u(i, 3)**2
        radius = length
        if (layout /= fnodes_plane) radius = near%radius(i)
        if (has_squares(layout)) radius = sqrt(abs(radius))
        near%radius(i) = radius
        near%per_distance(i) = sqrt(square)
        margin(i - before) = min(margin(i - before), square - (very_near*radius)**2, &
                                 radius - length*(2/wildly_different), length*(wildly_different/2) - radius)
      end do
    end do
    weighed = min(min(margin(1), margin(2)), min(margin(3), margin(4))) > 0
    if (.not. weighed) return
    do before = 0, n - 1, quad
      near%per_distance(before + 1:before + quad) = 1/near%per_distance(before + 1:before + quad)
      near%per_radius(before + 1:before + quad) = 1/near%radius(before + 1:before + quad)
    end do
  end function weighed

  !> Each node's terms of the sums.
  pure subroutine multiply_out(layout, n, length, near)
    integer, value, intent(in) :: layout, n
    real(dp), value, intent(in) :: length
    type(node_table), intent(inout) :: near
    real(dp) :: root, weight, pull, scale, u, v, w, a, b, d, q, by_u, by_v, by_w
    integer :: at(9), before, i

    ! The columns of the terms of sf_monomials. ACM's routines store the highest degree first.
    at = [1, 2, 3, 4, 5, 6, 7, 8, 9]
    if (layout == acm_plane) at(:5) = [4, 5, 1, 2, 3]
    if (layout == acm_space) at = [7, 8, 9, 1, 2, 3, 4, 5, 6]
    if (layout == acm_cubic) at = [8, 9, 5, 6, 7, 1, 2, 3, 4]
    do before = 0, n - 1, quad
      !$omp simd private(root, weight, pull, scale, u, v, w, a, b, d, q, by_u, by_v, by_w)
      do i = before + 1, before + quad
        root = max(0.0_dp, near%per_distance(i) - near%per_radius(i))*length
        weight = merge(root**2*root, root**2, layout == acm_cubic)
        pull = merge(3*root**2, 2*root, layout == acm_cubic)*(near%per_distance(i)*length)**2* &
               merge(near%per_distance(i)*near%radius(i), near%per_distance(i), is_nags(layout))
        scale = merge(near%per_radius(i), 1.0_dp, is_nags(layout))
        u = near%u(i, 1)*scale
        v = near%u(i, 2)*scale
        w = 0
        by_w = 0
        if (layout == acm_cubic) then
          d = near%c(i, at(3)) + near%c(i, at(6))*u + near%c(i, at(7))*v
          a = near%c(i, at(1)) + u*d + v*(near%c(i, at(4)) + near%c(i, at(8))*v)
          b = near%c(i, at(2)) + v*(near%c(i, at(5)) + near%c(i, at(9))*v)
          q = u*a + v*b
          by_u = a + u*(d + near%c(i, at(6))*u)
          by_v = b + v*((near%c(i, at(5)) + near%c(i, at(9))*v) + near%c(i, at(9))*v) + &
                 u*(near%c(i, at(7))*u + (near%c(i, at(4)) + near%c(i, at(8))*v) + near%c(i, at(8))*v)
        else if (in_space(layout)) then
          w = near%u(i, 3)*scale
          a = near%c(i, at(1)) + near%c(i, at(4))*u + near%c(i, at(5))*v + near%c(i, at(7))*w
          b = near%c(i, at(2)) + near%c(i, at(6))*v + near%c(i, at(8))*w
          d = near%c(i, at(3)) + near%c(i, at(9))*w
          q = u*a + v*b + w*d
          by_u = a + near%c(i, at(4))*u
          by_v = b + near%c(i, at(6))*v + near%c(i, at(5))*u
          by_w = d + near%c(i, at(9))*w + near%c(i, at(7))*u + near%c(i, at(8))*v
        else
          a = near%c(i, at(1)) + near%c(i, at(3))*u + near%c(i, at(4))*v
          b = near%c(i, at(2)) + near%c(i, at(5))*v
          q = u*a + v*b
          by_u = a + near%c(i, at(3))*u
          by_v = b + near%c(i, at(5))*v + near%c(i, at(4))*u
        end if
        q = near%value(i) + q
        near%term(i, 1) = weight
        near%term(i, 2) = weight*q
        if (layout /= fnodes_plane) then
          near%term(i, 3) = pull*u
          near%term(i, 4) = (weight*(length*scale))*by_u - (pull*u)*q
          near%term(i, 5) = pull*v
          near%term(i, 6) = (weight*(length*scale))*by_v - (pull*v)*q
        end if
        if (in_space(layout)) near%term(i, 7) = pull*w
        if (in_space(layout)) near%term(i, 8) = (weight*(length*scale))*by_w - (pull*w)*q
      end do
    end do
  end subroutine multiply_out

end module sf_shepard_direct
