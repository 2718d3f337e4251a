!> The blend of sf_shepard_surface at `lanes` queries side by side, in any dimension.
!> Nodes come in spatial order, and one out of range adds an exact zero, so a query's result
!> does not depend on the queries beside it.
module sf_shepard_kernel
  use sf_assertions, only: assert, checked
  use sf_codes, only: max_dims
  use sf_evaluation, only: query_tile
  use sf_kinds, only: dp, i8, lanes, quad
  use sf_near_spheres, only: select_near_box, select_near_queries
  use sf_node_runs, only: list_run, node_runs
  use sf_shepard_candidates, only: at_floor, at_per_unit, candidate_list
  use sf_shepard_point, only: blend_carefully
  use sf_shepard_sums, only: choose_form, general, measure_lanes, polynomial_form, sum_lanes
  use sf_shepard_surface, only: contact, dominant, point_result, shepard_surface
  use sf_shepard_weights, only: measure_offsets, weigh_lanes, weigh_values
  implicit none (type, external)
  private
  public :: blend_group

  !> Queries more radii apart than this go one by one, since a polynomial could overflow where it has no weight.
  real(dp), parameter :: widest_group = 1.0e6_dp

  !> One thread's work space, for the candidates that some query of a group may need.
  type, public :: group_work
    integer :: capacity = 0
    type(polynomial_form), allocatable :: form
    real(dp), allocatable :: u(:, :, :)                !! (lanes, axis, node)
    real(dp), allocatable :: weight(:, :), pull(:, :)  !! no pull is allocated unless gradients are wanted
    real(dp), allocatable :: terms(:, :, :)
  end type group_work

