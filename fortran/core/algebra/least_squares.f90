!> Weighted least-squares polynomials through a node, of any dimension and degree, for `lanes` nodes
!> side by side. Short systems are padded with zero rows.
!>
!> The factor R of A = QR is also Cholesky's factor of A'A, which takes half the work but squares the
!> condition number. So that way serves only a batch that proves well conditioned. The others get modified
!> Gram-Schmidt, with the right side as a further column, which is as stable as Householder's QR (Bjorck, 1967).
!> A batch is always the same nodes, so the choice depends on the set of nodes alone.
module sf_least_squares
  use sf_assertions, only: assert, checked
  use sf_kinds, only: dp, i8, lanes
  use sf_lane_vectors, only: differences, dot, multiply, project_out
  use sf_monomials, only: list_monomials, monomial_list
  use sf_node_tree, only: node_tree
  use sf_normal_equations, only: factorise_products, negligible
  use sf_pseudo_inverse, only: pseudo_invert, rank_tolerance
  implicit none (type, external)
  private
  public :: prepare_batch, open_batch, add_rows, factorise, use_minimum_norm, solve

  type, public :: system_batch
    type(monomial_list) :: monomials
    integer :: dims
    integer, allocatable :: term(:)  !! in each column
    integer :: first, used           !! lane l fits node first + l - 1, for l up to `used`
    integer :: own(lanes)            !! each lane's node; idle lanes repeat the last
    integer :: rows(lanes)
    integer :: height                !! rows of the padded systems
    real(dp) :: unit(lanes)          !! the length that offsets are measured in
    logical :: curved(lanes)         !! false leaves out the terms above the first degree
    logical :: exhausted             !! memory ran out
    integer, allocatable :: node(:, :)
    real(dp), allocatable :: weight(:, :), offset(:, :, :), side(:, :)
    real(dp), allocatable :: damping(:, :)     !! (lanes, terms): the entry of an extra row for each term
    real(dp), allocatable :: q(:, :, :)        !! (lanes, rows, terms): the columns
    logical :: orthogonal                      !! they have been made so, though not normalised
    real(dp), allocatable :: upper(:, :, :)    !! R, each row divided by its diagonal
    real(dp), allocatable :: diagonal(:, :)    !! of R; 0 for a dependent column, whose term is left out
    real(dp), allocatable :: reciprocal(:, :)  !! 1/diagonal^2
    real(dp) :: frobenius(lanes)               !! squared norm of the matrix
    logical :: minimum_norm(lanes)
    real(dp), allocatable :: inverse(:, :, :)  !! (terms, terms, lanes), and two more to work in
    real(dp), allocatable :: z(:, :), x(:, :), stretch(:, :)
  end type system_batch

