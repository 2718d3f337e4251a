!> Values of an element surface where each triangle holds many queries, as on a fine grid. One query is located, and
!> all those of its tile that are certainly in the same piece are then evaluated with it, in vectors. It gives the same
!> bits as locating each query, with which a whole job of 300 nodes onto 500 x 500 takes 2.5 times as long.
module sf_element_sweep
  use sf_element_patch, only: element_patch, evaluate_by_edge, evaluate_well_inside, load_jets, shape_patch
  use sf_evaluation, only: query_tile
  use sf_kinds, only: dp, i8
  use sf_mesh_links, only: follow_boundary, mesh_links, peeled_side
  use sf_nearest_edge, only: angle_tolerance, settle_piece
  use sf_nodal_blend, only: leave_undefined
  use sf_node_tree, only: get_range
  use sf_point_location, only: after, before, damaged, inside, location, outside, project_on_edge, walk_towards
  use sf_predicates, only: underflow_error
  use sf_slivers, only: is_sliver
  use sf_tiling, only: largest_tile
  use sf_triangle_surface, only: element_surface
  implicit none (type, external)
  private
  public :: sweep_tile

  !> Sets of a tile's queries are kept as bits, so that a loop in vectors can make one.
  integer, parameter :: word = bit_size(0_i8), words = largest_tile/word

  !> A triangle, the strip beside a hull edge, or the wedge beyond a hull node: where three half-planes meet.
  type :: region
    real(dp) :: origin(2, 3), normal(2, 3)  !! a point on each side, and a vector inwards
  end type region

