!> Nodal functions Q one at a time, and their weighted sums for `lanes` queries side by side.
!>
!> `value` gathers W Q, and `gradient` L (W grad Q + Q grad W), with the weights and pulls of sf_shepard_weights.
!> Quadratics in two and three dimensions and cubics in two are written out; the rest follows the list of monomials.
module sf_shepard_sums
  use sf_assertions, only: assert, checked
  use sf_codes, only: max_dims
  use sf_kinds, only: dp, lanes
  use sf_monomials, only: fill_monomials
  use sf_nodal_functions, only: nodal_functions
  use sf_shepard_candidates, only: at_floor, at_limit, at_per_unit, candidate_list, facts
  use sf_shepard_surface, only: copied_terms, near_nodes
  implicit none (type, external)
  private
  public :: choose_form, sum_lanes, measure_lanes, evaluate_node

  !> As many as a quadratic has in `max_dims` dimensions.
  integer, parameter, public :: max_terms = max_dims*(max_dims + 3)/2
  integer, parameter, public :: general = 0, plane_quadratic = 1, plane_cubic = 2, space_quadratic = 3

  type, public :: polynomial_form
    integer :: kind, dims, terms
    integer :: parent(max_terms), axis(0:max_terms)  !! only for the general kind
  end type polynomial_form

