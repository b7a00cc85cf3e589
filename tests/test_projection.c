/* The projection P onto a symmetric space, and what each symmetry does to fhat and to ghat. */
#include "subjects.h"
#include "support/job.h"
#include "support/matrix.h"
#include "support/random.h"
#include "support/reference.h"
#include "support/spaces.h"

#include <math.h>

#define ROUNDING 1e-14

static void assert_projects_to_the_mean(so3dfs_space space) {
  const size_t doubles = so3dfs_coefficient_doubles(&space);
  const double *fhat = random_doubles(doubles), *mean = reference_project(&space, fhat);
  assert_close(&space, symmetrized(&space, fhat), mean, doubles, ROUNDING);
}

START_TEST(the_projection_is_the_mean_over_the_elements) {
  FOR_SPACES_OF_GROUP(i, _i) {
    assert_projects_to_the_mean(symmetric_space(i, varied_bandwidth(i)));
    assert_projects_to_the_mean(symmetric_space(i, i % 4));
  }
}
END_TEST

/* Large enough for threads, and for the matrices of T, O and I to span several vectors. */
START_TEST(polyhedra_project_to_the_mean_at_high_degrees) {
  const so3dfs_group polyhedron = {(so3dfs_group_kind)_i, 0, 0.8};
  so3dfs_space space = {.bandwidth = 36, .real = _i == SO3DFS_OCTAHEDRAL};
  *(_i == SO3DFS_TETRAHEDRAL ? &space.left : &space.right) = polyhedron;
  assert_projects_to_the_mean(space);
}
END_TEST

/* An identity matrix in each degree turns into the one-sided projector, whose trace is its rank. */
START_TEST(the_polyhedra_have_their_known_ranks) {
  static const int ranks[3][16] = {{1, 0, 0, 1, 1, 0, 2, 1, 1, 2, 2, 1, 3, 2, 2, 3},
                                   {1, 0, 0, 0, 1, 0, 1, 0, 1, 1, 1, 0, 2, 1, 1, 1},
                                   {1, 0, 0, 0, 0, 0, 1, 0, 0, 0, 1, 0, 1, 0, 0, 1}};
  so3dfs_space space = {.bandwidth = 15};
  *(_i % 2 ? &space.left : &space.right) =
      (so3dfs_group){(so3dfs_group_kind)(SO3DFS_TETRAHEDRAL + _i / 2), 0, 0.3};
  double *fhat = new_zeros(so3dfs_coefficient_doubles(&space));
  for (int n = 0; n <= space.bandwidth; n++)
    for (int k = -n; k <= n; k++) fhat[2 * so3dfs_index(n, k, k)] = 1;
  assert_ok(so3dfs_symmetrize(&space, fhat));
  for (int n = 0; n <= space.bandwidth; n++) {
    const int rank = ranks[_i / 2][n];
    double trace = 0;
    for (int k = -n; k <= n; k++) trace += fhat[2 * so3dfs_index(n, k, k)];
    assert_within(fabs(trace - rank), ROUNDING, "degree %d, %s", n, space_name(&space));
  }
}
END_TEST

/* ---- The table of symmetries ---- */

#define TABLE_BANDWIDTH 7

typedef enum table_row {
  ALWAYS,
  REAL,
  INVERSION,
  LEFT_FOLD,
  RIGHT_FOLD,
  LEFT_HALF_TURN,
  RIGHT_HALF_TURN,
  ROW_COUNT
} table_row;

static so3dfs_space space_of_row(table_row row, double azimuth) {
  const so3dfs_group threefold = {SO3DFS_CYCLIC, 3, azimuth}, half_turn = {SO3DFS_DIHEDRAL, 1, azimuth};
  so3dfs_space space = {.bandwidth = TABLE_BANDWIDTH, .real = row == REAL, .inversion = row == INVERSION};
  if (row == LEFT_FOLD || row == LEFT_HALF_TURN) space.left = row == LEFT_FOLD ? threefold : half_turn;
  if (row == RIGHT_FOLD || row == RIGHT_HALF_TURN) space.right = row == RIGHT_FOLD ? threefold : half_turn;
  return space;
}

/* An entry equals size exp(i angle) times the one at an index, or times the conjugate of that. */
typedef struct relation {
  size_t index;
  double size, angle;
  bool conjugated;
} relation;

static double sign(int power) { return power % 2 ? -1 : 1; }

/* A fold's relation is that an entry equals itself, or else its own negative. */
static relation on_fhat(table_row row, double psi, int n, int k, int l) {
  const relation relations[ROW_COUNT] = {
      [ALWAYS] = {so3dfs_index(n, k, l), 1, 0, false},
      [REAL] = {so3dfs_index(n, -k, -l), sign(k + l), 0, true},
      [INVERSION] = {so3dfs_index(n, -l, -k), sign(k + l), 0, false},
      [LEFT_FOLD] = {so3dfs_index(n, k, l), k % 3 ? -1 : 1, 0, false},
      [RIGHT_FOLD] = {so3dfs_index(n, k, l), l % 3 ? -1 : 1, 0, false},
      [LEFT_HALF_TURN] = {so3dfs_index(n, -k, l), sign(n + k), 2 * k * psi, false},
      [RIGHT_HALF_TURN] = {so3dfs_index(n, k, -l), sign(n + l), -2 * l * psi, false}};
  return relations[row];
}

