/* Whether the AVX2 build of the methods may run. Standard Fortran cannot ask the processor. */
#include <stdlib.h>
#include <string.h>

static int use_avx2;

#if defined(__x86_64__) && defined(__GNUC__)
/* Decided once, as the library loads. SCATTERFIT_CPU=baseline keeps to the portable build. */
__attribute__((constructor)) static void detect(void) {
    const char *choice = getenv("SCATTERFIT_CPU");
    __builtin_cpu_init();
    use_avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
               __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2") &&
               !(choice && strcmp(choice, "baseline") == 0);
}
#endif

int scatterfit_uses_avx2(void) { return use_avx2; }
