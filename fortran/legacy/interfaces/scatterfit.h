/* C prototypes for scatterfit-legacy's Fortran entry points; docs/legacy.md describes the arguments.
 * Every argument is a pointer, node numbers start at 1, and fo[j * nxo + i] is at (xo[i], yo[j]). */
#ifndef SCATTERFIT_H
#define SCATTERFIT_H

#ifdef __cplusplus
extern "C" {
#endif

/* `scatterfit-legacy config --real8 --cflags` defines this, as its libraries change LOTPS. */
#ifdef SCATTERFIT_REAL8
typedef double lotps_real;
#else
typedef float lotps_real;
#endif

/* Fit Franke and Nielson's Method I. */
void e01sef_(const int *m, const double *x, const double *y, const double *f, double *rnw,
             double *rnq, const int *nw, const int *nq, double *fnodes, int *minnq, double *wrk,
             int *ifail);

/* Evaluate an E01SEF fit at one point. */
void e01sff_(const int *m, const double *x, const double *y, const double *f, const double *rnw,
             const double *fnodes, const double *px, const double *py, double *pf, int *ifail);

/* Fit Renka's modified Shepard method in 2-D. */
void e01sgf_(const int *m, const double *x, const double *y, const double *f, const int *nw,
             const int *nq, int *iq, const int *liq, double *rq, const int *lrq, int *ifail);

/* Evaluate an E01SGF fit and its gradient at N points. */
void e01shf_(const int *m, const double *x, const double *y, const double *f, const int *iq,
             const int *liq, const double *rq, const int *lrq, const int *n, const double *u,
             const double *v, double *q, double *qx, double *qy, int *ifail);

/* Fit Renka's modified Shepard method in 3-D. */
void e01tgf_(const int *m, const double *x, const double *y, const double *z, const double *f,
             const int *nw, const int *nq, int *iq, const int *liq, double *rq, const int *lrq,
             int *ifail);

/* Evaluate an E01TGF fit and its gradient at N points. */
void e01thf_(const int *m, const double *x, const double *y, const double *z, const double *f,
             const int *iq, const int *liq, const double *rq, const int *lrq, const int *n,
             const double *u, const double *v, const double *w, double *q, double *qx, double *qy,
             double *qz, int *ifail);

/* Fit Franke and Nielson's Method II. */
void fntgen_(const int *m, const double *x, const double *y, const double *f, const int *nq,
             int *iq, const int *liq, double *rq, const int *lrq, int *ifail);

/* Evaluate an FNTGEN fit and its gradient at N points. */
void fntval_(const int *m, const double *x, const double *y, const double *f, const int *iq,
             const int *liq, const double *rq, const int *lrq, const int *n, const double *u,
             const double *v, double *q, double *qx, double *qy, int *ifail);

/* Franke's local thin plate splines, in default REAL. */
void lotps_(const int *mode, const int *nppr, const int *npi, const lotps_real *xi,
            const lotps_real *yi, const lotps_real *fi, const int *nxo, const lotps_real *xo,
            const int *nyo, const lotps_real *yo, int *iwk, const int *niwk, int *niwku,
            lotps_real *wk, const int *nwk, int *nwku, lotps_real *fo, int *ker);

/* LOTPS in double precision. */
void dlotps_(const int *mode, const int *nppr, const int *npi, const double *xi, const double *yi,
             const double *fi, const int *nxo, const double *xo, const int *nyo, const double *yo,
             int *iwk, const int *niwk, int *niwku, double *wk, const int *nwk, int *nwku,
             double *fo, int *ker);

/* Read (*iflag == 0) or set (*iflag == 1) the Fortran unit for error messages. */
void x04aaf_(const int *iflag, int *nerr);

/* The largest double, which E01SHF and E01THF return outside the region of definition. */
double x02alf_(void);

#ifdef __cplusplus
}
#endif

#endif
