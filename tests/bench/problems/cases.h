/* What is measured, and who competes. The tables are in cases.c and nowhere else. */
#ifndef BENCH_CASES_H
#define BENCH_CASES_H

#include <stdbool.h>
#include <stddef.h>

/* FPT is the NSOFT by the fast polynomial transform. Its plan is slow to make, so that is timed apart.
 *
 * BEAM turns a beam to each node, and integrates it against a sky. Both are real signals on the sphere, and
 * the beam has few orders. Its input is the beam, followed by the sky or, in the adjoint, by the values. The
 * adjoint's output is a sky: the sum of the turned beams, each times its value. */
typedef enum transform_kind { NSOFT, WIGNER, GRID, FPT, BEAM, TRANSFORM_COUNT } transform_kind;

/* On a grid, these are synthesis and analysis. */
typedef enum direction { FORWARD, ADJOINT, DIRECTION_COUNT } direction;

/* As the settings spell them. */
extern const char *const transform_names[TRANSFORM_COUNT];
extern const char *const direction_names[DIRECTION_COUNT];

/* As the tables print them. */
typedef struct transform_titles {
  const char *name, *way[DIRECTION_COUNT];
} transform_titles;

extern const transform_titles titles[TRANSFORM_COUNT];

/* The ratios of a transform are summed up for all its cases, and for each subset of them. */
typedef enum subset { NO_SUBSET, STANDARD, DENSE, SHAPED_BEAMS, ROUND_BEAMS, SUBSET_COUNT } subset;

typedef struct bench_case {
  const char *name;
  transform_kind transform;
  int bandwidth;
  int nodes; /* of an NSOFT, by either method, or of a beam */
  bool real;
  const char *left, *right; /* groups, as group_from_name reads them */
  subset subset;

  /* Of a beam, and otherwise 0. With 1 the beam is round, and the values are a signal on the sphere. */
  int right_orders;
} bench_case;

extern const bench_case cases[];
extern const int case_count;

/* Tables that have a program of their own. They are chosen by its name, as a case is. */
#define TEXTURE "texture"
#define POLYCRYSTAL "polycrystal"
#define SURVEYS "surveys"
#define GAINS "gains"
#define LIMITS "limits"
#define READING "reading"
#define SHELLS "shells"
#define CONVOLVE "convolve"
#define INTERPOLATOR "interpolator"

/* The lengths of the arrays that go to and from a worker, in the layouts of so3dfs.h. The values on
 * a grid never do: there, both directions start from coefficients. */
size_t case_signal_doubles(const bench_case *c); /* a sky, or a beam */
size_t case_rotation_doubles(const bench_case *c);
size_t case_input_doubles(const bench_case *c, direction way);
size_t case_output_doubles(const bench_case *c, direction way);

typedef struct contender {
  const char *name; /* how its worker knows it */
  const char *title;
  transform_kind transform;
  bool ours;
  bool alone; /* it gets no table of ratios against the peers */

  /* If not null, this is the contender of that name, but with options.fft = SO3DFS_FFT_FFTW. */
  const char *fftw_twin_of;
} contender;

enum { CONTENDER_COUNT = 21 };
extern const contender contenders[CONTENDER_COUNT];

/* Null if the name is null, or none of ours. */
const contender *our_contender(const char *name);

/* Whether it is ours, and called from C. From Python it runs in the peers' worker, and tells no stages. */
bool is_our_worker(const contender *who);

/* Whether ducc0 does its gridding. */
bool is_ducc0(const contender *who);

/* Whether it offers that case and direction. ducc0's convolver evaluates real series, and nothing else. */
bool can_run(const contender *who, const bench_case *c, direction way);

#endif
