!> Peel the flat triangles off a Delaunay mesh's boundary, as Akima's routines (1978) leave them out.
!> Nodes along a straight side thus all lie on the boundary, even if rounding put them slightly inside.
!> A triangle goes only if its third corner is not yet on the boundary, which so stays one simple loop.
module sf_peeling
  use sf_kinds, only: dp
  use sf_point_location, only: after, before
  use sf_status, only: allocation_failed, status_report
  implicit none (type, external)
  private
  public :: peel_mesh

  !> The limit on the tangents of both angles at a triangle's outer edge.
  real(dp), parameter :: largest_tangent = 1.0e-6_dp

contains

  subroutine peel_mesh(sorted, mesh, peeled, report)
    real(dp), intent(in), contiguous :: sorted(:, :)
    integer, intent(in), contiguous :: mesh(:, :)
    integer, intent(out), contiguous :: peeled(:)  !! the corner opposite a peeled triangle's outer edge, or 0
    type(status_report), intent(inout) :: report
    logical, allocatable :: on_boundary(:)
    integer, allocatable :: edge(:, :)  ! triangle and side; each peel adds one node and two edges
    integer :: edges, done, t, side, corner, inner, stat

    peeled = 0
    allocate (on_boundary(size(sorted, 1)), edge(2, 2*size(sorted, 1)), stat=stat)
    if (allocation_failed(stat, report)) return
    on_boundary = .false.
    edges = 0
    do t = 1, size(mesh, 2)
      do side = 1, 3
        if (mesh(3 + side, t) /= 0) cycle
        edges = edges + 1
        edge(:, edges) = [t, side]
        on_boundary(mesh(after(side), t)) = .true.
      end do
    end do
    done = 0
    do while (done < edges)
      done = done + 1
      t = edge(1, done)
      side = edge(2, done)
      if (on_boundary(mesh(side, t))) cycle
      if (.not. is_flat(sorted, mesh(after(side), t), mesh(before(side), t), mesh(side, t))) cycle
      peeled(t) = side
      on_boundary(mesh(side, t)) = .true.
      do corner = 1, 3
        if (corner == side) cycle
        inner = mesh(3 + corner, t)
        edges = edges + 1
        edge(:, edges) = [inner, findloc(mesh(4:6, inner), t, dim=1)]
      end do
    end do
  end subroutine peel_mesh

  pure logical function is_flat(sorted, a, b, apex)
    real(dp), intent(in) :: sorted(:, :)
    integer, intent(in) :: a, b, apex
    real(dp) :: base(2), rise(2), fall(2), run

    base = sorted(b, :2) - sorted(a, :2)
    rise = sorted(apex, :2) - sorted(a, :2)
    fall = sorted(b, :2) - sorted(apex, :2)
    run = min(sum(base*rise), sum(base*fall))
    is_flat = run > 0 .and. base(1)*rise(2) - base(2)*rise(1) <= largest_tangent*run
  end function is_flat

end module sf_peeling
