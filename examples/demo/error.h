/* The demo's check of its values. */
#ifndef DEMO_ERROR_H
#define DEMO_ERROR_H

#include "so3dfs.h"

/* The root-mean-square distance of values from the defining sum, relative to the 2-norm of the
 * coefficients. Over uniform rotations, this is what the library's tolerance bounds. */
so3dfs_status measure_error(const so3dfs_space *space, const double *fhat, size_t count,
                            const double *rotations, const double *values, double *error);

#endif
