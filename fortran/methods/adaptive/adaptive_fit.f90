!> Fit the splines of all the cells, or measure how well those of some cells predict nodes that they have not seen.
module sf_adaptive_fit
  use sf_adaptive_surface, only: adaptive_surface, cell_set, most_members, spline_data, spline_model, widen_by_rounding
  use sf_cell_coordinates, only: most_points, place_points, placed_points
  use sf_codes, only: greatest_vote, max_spline_dims
  use sf_guarded_spline, only: allocate_fitter, fit_guarded, spline_fitter
  use sf_kinds, only: dp, i8, padded
  use sf_monomials, only: term_count
  use sf_polyharmonic, only: evaluate_splines_at
  use sf_status, only: allocation_failed, status_report
  use sf_threads, only: carry_on, claim, form_team
  implicit none (type, external)
  private
  public :: fit_cells, cross_validate, effort

  !> Smaller sets are left out one node at a time, since a whole cell would be much of them.
  integer, parameter :: few_nodes = 200

contains

  !> Write the kernels, weights and polynomials that the surface points at.
  subroutine fit_cells(surface, data, workers, report)
    type(adaptive_surface), intent(in) :: surface
    type(spline_data), intent(in) :: data
    integer, intent(in) :: workers
    type(status_report), intent(inout) :: report
    integer :: team, taken

    if (.not. form_team(workers, effort(size(surface%cells%scale)), team, report)) return
    taken = 0
    !$omp parallel num_threads(team)
    call fit_claimed_cells()
    !$omp end parallel

  contains

    subroutine fit_claimed_cells()
      type(spline_fitter) :: fitter
      integer :: first, last, cell, stat

      associate (cells => surface%cells)
        call allocate_fitter(cells, fitter, stat)
        if (allocation_failed(stat, report)) return
        do while (claim(taken, size(cells%scale), max(1, 16/size(data%values, 2)), first, last))
          do cell = first, last
            call fit_guarded(cells, cell, cells%member(:cells%members(cell), cell), [integer ::], cells%spaced(cell), &
                             surface%model, data, fitter, surface%kernel(:, cell), surface%weights(:, :, cell), &
                             surface%polynomial(:, :, cell))
          end do
          if (.not. carry_on(report, real(last, dp)/size(cells%scale))) return
        end do
      end associate
    end subroutine fit_claimed_cells

  end subroutine fit_cells

  !> A cell costs as much as some dozens of nodes do in the other methods.
  pure integer function effort(cells)
    integer, intent(in) :: cells
    effort = int(min(int(huge(cells), i8), 32_i8*cells))
  end function effort

  !> In each of the `tried` cells, predict the cell's own nodes from its other members, guard and all.
  !> They go together, since a single node on a track is predicted so well by its neighbours that it says nothing
  !> of the gaps. Errors are in units of each field's range.
  subroutine cross_validate(surface, data, tried, workers, squares, votes, report)
    type(adaptive_surface), intent(in) :: surface
    type(spline_data), intent(in) :: data
    integer, intent(in) :: tried(:), workers
    real(dp), intent(out) :: squares(:, :)  !! (field, tried cell): the weighted sum of the squared errors
    real(dp), intent(out) :: votes(:)       !! for each tried cell, the sum of those weights
    type(status_report), intent(inout) :: report
    integer :: team, taken

    if (.not. form_team(workers, effort(size(tried)), team, report)) return
    taken = 0
    !$omp parallel num_threads(team)
    call try_claimed_cells(surface%cells, surface%model, data, tried, taken, squares, votes, report)
    !$omp end parallel
  end subroutine cross_validate

  subroutine try_claimed_cells(cells, model, data, tried, taken, squares, votes, report)
    type(cell_set), intent(in) :: cells
    type(spline_model), intent(in) :: model
    type(spline_data), intent(in) :: data
    integer, intent(in) :: tried(:)
    integer, intent(inout) :: taken
    real(dp), intent(inout) :: squares(:, :), votes(:)
    type(status_report), intent(inout) :: report
    type(spline_fitter) :: fitter
    integer, allocatable :: kernel(:)
    real(dp), allocatable :: weights(:, :), polynomial(:, :), value(:, :)
    real(dp) :: low(max_spline_dims), high(max_spline_dims)
    logical :: own(most_members)
    integer :: first, last, trial, cell, dims, n, i, stat

    dims = size(cells%x, 2)
    associate (fields => size(data%values, 2))
      allocate (kernel(fields), weights(size(cells%member, 1), fields), value(most_points, fields), &
                polynomial(term_count(dims, 2) + 1, fields), stat=stat)
    end associate
    if (stat == 0) call allocate_fitter(cells, fitter, stat)
    if (stat == 0 .and. size(cells%x, 1) < few_nodes) allocate (fitter%squares(size(kernel)), stat=stat)
    if (allocation_failed(stat, report)) return
    do while (claim(taken, size(tried), max(1, 8/size(kernel)), first, last))
      do trial = first, last
        cell = tried(trial)
        n = cells%members(cell)
        squares(:, trial) = 0
        votes(trial) = 0
        low(:dims) = cells%box(:, 1, cell)
        high(:dims) = cells%box(:, 2, cell)
        call widen_by_rounding(low(:dims), high(:dims))
        do i = 1, n
          associate (x => cells%x(cells%member(i, cell), :))
            own(i) = all(x >= low(:dims) .and. x <= high(:dims))
          end associate
        end do
        if (.not. allocated(fitter%squares)) then
          call predict(own(:n))
        else if (n > 1) then
          fitter%vote(:n) = merge(vote_of(cells%member(:n, cell)), 0.0_dp, own(:n))
          call fit_guarded(cells, cell, cells%member(:n, cell), [integer ::], cells%spaced(cell), model, data, &
                           fitter, kernel, weights, polynomial)
          squares(:, trial) = fitter%squares
          votes(trial) = sum(fitter%vote(:n))
        end if
      end do
      if (.not. carry_on(report, real(last, dp)/size(tried))) return
    end do

  contains

    elemental real(dp) function vote_of(node)
      integer, intent(in) :: node
      vote_of = 1
      if (associated(model%noise)) vote_of = min(1/model%noise(node), real(greatest_vote, dp))
    end function vote_of

    subroutine predict(unseen)
      logical, intent(in) :: unseen(:)
      type(placed_points) :: points
      integer :: member(most_members), seen, before, k, field

      seen = 0
      before = 0
      do k = 1, n
        if (unseen(k)) then
          before = before + 1
          member(n + 1 - before) = cells%member(k, cell)
        else
          seen = seen + 1
          member(seen) = cells%member(k, cell)
        end if
      end do
      if (seen == 0) return
      call fit_guarded(cells, cell, member(:seen), member(seen + 1:n), &
                       max(1, count(.not. unseen(:cells%spaced(cell)))), model, data, fitter, kernel, weights, &
                       polynomial)
      votes(trial) = sum(vote_of(member(seen + 1:n)))
      do before = seen, n - 1, most_points
        points%count = min(most_points, n - before)
        associate (node => member(before + 1:before + points%count), placed => fitter%members)
          do k = 1, padded(points%count)
            points%u(k, :dims) = cells%x(node(min(k, points%count)), :)
          end do
          call place_points(placed, points)
          call evaluate_splines_at(placed, points, kernel, weights, polynomial, value)
          do field = 1, size(kernel)
            associate (unit => max(data%span(2, field) - data%span(1, field), tiny(squares)))
              squares(field, trial) = squares(field, trial) + &
                sum(vote_of(node)*((value(:points%count, field) - data%values(node, field))/unit)**2)
            end associate
          end do
        end associate
      end do
    end subroutine predict

  end subroutine try_claimed_cells

end module sf_adaptive_fit
