!> The neighbours from which Algorithm 526 (Akima, 1978) takes a node's gradients: the nearest few, but if they
!> are all in line with it, the last gives way to the nearest node off that line. Ties go by coordinates.
module sf_akima_neighbours
  use sf_candidates, only: neighbour_search
  use sf_codes, only: out_of_memory
  use sf_kinds, only: dp
  use sf_neighbours, only: find_nearest
  use sf_node_tree, only: build_node_tree, node_tree
  use sf_off_line, only: all_in_line, leave_line, line_search, nearest_off_line, prepare_line_search, tie_margin
  use sf_status, only: failed, record, status_report
  use sf_threads, only: carry_on, claim, form_team, listen_to_the_end
  implicit none (type, external)
  private
  public :: list_akima_neighbours

  ! A coordinate need not show its own rounding: that of sin(pi), of single precision, or of an origin since removed.
  ! So beyond Akima's rule, neighbours within the first angle are in line, and the node that helps must be
  ! beyond the second. Otherwise the slope across them would be their curvature divided by that rounding.
  real(dp), parameter :: hidden_rounding = 1.0e-5_dp, clear_angle = 1.0e-3_dp

contains

  subroutine list_akima_neighbours(sorted, min_rounding, workers, list, report, unsettled)
    real(dp), intent(in), target, contiguous :: sorted(:, :)
    real(dp), intent(in) :: min_rounding(3)
    integer, intent(in) :: workers
    integer, intent(out), contiguous :: list(:, :)  !! (neighbour, node); at least two, and fewer than the nodes
    type(status_report), intent(inout) :: report
    !> For a caller with rules of its own. Each node then keeps its nearest, and is marked here if they are all in line
    !> or if the next node is about as near as the last.
    logical, intent(out), contiguous, optional :: unsettled(:)
    type(node_tree), target :: tree
    type(line_search) :: strict, wide
    integer :: taken, finished, team

    call build_node_tree(sorted, workers, tree, report)
    if (failed(report)) return
    strict = line_search(tree, min_rounding(:2))
    wide = line_search(tree, min_rounding(:2), clear_angle)
    if (.not. present(unsettled)) then
      call prepare_line_search(strict, report)
      call prepare_line_search(wide, report)
    end if
    if (failed(report)) return
    if (.not. form_team(workers, tree%nodes, team, report)) return
    taken = 0
    finished = 0
    if (team == 1) then
      call list_claimed(strict, wide, taken, list, report, unsettled)
    else
      !$omp parallel num_threads(team)
      call list_claimed(strict, wide, taken, list, report, unsettled)
      call listen_to_the_end(report, finished)
      !$omp end parallel
    end if
  end subroutine list_akima_neighbours

  subroutine list_claimed(strict, wide, taken, list, report, unsettled)
    type(line_search), intent(in) :: strict, wide
    integer, intent(inout) :: taken
    integer, intent(inout), contiguous :: list(:, :)
    type(status_report), intent(inout) :: report
    logical, intent(inout), contiguous, optional :: unsettled(:)
    integer, parameter :: neighbours_per_claim = 2048
    type(neighbour_search) :: search
    integer :: n, m, first, last, node, helper

    n = size(list, 1)
    m = size(list, 2)
    do while (claim(taken, m, max(1, neighbours_per_claim/n), first, last))
      if (.not. carry_on(report, 0.0_dp)) return
      do node = first, last
        call find_nearest(search, strict%tree, node, min(n + 1, m - 1))
        if (search%exhausted) call record(report, out_of_memory)
        if (search%exhausted) return
        list(:, node) = search%node(:n)
        if (present(unsettled)) then
          unsettled(node) = all_in_line(strict, 0.0_dp, node, list(:, node))
          if (n < m - 1) unsettled(node) = unsettled(node) .or. search%square(n + 1) <= tie_margin*search%square(n)
        else
          call leave_line(strict, node, list(:, node), report)
          if (.not. all_in_line(wide, hidden_rounding, node, list(:, node))) cycle
          helper = nearest_off_line(wide, node, list(n - 1, node))
          if (helper /= 0) list(n, node) = helper
        end if
      end do
    end do
  end subroutine list_claimed

end module sf_akima_neighbours
