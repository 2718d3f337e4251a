!> Franke's automatic grid lines (1982, section 3.1): equally many nodes between neighbouring lines.
module sf_grid_lines
  use sf_kinds, only: dp, i8, quad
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
    integer, allocatable :: ranks(:)
    integer :: m, gaps, i, rank, listed, stat

    m = size(x)
    gaps = size(lines) - 1
    allocate (ranks(0:2*gaps + 2), records(quad, m), stat=stat)
    if (allocation_failed(stat, report)) return
    listed = 0
    ranks(0) = 0
    do i = 0, gaps
      do rank = max(below(i), ranks(listed) + 1), min(below(i) + 1, m)
        listed = listed + 1
        ranks(listed) = rank
      end do
    end do
    do i = 1, m
      records(:, i) = x(i)
    end do
    call place_ranks(records, 1, m, ranks(1:listed))
    rank = 1
    do i = 0, gaps
      do while (ranks(rank) < below(i))
        rank = rank + 1
      end do
      associate (low => records(1, ranks(rank)), high => records(1, ranks(min(rank + 1, listed))))
        lines(i) = min(high, low + (high - low)*(real(mod(int(i, i8)*(m - 1), int(gaps, i8)), dp)/gaps))
      end associate
    end do

  contains

    pure integer function below(line)
      integer, intent(in) :: line
      below = 1 + int(int(line, i8)*(m - 1)/gaps)
    end function below

  end subroutine interpolate_sorted

end module sf_grid_lines
