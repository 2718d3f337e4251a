!> The modified Shepard surface (Franke and Nielson, 1979, section 3.1; Renka, 1988): sum(W Q)/sum(W)
!> over the nodal functions Q, with W = ((R - d)+/(R d))^p at distance d from a node of radius R.
!> The power p is the degree of Q, which makes the surface C1 with quadratics and C2 with cubics.
module sf_shepard_surface
  use sf_box_index, only: box_index
  use sf_box_tree, only: fill_inner_boxes
  use sf_kinds, only: dp
  use sf_nodal_functions, only: nodal_functions
  use sf_tree_shape, only: cell_range, leaf_count
  implicit none (type, external)
  private
  public :: index_spheres

  !> Rounding must not drop a node whose weight is positive.
  real(dp), parameter, public :: generous = 1 + 16*epsilon(1.0_dp)
  !> Nearer than this, a query is at the node.
  real(dp), parameter, public :: contact = 1.0e-150_dp

  type, public :: shepard_surface
    type(nodal_functions) :: nodal
    real(dp), pointer, contiguous :: radius(:) => null()  !! one, or one a node
    class(box_index), pointer :: spheres => null()        !! without it, plane nodes of one radius are scanned
    logical :: extrapolate = .false.                      !! needs the spheres in a box_tree
  end type shepard_surface

contains

  !> The bounds of a box_tree around the nodes' spheres.
  pure subroutine index_spheres(sorted, radius, bounds)
    real(dp), intent(in) :: sorted(:, :), radius(:)  !! one radius, or one a node
    real(dp), intent(out) :: bounds(size(sorted, 2), 2, 2*leaf_count(size(sorted, 1)) - 1)
    real(dp) :: low, high, reach
    integer :: leaf, first, last, k, axis

    do leaf = leaf_count(size(sorted, 1)), size(bounds, 3)
      call cell_range(size(sorted, 1), leaf, first, last)
      do axis = 1, size(sorted, 2)
        low = huge(low)
        high = -huge(low)
        do k = first, last
          reach = generous*radius(min(k, size(radius)))
          low = min(low, sorted(k, axis) - reach)
          high = max(high, sorted(k, axis) + reach)
        end do
        bounds(axis, :, leaf) = [low, high]
      end do
    end do
    call fill_inner_boxes(bounds)
  end subroutine index_spheres

end module sf_shepard_surface
