!> The steps of the adaptive spline's fit. A handle names a surface that has its patches, but no splines yet.
module sf_adaptive_bindings
  use sf_adaptive_cells, only: divide_space
  use sf_adaptive_surface, only: adaptive_surface, cell_rule, kernel_degree, kernel_power, kernels, rule_for, &
                                 spline_data
  use sf_any_surface, only: any_surface, level_to_fit, surface_of
  use sf_axis_frame, only: axis_frame, place_in_frame
  use sf_dispatch, only: dispatch_table, fastest_procedures
  use sf_kinds, only: dp, i8
  use sf_reports, only: give_status, watched_report
  use sf_status, only: status_report
  implicit none (type, external)
  private
  public :: core_cell_rule, core_kernel, core_place_in_frame, core_divide_space, core_choose_members, core_fit_cells, &
            core_cross_validate, core_measure_likelihood

contains

  subroutine core_cell_rule(dims, margin, members)
    integer, intent(in) :: dims
    real(dp), intent(out) :: margin
    integer, intent(out) :: members
    type(cell_rule) :: rule

    rule = rule_for(dims)
    margin = rule%margin
    members = rule%members
  end subroutine core_cell_rule

  !> Kernels count from 1; after the last the power is 0.
  subroutine core_kernel(kernel, power, degree)
    integer, intent(in) :: kernel
    real(dp), intent(out) :: power
    integer, intent(out) :: degree

    power = merge(kernel_power(min(kernel, kernels)), 0.0_dp, kernel <= kernels)
    degree = kernel_degree(min(kernel, kernels))
  end subroutine core_kernel

  !> The frame is on the sphere if it has more axes than the points.
  subroutine core_place_in_frame(x, origin, knot, knots_before, matrix, u, m, d, knots, framed)
    !f2py threadsafe
    integer, intent(in) :: m, d, knots, framed
    real(dp), intent(in) :: x(m, d)
    real(dp), intent(in), target :: origin(d), knot(3, knots), matrix(framed, framed)
    integer, intent(in), target :: knots_before(d + 1)
    real(dp), intent(out) :: u(m, framed)

    call place_in_frame(axis_frame(framed > d, matrix, origin, knot, knots_before), x, u)
  end subroutine core_place_in_frame

  subroutine core_divide_space(x, whole, wanted, workers, box, piece, cells, code, culprits, m, d, n, room)
    !f2py threadsafe
    integer, intent(in) :: workers, m, d, n, room
    real(dp), intent(in) :: x(m, d), whole(d, 2), wanted(n, d)
    real(dp), intent(inout) :: box(d, 2, room)
    integer, intent(inout) :: piece(room)
    integer, intent(out) :: cells, code, culprits(2)
    type(status_report) :: report

    report = watched_report()
    call divide_space(x, whole, wanted, workers, box, piece, cells, report)
    call give_status(report, code, culprits)
  end subroutine core_divide_space

  !> Write the nodes and scales that the handle's patches point at.
  subroutine core_choose_members(handle, workers, owned, code, culprits, cells)
    !f2py threadsafe
    integer(i8), intent(in) :: handle
    integer, intent(in) :: workers, cells
    integer, intent(inout) :: owned(cells)
    integer, intent(out) :: code, culprits(2)
    type(any_surface), pointer :: surface
    type(dispatch_table) :: fastest
    type(status_report) :: report

    surface => surface_of(handle)
    report = watched_report()
    fastest = fastest_procedures()
    call fastest%choose_members(surface%levels(1)%cells, workers, owned, report)
    call give_status(report, code, culprits)
  end subroutine core_choose_members

  ! In the next three, the arguments from `kernel` to `noise` are a spline_model's, and the next two a spline_data's.

  subroutine core_fit_cells(handle, kernel, smoothing, typical_scale, noise, values, span, workers, kernels_used, &
                            weights, polynomial, code, culprits, m, noises, fields, cells, width, terms)
    !f2py threadsafe
    integer(i8), intent(in) :: handle
    integer, intent(in) :: kernel, workers, m, noises, fields, cells, width, terms
    real(dp), intent(in), target :: smoothing, typical_scale, noise(noises), values(m, fields), span(2, fields)
    integer, intent(inout), target :: kernels_used(fields, cells)
    real(dp), intent(inout), target :: weights(width, fields, cells), polynomial(terms, fields, cells)
    integer, intent(out) :: code, culprits(2)
    type(adaptive_surface) :: level
    type(dispatch_table) :: fastest
    type(status_report) :: report

    level = level_to_fit(handle, kernel, smoothing, typical_scale, noise)
    level%kernel => kernels_used
    level%weights => weights
    level%polynomial => polynomial
    report = watched_report()
    fastest = fastest_procedures()
    call fastest%fit_cells(level, spline_data(values, span), workers, report)
    call give_status(report, code, culprits)
  end subroutine core_fit_cells

  subroutine core_cross_validate(handle, kernel, smoothing, typical_scale, noise, values, span, tried, workers, &
                                 squares, votes, code, culprits, m, noises, fields, trials)
    !f2py threadsafe
    integer(i8), intent(in) :: handle
    integer, intent(in) :: kernel, workers, m, noises, fields, trials, tried(trials)
    real(dp), intent(in), target :: smoothing, typical_scale, noise(noises), values(m, fields), span(2, fields)
    real(dp), intent(out) :: squares(fields, trials), votes(trials)
    integer, intent(out) :: code, culprits(2)
    type(dispatch_table) :: fastest
    type(status_report) :: report

    report = watched_report()
    fastest = fastest_procedures()
    call fastest%cross_validate(level_to_fit(handle, kernel, smoothing, typical_scale, noise), &
                              spline_data(values, span), tried, workers, squares, votes, report)
    call give_status(report, code, culprits)
  end subroutine core_cross_validate

  subroutine core_measure_likelihood(handle, kernel, smoothing, typical_scale, noise, values, span, workers, squares, &
                                     log_variances, counted, code, culprits, m, noises, fields, cells)
    !f2py threadsafe
    integer(i8), intent(in) :: handle
    integer, intent(in) :: kernel, workers, m, noises, fields, cells
    real(dp), intent(in), target :: smoothing, typical_scale, noise(noises), values(m, fields), span(2, fields)
    real(dp), intent(out) :: squares(fields, cells), log_variances(cells)
    integer, intent(out) :: counted(cells), code, culprits(2)
    type(dispatch_table) :: fastest
    type(status_report) :: report

    report = watched_report()
    fastest = fastest_procedures()
    call fastest%measure_likelihood(level_to_fit(handle, kernel, smoothing, typical_scale, noise), &
                                  spline_data(values, span), workers, squares, log_variances, counted, report)
    call give_status(report, code, culprits)
  end subroutine core_measure_likelihood

end module sf_adaptive_bindings
