once_sources += files('near_nodes.f90', 'node_runs.f90', 'shepard_surface.f90')
tile_sources = files(
  'near_spheres.f90',
  'shepard_blend.f90',
  'shepard_candidates.f90',
  'shepard_kernel.f90',
  'shepard_sums.f90',
  'shepard_weights.f90',
)
exact_sources += tile_sources + files('shepard_careful.f90', 'shepard_curvature.f90', 'shepard_point.f90')
widest_sources += tile_sources

# A compiler inlines only within a module, so the formulas that several kernels need are included in each.
# Meson does not follow `include`. Reading a file makes it notice a change, and the hash makes it compile again.
common_args += '-I' + meson.current_source_dir()
foreach name : ['weigh', 'write_out']
  fs.read(name + '.inc')
  common_args += f'-D@name@_hash=' + fs.hash(name + '.inc', 'sha1')
endforeach
