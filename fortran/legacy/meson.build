# What both the Fortran entry points and the Python bindings call.
call_sources = files('calls.f90', 'outcome.f90', 'packed_index.f90', 'workspace_header.f90')
entry_sources = []
foreach family : ['akima', 'franke_nielson', 'lotps', 'renka', 'renka_cline']
  subdir(family)
endforeach
parts += static_library('calls', dispatch_sources + call_sources, fortran_args: common_args, link_with: parts, kwargs: part)

# One object for each entry point, so that a program links only the names that it lacks.
entry_points = static_library(
  'entry_points',
  entry_sources,
  'renka/long_names.f90',
  'support.c',
  'ifail.f90',
  'interfaces/nag_library.f90',
  fortran_args: common_args,
  link_with: parts,
  kwargs: part,
)

real8_args = ['-fdefault-real-8', '-fdefault-double-8']
real8_entry_point = static_library(
  'real8_entry_point',
  'lotps/lotps.f90',
  fortran_args: common_args + real8_args,
  link_with: parts + entry_points,
  kwargs: part,
)

objects = []
foreach library : parts + entry_points
  objects += library.extract_all_objects(recursive: false)
endforeach

# The wheel has static libraries alone: a driver must share its one libgfortran with them, or their
# messages could not reach the units that it opens.
installed = {'install': true, 'install_dir': lib_dir}
static_library('scatterfit', objects: objects, kwargs: installed)
static_library('scatterfit_real8', objects: real8_entry_point.extract_all_objects(recursive: false), kwargs: installed)
if not with_python
  shared_library(
    'scatterfit',
    objects: objects,
    dependencies: openmp,
    link_language: 'fortran',
    soversion: 0,
    kwargs: installed,
  )
endif

subdir('interfaces')
