!> Nodal functions, and the index of Shepard's radii.
module sf_nodal_bindings
  use sf_dispatch, only: dispatch_table, fastest_procedures
  use sf_kinds, only: dp
  use sf_monomials, only: term_count
  use sf_nodal_functions, only: franke_radius, nodal_rule, renka_rule
  use sf_node_tree, only: measure_diameter
  use sf_reports, only: give_status, interruptible_report
  use sf_shepard_surface, only: index_spheres
  use sf_status, only: status_report
  implicit none (type, external)
  private
  public :: core_term_count, core_franke_radii, core_renka_counts, core_fit_nodal, core_index_spheres

contains

  subroutine core_term_count(dims, degree, terms)
    integer, intent(in) :: dims, degree
    integer, intent(out) :: terms
    terms = term_count(dims, degree)
  end subroutine core_term_count

  subroutine core_franke_radii(sorted, counts, workers, radii, code, culprits, m, d, n)
    !f2py threadsafe
    integer, intent(in) :: workers, m, d, n, counts(n)
    real(dp), intent(in) :: sorted(m, d)
    real(dp), intent(out) :: radii(n)
    integer, intent(out) :: code, culprits(2)
    type(status_report) :: report
    real(dp) :: diameter
    integer :: i

    call measure_diameter(sorted, workers, diameter, report)
    do i = 1, n
      radii(i) = franke_radius(diameter, counts(i), m)
    end do
    call give_status(report, code, culprits)
  end subroutine core_franke_radii

  subroutine core_renka_counts(dims, degree, nodes, nq, nw, limit)
    integer, intent(in) :: dims, degree, nodes
    integer, intent(inout) :: nq, nw
    !f2py intent(in,out) nq, nw
    integer, intent(out) :: limit
    type(nodal_rule) :: rule

    rule = renka_rule(dims, degree, nodes, nq, nw, any_dimension=dims > 3)
    nq = rule%nq
    nw = rule%nw
    limit = rule%limit
  end subroutine core_renka_counts

  !> The arguments up to `successor` are a nodal_rule's; each kind reads only its own.
  subroutine core_fit_nodal(kind, degree, nq, nw, limit, radius, unit, constant_fallback, alpha, successor, &
                            sorted, values, workers, coefficients, units, min_neighbours, code, culprits, &
                            m, d, fields, terms, nunits, successors)
    !f2py threadsafe
    integer, intent(in) :: kind, degree, nq, nw, limit, workers, m, d, fields, terms, nunits, successors
    logical, intent(in) :: constant_fallback
    integer, intent(in), target :: successor(successors)
    real(dp), intent(in) :: radius, unit, alpha, sorted(m, d), values(fields, m)
    real(dp), intent(inout) :: coefficients(terms, fields, m), units(nunits)
    integer, intent(out) :: min_neighbours, code, culprits(2)
    type(dispatch_table) :: fastest
    type(nodal_rule) :: rule
    type(status_report) :: report

    rule = nodal_rule(kind, degree=degree, nq=nq, nw=nw, limit=limit, radius=radius, unit=unit, &
                      constant_fallback=constant_fallback, alpha=alpha, repair=.true., successor=successor)
    report = interruptible_report()
    fastest = fastest_procedures()
    call fastest%fit_nodal_functions(rule, sorted, values, workers, coefficients, units, min_neighbours, report)
    call give_status(report, code, culprits)
  end subroutine core_fit_nodal

  subroutine core_index_spheres(sorted, radius, bounds, m, d, radii, cells)
    !f2py threadsafe
    integer, intent(in) :: m, d, radii, cells
    real(dp), intent(in) :: sorted(m, d), radius(radii)
    real(dp), intent(inout) :: bounds(d, 2, cells)
    call index_spheres(sorted, radius, bounds)
  end subroutine core_index_spheres

end module sf_nodal_bindings
