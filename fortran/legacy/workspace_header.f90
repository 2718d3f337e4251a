!> The marks by which IQ and RQ are known to hold a fit. docs/formats.md describes the layouts.
module sf_workspace_header
  use sf_calls, only: invalid_workspace
  use sf_kinds, only: dp, i8, max_query
  use sf_outcome, only: outcome, refuse
  implicit none (type, external)
  private
  public :: stamp, check_stamps, holds, plausible

  integer, parameter, public :: e01sgf_family = 66000, e01tgf_family = 66100, fntgen_family = 19790
  integer, parameter, public :: e01zmf_family = 90500  !! plus the dimension
  integer, parameter, public :: qshepm_family = 90599
  integer, parameter :: format_version = 1, versions = 100

contains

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

end module sf_workspace_header
