!> The life of a handle (see sf_held_surface), and evaluations through it.
module sf_evaluation_bindings
  use sf_codes, only: damaged_fit, max_dims
  use sf_evaluation, only: evaluation
  use sf_held_methods, only: evaluate_held
  use sf_held_surface, only: expect, follows_a_path, held, held_surface, new_handle
  use sf_kinds, only: dp, i8
  use sf_query_order, only: order_points
  use sf_reports, only: watched_report
  use sf_status, only: record, status_report
  implicit none (type, external)
  private
  public :: core_new_surface, core_free_surface, core_hold_rescaling, core_hold_layout, core_hold_cost, &
            core_hold_watch, core_evaluate_points, core_evaluate_grid

contains

  !> The handle is 0 if memory ran out.
  subroutine core_new_surface(sorted, fields, handle, m, d)
    integer, intent(in) :: fields, m, d
    real(dp), intent(in), target :: sorted(m, d)
    integer(i8), intent(out) :: handle
    type(held_surface), pointer :: surface
    integer :: axis

    handle = new_handle()
    if (handle == 0) return
    surface => held(handle)
    call expect(surface, [d <= max_dims])
    surface%sorted => sorted
    surface%job%dims = min(d, max_dims)
    surface%job%fields = fields
    do axis = 1, surface%job%dims
      surface%axis(axis)%at => sorted(:, axis)
    end do
  end subroutine core_new_surface

  subroutine core_free_surface(handle)
    integer(i8), intent(in) :: handle
    type(held_surface), pointer :: surface

    surface => held(handle)
    deallocate (surface)
  end subroutine core_free_surface

  subroutine core_hold_rescaling(handle, origin, extent, d)
    integer(i8), intent(in) :: handle
    integer, intent(in) :: d
    real(dp), intent(in) :: origin(d), extent(d)
    type(held_surface), pointer :: surface

    surface => held(handle)
    call expect(surface, [d == surface%job%dims])
    if (.not. surface%consistent) return
    surface%job%rescaled = .true.
    surface%job%origin(:d) = origin
    surface%job%extent(:d) = extent
  end subroutine core_hold_rescaling

  !> A slot is where a field starts among the results of a query.
  subroutine core_hold_layout(handle, value_slots, gradient_slots, width, reals_per_value, even_fill, odd_fill, fields)
    integer(i8), intent(in) :: handle
    integer, intent(in) :: width, reals_per_value, fields
    integer, intent(in), target :: value_slots(fields), gradient_slots(fields)
    real(dp), intent(in) :: even_fill, odd_fill  !! for fields counted from 0
    type(held_surface), pointer :: surface

    surface => held(handle)
    call expect(surface, [fields == surface%job%fields, minval(value_slots) >= 0, maxval(value_slots) < width])
    surface%value_slot => value_slots
    surface%gradient_slot => gradient_slots
    surface%width = width
    surface%reals_per_value = reals_per_value
    surface%job%fill = [even_fill, odd_fill]
  end subroutine core_hold_layout

  subroutine core_hold_cost(handle, cost)
    integer(i8), intent(in) :: handle
    integer, intent(in) :: cost
    type(held_surface), pointer :: surface

    surface => held(handle)
    surface%job%cost = max(1, cost)
  end subroutine core_hold_cost

  !> Have evaluations look out for values beyond each field's reach of its centre, inside the box.
  subroutine core_hold_watch(handle, allowed, box, fields, d)
    integer(i8), intent(in) :: handle
    integer, intent(in) :: fields, d
    real(dp), intent(in), target :: allowed(2, fields), box(d, 2)
    type(held_surface), pointer :: surface

    surface => held(handle)
    call expect(surface, [fields == surface%job%fields, d == surface%job%dims, all(allowed(2, :) > 0)])
    surface%job%watch%allowed => allowed
    surface%job%watch%box => box
  end subroutine core_hold_watch

  ! An evaluation gives the `element` of the results, from 1, whose value strays most; 0 if none does.

  subroutine core_evaluate_points(handle, points, gradient, workers, results, code, element, stray, d, n, nresults)
    !f2py threadsafe
    integer(i8), intent(in) :: handle, nresults
    integer, intent(in) :: workers, d, n
    logical, intent(in) :: gradient
    real(dp), intent(in), target :: points(d, n)
    real(dp), intent(inout), target :: results(nresults)
    integer, intent(out) :: code
    integer(i8), intent(out) :: element
    real(dp), intent(out) :: stray
    type(held_surface), pointer :: surface
    type(evaluation) :: job
    type(status_report) :: report
    integer, allocatable, target :: order(:)
    integer :: axis

    surface => held(handle)
    report = watched_report()
    job = surface%job
    job%workers = workers
    if (d == job%dims) then
      do axis = 1, d
        job%axis(axis)%at => points(axis, :)
      end do
      if (.not. follows_a_path(surface, points)) call order_points(job, order)
      call evaluate_held(surface, job, int(n, i8), gradient, results, report)
    else
      call record(report, damaged_fit)
    end if
    code = report%code
    element = job%watch%element
    stray = job%watch%value
  end subroutine core_evaluate_points

  !> `axes` holds one axis after another, and `order` the increasing order of each.
  subroutine core_evaluate_grid(handle, axes, order, lengths, workers, results, code, element, stray, n, d, nresults)
    !f2py threadsafe
    integer(i8), intent(in) :: handle, nresults
    integer, intent(in) :: workers, n, d, lengths(d)
    real(dp), intent(in), target :: axes(n)
    integer, intent(in), target :: order(n)
    real(dp), intent(inout), target :: results(nresults)
    integer, intent(out) :: code
    integer(i8), intent(out) :: element
    real(dp), intent(out) :: stray
    type(held_surface), pointer :: surface
    type(evaluation) :: job
    type(status_report) :: report
    integer :: axis

    surface => held(handle)
    report = watched_report()
    job = surface%job
    job%workers = workers
    job%on_grid = .true.
    job%order => order
    if (d == job%dims .and. sum(lengths) == n) then
      do axis = 1, d
        job%axis(axis)%at => axes(sum(lengths(:axis - 1)) + 1:sum(lengths(:axis)))
        job%stride(axis) = product(int(lengths(axis + 1:), i8))
      end do
      call evaluate_held(surface, job, product(int(lengths, i8)), .false., results, report)
    else
      call record(report, damaged_fit)
    end if
    code = report%code
    element = job%watch%element
    stray = job%watch%value
  end subroutine core_evaluate_grid

end module sf_evaluation_bindings
