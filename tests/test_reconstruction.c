/* The density behind measured pole figures. The figures are made from known densities, by
 * so3dfs_pole_figure. */
#include "subjects.h"
#include "support/density.h"
#include "support/random.h"
#include "support/spaces.h"
#include "support/textures.h"

#include <math.h>

enum { FIGURES = 4, PROBES = 20000 };

static const double cubic_poles[3 * FIGURES] = {1, 0, 0, 1, 1, 0, 1, 1, 1, 2, 1, 1};

typedef struct measurement {
  so3dfs_measured_figure figures[FIGURES];
} measurement;

typedef struct outcome {
  double *fhat;
  so3dfs_reconstruction_report report;
  so3dfs_figure_report figures[FIGURES];
} outcome;

/* Every figure has a unit of its own, and they lie far apart. */
static double scale_of(size_t figure) { return pow(1e90, (double)figure - 1); }

static void expose(so3dfs_space space, const double *fhat, so3dfs_measured_figure *figure, double scale) {
  double *intensities = diffracted(space, fhat, figure);
  for (size_t m = 0; m < figure->count; m++) intensities[m] = scale * fmax(intensities[m], 0);
  figure->intensities = intensities;
}

/* A goniometer's directions: equal steps in both angles, up to a greatest tilt. They crowd near the pole. */
static measurement measure(so3dfs_space space, const double *fhat, const double *poles, size_t step,
                           size_t tilt) {
  const size_t around = 360 / step, count = around * (tilt / step + 1);
  double *directions = new_doubles(3 * count);
  for (size_t m = 0; m < count; m++) {
    const size_t ring = m / around;
    const double theta = (double)(ring * step) * DEGREE, phi = (double)(m % around * step) * DEGREE;
    directions[3 * m] = sin(theta) * cos(phi);
    directions[3 * m + 1] = sin(theta) * sin(phi);
    directions[3 * m + 2] = cos(theta);
  }
  measurement data;
  for (size_t i = 0; i < FIGURES; i++) {
    data.figures[i] = (so3dfs_measured_figure){1, poles + 3 * i, NULL, count, directions, NULL, NULL};
    expose(space, fhat, &data.figures[i], scale_of(i));
  }
  return data;
}

static outcome reconstruct(so3dfs_space space, const measurement *data,
                           so3dfs_reconstruction_options settings) {
  outcome result = {.fhat = new_doubles(so3dfs_coefficient_doubles(&space))};
  assert_ok(so3dfs_reconstruct_density(&space, FIGURES, data->figures, &settings, result.fhat, &result.report,
                                       result.figures, NULL));
  return result;
}

/* Half the mean of |f - g|: the share of the volume that is in the wrong place. */
static double misplaced_volume(so3dfs_space space, const double *f, const double *g) {
  const double *probes = even_rotations(PROBES);
  const double *of_f = real_values(space, f, PROBES, probes), *of_g = real_values(space, g, PROBES, probes);
  double sum = 0;
  for (size_t m = 0; m < PROBES; m++) sum += fabs(of_f[m] - of_g[m]);
  return sum / (2 * PROBES);
}

/* ==== The Santa Fe model ====================================================================== */

/* The integral of von Mises and Fisher's kernel of 10 degrees, times the character of the degree n over
 * 2n+1. */
static double fisher_integral(int n) {
  enum { STEPS = 400 };
  const double kappa = log(2) / (1 - cos(10 * DEGREE));
  double sum = 0;
  for (int step = 0; step < STEPS; step++) {
    const double angle = PI * (step + 0.5) / STEPS;
    sum += exp(kappa * (cos(angle) - 1)) * sin((n + 0.5) * angle) * sin(angle / 2);
  }
  return sum / (2 * n + 1);
}

static double *santa_fe(so3dfs_space space) {
  double centre[3], *factors = new_doubles((size_t)space.bandwidth + 1);
  double *fhat = new_doubles(so3dfs_coefficient_doubles(&space));
  from_bunge((double[]){296.565 * DEGREE, 48.1897 * DEGREE, 26.565 * DEGREE}, centre);
  for (int n = 0; n <= space.bandwidth; n++)
    factors[n] = n ? 0.27 * fisher_integral(n) / fisher_integral(0) : 1;
  assert_ok(so3dfs_filter(&space, mean_of_masses(&space, 1, centre, NULL), factors, &space, fhat, NULL));
  return fhat;
}

/* From whole figures, from those that end at 70 degrees, and then without the correction, which leaves
 * ghosts. */
