/* The window stage's kernels, each alone against a scalar loop. */
#ifndef TESTS_WINDOW_KERNELS_H
#define TESTS_WINDOW_KERNELS_H

#include "../support/angles.h"
#include "kernel_support.h"
#include "window_error.h"

#include <float.h>

/* For each axis: the points, the fold and the parity of the centres. The largest grids and folds are among
 * them. */
static const int ruler_cases[][3][3] = {{{8, 1, 0}, {90, 1, 1}, {90, 7, 1}},
                                        {{64, 2048, 1}, {27216, 1, 0}, {32000, 2, 0}}};

static void assert_measured(const int *ruler, double zero, double angle, int32_t centre, double x) {
  ck_assert_int_le(abs(centre), ruler[0]);
  ck_assert_int_eq(abs(centre) % 2, ruler[2]);
  assert_within(fabs(x) - 1, 1e-7, "the rest of %.17g", angle);
  assert_within(miss_of_cell(ruler[0], ruler[1], angle, zero, centre, x), 1e-15 + 20 * LDBL_EPSILON,
                "the place of %.17g", angle);
}

/* Small angles and ones to the end of the range, anywhere and on the borders of cells. */
START_TEST(measuring_finds_the_cell_of_any_angle) {
  const so3dfsi_kernels *kernels = kernels_number(_i);
  const size_t count = 3 * (size_t)SO3DFSI_MEASURED_TOGETHER;
  for (int turn = 0; turn < 16; turn++) {
    const int(*axes)[3] = ruler_cases[turn % 2];
    double *angles = random_doubles(count), *zeros = random_doubles(3);
    so3dfsi_rulers rulers;
    so3dfsi_cells cells;
    for (int a = 0; a < 3; a++)
      so3dfsi_ruler_set(&rulers, a, axes[a][0], axes[a][1], so3dfsi_turns(zeros[a]), axes[a][2]);
    for (size_t i = 0; i < count; i++) {
      const double half_step = PI / axes[i % 3][0] / axes[i % 3][1];
      angles[i] *= turn % 4 < 2 ? 7 : SO3DFSI_ANGLE_RANGE - 2;
      if (i % 2) angles[i] = half_step * floor(angles[i] / half_step) - zeros[i % 3];
    }
    kernels->measure(&rulers, angles, &cells);
    for (size_t i = 0; i < count; i++)
      assert_measured(axes[i % 3], zeros[i % 3], angles[i], cells.centres[i], cells.x[i]);
    assert_within(fabs(kernels->sum_squares(angles) / dot(angles, angles, count) - 1), KERNEL_ROUNDING,
                  "the squares");
  }
}
END_TEST

static so3dfsi_batch *empty_batch(int count) {
  so3dfsi_batch *batch = new_bytes(sizeof *batch);
  so3dfsi_batch_begin(batch, new_bytes(SO3DFSI_BATCH * sizeof *batch->visits), SO3DFSI_BATCH, 0);
  batch->count = count;
  return batch;
}

/* Each window is its polynomials, and all around it is still zero. */
static void assert_weighed(const so3dfsi_visit *visit, const so3dfsi_polynomials *polynomials, bool real) {
  for (int axis = 0; axis < 3; axis++) {
    const int copies = axis == SO3DFSI_BETA && !real ? 2 : 1;
    double expected[LENGTH(visit->weights[0])] = {0};
    for (int i = 0; i < copies * polynomials->widths[axis]; i++)
      expected[copies * SO3DFSI_MARGIN + i] =
          polynomials->widths[axis] == 1
              ? 1
              : (double)weight_at(polynomials, axis, i / copies, visit->node.x[axis]);
    assert_same_array(visit->weights[axis], expected, LENGTH(expected), "the weights of width",
                      polynomials->widths[axis]);
  }
}

