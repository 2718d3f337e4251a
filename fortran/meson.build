fc = meson.get_compiler('fortran')
fs = import('fs')
openmp = dependency('openmp', language: 'fortran')

# Never fast-math. Fused multiply-add is allowed only where it is asked for below.
common_args = fc.get_supported_arguments(
  '-ffp-contract=off',
  '-fno-semantic-interposition',  # lets a module inline its own public procedures
  '-fno-loop-unroll-and-jam',  # it moves the lanes' sums from registers to memory
)
if get_option('checked')
  common_args += ['-fcheck=all', '-fcheck=no-array-temps', '-g']
endif
avx2_args = host_machine.cpu_family() == 'x86_64' ? ['-mavx2', '-mfma'] : []

# Built once: the types that both builds share, and whatever is cheap.
shared_sources = files(
  'core/cpu.c',
  'core/evaluation.f90',
  'core/kinds.f90',
  'core/query_order.f90',
  'core/status.f90',
  'core/threads.f90',
  'core/views.f90',
  'core/box_tree.f90',
  'core/exact_integers.f90',
  'core/monomials.f90',
  'core/tree_shape.f90',
  'methods/models.f90',
  'methods/parameters.f90',
)

# Built twice (see methods/dispatch.f90). The first group makes the discrete choices (neighbours,
# triangles, rectangles), so it must round alike on every processor.
twice_built = {
  'deciding': files(
    'core/delaunay.f90',
    'core/flatness.f90',
    'core/guide.f90',
    'core/neighbours.f90',
    'core/node_order.f90',
    'core/node_tree.f90',
    'core/predicates.f90',
    'core/selection.f90',
    'core/triangulation.f90',
    'methods/grid_lines.f90',
    'methods/point_location.f90',
    'methods/rectangle_nodes.f90',
    'methods/rectangles.f90',
    'methods/simplex_search.f90',
    'methods/slivers.f90',
  ),
  'computing': files(
    'core/least_squares.f90',
    'core/logarithm.f90',
    'core/pseudo_inverse.f90',
    'methods/lagrange_fit.f90',
    'methods/local_spline.f90',
    'methods/mclain_fit.f90',
    'methods/neighbourhoods.f90',
    'methods/nodal_blend.f90',
    'methods/nodal_fit.f90',
    'methods/radius_fit.f90',
    'methods/renka_fit.f90',
    'methods/rim.f90',
    'methods/shepard_blend.f90',
    'methods/shepard_kernel.f90',
    'methods/spline_blend.f90',
    'methods/spline_fit.f90',
    'methods/triangle_blend.f90',
    'methods/triangle_weights.f90',
  ),
}

call_sources = files(
  'legacy/calls.f90',
  'legacy/lotps_call.f90',
  'legacy/lotps_fit.f90',
  'legacy/lotps_workspace.f90',
  'legacy/method1_calls.f90',
  'legacy/method2_calls.f90',
  'legacy/outcome.f90',
  'legacy/renka_calls.f90',
  'legacy/workspace_header.f90',
  'methods/dispatch.f90',
)

twice_built_modules = []
foreach source : twice_built['deciding'] + twice_built['computing']
  twice_built_modules += fs.stem(source)
endforeach
avx2_sources = {}
foreach group, sources : twice_built
  copies = []
  foreach source : sources
    copies += configure_file(
      input: source,
      output: '@BASENAME@_avx2.f90',
      command: [find_program('python3'), files('tools/avx2_copy.py'), '@INPUT@', '@OUTPUT@', twice_built_modules],
    )
  endforeach
  avx2_sources += {group: copies}
endforeach

part = {'dependencies': openmp, 'pic': true}
parts = [
  static_library(
    'baseline',
    shared_sources + twice_built['deciding'] + twice_built['computing'],
    fortran_args: common_args,
    kwargs: part,
  ),
]
parts += static_library(
  'deciding_avx2',
  avx2_sources['deciding'],
  fortran_args: common_args + avx2_args,
  link_with: parts,
  kwargs: part,
)
parts += static_library(
  'computing_avx2',
  avx2_sources['computing'],
  fortran_args: common_args + avx2_args + fc.get_supported_arguments('-ffp-contract=fast'),
  link_with: parts,
  kwargs: part,
)
parts += static_library('calls', call_sources, fortran_args: common_args, link_with: parts, kwargs: part)

subdir('legacy')
if with_python
  subdir('bindings')
endif
