/* Random rotations from a density. The bounds are in standard deviations of the sample's statistics. */
#include "subjects.h"
#include "support/calls.h"
#include "support/density.h"
#include "support/random.h"
#include "support/reference.h"
#include "support/spaces.h"

#include <math.h>

#define DEVIATIONS 4

static const double centres[][3] = {{0.7, 1.1, 2.9}, {0.4, 0, 0}, {2, PI, 0}, {0, 0.03, 0}};

static double *drawn(const so3dfs_space *space, const double *fhat, uint64_t seed, size_t count) {
  const so3dfs_options options = {.tolerance = 1e-4, .window = SO3DFS_KAISER_BESSEL};
  double *rotations = new_doubles(3 * count);
  assert_ok(so3dfs_random_rotations(space, fhat, seed, count, rotations, &options));
  return rotations;
}

/* The sample's mean of conj D estimates the coefficients, in a space without groups. The squares of the
 * (2n+1)^2 functions of a degree sum to their number everywhere, which gives the variance. */
static void assert_moments_match(const so3dfs_space *space, const double *full, size_t count,
                                 const double *rotations) {
  const so3dfs_space plain = {.bandwidth = space->bandwidth, .real = true};
  const size_t doubles = so3dfs_coefficient_doubles(&plain);
  const double variance = ((double)doubles / 2 - dot(full, full, doubles)) / (double)count;
  const so3dfs_options options = {.tolerance = 1e-4, .window = SO3DFS_KAISER_BESSEL};
  assert_within(distance(mean_of_masses(&plain, count, rotations, &options), full, doubles),
                1.5 * sqrt(variance), "%s", space_name(space));
}

START_TEST(the_moments_of_a_sample_are_the_coefficients) {
  enum { COUNT = 3000 };
  so3dfs_space space = symmetric_space(17 * _i, 6 + _i % 3);
  space.packed = _i & 2;
  const double weights[] = {3, 1};
  const double *fhat = reference_density(space, 2, random_rotations(2), weights, space.bandwidth);
  assert_moments_match(&space, fhat, COUNT, drawn(&space, stored(space, fhat), (uint64_t)_i, COUNT));
}
END_TEST

START_TEST(a_fold_above_the_bandwidth_spreads_the_sample_round_the_axis) {
  enum { COUNT = 3000 };
  const so3dfs_space space = {.bandwidth = 4, .real = true, .left = {SO3DFS_CYCLIC, _i ? 2000000000 : 5, 0}};
  const double *fhat = reference_density(space, 1, centres[0], NULL, 4);
  assert_moments_match(&space, fhat, COUNT, drawn(&space, fhat, 1, COUNT));
}
END_TEST

/* The mean of cos(angle/2)^(2 power) under a kernel. High powers see only the top of the peak, where a
 * ceiling that is too low would show. */
static double kernel_moment(double kappa, double power) {
  return kernel_height(kappa) / kernel_height(kappa + power);
}

START_TEST(a_sharp_peak_has_its_shape_wherever_it_lies) {
  enum { COUNT = 6000, KAPPA = 16 };
  static const double powers[] = {1, KAPPA, 10 * KAPPA};
  const so3dfs_space space = {.bandwidth = KAPPA, .real = true};
  const double *fhat = reference_density(space, 1, centres[_i], NULL, KAPPA);
  const double *rotations = drawn(&space, fhat, 7, COUNT);
  const matrix centre = matrix_of(centres[_i]);
  double means[LENGTH(powers)] = {0};
  for (size_t m = 0; m < COUNT; m++) {
    const double cosine = cos(angle_between(centre, matrix_of(rotations + 3 * m)) / 2);
    for (int i = 0; i < LENGTH(powers); i++) means[i] += pow(cosine, 2 * powers[i]) / COUNT;
  }
  for (int i = 0; i < LENGTH(powers); i++) {
    const double mean = kernel_moment(KAPPA, powers[i]);
    const double variance = (kernel_moment(KAPPA, 2 * powers[i]) - mean * mean) / COUNT;
    assert_within(fabs(means[i] - mean), DEVIATIONS * sqrt(variance), "the power %g", powers[i]);
  }
  assert_moments_match(&(so3dfs_space){.bandwidth = 8}, fhat, COUNT, rotations);
}
END_TEST

