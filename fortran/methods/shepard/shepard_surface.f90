!> The modified Shepard surface (Franke and Nielson, 1979, section 3.1; Renka, 1988): sum(W Q)/sum(W)
!> over the nodal functions Q, with W = ((R - d)+/(R d))^p at distance d from a node of radius R.
!> The power p is the degree of Q, which makes the surface C1 with quadratics and C2 with cubics.
module sf_shepard_surface
  use sf_box_index, only: box_index
  use sf_box_tree, only: fill_inner_boxes
  use sf_codes, only: max_dims
  use sf_kinds, only: dp, i8, sp
  use sf_nodal_functions, only: nodal_functions
  use sf_tree_shape, only: cell_range, leaf_count
  implicit none (type, external)
  private
  public :: index_spheres, list_run, list_leaves

  !> Rounding must not drop a node whose weight is positive.
  real(dp), parameter, public :: generous = 1 + 16*epsilon(1.0_dp)
  !> Nearer than this, a query is at the node.
  real(dp), parameter, public :: contact = 1.0e-150_dp

  !> The one-pass sums cancel where a query is within the first share of a node's radius, if one node has more than
  !> the second share of the weight. They could overflow within the third, or where the radius is nothing like `length`.
  real(dp), parameter, public :: very_near = 2.0_dp**(-8), dominant = 1 - 2.0_dp**(-14), too_near = 1.0e-12_dp
  real(dp), parameter, public :: wildly_different = 1.0e20_dp

  !> The layouts of legacy callers' arrays. NAG's radii and coefficients are in spatial order, with offsets in radii.
  !> ACM's and FNODES are by node number, in the caller's units; ACM's quadratics have their radii squared.
  integer, parameter, public :: nag_plane = 1, nag_space = 2, acm_plane = 3, acm_space = 4, acm_cubic = 5, &
                                fnodes_plane = 6

  type, public :: single_column
    real(sp), pointer, contiguous :: at(:)
  end type single_column

  type, public :: single_arrays
    type(single_column) :: axis(3)
    real(sp), pointer, contiguous :: values(:), radius(:), coefficients(:, :)
  end type single_arrays

  type, public :: shepard_surface
    type(nodal_functions) :: nodal                        !! of degree 2 or 3; it needs no units
    real(dp), pointer, contiguous :: radius(:) => null()  !! one, or one a node
    real(dp) :: length = 1                                !! the first node's radius
    logical :: in_radii = .true.                          !! the polynomials' unit is the radius, not 1
    class(box_index), pointer :: spheres => null()        !! without it, plane nodes of one radius are scanned
    logical :: extrapolate = .false.                      !! needs the spheres in a box_tree
    ! Layouts that only one-point evaluations can read.
    integer :: order_mask = -1                            !! the bits of `nodal%order` that are node numbers
    logical :: by_place = .false.                         !! radii and coefficients are in the values' order
    logical :: squared_radii = .false.
    integer :: column(9) = [1, 2, 3, 4, 5, 6, 7, 8, 9]    !! where each term's coefficient is
    type(single_arrays), pointer :: single => null()      !! in place of all the arrays of reals
  end type shepard_surface

  !> Increasing stretches of the spatial order.
  integer, parameter, public :: most_runs = 128
  !> So few nodes are all sifted sooner than a tree is walked.
  integer, parameter, public :: few_nodes = 160
  type, public :: node_runs
    integer :: count, first(most_runs), last(most_runs)
  end type node_runs

  type, public :: point_result
    logical :: defined, damaged
    real(dp) :: value, slope(max_dims), curvature(3)  !! xx, xy and yy, only if asked for
  end type point_result

contains

  !> Once the list is full its last run grows, which takes in nodes that do no harm.
  pure subroutine list_run(runs, first, last)
    type(node_runs), intent(inout) :: runs
    integer, intent(in) :: first, last

    if (runs%count < most_runs) then
      runs%count = runs%count + 1
      runs%first(runs%count) = first
    end if
    runs%last(runs%count) = last
  end subroutine list_run

  !> The nodes of some cells of one level of the tree, in increasing order. Neighbours make one run.
  pure subroutine list_leaves(nodes, count, cell, runs)
    integer, intent(in) :: nodes, count, cell(most_runs)  !! `count` is less than the room
    type(node_runs), intent(out) :: runs
    integer(i8) :: leaves
    integer :: i, n, level, previous

    n = 0
    previous = -1
    level = 0
    if (count > 0) level = 31 - leadz(cell(1))
    leaves = shiftl(1_i8, level)
    do i = 1, count
      ! As cell_range does, but with no call and no branch. A run's start is written only by its first cell.
      runs%first(n + 1) = int(shiftr((cell(i) - leaves)*nodes, level)) + 1
      n = n + merge(0, 1, cell(i) == previous + 1)
      runs%last(n) = int(shiftr((cell(i) - leaves + 1)*nodes, level))
      previous = cell(i)
    end do
    runs%count = n
  end subroutine list_leaves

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
