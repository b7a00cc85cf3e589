/* The matrices d_n(beta) and U_n(R). */
#include "subjects.h"
#include "support/angles.h"
#include "support/matrix.h"
#include "support/random.h"
#include "support/reference.h"

#include <float.h>
#include <math.h>

static size_t side_of(int n) { return 2 * (size_t)n + 1; }
static size_t entry(int n, int k, int l) { return (size_t)(k + n) * side_of(n) + (size_t)(l + n); }

static double *wigner_d(int n, double beta) {
  double *d = new_doubles(side_of(n) * side_of(n));
  assert_ok(so3dfs_wigner_d(n, beta, d));
  return d;
}

static double *unitary(int n, const double rotation[3]) {
  double *u = new_doubles(2 * side_of(n) * side_of(n));
  assert_ok(so3dfs_wigner_unitary(n, rotation, u));
  return u;
}

/* Unlike fmax, it keeps a NaN. */
static double worse(double worst, double error) {
  return isnan(worst) || worst > fabs(error) ? worst : fabs(error);
}

/* The next order to sample after k, such that a walk from -n ends on n. */
static int next_order(int k, int n, int step) { return k < n && k + step > n ? n : k + step; }

/* The largest entry of d d^T - 1, over every step-th row, its neighbour and itself. */
static double orthogonality_defect(const double *d, int n, int step) {
  double worst = 0;
  for (int k = -n; k <= n; k = next_order(k, n, step)) {
    const double *row = d + entry(n, k, -n);
    if (k < n) worst = worse(worst, dot(row, row + side_of(n), side_of(n)));
    for (int other = k; other <= n; other = next_order(other, n, step))
      worst = worse(worst, dot(row, d + entry(n, other, -n), side_of(n)) - (other == k));
  }
  return worst;
}

static double reference_defect(const double *d, int n, double beta, int step) {
  double worst = 0;
  for (int k = -n; k <= n; k = next_order(k, n, step))
    for (int l = -n; l <= n; l = next_order(l, n, step))
      worst = worse(worst, (double)(d[entry(n, k, l)] - reference_d(n, k, l, beta)));
  return worst;
}

START_TEST(degrees_zero_and_one_have_their_closed_forms) {
  for (int a = 0; a < HARD_ANGLE_COUNT; a++) {
    const double beta = hard_angle(a), c = cos(beta), s = sin(beta) / sqrt(2);
    const double expected[3][3] = {{(1 + c) / 2, s, (1 - c) / 2}, {-s, c, s}, {(1 - c) / 2, -s, (1 + c) / 2}};
    const double *d = wigner_d(1, beta);
    assert_within(fabs(wigner_d(0, beta)[0] - 1), DBL_EPSILON, "d_0(%.17g)", beta);
    for (int k = -1; k <= 1; k++)
      assert_within(distance(d + entry(1, k, -1), expected[k + 1], 3), 1e-15, "d_1(%.17g), row %d", beta, k);
  }
}
END_TEST

START_TEST(the_centre_is_a_legendre_polynomial) {
  const double beta = 0.9, x = cos(beta);
  double previous = 0, legendre = 1;
  for (int n = 0; n <= 40; n++) {
    assert_within(fabs(wigner_d(n, beta)[entry(n, 0, 0)] - legendre), 1e-14, "n = %d", n);
    const double next = ((2 * n + 1) * x * legendre - n * previous) / (n + 1);
    previous = legendre;
    legendre = next;
  }
}
END_TEST

START_TEST(low_degrees_match_the_reference_at_hard_angles) {
  static const int degrees[] = {2, 3, 4, 5, 8, 13, 32, 101};
  const double beta = hard_angle(_i);
  for (int i = 0; i < LENGTH(degrees); i++) {
    const int n = degrees[i];
    /* Rounding grows as n in the library, and as n^2 in the reference near a pole. */
    const double bound = 4 * n * DBL_EPSILON + n * n * (double)LDBL_EPSILON;
    assert_within(reference_defect(wigner_d(n, beta), n, beta, 1 + n / 16), bound, "d_%d(%.17g)", n, beta);
  }
}
END_TEST

static const struct {
  int n;
  double beta;
} high_degrees[] = {{1000, 0},  {1000, 1e-9}, {1001, 0.02}, {1000, PI / 2}, {1000, PI - 1e-3},
                    {1000, PI}, {2048, 1e-3}, {2048, 0.37}, {2048, PI / 2}, {2047, PI - 1e-9}};

