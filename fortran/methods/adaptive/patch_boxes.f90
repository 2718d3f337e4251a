!> The boxes of the patches, by recursive bisection of the nodes' bounding box. A box is halved across its longest side
!> while its support holds too many nodes. So gaps get large patches, which may be empty. A box is also halved while it
!> holds a cluster that is tiny beside it, as near a far outlier, because rounding would lose the cluster's nodes in the
!> local coordinates.
module sf_patch_boxes
  use sf_adaptive_surface, only: patch_rule, get_support, max_patch_nodes, rule_for, widen_by_rounding
  use sf_codes, only: crowded_nodes, max_spline_dims, success, too_large
  use sf_kinds, only: dp, i8, min_separation
  use sf_status, only: allocation_failed, failed, record, status_report
  use sf_threads, only: carry_on, form_team
  implicit none (type, external)
  private
  public :: divide_space

  !> A cluster is three nodes within the fraction `tight` of a patch's side, or two within `tightest`. Any other close
  !> pair is better left in an ordinary patch, where sf_kernel_fallback deals with it.
  real(dp), parameter :: tight = 1.0e-9_dp, tightest = 3.0e-14_dp
  !> From four dimensions on, the patches' node lists may have this many entries for each node, plus the spare ones.
  !> Evenly spread nodes need under half of that. A curve through many dimensions needs far more, because it leaves
  !> hundreds of empty patches at each level; then the division starts again `in_slabs`.
  integer(i8), parameter :: entries_per_node = 100, spare_entries = 400000
  !> Threads share the work in pieces: the largest patches that hold under this fraction of the nodes, or stay whole.
  real(dp), parameter :: piece_fraction = 0.2_dp
  !> Each thread needs a list of all the nodes, so few threads are used.
  integer, parameter :: max_threads = 4

  !> What the threads share.
  type :: division
    real(dp), pointer, contiguous :: box(:, :, :)  !! (axis, low or high, patch)
    integer, pointer, contiguous :: piece(:)       !! that each patch came from
    integer :: team, patches = 0, pieces_taken = 0
    integer(i8) :: max_patches
    logical :: in_slabs = .false.
  end type division

