/* The product of two series by the Clebsch-Gordan sum, which needs neither nodes nor Wigner-d:
 *
 *     U_a^{kl} U_b^{k'l'} = sum over n of <a k, b k' | n, k+k'> <a l, b l' | n, l+l'> U_n^{k+k', l+l'}
 *
 * Nothing here calls the library. */
#ifndef TESTS_COUPLING_H
#define TESTS_COUPLING_H

/* From two full arrays without order limits, the one of their whole product, whose bandwidth is the sum of
 * theirs. It takes O(N^7) time, and is exact to rounding for bandwidths up to about 10. The result lives
 * until the end of the test. */
double *coupled_product(int f_bandwidth, const double *f, int g_bandwidth, const double *g);

#endif
