!> The Delaunay triangles with their neighbours, and the guide from which point location starts.
module sf_triangulation
  use sf_codes, only: flat_nodes
  use sf_delaunay, only: connect_nodes, half_edge
  use sf_guide, only: cut_guide
  use sf_guide_builder, only: write_cuts, write_starts
  use sf_kinds, only: dp, i8
  use sf_node_tree, only: build_node_tree, node_tree
  use sf_status, only: failed, record, status_report
  use sf_threads, only: form_team
  implicit none (type, external)
  private
  public :: triangulate

  integer, parameter :: blocks = 64
  !> Marks a half-edge with the outside on its left, in place of its clockwise link.
  integer, parameter :: outside = -1

contains

  !> A column of `mesh` holds a triangle's corners, anticlockwise, then the triangles opposite them
  !> (0 beyond the hull). The arrays that `guide` points at are filled too.
  subroutine triangulate(sorted, workers, mesh, triangles, guide, report)
    real(dp), intent(in), target, contiguous :: sorted(:, :)
    integer, intent(in) :: workers
    integer, intent(out), contiguous :: mesh(:, :)  !! (6, at least 2*nodes - 5)
    integer, intent(out) :: triangles
    type(cut_guide), intent(inout) :: guide
    type(status_report), intent(inout) :: report
    type(node_tree) :: tree
    type(half_edge), allocatable :: e(:)
    integer :: before(0:blocks), hull, edge, part, cell, t, corner, team

    triangles = 0
    call build_node_tree(sorted, workers, tree, report)
    if (failed(report)) return
    call connect_nodes(tree, workers, e, hull, report)
    if (failed(report)) return
    call write_cuts(tree, guide)
    edge = hull
    do
      e(ieor(edge, 1))%back = outside
      edge = e(ieor(edge, 1))%next
      if (edge == hull) exit
    end do
    if (e(hull)%back == outside) then
      call record(report, flat_nodes)
      return
    end if

    before(0) = 0
    if (.not. form_team(workers, tree%nodes, team, report)) return
    !$omp parallel num_threads(team) private(corner)
    !$omp do
    do part = 1, blocks
      call count_triangles(e, part, before(part))
    end do
    !$omp single
    do part = 1, blocks
      before(part) = before(part) + before(part - 1)
    end do
    !$omp end single
    !$omp do
    do part = 1, blocks
      call list_triangles(e, part, before(part - 1), mesh)
    end do
    ! From here on a half-edge's `back` is the triangle on its left.
    !$omp do
    do t = 1, before(blocks)
      do corner = 4, 6
        e(mesh(corner, t))%back = t
      end do
    end do
    !$omp do
    do t = 1, before(blocks)
      do corner = 4, 6
        mesh(corner, t) = max(0, e(ieor(mesh(corner, t), 1))%back)
      end do
    end do
    !$omp do
    do cell = tree%leaves, 2*tree%leaves - 1
      call write_starts(tree, e, cell, guide)
    end do
    !$omp end parallel
    triangles = before(blocks)
  end subroutine triangulate

  !> A triangle belongs to the lowest of its three half-edges.
  pure logical function owns_triangle(e, edge)
    type(half_edge), intent(in), contiguous :: e(0:)
    integer, intent(in) :: edge
    integer :: previous

    owns_triangle = .false.
    if (e(edge)%origin == 0 .or. e(edge)%back == outside) return
    previous = ieor(e(edge)%next, 1)
    owns_triangle = edge < min(previous, ieor(e(previous)%next, 1))
  end function owns_triangle

  pure integer function block_end(e, part)
    type(half_edge), intent(in) :: e(0:)
    integer, intent(in) :: part
    block_end = int(size(e, kind=i8)*part/blocks) - 1
  end function block_end

  pure subroutine count_triangles(e, part, total)
    type(half_edge), intent(in), contiguous :: e(0:)
    integer, intent(in) :: part
    integer, intent(out) :: total
    integer :: edge

    total = 0
    do edge = block_end(e, part - 1) + 1, block_end(e, part)
      total = total + merge(1, 0, owns_triangle(e, edge))
    end do
  end subroutine count_triangles

  !> Write the corners, and for now the half-edges opposite them.
  pure subroutine list_triangles(e, part, before, mesh)
    type(half_edge), intent(in), contiguous :: e(0:)
    integer, intent(in) :: part, before
    integer, intent(inout), contiguous :: mesh(:, :)
    integer, parameter :: run = 256
    integer :: owner(run + 1), start, edge, i, n, t, second, third

    t = before
    do start = block_end(e, part - 1) + 1, block_end(e, part), run
      n = 0
      do edge = start, min(start + run - 1, block_end(e, part))
        owner(n + 1) = edge
        n = n + merge(1, 0, owns_triangle(e, edge))
      end do
      do i = 1, n
        third = ieor(e(owner(i))%next, 1)
        second = ieor(e(third)%next, 1)
        mesh(:6, t + i) = [e(owner(i))%origin, e(second)%origin, e(third)%origin, second, third, owner(i)]
      end do
      t = t + n
    end do
  end subroutine list_triangles

end module sf_triangulation
