!> The adaptive spline: what a fit consists of, and the sizes of its cells.
!>
!> It keeps Franke's idea of 1982, local splines blended by weights that sum to one. But the cells follow the
!> nodes' density, each spline sees across the gaps between tracks, and the data choose how stiff it is.
module sf_adaptive_surface
  use sf_axis_frame, only: axis_frame
  use sf_box_tree, only: box_tree, fill_inner_boxes
  use sf_codes, only: max_spline_dims
  use sf_kinds, only: dp, quad
  use sf_tree_shape, only: cell_range, leaf_count
  implicit none (type, external)
  private
  public :: rule_for, get_support, widen_by_rounding, index_supports, index_balls

  !> The kernels, softest first: their powers, and the degrees of the polynomials that go with them.
  integer, parameter, public :: kernels = 5
  integer, parameter, public :: cone = 1, rounded_cone = 2, thin_plate = 3, cubic = 4, quintic = 5
  real(dp), parameter, public :: kernel_power(kernels) = [1.0_dp, 1.5_dp, 2.0_dp, 3.0_dp, 5.0_dp]
  integer, parameter, public :: kernel_degree(kernels) = [0, 0, 1, 1, 2]

  integer, parameter, public :: most_terms = (max_spline_dims + 1)*(max_spline_dims + 2)/2
  integer, parameter, public :: most_members = 3*most_terms + modulo(-3*most_terms, quad)

  !> Outside the bounding box a spline follows its trend for this share of its scale, and levels off within
  !> as much again. Much beyond the second, the stiffest kernel's terms would cancel.
  real(dp), parameter, public :: short_trend = 0.5_dp, long_trend = 50

  !> A test that only passes over what cannot count is this much too generous, so that rounding never decides it.
  real(dp), parameter, public :: generous = 1.001_dp

  type, public :: cell_rule
    real(dp) :: margin  !! a cell's support reaches beyond it by this share of its side
    integer :: crowd    !! a cell is halved while its support holds more nodes than this
    integer :: members  !! the most in a spline; a multiple of `quad`
  end type cell_rule

  !> Boxes that tile the nodes' bounding box, and the nodes of each one's spline.
  type, public :: cell_set
    real(dp), pointer, contiguous :: x(:, :) => null()      !! (node, axis)
    real(dp), pointer, contiguous :: box(:, :, :) => null() !! (axis, low or high, cell)
    real(dp) :: margin = 0, whole(max_spline_dims, 2) = 0   !! the bounding box
    integer, pointer, contiguous :: member(:, :) => null()  !! (place, cell)
    !> The members of each cell; the first `spaced` of them keep a distance from each other.
    integer, pointer, contiguous :: members(:) => null(), spaced(:) => null()
    !> A spline's coordinates are offsets from its first member, in units of this length.
    real(dp), pointer, contiguous :: scale(:) => null()
    !> Optional, (column, row, cell): a matrix that those offsets are multiplied by, to follow the data's grain.
    real(dp), pointer, contiguous :: metric(:, :, :) => null()
    logical :: on_sphere = .false.  !! nodes and queries all lie on the unit sphere
  end type cell_set

  !> The equations that each cell sets up.
  type, public :: spline_model
    integer :: kernel = cone  !! the stiffest that a cell may use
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
    type(axis_frame) :: frame  !! the cells, and the coarser surfaces, lie in it
    type(cell_set) :: cells
    type(box_tree) :: supports
    type(spline_model) :: model
    integer, pointer, contiguous :: kernel(:, :) => null()          !! (field, cell)
    real(dp), pointer, contiguous :: weights(:, :, :) => null()     !! (member, field, cell)
    real(dp), pointer, contiguous :: polynomial(:, :, :) => null()  !! (term, field, cell): 1, then as in sf_monomials
    !> (field, cell). For standard errors: the factor of the root of the kriging variance under `model`.
    real(dp), pointer, contiguous :: roughness(:, :) => null()
    real(dp) :: trend = short_trend
    !> Optional: the surface is undefined farther than the shells' width from all of these centres.
    type(ball_set) :: reach
    !> Optional: a surface through the means of blocks of nodes, which takes over beyond the balls that cover them.
    type(adaptive_surface), pointer :: coarser => null()
    type(ball_set) :: cover
  end type adaptive_surface

contains

  !> Supports overlap less from four dimensions on, since the cells that count at a point multiply with each axis.
  pure type(cell_rule) function rule_for(dims) result(rule)
    integer, intent(in) :: dims

    select case (dims)
    case (:2)
      rule = cell_rule(0.25_dp, 32, 48)
    case (3)
      rule = cell_rule(0.25_dp, 40, 64)
    case default
      rule = cell_rule(0.125_dp, 48, max(108, 3*(dims + 1)*(dims + 2)/2))
      rule%members = rule%members + modulo(-rule%members, quad)
    end select
  end function rule_for

  !> Every step takes a support from here, so that all agree on it to the last bit.
  elemental subroutine get_support(low, high, margin, left, right)
    real(dp), intent(in) :: low, high, margin
    real(dp), intent(out) :: left, right
    left = low - margin*(high - low)
    right = high + margin*(high - low)
  end subroutine get_support

  !> On a lattice, nodes lie on the very edges of cells and supports. They count as inside, however they are rounded.
  elemental subroutine widen_by_rounding(low, high)
    real(dp), intent(inout) :: low, high
    real(dp) :: slack

    slack = min(1.0e-3_dp*(high - low), 1.0e-11_dp*(high - low) + 16*epsilon(slack)*max(-low, high))
    low = low - slack
    high = high + slack
  end subroutine widen_by_rounding

  subroutine index_supports(cells, bounds, tree)
    type(cell_set), intent(in) :: cells
    real(dp), intent(out), target, contiguous :: bounds(:, :, :)
    type(box_tree), intent(out) :: tree
    real(dp) :: left, right
    integer :: leaf, first, last, cell, axis

    tree = box_tree(size(cells%box, 3), bounds)
    do leaf = leaf_count(tree%items), size(bounds, 3)
      call cell_range(tree%items, leaf, first, last)
      bounds(:, :, leaf) = cells%box(:, :, first)
      do cell = first, last
        do axis = 1, size(bounds, 1)
          call get_support(cells%box(axis, 1, cell), cells%box(axis, 2, cell), cells%margin, left, right)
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
