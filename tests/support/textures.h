/* What the tests of the jobs on textures share. */
#ifndef TESTS_TEXTURES_H
#define TESTS_TEXTURES_H

#include "so3dfs.h"

/* A space of the catalogue. One in three has order limits, and half are packed. */
so3dfs_space any_space(int i, int bandwidth);

/* The same function in another space, by the library. */
double *converted(so3dfs_space from, const double *fhat, so3dfs_space to);

/* The real parts of a function's values, by an NSOFT. */
double *real_values(so3dfs_space space, const double *fhat, size_t count, const double *rotations);

double *density_of(so3dfs_space space, size_t count, const double *rotations, double halfwidth);

/* A Kronecker sequence, whose means come much closer to the integrals than those of random rotations. */
double *even_rotations(size_t count);

/* A ball about the centre; or a tube about the fibre through it, which has this crystal direction. */
typedef struct region {
  bool is_tube;
  double centre[3], crystal[3]; /* the direction has the length 1 */
  double radius;
} region;

/* Where the centre takes the crystal direction. */
void specimen_direction(const region *r, double specimen[3]);

/* The mean of the values over the rotations, with 0 for those that lie in no image of the region. */
double volume_by_counting(so3dfs_space space, const region *r, size_t count, const double *rotations,
                          const double *values);

/* What diffraction measures of a density, in multiples of random, at the directions of a figure. */
double *diffracted(so3dfs_space space, const double *fhat, const so3dfs_measured_figure *figure);

/* The mean of |I - predicted| / I where I is above 1, for the intensities I of a figure over its scale. */
double rp_error(const so3dfs_measured_figure *figure, double scale, const double *predicted);

/* The relative 2-norm by which the degrees 1 to `top` of some rotations' distribution miss those of a
 * density. */
double error_of_sample(so3dfs_space space, const double *fhat, int top, size_t count,
                       const double *rotations);

#endif
