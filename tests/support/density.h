/* Kernel densities of orientations, as MTEX's documentation computes its examples. */
#ifndef TESTS_DENSITY_H
#define TESTS_DENSITY_H

#include "harness.h"

#define DEGREE (PI / 180)

/* Where those examples cut the kernel. */
#define PUBLISHED_BANDWIDTH 25

void from_bunge(const double bunge[3], double rotation[3]);

/* The space with a point group's rotations on the right. */
so3dfs_space with_crystal(so3dfs_space space, const char *point_group);

/* The coefficients of the mean of point masses at the rotations. */
double *mean_of_masses(const so3dfs_space *space, size_t count, const double *rotations,
                       const so3dfs_options *options);

/* The same for de la Vallee Poussin kernels of halfwidth 10 degrees. The space must not be packed. */
double *mean_of_kernels(const so3dfs_space *space, size_t count, const double *rotations,
                        const so3dfs_options *options);

#endif
