!> How many threads a job gets, and how they share it.
module sf_threads
  use, intrinsic :: iso_fortran_env, only: int8
  !$ use omp_lib, only: omp_get_max_threads, omp_get_num_procs, omp_get_thread_num, omp_in_parallel
  !$ use omp_lib, only: omp_pause_resource_all, omp_pause_soft
  use sf_codes, only: interrupted, out_of_memory
  use sf_kinds, only: dp, i8
  use sf_status, only: record, status_report
  implicit none (type, external)
  private
  public :: team_size, form_team, claim, carry_on, release_threads

  !> Nodes or queries that make a thread worth starting.
  integer, parameter :: items_per_thread = 2048
  !> Ample for a thread's stack, and for the runtime's records of a region.
  integer(i8), parameter :: bytes_per_thread = 20*2_i8**20, bytes_per_region = 8192

contains

  !> Threads for `items` nodes or queries; `workers` <= 0 asks for OpenMP's setting.
  integer function team_size(workers, items) result(team)
    integer, intent(in) :: workers
    integer(i8), intent(in) :: items
    integer :: allowed

    team = 1
    if (items < 2*items_per_thread) return
    allowed = workers
    !$ if (allowed <= 0) allowed = omp_get_max_threads()
    !$ allowed = min(allowed, 8*omp_get_num_procs())
    !$ if (.not. omp_in_parallel()) team = int(min(int(allowed, i8), items/items_per_thread))
    if (team > 1) then
      if (.not. has_room(team*bytes_per_thread)) team = 1
    end if
  end function team_size

  !> As team_size, before a parallel region. False if memory is too short even for a team of one.
  logical function form_team(workers, items, team, report)
    integer, intent(in) :: workers, items
    integer, intent(out) :: team
    type(status_report), intent(inout) :: report

    team = team_size(workers, int(items, i8))
    form_team = has_room(bytes_per_region)
    if (.not. form_team) call record(report, out_of_memory)
  end function form_team

  !> The OpenMP runtime ends the process if it cannot get memory, so try for it first.
  logical function has_room(bytes)
    integer(i8), intent(in) :: bytes
    integer(int8), allocatable, volatile :: space(:)
    integer :: stat

    allocate (space(bytes), stat=stat)
    has_room = stat == 0
  end function has_room

  !> Take the next `step` of `total` items; `taken` is shared by the team and starts at 0.
  logical function claim(taken, total, step, first, last)
    integer, intent(inout) :: taken
    integer, intent(in) :: total, step
    integer, intent(out) :: first, last

    !$omp atomic capture
    first = taken
    taken = taken + step
    !$omp end atomic
    last = min(first + step, total)
    first = first + 1
    claim = first <= total
  end function claim

  !> For every thread to ask often during a long job. False once the report's heartbeat has ended it.
  logical function carry_on(report, fraction_done)
    type(status_report), intent(inout) :: report
    real(dp), intent(in) :: fraction_done
    integer(i8) :: now, rate
    integer :: code, thread

    carry_on = .true.
    if (.not. associated(report%heartbeat)) return
    !$omp atomic read
    code = report%code
    carry_on = code /= interrupted
    thread = 0
    !$ thread = omp_get_thread_num()
    if (thread /= 0 .or. .not. carry_on) return
    call system_clock(now, rate)
    if (report%last_beat == 0) report%last_beat = now
    if (now - report%last_beat < report%beat_seconds*rate) return
    report%last_beat = now
    carry_on = report%heartbeat(fraction_done)
    if (.not. carry_on) call record(report, interrupted)
  end function carry_on

  !> End this thread's idle team. A child forked while one exists would wait for it for ever.
  subroutine release_threads()
    !$ integer :: ignored
    !$ ignored = omp_pause_resource_all(omp_pause_soft)
  end subroutine release_threads

end module sf_threads
