! Akima's quintic triangles, written plainly from their description, for tools/mutate_copies.py to edit.
! It holds one fit at a time. The macros: BYTES of a real, and NCAR for that edition in place of ACM's.
module plain_akima
  implicit none
  integer, parameter :: rk = BYTES
#ifdef NCAR
  logical, parameter :: acm = .false.
#else
  logical, parameter :: acm = .true.
#endif
  real(rk), allocatable :: p(:, :), g(:, :), h(:, :, :), z(:)  ! the nodes, gradients, second derivatives and values
  ! apex(a, b) is the third corner of the triangle on the left of the edge from a to b, or 0.
  integer, allocatable :: apex(:, :), rank(:), near(:, :), triangles(:, :), boundary(:, :)

contains

  include "solve.inc"

  real(rk) function cross(a, b)
    real(rk), intent(in) :: a(2), b(2)
    cross = a(1)*b(2) - a(2)*b(1)
  end function

  real(rk) function turn(a, b, c)
    integer, intent(in) :: a, b, c
    turn = cross(p(:, b) - p(:, a), p(:, c) - p(:, a))
  end function

  real(rk) function square(a, b)
    integer, intent(in) :: a, b
    square = sum((p(:, a) - p(:, b))**2)
  end function

  real(rk) function cotangent(a, b, c)  ! of the angle at a
    integer, intent(in) :: a, b, c
    cotangent = dot_product(p(:, b) - p(:, a), p(:, c) - p(:, a))/abs(turn(a, b, c))
  end function

  ! Of the diagonal ab in the quadrilateral with c and d: the least squared sine of its angles with the sides.
  real(rk) function quality(a, b, c, d)
    integer, intent(in) :: a, b, c, d
    quality = 1/(1 + maxval([cotangent(a, b, c), cotangent(b, a, c), cotangent(a, b, d), cotangent(b, a, d)]**2))
  end function

  subroutine join(a, b, c)
    integer, intent(in) :: a, b, c
    apex(a, b) = c
    apex(b, c) = a
    apex(c, a) = b
  end subroutine

  ! Flips the edge ab, and then those around it, as far as the rule demands. Delaunay's rule, or that for near ties.
  recursive subroutine mend(a, b, near_ties)
    integer, value :: a, b
    logical, intent(in) :: near_ties
    integer :: c, d
    c = apex(a, b)
    d = apex(b, a)
    if (c == 0 .or. d == 0) return
    if (turn(c, d, b) <= 0 .or. turn(d, c, a) <= 0) return
    if (near_ties) then
      if (max(rank(a), rank(b)) < max(rank(c), rank(d)) .or. quality(c, d, a, b) <= 1e-3_rk) return
      if (quality(a, b, c, d) - quality(c, d, a, b) > 1e-6_rk) return
    else
      if (cotangent(c, a, b) + cotangent(d, a, b) >= 0) return
    end if
    apex(a, b) = 0
    apex(b, a) = 0
    call join(c, d, b)
    call join(d, c, a)
    call mend(a, d, near_ties)
    call mend(d, b, near_ties)
    call mend(b, c, near_ties)
    call mend(c, a, near_ties)
  end subroutine

  subroutine list_boundary()
    integer :: a, b
    boundary = reshape([integer ::], [2, 0])
    do b = 1, size(rank)
      do a = 1, size(rank)
        if (apex(a, b) /= 0 .and. apex(b, a) == 0) boundary = reshape([boundary, a, b], [2, size(boundary, 2) + 1])
      end do
    end do
  end subroutine

  ! The closest pair, and then the rest by their distance from its middle. Empty if the nodes are unusable.
  function node_order(n) result(order)
    integer, intent(in) :: n
    integer, allocatable :: order(:)
    real(rk) :: key(n)
    integer :: pair(2), i, j
    pair = [1, 2]
    do i = 1, n
      do j = i + 1, n
        if (square(i, j) < square(pair(1), pair(2))) pair = [i, j]
      end do
    end do
    key = sum((p - spread((p(:, pair(1)) + p(:, pair(2)))/2, 2, n))**2, 1)
    order = [pair, pack([(i, i=1, n)], [(all(pair /= i), i=1, n)])]
    do i = 3, n
      j = i - 1 + minloc(key(order(i:)), 1)
      if (j /= i) order([i, j]) = order([j, i])
    end do
    j = findloc([(abs(turn(pair(1), pair(2), order(i))) > 1e-6_rk*square(pair(1), pair(2)), i=1, n)], .true., 1)
    if (j > 0) order(3:j) = cshift(order(3:j), -1)
    if (j == 0 .or. square(pair(1), pair(2)) == 0) order = order(:0)
  end function

  subroutine triangulate(order)
    integer, intent(in) :: order(:)
    integer :: next(size(order)), old(size(order)), a, b, c, i, n
    logical :: seen(size(order)), peeled
    n = size(order)
    allocate (apex(n, n), rank(n), source=0)
    rank(order) = [(i, i=1, n)]
    next = 0  ! around the boundary
    next(order(:3)) = cshift(order(:3), merge(1, -1, turn(order(1), order(2), order(3)) > 0))
    call join(order(1), next(order(1)), next(next(order(1))))
    do i = 4, n
      c = order(i)
      old = next
      seen = .false.
      do a = 1, n
        if (old(a) /= 0) seen(a) = turn(a, old(a), c) < 0
        if (seen(a)) call join(old(a), a, c)
      end do
      do a = 1, n
        if (.not. seen(a)) cycle
        next(a) = merge(0, c, any(seen .and. old == a))
        if (.not. seen(old(a))) next(c) = old(a)
        call mend(a, old(a), .false.)
      end do
    end do
    peeled = .true.
    do while (peeled)
      call list_boundary()
      do i = 1, size(boundary, 2)
        a = boundary(1, i)
        b = boundary(2, i)
        c = apex(a, b)
        peeled = all(boundary /= c) .and. 1e-6_rk*min(cotangent(a, b, c), cotangent(b, a, c)) >= 1
        if (peeled) exit
      end do
      if (peeled) apex(a, b) = 0
      if (peeled) apex(b, c) = 0
      if (peeled) apex(c, a) = 0
    end do
    triangles = reshape([integer ::], [3, 0])
    do a = 1, merge(0, n, acm)
      do b = 1, n
        if (apex(a, b) /= 0) call mend(a, b, .true.)
      end do
    end do
    do a = 1, n
      do b = a + 1, n
        if (apex(a, b) > a) triangles = reshape([triangles, a, b, apex(a, b)], [3, size(triangles, 2) + 1])
      end do
    end do
  end subroutine

  subroutine choose_neighbours(ncp, n)
    integer, intent(in) :: ncp, n
    integer :: others(n - 1), far, i, k
    real(rk) :: d(n)
    allocate (near(ncp, n))
    do k = 1, n
      d = sum((p - spread(p(:, k), 2, n))**2, 1)
      others = [(i, i=1, k - 1), (i, i=k + 1, n)]
      near(:, k) = others(:ncp)
      do i = ncp + 1, n - 1
        far = maxloc(d(near(:, k)), 1)
        if (d(others(i)) < d(near(far, k))) near(far, k) = others(i)
      end do
      if (all([(turn(k, near(1, k), near(i, k)) == 0, i=1, ncp)])) then
        near(maxloc(d(near(:, k)), 1), k) = minloc(d, 1, [(turn(k, near(1, k), i) /= 0, i=1, n)])
      end if
    end do
  end subroutine

  ! At each node, a weighted mean of the gradients of planes through it and two other nodes.
  subroutine take_slopes(f, slopes)
    real(rk), intent(in) :: f(:)
    real(rk), intent(out) :: slopes(:, :)
    real(rk) :: total(size(f))
    integer :: i, j, k
    slopes = 0
    total = 0
    if (acm) then
      do k = 1, size(f)
        do j = 2, size(near, 1)
          do i = 1, j - 1
            call add(k, near(i, k), near(j, k))
          end do
        end do
      end do
    else
      do k = 1, size(triangles, 2)
        do i = 0, 2
          call add(triangles(i + 1, k), triangles(mod(i + 1, 3) + 1, k), triangles(mod(i + 2, 3) + 1, k))
        end do
      end do
    end if
    slopes = slopes/spread(total, 1, 2)
  contains
    subroutine add(k, i, j)
      integer, intent(in) :: k, i, j
      real(rk) :: a(2), b(2), w
      a = p(:, i) - p(:, k)
      b = p(:, j) - p(:, k)
      if (cross(a, b) == 0) return
      w = abs(cross(a, b))
      if (.not. acm) w = (cross(a, b)/(norm2(a)*norm2(b)))**2/(norm2(a)*norm2(b))
      slopes(:, k) = slopes(:, k) + w/cross(a, b)*((f(i) - f(k))*[b(2), -b(1)] - (f(j) - f(k))*[a(2), -a(1)])
      total(k) = total(k) + w
    end subroutine
  end subroutine

  subroutine take_values(f)
    real(rk), intent(in) :: f(:)
    z = f
    if (.not. allocated(g)) allocate (g(2, size(f)), h(2, 2, size(f)))
    call take_slopes(f, g)
    call take_slopes(g(1, :), h(:, 1, :))
    call take_slopes(g(2, :), h(:, 2, :))
    h(1, 2, :) = (h(1, 2, :) + h(2, 1, :))/2
    h(2, 1, :) = h(1, 2, :)
  end subroutine

  ! Each quintic monomial of (u, v), differentiated i times by u and j times by v.
  function derivatives(at, i, j) result(row)
    real(rk), intent(in) :: at(2)
    integer, intent(in) :: i, j
    real(rk) :: row(21)
    integer :: a, b, k
    row = [((product([(a - k, k=0, i - 1), (b - k, k=0, j - 1)])*at(1)**max(0, a - i)*at(2)**max(0, b - j), &
             b=0, 5 - a), a=0, 5)]
  end function

  real(rk) function inside(corners, point)
    integer, intent(in) :: corners(3)
    real(rk), intent(in) :: point(2)
    real(rk), parameter :: places(2, 3) = reshape([0, 0, 1, 0, 0, 1], [2, 3])
    real(rk) :: axes(2, 2), inverse(2, 2), a(21, 22), second(2, 2), along(2), across(2), mixed(0:5)
    logical :: singular
    integer :: i, j, k
    axes = p(:, corners(2:)) - spread(p(:, corners(1)), 2, 2)
    inverse = reshape([axes(2, 2), -axes(2, 1), -axes(1, 2), axes(1, 1)], [2, 2])/cross(axes(:, 1), axes(:, 2))
    do i = 1, 3
      k = corners(i)
      second = matmul(transpose(axes), matmul(h(:, :, k), axes))
      a(7*i - 6, :) = [derivatives(places(:, i), 0, 0), z(k)]
      a(7*i - 5, :) = [derivatives(places(:, i), 1, 0), dot_product(g(:, k), axes(:, 1))]
      a(7*i - 4, :) = [derivatives(places(:, i), 0, 1), dot_product(g(:, k), axes(:, 2))]
      a(7*i - 3, :) = [derivatives(places(:, i), 2, 0), second(1, 1)]
      a(7*i - 2, :) = [derivatives(places(:, i), 1, 1), second(1, 2)]
      a(7*i - 1, :) = [derivatives(places(:, i), 0, 2), second(2, 2)]
      ! Four derivatives along the edge and one across it give 0.
      along = places(:, mod(i, 3) + 1) - places(:, i)
      across = matmul(axes, along)
      across = matmul(inverse, [across(2), -across(1)])
      mixed = [across/norm2(across), (0.0_rk, j=1, 4)]
      do j = 1, 4
        mixed = along(1)*mixed + along(2)*eoshift(mixed, -1)
      end do
      a(7*i, :) = 0
      do j = 0, 5
        a(7*i, :21) = a(7*i, :21) + mixed(j)*derivatives(places(:, 1), 5 - j, j)/120
      end do
    end do
    call solve(a, singular)
    inside = dot_product(a(:, 22), derivatives(matmul(inverse, point - p(:, corners(1))), 0, 0))
  end function

  ! One end's part of the surface beside an edge. The point is a fraction s along it, and at distance d.
  real(rk) function end_part(k, e, n, s, d)
    integer, intent(in) :: k
    real(rk), intent(in) :: e(2), n(2), s, d
    real(rk) :: cubic, he(2), hn(2)
    he = matmul(h(:, :, k), e)
    hn = matmul(h(:, :, k), n)
    cubic = (1 - s)**2*(1 + 2*s)
    end_part = (1 - s)**3*(z(k)*(1 + 3*s + 6*s**2) + sum(g(:, k)*e)*s*(1 + 3*s) + sum(e*he)*s**2/2) + &
               d*(sum(g(:, k)*n)*cubic + sum(e*hn)*s*(1 - s)**2) + d**2/2*sum(n*hn)*cubic
  end function

  real(rk) function value_at(point)
    real(rk), intent(in) :: point(2)
    real(rk) :: e(2), r(2), s, distance
    integer :: t(3), i, k
    do k = 1, size(triangles, 2)
      t = triangles(:, k)
      if (cross(p(:, t(2)) - p(:, t(1)), point - p(:, t(1))) < 0) cycle
      if (cross(p(:, t(3)) - p(:, t(2)), point - p(:, t(2))) < 0) cycle
      if (cross(p(:, t(1)) - p(:, t(3)), point - p(:, t(3))) < 0) cycle
      value_at = inside(t, point)
      return
    end do
    distance = huge(s)
    do k = 1, size(boundary, 2)
      t(:2) = boundary(:, k)
      e = p(:, t(2)) - p(:, t(1))
      s = min(1.0_rk, max(0.0_rk, sum((point - p(:, t(1)))*e)/sum(e**2)))
      r = point - p(:, t(1)) - s*e
      if (norm2(r) >= distance) cycle
      distance = norm2(r)
      if (s == 0 .or. s == 1) then
        i = t(1 + nint(s))
        value_at = z(i) + sum(g(:, i)*r) + sum(r*matmul(h(:, :, i), r))/2
      else
        value_at = end_part(t(1), e, r/distance, s, distance) + end_part(t(2), -e, r/distance, 1 - s, distance)
      end if
    end do
  end function

  logical function prepared(md, ncp, ndp, xd, yd, zd)
    integer :: md, ncp, ndp
    real(rk) :: xd(ndp), yd(ndp), zd(ndp)
    prepared = md >= 1 .and. md <= 3 .and. ndp >= 4
    if (acm) prepared = prepared .and. ncp >= 2 .and. ncp < ndp .and. ncp <= 25
    if (prepared .and. md == 1) then
      p = transpose(reshape([xd, yd], [ndp, 2]))
      prepared = size(node_order(ndp)) > 0
      if (prepared) call triangulate(node_order(ndp))
      if (prepared .and. acm) call choose_neighbours(ncp, ndp)
    end if
    if (prepared) call take_values(zd)
    if (.not. (prepared .or. acm)) stop 1
  end function

