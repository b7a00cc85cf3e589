/* Watches what the library asks of its surroundings, and makes those requests fail on demand.
 * library.c routes the library's allocation, its lock and its calls to FFTW's planner here. */
#ifndef TESTS_HOOKS_H
#define TESTS_HOOKS_H

#include "so3dfs.h"

#include <fftw3.h>

typedef struct hook_state {
  /* A request fails when it brings its counter to this number; 0 for never. */
  long failing_allocation, failing_fftw_plan;
  size_t byte_limit; /* allocations fail rather than take live_bytes above it */

  long allocations, live_blocks;
  long foreign_calls; /* allocations and frees on another thread than the test's */
  size_t live_bytes, peak_bytes;
  size_t refused_bytes; /* of the last allocation that failed */

  long fftw_plans, live_fftw_plans;
  long planner_overlaps;       /* times that a thread found another inside FFTW's planner */
  long unlocked_planner_calls; /* made without the replacement lock */
  long locks, unlocks;         /* of the replacement lock */

  /* Multiplications by each instruction set. Only emulated intrinsics can be counted. */
  unsigned long long vector_products[SO3DFS_ISA_AVX512 + 1];
} hook_state;

/* The hooks guard it among themselves. A test uses it while no call is running. */
extern hook_state hooks;

void hooks_reset(void);

/* Blocks are badly aligned and full of NaN, as the library may count on neither alignment nor zeros. */
void *hook_malloc(size_t size);
void hook_free(void *pointer);

void hook_lock(void);
void hook_unlock(void);

/* Around a call that makes an FFTW plan, which is to be skipped if the first returns false. */
bool hook_before_planning(void);
fftw_plan hook_after_planning(fftw_plan plan);

void hook_destroy_plan(fftw_plan plan);

#endif
