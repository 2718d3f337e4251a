once_sources += files('akima_derivatives.f90', 'network_gradients.f90', 'stencils.f90', 'triangle_surface.f90')
exact_sources += files(
  'akima_neighbours.f90',
  'bell_element.f90',
  'boundary_extrapolation.f90',
  'clough_tocher.f90',
  'element_blend.f90',
  'element_patch.f90',
  'element_sweep.f90',
  'off_line.f90',
  'plane_blend.f90',
  'triangle_blend.f90',
  'triangle_weights.f90',
)
bindings += ['element_bindings.f90', 'mesh_bindings.f90']