contains

  pure subroutine choose_form(nodal, form)
    type(nodal_functions), intent(in) :: nodal
    type(polynomial_form), intent(out) :: form

    if (checked) call assert(nodal%degree == 2 .or. nodal%degree == 3, "choose_form: the degree is 2 or 3")
    form%dims = nodal%dims
    form%kind = general
    if (nodal%dims == 2) form%kind = merge(plane_quadratic, plane_cubic, nodal%degree == 2)
    if (nodal%dims == 3 .and. nodal%degree == 2) form%kind = space_quadratic
    form%terms = merge(5, 9, form%kind == plane_quadratic)
    if (form%kind == general) call fill_monomials(nodal%dims, nodal%degree, form%terms, form%parent, form%axis)
  end subroutine choose_form

  !> A polynomial without its constant, and its derivatives.
  pure subroutine write_out(kind, c, u, v, w, q, by_u, by_v, by_w)
    integer, value, intent(in) :: kind
    real(dp), intent(in) :: c(copied_terms)
    real(dp), value, intent(in) :: u, v, w
    real(dp), intent(out) :: q, by_u, by_v, by_w
    real(dp) :: a, b, d

    include "write_out.inc"
  end subroutine write_out

  !> Horner's rule down the tree of terms, at `n` offsets: `factor(t)` gathers all that multiplies term t.
  pure subroutine follow_terms(n, form, c, u, with_gradients, term, factor, by)
    integer, value, intent(in) :: n
    type(polynomial_form), intent(in) :: form
    real(dp), intent(in) :: c(form%terms), u(n, form%dims)
    logical, intent(in) :: with_gradients
    real(dp), intent(out) :: term(n, 0:form%terms), factor(n, 0:form%terms), by(n, form%dims)
    integer :: t, l

    factor(:, 0) = 0
    do t = 1, form%terms
      factor(:, t) = c(t)
    end do
    do t = form%terms, 1, -1
      !$omp simd
      do l = 1, n
        factor(l, form%parent(t)) = factor(l, form%parent(t)) + factor(l, t)*u(l, form%axis(t))
      end do
    end do
    if (.not. with_gradients) return
    term(:, 0) = 1
    by = 0
    do t = 1, form%terms
      !$omp simd
      do l = 1, n
        term(l, t) = term(l, form%parent(t))*u(l, form%axis(t))
        by(l, form%axis(t)) = by(l, form%axis(t)) + term(l, form%parent(t))*factor(l, t)
      end do
    end do
  end subroutine follow_terms

  !> The polynomial of the chunk's node `i` at offset `u`, without its constant, and its gradient.
  pure subroutine evaluate_node(nodal, form, field, near, i, u, q, by)
    type(nodal_functions), intent(in) :: nodal
    type(polynomial_form), intent(in) :: form
    integer, intent(in) :: field, i
    type(near_nodes), intent(in) :: near
    real(dp), intent(in) :: u(max_dims)
    real(dp), intent(out) :: q, by(max_dims)
    real(dp) :: term(0:max_terms), factor(0:max_terms)

    if (form%kind /= general) then
      call write_out(form%kind, near%coefficients(:, i), u(1), u(2), u(form%dims), q, by(1), by(2), by(3))
      return
    else if (form%terms <= copied_terms) then
      call follow_terms(1, form, near%coefficients(:, i), u, .true., term, factor, by)
    else
      call follow_terms(1, form, nodal%coefficients(:, field, near%node(i)), u, .true., term, factor, by)
    end if
    q = factor(0)
  end subroutine evaluate_node

  !> Without `pull`, it sums only the values, and no gradients.
  pure subroutine sum_lanes(nodal, form, field, length, list, n, u, weight, pull, work, value, gradient)
    type(nodal_functions), intent(in) :: nodal
    type(polynomial_form), intent(in) :: form
    integer, intent(in) :: field, n
    real(dp), intent(in) :: length, u(lanes, form%dims, n), weight(lanes, n)
    type(candidate_list), intent(in) :: list
    real(dp), intent(in), optional :: pull(lanes, n)
    real(dp), intent(out) :: work(lanes, 0:form%terms, 2), value(lanes), gradient(lanes, form%dims)
    real(dp) :: by(lanes, max_dims), q(lanes)
    integer :: i, axis

    ! With a constant kind the compiler drops the tests.
    select case (form%kind)
    case (plane_quadratic)
      call sum_written_out(plane_quadratic, 2, size(nodal%values, 1), nodal%nodes, nodal%values, nodal%coefficients, &
                           field, length, list, n, u, weight, pull, value, gradient)
    case (plane_cubic)
      call sum_written_out(plane_cubic, 2, size(nodal%values, 1), nodal%nodes, nodal%values, nodal%coefficients, &
                           field, length, list, n, u, weight, pull, value, gradient)
    case (space_quadratic)
      call sum_written_out(space_quadratic, 3, size(nodal%values, 1), nodal%nodes, nodal%values, nodal%coefficients, &
                           field, length, list, n, u, weight, pull, value, gradient)
    case default
      value = 0
      gradient = 0
      do i = 1, n
        associate (k => list%active(i))
          call follow_terms(lanes, form, nodal%coefficients(:, field, list%node(k)), u(:, :, i), present(pull), &
                            work(:, :, 1), work(:, :, 2), by)
          q = nodal%values(field, list%place(k)) + work(:, 0, 2)
          value = value + weight(:, i)*q
          if (.not. present(pull)) cycle
          do axis = 1, form%dims
            gradient(:, axis) = gradient(:, axis) + &
                                ((weight(:, i)*(length*list%sphere(at_per_unit, k)))*by(:, axis) - &
                              (pull(:, i)*u(:, axis, i))*q)
          end do
        end associate
      end do
    end select
  end subroutine sum_lanes

  pure subroutine sum_written_out(kind, dims, fields, nodes, f, c, field, length, list, n, u, weight, pull, &
                                  value, gradient)
    integer, value, intent(in) :: kind, dims, fields, nodes, field, n
    real(dp), intent(in) :: f(fields, nodes), c(merge(5, 9, kind == plane_quadratic), fields, nodes)
    real(dp), intent(in) :: length, u(lanes, dims, n), weight(lanes, n)
    type(candidate_list), intent(in) :: list
    real(dp), intent(in), optional :: pull(lanes, n)
    real(dp), intent(out) :: value(lanes), gradient(lanes, dims)
    real(dp) :: own(copied_terms), added(lanes), rise(lanes, 3), base, scale, q, by_u, by_v, by_w
    integer :: i, l

    added = 0
    own = 0
    if (.not. present(pull)) then
      do i = 1, n
        base = f(field, list%place(list%active(i)))
        own(:size(c, 1)) = c(:, field, list%node(list%active(i)))
        !$omp simd private(q, by_u, by_v, by_w)
        do l = 1, lanes
          call write_out(kind, own, u(l, 1, i), u(l, 2, i), u(l, dims, i), q, by_u, by_v, by_w)
          added(l) = added(l) + weight(l, i)*(base + q)
        end do
      end do
      value = added
      return
    end if
    rise = 0
    do i = 1, n
      base = f(field, list%place(list%active(i)))
      own(:size(c, 1)) = c(:, field, list%node(list%active(i)))
      scale = length*list%sphere(at_per_unit, list%active(i))
      !$omp simd private(q, by_u, by_v, by_w)
      do l = 1, lanes
        call write_out(kind, own, u(l, 1, i), u(l, 2, i), u(l, dims, i), q, by_u, by_v, by_w)
        q = base + q
        added(l) = added(l) + weight(l, i)*q
        rise(l, 1) = rise(l, 1) + ((weight(l, i)*scale)*by_u - (pull(l, i)*u(l, 1, i))*q)
        rise(l, 2) = rise(l, 2) + ((weight(l, i)*scale)*by_v - (pull(l, i)*u(l, 2, i))*q)
        if (dims == 3) rise(l, 3) = rise(l, 3) + ((weight(l, i)*scale)*by_w - (pull(l, i)*u(l, dims, i))*q)
      end do
    end do
    value = added
    gradient = rise(:, :dims)
  end subroutine sum_written_out

  !> For the values alone of one field, of a kind that is written out: each node's distance and its function Q, with
  !> the clearance. This repeats measure_offsets of sf_shepard_weights, so that the polynomials run while the roots
  !> are computed. Without it a whole job takes 6% longer.
  pure subroutine measure_lanes(nodal, kind, list, n, query, distance, q, clearance)
    type(nodal_functions), intent(in) :: nodal
    integer, intent(in) :: kind, n
    type(candidate_list), intent(in) :: list
    real(dp), intent(in) :: query(lanes, nodal%dims)
    real(dp), intent(out) :: distance(lanes, n), q(lanes, n), clearance(lanes)

    select case (kind)
    case (plane_quadratic)
      call measure_written_out(plane_quadratic, 2, nodal%nodes, nodal%values, nodal%coefficients, list%count, &
                               list%node, list%place, list%sphere, n, list%active, query, distance, q, clearance)
    case (plane_cubic)
      call measure_written_out(plane_cubic, 2, nodal%nodes, nodal%values, nodal%coefficients, list%count, &
                               list%node, list%place, list%sphere, n, list%active, query, distance, q, clearance)
    case default
      call measure_written_out(space_quadratic, 3, nodal%nodes, nodal%values, nodal%coefficients, list%count, &
                               list%node, list%place, list%sphere, n, list%active, query, distance, q, clearance)
    end select
  end subroutine measure_lanes

  pure subroutine measure_written_out(kind, dims, nodes, f, c, listed, node, place, sphere, n, active, query, &
                                      distance, q, clearance)
    integer, value, intent(in) :: kind, dims, nodes, listed, n
    real(dp), intent(in) :: f(nodes), c(merge(5, 9, kind == plane_quadratic), nodes)
    integer, intent(in) :: node(listed), place(listed), active(n)
    real(dp), intent(in) :: sphere(facts + dims, listed), query(lanes, dims)
    real(dp), intent(out) :: distance(lanes, n), q(lanes, n), clearance(lanes)
    real(dp) :: own(copied_terms), least(lanes), base, u, v, w, square, rest, by_u, by_v, by_w
    integer :: i, k, l

    own = 0
    least = 0
    do i = 1, n
      k = active(i)
      base = f(place(k))
      own(:size(c, 1)) = c(:, node(k))
      !$omp simd private(u, v, w, square, rest, by_u, by_v, by_w)
      do l = 1, lanes
        u = query(l, 1) - sphere(facts + 1, k)
        v = query(l, 2) - sphere(facts + 2, k)
        w = query(l, dims) - sphere(facts + dims, k)
        square = u**2 + v**2
        if (dims == 3) square = square + w**2
        least(l) = min(least(l), square - sphere(at_limit, k))
        distance(l, i) = sqrt(max(square, sphere(at_floor, k)))
        call write_out(kind, own, u*sphere(at_per_unit, k), v*sphere(at_per_unit, k), w*sphere(at_per_unit, k), &
                       rest, by_u, by_v, by_w)
        q(l, i) = base + rest
      end do
    end do
    clearance = least
  end subroutine measure_written_out

end module sf_shepard_sums
