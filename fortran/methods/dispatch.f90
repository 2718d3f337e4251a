!> The costly steps are built for any processor, and again for AVX2 (fortran/meson.build). Shepard's tiles, which alone
!> gain by it, are also built for AVX-512. The legacy routines and the Python bindings call the best build's.
module sf_dispatch
  use, intrinsic :: iso_c_binding, only: c_int
  use sf_evaluation, only: evaluation
  use sf_method_table, only: method_table
  use sf_shepard_blend_avx2, only: avx2_shepard => evaluate_shepard
  use sf_shepard_blend_avx512, only: avx512_shepard => evaluate_shepard
  use sf_shepard_surface, only: shepard_surface
  use sf_status, only: status_report
  use sf_this_build, only: portable_methods => built_methods
  use sf_this_build_avx2, only: avx2_methods => built_methods
  implicit none (type, external)
  private
  public :: fastest_methods, method_table, best_build

  integer, parameter :: baseline = 0, avx512 = 2

  interface
    !> 0 for the portable build, 1 for AVX2, 2 for AVX-512.
    integer(c_int) function best_build() bind(C, name="scatterfit_best_build")
      import :: c_int
      implicit none (type, external)
    end function best_build
  end interface

contains

  type(method_table) function fastest_methods() result(table)
    integer :: build

    build = best_build()
    if (build == baseline) then
      table = portable_methods()
    else
      table = avx2_methods()
    end if
    if (build == avx512) table%evaluate_shepard => widest_shepard
  end function fastest_methods

  !> Beyond three dimensions the sums pass through memory, where the longest vectors are slower.
  subroutine widest_shepard(surface, job, report)
    type(shepard_surface), intent(in) :: surface
    type(evaluation), intent(inout) :: job
    type(status_report), intent(inout) :: report

    if (surface%nodal%dims <= 3) then
      call avx512_shepard(surface, job, report)
    else
      call avx2_shepard(surface, job, report)
    end if
  end subroutine widest_shepard

end module sf_dispatch
