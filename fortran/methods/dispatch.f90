!> The costly steps are built for any processor, and again for AVX2 (fortran/meson.build).
!> The legacy routines and the Python bindings reach them through the table of the best build.
module sf_dispatch
  use, intrinsic :: iso_c_binding, only: c_int
  use sf_method_table, only: method_table
  use sf_this_build, only: portable_methods => built_methods
  use sf_this_build_avx2, only: avx2_methods => built_methods
  implicit none (type, external)
  private
  public :: fastest_methods, method_table, uses_avx2

  interface
    integer(c_int) function uses_avx2() bind(C, name="scatterfit_uses_avx2")
      import :: c_int
      implicit none (type, external)
    end function uses_avx2
  end interface

contains

  type(method_table) function fastest_methods() result(table)
    if (uses_avx2() /= 0) then
      table = avx2_methods()
    else
      table = portable_methods()
    end if
  end function fastest_methods

end module sf_dispatch
