/* Derivatives, rotations and convolutions. Each is checked against its definition in the plain space, and
 * in the other spaces against that result. */
#include "subjects.h"
#include "support/angles.h"
#include "support/limits.h"
#include "support/matrix.h"
#include "support/operations.h"
#include "support/quadrature.h"
#include "support/random.h"
#include "support/spaces.h"

#include <math.h>

static const int bandwidths[] = {0, 1, 2, 5, 17};
static const so3dfs_group no_group = {SO3DFS_CYCLIC, 1, 0};

static series as_plain(series f) { return (series){plain_space(f.space.bandwidth), f.full, f.full}; }

static so3dfs_space with_groups(so3dfs_space space, so3dfs_group left, so3dfs_group right) {
  space.inversion = false;
  space.left = left;
  space.right = right;
  return space;
}

static so3dfs_space any_space(int bandwidth) {
  return stored_space((int)random_uniform(0, SPACE_COUNT), bandwidth);
}

/* ---- Derivatives ---- */

static double *gradient(series f, so3dfs_space to) {
  double *result = new_doubles(3 * so3dfs_coefficient_doubles(&to));
  assert_ok(so3dfs_gradient(&f.space, f.fhat, &to, result, NULL));
  return result;
}

/* The central difference of order 4 along R exp(t e). With the step h, its relative error is (N h)^4 / 30. */
static double *differences(series f, char axis, size_t count, const double *rotations) {
  static const int turns[] = {-50000, -100000, 100000, 50000};
  static const double weights[] = {1, -8, 8, -1};
  const double step = 2 * PI / turns[2];
  double *moved = new_doubles(3 * count), *slopes = new_zeros(2 * count);
  for (int i = 0; i < LENGTH(turns); i++) {
    for (size_t m = 0; m < count; m++)
      angles_of(multiply(matrix_of(rotations + 3 * m), turn_about(axis, turns[i])), moved + 3 * m);
    const double *values = plain_values(f.space.bandwidth, f.full, count, moved);
    for (size_t j = 0; j < 2 * count; j++) slopes[j] += weights[i] * values[j] / (12 * step);
  }
  return slopes;
}

START_TEST(the_gradient_is_the_limit_of_differences_also_at_the_poles) {
  const int N = bandwidths[_i];
  const series f = random_series(plain_space(N));
  const size_t count = 8, doubles = so3dfs_coefficient_doubles(&f.space);
  double *rotations = random_rotations(count);
  rotations[1] = 0;
  rotations[4] = PI;
  const double *result = gradient(f, f.space);
  for (size_t axis = 0; axis < 3; axis++)
    assert_within(distance(plain_values(N, result + axis * doubles, count, rotations),
                           differences(f, "xyz"[axis], count, rotations), 2 * count),
                  1e-10 * (N + 1) * norm(f.full, doubles), "N = %d, axis %zu", N, axis);
}
END_TEST

/* The three second derivatives add up to the Laplacian, which is -n(n+1) on degree n. */
START_TEST(the_gradient_twice_gives_the_laplacian) {
  const series f = random_series(plain_space(40));
  const size_t doubles = so3dfs_coefficient_doubles(&f.space);
  const double *first = gradient(f, f.space);
  double *sum = new_zeros(doubles), *expected = new_doubles(doubles);
  for (size_t axis = 0; axis < 3; axis++) {
    const double *second = gradient((series){f.space, first + axis * doubles, NULL}, f.space);
    for (size_t i = 0; i < doubles; i++) sum[i] += second[axis * doubles + i];
  }
  for (int n = 0; n <= f.space.bandwidth; n++)
    for (size_t i = 2 * so3dfs_index(n, -n, -n); i < 2 * so3dfs_index(n, n, n) + 2; i++)
      expected[i] = -n * (n + 1) * f.full[i];
  assert_close(&f.space, sum, expected, doubles, 1e-15);
}
END_TEST

/* Below bandwidth 6, icosahedral functions are constant. */
START_TEST(the_gradient_keeps_realness_and_the_left_group_and_is_projected_onto_others) {
  FOR_SOME_SPACES_OF_GROUP(i, _i, 5) {
    const series f = random_series(stored_space(i, 6));
    const so3dfs_space plain = plain_space(6), other = any_space(4 + i % 4);
    so3dfs_space kept = with_groups(f.space, f.space.left, no_group);
    kept.bandwidth = 5 + i % 3;
    const double *expected = gradient(as_plain(f), plain);
    const double *in_kept = gradient(f, kept), *in_other = gradient(f, other);
    for (size_t axis = 0; axis < 3; axis++) {
      const double *full = expected + axis * so3dfs_coefficient_doubles(&plain);
      assert_is_kept(kept, in_kept + axis * so3dfs_coefficient_doubles(&kept), full, 6);
      assert_is_projection(other, in_other + axis * so3dfs_coefficient_doubles(&other), full, 6);
    }
  }
}
END_TEST

