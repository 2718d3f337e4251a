/* NAG's E01TGF example from C. Standard input: a heading, then 30 lines of x,y,z,f. */
#include <scatterfit.h>
#include <stdio.h>

enum { M = 30, N = 6, LIQ = 2 * M + 1, LRQ = 10 * M + 7 };

int main(void) {
    const scatterfit_int m = M, n = N, liq = LIQ, lrq = LRQ, use_default = 0;
    const double u[N] = {0.1, 0.2, 0.3, 0.4, 0.5, 0.6};
    double x[M], y[M], z[M], f[M], rq[LRQ], q[N], qx[N], qy[N], qz[N];
    scatterfit_int iq[LIQ], ifail = 0;

    if (scanf("%*s") == EOF) return 2;
    for (int i = 0; i < M; i++)
        if (scanf("%lf,%lf,%lf,%lf", &x[i], &y[i], &z[i], &f[i]) != 4) return 2;
    e01tgf_(&m, x, y, z, f, &use_default, &use_default, iq, &liq, rq, &lrq, &ifail);
    e01thf_(&m, x, y, z, f, iq, &liq, rq, &lrq, &n, u, u, u, q, qx, qy, qz, &ifail);
    for (int i = 0; i < N; i++) printf("%10.4f%10.4f%10.4f%10.4f\n", u[i], u[i], u[i], q[i]);
    return 0;
}
