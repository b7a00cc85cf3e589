#include "misorientations.h"

#include "cell.h"
#include "progress.h"
#include "sector.h"

#include <math.h>
#include <stdlib.h>

/* ==== What is asked =========================================================================== */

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

/* ==== The distribution of the angles ==========================================================
 * The turns by an angle w about the axes in a solid angle dA take (1 - cos w) dw dA of the rotations, but
 * for a constant. Each axis is followed as far as its turn is the least of its equivalents. The density is
 * the same about all axes of a family, so those of the standard sector are enough. */

typedef struct ray {
  double axis[3], area;
  double reach; /* in radians */
} ray;

/* So many nodes that none is more than a step from the next; an even number. */
static int nodes_over(double degrees, double step) { return 2 * (int)ceil(degrees / step / 2); }

/* Gauss's rule of two nodes, repeated over 0 to 1. All have the same weight. */
static double node(int index, int count) {
  const int side = index % 2 ? 1 : -1;
  return (index - index % 2 + 1 + side / sqrt(3)) / count;
}

/* A turn is nearer to the identity than to the quaternion (w, v), while tan(angle / 2) |axis v| < 1 - w. */
static double reach_of(const double axis[3], const double *quaternions, size_t order) {
  double reach = PI;
  for (const double *q = quaternions + 4; q < quaternions + 4 * order; q += 4)
    reach = fmin(reach, 2 * atan2(1 - q[0], fabs(dot(axis, q + 1))));
  return reach;
}

/* For the caller to free; or null. A large group has a small sector, and more kinks in its reach. */
static ray *list_rays(const so3dfs_space *space, size_t *count, problem *p) {
  double angles[3 * MAX_ORDER], quaternions[4 * MAX_ORDER];
  const size_t order = so3dfs_group_order(&space->right);
  so3dfs_group_rotations(&space->right, angles);
  so3dfs_convert_rotations(order, SO3DFS_EULER_ZYZ, angles, SO3DFS_QUATERNION_WXYZ, quaternions);
  const sector s = sector_of(&space->right);
  const double step = fmin(2 / sqrt((double)order), 90.0 / (space->bandwidth + 1));
  const int around = nodes_over(s.span, step), outwards = nodes_over(90, step);
  *count = (size_t)around * (size_t)outwards;
  ray *const rays = calloc(*count, sizeof *rays);
  if (!rays) succeeded(SO3DFS_ERROR_OUT_OF_MEMORY, p);
  for (int i = 0; rays && i < around * outwards; i++) {
    const bearing rim = rim_of(&s, node(i / outwards, around));
    const bearing b = {rim.polar * node(i % outwards, outwards), rim.azimuth};
    point_along(b, rays[i].axis);
    rays[i].area = rim.polar * sin(b.polar * DEGREE);
    rays[i].reach = reach_of(rays[i].axis, quaternions, order);
  }
  return rays;
}

/* Lists so many nodes on each ray that reaches into a bin. Returns how many there are. */
static size_t list_nodes(const ray *rays, size_t ray_count, const angle_bin *b, int along, double *rotations,
                         double *weights) {
  size_t count = 0;
  for (const ray *r = rays; r < rays + ray_count; r++) {
    const double length = fmin(b->to * DEGREE, r->reach) - b->from * DEGREE;
    for (int i = 0; i < along && length > 0; i++, count++) {
      const double angle = b->from * DEGREE + length * node(i, along), sine = sin(angle / 2);
      const double q[4] = {cos(angle / 2), sine * r->axis[0], sine * r->axis[1], sine * r->axis[2]};
      so3dfs_convert_rotations(1, SO3DFS_QUATERNION_WXYZ, q, SO3DFS_EULER_ZYZ, rotations + 3 * count);
      weights[count] = r->area * length * sine * sine;
    }
  }
  return count;
}

static bool fill_bins(const so3dfs_space *space, const double *density, misorientations *all, problem *p) {
  if (all->bin_count == 0) return true;
  size_t ray_count = 0;
  ray *const rays = list_rays(space, &ray_count, p);
  const int along = nodes_over(BIN_DEGREES, 90.0 / (space->bandwidth + 1));
  const size_t room = ray_count * (size_t)along;
  double *const rotations = new_doubles(5 * room, p), whole = 0;
  bool filled = rays && rotations;
  for (angle_bin *b = all->bins; filled && b < all->bins + all->bin_count; b++) {
    double *const weights = rotations + 3 * room, *const values = weights + room;
    const size_t count = list_nodes(rays, ray_count, b, along, rotations, weights);
    const so3dfs_options options = begin_step("angles");
    filled = succeeded(so3dfs_evaluate(space, density, count, rotations, values, &options), p);
    for (size_t m = 0; m < count; m++) {
      b->share += weights[m] * values[m];
      b->of_random += weights[m];
    }
    whole += b->of_random;
  }
  for (angle_bin *b = all->bins; filled && b < all->bins + all->bin_count; b++) {
    b->share /= whole;
    b->of_random /= whole;
  }
  free(rays);
  free(rotations);
  return filled;
}

/* ==== The density ============================================================================= */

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
