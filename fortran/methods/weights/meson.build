once_sources += files('box_lists.f90', 'cardinal_quadratics.f90', 'cardinal_splines.f90')
bindings += ['weight_bindings.f90']