START_TEST(high_degrees_are_orthogonal_and_match_the_reference) {
  const int n = high_degrees[_i].n;
  const double beta = high_degrees[_i].beta, *d = wigner_d(n, beta);
  assert_within(orthogonality_defect(d, n, 131), 1e-12, "orthogonality of d_%d(%.17g)", n, beta);
  /* Orthogonality is blind to the sign of a row. */
  if (LDBL_MANT_DIG > DBL_MANT_DIG)
    assert_within(reference_defect(d, n, beta, 211), 1e-12, "entries of d_%d(%.17g)", n, beta);
}
END_TEST

START_TEST(unitary_matrices_match_the_reference_at_hard_angles) {
  const so3dfs_space space = {.bandwidth = 20};
  const int n = space.bandwidth;
  const double rotation[3] = {hard_angle(_i), hard_angle((5 * _i + 1) % HARD_ANGLE_COUNT),
                              hard_angle((7 * _i + 2) % HARD_ANGLE_COUNT)};
  /* The adjoint of one value is that value times conj D. */
  const double value[2] = {1 / sqrt(2 * n + 1), 0};
  double *expected = reference_evaluate_adjoint(&space, value, 1, rotation) + 2 * so3dfs_index(n, -n, -n);
  const size_t doubles = 2 * side_of(n) * side_of(n);
  for (size_t i = 1; i < doubles; i += 2) expected[i] = -expected[i];
  assert_within(distance(unitary(n, rotation), expected, doubles), 2e-14 * norm(expected, doubles),
                "U(%.17g, %.17g, %.17g)", rotation[0], rotation[1], rotation[2]);
}
END_TEST

static double *complex_product(const double *a, const double *b, size_t side) {
  double *product = new_zeros(2 * side * side);
  for (size_t row = 0; row < side; row++)
    for (size_t i = 0; i < side; i++)
      for (size_t col = 0; col < side; col++) {
        const double *x = a + 2 * (row * side + i), *y = b + 2 * (i * side + col);
        product[2 * (row * side + col)] += x[0] * y[0] - x[1] * y[1];
        product[2 * (row * side + col) + 1] += x[0] * y[1] + x[1] * y[0];
      }
  return product;
}

static void assert_product(int n, const double a[3], const double b[3], const double ab[3]) {
  const double *product = complex_product(unitary(n, a), unitary(n, b), side_of(n));
  const size_t doubles = 2 * side_of(n) * side_of(n);
  const double error = distance(product, unitary(n, ab), doubles) / sqrt((double)side_of(n));
  assert_within(error, 8 * (n + 1) * DBL_EPSILON, "U_%d(a) U_%d(b)", n, n);
}

START_TEST(unitary_matrices_represent_the_group) {
  static const int degrees[] = {0, 1, 2, 7, 40};
  const double *a = random_rotations(2), *b = a + 3;
  const double inverse[3] = {-a[2], -a[1], -a[0]}, identity[3] = {0, 0, 0};
  double product[3];
  angles_of(multiply(matrix_of(a), matrix_of(b)), product);
  for (int i = 0; i < LENGTH(degrees); i++) {
    assert_product(degrees[i], a, b, product);
    assert_product(degrees[i], a, inverse, identity);
  }
}
END_TEST

START_TEST(enormous_angles_give_a_matrix_of_the_representation) {
  const int n = 30;
  const double angle = _i ? -DBL_MAX : 1e300, rotation[3] = {angle, angle, angle};
  assert_within(orthogonality_defect(wigner_d(n, angle), n, 1), 1e-14, "d(%g)", angle);
  const double *u = unitary(n, rotation);
  for (int k = -n; k <= n; k++)
    assert_within(fabs(norm(u + 2 * entry(n, k, -n), 2 * side_of(n)) - 1), 1e-14, "row %d of U", k);
}
END_TEST

void add_wigner_d_tests(TCase *tests) {
  tcase_add_test(tests, degrees_zero_and_one_have_their_closed_forms);
  tcase_add_test(tests, the_centre_is_a_legendre_polynomial);
  tcase_add_loop_test(tests, low_degrees_match_the_reference_at_hard_angles, 0, HARD_ANGLE_COUNT);
  tcase_add_loop_test(tests, high_degrees_are_orthogonal_and_match_the_reference, 0, LENGTH(high_degrees));
  tcase_add_loop_test(tests, unitary_matrices_match_the_reference_at_hard_angles, 0, HARD_ANGLE_COUNT);
  tcase_add_test(tests, unitary_matrices_represent_the_group);
  tcase_add_loop_test(tests, enormous_angles_give_a_matrix_of_the_representation, 0, 2);
}
