!> The one-point call that old drivers make by the million, for each of sf_shepard_layouts.
!> It reads the caller's arrays where they lie. It declines whatever is unusual, and sf_shepard_point then takes over.
!> It takes the steps of sf_shepard_kernel in their order, and so gives its bits.
!> Without it a one-point call of E01THF takes 4 times as long.
module sf_shepard_direct
  use sf_kinds, only: dp, i8, quad
  use sf_node_runs, only: node_runs
  use sf_shepard_curvature, only: blend_cubics
  use sf_shepard_layouts, only: acm_cubic, acm_plane, acm_space, column_of, fnodes_plane, nag_plane, nag_space
  use sf_shepard_sums, only: plane_cubic, plane_quadratic, space_quadratic
  use sf_shepard_surface, only: very_near, max_radius_ratio
  use sf_stored_kind, only: rk
  implicit none (type, external)
  private
  public :: shepard_directly

  integer, parameter :: capacity = 164  !! the most nodes in range, with their padding
  integer, parameter :: word = 60       !! the nodes that are tested at a time; each sets a bit, which takes no branch
  !> Within this module, acm_cubic when second derivatives are wanted.
  integer, parameter :: curved_cubic = 0

  !> The nodes in range, side by side. The last vector is filled with copies of the first node.
  type :: node_table
    !> In the coordinates and values; in the radii and coefficients.
    integer(i8) :: count, place(capacity), node(capacity)
    real(dp) :: u(capacity, 3), radius(capacity), distance(capacity)
    real(dp) :: term(capacity, 8)  !! W, W Q, and for each axis those of the drift and of the slope
    real(dp) :: cubic(capacity, 6)  !! for curved_cubic also: Q, its gradient and its second derivatives
  end type node_table

