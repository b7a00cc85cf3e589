/* Representative rotations, judged by the coefficients of their distribution beside those of random draws. */
#include "subjects.h"
#include "support/density.h"
#include "support/random.h"
#include "support/spaces.h"
#include "support/textures.h"

#include <math.h>

static double *representatives(so3dfs_space space, const double *fhat, uint64_t seed, size_t count) {
  double *rotations = new_doubles(3 * count);
  assert_ok(so3dfs_representative_rotations(&space, fhat, seed, count, rotations, NULL));
  return rotations;
}

START_TEST(two_hundred_match_the_low_degrees_of_a_cubic_texture) {
  const so3dfs_space space =
      with_crystal((so3dfs_space){.bandwidth = 16, .real = true, .packed = true}, "432");
  const double *fhat = density_of(space, 12, random_rotations(12), 15 * DEGREE);
  assert_within(error_of_sample(space, fhat, 8, 200, representatives(space, fhat, 1, 200)), 0.01,
                "the error");
}
END_TEST

/* The kernel is whole, so the density is nowhere negative unless a limit cuts it. */
START_TEST(they_beat_random_draws_in_every_space) {
  const size_t count = 100;
  const so3dfs_space space = any_space(17 * _i, 6);
  const double *fhat = density_of(space, 5, random_rotations(5), halfwidth_of(6));
  double *draws = new_doubles(3 * count);
  assert_ok(so3dfs_random_rotations(&space, fhat, 1, count, draws, NULL));
  assert_within(error_of_sample(space, fhat, 6, count, representatives(space, fhat, 1, count)),
                error_of_sample(space, fhat, 6, count, draws) / 4, "%s", space_name(&space));
}
END_TEST

START_TEST(one_rotation_finds_the_centre_of_a_kernel) {
  const so3dfs_space space = {.bandwidth = 8};
  const double *centre = random_rotations(1);
  double *fhat = density_of(space, 1, centre, halfwidth_of(8));
  for (size_t i = 0; i < so3dfs_coefficient_doubles(&space); i++) fhat[i] *= 1e-200;
  assert_within(angle_between(matrix_of(representatives(space, fhat, 1, 1)), matrix_of(centre)), 0.01,
                "the angle");
}
END_TEST

START_TEST(the_seed_decides_them) {
  const so3dfs_space space = {.bandwidth = 2, .real = true};
  const double *fhat = tilted_density(2, 0.5), *first = representatives(space, fhat, 1, 10);
  ck_assert(same_bits(representatives(space, fhat, 1, 10), first, 30));
  ck_assert(distance(representatives(space, fhat, 2, 10), first, 30) > 1);
}
END_TEST

START_TEST(what_is_no_density_is_refused) {
  const so3dfs_space space = {0};
  double *rotations = new_doubles(3);
  assert_status(so3dfs_representative_rotations(&space, (double[]){-1, 0}, 1, 1, rotations, NULL),
                SO3DFS_ERROR_NOT_A_DENSITY);
  assert_status(so3dfs_representative_rotations(&space, NULL, 1, 1, rotations, NULL),
                SO3DFS_ERROR_NULL_POINTER);
  assert_status(so3dfs_representative_rotations(&space, (double[]){1, 0}, 1, 1, NULL, NULL),
                SO3DFS_ERROR_NULL_POINTER);
  ck_assert(untouched(rotations, 3));
}
END_TEST

void add_representative_tests(TCase *tests) {
  tcase_add_test(tests, two_hundred_match_the_low_degrees_of_a_cubic_texture);
  tcase_add_loop_test(tests, they_beat_random_draws_in_every_space, 0, GROUP_COUNT);
  tcase_add_test(tests, one_rotation_finds_the_centre_of_a_kernel);
  tcase_add_test(tests, the_seed_decides_them);
  tcase_add_test(tests, what_is_no_density_is_refused);
}
