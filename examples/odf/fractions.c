#include "fractions.h"

#include "cell.h"
#include "progress.h"
#include "vectors.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* ==== What is asked =========================================================================== */

static bool accept_name(const char *name, const crystal *c, problem *p) {
  return !name || c->group.kind == SO3DFS_OCTAHEDRAL ||
         fail(p, 0, "'%s' is a name for cubic metals, but the group is %s; give angles or indices", name,
              c->name);
}

/* The rows of an orientation are the specimen's axes in the crystal's. Indices leave their signs open, which
 * makes the variants of the specimen's group 222. A group with more rotations is kept. */
static bool place_by_indices(const component *asked, const crystal *c, fraction *f, problem *p) {
  char plane[MILLER_ROOM], direction[MILLER_ROOM];
  double matrix[9], zyz[3];
  if (!direction_of(c, &asked->direction, matrix, p) || !direction_of(c, &asked->plane, matrix + 6, p))
    return false;
  cross(matrix + 6, matrix, matrix + 3);
  if (!succeeded(so3dfs_convert_rotations(1, SO3DFS_MATRIX, matrix, SO3DFS_EULER_ZYZ, zyz), p)) return false;
  if (so3dfs_group_order(&c->specimen) <= 2) f->specimen = (so3dfs_group){SO3DFS_DIHEDRAL, 2, 0};
  crystal with_variants = *c;
  with_variants.specimen = f->specimen;
  to_standard_bunge(&with_variants, zyz);
  memcpy(f->angles, zyz, sizeof zyz);
  name_miller(&asked->plane, plane);
  name_miller(&asked->direction, direction);
  snprintf(f->label, sizeof f->label, "%s%s", plane, direction);
  return true;
}

static bool list_component(const component *asked, const crystal *c, fraction *f, problem *p) {
  const double *const a = asked->angles;
  *f = (fraction){.name = asked->name, .specimen = c->specimen, .angles = {a[0], a[1], a[2]}};
  snprintf(f->label, sizeof f->label, "%g,%g,%g", a[0], a[1], a[2]);
  return accept_name(asked->name, c, p) && (!asked->has_indices || place_by_indices(asked, c, f, p));
}

/* How many of a direction's images are that direction itself (sign 1), or its opposite (sign -1). */
static size_t count_images(const so3dfs_group *group, const double direction[3], double sign) {
  double images[3 * MAX_ORDER];
  const size_t order = list_images(group, direction, images);
  size_t found = 0;
  for (size_t i = 0; i < order; i++) found += sign * dot(images + 3 * i, direction) > 1 - 1e-14;
  return found;
}

/* A fibre has both signs of its directions. The library counts those that the groups give. */
static bool groups_give_both_signs(const so3dfs_group *crystal_group, const fraction *f) {
  return count_images(crystal_group, f->crystal_direction, -1) > 0 ||
         count_images(&f->specimen, f->specimen_direction, -1) > 0;
}

static bool list_fibre(const fibre *asked, const crystal *c, fraction *f, problem *p) {
  char indices[MILLER_ROOM];
  *f = (fraction){.is_fibre = true, .name = asked->name, .specimen = c->specimen};
  name_miller(&asked->crystal, indices);
  snprintf(f->label, sizeof f->label, "%s:%s", indices, asked->specimen.label);
  memcpy(f->specimen_direction, asked->specimen.vector, sizeof f->specimen_direction);
  if (!accept_name(asked->name, c, p) || !direction_of(c, &asked->crystal, f->crystal_direction, p))
    return false;
  const bool is_on_axis =
      count_images(&c->specimen, f->specimen_direction, 1) == so3dfs_group_order(&c->specimen);
  return is_on_axis || groups_give_both_signs(&c->group, f) ||
         fail(p, 0, "the fibre %s lies askew to the specimen's group %s; give --specimen 1", f->label,
              c->specimen_name);
}

bool list_fractions(const questions *q, const crystal *c, fractions *all, problem *p) {
  all->radius = q->radius;
  for (int i = 0; i < q->component_count; i++)
    if (!list_component(&q->components[i], c, &all->at[all->count++], p)) return false;
  for (int i = 0; i < q->fibre_count; i++)
    if (!list_fibre(&q->fibres[i], c, &all->at[all->count++], p)) return false;
  return true;
}

/* ==== Of a density ============================================================================ */

static void centre_of(const fraction *f, so3dfs_format format, double *centre) {
  double radians[3];
  for (int i = 0; i < 3; i++) radians[i] = fmod(f->angles[i], 360) * DEGREE;
  so3dfs_convert_rotations(1, SO3DFS_EULER_BUNGE, radians, format, centre);
}

/* Averaging over a group keeps the volume of any set that the group maps to itself. So a fibre that lacks its
 * opposite is turned onto z, and gets the half turn about y. `room` is an array of the space `wider`. */
