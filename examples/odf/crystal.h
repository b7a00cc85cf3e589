/* The symmetries and axes of a sample, and the box of Euler angles that they leave. */
#ifndef ODF_CRYSTAL_H
#define ODF_CRYSTAL_H

#include "sample.h"

typedef struct crystal {
  char name[NAME_ROOM], specimen_name[NAME_ROOM];
  const char *source; /* of the name */
  crystal_axes axes;
  so3dfs_group group, specimen;
  cell cell; /* it need not fit the group: see cell.h */
} crystal;

/* The names may be null, and the axes unknown. */
bool settle_crystal(sample *s, const char *group, const char *specimen, crystal_axes axes, crystal *c,
                    problem *p);

/* The greatest phi1, Phi and phi2 that are needed, in degrees. */
void euler_box(const crystal *c, double box[3]);

/* From ZYZ angles to the Bunge degrees of the equivalent orientation with the least Phi, then phi1 and phi2.
 */
void to_standard_bunge(const crystal *c, double angles[3]);

#endif
