/* A function's values and gradients at some rotations: from an interpolator, and from the defining sum.
 * Results live until the end of the test. */
#ifndef TESTS_READINGS_H
#define TESTS_READINGS_H

#include "operations.h"

typedef struct readings {
  size_t count;
  size_t parts; /* the doubles of one value */
  double *values, *gradients;
} readings;

/* An interpolator, for the caller to destroy. */
so3dfs_interpolator *interpolator_for(series f, const so3dfs_options *options);

/* Room that nothing has written to, and the results of one call. */
readings new_readings(const so3dfs_space *space, size_t count);
readings interpolated(const so3dfs_interpolator *interpolator, const so3dfs_space *space, size_t count,
                      const double *rotations);

/* The sums of the series, and of its three derivatives' series from so3dfs_gradient. An interpolator makes no
 * use of those, and test_algebra.c ties them to differences. O(count N^3) time. */
readings summed(series f, size_t count, const double *rotations);

/* What the header allows a derivative, relative to the norm of f. */
double gradient_tolerance(int bandwidth, double tolerance);

/* The tolerance bounds a mean over all rotations. A few nodes may all lie where the groups add up a
 * function's images: it is then up to the root of their number times as large, and so is the error. */
double allowance_at_any_nodes(const so3dfs_space *space);

/* Asserts that the values, and the derivatives along each axis, have a root-mean-square error within that
 * allowance. It looks at as many nodes as `exact` has. */
void assert_readings_within(series f, readings actual, readings exact, double tolerance, const char *where);

#endif
