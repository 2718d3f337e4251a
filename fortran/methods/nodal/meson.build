once_sources += files('nodal_functions.f90')
exact_sources += files('batch_nearest.f90', 'batch_rows.f90', 'nodal_blend.f90')
fused_sources += files(
  'lagrange_fit.f90',
  'mclain_fit.f90',
  'neighbourhoods.f90',
  'nodal_fit.f90',
  'radius_batch.f90',
  'radius_fit.f90',
  'renka_fit.f90',
)
bindings += ['nodal_bindings.f90']
