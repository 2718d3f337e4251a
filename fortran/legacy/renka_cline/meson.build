call_sources += files('renka_cline_calls.f90', 'renka_cline_point.f90', 'triang.f90', 'triang_walk.f90')
bindings += ['renka_cline_bindings.f90']
