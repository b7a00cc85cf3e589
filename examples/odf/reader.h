/* Reads a file of orientations, of a density's coefficients, or of pole figures. It goes through the file
 * once, so that may be a pipe. Whatever could be read in two ways is refused, with the flag that settles it.
 *
 *     bytes to fields   text, fields, numbers
 *     the formats       ang, ctf, vpsc, npy, pole_table; for tables also grains and mtex
 *     the columns       columns, over names, weights and survey
 *     the rows          rows, over evidence, rotations and phases
 *
 * They share the state in reading.h, and fill a sample. */
#ifndef ODF_READER_H
#define ODF_READER_H

#include "reading.h"

/* The path only hints at the format. The sample starts zeroed, and must be freed whatever the result. */
bool read_sample(FILE *file, const char *path, const reading_options *options, reading_progress *progress,
                 sample *s, problem *p);

#endif
