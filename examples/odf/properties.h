/* Properties of the polycrystal that are means of tensors: the Kearns factors, and the elastic stiffness. */
#ifndef ODF_PROPERTIES_H
#define ODF_PROPERTIES_H

#include "analysis.h"
#include "questions.h"

/* Each is found for the density, and for the rows without any kernel. */
typedef enum basis { OF_DENSITY, OF_ROWS, BASES } basis;

/* The mean of the stiffness, the inverse of the mean of its inverse, and the mean of those two. */
typedef enum elastic_mean { VOIGT, REUSS, HILL, MEANS } elastic_mean;

/* C_ij, with the indices 1 to 6 for xx, yy, zz, yz, xz and xy. */
typedef struct stiffness {
  double at[6][6];
} stiffness;

typedef struct properties {
  bool has_kearns, has_stiffness;
  stiffness of_crystal;

  /* From measure_properties. The last index is that of X, Y and Z. */
  double kearns[BASES][3];
  stiffness means[BASES][MEANS];
  double young[BASES][MEANS][3];
} properties;

bool list_properties(const questions *q, const crystal *c, properties *all, problem *p);

/* After analyse. */
bool measure_properties(const sample *s, const texture *t, properties *all, problem *p);

#endif
