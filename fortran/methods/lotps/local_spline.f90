!> One rectangle's spline, at the queries where it has weight. All work space is on the stack.
!> The fit may come from a damaged workspace, so every index is checked as it is read.
module sf_local_spline
  use sf_codes, only: damaged_fit, success
  use sf_evaluation, only: query_tile
  use sf_kinds, only: dp, i8, max_offset, quad
  use sf_logarithm, only: apply_thin_plate
  use sf_spline_surface, only: chunk => node_chunk, far, longest_list, spline_surface
  use sf_tiling, only: largest_tile
  use sf_views, only: load, real_view
  implicit none (type, external)
  private
  public :: add_spline

  !> A chunk of nodes is taken with as many queries as make up this many terms.
  integer, parameter :: max_terms = 512

  !> The queries at which a rectangle has weight, with room for a last whole vector.
  type, public :: weighted_queries
    integer :: count
    integer :: query(largest_tile + quad)  !! in the tile
    real(dp) :: x(largest_tile + quad, 2), weight(largest_tile + quad), gradient(largest_tile, 2)
  end type weighted_queries

contains

  !> Add the weighted spline of rectangle `line` to the tile's results. The queries end up mapped.
  subroutine add_spline(surface, line, own, tile, outcome)
    type(spline_surface), intent(in) :: surface
    integer, intent(in) :: line(2)
    type(weighted_queries), intent(inout) :: own
    type(query_tile), intent(inout) :: tile
    integer, intent(out) :: outcome
    real(dp) :: low(2), width(2), u(chunk + quad, 2), weight(chunk + quad), plane(3), far_square, farthest
    real(dp) :: kernel(max_terms), rate(max_terms, 2)
    integer(i8) :: at
    integer :: r, first, nodes, before, n, padded, axis, from, to, field, q

    outcome = damaged_fit
    r = line(1) + (line(2) - 1)*surface%lines(1)
    first = surface%start(r)
    if (first < 1 .or. surface%start(r + 1) <= first) return
    nodes = surface%start(r + 1) - first
    if (nodes < 3 .or. nodes > longest_list) return
    if (first + (nodes - 1) > size(surface%member)) return
    do axis = 1, 2
      low(axis) = entry_of(surface%grid(axis), int(line(axis), i8))
      width(axis) = entry_of(surface%grid(axis), line(axis) + 2_i8) - low(axis)
      if (.not. width(axis) > 0) return
    end do
    farthest = 0
    !$omp simd reduction(max:farthest)
    do q = 1, own%count
      own%x(q, 1) = max(-max_offset, min(max_offset, (own%x(q, 1) - low(1))*(1/width(1))))
      own%x(q, 2) = max(-max_offset, min(max_offset, (own%x(q, 2) - low(2))*(1/width(2))))
      farthest = max(farthest, own%x(q, 1)**2 + own%x(q, 2)**2)
    end do

    far_square = huge(far_square)
    if (farthest > 4*far**2) then
      far_square = 4*far**2
      do before = 0, nodes - 1, chunk
        if (.not. mapped_nodes()) return
        far_square = max(far_square, far**2*maxval(u(:n, 1)**2 + u(:n, 2)**2))
      end do
    end if
    do before = 0, nodes - 1, chunk
      if (.not. mapped_nodes()) return
      from = 1
      do while (from <= own%count)
        to = own%count
        if ((to - from + 1)*padded > max_terms) to = from + max_terms/padded - 1
        call set_kernels(padded, u(:, 1), u(:, 2), own, from, to, far_square, tile%with_gradients, &
                         kernel, rate(:, 1), rate(:, 2))
        do field = 1, surface%fields
          call load(surface%weights, (first - 1_i8)*surface%fields + (field - 1_i8)*nodes + before, n, weight)
          weight(n + 1:n + quad) = 0
          at = 3*((r - 1_i8)*surface%fields + field - 1)
          plane = 0
          if (before == 0) plane = entry_of(surface%planes, at + [1, 2, 3])
          call add_values(padded, weight, plane, own, from, to, kernel, tile%value(:, field))
          if (.not. tile%with_gradients) cycle
          do axis = 1, 2
            call add_gradients(padded, weight, plane, own, from, to, kernel, axis, 1/width(axis), rate(:, axis), &
                               tile%gradient(:, axis, field))
          end do
        end do
        from = to + 1
      end do
    end do
    outcome = success

  contains

    !> The chunk of nodes after `before`, in the unit square, padded to whole vectors. False if a number is damaged.
    logical function mapped_nodes()
      integer :: along, start, l

      n = min(chunk, nodes - before)
      padded = (n + quad - 1)/quad*quad
      mapped_nodes = fetched(surface, surface%member(first + before:first + before + (n - 1)), u(:, 1), u(:, 2))
      if (.not. mapped_nodes) return
      do along = 1, 2
        u(n + 1:n + quad, along) = low(along)
        do start = 0, n - 1, quad
          !$omp simd
          do l = start + 1, start + quad
            u(l, along) = max(-max_offset**2, min(max_offset**2, (u(l, along) - low(along))*(1/width(along))))
          end do
        end do
      end do
    end function mapped_nodes

  end subroutine add_spline

  !> As sf_views' element, but here it is inlined.
  elemental real(dp) function entry_of(view, position)
    type(real_view), intent(in) :: view
    integer(i8), intent(in) :: position
    if (associated(view%double)) then
      entry_of = view%double(position)
    else
      entry_of = view%single(position)
    end if
  end function entry_of

  !> False if a node number is damaged.
  logical function fetched(surface, member, x, y)
    type(spline_surface), intent(in) :: surface
    integer, intent(in) :: member(:)
    real(dp), intent(out) :: x(size(member)), y(size(member))
    integer :: i

    fetched = .false.
    do i = 1, size(member)
      if (member(i) < 1 .or. member(i) > surface%nodes) return
      x(i) = entry_of(surface%axis(1), int(member(i), i8))
      y(i) = entry_of(surface%axis(2), int(member(i), i8))
    end do
    fetched = .true.
  end function fetched

  pure subroutine set_kernels(n, u, v, own, from, to, far_square, with_gradients, kernel, by_u, by_v)
    integer, value, intent(in) :: n, from, to
    real(dp), intent(in) :: u(n), v(n), far_square
    type(weighted_queries), intent(in) :: own
    logical, intent(in) :: with_gradients
    real(dp), intent(out) :: kernel(n, from:to), by_u(n, from:to), by_v(n, from:to)
    integer :: q

    do q = from, to
      call square_distances(n, u, v, [own%x(q, 1), own%x(q, 2)], kernel(:, q))
    end do
    if (with_gradients) by_v = kernel
    call apply_thin_plate(size(kernel), kernel)
    if (.not. with_gradients .and. far_square >= huge(far_square)) return
    do q = from, to
      associate (p => [own%x(q, 1), own%x(q, 2)])
        if (sum(p**2) > far_square) then
          call expand_far_field(n, u, v, p, kernel(:, q), by_u(:, q), by_v(:, q))
        else if (with_gradients) then
          call kernel_gradients(n, u, v, p, kernel(:, q), by_u(:, q), by_v(:, q))
        end if
      end associate
    end do
  end subroutine set_kernels

  pure real(dp) function spline_value(n, weight, plane, own, q, kernel)
    integer, intent(in) :: n, q
    real(dp), intent(in) :: weight(n), plane(3), kernel(n)
    type(weighted_queries), intent(in) :: own
    spline_value = plane(1) + plane(2)*own%x(q, 1) + plane(3)*own%x(q, 2) + dot(n, weight, kernel)
  end function spline_value

  pure subroutine add_values(n, weight, plane, own, from, to, kernel, value)
    integer, value, intent(in) :: n, from, to
    real(dp), intent(in) :: weight(n), plane(3), kernel(n, from:to)
    type(weighted_queries), intent(in) :: own
    real(dp), intent(inout), contiguous :: value(:)
    integer :: q

    do q = from, to
      value(own%query(q)) = value(own%query(q)) + own%weight(q)*spline_value(n, weight, plane, own, q, kernel(:, q))
    end do
  end subroutine add_values

  pure subroutine add_gradients(n, weight, plane, own, from, to, kernel, axis, per_width, rate, gradient)
    integer, value, intent(in) :: n, from, to, axis
    real(dp), intent(in) :: weight(n), plane(3), kernel(n, from:to), per_width, rate(n, from:to)
    type(weighted_queries), intent(in) :: own
    real(dp), intent(inout), contiguous :: gradient(:)
    integer :: q

    do q = from, to
      gradient(own%query(q)) = gradient(own%query(q)) + &
                               (own%weight(q)*(plane(1 + axis) + dot(n, weight, rate(:, q)))*per_width + &
                                own%gradient(q, axis)*spline_value(n, weight, plane, own, q, kernel(:, q)))
    end do
  end subroutine add_gradients

  pure subroutine square_distances(n, u, v, p, square)
    integer, intent(in) :: n
    real(dp), intent(in) :: u(n), v(n), p(2)
    real(dp), intent(out) :: square(n)
    integer :: i, l

    do i = 0, n - 1, quad
      !$omp simd
      do l = 1, quad
        square(i + l) = (p(1) - u(i + l))**2 + (p(2) - v(i + l))**2
      end do
    end do
  end subroutine square_distances

  include "dot.inc"

  !> The gradient of s ln s is 2 (ln s + 1) times the offset. On entry `by_v` holds s.
  pure subroutine kernel_gradients(n, u, v, p, kernel, by_u, by_v)
    integer, intent(in) :: n
    real(dp), intent(in) :: u(n), v(n), p(2), kernel(n)
    real(dp), intent(out) :: by_u(n)
    real(dp), intent(inout) :: by_v(n)

    by_v = 2*(kernel/max(by_v, tiny(by_v)) + 1)
    by_u = by_v*(p(1) - u)
    by_v = by_v*(p(2) - v)
  end subroutine kernel_gradients

  !> Far away, leave out the parts of each kernel that the side conditions cancel. With S = |p|^2 and
  !> s = S (1 + e), what remains of s ln s is |node|^2 (ln S + 1) + S g(e), g(e) = (1 + e) ln(1 + e) - e.
  pure subroutine expand_far_field(n, u, v, p, kernel, by_u, by_v)
    integer, intent(in) :: n
    real(dp), intent(in) :: u(n), v(n), p(2)
    real(dp), intent(inout) :: kernel(n), by_u(n), by_v(n)
    integer, parameter :: last_power = 11  ! of the series in e, which is about 2/far at most
    real(dp) :: whole, own, e, g, logarithm, outward
    integer :: i, k

    whole = sum(p**2)
    do i = 1, n
      own = u(i)**2 + v(i)**2
      e = (own - 2*(p(1)*u(i) + p(2)*v(i)))/whole
      g = 0
      logarithm = 0
      do k = last_power, 2, -1
        g = 1.0_dp/(k*(k - 1)) - e*g
        logarithm = 1.0_dp/(k - 1) - e*logarithm
      end do
      g = e**2*g
      logarithm = e*logarithm
      kernel(i) = own*(log(whole) + 1) + whole*g
      outward = 2*(own/whole + g - e*logarithm)
      by_u(i) = outward*p(1) - 2*logarithm*u(i)
      by_v(i) = outward*p(2) - 2*logarithm*v(i)
    end do
  end subroutine expand_far_field

end module sf_local_spline
