#include "analysis.h"

#include "progress.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static void bunge_to_zyz(size_t count, double unit, double *angles) {
  for (size_t m = 0; m < count; m++) {
    double *const a = angles + 3 * m;
    a[0] = a[0] * unit - PI / 2;
    a[1] = a[1] * unit;
    a[2] = a[2] * unit + PI / 2;
  }
}

bool density_at(const texture *t, size_t count, double *angles, double *values, const so3dfs_options *options,
                problem *p) {
  bunge_to_zyz(count, DEGREE, angles);
  return succeeded(so3dfs_evaluate(&t->space, t->fhat, count, angles, values, options), p);
}

double *full_coefficients(const texture *t, size_t *doubles, problem *p) {
  so3dfs_space space = t->space;
  space.packed = false;
  *doubles = so3dfs_coefficient_doubles(&space);
  double *const full = calloc(*doubles, sizeof *full);
  if (succeeded(full ? so3dfs_unpack(&space, t->fhat, full) : SO3DFS_ERROR_OUT_OF_MEMORY, p)) return full;
  free(full);
  return NULL;
}

/* The system may grant more memory than it has, and then kill the process. The header's bound is 320 N^3
 * bytes. The folds divide most of that, but not tables such as Wigner's. */
static bool fits_in_memory(const so3dfs_space *space, problem *p) {
  const double there = physical_memory();
  const double needed = (20 + 300.0 / space->left.fold / space->right.fold) * pow(space->bandwidth, 3);
  if (there > 0 && needed > there)
    return fail(
        p, 0, "bandwidth %d needs about %.0f GB, and there are %.0f; raise --halfwidth, or lower --bandwidth",
        space->bandwidth, needed / 1e9, there / 1e9);
  return true;
}

static bool estimate(sample *s, double halfwidth, texture *t, problem *p) {
  bunge_to_zyz(s->count, 1, s->angles);
  const so3dfs_options options = begin_step("density");
  const double start = seconds();
  const so3dfs_status status =
      so3dfs_density(&t->space, s->count, s->angles, s->weights, halfwidth, t->fhat, &options);
  t->seconds = seconds() - start;
  if (status == SO3DFS_ERROR_WEIGHT_SUM)
    return fail(p, 0, "all weights in column %d are 0; --weights none ignores the column",
                s->column_of[WEIGHT] + 1);
  return succeeded(status, p) &&
         succeeded(so3dfs_density_truncation(halfwidth, t->space.bandwidth, &t->truncation), p);
}

/* The share of a series' norm that lies outside another, which is its projection; from the squared norms. */
static double share_lost(double whole, double part) { return sqrt(fmax(0, 1 - part / whole)); }

/* A saved series has its kernel already. It is cut or padded to the bandwidth, and averaged over the groups.
 */
static bool take_series(sample *s, texture *t, problem *p) {
  const so3dfs_space saved = {.bandwidth = s->series_bandwidth};
  const so3dfs_space cut = {.bandwidth =
                                saved.bandwidth < t->space.bandwidth ? saved.bandwidth : t->space.bandwidth};
  double whole = 0, after_cut = 0, after_groups = 0;
  const so3dfs_options options = begin_step("density");
  const double start = seconds();
  if (!succeeded(so3dfs_convert_coefficients(&saved, s->series, &t->space, t->fhat, &options), p))
    return false;
  t->seconds = seconds() - start;
  if (!succeeded(so3dfs_texture_index(&saved, s->series, &whole), p) ||
      !succeeded(so3dfs_texture_index(&cut, s->series, &after_cut), p) ||
      !succeeded(so3dfs_texture_index(&t->space, t->fhat, &after_groups), p))
    return false;
  t->truncation = share_lost(whole, after_cut);
  if (share_lost(after_cut, after_groups) > 1e-4)
    add_note(
        s,
        "the file lacks the symmetry of --group, --specimen and --axes; imposing it takes the texture index "
        "from %.4f to %.4f",
        after_cut, after_groups);
  return true;
}

static bool find_series(sample *s, const crystal *c, const analysis_options *options, texture *t,
                        problem *p) {
  if (s->series && options->has_halfwidth)
    return fail(p, 0, "a .npy has its kernel already; leave out --halfwidth");
  const int bandwidth = s->series && !options->has_bandwidth ? s->series_bandwidth : options->bandwidth;
  t->space = (so3dfs_space){
      .bandwidth = bandwidth, .real = true, .packed = true, .left = c->specimen, .right = c->group};
  if (!fits_in_memory(&t->space, p)) return false;
  t->fhat = calloc(so3dfs_coefficient_doubles(&t->space), sizeof *t->fhat);
  if (!t->fhat) return succeeded(SO3DFS_ERROR_OUT_OF_MEMORY, p);
  return s->series ? take_series(s, t, p) : estimate(s, options->halfwidth * DEGREE, t, p);
}

/* Peaks below the mean, or a hundredth of the highest, are noise. A kernel that is cut short has higher
 * ripples. */
static bool find_maxima(const crystal *c, texture *t, problem *p) {
  const so3dfs_options options = begin_step("maxima");
  if (!succeeded(
          so3dfs_maxima(&t->space, t->fhat, MAX_MAXIMA, t->maxima, t->heights, &t->maximum_count, &options),
          p))
    return false;
  const double least = fmax(1, t->heights[0] * fmax(0.01, fmin(t->truncation, 0.1)));
  while (t->maximum_count > 1 && t->heights[t->maximum_count - 1] < least) t->maximum_count--;
  for (size_t m = 0; m < t->maximum_count; m++) to_standard_bunge(c, t->maxima + 3 * m);
  return true;
}

bool analyse(sample *s, const crystal *c, const analysis_options *options, texture *t, problem *p) {
  double places[3 * MAX_PLACES];
  memcpy(places, options->places, sizeof places);
  if (!find_series(s, c, options, t, p)) return false;
  const so3dfs_options step = begin_step("entropy");
  return succeeded(so3dfs_entropy(&t->space, t->fhat, &t->entropy, &step), p) &&
         succeeded(so3dfs_texture_index(&t->space, t->fhat, &t->index), p) && find_maxima(c, t, p) &&
         density_at(t, options->place_count, places, t->densities, NULL, p);
}
