!> Finite elements over triangles: lists of neighbours, and the derivatives at the nodes.
module sf_element_bindings
  use sf_adjacency, only: list_adjacency
  use sf_akima_derivatives, only: fit_akima
  use sf_dispatch, only: dispatch_table, fastest_procedures
  use sf_kinds, only: dp
  use sf_network_gradients, only: fit_network
  use sf_peeling, only: peel_mesh
  use sf_reports, only: give_status, interruptible_report
  use sf_status, only: status_report
  use sf_stencils, only: adjacent_pairs, all_pairs, length_unit, stencil_rule
  implicit none (type, external)
  private
  public :: core_peel_mesh, core_list_adjacency, core_list_akima_neighbours, core_fit_network, core_fit_akima

contains

  subroutine core_peel_mesh(sorted, mesh, peeled, code, culprits, m, n)
    !f2py threadsafe
    integer, intent(in) :: m, n, mesh(6, n)
    real(dp), intent(in) :: sorted(m, 2)
    integer, intent(inout) :: peeled(n)
    integer, intent(out) :: code, culprits(2)
    type(status_report) :: report

    call peel_mesh(sorted, mesh, peeled, report)
    call give_status(report, code, culprits)
  end subroutine core_peel_mesh

  !> `peeled` counts only if it has an entry for each triangle.
  subroutine core_list_adjacency(mesh, peeled, workers, first, list, code, culprits, n, npeeled, nfirst, capacity)
    !f2py threadsafe
    integer, intent(in) :: workers, n, npeeled, nfirst, capacity, mesh(6, n), peeled(npeeled)
    integer, intent(inout) :: first(nfirst), list(capacity)
    integer, intent(out) :: code, culprits(2)
    type(status_report) :: report

    if (npeeled == n) then
      call list_adjacency(mesh, workers, first, list, report, peeled)
    else
      call list_adjacency(mesh, workers, first, list, report)
    end if
    call give_status(report, code, culprits)
  end subroutine core_list_adjacency

  subroutine core_list_akima_neighbours(sorted, min_rounding, workers, list, code, culprits, m, n)
    !f2py threadsafe
    integer, intent(in) :: workers, m, n
    real(dp), intent(in) :: sorted(m, 2), min_rounding(3)
    integer, intent(inout) :: list(n, m)
    integer, intent(out) :: code, culprits(2)
    type(dispatch_table) :: fastest
    type(status_report) :: report

    report = interruptible_report()
    fastest = fastest_procedures()
    call fastest%list_akima_neighbours(sorted, min_rounding, workers, list, report)
    call give_status(report, code, culprits)
  end subroutine core_list_akima_neighbours

  subroutine core_fit_network(sorted, first, list, values, workers, jets, code, culprits, m, n, fields)
    !f2py threadsafe
    integer, intent(in) :: workers, m, n, fields, first(m + 1), list(n)
    real(dp), intent(in) :: sorted(m, 2), values(fields, m)
    real(dp), intent(inout) :: jets(3, fields, m)
    integer, intent(out) :: code, culprits(2)
    type(status_report) :: report

    report = interruptible_report()
    call fit_network(sorted, first, list, values, workers, jets, report)
    call give_status(report, code, culprits)
  end subroutine core_fit_network

  subroutine core_fit_akima(sorted, first, list, in_adjacency, min_rounding, values, workers, jets, unit, code, &
                            culprits, m, n, fields)
    !f2py threadsafe
    integer, intent(in) :: workers, m, n, fields, first(m + 1), list(n)
    logical, intent(in) :: in_adjacency
    real(dp), intent(in) :: sorted(m, 2), min_rounding(3), values(fields, m)
    real(dp), intent(inout) :: jets(6, fields, m)
    real(dp), intent(out) :: unit
    integer, intent(out) :: code, culprits(2)
    type(status_report) :: report

    report = interruptible_report()
    unit = length_unit(sorted)
    call fit_akima(stencil_rule(merge(adjacent_pairs, all_pairs, in_adjacency), unit, min_rounding), sorted, first, &
                   list, values, workers, jets, report)
    call give_status(report, code, culprits)
  end subroutine core_fit_akima

end module sf_element_bindings
