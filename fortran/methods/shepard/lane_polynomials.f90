!> The chosen candidates' nodal functions, and their gradients, at `lanes` queries side by side.
!> Quadratics in two and three dimensions are written out; the rest follows the list of monomials.
module sf_lane_polynomials
  use sf_kinds, only: dp, lanes
  use sf_monomials, only: monomial_list
  use sf_nodal_functions, only: nodal_functions
  use sf_shepard_candidates, only: candidate_list
  implicit none (type, external)
  private
  public :: is_written_out, evaluate_quadratics, evaluate_polynomials

contains

  pure logical function is_written_out(nodal)
    type(nodal_functions), intent(in) :: nodal
    is_written_out = nodal%tuned .and. nodal%degree == 2 .and. (nodal%dims == 2 .or. nodal%dims == 3)
  end function is_written_out

  pure subroutine evaluate_quadratics(nodal, field, list, n, offset, with_slopes, local, slope)
    type(nodal_functions), intent(in) :: nodal
    integer, intent(in) :: field, n
    type(candidate_list), intent(in) :: list
    real(dp), intent(in) :: offset(lanes, nodal%dims, n)
    logical, intent(in) :: with_slopes
    real(dp), intent(out) :: local(lanes, n), slope(lanes, nodal%dims, n)
    real(dp) :: c(9), f, scale, u, v, w
    integer :: i, l

    do i = 1, n
      f = nodal%values(field, list%place(list%active(i)))
      scale = list%per_unit(list%active(i))
      if (nodal%dims == 2) then
        c(:5) = nodal%coefficients(1:5, field, list%node(list%active(i)))
        !$omp simd private(u, v)
        do l = 1, lanes
          u = offset(l, 1, i)*scale
          v = offset(l, 2, i)*scale
          local(l, i) = f + (u*(c(1) + c(3)*u + c(4)*v) + v*(c(2) + c(5)*v))
        end do
        if (.not. with_slopes) cycle
        !$omp simd private(u, v)
        do l = 1, lanes
          u = offset(l, 1, i)*scale
          v = offset(l, 2, i)*scale
          slope(l, 1, i) = (c(1) + 2*c(3)*u + c(4)*v)*scale
          slope(l, 2, i) = (c(2) + c(4)*u + 2*c(5)*v)*scale
        end do
      else
        c = nodal%coefficients(1:9, field, list%node(list%active(i)))
        !$omp simd private(u, v, w)
        do l = 1, lanes
          u = offset(l, 1, i)*scale
          v = offset(l, 2, i)*scale
          w = offset(l, 3, i)*scale
          local(l, i) = f + (u*(c(1) + c(4)*u + c(5)*v + c(7)*w) + v*(c(2) + c(6)*v + c(8)*w) + w*(c(3) + c(9)*w))
        end do
        if (.not. with_slopes) cycle
        !$omp simd private(u, v, w)
        do l = 1, lanes
          u = offset(l, 1, i)*scale
          v = offset(l, 2, i)*scale
          w = offset(l, 3, i)*scale
          slope(l, 1, i) = (c(1) + 2*c(4)*u + c(5)*v + c(7)*w)*scale
          slope(l, 2, i) = (c(2) + c(5)*u + 2*c(6)*v + c(8)*w)*scale
          slope(l, 3, i) = (c(3) + c(7)*u + c(8)*v + 2*c(9)*w)*scale
        end do
      end if
    end do
  end subroutine evaluate_quadratics

  pure subroutine evaluate_polynomials(nodal, monomials, field, list, n, offset, with_slopes, term, factor, &
                                       local, slope)
    type(nodal_functions), intent(in) :: nodal
    type(monomial_list), intent(in) :: monomials
    integer, intent(in) :: field, n
    type(candidate_list), intent(in) :: list
    real(dp), intent(in) :: offset(lanes, nodal%dims, n)
    logical, intent(in) :: with_slopes
    real(dp), intent(out) :: term(lanes, 0:monomials%terms), factor(lanes, 0:monomials%terms)
    real(dp), intent(out) :: local(lanes, n), slope(lanes, nodal%dims, n)
    real(dp) :: scale, step(lanes)
    integer :: i, t

    ! Horner's rule down the tree of terms: `factor(t)` gathers all that multiplies term t.
    associate (parent => monomials%parent, axis => monomials%axis)
      do i = 1, n
        scale = list%per_unit(list%active(i))
        factor(:, 0) = 0
        do t = 1, monomials%terms
          factor(:, t) = nodal%coefficients(t, field, list%node(list%active(i)))
        end do
        do t = monomials%terms, 1, -1
          step = factor(:, t)*(offset(:, axis(t), i)*scale)
          factor(:, parent(t)) = factor(:, parent(t)) + step
        end do
        local(:, i) = nodal%values(field, list%place(list%active(i))) + factor(:, 0)
        if (.not. with_slopes) cycle
        term(:, 0) = scale
        slope(:, :, i) = 0
        do t = 1, monomials%terms
          step = term(:, parent(t))
          term(:, t) = step*(offset(:, axis(t), i)*scale)
          slope(:, axis(t), i) = slope(:, axis(t), i) + step*factor(:, t)
        end do
      end do
    end associate
  end subroutine evaluate_polynomials

end module sf_lane_polynomials
