!> An index for one large call of E01SFF. Its sums must run in the caller's order of the nodes, to give the bits of
!> a call for one point. So squares of the plane overlap, and each lists in that order all the nodes that can reach it.
!> Without it a whole job on 20,000 nodes takes 25% longer, and the cost grows with their square.
module sf_square_lists
  use sf_box_tree, only: box_index, too_coarse, walk_end
  use sf_kinds, only: dp, first_unusable
  implicit none (type, external)
  private
  public :: list_squares

  !> Square (i, j), from 0, serves the places i to i + 2 and j to j + 2, in pitches from the corner.
  type, extends(box_index), public :: square_lists
    real(dp) :: corner(2), per_pitch
    integer :: across(2)
    integer, allocatable :: ends(:), node(:)
  contains
    procedure :: list_touching
  end type square_lists

contains

  !> False if the nodes are unusable, or memory is short.
  logical function list_squares(x, y, radius, lists) result(listed)
    real(dp), intent(in) :: x(:), y(:), radius
    type(square_lists), intent(out) :: lists
    integer, parameter :: too_many = 2**27  ! nodes, whose lists' total length might overflow
    real(dp) :: extent(2)
    integer :: low(2), high(2), pass, i, j, k, stat

    listed = size(x) < too_many .and. first_unusable(x) == 0 .and. first_unusable(y) == 0
    if (.not. listed) return
    lists%corner = [minval(x), minval(y)]
    extent = [maxval(x), maxval(y)] - lists%corner
    lists%per_pitch = 1/max(4*radius, maxval(extent)/sqrt(real(size(x), dp)))
    lists%across = int(extent*lists%per_pitch) + 1
    allocate (lists%ends(-1:product(lists%across)), source=0, stat=stat)
    ! A counting sort. Afterwards square s has the places after ends(s - 1) up to ends(s).
    do pass = 1, 2
      listed = stat == 0
      if (.not. listed) return
      do k = 1, size(x)
        low = max(0, place_of(lists, [x(k), y(k)] - radius) - 1)
        high = place_of(lists, [x(k), y(k)] + radius)
        do j = low(2), high(2)
          do i = j*lists%across(1) + low(1), j*lists%across(1) + high(1)
            lists%ends(i + 2 - pass) = lists%ends(i + 2 - pass) + 1
            if (pass == 2) lists%node(lists%ends(i)) = k
          end do
        end do
      end do
      if (pass == 2) return
      do i = 1, product(lists%across)
        lists%ends(i) = lists%ends(i) + lists%ends(i - 1)
      end do
      allocate (lists%node(lists%ends(product(lists%across))), stat=stat)
      if (stat /= 0) listed = .false.
    end do
  end function list_squares

  pure function place_of(lists, point) result(place)
    class(square_lists), intent(in) :: lists
    real(dp), intent(in) :: point(2)
    integer :: place(2)
    place = int(max(0.0_dp, min(lists%across - 1.0_dp, (point - lists%corner)*lists%per_pitch)))
  end function place_of

  !> The cursor counts through the square's list. A box that is not divisible is a point.
  pure subroutine list_touching(self, low, high, divisible, cursor, count, item)
    class(square_lists), intent(in) :: self
    real(dp), intent(in), contiguous :: low(:), high(:)
    logical, intent(in) :: divisible
    integer, intent(inout) :: cursor, count
    integer, intent(inout), contiguous :: item(:)
    integer :: place(2), square, first, n

    place = place_of(self, low)
    if (divisible .and. any(place_of(self, high) > place + 1)) then
      cursor = too_coarse
      return
    end if
    square = place(1) + place(2)*self%across(1)
    first = self%ends(square - 1) + cursor
    n = min(self%ends(square) - first + 1, size(item) - count)
    item(count + 1:count + n) = self%node(first:first + n - 1)
    count = count + n
    cursor = merge(walk_end, cursor + n, first + n > self%ends(square))
  end subroutine list_touching

end module sf_square_lists
