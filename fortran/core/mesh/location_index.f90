!> The location index from which a walk to a point starts. The node tree's cuts lead from a square around the
!> nodes to a leaf's region, and each part of a 4 x 4 grid over that region names a triangle.
!> With fewer starts, the walk's cache misses dominate one-point calls on large sets.
module sf_location_index
  use sf_kinds, only: dp
  use sf_simplex_mesh, only: any_location_index
  use sf_tree_shape, only: leaf_count
  implicit none (type, external)
  private
  public :: location_index_length, cut_count

  integer, parameter, public :: parts_across = 4, parts = parts_across**2
  !> Smaller sets need no location index.
  integer, parameter, public :: min_indexed = 12

  type, extends(any_location_index), public :: cut_location_index
    real(dp) :: corner(2) = 0, side = 0
    real(dp), pointer, contiguous :: cut(:) => null()  !! the coordinate at which each inner cell is cut
    !> For each inner cell 0 if it cuts x and 1 if it cuts y; then each leaf's triangles.
    integer, pointer, contiguous :: entry(:) => null()
  contains
    procedure :: start
  end type cut_location_index

contains

  pure integer function location_index_length(nodes)
    integer, intent(in) :: nodes
    location_index_length = merge((parts + 1)*leaf_count(nodes) - 1, 1, nodes >= min_indexed)
  end function location_index_length

  !> Room for the cuts, which is never none.
  pure integer function cut_count(nodes)
    integer, intent(in) :: nodes
    cut_count = max(1, leaf_count(nodes) - 1)
  end function cut_count

  pure integer function start(self, point) result(triangle)
    class(cut_location_index), intent(in) :: self
    real(dp), intent(in) :: point(2)
    real(dp) :: bound(2, 0:1)
    integer :: leaves, cell, axis, upper

    triangle = 1
    if (size(self%entry) < parts) return
    leaves = (size(self%entry) + 1)/(parts + 1)
    bound(:, 0) = self%corner
    bound(:, 1) = self%corner + self%side
    cell = 1
    do while (cell < leaves)
      axis = 1 + iand(self%entry(cell), 1)  ! the mask keeps a damaged entry to 0 or 1
      upper = merge(1, 0, point(axis) > self%cut(cell))
      bound(axis, 1 - upper) = self%cut(cell)
      cell = 2*cell + upper
    end do
    triangle = self%entry(leaves + parts*(cell - leaves) + part_of(point, bound(:, 0), bound(:, 1)))
  end function start

  !> From 0.
  pure integer function part_of(point, low, high)
    real(dp), intent(in) :: point(2), low(2), high(2)
    real(dp) :: width(2)
    integer :: step(2)

    width = max(high - low, tiny(width))
    step = min(parts_across - 1, int(parts_across*(max(0.0_dp, min(width, point - low))/width)))
    part_of = step(1) + parts_across*step(2)
  end function part_of

end module sf_location_index
