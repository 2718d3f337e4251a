!> The nearest-node and linear surfaces.
module sf_elementary_bindings
  use sf_box_tree, only: box_tree
  use sf_elementary_surface, only: elementary_surface
  use sf_held_surface, only: expect, held, held_surface, hold
  use sf_kinds, only: dp, i8
  use sf_tree_shape, only: leaf_count
  implicit none (type, external)
  private
  public :: core_hold_node_boxes, core_hold_elementary

contains

  subroutine core_hold_node_boxes(handle, bounds, d, cells)
    integer(i8), intent(in) :: handle
    integer, intent(in) :: d, cells
    real(dp), intent(in), target :: bounds(d, 2, cells)
    type(held_surface), pointer :: surface

    surface => held(handle)
    surface%boxes = box_tree(size(surface%sorted, 1), bounds)
    call expect(surface, [d == surface%job%dims, cells == 2*leaf_count(surface%boxes%items) - 1])
  end subroutine core_hold_node_boxes

  !> Call it after holding the surface's mesh and boxes, if it has any.
  subroutine core_hold_elementary(handle, values, linear, fields, m)
    integer(i8), intent(in) :: handle
    integer, intent(in) :: fields, m
    real(dp), intent(in), target :: values(fields, m)
    logical, intent(in) :: linear
    type(held_surface), pointer :: surface
    integer :: stat

    surface => held(handle)
    call expect(surface, [fields == surface%job%fields, m == size(surface%sorted, 1)])
    if (linear .and. surface%job%dims == 1) call expect(surface, [m > 1])
    if (linear .and. surface%job%dims > 1) then
      call expect(surface, [surface%job%dims == 2, associated(surface%mesh%simplex)])
    end if
    if (linear) then
      allocate (surface%short_step(surface%job%dims), stat=stat)
      ! Two spacings of evenly spread nodes.
      if (stat == 0) surface%short_step = 2*(maxval(surface%sorted, 1) - minval(surface%sorted, 1))/ &
                                          m**(1.0_dp/surface%job%dims)
    end if
    call hold(surface, elementary_surface(surface%sorted, values, linear, surface%mesh, surface%boxes))
  end subroutine core_hold_elementary

end module sf_elementary_bindings
