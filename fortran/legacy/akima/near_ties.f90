!> NCAR's edition keeps an edge unless the other diagonal of its quadrilateral is better by a margin. So where the
!> two are about as good, the edge that was there first stays: the one that avoids the last corner in Akima's order.
!> The quality of a diagonal is the least squared sine of its four angles with the sides.
module sf_near_ties
  use sf_akima_order, only: akima_order, begin_order, last_of
  use sf_assertions, only: assert, checked
  use sf_calls, only: any_workers
  use sf_kinds, only: dp
  use sf_point_location, only: after, before
  use sf_status, only: allocation_failed, failed, status_report
  use sf_threads, only: form_team
  implicit none (type, external)
  private
  public :: settle_near_ties

  !> The triangles that a thread takes at a time.
  integer, parameter :: run = 1024
  real(dp), parameter :: margin = 1.0e-6_dp
  !> A departure from the original, in which thin triangles always tie, and so survive across many cells of a lattice.
  real(dp), parameter :: min_quality = 1.0e-3_dp

  !> The triangles on both sides of an edge ab. The corners are a, b, and c and d opposite the edge.
  type :: quadrilateral
    integer :: triangle(2), apex(2)  !! c is the corner `apex(1)` of the first, and d the corner `apex(2)` of the second
    integer :: corner(4)
  end type quadrilateral

