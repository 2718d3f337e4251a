!> The table of one build. Each copy of this module names the copies beside it.
module sf_this_build
  use sf_grid_lines, only: choose_grid_lines
  use sf_method_table, only: method_table
  use sf_nodal_fit, only: fit_nodal_functions
  use sf_node_order, only: order_nodes
  use sf_rectangles, only: list_rectangles
  use sf_shepard_blend, only: evaluate_shepard
  use sf_spline_blend, only: evaluate_splines
  use sf_spline_fit, only: fit_splines
  use sf_triangle_blend, only: evaluate_triangles
  use sf_triangulation, only: triangulate
  implicit none (type, external)
  private
  public :: built_methods

contains

  type(method_table) function built_methods() result(table)
    table%order_nodes => order_nodes
    table%triangulate => triangulate
    table%fit_nodal_functions => fit_nodal_functions
    table%evaluate_shepard => evaluate_shepard
    table%evaluate_triangles => evaluate_triangles
    table%choose_grid_lines => choose_grid_lines
    table%list_rectangles => list_rectangles
    table%fit_splines => fit_splines
    table%evaluate_splines => evaluate_splines
  end function built_methods

end module sf_this_build
