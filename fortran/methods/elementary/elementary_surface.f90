!> The two surfaces that need no fit: the nearest node's value, and straight lines or flat triangles between nodes.
module sf_elementary_surface
  use sf_box_tree, only: box_tree
  use sf_kinds, only: dp
  use sf_simplex_mesh, only: simplex_mesh
  implicit none (type, external)
  private

  type, public :: elementary_surface
    real(dp), pointer, contiguous :: x(:, :) => null()       !! (node, axis), in spatial order
    !> (field, node); they may be NaN. Without them the results are pairs of a node, from 1, and its weight.
    real(dp), pointer, contiguous :: values(:, :) => null()
    logical :: linear = .false.
    type(simplex_mesh) :: mesh  !! of a linear surface in the plane or in space
    type(box_tree) :: boxes     !! around the nodes. With them, the nearest node serves wherever nothing else does
  end type elementary_surface

end module sf_elementary_surface
