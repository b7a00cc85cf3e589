/* The halfwidth by cross-validation, against the score as a sum over pairs of rotations. */
#include "subjects.h"
#include "support/density.h"
#include "support/random.h"
#include "support/spaces.h"
#include "support/textures.h"

#include <math.h>
#include <string.h>

enum { N = 12, COUNT = 20, PARTS = 16 };

static const double somewhere[3] = {0.5, 1, 2};

/* For each degree, the weighted means of the inner products of two rotations' coefficients. */
typedef struct pair_means {
  double of_all[N + 1], of_different_parts[N + 1];
} pair_means;

static pair_means means_over_pairs(so3dfs_space space, const double *rotations, const double *weights,
                                   int parts) {
  space.real = space.packed = true;
  const double *points[COUNT];
  double all = 0, different = 0;
  for (size_t m = 0; m < COUNT; m++) points[m] = mean_of_masses(&space, 1, rotations + 3 * m, NULL);
  for (int pair = 0; pair < COUNT * COUNT; pair++) {
    const int i = pair / COUNT, j = pair % COUNT;
    all += weights[i] * weights[j];
    if (i % parts != j % parts) different += weights[i] * weights[j];
  }
  pair_means means = {{0}, {0}};
  size_t first = 1;
  for (space.bandwidth = 1; space.bandwidth <= N; space.bandwidth++) {
    const size_t end = so3dfs_coefficient_doubles(&space);
    for (int pair = 0; pair < COUNT * COUNT; pair++) {
      const int i = pair / COUNT, j = pair % COUNT;
      const double product = weights[i] * weights[j] * dot(points[i] + first, points[j] + first, end - first);
      means.of_all[space.bandwidth] += product / all;
      if (i % parts != j % parts) means.of_different_parts[space.bandwidth] += product / different;
    }
    first = end;
  }
  return means;
}

/* The squared norm of the density, less twice its mean at the rotations that were left out of it. */
static double score(const pair_means *means, double halfwidth) {
  double sum = 0;
  for (int n = 1; n <= N; n++) {
    const double a = kernel_factor(kappa_of(halfwidth), n);
    sum += a * a * means->of_all[n] - 2 * a * means->of_different_parts[n];
  }
  return sum;
}

static bool is_free(so3dfs_group group, int orders) { return so3dfs_group_order(&group) == 1 && orders == 0; }

static double least_halfwidth(void) {
  double halfwidth = NAN;
  const so3dfs_space space = {.bandwidth = N};
  assert_status(so3dfs_density_halfwidth(&space, 2, new_zeros(6), NULL, &halfwidth, NULL),
                SO3DFS_ERROR_HALFWIDTH_BOUND);
  return halfwidth;
}

/* Each group stands on the left, on the right, and beside another or itself. */
START_TEST(the_halfwidth_has_the_least_score) {
  const double least = least_halfwidth();
  for (int variant = 0; variant < 3; variant++) {
    const so3dfs_space space =
        any_space(_i * SPACES_PER_GROUP + (variant < 2 ? 3 * variant : 4 + _i % 12), N);
    const bool has_free_side =
        is_free(space.left, space.left_orders) || is_free(space.right, space.right_orders);
    const double spread =
        1.3 / pow((double)(so3dfs_group_order(&space.left) * so3dfs_group_order(&space.right)), 0.3);
    double *rotations = random_cluster(COUNT, somewhere, spread), *weights = random_doubles(COUNT),
           halfwidth = NAN;
    for (int m = 0; m < COUNT; m++) weights[m] += 1.5;
    const so3dfs_status status =
        so3dfs_density_halfwidth(&space, COUNT, rotations, weights, &halfwidth, NULL);
    assert_status(status, halfwidth == least ? SO3DFS_ERROR_HALFWIDTH_BOUND : SO3DFS_OK);
    ck_assert(halfwidth >= least && halfwidth <= PI);

    const pair_means means =
        means_over_pairs(space, rotations, weights, has_free_side && !space.inversion ? COUNT : PARTS);
    double rival =
        fmin(score(&means, fmax(0.999 * halfwidth, least)), score(&means, fmin(1.001 * halfwidth, PI)));
    for (int step = 0; step <= 20; step++)
      rival = fmin(rival, score(&means, least + (3 - least) * step / 20));
    assert_within(score(&means, halfwidth) - rival, 1e-12, "%g in %s", halfwidth, space_name(&space));
  }
}
END_TEST

START_TEST(the_bound_is_the_least_halfwidth_for_the_bandwidth) {
  int enough = 0, for_less = 0;
  assert_ok(so3dfs_density_bandwidth(least_halfwidth(), 0, &enough));
  assert_ok(so3dfs_density_bandwidth(0.9999 * least_halfwidth(), 0, &for_less));
  ck_assert(enough == N && for_less == N + 1);
}
END_TEST

