/* What the NSOFT computes, and how its plans behave. test_tolerance.c has its accuracy. */
#include "subjects.h"
#include "support/job.h"
#include "support/problem.h"
#include "support/random.h"
#include "support/reference.h"

#include <math.h>

/* The trace of U_1 is the trace of the rotation matrix, and Im D_1^{1,0} tells alpha from gamma. */
START_TEST(degree_one_has_its_closed_form) {
  const so3dfs_space space = {.bandwidth = 1, .real = true};
  const so3dfs_options options = {.tolerance = 1e-12, .oversampling = _i ? 3 : 0};
  double *fhat = new_zeros(so3dfs_coefficient_doubles(&space));
  for (int k = -1; k <= 1; k++) fhat[2 * so3dfs_index(1, k, k)] = 1 / sqrt(3);
  fhat[2 * so3dfs_index(1, 1, 0) + 1] = sqrt(2.0 / 3);
  const double rotations[2][3] = {{0.3, 1.1, 2.5}, {5.9, 2.8, 0.4}};
  double values[2], expected[2];
  for (int m = 0; m < 2; m++) {
    const double alpha = rotations[m][0], beta = rotations[m][1], gamma = rotations[m][2];
    expected[m] = cos(beta) + (1 + cos(beta)) * cos(alpha + gamma) - sin(alpha) * sin(beta);
  }
  assert_ok(so3dfs_evaluate(&space, fhat, 2, (const double *)rotations, values, &options));
  assert_within(distance(values, expected, 2), 2 * options.tolerance, "two values");
}
END_TEST

/* The loose tolerance shows that the two directions make the same error, and not just small ones. */
START_TEST(the_adjoint_is_exact_however_coarse_the_window) {
  static const int bandwidths[] = {0, 1, 4, 11, 24};
  const so3dfs_options options = {.tolerance = 1e-2, .window = window_number(_i), .oversampling = 2};
  for (int i = 0; i < LENGTH(bandwidths); i++) {
    const problem p = problem_sampled(space_number(_i, bandwidths[i]), 2000, random_rotations(2000), 1);
    so3dfs_nsoft *plan = plan_for(&p, &options);
    assert_adjointness(plan, &p, 1e-13);
    so3dfs_nsoft_destroy(plan);
  }
}
END_TEST

START_TEST(the_direct_sum_is_exact_to_rounding) {
  const so3dfs_options options = {.tolerance = 1e-10};
  for (int N = 0; N <= 64; N += N < 12 ? 1 : 26) {
    const size_t count = 1 + (size_t)N % 3;
    const problem p = problem_at(space_number(_i, N), count, random_rotations(count));
    const so3dfs_nsoft_info info = assert_solves(&p, &options, 3e-14);
    ck_assert_msg(info.direct_sum, "%zu nodes are gridded at N = %d", count, N);
    for (int axis = 0; axis < 3; axis++)
      ck_assert(info.grid_points[axis] == 0 && info.window_width[axis] == 0);
  }
}
END_TEST

START_TEST(one_call_equals_a_plan) {
  job j = job_small(_i);
  j.through = JOB_ONE_CALL;
  const double *expected = job_result(&j);
  j.through = JOB_NSOFT_PLAN;
  assert_ok(job_open(&j));
  ck_assert(info_of(j.nsoft).direct_sum == j.direct_sum);
  assert_job_gives(&j, expected);
  job_close(&j);
}
END_TEST

START_TEST(null_and_zeroed_options_mean_the_documented_defaults) {
  const so3dfs_options zeroed = {0};
  const so3dfs_options spelt_out = {.tolerance = DEFAULT_TOLERANCE, .window = SO3DFS_GAUSSIAN};
  const so3dfs_options *const options[] = {&spelt_out, &zeroed, NULL};
  const problem p = problem_sampled(space_number(0, 16), 2000, random_rotations(2000), 50);
  const size_t doubles = value_doubles(&p.space, p.count);
  double *values[LENGTH(options)];
  for (int i = 0; i < LENGTH(options); i++) {
    values[i] = new_doubles(doubles);
    assert_ok(so3dfs_evaluate(&p.space, p.fhat, p.count, p.rotations, values[i], options[i]));
    ck_assert(same_bits(values[i], values[0], doubles));
  }
  assert_within(forward_error(&p, values[0]), DEFAULT_TOLERANCE, "the default tolerance");
}
END_TEST

