#include <float.h>

REPLACEABLE double x02alf_(void) { return DBL_MAX; }
