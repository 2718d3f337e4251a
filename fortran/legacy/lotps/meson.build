call_sources += files('lotps_calls.f90', 'lotps_workspace.f90')
either_precision += files('lotps_arrays.f90')
