!> Nodal polynomials: the rules by which they are fitted, with their published defaults, and the result.
module sf_nodal_functions
  use sf_codes, only: renka
  use sf_kinds, only: dp, max_magnitude, min_separation
  use sf_monomials, only: term_count
  use sf_views, only: column
  implicit none (type, external)
  private
  public :: franke_radius, renka_rule, sheppack_rule

  !> Franke and Nielson's Nq and Nw (1979).
  integer, parameter, public :: franke_nq = 18, franke_nw = 9
  !> The most neighbours that Algorithms 660, 661 (1988) and 790 (1999) look at, and QSHEPM of Algorithm 905 (2010).
  integer, parameter, public :: acm_limit = 40, qshepm_limit = 100
  real(dp), parameter, public :: max_radius = 100*max_magnitude

  !> The ways to widen Renka's neighbourhoods, which sf_renka_fit explains.
  integer, parameter, public :: acm_widening = 1, two_at_first = 2, all_beyond_nw = 3

  type, public :: nodal_rule
    integer :: kind                          !! one of sf_codes
    integer :: degree = 2
    integer :: nq = 0, nw = 0, limit = 0     !! Renka's counts, and the most neighbours that he looks at
    !> His system is acceptable if Rq times each diagonal entry of its QR factor is at least this.
    real(dp) :: min_conditioning = 0.01_dp
    integer :: widening = acm_widening
    logical :: damp_widest = .false.         !! damp every system of `limit` rows, even an acceptable one
    real(dp) :: radius = 0                   !! Franke and Nielson's Rq
    real(dp) :: unit = 1                     !! the unit of their coefficients' offsets
    logical :: constant_fallback = .false.   !! with fewer neighbours than terms; otherwise linear
    real(dp) :: alpha = -1                   !! McLain's; negative for the local default
    logical :: repair = .false.              !! repair a flat neighbourhood rather than fail
    integer, pointer :: successor(:) => null()  !! of each node in input order, for consecutive nodes
  end type nodal_rule

  !> Node k's function is its value plus a polynomial in (x - node)/unit(k), with the terms of sf_monomials.
  type, public :: nodal_functions
    integer :: nodes = 0, dims = 0, degree = 2
    type(column), pointer :: axis(:) => null()
    real(dp), pointer, contiguous :: values(:, :) => null()           !! (fields, nodes)
    real(dp), pointer, contiguous :: coefficients(:, :, :) => null()  !! (terms, fields, nodes)
    real(dp), pointer, contiguous :: unit(:) => null()                !! one, or one a node
    !> If present, the place in `axis` and `values` of each node.
    integer, pointer, contiguous :: order(:) => null()
  end type nodal_functions

contains

  !> The radius that holds about `n` of `m` nodes spread evenly over a disc of this diameter.
  pure real(dp) function franke_radius(diameter, n, m)
    real(dp), intent(in) :: diameter
    integer, intent(in) :: n, m
    franke_radius = min(max(diameter/2*sqrt(real(n, dp)/m), min_separation), max_radius)
  end function franke_radius

  !> Renka's rule for `m` nodes. Counts that are not positive become the defaults, capped at m - 1.
  !> In `any_dimension` the rule is QSHEPM's, and NAG's defaults grow with the number of terms.
  pure type(nodal_rule) function renka_rule(dims, degree, m, nq, nw, any_dimension) result(rule)
    integer, intent(in) :: dims, degree, m, nq, nw
    logical, intent(in) :: any_dimension
    integer :: with_constant

    with_constant = term_count(dims, degree) + 1
    if (any_dimension) then
      rule = nodal_rule(renka, degree, nq=12*with_constant/5, nw=4*with_constant, limit=qshepm_limit)
    else if (degree == 3) then
      rule = nodal_rule(renka, degree, nq=17, nw=30, limit=acm_limit)
    else
      rule = nodal_rule(renka, degree, nq=merge(13, 17, dims == 2), nw=merge(19, 32, dims == 2), limit=acm_limit)
    end if
    rule%nq = merge(nq, min(rule%nq, m - 1), nq > 0)
    rule%nw = merge(nw, min(rule%nw, m - 1), nw > 0)
    if (any_dimension .and. max(rule%nq, rule%nw) >= qshepm_limit) rule%limit = 2*min(max(rule%nq, rule%nw), m)
    rule%limit = min(rule%limit, m - 1)
  end function renka_rule

  !> The rule of SHEPPACK's QSHEP2, QSHEP3 and CSHEP2 (Thacker and others, 2010, Algorithm 905).
  pure type(nodal_rule) function sheppack_rule(dims, degree, m, nq, nw) result(rule)
    integer, intent(in) :: dims, degree, m, nq, nw

    rule = renka_rule(dims, degree, m, nq, nw, any_dimension=.false.)
    rule%min_conditioning = sqrt(epsilon(1.0_dp))
    rule%widening = merge(all_beyond_nw, two_at_first, degree == 3)
    rule%damp_widest = .true.
  end function sheppack_rule

end module sf_nodal_functions
