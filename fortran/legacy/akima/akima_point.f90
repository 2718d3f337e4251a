!> Akima's surface at one point, straight from IWK and ZD. Only the two or three nodes that serve the point get
!> derivatives, from their neighbours and those nodes' neighbours. The sums are sf_akima_derivatives', term by
!> term, so the result has the bits that a call with many points gives.
module sf_akima_point
  use sf_akima_derivatives, only: add_curvature, largest_derivative
  use sf_akima_workspace, only: enter_stored, get_places, stored_fit
  use sf_codes, only: damaged_fit, out_of_memory, overflowed_fit, success
  use sf_element_patch, only: element_patch, evaluate_by_edge, evaluate_patch, shape_patch
  use sf_kinds, only: dp, i8, max_magnitude, sign_bit, sp
  use sf_mesh_links, only: walk_links
  use sf_nearest_edge, only: settle_piece
  use sf_point_location, only: damaged, inside, location
  use sf_stencils, only: weigh_neighbours
  use sf_views, only: real_view
  implicit none (type, external)
  private
  public :: evaluate_akima_point

  !> Stencils of up to this many neighbours are worked out on the stack.
  integer, parameter :: stack_capacity = 512
  integer, parameter :: memo_size = 64
  !> A larger fit does not stay in the processor's cache.
  integer, parameter :: cached_nodes = 30000

  !> The gradients found so far: the corners share most of their neighbours.
  type :: gradient_memo
    integer :: node(0:memo_size - 1)
    real(dp) :: gradient(2, 0:memo_size - 1)
  end type gradient_memo

