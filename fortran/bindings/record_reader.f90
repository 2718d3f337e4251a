!> Read a typed record of Python's: its numbers and arrays, by the names of its fields.
!> scatterfit_legacy/_native/surface.py lays the record out, and keeps its arrays alive and in place.
module sf_record_reader
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_intptr_t, c_null_ptr, c_ptr
  use sf_kinds, only: dp, i8
  implicit none (type, external)
  private

  !> The rows of the table of fields. Three extents follow, in Fortran's order, with 1 for those that an array lacks.
  integer, parameter :: address = 1, item_bytes = 2

  !> A field that is None in Python is absent. Those of a nested record are called "outer.inner".
  type, public :: record_reader
    character(len=:), pointer :: names => null()  !! of the fields, padded with blanks to one length
    integer(i8), pointer :: arrays(:, :) => null()
    real(dp), pointer :: numbers(:) => null()
    logical :: consistent = .true.  !! every array that was taken had the expected type and shape
  contains
    procedure :: has, number, whole_number, extent, expect
    procedure, private :: take_reals1, take_reals2, take_reals3, take_integers1, take_integers2
    !> Point at an array of an expected shape. If it has another, the pointer is null and the record inconsistent.
    generic :: take => take_reals1, take_reals2, take_reals3, take_integers1, take_integers2
  end type record_reader

contains

  !> The field's column in the table; 0 if it is absent.
  pure integer function place(self, name)
    class(record_reader), intent(in) :: self
    character(len=*), intent(in) :: name
    integer :: length

    length = len(self%names)/size(self%numbers)
    do place = size(self%numbers), 1, -1
      if (self%names((place - 1)*length + 1:place*length) == name) return
    end do
  end function place

  pure logical function has(self, name)
    class(record_reader), intent(in) :: self
    character(len=*), intent(in) :: name
    has = place(self, name) > 0
  end function has

  !> An absent number is 0, and True is 1.
  pure real(dp) function number(self, name)
    class(record_reader), intent(in) :: self
    character(len=*), intent(in) :: name
    number = 0
    if (self%has(name)) number = self%numbers(place(self, name))
  end function number

  pure integer function whole_number(self, name)
    class(record_reader), intent(in) :: self
    character(len=*), intent(in) :: name
    whole_number = int(min(self%number(name), real(huge(1), dp)))
  end function whole_number

  pure integer function extent(self, name, axis)
    class(record_reader), intent(in) :: self
    character(len=*), intent(in) :: name
    integer, intent(in) :: axis
    extent = 0
    if (self%has(name)) extent = int(self%arrays(item_bytes + axis, place(self, name)))
  end function extent

  pure subroutine expect(self, conditions)
    class(record_reader), intent(inout) :: self
    logical, intent(in) :: conditions(:)
    self%consistent = self%consistent .and. all(conditions)
  end subroutine expect

  logical function located(self, name, bytes, extents, start)
    class(record_reader), intent(inout) :: self
    character(len=*), intent(in) :: name
    integer, intent(in) :: bytes, extents(:)
    type(c_ptr), intent(out) :: start
    integer :: field

    field = place(self, name)
    located = field > 0
    if (located) located = all(self%arrays(item_bytes:item_bytes + size(extents), field) == [bytes, extents])
    if (located) start = transfer(int(self%arrays(address, field), c_intptr_t), c_null_ptr)
    call self%expect([located])
  end function located

  subroutine take_reals1(self, name, extents, array)
    class(record_reader), intent(inout) :: self
    character(len=*), intent(in) :: name
    integer, intent(in) :: extents(1)
    real(dp), pointer, contiguous, intent(out) :: array(:)
    type(c_ptr) :: start

    array => null()
    if (located(self, name, 8, extents, start)) call c_f_pointer(start, array, extents)
  end subroutine take_reals1

  subroutine take_reals2(self, name, extents, array)
    class(record_reader), intent(inout) :: self
    character(len=*), intent(in) :: name
    integer, intent(in) :: extents(2)
    real(dp), pointer, contiguous, intent(out) :: array(:, :)
    type(c_ptr) :: start

    array => null()
    if (located(self, name, 8, extents, start)) call c_f_pointer(start, array, extents)
  end subroutine take_reals2

  subroutine take_reals3(self, name, extents, array)
    class(record_reader), intent(inout) :: self
    character(len=*), intent(in) :: name
    integer, intent(in) :: extents(3)
    real(dp), pointer, contiguous, intent(out) :: array(:, :, :)
    type(c_ptr) :: start

    array => null()
    if (located(self, name, 8, extents, start)) call c_f_pointer(start, array, extents)
  end subroutine take_reals3

  subroutine take_integers1(self, name, extents, array)
    class(record_reader), intent(inout) :: self
    character(len=*), intent(in) :: name
    integer, intent(in) :: extents(1)
    integer, pointer, contiguous, intent(out) :: array(:)
    type(c_ptr) :: start

    array => null()
    if (located(self, name, 4, extents, start)) call c_f_pointer(start, array, extents)
  end subroutine take_integers1

  subroutine take_integers2(self, name, extents, array)
    class(record_reader), intent(inout) :: self
    character(len=*), intent(in) :: name
    integer, intent(in) :: extents(2)
    integer, pointer, contiguous, intent(out) :: array(:, :)
    type(c_ptr) :: start

    array => null()
    if (located(self, name, 4, extents, start)) call c_f_pointer(start, array, extents)
  end subroutine take_integers2

end module sf_record_reader
