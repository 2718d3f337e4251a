!> The costly steps of the adaptive spline, from the build that suits this processor.
module sf_adaptive_steps
  use sf_adaptive_blend, only: evaluate_adaptive
  use sf_adaptive_blend_avx2, only: evaluate_adaptive_avx2 => evaluate_adaptive
  use sf_adaptive_fit, only: fit_cells, cross_validate
  use sf_adaptive_fit_avx2, only: fit_cells_avx2 => fit_cells, cross_validate_avx2 => cross_validate
  use sf_cell_likelihood, only: measure_likelihood
  use sf_cell_likelihood_avx2, only: measure_likelihood_avx2 => measure_likelihood
  use sf_cell_members, only: choose_members
  use sf_cell_members_avx2, only: choose_members_avx2 => choose_members
  use sf_processor, only: baseline, best_build
  implicit none (type, external)
  private
  public :: fastest_adaptive_steps

  type, public :: adaptive_steps
    procedure(choose_members), pointer, nopass :: choose_members
    procedure(fit_cells), pointer, nopass :: fit_cells
    procedure(cross_validate), pointer, nopass :: cross_validate
    procedure(measure_likelihood), pointer, nopass :: measure_likelihood
    procedure(evaluate_adaptive), pointer, nopass :: evaluate_adaptive
  end type adaptive_steps

contains

  type(adaptive_steps) function fastest_adaptive_steps() result(steps)
    if (best_build() == baseline) then
      steps%choose_members => choose_members
      steps%fit_cells => fit_cells
      steps%cross_validate => cross_validate
      steps%measure_likelihood => measure_likelihood
      steps%evaluate_adaptive => evaluate_adaptive
    else
      steps%choose_members => choose_members_avx2
      steps%fit_cells => fit_cells_avx2
      steps%cross_validate => cross_validate_avx2
      steps%measure_likelihood => measure_likelihood_avx2
      steps%evaluate_adaptive => evaluate_adaptive_avx2
    end if
  end function fastest_adaptive_steps

end module sf_adaptive_steps
