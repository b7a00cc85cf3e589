/* Conversions between the formats of rotations, against matrices in long double. */
#include "subjects.h"
#include "support/angles.h"
#include "support/hooks.h"
#include "support/matrix.h"
#include "support/random.h"

#include <float.h>
#include <math.h>

enum { FORMAT_COUNT = SO3DFS_MATRIX + 1, FORMAT_PAIRS = FORMAT_COUNT * FORMAT_COUNT };

static const size_t sizes[FORMAT_COUNT] = {3, 3, 4, 4, 9};

static bool is_euler(so3dfs_format format) { return sizes[format] == 3; }

/* Per entry of the matrix. To store an angle above 4 alone costs up to 4.4e-16, and there are two. */
static double bound_for(so3dfs_format format) { return is_euler(format) ? 2e-15 : 1e-15; }

/* ---- The formats, from their definitions ---- */

static matrix about_x(long double angle) {
  const long double c = cosl(less_whole_turns(angle)), s = sinl(less_whole_turns(angle));
  return (matrix){{{1, 0, 0}, {0, c, -s}, {0, s, c}}};
}

static matrix about_z(double angle) { return matrix_of((double[]){angle, 0, 0}); }

/* I + 2 (w K + K^2) / |q|^2, where K is the cross product with (x, y, z). */
static matrix of_quaternion(long double w, long double x, long double y, long double z) {
  const matrix cross = {{{0, -z, y}, {z, 0, -x}, {-y, x, 0}}};
  const long double squares = w * w + x * x + y * y + z * z;
  matrix a = multiply(cross, cross);
  for (int i = 0; i < 3; i++)
    for (int j = 0; j < 3; j++) a.at[i][j] = (i == j) + 2 * (w * cross.at[i][j] + a.at[i][j]) / squares;
  return a;
}

static matrix meaning_of(so3dfs_format format, const double *r) {
  switch (format) {
  case SO3DFS_EULER_ZYZ: return matrix_of(r);
  case SO3DFS_EULER_BUNGE: return multiply(multiply(about_z(r[0]), about_x(r[1])), about_z(r[2]));
  case SO3DFS_QUATERNION_WXYZ: return of_quaternion(r[0], r[1], r[2], r[3]);
  case SO3DFS_QUATERNION_XYZW: return of_quaternion(r[3], r[0], r[1], r[2]);
  default: return (matrix){{{r[0], r[1], r[2]}, {r[3], r[4], r[5]}, {r[6], r[7], r[8]}}};
  }
}

static void store_matrix(matrix a, double *r) {
  for (int i = 0; i < 9; i++) r[i] = (double)a.at[i / 3][i % 3];
}

/* Some rotation in the format whose three Euler angles, of either kind, are the given ones. */
static void describe(so3dfs_format format, const double angles[3], double *r) {
  const long double a = angles[0] / 2.0L, b = angles[1] / 2.0L, c = angles[2] / 2.0L;
  const long double q[] = {cosl(b) * cosl(a + c), sinl(b) * sinl(c - a), sinl(b) * cosl(c - a),
                           cosl(b) * sinl(a + c)};
  if (format == SO3DFS_MATRIX)
    store_matrix(matrix_of(angles), r);
  else
    for (size_t i = 0; i < sizes[format]; i++)
      r[i] = is_euler(format) ? angles[i] : (double)q[(i + (format == SO3DFS_QUATERNION_XYZW)) % 4];
}

static double *described(so3dfs_format format, size_t count, const double *angles) {
  double *r = new_doubles(count * sizes[format]);
  for (size_t m = 0; m < count; m++) describe(format, angles + 3 * m, r + m * sizes[format]);
  return r;
}

/* ---- Checks ---- */

static double *converted(size_t count, so3dfs_format from, const double *in, so3dfs_format to) {
  double *out = new_doubles(count * sizes[to]);
  assert_ok(so3dfs_convert_rotations(count, from, in, to, out));
  return out;
}

/* Unlike fmax, it keeps NaN. */
static double worse(double a, double b) { return a > b || isnan(a) ? a : b; }

static double largest_difference(matrix a, matrix b) {
  double largest = 0;
  for (int i = 0; i < 9; i++)
    largest = worse(largest, (double)fabsl(a.at[i / 3][i % 3] - b.at[i / 3][i % 3]));
  return largest;
}

