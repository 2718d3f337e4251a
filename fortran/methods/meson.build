once_sources += files(
  'nodal/nodal_functions.f90',
  'shepard/shepard_surface.f90',
  'splines/spline_surface.f90',
  'triangles/triangle_surface.f90',
)
exact_sources += files(
  'nodal/nodal_blend.f90',
  'shepard/lane_polynomials.f90',
  'shepard/shepard_blend.f90',
  'shepard/shepard_candidates.f90',
  'shepard/shepard_kernel.f90',
  'splines/grid_lines.f90',
  'splines/rectangle_nodes.f90',
  'splines/rectangles.f90',
  'triangles/rim.f90',
  'triangles/triangle_blend.f90',
  'triangles/triangle_weights.f90',
)
fused_sources += files(
  'nodal/lagrange_fit.f90',
  'nodal/mclain_fit.f90',
  'nodal/neighbourhoods.f90',
  'nodal/nodal_fit.f90',
  'nodal/radius_fit.f90',
  'nodal/renka_fit.f90',
  'splines/local_spline.f90',
  'splines/spline_blend.f90',
  'splines/spline_fit.f90',
  'this_build.f90',
)
table_sources = files('method_table.f90')
dispatch_sources = files('dispatch.f90')
