!> A weighted sum of a few nodal functions, at one query of a tile.
module sf_nodal_blend
  use sf_codes, only: max_dims
  use sf_evaluation, only: query_tile
  use sf_kinds, only: dp, max_offset
  use sf_monomials, only: list_monomials, monomial_list
  use sf_nodal_functions, only: nodal_functions
  implicit none (type, external)
  private
  public :: blend_nodes, leave_undefined

  !> Up to four nodes, with weights that sum to one.
  type, public :: weighted_nodes
    integer :: count, node(4)
    real(dp) :: weight(4), gradient(3, 4)  !! the gradients are the weights' gradients, which a lone node lacks
  end type weighted_nodes

  !> One thread's work space.
  type, public :: blend_work
    type(monomial_list) :: monomials
    real(dp), allocatable :: term(:, :), derivative(:, :, :)
    logical :: exhausted = .false.  !! memory ran out
  end type blend_work

contains

  pure subroutine leave_undefined(tile, query)
    type(query_tile), intent(inout) :: tile
    integer, intent(in) :: query
    tile%defined(query) = .false.
    tile%value(query, :) = 0
    tile%gradient(query, :, :) = 0
  end subroutine leave_undefined

  !> Sums are taken relative to the heaviest node's function, which keeps them accurate next to it.
  subroutine blend_nodes(nodal, mix, work, tile, query)
    type(nodal_functions), intent(in) :: nodal
    type(weighted_nodes), intent(in) :: mix
    type(blend_work), intent(inout) :: work
    type(query_tile), intent(inout) :: tile
    integer, intent(in) :: query
    integer :: k, heaviest, stat

    tile%defined(query) = .true.
    heaviest = 1
    do k = 2, mix%count
      heaviest = merge(k, heaviest, mix%weight(k) > mix%weight(heaviest))
    end do
    if (.not. allocated(work%derivative)) then
      stat = 1
      if (list_monomials(nodal%dims, nodal%degree, work%monomials)) then
        allocate (work%term(0:work%monomials%terms, 4), work%derivative(0:work%monomials%terms, nodal%dims, 4), &
                  stat=stat)
      end if
      work%exhausted = stat /= 0
      if (work%exhausted) return
    end if
    call blend_polynomials(nodal, work%monomials, mix, heaviest, work%term, work%derivative, tile, query)
  end subroutine blend_nodes

  pure subroutine blend_polynomials(nodal, monomials, mix, heaviest, term, derivative, tile, query)
    type(nodal_functions), intent(in) :: nodal
    type(monomial_list), intent(in) :: monomials
    type(weighted_nodes), intent(in) :: mix
    integer, intent(in) :: heaviest, query
    real(dp), intent(out) :: term(0:monomials%terms, 4), derivative(0:monomials%terms, nodal%dims, 4)
    type(query_tile), intent(inout) :: tile
    real(dp) :: offset(max_dims), per_unit, local(4), total
    integer :: k, t, axis, field

    do k = 1, mix%count
      per_unit = 1/nodal%unit(min(mix%node(k), size(nodal%unit)))
      do axis = 1, nodal%dims
        offset(axis) = (tile%x(query, axis) - nodal%axis(axis)%at(mix%node(k)))*per_unit
        offset(axis) = max(-max_offset, min(max_offset, offset(axis)))
      end do
      term(0, k) = 1
      do t = 1, monomials%terms
        term(t, k) = term(monomials%parent(t), k)*offset(monomials%axis(t))
      end do
      if (.not. tile%with_gradients) cycle
      do axis = 1, nodal%dims
        derivative(0, axis, k) = 0
        do t = 1, monomials%terms
          associate (parent => monomials%parent(t), along => monomials%axis(t))
            derivative(t, axis, k) = derivative(parent, axis, k)*offset(along) + &
                                     merge(term(parent, k)*per_unit, 0.0_dp, along == axis)
          end associate
        end do
      end do
    end do

    do field = 1, size(nodal%values, 1)
      do k = 1, mix%count
        local(k) = nodal%values(field, mix%node(k)) + sum(nodal%coefficients(:, field, mix%node(k))*term(1:, k))
      end do
      tile%value(query, field) = local(heaviest) + sum(mix%weight(:mix%count)*(local(:mix%count) - local(heaviest)))
      if (.not. tile%with_gradients) cycle
      do axis = 1, nodal%dims
        total = 0
        do k = 1, mix%count
          if (k /= heaviest) total = total + mix%gradient(axis, k)*(local(k) - local(heaviest))
          total = total + mix%weight(k)*sum(nodal%coefficients(:, field, mix%node(k))*derivative(1:, axis, k))
        end do
        tile%gradient(query, axis, field) = total
      end do
    end do
  end subroutine blend_polynomials

end module sf_nodal_blend
