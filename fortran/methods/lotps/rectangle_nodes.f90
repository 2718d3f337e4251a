!> The nodes of one of Franke's rectangles (1982): those near it, topped up if they are too few.
!> Positions are mapped so that the rectangle is the unit square.
module sf_rectangle_nodes
  use sf_candidates, only: neighbour_search
  use sf_codes, only: crowded_rectangle, singular_system, success
  use sf_kinds, only: dp, max_offset
  use sf_node_tree, only: comes_before, node_tree
  use sf_scans, only: append_near
  use sf_spline_surface, only: legacy_longest_list, rectangle_rule
  use sf_tree_shape, only: cell_range
  implicit none (type, external)
  private
  public :: select_nodes, find_basis

  !> A node belongs if its max-norm distance from the square's centre is at most this. The margin
  !> of 0.1125 beyond each side takes in 1.5 times the area, which eases the transitions (section 3.2).
  real(dp), parameter, public :: max_distance = 0.6125_dp
  !> A repair also tops up nodes that are within this of a line, as on a wavering track.
  real(dp), parameter :: thin = 0.02_dp
  !> After `patience` nodes that leave the rest collinear, skip those within `strip` wanted heights of their line.
  integer, parameter :: patience = 32, max_added = patience + 8, strip = 4
  !> Rounding may move a node by this many units in the last place, but counts for at most this fraction of a rectangle.
  real(dp), parameter :: rounding_units = 8, max_rounding = 1.0e-6_dp
  !> The square's centre on each axis, and so the distance of its sides.
  real(dp), parameter :: half = 0.5_dp

  type, public :: rectangle
    real(dp) :: low(2), width(2)
    integer :: count = 0, members = 0  !! all its nodes, and those before the top-up
    integer, allocatable :: node(:)
    real(dp), allocatable :: u(:), v(:)
  end type rectangle

  !> A search for the next node in order of distance, outside the strip |normal.p - level| <= width.
  type :: top_up_search
    integer :: previous = 0, best = 0
    real(dp) :: previous_distance = max_distance, best_distance = 0
    real(dp) :: normal(2) = 0, level = 0, width = -1
  end type top_up_search

