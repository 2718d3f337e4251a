!> The adaptive spline: what a fit consists of, and the sizes of its cells.
!>
!> It keeps Franke's idea of 1982, local splines blended by weights that sum to one. But the cells follow the
!> nodes' density, each spline sees across the gaps between tracks, and the data choose how stiff it is.
module sf_adaptive_surface
  use sf_box_tree, only: box_tree, fill_inner_boxes
  use sf_codes, only: max_spline_dims
  use sf_kinds, only: dp, quad
  use sf_tree_shape, only: cell_range, leaf_count
  implicit none (type, external)
  private
  public :: rule_for, get_support, index_supports, index_nodes

  !> The kernels, softest first: their powers, and the degrees of the polynomials that go with them.
  integer, parameter, public :: kernels = 5
  real(dp), parameter, public :: kernel_power(kernels) = [1.0_dp, 1.5_dp, 2.0_dp, 3.0_dp, 5.0_dp]
  integer, parameter, public :: kernel_degree(kernels) = [0, 0, 1, 1, 2]

  integer, parameter, public :: most_terms = (max_spline_dims + 1)*(max_spline_dims + 2)/2
  integer, parameter, public :: most_members = 3*most_terms + modulo(-3*most_terms, quad)

  !> Outside the bounding box a spline follows its trend for this share of its scale, and levels off within
  !> as much again. Much beyond the second, the stiffest kernel's terms would cancel.
  real(dp), parameter, public :: short_trend = 0.5_dp, long_trend = 50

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
  end type cell_set

  type, public :: spline_request
    integer :: kernel  !! the stiffest that a cell may use
    real(dp) :: smoothing, typical_scale
    real(dp), pointer, contiguous :: values(:, :) => null()  !! (node, field)
    real(dp), pointer, contiguous :: span(:, :) => null()    !! (least or greatest, field)
  end type spline_request

  type, public :: adaptive_surface
    type(cell_set) :: cells
    integer, pointer, contiguous :: kernel(:, :) => null()          !! (field, cell)
    real(dp), pointer, contiguous :: weights(:, :, :) => null()     !! (member, field, cell)
    real(dp), pointer, contiguous :: polynomial(:, :, :) => null()  !! (term, field, cell): 1, then as in sf_monomials
    type(box_tree) :: supports
    real(dp) :: trend = short_trend
    !> If `nodes` has items, the surface is undefined farther than `reach` from all of them.
    type(box_tree) :: nodes
    real(dp) :: reach = 0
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

  subroutine index_nodes(x, bounds, tree)
    real(dp), intent(in) :: x(:, :)
    real(dp), intent(out), target, contiguous :: bounds(:, :, :)
    type(box_tree), intent(out) :: tree
    integer :: leaf, first, last, axis

    tree = box_tree(size(x, 1), bounds)
    do leaf = leaf_count(tree%items), size(bounds, 3)
      call cell_range(tree%items, leaf, first, last)
      do axis = 1, size(x, 2)
        bounds(axis, :, leaf) = [minval(x(first:last, axis)), maxval(x(first:last, axis))]
      end do
    end do
    call fill_inner_boxes(bounds)
  end subroutine index_nodes

end module sf_adaptive_surface
