!> Franke and Nielson's nodal functions (1979, section 3.1): each passes through its node, and fits the others
!> within one radius Rq by least squares, with rows multiplied by (Rq - d)/(Rq d). With fewer
!> neighbours than terms it is linear; where the rows leave a choice, the coefficients are the smallest.
module sf_radius_fit
  use sf_batch_neighbours, only: batch_rows, find_rows
  use sf_candidates, only: neighbour_search
  use sf_kinds, only: dp, i8, lanes, min_separation, quad
  use sf_least_squares, only: add_rows, factorise, system_batch, use_minimum_norm
  use sf_neighbourhoods, only: check_separation, dependence
  use sf_neighbours, only: find_within
  use sf_nodal_functions, only: nodal_rule
  use sf_node_tree, only: node_tree
  use sf_normal_equations, only: negligible
  use sf_pseudo_inverse, only: rank_tolerance
  use sf_status, only: status_report
  implicit none (type, external)
  private
  public :: factorise_radius_systems, fit_radius_batch

  ! These constants are those of fit_radius_batch.
  !> The terms u, v, u^2, uv and v^2.
  integer, parameter :: terms = 5, degree(terms) = [1, 1, 2, 2, 2]
  !> The default radius makes about 75 rows. They are on the stack, where the compiler aligns them for its vectors.
  integer, parameter :: max_rows = 160
  !> Of A'A, for columns of unit length. The trace of its inverse is then at most 4000, as in sf_normal_equations.
  real(dp), parameter :: min_determinant = terms/4000.0_dp
  !> A batch with larger coefficients is left to sf_least_squares, which reports overflows.
  real(dp), parameter :: largest = 1.0e170_dp

