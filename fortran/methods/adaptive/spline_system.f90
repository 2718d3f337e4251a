!> The equations of one polyharmonic spline, K c + P a = f with transpose(P) c = 0, by the null-space method.
!>
!> A unisolvent subset of the nodes determines the polynomial, and W holds its Lagrange polynomials at the rest.
!> Weights (-transpose(W) c, c) annihilate polynomials. On those K is positive definite, so it has a Cholesky factor.
!> Terms that the nodes cannot determine, as on a line, a plane or a sphere, get the coefficients of least norm.
module sf_spline_system
  use sf_adaptive_surface, only: kernel_degree, kernel_power, linear_kernel, max_patch_nodes, max_terms, spline_model, &
                                 thin_plate
  use sf_cholesky, only: copy_panel, factorise, solve_lower, solve_upper, subtract_products
  use sf_kinds, only: dp, quad
  use sf_monomials, only: term_count
  use sf_patch_coordinates, only: local_nodes
  use sf_polyharmonic, only: apply_kernel, dot, square_distances
  implicit none (type, external)
  private
  public :: allocate_system, typical_ridge, get_ridges, factorise_system, reduce_values, finish_spline, &
            inverse_diagonal_at
  public :: variance_at

  !> A polynomial's terms count as undetermined under this pivot.
  real(dp), parameter, public :: min_pivot = 1.0e-8_dp

  type, public :: spline_system
    type(local_nodes) :: nodes         !! unisolvent nodes first
    integer :: place(max_patch_nodes)  !! of each in the caller's order
    integer :: kernel, rows, terms, unisolvent, rest, padded
    real(dp) :: weakest                !! the least pivot among the polynomial's terms
    real(dp) :: reciprocal(max_patch_nodes)
    real(dp), allocatable :: factor(:, :)
    !> The terms at the nodes are `component` times the transpose of the orthonormal `direction`.
    real(dp), allocatable :: term(:, :), component(:, :), direction(:, :)
    real(dp), allocatable :: at_unisolvent(:, :)  !! the kernel between each node and each unisolvent one
    real(dp), allocatable :: lagrange(:, :)       !! W, then G, then W again
  end type spline_system

