!> Triangles or tetrahedra over some nodes, and the means to find the one that holds a point.
!> Like every surface type, it only points at arrays that the caller owns.
module sf_simplex_mesh
  use sf_box_tree, only: box_tree
  use sf_kinds, only: dp
  use sf_views, only: column
  implicit none (type, external)
  private
  public :: rounding_slack

  !> The relative error of a coordinate that a few operations have rounded.
  real(dp), parameter, public :: rounding = 8*epsilon(1.0_dp)

  !> Where a walk to a point starts. It affects speed alone, and may name a triangle that does not exist.
  type, abstract, public :: any_location_index
  contains
    procedure(start), deferred :: start
  end type any_location_index

  type, public :: simplex_mesh
    integer :: nodes = 0, dims = 2
    type(column) :: axis(3)
    !> A column has the corners, anticlockwise; with a location index, then the triangles opposite them (0 beyond the
    !> hull).
    integer, pointer, contiguous :: simplex(:, :) => null()
    !> For Delaunay's triangles, in which a walk always ends.
    class(any_location_index), pointer :: location_index => null()
    type(box_tree) :: boxes                                         !! for any others
    real(dp) :: slack(3) = 0         !! the rounding of each coordinate: so near the boundary is inside
    real(dp) :: min_rounding(3) = 0  !! of any coordinate, if they were rounded before they were rescaled
  end type simplex_mesh

  abstract interface
    pure integer function start(self, point)
      import :: dp, any_location_index
      implicit none (type, external)
      class(any_location_index), intent(in) :: self
      real(dp), intent(in) :: point(2)
    end function start
  end interface

contains

  !> How far rounding may move a point that was computed from coordinates of this magnitude.
  elemental real(dp) function rounding_slack(magnitude)
    real(dp), intent(in) :: magnitude
    rounding_slack = rounding*magnitude
  end function rounding_slack

end module sf_simplex_mesh
