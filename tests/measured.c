/* Tests on measured orientations, which are dense, clustered and full of repeats as no random set is.
 * The files are from MTEX's data folder and under the GPL, so they are not part of this project.
 * The one argument is the directory that holds them. */
#include "support/density.h"
#include "support/figure_file.h"
#include "support/matrix.h"
#include "support/problem.h"
#include "support/quadrature.h"
#include "support/random.h"
#include "support/reference.h"
#include "support/textures.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct data_file {
  const char *name;
  size_t rows;
  int first_column; /* of the three Bunge angles, counted from 0 */
  double unit;
} data_file;

static const data_file files[] = {
    {"titanium.txt", 8100, 0, DEGREE}, {"quartzite.txt", 382, 0, DEGREE}, {"aluminium.txt", 4255, 0, 1},
    {"steel.ang", 5151, 0, 1},         {"eclogite.ctf", 617, 5, DEGREE},  {"dubna.csv", 10432, 0, DEGREE},
};

static const char *directory;

/* A line of a header does not start with enough numbers. The value is what follows the angles. */
static bool parse_row(const char *line, const data_file *file, double bunge[3], double *value) {
  for (int column = -file->first_column; column < 3; column++) {
    char *end;
    const double number = strtod(line, &end);
    if (end == line) return false;
    if (column >= 0) bunge[column] = number * file->unit;
    line = end + strspn(end, ",");
  }
  *value = strtod(line, NULL);
  return true;
}

/* Returns the rotations. `values` may be null. */
static double *read_samples(const data_file *file, double *values) {
  char text[4096];
  (void)snprintf(text, sizeof text, "%s/%s", directory, file->name);
  FILE *stream = fopen(text, "r");
  ck_assert_msg(stream, "cannot open %s", text);
  double *rotations = new_doubles(3 * file->rows), bunge[3] = {0}, value = 0;
  size_t rows = 0;
  while (fgets(text, sizeof text, stream)) {
    if (!parse_row(text, file, bunge, &value)) continue;
    if (rows < file->rows) from_bunge(bunge, rotations + 3 * rows);
    if (rows < file->rows && values) values[rows] = value;
    rows++;
  }
  fclose(stream);
  ck_assert_uint_eq(rows, file->rows);
  return rotations;
}

static double *read_rotations(const data_file *file) { return read_samples(file, NULL); }

/* MTEX's documentation gives 0.8166, and a direct sum two more digits. */
START_TEST(titanium_has_the_published_density_at_the_identity) {
  const data_file *titanium = &files[0];
  const so3dfs_space space = with_crystal(space_number(_i, PUBLISHED_BANDWIDTH), "622");
  /* Left to itself, the plan sums the one value directly. */
  const so3dfs_options options = {.window = window_number(_i), .oversampling = _i & 4 ? 2 : 0};
  const double *fhat = mean_of_kernels(&space, titanium->rows, read_rotations(titanium), &options);
  double density[2];
  assert_ok(so3dfs_evaluate(&space, fhat, 1, new_zeros(3), density, &options));
  assert_within(fabs(density[0] - 0.816624), 0.5e-6, "the density %.8f", density[0]);
}
END_TEST

static so3dfs_space titanium_space(int i) {
  return with_crystal((so3dfs_space){.bandwidth = PUBLISHED_BANDWIDTH, .real = i & 1, .packed = i & 2},
                      "622");
}

static double *titanium_density(const so3dfs_space *space) {
  const data_file *titanium = &files[0];
  double *fhat = new_doubles(so3dfs_coefficient_doubles(space));
  assert_ok(so3dfs_density(space, titanium->rows, read_rotations(titanium), NULL, 10 * DEGREE, fhat, NULL));
  return fhat;
}

START_TEST(one_call_gives_the_published_titanium_density) {
  const so3dfs_space space = titanium_space(_i);
  double density[2];
  assert_ok(so3dfs_evaluate(&space, titanium_density(&space), 1, new_zeros(3), density, NULL));
  assert_within(fabs(density[0] - 0.816624), 0.5e-6, "the density %.8f", density[0]);
}
END_TEST

