call_sources += files('lshep_calls.f90', 'qshepm_arrays.f90', 'qshepm_state.f90')
call_sources += files('modules/qshepmdata.f90', 'modules/real_precision.f90')
bindings += ['sheppack_bindings.f90']
