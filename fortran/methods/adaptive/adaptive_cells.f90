!> The cells of the adaptive spline. From the nodes' bounding box on, a cell is halved across its longest side
!> while its support is crowded. So gaps get large cells, which may be empty, and no support holds many nodes.
!> A cell is halved too while it dwarfs a cluster, as beside a far outlier, since its spline would lose their digits.
module sf_adaptive_cells
  use sf_adaptive_surface, only: cell_rule, get_support, most_members, rule_for
  use sf_codes, only: max_spline_dims, out_of_memory, too_large
  use sf_kinds, only: dp, min_separation
  use sf_status, only: failed, record, status_report
  use sf_threads, only: carry_on
  implicit none (type, external)
  private
  public :: divide_space

  !> Shares of a cell's side: three nodes within the first are a cluster, and so are two within the second.
  !> A mere pair is better left in an ordinary cell, whose guard sees both.
  real(dp), parameter :: tight = 1.0e-9_dp, tightest = 3.0e-14_dp

contains

  !> Neighbours in `box` are neighbours in space. `cells` may exceed its room; then call again with more.
  subroutine divide_space(x, box, cells, report)
    real(dp), intent(in), contiguous :: x(:, :)
    real(dp), intent(out), contiguous :: box(:, :, :)
    integer, intent(out) :: cells
    type(status_report), intent(inout) :: report
    integer, allocatable :: node(:)
    real(dp) :: cell(max_spline_dims, 2)
    type(cell_rule) :: rule
    integer :: dims, i, stat

    cells = 0
    dims = size(x, 2)
    rule = rule_for(dims)
    allocate (node(size(x, 1)), stat=stat)
    if (stat /= 0) then
      call record(report, out_of_memory)
      return
    end if
    do i = 1, size(node)
      node(i) = i
    end do
    do i = 1, dims
      cell(i, :) = [minval(x(:, i)), maxval(x(:, i))]
    end do
    ! One spline serves a set that it can hold.
    if (size(node) <= rule%members) rule%crowd = rule%members
    call divide(size(node))

  contains

    !> The support of `cell` holds the first `n` of `node`.
    recursive subroutine divide(n)
      integer, intent(in) :: n
      real(dp) :: outer, middle
      integer :: axis, side

      axis = 0
      if (n > rule%crowd) then
        axis = longest_divisible(cell(:dims, 1), cell(:dims, 2))
      else if (has_cluster(x, node(:n), maxval(cell(:dims, 2) - cell(:dims, 1)))) then
        axis = longest_divisible(cell(:dims, 1), cell(:dims, 2))
      end if
      if (axis == 0) then
        cells = cells + 1
        if (cells <= size(box, 3)) box(:, :, cells) = cell(:dims, :)
        if (cells > 2**30) call record(report, too_large)
        return
      end if
      if (n > 4096 .or. mod(cells, 1024) == 0) then
        if (.not. carry_on(report, 0.0_dp)) return
      end if
      middle = (cell(axis, 1) + cell(axis, 2))/2
      do side = 2, 1, -1
        if (failed(report)) return
        outer = cell(axis, side)
        cell(axis, side) = middle
        call divide(brought_forward(x(:, axis), cell(axis, 1), cell(axis, 2), rule%margin, n, node))
        cell(axis, side) = outer
      end do
    end subroutine divide

  end subroutine divide_space

  pure logical function has_cluster(x, node, side)
    real(dp), intent(in), contiguous :: x(:, :)
    integer, intent(in) :: node(:)
    real(dp), intent(in) :: side
    real(dp) :: own(most_members, max_spline_dims), gap(most_members), least
    integer :: axis, i, j

    own(:size(node), :size(x, 2)) = x(node, :)
    has_cluster = .false.
    do j = 2, size(node)
      least = side
      gap(:j - 1) = abs(own(:j - 1, 1) - own(j, 1))
      do axis = 2, size(x, 2)
        gap(:j - 1) = max(gap(:j - 1), abs(own(:j - 1, axis) - own(j, axis)))
      end do
      do i = 1, j - 1
        least = min(least, gap(i))
      end do
      if (least >= tight*side) cycle
      has_cluster = least < tightest*side .or. count(gap(:j - 1) < tight*side) > 1
      if (has_cluster) return
    end do
  end function has_cluster

  !> 0 if every side is so short that rounding would swallow the margins of its halves.
  pure integer function longest_divisible(low, high) result(longest)
    real(dp), intent(in) :: low(:), high(:)
    real(dp) :: best
    integer :: axis

    longest = 0
    best = min_separation
    do axis = 1, size(low)
      if (high(axis) - low(axis) <= max(best, 32*epsilon(best)*max(-low(axis), high(axis)))) cycle
      longest = axis
      best = high(axis) - low(axis)
    end do
  end function longest_divisible

  !> Move the nodes that lie in a side's support to the front, and count them.
  integer function brought_forward(x, low, high, margin, n, node) result(inside)
    real(dp), intent(in), contiguous :: x(:)
    real(dp), intent(in) :: low, high, margin
    integer, intent(in) :: n
    integer, intent(inout) :: node(n)
    real(dp) :: left, right
    integer :: i, this

    call get_support(low, high, margin, left, right)
    inside = 0
    do i = 1, n
      this = node(i)
      node(i) = node(inside + 1)
      node(inside + 1) = this
      inside = inside + merge(1, 0, min(x(this) - left, right - x(this)) >= 0)
    end do
  end function brought_forward

end module sf_adaptive_cells
