!> The costly steps of fitting nodal functions, from the build that suits this processor.
module sf_nodal_steps
  use sf_nodal_fit, only: fit_nodal_functions
  use sf_nodal_fit_avx2, only: fit_nodal_functions_avx2 => fit_nodal_functions
  use sf_processor, only: baseline, best_build
  implicit none (type, external)
  private
  public :: fastest_nodal_steps

  type, public :: nodal_steps
    procedure(fit_nodal_functions), pointer, nopass :: fit_nodal_functions
  end type nodal_steps

contains

  type(nodal_steps) function fastest_nodal_steps() result(steps)
    if (best_build() == baseline) then
      steps%fit_nodal_functions => fit_nodal_functions
    else
      steps%fit_nodal_functions => fit_nodal_functions_avx2
    end if
  end function fastest_nodal_steps

end module sf_nodal_steps
