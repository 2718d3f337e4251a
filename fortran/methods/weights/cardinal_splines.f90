!> The adaptive spline's local splines as linear functions of the values.
!>
!> A patch's spline is sum_i f_i L_i(u), where the cardinal spline L_i is fitted to 1 at its node i and 0 at the others.
!> Every patch keeps the kernel that is asked for: the fallback to a lower order depends on the values.
module sf_cardinal_splines
  use sf_adaptive_surface, only: adaptive_surface, get_support, max_patch_nodes, max_terms
  use sf_codes, only: max_spline_dims
  use sf_kinds, only: dp, padded, quad
  use sf_patch_blend, only: level_off, weigh_axis
  use sf_patch_coordinates, only: local_nodes, local_points, localise_nodes, localise_points, max_points
  use sf_polyharmonic, only: evaluate_splines_at
  use sf_spline_system, only: allocate_system, factorise_system, finish_spline, get_ridges, min_pivot, reduce_values, &
                              spline_system
  use sf_status, only: allocation_failed, status_report
  use sf_threads, only: carry_on, claim, form_team
  implicit none (type, external)
  private
  public :: evaluate_cardinal_splines

  !> One thread's work space. The splines are in the order of the system's nodes.
  type :: cardinal_work
    type(local_nodes) :: nodes
    type(spline_system) :: system
    real(dp), allocatable :: weights(:, :), polynomial(:, :), value(:, :)
  end type cardinal_work

contains

  subroutine evaluate_cardinal_splines(level, before, points, workers, weight, cardinal, report)
    type(adaptive_surface), intent(in) :: level  !! with its patches, its model and its trend
    integer, intent(in) :: before(:)             !! the number of points before each patch's own; then of them all
    real(dp), intent(in) :: points(:, :)         !! (axis, point), in the spline's frame
    integer, intent(in) :: workers
    real(dp), intent(inout) :: weight(:)         !! the patch's weight w at each point
    real(dp), intent(inout) :: cardinal(:, :)    !! (place in the patch, point); spare places are left as they are
    type(status_report), intent(inout) :: report
    integer :: team, taken

    if (.not. form_team(workers, size(weight), team, report)) return
    taken = 0
    !$omp parallel num_threads(team)
    call take_claimed_patches(level, before, points, taken, weight, cardinal, report)
    !$omp end parallel
  end subroutine evaluate_cardinal_splines

  subroutine take_claimed_patches(level, before, points, taken, weight, cardinal, report)
    type(adaptive_surface), intent(in) :: level
    integer, intent(in) :: before(:)
    real(dp), intent(in) :: points(:, :)
    integer, intent(inout) :: taken
    real(dp), intent(inout) :: weight(:), cardinal(:, :)
    type(status_report), intent(inout) :: report
    type(cardinal_work) :: work
    integer :: first, last, patch, from, to, stat

    associate (width => size(cardinal, 1))
      call allocate_system(size(points, 1), width, work%system, stat)
      if (stat == 0) allocate (work%weights(width + quad, width), work%polynomial(max_terms, width), &
                               work%value(max_points, width), stat=stat)
    end associate
    if (allocation_failed(stat, report)) return
    do while (claim(taken, size(before) - 1, 8, first, last))
      do patch = first, last
        if (before(patch + 1) > before(patch)) call fit_cardinal_splines(level, patch, work)
        do from = before(patch) + 1, before(patch + 1), max_points
          to = min(from + max_points - 1, before(patch + 1))
          call evaluate_patch(level, patch, points(:, from:to), work, weight(from:to), cardinal(:, from:to))
        end do
      end do
      if (.not. carry_on(report, real(last, dp)/size(before))) return
    end do
  end subroutine take_claimed_patches

  subroutine fit_cardinal_splines(level, patch, work)
    type(adaptive_surface), intent(in) :: level
    integer, intent(in) :: patch
    type(cardinal_work), intent(inout) :: work
    real(dp), dimension(max_patch_nodes + quad) :: ridge, f, residual, z
    integer :: n, i

    n = level%patches%node_count(patch)
    associate (patches => level%patches, kernel => level%model%kernel, nodes => work%nodes, system => work%system)
      call localise_nodes(patches, patch, patches%nodes(:n, patch), nodes)
      call get_ridges(level%model, patches%scale(patch), kernel, patches%nodes(:n, patch), ridge)
      call factorise_system(nodes, patches%separated_count(patch), kernel, ridge, min_pivot, system)
      do i = 1, n
        ! The system takes each value less the first.
        f = 0
        if (i == 1) f(2:n) = -1
        if (i > 1) f(i) = 1
        call reduce_values(system, f, residual, z)
        call finish_spline(system, 0, z, work%weights(:, i), work%polynomial(:, i), f)
      end do
      work%polynomial(1, 1) = work%polynomial(1, 1) + 1
    end associate
  end subroutine fit_cardinal_splines

  subroutine evaluate_patch(level, patch, points, work, weight, cardinal)
    type(adaptive_surface), intent(in) :: level
    integer, intent(in) :: patch
    real(dp), intent(in) :: points(:, :)
    type(cardinal_work), intent(inout) :: work
    real(dp), intent(out) :: weight(:)
    real(dp), intent(inout) :: cardinal(:, :)
    type(local_points) :: local
    real(dp) :: left, right, unused(max_points, max_spline_dims)
    integer :: kernel(max_patch_nodes), axis, n, i

    n = size(points, 2)
    local%count = n
    weight = 1
    associate (patches => level%patches, whole => level%patches%bounding_box, count => work%system%nodes%count)
      do axis = 1, size(points, 1)
        local%u(:n, axis) = points(axis, :)
        local%u(n + 1:padded(n), axis) = points(axis, n)
        call get_support(patches%box(axis, 1, patch), patches%box(axis, 2, patch), patches%margin, left, right)
        call weigh_axis(whole(axis, :), left, right, patches%margin, axis, n, &
                        max(left, min(right, local%u(:n, axis))), .false., weight, unused)
        call level_off(whole(axis, :), level%trend*patches%scale(patch), padded(n), local%u(:, axis), unused)
      end do
      call localise_points(work%nodes, local)
      kernel = level%model%kernel
      call evaluate_splines_at(work%system%nodes, local, kernel(:count), work%weights, work%polynomial, work%value)
      do i = 1, count
        cardinal(work%system%place(i), :) = work%value(:n, i)
      end do
    end associate
  end subroutine evaluate_patch

end module sf_cardinal_splines
