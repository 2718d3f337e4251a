!> Reads M and N, each node with its value, and N points. Prints TRIANG, GRADS, and E01SBF's values and codes.
program e01saf_results
  use scatterfit, only: e01saf, e01sbf, wp => scatterfit_wp
  implicit none (type, external)
  real(wp), allocatable :: x(:), y(:), f(:), grads(:, :), point(:, :), value(:)
  integer, allocatable :: triang(:), code(:)
  integer :: m, n, ifail, i

  read (*, *) m, n
  allocate (x(m), y(m), f(m), grads(2, m), triang(7*m), point(2, n), value(n), code(n))
  read (*, *) (x(i), y(i), f(i), i=1, m), point
  ifail = 0
  call e01saf(m, x, y, f, triang, grads, ifail)
  code = 1
  do i = 1, n
    call e01sbf(m, x, y, f, triang, grads, point(1, i), point(2, i), value(i), code(i))
  end do
  print "(a, *(1x, i0))", "=", triang
  print "(a, *(1x, es25.17e3))", "=", grads
  print "(a, *(1x, es25.17e3))", "=", value
  print "(a, *(1x, i0))", "=", code
  deallocate (x, y, f, grads, triang, point, value, code)
end program e01saf_results
