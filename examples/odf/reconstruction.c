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

bool reconstruct(const sample *s, const crystal *c, bool keeps_ghosts, texture *t, problem *p) {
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
                   p);
}
