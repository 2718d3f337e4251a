!> The steps that the legacy fits and evaluations have in common, and the stamps by which IQ and RQ are known to hold
!> a fit. docs/formats.md describes the layouts.
module sf_calls
  use sf_codes, only: out_of_memory
  use sf_dispatch, only: dispatch_table, fastest_procedures
  use sf_evaluation, only: evaluation
  use sf_kinds, only: dp, i8, max_query
  use sf_outcome, only: no_memory, outcome, refuse
  use sf_status, only: allocation_failed, failed, status_report
  use sf_threads, only: form_team
  use sf_views, only: column
  use sf_wording, only: append
  implicit none (type, external)
  private
  public :: sort_nodes, renumber, unsort_coefficients, conclude_evaluation, stamp, check_stamps, holds, plausible

  !> OpenMP's own setting decides the number of threads.
  integer, parameter, public :: any_workers = 0
  integer, parameter, public :: invalid_workspace = 2, point_outside = 3
  real(dp), parameter, public :: not_a_number = transfer(int(z"7FF8000000000000", i8), 1.0_dp)

  type, public :: sorted_nodes
    integer, allocatable :: order(:)
    real(dp), allocatable :: x(:, :), values(:, :)
  end type sorted_nodes

  integer, parameter, public :: e01sgf_family = 66000, e01tgf_family = 66100, fntgen_family = 19790
  integer, parameter, public :: e01zmf_family = 90500  !! plus the dimension
  integer, parameter, public :: qshepm_family = 90599
  integer, parameter :: format_version = 1, versions = 100

contains

  subroutine sort_nodes(axes, f, nodes, report)
    type(column), intent(in) :: axes(:)
    real(dp), intent(in) :: f(:)
    type(sorted_nodes), intent(out) :: nodes
    type(status_report), intent(inout) :: report
    type(dispatch_table) :: fastest
    integer :: k, stat, team

    allocate (nodes%order(size(f)), nodes%x(size(f), size(axes)), nodes%values(1, size(f)), stat=stat)
    if (allocation_failed(stat, report)) return
    fastest = fastest_procedures()
    call fastest%order_nodes(axes, any_workers, nodes%order, nodes%x, report)
    if (failed(report)) return
    if (.not. form_team(any_workers, size(f), team, report)) return
    !$omp parallel do num_threads(team)
    do k = 1, size(f)
      nodes%values(1, k) = f(nodes%order(k))
    end do
  end subroutine sort_nodes

  !> Turn a report's places in spatial order into the caller's node numbers.
  subroutine renumber(report, nodes)
    type(status_report), intent(inout) :: report
    type(sorted_nodes), intent(in) :: nodes
    integer :: i

    do i = 1, 2
      if (report%item(i) > 0) report%item(i) = nodes%order(report%item(i))
    end do
  end subroutine renumber

  subroutine unsort_coefficients(nodes, sorted, factor, coefficients, report)
    type(sorted_nodes), intent(in) :: nodes
    real(dp), intent(in) :: sorted(5, size(nodes%order)), factor(5)
    real(dp), intent(out) :: coefficients(5, size(nodes%order))
    type(status_report), intent(inout) :: report
    integer :: k, team

    if (.not. form_team(any_workers, size(nodes%order), team, report)) return
    !$omp parallel do num_threads(team)
    do k = 1, size(nodes%order)
      coefficients(:, nodes%order(k)) = sorted(:, k)*factor
    end do
  end subroutine unsort_coefficients

  subroutine conclude_evaluation(job, report, outside_code, outside_of, result)
    type(evaluation), intent(in) :: job
    type(status_report), intent(in) :: report
    integer, intent(in) :: outside_code
    character(*), intent(in) :: outside_of
    type(outcome), intent(out) :: result
    integer, parameter :: max_shown = 5  ! coordinates, so that the rest of the message has room
    integer :: axis

    result%code = 0
    if (report%code == out_of_memory) then
      result = no_memory
    else if (failed(report)) then
      call refuse(result, invalid_workspace, "IQ or RQ is damaged: it no longer holds a valid fit.")
    else if (job%undefined > 0) then
      call refuse(result, outside_code, "Point {}, at ({}", job%first_undefined, job%axis(1)%at(job%first_undefined))
      do axis = 2, min(job%dims, max_shown)
        call append(result%message, ", {}", job%axis(axis)%at(job%first_undefined))
      end do
      if (job%dims > max_shown) call append(result%message, ", ...")
      call append(result%message, ") lies outside {}. Points outside: {} of {}.", outside_of, job%undefined, &
                  size(job%axis(1)%at))
    end if
  end subroutine conclude_evaluation

  !> The first element of both IQ and RQ.
  pure integer function stamp(family)
    integer, intent(in) :: family
    stamp = family*versions + format_version
  end function stamp

  !> RQ(2) holds M.
  subroutine check_stamps(family, fitter, m, iq, rq, result)
    integer, intent(in) :: family, m, iq
    character(*), intent(in) :: fitter
    real(dp), intent(in) :: rq(2)
    type(outcome), intent(inout) :: result

    if (result%code /= 0) return
    if (iq/versions == family .and. mod(iq, versions) > format_version) then
      call refuse(result, invalid_workspace, "IQ and RQ are in format version {}, from a newer scatterfit-legacy; "// &
                  "this one reads up to version {}. Upgrade it.", mod(iq, versions), format_version)
    else if (iq /= stamp(family) .or. .not. (holds(rq(1), iq) .and. holds(rq(2), m))) then
      call refuse(result, invalid_workspace, "IQ and RQ do not hold a successful {} fit for M = {}.", fitter, m)
    end if
  end subroutine check_stamps

  !> Whether `x` is exactly `n`. It reads the bits, because comparing a NaN would raise the invalid exception.
  pure logical function holds(x, n)
    real(dp), intent(in) :: x
    integer, intent(in) :: n
    holds = transfer(x, 0_i8) == transfer(real(n, dp), 0_i8)
  end function holds

  !> Whether a header's numbers are all of a size that a fit can give, the `positive` ones above zero.
  !> It too reads the bits.
  pure logical function plausible(numbers, positive)
    real(dp), intent(in), contiguous :: numbers(:), positive(:)
    integer :: i

    plausible = .false.
    do i = 1, size(numbers)
      if (transfer(abs(numbers(i)), 0_i8) >= transfer(max_query, 0_i8)) return
    end do
    do i = 1, size(positive)
      if (transfer(positive(i), 0_i8) <= 0) return
    end do
    plausible = .true.
  end function plausible

end module sf_calls
