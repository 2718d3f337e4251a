!> Franke's local thin plate surface (1982, section 3.1): up to four rectangles' splines, blended by
!> products of Hermite cubics. These sum to one, and vanish with their gradients at a rectangle's edge.
!>
!> Interval l of an axis lies between inner lines l and l + 1, or beyond the first or the last.
!> There rectangle l + 1 has weight h = 3t^2 - 2t^3, and rectangle l the rest. Queries are sorted by their
!> intervals, and each rectangle serves all its own at once. A query meets its rectangles in a fixed order.
module sf_spline_blend
  use sf_assertions, only: assert, checked
  use sf_codes, only: damaged_fit, success
  use sf_evaluation, only: blender, evaluation, query_tile
  use sf_kinds, only: dp, i8, quad
  use sf_local_spline, only: add_spline, weighted_queries
  use sf_near_spheres, only: enclose
  use sf_spline_surface, only: spline_surface
  use sf_status, only: status_report
  use sf_tile_loop, only: evaluate_tiles
  use sf_tiling, only: largest_tile
  use sf_views, only: element, load, real_view
  implicit none (type, external)
  private
  public :: evaluate_splines, blend_splines

  !> Queries are sorted together if they span at most this many intervals an axis, and two cells each.
  integer, parameter :: max_intervals = 32

  !> Queries sorted by their intervals, and padded to whole vectors. Cell c, from 0, ends at place ends(c).
  type :: sorted_queries
    integer :: ends(-1:2*largest_tile), query(largest_tile + quad)
    real(dp) :: column(largest_tile + quad)  !! the interval on the first axis
    real(dp), dimension(largest_tile + quad, 2) :: x, h, rate
  end type sorted_queries

  type, extends(blender) :: spline_blender
    type(spline_surface) :: surface
  contains
    procedure :: fill
  end type spline_blender