START_TEST(weighing_evaluates_the_polynomials) {
  const so3dfsi_kernels *kernels = kernels_number(_i);
  so3dfsi_polynomials *polynomials = new_bytes(sizeof *polynomials);
  for (int turn = 0; turn < 2 * 31; turn++) {
    const bool real = turn % 2;
    so3dfsi_axis axes[3];
    for (int a = 0; a < 3; a++)
      axes[a] = axis_of_oversampling(SO3DFS_GAUSSIAN, 2 + (turn / 2 + 7 * a) % 31, random_uniform(2, 6));
    if (turn % 5 == 4) axes[turn % 3] = so3dfsi_constant_axis(SO3DFS_GAUSSIAN);
    so3dfsi_polynomials_fit(polynomials, axes, 0);
    so3dfsi_batch *batch = empty_batch(1 + turn % SO3DFSI_BATCH);
    for (int m = 0; m < batch->count; m++)
      memcpy(batch->visits[m].node.x, random_doubles(3), sizeof batch->visits[m].node.x);
    kernels->weigh(batch->visits, batch->count, polynomials, real);
    for (int m = 0; m < batch->count; m++) assert_weighed(&batch->visits[m], polynomials, real);
  }
}
END_TEST

/* A central difference in long double, against the weights in each place of the window, mirrored or not. */
static void assert_weighed_by_slopes(const so3dfsi_visit *visit, const so3dfsi_polynomials *plain, int axis,
                                     bool real) {
  const int copies = axis == SO3DFSI_BETA && !real ? 2 : 1;
  const long double x = visit->node.x[axis], step = 1e-5L;
  double expected[LENGTH(visit->weights[0])] = {0};
  for (int i = 0; i < copies * plain->widths[axis]; i++) {
    const long double rise =
        weight_at(plain, axis, i / copies, x + step) - weight_at(plain, axis, i / copies, x - step);
    expected[copies * SO3DFSI_MARGIN + i] = (double)(rise / (2 * step));
  }
  assert_within(distance(visit->weights[axis], expected, LENGTH(expected)), 1e-9, "the slopes of width %d",
                plain->widths[axis]);
}

START_TEST(weighing_differentiated_polynomials_gives_the_slopes_of_the_weights) {
  so3dfsi_polynomials *plain = new_bytes(sizeof *plain), *sloped = new_bytes(sizeof *sloped);
  for (int turn = 0; turn < 2 * 31; turn++) {
    const bool real = turn % 2;
    const int which = turn % 3;
    so3dfsi_axis axes[3];
    for (int a = 0; a < 3; a++) axes[a] = axis_of_oversampling(SO3DFS_KAISER_BESSEL, 2 + turn / 2, 2 + a);
    so3dfsi_polynomials_fit(plain, axes, 2);
    *sloped = *plain;
    so3dfsi_polynomials_differentiate(sloped, which);
    so3dfsi_batch *batch = empty_batch(1 + turn % (SO3DFSI_BATCH / 2));
    for (int m = 0; m < batch->count; m++)
      memcpy(batch->visits[m].node.x, random_doubles(3), sizeof batch->visits[m].node.x);
    kernels_number(_i)->weigh(batch->visits, batch->count, sloped, real);
    for (int m = 0; m < batch->count; m++) assert_weighed_by_slopes(&batch->visits[m], plain, which, real);
  }
}
END_TEST

enum { SWEPT_FIBRES = 5, SWEPT_PLANES = 4, SWEPT_ROWS = 20 };

/* Random visits to a grid whose fibres lie in another order than their numbers. */
static so3dfsi_batch *random_batch(double *grid, ptrdiff_t lanes, int skip, int rows) {
  so3dfsi_batch *batch = empty_batch(random_int(1, SO3DFSI_BATCH + 1));
  batch->plane_stride = lanes * SWEPT_FIBRES * SWEPT_ROWS;
  for (int v = 0; v < SWEPT_FIBRES; v++)
    batch->fibres[v] = grid + lanes * SWEPT_ROWS * ((v + 2) % SWEPT_FIBRES);
  for (so3dfsi_visit *visit = batch->visits; visit < batch->visits + batch->count; visit++) {
    memcpy(visit->weights, random_doubles(sizeof visit->weights / sizeof(double)), sizeof visit->weights);
    memcpy(visit->sum, random_doubles(SO3DFSI_MAX_LANES), sizeof visit->sum);
    visit->alphas.first = (int16_t)random_int(0, 2);
    visit->alphas.last = (int16_t)random_int(visit->alphas.first, SWEPT_FIBRES);
    visit->alphas.padding = (int16_t)random_int(0, SO3DFSI_MARGIN);
    visit->betas.planes = (int16_t)random_int(0, SWEPT_PLANES + 1);
    visit->betas.start = random_int(0, SWEPT_PLANES - visit->betas.planes + 1) * batch->plane_stride;
    visit->betas.weight = (int16_t)random_int(0, SO3DFSI_MARGIN);
    visit->node.gamma = (unsigned)random_int(0, SWEPT_ROWS - skip - rows + 1);
    visit->wanted = grid;
  }
  return batch;
}

