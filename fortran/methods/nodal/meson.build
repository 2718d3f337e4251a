once_sources += files('linear_fit.f90', 'nodal_functions.f90', 'nodal_plane.f90')
exact_sources += files('batch_neighbours.f90', 'nodal_blend.f90')
fused_sources += files(
  'lagrange_fit.f90',
  'mclain_fit.f90',
  'neighbourhoods.f90',
  'nodal_fit.f90',
  'radius_fit.f90',
  'renka_fit.f90',
)
bindings += ['nodal_bindings.f90']
