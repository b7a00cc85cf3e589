/* Node sets that are hard: special angles, the edges of grid cells, and none, one or a crowd. */
#include "subjects.h"
#include "support/angles.h"
#include "support/problem.h"
#include "support/random.h"
#include "support/reference.h"

#include <float.h>
#include <math.h>

/* At the tightest tolerance, one node that is slightly wrong stands out among thousands. */
static so3dfs_options tight_gridding(int i) {
  return (so3dfs_options){.tolerance = TIGHTEST_TOLERANCE, .window = window_number(i), .oversampling = 3};
}

/* A Latin square: any two axes meet in every pair of hard angles. */
static double *hard_rotations(size_t *count) {
  *count = (size_t)HARD_ANGLE_COUNT * HARD_ANGLE_COUNT;
  double *rotations = new_doubles(3 * *count), *next = rotations;
  for (int a = 0; a < HARD_ANGLE_COUNT; a++)
    for (int b = 0; b < HARD_ANGLE_COUNT; b++) {
      *next++ = hard_angle(a);
      *next++ = hard_angle(b);
      *next++ = hard_angle((a + b) % HARD_ANGLE_COUNT);
    }
  return rotations;
}

START_TEST(gridding_is_right_at_hard_angles) {
  size_t count;
  const double *rotations = hard_rotations(&count);
  const problem p = problem_at(space_number(_i, 7), count, rotations);
  const so3dfs_options options = tight_gridding(_i);
  assert_solves(&p, &options, options.tolerance);
}
END_TEST

START_TEST(the_direct_sum_is_right_at_hard_angles) {
  size_t count;
  const double *rotations = hard_rotations(&count);
  for (size_t m = 0; m < count; m += 5) {
    const problem p = problem_at(space_number(_i, 7), 1, rotations + 3 * m);
    ck_assert(assert_solves(&p, NULL, TIGHTEST_TOLERANCE).direct_sum);
  }
}
END_TEST

/* Even widths move to the next cell on a grid line, and odd widths half way between two. */
START_TEST(nodes_on_and_beside_grid_lines_are_right) {
  const so3dfs_space space = space_number(_i, 5);
  so3dfs_options options = tight_gridding(_i);
  options.window_width = (options.window == SO3DFS_GAUSSIAN ? 26 : 16) + _i / 4;
  const problem probe = problem_at(space, 1, random_rotations(1));
  const so3dfs_nsoft_info info = assert_solves(&probe, &options, options.tolerance);
  for (int axis = 0; axis < 3; axis++) {
    const int lines = 2 * info.grid_points[axis];
    const size_t count = 3 * ((size_t)lines + 1);
    double *rotations = random_rotations(count);
    size_t m = 0;
    for (int line = 0; line <= lines; line++)
      for (int ulps = -1; ulps <= 1; ulps++) rotations[3 * m++ + axis] = nudged(2 * PI * line / lines, ulps);
    const problem p = problem_at(space, count, rotations);
    ck_assert_int_eq(assert_solves(&p, &options, options.tolerance).grid_points[axis],
                     info.grid_points[axis]);
  }
}
END_TEST

/* Which rotation such angles name is left open. But the adjoint of a unit value is conj D(R), whose
 * squares sum to the number of coefficients at any R, and that sum is also its value at R. */
START_TEST(enormous_angles_name_some_rotation) {
  static const double rotations[][3] = {
      {1e300, 1, 2}, {1, -1e300, 2}, {1, 2, 1e19}, {DBL_MAX, DBL_MAX, -DBL_MAX}};
  const so3dfs_space space = space_number(_i, 6);
  const so3dfs_options options = {.oversampling = _i & 2 ? 2 : 0};
  const size_t doubles = so3dfs_coefficient_doubles(&space);
  const double one[2] = {1, 0}, coefficients = (double)doubles / 2;
  for (int i = 0; i < LENGTH(rotations); i++) {
    double *fhat = new_doubles(doubles), *value = new_doubles(2);
    assert_ok(so3dfs_evaluate_adjoint(&space, one, 1, rotations[i], fhat, &options));
    assert_ok(so3dfs_evaluate(&space, fhat, 1, rotations[i], value, &options));
    assert_within(fabs(dot(fhat, fhat, doubles) / coefficients - 1), 2 * DEFAULT_TOLERANCE, "norm %d", i);
    assert_within(fabs(value[0] / coefficients - 1), 2 * DEFAULT_TOLERANCE, "value %d", i);
  }
}
END_TEST

