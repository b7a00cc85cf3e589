/* The FPT. The direct transform, which other subjects hold to the defining sums, is its yardstick at the
 * sizes where those sums are too slow. `make paper` goes on to N = 256. */
#include "subjects.h"
#include "support/hooks.h"
#include "support/job.h"
#include "support/problem.h"
#include "support/random.h"
#include "support/reference.h"
#include "support/spaces.h"

#include <math.h>

#define AGREEMENT 1e-12

static const so3dfs_options by_fpt = {.method = SO3DFS_FPT};

/* The relative 2-norm of the difference between a job's results by the two methods. */
static double disagreement(job j, so3dfs_options options) {
  const double *direct = job_result(&j);
  j.options.method = SO3DFS_FPT;
  j.options.fpt_threshold = options.fpt_threshold;
  j.options.fpt_recompute = options.fpt_recompute;
  return distance(job_result(&j), direct, j.output_doubles) / norm(direct, j.output_doubles);
}

static job wigner_job(int bandwidth, bool adjoint) { return job_sized(adjoint, bandwidth, 0); }

static double stabilized_share(int bandwidth, double threshold) {
  const so3dfs_space space = {.bandwidth = bandwidth};
  const so3dfs_options options = {.method = SO3DFS_FPT, .fpt_threshold = threshold, .fpt_recompute = true};
  so3dfs_wigner *plan = NULL;
  assert_ok(so3dfs_wigner_create(&plan, &space, &options));
  const double share = so3dfs_wigner_stabilized_share(plan);
  so3dfs_wigner_destroy(plan);
  return share;
}

START_TEST(it_agrees_with_the_direct_transform_at_every_bandwidth) {
  const int bandwidth = _i <= 40 ? _i : 64;
  for (int adjoint = 0; adjoint < 2; adjoint++)
    assert_within(disagreement(wigner_job(bandwidth, adjoint), by_fpt), AGREEMENT, "N = %d, adjoint = %d",
                  bandwidth, adjoint);
}
END_TEST

START_TEST(it_matches_the_defining_sum) {
  const so3dfs_space space = space_number(_i, 17);
  const problem p = problem_at(space, 50, random_rotations(50));
  const so3dfs_options options = {
      .tolerance = TIGHTEST_TOLERANCE, .window = window_number(_i), .method = SO3DFS_FPT};
  ck_assert(!assert_solves(&p, &options, options.tolerance).direct_sum);
}
END_TEST

START_TEST(it_serves_every_plan_in_every_space) {
  static const int paths[] = {0, FIRST_GRID_JOB, FIRST_NSOFT_JOB};
  FOR_SPACES_OF_GROUP(i, _i) {
    so3dfs_space space = symmetric_space(i, 12 + i % 7);
    space.packed = i % 5 == 0;
    const job j = job_moved(job_sized(paths[i % 3] + i / 2 % 2, 0, 100), space);
    const so3dfs_options options = {.fpt_recompute = i % 7 < 3};
    assert_within(disagreement(j, options), AGREEMENT, "%s, %s", j.name, space_name(&space));
  }
}
END_TEST

/* Huge folds leave a few columns. Those with k = l = 700 start below the range of a double near the poles. */
START_TEST(it_holds_at_high_degrees) {
  const so3dfs_group folded = {SO3DFS_CYCLIC, 700, 0};
  const so3dfs_space space = {.bandwidth = SO3DFS_MAX_BANDWIDTH, .packed = true, folded, folded};
  const so3dfs_options options = {.method = SO3DFS_FPT, .fpt_recompute = true};
  const size_t doubles = so3dfs_coefficient_doubles(&space);
  double *fhat = new_zeros(doubles), value[2];
  /* The top degree is last, and has the orders -1400 to 1400: this is (k, l) = (700, 700). */
  fhat[doubles - 2 * (size_t)(5 + 2)] = 1;
  const double rotation[3] = {0, 2.3, 0};
  assert_ok(so3dfs_evaluate(&space, fhat, 1, rotation, value, &options));
  const double exact = sqrt(2 * space.bandwidth + 1) * (double)reference_d(space.bandwidth, 700, 700, 2.3);
  assert_within(hypot(value[0] - exact, value[1]), DEFAULT_TOLERANCE, "the exact value is %g", exact);
}
END_TEST

START_TEST(kept_and_recomputed_tables_give_the_same_bits) {
  job j = wigner_job(23, _i);
  j.options = by_fpt;
  const double *kept = job_result(&j);
  j.options.fpt_recompute = true;
  ck_assert(same_bits(job_result(&j), kept, j.output_doubles));
}
END_TEST

