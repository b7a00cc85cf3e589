/* The interpolator's values and gradients against the defining sums, at the places where its grid and the
 * Euler angles make them hard. test_property.c has the random cases, and test_worst_case.c the worst ones. */
#include "subjects.h"
#include "support/angles.h"
#include "support/problem.h"
#include "support/random.h"
#include "support/readings.h"
#include "support/spaces.h"

#include <math.h>
#include <stdio.h>

static const double tolerances[] = {1e-1, 1e-4, DEFAULT_TOLERANCE, 1e-11, TIGHTEST_TOLERANCE};

static void assert_right_at(const so3dfs_interpolator *interpolator, series f, size_t count,
                            const double *rotations, double tolerance, const char *where) {
  assert_readings_within(f, interpolated(interpolator, &f.space, count, rotations),
                         summed(f, count, rotations), tolerance, where);
}

/* ---- A closed form ---- */

/* The trace is the sum of the U_1^{kk}. Its derivative along the body axis e is the trace of R [e]_x. */
START_TEST(the_trace_has_the_gradient_that_its_matrix_gives) {
  enum { COUNT = 8 };
  const so3dfs_space space = {.bandwidth = 1, .real = true};
  double fhat[20] = {0}, matrices[9 * COUNT], *rotations = random_rotations(COUNT);
  for (int k = -1; k <= 1; k++) fhat[2 * so3dfs_index(1, k, k)] = 1 / sqrt(3);
  rotations[1] = 0;
  rotations[4] = PI;
  assert_ok(so3dfs_convert_rotations(COUNT, SO3DFS_EULER_ZYZ, rotations, SO3DFS_MATRIX, matrices));
  so3dfs_interpolator *interpolator = interpolator_for((series){space, fhat, fhat}, NULL);
  const readings r = interpolated(interpolator, &space, COUNT, rotations);
  so3dfs_interpolator_destroy(interpolator);
  for (size_t m = 0; m < COUNT; m++) {
    const double *a = matrices + 9 * m, gradient[3] = {a[5] - a[7], a[6] - a[2], a[1] - a[3]};
    assert_within(fabs(r.values[m] - (a[0] + a[4] + a[8])), 5 * DEFAULT_TOLERANCE, "node %zu", m);
    assert_within(distance(r.gradients + 3 * m, gradient, 3), 5 * DEFAULT_TOLERANCE, "node %zu", m);
  }
}
END_TEST

/* ---- The poles ---- */

/* The half turns of the dihedral groups take one pole to the other. */
static const so3dfs_space polar_spaces[] = {
    {.bandwidth = 6},
    {.bandwidth = 7, .real = true, .packed = true},
    {.bandwidth = 1, .real = true},
    {.bandwidth = 8, .real = true, .left = {SO3DFS_DIHEDRAL, 2, 0.4}, .right = {SO3DFS_DIHEDRAL, 3, -1}},
    {.bandwidth = 24, .real = true, .right_orders = 1},
    {.bandwidth = 12, .left_orders = 1},
    {.bandwidth = 12, .left = {SO3DFS_DIHEDRAL, 1, 0}, .right_orders = 2}};

enum { POLAR_NODES = 8, DISTANCES = 32 };

/* 0, and then 1e-15 to 1 in steps of half a decade. */
static double distance_number(int i) { return i ? pow(10, (i + 1 - DISTANCES) / 2.0) : 0; }

/* On either side of each pole, and so also outside [0, pi]. */
static double *polar_nodes(double away) {
  double *rotations = random_rotations(POLAR_NODES);
  for (size_t m = 0; m < POLAR_NODES; m++)
    rotations[3 * m + 1] = (m % 2 ? PI : 0) + (m / 2 % 2 ? -away : away);
  return rotations;
}

/* The derivatives in the Euler angles give the gradient only after a division by sin(beta). Each distance is
 * judged by itself, so that a narrow band of large errors cannot hide in a mean. */
START_TEST(gradients_are_right_at_the_poles_and_at_every_distance_from_them) {
  const series f = random_limited(polar_spaces[_i]);
  const double *rotations[DISTANCES];
  readings exact[DISTANCES];
  for (int i = 0; i < DISTANCES; i++) {
    rotations[i] = polar_nodes(distance_number(i));
    exact[i] = summed(f, POLAR_NODES, rotations[i]);
  }
  for (int t = 0; t < 2 * LENGTH(tolerances); t++) {
    const so3dfs_options options = {.tolerance = tolerances[t / 2], .window = (so3dfs_window)(t % 2)};
    so3dfs_interpolator *interpolator = interpolator_for(f, &options);
    for (int i = 0; i < DISTANCES; i++) {
      char where[64];
      (void)snprintf(where, sizeof where, "%.1e from a pole, window %d", distance_number(i), t % 2);
      assert_readings_within(f, interpolated(interpolator, &f.space, POLAR_NODES, rotations[i]), exact[i],
                             options.tolerance, where);
    }
    so3dfs_interpolator_destroy(interpolator);
  }
}
END_TEST

/* ---- Edges ---- */

/* On a multiple of the step past `zero`, or an ulp, 1e-9 or a part of a cell from it. */
static double near_an_edge(double zero, double step) {
  static const double offsets[] = {0, 1e-9, 0.02};
  const double edge = zero + step * floor(random_uniform(-7, 8));
  const int side = (int)random_uniform(0, 3) - 1;
  return nudged(edge, side) + side * offsets[(int)random_uniform(0, LENGTH(offsets))];
}

