/* Inverting, the densities of fibres, and mean tensors: each against its definition. */
#include "subjects.h"
#include "support/density.h"
#include "support/operations.h"
#include "support/random.h"
#include "support/reference.h"
#include "support/spaces.h"
#include "support/textures.h"

#include <math.h>

/* ==== Inverting =============================================================================== */

static so3dfs_space with_sides_exchanged(so3dfs_space space) {
  so3dfs_space other = space;
  other.left = space.right;
  other.right = space.left;
  other.left_orders = space.right_orders;
  other.right_orders = space.left_orders;
  return other;
}

static double *inverted(so3dfs_space space, const double *fhat, so3dfs_space to) {
  double *result = new_doubles(so3dfs_coefficient_doubles(&to));
  assert_ok(so3dfs_invert(&space, fhat, &to, result, NULL));
  return result;
}

START_TEST(the_inverted_function_has_the_values_at_the_inverses) {
  const size_t count = 4;
  const double *rotations = random_rotations(count);
  double *inverses = new_doubles(3 * count);
  for (size_t m = 0; m < count; m++) angles_of(transpose(matrix_of(rotations + 3 * m)), inverses + 3 * m);
  FOR_SOME_SPACES_OF_GROUP(i, _i, 5) {
    const so3dfs_space space = any_space(i, 6), plain = plain_space(6);
    so3dfs_space other = with_sides_exchanged(space);
    other.packed = i / 4 % 2;
    const double *fhat = random_doubles(so3dfs_coefficient_doubles(&space));
    const double *actual =
        plain_values(6, converted(other, inverted(space, fhat, other), plain), count, rotations);
    assert_close(&space, actual, plain_values(6, converted(space, fhat, plain), count, inverses), 2 * count,
                 1e-13);
  }
}
END_TEST

START_TEST(inverting_cuts_the_orders_that_the_result_lacks) {
  const so3dfs_space space = {.bandwidth = 5, .left_orders = 2, .right_orders = 4}, plain = plain_space(5);
  const double *fhat = random_doubles(so3dfs_coefficient_doubles(&space));
  const double *expected = converted(plain, inverted(plain, converted(space, fhat, plain), plain), space);
  assert_close(&space, inverted(space, fhat, space), expected, so3dfs_coefficient_doubles(&space), 1e-15);
}
END_TEST

/* The misorientations of two sets of points are the Q^-1 R of all pairs. */
START_TEST(inverting_and_convolving_give_the_misorientations) {
  const so3dfs_space real = {.bandwidth = 6, .real = true};
  const so3dfs_space first = with_crystal(real, "432"), second = with_crystal(real, "622");
  const so3dfs_space inverse = with_sides_exchanged(first);
  so3dfs_space both = second;
  both.left = first.right;
  const so3dfs_options exact = {.tolerance = 1e-13};
  const double *q = random_rotations(2), *r = random_rotations(3);
  double pairs[3 * 6], *actual = new_doubles(so3dfs_coefficient_doubles(&both));
  for (size_t i = 0; i < 6; i++)
    angles_of(multiply(transpose(matrix_of(q + i / 3 * 3)), matrix_of(r + i % 3 * 3)), pairs + 3 * i);
  assert_ok(so3dfs_convolve(&inverse, inverted(first, mean_of_masses(&first, 2, q, &exact), inverse), &second,
                            mean_of_masses(&second, 3, r, &exact), &both, actual, NULL));
  assert_close(&both, actual, mean_of_masses(&both, 6, pairs, &exact), so3dfs_coefficient_doubles(&both),
               1e-12);
}
END_TEST

static so3dfs_status run_invert(call c) {
  return so3dfs_invert(c.space, c.input, c.result_space, c.output, c.options);
}

START_TEST(inverting_keeps_the_rules) { assert_keeps_the_rules((operation){run_invert, true}); }
END_TEST

/* ==== Fibres ================================================================================== */

