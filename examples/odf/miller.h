/* Miller indices, as people write them: 111, 1,0,-1,1, {10-11} or <4 4 11>. cell.h gives their direction. */
#ifndef ODF_MILLER_H
#define ODF_MILLER_H

#include "common.h"

enum { MILLER_ROOM = 48 }; /* for a name */

typedef enum miller_kind {
  PLANE,     /* (h k l) or {h k l}, which stands for its normal */
  DIRECTION, /* [u v w] or <u v w>, along the cell's edges */
  CARTESIAN  /* numbers with a decimal point, which are a vector in the crystal's x, y and z */
} miller_kind;

typedef struct miller {
  miller_kind kind;
  int count; /* 3, or 4 for hexagonal axes */
  double at[4];
  char bracket; /* the opening one */
} miller;

/* Reads indices in brackets, and moves *text past them. Returns null, or else what is wrong with them. */
const char *scan_miller(const char **text, miller *m);

/* The same for a whole text. Without brackets, the indices are taken to have the `usual` opening one. */
const char *parse_miller(const char *text, char usual, miller *m);

/* The same plane or direction with three indices. */
void three_indices(const miller *m, double three[3]);

void name_miller(const miller *m, char name[MILLER_ROOM]);

#endif
