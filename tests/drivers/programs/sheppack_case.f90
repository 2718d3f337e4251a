!> One fit and its evaluations through SHEPPACK's own modules, as test_sheppack.py asks on standard input.
!> Each line of output has the name of a result, and then its numbers.
program sheppack_case
  use cshep2d_mod, only: cs2grd, cs2hes, cs2val, cshep2
  use linear_shepard_mod, only: lshep, lshepval
  use qshep2d_mod, only: qs2grd, qs2val, qshep2
  use qshep3d_mod, only: qs3grd, qs3val, qshep3
  use qshepmd_mod, only: qshepm, qsmval
  use qshepmdata, only: held_a => a, held_rsq => rsq
  use real_precision, only: r8
  implicit none (type, external)
  character(*), parameter :: line = "(a, *(1x, g0))"
  real(r8), allocatable, save :: nodes(:, :), x(:), y(:), z(:), f(:), p(:, :), a(:, :), radii(:), q(:), slope(:, :)
  integer, allocatable, save :: lcell(:), lnext(:), codes(:)
  real(r8) :: low(3), cell(3), rmax, unused(4)
  integer :: m, n, points, nq, nw, nr, ier, i
  character(6) :: routine
  logical :: robust

  read (*, *) routine, m, n, points, nq, nw, nr, robust
  allocate (nodes(m, n), f(n), p(m, points), radii(n), q(points), slope(m, points), lnext(n), codes(points))
  allocate (a(merge(m, merge(5, 9, routine == "qshep2"), routine == "lshep"), n), lcell(nr**min(m, 3)))
  read (*, *) nodes, f, p
  x = nodes(1, :)
  y = nodes(min(m, 2), :)
  z = nodes(m, :)
  select case (routine)
  case ("qshep2")
    call qshep2(n, x, y, f, nq, nw, nr, lcell, lnext, low(1), low(2), cell(1), cell(2), rmax, radii, a, ier)
    do i = 1, points
      q(i) = qs2val(p(1, i), p(2, i), n, x, y, f, nr, lcell, lnext, low(1), low(2), cell(1), cell(2), rmax, radii, a)
      call qs2grd(p(1, i), p(2, i), n, x, y, f, nr, lcell, lnext, low(1), low(2), cell(1), cell(2), rmax, radii, a, &
                  unused(1), slope(1, i), slope(2, i), codes(i))
    end do
  case ("qshep3")
    call qshep3(n, x, y, z, f, nq, nw, nr, lcell, lnext, low, cell, rmax, radii, a, ier)
    do i = 1, points
      q(i) = qs3val(p(1, i), p(2, i), p(3, i), n, x, y, z, f, nr, lcell, lnext, low, cell, rmax, radii, a)
      call qs3grd(p(1, i), p(2, i), p(3, i), n, x, y, z, f, nr, lcell, lnext, low, cell, rmax, radii, a, &
                  unused(1), slope(1, i), slope(2, i), slope(3, i), codes(i))
    end do
  case ("cshep2")
    call cshep2(n, x, y, f, nq, nw, nr, lcell, lnext, low(1), low(2), cell(1), cell(2), rmax, radii, a, ier)
    do i = 1, points
      q(i) = cs2val(p(1, i), p(2, i), n, x, y, f, nr, lcell, lnext, low(1), low(2), cell(1), cell(2), rmax, radii, a)
      call cs2grd(p(1, i), p(2, i), n, x, y, f, nr, lcell, lnext, low(1), low(2), cell(1), cell(2), rmax, radii, a, &
                  unused(1), slope(1, i), unused(2), codes(i))
      call cs2hes(p(1, i), p(2, i), n, x, y, f, nr, lcell, lnext, low(1), low(2), cell(1), cell(2), rmax, radii, a, &
                  unused(1), unused(2), slope(2, i), unused(3), unused(4), low(3), codes(i))
    end do
  case ("qshepm")
    call qshepm(m, n, nodes, f, nq, nw, nr, rmax, ier)
    a = transpose(held_a(:, :size(held_a, 2) - 1))
    radii = held_rsq
    q = [(qsmval(m, n, p(:, i), nodes, f, nr, rmax), i=1, points)]
  case default
    if (robust) call lshep(m, n, nodes, f, a, radii, ier, rlshep=.false.)
    if (.not. robust) call lshep(m, n, nodes, f, a, radii, ier)
    do i = 1, points
      q(i) = lshepval(p(:, i), m, n, nodes, f, a, radii, codes(i))
    end do
  end select
  print line, "ier", ier
  print line, "a", a
  print line, trim(merge("rw ", "rsq", routine == "cshep2" .or. routine == "lshep")), radii
  print line, "q", q
  if (routine == "lshep") print line, "q_ier", codes
  if (routine /= "lshep") print line, "rmax", rmax
  if (routine /= "lshep" .and. routine /= "qshepm") print line, "gradient", slope
end program sheppack_case
