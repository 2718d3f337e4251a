!> The two surfaces that need no fit: the nearest node's value, and straight lines or flat triangles between nodes.
module sf_elementary_surface
  use sf_box_tree, only: box_tree, fill_inner_boxes
  use sf_kinds, only: dp
  use sf_simplex_mesh, only: simplex_mesh
  use sf_tree_shape, only: cell_range, leaf_count
  implicit none (type, external)
  private
  public :: index_nodes

  type, public :: elementary_surface
    real(dp), pointer, contiguous :: x(:, :) => null()       !! (node, axis), in spatial order
    real(dp), pointer, contiguous :: values(:, :) => null()  !! (field, node); they may be NaN
    logical :: linear = .false.
    type(simplex_mesh) :: mesh  !! of a linear surface in the plane
    type(box_tree) :: boxes     !! around the nodes. With them, the nearest node serves wherever nothing else does
  end type elementary_surface

contains

  pure subroutine index_nodes(sorted, bounds)
    real(dp), intent(in) :: sorted(:, :)
    real(dp), intent(out) :: bounds(size(sorted, 2), 2, 2*leaf_count(size(sorted, 1)) - 1)
    integer :: leaf, first, last, axis

    do leaf = leaf_count(size(sorted, 1)), size(bounds, 3)
      call cell_range(size(sorted, 1), leaf, first, last)
      do axis = 1, size(sorted, 2)
        bounds(axis, :, leaf) = [minval(sorted(first:last, axis)), maxval(sorted(first:last, axis))]
      end do
    end do
    call fill_inner_boxes(bounds)
  end subroutine index_nodes

end module sf_elementary_surface