contains

  subroutine factorise_radius_systems(rule, tree, search, batch, report)
    type(nodal_rule), intent(in) :: rule
    type(node_tree), intent(in) :: tree
    type(neighbour_search), intent(inout) :: search
    type(system_batch), intent(inout) :: batch
    type(status_report), intent(inout) :: report
    integer :: lane, n

    batch%unit = rule%radius
    do lane = 1, batch%used
      call find_within(search, tree, batch%first + lane - 1, rule%radius**2)
      if (search%exhausted) return
      n = search%found
      call check_separation(search, batch%first + lane - 1, report)
      search%spare(:n) = rule%radius/sqrt(search%square(:n)) - 1  ! Rq times the paper's weight
      batch%curved(lane) = n >= batch%monomials%terms
      if (.not. batch%curved(lane) .and. rule%constant_fallback) search%spare(:n) = 0
      call add_rows(batch, lane, n, search%node, search%spare)
    end do
    if (batch%exhausted) return
    call factorise(batch, tree, dependence)
    call use_minimum_norm(batch)
  end subroutine factorise_radius_systems

  !> A second, fixed-size form for a usual batch in the plane, from the rows that sf_batch_neighbours gives all its
  !> nodes. A row beyond a lane's radius adds exact zeros there. Without it a whole job of Method I or II takes 8 to 10%
  !> longer. It declines a batch that is not clearly well conditioned, which depends on the set of nodes alone.
  !> Fit the `lanes` nodes from `first`, or give false. The other arguments are those of fit_nodal_functions.
  logical function fit_radius_batch(rule, tree, values, first, rows, coefficients, min_neighbours) result(done)
    type(nodal_rule), intent(in) :: rule
    type(node_tree), intent(in) :: tree
    real(dp), intent(in) :: values(:, :)
    integer, intent(in) :: first
    type(batch_rows), intent(inout) :: rows
    real(dp), intent(inout) :: coefficients(:, :, :)
    integer, intent(inout) :: min_neighbours
    real(dp) :: weight(lanes, max_rows), a(lanes, terms, max_rows), factor(lanes, terms, terms), x(lanes, terms)
    integer :: neighbours, field, t

    done = rule%degree == 2
    if (done) done = find_rows(rows, tree, first, rule%radius**2, slack=1.0_dp)
    if (done) done = rows%count <= max_rows
    if (.not. done) return
    neighbours = min_neighbours_within(rows%count, rows%square, rule%radius**2)
    done = neighbours >= terms
    if (.not. done) return
    call set_rows(rows%count, rows%node, rows%square, tree%nodes, tree%x, first, rule%radius, weight, a)
    call multiply_columns(rows%count, a, factor)
    done = factorised(factor)
    if (.not. done) return
    do field = 1, size(values, 1)
      call solve(rows%count, rows%node, values(field, :), first, weight, a, factor, x)
      do t = 1, terms
        x(:, t) = x(:, t)*(rule%unit/rule%radius)**degree(t)
        coefficients(t, field, first:first + lanes - 1) = x(:, t)
      end do
      done = count(abs(x) <= largest, kind=i8) == size(x)
      if (.not. done) return
    end do
    min_neighbours = min(min_neighbours, neighbours)
  end function fit_radius_batch

  !> The fewest neighbours of any lane; 0 if one is too close to compute with.
  pure integer function min_neighbours_within(n, square, squared_radius) result(min_neighbours)
    integer, intent(in) :: n
    real(dp), intent(in) :: square(lanes, n), squared_radius
    real(dp) :: least(lanes)
    integer(i8) :: within(lanes)
    integer :: row, l

    least = squared_radius
    within = 0
    do row = 1, n
      !$omp simd
      do l = 1, lanes
        least(l) = min(least(l), square(l, row))
        within(l) = within(l) + merge(1_i8, 0_i8, square(l, row) < squared_radius)
      end do
    end do
    min_neighbours = merge(int(minval(within)), 0, minval(least) >= min_separation**2)
  end function min_neighbours_within

  !> The rows of A, with offsets measured in the radius.
  pure subroutine set_rows(n, node, square, nodes, x, first, radius, weight, a)
    integer, value, intent(in) :: n, nodes, first
    integer, intent(in) :: node(n)
    real(dp), intent(in) :: square(lanes, n), x(nodes, 2)
    real(dp), value, intent(in) :: radius
    real(dp), intent(out) :: weight(lanes, n), a(lanes, terms, n)
    real(dp) :: own(lanes, 2), u, v
    integer :: row, l

    ! The roots and quotients have a loop of their own, because the processor overlaps only short chains of them.
    weight = max(0.0_dp, radius/sqrt(square) - 1)
    own = x(first:first + lanes - 1, :)
    do row = 1, n
      !$omp simd private(u, v)
      do l = 1, lanes
        u = (x(node(row), 1) - own(l, 1))*(1/radius)
        v = (x(node(row), 2) - own(l, 2))*(1/radius)
        a(l, 1, row) = weight(l, row)*u
        a(l, 2, row) = weight(l, row)*v
        a(l, 3, row) = a(l, 1, row)*u
        a(l, 4, row) = a(l, 1, row)*v
        a(l, 5, row) = a(l, 2, row)*v
      end do
    end do
  end subroutine set_rows

  !> The upper triangle of A'A. The sums of one quad of lanes fit in the registers.
  pure subroutine multiply_columns(n, a, products)
    integer, value, intent(in) :: n
    real(dp), intent(in) :: a(lanes, terms, n)
    real(dp), intent(out) :: products(lanes, terms, terms)
    integer :: t, i, j
    integer, parameter :: pairs = terms*(terms + 1)/2
    integer, parameter :: left(pairs) = [((i, i=1, j), j=1, terms)], right(pairs) = [((j, i=1, j), j=1, terms)]
    real(dp) :: total(quad, pairs)
    integer :: before, row, l

    do before = 0, lanes - 1, quad
      total = 0
      do row = 1, n
        !GCC$ unroll 15
        do t = 1, pairs
          !$omp simd
          do l = 1, quad
            total(l, t) = total(l, t) + a(before + l, left(t), row)*a(before + l, right(t), row)
          end do
        end do
      end do
      !GCC$ unroll 15
      do t = 1, pairs
        products(before + 1:before + quad, left(t), right(t)) = total(:, t)
      end do
    end do
  end subroutine multiply_columns

  !> A'A becomes U'DU, with U above the diagonal and 1/D on it. False unless every lane is well conditioned, and
  !> clears the bound on its rank that use_minimum_norm sets.
  logical function factorised(p)
    real(dp), intent(inout) :: p(lanes, terms, terms)
    real(dp), dimension(lanes) :: determinant, volume, per_trace, pivot, multiplier
    real(dp) :: length(lanes, terms)
    integer :: c, k, i

    do c = 1, terms
      length(:, c) = max(p(:, c, c), negligible)
    end do
    per_trace = 1/sum(length, dim=2)
    determinant = 1
    volume = 1
    do c = 1, terms
      pivot = max(p(:, c, c), (min_determinant/2)*length(:, c))  ! a lower one is declined anyway
      determinant = determinant*(pivot/length(:, c))
      volume = volume*(pivot*per_trace)
      p(:, c, c) = 1/pivot
      do k = c + 1, terms
        multiplier = p(:, c, k)*p(:, c, c)
        do i = k, terms
          p(:, k, i) = p(:, k, i) - multiplier*p(:, c, i)
        end do
        p(:, c, k) = multiplier
      end do
    end do
    factorised = minval(determinant) >= min_determinant .and. minval(volume) > (2*rank_tolerance)**2
  end function factorised

  pure subroutine solve(n, node, f, first, weight, a, factor, x)
    integer, value, intent(in) :: n, first
    integer, intent(in) :: node(n)
    real(dp), intent(in) :: f(:), weight(lanes, n), a(lanes, terms, n), factor(lanes, terms, terms)
    real(dp), intent(out) :: x(lanes, terms)
    real(dp) :: own(lanes), total(lanes, terms), side(lanes)
    integer :: row, c, k, l

    own = f(first:first + lanes - 1)
    total = 0
    do row = 1, n
      !$omp simd
      do l = 1, lanes
        side(l) = weight(l, row)*(f(node(row)) - own(l))
      end do
      !GCC$ unroll 5
      do c = 1, terms
        !$omp simd
        do l = 1, lanes
          total(l, c) = total(l, c) + a(l, c, row)*side(l)
        end do
      end do
    end do
    x = total
    do c = 1, terms
      do k = c + 1, terms
        x(:, k) = x(:, k) - factor(:, c, k)*x(:, c)
      end do
      x(:, c) = x(:, c)*factor(:, c, c)
    end do
    do c = terms - 1, 1, -1
      do k = c + 1, terms
        x(:, c) = x(:, c) - factor(:, c, k)*x(:, k)
      end do
    end do
  end subroutine solve

end module sf_radius_fit
