/* Inputs that have broken other libraries, given to every function that takes them. The subjects of the
 * single functions prove them right at ordinary inputs; here the hard ones must give what their tame equals
 * do. */
#include "subjects.h"
#include "support/angles.h"
#include "support/entries.h"
#include "support/hooks.h"
#include "support/matrix.h"

#include <limits.h>
#include <math.h>
#include <string.h>

static const so3dfs_space plain = {.bandwidth = 5};
static const so3dfs_space trigonal = {
    .bandwidth = 6, .real = true, .packed = true, .right = {SO3DFS_DIHEDRAL, 3, 0.3}};
static const so3dfs_space limited[] = {{.bandwidth = 9, .right_orders = 1},
                                       {.bandwidth = 6,
                                        .real = true,
                                        .packed = true,
                                        .left = {SO3DFS_DIHEDRAL, 2, 0.3},
                                        .left_orders = 3,
                                        .right_orders = 5}};
static const so3dfs_options direct = {.tolerance = 1e-13}, gridded = {.tolerance = 1e-13, .oversampling = 3};

static bool is(const entry *e, const char *name) { return strcmp(e->name, name) == 0; }

static bool draws(const entry *e) { return is(e, "random_draws") || is(e, "representatives"); }

/* A descent passes its rounding errors on from step to step. */
static void assert_same(const entry *e, const double *actual, const double *expected, size_t doubles,
                        double bound) {
  if (is(e, "representatives")) bound = 1e-6;
  assert_within(distance(actual, expected, doubles), bound * norm(expected, doubles), "%s", e->name);
}

static void assert_refused(const entry *e, const inputs *in, const so3dfs_options *options,
                           so3dfs_status status) {
  double *output = new_doubles(in->output_doubles);
  assert_status_at(__FILE__, __LINE__, e->name, e->run(in, output, options), status);
  ck_assert_msg(untouched(output, in->output_doubles), "%s wrote", e->name);
}

/* ==== Angles ================================================================================== */

/* The same rotation with all angles within a turn, and if `folded` with beta in [0, pi]. */
static void tame(const double *hard, bool folded, double *angles) {
  for (int a = 0; a < 3; a++) angles[a] = atan2(sin(hard[a]), cos(hard[a]));
  if (folded && angles[1] < 0) angles[0] += PI, angles[1] = -angles[1], angles[2] -= PI;
}

static double any_hard_angle(int i) { return i < HARD_ANGLE_COUNT ? hard_angle(i) : i % 2 ? 1e300 : -1e300; }

START_TEST(hard_angles_give_what_the_same_rotation_does) {
  enum { ANGLES = HARD_ANGLE_COUNT + 2 };
  const entry *e = &entries[_i];
  const int calls = has_traits(e, TAKES_NODES) ? 8 : ANGLES + 4;
  for (int call = 0; call < calls; call++) {
    inputs in = inputs_for(call >= calls - 4 ? limited[call % 2] : call % 2 ? trigonal : plain, ANGLES);
    double hard[3 * ANGLES], tamed[3 * ANGLES];
    for (int i = 0; i < 3 * ANGLES; i++) hard[i] = any_hard_angle((i / 3 + call) * (i % 3 + 1) % ANGLES);
    for (size_t m = 0; m < ANGLES; m++) tame(hard + 3 * m, !is(e, "wigner_d"), tamed + 3 * m);
    in.rotations = tamed;
    const double *expected = output_of(e, &in, &direct);
    in.rotations = hard;
    assert_same(e, output_of(e, &in, call / 2 % 2 ? &gridded : &direct), expected, in.output_doubles, 1e-12);
  }
}
END_TEST

START_TEST(nan_or_infinity_in_a_rotation_is_refused) {
  static const double faults[] = {NAN, INFINITY, -INFINITY};
  const entry *e = &entries[_i];
  for (int i = 0; i < 12; i++) {
    inputs in = inputs_for(i < 6 ? plain : limited[0], 20); /* which has no use for gamma */
    double *rotations = new_copy(in.rotations, 3 * in.count);
    rotations[has_traits(e, TAKES_NODES) ? 57 + i % 3 : is(e, "wigner_d") ? 1 : i % 3] = faults[i / 2 % 3];
    in.rotations = rotations;
    assert_refused(e, &in, i % 2 ? &gridded : &direct, SO3DFS_ERROR_NONFINITE_NODE);
  }
}
END_TEST

