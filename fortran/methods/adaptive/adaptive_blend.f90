!> Evaluate the adaptive spline: take the queries into its frame, blend its cells there, and hand over to coarser
!> surfaces in wide gaps.
module sf_adaptive_blend
  use sf_adaptive_surface, only: adaptive_surface
  use sf_axis_frame, only: place_in_frame, slopes_from_frame
  use sf_box_index, only: walk_end, walk_start
  use sf_box_tree, only: box_search, next_nearer, start_search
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
  contains
    procedure :: fill => fill_adaptive_tile
  end type adaptive_blender

contains

  subroutine evaluate_adaptive(surface, job, report)
    type(adaptive_surface), intent(in) :: surface
    type(evaluation), intent(inout) :: job
    type(status_report), intent(inout) :: report
    call evaluate_tiles(adaptive_blender(surface), job, report)
  end subroutine evaluate_adaptive

  subroutine fill_adaptive_tile(self, tile, outcome)
    class(adaptive_blender), intent(inout) :: self
    type(query_tile), intent(inout) :: tile
    integer, intent(out) :: outcome

    if (associated(self%surface%frame%matrix)) then
      call blend_in_frame(self%surface, tile, outcome)
    else
      call mark_distant(self%surface, tile%x(:tile%count, :), tile%defined)
      call blend_levels(self%surface, tile, outcome)
    end if
  end subroutine fill_adaptive_tile

  subroutine blend_in_frame(surface, tile, outcome)
    type(adaptive_surface), intent(in) :: surface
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
      call blend_levels(surface, framed, outcome)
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
        do while (next_nearer(surface%reach%tree, search, 1.001_dp*limit + tiny(limit), first, last))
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
  recursive subroutine blend_levels(surface, tile, outcome)
    type(adaptive_surface), intent(in) :: surface
    type(query_tile), intent(inout) :: tile
    integer, intent(out) :: outcome
    real(dp), allocatable, target :: value(:, :), slope(:, :, :)
    real(dp) :: share(largest_tile), share_slope(largest_tile, max_spline_dims)
    logical, target :: counts(largest_tile)
    type(query_tile) :: own, coarser
    integer :: field, axis, stat

    if (.not. associated(surface%coarser)) then
      call blend_cells(surface, tile, outcome)
      return
    end if
    associate (n => tile%count, dims => size(tile%x, 2))
      call find_shares(surface, tile, share, share_slope)
      counts(:n) = tile%defined(:n) .and. share(:n) < 1
      own = query_tile(n, tile%with_slopes, tile%x, counts, tile%value, tile%slope)
      call blend_cells(surface, own, outcome)
      if (outcome /= success .or. all(share(:n) <= 0)) return

      outcome = out_of_memory
      allocate (value(n, size(tile%value, 2)), slope(n, dims, size(tile%slope, 3)), stat=stat)
      if (stat /= 0) return
      counts(:n) = share(:n) > 0
      coarser = query_tile(n, tile%with_slopes, tile%x, counts, value, slope)
      call blend_levels(surface%coarser, coarser, outcome)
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
  end subroutine blend_levels

  !> The coarser surface's share is a product over its nodes. Each has a ball that holds the nodes whose mean it is;
  !> its factor is 0 there, and rises to 1 across a shell. So the share is C1, and 0 at every node of both surfaces.
  subroutine find_shares(surface, tile, share, share_slope)
    type(adaptive_surface), intent(in) :: surface
    type(query_tile), intent(in) :: tile
    real(dp), intent(out) :: share(:), share_slope(:, :)
    real(dp) :: x(max_spline_dims), slope(max_spline_dims), distance, t
    integer :: nearby(256), q, cursor, listed, i, ball, last_inside

    last_inside = 1  ! a ball that holds one query mostly holds the next
    associate (dims => size(tile%x, 2), centre => surface%cover%centre, radius => surface%cover%radius, &
               width => surface%cover%width)
      share(:tile%count) = 0
      share_slope(:tile%count, :dims) = 0
      queries: do q = 1, tile%count
        x(:dims) = tile%x(q, :)
        if (.not. tile%defined(q)) cycle queries
        if (sqrt(sum((x(:dims) - centre(last_inside, :))**2)) <= radius(last_inside)) cycle queries
        share(q) = 1
        slope(:dims) = 0
        cursor = walk_start
        do while (cursor /= walk_end)
          listed = 0
          call surface%cover%tree%list_touching(x(:dims), x(:dims), .false., cursor, listed, nearby)
          do i = 1, listed
            ball = nearby(i)
            distance = sum((x(:dims) - centre(ball, :))**2)
            if (distance >= (radius(ball) + width)**2) cycle
            distance = sqrt(distance)
            if (distance <= radius(ball)) then
              last_inside = ball
              share(q) = 0
              cycle queries
            end if
            t = (distance - radius(ball))/width
            if (tile%with_slopes) slope(:dims) = slope(:dims)*t**2*(3 - 2*t) + &
                                                 share(q)*6*t*(1 - t)/width*((x(:dims) - centre(ball, :))/distance)
            share(q) = share(q)*t**2*(3 - 2*t)
          end do
        end do
        share_slope(q, :dims) = slope(:dims)
      end do queries
    end associate
  end subroutine find_shares

end module sf_adaptive_blend