contains

  !> Pick from the search's candidates, keeping their order. The result is a status code.
  integer function select_nodes(rule, tree, search, box) result(outcome)
    type(rectangle_rule), intent(in) :: rule
    type(node_tree), intent(in) :: tree
    type(neighbour_search), intent(inout) :: search
    type(rectangle), intent(inout) :: box
    type(top_up_search) :: next
    real(dp) :: tolerance, wanted, height, normal(2)
    integer :: basis(3), added, i

    call measure_distances(search%candidates, search%x(:, 1), search%x(:, 2), box%low, box%width, search%square)
    box%count = 0
    call append_near(1, search%candidates, search%square, max_distance, search%node, box%count)
    if (box%count > legacy_longest_list .and. rule%repair) then
      ! Beside a far node the margin takes in most of the set, and interpolation does not need it.
      box%count = 0
      call append_near(1, search%candidates, search%square, half, search%node, box%count)
      next%previous_distance = half
    end if
    box%members = box%count
    outcome = crowded_rectangle
    if (box%count > size(box%node)) return
    do i = 1, box%count
      box%node(i) = search%candidate(search%node(i))
      box%u(i) = search%x(search%node(i), 1)
      box%v(i) = search%x(search%node(i), 2)
    end do
    outcome = success
    if (clearly_spread(box)) return
    box%u(:box%count) = (box%u(:box%count) - box%low(1))/box%width(1)
    box%v(:box%count) = (box%v(:box%count) - box%low(2))/box%width(2)

    ! Nodes are collinear if rounding their coordinates could have put them where they are, or if
    ! the system's condition number, about 1/height^2, would leave double precision no digit.
    tolerance = rounding_units*rule%precision*maxval(abs(box%low)/box%width + 1)
    tolerance = max(sqrt(epsilon(height)), min(max_rounding, tolerance))
    wanted = merge(thin, tolerance, rule%repair)
    height = 0
    do added = 0, max_added
      if (box%count >= 3) then
        call find_basis(box%count, box%u, box%v, basis, height, normal)
        height = height/max(1.0_dp, maxval(abs(box%u(:box%count))), maxval(abs(box%v(:box%count))))
        if (height > wanted) return
        if (.not. rule%repair) exit
        if (added >= patience) then
          next%normal = normal
          next%level = normal(1)*box%u(basis(1)) + normal(2)*box%v(basis(1))
          next%width = strip*wanted
        end if
      end if
      if (box%count == size(box%node) .or. added == max_added) exit
      next%best = 0
      next%best_distance = huge(1.0_dp)/2
      call search_cell(rule, tree, box, 1, next)
      if (next%best == 0 .and. wanted > tolerance) then
        ! No node is well off the line, so settle for any that is off it.
        wanted = tolerance
        cycle
      end if
      if (next%best == 0) exit
      next%previous = next%best
      next%previous_distance = next%best_distance
      box%count = box%count + 1
      box%node(box%count) = next%best
      box%u(box%count) = mapped(box, 1, tree%x(next%best, 1))
      box%v(box%count) = mapped(box, 2, tree%x(next%best, 2))
    end do
    if (height <= tolerance) outcome = singular_system
  end function select_nodes

  pure subroutine measure_distances(n, x, y, low, width, distance)
    integer, intent(in) :: n
    real(dp), intent(in) :: x(n), y(n), low(2), width(2)
    real(dp), intent(out) :: distance(n)
    distance = max(abs((x - low(1))/width(1) - half), abs((y - low(2))/width(2) - half))
  end subroutine measure_distances

  !> The usual case, told from the unmapped positions: some three nodes make a fair triangle.
  !> Without this test a whole job takes 3% longer.
  pure logical function clearly_spread(box)
    type(rectangle), intent(in) :: box
    integer :: i

    clearly_spread = .false.
    associate (x => box%u, y => box%v, n => box%count)
      do i = 2, n - 1
        clearly_spread = abs((x(i) - x(1))*(y(n) - y(1)) - (y(i) - y(1))*(x(n) - x(1))) > &
                         2*thin*box%width(1)*box%width(2)
        if (clearly_spread) return
      end do
    end associate
  end function clearly_spread

  !> Three well-spread nodes: two far apart, and the one at the greatest `height` from their line.
  pure subroutine find_basis(n, u, v, basis, height, normal)
    integer, intent(in) :: n
    real(dp), intent(in) :: u(n), v(n)
    integer, intent(out) :: basis(3)
    real(dp), intent(out) :: height, normal(2)
    real(dp) :: measure
    integer :: i, from, pass

    from = 1
    do pass = 1, 2
      height = -1
      basis(pass) = 1
      do i = 1, n
        measure = (u(i) - u(from))**2 + (v(i) - v(from))**2
        basis(pass) = merge(i, basis(pass), measure > height)
        height = max(height, measure)
      end do
      from = basis(pass)
    end do
    normal = [v(basis(1)) - v(from), u(from) - u(basis(1))]/sqrt(max(height, tiny(height)))
    height = -1
    basis(3) = 1
    do i = 1, n
      measure = abs(normal(1)*(u(i) - u(from)) + normal(2)*(v(i) - v(from)))
      basis(3) = merge(i, basis(3), measure > height)
      height = max(height, measure)
    end do
  end subroutine find_basis

  pure real(dp) function mapped(box, axis, x)
    type(rectangle), intent(in) :: box
    integer, intent(in) :: axis
    real(dp), intent(in) :: x
    mapped = max(-max_offset**2, min(max_offset**2, (x - box%low(axis))/box%width(axis)))
  end function mapped

  pure recursive subroutine search_cell(rule, tree, box, cell, next)
    type(rectangle_rule), intent(in) :: rule
    type(node_tree), intent(in) :: tree
    type(rectangle), intent(in) :: box
    integer, intent(in) :: cell
    type(top_up_search), intent(inout) :: next
    real(dp) :: gap(0:1), p(2), distance
    integer :: near, first, last, node

    if (cell < tree%leaves) then
      gap = [cell_distance(2*cell), cell_distance(2*cell + 1)]
      near = merge(1, 0, gap(1) < gap(0))
      if (gap(near) <= next%best_distance) call search_cell(rule, tree, box, 2*cell + near, next)
      if (gap(1 - near) <= next%best_distance) call search_cell(rule, tree, box, 2*cell + 1 - near, next)
      return
    end if
    call cell_range(tree%nodes, cell, first, last)
    do node = first, last
      p = [mapped(box, 1, tree%x(node, 1)), mapped(box, 2, tree%x(node, 2))]
      distance = maxval(abs(p - half))
      if (abs(sum(next%normal*p) - next%level) <= next%width*max(1.0_dp, distance)) cycle
      if (.not. precedes(next%previous_distance, next%previous, distance, node)) cycle
      if (.not. precedes(distance, node, next%best_distance, next%best)) cycle
      next%best = node
      next%best_distance = distance
    end do

  contains

    !> Infinite, in effect, for a cell wholly inside the strip.
    pure real(dp) function cell_distance(which)
      integer, intent(in) :: which
      real(dp) :: low(2), high(2)

      low = [mapped(box, 1, tree%low(1, which)), mapped(box, 2, tree%low(2, which))]
      high = [mapped(box, 1, tree%high(1, which)), mapped(box, 2, tree%high(2, which))]
      cell_distance = max(0.0_dp, maxval(low - half), maxval(half - high))
      if (abs(sum(next%normal*(low + high))/2 - next%level) + sum(abs(next%normal)*(high - low))/2 <= &
          next%width) cell_distance = huge(1.0_dp)
    end function cell_distance

    pure logical function precedes(distance_a, a, distance_b, b)
      real(dp), intent(in) :: distance_a, distance_b
      integer, intent(in) :: a, b

      precedes = distance_a < distance_b
      if (precedes .or. distance_a > distance_b .or. a == 0 .or. b == 0) return
      if (associated(rule%number)) then
        precedes = rule%number(a) < rule%number(b)
      else
        precedes = comes_before(tree, a, b)
      end if
    end function precedes

  end subroutine search_cell

end module sf_rectangle_nodes
