call_sources += files('method1_calls.f90', 'method2_calls.f90', 'square_lists.f90')
