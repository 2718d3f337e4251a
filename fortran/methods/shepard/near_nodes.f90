!> The nodes whose spheres hold one point, a chunk at a time and in the order of the sums. They need no heap.
!> next_chunk, in sf_shepard_surface, finds them.
module sf_near_nodes
  use sf_codes, only: max_dims
  use sf_kinds, only: dp
  implicit none (type, external)
  private
  public :: start_chunks

  !> Longer polynomials are read where they lie.
  integer, parameter, public :: copied_terms = 9
  integer, parameter, public :: chunk = 64

  type, public :: near_nodes
    integer :: run, next  !! where the search goes on
    logical :: damaged
    integer :: count, node(chunk)  !! in the coefficients
    real(dp) :: square(chunk), radius(chunk), value(chunk), offset(chunk, max_dims), coefficients(copied_terms, chunk)
  end type near_nodes

contains

  pure subroutine start_chunks(near)
    type(near_nodes), intent(out) :: near
    near%run = 1
    near%next = 0
    near%damaged = .false.
  end subroutine start_chunks

end module sf_near_nodes
