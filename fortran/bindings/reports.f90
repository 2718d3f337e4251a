!> Status reports through which Python hears from a long job, and can end it.
module sf_reports
  use, intrinsic :: iso_c_binding, only: c_double, c_int
  use sf_kinds, only: dp
  use sf_status, only: status_report
  implicit none (type, external)
  private
  public :: interruptible_report, give_status

  !> Python sets this as it loads.
  real(dp), public :: beat_seconds = 0

  interface
    integer(c_int) function call_python(fraction_done) bind(C, name="scatterfit_heartbeat")
      import :: c_double, c_int
      implicit none (type, external)
      real(c_double), value, intent(in) :: fraction_done
    end function call_python
  end interface

contains

  type(status_report) function interruptible_report() result(report)
    report%heartbeat => beat
    report%beat_seconds = beat_seconds
  end function interruptible_report

  logical function beat(fraction_done)
    real(dp), intent(in) :: fraction_done
    beat = call_python(fraction_done) /= 0
  end function beat

  pure subroutine give_status(report, code, culprits)
    type(status_report), intent(in) :: report
    integer, intent(out) :: code, culprits(2)
    code = report%code
    culprits = report%item
  end subroutine give_status

end module sf_reports
