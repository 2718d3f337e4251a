!> The thin plate spline of each rectangle (Franke, 1982, section 3.2): a + b u + c v + sum(A s ln s),
!> s the squared distance, through its nodes and with sum(A) = sum(A u) = sum(A v) = 0.
!> Three well-spread nodes, the basis, come last and take up those side conditions. What remains is positive definite.
module sf_spline_fit
  use sf_assertions, only: assert, checked
  use sf_cholesky, only: copy_panel, factorise_columns, solve_lower, solve_upper, subtract_products
  use sf_codes, only: crowded_nodes
  use sf_kinds, only: dp, i8, max_offset, quad, sp
  use sf_logarithm, only: apply_thin_plate
  use sf_rectangle_nodes, only: find_basis
  use sf_spline_surface, only: spline_surface
  use sf_status, only: allocation_failed, record, status_report
  use sf_threads, only: carry_on, carry_on_within, claim, form_team, listen_to_the_end
  use sf_views, only: element, gather, real_view, store
  implicit none (type, external)
  private
  public :: fit_splines

  !> Pivots, relative to the square of the nodes' spread, that are rounding noise or close to it.
  real(dp), parameter :: lost_pivot = 1.0e-13_dp, weak_pivot = 1.0e-8_dp
  !> With a weak pivot the spline must still fit to this fraction of its values' range.
  real(dp), parameter :: max_relative_error = 1.0e-5_dp
  !> It may also miss by this fraction of the largest value, for rounding.
  real(dp), parameter :: value_rounding = 1.0e-11_dp
  !> Rounding the weights to single precision may cost this fraction of the largest value, which leaves one digit.
  real(dp), parameter :: max_noise = 0.2_dp
  !> The splines that a thread claims at a time, and the nodes that its work space first has room for.
  integer, parameter :: splines_per_claim = 64, min_capacity = 48

  !> One thread's work space. Nodes are reordered so that the last three are the basis.
  type :: local_system
    integer :: n = 0, rows = 0, capacity = 0
    integer, allocatable :: place(:)  !! in the rectangle's list
    real(dp), allocatable :: vectors(:, :), matrix(:)
  end type local_system

  !> The columns of `vectors`.
  integer, parameter :: at_u = 1, at_v = 2, at_shs = 3, at_kernel = 12, at_floor = 15, at_reciprocal = 16, &
                        at_weight = 17, at_data = 18, at_spare = 19, at_panel = 20, columns = 23

