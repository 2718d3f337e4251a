!> Clough and Tocher's element (1965), as Renka and Cline (1984) use it. The centroid splits the triangle, and each
!> third has a cubic. The surface is C1, has the corners' values and gradients, and along each edge its derivative
!> perpendicular to the edge is linear. A jet is a node's value and gradient.
module sf_clough_tocher
  use sf_kinds, only: dp
  use sf_point_location, only: after, before
  implicit none (type, external)
  private
  public :: cubic_net, evaluate_cubics, extend_cubic

  ! A column of the net has the Bezier ordinates at a corner; a third of the way from it to the corner after, the one
  ! before and the centroid; two thirds of the way to the centroid; and in the middle of the opposite third.
  integer, parameter :: own = 1, to_after = 2, to_before = 3, inward = 4, inmost = 5, opposite = 6
  real(dp), parameter :: third = 1/3.0_dp

contains

  !> The ordinates, less the first corner's value.
  pure subroutine cubic_net(edge, jet, net)
    real(dp), intent(in) :: edge(2, 3)  !! opposite each corner, anticlockwise
    real(dp), intent(in) :: jet(0:5, 3)
    real(dp), intent(out) :: net(7, 3)
    real(dp) :: forth(3), back(3), to_centre(2), mean(2), foot
    integer :: i, j, k

    !GCC$ unroll 3
    do i = 1, 3
      forth(i) = third*sum(jet(1:2, i)*edge(:, before(i)))
      back(i) = -third*sum(jet(1:2, i)*edge(:, after(i)))
      net(own, i) = jet(0, i) - jet(0, 1)
      net(to_after, i) = net(own, i) + forth(i)
      net(to_before, i) = net(own, i) + back(i)
      net(inward, i) = net(own, i) + third*(forth(i) + back(i))
    end do
    !GCC$ unroll 3
    do k = 1, 3
      i = after(k)
      j = before(k)
      to_centre = third*(edge(:, k) - edge(:, j))
      foot = sum(to_centre*edge(:, k))/max(sum(edge(:, k)**2), tiny(foot))
      mean = (jet(1:2, i) + jet(1:2, j))*(third/2)
      ! The step between the edge's inner ordinates is taken from the data, because `foot` is huge on a short edge.
      net(opposite, k) = net(to_after, i) + foot*((jet(0, j) - jet(0, i)) + (back(j) - forth(i))) + &
                         sum(mean*(to_centre - foot*edge(:, k)))
    end do
    !GCC$ unroll 3
    do i = 1, 3
      net(inmost, i) = third*(net(inward, i) + net(opposite, after(i)) + net(opposite, before(i)))
    end do
  end subroutine cubic_net

  !> The value at barycentric coordinates b, and its derivative by each of them.
  pure subroutine evaluate_cubics(net, b, value, partial)
    real(dp), intent(in) :: net(7, 3), b(3)
    real(dp), intent(out) :: value, partial(3)
    real(dp) :: u, v, w, by_u, by_v, by_w
    integer :: i, j, k

    ! The point is in the third opposite its least coordinate. No branch on that could be predicted.
    k = 1 + merge(1, 0, b(2) < b(1))
    k = k + (3 - k)*merge(1, 0, b(3) < min(b(1), b(2)))
    i = after(k)
    j = before(k)
    u = b(i) - b(k)
    v = b(j) - b(k)
    w = 3*b(k)
    by_u = u*(u*net(own, i) + 2*(v*net(to_after, i) + w*net(inward, i))) + &
           v*(v*net(to_before, j) + 2*w*net(opposite, k)) + w*w*net(inmost, i)
    by_v = v*(v*net(own, j) + 2*(u*net(to_before, j) + w*net(inward, j))) + &
           u*(u*net(to_after, i) + 2*w*net(opposite, k)) + w*w*net(inmost, j)
    by_w = w*(w*third*sum(net(inmost, :)) + 2*(u*net(inmost, i) + v*net(inmost, j))) + &
           u*(u*net(inward, i) + 2*v*net(opposite, k)) + v*v*net(inward, j)
    value = u*by_u + v*by_v + w*by_w
    partial(i) = 3*by_u
    partial(j) = 3*by_v
    partial(k) = 3*(3*by_w - by_u - by_v)
  end subroutine evaluate_cubics

  !> Beside an edge: its cubic at the nearest point, continued with the gradient interpolated linearly to there.
  pure subroutine extend_cubic(along, t, gap, start, finish, with_gradients, value, gradient)
    real(dp), intent(in) :: along(2), t, gap(2)  !! as from project_on_edge
    real(dp), intent(in) :: start(0:5), finish(0:5)
    logical, intent(in) :: with_gradients
    real(dp), intent(out) :: value, gradient(2)
    real(dp) :: rise, early, late, turn

    gradient = (1 - t)*start(1:2) + t*finish(1:2)
    rise = finish(0) - start(0)
    early = sum(start(1:2)*along) - rise
    late = sum(finish(1:2)*along) - rise
    value = merge(start(0) + t*rise, finish(0), t < 1) + t*(1 - t)*((1 - t)*early - t*late) + sum(gradient*gap)
    if (.not. with_gradients .or. t <= 0 .or. t >= 1) return
    turn = sum((finish(1:2) - start(1:2))*gap) - 3*t*(1 - t)*(early + late)
    gradient = gradient + turn*(along/max(sum(along**2), tiny(t)))
  end subroutine extend_cubic

end module sf_clough_tocher
