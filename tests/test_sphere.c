/* The correlation of two series on the sphere, and pole figures. The spherical harmonics here come from
 * Legendre's recurrence, and owe nothing to Wigner's functions. */
#include "subjects.h"
#include "support/matrix.h"
#include "support/operations.h"
#include "support/problem.h"
#include "support/quadrature.h"
#include "support/random.h"
#include "support/reference.h"
#include "support/spaces.h"

#include <float.h>
#include <math.h>

static const int bandwidths[] = {0, 1, 2, 5, 12};

/* ---- Spherical harmonics ---- */

static size_t sphere_doubles(int N) { return 2 * (size_t)(N + 1) * (size_t)(N + 1); }

/* Every Y_n^k at the direction R z. */
static void fill_harmonics(int N, matrix r, double *y) {
  const long double x = r.at[0][2], across = r.at[1][2], z = r.at[2][2];
  long double re = 1 / sqrtl(4 * acosl(-1)), im = 0; /* Y_k^k */
  for (int k = 0; k <= N; k++) {
    long double previous = 0, current = 1, back = 0;
    for (int n = k; n <= N; n++) {
      double *plus = y + 2 * (size_t)(n * n + n + k), *minus = y + 2 * (size_t)(n * n + n - k);
      plus[0] = (double)(current * re);
      plus[1] = (double)(current * im);
      minus[0] = k % 2 ? -plus[0] : plus[0];
      minus[1] = k % 2 ? plus[1] : -plus[1];
      const long double step = sqrtl(((n + 1.0L) * (n + 1) - k * k) / ((2 * n + 1) * (2 * n + 3)));
      const long double next = (z * current - back * previous) / step;
      previous = current;
      current = next;
      back = step;
    }
    const long double factor = -sqrtl((2 * k + 3.0L) / (2 * k + 2)),
                      next_re = factor * (re * x - im * across);
    im = factor * (re * across + im * x);
    re = next_re;
  }
}

static void evaluate_on_sphere(int N, const double *coefficients, matrix r, double value[2]) {
  double *y = new_doubles(sphere_doubles(N));
  fill_harmonics(N, r, y);
  value[0] = value[1] = 0;
  for (size_t i = 0; i < sphere_doubles(N); i += 2) {
    value[0] += coefficients[i] * y[i] - coefficients[i + 1] * y[i + 1];
    value[1] += coefficients[i] * y[i + 1] + coefficients[i + 1] * y[i];
  }
}

/* Y_1^1 = -sqrt(3 / 8 pi) sin(theta) exp(i phi) has the Condon-Shortley phase. */
START_TEST(the_reference_harmonics_have_the_stated_convention) {
  const double phi = 0.7, theta = 1.1, c = sqrt(3 / (8 * PI)) * sin(theta);
  const double expected[] = {
      1 / sqrt(4 * PI), 0, c * cos(phi), -c * sin(phi), sqrt(3 / (4 * PI)) * cos(theta), 0, -c * cos(phi),
      -c * sin(phi)};
  double y[8];
  fill_harmonics(1, matrix_of((double[]){phi, theta, 0.2}), y);
  assert_within(distance(y, expected, 8), 1e-15, "degrees 0 and 1");
}
END_TEST

/* ---- Correlation ---- */

static double *correlation(so3dfs_space space, const double *a, const double *b) {
  double *fhat = new_doubles(so3dfs_coefficient_doubles(&space));
  assert_ok(so3dfs_sphere_correlation(&space, a, b, fhat, NULL));
  return fhat;
}

