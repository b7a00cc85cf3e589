/* Pointwise products against the Clebsch-Gordan sum, and filters against their definition. */
#include "subjects.h"
#include "support/coupling.h"
#include "support/hooks.h"
#include "support/limits.h"
#include "support/operations.h"
#include "support/quadrature.h"
#include "support/random.h"
#include "support/spaces.h"

#include <math.h>

static int below(int limit) { return (int)random_uniform(0, limit); }

static size_t plain_doubles(int bandwidth) {
  return so3dfs_coefficient_doubles(&(so3dfs_space){.bandwidth = bandwidth});
}

static double norm_of(series f) { return norm(f.fhat, so3dfs_coefficient_doubles(&f.space)); }

/* From the catalogue. Half of them have lost the group of a side, and a third have order limits. */
static so3dfs_space any_space(int bandwidth) {
  so3dfs_space space = stored_space(below(SPACE_COUNT), bandwidth);
  if (!space.inversion && below(2)) *(below(2) ? &space.left : &space.right) = (so3dfs_group){0};
  const int left_orders = below(4), right_orders = below(6);
  return below(3) ? space : with_allowed_limits(space, left_orders, right_orders);
}

/* ---- Products ---- */

static double *multiplied(series f, series g, so3dfs_space to, const so3dfs_options *options) {
  double *result = new_doubles(so3dfs_coefficient_doubles(&to));
  assert_ok(so3dfs_multiply(&f.space, f.fhat, &g.space, g.fhat, &to, result, options));
  return result;
}

static series coupled(series f, series g) {
  const double *full = coupled_product(f.space.bandwidth, f.full, g.space.bandwidth, g.full);
  return (series){plain_space(f.space.bandwidth + g.space.bandwidth), full, full};
}

/* Rounding is relative to the factors as they are given, however little of them the projections keep. */
static void assert_multiplies(series f, series g, series whole, so3dfs_space to) {
  const double *expected = resized(whole.full, whole.space.bandwidth, to.bandwidth);
  assert_is_cut_at_scale(to, multiplied(f, g, to, NULL), expected, norm_of(f) * norm_of(g));
}

/* A grid that is too small by one shows only where the three bandwidths just miss its rule. */
START_TEST(the_product_is_the_clebsch_gordan_sum_for_any_three_bandwidths) {
  for (int other = 0; other <= 4; other++) {
    const series f = random_series(plain_space(_i)), g = random_series(plain_space(other));
    const series whole = coupled(f, g);
    for (int N = 0; N <= _i + other + 2; N++) assert_multiplies(f, g, whole, plain_space(N));
  }
}
END_TEST

/* The same holds for the top orders of a side. */
START_TEST(the_product_is_the_clebsch_gordan_sum_for_any_three_limits) {
  const int left = _i % 2, right = !left;
  for (int i = 0; i < 25; i++) {
    const series f = random_limited(with_limits(plain_space(4), left * (i / 5), right * (i / 5)));
    const series g = random_limited(with_limits(plain_space(3), left * (i % 5), right * (i % 5)));
    const series whole = coupled(f, g);
    for (int limit = 1; limit <= 7; limit++)
      assert_multiplies(f, g, whole, with_limits(plain_space(7), left * limit, right * limit));
  }
}
END_TEST

/* Only the constant has the group I below the degree 6. */
START_TEST(the_product_keeps_the_symmetries_that_the_factors_share) {
  FOR_SOME_SPACES_OF_GROUP(i, _i, 7) {
    const series f = random_series(stored_space(i, 6)), g = random_series(stored_space(i, 4 + i % 3));
    const series whole = coupled(f, g);
    const so3dfs_space to = stored_space(i, 7 + i % 6);
    assert_is_kept(to, multiplied(f, g, to, NULL), whole.full, whole.space.bandwidth);
  }
}
END_TEST

/* Half of the second factors have the first one's space, or all of it but one thing. */
static so3dfs_space partner_space(so3dfs_space space, int bandwidth) {
  if (below(2)) return any_space(bandwidth);
  space.bandwidth = bandwidth;
  switch (below(5)) {
  case 0: space.real = !space.real; break;
  case 1: space.inversion = false; break;
  case 2: space.left.azimuth += 0.5, space.right.azimuth += 0.5; break;
  case 3: space.left.fold *= 2, space.right.fold *= 2; break;
  default: space = with_allowed_limits(space, 2, 3);
  }
  return space;
}

