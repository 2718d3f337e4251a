!> One evaluation: its queries, where its results go, and the tiles that threads take from it.
!> A query's result never depends on its tile, so neither threads nor batching change a bit.
module sf_evaluation
  use sf_kinds, only: dp, i8, max_magnitude, sp
  use sf_status, only: out_of_memory, record, status_report
  use sf_threads, only: team_size
  use sf_views, only: column, real_view
  implicit none (type, external)
  private
  public :: begin_evaluation, open_tile, next_tile, store_tile

  integer, parameter :: tile_bits = 8, tiles_per_run = 8
  integer, parameter, public :: tile_size = 2**tile_bits

  type, public :: evaluation
    integer :: dims = 0, fields = 1, workers = 0
    logical :: on_grid = .false.
    type(column) :: axis(3)                   !! the points' coordinates, or the grid's axes
    integer, pointer :: order(:) => null()    !! of the points, or of each axis in turn; optional
    logical :: rescaled = .false.             !! queries become (x - origin)/extent
    real(dp) :: origin(3) = 0, extent(3) = 1
    ! Field f of query (i, j, k) goes to element 1 + slot(f) + sum(([i, j, k] - 1)*stride).
    type(real_view) :: value                  !! optional
    type(column) :: slope(3)                  !! optional
    integer(i8) :: stride(3) = [1, 0, 0]
    integer, pointer :: slot(:) => null()     !! optional with one field
    real(dp) :: fill(2) = 0                   !! for undefined results of odd and of even fields
    real(dp) :: seconds = 0                   !! if positive, pause after this time
    integer(i8) :: tiles = 0, tiles_taken = 0  !! a paused evaluation resumes from `tiles_taken`
    integer(i8) :: undefined = 0, first_undefined = huge(1_i8)
    integer(i8) :: deadline = 0
    integer :: length(3) = 1, side(3) = 1, bit_axis(tile_bits) = 0
  end type evaluation

  type, public :: query_tile
    integer :: count
    logical :: with_slopes
    real(dp) :: x(tile_size, 3)               !! finite, and in the units of the nodes
    logical :: defined(tile_size)
    real(dp), allocatable :: value(:, :)      !! (query, field)
    real(dp), allocatable :: slope(:, :, :)   !! (query, axis, field)
    integer(i8) :: place(tile_size), next, last
    integer :: corner_offset(3, tile_size)
  end type query_tile