#ifdef NCAR
  subroutine idbvip(md, ndp, xd, yd, zd, nip, xi, yi, zi, iwk, wk)
#else
  subroutine idbvip(md, ncp, ndp, xd, yd, zd, nip, xi, yi, zi, iwk, wk)
#endif
    integer :: md, ncp, ndp, nip, iwk(*), i
    real(rk) :: xd(ndp), yd(ndp), zd(ndp), xi(nip), yi(nip), zi(nip), wk(*)
    if (prepared(md, ncp, ndp, xd, yd, zd)) zi = [(value_at([xi(i), yi(i)]), i=1, nip)]
  end subroutine

#ifdef NCAR
  subroutine idsfft(md, ndp, xd, yd, zd, nxi, nyi, nzi, xi, yi, zi, iwk, wk)
#else
  subroutine idsfft(md, ncp, ndp, xd, yd, zd, nxi, nyi, xi, yi, zi, iwk, wk)
#endif
    integer :: md, ncp, ndp, nxi, nyi, nzi, iwk(*), i, j
    real(rk) :: xd(ndp), yd(ndp), zd(ndp), xi(nxi), yi(nyi), zi(*), wk(*)
#ifndef NCAR
    nzi = nxi
#endif
    if (.not. prepared(md, ncp, ndp, xd, yd, zd)) return
    do j = 1, nyi
      zi(nzi*(j - 1) + 1:nzi*(j - 1) + nxi) = [(value_at([xi(i), yi(j)]), i=1, nxi)]
    end do
  end subroutine
end module
