#!/bin/sh
# Print the command of an LLVM flang that can link OpenMP, or fail. FLANG_VERSION asks for one version.
names="flang-new-${FLANG_VERSION:-19} flang-${FLANG_VERSION:-19}"
[ -n "${FLANG_VERSION:-}" ] || names="$names flang-new flang"
for name in $names; do
    printf 'use omp_lib\n!%somp barrier\nend\n' '$' |
        "$name" -fopenmp -x f95 -ffree-form - -o /dev/null 2>/dev/null || continue
    echo "$name"
    exit 0
done
exit 1