/* With a right fold above N, the directions Q z of a grid are a quadrature of the sphere. */
START_TEST(the_correlation_is_the_integral_over_the_sphere) {
  const int N = bandwidths[_i];
  const so3dfs_space space = plain_space(N), sphere = {.bandwidth = N, .right = {.fold = N + 1}};
  const quadrature q = nodes_of_grid(sphere, SO3DFS_GAUSS_LEGENDRE);
  const size_t count = 4;
  const double *a = random_doubles(sphere_doubles(N)), *b = random_doubles(sphere_doubles(N));
  const double *rotations = random_rotations(count);
  double *expected = new_zeros(2 * count), u[2], v[2];
  for (size_t j = 0; j < q.count; j++) {
    const matrix at = matrix_of(q.rotations + 3 * j);
    evaluate_on_sphere(N, a, at, u);
    for (size_t m = 0; m < count; m++) {
      evaluate_on_sphere(N, b, multiply(transpose(matrix_of(rotations + 3 * m)), at), v);
      expected[2 * m] += 4 * PI * q.weights[j] * (u[0] * v[0] + u[1] * v[1]);
      expected[2 * m + 1] += 4 * PI * q.weights[j] * (u[0] * v[1] - u[1] * v[0]);
    }
  }
  assert_close(&space, plain_values(N, correlation(space, a, b), count, rotations), expected, 2 * count,
               1e-14);
}
END_TEST

START_TEST(the_correlation_is_projected_onto_its_space) {
  const int N = 6;
  const double *a = random_doubles(sphere_doubles(N)), *b = random_doubles(sphere_doubles(N));
  const double *plain = correlation(plain_space(N), a, b);
  FOR_SOME_SPACES_OF_GROUP(i, _i, 3) {
    const so3dfs_space space = stored_space(i, N);
    assert_is_projection(space, correlation(space, a, b), plain, N);
  }
}
END_TEST

/* ---- Matching ---- */

/* Random point masses cut at degree N, carried along by a rotation. One seed gives the same masses. */
static double *random_signal(int N, uint64_t seed, bool real, matrix carrier) {
  const size_t count = 100, doubles = sphere_doubles(N);
  random_seed(seed);
  const double *places = random_rotations(count), *masses = random_doubles(2 * count);
  double *signal = new_zeros(doubles), *y = new_doubles(doubles);
  for (size_t m = 0; m < count; m++) {
    const double re = masses[2 * m], im = real ? 0 : masses[2 * m + 1];
    fill_harmonics(N, multiply(carrier, matrix_of(places + 3 * m)), y);
    for (size_t i = 0; i < doubles; i += 2) {
      signal[i] += re * y[i] + im * y[i + 1];
      signal[i + 1] += im * y[i] - re * y[i + 1];
    }
  }
  return signal;
}

/* Two rotations that are an angle t apart differ by sqrt(8) sin(t/2) in the Frobenius norm. */
static double angle_between(matrix a, matrix b) {
  long double squares = 0;
  for (int i = 0; i < 9; i++) squares += powl(a.at[i / 3][i % 3] - b.at[i / 3][i % 3], 2);
  return (double)(2 * asinl(sqrtl(squares / 8)));
}

/* Matches a signal with its rotated copy, to which white noise of so many times its norm is added.
 * Returns the angle by which the rotation is missed. */
static double matching_error(so3dfs_space space, bool real_signal, const double rotation[3], double noise) {
  const int N = space.bandwidth;
  const size_t doubles = sphere_doubles(N);
  const double *b = random_signal(N, 7, real_signal, matrix_of((double[]){0, 0, 0}));
  double *a = random_signal(N, 7, real_signal, matrix_of(rotation)), best[3], value = NAN;
  const double *white = random_doubles(doubles), scale = noise * norm(b, doubles) / norm(white, doubles);
  for (size_t i = 0; i < doubles; i++) a[i] += scale * white[i];
  size_t found = 0;
  assert_ok(so3dfs_maxima(&space, correlation(space, a, b), 1, best, &value, &found, NULL));
  ck_assert_uint_eq(found, 1);
  if (noise == 0) assert_within(fabs(value / dot(b, b, doubles) - 1), 1e-9, "the height of the peak");
  return angle_between(matrix_of(best), matrix_of(rotation));
}

