/* What an interpolator asks of its surroundings: memory and threads. And that its results do not depend on
 * how the nodes are dealt out among calls and threads. */
#include "subjects.h"
#include "support/hooks.h"
#include "support/library.h"
#include "support/random.h"
#include "support/readings.h"
#include "support/spaces.h"

#include <dirent.h>
#include <math.h>
#include <pthread.h>

enum { SMALL_CALL = 256, LARGE_CALL = 5000 };

static const so3dfs_space spaces[] = {
    {.bandwidth = 7},
    {.bandwidth = 10, .real = true, .packed = true},
    {.bandwidth = 9, .real = true, .left = {SO3DFS_DIHEDRAL, 1, 0}, .right = {SO3DFS_OCTAHEDRAL, 0, 0.3}},
    {.bandwidth = 20, .real = true, .right_orders = 1}};

/* Uniform, but each 16th node is at or beside a pole. */
static double *mixed_nodes(size_t count) {
  double *rotations = random_rotations(count);
  for (size_t m = 0; m < count; m += 16) rotations[3 * m + 1] = (m % 32 ? PI : 0) + 1e-3 * (double)(m % 3);
  return rotations;
}

static bool same_readings(readings a, readings b) {
  const size_t doubles = a.count * a.parts;
  return same_bits(a.values, b.values, doubles) && same_bits(a.gradients, b.gradients, 3 * doubles);
}

static bool is_untouched(readings r) {
  return untouched(r.values, r.count * r.parts) && untouched(r.gradients, 3 * r.count * r.parts);
}

/* ---- Memory ---- */

static size_t promised_bytes(so3dfs_space space, const so3dfs_options *options) {
  const long allocations = hooks.allocations;
  size_t bytes = 0;
  assert_ok(so3dfs_interpolator_memory(&space, options, &bytes));
  ck_assert_int_eq(hooks.allocations, allocations);
  return bytes;
}

START_TEST(the_query_gives_the_peak_of_the_making) {
  static const so3dfs_options options[] = {
      {.threads = 1},
      {.tolerance = 1e-3, .window = SO3DFS_KAISER_BESSEL, .threads = 3, .isa = SO3DFS_ISA_PLAIN},
      {.tolerance = 1e-5, .method = SO3DFS_FPT},
      {.method = SO3DFS_FPT, .fpt_recompute = true, .oversampling = 2}};
  FOR_SOME_SPACES_OF_GROUP(i, _i, 5) {
    const so3dfs_space space = i % 3 ? stored_space(i, i % 13) : limited_space(i, i % 17);
    const series f = {space, random_doubles(so3dfs_coefficient_doubles(&space)), NULL};
    const so3dfs_options *chosen = &options[i / 2 % LENGTH(options)];
    hooks.peak_bytes = 0;
    so3dfs_interpolator_destroy(interpolator_for(f, chosen));
    ck_assert_msg(hooks.peak_bytes == promised_bytes(space, chosen), "%s", space_name(&space));
  }
}
END_TEST

/* A fold of r leaves one r-th of the grid, and a half turn a half. The margins for the window stay. */
START_TEST(symmetries_and_limits_shrink_the_memory) {
  const so3dfs_space real = {.bandwidth = 96, .real = true};
  const struct {
    so3dfs_space space;
    double share;
  } cases[] = {
      {{96, .real = true, .right = {SO3DFS_CYCLIC, 4, 0}}, 1 / 4.0},
      {{96, .real = true, .left = {SO3DFS_CYCLIC, 3, 0}}, 1 / 3.0},
      {{96, .real = true, .right = {SO3DFS_DIHEDRAL, 1, 0}}, 1 / 2.0},
      {{96, .real = true, .left = {SO3DFS_DIHEDRAL, 1, 0}, .right = {SO3DFS_DIHEDRAL, 1, 0}}, 1 / 4.0},
      {{96, .real = true, .right_orders = 9}, 1 / 8.0},
      {{96, .real = true, .right_orders = 1}, 1 / 100.0}};
  const so3dfs_options options = {.oversampling = 2, .window = SO3DFS_KAISER_BESSEL, .threads = 1};
  const double whole = (double)promised_bytes(real, &options);
  assert_within(whole / (double)promised_bytes(plain_space(96), &options), 0.6, "real");
  for (int i = 0; i < LENGTH(cases); i++)
    assert_within((double)promised_bytes(cases[i].space, &options) / whole, 1.6 * cases[i].share, "%s",
                  space_name(&cases[i].space));
}
END_TEST