START_TEST(no_nodes_give_no_values_and_zero_coefficients) {
  const so3dfs_space space = space_number(_i, 5);
  const so3dfs_options options = {.oversampling = _i & 2 ? 2 : 0};
  const size_t doubles = so3dfs_coefficient_doubles(&space);
  const double *fhat = random_doubles(doubles);
  double *by_call = new_doubles(doubles), *by_plan = new_doubles(doubles), *values = new_doubles(2);
  assert_ok(so3dfs_evaluate(&space, fhat, 0, NULL, NULL, &options));
  assert_ok(so3dfs_evaluate_adjoint(&space, NULL, 0, NULL, by_call, &options));

  so3dfs_nsoft *plan = NULL;
  assert_ok(so3dfs_nsoft_create(&plan, &space, &options));
  assert_ok(so3dfs_nsoft_set_nodes(plan, 0, NULL));
  assert_ok(so3dfs_nsoft_forward(plan, fhat, values));
  assert_ok(so3dfs_nsoft_adjoint(plan, NULL, by_plan));
  so3dfs_nsoft_destroy(plan);
  ck_assert(untouched(values, 2));
  ck_assert(norm(by_call, doubles) == 0 && norm(by_plan, doubles) == 0);
}
END_TEST

/* Any count may be the one that leaves a block, a tile or a vector partly filled. */
START_TEST(every_small_count_is_right_on_both_paths) {
  const so3dfs_options automatic = {.window = window_number(_i)};
  const so3dfs_options gridding = {.window = window_number(_i), .oversampling = 2};
  for (size_t count = 1; count <= 34; count++) {
    const problem p = problem_at(space_number(_i, 4), count, random_cluster(count, random_rotations(1), 0.5));
    assert_solves(&p, &automatic, DEFAULT_TOLERANCE);
    ck_assert(!assert_solves(&p, &gridding, DEFAULT_TOLERANCE).direct_sum);
  }
}
END_TEST

static void assert_crowd_is_right(int i, size_t count, const double *rotations) {
  const problem p = problem_sampled(space_number(i, 12), count, rotations, 100);
  const so3dfs_options options = {.window = window_number(i)};
  so3dfs_nsoft *plan = plan_for(&p, &options);
  ck_assert(!info_of(plan).direct_sum);
  assert_plan_within(plan, &p, DEFAULT_TOLERANCE);
  assert_adjointness(plan, &p, DEFAULT_TOLERANCE);
  so3dfs_nsoft_destroy(plan);
}

START_TEST(nodes_that_are_all_at_a_pole_are_right) {
  const size_t count = 3000;
  double *rotations = random_rotations(count);
  for (size_t m = 0; m < count; m++) rotations[3 * m + 1] = _i & 4 ? PI : 0;
  assert_crowd_is_right(_i, count, rotations);
}
END_TEST

/* Around the identity, where all three axes wrap. */
START_TEST(a_dense_cluster_is_right) {
  assert_crowd_is_right(_i, 10000, random_cluster(10000, new_zeros(3), 0.05));
}
END_TEST

START_TEST(a_million_identical_nodes_are_right) {
  const size_t count = 1000000;
  /* One lost node would change the adjoint by ten times this tolerance. */
  const so3dfs_options options = {.tolerance = 1e-7, .window = SO3DFS_KAISER_BESSEL, .oversampling = 3};
  problem one = problem_at((so3dfs_space){.bandwidth = 8, .real = true}, 1, random_rotations(1));
  const double total = (double)count;
  problem_set_values(&one, &total);
  const double *rotations = random_cluster(count, one.rotations, 0);

  double *values = new_doubles(count), *fhat = new_doubles(so3dfs_coefficient_doubles(&one.space));
  assert_ok(so3dfs_evaluate(&one.space, one.fhat, count, rotations, values, &options));
  size_t wrong = 0;
  for (size_t m = 0; m < count; m++) {
    wrong += !(fabs(values[m] - one.exact_sample[0]) <= options.tolerance * one.fhat_norm);
    values[m] = 1;
  }
  ck_assert_uint_eq(wrong, 0);
  assert_ok(so3dfs_evaluate_adjoint(&one.space, values, count, rotations, fhat, &options));
  assert_within(adjoint_error(&one, fhat), options.tolerance, "the adjoint");
}
END_TEST

void add_node_tests(TCase *tests) {
  tcase_add_loop_test(tests, gridding_is_right_at_hard_angles, 0, 4);
  tcase_add_loop_test(tests, the_direct_sum_is_right_at_hard_angles, 0, 2);
  tcase_add_loop_test(tests, nodes_on_and_beside_grid_lines_are_right, 0, 8);
  tcase_add_loop_test(tests, enormous_angles_name_some_rotation, 0, 4);
  tcase_add_loop_test(tests, no_nodes_give_no_values_and_zero_coefficients, 0, 4);
  tcase_add_loop_test(tests, every_small_count_is_right_on_both_paths, 0, 4);
  tcase_add_loop_test(tests, nodes_that_are_all_at_a_pole_are_right, 0, 8);
  tcase_add_loop_test(tests, a_dense_cluster_is_right, 0, 4);
  tcase_add_test(tests, a_million_identical_nodes_are_right);
}
