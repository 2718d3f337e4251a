!> The nodes of each cell's spline.
!>
!> It takes every node of the cell's support, which makes the blend interpolate. Then it takes a thinned far
!> field, nearest first: a node joins only if no member is nearer to it than a share of its distance from the
!> cell. So the spacing grows with the distance, and a few members reach the next track however dense this one is.
!> A dense plane uses them all up, so there the last few give way to nodes of the next planes.
module sf_cell_members
  use sf_adaptive_surface, only: cell_set, get_support, most_members, widen_by_rounding
  use sf_bucket_queue, only: bucket_queue, pop, push, restart
  use sf_codes, only: max_spline_dims
  use sf_kinds, only: dp, min_separation, quad
  use sf_node_tree, only: build_node_tree, node_tree
  use sf_status, only: allocation_failed, failed, status_report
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

  !> Members lie flat if none is off some plane by this share of their radius.
  real(dp), parameter :: flatness = 0.0471_dp
  !> Then this many give way to nodes that lie this steeply off it, within this many times their radius. A sphere
  !> that is flat by the first measure has no such nodes.
  integer, parameter :: most_replaced = 16
  real(dp), parameter :: steepness = 0.7071_dp, next_plane = 12.071_dp
  real(dp), parameter :: nowhere = 3.0e153_dp
  !> Members are searched in whole stretches of this many, since a loop's ragged end would be mispredicted.
  integer, parameter :: stretch = 4*quad

  type :: member_list
    integer :: count
    integer :: node(most_members)
    real(dp) :: x(most_members + stretch, max_spline_dims)  !! `nowhere` after `count`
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
    integer :: first, last, cell, stat

    do while (claim(taken, size(owned), 64, first, last))
      do cell = first, last
        ! With a constant dimension the compiler unrolls the loops over the axes.
        select case (tree%dims)
        case (2)
          call fill_cell(2, cells, cell, tree, queue, owned(cell), stat)
        case (3)
          call fill_cell(3, cells, cell, tree, queue, owned(cell), stat)
        case default
          call fill_cell(tree%dims, cells, cell, tree, queue, owned(cell), stat)
        end select
        if (allocation_failed(stat, report)) return
      end do
      if (.not. carry_on(report, real(last, dp)/size(owned))) return
    end do
  end subroutine fill_claimed_cells

  subroutine fill_cell(dims, cells, cell, tree, queue, owned, stat)
    integer, value, intent(in) :: dims, cell
    type(cell_set), intent(in) :: cells
    type(node_tree), intent(in) :: tree
    type(bucket_queue), intent(inout) :: queue
    integer, intent(out) :: owned, stat
    type(member_list) :: list
    real(dp), dimension(max_spline_dims) :: low, high, from, to
    real(dp) :: room(most_members), side, leeway, scale
    integer :: inner, axis, i

    low(:dims) = cells%box(:dims, 1, cell)
    high(:dims) = cells%box(:dims, 2, cell)
    side = maxval(high(:dims) - low(:dims))
    from(:dims) = low(:dims)
    to(:dims) = high(:dims)
    call widen_by_rounding(from(:dims), to(:dims))
    ! Limits on squared distances are raised by as much as rounding could, so that a tie always falls one way.
    leeway = (max(maxval(to(:dims) - from(:dims)), min_separation)/max(side, min_separation))**2
    call gather(dims, tree, tree%x, low, high, cells%margin, leeway, size(cells%member, 1), queue, list, inner, stat)
    if (stat /= 0) return

    room(:inner) = 0
    scale = min_separation
    do axis = 1, dims
      room(:inner) = min(room(:inner), list%x(:inner, axis) - from(axis), to(axis) - list%x(:inner, axis))
      scale = max(scale, high(axis) - list%x(1, axis), list%x(1, axis) - low(axis))
      do i = 1, list%count
        scale = max(scale, abs(list%x(i, axis) - list%x(1, axis)))
      end do
    end do
    owned = count(room(:inner) >= 0)
    cells%scale(cell) = scale
    cells%members(cell) = list%count
    call put_close_nodes_last(dims, list, inner, leeway*(1 + 2*cells%margin)*side, cells%member(:, cell), &
                              cells%spaced(cell))
  end subroutine fill_cell

  !> The first `inner` members are those of the support. The queue holds the tree's boxes, and nodes as negative
  !> numbers, by their squared distance from the cell; but whatever meets the support comes first.
  subroutine gather(dims, tree, x, low, high, margin, leeway, room, queue, list, inner, stat)
    integer, value, intent(in) :: dims, room
    type(node_tree), intent(in) :: tree
    real(dp), intent(in) :: x(tree%nodes, dims), low(dims), high(dims)
    real(dp), value, intent(in) :: margin, leeway
    type(bucket_queue), intent(inout) :: queue
    type(member_list), intent(out) :: list
    integer, intent(out) :: inner, stat
    real(dp), dimension(max_spline_dims) :: left, right, point
    real(dp) :: keys(largest_leaf), along(max_spline_dims, max_spline_dims), key, side, last_key, radius
    integer :: item, first, last, spanned, replaced

    call get_support(low, high, margin, left(:dims), right(:dims))
    call widen_by_rounding(left(:dims), right(:dims))
    list%count = 0
    list%x(:room + stretch, :dims) = nowhere
    inner = 0
    side = maxval(high - low)
    last_key = leeway*(widest_jump*side)**2
    ! Nodes on the bounding box are whole cells away. An odd unit keeps rounding from choosing their bucket.
    call restart(queue, max(min_separation, 0.4731_dp*margin*side)**2)
    call push(queue, 1, [-1.0_dp], 1, 1, stat)  ! the root, which meets every support
    along(:dims, :dims) = 0
    spanned = dims
    replaced = 0
    do while (stat == 0 .and. queue%waiting > 0)
      if (list%count == room .and. spanned == dims) then
        if (dims < 3 .or. inner == room) exit
        call find_span(dims, list, along, spanned, radius)
        if (spanned == dims) exit
        last_key = min(last_key, (next_plane*radius)**2)
      end if
      if (replaced == min(most_replaced, room - inner) .and. spanned < dims) exit
      call pop(queue, key, item)
      if (key > last_key .and. list%count > 0) exit
      if (item > 0) then
        call cell_range(tree%nodes, item, first, last)
        if (longest_side(dims, tree, item)**2 < leeway*opening**2*key) item = -(first + last)/2
      end if
      if (item > 0) then
        if (item >= tree%leaves) then
          call key_nodes(dims, tree%nodes, x, first, last, low, high, left, right, keys)
          call push(queue, last - first + 1, keys, -first, -1, stat)
        else
          call key_halves(dims, tree%low(:, 2*item:), tree%high(:, 2*item:), low, high, left, right, keys)
          call push(queue, 2, keys, 2*item, 1, stat)
        end if
        cycle
      end if
      point(:dims) = x(-item, :dims)
      if (key < 0) then
        inner = inner + 1
      else if (has_near(dims, list, point, leeway*thinning**2*key)) then
        cycle
      end if
      if (list%count < room) then
        list%count = list%count + 1
        list%x(list%count, :dims) = point(:dims)
        list%node(list%count) = -item
        last_key = max(last_key, min(leeway*widest_jump**2*key, (farthest*side)**2))
      else if (squared_height(dims, along(:, :spanned), point(:dims) - list%x(1, :dims)) > steepness**2*key) then
        list%x(room - replaced, :dims) = point(:dims)
        list%node(room - replaced) = -item
        replaced = replaced + 1
      end if
    end do
  end subroutine gather

  !> Orthonormal directions `along` which the members spread from the first, by Gram and Schmidt's method.
  pure subroutine find_span(dims, list, along, spanned, radius)
    integer, value, intent(in) :: dims
    type(member_list), intent(in) :: list
    real(dp), intent(out) :: along(:, :), radius
    integer, intent(out) :: spanned
    real(dp) :: rest(most_members, max_spline_dims), square(most_members), share(most_members)
    integer :: axis, worst

    radius = 0
    associate (n => list%count)
      do axis = 1, dims
        rest(:n, axis) = list%x(:n, axis) - list%x(1, axis)
      end do
      do spanned = 0, dims - 1
        square(:n) = 0
        do axis = 1, dims
          square(:n) = square(:n) + rest(:n, axis)**2
        end do
        worst = maxloc(square(:n), dim=1)
        if (spanned == 0) radius = sqrt(square(worst))
        if (square(worst) <= (flatness*radius)**2) return
        along(:dims, spanned + 1) = rest(worst, :dims)/sqrt(square(worst))
        share(:n) = 0
        do axis = 1, dims
          share(:n) = share(:n) + rest(:n, axis)*along(axis, spanned + 1)
        end do
        do axis = 1, dims
          rest(:n, axis) = rest(:n, axis) - share(:n)*along(axis, spanned + 1)
        end do
      end do
    end associate
  end subroutine find_span

  !> Of an offset, above the plane of some orthonormal directions.
  pure real(dp) function squared_height(dims, along, offset) result(square)
    integer, value, intent(in) :: dims
    real(dp), intent(in) :: along(:, :), offset(dims)
    integer :: k

    square = sum(offset**2)
    do k = 1, size(along, 2)
      square = square - sum(offset*along(:dims, k))**2
    end do
  end function squared_height

  pure real(dp) function longest_side(dims, tree, box)
    integer, value, intent(in) :: dims, box
    type(node_tree), intent(in) :: tree
    integer :: axis

    longest_side = 0
    do axis = 1, dims
      longest_side = max(longest_side, tree%high(axis, box) - tree%low(axis, box))
    end do
  end function longest_side

  !> A key is the squared distance from the cell, `low` to `high`. It is negative unless the item lies `outside` the
  !> support, `left` to `right`, by some distance. A branch in place of the sign would often be mispredicted.
  pure real(dp) function signed_key(square, outside) result(key)
    real(dp), value, intent(in) :: square, outside
    key = sign(max(square, min_separation**2), outside - tiny(outside))
  end function signed_key

  !> Of the two halves of a box of the tree.
  pure subroutine key_halves(dims, from, to, low, high, left, right, key)
    integer, value, intent(in) :: dims
    real(dp), dimension((dims + quad - 1)/quad*quad, 2), intent(in) :: from, to
    real(dp), dimension(dims), intent(in) :: low, high, left, right
    real(dp), intent(out) :: key(2)
    real(dp) :: square, outside
    integer :: axis, i

    do i = 1, 2
      square = 0
      outside = 0
      do axis = 1, dims
        square = square + max(0.0_dp, from(axis, i) - high(axis), low(axis) - to(axis, i))**2
        outside = max(outside, from(axis, i) - right(axis), left(axis) - to(axis, i))
      end do
      key(i) = signed_key(square, outside)
    end do
  end subroutine key_halves

  pure subroutine key_nodes(dims, nodes, x, first, last, low, high, left, right, key)
    integer, value, intent(in) :: dims, nodes, first, last
    real(dp), intent(in) :: x(nodes, dims)
    real(dp), dimension(dims), intent(in) :: low, high, left, right
    real(dp), intent(out) :: key(first:last)
    real(dp) :: square, outside
    integer :: axis, i

    do i = first, last
      square = 0
      outside = 0
      do axis = 1, dims
        square = square + (x(i, axis) - min(high(axis), max(low(axis), x(i, axis))))**2
        outside = max(outside, x(i, axis) - right(axis), left(axis) - x(i, axis))
      end do
      key(i) = signed_key(square, outside)
    end do
  end subroutine key_nodes

  !> Whether a member's squared distance from the point is under `limit`.
  pure logical function has_near(dims, list, point, limit)
    integer, value, intent(in) :: dims
    type(member_list), intent(in) :: list
    real(dp), intent(in) :: point(dims)
    real(dp), value, intent(in) :: limit
    real(dp) :: least(quad), square(quad, stretch/quad)
    integer :: before, l

    least = limit
    do before = 0, list%count - 1, stretch
      call square_distances(dims, list, before, point, square)
      !$omp simd
      do l = 1, quad
        least(l) = min(least(l), min(min(square(l, 1), square(l, 2)), min(square(l, 3), square(l, 4))))
      end do
    end do
    has_near = min(min(least(1), least(3)), min(least(2), least(4))) < limit
  end function has_near

  !> From a point to the stretch of members after the first `before`.
  pure subroutine square_distances(dims, list, before, point, square)
    integer, value, intent(in) :: dims, before
    type(member_list), intent(in) :: list
    real(dp), intent(in) :: point(dims)
    real(dp), intent(out) :: square(stretch)
    integer :: axis, l

    !$omp simd
    do l = 1, stretch
      square(l) = (list%x(before + l, 1) - point(1))**2
    end do
    do axis = 2, dims
      !$omp simd
      do l = 1, stretch
        square(l) = square(l) + (list%x(before + l, axis) - point(axis))**2
      end do
    end do
  end subroutine square_distances

  !> A node of the support that is close to an earlier one goes to the end, where sf_guarded_spline watches it.
  pure subroutine put_close_nodes_last(dims, list, inner, width, member, spaced)
    integer, value, intent(in) :: dims, inner
    type(member_list), intent(in) :: list
    real(dp), intent(in) :: width  !! of the support
    integer, intent(out), contiguous :: member(:)
    integer, intent(out) :: spaced
    real(dp) :: nearest(most_members + stretch)  !! squared distances, from the nodes that keep apart
    real(dp) :: point(max_spline_dims), square(stretch), limit
    integer :: apart, before, i, l

    limit = (closeness*width/real(max(1, inner), dp)**(1.0_dp/dims))**2
    apart = 0
    spaced = list%count
    member(list%count + 1:) = list%node(1)
    nearest(:inner + stretch) = limit
    do i = 1, inner
      if (nearest(i) < limit) then
        member(spaced) = list%node(i)
        spaced = spaced - 1
        cycle
      end if
      apart = apart + 1
      member(apart) = list%node(i)
      point(:dims) = list%x(i, :dims)
      do before = i/stretch*stretch, inner - 1, stretch
        call square_distances(dims, list, before, point, square)
        !$omp simd
        do l = 1, stretch
          nearest(before + l) = min(nearest(before + l), square(l))
        end do
      end do
    end do
    member(apart + 1:spaced) = list%node(inner + 1:list%count)
  end subroutine put_close_nodes_last

end module sf_cell_members