START_TEST(it_keeps_no_pointer_to_its_arguments) {
  series f = random_limited(spaces[_i]);
  const size_t count = 20, doubles = so3dfs_coefficient_doubles(&f.space);
  const double *rotations = mixed_nodes(count);
  double *fhat = new_copy(f.fhat, doubles);
  so3dfs_space space = f.space;
  so3dfs_options options = {.tolerance = 1e-6};
  so3dfs_interpolator *interpolator = NULL;
  assert_ok(so3dfs_interpolator_create(&interpolator, &space, fhat, &options));
  ck_assert(same_bits(fhat, f.fhat, doubles));
  mark_untouched(fhat, doubles);
  space = (so3dfs_space){.bandwidth = -1};
  options = (so3dfs_options){.threads = -1};
  assert_readings_within(f, interpolated(interpolator, &f.space, count, rotations),
                         summed(f, count, rotations), 1e-6, "after its arguments have gone");
  so3dfs_interpolator_destroy(interpolator);
}
END_TEST

START_TEST(a_small_call_allocates_nothing) {
  const series f = random_limited(spaces[_i]);
  so3dfs_interpolator *interpolator = interpolator_for(f, &(so3dfs_options){.threads = 3});
  const hook_state before = hooks;
  interpolated(interpolator, &f.space, 1, mixed_nodes(1));
  interpolated(interpolator, &f.space, SMALL_CALL, mixed_nodes(SMALL_CALL));
  ck_assert(hooks.allocations == before.allocations && hooks.fftw_plans == before.fftw_plans);
  ck_assert_int_eq(hooks.locks, before.locks);
  so3dfs_interpolator_destroy(interpolator);
}
END_TEST

START_TEST(each_allocation_of_a_large_call_may_fail) {
  const series f = random_limited(spaces[_i]);
  const double *rotations = mixed_nodes(LARGE_CALL);
  so3dfs_interpolator *interpolator = interpolator_for(f, &(so3dfs_options){.tolerance = 1e-3, .threads = 2});
  const hook_state before = hooks;
  const readings expected = interpolated(interpolator, &f.space, LARGE_CALL, rotations);
  const readings r = new_readings(&f.space, LARGE_CALL);
  for (long request = hooks.allocations - before.allocations; request > 0; request--) {
    hooks.failing_allocation = hooks.allocations + request;
    assert_status(so3dfs_interpolate(interpolator, LARGE_CALL, rotations, r.values, r.gradients),
                  SO3DFS_ERROR_OUT_OF_MEMORY);
    ck_assert(is_untouched(r) && hooks.live_bytes == before.live_bytes);
  }
  ck_assert(same_readings(interpolated(interpolator, &f.space, LARGE_CALL, rotations), expected));
  ck_assert_int_eq(hooks.foreign_calls, 0);
  so3dfs_interpolator_destroy(interpolator);
}
END_TEST

/* ---- Refusals and progress ---- */

START_TEST(a_refused_call_writes_nothing) {
  const series f = random_limited(spaces[0]);
  const size_t count = _i ? LARGE_CALL : 3;
  double *rotations = mixed_nodes(count);
  const readings r = new_readings(&f.space, count);
  so3dfs_interpolator *interpolator = interpolator_for(f, NULL);
  assert_status(so3dfs_interpolate(NULL, count, rotations, r.values, r.gradients), SO3DFS_ERROR_NULL_POINTER);
  assert_status(so3dfs_interpolate(interpolator, count, NULL, r.values, r.gradients),
                SO3DFS_ERROR_NULL_POINTER);
  assert_status(so3dfs_interpolate(interpolator, count, rotations, NULL, r.gradients),
                SO3DFS_ERROR_NULL_POINTER);
  assert_ok(so3dfs_interpolate(interpolator, 0, NULL, NULL, NULL));
  rotations[3 * count - 1] = NAN;
  assert_status(so3dfs_interpolate(interpolator, count, rotations, r.values, r.gradients),
                SO3DFS_ERROR_NONFINITE_NODE);
  ck_assert(is_untouched(r));
  so3dfs_interpolator_destroy(interpolator);
}
END_TEST