static bool in_range(so3dfs_format format, const double *r) {
  if (format == SO3DFS_MATRIX) return true;
  if (is_euler(format))
    return r[0] >= 0 && r[0] < 2 * PI && r[1] >= 0 && r[1] <= PI && r[2] >= 0 && r[2] < 2 * PI;
  return r[format == SO3DFS_QUATERNION_WXYZ ? 0 : 3] >= 0 && fabs(norm(r, 4) - 1) <= 1e-15;
}

/* Every format gets the same rotations, within its ranges. */
static void assert_converts(size_t count, so3dfs_format from, const double *in) {
  matrix *expected = new_bytes(count * sizeof *expected);
  for (size_t m = 0; m < count; m++) expected[m] = meaning_of(from, in + m * sizes[from]);
  for (so3dfs_format to = 0; to <= SO3DFS_MATRIX; to++) {
    const double *out = converted(count, from, in, to);
    double error = 0;
    for (size_t m = 0; m < count; m++, out += sizes[to]) {
      error = worse(error, largest_difference(meaning_of(to, out), expected[m]));
      if (!in_range(to, out)) ck_abort_msg("format %d to %d: rotation %zu is out of range", from, to, m);
    }
    assert_within(error, bound_for(to), "format %d to %d", from, to);
  }
}

/* ---- Tests ---- */

/* The third turn about (1, 1, 1) takes x to y, y to z and z to x. */
START_TEST(a_known_rotation_has_its_known_numbers) {
  static const double numbers[FORMAT_COUNT][9] = {{0, PI / 2, PI / 2},
                                                  {PI / 2, PI / 2, 0},
                                                  {0.5, 0.5, 0.5, 0.5},
                                                  {0.5, 0.5, 0.5, 0.5},
                                                  {0, 0, 1, 1, 0, 0, 0, 1, 0}};
  for (int i = 0; i < FORMAT_PAIRS; i++) {
    const so3dfs_format from = i / FORMAT_COUNT, to = i % FORMAT_COUNT;
    assert_within(distance(converted(1, from, numbers[from], to), numbers[to], sizes[to]), 1e-15,
                  "format %d to %d", from, to);
  }
}
END_TEST

START_TEST(every_pair_of_formats_keeps_random_rotations) {
  const size_t count = 1000;
  assert_converts(count, _i, described(_i, count, random_rotations(count)));
  ck_assert_int_eq(hooks.allocations, 0);
}
END_TEST

START_TEST(poles_and_other_hard_angles_lose_no_digits) {
  const int count = 2 * HARD_ANGLE_COUNT * HARD_ANGLE_COUNT;
  double *angles = random_rotations((size_t)count), *r = angles;
  for (int m = 0; m < count / 2; m++, r += 6) {
    r[0] = hard_angle(m / HARD_ANGLE_COUNT);
    r[1] = r[4] = hard_angle(m % HARD_ANGLE_COUNT);
    r[2] = hard_angle((int)random_uniform(0, HARD_ANGLE_COUNT));
  }
  assert_converts((size_t)count, _i, described(_i, (size_t)count, angles));
}
END_TEST

START_TEST(every_distance_from_a_pole_loses_no_digits) {
  const size_t count = 660;
  double *angles = random_rotations(count);
  for (size_t m = 0; m < count; m++) {
    const double tilt = pow(10, -0.5 * (double)m);
    angles[3 * m + 1] = m % 2 && m < 40 ? PI - tilt : tilt;
  }
  assert_converts(count, _i, described(_i, count, angles));
}
END_TEST

START_TEST(huge_angles_give_their_rotation) {
  static const double huge[] = {1e15, -3e22, 1e300, -DBL_MAX, 0.4};
  const int n = LENGTH(huge), count = n * n * n;
  double *angles = new_doubles(3 * (size_t)count), *r = angles;
  for (int m = 0; m < count; m++)
    for (int place = 1; place < count; place *= n) *r++ = huge[m / place % n];
  assert_converts((size_t)count, _i, angles);
}
END_TEST

