!> The contract of LOTPS and DLOTPS. Views hide the precision.
module sf_lotps_call
  use sf_calls, only: any_workers, not_a_number
  use sf_codes, only: out_of_memory, success
  use sf_evaluation, only: evaluation, query_tile
  use sf_kinds, only: dp, i8, is_usable
  use sf_lotps_fit, only: fit_lotps
  use sf_lotps_workspace, only: find_fit, lay_out, mark_failed, no_fit
  use sf_outcome, only: no_memory, outcome, refuse
  use sf_query_order, only: order_queries
  use sf_spline_steps, only: fastest_spline_steps, spline_steps
  use sf_spline_surface, only: spline_surface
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
      job%fill = not_a_number
      if (min(nxo, nyo) > worth_sorting) then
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
