/* The reference judges the library, so it is judged first, by formulas that it does not use. */
#include "subjects.h"
#include "support/matrix.h"
#include "support/random.h"
#include "support/reference.h"
#include "support/spaces.h"

#include <float.h>
#include <math.h>

static long double factorial(int n) {
  long double product = 1;
  for (int i = 2; i <= n; i++) product *= i;
  return product;
}

/* Wigner's sum. Its terms cancel, which confines it to low degrees. */
static long double factorial_sum(int n, int k, int l, long double beta) {
  long double sum = 0;
  for (int s = l > k ? l - k : 0; s <= n + l && s <= n - k; s++) {
    const long double term =
        powl(cosl(beta / 2), 2 * n + l - k - 2 * s) * powl(sinl(beta / 2), k - l + 2 * s) /
        (factorial(n + l - s) * factorial(s) * factorial(k - l + s) * factorial(n - k - s));
    sum += (k - l + s) % 2 ? -term : term;
  }
  return sum * sqrtl(factorial(n + k) * factorial(n - k) * factorial(n + l) * factorial(n - l));
}

START_TEST(recurrence_in_the_degree_equals_the_factorial_sum) {
  static const double angles[] = {0, 1e-9, 0.4, PI / 2, 2.9, PI, -1.3, 4.5, 8};
  const int n = _i;
  for (int a = 0; a < LENGTH(angles); a++) {
    long double squares = 0;
    for (int k = -n; k <= n; k++)
      for (int l = -n; l <= n; l++) {
        const long double error = reference_d(n, k, l, angles[a]) - factorial_sum(n, k, l, angles[a]);
        squares += error * error;
      }
    assert_within((double)sqrtl(squares), 2000 * (double)LDBL_EPSILON, "n = %d, beta = %g", n, angles[a]);
  }
}
END_TEST

START_TEST(fourier_series_of_the_cube_equals_the_wigner_series) {
  const so3dfs_space space = {.bandwidth = 5};
  const size_t doubles = so3dfs_coefficient_doubles(&space);
  const double *fhat = random_doubles(doubles), *ghat = reference_wigner_forward(&space, fhat);
  for (int m = 0; m < 10; m++) {
    const double *rotation = random_cluster(1, new_zeros(3), 10);
    const double *by_cube = reference_fourier_series(space.bandwidth, ghat, rotation);
    const double error = distance(by_cube, reference_evaluate(&space, fhat, 1, rotation), 2);
    assert_within(error, 1e-14 * norm(fhat, doubles), "rotation %d", m);
  }
}
END_TEST

START_TEST(real_projection_takes_the_real_part) {
  const so3dfs_space whole = {.bandwidth = 5}, real = {.bandwidth = 5, .real = true};
  const size_t doubles = so3dfs_coefficient_doubles(&whole);
  const double *fhat = random_doubles(doubles), *rotation = random_rotations(1);
  const double real_part[2] = {reference_evaluate(&whole, fhat, 1, rotation)[0], 0};
  const double *projected = reference_evaluate(&whole, reference_project(&real, fhat), 1, rotation);
  assert_within(distance(projected, real_part, 2), 1e-14 * norm(fhat, doubles), "the value of P fhat");
}
END_TEST

/* Every s R t, and its inverse too if the space has inversion. */
static double *whole_orbit(const so3dfs_space *space, const double rotation[3], size_t *count) {
  const matrix_set left = elements_of(space->left), right = elements_of(space->right);
  *count = (size_t)left.count * (size_t)right.count * (space->inversion ? 2 : 1);
  double *orbit = new_doubles(3 * *count), *next = orbit;
  for (int s = 0; s < left.count; s++)
    for (int t = 0; t < right.count; t++) {
      const matrix image = multiply(multiply(left.elements[s], matrix_of(rotation)), right.elements[t]);
      for (int inverse = 0; inverse <= space->inversion; inverse++, next += 3)
        angles_of(inverse ? transpose(image) : image, next);
    }
  return orbit;
}

/* Complex spaces: I on the left and on the right, T with inversion, and some pairs of other groups. */
static const int orbit_cases[] = {224, 226, 68, 46, 106, 124, 152, 200};

START_TEST(the_projection_has_the_mean_of_the_values_over_an_orbit) {
  const so3dfs_space space = symmetric_space(orbit_cases[_i], 6), whole = {.bandwidth = 6};
  const size_t doubles = so3dfs_coefficient_doubles(&whole);
  const double *fhat = random_doubles(doubles), *rotation = random_rotations(1);
  size_t count;
  const double *orbit = whole_orbit(&space, rotation, &count);
  const double *values = reference_evaluate(&whole, fhat, count, orbit);
  double mean[2] = {0, 0};
  for (size_t i = 0; i < 2 * count; i++) mean[i % 2] += values[i] / (double)count;
  assert_within(distance(reference_evaluate(&space, fhat, 1, rotation), mean, 2), 1e-14 * norm(fhat, doubles),
                "%s", space_name(&space));
}
END_TEST

void add_reference_tests(TCase *tests) {
  tcase_add_loop_test(tests, recurrence_in_the_degree_equals_the_factorial_sum, 0, 9);
  tcase_add_test(tests, fourier_series_of_the_cube_equals_the_wigner_series);
  tcase_add_test(tests, real_projection_takes_the_real_part);
  tcase_add_loop_test(tests, the_projection_has_the_mean_of_the_values_over_an_orbit, 0, LENGTH(orbit_cases));
}
