call_sources += files('lotps_call.f90', 'lotps_fit.f90', 'lotps_workspace.f90')
entry_sources += files('dlotps.f90', 'lotps.f90')
