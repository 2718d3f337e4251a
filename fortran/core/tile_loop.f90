!> The loop of every evaluation: threads take tiles of queries, and a method's blender fills them.
module sf_tile_loop
  use sf_assertions, only: assert, checked
  use sf_codes, only: success
  use sf_evaluation, only: blender, evaluation, query_tile
  use sf_kinds, only: dp, i8
  use sf_results, only: store_tile, store_undefined
  use sf_status, only: allocation_failed, record, status_report
  use sf_threads, only: carry_on, listen_to_the_end, team_size
  use sf_tiling, only: largest_tile, load_tile, plan_tiles, tile_plan
  implicit none (type, external)
  private
  public :: evaluate_tiles

  !> A thread takes several neighbouring tiles of one field at once, because they need the same nodes.
  integer, parameter :: tiles_per_claim = 8

contains

  !> Evaluate all of the job's queries, and store the results where it says.
  subroutine evaluate_tiles(method, job, report)
    class(blender), intent(in) :: method
    type(evaluation), intent(inout) :: job
    type(status_report), intent(inout) :: report
    type(tile_plan) :: plan
    integer(i8) :: taken
    integer :: team, finished

    call plan_tiles(job, plan)
    team = team_size(job%workers, plan%tiles*plan%capacity)
    taken = 0
    if (team == 1) then  ! a call for one point must not pay for an OpenMP region
      call fill_claimed_tiles(method, job, plan, taken, report)
    else
      finished = 0
      !$omp parallel num_threads(team)
      call fill_claimed_tiles(method, job, plan, taken, report)
      call listen_to_the_end(report, finished)
      !$omp end parallel
    end if
  end subroutine evaluate_tiles

  !> One thread's share of the job. `taken` counts the tiles that the team has claimed.
  subroutine fill_claimed_tiles(method, job, plan, taken, report)
    class(blender), intent(in) :: method
    type(evaluation), intent(inout) :: job
    type(tile_plan), intent(in) :: plan
    integer(i8), intent(inout) :: taken
    type(status_report), intent(inout) :: report
    class(blender), allocatable :: own
    type(query_tile) :: tile
    real(dp), allocatable, target :: x(:, :), value(:, :), gradient(:, :, :)
    logical, target :: defined(largest_tile)
    integer(i8) :: place(largest_tile), lost(largest_tile), first, number, run
    integer :: losses, outcome, stat

    tile%with_gradients = associated(job%gradient(1)%at)
    allocate (own, source=method, stat=stat)
    if (stat == 0) allocate (x(plan%capacity, job%dims), value(plan%capacity, job%fields), &
                             gradient(plan%capacity, job%dims, merge(job%fields, 0, tile%with_gradients)), stat=stat)
    if (allocation_failed(stat, report)) return
    tile = query_tile(0, tile%with_gradients, x, defined, value, gradient)
    run = max(1, tiles_per_claim/job%fields)
    do
      !$omp atomic capture
      first = taken
      taken = taken + run
      !$omp end atomic
      if (first >= plan%tiles) return
      do number = first, min(first + run, plan%tiles) - 1
        call load_tile(job, plan, number, tile, place, losses, lost)
        call store_undefined(job, lost(:losses))
        if (tile%count == 0) cycle
        call own%fill(tile, outcome)
        if (outcome /= success) then
          call record(report, outcome)
          return
        end if
        if (checked) call assert(tile%count <= plan%capacity, "fill_claimed_tiles: the tile fits its arrays")
        call store_tile(job, tile, place)
        if (number + 1 == plan%tiles) return
        if (.not. carry_on(report, real(number + 1, dp)/plan%tiles)) return
      end do
    end do
  end subroutine fill_claimed_tiles

end module sf_tile_loop