START_TEST(a_refused_making_leaves_the_pointer_as_it_was) {
  const series f = random_limited(spaces[0]);
  const so3dfs_options unreachable = {.tolerance = 1e-13, .window_width = 3};
  so3dfs_interpolator *const first = interpolator_for(f, NULL), *kept = first;
  size_t bytes = 7;
  assert_status(so3dfs_interpolator_create(NULL, &f.space, f.fhat, NULL), SO3DFS_ERROR_NULL_POINTER);
  assert_status(so3dfs_interpolator_create(&kept, NULL, f.fhat, NULL), SO3DFS_ERROR_NULL_POINTER);
  assert_status(so3dfs_interpolator_create(&kept, &f.space, NULL, NULL), SO3DFS_ERROR_NULL_POINTER);
  assert_status(so3dfs_interpolator_create(&kept, &f.space, f.fhat, &unreachable), SO3DFS_ERROR_UNREACHABLE);
  assert_status(so3dfs_interpolator_memory(&f.space, &unreachable, &bytes), SO3DFS_ERROR_UNREACHABLE);
  assert_status(so3dfs_interpolator_memory(NULL, NULL, &bytes), SO3DFS_ERROR_NULL_POINTER);
  assert_status(so3dfs_interpolator_memory(&f.space, NULL, NULL), SO3DFS_ERROR_NULL_POINTER);
  ck_assert(kept == first && bytes == 7);
  so3dfs_interpolator_destroy(first);
  so3dfs_interpolator_destroy(NULL);
}
END_TEST

static bool count_report(double done, void *reports) {
  ++*(int *)reports;
  return done >= 0;
}

START_TEST(only_the_making_reports_progress) {
  const series f = random_limited(spaces[1]);
  int reports = 0;
  const so3dfs_options options = {.tolerance = 1e-3, .progress = count_report, .progress_data = &reports};
  so3dfs_interpolator *interpolator = interpolator_for(f, &options);
  ck_assert_int_gt(reports, 1);
  reports = 0;
  interpolated(interpolator, &f.space, LARGE_CALL, mixed_nodes(LARGE_CALL));
  ck_assert_int_eq(reports, 0);
  so3dfs_interpolator_destroy(interpolator);
}
END_TEST

/* ---- Calls of any size, from any thread ---- */

/* Goes through the nodes in calls of one size. It asserts nothing, as that belongs to the test's thread. */
typedef struct reader {
  const so3dfs_interpolator *interpolator;
  const double *rotations;
  size_t call;
  readings r;
  so3dfs_status status;
  int new_threads;
} reader;

static void *read_all(void *data) {
  reader *me = data;
  const readings r = me->r;
  for (size_t m = 0; m < r.count && me->status == SO3DFS_OK; m += me->call)
    me->status =
        so3dfs_interpolate(me->interpolator, r.count - m < me->call ? r.count - m : me->call,
                           me->rotations + 3 * m, r.values + m * r.parts, r.gradients + 3 * m * r.parts);
  return NULL;
}

static void read_number(void *readers, int i) { read_all((reader *)readers + i); }

static const size_t calls[] = {1, 7, SMALL_CALL, SMALL_CALL + 1, 1999, LARGE_CALL};
enum { READERS = LENGTH(calls) };

typedef enum company { ALONE, HOST_THREADS, HOST_REGION, COMPANIES } company;