/* More than N equal steps round the fibre give its mean exactly. The directions are not of the length 1. */
START_TEST(a_fibre_is_the_mean_of_the_kernels_along_it) {
  enum { N = 6, STEPS = N + 1 };
  FOR_SOME_SPACES_OF_GROUP(i, _i, 5) {
    const so3dfs_space space = any_space(i, N), plain = plain_space(N);
    const double *ends = random_rotations(2), halfwidth = random_uniform(0.1, 1);
    const matrix to_crystal = i % 4 ? matrix_of(ends) : turn_about('x', 2), to_specimen = matrix_of(ends + 3);
    double crystal[3], specimen[3], along[3 * STEPS], *fhat = new_doubles(so3dfs_coefficient_doubles(&space));
    for (int a = 0; a < 3; a++) {
      crystal[a] = 1e200 * (double)to_crystal.at[a][2];
      specimen[a] = 1e-200 * (double)to_specimen.at[a][2];
    }
    for (size_t step = 0; step < STEPS; step++) {
      const matrix spin = matrix_of((double[]){2 * PI * (double)step / STEPS, 0, 0});
      angles_of(multiply(multiply(to_specimen, spin), transpose(to_crystal)), along + 3 * step);
    }
    assert_ok(so3dfs_fibre_density(&space, crystal, specimen, halfwidth, fhat, NULL));
    const double *expected =
        converted(plain, reference_density(plain, STEPS, along, NULL, kappa_of(halfwidth)), space);
    assert_close(&space, fhat, expected, so3dfs_coefficient_doubles(&space), 1e-12);
  }
}
END_TEST

/* MTEX 1.0 gives the same. */
START_TEST(the_cubic_fibre_has_its_known_height) {
  const so3dfs_space space =
      with_crystal((so3dfs_space){.bandwidth = 40, .real = true, .packed = true}, "432");
  double *fhat = new_doubles(so3dfs_coefficient_doubles(&space)), on_it[3];
  assert_ok(so3dfs_fibre_density(&space, (double[]){1, 1, 1}, (double[]){0, 0, 1}, 10 * DEGREE, fhat, NULL));
  from_bunge((double[]){1, atan(sqrt(2)), PI / 4}, on_it);
  assert_within(fabs(*real_values(space, fhat, 1, on_it) - 11.487888), 0.5e-6, "the height");
}
END_TEST

START_TEST(bad_fibres_are_refused) {
  const so3dfs_space space = plain_space(1);
  const double z[3] = {0, 0, 1}, zero[3] = {0}, infinite[3] = {1, INFINITY, 0};
  double *fhat = new_doubles(20);
  assert_status(so3dfs_fibre_density(&space, zero, z, 1, fhat, NULL), SO3DFS_ERROR_DIRECTION);
  assert_status(so3dfs_fibre_density(&space, z, infinite, 1, fhat, NULL), SO3DFS_ERROR_DIRECTION);
  assert_status(so3dfs_fibre_density(&space, z, z, 0, fhat, NULL), SO3DFS_ERROR_HALFWIDTH);
  assert_status(so3dfs_fibre_density(&space, z, z, NAN, fhat, NULL), SO3DFS_ERROR_HALFWIDTH);
  assert_status(so3dfs_fibre_density(&space, NULL, z, 1, fhat, NULL), SO3DFS_ERROR_NULL_POINTER);
  assert_status(so3dfs_fibre_density(&space, z, NULL, 1, fhat, NULL), SO3DFS_ERROR_NULL_POINTER);
  assert_status(so3dfs_fibre_density(&space, z, z, 1, NULL, NULL), SO3DFS_ERROR_NULL_POINTER);
  ck_assert(untouched(fhat, 20));
}
END_TEST

/* ==== Mean tensors ============================================================================ */

static size_t entries_of(int rank) { return (size_t)lround(pow(3, rank)); }

/* Adds the outer product of `rank` vectors, each turned by a rotation. */
static void add_outer_product(int rank, const double *vectors, matrix turn, double weight, double *tensor) {
  double turned[8][3] = {{0}};
  for (int v = 0; v < rank; v++)
    for (int i = 0; i < 9; i++) turned[v][i / 3] += (double)turn.at[i / 3][i % 3] * vectors[3 * v + i % 3];
  const size_t size = entries_of(rank);
  for (size_t entry = 0; entry < size; entry++) {
    double product = weight;
    size_t digits = entry;
    for (int v = rank - 1; v >= 0; v--, digits /= 3) product *= turned[v][digits % 3];
    tensor[entry] += product;
  }
}