/* The axes are random, or have small whole coordinates, so that entries of the diagonal tie. */
START_TEST(half_turns_about_oblique_axes_lose_no_digits) {
  static const double scalar_parts[] = {0, -0.0, 1e-9, -1e-9, 1e-17, -1e-200};
  const size_t count = 600;
  double *q = random_doubles(4 * count), *matrices = new_doubles(9 * count);
  for (size_t m = 0; m < count; m++) {
    double *r = q + 4 * m;
    r[0] = scalar_parts[m % LENGTH(scalar_parts)];
    for (int i = 1; i < 4 && m < count / 2; i++) r[i] = round(2 * r[i]);
    if (norm(r + 1, 3) == 0) r[1] = r[2] = 1;
    store_matrix(meaning_of(SO3DFS_QUATERNION_WXYZ, r), matrices + 9 * m);
  }
  assert_converts(count, SO3DFS_QUATERNION_WXYZ, q);
  assert_converts(count, SO3DFS_MATRIX, matrices);
  for (so3dfs_format euler = 0; euler <= SO3DFS_EULER_BUNGE; euler++)
    assert_converts(count, euler, converted(count, SO3DFS_MATRIX, matrices, euler));
}
END_TEST

/* Small whole numbers times a power of two are exact, also as subnormals. */
START_TEST(the_sign_and_the_length_of_a_quaternion_do_not_matter) {
  static const double factors[] = {-1, 0x1p1015, -0x1p600, 0x1p-600, -0x1p-1074};
  const size_t count = 50;
  double *q = random_doubles(4 * count), *scaled = new_doubles(4 * count);
  for (size_t i = 0; i < 4 * count; i++) q[i] = 2 * round(100 * q[i]) + 1;
  for (so3dfs_format from = SO3DFS_QUATERNION_WXYZ; from <= SO3DFS_QUATERNION_XYZW; from++) {
    assert_converts(count, from, q);
    for (int f = 0; f < LENGTH(factors); f++) {
      for (size_t i = 0; i < 4 * count; i++) scaled[i] = factors[f] * q[i];
      ck_assert_double_eq(
          distance(converted(count, from, scaled, _i), converted(count, from, q, _i), count * sizes[_i]), 0);
    }
  }
}
END_TEST

START_TEST(at_a_pole_the_last_angle_is_zero) {
  const size_t count = 100;
  double *angles = random_rotations(count);
  for (size_t m = 0; m < count; m++) angles[3 * m + 1] = m % 2 ? PI : 0;
  const double *in = described(_i, count, angles);
  for (so3dfs_format to = 0; to <= SO3DFS_EULER_BUNGE; to++) {
    const double *out = converted(count, _i, in, to);
    for (size_t m = 0; m < count; m++) {
      ck_assert_double_eq(out[3 * m + 1], angles[3 * m + 1]);
      ck_assert_double_eq(out[3 * m + 2], 0);
    }
  }
}
END_TEST

START_TEST(angles_in_range_come_back_as_they_were) {
  const size_t count = 2000;
  double *angles = random_rotations(count);
  for (size_t m = 0; m < count; m++) angles[3 * m + 2 * (m % 2)] = 0;
  for (so3dfs_format euler = 0; euler <= SO3DFS_EULER_BUNGE; euler++) {
    const double *back = converted(count, _i, converted(count, euler, angles, _i), euler);
    double error = 0;
    for (size_t i = 0; i < 3 * count; i++)
      error = worse(error, fabs(remainder(back[i] - angles[i], 2 * PI)) * sin(angles[i / 3 * 3 + 1]));
    assert_within(error, 2e-15, "format %d through %d", euler, _i);
  }
}
END_TEST

/* Of the rotations near M, the nearest is the R for which R^T M is symmetric. */
START_TEST(a_rounded_matrix_is_taken_as_the_nearest_rotation) {
  static const double scales[] = {1e2, 1e3, 1e6, 1e12, 1e14};
  const size_t count = 300;
  const double *exact = described(SO3DFS_MATRIX, count, random_rotations(count));
  double *rounded = new_doubles(9 * count), asymmetry = 0, moved = 0;
  for (size_t i = 0; i < 9 * count; i++) rounded[i] = round(exact[i] * scales[_i]) / scales[_i];
  const double *out = converted(count, SO3DFS_MATRIX, rounded, SO3DFS_QUATERNION_WXYZ);
  for (size_t m = 0; m < count; m++) {
    const matrix r = meaning_of(SO3DFS_QUATERNION_WXYZ, out + 4 * m);
    const matrix stretch = multiply(transpose(r), meaning_of(SO3DFS_MATRIX, rounded + 9 * m));
    asymmetry = worse(asymmetry, largest_difference(stretch, transpose(stretch)) / 2);
    moved = worse(moved, largest_difference(r, meaning_of(SO3DFS_MATRIX, exact + 9 * m)));
  }
  assert_within(asymmetry, 1e-15, "the asymmetry");
  assert_within(moved, 1.5 / scales[_i], "the distance from the rotation that was rounded");
}
END_TEST

