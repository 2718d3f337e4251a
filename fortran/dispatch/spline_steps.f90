!> The costly steps of Franke's local splines, from the build that suits this processor.
module sf_spline_steps
  use sf_grid_lines, only: choose_grid_lines
  use sf_grid_lines_avx2, only: choose_grid_lines_avx2 => choose_grid_lines
  use sf_processor, only: baseline, best_build
  use sf_rectangles, only: list_rectangles
  use sf_rectangles_avx2, only: list_rectangles_avx2 => list_rectangles
  use sf_spline_blend, only: evaluate_splines, blend_splines
  use sf_spline_blend_avx2, only: evaluate_splines_avx2 => evaluate_splines, blend_splines_avx2 => blend_splines
  use sf_spline_fit, only: fit_splines
  use sf_spline_fit_avx2, only: fit_splines_avx2 => fit_splines
  implicit none (type, external)
  private
  public :: fastest_spline_steps

  type, public :: spline_steps
    procedure(choose_grid_lines), pointer, nopass :: choose_grid_lines
    procedure(list_rectangles), pointer, nopass :: list_rectangles
    procedure(fit_splines), pointer, nopass :: fit_splines
    procedure(evaluate_splines), pointer, nopass :: evaluate_splines
    procedure(blend_splines), pointer, nopass :: blend_splines
  end type spline_steps

contains

  type(spline_steps) function fastest_spline_steps() result(steps)
    if (best_build() == baseline) then
      steps%choose_grid_lines => choose_grid_lines
      steps%list_rectangles => list_rectangles
      steps%fit_splines => fit_splines
      steps%evaluate_splines => evaluate_splines
      steps%blend_splines => blend_splines
    else
      steps%choose_grid_lines => choose_grid_lines_avx2
      steps%list_rectangles => list_rectangles_avx2
      steps%fit_splines => fit_splines_avx2
      steps%evaluate_splines => evaluate_splines_avx2
      steps%blend_splines => blend_splines_avx2
    end if
  end function fastest_spline_steps

end module sf_spline_steps
