!> Evaluate an elementary surface: a mean of the values at up to four nodes, weighted by the query's barycentric
!> coordinates. A node with no weight has no say, so a NaN spreads no further than it must. There are no gradients.
module sf_elementary_blend
  use sf_box_tree, only: box_search, next_nearer, start_search
  use sf_capsules, only: capsule, fit_capsules
  use sf_codes, only: damaged_fit, success
  use sf_elementary_surface, only: elementary_surface
  use sf_evaluation, only: blender, evaluation, query_tile
  use sf_kinds, only: dp, i8
  use sf_nearest_edge, only: locate_point
  use sf_nodal_blend, only: weighted_nodes
  use sf_point_location, only: damaged, location, outside
  use sf_shortcuts, only: long_walk, shortcuts, take_shortcut
  use sf_status, only: status_report
  use sf_tile_loop, only: evaluate_tiles
  use sf_tree_shape, only: largest_leaf
  use sf_triangle_weights, only: set_barycentric
  implicit none (type, external)
  private
  public :: evaluate_elementary

  type, extends(blender) :: elementary_blender
    type(elementary_surface) :: surface
    type(location) :: here
    type(shortcuts) :: quick
    integer(i8) :: wasted = 0  !! the leaves that long searches have opened so far
    integer :: nearest = 1     !! to the latest query
    type(capsule), allocatable :: around(:)
  contains
    procedure :: fill
  end type elementary_blender

contains

  subroutine evaluate_elementary(surface, job, report)
    type(elementary_surface), intent(in) :: surface
    type(evaluation), intent(inout) :: job
    type(status_report), intent(inout) :: report
    type(elementary_blender) :: method

    method%surface = surface
    call evaluate_tiles(method, job, report)
  end subroutine evaluate_elementary

  subroutine fill(self, tile, outcome)
    class(elementary_blender), intent(inout) :: self
    type(query_tile), intent(inout) :: tile
    integer, intent(out) :: outcome
    type(weighted_nodes) :: mix
    real(dp) :: point(3), total
    integer :: query, place, field, k

    outcome = damaged_fit
    if (tile%with_gradients) return
    associate (surface => self%surface)
      do query = 1, tile%count
        mix%count = 0
        if (surface%linear .and. size(surface%x, 2) == 1) then
          call weigh_interval(surface%x(:, 1), tile%x(query, 1), mix)
        else if (surface%linear) then
          point = [tile%x(query, 1), tile%x(query, 2), 0.0_dp]
          if (surface%mesh%dims == 3) point(3) = tile%x(query, 3)
          if (allocated(self%quick%cut) .or. self%here%steps > long_walk) then
            call take_shortcut(self%quick, surface%mesh, point, self%here)
          end if
          place = locate_point(surface%mesh, point, self%here)
          if (place == damaged) return
          if (place /= outside) call set_barycentric(surface%mesh%dims, place, self%here, .false., mix)
        end if
        if (mix%count == 0 .and. associated(surface%boxes%bounds)) then
          mix%count = 1
          mix%node(1) = nearest_node(self, tile%x(query, :))
          mix%weight(1) = 1
        end if
        tile%defined(query) = mix%count > 0
        if (.not. associated(surface%values)) then
          do k = 1, size(tile%value, 2)/2
            tile%value(query, 2*k - 1:2*k) = [1, 0]
            if (k <= mix%count) tile%value(query, 2*k - 1:2*k) = [real(mix%node(k), dp), mix%weight(k)]
          end do
          cycle
        end if
        do field = 1, size(surface%values, 1)
          total = 0
          do k = 1, mix%count
            if (mix%weight(k) > 0) total = total + mix%weight(k)*surface%values(field, mix%node(k))
          end do
          tile%value(query, field) = total
        end do
      end do
    end associate
    outcome = success
  end subroutine fill

  !> On a line the spatial order is the increasing one.
  pure subroutine weigh_interval(x, point, mix)
    real(dp), intent(in) :: x(:), point
    type(weighted_nodes), intent(inout) :: mix
    integer :: low, span

    if (point < x(1) .or. point > x(size(x))) return
    low = 1
    span = size(x) - 1
    do while (span > 1)
      low = merge(low + span/2, low, x(low + span/2) <= point)
      span = span - span/2
    end do
    mix%count = 2
    mix%node(:2) = [low, low + 1]
    mix%weight(:2) = [x(low + 1) - point, point - x(low)]/(x(low + 1) - x(low))
  end subroutine weigh_interval

  !> The search depends on the point alone, and so does the winner of a tie. On a line that is the lower node.
  integer function nearest_node(self, point) result(nearest)
    type(elementary_blender), intent(inout) :: self
    real(dp), intent(in) :: point(:)
    integer, parameter :: usual_leaves = 6
    real(dp), parameter :: margin = 1 + 1.0e-12_dp
    type(box_search) :: search
    real(dp) :: best, square(largest_leaf)
    integer :: first, last, axis, k, leaves, stat

    leaves = 0
    call start_search(point, search)
    associate (x => self%surface%x, boxes => self%surface%boxes)
      ! The node of the query before bounds the search. The margin lets it be found again, in its turn among equals.
      nearest = self%nearest
      best = min(sum((x(nearest, :) - point)**2), huge(best)/4)*margin + tiny(best)
      do while (next_nearer(boxes, search, best, first, last, self%around))
        leaves = leaves + 1
        square = 0
        do axis = 1, size(point)
          square(:last - first + 1) = square(:last - first + 1) + (x(first:last, axis) - point(axis))**2
        end do
        do k = first, last
          nearest = merge(k, nearest, square(k - first + 1) < best)
          best = min(best, square(k - first + 1))
        end do
      end do
      self%nearest = nearest
      ! Capsules affect speed alone, and are fitted only once long searches have cost as much.
      self%wasted = self%wasted + max(0, leaves - usual_leaves)
      if (self%wasted <= size(boxes%bounds, 3) .or. size(point) /= 2 .or. allocated(self%around)) return
      allocate (self%around(size(boxes%bounds, 3)), stat=stat)
      if (stat == 0) call fit_capsules(x, self%around)
    end associate
  end function nearest_node

end module sf_elementary_blend
