#include "readings.h"

#include "harness.h"
#include "reference.h"
#include "spaces.h"

#include <math.h>

so3dfs_interpolator *interpolator_for(series f, const so3dfs_options *options) {
  so3dfs_interpolator *interpolator = NULL;
  assert_ok(so3dfs_interpolator_create(&interpolator, &f.space, f.fhat, options));
  return interpolator;
}

readings new_readings(const so3dfs_space *space, size_t count) {
  const size_t parts = value_doubles(space, 1);
  return (readings){count, parts, new_doubles(count * parts), new_doubles(3 * count * parts)};
}

readings interpolated(const so3dfs_interpolator *interpolator, const so3dfs_space *space, size_t count,
                      const double *rotations) {
  const readings r = new_readings(space, count);
  assert_ok(so3dfs_interpolate(interpolator, count, rotations, r.values, r.gradients));
  return r;
}

/* Sums a plain array at each node, into every stride-th value. */
static void sum_into(readings r, int N, const double *full, const double *rotations, double *to,
                     size_t stride) {
  const double *values = plain_values(N, full, r.count, rotations);
  for (size_t m = 0; m < r.count; m++)
    for (size_t part = 0; part < r.parts; part++) to[m * stride * r.parts + part] = values[2 * m + part];
}

readings summed(series f, size_t count, const double *rotations) {
  const so3dfs_space plain = plain_space(f.space.bandwidth);
  const size_t doubles = so3dfs_coefficient_doubles(&plain);
  double *derivatives = new_doubles(3 * doubles);
  assert_ok(so3dfs_gradient(&plain, f.full, &plain, derivatives, &(so3dfs_options){.threads = 1}));
  const readings r = new_readings(&f.space, count);
  sum_into(r, plain.bandwidth, f.full, rotations, r.values, 1);
  for (size_t axis = 0; axis < 3; axis++)
    sum_into(r, plain.bandwidth, derivatives + axis * doubles, rotations, r.gradients + axis * r.parts, 3);
  return r;
}

double gradient_tolerance(int bandwidth, double tolerance) {
  return bandwidth * (tolerance + 3e-13 + 3e-15 * bandwidth);
}

double allowance_at_any_nodes(const so3dfs_space *space) {
  const size_t images = so3dfs_group_order(&space->left) * so3dfs_group_order(&space->right);
  return 2 + sqrt((double)images * (1 + space->inversion));
}

/* Over every stride-th value. */
static double rms_distance(readings r, const double *x, const double *y, size_t stride) {
  double squares = 0;
  for (size_t i = 0; i < r.count * stride * r.parts; i += stride * r.parts)
    squares += pow(distance(x + i, y + i, r.parts), 2);
  return sqrt(squares / (double)r.count);
}

void assert_readings_within(series f, readings actual, readings exact, double tolerance, const char *where) {
  const so3dfs_space plain = plain_space(f.space.bandwidth);
  const double scale = allowance_at_any_nodes(&f.space) * norm(f.full, so3dfs_coefficient_doubles(&plain));
  const char *name = space_name(&f.space);
  assert_within(rms_distance(exact, actual.values, exact.values, 1), scale * tolerance, "values %s at %g, %s",
                where, tolerance, name);
  for (size_t axis = 0, first = 0; axis < 3; axis++, first += exact.parts)
    assert_within(rms_distance(exact, actual.gradients + first, exact.gradients + first, 3),
                  scale * gradient_tolerance(plain.bandwidth, tolerance), "d/d%c %s at %g, %s", "xyz"[axis],
                  where, tolerance, name);
}
