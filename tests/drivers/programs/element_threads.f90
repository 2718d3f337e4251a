!> Threads that share fits, and threads with fits of their own, must get the bits of one thread.
!> Prints the number of results that differ, and the number compared.
program element_threads
  use scatterfit, only: e01saf, e01sbf, wp => scatterfit_wp
  use scatterfit_akima, only: idbvip
  implicit none (type, external)
  integer, parameter :: side = 20, m = side**2, n = 3000
  real(wp) :: x(m), y(m), f(m), grads(2, m), u(n), v(n), alone(n, 2), together(n, 3), wk(8*m), own_wk(8*m)
  integer :: triang(7*m), iwk(31*m + n), own_iwk(31*m + 1), i, k, md, ifail

  x = [(mod(i, side), i=0, m - 1)]
  y = [((i - mod(i, side))/side, i=0, m - 1)]
  f = sin(x)*cos(y/2)
  ! Many of these lie on edges and nodes, or outside.
  u = [(mod(37*i, 97)/4.0_wp - 2, i=1, n)]
  v = [(mod(11*i, 89)/4.0_wp - 2, i=1, n)]
  ifail = 0
  call e01saf(m, x, y, f, triang, grads, ifail)
  call idbvip(1, 4, m, x, y, f, n, u, v, alone(:, 2), iwk, wk)
  do i = 1, n
    ifail = 1
    call e01sbf(m, x, y, f, triang, grads, u(i), v(i), alone(i, 1), ifail)
  end do
  md = 1
  !$omp parallel do num_threads(4) private(k, ifail, own_wk, own_iwk) firstprivate(md) schedule(static, 3)
  do i = 1, n
    k = 1 + mod(1237*i, n)
    ifail = 1
    call e01sbf(m, x, y, f, triang, grads, u(k), v(k), together(k, 1), ifail)
    call idbvip(2, 4, m, x, y, f, 1, u(k:k), v(k:k), together(k:k, 2), iwk, own_wk)
    call idbvip(md, 4, m, x, y, f, 1, u(k:k), v(k:k), together(k:k, 3), own_iwk, own_wk)
    md = 2
  end do
  print *, count(.not. abs(together - alone(:, [1, 2, 2])) <= 0), size(together)
end program element_threads
