# What both the Fortran entry points and the Python bindings call.
call_sources = files(
  'caller_arguments.f90',
  'calls.f90',
  'outcome.f90',
  'packed_index.f90',
  'wording.f90',
)
# Those that read a caller's arrays of sf_stored_kind. Each gets a copy for single precision.
either_precision = files('one_point_dispatch.f90')
tables = files('interfaces/routines.txt')
foreach family : ['akima', 'franke_nielson', 'lotps', 'renka', 'renka_cline', 'sheppack']
  subdir(family)
  tables += files(family / 'routines.txt')
endforeach
names = []
foreach source : either_precision
  in_single += fs.stem(source) + '=single'
  names += fs.stem(source) + '_single.f90'
endforeach
call_sources += either_precision
call_sources += custom_target(
  'single_sources',
  input: either_precision,
  output: names,
  command: [copier, '@OUTDIR@', '@INPUT@', '--rename', in_single],
)
parts += static_library('calls', call_sources, fortran_args: common_args, link_with: parts, kwargs: part)

# Everything below follows from the tables: see interfaces/routines.txt.
generators = files(
  '../tools/routine_table.py',
  '../tools/write_entry_points.py',
  '../tools/write_interfaces.py',
  '../tools/write_link_files.py',
)
# The first line names the sources. Each other line names a library, and then the files that make it.
plan = run_command(python3, '-SB', generators[0], tables, check: true).stdout().strip().splitlines()
generated = {'input': tables, 'depend_files': generators + files('support.c') + files(plan[0].split())}
variants = {}
entry_files = []
foreach line : plan
  if line != plan[0]
    name = line.split(':')[0]
    variants += {name: line.split(':')[1].split()}
    entry_files += variants[name]
  endif
endforeach

entry_sources = custom_target(
  'entry_sources',
  output: entry_files + ['caller_kinds.f90'],
  command: [python3, '-SB', generators[1], '@OUTDIR@', '@INPUT@'],
  kwargs: generated,
)
entry_steps = static_library(
  'entry_steps',
  'ifail.f90',
  fortran_args: common_args,
  link_with: parts,
  kwargs: part,
)
# One object for each entry point and variant, so that a program links only the names that it lacks.
entry_points = static_library(
  'entry_points',
  entry_sources,
  fortran_args: common_args,
  link_with: parts + entry_steps,
  kwargs: part,
)

# The build folder has lib/ beside the modules' folder, as an installation has: an editable install uses it in place.
custom_target(
  'interfaces',
  output: include_name,
  command: [python3, '-SB', generators[2], '@OUTPUT@', '@INPUT@', '--', fc.cmd_array()],
  install: true,
  install_dir: include_parent,
  install_tag: 'devel',
  kwargs: generated,
)
subdir('lib')