/* ==== NaN elsewhere =========================================================================== */

START_TEST(nan_or_infinity_in_an_azimuth_or_a_tolerance_is_refused) {
  const entry *e = &entries[_i];
  for (int i = 0; i < 2; i++) {
    inputs in = inputs_for(trigonal, 20);
    const so3dfs_options options = {.tolerance = i ? NAN : INFINITY};
    if (has_traits(e, TAKES_OPTIONS)) assert_refused(e, &in, &options, SO3DFS_ERROR_TOLERANCE);
    (i ? &in.space.left : &in.space.right)->azimuth = options.tolerance;
    assert_refused(e, &in, NULL, SO3DFS_ERROR_AZIMUTH);
  }
}
END_TEST

/* The entry is of degree 1, which every function reads and none is blind to. That a plan is clean
 * afterwards is in test_arrays.c. */
START_TEST(one_nan_in_the_data_comes_out) {
  const entry *e = &entries[_i];
  inputs in = inputs_for(plain, 20);
  double *data = new_copy(in.data, in.output_doubles - 7 * in.count);
  data[2] = NAN;
  in.data = data;
  if (draws(e))
    assert_refused(e, &in, &gridded, SO3DFS_ERROR_NOT_A_DENSITY);
  else
    ck_assert_msg(isnan(norm(output_of(e, &in, &gridded), in.output_doubles)), "%s lost a NaN", e->name);
}
END_TEST

/* ==== Sizes =================================================================================== */

/* The grid has more points than frequencies, for a window that is wider than they are. A fold above N keeps
 * only the order 0, whatever it is; but grids, draws and volumes have places that depend on it. */
START_TEST(tiny_bandwidths_and_great_folds_are_right_at_the_tightest_tolerance) {
  const entry *e = &entries[_i];
  const so3dfs_options other = {.tolerance = 1e-13, .window = SO3DFS_KAISER_BESSEL, .isa = SO3DFS_ISA_SSE2};
  const bool sees_the_fold =
      draws(e) || is(e, "entropy") || strstr(e->name, "volume") || strncmp(e->name, "grid", 4) == 0;
  for (int N = 0; N <= 8; N++) {
    inputs in = inputs_for((so3dfs_space){.bandwidth = N, .real = N % 2, .left.fold = N % 3 ? 1 : N + 1}, 10);
    const double *expected = output_of(e, &in, &other);
    if (N % 3 == 0 && !sees_the_fold) in.space.left.fold = INT_MAX;
    assert_same(e, output_of(e, &in, &gridded), expected, in.output_doubles, 1e-12);
  }
}
END_TEST

START_TEST(tiny_bandwidths_with_limits_are_right_at_the_tightest_tolerance) {
  const entry *e = &entries[_i];
  const so3dfs_options other = {.tolerance = 1e-13, .window = SO3DFS_KAISER_BESSEL, .isa = SO3DFS_ISA_SSE2};
  for (int N = 0; N <= 5; N++) {
    const inputs in =
        inputs_for((so3dfs_space){N, .real = N % 2, .left_orders = (N + 1) % 3, .right_orders = N % 4}, 10);
    assert_same(e, output_of(e, &in, &gridded), output_of(e, &in, &other), in.output_doubles, 1e-12);
  }
}
END_TEST

START_TEST(bad_limits_are_refused) {
  const entry *e = &entries[_i];
  inputs in = inputs_for(plain, 20);
  in.space.right_orders = INT_MIN;
  assert_refused(e, &in, NULL, SO3DFS_ERROR_ORDER_LIMIT);
  in.space.right_orders = 2;
  in.space.inversion = true;
  assert_refused(e, &in, NULL, SO3DFS_ERROR_INVERSION);
  in.space.inversion = false;
  in.space.right.kind = SO3DFS_OCTAHEDRAL;
  assert_refused(e, &in, NULL, SO3DFS_ERROR_POLYHEDRAL_LIMIT);
}
END_TEST

