!> Locate a tile's points together. A lone walk waits at every step for its loads and for a branch that cannot be
!> predicted; many walks that step in turn do neither. They only find likely triangles. A point is `plain` if that
!> triangle holds it by more than the rounding error and is no sliver, and any other is left to sf_point_location.
!> Without this a whole job takes 13% longer with Akima's method, and 30% with Method II.
module sf_tile_walk
  use sf_kinds, only: dp
  use sf_nearest_edge, only: angle_tolerance
  use sf_point_location, only: damaged, enter, location, walk_towards
  use sf_predicates, only: underflow_error
  use sf_simplex_mesh, only: simplex_mesh
  use sf_tiling, only: largest_tile
  use sf_tree_shape, only: floor_log2
  implicit none (type, external)
  private
  public :: approach_points, load_batch, place_in_batch

  integer, parameter, public :: batch_size = 32
  !> Fewer points are better found one by one.
  integer, parameter, public :: min_together = 8

  !> Some points and their triangles, side by side.
  type, public :: located_batch
    integer :: node(batch_size, 3)
    real(dp) :: x(batch_size, 3), y(batch_size, 3)  !! the corners
    real(dp) :: barycentric(batch_size, 3)          !! as a location's
    logical :: plain(batch_size)
  end type located_batch

contains

  !> Every aligned half, quarter and so on of a tile is compact. So the first point of each such part starts from the
  !> triangle of the first point of the part that it was cut from. False if the mesh is damaged.
  logical function approach_points(mesh, n, x, y, here, triangle) result(sound)
    type(simplex_mesh), intent(in) :: mesh
    integer, intent(in) :: n
    real(dp), intent(in) :: x(0:n - 1), y(0:n - 1)
    type(location), intent(inout) :: here
    integer, intent(out) :: triangle(0:n - 1)
    integer, parameter :: max_steps = 10
    integer :: walking(largest_tile), stride, count, step, i

    sound = walk_towards(mesh, [x(0), y(0), 0.0_dp], here) /= damaged
    triangle(0) = here%simplex
    stride = 2**floor_log2(n)
    do while (sound .and. stride > 0)
      count = 0
      do i = stride, n - 1, 2*stride
        count = count + 1
        walking(count) = i
        triangle(i) = triangle(i - stride)
      end do
      do step = 1, max_steps
        call step_together(mesh%nodes, size(mesh%simplex, 2), mesh%simplex, mesh%axis(1)%at, mesh%axis(2)%at, &
                           n, x, y, count, walking, triangle)
        if (count == 0) exit
      end do
      do step = 1, count
        i = walking(step)
        here%point(:2) = [x(i - stride), y(i - stride)]
        sound = enter(mesh, triangle(i), here)
        if (sound) sound = walk_towards(mesh, [x(i), y(i), 0.0_dp], here) /= damaged
        if (.not. sound) return
        triangle(i) = here%simplex
      end do
      stride = stride/2
    end do
  end function approach_points

  !> Move each walking point across the edge that it is most beyond, and keep those that moved.
  pure subroutine step_together(nodes, triangles, mesh, node_x, node_y, n, x, y, count, walking, triangle)
    integer, value, intent(in) :: nodes, triangles, n
    integer, intent(in) :: mesh(6, triangles)
    real(dp), intent(in) :: node_x(nodes), node_y(nodes), x(0:n - 1), y(0:n - 1)
    integer, intent(inout) :: count, walking(count), triangle(0:n - 1)
    real(dp) :: u1, u2, u3, v1, v2, v3, s1, s2, s3
    integer :: k, i, t, kept, next, moves

    kept = 0
    do k = 1, count
      i = walking(k)
      t = triangle(i)
      if (min(mesh(1, t), mesh(2, t), mesh(3, t)) < 1 .or. max(mesh(1, t), mesh(2, t), mesh(3, t)) > nodes) cycle
      u1 = node_x(mesh(1, t)) - x(i)
      u2 = node_x(mesh(2, t)) - x(i)
      u3 = node_x(mesh(3, t)) - x(i)
      v1 = node_y(mesh(1, t)) - y(i)
      v2 = node_y(mesh(2, t)) - y(i)
      v3 = node_y(mesh(3, t)) - y(i)
      s1 = u2*v3 - v2*u3
      s2 = u3*v1 - v3*u1
      s3 = u1*v2 - v1*u2
      ! The least coordinate and the move are found by arithmetic, because no branch on them could be predicted.
      next = mesh(4 + max(merge(1, 0, s2 < s1), 2*merge(1, 0, s3 < min(s1, s2))), t)
      if (next < 1 .or. next > triangles) cycle
      moves = merge(1, 0, min(s1, s2, s3) < 0)
      triangle(i) = t + moves*(next - t)
      walking(kept + 1) = i
      kept = kept + moves
    end do
    count = kept
  end subroutine step_together

  !> For up to batch_size points, with the triangles from approach_points. False if the mesh is damaged.
  logical function load_batch(mesh, n, x, y, triangle, batch) result(sound)
    type(simplex_mesh), intent(in) :: mesh
    integer, intent(in) :: n, triangle(n)
    real(dp), intent(in) :: x(n), y(n)
    type(located_batch), intent(out) :: batch
    real(dp), parameter :: perimeter_factor = 8  ! the most that a triangle's box measures all round
    real(dp) :: u1, u2, u3, v1, v2, v3, span, least, clearance(batch_size)
    integer :: i

    sound = gather_corners(mesh%nodes, size(mesh%simplex, 2), mesh%simplex, mesh%axis(1)%at, mesh%axis(2)%at, n, &
                           triangle, batch)
    if (.not. sound) return
    least = perimeter_factor*maxval(mesh%min_rounding(:2))
    !$omp simd private(u1, u2, u3, v1, v2, v3, span)
    do i = 1, n
      u1 = batch%x(i, 1) - x(i)
      u2 = batch%x(i, 2) - x(i)
      u3 = batch%x(i, 3) - x(i)
      v1 = batch%y(i, 1) - y(i)
      v2 = batch%y(i, 2) - y(i)
      v3 = batch%y(i, 3) - y(i)
      batch%barycentric(i, 1) = u2*v3 - v2*u3
      batch%barycentric(i, 2) = u3*v1 - v3*u1
      batch%barycentric(i, 3) = u1*v2 - v1*u2
      span = max(abs(u1), abs(u2), abs(u3), abs(v1), abs(v2), abs(v3))
      ! The margin exceeds both a coordinate's rounding error and a sliver's area.
      clearance(i) = min(batch%barycentric(i, 1), batch%barycentric(i, 2), batch%barycentric(i, 3)) - &
                     span*(angle_tolerance*(abs(x(i)) + abs(y(i)) + span) + least)
    end do
    batch%plain(:n) = clearance(:n) > underflow_error
  end function load_batch

  logical function gather_corners(nodes, triangles, mesh, node_x, node_y, n, triangle, batch) result(sound)
    integer, value, intent(in) :: nodes, triangles, n
    integer, intent(in) :: mesh(6, triangles), triangle(n)
    real(dp), intent(in) :: node_x(nodes), node_y(nodes)
    type(located_batch), intent(inout) :: batch
    integer :: i, k, node

    sound = .false.
    do i = 1, n
      !GCC$ unroll 3
      do k = 1, 3
        node = mesh(k, triangle(i))
        if (node < 1 .or. node > nodes) return
        batch%node(i, k) = node
        batch%x(i, k) = node_x(node)
        batch%y(i, k) = node_y(node)
      end do
    end do
    sound = .true.
  end function gather_corners

  !> Put a point that was located on its own into a batch.
  pure subroutine place_in_batch(here, i, batch)
    type(location), intent(in) :: here
    integer, intent(in) :: i
    type(located_batch), intent(inout) :: batch

    batch%node(i, :) = here%node(:3)
    batch%x(i, :) = here%corner(1, :3)
    batch%y(i, :) = here%corner(2, :3)
    batch%barycentric(i, :) = here%barycentric(:3)
    batch%plain(i) = .true.
  end subroutine place_in_batch

end module sf_tile_walk
