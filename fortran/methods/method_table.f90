!> The costly steps, as one build of them provides them. See sf_dispatch.
module sf_method_table
  use sf_grid_lines, only: choose_grid_lines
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

end module sf_method_table
