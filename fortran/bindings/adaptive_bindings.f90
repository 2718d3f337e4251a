!> The steps of the adaptive spline's fit. A handle names a surface that has its patches, but no splines yet.
module sf_adaptive_bindings
  use, intrinsic :: iso_fortran_env, only: int8
  use sf_adaptive_surface, only: adaptive_surface, kernel_degree, kernel_power, kernels, patch_rule, rule_for, &
                                 spline_data
  use sf_any_surface, only: any_surface, level_to_fit, surface_of
  use sf_axis_transform, only: apply_transform, axis_transform
  use sf_dispatch, only: dispatch_table, fastest_procedures
  use sf_frame_trials, only: folds_at_once
  use sf_kinds, only: dp, i8
  use sf_patch_boxes, only: divide_space
  use sf_reports, only: give_status, interruptible_report
  use sf_status, only: status_report
  implicit none (type, external)
  private
  public :: core_patch_rule, core_kernel, core_apply_transform, core_divide_space, core_choose_patch_nodes, &
            core_fit_patches, core_cross_validate, core_measure_likelihood, core_folds_at_once, &
            core_measure_fold_errors, core_measure_stretched_likelihoods

contains

  subroutine core_patch_rule(dims, margin, max_nodes)
    integer, intent(in) :: dims
    real(dp), intent(out) :: margin
    integer, intent(out) :: max_nodes
    type(patch_rule) :: rule

    rule = rule_for(dims)
    margin = rule%margin
    max_nodes = rule%max_nodes
  end subroutine core_patch_rule

  !> Kernels count from 1; after the last the power is 0.
  subroutine core_kernel(kernel, power, degree)
    integer, intent(in) :: kernel
    real(dp), intent(out) :: power
    integer, intent(out) :: degree

    power = merge(kernel_power(min(kernel, kernels)), 0.0_dp, kernel <= kernels)
    degree = kernel_degree(min(kernel, kernels))
  end subroutine core_kernel

  !> The transform is onto the sphere if it has more axes than the points. The rotation may be empty.
  subroutine core_apply_transform(x, origin, knot, knots_before, matrix, rotation, u, m, d, knots, transformed, rotated)
    !f2py threadsafe
    integer, intent(in) :: m, d, knots, transformed, rotated
    real(dp), intent(in) :: x(m, d)
    real(dp), intent(in), target :: origin(d), knot(3, knots), matrix(transformed, transformed), rotation(d, rotated)
    integer, intent(in), target :: knots_before(d + 1)
    real(dp), intent(out) :: u(m, transformed)
    type(axis_transform) :: transform

    transform = axis_transform(transformed > d, matrix, origin, knot, knots_before)
    if (rotated == d) transform%rotation => rotation
    call apply_transform(transform, x, u)
  end subroutine core_apply_transform

  subroutine core_divide_space(x, whole, wanted, workers, box, piece, patches, code, culprits, m, d, n, capacity)
    !f2py threadsafe
    integer, intent(in) :: workers, m, d, n, capacity
    real(dp), intent(in) :: x(m, d), whole(d, 2), wanted(n, d)
    real(dp), intent(inout) :: box(d, 2, capacity)
    integer, intent(inout) :: piece(capacity)
    integer, intent(out) :: patches, code, culprits(2)
    type(status_report) :: report

    report = interruptible_report()
    call divide_space(x, whole, wanted, workers, box, piece, patches, report)
    call give_status(report, code, culprits)
  end subroutine core_divide_space

  !> Write the nodes and scales that the handle's patches point at.
  subroutine core_choose_patch_nodes(handle, workers, owned, code, culprits, patches)
    !f2py threadsafe
    integer(i8), intent(in) :: handle
    integer, intent(in) :: workers, patches
    integer, intent(inout) :: owned(patches)
    integer, intent(out) :: code, culprits(2)
    type(any_surface), pointer :: surface
    type(dispatch_table) :: fastest
    type(status_report) :: report

    surface => surface_of(handle)
    report = interruptible_report()
    fastest = fastest_procedures()
    call fastest%choose_patch_nodes(surface%levels(1)%patches, workers, owned, report)
    call give_status(report, code, culprits)
  end subroutine core_choose_patch_nodes

  ! In the next three, the arguments from `kernel` to `noise` are a spline_model's, and the next two a spline_data's.

  subroutine core_fit_patches(handle, kernel, smoothing, typical_scale, noise, values, span, workers, kernels_used, &
                              weights, polynomial, code, culprits, m, noises, fields, patches, width, terms)
    !f2py threadsafe
    integer(i8), intent(in) :: handle
    integer, intent(in) :: kernel, workers, m, noises, fields, patches, width, terms
    real(dp), intent(in), target :: smoothing, typical_scale, noise(noises), values(m, fields), span(2, fields)
    integer, intent(inout), target :: kernels_used(fields, patches)
    real(dp), intent(inout), target :: weights(width, fields, patches), polynomial(terms, fields, patches)
    integer, intent(out) :: code, culprits(2)
    type(adaptive_surface) :: level
    type(dispatch_table) :: fastest
    type(status_report) :: report

    level = level_to_fit(handle, kernel, smoothing, typical_scale, noise)
    level%kernel => kernels_used
    level%weights => weights
    level%polynomial => polynomial
    report = interruptible_report()
    fastest = fastest_procedures()
    call fastest%fit_patches(level, spline_data(values, span), workers, report)
    call give_status(report, code, culprits)
  end subroutine core_fit_patches

  subroutine core_cross_validate(handle, kernel, smoothing, typical_scale, noise, values, span, tried, singly, &
                                 workers, squares, weight_sums, code, culprits, m, noises, fields, trials)
    !f2py threadsafe
    integer(i8), intent(in) :: handle
    integer, intent(in) :: kernel, workers, m, noises, fields, trials, tried(trials)
    logical, intent(in) :: singly
    real(dp), intent(in), target :: smoothing, typical_scale, noise(noises), values(m, fields), span(2, fields)
    real(dp), intent(out) :: squares(fields, trials), weight_sums(trials)
    integer, intent(out) :: code, culprits(2)
    type(dispatch_table) :: fastest
    type(status_report) :: report

    report = interruptible_report()
    fastest = fastest_procedures()
    call fastest%cross_validate(level_to_fit(handle, kernel, smoothing, typical_scale, noise), &
                                spline_data(values, span), tried, singly, workers, squares, weight_sums, report)
    call give_status(report, code, culprits)
  end subroutine core_cross_validate

  subroutine core_measure_likelihood(handle, kernel, smoothing, typical_scale, noise, values, span, workers, squares, &
                                     log_variances, counted, code, culprits, m, noises, fields, patches)
    !f2py threadsafe
    integer(i8), intent(in) :: handle
    integer, intent(in) :: kernel, workers, m, noises, fields, patches
    real(dp), intent(in), target :: smoothing, typical_scale, noise(noises), values(m, fields), span(2, fields)
    real(dp), intent(out) :: squares(fields, patches), log_variances(patches)
    integer, intent(out) :: counted(patches), code, culprits(2)
    type(dispatch_table) :: fastest
    type(status_report) :: report

    report = interruptible_report()
    fastest = fastest_procedures()
    call fastest%measure_likelihood(level_to_fit(handle, kernel, smoothing, typical_scale, noise), &
                                  spline_data(values, span), workers, squares, log_variances, counted, report)
    call give_status(report, code, culprits)
  end subroutine core_measure_likelihood

  subroutine core_folds_at_once(points, workers, folds)
    integer, intent(in) :: points, workers
    integer, intent(out) :: folds
    folds = folds_at_once(points, workers)
  end subroutine core_folds_at_once

  subroutine core_measure_fold_errors(x, keys, values, weights, roles, kernel, workers, errors, code, m, d, fields, &
                                      folds)
    !f2py threadsafe
    integer, intent(in) :: kernel, workers, m, d, fields, folds
    real(dp), intent(in) :: x(m, d), keys(m, d), values(m, fields), weights(m)
    integer(int8), intent(in) :: roles(m, folds)
    real(dp), intent(out) :: errors(fields, folds)
    integer, intent(out) :: code
    type(dispatch_table) :: fastest
    type(status_report) :: report

    report = interruptible_report()
    fastest = fastest_procedures()
    call fastest%measure_fold_errors(x, keys, values, weights, roles, kernel, workers, errors, report)
    code = report%code
  end subroutine core_measure_fold_errors

  subroutine core_measure_stretched_likelihoods(x, keys, values, probes, metrics, kernel, workers, patches, squares, &
                                                log_variances, counted, sampled, code, m, d, fields, n, stretches)
    !f2py threadsafe
    integer, intent(in) :: kernel, workers, patches, m, d, fields, n, stretches, probes(n)
    real(dp), intent(in) :: x(m, d), keys(m, d), values(m, fields), metrics(d, d, stretches)
    real(dp), intent(out) :: squares(fields, patches, stretches), log_variances(patches, stretches)
    integer, intent(out) :: counted(patches, stretches), sampled, code
    type(dispatch_table) :: fastest
    type(status_report) :: report

    report = interruptible_report()
    fastest = fastest_procedures()
    call fastest%measure_stretched_likelihoods(x, keys, values, probes, metrics, kernel, workers, squares, &
                                               log_variances, counted, sampled, report)
    code = report%code
  end subroutine core_measure_stretched_likelihoods

end module sf_adaptive_bindings
