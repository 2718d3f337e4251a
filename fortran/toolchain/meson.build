# The compiler's flags, by purpose, come from scatterfit_legacy/_relink/toolchains.py.
fc = meson.get_compiler('fortran')
toolchain_sources = files('../tools/describe_toolchain.py', '../../scatterfit_legacy/_relink/toolchains.py')
# Meson configures again when a file that it has read changes.
fs.read(toolchain_sources[1])
described = run_command(python3, '-SB', toolchain_sources[0], host_machine.system(), fc.cmd_array(), check: true)
flags = {}
foreach line : described.stdout().strip().splitlines()
  flags += {line.split(':')[0]: line.split(':')[1].split()}
endforeach

# Only Fortran is compiled with OpenMP's flag. The C files need none, and Apple's compiler refuses it.
openmp = declare_dependency(link_args: flags['openmp'])
common_args = flags['openmp'] + flags['exact'] + fc.get_supported_arguments(flags['optional'])
if get_option('checked')
  common_args += ['-DSCATTERFIT_CHECKED', '-g'] + flags['checked']
endif
has_vector_builds = host_machine.cpu_family() == 'x86_64' and flags['avx2'].length() > 0

# The user's own flags may undo ours, so the arithmetic is tried. Only the AVX2 build is able to fuse on x86-64.
arithmetic_source = files('arithmetic.f90')
trials = {'portable': []}
if has_vector_builds
  trials += {'AVX2': flags['avx2']}
endif
if meson.is_cross_build()
  message('The arithmetic cannot be tried here. Run `meson test`, or its programs on the target.')
else
  # Meson's own probes pass flang a flag that it refuses.
  program = meson.current_build_dir() / 'arithmetic.exe'
  users_args = get_option('fortran_args') + get_option('fortran_link_args')
  foreach build, build_args : trials
    run_command(fc.cmd_array(), '-O3', users_args, common_args, build_args, arithmetic_source, '-o', program, check: true)
    # A processor without AVX2 ends that trial before it prints anything.
    liberties = ', '.join(run_command(program, check: false).stdout().strip().splitlines())
    if liberties != 'exact' and (liberties != '' or build == 'portable')
      error(
        f'This build would give wrong results, because the compiler @liberties@.',
        'Remove flags such as -ffast-math and -Ofast from FFLAGS and LDFLAGS.',
      )
    endif
  endforeach
endif
