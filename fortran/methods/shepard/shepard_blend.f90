!> Shepard surfaces: the index of the nodes' spheres, and finding the nodes that a tile needs.
module sf_shepard_blend
  use sf_box_tree, only: box_search, box_walk, fill_boxes, next_nearer, next_touching, start_search, start_walk
  use sf_evaluation, only: begin_evaluation, evaluation, next_tile, open_tile, query_tile, store_tile
  use sf_kinds, only: dp, lanes
  use sf_models, only: shepard_surface
  use sf_monomials, only: list_monomials, monomial_list
  use sf_nodal_blend, only: blend_nodes, node_position, weighted_nodes
  use sf_shepard_kernel, only: blend_group, candidate_list, generous, reserve_candidates
  use sf_status, only: damaged_fit, out_of_memory, record, status_report, success
  use sf_threads, only: form_team
  use sf_tree_shape, only: cell_range, leaf_count
  implicit none (type, external)
  private
  public :: index_spheres, evaluate_shepard

  integer, parameter :: scan_step = 256
  !> An outcome of gathering, beside the status codes: the box is too large to share one list.
  integer, parameter :: too_coarse = -1

contains

  subroutine index_spheres(sorted, radius, workers, frame, bounds, report)
    real(dp), intent(in) :: sorted(:, :), radius(:)  !! one radius, or one a node
    integer, intent(in) :: workers
    real(dp), intent(out) :: frame(4)
    integer, intent(out) :: bounds(2*size(sorted, 2), 2*leaf_count(size(sorted, 1)) - 1)
    type(status_report), intent(inout) :: report
    real(dp), allocatable :: low(:, :), high(:, :)
    integer :: leaves, leaf, first, last, k, d, stat, team

    d = size(sorted, 2)
    leaves = leaf_count(size(sorted, 1))
    allocate (low(3, leaves), high(3, leaves), source=0.0_dp, stat=stat)
    if (stat /= 0) then
      call record(report, out_of_memory)
      return
    end if
    if (.not. form_team(workers, size(sorted, 1), team, report)) return
    !$omp parallel do num_threads(team) private(first, last, k)
    do leaf = 1, leaves
      call cell_range(size(sorted, 1), leaves + leaf - 1, first, last)
      low(:d, leaf) = huge(low)
      high(:d, leaf) = -huge(low)
      do k = first, last
        low(:d, leaf) = min(low(:d, leaf), sorted(k, :) - generous*radius(min(k, size(radius))))
        high(:d, leaf) = max(high(:d, leaf), sorted(k, :) + generous*radius(min(k, size(radius))))
      end do
    end do
    call fill_boxes(d, low, high, frame, bounds)
  end subroutine index_spheres

  subroutine evaluate_shepard(surface, job, report)
    type(shepard_surface), intent(in) :: surface
    type(evaluation), intent(inout) :: job
    type(status_report), intent(inout) :: report
    integer :: team

    call begin_evaluation(job, team)
    if (team == 1) then
      call blend_tiles(surface, job, report)
    else
      !$omp parallel num_threads(team)
      call blend_tiles(surface, job, report)
      !$omp end parallel
    end if
  end subroutine evaluate_shepard

  subroutine blend_tiles(surface, job, report)
    type(shepard_surface), intent(in) :: surface
    type(evaluation), intent(inout) :: job
    type(status_report), intent(inout) :: report
    type(query_tile) :: tile
    type(candidate_list) :: list
    integer :: outcome

    if (.not. open_tile(job, tile, report)) return
    do while (next_tile(job, tile))
      if (tile%count == 0) cycle
      call blend_range(surface, list, tile, 1, tile%count, outcome)
      if (outcome /= success) then
        call record(report, outcome)
        return
      end if
      if (surface%extrapolate) call extrapolate(surface, tile)
      call store_tile(job, tile)
    end do
  end subroutine blend_tiles

  !> Evaluate queries from one list of candidates, or from several if they lie far apart.
  recursive subroutine blend_range(surface, list, tile, first, last, outcome)
    type(shepard_surface), intent(in) :: surface
    type(candidate_list), intent(inout) :: list
    type(query_tile), intent(inout) :: tile
    integer, intent(in) :: first, last
    integer, intent(out) :: outcome
    real(dp) :: low(3), high(3)
    integer :: i, axis, half

    do axis = 1, 3
      low(axis) = tile%x(first, axis)
      high(axis) = low(axis)
      do i = first + 1, last
        low(axis) = min(low(axis), tile%x(i, axis))
        high(axis) = max(high(axis), tile%x(i, axis))
      end do
    end do
    call gather_spheres(surface, low, high, first < last, list, outcome)
    if (outcome == too_coarse) then
      half = shiftl(1, 31 - leadz(last - first))
      call blend_range(surface, list, tile, first, first + half - 1, outcome)
      if (outcome == success) call blend_range(surface, list, tile, first + half, last, outcome)
    else if (outcome == success) then
      do i = first, last, lanes
        call blend_group(surface%nodal, list, tile, i, min(last, i + lanes - 1))
      end do
    end if
  end subroutine blend_range

  !> List the nodes whose spheres meet a box.
  subroutine gather_spheres(surface, low, high, divisible, list, outcome)
    type(shepard_surface), intent(in) :: surface
    real(dp), intent(in) :: low(3), high(3)
    logical, intent(in) :: divisible
    type(candidate_list), intent(inout) :: list
    integer, intent(out) :: outcome
    type(box_walk) :: walk
    integer :: first, last, k

    list%count = 0
    outcome = out_of_memory
    if (.not. reserve_candidates(list, scan_step)) return
    if (associated(surface%spheres%bounds)) then
      call start_walk(surface%spheres, low, high, walk)
      do while (next_touching(surface%spheres, walk, first, last))
        if (divisible .and. walk%coarse) then
          outcome = too_coarse
          return
        end if
        if (list%count + last - first >= list%capacity) then
          if (.not. reserve_candidates(list, list%count + last - first + 1)) return
        end if
        do k = first, last
          list%node(list%count + 1 + k - first) = k
        end do
        list%count = list%count + last - first + 1
      end do
    else
      do first = 1, surface%nodal%nodes, scan_step
        last = min(first + scan_step - 1, surface%nodal%nodes)
        if (.not. reserve_candidates(list, list%count + scan_step)) return
        call scan(last - first + 1, surface%nodal%axis(1)%at(first:last), surface%nodal%axis(2)%at(first:last), &
                  low - generous*surface%radius(1), high + generous*surface%radius(1), first, list%count, list%node)
      end do
    end if
    call load_candidates(surface, low, high, list, outcome)
  end subroutine gather_spheres

  !> Append the nodes, numbered from `first`, that lie in a rectangle.
  pure subroutine scan(n, x, y, low, high, first, count, node)
    integer, intent(in) :: n, first
    real(dp), intent(in) :: x(n), y(n), low(3), high(3)
    integer, intent(inout) :: count
    integer, intent(inout), contiguous :: node(:)
    real(dp) :: gap(scan_step), least
    integer :: i

    least = 1
    do i = 1, n
      gap(i) = max(x(i) - high(1), low(1) - x(i), y(i) - high(2), low(2) - y(i))
      least = min(least, gap(i))
    end do
    if (least > 0) return
    do i = 1, n
      node(count + 1) = first + i - 1
      count = count + merge(1, 0, gap(i) <= 0)
    end do
  end subroutine scan

  !> Keep the listed nodes whose spheres meet the box. A legacy caller's coordinates are scattered
  !> in memory, so each axis is fetched only for the nodes that the earlier ones have not ruled out.
  subroutine load_candidates(surface, low, high, list, outcome)
    type(shepard_surface), intent(in) :: surface
    real(dp), intent(in) :: low(3), high(3)
    type(candidate_list), intent(inout) :: list
    integer, intent(out) :: outcome
    integer :: i, axis

    outcome = damaged_fit
    associate (n => list%count, nodal => surface%nodal)
      do i = 1, n
        list%place(i) = list%node(i)
        if (associated(nodal%order)) list%place(i) = nodal%order(list%node(i))
        list%radius(i) = surface%radius(min(list%node(i), size(surface%radius)))
        if (list%place(i) < 1 .or. list%place(i) > nodal%nodes .or. .not. list%radius(i) > 0) return
        list%clearance(i) = -generous*list%radius(i)**2
        list%active(i) = i
      end do
      do axis = 1, nodal%dims
        call sift_along(nodal%axis(axis)%at, low(axis), high(axis), list%place, list%x(:, axis), list%clearance, &
                        n, list%active)
      end do
      do i = 1, n
        associate (from => list%active(i))
          list%node(i) = list%node(from)
          list%place(i) = list%place(from)
          list%radius(i) = list%radius(from)
          list%x(i, 1) = list%x(from, 1)
          list%x(i, 2) = list%x(from, 2)
          list%x(i, 3) = 0
          if (nodal%dims == 3) list%x(i, 3) = nodal%axis(3)%at(list%place(i))
        end associate
        list%per_unit(i) = nodal%unit(min(list%node(i), size(nodal%unit)))
      end do
      list%per_radius(:n) = 1/list%radius(:n)
      list%per_unit(:n) = 1/list%per_unit(:n)
    end associate
    outcome = success
  end subroutine load_candidates

  pure subroutine sift_along(source, low, high, place, x, clearance, n, active)
    real(dp), intent(in) :: source(:), low, high
    integer, intent(in), contiguous :: place(:)
    real(dp), intent(inout), contiguous :: x(:), clearance(:)
    integer, intent(inout) :: n
    integer, intent(inout), contiguous :: active(:)
    integer :: i, j, kept

    ! A loop of loads alone lets the cache misses overlap.
    do i = 1, n
      x(active(i)) = source(place(active(i)))
    end do
    kept = 0
    do i = 1, n
      j = active(i)
      clearance(j) = clearance(j) + (x(j) - min(max(x(j), low), high))**2
      active(kept + 1) = j
      kept = kept + merge(1, 0, clearance(j) < 0)
    end do
    n = kept
  end subroutine sift_along

  !> Beyond every radius, use the nearest node's function.
  subroutine extrapolate(surface, tile)
    type(shepard_surface), intent(in) :: surface
    type(query_tile), intent(inout) :: tile
    type(box_search) :: search
    type(monomial_list) :: monomials
    type(weighted_nodes) :: mix
    real(dp) :: point(3), best, square
    integer :: query, first, last, k

    call list_monomials(surface%nodal%dims, 2, monomials)
    mix = weighted_nodes(1, 1, 1, 0)
    do query = 1, tile%count
      if (tile%defined(query)) cycle
      point = tile%x(query, :)
      best = huge(best)
      call start_search(point, search)
      do while (next_nearer(surface%spheres, search, best, first, last))
        do k = first, last
          square = sum((node_position(surface%nodal, k) - point)**2)
          if (square < best) mix%node(1) = k
          best = min(best, square)
        end do
      end do
      call blend_nodes(surface%nodal, monomials, mix, tile, query)
    end do
  end subroutine extrapolate

end module sf_shepard_blend
