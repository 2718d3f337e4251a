!> The contract of LOTPS and DLOTPS. Views hide the precision.
module sf_lotps_calls
  use sf_calls, only: any_workers, not_a_number, sort_nodes, sorted_nodes
  use sf_codes, only: coincident_nodes, crowded_rectangle, out_of_memory, success, too_large
  use sf_dispatch, only: dispatch_table, fastest_procedures
  use sf_evaluation, only: evaluation, query_tile
  use sf_kinds, only: dp, i8, is_usable, sp
  use sf_lotps_workspace, only: find_fit, integers_needed, lay_out, mark_failed, no_fit, reals_needed
  use sf_outcome, only: bad_data, no_memory, outcome, refuse, suspect_precision
  use sf_query_order, only: order_queries
  use sf_spline_surface, only: automatic_line_count, rectangle_rule, spline_surface
  use sf_status, only: failed, record, status_report
  use sf_views, only: column, element, load, real_view, store
  implicit none (type, external)
  private
  public :: run_lotps

  !> LOTPS's real arrays, in the order of its arguments.
  integer, parameter :: at_xi = 1, at_yi = 2, at_fi = 3, at_xo = 4, at_yo = 5, at_wk = 6, at_fo = 7
  integer, parameter :: bad_mode = 5
  !> A grid's axes are sorted if both are longer than this.
  integer, parameter :: worth_sorting = 16

  integer, parameter :: singular = 1, too_many_nodes = 2, workspace_too_small = 4

contains

  !> `sizes` are those of IWK and WK.
  subroutine run_lotps(mode, nppr, npi, nxo, nyo, arrays, iwk, sizes, niwku, nwku, result)
    integer, intent(in) :: mode, nppr, npi, nxo, nyo, sizes(2)
    type(real_view), intent(in) :: arrays(7)
    integer, intent(inout), target :: iwk(:)
    integer, intent(inout) :: niwku, nwku
    type(outcome), intent(out) :: result
    type(spline_surface) :: surface
    integer(i8) :: listed
    integer :: code

    surface%nodes = npi
    surface%axis = arrays(at_xi:at_yi)
    select case (mode)
    case (1)
      call fit_lotps(nppr, arrays(at_fi), iwk, niwku, arrays(at_wk), sizes(2), nwku, surface, result)
      if (result%code /= 0) call mark_failed(iwk, own_lines=nppr <= 0)
    case (2)
      call find_fit(iwk, sizes(2), code, listed)
      result%code = 0
      if (code /= 0) call refuse(result, code, "")
      if (code == 0) call lay_out(iwk, arrays(at_wk), listed, surface)
    case default
      call refuse(result, bad_mode, "")
    end select
    if (result%code /= 0 .or. min(nxo, nyo) < 1) return
    if (max(nxo, nyo) == 1) then
      if (served_alone(surface, arrays)) return
    end if
    call evaluate(surface, nxo, nyo, arrays, result)
  end subroutine run_lotps

  !> One point, without the heap. If this fails, the tiles deal with it. They take 1.5 times as long.
  logical function served_alone(surface, arrays)
    type(spline_surface), intent(in) :: surface
    type(real_view), intent(in) :: arrays(7)
    type(dispatch_table) :: fastest
    type(query_tile) :: tile
    real(dp), target :: x(1, 2), value(1, 1), gradient(1, 2, 0)
    logical, target :: defined(1)
    integer :: status

    x(1, :) = [element(arrays(at_xo), 1), element(arrays(at_yo), 1)]
    served_alone = is_usable(x(1, 1)) .and. is_usable(x(1, 2))
    if (.not. served_alone) return
    tile = query_tile(1, .false., x, defined, value, gradient)
    fastest = fastest_procedures()
    call fastest%blend_splines(surface, tile, status)
    served_alone = status == success
    if (served_alone) call store(arrays(at_fo), 0_i8, 1, value)
  end function served_alone

  subroutine evaluate(surface, nxo, nyo, arrays, result)
    type(spline_surface), intent(in) :: surface
    integer, intent(in) :: nxo, nyo
    type(real_view), intent(in) :: arrays(7)
    type(outcome), intent(inout) :: result
    type(dispatch_table) :: fastest
    type(evaluation) :: job
    type(status_report) :: report
    real(dp), allocatable, target :: axes(:)
    integer, allocatable, target :: order(:)
    integer :: stat

    allocate (axes(int(nxo, i8) + nyo), order(int(nxo, i8) + nyo), stat=stat)
    if (stat /= 0) then
      call record(report, out_of_memory)
    else
      call load(arrays(at_xo), 0_i8, nxo, axes)
      call load(arrays(at_yo), 0_i8, nyo, axes(nxo + 1:))
      job%dims = 2
      job%on_grid = .true.
      job%axis(:2) = [column(axes(:nxo)), column(axes(nxo + 1:))]
      job%value = arrays(at_fo)
      job%stride(:2) = [1, nxo]
      job%fill = not_a_number
      if (min(nxo, nyo) > worth_sorting) then
        call order_queries(job%axis(1:1), job%extent(:1), any_workers, order(:nxo), report)
        call order_queries(job%axis(2:2), job%extent(:1), any_workers, order(nxo + 1:), report)
        job%order => order
      end if
      fastest = fastest_procedures()
      if (.not. failed(report)) call fastest%evaluate_splines(surface, job, report)
    end if
    if (failed(report)) call refuse(result, no_fit, "")
    if (report%code == out_of_memory) result = no_memory
  end subroutine evaluate

  !> MODE 1: fill the workspaces, or say why not.
  !> The message is blank for the failures that the original reports by KER alone.
  subroutine fit_lotps(nppr, fi, iwk, niwku, wk, nwk, nwku, surface, result)
    integer, intent(in) :: nppr, nwk
    type(real_view), intent(in) :: fi, wk
    integer, intent(inout), target :: iwk(:)
    integer, intent(inout) :: niwku, nwku
    type(spline_surface), intent(inout) :: surface  !! comes with its nodes
    type(outcome), intent(out) :: result
    type(dispatch_table) :: fastest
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

    fastest = fastest_procedures()
    rule%number => nodes%order
    if (associated(wk%single)) rule%precision = epsilon(1.0_sp)
    if (nppr > 0) then
      call fastest%choose_grid_lines(nodes%x, any_workers, grid, report)
      if (associated(wk%single) .and. .not. failed(report)) grid = real(grid, sp)
    else
      call read_lines(wk, 0_i8, grid(:lines(1) + 1, 1), result)
      call read_lines(wk, lines(1) + 2_i8, grid(:lines(2) + 1, 2), result)
      if (result%code /= 0) return
    end if
    associate (x_lines => grid(:lines(1) + 1, 1), y_lines => grid(:lines(2) + 1, 2))
      if (.not. failed(report)) then
        call fastest%list_rectangles(rule, nodes%x, x_lines, y_lines, any_workers, start, &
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
    if (.not. failed(report)) call fastest%fit_splines(surface, [fi], .false., any_workers, report)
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

end module sf_lotps_calls