contains

  !> `q` gets the value, the gradient in three places, and `with_hessian` xx, xy and yy, which only cubics offer.
  !> False if the point is outside or very near a node, or the fit is odd.
  !> `order` and its `mask` give the node numbers in spatial order; with a mask of 0 the caller's order serves.
  logical function shepard_directly(layout, with_hessian, n, x, y, z, f, order, mask, radii, c, length, point, runs, &
                                    q) result(done)
    integer, value, intent(in) :: layout, n, mask
    logical, value, intent(in) :: with_hessian
    real(rk), intent(in) :: x(n), y(n), z(n), f(n), radii(merge(1, n, layout == fnodes_plane))
    real(rk), intent(in) :: c(terms_of(layout), n)
    integer, intent(in) :: order(merge(0, n, layout == fnodes_plane))
    real(dp), intent(in) :: length, point(3)
    type(node_runs), intent(in) :: runs
    real(dp), intent(out) :: q(7)

    ! With a constant layout the compiler drops the tests.
    select case (merge(curved_cubic, layout, with_hessian))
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
    case (curved_cubic)
      done = blend(curved_cubic, n, x, y, z, f, order, mask, radii, c, length, point, runs, q)
    case default
      done = blend(fnodes_plane, n, x, y, z, f, order, mask, radii, c, length, point, runs, q)
    end select
  end function shepard_directly

  ! These are comparisons, not tables, because only then does the compiler make a copy of the code for each layout.

  pure integer function terms_of(layout)
    integer, value, intent(in) :: layout
    terms_of = merge(9, 5, in_space(layout) .or. is_cubic(layout))
  end function terms_of

  pure logical function is_cubic(layout)
    integer, value, intent(in) :: layout
    is_cubic = layout == acm_cubic .or. layout == curved_cubic
  end function is_cubic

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
    real(dp), intent(out) :: q(7)
    type(node_table) :: near
    real(dp) :: sums(8)
    integer(i8) :: i

    call list_in_range(layout, n, x, y, z, order, int(mask, i8), radii, point, runs, near)
    done = near%count > 0
    if (done) done = weighed(layout, n, x, y, z, radii, length, point, near)
    if (.not. done) return
    call multiply_out(layout, n, f, c, length, near)
    sums = 0
    do i = 1, near%count
      sums(:2) = sums(:2) + near%term(i, :2)
      if (layout /= fnodes_plane) sums(3:6) = sums(3:6) + near%term(i, 3:6)
      if (in_space(layout)) sums(7:) = sums(7:) + near%term(i, 7:)
    end do
    done = sums(1) > 0 .and. sums(1) <= huge(sums) .and. abs(sums(2)) <= huge(sums)
    if (.not. done) return
    ! The value is sum(W Q)/sum(W), and its gradient follows by the quotient rule.
    q(1) = sums(2)*(1/sums(1))
    q(2:4) = ((sums(4:8:2) + q(1)*sums(3:7:2))*(1/sums(1)))*(1/length)
    if (layout /= curved_cubic) return
    call blend_cubics(capacity, int(near%count), length, near%u, near%distance, near%radius, near%cubic, q(5:), done)
  end function blend

  !> Most nodes tested are out of range, and a branch on each would be mispredicted. So a stretch of them is tested
  !> in vector lanes, each node setting its own bit of a word, and then only the bits that are set are listed.
  !> The count is 0 if there are too many, or a node number is damaged.
  pure subroutine list_in_range(layout, n, x, y, z, order, mask, radii, point, runs, near)
    integer, value, intent(in) :: layout, n
    integer(i8), value, intent(in) :: mask
    real(rk), intent(in) :: x(n), y(n), z(n), radii(merge(1, n, layout == fnodes_plane))
    integer, intent(in) :: order(merge(0, n, layout == fnodes_plane))
    real(dp), intent(in) :: point(3)
    type(node_runs), intent(in) :: runs
    type(node_table), intent(out) :: near
    integer :: run, l
    integer(i8), parameter :: bit(1 - quad:word - 1) = [(0_i8, l=1, quad - 1), (ibset(0_i8, l), l=0, word - 1)]
    real(dp) :: p(3)
    real(rk) :: at(quad, 3), stored(quad), radius
    integer(i8) :: marks(quad), k(quad), marked, kept, first, last, next, i
    logical :: in_order

    near%count = 0
    if (n < quad) return
    p = point
    kept = 0
    in_order = layout == fnodes_plane .or. (mask == 0 .and. .not. is_nags(layout))
    do run = 1, runs%count
      first = runs%first(run)
      do while (first <= runs%last(run))
        if (kept + word + quad > capacity) return
        last = min(first + word - 1, int(runs%last(run), i8))
        marks = 0
        next = first
        do while (next <= last)
          i = min(next, n - quad + 1_i8) - 1  ! the last vector begins early rather than end beyond the arrays
          next = next + quad
          if (in_order) then
            !$omp simd private(radius)
            do l = 1, quad
              radius = radii(merge(1_i8, i + l, layout == fnodes_plane))
              marks(l) = ior(marks(l), iand(bit(i - first + l), &
                                            in_range(layout, p, x(i + l), y(i + l), z(i + l), radius)))
            end do
            cycle
          end if
          do l = 1, quad
            k(l) = number_at(layout, order(i + l), mask)
            if (bge(k(l) - 1, int(n, i8))) return  ! unsigned, so one test serves both ends
          end do
          at(:, 1) = x(k)
          at(:, 2) = y(k)
          at(:, 3) = z(k)
          if (is_nags(layout)) k = i + [1, 2, 3, 4]
          stored = radii(k)
          !$omp simd
          do l = 1, quad
            marks(l) = ior(marks(l), iand(bit(i - first + l), &
                                          in_range(layout, p, at(l, 1), at(l, 2), at(l, 3), stored(l))))
          end do
        end do
        marked = iand(iany(marks), 2*bit(last - first) - 1)  ! the bits up to the last node's
        do while (marked /= 0)
          i = first + trailz(marked)
          marked = iand(marked, marked - 1)  ! clear the lowest bit
          kept = kept + 1
          near%place(kept) = i
          if (.not. in_order) near%place(kept) = number_at(layout, order(i), mask)
          if (is_nags(layout)) near%node(kept) = i
        end do
        first = last + 1
      end do
    end do
    if (kept == 0) return
    near%place(kept + 1:kept + quad) = near%place(1)
    if (is_nags(layout)) near%node(kept + 1:kept + quad) = near%node(1)
    near%count = kept
  end subroutine list_in_range

  pure integer(i8) function number_at(layout, entry, mask)
    integer, value, intent(in) :: layout, entry
    integer(i8), value, intent(in) :: mask
    number_at = iand(int(entry, i8), merge(-1_i8, mask, is_nags(layout)))
  end function number_at

  !> All bits set, or none. A NaN counts as in range, and then spoils the sums, so the call is declined.
  pure integer(i8) function in_range(layout, point, x, y, z, stored_radius)
    integer, value, intent(in) :: layout
    real(dp), intent(in) :: point(3)
    real(rk), value, intent(in) :: x, y, z, stored_radius
    real(dp) :: square, reach

    square = (point(1) - x)**2 + (point(2) - y)**2
    if (in_space(layout)) square = square + (point(3) - z)**2
    reach = stored_radius
    if (.not. has_squares(layout)) reach = reach**2
    in_range = merge(0_i8, -1_i8, square >= reach)
  end function in_range

  !> False if some node is very near, or has a radius nothing like `length`.
  !> The roots have a loop of their own, because the processor overlaps only short chains of roots and quotients.
  logical function weighed(layout, n, x, y, z, radii, length, point, near)
    integer, value, intent(in) :: layout, n
    real(rk), intent(in) :: x(n), y(n), z(n), radii(merge(1, n, layout == fnodes_plane))
    real(dp), value, intent(in) :: length
    real(dp), intent(in) :: point(3)
    type(node_table), intent(inout) :: near
    real(dp) :: at(quad, 3), stored(quad), margin(quad), square, radius
    integer(i8) :: k(quad), before, i
    integer :: l

    margin = 1
    stored = length
    before = 0
    do while (before < near%count)
      k = near%place(before + 1:before + quad)  ! as a subscript, the section could cost an allocation
      at(:, 1) = x(k)
      at(:, 2) = y(k)
      if (in_space(layout)) at(:, 3) = z(k)
      if (is_nags(layout)) k = near%node(before + 1:before + quad)
      if (layout /= fnodes_plane) stored = radii(k)
      !$omp simd private(i, square, radius)
      do l = 1, quad
        i = before + l
        near%u(i, 1) = point(1) - at(l, 1)
        near%u(i, 2) = point(2) - at(l, 2)
        square = near%u(i, 1)**2 + near%u(i, 2)**2
        if (in_space(layout)) near%u(i, 3) = point(3) - at(l, 3)
        if (in_space(layout)) square = square + near%u(i, 3)**2
        radius = stored(l)
        if (has_squares(layout)) radius = sqrt(abs(radius))
        near%radius(i) = radius
        near%distance(i) = sqrt(square)
        margin(l) = min(margin(l), square - (very_near*radius)**2, &
                        radius - length*(2/max_radius_ratio), length*(max_radius_ratio/2) - radius)
      end do
      before = before + quad
    end do
    weighed = min(min(margin(1), margin(2)), min(margin(3), margin(4))) > 0
  end function weighed

  include "weigh.inc"

  !> Each node's terms of the sums.
  pure subroutine multiply_out(layout, n, f, coefficients, length, near)
    integer, value, intent(in) :: layout, n
    real(rk), intent(in) :: f(n), coefficients(terms_of(layout), n)
    real(dp), value, intent(in) :: length
    type(node_table), intent(inout) :: near
    real(dp) :: base(quad), own(quad, 9), per_radius, weight, pull, scale, u, v, w, a, b, d, q, by_u, by_v, by_w
    integer(i8) :: node(quad), before, i
    integer :: kind, t, l

    kind = merge(plane_cubic, merge(space_quadratic, plane_quadratic, in_space(layout)), is_cubic(layout))
    before = 0
    do while (before < near%count)
      node = near%place(before + 1:before + quad)
      base = f(node)
      if (is_nags(layout)) node = near%node(before + 1:before + quad)
      !GCC$ unroll 9
      do t = 1, terms_of(layout)
        own(:, t) = coefficients(column_of(t, merge(acm_cubic, layout, is_cubic(layout))), node)
      end do
      !$omp simd private(i, per_radius, weight, pull, scale, u, v, w, a, b, d, q, by_u, by_v, by_w)
      do l = 1, quad
        i = before + l
        per_radius = 1/near%radius(i)
        call weigh(is_cubic(layout), near%distance(i), per_radius, length, &
                   merge(near%radius(i), 1.0_dp, is_nags(layout)), weight, pull)
        scale = merge(per_radius, 1.0_dp, is_nags(layout))
        u = near%u(i, 1)*scale
        v = near%u(i, 2)*scale
        w = 0
        if (in_space(layout)) w = near%u(i, 3)*scale
        associate (c => own(l, :))
          include "write_out.inc"
        end associate
        q = base(l) + q
        if (layout == curved_cubic) then
          near%cubic(i, 1) = q
          near%cubic(i, 2) = by_u
          near%cubic(i, 3) = by_v
          near%cubic(i, 4) = 2*(d + 2*own(l, 6)*u)
          near%cubic(i, 5) = own(l, 4) + 2*(own(l, 7)*u + own(l, 8)*v)
          near%cubic(i, 6) = 2*(own(l, 5) + own(l, 8)*u + 3*own(l, 9)*v)
        end if
        near%term(i, 1) = weight
        near%term(i, 2) = weight*q
        if (layout == fnodes_plane) cycle
        near%term(i, 3) = pull*u
        near%term(i, 4) = (weight*(length*scale))*by_u - (pull*u)*q
        near%term(i, 5) = pull*v
        near%term(i, 6) = (weight*(length*scale))*by_v - (pull*v)*q
        if (.not. in_space(layout)) cycle
        near%term(i, 7) = pull*w
        near%term(i, 8) = (weight*(length*scale))*by_w - (pull*w)*q
      end do
      before = before + quad
    end do
  end subroutine multiply_out

end module sf_shepard_direct
