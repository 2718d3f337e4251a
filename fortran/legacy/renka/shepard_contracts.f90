!> What NAG's Shepard routines demand: E01SGF (2-D), E01TGF (3-D), E01TKF (4-D), E01TMF (5-D), E01ZMF (any),
!> and their evaluators. All lay out their workspaces alike.
!> IQ: stamp; M node numbers in spatial order; the box tree.
!> RQ: stamp; M; the tree's corner and scale; zeros up to element 2d + 1; M radii; the nodes' coefficients.
module sf_shepard_contracts
  use sf_codes, only: max_dims
  use sf_kinds, only: i8
  use sf_nodal_functions, only: nodal_rule, renka_rule
  use sf_outcome, only: bad_argument, outcome, refuse, too_small
  use sf_workspace_header, only: e01sgf_family, e01tgf_family, e01zmf_family
  implicit none (type, external)
  private
  public :: by_axes, choose_contract, terms_of, check_sizes, choose_rule

  type, public :: shepard_contract
    character(6) :: fitter
    integer :: dims, family, least_nodes
    logical :: any_dimension = .false.
    integer :: nw = 0, nq = 0  !! defaults in place of the rule's
  end type shepard_contract

  type(shepard_contract), parameter :: by_axes(2:3) = [shepard_contract("E01SGF", 2, e01sgf_family, least_nodes=6), &
                                                       shepard_contract("E01TGF", 3, e01tgf_family, least_nodes=10)]

contains

  !> `fixed` is true for the routines of one dimension, E01TKF and E01TMF.
  subroutine choose_contract(dims, fixed, contract, result)
    integer, intent(in) :: dims
    logical, intent(in) :: fixed
    type(shepard_contract), intent(out) :: contract
    type(outcome), intent(out) :: result

    result%code = 0
    if (dims < 2 .or. dims > max_dims) then
      call refuse(result, bad_argument, "D = {}, but it must be from 2 to {}.", dims, max_dims)
    else if (.not. fixed) then
      contract = shepard_contract("E01ZMF", dims, e01zmf_family + dims, terms_of(dims) + 3, .true.)
    else if (dims == 4) then
      contract = shepard_contract("E01TKF", 4, e01zmf_family + 4, least_nodes=16, any_dimension=.true., nw=32, nq=38)
    else
      contract = shepard_contract("E01TMF", 5, e01zmf_family + 5, least_nodes=23, any_dimension=.true., nw=32, nq=50)
    end if
  end subroutine choose_contract

  !> The terms of a quadratic, without its constant.
  pure integer function terms_of(dims)
    integer, intent(in) :: dims
    terms_of = dims*(dims + 3)/2
  end function terms_of

  !> `result` must hold no refusal yet.
  subroutine check_sizes(contract, m, liq, lrq, result)
    type(shepard_contract), intent(in) :: contract
    integer, intent(in) :: m, liq, lrq
    type(outcome), intent(inout) :: result

    associate (reals => (terms_of(contract%dims) + 1_i8)*m + 2*contract%dims + 1)
      if (m >= contract%least_nodes .and. lrq >= reals .and. liq >= 2_i8*m + 1) return
      call too_small(result, "M", m, int(contract%least_nodes, i8))
      call too_small(result, "LRQ", lrq, reals)
      call too_small(result, "LIQ", liq, 2_i8*m + 1)
    end associate
  end subroutine check_sizes

  subroutine choose_rule(contract, m, nw, nq, rule, result)
    type(shepard_contract), intent(in) :: contract
    integer, intent(in) :: m, nw, nq
    type(nodal_rule), intent(out) :: rule
    type(outcome), intent(inout) :: result

    rule = renka_rule(contract%dims, 2, m, merge(nq, min(contract%nq, m - 1), nq > 0), &
                      merge(nw, min(contract%nw, m - 1), nw > 0), contract%any_dimension)
    if (max(nw, nq) <= rule%limit .and. (nq <= 0 .or. nq >= terms_of(contract%dims))) return
    call refuse(result, bad_argument, "NW = {} and NQ = {}, but neither may exceed {} = {}, and a positive NQ "// &
                "must be at least {}.", nw, nq, merge("M-1         ", "min(40, M-1)", contract%any_dimension), &
                merge(m - 1, rule%limit, contract%any_dimension), terms_of(contract%dims))
  end subroutine choose_rule

end module sf_shepard_contracts
