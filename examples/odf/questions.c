#include "questions.h"

#include "fields.h"
#include "vectors.h"

#include <math.h>
#include <string.h>

static const char *const too_many = "that makes more than the limit of 24";

/* ==== The usual names in cubic metals ========================================================= */

typedef struct usual_name {
  const char *name, *meaning;
} usual_name;

static const usual_name usual_components[] = {{"cube", "{001}<100>"},   {"rotated-cube", "{001}<110>"},
                                              {"goss", "{110}<001>"},   {"rotated-goss", "{110}<1-10>"},
                                              {"brass", "{110}<1-12>"}, {"copper", "{112}<11-1>"},
                                              {"s", "{123}<63-4>"},     {"taylor", "{4 4 11}<11 11 -8>"},
                                              {"p", "{011}<12-2>"},     {"q", "{013}<23-1>"},
                                              {"e", "{111}<1-10>"},     {"f", "{111}<11-2>"}};

static const usual_name usual_fibres[] = {{"alpha-bcc", "<110>:X"},
                                          {"alpha-fcc", "<110>:Z"},
                                          {"gamma", "<111>:Z"},
                                          {"eta", "<100>:X"},
                                          {"theta", "<100>:Z"}};

typedef const char *adder(questions *q, const char *name, const char *text);

/* Adds what a name means; or all the names' meanings; or else the text itself. */
static const char *add_by_name(questions *q, const char *text, const usual_name *names, int count,
                               adder *add) {
  bool is_name = false;
  for (const usual_name *n = names; n < names + count; n++) {
    if (!is_same_text(text, n->name) && !is_same_text(text, "all")) continue;
    const char *const fault = add(q, n->name, n->meaning);
    if (fault) return fault;
    is_name = true;
  }
  return is_name ? NULL : add(q, NULL, text);
}

/* ==== Parts of values ========================================================================= */

const char *split_at_colon(const char *text, char before[LABEL_ROOM]) {
  const size_t length = strcspn(text, ":");
  snprintf(before, LABEL_ROOM, "%.*s", length < LABEL_ROOM ? (int)length : 0, text);
  return text[length] ? text + length + 1 : NULL;
}

const char *parse_specimen_direction(const char *text, specimen_direction *d) {
  static const char *const names[3][2] = {{"X", "RD"}, {"Y", "TD"}, {"Z", "ND"}};
  double *const v = d->vector;
  for (int i = 0; i < 3; i++)
    if (is_same_text(text, names[i][0]) || is_same_text(text, names[i][1])) {
      *d = (specimen_direction){{names[i][0][0]}, {i == 0, i == 1, i == 2}};
      return NULL;
    }
  if (parse_list(text, 3, v) != 3) return "";
  snprintf(d->label, sizeof d->label, "(%.4g %.4g %.4g)", v[0], v[1], v[2]);
  return normalise(v) ? NULL : "the direction is zero";
}

/* ==== The flags =============================================================================== */

const char *ask_pole(questions *q, const char *text) {
  return q->pole_count == MAX_ASKED ? too_many : parse_miller(text, '{', &q->poles[q->pole_count++]);
}

const char *ask_inverse_pole(questions *q, const char *text) {
  if (q->inverse_pole_count == MAX_ASKED) return too_many;
  return parse_specimen_direction(text, &q->inverse_poles[q->inverse_pole_count++]);
}

/* A direction lies in a plane if h u + k v + l w = 0, whatever the cell. */
static const char *parse_plane_and_direction(const char *text, component *c) {
  const char *fault = scan_miller(&text, &c->plane);
  if (!fault) fault = parse_miller(text, '<', &c->direction);
  if (fault) return fault;
  if (c->plane.kind != PLANE || c->direction.kind != DIRECTION) return "";
  double hkl[3], uvw[3];
  three_indices(&c->plane, hkl);
  three_indices(&c->direction, uvw);
  return dot(hkl, uvw) == 0 ? NULL : "the direction does not lie in the plane";
}

static const char *add_component(questions *q, const char *name, const char *text) {
  if (q->component_count == MAX_ASKED) return too_many;
  component *const c = &q->components[q->component_count++];
  c->name = name;
  c->has_indices = *text == '{' || *text == '(';
  if (c->has_indices) return parse_plane_and_direction(text, c);
  return parse_list(text, 3, c->angles) == 3 ? NULL : "";
}

const char *ask_component(questions *q, const char *text) {
  return add_by_name(q, text, usual_components, LENGTH(usual_components), add_component);
}

static const char *add_fibre(questions *q, const char *name, const char *text) {
  if (q->fibre_count == MAX_ASKED) return too_many;
  fibre *const f = &q->fibres[q->fibre_count++];
  char indices[LABEL_ROOM];
  const char *const along = split_at_colon(text, indices);
  f->name = name;
  if (!strpbrk(indices, "0123456789")) return "";
  const char *const fault = parse_miller(indices, '{', &f->crystal);
  return fault ? fault : parse_specimen_direction(along ? along : "Z", &f->specimen);
}

const char *ask_fibre(questions *q, const char *text) {
  return add_by_name(q, text, usual_fibres, LENGTH(usual_fibres), add_fibre);
}

const char *ask_misorientation(questions *q, const char *text) {
  if (q->misorientation_count == MAX_ASKED) return too_many;
  misorientation *const m = &q->misorientations[q->misorientation_count++];
  char indices[LABEL_ROOM];
  const char *const angle = split_at_colon(text, indices);
  return angle && parse_list(angle, 1, &m->degrees) == 1 ? parse_miller(indices, '<', &m->axis) : "";
}

const char *ask_stiffness(questions *q, const char *text) {
  const int count = q->constant_count = parse_list(text, MOST_CONSTANTS, q->constants);
  for (int i = 0; i < count; i++)
    if (fabs(q->constants[i]) > 1e30) return "a constant is beyond 1e30";
  return count == 3 || count == 5 || count == 9 || count == MOST_CONSTANTS ? NULL : "";
}