START_TEST(sizes_past_the_limits_are_refused_at_once) {
  static const int bandwidths[] = {-1, INT_MIN, SO3DFS_MAX_BANDWIDTH + 1, INT_MAX};
  const entry *e = &entries[_i];
  inputs in = inputs_for(plain, 20);
  for (int i = 0; i < LENGTH(bandwidths) && !is(e, "convert_rotations"); i++) {
    in.space.bandwidth = bandwidths[i];
    assert_refused(e, &in, NULL, SO3DFS_ERROR_BANDWIDTH);
  }
  in.space = plain;
  in.count = SIZE_MAX;
  if (e->traits & (TAKES_NODES | TAKES_COUNT)) assert_refused(e, &in, NULL, SO3DFS_ERROR_TOO_MANY_NODES);
}
END_TEST

/* At these bandwidths some size first overflows 32 bits. One that wrapped round would ask for less than
 * the bandwidth before it did. With a narrow address space, a call may refuse without asking. */
START_TEST(huge_bandwidths_ask_for_their_memory_and_do_without) {
  static const int bandwidths[] = {255, 322, 645, 812, 1172, SO3DFS_MAX_BANDWIDTH};
  inputs in = inputs_for(trigonal, 20);
  size_t before = 0;
  hooks.byte_limit = 20000;
  for (int i = 0; i < LENGTH(bandwidths); i++) {
    in.space.bandwidth = bandwidths[i];
    hooks.refused_bytes = 0;
    assert_refused(&entries[_i], &in, &(so3dfs_options){.threads = 1, .oversampling = 2},
                   SO3DFS_ERROR_OUT_OF_MEMORY);
    if (hooks.refused_bytes == 0 && sizeof(size_t) < 8) continue;
    ck_assert_msg(hooks.refused_bytes > before, "%s asks for %zu bytes at N = %d", entries[_i].name,
                  hooks.refused_bytes, bandwidths[i]);
    before = hooks.refused_bytes;
  }
}
END_TEST

/* ==== Nodes =================================================================================== */

static bool takes_a_mean(const entry *e) { return is(e, "density") || is(e, "fit"); }
static bool takes_a_sum(const entry *e) { return strstr(e->name, "adjoint") != NULL; }

START_TEST(no_nodes_need_no_arrays_and_have_no_mean) {
  const entry *e = &entries[_i];
  inputs in = inputs_for(plain, 0);
  in.rotations = NULL;
  for (int i = 0; i < 2; i++)
    if (takes_a_mean(e))
      assert_refused(e, &in, i ? &gridded : &direct, SO3DFS_ERROR_WEIGHT_SUM);
    else if (is(e, "halfwidth"))
      assert_refused(e, &in, i ? &gridded : &direct, SO3DFS_ERROR_TOO_FEW_NODES);
    else
      ck_assert(norm(output_of(e, &in, i ? &gridded : &direct), in.output_doubles) == 0);
}
END_TEST

static double *repeated(const double *x, size_t doubles, size_t times) {
  double *copies = new_doubles(doubles * times);
  for (size_t i = 0; i < doubles * times; i++) copies[i] = x[i % doubles];
  return copies;
}

/* In a real space. */
static size_t doubles_per_node(const entry *e) {
  if (is(e, "convert_rotations")) return 9;
  return is(e, "interpolate_derivatives") ? 3 : 1;
}

/* At a pole only alpha + gamma or alpha - gamma counts, so nodes that differ in the other are one rotation.
 */
START_TEST(many_nodes_at_one_rotation_give_what_one_does) {
  const entry *e = &entries[_i];
  const so3dfs_options quick = {.tolerance = 1e-5, .window = SO3DFS_KAISER_BESSEL};
  for (int pole = -1; pole <= 1; pole++) {
    const size_t count = pole ? 3000 : 1000000;
    const double node[3] = {0.3, PI / 2 * (1 - pole) - (pole ? 0 : 0.4), 2};
    inputs in = inputs_for((so3dfs_space){.bandwidth = 3, .real = true}, 1);
    const bool is_per_node = !takes_a_mean(e) && !takes_a_sum(e);
    const size_t size = is_per_node ? doubles_per_node(e) : so3dfs_coefficient_doubles(&in.space);
    in.rotations = node;
    double *expected = output_of(e, &in, &direct), *rotations = repeated(node, 3, count);
    for (size_t i = 0; i < size && takes_a_sum(e); i++) expected[i] *= (double)count;
    for (size_t m = 0; m < count && pole; m++)
      rotations[3 * m] += (double)m, rotations[3 * m + 2] -= pole * (double)m;
    in = (inputs){in.space, is_per_node ? in.data : repeated(in.data, 1, count), count, rotations,
                  is_per_node ? size * count : size};
    assert_same(e, output_of(e, &in, &quick), is_per_node ? repeated(expected, size, count) : expected,
                in.output_doubles, quick.tolerance);
  }
}
END_TEST

