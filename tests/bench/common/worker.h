/* The driver's end of a worker: a child process that runs one contender on one problem.
 *
 * A worker only makes the calls. The data, the number of calls, and the measuring of error and
 * memory are the driver's, and so the same for all. A worker takes the words of settings_format as
 * arguments, and talks through its standard input and output:
 *
 *     driver                                     worker
 *     rotations and input, as raw doubles        "ready"
 *     "set up"  (FPT only)                       the seconds to make the plan, which all calls then use
 *     "call"                                     the seconds of one call
 *     "output"                                   the last call's output, as raw doubles
 *     "stages"  (ours only)                      the seconds in each of stage_names, one a line
 *     "plan"    (ours only)                      a line on what the plan chose
 *     "tolerance T"  (peers only)                nothing; from now on, a call has that tolerance
 *     "count"   (grids only)                     the number of nodes
 *     "node I"  (synthesis only)                 alpha, beta, gamma, Re f, Im f of node I, as raw doubles
 *     "turn"    (FPT only), then a new input     nothing; from now on, a call is the adjoint
 *     end of file                                exits
 *
 * On a grid the input is coefficients in both directions, as only the worker knows its nodes. For the
 * analysis, it synthesises their values before it is ready.
 *
 * The peers' worker also serves tables/texture.c. With transform=density, the input is the halfwidth and the
 * output is coefficients. With transform=maximum, the input is coefficients and the output is three angles
 * and a value.
 *
 * It serves tables/shells.c too. With transform=shells and shells=S, the input is S weights, the S signals a
 * and the S signals b, and the output is a full array of coefficients.
 *
 * For tables/convolve.c, with transform=convolve, the input is two full arrays and the output is one. For
 * tables/interpolator.c, with transform=interpolator and batch=B, the input is a beam and a sky. "set up"
 * then makes the interpolator, and "call" goes through all nodes, B at a time.
 *
 * For tables/polycrystal.c, with transform=representatives and batch=B, the input is coefficients and the
 * output is B rotations. With transform=figures, the rotations are directions. The input then has two poles
 * with their shares, and the intensities, for each of B figures. The output is coefficients.
 *
 * A worker that fails says why on standard error, and exits. Given no contender, it prints a line
 * about itself instead; given transform=fpt alone, the peers' worker does so about NFFT3. */
#ifndef BENCH_WORKER_H
#define BENCH_WORKER_H

#include <stdbool.h>
#include <stdio.h>

#define PEER_WORKER "tests/bench/peers/peer_worker.py"

typedef struct worker {
  long pid;
  FILE *to, *from;
  bool failed; /* once set, further talk does nothing */
} worker;

/* Starts the program, with the script if not null, and then the words, as its arguments. */
worker worker_start(const char *program, const char *script, const char *words);

/* Returns whether all went well, from start to exit. */
bool worker_stop(worker *w);

/* Runs a program that needs no talk, on the driver's own output. The arguments start with the program, and
 * end with null. Returns whether it succeeded. */
bool run_program(char *const *arguments);

/* Idle threads spin for a while after a call, on the cores that the next contender needs. This waits them
 * out. */
void let_workers_rest(void);

void worker_send_line(worker *w, const char *line);
void worker_send_doubles(worker *w, const double *array, size_t count);
void worker_receive_line(worker *w, char *line, int capacity);
double worker_receive_number(worker *w);
void worker_receive_doubles(worker *w, double *array, size_t count);

#endif
