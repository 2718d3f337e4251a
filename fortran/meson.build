fc = meson.get_compiler('fortran')
fs = import('fs')
python3 = find_program('python3')
flang = fc.get_id() == 'llvm-flang'
if flang  # Meson's probe for OpenMP passes it a flag that it refuses
  openmp = declare_dependency(compile_args: '-fopenmp', link_args: '-fopenmp')
else
  openmp = dependency('openmp', language: 'fortran')
endif

# Never fast-math. Fused multiply-add is allowed only where it is asked for below.
common_args = fc.get_supported_arguments(
  '-std=f2018',  # Meson's own option would refuse flang
  '-ffp-contract=off',
  '-fno-semantic-interposition',  # lets a module inline its own public procedures
  '-fno-loop-unroll-and-jam',  # it moves the lanes' sums from registers to memory
  '-fno-tree-loop-distribute-patterns',  # it turns loops over a few axes into calls of memcpy
  '--param=ipa-cp-eval-threshold=50',  # a kernel that is called with a constant dimension gets a copy for it
)
if flang  # all of Meson's probes fail, and flang fuses by default
  common_args = ['-ffp-contract=off']
endif
if get_option('checked')
  common_args += ['-DSCATTERFIT_CHECKED', '-fcheck=all', '-fcheck=no-array-temps', '-g']
endif

# once:  the types that all builds share, and whatever is cheap.
# exact: built for each kind of processor, and rounds alike on all, because it makes discrete choices
#        (neighbours, triangles, rectangles) or because two paths through it must agree bit for bit.
# fused: built for each kind of processor, with fused multiply-add where there is one.
# shared: as fused, but built first, so that exact modules can call them.
once_sources = []
exact_sources = []
fused_sources = []
shared_sources = []
# Exact modules that read a caller's arrays of sf_stored_kind. Each gets a copy for single precision.
either_precision = []
# Exact modules that are also built for AVX-512.
widest_sources = []
# Files of bindings/. f2py wraps those named *_bindings.f90.
bindings = []
subdir('core')
subdir('methods')

copy_module = [python3, '-S', files('tools/copy_module.py'), '@INPUT@', '@OUTPUT@']
foreach source : either_precision
  exact_sources += source
  exact_sources += configure_file(
    input: source,
    output: fs.stem(source) + '_single.f90',
    command: [copy_module, fs.stem(source) + '=single', 'stored_kind=single'],
  )
endforeach
sources = {'shared': shared_sources, 'exact': exact_sources, 'fused': fused_sources}

part = {'dependencies': openmp, 'pic': true}
parts = [
  static_library(
    'portable',
    once_sources + shared_sources + exact_sources + fused_sources,
    fortran_args: common_args,
    kwargs: part,
  ),
]

avx2 = ['avx2', 'fma', 'bmi', 'bmi2']
builds = {
  'avx2': {'features': avx2, 'bits': 256, 'groups': sources},
  'avx512': {'features': avx2 + ['avx512f', 'avx512dq', 'avx512vl'], 'bits': 512, 'groups': {'exact': widest_sources}},
}
# A copy uses the copies of its own build, or else those of the build before.
renamed = []
foreach build, its : builds
  build_args = []
  foreach feature : its['features']
    build_args += flang ? ['-Xflang', '-target-feature', '-Xflang', f'+@feature@'] : f'-m@feature@'
  endforeach
  # Otherwise arrays are copied in parts of a vector, and a load of the whole must wait for them all.
  bits = its['bits']
  build_args += flang ? [] : fc.get_supported_arguments(f'-mmove-max=@bits@', f'-mstore-max=@bits@')
  foreach group, members : its['groups']
    foreach source : members
      renamed += fs.stem(source) + f'=@build@'
    endforeach
  endforeach
  foreach group, members : its['groups']
    group_args = group == 'exact' ? [] : ['-ffp-contract=fast']
    copies = []
    foreach source : members
      copies += configure_file(input: source, output: fs.stem(source) + f'_@build@.f90', command: [copy_module, renamed])
    endforeach
    parts += static_library(
      f'@group@_@build@',
      copies,
      fortran_args: common_args + (host_machine.cpu_family() == 'x86_64' ? build_args + group_args : []),
      link_with: parts,
      kwargs: part,
    )
  endforeach
endforeach

subdir('dispatch')
subdir('legacy')
if with_python
  subdir('bindings')
endif
