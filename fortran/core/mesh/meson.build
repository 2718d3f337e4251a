once_sources += files('exact_integers.f90', 'location_index.f90', 'peeling.f90', 'simplex_mesh.f90', 'adjacency.f90')
exact_sources += files(
  'delaunay.f90',
  'mesh_links.f90',
  'nearest_edge.f90',
  'point_location.f90',
  'predicates.f90',
  'shortcuts.f90',
  'simplex_search.f90',
  'slivers.f90',
  'tile_walk.f90',
  'triangulation.f90',
)
