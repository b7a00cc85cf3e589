#include "sector.h"

#include <math.h>
#include <string.h>

/* With the inversion, each half turn about a horizontal axis gives a mirror, which halves the wedge. The
 * icosahedral group is given the wedge of its subgroup D_5. */
sector sector_of(const so3dfs_group *group) {
  if (group->kind == SO3DFS_OCTAHEDRAL) return (sector){0, 45, true};
  if (group->kind == SO3DFS_TETRAHEDRAL) return (sector){0, 90, true};
  if (group->kind == SO3DFS_CYCLIC) return (sector){0, 360.0 / group->fold, false};
  const double span = 180.0 / group->fold, mirror = group->azimuth / DEGREE;
  return (sector){mirror - span * floor(mirror / span + 1e-9), span, false};
}

/* In a cubic sector, z is the largest coordinate. */
static double last_polar_angle(const sector *s, double azimuth) {
  return s->is_cubic ? atan2(1, fmax(cos(azimuth * DEGREE), sin(azimuth * DEGREE))) / DEGREE : 90;
}

bearing rim_of(const sector *s, double share) {
  const double azimuth = s->first + share * s->span;
  return (bearing){last_polar_angle(s, azimuth), azimuth};
}

/* In degrees, roughly; 0 inside. */
static double distance_from(const sector *s, const double direction[3]) {
  const bearing b = bearing_of(direction);
  const double aside = fabs(remainder(b.azimuth - s->first - s->span / 2, 360)) - s->span / 2;
  return fmax(0, aside) + fmax(0, b.polar - last_polar_angle(s, b.azimuth));
}

void move_into_sector(const so3dfs_group *group, double direction[3]) {
  const sector s = sector_of(group);
  double images[3 * MAX_ORDER];
  const size_t order = list_images(group, direction, images);
  for (size_t i = 0; i < 2 * order; i++) {
    const double *const v = images + 3 * (i / 2), sign = i % 2 ? -1 : 1;
    const double image[3] = {sign * v[0], sign * v[1], sign * v[2]};
    if (distance_from(&s, image) < distance_from(&s, direction)) memcpy(direction, image, sizeof image);
  }
}
