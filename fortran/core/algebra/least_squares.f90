!> Weighted least-squares polynomials through a node, for `lanes` nodes side by side.
!> Modified Gram-Schmidt, with the right side treated as a further column, is as stable as
!> Householder's QR. Short systems are padded with zero rows, so no lane affects another.
module sf_least_squares
  use sf_kinds, only: dp, lanes
  use sf_monomials, only: list_monomials, max_terms, monomial_list
  use sf_node_tree, only: node_tree
  use sf_pseudo_inverse, only: max_order, pseudo_invert, rank_tolerance
  implicit none (type, external)
  private
  public :: prepare_batch, open_batch, add_rows, factorise, use_minimum_norm, solve

  type, public :: system_batch
    type(monomial_list) :: monomials
    integer :: term(max_terms)     !! the term in each column
    integer :: first, used         !! lane l fits node first + l - 1, for l up to `used`
    integer :: rows(lanes)
    integer :: height              !! rows of the padded systems
    real(dp) :: unit(lanes)        !! the length that offsets are measured in
    real(dp) :: damping(lanes, 2)  !! the entry of an extra row for each square, and each mixed, second-order term
    real(dp) :: curved(lanes)      !! 0 leaves those terms out, 1 keeps them
    logical :: exhausted           !! memory ran out
    integer, allocatable :: node(:, :)
    real(dp), allocatable :: weight(:, :), offset(:, :, :), side(:, :)
    real(dp), allocatable :: q(:, :, :)       !! (lanes, rows, terms): orthogonal, not normalised
    real(dp), allocatable :: upper(:, :, :)   !! R, each row divided by its diagonal
    real(dp) :: diagonal(lanes, max_terms)    !! of R; 0 for a dependent column, whose term is left out
    real(dp) :: reciprocal(lanes, max_terms)  !! 1/diagonal^2
    real(dp) :: frobenius(lanes)              !! squared norm of the matrix
    logical :: minimum_norm(lanes)
    real(dp) :: inverse(max_order, max_order, lanes)
  end type system_batch

