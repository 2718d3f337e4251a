!> The quick walk to a point through TRIANG. It works in floating point, and tells when rounding leaves it uncertain.
!> Otherwise it ends, from any start, where the exact walk of sf_mesh_links and sf_nearest_edge would. With the
!> hints, which the caller keeps since TRIANG has no room for an index, E01SBF is 2 to 7 times as fast on 30 to 1,000
!> nodes as with the exact walk alone. The hints affect speed alone.
module sf_triang_walk
  use sf_kinds, only: dp, i8, max_magnitude, min_separation
  use sf_nearest_edge, only: angle_tolerance
  use sf_point_location, only: damaged, inside, location, outside
  use sf_predicates, only: underflow_error
  implicit none (type, external)
  private
  public :: walk_quickly, find_list

  !> A walk's outcome, beside those of sf_point_location.
  integer, parameter, public :: uncertain = 0
  !> Along each side of the grid of hints.
  integer, parameter :: cells = 32

  !> The triangle on the left of the edge from a node to the neighbour at a place in its list.
  type :: listed_triangle
    integer :: node = 0, place = 0
  end type listed_triangle

  !> Where the latest walk ended, and the latest one to each cell of a grid over the nodes.
  type, public :: walk_hints
    type(listed_triangle) :: latest, in_cell(0:cells**2 - 1)
    real(dp) :: low(2) = 0, per_cell(2) = 0
  end type walk_hints

  !> What a walk's outcome rests on.
  type, public :: walk_grounds
    integer :: place(5) = 0  !! the places in TRIANG that make the triangle, and put its side on the hull
    real(dp) :: margin = 0   !! the products that decided were all farther than this from 0
  end type walk_grounds