/* The figure comes from direct sums. MTEX's search stops at 9.00031. */
START_TEST(the_highest_maximum_of_titanium_is_found) {
  const so3dfs_space space = titanium_space(_i);
  const double *fhat = titanium_density(&space);
  double rotation[3], value = NAN, there[2];
  size_t found = 0;
  assert_ok(so3dfs_maxima(&space, fhat, 1, rotation, &value, &found, NULL));
  ck_assert_uint_eq(found, 1);
  assert_within(fabs(value - 9.00048), 0.5e-5, "the maximum %.7f", value);
  assert_ok(so3dfs_evaluate(&space, fhat, 1, rotation, there, NULL));
  assert_within(fabs(there[0] - value), 1e-7, "the value at its rotation");
}
END_TEST

static void swap(double *a, double *b) {
  const double first = *a;
  *a = *b;
  *b = first;
}

static void shuffle(size_t count, double *rotations, double *values) {
  for (size_t m = 1; m < count; m++) {
    const size_t other = (size_t)random_uniform(0, (double)m + 1);
    swap(values + m, values + other);
    for (int i = 0; i < 3; i++) swap(rotations + 3 * m + i, rotations + 3 * other + i);
  }
}

/* The rival of the fit is the mean of the samples that it saw. */
START_TEST(a_fit_to_dubna_predicts_the_samples_left_out) {
  const data_file *dubna = &files[5];
  const so3dfs_space space = {.bandwidth = 20, .real = true, .packed = true};
  const so3dfs_fit_options fit = {.regularization = 1e-11, .sobolev_order = 4};
  const so3dfs_options options = {.tolerance = 1e-6, .window = SO3DFS_KAISER_BESSEL};
  const size_t count = dubna->rows, left_out = count / 10, kept = count - left_out;
  double *values = new_doubles(count), *rotations = read_samples(dubna, values);
  shuffle(count, rotations, values);
  double *fhat = new_doubles(so3dfs_coefficient_doubles(&space)), *predicted = new_doubles(left_out);
  so3dfs_fit_report report;
  assert_ok(so3dfs_fit(&space, kept, rotations, values, NULL, &fit, fhat, &report, &options));
  assert_ok(so3dfs_evaluate(&space, fhat, left_out, rotations + 3 * kept, predicted, NULL));
  double *constant = new_doubles(left_out), mean = 0;
  for (size_t m = 0; m < kept; m++) mean += values[m] / (double)kept;
  for (size_t m = 0; m < left_out; m++) constant[m] = mean;
  const double residual = distance(predicted, values + kept, left_out) / norm(values + kept, left_out);
  const double rival = distance(constant, values + kept, left_out) / norm(values + kept, left_out);
  printf("dubna.csv at N = %d, after %d iterations: residual %.4f on the %zu samples fitted, %.4f on the %zu "
         "left out; a constant leaves %.4f\n",
         space.bandwidth, report.iterations, report.residual, kept, residual, left_out, rival);
  (void)fflush(stdout);
  assert_within(residual, rival / 5, "the residual on the samples left out");
}
END_TEST

/* An entry of quartz's piezoelectric tensor after a rotation, in Voigt order with doubled shear columns. */
static double piezoelectric_entry(matrix r, int row, int column) {
  static const double crystal[3][6] = {{0, 0, 0, -0.67, 0, 4.6}, {2.3, -2.3, 0, 0, 0.67, 0}, {0}};
  static const int pairs[6][2] = {{0, 0}, {1, 1}, {2, 2}, {1, 2}, {0, 2}, {0, 1}};
  const long double *first = r.at[pairs[column][0]], *second = r.at[pairs[column][1]];
  long double sum = 0;
  for (int a = 0; a < 3; a++)
    for (int pair = 0; pair < 6; pair++) {
      const int b = pairs[pair][0], c = pairs[pair][1];
      sum += r.at[row][a] * crystal[a][pair] * (first[b] * second[c] + first[c] * second[b]) / 2;
    }
  return (double)(column < 3 ? sum : 2 * sum);
}

/* The tensor has degree 3, so its mean is an integral against the density cut there, which a grid gives
 * exactly. This result tells a rotation from its inverse. The file's twofold axis is y, as in 312. */
