!> The patches for one trial of a frame: those of some of the points, near some others.
!>
!> They are the patches that a fit to those points would have. So the spatial order is taken from keys, which are the
!> coordinates, sheared a little where ties would otherwise decide it.
module sf_trial_patches
  use sf_adaptive_surface, only: patch_rule, patch_set, rule_for
  use sf_codes, only: coincident_nodes, max_spline_dims, success
  use sf_kinds, only: dp, padded
  use sf_node_order, only: order_nodes
  use sf_node_tree, only: get_range
  use sf_patch_boxes, only: divide_space
  use sf_patch_nodes, only: choose_patch_nodes
  use sf_status, only: allocation_failed, failed, status_report
  use sf_views, only: column
  implicit none (type, external)
  private
  public :: find_trial_patches

  !> The arrays that a trial's patches and data point at.
  type, public :: trial_arrays
    real(dp), allocatable :: x(:, :), values(:, :), span(:, :), box(:, :, :), scale(:)
    integer, allocatable :: nodes(:, :), node_count(:), separated_count(:), owned(:)
  end type trial_arrays

contains

  !> Of the patches of the points `nodes`, those that have weight at the points `wanted`.
  subroutine find_trial_patches(x, keys, values, nodes, wanted, workers, arrays, patches, report)
    real(dp), intent(in) :: x(:, :), keys(:, :), values(:, :)
    integer, intent(inout) :: nodes(:)  !! they are put in spatial order
    integer, intent(in) :: wanted(:), workers
    type(trial_arrays), intent(out), target :: arrays
    type(patch_set), intent(out) :: patches
    type(status_report), intent(inout) :: report
    type(patch_rule) :: rule
    real(dp), allocatable :: inside(:, :)
    integer :: axis, field, n, stat

    call put_in_order(keys, nodes, workers, report)
    if (report%code == coincident_nodes) then  ! perhaps only by the rounding of the shear
      report%code = success
      call put_in_order(x, nodes, workers, report)
    end if
    if (failed(report)) return
    rule = rule_for(size(x, 2))
    associate (m => size(nodes), dims => size(x, 2), fields => size(values, 2))
      allocate (inside(size(wanted), dims), arrays%x(m, dims), arrays%values(m, fields), arrays%span(2, fields), &
                stat=stat)
      if (allocation_failed(stat, report)) return
      associate (whole => patches%bounding_box(:dims, :))
        do axis = 1, dims
          arrays%x(:, axis) = x(nodes, axis)
          call get_range(m, arrays%x(:, axis), whole(axis, 1), whole(axis, 2))
          inside(:, axis) = max(whole(axis, 1), min(whole(axis, 2), x(wanted, axis)))
        end do
        do field = 1, fields
          arrays%values(:, field) = values(nodes, field)
          call get_range(m, arrays%values(:, field), arrays%span(1, field), arrays%span(2, field))
        end do
        call find_boxes(arrays%x, whole, inside, arrays%box, n, report)
      end associate
      if (failed(report)) return
      allocate (arrays%nodes(min(rule%max_nodes, padded(m)), n), arrays%node_count(n), arrays%separated_count(n), &
                arrays%owned(n), arrays%scale(n), stat=stat)
    end associate
    if (allocation_failed(stat, report)) return
    patches%margin = rule%margin
    patches%x => arrays%x
    patches%box => arrays%box(:, :, :n)
    patches%nodes => arrays%nodes
    patches%node_count => arrays%node_count
    patches%separated_count => arrays%separated_count
    patches%scale => arrays%scale
    call choose_patch_nodes(patches, workers, arrays%owned, report)
  end subroutine find_trial_patches

  subroutine put_in_order(x, nodes, workers, report)
    real(dp), intent(in) :: x(:, :)
    integer, intent(inout) :: nodes(:)
    integer, intent(in) :: workers
    type(status_report), intent(inout) :: report
    real(dp), allocatable, target :: own(:, :), sorted(:, :)
    integer, allocatable :: order(:)
    type(column) :: axes(max_spline_dims)
    integer :: axis, i, stat

    allocate (own(size(nodes), size(x, 2)), sorted(size(nodes), size(x, 2)), order(size(nodes)), stat=stat)
    if (allocation_failed(stat, report)) return
    do axis = 1, size(x, 2)
      own(:, axis) = x(nodes, axis)
      axes(axis)%at => own(:, axis)
    end do
    call order_nodes(axes(:size(x, 2)), workers, order, sorted, report)
    if (failed(report)) return
    do i = 1, size(order)
      order(i) = nodes(order(i))
    end do
    nodes = order
  end subroutine put_in_order

  !> The first `patches` of `box` are set. One thread finds them, and so they come in their order.
  subroutine find_boxes(x, whole, wanted, box, patches, report)
    real(dp), intent(in), contiguous :: x(:, :), wanted(:, :)
    real(dp), intent(in) :: whole(:, :)
    real(dp), allocatable, intent(out) :: box(:, :, :)
    integer, intent(out) :: patches
    type(status_report), intent(inout) :: report
    integer, allocatable :: piece(:)
    integer :: stat

    patches = size(x, 1)/3 + 64
    do
      allocate (box(size(x, 2), 2, patches), piece(patches), stat=stat)
      if (allocation_failed(stat, report)) return
      call divide_space(x, whole, wanted, 1, box, piece, patches, report)
      if (failed(report) .or. patches <= size(piece)) return
      deallocate (box, piece)
    end do
  end subroutine find_boxes

end module sf_trial_patches
