/* Every function in hard surroundings: no memory, a callback that cancels, other threads, a small stack. */
#define _POSIX_C_SOURCE 200809L
#include "subjects.h"
#include "support/calls.h"
#include "support/entries.h"
#include "support/hooks.h"
#include "support/library.h"

#include <limits.h>
#include <pthread.h>
#include <string.h>

/* Without symmetries by the direct sum; and with those that take the most code, by FPT and gridding. */
static const so3dfs_space spaces[] = {{.bandwidth = 4},
                                      {.bandwidth = 8,
                                       .real = true,
                                       .packed = true,
                                       .left = {SO3DFS_DIHEDRAL, 1, 0},
                                       .right = {SO3DFS_OCTAHEDRAL, 0, 0.3}}};

typedef struct task {
  const entry *e;
  inputs in;
  so3dfs_method method;
  int threads;
  double *output;
  so3dfs_status status;
} task;

static task task_number(int i) {
  const inputs in = inputs_for(spaces[i % 2], i % 2 ? 100 : 3);
  return (task){&entries[i / 2], in, i % 2 ? SO3DFS_FPT : SO3DFS_DIRECT, 1, new_zeros(in.output_doubles),
                SO3DFS_OK};
}

static so3dfs_status run_task(const void *data, double *output, const so3dfs_options *given) {
  const task *t = data;
  so3dfs_options options = *given;
  options.method = t->method;
  return t->e->run(&t->in, output, &options);
}

/* ==== Faults ================================================================================== */

START_TEST(each_allocation_may_fail) {
  const task t = task_number(_i);
  assert_call_survives_failed_allocations((fixed_call){run_task, &t, t.in.output_doubles});
}
END_TEST

START_TEST(each_report_of_progress_may_cancel) {
  const task t = task_number(_i);
  const bool keeps_its_output = strstr("entropy random_draws maxima fit ball_volume fibre_volume mean_tensor "
                                       "halfwidth representatives reconstruction interpolate_derivatives",
                                       t.e->name) != NULL;
  assert_call_reports_and_cancels((fixed_call){run_task, &t, t.in.output_doubles}, !keeps_its_output);
}
END_TEST

/* ==== Threads ================================================================================= */

enum { COPIES = 3, SMALL_STACK = 64 << 10 };

#ifndef PTHREAD_STACK_MIN /* as on Windows */
#define PTHREAD_STACK_MIN 0
#endif

static void *perform(void *data) {
  task *t = data;
  t->status = run_task(t, t->output, &(so3dfs_options){.threads = t->threads});
  return NULL;
}

static void perform_number(void *tasks, int i) { perform((task *)tasks + i); }

/* They share their inputs. */
static void copy_task(int number, task *tasks) {
  tasks[0] = task_number(number);
  for (int i = 1; i <= COPIES; i++) {
    tasks[i] = tasks[0];
    tasks[i].output = new_zeros(tasks[i].in.output_doubles);
  }
}

static void assert_copies_gave_what_one_does(task *tasks) {
  perform(&tasks[COPIES]);
  for (int i = 0; i < COPIES; i++) {
    assert_ok(tasks[i].status);
    ck_assert_msg(same_bits(tasks[i].output, tasks[COPIES].output, tasks[i].in.output_doubles), "%s",
                  tasks[i].e->name);
  }
  ck_assert_int_eq(hooks.planner_overlaps, 0);
}

/* A sanitizer needs more stack of its own, and some systems have no stack so small. */
START_TEST(calls_run_at_once_in_threads_with_small_stacks) {
  task tasks[COPIES + 1];
  pthread_t threads[COPIES];
  pthread_attr_t attributes;
  copy_task(_i, tasks);
  ck_assert_int_eq(pthread_attr_init(&attributes), 0);
  const size_t stack = SMALL_STACK > PTHREAD_STACK_MIN ? SMALL_STACK : PTHREAD_STACK_MIN;
  if (!library_is_instrumented) ck_assert_int_eq(pthread_attr_setstacksize(&attributes, stack), 0);
  for (int i = 0; i < COPIES; i++)
    ck_assert_int_eq(pthread_create(&threads[i], &attributes, perform, &tasks[i]), 0);
  for (int i = 0; i < COPIES; i++) ck_assert_int_eq(pthread_join(threads[i], NULL), 0);
  pthread_attr_destroy(&attributes);
  assert_copies_gave_what_one_does(tasks);
}
END_TEST

START_TEST(calls_run_inside_a_parallel_region_of_the_host) {
  task tasks[COPIES + 1];
  copy_task(_i, tasks);
  for (int i = 0; i <= COPIES; i++) tasks[i].threads = 2;
  run_in_parallel_region(perform_number, tasks, COPIES, _i / 2 % 2);
  assert_copies_gave_what_one_does(tasks);
}
END_TEST

void add_surroundings_tests(TCase *tests) {
  for (int i = 0; i < entry_count; i++) {
    if (has_traits(&entries[i], ALLOCATES))
      tcase_add_loop_test(tests, each_allocation_may_fail, 2 * i, 2 * i + 2);
    if (has_traits(&entries[i], TAKES_OPTIONS))
      tcase_add_loop_test(tests, each_report_of_progress_may_cancel, 2 * i, 2 * i + 2);
  }
  tcase_add_loop_test(tests, calls_run_at_once_in_threads_with_small_stacks, 0, 2 * entry_count);
  if (library_has_openmp)
    tcase_add_loop_test(tests, calls_run_inside_a_parallel_region_of_the_host, 0, 2 * entry_count);
}