/* The route that the manual gives for a plain list. The tensor has no symmetry, so the images count too. */
START_TEST(the_mean_over_a_list_is_that_of_the_turned_tensors) {
  const int rank = _i;
  const so3dfs_space space = {rank, .real = rank % 2, .packed = rank & 2, .left.fold = 1 + rank % 2,
                              .right = {SO3DFS_DIHEDRAL, 1, 0.4}};
  const matrix_set left = elements_of(space.left), right = elements_of(space.right);
  const size_t count = 2, size = entries_of(rank);
  const double *rotations = random_rotations(count), *vectors = random_doubles(24);
  double *tensor = new_zeros(size), *expected = new_zeros(size), *mean = new_doubles(size);
  add_outer_product(rank, vectors, turn_about('z', 1), 1, tensor);
  for (size_t m = 0; m < count; m++)
    for (int pair = 0; pair < left.count * right.count; pair++) {
      const matrix s_r = multiply(left.elements[pair / right.count], matrix_of(rotations + 3 * m));
      add_outer_product(rank, vectors, multiply(s_r, right.elements[pair % right.count]),
                        1 / ((double)count * left.count * right.count), expected);
    }
  const double *fhat = mean_of_masses(&space, count, rotations, &(so3dfs_options){.tolerance = 1e-13});
  assert_ok(so3dfs_mean_tensor(&space, fhat, rank, tensor, mean, NULL));
  assert_within(distance(mean, expected, size), 1e-12 * norm(tensor, size), "rank %d", rank);
}
END_TEST

/* The bandwidths lie below and above the rank. The reference grid is of another rule, and takes all of f. */
START_TEST(a_mean_tensor_is_the_integral_in_every_space) {
  enum { RANK = 3, SIZE = 27 };
  const so3dfs_space space = any_space(17 * _i, 2 + _i % 3), fine = plain_space(4);
  const double *fhat = random_doubles(so3dfs_coefficient_doubles(&space)), *vectors = random_doubles(9);
  so3dfs_grid *grid = NULL;
  assert_ok(so3dfs_grid_create(&grid, &fine, SO3DFS_CLENSHAW_CURTIS, NULL));
  const size_t count = so3dfs_grid_count(grid);
  double *nodes = new_doubles(3 * count), *weights = new_doubles(count);
  assert_ok(so3dfs_grid_nodes(grid, nodes, weights));
  so3dfs_grid_destroy(grid);
  const double *values = real_values(space, fhat, count, nodes);
  double tensor[SIZE] = {0}, expected[SIZE] = {0}, mean[SIZE];
  add_outer_product(RANK, vectors, turn_about('z', 1), 1, tensor);
  for (size_t m = 0; m < count; m++)
    add_outer_product(RANK, vectors, matrix_of(nodes + 3 * m), weights[m] * values[m], expected);
  assert_ok(so3dfs_mean_tensor(&space, fhat, RANK, tensor, mean, NULL));
  assert_within(distance(mean, expected, SIZE), 1e-12 * norm(tensor, SIZE), "%s", space_name(&space));
}
END_TEST

START_TEST(bad_tensors_are_refused) {
  const so3dfs_space space = plain_space(0);
  const double one[2] = {1, 0};
  double *mean = new_doubles(1);
  assert_status(so3dfs_mean_tensor(&space, one, -1, one, mean, NULL), SO3DFS_ERROR_TENSOR_RANK);
  assert_status(so3dfs_mean_tensor(&space, one, 9, one, mean, NULL), SO3DFS_ERROR_TENSOR_RANK);
  assert_status(so3dfs_mean_tensor(&space, NULL, 0, one, mean, NULL), SO3DFS_ERROR_NULL_POINTER);
  assert_status(so3dfs_mean_tensor(&space, one, 0, NULL, mean, NULL), SO3DFS_ERROR_NULL_POINTER);
  assert_status(so3dfs_mean_tensor(&space, one, 0, one, NULL, NULL), SO3DFS_ERROR_NULL_POINTER);
  ck_assert(untouched(mean, 1));
}
END_TEST

void add_texture_tests(TCase *tests) {
  tcase_add_loop_test(tests, the_inverted_function_has_the_values_at_the_inverses, 0, GROUP_COUNT);
  tcase_add_test(tests, inverting_cuts_the_orders_that_the_result_lacks);
  tcase_add_test(tests, inverting_and_convolving_give_the_misorientations);
  tcase_add_test(tests, inverting_keeps_the_rules);
  tcase_add_loop_test(tests, a_fibre_is_the_mean_of_the_kernels_along_it, 0, GROUP_COUNT);
  tcase_add_test(tests, the_cubic_fibre_has_its_known_height);
  tcase_add_test(tests, bad_fibres_are_refused);
  tcase_add_loop_test(tests, the_mean_over_a_list_is_that_of_the_turned_tensors, 0, 9);
  tcase_add_loop_test(tests, a_mean_tensor_is_the_integral_in_every_space, 0, GROUP_COUNT);
  tcase_add_test(tests, bad_tensors_are_refused);
}
