!> A surface of any method, which Python names by an integer handle, and its evaluation.
module sf_any_surface
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_intptr_t, c_loc, c_null_ptr
  use sf_adaptive_surface, only: adaptive_surface, spline_model
  use sf_box_tree, only: box_tree
  use sf_codes, only: damaged_fit, gradients, max_dims, standard_errors
  use sf_dispatch, only: dispatch_table, fastest_procedures
  use sf_elementary_surface, only: elementary_surface
  use sf_evaluation, only: evaluation
  use sf_kinds, only: dp, i8
  use sf_location_index, only: cut_location_index
  use sf_shepard_surface, only: shepard_surface
  use sf_spline_surface, only: spline_surface
  use sf_status, only: record, status_report
  use sf_triangle_surface, only: element_surface, triangle_surface
  use sf_views, only: column
  implicit none (type, external)
  private
  public :: handle_of, surface_of, level_to_fit, evaluate_surface, follows_a_path

  integer, parameter, public :: adaptive = 1, elementary = 2, shepard = 3, lotps = 4, triangles = 5, elements = 6

  !> It does not change once it is made, so threads may share it.
  type, public :: any_surface
    integer :: method = 0  !! which of the next six components is in use
    type(adaptive_surface), allocatable :: levels(:)  !! the finest first
    type(elementary_surface) :: elementary
    type(shepard_surface) :: shepard
    type(spline_surface) :: lotps
    type(triangle_surface) :: triangles
    type(element_surface) :: elements
    ! What those point at, besides Python's arrays.
    type(column) :: axis(max_dims)
    type(box_tree) :: spheres
    type(cut_location_index) :: location_index
    ! What all its evaluations have in common.
    type(evaluation) :: job
    real(dp), pointer, contiguous :: x(:, :) => null()  !! (node, axis)
    real(dp) :: short_step(2) = 0  !! for a surface that walks from each query to the next: a step that is cheap
    integer :: width = 0           !! reals among one query's values, those of other surfaces included
    integer :: reals_per_value = 1 !! 2 if they are complex
    !> Where each field starts among the results of a query.
    integer, pointer, contiguous :: value_slot(:) => null(), gradient_slot(:) => null()
  end type any_surface

contains

  integer(i8) function handle_of(surface)
    type(any_surface), pointer, intent(in) :: surface
    handle_of = transfer(c_loc(surface), 0_c_intptr_t)
  end function handle_of

  function surface_of(handle) result(surface)
    integer(i8), intent(in) :: handle
    type(any_surface), pointer :: surface
    call c_f_pointer(transfer(int(handle, c_intptr_t), c_null_ptr), surface)
  end function surface_of

  !> The patches behind a handle, with the equations to set up in them. `noise` is empty if all nodes weigh alike.
  type(adaptive_surface) function level_to_fit(handle, kernel, smoothing, typical_scale, noise) result(level)
    integer(i8), intent(in) :: handle
    integer, intent(in) :: kernel
    real(dp), intent(in) :: smoothing, typical_scale
    real(dp), intent(in), target, contiguous :: noise(:)
    type(any_surface), pointer :: surface

    surface => surface_of(handle)
    level%patches = surface%levels(1)%patches
    level%model = spline_model(kernel, smoothing, typical_scale)
    if (size(noise) == size(level%patches%x, 1)) level%model%noise => noise
  end function level_to_fit

  !> `job` has its queries, and strides that count queries. Results are in C order, a gradient's axis last.
  subroutine evaluate_surface(surface, job, queries, quantity, results, report)
    type(any_surface), intent(in) :: surface
    type(evaluation), intent(inout) :: job
    integer(i8), intent(in) :: queries
    integer, intent(in) :: quantity  !! of sf_codes
    real(dp), intent(inout), target, contiguous :: results(:)
    type(status_report), intent(inout) :: report
    type(dispatch_table) :: fastest
    integer :: axis

    job%results_per_query = int(surface%width, i8)*merge(job%dims, 1, quantity == gradients)
    job%stride(:job%dims) = job%stride(:job%dims)*job%results_per_query
    if (quantity == gradients) then
      job%slot => surface%gradient_slot
      do axis = 1, job%dims
        job%gradient(axis)%at => results(1 + (axis - 1)*surface%reals_per_value:)
      end do
    else
      job%slot => surface%value_slot
      job%value%double => results
    end if
    if (size(results, kind=i8) /= queries*job%results_per_query) then
      call record(report, damaged_fit)
      return
    end if
    fastest = fastest_procedures()
    select case (surface%method)
    case (adaptive)
      call fastest%evaluate_adaptive(surface%levels(1), quantity == standard_errors, job, report)
    case (elementary)
      call fastest%evaluate_elementary(surface%elementary, job, report)
    case (shepard)
      call fastest%evaluate_shepard(surface%shepard, job, report)
    case (lotps)
      call fastest%evaluate_splines(surface%lotps, job, report)
    case (triangles)
      call fastest%evaluate_triangles(surface%triangles, job, report)
    case default
      call fastest%evaluate_elements(surface%elements, job, report)
    end select
  end subroutine evaluate_surface

  !> Whether the points, like the rows of a grid, mostly come in short steps. Ordering them would then only cost time.
  pure logical function follows_a_path(surface, points)
    type(any_surface), intent(in) :: surface
    real(dp), intent(in) :: points(:, :)
    integer, parameter :: samples = 61, max_long_steps = 7
    integer :: sample, i, long_steps

    follows_a_path = .false.
    if (surface%short_step(1) <= 0 .or. size(points, 2) < 2*samples) return
    long_steps = 0
    do sample = 1, samples
      i = sample*(size(points, 2)/samples) - 1
      associate (step => abs(points(:, i + 1) - points(:, i))/surface%job%extent(:size(points, 1)))
        if (.not. all(step <= surface%short_step(:size(points, 1)))) long_steps = long_steps + 1
      end associate
    end do
    follows_a_path = long_steps <= max_long_steps
  end function follows_a_path

end module sf_any_surface
