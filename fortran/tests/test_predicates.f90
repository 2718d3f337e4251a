!> The exact predicates, on points so nearly degenerate that plain floating point gets the sign wrong.
program test_predicates
  use sf_kinds, only: dp
  use sf_predicates, only: circle_side, orientation
  use sf_testing, only: check, finish
  implicit none (type, external)
  integer, parameter :: powers(*) = [-450, -60, 0, 60, 450]
  integer :: k

  do k = 1, size(powers)
    call points_beside_a_line(2.0_dp**powers(k))
    call points_beside_a_circle(2.0_dp**powers(k))
  end do
  call check(orientation([1.0e150_dp, 1.0e150_dp], [-1.0e150_dp, -1.0e150_dp], [1.0e-300_dp, 0.0_dp]) == 1, &
             "a turn is seen across 450 orders of magnitude")
  call finish()

contains

  integer function signum(n)
    integer, intent(in) :: n
    signum = max(-1, min(1, n))
  end function signum

  !> The example of Kettner and others (2008): (0.5 + i ulp, 0.5 + j ulp) is left of y = x exactly if j > i.
  subroutine points_beside_a_line(unit)
    real(dp), intent(in) :: unit
    real(dp) :: p(2), q(2), r(2)
    integer :: i, j, wrong, misjudged

    q = 12*unit
    r = 24*unit
    wrong = 0
    misjudged = 0
    do j = 0, 63
      do i = 0, 63
        p = (0.5_dp + [i, j]*spacing(0.5_dp))*unit
        if (any([orientation(q, r, p), orientation(r, p, q), -orientation(p, r, q)] /= signum(j - i))) wrong = wrong + 1
        if (((q(1) - p(1))*(r(2) - p(2)) > (q(2) - p(2))*(r(1) - p(1))) .neqv. j > i) misjudged = misjudged + 1
      end do
    end do
    call check(wrong == 0, "orientation is exact beside a line")
    call check(misjudged > 0, "those points defeat plain floating point")
  end subroutine points_beside_a_line

  !> (3, 4) moved by i and j ulps has the squared radius 25 + (6i + 16j)*spacing(3), to first order.
  subroutine points_beside_a_circle(unit)
    real(dp), intent(in) :: unit
    real(dp) :: a(2), b(2), c(2), d(2)
    integer :: i, j, expected, wrong

    a = [5, 0]*unit
    b = [-4, 3]*unit
    c = [0, -5]*unit
    wrong = 0
    do j = 0, 9
      do i = -24, 24
        d = [3 + i*spacing(3.0_dp), 4 + j*spacing(4.0_dp)]*unit
        expected = -signum(6*i + 16*j)
        ! A step along the tangent leaves the circle.
        if (expected == 0 .and. j /= 0) expected = -1
        if (circle_side(a, b, c, d, 1/(16*unit)) /= expected) wrong = wrong + 1
        if (circle_side(b, c, a, d, 1/(16*unit)) /= expected) wrong = wrong + 1
      end do
    end do
    call check(wrong == 0, "circle_side is exact beside a circle")
  end subroutine points_beside_a_circle

end program test_predicates
