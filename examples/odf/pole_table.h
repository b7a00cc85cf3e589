/* Measured pole figures, as one table. A row is a direction of the specimen, and a column a figure:
 *
 *     # third: {10-11} 0.3 + {01-11} 0.7
 *     polar,azimuth,{0001},{11-20},third
 *     5,90,12.1,,7.5
 *
 * The direction may also be x, y and z. A column is named by its poles, or a comment above gives them.
 * An empty cell was not measured. */
#ifndef ODF_POLE_TABLE_H
#define ODF_POLE_TABLE_H

#include "reading.h"

/* The fetched line with the names of such a table, or null if the file is none. Before any line is read. */
const char *find_pole_table(reading *r);

bool read_pole_table(const char *names, reading *r);

#endif
