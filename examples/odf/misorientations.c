#include "misorientations.h"

#include "cell.h"
#include "progress.h"
#include "vectors.h"

#include <math.h>
#include <stdlib.h>

/* In degrees. The Rodrigues vectors, tan(angle / 2) times the axis, of the least misorientations fill a
 * polyhedron, and its corners lie farthest out. For a cyclic group it has none. */
static double largest_angle(const so3dfs_group *group) {
  const double eighth = tan(PI / 8), step = tan(PI / 2 / group->fold);
  switch (group->kind) {
  case SO3DFS_CYCLIC: return 180;
  case SO3DFS_DIHEDRAL: return 2 * atan(sqrt(1 + 2 * step * step)) / DEGREE;
  case SO3DFS_TETRAHEDRAL: return 90;
  case SO3DFS_OCTAHEDRAL: return 2 * atan(hypot(sqrt(2) * eighth, 1 - 2 * eighth)) / DEGREE;
  default: return 2 * atan(tan(PI / 10) * sqrt(15 - 6 * sqrt(5))) / DEGREE;
  }
}

bool list_misorientations(const questions *q, const crystal *c, misorientations *all, problem *p) {
  const double largest = largest_angle(&c->group);
  all->bin_count = q->wants_angles ? (int)ceil(largest / BIN_DEGREES - 1e-9) : 0;
  for (int i = 0; i < all->bin_count; i++)
    all->bins[i] = (angle_bin){.from = i * BIN_DEGREES, .to = fmin((i + 1) * BIN_DEGREES, largest)};
  all->place_count = q->misorientation_count;
  for (size_t i = 0; i < (size_t)all->place_count; i++) {
    double axis[3], matrix[9];
    if (!direction_of(c, &q->misorientations[i].axis, axis, p)) return false;
    turn_about(axis, fmod(q->misorientations[i].degrees, 360), matrix);
    so3dfs_convert_rotations(1, SO3DFS_MATRIX, matrix, SO3DFS_EULER_ZYZ, all->places + 3 * i);
  }
  return true;
}

/* The convolution of f(R^-1) with f. */
static bool find_density(const texture *t, const so3dfs_space *space, double *density, problem *p) {
  so3dfs_space mirrored = t->space;
  mirrored.left = t->space.right;
  mirrored.right = t->space.left;
  const so3dfs_options options = begin_step("pairs");
  double *const inverse = new_series(&mirrored, p);
  const bool found =
      inverse && succeeded(so3dfs_invert(&t->space, t->fhat, &mirrored, inverse, NULL), p) &&
      succeeded(so3dfs_convolve(&mirrored, inverse, &t->space, t->fhat, space, density, &options), p);
  free(inverse);
  return found;
}

/* The share up to an angle is the volume of the ball about the identity. The last ball holds everything. */
static bool fill_bins(const so3dfs_space *space, const double *density, misorientations *all, problem *p) {
  static const double identity[3] = {0, 0, 0}, uniform[1] = {1};
  so3dfs_space constants = *space;
  constants.bandwidth = 0;
  double below = 0, random_below = 0;
  for (angle_bin *b = all->bins; b < all->bins + all->bin_count; b++) {
    const so3dfs_options options = begin_step("angles");
    double within = 1, random_within = 1;
    if (b + 1 < all->bins + all->bin_count &&
        !(succeeded(so3dfs_volume(space, density, identity, b->to * DEGREE, &within, &options), p) &&
          succeeded(so3dfs_volume(&constants, uniform, identity, b->to * DEGREE, &random_within, NULL), p)))
      return false;
    within = fmin(fmax(within, below), 1); /* ripples must not make a share negative */
    b->share = within - below;
    b->of_random = random_within - random_below;
    below = within;
    random_below = random_within;
  }
  return true;
}

bool measure_misorientations(const texture *t, misorientations *all, problem *p) {
  if (all->bin_count + all->place_count == 0) return true;
  so3dfs_space space = t->space;
  space.left = space.right;
  double *const density = new_series(&space, p);
  const bool measured =
      density && find_density(t, &space, density, p) && fill_bins(&space, density, all, p) &&
      succeeded(so3dfs_evaluate(&space, density, (size_t)all->place_count, all->places, all->densities, NULL),
                p);
  free(density);
  return measured;
}
