/* All that the suite's hooks name of FFTW. A library with SO3DFS_NO_FFTW never calls them for a plan. */
#ifndef TESTS_FFTW3_H
#define TESTS_FFTW3_H

#include <stdlib.h>

typedef void *fftw_plan;

static inline void fftw_destroy_plan(fftw_plan plan) {
  (void)plan;
  abort();
}

#endif
