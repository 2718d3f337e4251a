!> The contracts of IDBVIP and IDSFFT, in both editions and both precisions. All arithmetic is in double.
!> ZD may change unannounced, so every call estimates derivatives afresh: all of them for many points, and
!> for a few only those that they need.
module sf_akima_calls
  use sf_akima_derivatives, only: fit_akima
  use sf_akima_point, only: evaluate_akima_point
  use sf_akima_workspace, only: counts_at, get_places, iwk_length, open_fit, refuse_damage, stored_fit, write_fit
  use sf_calls, only: any_workers, not_a_number, sort_nodes, sorted_nodes
  use sf_codes, only: damaged_fit, success
  use sf_dispatch, only: dispatch_table, fastest_procedures
  use sf_evaluation, only: evaluation
  use sf_kinds, only: dp, i8, is_finite, sp
  use sf_mesh_calls, only: explain_mesh, nearer_point
  use sf_off_line, only: to_double, to_single
  use sf_outcome, only: bad_argument, bad_data, no_memory, outcome, refuse, too_small
  use sf_query_order, only: order_points
  use sf_status, only: failed, record, status_report
  use sf_triangle_surface, only: element_surface
  use sf_views, only: column, element, real_view, store
  use sf_wording, only: append
  implicit none (type, external)
  private
  public :: call_akima, needed_words

  !> The arguments, apart from the workspaces.
  type, public :: akima_call
    integer :: md, ndp
    logical :: acm, on_grid
    integer :: ncp          !! 0 for NCAR's edition
    integer :: counts(2)    !! NIP and 1, or NXI and NYI
    integer :: rows         !! of ZI on a grid
    type(real_view) :: xd, yd, zd, xi, yi, zi
  end type akima_call

  !> One point on its own costs about as much as the derivatives of this many nodes.
  integer, parameter :: nodes_per_point = 16
  !> With more nodes, the documented size of IWK is beyond a 32-bit INTEGER.
  integer, parameter :: max_nodes = 2**26 - 1
  real(sp), parameter :: single_not_a_number = transfer(int(z"7FC00000"), 1.0_sp)

