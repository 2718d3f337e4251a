! Renka's methods, written plainly from their description, for tools/mutate_copies.py to edit.
! The macros: BYTES of a real; one of WITH_QSHEP2, WITH_QSHEP3, WITH_CSHEP2 and WITH_QSHEPM; and BY_SHEPPACKS_RULES.
module plain_shepard
  implicit none
  integer, parameter :: rk = BYTES
#ifdef BY_SHEPPACKS_RULES
  logical, parameter :: sheppack = .true.
  real(rk), parameter :: tolerance = sqrt(epsilon(1.0_rk))
#else
  logical, parameter :: sheppack = .false.
  real(rk), parameter :: tolerance = 0.01_rk
#endif
#ifdef WITH_QSHEPM
  integer, parameter :: max_neighbours = 100
  real(rk), allocatable :: held_radii(:), held_a(:, :)
#else
  integer, parameter :: max_neighbours = 40
#endif
#ifdef WITH_CSHEP2
  integer, parameter :: degree = 3
#else
  integer, parameter :: degree = 2
#endif

contains

  ! The exponents of each term, with the highest degree first.
  function exponents(d) result(e)
    integer, intent(in) :: d
    integer, allocatable :: e(:, :)
    integer :: i, j, k
    if (degree == 3) then
      e = reshape([3, 0, 2, 1, 1, 2, 0, 3, 2, 0, 1, 1, 0, 2, 1, 0, 0, 1], [2, 9])
    else
      e = reshape([(((merge(1, 0, k == i) + merge(1, 0, k == j), k=1, d), i=1, j), j=1, d), &
                   ((merge(1, 0, k == i), k=1, d), i=1, d)], [d, d*(d + 3)/2])
    end if
  end function

  ! At least `want` neighbours, with equidistant ones kept together, and the squared radius beyond them.
  subroutine cut(want, s, m, square)
    integer, intent(in) :: want
    real(rk), intent(in) :: s(0:)
    integer, intent(out) :: m
    real(rk), intent(out) :: square
    do m = want, ubound(s, 1) - 1
      square = s(m + 1)
      if ((square - s(m))/square >= 1e-5_rk) return
    end do
    m = ubound(s, 1)
    square = 1.1_rk*s(m)
  end subroutine

  ! Givens rotations take one more row into the triangular factor.
  subroutine add_row(b, given)
    real(rk), intent(inout) :: b(:, :)
    real(rk), intent(in) :: given(:)
    real(rk) :: row(size(given)), r, c, s, t
    integer :: i, j
    row = given
    do i = 1, size(b, 1)
      r = hypot(b(i, i), row(i))
      if (r == 0) cycle
      c = b(i, i)/r
      s = row(i)/r
      do j = i, size(row)
        t = c*b(i, j) + s*row(j)
        row(j) = c*row(j) - s*b(i, j)
        b(i, j) = t
      end do
    end do
  end subroutine

  subroutine fit_node(k, x, f, e, nq, nw, l, radius, a, ier)
    integer, intent(in) :: k, e(:, :), nq, nw, l
    real(rk), intent(in) :: x(:, :), f(:)
    real(rk), intent(out) :: radius, a(:)
    integer, intent(out) :: ier
    real(rk), allocatable :: s(:), b(:, :), row(:)
    real(rk) :: square, h, rq, w
    integer :: near(l), t, m, mw, done, more, damped, tested, i, j
    logical :: weak

    t = size(e, 2)
    allocate (s(0:l), b(t, t + 1), row(t + 1))
    s = huge(s)
    s(0) = 0
    do j = 1, size(f)
      square = sum((x(:, j) - x(:, k))**2)
      if (j == k .or. square >= s(l)) cycle
      do i = l, 2, -1
        if (s(i - 1) <= square) exit
        s(i) = s(i - 1)
        near(i) = near(i - 1)
      end do
      s(i) = square
      near(i) = j
    end do
    ier = 2
    if (s(1) == 0) return
    call cut(nw, s, mw, square)
    radius = sqrt(square)
    call cut(nq, s, m, square)
    h = sqrt(sum(s(1:m))/m)
    b = 0
    done = 0
    do
      rq = sqrt(square)
      do i = done + 1, m
        w = (rq - sqrt(s(i)))/(rq*sqrt(s(i)))
        do j = 1, t
          row(j) = w*product(((x(:, near(i)) - x(:, k))/h)**e(:, j))
        end do
        row(t + 1) = w*(f(near(i)) - f(k))
        call add_row(b, row)
      end do
      weak = rq*minval([(abs(b(i, i)), i=1, t)]) < tolerance
      if (.not. weak .or. m == l) exit
      more = m + 1
      if (done == 0 .and. (mw > m .or. (sheppack .and. degree == 2))) more = m + 2
      done = m
      call cut(more, s, m, square)
      if (sheppack .and. degree == 3 .and. m > mw) call cut(l, s, m, square)
    end do
    if (weak .or. (sheppack .and. m == l)) then
      damped = count(sum(e, 1) == degree)
      do i = 1, damped
        row = 0
        row(i) = merge(1/rq, 1.0_rk, degree == 3)
        call add_row(b, row)
      end do
      tested = merge(damped + 1, 1, degree == 3)
      ier = 3
      if (rq*minval([(abs(b(i, i)), i=tested, t)]) < tolerance) return
    end if
    do i = t, 1, -1
      a(i) = (b(i, t + 1) - sum(b(i, i + 1:t)*a(i + 1:t)))/b(i, i)
    end do
    a = a/h**sum(e, 1)
    ier = 0
  end subroutine

  subroutine fit(x, f, nq, nw, nr, radii, a, ier)
    real(rk), intent(in) :: x(:, :), f(:)
    integer, intent(in) :: nq, nw, nr
    real(rk), intent(out) :: radii(:), a(:, :)
    integer, intent(out) :: ier
    integer :: l, k
    l = min(max_neighbours, size(f) - 1)
    ier = 1
    if (nq < size(a, 1) .or. nw < 1 .or. nr < 1) return
    if (nq > l .or. nw > l) return
    do k = 1, size(f)
      call fit_node(k, x, f, exponents(size(x, 1)), nq, nw, l, radii(k), a(:, k), ier)
      if (ier /= 0) return
    end do
  end subroutine

  ! A function's value, gradient and second derivatives are held as g(0, 0), g(1:, 0) and g(1:, 1:).
  function times(g, h) result(p)
    real(rk), intent(in) :: g(0:, 0:), h(0:, 0:)
    real(rk) :: p(0:ubound(g, 1), 0:ubound(g, 1))
    integer :: j
    p = g(0, 0)*h + h(0, 0)*g
    p(0, 0) = g(0, 0)*h(0, 0)
    do j = 1, ubound(g, 1)
      p(1:, j) = p(1:, j) + g(1:, 0)*h(j, 0) + h(1:, 0)*g(j, 0)
    end do
  end function

  function power(g, n) result(p)
    real(rk), intent(in) :: g(0:, 0:), n
    real(rk) :: p(0:ubound(g, 1), 0:ubound(g, 1))
    integer :: j
    p = n*g(0, 0)**(n - 1)*g
    p(0, 0) = g(0, 0)**n
    do j = 1, ubound(g, 1)
      p(1:, j) = p(1:, j) + n*(n - 1)*g(0, 0)**(n - 2)*g(1:, 0)*g(j, 0)
    end do
  end function

  function monomial(u, e) result(p)
    real(rk), intent(in) :: u(:)
    integer, intent(in) :: e(:)
    real(rk), dimension(0:size(u), 0:size(u)) :: p, factor
    integer :: i, j
    p = 0
    p(0, 0) = 1
    do i = 1, size(u)
      factor = 0
      factor(0, 0) = u(i)
      factor(i, 0) = 1
      do j = 1, e(i)
        p = times(p, factor)
      end do
    end do
  end function

  subroutine blend(p, x, f, radii, a, q, ier)
    real(rk), intent(in) :: p(:), x(:, :), f(:), radii(:), a(:, :)
    real(rk), intent(out) :: q(0:, 0:)
    integer, intent(out) :: ier
    real(rk), dimension(0:size(p), 0:size(p)) :: nodal, w, weights, total
    real(rk) :: u(size(p))
    integer :: e(size(p), size(a, 1)), i, k
    e = exponents(size(p))
    weights = 0
    total = 0
    ier = 0
    do k = 1, size(f)
      u = p - x(:, k)
      if (norm2(u) >= radii(k)) cycle
      nodal = 0
      nodal(0, 0) = f(k)
      do i = 1, size(a, 1)
        nodal = nodal + a(i, k)*monomial(u, e(:, i))
      end do
      q = nodal
      if (all(u == 0)) return
      w = 0
      w(0, 0) = sum(u**2)
      do i = 1, size(p)
        w(i, 0) = 2*u(i)
        w(i, i) = 2
      end do
      w = power(w, -0.5_rk)
      w(0, 0) = w(0, 0) - 1/radii(k)
      if (w(0, 0) <= 0) cycle
      w = power(w, real(degree, rk))
      weights = weights + w
      total = total + times(w, nodal)
    end do
    if (weights(0, 0) > 0) then
      q = times(total/weights(0, 0), power(weights/weights(0, 0), -1.0_rk))
    else
      q = 0
      ier = 2
    end if
  end subroutine

