call_sources += files('renka_calls.f90')
