!> A fit of Algorithm 660, 661 or 790 at one point. It reads the caller's arrays where they lie and keeps no state,
!> so the constant terms are those of the call's F. NR is only tested.
module sf_qshep_point
  use sf_cell_index, only: is_ours, list_in_range, number_mask
  use sf_dispatch, only: dispatch_table, fastest_procedures
  use sf_kinds, only: dp, i8, max_query, min_separation
  use sf_node_runs, only: few_nodes, list_all, node_runs
  use sf_one_point_dispatch, only: fastest_one_point_kernels, one_point_table
  use sf_outcome, only: bad_argument
  use sf_shepard_layouts, only: column_of, degree_of, dims_of, terms_in
  use sf_shepard_surface, only: near_nodes, point_result, shepard_surface
  use sf_stored_kind, only: rk
  implicit none (type, external)
  private
  public :: evaluate_point

  integer, parameter :: outside = 2

  !> The caller's arrays as a surface, for the points that sf_shepard_direct declines.
  type, extends(shepard_surface) :: acm_surface
    integer :: layout, mask
    real(rk), pointer, contiguous :: x(:), y(:), z(:), f(:), radii(:), a(:, :)
    integer, pointer, contiguous :: lnext(:)
  contains
    procedure :: take_near_nodes
  end type acm_surface

contains

  !> The arguments are the evaluators' own, with their `layout` of sf_shepard_layouts.
  !> In 2-D the third coordinate of `point`, `least` and `cell_size` is 0, and z is not read.
  !> `q` gets the value, the gradient in three places, and `with_hessian` xx, xy and yy. A failure leaves zeros.
  subroutine evaluate_point(layout, with_hessian, point, n, x, y, z, f, nr, lnext, least, cell_size, rmax, radii, &
                            a, q, code)
    integer, value, intent(in) :: layout, n, nr
    logical, value, intent(in) :: with_hessian
    real(dp), intent(in) :: point(3), least(3), cell_size(3)
    real(dp), value, intent(in) :: rmax
    real(rk), intent(in), target :: x(n), y(n), z(n), f(n), radii(n), a(terms_in(layout), n)
    integer, intent(in), target :: lnext(n)
    real(dp), intent(out) :: q(7)
    integer, intent(out) :: code
    type(one_point_table) :: fastest
    type(node_runs) :: runs
    real(dp) :: length
    integer :: mask, first

    q = 0
    code = bad_argument
    if (n <= terms_in(layout) .or. nr < 1) return
    if (.not. (moderate(rmax) .and. all(moderate(cell_size)) .and. all(moderate(least)))) return
    if (rmax < 0 .or. any(cell_size(:dims_of(layout)) <= 0)) return
    mask = 0  ! of the node numbers in LNEXT, if it is used
    first = 1
    if (n > few_nodes) then
      if (is_ours(n, lnext)) mask = number_mask(n)
      if (mask /= 0) first = iand(lnext(1), mask)
    end if
    if (first < 1 .or. first > n) return
    if (.not. all(moderate(point)) .or. rmax < min_separation) then
      code = outside
      return
    end if
    length = radii(first)
    if (.not. is_positive(length)) return
    if (degree_of(layout) == 2) length = sqrt(length)

    if (mask /= 0) then
      call list_in_range(dims_of(layout), n, lnext, least, rmax, point, runs)
    else
      call list_all(n, runs)
    end if
    code = 0
    fastest = fastest_one_point_kernels()
    if (fastest%shepard_directly(layout, with_hessian, n, x, y, z, f, lnext, mask, radii, a, length, point, runs, &
                               q)) return
    block
      type(acm_surface) :: surface

      ! A structure constructor here crashes flang 19.
      surface%layout = layout
      surface%mask = mask
      surface%x => x
      surface%y => y
      surface%z => z
      surface%f => f
      surface%radii => radii
      surface%a => a
      surface%lnext => lnext
      surface%length = length
      surface%in_radii = .false.
      call blend_generally(surface, with_hessian, point, runs, q, code)
    end block
  end subroutine evaluate_point

  ! Comparing a NaN would raise an exception, so these two read the bits. They are here so that they are inlined.

  !> Not NaN, and small enough to square.
  elemental logical function moderate(x)
    real(dp), intent(in) :: x
    moderate = transfer(abs(x), 0_i8) <= transfer(max_query, 0_i8)
  end function moderate

  !> And finite.
  elemental logical function is_positive(x)
    real(dp), intent(in) :: x
    is_positive = transfer(x, 0_i8) > 0 .and. transfer(x, 0_i8) <= transfer(huge(x), 0_i8)
  end function is_positive

  subroutine blend_generally(surface, with_hessian, point, runs, q, code)
    type(acm_surface), intent(inout) :: surface
    logical, intent(in) :: with_hessian
    real(dp), intent(in) :: point(3)
    type(node_runs), intent(in) :: runs
    real(dp), intent(inout) :: q(7)
    integer, intent(inout) :: code
    type(dispatch_table) :: fastest
    type(point_result) :: result, curved

    surface%nodal%dims = dims_of(surface%layout)
    surface%nodal%degree = degree_of(surface%layout)
    fastest = fastest_procedures()
    ! Algorithm 790's test demands that CS2HES give the value and the gradient of CS2GRD, so both take them from here.
    call fastest%shepard_at_point(surface, point, runs, result)
    if (with_hessian) call fastest%blend_carefully(surface, 1, point, runs, .true., curved)
    q = 0
    if (result%damaged) then
      code = bad_argument
    else if (.not. result%defined) then
      code = outside
    else
      q(1) = result%value
      q(2:1 + surface%nodal%dims) = result%gradient(:surface%nodal%dims)
      if (with_hessian) q(5:) = curved%curvature
    end if
  end subroutine blend_generally

  !> As the parent's, from ACM's layouts.
  pure subroutine take_near_nodes(surface, field, point, first, last, near)
    class(acm_surface), intent(in) :: surface
    integer, intent(in) :: field, first, last
    real(dp), intent(in), contiguous :: point(:)
    type(near_nodes), intent(inout) :: near
    real(dp) :: offset(3), square, radius
    integer :: position, node, t, i

    if (field /= 1) return  ! there is no other
    offset = 0
    do position = first, last
      node = position
      if (surface%mask /= 0) node = iand(surface%lnext(position), surface%mask)
      near%damaged = node < 1 .or. node > size(surface%f)
      if (near%damaged) return
      radius = surface%radii(node)
      near%damaged = .not. radius > 0
      if (near%damaged) return
      offset(1) = point(1) - surface%x(node)
      offset(2) = point(2) - surface%y(node)
      if (surface%nodal%dims == 3) offset(3) = point(3) - surface%z(node)
      square = sum(offset**2)
      if (degree_of(surface%layout) == 2) then
        if (.not. square < radius) cycle
        radius = sqrt(radius)
      else
        if (.not. square < radius**2) cycle
      end if
      i = near%count + 1
      near%count = i
      near%offset(i, :3) = offset
      near%square(i) = square
      near%radius(i) = radius
      near%value(i) = surface%f(node)
      do t = 1, size(surface%a, 1)
        near%coefficients(t, i) = surface%a(column_of(t, surface%layout), node)
      end do
    end do
  end subroutine take_near_nodes

end module sf_qshep_point
