#include "analysis.h"

#include "progress.h"
#include "reconstruction.h"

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

/* A kernel this narrow changes no degree up to 8 by as much as the transform's tolerance. */
double *bare_series(const so3dfs_space *space, size_t count, const double *rotations, const double *weights,
                    problem *p) {
  const double no_width = 1e-6;
  const so3dfs_options options = {.tolerance = 1e-10};
  double *const fhat = new_series(space, p);
  if (fhat && succeeded(so3dfs_density(space, count, rotations, weights, no_width, fhat, &options), p))
    return fhat;
  free(fhat);
  return NULL;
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

static bool estimate(const sample *s, texture *t, problem *p) {
  const so3dfs_options options = begin_step("density");
  const so3dfs_status status =
      so3dfs_density(&t->space, s->count, s->angles, s->weights, t->halfwidth * DEGREE, t->fhat, &options);
  if (status == SO3DFS_ERROR_WEIGHT_SUM)
    return fail(p, 0, "all weights in column %d are 0; --weights none ignores the column",
                s->column_of[WEIGHT] + 1);
  return succeeded(status, p);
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
  if (!succeeded(so3dfs_convert_coefficients(&saved, s->series, &t->space, t->fhat, &options), p) ||
      !succeeded(so3dfs_texture_index(&saved, s->series, &whole), p) ||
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

/* Cross-validation looks as far as a bandwidth allows: 64 is down to about 4 degrees, and 128 to 2. */
static bool cross_validate(const sample *s, int bandwidth, texture *t, problem *p) {
  t->space.bandwidth = bandwidth;
  if (!fits_in_memory(&t->space, p)) return false;
  const so3dfs_options step = begin_step("halfwidth");
  double radians = 0;
  const so3dfs_status status =
      so3dfs_density_halfwidth(&t->space, s->count, s->angles, s->weights, &radians, &step);
  t->is_at_bound = status == SO3DFS_ERROR_HALFWIDTH_BOUND;
  t->halfwidth = fmin(radians / DEGREE, 90);
  return t->is_at_bound || succeeded(status, p);
}

static bool find_halfwidth(sample *s, const analysis_options *options, texture *t, problem *p) {
  if (!has_rows(s) || s->has_values)
    return fail(p, 0, "--halfwidth auto needs measured orientations; give the halfwidth in degrees");
  if (!cross_validate(s, options->has_bandwidth ? options->bandwidth : 64, t, p)) return false;
  if (t->is_at_bound && !options->has_bandwidth && !cross_validate(s, 128, t, p)) return false;
  if (t->is_at_bound)
    add_note(
        s,
        "cross-validation ran into its bound; if the rows are pixels of a map, give one row for each grain, "
        "or a --halfwidth in degrees; if they are independent, give a --bandwidth above %d",
        t->space.bandwidth);
  else if (t->halfwidth == 90)
    add_note(s, "cross-validation finds hardly any texture, and takes the widest kernel");
  if (options->has_bandwidth || t->is_at_bound) return true;
  return succeeded(so3dfs_density_bandwidth(t->halfwidth * DEGREE, 0, &t->space.bandwidth), p);
}

/* Pole figures are fitted with sharper kernels than those that smooth orientations. */
static bool choose_kernel(sample *s, const analysis_options *options, texture *t, problem *p) {
  enum { FIGURES_HALFWIDTH = 5, FIGURES_BANDWIDTH = 48 };
  if (s->series && (options->has_halfwidth || options->finds_halfwidth))
    return fail(p, 0, "a .npy has its kernel already; leave out --halfwidth");
  if (options->keeps_ghosts && s->figure_count == 0)
    return fail(p, 0, "only pole figures have ghosts; leave out --no-ghost-correction");
  if (options->finds_halfwidth) return find_halfwidth(s, options, t, p);
  const bool is_usual_fit = s->figure_count > 0 && !options->has_halfwidth;
  t->halfwidth = s->series ? 0 : is_usual_fit ? FIGURES_HALFWIDTH : options->halfwidth;
  t->space.bandwidth = options->bandwidth;
  if (s->series && !options->has_bandwidth) t->space.bandwidth = s->series_bandwidth;
  if (is_usual_fit && !options->has_bandwidth) t->space.bandwidth = FIGURES_BANDWIDTH;
  return true;
}

static bool find_series(sample *s, const crystal *c, const analysis_options *options, texture *t,
                        problem *p) {
  const double degrees_times_bandwidth = 265; /* about that of any kernel at its default bandwidth */
  t->space = (so3dfs_space){.real = true, .packed = true, .left = c->specimen, .right = c->group};
  if (has_rows(s)) bunge_to_zyz(s->count, 1, s->angles);
  if (!choose_kernel(s, options, t, p) || !fits_in_memory(&t->space, p)) return false;
  t->sharpness = s->series ? degrees_times_bandwidth / (t->space.bandwidth + 0.5) : t->halfwidth;
  t->fhat = new_series(&t->space, p);
  if (!t->fhat) return false;
  const double start = seconds();
  const bool found = s->series     ? take_series(s, t, p)
                     : has_rows(s) ? estimate(s, t, p)
                                   : reconstruct(s, c, options->keeps_ghosts, t, p);
  t->seconds = seconds() - start;
  return found &&
         (!has_rows(s) ||
          succeeded(so3dfs_density_truncation(t->halfwidth * DEGREE, t->space.bandwidth, &t->truncation), p));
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
