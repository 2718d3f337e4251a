!> The kernels for calls at one point, from the build that suits this processor. They read arrays of sf_stored_kind.
module sf_direct_steps
  use sf_lotps_direct, only: lotps_directly
  use sf_lotps_direct_avx2, only: lotps_directly_avx2 => lotps_directly
  use sf_processor, only: baseline, best_build
  use sf_shepard_direct, only: shepard_directly
  use sf_shepard_direct_avx2, only: shepard_directly_avx2 => shepard_directly
  implicit none (type, external)
  private
  public :: fastest_direct_steps

  type, public :: direct_steps
    procedure(shepard_directly), pointer, nopass :: shepard_directly
    procedure(lotps_directly), pointer, nopass :: lotps_directly
  end type direct_steps

contains

  type(direct_steps) function fastest_direct_steps() result(steps)
    if (best_build() == baseline) then
      steps%shepard_directly => shepard_directly
      steps%lotps_directly => lotps_directly
    else
      steps%shepard_directly => shepard_directly_avx2
      steps%lotps_directly => lotps_directly_avx2
    end if
  end function fastest_direct_steps

end module sf_direct_steps
