!> A surface that blends the nodal functions of each triangle's, or tetrahedron's, corners.
module sf_triangle_surface
  use sf_box_tree, only: box_tree
  use sf_kinds, only: dp
  use sf_nodal_functions, only: nodal_functions
  use sf_simplex_mesh, only: simplex_mesh
  implicit none (type, external)
  private

  !> The boundary of a mesh, for extrapolation.
  type, public :: mesh_rim
    !> Each edge's two nodes, and the edges before and after it; in 3-D, nodes. Absent if not wanted.
    integer, pointer, contiguous :: piece(:, :) => null()
    type(box_tree) :: boxes
  end type mesh_rim

  type, public :: triangle_surface
    type(nodal_functions) :: nodal
    type(simplex_mesh) :: mesh
    type(mesh_rim) :: rim
    real(dp) :: power = 0  !! of McLain's weights; 0 for Franke and Nielson's
  end type triangle_surface

end module sf_triangle_surface
