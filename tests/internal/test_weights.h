/* The corrected weights: the table of their errors is a bound, and the Gaussian stays a Gaussian. */
#ifndef TESTS_WEIGHTS_H
#define TESTS_WEIGHTS_H

#include "../support/wide.h"
#include "kernel_support.h"
#include "window_error.h"

/* On every column of the table, and at random between each two. */
static double oversampling_number(int i) {
  const double *grids = so3dfsi_tabulated_grids + i / 2;
  return i % 2 ? random_uniform(grids[0], grids[1]) : grids[0] * (1 + 1e-15);
}
enum { OVERSAMPLINGS = 2 * SO3DFSI_TABULATED_GRIDS - 1 };

/* With the terms that a plan would take. Rounding differs between machines, and has a budget of its own. */
START_TEST(the_table_of_errors_is_a_bound_and_a_close_one) {
  so3dfsi_polynomials *polynomials = new_bytes(sizeof *polynomials);
  for (int i = 0; i < OVERSAMPLINGS; i++) {
    const so3dfsi_axis axis =
        axis_of_oversampling((so3dfs_window)(_i % 2), 2 + _i / 2, oversampling_number(i));
    const double stated = so3dfsi_axis_error(&axis), rounding = 3e-15 * so3dfsi_gain(&axis);
    fit_one_axis(polynomials, &axis, so3dfsi_terms_for(axis.band, stated));
    const double measured = measured_axis_error(&axis, polynomials);
    assert_within(measured, stated + rounding, "the error at oversampling %g", PI / axis.band);
    if (stated > 1000 * rounding)
      assert_within(stated, 2.5 * measured, "the table at oversampling %g", PI / axis.band);
  }
}
END_TEST

/* The root-mean-square error, over a cell, of the slope per grid step of the wave exp(-i omega t). */
static double slope_error_at_frequency(const so3dfsi_axis *axis, const cell_weights *slopes, double omega) {
  const long double s = so3dfsi_window_at(axis, 0) / so3dfsi_window_transform(axis, omega);
  const wide step = wide_cis(omega);
  double squares = 0;
  for (int p = 0; p < CELL_PLACES; p++) {
    wide sum = {0, 0};
    for (int i = 0; i < axis->width; i++)
      sum = wide_add_scaled(wide_times(sum, step), slopes->of[p][i], (wide){1, 0});
    const wide slope = wide_times(sum, wide_cis(omega * (cell_places[p] + 1.0L - axis->width) / 2));
    const wide error = wide_add_scaled((wide){0, omega}, s, slope);
    squares += cell_shares[p] * (double)(error.re * error.re + error.im * error.im);
  }
  return sqrt(squares);
}

/* Of the first axis of some differentiated polynomials. x counts half steps. */
static double measured_slope_error(const so3dfsi_axis *axis, const so3dfsi_polynomials *sloped) {
  cell_weights slopes;
  for (int p = 0; p < CELL_PLACES; p++)
    for (int i = 0; i < axis->width; i++)
      slopes.of[p][i] = (2 * i < axis->width ? 2 : -2) * weight_at(sloped, 0, i, cell_places[p]);
  const int steps = 2 * axis->width + 8;
  double worst = 0;
  for (int q = 0; q <= steps; q++)
    worst = fmax(worst, slope_error_at_frequency(axis, &slopes, axis->band * cos(PI / 2 * q / steps)));
  return worst;
}

/* With the polynomials that an interpolator would take. */
START_TEST(the_slope_factor_bounds_the_error_of_the_slopes) {
  so3dfsi_polynomials *polynomials = new_bytes(sizeof *polynomials);
  const so3dfs_window window = (so3dfs_window)_i;
  for (int width = 2; width <= SO3DFSI_MAX_WIDTH; width++)
    for (int i = 0; i < OVERSAMPLINGS; i += brief_or_long(3, 1)) {
      const so3dfsi_axis axis = axis_of_oversampling(window, width, oversampling_number(i));
      const so3dfsi_axis axes[3] = {axis, so3dfsi_constant_axis(window), so3dfsi_constant_axis(window)};
      const double stated = so3dfsi_axis_error(&axis), rounding = 3e-15 * so3dfsi_gain(&axis);
      if (stated < 30 * rounding) continue;
      so3dfsi_polynomials_fit(polynomials, axes, 2);
      so3dfsi_polynomials_differentiate(polynomials, 0);
      assert_within(measured_slope_error(&axis, polynomials), so3dfsi_slope_factor(window, width) * stated,
                    "window %d of width %d at oversampling %g, whose error is %.1e", window, width,
                    PI / axis.band, stated);
    }
}
END_TEST

/* The farthest that a weight is from exp(-t^2 / b), whose peak is 1. */
static double distance_from_gaussian(const so3dfsi_axis *axis) {
  so3dfsi_polynomials *polynomials = new_bytes(sizeof *polynomials);
  double farthest = 0;
  fit_one_axis(polynomials, axis, so3dfsi_terms_for(axis->band, so3dfsi_axis_error(axis)));
  for (int i = 0; i < axis->width; i++)
    for (int eighths = -8; eighths <= 8; eighths++) {
      const double x = eighths / 8.0, t = (axis->width - 1 + x) / 2 - i;
      farthest = fmax(farthest, fabs((double)weight_at(polynomials, 0, i, x) - exp(-t * t / axis->b)));
    }
  return farthest;
}

/* Like the tails that it puts back, the correction shrinks with each point of width. */
START_TEST(the_weights_stay_close_to_the_gaussian) {
  for (int i = 0; i < OVERSAMPLINGS; i++) {
    const so3dfsi_axis axis = axis_of_oversampling(SO3DFS_GAUSSIAN, _i, oversampling_number(i));
    assert_within(distance_from_gaussian(&axis), pow(1.7, -_i), "width %d at oversampling %g", _i,
                  PI / axis.band);
  }
}
END_TEST

START_TEST(the_usual_window_is_the_gaussian_to_about_four_digits) {
  const so3dfsi_axis axis = so3dfsi_axis_make(SO3DFS_GAUSSIAN, 64, 288, 11);
  assert_within(distance_from_gaussian(&axis), 1.5e-4, "the weights");
}
END_TEST

/* The trapezoidal rule gives the Gaussian's Fourier transform to rounding. */
START_TEST(the_deconvolution_is_that_of_the_gaussian) {
  const so3dfsi_axis axis = so3dfsi_axis_make(SO3DFS_GAUSSIAN, 20, 100, _i);
  for (int k = -axis.top; k <= axis.top; k++) {
    double transform = 0;
    for (int i = -200; i <= 200; i++)
      transform += exp(-i * i / (64 * axis.b)) * cos(2 * PI * k / axis.points * i / 8) / 8;
    assert_within(fabs(transform * so3dfsi_deconvolution(&axis, k) - 1), 1e-13, "frequency %d", k);
  }
}
END_TEST

void add_weight_tests(TCase *tests) {
  tcase_add_loop_test(tests, the_table_of_errors_is_a_bound_and_a_close_one, 0, 2 * (SO3DFSI_MAX_WIDTH - 1));
  tcase_add_loop_test(tests, the_slope_factor_bounds_the_error_of_the_slopes, 0, 2);
  tcase_add_loop_test(tests, the_weights_stay_close_to_the_gaussian, 2, SO3DFSI_MAX_WIDTH + 1);
  tcase_add_test(tests, the_usual_window_is_the_gaussian_to_about_four_digits);
  tcase_add_loop_test(tests, the_deconvolution_is_that_of_the_gaussian, 2, SO3DFSI_MAX_WIDTH + 1);
}

#endif
