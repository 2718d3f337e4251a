call_sources += files('lotps_call.f90', 'lotps_fit.f90', 'lotps_workspace.f90')
either_precision += files('lotps_arrays.f90')