/* ==== Settings of groups ====================================================================== */

/* Each by its generators, and not by what the library lists. */
START_TEST(a_named_setting_keeps_the_result_under_its_own_axes_only) {
  static const struct {
    const char *name;
    int fold;
    char axis, other_axis;
  } settings[] = {{"321", 3, 'x', 'y'},
                  {"312", 3, 'y', 'x'},
                  {"211", 1, 'x', 'z'},
                  {"121", 1, 'y', 'x'},
                  {"112", 1, 'z', 'y'}};
  const entry *e = &entries[_i];
  for (int i = 0; i < 2 * LENGTH(settings); i++) {
    inputs in = inputs_for((so3dfs_space){.bandwidth = 6, .real = true}, 5);
    assert_ok(so3dfs_group_from_name(settings[i / 2].name, i % 2 ? &in.space.left : &in.space.right));
    const matrix generators[] = {turn_about('z', settings[i / 2].fold), turn_about(settings[i / 2].axis, 2)};
    const matrix_set group = closure_of(generators, 2);
    const matrix at = matrix_of(in.rotations);
    double images[3 * 7], values[7];
    for (int g = 0; g <= group.count; g++) {
      const matrix s = g < group.count ? group.elements[g] : turn_about(settings[i / 2].other_axis, 2);
      angles_of(i % 2 ? multiply(s, at) : multiply(at, s), images + 3 * (size_t)g);
    }
    const so3dfs_space whole = {.bandwidth = 6, .real = true};
    assert_ok(so3dfs_evaluate(&whole, output_of(e, &in, &gridded), (size_t)group.count + 1, images, values,
                              &direct));
    for (int g = 1; g < group.count; g++)
      assert_within(fabs(values[g] / values[0] - 1), 1e-12, "%s", e->name);
    ck_assert(fabs(values[group.count] / values[0] - 1) > 1e-3);
  }
}
END_TEST

void add_hard_input_tests(TCase *tests) {
  for (int i = 0; i < entry_count; i++) {
    const entry *e = &entries[i];
#define ADD_IF(condition, test) \
  if (condition) tcase_add_loop_test(tests, test, i, i + 1)
    ADD_IF(e->traits & (TAKES_NODES | TAKES_ROTATION), hard_angles_give_what_the_same_rotation_does);
    ADD_IF(e->traits & (TAKES_NODES | TAKES_ROTATION), nan_or_infinity_in_a_rotation_is_refused);
    ADD_IF(has_traits(e, TAKES_SPACE), nan_or_infinity_in_an_azimuth_or_a_tolerance_is_refused);
    ADD_IF(has_traits(e, TAKES_DATA), one_nan_in_the_data_comes_out);
    ADD_IF(has_traits(e, TAKES_SPACE), tiny_bandwidths_and_great_folds_are_right_at_the_tightest_tolerance);
    ADD_IF(has_traits(e, TAKES_SPACE), tiny_bandwidths_with_limits_are_right_at_the_tightest_tolerance);
    ADD_IF(has_traits(e, TAKES_SPACE), bad_limits_are_refused);
    ADD_IF(true, sizes_past_the_limits_are_refused_at_once);
    ADD_IF(has_traits(e, ALLOCATES) && !is(e, "mean_tensor"),
           huge_bandwidths_ask_for_their_memory_and_do_without);
    ADD_IF(e->traits & (TAKES_NODES | TAKES_COUNT), no_nodes_need_no_arrays_and_have_no_mean);
    ADD_IF(has_traits(e, TAKES_NODES) && !is(e, "halfwidth"), many_nodes_at_one_rotation_give_what_one_does);
    ADD_IF(takes_a_mean(e) || is(e, "evaluate_adjoint"),
           a_named_setting_keeps_the_result_under_its_own_axes_only);
  }
}
