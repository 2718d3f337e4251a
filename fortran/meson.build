fs = import('fs')
python3 = find_program('python3')
subdir('toolchain')

# Each folder adds its modules to these lists. See "Generated code" in docs/architecture.md.
# once:  the types that all builds share, and whatever is cheap.
# exact: built for each kind of processor, and rounds alike on all, because it makes discrete choices
#        (neighbours, triangles, rectangles) or because two paths through it must agree bit for bit.
# fused: built for each kind of processor, with fused multiply-add where there is one. The two paths through
#        polyharmonic.f90 share their formulas, so they fuse alike; tests hold them to the same bits.
# shared: as fused, but built first, so that exact modules can call them.
once_sources = []
exact_sources = []
fused_sources = []
shared_sources = []
# Exact modules that are also built for AVX-512.
widest_sources = []
# Files of bindings/. f2py wraps those named *_bindings.f90.
bindings = []
subdir('core')
subdir('methods')

# A compiler inlines only within a module, so the formulas that several kernels need are included in each.
# Meson does not follow `include`. Reading a file makes it notice a change, and the hash makes it compile again.
included = ['core/algebra/dot.inc', 'core/is_finite.inc', 'methods/shepard/weigh.inc', 'methods/shepard/write_out.inc']
foreach path : included
  fs.read(path)
  common_args += '-I' + meson.current_source_dir() / fs.parent(path)
  common_args += '-D' + fs.stem(path) + '_hash=' + fs.hash(path, 'sha1')
endforeach

copier = [python3, '-S', files('tools/copy_module.py')]
copy_module = [copier, meson.current_build_dir(), '@INPUT@', '--rename']

# The legacy layer's kernels for one point. They read a caller's arrays, so each has a copy for single precision.
once_sources += files('legacy/renka/shepard_layouts.f90', 'legacy/stored_kind.f90', 'legacy/stored_kind_single.f90')
in_single = ['stored_kind=single']
foreach source : files('legacy/lotps/lotps_direct.f90', 'legacy/renka/shepard_direct.f90')
  in_single += fs.stem(source) + '=single'
  exact_sources += source
  exact_sources += configure_file(input: source, output: fs.stem(source) + '_single.f90', command: [copy_module, in_single])
endforeach

part = {'pic': true}
parts = [
  static_library(
    'portable',
    once_sources + shared_sources + exact_sources + fused_sources,
    fortran_args: common_args,
    kwargs: part,
  ),
]

builds = {
  'avx2': {'shared': shared_sources, 'exact': exact_sources, 'fused': fused_sources},
  'avx512': {'exact': widest_sources},
}
# A copy uses the copies of its own build, or else those of the build before.
renamed = []
foreach build, groups : builds
  foreach group, members : groups
    foreach source : members
      renamed += fs.stem(source) + f'=@build@'
    endforeach
  endforeach
  foreach group, members : groups
    names = []
    foreach source : members
      names += fs.stem(source) + f'_@build@.f90'
    endforeach
    copies = custom_target(
      f'@group@_@build@_sources',
      input: members,
      output: names,
      command: [copy_module, renamed, has_vector_builds ? [] : '--alias'],
    )
    build_args = flags[build] + (group == 'exact' ? [] : flags['fused'])
    parts += static_library(
      f'@group@_@build@',
      copies,
      fortran_args: common_args + (has_vector_builds ? build_args : []),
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
