/* Reads a text table of Bunge angles, one orientation to a row.
 *
 * The angles are in the columns named phi1, Phi and phi2 (or Euler1 to Euler3), and in the first
 * three if there are no names. Other columns are ignored, as are titles above the table, empty
 * lines and lines that start with #. Whatever could be read in two ways is refused. */
#ifndef DEMO_READER_H
#define DEMO_READER_H

#include "orientations.h"

typedef enum angle_unit { UNIT_UNKNOWN, UNIT_DEGREES, UNIT_RADIANS } angle_unit;

/* How a file was read, for the user to confirm. */
typedef struct table_layout {
  size_t first_line;    /* of the first row, from 1 */
  int columns;          /* in every row */
  int angle_columns[3]; /* of phi1, Phi and phi2, from 0 */
  angle_unit unit;
} table_layout;

/* With UNIT_UNKNOWN, the size of the angles decides. On failure, it prints the cause to standard
 * error and returns false, with nothing to free. */
bool read_orientations(const char *path, angle_unit unit, orientation_list *list, table_layout *layout);

#endif
