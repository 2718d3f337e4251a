!> Franke's local thin plate splines.
module sf_spline_bindings
  use sf_codes, only: damaged_fit, out_of_memory
  use sf_held_methods, only: fit_held_splines
  use sf_held_surface, only: expect, held, held_surface, hold
  use sf_kinds, only: dp, i8
  use sf_reports, only: give_status, watched_report
  use sf_spline_steps, only: fastest_spline_steps, spline_steps
  use sf_spline_surface, only: automatic_line_count, rectangle_rule, spline_surface
  use sf_status, only: failed, record, status_report
  use sf_views, only: real_view
  implicit none (type, external)
  private
  public :: core_line_count, core_grid_lines, core_list_rectangles, core_hold_splines, core_fit_splines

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
    type(spline_steps) :: steps
    type(status_report) :: report

    steps = fastest_spline_steps()
    call steps%choose_grid_lines(sorted, workers, lines, report)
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
    type(spline_steps) :: steps
    type(status_report) :: report

    report = watched_report()
    steps = fastest_spline_steps()
    call steps%list_rectangles(rectangle_rule(repair, spare_room=.true.), sorted, x_lines, y_lines, workers, start, &
                               member, report)
    call give_status(report, code, culprits)
  end subroutine core_list_rectangles

  subroutine core_hold_splines(handle, x_lines, y_lines, start, member, planes, weights, &
                               nx, ny, starts, listed, nplanes, nweights)
    integer(i8), intent(in) :: handle, nplanes, nweights
    integer, intent(in) :: nx, ny, starts, listed
    real(dp), intent(in), target :: x_lines(nx), y_lines(ny), planes(nplanes), weights(nweights)
    integer, intent(in), target :: start(starts), member(listed)
    type(held_surface), pointer :: surface
    type(spline_surface) :: splines

    surface => held(handle)
    associate (fields => surface%job%fields)
      call expect(surface, [starts == (nx - 2_i8)*(ny - 2) + 1, nplanes == 3*(starts - 1_i8)*fields, &
                            nweights == int(listed, i8)*fields])
      splines%nodes = size(surface%sorted, 1)
      splines%fields = fields
      splines%lines = [nx, ny] - 2
      splines%axis(1)%double => surface%sorted(:, 1)
      splines%axis(2)%double => surface%sorted(:, 2)
      splines%grid(1)%double => x_lines
      splines%grid(2)%double => y_lines
      splines%planes%double => planes
      splines%weights%double => weights
      splines%start => start
      splines%member => member
    end associate
    call hold(surface, splines)
  end subroutine core_hold_splines

  !> Write the planes and weights that the handle's splines point at.
  subroutine core_fit_splines(handle, values, workers, code, culprits, m, fields)
    !f2py threadsafe
    integer(i8), intent(in) :: handle
    integer, intent(in) :: workers, m, fields
    real(dp), intent(in), target :: values(m, fields)
    integer, intent(out) :: code, culprits(2)
    type(held_surface), pointer :: surface
    type(status_report) :: report
    type(real_view), allocatable :: views(:)
    integer :: field, stat

    surface => held(handle)
    report = watched_report()
    call expect(surface, [m == size(surface%sorted, 1), fields == surface%job%fields, allocated(surface%method)])
    if (.not. surface%consistent) call record(report, damaged_fit)
    allocate (views(fields), stat=stat)
    if (stat /= 0) call record(report, out_of_memory)
    if (.not. failed(report)) then
      do field = 1, fields
        views(field)%double => values(:, field)
      end do
      call fit_held_splines(surface%method, views, workers, report)
    end if
    call give_status(report, code, culprits)
  end subroutine core_fit_splines

end module sf_spline_bindings
