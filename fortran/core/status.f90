!> How the core tells its caller what happened: a code of sf_codes, and the nodes at fault.
module sf_status
  use sf_codes, only: out_of_memory, success
  use sf_kinds, only: dp, i8
  implicit none (type, external)
  private
  public :: record, failed, allocation_failed

  type, public :: status_report
    integer :: code = success
    integer :: item(2) = 0  !! the nodes or the rectangle at fault
    !> If present, the calling thread calls this every `beat_seconds` of a long job.
    procedure(heartbeat), pointer, nopass :: heartbeat => null()
    real(dp) :: beat_seconds = 0
    integer(i8) :: last_beat = 0
  end type status_report

  abstract interface
    !> False ends the job as `interrupted`.
    logical function heartbeat(fraction_done)
      import :: dp
      implicit none (type, external)
      real(dp), intent(in) :: fraction_done
    end function heartbeat
  end interface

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
      !$omp atomic write
      report%code = code
      report%item = item
    else if (code == report%code .and. item(1) < report%item(1)) then
      report%item = item
    end if
    !$omp end critical (sf_status_record)
  end subroutine record

  !> Whether the `stat` of an `allocate` shows a failure, which is then recorded.
  logical function allocation_failed(stat, report)
    integer, intent(in) :: stat
    type(status_report), intent(inout) :: report

    allocation_failed = stat /= 0
    if (allocation_failed) call record(report, out_of_memory)
  end function allocation_failed

  pure logical function failed(report)
    type(status_report), intent(in) :: report
    failed = report%code /= success
  end function failed

end module sf_status