contains

  !> `here` gets the triangle's nodes and barycentric coordinates, and with the outcome `outside` the side on the hull
  !> that serves. Its point must still be the previous one; the caller sets that and the corners.
  integer function walk_quickly(m, x, y, triang, px, py, hints, here, grounds) result(outcome)
    integer, value, intent(in) :: m
    real(dp), intent(in) :: x(m), y(m)
    integer, intent(in) :: triang(:)
    real(dp), value, intent(in) :: px, py
    type(walk_hints), intent(inout) :: hints
    type(location), intent(inout) :: here
    type(walk_grounds), intent(inout) :: grounds
    integer, parameter :: near_cells = 3
    type(listed_triangle) :: at
    integer :: cell, attempt

    cell = int(max(0.0_dp, min(cells - 1.0_dp, (px - hints%low(1))*hints%per_cell(1)))) + &
           int(max(0.0_dp, min(cells - 1.0_dp, (py - hints%low(2))*hints%per_cell(2))))*cells
    at = hints%in_cell(cell)
    if (sum(abs([px, py] - here%point(:2))*hints%per_cell) < near_cells) at = hints%latest
    ! With a single call, the compiler inlines the walk.
    do attempt = 1, 2
      if (attempt == 2) call start_from_samples(m, x, y, triang, px, py, hints, at)
      outcome = walk(m, x, y, triang, px, py, merge(sample_count(m), 2*m, attempt == 1), at, here, grounds)
      if (outcome /= damaged) exit
    end do
    hints%latest = at
    hints%in_cell(cell) = at
  end function walk_quickly

  !> About 2 M**0.4 samples cost as much as the walk that is left. A hint is given up after as many steps.
  pure integer function sample_count(m)
    integer, value, intent(in) :: m
    sample_count = 2**((2*(bit_size(m) - leadz(m)) + 6)/5)
  end function sample_count

  !> Start at the nearest of a sample of nodes (Muecke, Saias and Zhu, 1996), and lay the grid of hints over them.
  subroutine start_from_samples(m, x, y, triang, px, py, hints, at)
    integer, value, intent(in) :: m
    real(dp), intent(in) :: x(m), y(m)
    integer, intent(in) :: triang(:)
    real(dp), value, intent(in) :: px, py
    type(walk_hints), intent(inout) :: hints
    type(listed_triangle), intent(inout) :: at
    integer(i8), parameter :: whole = 2_i8**32, golden = 2654435769_i8  ! this part of the whole suits any input order
    real(dp), parameter :: border = 0.125_dp  ! of the sample's extent, for the nodes beyond it
    real(dp) :: square, best, low(2), high(2)
    integer :: nearest, node, i, last

    nearest = max(1, min(m, hints%latest%node))
    best = (x(nearest) - px)**2 + (y(nearest) - py)**2
    low = [x(1), y(1)]
    high = low
    do i = 1, sample_count(m)
      node = 1 + int(modulo(i*golden, whole)*m/whole)
      square = (x(node) - px)**2 + (y(node) - py)**2
      nearest = merge(node, nearest, square < best)
      best = min(best, square)
      low = min(low, [x(node), y(node)])
      high = max(high, [x(node), y(node)])
    end do
    if (find_list(m, triang, nearest, at%place, last)) at%node = nearest
    if (.not. all(abs([low, high]) <= max_magnitude)) return
    hints%low = low - border*(high - low)
    hints%per_cell = cells/max((1 + 2*border)*(high - low), min_separation)
  end subroutine start_from_samples

  !> The outcome is also `damaged` if the start is no triangle, or the steps run out.
  integer function walk(m, x, y, triang, px, py, max_steps, at, here, grounds) result(outcome)
    integer, value, intent(in) :: m, max_steps
    real(dp), intent(in) :: x(m), y(m)
    integer, intent(in) :: triang(:)
    real(dp), value, intent(in) :: px, py
    type(listed_triangle), intent(inout) :: at
    type(location), intent(inout) :: here
    type(walk_grounds), intent(inout) :: grounds
    real(dp) :: u1, u2, u3, v1, v2, v3, s1, s2, s3, least, span, margin
    integer :: a, b, c, n1, n2, n3, first, last, place, next, steps
    logical :: on_hull

    outcome = damaged
    a = at%node
    place = at%place
    if (a < 1 .or. a > m) return
    if (.not. find_list(m, triang, a, first, last)) return
    if (place < first .or. place > last) return
    on_hull = .false.
    span = 0
    steps = 0
    do
      next = merge(first, place + 1, place == last)
      b = triang(place)
      c = triang(next)
      if (min(b, c) < 1 .or. max(b, c) > m) return
      ! As in sf_triang, the lowest number is the first corner.
      n1 = min(a, b, c)
      n2 = merge(b, merge(c, a, b == n1), a == n1)
      n3 = merge(c, merge(a, b, b == n1), a == n1)
      u1 = x(n1) - px
      u2 = x(n2) - px
      u3 = x(n3) - px
      v1 = y(n1) - py
      v2 = y(n2) - py
      v3 = y(n3) - py
      s1 = u2*v3 - v2*u3
      s2 = u3*v1 - v3*u1
      s3 = u1*v2 - v1*u2
      span = max(span, abs(u1), abs(u2), abs(u3), abs(v1), abs(v2), abs(v3))
      margin = angle_tolerance*span*(span + abs(px) + abs(py)) + underflow_error
      if (on_hull .or. min(s1, s2, s3) >= -margin) exit
      span = 0
      steps = steps + 1
      if (steps > max_steps) return
      ! The next triangle is on the left of ab, across the edge that the point is most beyond.
      a = merge(n3, merge(n1, n2, s2 < s3), s1 < min(s2, s3))
      b = merge(n2, merge(n3, n1, s2 < s3), s1 < min(s2, s3))
      if (.not. find_list(m, triang, a, first, last)) return
      on_hull = triang(last) == 0 .and. triang(max(first, last - 1)) == b
      if (on_hull) then
        ! There is none. Go to the triangle on the left of the hull's edge that serves, the first in a's list.
        a = slide_along_hull(m, x, y, triang, px, py, b, a, least, span)
        if (.not. find_list(m, triang, a, first, last)) return
        place = first
      else
        do place = first, last
          if (triang(place) == b) exit
        end do
        if (place > last) return
      end if
    end do
    at = listed_triangle(a, place)
    here%node(:3) = [n1, n2, n3]
    here%barycentric(:3) = [s1, s2, s3]
    if (on_hull) then
      outcome = outside
      here%side = merge(1, merge(2, 3, c == n2), c == n1)
      least = min(least, s1 + s2 + s3)  ! a sliver's area is under the margin
    else
      outcome = inside
      least = min(s1, s2, s3)
    end if
    grounds = walk_grounds([6*m + a - 1, 6*m + a, place, next, last], margin)
    if (.not. least > margin) outcome = uncertain
  end function walk

  !> From the hull's edge ab, which the point is beyond, go to the one that sf_nearest_edge's find_hull_edge chooses.
  !> The result is its start. `least` is the least magnitude of the products that decided, and `span` the greatest
  !> offset in them.
  integer function slide_along_hull(m, x, y, triang, px, py, a, b, least, span) result(start)
    integer, value, intent(in) :: m, a, b
    real(dp), intent(in) :: x(m), y(m)
    integer, intent(in) :: triang(:)
    real(dp), value, intent(in) :: px, py
    real(dp), intent(out) :: least, span
    real(dp) :: past, area
    integer :: heading, finish, front, rear, next, first, last, step

    least = abs((x(a) - px)*(y(b) - py) - (y(a) - py)*(x(b) - px))
    span = max(abs(x(a) - px), abs(y(a) - py), abs(x(b) - px), abs(y(b) - py))
    start = a
    finish = b
    ! Clockwise and then anticlockwise, while the point is past the edge's front and beyond the next edge.
    do heading = -1, 1, 2
      front = merge(finish, start, heading > 0)
      rear = merge(start, finish, heading > 0)
      do step = 1, m
        past = (px - x(front))*(x(front) - x(rear)) + (py - y(front))*(y(front) - y(rear))
        least = min(least, abs(past))
        if (past <= 0) exit
        if (.not. find_list(m, triang, front, first, last)) exit
        next = max(1, min(m, triang(merge(first, max(first, last - 1), heading > 0))))
        area = (x(front) - px)*(y(next) - py) - (y(front) - py)*(x(next) - px)
        least = min(least, abs(area))
        span = max(span, abs(x(next) - px), abs(y(next) - py))
        if (heading*area >= 0) exit
        rear = front
        front = next
      end do
      start = merge(rear, front, heading > 0)
      finish = merge(front, rear, heading > 0)
    end do
  end function slide_along_hull

  !> Where a node's list starts and ends. False if TRIANG is damaged.
  logical function find_list(m, triang, node, first, last) result(sound)
    integer, value, intent(in) :: m, node
    integer, intent(in) :: triang(:)
    integer, intent(out) :: first, last

    first = 0
    if (node > 1) first = triang(6*m + node - 1)
    last = triang(6*m + node)
    sound = first >= 0 .and. first < last .and. last <= 6*m
    if (sound) first = first + 1
  end function find_list

end module sf_triang_walk
