/* Count the whole process's heap allocations, by standing in for glibc's functions, and the calls of OpenMP
   that the link wraps. openmp.inc has a WRAP(name) for each of those. */
#include <errno.h>
#include <stddef.h>
#include <stdio.h>

void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t);
void *__libc_memalign(size_t, size_t);

static _Atomic long allocations, openmp_calls;

void *malloc(size_t size) { return allocations++, __libc_malloc(size); }
void *calloc(size_t count, size_t size) { return allocations++, __libc_calloc(count, size); }
void *realloc(void *old, size_t size) { return allocations++, __libc_realloc(old, size); }
void *memalign(size_t alignment, size_t size) { return allocations++, __libc_memalign(alignment, size); }
void *aligned_alloc(size_t alignment, size_t size) { return memalign(alignment, size); }
int posix_memalign(void **block, size_t alignment, size_t size) {
  return (*block = memalign(alignment, size)) ? 0 : ENOMEM;
}

/* They all take only words, and no more than these. */
#define WORDS long a, long b, long c, long d, long e, long f, long g, long h
#define WRAP(name)           \
  long __real_##name(WORDS); \
  long __wrap_##name(WORDS) { return openmp_calls++, __real_##name(a, b, c, d, e, f, g, h); }
#include "openmp.inc"

void start_counting_(void) { allocations = openmp_calls = 0; }
void print_counts_(void) { printf("%ld %ld\n", (long)allocations, (long)openmp_calls); }
