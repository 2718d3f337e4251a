once_sources += files('adaptive_cells.f90', 'adaptive_surface.f90')
exact_sources += files('cell_members.f90')
fused_sources += files(
  'adaptive_blend.f90',
  'adaptive_fit.f90',
  'guarded_spline.f90',
  'polyharmonic.f90',
  'spline_system.f90',
)
steps += [
  'choose_members=sf_cell_members',
  'fit_cells=sf_adaptive_fit',
  'cross_validate=sf_adaptive_fit',
  'evaluate_adaptive=sf_adaptive_blend',
]
bindings += ['adaptive_bindings.f90', 'held_adaptive.f90']
