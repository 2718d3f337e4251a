!> The Shepard blend at `lanes` queries side by side: sum(W Q)/sum(W), W = ((R - d)+/(R d))^2.
!> Nodes come in spatial order, and one out of range adds an exact zero, so a query's result
!> does not depend on the queries beside it.
module sf_shepard_kernel
  use sf_evaluation, only: query_tile
  use sf_kinds, only: dp, lanes
  use sf_models, only: nodal_functions
  implicit none (type, external)
  private
  public :: reserve_candidates, blend_group

  !> Nearer than this, a query is at the node.
  real(dp), parameter :: contact = 1.0e-150_dp
  !> Rounding must not drop a node whose weight is positive.
  real(dp), parameter, public :: generous = 1 + 16*epsilon(1.0_dp)

  !> The nodes whose spheres meet some queries' box, and one thread's work space.
  type, public :: candidate_list
    integer :: count = 0, capacity = 0
    integer, allocatable :: node(:), place(:)  !! in the coefficients, and in the values
    real(dp), allocatable :: x(:, :), radius(:), per_radius(:), per_unit(:)
    integer, allocatable :: active(:)
    real(dp), allocatable :: clearance(:)
    real(dp), allocatable :: offset(:, :, :)   !! (lanes, axis, active)
    real(dp), allocatable :: per_distance(:, :), root(:, :), local(:, :)
  end type candidate_list

