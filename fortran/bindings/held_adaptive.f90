!> The adaptive spline, behind a handle. Python describes its cells first, and then whatever a step needs.
module sf_held_adaptive
  use sf_adaptive_steps, only: adaptive_steps, fastest_adaptive_steps
  use sf_adaptive_surface, only: adaptive_surface
  use sf_codes, only: damaged_fit
  use sf_evaluation, only: evaluation
  use sf_held_surface, only: held, held_method, held_surface
  use sf_kinds, only: i8
  use sf_status, only: record, status_report
  implicit none (type, external)
  private
  public :: adaptive_of

  type, extends(held_method), public :: held_adaptive
    type(adaptive_surface) :: surface
  contains
    procedure :: evaluate
  end type held_adaptive

contains

  subroutine evaluate(self, job, report)
    class(held_adaptive), intent(in) :: self
    type(evaluation), intent(inout) :: job
    type(status_report), intent(inout) :: report
    type(adaptive_steps) :: steps

    steps = fastest_adaptive_steps()
    call steps%evaluate_adaptive(self%surface, job, report)
  end subroutine evaluate

  !> Whether the handle holds a consistent adaptive spline, which `adaptive` then points at.
  !> It stands here because f2py cannot read `select type`.
  logical function adaptive_of(handle, adaptive, report) result(found)
    integer(i8), intent(in) :: handle
    type(adaptive_surface), pointer, intent(out) :: adaptive
    type(status_report), intent(inout), optional :: report
    type(held_surface), pointer :: surface

    adaptive => null()
    surface => held(handle)
    if (allocated(surface%method) .and. surface%consistent) then
      select type (method => surface%method)
      type is (held_adaptive)
        adaptive => method%surface
      end select
    end if
    found = associated(adaptive)
    if (present(report) .and. .not. found) call record(report, damaged_fit)
  end function adaptive_of

end module sf_held_adaptive
