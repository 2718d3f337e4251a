!> Each node's neighbours in a mesh, as lists packed one after another.
!> A list runs anticlockwise. A boundary node's starts with the next boundary node anticlockwise, and ends
!> with the previous one and then 0. M nodes, B of them on the boundary, fill 6M - 6 - B places.
module sf_stars
  use sf_codes, only: out_of_memory
  use sf_point_location, only: after, before
  use sf_status, only: record, status_report
  use sf_threads, only: form_team
  implicit none (type, external)
  private
  public :: list_stars

contains

  !> Node k's list is `list(first(k):first(k + 1) - 1)`.
  subroutine list_stars(mesh, workers, first, list, report, peeled)
    integer, intent(in), contiguous :: mesh(:, :)  !! from `triangulate`
    integer, intent(in) :: workers
    integer, intent(out), contiguous :: first(:), list(:)
    type(status_report), intent(inout) :: report
    integer, intent(in), contiguous, optional :: peeled(:)  !! triangles to leave out, from sf_peeling
    integer, allocatable :: start(:)  ! a triangle at each node; at a boundary node the first, negated
    integer :: t, corner, node, beyond, team, stat

    allocate (start(size(first) - 1), source=0, stat=stat)
    if (stat /= 0) call record(report, out_of_memory)
    if (stat /= 0) return
    first = 0
    do t = 1, size(mesh, 2)
      if (is_left_out(t)) cycle
      do corner = 1, 3
        node = mesh(corner, t)
        beyond = merge(1, 0, is_left_out(mesh(3 + before(corner), t)))
        first(node + 1) = first(node + 1) + 1 + 2*beyond
        start(node) = min(start(node), 0) + merge(t - 2*beyond*t, 0, start(node) >= 0)
      end do
    end do
    first(1) = 1
    do node = 1, size(start)
      first(node + 1) = first(node + 1) + first(node)
    end do
    if (.not. form_team(workers, size(start), team, report)) return
    !$omp parallel do num_threads(team)
    do node = 1, size(start)
      call list_star(size(mesh, 2), mesh, node, start(node), first(node + 1) - first(node), &
                     list(first(node):first(node + 1) - 1))
    end do

  contains

    pure logical function is_left_out(triangle)
      integer, intent(in) :: triangle
      is_left_out = triangle == 0
      if (present(peeled) .and. triangle /= 0) is_left_out = peeled(triangle) /= 0
    end function is_left_out

  end subroutine list_stars

  pure subroutine list_star(triangles, mesh, node, start, n, list)
    integer, intent(in) :: triangles, mesh(6, triangles), node, start, n
    integer, intent(out) :: list(n)
    integer :: t, corner, i, following

    t = abs(start)
    following = 0
    do i = 1, merge(n, n - 2, start > 0)
      corner = 1 + merge(1, 0, mesh(2, t) == node) + 2*merge(1, 0, mesh(3, t) == node)
      list(i) = mesh(after(corner), t)
      following = mesh(before(corner), t)
      t = mesh(3 + after(corner), t)
    end do
    if (start < 0) list(n - 1:) = [following, 0]
  end subroutine list_star

end module sf_stars
