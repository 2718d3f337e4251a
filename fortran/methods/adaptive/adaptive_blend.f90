!> Evaluate the adaptive spline: take the queries into its frame, blend its cells there, and hand over to coarser
!> surfaces in wide gaps.
module sf_adaptive_blend
  use sf_adaptive_surface, only: adaptive_surface, ball_set, generous
  use sf_axis_frame, only: place_in_frame, slopes_from_frame
  use sf_box_tree, only: box_search, next_nearer, start_search, too_coarse, walk_end, walk_start
  use sf_cell_blend, only: blend_cells
  use sf_codes, only: beyond_the_poles, max_spline_dims, out_of_memory, success
  use sf_evaluation, only: blender, evaluation, query_tile
  use sf_kinds, only: dp
  use sf_status, only: status_report
  use sf_tile_loop, only: evaluate_tiles
  use sf_tiling, only: largest_tile
  implicit none (type, external)
  private
  public :: evaluate_adaptive

  !> A latitude may pass a pole by its rounding.
  real(dp), parameter :: highest_latitude = 90 + 1.0e-9_dp

  type, extends(blender) :: adaptive_blender
    type(adaptive_surface) :: surface
    logical :: standard_errors  !! in place of values
  contains
    procedure :: fill => fill_adaptive_tile
  end type adaptive_blender

