!> Each node's neighbours in a mesh, as lists packed one after another.
!> A list runs anticlockwise. A boundary node's starts with the next boundary node anticlockwise, and ends
!> with the previous one and then 0. M nodes, B of them on the boundary, fill 6M - 6 - B places.
module sf_adjacency
  use sf_assertions, only: assert, checked
  use sf_point_location, only: after, before
  use sf_status, only: allocation_failed, status_report
  use sf_threads, only: form_team
  implicit none (type, external)
  private
  public :: list_adjacency

contains

  !> Node k's list is `list(first(k):first(k + 1) - 1)`.
  subroutine list_adjacency(mesh, workers, first, list, report, peeled)
    integer, intent(in), contiguous :: mesh(:, :)  !! from `triangulate`
    integer, intent(in) :: workers
    integer, intent(out), contiguous :: first(:), list(:)
    type(status_report), intent(inout) :: report
    integer, intent(in), contiguous, optional :: peeled(:)  !! triangles to leave out, from sf_peeling
    integer, parameter :: run = 1024
    integer, allocatable :: start(:)  ! a triangle at each node; at a boundary node the first, negated
    integer :: t, corner, node, team, stat

    allocate (start(size(first) - 1), source=0, stat=stat)
    if (allocation_failed(stat, report)) return
    first = 0
    do t = 1, size(mesh, 2)
      if (is_left_out(t)) cycle
      do corner = 1, 3
        node = mesh(corner, t)
        if (is_left_out(mesh(3 + before(corner), t))) then
          first(node + 1) = first(node + 1) + 3  ! this neighbour, the last one and the 0
          start(node) = -t
        else
          first(node + 1) = first(node + 1) + 1
          if (start(node) >= 0) start(node) = t
        end if
      end do
    end do
    first(1) = 1
    do node = 1, size(start)
      first(node + 1) = first(node + 1) + first(node)
    end do
    if (checked) call assert(all(start /= 0), "list_adjacency: every node has a triangle")
    if (.not. form_team(workers, size(start), team, report)) return
    if (team == 1) then
      call list_run(size(mesh, 2), mesh, 1, size(start), start, first, list)
    else
      !$omp parallel do num_threads(team)
      do node = 1, size(start), run
        call list_run(size(mesh, 2), mesh, node, min(node + run - 1, size(start)), start, first, list)
      end do
    end if

  contains

    pure logical function is_left_out(triangle)
      integer, intent(in) :: triangle
      is_left_out = triangle == 0
      if (present(peeled) .and. triangle /= 0) is_left_out = peeled(triangle) /= 0
    end function is_left_out

  end subroutine list_adjacency

  !> Turn about each of the nodes from `low` to `high`.
  pure subroutine list_run(triangles, mesh, low, high, start, first, list)
    integer, intent(in) :: triangles, mesh(6, triangles), low, high, start(high), first(high + 1)
    integer, intent(inout) :: list(first(high + 1) - 1)
    integer :: node, t, next, i, last, visited

    do node = low, high
      t = abs(start(node))
      last = first(node + 1) - 1
      if (start(node) < 0) last = last - 2
      next = 1
      visited = t
      do i = first(node), last
        ! The corner after the node's, without a branch that could not be predicted.
        next = 2 + merge(1, 0, mesh(2, t) == node) - merge(1, 0, mesh(3, t) == node)
        list(i) = mesh(next, t)
        visited = t
        t = mesh(3 + next, t)
      end do
      if (start(node) < 0) list(last + 1:last + 2) = [mesh(after(next), visited), 0]
    end do
  end subroutine list_run

end module sf_adjacency
