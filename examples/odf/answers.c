#include "answers.h"

bool list_answers(const questions *q, const crystal *c, answers *a, problem *p) {
  return list_figures(q, c, &a->figures, p) && list_fractions(q, c, &a->fractions, p) &&
         list_misorientations(q, c, &a->misorientations, p) && list_properties(q, c, &a->properties, p);
}

bool measure_answers(const sample *s, const texture *t, bool needs_figures, answers *a, problem *p) {
  return (!needs_figures || measure_figures(t, &a->figures, p)) &&
         measure_fractions(s, t, &a->fractions, p) && measure_misorientations(t, &a->misorientations, p) &&
         measure_properties(s, t, &a->properties, p);
}
