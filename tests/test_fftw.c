/* The library as a user of FFTW's planner. test_threads.c has the lock under contention. */
#include "subjects.h"
#include "support/faults.h"
#include "support/hooks.h"
#include "support/library.h"

static const fault no_plan = {&hooks.fftw_plans, &hooks.failing_fftw_plan, SO3DFS_ERROR_FFTW};

START_TEST(each_fftw_plan_of_a_transform_may_fail) {
  job j = job_small(_i);
  assert_job_survives(&j, no_plan);
}
END_TEST

/* 2N+2 = 2 * 131 is beyond the library's own FFT with narrow vectors. A fold keeps the other axis short. */
START_TEST(the_fftw_plan_of_a_grid_with_a_large_prime_may_fail) {
  so3dfs_space space = {.bandwidth = 130, .real = true, .packed = true};
  (_i ? &space.left : &space.right)->fold = 200;
  job j = job_moved(job_small(FIRST_GRID_JOB + _i), space);
  j.options.isa = SO3DFS_ISA_PLAIN;
  assert_job_survives(&j, no_plan);
}
END_TEST

START_TEST(only_the_fpt_needs_fftw_at_smooth_lengths) {
  job j = job_small(_i);
  job_result(&j);
  ck_assert_int_eq(hooks.fftw_plans > 0, j.options.method == SO3DFS_FPT);
}
END_TEST

START_TEST(each_fftw_plan_for_new_nodes_may_fail) {
  job j = job_small(_i);
  assert_new_nodes_survive(&j, no_plan);
}
END_TEST

START_TEST(the_replacement_lock_is_held_for_the_planner_and_only_then) {
  job j = job_small(_i);
  hooks_reset(); /* a job makes a grid to learn its size */
  assert_ok(job_open(&j));
  const long locks = hooks.locks;
  ck_assert(hooks.fftw_plans > 0 && locks > 0 && hooks.unlocks == locks);
  assert_ok(job_run(&j, j.input, new_doubles(j.output_doubles)));
  ck_assert_int_eq(hooks.locks, locks);
  job_close(&j);
  ck_assert_int_eq(hooks.unlocked_planner_calls, 0);
}
END_TEST

void add_fftw_tests(TCase *tests) {
  static const int fpt_paths[] = {WIGNER_FPT_JOB, GRID_FPT_JOB, NSOFT_FPT_JOB};
  for (int i = 0; i < LENGTH(fpt_paths); i++) {
    const int first = fpt_paths[i], end = first + JOBS_PER_PATH;
    tcase_add_loop_test(tests, each_fftw_plan_of_a_transform_may_fail, first, end);
    if (library_has_replaced_lock)
      tcase_add_loop_test(tests, the_replacement_lock_is_held_for_the_planner_and_only_then, first, end);
  }
  tcase_add_loop_test(tests, the_fftw_plan_of_a_grid_with_a_large_prime_may_fail, 0, 2);
  tcase_add_loop_test(tests, only_the_fpt_needs_fftw_at_smooth_lengths, 0, JOB_COUNT);
  tcase_add_loop_test(tests, each_fftw_plan_for_new_nodes_may_fail, NSOFT_FPT_JOB,
                      NSOFT_FPT_JOB + JOBS_PER_PATH);
}