/* M = R (I + s J), with J all ones, has M^T M = I + (2s + 3s^2) J: the worst case for each bound. */
START_TEST(a_stretched_matrix_is_accepted_up_to_the_stated_limit) {
  static const double defects[] = {0.0499, -0.0499, 0.0501, -0.0501};
  const long double s = (sqrtl(1 + 3 * defects[_i]) - 1) / 3;
  const matrix r = matrix_of(random_rotations(1));
  double in[9], *out = new_doubles(9);
  store_matrix(multiply(r, (matrix){{{1 + s, s, s}, {s, 1 + s, s}, {s, s, 1 + s}}}), in);
  const bool near = fabs(defects[_i]) < 0.05;
  assert_status(so3dfs_convert_rotations(1, SO3DFS_MATRIX, in, SO3DFS_MATRIX, out),
                near ? SO3DFS_OK : SO3DFS_ERROR_NOT_A_ROTATION);
  if (near) assert_within(largest_difference(meaning_of(SO3DFS_MATRIX, out), r), 1e-15, "the rotation");
}
END_TEST

START_TEST(formats_of_the_same_size_convert_in_place) {
  const size_t count = 20;
  const double *in = described(_i, count, random_rotations(count));
  for (so3dfs_format to = 0; to <= SO3DFS_MATRIX; to++) {
    if (sizes[to] != sizes[_i]) continue;
    double *array = new_copy(in, count * sizes[to]);
    assert_ok(so3dfs_convert_rotations(count, _i, array, to, array));
    ck_assert(same_bits(array, converted(count, _i, in, to), count * sizes[to]));
  }
}
END_TEST

/* The bad rotation comes after two good ones, which must not be written either. */
static void assert_refused(so3dfs_format from, const double *bad, so3dfs_status status) {
  double *in = described(from, 3, random_rotations(3)), *out = new_doubles(27);
  for (size_t i = 0; i < sizes[from]; i++) in[2 * sizes[from] + i] = bad[i];
  const double *copy = new_copy(in, 3 * sizes[from]);
  for (so3dfs_format to = 0; to <= SO3DFS_MATRIX; to++)
    assert_status(so3dfs_convert_rotations(3, from, in, to, out), status);
  assert_status(so3dfs_convert_rotations(3, from, in, from, in), status);
  ck_assert(untouched(out, 27) && same_bits(in, copy, 3 * sizes[from]));
}

START_TEST(nan_or_infinity_in_any_place_is_refused) {
  static const double bad[] = {NAN, INFINITY, -INFINITY};
  for (size_t place = 0; place < sizes[_i]; place++)
    for (int i = 0; i < LENGTH(bad); i++) {
      double *r = described(_i, 1, random_rotations(1));
      r[place] = bad[i];
      assert_refused(_i, r, SO3DFS_ERROR_NONFINITE_NODE);
    }
}
END_TEST

START_TEST(what_is_no_rotation_is_refused) {
  static const double matrices[][9] = {{0},
                                       {-1, 0, 0, 0, -1, 0, 0, 0, -1},
                                       {0, 1, 0, 1, 0, 0, 0, 0, 1},
                                       {2, 0, 0, 0, 2, 0, 0, 0, 2},
                                       {1, 0.1, 0, 0, 1, 0, 0, 0, 1},
                                       {1, 0, 0, 0, 1, 0, 0, 0, 0},
                                       {1e200, -1e200, 0, 1e200, 1e200, 0, 0, 0, 1}};
  for (int i = 0; i < LENGTH(matrices); i++)
    assert_refused(SO3DFS_MATRIX, matrices[i], SO3DFS_ERROR_NOT_A_ROTATION);
  assert_refused(SO3DFS_QUATERNION_WXYZ, (double[]){0, 0, 0, 0}, SO3DFS_ERROR_NOT_A_ROTATION);
  assert_refused(SO3DFS_QUATERNION_XYZW, (double[]){0, -0.0, 0, -0.0}, SO3DFS_ERROR_NOT_A_ROTATION);
}
END_TEST

