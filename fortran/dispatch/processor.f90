!> Which build of the costly modules this processor can run.
!>
!> A module named sf_NAME_avx2 or sf_NAME_avx512 is the source of sf_NAME, compiled again for that processor
!> (see "Generated code" in docs/architecture.md). Each *_steps.f90 beside this file chooses among them for one family.
module sf_processor
  use, intrinsic :: iso_c_binding, only: c_int
  implicit none (type, external)
  private
  public :: best_build

  integer, parameter, public :: baseline = 0, avx2 = 1, avx512 = 2

  interface
    !> One of the three builds above. It is defined in cpu.c.
    integer(c_int) function best_build() bind(C, name="scatterfit_best_build")
      import :: c_int
      implicit none (type, external)
    end function best_build
  end interface

end module sf_processor
