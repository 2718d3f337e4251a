!> The adaptive spline's surface: the cells' splines, weighted, over the sum of the weights.
!>
!> Along each axis a cell's weight is a Hermite cubic that falls from 1, a margin inside the cell, to 0 at the edge
!> of its support. A side on the bounding box has no such fall, so every point has a weight and the blend is C1.
!> Far outside, where its terms would cancel or grow without bound, a spline levels off.
!> A query meets its cells in increasing order, whatever its tile.
module sf_adaptive_blend
  use sf_adaptive_surface, only: adaptive_surface, get_support, kernels
  use sf_box_index, only: too_coarse, walk_end, walk_start
  use sf_box_tree, only: box_search, next_nearer, start_search
  use sf_codes, only: max_spline_dims, success
  use sf_evaluation, only: blender, evaluation, query_tile
  use sf_kinds, only: dp
  use sf_polyharmonic, only: evaluate_splines_at, most_points, place_members, placed_members, placed_points
  use sf_status, only: status_report
  use sf_tile_loop, only: evaluate_tiles
  use sf_tiling, only: largest_tile
  implicit none (type, external)
  private
  public :: evaluate_adaptive

  !> Fields that share the kernels' values.
  integer, parameter :: batch = 16

  type, extends(blender) :: adaptive_blender
    type(adaptive_surface) :: surface
  contains
    procedure :: fill
  end type adaptive_blender

  type :: tile_weights
    real(dp) :: inside(largest_tile, max_spline_dims)  !! each query's nearest point in the bounding box
    real(dp) :: total(largest_tile), slope(largest_tile, max_spline_dims)
  end type tile_weights

