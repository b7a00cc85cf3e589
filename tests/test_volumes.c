/* The volumes of balls and tubes: against closed forms, integrals in one dimension, and plain counting. */
#include "subjects.h"
#include "support/calls.h"
#include "support/density.h"
#include "support/random.h"
#include "support/spaces.h"
#include "support/textures.h"

#include <math.h>
#include <string.h>

static const double one[2] = {1, 0}; /* the uniform density, at the bandwidth 0 */

static so3dfs_status integrate(so3dfs_space space, const double *fhat, const region *r, double *volume,
                               const so3dfs_options *options) {
  double specimen[3];
  specimen_direction(r, specimen);
  return r->is_tube ? so3dfs_fibre_volume(&space, fhat, r->crystal, specimen, r->radius, volume, options)
                    : so3dfs_volume(&space, fhat, r->centre, r->radius, volume, options);
}

static double volume_of(so3dfs_space space, const double *fhat, region r) {
  double volume = NAN;
  assert_ok(integrate(space, fhat, &r, &volume, NULL));
  return volume;
}

static region random_region(bool is_tube, double radius) {
  region r = {is_tube, {0}, {0}, radius};
  const matrix to_crystal = matrix_of(random_rotations(1));
  memcpy(r.centre, random_rotations(1), sizeof r.centre);
  for (int i = 0; i < 3; i++) r.crystal[i] = (double)to_crystal.at[i][2];
  return r;
}

/* ==== Disjoint images ========================================================================= */

/* A kernel at the centre is a multiple of cos(angle/2)^(2 kappa). Its mean along a circle at the distance d
 * from the fibre is (kappa + 1) cos(d/2)^(2 kappa). Simpson's rule sums the ball. */
START_TEST(a_kernel_has_its_own_integral_about_its_centre) {
  enum { KAPPA = 12, STEPS = 4000 };
  static const double radii[] = {0, 1e-3, 0.3, 1.5, 3, PI};
  const so3dfs_space space = {.bandwidth = KAPPA, .real = _i % 2};
  region r = random_region(true, radii[_i]);
  const double *fhat = reference_density(space, 1, r.centre, NULL, KAPPA);
  assert_within(fabs(volume_of(space, fhat, r) - 1 + pow(cos(r.radius / 2), 2 * KAPPA + 2)), 1e-13,
                "the tube");
  double ball = 0;
  for (int step = 1; step <= STEPS; step++) {
    const double angle = r.radius * step / STEPS, weight = step == STEPS ? 1 : 2 + 2 * (step % 2);
    ball += weight * r.radius / (3 * STEPS) * kernel_at(KAPPA, angle) * (1 - cos(angle)) / PI;
  }
  r.is_tube = false;
  assert_within(fabs(volume_of(space, fhat, r) - ball), 1e-12, "the ball");
}
END_TEST

/* Those of the cube's centre touch at 45 degrees. */
START_TEST(images_that_coincide_count_once) {
  static const struct {
    const char *left, *right;
    region region;
    int distinct;
    bool inversion;
  } cases[] = {{"1", "432", {false, {0}, {0}, PI / 4}, 24, false},
               {"222", "432", {false, {0}, {0}, 0.3}, 24, false},
               {"222", "432", {false, {0, PI / 4, 0}, {0}, 0.3}, 24, false},
               {"222", "432", {false, {0.3, 0.4, 0.5}, {0}, 0.05}, 96, false},
               {"432", "432", {false, {0}, {0}, 0.3}, 24, true},
               {"1", "1", {false, {1, 0, 0}, {0}, 0.3}, 2, true},
               {"1", "1", {false, {PI, 0, 0}, {0}, 0.3}, 1, true},
               {"1", "432", {true, {0}, {0, 0, 1}, 0.3}, 6, false},
               {"222", "432", {true, {0}, {0, 0, 1}, 0.3}, 6, false},
               {"1", "6", {true, {1, 2, 3}, {0, 0, 1}, 3}, 1, false},
               {"1", "622", {true, {1, 2, 3}, {0, 0, 1}, PI / 2}, 2, false}};
  so3dfs_space space = with_crystal((so3dfs_space){.inversion = cases[_i].inversion}, cases[_i].right);
  assert_ok(so3dfs_group_from_name(cases[_i].left, &space.left));
  const region r = cases[_i].region;
  const double of_one = r.is_tube ? (1 - cos(r.radius)) / 2 : (r.radius - sin(r.radius)) / PI;
  assert_within(fabs(volume_of(space, one, r) - cases[_i].distinct * of_one), 1e-14, "case %d", _i);
}
END_TEST

