#include "faults.h"

#include "harness.h"
#include "hooks.h"
#include "random.h"

static void arm(fault f, long request) { *f.failing_request = *f.requests + request; }

/* Returns whether the call got as far as the request that was to fail. */
static bool disarm(fault f) {
  const bool reached = *f.requests >= *f.failing_request;
  *f.failing_request = 0;
  return reached;
}

void assert_job_survives(job *j, fault f) {
  const double *expected = job_result(j);
  double *output = new_doubles(j->output_doubles);
  long request = 1;
  for (;; request++) {
    arm(f, request);
    const so3dfs_status status = job_perform(j, output);
    if (!disarm(f)) break;
    assert_status(status, f.status);
    ck_assert(untouched(output, j->output_doubles));
    ck_assert_msg(hooks.live_blocks == 0 && hooks.live_fftw_plans == 0, "%s: failure %ld leaks", j->name,
                  request);
  }
  ck_assert_msg(request > 1, "%s made no request that could fail", j->name);
  ck_assert(same_bits(output, expected, j->output_doubles));
}

void assert_new_nodes_survive(job *j, fault f) {
  const size_t count = 2000; /* enough to need a grid */
  const double *rotations = random_rotations(count), *expected = job_result(j);
  assert_ok(job_open(j));
  const hook_state before = hooks;
  long request = 1;
  for (;; request++) {
    arm(f, request);
    const so3dfs_status status = so3dfs_nsoft_set_nodes(j->nsoft, count, rotations);
    const bool failed = disarm(f);
    assert_status(status, failed ? f.status : SO3DFS_OK);
    if (!failed) break;
    ck_assert(hooks.live_bytes == before.live_bytes && hooks.live_fftw_plans == before.live_fftw_plans);
    assert_job_gives(j, expected);
  }
  ck_assert_msg(request > 1, "%s made no request that could fail", j->name);
  job_close(j);
}
