!> Turn the arrays that Python passes into the core's types.
module sf_requests
  use sf_evaluation, only: evaluation
  use sf_kinds, only: dp, i8
  use sf_models, only: nodal_functions, spline_surface
  use sf_status, only: status_report
  implicit none (type, external)
  private
  public :: unpack_request, pack_progress, packed, point_at_nodes, splines_in

  !> The integers and reals of a request, in the order of scatterfit_legacy/_queries.py.
  integer, parameter :: at_dims = 1, at_lengths = 2, at_on_grid = 5, at_gradient = 6, at_workers = 7, &
                        at_rescaled = 8, at_point_stride = 9, at_axis_stride = 10, at_taken = 11, at_tiles = 12
  integer, parameter :: at_fill = 1, at_seconds = 3, at_origin = 4, at_extent = 7

contains

  !> `x` holds the points one after another, or a grid's axes. Grid results are in C order.
  subroutine unpack_request(x, order, slot, counts, settings, results, job)
    real(dp), intent(in), target, contiguous :: x(:)
    integer, intent(in), target :: order(:), slot(:)
    integer(i8), intent(in) :: counts(12)
    real(dp), intent(in) :: settings(9)
    real(dp), intent(inout), target, contiguous :: results(:)
    type(evaluation), intent(out) :: job
    integer :: axis

    job%dims = int(counts(at_dims))
    job%fields = size(slot)
    job%on_grid = counts(at_on_grid) /= 0
    job%workers = int(counts(at_workers))
    job%rescaled = counts(at_rescaled) /= 0
    job%tiles_taken = counts(at_taken)
    job%fill = settings(at_fill:at_fill + 1)
    job%seconds = settings(at_seconds)
    job%origin = settings(at_origin:at_origin + 2)
    job%extent = settings(at_extent:at_extent + 2)
    job%order => order
    job%slot => slot
    job%stride(1) = counts(at_point_stride)
    associate (length => counts(at_lengths:at_lengths + job%dims - 1))
      do axis = 1, job%dims
        if (job%on_grid) then
          job%axis(axis)%at => x(sum(length(:axis - 1)) + 1:sum(length(:axis)))
          job%stride(axis) = counts(at_point_stride)*product(length(axis + 1:))
        else
          job%axis(axis)%at => x(axis::job%dims)
        end if
        if (counts(at_gradient) /= 0) job%slope(axis)%at => results(1 + (axis - 1)*counts(at_axis_stride):)
      end do
    end associate
    if (counts(at_gradient) == 0) job%value%double => results
  end subroutine unpack_request

  pure subroutine pack_progress(job, counts)
    type(evaluation), intent(in) :: job
    integer(i8), intent(inout) :: counts(12)
    counts(at_taken) = min(job%tiles_taken, job%tiles)
    counts(at_tiles) = job%tiles
  end subroutine pack_progress

  pure function packed(report)
    type(status_report), intent(in) :: report
    integer :: packed(3)
    packed = [report%code, report%item]
  end function packed

  subroutine point_at_nodes(sorted, values, coefficients, unit, degree, nodal)
    real(dp), intent(in), target, contiguous :: sorted(:, :), values(:, :), coefficients(:, :, :), unit(:)
    integer, intent(in) :: degree
    type(nodal_functions), intent(out) :: nodal
    integer :: axis

    nodal%nodes = size(sorted, 1)
    nodal%dims = size(sorted, 2)
    nodal%degree = degree
    do axis = 1, nodal%dims
      nodal%axis(axis)%at => sorted(:, axis)
    end do
    nodal%values => values
    nodal%coefficients => coefficients
    nodal%unit => unit
  end subroutine point_at_nodes

  type(spline_surface) function splines_in(sorted, x_lines, y_lines, start, member, planes, weights) result(surface)
    real(dp), intent(in), target, contiguous :: sorted(:, :), x_lines(:), y_lines(:), planes(:), weights(:)
    integer, intent(in), target, contiguous :: start(:), member(:)

    surface%nodes = size(sorted, 1)
    surface%fields = int(size(weights, kind=i8)/size(member))
    surface%lines = [size(x_lines), size(y_lines)] - 2
    surface%axis(1)%double => sorted(:, 1)
    surface%axis(2)%double => sorted(:, 2)
    surface%grid(1)%double => x_lines
    surface%grid(2)%double => y_lines
    surface%planes%double => planes
    surface%weights%double => weights
    surface%start => start
    surface%member => member
  end function splines_in

end module sf_requests