/* The formulas of the contract, for one visit: adds what it gathers from `grid` to `sum`, and what it spreads
 * to `spread`, a copy of the grid. */
static void sweep_by_scalars(const so3dfsi_batch *batch, const so3dfsi_visit *visit, ptrdiff_t lanes,
                             int skip, int rows, const double *grid, double *sum, double *spread) {
  const double *alpha = visit->weights[SO3DFSI_ALPHA] + SO3DFSI_MARGIN - visit->alphas.padding;
  const double *beta = visit->weights[SO3DFSI_BETA] + visit->betas.weight;
  const double *gamma = visit->weights[SO3DFSI_GAMMA] + SO3DFSI_MARGIN;
  for (ptrdiff_t v = visit->alphas.first; v <= visit->alphas.last; v++)
    for (ptrdiff_t p = 0; p < visit->betas.planes; p++)
      for (ptrdiff_t r = skip; r < skip + rows; r++)
        for (ptrdiff_t lane = 0; lane < lanes; lane++) {
          const ptrdiff_t at = batch->fibres[v] - grid + visit->betas.start + p * batch->plane_stride +
                               (visit->node.gamma + r) * lanes + lane;
          const double weight =
              alpha[((v - visit->alphas.first) * lanes + lane) / 2] * beta[2 * p + lane % 2] * gamma[r];
          sum[lane] += weight * grid[at];
          spread[at] += weight * visit->sum[lane % 2];
        }
}

static void assert_sweeps(const so3dfsi_kernels *kernels, int skip, int rows) {
  const size_t lanes = (size_t)kernels->lanes, doubles = lanes * SWEPT_FIBRES * SWEPT_PLANES * SWEPT_ROWS;
  double *grid = random_doubles(doubles), *spread = new_copy(grid, doubles),
         sums[SO3DFSI_BATCH][SO3DFSI_MAX_LANES] = {{0}};
  const double *before = new_copy(grid, doubles);
  so3dfsi_batch *batch = random_batch(grid, kernels->lanes, skip, rows), *copy = empty_batch(0);
  for (int m = 0; m < batch->count; m++) {
    if (skip > 0) memcpy(sums[m], batch->visits[m].sum, sizeof sums[m]);
    sweep_by_scalars(batch, &batch->visits[m], kernels->lanes, skip, rows, grid, sums[m], spread);
  }
  so3dfsi_visit *visits = memcpy(copy->visits, batch->visits, SO3DFSI_BATCH * sizeof *visits);
  *copy = *batch;
  copy->visits = visits;
  kernels->sweep(copy, skip, rows, false);
  ck_assert(same_bits(grid, before, doubles));
  /* The batch as a whole, as a single sum may cancel to less than its rounding. */
  double gathered[SO3DFSI_BATCH][SO3DFSI_MAX_LANES];
  memcpy(gathered, sums, sizeof sums);
  for (int m = 0; m < batch->count; m++) memcpy(gathered[m], copy->visits[m].sum, lanes * sizeof(double));
  assert_same_array((double *)gathered, (double *)sums, sizeof sums / sizeof(double),
                    "gathering rows:", rows);
  kernels->sweep(batch, skip, rows, true);
  assert_same_array(grid, spread, doubles, "spreading rows:", rows);
}

START_TEST(a_sweep_gathers_and_spreads_any_count_of_rows) {
  for (int rows = 1; rows <= SO3DFSI_MAX_ROWS; rows++)
    for (int skip = 0; skip <= 6; skip += 3) assert_sweeps(kernels_number(_i), skip, rows);
}
END_TEST

