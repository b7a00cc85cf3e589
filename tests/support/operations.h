/* What the tests of the operations on coefficients share, those on the sphere among them. */
#ifndef TESTS_OPERATIONS_H
#define TESTS_OPERATIONS_H

#include "so3dfs.h"

/* Complex, full, and with no symmetry. */
so3dfs_space plain_space(int bandwidth);

/* One in `stride` of a group's spaces in the catalogue. An odd stride alternates complex and real. */
#define FOR_SOME_SPACES_OF_GROUP(i, group, stride)                                                  \
  for (int i = (group)*SPACES_PER_GROUP + (group) % (stride); i < ((group) + 1) * SPACES_PER_GROUP; \
       i += (stride))

/* A space of the catalogue; half of the complex ones and half of the real ones are packed. */
so3dfs_space stored_space(int i, int bandwidth);

typedef struct series {
  so3dfs_space space;
  const double *fhat; /* in the space's storage, with none of the symmetries that this leaves open */
  const double *full; /* P fhat, as an array of the plain space */
} series;

series random_series(so3dfs_space space);

/* The values of a full array, as complex numbers. */
double *plain_values(int bandwidth, const double *full, size_t count, const double *rotations);

/* A full array, cut or padded to another bandwidth. */
double *resized(const double *full, int bandwidth, int new_bandwidth);

/* Asserts that a result, in the space's storage, is the projection of a full array of any bandwidth. The
 * error is relative to that array, as the projection may be 0. */
void assert_is_projection(so3dfs_space space, const double *result, const double *full, int bandwidth);

/* The same for an array that must lie in the space already. */
void assert_is_kept(so3dfs_space space, const double *result, const double *full, int bandwidth);

/* ---- The same for spaces that may have order limits ---- */

/* The space in full storage, without its limits. */
so3dfs_space whole_space(so3dfs_space space);

/* An array in the space's storage, as one of the plain space. */
double *plain_array(so3dfs_space space, const double *fhat);

/* The series of these coefficients, and of random ones. */
series limited_series(so3dfs_space space, const double *fhat);
series random_limited(so3dfs_space space);

/* Asserts that a result is a plain array of the same bandwidth, projected onto the space and cut to it. The
 * error is relative to that array, or to the given scale. */
void assert_is_cut(so3dfs_space space, const double *result, const double *plain);
void assert_is_cut_at_scale(so3dfs_space space, const double *result, const double *plain, double scale);

/* ---- The rules that every operation keeps ---- */

typedef struct call {
  const so3dfs_space *space, *result_space;
  const double *input; /* as long as a full array of bandwidth CALL_BANDWIDTH */
  double *output;      /* three times as long */
  const so3dfs_options *options;
} call;

#define CALL_BANDWIDTH 6

typedef struct operation {
  so3dfs_status (*run)(call c);
  bool has_result_space;
} operation;

/* Bad spaces, options and pointers are refused, with the output untouched. NaN gives NaN. The input stays as
 * it is. */
void assert_keeps_the_rules(operation op);

#endif