contains

  subroutine evaluate_adaptive(surface, job, report)
    type(adaptive_surface), intent(in) :: surface
    type(evaluation), intent(inout) :: job
    type(status_report), intent(inout) :: report
    call evaluate_tiles(adaptive_blender(surface), job, report)
  end subroutine evaluate_adaptive

  subroutine fill(self, tile, outcome)
    class(adaptive_blender), intent(inout) :: self
    type(query_tile), intent(inout) :: tile
    integer, intent(out) :: outcome
    type(tile_weights) :: sums
    integer :: axis, field

    outcome = success
    associate (n => tile%count, dims => size(tile%x, 2), whole => self%surface%cells%whole)
      do axis = 1, dims
        sums%inside(:n, axis) = max(whole(axis, 1), min(whole(axis, 2), tile%x(:n, axis)))
      end do
      if (self%surface%nodes%items > 0) call mark_distant(self%surface, tile)
      sums%total(:n) = 0
      sums%slope(:n, :dims) = 0
      tile%value(:n, :) = 0
      if (tile%with_slopes) tile%slope(:n, :, :) = 0
      call blend_run(self%surface, 1, n, sums, tile)
      sums%total(:n) = max(sums%total(:n), tiny(1.0_dp))
      do field = 1, size(tile%value, 2)
        tile%value(:n, field) = tile%value(:n, field)/sums%total(:n)
        do axis = 1, merge(dims, 0, tile%with_slopes)
          tile%slope(:n, axis, field) = (tile%slope(:n, axis, field) - sums%slope(:n, axis)*tile%value(:n, field))/ &
                                        sums%total(:n)
        end do
      end do
    end associate
  end subroutine fill

  subroutine mark_distant(surface, tile)
    type(adaptive_surface), intent(in) :: surface
    type(query_tile), intent(inout) :: tile
    type(box_search) :: search
    real(dp) :: limit
    integer :: q, near, first, last, node

    limit = surface%reach**2
    near = 1  ! a node within reach of one query mostly serves the next
    queries: do q = 1, tile%count
      if (sum((surface%cells%x(near, :) - tile%x(q, :))**2) <= limit) cycle queries
      call start_search(tile%x(q, :), search)
      do while (next_nearer(surface%nodes, search, 1.001_dp*limit + tiny(limit), first, last))
        do node = first, last
          if (sum((surface%cells%x(node, :) - tile%x(q, :))**2) > limit) cycle
          near = node
          cycle queries
        end do
      end do
      tile%defined(q) = .false.
    end do queries
  end subroutine mark_distant

  !> Queries that lie far apart go in halves, so that no cell looks through many that it does not serve.
  recursive subroutine blend_run(surface, first, last, sums, tile)
    type(adaptive_surface), intent(in) :: surface
    integer, intent(in) :: first, last
    type(tile_weights), intent(inout) :: sums
    type(query_tile), intent(inout) :: tile
    real(dp) :: low(max_spline_dims), high(max_spline_dims)
    integer :: cell(256), cursor, listed, dims, axis, i
    logical :: divisible

    if (.not. any(tile%defined(first:last))) return
    dims = size(tile%x, 2)
    do axis = 1, dims
      low(axis) = minval(sums%inside(first:last, axis))
      high(axis) = maxval(sums%inside(first:last, axis))
    end do
    cursor = walk_start
    divisible = last > first
    do while (cursor /= walk_end)
      listed = 0
      call surface%supports%list_touching(low(:dims), high(:dims), divisible, cursor, listed, cell)
      if (cursor == too_coarse) then
        call blend_run(surface, first, (first + last)/2, sums, tile)
        call blend_run(surface, (first + last)/2 + 1, last, sums, tile)
        return
      end if
      divisible = .false.
      do i = 1, listed
        if (.not. may_meet(dims, surface%cells%box(:, :, cell(i)), surface%cells%margin, low, high)) cycle
        call add_cell(surface, cell(i), first, last, sums, tile)
      end do
    end do
  end subroutine blend_run

  pure logical function may_meet(dims, box, margin, low, high)
    integer, intent(in) :: dims
    real(dp), intent(in) :: box(dims, 2), margin, low(dims), high(dims)
    may_meet = all(max(box(:, 1) - high, low - box(:, 2)) <= 1.001_dp*margin*(box(:, 2) - box(:, 1)))
  end function may_meet

  subroutine add_cell(surface, cell, first, last, sums, tile)
    type(adaptive_surface), intent(in) :: surface
    integer, intent(in) :: cell, first, last
    type(tile_weights), intent(inout) :: sums
    type(query_tile), intent(inout) :: tile
    type(placed_members) :: members
    real(dp) :: left(max_spline_dims), right(max_spline_dims), room(largest_tile)
    integer :: query(largest_tile + 1), n, axis, q

    associate (cells => surface%cells, dims => size(tile%x, 2))
      call get_support(cells%box(:, 1, cell), cells%box(:, 2, cell), cells%margin, left(:dims), right(:dims))
      room(first:last) = merge(0, -1, tile%defined(first:last))
      do axis = 1, dims
        room(first:last) = min(room(first:last), sums%inside(first:last, axis) - left(axis), &
                               right(axis) - sums%inside(first:last, axis))
      end do
      n = 0
      do q = first, last
        query(n + 1) = q
        n = n + merge(1, 0, room(q) >= 0)
      end do
      if (n == 0) return
      call place_members(cells%x, cells%member(:cells%members(cell), cell), cells%scale(cell), members)
      do q = 1, n, most_points
        call add_splines(surface, cell, members, left, right, query(q:min(n, q + most_points - 1)), sums, tile)
      end do
    end associate
  end subroutine add_cell

  subroutine add_splines(surface, cell, members, left, right, query, sums, tile)
    type(adaptive_surface), intent(in) :: surface
    integer, intent(in) :: cell
    type(placed_members), intent(in) :: members
    real(dp), intent(in) :: left(:), right(:)
    integer, intent(in), contiguous :: query(:)
    type(tile_weights), intent(inout) :: sums
    type(query_tile), intent(inout) :: tile
    type(placed_points) :: points
    real(dp), dimension(most_points, max_spline_dims) :: rate, speed
    real(dp) :: weight(most_points), value(most_points, batch), slope(most_points, max_spline_dims*batch)
    integer :: n, dims, axis, before, last, wanted, b, i

    n = size(query)
    dims = members%dims
    points%count = n
    weight(:n) = 1
    do axis = 1, dims
      points%u(:n, axis) = tile%x(query, axis)
      call weigh_axis(surface%cells%whole(axis, :), left(axis), right(axis), surface%cells%margin, axis, n, &
                      points%u(:, axis), tile%with_slopes, weight, rate)
      call level_off(surface%cells%whole(axis, :), surface%trend*surface%cells%scale(cell), n, points%u(:, axis), &
                     speed(:, axis))
      points%u(:n, axis) = (points%u(:n, axis) - members%origin(axis))*members%per_scale
    end do
    do i = 1, n
      sums%total(query(i)) = sums%total(query(i)) + weight(i)
      if (tile%with_slopes) sums%slope(query(i), :dims) = sums%slope(query(i), :dims) + rate(i, :dims)
    end do
    do before = 0, size(tile%value, 2) - 1, batch
      last = min(before + batch, size(tile%value, 2))
      associate (kernel => surface%kernel(before + 1:last, cell), &
                 weights => surface%weights(:, before + 1:last, cell), &
                 polynomial => surface%polynomial(:, before + 1:last, cell))
        do wanted = 1, kernels
          if (all(kernel /= wanted)) cycle
          if (tile%with_slopes) then
            call evaluate_splines_at(members, points, wanted, kernel, weights, polynomial, value, slope)
          else
            call evaluate_splines_at(members, points, wanted, kernel, weights, polynomial, value)
          end if
        end do
      end associate
      do b = 1, last - before
        do i = 1, n
          tile%value(query(i), before + b) = tile%value(query(i), before + b) + weight(i)*value(i, b)
        end do
        do axis = 1, merge(dims, 0, tile%with_slopes)
          do i = 1, n
            associate (total => tile%slope(query(i), axis, before + b))
              total = total + rate(i, axis)*value(i, b)
              total = total + (weight(i)*speed(i, axis)*members%per_scale)*slope(i, (b - 1)*dims + axis)
            end associate
          end do
        end do
      end do
    end do
  end subroutine add_splines

  !> Multiply `weight` by the factor of one more axis, and bring its gradient `rate` along.
  pure subroutine weigh_axis(whole, left, right, margin, axis, n, x, with_slopes, weight, rate)
    real(dp), intent(in) :: whole(:), left, right, margin
    integer, intent(in) :: axis, n
    real(dp), intent(in) :: x(n)
    logical, intent(in) :: with_slopes
    real(dp), intent(inout) :: weight(n), rate(most_points, axis)
    real(dp), parameter :: beyond = 1.0e160_dp
    real(dp) :: t(most_points), h(most_points), from, to, ramp, per_ramp
    integer :: k

    from = merge(-beyond, left, left <= whole(1))
    to = merge(beyond, right, right >= whole(2))
    ramp = max(2*margin*(right - left)/(1 + 2*margin), tiny(ramp))
    per_ramp = 1/ramp
    t(:n) = min(x - from, to - x, ramp)*per_ramp
    h(:n) = t(:n)**2*(3 - 2*t(:n))
    if (with_slopes) then
      do k = 1, axis - 1
        rate(:n, k) = rate(:n, k)*h(:n)
      end do
      rate(:n, axis) = merge(weight*6*t(:n)*(1 - t(:n))*sign(per_ramp, (to - x) - (x - from)), 0.0_dp, &
                             min(x - from, to - x) < ramp)
    end if
    weight = weight*h(:n)
  end subroutine weigh_axis

  !> Leave x alone up to `reach` outside the box's side `whole`, and then slow it so that it never doubles that.
  pure subroutine level_off(whole, reach, n, x, speed)
    real(dp), intent(in) :: whole(:), reach
    integer, intent(in) :: n
    real(dp), intent(inout) :: x(n)
    real(dp), intent(out) :: speed(n)
    real(dp) :: outside
    integer :: i

    speed = 1
    if (count(max(whole(1) - x, x - whole(2)) > reach) == 0) return
    do i = 1, n
      outside = max(whole(1) - x(i), x(i) - whole(2))
      if (outside <= reach) cycle
      speed(i) = reach/outside
      x(i) = merge(whole(2) + reach*(2 - speed(i)), whole(1) - reach*(2 - speed(i)), x(i) > whole(2))
      speed(i) = speed(i)**2
    end do
  end subroutine level_off

end module sf_adaptive_blend
