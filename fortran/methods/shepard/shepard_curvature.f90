!> The second derivatives of a cubic Shepard surface in the plane, at a point that is very near no node.
!>
!> This is the blend of blend_carefully, of the differences D from one node's function, but with the nodes side by
!> side in vector lanes. That makes CS2HES seven to fourteen times as fast, which is the reason for the second copy.
module sf_shepard_curvature
  use sf_kinds, only: dp, i8, quad
  implicit none (type, external)
  private
  public :: blend_cubics

  !> The places of a function's value and its derivatives in an array.
  integer, parameter :: own = 1, x = 2, y = 3, xx = 4, xy = 5, yy = 6

contains

  !> The arrays hold `n` nodes, and then copies of the first up to a whole vector.
  pure subroutine blend_cubics(rows, n, length, offset, distance, radius, q, result, defined)
    integer, value, intent(in) :: rows, n
    real(dp), value, intent(in) :: length  !! the weights and their derivatives are measured in it
    real(dp), intent(in) :: offset(rows, 2), distance(rows)
    real(dp), intent(inout) :: radius(rows)
    real(dp), intent(in) :: q(rows, own:yy)  !! the nodal functions at the point
    real(dp), intent(out) :: result(xx:yy)   !! the second derivatives
    logical, intent(out) :: defined
    real(dp) :: weights(quad, own:yy), blend(quad, own:yy), total(own:yy), mean(own:yy), nearest(own:y)
    real(dp) :: w, w_x, w_y, w_xx, w_xy, w_yy, d, d_x, d_y, u, v, nearness, root, fall, bend
    integer(i8) :: before, i
    integer :: l

    ! The differences matter only next to a node, where the nearest is the heaviest.
    nearest = q(minloc(distance(:n), dim=1), own:y)
    radius(n + 1:n + quad - 1) = distance(1)  ! so that the copies have no weight
    weights = 0
    blend = 0
    do before = 0, n - 1, quad
      !$omp simd private(i, w, w_x, w_y, w_xx, w_xy, w_yy, d, d_x, d_y, u, v, nearness, root, fall, bend)
      do l = 1, quad
        i = before + l
        ! W = root^3. For the offset e, its gradient is -fall e, and its Hessian is bend e e' - fall I.
        nearness = length/distance(i)
        root = max(0.0_dp, nearness - length/radius(i))
        fall = 3*root**2*nearness**3
        bend = (6*nearness + 9*root)*root*(nearness**3*nearness**2)  ! compilers differ in a fifth power
        u = offset(i, 1)*(1/length)
        v = offset(i, 2)*(1/length)
        w = root**3
        w_x = -fall*u
        w_y = -fall*v
        w_xx = bend*u*u - fall
        w_xy = bend*u*v
        w_yy = bend*v*v - fall
        d = q(i, own) - nearest(own)
        d_x = (q(i, x) - nearest(x))*length
        d_y = (q(i, y) - nearest(y))*length
        weights(l, own) = weights(l, own) + w
        weights(l, x) = weights(l, x) + w_x
        weights(l, y) = weights(l, y) + w_y
        weights(l, xx) = weights(l, xx) + w_xx
        weights(l, xy) = weights(l, xy) + w_xy
        weights(l, yy) = weights(l, yy) + w_yy
        blend(l, own) = blend(l, own) + w*d
        blend(l, x) = blend(l, x) + (w_x*d + w*d_x)
        blend(l, y) = blend(l, y) + (w_y*d + w*d_y)
        blend(l, xx) = blend(l, xx) + (w_xx*d + 2*w_x*d_x + w*(q(i, xx)*length**2))
        blend(l, xy) = blend(l, xy) + (w_xy*d + w_x*d_y + w_y*d_x + w*(q(i, xy)*length**2))
        blend(l, yy) = blend(l, yy) + (w_yy*d + 2*w_y*d_y + w*(q(i, yy)*length**2))
      end do
    end do
    total = (weights(1, :) + weights(2, :)) + (weights(3, :) + weights(4, :))
    mean = (blend(1, :) + blend(2, :)) + (blend(3, :) + blend(4, :))
    defined = total(own) > 0 .and. total(own) <= huge(total) .and. abs(mean(own)) <= huge(mean)
    if (.not. defined) return
    ! The quotient rule, for the weighted mean of D. Only the value and the gradient were differences.
    mean = mean/total(own)
    total = total/total(own)
    mean(x:y) = mean(x:y) - mean(own)*total(x:y)
    mean(xx:) = mean(xx:) - mean(own)*total(xx:) - &
                [2*mean(x)*total(x), mean(x)*total(y) + mean(y)*total(x), 2*mean(y)*total(y)]
    result = mean(xx:)/length/length
  end subroutine blend_cubics

end module sf_shepard_curvature
