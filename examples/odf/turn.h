/* --rotate: a turn Q of the texture in the specimen's frame. Each orientation R becomes Q R. */
#ifndef ODF_TURN_H
#define ODF_TURN_H

#include "crystal.h"

/* Starts zeroed. */
typedef struct turn {
  bool is_given;
  double matrix[9];
} turn;

/* Lets another turn follow: a vendor's by name, or AXIS:DEGREES. Returns what questions.h describes. */
const char *add_turn(turn *t, const char *text);

/* The whole turn as one: a unit axis, and the degrees about it, from 0 to 180. */
double axis_of_turn(const turn *t, double axis[3]);

/* Turns the rows, the series or the pole figures of a sample. */
bool turn_sample(const turn *t, const crystal *c, bool has_given_specimen, sample *s, problem *p);

#endif
