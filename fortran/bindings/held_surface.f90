!> A surface that Python describes part by part, and then evaluates through a handle.
!> It points at Python's arrays, which scatterfit_legacy/_native/surface.py keeps alive and in place.
module sf_held_surface
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_intptr_t, c_loc, c_null_ptr
  use sf_box_tree, only: box_tree
  use sf_codes, only: max_dims
  use sf_evaluation, only: evaluation
  use sf_guide, only: cut_guide
  use sf_kinds, only: dp, i8
  use sf_nodal_functions, only: nodal_functions
  use sf_simplex_mesh, only: simplex_mesh
  use sf_triangle_surface, only: mesh_rim
  use sf_views, only: column
  implicit none (type, external)
  private
  public :: new_handle, held, expect, hold, follows_a_path

  type, public :: held_surface
    class(*), allocatable :: method  !! the surface of one method: sf_held_methods lists the types
    logical :: consistent = .true.  !! the parts' sizes agree
    real(dp), pointer, contiguous :: sorted(:, :) => null()
    type(column) :: axis(max_dims)
    ! Parts that several surfaces have.
    type(nodal_functions) :: nodal
    type(box_tree) :: boxes
    type(cut_guide) :: guide
    type(simplex_mesh) :: mesh
    type(mesh_rim) :: rim
    ! What all its evaluations have in common.
    type(evaluation) :: job
    !> For a surface that walks from each query to the next: the step along each axis that is cheap.
    real(dp), allocatable :: short_step(:)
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

  !> The last step of a description.
  subroutine hold(surface, method)
    type(held_surface), intent(inout) :: surface
    class(*), intent(in) :: method
    integer :: stat

    allocate (surface%method, source=method, stat=stat)
    call expect(surface, [stat == 0])
  end subroutine hold

  !> Whether the points, like the rows of a grid, mostly come in short steps. Ordering them would then only cost time.
  pure logical function follows_a_path(surface, points)
    type(held_surface), intent(in) :: surface
    real(dp), intent(in) :: points(:, :)
    integer, parameter :: samples = 61, most_long_steps = 7
    integer :: sample, i, long_steps

    follows_a_path = .false.
    if (.not. allocated(surface%short_step) .or. size(points, 2) < 2*samples) return
    long_steps = 0
    do sample = 1, samples
      i = sample*(size(points, 2)/samples) - 1
      associate (step => abs(points(:, i + 1) - points(:, i))/surface%job%extent(:size(points, 1)))
        if (.not. all(step <= surface%short_step)) long_steps = long_steps + 1
      end associate
    end do
    follows_a_path = long_steps <= most_long_steps
  end function follows_a_path

end module sf_held_surface