/* They are too small to meet their images. */
START_TEST(small_regions_hold_the_same_in_every_space) {
  const so3dfs_space space = any_space(17 * _i, 6), plain = {.bandwidth = 6};
  const double *fhat = random_doubles(so3dfs_coefficient_doubles(&space));
  const double pairs = (double)(so3dfs_group_order(&space.left) * so3dfs_group_order(&space.right));
  for (int is_tube = 0; is_tube < 2; is_tube++) {
    const region r = random_region(is_tube, is_tube ? 1e-5 : 3e-3);
    const double images = space.inversion && !is_tube ? 2 * pairs : pairs;
    const double expected = images * volume_of(plain, converted(space, fhat, plain), r);
    assert_within(fabs(volume_of(space, fhat, r) - expected), 1e-10 * fabs(expected), "%s",
                  space_name(&space));
  }
}
END_TEST

/* ==== Images that overlap ===================================================================== */

/* The two tubes of D_1 are two caps on the sphere, 2 d apart. They overlap in a lens. */
START_TEST(two_tubes_hold_their_caps_less_the_lens) {
  static const double halves[] = {1e-9, 1e-3, 0.1, 0.39};
  const double d = halves[_i], radius = 0.4;
  const so3dfs_space space = {.right = {SO3DFS_DIHEDRAL, 1, 0}};
  const region r = {true, {1, 2, 3}, {sin(d), cos(d), 0}, radius};
  const double lens = (acos(sin(d) / sin(radius)) - cos(radius) * acos(tan(d) / tan(radius))) / PI;
  assert_within(fabs(volume_of(space, one, r) - (1 - cos(radius) - lens)), 1e-4, "at %g", d);
}
END_TEST

/* The images of a cubic ball first cover all rotations at 62.8 degrees, and those of the tube about a cube's
 * axis at 54.7. */
START_TEST(images_that_cover_all_hold_the_mean) {
  const so3dfs_space space = with_crystal((so3dfs_space){.bandwidth = 6, .real = true}, "432");
  const double *fhat = random_doubles(so3dfs_coefficient_doubles(&space));
  const region covering[] = {{false, {1, 2, 3}, {0}, 63 * DEGREE},
                             {false, {1, 2, 3}, {0}, PI},
                             {true, {1, 2, 3}, {0, 0, 1}, 55 * DEGREE},
                             {true, {1, 2, 3}, {0, 0, 1}, PI}};
  for (int i = 0; i < LENGTH(covering); i++)
    assert_within(fabs(volume_of(space, fhat, covering[i]) - fhat[0]), 1e-13, "case %d", i);
}
END_TEST

/* Mackenzie's distribution of the angles of cubic misorientations, between 45 and 60 degrees, has the density
 * 24 (1 - cos w) (3 (sqrt 2 - 1) cot(w/2) - 2) / pi. */
START_TEST(cubic_balls_follow_mackenzies_distribution) {
  const double first = PI / 4, w = (50 + 10 * _i) * DEGREE;
  const double ring = 3 * (sqrt(2) - 1) * (cos(first) - cos(w)) - 2 * (w - sin(w) - first + sin(first));
  const double expected = 24 * (first - sin(first) + ring) / PI;
  const region r = {false, {1, 2, 3}, {0}, w};
  assert_within(fabs(volume_of(with_crystal((so3dfs_space){0}, "432"), one, r) - expected), 1e-4, "at %g", w);
}
END_TEST

/* A region whose images together would hold about all rotations, often near a place where they coincide. */
static region crowded_region(so3dfs_space space, bool is_tube) {
  const double pairs = (double)(so3dfs_group_order(&space.left) * so3dfs_group_order(&space.right));
  const double share = random_uniform(0.3, 2) / pairs;
  region r = random_region(is_tube, fmin(is_tube ? 2 * sqrt(share) : cbrt(6 * PI * share), 2.5));
  if (random_uniform(0, 1) < 0.4) memcpy(r.centre, random_cluster(1, new_zeros(3), 0.1), sizeof r.centre);
  return r;
}

/* The hardest function has all its weight on the surface of the region, and is as sharp as the space
 * allows. */
static double *peak_on_the_surface(so3dfs_space space, const region *r) {
  const double *across = random_doubles(3);
  double turn[4] = {0}, angles[3], peak[3];
  for (int i = 0; i < 3; i++)
    turn[1 + i] =
        across[(i + 1) % 3] * r->crystal[(i + 2) % 3] - across[(i + 2) % 3] * r->crystal[(i + 1) % 3];
  turn[0] = norm(turn, 4) / tan(r->radius / 2);
  assert_ok(so3dfs_convert_rotations(1, SO3DFS_QUATERNION_WXYZ, turn, SO3DFS_EULER_ZYZ, angles));
  angles_of(multiply(matrix_of(r->centre), matrix_of(angles)), peak);
  return density_of(space, 1, peak, random_uniform(0.5, 4) / space.bandwidth);
}

