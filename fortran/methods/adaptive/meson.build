once_sources += files('patch_boxes.f90', 'adaptive_surface.f90', 'axis_transform.f90')
exact_sources += files('patch_nodes.f90')
fused_sources += files(
  'adaptive_blend.f90',
  'adaptive_fit.f90',
  'frame_trials.f90',
  'kernel_fallback.f90',
  'patch_blend.f90',
  'patch_coordinates.f90',
  'patch_likelihood.f90',
  'polyharmonic.f90',
  'spline_system.f90',
  'trial_patches.f90',
)
bindings += ['adaptive_bindings.f90']
