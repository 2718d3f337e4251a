! SHEPPACK's linear method, written plainly from its description, for tools/mutate_copies.py to edit.
module plain_linear_shepard
  implicit none
  integer, parameter :: rk = kind(1d0)

contains

  ! The positions of the `count` least, in ascending order. The lowest position wins a tie.
  function least(values, count) result(places)
    real(rk), intent(in) :: values(:)
    integer, intent(in) :: count
    integer :: places(count), i
    logical :: left(size(values))
    left = .true.
    do i = 1, count
      places(i) = minloc(values, 1, left)
      left(places(i)) = .false.
    end do
  end function

  real(rk) function median(values)
    real(rk), intent(in) :: values(:)
    real(rk) :: sorted(size(values))
    sorted = values(least(values, size(values)))
    median = (sorted((size(values) + 1)/2) + sorted(size(values)/2 + 1))/2
  end function

  ! Weighted least squares of least norm, by Jacobi's one-sided singular value decomposition.
  subroutine solve(offsets, rises, weights, a, full)
    real(rk), intent(in) :: offsets(:, :), rises(:), weights(:)
    real(rk), intent(out) :: a(:)
    logical, intent(out) :: full
    real(rk) :: u(size(rises), size(a)), v(size(a), size(a)), sigma(size(a)), turn(2, 2), zeta, t
    integer :: sweep, i, j
    u = offsets*spread(weights, 2, size(a))
    v = reshape([((merge(1, 0, i == j), i=1, size(a)), j=1, size(a))], shape(v))
    do sweep = 1, 12
      do j = 2, size(a)
        do i = 1, j - 1
          t = dot_product(u(:, i), u(:, j))
          if (abs(t) <= 1e-17_rk*norm2(u(:, i))*norm2(u(:, j))) cycle
          zeta = (sum(u(:, j)**2) - sum(u(:, i)**2))/(2*t)
          t = sign(1.0_rk, zeta)/(abs(zeta) + hypot(1.0_rk, zeta))
          turn = reshape([1.0_rk, -t, t, 1.0_rk], [2, 2])/hypot(1.0_rk, t)
          u(:, [i, j]) = matmul(u(:, [i, j]), turn)
          v(:, [i, j]) = matmul(v(:, [i, j]), turn)
        end do
      end do
    end do
    sigma = norm2(u, 1)
    a = 0
    full = .true.
    do j = 1, size(a)
      if (sigma(j) > size(rises)*epsilon(t)*maxval(sigma)) then
        a = a + v(:, j)*dot_product(u(:, j), weights*rises)/sigma(j)**2
      else
        full = .false.
      end if
    end do
  end subroutine

  ! Huber's weights and then Tukey's. `radius` shrinks to leave out the nearest neighbour that they discount.
  subroutine refit(offsets, rises, d, a, radius, failed)
    real(rk), intent(in) :: offsets(:, :), rises(:), d(0:)
    real(rk), intent(inout) :: a(:), radius
    logical, intent(out) :: failed
    real(rk), dimension(size(rises)) :: e, first, omega
    real(rk) :: before(size(a)), sigma
    logical :: full
    integer :: stage, step, i
    omega = 1
    failed = .false.
    do stage = 1, 2
      before = a
      e = matmul(offsets, a) - rises
      first = e
      sigma = median(abs(e - median(e)))/0.6745_rk
      if (sigma <= epsilon(sigma)) exit
      do step = 1, 5
        if (stage == 1) omega = sqrt(sigma/max(sigma, abs(e)))
        if (stage == 2) omega = tukey(e)
        call solve(offsets, rises, omega, a, full)
        failed = .not. full
        if (failed) exit
        e = matmul(offsets, a) - rises
      end do
      if (stage == 2) failed = failed .or. sum(1 - tukey(e)**3) > sum(1 - tukey(first)**3)
      if (failed) a = before
      if (failed) return
    end do
    i = findloc(omega < 0.8_rk, .true., 1)
    if (i > 0) radius = (d(i - 1) + d(i))/2
  contains
    elemental real(rk) function tukey(residual)
      real(rk), intent(in) :: residual
      tukey = max(0.0_rk, 1 - (residual/(3*sigma))**2)
    end function
  end subroutine

  subroutine lshep(m, n, x, f, a, rw, ier, rlshep)
    integer :: m, n, ier
    real(rk) :: x(m, n), f(n), a(m, n), rw(n)
    logical, optional :: rlshep
    real(rk), allocatable :: d(:), offsets(:, :)
    real(rk) :: squares(n), diameter, r
    integer, allocatable :: near(:)
    integer :: p, k
    logical :: full, failed
    ier = 1
    if (m < 1 .or. n <= m + 1) return
    ier = 0
    p = min(n - 1, (3*m + 1)/2)
    diameter = 0
    do k = 1, n
      squares = sum((x - spread(x(:, k), 2, n))**2, 1)
      diameter = max(diameter, sqrt(maxval(squares)))
      squares(k) = huge(r)
      near = least(squares, p)
      d = sqrt(squares(near))
      offsets = transpose(x(:, near) - spread(x(:, k), 2, p))
      r = 1.1_rk*d(p)
      rw(k) = d(p)
      if (present(rlshep)) then
        call solve(offsets, f(near) - f(k), d/d, a(:, k), full)
        if (.not. full) ier = 2
        call refit(offsets, f(near) - f(k), [0.0_rk, d], a(:, k), rw(k), failed)
        if (failed) ier = 3
      else
        call solve(offsets, f(near) - f(k), (r - d)/(r*d), a(:, k), full)
        if (.not. full) ier = 2
      end if
    end do
    rw = min(rw, diameter/2)
  end subroutine

  real(rk) function lshepval(xp, m, n, x, f, a, rw, ier)
    integer :: m, n, ier
    real(rk) :: xp(m), x(m, n), f(n), a(m, n), rw(n), d(n), w(n), mean(m)
    integer, allocatable :: near(:)
    integer :: k
    d = sqrt(sum((x - spread(xp, 2, n))**2, 1))
    ier = 0
    k = findloc(rw - d == rw, .true., 1)
    if (k > 0) then
      lshepval = f(k)
    else if (all(d >= rw)) then
      ier = 1
      near = least(d, m + 1)
      lshepval = sum(f(near)/d(near)**2)/sum(1/d(near)**2)
    else
      w = (max(0.0_rk, rw - d)/(rw*d))**2
      lshepval = sum(w*(f + sum(a*(spread(xp, 2, n) - x), 1)))/sum(w)
      mean = matmul(a, w)/sum(w)
      if (any(w > 0 .and. matmul(mean, a) + 1 < 0.9_rk*sqrt((sum(a**2, 1) + 1)*(sum(mean**2) + 1)))) ier = 2
    end if
  end function
end module
