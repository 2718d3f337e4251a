!> The terms of a nodal polynomial, without its constant, in the order of the stored coefficients:
!> u, v, u^2, uv, v^2, u^3, ... in the plane, and u, v, w, u^2, uv, v^2, uw, vw, w^2 in space.
module sf_monomials
  implicit none (type, external)
  private
  public :: list_monomials

  integer, parameter, public :: max_degree = 6, max_terms = (max_degree + 1)*(max_degree + 2)/2 - 1

  !> Term t is term `parent(t)` times the offset along `axis(t)`; term 0 is 1.
  type, public :: monomial_list
    integer :: terms, parent(max_terms), axis(max_terms), degree(max_terms)
  end type monomial_list

contains

  pure subroutine list_monomials(dims, degree, list)
    integer, intent(in) :: dims, degree
    type(monomial_list), intent(out) :: list
    integer :: t, n, power

    if (dims == 3) then
      list%terms = 9
      list%parent(:9) = [0, 0, 0, 1, 1, 2, 1, 2, 3]
      list%axis(:9) = [1, 2, 3, 1, 2, 2, 3, 3, 3]
      list%degree(:9) = [1, 1, 1, 2, 2, 2, 2, 2, 2]
      return
    end if
    t = 0
    do n = 1, degree
      do power = 0, n
        t = t + 1
        list%parent(t) = t - n - min(power, 1)
        list%axis(t) = 1 + min(power, 1)
        list%degree(t) = n
      end do
    end do
    list%terms = t
  end subroutine list_monomials

end module sf_monomials
