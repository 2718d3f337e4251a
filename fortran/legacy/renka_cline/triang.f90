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

  !> Up to this many nodes are all tried as starts. It is one less than a power of two.
  integer, parameter :: few_nodes = 255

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
          do i = 1, n
            triang(filled + 1 + i - start + merge(n, 0, i < start)) = order(own(i))
          end do
        end if
      end associate
    end do
  end subroutine write_triang

  !> Enter a triangle near the point in `here`: the hinted one if that is close, or else the one that faces the point
  !> at the nearest of a sample of nodes (Muecke, Saias and Zhu, 1996). False if the lists are damaged.
  logical function begin_near(links, hint, here) result(sound)
    type(triang_links), intent(in) :: links
    integer, intent(in) :: hint(2)  !! two corners of a triangle, anticlockwise; or any numbers
    type(location), intent(inout) :: here
    real(dp) :: best
    integer :: samples, edges, nearest, first, last

    ! About 2 M**0.4 samples cost as much as the walk that is left. So does a walk from this many edges away.
    samples = 2**((2*(bit_size(samples) - leadz(links%m)) + 6)/5)
    edges = max(1, min(8, samples/16))
    best = huge(best)
    nearest = 1
    if (minval(hint) >= 1 .and. maxval(hint) <= links%m) then
      best = squared_distance(links, hint(1), here%point)
      nearest = hint(1)
      if (best/edges**2 <= squared_distance(links, hint(1), [links%x(hint(2)), links%y(hint(2))])) then
        sound = enter_left_of(links, hint(1), hint(2), here) == inside
        if (sound) return
      end if
    end if
    if (links%m <= few_nodes) then
      nearest = nearest_of_few(links%m, links%x, links%y, here%point)
    else
      call try_samples(links, samples, here%point, nearest, best)
    end if
    sound = find_list(links, nearest, first, last)
    if (sound) sound = enter_at(links, nearest, first, last, facing_place(links, nearest, first, last, here%point), &
                                here) == inside
  end function begin_near

  !> Each node's number replaces the last bits of its squared distance, so that one minimum in vectors finds both.
  pure integer function nearest_of_few(m, x, y, point) result(nearest)
    integer, intent(in) :: m
    real(dp), intent(in) :: x(m), y(m), point(2)
    integer(i8), parameter :: number_bits = few_nodes
    real(dp) :: least
    integer :: node  ! flang 22 refuses a 64-bit counter in this loop

    least = huge(least)
    !$omp simd reduction(min:least)
    do node = 1, m
      least = min(least, transfer(ior(iand(transfer((x(node) - point(1))**2 + (y(node) - point(2))**2, 0_i8), &
                                           not(number_bits)), int(node, i8)), least))
    end do
    nearest = max(1, min(m, int(iand(transfer(least, 0_i8), number_bits))))
  end function nearest_of_few

  !> Improve on the node `nearest`, at the squared distance `best`.
  pure subroutine try_samples(links, samples, point, nearest, best)
    type(triang_links), intent(in) :: links
    integer, intent(in) :: samples
    real(dp), intent(in) :: point(2)
    integer, intent(inout) :: nearest
    real(dp), intent(inout) :: best
    integer(i8), parameter :: whole = 2_i8**32, golden = 2654435769_i8  ! this part of the whole suits any input order
    real(dp) :: square
    integer :: node, i

    do i = 1, samples
      node = 1 + int(modulo(i*golden, whole)*links%m/whole)
      square = squared_distance(links, node, point)
      nearest = merge(node, nearest, square < best)
      best = min(best, square)
    end do
  end subroutine try_samples

  !> The place in a node's list at which its triangle in the direction of the point starts; if it has none, its last
  !> triangle's. The list runs from `first` to `last`.
  pure integer function facing_place(links, node, first, last, point) result(chosen)
    type(triang_links), intent(in) :: links
    integer, intent(in) :: node, first, last
    real(dp), intent(in) :: point(2)
    real(dp) :: towards(2)
    integer :: i, other, final, is_left, was_left

    towards = point - [links%x(node), links%y(node)]
    final = max(first, last - merge(1, 0, links%triang(last) == 0))
    chosen = final - merge(1, 0, final < last .and. final > first)
    was_left = 0
    do i = first, final
      other = max(1, min(links%m, links%triang(i)))
      is_left = merge(1, 0, (links%x(other) - links%x(node))*towards(2) > (links%y(other) - links%y(node))*towards(1))
      ! Arithmetic in place of a branch that could not be predicted.
      chosen = chosen + (i - 1 - chosen)*was_left*(1 - is_left)
      was_left = is_left
    end do
  end function facing_place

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

  !> Move to the triangle on the left of the edge from node a to node b.
  integer function enter_left_of(links, a, b, here) result(outcome)
    type(triang_links), intent(in) :: links
    integer, value, intent(in) :: a, b
    type(location), intent(inout) :: here
    integer :: first, last, place

    outcome = damaged
    if (.not. find_list(links, a, first, last)) return
    do place = first, last
      if (links%triang(place) == b) exit
    end do
    if (place <= last) outcome = enter_at(links, a, first, last, place, here)
  end function enter_left_of

  !> The same, for the b at a place in a's list. The triangle's lowest number becomes its first corner, so that the
  !> rounding does not depend on the way there.
  integer function enter_at(links, a, first, last, place, here) result(outcome)
    type(triang_links), intent(in) :: links
    integer, value, intent(in) :: a, first, last, place
    type(location), intent(inout) :: here
    integer :: node(5), b, c, i, turn

    outcome = damaged
    b = links%triang(place)
    c = links%triang(merge(first, place + 1, place == last))
    if (c == 0) outcome = outside
    if (min(b, c) < 1 .or. max(b, c) > links%m .or. a == b .or. b == c .or. c == a) return
    node = [a, b, c, a, b]
    turn = merge(1, 0, b < min(a, c)) + merge(2, 0, c < min(a, b))
    do i = 1, 3
      here%node(i) = node(turn + i)
      here%corner(1, i) = links%x(node(turn + i))
      here%corner(2, i) = links%y(node(turn + i))
    end do
    here%simplex = 1  ! the triangles have no numbers
    if (abs(links%x(c)) + abs(links%y(c)) + abs(links%x(b)) + abs(links%y(b)) + abs(links%x(a)) + &
        abs(links%y(a)) <= 6*max_magnitude) outcome = inside
  end function enter_at

end module sf_triang
