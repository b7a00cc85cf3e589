#include "properties.h"

#include <math.h>
#include <stdlib.h>

enum { RANK = 4, ENTRIES = 81 }; /* of a stiffness as a tensor */

/* ==== Matrices of six by six ================================================================== */

/* Gauss-Jordan elimination. A symmetric matrix is positive definite just if all its pivots are positive. */
static bool invert(const stiffness *matrix, stiffness *inverse) {
  double(*const a)[6] = inverse->at;
  *inverse = *matrix;
  for (int k = 0; k < 6; k++) {
    const double pivot = a[k][k];
    if (!(pivot > 1e-12 * fabs(matrix->at[k][k]))) return false;
    a[k][k] = 1;
    for (int j = 0; j < 6; j++) a[k][j] /= pivot;
    for (int i = 0; i < 6; i++) {
      if (i == k) continue;
      const double factor = a[i][k];
      a[i][k] = 0;
      for (int j = 0; j < 6; j++) a[i][j] -= factor * a[k][j];
    }
  }
  return true;
}

/* The index of the pair (i, j), given as 3 i + j. */
static const int voigt_index[9] = {0, 5, 4, 5, 1, 3, 4, 3, 2};

/* The mean of a matrix as a tensor. `shear` is the matrix's factor for each index above 3: 1 in a stiffness,
 * and 2 in its inverse, the compliance. */
static bool average(const so3dfs_space *space, const double *fhat, const stiffness *matrix, double shear,
                    stiffness *mean, problem *p) {
  double tensor[ENTRIES], turned[ENTRIES], factors[ENTRIES];
  for (int e = 0; e < ENTRIES; e++) {
    const int i = voigt_index[e / 9], j = voigt_index[e % 9];
    factors[e] = (i < 3 ? 1 : shear) * (j < 3 ? 1 : shear);
    tensor[e] = matrix->at[i][j] / factors[e];
  }
  if (!succeeded(so3dfs_mean_tensor(space, fhat, RANK, tensor, turned, NULL), p)) return false;
  for (int e = 0; e < ENTRIES; e++) mean->at[voigt_index[e / 9]][voigt_index[e % 9]] = turned[e] * factors[e];
  return true;
}

/* ==== The crystal's stiffness ================================================================= */

/* Each shorter list is written out as the nine constants of an orthorhombic crystal. */
static stiffness stiffness_from(int count, const double *c) {
  static const int places[9][2] = {{0, 0}, {0, 1}, {0, 2}, {1, 1}, {1, 2}, {2, 2}, {3, 3}, {4, 4}, {5, 5}};
  const double cubic[9] = {c[0], c[1], c[1], c[0], c[1], c[0], c[2], c[2], c[2]};
  const double hexagonal[9] = {c[0], c[1], c[2], c[0], c[2], c[3], c[4], c[4], (c[0] - c[1]) / 2};
  const double *const nine = count == 3 ? cubic : count == 5 ? hexagonal : c;
  stiffness s = {{{0}}};
  for (int e = 0; e < 9 && count <= 9; e++)
    s.at[places[e][0]][places[e][1]] = s.at[places[e][1]][places[e][0]] = nine[e];
  for (int i = 0; i < 6 && count > 9; i++)
    for (int j = i; j < 6; j++) s.at[i][j] = s.at[j][i] = *c++;
  return s;
}

/* One unturned crystal, averaged over its group, must keep its stiffness but for rounded digits. */
static bool accept_symmetry(const stiffness *given, const crystal *c, problem *p) {
  static const double identity[3] = {0, 0, 0};
  const so3dfs_space space = {.bandwidth = RANK, .real = true, .packed = true, .right = c->group};
  stiffness mean;
  double *const fhat = bare_series(&space, 1, identity, NULL, p);
  const bool averaged = fhat && average(&space, fhat, given, 1, &mean, p);
  free(fhat);
  for (int e = 0; averaged && e < 36; e++) {
    const int i = e / 6, j = e % 6;
    if (fabs(mean.at[i][j] - given->at[i][j]) > 0.005 * sqrt(given->at[i][i] * given->at[j][j]))
      return fail(p, 0,
                  "the stiffness does not fit the group %s in the crystal's axes, which turns C%d%d = %g "
                  "into %.4g",
                  c->name, i + 1, j + 1, given->at[i][j],
                  fabs(mean.at[i][j]) < 1e-6 * given->at[0][0] ? 0 : mean.at[i][j]);
  }
  return averaged;
}

