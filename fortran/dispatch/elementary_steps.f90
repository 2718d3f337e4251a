!> The costly steps of nearest and linear interpolation, from the build that suits this processor.
module sf_elementary_steps
  use sf_elementary_blend, only: evaluate_elementary
  use sf_elementary_blend_avx2, only: evaluate_elementary_avx2 => evaluate_elementary
  use sf_processor, only: baseline, best_build
  implicit none (type, external)
  private
  public :: fastest_elementary_steps

  type, public :: elementary_steps
    procedure(evaluate_elementary), pointer, nopass :: evaluate_elementary
  end type elementary_steps

contains

  type(elementary_steps) function fastest_elementary_steps() result(steps)
    if (best_build() == baseline) then
      steps%evaluate_elementary => evaluate_elementary
    else
      steps%evaluate_elementary => evaluate_elementary_avx2
    end if
  end function fastest_elementary_steps

end module sf_elementary_steps
