call_sources += files(
  'cell_index.f90',
  'nag_shepard_calls.f90',
  'qshep_evaluations.f90',
  'qshep_fits.f90',
)
either_precision += files('qshep_point.f90')
bindings += ['qshep_bindings.f90']