START_TEST(the_santa_fe_model_comes_back) {
  const so3dfs_space space = {32, .real = true, .packed = true, .left = {SO3DFS_DIHEDRAL, 2, 0},
                              .right.kind = SO3DFS_OCTAHEDRAL};
  const double *model = santa_fe(space);
  const measurement data = measure(space, model, cubic_poles, 5, _i == 1 ? 70 : 90);
  const outcome result = reconstruct(
      space, &data,
      (so3dfs_reconstruction_options){.max_iterations = _i ? 30 : 0, .no_ghost_correction = _i == 2});
  const double error = misplaced_volume(space, result.fhat, model);
  if (_i < 2) assert_within(error, 0.01, "the misplaced volume");
  if (_i == 2) ck_assert(error > 0.04 && error < 0.08);
  assert_within(fabs(result.report.uniform_share - (_i < 2 ? 0.99 * 0.73 : 0)), 2e-3, "the uniform share");
  for (size_t i = 0; i < FIGURES; i++) {
    assert_within(fabs(result.figures[i].scale / scale_of(i) - 1), 2e-3, "the scale of figure %zu", i);
    assert_within(result.figures[i].rp_error, 0.01, "the RP error of figure %zu", i);
  }
}
END_TEST

/* ==== Other densities ========================================================================= */

/* The first figure is of two poles, in unequal shares. */
START_TEST(the_figures_are_fitted_in_every_space_and_the_report_is_true) {
  const so3dfs_space space = any_space(17 * _i, 10);
  const double *model = density_of(space, 3, random_rotations(3), halfwidth_of(6)),
               *poles = random_doubles(12);
  measurement data = measure(space, model, poles, 15, 90);
  data.figures[0].pole_count = 2;
  data.figures[0].shares = (double[]){3, 7};
  expose(space, model, &data.figures[0], scale_of(0));
  const outcome result = reconstruct(
      space, &data, (so3dfs_reconstruction_options){.max_iterations = 60, .no_ghost_correction = true});
  assert_within(fabs(result.fhat[0] - 1), 1e-14, "the mean");
  ck_assert(result.report.iterations <= 60);
  for (size_t i = 0; i < FIGURES; i++) {
    const double error =
        rp_error(&data.figures[i], result.figures[i].scale, diffracted(space, result.fhat, &data.figures[i]));
    assert_within(fabs(result.figures[i].rp_error - error), 1e-6, "the report in %s", space_name(&space));
    assert_within(error, 0.02, "figure %zu in %s", i, space_name(&space));
    assert_within(fabs(result.figures[i].scale / scale_of(i) - 1), 0.01, "the scale in %s",
                  space_name(&space));
  }
}
END_TEST

/* A cut kernel at the single crystal's place would fall to a few percent of its height below 0. */
START_TEST(a_single_crystal_gives_nothing_negative) {
  const so3dfs_space space = with_crystal((so3dfs_space){.bandwidth = 16 + _i, .real = true}, "432");
  const so3dfs_space fine = with_crystal((so3dfs_space){.bandwidth = 40, .real = true}, "432");
  const double *centre = random_rotations(1);
  const measurement data = measure(fine, density_of(fine, 1, centre, 7 * DEGREE), cubic_poles, 5, 90);
  const outcome result = reconstruct(space, &data, (so3dfs_reconstruction_options){0});
  ck_assert(*real_values(space, result.fhat, 1, centre) > 10);
  for (size_t i = 0; i < so3dfs_coefficient_doubles(&space); i++) result.fhat[i] *= -1;
  double lowest[3], depth = NAN;
  size_t found = 0;
  assert_ok(so3dfs_maxima(&space, result.fhat, 1, lowest, &depth, &found, NULL));
  assert_within(depth, 1e-12, "the least value");
}
END_TEST

START_TEST(flat_figures_give_the_uniform_density_at_once) {
  const so3dfs_space space = {.bandwidth = 5, .real = true, .packed = true};
  const double *uniform = converted((so3dfs_space){0}, (double[]){1, 0}, space);
  const measurement data = measure(space, uniform, cubic_poles, 30, 60);
  const outcome result = reconstruct(space, &data, (so3dfs_reconstruction_options){0});
  assert_close(&space, result.fhat, uniform, so3dfs_coefficient_doubles(&space), 1e-14);
  ck_assert_int_eq(result.report.iterations, 0);
}
END_TEST

/* A dead pixel would be the least intensity, and a hot one the greatest. */
START_TEST(measurements_of_weight_0_do_not_count) {
  const so3dfs_space space = with_crystal((so3dfs_space){.bandwidth = 8, .real = true}, "432");
  measurement data = measure(space, density_of(space, 1, random_rotations(1), 0.5), cubic_poles, 15, 90);
  const size_t count = data.figures[0].count;
  double *weights = random_doubles(count), *spoilt = new_copy(data.figures[0].intensities, count);
  for (size_t m = 0; m < count; m++) weights[m] = m < 2 ? 0 : 2 + weights[m];
  data.figures[0].weights = weights;
  const outcome expected = reconstruct(space, &data, (so3dfs_reconstruction_options){.max_iterations = 5});
  spoilt[0] = 0;
  spoilt[1] = 1e300;
  data.figures[0].intensities = spoilt;
  const outcome actual = reconstruct(space, &data, (so3dfs_reconstruction_options){.max_iterations = 5});
  ck_assert(same_bits(actual.fhat, expected.fhat, so3dfs_coefficient_doubles(&space)));
  ck_assert(actual.figures[0].rp_error == expected.figures[0].rp_error && actual.report.iterations == 5);
}
END_TEST