/* ---- Rotating ---- */

static double *rotated(series f, const double *left, const double *right, so3dfs_space to,
                       const so3dfs_options *options) {
  double *result = new_doubles(so3dfs_coefficient_doubles(&to));
  assert_ok(so3dfs_rotate(&f.space, f.fhat, left, right, &to, result, options));
  return result;
}

/* h(A R B) = f(R) at random R. */
static void assert_rotates(series f, const double *left, const double *right, const so3dfs_options *options) {
  const int N = f.space.bandwidth;
  const size_t count = 4;
  const double *rotations = random_rotations(count), *h = rotated(f, left, right, f.space, options);
  double *moved = new_doubles(3 * count);
  for (size_t m = 0; m < count; m++) {
    matrix r = matrix_of(rotations + 3 * m);
    if (left) r = multiply(matrix_of(left), r);
    if (right) r = multiply(r, matrix_of(right));
    angles_of(r, moved + 3 * m);
  }
  const double error =
      distance(plain_values(N, h, count, moved), plain_values(N, f.full, count, rotations), 2 * count);
  assert_within(error, 2e-15 * (N + 1) * norm(f.full, so3dfs_coefficient_doubles(&f.space)), "N = %d", N);
}

START_TEST(rotating_moves_the_values_from_either_side) {
  const series f = random_series(plain_space(bandwidths[_i]));
  const double *left = random_rotations(2), *right = left + 3;
  assert_rotates(f, left, NULL, NULL);
  assert_rotates(f, NULL, right, NULL);
  assert_rotates(f, left, right, NULL);
  ck_assert(same_bits(rotated(f, NULL, NULL, f.space, NULL), f.fhat, so3dfs_coefficient_doubles(&f.space)));
}
END_TEST

START_TEST(rotating_by_hard_angles_is_as_exact) {
  const series f = random_series(plain_space(5));
  for (int i = 0; i < HARD_ANGLE_COUNT; i++) {
    const double angles[] = {hard_angle((i + 7) % HARD_ANGLE_COUNT), hard_angle(i),
                             hard_angle((2 * i + 1) % HARD_ANGLE_COUNT)};
    assert_rotates(f, angles, NULL, NULL);
    assert_rotates(f, NULL, angles, NULL);
  }
}
END_TEST

START_TEST(rotating_by_huge_angles_keeps_the_norm) {
  const series f = random_series(plain_space(5));
  const size_t doubles = so3dfs_coefficient_doubles(&f.space);
  const double angles[] = {1e300, -1e300, 3e22};
  assert_within(fabs(norm(rotated(f, angles, angles, f.space, NULL), doubles) / norm(f.full, doubles) - 1),
                1e-14, "the norm");
}
END_TEST

START_TEST(rotating_keeps_realness_and_the_other_group_and_is_projected_onto_others) {
  FOR_SOME_SPACES_OF_GROUP(i, _i, 5) {
    const series f = random_series(stored_space(i, 6)), g = as_plain(f);
    const double *a = random_rotations(2), *b = a + 3;
    const so3dfs_space with_right = with_groups(f.space, no_group, f.space.right),
                       with_left = with_groups(f.space, f.space.left, no_group), other = any_space(4 + i % 4);
    assert_is_kept(with_right, rotated(f, a, NULL, with_right, NULL), rotated(g, a, NULL, g.space, NULL), 6);
    assert_is_kept(with_left, rotated(f, NULL, b, with_left, NULL), rotated(g, NULL, b, g.space, NULL), 6);
    assert_is_projection(other, rotated(f, a, b, other, NULL), rotated(g, a, b, g.space, NULL), 6);
  }
}
END_TEST

START_TEST(a_rotation_that_is_not_finite_is_refused) {
  const series f = random_series(plain_space(2));
  const size_t doubles = so3dfs_coefficient_doubles(&f.space);
  double *good = random_rotations(1), *bad = random_rotations(1), *result = new_doubles(doubles);
  bad[_i] = _i == 1 ? NAN : INFINITY;
  assert_status(so3dfs_rotate(&f.space, f.fhat, bad, good, &f.space, result, NULL),
                SO3DFS_ERROR_NONFINITE_NODE);
  assert_status(so3dfs_rotate(&f.space, f.fhat, NULL, bad, &f.space, result, NULL),
                SO3DFS_ERROR_NONFINITE_NODE);
  ck_assert(untouched(result, doubles));
}
END_TEST