contains

  !> The result is a status code; `overflowed_fit` also stands for an unusable value in ZD.
  integer function evaluate_akima_point(fit, zd, point, value) result(code)
    type(stored_fit), intent(in) :: fit
    type(real_view), intent(in) :: zd
    real(dp), intent(in) :: point(3)
    real(dp), intent(out) :: value(1)
    type(location) :: here
    type(element_patch) :: patch
    real(dp) :: usual(2, stack_capacity, 3), unused(2)
    real(dp), allocatable :: large(:, :, :)
    integer :: piece, stat

    code = damaged_fit
    here%point = point
    if (.not. enter_stored(fit, fit%location_index%start(point(:2)), here)) return
    if (fit%m > cached_nodes) call read_ahead(fit, zd, here)
    piece = walk_links(fit, here)
    piece = settle_piece(fit, piece, here)
    if (piece == damaged) return
    if (piece == inside) here%side = 0
    if (fit%longest <= stack_capacity) then
      code = find_jets(fit, zd, here, usual, patch%jet)
    else
      code = out_of_memory
      allocate (large(2, fit%longest, 3), stat=stat)
      if (stat == 0) code = find_jets(fit, zd, here, large, patch%jet)
    end if
    if (code /= success) return
    patch%quintic = .true.
    patch%per_unit = 1/fit%rule%unit
    if (piece == inside) then
      call shape_patch(here, patch)
      call evaluate_patch(patch, here, .false., value(1), unused)
    else
      call evaluate_by_edge(patch, here, 1, here%point(1:1), here%point(2:2), .false., value, unused)
    end if
  end function evaluate_akima_point

  !> A call would meet its cache misses one after another. Touching first what it will probably need, ring by ring
  !> of neighbours and in loops that do nothing else, lets them overlap. On 250,000 nodes that gains 10%.
  subroutine read_ahead(fit, zd, here)
    type(stored_fit), intent(in) :: fit
    type(real_view), intent(in) :: zd
    type(location), intent(in) :: here
    integer, parameter :: capacity = 64, slots = 256
    integer, volatile :: touched
    real(dp), volatile :: touched_double
    real(sp), volatile :: touched_single
    integer :: node(capacity + 1), seen(0:slots - 1), done, known, ring, i, k, start, other

    touched = fit%peeled(here%simplex)
    do k = 1, 3
      touched = fit%mesh(1, min(max(fit%mesh(3 + k, here%simplex), 1), fit%triangles))
    end do
    seen = 0
    node(:3) = here%node(:3)
    done = 0
    known = 3
    do ring = 0, 2
      do k = done + 1, known
        touched = fit%order(node(k))
        touched = fit%place(1, node(k))
        touched = fit%first(node(k))
      end do
      if (ring == 2) exit
      do k = done + 1, known
        touched = fit%list(min(max(fit%first(node(k)), 1), size(fit%list)))
      end do
      start = done + 1
      done = known
      do k = start, done
        do i = max(fit%first(node(k)), 1), min(max(fit%first(node(k) + 1), 1) - 1, size(fit%list))
          other = min(max(fit%list(i), 1), fit%m)
          node(known + 1) = other
          known = min(capacity, known + merge(1, 0, seen(modulo(other, slots)) /= other))
          seen(modulo(other, slots)) = other
        end do
      end do
    end do
    do k = 1, known
      other = min(max(fit%order(node(k)), 1), fit%m)
      if (associated(zd%double)) touched_double = zd%double(other)
      if (associated(zd%single)) touched_single = zd%single(other)
    end do
  end subroutine read_ahead

  !> For every corner but `here%side`.
  integer function find_jets(fit, zd, here, work, jet) result(code)
    type(stored_fit), intent(in) :: fit
    type(real_view), intent(in) :: zd
    type(location), intent(in) :: here
    real(dp), intent(out) :: work(2, fit%longest, 3), jet(0:5, 3)
    type(gradient_memo) :: memo
    real(dp) :: rise(2), value
    integer :: corner, first, n, i, slot, other_first, other_n

    code = success
    memo%node = 0
    do corner = 1, 3
      if (corner == here%side) cycle
      code = find_gradient(fit, zd, here%node(corner), first, n, work(:, :, 1), work(:, :, 2), jet(0, corner), &
                           jet(1:2, corner))
      if (code /= success) return
      slot = modulo(here%node(corner), memo_size)
      memo%node(slot) = here%node(corner)
      memo%gradient(:, slot) = jet(1:2, corner)
      jet(3:, corner) = 0
      do i = 1, n
        associate (node => fit%list(first + i - 1))
          slot = modulo(node, memo_size)
          if (memo%node(slot) /= node) then
            code = find_gradient(fit, zd, node, other_first, other_n, work(:, :, 1), work(:, :, 3), value, &
                                 memo%gradient(:, slot))
            if (code /= success) return
            memo%node(slot) = node
          end if
        end associate
        rise = memo%gradient(:, slot) - jet(1:2, corner)
        call add_curvature(work(:, i, 2), rise, jet(3:, corner))
      end do
      if (.not. sum(abs(jet(1:, corner))) <= largest_derivative) code = overflowed_fit
      if (code /= success) return
    end do
  end function find_jets

  !> Also gives the node's value, and its stencil: `n` weights for the list that starts at `first`.
  integer function find_gradient(fit, zd, node, first, n, offset, weight, value, gradient) result(code)
    type(stored_fit), intent(in) :: fit
    type(real_view), intent(in) :: zd
    integer, intent(in) :: node
    integer, intent(out) :: first, n
    real(dp), intent(out) :: offset(2, fit%longest), weight(2, fit%longest), value, gradient(2)
    real(dp) :: centre(2), other
    integer :: i
    logical :: closed

    code = damaged_fit
    first = fit%first(node)
    if (first < 1 .or. fit%first(node + 1) <= first .or. fit%first(node + 1) - 1 > size(fit%list)) return
    n = fit%first(node + 1) - first
    if (n < 2 .or. n > fit%longest) return
    closed = fit%list(first + n - 1) /= 0
    if (.not. closed) n = n - 1
    if (.not. get_places(fit, 1, [node], centre)) return
    if (.not. get_places(fit, n, fit%list(first:first + n - 1), offset)) return
    do i = 1, n
      offset(:, i) = offset(:, i) - centre
    end do
    call weigh_neighbours(fit%rule, centre, closed, n, offset, weight)
    code = read_value(fit, zd, node, value)
    gradient = 0
    do i = 1, n
      if (code == success) code = read_value(fit, zd, fit%list(first + i - 1), other)
      if (code /= success) return
      gradient = gradient + weight(:, i)*(other - value)
    end do
  end function find_gradient

  integer function read_value(fit, zd, node, value) result(code)
    type(stored_fit), intent(in) :: fit
    type(real_view), intent(in) :: zd
    integer, intent(in) :: node
    real(dp), intent(out) :: value

    code = damaged_fit
    value = 0
    if (fit%order(node) < 1 .or. fit%order(node) > fit%m) return
    if (associated(zd%double)) then
      value = zd%double(fit%order(node))
    else
      value = zd%single(fit%order(node))
    end if
    ! As sf_kinds' is_usable, but inlined.
    code = merge(success, overflowed_fit, ibclr(transfer(value, 0_i8), sign_bit) <= transfer(max_magnitude, 0_i8))
  end function read_value

end module sf_akima_point
