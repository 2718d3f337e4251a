!> The small solvers, on systems whose solutions are known.
program test_solvers
  use sf_cholesky, only: factorise_matrix => factorise, solve_lower, solve_upper
  use sf_kinds, only: dp, i8, lanes
  use sf_least_squares, only: add_rows, factorise, open_batch, prepare_batch, solve, system_batch, use_minimum_norm
  use sf_logarithm, only: apply_thin_plate
  use sf_monomials, only: fill_monomials, term_count
  use sf_node_tree, only: build_node_tree, node_tree
  use sf_pseudo_inverse, only: pseudo_invert
  use sf_status, only: status_report
  use sf_testing, only: check, check_close, finish, random_matrix
  implicit none (type, external)
  real(dp), parameter :: quadratic(5) = [2, -3, 5, 7, -1]
  real(dp) :: x(30, 2)

  call monomials_come_in_the_stored_order()
  call cholesky_solves()
  call pseudo_inverse_meets_penroses_conditions()
  call thin_plate_kernel_is_accurate()
  x = random_matrix(30, 2)
  call fit_quadratics(x, quadratic, 1.0e-11_dp, .false., "well spread nodes")
  x(:, 2) = x(:, 1) + x(:, 2)/50
  call fit_quadratics(x, quadratic, 1.0e-9_dp, .true., "nodes in a narrow band")
  ! Along y = x the data fix only the sum of each degree's terms, and the least norm shares it equally.
  x(:, 2) = x(:, 1)
  call fit_quadratics(x, [-3, -3, 22, 22, 22]/6.0_dp, 1.0e-9_dp, .true., "collinear nodes")
  call finish()

contains

  subroutine monomials_come_in_the_stored_order()
    integer :: terms, parent(9), axis(0:9)

    call fill_monomials(3, 2, terms, parent, axis)
    call check(all([terms, term_count(3, 2), term_count(2, 3), term_count(6, 2)] == [9, 9, 9, 27]), "terms are counted")
    call check(all(parent == [0, 0, 0, 1, 1, 2, 1, 2, 3]) .and. all(axis(1:) == [1, 2, 3, 1, 2, 2, 3, 3, 3]), &
               "the terms in space are u, v, w, u^2, uv, v^2, uw, vw, w^2")
  end subroutine monomials_come_in_the_stored_order

  subroutine cholesky_solves()
    integer, parameter :: n = 20, repeated = 14
    real(dp) :: root(3*n, n), a(n, n), solution(n), b(n), z(n), reciprocal(n)
    integer :: trial

    root = random_matrix(3*n, n) - 0.5_dp
    solution = [random_matrix(n, 1)]
    do trial = 1, 2
      a = matmul(transpose(root), root)
      b = matmul(a, solution)
      call factorise_matrix(n, n, spread(1.0e-10_dp, 1, n), a, reciprocal)
      call solve_lower(n, n, a, reciprocal, b, z)
      call solve_upper(n, n, a, reciprocal, z)
      call check_close(z, solution, 1.0e-12_dp, "Cholesky's factor solves its system")
      call check(count(reciprocal <= 0) == trial - 1, "only a dependent row is left out")
      root(:, repeated) = root(:, 3)
      solution(repeated) = 0
    end do
  end subroutine cholesky_solves

  subroutine pseudo_inverse_meets_penroses_conditions()
    integer, parameter :: n = 6
    real(dp), dimension(n, n) :: a, inverse, left, right
    integer :: wanted, rank

    do wanted = 1, n
      a = matmul(random_matrix(n, wanted) - 0.5_dp, random_matrix(wanted, n) - 0.5_dp)
      inverse = a
      call pseudo_invert(n, inverse, left, right, rank)
      call check(rank == wanted, "the rank is found")
      left = matmul(inverse, a)
      right = matmul(a, inverse)
      call check_close([matmul(a, left), matmul(left, inverse)/maxval(abs(inverse)), left, right], &
                       [a, inverse/maxval(abs(inverse)), transpose(left), transpose(right)], 1.0e-10_dp, &
                       "Penrose's four conditions hold")
    end do
  end subroutine pseudo_inverse_meets_penroses_conditions

  subroutine thin_plate_kernel_is_accurate()
    real(dp) :: s(1000), kernel(1000), ends(2)

    s(:500) = exp(600*([random_matrix(500, 1)] - 0.5_dp))
    s(501:) = 0.5_dp + [random_matrix(500, 1)]
    kernel = s
    call apply_thin_plate(size(s), kernel)
    call check_close(kernel/(s*log(s)), spread(1.0_dp, 1, size(s)), 1.0e-14_dp, "the kernel is s ln s")
    ends = [0, 1]
    call apply_thin_plate(2, ends)
    call check_close(ends, [0.0_dp, 0.0_dp], 0.0_dp, "it vanishes at 0 and 1")
  end subroutine thin_plate_kernel_is_accurate

  !> Field f is the quadratic about node f, so lane f must find its coefficients. Lanes differ in their rows.
  subroutine fit_quadratics(nodes, expected, tolerance, ill_conditioned, name)
    real(dp), intent(in), target, contiguous :: nodes(:, :)
    real(dp), intent(in) :: expected(5), tolerance
    logical, intent(in) :: ill_conditioned
    character(len=*), intent(in) :: name
    integer, parameter :: used = 5
    type(node_tree) :: tree
    type(system_batch) :: batch
    type(status_report) :: report
    real(dp) :: values(used, size(nodes, 1)), coefficients(5, used, used), u(size(nodes, 1)), v(size(nodes, 1))
    integer(i8) :: overflows(lanes)
    integer :: lane, first, i

    call build_node_tree(nodes, 1, tree, report)
    call prepare_batch(batch, 2, 2, .false.)
    call open_batch(batch, 1, used)
    do lane = 1, used
      u = nodes(:, 1) - nodes(lane, 1)
      v = nodes(:, 2) - nodes(lane, 2)
      values(lane, :) = matmul(reshape([u, v, u**2, u*v, v**2], [size(u), 5]), quadratic)
      first = used + lane
      call add_rows(batch, lane, size(u) - first + 1, [(i, i=first, size(u))], 1/hypot(u(first:), v(first:)))
    end do
    call factorise(batch, tree, 1.0e-10_dp)
    call check(batch%orthogonal .eqv. ill_conditioned, name//": Gram-Schmidt serves just the ill-conditioned systems")
    call use_minimum_norm(batch)
    call solve(batch, values, spread(1.0_dp, 1, lanes), coefficients, overflows)
    call check(all(overflows(:used) == 0), name//": no coefficient is wild")
    do lane = 1, used
      call check_close(coefficients(:, lane, lane), expected, tolerance, name//": least squares finds the quadratic")
    end do
  end subroutine fit_quadratics

end program test_solvers
