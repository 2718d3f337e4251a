!> A surface that Python describes part by part, and then evaluates through a handle.
!> It points at Python's arrays, which scatterfit_legacy/_native/surface.py keeps alive and in place.
module sf_held_surface
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_intptr_t, c_loc, c_null_ptr
  use sf_box_tree, only: box_tree
  use sf_codes, only: damaged_fit, max_dims
  use sf_dispatch, only: fastest_methods, method_table
  use sf_evaluation, only: evaluation
  use sf_guide, only: cut_guide
  use sf_kinds, only: dp, i8
  use sf_nodal_functions, only: nodal_functions
  use sf_shepard_surface, only: shepard_surface
  use sf_simplex_mesh, only: simplex_mesh
  use sf_spline_surface, only: spline_surface
  use sf_status, only: record, status_report
  use sf_triangle_surface, only: mesh_rim, triangle_surface
  use sf_views, only: column
  implicit none (type, external)
  private
  public :: new_handle, held, expect, evaluate_held

  !> Which of the surfaces has been described.
  integer, parameter, public :: no_surface = 0, shepard_kind = 1, triangle_kind = 2, spline_kind = 3

  type, public :: held_surface
    integer :: kind = no_surface
    logical :: consistent = .true.  !! the parts' sizes agree
    real(dp), pointer, contiguous :: sorted(:, :) => null()
    type(column) :: axis(max_dims)
    ! Parts that several surfaces have.
    type(nodal_functions) :: nodal
    type(box_tree) :: boxes
    type(cut_guide) :: guide
    type(simplex_mesh) :: mesh
    type(mesh_rim) :: rim
    ! The surfaces.
    type(shepard_surface) :: shepard
    type(triangle_surface) :: triangles
    type(spline_surface) :: splines
    ! What all its evaluations have in common.
    type(evaluation) :: job
    integer :: width = 0            !! reals among one query's values, those of other surfaces included
    integer :: reals_per_value = 1  !! 2 if they are complex
    integer, pointer :: value_slot(:) => null(), gradient_slot(:) => null()
  end type held_surface

contains

  !> 0 if memory ran out.
  integer(i8) function new_handle()
    type(held_surface), pointer :: surface
    integer :: stat

    new_handle = 0
    allocate (surface, stat=stat)
    if (stat == 0) new_handle = transfer(c_loc(surface), 0_c_intptr_t)
  end function new_handle

  function held(handle) result(surface)
    integer(i8), intent(in) :: handle
    type(held_surface), pointer :: surface
    call c_f_pointer(transfer(int(handle, c_intptr_t), c_null_ptr), surface)
  end function held

  !> f2py checks the sizes within one call; this checks them from one call to the next.
  pure subroutine expect(surface, sizes_agree)
    type(held_surface), intent(inout) :: surface
    logical, intent(in) :: sizes_agree(:)
    surface%consistent = surface%consistent .and. all(sizes_agree)
  end subroutine expect

  !> `job` has its queries, and strides that count queries. Results are in C order, a gradient's axis last.
  subroutine evaluate_held(surface, job, queries, gradient, results, report)
    type(held_surface), intent(in) :: surface
    type(evaluation), intent(inout) :: job
    integer(i8), intent(in) :: queries
    logical, intent(in) :: gradient
    real(dp), intent(inout), target, contiguous :: results(:)
    type(status_report), intent(inout) :: report
    type(method_table) :: methods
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
    methods = fastest_methods()
    select case (merge(surface%kind, no_surface, surface%consistent .and. size(results, kind=i8) == queries*width))
    case (shepard_kind)
      call methods%evaluate_shepard(surface%shepard, job, report)
    case (triangle_kind)
      call methods%evaluate_triangles(surface%triangles, job, report)
    case (spline_kind)
      call methods%evaluate_splines(surface%splines, job, report)
    case default
      call record(report, damaged_fit)
    end select
  end subroutine evaluate_held

end module sf_held_surface
