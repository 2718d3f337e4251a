!> The way from a handle to the method whose surface it holds.
!> These steps stand outside the files *_bindings.f90 because f2py cannot read `select type`.
module sf_held_methods
  use sf_adaptive_steps, only: adaptive_steps, fastest_adaptive_steps
  use sf_adaptive_surface, only: adaptive_surface
  use sf_codes, only: damaged_fit
  use sf_elementary_steps, only: elementary_steps, fastest_elementary_steps
  use sf_elementary_surface, only: elementary_surface
  use sf_evaluation, only: evaluation
  use sf_held_surface, only: held, held_surface
  use sf_kinds, only: dp, i8
  use sf_shepard_steps, only: fastest_shepard_steps, shepard_steps
  use sf_shepard_surface, only: shepard_surface
  use sf_spline_steps, only: fastest_spline_steps, spline_steps
  use sf_spline_surface, only: spline_surface
  use sf_status, only: record, status_report
  use sf_triangle_steps, only: fastest_triangle_steps, triangle_steps
  use sf_triangle_surface, only: element_surface, triangle_surface
  use sf_views, only: real_view
  implicit none (type, external)
  private
  public :: evaluate_held, adaptive_of, fit_held_splines

contains

  !> `job` has its queries, and strides that count queries. Results are in C order, a gradient's axis last.
  subroutine evaluate_held(surface, job, queries, gradient, results, report)
    type(held_surface), intent(in) :: surface
    type(evaluation), intent(inout) :: job
    integer(i8), intent(in) :: queries
    logical, intent(in) :: gradient
    real(dp), intent(inout), target, contiguous :: results(:)
    type(status_report), intent(inout) :: report
    type(adaptive_steps) :: adaptive
    type(elementary_steps) :: elementary
    type(shepard_steps) :: shepard
    type(spline_steps) :: splines
    type(triangle_steps) :: triangles
    integer(i8) :: width
    integer :: axis

    width = int(surface%width, i8)*merge(job%dims, 1, gradient)
    job%stride(:job%dims) = job%stride(:job%dims)*width
    if (gradient) then
      job%slot => surface%gradient_slot
      do axis = 1, job%dims
        job%slope(axis)%at => results(1 + (axis - 1)*surface%reals_per_value:)
      end do
    else
      job%slot => surface%value_slot
      job%value%double => results
    end if
    if (.not. (allocated(surface%method) .and. surface%consistent .and. size(results, kind=i8) == queries*width)) then
      call record(report, damaged_fit)
      return
    end if
    select type (method => surface%method)
    type is (adaptive_surface)
      adaptive = fastest_adaptive_steps()
      call adaptive%evaluate_adaptive(method, job, report)
    type is (elementary_surface)
      elementary = fastest_elementary_steps()
      call elementary%evaluate_elementary(method, job, report)
    type is (shepard_surface)
      shepard = fastest_shepard_steps()
      call shepard%evaluate_shepard(method, job, report)
    type is (spline_surface)
      splines = fastest_spline_steps()
      call splines%evaluate_splines(method, job, report)
    type is (triangle_surface)
      triangles = fastest_triangle_steps()
      call triangles%evaluate_triangles(method, job, report)
    type is (element_surface)
      triangles = fastest_triangle_steps()
      call triangles%evaluate_elements(method, job, report)
    class default
      call record(report, damaged_fit)
    end select
  end subroutine evaluate_held

  !> Whether the handle holds a consistent adaptive spline, which `adaptive` then points at.
  logical function adaptive_of(handle, adaptive, report) result(found)
    integer(i8), intent(in) :: handle
    type(adaptive_surface), pointer, intent(out) :: adaptive
    type(status_report), intent(inout), optional :: report
    type(held_surface), pointer :: surface

    adaptive => null()
    surface => held(handle)
    if (allocated(surface%method) .and. surface%consistent) then
      select type (method => surface%method)
      type is (adaptive_surface)
        adaptive => method
      end select
    end if
    found = associated(adaptive)
    if (present(report) .and. .not. found) call record(report, damaged_fit)
  end function adaptive_of

  subroutine fit_held_splines(method, values, workers, report)
    class(*), intent(inout) :: method
    type(real_view), intent(in) :: values(:)
    integer, intent(in) :: workers
    type(status_report), intent(inout) :: report
    type(spline_steps) :: steps

    steps = fastest_spline_steps()
    select type (method)
    type is (spline_surface)
      call steps%fit_splines(method, values, .true., workers, report)
    class default
      call record(report, damaged_fit)
    end select
  end subroutine fit_held_splines

end module sf_held_methods