static relation on_ghat(table_row row, int k, int j, int l) {
  const int N = TABLE_BANDWIDTH;
  const relation relations[ROW_COUNT] = {
      [ALWAYS] = {so3dfs_cube_index(N, k, -j, l), sign(k + l), 0, false},
      [REAL] = {so3dfs_cube_index(N, -k, -j, -l), 1, 0, true},
      [INVERSION] = {so3dfs_cube_index(N, -l, -j, -k), 1, 0, false},
      [LEFT_FOLD] = {so3dfs_cube_index(N, k, j, l), k % 3 ? -1 : 1, 0, false},
      [RIGHT_FOLD] = {so3dfs_cube_index(N, k, j, l), l % 3 ? -1 : 1, 0, false},
      [LEFT_HALF_TURN] = {so3dfs_cube_index(N, -k, j, l), sign(j), 0, false},
      [RIGHT_HALF_TURN] = {so3dfs_cube_index(N, k, j, -l), sign(j), 0, false}};
  return relations[row];
}

/* Stores the mean of an entry and of what the relation says that it should be. */
static void impose(relation r, const double *array, size_t index, double *result) {
  const double re = r.size * array[2 * r.index],
               im = (r.conjugated ? -r.size : r.size) * array[2 * r.index + 1];
  result[2 * index] = (array[2 * index] + re * cos(r.angle) - im * sin(r.angle)) / 2;
  result[2 * index + 1] = (array[2 * index + 1] + re * sin(r.angle) + im * cos(r.angle)) / 2;
}

START_TEST(each_symmetry_imposes_its_relation_on_fhat_and_no_more) {
  const table_row row = (table_row)(_i / 2);
  const double azimuth = _i % 2 ? 0.37 : 0;
  const so3dfs_space space = space_of_row(row, azimuth);
  const size_t doubles = so3dfs_coefficient_doubles(&space);
  const double *fhat = random_doubles(doubles);
  double *expected = new_doubles(doubles);
  for (int n = 0; n <= space.bandwidth; n++)
    for (int k = -n; k <= n; k++)
      for (int l = -n; l <= n; l++)
        impose(on_fhat(row, azimuth, n, k, l), fhat, so3dfs_index(n, k, l), expected);
  assert_close(&space, symmetrized(&space, fhat), expected, doubles, ROUNDING);
}
END_TEST

/* The cube of the whole space, with the relation imposed, is the cube of the symmetric one. */
START_TEST(each_symmetry_imposes_its_relation_on_ghat_and_no_more) {
  const int N = TABLE_BANDWIDTH;
  job j = job_sized(0, N, 0);
  const double *whole = job_result(&j);
  double *expected = new_doubles(j.output_doubles);
  for (int k = -N; k <= N; k++)
    for (int b = -N; b <= N; b++)
      for (int l = -N; l <= N; l++)
        impose(on_ghat((table_row)_i, k, b, l), whole, so3dfs_cube_index(N, k, b, l), expected);
  j.space = space_of_row((table_row)_i, 0);
  assert_outputs_agree(&j, job_result(&j), expected, ROUNDING);
}
END_TEST

/* ---- Inversion ---- */

static bool same_elements(so3dfs_group a, so3dfs_group b) {
  const matrix_set first = elements_of(a), second = elements_of(b);
  bool same = first.count == second.count;
  for (int i = 0; same && i < first.count; i++) same = set_contains(second, first.elements[i]);
  return same;
}

static void assert_inversion_needs_the_same_elements(so3dfs_group left, so3dfs_group right) {
  const so3dfs_space space = {.bandwidth = 6, .inversion = true, .left = left, .right = right};
  if (same_elements(left, right)) {
    assert_projects_to_the_mean(space);
    return;
  }
  ck_assert_msg(so3dfs_symmetrize(&space, new_zeros(2 * so3dfs_index(7, -7, -7))) == SO3DFS_ERROR_INVERSION,
                "%s was accepted", space_name(&space));
}

/* The turns include those that map some group to itself, and the halves of those. */
START_TEST(inversion_accepts_two_groups_just_if_they_have_the_same_elements) {
  static const double turns[] = {1e-9,   1,      PI / 12,    PI / 8,  PI / 6, -PI / 5,
                                 PI / 4, PI / 3, 2 * PI / 5, -PI / 2, PI,     2 * PI};
  so3dfs_group left = group_number(_i), right = left;
  for (int other = 0; other < GROUP_COUNT; other++)
    assert_inversion_needs_the_same_elements(left, group_number(other));
  left.azimuth = 0.25;
  /* 0 means 1, and a polyhedron ignores its fold. */
  if (right.fold <= 1) right.fold = right.fold ? 0 : 3;
  for (int i = 0; i < LENGTH(turns); i++) {
    right.azimuth = left.azimuth + turns[i];
    assert_inversion_needs_the_same_elements(left, right);
  }
}
END_TEST

void add_projection_tests(TCase *tests) {
  tcase_add_loop_test(tests, the_projection_is_the_mean_over_the_elements, 0, GROUP_COUNT);
  tcase_add_loop_test(tests, polyhedra_project_to_the_mean_at_high_degrees, SO3DFS_TETRAHEDRAL,
                      SO3DFS_ICOSAHEDRAL + 1);
  tcase_add_loop_test(tests, the_polyhedra_have_their_known_ranks, 0, 6);
  tcase_add_loop_test(tests, each_symmetry_imposes_its_relation_on_fhat_and_no_more, 0, 2 * ROW_COUNT);
  tcase_add_loop_test(tests, each_symmetry_imposes_its_relation_on_ghat_and_no_more, 0, ROW_COUNT);
  tcase_add_loop_test(tests, inversion_accepts_two_groups_just_if_they_have_the_same_elements, 0,
                      GROUP_COUNT);
}