START_TEST(quartzite_has_the_published_mean_piezoelectric_tensor) {
  static const double published[3][6] = {{-10.48, 34.20, -23.72, -32.75, -64.24, -26.18},
                                         {-18.02, -3.15, 21.17, 62.42, 29.67, 44.39},
                                         {-41.35, 40.44, 0.91, 32.48, -23.42, 6.47}};
  const data_file *quartzite = &files[1];
  const so3dfs_space space =
      with_crystal((so3dfs_space){.bandwidth = 3, .real = true, .packed = _i & 2}, "312");
  const quadrature q = quadrature_for(space, rule_number(_i), NULL);
  double *density = new_doubles(q.count);
  assert_ok(so3dfs_grid_synthesize(
      q.plan, mean_of_masses(&space, quartzite->rows, read_rotations(quartzite), NULL), density));
  so3dfs_grid_destroy(q.plan);
  for (int row = 0; row < 3; row++)
    for (int column = 0; column < 6; column++) {
      double mean = 0;
      for (size_t m = 0; m < q.count; m++)
        mean += 100 * q.weights[m] * density[m] *
                piezoelectric_entry(matrix_of(q.rotations + 3 * m), row, column);
      assert_within(fabs(mean - published[row][column]), 0.005, "entry %d, %d is %.4f", row, column, mean);
    }
}
END_TEST

START_TEST(every_measured_node_matches_the_defining_sum) {
  static const double tolerances[] = {1e-2, 1e-5, 1e-8, 1e-11, TIGHTEST_TOLERANCE};
  const data_file *file = &files[_i / 2];
  problem p = problem_at(space_number(_i, 14), file->rows, read_rotations(file));
  /* Positive weights, as for a density, add up in a cluster where random signs would cancel. */
  double *weights = new_copy(p.values, value_doubles(&p.space, p.count));
  for (size_t i = 0; i < value_doubles(&p.space, p.count); i++) weights[i] = fabs(weights[i]);
  problem_set_values(&p, weights);
  for (int i = 0; i < LENGTH(tolerances); i++)
    for (int window = SO3DFS_GAUSSIAN; window <= SO3DFS_KAISER_BESSEL; window++) {
      const so3dfs_options options = {.tolerance = tolerances[i], .window = (so3dfs_window)window};
      ck_assert(!assert_solves(&p, &options, options.tolerance).direct_sum);
    }
}
END_TEST

/* ==== The jobs on textures ====================================================================
 * MTEX 1.0 agrees with each figure, for the same kernel and bandwidth. */

static const double along_z[3] = {0, 0, 1};

static so3dfs_space steel_space(int i) {
  return with_crystal((so3dfs_space){.bandwidth = PUBLISHED_BANDWIDTH, .real = i & 1, .packed = i & 2},
                      "432");
}

static double *steel_density(so3dfs_space space) {
  const data_file *steel = &files[3];
  return density_of(space, steel->rows, read_rotations(steel), 10 * DEGREE);
}

START_TEST(steel_has_its_volume_fractions) {
  const so3dfs_space space = steel_space(_i);
  const double *fhat = steel_density(space);
  double centre[3], ball = NAN, tube = NAN;
  from_bunge((double[]){0, 54.7356 * DEGREE, 45 * DEGREE}, centre);
  assert_ok(so3dfs_volume(&space, fhat, centre, 15 * DEGREE, &ball, NULL));
  assert_ok(so3dfs_fibre_volume(&space, fhat, (double[]){1, 1, 1}, along_z, 15 * DEGREE, &tube, NULL));
  assert_within(fabs(ball - 0.083329), 0.5e-6, "the ball %.8f", ball);
  assert_within(fabs(tube - 0.455184), 0.5e-6, "the tube %.8f", tube);
}
END_TEST

