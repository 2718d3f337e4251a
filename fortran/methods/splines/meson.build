once_sources += files('spline_surface.f90')
exact_sources += files('grid_lines.f90', 'rectangle_nodes.f90', 'rectangles.f90')
fused_sources += files('local_spline.f90', 'spline_blend.f90', 'spline_fit.f90')
steps += [
  'choose_grid_lines=sf_grid_lines',
  'list_rectangles=sf_rectangles',
  'fit_splines=sf_spline_fit',
  'evaluate_splines=sf_spline_blend',
  'blend_splines=sf_spline_blend',
]
bindings += ['held_splines.f90', 'spline_bindings.f90']
