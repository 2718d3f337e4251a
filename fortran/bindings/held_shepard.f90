!> A Shepard surface, behind a handle.
module sf_held_shepard
  use sf_evaluation, only: evaluation
  use sf_held_surface, only: held_method
  use sf_shepard_steps, only: fastest_shepard_steps, shepard_steps
  use sf_shepard_surface, only: shepard_surface
  use sf_status, only: status_report
  implicit none (type, external)
  private

  type, extends(held_method), public :: held_shepard
    type(shepard_surface) :: surface
  contains
    procedure :: evaluate
  end type held_shepard

contains

  subroutine evaluate(self, job, report)
    class(held_shepard), intent(in) :: self
    type(evaluation), intent(inout) :: job
    type(status_report), intent(inout) :: report
    type(shepard_steps) :: steps

    steps = fastest_shepard_steps()
    call steps%evaluate_shepard(self%surface, job, report)
  end subroutine evaluate

end module sf_held_shepard