contains

  subroutine evaluate_adaptive(surface, standard_errors, job, report)
    type(adaptive_surface), intent(in) :: surface
    logical, intent(in) :: standard_errors
    type(evaluation), intent(inout) :: job
    type(status_report), intent(inout) :: report
    call evaluate_tiles(adaptive_blender(surface, standard_errors), job, report)
  end subroutine evaluate_adaptive

  subroutine fill_adaptive_tile(self, tile, outcome)
    class(adaptive_blender), intent(inout) :: self
    type(query_tile), intent(inout) :: tile
    integer, intent(out) :: outcome

    if (associated(self%surface%frame%matrix)) then
      call blend_in_frame(self%surface, self%standard_errors, tile, outcome)
    else
      call mark_distant(self%surface, tile%x(:tile%count, :), tile%defined)
      call blend_layers(self%surface, self%standard_errors, tile, outcome)
    end if
  end subroutine fill_adaptive_tile

  subroutine blend_in_frame(surface, standard_errors, tile, outcome)
    type(adaptive_surface), intent(in) :: surface
    logical, intent(in) :: standard_errors
    type(query_tile), intent(inout) :: tile
    integer, intent(out) :: outcome
    real(dp), allocatable, target :: u(:, :), slope(:, :, :)
    type(query_tile) :: framed
    integer :: stat

    associate (n => tile%count, dims => size(surface%cells%x, 2))
      outcome = out_of_memory
      allocate (u(n, dims), slope(n, dims, size(tile%slope, 3)), stat=stat)
      if (stat /= 0) return
      call place_in_frame(surface%frame, tile%x(:n, :), u)
      if (surface%frame%on_sphere) then
        outcome = beyond_the_poles
        if (any(abs(tile%x(:n, 2)) > highest_latitude)) return
        call mark_distant(surface, u, tile%defined)
      else
        call mark_distant(surface, tile%x(:n, :), tile%defined)
      end if
      framed = query_tile(n, tile%with_slopes, u, tile%defined, tile%value, slope)
      call blend_layers(surface, standard_errors, framed, outcome)
      if (tile%with_slopes) call slopes_from_frame(surface%frame, tile%x(:n, :), slope, tile%slope(:n, :, :))
    end associate
  end subroutine blend_in_frame

  !> Leave undefined the queries that are out of every node's reach, if that is limited.
  subroutine mark_distant(surface, x, defined)
    type(adaptive_surface), intent(in) :: surface
    real(dp), intent(in) :: x(:, :)
    logical, intent(inout) :: defined(:)
    type(box_search) :: search
    real(dp) :: limit
    integer :: q, near, first, last, node

    if (.not. associated(surface%reach%centre)) return
    limit = surface%reach%width**2
    near = 1  ! a node within reach of one query mostly serves the next
    associate (centre => surface%reach%centre)
      queries: do q = 1, size(x, 1)
        if (sum((centre(near, :) - x(q, :))**2) <= limit) cycle queries
        call start_search(x(q, :), search)
        do while (next_nearer(surface%reach%tree, search, generous*limit + tiny(limit), first, last))
          do node = first, last
            if (sum((centre(node, :) - x(q, :))**2) > limit) cycle
            near = node
            cycle queries
          end do
        end do
        defined(q) = .false.
      end do queries
    end associate
  end subroutine mark_distant

  !> The surface is own + share*(coarser - own). Each of the two is worked out only where it counts.
  recursive subroutine blend_layers(surface, standard_errors, tile, outcome)
    type(adaptive_surface), intent(in) :: surface
    logical, intent(in) :: standard_errors
    type(query_tile), intent(inout) :: tile
    integer, intent(out) :: outcome
    real(dp), allocatable, target :: value(:, :), slope(:, :, :)
    real(dp) :: share(largest_tile), share_slope(largest_tile, max_spline_dims)
    logical, target :: counts(largest_tile)
    type(query_tile) :: own, coarser
    integer :: field, axis, stat

    if (.not. associated(surface%coarser)) then
      call blend_cells(surface, standard_errors, tile, outcome)
      return
    end if
    associate (n => tile%count, dims => size(tile%x, 2))
      share(:n) = merge(1, 0, tile%defined(:n))
      share_slope(:n, :dims) = 0
      call multiply_shares(surface%cover, tile, 1, n, share, share_slope)
      counts(:n) = tile%defined(:n) .and. share(:n) < 1
      own = query_tile(n, tile%with_slopes, tile%x, counts, tile%value, tile%slope)
      call blend_cells(surface, standard_errors, own, outcome)
      if (outcome /= success .or. all(share(:n) <= 0)) return

      outcome = out_of_memory
      allocate (value(n, size(tile%value, 2)), slope(n, dims, size(tile%slope, 3)), stat=stat)
      if (stat /= 0) return
      counts(:n) = share(:n) > 0
      coarser = query_tile(n, tile%with_slopes, tile%x, counts, value, slope)
      call blend_layers(surface%coarser, standard_errors, coarser, outcome)
      if (outcome /= success) return
      do field = 1, size(value, 2)
        value(:, field) = value(:, field) - tile%value(:n, field)
        tile%value(:n, field) = tile%value(:n, field) + share(:n)*value(:, field)
        if (.not. tile%with_slopes) cycle
        do axis = 1, dims
          associate (total => tile%slope(:n, axis, field))
            total = total + share(:n)*(slope(:, axis, field) - total) + share_slope(:n, axis)*value(:, field)
          end associate
        end do
      end do
    end associate
  end subroutine blend_layers

  !> The coarser surface's share is a product over its nodes. Each has a ball that holds the nodes whose mean it is;
  !> its factor is 0 there, and rises to 1 across a shell. So the share is C1, and 0 at every node of both surfaces.
  !> A query meets its balls in increasing order, whatever its tile.
  recursive subroutine multiply_shares(cover, tile, first, last, share, slope)
    type(ball_set), intent(in) :: cover
    type(query_tile), intent(in) :: tile
    integer, intent(in) :: first, last
    real(dp), intent(inout) :: share(largest_tile), slope(largest_tile, max_spline_dims)
    !> Few enough queries that most of the balls near one are near them all.
    integer, parameter :: most_together = 32
    real(dp), dimension(max_spline_dims) :: low, high
    real(dp) :: gap
    integer :: nearby(256), cursor, listed, dims, axis, i
    logical :: divisible

    if (all(share(first:last) <= 0)) return
    dims = size(tile%x, 2)
    cursor = too_coarse
    if (last - first < most_together) then
      cursor = walk_start
      low(:dims) = minval(tile%x(first:last, :), dim=1)
      high(:dims) = maxval(tile%x(first:last, :), dim=1)
    end if
    divisible = last > first
    do while (cursor /= walk_end .and. cursor /= too_coarse)
      listed = 0
      call cover%tree%list_touching(low(:dims), high(:dims), divisible, cursor, listed, nearby)
      divisible = .false.
      do i = 1, listed
        gap = 0
        do axis = 1, dims
          associate (centre => cover%centre(nearby(i), axis))
            gap = gap + max(0.0_dp, low(axis) - centre, centre - high(axis))**2
          end associate
        end do
        if (gap > generous*(cover%radius(nearby(i)) + cover%width)**2) cycle
        call multiply_by_ball(cover, nearby(i), tile, first, last, share, slope)
        if (all(share(first:last) <= 0)) return
      end do
    end do
    if (cursor == too_coarse) then
      call multiply_shares(cover, tile, first, (first + last)/2, share, slope)
      call multiply_shares(cover, tile, (first + last)/2 + 1, last, share, slope)
    end if
  end subroutine multiply_shares

  !> Beyond the ball's shell the factor is exactly 1, so it does not matter whether a ball is passed over there.
  pure subroutine multiply_by_ball(cover, ball, tile, first, last, share, slope)
    type(ball_set), intent(in) :: cover
    integer, intent(in) :: ball, first, last
    type(query_tile), intent(in) :: tile
    real(dp), intent(inout) :: share(largest_tile), slope(largest_tile, max_spline_dims)
    real(dp), dimension(largest_tile) :: distance, t
    integer :: axis

    associate (own => share(first:last), r => distance(first:last), s => t(first:last), radius => cover%radius(ball))
      r = 0
      do axis = 1, size(tile%x, 2)
        r = r + (tile%x(first:last, axis) - cover%centre(ball, axis))**2
      end do
      r = max(sqrt(r), radius)
      s = min(r - radius, cover%width)/cover%width
      if (tile%with_slopes) then
        do axis = 1, size(tile%x, 2)
          slope(first:last, axis) = slope(first:last, axis)*(s**2*(3 - 2*s)) + own*6*s*(1 - s)/cover%width* &
                                    ((tile%x(first:last, axis) - cover%centre(ball, axis))/r)
        end do
      end if
      own = own*(s**2*(3 - 2*s))
    end associate
  end subroutine multiply_by_ball

end module sf_adaptive_blend
