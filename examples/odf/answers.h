/* The answers to the questions of questions.h. They are listed before the long work, so that a question which
 * does not suit the crystal costs no time, and measured after it. */
#ifndef ODF_ANSWERS_H
#define ODF_ANSWERS_H

#include "figures.h"
#include "fractions.h"
#include "misorientations.h"
#include "properties.h"

/* Starts zeroed. */
typedef struct answers {
  figures figures;
  fractions fractions;
  misorientations misorientations;
  properties properties;
  double export_error; /* as write_grains gives it */
} answers;

bool list_answers(const questions *q, const crystal *c, answers *a, problem *p);
bool measure_answers(const sample *s, const texture *t, bool needs_figures, answers *a, problem *p);

#endif
