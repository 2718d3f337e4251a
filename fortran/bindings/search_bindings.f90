!> The spatial order, and the trees over it.
module sf_search_bindings
  use sf_codes, only: max_dims
  use sf_dispatch, only: dispatch_table, fastest_procedures
  use sf_flatness, only: count_spanned_dimensions
  use sf_kinds, only: dp
  use sf_packed_index, only: pack_boxes
  use sf_reports, only: give_status, interruptible_report
  use sf_simplex_mesh, only: rounding_slack
  use sf_status, only: status_report
  use sf_tree_shape, only: leaf_count
  use sf_views, only: column
  implicit none (type, external)
  private
  public :: core_tree_cells, core_order_nodes, core_spanned_dimensions, core_rounding_slack, core_pack_boxes

contains

  subroutine core_tree_cells(items, cells)
    integer, intent(in) :: items
    integer, intent(out) :: cells
    cells = 2*leaf_count(items) - 1
  end subroutine core_tree_cells

  subroutine core_order_nodes(points, workers, order, sorted, code, culprits, d, m)
    !f2py threadsafe
    integer, intent(in) :: workers, d, m
    real(dp), intent(in), target :: points(d, m)
    integer, intent(inout) :: order(m)
    real(dp), intent(inout) :: sorted(m, d)
    integer, intent(out) :: code, culprits(2)
    type(dispatch_table) :: fastest
    type(status_report) :: report
    type(column) :: axes(max_dims)
    integer :: axis

    do axis = 1, d
      axes(axis)%at => points(axis, :)
    end do
    report = interruptible_report()
    fastest = fastest_procedures()
    call fastest%order_nodes(axes(:d), workers, order, sorted, report)
    call give_status(report, code, culprits)
  end subroutine core_order_nodes

  subroutine core_spanned_dimensions(points, low, high, spanned, d, m)
    !f2py threadsafe
    integer, intent(in) :: d, m
    real(dp), intent(in) :: points(d, m), low(d), high(d)
    integer, intent(out) :: spanned
    call count_spanned_dimensions(points, low, high, spanned)
  end subroutine core_spanned_dimensions

  subroutine core_rounding_slack(magnitude, slack, d)
    integer, intent(in) :: d
    real(dp), intent(in) :: magnitude(d)
    real(dp), intent(out) :: slack(d)
    slack = rounding_slack(magnitude)
  end subroutine core_rounding_slack

  subroutine core_pack_boxes(bounds, packed, corner, per_step, d, cells)
    integer, intent(in) :: d, cells
    real(dp), intent(in) :: bounds(d, 2, cells)
    integer, intent(out) :: packed(d, 2, cells)
    real(dp), intent(out) :: corner(d), per_step
    call pack_boxes(bounds, corner, per_step, packed)
  end subroutine core_pack_boxes

end module sf_search_bindings
