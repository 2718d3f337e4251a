!> The adaptive spline: a partition-of-unity interpolant by radial basis functions (RBFs),
!>
!>     s(x) = sum_j w_j(u) s_j(u) / sum_j w_j(u),    u = T(x).
!>
!> - T is a coordinate transform: a monotone warp of each axis, and then a matrix (sf_axis_transform).
!> - Patch j is a box from recursive bisection, so the patches follow the nodes' density (sf_patch_boxes).
!> - w_j is a product over the axes of cubic smoothsteps 3t^2 - 2t^3. It vanishes outside the patch's support, which is
!>   its box with a margin (sf_patch_blend).
!> - s_j(u) = sum_i c_i phi(|u - u_i|) + p(u) is a polyharmonic spline (sf_polyharmonic), with phi(r) one of -r, -r^1.5,
!>   r^2 ln r^2, r^3 and -r^5. The u_i are the patch's nodes: all those in its support, and a thinned set of farther
!>   ones that spans the gaps between tracks (sf_patch_nodes).
!> - The weights c and the coefficients a of the polynomial p solve (K + D) c + P a = f with transpose(P) c = 0
!>   (sf_spline_system). K holds phi between the nodes, P their monomials, and D the smoothing, a diagonal ridge term.
!> - Cross-validation chooses T and the highest kernel order (sf_adaptive_fit). A patch falls back to a lower order
!>   where that one would oscillate (sf_kernel_fallback).
!> - In wide gaps s is blended into a coarse level, a spline of the same kind through block means (sf_adaptive_blend).
!>
!> The partition of unity is Franke's idea (1982). This module holds the types of a fit, and the sizes of its patches.
module sf_adaptive_surface
  use sf_axis_transform, only: axis_transform
  use sf_box_tree, only: box_tree, fill_inner_boxes
  use sf_codes, only: max_spline_dims
  use sf_kinds, only: dp, quad
  use sf_tree_shape, only: cell_range, leaf_count
  implicit none (type, external)
  private
  public :: rule_for, get_support, widen_by_rounding, index_supports, index_balls

  !> The kernels, lowest order first: their powers, and the degrees of the polynomials that go with them.
  integer, parameter, public :: kernels = 5
  integer, parameter, public :: linear_kernel = 1, three_halves = 2, thin_plate = 3, cubic = 4, quintic = 5
  real(dp), parameter, public :: kernel_power(kernels) = [1.0_dp, 1.5_dp, 2.0_dp, 3.0_dp, 5.0_dp]
  integer, parameter, public :: kernel_degree(kernels) = [0, 0, 1, 1, 2]

  integer, parameter, public :: max_terms = (max_spline_dims + 1)*(max_spline_dims + 2)/2
  integer, parameter, public :: max_patch_nodes = 3*max_terms + modulo(-3*max_terms, quad)

  !> Outside the bounding box a spline extrapolates for this multiple of its scale, and levels off within as much again.
  !> The long trend is for `extrapolate`; much farther out, the terms of r^5 would cancel.
  real(dp), parameter, public :: short_trend = 0.5_dp, long_trend = 50

  !> Tests that only skip work widen their limits by this factor, so that rounding never affects a result.
  real(dp), parameter, public :: safety_factor = 1.001_dp

  type, public :: patch_rule
    real(dp) :: margin         !! a patch's support reaches beyond it by this fraction of its side
    integer :: max_in_support  !! a patch is halved while its support holds more nodes than this
    integer :: max_nodes  !! the most nodes in a local spline; a multiple of `quad`
  end type patch_rule

  !> Boxes that tile the nodes' bounding box, and the nodes of each one's spline.
  type, public :: patch_set
    real(dp), pointer, contiguous :: x(:, :) => null()      !! (node, axis)
    real(dp), pointer, contiguous :: box(:, :, :) => null() !! (axis, low or high, patch)
    real(dp) :: margin = 0, bounding_box(max_spline_dims, 2) = 0   !! the rule's margin; (axis, low or high)
    integer, pointer, contiguous :: nodes(:, :) => null()  !! (place, patch)
    !> The number of nodes in each patch, and how many of them, listed first, are well separated from each other.
    integer, pointer, contiguous :: node_count(:) => null(), separated_count(:) => null()
    !> A spline's coordinates are offsets from its first node, in units of this length.
    real(dp), pointer, contiguous :: scale(:) => null()
    !> Optional, (column, row, patch): a matrix that multiplies those offsets, for local anisotropy.
    real(dp), pointer, contiguous :: metric(:, :, :) => null()
    logical :: on_sphere = .false.  !! nodes and queries all lie on the unit sphere
  end type patch_set

  !> The equations that each patch sets up.
  type, public :: spline_model
    integer :: kernel = linear_kernel  !! the highest order that a patch may use
    real(dp) :: smoothing = 0, typical_scale = 1
    real(dp), pointer, contiguous :: noise(:) => null() !! optional: each node's variance, over a typical node's
  end type spline_model

  type, public :: spline_data
    real(dp), pointer, contiguous :: values(:, :) => null()  !! (node, field)
    real(dp), pointer, contiguous :: span(:, :) => null()    !! (least or greatest, field)
  end type spline_data

  !> Balls in spatial order, each with a shell around it.
  type, public :: ball_set
    real(dp), pointer, contiguous :: centre(:, :) => null()  !! (ball, axis)
    real(dp), pointer, contiguous :: radius(:) => null()
    real(dp) :: width = 0                                    !! of the shells
    type(box_tree) :: tree
  end type ball_set

  type, public :: adaptive_surface
    type(axis_transform) :: transform  !! the patches of all levels are in its coordinates
    type(patch_set) :: patches
    type(box_tree) :: supports
    type(spline_model) :: model
    integer, pointer, contiguous :: kernel(:, :) => null()          !! (field, patch)
    real(dp), pointer, contiguous :: weights(:, :, :) => null()     !! (node, field, patch)
    real(dp), pointer, contiguous :: polynomial(:, :, :) => null()  !! (term, field, patch): 1, then as in sf_monomials
    !> A patch's standard error is its factor times the square root of the kriging variance under `model`.
    real(dp), pointer, contiguous :: variance_scale(:) => null()
    real(dp) :: trend = short_trend
    !> Optional: the surface is undefined farther than the shells' width from all of these centres.
    type(ball_set) :: domain
    !> Optional: the coarse level, a spline through the means of blocks of nodes. It has no weight inside the balls of
    !> `transition`, which cover this level's nodes, and full weight beyond their shells.
    type(adaptive_surface), pointer :: coarser => null()
    type(ball_set) :: transition
  end type adaptive_surface