/* ---- Convolving ---- */

static double *convolved(series f, series g, so3dfs_space to, const so3dfs_options *options) {
  double *result = new_doubles(so3dfs_coefficient_doubles(&to));
  assert_ok(so3dfs_convolve(&f.space, f.fhat, &g.space, g.fhat, &to, result, options));
  return result;
}

START_TEST(the_convolution_is_the_mean_over_a_quadrature_grid) {
  static const int cases[][3] = {{0, 0, 0}, {1, 1, 1}, {3, 3, 3}, {2, 4, 3}, {4, 2, 5}};
  const series f = random_series(plain_space(cases[_i][0])), g = random_series(plain_space(cases[_i][1]));
  const so3dfs_space to = plain_space(cases[_i][2]);
  const quadrature q = nodes_of_grid(plain_space(3), SO3DFS_GAUSS_LEGENDRE); /* exact up to degree 7 */
  const size_t count = 4;
  const double *rotations = random_rotations(count);
  const double *u = plain_values(f.space.bandwidth, f.full, q.count, q.rotations);
  double *between = new_doubles(3 * q.count), *expected = new_zeros(2 * count);
  for (size_t m = 0; m < count; m++) {
    const matrix r = matrix_of(rotations + 3 * m);
    for (size_t j = 0; j < q.count; j++)
      angles_of(multiply(transpose(matrix_of(q.rotations + 3 * j)), r), between + 3 * j);
    const double *v = plain_values(g.space.bandwidth, g.full, q.count, between);
    for (size_t j = 0; j < q.count; j++) {
      expected[2 * m] += q.weights[j] * (u[2 * j] * v[2 * j] - u[2 * j + 1] * v[2 * j + 1]);
      expected[2 * m + 1] += q.weights[j] * (u[2 * j] * v[2 * j + 1] + u[2 * j + 1] * v[2 * j]);
    }
  }
  assert_close(&to, plain_values(to.bandwidth, convolved(f, g, to, NULL), count, rotations), expected,
               2 * count, 1e-14);
}
END_TEST

/* fhat ghat / sqrt(2n+1), degree by degree. */
static double *block_products(series f, series g) {
  double *result = new_doubles(so3dfs_coefficient_doubles(&f.space)), *next = result;
  for (int n = 0; n <= f.space.bandwidth; n++)
    for (int k = -n; k <= n; k++)
      for (int l = -n; l <= n; l++) {
        const double *u = f.full + 2 * so3dfs_index(n, k, -n), *v = g.full + 2 * so3dfs_index(n, -n, l);
        long double re = 0, im = 0;
        for (int j = -n; j <= n; j++, u += 2, v += 4 * n + 2) {
          re += (long double)u[0] * v[0] - (long double)u[1] * v[1];
          im += (long double)u[0] * v[1] + (long double)u[1] * v[0];
        }
        *next++ = (double)(re / sqrtl(2 * n + 1));
        *next++ = (double)(im / sqrtl(2 * n + 1));
      }
  return result;
}

/* The largest blocks take several passes of the widest kernel. */
START_TEST(every_instruction_set_rotates_and_convolves_large_blocks) {
  const series f = random_series(plain_space(35)), g = random_series(f.space);
  const size_t doubles = so3dfs_coefficient_doubles(&f.space);
  const double *a = random_rotations(2), *b = a + 3;
  const double *product = block_products(f, g), *turned = rotated(f, a, b, f.space, NULL);
  assert_rotates(f, a, b, NULL);
  for (so3dfs_isa isa = SO3DFS_ISA_PLAIN; isa <= SO3DFS_ISA_AVX512; isa++) {
    if (so3dfs_isa_in_use(isa) != isa) continue;
    const so3dfs_options options = {.isa = isa, .threads = 3};
    assert_close(&f.space, convolved(f, g, f.space, &options), product, doubles, 1e-15);
    assert_close(&f.space, rotated(f, a, b, f.space, &options), turned, doubles, 1e-14);
  }
}
END_TEST

/* The sides 2n+1 of the blocks leave every odd remainder of a kernel's rows and vectors, and the order limits
 * make blocks that are not square. A factor is real or not, and packed or not, whatever the other is. */