contains

  !> `repair` lets a spline leave out a node that all but coincides with another, if it fits it anyway.
  subroutine fit_splines(surface, values, repair, workers, report)
    type(spline_surface), intent(in) :: surface  !! its planes and weights are written
    type(real_view), intent(in) :: values(:)     !! one view a field
    logical, intent(in) :: repair
    integer, intent(in) :: workers
    type(status_report), intent(inout) :: report
    integer :: taken, finished, team

    taken = 0
    finished = 0
    if (.not. form_team(workers, surface%nodes, team, report)) return
    !$omp parallel num_threads(team)
    call fit_claimed_rectangles(surface, values, repair, taken, report)
    call listen_to_the_end(report, finished)
    !$omp end parallel
  end subroutine fit_splines

  subroutine fit_claimed_rectangles(surface, values, repair, taken, report)
    type(spline_surface), intent(in) :: surface
    type(real_view), intent(in) :: values(:)
    logical, intent(in) :: repair
    integer, intent(inout) :: taken
    type(status_report), intent(inout) :: report
    type(local_system) :: system
    integer :: first, last, r, stat

    do while (claim(taken, product(surface%lines), max(1, splines_per_claim/size(values)), first, last))
      if (.not. carry_on(report, real(first, dp)/product(surface%lines))) return
      do r = first, last
        system%n = surface%start(r + 1) - surface%start(r)
        if (.not. carry_on_within(report, system%n)) return
        if (checked) call assert(system%n >= 3, "fit_splines: a rectangle has three nodes or more")
        system%rows = (system%n - 3 + quad - 1)/quad*quad
        if (system%n + 2*quad > system%capacity) then
          if (system%capacity > 0) deallocate (system%place, system%vectors, system%matrix)
          system%capacity = max(min_capacity, system%n + system%n/8 + 2*quad)
          allocate (system%place(system%capacity), system%vectors(system%capacity, columns), &
                    system%matrix(system%capacity**2), stat=stat)
          if (allocation_failed(stat, report)) return
        end if
        call fit_rectangle(surface, values, repair, r, system, report)
      end do
    end do
  end subroutine fit_claimed_rectangles

  subroutine fit_rectangle(surface, values, repair, r, system, report)
    type(spline_surface), intent(in) :: surface
    type(real_view), intent(in) :: values(:)
    logical, intent(in) :: repair
    integer, intent(in) :: r
    type(local_system), intent(inout) :: system
    type(status_report), intent(inout) :: report
    real(dp) :: plane(3), spread, noise
    logical :: lost
    integer :: field, i

    associate (n => system%n, rows => system%rows, w => system%vectors, &
               member => surface%member(surface%start(r):surface%start(r + 1) - 1))
      call map_nodes(surface, r, member, system)
      call prepare_reduction(n, rows, size(w, 1), w(:, at_u), w(:, at_v), w(:, at_shs:), w(:, at_kernel:))
      spread = (w(n - 2, at_u) - w(n - 1, at_u))**2 + (w(n - 2, at_v) - w(n - 1, at_v))**2
      w(:n - 3, at_floor) = lost_pivot*spread
      w(n - 2:n, at_floor) = huge(spread)  ! this drops the padding
      call factorise(rows, size(w, 1), w(:, at_u), w(:, at_v), w(:, at_shs:), w(:, at_floor), w(:, at_panel:), &
                     system%matrix, w(:, at_reciprocal), report)
      lost = count(w(:n - 3, at_reciprocal) <= 0) > 0
      if (lost .and. .not. repair) call report_closest(member, system, report)
      do field = 1, size(values)
        if (.not. carry_on_within(report, n)) return
        call gather(values(field), n, member, w(:, at_spare))
        do i = 1, n
          w(i, at_data) = w(system%place(i), at_spare)
        end do
        call solve(n, rows, size(w, 1), system%matrix, w(:, at_reciprocal), w(:, at_shs:), w(:, at_data), &
                   w(:, at_spare), w(:, at_weight))
        call fit_plane(n, size(w, 1), w(:, at_u), w(:, at_v), w(:, at_kernel:), w(:, at_data), w(:, at_weight), plane)
        if (associated(surface%weights%single)) then
          noise = epsilon(1.0_sp)*sum(abs(w(:n, at_weight)))
          if (noise > max_noise*maxval(abs(w(:n, at_data)))) call report_closest(member, system, report)
        end if
        if (repair .and. (lost .or. count(weak_pivot*spread*w(:n - 3, at_reciprocal)**2 > 1) > 0)) then
          if (.not. interpolates(system, plane)) call report_closest(member, system, report)
        end if
        do i = 1, n
          w(system%place(i), at_spare) = w(i, at_weight)
        end do
        call store(surface%planes, 3*((r - 1_i8)*size(values) + field - 1), 3, plane)
        call store(surface%weights, (surface%start(r) - 1_i8)*size(values) + (field - 1_i8)*n, n, w(:, at_spare))
      end do
    end associate
  end subroutine fit_rectangle

  !> Map the nodes onto the unit square, and move the basis to the end.
  subroutine map_nodes(surface, r, member, system)
    type(spline_surface), intent(in) :: surface
    integer, intent(in) :: r
    integer, intent(in), contiguous :: member(:)
    type(local_system), intent(inout) :: system
    real(dp) :: low, height, normal(2), basis_position(3)
    integer :: line(2), basis(3), axis, i, kept

    line = [mod(r - 1, surface%lines(1)), (r - 1)/surface%lines(1)] + 1
    associate (n => system%n, w => system%vectors)
      do axis = at_u, at_v
        call gather(surface%axis(axis), n, member, w(:, axis))
        low = element(surface%grid(axis), line(axis))
        w(:n, axis) = (w(:n, axis) - low)/(element(surface%grid(axis), line(axis) + 2) - low)
        w(:n, axis) = max(-max_offset**2, min(max_offset**2, w(:n, axis)))
      end do
      call find_basis(n, w(:, at_u), w(:, at_v), basis, height, normal)
      kept = 0
      do i = 1, n
        system%place(kept + 1) = i  ! a node of the basis is overwritten by the next
        kept = kept + 1 - count(basis == i)
      end do
      system%place(n - 2:n) = basis
      do axis = at_u, at_v
        basis_position = [w(basis(1), axis), w(basis(2), axis), w(basis(3), axis)]
        do i = 1, n - 3
          w(i, axis) = w(system%place(i), axis)
        end do
        w(n - 2:n, axis) = basis_position
        w(n + 1:n + quad, axis) = 0
      end do
    end associate
  end subroutine map_nodes

  logical function interpolates(system, plane)
    type(local_system), intent(inout) :: system
    real(dp), intent(in) :: plane(3)
    real(dp) :: allowed
    integer :: i

    interpolates = .true.
    associate (n => system%n, w => system%vectors)
      allowed = max_relative_error*(maxval(w(:n, at_data)) - minval(w(:n, at_data))) + &
                value_rounding*maxval(abs(w(:n, at_data)))
      do i = 1, n
        w(:n, at_spare) = (w(:n, at_u) - w(i, at_u))**2 + (w(:n, at_v) - w(i, at_v))**2
        call apply_thin_plate(n, w(:, at_spare))
        interpolates = abs(plane(1) + plane(2)*w(i, at_u) + plane(3)*w(i, at_v) + &
                           sum(w(:n, at_spare)*w(:n, at_weight)) - w(i, at_data)) <= allowed
        if (.not. interpolates) return
      end do
    end associate
  end function interpolates

  subroutine report_closest(member, system, report)
    integer, intent(in) :: member(:)
    type(local_system), intent(in) :: system
    type(status_report), intent(inout) :: report
    real(dp) :: best, square
    integer :: i, j, pair(2)

    best = huge(best)
    pair = 0
    do j = 2, system%n
      do i = 1, j - 1
        square = sum((system%vectors(i, at_u:at_v) - system%vectors(j, at_u:at_v))**2)
        if (square < best) pair = [member(system%place(i)), member(system%place(j))]
        best = min(best, square)
      end do
    end do
    call record(report, crowded_nodes, pair(1), pair(2))
  end subroutine report_closest

  !> The reduced matrix is K = P - S H' - H S'. P is the kernel among the other nodes, S their barycentric coordinates
  !> in the basis, and H their `kernel` with the basis less half of S times the basis's own. `shs` gets S, H and S.
  pure subroutine prepare_reduction(n, rows, stride, u, v, shs, kernel)
    integer, intent(in) :: n, rows, stride
    real(dp), intent(in) :: u(stride), v(stride)
    real(dp), intent(out) :: shs(stride, 9), kernel(stride, 3)
    real(dp) :: bu(3), bv(3), per_area
    integer :: a, b, c

    bu = u(n - 2:n)
    bv = v(n - 2:n)
    per_area = 1/((bu(2) - bu(1))*(bv(3) - bv(1)) - (bv(2) - bv(1))*(bu(3) - bu(1)))
    do a = 1, 3
      b = mod(a, 3) + 1
      c = mod(b, 3) + 1
      shs(:rows, a) = ((bu(b) - u(:rows))*(bv(c) - v(:rows)) - (bv(b) - v(:rows))*(bu(c) - u(:rows)))*per_area
      kernel(:rows + quad, a) = (u(:rows + quad) - bu(a))**2 + (v(:rows + quad) - bv(a))**2
      call apply_thin_plate(rows + quad, kernel(:, a))
    end do
    do a = 1, 3
      shs(:rows, 3 + a) = kernel(:rows, a) - (shs(:rows, 1)*kernel(n - 2, a) + shs(:rows, 2)*kernel(n - 1, a) + &
                                              shs(:rows, 3)*kernel(n, a))/2
      shs(:rows, 6 + a) = shs(:rows, a)
    end do
  end subroutine prepare_reduction

  !> Form K and its Cholesky factor, a block of columns at a time. A pivot that is at most its `floor` drops its node.
  subroutine factorise(rows, stride, u, v, shs, floor, panel, matrix, reciprocal, report)
    integer, intent(in) :: rows, stride
    real(dp), intent(in) :: u(rows), v(rows), shs(stride, 9), floor(rows)
    real(dp), intent(out) :: panel(quad*rows)  !! work space
    real(dp), intent(out) :: matrix(stride, rows), reciprocal(rows)
    type(status_report), intent(inout) :: report
    integer :: before, height

    reciprocal = 0
    do before = 0, rows - 1, quad
      if (.not. carry_on_within(report, rows)) return
      height = rows - before
      call set_kernels(height, u(before + 1:), v(before + 1:), panel)
      call copy_panel(stride, before, height, panel, matrix(:, before + 1:before + quad))
      call subtract_products(stride, rows, before, 6, shs, shs(:, 4:), matrix(:, before + 1:before + quad))
      call factorise_columns(stride, rows, before, floor, matrix, reciprocal)
    end do
  end subroutine factorise

  !> The kernel between `n` nodes and the first four of them.
  pure subroutine set_kernels(n, u, v, panel)
    integer, intent(in) :: n
    real(dp), intent(in) :: u(n), v(n)
    real(dp), intent(out) :: panel(n, quad)
    integer :: before, i, j

    do before = 0, n - 1, quad
      do j = 1, quad
        !$omp simd
        do i = before + 1, before + quad
          panel(i, j) = (u(i) - u(j))**2 + (v(i) - v(j))**2
        end do
      end do
    end do
    call apply_thin_plate(size(panel), panel)
  end subroutine set_kernels

  !> The weights A of all the nodes, the basis included.
  pure subroutine solve(n, rows, stride, matrix, reciprocal, s, data, side, weight)
    integer, intent(in) :: n, rows, stride
    real(dp), intent(in) :: matrix(stride, rows), reciprocal(rows), s(stride, 3), data(n)
    real(dp), intent(out) :: side(n)  !! work space
    real(dp), intent(out) :: weight(n)
    integer :: a

    side(:n - 3) = (data(:n - 3) - data(n)) - s(:n - 3, 1)*(data(n - 2) - data(n)) - &
                   s(:n - 3, 2)*(data(n - 1) - data(n))
    side(n - 2:) = 0
    call solve_lower(stride, rows, matrix, reciprocal, side, weight)
    call solve_upper(stride, rows, matrix, reciprocal, weight)
    do a = 1, 3
      weight(n - 3 + a) = -sum(s(:n - 3, a)*weight(:n - 3))
    end do
  end subroutine solve

  !> The plane through what the kernel terms leave of the basis nodes' values.
  pure subroutine fit_plane(n, stride, u, v, kernel, data, weight, plane)
    integer, intent(in) :: n, stride
    real(dp), intent(in) :: u(n), v(n), kernel(stride, 3), data(n), weight(n)
    real(dp), intent(out) :: plane(3)
    real(dp) :: rest(3), du(2), dv(2), rise(2)
    integer :: a

    do a = 1, 3
      rest(a) = data(n - 3 + a) - sum(kernel(:n, a)*weight)
    end do
    du = u(n - 2:n - 1) - u(n)
    dv = v(n - 2:n - 1) - v(n)
    rise = rest(:2) - rest(3)
    plane(2:) = [rise(1)*dv(2) - rise(2)*dv(1), du(1)*rise(2) - du(2)*rise(1)]/(du(1)*dv(2) - du(2)*dv(1))
    plane(1) = rest(3) - plane(2)*u(n) - plane(3)*v(n)
  end subroutine fit_plane

end module sf_spline_fit
