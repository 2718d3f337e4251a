!> An index of the nodes' spheres that fits in LNEXT(N) alone, as Algorithms 660, 661 and 790 leave no other room.
!>
!> The low bits of LNEXT(k) are the k-th node in spatial order. Its spare high bits, 8 of them or from 2^24 nodes
!> on 4, hold one digit of the box tree: a version, three digits of the root's width, four that check the root,
!> and then for each cell from the second on its least and greatest step along each axis, within its parent's box.
!> The root starts at the least coordinates less RMAX, and its width is RMAX times a power of two.
!> A point and a box go through the same monotonic arithmetic, so no node in range is ever missed.
module sf_cell_index
  use sf_assertions, only: assert, checked
  use sf_kinds, only: dp, i8
  use sf_node_runs, only: list_all, list_leaves, max_runs, node_runs
  use sf_tree_shape, only: floor_log2, leaf_count
  implicit none (type, external)
  private
  public :: write_index, is_ours, number_mask, list_in_range

  integer, parameter, public :: max_nodes = 2**28 - 1
  integer, parameter :: format_version = 1, header = 8
  !> The spare bits, and those that are left where the node numbers need more room.
  integer, parameter :: byte = 8, nibble = 4, word = bit_size(0)
  !> The root's width is RMAX doubled some times. Their count is in LNEXT(2:4), as the nibbles at these places.
  integer, parameter :: nibble_places(3) = [0, 1, 2]*nibble
  !> The root's width stays under 2 to this power, so that a damaged one cannot overflow.
  integer, parameter :: max_doublings = 1000

