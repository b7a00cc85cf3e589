/* Random spaces, options, nodes and sequences of calls, against the defining sums. Run i has the seed
 * PROPERTY_SEED + i, for i below PROPERTY_RUNS; so a failure repeats with that seed and one run. The
 * interpolator takes the first third of the seeds. */
#include "subjects.h"
#include "support/angles.h"
#include "support/hooks.h"
#include "support/library.h"
#include "support/problem.h"
#include "support/quadrature.h"
#include "support/random.h"
#include "support/readings.h"
#include "support/reference.h"
#include "support/spaces.h"

#include <math.h>
#include <stdlib.h>

static int from_environment(const char *name, int usual) {
  const char *text = getenv(name);
  return text ? (int)strtol(text, NULL, 10) : usual;
}

/* ==== Drawing ================================================================================= */

static int below(int limit) { return (int)random_uniform(0, limit); }

static so3dfs_group draw_group(void) {
  so3dfs_group group = {(so3dfs_group_kind)(below(4) ? below(2) : 2 + below(3)), 0, 0};
  group.fold = below(8) ? below(7) : below(30);
  group.azimuth = below(2) ? 0 : below(2) ? random_uniform(-7, 7) : PI / 12 * below(24);
  return below(3) ? group : (so3dfs_group){0};
}

static int draw_limit(int bandwidth) { return below(3) ? 1 + below(below(2) ? 3 : bandwidth + 2) : 0; }

/* One side has many times the orders of the other, as on the sphere. */
static so3dfs_space draw_narrow_space(so3dfs_space space) {
  const int limit = 1 + below(3);
  space.bandwidth = 16 + below(10);
  return below(3) ? with_allowed_limits(space, 0, limit) : with_allowed_limits(space, limit, 0);
}

static so3dfs_space draw_space(void) {
  so3dfs_space space = {.bandwidth = below(below(8) ? 11 : 21)};
  space.real = below(2);
  space.inversion = below(5) == 0;
  space.left = draw_group();
  space.right = space.inversion ? space.left : draw_group();
  if (below(12) == 0) return draw_narrow_space(space);
  if (below(3) == 0) {
    const int left_orders = draw_limit(space.bandwidth), right_orders = draw_limit(space.bandwidth);
    return with_allowed_limits(space, left_orders, right_orders);
  }
  if (below(25) > 0) return space;
  /* Several tiles across, and the grids' FFT in beta. A great fold keeps the library's part cheap. */
  const so3dfs_group sparse = {SO3DFS_CYCLIC, 10 + below(40), 0};
  return (so3dfs_space){
      .bandwidth = 48 + below(25), .real = space.real, .left = sparse, .right.fold = 1 + below(2)};
}

/* A countdown of reports, of which the last cancels. */
static bool count_down(double done, void *left) { return done >= 0 && --*(int *)left != 0; }

/* The FPT's threshold is one at which it rounds as the direct method does. */
static so3dfs_options draw_options(int *countdown) {
  so3dfs_options options = {.fpt_threshold = 10, .progress = count_down};
  options.progress_data = countdown;
  options.tolerance = pow(10, -random_uniform(1, 13));
  options.window = (so3dfs_window)below(2);
  options.method = below(4) ? SO3DFS_DIRECT : SO3DFS_FPT;
  options.fpt_recompute = below(2);
  options.threads = below(5);
  options.isa = (so3dfs_isa)below(SO3DFS_ISA_AVX512 + 1);
  if (below(4) == 0) options.oversampling = random_uniform(options.tolerance > 1e-7 ? 1.5 : 3, 4);
  if (below(4) == 0) options.window_width = (int)(4 - 1.9 * log10(options.tolerance)) + below(4);
  if (options.window_width) options.oversampling = 0; /* with both, the tolerance has no say */
  if (below(3) == 0 && library_has_fftw) options.fft = SO3DFS_FFT_FFTW;
  return options;
}

/* Spread, in a cluster of any size, or with one or all angles hard. */
static double *draw_nodes(size_t count) {
  const int kind = below(5), axis = below(3);
  const double *centre = random_rotations(1);
  double *rotations = kind == 0 ? random_cluster(count, centre, pow(10, -below(4))) : random_rotations(count);
  for (size_t i = 0; i < 3 * count; i++)
    if (kind == 1 || (kind == 2 && (int)(i % 3) == axis)) rotations[i] = hard_angle(below(HARD_ANGLE_COUNT));
  return rotations;
}

/* ==== The calls =============================================================================== */

typedef struct session {
  so3dfs_space space; /* full; the plan's may be packed */
  so3dfs_options options;
  bool packed;
  int countdown;
  so3dfs_nsoft *plan;
  problem p;
} session;

static void set_nodes(session *s) {
  const size_t count = (size_t)exp(random_uniform(0, 8));
  s->p = problem_sampled(s->space, count, draw_nodes(count), 12);
  assert_ok(so3dfs_nsoft_set_nodes(s->plan, count, s->p.rotations));
}

