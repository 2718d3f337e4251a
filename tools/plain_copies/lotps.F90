! Franke's local thin plate splines, written plainly from their description, for tools/mutate_copies.py to edit.
! Like the original, it holds one fit at a time. The macro BYTES is the size of a real.
module plain_lotps
  implicit none
  integer, parameter :: rk = BYTES
  type :: spline
    real(rk), allocatable :: u(:), v(:), c(:)  ! the nodes in the unit square; their coefficients, and the plane's
  end type
  real(rk), allocatable :: gx(:), gy(:)
  type(spline), allocatable :: splines(:, :)

contains

  include "solve.inc"

  elemental real(rk) function kernel(s)
    real(rk), intent(in) :: s
    kernel = s*log(max(s, tiny(s)))
  end function

  subroutine place_lines(x, n, g)
    real(rk), intent(in) :: x(:)
    integer, intent(in) :: n
    real(rk), allocatable, intent(out) :: g(:)
    real(rk) :: sorted(0:size(x)), at
    integer :: i
    do i = 1, size(x)
      sorted(count(x < x(i)) + count(x(:i - 1) == x(i))) = x(i)
    end do
    sorted(size(x)) = sorted(size(x) - 1)
    allocate (g(0:n + 1))
    do i = 0, n + 1
      at = real(i*(size(x) - 1), rk)/(n + 1)
      g(i) = sorted(int(at)) + (at - int(at))*(sorted(int(at) + 1) - sorted(int(at)))
    end do
  end subroutine

  subroutine fit_rectangle(u, v, f, s, ker)
    real(rk), intent(in) :: u(:), v(:), f(:)
    type(spline), intent(out) :: s
    integer, intent(out) :: ker
    real(rk), allocatable :: a(:, :)
    real(rk) :: distance(size(f))
    logical :: taken(size(f)), singular
    integer :: m, k
    distance = max(abs(u - 0.5_rk), abs(v - 0.5_rk))
    taken = distance <= 0.6125_rk
    do while (count(taken) < min(3, size(f)))
      taken(minloc(distance, 1, .not. taken)) = .true.
    end do
    m = count(taken)
    ker = 2
    if (m > 30) return
    s%u = pack(u, taken)
    s%v = pack(v, taken)
    allocate (a(m + 3, m + 4))
    a = 0
    do k = 1, m
      a(k, :m + 3) = [kernel((s%u - s%u(k))**2 + (s%v - s%v(k))**2), 1.0_rk, s%u(k), s%v(k)]
      a(m + 1:, k) = a(k, m + 1:m + 3)
    end do
    a(:m, m + 4) = pack(f, taken)
    call solve(a, singular)
    s%c = a(:, m + 4)
    ker = merge(1, 0, singular)
  end subroutine

  ! Of rectangle i, along one axis.
  real(rk) function weight(g, i, x)
    real(rk), intent(in) :: g(0:), x
    integer, intent(in) :: i
    real(rk) :: t
    t = 0
    if (x < g(i) .and. i > 1) t = min(1.0_rk, (g(i) - x)/(g(i) - g(i - 1)))
    if (x > g(i) .and. i < size(g) - 2) t = min(1.0_rk, (x - g(i))/(g(i + 1) - g(i)))
    weight = 1 - 3*t**2 + 2*t**3
  end function

  real(rk) function value_at(x, y)
    real(rk), intent(in) :: x, y
    real(rk) :: u, v
    integer :: i, j
    value_at = 0
    do j = 1, size(splines, 2)
      do i = 1, size(splines, 1)
        if (weight(gx, i, x)*weight(gy, j, y) == 0) cycle
        u = (x - gx(i - 1))/(gx(i + 1) - gx(i - 1))
        v = (y - gy(j - 1))/(gy(j + 1) - gy(j - 1))
        associate (s => splines(i, j))
          value_at = value_at + weight(gx, i, x)*weight(gy, j, y)* &
                     sum(s%c*[kernel((s%u - u)**2 + (s%v - v)**2), 1.0_rk, u, v])
        end associate
      end do
    end do
  end function

  subroutine lotps(mode, nppr, npi, xi, yi, fi, nxo, xo, nyo, yo, iwk, niwk, niwku, wk, nwk, nwku, fo, ker)
    integer :: mode, nppr, npi, nxo, nyo, iwk(*), niwk, niwku, nwk, nwku, ker, nx, ny, i, j
    real(rk) :: xi(npi), yi(npi), fi(npi), xo(nxo), yo(nyo), wk(*), fo(nxo, nyo)
    ker = 5
    if (mode /= 1 .and. mode /= 2) return
    if (mode == 1) then
      ker = 1
      if (npi < 3) return
      if (nppr > 0) then
        nx = max(1, int(sqrt(4.0_rk*npi/nppr) - 0.5_rk))
        ny = nx
        call place_lines(xi, nx, gx)
        call place_lines(yi, ny, gy)
      else
        nx = iwk(1)
        ny = iwk(2)
        allocate (gx(0:nx + 1), source=wk(:nx + 2))
        allocate (gy(0:ny + 1), source=wk(nx + 3:nx + ny + 4))
      end if
      allocate (splines(nx, ny))
      niwku = nx*ny + 3
      do j = 1, ny
        do i = 1, nx
          call fit_rectangle((xi - gx(i - 1))/(gx(i + 1) - gx(i - 1)), (yi - gy(j - 1))/(gy(j + 1) - gy(j - 1)), fi, &
                             splines(i, j), ker)
          if (ker /= 0) return
          niwku = niwku + size(splines(i, j)%u)
        end do
      end do
      nwku = niwku + nx + ny + 1 + 2*nx*ny
      ker = 4
      if (niwku > niwk .or. nwku > nwk) return
    end if
    ker = 0
    fo = reshape([((value_at(xo(i), yo(j)), i=1, nxo), j=1, nyo)], shape(fo))
  end subroutine
end module
