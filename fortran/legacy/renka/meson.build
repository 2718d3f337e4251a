call_sources += files('renka_calls.f90')
entry_sources += files('e01sgf.f90', 'e01shf.f90', 'e01tgf.f90', 'e01thf.f90')
