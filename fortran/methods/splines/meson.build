once_sources += files('spline_surface.f90')
exact_sources += files('grid_lines.f90', 'local_spline.f90', 'rectangle_nodes.f90', 'rectangles.f90', 'spline_blend.f90')
either_precision += files('spline_direct.f90')
fused_sources += files('rectangle_system.f90', 'spline_fit.f90')
steps += [
  'choose_grid_lines=sf_grid_lines',
  'list_rectangles=sf_rectangles',
  'fit_splines=sf_spline_fit',
  'evaluate_splines=sf_spline_blend',
  'blend_splines=sf_spline_blend',
  'spline_directly=sf_spline_direct',
  'single_spline_directly=sf_spline_direct_single:spline_directly',
]
bindings += ['held_splines.f90', 'spline_bindings.f90']
