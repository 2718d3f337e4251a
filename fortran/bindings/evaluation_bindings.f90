!> Make a surface, evaluate it through its handle, and free it.
module sf_evaluation_bindings
  use, intrinsic :: iso_fortran_env, only: int8
  use sf_any_surface, only: any_surface, evaluate_surface, follows_a_path, handle_of, surface_of
  use sf_codes, only: damaged_fit, out_of_memory, success
  use sf_evaluation, only: evaluation
  use sf_kinds, only: dp, i8
  use sf_query_order, only: order_points
  use sf_record_reader, only: record_reader
  use sf_reports, only: interruptible_report
  use sf_status, only: record, status_report
  use sf_surface_records, only: read_surface
  implicit none (type, external)
  private
  public :: core_new_surface, core_free_surface, core_evaluate_points, core_evaluate_grid

contains

  !> The first three arguments are a record: see sf_record_reader. A handle other than 0 must be freed.
  subroutine core_new_surface(names, arrays, numbers, handle, code, n)
    integer, intent(in) :: n
    character(len=*), intent(in), target :: names
    integer(i8), intent(in), target :: arrays(5, n)
    real(dp), intent(in), target :: numbers(n)
    integer(i8), intent(out) :: handle
    integer, intent(out) :: code
    type(any_surface), pointer :: surface
    type(record_reader) :: reader
    integer :: stat

    handle = 0
    code = out_of_memory
    allocate (surface, stat=stat)
    if (stat /= 0) return
    handle = handle_of(surface)
    reader%names => names
    reader%arrays => arrays
    reader%numbers => numbers
    call read_surface(reader, surface, stat)
    if (stat == 0) code = merge(success, damaged_fit, reader%consistent)
  end subroutine core_new_surface

  subroutine core_free_surface(handle)
    integer(i8), intent(in) :: handle
    type(any_surface), pointer :: surface

    surface => surface_of(handle)
    deallocate (surface)
  end subroutine core_free_surface

  !> A query at which the surface is undefined gets NaN, and a 1 in `undefined` if that has an entry for each query.
  !> `element` is that of the results, from 1, whose value, `overshoot`, lies furthest beyond its limits; or 0.
  subroutine core_evaluate_points(handle, points, quantity, workers, results, undefined, code, undefined_count, &
                                  element, overshoot, d, n, nresults, nundefined)
    !f2py threadsafe
    integer(i8), intent(in) :: handle, nresults, nundefined
    integer, intent(in) :: quantity, workers, d, n
    real(dp), intent(in), target :: points(d, n)
    real(dp), intent(inout), target :: results(nresults)
    integer(int8), intent(inout), target :: undefined(nundefined)
    integer, intent(out) :: code
    integer(i8), intent(out) :: undefined_count, element
    real(dp), intent(out) :: overshoot
    type(any_surface), pointer :: surface
    type(evaluation) :: job
    type(status_report) :: report
    integer, allocatable, target :: order(:)
    integer :: axis

    surface => surface_of(handle)
    report = interruptible_report()
    job = surface%job
    job%workers = workers
    if (nundefined == n) job%is_undefined => undefined
    if (d == job%dims) then
      do axis = 1, d
        job%axis(axis)%at => points(axis, :)
      end do
      if (.not. follows_a_path(surface, points)) call order_points(job, order)
      call evaluate_surface(surface, job, int(n, i8), quantity, results, report)
    else
      call record(report, damaged_fit)
    end if
    code = report%code
    undefined_count = job%undefined
    element = job%overshoot%element
    overshoot = job%overshoot%value
  end subroutine core_evaluate_points

  !> As at points. `axes` holds one axis after another, and `order` the increasing order of each.
  subroutine core_evaluate_grid(handle, axes, order, lengths, quantity, workers, results, undefined, code, &
                                undefined_count, element, overshoot, n, d, nresults, nundefined)
    !f2py threadsafe
    integer(i8), intent(in) :: handle, nresults, nundefined
    integer, intent(in) :: quantity, workers, n, d, lengths(d)
    real(dp), intent(in), target :: axes(n)
    integer, intent(in), target :: order(n)
    real(dp), intent(inout), target :: results(nresults)
    integer(int8), intent(inout), target :: undefined(nundefined)
    integer, intent(out) :: code
    integer(i8), intent(out) :: undefined_count, element
    real(dp), intent(out) :: overshoot
    type(any_surface), pointer :: surface
    type(evaluation) :: job
    type(status_report) :: report
    integer :: axis

    surface => surface_of(handle)
    report = interruptible_report()
    job = surface%job
    job%workers = workers
    job%on_grid = .true.
    job%order => order
    if (nundefined == product(int(lengths, i8))) job%is_undefined => undefined
    if (d == job%dims .and. sum(lengths) == n) then
      do axis = 1, d
        job%axis(axis)%at => axes(sum(lengths(:axis - 1)) + 1:sum(lengths(:axis)))
        job%stride(axis) = product(int(lengths(axis + 1:), i8))
      end do
      call evaluate_surface(surface, job, product(int(lengths, i8)), quantity, results, report)
    else
      call record(report, damaged_fit)
    end if
    code = report%code
    undefined_count = job%undefined
    element = job%overshoot%element
    overshoot = job%overshoot%value
  end subroutine core_evaluate_grid

end module sf_evaluation_bindings
