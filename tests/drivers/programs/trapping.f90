!> Awkward but valid input, for a build that traps invalid, overflow and divide-by-zero exceptions.
!> Prints the fits that succeeded, and the nodes that they did not reproduce.
program trapping
  use, intrinsic :: iso_fortran_env, only: int64
  use every_routine, only: evaluate, fit, routines, splines, surface, wp
  implicit none (type, external)
  integer, parameter :: m = 216, layouts = 8
  real(wp), parameter :: scales(3) = [1.0e-100_wp, 1.0_wp, 1.0e100_wp]
  real(wp), parameter :: hairs(5) = [1.0e-8_wp, 1.0e-16_wp, 1.0e-48_wp, 1.0e-60_wp, 1.0e-200_wp]
  real(wp), parameter :: far(5) = [3.0_wp, 1.0e10_wp, 1.0e120_wp, 1.0e200_wp, huge(1.0_wp)]
  type(surface), save :: s
  real(wp) :: p(3, m), f(m), q(3), value
  integer :: layout, i, j, k, routine, code, fitted, wrong

  call random_init(repeatable=.true., image_distinct=.false.)
  fitted = 0
  wrong = 0
  do layout = 1, layouts
    do i = 1, size(scales)
      do j = 1, size(scales)
        do routine = 1, routines
          call make_nodes(layout, routine, p)
          f = sum(cos(3*p), dim=1)*scales(j)
          p = p*scales(i)
          call fit(routine, p, f, s, code)
          if (code /= 0) cycle
          fitted = fitted + 1
          do k = 1, m
            if (abs(evaluate(s, p(:, k), code) - f(k)) > merge(1.0e-6_wp, 0.0_wp, routine == splines)*scales(j)) then
              wrong = wrong + 1
            end if
            call random_number(q)
            value = evaluate(s, (1.4_wp*q - 0.2_wp)*scales(i), code)
            value = evaluate(s, (p(:, k) + p(:, mod(k, m) + 1))/2, code)
          end do
          do k = 1, size(far)
            value = evaluate(s, p(:, 1) + hairs(k)*scales(i), code)
            value = evaluate(s, [far(k), -far(k), far(k)], code)
            value = evaluate(s, [p(1, 2), far(k), p(3, 2)], code)
          end do
          value = evaluate(s, [p(1, 2), transfer(-1_int64, 1.0_wp), p(3, 2)], code)
        end do
      end do
    end do
  end do
  ! The last batch of systems may have any number of idle lanes.
  call make_nodes(1, 1, p)
  do k = m - 7, m - 1
    do routine = 1, routines
      call fit(routine, p(:, :k), p(1, :k)**3, s, code)
      if (code /= 0) wrong = wrong + 1
    end do
  end do
  print *, fitted, wrong

contains

  subroutine make_nodes(kind, which, nodes)
    integer, intent(in) :: kind, which
    real(wp), intent(out) :: nodes(3, m)
    integer :: n

    call random_number(nodes)
    nodes(:, 1) = 0
    do n = 2, m
      select case (kind)
      case (2)  ! a lattice
        nodes(:, n) = [mod(n - 1, 18), (n - 1)/18, 0]/18.0_wp
        if (which == 3) nodes(:, n) = [mod(n - 1, 6), mod((n - 1)/6, 6), (n - 1)/36]/6.0_wp
      case (3)  ! pairs one ulp apart
        if (mod(n, 7) == 0) nodes(:, n) = nearest(nodes(:, n - 1), 1.0_wp)
      case (4)  ! a tight cluster
        if (n < m/2) nodes(:, n) = nodes(:, n)*1.0e-12_wp
      case (5)  ! tracks
        nodes(2, n) = mod(n, 3)/2.0_wp
      case (6)  ! a circle
        nodes(:2, n) = [cos(6.0_wp*n/m), sin(6.0_wp*n/m)]
      case (7)  ! one far node, which has no neighbours
        if (n < m) nodes(:, n) = nodes(:, n)*1.0e-4_wp
      case (8)  ! a thin strip
        nodes(2, n) = nodes(2, n)*1.0e-9_wp
      case default
      end select
    end do
  end subroutine make_nodes

end program trapping
