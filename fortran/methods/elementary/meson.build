once_sources += files('elementary_surface.f90')
exact_sources += files('elementary_blend.f90')