contains

  !> Each flip gives an edge an earlier last end, so the flips come to an end.
  subroutine settle_near_ties(order, unit, mesh, peeled, report)
    type(akima_order), intent(inout) :: order
    real(dp), intent(in) :: unit  !! a power of two near the nodes' extent
    integer, intent(inout), contiguous :: mesh(:, :)
    integer, intent(in), contiguous :: peeled(:)
    type(status_report), intent(inout) :: report
    type(quadrilateral) :: quad
    integer, allocatable :: stack(:)
    logical, allocatable :: waiting(:)
    integer :: top, t, side, k, team, stat

    allocate (waiting(size(mesh, 2)), stack(size(mesh, 2)), stat=stat)
    if (allocation_failed(stat, report)) return
    if (.not. form_team(any_workers, size(order%nodes%order), team, report)) return
    !$omp parallel do num_threads(team)
    do t = 1, size(mesh, 2), run
      call find_near_ties(order%nodes%x, 1/unit, mesh, peeled, t, min(t + run - 1, size(mesh, 2)), waiting)
    end do
    top = 0
    do t = 1, size(mesh, 2)
      if (waiting(t)) call push(t)
    end do
    if (top > 0 .and. order%pair(1) == 0) call begin_order(order, mesh)
    do while (top > 0 .and. .not. failed(report))
      t = stack(top)
      top = top - 1
      waiting(t) = .false.
      do side = 1, 3
        if (.not. is_inner_edge(mesh, peeled, t, side)) cycle
        quad = quadrilateral_at(mesh, t, side)
        if (.not. is_near_tie(order%nodes%x, 1/unit, quad%corner)) cycle
        if (all(last_of(order, quad%corner, report) /= quad%corner(:2))) cycle
        call flip(quad, mesh)
        do k = 1, 2
          if (.not. waiting(quad%triangle(k))) call push(quad%triangle(k))
        end do
        exit
      end do
    end do

  contains

    subroutine push(triangle)
      integer, intent(in) :: triangle
      top = top + 1
      stack(top) = triangle
      waiting(triangle) = .true.
    end subroutine push

  end subroutine settle_near_ties

  !> Mark those of the triangles from `first` to `last` that have a near tie. The mesh must still be Delaunay's.
  !> Then the two angles opposite a tied edge sum to within 0.02 of pi, and the wider is the widest of its triangle.
  !> That rules out nearly every edge at little cost; without it the fit takes 20% longer.
  pure subroutine find_near_ties(x, per_unit, mesh, peeled, first, last, found)
    real(dp), intent(in), contiguous :: x(:, :)
    real(dp), intent(in) :: per_unit
    integer, intent(in), contiguous :: peeled(:)
    integer, intent(in) :: mesh(6, size(peeled)), first, last
    logical, intent(inout), contiguous :: found(:)
    real(dp), parameter :: widest_sine = 0.02_dp
    type(quadrilateral) :: quad
    real(dp) :: a(2), b(2), c(2), d(2), square(3), at_c(2), at_d(2)
    integer :: wide(run), apex(run), n, i, t, side, beyond

    ! The triangles with an angle that is nearly right or wider. No branch on that could be predicted.
    n = 0
    do t = first, last
      found(t) = .false.
      a = x(mesh(1, t), :2)
      b = x(mesh(2, t), :2)
      c = x(mesh(3, t), :2)
      square = [sum((b - c)**2), sum((c - a)**2), sum((a - b)**2)]
      wide(n + 1) = t
      apex(n + 1) = 1 + max(merge(1, 0, square(2) > square(1)), 2*merge(1, 0, square(3) > max(square(1), square(2))))
      n = n + merge(1, 0, (2 + widest_sine)*max(square(1), square(2), square(3)) >= sum(square))
    end do
    do i = 1, n
      t = wide(i)
      side = apex(i)
      beyond = mesh(3 + side, t)
      if (beyond == 0) cycle
      a = x(mesh(after(side), t), :2)*per_unit
      b = x(mesh(before(side), t), :2)*per_unit
      c = x(mesh(side, t), :2)*per_unit
      d = x(sum(mesh(:3, beyond)) - mesh(after(side), t) - mesh(before(side), t), :2)*per_unit
      at_c = sine_and_cosine(a - c, b - c)
      at_d = sine_and_cosine(b - d, a - d)
      if (at_c(1)*at_d(2) + at_c(2)*at_d(1) > widest_sine*sum(abs(at_c))*sum(abs(at_d))) cycle
      quad = quadrilateral_at(mesh, t, side)
      found(t) = is_inner_edge(mesh, peeled, t, side) .and. is_near_tie(x, per_unit, quad%corner)
    end do
  end subroutine find_near_ties

  !> The sine and cosine of the angle from u to v, times both their lengths.
  pure function sine_and_cosine(u, v)
    real(dp), intent(in) :: u(2), v(2)
    real(dp) :: sine_and_cosine(2)
    sine_and_cosine = [u(1)*v(2) - u(2)*v(1), u(1)*v(1) + u(2)*v(2)]
  end function sine_and_cosine

  pure logical function is_inner_edge(mesh, peeled, t, side)
    integer, intent(in), contiguous :: mesh(:, :), peeled(:)
    integer, intent(in) :: t, side
    is_inner_edge = mesh(3 + side, t) /= 0
    if (is_inner_edge) is_inner_edge = peeled(t) == 0 .and. peeled(mesh(3 + side, t)) == 0
  end function is_inner_edge

  !> The corner of a triangle that is opposite its neighbour `t`.
  pure integer function side_facing(column, t) result(side)
    integer, intent(in) :: column(6), t
    side = 1 + merge(1, 0, column(5) == t) + merge(2, 0, column(6) == t)
  end function side_facing

  pure type(quadrilateral) function quadrilateral_at(mesh, t, side) result(quad)
    integer, intent(in), contiguous :: mesh(:, :)
    integer, intent(in) :: t, side

    quad%triangle = [t, mesh(3 + side, t)]
    quad%apex = [side, side_facing(mesh(:, quad%triangle(2)), t)]
    if (checked) call assert(mesh(3 + quad%apex(2), quad%triangle(2)) == t, "quadrilateral_at: neighbours are mutual")
    quad%corner = [mesh(after(side), t), mesh(before(side), t), mesh(side, t), mesh(quad%apex(2), quad%triangle(2))]
  end function quadrilateral_at

  !> Whether the quadrilateral is convex, and cd is a fair diagonal and about as good as ab.
  pure logical function is_near_tie(x, per_unit, corner)
    real(dp), intent(in), contiguous :: x(:, :)
    real(dp), intent(in) :: per_unit
    integer, intent(in) :: corner(4)
    real(dp) :: a(2), b(2), c(2), d(2), other

    a = x(corner(1), :2)*per_unit
    b = x(corner(2), :2)*per_unit
    c = x(corner(3), :2)*per_unit
    d = x(corner(4), :2)*per_unit
    other = min(least_squared_sine(c, d, b), least_squared_sine(d, c, a))
    is_near_tie = min(least_squared_sine(a, b, c), least_squared_sine(b, a, d)) - other <= margin .and. &
                  other > min_quality
  end function is_near_tie

  !> The lesser squared sine of a triangle's angles at p and q. It is negative if p, q and r run clockwise.
  pure real(dp) function least_squared_sine(p, q, r)
    real(dp), intent(in) :: p(2), q(2), r(2)
    real(dp) :: area

    area = (q(1) - p(1))*(r(2) - p(2)) - (q(2) - p(2))*(r(1) - p(1))
    least_squared_sine = area*abs(area)/max(sum((q - p)**2)*max(sum((r - p)**2), sum((r - q)**2)), tiny(area))
  end function least_squared_sine

  !> Replace the triangles cab and dba by cad and dbc.
  pure subroutine flip(quad, mesh)
    type(quadrilateral), intent(in) :: quad
    integer, intent(inout), contiguous :: mesh(:, :)
    integer :: handed(2), k

    ! Each triangle hands one outer edge, with the neighbour beyond it, to the other.
    do k = 1, 2
      handed(k) = mesh(3 + after(quad%apex(k)), quad%triangle(k))
    end do
    do k = 1, 2
      associate (own => quad%triangle(k), other => quad%triangle(3 - k), apex => quad%apex(k), gained => handed(3 - k))
        mesh(before(apex), own) = quad%corner(5 - k)
        mesh(3 + after(apex), own) = other
        mesh(3 + apex, own) = gained
        if (gained /= 0) mesh(3 + side_facing(mesh(:, gained), other), gained) = own
      end associate
    end do
  end subroutine flip

end module sf_near_ties
