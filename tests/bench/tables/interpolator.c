/* A program that times so3dfs_interpolate beside ducc0's Interpolator, and one node beside the direct sums.
 * The driver runs it. Our calls are made here, and ducc0's in a worker. It exits with failure if the worker
 * failed, or if a result is wrong. Given bandwidth= and nodes=, it runs that one size of call. */
#include "../checks/series.h"
#include "../common/machine.h"
#include "../common/support.h"
#include "../common/worker.h"
#include "../ours/job.h"
#include "../problems/signals.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { DEFAULT_REPEATS = 4, WINDOWS = 2, AXES = 3 };

/* A round goes through ROUND_NODES different nodes. The first SAMPLE of them are checked. */
enum { ROUND_NODES = 100000, SAMPLE = 32 };

/* So small a sample can exceed a tolerance that holds in the mean. */
static const double error_allowance = 3;

typedef struct size {
  int bandwidth, batch; /* the batch is the nodes of one call */
} size;

static const size sizes[] = {{32, 1000}, {32, 100000}, {96, 1000}, {96, 100000}};
static const char *const window_names[WINDOWS] = {"gaussian", "kaiser-bessel"};

/* ==== The function ============================================================================ */

/* ducc0's Interpolator takes a beam and a sky, so the function is their correlation. Its form has no say in
 * the time of either side. */
typedef struct function {
  so3dfs_space space; /* real and packed */
  size_t doubles, signal_doubles, nodes;
  double *signals; /* the beam, then the sky */
  double *fhat;    /* the coefficients of f, then those of its three derivatives */
  double norm;
  double *rotations, *values, *gradients;
  double exact_values[SAMPLE], exact_gradients[AXES * SAMPLE];
} function;

/* The defining sum of a packed series on the sample, into every stride-th double. */
static void sum_on_sample(const function *f, const double *fhat, double *values, size_t stride) {
  const bench_case task = {.bandwidth = f->space.bandwidth, .real = true, .left = "C1", .right = "C1"};
  double *full =
      allocate(so3dfs_coefficient_doubles(&(so3dfs_space){.bandwidth = task.bandwidth}), sizeof *full);
  double complex sums[SAMPLE];
  check(so3dfs_unpack(&f->space, fhat, full));
  series_values(&task, full, f->rotations, SAMPLE, sums);
  for (size_t m = 0; m < SAMPLE; m++) values[m * stride] = creal(sums[m]);
  free(full);
}

static function function_create(const settings *s, size of) {
  function f = {.space = {.bandwidth = of.bandwidth, .real = true, .packed = true}};
  f.nodes = (size_t)of.batch * (size_t)(of.batch < ROUND_NODES ? ROUND_NODES / of.batch : 1);
  f.doubles = so3dfs_coefficient_doubles(&f.space);
  f.signal_doubles = case_signal_doubles(&(bench_case){.bandwidth = of.bandwidth});
  f.signals = allocate(2 * f.signal_doubles, sizeof *f.signals);
  f.fhat = allocate((1 + AXES) * f.doubles, sizeof *f.fhat);
  f.rotations = allocate(3 * f.nodes, sizeof *f.rotations);
  f.values = allocate(f.nodes, sizeof *f.values);
  f.gradients = allocate(AXES * f.nodes, sizeof *f.gradients);

  uint64_t state = 1;
  double *beam = f.signals, *sky = beam + f.signal_doubles;
  for (size_t i = 0; i < 2 * f.signal_doubles; i++) f.signals[i] = 2 * random_uniform(&state) - 1;
  make_signal_real(of.bandwidth, beam);
  make_signal_real(of.bandwidth, sky);
  random_rotations(&state, f.nodes, f.rotations);
  check(so3dfs_sphere_correlation(&f.space, sky, beam, f.fhat, &s->options));
  check(so3dfs_gradient(&f.space, f.fhat, &f.space, f.fhat + f.doubles, &s->options));
  check(so3dfs_sobolev_norm(&f.space, f.fhat, 0, &f.norm));

  sum_on_sample(&f, f.fhat, f.exact_values, 1);
  for (size_t axis = 0; axis < AXES; axis++)
    sum_on_sample(&f, f.fhat + (1 + axis) * f.doubles, f.exact_gradients + axis, AXES);
  return f;
}

static void function_destroy(function *f) {
  free(f->signals);
  free(f->fhat);
  free(f->rotations);
  free(f->values);
  free(f->gradients);
}

static double rms_distance(const double *x, const double *y, int count) {
  double squares = 0;
  for (int i = 0; i < count; i++) squares += (x[i] - y[i]) * (x[i] - y[i]);
  return sqrt(squares / count);
}

static double value_error(const function *f) {
  return rms_distance(f->values, f->exact_values, SAMPLE) / f->norm;
}

