!> How many threads a job gets, and how they share it.
module sf_threads
  use, intrinsic :: iso_c_binding, only: c_int, c_long_long, c_size_t
  use, intrinsic :: iso_fortran_env, only: int8
  !$ use omp_lib, only: omp_get_max_threads, omp_get_num_procs, omp_get_num_threads, omp_get_thread_num, omp_in_parallel
  !$ use omp_lib, only: omp_pause_resource_all, omp_pause_soft
  use sf_assertions, only: assert, checked
  use sf_codes, only: interrupted, out_of_memory
  use sf_kinds, only: dp, i8
  use sf_status, only: record, status_report
  implicit none (type, external)
  private
  public :: team_size, form_team, claim, carry_on, carry_on_within, listen_to_the_end, release_threads

  !> Nodes or queries that make a thread worth starting.
  integer, parameter :: items_per_thread = 2048
  !> A request for more threads than this would only waste memory.
  integer, parameter :: max_threads_per_processor = 8
  !> Ample for a thread's needs beside its stack, and for the runtime's records of a region.
  integer(i8), parameter :: bytes_per_thread = 12*2_i8**20, bytes_per_region = 8192
  !> A trial of memory must be this large. Once a smaller block is freed, the C library may keep it for itself,
  !> and the trial would have used up the addresses that a thread's stack needs.
  integer(i8), parameter :: min_trial = 33*2_i8**20

  ! POSIX. The attributes are opaque, and fit in a fraction of this room.
  interface
    integer(c_int) function pthread_attr_init(attributes) bind(C)
      import :: c_int, c_long_long
      implicit none (type, external)
      integer(c_long_long), intent(out) :: attributes(32)
    end function pthread_attr_init

    integer(c_int) function pthread_attr_getstacksize(attributes, bytes) bind(C)
      import :: c_int, c_long_long, c_size_t
      implicit none (type, external)
      integer(c_long_long), intent(in) :: attributes(32)
      integer(c_size_t), intent(out) :: bytes
    end function pthread_attr_getstacksize

    integer(c_int) function pthread_attr_destroy(attributes) bind(C)
      import :: c_int, c_long_long
      implicit none (type, external)
      integer(c_long_long), intent(inout) :: attributes(32)
    end function pthread_attr_destroy

    integer(c_int) function usleep(microseconds) bind(C)
      import :: c_int
      implicit none (type, external)
      integer(c_int), value, intent(in) :: microseconds
    end function usleep
  end interface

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
    !$ allowed = min(allowed, max_threads_per_processor*omp_get_num_procs())
    !$ if (.not. omp_in_parallel()) team = int(min(int(allowed, i8), items/items_per_thread))
    if (team > 1) then
      if (.not. has_memory(max(stack_bytes() + bytes_per_thread, min_trial), team - 1)) team = 1
    end if
  end function team_size

  !> The stack that the OpenMP runtime gives each thread that it starts.
  integer(i8) function stack_bytes()
    character(len=*), parameter :: settings(*) = [character(len=17) :: "OMP_STACKSIZE", "GOMP_STACKSIZE", &
                                                  "KMP_STACKSIZE", "OMP_STACKSIZE_ALL"]
    character(len=80) :: text
    integer(c_long_long) :: attributes(32)
    integer(c_size_t) :: bytes
    integer :: i, stat

    do i = 1, size(settings)
      call get_environment_variable(settings(i), text, status=stat)
      stack_bytes = 0
      if (stat == 0) stack_bytes = size_in_bytes(text)
      if (stack_bytes > 0) return
    end do
    if (pthread_attr_init(attributes) /= 0) return
    if (pthread_attr_getstacksize(attributes, bytes) == 0) stack_bytes = bytes
    stat = pthread_attr_destroy(attributes)
  end function stack_bytes

  !> A size as OpenMP writes it: a number, and B, K (the default), M or G. 0 if it is none.
  !> No `read`, which must not run within a caller's own input or output statement.
  pure integer(i8) function size_in_bytes(text) result(bytes)
    character(len=*), intent(in) :: text
    integer(i8), parameter :: unattainable = 2_i8**56  ! more than any machine has, but far from overflow
    integer(i8) :: unit
    integer :: i, digit

    bytes = 0
    do i = max(1, verify(text, " +")), len(text)
      digit = index("0123456789", text(i:i)) - 1
      if (digit < 0) exit
      bytes = min(10*bytes + digit, unattainable)
    end do
    select case (adjustl(text(i:)))
    case ("b", "B")
      unit = 1
    case ("", "k", "K")
      unit = 2_i8**10
    case ("m", "M")
      unit = 2_i8**20
    case ("g", "G")
      unit = 2_i8**30
    case default
      bytes = 0
      return
    end select
    bytes = unit*min(bytes, unattainable/unit)
  end function size_in_bytes

  !> As team_size, before a parallel region. False if memory is too short even for a team of one.
  logical function form_team(workers, items, team, report)
    integer, intent(in) :: workers, items
    integer, intent(out) :: team
    type(status_report), intent(inout) :: report

    team = team_size(workers, int(items, i8))
    form_team = has_memory(bytes_per_region, 1)
    if (.not. form_team) call record(report, out_of_memory)
  end function form_team

  !> The OpenMP runtime ends the process if it cannot get memory, so try for it first.
  !> Blocks are tried one by one, as stacks are made: the system may refuse their sum as one block.
  recursive logical function has_memory(bytes, blocks) result(found)
    integer(i8), intent(in) :: bytes
    integer, intent(in) :: blocks
    integer(int8), allocatable, volatile :: space(:)
    integer :: stat

    allocate (space(bytes), stat=stat)
    found = stat == 0
    if (found .and. blocks > 1) found = has_memory(bytes, blocks - 1)
  end function has_memory

  !> Take the next `step` of `total` items; `taken` is shared by the team and starts at 0.
  logical function claim(taken, total, step, first, last)
    integer, intent(inout) :: taken
    integer, intent(in) :: total, step
    integer, intent(out) :: first, last

    if (checked) call assert(step >= 1, "claim: each claim makes progress")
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

  !> As carry_on, for each step of solving a system of this order. Small ones are not worth a look at the clock.
  logical function carry_on_within(report, order)
    type(status_report), intent(inout) :: report
    integer, intent(in) :: order
    integer, parameter :: largest_quick_order = 128

    carry_on_within = .true.
    if (order > largest_quick_order) carry_on_within = carry_on(report, 0.0_dp)
  end function carry_on_within

  !> For every thread to call when it has no more work; `finished` is shared by the team and starts at 0.
  !> Only the calling thread may run the heartbeat, so it waits for the others here, and not at OpenMP's barrier.
  subroutine listen_to_the_end(report, finished)
    type(status_report), intent(inout) :: report
    integer, intent(inout) :: finished
    integer, parameter :: looks_before_naps = 4096
    integer(c_int), parameter :: nap_microseconds = 50
    integer :: thread, team, done, looks, ignored

    if (.not. associated(report%heartbeat)) return
    thread = 0
    team = 1
    !$ thread = omp_get_thread_num()
    !$ team = omp_get_num_threads()
    !$omp atomic
    finished = finished + 1
    if (thread /= 0) return
    looks = 0
    do
      !$omp atomic read
      done = finished
      if (done == team) return
      if (.not. carry_on(report, 0.0_dp)) return
      looks = min(looks + 1, looks_before_naps)
      if (looks == looks_before_naps) ignored = usleep(nap_microseconds)
    end do
  end subroutine listen_to_the_end

  !> End this thread's idle team. A child forked while one exists would wait for it for ever.
  subroutine release_threads()
    !$ integer :: ignored
    !$ ignored = omp_pause_resource_all(omp_pause_soft)
  end subroutine release_threads

end module sf_threads
