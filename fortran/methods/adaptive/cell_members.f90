!> The nodes of each cell's spline.
!>
!> It takes every node of the cell's support, which makes the blend interpolate. Then it takes a thinned far
!> field, nearest first: a node joins only if no member is nearer to it than a share of its distance from the
!> cell. So the spacing grows with the distance, and a few members reach the next track however dense this one is.
module sf_cell_members
  use sf_adaptive_surface, only: cell_set, get_support, most_members, widen_by_rounding
  use sf_bucket_queue, only: bucket_queue, make_room, pop, push, restart
  use sf_codes, only: max_spline_dims, out_of_memory
  use sf_kinds, only: dp, min_separation, quad
  use sf_node_tree, only: build_node_tree, node_tree
  use sf_status, only: failed, record, status_report
  use sf_threads, only: carry_on, claim, form_team
  use sf_tree_shape, only: cell_range, largest_leaf
  implicit none (type, external)
  private
  public :: choose_members

  !> The far field's least spacing, over its distance from the cell. A box of the second size is one candidate.
  real(dp), parameter :: thinning = 0.45_dp, opening = 0.7_dp
  !> The far field ends where the distance jumps by this factor, so that an outlier cannot set a spline's scale.
  real(dp), parameter :: widest_jump = 50
  !> It also ends this many sides away. On a logarithmic axis it would go on until the nearest nodes lost their digits.
  real(dp), parameter :: farthest = 1013
  !> Nodes of a support are close if nearer than this share of the spacing that they would have if spread evenly.
  real(dp), parameter :: closeness = 0.2_dp

  type :: member_list
    integer :: dims, count
    integer :: node(most_members)
    real(dp) :: x(most_members, max_spline_dims)  !! far away after `count`, up to a whole vector
  end type member_list

