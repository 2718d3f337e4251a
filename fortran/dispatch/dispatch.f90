!> The costly procedures, each from the build that suits this processor.
!>
!> A module named sf_NAME_avx2 or sf_NAME_avx512 is the source of sf_NAME, compiled again for that processor
!> (see "Generated code" in docs/architecture.md). So `call fastest%NAME` leads to the procedure called NAME.
module sf_dispatch
  use, intrinsic :: iso_c_binding, only: c_int
  use sf_adaptive_blend, only: evaluate_adaptive
  use sf_adaptive_blend_avx2, only: evaluate_adaptive_avx2 => evaluate_adaptive
  use sf_adaptive_fit, only: cross_validate, fit_patches
  use sf_adaptive_fit_avx2, only: cross_validate_avx2 => cross_validate, fit_patches_avx2 => fit_patches
  use sf_akima_neighbours, only: list_akima_neighbours
  use sf_akima_neighbours_avx2, only: list_akima_neighbours_avx2 => list_akima_neighbours
  use sf_element_blend, only: evaluate_elements
  use sf_element_blend_avx2, only: evaluate_elements_avx2 => evaluate_elements
  use sf_elementary_blend, only: evaluate_elementary
  use sf_elementary_blend_avx2, only: evaluate_elementary_avx2 => evaluate_elementary
  use sf_evaluation, only: evaluation
  use sf_frame_trials, only: measure_fold_errors, measure_stretched_likelihoods
  use sf_frame_trials_avx2, only: measure_fold_errors_avx2 => measure_fold_errors, &
                                  measure_stretched_likelihoods_avx2 => measure_stretched_likelihoods
  use sf_nodal_fit, only: fit_nodal_functions
  use sf_nodal_fit_avx2, only: fit_nodal_functions_avx2 => fit_nodal_functions
  use sf_node_order, only: order_nodes
  use sf_node_order_avx2, only: order_nodes_avx2 => order_nodes
  use sf_patch_likelihood, only: measure_likelihood
  use sf_patch_likelihood_avx2, only: measure_likelihood_avx2 => measure_likelihood
  use sf_patch_nodes, only: choose_patch_nodes
  use sf_patch_nodes_avx2, only: choose_patch_nodes_avx2 => choose_patch_nodes
  use sf_rectangles, only: choose_grid_lines, list_rectangles
  use sf_rectangles_avx2, only: choose_grid_lines_avx2 => choose_grid_lines, list_rectangles_avx2 => list_rectangles
  use sf_shepard_blend, only: evaluate_shepard
  use sf_shepard_blend_avx2, only: evaluate_shepard_avx2 => evaluate_shepard
  use sf_shepard_blend_avx512, only: evaluate_shepard_avx512 => evaluate_shepard
  use sf_shepard_point, only: blend_carefully, shepard_at_point
  use sf_shepard_point_avx2, only: blend_carefully_avx2 => blend_carefully, shepard_at_point_avx2 => shepard_at_point
  use sf_shepard_surface, only: shepard_surface
  use sf_spline_blend, only: blend_splines, evaluate_splines
  use sf_spline_blend_avx2, only: blend_splines_avx2 => blend_splines, evaluate_splines_avx2 => evaluate_splines
  use sf_spline_fit, only: fit_splines
  use sf_spline_fit_avx2, only: fit_splines_avx2 => fit_splines
  use sf_status, only: status_report
  use sf_triangle_blend, only: blend_one_tile, evaluate_triangles
  use sf_triangle_blend_avx2, only: blend_one_tile_avx2 => blend_one_tile, evaluate_triangles_avx2 => evaluate_triangles
  use sf_triangulation, only: triangulate
  use sf_triangulation_avx2, only: triangulate_avx2 => triangulate
  implicit none (type, external)
  private
  public :: best_build, fastest_procedures

  integer, parameter, public :: baseline = 0, avx2 = 1, avx512 = 2

  type, public :: dispatch_table
    procedure(choose_patch_nodes), pointer, nopass :: choose_patch_nodes
    procedure(fit_patches), pointer, nopass :: fit_patches
    procedure(cross_validate), pointer, nopass :: cross_validate
    procedure(measure_likelihood), pointer, nopass :: measure_likelihood
    procedure(measure_fold_errors), pointer, nopass :: measure_fold_errors
    procedure(measure_stretched_likelihoods), pointer, nopass :: measure_stretched_likelihoods
    procedure(evaluate_adaptive), pointer, nopass :: evaluate_adaptive
    procedure(evaluate_elementary), pointer, nopass :: evaluate_elementary
    procedure(fit_nodal_functions), pointer, nopass :: fit_nodal_functions
    procedure(order_nodes), pointer, nopass :: order_nodes
    procedure(evaluate_shepard), pointer, nopass :: evaluate_shepard
    procedure(shepard_at_point), pointer, nopass :: shepard_at_point
    procedure(blend_carefully), pointer, nopass :: blend_carefully
    procedure(choose_grid_lines), pointer, nopass :: choose_grid_lines
    procedure(list_rectangles), pointer, nopass :: list_rectangles
    procedure(fit_splines), pointer, nopass :: fit_splines
    procedure(evaluate_splines), pointer, nopass :: evaluate_splines
    procedure(blend_splines), pointer, nopass :: blend_splines
    procedure(triangulate), pointer, nopass :: triangulate
    procedure(list_akima_neighbours), pointer, nopass :: list_akima_neighbours
    procedure(evaluate_elements), pointer, nopass :: evaluate_elements
    procedure(evaluate_triangles), pointer, nopass :: evaluate_triangles
    procedure(blend_one_tile), pointer, nopass :: blend_one_tile
  end type dispatch_table

  interface
    !> One of the three builds above. It is defined in cpu.c.
    integer(c_int) function best_build() bind(C, name="scatterfit_best_build")
      import :: c_int
      implicit none (type, external)
    end function best_build
  end interface

