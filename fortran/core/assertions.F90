!> Invariants, which the checked build (-Dchecked=true) tests as it runs. Write each as
!>
!>     if (checked) call assert(first <= last, "claim: the range is not empty")
!>
!> `checked` is a constant, so other builds do not even evaluate the condition. An assertion states what our own
!> code guarantees. Bad input is never asserted: it gets a status code.
module sf_assertions
  implicit none (type, external)
  private
  public :: assert

#ifdef SCATTERFIT_CHECKED
  logical, parameter, public :: checked = .true.
#else
  logical, parameter, public :: checked = .false.
#endif

contains

  pure subroutine assert(holds, invariant)
    logical, intent(in) :: holds
    character(len=*), intent(in) :: invariant  !! the procedure's name, and what should be true

    if (checked .and. .not. holds) error stop "scatterfit: assertion failed in "//invariant
  end subroutine assert

end module sf_assertions