/* Under 1 + 3 cos(beta), the cosine has a triangular distribution from -1/3 to 1. */
START_TEST(negative_values_count_as_zero) {
  enum { COUNT = 5000 };
  const so3dfs_space space = {.bandwidth = 1, .real = true};
  const double *rotations = drawn(&space, tilted_density(1, 3), 0, COUNT);
  double mean = 0, least = 1;
  for (size_t m = 0; m < COUNT; m++) {
    mean += cos(rotations[3 * m + 1]) / COUNT;
    least = fmin(least, cos(rotations[3 * m + 1]));
  }
  ck_assert_double_gt(least, -1.0 / 3);
  assert_within(fabs(mean - 5.0 / 9), DEVIATIONS * 4.0 / 3 / sqrt(18.0 * COUNT), "the mean cosine");
}
END_TEST

/* The trace of a uniform rotation has the mean 0 and the variance 1. So has that of the turn between two
 * independent ones: neighbours in a sample, or the same place in those of consecutive seeds. */
START_TEST(a_constant_gives_independent_uniform_rotations) {
  enum { COUNT = 3000 };
  const so3dfs_space space = {.bandwidth = 0, .real = _i};
  const double constant[] = {2.5, -7};
  const double *first = drawn(&space, constant, 0, COUNT + 1), *second = drawn(&space, constant, 1, COUNT);
  double along = 0, across = 0;
  bool in_range = true;
  for (const double *r = first; r < first + 3 * (size_t)COUNT; r += 3) {
    const matrix here = matrix_of(r);
    along += 1 + 2 * cos(angle_between(here, matrix_of(r + 3)));
    across += 1 + 2 * cos(angle_between(here, matrix_of(second + (r - first))));
    for (int i = 0; i < 3; i++) in_range = in_range && r[i] >= 0 && r[i] <= (i == 1 ? PI : 2 * PI);
  }
  ck_assert(in_range);
  assert_within(fabs(along), DEVIATIONS * sqrt(COUNT), "along a sample");
  assert_within(fabs(across), DEVIATIONS * sqrt(COUNT), "across seeds");
  assert_moments_match(&(so3dfs_space){.bandwidth = 6}, tilted_density(6, 0), COUNT, first);
}
END_TEST

START_TEST(the_seed_alone_decides_the_sample) {
  enum { COUNT = 100, DOUBLES = 3 * COUNT };
  const so3dfs_space space = {.bandwidth = 3, .real = true};
  const double *fhat = reference_density(space, 1, centres[0], NULL, 3);
  const double *expected = drawn(&space, fhat, UINT64_MAX, COUNT);
  ck_assert(!same_bits(drawn(&space, fhat, UINT32_MAX, COUNT), expected, DOUBLES));
  ck_assert(same_bits(drawn(&space, fhat, UINT64_MAX, COUNT), expected, DOUBLES));
}
END_TEST

START_TEST(the_scale_of_the_density_has_no_say) {
  enum { COUNT = 100, DOUBLES = 3 * COUNT };
  const so3dfs_space space = {.bandwidth = 3, .real = true};
  double *fhat = reference_density(space, 1, centres[0], NULL, 3);
  const double *expected = drawn(&space, fhat, 5, COUNT);
  for (size_t i = 0; i < so3dfs_coefficient_doubles(&space); i++) fhat[i] *= _i ? 0x1p1000 : 0x1p-900;
  ck_assert(same_bits(drawn(&space, fhat, 5, COUNT), expected, DOUBLES));
}
END_TEST

