#include "values.h"

#include "lattice.h"

#include <math.h>
#include <stdlib.h>

#define KIND_ADVICE "give --weights-are densities for the values of a density, or --weights-are volumes"

/* Whether the weights differ, and have the mean 1 over the cells, as multiples of random do. */
static bool look_like_densities(const sample *s, const lattice *l) {
  double sum = 0, volume = 0;
  bool differ = false;
  for (size_t m = 0; m < s->count; m++) {
    const double size = cell_volume(l, s->angles + 3 * m);
    sum += size * s->weights[m];
    volume += size;
    differ |= s->weights[m] != s->weights[0];
  }
  return differ && fabs(sum / volume - 1) < 0.1;
}

/* For a full grid whose weights, if it has any, are not said to be a density's values. */
static bool accept_plain_grid(sample *s, const lattice *l, problem *p) {
  const int column = s->column_of[WEIGHT] + 1;
  if (!s->weights)
    return fail(
        p, 0,
        "the rows form a regular grid, so another column may hold a density; give that with --weights "
        "and --weights-are densities, or give --weights none");
  if (look_like_densities(s, l))
    return fail(p, 0, "the rows form a regular grid, and column %d has the mean 1 over it; " KIND_ADVICE,
                column);
  add_note(s, "the rows form a regular grid; if column %d holds a density, give --weights-are densities",
           column);
  return true;
}

static bool starts_at_the_origin(const lattice *l) {
  for (int i = 0; i < 3; i++)
    if (fabs(l->axes[i].nodes[0]) > 0.6 * l->axes[i].step) return false;
  return true;
}

/* A grid over too small a box was made for larger groups. Only a patch, or a grid with most nodes left out,
 * may stand for a density that is 0 elsewhere. */
static bool accept_unfilled_box(sample *s, const lattice *l, int angle, weight_kind given, problem *p) {
  const axis *const a = &l->axes[angle];
  const bool is_box = l->kind == FULL_LATTICE && starts_at_the_origin(l);
  if (is_box || !given)
    return fail(p, 0,
                "the grid has %s from %.4g to %.4g degrees, which does not cover all orientations; give the "
                "--group and --specimen that it was made for%s",
                notations[BUNGE].part_names[angle], a->nodes[0], a->nodes[a->count - 1],
                is_box ? "" : ", or --weights-are densities if the density is 0 elsewhere");
  add_note(s, "the grid does not cover all orientations; the density counts as 0 elsewhere");
  return true;
}

static bool weigh_by_lattice(sample *s, const crystal *c, weight_kind given, lattice *l, problem *p) {
  if (!find_lattice(s, l, p)) return false;
  const lattice_kind kind = l->kind;
  if (kind == NO_LATTICE && given) add_note(s, "the rows form no regular grid, and count as evenly spread");
  if (kind == NO_LATTICE) return true;
  const int unfilled = measure_cells(l, c);
  if (!s->weights || !s->has_values) return kind == SPARSE_LATTICE || accept_plain_grid(s, l, p);
  if (kind == SPARSE_LATTICE && !given)
    return fail(p, 0, "the rows lie on a part of a regular grid; " KIND_ADVICE);
  if (unfilled >= 0 && !accept_unfilled_box(s, l, unfilled, given, p)) return false;
  for (size_t m = 0; m < s->count; m++) s->weights[m] *= cell_volume(l, s->angles + 3 * m);
  s->weighs_cells = true;
  return true;
}

/* A density from a cut series dips slightly below 0. Those values are kept, as they belong to it. */
static bool accept_negative_values(const sample *s, problem *p) {
  double above = 0, below = 0;
  for (size_t m = 0; m < s->count; m++) {
    if (s->weights[m] > 0) above += s->weights[m];
    if (s->weights[m] < 0) below -= s->weights[m];
  }
  return below <= 0.1 * above ||
         fail(p, 0, "column %d is too far below 0 for a density; if it is none, give --weights none",
              s->column_of[WEIGHT] + 1);
}

bool weigh_values(sample *s, const crystal *c, weight_kind given, problem *p) {
  const bool may_be_values = s->format == FORMAT_TABLE && (s->weights || s->may_hide_values);
  if (given == WEIGHTS_VOLUMES || (!given && !may_be_values)) return true;
  lattice *const l = calloc(1, sizeof *l);
  if (!l) return succeeded(SO3DFS_ERROR_OUT_OF_MEMORY, p);
  const bool weighed = weigh_by_lattice(s, c, given, l, p);
  free(l);
  return weighed && (!s->weights || accept_negative_values(s, p));
}
