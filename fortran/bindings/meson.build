bindings += [
  'any_surface.f90',
  'evaluation_bindings.f90',
  'legacy_bindings.f90',
  'record_reader.f90',
  'reports.f90',
  'runtime_bindings.f90',
  'search_bindings.f90',
  'sparse_product.f90',
  'surface_records.f90',
]
wrappers = []
foreach name : bindings
  wrappers += name.endswith('_bindings.f90') ? name : []
endforeach

single_product = configure_file(
  input: 'sparse_product.f90',
  output: 'sparse_product_single.f90',
  command: [copier, meson.current_build_dir(), '@INPUT@', '--rename', 'stored_kind=single', 'sparse_product=single'],
)

numpy_dirs = run_command(
  py,
  '-c', 'import numpy, numpy.f2py; print(numpy.get_include()); print(numpy.f2py.get_include())',
  check: true,
).stdout().strip().splitlines()

glue = custom_target(
  'f2py',
  input: [wrappers, '../core/codes.f90'],
  output: ['_coremodule.c', '_core-f2pywrappers2.f90'],
  depend_files: 'f2cmap',
  command: [
    py, '-m', 'numpy.f2py', '@INPUT@', '-m', '_core', '--lower', '--quiet', '--skip-empty-wrappers',
    '--freethreading-compatible', '--f2cmap', files('f2cmap'), '--build-dir', '@OUTDIR@',
  ],
)

py.extension_module(
  '_core',
  glue,
  bindings,
  single_product,
  'heartbeat.c',
  fs.copyfile(numpy_dirs[1] / 'fortranobject.c'),
  # f2py's generated C is not ours to tidy.
  c_args: ['-w', '-I' + numpy_dirs[0], '-I' + numpy_dirs[1]],
  fortran_args: common_args,
  dependencies: openmp,
  link_args: flags['extension'],
  link_with: parts,
  link_language: 'fortran',
  install: true,
  subdir: 'scatterfit_legacy',
)
