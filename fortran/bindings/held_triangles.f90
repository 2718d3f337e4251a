!> A blend, or elements, over triangles, behind a handle.
module sf_held_triangles
  use sf_evaluation, only: evaluation
  use sf_held_surface, only: held_method
  use sf_triangle_steps, only: fastest_triangle_steps, triangle_steps
  use sf_triangle_surface, only: element_surface, triangle_surface
  use sf_status, only: status_report
  implicit none (type, external)
  private

  type, extends(held_method), public :: held_triangles
    type(triangle_surface) :: surface
  contains
    procedure :: evaluate
  end type held_triangles

  type, extends(held_method), public :: held_elements
    type(element_surface) :: surface
  contains
    procedure :: evaluate => evaluate_elements
  end type held_elements

contains

  subroutine evaluate(self, job, report)
    class(held_triangles), intent(in) :: self
    type(evaluation), intent(inout) :: job
    type(status_report), intent(inout) :: report
    type(triangle_steps) :: steps

    steps = fastest_triangle_steps()
    call steps%evaluate_triangles(self%surface, job, report)
  end subroutine evaluate

  subroutine evaluate_elements(self, job, report)
    class(held_elements), intent(in) :: self
    type(evaluation), intent(inout) :: job
    type(status_report), intent(inout) :: report
    type(triangle_steps) :: steps

    steps = fastest_triangle_steps()
    call steps%evaluate_elements(self%surface, job, report)
  end subroutine evaluate_elements

end module sf_held_triangles
