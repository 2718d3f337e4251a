!> The modified Shepard surface (Franke and Nielson, 1979, section 3.1; Renka, 1988): sum(W Q)/sum(W)
!> over the nodal functions Q, with W = ((R - d)+/(R d))^p at distance d from a node of radius R.
!> The power p is the degree of Q, which makes the surface C1 with quadratics and C2 with cubics.
module sf_shepard_surface
  use sf_box_tree, only: box_index, fill_inner_boxes
  use sf_codes, only: max_dims
  use sf_kinds, only: dp
  use sf_nodal_functions, only: nodal_functions
  use sf_node_runs, only: node_runs
  use sf_tree_shape, only: cell_range, leaf_count
  implicit none (type, external)
  private
  public :: index_spheres, next_chunk, start_chunks

  !> Rounding must not drop a node whose weight is positive.
  real(dp), parameter, public :: safety_factor = 1 + 16*epsilon(1.0_dp)
  !> Nearer than this, a query is at the node.
  real(dp), parameter, public :: contact = 1.0e-150_dp

  ! The plain sums fail in the cases below, which blend_carefully takes over.
  !> They cancel if a query is within `very_near` radii of a node, and one node has a `dominant` fraction of the weight.
  real(dp), parameter, public :: very_near = 2.0_dp**(-8), dominant = 1 - 2.0_dp**(-14)
  !> They could overflow within this many radii of a node.
  real(dp), parameter, public :: too_near = 1.0e-12_dp
  !> They could overflow where a radius differs from the surface's `length` by this factor.
  real(dp), parameter, public :: max_radius_ratio = 1.0e20_dp

  type, public :: shepard_surface
    type(nodal_functions) :: nodal                        !! of degree 2 or 3; it needs no units
    real(dp), pointer, contiguous :: radius(:) => null()  !! one, or one a node
    real(dp) :: length = 1                                !! the first node's radius
    logical :: in_radii = .true.                          !! the polynomials' unit is the radius, not 1
    class(box_index), pointer :: spheres => null()        !! without it, plane nodes of one radius are scanned
    logical :: extrapolate = .false.                      !! needs the spheres in a box_tree
  contains
    !> An extension with its own way to store the nodes overrides this. It can then be evaluated at single points.
    procedure :: take_near_nodes
  end type shepard_surface

  type, public :: point_result
    logical :: defined, damaged
    real(dp) :: value, gradient(max_dims), curvature(3)  !! xx, xy and yy, only if asked for
  end type point_result

  !> Longer polynomials are read where they lie.
  integer, parameter, public :: copied_terms = 9
  integer, parameter, public :: chunk = 64

  !> The nodes whose spheres hold one point, a chunk at a time and in the order of the sums. They need no heap.
  type, public :: near_nodes
    integer :: run, next  !! where the search goes on
    logical :: damaged
    integer :: count, node(chunk)  !! in the coefficients
    real(dp) :: square(chunk), radius(chunk), value(chunk), offset(chunk, max_dims), coefficients(copied_terms, chunk)
  end type near_nodes

contains

  !> Add to `near` those of the nodes `first` to `last` whose spheres hold the point. It has room for them all.
  !> The fit may come from a damaged workspace, so node numbers and radii are checked as they are read.
  pure subroutine take_near_nodes(surface, field, point, first, last, near)
    class(shepard_surface), intent(in) :: surface
    integer, intent(in) :: field, first, last
    real(dp), intent(in), contiguous :: point(:)
    type(near_nodes), intent(inout) :: near
    real(dp) :: square, radius
    integer :: node, place, axis, terms, i

    associate (nodal => surface%nodal)
      terms = size(nodal%coefficients, 1)
      do node = first, last
        place = node
        if (associated(nodal%order)) place = nodal%order(node)
        radius = surface%radius(min(node, size(surface%radius)))
        near%damaged = place < 1 .or. place > nodal%nodes .or. .not. radius > 0
        if (near%damaged) return
        i = near%count + 1
        square = 0
        do axis = 1, nodal%dims
          near%offset(i, axis) = point(axis) - nodal%axis(axis)%at(place)
          square = square + near%offset(i, axis)**2
        end do
        if (.not. square < radius**2) cycle
        near%count = i
        near%node(i) = node
        near%square(i) = square
        near%radius(i) = radius
        near%value(i) = nodal%values(field, place)
        if (terms <= copied_terms) near%coefficients(:terms, i) = nodal%coefficients(:, field, node)
      end do
    end associate
  end subroutine take_near_nodes

  !> Fill `near` with the next of the listed nodes whose spheres hold the point, after start_chunks.
  !> False when no node is left, or the fit is damaged.
  logical function next_chunk(surface, field, point, runs, near)
    class(shepard_surface), intent(in) :: surface
    integer, intent(in) :: field
    real(dp), intent(in), contiguous :: point(:)
    type(node_runs), intent(in) :: runs
    type(near_nodes), intent(inout) :: near
    integer :: first, last

    near%count = 0
    do while (near%run <= runs%count .and. near%count < chunk/2 .and. .not. near%damaged)
      first = max(near%next, runs%first(near%run))
      last = first + min(runs%last(near%run) - first, chunk - near%count - 1)
      near%next = last + 1
      if (last == runs%last(near%run)) near%run = near%run + 1
      call surface%take_near_nodes(field, point, first, last, near)
    end do
    next_chunk = near%count > 0 .and. .not. near%damaged
  end function next_chunk

  !> The bounds of a box_tree around the nodes' spheres.
  pure subroutine index_spheres(sorted, radius, bounds)
    real(dp), intent(in) :: sorted(:, :), radius(:)  !! one radius, or one a node
    real(dp), intent(out) :: bounds(size(sorted, 2), 2, 2*leaf_count(size(sorted, 1)) - 1)
    real(dp) :: low, high, outer_radius
    integer :: leaf, first, last, k, axis

    do leaf = leaf_count(size(sorted, 1)), size(bounds, 3)
      call cell_range(size(sorted, 1), leaf, first, last)
      do axis = 1, size(sorted, 2)
        low = huge(low)
        high = -huge(low)
        do k = first, last
          outer_radius = safety_factor*radius(min(k, size(radius)))
          low = min(low, sorted(k, axis) - outer_radius)
          high = max(high, sorted(k, axis) + outer_radius)
        end do
        bounds(axis, :, leaf) = [low, high]
      end do
    end do
    call fill_inner_boxes(bounds)
  end subroutine index_spheres

  pure subroutine start_chunks(near)
    type(near_nodes), intent(out) :: near
    near%run = 1
    near%next = 0
    near%damaged = .false.
  end subroutine start_chunks

end module sf_shepard_surface
