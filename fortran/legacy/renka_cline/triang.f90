!> TRIANG, the adjacency lists of Algorithm 624: writing them, and crossing from triangle to triangle in them.
!> The lists are those of sf_adjacency, in the caller's node order. TRIANG(6M + k) is where list k ends, an inner
!> node's list starts with its lowest number, and the unused places hold 0.
module sf_triang
  use sf_kinds, only: dp, max_magnitude
  use sf_mesh_links, only: triangle_links
  use sf_point_location, only: after, before, damaged, inside, location, outside
  use sf_triang_walk, only: find_list
  implicit none (type, external)
  private
  public :: write_triang, enter_left_of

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
        if (own(n) == 0) then
          triang(filled + 1:filled + n - 1) = order(own(:n - 1))
          triang(filled + n) = 0
        else
          start = 1
          do i = 2, n
            start = merge(i, start, order(own(i)) < order(own(start)))
          end do
          triang(filled + 1:filled + n + 1 - start) = order(own(start:))
          triang(filled + n + 2 - start:filled + n) = order(own(:start - 1))
        end if
      end associate
    end do
  end subroutine write_triang

  integer function cross(self, side, here) result(outcome)
    class(triang_links), intent(in) :: self
    integer, value, intent(in) :: side
    type(location), intent(inout) :: here
    outcome = enter_left_of(self, here%node(before(side)), here%node(after(side)), here)
  end function cross

  !> Move to the triangle on the left of the edge from node a to node b. Its lowest number becomes its first corner,
  !> so that the rounding does not depend on the way there.
  integer function enter_left_of(links, a, b, here) result(outcome)
    type(triang_links), intent(in) :: links
    integer, value, intent(in) :: a, b
    type(location), intent(inout) :: here
    integer :: first, last, place, c

    outcome = damaged
    if (.not. find_list(links%m, links%triang, a, first, last)) return
    place = first - 1 + findloc(links%triang(first:last), b, dim=1)
    if (place < first) return
    c = links%triang(merge(first, place + 1, place == last))
    if (c == 0) outcome = outside
    if (min(b, c) < 1 .or. max(b, c) > links%m .or. a == b .or. b == c .or. c == a) return
    here%node(:3) = [a, b, c]
    if (b < min(a, c)) here%node(:3) = [b, c, a]
    if (c < min(a, b)) here%node(:3) = [c, a, b]
    here%corner(1, :3) = links%x(here%node(:3))
    here%corner(2, :3) = links%y(here%node(:3))
    here%simplex = 1  ! the triangles have no numbers
    if (sum(abs(here%corner(:2, :3))) <= 6*max_magnitude) outcome = inside
  end function enter_left_of

end module sf_triang
