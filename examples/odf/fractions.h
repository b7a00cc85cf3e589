/* Volume fractions: how much of a texture lies within a radius of a component, or of a fibre. */
#ifndef ODF_FRACTIONS_H
#define ODF_FRACTIONS_H

#include "analysis.h"
#include "questions.h"

typedef struct fraction {
  bool is_fibre;
  const char *name; /* or null */
  char label[LABEL_ROOM];
  so3dfs_group specimen; /* whose images count */
  double angles[3];      /* a component's centre, in Bunge degrees */
  double crystal_direction[3], specimen_direction[3];

  /* From measure_fractions: shares from 0 to 1. The last is that without any texture. */
  double of_density, of_rows, of_random;
} fraction;

/* The components come first. */
typedef struct fractions {
  int count;
  double radius; /* in degrees */
  fraction at[2 * MAX_ASKED];
} fractions;

bool list_fractions(const questions *q, const crystal *c, fractions *all, problem *p);

/* After analyse. */
bool measure_fractions(const sample *s, const texture *t, fractions *all, problem *p);

#endif
