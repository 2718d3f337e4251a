!> The costly steps of Shepard's blend, from the build that suits this processor.
module sf_shepard_steps
  use sf_evaluation, only: evaluation
  use sf_processor, only: avx512, baseline, best_build
  use sf_shepard_blend, only: evaluate_shepard
  use sf_shepard_blend_avx2, only: evaluate_shepard_avx2 => evaluate_shepard
  use sf_shepard_blend_avx512, only: evaluate_shepard_avx512 => evaluate_shepard
  use sf_shepard_careful, only: blend_carefully
  use sf_shepard_careful_avx2, only: blend_carefully_avx2 => blend_carefully
  use sf_shepard_point, only: shepard_at_point
  use sf_shepard_point_avx2, only: shepard_at_point_avx2 => shepard_at_point
  use sf_shepard_surface, only: shepard_surface
  use sf_status, only: status_report
  implicit none (type, external)
  private
  public :: fastest_shepard_steps

  type, public :: shepard_steps
    procedure(evaluate_shepard), pointer, nopass :: evaluate_shepard
    procedure(shepard_at_point), pointer, nopass :: shepard_at_point
    procedure(blend_carefully), pointer, nopass :: blend_carefully
  end type shepard_steps

contains

  type(shepard_steps) function fastest_shepard_steps() result(steps)
    if (best_build() == baseline) then
      steps%evaluate_shepard => evaluate_shepard
      steps%shepard_at_point => shepard_at_point
      steps%blend_carefully => blend_carefully
    else
      steps%evaluate_shepard => evaluate_shepard_avx2
      steps%shepard_at_point => shepard_at_point_avx2
      steps%blend_carefully => blend_carefully_avx2
    end if
    if (best_build() == avx512) steps%evaluate_shepard => evaluate_with_widest_vectors
  end function fastest_shepard_steps

  !> Without AVX-512 a whole job takes 6% longer in 2-D, and 10% in 3-D. In more dimensions it would be slower.
  subroutine evaluate_with_widest_vectors(surface, job, report)
    type(shepard_surface), intent(in) :: surface
    type(evaluation), intent(inout) :: job
    type(status_report), intent(inout) :: report

    if (surface%nodal%dims <= 3) then
      call evaluate_shepard_avx512(surface, job, report)
    else
      call evaluate_shepard_avx2(surface, job, report)
    end if
  end subroutine evaluate_with_widest_vectors

end module sf_shepard_steps
