!> The Delaunay triangles with their neighbours, and the location index from which point location starts.
module sf_triangulation
  use sf_assertions, only: assert, checked
  use sf_codes, only: flat_nodes
  use sf_delaunay, only: connect_nodes, half_edge
  use sf_kinds, only: dp, max_magnitude
  use sf_location_index, only: cut_location_index, min_indexed, parts, parts_across
  use sf_node_order, only: split_axis
  use sf_node_tree, only: build_node_tree, node_tree
  use sf_status, only: allocation_failed, failed, record, status_report
  use sf_threads, only: form_team
  use sf_tree_shape, only: cell_range, largest_leaf
  implicit none (type, external)
  private
  public :: triangulate, write_cuts

  !> The half-edges that a leaf's nodes bring.
  integer, parameter :: max_owners = 6*largest_leaf

contains

  !> A column of `mesh` holds a triangle's corners, anticlockwise, then the triangles opposite them
  !> (0 beyond the hull).
  subroutine triangulate(sorted, workers, mesh, triangles, location_index, report, rank, tied)
    real(dp), intent(in), target, contiguous :: sorted(:, :)
    integer, intent(in) :: workers
    integer, intent(out), contiguous :: mesh(:, :)  !! (6, at least 2*nodes - 5)
    integer, intent(out) :: triangles
    type(cut_location_index), intent(inout), optional :: location_index  !! the arrays that it points at are filled
    type(status_report), intent(inout) :: report
    integer, intent(in), contiguous, optional :: rank(:)  !! as in connect_nodes
    logical, intent(out), optional :: tied                !! likewise
    type(node_tree) :: tree
    type(half_edge), allocatable :: e(:)
    integer, allocatable :: before(:)  ! the triangles of all the leaves before each
    integer :: hull, edge, following, leaf, team, stat

    triangles = 0
    call build_node_tree(sorted, workers, tree, report)
    if (failed(report)) return
    call connect_nodes(tree, workers, e, hull, report, rank, tied)
    if (failed(report)) return
    ! A half-edge with the outside on its left gets no triangle, and a negative link as a mark.
    edge = hull
    do
      following = e(twin(edge))%next
      e(twin(edge))%next = -1
      edge = following
      if (edge == hull) exit
    end do
    if (e(hull)%next < 0) then
      call record(report, flat_nodes)
      return
    end if
    allocate (before(tree%leaves:2*tree%leaves), source=0, stat=stat)
    if (allocation_failed(stat, report)) return
    if (.not. form_team(workers, tree%nodes, team, report)) return
    if (present(location_index)) call write_cuts(tree, location_index)
    if (team == 1) then  ! through the parallel form, E01SAF takes 15% longer on 30 nodes
      do leaf = tree%leaves, 2*tree%leaves - 1
        call list_triangles(e, leaf, before(leaf), before(leaf + 1), mesh)
      end do
      call mark_edges(1, before(2*tree%leaves), mesh, e)
      do leaf = tree%leaves, 2*tree%leaves - 1
        call link_triangles(tree, e, leaf, before(leaf) + 1, before(leaf + 1), mesh, location_index)
      end do
    else
      call list_in_parallel(tree, e, team, before, mesh, location_index)
    end if
    triangles = before(2*tree%leaves)
    if (checked) call assert(triangles + count(mesh(4:6, :triangles) == 0) == 2*tree%nodes - 2, &
                             "triangulate: the triangles and the hull obey Euler's formula")
  end subroutine triangulate

  !> Threads count their triangles first, so that the numbering is the same as one thread's.
  subroutine list_in_parallel(tree, e, team, before, mesh, location_index)
    type(node_tree), intent(in) :: tree
    type(half_edge), intent(inout), contiguous :: e(0:)
    integer, intent(in) :: team
    integer, intent(inout) :: before(tree%leaves:2*tree%leaves)
    integer, intent(inout), contiguous :: mesh(:, :)
    type(cut_location_index), intent(in), optional :: location_index
    integer :: owner(max_owners), leaf, listed

    !$omp parallel num_threads(team) private(owner, listed)
    !$omp do
    do leaf = tree%leaves, 2*tree%leaves - 1
      call find_owners(e, leaf, before(leaf + 1), owner)
    end do
    !$omp single
    do leaf = tree%leaves, 2*tree%leaves - 1
      before(leaf + 1) = before(leaf + 1) + before(leaf)
    end do
    !$omp end single
    !$omp do
    do leaf = tree%leaves, 2*tree%leaves - 1
      call list_triangles(e, leaf, before(leaf), listed, mesh)
    end do
    !$omp do
    do leaf = tree%leaves, 2*tree%leaves - 1
      call mark_edges(before(leaf) + 1, before(leaf + 1), mesh, e)
    end do
    !$omp do
    do leaf = tree%leaves, 2*tree%leaves - 1
      call link_triangles(tree, e, leaf, before(leaf) + 1, before(leaf + 1), mesh, location_index)
    end do
    !$omp end parallel
  end subroutine list_in_parallel

  !> As in sf_delaunay, but inlined.
  elemental integer function twin(edge)
    integer, intent(in) :: edge
    twin = ieor(edge, 1)
  end function twin

  !> Those of a leaf's half-edges that own the triangle on their left, as the lowest of its three.
  pure subroutine find_owners(e, leaf, n, owner)
    type(half_edge), intent(in), contiguous :: e(0:)
    integer, intent(in) :: leaf
    integer, intent(out) :: n, owner(max_owners)
    integer :: first, last, edge

    call cell_range(size(e)/6, leaf, first, last)
    n = 0
    do edge = 6*first - 6, 6*last - 1, 2
      ! Ownership cannot be predicted, so the owners are gathered without a branch.
      owner(n + 1) = edge
      n = n + merge(1, 0, edge < min(twin(e(edge)%next), e(edge + 1)%back))
      owner(n + 1) = edge + 1
      n = n + merge(1, 0, edge + 1 < min(twin(e(edge + 1)%next), e(edge)%back))
    end do
  end subroutine find_owners

  !> Put a leaf's triangles after the first `skipped`: their corners, and for now the half-edges opposite them.
  pure subroutine list_triangles(e, leaf, skipped, last, mesh)
    type(half_edge), intent(in), contiguous :: e(0:)
    integer, intent(in) :: leaf, skipped
    integer, intent(out) :: last
    integer, intent(inout), contiguous :: mesh(:, :)
    integer :: owner(max_owners), t, n, first, second, third

    call find_owners(e, leaf, n, owner)
    last = skipped + n
    do t = skipped + 1, last
      first = owner(t - skipped)
      second = e(twin(first))%back
      third = twin(e(first)%next)
      mesh(:6, t) = [e(first)%origin, e(second)%origin, e(third)%origin, second, third, first]
    end do
  end subroutine list_triangles

  !> Once all are listed, a half-edge's `next` becomes the triangle on its left.
  pure subroutine mark_edges(first, last, mesh, e)
    integer, intent(in) :: first, last, mesh(6, last)
    type(half_edge), intent(inout), contiguous :: e(0:)
    integer :: t

    do t = first, last
      e(mesh(4:6, t))%next = t
    end do
  end subroutine mark_edges

  !> Replace each half-edge in a leaf's triangles by the triangle beyond it, and give the leaf its starts.
  subroutine link_triangles(tree, e, leaf, first, last, mesh, location_index)
    type(node_tree), intent(in) :: tree
    type(half_edge), intent(in), contiguous :: e(0:)
    integer, intent(in) :: leaf, first, last
    integer, intent(inout), contiguous :: mesh(:, :)
    type(cut_location_index), intent(in), optional :: location_index
    integer :: t, side

    do t = first, last
      do side = 4, 6
        mesh(side, t) = max(0, e(twin(mesh(side, t)))%next)
      end do
    end do
    if (present(location_index)) call write_starts(tree, tree%x, e, leaf, location_index)
  end subroutine link_triangles

  !> The cuts of the location index that sf_location_index describes.
  subroutine write_cuts(tree, location_index)
    type(node_tree), intent(in) :: tree
    type(cut_location_index), intent(inout) :: location_index
    integer :: cell, axis

    location_index%corner = tree%low(:2, 1)
    location_index%side = maxval(tree%high(:2, 1) - tree%low(:2, 1))
    location_index%cut(1) = 0
    do cell = 1, tree%leaves - 1
      axis = split_axis(tree%low(:2, cell), tree%high(:2, cell))
      location_index%cut(cell) = (tree%high(axis, 2*cell) + tree%low(axis, 2*cell + 1))/2
      location_index%entry(cell) = axis - 1
    end do
  end subroutine write_cuts

  !> After write_cuts, take a leaf's starts from the edges that its nodes brought. A half-edge's `next` must be the
  !> triangle on its left, or else negative.
  subroutine write_starts(tree, x, e, leaf, location_index)
    type(node_tree), intent(in) :: tree
    real(dp), intent(in) :: x(tree%nodes, 2)  !! the tree's, as a plain array
    type(half_edge), intent(in), contiguous :: e(0:)
    integer, intent(in) :: leaf
    type(cut_location_index), intent(in) :: location_index
    real(dp) :: best(0:parts - 1), bound(2, 0:1), width(2), per_part(2), a(2), b(2), middle(2), square
    integer :: start(0:parts - 1), step(2), level, parent, first, last, edge, part, triangle

    if (tree%nodes < min_indexed) then
      location_index%entry(1) = 1
      return
    end if
    ! The leaf's region, from the cuts of its ancestors. An even child lies below its parent's cut.
    bound(:, 0) = location_index%corner
    bound(:, 1) = location_index%corner + location_index%side
    do level = trailz(tree%leaves), 1, -1
      parent = shiftr(leaf, level)
      bound(1 + location_index%entry(parent), 1 - mod(shiftr(leaf, level - 1), 2)) = location_index%cut(parent)
    end do
    width = max(bound(:, 1) - bound(:, 0), 1/max_magnitude)
    per_part = parts_across/width
    ! Each part takes the edge whose middle is nearest its centre, and a triangle beside that edge.
    start = 0
    best = huge(best)
    call cell_range(tree%nodes, leaf, first, last)
    do edge = 6*first - 6, 6*last - 1, 2
      if (e(edge)%origin == 0) cycle
      a = x(e(edge)%origin, :2)
      b = x(e(edge + 1)%origin, :2)
      middle = max(-width, min(2*width, (a + b)/2 - bound(:, 0)))*per_part
      step = int(max(0.0_dp, min(parts_across - 1.0_dp, middle)))
      part = step(1) + parts_across*step(2)
      middle = step + 0.5_dp - middle
      square = sum(middle**2)
      ! The one on the centre's side, if there is one.
      triangle = e(edge + merge(0, 1, (b(1) - a(1))*(middle(2)*width(2)) > (b(2) - a(2))*(middle(1)*width(1))))%next
      if (triangle < 1) triangle = max(e(edge)%next, e(edge + 1)%next)
      ! Arithmetic in place of a branch that could not be predicted.
      start(part) = start(part) + (triangle - start(part))*merge(1, 0, square < best(part))
      best(part) = min(best(part), square)
    end do
    do part = 0, parts - 1
      ! An empty part borrows from its partner along x or along y, or else from any.
      triangle = start(part)
      if (triangle == 0) triangle = max(start(ieor(part, 1)), start(ieor(part, parts_across)))
      if (triangle == 0) triangle = max(1, maxval(start))
      location_index%entry(tree%leaves + parts*(leaf - tree%leaves) + part) = triangle
    end do
  end subroutine write_starts

end module sf_triangulation
