#include "density.h"

#include "reference.h"
#include "spaces.h"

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
  const double kappa = kappa_of(HALFWIDTH);
  double *fhat = mean_of_masses(space, count, rotations, options), a = 1;
  for (int n = 0; n <= space->bandwidth; n++) {
    for (size_t i = 2 * so3dfs_index(n, -n, -n); i < 2 * (so3dfs_index(n, n, n) + 1); i++) fhat[i] *= a;
    a *= (kappa - n) / (kappa + n + 2);
  }
  return fhat;
}

/* ---- The kernel in closed form ---- */

double kappa_of(double halfwidth) { return (double)(logl(0.5L) / (2 * logl(cosl(halfwidth / 2)))); }

double halfwidth_of(double kappa) { return (double)(2 * acosl(powl(0.5L, 0.5L / kappa))); }

double kernel_height(double kappa) {
  return (double)(sqrtl(acosl(-1)) * expl(lgammal(kappa + 2.0L) - lgammal(kappa + 0.5L)));
}

double kernel_at(double kappa, double angle) {
  return kernel_height(kappa) * pow(fabs(cos(angle / 2)), 2 * kappa);
}

double kernel_factor(double kappa, int n) {
  const long double k = kappa, argument = k + 1 - n;
  if (argument <= 0 && argument == floorl(argument)) return 0;
  const int sign = argument < 0 && fmodl(floorl(argument), 2) != 0 ? -1 : 1;
  return sign * (double)expl(lgammal(k + 1) + lgammal(k + 2) - lgammal(argument) - lgammal(k + n + 2));
}

double *reference_density(so3dfs_space space, size_t count, const double *rotations, const double *weights,
                          double kappa) {
  space.packed = false;
  double *shares = new_zeros(value_doubles(&space, count)), sum = 0;
  for (size_t m = 0; m < count; m++) sum += weights ? weights[m] : 1;
  for (size_t m = 0; m < count; m++) shares[value_doubles(&space, m)] = (weights ? weights[m] : 1) / sum;
  double *fhat = reference_evaluate_adjoint(&space, shares, count, rotations);
  for (int n = 0; n <= space.bandwidth; n++) {
    const double a = kernel_factor(kappa, n);
    for (size_t i = 2 * so3dfs_index(n, -n, -n); i < 2 * (so3dfs_index(n, n, n) + 1); i++) fhat[i] *= a;
  }
  return fhat;
}

double *tilted_density(int bandwidth, double slope) {
  double *fhat = new_zeros(so3dfs_coefficient_doubles(&(so3dfs_space){.bandwidth = bandwidth}));
  fhat[0] = 1;
  fhat[2 * so3dfs_index(1, 0, 0)] = slope / sqrt(3);
  return fhat;
}

double angle_between(matrix a, matrix b) {
  const matrix turn = multiply(transpose(a), b);
  long double squares = 0, trace = 0;
  for (int i = 0; i < 3; i++) {
    const long double skew = turn.at[i][(i + 1) % 3] - turn.at[(i + 1) % 3][i];
    squares += skew * skew;
    trace += turn.at[i][i];
  }
  return atan2(sqrt((double)squares), (double)(trace - 1));
}

const double *stored(so3dfs_space space, const double *full) {
  return space.packed ? packed(space, full) : full;
}
