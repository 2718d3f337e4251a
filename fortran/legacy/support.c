/* X04AAF and X02ALF. They are weak symbols, which Fortran cannot declare, so that another
 * vendor's library may define them too. */
#include <float.h>

/* gfortran's standard error. This is the library's only setting that outlives a call. */
static int message_unit = 0;

__attribute__((weak)) void x04aaf_(const int *iflag, int *nerr) {
    if (*iflag == 0) *nerr = message_unit;
    if (*iflag == 1) message_unit = *nerr;
}

__attribute__((weak)) double x02alf_(void) { return DBL_MAX; }
