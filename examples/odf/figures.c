#include "figures.h"

#include "cell.h"
#include "progress.h"
#include "sector.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

bool list_figures(const questions *q, const crystal *c, figures *all, problem *p) {
  static const char *const axes[] = {"crystal x", "crystal y", "crystal z"};
  miller usual[USUAL_POLES];
  list_usual_poles(c, usual);
  const miller *const poles = q->pole_count ? q->poles : usual;
  all->pole_count = q->pole_count ? q->pole_count : USUAL_POLES;
  all->count = all->pole_count + q->inverse_pole_count;
  for (int i = 0; i < all->pole_count; i++) {
    figure *const f = &all->at[i];
    name_miller(&poles[i], f->label);
    if (!direction_of(c, &poles[i], f->fixed, p)) return false;
    f->caption = f->label;
    for (int j = 0; j < 3; j++)
      if (poles[i].kind == CARTESIAN && f->fixed[j] == 1) f->caption = axes[j];
  }
  for (int i = 0; i < q->inverse_pole_count; i++) {
    figure *const f = &all->at[all->pole_count + i];
    f->is_inverse = true;
    f->caption = f->label;
    memcpy(f->label, q->inverse_poles[i].label, sizeof f->label);
    memcpy(f->fixed, q->inverse_poles[i].vector, sizeof f->fixed);
  }
  return true;
}

/* ==== Values ================================================================================== */

/* The value at the opposite direction is that of the opposite pole. */
bool figure_at(const texture *t, const figure *f, size_t count, const double *directions, double *values,
               problem *p) {
  const double opposite[3] = {-f->fixed[0], -f->fixed[1], -f->fixed[2]};
  double *const others = new_doubles(count, p);
  so3dfs_status status = others ? SO3DFS_OK : SO3DFS_ERROR_OUT_OF_MEMORY;
  for (int side = 0; side < 2 && status == SO3DFS_OK; side++) {
    const so3dfs_options options = begin_step("pole figures");
    status = (f->is_inverse ? so3dfs_inverse_pole_figure : so3dfs_pole_figure)(
        &t->space, t->fhat, side ? opposite : f->fixed, count, directions, side ? others : values, &options);
  }
  for (size_t m = 0; m < count && status == SO3DFS_OK; m++) values[m] = (values[m] + others[m]) / 2;
  free(others);
  return succeeded(status, p);
}

/* ==== Extremes ================================================================================
 * Turn the fixed direction onto z, and keep the order 0 on that side: what is left is the figure as a series,
 * whose maxima the library finds. Its even degrees are the mean over opposite directions. */

static so3dfs_space space_of_figure(const texture *t, const figure *f) {
  so3dfs_space space = t->space;
  *(f->is_inverse ? &space.left : &space.right) = (so3dfs_group){SO3DFS_CYCLIC, 1, 0};
  *(f->is_inverse ? &space.left_orders : &space.right_orders) = 1;
  return space;
}

static so3dfs_status find_series_of_figure(const texture *t, const figure *f, double *series) {
  const so3dfs_space space = space_of_figure(t, f);
  const so3dfs_options options = begin_step("pole figures");
  const bearing b = bearing_of(f->fixed);
  const double from_z[3] = {b.azimuth * DEGREE, b.polar * DEGREE, 0}, onto_z[3] = {0, -from_z[1], -from_z[0]};
  return so3dfs_rotate(&t->space, t->fhat, f->is_inverse ? onto_z : NULL, f->is_inverse ? NULL : from_z,
                       &space, series, &options);
}

/* The greatest value of the figure times a sign, and the rotation that has it. */
static so3dfs_status find_extreme(const so3dfs_space *space, const double *series, double sign,
                                  double *scratch, double rotation[3], double *value) {
  double factors[MAX_TOOL_BANDWIDTH + 1];
  size_t found = 0;
  for (int n = 0; n <= space->bandwidth; n++) factors[n] = n % 2 ? 0 : sign;
  const so3dfs_status status = so3dfs_filter(space, series, factors, space, scratch, NULL);
  return status != SO3DFS_OK ? status : so3dfs_maxima(space, scratch, 1, rotation, value, &found, NULL);
}

/* A pole figure's direction is R z, and an inverse one's is R^-1 z. */
static void place_peak(const texture *t, const double rotation[3], figure *f) {
  const double azimuth = f->is_inverse ? PI - rotation[2] : rotation[0];
  point_along((bearing){rotation[1] / DEGREE, azimuth / DEGREE}, f->peak);
  move_into_sector(f->is_inverse ? &t->space.right : &t->space.left, f->peak);
}

static bool measure_figure(const texture *t, figure *f, problem *p) {
  static const double axes[9] = {1, 0, 0, 0, 1, 0, 0, 0, 1};
  const so3dfs_space space = space_of_figure(t, f);
  double *const series = new_series(&space, p), *const scratch = new_series(&space, p), rotation[3] = {0};
  const bool measured = series && scratch && succeeded(find_series_of_figure(t, f, series), p) &&
                        succeeded(find_extreme(&space, series, -1, scratch, rotation, &f->lowest), p) &&
                        succeeded(find_extreme(&space, series, 1, scratch, rotation, &f->highest), p);
  free(series);
  free(scratch);
  if (!measured) return false;
  f->lowest = -f->lowest;
  place_peak(t, rotation, f);
  return f->is_inverse || figure_at(t, f, 3, axes, f->on_axes, p);
}

bool measure_figures(const texture *t, figures *all, problem *p) {
  for (int i = 0; i < all->count; i++)
    if (!measure_figure(t, &all->at[i], p)) return false;
  return true;
}

/* ==== The table =============================================================================== */

/* The usual 5 degrees, or less for a sharp texture. */
static double step_of_table(const texture *t) {
  return t->sharpness >= 5 ? 5 : t->sharpness >= 2.5 ? 2.5 : 1;
}

static bearing node_of_table(size_t m, double step) {
  const size_t around = (size_t)(360 / step), ring = m / around;
  return (bearing){(double)ring * step, (double)(m % around) * step};
}

bool write_figures(FILE *csv, const texture *t, const figures *all, problem *p) {
  const double step = step_of_table(t);
  const size_t nodes = (size_t)(360 / step) * (size_t)(90 / step + 1), columns = (size_t)all->count;
  double *const directions = new_doubles((3 + columns) * nodes, p);
  if (!directions) return false;
  double *const values = directions + 3 * nodes;
  for (size_t m = 0; m < nodes; m++) point_along(node_of_table(m, step), directions + 3 * m);
  bool found = true;
  fputs("polar,azimuth", csv);
  for (size_t i = 0; i < columns && found; i++) {
    fprintf(csv, ",%s%s", all->at[i].is_inverse ? "inverse " : "", all->at[i].label);
    found = figure_at(t, &all->at[i], nodes, directions, values + i * nodes, p);
  }
  for (size_t m = 0; m < nodes && found; m++) {
    const bearing b = node_of_table(m, step);
    fprintf(csv, "\n%g,%g", b.polar, b.azimuth);
    for (size_t i = 0; i < columns; i++) fprintf(csv, ",%.7g", values[i * nodes + m]);
  }
  fputc('\n', csv);
  free(directions);
  return found;
}
