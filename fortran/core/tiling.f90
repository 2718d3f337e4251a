!> Cut an evaluation's queries into tiles, and load them. Points go in runs of their given order.
!> A grid goes in boxes, visited in Morton order, so that any aligned part of a tile is compact too.
module sf_tiling
  use sf_assertions, only: assert, checked
  use sf_codes, only: max_dims
  use sf_evaluation, only: evaluation, query_tile
  use sf_kinds, only: dp, i8, max_query, sign_bit
  use sf_tree_shape, only: floor_log2
  implicit none (type, external)
  private
  public :: plan_tiles, load_tile, mapped

  ! Sizes are powers of two, and are given by their exponents.
  integer, parameter :: max_bits = 8, min_bits = 3
  integer, parameter, public :: largest_tile = 2**max_bits
  !> With many fields, tiles shrink towards 2**result_bits results, which bounds their memory and their time.
  integer, parameter :: result_bits = 14
  !> Where each result is costly, they shrink towards 2**work_bits units of cost, so that Ctrl-C acts soon.
  integer, parameter :: work_bits = 22

  !> Why a query stays out of its tile. These are bits, which a grid's axes combine with `ior`.
  integer, parameter :: no_fault = 0, not_finite = 1, beyond_the_grid = 2

  type, public :: tile_plan
    integer(i8) :: tiles
    integer :: capacity                      !! queries in a whole tile
    integer :: length(max_dims)              !! of the list of points, or of each axis of the grid
    integer :: side(max_dims)                !! of a whole tile, likewise
    integer :: step(largest_tile, max_dims)  !! on a grid, each query's place along each side of its tile
  end type tile_plan

