/* Files that appear whole or not at all. Each is written under a temporary name beside its place, and then
 * renamed. A signal that ends the program removes the temporary files. Devices, pipes and open descriptors,
 * such as /dev/stdout, are written directly. */
#ifndef ODF_OUTPUT_H
#define ODF_OUTPUT_H

#include "common.h"

#include <stdio.h>

typedef enum output { OUTPUT_PLOT, OUTPUT_COEFFICIENTS, OUTPUT_FIGURES, OUTPUT_GRAINS, OUTPUTS } output;

/* Null on failure. It refuses the file that `input` reads, which may be null; that of another output; and
 * one that standard output or standard error goes to. */
FILE *open_output(output which, const char *path, FILE *input, problem *p);

/* Puts all open outputs in their places; or none, if one of them fails. */
bool commit_outputs(problem *p);

/* Removes those that were not committed. */
void discard_outputs(void);

#endif
