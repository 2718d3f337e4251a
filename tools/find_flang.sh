#!/bin/sh
# Print the command of an LLVM flang that can link OpenMP, or fail.
for name in flang-new-19 flang-new flang; do
    printf '!$omp barrier\nend\n' | "$name" -fopenmp -x f95 -ffree-form - -o /dev/null 2>/dev/null || continue
    echo "$name"
    exit 0
done
exit 1
