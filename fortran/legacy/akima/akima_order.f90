!> The order in which both of Akima's editions add the nodes to their mesh. It decides the diagonals of a lattice.
!> The closest pair comes first. The others follow by their distance from its midpoint, as a selection sort leaves
!> them, except that the first one off the pair's line comes third. Distances have the caller's precision.
module sf_akima_order
  use sf_calls, only: sorted_nodes
  use sf_codes, only: out_of_memory
  use sf_kinds, only: dp
  use sf_off_line, only: rounded, rounded_square, tie_margin
  use sf_point_location, only: after
  use sf_status, only: record, status_report
  implicit none (type, external)
  private
  public :: begin_order, rank_nodes, last_of

  type, public :: akima_order
    type(sorted_nodes), pointer :: nodes => null()
    logical :: acm
    real(dp) :: splitter  !! the caller's precision, as in sf_off_line
    integer :: pair(2) = 0
    real(dp) :: midpoint(2) = 0
    real(dp) :: third_key = 0        !! of the node that comes third
    integer, allocatable :: rank(:)  !! each node's place in the order, from rank_nodes
  end type akima_order

  type :: keyed_node
    real(dp) :: key
    integer :: node
  end type keyed_node

contains

  !> Find the first three nodes. Every closest pair is an edge of a Delaunay mesh.
  !> Among several, the lowest numbers in the input win.
  subroutine begin_order(order, mesh)
    type(akima_order), intent(inout) :: order
    integer, intent(in), contiguous :: mesh(:, :)
    real(dp) :: square, best
    integer :: t, k, pair(2), node

    best = huge(best)/2
    associate (x => order%nodes%x, number => order%nodes%order)
      do t = 1, size(mesh, 2)
        ! The first coordinate alone rules out nearly every triangle.
        if (min(abs(x(mesh(2, t), 1) - x(mesh(1, t), 1)), abs(x(mesh(3, t), 1) - x(mesh(2, t), 1)), &
                abs(x(mesh(1, t), 1) - x(mesh(3, t), 1)))**2 > tie_margin*best) cycle
        do k = 1, 3
          pair = [mesh(k, t), mesh(after(k), t)]
          square = rounded_square(x(pair(1), 1) - x(pair(2), 1), x(pair(1), 2) - x(pair(2), 2), order%splitter)
          if (square > best) cycle
          if (number(pair(1)) > number(pair(2))) pair = pair([2, 1])
          if (square >= best) then
            if (number(pair(1)) > number(order%pair(1))) cycle
            if (pair(1) == order%pair(1) .and. number(pair(2)) > number(order%pair(2))) cycle
          end if
          best = square
          order%pair = pair
        end do
      end do
      order%midpoint = rounded(x(order%pair(1), :2) + x(order%pair(2), :2), order%splitter)/2
    end associate
    order%third_key = huge(best)/2
    do node = 1, size(order%nodes%order)
      if (sum((order%nodes%x(node, :2) - order%midpoint)**2) > tie_margin*order%third_key) cycle
      if (is_off_line(order, node)) order%third_key = min(order%third_key, key_of(order, node))
    end do
  end subroutine begin_order

  pure real(dp) function key_of(order, node) result(key)
    type(akima_order), intent(in) :: order
    integer, intent(in) :: node

    key = rounded_square(order%nodes%x(node, 1) - order%midpoint(1), order%nodes%x(node, 2) - order%midpoint(2), &
                         order%splitter)
    if (any(node == order%pair)) key = -1
  end function key_of

  pure logical function is_off_line(order, node)
    type(akima_order), intent(in) :: order
    integer, intent(in) :: node
    real(dp), parameter :: tolerance = 1.0e-6_dp
    real(dp) :: a(2), b(2)

    a = order%nodes%x(order%pair(1), :2) - order%nodes%x(node, :2)
    b = order%nodes%x(order%pair(2), :2) - order%nodes%x(node, :2)
    is_off_line = abs(a(1)*b(2) - a(2)*b(1)) > tolerance*merge(sum((a - b)**2), abs(sum(a*b)), order%acm)
  end function is_off_line

  !> Which of four nodes comes last; 0 if memory runs out. Their keys nearly always tell, which saves ranking all
  !> the nodes for the few near ties of a large random set. Without that a fit of 250,000 takes 30% longer.
  integer function last_of(order, node, report) result(last)
    type(akima_order), intent(inout) :: order
    integer, intent(in) :: node(4)
    type(status_report), intent(inout) :: report
    real(dp) :: key(4)
    integer :: k

    if (.not. allocated(order%rank)) then
      key = [(key_of(order, node(k)), k=1, 4)]
      last = node(maxloc(key, dim=1))
      if (count(key >= maxval(key)) == 1 .and. maxval(key) > order%third_key) return
      call rank_nodes(order, report)
    end if
    last = 0
    if (allocated(order%rank)) last = node(maxloc(order%rank(node), dim=1))
  end function last_of

  !> The original takes, again and again, the leftmost of the nearest nodes left in a row, and exchanges it with
  !> the one at the front. Here one sort finds the groups of equal keys, and `place` follows the exchanges.
  subroutine rank_nodes(order, report)
    type(akima_order), intent(inout) :: order
    type(status_report), intent(inout) :: report
    type(keyed_node), allocatable :: by_key(:), spare(:)
    integer, allocatable :: row(:), place(:)
    integer :: m, node, first, last, front, stat

    m = size(order%nodes%order)
    allocate (by_key(3:m), spare(m/2), row(m), place(m), stat=stat)
    if (stat /= 0) call record(report, out_of_memory)
    if (stat /= 0) return  ! as allocation_failed, with which gfortran warns that the arrays may be unset
    call line_up(order, row, place)
    do front = 3, m
      by_key(front) = keyed_node(key_of(order, row(front)), row(front))
    end do
    call sort_by_key(by_key, spare)
    first = 3
    do while (first <= m)
      do last = first, m - 1
        if (by_key(last + 1)%key > by_key(first)%key) exit
      end do
      do front = first, last
        by_key(front)%key = place(by_key(front)%node)
      end do
      call sort_by_key(by_key(first:last), spare)
      do front = first, last
        node = by_key(front)%node
        row(place(node)) = row(front)
        place(row(front)) = place(node)
        row(front) = node
        place(node) = front
      end do
      first = last + 1
    end do
    do front = 3, m
      if (is_off_line(order, row(front))) exit
    end do
    if (front <= m) then
      place(row(3:front - 1)) = place(row(3:front - 1)) + 1
      place(row(front)) = 3
    end if
    call move_alloc(place, order%rank)
  end subroutine rank_nodes

  !> The pair, and then the other nodes in input order. `place` is the reverse of `row`.
  pure subroutine line_up(order, row, place)
    type(akima_order), intent(in) :: order
    integer, intent(out) :: row(:), place(:)
    integer :: node

    associate (number => order%nodes%order)
      do node = 1, size(row)
        place(node) = number(node) + count(number(node) < number(order%pair))
      end do
    end associate
    place(order%pair) = [1, 2]
    do node = 1, size(row)
      row(place(node)) = node
    end do
  end subroutine line_up

  !> Merge sort.
  pure recursive subroutine sort_by_key(items, spare)
    type(keyed_node), intent(inout), contiguous :: items(:), spare(:)  !! `spare` is half as long, or more
    integer :: half, left, right

    half = size(items)/2
    if (half == 0) return
    call sort_by_key(items(:half), spare)
    call sort_by_key(items(half + 1:), spare)
    spare(:half) = items(:half)
    right = half + 1
    do left = 1, half
      do while (right <= size(items))
        if (items(right)%key >= spare(left)%key) exit
        items(left + right - half - 1) = items(right)
        right = right + 1
      end do
      items(left + right - half - 1) = spare(left)
    end do
  end subroutine sort_by_key

end module sf_akima_order
