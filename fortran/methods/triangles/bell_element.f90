!> Bell's element (1969), as Akima (1978) uses it: the quintic that has each corner's value, gradient and second
!> derivatives, and whose derivative perpendicular to each edge is only cubic along it. So the surface is C1.
!> A jet is a node's f, fx, fy, fxx, fxy and fyy, and lengths are in the unit of its derivatives.
module sf_bell_element
  use sf_kinds, only: dp
  use sf_point_location, only: after, before
  implicit none (type, external)
  private
  public :: quintic_net, evaluate_quintic, quintic_values, extend_quintic

  ! A column of the net has the Bezier ordinates at a corner; one step from it towards the corner after (a) or before
  ! (b); two such steps; and the one that the opposite edge's condition fixes.
  integer, parameter :: own = 1, a = 2, b = 3, aa = 4, ab = 5, bb = 6, opposite = 7

contains

  pure function curved(jet, step)
    real(dp), intent(in) :: jet(0:5), step(2)
    real(dp) :: curved(2)
    curved = jet(3:4)*step(1) + jet(4:5)*step(2)
  end function curved

  !> The ordinates, less the first corner's value.
  pure subroutine quintic_net(edge, jet, net)
    real(dp), intent(in) :: edge(2, 3)  !! opposite each corner, anticlockwise
    real(dp), intent(in) :: jet(0:5, 3)
    real(dp), intent(out) :: net(7, 3)
    real(dp) :: forth(3), back(3), bend_forth(3), bend_back(3), turned(2), rise, foot, fourth, fifth
    integer :: i, j, k

    !GCC$ unroll 3
    do i = 1, 3
      forth(i) = 0.2_dp*sum(jet(1:2, i)*edge(:, before(i)))
      back(i) = -0.2_dp*sum(jet(1:2, i)*edge(:, after(i)))
      turned = 0.05_dp*curved(jet(:, i), edge(:, before(i)))
      bend_forth(i) = sum(turned*edge(:, before(i)))
      bend_back(i) = 0.05_dp*sum(curved(jet(:, i), edge(:, after(i)))*edge(:, after(i)))
      net(own, i) = jet(0, i) - jet(0, 1)
      net(a, i) = net(own, i) + forth(i)
      net(b, i) = net(own, i) + back(i)
      net(aa, i) = net(a, i) + forth(i) + bend_forth(i)
      net(ab, i) = net(a, i) + back(i) - sum(turned*edge(:, after(i)))
      net(bb, i) = net(b, i) + back(i) + bend_back(i)
    end do
    ! The perpendicular derivative is cubic if its ordinates have no fourth difference. The edge's own differences
    ! are taken from the data, because `foot`, where the third corner projects, is huge on a short edge.
    !GCC$ unroll 3
    do k = 1, 3
      i = after(k)
      j = before(k)
      rise = jet(0, j) - jet(0, i)
      foot = -sum(edge(:, j)*edge(:, k))/max(sum(edge(:, k)**2), tiny(foot))
      fourth = 8*forth(i) - 7*back(j) + 6*bend_forth(i) - 4*bend_back(j) - 3*rise
      fifth = 6*rise + 15*(back(j) - forth(i)) + 10*(bend_back(j) - bend_forth(i))
      net(opposite, k) = (fourth + foot*fifth + 4*(net(ab, i) + net(ab, j)) - net(b, i) - net(a, j))*(1/6.0_dp)
    end do
  end subroutine quintic_net

  !> The values at `n` points, from their barycentric coordinates.
  pure subroutine quintic_values(net, n, b1, b2, b3, value)
    real(dp), intent(in) :: net(7, 3)
    integer, value, intent(in) :: n
    real(dp), intent(in) :: b1(n), b2(n), b3(n)
    real(dp), intent(out) :: value(n)
    integer :: p

    do p = 1, n
      value(p) = quintic_value(net, b1(p), b2(p), b3(p))
    end do
  end subroutine quintic_values

  pure real(dp) function quintic_value(net, b1, b2, b3) result(value)
    real(dp), intent(in) :: net(7, 3)
    real(dp), value, intent(in) :: b1, b2, b3
    real(dp) :: all_three

    all_three = 30*b1*b2*b3
    value = corner_terms(net(:, 1), b1, b2, b3, all_three) + corner_terms(net(:, 2), b2, b3, b1, all_three) + &
            corner_terms(net(:, 3), b3, b1, b2, all_three)
  end function quintic_value

  !> The terms of one column of the net. The coordinates are its own corner's, and those after and before it.
  pure real(dp) function corner_terms(column, u, v, w, all_three)
    real(dp), intent(in) :: column(7)
    real(dp), value, intent(in) :: u, v, w, all_three
    corner_terms = u*u*u*(u*(u*column(own) + linear_terms(column, v, w)) + square_terms(column, v, w)) + &
                   all_three*column(opposite)*v*w
  end function corner_terms

  pure real(dp) function linear_terms(column, v, w)
    real(dp), intent(in) :: column(7)
    real(dp), value, intent(in) :: v, w
    linear_terms = 5*(column(a)*v + column(b)*w)
  end function linear_terms

  pure real(dp) function square_terms(column, v, w)
    real(dp), intent(in) :: column(7)
    real(dp), value, intent(in) :: v, w
    square_terms = 10*(v*(column(aa)*v + 2*column(ab)*w) + column(bb)*w*w)
  end function square_terms

  !> The value at barycentric coordinates `barycentric`, and if wanted its derivative by each of them.
  pure subroutine evaluate_quintic(net, barycentric, with_gradients, value, partial)
    real(dp), intent(in) :: net(7, 3), barycentric(3)
    logical, intent(in) :: with_gradients
    real(dp), intent(out) :: value, partial(3)
    real(dp) :: u, v, w, middle
    integer :: i

    value = quintic_value(net, barycentric(1), barycentric(2), barycentric(3))
    partial = 0
    if (.not. with_gradients) return
    !GCC$ unroll 3
    do i = 1, 3
      u = barycentric(i)
      v = barycentric(after(i))
      w = barycentric(before(i))
      middle = 30*barycentric(1)*barycentric(2)*barycentric(3)*net(opposite, i)
      partial(i) = partial(i) + u*u*(u*(5*u*net(own, i) + 4*linear_terms(net(:, i), v, w)) + &
                                     3*square_terms(net(:, i), v, w)) + 30*net(opposite, i)*(v*w)**2
      partial(after(i)) = partial(after(i)) + u*u*u*(5*u*net(a, i) + 20*(net(aa, i)*v + net(ab, i)*w)) + 2*middle*w
      partial(before(i)) = partial(before(i)) + u*u*u*(5*u*net(b, i) + 20*(net(ab, i)*v + net(bb, i)*w)) + 2*middle*v
    end do
  end subroutine evaluate_quintic

  !> Akima's extrapolation. Beyond an edge's end it is that node's quadratic. Beside the edge, at the distance d, it
  !> is A(s) + d B(s) + d^2 C(s)/2, with the Hermite polynomials of the value and two perpendicular derivatives.
  !> The points are all beyond the same end, or all beside the edge.
  pure subroutine extend_quintic(along, n, fraction, gap, start, finish, value, gradient)
    integer, value, intent(in) :: n
    real(dp), intent(in) :: along(2), fraction(n), gap(2, n)  !! as from project_on_edge
    real(dp), intent(in) :: start(0:5), finish(0:5)
    real(dp), intent(out) :: value(n), gradient(2, n)
    real(dp) :: normal(2), jet(0:5), tangent(0:2, 2), across(0:1, 2), bend(2), length, d, s
    real(dp) :: on_edge(0:1), outward(0:1), curving(0:1), c(3:5)
    integer :: k

    if (fraction(1) <= 0 .or. fraction(1) >= 1) then
      jet = merge(start, finish, fraction(1) <= 0)
      do k = 1, n
        gradient(:, k) = jet(1:2) + curved(jet, gap(:, k))
        value(k) = jet(0) + sum((jet(1:2) + gradient(:, k))*gap(:, k))/2
      end do
      return
    end if
    length = sqrt(max(sum(along**2), tiny(s)))
    normal = [along(2), -along(1)]/length
    do k = 1, 2
      jet = merge(start, finish, k == 1)
      tangent(:, k) = [jet(0) - start(0), sum(jet(1:2)*along), sum(curved(jet, along)*along)]
      across(:, k) = [sum(jet(1:2)*normal), sum(curved(jet, along)*normal)]
      bend(k) = sum(curved(jet, normal)*normal)
    end do
    associate (rise => tangent(0, 2), p => tangent(1, 1), q => tangent(1, 2), pp => tangent(2, 1), qq => tangent(2, 2))
      c(3) = 10*rise - 6*p - 4*q - 1.5_dp*pp + 0.5_dp*qq
      c(4) = -15*rise + 8*p + 7*q + 1.5_dp*pp - qq
      c(5) = 6*rise - 3*(p + q) + 0.5_dp*(qq - pp)
      do k = 1, n
        s = fraction(k)
        d = sum(gap(:, k)*normal)
        on_edge(0) = s*(p + s*(pp/2 + s*(c(3) + s*(c(4) + s*c(5)))))
        on_edge(1) = p + s*(pp + s*(3*c(3) + s*(4*c(4) + s*5*c(5))))
        outward = hermite_cubic(across(0, 1), across(1, 1), across(0, 2), across(1, 2), s)
        curving = hermite_cubic(bend(1), 0.0_dp, bend(2), 0.0_dp, s)
        value(k) = start(0) + (on_edge(0) + d*(outward(0) + d/2*curving(0)))
        gradient(:, k) = (on_edge(1) + d*(outward(1) + d/2*curving(1)))/length*(along/length) + &
                         (outward(0) + d*curving(0))*normal
      end do
    end associate
  end subroutine extend_quintic

  !> The value and the derivative at s of the cubic with these values and derivatives at 0 and 1.
  pure function hermite_cubic(f0, d0, f1, d1, s) result(cubic)
    real(dp), intent(in) :: f0, d0, f1, d1, s
    real(dp) :: cubic(0:1), c2, c3

    c3 = d0 + d1 - 2*(f1 - f0)
    c2 = f1 - f0 - d0 - c3
    cubic = [f0 + s*(d0 + s*(c2 + s*c3)), d0 + s*(2*c2 + 3*s*c3)]
  end function hermite_cubic

end module sf_bell_element
