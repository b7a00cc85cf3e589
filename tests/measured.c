/* Tests on measured orientations, which are dense, clustered and full of repeats as no random set is.
 * The files are from MTEX's data folder and under the GPL, so they are not part of this project.
 * The one argument is the directory that holds them. */
#include "support/harness.h"
#include "support/problem.h"
#include "support/reference.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define DEGREE (PI / 180)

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

/* A line of a header does not start with enough numbers. */
static bool parse_row(const char *line, const data_file *file, double bunge[3]) {
  for (int column = -file->first_column; column < 3; column++) {
    char *end;
    const double number = strtod(line, &end);
    if (end == line) return false;
    if (column >= 0) bunge[column] = number * file->unit;
    line = end + strspn(end, ",");
  }
  return true;
}

static double *read_rotations(const data_file *file) {
  char text[4096];
  (void)snprintf(text, sizeof text, "%s/%s", directory, file->name);
  FILE *stream = fopen(text, "r");
  ck_assert_msg(stream, "cannot open %s", text);
  double *rotations = new_doubles(3 * file->rows), bunge[3] = {0};
  size_t rows = 0;
  while (fgets(text, sizeof text, stream)) {
    if (!parse_row(text, file, bunge)) continue;
    const double euler[3] = {bunge[0] - PI / 2, bunge[1], bunge[2] + PI / 2};
    if (rows < file->rows) memcpy(rotations + 3 * rows, euler, sizeof euler);
    rows++;
  }
  fclose(stream);
  ck_assert_uint_eq(rows, file->rows);
  return rotations;
}

/* Multiplies each degree by its coefficient in the de la Vallee Poussin kernel. */
static void apply_kernel(double *fhat, int bandwidth, double halfwidth) {
  const double kappa = log(0.5) / (2 * log(cos(halfwidth / 2)));
  double a = 1;
  for (int n = 0; n <= bandwidth; n++) {
    for (size_t i = 2 * so3dfs_index(n, -n, -n); i < 2 * (so3dfs_index(n, n, n) + 1); i++) fhat[i] *= a;
    a *= (kappa - n) / (kappa + n + 2);
  }
}

/* The mean over the group 622: six turns about z, each with and without a half turn about y. */
static double hexagonal_mean(const so3dfs_space *space, const double *fhat, const so3dfs_options *options) {
  double rotations[12][3] = {{0}}, values[2 * 12], sum = 0;
  for (int i = 0; i < 12; i++) {
    rotations[i][0] = (i % 6) * PI / 3;
    rotations[i][1] = i < 6 ? 0 : PI;
  }
  assert_ok(so3dfs_evaluate(space, fhat, 12, (const double *)rotations, values, options));
  for (size_t i = 0; i < 12; i++) sum += values[value_doubles(space, i)];
  return sum / 12;
}

/* MTEX's documentation gives 0.8166, and a direct sum two more digits. */
START_TEST(titanium_has_the_published_density_at_the_identity) {
  const data_file *titanium = &files[0];
  const so3dfs_space space = space_number(_i, 25);
  /* Left to itself, the plan sums the twelve values directly. */
  const so3dfs_options options = {.window = window_number(_i), .oversampling = _i & 4 ? 2 : 0};
  double *weights = new_zeros(value_doubles(&space, titanium->rows));
  for (size_t m = 0; m < titanium->rows; m++) weights[value_doubles(&space, m)] = 1 / (double)titanium->rows;
  double *fhat = new_doubles(so3dfs_coefficient_doubles(&space));
  assert_ok(
      so3dfs_evaluate_adjoint(&space, weights, titanium->rows, read_rotations(titanium), fhat, &options));
  apply_kernel(fhat, space.bandwidth, 10 * DEGREE);
  const double density = hexagonal_mean(&space, fhat, &options);
  assert_within(fabs(density - 0.816624), 0.5e-6, "the density %.8f", density);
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

static void add_measured_tests(TCase *tests) {
  tcase_add_loop_test(tests, titanium_has_the_published_density_at_the_identity, 0, 8);
  tcase_add_loop_test(tests, every_measured_node_matches_the_defining_sum, 0, 2 * LENGTH(files));
}

int main(int argc, char **argv) {
  static const subject measured = {"measured", add_measured_tests};
  if (argc != 2) {
    fprintf(stderr, "usage: %s DIRECTORY\n", argv[0]);
    return EXIT_FAILURE;
  }
  directory = argv[1];
  return run_subjects(&measured, 1);
}