START_TEST(steel_has_its_misorientations) {
  const so3dfs_space space = steel_space(_i);
  so3dfs_space inverse = space, both = space;
  inverse.left = both.left = space.right;
  inverse.right = space.left;
  const double *fhat = steel_density(space);
  double *inverted = new_doubles(so3dfs_coefficient_doubles(&inverse));
  double *misorientations = new_doubles(so3dfs_coefficient_doubles(&both)), twin_and_identity[6] = {0};
  assert_ok(so3dfs_invert(&space, fhat, &inverse, inverted, NULL));
  assert_ok(so3dfs_convolve(&inverse, inverted, &space, fhat, &both, misorientations, NULL));
  angles_of(turn_about('t', 6), twin_and_identity);
  const double *values = real_values(both, misorientations, 2, twin_and_identity);
  assert_within(fabs(values[0] - 1.087299), 0.5e-6, "the twin %.8f", values[0]);
  assert_within(fabs(values[1] - 4.253925), 0.5e-6, "the identity %.8f", values[1]);
}
END_TEST

/* The mean of a cubic tensor of rank 4 with the entries T_1111, T_1122 and T_1212. */
static double *mean_of_cubic(so3dfs_space space, const double *fhat, double t11, double t12, double t44) {
  double tensor[81], *mean = new_doubles(81);
  for (int entry = 0; entry < 81; entry++) {
    const int i = entry / 27, j = entry / 9 % 3, k = entry / 3 % 3, l = entry % 3;
    tensor[entry] = t12 * (i == j && k == l) + t44 * ((i == k && j == l) + (i == l && j == k));
    if (i == j && j == k && k == l) tensor[entry] = t11;
  }
  assert_ok(so3dfs_mean_tensor(&space, fhat, 4, tensor, mean, NULL));
  return mean;
}

/* The entry 1111 of the inverse, by eliminating the other five pairs of indices. Their scale does not
 * matter. */
static double first_entry_of_the_inverse(const double *tensor) {
  static const int pairs[6] = {0, 4, 8, 5, 2, 1};
  double m[6][6];
  for (int i = 0; i < 36; i++) m[i / 6][i % 6] = tensor[9 * pairs[i / 6] + pairs[i % 6]];
  for (int pivot = 5; pivot > 0; pivot--)
    for (int i = 0; i < pivot; i++)
      for (int j = 0; j < pivot; j++) m[i][j] -= m[i][pivot] * m[pivot][j] / m[pivot][pivot];
  return 1 / m[0][0];
}

START_TEST(steel_has_its_elastic_constants) {
  const so3dfs_space space = steel_space(_i);
  const double *fhat = steel_density(space);
  const double c11 = 231.4, c12 = 134.7, c44 = 116.4, divisor = (c11 - c12) * (c11 + 2 * c12);
  const double voigt = *mean_of_cubic(space, fhat, c11, c12, c44);
  const double *compliance = mean_of_cubic(space, fhat, (c11 + c12) / divisor, -c12 / divisor, 1 / (4 * c44));
  const double reuss = first_entry_of_the_inverse(compliance);
  assert_within(fabs(voigt - 290.68642), 0.5e-5, "Voigt's mean %.7f", voigt);
  assert_within(fabs(reuss - 272.44987), 0.5e-5, "Reuss's mean %.7f", reuss);
}
END_TEST

START_TEST(two_hundred_rotations_stand_for_steel) {
  const so3dfs_space space = steel_space(_i);
  const double *fhat = steel_density(space);
  double rotations[3 * 200];
  assert_ok(so3dfs_representative_rotations(&space, fhat, (uint64_t)_i, 200, rotations, NULL));
  assert_within(error_of_sample(space, fhat, 8, 200, rotations), 0.01, "the error in the degrees 1 to 8");
}
END_TEST

/* The pole of (1 0 -1 1) is a* + c*. The Kearns factor is the mean of the squared cosine of c with Z. */
START_TEST(titanium_has_its_pole_figure_and_its_kearns_factor) {
  const so3dfs_space space = titanium_space(_i);
  const double *fhat = titanium_density(&space), a = 2.95, c = 4.686;
  const double pole[3] = {1 / a, 1 / (sqrt(3) * a), 1 / c}, of_the_c_axis[9] = {[8] = 1};
  const double value =
      *diffracted(space, fhat, &(so3dfs_measured_figure){1, pole, NULL, 1, along_z, NULL, NULL});
  double kearns[9];
  assert_ok(so3dfs_mean_tensor(&space, fhat, 2, of_the_c_axis, kearns, NULL));
  assert_within(fabs(value - 0.542539), 0.5e-6, "the pole figure %.8f", value);
  assert_within(fabs(kearns[8] - 0.568475), 0.5e-6, "the Kearns factor %.8f", kearns[8]);
}
END_TEST

