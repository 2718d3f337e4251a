!> An elementary surface, behind a handle.
module sf_held_elementary
  use sf_elementary_steps, only: elementary_steps, fastest_elementary_steps
  use sf_elementary_surface, only: elementary_surface
  use sf_evaluation, only: evaluation
  use sf_held_surface, only: held_method
  use sf_status, only: status_report
  implicit none (type, external)
  private

  type, extends(held_method), public :: held_elementary
    type(elementary_surface) :: surface
  contains
    procedure :: evaluate
  end type held_elementary

contains

  subroutine evaluate(self, job, report)
    class(held_elementary), intent(in) :: self
    type(evaluation), intent(inout) :: job
    type(status_report), intent(inout) :: report
    type(elementary_steps) :: steps

    steps = fastest_elementary_steps()
    call steps%evaluate_elementary(self%surface, job, report)
  end subroutine evaluate

end module sf_held_elementary
