#include "calls.h"

#include "harness.h"
#include "hooks.h"

static const so3dfs_options one_thread = {.threads = 1};

static double *result_of(fixed_call call, const so3dfs_options *options) {
  double *output = new_doubles(call.output_doubles);
  assert_ok(call.run(call.inputs, output, options));
  return output;
}

void assert_call_survives_failed_allocations(fixed_call call) {
  const long before = hooks.allocations;
  const double *expected = result_of(call, &one_thread);
  const long requests = hooks.allocations - before;
  double *output = new_doubles(call.output_doubles);
  ck_assert_int_gt(requests, 0);
  for (long request = 1; request <= requests; request++) {
    hooks.failing_allocation = hooks.allocations + request;
    assert_status(call.run(call.inputs, output, &one_thread), SO3DFS_ERROR_OUT_OF_MEMORY);
    ck_assert_msg(untouched(output, call.output_doubles), "failure %ld writes", request);
    ck_assert_msg(hooks.live_blocks == 0 && hooks.live_fftw_plans == 0, "failure %ld leaks", request);
  }
  hooks.failing_allocation = 0;
  ck_assert(same_bits(result_of(call, &one_thread), expected, call.output_doubles));
}

typedef struct listener {
  int cancelling_report; /* counted from 1; 0 for none */
  int reports, disorders, partial_reports;
  double last;
} listener;

static bool listen_to(double done, void *data) {
  listener *l = data;
  l->disorders += !(l->last <= done && done <= 1);
  l->partial_reports += 0 < done && done < 1;
  l->last = done;
  return ++l->reports != l->cancelling_report;
}

void assert_call_reports_and_cancels(fixed_call call, bool may_write_when_cancelled) {
  listener l = {0};
  const so3dfs_options options = {.threads = 1, .progress = listen_to, .progress_data = &l};
  ck_assert(same_bits(result_of(call, &options), result_of(call, &one_thread), call.output_doubles));
  ck_assert_int_eq(l.disorders, 0);
  ck_assert_int_gt(l.partial_reports, 0);
  ck_assert_msg(l.last == 1, "progress ended at %.17g", l.last);
  const int reports = l.reports;
  double *output = new_doubles(call.output_doubles);
  for (int report = 1; report <= reports; report++) {
    l = (listener){.cancelling_report = report};
    assert_status(call.run(call.inputs, output, &options), SO3DFS_ERROR_CANCELLED);
    ck_assert_int_eq(l.reports, report);
    ck_assert_msg(may_write_when_cancelled || untouched(output, call.output_doubles), "report %d", report);
    ck_assert_msg(hooks.live_blocks == 0, "cancelling at report %d leaks", report);
  }
}
