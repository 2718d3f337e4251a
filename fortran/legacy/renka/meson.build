call_sources += files(
  'cell_index.f90',
  'qshep_evaluations.f90',
  'qshep_fits.f90',
  'renka_evaluations.f90',
  'renka_fits.f90',
  'shepard_contracts.f90',
)
either_precision += files('qshep_point.f90')
bindings += ['qshep_bindings.f90']