/* The bound has to hold the error of the counting too. */
START_TEST(overlapping_regions_hold_what_counting_finds) {
  const size_t count = (size_t)brief_or_long(150000, 3000000);
  const int bandwidth = brief_or_long(4, 4 + _i % 13);
  so3dfs_space space = any_space(37 * _i + 2, bandwidth);
  while (so3dfs_group_order(&space.left) * so3dfs_group_order(&space.right) > (size_t)brief_or_long(50, 600))
    space = any_space((int)random_uniform(0, SPACE_COUNT), bandwidth);
  const region r = crowded_region(space, _i % 2);
  const double *fhat = peak_on_the_surface(space, &r), *rotations = even_rotations(count);
  const double *values = real_values(space, fhat, count, rotations);
  double size = 0;
  for (size_t m = 0; m < count; m++) size += fabs(values[m]) / (double)count;
  assert_within(fabs(volume_of(space, fhat, r) - volume_by_counting(space, &r, count, rotations, values)),
                1e-3 * size, "radius %g in %s", r.radius, space_name(&space));
}
END_TEST

/* ==== Faults ================================================================================== */

static so3dfs_status run_overlapping(const void *inputs, double *volume, const so3dfs_options *options) {
  return integrate((so3dfs_space){.real = true, .right.fold = 3}, one, inputs, volume, options);
}

START_TEST(a_quadrature_may_fail_or_be_cancelled) {
  const region r = {false, {1, 2, 3}, {0}, 1.2};
  const fixed_call call = {run_overlapping, &r, 1};
  if (_i == 0) assert_call_survives_failed_allocations(call);
  if (_i == 1) assert_call_reports_and_cancels(call, false);
}
END_TEST

START_TEST(bad_regions_are_refused) {
  static const double radii[] = {-1e-300, 3.1416, NAN, INFINITY};
  const so3dfs_space space = {0}, crowded = {.left.fold = 100, .right.fold = 201};
  const double z[3] = {0, 0, 1}, zero[3] = {0};
  double *volume = new_doubles(1);
  for (int i = 0; i < 2 * LENGTH(radii); i++) {
    const region r = random_region(i % 2, radii[i / 2]);
    assert_status(integrate(space, one, &r, volume, NULL), SO3DFS_ERROR_RADIUS);
    assert_status(integrate(space, NULL, &r, volume, NULL), SO3DFS_ERROR_NULL_POINTER);
    assert_status(integrate(space, one, &r, NULL, NULL), SO3DFS_ERROR_NULL_POINTER);
  }
  assert_status(so3dfs_volume(&space, one, NULL, 1, volume, NULL), SO3DFS_ERROR_NULL_POINTER);
  assert_status(so3dfs_volume(&crowded, one, zero, 1, volume, NULL), SO3DFS_ERROR_TOO_MANY_IMAGES);
  assert_status(so3dfs_fibre_volume(&crowded, one, z, z, 1, volume, NULL), SO3DFS_ERROR_TOO_MANY_IMAGES);
  assert_status(so3dfs_fibre_volume(&space, one, zero, z, 1, volume, NULL), SO3DFS_ERROR_DIRECTION);
  assert_status(so3dfs_fibre_volume(&space, one, z, zero, 1, volume, NULL), SO3DFS_ERROR_DIRECTION);
  ck_assert(untouched(volume, 1));
}
END_TEST

void add_volume_tests(TCase *tests) {
  tcase_add_loop_test(tests, a_kernel_has_its_own_integral_about_its_centre, 0, 6);
  tcase_add_loop_test(tests, images_that_coincide_count_once, 0, 11);
  tcase_add_loop_test(tests, small_regions_hold_the_same_in_every_space, 0, GROUP_COUNT);
  tcase_add_loop_test(tests, two_tubes_hold_their_caps_less_the_lens, 0, 4);
  tcase_add_test(tests, images_that_cover_all_hold_the_mean);
  tcase_add_loop_test(tests, cubic_balls_follow_mackenzies_distribution, 0, 2);
  tcase_add_loop_test(tests, overlapping_regions_hold_what_counting_finds, 0, brief_or_long(6, 30));
  tcase_add_loop_test(tests, a_quadrature_may_fail_or_be_cancelled, 0, 2);
  tcase_add_test(tests, bad_regions_are_refused);
}
