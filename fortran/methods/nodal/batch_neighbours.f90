!> The neighbours of a whole batch of nodes in the plane, with the batch's nodes side by side in vector lanes.
!> The 8 nodes share one candidate list. That avoids compacting 8 separate lists, which is most of the cost of
!> sf_neighbours. Unusual batches are left to that module.
!> find_rows serves sf_radius_fit. rank_batch and take_nearest serve Renka's fit: they give the lists of sf_neighbours
!> or none, so no result depends on them. Without them E01SGF takes 17% longer, and a whole job of RenkaShepard 8%.
module sf_batch_neighbours
  use, intrinsic :: iso_fortran_env, only: int32
  use sf_candidates, only: gather_candidates, neighbour_search
  use sf_kinds, only: dp, i8, lanes, min_separation, quad, sp
  use sf_near_spheres, only: enclose, select_near_box
  use sf_node_tree, only: node_tree
  use sf_tree_shape, only: cell_range, leaf_of
  implicit none (type, external)
  private
  public :: find_rows, rank_batch, take_nearest, follow_density

  integer, parameter :: row_bits = 8, max_rows = 2**row_bits - 1
  !> The nodes of so many leaves share their candidates, unless these are too many.
  integer, parameter :: leaves_per_cell = 16, max_candidates = 1500

  !> One thread's work space.
  type, public :: batch_rows
    real(dp) :: square(lanes, max_rows + 1)  !! of each row's distance; huge in its own lane
    integer :: node(max_rows + 1), count     !! in spatial order: each is within the radius of some lane
    type(neighbour_search) :: search  !! its `squared_radius` is that of the rows, and so is each entry of `spare`
  end type batch_rows

  !> More keys than this would cost more than they save.
  integer, parameter :: max_keys = 32
  !> The rows' squared radius is `margin` times the usual squared distance of the last neighbour, to within `slack`.
  real(dp), parameter :: margin = 1.75_dp, slack = 1.3_dp
  !> A batch with more misses lies on a lattice, or where the density changes fast. Some batches are then not tried.
  integer, parameter :: max_misses = 2, batches_rested = 24

  !> One thread's work space. A key is a square in single precision, whose bits order as it does, with its row in the
  !> last of them.
  type, public :: batch_ranking
    type(batch_rows) :: rows
    integer(int32) :: key(lanes, max_keys)  !! each lane's least, in order
    logical :: ranked = .false.             !! the keys are this batch's, and of use
    integer :: misses = 0, resting = 0
    real(dp) :: usual = 0
  end type batch_ranking

