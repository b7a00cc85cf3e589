/* The error of a round trip: synthesis, then analysis, on the Clenshaw-Curtis grid. */
#include "../plot/figure.h"
#include "../plot/progress.h"
#include "arrays.h"
#include "experiments.h"

#include <math.h>
#include <stdlib.h>

/* The paper has 100 trials throughout, which would take hours at the top. The large bandwidths are
 * those whose FFT length 2N + 2 has small factors. No trials means that a size leaves the row out. */
static const struct {
  int bandwidth, quick_trials, full_trials;
} sizes[] = {{1, 100, 100}, {2, 100, 100}, {4, 100, 100}, {8, 100, 100}, {15, 100, 100}, {23, 20, 100},
             {31, 10, 100}, {47, 3, 50},   {63, 2, 20},   {127, 0, 5},   {255, 0, 1}};

/* The unstabilised error is 1e64 here, and its square would overflow at the next bandwidth. */
enum { LAST_UNSTABILISED = 127 };

enum { DIRECT, STABILISED, UNSTABILISED, METHODS };
static const char *const method_names[METHODS] = {"direct", "stabilised FPT", "unstabilised FPT"};

/* Each of the three measures takes a column for each method. What is not measured is NaN. */
enum { L1_L2, VARIANCE = METHODS, L2_L2 = 2 * METHODS, SHARE = 3 * METHODS, TRIALS };

static so3dfs_grid *grid_for(const so3dfs_space *space, int method, int threads) {
  const so3dfs_options options = {.method = method == DIRECT ? SO3DFS_DIRECT : SO3DFS_FPT,
                                  .fpt_threshold = method == UNSTABILISED ? INFINITY : 0,
                                  .threads = threads};
  so3dfs_grid *grid = NULL;
  require(so3dfs_grid_create(&grid, space, SO3DFS_CLENSHAW_CURTIS, &options));
  return grid;
}

static void measure(const so3dfs_space *space, int method, int trials, int threads, double *row) {
  if (method == UNSTABILISED && space->bandwidth > LAST_UNSTABILISED) {
    row[L1_L2 + method] = row[VARIANCE + method] = row[L2_L2 + method] = NAN;
    return;
  }
  progress_detail(method_names[method], 0, 0);
  so3dfs_grid *grid = grid_for(space, method, threads);
  const array fhat = array_of_zeros(so3dfs_coefficient_doubles(space)), back = array_of_zeros(fhat.doubles),
              values = array_of_zeros(2 * so3dfs_grid_count(grid));
  uint64_t state = 1; /* so that every method meets the same coefficients */
  double mean = 0, squares = 0;
  for (int trial = 0; trial < trials; trial++) {
    progress_detail(method_names[method], trial, trials);
    array_randomize(fhat, &state);
    require(so3dfs_grid_synthesize(grid, fhat.data, values.data));
    require(so3dfs_grid_analyze(grid, values.data, back.data));
    const double distance = distance_l2(back, fhat), error = distance / norm_l1(fhat);
    row[L1_L2 + method] = worse(row[L1_L2 + method], error);
    row[L2_L2 + method] = worse(row[L2_L2 + method], distance / norm_l2(fhat));

    /* Welford's update, as the trials agree in their leading digits. */
    const double deviation = error - mean;
    mean += deviation / (trial + 1);
    squares += deviation * (error - mean);
  }
  row[VARIANCE + method] = trials > 1 ? squares / (trials - 1) : NAN;
  if (method == STABILISED) row[SHARE] = so3dfs_grid_stabilized_share(grid);
  so3dfs_grid_destroy(grid);
  free(fhat.data);
  free(back.data);
  free(values.data);
}

/* The unstabilised error grows without bound: the ceiling keeps it from flattening the other curves. */
static void draw_methods(figure f, int first_column, const table *t, const char *directory) {
  static const char *const labels[METHODS] = {"Direct", "FPT, threshold 1000", "FPT without stabilisation"};
  for (int method = 0; method < METHODS; method++)
    f.curves[method] = (curve){.column = first_column + method, .label = labels[method]};
  f.ceiling = 1;
  figure_write(&f, t, directory);
}

static void draw(const table *t, const char *directory) {
  const figure l1_l2 = {.name = "error",
                        .title = "Round trip on the Clenshaw-Curtis grid: the error E",
                        .y_label = "‖error‖₂ / ‖coefficients‖₁, worst trial"},
               l2_l2 = {.name = "error-l2",
                        .title = "Round trip on the Clenshaw-Curtis grid: the relative error",
                        .y_label = "‖error‖₂ / ‖coefficients‖₂, worst trial"},
               variance = {.name = "error-variance",
                           .title = "Round trip on the Clenshaw-Curtis grid: the variance of E",
                           .y_label = "Variance of ‖error‖₂ / ‖coefficients‖₁"},
               share = {.name = "stabilised-share",
                        .title = "How much of the FPT is stabilised",
                        .y_label = "Share of the steps",
                        .linear = true,
                        .curves = {{.column = SHARE, .label = "FPT, threshold 1000"}}};
  draw_methods(l1_l2, L1_L2, t, directory);
  draw_methods(l2_l2, L2_L2, t, directory);
  draw_methods(variance, VARIANCE, t, directory);
  figure_write(&share, t, directory);
}

static int trials_at(int i, const setup *s) { return s->full ? sizes[i].full_trials : sizes[i].quick_trials; }

bool run_error(const setup *s) {
  table t = {.name = "error",
             .headings = {"direct_l1_l2", "fpt_l1_l2", "unstabilised_l1_l2", "direct_variance",
                          "fpt_variance", "unstabilised_variance", "direct_l2_l2", "fpt_l2_l2",
                          "unstabilised_l2_l2", "stabilised_share", "trials"}};
  int count = 0;
  while (count < LENGTH(sizes) && trials_at(count, s)) count++;
  progress_begin(t.name, count);
  for (int i = 0; i < count; i++) {
    const so3dfs_space space = {.bandwidth = sizes[i].bandwidth};
    double *row = table_add_row(&t, space.bandwidth);
    row[TRIALS] = trials_at(i, s);
    for (int method = 0; method < METHODS; method++)
      measure(&space, method, trials_at(i, s), s->threads, row);
  }
  progress_end();
  table_write(&t, s->directory);
  draw(&t, s->directory);
  return true;
}
