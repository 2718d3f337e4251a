!> The terms of a nodal polynomial in any dimension, without its constant, in the order of the stored
!> coefficients: by degree, and within a degree by the last axis that a term involves.
!> In the plane u, v, u^2, uv, v^2, u^3, ...; in space u, v, w, u^2, uv, v^2, uw, vw, w^2, ...
module sf_monomials
  use sf_kinds, only: i8
  implicit none (type, external)
  private
  public :: term_count, list_monomials, fill_monomials

  !> Term t is the earlier term `parent(t)` times the offset along `axis(t)`; term 0 is 1.
  type, public :: monomial_list
    integer :: terms = 0
    integer, allocatable :: parent(:), axis(:), degree(:)
  end type monomial_list

contains

  pure integer function term_count(dims, degree)
    integer, intent(in) :: dims, degree
    integer(i8) :: with_constant
    integer :: n

    with_constant = 1
    do n = 1, degree
      with_constant = with_constant*(dims + n)/n
    end do
    term_count = int(with_constant) - 1
  end function term_count

  !> False if memory ran out.
  logical function list_monomials(dims, degree, list) result(listed)
    integer, intent(in) :: dims, degree
    type(monomial_list), intent(out) :: list
    integer :: n, stat

    list%terms = term_count(dims, degree)
    allocate (list%parent(list%terms), list%axis(0:list%terms), list%degree(list%terms), stat=stat)
    listed = stat == 0
    if (.not. listed) return
    call fill_monomials(dims, degree, list%terms, list%parent, list%axis)
    do n = 1, degree
      list%degree(term_count(dims, n - 1) + 1:term_count(dims, n)) = n
    end do
  end function list_monomials

  !> The same without the heap, for arrays that have room.
  pure subroutine fill_monomials(dims, degree, terms, parent, axis)
    integer, intent(in) :: dims, degree
    integer, intent(out) :: terms, parent(:), axis(0:)
    integer :: n, along, earlier, first, last

    axis(0) = 1
    terms = 0
    last = -1
    do n = 1, degree
      first = last + 1
      last = terms
      do along = 1, dims
        do earlier = first, last
          if (axis(earlier) > along) exit
          terms = terms + 1
          parent(terms) = earlier
          axis(terms) = along
        end do
      end do
    end do
  end subroutine fill_monomials

end module sf_monomials
