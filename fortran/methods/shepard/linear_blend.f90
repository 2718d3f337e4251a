!> The linear Shepard surface at one point (Thacker and others, 2010, Algorithm 905): sum(W P)/sum(W) over the nodal
!> planes P, with W = ((R - d)+/(R d))^2. A fit has no room for an index, so the nodes are scanned in their order.
module sf_linear_blend
  use sf_kinds, only: dp, min_separation
  use sf_node_runs, only: list_run, node_runs
  use sf_shepard_surface, only: safety_factor
  implicit none (type, external)
  private
  public :: blend_planes

  integer, parameter, public :: planes_agree = 0, beyond_every_radius = 1, planes_disagree = 2
  !> Planes disagree if the cosine of the angle between one's normal and the mean plane's is under this.
  real(dp), parameter :: min_cosine = 0.9_dp

contains

  !> `verdict` is one of the three above. There must be a node, and the point must be finite.
  pure subroutine blend_planes(dims, nodes, x, f, gradient, radius, point, value, verdict)
    integer, intent(in) :: dims, nodes
    real(dp), intent(in) :: x(dims, nodes), f(nodes), gradient(dims, nodes), radius(nodes), point(dims)
    real(dp), intent(out) :: value
    integer, intent(out) :: verdict
    type(node_runs) :: near
    real(dp) :: mean(dims), square, distance, length, weight, total
    integer :: k, run

    verdict = planes_agree
    near%count = 0
    length = huge(length)
    total = 0
    value = 0
    mean = 0
    do k = 1, nodes
      square = sum((point - x(:, k))**2)
      if (.not. square < safety_factor*radius(k)**2) cycle
      distance = sqrt(square)
      if (.not. distance < radius(k)) cycle
      if (radius(k) - distance >= radius(k)) then  ! at the node, but for rounding
        value = f(k)
        return
      end if
      call list_run(near, k, k)
      ! Weights are measured in the least radius so far, and the means are running ones, so nothing overflows.
      if (radius(k) < length) then
        total = total*(radius(k)/length)**2
        length = radius(k)
      end if
      weight = ((radius(k) - distance)/distance*(length/radius(k)))**2
      total = total + weight
      value = value + weight/total*(f(k) + sum(gradient(:, k)*(point - x(:, k))) - value)
      mean = mean + weight/total*(gradient(:, k) - mean)
    end do
    if (near%count == 0) then
      value = mean_of_nearest(dims, nodes, x, f, point)
      verdict = beyond_every_radius
      return
    end if
    do run = 1, near%count
      do k = near%first(run), near%last(run)
        if (.not. sqrt(sum((point - x(:, k))**2)) < radius(k)) cycle  ! a full list's last run takes in others
        if (cosine_of_normals(mean, gradient(:, k)) < min_cosine) verdict = planes_disagree
      end do
    end do
  end subroutine blend_planes

  !> The cosine of the angle between (a, -1) and (b, -1).
  pure real(dp) function cosine_of_normals(a, b) result(cosine)
    real(dp), intent(in) :: a(:), b(:)

    associate (per_a => 1/hypot(norm2(a), 1.0_dp), per_b => 1/hypot(norm2(b), 1.0_dp))
      cosine = sum((a*per_a)*(b*per_b)) + per_a*per_b
    end associate
  end function cosine_of_normals

  !> The mean value of the dims + 1 nearest nodes, weighted by 1/d^2. They are held in numbered places, and a strictly
  !> nearer node takes the place of the farthest, the first among equals. That is how the original settles ties.
  pure real(dp) function mean_of_nearest(dims, nodes, x, f, point) result(mean)
    integer, intent(in) :: dims, nodes
    real(dp), intent(in) :: x(dims, nodes), f(nodes), point(dims)
    real(dp) :: held(min(dims + 1, nodes)), value(size(held)), square
    integer :: k, farthest

    do k = 1, size(held)
      held(k) = sum((point - x(:, k))**2)
    end do
    value = f(:size(held))
    farthest = maxloc(held, dim=1)
    do k = size(held) + 1, nodes
      square = sum((point - x(:, k))**2)
      if (.not. square < held(farthest)) cycle
      held(farthest) = square
      value(farthest) = f(k)
      farthest = maxloc(held, dim=1)
    end do
    held = max(held, min_separation**2)  ! the point may be at a node of no radius
    held = minval(held)/held
    mean = sum(held*value)/sum(held)
  end function mean_of_nearest

end module sf_linear_blend
