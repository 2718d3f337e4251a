call_sources += files(
  '../mesh_calls.f90',
  'acm_neighbours.f90',
  'akima_calls.f90',
  'akima_order.f90',
  'akima_point.f90',
  'akima_workspace.f90',
  'near_ties.f90',
)
bindings += ['akima_bindings.f90']
