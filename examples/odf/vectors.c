#include "vectors.h"

#include <math.h>

double dot(const double a[3], const double b[3]) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

void cross(const double a[3], const double b[3], double product[3]) {
  for (int i = 0; i < 3; i++) {
    const int j = (i + 1) % 3, k = (i + 2) % 3;
    product[i] = a[j] * b[k] - a[k] * b[j];
  }
}

/* The largest entry is divided out first, so that no square overflows or vanishes. */
bool normalise(double v[3]) {
  const double largest = fmax(fmax(fabs(v[0]), fabs(v[1])), fabs(v[2]));
  if (largest == 0) return false;
  for (int i = 0; i < 3; i++) v[i] /= largest;
  const double length = sqrt(dot(v, v));
  for (int i = 0; i < 3; i++) v[i] /= length;
  return true;
}

double degrees_between(const double a[3], const double b[3]) {
  double normal[3];
  cross(a, b, normal);
  return atan2(sqrt(dot(normal, normal)), dot(a, b)) / DEGREE;
}

/* Rounding must neither give the pole an azimuth, nor turn one of 0 into 360. */
bearing bearing_of(const double v[3]) {
  const double noise = 1e-7, across = hypot(v[0], v[1]), azimuth = across < noise ? 0 : atan2(v[1], v[0]);
  return (bearing){atan2(across, v[2]) / DEGREE,
                   (azimuth < -noise ? azimuth + 2 * PI : fabs(azimuth)) / DEGREE};
}

void point_along(bearing b, double v[3]) {
  v[0] = sin(b.polar * DEGREE) * cos(b.azimuth * DEGREE);
  v[1] = sin(b.polar * DEGREE) * sin(b.azimuth * DEGREE);
  v[2] = cos(b.polar * DEGREE);
}

void multiply(const double a[9], const double b[9], double product[9]) {
  for (int row = 0; row < 9; row += 3)
    for (int j = 0; j < 3; j++)
      product[row + j] = a[row] * b[j] + a[row + 1] * b[3 + j] + a[row + 2] * b[6 + j];
}

void apply(const double matrix[9], const double v[3], double image[3]) {
  for (size_t i = 0; i < 3; i++) image[i] = dot(matrix + 3 * i, v);
}

void turn_about(const double axis[3], double degrees, double matrix[9]) {
  const double half = degrees * DEGREE / 2, sine = sin(half);
  const double quaternion[4] = {cos(half), sine * axis[0], sine * axis[1], sine * axis[2]};
  so3dfs_convert_rotations(1, SO3DFS_QUATERNION_WXYZ, quaternion, SO3DFS_MATRIX, matrix);
}

size_t list_matrices(const so3dfs_group *group, double matrices[9 * MAX_ORDER]) {
  double angles[3 * MAX_ORDER];
  const size_t order = so3dfs_group_order(group);
  so3dfs_group_rotations(group, angles);
  so3dfs_convert_rotations(order, SO3DFS_EULER_ZYZ, angles, SO3DFS_MATRIX, matrices);
  return order;
}

size_t list_images(const so3dfs_group *group, const double v[3], double images[3 * MAX_ORDER]) {
  double matrices[9 * MAX_ORDER];
  const size_t order = list_matrices(group, matrices);
  for (size_t i = 0; i < order; i++) apply(matrices + 9 * i, v, images + 3 * i);
  return order;
}