bool list_properties(const questions *q, const crystal *c, properties *all, problem *p) {
  all->has_kearns = q->wants_kearns;
  all->has_stiffness = q->constant_count > 0;
  if (all->has_kearns && (c->group.kind > SO3DFS_DIHEDRAL || c->group.fold < 3))
    return fail(p, 0, "--kearns needs a hexagonal, trigonal or tetragonal crystal, but the group is %s",
                c->name);
  if (!all->has_stiffness) return true;
  stiffness compliance;
  all->of_crystal = stiffness_from(q->constant_count, q->constants);
  if (!invert(&all->of_crystal, &compliance))
    return fail(p, 0,
                "the stiffness is not positive definite, so no stable crystal has it; check the order of "
                "its constants");
  return accept_symmetry(&all->of_crystal, c, p);
}

/* ==== The means =============================================================================== */

/* A Kearns factor is the mean of the squared cosine between the c axis and an axis of the specimen. */
static bool find_kearns(const so3dfs_space *space, const double *fhat, double factors[3], problem *p) {
  static const double along_c[9] = {[8] = 1};
  double mean[9];
  if (!succeeded(so3dfs_mean_tensor(space, fhat, 2, along_c, mean, NULL), p)) return false;
  for (size_t i = 0; i < 3; i++) factors[i] = mean[4 * i];
  return true;
}

static bool refuse_means(problem *p) {
  return fail(p, 0, "the mean stiffness is not positive definite, as the density is too far below 0");
}

/* Young's modulus along an axis is the inverse of the compliance's entry there. */
static bool find_means(const so3dfs_space *space, const double *fhat, const stiffness *of_crystal,
                       stiffness means[MEANS], double young[MEANS][3], problem *p) {
  stiffness compliance, mean_compliance;
  invert(of_crystal, &compliance);
  if (!average(space, fhat, of_crystal, 1, &means[VOIGT], p) ||
      !average(space, fhat, &compliance, 2, &mean_compliance, p))
    return false;
  if (!invert(&mean_compliance, &means[REUSS])) return refuse_means(p);
  for (int i = 0; i < 6; i++)
    for (int j = 0; j < 6; j++) means[HILL].at[i][j] = (means[VOIGT].at[i][j] + means[REUSS].at[i][j]) / 2;
  for (int m = 0; m < MEANS; m++) {
    if (!invert(&means[m], &compliance)) return refuse_means(p);
    for (int i = 0; i < 3; i++) young[m][i] = 1 / compliance.at[i][i];
  }
  return true;
}

static bool measure(const so3dfs_space *space, const double *fhat, basis b, properties *all, problem *p) {
  return (!all->has_kearns || find_kearns(space, fhat, all->kearns[b], p)) &&
         (!all->has_stiffness || find_means(space, fhat, &all->of_crystal, all->means[b], all->young[b], p));
}

bool measure_properties(const sample *s, const texture *t, properties *all, problem *p) {
  if (!all->has_kearns && !all->has_stiffness) return true;
  if (!measure(&t->space, t->fhat, OF_DENSITY, all, p)) return false;
  if (!has_rows(s)) return true;
  so3dfs_space space = t->space;
  space.bandwidth = RANK;
  double *const fhat = bare_series(&space, s->count, s->angles, s->weights, p);
  const bool measured = fhat && measure(&space, fhat, OF_ROWS, all, p);
  free(fhat);
  return measured;
}
