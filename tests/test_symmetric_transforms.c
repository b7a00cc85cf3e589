/* The Wigner transform and the NSOFT in symmetric spaces, where they compute one member of each class. */
#include "subjects.h"
#include "support/angles.h"
#include "support/density.h"
#include "support/library.h"
#include "support/matrix.h"
#include "support/problem.h"
#include "support/quadrature.h"
#include "support/random.h"
#include "support/reference.h"
#include "support/spaces.h"

#include <limits.h>
#include <math.h>

/* ---- Invariance ---- */

/* s R, R t and s R t or its inverse, for every s and every t. */
static double *images_of(const double rotation[3], matrix_set left, matrix_set right, bool inversion,
                         size_t *count) {
  const int most = left.count > right.count ? left.count : right.count;
  const matrix r = matrix_of(rotation);
  *count = 3 * (size_t)most;
  double *images = new_doubles(3 * *count), *next = images;
  for (int i = 0; i < most; i++, next += 9) {
    const matrix s_r = multiply(left.elements[i % left.count], r), t = right.elements[i % right.count];
    angles_of(s_r, next);
    angles_of(multiply(r, t), next + 3);
    angles_of(inversion ? transpose(multiply(s_r, t)) : multiply(s_r, t), next + 6);
  }
  return images;
}

/* One node at a time, which leaves gridding no chance. */
static double *summed_directly(const so3dfs_space *space, const double *fhat, size_t count,
                               const double *rotations) {
  double *values = new_doubles(value_doubles(space, count));
  so3dfs_nsoft *plan = NULL;
  assert_ok(so3dfs_nsoft_create(&plan, space, NULL));
  for (size_t m = 0; m < count; m++) {
    assert_ok(so3dfs_nsoft_set_nodes(plan, 1, rotations + 3 * m));
    assert_ok(so3dfs_nsoft_forward(plan, fhat, values + value_doubles(space, m)));
  }
  ck_assert(info_of(plan).direct_sum);
  so3dfs_nsoft_destroy(plan);
  return values;
}

static double *gridded(const so3dfs_space *space, const double *fhat, size_t count, const double *rotations) {
  const so3dfs_options options = {.tolerance = 1e-10, .window = SO3DFS_KAISER_BESSEL, .oversampling = 2};
  double *values = new_doubles(value_doubles(space, count));
  assert_ok(so3dfs_evaluate(space, fhat, count, rotations, values, &options));
  return values;
}

/* Both paths give every image the value that P f has at R, in a space that knows of no group. */
static void assert_invariant(so3dfs_space space, matrix_set left, matrix_set right) {
  const size_t doubles = so3dfs_coefficient_doubles(&space), width = value_doubles(&space, 1);
  const so3dfs_space whole = {.bandwidth = space.bandwidth, .real = space.real};
  const double *fhat = random_doubles(doubles), *projected = symmetrized(&space, fhat),
               *rotation = random_rotations(1);
  const double *value = summed_directly(&whole, projected, 1, rotation);
  size_t count;
  const double *images = images_of(rotation, left, right, space.inversion, &count);
  double *expected = new_doubles(width * count);
  for (size_t i = 0; i < width * count; i++) expected[i] = value[i % width];
  const double scale = sqrt((double)count) * norm(projected, doubles);
  assert_within(distance(summed_directly(&space, fhat, count, images), expected, width * count),
                1e-13 * scale, "direct sum, %s", space_name(&space));
  assert_within(distance(gridded(&space, fhat, count, images), expected, width * count), 1e-10 * scale,
                "gridding, %s", space_name(&space));
}

START_TEST(every_element_of_either_group_keeps_the_value) {
  FOR_SPACES_OF_GROUP(i, _i) {
    const so3dfs_space space = symmetric_space(i, 6 + i % 2);
    assert_invariant(space, elements_of(space.left), elements_of(space.right));
  }
}
END_TEST