START_TEST(factors_of_any_two_spaces_are_multiplied_into_a_third) {
  random_seed((uint64_t)_i);
  for (int i = 0; i < 10; i++) {
    const series f = random_limited(any_space(below(7)));
    const series g = random_limited(partner_space(f.space, below(6))), whole = coupled(f, g);
    const so3dfs_space to = below(2) ? plain_space(below(13)) : any_space(below(9));
    assert_multiplies(f, g, whole, to);
    assert_multiplies(g, f, whole, to);
  }
}
END_TEST

/* These bandwidths are past the reach of that sum, and their grid rises to a fast length. */
START_TEST(the_whole_product_has_the_products_of_the_values) {
  const so3dfs_options options[] = {{.threads = 3}, {.method = SO3DFS_FPT, .fpt_threshold = 10}};
  const so3dfs_space space = {.bandwidth = 11, .real = _i, .packed = _i}, to = plain_space(28);
  const series f = random_series(space), g = random_series((so3dfs_space){.bandwidth = 17, .real = _i});
  const size_t count = 6;
  const double *rotations = random_rotations(count);
  const double *u = plain_values(11, f.full, count, rotations),
               *v = plain_values(17, g.full, count, rotations);
  double *expected = new_doubles(2 * count);
  for (size_t i = 0; i < 2 * count; i += 2) {
    expected[i] = u[i] * v[i] - u[i + 1] * v[i + 1];
    expected[i + 1] = u[i] * v[i + 1] + u[i + 1] * v[i];
  }
  const double *values = plain_values(to.bandwidth, multiplied(f, g, to, &options[_i]), count, rotations);
  assert_close(&to, values, expected, 2 * count, 1e-13);
}
END_TEST

/* The warning of docs/products.md, with its figure. */
START_TEST(the_product_on_the_grid_of_its_factors_is_aliased) {
  const so3dfs_space space = {.bandwidth = 16, .real = true};
  const series f = random_series(space), g = random_series(space);
  const size_t doubles = so3dfs_coefficient_doubles(&space);
  const quadrature q = quadrature_for(space, rule_number(_i), NULL);
  double *u = new_doubles(q.count), *v = new_doubles(q.count), *naive = new_doubles(doubles);
  assert_ok(so3dfs_grid_synthesize(q.plan, f.fhat, u));
  assert_ok(so3dfs_grid_synthesize(q.plan, g.fhat, v));
  for (size_t m = 0; m < q.count; m++) u[m] *= v[m];
  assert_ok(so3dfs_grid_analyze(q.plan, u, naive));
  so3dfs_grid_destroy(q.plan);
  const double *exact = multiplied(f, g, space, NULL);
  assert_within(0.3, distance(naive, exact, doubles) / norm(exact, doubles), "the least error by aliasing");
}
END_TEST

/* The grid would have 3/2 of the bandwidth. With a limit of 1 on both sides, the arrays are small. */
START_TEST(a_product_whose_grid_is_past_the_limit_is_refused_at_once) {
  const so3dfs_space space = with_limits(plain_space(2 * SO3DFS_MAX_BANDWIDTH / 3 + 1), 1, 1);
  const size_t doubles = so3dfs_coefficient_doubles(&space);
  const double *f = random_doubles(doubles);
  double *result = new_doubles(doubles);
  assert_status(so3dfs_multiply(&space, f, &space, f, &space, result, NULL), SO3DFS_ERROR_BANDWIDTH);
  ck_assert(untouched(result, doubles) && hooks.allocations == 0);
}
END_TEST

/* ---- Filters ---- */

static double *filtered(series f, const double *factors, so3dfs_space to) {
  double *result = new_doubles(so3dfs_coefficient_doubles(&to));
  assert_ok(so3dfs_filter(&f.space, f.fhat, factors, &to, result, NULL));
  return result;
}

/* There are just enough factors, so that a sanitizer sees it if a greater result reads more. */
START_TEST(a_filter_scales_each_degree_in_any_space) {
  random_seed((uint64_t)_i);
  for (int i = 0; i < 10; i++) {
    const int N = below(8);
    const series f = random_limited(any_space(N));
    const double *factors = random_doubles((size_t)N + 1);
    double *expected = new_doubles(plain_doubles(N));
    for (int n = 0; n <= N; n++)
      for (size_t d = 2 * so3dfs_index(n, -n, -n); d < plain_doubles(n); d++)
        expected[d] = factors[n] * f.full[d];
    const so3dfs_space other = any_space(below(9));
    assert_is_cut(f.space, filtered(f, factors, f.space), expected);
    assert_is_cut(other, filtered(f, factors, other), resized(expected, N, other.bandwidth));
  }
}
END_TEST