contains

  subroutine evaluate_splines(surface, job, report)
    type(spline_surface), intent(in) :: surface
    type(evaluation), intent(inout) :: job
    type(status_report), intent(inout) :: report
    call evaluate_tiles(spline_blender(surface), job, report)
  end subroutine evaluate_splines

  subroutine fill(self, tile, outcome)
    class(spline_blender), intent(inout) :: self
    type(query_tile), intent(inout) :: tile
    integer, intent(out) :: outcome
    call blend_splines(self%surface, tile, outcome)
  end subroutine fill

  !> Fill one tile, without the heap.
  subroutine blend_splines(surface, tile, outcome)
    type(spline_surface), intent(in) :: surface
    type(query_tile), intent(inout) :: tile
    integer, intent(out) :: outcome

    tile%value(:tile%count, :) = 0
    if (tile%with_gradients) tile%gradient(:tile%count, :, :) = 0
    call blend_run(surface, tile, 1, tile%count, [0, 0], surface%lines, outcome)
  end subroutine blend_splines

  !> The queries `first` to `last` lie in the intervals `least` to `most`.
  recursive subroutine blend_run(surface, tile, first, last, least, most, outcome)
    type(spline_surface), intent(in) :: surface
    type(query_tile), intent(inout) :: tile
    integer, intent(in) :: first, last, least(2), most(2)
    integer, intent(out) :: outcome
    real(dp) :: left(2), right(2)
    integer :: low(2), high(2), axis

    call enclose(2, size(tile%x, 1), tile%x, first, last, left, right)
    do axis = 1, 2
      low(axis) = interval_of(surface%grid(axis), left(axis), least(axis), most(axis))
      high(axis) = low(axis)
      if (right(axis) > left(axis)) high(axis) = interval_of(surface%grid(axis), right(axis), low(axis), most(axis))
    end do
    if (all(high - low < max_intervals)) then
      if (product(high - low + 1) <= 2*(last - first + 1)) then
        call blend_block(surface, tile, first, last, low, high, outcome)
        return
      end if
    end if
    call blend_run(surface, tile, first, (first + last)/2, low, high, outcome)
    if (outcome == success) call blend_run(surface, tile, (first + last)/2 + 1, last, low, high, outcome)
  end subroutine blend_run

  pure integer function interval_of(grid, x, least, most) result(below)
    type(real_view), intent(in) :: grid
    real(dp), intent(in) :: x
    integer, intent(in) :: least, most
    integer :: left

    below = least
    left = most - least + 1
    do while (left > 1)
      below = below + merge(left/2, 0, x >= element(grid, below + left/2 + 1))
      left = left - left/2
    end do
  end function interval_of

  subroutine blend_block(surface, tile, first, last, low, high, outcome)
    type(spline_surface), intent(in) :: surface
    type(query_tile), intent(inout) :: tile
    integer, intent(in) :: first, last, low(2), high(2)
    integer, intent(out) :: outcome
    type(weighted_queries) :: own
    type(sorted_queries) :: sorted
    integer :: span(2), i, j, row

    call sort_queries(surface, tile, first, last, low, high, sorted, outcome)
    if (outcome /= success) return
    span = high - low + 1
    do j = max(0, 1 - low(2)), min(span(2), surface%lines(2) - low(2))
      do i = max(0, 1 - low(1)), min(span(1), surface%lines(1) - low(1))
        own%count = 0
        do row = max(j - 1, 0), min(j, span(2) - 1)
          call take_run(sorted, sorted%ends(row*span(1) + max(i - 1, 0) - 1), &
                        sorted%ends(row*span(1) + min(i, span(1) - 1)), i, row - j + 1, tile%with_gradients, own)
        end do
        if (own%count > 0) call add_spline(surface, low + [i, j], own, tile, outcome)
        if (outcome /= success) return
      end do
    end do
  end subroutine blend_block

  !> A counting sort.
  pure subroutine sort_queries(surface, tile, first, last, low, high, sorted, outcome)
    type(spline_surface), intent(in) :: surface
    type(query_tile), intent(in) :: tile
    integer, intent(in) :: first, last, low(2), high(2)
    type(sorted_queries), intent(out) :: sorted
    integer, intent(out) :: outcome
    real(dp) :: h(largest_tile, 2), rate(largest_tile, 2)
    integer :: interval(largest_tile, 2), cell(largest_tile), n, axis, q, k

    n = last - first + 1
    do axis = 1, 2
      call weigh(surface%grid(axis), surface%lines(axis), low(axis), high(axis), n, tile%x(first:last, axis), &
                 interval(:, axis), h(:, axis), rate(:, axis), outcome)
      if (outcome /= success) return
    end do
    cell(:n) = interval(:n, 1) + (high(1) - low(1) + 1)*interval(:n, 2)
    associate (ends => sorted%ends, cells => product(high - low + 1))
      if (checked) call assert(cells <= ubound(ends, 1), "sort_queries: every cell has a counter")
      ends(:cells) = 0
      do q = 1, n
        ends(cell(q) + 1) = ends(cell(q) + 1) + 1
      end do
      do k = 1, cells
        ends(k) = ends(k) + ends(k - 1)
      end do
      do q = 1, n
        k = ends(cell(q)) + 1
        ends(cell(q)) = k
        sorted%query(k) = first - 1 + q
        sorted%column(k) = interval(q, 1)
        sorted%x(k, :) = tile%x(first - 1 + q, :2)
        sorted%h(k, :) = h(q, :)
        if (tile%with_gradients) sorted%rate(k, :) = rate(q, :)
      end do
    end associate
    sorted%column(n + 1:n + quad) = 0
    sorted%h(n + 1:n + quad, :) = 0
  end subroutine sort_queries

  !> Append the sorted queries after `before` up to `last`, which are in one row, to those of a rectangle in column `i`.
  !> `upper` is 1 in the rectangle's upper half, and 0 in its lower.
  pure subroutine take_run(sorted, before, last, i, upper, with_gradients, own)
    type(sorted_queries), intent(in) :: sorted
    integer, value, intent(in) :: before, last, i, upper
    logical, intent(in) :: with_gradients
    type(weighted_queries), intent(inout) :: own
    real(dp), dimension(largest_tile + quad) :: across, up
    integer :: n, k, l

    n = own%count
    own%count = n + last - before
    do k = 0, last - before - 1, quad
      !$omp simd
      do l = 1, quad
        own%query(n + k + l) = sorted%query(before + k + l)
        own%x(n + k + l, 1) = sorted%x(before + k + l, 1)
        own%x(n + k + l, 2) = sorted%x(before + k + l, 2)
        across(k + l) = abs(sorted%column(before + k + l) - (i - 1) - sorted%h(before + k + l, 1))
        up(k + l) = abs(upper - sorted%h(before + k + l, 2))
        own%weight(n + k + l) = across(k + l)*up(k + l)
      end do
    end do
    if (.not. with_gradients) return
    do k = 1, last - before
      own%gradient(n + k, 1) = (2*(i - sorted%column(before + k)) - 1)*sorted%rate(before + k, 1)*up(k)
      own%gradient(n + k, 2) = (1 - 2*upper)*sorted%rate(before + k, 2)*across(k)
    end do
  end subroutine take_run

  !> Along one axis: each query's interval, counted from `low`, and there h and its slope.
  pure subroutine weigh(grid, lines, low, high, n, x, interval, h, rate, outcome)
    type(real_view), intent(in) :: grid
    integer, intent(in) :: lines, low, high, n
    real(dp), intent(in) :: x(n)
    integer, intent(out) :: interval(n), outcome
    real(dp), intent(out) :: h(n), rate(n)
    real(dp) :: line(0:max_intervals), per_width(0:max_intervals), t
    integer :: l, q

    call load(grid, int(low, i8), high - low + 2, line)
    outcome = damaged_fit
    if (.not. all(line(1:high - low + 1) >= line(:high - low))) return
    outcome = success
    interval = 0
    do l = 0, high - low
      if (l > 0) interval = interval + merge(1, 0, x >= line(l))
      per_width(l) = 0
      if (low + l > 0 .and. low + l < lines) per_width(l) = 1/max(line(l + 1) - line(l), tiny(t))
    end do
    do q = 1, n
      t = merge(1.0_dp, (x(q) - line(interval(q)))*per_width(interval(q)), low + interval(q) == 0)
      h(q) = t**2*(3 - 2*t)
      rate(q) = 6*t*(1 - t)*per_width(interval(q))
    end do
  end subroutine weigh

end module sf_spline_blend
