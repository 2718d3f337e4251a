!> The kernels for calls at one point, from the build that suits this processor. They read arrays of sf_stored_kind.
module sf_one_point_dispatch
  use sf_dispatch, only: baseline, best_build
  use sf_lotps_direct, only: lotps_directly
  use sf_lotps_direct_avx2, only: lotps_directly_avx2 => lotps_directly
  use sf_shepard_direct, only: shepard_directly
  use sf_shepard_direct_avx2, only: shepard_directly_avx2 => shepard_directly
  implicit none (type, external)
  private
  public :: fastest_one_point_kernels

  type, public :: one_point_table
    procedure(shepard_directly), pointer, nopass :: shepard_directly
    procedure(lotps_directly), pointer, nopass :: lotps_directly
  end type one_point_table

contains

  type(one_point_table) function fastest_one_point_kernels() result(table)
    if (best_build() == baseline) then
      table%shepard_directly => shepard_directly
      table%lotps_directly => lotps_directly
    else
      table%shepard_directly => shepard_directly_avx2
      table%lotps_directly => lotps_directly_avx2
    end if
  end function fastest_one_point_kernels

end module sf_one_point_dispatch
