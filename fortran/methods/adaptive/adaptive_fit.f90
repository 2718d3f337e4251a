!> Fit the local splines of all the patches, or cross-validate those of a sample of them.
module sf_adaptive_fit
  use sf_adaptive_surface, only: adaptive_surface, max_patch_nodes, patch_set, spline_data, spline_model, &
                                 widen_by_rounding
  use sf_codes, only: max_observation_weight, max_spline_dims
  use sf_kernel_fallback, only: allocate_fitter, fit_with_fallback, spline_fitter
  use sf_kinds, only: dp, i8, padded
  use sf_monomials, only: term_count
  use sf_patch_coordinates, only: local_points, localise_points, max_points
  use sf_polyharmonic, only: evaluate_splines_at
  use sf_status, only: allocation_failed, status_report
  use sf_threads, only: carry_on, claim, form_team
  implicit none (type, external)
  private
  public :: fit_patches, cross_validate, effort

contains

  !> Write the kernels, weights and polynomials that the surface points at.
  subroutine fit_patches(surface, data, workers, report)
    type(adaptive_surface), intent(in) :: surface
    type(spline_data), intent(in) :: data
    integer, intent(in) :: workers
    type(status_report), intent(inout) :: report
    integer :: team, taken

    if (.not. form_team(workers, effort(size(surface%patches%scale)), team, report)) return
    taken = 0
    !$omp parallel num_threads(team)
    call fit_claimed_patches()
    !$omp end parallel

  contains

    subroutine fit_claimed_patches()
      type(spline_fitter) :: fitter
      integer :: first, last, patch, stat

      associate (patches => surface%patches)
        call allocate_fitter(patches, fitter, stat)
        if (allocation_failed(stat, report)) return
        do while (claim(taken, size(patches%scale), max(1, 16/size(data%values, 2)), first, last))
          do patch = first, last
            call fit_with_fallback(patches, patch, patches%nodes(:patches%node_count(patch), patch), [integer ::], &
                                   patches%separated_count(patch), surface%model, data, fitter, surface%kernel(:, &
                                     patch), surface%weights(:, :, patch), &
                                   surface%polynomial(:, :, patch))
          end do
          if (.not. carry_on(report, real(last, dp)/size(patches%scale))) return
        end do
      end associate
    end subroutine fit_claimed_patches

  end subroutine fit_patches

  !> The work of some patches, counted in nodes for form_team. One costs about as much as 32 nodes of other methods.
  pure integer function effort(patches)
    integer, intent(in) :: patches
    effort = int(min(int(huge(patches), i8), 32_i8*patches))
  end function effort

  !> Block cross-validation. In each of the `tried` patches, hold out the nodes inside its box, and predict them from
  !> its other nodes, with the same fallback to lower orders as in a fit. They are held out together, because one node
  !> on a track is predicted so well by its neighbours that its error says nothing about the gaps. Errors are in units
  !> of each field's range.
  subroutine cross_validate(surface, data, tried, singly, workers, squares, weight_sums, report)
    type(adaptive_surface), intent(in) :: surface
    type(spline_data), intent(in) :: data
    integer, intent(in) :: tried(:), workers
    logical, intent(in) :: singly  !! leave those nodes out one at a time instead
    real(dp), intent(out) :: squares(:, :)   !! (field, tried patch): the weighted sum of the squared errors
    real(dp), intent(out) :: weight_sums(:)  !! for each tried patch, the sum of those weights
    type(status_report), intent(inout) :: report
    integer :: team, taken

    if (.not. form_team(workers, effort(size(tried)), team, report)) return
    taken = 0
    !$omp parallel num_threads(team)
    call try_claimed_patches(surface%patches, surface%model, data, tried, singly, taken, squares, weight_sums, report)
    !$omp end parallel
  end subroutine cross_validate

  subroutine try_claimed_patches(patches, model, data, tried, singly, taken, squares, weight_sums, report)
    type(patch_set), intent(in) :: patches
    type(spline_model), intent(in) :: model
    type(spline_data), intent(in) :: data
    integer, intent(in) :: tried(:)
    logical, intent(in) :: singly
    integer, intent(inout) :: taken
    real(dp), intent(inout) :: squares(:, :), weight_sums(:)
    type(status_report), intent(inout) :: report
    type(spline_fitter) :: fitter
    integer, allocatable :: kernel(:)
    real(dp), allocatable :: weights(:, :), polynomial(:, :), value(:, :)
    real(dp) :: low(max_spline_dims), high(max_spline_dims)
    logical :: own(max_patch_nodes)
    integer :: first, last, trial, patch, dims, n, i, stat

    dims = size(patches%x, 2)
    associate (fields => size(data%values, 2))
      allocate (kernel(fields), weights(size(patches%nodes, 1), fields), value(max_points, fields), &
                polynomial(term_count(dims, 2) + 1, fields), stat=stat)
    end associate
    if (stat == 0) call allocate_fitter(patches, fitter, stat)
    if (stat == 0 .and. singly) allocate (fitter%squares(size(kernel)), stat=stat)
    if (allocation_failed(stat, report)) return
    do while (claim(taken, size(tried), max(1, 8/size(kernel)), first, last))
      do trial = first, last
        patch = tried(trial)
        n = patches%node_count(patch)
        squares(:, trial) = 0
        weight_sums(trial) = 0
        low(:dims) = patches%box(:, 1, patch)
        high(:dims) = patches%box(:, 2, patch)
        call widen_by_rounding(low(:dims), high(:dims))
        do i = 1, n
          associate (x => patches%x(patches%nodes(i, patch), :))
            own(i) = all(x >= low(:dims) .and. x <= high(:dims))
          end associate
        end do
        if (.not. allocated(fitter%squares)) then
          call predict(own(:n))
        else if (n > 1) then
          fitter%node_weight(:n) = merge(weight_of(patches%nodes(:n, patch)), 0.0_dp, own(:n))
          call fit_with_fallback(patches, patch, patches%nodes(:n, patch), [integer ::], &
                                 patches%separated_count(patch), model, data, fitter, kernel, weights, polynomial)
          squares(:, trial) = fitter%squares
          weight_sums(trial) = sum(fitter%node_weight(:n))
        end if
      end do
      if (.not. carry_on(report, real(last, dp)/size(tried))) return
    end do

  contains

    elemental real(dp) function weight_of(node)
      integer, intent(in) :: node
      weight_of = 1
      if (associated(model%noise)) weight_of = min(1/model%noise(node), real(max_observation_weight, dp))
    end function weight_of

    subroutine predict(unseen)
      logical, intent(in) :: unseen(:)
      type(local_points) :: points
      integer :: patch_nodes(max_patch_nodes), seen, before, k, field

      seen = 0
      before = 0
      do k = 1, n
        if (unseen(k)) then
          before = before + 1
          patch_nodes(n + 1 - before) = patches%nodes(k, patch)
        else
          seen = seen + 1
          patch_nodes(seen) = patches%nodes(k, patch)
        end if
      end do
      if (seen == 0) return
      call fit_with_fallback(patches, patch, patch_nodes(:seen), patch_nodes(seen + 1:n), &
                             max(1, count(.not. unseen(:patches%separated_count(patch)))), model, data, fitter, &
                             kernel, weights, polynomial)
      weight_sums(trial) = sum(weight_of(patch_nodes(seen + 1:n)))
      do before = seen, n - 1, max_points
        points%count = min(max_points, n - before)
        associate (node => patch_nodes(before + 1:before + points%count), local => fitter%nodes)
          do k = 1, padded(points%count)
            points%u(k, :dims) = patches%x(node(min(k, points%count)), :)
          end do
          call localise_points(local, points)
          call evaluate_splines_at(local, points, kernel, weights, polynomial, value)
          do field = 1, size(kernel)
            associate (unit => max(data%span(2, field) - data%span(1, field), tiny(squares)))
              squares(field, trial) = squares(field, trial) + &
                sum(weight_of(node)*((value(:points%count, field) - data%values(node, field))/unit)**2)
            end associate
          end do
        end associate
      end do
    end subroutine predict

  end subroutine try_claimed_patches

end module sf_adaptive_fit
