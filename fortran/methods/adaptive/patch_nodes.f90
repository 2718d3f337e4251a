!> Choose the nodes of each patch's spline.
!>
!> A patch takes every node in its support, which makes the blend interpolate. Then it takes a thinned far field,
!> nearest first: a candidate at the distance d from the patch is taken only if no chosen node is within `thinning`*d
!> of it. So the spacing grows with the distance, and a few nodes reach the next track however dense this one is.
!> In 3-D a densely sampled plane would fill the list, so there the last few places go to nodes of the next planes.
module sf_patch_nodes
  use sf_adaptive_surface, only: patch_set, get_support, max_patch_nodes, widen_by_rounding
  use sf_bucket_queue, only: bucket_queue, pop, push, restart
  use sf_codes, only: max_spline_dims
  use sf_kinds, only: dp, min_separation, quad
  use sf_node_tree, only: build_node_tree, node_tree
  use sf_status, only: allocation_failed, failed, status_report
  use sf_threads, only: carry_on, claim, form_team
  use sf_tree_shape, only: cell_range, largest_leaf
  implicit none (type, external)
  private
  public :: choose_patch_nodes

  !> At the distance d from the patch, nodes are at least `thinning`*d apart, and a box of the tree smaller than
  !> `opening`*d offers only its middle node.
  real(dp), parameter :: thinning = 0.45_dp, opening = 0.7_dp
  !> The far field ends where the distance jumps by this factor, so that an outlier cannot set a spline's scale.
  real(dp), parameter :: widest_jump = 50
  !> It also ends at this many times the patch's side. On a logarithmic axis it would otherwise grow until rounding lost
  !> the nearest nodes in the local coordinates.
  real(dp), parameter :: farthest = 1013
  !> Nodes of a support are close if nearer than this fraction of the spacing that they would have if spread evenly.
  real(dp), parameter :: closeness = 0.2_dp

  !> The chosen nodes are coplanar if none is off some plane by this fraction of their radius.
  real(dp), parameter :: flatness = 0.0471_dp
  !> Then up to `max_replaced` of them are replaced by nodes whose height above the plane is `steepness` times their
  !> distance, within `next_plane` times that radius. A sphere that is flat by the first measure has no such nodes.
  integer, parameter :: max_replaced = 16
  real(dp), parameter :: steepness = 0.7071_dp, next_plane = 12.071_dp
  real(dp), parameter :: nowhere = 3.0e153_dp
  !> The list is searched in blocks of this many nodes, since the end of a loop of any length would be mispredicted.
  integer, parameter :: stretch = 4*quad

  type :: node_list
    integer :: count
    integer :: node(max_patch_nodes)
    real(dp) :: x(max_patch_nodes + stretch, max_spline_dims)  !! `nowhere` after `count`
  end type node_list

