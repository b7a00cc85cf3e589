#include "matrix.h"

#include "harness.h"

#include <float.h>
#include <math.h>
#include <string.h>

#define MOST_ELEMENTS 256

/* Per entry. It allows for a few angles that were rounded to double. */
#define SAME 4e-15L

matrix multiply(matrix a, matrix b) {
  matrix product = {{{0}}};
  for (int row = 0; row < 3; row++)
    for (int col = 0; col < 3; col++)
      for (int i = 0; i < 3; i++) product.at[row][col] += a.at[row][i] * b.at[i][col];
  return product;
}

matrix transpose(matrix a) {
  matrix result;
  for (int i = 0; i < 9; i++) result.at[i / 3][i % 3] = a.at[i % 3][i / 3];
  return result;
}

matrix negate(matrix a) { return multiply(a, (matrix){{{-1, 0, 0}, {0, -1, 0}, {0, 0, -1}}}); }

bool is_proper(matrix a) {
  long double determinant = 0;
  for (int i = 0; i < 3; i++)
    determinant += a.at[0][i] * (a.at[1][(i + 1) % 3] * a.at[2][(i + 2) % 3] -
                                 a.at[1][(i + 2) % 3] * a.at[2][(i + 1) % 3]);
  return determinant > 0;
}

long double less_whole_turns(long double angle) {
  static const struct {
    double angle;
    long double rest;
  } known[] = {{1e15, 2.1096981170701125979034L},
               {-3e22, 3.0605321776772609199546L},
               {1e300, -2.1838724841522326117246L},
               {-DBL_MAX, -3.1366306784390059652587L}};
  for (int i = 0; i < LENGTH(known); i++)
    if (angle == known[i].angle) return known[i].rest;
  return angle;
}

static matrix about_z(long double angle) {
  const long double c = cosl(less_whole_turns(angle)), s = sinl(less_whole_turns(angle));
  return (matrix){{{c, -s, 0}, {s, c, 0}, {0, 0, 1}}};
}

static matrix about_y(long double angle) {
  const long double c = cosl(less_whole_turns(angle)), s = sinl(less_whole_turns(angle));
  return (matrix){{{c, 0, s}, {0, 1, 0}, {-s, 0, c}}};
}

/* The same motion as a, about the axis that frame carries a's axis to. */
static matrix carried(matrix frame, matrix a) { return multiply(multiply(frame, a), transpose(frame)); }

matrix turn_about(char axis, int order) {
  static const char names[] = "xyzdte";
  const long double circle = 2 * acosl(-1), phi = (1 + sqrtl(5)) / 2;
  const long double eta_z = phi + sqrtl(1 + phi * phi) * sinl(circle / 5);
  const long double axes[][3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1},
                                 {1, 1, 0}, {1, 1, 1}, {phi * phi, 0, eta_z}};
  const long double *v = axes[strchr(names, axis) - names];
  const matrix frame = multiply(about_z(atan2l(v[1], v[0])), about_y(atan2l(hypotl(v[0], v[1]), v[2])));
  return carried(frame, about_z(circle / order));
}

matrix matrix_of(const double rotation[3]) {
  return multiply(multiply(about_z(rotation[0]), about_y(rotation[1])), about_z(rotation[2]));
}

void wide_angles_of(matrix a, long double angles[3]) {
  const long double sine = hypotl(a.at[0][2], a.at[1][2]);
  const bool at_pole = sine < 1e-12L;
  angles[0] = at_pole ? atan2l(-a.at[0][1], a.at[1][1]) : atan2l(a.at[1][2], a.at[0][2]);
  angles[1] = atan2l(at_pole ? 0 : sine, a.at[2][2]);
  angles[2] = at_pole ? 0 : atan2l(a.at[2][1], -a.at[2][0]);
}

void angles_of(matrix a, double rotation[3]) {
  long double angles[3];
  wide_angles_of(a, angles);
  for (int i = 0; i < 3; i++) rotation[i] = (double)angles[i];
}

static bool same_matrix(const matrix *a, const matrix *b) {
  for (int i = 0; i < 9; i++)
    if (!(fabsl(a->at[i / 3][i % 3] - b->at[i / 3][i % 3]) <= SAME)) return false;
  return true;
}

bool set_contains(matrix_set set, matrix a) {
  for (int i = 0; i < set.count; i++)
    if (same_matrix(&set.elements[i], &a)) return true;
  return false;
}

matrix_set closure_of(const matrix *generators, int count) {
  matrix found[MOST_ELEMENTS];
  matrix_set set = {1, found};
  found[0] = about_z(0);
  for (int i = 0; i < set.count; i++)
    for (int g = 0; g < count; g++) {
      const matrix product = multiply(found[i], generators[g]);
      if (set_contains(set, product)) continue;
      if (set.count == MOST_ELEMENTS) ck_abort_msg("the generators give too many elements");
      found[set.count++] = product;
    }
  const size_t bytes = (size_t)set.count * sizeof *found;
  set.elements = memcpy(new_bytes(bytes), found, bytes);
  return set;
}

matrix_set elements_of(so3dfs_group group) {
  const int folds[] = {group.fold, group.fold, 2, 4, 5}, counts[] = {1, 2, 3, 3, 3};
  matrix generators[] = {turn_about('z', folds[group.kind] ? folds[group.kind] : 1), turn_about('y', 2),
                         turn_about(group.kind == SO3DFS_ICOSAHEDRAL ? 'e' : 't', 3)};
  const matrix frame = about_z(group.azimuth);
  for (int g = 0; g < LENGTH(generators); g++) generators[g] = carried(frame, generators[g]);
  return closure_of(generators, counts[group.kind]);
}

matrix_set listed_elements_of(so3dfs_group group) {
  const size_t order = so3dfs_group_order(&group);
  double *rotations = new_doubles(3 * order);
  const matrix_set set = {(int)order, new_bytes(order * sizeof(matrix))};
  assert_ok(so3dfs_group_rotations(&group, rotations));
  for (size_t i = 0; i < order; i++) set.elements[i] = matrix_of(rotations + 3 * i);
  return set;
}
