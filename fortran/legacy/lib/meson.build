# libscatterfit holds the core. A variant holds only entry points, and comes before it on a link line.
# The wheel has static libraries alone: a driver must share its one libgfortran with them, or their
# messages could not reach the units that it opens.
installed = {'install': true, 'install_dir': lib_dir}
with_shared = not with_python and 'shared' in flags['libraries']
position = 0
foreach name, members : variants
  objects = []
  foreach member : members
    objects += entry_points.extract_objects(entry_sources[position])
    position += 1
  endforeach
  if name == 'scatterfit'
    foreach library : parts + entry_steps
      objects += library.extract_all_objects(recursive: false)
    endforeach
    if with_shared
      shared_library(name, objects: objects, dependencies: openmp, link_language: 'fortran', soversion: 0, kwargs: installed)
    endif
  endif
  static_library(name, objects: objects, kwargs: installed)
endforeach

prefix = get_option('prefix')
custom_target(
  'link_files',
  output: ['pkgconfig', 'cmake', 'scatterfit.json'],
  command: [
    python3, '-SB', generators[3], '@OUTDIR@', '@INPUT@',
    '--version', meson.project_version(),
    '--system', host_machine.system(),
    '--include', with_python ? '../include' : fs.relative_to(prefix / include_parent / include_name, prefix / lib_dir),
    with_shared ? '--shared' : [],
    '--', fc.cmd_array(),
  ],
  install: true,
  install_dir: [lib_dir, lib_dir, lib_dir],
  install_tag: 'devel',
  input: tables,
  depend_files: generated['depend_files'] + toolchain_sources + files('../../tools/scatterfitConfig.cmake.in'),
)
