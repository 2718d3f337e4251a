!> E01SBF's value at one point. Drivers ask for one point after another along lines, so each thread remembers the piece
!> of the surface that served it last. That serves again only if all that it was made from is still in the caller's
!> arrays, bit for bit. So no result depends on the calls before.
!> Without this cache a grid of 32 x 32 takes 20 to 30% longer, on 30 to 100 nodes.
module sf_renka_cline_point
  use sf_calls, only: invalid_workspace, not_a_number, point_outside
  use sf_element_patch, only: element_patch, evaluate_by_edge, evaluate_patch, shape_patch
  use sf_kinds, only: dp, i8, max_query, sign_bit
  use sf_mesh_links, only: walk_links
  use sf_nearest_edge, only: angle_tolerance, settle_piece
  use sf_point_location, only: after, before, damaged, inside, location, outside, project_on_edge
  use sf_simplex_mesh, only: rounding_slack
  use sf_triang, only: enter_left_of, triang_links
  use sf_triang_walk, only: uncertain, walk_grounds, walk_hints, walk_quickly
  implicit none (type, external)
  private
  public :: value_at

  type :: remembered_piece
    integer :: m = 0, walked = uncertain  !! the quick walk's outcome
    type(walk_grounds) :: grounds
    integer :: entry(5) = 0               !! of TRIANG, at the places in `grounds`
    type(location) :: here
    type(element_patch) :: patch = element_patch(.false., 0, 0, 0, 0, 0)
  end type remembered_piece

  type(remembered_piece) :: latest
  type(walk_hints) :: hints
  !$omp threadprivate(latest, hints)

contains

  !> The result is IFAIL.
  integer function value_at(m, x, y, f, triang, grads, px, py, pf) result(code)
    integer, value, intent(in) :: m
    real(dp), intent(in), target :: x(m), y(m)
    real(dp), intent(in) :: f(m), grads(2, m)
    integer, intent(in), target :: triang(:)
    real(dp), value, intent(in) :: px, py
    real(dp), intent(inout) :: pf
    real(dp) :: value(1), gradient(2), u, v
    integer :: piece, k
    logical :: serves, beyond

    code = point_outside
    if (.not. (is_finite(px) .and. is_finite(py))) then
      pf = not_a_number
      return
    end if
    code = invalid_workspace
    u = max(-max_query, min(max_query, px))
    v = max(-max_query, min(max_query, py))
    associate (here => latest%here, patch => latest%patch)
      serves = is_well_within(latest, u, v)
      if (serves) serves = is_unchanged(latest, m, x, y, f, triang, grads)
      if (.not. serves) latest%walked = walk_quickly(m, x, y, triang, u, v, hints, here, latest%grounds)
      here%point(:2) = [u, v]
      piece = latest%walked
      beyond = piece == outside
      if (piece == uncertain) call walk_exactly(m, x, y, triang, here, piece, beyond)
      if (piece == damaged) return
      if (.not. serves) then
        latest%m = m
        latest%entry = triang(latest%grounds%place)
        patch%per_unit = 1
        do k = 1, 3
          here%corner(:2, k) = [x(here%node(k)), y(here%node(k))]
          patch%jet(0, k) = f(here%node(k))
          patch%jet(1:2, k) = grads(:, here%node(k))
        end do
        if (piece == inside) call shape_patch(here, patch)
      end if
      if (piece == inside) then
        call evaluate_patch(patch, here, .false., value(1), gradient)
      else
        call evaluate_by_edge(patch, here, 1, here%point(1:1), here%point(2:2), .false., value, gradient)
      end if
    end associate
    if (.not. is_finite(value(1))) return
    pf = value(1)
    code = merge(point_outside, 0, beyond)
  end function value_at

  include "is_finite.inc"

  !> Whether a point is in the piece's triangle, or beside its edge of the hull, by more than the rounding error. It
  !> sets the barycentric coordinates.
  logical function is_well_within(piece, px, py) result(within)
    type(remembered_piece), intent(inout) :: piece
    real(dp), value, intent(in) :: px, py
    real(dp) :: u(3), v(3), along(2), offset(2)

    within = .false.
    associate (here => piece%here)
      if (piece%walked == inside) then
        u = here%corner(1, :3) - px
        v = here%corner(2, :3) - py
        here%barycentric(:3) = [u(2)*v(3) - v(2)*u(3), u(3)*v(1) - v(3)*u(1), u(1)*v(2) - v(1)*u(2)]
        within = min(here%barycentric(1), here%barycentric(2), here%barycentric(3)) > piece%grounds%margin
      else if (piece%walked == outside) then
        along = here%corner(:2, before(here%side)) - here%corner(:2, after(here%side))
        offset = [px, py] - here%corner(:2, after(here%side))
        within = min(along(2)*offset(1) - along(1)*offset(2), sum(along*offset), sum(along*(along - offset))) > &
                 piece%grounds%margin + angle_tolerance*sum(abs(along))*sum(abs(offset))
      end if
    end associate
  end function is_well_within

  pure logical function is_unchanged(piece, m, x, y, f, triang, grads)
    type(remembered_piece), intent(in) :: piece
    integer, value, intent(in) :: m
    real(dp), intent(in) :: x(m), y(m), f(m), grads(2, m)
    integer, intent(in) :: triang(:)
    integer :: k

    is_unchanged = .false.
    if (m /= piece%m) return
    if (any(triang(piece%grounds%place) /= piece%entry)) return
    do k = 1, 3
      associate (node => piece%here%node(k), corner => piece%here%corner, jet => piece%patch%jet)
        if (differ(x(node), corner(1, k)) .or. differ(y(node), corner(2, k)) .or. differ(f(node), jet(0, k)) .or. &
            differ(grads(1, node), jet(1, k)) .or. differ(grads(2, node), jet(2, k))) return
      end associate
    end do
    is_unchanged = .true.
  end function is_unchanged

  pure logical function differ(a, b)
    real(dp), intent(in) :: a, b
    differ = transfer(a, 0_i8) /= transfer(b, 0_i8)
  end function differ

  !> Go on from where rounding left the quick walk uncertain. A point within rounding of the hull is not `beyond` it.
  subroutine walk_exactly(m, x, y, triang, here, piece, beyond)
    integer, intent(in) :: m
    real(dp), intent(in), target :: x(m), y(m)
    integer, intent(in), target :: triang(:)
    type(location), intent(inout) :: here
    integer, intent(out) :: piece
    logical, intent(out) :: beyond
    type(triang_links) :: links
    real(dp) :: along(2), gap(2), fraction
    integer :: walked

    links = triang_links(triangles=2*m, m=m, triang=triang, x=x, y=y)
    walked = damaged
    if (enter_left_of(links, here%node(1), here%node(2), here) == inside) walked = walk_links(links, here)
    piece = settle_piece(links, walked, here)
    beyond = walked == outside .and. piece /= damaged
    if (.not. beyond) return
    call project_on_edge(here, here%side, along, fraction, gap)
    beyond = maxval(abs(gap)) > rounding_slack(maxval(abs(here%corner(:2, :3))))
  end subroutine walk_exactly

end module sf_renka_cline_point