#if defined(WITH_QSHEP2) || defined(WITH_CSHEP2)
#ifdef WITH_QSHEP2
#define FIT_NAME qshep2
#define VALUE_NAME qs2val
#else
#define FIT_NAME cshep2
#define VALUE_NAME cs2val
#endif
  subroutine FIT_NAME(n, x, y, f, nq, nw, nr, lcell, lnext, xmin, ymin, dx, dy, rmax, radii, a, ier)
    integer :: n, nq, nw, nr, lcell(*), lnext(n), ier
    real(rk) :: x(n), y(n), f(n), xmin, ymin, dx, dy, rmax, radii(n), a(4*degree - 3, n)
    call fit(transpose(reshape([x, y], [n, 2])), f, nq, nw, nr, radii, a, ier)
  end subroutine

  real(rk) function VALUE_NAME(px, py, n, x, y, f, nr, lcell, lnext, xmin, ymin, dx, dy, rmax, radii, a)
    integer :: n, nr, lcell(*), lnext(n), ier
    real(rk) :: px, py, x(n), y(n), f(n), xmin, ymin, dx, dy, rmax, radii(n), a(4*degree - 3, n), g(0:2, 0:2)
    call blend([px, py], transpose(reshape([x, y], [n, 2])), f, radii, a, g, ier)
    VALUE_NAME = g(0, 0)
  end function