/* ==== Refusals ================================================================================ */

static const double z[3] = {0, 0, 1}, zeros[3] = {0}, positive = 1, negative = -1, not_a_number = NAN;

static void assert_refused(size_t count, so3dfs_measured_figure last, so3dfs_reconstruction_options settings,
                           so3dfs_status status) {
  const so3dfs_measured_figure figures[2] = {{1, z, NULL, 1, z, &positive, NULL}, last};
  so3dfs_reconstruction_report report = {-1, 0};
  so3dfs_figure_report reports[2] = {{-1, 0}, {-1, 0}};
  double *fhat = new_doubles(2);
  assert_status(
      so3dfs_reconstruct_density(&(so3dfs_space){0}, count, figures, &settings, fhat, &report, reports, NULL),
      status);
  ck_assert(untouched(fhat, 2) && report.iterations == -1 && reports[0].scale == -1);
}

START_TEST(bad_figures_and_settings_are_refused) {
  static const struct {
    so3dfs_measured_figure figure;
    so3dfs_status status;
  } cases[] = {{{0, z, NULL, 1, z, &positive, NULL}, SO3DFS_ERROR_EMPTY_FIGURE},
               {{1, z, NULL, 0, NULL, NULL, NULL}, SO3DFS_ERROR_EMPTY_FIGURE},
               {{1, z, zeros, 1, z, &positive, NULL}, SO3DFS_ERROR_EMPTY_FIGURE},
               {{1, z, NULL, 1, z, zeros, NULL}, SO3DFS_ERROR_EMPTY_FIGURE},
               {{1, z, NULL, 1, z, &positive, zeros}, SO3DFS_ERROR_EMPTY_FIGURE},
               {{1, NULL, NULL, 1, z, &positive, NULL}, SO3DFS_ERROR_NULL_POINTER},
               {{1, z, NULL, 1, NULL, &positive, NULL}, SO3DFS_ERROR_NULL_POINTER},
               {{1, z, NULL, 1, z, NULL, NULL}, SO3DFS_ERROR_NULL_POINTER},
               {{1, z, NULL, SIZE_MAX, z, &positive, NULL}, SO3DFS_ERROR_TOO_MANY_NODES},
               {{1, zeros, NULL, 1, z, &positive, NULL}, SO3DFS_ERROR_DIRECTION},
               {{1, z, NULL, 1, zeros, &positive, NULL}, SO3DFS_ERROR_DIRECTION},
               {{1, z, NULL, 1, z, &negative, NULL}, SO3DFS_ERROR_INTENSITY},
               {{1, z, NULL, 1, z, &not_a_number, NULL}, SO3DFS_ERROR_INTENSITY},
               {{1, z, &negative, 1, z, &positive, NULL}, SO3DFS_ERROR_NEGATIVE_WEIGHT},
               {{1, z, NULL, 1, z, &positive, &not_a_number}, SO3DFS_ERROR_NONFINITE_WEIGHT}};
  const so3dfs_measured_figure good = {1, z, NULL, 1, z, &positive, NULL};
  const so3dfs_reconstruction_options defaults = {0};
  for (int i = 0; i < LENGTH(cases); i++) assert_refused(2, cases[i].figure, defaults, cases[i].status);
  assert_refused(0, good, defaults, SO3DFS_ERROR_TOO_FEW_FIGURES);
  assert_refused(1, good, defaults, SO3DFS_ERROR_TOO_FEW_FIGURES);
  assert_refused(2, good, (so3dfs_reconstruction_options){.halfwidth = -1}, SO3DFS_ERROR_HALFWIDTH);
  assert_refused(2, good, (so3dfs_reconstruction_options){.halfwidth = NAN}, SO3DFS_ERROR_HALFWIDTH);
  assert_refused(2, good, (so3dfs_reconstruction_options){.max_iterations = -1},
                 SO3DFS_ERROR_ITERATION_LIMIT);
}
END_TEST

void add_reconstruction_tests(TCase *tests) {
  tcase_add_loop_test(tests, the_santa_fe_model_comes_back, 0, 3);
  tcase_add_loop_test(tests, the_figures_are_fitted_in_every_space_and_the_report_is_true, 0, GROUP_COUNT);
  tcase_add_loop_test(tests, a_single_crystal_gives_nothing_negative, 0, 2);
  tcase_add_test(tests, flat_figures_give_the_uniform_density_at_once);
  tcase_add_test(tests, measurements_of_weight_0_do_not_count);
  tcase_add_test(tests, bad_figures_and_settings_are_refused);
}
