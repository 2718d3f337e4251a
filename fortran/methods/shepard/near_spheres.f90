!> Which of some spheres, listed side by side, meet a box or hold one of a group of queries. The scans run in whole
!> vectors, so each list must be followed by `lanes` spheres of radius 0.
module sf_near_spheres
  use sf_kinds, only: dp, i8, lanes, quad
  use sf_node_tree, only: get_range
  implicit none (type, external)
  private
  public :: enclose, select_near_box, select_near_queries

  integer, parameter :: word = 64

contains

  !> The box around the queries `first` to `last`.
  pure subroutine enclose(dims, rows, query, first, last, low, high)
    integer, value, intent(in) :: dims, rows, first, last
    real(dp), intent(in) :: query(rows, dims)
    real(dp), intent(out) :: low(dims), high(dims)
    integer :: axis

    do axis = 1, dims
      call get_range(last - first + 1, query(first:last, axis), low(axis), high(axis))
    end do
  end subroutine enclose

  !> List in `active` the `kept` spheres, of `n`, that meet the box. `squared_radius` is their squared radii.
  pure subroutine select_near_box(dims, rows, n, x, squared_radius, low, high, kept, active)
    integer, value, intent(in) :: dims, rows, n
    real(dp), intent(in) :: x(rows, dims), squared_radius(rows), low(dims), high(dims)
    integer, intent(out) :: kept, active(n)

    ! With a constant dimension the compiler unrolls the loop over the axes.
    select case (dims)
    case (2)
      call select_in(2, rows, n, x, squared_radius, low, high, kept, active)
    case (3)
      call select_in(3, rows, n, x, squared_radius, low, high, kept, active)
    case default
      call select_in(dims, rows, n, x, squared_radius, low, high, kept, active)
    end select
  end subroutine select_near_box

  !> Marks in the bits of a word take no branch, and only the marked spheres cost scalar work.
  pure subroutine select_in(dims, rows, n, x, squared_radius, low, high, kept, active)
    integer, value, intent(in) :: dims, rows, n
    real(dp), intent(in) :: x(rows, dims), squared_radius(rows), low(dims), high(dims)
    integer, intent(out) :: kept, active(n)
    integer :: axis, l
    integer(i8), parameter :: bit(word) = [(ibset(0_i8, l), l=0, word - 1)]
    real(dp) :: square(quad)
    integer(i8) :: marks(quad), near, before, start, at, part, listed

    listed = 0
    square = 0
    do before = 0, n - 1, word
      marks = 0
      do start = 0, min(int(word, i8), n - before) - 1, lanes
        do part = 0, lanes - 1, quad
          at = before + start + part
          do axis = 1, dims
            !$omp simd
            do l = 1, quad
              associate (gap => x(at + l, axis) - min(max(x(at + l, axis), low(axis)), high(axis)))
                square(l) = merge(gap**2, square(l) + gap**2, axis == 1)
              end associate
            end do
          end do
          !$omp simd
          do l = 1, quad
            marks(l) = ior(marks(l), iand(bit(start + part + l), &
                                          merge(-1_i8, 0_i8, square(l) < squared_radius(at + l))))
          end do
        end do
      end do
      near = iany(marks)
      do while (near /= 0)
        listed = listed + 1
        active(listed) = int(before + 1) + trailz(near)
        near = iand(near, near - 1)
      end do
    end do
    kept = int(listed)
  end subroutine select_in

  !> In many dimensions most of a box is far from all its queries, so test the `n` active spheres against each.
  !> Without that a whole job in 4-D takes 10% longer.
  pure subroutine select_near_queries(dims, rows, x, squared_radius, query, n, active)
    integer, intent(in) :: dims, rows
    real(dp), intent(in) :: x(rows, dims), squared_radius(rows), query(lanes, dims)
    integer, intent(inout) :: n, active(rows)
    real(dp) :: square(lanes)
    integer :: i, j, axis, kept

    kept = 0
    do i = 1, n
      j = active(i)
      square = 0
      do axis = 1, dims
        square = square + (query(:, axis) - x(j, axis))**2
      end do
      active(kept + 1) = j
      kept = kept + min(1, count(square < squared_radius(j)))
    end do
    n = kept
  end subroutine select_near_queries

end module sf_near_spheres
