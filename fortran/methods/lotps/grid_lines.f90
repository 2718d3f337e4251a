!> Franke's automatic grid lines (1982, section 3.1): equally many nodes between neighbouring lines.
module sf_grid_lines
  use sf_kinds, only: dp, i8, min_separation
  use sf_selection, only: place_ranks
  use sf_status, only: allocation_failed, status_report
  use sf_threads, only: form_team
  implicit none (type, external)
  private
  public :: choose_grid_lines

contains

  subroutine choose_grid_lines(x, workers, lines, report)
    real(dp), intent(in) :: x(:, :)        !! (nodes, 2)
    integer, intent(in) :: workers
    real(dp), intent(out) :: lines(0:, :)  !! (0:n + 1, 2)
    type(status_report), intent(inout) :: report
    integer :: axis, team

    if (.not. form_team(workers, size(x, 1), team, report)) return
    !$omp parallel do num_threads(team)
    do axis = 1, 2
      call interpolate_sorted(x(:, axis), lines(:, axis), report)
    end do
  end subroutine choose_grid_lines

  !> Line i is the sorted coordinates, interpolated at the zero-based position i (m - 1)/(n + 1).
  subroutine interpolate_sorted(x, lines, report)
    real(dp), intent(in) :: x(:)
    real(dp), intent(out) :: lines(0:)
    type(status_report), intent(inout) :: report
    real(dp), allocatable :: records(:, :)
    integer, allocatable :: ranks(:), kept_ranks(:)
    integer :: m, gaps, i, rank, listed, stat

    m = size(x)
    gaps = size(lines) - 1
    listed = 0
    allocate (ranks(0:2*gaps + 2), kept_ranks(2*gaps + 2), stat=stat)
    if (stat == 0) then
      ranks(0) = 0
      do i = 0, gaps
        do rank = max(below(i), ranks(listed) + 1), min(below(i) + 1, m)
          listed = listed + 1
          ranks(listed) = rank
        end do
      end do
      call keep_near_ranks(x, ranks(1:listed), records, kept_ranks, stat)
    end if
    if (allocation_failed(stat, report)) return
    call place_ranks(records, 1, size(records, 2), kept_ranks(:listed))
    rank = 1
    do i = 0, gaps
      do while (ranks(rank) < below(i))
        rank = rank + 1
      end do
      associate (low => records(1, kept_ranks(rank)), high => records(1, kept_ranks(min(rank + 1, listed))))
        lines(i) = min(high, low + (high - low)*(real(mod(int(i, i8)*(m - 1), int(gaps, i8)), dp)/gaps))
      end associate
    end do

  contains

    pure integer function below(line)
      integer, intent(in) :: line
      below = 1 + int(int(line, i8)*(m - 1)/gaps)
    end function below

  end subroutine interpolate_sorted

  !> Count the coordinates in equal bins, and keep only those of the few bins that hold one of the increasing ranks.
  !> Without this a whole job takes 4% longer.
  subroutine keep_near_ranks(x, ranks, records, kept_ranks, stat)
    real(dp), intent(in) :: x(:)
    integer, intent(in) :: ranks(:)
    real(dp), allocatable, intent(out) :: records(:, :)
    integer, intent(out) :: kept_ranks(:), stat
    integer, allocatable :: filled(:)
    real(dp) :: least, per_bin
    integer :: i, bin, next, passed, kept

    allocate (filled(0:size(x)/8), source=0, stat=stat)
    if (stat /= 0) return
    least = minval(x)
    per_bin = (size(x)/8)/max(maxval(x) - least, min_separation)
    do i = 1, size(x)
      bin = int((x(i) - least)*per_bin)
      filled(bin) = filled(bin) + 1
    end do
    next = 1
    passed = 0
    kept = 0
    do bin = 0, size(x)/8
      i = next
      do while (next <= size(ranks))
        if (ranks(next) > passed + filled(bin)) exit
        kept_ranks(next) = ranks(next) - passed + kept
        next = next + 1
      end do
      passed = passed + filled(bin)
      if (next == i) filled(bin) = 0
      kept = kept + filled(bin)
    end do
    allocate (records(4, kept), stat=stat)
    if (stat /= 0) return
    kept = 0
    do i = 1, size(x)
      if (filled(int((x(i) - least)*per_bin)) == 0) cycle
      kept = kept + 1
      records(:, kept) = x(i)
    end do
  end subroutine keep_near_ranks

end module sf_grid_lines
