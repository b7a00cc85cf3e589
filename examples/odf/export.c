#include "export.h"

#include "cell.h"
#include "progress.h"
#include "vectors.h"
#include "vpsc.h"

#include <math.h>
#include <stdlib.h>

enum { SEED = 1 };

bool can_export(const crystal *c, problem *p) {
  double matrix[9];
  return from_axes_along_a(c, matrix, p) ||
         fail(p, 0,
              "--export turns the crystal's x onto a, which needs a cell that fits the group %s; give --cell",
              c->name);
}

/* VPSC applies the crystal's group, but knows none of the specimen. So the grains must show that. */
static so3dfs_space space_of_grains(const texture *t, int bandwidth) {
  return (so3dfs_space){.bandwidth = bandwidth, .real = true, .packed = true, .right = t->space.right};
}

static bool find_grains(const texture *t, size_t count, double *rotations, problem *p) {
  const so3dfs_space space = space_of_grains(t, t->space.bandwidth);
  const so3dfs_options options = begin_step("grains");
  double *const fhat = new_series(&space, p);
  const bool found =
      fhat && succeeded(so3dfs_convert_coefficients(&t->space, t->fhat, &space, fhat, NULL), p) &&
      succeeded(so3dfs_representative_rotations(&space, fhat, SEED, count, rotations, &options), p);
  free(fhat);
  return found;
}

/* A packed array has the norm of its function, and starts with the degree 0. */
static bool compare_grains(const texture *t, size_t count, const double *rotations, double *error,
                           problem *p) {
  const so3dfs_space space = space_of_grains(t, COMPARED_DEGREES);
  double *const wanted = new_series(&space, p), *const got = bare_series(&space, count, rotations, NULL, p);
  const bool compared =
      wanted && got && succeeded(so3dfs_convert_coefficients(&t->space, t->fhat, &space, wanted, NULL), p);
  double difference = 0, norm = 0;
  for (size_t i = so3dfs_coefficient_doubles(&space) - 1; compared && i > 0; i--) {
    difference = hypot(difference, got[i] - wanted[i]);
    norm = hypot(norm, wanted[i]);
  }
  *error = norm > 1e-6 ? difference / norm : -1;
  free(wanted);
  free(got);
  return compared;
}

static void print_grains(FILE *file, const double change_of_axes[9], size_t count, const double *rotations) {
  fprintf(file, "B %zu\n", count);
  for (size_t m = 0; m < count; m++) {
    double ours[9], theirs[9], angles[3];
    so3dfs_convert_rotations(1, SO3DFS_EULER_ZYZ, rotations + 3 * m, SO3DFS_MATRIX, ours);
    multiply(ours, change_of_axes, theirs);
    so3dfs_convert_rotations(1, SO3DFS_MATRIX, theirs, SO3DFS_EULER_BUNGE, angles);
    fprintf(file, "%9.4f %9.4f %9.4f %14.7e\n", angles[0] / DEGREE, angles[1] / DEGREE, angles[2] / DEGREE,
            1 / (double)count);
  }
}

bool write_grains(FILE *file, const char *source, const crystal *c, const texture *t, size_t count,
                  double *error, problem *p) {
  double change_of_axes[9];
  double *const rotations = new_doubles(3 * count, p);
  const bool found = rotations && from_axes_along_a(c, change_of_axes, p) &&
                     find_grains(t, count, rotations, p) && compare_grains(t, count, rotations, error, p);
  if (found) {
    fprintf(file, "Texture of %s, written by odf\n", source);
    fprintf(file, VPSC_BEFORE_GROUP "%s" VPSC_AFTER_GROUP "\n", c->name);
    fputs("Bunge angles in degrees, and weights\n", file);
    print_grains(file, change_of_axes, count, rotations);
  }
  free(rotations);
  return found;
}
