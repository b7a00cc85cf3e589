/* The Wigner transform by FPT, with the default threshold, against the direct one. */
#include "../plot/figure.h"
#include "../plot/progress.h"
#include "arrays.h"
#include "experiments.h"

#include <stdlib.h>

enum { SMALL_COUNT = 41 }; /* every bandwidth from 0 to 40 */
static const int large[] = {64, 100, 128, 200, 256};
static const double limit = 1e-10;

enum { FORWARD, ADJOINT, LIMIT, SHARE };

typedef so3dfs_status (*transform)(so3dfs_wigner *, const double *, double *);

static double difference(transform apply, so3dfs_wigner *direct, so3dfs_wigner *fpt, size_t inputs,
                         size_t outputs) {
  const array input = array_of_random(inputs), expected = array_of_zeros(outputs),
              got = array_of_zeros(outputs);
  require(apply(direct, input.data, expected.data));
  require(apply(fpt, input.data, got.data));
  const double relative = distance_l2(got, expected) / norm_l2(expected);
  free(input.data);
  free(expected.data);
  free(got.data);
  return relative;
}

static void compare(int bandwidth, int threads, double *row) {
  const so3dfs_space space = {.bandwidth = bandwidth};
  const size_t coefficients = so3dfs_coefficient_doubles(&space), cube = so3dfs_cube_doubles(&space);
  so3dfs_wigner *direct = NULL, *fpt = NULL;
  progress_detail("set-up", 0, 0);
  require(so3dfs_wigner_create(&direct, &space, &(so3dfs_options){.threads = threads}));
  require(so3dfs_wigner_create(&fpt, &space, &(so3dfs_options){.method = SO3DFS_FPT, .threads = threads}));
  progress_detail("forward", 0, 0);
  row[FORWARD] = difference(so3dfs_wigner_forward, direct, fpt, coefficients, cube);
  progress_detail("adjoint", 0, 0);
  row[ADJOINT] = difference(so3dfs_wigner_adjoint, direct, fpt, cube, coefficients);
  row[LIMIT] = limit;
  row[SHARE] = so3dfs_wigner_stabilized_share(fpt);
  so3dfs_wigner_destroy(direct);
  so3dfs_wigner_destroy(fpt);
}

static const figure differences = {.name = "agreement",
                                   .title = "The Wigner transform by FPT against the direct one",
                                   .y_label = "Relative difference in the 2-norm",
                                   .curves = {{.column = FORWARD, .label = "Forward"},
                                              {.column = ADJOINT, .label = "Adjoint"},
                                              {.column = LIMIT, .label = "Limit", .is_formula = true}}};

bool run_agreement(const setup *s) {
  table t = {.name = "agreement",
             .headings = {"forward_l2_l2", "adjoint_l2_l2", "limit", "stabilised_share"}};
  const int count = SMALL_COUNT + (s->full ? LENGTH(large) : 1);
  double worst = 0;
  progress_begin(t.name, count);
  for (int i = 0; i < count; i++) {
    const int bandwidth = i < SMALL_COUNT ? i : large[i - SMALL_COUNT];
    double *row = table_add_row(&t, bandwidth);
    compare(bandwidth, s->threads, row);
    worst = worse(worst, worse(row[FORWARD], row[ADJOINT]));
  }
  progress_end();
  printf("  FPT and direct differ by at most %.2g; the limit is %g\n", worst, limit);
  table_write(&t, s->directory);
  figure_write(&differences, &t, s->directory);
  return worst <= limit;
}
