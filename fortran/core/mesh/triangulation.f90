!> The Delaunay triangles with their neighbours, and the guide from which point location starts.
module sf_triangulation
  use sf_assertions, only: assert, checked
  use sf_codes, only: flat_nodes
  use sf_delaunay, only: connect_nodes, half_edge
  use sf_guide, only: cut_guide
  use sf_guide_builder, only: write_guide
  use sf_kinds, only: dp, i8
  use sf_node_tree, only: build_node_tree, node_tree
  use sf_status, only: failed, record, status_report
  use sf_threads, only: form_team
  implicit none (type, external)
  private
  public :: triangulate

  integer, parameter :: blocks = 64

contains

  !> A column of `mesh` holds a triangle's corners, anticlockwise, then the triangles opposite them
  !> (0 beyond the hull).
  subroutine triangulate(sorted, workers, mesh, triangles, guide, report, rank, tied)
    real(dp), intent(in), target, contiguous :: sorted(:, :)
    integer, intent(in) :: workers
    integer, intent(out), contiguous :: mesh(:, :)  !! (6, at least 2*nodes - 5)
    integer, intent(out) :: triangles
    type(cut_guide), intent(inout), optional :: guide  !! the arrays that it points at are filled
    type(status_report), intent(inout) :: report
    integer, intent(in), contiguous, optional :: rank(:)  !! as in connect_nodes
    logical, intent(out), optional :: tied                !! likewise
    type(node_tree) :: tree
    type(half_edge), allocatable :: e(:)
    integer :: hull, edge, team

    triangles = 0
    call build_node_tree(sorted, workers, tree, report)
    if (failed(report)) return
    call connect_nodes(tree, workers, e, hull, report, rank, tied)
    if (failed(report)) return
    ! A half-edge with the outside on its left gets no triangle, and a negated origin as a mark.
    edge = hull
    do
      e(twin(edge))%back = 0
      e(twin(edge))%origin = -e(twin(edge))%origin
      edge = e(twin(edge))%next
      if (edge == hull) exit
    end do
    if (e(hull)%origin < 0) then
      call record(report, flat_nodes)
      return
    end if
    if (.not. form_team(workers, tree%nodes, team, report)) return
    if (team == 1) then
      call list_triangles(e, 0, ubound(e, 1), triangles, mesh)
      call link_triangles(e, mesh(:, :triangles))
    else
      call list_in_blocks(e, team, triangles, mesh)
    end if
    if (checked) call assert(triangles + count(mesh(4:6, :triangles) == 0) == 2*tree%nodes - 2, &
                             "triangulate: the triangles and the hull obey Euler's formula")
    if (present(guide)) call write_guide(tree, e, team, guide)
  end subroutine triangulate

  !> Threads count their triangles first, so that the numbering is the same as one thread's.
  subroutine list_in_blocks(e, team, triangles, mesh)
    type(half_edge), intent(inout), contiguous :: e(0:)
    integer, intent(in) :: team
    integer, intent(out) :: triangles
    integer, intent(inout), contiguous :: mesh(:, :)
    integer :: start(blocks + 1), before(blocks + 1), part, listed

    start = [(int(size(e, kind=i8)*part/blocks), part=0, blocks)]
    before(1) = 0
    !$omp parallel num_threads(team) private(listed)
    !$omp do
    do part = 1, blocks
      before(part + 1) = count_triangles(e, start(part), start(part + 1) - 1)
    end do
    !$omp single
    do part = 1, blocks
      before(part + 1) = before(part + 1) + before(part)
    end do
    !$omp end single
    !$omp do
    do part = 1, blocks
      listed = before(part)
      call list_triangles(e, start(part), start(part + 1) - 1, listed, mesh)
    end do
    !$omp do
    do part = 1, blocks
      call link_triangles(e, mesh(:, before(part) + 1:before(part + 1)))
    end do
    !$omp end parallel
    triangles = before(blocks + 1)
  end subroutine list_in_blocks

  !> As in sf_delaunay, but inlined.
  elemental integer function twin(edge)
    integer, intent(in) :: edge
    twin = ieor(edge, 1)
  end function twin

  !> A triangle belongs to the lowest of its three half-edges.
  pure logical function owns_triangle(e, edge)
    type(half_edge), intent(in), contiguous :: e(0:)
    integer, intent(in) :: edge
    integer :: previous

    owns_triangle = .false.
    if (e(edge)%origin <= 0) return
    previous = twin(e(edge)%next)
    owns_triangle = edge < min(previous, twin(e(previous)%next))
  end function owns_triangle

  pure integer function count_triangles(e, first, last) result(total)
    type(half_edge), intent(in), contiguous :: e(0:)
    integer, intent(in) :: first, last
    integer :: edge

    total = 0
    do edge = first, last
      total = total + merge(1, 0, owns_triangle(e, edge))
    end do
  end function count_triangles

  !> Append the triangles that some half-edges own: their corners, and for now the half-edges opposite them.
  !> From here on a half-edge's `back` is the triangle on its left.
  subroutine list_triangles(e, first, last, listed, mesh)
    type(half_edge), intent(inout), contiguous :: e(0:)
    integer, intent(in) :: first, last
    integer, intent(inout) :: listed
    integer, intent(inout), contiguous :: mesh(:, :)
    integer, parameter :: run = 256
    integer :: owner(run + 1), start, edge, i, n, second, third

    do start = first, last, run
      ! Ownership cannot be predicted, so the owners are gathered without a branch.
      n = 0
      do edge = start, min(start + run - 1, last)
        owner(n + 1) = edge
        n = n + merge(1, 0, owns_triangle(e, edge))
      end do
      do i = 1, n
        third = twin(e(owner(i))%next)
        second = twin(e(third)%next)
        mesh(:6, listed + i) = [e(owner(i))%origin, e(second)%origin, e(third)%origin, second, third, owner(i)]
        e(owner(i))%back = listed + i
        e(second)%back = listed + i
        e(third)%back = listed + i
      end do
      listed = listed + n
    end do
  end subroutine list_triangles

  !> Replace each half-edge in the mesh by the triangle beyond it.
  pure subroutine link_triangles(e, mesh)
    type(half_edge), intent(in), contiguous :: e(0:)
    integer, intent(inout), contiguous :: mesh(:, :)
    integer :: t, side

    do t = 1, size(mesh, 2)
      do side = 4, 6
        mesh(side, t) = e(twin(mesh(side, t)))%back
      end do
    end do
  end subroutine link_triangles

end module sf_triangulation
