/* The operations in spaces with order limits. A limited series is an unlimited one with zeros, so each must
 * give what it does for that, cut to the limits of its result. The other subjects tie the unlimited
 * operations to their definitions. */
#include "subjects.h"
#include "support/density.h"
#include "support/hooks.h"
#include "support/limits.h"
#include "support/maxima.h"
#include "support/operations.h"
#include "support/random.h"
#include "support/reference.h"
#include "support/spaces.h"

#include <math.h>

/* ---- Limited series ---- */

static const int limits[][2] = {{0, 0}, {0, 1}, {1, 0}, {1, 1}, {0, 3}, {4, 0}, {2, 5}, {3, 3}};
enum { LIMITS = LENGTH(limits), VARIANTS = 12 };

/* The variants are complex and real, full and packed, with no group or with one on either side. */
static so3dfs_space variant_space(int bandwidth, int limit, int variant) {
  so3dfs_space space = with_limits(plain_space(bandwidth), limits[limit][0], limits[limit][1]);
  space.real = variant % 2;
  space.packed = variant / 2 % 2;
  if (variant / 4 % 3 == 1) space.left = (so3dfs_group){SO3DFS_CYCLIC, 2, 0};
  if (variant / 4 % 3 == 2) space.right = (so3dfs_group){SO3DFS_DIHEDRAL, 2, 0.4};
  return space;
}

static so3dfs_space random_variant(int bandwidth, int limit) {
  return variant_space(bandwidth, limit, (int)random_uniform(0, VARIANTS));
}

static size_t doubles_of(so3dfs_space space) { return so3dfs_coefficient_doubles(&space); }

/* ---- From coefficients to coefficients. Each test takes one input limit to every result limit. ---- */

START_TEST(converting_cuts_and_pads) {
  for (int limit = 0; limit < LIMITS; limit++) {
    const series f = random_limited(random_variant(6, _i));
    const so3dfs_space to = random_variant(4 + limit % 3 * 2, limit);
    double *result = new_doubles(doubles_of(to));
    assert_ok(so3dfs_convert_coefficients(&f.space, f.fhat, &to, result, NULL));
    assert_is_cut(to, result, resized(f.full, 6, to.bandwidth));
  }
}
END_TEST

START_TEST(the_gradient_reaches_past_the_limit) {
  for (int limit = 0; limit < LIMITS; limit++) {
    const series f = random_limited(random_variant(6, _i));
    const so3dfs_space to = random_variant(5 + limit % 3, limit), plain = plain_space(6);
    const so3dfs_space plain_to = plain_space(to.bandwidth);
    double *result = new_doubles(3 * doubles_of(to)), *expected = new_doubles(3 * doubles_of(plain_to));
    assert_ok(so3dfs_gradient(&f.space, f.fhat, &to, result, NULL));
    assert_ok(so3dfs_gradient(&plain, f.full, &plain_to, expected, NULL));
    for (size_t axis = 0; axis < 3; axis++)
      assert_is_cut(to, result + axis * doubles_of(to), expected + axis * doubles_of(plain_to));
  }
}
END_TEST

static void assert_rotates(so3dfs_space from, so3dfs_space to, const double *left, const double *right) {
  const series f = random_limited(from);
  const so3dfs_space plain = plain_space(from.bandwidth), plain_to = plain_space(to.bandwidth);
  double *result = new_doubles(doubles_of(to)), *expected = new_doubles(doubles_of(plain_to));
  assert_ok(so3dfs_rotate(&from, f.fhat, left, right, &to, result, NULL));
  assert_ok(so3dfs_rotate(&plain, f.full, left, right, &plain_to, expected, NULL));
  assert_is_cut(to, result, expected);
}

START_TEST(rotating_either_side_or_both) {
  for (int limit = 0; limit < LIMITS; limit++)
    for (int sides = 0; sides < 4; sides++) {
      const double *rotations = random_rotations(2);
      const so3dfs_space from = random_variant(5, _i), to = random_variant(4 + limit % 3, limit);
      assert_rotates(from, to, sides % 2 ? rotations : NULL, sides / 2 ? rotations + 3 : NULL);
    }
}
END_TEST

/* Near the poles, the narrow part of d starts far below the range of a double. */
START_TEST(rotating_a_narrow_side_near_the_poles) {
  static const double betas[] = {0, 1e-9, PI - 1e-7, PI};
  const double rotation[3] = {0.3, betas[_i], 2};
  const so3dfs_space narrow = with_limits(plain_space(24), 2, 3), wide = with_limits(narrow, 0, 2);
  assert_rotates(narrow, wide, rotation, rotation);
}
END_TEST