START_TEST(bad_arguments_are_refused_and_no_rotations_need_no_arrays) {
  const so3dfs_format zyz = SO3DFS_EULER_ZYZ, unknown[] = {(so3dfs_format)-1, (so3dfs_format)FORMAT_COUNT};
  const double *in = random_rotations(1);
  double *out = new_doubles(9);
  for (int i = 0; i < LENGTH(unknown); i++) {
    assert_status(so3dfs_convert_rotations(1, unknown[i], in, zyz, out), SO3DFS_ERROR_FORMAT);
    assert_status(so3dfs_convert_rotations(1, zyz, in, unknown[i], out), SO3DFS_ERROR_FORMAT);
  }
  assert_status(so3dfs_convert_rotations(1, zyz, NULL, zyz, out), SO3DFS_ERROR_NULL_POINTER);
  assert_status(so3dfs_convert_rotations(1, zyz, in, zyz, NULL), SO3DFS_ERROR_NULL_POINTER);
  assert_status(so3dfs_convert_rotations(SIZE_MAX, zyz, in, zyz, out), SO3DFS_ERROR_TOO_MANY_NODES);
  assert_ok(so3dfs_convert_rotations(0, zyz, NULL, SO3DFS_MATRIX, NULL));
  assert_ok(so3dfs_convert_rotations(0, zyz, in, SO3DFS_MATRIX, out));
  ck_assert(untouched(out, 9));
}
END_TEST

/* The sines are known numbers, as some C libraries get them wrong. d_1^{1,0} is -sin(beta) / sqrt(2). */
START_TEST(huge_angles_are_reduced_exactly) {
  static const double angles[] = {1e22, -1e22, 1.7976931348623157e308, 1e9};
  static const double sines[] = {-0.8522008497671888, 0.8522008497671888, 0.004961954789184062,
                                 0.5458434494486996};
  const double rotation[3] = {0, angles[_i], 0}, sine = sines[_i];
  double entries[9], d[9], fhat[20] = {0}, value[2];
  assert_ok(so3dfs_convert_rotations(1, SO3DFS_EULER_ZYZ, rotation, SO3DFS_MATRIX, entries));
  assert_within(fabs(entries[2] - sine), 2e-15, "the matrix");
  assert_ok(so3dfs_wigner_d(1, angles[_i], d));
  assert_within(fabs(d[7] + sine / sqrt(2)), 2e-15, "Wigner-d");

  const so3dfs_space space = {.bandwidth = 1};
  fhat[2 * so3dfs_index(1, 1, 0)] = -sqrt(2.0 / 3);
  for (int gridded = 0; gridded < 2; gridded++) {
    const so3dfs_options options = {.tolerance = 1e-13, .oversampling = 3 * gridded};
    assert_ok(so3dfs_evaluate(&space, fhat, 1, rotation, value, &options));
    assert_within(fabs(value[0] - sine), 1e-13, "the series");
  }
}
END_TEST

void add_rotation_tests(TCase *tests) {
  tcase_add_loop_test(tests, huge_angles_are_reduced_exactly, 0, 4);
  tcase_add_test(tests, a_known_rotation_has_its_known_numbers);
  tcase_add_loop_test(tests, every_pair_of_formats_keeps_random_rotations, 0, FORMAT_COUNT);
  tcase_add_loop_test(tests, poles_and_other_hard_angles_lose_no_digits, 0, FORMAT_COUNT);
  tcase_add_loop_test(tests, every_distance_from_a_pole_loses_no_digits, 0, FORMAT_COUNT);
  tcase_add_loop_test(tests, huge_angles_give_their_rotation, SO3DFS_EULER_ZYZ, SO3DFS_EULER_BUNGE + 1);
  tcase_add_test(tests, half_turns_about_oblique_axes_lose_no_digits);
  tcase_add_loop_test(tests, the_sign_and_the_length_of_a_quaternion_do_not_matter, 0, FORMAT_COUNT);
  tcase_add_loop_test(tests, at_a_pole_the_last_angle_is_zero, 0, FORMAT_COUNT);
  tcase_add_loop_test(tests, angles_in_range_come_back_as_they_were, 0, FORMAT_COUNT);
  tcase_add_loop_test(tests, a_rounded_matrix_is_taken_as_the_nearest_rotation, 0, 5);
  tcase_add_loop_test(tests, a_stretched_matrix_is_accepted_up_to_the_stated_limit, 0, 4);
  tcase_add_loop_test(tests, formats_of_the_same_size_convert_in_place, 0, FORMAT_COUNT);
  tcase_add_loop_test(tests, nan_or_infinity_in_any_place_is_refused, 0, FORMAT_COUNT);
  tcase_add_test(tests, what_is_no_rotation_is_refused);
  tcase_add_test(tests, bad_arguments_are_refused_and_no_rotations_need_no_arrays);
}
