!> Trials of a frame: the errors of splines that leave some points out, and the likelihood of the values as the axes
!> are stretched. A search makes many of these, so each fits only the patches that it needs, and keeps nothing.
!> The points come with `keys` for their spatial order: see sf_trial_patches.
module sf_frame_trials
  use, intrinsic :: iso_fortran_env, only: int8
  !$ use omp_lib, only: omp_get_thread_num
  use sf_adaptive_fit, only: effort, fit_patches
  use sf_adaptive_surface, only: adaptive_surface, index_supports, kernel_degree, spline_data
  use sf_evaluation, only: query_tile
  use sf_kinds, only: dp, i8
  use sf_monomials, only: term_count
  use sf_patch_blend, only: blend_patches
  use sf_patch_likelihood, only: measure_likelihood
  use sf_status, only: allocation_failed, failed, record, status_report
  use sf_threads, only: carry_on, claim, form_team, team_size
  use sf_tiling, only: largest_tile
  use sf_tree_shape, only: leaf_count
  use sf_trial_patches, only: find_trial_patches, trial_arrays
  implicit none (type, external)
  private
  public :: folds_at_once, measure_fold_errors, measure_stretched_likelihoods

  !> A point's role in a fold. With any other it takes no part.
  integer(int8), parameter :: fitted = 1, tested = 2
  real(dp), parameter :: max_residual = 1.0e100_dp  ! so that its square is finite

