!> The one-point call of LOTPS, with all four rectangles' logarithms taken at once.
!> It reads the caller's arrays where they lie, and takes the steps of sf_spline_blend and sf_local_spline in their
!> order, so it gives their bits, in a third to a half of their time. It declines whatever is unusual or damaged,
!> and they then take over.
module sf_lotps_direct
  use sf_kinds, only: dp, i8, max_offset, quad
  use sf_logarithm, only: apply_thin_plate
  use sf_spline_surface, only: far, node_chunk
  use sf_stored_kind, only: rk
  implicit none (type, external)
  private
  public :: lotps_directly

  integer, parameter :: capacity = 4*node_chunk + quad

  !> The rectangles that have weight at the point, and their nodes side by side, each list padded to whole vectors.
  type :: rectangle_table
    integer :: count
    integer(i8) :: ends(0:4)
    real(dp) :: low(2, 4), per_width(2, 4), point(2, 4), plane(4), blend_weight(4)
    real(dp) :: x(capacity), y(capacity), weight(capacity)
  end type rectangle_table

contains

  !> `grid` holds the lines of the first axis and then those of the second. The point must be usable.
  logical function lotps_directly(nodes, x, y, lines, grid, planes, weights, start, member, point, value) result(done)
    integer, intent(in) :: nodes, lines(2), start(:), member(:)
    real(rk), intent(in) :: x(nodes), y(nodes), grid(sum(lines) + 4), planes(3, size(start) - 1), weights(size(member))
    real(dp), intent(in) :: point(2)
    real(dp), intent(out) :: value
    type(rectangle_table) :: near
    real(dp) :: h(2), width(2)
    integer :: interval(2), i, j, k, r

    done = nodes > 0
    if (done) done = weighed(lines(1), grid, point(1), interval(1), h(1))
    if (done) done = weighed(lines(2), grid(lines(1) + 3:), point(2), interval(2), h(2))
    if (.not. done) return
    done = .false.
    k = 0
    near%ends(0) = 0
    do j = max(1, interval(2)), min(lines(2), interval(2) + 1)
      do i = max(1, interval(1)), min(lines(1), interval(1) + 1)
        k = k + 1
        r = i + (j - 1)*lines(1)
        near%low(:, k) = [grid(i), grid(lines(1) + 2 + j)]
        width = [grid(i + 2), grid(lines(1) + 4 + j)] - near%low(:, k)
        if (.not. (width(1) > 0 .and. width(2) > 0)) return
        near%per_width(:, k) = 1/width
        near%point(:, k) = max(-max_offset, min(max_offset, (point - near%low(:, k))*near%per_width(:, k)))
        if (near%point(1, k)**2 + near%point(2, k)**2 > 4*far**2) return
        near%plane(k) = planes(1, r) + planes(2, r)*near%point(1, k) + planes(3, r)*near%point(2, k)
        near%blend_weight(k) = abs(interval(1) + 1 - i - h(1))*abs(interval(2) + 1 - j - h(2))
        if (.not. fetched(nodes, x, y, weights, member, int(start(r), i8), start(r + 1) - 1_i8, k, near)) return
      end do
    end do
    near%count = k
    value = blend(near)
    done = .true.
  end function lotps_directly

  !> Along one axis: the point's interval, and there h. False if the lines are out of order.
  logical function weighed(lines, grid, x, interval, h)
    integer, intent(in) :: lines
    real(rk), intent(in) :: grid(0:lines + 1)
    real(dp), intent(in) :: x
    integer, intent(out) :: interval
    real(dp), intent(out) :: h
    real(dp) :: t
    integer :: left

    interval = 0
    left = lines + 1
    do while (left > 1)  ! bisection with no branch on the comparison, which could not be predicted
      interval = interval + shiftr(left, 1)*merge(1, 0, x >= grid(interval + shiftr(left, 1)))
      left = left - shiftr(left, 1)
    end do
    weighed = grid(interval + 1) >= grid(interval)
    t = merge(1, 0, interval == 0)
    if (interval > 0 .and. interval < lines) then
      t = (x - grid(interval))*(1/max(real(grid(interval + 1), dp) - grid(interval), tiny(t)))
    end if
    h = t**2*(3 - 2*t)
  end function weighed

  !> Append the nodes `first` to `last` of the lists, as those of rectangle `k`.
  logical function fetched(nodes, x, y, weights, member, first, last, k, near)
    integer, intent(in) :: nodes, member(:), k
    real(rk), intent(in) :: x(nodes), y(nodes), weights(size(member))
    integer(i8), intent(in) :: first, last
    type(rectangle_table), intent(inout) :: near
    integer(i8) :: i, node, n

    fetched = .false.
    if (first < 1 .or. last > size(member) .or. last - first < 2 .or. last - first >= node_chunk) return
    n = near%ends(k - 1)
    do i = first, last
      node = member(i)
      if (bge(node - 1, int(nodes, i8))) return  ! unsigned, so one test serves both ends
      n = n + 1
      near%x(n) = x(node)
      near%y(n) = y(node)
      near%weight(n) = weights(i)
    end do
    near%x(n + 1:n + quad) = near%low(1, k)
    near%y(n + 1:n + quad) = near%low(2, k)
    near%weight(n + 1:n + quad) = 0
    near%ends(k) = n + modulo(-n, int(quad, i8))
    fetched = .true.
  end function fetched

  pure real(dp) function blend(near) result(value)
    type(rectangle_table), intent(in) :: near
    real(dp) :: kernel(capacity), partial(quad), u, v
    integer(i8) :: i
    integer :: k, l

    i = 0
    do k = 1, near%count
      do while (i < near%ends(k))
        !$omp simd private(u, v)
        do l = 1, quad
          u = max(-max_offset**2, min(max_offset**2, (near%x(i + l) - near%low(1, k))*near%per_width(1, k)))
          v = max(-max_offset**2, min(max_offset**2, (near%y(i + l) - near%low(2, k))*near%per_width(2, k)))
          kernel(i + l) = (near%point(1, k) - u)**2 + (near%point(2, k) - v)**2
        end do
        i = i + quad
      end do
    end do
    call apply_thin_plate(int(i), kernel)
    value = 0
    i = 0
    do k = 1, near%count
      partial = 0
      do while (i < near%ends(k))
        !$omp simd
        do l = 1, quad
          partial(l) = partial(l) + near%weight(i + l)*kernel(i + l)
        end do
        i = i + quad
      end do
      value = value + near%blend_weight(k)*(near%plane(k) + ((partial(1) + partial(3)) + (partial(2) + partial(4))))
    end do
  end function blend

end module sf_lotps_direct
