/* The progress display: a live line on a terminal, and otherwise a plain line for each bandwidth. */
#ifndef PLOT_PROGRESS_H
#define PLOT_PROGRESS_H

void progress_begin(const char *experiment, int steps);
void progress_step(int bandwidth);

/* What goes on within a step, with a counter if total is not 0. Only a terminal shows it. */
void progress_detail(const char *activity, int done, int total);

/* Takes the live line away, and prints the time since progress_begin. */
void progress_end(void);

#endif
