/* What the user asks about a texture besides the plain report, and how each question is written. */
#ifndef ODF_QUESTIONS_H
#define ODF_QUESTIONS_H

#include "miller.h"

enum { MAX_ASKED = 24 }; /* of each kind */
enum { LABEL_ROOM = 2 * MILLER_ROOM + 8, MOST_CONSTANTS = 21 };

typedef struct specimen_direction {
  char label[MILLER_ROOM];
  double vector[3]; /* of length 1 */
} specimen_direction;

typedef struct component {
  const char *name; /* of a usual one in cubic metals, or null */
  bool has_indices;
  miller plane, direction; /* if so: these lie along Z and X */
  double angles[3];        /* if not: Bunge degrees */
} component;

typedef struct fibre {
  const char *name; /* likewise */
  miller crystal;
  specimen_direction specimen;
} fibre;

typedef struct misorientation {
  miller axis;
  double degrees;
} misorientation;

typedef struct questions {
  int pole_count, inverse_pole_count, component_count, fibre_count, misorientation_count, constant_count;
  miller poles[MAX_ASKED];
  specimen_direction inverse_poles[MAX_ASKED];
  component components[MAX_ASKED];
  fibre fibres[MAX_ASKED];
  double radius; /* of both, in degrees */
  misorientation misorientations[MAX_ASKED];
  double constants[MOST_CONSTANTS]; /* of the crystal's stiffness */
  bool wants_angles, wants_kearns;
} questions;

/* Each of these reads the value of one flag. It returns null; or else what is wrong, which is "" if the value
 * just lacks the flag's form. */
const char *ask_pole(questions *q, const char *text);
const char *ask_inverse_pole(questions *q, const char *text);
const char *ask_component(questions *q, const char *text);
const char *ask_fibre(questions *q, const char *text);
const char *ask_misorientation(questions *q, const char *text);
const char *ask_stiffness(questions *q, const char *text);

/* Likewise: X, Y or Z; RD, TD or ND for the same; or three numbers. */
const char *parse_specimen_direction(const char *text, specimen_direction *d);

/* Copies what stands before a colon. Returns what follows that, or null if there is none. */
const char *split_at_colon(const char *text, char before[LABEL_ROOM]);

#endif
