call_sources += files('../mesh_calls.f90', 'akima_calls.f90', 'akima_point.f90', 'akima_workspace.f90')