static void run_readers(reader *readers, company kind) {
  pthread_t threads[READERS];
  if (kind == HOST_REGION) run_in_parallel_region(read_number, readers, READERS, false);
  for (int i = 0; i < READERS && kind == ALONE; i++) read_all(&readers[i]);
  for (int i = 0; i < READERS && kind == HOST_THREADS; i++)
    ck_assert_int_eq(pthread_create(&threads[i], NULL, read_all, &readers[i]), 0);
  for (int i = 0; i < READERS && kind == HOST_THREADS; i++)
    ck_assert_int_eq(pthread_join(threads[i], NULL), 0);
}

START_TEST(calls_of_any_size_from_any_thread_give_the_same_bits) {
  const series f = random_limited(spaces[_i / COMPANIES]);
  const so3dfs_options options = {.tolerance = 1e-4, .window = (so3dfs_window)(_i % 2), .threads = 3};
  so3dfs_interpolator *interpolator = interpolator_for(f, &options);
  const double *rotations = mixed_nodes(LARGE_CALL);
  reader readers[READERS];
  for (int i = 0; i < READERS; i++)
    readers[i] = (reader){interpolator, rotations, calls[i], .r = new_readings(&f.space, LARGE_CALL)};
  run_readers(readers, (company)(_i % COMPANIES));
  so3dfs_interpolator_destroy(interpolator);
  for (int i = 0; i < READERS; i++) {
    assert_ok(readers[i].status);
    ck_assert_msg(same_readings(readers[i].r, readers[0].r), "calls of %zu nodes", calls[i]);
  }
  assert_readings_within(f, readers[0].r, summed(f, 20, rotations), options.tolerance, "in shared use");
}
END_TEST

/* ---- The library's own threads ---- */

/* Linux lists them; elsewhere this is 0. */
static int threads_of_the_process(void) {
  DIR *directory = opendir("/proc/self/task");
  if (!directory) return 0;
  int count = 0;
  while (readdir(directory)) count++;
  closedir(directory);
  return count;
}

static void *read_and_count_threads(void *data) {
  reader *me = data;
  const int before = threads_of_the_process();
  read_all(me);
  me->new_threads = threads_of_the_process() - before;
  return NULL;
}

/* OpenMP keeps a team for each thread that has led one. So a new thread shows whether a call needs a team. */
START_TEST(only_a_large_call_starts_threads) {
  const size_t count = _i ? 4 * LARGE_CALL : SMALL_CALL;
  const series f = random_limited(spaces[1]);
  so3dfs_interpolator *interpolator = interpolator_for(f, &(so3dfs_options){.threads = 3});
  reader me = {interpolator, mixed_nodes(count), count, .r = new_readings(&f.space, count)};
  pthread_t thread;
  ck_assert_int_eq(pthread_create(&thread, NULL, read_and_count_threads, &me), 0);
  ck_assert_int_eq(pthread_join(thread, NULL), 0);
  so3dfs_interpolator_destroy(interpolator);
  assert_ok(me.status);
  ck_assert_int_eq(me.new_threads, _i ? 2 : 0);
}
END_TEST

void add_interpolator_call_tests(TCase *tests) {
  tcase_add_loop_test(tests, the_query_gives_the_peak_of_the_making, 0, GROUP_COUNT);
  tcase_add_test(tests, symmetries_and_limits_shrink_the_memory);
  tcase_add_loop_test(tests, it_keeps_no_pointer_to_its_arguments, 0, LENGTH(spaces));
  tcase_add_loop_test(tests, a_small_call_allocates_nothing, 0, LENGTH(spaces));
  tcase_add_loop_test(tests, each_allocation_of_a_large_call_may_fail, 0, LENGTH(spaces));
  tcase_add_loop_test(tests, a_refused_call_writes_nothing, 0, 2);
  tcase_add_test(tests, a_refused_making_leaves_the_pointer_as_it_was);
  tcase_add_test(tests, only_the_making_reports_progress);
  tcase_add_loop_test(tests, calls_of_any_size_from_any_thread_give_the_same_bits, 0,
                      COMPANIES * LENGTH(spaces));
  if (library_has_openmp && threads_of_the_process() > 0)
    tcase_add_loop_test(tests, only_a_large_call_starts_threads, 0, 2);
}