static const double oblique[] = {0.9, 2.1, 4.4};

START_TEST(a_rotation_between_signals_of_degree_64_is_recovered) {
  const so3dfs_space space = {.bandwidth = 64, .real = true};
  assert_within(matching_error(space, true, oblique, 0), 1e-6, "the angle");
}
END_TEST

/* The noise moves the peak by about 2e-3, and the peak is 3e-2 wide. */
START_TEST(a_rotation_is_still_found_under_noise_of_twice_the_signal) {
  const so3dfs_space space = {.bandwidth = 64, .real = true, .packed = true};
  assert_within(matching_error(space, false, oblique, 2), 1e-2, "the angle");
}
END_TEST

START_TEST(rotations_at_and_near_the_poles_are_recovered) {
  static const double rotations[][3] = {{0, 0, 0},       {1, 0, 0.3},   {1, PI, 0.3},       {2, 1e-9, -0.4},
                                        {2, 1e-3, -0.4}, {5, 3.14, 2.}, {0.4, 1, PI - 0.4}, {0.9, 2.1, 4.4}};
  const so3dfs_space space = {.bandwidth = 10, .real = _i, .packed = !_i};
  for (int i = 0; i < LENGTH(rotations); i++)
    assert_within(matching_error(space, i % 2, rotations[i], 0), 1e-8, "rotation %d", i);
}
END_TEST

/* ---- Pole figures ---- */

static const so3dfs_options tightest = {.tolerance = TIGHTEST_TOLERANCE};

static so3dfs_status figure(bool inverse, const so3dfs_space *space, const double *fhat, const double *fixed,
                            size_t count, const double *directions, double *values,
                            const so3dfs_options *options) {
  return (inverse ? so3dfs_inverse_pole_figure : so3dfs_pole_figure)(space, fhat, fixed, count, directions,
                                                                     values, options);
}

static double *figure_of(bool inverse, series f, const double *fixed, size_t count, const double *directions,
                         const so3dfs_options *options) {
  double *values = new_doubles(value_doubles(&f.space, count));
  assert_ok(figure(inverse, &f.space, f.fhat, fixed, count, directions, values, options));
  return values;
}

/* A rotation that takes z to the direction, after a turn about z. */
static matrix frame_of(const double v[3], double turn) {
  return matrix_of((double[]){atan2(v[1], v[0]), atan2(hypot(v[0], v[1]), v[2]), turn});
}

/* On the fibre {R : R crystal = specimen}, f is a trigonometric polynomial of degree N. So N + 1 equal steps
 * give its mean. */
static double *fibre_means(bool inverse, series f, const double *fixed, size_t count,
                           const double *directions) {
  const size_t steps = (size_t)f.space.bandwidth + 1, parts = value_doubles(&f.space, 1);
  double *rotations = new_doubles(3 * steps * count), *means = new_zeros(parts * count);
  for (size_t i = 0; i < steps * count; i++) {
    const double *moving = directions + 3 * (i / steps),
                 turn = 0.3 + 2 * PI * (double)(i % steps) / (double)steps;
    const double *crystal = inverse ? moving : fixed, *specimen = inverse ? fixed : moving;
    angles_of(multiply(frame_of(specimen, turn), transpose(frame_of(crystal, 0))), rotations + 3 * i);
  }
  const double *values = plain_values(f.space.bandwidth, f.full, steps * count, rotations);
  for (size_t i = 0; i < steps * count; i++)
    for (size_t part = 0; part < parts; part++)
      means[i / steps * parts + part] += values[2 * i + part] / (double)steps;
  return means;
}

/* The root-mean-square error on the first `sample` directions, over the norm of f. */
static double figure_error(bool inverse, series f, const double *fixed, size_t count,
                           const double *directions, size_t sample, const so3dfs_options *options) {
  const so3dfs_space plain = plain_space(f.space.bandwidth);
  return distance(figure_of(inverse, f, fixed, count, directions, options),
                  fibre_means(inverse, f, fixed, sample, directions), value_doubles(&f.space, sample)) /
         (sqrt((double)sample) * norm(f.full, so3dfs_coefficient_doubles(&plain)));
}

