!> The nearest neighbours of a whole batch of nodes in the plane, from the rows of sf_batch_rows. It gives the lists of
!> sf_neighbours, or else gives none, so no result depends on it.
!> Without it E01SGF takes 17% longer, and a whole job of RenkaShepard 8%.
module sf_batch_nearest
  use, intrinsic :: iso_fortran_env, only: int32
  use sf_batch_rows, only: batch_rows, find_rows, most_rows, row_bits
  use sf_kinds, only: dp, lanes, min_separation, quad, sp
  use sf_node_tree, only: node_tree
  implicit none (type, external)
  private
  public :: rank_batch, take_nearest, follow_density

  !> More keys than this would cost more than they save.
  integer, parameter :: most_keys = 32
  !> The rows reach `margin` times the usual squared distance of the last neighbour, give or take the `slack`.
  real(dp), parameter :: margin = 1.75_dp, slack = 1.3_dp
  !> A batch with more misses lies on a lattice, or where the density changes fast. Some batches are then not tried.
  integer, parameter :: most_misses = 2, batches_rested = 24

  !> One thread's work space. A key is a square in single precision, whose bits order as it does, with its row in the
  !> last of them.
  type, public :: batch_ranking
    type(batch_rows) :: rows
    integer(int32) :: key(lanes, most_keys)  !! each lane's least, in order
    logical :: ranked = .false.              !! the keys are this batch's, and of use
    integer :: misses = 0, resting = 0
    real(dp) :: usual = 0
  end type batch_ranking

contains

  !> Prepare for take_nearest, for the `lanes` nodes from `first`.
  subroutine rank_batch(ranking, tree, first, k)
    type(batch_ranking), intent(inout) :: ranking
    type(node_tree), intent(in) :: tree
    integer, intent(in) :: first, k

    ranking%misses = 0
    ranking%ranked = k < most_keys .and. ranking%usual > min_separation**2 .and. ranking%resting == 0
    ranking%resting = max(0, ranking%resting - 1)
    if (ranking%ranked) ranking%ranked = find_rows(ranking%rows, tree, first, margin*ranking%usual, slack)
    if (.not. ranking%ranked) return
    call keep_least(ranking%rows%count, ranking%rows%square, ranking%rows%search%reach, k + 1, ranking%key)
  end subroutine rank_batch

  !> Four new keys at a time sink through the `k` sorted ones, which takes no branch.
  pure subroutine keep_least(n, square, reach, k, least)
    integer, value, intent(in) :: n, k
    real(dp), intent(in) :: square(lanes, n), reach
    integer(int32), intent(out) :: least(lanes, k)
    integer(int32) :: new(lanes, most_rows + quad), key(lanes, most_keys), held
    integer(int32), dimension(lanes) :: a, b, c, d
    integer :: i, rank, l

    do i = 1, n
      !$omp simd
      do l = 1, lanes
        new(l, i) = ior(iand(transfer(real(min(square(l, i), reach)*(1/reach), sp), held), not(most_rows)), i)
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

  !> A lane's `k` nearest nodes in order. False if the keys leave any doubt, as ties do, or if a node is too close.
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
          row = iand(key(lane, rank), most_rows)
          node(rank) = rows%node(row)
          square(rank) = rows%square(lane, row)
          disorder = disorder + merge(1, 0, square(rank) <= last)
          last = square(rank)
        end do
        certain = disorder == 0 .and. last < rows%search%reach
      end if
    end associate
    if (certain) return
    ranking%misses = ranking%misses + 1
    ranking%ranked = ranking%misses <= most_misses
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

end module sf_batch_nearest