START_TEST(convolving_uses_the_orders_that_meet) {
  const so3dfs_space plain = plain_space(5);
  for (int i = 0; i < LIMITS * LIMITS; i++) {
    const series f = random_limited(random_variant(5, _i));
    const series g = random_limited(random_variant(5, i / LIMITS));
    const so3dfs_space to = random_variant(5, i % LIMITS);
    double *result = new_doubles(doubles_of(to)), *expected = new_doubles(doubles_of(plain));
    assert_ok(so3dfs_convolve(&f.space, f.fhat, &g.space, g.fhat, &to, result, NULL));
    assert_ok(so3dfs_convolve(&plain, f.full, &plain, g.full, &plain, expected, NULL));
    assert_is_cut(to, result, expected);
  }
}
END_TEST

START_TEST(other_libraries_arrays_have_no_limits) {
  const so3dfs_space plain = plain_space(5);
  const size_t doubles = doubles_of(plain);
  for (int i = 0; i < 2 * VARIANTS; i++) {
    const so3dfs_layout layout = i % 2 ? SO3DFS_LAYOUT_NFFT3 : SO3DFS_LAYOUT_MTEX;
    const series f = random_limited(variant_space(5, _i, i / 2));
    double *theirs = new_doubles(doubles), *expected = new_doubles(doubles);
    assert_ok(so3dfs_export_coefficients(&f.space, f.fhat, layout, theirs, NULL));
    assert_ok(so3dfs_export_coefficients(&plain, f.full, layout, expected, NULL));
    assert_close(&f.space, theirs, expected, doubles, 1e-14);

    double *ours = new_doubles(doubles_of(f.space));
    theirs = random_doubles(doubles);
    assert_ok(so3dfs_import_coefficients(&f.space, layout, theirs, ours, NULL));
    assert_ok(so3dfs_import_coefficients(&plain, layout, theirs, expected, NULL));
    assert_is_cut(f.space, ours, expected);
  }
}
END_TEST

/* ---- Norms, figures, densities and fits ---- */

static const so3dfs_options tight = {.tolerance = 1e-13};

START_TEST(norms_count_the_orders_that_exist) {
  for (int variant = 0; variant < VARIANTS; variant++) {
    const series f = random_limited(variant_space(6, _i, variant));
    double squares = 0, weighted = 0, sobolev = 0, index = 0;
    for (int n = 0; n <= 6; n++) {
      const double *block = f.full + 2 * so3dfs_index(n, -n, -n);
      const double of_the_degree = dot(block, block, 2 * (size_t)(2 * n + 1) * (size_t)(2 * n + 1));
      squares += of_the_degree;
      weighted += pow(1 + n * (n + 1), 1.5) * of_the_degree;
    }
    assert_ok(so3dfs_sobolev_norm(&f.space, f.fhat, 1.5, &sobolev));
    assert_ok(so3dfs_texture_index(&f.space, f.fhat, &index));
    assert_within(fabs(sobolev - sqrt(weighted)), 1e-14 * sqrt(weighted), "%s", space_name(&f.space));
    assert_within(fabs(index - squares), 1e-14 * squares, "%s", space_name(&f.space));
  }
}
END_TEST

START_TEST(pole_figures_are_those_of_the_padded_series) {
  const size_t count = 5;
  for (int i = 0; i < 2 * VARIANTS; i++) {
    const series f = random_limited(variant_space(6, _i, i / 2));
    const so3dfs_space whole = whole_space(f.space);
    const double *fixed = random_doubles(3), *directions = random_doubles(3 * count);
    const size_t doubles = value_doubles(&whole, count);
    double *values = new_doubles(doubles), *expected = new_doubles(doubles);
    if (i % 2) {
      assert_ok(so3dfs_inverse_pole_figure(&f.space, f.fhat, fixed, count, directions, values, &tight));
      assert_ok(so3dfs_inverse_pole_figure(&whole, f.full, fixed, count, directions, expected, &tight));
    } else {
      assert_ok(so3dfs_pole_figure(&f.space, f.fhat, fixed, count, directions, values, &tight));
      assert_ok(so3dfs_pole_figure(&whole, f.full, fixed, count, directions, expected, &tight));
    }
    assert_within(distance(values, expected, doubles), 1e-12 * norm(f.full, doubles_of(whole)), "%s",
                  space_name(&f.space));
  }
}
END_TEST

START_TEST(a_density_is_the_cut_sum_of_kernels) {
  const size_t count = 3;
  const double kappa = 8, *rotations = random_rotations(count);
  const double *plain = reference_density(plain_space(6), count, rotations, NULL, kappa);
  for (int variant = 0; variant < VARIANTS; variant++) {
    const so3dfs_space space = variant_space(6, _i, variant);
    double *fhat = new_doubles(doubles_of(space));
    assert_ok(so3dfs_density(&space, count, rotations, NULL, halfwidth_of(kappa), fhat, &tight));
    assert_is_cut(space, fhat, plain);
  }
}
END_TEST

