!> Renka's routines inside the driver's own OpenMP loops: fits that all the threads share, and a small fit for every
!> point. Prints how many results differ from serial ones.
program shepard_threads
  use nag_library, only: e01znf, e01zmf
  use real_precision, only: r8
  use sheppack, only: cs2val, cshep2, qs2val, qs3val, qshep2, qshep3
  implicit none (type, external)
  integer, parameter :: m = 1000, few = 25, n = 300
  type :: fits
    integer :: lcell(1), lnext(m, 3), iq(2*m + 1)
    real(r8) :: least(3, 3), side(3, 3), rmax(3), radii(m, 3), a(9*m, 3), rq(15*m + 9)
  end type fits
  type(fits), save :: common_fits
  real(r8), save :: p(m, 4), columns(4, m), f(m), queries(4, n), expected(8, n), found(8, n)
  integer :: i

  call random_init(repeatable=.true., image_distinct=.false.)
  call random_number(p)
  call random_number(f)
  call random_number(queries)
  columns = transpose(p)
  call fit(1, m, common_fits)
  do i = 1, n
    expected(:, i) = both(i)
  end do
  !$omp parallel do num_threads(4) schedule(static, 1)
  do i = 1, n
    found(:, i) = both(i)
  end do
  print *, count(abs(found - expected) > 0), "of", count(abs(expected) > 0)

contains

  function both(k) result(q)
    integer, intent(in) :: k
    real(r8) :: q(8)
    type(fits), allocatable :: own

    allocate (own)
    call fit(k, few, own)
    q = [evaluate(1, m, common_fits, queries(:, k)), evaluate(k, few, own, queries(:, k))]
  end function both

  subroutine fit(first, nodes, w)
    integer, intent(in) :: first, nodes
    type(fits), intent(inout) :: w
    integer :: codes(4)

    codes = 0
    call qshep2(nodes, p(first, 1), p(first, 2), f(first), 13, 19, 1, w%lcell, w%lnext(1, 1), w%least(1, 1), &
                w%least(2, 1), w%side(1, 1), w%side(2, 1), w%rmax(1), w%radii(1, 1), w%a(1, 1), codes(1))
    call cshep2(nodes, p(first, 1), p(first, 2), f(first), 17, 24, 1, w%lcell, w%lnext(1, 2), w%least(1, 2), &
                w%least(2, 2), w%side(1, 2), w%side(2, 2), w%rmax(2), w%radii(1, 2), w%a(1, 2), codes(2))
    call qshep3(nodes, p(first, 1), p(first, 2), p(first, 3), f(first), 17, 24, 1, w%lcell, w%lnext(1, 3), &
                w%least(1, 3), w%side(1, 3), w%rmax(3), w%radii(1, 3), w%a(1, 3), codes(3))
    call e01zmf(4, nodes, columns(1, first), f(first), 0, 0, w%iq, w%rq, codes(4))
    if (any(codes /= 0)) error stop "a fit failed"
  end subroutine fit

  function evaluate(first, nodes, w, at) result(q)
    integer, intent(in) :: first, nodes
    type(fits), intent(in) :: w
    real(r8), intent(in) :: at(4)
    real(r8) :: q(4), slope(4)
    integer :: ifail

    q(1) = qs2val(at(1), at(2), nodes, p(first, 1), p(first, 2), f(first), 1, w%lcell, w%lnext(1, 1), w%least(1, 1), &
                  w%least(2, 1), w%side(1, 1), w%side(2, 1), w%rmax(1), w%radii(1, 1), w%a(1, 1))
    q(2) = cs2val(at(1), at(2), nodes, p(first, 1), p(first, 2), f(first), 1, w%lcell, w%lnext(1, 2), w%least(1, 2), &
                  w%least(2, 2), w%side(1, 2), w%side(2, 2), w%rmax(2), w%radii(1, 2), w%a(1, 2))
    q(3) = qs3val(at(1), at(2), at(3), nodes, p(first, 1), p(first, 2), p(first, 3), f(first), 1, w%lcell, &
                  w%lnext(1, 3), w%least(1, 3), w%side(1, 3), w%rmax(3), w%radii(1, 3), w%a(1, 3))
    ifail = 0
    call e01znf(4, nodes, columns(1, first), f(first), w%iq, w%rq, 1, at, q(4:), slope, ifail)
  end function evaluate

end program shepard_threads
