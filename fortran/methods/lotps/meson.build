once_sources += files('spline_surface.f90')
exact_sources += files('local_spline.f90', 'rectangle_nodes.f90', 'rectangles.f90', 'spline_blend.f90')
fused_sources += files('spline_fit.f90')
bindings += ['spline_bindings.f90']