contains

  !> From four dimensions on the margin is smaller, since the number of patches that overlap at a point grows
  !> exponentially with the dimension.
  pure type(patch_rule) function rule_for(dims) result(rule)
    integer, intent(in) :: dims

    select case (dims)
    case (:2)
      rule = patch_rule(0.25_dp, 32, 48)
    case (3)
      rule = patch_rule(0.25_dp, 40, 64)
    case default
      rule = patch_rule(0.125_dp, 48, max(108, 3*(dims + 1)*(dims + 2)/2))
      rule%max_nodes = rule%max_nodes + modulo(-rule%max_nodes, quad)
    end select
  end function rule_for

  !> Every step takes a support from here, so that all agree on it to the last bit.
  elemental subroutine get_support(low, high, margin, left, right)
    real(dp), intent(in) :: low, high, margin
    real(dp), intent(out) :: left, right
    left = low - margin*(high - low)
    right = high + margin*(high - low)
  end subroutine get_support

  !> On a lattice, nodes lie on the very edges of patches and supports. They count as inside, however they are rounded.
  elemental subroutine widen_by_rounding(low, high)
    real(dp), intent(inout) :: low, high
    real(dp) :: slack

    slack = min(1.0e-3_dp*(high - low), 1.0e-11_dp*(high - low) + 16*epsilon(slack)*max(-low, high))
    low = low - slack
    high = high + slack
  end subroutine widen_by_rounding

  subroutine index_supports(patches, bounds, tree)
    type(patch_set), intent(in) :: patches
    real(dp), intent(out), target, contiguous :: bounds(:, :, :)
    type(box_tree), intent(out) :: tree
    real(dp) :: left, right
    integer :: leaf, first, last, patch, axis

    tree = box_tree(size(patches%box, 3), bounds)
    do leaf = leaf_count(tree%items), size(bounds, 3)
      call cell_range(tree%items, leaf, first, last)
      bounds(:, :, leaf) = patches%box(:, :, first)
      do patch = first, last
        do axis = 1, size(bounds, 1)
          call get_support(patches%box(axis, 1, patch), patches%box(axis, 2, patch), patches%margin, left, right)
          bounds(axis, :, leaf) = [min(bounds(axis, 1, leaf), left), max(bounds(axis, 2, leaf), right)]
        end do
      end do
    end do
    call fill_inner_boxes(bounds)
  end subroutine index_supports

  !> The tree's boxes hold the balls with their shells; or, if they have no radii, their centres alone.
  subroutine index_balls(balls, bounds)
    type(ball_set), intent(inout) :: balls
    real(dp), intent(out), target, contiguous :: bounds(:, :, :)
    real(dp) :: outer
    integer :: leaf, first, last, axis

    balls%tree = box_tree(size(balls%centre, 1), bounds)
    outer = 0
    do leaf = leaf_count(balls%tree%items), size(bounds, 3)
      call cell_range(balls%tree%items, leaf, first, last)
      if (associated(balls%radius)) outer = maxval(balls%radius(first:last)) + balls%width
      do axis = 1, size(balls%centre, 2)
        associate (x => balls%centre(first:last, axis))
          bounds(axis, :, leaf) = [minval(x) - outer, maxval(x) + outer]
        end associate
      end do
    end do
    call fill_inner_boxes(bounds)
  end subroutine index_balls

end module sf_adaptive_surface
