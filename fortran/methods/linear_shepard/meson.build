once_sources += files('linear_blend.f90', 'linear_fit.f90', 'nodal_plane.f90', 'numbered_neighbours.f90')
