call_sources += files('method1_calls.f90', 'method2_calls.f90')
entry_sources += files('e01sef.f90', 'e01sff.f90', 'fntgen.f90', 'fntval.f90')
