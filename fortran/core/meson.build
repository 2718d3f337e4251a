once_sources += files(
  'algebra/monomials.f90',
  'assertions.F90',
  'codes.f90',
  'evaluation.f90',
  'kinds.f90',
  'query_order.f90',
  'results.f90',
  'search/box_tree.f90',
  'search/capsules.f90',
  'search/tree_shape.f90',
  'status.f90',
  'threads.f90',
  'tile_loop.f90',
  'tiling.f90',
  'views.f90',
)
exact_sources += files(
  'search/bucket_queue.f90',
  'search/candidates.f90',
  'search/flatness.f90',
  'search/neighbours.f90',
  'search/node_order.f90',
  'search/node_tree.f90',
  'search/scans.f90',
  'search/selection.f90',
)
fused_sources += files(
  'algebra/cholesky.f90',
  'algebra/lane_vectors.f90',
  'algebra/least_squares.f90',
  'algebra/normal_equations.f90',
  'algebra/pseudo_inverse.f90',
)
shared_sources += files('algebra/logarithm.f90')

subdir('mesh')
