/* The standard sector: a part of the upper hemisphere that has one of each family of crystal directions,
 * opposite ones included. It is a wedge about z, which the cubic groups cut short. */
#ifndef ODF_SECTOR_H
#define ODF_SECTOR_H

#include "vectors.h"

typedef struct sector {
  double first, span; /* its azimuths, in degrees */
  bool is_cubic;
} sector;

sector sector_of(const so3dfs_group *group);

/* Where it ends, at a share from 0 to 1 of its span. */
bearing rim_of(const sector *s, double share);

/* Replaces a unit vector by the member of its family that lies in the sector. */
void move_into_sector(const so3dfs_group *group, double direction[3]);

#endif
