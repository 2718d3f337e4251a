!> Evaluate the adaptive spline of sf_adaptive_surface: transform the queries, blend the patches, and in wide gaps blend
!> in the coarse levels.
module sf_adaptive_blend
  use sf_adaptive_surface, only: adaptive_surface, ball_set, safety_factor
  use sf_axis_transform, only: apply_transform, untransform_gradients
  use sf_box_tree, only: box_search, next_nearer, start_search, too_coarse, walk_end, walk_start
  use sf_codes, only: beyond_the_poles, max_spline_dims, out_of_memory, success
  use sf_evaluation, only: blender, evaluation, query_tile
  use sf_kinds, only: dp
  use sf_patch_blend, only: blend_patches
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

    if (associated(self%surface%transform%matrix)) then
      call blend_transformed(self%surface, self%standard_errors, tile, outcome)
    else
      call mark_distant(self%surface, tile%x(:tile%count, :), tile%defined)
      call blend_levels(self%surface, self%standard_errors, tile, outcome)
    end if
  end subroutine fill_adaptive_tile

  subroutine blend_transformed(surface, standard_errors, tile, outcome)
    type(adaptive_surface), intent(in) :: surface
    logical, intent(in) :: standard_errors
    type(query_tile), intent(inout) :: tile
    integer, intent(out) :: outcome
    real(dp), allocatable, target :: u(:, :), gradient(:, :, :)
    type(query_tile) :: transformed
    integer :: stat

    associate (n => tile%count, dims => size(surface%patches%x, 2))
      outcome = out_of_memory
      allocate (u(n, dims), gradient(n, dims, size(tile%gradient, 3)), stat=stat)
      if (stat /= 0) return
      call apply_transform(surface%transform, tile%x(:n, :), u)
      if (surface%transform%on_sphere) then
        outcome = beyond_the_poles
        if (any(abs(tile%x(:n, 2)) > highest_latitude)) return
        call mark_distant(surface, u, tile%defined)
      else
        call mark_distant(surface, tile%x(:n, :), tile%defined)
      end if
      transformed = query_tile(n, tile%with_gradients, u, tile%defined, tile%value, gradient)
      call blend_levels(surface, standard_errors, transformed, outcome)
      if (tile%with_gradients) call untransform_gradients(surface%transform, tile%x(:n, :), gradient, &
                                                          tile%gradient(:n, :, :))
    end associate
  end subroutine blend_transformed

  !> If the surface has a `domain`, leave undefined the queries that are farther than its width from every node.
  subroutine mark_distant(surface, x, defined)
    type(adaptive_surface), intent(in) :: surface
    real(dp), intent(in) :: x(:, :)
    logical, intent(inout) :: defined(:)
    type(box_search) :: search
    real(dp) :: limit
    integer :: q, near, first, last, node

    if (.not. associated(surface%domain%centre)) return
    limit = surface%domain%width**2
    near = 1  ! a node near one query is usually near the next
    associate (centre => surface%domain%centre)
      queries: do q = 1, size(x, 1)
        if (sum((centre(near, :) - x(q, :))**2) <= limit) cycle queries
        call start_search(x(q, :), search)
        do while (next_nearer(surface%domain%tree, search, safety_factor*limit + tiny(limit), first, last))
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

  !> The surface is (1 - b) s + b s', where s is this level, s' the coarse level, and b the `coarse_weight`. Each level
  !> is evaluated only where it has weight.
  recursive subroutine blend_levels(surface, standard_errors, tile, outcome)
    type(adaptive_surface), intent(in) :: surface
    logical, intent(in) :: standard_errors
    type(query_tile), intent(inout) :: tile
    integer, intent(out) :: outcome
    real(dp), allocatable, target :: value(:, :), gradient(:, :, :)
    real(dp) :: coarse_weight(largest_tile), coarse_gradient(largest_tile, max_spline_dims)
    logical, target :: counts(largest_tile)
    type(query_tile) :: own, coarser
    integer :: field, axis, stat

    if (.not. associated(surface%coarser)) then
      call blend_patches(surface, standard_errors, tile, outcome)
      return
    end if
    associate (n => tile%count, dims => size(tile%x, 2))
      coarse_weight(:n) = merge(1, 0, tile%defined(:n))
      coarse_gradient(:n, :dims) = 0
      call multiply_coarse_weights(surface%transition, tile, 1, n, coarse_weight, coarse_gradient)
      counts(:n) = tile%defined(:n) .and. coarse_weight(:n) < 1
      own = query_tile(n, tile%with_gradients, tile%x, counts, tile%value, tile%gradient)
      call blend_patches(surface, standard_errors, own, outcome)
      if (outcome /= success .or. all(coarse_weight(:n) <= 0)) return

      outcome = out_of_memory
      allocate (value(n, size(tile%value, 2)), gradient(n, dims, size(tile%gradient, 3)), stat=stat)
      if (stat /= 0) return
      counts(:n) = coarse_weight(:n) > 0
      coarser = query_tile(n, tile%with_gradients, tile%x, counts, value, gradient)
      call blend_levels(surface%coarser, standard_errors, coarser, outcome)
      if (outcome /= success) return
      do field = 1, size(value, 2)
        value(:, field) = value(:, field) - tile%value(:n, field)
        tile%value(:n, field) = tile%value(:n, field) + coarse_weight(:n)*value(:, field)
        if (.not. tile%with_gradients) cycle
        do axis = 1, dims
          associate (total => tile%gradient(:n, axis, field))
            total = total + coarse_weight(:n)*(gradient(:, axis, field) - total) + coarse_gradient(:n, axis)*value(:, &
              field)
          end associate
        end do
      end do
    end associate
  end subroutine blend_levels

  !> The coarse level's weight is a product with one factor for each of its nodes. That node is the mean of a block of
  !> finer nodes, and its ball holds them. The factor is 0 in the ball, and rises to 1 across the transition width by a
  !> smoothstep. So the weight is C1, and 0 at every node of both levels. The factors are taken in the order of the
  !> balls, so a result does not depend on its tile.
  recursive subroutine multiply_coarse_weights(transition, tile, first, last, coarse_weight, gradient)
    type(ball_set), intent(in) :: transition
    type(query_tile), intent(in) :: tile
    integer, intent(in) :: first, last
    real(dp), intent(inout) :: coarse_weight(largest_tile), gradient(largest_tile, max_spline_dims)
    !> Few enough queries that most of the balls near one are near them all.
    integer, parameter :: max_together = 32
    real(dp), dimension(max_spline_dims) :: low, high
    real(dp) :: gap
    integer :: nearby(256), cursor, listed, dims, axis, i
    logical :: divisible

    if (all(coarse_weight(first:last) <= 0)) return
    dims = size(tile%x, 2)
    cursor = too_coarse
    if (last - first < max_together) then
      cursor = walk_start
      low(:dims) = minval(tile%x(first:last, :), dim=1)
      high(:dims) = maxval(tile%x(first:last, :), dim=1)
    end if
    divisible = last > first
    do while (cursor /= walk_end .and. cursor /= too_coarse)
      listed = 0
      call transition%tree%list_touching(low(:dims), high(:dims), divisible, cursor, listed, nearby)
      if (cursor == too_coarse) exit  ! the two halves list these balls again
      divisible = .false.
      do i = 1, listed
        gap = 0
        do axis = 1, dims
          associate (centre => transition%centre(nearby(i), axis))
            gap = gap + max(0.0_dp, low(axis) - centre, centre - high(axis))**2
          end associate
        end do
        if (gap > safety_factor*(transition%radius(nearby(i)) + transition%width)**2) cycle
        call multiply_by_ball(transition, nearby(i), tile, first, last, coarse_weight, gradient)
        if (all(coarse_weight(first:last) <= 0)) return
      end do
    end do
    if (cursor == too_coarse) then
      call multiply_coarse_weights(transition, tile, first, (first + last)/2, coarse_weight, gradient)
      call multiply_coarse_weights(transition, tile, (first + last)/2 + 1, last, coarse_weight, gradient)
    end if
  end subroutine multiply_coarse_weights

  !> Beyond the ball's shell the factor is exactly 1, so it does not matter whether a ball is passed over there.
  pure subroutine multiply_by_ball(transition, ball, tile, first, last, coarse_weight, gradient)
    type(ball_set), intent(in) :: transition
    integer, intent(in) :: ball, first, last
    type(query_tile), intent(in) :: tile
    real(dp), intent(inout) :: coarse_weight(largest_tile), gradient(largest_tile, max_spline_dims)
    real(dp), dimension(largest_tile) :: distance, t
    integer :: axis

    associate (own => coarse_weight(first:last), r => distance(first:last), s => t(first:last), &
               radius => transition%radius(ball))
      r = 0
      do axis = 1, size(tile%x, 2)
        r = r + (tile%x(first:last, axis) - transition%centre(ball, axis))**2
      end do
      r = max(sqrt(r), radius)
      s = min(r - radius, transition%width)/transition%width
      if (tile%with_gradients) then
        do axis = 1, size(tile%x, 2)
          gradient(first:last, axis) = gradient(first:last, axis)*(s**2*(3 - 2*s)) + own*6*s*(1 - s)/transition%width* &
                                       ((tile%x(first:last, axis) - transition%centre(ball, axis))/r)
        end do
      end if
      own = own*(s**2*(3 - 2*s))
    end associate
  end subroutine multiply_by_ball

end module sf_adaptive_blend