contains

  type(dispatch_table) function fastest_procedures() result(table)
    if (best_build() == baseline) then
      table%choose_patch_nodes => choose_patch_nodes
      table%fit_patches => fit_patches
      table%cross_validate => cross_validate
      table%measure_likelihood => measure_likelihood
      table%measure_fold_errors => measure_fold_errors
      table%measure_stretched_likelihoods => measure_stretched_likelihoods
      table%evaluate_adaptive => evaluate_adaptive
      table%evaluate_elementary => evaluate_elementary
      table%fit_nodal_functions => fit_nodal_functions
      table%order_nodes => order_nodes
      table%evaluate_shepard => evaluate_shepard
      table%shepard_at_point => shepard_at_point
      table%blend_carefully => blend_carefully
      table%choose_grid_lines => choose_grid_lines
      table%list_rectangles => list_rectangles
      table%fit_splines => fit_splines
      table%evaluate_splines => evaluate_splines
      table%blend_splines => blend_splines
      table%triangulate => triangulate
      table%list_akima_neighbours => list_akima_neighbours
      table%evaluate_elements => evaluate_elements
      table%evaluate_triangles => evaluate_triangles
      table%blend_one_tile => blend_one_tile
    else
      table%choose_patch_nodes => choose_patch_nodes_avx2
      table%fit_patches => fit_patches_avx2
      table%cross_validate => cross_validate_avx2
      table%measure_likelihood => measure_likelihood_avx2
      table%measure_fold_errors => measure_fold_errors_avx2
      table%measure_stretched_likelihoods => measure_stretched_likelihoods_avx2
      table%evaluate_adaptive => evaluate_adaptive_avx2
      table%evaluate_elementary => evaluate_elementary_avx2
      table%fit_nodal_functions => fit_nodal_functions_avx2
      table%order_nodes => order_nodes_avx2
      table%evaluate_shepard => evaluate_shepard_avx2
      table%shepard_at_point => shepard_at_point_avx2
      table%blend_carefully => blend_carefully_avx2
      table%choose_grid_lines => choose_grid_lines_avx2
      table%list_rectangles => list_rectangles_avx2
      table%fit_splines => fit_splines_avx2
      table%evaluate_splines => evaluate_splines_avx2
      table%blend_splines => blend_splines_avx2
      table%triangulate => triangulate_avx2
      table%list_akima_neighbours => list_akima_neighbours_avx2
      table%evaluate_elements => evaluate_elements_avx2
      table%evaluate_triangles => evaluate_triangles_avx2
      table%blend_one_tile => blend_one_tile_avx2
    end if
    if (best_build() == avx512) table%evaluate_shepard => evaluate_with_widest_vectors
  end function fastest_procedures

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

end module sf_dispatch
