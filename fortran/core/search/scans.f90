!> The innermost loops of the searches. They run in whole vectors, without branches on the data, so they
!> may read up to largest_leaf entries beyond the end of a list. Squares are always added axis by axis in
!> order, so a box's gap never exceeds the computed distance of a node in it.
!> Some calls pass 2 or 3 for `dims`, so that the compiler makes a copy with the loop over the axes unrolled.
module sf_scans
  use, intrinsic :: iso_fortran_env, only: int16
  use sf_kinds, only: dp, i8, quad
  use sf_tree_shape, only: largest_leaf
  implicit none (type, external)
  private
  public :: keep_near_children, measure_gaps, append_near, keep_near, rank_roughly

  !> The longest list that is sorted by counting.
  integer, parameter, public :: max_ranked = 1024
  !> One 64-bit word marks which of `word` candidates are near. They are measured `stride` at a time.
  integer, parameter :: word = 60, stride = 12

contains

  !> Those children of the `n` parents whose boxes come within `squared_radius` of a padded box.
  pure subroutine keep_near_children(width, cells, lows, highs, low, high, squared_radius, n, parents, children)
    integer, value, intent(in) :: width, cells
    real(dp), intent(in) :: lows(width, cells), highs(width, cells), low(width), high(width), squared_radius
    integer, intent(inout) :: n
    integer, intent(in) :: parents(n)
    integer, intent(out) :: children(2*n)
    real(dp) :: square(quad), gap
    integer(i8) :: i, child, kept, axis
    integer :: j

    kept = 0
    do i = 1, n
      do child = 2*parents(i), 2*parents(i) + 1
        !$omp simd
        do j = 1, quad
          square(j) = max(0.0_dp, lows(j, child) - high(j), low(j) - highs(j, child))**2
        end do
        gap = ((square(1) + square(2)) + square(3)) + square(4)
        do axis = quad + 1, width
          gap = gap + max(0.0_dp, lows(axis, child) - high(axis), low(axis) - highs(axis, child))**2
        end do
        ! Write every child, but count only a near one: a branch here would often be mispredicted.
        children(kept + 1) = int(child)
        kept = kept + merge(1, 0, gap <= squared_radius)
      end do
    end do
    n = int(kept)
  end subroutine keep_near_children

  !> The squared gaps between a box and the nodes of a leaf.
  pure subroutine measure_gaps(nodes, dims, x, first, last, low, high, gap)
    integer, value, intent(in) :: nodes, dims, first, last
    real(dp), intent(in) :: x(nodes, dims), low(dims), high(dims)
    real(dp), intent(out) :: gap(first:first + largest_leaf - 1)
    integer :: j

    if (last + quad > nodes) then
      do j = first, last
        gap(j) = sum((x(j, :) - min(max(x(j, :), low), high))**2)
      end do
    else if (dims == 2) then
      call measure_vectors(nodes, 2, x, first, last, low, high, gap)
    else if (dims == 3) then
      call measure_vectors(nodes, 3, x, first, last, low, high, gap)
    else
      call measure_vectors(nodes, dims, x, first, last, low, high, gap)
    end if
  end subroutine measure_gaps

  pure subroutine measure_vectors(nodes, dims, x, first, last, low, high, gap)
    integer, value, intent(in) :: nodes, dims, first, last
    real(dp), intent(in) :: x(nodes, dims), low(dims), high(dims)
    real(dp), intent(out) :: gap(first:first + largest_leaf - 1)
    real(dp) :: total(quad)
    integer(i8) :: before
    integer :: axis, j

    do before = first - 1, last - 1, quad
      !$omp simd
      do j = 1, quad
        total(j) = (x(before + j, 1) - min(max(x(before + j, 1), low(1)), high(1)))**2
      end do
      do axis = 2, dims
        !$omp simd
        do j = 1, quad
          total(j) = total(j) + (x(before + j, axis) - min(max(x(before + j, axis), low(axis)), high(axis)))**2
        end do
      end do
      gap(before + 1:before + quad) = total
    end do
  end subroutine measure_vectors

  !> Append the nodes whose squared gap is at most `squared_radius`.
  pure subroutine append_near(first, last, gap, squared_radius, list, n)
    integer, value, intent(in) :: first, last
    real(dp), intent(in) :: gap(first:last), squared_radius
    integer, intent(inout) :: n, list(n + 1 + last - first)
    integer(i8) :: listed, i

    listed = n
    do i = first, last
      list(listed + 1) = int(i)
      listed = listed + merge(1, 0, gap(i) <= squared_radius)
    end do
    n = int(listed)
  end subroutine append_near

  !> The other candidates at a squared distance under `squared_radius` from the one at place `own`.
  pure subroutine keep_near(n, rows, dims, x, candidate, own, squared_radius, found, node, square)
    integer, value, intent(in) :: n, rows, dims, own
    real(dp), intent(in) :: x(rows, dims)
    integer, intent(in) :: candidate(n)
    real(dp), value, intent(in) :: squared_radius
    integer, intent(out) :: found, node(n)
    real(dp), intent(out) :: square(n)
    real(dp) :: trial(0:word - 1)
    integer(i8) :: before, length, near, kept, at

    kept = 0
    do before = 0, n - 1, word
      length = min(int(word, i8), n - before)
      select case (dims)
      case (2)
        call mark_near(rows, 2, x, before, length, own, squared_radius, trial, near)
      case (3)
        call mark_near(rows, 3, x, before, length, own, squared_radius, trial, near)
      case default
        call mark_near(rows, dims, x, before, length, own, squared_radius, trial, near)
      end select
      if (own > before .and. own <= before + word) near = ibclr(near, own - before - 1)
      ! Take the lowest mark and clear it, until none is left.
      do while (near /= 0)
        at = trailz(near)
        near = iand(near, near - 1)
        kept = kept + 1
        square(kept) = trial(at)
        node(kept) = candidate(before + 1 + at)
      end do
    end do
    found = int(kept)
  end subroutine keep_near

  !> The squared distances of `length` candidates, and a bit in `near` for each that is under `squared_radius`.
  pure subroutine mark_near(rows, dims, x, before, length, own, squared_radius, square, near)
    integer, value, intent(in) :: rows, dims, own
    integer(i8), value, intent(in) :: before, length
    real(dp), intent(in) :: x(rows, dims)
    real(dp), value, intent(in) :: squared_radius
    real(dp), intent(out) :: square(word)
    integer(i8), intent(out) :: near
    integer :: i, axis, part
    integer(i8), parameter :: bit(word) = [(ibset(0_i8, i), i=0, word - 1)]
    real(dp) :: total(quad)
    integer(i8) :: marks(quad), start, at

    marks = 0
    do start = 0, length - 1, stride
      do part = 0, stride - 1, quad
        at = start + part
        !$omp simd
        do i = 1, quad
          total(i) = (x(before + at + i, 1) - x(own, 1))**2
        end do
        do axis = 2, dims
          !$omp simd
          do i = 1, quad
            total(i) = total(i) + (x(before + at + i, axis) - x(own, axis))**2
          end do
        end do
        !$omp simd
        do i = 1, quad
          square(at + i) = total(i)
          marks(i) = ior(marks(i), iand(bit(at + i), merge(-1_i8, 0_i8, total(i) < squared_radius)))
        end do
      end do
    end do
    near = ibits(iany(marks), 0, length)
  end subroutine mark_near

  !> Sort squares under `squared_radius` by counting the smaller 15-bit keys: quadratic, but in long vectors.
  !> If no two keys are equal, the list is `in_order` exactly. With an insertion sort, a whole job of RenkaShepard in
  !> 3-D takes 50% longer.
  pure subroutine rank_roughly(n, old_node, old_square, squared_radius, node, square, in_order)
    integer, parameter :: width = 32
    integer, value, intent(in) :: n
    integer, intent(in) :: old_node(n)
    real(dp), intent(inout) :: old_square(n + width/2)
    real(dp), value, intent(in) :: squared_radius
    integer, intent(out) :: node(n)
    real(dp), intent(out) :: square(n)
    logical, intent(out) :: in_order
    integer(int16) :: key(max_ranked + width), smaller(width)
    integer :: rank(max_ranked + width), equals(max_ranked + width), j
    real(dp) :: to_key
    integer(i8) :: start, i, place, total

    to_key = (huge(key) - 1)/squared_radius
    old_square(n + 1:n + width/2) = squared_radius
    do start = 0, n - 1, width/2
      !$omp simd
      do j = 1, width/2
        key(start + j) = int(int(old_square(start + j)*to_key), int16)
      end do
    end do
    key(start + 1:start + width/2) = 0
    do start = 0, n - 1, width
      smaller = 1
      do i = 1, n
        !$omp simd
        do j = 1, width
          smaller(j) = smaller(j) - merge(-1_int16, 0_int16, key(i) < key(start + j))
        end do
      end do
      rank(start + 1:start + width) = smaller
    end do
    ! Equal keys share a rank, and the ranks then add up to less than 1 + 2 + ... + n.
    total = 0
    do i = 1, n
      total = total + rank(i)
      node(rank(i)) = old_node(i)
      square(rank(i)) = old_square(i)
    end do
    in_order = total == n*(n + 1)/2
    if (in_order) return
    equals(:n) = 0
    do i = 1, n
      place = rank(i) + equals(rank(i))
      equals(rank(i)) = equals(rank(i)) + 1
      node(place) = old_node(i)
      square(place) = old_square(i)
    end do
  end subroutine rank_roughly

end module sf_scans
