/* The picture: pole figures, inverse pole figures, and sections of the density at constant phi2. */
#ifndef ODF_PLOT_H
#define ODF_PLOT_H

#include "report.h"

/* An error of writing is left in the file's error flag. */
bool write_plot(FILE *svg, const report *r, problem *p);

#endif
