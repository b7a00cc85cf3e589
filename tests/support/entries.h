/* Every public function that works on arrays, behind one signature. So a promise that they all make is one
 * test. A new function joins the table in entries.c. */
#ifndef TESTS_ENTRIES_H
#define TESTS_ENTRIES_H

#include "so3dfs.h"

typedef struct inputs {
  so3dfs_space space;
  const double *data; /* coefficients, values or a cube: whatever the function takes */
  size_t count;
  const double *rotations;
  size_t output_doubles; /* enough for any function, as are the data */
} inputs;

/* What a function takes. */
enum {
  TAKES_SPACE = 1,
  TAKES_DATA = 2,
  TAKES_OPTIONS = 4,
  TAKES_NODES = 8,     /* `count` rotations */
  TAKES_ROTATION = 16, /* the first one or two of them */
  TAKES_COUNT = 32,    /* of something else */
  ALLOCATES = 64
};

typedef struct entry {
  const char *name;
  /* Asserts nothing, so any thread may call it. Where it makes a plan, it also destroys that. */
  so3dfs_status (*run)(const inputs *in, double *out, const so3dfs_options *options);
  int traits;
} entry;

extern const entry entries[];
extern const int entry_count;

bool has_traits(const entry *e, int traits);

/* Random nodes, and random data whose first entry is positive, as the mean of a density is. */
inputs inputs_for(so3dfs_space space, size_t count);

/* The output of a call that must succeed, with zeros past what the function writes. */
double *output_of(const entry *e, const inputs *in, const so3dfs_options *options);

#endif