contains

  pure integer function spare_bits(n)
    integer, intent(in) :: n
    spare_bits = merge(byte, nibble, n < 2**(word - byte))
  end function spare_bits

  pure integer function number_mask(n)
    integer, intent(in) :: n
    number_mask = shiftr(-1, spare_bits(n))
  end function number_mask

  !> False for the originals' lists, and for any later format. Their fits can still be evaluated, by a scan.
  pure logical function is_ours(n, lnext)
    integer, intent(in) :: n, lnext(n)
    is_ours = shiftr(lnext(1), word - spare_bits(n)) == format_version
  end function is_ours

  !> If the caller passes other numbers than the fit returned, as after writing them with few digits, the tree
  !> would mislead. These digits then differ, and all the nodes are scanned.
  !> They are a hash of the numbers' bits. Its shifts are arbitrary, but part of the stored format.
  pure function root_check(least, rmax, bits) result(digits)
    real(dp), intent(in) :: least(:), rmax
    integer, intent(in) :: bits
    integer :: digits(4), axis
    integer(i8) :: mixed

    mixed = transfer(rmax, mixed)
    do axis = 1, size(least)
      mixed = ieor(ieor(mixed, shiftr(mixed, 29)), ishftc(transfer(least(axis), mixed), 11*axis))
    end do
    mixed = ieor(mixed, shiftr(mixed, 32))
    if (bits == nibble) mixed = ieor(mixed, shiftr(mixed, nibble))
    digits = int(ibits(mixed, [0, 1, 2, 3]*byte, bits))
  end function root_check

  !> Where a coordinate lies among the root's steps.
  elemental real(dp) function in_root(x, least, rmax, width, steps)
    real(dp), intent(in) :: x, least, rmax, width, steps
    in_root = (max(-width, min(2*width, (x - least) + rmax))/width)*steps
  end function in_root

  !> Convert a place among a box's steps to one among those of its child, which spans `low` to `high`.
  elemental real(dp) function in_child(t, low, high, steps)
    real(dp), intent(in) :: t, steps
    integer, intent(in) :: low, high
    integer :: k
    ! `steps` is a power of two, so this is their quotient exactly. The mask keeps a damaged box inside the table.
    real(dp), parameter :: per_span(0:2**byte - 1) = [(1.0_dp/(k + 1), k=0, 2**byte - 1)]
    in_child = (t - low)*(steps*per_span(ibits(high - low, 0, byte)))
  end function in_child

  elemental integer function step_of(t, steps)
    real(dp), intent(in) :: t, steps
    step_of = int(max(0.0_dp, min(steps - 1, t)))
  end function step_of

  !> `bounds` is the box tree of the spheres, and `least` and `rmax` are as the caller will pass them back.
  pure subroutine write_index(order, bounds, least, rmax, lnext)
    integer, intent(in) :: order(:)
    real(dp), intent(in) :: bounds(:, :, :), least(:), rmax
    integer, intent(out) :: lnext(size(order))
    real(dp) :: t(2), steps, width
    integer :: shift, dims, doublings, cell, axis, level, place

    dims = size(least)
    if (checked) call assert(size(order) <= max_nodes, "write_index: the node numbers leave spare bits")
    shift = word - spare_bits(size(order))
    steps = 2**spare_bits(size(order))
    doublings = max(0, exponent(maxval(bounds(:, 2, 1) - least) + rmax) - exponent(rmax) + 1)
    width = scale(rmax, doublings)
    lnext = order
    lnext(:4) = ior(lnext(:4), shiftl([format_version, ibits(doublings, nibble_places, nibble)], shift))
    if (size(lnext) < header) return
    lnext(5:header) = ior(lnext(5:header), shiftl(root_check(least, rmax, word - shift), shift))
    do cell = 2, size(bounds, 3)
      do axis = 1, dims
        t = in_root(bounds(axis, :, cell), least(axis), rmax, width, steps)
        ! Down through the cell's ancestors below the root, each `level` halvings above it.
        do level = floor_log2(cell) - 1, 1, -1
          place = header + 2*dims*(shiftr(cell, level) - 2) + 2*axis
          t = in_child(t, shiftr(lnext(place - 1), shift), shiftr(lnext(place), shift), steps)
        end do
        place = header + 2*dims*(cell - 2) + 2*axis
        lnext(place - 1:place) = ior(lnext(place - 1:place), shiftl(step_of(t, steps), shift))
      end do
    end do
  end subroutine write_index

  !> List the nodes whose spheres may hold a point. There must be a dozen nodes or more.
  !> A damaged LNEXT may give a wrong list, but never an access out of bounds.
  pure subroutine list_in_range(dims, n, lnext, least, rmax, point, runs)
    integer, value, intent(in) :: dims, n
    integer, intent(in) :: lnext(n)
    real(dp), intent(in) :: least(dims), rmax, point(dims)
    type(node_runs), intent(out) :: runs
    real(dp) :: t(3)
    integer :: shift, doublings

    call list_all(n, runs)
    shift = word - spare_bits(n)
    if (any(shiftr(lnext(5:header), shift) /= root_check(least, rmax, word - shift))) return
    doublings = sum(shiftl(shiftr(lnext(2:4), shift), nibble_places))
    if (doublings > max_doublings) return
    if (rmax > power_of_two(max_doublings - doublings)) return
    t(:dims) = in_root(point, least, rmax, rmax*power_of_two(doublings), power_of_two(word - shift))
    ! With constant arguments the compiler unrolls the loops over the axes, and reads the digits as bytes.
    if (shift /= word - byte) then
      call walk(dims, shift, n, leaf_count(n), lnext(header + 1:), t, runs)
    else if (dims == 2) then
      call walk(2, word - byte, n, leaf_count(n), lnext(header + 1:), t, runs)
    else
      call walk(3, word - byte, n, leaf_count(n), lnext(header + 1:), t, runs)
    end if
  end subroutine list_in_range

  !> As scale(1, n), which would call the C library: n goes straight into the exponent's bits.
  pure real(dp) function power_of_two(n)
    integer, intent(in) :: n
    power_of_two = transfer(shiftl(int(maxexponent(1.0_dp) - 1 + n, i8), digits(1.0_dp) - 1), 1.0_dp)
  end function power_of_two

  !> A whole level is tested at a time, which leaves no branch to mispredict. The walk of sf_packed_index cannot
  !> serve, since a box is in its parent's steps: each cell must come with the point in its own.
  pure subroutine walk(dims, shift, n, leaves, box, in_steps, runs)
    integer, value, intent(in) :: dims, shift, n, leaves
    integer, intent(in) :: box(2, dims, 2:2*leaves - 1)
    real(dp), intent(in) :: in_steps(dims)  !! the point, in the root's steps
    type(node_runs), intent(out) :: runs
    real(dp) :: t(3, max_runs, 0:1), here(3), steps
    integer :: cell(max_runs, 0:1), step(3), side, child, axis, low, high, misses
    integer(i8) :: cells, kept, parent, i

    steps = power_of_two(word - shift)
    t(:dims, 1, 0) = in_steps
    cell(1, 0) = 1
    cells = 1
    side = 0
    do while (cells > 0 .and. cell(1, side) < leaves .and. 2*cells < max_runs)
      kept = 0
      do i = 1, cells
        parent = cell(i, side)
        here(:dims) = t(:dims, i, side)
        step(:dims) = step_of(here(:dims), steps)
        !GCC$ unroll 2
        do child = 0, 1
          misses = 0
          !GCC$ unroll 3
          do axis = 1, dims
            low = shiftr(box(1, axis, 2*parent + child), shift)
            high = shiftr(box(2, axis, 2*parent + child), shift)
            misses = ior(misses, ior(step(axis) - low, high - step(axis)))  ! negative if any of them is
            t(axis, kept + 1, 1 - side) = in_child(here(axis), low, high, steps)
          end do
          cell(kept + 1, 1 - side) = int(2*parent) + child
          kept = kept + merge(1, 0, misses >= 0)
        end do
      end do
      cells = kept
      side = 1 - side
    end do
    call list_leaves(n, int(cells), cell(:, side), runs)
  end subroutine walk

end module sf_cell_index
