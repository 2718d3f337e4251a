dispatch_sources = files(
  'adaptive_steps.f90',
  'cpu.c',
  'elementary_steps.f90',
  'nodal_steps.f90',
  'processor.f90',
  'search_steps.f90',
  'shepard_steps.f90',
  'spline_steps.f90',
  'triangle_steps.f90',
)
parts += static_library('dispatch', dispatch_sources, fortran_args: common_args, link_with: parts, kwargs: part)
