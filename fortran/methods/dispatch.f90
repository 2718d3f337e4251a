!> The costly steps are built twice, for any processor and for AVX2 with FMA (tools/avx2_copy.py).
!> The legacy routines and the Python bindings reach them through this table.
module sf_dispatch
  use, intrinsic :: iso_c_binding, only: c_int
  use sf_grid_lines, only: choose_grid_lines
  use sf_grid_lines_avx2, only: choose_grid_lines_avx2 => choose_grid_lines
  use sf_nodal_fit, only: fit_nodal_functions
  use sf_nodal_fit_avx2, only: fit_nodal_functions_avx2 => fit_nodal_functions
  use sf_node_order, only: order_nodes
  use sf_node_order_avx2, only: order_nodes_avx2 => order_nodes
  use sf_rectangles, only: list_rectangles
  use sf_rectangles_avx2, only: list_rectangles_avx2 => list_rectangles
  use sf_shepard_blend, only: evaluate_shepard
  use sf_shepard_blend_avx2, only: evaluate_shepard_avx2 => evaluate_shepard
  use sf_spline_blend, only: evaluate_splines
  use sf_spline_blend_avx2, only: evaluate_splines_avx2 => evaluate_splines
  use sf_spline_fit, only: fit_splines
  use sf_spline_fit_avx2, only: fit_splines_avx2 => fit_splines
  use sf_triangle_blend, only: evaluate_triangles
  use sf_triangle_blend_avx2, only: evaluate_triangles_avx2 => evaluate_triangles
  use sf_triangulation, only: triangulate
  use sf_triangulation_avx2, only: triangulate_avx2 => triangulate
  implicit none (type, external)
  private
  public :: fastest_methods, uses_avx2

  type, public :: method_table
    procedure(order_nodes), pointer, nopass :: order_nodes => null()
    procedure(triangulate), pointer, nopass :: triangulate => null()
    procedure(fit_nodal_functions), pointer, nopass :: fit_nodal_functions => null()
    procedure(evaluate_shepard), pointer, nopass :: evaluate_shepard => null()
    procedure(evaluate_triangles), pointer, nopass :: evaluate_triangles => null()
    procedure(choose_grid_lines), pointer, nopass :: choose_grid_lines => null()
    procedure(list_rectangles), pointer, nopass :: list_rectangles => null()
    procedure(fit_splines), pointer, nopass :: fit_splines => null()
    procedure(evaluate_splines), pointer, nopass :: evaluate_splines => null()
  end type method_table

  interface
    integer(c_int) function uses_avx2() bind(C, name="scatterfit_uses_avx2")
      import :: c_int
      implicit none (type, external)
    end function uses_avx2
  end interface

contains

  type(method_table) function fastest_methods() result(table)
    if (uses_avx2() /= 0) then
      table%order_nodes => order_nodes_avx2
      table%triangulate => triangulate_avx2
      table%fit_nodal_functions => fit_nodal_functions_avx2
      table%evaluate_shepard => evaluate_shepard_avx2
      table%evaluate_triangles => evaluate_triangles_avx2
      table%choose_grid_lines => choose_grid_lines_avx2
      table%list_rectangles => list_rectangles_avx2
      table%fit_splines => fit_splines_avx2
      table%evaluate_splines => evaluate_splines_avx2
    else
      table%order_nodes => order_nodes
      table%triangulate => triangulate
      table%fit_nodal_functions => fit_nodal_functions
      table%evaluate_shepard => evaluate_shepard
      table%evaluate_triangles => evaluate_triangles
      table%choose_grid_lines => choose_grid_lines
      table%list_rectangles => list_rectangles
      table%fit_splines => fit_splines
      table%evaluate_splines => evaluate_splines
    end if
  end function fastest_methods

end module sf_dispatch
