!> MODE 1 of LOTPS: fill the workspaces, or say why not.
module sf_lotps_fit
  use sf_calls, only: any_workers, sort_nodes, sorted_nodes
  use sf_codes, only: coincident_nodes, crowded_rectangle, out_of_memory, too_large
  use sf_kinds, only: dp, i8, sp
  use sf_lotps_workspace, only: integers_needed, lay_out, reals_needed
  use sf_outcome, only: bad_data, no_memory, outcome, refuse, suspect_precision
  use sf_spline_steps, only: fastest_spline_steps, spline_steps
  use sf_spline_surface, only: automatic_line_count, rectangle_rule, spline_surface
  use sf_status, only: failed, record, status_report
  use sf_views, only: column, load, real_view, store
  implicit none (type, external)
  private
  public :: fit_lotps

  integer, parameter :: singular = 1, too_many_nodes = 2, workspace_too_small = 4

contains

  !> The message is blank for the failures that the original reports by KER alone.
  subroutine fit_lotps(nppr, fi, iwk, niwku, wk, nwk, nwku, surface, result)
    integer, intent(in) :: nppr, nwk
    type(real_view), intent(in) :: fi, wk
    integer, intent(inout), target :: iwk(:)
    integer, intent(inout) :: niwku, nwku
    type(spline_surface), intent(inout) :: surface  !! comes with its nodes
    type(outcome), intent(out) :: result
    type(spline_steps) :: steps
    type(sorted_nodes), target :: nodes
    type(rectangle_rule) :: rule
    type(status_report) :: report
    real(dp), allocatable :: grid(:, :)
    integer, allocatable :: start(:)
    integer(i8) :: listed
    integer :: lines(2), stat

    call count_lines(nppr, surface%nodes, iwk, lines, result)
    if (result%code == 0) call require(lines, 3*product(int(lines, i8)), niwku, nwku, result)
    if (result%code /= 0) return
    if (nppr <= 0 .and. (size(iwk) < 2 .or. nwk < sum(lines) + 4)) then
      ! The grid lines are missing, so only the least possible need is known.
      call refuse(result, workspace_too_small, "")
      return
    end if
    call read_nodes(surface, fi, nodes, result)
    if (result%code /= 0) return
    allocate (grid(0:maxval(lines) + 1, 2), start(product(lines) + 1), stat=stat)
    if (stat /= 0) then
      result = no_memory
      return
    end if

    steps = fastest_spline_steps()
    rule%number => nodes%order
    if (associated(wk%single)) rule%precision = epsilon(1.0_sp)
    if (nppr > 0) then
      call steps%choose_grid_lines(nodes%x, any_workers, grid, report)
      if (associated(wk%single) .and. .not. failed(report)) grid = real(grid, sp)
    else
      call read_lines(wk, 0_i8, grid(:lines(1) + 1, 1), result)
      call read_lines(wk, lines(1) + 2_i8, grid(:lines(2) + 1, 2), result)
      if (result%code /= 0) return
    end if
    associate (x_lines => grid(:lines(1) + 1, 1), y_lines => grid(:lines(2) + 1, 2))
      if (.not. failed(report)) then
        call steps%list_rectangles(rule, nodes%x, x_lines, y_lines, any_workers, start, &
                                   iwk(integers_needed(lines, 1_i8):), report)
      end if
      if (.not. failed(report)) then
        listed = start(size(start)) - 1
        call require(lines, listed, niwku, nwku, result)
        if (result%code == 0 .and. (niwku > size(iwk) .or. nwku > nwk)) call refuse(result, workspace_too_small, "")
        if (result%code /= 0) return
        iwk(:2) = lines
        call lay_out(iwk, wk, listed, surface)
        surface%start = start
        call store(surface%grid(1), 0_i8, size(x_lines), x_lines)
        call store(surface%grid(2), 0_i8, size(y_lines), y_lines)
      end if
    end associate
    if (.not. failed(report)) call steps%fit_splines(surface, [fi], .false., any_workers, report)
    if (failed(report)) call translate(report, result)
  end subroutine fit_lotps

  subroutine count_lines(nppr, npi, iwk, lines, result)
    integer, intent(in) :: nppr, npi, iwk(:)
    integer, intent(out) :: lines(2)
    type(outcome), intent(out) :: result

    result%code = 0
    lines = 1
    if (nppr > 0) lines = automatic_line_count(max(npi, 0), nppr)
    if (nppr <= 0 .and. size(iwk) >= 2) lines = iwk(:2)
    if (npi < 3) then
      call refuse(result, singular, "")
    else if (minval(lines) < 1) then
      call refuse(result, singular, "With NPPR <= 0, IWK(1) = {} and IWK(2) = {} must be the positive numbers "// &
                  "of inner grid lines.", lines(1), lines(2))
    else if (product(int(lines, i8)) > huge(npi) .or. (nppr > 0 .and. 4_i8*npi > huge(npi))) then
      call translate(status_report(too_large), result)
    end if
  end subroutine count_lines

  subroutine require(lines, listed, niwku, nwku, result)
    integer, intent(in) :: lines(2)
    integer(i8), intent(in) :: listed
    integer, intent(inout) :: niwku, nwku
    type(outcome), intent(inout) :: result

    if (reals_needed(lines, listed) > huge(nwku)) then
      call translate(status_report(too_large), result)
    else
      niwku = int(integers_needed(lines, listed))
      nwku = int(reals_needed(lines, listed))
    end if
  end subroutine require

  subroutine read_nodes(surface, fi, nodes, result)
    type(spline_surface), intent(in) :: surface
    type(real_view), intent(in) :: fi
    type(sorted_nodes), intent(out) :: nodes
    type(outcome), intent(inout) :: result
    type(status_report) :: report
    real(dp), allocatable, target :: data(:, :)
    integer :: stat

    allocate (data(surface%nodes, 3), stat=stat)
    if (stat /= 0) then
      call record(report, out_of_memory)
    else
      call load(surface%axis(1), 0_i8, surface%nodes, data(:, 1))
      call load(surface%axis(2), 0_i8, surface%nodes, data(:, 2))
      call load(fi, 0_i8, surface%nodes, data(:, 3))
      call bad_data(result, "XI", data(:, 1))
      call bad_data(result, "YI", data(:, 2))
      call bad_data(result, "FI", data(:, 3))
      if (result%code == 0) call sort_nodes([column(data(:, 1)), column(data(:, 2))], data(:, 3), nodes, report)
    end if
    ! Coincident nodes matter only if a rectangle takes both, and its system then shows it.
    if (failed(report) .and. report%code /= coincident_nodes) call translate(report, result)
  end subroutine read_nodes

  subroutine read_lines(wk, skipped, lines, result)
    type(real_view), intent(in) :: wk
    integer(i8), intent(in) :: skipped
    real(dp), intent(out), contiguous :: lines(:)
    type(outcome), intent(inout) :: result

    call load(wk, skipped, size(lines), lines)
    call bad_data(result, "Grid line", lines)
    if (result%code /= 0) return
    if (any(lines(2:) < lines(:size(lines) - 1))) call refuse(result, singular, "The grid lines in WK must increase.")
    if (result%code /= 0) call suspect_precision(result)
  end subroutine read_lines

  subroutine translate(report, result)
    type(status_report), intent(in) :: report
    type(outcome), intent(out) :: result

    select case (report%code)
    case (out_of_memory)
      result = no_memory
    case (too_large)
      call refuse(result, singular, "The problem is too large: a 32-bit INTEGER cannot hold NIWKU and NWKU.")
    case (crowded_rectangle)
      call refuse(result, too_many_nodes, "")
    case default
      call refuse(result, singular, "")
    end select
  end subroutine translate

end module sf_lotps_fit
