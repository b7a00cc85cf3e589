/* Pole figures and inverse pole figures: their values, their extremes, and their table. All are means over
 * opposite directions, as diffraction sees them. */
#ifndef ODF_FIGURES_H
#define ODF_FIGURES_H

#include "analysis.h"
#include "questions.h"
#include "vectors.h"

#include <stdio.h>

typedef struct figure {
  bool is_inverse;
  char label[MILLER_ROOM];
  const char *caption; /* in the plot: the label, or words for an axis of the crystal */
  double fixed[3];     /* a direction of the crystal; in an inverse figure, of the specimen */

  /* From measure_figures. The peak is in the standard sector of the specimen's group, or the crystal's. */
  double lowest, highest, peak[3];
  double on_axes[3]; /* of a pole figure: at X, Y and Z */
} figure;

/* The pole figures come first. They are the usual ones if none are chosen. */
typedef struct figures {
  int pole_count, count;
  figure at[2 * MAX_ASKED];
} figures;

bool list_figures(const questions *q, const crystal *c, figures *all, problem *p);
bool measure_figures(const texture *t, figures *all, problem *p);

bool figure_at(const texture *t, const figure *f, size_t count, const double *directions, double *values,
               problem *p);

/* As CSV, which pole_table.h reads. An error of writing is left in the file's error flag. */
bool write_figures(FILE *csv, const texture *t, const figures *all, problem *p);

#endif
