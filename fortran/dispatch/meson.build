parts += static_library('dispatch', 'cpu.c', 'dispatch.f90', fortran_args: common_args, link_with: parts, kwargs: part)