START_TEST(every_instruction_set_convolves_blocks_of_every_shape_and_storage) {
  enum { N = 17 };
  static const int limits[][4] = {{0, 0, 0, 0}, {2, 7, 0, 12}, {0, 5, 10, 1}};
  const int *limit = limits[_i / 4];
  const so3dfs_space f_space = {N, .real = _i & 1, .packed = _i % 3 == 0};
  const so3dfs_space g_space = {N, .real = _i & 2, .packed = _i % 3 == 1};
  const series f = random_limited(with_limits(f_space, limit[0], limit[1]));
  const series g = random_limited(with_limits(g_space, limit[2], limit[3]));
  const double *product = block_products(as_plain(f), as_plain(g));
  for (so3dfs_isa isa = SO3DFS_ISA_PLAIN; isa <= SO3DFS_ISA_AVX512; isa++)
    for (int kind = 0; kind < 4 && so3dfs_isa_in_use(isa) == isa; kind++) {
      const so3dfs_space to = {N, .real = kind & 1, .packed = kind & 2, .left_orders = limit[0]};
      assert_is_cut(to, convolved(f, g, to, &(so3dfs_options){.isa = isa}), product);
    }
}
END_TEST

START_TEST(convolving_keeps_realness_and_the_outer_groups_and_is_projected_onto_others) {
  FOR_SOME_SPACES_OF_GROUP(i, _i, 5) {
    const series f = random_series(stored_space(i, 6)), g = random_series(any_space(5 + i % 3));
    const so3dfs_space other = any_space(4 + i % 4);
    so3dfs_space kept = with_groups(f.space, f.space.left, g.space.right);
    kept.real = f.space.real && g.space.real;
    const double *expected = convolved(as_plain(f), as_plain(g), plain_space(6), NULL);
    assert_is_kept(kept, convolved(f, g, kept, NULL), expected, 6);
    assert_is_projection(other, convolved(f, g, other, NULL), expected, 6);
  }
}
END_TEST

/* ---- Bad input ---- */

static const so3dfs_space degree_one = {.bandwidth = 1};
static const double of_degree_one[20] = {1, 0, 2, -1, 0.5};

static so3dfs_status run_gradient(call c) {
  return so3dfs_gradient(c.space, c.input, c.result_space, c.output, c.options);
}

static so3dfs_status run_rotate(call c) {
  static const double left[] = {0.3, 1.1, -2}, right[] = {4, 2.5, 0.7};
  return so3dfs_rotate(c.space, c.input, left, right, c.result_space, c.output, c.options);
}

static so3dfs_status run_as_first_factor(call c) {
  return so3dfs_convolve(c.space, c.input, &degree_one, of_degree_one, c.result_space, c.output, c.options);
}

static so3dfs_status run_as_second_factor(call c) {
  return so3dfs_convolve(&degree_one, of_degree_one, c.space, c.input, c.result_space, c.output, c.options);
}

static const operation operations[] = {{.run = run_gradient, .has_result_space = true},
                                       {.run = run_rotate, .has_result_space = true},
                                       {.run = run_as_first_factor, .has_result_space = true},
                                       {.run = run_as_second_factor, .has_result_space = true}};

START_TEST(bad_input_leaves_the_result_untouched) { assert_keeps_the_rules(operations[_i]); }
END_TEST

void add_algebra_tests(TCase *tests) {
  tcase_add_loop_test(tests, the_gradient_is_the_limit_of_differences_also_at_the_poles, 0,
                      LENGTH(bandwidths));
  tcase_add_test(tests, the_gradient_twice_gives_the_laplacian);
  tcase_add_loop_test(tests, the_gradient_keeps_realness_and_the_left_group_and_is_projected_onto_others, 0,
                      GROUP_COUNT);
  tcase_add_loop_test(tests, rotating_moves_the_values_from_either_side, 0, LENGTH(bandwidths));
  tcase_add_test(tests, rotating_by_hard_angles_is_as_exact);
  tcase_add_test(tests, rotating_by_huge_angles_keeps_the_norm);
  tcase_add_loop_test(tests, rotating_keeps_realness_and_the_other_group_and_is_projected_onto_others, 0,
                      GROUP_COUNT);
  tcase_add_loop_test(tests, a_rotation_that_is_not_finite_is_refused, 0, 3);
  tcase_add_loop_test(tests, the_convolution_is_the_mean_over_a_quadrature_grid, 0, 5);
  tcase_add_test(tests, every_instruction_set_rotates_and_convolves_large_blocks);
  tcase_add_loop_test(tests, every_instruction_set_convolves_blocks_of_every_shape_and_storage, 0, 12);
  tcase_add_loop_test(tests, convolving_keeps_realness_and_the_outer_groups_and_is_projected_onto_others, 0,
                      GROUP_COUNT);
  tcase_add_loop_test(tests, bad_input_leaves_the_result_untouched, 0, LENGTH(operations));
}
