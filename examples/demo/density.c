#include "density.h"

#include <math.h>
#include <stdlib.h>

static size_t block_entries(int n) { return (size_t)(2 * n + 1) * (size_t)(2 * n + 1); }

/* Multiplies degree n by the kernel's coefficient: a_0 = 1, a_{n+1} = a_n (kappa - n) / (kappa + n + 2). */
static void apply_kernel(int bandwidth, double halfwidth, double *fhat) {
  const double kappa = log(0.5) / (2 * log(cos(halfwidth / 2)));
  double a = 1;
  for (int n = 0; n <= bandwidth; n++) {
    double *block = fhat + 2 * so3dfs_index(n, -n, -n);
    for (size_t i = 0; i < 2 * block_entries(n); i++) block[i] *= a;
    a *= (kappa - n) / (kappa + n + 2);
  }
}

/* The adjoint gives the coefficients of a point mass at each orientation, which the kernel smooths. */
so3dfs_status estimate_density(const so3dfs_space *space, const so3dfs_options *options, double halfwidth,
                               const orientation_list *orientations, double *fhat) {
  const size_t count = orientations->count;
  double *masses = calloc(count, sizeof *masses);
  if (!masses) return SO3DFS_ERROR_OUT_OF_MEMORY;
  for (size_t m = 0; m < count; m++) masses[m] = 1 / (double)count;
  const so3dfs_status status =
      so3dfs_evaluate_adjoint(space, masses, count, orientations->angles, fhat, options);
  free(masses);
  if (status == SO3DFS_OK) apply_kernel(space->bandwidth, halfwidth, fhat);
  return status;
}

double texture_index(const so3dfs_space *space, const double *fhat) {
  const size_t doubles = so3dfs_coefficient_doubles(space);
  double sum = 0;
  for (size_t i = 0; i < doubles; i++) sum += fhat[i] * fhat[i];
  return sum;
}

/* The real part of the sum of fhat_n^{kl} sqrt(2n+1) U_n^{kl}(R). u has room for the top degree. */
static so3dfs_status direct_sum(int bandwidth, const double *fhat, const double rotation[3], double *u,
                                double *value) {
  *value = 0;
  for (int n = 0; n <= bandwidth; n++) {
    const so3dfs_status status = so3dfs_wigner_unitary(n, rotation, u);
    if (status != SO3DFS_OK) return status;
    const double *block = fhat + 2 * so3dfs_index(n, -n, -n);
    double sum = 0;
    for (size_t i = 0; i < 2 * block_entries(n); i += 2) sum += block[i] * u[i] - block[i + 1] * u[i + 1];
    *value += sqrt(2 * n + 1) * sum;
  }
  return SO3DFS_OK;
}

so3dfs_status measure_error(const so3dfs_space *space, const double *fhat, size_t count,
                            const double *rotations, const double *values, double *error) {
  double *u = calloc(block_entries(space->bandwidth), 2 * sizeof *u);
  if (!u) return SO3DFS_ERROR_OUT_OF_MEMORY;
  so3dfs_status status = SO3DFS_OK;
  double squares = 0;
  for (size_t m = 0; m < count && status == SO3DFS_OK; m++) {
    double exact;
    status = direct_sum(space->bandwidth, fhat, rotations + 3 * m, u, &exact);
    squares += (values[m] - exact) * (values[m] - exact);
  }
  free(u);
  *error = sqrt(squares / (double)count / texture_index(space, fhat));
  return status;
}
