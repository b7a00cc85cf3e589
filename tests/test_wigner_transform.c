/* The Wigner transform W and its adjoint. Inputs are random, so in a real space P has work to do. */
#include "subjects.h"
#include "support/problem.h"
#include "support/random.h"
#include "support/reference.h"

#include <math.h>

#define ROUNDING 1e-14

/* Every small size, and some on either side of the powers of two at which blocks tend to end. */
static const int bandwidths[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 15, 16, 17, 31, 32};

static double *transform(const so3dfs_space *space, bool adjoint, const double *input) {
  double *output = new_doubles(adjoint ? so3dfs_coefficient_doubles(space) : so3dfs_cube_doubles(space));
  so3dfs_wigner *plan = NULL;
  assert_ok(so3dfs_wigner_create(&plan, space, NULL));
  assert_ok((adjoint ? so3dfs_wigner_adjoint : so3dfs_wigner_forward)(plan, input, output));
  so3dfs_wigner_destroy(plan);
  return output;
}

static double *forward(const so3dfs_space *space, const double *fhat) {
  return transform(space, false, fhat);
}
static double *adjoint(const so3dfs_space *space, const double *ghat) { return transform(space, true, ghat); }

static void assert_equal_to_rounding(const so3dfs_space *space, const double *actual, const double *expected,
                                     size_t doubles) {
  assert_within(distance(actual, expected, doubles), ROUNDING * norm(expected, doubles), "N = %d, real = %d",
                space->bandwidth, space->real);
}

START_TEST(forward_matches_the_defining_sum) {
  const so3dfs_space space = space_number(_i, bandwidths[_i / 2]);
  const double *fhat = random_doubles(so3dfs_coefficient_doubles(&space));
  assert_equal_to_rounding(&space, forward(&space, fhat), reference_wigner_forward(&space, fhat),
                           so3dfs_cube_doubles(&space));
}
END_TEST

START_TEST(adjoint_matches_the_defining_sum) {
  const so3dfs_space space = space_number(_i, bandwidths[_i / 2]);
  const double *ghat = random_doubles(so3dfs_cube_doubles(&space));
  assert_equal_to_rounding(&space, adjoint(&space, ghat), reference_wigner_adjoint(&space, ghat),
                           so3dfs_coefficient_doubles(&space));
}
END_TEST

/* D_1^{1,0} = -sqrt(3/2) exp(-i alpha) sin(beta), and sin(beta) = (exp(i beta) - exp(-i beta)) / 2i. */
START_TEST(one_basis_function_has_its_closed_form) {
  const so3dfs_space space = {.bandwidth = 3};
  double *fhat = new_zeros(so3dfs_coefficient_doubles(&space));
  double *expected = new_zeros(so3dfs_cube_doubles(&space));
  fhat[2 * so3dfs_index(1, 1, 0)] = 1;
  expected[2 * so3dfs_cube_index(3, -1, 1, 0) + 1] = sqrt(1.5) / 2;
  expected[2 * so3dfs_cube_index(3, -1, -1, 0) + 1] = -sqrt(1.5) / 2;
  assert_equal_to_rounding(&space, forward(&space, fhat), expected, so3dfs_cube_doubles(&space));
}
END_TEST

/* Too large for the defining sum, but the forward is pinned by the function, and the adjoint by that. */
START_TEST(a_large_transform_keeps_the_function_and_has_its_adjoint) {
  const so3dfs_space space = {.bandwidth = 64, .real = _i};
  const size_t coefficients = so3dfs_coefficient_doubles(&space), cube = so3dfs_cube_doubles(&space);
  const double *fhat = random_doubles(coefficients), *ghat = forward(&space, fhat);
  const double *rotation = random_rotations(1), size = norm(fhat, coefficients);
  const double error = distance(reference_fourier_series(space.bandwidth, ghat, rotation),
                                reference_evaluate(&space, fhat, 1, rotation), value_doubles(&space, 1));
  assert_within(error, ROUNDING * size, "the value at a rotation");

  const double *other = random_doubles(cube);
  const double gap = dot(ghat, other, cube) - dot(fhat, adjoint(&space, other), coefficients);
  assert_within(fabs(gap), ROUNDING * norm(ghat, cube), "adjointness");
}
END_TEST

/* Each direction fills its tables on first use, which must not disturb the other's. */
START_TEST(one_plan_serves_both_directions_in_either_order) {
  const so3dfs_space space = {.bandwidth = 13};
  const size_t doubles[2] = {so3dfs_coefficient_doubles(&space), so3dfs_cube_doubles(&space)};
  so3dfs_wigner *plan = NULL;
  assert_ok(so3dfs_wigner_create(&plan, &space, NULL));
  for (int call = _i; call < _i + 4; call++) {
    const bool back = call % 2;
    const double *input = random_doubles(doubles[back]);
    double *output = new_doubles(doubles[!back]);
    assert_ok((back ? so3dfs_wigner_adjoint : so3dfs_wigner_forward)(plan, input, output));
    ck_assert(same_bits(output, transform(&space, back, input), doubles[!back]));
  }
  so3dfs_wigner_destroy(plan);
}
END_TEST

void add_wigner_transform_tests(TCase *tests) {
  tcase_add_loop_test(tests, forward_matches_the_defining_sum, 0, 2 * LENGTH(bandwidths));
  tcase_add_loop_test(tests, adjoint_matches_the_defining_sum, 0, 2 * LENGTH(bandwidths));
  tcase_add_test(tests, one_basis_function_has_its_closed_form);
  tcase_add_loop_test(tests, a_large_transform_keeps_the_function_and_has_its_adjoint, 0, 2);
  tcase_add_loop_test(tests, one_plan_serves_both_directions_in_either_order, 0, 2);
}
