!> Partial sorting of points: the step behind the spatial order and the grid lines.
!> This is Hoare's selection (1961), with the pivot drawn from a sample, after Floyd and Rivest (1975).
!> A record is a point's coordinates and, last, its number, padded so that it moves as whole vectors.
module sf_selection
  use sf_assertions, only: assert, checked
  use sf_kinds, only: dp, i8, quad
  implicit none (type, external)
  private
  public :: split_records, place_ranks

contains

  !> Move the `k` least records to the front, comparing along `axes` in turn.
  !> `tied` says that records k and k + 1 agree on all those axes.
  pure subroutine split_records(width, n, records, k, axes, tied)
    integer, intent(in) :: width, n, k, axes(:)
    real(dp), intent(inout) :: records(width, n)
    logical, intent(out) :: tied
    integer(i8) :: seed
    integer :: first, last, turn, below
    real(dp) :: pivot

    first = 1
    last = n
    turn = 1
    seed = n
    tied = .false.
    do while (first <= k .and. k < last)
      call choose_pivot(width, last - first + 1, records(:, first:last), axes(turn), k - first + 1, seed, pivot)
      call partition(width, last - first + 1, records(:, first:last), axes(turn), pivot, .false., below)
      if (below == 0) then
        call partition(width, last - first + 1, records(:, first:last), axes(turn), pivot, .true., below)
        if (k < first + below - 1) turn = turn + 1
        tied = turn > size(axes)
        if (tied) return
      end if
      if (k < first + below) then
        last = first + below - 1
      else
        first = first + below
      end if
    end do
    if (checked) then
      call assert(maxval(records(axes(1), :k)) <= minval(records(axes(1), k + 1:)), "split_records: the least lead")
    end if
  end subroutine split_records

  !> Estimate the k-th least key from a scattered sample, which no regular input order defeats.
  pure subroutine choose_pivot(width, n, records, axis, k, seed, pivot)
    integer, intent(in) :: width, n, axis, k
    real(dp), intent(in) :: records(width, n)
    integer(i8), intent(inout) :: seed
    real(dp), intent(out) :: pivot
    ! The linear congruential generator of the C standard's example.
    integer(i8), parameter :: multiplier = 1103515245, increment = 12345, seed_bits = 31
    integer, parameter :: small_sample = 3, medium_sample = 9, large_sample = 31
    integer, parameter :: medium_set = 100, large_set = 1000
    real(dp) :: sample(large_sample)
    integer :: drawn, i, wanted

    if (n > large_set) then
      drawn = large_sample
    else if (n > medium_set) then
      drawn = medium_sample
    else
      drawn = small_sample
    end if
    do i = 1, drawn
      seed = iand(seed*multiplier + increment, 2_i8**seed_bits - 1)
      sample(i) = records(axis, 1 + int(shiftr(seed*n, seed_bits)))
    end do
    if (drawn == small_sample) then  ! their median
      pivot = max(min(sample(1), sample(2)), min(max(sample(1), sample(2)), sample(3)))
      return
    end if
    ! Aim a little towards the middle, so that the k-th record ends in the smaller part.
    wanted = 2 + int(int(drawn - 2, i8)*k/(n + 1))
    ! The pivot is the least sample that `wanted` of them do not exceed.
    pivot = maxval(sample(:drawn))
    do i = 1, drawn
      pivot = min(pivot, merge(sample(i), pivot, count(sample(:drawn) <= sample(i)) >= wanted))
    end do
  end subroutine choose_pivot

  !> Lomuto's partition, swapping every record so that no branch depends on the data.
  pure subroutine partition(width, n, records, axis, pivot, inclusive, below)
    integer, intent(in) :: width, n, axis
    real(dp), intent(inout) :: records(quad, width/quad, n)
    real(dp), intent(in) :: pivot
    logical, intent(in) :: inclusive
    integer, intent(out) :: below
    real(dp) :: key
    integer(i8) :: i, free
    integer :: part

    if (width == quad .and. .not. inclusive) then
      call partition_vectors(n, records, axis, pivot, below)
      return
    end if
    free = 1
    do i = 1, n
      key = records(mod(axis - 1, quad) + 1, (axis - 1)/quad + 1, i)
      do part = 1, width/quad
        call swap(n*(width/quad), records, (i - 1)*(width/quad) + part, (free - 1)*(width/quad) + part)
      end do
      free = free + merge(1, 0, merge(key <= pivot, key < pivot, inclusive))
    end do
    below = int(free) - 1
  end subroutine partition

  !> The usual case: up to three dimensions. With the general loop, E01SGF takes 10% longer.
  pure subroutine partition_vectors(n, records, axis, pivot, below)
    integer, value, intent(in) :: n, axis
    real(dp), intent(inout) :: records(quad, n)
    real(dp), value, intent(in) :: pivot
    integer, intent(out) :: below
    real(dp) :: key, moved
    integer(i8) :: i, free
    integer :: l

    free = 1
    do i = 1, n
      key = records(axis, i)
      !$omp simd private(moved)
      do l = 1, quad
        moved = records(l, i)
        records(l, i) = records(l, free)
        records(l, free) = moved
      end do
      free = free + merge(1, 0, key < pivot)
    end do
    below = int(free) - 1
  end subroutine partition_vectors

  !> Both are read before either is written, or the compiler would copy element by element.
  pure subroutine swap(n, vectors, i, j)
    integer, intent(in) :: n
    real(dp), intent(inout) :: vectors(quad, n)
    integer(i8), intent(in) :: i, j
    real(dp) :: first(quad), second(quad)

    first = vectors(:, i)
    second = vectors(:, j)
    vectors(:, i) = second
    vectors(:, j) = first
  end subroutine swap

  !> Put the records of the given increasing `ranks`, by first coordinate, where sorting would.
  pure recursive subroutine place_ranks(records, first, last, ranks)
    real(dp), intent(inout), contiguous :: records(:, :)  !! of one vector each
    integer, intent(in) :: first, last, ranks(:)
    real(dp) :: moved(quad)
    integer :: middle, wanted, greatest
    logical :: tied

    if (size(ranks) == 0) return
    middle = (size(ranks) + 1)/2
    wanted = ranks(middle)
    call split_records(quad, last - first + 1, records(:, first:last), wanted - first + 1, [1], tied)
    greatest = first - 1 + maxloc(records(1, first:wanted), dim=1)
    moved = records(:, greatest)
    records(:, greatest) = records(:, wanted)
    records(:, wanted) = moved
    call place_ranks(records, first, wanted - 1, ranks(:middle - 1))
    call place_ranks(records, wanted + 1, last, ranks(middle + 1:))
  end subroutine place_ranks

end module sf_selection