contains

  !> How much of IWK a call uses; 0 if it is to be refused.
  pure integer function needed_words(given)
    type(akima_call), intent(in) :: given
    needed_words = 0
    if (given%ndp < 4 .or. given%ndp > max_nodes .or. given%ncp < 0 .or. given%ncp >= given%ndp) return
    if (iwk_length(given%ndp, given%ncp) <= huge(0)) needed_words = int(iwk_length(given%ndp, given%ncp))
  end function needed_words

  subroutine call_akima(given, iwk, result)
    type(akima_call), intent(in) :: given
    integer, intent(in), pointer, contiguous :: iwk(:)
    type(outcome), intent(out) :: result
    type(stored_fit), target :: fit
    integer :: counts(2)

    if (given%md == 1 .and. size(iwk) > 0) iwk(1) = 0  ! no earlier fit survives a failure
    call check_arguments(given, size(iwk), result)
    if (result%code == 0 .and. given%md == 1) call fit_nodes(given, iwk, result)
    if (result%code == 0) call open_fit(given%ndp, given%ncp, iwk, fit, result)
    if (result%code /= 0) return
    counts = [given%counts(1), merge(given%counts(2), 0, given%on_grid)]
    ! Threads that share an IWK write nothing to it while their counts stay the same.
    if (any(iwk(counts_at:counts_at + 1) /= counts)) then
      if (given%md == 3) call check_same_points(iwk(counts_at:counts_at + 1), counts, result)
      if (result%code /= 0) return
      iwk(counts_at:counts_at + 1) = counts
    end if
    if (product(int(given%counts, i8)) <= 1 + given%ndp/nodes_per_point) then
      call evaluate_few(given, fit, result)
    else
      call evaluate_many(given, fit, result)
    end if
  end subroutine call_akima

  subroutine check_arguments(given, words, result)
    type(akima_call), intent(in) :: given
    integer, intent(in) :: words
    type(outcome), intent(out) :: result

    result%code = 0
    if (given%md < 1 .or. given%md > 3) then
      call refuse(result, bad_argument, "MD = {}, but it must be 1, 2 or 3.", given%md)
    end if
    call too_small(result, "NDP", given%ndp, 4_i8)
    if (given%acm) call too_small(result, "NCP", given%ncp, 2_i8)
    call too_small(result, merge("NXI", "NIP", given%on_grid), given%counts(1), 1_i8)
    if (given%on_grid) call too_small(result, "NYI", given%counts(2), 1_i8)
    if (given%on_grid) call too_small(result, "NZI", given%rows, int(given%counts(1), i8))
    if (result%code /= 0) return
    if (given%ncp >= given%ndp) then
      call refuse(result, bad_argument, "NCP = {}, but it must be less than NDP = {}.", given%ncp, given%ndp)
    else if (words == 0) then
      call refuse(result, bad_argument, "NDP is too large: a 32-bit INTEGER cannot hold the size of IWK.")
    end if
  end subroutine check_arguments

  !> A second count of 0 marks IDBVIP. From one routine to the other only the total can be compared.
  subroutine check_same_points(earlier, counts, result)
    integer, intent(in) :: earlier(2), counts(2)
    type(outcome), intent(inout) :: result

    if ((earlier(2) == 0 .neqv. counts(2) == 0) .and. &
        product(max(1_i8, int(earlier, i8))) == product(max(1_i8, int(counts, i8)))) return
    call refuse(result, bad_argument, "MD = 3 is for the points of the call before, which had {}, but this one "// &
                "has {}. Call with MD = 2.", named(earlier), named(counts))

  contains

    character(40) function named(numbers)
      integer, intent(in) :: numbers(2)
      named = ""
      if (numbers(2) == 0) call append(named, "NIP = {}", numbers(1))
      if (numbers(2) /= 0) call append(named, "NXI = {} and NYI = {}", numbers(1), numbers(2))
    end function named

  end subroutine check_same_points

  !> Point at an array as doubles, through a copy if it has single precision.
  subroutine as_doubles(view, copy, doubles, result)
    type(real_view), intent(in) :: view
    real(dp), allocatable, target, intent(out) :: copy(:)
    type(column), intent(out) :: doubles
    type(outcome), intent(inout) :: result
    integer :: stat

    doubles%at => view%double
    if (associated(view%double)) return
    allocate (copy(size(view%single)), stat=stat)
    if (stat /= 0) result = no_memory
    if (stat /= 0) return
    copy(:) = view%single
    doubles%at => copy
  end subroutine as_doubles

  subroutine fit_nodes(given, iwk, result)
    type(akima_call), intent(in) :: given
    integer, intent(in), pointer, contiguous :: iwk(:)
    type(outcome), intent(inout) :: result
    real(dp), allocatable, target :: x(:), y(:), z(:)
    type(column) :: data(3)
    type(sorted_nodes), target :: nodes
    type(status_report) :: report

    call as_doubles(given%xd, x, data(1), result)
    call as_doubles(given%yd, y, data(2), result)
    call as_doubles(given%zd, z, data(3), result)
    if (result%code /= 0) return
    call bad_data(result, "XD", data(1)%at)
    call bad_data(result, "YD", data(2)%at)
    call bad_data(result, "ZD", data(3)%at)
    if (result%code /= 0) return
    call sort_nodes(data(:2), data(3)%at, nodes, report)
    if (.not. failed(report)) then
      call write_fit(nodes, given%ncp, merge(to_single, to_double, associated(given%xd%single)), iwk, report)
    end if
    if (failed(report)) call explain_mesh(report, bad_argument, bad_argument, result)
  end subroutine fit_nodes

  subroutine evaluate_few(given, fit, result)
    type(akima_call), intent(in) :: given
    type(stored_fit), intent(in), target :: fit
    type(outcome), intent(inout) :: result
    real(dp) :: x, y, value(1)
    integer(i8) :: skipped
    integer :: i, j, code

    do j = 1, given%counts(2)
      do i = 1, given%counts(1)
        x = element(given%xi, i)
        y = element(given%yi, merge(j, i, given%on_grid))
        skipped = i - 1 + (j - 1_i8)*given%rows
        if (is_finite(x) .and. is_finite(y)) then
          code = evaluate_akima_point(fit, given%zd, nearer_point(x, y), value)
          if (code /= success) then
            ! The general way finds what is at fault, or ends a walk that went round in a circle.
            call evaluate_many(given, fit, result)
            return
          end if
          call store(given%zi, skipped, 1, value)
        else if (associated(given%zi%double)) then
          given%zi%double(skipped + 1) = not_a_number
        else
          given%zi%single(skipped + 1) = single_not_a_number
        end if
      end do
    end do
  end subroutine evaluate_few

  subroutine evaluate_many(given, fit, result)
    type(akima_call), intent(in) :: given
    type(stored_fit), intent(in), target :: fit
    type(outcome), intent(inout) :: result
    real(dp), allocatable, target :: x(:), y(:), z(:), sorted(:, :), values(:, :), jets(:, :, :)
    integer, allocatable, target :: order(:)
    type(column) :: zd
    type(dispatch_table) :: fastest
    type(element_surface) :: surface
    type(evaluation) :: job
    type(status_report) :: report
    integer :: stat

    allocate (sorted(fit%m, 2), values(1, fit%m), jets(6, 1, fit%m), stat=stat)
    if (stat /= 0) result = no_memory
    call as_doubles(given%xi, x, job%axis(1), result)
    call as_doubles(given%yi, y, job%axis(2), result)
    call as_doubles(given%zd, z, zd, result)
    if (result%code /= 0) return
    call bad_data(result, "ZD", zd%at)
    if (result%code /= 0) return
    if (.not. unpack_nodes(fit, zd%at, sorted, values)) call record(report, damaged_fit)
    if (.not. failed(report)) call fit_akima(fit%rule, sorted, fit%first, fit%list, values, any_workers, jets, report)
    if (.not. failed(report)) then
      surface%mesh%nodes = fit%m
      surface%mesh%axis(1)%at => sorted(:, 1)
      surface%mesh%axis(2)%at => sorted(:, 2)
      surface%mesh%simplex => fit%mesh(:, :fit%triangles)
      surface%mesh%location_index => fit%location_index
      surface%jets => jets
      surface%unit = fit%rule%unit
      surface%extrapolate = .true.
      surface%peeled => fit%peeled
      job%dims = 2
      job%on_grid = given%on_grid
      job%stride(2) = given%rows
      job%value = given%zi
      job%fill = not_a_number
      if (.not. given%on_grid) call order_points(job, order)
      fastest = fastest_procedures()
      call fastest%evaluate_elements(surface, job, report)
    end if
    if (report%code == damaged_fit) then
      call refuse_damage(result)
    else if (failed(report)) then
      report%item = merge(fit%order(max(1, report%item)), 0, report%item > 0)
      call explain_mesh(report, bad_argument, bad_argument, result)
    end if
  end subroutine evaluate_many

  !> False if the nodes or their lists are damaged.
  logical function unpack_nodes(fit, zd, sorted, values) result(sound)
    type(stored_fit), intent(in) :: fit
    real(dp), intent(in) :: zd(:)
    real(dp), intent(out) :: sorted(fit%m, 2), values(fit%m)
    real(dp) :: point(2)
    integer :: k

    sound = .false.
    if (minval(fit%order) < 1 .or. maxval(fit%order) > fit%m .or. fit%first(1) /= 1) return
    if (minval(fit%list) < 0 .or. maxval(fit%list) > fit%m) return
    do k = 1, fit%m
      if (fit%first(k + 1) < fit%first(k) + 2 .or. fit%first(k + 1) > size(fit%list) + 1) return
      if (any(fit%list(fit%first(k):fit%first(k + 1) - 2) == 0)) return
      if (.not. get_places(fit, 1, [k], point)) return
      sorted(k, :) = point
    end do
    do k = 1, fit%m
      values(k) = zd(fit%order(k))
    end do
    sound = .true.
  end function unpack_nodes

end module sf_akima_calls
