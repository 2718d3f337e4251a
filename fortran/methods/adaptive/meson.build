once_sources += files('adaptive_cells.f90', 'adaptive_surface.f90', 'axis_frame.f90')
exact_sources += files('cell_members.f90')
fused_sources += files(
  'adaptive_blend.f90',
  'adaptive_fit.f90',
  'cell_blend.f90',
  'cell_coordinates.f90',
  'cell_likelihood.f90',
  'guarded_spline.f90',
  'polyharmonic.f90',
  'spline_system.f90',
)
bindings += ['adaptive_bindings.f90']