START_TEST(a_fit_recovers_a_limited_series) {
  const size_t count = 600;
  const so3dfs_fit_options closely = {.convergence = 1e-11};
  const series f = random_limited(variant_space(4, _i, 5 * _i % VARIANTS));
  const so3dfs_space whole = whole_space(f.space);
  const double *rotations = random_rotations(count);
  const double *values = reference_evaluate(&whole, f.full, count, rotations);
  double *fhat = new_doubles(doubles_of(f.space));
  assert_ok(so3dfs_fit(&f.space, count, rotations, values, NULL, &closely, fhat, NULL, NULL));
  assert_close(&f.space, plain_array(f.space, fhat), f.full, doubles_of(whole), 1e-9);
}
END_TEST

/* ---- Entropy, draws and maxima ---- */

/* A real, full density that is nowhere negative. A limit of 1 takes the mean of the kernels over an angle,
 * which keeps them positive. Other limits make ripples, so it is flattened by a bound on their depth. */
static series limited_density(int limit, int variant) {
  const so3dfs_space space = variant_space(6, limit, 4 * variant + 1), whole = whole_space(space);
  double *fhat = cut_to_limits(&space, reference_density(whole, 2, random_rotations(2), NULL, 6));
  if (space.left_orders > 1 || space.right_orders > 1) {
    double depth = 0;
    for (int n = 1; n <= space.bandwidth; n++) {
      const size_t first = entries_below_degree(&space, n), end = entries_below_degree(&space, n + 1);
      depth += (2 * n + 1) * norm(fhat + 2 * first, 2 * (end - first));
    }
    for (size_t i = 2; i < doubles_of(space); i++) fhat[i] /= depth;
  }
  return (series){space, fhat, widened(&space, fhat)};
}

/* Each of the two is within 1e-4 of the truth, and within 1 % of it or 1e-5. */
START_TEST(the_entropy_is_that_of_the_padded_series) {
  const series f = limited_density(_i, _i % 3);
  const so3dfs_space whole = whole_space(f.space);
  double entropy = 0, expected = 0;
  assert_ok(so3dfs_entropy(&f.space, f.fhat, &entropy, NULL));
  assert_ok(so3dfs_entropy(&whole, f.full, &expected, NULL));
  assert_within(fabs(entropy - expected), 2 * fmin(1e-4, fmax(0.01 * fabs(expected), 1e-5)), "%s",
                space_name(&f.space));
}
END_TEST

/* The mean of conj D over the draws estimates each coefficient, also those that the limits make 0. The
 * squares of the D of a degree sum to (2n+1)^2, which bounds the variance. */
START_TEST(draws_have_the_moments_of_the_density) {
  const size_t count = 20000;
  const series f = limited_density(_i, _i % 3);
  const so3dfs_space low = plain_space(2);
  double *rotations = new_doubles(3 * count);
  assert_ok(so3dfs_random_rotations(&f.space, f.fhat, 7, count, rotations, NULL));
  const double *moments = mean_of_masses(&low, count, rotations, NULL);
  assert_within(distance(moments, f.full, doubles_of(low)), 2 * sqrt((9 + 25) / (double)count), "%s",
                space_name(&f.space));
}
END_TEST

static maxima limited_maxima(const series *f, size_t capacity) {
  maxima found = {0, new_doubles(3 * capacity), new_doubles(capacity)};
  assert_ok(so3dfs_maxima(&f->space, f->fhat, capacity, found.rotations, found.values, &found.count, NULL));
  return found;
}

/* A compass search ends at small turns, and at small gains. So a second one goes on from there with smaller
 * turns, on a magnified function. */
static maxima close_search(so3dfs_space space, const double *fhat, size_t starts) {
  const double magnification = 100;
  double *magnified = new_copy(fhat, doubles_of(space));
  for (size_t i = 0; i < doubles_of(space); i++) magnified[i] *= magnification;
  const maxima rough = compass_search(space, fhat, starts, random_rotations(starts), 0.5);
  maxima ends = compass_search(space, magnified, rough.count, rough.rotations, 0.005);
  ends.values = reference_evaluate(&space, fhat, ends.count, ends.rotations);
  return ends;
}

/* Searches from random starts must end on listed maxima. Those of a random function all differ in height,
 * so one that is listed twice shows by its value. */
