interface_sources = files('nag_library.f90', 'scatterfit.f90')
install_data(interface_sources, 'scatterfit.h', install_dir: include_dir)

# Meson cannot install the module files of a library, so they are made on their own.
module_target = {
  'input': interface_sources,
  'output': ['nag_library.mod', 'scatterfit.mod'],
  'install': true,
  'install_tag': 'devel',
}
make_modules = fc.cmd_array() + ['-fsyntax-only', '-J', '@OUTDIR@', '@INPUT@']
custom_target('modules', command: make_modules, install_dir: include_dir, kwargs: module_target)
subdir('real8')

configure_file(
  input: 'scatterfit.pc.in',
  output: 'scatterfit.pc',
  configuration: {
    'VERSION': meson.project_version(),
    'INCLUDE': fs.relative_to(
      with_python ? 'include' : get_option('prefix') / include_dir,
      (with_python ? 'lib' : get_option('prefix') / lib_dir) / 'pkgconfig',
    ),
    'RPATH': with_python ? '' : ' -Wl,-rpath,${libdir}',
  },
  install_dir: lib_dir / 'pkgconfig',
)
