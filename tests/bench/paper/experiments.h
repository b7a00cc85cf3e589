/* The experiments. Each writes its tables and figures, and returns whether its checks held. */
#ifndef PAPER_EXPERIMENTS_H
#define PAPER_EXPERIMENTS_H

#include <stdbool.h>

#define LENGTH(array) ((int)(sizeof(array) / sizeof *(array)))

typedef struct setup {
  const char *directory;
  bool full; /* or quick */
  int threads;
} setup;

bool run_time(const setup *s);
bool run_error(const setup *s);
bool run_agreement(const setup *s);
bool run_counterexample(const setup *s);
bool run_growth(const setup *s);

#endif
