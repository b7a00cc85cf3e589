/* The library as this test program was built with it. Only library.c is compiled for each variant,
 * so the tests ask at run time what they are testing. */
#ifndef TESTS_LIBRARY_H
#define TESTS_LIBRARY_H

#include <stdbool.h>

extern const bool library_has_openmp, library_has_fftw, library_has_replaced_lock, library_is_emulated;
extern const bool library_is_instrumented; /* by a sanitizer or for coverage, or not optimised */
extern const bool library_has_intrinsics;  /* its compiler does */
extern const bool library_has_avx;         /* its compiler can be trusted with that, as MinGW's GCC cannot */

/* Calls work(data, i) for each i < count from a parallel region of the host's, with a thread for each.
 * nested says whether regions inside it get threads too. Without OpenMP it is a plain loop. */
void run_in_parallel_region(void (*work)(void *data, int i), void *data, int count, bool nested);

/* Check runs each test in a child process, whose parent has started no threads. This lets the library take it
 * for an ordinary process. */
void library_forget_fork(void);

#endif
