#include "textures.h"

#include "density.h"
#include "reference.h"
#include "spaces.h"

#include <math.h>

so3dfs_space any_space(int i, int bandwidth) {
  so3dfs_space space = (i % 3 ? symmetric_space : limited_space)(i % SPACE_COUNT, bandwidth);
  space.packed = i / 2 % 2;
  return space;
}

double *converted(so3dfs_space from, const double *fhat, so3dfs_space to) {
  double *result = new_doubles(so3dfs_coefficient_doubles(&to));
  assert_ok(so3dfs_convert_coefficients(&from, fhat, &to, result, NULL));
  return result;
}

double *real_values(so3dfs_space space, const double *fhat, size_t count, const double *rotations) {
  const so3dfs_options options = {.tolerance = count > 10000 ? 1e-6 : 1e-13, .window = SO3DFS_KAISER_BESSEL};
  double *values = new_doubles(value_doubles(&space, count));
  assert_ok(so3dfs_evaluate(&space, fhat, count, rotations, values, &options));
  for (size_t m = 0; m < count; m++) values[m] = values[value_doubles(&space, m)];
  return values;
}

double *density_of(so3dfs_space space, size_t count, const double *rotations, double halfwidth) {
  double *fhat = new_doubles(so3dfs_coefficient_doubles(&space));
  assert_ok(so3dfs_density(&space, count, rotations, NULL, halfwidth, fhat, NULL));
  return fhat;
}

double *even_rotations(size_t count) {
  const double plastic = 1.324717957244746; /* the root of x^3 = x + 1 */
  double *rotations = new_doubles(3 * count);
  for (size_t m = 0; m < count; m++) {
    rotations[3 * m] = 2 * PI * fmod((double)m / plastic, 1);
    rotations[3 * m + 1] = acos(1 - (2 * (double)m + 1) / (double)count);
    rotations[3 * m + 2] = 2 * PI * fmod((double)m / (plastic * plastic), 1);
  }
  return rotations;
}

/* ---- Volumes ---- */

void specimen_direction(const region *r, double specimen[3]) {
  const matrix centre = matrix_of(r->centre);
  for (int i = 0; i < 3; i++) {
    specimen[i] = 0;
    for (int j = 0; j < 3; j++) specimen[i] += (double)centre.at[i][j] * r->crystal[j];
  }
}

/* For each image, the matrix M whose products with the entries of R sum to the trace of C^T R, for a ball
 * about C; or to r . R h, for a tube. Returns how many there are. */
static size_t list_images(so3dfs_space space, const region *r, double **images) {
  const matrix_set left = elements_of(space.left), right = elements_of(space.right);
  const int turns = space.inversion && !r->is_tube ? 2 : 1;
  matrix own = matrix_of(r->centre);
  double specimen[3];
  specimen_direction(r, specimen);
  for (int i = 0; i < 9 && r->is_tube; i++) own.at[i / 3][i % 3] = specimen[i / 3] * r->crystal[i % 3];
  size_t count = 0;
  *images = new_doubles(9 * (size_t)(turns * left.count * right.count));
  for (int turn = 0; turn < turns; turn++)
    for (int pair = 0; pair < left.count * right.count; pair++, count++) {
      const matrix s_own = multiply(left.elements[pair / right.count], turn ? transpose(own) : own);
      const matrix image = multiply(s_own, right.elements[pair % right.count]);
      for (size_t i = 0; i < 9; i++) (*images)[9 * count + i] = (double)image.at[i / 3][i % 3];
    }
  return count;
}

double volume_by_counting(so3dfs_space space, const region *r, size_t count, const double *rotations,
                          const double *values) {
  double *images = NULL, sum = 0;
  const size_t image_count = list_images(space, r, &images);
  const double least = r->is_tube ? cos(r->radius) : 1 + 2 * cos(r->radius);
  for (size_t m = 0; m < count; m++) {
    double at[9];
    (void)so3dfs_convert_rotations(1, SO3DFS_EULER_ZYZ, rotations + 3 * m, SO3DFS_MATRIX, at);
    bool inside = false;
    for (size_t i = 0; i < image_count && !inside; i++) {
      double products = 0;
      for (size_t j = 0; j < 9; j++) products += images[9 * i + j] * at[j];
      inside = products >= least;
    }
    if (inside) sum += values[m];
  }
  return sum / (double)count;
}

/* ---- Figures and samples ---- */

double *diffracted(so3dfs_space space, const double *fhat, const so3dfs_measured_figure *figure) {
  double *sum = new_zeros(figure->count), *values = new_doubles(2 * figure->count), all_shares = 0;
  for (size_t p = 0; p < figure->pole_count; p++) all_shares += figure->shares ? figure->shares[p] : 1;
  for (size_t i = 0; i < 2 * figure->pole_count; i++) {
    const double *pole = figure->poles + i / 2 * 3, sign = i % 2 ? -1 : 1;
    const double signed_pole[3] = {sign * pole[0], sign * pole[1], sign * pole[2]};
    const double share = (figure->shares ? figure->shares[i / 2] : 1) / all_shares / 2;
    assert_ok(so3dfs_pole_figure(&space, fhat, signed_pole, figure->count, figure->directions, values, NULL));
    for (size_t m = 0; m < figure->count; m++) sum[m] += share * values[value_doubles(&space, m)];
  }
  return sum;
}

double rp_error(const so3dfs_measured_figure *figure, double scale, const double *predicted) {
  double sum = 0, count = 0;
  for (size_t m = 0; m < figure->count; m++) {
    if (figure->intensities[m] <= scale) continue;
    sum += fabs(1 - scale * predicted[m] / figure->intensities[m]);
    count++;
  }
  return count > 0 ? sum / count : 0;
}

double error_of_sample(so3dfs_space space, const double *fhat, int top, size_t count,
                       const double *rotations) {
  so3dfs_space low = space;
  low.bandwidth = top;
  low.real = low.packed = true;
  const double *target = converted(space, fhat, low), *sample = mean_of_masses(&low, count, rotations, NULL);
  const size_t doubles = so3dfs_coefficient_doubles(&low) - 1;
  return distance(sample + 1, target + 1, doubles) / norm(target + 1, doubles);
}