contains

  !> The caller must sort `box` stably by `piece`. Then consecutive patches are neighbours in space, and the order does
  !> not depend on the threads. If `patches` exceeds the size of `piece`, call again with larger arrays. If there are
  !> `wanted` points, only the patches that have weight at one of them are kept.
  subroutine divide_space(x, whole, wanted, workers, box, piece, patches, report)
    real(dp), intent(in), contiguous :: x(:, :), wanted(:, :)  !! (point, axis)
    real(dp), intent(in) :: whole(:, :)  !! (axis, low or high): the bounding box of `x`, which holds `wanted` too
    integer, intent(in) :: workers
    real(dp), intent(out), contiguous, target :: box(:, :, :)
    integer, intent(out), contiguous, target :: piece(:)
    integer, intent(out) :: patches
    type(status_report), intent(inout) :: report
    type(patch_rule) :: rule
    type(division) :: shared
    integer :: team

    patches = 0
    rule = rule_for(size(x, 2))
    ! A set that fits in one local spline gets a single patch.
    if (size(x, 1) <= rule%max_nodes) rule%max_in_support = rule%max_nodes
    if (.not. form_team(workers, size(x, 1), team, report)) return
    shared = division(box, piece, team=min(team, max_threads), max_patches=huge(1_i8))
    if (size(x, 2) >= 4) shared%max_patches = (entries_per_node*size(x, 1) + spare_entries)/rule%max_nodes
    do
      !$omp parallel num_threads(shared%team)
      call divide_claimed_pieces(x, whole, wanted, rule, shared, report)
      !$omp end parallel
      if (report%code == crowded_nodes .and. shared%team > 1) then
        ! What becomes of very close nodes depends on the order in which they are met, so one thread starts again.
        report%code = success
        shared%team = 1
      else if (shared%patches > shared%max_patches) then
        shared%in_slabs = .true.
        shared%max_patches = huge(1_i8)
      else
        exit
      end if
      shared%patches = 0
      shared%pieces_taken = 0
    end do
    patches = shared%patches
  end subroutine divide_space

  !> Every thread halves the patches above the pieces, and so meets the pieces in the same order.
  subroutine divide_claimed_pieces(x, whole, wanted, rule, shared, report)
    real(dp), intent(in), contiguous :: x(:, :), wanted(:, :)
    real(dp), intent(in) :: whole(:, :)
    type(patch_rule), intent(in) :: rule
    type(division), intent(inout) :: shared
    type(status_report), intent(inout) :: report
    integer, allocatable :: node(:), point(:)
    real(dp) :: patch(max_spline_dims, 2)
    integer :: met, claimed, newest  !! the pieces met so far, the last one claimed, and this thread's last patch
    integer :: dims, i, stat

    dims = size(x, 2)
    allocate (node(size(x, 1)), point(size(wanted, 1)), stat=stat)
    if (allocation_failed(stat, report)) return
    do i = 1, size(node)
      node(i) = i
    end do
    do i = 1, size(point)
      point(i) = i
    end do
    patch(:dims, :) = whole
    met = 0
    claimed = 0
    newest = 0
    call divide(size(node), size(point), .false.)

  contains

    !> The support of `patch` holds the first `n` of `node`, and the first `points` of `point`.
    recursive subroutine divide(n, points, inside_piece)
      integer, intent(in) :: n, points
      logical, intent(in) :: inside_piece
      real(dp) :: outer, middle
      integer :: axis, side, nodes_inside, points_inside
      logical :: is_shared_out

      axis = axis_to_halve(node(:n))
      is_shared_out = inside_piece .or. axis == 0 .or. n <= piece_fraction*size(node)
      if (is_shared_out .and. .not. inside_piece) then
        met = met + 1
        if (claimed < met) claimed = next(shared%pieces_taken)
        if (claimed > met) return
      end if
      if (axis == 0) then
        newest = next(shared%patches)
        if (newest > 2**30) call record(report, too_large)
        if (newest > size(shared%piece)) return
        shared%box(:, :, newest) = patch(:dims, :)
        shared%piece(newest) = met
        return
      end if
      if (n > 4096 .or. mod(newest, 1024) == 0) then
        if (.not. carry_on(report, 0.0_dp)) return
      end if
      middle = (patch(axis, 1) + patch(axis, 2))/2
      do side = 2, 1, -1
        if (failed(report) .or. newest > shared%max_patches) return
        outer = patch(axis, side)
        patch(axis, side) = middle
        points_inside = brought_forward(wanted(:, axis), patch(axis, 1), patch(axis, 2), rule%margin, points, point)
        if (points_inside > 0 .or. size(point) == 0) then
          nodes_inside = brought_forward(x(:, axis), patch(axis, 1), patch(axis, 2), rule%margin, n, node)
          call divide(nodes_inside, points_inside, is_shared_out)
        end if
        patch(axis, side) = outer
      end do
    end subroutine divide

    !> 0 if the patch stays whole.
    integer function axis_to_halve(held) result(axis)
      integer, intent(in) :: held(:)
      real(dp) :: longest

      associate (low => patch(:dims, 1), high => patch(:dims, 2))
        axis = 0
        longest = maxval(high - low)
        if (size(held) <= rule%max_in_support) then
          ! With several threads, any close pair makes the division start again with one.
          if (.not. has_cluster(x, held, longest, min_count=merge(2, 3, shared%team > 1))) return
          if (shared%team > 1) call record(report, crowded_nodes)
        else if (shared%in_slabs) then
          axis = slab_axis(x, held, low, high)
        end if
        if (axis == 0) axis = longest_divisible(low, high)
        ! The spline could not interpolate these nodes: they are too many, or their squared distances underflow.
        if (axis == 0 .and. (size(held) > rule%max_nodes .or. (size(held) > 1 .and. longest <= min_separation))) then
          call record(report, crowded_nodes, minval(held), minval(held, mask=held > minval(held)))
        end if
      end associate
    end function axis_to_halve

  end subroutine divide_claimed_pieces

  !> Add one to a count that the threads share.
  integer function next(count)
    integer, intent(inout) :: count
    !$omp atomic capture
    count = count + 1
    next = count
    !$omp end atomic
  end function next

  pure logical function has_cluster(x, node, side, min_count)
    real(dp), intent(in), contiguous :: x(:, :)
    integer, intent(in) :: node(:), min_count  !! the nodes that make a cluster if they are `tight`
    real(dp), intent(in) :: side
    real(dp) :: own(max_patch_nodes, max_spline_dims), gap(max_patch_nodes), least
    integer :: dims, axis, i, j

    dims = size(x, 2)
    own(:size(node), :dims) = x(node, :)
    has_cluster = .false.
    do j = 2, size(node)
      ! Two axes mostly show that no node is near.
      least = side
      do i = 1, j - 1
        least = min(least, max(abs(own(i, 1) - own(j, 1)), abs(own(i, dims) - own(j, dims))))
      end do
      if (least >= tight*side) cycle
      gap(:j - 1) = abs(own(:j - 1, 1) - own(j, 1))
      do axis = 2, dims
        gap(:j - 1) = max(gap(:j - 1), abs(own(:j - 1, axis) - own(j, axis)))
      end do
      has_cluster = minval(gap(:j - 1)) < tightest*side .or. 1 + count(gap(:j - 1) < tight*side) >= min_count
      if (has_cluster) return
    end do
  end function has_cluster

  !> False for a side so short that rounding would swallow the margins of its halves.
  elemental logical function is_divisible(low, high)
    real(dp), intent(in) :: low, high
    is_divisible = high - low > max(min_separation, 32*epsilon(low)*max(-low, high))
  end function is_divisible

  !> 0 if no side is divisible. Of sides that are equal but for rounding, as on a lattice, it is the first.
  pure integer function longest_divisible(low, high) result(longest)
    real(dp), intent(in) :: low(:), high(:)
    real(dp) :: best, from, to
    integer :: axis

    longest = 0
    best = 0
    do axis = 1, size(low)
      from = low(axis)
      to = high(axis)
      if (to - from <= best .or. .not. is_divisible(from, to)) cycle
      longest = axis
      call widen_by_rounding(from, to)
      best = to - from
    end do
  end function longest_divisible

  !> Of the axes along which the nodes spread well, the one that is already cut most finely; 0 if none is divisible.
  !> So a curve is cut into slabs, none of which is empty.
  pure integer function slab_axis(x, node, low, high) result(axis)
    real(dp), intent(in), contiguous :: x(:, :)
    integer, intent(in) :: node(:)
    real(dp), intent(in) :: low(:), high(:)
    real(dp) :: extent(max_spline_dims)
    integer :: dims

    dims = size(low)
    do axis = 1, dims
      extent(axis) = maxval(x(node, axis)) - minval(x(node, axis))
    end do
    axis = minloc(high - low, dim=1, mask=is_divisible(low, high) .and. 3*extent(:dims) >= maxval(extent(:dims)))
  end function slab_axis

  !> Move the nodes that lie in a side's support to the front, and count them.
  integer function brought_forward(x, low, high, margin, n, node) result(inside)
    real(dp), intent(in), contiguous :: x(:)
    real(dp), intent(in) :: low, high, margin
    integer, intent(in) :: n
    integer, intent(inout) :: node(n)
    real(dp) :: left, right
    integer :: i, this

    call get_support(low, high, margin, left, right)
    call widen_by_rounding(left, right)
    ! Every node is swapped, since a branch would be mispredicted half of the time.
    inside = 0
    do i = 1, n
      this = node(i)
      node(i) = node(inside + 1)
      node(inside + 1) = this
      inside = inside + merge(1, 0, min(x(this) - left, right - x(this)) >= 0)
    end do
  end function brought_forward

end module sf_patch_boxes