static void fail_to_set_nodes(const session *s) {
  const size_t count = 1 + (size_t)below(300);
  double *rotations = random_rotations(count);
  const bool no_memory = below(2);
  if (no_memory) hooks.failing_allocation = hooks.allocations + 1;
  if (!no_memory) rotations[below(3 * (int)count)] = NAN;
  assert_status(so3dfs_nsoft_set_nodes(s->plan, count, rotations),
                no_memory ? SO3DFS_ERROR_OUT_OF_MEMORY : SO3DFS_ERROR_NONFINITE_NODE);
}

static void transform(const session *s, bool adjoint) {
  const problem *p = &s->p;
  double *values = new_doubles(value_doubles(&s->space, p->count)),
         *fhat = new_doubles(so3dfs_coefficient_doubles(&s->space));
  if (adjoint) assert_ok(so3dfs_nsoft_adjoint(s->plan, p->values, fhat));
  if (!adjoint)
    assert_ok(so3dfs_nsoft_forward(s->plan, s->packed ? packed(s->space, p->fhat) : p->fhat, values));
  const double error =
      adjoint ? adjoint_error(p, s->packed ? unpacked(s->space, fhat) : fhat) : forward_error(p, values);
  assert_within(error, s->options.tolerance * allowance_at_any_nodes(&s->space), "%s, %zu nodes",
                space_name(&s->space), p->count);
}

/* With NaN for input, and maybe cancelled: neither may leave a trace. */
static void spoil(session *s, bool adjoint) {
  double *values = new_doubles(value_doubles(&s->space, s->p.count)),
         *fhat = new_doubles(so3dfs_coefficient_doubles(&s->space));
  s->countdown = below(12);
  const bool armed = s->countdown > 0;
  const so3dfs_status status =
      adjoint ? so3dfs_nsoft_adjoint(s->plan, values, fhat) : so3dfs_nsoft_forward(s->plan, fhat, values);
  assert_status(status, armed && s->countdown == 0 ? SO3DFS_ERROR_CANCELLED : SO3DFS_OK);
  s->countdown = 0;
}

static void take_a_step(session *s) {
  switch (below(10)) {
  case 0:
    assert_ok(so3dfs_nsoft_set_nodes(s->plan, 0, NULL));
    set_nodes(s);
    break;
  case 1: fail_to_set_nodes(s); break;
  case 2:
    if (s->space.bandwidth < 48)
      assert_wigner_transform_is_right(s->space, &s->options); /* its reference is slow */
    break;
  case 3: { /* the reference of McEwen-Wiaux, the last rule, is as slow */
    const int rules = RULE_COUNT - (s->space.bandwidth >= 48);
    assert_grid_is_right(s->space, (so3dfs_rule)below(rules), &s->options, 6);
    break;
  }
  case 4:
  case 5: spoil(s, below(2)); break;
  default: transform(s, below(2));
  }
}

START_TEST(any_sequence_of_calls_gives_the_defining_sums) {
  random_seed((uint64_t)_i);
  session s = {.space = draw_space()};
  s.options = draw_options(&s.countdown);
  so3dfs_space stored = s.space;
  stored.packed = s.packed = below(2);
  assert_ok(so3dfs_nsoft_create(&s.plan, &stored, &s.options));
  set_nodes(&s);
  for (int steps = below(8); steps > 0; steps--) take_a_step(&s);
  transform(&s, false);
  transform(&s, true);
  so3dfs_nsoft_destroy(s.plan);
}
END_TEST

/* ==== The interpolator ======================================================================== */

/* A third of the calls come within any distance of a pole. The reference sees the first few nodes. */
static void interpolate(const so3dfs_interpolator *interpolator, series f, double tolerance) {
  const size_t count = (size_t)exp(random_uniform(0, 7));
  double *rotations = draw_nodes(count);
  const double reach = below(3) ? 0 : pow(10, -random_uniform(0, below(2) ? 3 : 16));
  for (size_t m = 0; m < count && reach > 0; m++)
    rotations[3 * m + 1] = PI * (below(4) - 1) + reach * random_uniform(-1, 1);
  readings r = interpolated(interpolator, &f.space, count, rotations);
  if (below(2)) {
    r.values = new_doubles(count * r.parts);
    assert_ok(so3dfs_interpolate(interpolator, count, rotations, r.values, NULL));
  }
  assert_readings_within(f, r, summed(f, count < 6 ? count : 6, rotations), tolerance, "at random");
}

START_TEST(any_interpolator_gives_the_defining_sums) {
  random_seed((uint64_t)_i);
  so3dfs_space space = draw_space();
  int countdown = 0;
  so3dfs_options options = draw_options(&countdown);
  space.packed = below(2);
  const series f = random_limited(space);
  so3dfs_interpolator *interpolator = interpolator_for(f, &options);
  for (int calls = 1 + below(2); calls > 0; calls--) interpolate(interpolator, f, options.tolerance);
  so3dfs_interpolator_destroy(interpolator);
}
END_TEST

void add_property_tests(TCase *tests) {
  const int seed = from_environment("PROPERTY_SEED", 0), runs = from_environment("PROPERTY_RUNS", 150);
  tcase_add_loop_test(tests, any_sequence_of_calls_gives_the_defining_sums, seed, seed + runs);
  tcase_add_loop_test(tests, any_interpolator_gives_the_defining_sums, seed, seed + (runs + 2) / 3);
}