contains

  subroutine plan_tiles(job, plan)
    type(evaluation), intent(in) :: job
    type(tile_plan), intent(out) :: plan
    integer :: axis, axes, results, bits

    axes = merge(job%dims, 1, job%on_grid)
    do axis = 1, axes
      plan%length(axis) = size(job%axis(axis)%at)
    end do
    results = min(result_bits, work_bits - floor_log2(job%cost))
    bits = max(min_bits, min(max_bits, results - floor_log2(job%fields)))
    plan%side(1) = max(1, min(2**bits, plan%length(1)))
    if (job%on_grid) call shape_grid_tiles(job, bits, plan)
    plan%capacity = product(plan%side(:axes))
    if (checked) call assert(plan%capacity <= largest_tile, "plan_tiles: a tile fits the fixed arrays")
    plan%tiles = product((int(plan%length(:axes), i8) + plan%side(:axes) - 1)/plan%side(:axes))
  end subroutine plan_tiles

  !> Double the tile's shortest side again and again.
  subroutine shape_grid_tiles(job, bits, plan)
    type(evaluation), intent(in) :: job
    integer, intent(in) :: bits
    type(tile_plan), intent(inout) :: plan
    real(dp) :: span(max_dims)
    integer :: axis, bit, n

    associate (side => plan%side(:job%dims), length => plan%length(:job%dims))
      side = 1
      if (any(length == 0)) return
      do axis = 1, job%dims
        n = length(axis)
        associate (x => job%axis(axis)%at)
          span(axis) = abs(mapped(job, axis, x(ordered(job, plan, axis, n))) - &
                           mapped(job, axis, x(ordered(job, plan, axis, 1))))/max(1, n - 1)
        end associate
      end do
      plan%step(1, :job%dims) = 1
      do bit = 1, bits
        if (all(side >= length)) exit
        axis = minloc(span(:job%dims)*side, dim=1, mask=side < length, back=.true.)
        n = product(side)
        plan%step(n + 1:2*n, :job%dims) = plan%step(:n, :job%dims)
        plan%step(n + 1:2*n, axis) = plan%step(:n, axis) + side(axis)
        side(axis) = 2*side(axis)
      end do
    end associate
  end subroutine shape_grid_tiles

  !> Which of the points, or of the coordinates along an axis, is visited as the i-th.
  pure integer function ordered(job, plan, axis, i)
    type(evaluation), intent(in) :: job
    type(tile_plan), intent(in) :: plan
    integer, intent(in) :: axis, i
    ordered = i
    if (associated(job%order)) ordered = job%order(sum(plan%length(:axis - 1)) + i)
  end function ordered

  !> A query's coordinate in the units of the nodes, cut off far beyond any node.
  pure real(dp) function mapped(job, axis, x)
    type(evaluation), intent(in) :: job
    integer, intent(in) :: axis
    real(dp), intent(in) :: x

    mapped = 0
    if (.not. is_finite(x)) return
    mapped = max(-max_query, min(max_query, x))
    if (job%rescaled) then
      mapped = mapped - job%origin(axis)
      mapped = sign(min(abs(mapped), max_query*job%extent(axis)), mapped)/job%extent(axis)
    end if
  end function mapped

  include "is_finite.inc"

  !> Load the tile of this number, from 0. `place` gets the position of each query's results.
  !> Queries with a NaN or infinite coordinate stay out of the tile, and their places go to `lost`.
  subroutine load_tile(job, plan, number, tile, place, losses, lost)
    type(evaluation), intent(in) :: job
    type(tile_plan), intent(in) :: plan
    integer(i8), intent(in) :: number
    type(query_tile), intent(inout) :: tile
    integer(i8), intent(out) :: place(largest_tile), lost(largest_tile)
    integer, intent(out) :: losses
    integer :: fault(largest_tile), n, i, axis

    if (job%on_grid) then
      call load_grid_tile(job, plan, number, tile%x, place, fault, n)
    else
      call load_points(job, plan, number, tile%x, place, fault, n)
    end if
    losses = 0
    tile%count = n
    if (iany(fault(:n)) /= no_fault) then
      tile%count = 0
      do i = 1, n
        if (fault(i) == no_fault) then
          tile%count = tile%count + 1
          place(tile%count) = place(i)
          do axis = 1, job%dims
            tile%x(tile%count, axis) = tile%x(i, axis)
          end do
        else if (fault(i) == not_finite) then
          losses = losses + 1
          lost(losses) = place(i)
        end if
      end do
    end if
    call set_all(tile%count, tile%defined)
  end subroutine load_tile

  !> The compiler vectorises this loop for a plain array, but not for the tile's pointer.
  pure subroutine set_all(n, flags)
    integer, intent(in) :: n
    logical, intent(out) :: flags(n)
    flags = .true.
  end subroutine set_all

  subroutine load_points(job, plan, number, x, place, fault, n)
    type(evaluation), intent(in) :: job
    type(tile_plan), intent(in) :: plan
    integer(i8), intent(in) :: number
    real(dp), intent(out), contiguous :: x(:, :)
    integer(i8), intent(out) :: place(largest_tile)
    integer, intent(out) :: fault(largest_tile), n
    integer :: query(largest_tile), first, i, axis

    first = int(number)*plan%capacity
    n = min(plan%capacity, plan%length(1) - first)
    do i = 1, n
      query(i) = ordered(job, plan, 1, first + i)
      place(i) = 1 + (query(i) - 1)*job%stride(1)
      fault(i) = no_fault
    end do
    ! The points lie far apart in memory. In a loop that only loads them, the cache misses overlap.
    do axis = 1, job%dims
      do i = 1, n
        x(i, axis) = job%axis(axis)%at(query(i))
      end do
    end do
    do axis = 1, job%dims
      do i = 1, n
        if (.not. is_finite(x(i, axis))) fault(i) = not_finite
        x(i, axis) = mapped(job, axis, x(i, axis))
      end do
    end do
  end subroutine load_points

  subroutine load_grid_tile(job, plan, number, x, place, fault, n)
    type(evaluation), intent(in) :: job
    type(tile_plan), intent(in) :: plan
    integer(i8), intent(in) :: number
    real(dp), intent(out), contiguous :: x(:, :)
    integer(i8), intent(out) :: place(largest_tile)
    integer, intent(out) :: fault(largest_tile), n
    real(dp) :: own_x(largest_tile)
    integer(i8) :: own_place(largest_tile), rest, across
    integer :: own_fault(largest_tile), turn, axis, first, i, query

    n = plan%capacity
    place(:n) = 1
    fault(:n) = no_fault
    rest = number
    do turn = 1, job%dims
      ! Tiles follow the layout of the results.
      axis = merge(turn, job%dims + 1 - turn, job%stride(1) < job%stride(job%dims))
      across = (plan%length(axis) - 1)/plan%side(axis) + 1
      first = int(mod(rest, across))*plan%side(axis)
      rest = rest/across
      do i = 1, plan%side(axis)
        query = ordered(job, plan, axis, min(first + i, plan%length(axis)))
        own_x(i) = mapped(job, axis, job%axis(axis)%at(query))
        own_place(i) = (query - 1)*job%stride(axis)
        own_fault(i) = merge(no_fault, not_finite, is_finite(job%axis(axis)%at(query)))
        if (first + i > plan%length(axis)) own_fault(i) = beyond_the_grid
      end do
      associate (step => plan%step(:n, axis))
        do i = 1, n
          x(i, axis) = own_x(step(i))
          place(i) = place(i) + own_place(step(i))
        end do
        if (any(own_fault(:plan%side(axis)) /= no_fault)) fault(:n) = ior(fault(:n), own_fault(step))
      end associate
    end do
  end subroutine load_grid_tile

end module sf_tiling