/* The same grains give a halfwidth well inside the range, once each counts once. */
START_TEST(the_pixels_of_a_map_run_into_the_bound) {
  const size_t grains = 60, pixels = 20;
  const so3dfs_space space = {.bandwidth = 24, .real = true};
  const double *of_grains = random_cluster(grains, somewhere, 1);
  double *of_pixels = new_doubles(3 * grains * pixels), halfwidth = NAN;
  for (size_t g = 0; g < grains; g++)
    memcpy(of_pixels + 3 * g * pixels, random_cluster(pixels, of_grains + 3 * g, 0.01),
           3 * pixels * sizeof(double));
  assert_status(so3dfs_density_halfwidth(&space, grains * pixels, of_pixels, NULL, &halfwidth, NULL),
                SO3DFS_ERROR_HALFWIDTH_BOUND);
  assert_ok(so3dfs_density_halfwidth(&space, grains, of_grains, NULL, &halfwidth, NULL));
  ck_assert(halfwidth > 12 * DEGREE && halfwidth < 40 * DEGREE);
}
END_TEST

START_TEST(rotations_without_texture_give_pi) {
  double halfwidth = NAN;
  assert_ok(so3dfs_density_halfwidth(&(so3dfs_space){.bandwidth = 8}, 2000, even_rotations(2000), NULL,
                                     &halfwidth, NULL));
  ck_assert(halfwidth == PI);
}
END_TEST

/* Also where the rotations are dealt out to parts. */
START_TEST(rotations_of_weight_0_do_not_count) {
  const so3dfs_space space = {.bandwidth = N, .left.fold = 1 + _i, .right.fold = 2};
  const size_t count = 40;
  const double *kept = random_cluster(count, somewhere, 1.2);
  double *all = random_rotations(2 * count), *weights = new_zeros(2 * count), expected = NAN, actual = NAN;
  for (size_t m = 0; m < count; m++) {
    memcpy(all + 6 * m, kept + 3 * m, 3 * sizeof *all);
    weights[2 * m] = 1e300;
  }
  assert_ok(so3dfs_density_halfwidth(&space, count, kept, NULL, &expected, NULL));
  assert_ok(so3dfs_density_halfwidth(&space, 2 * count, all, weights, &actual, NULL));
  assert_within(fabs(actual - expected), 1e-8, "the halfwidth");
}
END_TEST

START_TEST(too_few_rotations_and_bad_weights_are_refused) {
  static const struct {
    size_t count;
    double weights[2];
    so3dfs_status status;
  } cases[] = {{0, {1, 1}, SO3DFS_ERROR_TOO_FEW_NODES},    {1, {1, 1}, SO3DFS_ERROR_TOO_FEW_NODES},
               {2, {0, 0}, SO3DFS_ERROR_TOO_FEW_NODES},    {2, {1, 1e-9}, SO3DFS_ERROR_TOO_FEW_NODES},
               {2, {2, -1}, SO3DFS_ERROR_NEGATIVE_WEIGHT}, {2, {1, NAN}, SO3DFS_ERROR_NONFINITE_WEIGHT}};
  const so3dfs_space space = {.bandwidth = 2, .inversion = _i};
  double *halfwidth = new_doubles(1);
  for (int i = 0; i < LENGTH(cases); i++)
    assert_status(
        so3dfs_density_halfwidth(&space, cases[i].count, new_zeros(6), cases[i].weights, halfwidth, NULL),
        cases[i].status);
  assert_status(so3dfs_density_halfwidth(&space, 2, NULL, NULL, halfwidth, NULL), SO3DFS_ERROR_NULL_POINTER);
  assert_status(so3dfs_density_halfwidth(&space, 2, new_zeros(6), NULL, NULL, NULL),
                SO3DFS_ERROR_NULL_POINTER);
  ck_assert(untouched(halfwidth, 1));
}
END_TEST

void add_halfwidth_tests(TCase *tests) {
  tcase_add_loop_test(tests, the_halfwidth_has_the_least_score, 0, GROUP_COUNT);
  tcase_add_test(tests, the_bound_is_the_least_halfwidth_for_the_bandwidth);
  tcase_add_test(tests, the_pixels_of_a_map_run_into_the_bound);
  tcase_add_test(tests, rotations_without_texture_give_pi);
  tcase_add_loop_test(tests, rotations_of_weight_0_do_not_count, 0, 2);
  tcase_add_loop_test(tests, too_few_rotations_and_bad_weights_are_refused, 0, 2);
}
