/* The mathematics of the demo: a kernel density estimate, and a check of its values. */
#ifndef DEMO_DENSITY_H
#define DEMO_DENSITY_H

#include "orientations.h"
#include "so3dfs.h"

/* The coefficients of the orientations' density, of mean 1, in a real space. The kernel is
 * de la Vallee Poussin's, with its halfwidth in radians. */
so3dfs_status estimate_density(const so3dfs_space *space, const so3dfs_options *options, double halfwidth,
                               const orientation_list *orientations, double *fhat);

/* The mean of f^2, which is the squared 2-norm of the coefficients. */
double texture_index(const so3dfs_space *space, const double *fhat);

/* The root-mean-square distance of values from the defining sum, relative to the 2-norm of the
 * coefficients. Over uniform rotations, this is what the library's tolerance bounds. */
so3dfs_status measure_error(const so3dfs_space *space, const double *fhat, size_t count,
                            const double *rotations, const double *values, double *error);

#endif
