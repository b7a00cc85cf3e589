#include "turn.h"

#include "fields.h"
#include "progress.h"
#include "questions.h"
#include "vectors.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Each takes the frame of a vendor's Euler angles to that of the map. EDAX has four settings for that. */
static const char *meaning_of(const char *text) {
  static const char *const turns[][2] = {{"edax", "1,-1,0:180"},   {"edax-1", "1,1,0:180"},
                                         {"edax-2", "1,-1,0:180"}, {"edax-3", "X:180"},
                                         {"edax-4", "Y:180"},      {"oxford", "Y:180"}};
  for (int i = 0; i < LENGTH(turns); i++)
    if (is_same_text(text, turns[i][0])) return turns[i][1];
  return text;
}

const char *add_turn(turn *t, const char *text) {
  char axis_text[LABEL_ROOM];
  specimen_direction axis;
  double degrees = 0, matrix[9];
  const char *const angle = split_at_colon(meaning_of(text), axis_text);
  if (!angle || parse_list(angle, 1, &degrees) != 1) return "";
  const char *const fault = parse_specimen_direction(axis_text, &axis);
  if (fault) return fault;
  const turn before = t->is_given ? *t : (turn){true, {1, 0, 0, 0, 1, 0, 0, 0, 1}};
  turn_about(axis.vector, fmod(degrees, 360), matrix);
  multiply(matrix, before.matrix, t->matrix);
  t->is_given = true;
  return NULL;
}

double axis_of_turn(const turn *t, double axis[3]) {
  double q[4];
  so3dfs_convert_rotations(1, SO3DFS_MATRIX, t->matrix, SO3DFS_QUATERNION_WXYZ, q);
  for (int i = 0; i < 3; i++) axis[i] = fabs(q[1 + i]) < 1e-12 ? 0 : q[1 + i];
  const double degrees = 2 * atan2(sqrt(dot(axis, axis)), q[0]) / DEGREE;
  if (!normalise(axis)) axis[2] = 1;
  return degrees;
}

static bool turn_rows(const turn *t, sample *s, problem *p) {
  for (double *angles = s->angles; angles < s->angles + 3 * s->count; angles += 3) {
    double before[9], after[9];
    if (!succeeded(so3dfs_convert_rotations(1, SO3DFS_EULER_BUNGE, angles, SO3DFS_MATRIX, before), p))
      return false;
    multiply(t->matrix, before, after);
    so3dfs_convert_rotations(1, SO3DFS_MATRIX, after, SO3DFS_EULER_BUNGE, angles);
  }
  return true;
}

static bool turn_series(const turn *t, sample *s, problem *p) {
  const so3dfs_space space = {.bandwidth = s->series_bandwidth};
  const so3dfs_options options = begin_step("turn");
  double angles[3];
  so3dfs_convert_rotations(1, SO3DFS_MATRIX, t->matrix, SO3DFS_EULER_ZYZ, angles);
  double *const before = s->series;
  s->series = new_series(&space, p);
  const bool turned =
      s->series && succeeded(so3dfs_rotate(&space, before, angles, NULL, &space, s->series, &options), p);
  free(before);
  return turned;
}

static void turn_figure(const turn *t, measured_figure *f) {
  for (double *direction = f->directions; direction < f->directions + 3 * f->count; direction += 3) {
    const double before[3] = {direction[0], direction[1], direction[2]};
    apply(t->matrix, before, direction);
  }
}

/* The specimen's group is imposed after the turn. One that belongs to the file holds before it. */
bool turn_sample(const turn *t, const crystal *c, bool has_given_specimen, sample *s, problem *p) {
  if (!t->is_given) return true;
  const bool is_symmetric = so3dfs_group_order(&c->specimen) > 1;
  if (is_symmetric && (s->weighs_cells || (!has_given_specimen && s->format != FORMAT_SYNTHETIC)))
    return fail(p, 0,
                "the rows rely on the specimen's group %s, which --rotate would move; --save the density, "
                "and rotate that",
                c->specimen_name);
  if (is_symmetric && !has_given_specimen)
    return fail(p, 0,
                "--rotate moves the axes of the specimen's group %s; give the --specimen that holds "
                "afterwards",
                c->specimen_name);
  for (int i = 0; i < s->figure_count; i++) turn_figure(t, &s->figures[i]);
  return s->series ? turn_series(t, s, p) : !s->angles || turn_rows(t, s, p);
}