/* The counts take the plan from the direct sum to grids of different sizes, and back. */
START_TEST(replaced_nodes_leave_no_trace) {
  static const size_t counts[] = {2, 3000, 1, 400, 400, 8000, 3};
  const so3dfs_space space = space_number(_i, 12);
  const so3dfs_options options = {.window = window_number(_i)};
  so3dfs_nsoft *plan = NULL;
  assert_ok(so3dfs_nsoft_create(&plan, &space, &options));
  int direct_sums = 0;
  for (int i = 0; i < LENGTH(counts); i++) {
    const problem p = problem_sampled(space, counts[i], random_rotations(counts[i]), 50);
    assert_ok(so3dfs_nsoft_set_nodes(plan, p.count, p.rotations));
    assert_plan_within(plan, &p, DEFAULT_TOLERANCE);
    direct_sums += info_of(plan).direct_sum;
  }
  ck_assert(0 < direct_sums && direct_sums < LENGTH(counts));
  so3dfs_nsoft_destroy(plan);
}
END_TEST

START_TEST(grid_and_width_set_by_hand_are_used_whatever_the_tolerance) {
  static const double oversamplings[] = {1.125, 1.5, 2, 3.3, 6};
  const problem p = problem_at(space_number(_i, 10), 2, random_rotations(2));
  for (int i = 0; i < LENGTH(oversamplings); i++) {
    const so3dfs_options options = {.tolerance = TIGHTEST_TOLERANCE,
                                    .window = window_number(_i),
                                    .oversampling = oversamplings[i],
                                    .window_width = 7};
    const so3dfs_nsoft_info info = assert_solves(&p, &options, 0.1);
    const double least = oversamplings[i] * (2 * p.space.bandwidth + 1);
    ck_assert(!info.direct_sum);
    for (int axis = 0; axis < 3; axis++) {
      ck_assert_int_eq(info.window_width[axis], options.window_width);
      ck_assert(least <= info.grid_points[axis] && info.grid_points[axis] < 1.5 * least);
    }
  }
}
END_TEST

START_TEST(kaiser_bessel_needs_a_narrower_window_than_the_gaussian) {
  const problem p = problem_at(space_number(0, 8), 20, random_rotations(20));
  const so3dfs_options gaussian = {.oversampling = 2};
  const so3dfs_options kaiser_bessel = {.oversampling = 2, .window = SO3DFS_KAISER_BESSEL};
  const so3dfs_nsoft_info wide = assert_solves(&p, &gaussian, DEFAULT_TOLERANCE);
  const so3dfs_nsoft_info narrow = assert_solves(&p, &kaiser_bessel, DEFAULT_TOLERANCE);
  for (int axis = 0; axis < 3; axis++) ck_assert_int_lt(narrow.window_width[axis], wide.window_width[axis]);
}
END_TEST

void add_nsoft_tests(TCase *tests) {
  tcase_add_loop_test(tests, degree_one_has_its_closed_form, 0, 2);
  tcase_add_loop_test(tests, the_adjoint_is_exact_however_coarse_the_window, 0, 4);
  tcase_add_loop_test(tests, the_direct_sum_is_exact_to_rounding, 0, 2);
  tcase_add_loop_test(tests, one_call_equals_a_plan, FIRST_NSOFT_JOB, FIRST_ONE_CALL_JOB);
  tcase_add_test(tests, null_and_zeroed_options_mean_the_documented_defaults);
  tcase_add_loop_test(tests, replaced_nodes_leave_no_trace, 0, 4);
  tcase_add_loop_test(tests, grid_and_width_set_by_hand_are_used_whatever_the_tolerance, 0, 4);
  tcase_add_test(tests, kaiser_bessel_needs_a_narrower_window_than_the_gaussian);
}