/* The region that the cyclic and dihedral parts leave ends at multiples of pi over the fold in alpha and
 * gamma, and of pi/2 in beta. Node m is at an edge in the angles whose bits m + 1 has, modulo 7. */
static double *edge_nodes(so3dfs_space space, size_t count) {
  space = canonical_part(space);
  double *rotations = random_rotations(count);
  for (size_t m = 0; m < count; m++) {
    const size_t angles = 1 + m % 7;
    if (angles & 1) rotations[3 * m] = near_an_edge(space.left.azimuth, PI / space.left.fold);
    if (angles & 2) rotations[3 * m + 1] = near_an_edge(0, PI / 2);
    if (angles & 4) rotations[3 * m + 2] = near_an_edge(-space.right.azimuth, PI / space.right.fold);
  }
  return rotations;
}

START_TEST(every_space_is_right_on_both_sides_of_the_edges_of_its_region) {
  FOR_SPACES_OF_GROUP(i, _i) {
    const size_t count = 21;
    so3dfs_space space = i % 5 < 2 ? limited_space(i, 6) : symmetric_space(i, 6);
    space.packed = i / 2 % 2;
    const series f = random_limited(space);
    const so3dfs_options options = {.tolerance = i % 7 ? 1e-6 : 1e-11, .window = (so3dfs_window)(i / 3 % 2)};
    so3dfs_interpolator *interpolator = interpolator_for(f, &options);
    assert_right_at(interpolator, f, count, edge_nodes(space, count), options.tolerance, "at the edges");
    so3dfs_interpolator_destroy(interpolator);
  }
}
END_TEST

START_TEST(beta_may_be_any_angle) {
  const size_t count = 4;
  const series f = random_limited(polar_spaces[_i]);
  so3dfs_interpolator *interpolator = interpolator_for(f, &(so3dfs_options){.tolerance = 1e-12});
  for (int i = 0; i < HARD_ANGLE_COUNT + 16; i++) {
    double *rotations = random_rotations(count);
    const double beta = i < HARD_ANGLE_COUNT ? hard_angle(i) : 0.9 * (i - HARD_ANGLE_COUNT - 8);
    for (size_t m = 0; m < count; m++) rotations[3 * m + 1] = beta;
    assert_right_at(interpolator, f, count, rotations, 1e-12, "for any beta");
  }
  so3dfs_interpolator_destroy(interpolator);
}
END_TEST

/* ---- Kernels ---- */

/* The tolerances lead through the widths of both windows, which fill a vector's lanes in different ways. */
START_TEST(every_instruction_set_is_right_at_every_tolerance) {
  const size_t count = 12;
  const series f = random_limited(space_number(_i, 8));
  const double *rotations = random_rotations(count);
  const readings exact = summed(f, count, rotations);
  for (so3dfs_isa isa = SO3DFS_ISA_PLAIN; isa <= SO3DFS_ISA_AVX512; isa++)
    for (int digits = 1; digits <= 13 && so3dfs_isa_in_use(isa) == isa; digits++) {
      const double tolerance = fmax(pow(10, -digits), TIGHTEST_TOLERANCE);
      const so3dfs_options options = {
          .tolerance = tolerance, .window = window_number(_i), .isa = isa, .threads = 1};
      so3dfs_interpolator *interpolator = interpolator_for(f, &options);
      readings r = interpolated(interpolator, &f.space, count, rotations);
      assert_readings_within(f, r, exact, tolerance, "with gradients");
      r.values = new_doubles(count * r.parts);
      assert_ok(so3dfs_interpolate(interpolator, count, rotations, r.values, NULL));
      assert_readings_within(f, r, exact, tolerance, "alone");
      so3dfs_interpolator_destroy(interpolator);
    }
}
END_TEST

/* The function that is 1 everywhere is the first coefficient of every space. */
START_TEST(a_constant_has_no_gradient) {
  const series f = limited_series((so3dfs_space){.real = _i}, (const double[]){1, 0});
  so3dfs_interpolator *interpolator = interpolator_for(f, NULL);
  assert_right_at(interpolator, f, POLAR_NODES, polar_nodes(0), DEFAULT_TOLERANCE, "at a pole");
  assert_right_at(interpolator, f, 8, random_rotations(8), DEFAULT_TOLERANCE, "anywhere");
  so3dfs_interpolator_destroy(interpolator);
}
END_TEST

void add_interpolator_tests(TCase *tests) {
  tcase_add_test(tests, the_trace_has_the_gradient_that_its_matrix_gives);
  tcase_add_loop_test(tests, gradients_are_right_at_the_poles_and_at_every_distance_from_them, 0,
                      LENGTH(polar_spaces));
  tcase_add_loop_test(tests, every_space_is_right_on_both_sides_of_the_edges_of_its_region, 0, GROUP_COUNT);
  tcase_add_loop_test(tests, beta_may_be_any_angle, 0, LENGTH(polar_spaces));
  tcase_add_loop_test(tests, every_instruction_set_is_right_at_every_tolerance, 0, 4);
  tcase_add_loop_test(tests, a_constant_has_no_gradient, 0, 2);
}
