!> Franke's local splines, behind a handle.
module sf_held_splines
  use sf_codes, only: damaged_fit
  use sf_evaluation, only: evaluation
  use sf_held_surface, only: held_method
  use sf_spline_steps, only: fastest_spline_steps, spline_steps
  use sf_spline_surface, only: spline_surface
  use sf_status, only: record, status_report
  use sf_views, only: real_view
  implicit none (type, external)
  private
  public :: fit_held_splines

  type, extends(held_method), public :: held_splines
    type(spline_surface) :: surface
  contains
    procedure :: evaluate
  end type held_splines

contains

  subroutine evaluate(self, job, report)
    class(held_splines), intent(in) :: self
    type(evaluation), intent(inout) :: job
    type(status_report), intent(inout) :: report
    type(spline_steps) :: steps

    steps = fastest_spline_steps()
    call steps%evaluate_splines(self%surface, job, report)
  end subroutine evaluate

  !> Here, because f2py cannot read `select type`.
  subroutine fit_held_splines(method, values, workers, report)
    class(held_method), intent(inout) :: method
    type(real_view), intent(in) :: values(:)
    integer, intent(in) :: workers
    type(status_report), intent(inout) :: report
    type(spline_steps) :: steps

    steps = fastest_spline_steps()
    select type (method)
    type is (held_splines)
      call steps%fit_splines(method%surface, values, .true., workers, report)
    class default
      call record(report, damaged_fit)
    end select
  end subroutine fit_held_splines

end module sf_held_splines
