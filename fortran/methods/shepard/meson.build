once_sources += files('linear_blend.f90', 'node_runs.f90', 'shepard_surface.f90')
tile_sources = files(
  'near_spheres.f90',
  'shepard_blend.f90',
  'shepard_candidates.f90',
  'shepard_kernel.f90',
  'shepard_sums.f90',
  'shepard_weights.f90',
)
exact_sources += tile_sources + files('shepard_point.f90', 'shepard_curvature.f90')
widest_sources += tile_sources
