/* Filled contours of values on a rectangular grid, with their colour bar, as SVG. */
#ifndef ODF_CONTOURS_H
#define ODF_CONTOURS_H

#include "common.h"

#include <stdio.h>

typedef struct box {
  double x, y, width, height;
} box;

typedef struct grid {
  int columns, rows;    /* at least 2 of each; the first and the last lie on the edges of the box */
  const double *values; /* row by row, from the top */
} grid;

/* Bands of colour. The first starts at 0, and also takes what is below. The second starts at `first`. From
 * there they are of equal height, or with a ratio above 1 each is that much higher than the last. */
typedef struct scale {
  double first, ratio;
  int bands;
} scale;

/* A round step, and up to 12 bands. */
scale linear_scale(double highest);

/* Levels at powers of 2, or of its root if they would be too few. None is below `noise`. */
scale log_scale(double highest, double noise);

bool draw_contours(FILE *svg, grid g, scale s, box b, problem *p);
void draw_colour_bar(FILE *svg, scale s, box b);

#endif
