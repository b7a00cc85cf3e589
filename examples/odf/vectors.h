/* Vectors of three numbers, and matrices of nine, row by row. No result may be one of the inputs. */
#ifndef ODF_VECTORS_H
#define ODF_VECTORS_H

#include "common.h"

enum { MAX_ORDER = 60 }; /* of a group that has a name */

double dot(const double a[3], const double b[3]);
void cross(const double a[3], const double b[3], double product[3]);

/* Scales a finite vector to length 1. False for the zero vector. */
bool normalise(double v[3]);

/* The angle between two unit vectors, in degrees. */
double degrees_between(const double a[3], const double b[3]);

/* A unit vector has a polar angle from z, and an azimuth from x towards y, of 0 to 360 degrees. */
typedef struct bearing {
  double polar, azimuth;
} bearing;

bearing bearing_of(const double v[3]);
void point_along(bearing b, double v[3]);

void multiply(const double a[9], const double b[9], double product[9]);
void apply(const double matrix[9], const double v[3], double image[3]);

/* The right-handed turn about a unit axis. */
void turn_about(const double axis[3], double degrees, double matrix[9]);

/* The rotations of a group, the identity first. Returns how many there are. */
size_t list_matrices(const so3dfs_group *group, double matrices[9 * MAX_ORDER]);

/* The images of a vector under them. */
size_t list_images(const so3dfs_group *group, const double v[3], double images[3 * MAX_ORDER]);

#endif
