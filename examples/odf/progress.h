/* One line of progress on standard error, if that is a terminal and the work has taken half a second. */
#ifndef ODF_PROGRESS_H
#define ODF_PROGRESS_H

#include "common.h"
#include "system.h"

#include <stdio.h>

/* Starts a step. Returns options that make the library report its progress. */
so3dfs_options begin_step(const char *name);

/* Starts the step that reads a file, which may be a pipe. */
void begin_reading(FILE *file);
void show_bytes_read(double bytes);

/* Wipes the line. */
void end_progress(void);

#endif
