!> The partition of unity, sum(w s)/sum(w), over the patches' splines s or over their standard errors.
!>
!> A patch's weight w is a product over the axes. Each factor is a cubic smoothstep that falls from 1, one margin inside
!> the patch, to 0 at the edge of its support. It stays 1 towards a side on the bounding box, so every point has some
!> weight and the blend is C1. Far outside, where its terms would cancel or grow without bound, a spline levels off.
!> Patches are added in increasing order, so a result does not depend on its tile.
module sf_patch_blend
  use sf_adaptive_surface, only: adaptive_surface, get_support, max_patch_nodes, safety_factor
  use sf_box_tree, only: too_coarse, walk_end, walk_start
  use sf_candidates, only: pick
  use sf_codes, only: max_spline_dims, out_of_memory, success
  use sf_evaluation, only: query_tile
  use sf_kinds, only: dp, quad
  use sf_node_tree, only: get_range
  use sf_patch_coordinates, only: gradients_from_local, local_nodes, local_points, localise_nodes, localise_points, &
                                  max_points
  use sf_polyharmonic, only: evaluate_splines_at
  use sf_results, only: all_set
  use sf_spline_system, only: allocate_system, factorise_system, get_ridges, min_pivot, spline_system, typical_ridge, &
                              variance_at
  use sf_tiling, only: largest_tile
  implicit none (type, external)
  private
  public :: blend_patches, level_off, weigh_axis

  !> The number of fields that are evaluated together, and so share the kernels' values.
  integer, parameter :: batch = 16

  !> Queries come in compact groups of this many. A patch skips the groups whose boxes miss its support.
  integer, parameter :: group = 16

  type :: tile_weights
    !> Each query's nearest point in the bounding box. The last one is repeated to fill its group.
    real(dp) :: inside(largest_tile, max_spline_dims)
    logical :: any_outside, all_defined
    real(dp), dimension(largest_tile/group, max_spline_dims) :: low, high  !! of those points, for each group
    real(dp) :: total(largest_tile), gradient(largest_tile, max_spline_dims)
    type(spline_system), allocatable :: system         !! for standard errors
  end type tile_weights

  !> Some of the queries in a patch's support, with its weight at each.
  type :: weighted_points
    type(local_points) :: points
    real(dp) :: weight(max_points), rate(max_points, max_spline_dims)  !! and the weight's gradient
  end type weighted_points

