!> Franke's local thin plate splines.
module sf_spline_bindings
  use sf_any_surface, only: any_surface, surface_of
  use sf_codes, only: out_of_memory
  use sf_dispatch, only: dispatch_table, fastest_procedures
  use sf_kinds, only: dp, i8
  use sf_reports, only: give_status, interruptible_report
  use sf_spline_surface, only: automatic_line_count, rectangle_rule
  use sf_status, only: failed, record, status_report
  use sf_views, only: real_view
  implicit none (type, external)
  private
  public :: core_line_count, core_grid_lines, core_list_rectangles, core_fit_splines

contains

  subroutine core_line_count(nodes, nppr, lines)
    integer, intent(in) :: nodes, nppr
    integer, intent(out) :: lines
    lines = automatic_line_count(nodes, nppr)
  end subroutine core_line_count

  subroutine core_grid_lines(sorted, workers, lines, code, culprits, m, n)
    !f2py threadsafe
    integer, intent(in) :: workers, m, n
    real(dp), intent(in) :: sorted(m, 2)
    real(dp), intent(inout) :: lines(n, 2)
    integer, intent(out) :: code, culprits(2)
    type(dispatch_table) :: fastest
    type(status_report) :: report

    fastest = fastest_procedures()
    call fastest%choose_grid_lines(sorted, workers, lines, report)
    call give_status(report, code, culprits)
  end subroutine core_grid_lines

  !> `start` is always filled. If it shows that `member` is too short, call again with more room.
  subroutine core_list_rectangles(sorted, x_lines, y_lines, repair, workers, start, member, code, culprits, &
                                  m, nx, ny, starts, listed)
    !f2py threadsafe
    integer, intent(in) :: workers, m, nx, ny, starts, listed
    logical, intent(in) :: repair
    real(dp), intent(in) :: sorted(m, 2), x_lines(nx), y_lines(ny)
    integer, intent(inout) :: start(starts), member(listed)
    integer, intent(out) :: code, culprits(2)
    type(dispatch_table) :: fastest
    type(status_report) :: report

    report = interruptible_report()
    fastest = fastest_procedures()
    call fastest%list_rectangles(rectangle_rule(repair, spare_capacity=.true.), sorted, x_lines, y_lines, workers, &
                                 start, &
                               member, report)
    call give_status(report, code, culprits)
  end subroutine core_list_rectangles

  !> Write the planes and weights that the handle's splines point at.
  subroutine core_fit_splines(handle, values, workers, code, culprits, m, fields)
    !f2py threadsafe
    integer(i8), intent(in) :: handle
    integer, intent(in) :: workers, m, fields
    real(dp), intent(in), target :: values(m, fields)
    integer, intent(out) :: code, culprits(2)
    type(any_surface), pointer :: surface
    type(dispatch_table) :: fastest
    type(status_report) :: report
    type(real_view), allocatable :: views(:)
    integer :: field, stat

    surface => surface_of(handle)
    report = interruptible_report()
    allocate (views(fields), stat=stat)
    if (stat /= 0) call record(report, out_of_memory)
    if (.not. failed(report)) then
      do field = 1, fields
        views(field)%double => values(:, field)
      end do
      fastest = fastest_procedures()
      call fastest%fit_splines(surface%lotps, views, .true., workers, report)
    end if
    call give_status(report, code, culprits)
  end subroutine core_fit_splines

end module sf_spline_bindings
