/* A program that times so3dfs_convolve beside NumPy. The driver runs it. Our calls are made here, and NumPy's
 * in a worker. It exits with failure if the worker failed, or if the results differ. */
#include "../checks/difference.h"
#include "../common/support.h"
#include "../common/worker.h"
#include "../ours/job.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { DEFAULT_REPEATS = 30 };
static const double difference_limit = 1e-13;

static const int bandwidths[] = {8, 16, 24, 32, 48, 64};

typedef struct storage {
  const char *name;
  bool real, packed;
} storage;

static const storage storages[] = {{"complex", false, false}, {"real", true, false}, {"packed", true, true}};

/* f, g and their convolution lie one after the other: in `ours` as the space stores them, and in `theirs` as
 * full arrays. */
enum { F, G, RESULT, ARRAYS };

typedef struct contest {
  so3dfs_space space, full;
  size_t doubles, full_doubles;
  double *ours, *theirs;
  double our_seconds, their_seconds;
} contest;

static double *our_array(const contest *c, size_t which) { return c->ours + which * c->doubles; }
static double *their_array(const contest *c, size_t which) { return c->theirs + which * c->full_doubles; }

static contest contest_create(const settings *s, int bandwidth, storage kind) {
  contest c = {.space = {.bandwidth = bandwidth, .real = kind.real, .packed = kind.packed},
               .full = {.bandwidth = bandwidth}};
  c.doubles = so3dfs_coefficient_doubles(&c.space);
  c.full_doubles = so3dfs_coefficient_doubles(&c.full);
  c.ours = allocate(ARRAYS * c.doubles, sizeof *c.ours);
  c.theirs = allocate(ARRAYS * c.full_doubles, sizeof *c.theirs);
  uint64_t state = 1;
  for (size_t i = 0; i < RESULT * c.doubles; i++) c.ours[i] = 2 * random_uniform(&state) - 1;
  for (size_t i = F; i <= G; i++)
    check(so3dfs_convert_coefficients(&c.space, our_array(&c, i), &c.full, their_array(&c, i), &s->options));
  return c;
}

static worker start_numpy(const settings *s, const contest *c) {
  char text[512];
  const size_t used = settings_format_options(s, text, sizeof text);
  snprintf(
      text + used, sizeof text - used,
      " contender=numpy transform=convolve direction=forward bandwidth=%d nodes=0 real=%d left=C1 right=C1",
      c->space.bandwidth, c->space.real);
  worker w = worker_start(s->python, PEER_WORKER, text);
  worker_send_doubles(&w, c->theirs, RESULT * c->full_doubles);
  worker_receive_line(&w, text, sizeof text);
  return w;
}

/* The sides take turns, so that a slow spell of the machine falls on both alike. Each calls twice in its
 * turn, as the first call finds the other side's arrays in the caches. */
static void time_contest(const settings *s, contest *c, worker *numpy) {
  c->our_seconds = c->their_seconds = INFINITY;
  for (int round = 0; round < (s->repeats ? s->repeats : DEFAULT_REPEATS); round++) {
    for (int call = 0; call < 2; call++) {
      const double start = now();
      check(so3dfs_convolve(&c->space, our_array(c, F), &c->space, our_array(c, G), &c->space,
                            our_array(c, RESULT), &s->options));
      c->our_seconds = fmin(c->our_seconds, now() - start);
    }
    for (int call = 0; call < 2; call++) {
      worker_send_line(numpy, "call");
      c->their_seconds = fmin(c->their_seconds, worker_receive_number(numpy));
    }
  }
}

/* Stops the worker, and returns how far our last result is from its own: NaN if it failed. */
static double finish_numpy(const settings *s, const contest *c, worker *numpy) {
  double *ours = allocate(c->full_doubles, sizeof *ours), *theirs = their_array(c, RESULT);
  check(so3dfs_convert_coefficients(&c->space, our_array(c, RESULT), &c->full, ours, &s->options));
  worker_send_line(numpy, "output");
  worker_receive_doubles(numpy, theirs, c->full_doubles);
  const double difference = worker_stop(numpy) ? relative_difference(ours, theirs, c->full_doubles) : NAN;
  free(ours);
  return difference;
}

/* Ends a row, and returns whether the two sides agree. */
static bool print_numpy(const contest *c, double difference) {
  if (isnan(difference))
    printf(" %9s\n", "FAILED");
  else if (difference > difference_limit)
    printf(" %9s %15s %11.1e\n", "WRONG", "", difference);
  else
    printf(" %9.1f %15.2f %11.1e\n", 1e6 * c->their_seconds, c->their_seconds / c->our_seconds, difference);
  return difference <= difference_limit;
}

static bool run_row(const settings *s, int bandwidth, storage kind) {
  contest c = contest_create(s, bandwidth, kind);
  worker numpy = s->python ? start_numpy(s, &c) : (worker){.failed = true};
  time_contest(s, &c, &numpy);
  printf("  %-8s %4d %9.1f", kind.name, bandwidth, 1e6 * c.our_seconds);
  bool right = true;
  if (s->python)
    right = print_numpy(&c, finish_numpy(s, &c, &numpy));
  else
    putchar('\n');
  free(c.ours);
  free(c.theirs);
  return right;
}

int main(int argc, char **argv) {
  settings s = settings_parse(argc, argv);
  s.options.threads = 1;
  printf(
      "\n" CONVOLVE ": the convolution, beside one NumPy matrix product for each degree.\n"
      "Time: the best call, on one thread. NumPy's factors are laid out and scaled beforehand.\n"
      "Real and packed: NumPy computes only the rows k >= 0. Ours also projects its inputs and its result.\n"
      "Difference: between the two results, in the relative 2-norm.\n\n");
  printf("%10s %4s %9s %9s %15s %11s\n", "", "N", "our us", "NumPy us", "NumPy over ours", "difference");
  bool right = true;
  for (size_t kind = 0; kind < sizeof storages / sizeof *storages; kind++)
    for (size_t i = 0; i < sizeof bandwidths / sizeof *bandwidths; i++)
      right = run_row(&s, bandwidths[i], storages[kind]) && right;
  return right ? EXIT_SUCCESS : EXIT_FAILURE;
}