/* Each of the three sums is a sweep of a visit that has borrowed some of its twin's weights. */
static void assert_slopes(const so3dfsi_kernels *kernels, int skip, int rows) {
  const size_t lanes = (size_t)kernels->lanes, doubles = lanes * SWEPT_FIBRES * SWEPT_PLANES * SWEPT_ROWS;
  double *grid = random_doubles(doubles), *unused = new_zeros(doubles);
  so3dfsi_batch *batch = random_batch(grid, kernels->lanes, skip, rows);
  batch->count = so3dfsi_min(batch->count, SO3DFSI_BATCH / 2);
  so3dfsi_visit *visit = &batch->visits[random_int(0, batch->count)];
  so3dfsi_visit *twin = visit + batch->count;
  memcpy(twin->weights, random_doubles(sizeof twin->weights / sizeof(double)), sizeof twin->weights);
  so3dfsi_slope_sums sums, expected;
  memcpy(&sums, random_doubles(sizeof sums / sizeof(double)), sizeof sums);
  expected = sums;
  double *const by_axis[3] = {expected.along_alpha, expected.along_beta, expected.value};
  for (int a = 0; a < 3; a++) {
    so3dfsi_visit mixed = *visit;
    memcpy(mixed.weights[SO3DFSI_GAMMA], twin->weights[SO3DFSI_GAMMA], sizeof mixed.weights[a]);
    memcpy(mixed.weights[a], twin->weights[a], sizeof mixed.weights[a]);
    sweep_by_scalars(batch, &mixed, kernels->lanes, skip, rows, grid, by_axis[a], unused);
  }
  kernels->slope(batch, visit, skip, rows, &sums);
  assert_same_array((double *)&sums, (double *)&expected, sizeof sums / sizeof(double),
                    "slopes of rows:", rows);
}

START_TEST(slopes_are_gathered_from_any_count_of_rows) {
  for (int rows = 1; rows <= SO3DFSI_MAX_SLOPE_ROWS; rows++)
    for (int skip = 0; skip + rows <= SWEPT_ROWS; skip += 2) assert_slopes(kernels_number(_i), skip, rows);
}
END_TEST

static void assert_interleaves(const so3dfsi_kernels *kernels, int points, int rows) {
  const int lanes = kernels->lanes, half = lanes / 2;
  const size_t line_doubles = 2 * (size_t)lanes * (size_t)points, doubles = 2 * (size_t)lanes * (size_t)rows;
  const int32_t *places = shuffled_places(kernels, points);
  double *line = random_doubles(line_doubles), *spread = random_doubles(doubles);
  double *expected_fibres = new_doubles(doubles), *expected_line = new_zeros(line_doubles);
  for (int r = 0; r < rows; r++)
    for (int i = 0; i < 2 * lanes; i++) {
      const int alpha = i / 2, part = i % 2, in_line = places[r % points] + part * lanes + alpha;
      const int in_fibres = (alpha / half * rows + r) * lanes + alpha % half * 2 + part;
      expected_fibres[in_fibres] = line[in_line];
      expected_line[in_line] += spread[in_fibres];
    }
  so3dfsi_fibres fibres = {new_doubles(doubles), (ptrdiff_t)rows * lanes, points, rows};
  kernels->interleave(line, places, fibres);
  ck_assert(same_bits(fibres.first, expected_fibres, doubles));
  fibres.first = spread;
  kernels->drain(fibres, line, places);
  assert_same_array(line, expected_line, line_doubles, "the line from rows:", rows);
  ck_assert(norm(spread, doubles) == 0);
}

START_TEST(interleaving_makes_fibres_and_drains_them) {
  for (int rows = 9; rows <= 18; rows++) assert_interleaves(kernels_number(_i), 9, rows);
}
END_TEST

void add_window_kernel_tests(TCase *tests) {
  add_for_each_isa(tests, measuring_finds_the_cell_of_any_angle);
  add_for_each_isa(tests, weighing_evaluates_the_polynomials);
  add_for_each_isa(tests, a_sweep_gathers_and_spreads_any_count_of_rows);
  add_for_each_isa(tests, weighing_differentiated_polynomials_gives_the_slopes_of_the_weights);
  add_for_each_isa(tests, slopes_are_gathered_from_any_count_of_rows);
  add_for_each_isa(tests, interleaving_makes_fibres_and_drains_them);
}

#endif