contains

  !> One for each thread; or a single one, if folds of so few points are not worth a thread each.
  integer function folds_at_once(points, workers) result(folds)
    integer, intent(in) :: points, workers

    folds = team_size(workers, huge(1_i8))
    if (team_size(workers, int(effort_of_folds(points, folds), i8)) < folds) folds = 1
  end function folds_at_once

  pure integer function effort_of_folds(points, folds)
    integer, intent(in) :: points, folds
    integer, parameter :: points_per_patch = 8, max_patches = 64  ! that a fold typically fits
    effort_of_folds = effort(folds*min(points/points_per_patch, max_patches))
  end function effort_of_folds

  !> Each fold's RMS error at its tested points, of the spline through its fitted ones. Threads take whole folds.
  subroutine measure_fold_errors(x, keys, values, weights, roles, kernel, workers, errors, report)
    real(dp), intent(in) :: x(:, :), keys(:, :)       !! (point, axis)
    real(dp), intent(in) :: values(:, :), weights(:)  !! (point, field), and the weight of each point's error
    integer, intent(in) :: kernel, workers
    integer(int8), intent(in) :: roles(:, :)  !! (point, fold)
    real(dp), intent(out) :: errors(:, :)     !! (field, fold)
    type(status_report), intent(inout) :: report
    integer :: team, taken

    if (.not. form_team(workers, effort_of_folds(size(x, 1), size(roles, 2)), team, report)) return
    taken = 0
    if (team == 1) then  ! outside a parallel region, a single fold may use the threads itself
      call measure_claimed_folds()
    else
      !$omp parallel num_threads(team)
      call measure_claimed_folds()
      !$omp end parallel
    end if

  contains

    subroutine measure_claimed_folds()
      type(status_report) :: own
      integer :: thread, fold, last

      ! Within a fold every thread counts as the calling one, so the others must not have the heartbeat.
      thread = 0
      !$ thread = omp_get_thread_num()
      if (thread == 0) own = status_report(heartbeat=report%heartbeat, beat_seconds=report%beat_seconds)
      do while (claim(taken, size(roles, 2), 1, fold, last))
        call measure_fold(x, keys, values, weights, roles(:, fold), kernel, workers, errors(:, fold), own)
        if (failed(own)) call record(report, own%code)
        if (failed(own)) return
        if (.not. carry_on(report, 0.0_dp)) return
      end do
    end subroutine measure_claimed_folds

  end subroutine measure_fold_errors

  subroutine measure_fold(x, keys, values, weights, role, kernel, workers, errors, report)
    real(dp), intent(in) :: x(:, :), keys(:, :), values(:, :), weights(:)
    integer, intent(in) :: kernel, workers
    integer(int8), intent(in) :: role(:)
    real(dp), intent(out) :: errors(:)
    type(status_report), intent(inout) :: report
    type(trial_arrays), target :: arrays
    type(adaptive_surface) :: surface
    integer, allocatable :: train(:), test(:)
    integer, allocatable, target :: kernels_used(:, :)
    real(dp), allocatable, target :: spline_weights(:, :, :), polynomial(:, :, :), supports(:, :, :)
    integer :: stat

    call list_points(role, fitted, train, stat)
    if (stat == 0) call list_points(role, tested, test, stat)
    if (allocation_failed(stat, report)) return
    call find_trial_patches(x, keys, values, train, test, workers, arrays, surface%patches, report)
    if (failed(report)) return
    associate (dims => size(x, 2), fields => size(values, 2), n => size(arrays%scale))
      allocate (kernels_used(fields, n), spline_weights(size(arrays%nodes, 1), fields, n), &
                polynomial(term_count(dims, kernel_degree(kernel)) + 1, fields, n), &
                supports(dims, 2, 2*leaf_count(n) - 1), stat=stat)
    end associate
    if (allocation_failed(stat, report)) return
    surface%model%kernel = kernel
    surface%kernel => kernels_used
    surface%weights => spline_weights
    surface%polynomial => polynomial
    call fit_patches(surface, spline_data(arrays%values, arrays%span), workers, report)
    if (failed(report)) return
    call index_supports(surface%patches, supports, surface%supports)
    call measure_errors(surface, x, values, weights, test, errors, report)
  end subroutine measure_fold

  subroutine list_points(role, wanted, points, stat)
    integer(int8), intent(in) :: role(:), wanted
    integer, allocatable, intent(out) :: points(:)
    integer, intent(out) :: stat
    integer :: i, listed

    allocate (points(count(role == wanted)), stat=stat)
    if (stat /= 0) return
    listed = 0
    do i = 1, size(role)
      if (role(i) /= wanted) cycle
      listed = listed + 1
      points(listed) = i
    end do
  end subroutine list_points

  subroutine measure_errors(surface, x, values, weights, test, errors, report)
    type(adaptive_surface), intent(in) :: surface
    real(dp), intent(in) :: x(:, :), values(:, :), weights(:)
    integer, intent(in) :: test(:)
    real(dp), intent(out) :: errors(:)
    type(status_report), intent(inout) :: report
    real(dp), allocatable, target :: queries(:, :), predicted(:, :)
    logical, target :: defined(largest_tile)
    type(query_tile) :: tile
    integer :: before, i, outcome, stat

    allocate (queries(largest_tile, size(x, 2)), predicted(largest_tile, size(errors)), stat=stat)
    if (allocation_failed(stat, report)) return
    defined = .true.
    errors = 0
    do before = 0, size(test) - 1, largest_tile
      tile = query_tile(min(largest_tile, size(test) - before), .false., queries, defined, predicted, null())
      associate (point => test(before + 1:before + tile%count))
        queries(:tile%count, :) = x(point, :)
        call blend_patches(surface, .false., tile, outcome)  ! which can fail only for standard errors
        do i = 1, tile%count
          errors = errors + weights(point(i))*min(abs(predicted(i, :) - values(point(i), :)), max_residual)**2
        end do
      end associate
    end do
    errors = sqrt(errors/sum(weights(test)))
  end subroutine measure_errors

  !> The sums of sf_patch_likelihood under each of some metrics. They are taken in an even sample of the patches that
  !> hold nodes and have weight at the `probes`. Only the first `sampled` patches of the results are set.
  subroutine measure_stretched_likelihoods(x, keys, values, probes, metrics, kernel, workers, squares, &
                                           log_variances, counted, sampled, report)
    real(dp), intent(in) :: x(:, :), keys(:, :), values(:, :), metrics(:, :, :)  !! the last is (column, row, metric)
    integer, intent(in) :: probes(:), kernel, workers
    real(dp), intent(inout) :: squares(:, :, :), log_variances(:, :)  !! (field, patch, metric) and (patch, metric)
    integer, intent(inout) :: counted(:, :)
    integer, intent(out) :: sampled
    type(status_report), intent(inout) :: report
    type(trial_arrays), target :: arrays
    type(adaptive_surface) :: surface
    real(dp), allocatable, target :: metric(:, :, :)
    integer, allocatable :: nodes(:)
    integer :: k, patch, stat

    sampled = 0
    allocate (nodes(size(x, 1)), stat=stat)
    if (allocation_failed(stat, report)) return
    do k = 1, size(nodes)
      nodes(k) = k
    end do
    call find_trial_patches(x, keys, values, nodes, probes, workers, arrays, surface%patches, report)
    if (failed(report)) return
    call bring_sample_forward(arrays, size(counted, 1), sampled)
    allocate (metric(size(x, 2), size(x, 2), sampled), stat=stat)
    if (allocation_failed(stat, report)) return
    surface%model%kernel = kernel
    surface%patches%metric => metric
    do k = 1, size(metrics, 3)
      do patch = 1, sampled
        metric(:, :, patch) = metrics(:, :, k)
      end do
      call measure_likelihood(surface, spline_data(arrays%values, arrays%span), workers, squares(:, :sampled, k), &
                              log_variances(:sampled, k), counted(:sampled, k), report)
      if (failed(report)) return
    end do
  end subroutine measure_stretched_likelihoods

  !> Move what the likelihood reads of an even sample of the patches that hold nodes to the first places.
  subroutine bring_sample_forward(arrays, max_sampled, sampled)
    type(trial_arrays), intent(inout) :: arrays
    integer, intent(in) :: max_sampled
    integer, intent(out) :: sampled
    integer :: occupied, passed, patch

    occupied = count(arrays%owned > 0)
    sampled = 0
    passed = 0
    do patch = 1, size(arrays%owned)
      if (arrays%owned(patch) == 0) cycle
      passed = passed + 1
      if (passed <= sampled*occupied/min(occupied, max_sampled)) cycle
      sampled = sampled + 1
      arrays%nodes(:, sampled) = arrays%nodes(:, patch)
      arrays%separated_count(sampled) = arrays%separated_count(patch)
      arrays%scale(sampled) = arrays%scale(patch)
    end do
  end subroutine bring_sample_forward

end module sf_frame_trials
