!> Named outcomes of the core. scatterfit_legacy/_status.py lists the same numbers.
module sf_status
  implicit none (type, external)
  private
  public :: record, failed

  integer, parameter, public :: &
    success = 0, &
    out_of_memory = 1, &
    too_large = 2, &           ! a size would overflow a 32-bit integer
    unusable_coordinate = 3, &
    coincident_nodes = 4, &
    crowded_nodes = 5, &       ! distinct, but too close together to compute with
    flat_nodes = 6, &          ! all collinear, or all coplanar
    flat_neighbourhood = 7, &
    singular_system = 8, &
    crowded_rectangle = 9, &
    overflowed_fit = 10, &
    damaged_fit = 11

  type, public :: status_report
    integer :: code = success
    integer :: item(2) = 0  !! the nodes or the rectangle at fault
  end type status_report

contains

  !> Note a failure, from any thread. The lowest code and item win, whichever came first.
  subroutine record(report, code, first, second)
    type(status_report), intent(inout) :: report
    integer, intent(in) :: code
    integer, intent(in), optional :: first, second
    integer :: item(2)

    item = 0
    if (present(first)) item(1) = first
    if (present(second)) item(2) = second
    !$omp critical (sf_status_record)
    if (report%code == success .or. code < report%code) then
      report = status_report(code, item)
    else if (code == report%code .and. item(1) < report%item(1)) then
      report%item = item
    end if
    !$omp end critical (sf_status_record)
  end subroutine record

  pure logical function failed(report)
    type(status_report), intent(in) :: report
    failed = report%code /= success
  end function failed

end module sf_status
