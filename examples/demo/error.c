#include "error.h"

#include <math.h>
#include <stdlib.h>

static size_t block_entries(int n) { return (size_t)(2 * n + 1) * (size_t)(2 * n + 1); }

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
  double squares = 0, mean_square = 0;
  so3dfs_status status = so3dfs_texture_index(space, fhat, &mean_square);
  for (size_t m = 0; m < count && status == SO3DFS_OK; m++) {
    double exact;
    status = direct_sum(space->bandwidth, fhat, rotations + 3 * m, u, &exact);
    squares += (values[m] - exact) * (values[m] - exact);
  }
  free(u);
  *error = sqrt(squares / (double)count / mean_square);
  return status;
}
