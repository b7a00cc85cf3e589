/* A density from a sample of measured pole figures. */
#ifndef ODF_RECONSTRUCTION_H
#define ODF_RECONSTRUCTION_H

#include "analysis.h"

/* Fills the coefficients of a texture that has its space and its halfwidth, and says how well they fit. The
 * sample gets a note for each reason to distrust them. */
bool reconstruct(sample *s, const crystal *c, bool keeps_ghosts, texture *t, problem *p);

#endif
