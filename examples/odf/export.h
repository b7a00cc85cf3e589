/* Orientations of equal weight that stand for a texture, as a file for VPSC. */
#ifndef ODF_EXPORT_H
#define ODF_EXPORT_H

#include "analysis.h"

#include <stdio.h>

enum { USUAL_GRAINS = 1000, MAX_GRAINS = 100000, COMPARED_DEGREES = 8 };

/* Whether write_grains will know the crystal's axes. */
bool can_export(const crystal *c, problem *p);

/* *error is that of the degrees 1 to COMPARED_DEGREES, relative to their norm in the density; or -1 if
 * that is 0. An error of writing is left in the file's error flag. */
bool write_grains(FILE *file, const char *source, const crystal *c, const texture *t, size_t count,
                  double *error, problem *p);

#endif
