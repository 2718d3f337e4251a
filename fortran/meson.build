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
  'core/search/box_tree.f90',
  'core/mesh/exact_integers.f90',
  'core/algebra/monomials.f90',
  'core/search/tree_shape.f90',
  'methods/models.f90',
  'methods/parameters.f90',
)

# Built twice (see methods/dispatch.f90). The first group makes the discrete choices (neighbours,
# triangles, rectangles), so it must round alike on every processor.
twice_built = {
  'deciding': files(
    'core/mesh/delaunay.f90',
    'core/search/flatness.f90',
    'core/mesh/guide.f90',
    'core/search/neighbours.f90',
    'core/search/node_order.f90',
    'core/search/node_tree.f90',
    'core/mesh/predicates.f90',
    'core/search/selection.f90',
    'core/mesh/triangulation.f90',
    'methods/splines/grid_lines.f90',
    'core/mesh/point_location.f90',
    'methods/splines/rectangle_nodes.f90',
    'methods/splines/rectangles.f90',
    'core/mesh/simplex_search.f90',
    'core/mesh/slivers.f90',
  ),
  'computing': files(
    'core/algebra/least_squares.f90',
    'core/algebra/logarithm.f90',
    'core/algebra/pseudo_inverse.f90',
    'methods/nodal/lagrange_fit.f90',
    'methods/splines/local_spline.f90',
    'methods/nodal/mclain_fit.f90',
    'methods/nodal/neighbourhoods.f90',
    'methods/nodal/nodal_blend.f90',
    'methods/nodal/nodal_fit.f90',
    'methods/nodal/radius_fit.f90',
    'methods/nodal/renka_fit.f90',
    'methods/triangles/rim.f90',
    'methods/shepard/shepard_blend.f90',
    'methods/shepard/shepard_kernel.f90',
    'methods/splines/spline_blend.f90',
    'methods/splines/spline_fit.f90',
    'methods/triangles/triangle_blend.f90',
    'methods/triangles/triangle_weights.f90',
  ),
}

call_sources = files(
  'legacy/calls.f90',
  'legacy/lotps/lotps_call.f90',
  'legacy/lotps/lotps_fit.f90',
  'legacy/lotps/lotps_workspace.f90',
  'legacy/franke_nielson/method1_calls.f90',
  'legacy/franke_nielson/method2_calls.f90',
  'legacy/outcome.f90',
  'legacy/renka/renka_calls.f90',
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