static double gradient_error(const function *f) {
  return rms_distance(f->gradients, f->exact_gradients, AXES * SAMPLE) /
         (f->norm * fmax(f->space.bandwidth, 1));
}

/* ==== The contenders ========================================================================== */

typedef struct figures {
  double set_up_seconds, bytes;
  double seconds, error;                   /* for each node, of values alone */
  double gradient_seconds, gradient_error; /* ours only */
} figures;

typedef struct ours {
  so3dfs_interpolator *interpolator;
  figures of;
} ours;

static ours ours_create(const settings *s, const function *f, int window) {
  so3dfs_options options = s->options;
  options.window = (so3dfs_window)window;
  size_t bytes = 0;
  check(so3dfs_interpolator_memory(&f->space, &options, &bytes));
  ours o = {.of = {.bytes = (double)bytes, .seconds = INFINITY, .gradient_seconds = INFINITY}};
  const double start = now();
  check(so3dfs_interpolator_create(&o.interpolator, &f->space, f->fhat, &options));
  o.of.set_up_seconds = now() - start;
  return o;
}

static double seconds_per_node(const ours *o, const function *f, size_t batch, bool with_gradients) {
  const double start = now();
  for (size_t m = 0; m < f->nodes; m += batch)
    check(so3dfs_interpolate(o->interpolator, batch, f->rotations + 3 * m, f->values + m,
                             with_gradients ? f->gradients + AXES * m : NULL));
  return (now() - start) / (double)f->nodes;
}

static void ours_run_round(ours *o, const function *f, size_t batch) {
  o->of.seconds = fmin(o->of.seconds, seconds_per_node(o, f, batch, false));
  o->of.error = value_error(f);
  o->of.gradient_seconds = fmin(o->of.gradient_seconds, seconds_per_node(o, f, batch, true));
  o->of.gradient_error = gradient_error(f);
}

static worker start_ducc0(const settings *s, const function *f, int batch, figures *of) {
  char text[512];
  const size_t used = settings_format_options(s, text, sizeof text);
  snprintf(text + used, sizeof text - used,
           " contender=ducc0 transform=interpolator direction=forward bandwidth=%d nodes=%zu real=1 left=C1"
           " right=C1 batch=%d",
           f->space.bandwidth, f->nodes, batch);
  worker w = worker_start(s->python, PEER_WORKER, text);
  worker_send_doubles(&w, f->rotations, 3 * f->nodes);
  worker_send_doubles(&w, f->signals, 2 * f->signal_doubles);
  worker_receive_line(&w, text, sizeof text);
  const double baseline = memory_baseline(w.pid);
  worker_send_line(&w, "set up");
  of->set_up_seconds = worker_receive_number(&w);
  of->bytes = memory_growth(w.pid, baseline);
  return w;
}

/* Stops the worker, and returns the error of its last values: NaN if it failed. */
static double finish_ducc0(const function *f, worker *ducc0) {
  worker_send_line(ducc0, "output");
  worker_receive_doubles(ducc0, f->values, f->nodes);
  return worker_stop(ducc0) ? value_error(f) : NAN;
}

static int rounds(const settings *s) { return 1 + (s->repeats ? s->repeats : DEFAULT_REPEATS); }

/* Ends a row, and returns whether its errors are within the tolerance. */
static bool end_row(const settings *s, figures of) {
  const double limit = error_allowance * s->options.tolerance;
  const bool right = of.error <= limit && of.gradient_error <= limit;
  puts(right ? "" : isnan(of.error) ? "  FAILED" : "  WRONG");
  return right;
}

/* ==== Calls of many nodes ===================================================================== */

static void print_values(size of, const char *name, figures f) {
  printf("  %3d %7d  %-14s %7.0f %7.1f %8.0f %8.1e", of.bandwidth, of.batch, name, 1e3 * f.set_up_seconds,
         1e-6 * f.bytes, 1e9 * f.seconds, f.error);
}

/* The sides take turns, so that a slow spell of the machine falls on all alike. It multiplies the products by
 * each window's ratio to ducc0. */
