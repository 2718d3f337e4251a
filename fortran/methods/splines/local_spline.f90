!> The values and slopes of rectangles' splines, held ready in one thread's cache.
module sf_local_spline
  use sf_evaluation, only: query_tile
  use sf_kinds, only: dp, max_offset
  use sf_logarithm, only: apply_thin_plate
  implicit none (type, external)
  private
  public :: reserve_cache, add_splines

  integer, parameter, public :: cached_rectangles = 64, vector_width = 4

  !> This many times further out than its nodes, a spline's terms cancel and its series takes over.
  real(dp), parameter :: far = 100

  type :: local_spline
    integer :: nodes  !! padded with zero weights to whole vectors
    real(dp) :: low(2), per_width(2)
    !> Columns u, v, then each field's weights followed by its plane.
    real(dp), allocatable :: table(:, :)
  end type local_spline

  type, public :: spline_cache
    integer :: rectangle(cached_rectangles) = 0
    type(local_spline) :: spline(cached_rectangles)
    real(dp), allocatable :: kernel(:), rate(:, :)
  end type spline_cache

contains

  !> Make room in a slot for a rectangle of `nodes`. False if memory ran out.
  logical function reserve_cache(cache, slot, nodes, fields) result(reserved)
    type(spline_cache), intent(inout) :: cache
    integer, intent(in) :: slot, nodes, fields
    integer :: stat

    stat = 0
    associate (own => cache%spline(slot))
      if (allocated(own%table)) then
        if (size(own%table, 1) < nodes + 3) deallocate (own%table)
      end if
      if (.not. allocated(own%table)) allocate (own%table(max(nodes, 24) + 4, 2 + fields), stat=stat)
    end associate
    reserved = stat == 0
    if (allocated(cache%kernel)) then
      if (size(cache%kernel) >= 4*nodes) return
      deallocate (cache%kernel, cache%rate)
    end if
    allocate (cache%kernel(4*nodes + 32), cache%rate(4*nodes + 32, 2), stat=stat)
    reserved = reserved .and. stat == 0
  end function reserve_cache

  !> Blend `n` cached splines at one query, with the given weights and their gradients.
  subroutine add_splines(cache, n, slot, weight, slope, tile, query)
    type(spline_cache), intent(inout) :: cache
    integer, intent(in) :: n, slot(4), query
    real(dp), intent(in) :: weight(4), slope(2, 4)
    type(query_tile), intent(inout) :: tile
    real(dp) :: p(2, 4), value, total, reference, gradient(2), own_slope(2)
    integer :: before(5), k, field, axis

    before(1) = 0
    do k = 1, n
      associate (own => cache%spline(slot(k)))
        p(:, k) = max(-max_offset, min(max_offset, (tile%x(query, :2) - own%low)*own%per_width))
        before(k + 1) = before(k) + own%nodes
        call square_distances(own%nodes, own%table(:, 1), own%table(:, 2), p(:, k), cache%kernel(before(k) + 1:))
      end associate
    end do
    if (tile%with_slopes) cache%rate(:before(n + 1), 2) = cache%kernel(:before(n + 1))
    call apply_thin_plate(before(n + 1), cache%kernel)
    do k = 1, n
      associate (own => cache%spline(slot(k)), first => before(k) + 1)
        if (tile%with_slopes) call kernel_slopes(own%nodes, own%table(:, 1), own%table(:, 2), p(:, k), &
                                                 cache%kernel(first:), cache%rate(first:, 1), cache%rate(first:, 2))
        if (max(abs(p(1, k)), abs(p(2, k))) > 2*far) then
          call expand_far_field(own%nodes, own%table(:, 1), own%table(:, 2), p(:, k), cache%kernel(first:), &
                                cache%rate(first:, 1), cache%rate(first:, 2))
        end if
      end associate
    end do

    do field = 1, size(tile%value, 2)
      total = 0
      gradient = 0
      reference = 0
      do k = 1, n
        associate (own => cache%spline(slot(k)), first => before(k) + 1)
          associate (table => own%table, plane => own%nodes)
            value = table(plane + 1, 2 + field) + table(plane + 2, 2 + field)*p(1, k) + &
                    table(plane + 3, 2 + field)*p(2, k) + dot(own%nodes, table(:, 2 + field), cache%kernel(first:))
            total = total + weight(k)*value
            if (.not. tile%with_slopes) cycle
            do axis = 1, 2
              own_slope(axis) = table(plane + 1 + axis, 2 + field) + &
                                dot(own%nodes, table(:, 2 + field), cache%rate(first:, axis))
            end do
          end associate
          if (k == 1) reference = value
          gradient = gradient + weight(k)*own_slope*own%per_width + slope(:, k)*(value - reference)
        end associate
      end do
      tile%value(query, field) = total
      if (tile%with_slopes) tile%slope(query, :2, field) = gradient
    end do
  end subroutine add_splines

  pure subroutine square_distances(n, u, v, p, square)
    integer, intent(in) :: n
    real(dp), intent(in) :: u(n), v(n), p(2)
    real(dp), intent(out) :: square(n)
    integer :: i, l

    do i = 0, n - 1, vector_width
      !$omp simd
      do l = 1, vector_width
        square(i + l) = (p(1) - u(i + l))**2 + (p(2) - v(i + l))**2
      end do
    end do
  end subroutine square_distances

  pure real(dp) function dot(n, a, b)
    integer, intent(in) :: n
    real(dp), intent(in) :: a(n), b(n)
    real(dp) :: partial(vector_width)
    integer :: i, l

    partial = 0
    do i = 0, n - 1, vector_width
      !$omp simd
      do l = 1, vector_width
        partial(l) = partial(l) + a(i + l)*b(i + l)
      end do
    end do
    dot = (partial(1) + partial(3)) + (partial(2) + partial(4))
  end function dot

  !> The gradient of s ln s is 2 (ln s + 1) times the offset. On entry `by_v` holds s.
  pure subroutine kernel_slopes(n, u, v, p, kernel, by_u, by_v)
    integer, intent(in) :: n
    real(dp), intent(in) :: u(n), v(n), p(2), kernel(n)
    real(dp), intent(out) :: by_u(n)
    real(dp), intent(inout) :: by_v(n)

    by_v = 2*(kernel/max(by_v, tiny(by_v)) + 1)
    by_u = by_v*(p(1) - u)
    by_v = by_v*(p(2) - v)
  end subroutine kernel_slopes

  !> Far away, leave out the parts of each kernel that the side conditions cancel. With S = |p|^2 and
  !> s = S (1 + e), what remains of s ln s is |node|^2 (ln S + 1) + S g(e), g(e) = (1 + e) ln(1 + e) - e.
  pure subroutine expand_far_field(n, u, v, p, kernel, by_u, by_v)
    integer, intent(in) :: n
    real(dp), intent(in) :: u(n), v(n), p(2)
    real(dp), intent(inout) :: kernel(n), by_u(n), by_v(n)
    real(dp) :: whole, own, e, g, logarithm, outward
    integer :: i, k

    whole = sum(p**2)
    if (far**2*maxval(u**2 + v**2) > whole) return
    do i = 1, n
      own = u(i)**2 + v(i)**2
      e = (own - 2*(p(1)*u(i) + p(2)*v(i)))/whole
      g = 0
      logarithm = 0
      do k = 11, 2, -1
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