contains

  subroutine prepare_batch(batch, dims, degree, highest_first)
    type(system_batch), intent(out) :: batch
    integer, intent(in) :: dims, degree
    logical, intent(in) :: highest_first  !! order the columns by falling degree
    integer, parameter :: usual_rows = 64
    integer :: c, t, n, stat

    batch%dims = dims
    batch%exhausted = .not. list_monomials(dims, degree, batch%monomials)
    if (batch%exhausted) return
    associate (terms => batch%monomials%terms)
      allocate (batch%term(terms), batch%upper(lanes, terms, terms), batch%damping(lanes, terms), &
                batch%diagonal(lanes, terms), batch%reciprocal(lanes, terms), batch%z(lanes, terms), &
                batch%x(lanes, terms), batch%stretch(lanes, 0:terms), stat=stat)
      batch%exhausted = stat /= 0
      if (batch%exhausted) return
      c = 0
      do n = 1, degree
        do t = 1, terms
          if (batch%monomials%degree(t) /= merge(degree + 1 - n, n, highest_first)) cycle
          c = c + 1
          batch%term(c) = t
        end do
      end do
    end associate
    call enlarge(batch, usual_rows)
  end subroutine prepare_batch

  subroutine enlarge(batch, rows)
    type(system_batch), intent(inout) :: batch
    integer, intent(in) :: rows
    integer, allocatable :: node(:, :)
    real(dp), allocatable :: weight(:, :)
    integer :: capacity, stat

    if (allocated(batch%q)) deallocate (batch%q, batch%offset, batch%side)
    capacity = rows + rows/2 + batch%monomials%terms + 2
    allocate (node(lanes, capacity), weight(lanes, capacity), batch%offset(lanes, capacity, batch%dims), &
              batch%side(lanes, capacity), batch%q(lanes, capacity, batch%monomials%terms), stat=stat)
    batch%exhausted = stat /= 0
    if (batch%exhausted) return
    if (allocated(batch%node)) then
      node(:, :size(batch%node, 2)) = batch%node
      weight(:, :size(batch%node, 2)) = batch%weight
    end if
    call move_alloc(node, batch%node)
    call move_alloc(weight, batch%weight)
  end subroutine enlarge

  pure subroutine open_batch(batch, first, used)
    type(system_batch), intent(inout) :: batch
    integer, intent(in) :: first, used
    integer :: lane

    if (checked) call assert(used >= 1 .and. used <= lanes, "open_batch: the nodes fit the lanes")
    batch%first = first
    batch%used = used
    batch%own = [(first + min(lane, used) - 1, lane=1, lanes)]
    batch%rows = 0
    batch%unit = 1
    batch%damping = 0
    batch%curved = .true.
    batch%minimum_norm = .false.
  end subroutine open_batch

  !> Append rows for the given neighbours. Weights should be about unit/distance.
  subroutine add_rows(batch, lane, n, node, weight)
    type(system_batch), intent(inout) :: batch
    integer, intent(in) :: lane, n, node(n)
    real(dp), intent(in) :: weight(n)
    integer :: rows

    if (batch%exhausted) return
    rows = batch%rows(lane)
    if (rows + n + batch%monomials%terms + 2 > size(batch%node, 2)) call enlarge(batch, rows + n)
    if (batch%exhausted) return
    call fill_lane(lane, n, node, weight, batch%node(:, rows + 1:), batch%weight(:, rows + 1:))
    batch%rows(lane) = rows + n
  end subroutine add_rows

  pure subroutine fill_lane(lane, n, node, weight, nodes, weights)
    integer, value, intent(in) :: lane, n
    integer, intent(in) :: node(n)
    real(dp), intent(in) :: weight(n)
    integer, intent(inout) :: nodes(lanes, n)
    real(dp), intent(inout) :: weights(lanes, n)
    integer :: row

    ! The stores lie apart, so vectors would gain nothing. This keeps the compiler from trying them.
    !$omp simd simdlen(1)
    do row = 1, n
      nodes(lane, row) = node(row)
      weights(lane, row) = weight(row)
    end do
  end subroutine fill_lane

  !> QR without pivoting. A column that keeps under `tolerance` of its length is dependent.
  subroutine factorise(batch, tree, tolerance)
    type(system_batch), intent(inout) :: batch
    type(node_tree), intent(in) :: tree
    real(dp), intent(in) :: tolerance
    real(dp) :: before(lanes), square(lanes)
    integer :: c, other

    call build_columns(batch, tree)
    associate (n => batch%height, terms => batch%monomials%terms, term => batch%term)
      call factorise_products(n, size(batch%q, 2), terms, term, batch%used, batch%q, batch%upper, batch%diagonal, &
                              batch%reciprocal, batch%z, batch%x, batch%frobenius, batch%orthogonal)
      if (.not. batch%orthogonal) return
      batch%frobenius = 0
      do c = 1, terms
        call dot(n, batch%q(:, :, term(c)), batch%q(:, :, term(c)), square)
        ! By Pythagoras, the squared length that the column had.
        before = square
        do other = 1, c - 1
          before = before + (batch%upper(:lanes, other, c)*batch%diagonal(:lanes, other))**2
        end do
        batch%frobenius = batch%frobenius + before
        square = merge(square, 0.0_dp, square > max(tolerance**2*before, negligible))
        batch%diagonal(:lanes, c) = sqrt(square)
        batch%reciprocal(:lanes, c) = merge(1.0_dp, 0.0_dp, square > 0)/max(square, negligible)
        do other = c + 1, terms
          call project_out(n, batch%q(:, :, term(c)), batch%reciprocal(:, c), batch%q(:, :, term(other)), &
                           batch%upper(:, c, other))
        end do
      end do
    end associate
  end subroutine factorise

  !> Zero rows fill each lane up to row `last`.
  pure subroutine pad_rows(first, last, rows, own, node, weight)
    integer, intent(in) :: first, last, rows(lanes), own(lanes)
    integer, intent(inout) :: node(lanes, last)
    real(dp), intent(inout) :: weight(lanes, last)
    integer(i8) :: kept
    integer :: row, l

    ! `kept` has every bit set in a lane's own rows, and none in its padding. Masking with it vectorises,
    ! whereas the compiler would branch on a `merge` of the entries.
    do row = first, last
      !$omp simd private(kept)
      do l = 1, lanes
        kept = merge(0, -1, row > rows(l))
        node(l, row) = merge_bits(node(l, row), own(l), int(kept))
        weight(l, row) = transfer(iand(transfer(weight(l, row), kept), kept), 0.0_dp)
      end do
    end do
  end subroutine pad_rows

  subroutine build_columns(batch, tree)
    type(system_batch), intent(inout) :: batch
    type(node_tree), intent(in) :: tree
    integer :: n, damped, lane, axis, t, row

    n = even(maxval(batch%rows))
    damped = 0
    if (count(batch%damping > 0) > 0) damped = batch%monomials%terms - tree%dims
    batch%height = even(n + damped)
    if (checked) call assert(batch%height <= size(batch%q, 2), "build_columns: add_rows left room for the padding")
    call pad_rows(minval(batch%rows) + 1, batch%height, batch%rows, batch%own, batch%node, batch%weight)
    do axis = 1, tree%dims
      call differences(batch%height, batch%node, batch%own, tree%x(:, axis), 1/batch%unit, batch%weight, &
                       batch%offset(:, :, axis), batch%q(:, :, axis))
    end do
    do t = tree%dims + 1, batch%monomials%terms
      call multiply(batch%height, batch%q(:, :, batch%monomials%parent(t)), &
                    batch%offset(:, :, batch%monomials%axis(t)), batch%q(:, :, t))
    end do
    do lane = 1, lanes
      if (.not. batch%curved(lane)) batch%q(lane, :n, tree%dims + 1:) = 0
    end do
    do row = 1, damped
      batch%q(:, n + row, tree%dims + row) = batch%damping(:, tree%dims + row)
    end do
  end subroutine build_columns

  pure integer function even(n)
    integer, intent(in) :: n
    even = n + mod(n, 2)
  end function even

  !> Give the rank-deficient systems their minimum-norm solutions.
  pure subroutine use_minimum_norm(batch)
    type(system_batch), intent(inout) :: batch
    real(dp) :: per_norm(lanes), volume(lanes)
    integer :: c, lane

    ! The least singular value over the greatest is at least det/norm^n. That bound clears most systems without an SVD.
    per_norm = 1/sqrt(max(batch%frobenius, tiny(1.0_dp)))
    per_norm(batch%used + 1:) = 0  ! an idle lane has no norm, but a diagonal
    volume = 1
    do c = 1, batch%monomials%terms
      volume = volume*(batch%diagonal(:lanes, c)*per_norm)
    end do
    do lane = 1, batch%used
      if (.not. volume(lane) > 2*rank_tolerance) call invert_lane(batch, lane)
    end do
  end subroutine use_minimum_norm

  pure subroutine invert_lane(batch, lane)
    type(system_batch), intent(inout) :: batch
    integer, intent(in) :: lane
    integer :: c, n, rank, stat

    n = batch%monomials%terms
    if (.not. allocated(batch%inverse)) then
      allocate (batch%inverse(n, n, lanes + 2), stat=stat)
      if (stat /= 0) batch%exhausted = .true.
    end if
    if (batch%exhausted) return
    batch%inverse(:, :, lane) = 0
    do c = 1, n
      batch%inverse(c, c, lane) = batch%diagonal(lane, c)
      batch%inverse(c, c + 1:, lane) = batch%diagonal(lane, c)*batch%upper(lane, c, c + 1:)
    end do
    call pseudo_invert(n, batch%inverse(:, :, lane), batch%inverse(:, :, lanes + 1), batch%inverse(:, :, lanes + 2), &
                       rank)
    batch%minimum_norm(lane) = rank < n
  end subroutine invert_lane

  !> The coefficients of every field, for offsets measured in `final_unit`.
  !> `overflows` counts, for each lane, those that are not numbers or could overflow in an evaluation.
  subroutine solve(batch, values, final_unit, coefficients, overflows)
    type(system_batch), intent(inout) :: batch
    real(dp), intent(in) :: values(:, :), final_unit(lanes)
    real(dp), intent(inout) :: coefficients(:, :, :)  !! (terms, fields, nodes)
    integer(i8), intent(out) :: overflows(lanes)
    real(dp), parameter :: ones(lanes) = 1, largest = 1.0e180_dp
    real(dp) :: x(lanes)
    integer :: field, c, other, lane

    associate (n => batch%height, terms => batch%monomials%terms, term => batch%term)
      overflows = 0
      batch%stretch(:lanes, 0) = 1
      do c = 1, terms
        x = batch%stretch(:lanes, batch%monomials%parent(c))
        batch%stretch(:lanes, c) = x*(final_unit/batch%unit)
      end do
      do field = 1, size(values, 1)
        call differences(n, batch%node, batch%own, values(field, :), ones, batch%weight, batch%offset(:, :, 1), &
                         batch%side)
        do c = 1, terms
          if (batch%orthogonal) then
            call project_out(n, batch%q(:, :, term(c)), batch%reciprocal(:, c), batch%side, batch%z(:, c))
            cycle
          end if
          call dot(n, batch%q(:, :, term(c)), batch%side, x)
          do other = 1, c - 1
            x = x - batch%upper(:lanes, other, c)*batch%x(:lanes, other)
          end do
          batch%x(:lanes, c) = x
          batch%z(:lanes, c) = x*batch%reciprocal(:lanes, c)
        end do
        do c = terms, 1, -1
          x = batch%z(:lanes, c)
          do other = c + 1, terms
            x = x - batch%upper(:lanes, c, other)*batch%x(:lanes, other)
          end do
          batch%x(:lanes, c) = x
        end do
        do lane = 1, batch%used
          if (.not. batch%minimum_norm(lane)) cycle
          do c = 1, terms
            batch%x(lane, c) = sum(batch%inverse(c, :, lane)*batch%diagonal(lane, :)*batch%z(lane, :))
          end do
        end do
        do c = 1, terms
          x = batch%x(:lanes, c)*batch%stretch(:lanes, term(c))
          overflows = overflows + merge(0, 1, abs(x) <= largest)
          coefficients(term(c), field, batch%first:batch%first + batch%used - 1) = x(:batch%used)
        end do
      end do
    end associate
  end subroutine solve

end module sf_least_squares