#ifdef WITH_QSHEP2
  subroutine qs2grd(px, py, n, x, y, f, nr, lcell, lnext, xmin, ymin, dx, dy, rmax, radii, a, q, qx, qy, ier)
#else
  subroutine cs2hes(px, py, n, x, y, f, nr, lcell, lnext, xmin, ymin, dx, dy, rmax, radii, a, q, qx, qy, &
                    qxx, qxy, qyy, ier)
#endif
    integer :: n, nr, lcell(*), lnext(n), ier
    real(rk) :: px, py, x(n), y(n), f(n), xmin, ymin, dx, dy, rmax, radii(n), a(4*degree - 3, n), g(0:2, 0:2)
    real(rk) :: q, qx, qy, qxx, qxy, qyy
    call blend([px, py], transpose(reshape([x, y], [n, 2])), f, radii, a, g, ier)
    q = g(0, 0); qx = g(1, 0); qy = g(2, 0)
    qxx = g(1, 1); qxy = g(1, 2); qyy = g(2, 2)
  end subroutine
#endif

#ifdef WITH_QSHEP3
  subroutine qshep3(n, x, y, z, f, nq, nw, nr, lcell, lnext, xyzmin, xyzdel, rmax, radii, a, ier)
    integer :: n, nq, nw, nr, lcell(*), lnext(n), ier
    real(rk) :: x(n), y(n), z(n), f(n), xyzmin(3), xyzdel(3), rmax, radii(n), a(9, n)
    call fit(transpose(reshape([x, y, z], [n, 3])), f, nq, nw, nr, radii, a, ier)
  end subroutine

  subroutine qs3grd(px, py, pz, n, x, y, z, f, nr, lcell, lnext, xyzmin, xyzdel, rmax, radii, a, q, qx, qy, qz, ier)
    integer :: n, nr, lcell(*), lnext(n), ier
    real(rk) :: px, py, pz, x(n), y(n), z(n), f(n), xyzmin(3), xyzdel(3), rmax, radii(n), a(9, n), q, qx, qy, qz
    real(rk) :: g(0:3, 0:3)
    call blend([px, py, pz], transpose(reshape([x, y, z], [n, 3])), f, radii, a, g, ier)
    q = g(0, 0); qx = g(1, 0); qy = g(2, 0); qz = g(3, 0)
  end subroutine
#endif

#ifdef WITH_QSHEPM
  subroutine qshepm(m, n, x, f, nq, nw, nr, rmax, ier)
    integer :: m, n, nq, nw, nr, ier
    real(rk) :: x(m, n), f(n), rmax
    allocate (held_radii(n), held_a(m*(m + 3)/2, n))
    call fit(x, f, nq, nw, nr, held_radii, held_a, ier)
  end subroutine

  real(rk) function qsmval(m, n, p, x, f, nr, rmax)
    integer :: m, n, nr, ier
    real(rk) :: p(m), x(m, n), f(n), rmax
    real(rk), allocatable :: g(:, :)
    if (.not. allocated(g)) allocate (g(0:m, 0:m))
    call blend(p, x, f, held_radii, held_a, g, ier)
    qsmval = g(0, 0)
  end function
#endif
end module