/* The kernel is the sum of factors[n] (2n+1) trace U_n, and commutes with every function. */
START_TEST(a_filter_is_the_convolution_with_a_radial_kernel) {
  const series f = random_series(plain_space(9));
  const size_t doubles = plain_doubles(9);
  const double *factors = random_doubles(10);
  double *kernel = new_zeros(doubles), *convolution = new_doubles(doubles);
  for (int n = 0; n <= 9; n++)
    for (int k = -n; k <= n; k++) kernel[2 * so3dfs_index(n, k, k)] = factors[n] * sqrt(2 * n + 1);
  assert_ok(so3dfs_convolve(&f.space, _i ? kernel : f.fhat, &f.space, _i ? f.fhat : kernel, &f.space,
                            convolution, NULL));
  assert_close(&f.space, filtered(f, factors, f.space), convolution, doubles, 1e-15);
}
END_TEST

START_TEST(a_filter_needs_factors_and_passes_their_nan_on) {
  const series f = random_series(plain_space(2));
  double *result = new_doubles(plain_doubles(2));
  assert_status(so3dfs_filter(&f.space, f.fhat, NULL, &f.space, result, NULL), SO3DFS_ERROR_NULL_POINTER);
  ck_assert(untouched(result, plain_doubles(2)));
  result = filtered(f, (const double[]){1, 1, NAN}, f.space);
  ck_assert(same_bits(result, f.fhat, plain_doubles(1)) && isnan(result[plain_doubles(1)]));
}
END_TEST

/* ---- Bad input ---- */

static const so3dfs_space degree_one = {.bandwidth = 1};
static const double of_degree_one[20] = {1, 0, 2, -1, 0.5};

static so3dfs_status run_filter(call c) {
  static const double factors[CALL_BANDWIDTH + 1] = {1, 0.5, -2, 0, 3, 0.25, 1};
  return so3dfs_filter(c.space, c.input, factors, c.result_space, c.output, c.options);
}

static so3dfs_status run_as_first_factor(call c) {
  return so3dfs_multiply(c.space, c.input, &degree_one, of_degree_one, c.result_space, c.output, c.options);
}

static so3dfs_status run_as_second_factor(call c) {
  return so3dfs_multiply(&degree_one, of_degree_one, c.space, c.input, c.result_space, c.output, c.options);
}

static const operation operations[] = {{.run = run_filter, .has_result_space = true},
                                       {.run = run_as_first_factor, .has_result_space = true},
                                       {.run = run_as_second_factor, .has_result_space = true}};

START_TEST(bad_input_leaves_the_result_untouched) { assert_keeps_the_rules(operations[_i]); }
END_TEST

void add_product_tests(TCase *tests) {
  tcase_add_loop_test(tests, the_product_is_the_clebsch_gordan_sum_for_any_three_bandwidths, 0, 7);
  tcase_add_loop_test(tests, the_product_is_the_clebsch_gordan_sum_for_any_three_limits, 0, 2);
  tcase_add_loop_test(tests, the_product_keeps_the_symmetries_that_the_factors_share, 0, GROUP_COUNT);
  tcase_add_loop_test(tests, factors_of_any_two_spaces_are_multiplied_into_a_third, 0,
                      brief_or_long(10, 300));
  tcase_add_loop_test(tests, the_whole_product_has_the_products_of_the_values, 0, 2);
  tcase_add_loop_test(tests, the_product_on_the_grid_of_its_factors_is_aliased, 0, 2);
  tcase_add_test(tests, a_product_whose_grid_is_past_the_limit_is_refused_at_once);
  tcase_add_loop_test(tests, a_filter_scales_each_degree_in_any_space, 0, 5);
  tcase_add_loop_test(tests, a_filter_is_the_convolution_with_a_radial_kernel, 0, 2);
  tcase_add_test(tests, a_filter_needs_factors_and_passes_their_nan_on);
  tcase_add_loop_test(tests, bad_input_leaves_the_result_untouched, 0, LENGTH(operations));
}
