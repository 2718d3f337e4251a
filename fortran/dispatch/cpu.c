/* Which build of the methods may run. Standard Fortran cannot ask the processor. */
#include <stdlib.h>
#include <string.h>

static enum { baseline, avx2, avx512 } best; /* as in dispatch.f90 */

#if defined(__x86_64__) && defined(__GNUC__)
/* Decided once, as the library loads. SCATTERFIT_CPU=baseline or avx2 goes no higher than that. */
__attribute__((constructor)) static void detect(void) {
    const char *limit = getenv("SCATTERFIT_CPU");
    __builtin_cpu_init();
    if (limit && strcmp(limit, "baseline") == 0) return;
    if (!(__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && __builtin_cpu_supports("bmi") &&
          __builtin_cpu_supports("bmi2")))
        return;
    best = avx2;
    if (limit && strcmp(limit, "avx2") == 0) return;
    /* VBMI2 is not used. It rules out the first processors with AVX-512, which slow their clocks to run it. */
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512vbmi2"))
        best = avx512;
}
#endif

int scatterfit_best_build(void) { return (int)best; }
