!> The nodes whose spheres hold one point, a chunk at a time and in spatial order, from any layout and without
!> the heap. The fit may come from a damaged workspace, so node numbers and radii are checked as they are read.
module sf_near_nodes
  use sf_codes, only: max_dims
  use sf_kinds, only: dp
  use sf_shepard_surface, only: node_runs, shepard_surface
  implicit none (type, external)
  private
  public :: start_chunks, next_chunk

  integer, parameter :: chunk = 64
  !> Longer polynomials are read where they lie.
  integer, parameter, public :: copied_terms = 9

  type, public :: near_nodes
    integer :: run, next  !! where the search goes on
    logical :: damaged
    integer :: count, node(chunk)  !! in the radii and the coefficients
    real(dp) :: square(chunk), radius(chunk), value(chunk), offset(chunk, max_dims), coefficients(copied_terms, chunk)
  end type near_nodes

contains

  pure subroutine start_chunks(near)
    type(near_nodes), intent(out) :: near
    near%run = 1
    near%next = 0
    near%damaged = .false.
  end subroutine start_chunks

  !> False when no node is left, or the fit is damaged.
  logical function next_chunk(surface, field, point, runs, near)
    type(shepard_surface), intent(in) :: surface
    integer, intent(in) :: field
    real(dp), intent(in) :: point(surface%nodal%dims)
    type(node_runs), intent(in) :: runs
    type(near_nodes), intent(inout) :: near
    integer :: position

    near%count = 0
    do while (near%run <= runs%count .and. near%count < chunk .and. .not. near%damaged)
      position = max(near%next, runs%first(near%run))
      near%next = position + 1
      if (position == runs%last(near%run)) near%run = near%run + 1
      call take_if_near(surface, field, point, position, near)
    end do
    next_chunk = near%count > 0 .and. .not. near%damaged
  end function next_chunk

  pure subroutine take_if_near(surface, field, point, position, near)
    type(shepard_surface), intent(in) :: surface
    integer, intent(in) :: field, position
    real(dp), intent(in) :: point(surface%nodal%dims)
    type(near_nodes), intent(inout) :: near
    real(dp) :: square, radius
    integer :: place, node, axis, terms, t, i

    associate (nodal => surface%nodal)
      place = position
      if (associated(nodal%order)) place = iand(nodal%order(position), surface%order_mask)
      near%damaged = place < 1 .or. place > nodal%nodes
      if (near%damaged) return
      node = merge(place, position, surface%by_place)
      i = near%count + 1
      square = 0
      do axis = 1, nodal%dims
        if (associated(surface%single)) then
          near%offset(i, axis) = point(axis) - surface%single%axis(axis)%at(place)
        else
          near%offset(i, axis) = point(axis) - nodal%axis(axis)%at(place)
        end if
        square = square + near%offset(i, axis)**2
      end do
      if (associated(surface%single)) then
        radius = surface%single%radius(node)
      else
        radius = surface%radius(min(node, size(surface%radius)))
      end if
      near%damaged = .not. radius > 0
      if (near%damaged) return
      if (.not. square < radius*merge(1.0_dp, radius, surface%squared_radii)) return
      near%count = i
      near%node(i) = node
      near%square(i) = square
      near%radius(i) = merge(sqrt(radius), radius, surface%squared_radii)
      if (associated(surface%single)) then
        terms = size(surface%single%coefficients, 1)
        near%value(i) = surface%single%values(place)
        do t = 1, terms
          near%coefficients(t, i) = surface%single%coefficients(surface%column(t), node)
        end do
      else
        terms = size(nodal%coefficients, 1)
        near%value(i) = nodal%values(field, place)
        do t = 1, merge(terms, 0, terms <= copied_terms)
          near%coefficients(t, i) = nodal%coefficients(surface%column(t), field, node)
        end do
      end if
    end associate
  end subroutine take_if_near

end module sf_near_nodes
