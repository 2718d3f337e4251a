!> A weighted sum of a few nodal functions, at one query of a tile.
module sf_nodal_blend
  use sf_evaluation, only: query_tile
  use sf_kinds, only: dp, max_offset
  use sf_models, only: nodal_functions
  use sf_monomials, only: max_terms, monomial_list
  implicit none (type, external)
  private
  public :: blend_nodes, leave_undefined, node_position

  !> Up to four nodes, with weights that sum to one.
  type, public :: weighted_nodes
    integer :: count, node(4)
    real(dp) :: weight(4), slope(3, 4)  !! the slopes are the weights' gradients
  end type weighted_nodes

contains

  pure function node_position(nodal, node) result(point)
    type(nodal_functions), intent(in) :: nodal
    integer, intent(in) :: node
    real(dp) :: point(3)

    point(1) = nodal%axis(1)%at(node)
    point(2) = nodal%axis(2)%at(node)
    point(3) = 0
    if (nodal%dims == 3) point(3) = nodal%axis(3)%at(node)
  end function node_position

  pure subroutine leave_undefined(tile, query)
    type(query_tile), intent(inout) :: tile
    integer, intent(in) :: query
    tile%defined(query) = .false.
    tile%value(query, :) = 0
    tile%slope(query, :, :) = 0
  end subroutine leave_undefined

  !> Sums are taken relative to the heaviest node's function, which keeps them accurate next to it.
  pure subroutine blend_nodes(nodal, monomials, mix, tile, query)
    type(nodal_functions), intent(in) :: nodal
    type(monomial_list), intent(in) :: monomials
    type(weighted_nodes), intent(in) :: mix
    type(query_tile), intent(inout) :: tile
    integer, intent(in) :: query
    real(dp) :: term(0:max_terms, 4), derivative(3, 0:max_terms, 4), offset(3), per_unit, local(4), total(3)
    integer :: k, t, axis, field, heaviest

    tile%defined(query) = .true.
    heaviest = 1
    do k = 2, mix%count
      heaviest = merge(k, heaviest, mix%weight(k) > mix%weight(heaviest))
    end do
    if (monomials%terms == 5 .and. mix%count == 3) then
      call blend_three_quadratics(nodal, mix, heaviest, tile, query)
      return
    end if
    offset = 0
    do k = 1, mix%count
      per_unit = 1/nodal%unit(min(mix%node(k), size(nodal%unit)))
      do axis = 1, nodal%dims
        offset(axis) = (tile%x(query, axis) - nodal%axis(axis)%at(mix%node(k)))*per_unit
      end do
      offset = max(-max_offset, min(max_offset, offset))
      term(0, k) = 1
      do t = 1, monomials%terms
        term(t, k) = term(monomials%parent(t), k)*offset(monomials%axis(t))
      end do
      if (.not. tile%with_slopes) cycle
      derivative(:, 0, k) = 0
      do t = 1, monomials%terms
        associate (parent => monomials%parent(t), along => monomials%axis(t))
          derivative(:, t, k) = derivative(:, parent, k)*offset(along)
          derivative(along, t, k) = derivative(along, t, k) + term(parent, k)*per_unit
        end associate
      end do
    end do

    do field = 1, size(nodal%values, 1)
      do k = 1, mix%count
        local(k) = nodal%values(field, mix%node(k)) + &
                   sum(nodal%coefficients(:, field, mix%node(k))*term(1:monomials%terms, k))
      end do
      tile%value(query, field) = local(heaviest) + sum(mix%weight(:mix%count)*(local(:mix%count) - local(heaviest)))
      if (.not. tile%with_slopes) cycle
      total = 0
      do k = 1, mix%count
        total = total + mix%slope(:, k)*(local(k) - local(heaviest))
        do t = 1, monomials%terms
          total = total + mix%weight(k)*nodal%coefficients(t, field, mix%node(k))*derivative(:, t, k)
        end do
      end do
      tile%slope(query, :, field) = total
    end do
  end subroutine blend_nodes

  !> The common case written out, which is much faster than the general loops.
  pure subroutine blend_three_quadratics(nodal, mix, heaviest, tile, query)
    type(nodal_functions), intent(in) :: nodal
    type(weighted_nodes), intent(in) :: mix
    integer, intent(in) :: heaviest, query
    type(query_tile), intent(inout) :: tile
    real(dp) :: u(3), v(3), per_unit(3), c(5, 3), local(3), reference
    integer :: k, field

    do k = 1, 3
      per_unit(k) = 1/nodal%unit(min(mix%node(k), size(nodal%unit)))
      u(k) = max(-max_offset, min(max_offset, (tile%x(query, 1) - nodal%axis(1)%at(mix%node(k)))*per_unit(k)))
      v(k) = max(-max_offset, min(max_offset, (tile%x(query, 2) - nodal%axis(2)%at(mix%node(k)))*per_unit(k)))
    end do
    do field = 1, size(nodal%values, 1)
      do k = 1, 3
        c(:, k) = nodal%coefficients(1:5, field, mix%node(k))
        local(k) = nodal%values(field, mix%node(k)) + &
                   (u(k)*(c(1, k) + c(3, k)*u(k) + c(4, k)*v(k)) + v(k)*(c(2, k) + c(5, k)*v(k)))
      end do
      reference = local(heaviest)
      tile%value(query, field) = reference + sum(mix%weight(:3)*(local - reference))
      if (.not. tile%with_slopes) cycle
      tile%slope(query, 1, field) = sum(mix%slope(1, :3)*(local - reference) + &
                                        mix%weight(:3)*per_unit*(c(1, :) + 2*c(3, :)*u + c(4, :)*v))
      tile%slope(query, 2, field) = sum(mix%slope(2, :3)*(local - reference) + &
                                        mix%weight(:3)*per_unit*(c(2, :) + c(4, :)*u + 2*c(5, :)*v))
    end do
  end subroutine blend_three_quadratics

end module sf_nodal_blend
