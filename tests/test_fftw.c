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

/* With narrow vectors, Clenshaw-Curtis has an FFT in beta too at this size. */
START_TEST(each_fftw_plan_of_a_large_grid_may_fail) {
  job j = job_sized(FIRST_GRID_JOB, 32, 0);
  j.options.isa = SO3DFS_ISA_PLAIN;
  assert_job_survives(&j, no_plan);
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
  static const int paths_with_ffts[] = {FIRST_GRID_JOB, FIRST_NSOFT_JOB, FIRST_ONE_CALL_JOB};
  for (int i = 0; i < LENGTH(paths_with_ffts); i++) {
    const int first = paths_with_ffts[i], end = first + JOBS_PER_PATH;
    tcase_add_loop_test(tests, each_fftw_plan_of_a_transform_may_fail, first, end);
    if (library_has_replaced_lock && first < FIRST_ONE_CALL_JOB)
      tcase_add_loop_test(tests, the_replacement_lock_is_held_for_the_planner_and_only_then, first, end);
  }
  tcase_add_test(tests, each_fftw_plan_of_a_large_grid_may_fail);
  tcase_add_loop_test(tests, each_fftw_plan_for_new_nodes_may_fail, FIRST_NSOFT_JOB, FIRST_ONE_CALL_JOB);
}
