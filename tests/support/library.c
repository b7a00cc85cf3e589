/* The one copy of the implementation in a test program, wired to the hooks. The variant follows from
 * the compiler's OpenMP flag, TESTS_REPLACE_LOCK, TESTS_INSTRUMENTED, SO3DFS_NO_FFTW and SO3DFSI_EMULATED. */
#include "library.h"

#include "hooks.h"

#include <stdio.h>
#include <stdlib.h>

/* Any thread may get here, and Check's assertions serve only one. */
static void broken_invariant(const char *test, int line) {
  fprintf(stderr, "so3dfs.h:%d: %s does not hold\n", line, test);
  abort();
}

#define SO3DFS_ASSERT(test) ((test) ? (void)0 : broken_invariant(#test, __LINE__))
#define SO3DFS_MALLOC(size) hook_malloc(size)
#define SO3DFS_FREE(pointer) hook_free(pointer)

/* FFTW's declarations are already in, so these reach only the library's calls. Any other planner
 * function that the library comes to use belongs here too. */
#define fftw_plan_many_dft(...) \
  hook_after_planning(hook_before_planning() ? fftw_plan_many_dft(__VA_ARGS__) : NULL)
#define fftw_destroy_plan(plan) hook_destroy_plan(plan)

#ifdef TESTS_REPLACE_LOCK
#define SO3DFS_FFTW_LOCK() hook_lock()
#define SO3DFS_FFTW_UNLOCK() hook_unlock()
const bool library_has_replaced_lock = true;
#else
const bool library_has_replaced_lock = false;
#endif

#ifdef SO3DFSI_EMULATED
#include "emulation.h"
const bool library_is_emulated = true;
#else
const bool library_is_emulated = false;
#endif

#ifdef __TINYC__
const bool library_has_intrinsics = false;
#else
const bool library_has_intrinsics = true;
#endif

#if defined(_WIN32) && !defined(__clang__)
const bool library_has_avx = false;
#else
const bool library_has_avx = true;
#endif

#ifdef TESTS_INSTRUMENTED
const bool library_is_instrumented = true;
#else
const bool library_is_instrumented = false;
#endif

#define SO3DFS_IMPLEMENTATION
#include "so3dfs.h"

const bool library_has_fftw = SO3DFSI_HAS_FFTW;

#include "../internal/test_beta_stage.h"
#include "../internal/test_bounds.h"
#include "../internal/test_degree_stage.h"
#include "../internal/test_designs.h"
#include "../internal/test_line_kernels.h"
#include "../internal/test_plane_stages.h"
#include "../internal/test_rules.h"
#include "../internal/test_weights.h"
#include "../internal/test_window_kernels.h"

#ifdef _OPENMP
#include <omp.h>
const bool library_has_openmp = true;
#else
const bool library_has_openmp = false;
#endif

void library_forget_fork(void) {
#if defined(_OPENMP) && defined(__GNUC__) && !defined(_WIN32)
  so3dfsi_is_forked = false;
#endif
}

void run_in_parallel_region(void (*work)(void *data, int i), void *data, int count, bool nested) {
  (void)nested;
#ifdef _OPENMP
  omp_set_max_active_levels(nested ? 2 : 1);
#pragma omp parallel for num_threads(count) schedule(static, 1)
#endif
  for (int i = 0; i < count; i++) work(data, i);
}
