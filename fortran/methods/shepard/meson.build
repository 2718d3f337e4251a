once_sources += files('shepard_surface.f90')
exact_sources += files('lane_polynomials.f90', 'shepard_blend.f90', 'shepard_candidates.f90', 'shepard_kernel.f90')
steps += ['evaluate_shepard=sf_shepard_blend']
bindings += ['held_shepard.f90']
