#include "orientations.h"

#include <math.h>
#include <stdint.h>
#include <stdlib.h>

void bunge_to_zyz(double angles[3]) {
  angles[0] -= PI / 2;
  angles[2] += PI / 2;
}

/* In (0, 1), from Knuth's linear congruential generator. rand() would differ between systems. */
static double uniform(uint64_t *state) {
  *state = *state * 6364136223846793005U + 1442695040888963407U;
  return ((double)(*state >> 12) + 0.5) * 0x1p-52;
}

/* Box and Muller's method. */
static double normal(uint64_t *state) {
  const double radius = sqrt(-2 * log(uniform(state)));
  return radius * cos(2 * PI * uniform(state));
}

static bool allocate(size_t count, orientation_list *list) {
  list->angles = calloc(count, 3 * sizeof *list->angles);
  list->count = list->angles ? count : 0;
  return list->angles != NULL;
}

/* The Haar measure is uniform in alpha, cos(beta) and gamma. */
bool draw_uniform(size_t count, orientation_list *list) {
  if (!allocate(count, list)) return false;
  uint64_t state = 1;
  for (size_t m = 0; m < count; m++) {
    double *angles = list->angles + 3 * m;
    angles[0] = 2 * PI * uniform(&state);
    angles[1] = acos(2 * uniform(&state) - 1);
    angles[2] = 2 * PI * uniform(&state);
  }
  return true;
}

/* Three components of a rolled face-centred cubic metal, with a scatter in each Bunge angle. */
bool draw_texture(size_t count, orientation_list *list) {
  static const double copper[3] = {90, 35, 45}, s[3] = {59, 37, 63}, brass[3] = {35, 45, 0};
  const double scatter = 6;
  if (!allocate(count, list)) return false;
  uint64_t state = 2;
  for (size_t m = 0; m < count; m++) {
    const double share = uniform(&state);
    const double *centre = share < 0.5 ? brass : share < 0.8 ? copper : s;
    double *angles = list->angles + 3 * m;
    for (int i = 0; i < 3; i++) angles[i] = (centre[i] + scatter * normal(&state)) * DEGREE;
    bunge_to_zyz(angles);
  }
  return true;
}
