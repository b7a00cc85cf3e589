/* The textures that VPSC reads and writes. Three free lines are followed by the count line, such as "B 500",
 * and by so many rows of three angles in degrees and a weight. The letter names the angles: Bunge's, Kocks'
 * or Roe's. An output file repeats all this for each step of strain. */
#ifndef ODF_VPSC_H
#define ODF_VPSC_H

#include "rows.h"

/* The format has no place for the crystal's group. So --export names it in a title, between these words. */
#define VPSC_BEFORE_GROUP "Crystal group "
#define VPSC_AFTER_GROUP ", with x along a and z along c*"

/* The number of the first count line among the lines fetched ahead, before any was read. 0 in other files. */
size_t find_vpsc_count_line(reading *r);

/* Reads the file, and keeps the rows of the wanted step, or of the last. */
bool read_vpsc(size_t count_line, row_reader *rows, reading *r);

#endif
