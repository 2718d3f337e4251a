# Unit tests, for `meson test`. They call the portable build, since the Python tests compare the others with it.
portable = parts[0]
unit_test = {'fortran_args': common_args, 'dependencies': openmp, 'build_by_default': false}
testing = static_library('testing', 'testing.f90', link_with: portable, kwargs: unit_test)
foreach subject : ['delaunay', 'predicates', 'solvers', 'stencils', 'trees']
  test(subject, executable(f'test_@subject@', f'test_@subject@.f90', link_with: [testing, portable], kwargs: unit_test))
endforeach
test('arithmetic', executable('test_arithmetic', arithmetic_source, kwargs: unit_test))
