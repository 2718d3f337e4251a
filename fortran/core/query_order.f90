!> A spatial order for queries, so that those evaluated together need the same nodes.
!> It is a Morton order, refined bucket by bucket, which suits any density. It affects speed alone.
module sf_query_order
  use sf_assertions, only: assert, checked
  use sf_codes, only: max_dims
  use sf_evaluation, only: evaluation
  use sf_kinds, only: dp, i8, max_magnitude, min_separation, sign_bit
  use sf_status, only: allocation_failed, failed, status_report
  use sf_threads, only: team_size
  use sf_tree_shape, only: floor_log2
  use sf_views, only: column
  implicit none (type, external)
  private
  public :: order_points, order_queries

  !> A round sorts into at most 2**max_bits buckets, and the next round sorts those that are not yet small.
  integer, parameter :: max_bits = 12, max_rounds = 8, small_bucket = 16

contains

  !> Have the job's points visited in spatial order. That only saves time, so it may fail.
  subroutine order_points(job, order)
    type(evaluation), intent(inout) :: job
    integer, allocatable, target, intent(out) :: order(:)
    type(status_report) :: report
    integer :: stat

    if (size(job%axis(1)%at) <= small_bucket) return
    allocate (order(size(job%axis(1)%at)), stat=stat)
    if (stat /= 0) return
    call order_queries(job%axis(:job%dims), job%extent(:job%dims), job%workers, order, report)
    if (.not. failed(report)) job%order => order
  end subroutine order_points

  subroutine order_queries(axes, extent, workers, order, report)
    type(column), intent(in) :: axes(:)
    real(dp), intent(in) :: extent(:)  !! the unit of each axis
    integer, intent(in) :: workers
    integer, intent(out), contiguous :: order(:)
    type(status_report), intent(inout) :: report
    integer, allocatable :: key(:), spare(:)
    real(dp) :: weight(max_dims)
    integer :: i, stat

    allocate (key(size(order)), spare(size(order)), stat=stat)
    if (allocation_failed(stat, report)) return
    do i = 1, size(order)
      order(i) = i
    end do
    weight(:size(axes)) = minval(extent)/extent
    call refine(axes, weight, 1, team_size(workers, size(order, kind=i8)), size(order), order, key, spare)
  end subroutine order_queries

  !> One round: a counting sort of the points by their keys.
  recursive subroutine refine(axes, weight, round, team, n, order, key, spare)
    type(column), intent(in) :: axes(:)
    real(dp), intent(in) :: weight(max_dims)
    integer, intent(in) :: round, team, n
    integer, intent(inout) :: order(n), key(n), spare(n)
    integer :: filled(0:2**max_bits), buckets, bucket, i

    if (n <= small_bucket .or. round > max_rounds) return
    call assign_keys(axes, weight, n, order, key, buckets)
    if (buckets == 1) return
    filled(:buckets) = 0
    do i = 1, n
      filled(key(i) + 1) = filled(key(i) + 1) + 1
    end do
    do bucket = 1, buckets
      filled(bucket) = filled(bucket) + filled(bucket - 1)
    end do
    do i = 1, n
      filled(key(i)) = filled(key(i)) + 1
      spare(filled(key(i))) = order(i)
    end do
    if (checked) call assert(filled(buckets - 1) == n, "refine: every point is in a bucket")
    order = spare
    if (team > 1) then
      !$omp parallel do num_threads(team) schedule(dynamic, 16)
      do bucket = 0, buckets - 1
        call refine_bucket(bucket)
      end do
    else
      do bucket = 0, buckets - 1
        call refine_bucket(bucket)
      end do
    end if

  contains

    recursive subroutine refine_bucket(which)
      integer, intent(in) :: which
      integer :: first, last

      first = 1
      if (which > 0) first = filled(which - 1) + 1
      last = filled(which)
      if (last - first < small_bucket) return
      call refine(axes, weight, round + 1, 1, last - first + 1, order(first:last), key(first:last), &
                  spare(first:last))
    end subroutine refine_bucket

  end subroutine refine

  !> Cut the points' box into buckets, halving its longest side each time.
  subroutine assign_keys(axes, weight, n, order, key, buckets)
    type(column), intent(in) :: axes(:)
    real(dp), intent(in) :: weight(max_dims)
    integer, intent(in) :: n, order(n)
    integer, intent(out) :: key(n), buckets
    real(dp) :: low(max_dims), high(max_dims), side(max_dims)
    integer :: owner(max_bits), spread_bits(0:2**max_bits - 1), bits, bit, axis, cells, part

    do axis = 1, size(axes)
      call measure(axes(axis)%at, n, order, low(axis), high(axis))
      side(axis) = (high(axis) - low(axis))*weight(axis)
    end do
    buckets = 1
    if (maxval(side(:size(axes))) < min_separation) return
    bits = min(max_bits, floor_log2(n))
    buckets = 2**bits
    do bit = bits, 1, -1
      owner(bit) = maxloc(side(:size(axes)), dim=1)
      side(owner(bit)) = side(owner(bit))/2
    end do
    ! Each bit of a key belongs to one axis. `spread_bits` moves the bits of a cell's number along it to those places.
    key = 0
    do axis = 1, size(axes)
      cells = 1
      spread_bits(0) = 0
      do bit = 1, bits
        if (owner(bit) /= axis) cycle
        do part = 0, cells - 1
          spread_bits(cells + part) = ibset(spread_bits(part), bit - 1)
        end do
        cells = 2*cells
      end do
      if (cells > 1) call add_bits(axes(axis)%at, n, order, low(axis), high(axis), cells, spread_bits, key)
    end do
  end subroutine assign_keys

  pure subroutine measure(x, n, order, low, high)
    real(dp), intent(in) :: x(:)
    integer, intent(in) :: n, order(n)
    real(dp), intent(out) :: low, high
    integer :: i

    low = clamped(x(order(1)))
    high = low
    do i = 2, n
      low = min(low, clamped(x(order(i))))
      high = max(high, clamped(x(order(i))))
    end do
  end subroutine measure

  pure subroutine add_bits(x, n, order, low, high, cells, spread_bits, key)
    real(dp), intent(in) :: x(:), low, high
    integer, intent(in) :: n, order(n), cells, spread_bits(0:cells - 1)
    integer, intent(inout) :: key(n)
    real(dp) :: per_length
    integer :: i

    per_length = cells/(high - low)
    do i = 1, n
      key(i) = key(i) + spread_bits(min(cells - 1, int((clamped(x(order(i))) - low)*per_length)))
    end do
  end subroutine add_bits

  !> NaN and huge coordinates go to the end of the range, without a floating-point comparison.
  pure real(dp) function clamped(x)
    real(dp), intent(in) :: x
    clamped = x
    if (ibclr(transfer(x, 0_i8), sign_bit) > transfer(max_magnitude, 0_i8)) clamped = max_magnitude
  end function clamped

end module sf_query_order
