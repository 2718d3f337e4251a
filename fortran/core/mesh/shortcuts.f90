!> Starts for walks among long thin triangles, as between dense tracks or around a hub. The location index's cuts follow
!> the axes, and a walk from its start may cross thousands of those. Here the plane is cut along the longest edges of a
!> sample of the triangles. The cuts are made only once long walks have cost as much, and they affect speed alone.
!> Without them, linear interpolation of 50,000 nodes on two lines takes 8 times as long.
module sf_shortcuts
  use sf_kinds, only: dp, i8
  use sf_point_location, only: after, before, enter, location
  use sf_simplex_mesh, only: simplex_mesh
  implicit none (type, external)
  private
  public :: take_shortcut

  !> A cut is followed by those on its left, up to `last_left`, and then by those on its right.
  type :: oblique_cut
    real(dp) :: centre(2), along(2)  !! the middle of the triangle's longest edge, and that edge
    integer :: triangle, last_left
  end type oblique_cut

  type, public :: shortcuts
    integer(i8) :: wasted = 0  !! the steps of long walks so far
    type(oblique_cut), allocatable :: cut(:)
  end type shortcuts

  integer, parameter, public :: long_walk = 16
  integer, parameter :: triangles_per_cut = 4
  !> Cuts that leave all the others on one side must not make a chain.
  integer, parameter :: max_levels = 64

contains

  !> Before a walk to a point, if there are cuts or the walk before was long. It may move `here` nearer.
  subroutine take_shortcut(self, mesh, point, here)
    type(shortcuts), intent(inout) :: self
    type(simplex_mesh), intent(in) :: mesh
    real(dp), intent(in) :: point(3)
    type(location), intent(inout) :: here
    type(location) :: start

    if (.not. allocated(self%cut)) then
      self%wasted = self%wasted + (here%steps - long_walk)
      if (self%wasted <= size(mesh%simplex, 2)) return
      self%wasted = 0
      call make_cuts(mesh, self%cut)
      if (.not. allocated(self%cut)) return
    end if
    if (widths_away(here, point) < long_walk/4) return
    if (.not. enter(mesh, last_cut(self%cut, point(:2)), start)) return
    start%point = point
    if (widths_away(start, point) < widths_away(here, point)) here = start
  end subroutine take_shortcut

  !> The least barycentric coordinate of a point, negated: about how many such triangles lie between.
  pure real(dp) function widths_away(here, point)
    type(location), intent(in) :: here
    real(dp), intent(in) :: point(3)
    real(dp) :: edge(2, 3), outside
    integer :: k

    outside = 0
    do k = 1, 3
      edge(:, k) = here%corner(:2, before(k)) - here%corner(:2, after(k))
      outside = max(outside, cross(point(:2) - here%corner(:2, after(k)), edge(:, k)))
    end do
    widths_away = outside/max(cross(edge(:, 1), edge(:, 2)), epsilon(outside)*outside, tiny(outside))
  end function widths_away

  pure real(dp) function cross(a, b)
    real(dp), intent(in) :: a(2), b(2)
    cross = a(1)*b(2) - a(2)*b(1)
  end function cross

  pure logical function is_left(point, cut)
    real(dp), intent(in) :: point(2)
    type(oblique_cut), intent(in) :: cut
    is_left = cross(cut%along, point - cut%centre) > 0
  end function is_left

  !> The triangle of the last cut on the way to a point.
  pure integer function last_cut(cut, point) result(triangle)
    type(oblique_cut), intent(in) :: cut(:)
    real(dp), intent(in) :: point(2)
    integer :: first, last, level

    triangle = 1
    first = 1
    last = size(cut)
    do level = 1, max_levels
      if (first > last) exit
      triangle = cut(first)%triangle
      if (is_left(point, cut(first))) then
        last = cut(first)%last_left
        first = first + 1
      else
        first = cut(first)%last_left + 1
      end if
    end do
  end function last_cut

  !> `cut` stays unallocated if memory is short.
  subroutine make_cuts(mesh, cut)
    type(simplex_mesh), intent(in) :: mesh
    type(oblique_cut), allocatable, intent(out) :: cut(:)
    real(dp), parameter :: golden_ratio = (sqrt(5.0_dp) - 1)/2  ! its multiples scatter the sample evenly
    type(location) :: here
    real(dp) :: edge(2, 3)
    integer :: i, triangle, longest, stat

    allocate (cut(size(mesh%simplex, 2)/triangles_per_cut), stat=stat)
    if (stat /= 0) return
    do i = 1, size(cut)
      triangle = 1 + int(modulo(i*golden_ratio, 1.0_dp)*size(mesh%simplex, 2))
      if (.not. enter(mesh, triangle, here)) triangle = 1
      edge = here%corner(:2, before) - here%corner(:2, after)
      longest = maxloc(edge(1, :)**2 + edge(2, :)**2, dim=1)
      cut(i) = oblique_cut(here%corner(:2, after(longest)) + edge(:, longest)/2, edge(:, longest), triangle, 0)
    end do
    call divide(cut, 1, size(cut), 1)
  end subroutine make_cuts

  !> Sort a range of cuts into the two sides of its first, and so on within each side.
  pure recursive subroutine divide(cut, first, last, level)
    type(oblique_cut), intent(inout) :: cut(:)
    integer, intent(in) :: first, last, level
    type(oblique_cut) :: moved
    integer :: last_left, i

    if (first > last .or. level > max_levels) return
    last_left = first
    do i = first + 1, last
      if (.not. is_left(cut(i)%centre, cut(first))) cycle
      last_left = last_left + 1
      moved = cut(i)
      cut(i) = cut(last_left)
      cut(last_left) = moved
    end do
    cut(first)%last_left = last_left
    call divide(cut, first + 1, last_left, level + 1)
    call divide(cut, last_left + 1, last, level + 1)
  end subroutine divide

end module sf_shortcuts