/* The figure comes from a direct sum. MTEX has 7.49. */
START_TEST(quartzite_has_its_halfwidth_and_the_map_of_steel_has_none) {
  const so3dfs_space quartz = with_crystal((so3dfs_space){.bandwidth = 64}, "312");
  const so3dfs_space cubic = with_crystal(quartz, "432");
  double halfwidth = NAN;
  assert_ok(
      so3dfs_density_halfwidth(&quartz, files[1].rows, read_rotations(&files[1]), NULL, &halfwidth, NULL));
  assert_within(fabs(halfwidth / DEGREE - 7.365), 0.5e-3, "the halfwidth %.5f", halfwidth / DEGREE);
  assert_status(
      so3dfs_density_halfwidth(&cubic, files[3].rows, read_rotations(&files[3]), NULL, &halfwidth, NULL),
      SO3DFS_ERROR_HALFWIDTH_BOUND);
}
END_TEST

/* MTEX's density has a mean RP error of 0.34. */
START_TEST(the_dubna_figures_are_fitted) {
  const so3dfs_space space =
      with_crystal((so3dfs_space){.bandwidth = 48, .real = true, .packed = true}, "312");
  char path[4096];
  (void)snprintf(path, sizeof path, "%s/dubna-poles.csv", directory);
  figure_file *file = new_bytes(sizeof *file);
  ck_assert_msg(read_figure_file(path, file), "cannot read %s", path);
  ck_assert(file->count == 7 && file->figures[2].pole_count == 2 && file->figures[6].count == 1368);
  double *fhat = new_doubles(so3dfs_coefficient_doubles(&space)), mean = 0;
  so3dfs_figure_report reports[7];
  assert_ok(so3dfs_reconstruct_density(&space, 7, file->figures, NULL, fhat, NULL, reports, NULL));
  for (int i = 0; i < 7; i++)
    mean += rp_error(&file->figures[i], reports[i].scale, diffracted(space, fhat, &file->figures[i])) / 7;
  assert_within(mean, 0.31, "the mean RP error %.4f", mean);
}
END_TEST

static void add_measured_tests(TCase *tests) {
  tcase_add_loop_test(tests, titanium_has_the_published_density_at_the_identity, 0, 8);
  tcase_add_loop_test(tests, one_call_gives_the_published_titanium_density, 0, 4);
  tcase_add_loop_test(tests, the_highest_maximum_of_titanium_is_found, 0, 4);
  tcase_add_test(tests, a_fit_to_dubna_predicts_the_samples_left_out);
  tcase_add_loop_test(tests, quartzite_has_the_published_mean_piezoelectric_tensor, 0, 4);
  tcase_add_loop_test(tests, every_measured_node_matches_the_defining_sum, 0, 2 * LENGTH(files));
  tcase_add_loop_test(tests, steel_has_its_volume_fractions, 0, 4);
  tcase_add_loop_test(tests, steel_has_its_misorientations, 0, 4);
  tcase_add_loop_test(tests, steel_has_its_elastic_constants, 0, 4);
  tcase_add_loop_test(tests, two_hundred_rotations_stand_for_steel, 0, 4);
  tcase_add_loop_test(tests, titanium_has_its_pole_figure_and_its_kearns_factor, 0, 4);
  tcase_add_test(tests, quartzite_has_its_halfwidth_and_the_map_of_steel_has_none);
  tcase_add_test(tests, the_dubna_figures_are_fitted);
}

int main(int argc, char **argv) {
  static const subject measured = {"measured", add_measured_tests, NULL};
  if (argc != 2) {
    fprintf(stderr, "usage: %s DIRECTORY\n", argv[0]);
    return EXIT_FAILURE;
  }
  directory = argv[1];
  return run_subjects(&measured, 1);
}