contains

  !> Cut the queries into tiles, and choose the number of threads.
  subroutine begin_evaluation(job, team)
    type(evaluation), intent(inout) :: job
    integer, intent(out) :: team
    integer(i8) :: now, rate
    integer :: axis

    job%length(1) = size(job%axis(1)%at)
    job%side(1) = tile_size
    if (job%on_grid) then
      do axis = 2, job%dims
        job%length(axis) = size(job%axis(axis)%at)
      end do
      call shape_grid_tiles(job)
    end if
    job%tiles = product((int(job%length, i8) + job%side - 1)/job%side)
    team = team_size(job%workers, product(int(job%length, i8)))
    if (job%seconds > 0) then
      call system_clock(now, rate)
      job%deadline = now + int(job%seconds*rate, i8)
    end if
  end subroutine begin_evaluation

  !> Double the tile's shortest side again and again: its halves, quarters and so on are compact too.
  subroutine shape_grid_tiles(job)
    type(evaluation), intent(inout) :: job
    real(dp) :: span(3)
    integer :: axis, bit

    job%side = 1
    span = 0
    if (any(job%length == 0)) return
    do axis = 1, job%dims
      associate (x => job%axis(axis)%at, n => job%length(axis))
        span(axis) = abs(mapped(job, axis, x(ordered(job, axis, n))) - &
                         mapped(job, axis, x(ordered(job, axis, 1))))/max(1, n - 1)
      end associate
    end do
    do bit = 1, tile_bits
      if (all(job%side >= job%length)) exit
      axis = minloc(span*job%side, dim=1, mask=job%side < job%length, back=.true.)
      job%bit_axis(bit) = axis
      job%side(axis) = 2*job%side(axis)
    end do
  end subroutine shape_grid_tiles

  pure integer function ordered(job, axis, i)
    type(evaluation), intent(in) :: job
    integer, intent(in) :: axis, i
    ordered = i
    if (associated(job%order)) ordered = job%order(sum(job%length(:axis - 1)) + i)
  end function ordered

  !> A query's coordinate in the units of the nodes, cut off far beyond any node.
  pure real(dp) function mapped(job, axis, x)
    type(evaluation), intent(in) :: job
    integer, intent(in) :: axis
    real(dp), intent(in) :: x
    real(dp), parameter :: far = 1000*max_magnitude

    mapped = 0
    if (.not. finite(x)) return
    mapped = max(-far, min(far, x))
    if (job%rescaled) then
      mapped = mapped - job%origin(axis)
      mapped = sign(min(abs(mapped), far*job%extent(axis)), mapped)/job%extent(axis)
    end if
  end function mapped

  !> As sf_kinds' is_finite, but inlined.
  pure logical function finite(x)
    real(dp), intent(in) :: x
    finite = ibclr(transfer(x, 0_i8), 63) <= transfer(huge(x), 0_i8)
  end function finite

  !> Prepare one thread's tile. False if memory ran out.
  logical function open_tile(job, tile, report)
    type(evaluation), intent(in) :: job
    type(query_tile), intent(out) :: tile
    type(status_report), intent(inout) :: report
    integer :: bit, filled, i, stat, side(3)

    tile%with_slopes = associated(job%slope(1)%at)
    allocate (tile%value(tile_size, job%fields), &
              tile%slope(tile_size, 3, merge(job%fields, 0, tile%with_slopes)), stat=stat)
    open_tile = stat == 0
    if (stat /= 0) call record(report, out_of_memory)
    tile%next = 0
    tile%last = -1
    tile%corner_offset(:, 1) = 1
    side = 1
    do bit = 1, count(job%bit_axis > 0)
      filled = product(side)
      associate (axis => job%bit_axis(bit))
        do i = 1, filled
          tile%corner_offset(:, filled + i) = tile%corner_offset(:, i)
          tile%corner_offset(axis, filled + i) = tile%corner_offset(axis, i) + side(axis)
        end do
        side(axis) = 2*side(axis)
      end associate
    end do
  end function open_tile

  !> Load more queries. NaN and infinite ones are undefined, and never reach the tile.
  logical function next_tile(job, tile)
    type(evaluation), intent(inout) :: job
    type(query_tile), intent(inout) :: tile
    integer(i8) :: now

    next_tile = .false.
    if (tile%next > tile%last) then
      if (job%seconds > 0 .and. tile%last >= 0) then
        call system_clock(now)
        if (now > job%deadline) return
      end if
      !$omp atomic capture
      tile%next = job%tiles_taken
      job%tiles_taken = job%tiles_taken + tiles_per_run
      !$omp end atomic
      tile%last = min(tile%next + tiles_per_run, job%tiles) - 1
      if (tile%next > tile%last) return
    end if
    if (job%on_grid) then
      call load_grid_tile(job, tile)
    else
      call load_points(job, tile)
    end if
    tile%defined(:tile%count) = .true.
    tile%next = tile%next + 1
    next_tile = .true.
  end function next_tile

  subroutine load_points(job, tile)
    type(evaluation), intent(inout) :: job
    type(query_tile), intent(inout) :: tile
    integer :: query(tile_size), first, n, i, axis, kept
    real(dp) :: x(3)

    first = int(tile%next)*tile_size
    n = min(tile_size, job%length(1) - first)
    do i = 1, n
      query(i) = ordered(job, 1, first + i)
    end do
    ! A loop of loads alone lets the cache misses overlap.
    do axis = 1, job%dims
      do i = 1, n
        tile%x(i, axis) = job%axis(axis)%at(query(i))
      end do
    end do
    if (job%dims == 2) tile%x(:n, 3) = 0
    kept = 0
    do i = 1, n
      x = tile%x(i, :)
      if (finite(x(1)) .and. finite(x(2)) .and. finite(x(3))) then
        kept = kept + 1
        tile%place(kept) = 1 + (query(i) - 1)*job%stride(1)
        do axis = 1, job%dims
          tile%x(kept, axis) = mapped(job, axis, x(axis))
        end do
      else
        call store_fill(job, 1 + (query(i) - 1)*job%stride(1))
        call count_undefined(job, 1, 1 + (query(i) - 1)*job%stride(1))
      end if
    end do
    tile%count = kept
  end subroutine load_points

  subroutine load_grid_tile(job, tile)
    type(evaluation), intent(inout) :: job
    type(query_tile), intent(inout) :: tile
    real(dp) :: x(tile_size, 3)
    integer(i8) :: place(tile_size, 3), rest, across, total
    logical :: usable(tile_size, 3)
    integer :: n(3), at(3), turn, axis, first, i, query, kept

    n = 1
    x(1, 3) = 0
    place(1, 3) = 0
    usable(1, 3) = .true.
    rest = tile%next
    do turn = 1, job%dims
      ! Tiles follow the layout of the results.
      axis = merge(turn, job%dims + 1 - turn, job%stride(1) < job%stride(2))
      across = (job%length(axis) - 1)/job%side(axis) + 1
      first = int(mod(rest, across))*job%side(axis)
      rest = rest/across
      n(axis) = min(job%side(axis), job%length(axis) - first)
      do i = 1, n(axis)
        query = ordered(job, axis, first + i)
        usable(i, axis) = finite(job%axis(axis)%at(query))
        x(i, axis) = mapped(job, axis, job%axis(axis)%at(query))
        place(i, axis) = (query - 1)*job%stride(axis)
      end do
    end do
    kept = 0
    do i = 1, product(job%side)
      at = tile%corner_offset(:, i)
      if (at(1) > n(1) .or. at(2) > n(2) .or. at(3) > n(3)) cycle
      total = 1 + place(at(1), 1) + place(at(2), 2) + place(at(3), 3)
      if (usable(at(1), 1) .and. usable(at(2), 2) .and. usable(at(3), 3)) then
        kept = kept + 1
        tile%place(kept) = total
        tile%x(kept, 1) = x(at(1), 1)
        tile%x(kept, 2) = x(at(2), 2)
        tile%x(kept, 3) = x(at(3), 3)
      else
        call store_fill(job, total)
        call count_undefined(job, 1, total)
      end if
    end do
    tile%count = kept
  end subroutine load_grid_tile

  !> Undefined queries must hold some finite result, which the fill value then replaces.
  subroutine store_tile(job, tile)
    type(evaluation), intent(inout) :: job
    type(query_tile), intent(inout) :: tile
    real(dp), parameter :: largest = huge(1.0_sp)
    integer :: field, axis, i, slot, missing

    associate (n => tile%count, place => tile%place)
      missing = count(.not. tile%defined(:n))
      if (missing > 0) call count_undefined(job, missing, minval(place(:n), mask=.not. tile%defined(:n)))
      do field = 1, job%fields
        slot = slot_of(job, field)
        if (associated(job%value%double)) then
          do i = 1, n
            job%value%double(place(i) + slot) = tile%value(i, field)
          end do
        else if (associated(job%value%single)) then
          do i = 1, n
            job%value%single(place(i) + slot) = real(max(-largest, min(largest, tile%value(i, field))), sp)
          end do
        end if
        do axis = 1, merge(job%dims, 0, tile%with_slopes)
          if (job%rescaled) tile%slope(:n, axis, field) = tile%slope(:n, axis, field)/job%extent(axis)
          do i = 1, n
            job%slope(axis)%at(place(i) + slot) = tile%slope(i, axis, field)
          end do
        end do
      end do
      do i = 1, merge(n, 0, missing > 0)
        if (.not. tile%defined(i)) call store_fill(job, place(i))
      end do
    end associate
  end subroutine store_tile

  pure integer function slot_of(job, field)
    type(evaluation), intent(in) :: job
    integer, intent(in) :: field
    slot_of = 0
    if (associated(job%slot)) slot_of = job%slot(field)
  end function slot_of

  subroutine store_fill(job, place)
    type(evaluation), intent(in) :: job
    integer(i8), intent(in) :: place
    integer :: field, axis

    do field = 1, job%fields
      associate (fill => job%fill(2 - mod(field, 2)), at => place + slot_of(job, field))
        if (associated(job%value%double)) job%value%double(at) = fill
        if (associated(job%value%single)) job%value%single(at) = real(fill, sp)
        do axis = 1, job%dims
          if (associated(job%slope(axis)%at)) job%slope(axis)%at(at) = fill
        end do
      end associate
    end do
  end subroutine store_fill

  subroutine count_undefined(job, queries, first)
    type(evaluation), intent(inout) :: job
    integer, intent(in) :: queries
    integer(i8), intent(in) :: first
    !$omp atomic
    job%undefined = job%undefined + queries
    !$omp atomic
    job%first_undefined = min(job%first_undefined, first)
  end subroutine count_undefined

end module sf_evaluation
