/* A random sample of a problem's output, from the defining sums. It judges every contender, and so
 * also shows that they all compute the same thing. */
#ifndef BENCH_REFERENCE_H
#define BENCH_REFERENCE_H

#include "problem.h"

typedef struct reference_entry {
  size_t position; /* in the output, in doubles */
  double value;
} reference_entry;

typedef struct reference {
  size_t count;
  reference_entry *entries;
} reference;

reference reference_create(const problem *p);
void reference_destroy(reference *r);

/* The relative error of an output on the sample, in the 2-norm. */
double reference_error(const reference *r, const double *output);

#endif
