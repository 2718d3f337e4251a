!> The surface of sf_shepard_surface at one point, in any dimension and without the heap.
!> shepard_at_point has the plain sums. blend_carefully serves however near a node, and however unlike the radii.
module sf_shepard_point
  use sf_codes, only: max_dims
  use sf_kinds, only: dp
  use sf_node_runs, only: node_runs
  use sf_shepard_candidates, only: gain_of, limit_of
  use sf_shepard_sums, only: choose_form, evaluate_node, polynomial_form
  use sf_shepard_surface, only: contact, dominant, near_nodes, next_chunk, point_result, shepard_surface, &
                                start_chunks, too_near, very_near
  use sf_shepard_weights, only: weigh
  implicit none (type, external)
  private
  public :: shepard_at_point, blend_carefully

  !> The axes of the second derivatives xx, xy and yy.
  integer, parameter :: one(3) = [1, 1, 2], other(3) = [1, 2, 2]

  !> A function's value, gradient and second derivatives.
  type :: jet
    real(dp) :: value, gradient(max_dims), curvature(3)
  end type jet

contains

  !> It gives the bits that sf_shepard_kernel gives for the same point among others. With that kernel in its place,
  !> a one-point call of E01TLF takes 1.5 to 2 times as long.
  !> `runs` must list every node that may reach the finite `point`. The surface has one field.
  subroutine shepard_at_point(surface, point, runs, result)
    class(shepard_surface), intent(in) :: surface
    real(dp), intent(in), contiguous :: point(:)
    type(node_runs), intent(in) :: runs
    type(point_result), intent(out) :: result
    type(near_nodes) :: near
    type(polynomial_form) :: form
    real(dp), dimension(max_dims) :: u, by, drift
    real(dp) :: total, heaviest, weight, pull, per_unit, q
    logical :: is_near
    integer :: i

    associate (d => surface%nodal%dims, length => surface%length, gradient => result%gradient(:surface%nodal%dims))
      call choose_form(surface%nodal, form)
      total = 0
      heaviest = 0
      is_near = .false.
      result%value = 0
      drift(:d) = 0
      gradient = 0
      call start_chunks(near)
      do while (next_chunk(surface, 1, point, runs, near))
        do i = 1, near%count
          associate (radius => near%radius(i))
            is_near = is_near .or. near%square(i) < limit_of(very_near, length, radius)
            if (near%square(i) < max(limit_of(too_near, length, radius), contact**2)) then
              call blend_carefully(surface, 1, point, runs, .false., result)
              return
            end if
            call weigh(surface%nodal%degree == 3, sqrt(near%square(i)), 1/radius, gain_of(length, radius), &
                       merge(radius, 1.0_dp, surface%in_radii), weight, pull)
            per_unit = merge(1/radius, 1.0_dp, surface%in_radii)
          end associate
          u(:d) = near%offset(i, :d)*per_unit
          call evaluate_node(surface%nodal, form, 1, near, i, u, q, by)
          q = near%value(i) + q
          total = total + weight
          heaviest = max(heaviest, weight)
          result%value = result%value + weight*q
          drift(:d) = drift(:d) + pull*u(:d)
          gradient = gradient + ((weight*(length*per_unit))*by(:d) - (pull*u(:d))*q)
        end do
      end do
      if (is_near .and. heaviest > dominant*total) then
        call blend_carefully(surface, 1, point, runs, .false., result)
        return
      end if
      result%damaged = near%damaged
      result%defined = total > 0
      if (.not. result%defined) return
      result%value = result%value*(1/total)
      gradient = ((gradient + result%value*drift(:d))*(1/total))*(1/length)
    end associate
  end subroutine shepard_at_point

  !> Next to a node the derivatives of its weight are huge, and the plain quotient rule cancels. So this blends the
  !> differences D from the heaviest node's function, which makes that node's own terms exact zeros. Weights are
  !> measured in the heaviest one, and lengths in the distance to its node, so nothing overflows.
  !> Second derivatives are offered for cubics in the plane.
  subroutine blend_carefully(surface, field, point, runs, with_curvature, result)
    class(shepard_surface), intent(in) :: surface
    integer, intent(in) :: field
    real(dp), intent(in), contiguous :: point(:)
    type(node_runs), intent(in) :: runs
    logical, intent(in) :: with_curvature
    type(point_result), intent(out) :: result
    type(near_nodes) :: near
    type(polynomial_form) :: form
    type(jet) :: heaviest, weights, blend
    real(dp) :: top, distance
    integer :: d, i

    d = surface%nodal%dims
    call choose_form(surface%nodal, form)
    top = 0
    distance = 0
    call start_chunks(near)
    do while (next_chunk(surface, field, point, runs, near))
      do i = 1, near%count
        if (.not. root(i) > top) cycle
        top = root(i)
        distance = sqrt(near%square(i))
        if (near%square(i) < contact**2) then
          near%offset(i, :d) = 0
          distance = 0
        end if
        heaviest = nodal_function(i)
      end do
    end do
    result%damaged = near%damaged
    result%defined = top > 0
    if (.not. result%defined) return
    result%value = heaviest%value
    result%gradient(:d) = heaviest%gradient(:d)
    result%curvature = heaviest%curvature
    if (.not. distance > 0) return

    weights = jet(0, 0, 0)
    blend = jet(0, 0, 0)
    call start_chunks(near)
    do while (next_chunk(surface, field, point, runs, near))
      do i = 1, near%count
        call add_node(weight_function(i), nodal_function(i))
      end do
    end do
    associate (value => blend%value, gradient => blend%gradient(:d), curvature => blend%curvature)
      value = value/weights%value
      gradient = (gradient - value*weights%gradient(:d))/weights%value
      curvature = (curvature - gradient(one)*weights%gradient(other) - gradient(other)*weights%gradient(one) - &
                   value*weights%curvature)/weights%value
      result%value = result%value + value
      result%gradient(:d) = result%gradient(:d) + gradient/distance
      if (with_curvature) result%curvature = result%curvature + curvature/distance/distance
    end associate

  contains

    !> 1/d - 1/R, whose power is the weight.
    pure real(dp) function root(k)
      integer, intent(in) :: k
      root = max(0.0_dp, 1/sqrt(max(near%square(k), contact**2)) - 1/near%radius(k))
    end function root

    pure type(jet) function nodal_function(k) result(q)
      integer, intent(in) :: k
      real(dp) :: u(max_dims), per_unit

      per_unit = 1
      if (surface%in_radii) per_unit = 1/near%radius(k)
      u(:d) = near%offset(k, :d)*per_unit
      call evaluate_node(surface%nodal, form, field, near, k, u, q%value, q%gradient)
      q%value = near%value(k) + q%value
      q%gradient(:d) = q%gradient(:d)*per_unit
      q%curvature = 0
      if (.not. with_curvature) return
      associate (c => near%coefficients(:, k))
        q%curvature = [2*c(3) + 6*c(6)*u(1) + 2*c(7)*u(2), c(4) + 2*c(7)*u(1) + 2*c(8)*u(2), &
                       2*c(5) + 2*c(8)*u(1) + 6*c(9)*u(2)]*per_unit*per_unit
      end associate
    end function nodal_function

    pure type(jet) function weight_function(k) result(w)
      integer, intent(in) :: k
      real(dp) :: direction(max_dims), per_distance, r, nearness, fall, first, second

      w = jet(0, 0, 0)
      r = root(k)/top
      if (.not. r > 0) return
      per_distance = 1/sqrt(near%square(k))
      nearness = per_distance*distance
      direction(:d) = near%offset(k, :d)*per_distance
      ! The root falls with distance at the rate `fall`; `first` and `second` are the weight's radial derivatives.
      fall = (per_distance/top)*nearness
      associate (p => surface%nodal%degree)
        first = -p*r**(p - 1)*fall
        second = p*(p - 1)*r**(p - 2)*fall**2 - 2*first*nearness
        w%value = r**p
      end associate
      w%gradient(:d) = first*direction(:d)
      if (with_curvature) w%curvature = (second - first*nearness)*direction(one)*direction(other) + &
                                        first*nearness*[1, 0, 1]
    end function weight_function

    subroutine add_node(w, q)
      type(jet), intent(in) :: w, q
      real(dp) :: difference, rise(max_dims)

      difference = q%value - heaviest%value
      rise(:d) = (q%gradient(:d) - heaviest%gradient(:d))*distance
      weights%value = weights%value + w%value
      weights%gradient(:d) = weights%gradient(:d) + w%gradient(:d)
      blend%value = blend%value + w%value*difference
      blend%gradient(:d) = blend%gradient(:d) + (w%gradient(:d)*difference + w%value*rise(:d))
      if (.not. with_curvature) return
      weights%curvature = weights%curvature + w%curvature
      blend%curvature = blend%curvature + (w%curvature*difference + w%gradient(one)*rise(other) + &
                                           w%gradient(other)*rise(one) + &
                                           w%value*((q%curvature - heaviest%curvature)*distance*distance))
    end subroutine add_node

  end subroutine blend_carefully

end module sf_shepard_point
