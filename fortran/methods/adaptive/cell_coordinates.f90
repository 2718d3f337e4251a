!> Members and points in the coordinates of one cell's spline: offsets from its first member, over its scale.
module sf_cell_coordinates
  use sf_adaptive_surface, only: cell_set, most_members
  use sf_codes, only: max_spline_dims
  use sf_kinds, only: dp, quad
  implicit none (type, external)
  private
  public :: place_members, place_points, slopes_from_placed

  !> The most points in one evaluation.
  integer, parameter, public :: most_points = 32

  !> Members are padded with the origin, to a whole vector and an even number of axes.
  type, public :: placed_members
    integer :: dims, count, padded
    real(dp) :: origin(max_spline_dims), per_scale
    logical :: has_metric
    real(dp) :: metric(max_spline_dims, max_spline_dims)  !! (column, row)
    real(dp) :: u(most_members + quad, max_spline_dims)
  end type placed_members

  !> Points are padded to whole vectors too, with any finite numbers, so that their loops need no ragged end.
  type, public :: placed_points
    integer :: count
    real(dp) :: u(most_points, max_spline_dims)
  end type placed_points

contains

  !> The first of `member` becomes the origin of the cell's own coordinates.
  pure subroutine place_members(cells, cell, member, placed)
    type(cell_set), intent(in) :: cells
    integer, intent(in) :: cell
    integer, intent(in), contiguous :: member(:)
    type(placed_members), intent(out) :: placed
    integer :: axis

    associate (dims => size(cells%x, 2), n => size(member))
      placed%dims = dims
      placed%count = n
      placed%padded = (n + quad - 1)/quad*quad
      placed%per_scale = 1/cells%scale(cell)
      do axis = 1, dims
        placed%origin(axis) = cells%x(member(1), axis)
        call pick_offsets(n, member, cells%x(:, axis), placed%origin(axis), placed%per_scale, placed%u(:, axis))
        placed%u(n + 1:n + quad, axis) = 0
      end do
      if (mod(dims, 2) == 1) placed%u(:n + quad, dims + 1) = 0
      placed%has_metric = associated(cells%metric)
      if (placed%has_metric) then
        placed%metric(:dims, :dims) = cells%metric(:, :, cell)
        call apply_metric(placed%metric(:dims, :dims), n, placed%u)
      end if
    end associate
  end subroutine place_members

  !> The compiler vectorises this for a plain array, but not for the cells' pointer.
  pure subroutine pick_offsets(n, member, x, origin, per_scale, u)
    integer, intent(in) :: n, member(n)
    real(dp), intent(in), contiguous :: x(:)
    real(dp), value, intent(in) :: origin, per_scale
    real(dp), intent(out) :: u(n)
    u = (x(member) - origin)*per_scale
  end subroutine pick_offsets

  !> Take points from the coordinates of the nodes into those of the members.
  pure subroutine place_points(members, points)
    type(placed_members), intent(in) :: members
    type(placed_points), intent(inout) :: points
    integer :: axis

    associate (n => (points%count + quad - 1)/quad*quad, dims => members%dims)
      do axis = 1, dims
        points%u(:n, axis) = (points%u(:n, axis) - members%origin(axis))*members%per_scale
      end do
      if (members%has_metric) call apply_metric(members%metric(:dims, :dims), n, points%u)
    end associate
  end subroutine place_points

  !> Take slopes the other way, but for the factor `per_scale`. A metric is symmetric, so it is its own transpose.
  pure subroutine slopes_from_placed(members, n, slope)
    type(placed_members), intent(in) :: members
    integer, intent(in) :: n
    real(dp), intent(inout), contiguous :: slope(:, :)  !! (point, axis)
    if (members%has_metric) call apply_metric(members%metric(:members%dims, :members%dims), n, slope)
  end subroutine slopes_from_placed

  pure subroutine apply_metric(metric, n, u)
    real(dp), intent(in) :: metric(:, :)
    integer, intent(in) :: n
    real(dp), intent(inout), contiguous :: u(:, :)
    real(dp) :: before(most_members, max_spline_dims)
    integer :: row, column

    before(:n, :size(metric, 1)) = u(:n, :size(metric, 1))
    do row = 1, size(metric, 2)
      u(:n, row) = 0
      do column = 1, size(metric, 1)
        u(:n, row) = u(:n, row) + metric(column, row)*before(:n, column)
      end do
    end do
  end subroutine apply_metric

end module sf_cell_coordinates
