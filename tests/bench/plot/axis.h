/* The range and the ticks of an axis. */
#ifndef PLOT_AXIS_H
#define PLOT_AXIS_H

#include <stdbool.h>

enum { AXIS_TICKS = 16 };

typedef struct tick {
  double value;
  char label[64]; /* SVG text */
} tick;

/* An axis runs from its first tick to its last. */
typedef struct axis {
  bool linear; /* or logarithmic */
  int count;
  tick ticks[AXIS_TICKS];
} axis;

/* Axes that span the given numbers, which are positive and finite. */
axis axis_of_bandwidths(int least, int most);
axis axis_logarithmic(double least, double most);
axis axis_linear(double most); /* from 0 */

/* Where a value lies: 0 at the first tick, and 1 at the last. */
double axis_share(const axis *a, double value);

#endif