contains

  !> List the nodes within `squared_radius` of any of the `lanes` nodes from `first`. The limit that is used may be up
  !> to `slack` times larger or smaller. With a slack of 1, success depends only on the batch and the radius.
  logical function find_rows(rows, tree, first, squared_radius, slack) result(found)
    type(batch_rows), intent(inout) :: rows
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: first
    real(dp), intent(in) :: squared_radius, slack
    real(dp) :: x(lanes, 2), low(2), high(2)
    integer :: cell, near

    found = .false.
    if (tree%dims /= 2) return
    associate (search => rows%search)
      if (first < search%first .or. first > search%last .or. &
          (search%candidates > 0 .and. max(squared_radius, search%squared_radius) > slack*min(squared_radius, &
            search%squared_radius))) then
        cell = max(1, leaf_of(tree%nodes, first)/leaves_per_cell)
        call cell_range(tree%nodes, cell, search%first, search%last)
        call gather_candidates(search, tree, tree%low(:, cell), tree%high(:, cell), squared_radius, max_candidates)
        if (search%candidates == 0) return
        search%spare(:search%candidates) = squared_radius
        search%spare(search%candidates + 1:search%candidates + lanes) = 0
      end if
      if (search%candidates == 0 .or. first + lanes - 1 > search%last) return
      x = tree%x(first:first + lanes - 1, :)
      call enclose(2, lanes, x, 1, lanes, low, high)
      call select_near_box(2, size(search%x, 1), search%candidates, search%x, search%spare, low, high, near, &
                           search%unsorted)
      call measure_rows(near, search%unsorted, search%candidate, search%x(:, 1), search%x(:, 2), first, x, &
                        search%squared_radius, rows%count, rows%node, rows%square)
    end associate
    found = rows%count <= max_rows
  end function find_rows

  !> Keep the chosen candidates that are within the radius of some lane, until there are too many. Every row is written,
  !> but only those are counted: a branch would often be mispredicted.
  pure subroutine measure_rows(n, chosen, candidate, x, y, first, own, squared_radius, count, node, square)
    integer, value, intent(in) :: n, first
    integer, intent(in) :: chosen(n)
    integer, intent(in), contiguous :: candidate(:)
    real(dp), intent(in), contiguous :: x(:), y(:)
    real(dp), intent(in) :: own(lanes, 2), squared_radius
    integer, intent(out) :: count, node(max_rows + 1)
    real(dp), intent(out) :: square(lanes, max_rows + 1)
    real(dp) :: trial(lanes)
    integer(i8) :: signs, kept, before, i
    integer :: l

    kept = 0
    before = 0  ! the rows before those of the lanes' own nodes
    do i = 1, n
      signs = 0
      ! Unrolled, this loop would not be vectorised.
      !GCC$ unroll 1
      do l = 1, lanes
        trial(l) = (x(chosen(i)) - own(l, 1))**2 + (y(chosen(i)) - own(l, 2))**2
        signs = ior(signs, transfer(trial(l) - squared_radius, signs))
      end do
      square(:, kept + 1) = trial
      node(kept + 1) = candidate(chosen(i))
      before = merge(kept, before, node(kept + 1) == first)
      kept = kept + merge(1, 0, signs < 0)
      if (kept > max_rows) exit
    end do
    count = int(kept)
    if (kept > max_rows) return
    do l = 1, lanes
      square(l, before + l) = huge(squared_radius)
    end do
  end subroutine measure_rows

  !> Prepare for take_nearest, for the `lanes` nodes from `first`.
  subroutine rank_batch(ranking, tree, first, k)
    type(batch_ranking), intent(inout) :: ranking
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: first, k

    ranking%misses = 0
    ranking%ranked = k < max_keys .and. ranking%usual > min_separation**2 .and. ranking%resting == 0
    ranking%resting = max(0, ranking%resting - 1)
    if (ranking%ranked) ranking%ranked = find_rows(ranking%rows, tree, first, margin*ranking%usual, slack)
    if (.not. ranking%ranked) return
    call keep_least(ranking%rows%count, ranking%rows%square, ranking%rows%search%squared_radius, k + 1, ranking%key)
  end subroutine rank_batch

  !> Four new keys at a time sink through the `k` sorted ones, which takes no branch.
  pure subroutine keep_least(n, square, squared_radius, k, least)
    integer, value, intent(in) :: n, k
    real(dp), intent(in) :: square(lanes, n), squared_radius
    integer(int32), intent(out) :: least(lanes, k)
    integer(int32) :: new(lanes, max_rows + quad), key(lanes, max_keys), held
    integer(int32), dimension(lanes) :: a, b, c, d
    integer :: i, rank, l

    do i = 1, n
      !$omp simd
      do l = 1, lanes
        new(l, i) = ior(iand(transfer(real(min(square(l, i), squared_radius)*(1/squared_radius), sp), held), &
                             not(max_rows)), i)
      end do
    end do
    new(:, n + 1:n + quad) = huge(held)
    key = huge(held)
    do i = 0, n - 1, quad
      a = new(:, i + 1)
      b = new(:, i + 2)
      c = new(:, i + 3)
      d = new(:, i + 4)
      do rank = 1, k
        !$omp simd private(held)
        do l = 1, lanes
          held = key(l, rank)
          call put_in_order(held, a(l))
          call put_in_order(held, b(l))
          call put_in_order(held, c(l))
          call put_in_order(held, d(l))
          key(l, rank) = held
        end do
      end do
    end do
    least = key(:, :k)
  end subroutine keep_least

  pure subroutine put_in_order(lesser, greater)
    integer(int32), intent(inout) :: lesser, greater
    integer(int32) :: least

    least = min(lesser, greater)
    greater = max(lesser, greater)
    lesser = least
  end subroutine put_in_order

  !> A lane's `k` nearest nodes in order. False if the keys cannot settle them, as with ties, or if a node is too close.
  logical function take_nearest(ranking, lane, k, node, square) result(certain)
    type(batch_ranking), intent(inout) :: ranking
    integer, value, intent(in) :: lane, k
    integer, intent(out) :: node(k)
    real(dp), intent(out) :: square(k)
    real(dp) :: last
    integer :: rank, row, disorder

    certain = ranking%ranked
    if (.not. certain) return
    associate (rows => ranking%rows, key => ranking%key)
      certain = rows%count > k .and. shiftr(key(lane, k), row_bits) < shiftr(key(lane, k + 1), row_bits)
      if (certain) then
        last = min_separation**2
        disorder = 0
        do rank = 1, k
          row = iand(key(lane, rank), max_rows)
          node(rank) = rows%node(row)
          square(rank) = rows%square(lane, row)
          disorder = disorder + merge(1, 0, square(rank) <= last)
          last = square(rank)
        end do
        certain = disorder == 0 .and. last < rows%search%squared_radius
      end if
    end associate
    if (certain) return
    ranking%misses = ranking%misses + 1
    ranking%ranked = ranking%misses <= max_misses
    if (.not. ranking%ranked) ranking%resting = batches_rested
  end function take_nearest

  !> Take a batch's mean squared distance of the last neighbour into the running mean. After a leap it starts afresh.
  pure subroutine follow_density(ranking, latest)
    type(batch_ranking), intent(inout) :: ranking
    real(dp), intent(in) :: latest
    real(dp), parameter :: memory = 4, leap = 2

    if (latest > leap*ranking%usual .or. leap*latest < ranking%usual) ranking%usual = latest
    ranking%usual = ranking%usual + (latest - ranking%usual)/memory
  end subroutine follow_density

end module sf_batch_neighbours
