!> One evaluation: its queries, and where its results go.
module sf_evaluation
  use, intrinsic :: iso_fortran_env, only: int8
  use sf_codes, only: max_dims
  use sf_kinds, only: dp, i8
  use sf_views, only: column, real_view
  implicit none (type, external)
  private

  !> Finds the value that lies farthest outside an allowed range, within the nodes' box. It changes no result.
  type, public :: overshoot_check
    real(dp), pointer, contiguous :: allowed(:, :) => null()  !! (centre or half-range, field); null for no check
    real(dp), pointer, contiguous :: box(:, :) => null()      !! (axis, low or high) of the nodes
    ! The largest overshoot: its distance from the centre over the half-range, its value, and its element of the
    ! results, which is 0 if there is none.
    real(dp) :: ratio = 0, value = 0
    integer(i8) :: element = 0
  end type overshoot_check

  type, public :: evaluation
    integer :: dims = 0, fields = 1, workers = 0
    integer :: cost = 1                     !! optional: about how many nodes' quadratics one result may take
    logical :: on_grid = .false.
    type(column) :: axis(max_dims)          !! the points' coordinates, or the grid's axes
    integer, pointer :: order(:) => null()  !! of the points, or of each axis in turn; optional
    logical :: rescaled = .false.           !! queries become (x - origin)/extent
    real(dp) :: origin(max_dims) = 0, extent(max_dims) = 1
    ! Field f of query (i, j, ...) goes to element 1 + slot(f) + sum(([i, j, ...] - 1)*stride).
    type(real_view) :: value                !! optional
    type(column) :: gradient(max_dims)      !! optional
    integer(i8) :: stride(max_dims) = 1
    integer, pointer :: slot(:) => null()   !! optional with one field
    real(dp) :: fill = 0                    !! for undefined results
    integer(int8), pointer :: is_undefined(:) => null()  !! optional: set to 1 for each query that gets the fill value
    integer(i8) :: results_per_query = 1      !! for that mask
    ! What the evaluation found.
    integer(i8) :: undefined = 0, first_undefined = huge(1_i8)
    type(overshoot_check) :: overshoot
  end type evaluation

  !> Queries that lie near each other, and their results. A result never depends on the tile that
  !> its query came in, so neither threads nor batching change a bit.
  type, public :: query_tile
    integer :: count
    logical :: with_gradients
    real(dp), pointer, contiguous :: x(:, :)            !! (query, axis): finite, and in the units of the nodes
    logical, pointer, contiguous :: defined(:)          !! true on entry
    real(dp), pointer, contiguous :: value(:, :)        !! (query, field): finite even where undefined
    real(dp), pointer, contiguous :: gradient(:, :, :)  !! (query, axis, field)
  end type query_tile

  !> A method's way to evaluate its surface. Each thread gets a copy, for its own work space.
  type, abstract, public :: blender
  contains
    procedure(fill_tile), deferred :: fill
  end type blender

  abstract interface
    !> `outcome` is a status code.
    subroutine fill_tile(self, tile, outcome)
      import :: blender, query_tile
      implicit none (type, external)
      class(blender), intent(inout) :: self
      type(query_tile), intent(inout) :: tile
      integer, intent(out) :: outcome
    end subroutine fill_tile
  end interface

end module sf_evaluation
