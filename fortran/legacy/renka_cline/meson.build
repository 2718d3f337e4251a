call_sources += files('renka_cline_calls.f90', 'triang.f90')
bindings += ['renka_cline_bindings.f90']