/* Which turn such an azimuth names is left open, but all functions must agree on it. */
START_TEST(an_enormous_azimuth_keeps_the_value_under_the_listed_elements) {
  so3dfs_space space = {
      .bandwidth = 6, .real = _i % 2, .left = group_number(_i), .right = group_number(_i + 7)};
  space.left.azimuth = 1e300;
  space.right.azimuth = -1e19;
  assert_invariant(space, listed_elements_of(space.left), listed_elements_of(space.right));
}
END_TEST

/* ---- The defining sums ---- */

START_TEST(the_wigner_transform_matches_the_defining_sums) {
  FOR_SPACES_OF_GROUP(i, _i) assert_wigner_transform_is_right(symmetric_space(i, i % 13), NULL);
}
END_TEST

/* On a multiple of a step from the origin, or an ulp to either side; now and then anywhere. */
static double near_an_edge(double origin, double step) {
  const double edge = origin + step * floor(random_uniform(-4, 12));
  return random_uniform(0, 4) < 1 ? random_uniform(-PI, 2 * PI) : nudged(edge, (int)random_uniform(0, 3) - 1);
}

/* Nodes are folded into a region that ends on mirrors, at some multiples of pi / 2 over the fold. */
static double *nodes_on_edges(so3dfs_space space, size_t count) {
  const so3dfs_space part = canonical_part(space);
  double *rotations = new_doubles(3 * count);
  for (size_t m = 0; m < count; m++) {
    rotations[3 * m] = near_an_edge(part.left.azimuth, PI / 2 / part.left.fold);
    rotations[3 * m + 1] = near_an_edge(0, PI / 2);
    rotations[3 * m + 2] = near_an_edge(-part.right.azimuth, PI / 2 / part.right.fold);
  }
  return rotations;
}

/* At a tight tolerance, one node that is slightly wrong stands out. */
static void assert_both_paths_are_right(so3dfs_space space, so3dfs_window window) {
  const so3dfs_options options = {.tolerance = 1e-12, .window = window, .oversampling = 2.5};
  const problem many = problem_at(space, 30, nodes_on_edges(space, 30));
  const problem one = problem_at(space, 1, many.rotations);
  ck_assert(!assert_solves(&many, &options, options.tolerance).direct_sum);
  ck_assert(assert_solves(&one, NULL, TIGHTEST_TOLERANCE).direct_sum);
}

START_TEST(the_nsoft_matches_the_defining_sums_on_the_edges_of_the_folded_region) {
  FOR_SPACES_OF_GROUP(i, _i) assert_both_paths_are_right(symmetric_space(i, i % 11), window_number(i / 5));
}
END_TEST

/* Every group keeps something of degree 12. The window does worst at the greatest orders that are left. */
START_TEST(corner_coefficients_are_within_the_tolerance) {
  static const double tolerances[] = {1e-2, 1e-5, 1e-8, 1e-11, TIGHTEST_TOLERANCE};
  const int N = 12;
  const so3dfs_space space = symmetric_space(7 * _i, N), part = dihedral_part(space);
  const int k = N - N % part.left.fold, l = (N - N % part.right.fold) * (_i % 3 - 1);
  const problem corner =
      problem_of_coefficient(problem_sampled(space, 1000, random_rotations(1000), 300), k, l);
  for (int i = 0; i < LENGTH(tolerances); i++) {
    so3dfs_options options = {.tolerance = tolerances[i], .window = window_number(2 * i + _i)};
    ck_assert(!assert_solves(&corner, &options, options.tolerance).direct_sum);
    options.isa = SO3DFS_ISA_NEON; /* or SSE2: two lanes lead to other designs */
    ck_assert(!assert_solves(&corner, &options, options.tolerance).direct_sum);
  }
}
END_TEST

/* Around N, where only the order 0 is left; far beyond it; and where sums and products overflow. */
static const int large_folds[] = {4, 5, 6, 11, 65536, 65537, INT_MAX - 1, INT_MAX};

