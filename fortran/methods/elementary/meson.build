once_sources += files('elementary_surface.f90')
exact_sources += files('elementary_blend.f90')
steps += ['evaluate_elementary=sf_elementary_blend']
bindings += ['elementary_bindings.f90', 'held_elementary.f90']
