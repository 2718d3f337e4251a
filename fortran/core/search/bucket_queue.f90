!> A queue that gives out items nearly in the order of their keys, in constant time for each.
!> Keys share a bucket if they differ by less than about a sixth, and within a bucket the last in comes first.
module sf_bucket_queue
  use sf_assertions, only: assert, checked
  use sf_kinds, only: dp, i8
  implicit none (type, external)
  private
  public :: restart, make_room, push, pop

  !> Buckets are told apart by the exponent and this many leading bits of a key.
  integer, parameter :: fraction_bits = 2
  !> Keys over 2**octaves units share the last bucket.
  integer, parameter :: octaves = 300, last_bucket = octaves*2**fraction_bits

  type, public :: bucket_queue
    integer :: stored = 0, waiting = 0, lowest = 0, highest = 0
    real(dp) :: per_unit = 1
    integer :: head(0:last_bucket) = 0
    integer, allocatable :: item(:), next(:)
    real(dp), allocatable :: key(:)
  end type bucket_queue

contains

  !> Empty the queue. Negative keys will come first, and then together all those under `unit`.
  pure subroutine restart(queue, unit)
    type(bucket_queue), intent(inout) :: queue
    real(dp), intent(in) :: unit

    queue%head(queue%lowest:queue%highest) = 0
    queue%stored = 0
    queue%waiting = 0
    queue%lowest = 0
    queue%highest = 0
    queue%per_unit = 1/unit
  end subroutine restart

  !> Make room for `pushes` more items.
  pure subroutine make_room(queue, pushes, stat)
    type(bucket_queue), intent(inout) :: queue
    integer, intent(in) :: pushes
    integer, intent(out) :: stat
    integer, allocatable :: item(:), next(:)
    real(dp), allocatable :: key(:)
    integer, parameter :: least_room = 1024

    stat = 0
    if (allocated(queue%key)) then
      if (queue%stored + pushes <= size(queue%key)) return
    end if
    associate (n => queue%stored, room => 2*(queue%stored + pushes) + least_room)
      allocate (item(room), next(room), key(room), stat=stat)
      if (stat /= 0) return
      if (n > 0) then
        item(:n) = queue%item(:n)
        next(:n) = queue%next(:n)
        key(:n) = queue%key(:n)
      end if
    end associate
    call move_alloc(item, queue%item)
    call move_alloc(next, queue%next)
    call move_alloc(key, queue%key)
  end subroutine make_room

  !> Add the items `first`, `first` + `step`, ... An item never comes before the last one given out.
  pure subroutine push(queue, n, key, first, step)
    type(bucket_queue), intent(inout) :: queue
    integer, value, intent(in) :: n, first, step
    real(dp), intent(in) :: key(n)

    associate (from => queue%stored + 1, to => queue%stored + n)
      call link(n, key, first, step, queue%stored, queue%per_unit, queue%lowest, queue%highest, queue%head, &
                queue%item(from:to), queue%key(from:to), queue%next(from:to))
    end associate
    queue%stored = queue%stored + n
    queue%waiting = queue%waiting + n
  end subroutine push

  !> As plain arguments the queue's arrays cannot overlap, so nothing is loaded twice.
  pure subroutine link(n, key, first, step, before, per_unit, lowest, highest, head, item, kept_key, next)
    integer, value, intent(in) :: n, first, step, before, lowest
    real(dp), intent(in) :: key(n)
    real(dp), value, intent(in) :: per_unit
    integer, intent(inout) :: highest, head(0:last_bucket)
    integer, intent(out) :: item(n), next(n)
    real(dp), intent(out) :: kept_key(n)
    integer, parameter :: mantissa_bits = digits(1.0_dp) - 1
    integer(i8) :: above_one
    integer :: bucket, i

    do i = 1, n
      above_one = transfer(max(1.0_dp, key(i)*per_unit), above_one) - transfer(1.0_dp, above_one)
      bucket = min(last_bucket, 1 + int(shiftr(above_one, mantissa_bits - fraction_bits)))
      bucket = max(lowest, merge(0, bucket, key(i) < 0))
      highest = max(highest, bucket)
      item(i) = first + (i - 1)*step
      kept_key(i) = key(i)
      next(i) = head(bucket)
      head(bucket) = before + i
    end do
  end subroutine link

  pure subroutine pop(queue, key, item)
    type(bucket_queue), intent(inout) :: queue
    real(dp), intent(out) :: key
    integer, intent(out) :: item
    integer :: place

    if (checked) call assert(queue%waiting > 0, "pop: the queue is not empty")
    do while (queue%head(queue%lowest) == 0)
      queue%lowest = queue%lowest + 1
    end do
    place = queue%head(queue%lowest)
    queue%head(queue%lowest) = queue%next(place)
    queue%waiting = queue%waiting - 1
    key = queue%key(place)
    item = queue%item(place)
  end subroutine pop

end module sf_bucket_queue
