#include "crystal.h"

#include "text.h"
#include "vectors.h"

#include <math.h>
#include <string.h>

/* ==== The groups ============================================================================== */

static bool is_trigonal_with_half_turns(const so3dfs_group *group) {
  return group->kind == SO3DFS_DIHEDRAL && group->fold == 3;
}

/* A table has x along a unless it says otherwise. So --group 312 on one that states 321 and a* may mean the
 * file's own group, or another one in the file's axes. */
static bool accept_setting(const sample *s, const crystal *c, problem *p) {
  const char *const stated_name = s->phases[s->chosen].symmetry;
  so3dfs_group stated;
  if (s->format != FORMAT_TABLE || s->axes != AXES_X_ALONG_A_STAR || !is_trigonal_with_half_turns(&c->group))
    return true;
  const bool is_known = so3dfs_laue_group_from_name(stated_name, &stated) == SO3DFS_OK;
  return (is_known && is_trigonal_with_half_turns(&stated) && stated.azimuth == c->group.azimuth) ||
         fail(p, 0, "the file has the group '%s' and x along a*; give the --axes of %s, a or 'a*'",
              stated_name, c->name);
}

/* With --group, the user has taken over from a heading whose symmetries are not understood. */
static bool settle_specimen(sample *s, const char *given, bool has_group, crystal *c, problem *p) {
  const bool is_known = so3dfs_laue_group_from_name(s->specimen, &c->specimen) == SO3DFS_OK;
  if (!given && *s->specimen && !is_known && has_group) {
    add_note(s, "the specimen's symmetry is unknown (%s), so none is taken; --specimen gives one",
             s->specimen);
    given = "1";
  }
  clean_text(given ? given : *s->specimen ? s->specimen : "1", c->specimen_name, sizeof c->specimen_name);
  return so3dfs_laue_group_from_name(c->specimen_name, &c->specimen) == SO3DFS_OK ||
         fail(p, 0, "the specimen's symmetry is unknown (%s); give it with --specimen, which is 1 for none",
              c->specimen_name);
}

bool settle_crystal(sample *s, const char *group, const char *specimen, crystal_axes axes, crystal *c,
                    problem *p) {
  const phase *const of = &s->phases[s->chosen];
  c->source = group ? "as given" : *of->symmetry ? "from the file" : "as none is given";
  if (s->format == FORMAT_SYNTHETIC && !group) c->source = "of the synthetic texture";
  if (!group && !*of->symmetry && (s->format == FORMAT_ANG || s->format == FORMAT_CTF))
    return fail(p, 0, "the header gives no symmetry for phase %d; give it with --group", of->number);
  if (!group && s->format == FORMAT_POLE_FIGURES)
    return fail(p, 0, "pole figures need the crystal's symmetry; give it with --group");
  clean_text(group ? group : *of->symmetry ? of->symmetry : "1", c->name, sizeof c->name);
  const bool is_known = so3dfs_laue_group_from_name(c->name, &c->group) == SO3DFS_OK;
  if (!is_known && !of->declared)
    return fail(p, 0, "the crystal's symmetry is unknown (%s); give it with --group", c->name);
  if (!is_known)
    return fail(p, 0, "the symmetry of phase %d is unknown (%s); give it with --group", of->number, c->name);
  if (!axes && !accept_setting(s, c, p)) return false;
  c->axes = axes ? axes : s->axes ? s->axes : AXES_X_ALONG_A;
  if (c->axes == AXES_X_ALONG_A_STAR && is_trigonal_with_half_turns(&c->group))
    c->group.azimuth -= PI / 6; /* a lies 30 degrees before a* */
  c->cell = of->cell;
  return settle_specimen(s, specimen, group != NULL, c, p);
}

/* ==== Euler angles ============================================================================ */

/* A half turn on either side halves Phi. One on each also mirrors phi1, about 0 if the specimen has a
 * two-fold axis along x. */
void euler_box(const crystal *c, double box[3]) {
  const bool left = c->specimen.kind != SO3DFS_CYCLIC, right = c->group.kind != SO3DFS_CYCLIC;
  box[0] = 360.0 / c->specimen.fold / (left && right && c->specimen.fold % 2 == 0 ? 2 : 1);
  box[1] = left || right ? 90 : 180;
  box[2] = 360.0 / c->group.fold;
}

/* Differences below this many degrees are noise. */
#define SAME_ANGLE 1e-4

/* At Phi = 0 only phi1 + phi2 has a meaning. */
static void to_bunge_degrees(const double *matrix, double *angles) {
  so3dfs_convert_rotations(1, SO3DFS_MATRIX, matrix, SO3DFS_EULER_BUNGE, angles);
  for (int i = 0; i < 3; i++) angles[i] /= DEGREE;
  if (angles[1] < SAME_ANGLE) angles[0] = fmod(angles[0] + angles[2], 360), angles[2] = 0;
  for (int i = 0; i < 3; i++)
    if (angles[i] < SAME_ANGLE || angles[i] > 360 - SAME_ANGLE) angles[i] = 0;
}

static bool comes_before(const double *a, const double *b) {
  const int i = fabs(a[1] - b[1]) > SAME_ANGLE ? 1 : fabs(a[0] - b[0]) > SAME_ANGLE ? 0 : 2;
  return a[i] < b[i];
}

void to_standard_bunge(const crystal *c, double angles[3]) {
  double lefts[9 * MAX_ORDER], rights[9 * MAX_ORDER], given[9], half[9], image[9], other[3];
  const size_t left_order = list_matrices(&c->specimen, lefts),
               right_order = list_matrices(&c->group, rights);
  so3dfs_convert_rotations(1, SO3DFS_EULER_ZYZ, angles, SO3DFS_MATRIX, given);
  to_bunge_degrees(given, angles);
  for (size_t i = 0; i < left_order * right_order; i++) {
    multiply(lefts + 9 * (i / right_order), given, half);
    multiply(half, rights + 9 * (i % right_order), image);
    to_bunge_degrees(image, other);
    if (comes_before(other, angles)) memcpy(angles, other, sizeof other);
  }
}