static so3dfs_status integrate(const so3dfs_space *space, const double *fhat, const fraction *f,
                               double radius, const so3dfs_space *wider, double *room, double *volume) {
  static const double z[3] = {0, 0, 1};
  const so3dfs_options options = begin_step("fractions");
  const bool is_turned = f->is_fibre && !groups_give_both_signs(&space->right, f);
  const bearing b = bearing_of(f->specimen_direction);
  double centre[3], onto_z[3] = {0, -b.polar * DEGREE, -b.azimuth * DEGREE};
  centre_of(f, SO3DFS_EULER_ZYZ, centre);
  const so3dfs_status status = so3dfs_rotate(space, fhat, is_turned ? onto_z : NULL, NULL, wider, room, NULL);
  if (status != SO3DFS_OK) return status;
  if (!f->is_fibre) return so3dfs_volume(wider, room, centre, radius, volume, &options);
  return so3dfs_fibre_volume(wider, room, f->crystal_direction, is_turned ? z : f->specimen_direction, radius,
                             volume, &options);
}

static bool share_of_density(const so3dfs_space *space, const double *fhat, const fraction *f, double radius,
                             double *share, problem *p) {
  so3dfs_space wider = *space;
  wider.left = f->specimen;
  if (f->is_fibre && !groups_give_both_signs(&space->right, f))
    wider.left = (so3dfs_group){SO3DFS_DIHEDRAL, 1, 0};
  double *const room = new_series(&wider, p);
  const bool found = room && succeeded(integrate(space, fhat, f, radius * DEGREE, &wider, room, share), p);
  free(room);
  return found;
}

/* ==== Of the rows =============================================================================
 * Each row is compared with all images of the centre or the fibre, one image of the specimen's at a time. */

typedef struct images {
  size_t left_count, right_count;
  double left[9 * MAX_ORDER], right[9 * MAX_ORDER];
  double least; /* the cosine or the trace at the radius */
} images;

/* S C T for a centre C; or S r and T h for a fibre. The slack lets a row at exactly the radius count. */
static void list_all_images(const so3dfs_group *crystal_group, const fraction *f, double radius,
                            images *all) {
  const double cosine = cos(radius * DEGREE) - 1e-12;
  if (f->is_fibre) {
    all->left_count = list_images(&f->specimen, f->specimen_direction, all->left);
    all->right_count = list_images(crystal_group, f->crystal_direction, all->right);
    all->least = cosine;
    return;
  }
  double centre[9], turns[9 * MAX_ORDER];
  centre_of(f, SO3DFS_MATRIX, centre);
  all->left_count = list_matrices(&f->specimen, all->left);
  all->right_count = list_matrices(crystal_group, turns);
  for (size_t j = 0; j < all->right_count; j++) multiply(centre, turns + 9 * j, all->right + 9 * j);
  all->least = 1 + 2 * cosine;
}

/* The sum of the products of two rotations' entries is 1 + 2 cos of the angle between them. */
static bool is_near_centre(const images *all, const double row[9]) {
  for (size_t i = 0; i < all->left_count; i++) {
    double a[9];
    multiply(all->left + 9 * i, row, a);
    for (const double *b = all->right; b < all->right + 9 * all->right_count; b += 9)
      if (dot(a, b) + dot(a + 3, b + 3) + dot(a + 6, b + 6) >= all->least) return true;
  }
  return false;
}

static bool is_near_fibre(const images *all, const double row[9]) {
  for (size_t j = 0; j < all->right_count; j++) {
    double pole[3];
    apply(row, all->right + 3 * j, pole);
    for (size_t i = 0; i < all->left_count; i++)
      if (fabs(dot(pole, all->left + 3 * i)) >= all->least) return true;
  }
  return false;
}

static double share_of_rows(const sample *s, const so3dfs_group *crystal_group, const fraction *f,
                            double radius) {
  images all;
  double heaviest = s->weights ? 0 : 1, inside = 0, whole = 0;
  list_all_images(crystal_group, f, radius, &all);
  for (size_t m = 0; s->weights && m < s->count; m++) heaviest = fmax(heaviest, s->weights[m]);
  for (size_t m = 0; m < s->count; m++) {
    double row[9];
    const double weight = s->weights ? s->weights[m] / heaviest : 1;
    so3dfs_convert_rotations(1, SO3DFS_EULER_ZYZ, s->angles + 3 * m, SO3DFS_MATRIX, row);
    if ((f->is_fibre ? is_near_fibre : is_near_centre)(&all, row)) inside += weight;
    whole += weight;
  }
  return inside / whole;
}

bool measure_fractions(const sample *s, const texture *t, fractions *all, problem *p) {
  static const double uniform[1] = {1};
  so3dfs_space constants = t->space;
  constants.bandwidth = 0;
  for (fraction *f = all->at; f < all->at + all->count; f++) {
    if (!share_of_density(&t->space, t->fhat, f, all->radius, &f->of_density, p) ||
        !share_of_density(&constants, uniform, f, all->radius, &f->of_random, p))
      return false;
    if (has_rows(s)) f->of_rows = share_of_rows(s, &t->space.right, f, all->radius);
  }
  return true;
}