contains

  subroutine prepare_batch(batch, dims, degree, highest_first)
    type(system_batch), intent(out) :: batch
    integer, intent(in) :: dims, degree
    logical, intent(in) :: highest_first  !! put the first-order columns last
    integer :: c, stat

    call list_monomials(dims, degree, batch%monomials)
    associate (terms => batch%monomials%terms)
      do c = 1, terms
        batch%term(c) = 1 + mod(c - 1 + merge(dims, 0, highest_first), terms)
      end do
      allocate (batch%upper(lanes, terms, terms), stat=stat)
    end associate
    batch%exhausted = stat /= 0
    call enlarge(batch, 64)
  end subroutine prepare_batch

  subroutine enlarge(batch, rows)
    type(system_batch), intent(inout) :: batch
    integer, intent(in) :: rows
    integer, allocatable :: node(:, :)
    real(dp), allocatable :: weight(:, :)
    integer :: capacity, stat

    if (batch%exhausted) return
    if (allocated(batch%q)) deallocate (batch%q, batch%offset, batch%side)
    capacity = rows + rows/2 + max_terms
    allocate (node(lanes, capacity), weight(lanes, capacity), batch%offset(lanes, capacity, 3), &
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
    batch%first = first
    batch%used = used
    batch%rows = 0
    batch%unit = 1
    batch%damping = 0
    batch%curved = 1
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
    if (rows + n + max_terms > size(batch%node, 2)) call enlarge(batch, rows + n)
    if (batch%exhausted) return
    batch%node(lane, rows + 1:rows + n) = node
    batch%weight(lane, rows + 1:rows + n) = weight
    batch%rows(lane) = rows + n
  end subroutine add_rows

  !> QR without pivoting. A column that keeps under `tolerance` of its length is dependent.
  subroutine factorise(batch, tree, tolerance)
    type(system_batch), intent(inout) :: batch
    type(node_tree), intent(in) :: tree
    real(dp), intent(in) :: tolerance
    real(dp), parameter :: negligible = 1.0e-60_dp
    real(dp) :: before(lanes, max_terms), square(lanes)
    integer :: c, later

    call build_columns(batch, tree)
    associate (n => batch%height, terms => batch%monomials%terms, term => batch%term)
      batch%frobenius = 0
      do c = 1, terms
        call dot(n, batch%q(:, :, term(c)), batch%q(:, :, term(c)), before(:, c))
        batch%frobenius = batch%frobenius + before(:, c)
      end do
      do c = 1, terms
        call dot(n, batch%q(:, :, term(c)), batch%q(:, :, term(c)), square)
        square = merge(square, 0.0_dp, square > max(tolerance**2*before(:, c), negligible))
        batch%diagonal(:, c) = sqrt(square)
        batch%reciprocal(:, c) = merge(1.0_dp, 0.0_dp, square > 0)/max(square, negligible)
        do later = c + 1, terms
          call project_out(n, batch%q(:, :, term(c)), batch%reciprocal(:, c), batch%q(:, :, term(later)), &
                           batch%upper(:, c, later))
        end do
      end do
    end associate
  end subroutine factorise

  subroutine build_columns(batch, tree)
    type(system_batch), intent(inout) :: batch
    type(node_tree), intent(in) :: tree
    real(dp) :: per_unit(lanes)
    integer :: n, lane, axis, t, row

    n = maxval(batch%rows)
    batch%height = n
    if (any(batch%damping > 0)) batch%height = n + batch%monomials%terms - tree%dims
    do lane = 1, lanes
      batch%node(lane, batch%rows(lane) + 1:batch%height) = batch%first + min(lane, batch%used) - 1
      batch%weight(lane, batch%rows(lane) + 1:batch%height) = 0
    end do
    per_unit = 1/batch%unit
    do axis = 1, tree%dims
      call differences(batch%height, batch%node, batch%first, batch%used, tree%x(:, axis), &
                       batch%offset(:, :, axis))
      do row = 1, batch%height
        batch%offset(:lanes, row, axis) = batch%offset(:lanes, row, axis)*per_unit
      end do
      call multiply(batch%height, batch%weight, batch%offset(:, :, axis), batch%q(:, :, axis))
    end do
    do t = tree%dims + 1, batch%monomials%terms
      call multiply(batch%height, batch%q(:, :, batch%monomials%parent(t)), &
                    batch%offset(:, :, batch%monomials%axis(t)), batch%q(:, :, t))
    end do
    do lane = 1, lanes
      if (batch%curved(lane) < 1) batch%q(lane, :n, tree%dims + 1:) = 0
    end do
    do row = n + 1, batch%height
      t = tree%dims + row - n
      batch%q(:, row, t) = batch%damping(:, merge(1, 2, batch%monomials%parent(t) == batch%monomials%axis(t)))
    end do
  end subroutine build_columns

  !> Each row's entry of `source` less that of its lane's own node.
  pure subroutine differences(n, node, first, used, source, difference)
    integer, intent(in) :: n, node(lanes, n), first, used
    real(dp), intent(in) :: source(:)
    real(dp), intent(out) :: difference(lanes, n)
    real(dp) :: own(lanes)
    integer :: row, l

    do l = 1, lanes
      own(l) = source(first + min(l, used) - 1)
    end do
    do row = 1, n
      do l = 1, lanes
        difference(l, row) = source(node(l, row)) - own(l)
      end do
    end do
  end subroutine differences

  pure subroutine multiply(n, a, b, product)
    integer, intent(in) :: n
    real(dp), intent(in) :: a(lanes*n), b(lanes*n)
    real(dp), intent(out) :: product(lanes*n)
    product = a*b
  end subroutine multiply

  pure subroutine dot(n, a, b, total)
    integer, intent(in) :: n
    real(dp), intent(in) :: a(lanes, n), b(lanes, n)
    real(dp), intent(out) :: total(lanes)
    real(dp) :: partial(lanes)
    integer :: row, l

    partial = 0
    do row = 1, n
      !$omp simd
      do l = 1, lanes
        partial(l) = partial(l) + a(l, row)*b(l, row)
      end do
    end do
    total = partial
  end subroutine dot

  pure subroutine project_out(n, q, reciprocal, a, share)
    integer, intent(in) :: n
    real(dp), intent(in) :: q(lanes, n), reciprocal(lanes)
    real(dp), intent(inout) :: a(lanes, n)
    real(dp), intent(out) :: share(lanes)
    integer :: row, l

    call dot(n, q, a, share)
    share = share*reciprocal
    do row = 1, n
      !$omp simd
      do l = 1, lanes
        a(l, row) = a(l, row) - share(l)*q(l, row)
      end do
    end do
  end subroutine project_out

  !> A cheap sufficient test: the least singular value over the greatest is at least det/norm^n.
  pure logical function surely_full_rank(batch, lane)
    type(system_batch), intent(in) :: batch
    integer, intent(in) :: lane
    surely_full_rank = product(batch%diagonal(lane, :batch%monomials%terms)* &
                               (1/sqrt(max(batch%frobenius(lane), tiny(1.0_dp))))) > 2*rank_tolerance
  end function surely_full_rank

  !> Give a lane the minimum-norm solution if its system is rank-deficient.
  pure subroutine use_minimum_norm(batch, lane)
    type(system_batch), intent(inout) :: batch
    integer, intent(in) :: lane
    integer :: c, n, rank

    if (surely_full_rank(batch, lane)) return
    n = batch%monomials%terms
    batch%inverse(:, :, lane) = 0
    do c = 1, n
      batch%inverse(c, c, lane) = batch%diagonal(lane, c)
      batch%inverse(c, c + 1:n, lane) = batch%diagonal(lane, c)*batch%upper(lane, c, c + 1:n)
    end do
    call pseudo_invert(n, batch%inverse(:, :, lane), rank)
    batch%minimum_norm(lane) = rank < n
  end subroutine use_minimum_norm

  !> The coefficients of every field, for offsets measured in `final_unit`.
  subroutine solve(batch, values, final_unit, coefficients)
    type(system_batch), intent(inout) :: batch
    real(dp), intent(in) :: values(:, :), final_unit(lanes)
    real(dp), intent(inout) :: coefficients(:, :, :)  !! (terms, fields, nodes)
    real(dp) :: z(lanes, max_terms), x(lanes, max_terms), stretch(lanes, 0:max_terms)
    integer :: field, c, later, lane, row

    associate (n => batch%height, terms => batch%monomials%terms, term => batch%term)
      stretch(:, 0) = 1
      do c = 1, terms
        stretch(:, c) = stretch(:, batch%monomials%parent(c))*(final_unit/batch%unit)
      end do
      do field = 1, size(values, 1)
        call differences(n, batch%node, batch%first, batch%used, values(field, :), batch%side)
        do row = 1, n
          batch%side(:lanes, row) = batch%side(:lanes, row)*batch%weight(:lanes, row)
        end do
        do c = 1, terms
          call project_out(n, batch%q(:, :, term(c)), batch%reciprocal(:, c), batch%side, z(:, c))
        end do
        do c = terms, 1, -1
          x(:, c) = z(:, c)
          do later = c + 1, terms
            x(:, c) = x(:, c) - batch%upper(:lanes, c, later)*x(:, later)
          end do
        end do
        do lane = 1, batch%used
          do c = 1, terms
            if (batch%minimum_norm(lane)) then
              x(lane, c) = sum(batch%inverse(c, :terms, lane)*batch%diagonal(lane, :terms)*z(lane, :terms))
            end if
            coefficients(term(c), field, batch%first + lane - 1) = x(lane, c)*stretch(lane, term(c))
          end do
        end do
      end do
    end associate
  end subroutine solve

end module sf_least_squares