contains

  !> Fill in the patches' nodes and scales. `owned` counts the nodes in each patch itself.
  subroutine choose_patch_nodes(patches, workers, owned, report)
    type(patch_set), intent(in) :: patches
    integer, intent(in) :: workers
    integer, intent(out) :: owned(:)
    type(status_report), intent(inout) :: report
    type(node_tree) :: tree
    integer :: team, taken

    call build_node_tree(patches%x, workers, tree, report)
    if (failed(report)) return
    if (.not. form_team(workers, 16*min(size(owned), 2**20), team, report)) return
    taken = 0
    !$omp parallel num_threads(team)
    call fill_claimed_patches(patches, tree, taken, owned, report)
    !$omp end parallel
  end subroutine choose_patch_nodes

  subroutine fill_claimed_patches(patches, tree, taken, owned, report)
    type(patch_set), intent(in) :: patches
    type(node_tree), intent(in) :: tree
    integer, intent(inout) :: taken, owned(:)
    type(status_report), intent(inout) :: report
    type(bucket_queue) :: queue
    integer :: first, last, patch, stat

    do while (claim(taken, size(owned), 64, first, last))
      do patch = first, last
        ! With a constant dimension the compiler unrolls the loops over the axes.
        select case (tree%dims)
        case (2)
          call fill_patch(2, patches, patch, tree, queue, owned(patch), stat)
        case (3)
          call fill_patch(3, patches, patch, tree, queue, owned(patch), stat)
        case default
          call fill_patch(tree%dims, patches, patch, tree, queue, owned(patch), stat)
        end select
        if (allocation_failed(stat, report)) return
      end do
      if (.not. carry_on(report, real(last, dp)/size(owned))) return
    end do
  end subroutine fill_claimed_patches

  subroutine fill_patch(dims, patches, patch, tree, queue, owned, stat)
    integer, value, intent(in) :: dims, patch
    type(patch_set), intent(in) :: patches
    type(node_tree), intent(in) :: tree
    type(bucket_queue), intent(inout) :: queue
    integer, intent(out) :: owned, stat
    type(node_list) :: list
    real(dp), dimension(max_spline_dims) :: low, high, from, to
    real(dp) :: clearance(max_patch_nodes), side, leeway, scale
    integer :: inner, axis, i

    low(:dims) = patches%box(:dims, 1, patch)
    high(:dims) = patches%box(:dims, 2, patch)
    side = maxval(high(:dims) - low(:dims))
    from(:dims) = low(:dims)
    to(:dims) = high(:dims)
    call widen_by_rounding(from(:dims), to(:dims))
    ! Limits on squared distances are raised by as much as rounding could, so that a tie always falls one way.
    leeway = (max(maxval(to(:dims) - from(:dims)), min_separation)/max(side, min_separation))**2
    call gather(dims, tree, tree%x, low, high, patches%margin, leeway, size(patches%nodes, 1), queue, list, inner, stat)
    if (stat /= 0) return

    clearance(:inner) = 0
    scale = min_separation
    do axis = 1, dims
      clearance(:inner) = min(clearance(:inner), list%x(:inner, axis) - from(axis), to(axis) - list%x(:inner, axis))
      scale = max(scale, high(axis) - list%x(1, axis), list%x(1, axis) - low(axis))
      do i = 1, list%count
        scale = max(scale, abs(list%x(i, axis) - list%x(1, axis)))
      end do
    end do
    owned = count(clearance(:inner) >= 0)
    patches%scale(patch) = scale
    patches%node_count(patch) = list%count
    call put_close_nodes_last(dims, list, inner, leeway*(1 + 2*patches%margin)*side, patches%nodes(:, patch), &
                              patches%separated_count(patch))
  end subroutine fill_patch

  !> The first `inner` nodes are those of the support. The queue holds the tree's boxes, and nodes as negative
  !> numbers, by their squared distance from the patch; but whatever meets the support comes first.
  subroutine gather(dims, tree, x, low, high, margin, leeway, capacity, queue, list, inner, stat)
    integer, value, intent(in) :: dims, capacity
    type(node_tree), intent(in) :: tree
    real(dp), intent(in) :: x(tree%nodes, dims), low(dims), high(dims)
    real(dp), value, intent(in) :: margin, leeway
    type(bucket_queue), intent(inout) :: queue
    type(node_list), intent(out) :: list
    integer, intent(out) :: inner, stat
    real(dp), dimension(max_spline_dims) :: left, right, point
    real(dp) :: keys(largest_leaf), along(max_spline_dims, max_spline_dims), key, side, last_key, radius
    integer :: item, first, last, spanned, replaced

    call get_support(low, high, margin, left(:dims), right(:dims))
    call widen_by_rounding(left(:dims), right(:dims))
    list%count = 0
    list%x(:capacity + stretch, :dims) = nowhere
    inner = 0
    side = maxval(high - low)
    last_key = leeway*(widest_jump*side)**2
    ! Nodes on the bounding box are an exact number of patches away. With a round unit they would lie on the limits of
    ! the buckets, and rounding would decide their order.
    call restart(queue, max(min_separation, 0.4731_dp*margin*side)**2)
    call push(queue, 1, [-1.0_dp], 1, 1, stat)  ! the root, which meets every support
    along(:dims, :dims) = 0
    spanned = dims
    replaced = 0
    do while (stat == 0 .and. queue%waiting > 0)
      if (list%count == capacity .and. spanned == dims) then
        if (dims < 3 .or. inner == capacity) exit
        call find_span(dims, list, along, spanned, radius)
        if (spanned == dims) exit
        last_key = min(last_key, (next_plane*radius)**2)
      end if
      if (replaced == min(max_replaced, capacity - inner) .and. spanned < dims) exit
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
      if (list%count < capacity) then
        list%count = list%count + 1
        list%x(list%count, :dims) = point(:dims)
        list%node(list%count) = -item
        last_key = max(last_key, min(leeway*widest_jump**2*key, (farthest*side)**2))
      else if (squared_height(dims, along(:, :spanned), point(:dims) - list%x(1, :dims)) > steepness**2*key) then
        list%x(capacity - replaced, :dims) = point(:dims)
        list%node(capacity - replaced) = -item
        replaced = replaced + 1
      end if
    end do
  end subroutine gather

  !> Orthonormal directions `along` which the nodes spread from the first, by Gram and Schmidt's method.
  pure subroutine find_span(dims, list, along, spanned, radius)
    integer, value, intent(in) :: dims
    type(node_list), intent(in) :: list
    real(dp), intent(out) :: along(:, :), radius
    integer, intent(out) :: spanned
    real(dp) :: rest(max_patch_nodes, max_spline_dims), square(max_patch_nodes), component(max_patch_nodes)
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
        component(:n) = 0
        do axis = 1, dims
          component(:n) = component(:n) + rest(:n, axis)*along(axis, spanned + 1)
        end do
        do axis = 1, dims
          rest(:n, axis) = rest(:n, axis) - component(:n)*along(axis, spanned + 1)
        end do
      end do
    end associate
  end subroutine find_span

  !> The squared distance of an offset from the span of some orthonormal directions.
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

  !> A key is the squared distance from the patch, `low` to `high`. It is negative unless the item lies `outside` the
  !> support, `left` to `right`, by some distance. A branch in place of the sign would often be mispredicted.
  pure real(dp) function signed_key(square, outside) result(key)
    real(dp), value, intent(in) :: square, outside
    key = sign(max(square, min_separation**2), outside - tiny(outside))
  end function signed_key

  !> The keys of the two children of a box of the tree.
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

  !> Whether a node's squared distance from the point is under `limit`.
  pure logical function has_near(dims, list, point, limit)
    integer, value, intent(in) :: dims
    type(node_list), intent(in) :: list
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

  !> The squared distances from a point to the block of nodes after the first `before`.
  pure subroutine square_distances(dims, list, before, point, square)
    integer, value, intent(in) :: dims, before
    type(node_list), intent(in) :: list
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

  !> A node of the support that is close to an earlier one goes to the end of the list. sf_kernel_fallback tests whether
  !> those nodes make the spline oscillate.
  pure subroutine put_close_nodes_last(dims, list, inner, width, patch_nodes, separated)
    integer, value, intent(in) :: dims, inner
    type(node_list), intent(in) :: list
    real(dp), intent(in) :: width  !! of the support
    integer, intent(out), contiguous :: patch_nodes(:)
    integer, intent(out) :: separated
    real(dp) :: nearest(max_patch_nodes + stretch)  !! squared distances, from the nodes that keep apart
    real(dp) :: point(max_spline_dims), square(stretch), limit
    integer :: apart, before, i, l

    limit = (closeness*width/real(max(1, inner), dp)**(1.0_dp/dims))**2
    apart = 0
    separated = list%count
    patch_nodes(list%count + 1:) = list%node(1)
    nearest(:inner + stretch) = limit
    do i = 1, inner
      if (nearest(i) < limit) then
        patch_nodes(separated) = list%node(i)
        separated = separated - 1
        cycle
      end if
      apart = apart + 1
      patch_nodes(apart) = list%node(i)
      point(:dims) = list%x(i, :dims)
      do before = i/stretch*stretch, inner - 1, stretch
        call square_distances(dims, list, before, point, square)
        !$omp simd
        do l = 1, stretch
          nearest(before + l) = min(nearest(before + l), square(l))
        end do
      end do
    end do
    patch_nodes(apart + 1:separated) = list%node(inner + 1:list%count)
  end subroutine put_close_nodes_last

end module sf_patch_nodes
