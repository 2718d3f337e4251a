once_sources += files('triangle_surface.f90')
exact_sources += files('rim.f90', 'triangle_blend.f90', 'triangle_weights.f90')
steps += ['evaluate_triangles=sf_triangle_blend']
bindings += ['held_triangles.f90', 'mesh_bindings.f90']