contains

  !> Evaluate the tile's queries `first` to `last`, at most `lanes` of them. False if memory ran out.
  recursive logical function blend_group(surface, list, work, tile, first, last) result(done)
    type(shepard_surface), intent(in) :: surface
    type(candidate_list), intent(inout) :: list
    type(group_work), intent(inout) :: work
    type(query_tile), intent(inout) :: tile
    integer, intent(in) :: first, last
    real(dp), dimension(lanes, max_dims) :: x, drift, gradient
    real(dp), dimension(lanes) :: total, per_total, clearance, value
    real(dp) :: low(max_dims), high(max_dims), extent
    integer :: n, l, axis, field
    logical :: values_alone

    associate (nodal => surface%nodal, dims => surface%nodal%dims, used => last - first + 1)
      if (checked) call assert(used >= 1 .and. used <= lanes, "blend_group: the queries fit the lanes")
      call load_group(dims, size(tile%x, 1), tile%x, first, used, x, low, high, extent)
      if (extent > widest_group*list%min_radius) then
        do l = first, last
          done = blend_group(surface, list, work, tile, l, l)
          if (.not. done) return
        end do
        return
      end if
      call select_near_box(dims, size(list%x, 1), list%count, list%x, list%squared_radius, low, high, n, list%active)
      if (dims > 3) call select_near_queries(dims, size(list%x, 1), list%x, list%squared_radius, x, n, list%active)
      done = reserve(surface, n, tile%with_gradients, work)
      if (.not. done) return
      values_alone = work%form%kind /= general .and. size(nodal%values, 1) == 1 .and. .not. tile%with_gradients
      if (values_alone) then
        call measure_lanes(nodal, work%form%kind, list, n, x, work%weight, work%u, clearance)
      else
        call measure_offsets(dims, list, n, x, work%u, work%weight, clearance)
      end if
      if (tile%with_gradients) then
        call weigh_lanes(nodal%degree == 3, list, n, work%weight, work%pull, total)
        call sum_drift(dims, n, work%pull, work%u, drift)
      else
        ! With `values_alone`, u holds the nodes' functions. Otherwise this `value` is discarded.
        call weigh_values(nodal%degree == 3, list, n, work%u, work%weight, total, value)
      end if
      if (any_negative(total - tiny(total))) tile%defined(first:last) = total(:used) > 0
      per_total = 1/max(total, tiny(total))
      do field = 1, size(nodal%values, 1)
        if (.not. values_alone) call sum_lanes(nodal, work%form, field, surface%length, list, n, work%u, work%weight, &
                                               work%pull, work%terms, value, gradient)
        value = value*per_total
        call put(value, used, tile%value(first:last, field))
        if (.not. tile%with_gradients) cycle
        do axis = 1, dims
          gradient(:, axis) = ((gradient(:, axis) + value*drift(:, axis))*per_total)*(1/surface%length)
          call put(gradient(:, axis), used, tile%gradient(first:last, axis, field))
        end do
      end do
      if (.not. any_negative(clearance)) return
      do l = 1, used
        if (.not. clearance(l) < 0) cycle
        call take_care(surface, list, n, maxval(work%weight(l, :n)) > dominant*total(l), tile, first + l - 1)
      end do
    end associate
  end function blend_group

  !> It reads the sign bits, which takes no branch. It may also count -0 and NaN.
  pure logical function any_negative(x)
    real(dp), intent(in) :: x(lanes)
    integer(i8) :: signs
    integer :: l

    signs = 0
    do l = 1, lanes
      signs = ior(signs, transfer(x(l), signs))
    end do
    any_negative = signs < 0
  end function any_negative

  pure subroutine sum_drift(dims, n, pull, u, drift)
    integer, intent(in) :: dims, n
    real(dp), intent(in) :: pull(lanes, n), u(lanes, dims, n)
    real(dp), intent(out) :: drift(lanes, dims)
    real(dp) :: added(lanes)
    integer :: axis, i, l

    do axis = 1, dims
      added = 0
      do i = 1, n
        !$omp simd
        do l = 1, lanes
          added(l) = added(l) + pull(l, i)*u(l, axis, i)
        end do
      end do
      drift(:, axis) = added
    end do
  end subroutine sum_drift

  !> A query at a node, which is common, takes that node's value and slope, as blend_carefully would give them.
  subroutine take_care(surface, list, n, dominated, tile, query)
    type(shepard_surface), intent(in) :: surface
    type(candidate_list), intent(in) :: list
    integer, intent(in) :: n, query
    logical, intent(in) :: dominated  !! by one node's weight
    type(query_tile), intent(inout) :: tile
    type(node_runs) :: runs
    type(point_result) :: result
    real(dp) :: point(max_dims), square
    integer :: i, field
    logical :: needed

    associate (nodal => surface%nodal, d => surface%nodal%dims)
      point(:d) = tile%x(query, :)
      needed = dominated
      runs%count = 0
      do i = 1, n
        associate (k => list%active(i))
          call list_run(runs, list%node(k), list%node(k))
          square = sum((point(:d) - list%x(k, :))**2)
          needed = needed .or. square < list%sphere(at_floor, k)
          if (square >= contact**2) cycle
          tile%defined(query) = .true.
          tile%value(query, :) = nodal%values(:, list%place(k))
          if (tile%with_gradients) tile%gradient(query, :, :) = nodal%coefficients(:d, :, list%node(k))* &
                                                              list%sphere(at_per_unit, k)
          return
        end associate
      end do
      if (.not. needed) return
      do field = 1, size(nodal%values, 1)
        call blend_carefully(surface, field, point, runs, .false., result)
        tile%defined(query) = result%defined
        if (.not. result%defined) return
        tile%value(query, field) = result%value
        if (tile%with_gradients) tile%gradient(query, :, field) = result%gradient(:d)
      end do
    end associate
  end subroutine take_care

  pure subroutine put(source, n, destination)
    integer, intent(in) :: n
    real(dp), intent(in) :: source(lanes)
    real(dp), intent(out) :: destination(n)
    if (n == lanes) then
      destination(:lanes) = source
    else
      destination = source(:n)
    end if
  end subroutine put

  logical function reserve(surface, needed, with_gradients, work)
    type(shepard_surface), intent(in) :: surface
    integer, intent(in) :: needed
    logical, intent(in) :: with_gradients
    type(group_work), intent(inout) :: work
    integer :: n, stat

    reserve = needed < work%capacity
    if (reserve) return
    work = group_work()
    n = 2*needed + 21  ! room to grow
    allocate (work%form, work%u(lanes, surface%nodal%dims, n), work%weight(lanes, n), &
              work%terms(lanes, 0:size(surface%nodal%coefficients, 1), 2), stat=stat)
    if (stat == 0 .and. with_gradients) allocate (work%pull(lanes, n), stat=stat)
    reserve = stat == 0
    if (stat /= 0) return
    work%capacity = n
    call choose_form(surface%nodal, work%form)
  end function reserve

  !> A group's queries, with the last repeated in idle lanes; the box around them, and its longest side.
  pure subroutine load_group(dims, rows, x, first, used, query, low, high, extent)
    integer, intent(in) :: dims, rows, first, used
    real(dp), intent(in) :: x(rows, dims)
    real(dp), intent(out) :: query(lanes, dims), low(dims), high(dims), extent
    real(dp) :: least(quad), greatest(quad)
    integer :: axis

    extent = 0
    do axis = 1, dims
      if (used == lanes) then
        query(:, axis) = x(first:first + lanes - 1, axis)
      else
        query(:, axis) = x(first + used - 1, axis)
        query(:used, axis) = x(first:first + used - 1, axis)
      end if
      least = min(query(:quad, axis), query(quad + 1:, axis))
      greatest = max(query(:quad, axis), query(quad + 1:, axis))
      low(axis) = min(min(least(1), least(3)), min(least(2), least(4)))
      high(axis) = max(max(greatest(1), greatest(3)), max(greatest(2), greatest(4)))
      extent = max(extent, high(axis) - low(axis))
    end do
  end subroutine load_group

end module sf_shepard_kernel
