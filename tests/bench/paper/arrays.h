/* Arrays for the library's calls: random ones, and the norms that compare them. */
#ifndef PAPER_ARRAYS_H
#define PAPER_ARRAYS_H

#include "so3dfs.h"

#include <stdint.h>

/* Interleaved complex numbers. The caller frees data. */
typedef struct array {
  double *data;
  size_t doubles;
} array;

/* Ends the program if a call of the library failed. */
void require(so3dfs_status status);

array array_of_zeros(size_t doubles);

/* Makes every entry uniform on the complex unit disc. */
void array_randomize(array a, uint64_t *state);
array array_of_random(size_t doubles);

double norm_l1(array a);
double norm_l2(array a);
double distance_l2(array a, array b);

/* The greater one, or NaN if either is. fmax would hide a transform that has broken down. */
double worse(double a, double b);

#endif
