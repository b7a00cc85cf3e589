#include "density.h"

#include "reference.h"

#include <math.h>

#define HALFWIDTH (10 * DEGREE)

void from_bunge(const double bunge[3], double rotation[3]) {
  rotation[0] = bunge[0] - PI / 2;
  rotation[1] = bunge[1];
  rotation[2] = bunge[2] + PI / 2;
}

so3dfs_space with_crystal(so3dfs_space space, const char *point_group) {
  assert_ok(so3dfs_group_from_name(point_group, &space.right));
  return space;
}

double *mean_of_masses(const so3dfs_space *space, size_t count, const double *rotations,
                       const so3dfs_options *options) {
  double *weights = new_zeros(value_doubles(space, count));
  for (size_t m = 0; m < count; m++) weights[value_doubles(space, m)] = 1 / (double)count;
  double *fhat = new_doubles(so3dfs_coefficient_doubles(space));
  assert_ok(so3dfs_evaluate_adjoint(space, weights, count, rotations, fhat, options));
  return fhat;
}

double *mean_of_kernels(const so3dfs_space *space, size_t count, const double *rotations,
                        const so3dfs_options *options) {
  const double kappa = log(0.5) / (2 * log(cos(HALFWIDTH / 2)));
  double *fhat = mean_of_masses(space, count, rotations, options), a = 1;
  for (int n = 0; n <= space->bandwidth; n++) {
    for (size_t i = 2 * so3dfs_index(n, -n, -n); i < 2 * (so3dfs_index(n, n, n) + 1); i++) fhat[i] *= a;
    a *= (kappa - n) / (kappa + n + 2);
  }
  return fhat;
}