START_TEST(every_transform_is_right_for_folds_up_to_the_greatest) {
  static const int dihedral = 2, cyclic = 1; /* in the catalogue */
  for (int variant = 0; variant < SPACES_PER_GROUP; variant++) {
    so3dfs_space space = symmetric_space((variant % 3 ? dihedral : cyclic) * SPACES_PER_GROUP + variant, 5);
    if (space.left.fold) space.left.fold = large_folds[_i];
    if (space.right.fold && variant < 12) space.right.fold = large_folds[_i];
    assert_wigner_transform_is_right(space, NULL);
    assert_both_paths_are_right(space, window_number(variant));
    assert_grid_is_right(space, rule_number(variant / 2 + _i), NULL, 10);
  }
}
END_TEST

START_TEST(a_large_azimuth_is_exact) {
  so3dfs_space space = symmetric_space(_i * SPACES_PER_GROUP + 6 + _i % 10, 6);
  space.left.azimuth = 1e6;
  space.right.azimuth = -12345.678;
  const problem p = problem_at(space, 20, random_rotations(20));
  const so3dfs_options options = {.tolerance = TIGHTEST_TOLERANCE, .oversampling = 3};
  assert_solves(&p, &options, options.tolerance);
  assert_wigner_transform_is_right(space, NULL);
}
END_TEST

/* ---- Threads ---- */

/* test_threads.c compares the other transforms between thread counts, in symmetric spaces too. */
START_TEST(several_threads_match_the_defining_sums) {
  static const int thread_counts[] = {1, 2, 5};
  const so3dfs_space space = symmetric_space(41 * _i + 5, 24);
  const problem p = problem_sampled(space, 6000, random_rotations(6000), 6);
  for (int i = 0; i < LENGTH(thread_counts); i++) {
    const so3dfs_options options = {.window = window_number(_i), .threads = thread_counts[i]};
    so3dfs_nsoft *plan = plan_for(&p, &options);
    ck_assert_int_eq(info_of(plan).threads, library_has_openmp ? options.threads : 1);
    assert_plan_within(plan, &p, DEFAULT_TOLERANCE);
    assert_adjointness(plan, &p, 1e-13);
    so3dfs_nsoft_destroy(plan);
  }
}
END_TEST

/* ---- A published result ---- */

/* From MTEX's documentation. */
START_TEST(two_orthorhombic_kernels_have_the_published_squared_norm) {
  const so3dfs_space space = with_crystal(space_number(_i, PUBLISHED_BANDWIDTH), "222");
  const so3dfs_options options = {.oversampling = _i & 2 ? 2 : 0};
  double rotations[6];
  from_bunge((const double[]){0, 0, 0}, rotations);
  from_bunge((const double[]){30 * DEGREE, 0, 0}, rotations + 3);
  const double sum_norm =
      2 * norm(mean_of_kernels(&space, 2, rotations, &options), so3dfs_coefficient_doubles(&space));
  assert_within(fabs(sum_norm * sum_norm - 288.6802), 0.5e-4, "the squared norm %.6f", sum_norm * sum_norm);
}
END_TEST

void add_symmetric_transform_tests(TCase *tests) {
  tcase_add_loop_test(tests, every_element_of_either_group_keeps_the_value, 0, GROUP_COUNT);
  tcase_add_loop_test(tests, an_enormous_azimuth_keeps_the_value_under_the_listed_elements, 0, GROUP_COUNT);
  tcase_add_loop_test(tests, the_wigner_transform_matches_the_defining_sums, 0, GROUP_COUNT);
  tcase_add_loop_test(tests, the_nsoft_matches_the_defining_sums_on_the_edges_of_the_folded_region, 0,
                      GROUP_COUNT);
  tcase_add_loop_test(tests, corner_coefficients_are_within_the_tolerance, 0, SPACE_COUNT / 7 + 1);
  tcase_add_loop_test(tests, every_transform_is_right_for_folds_up_to_the_greatest, 0, LENGTH(large_folds));
  tcase_add_loop_test(tests, a_large_azimuth_is_exact, 0, GROUP_COUNT);
  tcase_add_loop_test(tests, several_threads_match_the_defining_sums, 0, 6);
  tcase_add_loop_test(tests, two_orthorhombic_kernels_have_the_published_squared_norm, 0, 4);
}
