!> TRIANG, the adjacency lists of Algorithm 624: writing them, and finding a point's triangle in them.
!> The lists are those of sf_stars, in the caller's node order. TRIANG(6M + k) is where list k ends, an inner
!> node's list starts with its lowest number, and the unused places hold 0. There is no room for an index.
module sf_triang
  use sf_kinds, only: dp, i8, max_magnitude
  use sf_mesh_links, only: triangle_links
  use sf_point_location, only: after, before, damaged, inside, location, outside
  implicit none (type, external)
  private
  public :: write_triang, begin_near

  type, extends(triangle_links), public :: triang_links
    integer :: m = 0
    integer, pointer :: triang(:) => null()
    real(dp), pointer, contiguous :: x(:) => null(), y(:) => null()
  contains
    procedure :: cross
  end type triang_links

contains

  subroutine write_triang(order, place, first, list, triang)
    integer, intent(in), contiguous :: order(:), place(:)  !! the caller's number of each node, and the reverse
    integer, intent(in), contiguous :: first(:), list(:)
    integer, intent(inout) :: triang(:)
    integer :: m, k, i, n, filled, start

    m = size(order)
    filled = 0
    do k = 1, m
      filled = filled + first(place(k) + 1) - first(place(k))
      triang(6*m + k) = filled
    end do
    triang(filled + 1:6*m) = 0
    do k = 1, m
      associate (own => list(first(k):first(k + 1) - 1))
        n = size(own)
        filled = triang(6*m + order(k)) - n
        start = 1
        do i = 2, merge(n, 0, own(n) /= 0)
          start = merge(i, start, order(own(i)) < order(own(start)))
        end do
        do i = 1, n
          triang(filled + 1 + i - start + merge(n, 0, i < start)) = merge(order(max(own(i), 1)), 0, own(i) /= 0)
        end do
      end associate
    end do
  end subroutine write_triang

  !> Enter a triangle near the point in `here`: the hinted one if that is close, or else one at the nearest of a
  !> sample of nodes (Muecke, Saias and Zhu, 1996). False if the lists are damaged.
  logical function begin_near(links, hint, here) result(sound)
    type(triang_links), intent(in) :: links
    integer, intent(in) :: hint(2)  !! two corners of a triangle, anticlockwise; or any numbers
    type(location), intent(inout) :: here
    integer(i8), parameter :: golden = 2654435769_i8  ! this stride suits any input order
    real(dp) :: best, square
    integer :: samples, edges, nearest, node, i, first, last

    samples = shiftl(1, (2*(32 - leadz(links%m)) + 6)/5)
    edges = max(2, min(8, samples/8))  ! a walk from further off than this would cost more than the sample
    best = huge(best)
    nearest = 1
    sound = minval(hint) >= 1 .and. maxval(hint) <= links%m
    if (sound) then
      best = squared_distance(links, hint(1), here%point)
      nearest = hint(1)
      if (best/edges**2 <= squared_distance(links, hint(1), [links%x(hint(2)), links%y(hint(2))])) then
        if (enter_left_of(links, hint(1), hint(2), here) == inside) return
      end if
    end if
    do i = 1, samples
      node = 1 + int(shiftr(ibits(i*golden, 0, 32)*links%m, 32))
      square = squared_distance(links, node, here%point)
      nearest = merge(node, nearest, square < best)
      best = min(best, square)
    end do
    sound = find_list(links, nearest, first, last)
    if (sound) sound = enter_left_of(links, nearest, links%triang(first), here) == inside
  end function begin_near

  pure real(dp) function squared_distance(links, node, point)
    type(triang_links), intent(in) :: links
    integer, intent(in) :: node
    real(dp), intent(in) :: point(2)
    squared_distance = (links%x(node) - point(1))**2 + (links%y(node) - point(2))**2
  end function squared_distance

  integer function cross(self, side, here) result(outcome)
    class(triang_links), intent(in) :: self
    integer, value, intent(in) :: side
    type(location), intent(inout) :: here
    outcome = enter_left_of(self, here%node(before(side)), here%node(after(side)), here)
  end function cross

  logical function find_list(links, node, first, last) result(sound)
    type(triang_links), intent(in) :: links
    integer, intent(in) :: node
    integer, intent(out) :: first, last

    first = 0
    if (node > 1) first = links%triang(6*links%m + node - 1)
    last = links%triang(6*links%m + node)
    sound = first >= 0 .and. first < last .and. last <= 6*links%m
    if (sound) first = first + 1
  end function find_list

  !> Move to the triangle on the left of the edge from node a to node b. Its lowest number becomes its first
  !> corner, so that the rounding does not depend on the way there.
  integer function enter_left_of(links, a, b, here) result(outcome)
    type(triang_links), intent(in) :: links
    integer, value, intent(in) :: a, b
    type(location), intent(inout) :: here
    integer :: node(5), first, last, i, c

    outcome = damaged
    if (.not. find_list(links, a, first, last)) return
    do i = first, last
      if (links%triang(i) == b) exit
    end do
    if (i > last) return
    c = links%triang(merge(first, i + 1, i == last))
    if (c == 0) outcome = outside
    if (min(b, c) < 1 .or. max(b, c) > links%m .or. a == b .or. b == c .or. c == a) return
    node = [a, b, c, a, b]
    first = merge(1, 0, b < min(a, c)) + merge(2, 0, c < min(a, b))
    do i = 1, 3
      here%node(i) = node(first + i)
      here%corner(1, i) = links%x(node(first + i))
      here%corner(2, i) = links%y(node(first + i))
    end do
    here%simplex = 1
    if (abs(links%x(c)) + abs(links%y(c)) + abs(links%x(b)) + abs(links%y(b)) + abs(links%x(a)) + &
        abs(links%y(a)) <= 6*max_magnitude) outcome = inside
  end function enter_left_of

end module sf_triang
