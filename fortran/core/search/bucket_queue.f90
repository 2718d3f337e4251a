!> A queue that gives out items nearly in the order of their keys, in constant time for each.
!> A bucket spans a quarter of an octave, and within it the last in comes first.
module sf_bucket_queue
  use sf_assertions, only: assert, checked
  use sf_kinds, only: dp, i8
  implicit none (type, external)
  private
  public :: restart, push, pop

  !> Buckets are told apart by the exponent and this many leading bits of a key.
  integer, parameter :: fraction_bits = 2
  !> Keys over 2**octaves units share the last bucket.
  integer, parameter :: octaves = 300, last_bucket = octaves*2**fraction_bits

  type :: queued
    real(dp) :: key
    integer :: item, next  !! the next in its bucket is 0 after the last
  end type queued

  type, public :: bucket_queue
    integer :: capacity = 0, stored = 0, waiting = 0, lowest = 0
    real(dp) :: per_unit = 1
    integer :: head(0:last_bucket) = 0
    type(queued), allocatable :: records(:)
  end type bucket_queue

contains

  !> Empty the queue. Negative keys will come first, and then together all those under `unit`.
  pure subroutine restart(queue, unit)
    type(bucket_queue), intent(inout) :: queue
    real(dp), intent(in) :: unit

    queue%head = 0
    queue%stored = 0
    queue%waiting = 0
    queue%lowest = 0
    queue%per_unit = 1/unit
  end subroutine restart

  !> Add the items `first`, `first` + `step`, ... An item never comes before the last one given out.
  pure subroutine push(queue, n, key, first, step, stat)
    type(bucket_queue), intent(inout) :: queue
    integer, value, intent(in) :: n, first, step
    real(dp), intent(in) :: key(n)
    integer, intent(out) :: stat

    stat = 0
    if (queue%stored + n > queue%capacity) call enlarge(queue, queue%stored + n, stat)
    if (stat /= 0) return
    call enter(n, key, first, step, queue%stored, queue%per_unit, queue%lowest, queue%head, queue%records)
    queue%stored = queue%stored + n
    queue%waiting = queue%waiting + n
  end subroutine push

  !> As plain arguments the queue's arrays cannot overlap, so nothing is loaded twice.
  pure subroutine enter(n, key, first, step, before, per_unit, lowest, head, records)
    integer, value, intent(in) :: n, first, step, before, lowest
    real(dp), intent(in) :: key(n)
    real(dp), value, intent(in) :: per_unit
    integer, intent(inout) :: head(0:last_bucket)
    type(queued), intent(inout) :: records(before + n)
    integer, parameter :: lesser_bits = digits(1.0_dp) - 1 - fraction_bits
    integer, parameter :: bits_of_one = int(shifta(transfer(1.0_dp, 0_i8), lesser_bits))
    integer :: bits, bucket, i

    do i = 1, n
      ! The leading bits of a number have its sign, and grow nearly as its logarithm does.
      bits = int(shifta(transfer(key(i)*per_unit, 0_i8), lesser_bits))
      bucket = min(last_bucket, max(lowest, merge(1, 0, bits >= 0), 1 + bits - bits_of_one))
      records(before + i) = queued(key(i), first + (i - 1)*step, head(bucket))
      head(bucket) = before + i
    end do
  end subroutine enter

  pure subroutine enlarge(queue, needed, stat)
    type(bucket_queue), intent(inout) :: queue
    integer, intent(in) :: needed
    integer, intent(out) :: stat
    integer, parameter :: min_capacity = 1024
    type(queued), allocatable :: records(:)

    allocate (records(2*needed + min_capacity), stat=stat)
    if (stat /= 0) return
    if (queue%stored > 0) records(:queue%stored) = queue%records(:queue%stored)
    call move_alloc(records, queue%records)
    queue%capacity = size(queue%records)
  end subroutine enlarge

  pure subroutine pop(queue, key, item)
    type(bucket_queue), intent(inout) :: queue
    real(dp), intent(out) :: key
    integer, intent(out) :: item
    type(queued) :: first

    if (checked) call assert(queue%waiting > 0, "pop: the queue is not empty")
    do while (queue%head(queue%lowest) == 0)
      queue%lowest = queue%lowest + 1
    end do
    first = queue%records(queue%head(queue%lowest))
    queue%head(queue%lowest) = first%next
    queue%waiting = queue%waiting - 1
    key = first%key
    item = first%item
  end subroutine pop

end module sf_bucket_queue
