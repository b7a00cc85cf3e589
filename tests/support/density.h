/* Kernel densities of orientations, without so3dfs_density: as MTEX's documentation computes its examples,
 * and in closed form. */
#ifndef TESTS_DENSITY_H
#define TESTS_DENSITY_H

#include "harness.h"
#include "matrix.h"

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

/* ---- The kernel in closed form ----
 * It is kernel_height(kappa) cos(angle/2)^(2 kappa). A whole kappa is also its bandwidth. */

double kappa_of(double halfwidth);
double halfwidth_of(double kappa);
double kernel_height(double kappa);
double kernel_at(double kappa, double angle);

/* What it multiplies degree n by, from gamma functions. */
double kernel_factor(double kappa, int n);

/* The weighted mean of kernels by direct sums, as a full array. Null weights are all 1. */
double *reference_density(so3dfs_space space, size_t count, const double *rotations, const double *weights,
                          double kappa);

/* 1 + slope cos(beta), as a full array. */
double *tilted_density(int bandwidth, double slope);

/* The angle of the turn from one rotation to another, accurate also near 0 and pi. */
double angle_between(matrix a, matrix b);

/* A full array in the storage of the space. */
const double *stored(so3dfs_space space, const double *full);

#endif