contains

  subroutine allocate_system(dims, capacity, system, stat)
    integer, intent(in) :: dims, capacity
    type(spline_system), intent(out) :: system
    integer, intent(out) :: stat

    system%rows = capacity + quad
    associate (rows => system%rows, terms => term_count(dims, 2) + 1)
      allocate (system%factor(rows, capacity), system%term(rows, terms), system%component(rows, terms), &
                system%direction(terms, terms), system%at_unisolvent(rows, terms), system%lagrange(rows, 3*terms), &
                stat=stat)
      if (stat /= 0) system%rows = 0
    end associate
  end subroutine allocate_system

  !> The ridge term that smoothing adds to the diagonal, for a node of typical weight in a patch of this scale.
  !> `smoothing` is given for the typical scale, and converted so that it means the same in every patch. It is doubled
  !> for the thin plate, whose kernel here is r^2 ln r^2 = 2 r^2 ln r.
  pure real(dp) function typical_ridge(model, scale, kernel) result(ridge)
    type(spline_model), intent(in) :: model
    real(dp), intent(in) :: scale
    integer, intent(in) :: kernel
    real(dp), parameter :: ample = 1.0e12_dp

    ridge = 0
    if (model%smoothing <= 0) return
    ridge = min(ample, model%smoothing*min(ample, model%typical_scale/scale)**kernel_power(kernel))
    if (kernel == thin_plate) ridge = 2*ridge
  end function typical_ridge

  pure subroutine get_ridges(model, scale, kernel, patch_nodes, ridge)
    type(spline_model), intent(in) :: model
    real(dp), intent(in) :: scale
    integer, intent(in) :: kernel, patch_nodes(:)
    real(dp), intent(out) :: ridge(size(patch_nodes))

    ridge = typical_ridge(model, scale, kernel)
    if (associated(model%noise)) ridge = ridge*model%noise(patch_nodes)
  end subroutine get_ridges

  !> The unisolvent nodes come from the first `separated` nodes. Terms with a pivot under `cut_off` are dropped.
  pure subroutine factorise_system(nodes, separated, kernel, ridge, cut_off, system)
    type(local_nodes), intent(in) :: nodes
    integer, intent(in) :: separated, kernel
    real(dp), intent(in) :: ridge(nodes%count), cut_off
    type(spline_system), intent(inout) :: system
    real(dp) :: floor(max_patch_nodes), panel(quad*max_patch_nodes)
    integer :: before, j, k, n

    system%kernel = kernel
    system%nodes%dims = nodes%dims
    system%nodes%count = nodes%count
    system%nodes%padded = nodes%padded
    do k = 1, nodes%dims + mod(nodes%dims, 2)
      system%nodes%u(:nodes%count + quad, k) = nodes%u(:nodes%count + quad, k)
    end do
    call choose_unisolvent(separated, kernel_degree(kernel), cut_off, system)
    system%rest = nodes%count - system%unisolvent
    system%padded = (system%rest + quad - 1)/quad*quad
    call prepare_reduction(kernel, ridge, system)
    associate (r => system%unisolvent, rows => system%rows, padded => system%padded)
      do before = 0, padded - 1, quad
        n = padded - before
        call square_distances(system%nodes, r + before, n, system%nodes%u, r + before + 1, r + before + quad, panel)
        call apply_kernel(kernel, quad*n, 1, panel)
        call copy_panel(rows, before, n, panel, system%factor(:, before + 1:before + quad))
        do j = before + 1, min(before + quad, system%rest)
          system%factor(j, j) = ridge(system%place(r + j))
        end do
        call subtract_products(rows, padded, before, 2*r, system%lagrange, system%lagrange(:, r + 1:), &
                               system%factor(:, before + 1:before + quad))
      end do
      ! Kernel values are of order one, so a smaller pivot is rounding noise. The linear kernel is accurate down to much
      ! smaller pivots than the others.
      floor(:system%rest) = merge(4, 500, kernel == linear_kernel)*epsilon(ridge)
      floor(system%rest + 1:padded) = huge(ridge)
      call factorise(rows, padded, floor, system%factor, system%reciprocal)
    end associate
  end subroutine factorise_system

  !> Choose the unisolvent subset by pivoted Gram-Schmidt on the nodes' rows of monomials. The first node is the origin,
  !> where every monomial but the constant vanishes.
  pure subroutine choose_unisolvent(separated, degree, cut_off, system)
    integer, intent(in) :: separated, degree
    real(dp), intent(in) :: cut_off
    type(spline_system), intent(inout) :: system
    real(dp) :: left(max_patch_nodes), pivot
    integer :: n, dims, i, j, k, best

    n = system%nodes%count
    dims = system%nodes%dims
    system%terms = term_count(dims, degree)
    system%unisolvent = 1
    system%weakest = 1
    do i = 1, n
      system%place(i) = i
    end do
    associate (u => system%nodes%u, term => system%term, component => system%component, terms => system%terms, &
               padded => system%nodes%padded)
      if (terms == 0) return
      call get_terms(padded, dims, degree, u, term)
      left(:padded) = 0
      do j = 1, terms
        left(:padded) = left(:padded) + term(:padded, j)**2
      end do
      do k = 2, min(terms + 1, separated)
        best = k - 1 + first_of_greatest(separated - k + 1, left(k:separated))
        pivot = sqrt(left(best))
        if (pivot < cut_off) exit
        system%weakest = min(system%weakest, pivot)
        system%unisolvent = k
        system%place([k, best]) = system%place([best, k])
        call swap(u(k, :dims), u(best, :dims))
        call swap(term(k, :terms), term(best, :terms))
        call swap(component(k, 2:k - 1), component(best, 2:k - 1))
        associate (new => system%direction(:terms, k))
          new = term(k, :terms)/pivot
          ! A small pivot has magnified what rounding left of the earlier directions.
          if (pivot < 0.01_dp) then
            do j = 2, k - 1
              new = new - sum(new*system%direction(:terms, j))*system%direction(:terms, j)
            end do
          end if
        end associate
        call project_out(system%rows, padded, terms, system%direction(:, k), term, component(:, k), left)
      end do
    end associate
  end subroutine choose_unisolvent

  !> Take from each node's terms their `component` along a direction. `left` is the square of what remains.
  pure subroutine project_out(rows, n, terms, direction, term, component, left)
    integer, value, intent(in) :: rows, n, terms
    real(dp), intent(in) :: direction(terms)
    real(dp), intent(inout) :: term(rows, terms)
    real(dp), intent(out) :: component(n), left(n)
    real(dp) :: along(quad), square(quad)
    integer :: i, j, l

    do i = 0, n - 1, quad
      along = 0
      square = 0
      do j = 1, terms
        !$omp simd
        do l = 1, quad
          along(l) = along(l) + term(i + l, j)*direction(j)
        end do
      end do
      do j = 1, terms
        !$omp simd
        do l = 1, quad
          term(i + l, j) = term(i + l, j) - along(l)*direction(j)
          square(l) = square(l) + term(i + l, j)**2
        end do
      end do
      component(i + 1:i + quad) = along
      left(i + 1:i + quad) = square
    end do
  end subroutine project_out

  !> y becomes `scale` times (x less the columns of `a` times the `factor`s), for a whole number of vectors.
  pure subroutine subtract_columns(rows, n, x, columns, a, factor, scale, y)
    integer, value, intent(in) :: rows, n, columns
    real(dp), intent(in) :: x(n), a(rows, columns), factor(columns)
    real(dp), value, intent(in) :: scale
    real(dp), intent(out) :: y(n)
    real(dp) :: total(quad)
    integer :: i, column, l

    do i = 0, n - 1, quad
      total = x(i + 1:i + quad)
      do column = 1, columns
        !$omp simd
        do l = 1, quad
          total(l) = total(l) - a(i + l, column)*factor(column)
        end do
      end do
      y(i + 1:i + quad) = scale*total
    end do
  end subroutine subtract_columns

  !> The terms after the constant, at the first `n` of the points `u`.
  pure subroutine get_terms(n, dims, degree, u, term)
    integer, intent(in) :: n, dims, degree
    real(dp), intent(in), contiguous :: u(:, :)
    real(dp), intent(inout), contiguous :: term(:, :)
    integer :: i, j

    do j = 1, dims
      if (degree >= 1) term(:n, j) = u(:n, j)
      if (degree < 2) cycle
      do i = 1, j
        term(:n, dims + j*(j - 1)/2 + i) = u(:n, i)*u(:n, j)
      end do
    end do
  end subroutine get_terms

  !> The place of the first entry that is nearly the greatest. So rounding does not decide ties, as on a lattice.
  pure integer function first_of_greatest(n, x) result(place)
    integer, value, intent(in) :: n
    real(dp), intent(in) :: x(n)
    real(dp), parameter :: nearly = 1 - 1.0e-7_dp
    real(dp) :: greatest
    integer :: i

    greatest = 0
    do i = 1, n
      greatest = max(greatest, x(i))
    end do
    place = n
    do i = 1, n
      place = min(place, merge(i, n, x(i) > nearly*greatest))
    end do
  end function first_of_greatest

  elemental subroutine swap(a, b)
    real(dp), intent(inout) :: a, b
    real(dp) :: kept
    kept = a
    a = b
    b = kept
  end subroutine swap

  !> With G = K21 - W K11/2, the reduced matrix is K22 - W transpose(G) - G transpose(W).
  pure subroutine prepare_reduction(kernel, ridge, system)
    integer, intent(in) :: kernel
    real(dp), intent(in) :: ridge(:)
    type(spline_system), intent(inout) :: system
    real(dp), parameter :: ones(max_patch_nodes) = 1
    real(dp) :: half(max_terms)
    integer :: k

    associate (r => system%unisolvent, n => system%rest, padded => system%padded, rows => system%rows, &
               w => system%lagrange, component => system%component, phi => system%at_unisolvent)
      do k = r, 2, -1
        component(r + n + 1:r + n + quad, k) = 0
        call subtract_columns(rows, padded, component(r + 1:, k), r - k, w(:, k + 1:r), component(k + 1:r, k), &
                              1/component(k, k), w(:, k))
      end do
      call subtract_columns(rows, padded, ones, r - 1, w(:, 2:r), ones, 1.0_dp, w(:, 1))
      w(n + 1:n + quad, 1) = 0
      w(:padded, 2*r + 1:3*r) = w(:padded, :r)
      do k = 1, r
        call square_distances(system%nodes, 0, system%nodes%padded, system%nodes%u, k, k, phi(:, k))
        call apply_kernel(kernel, system%nodes%padded, 1, phi(:, k))
        phi(k, k) = ridge(system%place(k))
        phi(r + n + 1:r + n + quad, k) = 0
        half(:r) = phi(:r, k)/2
        call subtract_columns(rows, padded, phi(r + 1:, k), r, w(:, :r), half, 1.0_dp, w(:, r + k))
      end do
    end associate
  end subroutine prepare_reduction

  !> The forward substitution, for values in the system's order. Each of the rest has a conditional `residual`, its
  !> distance from the spline through the nodes before it. `z` is that residual over its pivot.
  pure subroutine reduce_values(system, f, residual, z)
    type(spline_system), intent(in) :: system
    real(dp), intent(in) :: f(system%nodes%count + quad)  !! each minus the first; then a quad of zeros
    real(dp), intent(out) :: residual(system%padded), z(system%padded)

    call subtract_columns(system%rows, system%padded, f(system%unisolvent + 1:), system%unisolvent - 1, &
                          system%lagrange(:, 2:), f(2:), 1.0_dp, residual)
    call solve_lower(system%rows, system%padded, system%factor, system%reciprocal, residual, z)
  end subroutine reduce_values

  !> The back substitution: the spline that has the values `f` at the unisolvent nodes, from the entries of `z` after
  !> the first `skipped`. With no `f`, it is what the later nodes add to the spline through the earlier ones.
  pure subroutine finish_spline(system, skipped, z, weight, polynomial, f)
    type(spline_system), intent(in) :: system
    integer, intent(in) :: skipped
    real(dp), intent(in) :: z(system%padded)
    real(dp), intent(out) :: weight(system%rows), polynomial(0:system%terms)
    real(dp), intent(in), optional :: f(system%unisolvent)
    real(dp) :: trend(max_terms)
    integer :: k

    associate (r => system%unisolvent, n => system%padded, component => system%component)
      weight(r + 1:r + skipped) = 0
      weight(r + skipped + 1:r + n) = z(skipped + 1:)
      weight(r + n + 1:system%nodes%padded) = 0
      call solve_upper(system%rows, n, system%factor, system%reciprocal, weight(r + 1:))
      do k = 1, r
        weight(k) = -dot(n, system%lagrange(:, k), weight(r + 1:))
      end do
      trend(1) = 0
      do k = 1, r
        trend(k) = -dot(system%nodes%padded, system%at_unisolvent(:, k), weight)
      end do
      if (present(f)) trend(:r) = trend(:r) + f
      polynomial = 0
      polynomial(0) = trend(1)
      do k = 2, r
        trend(k) = (trend(k) - trend(1) - sum(component(k, 2:k - 1)*trend(2:k - 1)))/component(k, k)
        polynomial(1:) = polynomial(1:) + trend(k)*system%direction(:system%terms, k)
      end do
    end associate
  end subroutine finish_spline

  !> The diagonal entry of the system's inverse for one node. The node's weight over this is its distance from
  !> the spline through all the others (Rippa, 1999). It is 0 if the others do not determine such a spline.
  pure real(dp) function inverse_diagonal_at(system, row)
    type(spline_system), intent(in) :: system
    integer, intent(in) :: row
    real(dp) :: b(max_patch_nodes), z(max_patch_nodes)

    if (row <= system%unisolvent) then
      b(:system%padded) = system%lagrange(:system%padded, row)
    else
      b(:system%padded) = 0
      b(row - system%unisolvent) = 1
    end if
    call solve_lower(system%rows, system%padded, system%factor, system%reciprocal, b, z)
    inverse_diagonal_at = dot(system%padded, z, z)
  end function inverse_diagonal_at

  !> The kriging variance at one point: what it would add to the reduced matrix's diagonal as one more node, less
  !> what the others explain. It is exactly 0 at a node, unless that has a ridge.
  !> Terms that the nodes leave open, as off their plane, count with a variance of 1 for each coefficient.
  pure real(dp) function variance_at(system, points, row) result(variance)
    type(spline_system), intent(in) :: system
    real(dp), intent(in), contiguous :: points(:, :)
    integer, intent(in) :: row
    real(dp) :: phi(max_patch_nodes + quad), b(max_patch_nodes), z(max_patch_nodes)
    real(dp) :: term(1, max_terms), w(max_terms), g(max_terms), component
    integer :: k

    associate (r => system%unisolvent, n => system%padded, nodes => system%nodes)
      call square_distances(nodes, 0, nodes%padded, points, row, row, phi)
      variance = 0
      if (minval(phi(:nodes%count)) <= 0 .and. system%at_unisolvent(1, 1) <= 0) return
      call apply_kernel(system%kernel, nodes%padded, 1, phi)
      phi(nodes%count + 1:r + n) = 0
      ! The point's rows of W and of G.
      call get_terms(1, nodes%dims, kernel_degree(system%kernel), points(row:row, :nodes%dims), term)
      do k = r, 2, -1
        associate (own => term(1, :system%terms), direction => system%direction(:system%terms, k))
          component = sum(own*direction)
          own = own - component*direction
        end associate
        w(k) = (component - sum(w(k + 1:r)*system%component(k + 1:r, k)))/system%component(k, k)
      end do
      w(1) = 1 - sum(w(2:r))
      b(:n) = phi(r + 1:r + n)
      do k = 1, r
        g(k) = phi(k) - sum(w(:r)*system%at_unisolvent(:r, k))/2
        b(:n) = b(:n) - w(k)*system%lagrange(:n, r + k) - g(k)*system%lagrange(:n, k)
      end do
      call solve_lower(system%rows, n, system%factor, system%reciprocal, b, z)
      variance = max(0.0_dp, -2*sum(w(:r)*g(:r)) - dot(n, z, z)) + sum(term(1, :system%terms)**2)
    end associate
  end function variance_at

end module sf_spline_system
