!> The weights of the methods that are linear in the values, and their product with many fields.
module sf_weight_bindings
  use sf_adaptive_surface, only: adaptive_surface, long_trend
  use sf_any_surface, only: level_to_fit
  use sf_box_lists, only: list_boxes
  use sf_cardinal_quadratics, only: find_cardinal_quadratics
  use sf_cardinal_splines, only: evaluate_cardinal_splines
  use sf_codes, only: renka
  use sf_kinds, only: dp, i8, sp
  use sf_nodal_functions, only: nodal_rule
  use sf_reports, only: give_status, interruptible_report
  use sf_sparse_product, only: multiply
  use sf_sparse_product_single, only: multiply_single => multiply
  use sf_status, only: status_report
  implicit none (type, external)
  private
  public :: core_list_boxes, core_cardinal_quadratics, core_cardinal_splines, core_multiply, core_multiply_single

contains

  subroutine core_list_boxes(box, points, bounds, listed, counts, d, boxes, n, cells, capacity)
    !f2py threadsafe
    integer, intent(in) :: d, boxes, n, cells, capacity
    real(dp), intent(in) :: box(d, 2, boxes), points(d, n)
    real(dp), intent(inout) :: bounds(d, 2, cells)
    integer, intent(inout) :: listed(capacity)
    integer, intent(out) :: counts(n)
    call list_boxes(box, points, bounds, counts, listed)
  end subroutine core_list_boxes

  subroutine core_cardinal_quadratics(nq, nw, limit, sorted, neighbour, cardinal, radius, counts, code, culprits, &
                                      m, d, terms, capacity)
    !f2py threadsafe
    integer, intent(in) :: nq, nw, limit, m, d, terms, capacity
    real(dp), intent(in) :: sorted(m, d)
    integer, intent(inout) :: neighbour(capacity)
    real(dp), intent(inout) :: cardinal(terms, capacity)
    real(dp), intent(out) :: radius(m)
    integer, intent(out) :: counts(m), code, culprits(2)
    type(status_report) :: report

    report = interruptible_report()
    call find_cardinal_quadratics(nodal_rule(renka, degree=2, nq=nq, nw=nw, limit=limit, repair=.true.), sorted, &
                                  radius, counts, neighbour, cardinal, report)
    call give_status(report, code, culprits)
  end subroutine core_cardinal_quadratics

  !> The handle and the next four arguments are as for core_fit_patches.
  subroutine core_cardinal_splines(handle, kernel, smoothing, typical_scale, noise, extrapolate, before, points, &
                                   workers, cardinal, weight, code, culprits, noises, befores, d, n, width)
    !f2py threadsafe
    integer(i8), intent(in) :: handle
    integer, intent(in) :: kernel, workers, noises, befores, d, n, width, before(befores)
    real(dp), intent(in), target :: smoothing, typical_scale, noise(noises), points(d, n)
    logical, intent(in) :: extrapolate
    real(dp), intent(inout) :: cardinal(width, n)
    real(dp), intent(out) :: weight(n)
    integer, intent(out) :: code, culprits(2)
    type(adaptive_surface) :: level
    type(status_report) :: report

    level = level_to_fit(handle, kernel, smoothing, typical_scale, noise)
    if (extrapolate) level%trend = long_trend
    report = interruptible_report()
    call evaluate_cardinal_splines(level, before, points, workers, weight, cardinal, report)
    call give_status(report, code, culprits)
  end subroutine core_cardinal_splines

  subroutine core_multiply(before, column, weight, values, fill, skips_nan, workers, results, &
                           befores, entries, inner, m, n, outer)
    !f2py threadsafe
    integer, intent(in) :: workers, befores, entries, inner, m, n, outer, column(entries)
    integer(i8), intent(in) :: before(befores)
    real(dp), intent(in) :: weight(entries), fill, values(inner, m, outer)
    logical, intent(in) :: skips_nan
    real(dp), intent(inout) :: results(inner, n, outer)
    call multiply(inner, m, n, outer, before, column, weight, values, fill, skips_nan, workers, results)
  end subroutine core_multiply

  subroutine core_multiply_single(before, column, weight, values, fill, skips_nan, workers, results, &
                                  befores, entries, inner, m, n, outer)
    !f2py threadsafe
    integer, intent(in) :: workers, befores, entries, inner, m, n, outer, column(entries)
    integer(i8), intent(in) :: before(befores)
    real(dp), intent(in) :: weight(entries), fill
    real(sp), intent(in) :: values(inner, m, outer)
    logical, intent(in) :: skips_nan
    real(sp), intent(inout) :: results(inner, n, outer)
    call multiply_single(inner, m, n, outer, before, column, weight, values, fill, skips_nan, workers, results)
  end subroutine core_multiply_single

end module sf_weight_bindings
