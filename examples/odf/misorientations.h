/* The misorientations Q^-1 R between two orientations that are drawn from a texture independently, wherever
 * they lie in the specimen. */
#ifndef ODF_MISORIENTATIONS_H
#define ODF_MISORIENTATIONS_H

#include "analysis.h"
#include "questions.h"

enum { BIN_DEGREES = 5, MOST_BINS = 180 / BIN_DEGREES };

/* The misorientations whose least angle, over the crystal's group, lies between two. */
typedef struct angle_bin {
  double from, to;
  double share, of_random;
} angle_bin;

typedef struct misorientations {
  int bin_count, place_count;
  angle_bin bins[MOST_BINS];
  double places[3 * MAX_ASKED], densities[MAX_ASKED]; /* ZYZ angles, and multiples of random */
} misorientations;

bool list_misorientations(const questions *q, const crystal *c, misorientations *all, problem *p);
bool measure_misorientations(const texture *t, misorientations *all, problem *p);

#endif