contains

  !> Make room for `needed` candidates, keeping `node`. False if memory ran out.
  logical function reserve_candidates(list, needed)
    type(candidate_list), intent(inout) :: list
    integer, intent(in) :: needed
    integer, allocatable :: node(:)
    integer :: n, kept, stat

    reserve_candidates = needed <= list%capacity
    if (reserve_candidates) return
    kept = list%count
    call move_alloc(list%node, node)
    list = candidate_list()
    n = 2*needed + 72
    allocate (list%node(n), list%place(n), list%x(n, 3), list%radius(n), list%per_radius(n), &
              list%per_unit(n), list%active(n), list%clearance(n), list%offset(lanes, 3, n), &
              list%per_distance(lanes, n), list%root(lanes, n), list%local(lanes, n), stat=stat)
    reserve_candidates = stat == 0
    if (stat /= 0) return
    if (kept > 0) list%node(:kept) = node(:kept)
    list%count = kept
    list%capacity = n
  end function reserve_candidates

  !> Evaluate the tile's queries `first` to `last`, at most `lanes` of them.
  subroutine blend_group(nodal, list, tile, first, last)
    type(nodal_functions), intent(in) :: nodal
    type(candidate_list), intent(inout) :: list
    type(query_tile), intent(inout) :: tile
    integer, intent(in) :: first, last
    real(dp) :: x(lanes, 3), strongest(lanes), per_strongest(lanes), per_total(lanes), value(lanes)
    real(dp) :: slope(lanes, 3)
    integer :: n, l, field

    do l = 1, lanes
      x(l, :) = tile%x(min(first + l - 1, last), :)
    end do
    call select_active(list%count, list%x(:, 1), list%x(:, 2), list%x(:, 3), list%radius, x, list%clearance, &
                       n, list%active)
    if (nodal%dims == 2) then
      call measure_in_plane(n, list%active, list%x(:, 1), list%x(:, 2), list%radius, list%per_radius, x, &
                            list%offset, list%per_distance, list%root, strongest)
    else
      call measure_in_space(n, list%active, list%x(:, 1), list%x(:, 2), list%x(:, 3), list%radius, &
                            list%per_radius, x, list%offset, list%per_distance, list%root, strongest)
    end if
    call normalise(n, strongest, list%root, per_strongest, per_total)
    tile%defined(first:last) = strongest(:last - first + 1) > 0
    do field = 1, size(nodal%values, 1)
      call sum_values(nodal, field, n, list%active, list%node, list%place, list%per_unit, list%offset, &
                      list%root, list%local, value)
      value = value*per_total
      tile%value(first:last, field) = value(:last - first + 1)
      if (.not. tile%with_slopes) cycle
      call sum_slopes(nodal, field, n, list%active, list%node, list%per_unit, list%offset, list%root, &
                      list%per_distance, list%local, per_strongest, per_total, slope)
      tile%slope(first:last, :, field) = slope(:last - first + 1, :)
    end do
  end subroutine blend_group

  !> The candidates whose spheres meet the group's box.
  pure subroutine select_active(candidates, x, y, z, radius, query, clearance, n, active)
    integer, intent(in) :: candidates
    real(dp), intent(in) :: x(candidates), y(candidates), z(candidates), radius(candidates), query(lanes, 3)
    real(dp), intent(out) :: clearance(candidates)
    integer, intent(out) :: n, active(candidates)
    real(dp) :: low(3), high(3)
    integer :: j

    low = query(1, :)
    high = low
    do j = 2, lanes
      low = min(low, query(j, :))
      high = max(high, query(j, :))
    end do
    do j = 1, candidates
      clearance(j) = max(0.0_dp, x(j) - high(1), low(1) - x(j))**2 + max(0.0_dp, y(j) - high(2), low(2) - y(j))**2 + &
                     max(0.0_dp, z(j) - high(3), low(3) - z(j))**2 - generous*radius(j)**2
    end do
    n = 0
    do j = 1, candidates
      active(n + 1) = j
      n = n + merge(1, 0, clearance(j) < 0)
    end do
  end subroutine select_active

  ! `root` is the square root of W. Offsets are cut off at the radius, where the weight is zero
  ! anyway, so that no polynomial overflows.

  pure subroutine measure_in_plane(n, active, x, y, radius, per_radius, query, offset, per_distance, root, &
                                   strongest)
    integer, intent(in) :: n, active(n)
    real(dp), intent(in), contiguous :: x(:), y(:), radius(:), per_radius(:)
    real(dp), intent(in) :: query(lanes, 3)
    real(dp), intent(out) :: offset(lanes, 3, n), per_distance(lanes, n), root(lanes, n), strongest(lanes)
    real(dp) :: u, v
    integer :: i, j, l

    strongest = 0
    do i = 1, n
      j = active(i)
      !$omp simd private(u, v)
      do l = 1, lanes
        u = query(l, 1) - x(j)
        v = query(l, 2) - y(j)
        per_distance(l, i) = 1/sqrt(max(u**2 + v**2, contact**2))
        root(l, i) = max(0.0_dp, per_distance(l, i) - per_radius(j))
        strongest(l) = max(strongest(l), root(l, i))
        offset(l, 1, i) = max(-radius(j), min(radius(j), u))
        offset(l, 2, i) = max(-radius(j), min(radius(j), v))
      end do
    end do
  end subroutine measure_in_plane

  pure subroutine measure_in_space(n, active, x, y, z, radius, per_radius, query, offset, per_distance, root, &
                                   strongest)
    integer, intent(in) :: n, active(n)
    real(dp), intent(in), contiguous :: x(:), y(:), z(:), radius(:), per_radius(:)
    real(dp), intent(in) :: query(lanes, 3)
    real(dp), intent(out) :: offset(lanes, 3, n), per_distance(lanes, n), root(lanes, n), strongest(lanes)
    real(dp) :: u, v, w
    integer :: i, j, l

    strongest = 0
    do i = 1, n
      j = active(i)
      !$omp simd private(u, v, w)
      do l = 1, lanes
        u = query(l, 1) - x(j)
        v = query(l, 2) - y(j)
        w = query(l, 3) - z(j)
        per_distance(l, i) = 1/sqrt(max(u**2 + v**2 + w**2, contact**2))
        root(l, i) = max(0.0_dp, per_distance(l, i) - per_radius(j))
        strongest(l) = max(strongest(l), root(l, i))
        offset(l, 1, i) = max(-radius(j), min(radius(j), u))
        offset(l, 2, i) = max(-radius(j), min(radius(j), v))
        offset(l, 3, i) = max(-radius(j), min(radius(j), w))
      end do
    end do
  end subroutine measure_in_space

  !> Divide each query's weights by its largest, so that their squares cannot overflow.
  pure subroutine normalise(n, strongest, root, per_strongest, per_total)
    integer, intent(in) :: n
    real(dp), intent(in) :: strongest(lanes)
    real(dp), intent(inout) :: root(lanes, n)
    real(dp), intent(out) :: per_strongest(lanes), per_total(lanes)
    real(dp) :: total(lanes)
    integer :: i, l

    per_strongest = 1/merge(strongest, 1.0_dp, strongest > 0)
    do l = 1, lanes
      if (strongest(l) < 0.5_dp/contact) cycle
      root(l, :) = merge(1, 0, root(l, :) >= strongest(l))
      per_strongest(l) = 1
    end do
    total = 0
    do i = 1, n
      !$omp simd
      do l = 1, lanes
        root(l, i) = root(l, i)*per_strongest(l)
        total(l) = total(l) + root(l, i)**2
      end do
    end do
    per_total = 1/max(total, 0.5_dp)
    ! At a node, only its own function has a slope.
    per_strongest = merge(per_strongest, 0.0_dp, strongest < 0.5_dp/contact)
  end subroutine normalise

  !> Each nodal function's values, and their weighted sum.
  pure subroutine sum_values(nodal, field, n, active, node, place, per_unit, offset, root, local, total)
    type(nodal_functions), intent(in) :: nodal
    integer, intent(in) :: field, n, active(n)
    integer, intent(in), contiguous :: node(:), place(:)
    real(dp), intent(in), contiguous :: per_unit(:)
    real(dp), intent(in) :: offset(lanes, 3, n), root(lanes, n)
    real(dp), intent(out) :: local(lanes, n), total(lanes)
    real(dp) :: c(9), f, scale, u, v, w
    integer :: i, l

    total = 0
    do i = 1, n
      f = nodal%values(field, place(active(i)))
      scale = per_unit(active(i))
      if (nodal%dims == 2) then
        c(:5) = nodal%coefficients(1:5, field, node(active(i)))
        !$omp simd private(u, v)
        do l = 1, lanes
          u = offset(l, 1, i)*scale
          v = offset(l, 2, i)*scale
          local(l, i) = f + (u*(c(1) + c(3)*u + c(4)*v) + v*(c(2) + c(5)*v))
          total(l) = total(l) + root(l, i)**2*local(l, i)
        end do
      else
        c = nodal%coefficients(1:9, field, node(active(i)))
        !$omp simd private(u, v, w)
        do l = 1, lanes
          u = offset(l, 1, i)*scale
          v = offset(l, 2, i)*scale
          w = offset(l, 3, i)*scale
          local(l, i) = f + (u*(c(1) + c(4)*u + c(5)*v + c(7)*w) + v*(c(2) + c(6)*v + c(8)*w) + w*(c(3) + c(9)*w))
          total(l) = total(l) + root(l, i)**2*local(l, i)
        end do
      end if
    end do
  end subroutine sum_values

  !> sum(W grad Q + grad W (Q - S))/sum(W). Next to a node grad W is huge and its Q - S tiny, so
  !> both Q and the surface S are taken relative to the heaviest node's Q.
  pure subroutine sum_slopes(nodal, field, n, active, node, per_unit, offset, root, per_distance, local, &
                             per_strongest, per_total, slope)
    type(nodal_functions), intent(in) :: nodal
    integer, intent(in) :: field, n, active(n)
    integer, intent(in), contiguous :: node(:)
    real(dp), intent(in), contiguous :: per_unit(:)
    real(dp), intent(in) :: offset(lanes, 3, n), root(lanes, n), per_distance(lanes, n), local(lanes, n)
    real(dp), intent(in) :: per_strongest(lanes), per_total(lanes)
    real(dp), intent(out) :: slope(lanes, 3)
    real(dp) :: reference(lanes), heaviest(lanes), excess(lanes), c(9), scale, u, v, w, weight, pull, own, held
    integer :: i, l

    reference = 0
    heaviest = 0
    do i = 1, n
      !$omp simd private(own, held)
      do l = 1, lanes
        own = local(l, i)
        held = reference(l)
        reference(l) = merge(own, held, root(l, i) > heaviest(l))
        heaviest(l) = max(heaviest(l), root(l, i))
      end do
    end do
    excess = 0
    do i = 1, n
      !$omp simd
      do l = 1, lanes
        excess(l) = excess(l) + root(l, i)**2*(local(l, i) - reference(l))
      end do
    end do
    excess = excess*per_total

    slope = 0
    do i = 1, n
      scale = per_unit(active(i))
      if (nodal%dims == 2) then
        c(:5) = nodal%coefficients(1:5, field, node(active(i)))
        !$omp simd private(u, v, weight, pull)
        do l = 1, lanes
          u = offset(l, 1, i)*scale
          v = offset(l, 2, i)*scale
          weight = root(l, i)**2*scale
          pull = (2*root(l, i)*(per_distance(l, i)*per_strongest(l))*per_distance(l, i))* &
                 ((local(l, i) - reference(l)) - excess(l))
          slope(l, 1) = slope(l, 1) + (weight*(c(1) + 2*c(3)*u + c(4)*v) - pull*(offset(l, 1, i)*per_distance(l, i)))
          slope(l, 2) = slope(l, 2) + (weight*(c(2) + c(4)*u + 2*c(5)*v) - pull*(offset(l, 2, i)*per_distance(l, i)))
        end do
      else
        c = nodal%coefficients(1:9, field, node(active(i)))
        !$omp simd private(u, v, w, weight, pull)
        do l = 1, lanes
          u = offset(l, 1, i)*scale
          v = offset(l, 2, i)*scale
          w = offset(l, 3, i)*scale
          weight = root(l, i)**2*scale
          pull = (2*root(l, i)*(per_distance(l, i)*per_strongest(l))*per_distance(l, i))* &
                 ((local(l, i) - reference(l)) - excess(l))
          slope(l, 1) = slope(l, 1) + (weight*(c(1) + 2*c(4)*u + c(5)*v + c(7)*w) - &
                                       pull*(offset(l, 1, i)*per_distance(l, i)))
          slope(l, 2) = slope(l, 2) + (weight*(c(2) + c(5)*u + 2*c(6)*v + c(8)*w) - &
                                       pull*(offset(l, 2, i)*per_distance(l, i)))
          slope(l, 3) = slope(l, 3) + (weight*(c(3) + c(7)*u + c(8)*v + 2*c(9)*w) - &
                                       pull*(offset(l, 3, i)*per_distance(l, i)))
        end do
      end if
    end do
    do i = 1, 3
      slope(:, i) = slope(:, i)*per_total
    end do
  end subroutine sum_slopes

end module sf_shepard_kernel