/* Only a cascade over the associated polynomials is exact at small N and then falls apart like this. */
START_TEST(without_stabilisation_the_error_grows) {
  const so3dfs_options unstable = {.fpt_threshold = INFINITY};
  assert_within(disagreement(wigner_job(8, _i), unstable), 1e-14, "N = 8");
  ck_assert_double_gt(disagreement(wigner_job(32, _i), unstable), 1e-9);
  ck_assert_double_gt(disagreement(wigner_job(48, _i), unstable), 1e-3);
}
END_TEST

START_TEST(a_lower_threshold_stabilises_more_and_errs_less) {
  const so3dfs_options strict = {.fpt_threshold = 0.5}, lax = {.fpt_threshold = 1e7};
  const job j = wigner_job(32, false);
  ck_assert_double_lt(disagreement(j, strict), disagreement(j, by_fpt));
  ck_assert_double_lt(disagreement(j, by_fpt), disagreement(j, lax));
  ck_assert_double_eq(stabilized_share(32, 0.5), 1);
  ck_assert_double_eq(stabilized_share(32, 0), stabilized_share(32, 1e3));
  ck_assert_double_lt(stabilized_share(32, 0), 0.6);
  ck_assert_double_gt(stabilized_share(32, 0), stabilized_share(32, 1e7));
  ck_assert_double_eq(stabilized_share(32, INFINITY), 0);
  ck_assert_double_eq(stabilized_share(3, 0.5), 0);
}
END_TEST

START_TEST(every_plan_reports_its_share) {
  const so3dfs_space space = {.bandwidth = 20};
  const so3dfs_options options = {.method = _i ? SO3DFS_FPT : SO3DFS_DIRECT};
  so3dfs_nsoft *nsoft = NULL;
  so3dfs_grid *grid = NULL;
  ck_assert(so3dfs_wigner_stabilized_share(NULL) == 0 && so3dfs_nsoft_stabilized_share(nsoft) == 0 &&
            so3dfs_grid_stabilized_share(grid) == 0);
  assert_ok(so3dfs_nsoft_create(&nsoft, &space, &options));
  assert_ok(so3dfs_grid_create(&grid, &space, SO3DFS_GAUSS_LEGENDRE, &options));
  ck_assert_double_eq(so3dfs_nsoft_stabilized_share(nsoft), _i ? stabilized_share(20, 0) : 0);
  ck_assert_double_eq(so3dfs_grid_stabilized_share(grid), so3dfs_nsoft_stabilized_share(nsoft));
  so3dfs_nsoft_destroy(nsoft);
  so3dfs_grid_destroy(grid);
}
END_TEST

/* Kept tables at the top bandwidth would take more than ten terabytes. */
START_TEST(tables_that_cannot_fit_are_foretold_and_refused) {
  const so3dfs_space space = {.bandwidth = SO3DFS_MAX_BANDWIDTH};
  const so3dfs_options recomputed = {.method = SO3DFS_FPT, .threads = 1, .fpt_recompute = true};
  size_t bytes = 0;
  const so3dfs_status status = so3dfs_wigner_memory(&space, &by_fpt, &bytes);
  ck_assert(status == SO3DFS_OK ? (double)bytes > 1e13 : status == SO3DFS_ERROR_OUT_OF_MEMORY);
  so3dfs_wigner *plan = NULL;
  hooks.failing_allocation = hooks.allocations + 1; /* a system that overcommits might grant them */
  assert_status(so3dfs_wigner_create(&plan, &space, &by_fpt), SO3DFS_ERROR_OUT_OF_MEMORY);
  ck_assert_ptr_null(plan);
  assert_ok(so3dfs_wigner_memory(&space, &recomputed, &bytes));
  ck_assert_double_lt((double)bytes, 1e8);
}
END_TEST

void add_fpt_tests(TCase *tests) {
  tcase_add_loop_test(tests, it_agrees_with_the_direct_transform_at_every_bandwidth, 0, 42);
  tcase_add_loop_test(tests, it_matches_the_defining_sum, 0, 4);
  tcase_add_loop_test(tests, it_serves_every_plan_in_every_space, 0, GROUP_COUNT);
  tcase_add_test(tests, it_holds_at_high_degrees);
  tcase_add_loop_test(tests, kept_and_recomputed_tables_give_the_same_bits, 0, 2);
  tcase_add_loop_test(tests, without_stabilisation_the_error_grows, 0, 2);
  tcase_add_test(tests, a_lower_threshold_stabilises_more_and_errs_less);
  tcase_add_loop_test(tests, every_plan_reports_its_share, 0, 2);
  tcase_add_test(tests, tables_that_cannot_fit_are_foretold_and_refused);
}
