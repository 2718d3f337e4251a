!> The contract of LOTPS and DLOTPS. Views hide the precision, but MODE 2 at one point has no time to make them.
module sf_lotps_call
  use sf_calls, only: any_workers
  use sf_codes, only: out_of_memory, success
  use sf_evaluation, only: evaluation, query_tile
  use sf_kinds, only: dp, i8, is_usable, sp
  use sf_lotps_fit, only: fit_lotps
  use sf_lotps_workspace, only: find_fit, lay_out, mark_failed, no_fit, parts_of, workspace_parts
  use sf_outcome, only: no_memory, outcome, refuse
  use sf_query_order, only: order_queries
  use sf_spline_steps, only: fastest_spline_steps, spline_steps
  use sf_spline_surface, only: spline_surface
  use sf_status, only: failed, record, status_report
  use sf_views, only: column, element, load, real_view, store
  implicit none (type, external)
  private
  public :: call_lotps

  !> LOTPS's real arrays, in the order of its arguments.
  integer, parameter :: at_xi = 1, at_yi = 2, at_fi = 3, at_xo = 4, at_yo = 5, at_wk = 6, at_fo = 7
  integer, parameter :: bad_mode = 5

  interface call_lotps
    module procedure call_in_single, call_in_double
  end interface call_lotps

contains

  subroutine call_in_single(mode, nppr, npi, xi, yi, fi, nxo, xo, nyo, yo, iwk, wk, sizes, niwku, nwku, fo, result)
    integer, intent(in) :: mode, nppr, npi, nxo, nyo, sizes(2)
    real(sp), intent(in), target :: xi(npi), yi(npi), fi(merge(npi, 0, mode == 1)), xo(nxo), yo(nyo)
    integer, intent(inout) :: iwk(:), niwku, nwku
    real(sp), intent(inout), target :: wk(sizes(2))
    real(sp), intent(out), target :: fo(nxo, nyo)
    type(outcome), intent(out) :: result
    real(sp), pointer, contiguous :: flat(:)
    type(spline_steps) :: steps
    type(workspace_parts) :: at
    real(dp) :: point(2), value
    integer :: lines(2)

    if (mode == 2 .and. nxo == 1 .and. nyo == 1) then
      point = [xo(1), yo(1)]
      if (ready_for_point(point, iwk, sizes(2), lines, at, result)) then
        steps = fastest_spline_steps()
        if (steps%single_spline_directly(npi, xi, yi, lines, wk, wk(at%first_plane:), wk(at%first_weight:), &
                                           iwk(3:at%last_start), iwk(at%last_start + 1:at%last_member), point, &
                                           value)) then
          call store(real_view(single=fo(:, 1)), 0_i8, 1, [value])
          return
        end if
      end if
    end if
    flat(1:size(fo, kind=i8)) => fo
    call run_lotps(mode, nppr, npi, nxo, nyo, [real_view(single=xi), real_view(single=yi), real_view(single=fi), &
                   real_view(single=xo), real_view(single=yo), real_view(single=wk), real_view(single=flat)], &
                   iwk, sizes, niwku, nwku, result)
  end subroutine call_in_single

  subroutine call_in_double(mode, nppr, npi, xi, yi, fi, nxo, xo, nyo, yo, iwk, wk, sizes, niwku, nwku, fo, result)
    integer, intent(in) :: mode, nppr, npi, nxo, nyo, sizes(2)
    real(dp), intent(in), target :: xi(npi), yi(npi), fi(merge(npi, 0, mode == 1)), xo(nxo), yo(nyo)
    integer, intent(inout) :: iwk(:), niwku, nwku
    real(dp), intent(inout), target :: wk(sizes(2))
    real(dp), intent(out), target :: fo(nxo, nyo)
    type(outcome), intent(out) :: result
    real(dp), pointer, contiguous :: flat(:)
    type(spline_steps) :: steps
    type(workspace_parts) :: at
    real(dp) :: point(2)
    integer :: lines(2)

    if (mode == 2 .and. nxo == 1 .and. nyo == 1) then
      point = [xo(1), yo(1)]
      if (ready_for_point(point, iwk, sizes(2), lines, at, result)) then
        steps = fastest_spline_steps()
        if (steps%spline_directly(npi, xi, yi, lines, wk, wk(at%first_plane:), wk(at%first_weight:), &
                                    iwk(3:at%last_start), iwk(at%last_start + 1:at%last_member), point, &
                                    fo(1, 1))) return
      end if
    end if
    flat(1:size(fo, kind=i8)) => fo
    call run_lotps(mode, nppr, npi, nxo, nyo, [real_view(double=xi), real_view(double=yi), real_view(double=fi), &
                   real_view(double=xo), real_view(double=yo), real_view(double=wk), real_view(double=flat)], &
                   iwk, sizes, niwku, nwku, result)
  end subroutine call_in_double

  !> Whether MODE 2 has a usable point and a fit. If so, `result` holds success.
  logical function ready_for_point(point, iwk, nwk, lines, at, result) result(ready)
    real(dp), intent(in) :: point(2)
    integer, intent(in) :: iwk(:), nwk
    integer, intent(out) :: lines(2)
    type(workspace_parts), intent(out) :: at
    type(outcome), intent(out) :: result
    integer(i8) :: listed

    call find_fit(iwk, nwk, result%code, listed)
    ready = result%code == 0 .and. is_usable(point(1)) .and. is_usable(point(2))
    if (.not. ready) return
    lines = iwk(:2)
    at = parts_of(lines, listed)
  end function ready_for_point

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

  !> One point, without the heap. If this fails, the tiles deal with it.
  logical function served_alone(surface, arrays)
    type(spline_surface), intent(in) :: surface
    type(real_view), intent(in) :: arrays(7)
    type(spline_steps) :: steps
    type(query_tile) :: tile
    real(dp), target :: x(1, 2), value(1, 1), slope(1, 2, 0)
    logical, target :: defined(1)
    integer :: status

    x(1, :) = [element(arrays(at_xo), 1), element(arrays(at_yo), 1)]
    served_alone = is_usable(x(1, 1)) .and. is_usable(x(1, 2))
    if (.not. served_alone) return
    tile = query_tile(1, .false., x, defined, value, slope)
    steps = fastest_spline_steps()
    call steps%blend_splines(surface, tile, status)
    served_alone = status == success
    if (served_alone) call store(arrays(at_fo), 0_i8, 1, value)
  end function served_alone

  subroutine evaluate(surface, nxo, nyo, arrays, result)
    type(spline_surface), intent(in) :: surface
    integer, intent(in) :: nxo, nyo
    type(real_view), intent(in) :: arrays(7)
    type(outcome), intent(inout) :: result
    integer(i8), parameter :: quiet_nan = int(z"7FF8000000000000", i8)
    type(spline_steps) :: steps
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
      job%fill = transfer(quiet_nan, 1.0_dp)
      if (min(nxo, nyo) > 16) then
        call order_queries(job%axis(1:1), job%extent(:1), any_workers, order(:nxo), report)
        call order_queries(job%axis(2:2), job%extent(:1), any_workers, order(nxo + 1:), report)
        job%order => order
      end if
      steps = fastest_spline_steps()
      if (.not. failed(report)) call steps%evaluate_splines(surface, job, report)
    end if
    if (failed(report)) call refuse(result, no_fit, "")
    if (report%code == out_of_memory) result = no_memory
  end subroutine evaluate

end module sf_lotps_call
