/* Standard error. This is the library's only setting that outlives a call. */
static scatterfit_int message_unit = 0;

REPLACEABLE void x04aaf_(const scatterfit_int *iflag, scatterfit_int *nerr) {
    if (*iflag == 0) *nerr = message_unit;
    if (*iflag == 1) message_unit = *nerr;
}