contains

  !> The queries that are left for the general way go to `left`. False if the mesh is damaged.
  logical function sweep_tile(surface, links, here, tile, lefts, left) result(sound)
    type(element_surface), intent(in) :: surface
    type(mesh_links), intent(in) :: links
    type(location), intent(inout) :: here
    type(query_tile), intent(inout) :: tile
    integer, intent(out) :: lefts, left(largest_tile)
    ! The sweep ends when its rounds no longer take this many queries on average, after a few for free.
    integer, parameter :: min_yield = 3, free_rounds = 8
    type(region) :: area
    real(dp) :: local(largest_tile, 2), box(2, 2)
    integer(i8) :: waiting(0:words - 1)
    integer :: member(largest_tile), query, credit, piece, n, w

    call shift_to_corner(tile%count, tile%x(:, 1), local(:, 1), box(1, :))
    call shift_to_corner(tile%count, tile%x(:, 2), local(:, 2), box(2, :))
    waiting = [(maskr(max(0, min(word, tile%count - w*word)), i8), w=0, words - 1)]
    credit = min_yield*free_rounds
    lefts = 0
    sound = .false.
    do w = 0, words - 1
      do while (waiting(w) /= 0)
        query = w*word + trailz(waiting(w)) + 1
        if (credit > 0) then
          piece = walk_towards(surface%mesh, [tile%x(query, 1), tile%x(query, 2), 0.0_dp], here)
          if (piece /= outside .or. surface%extrapolate) piece = settle_piece(links, piece, here)
          if (piece == damaged) return
          n = 0
          if (find_region(links, piece, here, area)) then
            call take_members(area, box, surface%mesh%slack(:2), local, waiting, n, member)
            if (n > 0) call evaluate_members(surface, piece, here, member(:n), tile)
          end if
          credit = credit + n - min_yield
          if (.not. btest(waiting(w), mod(query - 1, word))) cycle
        end if
        waiting(w) = ibclr(waiting(w), mod(query - 1, word))
        lefts = lefts + 1
        left(lefts) = query
      end do
    end do
    sound = .true.
  end function sweep_tile

  !> The range of one coordinate, and each query's offset from its low end.
  pure subroutine shift_to_corner(n, x, local, ends)
    integer, intent(in) :: n
    real(dp), intent(in) :: x(n)
    real(dp), intent(out) :: local(largest_tile), ends(:)

    call get_range(n, x, ends(1), ends(2))
    local(:n) = x - ends(1)
    local(n + 1:) = 0
  end subroutine shift_to_corner

  !> The region that shares the located point's piece. False among slivers and peeled triangles, which have none.
  logical function find_region(links, piece, here, area) result(found)
    type(mesh_links), intent(in) :: links
    integer, intent(in) :: piece
    type(location), intent(in) :: here
    type(region), intent(out) :: area
    type(location) :: next
    real(dp) :: along(2), gap(2), fraction
    integer :: k, heading

    if (piece == inside) then
      do k = 1, 3
        along = here%corner(:2, before(k)) - here%corner(:2, after(k))
        area%origin(:, k) = here%corner(:2, after(k))
        area%normal(:, k) = [-along(2), along(1)]
      end do
      found = .true.
      return
    end if
    found = is_plain_hull_edge(links, here)
    if (.not. found) return
    call project_on_edge(here, here%side, along, fraction, gap)
    area%origin = here%corner(:2, [after(here%side), after(here%side), before(here%side)])
    area%normal(:, 1) = [along(2), -along(1)]
    if (piece == outside) then
      ! Nothing is defined beyond the edge's line.
      area%normal(:, 2) = area%normal(:, 1)
      area%normal(:, 3) = area%normal(:, 1)
    else if (fraction > 0 .and. fraction < 1) then
      area%normal(:, 2) = along
      area%normal(:, 3) = -along
    else
      heading = merge(1, -1, fraction >= 1)
      next = here
      found = follow_boundary(links, heading, .false., next)
      if (found) found = is_plain_hull_edge(links, next)
      do k = 1, 3
        area%origin(:, k) = here%corner(:2, merge(before(here%side), after(here%side), heading > 0))
        area%normal(:, k) = heading*along
      end do
      area%normal(:, 3) = heading*(next%corner(:2, after(next%side)) - next%corner(:2, before(next%side)))
    end if
  end function find_region

  pure logical function is_plain_hull_edge(links, here) result(plain)
    type(mesh_links), intent(in) :: links
    type(location), intent(in) :: here
    plain = links%mesh%simplex(3 + here%side, here%simplex) == 0 .and. peeled_side(links, here) == 0 .and. &
            .not. is_sliver(here%corner, links%min_rounding)
  end function is_plain_hull_edge

  !> Take the waiting queries that are in the region by more than rounding. Each has a bit in `waiting`, so that a word
  !> of them is tested with no branch.
  pure subroutine take_members(area, box, slack, local, waiting, n, member)
    type(region), intent(in) :: area
    real(dp), intent(in) :: box(2, 2), slack(2), local(word, 0:words - 1, 2)
    integer(i8), intent(inout) :: waiting(0:words - 1)
    integer, intent(out) :: n, member(largest_tile)
    integer :: i, k, w
    integer(i8), parameter :: bit(word) = [(ibset(0_i8, i), i=0, word - 1)]
    real(dp) :: least(3), span
    integer(i8) :: found

    span = sum(box(:, 2) - box(:, 1))
    do k = 1, 3
      span = span + sum(abs(area%origin(:, k) - box(:, 1)))
    end do
    ! Each side moves inwards by more than the rounding of the test below, and than that of the nodes.
    do k = 1, 3
      least(k) = sum(area%normal(:, k)*(area%origin(:, k) - box(:, 1))) + &
                 4*sum(abs(area%normal(:, k)))*(angle_tolerance*span + sum(slack)) + underflow_error
    end do
    n = 0
    do w = 0, words - 1
      if (waiting(w) == 0) cycle
      found = 0
      do i = 1, word
        found = ior(found, iand(bit(i), merge(-1_i8, 0_i8, min( &
                    area%normal(1, 1)*local(i, w, 1) + area%normal(2, 1)*local(i, w, 2) - least(1), &
                    area%normal(1, 2)*local(i, w, 1) + area%normal(2, 2)*local(i, w, 2) - least(2), &
                    area%normal(1, 3)*local(i, w, 1) + area%normal(2, 3)*local(i, w, 2) - least(3)) > 0)))
      end do
      found = iand(found, waiting(w))
      waiting(w) = ieor(waiting(w), found)
      do while (found /= 0)
        n = n + 1
        member(n) = w*word + trailz(found) + 1
        found = ibclr(found, trailz(found))
      end do
    end do
  end subroutine take_members

  subroutine evaluate_members(surface, piece, here, member, tile)
    type(element_surface), intent(in) :: surface
    integer, intent(in) :: piece
    type(location), intent(in) :: here
    integer, intent(in), contiguous :: member(:)
    type(query_tile), intent(inout) :: tile
    type(element_patch) :: patch
    real(dp) :: x(largest_tile), y(largest_tile), value(largest_tile), gradient(2, largest_tile)
    integer :: n, i, field

    n = size(member)
    do i = 1, n
      x(i) = tile%x(member(i), 1)
      y(i) = tile%x(member(i), 2)
      if (piece == outside) call leave_undefined(tile, member(i))
    end do
    if (piece == outside) return
    patch%per_unit = 1/surface%unit
    do field = 1, size(surface%jets, 2)
      call load_jets(surface%jets, field, here, patch)
      if (piece == inside) then
        call shape_patch(here, patch)
        call evaluate_well_inside(patch, here, n, x, y, value)
      else
        call evaluate_by_edge(patch, here, n, x, y, .false., value, gradient)
      end if
      do i = 1, n
        tile%value(member(i), field) = value(i)
      end do
    end do
  end subroutine evaluate_members

end module sf_element_sweep
