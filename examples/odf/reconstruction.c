#include "reconstruction.h"

#include "cell.h"
#include "progress.h"
#include "vectors.h"

#include <math.h>

/* Whether a pole of one figure is, but for its sign and the crystal's group, a pole of another. */
static bool has_pole(const so3dfs_group *group, const so3dfs_measured_figure *f, const double pole[3]) {
  double images[3 * MAX_ORDER];
  const size_t order = list_images(group, pole, images);
  for (size_t i = 0; i < order * f->pole_count; i++)
    if (fabs(dot(images + 3 * (i % order), f->poles + 3 * (i / order))) > cos(0.01 * DEGREE)) return true;
  return false;
}

/* Two orders of one reflection, such as {111} and {222}, say no more than one does. */
static bool accept_count(const sample *s, const crystal *c, const so3dfs_measured_figure *figures,
                         problem *p) {
  bool differ = false;
  for (int i = 1; i < s->figure_count; i++) {
    for (size_t j = 0; j < figures[i].pole_count; j++)
      differ |= !has_pole(&c->group, figures, figures[i].poles + 3 * j);
    for (size_t j = 0; j < figures->pole_count; j++)
      differ |= !has_pole(&c->group, figures + i, figures->poles + 3 * j);
  }
  if (!differ)
    return fail(p, 0,
                "the pole figures are too few to fit: a density needs two of different poles, and all here "
                "is %s",
                s->figures->name);
  for (const measured_figure *f = s->figures; f < s->figures + s->figure_count; f++)
    if (f->count < 2)
      return fail(p, 0, "the figure %s has too few intensities to fit: one only tells its scale", f->name);
  return true;
}

/* Each figure gives one equation for a row of a degree's coefficients. The group leaves as many unknowns
 * there as the mean of its character, which at the degree 4 is a polynomial in the cosine of the angle. */
static int figures_for_degree_4(const so3dfs_group *group) {
  double matrices[9 * MAX_ORDER], sum = 0;
  const size_t order = list_matrices(group, matrices);
  for (const double *m = matrices; m < matrices + 9 * order; m += 9) {
    const double x = m[0] + m[4] + m[8] - 1; /* twice the cosine */
    sum += (((x + 1) * x - 3) * x - 2) * x + 1;
  }
  return (int)lround(sum / (double)order);
}

/* A fit always ends with some density, even where the figures do not bear it out. */
static bool note_doubts(sample *s, const crystal *c, const texture *t, problem *p) {
  const double bad_fit = 0.6; /* noisy figures of a sharp texture reach 0.5 */
  const int needed = figures_for_degree_4(&c->group);
  if (s->figure_count < needed)
    add_note(s,
             "%d figures leave much of the density open, however well they fit; in the group %s, even the "
             "elastic constants take %d",
             s->figure_count, c->name, needed);
  int worst = 0;
  for (int i = 1; i < s->figure_count; i++)
    if (t->figure_fits[i].rp_error > t->figure_fits[worst].rp_error) worst = i;
  if (t->figure_fits[worst].rp_error > bad_fit)
    add_note(s,
             "the density does not explain the figure %s; check the poles, the groups and the background, or "
             "lower --halfwidth for a sharp texture",
             s->figures[worst].name);
  double truncation = 0;
  if (!succeeded(so3dfs_density_truncation(t->halfwidth * DEGREE, t->space.bandwidth, &truncation), p))
    return false;
  if (truncation > 0.01)
    add_note(s, "the bandwidth %d makes the kernels wider than %g degrees; raise --bandwidth",
             t->space.bandwidth, t->halfwidth);
  return true;
}

bool reconstruct(sample *s, const crystal *c, bool keeps_ghosts, texture *t, problem *p) {
  so3dfs_measured_figure figures[MAX_FIGURES];
  double poles[MAX_FIGURES][3 * MAX_SUPERPOSED];
  for (int i = 0; i < s->figure_count; i++) {
    const measured_figure *const f = &s->figures[i];
    for (size_t j = 0; j < f->pole_count; j++)
      if (!direction_of(c, &f->poles[j], poles[i] + 3 * j, p)) return false;
    figures[i] = (so3dfs_measured_figure){f->pole_count, poles[i],       f->shares, f->count,
                                          f->directions, f->intensities, NULL};
  }
  if (!accept_count(s, c, figures, p)) return false;
  const so3dfs_reconstruction_options how = {.halfwidth = t->halfwidth * DEGREE,
                                             .no_ghost_correction = keeps_ghosts};
  const so3dfs_options options = begin_step("density");
  return succeeded(so3dfs_reconstruct_density(&t->space, (size_t)s->figure_count, figures, &how, t->fhat,
                                              &t->reconstruction, t->figure_fits, &options),
                   p) &&
         note_doubts(s, c, t, p);
}