START_TEST(a_pole_figure_is_the_mean_over_the_fibre) {
  for (int i = 0; i < 2 * LENGTH(bandwidths); i++) {
    const series f = random_series(space_number(i, bandwidths[i / 2]));
    assert_within(figure_error(_i, f, random_doubles(3), 6, random_doubles(18), 6, &tightest),
                  TIGHTEST_TOLERANCE, "%s", space_name(&f.space));
  }
}
END_TEST

START_TEST(pole_figures_are_right_on_the_axes_and_beside_the_poles) {
  static const double directions[] = {0,      0,      1, -0.0, -0.0, -1, 1e-9, 0, 1, 0, -1e-9, -1,
                                      1e-200, 1e-200, 1, -1,   0,    0,  0,    1, 0, 1, 1,     1};
  const size_t count = LENGTH(directions) / 3;
  const series f = random_series(plain_space(5));
  for (size_t i = 0; i < count; i++)
    assert_within(figure_error(_i, f, directions + 3 * i, count, directions, count, &tightest),
                  TIGHTEST_TOLERANCE, "direction %zu", i);
}
END_TEST

START_TEST(pole_figures_are_right_in_symmetric_and_packed_spaces) {
  FOR_SOME_SPACES_OF_GROUP(i, _i, 3) {
    const series f = random_series(stored_space(i, 6));
    for (int inverse = 0; inverse < 2; inverse++)
      assert_within(figure_error(inverse, f, random_doubles(3), 2, random_doubles(6), 2, &tightest),
                    TIGHTEST_TOLERANCE, "%s", space_name(&f.space));
  }
}
END_TEST

START_TEST(many_directions_meet_the_tolerance) {
  const so3dfs_options options[] = {{.tolerance = 1e-4, .window = SO3DFS_KAISER_BESSEL},
                                    {.tolerance = DEFAULT_TOLERANCE},
                                    {.tolerance = 1e-11, .method = SO3DFS_FPT}};
  const size_t count = 5000;
  const series f = random_series(space_number(_i, 12));
  const double *directions = random_doubles(3 * count);
  for (int i = 0; i < LENGTH(options); i++)
    assert_within(figure_error((_i + i) % 2, f, random_doubles(3), count, directions, 6, &options[i]),
                  options[i].tolerance, "options %d", i);
}
END_TEST

START_TEST(the_length_of_a_direction_does_not_matter) {
  static const double factors[] = {7, DBL_MAX / 4, 1e-200, 0x1p-1074};
  const double directions[] = {3, -4, 2, -1, 4, -4};
  const series f = random_series(plain_space(5));
  const double *expected = figure_of(_i, f, directions, 1, directions + 3, &tightest);
  for (int i = 0; i < LENGTH(factors); i++) {
    double scaled[6];
    for (int j = 0; j < 6; j++) scaled[j] = factors[i] * directions[j];
    assert_close(&f.space, figure_of(_i, f, scaled, 1, scaled + 3, &tightest), expected, 2, 1e-13);
  }
}
END_TEST

/* ---- Bad input ---- */