START_TEST(a_count_of_zero_needs_no_array) {
  assert_ok(so3dfs_random_rotations(&(so3dfs_space){.bandwidth = 1}, tilted_density(1, 1), 0, 0, NULL, NULL));
}
END_TEST

START_TEST(bad_input_is_refused) {
  static const double spoilt[][2] = {{0, 0},        {0, 1},   {-1, 1},       {NAN, 1},
                                     {INFINITY, 1}, {1, NAN}, {1, -INFINITY}};
  const so3dfs_space space = {.bandwidth = 1}, bad = {.bandwidth = -1};
  const so3dfs_options loose = {.tolerance = 1};
  const double *fhat = tilted_density(1, 1);
  double *out = new_doubles(3);
  for (int i = 0; i < LENGTH(spoilt); i++) {
    double *other = tilted_density(1, spoilt[i][1]);
    other[0] = spoilt[i][0];
    assert_status(so3dfs_random_rotations(&space, other, 0, 1, out, NULL), SO3DFS_ERROR_NOT_A_DENSITY);
  }
  assert_status(so3dfs_random_rotations(&space, fhat, 0, SIZE_MAX, out, NULL), SO3DFS_ERROR_TOO_MANY_NODES);
  assert_status(so3dfs_random_rotations(&bad, fhat, 0, 1, out, NULL), SO3DFS_ERROR_BANDWIDTH);
  assert_status(so3dfs_random_rotations(&space, fhat, 0, 1, out, &loose), SO3DFS_ERROR_TOLERANCE);
  assert_status(so3dfs_random_rotations(NULL, fhat, 0, 1, out, NULL), SO3DFS_ERROR_NULL_POINTER);
  assert_status(so3dfs_random_rotations(&space, NULL, 0, 1, out, NULL), SO3DFS_ERROR_NULL_POINTER);
  assert_status(so3dfs_random_rotations(&space, fhat, 0, 1, NULL, NULL), SO3DFS_ERROR_NULL_POINTER);
  ck_assert(untouched(out, 3));
}
END_TEST

enum { FIXED_COUNT = 50, FIXED_DOUBLES = 3 * FIXED_COUNT };

static const so3dfs_space fixed_space = {.bandwidth = 6, .real = true, .right = {SO3DFS_OCTAHEDRAL, 0, 0}};

static so3dfs_status run_sampling(const void *fhat, double *output, const so3dfs_options *options) {
  return so3dfs_random_rotations(&fixed_space, fhat, 3, FIXED_COUNT, output, options);
}

static fixed_call sampling_call(void) {
  return (fixed_call){run_sampling, reference_density(fixed_space, 1, centres[0], NULL, 6), FIXED_DOUBLES};
}

START_TEST(each_allocation_may_fail) { assert_call_survives_failed_allocations(sampling_call()); }
END_TEST

START_TEST(progress_rises_and_may_cancel) { assert_call_reports_and_cancels(sampling_call(), false); }
END_TEST

void add_sampling_tests(TCase *tests) {
  tcase_add_loop_test(tests, the_moments_of_a_sample_are_the_coefficients, 0, GROUP_COUNT);
  tcase_add_loop_test(tests, a_fold_above_the_bandwidth_spreads_the_sample_round_the_axis, 0, 2);
  tcase_add_loop_test(tests, a_sharp_peak_has_its_shape_wherever_it_lies, 0, LENGTH(centres));
  tcase_add_test(tests, negative_values_count_as_zero);
  tcase_add_loop_test(tests, a_constant_gives_independent_uniform_rotations, 0, 2);
  tcase_add_test(tests, the_seed_alone_decides_the_sample);
  tcase_add_loop_test(tests, the_scale_of_the_density_has_no_say, 0, 2);
  tcase_add_test(tests, a_count_of_zero_needs_no_array);
  tcase_add_test(tests, bad_input_is_refused);
  tcase_add_test(tests, each_allocation_may_fail);
  tcase_add_test(tests, progress_rises_and_may_cancel);
}
