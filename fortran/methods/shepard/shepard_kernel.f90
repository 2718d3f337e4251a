!> The blend of sf_shepard_surface at `lanes` queries side by side, in any dimension.
!> Nodes come in spatial order, and one out of range adds an exact zero, so a query's result
!> does not depend on the queries beside it.
module sf_shepard_kernel
  use sf_codes, only: max_dims
  use sf_evaluation, only: query_tile
  use sf_kinds, only: dp, i8, lanes
  use sf_lane_polynomials, only: evaluate_polynomials, evaluate_quadratics, is_written_out
  use sf_monomials, only: list_monomials, monomial_list
  use sf_nodal_functions, only: nodal_functions
  use sf_shepard_candidates, only: candidate_list
  use sf_shepard_surface, only: contact, generous
  implicit none (type, external)
  private
  public :: blend_group

  !> One thread's work space, for the candidates that some query of a group may need.
  type, public :: group_work
    integer :: capacity = 0
    type(monomial_list) :: monomials
    real(dp), allocatable :: offset(:, :, :), slope(:, :, :)  !! (lanes, axis, node)
    real(dp), allocatable :: per_distance(:, :), root(:, :), weight(:, :), local(:, :), term(:, :), factor(:, :)
  end type group_work

contains

  !> Evaluate the tile's queries `first` to `last`, at most `lanes` of them. False if memory ran out.
  logical function blend_group(nodal, list, work, tile, first, last) result(done)
    type(nodal_functions), intent(in) :: nodal
    type(candidate_list), intent(inout) :: list
    type(group_work), intent(inout) :: work
    type(query_tile), intent(inout) :: tile
    integer, intent(in) :: first, last
    real(dp) :: x(lanes, max_dims), strongest(lanes), per_strongest(lanes), per_total(lanes), value(lanes)
    real(dp) :: slope(lanes, max_dims)
    integer :: n, l, axis, field

    do axis = 1, nodal%dims
      do l = 1, lanes
        x(l, axis) = tile%x(min(first + l - 1, last), axis)
      end do
    end do
    call select_near_box(nodal%dims, list, x, n)
    if (nodal%dims > 3) call select_near_queries(nodal%dims, list, x, n)
    done = reserve(nodal, n, work)
    if (.not. done) return
    call measure(merge(nodal%dims, -nodal%dims, nodal%tuned), list, n, x, work%offset, work%per_distance, work%root, &
                 strongest)
    tile%defined(first:last) = strongest(:last - first + 1) > 0
    call weigh(nodal%degree, n, strongest, work%root, work%weight, per_strongest, per_total)
    do field = 1, size(nodal%values, 1)
      if (is_written_out(nodal)) then
        call evaluate_quadratics(nodal, field, list, n, work%offset, tile%with_slopes, work%local, work%slope)
      else
        call evaluate_polynomials(nodal, work%monomials, field, list, n, work%offset, tile%with_slopes, work%term, &
                                  work%factor, work%local, work%slope)
      end if
      call sum_values(n, work%weight, work%local, per_total, value)
      call put(value, last - first + 1, tile%value(first:last, field))
      if (.not. tile%with_slopes) cycle
      call sum_slopes(nodal%dims, nodal%degree, n, work%offset, work%per_distance, work%root, work%weight, &
                      work%local, work%slope, per_strongest, per_total, slope)
      do axis = 1, nodal%dims
        call put(slope(:, axis), last - first + 1, tile%slope(first:last, axis, field))
      end do
    end do
  end function blend_group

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

  logical function reserve(nodal, needed, work)
    type(nodal_functions), intent(in) :: nodal
    integer, intent(in) :: needed
    type(group_work), intent(inout) :: work
    integer :: n, stat

    reserve = needed < work%capacity
    if (reserve) return
    work = group_work()
    if (.not. list_monomials(nodal%dims, nodal%degree, work%monomials)) return
    n = 2*needed + 21
    allocate (work%offset(lanes, nodal%dims, n), work%slope(lanes, nodal%dims, n), work%per_distance(lanes, n), &
              work%root(lanes, n), work%weight(lanes, n), work%local(lanes, n), &
              work%term(lanes, 0:work%monomials%terms), work%factor(lanes, 0:work%monomials%terms), stat=stat)
    reserve = stat == 0
    if (reserve) work%capacity = n
  end function reserve

  !> Make active the `n` candidates whose spheres meet the group's box.
  pure subroutine select_near_box(dims, list, query, n)
    integer, intent(in) :: dims
    type(candidate_list), intent(inout) :: list
    real(dp), intent(in) :: query(lanes, dims)
    integer, intent(out) :: n
    real(dp) :: low, high
    integer :: axis, l

    do axis = 1, dims
      low = query(1, axis)
      high = low
      do l = 2, lanes
        low = min(low, query(l, axis))
        high = max(high, query(l, axis))
      end do
      call add_gaps((list%count + lanes - 1)/lanes, axis == 1, list%x(:, axis), list%radius, low, high, list%clearance)
    end do
    call list_negative(list%count, list%clearance, n, list%active)
  end subroutine select_near_box

  pure subroutine add_gaps(vectors, afresh, x, radius, low, high, clearance)
    integer, intent(in) :: vectors
    logical, intent(in) :: afresh
    real(dp), intent(in) :: x(lanes, vectors), radius(lanes, vectors), low, high
    real(dp), intent(inout) :: clearance(lanes, vectors)
    integer :: j, l

    do j = 1, vectors
      if (afresh) clearance(:, j) = -generous*radius(:, j)**2
      !$omp simd
      do l = 1, lanes
        clearance(l, j) = clearance(l, j) + (x(l, j) - min(max(x(l, j), low), high))**2
      end do
    end do
  end subroutine add_gaps

  pure subroutine list_negative(candidates, clearance, n, active)
    integer, intent(in) :: candidates
    real(dp), intent(in) :: clearance(candidates)
    integer, intent(out) :: n, active(candidates)
    integer(i8) :: j, kept

    kept = 0
    do j = 1, candidates
      active(kept + 1) = int(j)
      kept = kept + shiftr(transfer(clearance(j), 0_i8), 63)
    end do
    n = int(kept)
  end subroutine list_negative

  !> In many dimensions most of a box is far from all its queries, so test them one by one.
  pure subroutine select_near_queries(dims, list, query, n)
    integer, intent(in) :: dims
    type(candidate_list), intent(inout) :: list
    real(dp), intent(in) :: query(lanes, dims)
    integer, intent(inout) :: n
    real(dp) :: square(lanes)
    integer :: i, j, axis, kept

    kept = 0
    do i = 1, n
      j = list%active(i)
      square = 0
      do axis = 1, dims
        square = square + (query(:, axis) - list%x(j, axis))**2
      end do
      list%active(kept + 1) = j
      kept = kept + min(1, count(square < generous*list%radius(j)**2))
    end do
    n = kept
  end subroutine select_near_queries

  !> `root` is 1/d - 1/R, whose power is W. Offsets are cut off at the radius, where the weight
  !> is zero anyway, so that no polynomial overflows. A negative `dims` asks for the general loop.
  pure subroutine measure(dims, list, n, query, offset, per_distance, root, strongest)
    integer, intent(in) :: dims, n
    type(candidate_list), intent(in) :: list
    real(dp), intent(in) :: query(lanes, abs(dims))
    real(dp), intent(out) :: offset(lanes, abs(dims), n), per_distance(lanes, n), root(lanes, n), strongest(lanes)

    ! With a constant dimension the compiler unrolls the loop over the axes.
    select case (dims)
    case (2)
      call measure_in(2, list, n, query, offset, per_distance, root, strongest)
    case (3)
      call measure_in(3, list, n, query, offset, per_distance, root, strongest)
    case default
      call measure_in(abs(dims), list, n, query, offset, per_distance, root, strongest)
    end select
  end subroutine measure

  pure subroutine measure_in(dims, list, n, query, offset, per_distance, root, strongest)
    integer, value, intent(in) :: dims, n
    type(candidate_list), intent(in) :: list
    real(dp), intent(in) :: query(lanes, dims)
    real(dp), intent(out) :: offset(lanes, dims, n), per_distance(lanes, n), root(lanes, n), strongest(lanes)
    real(dp) :: square(lanes), greatest(lanes), x, radius, per_radius
    integer :: i, axis, l

    greatest = 0
    do i = 1, n
      radius = list%radius(list%active(i))
      per_radius = list%per_radius(list%active(i))
      square = 0
      do axis = 1, dims
        x = list%x(list%active(i), axis)
        !$omp simd
        do l = 1, lanes
          square(l) = square(l) + (query(l, axis) - x)**2
          offset(l, axis, i) = max(-radius, min(radius, query(l, axis) - x))
        end do
      end do
      !$omp simd
      do l = 1, lanes
        per_distance(l, i) = 1/sqrt(max(square(l), contact**2))
        root(l, i) = max(0.0_dp, per_distance(l, i) - per_radius)
        greatest(l) = max(greatest(l), root(l, i))
      end do
    end do
    strongest = greatest
  end subroutine measure_in

  !> Divide each query's roots by its largest, so that their powers cannot overflow. At a node that leaves
  !> its own weight alone.
  pure subroutine weigh(power, n, strongest, root, weight, per_strongest, per_total)
    integer, intent(in) :: power, n
    real(dp), intent(in) :: strongest(lanes)
    real(dp), intent(inout) :: root(lanes, n)
    real(dp), intent(out) :: weight(lanes, n), per_strongest(lanes), per_total(lanes)
    real(dp) :: top(lanes), scale(lanes), total(lanes), own(lanes), scaled
    integer :: i, k, l

    top = merge(strongest, 1.0_dp, strongest > 0)
    scale = merge(1.0_dp, 0.0_dp, top < 0.5_dp/contact)/top
    total = 0
    do i = 1, n
      !$omp simd private(scaled)
      do l = 1, lanes
        scaled = max(root(l, i)*scale(l), merge(1.0_dp, 0.0_dp, root(l, i) >= top(l)))
        root(l, i) = scaled
        own(l) = scaled**2
      end do
      do k = 3, power
        own = own*root(:, i)
      end do
      weight(:, i) = own
      total = total + own
    end do
    per_strongest = scale
    per_total = 1/max(total, 0.5_dp)
  end subroutine weigh

  pure subroutine sum_values(n, weight, local, per_total, value)
    integer, intent(in) :: n
    real(dp), intent(in) :: weight(lanes, n), local(lanes, n), per_total(lanes)
    real(dp), intent(out) :: value(lanes)
    real(dp) :: total(lanes)
    integer :: i, l

    total = 0
    do i = 1, n
      !$omp simd
      do l = 1, lanes
        total(l) = total(l) + weight(l, i)*local(l, i)
      end do
    end do
    value = total*per_total
  end subroutine sum_values

  !> sum(W grad Q + grad W (Q - S))/sum(W). Next to a node grad W is huge and its Q - S tiny, so both
  !> Q and the surface S are taken relative to the heaviest node's Q. `local` is spoilt.
  pure subroutine sum_slopes(dims, power, n, offset, per_distance, root, weight, local, local_slope, per_strongest, &
                             per_total, slope)
    integer, intent(in) :: dims, power, n
    real(dp), intent(in) :: offset(lanes, dims, n), per_distance(lanes, n), root(lanes, n), weight(lanes, n)
    real(dp), intent(in) :: local_slope(lanes, dims, n), per_strongest(lanes), per_total(lanes)
    real(dp), intent(inout) :: local(lanes, n)
    real(dp), intent(out) :: slope(lanes, dims)
    real(dp) :: reference(lanes), excess(lanes), pull(lanes), total(lanes), own, held
    integer :: i, k, l, axis

    reference = 0
    do i = 1, n
      !$omp simd private(own, held)
      do l = 1, lanes
        own = local(l, i)
        held = reference(l)
        reference(l) = merge(own, held, root(l, i) >= 1)
      end do
    end do
    excess = 0
    do i = 1, n
      !$omp simd
      do l = 1, lanes
        excess(l) = excess(l) + weight(l, i)*(local(l, i) - reference(l))
      end do
    end do
    excess = excess*per_total
    ! From here on `local` is (Q - S) times the rate at which W falls with distance.
    do i = 1, n
      pull = power*root(:, i)
      do k = 3, power
        pull = pull*root(:, i)
      end do
      !$omp simd
      do l = 1, lanes
        local(l, i) = (pull(l)*(per_distance(l, i)*per_strongest(l))*per_distance(l, i))* &
                      ((local(l, i) - reference(l)) - excess(l))
      end do
    end do
    do axis = 1, dims
      total = 0
      do i = 1, n
        !$omp simd
        do l = 1, lanes
          total(l) = total(l) + (weight(l, i)*local_slope(l, axis, i) - &
                                 local(l, i)*(offset(l, axis, i)*per_distance(l, i)))
        end do
      end do
      slope(:, axis) = total*per_total
    end do
  end subroutine sum_slopes

end module sf_shepard_kernel