START_TEST(bad_directions_are_refused_and_none_need_no_arrays) {
  static const double bad[][3] = {
      {0, -0.0, 0}, {NAN, 1, 0}, {1, INFINITY, 0}, {0, 0, -INFINITY}, {0, 0, NAN}};
  const series f = random_series(plain_space(3));
  const double *good = random_doubles(6);
  double *values = new_doubles(4);
  for (int i = 0; i < LENGTH(bad); i++) {
    const double last_is_bad[] = {1, 2, 3, bad[i][0], bad[i][1], bad[i][2]};
    assert_status(figure(_i, &f.space, f.fhat, bad[i], 2, good, values, NULL), SO3DFS_ERROR_DIRECTION);
    assert_status(figure(_i, &f.space, f.fhat, good, 2, last_is_bad, values, NULL), SO3DFS_ERROR_DIRECTION);
  }
  assert_status(figure(_i, &f.space, f.fhat, NULL, 2, good, values, NULL), SO3DFS_ERROR_NULL_POINTER);
  assert_status(figure(_i, &f.space, f.fhat, good, 2, NULL, values, NULL), SO3DFS_ERROR_NULL_POINTER);
  assert_status(figure(_i, &f.space, f.fhat, good, SIZE_MAX, good, values, NULL),
                SO3DFS_ERROR_TOO_MANY_NODES);
  assert_ok(figure(_i, &f.space, f.fhat, good, 0, NULL, NULL, NULL));
  ck_assert(untouched(values, 4));
}
END_TEST

static const double some_signal[2 * (CALL_BANDWIDTH + 1) * (CALL_BANDWIDTH + 1)] = {1, 0, 2, -1, 0.5};
static const double some_directions[] = {1, 2, 3, 0, 0, -1, -1, 0.5, 0};

static so3dfs_status run_as_first_signal(call c) {
  return so3dfs_sphere_correlation(c.space, c.input, some_signal, c.output, c.options);
}

static so3dfs_status run_as_second_signal(call c) {
  return so3dfs_sphere_correlation(c.space, some_signal, c.input, c.output, c.options);
}

static so3dfs_status run_pole_figure(call c) {
  return so3dfs_pole_figure(c.space, c.input, some_directions, 3, some_directions, c.output, c.options);
}

/* An oversampling by hand makes the NSOFT take a grid, however few the directions. */
static so3dfs_status run_gridded_inverse_figure(call c) {
  so3dfs_options options = c.options ? *c.options : (so3dfs_options){0};
  options.oversampling = 2;
  return so3dfs_inverse_pole_figure(c.space, c.input, some_directions, 3, some_directions, c.output,
                                    &options);
}

static const operation operations[] = {{.run = run_as_first_signal},
                                       {.run = run_as_second_signal},
                                       {.run = run_pole_figure},
                                       {.run = run_gridded_inverse_figure}};

START_TEST(bad_input_leaves_the_output_untouched) { assert_keeps_the_rules(operations[_i]); }
END_TEST

void add_sphere_tests(TCase *tests) {
  tcase_add_test(tests, the_reference_harmonics_have_the_stated_convention);
  tcase_add_loop_test(tests, the_correlation_is_the_integral_over_the_sphere, 0, LENGTH(bandwidths));
  tcase_add_loop_test(tests, the_correlation_is_projected_onto_its_space, 0, GROUP_COUNT);
  tcase_add_test(tests, a_rotation_between_signals_of_degree_64_is_recovered);
  tcase_add_test(tests, a_rotation_is_still_found_under_noise_of_twice_the_signal);
  tcase_add_loop_test(tests, rotations_at_and_near_the_poles_are_recovered, 0, 2);
  tcase_add_loop_test(tests, a_pole_figure_is_the_mean_over_the_fibre, 0, 2);
  tcase_add_loop_test(tests, pole_figures_are_right_on_the_axes_and_beside_the_poles, 0, 2);
  tcase_add_loop_test(tests, pole_figures_are_right_in_symmetric_and_packed_spaces, 0, GROUP_COUNT);
  tcase_add_loop_test(tests, many_directions_meet_the_tolerance, 0, 2);
  tcase_add_loop_test(tests, the_length_of_a_direction_does_not_matter, 0, 2);
  tcase_add_loop_test(tests, bad_directions_are_refused_and_none_need_no_arrays, 0, 2);
  tcase_add_loop_test(tests, bad_input_leaves_the_output_untouched, 0, LENGTH(operations));
}
