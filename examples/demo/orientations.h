/* Lists of orientations, and the two kinds that the demo draws at random. */
#ifndef DEMO_ORIENTATIONS_H
#define DEMO_ORIENTATIONS_H

#include <stdbool.h>
#include <stddef.h>

#define PI 3.14159265358979323846
#define DEGREE (PI / 180)

typedef struct orientation_list {
  size_t count;
  double *angles; /* three for each, in the library's form: ZYZ, in radians. The owner frees it. */
} orientation_list;

/* Converts one orientation in place, in radians: Rz(phi1) Rx(Phi) Rz(phi2) = Rz(alpha) Ry(beta) Rz(gamma). */
void bunge_to_zyz(double angles[3]);

/* Both start from a fixed seed, so that runs can be compared, and return false when out of memory. */
bool draw_uniform(size_t count, orientation_list *list);
bool draw_texture(size_t count, orientation_list *list);

#endif