contains

  !> Fill in the cells' members and scales. `owned` counts the nodes in each cell itself.
  subroutine choose_members(cells, workers, owned, report)
    type(cell_set), intent(in) :: cells
    integer, intent(in) :: workers
    integer, intent(out) :: owned(:)
    type(status_report), intent(inout) :: report
    type(node_tree) :: tree
    integer :: team, taken

    call build_node_tree(cells%x, workers, tree, report)
    if (failed(report)) return
    if (.not. form_team(workers, 16*min(size(owned), 2**20), team, report)) return
    taken = 0
    !$omp parallel num_threads(team)
    call fill_claimed_cells(cells, tree, taken, owned, report)
    !$omp end parallel
  end subroutine choose_members

  subroutine fill_claimed_cells(cells, tree, taken, owned, report)
    type(cell_set), intent(in) :: cells
    type(node_tree), intent(in) :: tree
    integer, intent(inout) :: taken, owned(:)
    type(status_report), intent(inout) :: report
    type(bucket_queue) :: queue
    type(member_list) :: list
    real(dp) :: from(max_spline_dims), to(max_spline_dims), leeway
    integer :: first, last, cell, inner, i, stat

    list%dims = tree%dims
    do while (claim(taken, size(owned), 64, first, last))
      do cell = first, last
        associate (low => cells%box(:, 1, cell), high => cells%box(:, 2, cell), dims => tree%dims)
          from(:dims) = low
          to(:dims) = high
          call widen_by_rounding(from(:dims), to(:dims))
          ! Limits on squared distances are raised by as much as rounding could, so that a tie always falls one way.
          leeway = (max(maxval(to(:dims) - from(:dims)), min_separation)/max(maxval(high - low), min_separation))**2
          call gather(tree, low, high, cells%margin, leeway, size(cells%member, 1), queue, list, inner, stat)
          if (stat /= 0) then
            call record(report, out_of_memory)
            return
          end if
          owned(cell) = 0
          do i = 1, inner
            if (all(list%x(i, :dims) >= from(:dims) .and. list%x(i, :dims) <= to(:dims))) owned(cell) = owned(cell) + 1
          end do
          cells%members(cell) = list%count
          cells%scale(cell) = min_separation
          do i = 1, tree%dims
            cells%scale(cell) = max(cells%scale(cell), high(i) - list%x(1, i), list%x(1, i) - low(i), &
                                    maxval(abs(list%x(:list%count, i) - list%x(1, i))))
          end do
          call put_close_nodes_last(list, inner, leeway*(1 + 2*cells%margin)*maxval(high - low), &
                                    cells%member(:, cell), cells%spaced(cell))
        end associate
      end do
      if (.not. carry_on(report, real(last, dp)/size(owned))) return
    end do
  end subroutine fill_claimed_cells

  !> The first `inner` members are those of the support. The queue holds the tree's boxes, and nodes as negative
  !> numbers, by their squared distance from the cell; but whatever meets the support comes first.
  subroutine gather(tree, low, high, margin, leeway, room, queue, list, inner, stat)
    type(node_tree), intent(in) :: tree
    real(dp), intent(in), contiguous :: low(:), high(:)
    real(dp), intent(in) :: margin, leeway
    integer, intent(in) :: room
    type(bucket_queue), intent(inout) :: queue
    type(member_list), intent(inout) :: list
    integer, intent(out) :: inner, stat
    real(dp), parameter :: touching = -1
    real(dp) :: left(max_spline_dims), right(max_spline_dims), key, side, reached
    integer :: item, first, last

    call get_support(low, high, margin, left(:tree%dims), right(:tree%dims))
    call widen_by_rounding(left(:tree%dims), right(:tree%dims))
    list%count = 0
    inner = 0
    side = maxval(high - low)
    reached = side**2
    ! Nodes on the bounding box are whole cells away. An odd unit keeps rounding from choosing their bucket.
    call restart(queue, max(min_separation, 0.4731_dp*margin*side)**2)
    call make_room(queue, 1, stat)
    if (stat == 0) call push(queue, 1, [touching], 1, 1)
    do while (stat == 0 .and. queue%waiting > 0 .and. list%count < room)
      call pop(queue, key, item)
      if (list%count > 0 .and. key/widest_jump**2 > leeway*reached) exit
      if (list%count > 0 .and. key/farthest**2 > side**2) exit
      if (item > 0) then
        call cell_range(tree%nodes, item, first, last)
        if (maxval(tree%high(:, item) - tree%low(:, item))**2 < leeway*opening**2*key) item = -(first + last)/2
      end if
      if (item > 0) then
        call make_room(queue, largest_leaf, stat)
        if (stat == 0 .and. item >= tree%leaves) call open_leaf()
        if (stat == 0 .and. item < tree%leaves) call open_box()
      else if (key < 0) then
        call append(list, -item, tree%x)
        inner = list%count
      else if (.not. has_near(list, tree%x, -item, leeway*thinning**2*key)) then
        call append(list, -item, tree%x)
        reached = max(reached, key)
      end if
    end do

  contains

    subroutine open_box()
      real(dp) :: square(2), outside(2)
      integer :: axis

      square = 0
      outside = 0
      do axis = 1, tree%dims
        associate (from => tree%low(axis, 2*item:2*item + 1), to => tree%high(axis, 2*item:2*item + 1))
          square = square + gap(from, to, low(axis), high(axis))**2
          outside = outside + gap(from, to, left(axis), right(axis))
        end associate
      end do
      square = merge(square, touching, outside > 0)
      call push(queue, 2, square, 2*item, 1)
    end subroutine open_box

    subroutine open_leaf()
      real(dp) :: square(largest_leaf), outside(largest_leaf)
      integer :: axis, i

      square = 0
      outside = 0
      do axis = 1, tree%dims
        do i = first, last
          associate (x => tree%x(i, axis), place => i - first + 1)
            square(place) = square(place) + (x - min(high(axis), max(low(axis), x)))**2
            outside(place) = outside(place) + abs(x - min(right(axis), max(left(axis), x)))
          end associate
        end do
      end do
      square = merge(square, touching, outside > 0)
      call push(queue, last - first + 1, square, -first, -1)
    end subroutine open_leaf

  end subroutine gather

  !> Between two intervals.
  elemental real(dp) function gap(from, to, low, high)
    real(dp), intent(in) :: from, to, low, high
    gap = abs(max(from, min(to, low)) - min(high, max(low, from)))
  end function gap

  pure subroutine append(list, node, x)
    type(member_list), intent(inout) :: list
    integer, intent(in) :: node
    real(dp), intent(in), contiguous :: x(:, :)
    real(dp), parameter :: nowhere = 3.0e153_dp
    integer :: axis

    do axis = 1, list%dims
      if (mod(list%count, quad) == 0) list%x(list%count + 1:list%count + quad, axis) = nowhere
      list%x(list%count + 1, axis) = x(node, axis)
    end do
    list%count = list%count + 1
    list%node(list%count) = node
  end subroutine append

  !> Whether a member's squared distance from row `node` of `x` is under `limit`.
  pure logical function has_near(list, x, node, limit)
    type(member_list), intent(in) :: list
    real(dp), intent(in), contiguous :: x(:, :)
    integer, intent(in) :: node
    real(dp), intent(in) :: limit
    real(dp) :: square(quad)
    integer :: before, axis, l

    ! The latest members are the likeliest.
    has_near = .false.
    do before = (list%count + quad - 1)/quad*quad - quad, 0, -quad
      square = (list%x(before + 1:before + quad, 1) - x(node, 1))**2
      do axis = 2, list%dims
        !$omp simd
        do l = 1, quad
          square(l) = square(l) + (list%x(before + l, axis) - x(node, axis))**2
        end do
      end do
      has_near = min(min(square(1), square(2)), min(square(3), square(4))) < limit
      if (has_near) return
    end do
  end function has_near

  !> A node of the support that is close to an earlier one goes to the end, where sf_guarded_spline watches it.
  pure subroutine put_close_nodes_last(list, inner, width, member, spaced)
    type(member_list), intent(in) :: list
    integer, intent(in) :: inner
    real(dp), intent(in) :: width  !! of the support
    integer, intent(out) :: member(:), spaced
    type(member_list) :: apart
    real(dp) :: limit
    integer :: i

    limit = (closeness*width/real(max(1, inner), dp)**(1.0_dp/list%dims))**2
    apart%dims = list%dims
    apart%count = 0
    spaced = list%count
    member(list%count + 1:) = list%node(1)
    do i = 1, inner
      if (has_near(apart, list%x, i, limit)) then
        member(spaced) = list%node(i)
        spaced = spaced - 1
      else
        call append(apart, i, list%x)
        member(apart%count) = list%node(i)
      end if
    end do
    member(apart%count + 1:spaced) = list%node(inner + 1:list%count)
  end subroutine put_close_nodes_last

end module sf_cell_members
