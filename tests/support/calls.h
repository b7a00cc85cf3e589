/* What every call of several transforms promises: clean failure, progress and cancelling. */
#ifndef TESTS_CALLS_H
#define TESTS_CALLS_H

#include "so3dfs.h"

/* A call of the library on fixed inputs, with all its outputs in one array. */
typedef struct fixed_call {
  so3dfs_status (*run)(const void *inputs, double *output, const so3dfs_options *options);
  const void *inputs;
  size_t output_doubles;
} fixed_call;

/* Each allocation fails in turn: the call says so, writes nothing and leaks nothing. */
void assert_call_survives_failed_allocations(fixed_call call);

/* Progress rises to 1 and changes no bit. Each report cancels in turn. */
void assert_call_reports_and_cancels(fixed_call call, bool may_write_when_cancelled);

#endif
