!> For each family, counts the points where its evaluators give values that are not identical.
!> The points include nodes, places very near nodes, and places outside. The input is the number of nodes.
program evaluators_agree
  use scatterfit, only: cs2grd, cs2hes, cs2val, cshep2, dlotps, e01sgf, e01shf, e01tgf, e01thf, e01zmf, e01znf, &
                        fntgen, fntval
  use scatterfit_akima, only: idbvip, idsfft
  use scatterfit_qshep, only: qs2grd, qs2val, qs3grd, qs3val, qshep2, qshep3
  implicit none (type, external)
  integer, parameter :: dp = kind(1d0), side = 24, count_ = side**2
  real(dp), allocatable :: x(:), y(:), z(:), f(:), radii(:), a(:), rq(:)
  integer, allocatable :: lnext(:), iq(:)
  real(dp) :: axis(side, 2), u(count_), v(count_), w(count_), q(count_, 3), g(count_, 6), low(3), cell(3), rmax, s(3)
  real(dp) :: at(3, count_), gradient(3, count_)
  integer :: lcell(1), used(2), n, k, code

  read *, n
  allocate (radii(n), a(9*n), lnext(n), iq(64*n + 4*count_), rq(64*n))
  x = [(modulo(0.819173_dp*k, 1.0_dp), k=1, n)]
  y = [(modulo(0.671044_dp*k, 1.0_dp), k=1, n)]
  z = [(modulo(0.549700_dp*k, 1.0_dp), k=1, n)]
  f = 0.1_dp + sin(3*x + 2*y)
  axis(:, 1) = [x(:2), x(3:10) + [(10.0_dp**(-2*k), k=1, 8)], [(k/11.0_dp - 0.1_dp, k=0, 12)], 9.0_dp]
  axis(:, 2) = [y(:10), [(k/11.0_dp - 0.1_dp, k=0, 12)], 9.0_dp]
  u = reshape(spread(axis(:, 1), 2, side), [count_])
  v = reshape(spread(axis(:, 2), 1, side), [count_])
  w = reshape(spread(z(:side), 1, side), [count_])

  call cshep2(n, x, y, f, 17, 30, 1, lcell, lnext, low(1), low(2), cell(1), cell(2), rmax, radii, a, code)
  do k = 1, count_
    q(k, 1) = cs2val(u(k), v(k), n, x, y, f, 1, lcell, lnext, low(1), low(2), cell(1), cell(2), rmax, radii, a)
    call cs2grd(u(k), v(k), n, x, y, f, 1, lcell, lnext, low(1), low(2), cell(1), cell(2), rmax, radii, a, &
                q(k, 2), g(k, 1), g(k, 2), code)
    call cs2hes(u(k), v(k), n, x, y, f, 1, lcell, lnext, low(1), low(2), cell(1), cell(2), rmax, radii, a, &
                q(k, 3), g(k, 3), g(k, 4), s(1), s(2), s(3), code)
  end do
  call show("CS2GRD", q(:, 1), q(:, 2))
  call show("CS2HES", [q(:, 1), g(:, 1:2)], [q(:, 3), g(:, 3:4)])

  call qshep2(n, x, y, f, 13, 19, 1, lcell, lnext, low(1), low(2), cell(1), cell(2), rmax, radii, a, code)
  do k = 1, count_
    q(k, 1) = qs2val(u(k), v(k), n, x, y, f, 1, lcell, lnext, low(1), low(2), cell(1), cell(2), rmax, radii, a)
    call qs2grd(u(k), v(k), n, x, y, f, 1, lcell, lnext, low(1), low(2), cell(1), cell(2), rmax, radii, a, &
                q(k, 2), s(1), s(2), code)
  end do
  call show("QS2GRD", q(:, 1), q(:, 2))

  call qshep3(n, x, y, z, f, 17, 32, 1, lcell, lnext, low, cell, rmax, radii, a, code)
  do k = 1, count_
    q(k, 1) = qs3val(u(k), v(k), w(k), n, x, y, z, f, 1, lcell, lnext, low, cell, rmax, radii, a)
    call qs3grd(u(k), v(k), w(k), n, x, y, z, f, 1, lcell, lnext, low, cell, rmax, radii, a, &
                q(k, 2), s(1), s(2), s(3), code)
  end do
  call show("QS3GRD", q(:, 1), q(:, 2))

  ! The rest have one evaluator, or one for points and one for grids. A point alone must get what it gets among many.
  call idsfft(1, 4, n, x, y, f, side, side, axis(:, 1), axis(:, 2), q(:, 1), iq, rq)
  call idbvip(1, 4, n, x, y, f, count_, u, v, q(:, 2), iq, rq)
  do k = 1, count_
    call idbvip(2, 4, n, x, y, f, 1, u(k:), v(k:), q(k:, 3), iq, rq)
  end do
  call show("IDBVIP", [q(:, 1), q(:, 1)], [q(:, 2), q(:, 3)])

  call dlotps(1, 10, n, x, y, f, side, axis(:, 1), side, axis(:, 2), iq, size(iq), used(1), rq, size(rq), used(2), &
              q(:, 1), code)
  do k = 1, count_
    call dlotps(2, 10, n, x, y, f, 1, u(k:), 1, v(k:), iq, size(iq), used(1), rq, size(rq), used(2), q(k:, 2), code)
  end do
  call show("DLOTPS", q(:, 1), q(:, 2))

  call e01sgf(n, x, y, f, 0, 0, iq, size(iq), rq, size(rq), quiet())
  call e01shf(n, x, y, f, iq, size(iq), rq, size(rq), count_, u, v, q(:, 1), g(:, 1), g(:, 2), quiet())
  do k = 1, count_
    call e01shf(n, x, y, f, iq, size(iq), rq, size(rq), 1, u(k:), v(k:), q(k:, 2), g(:, 1), g(:, 2), quiet())
  end do
  call show("E01SHF", q(:, 1), q(:, 2))

  call e01tgf(n, x, y, z, f, 0, 0, iq, size(iq), rq, size(rq), quiet())
  call e01thf(n, x, y, z, f, iq, size(iq), rq, size(rq), count_, u, v, w, q(:, 1), g(:, 1), g(:, 2), g(:, 3), quiet())
  do k = 1, count_
    call e01thf(n, x, y, z, f, iq, size(iq), rq, size(rq), 1, u(k:), v(k:), w(k:), q(k:, 2), g(:, 1), g(:, 2), &
                g(:, 3), quiet())
  end do
  call show("E01THF", q(:, 1), q(:, 2))

  at = transpose(reshape([u, v, w], [count_, 3]))
  a(:3*n) = [(x(k), y(k), z(k), k=1, n)]
  call e01zmf(3, n, a, f, 0, 0, iq, rq, quiet())
  call e01znf(3, n, a, f, iq, rq, count_, at, q(:, 1), gradient, quiet())
  do k = 1, count_
    call e01znf(3, n, a, f, iq, rq, 1, at(:, k), q(k:, 2), gradient, quiet())
  end do
  call show("E01ZNF", q(:, 1), q(:, 2))

  call fntgen(n, x, y, f, 0, iq, size(iq), rq, size(rq), quiet())
  call fntval(n, x, y, f, iq, size(iq), rq, size(rq), count_, u, v, q(:, 1), g(:, 1), g(:, 2), quiet())
  do k = 1, count_
    call fntval(n, x, y, f, iq, size(iq), rq, size(rq), 1, u(k:), v(k:), q(k:, 2), g(:, 1), g(:, 2), quiet())
  end do
  call show("FNTVAL", q(:, 1), q(:, 2))
  deallocate (x, y, z, f, radii, a, rq, lnext, iq)

contains

  !> An IFAIL that asks for no message.
  function quiet() result(ifail)
    integer, pointer :: ifail
    integer, save, target :: held
    held = 1
    ifail => held
  end function quiet

  !> The name, the count of unequal values, and the error at the first point, which is a node.
  subroutine show(name, one, other)
    character(len=*), intent(in) :: name
    real(dp), intent(in) :: one(:), other(:)
    print "(a, i6, es10.2)", name, count(abs(one - other) > 0), abs(one(1) - f(1))
  end subroutine show

end program evaluators_agree