static bool run_size(const settings *s, size of, double products[WINDOWS]) {
  function f = function_create(s, of);
  ours sides[WINDOWS] = {ours_create(s, &f, 0), ours_create(s, &f, 1)};
  figures theirs = {.seconds = NAN};
  worker ducc0 = s->python ? start_ducc0(s, &f, of.batch, &theirs) : (worker){.failed = true};
  for (int round = 0; round < rounds(s); round++) {
    for (int w = 0; w < WINDOWS; w++) ours_run_round(&sides[w], &f, (size_t)of.batch);
    worker_send_line(&ducc0, "call");
    theirs.seconds = fmin(theirs.seconds, worker_receive_number(&ducc0) / (double)f.nodes);
  }

  bool right = true;
  for (int w = 0; w < WINDOWS; w++) {
    const figures our = sides[w].of;
    print_values(of, window_names[w], our);
    printf(s->python ? " %10.2f" : "           ", theirs.seconds / our.seconds);
    printf(" %9.0f %8.1e %11.2f", 1e9 * our.gradient_seconds, our.gradient_error,
           our.gradient_seconds / our.seconds);
    right = end_row(s, our) && right;
    products[w] *= theirs.seconds / our.seconds;
    so3dfs_interpolator_destroy(sides[w].interpolator);
  }
  if (s->python) {
    theirs.error = finish_ducc0(&f, &ducc0);
    print_values(of, "ducc0", theirs);
    right = end_row(s, theirs) && right;
  }
  function_destroy(&f);
  return right;
}

static bool run_sizes(const settings *s, const size *list, int count) {
  printf("%44s %-28s %s\n", "", "  values alone", "  with gradients");
  printf("  %3s %7s  %-14s %7s %7s %8s %8s %10s %9s %8s %11s\n", "N", "call", "", "make ms", "MB", "ns/node",
         "error", "ducc0/ours", "ns/node", "error", "over values");
  double products[WINDOWS] = {1, 1};
  bool right = true;
  for (int i = 0; i < count; i++) right = run_size(s, list[i], products) && right;
  for (int w = 0; w < WINDOWS && s->python; w++)
    printf("  Geometric mean of ducc0 over %s: %.2f\n", window_names[w], pow(products[w], 1.0 / count));
  return right;
}

/* ==== Calls of one node ======================================================================= */

/* A value and its gradient without an interpolator. The derivatives' coefficients are made beforehand. */
static figures time_direct_sums(const settings *s, const function *f) {
  figures of = {.gradient_seconds = INFINITY};
  for (int round = 0; round < rounds(s); round++) {
    const double start = now();
    for (size_t m = 0; m < SAMPLE; m++)
      for (size_t i = 0; i <= AXES; i++)
        check(so3dfs_evaluate(&f->space, f->fhat + i * f->doubles, 1, f->rotations + 3 * m,
                              i ? f->gradients + AXES * m + i - 1 : f->values + m, &s->options));
    of.gradient_seconds = fmin(of.gradient_seconds, (now() - start) / SAMPLE);
  }
  of.error = value_error(f);
  of.gradient_error = gradient_error(f);
  return of;
}

static bool print_one_node(const settings *s, const char *name, figures of, figures direct) {
  printf("  %-16s %10.0f %8.1e %14.1f", name, 1e9 * of.gradient_seconds, of.gradient_error,
         direct.gradient_seconds / of.gradient_seconds);
  return end_row(s, of);
}

static bool run_one_node(const settings *s, int bandwidth) {
  function f = function_create(s, (size){bandwidth, 1});
  const figures direct = time_direct_sums(s, &f);
  printf("\nOne node with its gradient in each call, at N = %d.\n\n", bandwidth);
  printf("  %-16s %10s %8s %14s\n", "", "ns", "error", "sums over this");
  bool right = print_one_node(s, "four direct sums", direct, direct);
  for (int w = 0; w < WINDOWS; w++) {
    ours side = ours_create(s, &f, w);
    for (int round = 0; round < rounds(s); round++) ours_run_round(&side, &f, 1);
    right = print_one_node(s, window_names[w], side.of, direct) && right;
    so3dfs_interpolator_destroy(side.interpolator);
  }
  function_destroy(&f);
  return right;
}

int main(int argc, char **argv) {
  const settings s = settings_parse(argc, argv);
  printf("\n" INTERPOLATOR ": one real function at ever new nodes, beside ducc0's Interpolator.\n"
         "Time: the best of %d rounds, each through %d different nodes. ducc0 plans for 1e7 nodes.\n"
         "MB: the peak while it is made. Ours is what it allocates, and ducc0's is resident memory.\n"
         "Error: the root mean square at %d nodes, over the norm of f; for gradients, over N times that.\n\n",
         rounds(&s), ROUND_NODES, SAMPLE);
  const size own = {s.task.bandwidth, s.task.nodes};
  if (own.batch == 1) return run_one_node(&s, own.bandwidth) ? EXIT_SUCCESS : EXIT_FAILURE;
  if (own.batch > 1) return run_sizes(&s, &own, 1) ? EXIT_SUCCESS : EXIT_FAILURE;
  const bool right = run_sizes(&s, sizes, sizeof sizes / sizeof *sizes);
  return run_one_node(&s, sizes[0].bandwidth) && right ? EXIT_SUCCESS : EXIT_FAILURE;
}