START_TEST(each_maximum_is_listed_once) {
  const series f = random_limited(variant_space(4, 1 + _i / 3, 4 * (_i % 3) + 1));
  const so3dfs_space whole = whole_space(f.space);
  const size_t starts = 12;
  const maxima list = limited_maxima(&f, 200);
  const double *values = reference_evaluate(&whole, f.full, list.count, list.rotations);
  assert_close(&f.space, list.values, values, list.count, 1e-11);
  assert_within(fabs(limited_maxima(&f, 1).values[0] - values[0]), 1e-11, "the highest alone");
  for (size_t m = 0; m < list.count; m++) {
    if (m > 0) ck_assert_double_lt(list.values[m], list.values[m - 1] - 1e-7);
    if (f.space.left_orders == 1) ck_assert_double_eq(list.rotations[3 * m], 0);
    if (f.space.right_orders == 1) ck_assert_double_eq(list.rotations[3 * m + 2], 0);
  }
  const maxima ends = close_search(whole, f.full, starts);
  for (size_t e = 0; e < ends.count; e++) {
    double nearest = HUGE_VAL;
    for (size_t m = 0; m < list.count; m++) nearest = fmin(nearest, fabs(list.values[m] - ends.values[e]));
    assert_within(nearest, 1e-6, "the end of a search in %s", space_name(&f.space));
  }
}
END_TEST

/* The mean of a kernel over gamma is highest at the direction R z, and that over alpha at R^-1 z. */
START_TEST(a_peak_on_the_sphere_is_found_to_its_digits) {
  static const double betas[] = {1.1, 2e-3, PI - 0.3};
  const bool ignores_gamma = _i % 2;
  const double centre[3] = {ignores_gamma ? 2.2 : 0, betas[_i / 2], ignores_gamma ? 0 : 4.1};
  const so3dfs_space space = variant_space(40, ignores_gamma ? 1 : 2, 3);
  double *fhat = new_doubles(doubles_of(space));
  assert_ok(so3dfs_density(&space, 1, centre, NULL, halfwidth_of(40), fhat, &tight));
  const maxima best = limited_maxima(&(series){space, fhat, NULL}, 1);
  const symmetries none = symmetries_of(plain_space(0));
  /* Near the pole, the rotation with that angle 0 turns 1 / beta times as fast as its direction moves. */
  assert_within(class_distance(&none, best.rotations, centre), 1e-9 / sin(centre[1]), "the place");
}
END_TEST

/* ---- Memory ---- */

/* One square block of this bandwidth would take 5.8 MB, and each array of a function takes 1.5 MB. */
START_TEST(narrow_spaces_need_no_square_block) {
  const so3dfs_space space = {.bandwidth = 300, .real = true, .right_orders = 1};
  const so3dfs_options one_thread = {.threads = 1};
  const double *a = random_doubles(doubles_of(space)), turn[3] = {1, 2, 3};
  double *f = new_doubles(doubles_of(space)), *out = new_doubles(3 * doubles_of(space));
  hooks.byte_limit = 1000000;
  assert_ok(so3dfs_sphere_correlation(&space, a, a, f, &one_thread));
  assert_ok(so3dfs_shell_correlation(&space, 1, a, a, NULL, out, &one_thread));
  assert_ok(so3dfs_convert_coefficients(&space, f, &space, out, &one_thread));
  assert_ok(so3dfs_gradient(&space, f, &space, out, &one_thread));
  assert_ok(so3dfs_rotate(&space, f, NULL, turn, &space, out, &one_thread));
  assert_ok(so3dfs_convolve(&space, f, &space, f, &space, out, &one_thread));
  assert_ok(so3dfs_texture_index(&space, f, out));
}
END_TEST

void add_limited_operation_tests(TCase *tests) {
  tcase_add_loop_test(tests, converting_cuts_and_pads, 0, LIMITS);
  tcase_add_loop_test(tests, the_gradient_reaches_past_the_limit, 0, LIMITS);
  tcase_add_loop_test(tests, rotating_either_side_or_both, 0, LIMITS);
  tcase_add_loop_test(tests, rotating_a_narrow_side_near_the_poles, 0, 4);
  tcase_add_loop_test(tests, convolving_uses_the_orders_that_meet, 0, LIMITS);
  tcase_add_loop_test(tests, other_libraries_arrays_have_no_limits, 1, LIMITS);
  tcase_add_loop_test(tests, norms_count_the_orders_that_exist, 1, LIMITS);
  tcase_add_loop_test(tests, pole_figures_are_those_of_the_padded_series, 1, LIMITS);
  tcase_add_loop_test(tests, a_density_is_the_cut_sum_of_kernels, 1, LIMITS);
  tcase_add_loop_test(tests, a_fit_recovers_a_limited_series, 1, LIMITS);
  tcase_add_loop_test(tests, the_entropy_is_that_of_the_padded_series, 1, LIMITS);
  tcase_add_loop_test(tests, draws_have_the_moments_of_the_density, 1, LIMITS);
  tcase_add_loop_test(tests, each_maximum_is_listed_once, 0, 3 * (LIMITS - 1));
  tcase_add_loop_test(tests, a_peak_on_the_sphere_is_found_to_its_digits, 0, 6);
  tcase_add_test(tests, narrow_spaces_need_no_square_block);
}
