!> Local coordinates, in which a patch's spline is computed: offsets from its first node, divided by its scale.
module sf_patch_coordinates
  use sf_adaptive_surface, only: patch_set, max_patch_nodes
  use sf_codes, only: max_spline_dims
  use sf_kinds, only: dp, quad
  implicit none (type, external)
  private
  public :: localise_nodes, localise_points, gradients_from_local

  !> The most points in one evaluation.
  integer, parameter, public :: max_points = 32

  !> Nodes are padded with the origin, to a whole vector and an even number of axes.
  type, public :: local_nodes
    integer :: dims, count, padded
    real(dp) :: origin(max_spline_dims), per_scale
    logical :: has_metric
    real(dp) :: metric(max_spline_dims, max_spline_dims)  !! (column, row)
    real(dp) :: u(max_patch_nodes + quad, max_spline_dims)
  end type local_nodes

  !> Points are padded to whole vectors too, with any finite numbers, so that their loops need no ragged end.
  type, public :: local_points
    integer :: count
    real(dp) :: u(max_points, max_spline_dims)
  end type local_points

contains

  !> The first of `patch_nodes` becomes the origin of the patch's own coordinates.
  pure subroutine localise_nodes(patches, patch, patch_nodes, local)
    type(patch_set), intent(in) :: patches
    integer, intent(in) :: patch
    integer, intent(in), contiguous :: patch_nodes(:)
    type(local_nodes), intent(out) :: local
    integer :: axis

    associate (dims => size(patches%x, 2), n => size(patch_nodes))
      local%dims = dims
      local%count = n
      local%padded = (n + quad - 1)/quad*quad
      local%per_scale = 1/patches%scale(patch)
      do axis = 1, dims
        local%origin(axis) = patches%x(patch_nodes(1), axis)
        call pick_offsets(n, patch_nodes, patches%x(:, axis), local%origin(axis), local%per_scale, local%u(:, axis))
        local%u(n + 1:n + quad, axis) = 0
      end do
      if (mod(dims, 2) == 1) local%u(:n + quad, dims + 1) = 0
      local%has_metric = associated(patches%metric)
      if (local%has_metric) then
        local%metric(:dims, :dims) = patches%metric(:, :, patch)
        call apply_metric(local%metric(:dims, :dims), n, local%u)
      end if
    end associate
  end subroutine localise_nodes

  !> The compiler vectorises this for a plain array, but not for the patches' pointer.
  pure subroutine pick_offsets(n, patch_nodes, x, origin, per_scale, u)
    integer, intent(in) :: n, patch_nodes(n)
    real(dp), intent(in), contiguous :: x(:)
    real(dp), value, intent(in) :: origin, per_scale
    real(dp), intent(out) :: u(n)
    u = (x(patch_nodes) - origin)*per_scale
  end subroutine pick_offsets

  !> Take points into the local coordinates of these nodes.
  pure subroutine localise_points(nodes, points)
    type(local_nodes), intent(in) :: nodes
    type(local_points), intent(inout) :: points
    integer :: axis

    associate (n => (points%count + quad - 1)/quad*quad, dims => nodes%dims)
      do axis = 1, dims
        points%u(:n, axis) = (points%u(:n, axis) - nodes%origin(axis))*nodes%per_scale
      end do
      if (nodes%has_metric) call apply_metric(nodes%metric(:dims, :dims), n, points%u)
    end associate
  end subroutine localise_points

  !> Take gradients back from local coordinates, apart from the factor `per_scale`. The metric is symmetric, so it needs
  !> no transpose.
  pure subroutine gradients_from_local(nodes, n, gradient)
    type(local_nodes), intent(in) :: nodes
    integer, intent(in) :: n
    real(dp), intent(inout), contiguous :: gradient(:, :)  !! (point, axis)
    if (nodes%has_metric) call apply_metric(nodes%metric(:nodes%dims, :nodes%dims), n, gradient)
  end subroutine gradients_from_local

  pure subroutine apply_metric(metric, n, u)
    real(dp), intent(in) :: metric(:, :)
    integer, intent(in) :: n
    real(dp), intent(inout), contiguous :: u(:, :)
    real(dp) :: before(max_patch_nodes, max_spline_dims)
    integer :: row, column

    before(:n, :size(metric, 1)) = u(:n, :size(metric, 1))
    do row = 1, size(metric, 2)
      u(:n, row) = 0
      do column = 1, size(metric, 1)
        u(:n, row) = u(:n, row) + metric(column, row)*before(:n, column)
      end do
    end do
  end subroutine apply_metric

end module sf_patch_coordinates
