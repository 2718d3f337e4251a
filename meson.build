project(
  'scatterfit-legacy',
  'c',
  'fortran',
  version: '0.1.0',
  license: 'BSD-3-Clause',
  meson_version: '>= 1.3',
  default_options: ['buildtype=release', 'warning_level=2', 'default_library=both'],
)

with_python = get_option('python')
if with_python
  py = import('python').find_installation(pure: false)
  package_dir = py.get_install_dir() / 'scatterfit_legacy'
  lib_dir = package_dir / 'lib'
  include_parent = package_dir
  include_name = 'include'
else
  lib_dir = get_option('libdir')
  include_parent = get_option('includedir')
  include_name = 'scatterfit'
endif

subdir('fortran')
subdir('fortran/tests')
if with_python
  # Meson excludes folders only by their full paths.
  list_folders = 'import os, sys; print(*(os.path.relpath(f[0], sys.argv[1]) for f in os.walk(sys.argv[1])), sep="\\n")'
  caches = []
  folders = run_command(py, '-c', list_folders, meson.current_source_dir() / 'scatterfit_legacy', check: true)
  foreach folder : folders.stdout().strip().splitlines()
    caches += folder == '.' ? '__pycache__' : folder / '__pycache__'
  endforeach
  install_subdir('scatterfit_legacy', install_dir: py.get_install_dir(), exclude_directories: caches)
  install_subdir('golden', install_dir: package_dir / '_golden', strip_directory: true)
endif
