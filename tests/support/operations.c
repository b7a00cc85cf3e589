#include "operations.h"

#include "harness.h"
#include "limits.h"
#include "random.h"
#include "reference.h"
#include "spaces.h"

#include <math.h>
#include <string.h>

so3dfs_space plain_space(int bandwidth) { return (so3dfs_space){.bandwidth = bandwidth}; }

static size_t full_doubles(int bandwidth) {
  const so3dfs_space space = plain_space(bandwidth);
  return so3dfs_coefficient_doubles(&space);
}

so3dfs_space stored_space(int i, int bandwidth) {
  so3dfs_space space = symmetric_space(i, bandwidth);
  space.packed = (i / 2 + i / SPACES_PER_GROUP) % 2;
  return space;
}

series random_series(so3dfs_space space) {
  const double *fhat = random_doubles(so3dfs_coefficient_doubles(&space));
  return (series){space, fhat, space.packed ? unpacked(space, fhat) : reference_project(&space, fhat)};
}

double *plain_values(int bandwidth, const double *full, size_t count, const double *rotations) {
  const so3dfs_space space = plain_space(bandwidth);
  return reference_evaluate(&space, full, count, rotations);
}

double *resized(const double *full, int bandwidth, int new_bandwidth) {
  const size_t shared = full_doubles(bandwidth < new_bandwidth ? bandwidth : new_bandwidth);
  return memcpy(new_zeros(full_doubles(new_bandwidth)), full, shared * sizeof *full);
}

/* A packed array with a part outside the space would unpack to the same, but have a greater norm. */
static void assert_stored(so3dfs_space space, const double *result, const double *expected, double scale) {
  const size_t doubles = full_doubles(space.bandwidth);
  const double error = distance(space.packed ? unpacked(space, result) : result, expected, doubles);
  const double excess = norm(result, so3dfs_coefficient_doubles(&space)) - norm(expected, doubles);
  assert_within(error, 1e-14 * scale, "%s", space_name(&space));
  assert_within(fabs(excess), 1e-14 * scale, "the norm in %s", space_name(&space));
}

void assert_is_projection(so3dfs_space space, const double *result, const double *full, int bandwidth) {
  so3dfs_space unpacked_space = space;
  unpacked_space.packed = false;
  assert_stored(space, result, reference_project(&unpacked_space, resized(full, bandwidth, space.bandwidth)),
                norm(full, full_doubles(bandwidth)));
}

void assert_is_kept(so3dfs_space space, const double *result, const double *full, int bandwidth) {
  assert_stored(space, result, resized(full, bandwidth, space.bandwidth),
                norm(full, full_doubles(bandwidth)));
}

/* ---- Order limits ---- */

so3dfs_space whole_space(so3dfs_space space) {
  space.packed = false;
  return without_limits(space);
}

double *plain_array(so3dfs_space space, const double *fhat) {
  const double *full = space.packed ? unpacked(space, fhat) : fhat;
  space.packed = false;
  return widened(&space, full);
}

series limited_series(so3dfs_space space, const double *fhat) {
  const so3dfs_space whole = whole_space(space);
  return (series){space, fhat, reference_project(&whole, plain_array(space, fhat))};
}

series random_limited(so3dfs_space space) {
  return limited_series(space, random_doubles(so3dfs_coefficient_doubles(&space)));
}

void assert_is_cut_at_scale(so3dfs_space space, const double *result, const double *plain, double scale) {
  const so3dfs_space whole = whole_space(space);
  so3dfs_space full = space;
  full.packed = false;
  const double *expected = cut_to_limits(&full, reference_project(&whole, plain));
  if (space.packed) expected = packed(space, expected);
  assert_within(distance(result, expected, so3dfs_coefficient_doubles(&space)), 1e-14 * scale, "%s",
                space_name(&space));
}

void assert_is_cut(so3dfs_space space, const double *result, const double *plain) {
  assert_is_cut_at_scale(space, result, plain, norm(plain, full_doubles(space.bandwidth)));
}

/* ---- The rules ---- */

static size_t output_doubles(void) { return 3 * full_doubles(CALL_BANDWIDTH); }

static void assert_refuses_spaces(operation op, call c, bool of_result) {
  static const struct {
    so3dfs_space space;
    so3dfs_status status;
  } cases[] = {{{.bandwidth = -1}, SO3DFS_ERROR_BANDWIDTH},
               {{.bandwidth = SO3DFS_MAX_BANDWIDTH + 1}, SO3DFS_ERROR_BANDWIDTH},
               {{.left = {.kind = (so3dfs_group_kind)5}}, SO3DFS_ERROR_GROUP},
               {{.right = {.fold = -2}}, SO3DFS_ERROR_FOLD},
               {{.left = {SO3DFS_DIHEDRAL, 2, NAN}}, SO3DFS_ERROR_AZIMUTH},
               {{.inversion = true, .right = {.fold = 2}}, SO3DFS_ERROR_INVERSION}};
  const so3dfs_space **place = of_result ? &c.result_space : &c.space;
  for (int i = 0; i < LENGTH(cases); i++) {
    *place = &cases[i].space;
    assert_status(op.run(c), cases[i].status);
  }
  *place = NULL;
  assert_status(op.run(c), SO3DFS_ERROR_NULL_POINTER);
}

static void assert_refuses_bad_input(operation op, call c) {
  assert_refuses_spaces(op, c, false);
  if (op.has_result_space) assert_refuses_spaces(op, c, true);
  assert_status(op.run((call){c.space, c.result_space, NULL, c.output, NULL}), SO3DFS_ERROR_NULL_POINTER);
  assert_status(op.run((call){c.space, c.result_space, c.input, NULL, NULL}), SO3DFS_ERROR_NULL_POINTER);
  c.options = &(so3dfs_options){.threads = -1};
  assert_status(op.run(c), SO3DFS_ERROR_THREADS);
  c.options = &(so3dfs_options){.tolerance = NAN};
  assert_status(op.run(c), SO3DFS_ERROR_TOLERANCE);
  ck_assert(untouched(c.output, output_doubles()));
}

static void assert_nan_gives_nan(operation op, call c) {
  c.input = new_doubles(full_doubles(CALL_BANDWIDTH));
  c.output = new_zeros(output_doubles());
  assert_ok(op.run(c));
  ck_assert(isnan(norm(c.output, output_doubles())));
}

void assert_keeps_the_rules(operation op) {
  const so3dfs_space spaces[] = {
      plain_space(CALL_BANDWIDTH),
      {.bandwidth = CALL_BANDWIDTH, .real = true, .packed = true, .right = {SO3DFS_OCTAHEDRAL, 0, 0.3}}};
  const size_t doubles = full_doubles(CALL_BANDWIDTH);
  const double *input = random_doubles(doubles), *copy = new_copy(input, doubles);
  for (int i = 0; i < LENGTH(spaces); i++) {
    double *expected = new_doubles(output_doubles());
    call c = {&spaces[i], &spaces[1 - i], input, expected, NULL};
    assert_ok(op.run(c));
    c.output = new_doubles(output_doubles());
    assert_nan_gives_nan(op, c);
    assert_refuses_bad_input(op, c);
    assert_ok(op.run(c));
    ck_assert(same_bits(c.output, expected, output_doubles()));
  }
  ck_assert(same_bits(input, copy, doubles));
}