contains

  !> Queries that are not `defined` get 0.
  subroutine blend_patches(surface, standard_errors, tile, outcome)
    type(adaptive_surface), intent(in) :: surface
    logical, intent(in) :: standard_errors  !! in place of values
    type(query_tile), intent(inout) :: tile
    integer, intent(out) :: outcome
    type(tile_weights) :: sums
    integer :: axis, field, stat

    associate (n => tile%count, dims => size(tile%x, 2), whole => surface%patches%bounding_box)
      if (standard_errors) then
        outcome = out_of_memory
        allocate (sums%system, stat=stat)
        if (stat == 0) call allocate_system(dims, size(surface%patches%nodes, 1), sums%system, stat)
        if (stat /= 0) return
      end if
      outcome = success
      sums%all_defined = all_set(n, tile%defined)
      sums%any_outside = .false.
      do axis = 1, dims
        call bring_inside(n, tile%x(:, axis), whole(axis, 1), whole(axis, 2), axis, sums)
      end do
      sums%total(:n) = 0
      tile%value(:n, :) = 0
      if (tile%with_gradients) then
        sums%gradient(:n, :dims) = 0
        tile%gradient(:n, :, :) = 0
      end if
      call blend_run(surface, 1, n, sums, tile)
      do field = 1, size(tile%value, 2)
        call divide(n, tile%value(:, field), sums%total)
        if (.not. tile%with_gradients) cycle
        do axis = 1, dims
          tile%gradient(:n, axis, field) = tile%gradient(:n, axis, field) - sums%gradient(:n, axis)*tile%value(:n, &
            field)
          call divide(n, tile%gradient(:, axis, field), sums%total)
        end do
      end do
    end associate
  end subroutine blend_patches

  !> A query that is not defined has a total weight of 0.
  pure subroutine divide(n, x, total)
    integer, intent(in) :: n
    real(dp), intent(inout) :: x(n)
    real(dp), intent(in) :: total(n)
    x = x/max(total, tiny(x))
  end subroutine divide

  !> Fill in one axis of the points `inside`, and of their groups' boxes.
  pure subroutine bring_inside(n, x, low, high, axis, sums)
    integer, intent(in) :: n, axis
    real(dp), intent(in) :: x(n), low, high
    type(tile_weights), intent(inout) :: sums
    real(dp) :: least, most
    integer :: g

    call get_range(n, x, least, most)
    if (least < low .or. most > high) sums%any_outside = .true.
    sums%inside(:n, axis) = max(low, min(high, x))
    sums%inside(n + 1:(n + group - 1)/group*group, axis) = sums%inside(n, axis)
    do g = 1, (n + group - 1)/group
      call get_range(group, sums%inside((g - 1)*group + 1:, axis), sums%low(g, axis), sums%high(g, axis))
    end do
  end subroutine bring_inside

  !> Add the patches that meet the queries `first` to `last`. If those lie far apart they are split in two, so that no
  !> patch has to test many queries outside its support.
  recursive subroutine blend_run(surface, first, last, sums, tile)
    type(adaptive_surface), intent(in) :: surface
    integer, intent(in) :: first, last
    type(tile_weights), intent(inout) :: sums
    type(query_tile), intent(inout) :: tile
    real(dp) :: low(max_spline_dims), high(max_spline_dims)
    integer :: patch(256), cursor, listed, dims, axis, i
    logical :: divisible

    if (.not. any(tile%defined(first:last))) return
    dims = size(tile%x, 2)
    do axis = 1, dims
      call get_range(last - first + 1, sums%inside(first:, axis), low(axis), high(axis))
    end do
    cursor = walk_start
    divisible = last > first
    do while (cursor /= walk_end)
      listed = 0
      call surface%supports%list_touching(low(:dims), high(:dims), divisible, cursor, listed, patch)
      if (cursor == too_coarse) then
        call blend_run(surface, first, (first + last)/2, sums, tile)
        call blend_run(surface, (first + last)/2 + 1, last, sums, tile)
        return
      end if
      divisible = .false.
      do i = 1, listed
        if (.not. may_meet(dims, surface%patches%box(:, :, patch(i)), surface%patches%margin, low, high)) cycle
        call add_patch(surface, patch(i), first, last, sums, tile)
      end do
    end do
  end subroutine blend_run

  pure logical function may_meet(dims, box, margin, low, high)
    integer, intent(in) :: dims
    real(dp), intent(in) :: box(dims, 2), margin, low(dims), high(dims)
    may_meet = all(max(box(:, 1) - high, low - box(:, 2)) <= safety_factor*margin*(box(:, 2) - box(:, 1)))
  end function may_meet

  subroutine add_patch(surface, patch, first, last, sums, tile)
    type(adaptive_surface), intent(in) :: surface
    integer, intent(in) :: patch, first, last
    type(tile_weights), intent(inout) :: sums
    type(query_tile), intent(inout) :: tile
    type(local_nodes) :: nodes
    type(weighted_points) :: weighted
    real(dp) :: left(max_spline_dims), right(max_spline_dims), ridge(max_patch_nodes)
    integer :: query(largest_tile + 1), n, q

    associate (patches => surface%patches, dims => size(tile%x, 2))
      call get_support(patches%box(:, 1, patch), patches%box(:, 2, patch), patches%margin, left(:dims), right(:dims))
      ! With a constant dimension the compiler unrolls the loops over the axes.
      if (dims == 2) then
        call list_supported(2, left, right, sums, first, last, tile%defined, query, n)
      else
        call list_supported(dims, left, right, sums, first, last, tile%defined, query, n)
      end if
      if (n == 0) return
      associate (patch_nodes => patches%nodes(:patches%node_count(patch), patch), kernel => surface%model%kernel)
        call localise_nodes(patches, patch, patch_nodes, nodes)
        if (allocated(sums%system)) then
          call get_ridges(surface%model, patches%scale(patch), kernel, patch_nodes, ridge)
          call factorise_system(nodes, patches%separated_count(patch), kernel, ridge, min_pivot, sums%system)
        end if
      end associate
      do q = 1, n, max_points
        associate (some => query(q:min(n, q + max_points - 1)))
          call weigh_points(surface, left, right, some, tile, weighted, sums)
          if (allocated(sums%system)) then
            call add_standard_errors(surface, patch, nodes, sums%system, weighted, some, tile)
          else
            call add_splines(surface, patch, nodes, sums%any_outside, weighted, some, tile)
          end if
        end associate
      end do
    end associate
  end subroutine add_patch

  !> The `n` queries from `first` to `last` that are defined and lie in a support.
  pure subroutine list_supported(dims, left, right, sums, first, last, defined, query, n)
    integer, value, intent(in) :: dims, first, last
    real(dp), intent(in) :: left(dims), right(dims)
    type(tile_weights), intent(in) :: sums
    logical, intent(in) :: defined(last)
    integer, intent(out) :: query(largest_tile + 1), n
    real(dp) :: clearance(group)  !! between each query and the support's edge; negative if the query is left out
    real(dp) :: gap, x
    integer :: g, before, i, axis

    n = 0
    do g = (first - 1)/group + 1, (last - 1)/group + 1
      gap = 0
      do axis = 1, dims
        gap = max(gap, left(axis) - sums%high(g, axis), sums%low(g, axis) - right(axis))
      end do
      if (gap > 0) cycle
      before = (g - 1)*group
      clearance = 0
      do axis = 1, dims
        !$omp simd private(x)
        do i = 1, group
          x = sums%inside(before + i, axis)
          clearance(i) = min(clearance(i), x - left(axis), right(axis) - x)
        end do
      end do
      clearance(:first - before - 1) = -1
      clearance(last - before + 1:) = -1
      if (.not. sums%all_defined) then
        where (.not. defined(before + 1:min(last, before + group))) clearance(:min(last - before, group)) = -1
      end if
      ! Every query is written, since a branch would often be mispredicted.
      do i = 1, group
        query(n + 1) = before + i
        n = n + merge(1, 0, clearance(i) >= 0)
      end do
    end do
  end subroutine list_supported

  subroutine weigh_points(surface, left, right, query, tile, weighted, sums)
    type(adaptive_surface), intent(in) :: surface
    real(dp), intent(in) :: left(:), right(:)
    integer, intent(in), contiguous :: query(:)
    type(query_tile), intent(in) :: tile
    type(weighted_points), intent(out) :: weighted
    type(tile_weights), intent(inout) :: sums
    integer :: n, axis

    n = size(query)
    associate (padded => (n + quad - 1)/quad*quad, u => weighted%points%u, whole => surface%patches%bounding_box)
      weighted%points%count = n
      weighted%weight(:padded) = 1
      do axis = 1, size(tile%x, 2)
        call pick(n, query, tile%x(:, axis), u(:, axis))
        u(n + 1:padded, axis) = u(n, axis)
        call weigh_axis(whole(axis, :), left(axis), right(axis), surface%patches%margin, axis, padded, u(:, axis), &
                        tile%with_gradients, weighted%weight, weighted%rate)
      end do
    end associate
    call add_at(n, query, weighted%weight, sums%total)
    if (.not. tile%with_gradients) return
    do axis = 1, size(tile%x, 2)
      call add_at(n, query, weighted%rate(:, axis), sums%gradient(:, axis))
    end do
  end subroutine weigh_points

  !> The compiler makes a better loop for a plain array than for the tile's pointer.
  pure subroutine add_at(n, query, term, total)
    integer, intent(in) :: n, query(n)
    real(dp), intent(in) :: term(n)
    real(dp), intent(inout), contiguous :: total(:)
    integer :: i

    do i = 1, n
      total(query(i)) = total(query(i)) + term(i)
    end do
  end subroutine add_at

  subroutine add_splines(surface, patch, nodes, any_outside, weighted, query, tile)
    type(adaptive_surface), intent(in) :: surface
    integer, intent(in) :: patch
    type(local_nodes), intent(in) :: nodes
    logical, intent(in) :: any_outside
    type(weighted_points), intent(inout) :: weighted
    integer, intent(in), contiguous :: query(:)
    type(query_tile), intent(inout) :: tile
    real(dp) :: value(max_points, batch), gradient(max_points, max_spline_dims*batch)
    real(dp) :: speed(max_points, max_spline_dims), term(max_points)
    integer :: n, dims, axis, before, last, b

    n = size(query)
    dims = nodes%dims
    if (tile%with_gradients) speed(:n, :dims) = 1
    if (any_outside) then
      do axis = 1, dims
        call level_off(surface%patches%bounding_box(axis, :), surface%trend*surface%patches%scale(patch), &
                       (n + quad - 1)/quad*quad, weighted%points%u(:, axis), speed(:, axis))
      end do
    end if
    call localise_points(nodes, weighted%points)
    do before = 0, size(tile%value, 2) - 1, batch
      last = min(before + batch, size(tile%value, 2))
      associate (kernel => surface%kernel(before + 1:last, patch), &
                 weights => surface%weights(:, before + 1:last, patch), &
                 polynomial => surface%polynomial(:, before + 1:last, patch))
        if (tile%with_gradients) then
          call evaluate_splines_at(nodes, weighted%points, kernel, weights, polynomial, value, gradient)
        else
          call evaluate_splines_at(nodes, weighted%points, kernel, weights, polynomial, value)
        end if
      end associate
      do b = 1, last - before
        term(:n) = weighted%weight(:n)*value(:n, b)
        call add_at(n, query, term, tile%value(:, before + b))
        if (.not. tile%with_gradients) cycle
        call gradients_from_local(nodes, n, gradient(:, (b - 1)*dims + 1:b*dims))
        do axis = 1, dims
          term(:n) = (weighted%weight(:n)*speed(:n, axis)*nodes%per_scale)*gradient(:n, (b - 1)*dims + axis)
          term(:n) = term(:n) + weighted%rate(:n, axis)*value(:n, b)
          call add_at(n, query, term, tile%gradient(:, axis, before + b))
        end do
      end do
    end do
  end subroutine add_splines

  !> These are the standard errors of a new observation, so with smoothing they include its noise. They keep growing
  !> where the spline levels off.
  subroutine add_standard_errors(surface, patch, nodes, system, weighted, query, tile)
    type(adaptive_surface), intent(in) :: surface
    integer, intent(in) :: patch
    type(local_nodes), intent(in) :: nodes
    type(spline_system), intent(in) :: system
    type(weighted_points), intent(inout) :: weighted
    integer, intent(in), contiguous :: query(:)
    type(query_tile), intent(inout) :: tile
    !> Queries count as at most this many of the patch's scales away, so that no kernel overflows.
    real(dp), parameter :: farthest = 1.0e12_dp
    real(dp) :: noise, error, limit
    integer :: axis, i

    limit = min(farthest*surface%patches%scale(patch), huge(limit)/4)
    do axis = 1, nodes%dims
      associate (u => weighted%points%u(:(size(query) + quad - 1)/quad*quad, axis))
        u = max(nodes%origin(axis) - limit, min(nodes%origin(axis) + limit, u))
      end associate
    end do
    call localise_points(nodes, weighted%points)
    noise = typical_ridge(surface%model, surface%patches%scale(patch), surface%model%kernel)
    do i = 1, size(query)
      error = sqrt(variance_at(system, weighted%points%u, i) + noise)
      tile%value(query(i), :) = tile%value(query(i), :) + weighted%weight(i)*error*surface%variance_scale(patch)
    end do
  end subroutine add_standard_errors

  !> Multiply `weight` by the factor of one more axis, and bring its gradient `rate` along.
  pure subroutine weigh_axis(whole, left, right, margin, axis, n, x, with_gradients, weight, rate)
    real(dp), intent(in) :: whole(:), left, right, margin
    integer, intent(in) :: axis, n
    real(dp), intent(in) :: x(n)
    logical, intent(in) :: with_gradients
    real(dp), intent(inout) :: weight(n), rate(max_points, axis)
    real(dp), parameter :: beyond = 1.0e160_dp
    real(dp) :: t(max_points), h(max_points), from, to, ramp, per_ramp
    integer :: k

    from = merge(-beyond, left, left <= whole(1))
    to = merge(beyond, right, right >= whole(2))
    ramp = max(2*margin*(right - left)/(1 + 2*margin), tiny(ramp))
    per_ramp = 1/ramp
    t(:n) = min(x - from, to - x, ramp)*per_ramp
    h(:n) = t(:n)**2*(3 - 2*t(:n))
    if (with_gradients) then
      do k = 1, axis - 1
        rate(:n, k) = rate(:n, k)*h(:n)
      end do
      rate(:n, axis) = merge(weight*6*t(:n)*(1 - t(:n))*sign(per_ramp, (to - x) - (x - from)), 0.0_dp, &
                             min(x - from, to - x) < ramp)
    end if
    weight = weight*h(:n)
  end subroutine weigh_axis

  !> A point at a distance d > `limit` outside the interval `whole` moves in to the distance limit*(2 - limit/d).
  !> `speed` is the derivative of that map, which is C1.
  pure subroutine level_off(whole, limit, n, x, speed)
    real(dp), intent(in) :: whole(:), limit
    integer, intent(in) :: n
    real(dp), intent(inout) :: x(n)
    real(dp), intent(inout) :: speed(n)  !! set only where it is not 1
    real(dp) :: outside
    integer :: i

    do i = 1, n
      outside = max(whole(1) - x(i), x(i) - whole(2))
      if (outside <= limit) cycle
      speed(i) = limit/outside
      x(i) = merge(whole(2) + limit*(2 - speed(i)), whole(1) - limit*(2 - speed(i)), x(i) > whole(2))
      speed(i) = speed(i)**2
    end do
  end subroutine level_off

end module sf_patch_blend
