!> The surfaces over a mesh: a blend of the nodal functions of each simplex's corners, or an element on each triangle.
module sf_triangle_surface
  use sf_box_tree, only: box_tree
  use sf_kinds, only: dp
  use sf_nodal_functions, only: nodal_functions
  use sf_simplex_mesh, only: simplex_mesh
  implicit none (type, external)
  private

  !> The boundary of a mesh, for extrapolation.
  type, public :: mesh_boundary
    !> Each edge's two nodes, and the edges before and after it; in 3-D, nodes. Absent if not wanted.
    integer, pointer, contiguous :: piece(:, :) => null()
    type(box_tree) :: boxes
  end type mesh_boundary

  type, public :: triangle_surface
    type(nodal_functions) :: nodal
    type(simplex_mesh) :: mesh
    type(mesh_boundary) :: boundary
    real(dp) :: power = 0  !! of McLain's weights; 0 for Franke and Nielson's
  end type triangle_surface

  type, public :: element_surface
    type(simplex_mesh) :: mesh
    type(mesh_boundary) :: boundary  !! to extrapolate from triangles that are not Delaunay's
    !> (term, field, node): f, fx and fy for Clough and Tocher's element; for Bell's also fxx, fxy and fyy.
    real(dp), pointer, contiguous :: jets(:, :, :) => null()
    real(dp) :: unit = 1  !! of the lengths in the jets
    logical :: extrapolate = .false.
    integer, pointer, contiguous :: peeled(:) => null()  !! optional, from sf_peeling
  end type element_surface

end module sf_triangle_surface
