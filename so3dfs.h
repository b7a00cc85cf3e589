/* so3dfs.h - fast Fourier transforms on the rotation group SO(3). MIT licence, at the end.
 *
 * Implements Hielscher and Wuensche, "On the Role of the Double Fourier Sphere Method in Fast
 * Algorithms on SO(3)" (2026): a Wigner-D series becomes a Fourier series in the three Euler
 * angles, which gridding then evaluates at any rotations.
 *
 * BUILDING
 *
 *   In one C or C++ file, write
 *
 *       #define SO3DFS_IMPLEMENTATION
 *       #include "so3dfs.h"
 *
 *   and elsewhere include the header alone. Link with -lfftw3 -lm. Plain -O2 gives full speed,
 *   as the vector kernels are picked at run time. Compile with -fopenmp for threads.
 *   FFTW is GPL, so a program that you ship with it is GPL too, whatever this file's licence.
 *
 *   Macros that you may define before the implementation:
 *
 *       SO3DFS_STATIC          Makes every function static to the including file.
 *       SO3DFS_MALLOC(size)    Replace malloc and free; define both. No alignment is needed.
 *       SO3DFS_FREE(pointer)   They are called from the thread that called the library.
 *       SO3DFS_FFTW_LOCK()     Replace the lock around FFTW's planner; define both. FFTW allows
 *       SO3DFS_FFTW_UNLOCK()   one planning thread in a process. So share one lock if other code,
 *                              or a second copy of this library, may plan at the same time.
 *
 * MATHEMATICS
 *
 *   A rotation is three ZYZ Euler angles in radians, R = Rz(alpha) Ry(beta) Rz(gamma), active.
 *   Any finite angles are valid. Bunge angles are (phi1 - pi/2, Phi, phi2 + pi/2).
 *
 *       d_n(beta)    = exp(-i beta J_y), so that d_1^{1,0} = -sin(beta) / sqrt(2)
 *       U_n^{kl}(R)  = exp(-i k alpha) d_n^{kl}(beta) exp(-i l gamma)        unitary
 *       D_n^{kl}(R)  = sqrt(2n+1) U_n^{kl}(R)           orthonormal, Haar measure of mass 1
 *       f(R)         = sum over n <= N and |k|, |l| <= n of fhat_n^{kl} D_n^{kl}(R)
 *
 *   N is the bandwidth. A space is a bandwidth with symmetries, and P is the orthogonal projection
 *   onto it. Every forward transform applies P first, and every adjoint applies it last.
 *
 * RULES
 *
 *   - A zeroed struct, or a null options pointer, means the defaults. Structs may gain trailing
 *     fields, so zero them before you set any.
 *   - A complex array is interleaved doubles (re, im), at any 8-byte alignment.
 *   - Values of a function are one double each in a real space, otherwise complex.
 *   - Inputs are never changed, and must not overlap outputs. Outputs are overwritten whole.
 *   - A refused call returns the cause, and leaves its outputs and its plan as they were.
 *     A cancelled call leaves the plan usable, and its output array partly written.
 *   - NaN in coefficients or values is not refused: it gives NaN.
 *   - A plan serves one call at a time. Different plans may be made, run and destroyed at once.
 *   - The library does no I/O and never exits. FFTW aborts if one of its own allocations fails;
 *     they are small, as it only sees one-dimensional transforms.
 */
#ifndef SO3DFS_H
#define SO3DFS_H

#include <stdbool.h>
#include <stddef.h>

#if !defined(SO3DFS_STATIC)
#define SO3DFS_API extern
#elif defined(__GNUC__)
#define SO3DFS_API static __attribute__((unused))
#else
#define SO3DFS_API static
#endif

#define SO3DFS_MAX_BANDWIDTH 2048
#define SO3DFS_MAX_NODES 4000000000u

#ifdef __cplusplus
extern "C" {
#endif

/* ==== Status ================================================================================== */

/* Every status with its message. New ones are added at the end. */
#define SO3DFSI_STATUSES(X)                                                                       \
  X(SO3DFS_OK, "success")                                                                         \
  X(SO3DFS_ERROR_NULL_POINTER, "a required pointer is null")                                      \
  X(SO3DFS_ERROR_BANDWIDTH, "the bandwidth or degree is not in 0 to 2048")                        \
  X(SO3DFS_ERROR_GROUP, "the kind of group is unknown")                                           \
  X(SO3DFS_ERROR_FOLD, "the fold of a group is negative")                                         \
  X(SO3DFS_ERROR_AZIMUTH, "the azimuth of a group is NaN or infinite")                            \
  X(SO3DFS_ERROR_UNSUPPORTED, "this version lacks the requested symmetry, storage or method")     \
  X(SO3DFS_ERROR_TOLERANCE, "the tolerance is neither 0 nor in 1e-13 to 1e-1")                    \
  X(SO3DFS_ERROR_WINDOW, "the window is unknown")                                                 \
  X(SO3DFS_ERROR_METHOD, "the method is unknown")                                                 \
  X(SO3DFS_ERROR_THREADS, "the thread count is negative")                                         \
  X(SO3DFS_ERROR_FPT_THRESHOLD, "the FPT threshold is negative or NaN")                           \
  X(SO3DFS_ERROR_OVERSAMPLING, "the oversampling is neither 0 nor in 1.125 to 6")                 \
  X(SO3DFS_ERROR_WINDOW_WIDTH, "the window width is neither 0 nor in 2 to 32")                    \
  X(SO3DFS_ERROR_UNREACHABLE, "the given oversampling or window width cannot meet the tolerance") \
  X(SO3DFS_ERROR_ISA, "the instruction set is unknown")                                           \
  X(SO3DFS_ERROR_NONFINITE_NODE, "an angle is NaN or infinite")                                   \
  X(SO3DFS_ERROR_TOO_MANY_NODES, "there are more than 4,000,000,000 nodes")                       \
  X(SO3DFS_ERROR_NODES_NOT_SET, "the plan has no nodes yet")                                      \
  X(SO3DFS_ERROR_OUT_OF_MEMORY, "out of memory")                                                  \
  X(SO3DFS_ERROR_FFTW, "FFTW could not plan a transform")                                         \
  X(SO3DFS_ERROR_CANCELLED, "the progress callback cancelled the call")

#define SO3DFSI_STATUS_NAME(name, message) name,
typedef enum so3dfs_status { SO3DFSI_STATUSES(SO3DFSI_STATUS_NAME) SO3DFSI_STATUS_COUNT } so3dfs_status;

/* A static English phrase for any value of status; never null. */
SO3DFS_API const char *so3dfs_status_message(so3dfs_status status);

/* ==== Spaces ================================================================================== */

typedef enum so3dfs_group_kind {
  SO3DFS_CYCLIC,
  SO3DFS_DIHEDRAL,
  SO3DFS_TETRAHEDRAL,
  SO3DFS_OCTAHEDRAL,
  SO3DFS_ICOSAHEDRAL
} so3dfs_group_kind;

typedef struct so3dfs_group {
  so3dfs_group_kind kind;
  int fold;       /* r of C_r and D_r; 0 means 1 */
  double azimuth; /* the group turned about z, in radians */
} so3dfs_group;

/* Groups other than C_1, inversion and packed storage give SO3DFS_ERROR_UNSUPPORTED. */
typedef struct so3dfs_space {
  int bandwidth;            /* N, the top degree: 0 to SO3DFS_MAX_BANDWIDTH */
  bool real;                /* f is real: fhat_n^{kl} = (-1)^(k+l) conj fhat_n^{-k,-l} */
  bool inversion;           /* f(R) = f(R^-1) */
  bool packed;              /* coefficient arrays hold one number per symmetry class */
  so3dfs_group left, right; /* f(s R t) = f(R) for s in left and t in right */
} so3dfs_space;

/* Where fhat_n^{kl} is, in complex entries: n(4n^2-1)/3 + (k+n)(2n+1) + (l+n), for |k|, |l| <= n. */
SO3DFS_API size_t so3dfs_index(int n, int k, int l);

/* The doubles in a coefficient array, 2(N+1)(2N+1)(2N+3)/3 whether or not the space is real.
 * 0 for an invalid space, or if the array's bytes would overflow size_t. */
SO3DFS_API size_t so3dfs_coefficient_doubles(const so3dfs_space *space);

/* Where ghat_{kjl} is, in complex entries: ((k+N)(2N+1) + (j+N))(2N+1) + (l+N). */
SO3DFS_API size_t so3dfs_cube_index(int bandwidth, int k, int j, int l);

/* The doubles in the cube ghat, 2(2N+1)^3, or 0 as for so3dfs_coefficient_doubles. */
SO3DFS_API size_t so3dfs_cube_doubles(const so3dfs_space *space);

/* ==== Options ================================================================================= */

typedef enum so3dfs_window { SO3DFS_GAUSSIAN, SO3DFS_KAISER_BESSEL } so3dfs_window;

/* How the Wigner transform is computed. SO3DFS_FPT gives SO3DFS_ERROR_UNSUPPORTED. */
typedef enum so3dfs_method { SO3DFS_DIRECT, SO3DFS_FPT } so3dfs_method;

/* Instruction sets, slowest first. AVX2 includes FMA. */
typedef enum so3dfs_isa {
  SO3DFS_ISA_BEST,
  SO3DFS_ISA_PLAIN,
  SO3DFS_ISA_SSE2,
  SO3DFS_ISA_NEON,
  SO3DFS_ISA_AVX2,
  SO3DFS_ISA_AVX512
} so3dfs_isa;

/* Called now and then during a transform, on the calling thread only, with the share of the work
 * that is done: from 0, never falling, to 1. Return true to go on, or false to cancel. */
typedef bool (*so3dfs_progress)(double done, void *data);

typedef struct so3dfs_options {
  /* The NSOFT's root-mean-square error over rotations, relative to the 2-norm of the coefficients,
   * whatever they are. 1e-13 to 1e-1; 0 means 1e-8. */
  double tolerance;
  so3dfs_window window; /* Kaiser-Bessel meets the same tolerance with about half the width */
  so3dfs_method method;
  int threads;          /* at most this many; 0 means OpenMP's default. One without OpenMP. */
  double fpt_threshold; /* the stabilisation threshold of SO3DFS_FPT */

  /* Gridding by hand; 0 leaves the choice to the plan. Either one rules out the direct sum. With
   * one set, the other follows from the tolerance. With both set, the tolerance has no say. */
  double oversampling; /* grid points per frequency, 1.125 to 6; rounded up to a fast FFT length */
  int window_width;    /* grid points under the window along each axis, 2 to 32 */

  so3dfs_isa isa;           /* use nothing above this instruction set */
  so3dfs_progress progress; /* may be null */
  void *progress_data;
} so3dfs_options;

/* The instruction set that plans use on this processor when options.isa is cap. */
SO3DFS_API so3dfs_isa so3dfs_isa_in_use(so3dfs_isa cap);

/* ==== Wigner functions ======================================================================== */

/* The matrix d_n(beta): (2n+1)^2 doubles, with entry (k, l) at (k+n)(2n+1) + (l+n).
 * n is 0 to SO3DFS_MAX_BANDWIDTH, and beta any finite angle. O(n^2) time, O(n) memory. */
SO3DFS_API so3dfs_status so3dfs_wigner_d(int n, double beta, double *d);

/* The matrix U_n(R): (2n+1)^2 complex entries in the same order, at the same cost. */
SO3DFS_API so3dfs_status so3dfs_wigner_unitary(int n, const double rotation[3], double *u);

/* ==== The Wigner transform ==================================================================== */

/* W takes fhat to the Fourier coefficients ghat of the same function in the Euler angles:
 *
 *     f(R) = sum over |k|, |j|, |l| <= N of ghat_{kjl} exp(i (k alpha + j beta + l gamma))
 *
 * ghat is the whole complex cube, in every space. Exact to rounding, in O(N^4) time. A plan holds
 * about 6 N^3 bytes of tables, and fills the half for each direction on its first use. */
typedef struct so3dfs_wigner so3dfs_wigner;

/* Makes a plan, or leaves *plan as it was. */
SO3DFS_API so3dfs_status so3dfs_wigner_create(so3dfs_wigner **plan, const so3dfs_space *space,
                                              const so3dfs_options *options);

/* ghat = W P fhat. */
SO3DFS_API so3dfs_status so3dfs_wigner_forward(so3dfs_wigner *plan, const double *fhat, double *ghat);

/* fhat = P W^H ghat. This is not the inverse. */
SO3DFS_API so3dfs_status so3dfs_wigner_adjoint(so3dfs_wigner *plan, const double *ghat, double *fhat);

/* Frees a plan, which may be null. */
SO3DFS_API void so3dfs_wigner_destroy(so3dfs_wigner *plan);

/* The bytes that such a plan would allocate. Allocates nothing. */
SO3DFS_API so3dfs_status so3dfs_wigner_memory(const so3dfs_space *space, const so3dfs_options *options,
                                              size_t *bytes);

/* ==== The nonequispaced transform (NSOFT) ===================================================== */

/* For M rotations R_m, the nodes:
 *
 *     forward:  values_m    = f(R_m)
 *     adjoint:  fhat_n^{kl} = sum over m of values_m conj D_n^{kl}(R_m)
 *
 * Both take O(N^4 + M log^3(1/tolerance)) time, or O(M N^3) by a direct sum where that is less.
 * They allocate nothing, and repeat bit for bit with the same options on the same machine.
 * With M = 0, rotations and values may be null. */

/* One transform, with a plan that is made and destroyed inside. rotations holds 3 count angles. */
SO3DFS_API so3dfs_status so3dfs_evaluate(const so3dfs_space *space, const double *fhat, size_t count,
                                         const double *rotations, double *values,
                                         const so3dfs_options *options);
SO3DFS_API so3dfs_status so3dfs_evaluate_adjoint(const so3dfs_space *space, const double *values,
                                                 size_t count, const double *rotations, double *fhat,
                                                 const so3dfs_options *options);

typedef struct so3dfs_nsoft so3dfs_nsoft;

/* Makes a plan without nodes, or leaves *plan as it was. */
SO3DFS_API so3dfs_status so3dfs_nsoft_create(so3dfs_nsoft **plan, const so3dfs_space *space,
                                             const so3dfs_options *options);

/* Sets or replaces the nodes, chooses the grid for their count, and allocates the workspace.
 * The plan keeps no pointer to rotations. On any error it keeps its old nodes. */
SO3DFS_API so3dfs_status so3dfs_nsoft_set_nodes(so3dfs_nsoft *plan, size_t count, const double *rotations);

/* The two transforms. Before any nodes are set, they give SO3DFS_ERROR_NODES_NOT_SET. */
SO3DFS_API so3dfs_status so3dfs_nsoft_forward(so3dfs_nsoft *plan, const double *fhat, double *values);
SO3DFS_API so3dfs_status so3dfs_nsoft_adjoint(so3dfs_nsoft *plan, const double *values, double *fhat);

/* Frees a plan, which may be null. */
SO3DFS_API void so3dfs_nsoft_destroy(so3dfs_nsoft *plan);

/* The bytes that a plan with count nodes would allocate, FFTW's aside. Allocates nothing.
 * While so3dfs_nsoft_set_nodes replaces nodes, the old and the new workspace both exist. */
SO3DFS_API so3dfs_status so3dfs_nsoft_memory(const so3dfs_space *space, const so3dfs_options *options,
                                             size_t count, size_t *bytes);

/* What a plan chose for its nodes. The choice may differ between versions and processors. */
typedef struct so3dfs_nsoft_info {
  bool direct_sum;     /* if so, the two arrays are zero */
  int grid_points[3];  /* per period of alpha, beta and gamma */
  int window_width[3]; /* in grid points */
  int threads;
} so3dfs_nsoft_info;

SO3DFS_API so3dfs_status so3dfs_nsoft_get_info(const so3dfs_nsoft *plan, so3dfs_nsoft_info *info);

#ifdef __cplusplus
}
#endif

#endif /* SO3DFS_H */

#if defined(SO3DFS_IMPLEMENTATION) && !defined(SO3DFSI_IMPLEMENTED)
#define SO3DFSI_IMPLEMENTED

/* Each section below uses only those above it. An NSOFT runs through four stages, and its adjoint
 * runs back through their transposes:
 *
 *   fhat --degree--> columns over j --beta--> spectra (k, l) --plane--> slab --window--> values
 *                     (in cache)             (the one big array)     (a few planes)
 *
 * Inside, all Fourier series have the sign of U: f = sum G_{kjl} exp(-i (k alpha + j beta + l gamma)).
 * So G_{kjl} = ghat_{-k,-j,-l}, and the column G_{k.l} comes from the coefficients fhat^{kl}. */

#include <fftw3.h>
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#ifdef _OPENMP
#include <omp.h>
#endif

/* ==== Base: numbers and statuses ============================================================== */

#define SO3DFSI_PI 3.14159265358979323846

#ifdef __GNUC__
#define SO3DFSI_INLINE static inline __attribute__((always_inline))
#define SO3DFSI_PREFETCH(address) __builtin_prefetch(address)
#else
#define SO3DFSI_INLINE static inline
#define SO3DFSI_PREFETCH(address) ((void)(address))
#endif

/* The benchmark defines this, to learn when a stage ends. */
#ifndef SO3DFSI_TRACE
#define SO3DFSI_TRACE(stage) ((void)0)
#endif

enum { SO3DFSI_ALPHA, SO3DFSI_BETA, SO3DFSI_GAMMA };

typedef struct so3dfsi_complex {
  double re, im;
} so3dfsi_complex;

SO3DFSI_INLINE so3dfsi_complex so3dfsi_make(double re, double im) {
  const so3dfsi_complex z = {re, im};
  return z;
}
SO3DFSI_INLINE so3dfsi_complex so3dfsi_conj(so3dfsi_complex z) { return so3dfsi_make(z.re, -z.im); }
SO3DFSI_INLINE so3dfsi_complex so3dfsi_scale(double s, so3dfsi_complex z) {
  return so3dfsi_make(s * z.re, s * z.im);
}
SO3DFSI_INLINE so3dfsi_complex so3dfsi_add(so3dfsi_complex a, so3dfsi_complex b) {
  return so3dfsi_make(a.re + b.re, a.im + b.im);
}
SO3DFSI_INLINE so3dfsi_complex so3dfsi_mul(so3dfsi_complex a, so3dfsi_complex b) {
  return so3dfsi_make(a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re);
}
static so3dfsi_complex so3dfsi_cis(double angle) { return so3dfsi_make(cos(angle), sin(angle)); }
static void so3dfsi_clear(so3dfsi_complex *z, size_t count) { memset(z, 0, count * sizeof *z); }

SO3DFSI_INLINE int so3dfsi_min(int a, int b) { return a < b ? a : b; }
SO3DFSI_INLINE int so3dfsi_max(int a, int b) { return a > b ? a : b; }
SO3DFSI_INLINE int so3dfsi_clamp(int a, int low, int high) { return so3dfsi_min(so3dfsi_max(a, low), high); }
SO3DFSI_INLINE int so3dfsi_ceil_div(int a, int b) { return (a + b - 1) / b; }
SO3DFSI_INLINE double so3dfsi_sign(int power) { return power % 2 ? -1 : 1; } /* (-1)^power */
static bool so3dfsi_finite(double x) { return fabs(x) < HUGE_VAL; }

SO3DFS_API const char *so3dfs_status_message(so3dfs_status status) {
#define SO3DFSI_STATUS_MESSAGE(name, message) message,
  static const char *const messages[] = {SO3DFSI_STATUSES(SO3DFSI_STATUS_MESSAGE)};
  return (unsigned)status < SO3DFSI_STATUS_COUNT ? messages[status] : "unknown status";
}

/* ==== Base: memory ============================================================================
 * A plan's arrays share one allocation. The same code lays them out twice: first in an empty arena,
 * which only counts, and then in one of that size. So the memory queries are exact. */

#if defined(SO3DFS_MALLOC) != defined(SO3DFS_FREE)
#error "Define both SO3DFS_MALLOC and SO3DFS_FREE, or neither."
#elif !defined(SO3DFS_MALLOC)
#define SO3DFS_MALLOC(size) malloc(size)
#define SO3DFS_FREE(pointer) free(pointer)
#endif

#ifdef __linux__
#include <sys/mman.h>
#if !defined(MADV_HUGEPAGE) && !defined(__cplusplus)
int madvise(void *, size_t, int); /* NOLINT(readability-named-parameter): strict ISO modes hide it */
#endif
#endif

enum { SO3DFSI_LINE = 64 }; /* bytes in a cache line, and the alignment of every array */

typedef struct so3dfsi_arena {
  void *block;   /* null while counting */
  uint64_t used; /* wide enough for every valid request, even where size_t is not */
} so3dfsi_arena;

static char *so3dfsi_align(void *address, size_t alignment) {
  return (char *)address + (alignment - (uintptr_t)address % alignment) % alignment;
}

static void *so3dfsi_take(so3dfsi_arena *arena, uint64_t count, size_t size) {
  const uint64_t offset = arena->used;
  arena->used += (count * size + SO3DFSI_LINE - 1) / SO3DFSI_LINE * SO3DFSI_LINE;
  return arena->block ? so3dfsi_align(arena->block, SO3DFSI_LINE) + offset : NULL;
}
#define SO3DFSI_TAKE(arena, type, count) ((type *)so3dfsi_take(arena, (uint64_t)(count), sizeof(type)))

/* The bytes to allocate for what the arena has counted, plus `extra`. */
static so3dfs_status so3dfsi_arena_bytes(const so3dfsi_arena *arena, size_t extra, size_t *bytes) {
  const uint64_t total = arena->used + SO3DFSI_LINE + extra;
  if (total > (uint64_t)PTRDIFF_MAX) return SO3DFS_ERROR_OUT_OF_MEMORY;
  *bytes = (size_t)total;
  return SO3DFS_OK;
}

/* The first touch of small pages can cost more than all the arithmetic. */
static void so3dfsi_ask_for_huge_pages(void *block, size_t bytes) {
  const size_t page = (size_t)2 << 20;
  if (bytes < 2 * page) return;
  char *const first = so3dfsi_align(block, page);
#ifdef __linux__
  const int huge_pages = 14; /* MADV_HUGEPAGE */
  (void)madvise(first, (bytes - (size_t)(first - (char *)block)) / page * page, huge_pages);
#else
  (void)first;
#endif
}

/* Allocates what has been counted, and rewinds for the second pass. */
static so3dfs_status so3dfsi_arena_open(so3dfsi_arena *arena) {
  size_t bytes = 0;
  if (so3dfsi_arena_bytes(arena, 0, &bytes) == SO3DFS_OK) arena->block = SO3DFS_MALLOC(bytes);
  if (!arena->block) return SO3DFS_ERROR_OUT_OF_MEMORY;
  so3dfsi_ask_for_huge_pages(arena->block, bytes);
  arena->used = 0;
  return SO3DFS_OK;
}

static void so3dfsi_arena_close(so3dfsi_arena *arena) {
  if (arena->block) SO3DFS_FREE(arena->block);
}

/* A stride for rows of `length` complex numbers. An odd number of cache lines keeps each row
 * aligned, and spreads a column over all the sets of the cache. */
static ptrdiff_t so3dfsi_stride(ptrdiff_t length) { return ((length + 3) / 4 | 1) * 4; }

/* ==== Base: threads and progress ==============================================================
 * A job is one call of a transform. Its stages are loops over tasks that write to separate places,
 * so no result depends on which worker took which task. Worker 0 is the calling thread. */

enum { SO3DFSI_MAX_THREADS = 256 };

typedef struct so3dfsi_job {
  int threads;
  bool adjoint;
  so3dfs_progress progress;
  void *progress_data;
  double done;  /* the share of the job that is finished */
  double stage; /* the share that the running stage has */
  bool cancelled;
} so3dfsi_job;

typedef void so3dfsi_task(so3dfsi_job *job, void *context, int index, int worker);

/* Counts a share of the running stage as finished. False once the job is cancelled. */
static bool so3dfsi_advance(so3dfsi_job *job, int worker, double share) {
  if (!job->progress) return true;
  double done = 0;
  bool cancelled = false;
#ifdef _OPENMP
#pragma omp critical(so3dfsi_progress)
#endif
  {
    done = job->done += share * job->stage;
    cancelled = job->cancelled;
  }
  if (cancelled || worker != 0 || share == 0) return !cancelled;
  if (job->progress(fmin(done, 1), job->progress_data)) return true;
#ifdef _OPENMP
#pragma omp critical(so3dfsi_progress)
#endif
  job->cancelled = true;
  return false;
}

/* Runs a stage of `count` tasks, which is the given share of the job. */
static void so3dfsi_run(so3dfsi_job *job, double share, int count, so3dfsi_task *task, void *context) {
  job->stage = share;
#ifdef _OPENMP
#pragma omp parallel for schedule(dynamic) num_threads(job->threads) if (job->threads > 1 && count > 1)
#endif
  for (int index = 0; index < count; index++) {
#ifdef _OPENMP
    const int worker = omp_get_thread_num();
#else
    const int worker = 0;
#endif
    if (so3dfsi_advance(job, worker, 0)) task(job, context, index, worker);
  }
}

/* A job that reports nothing, and cannot be cancelled. */
static so3dfsi_job so3dfsi_quiet_job(int threads) {
  const so3dfsi_job job = {threads, false, NULL, NULL, 0, 0, false};
  return job;
}

static so3dfsi_job so3dfsi_job_begin(const so3dfs_options *options, int threads, bool adjoint) {
  so3dfsi_job job = {threads, adjoint, options->progress, options->progress_data, 0, 0, false};
  job.cancelled = job.progress && !job.progress(0, job.progress_data);
  return job;
}

static so3dfs_status so3dfsi_job_end(const so3dfsi_job *job) {
  const bool cancelled = job->cancelled || (job->progress && !job->progress(1, job->progress_data));
  return cancelled ? SO3DFS_ERROR_CANCELLED : SO3DFS_OK;
}

/* How many of the allowed threads are worth waking for so many nanoseconds of work. */
static int so3dfsi_threads_for(int allowed, double nanoseconds) {
  return (int)fmin(allowed, 1 + nanoseconds / 1e5);
}

/* ==== Base: FFTW ==============================================================================
 * Only one-dimensional, out-of-place transforms with the sign -, between aligned arrays. The adjoint
 * of one is the same transform read backwards: (F^H x)_k = (F x)_{-k}. */

#if defined(SO3DFS_FFTW_LOCK) != defined(SO3DFS_FFTW_UNLOCK)
#error "Define both SO3DFS_FFTW_LOCK and SO3DFS_FFTW_UNLOCK, or neither."
#elif !defined(SO3DFS_FFTW_LOCK) && defined(_WIN32)
#include <intrin.h>
static volatile long so3dfsi_planner_busy;
static void so3dfsi_planner_wait(void) {
  while (_InterlockedExchange(&so3dfsi_planner_busy, 1)) continue;
}
#define SO3DFS_FFTW_LOCK() so3dfsi_planner_wait()
#define SO3DFS_FFTW_UNLOCK() _InterlockedExchange(&so3dfsi_planner_busy, 0)
#elif !defined(SO3DFS_FFTW_LOCK)
#include <pthread.h>
static pthread_mutex_t so3dfsi_planner_mutex = PTHREAD_MUTEX_INITIALIZER;
#define SO3DFS_FFTW_LOCK() pthread_mutex_lock(&so3dfsi_planner_mutex)
#define SO3DFS_FFTW_UNLOCK() pthread_mutex_unlock(&so3dfsi_planner_mutex)
#endif

/* FFTW_ESTIMATE plans at once and alike in every run, and leaves the arrays alone. May be null. */
static fftw_plan so3dfsi_fft_plan(int length, so3dfsi_complex *in, so3dfsi_complex *out) {
  SO3DFS_FFTW_LOCK();
  fftw_plan plan =
      fftw_plan_dft_1d(length, (fftw_complex *)in, (fftw_complex *)out, FFTW_FORWARD, FFTW_ESTIMATE);
  SO3DFS_FFTW_UNLOCK();
  return plan;
}

static void so3dfsi_fft(fftw_plan plan, so3dfsi_complex *in, so3dfsi_complex *out) {
  fftw_execute_dft(plan, (fftw_complex *)in, (fftw_complex *)out);
}

static void so3dfsi_fft_destroy(fftw_plan plan) {
  if (!plan) return;
  SO3DFS_FFTW_LOCK();
  fftw_destroy_plan(plan);
  SO3DFS_FFTW_UNLOCK();
}

/* The first length from `least` on that FFTW_ESTIMATE does well. Other smooth lengths, such as
 * 288, 384 and 576, take twice as long per point. */
static int so3dfsi_fast_length(int least) {
  for (int length = so3dfsi_max(2, least + least % 2);; length += 2) {
    int odd = length;
    while (odd % 2 == 0) odd /= 2;
    if (odd == 1 || odd == 5 || odd == 7 || odd == 25) return length;
    if ((odd == 3 && length <= 96) || ((odd == 15 || odd == 35) && length <= 280)) return length;
  }
}

/* ==== Rotations ===============================================================================
 * Gridding keeps an angle as a fraction of a turn in 64-bit fixed point. Sums and multiples then
 * wrap around exactly, and no rounding can put a node outside the grid. */

#define SO3DFSI_HALF_TURN ((uint64_t)1 << 63)

SO3DFSI_INLINE uint64_t so3dfsi_turns(double angle) {
  /* 2 pi / 256 in two parts. The first has 26 bits, so its products with up to 2^27 are exact. */
  const double step_high = 0.02454369282349944, step_low = -2.173291814713612e-10;
  const double per_radian = 9223372036854775808.0 / SO3DFSI_PI;
  if (fabs(angle) > 2e6) angle = atan2(sin(angle), cos(angle));
  const int32_t steps = (int32_t)(angle * (128 / SO3DFSI_PI));
  const double rest = (angle - steps * step_high) - steps * step_low;
  return ((uint64_t)steps << 56) + (uint64_t)(int64_t)(rest * per_radian);
}

static bool so3dfsi_all_finite(const double *x, size_t count) {
  bool finite = true;
  for (size_t i = 0; i < count; i++) finite &= so3dfsi_finite(x[i]);
  return finite;
}

/* Fills powers[m] = z^m for |m| <= n, where |z| = 1. */
static void so3dfsi_powers(so3dfsi_complex z, int n, so3dfsi_complex *powers) {
  powers[0] = so3dfsi_make(1, 0);
  for (int m = 1; m <= n; m++) {
    powers[m] = so3dfsi_mul(powers[m - 1], z);
    powers[-m] = so3dfsi_conj(powers[m]);
  }
}

/* ==== Spaces ==================================================================================
 * Which spaces are valid, and the sizes of their arrays. */

static so3dfs_status so3dfsi_check_group(const so3dfs_group *group) {
  if ((unsigned)group->kind > SO3DFS_ICOSAHEDRAL) return SO3DFS_ERROR_GROUP;
  if (group->fold < 0) return SO3DFS_ERROR_FOLD;
  if (!so3dfsi_finite(group->azimuth)) return SO3DFS_ERROR_AZIMUTH;
  return group->kind == SO3DFS_CYCLIC && group->fold <= 1 ? SO3DFS_OK : SO3DFS_ERROR_UNSUPPORTED;
}

static so3dfs_status so3dfsi_check_space(const so3dfs_space *space) {
  if (!space) return SO3DFS_ERROR_NULL_POINTER;
  if (space->bandwidth < 0 || space->bandwidth > SO3DFS_MAX_BANDWIDTH) return SO3DFS_ERROR_BANDWIDTH;
  so3dfs_status status = so3dfsi_check_group(&space->left);
  if (status == SO3DFS_OK) status = so3dfsi_check_group(&space->right);
  if (status == SO3DFS_OK && (space->inversion || space->packed)) status = SO3DFS_ERROR_UNSUPPORTED;
  return status;
}

/* The coefficients of the degrees below n. */
static uint64_t so3dfsi_below(int n) { return (uint64_t)n * (4 * (uint64_t)n * (uint64_t)n - 1) / 3; }

static size_t so3dfsi_doubles_or_zero(uint64_t doubles) {
  return doubles <= SIZE_MAX / sizeof(double) ? (size_t)doubles : 0;
}

SO3DFS_API size_t so3dfs_index(int n, int k, int l) {
  const size_t degree = (size_t)n;
  return (size_t)so3dfsi_below(n) + (degree + (size_t)k) * (2 * degree + 1) + degree + (size_t)l;
}

SO3DFS_API size_t so3dfs_coefficient_doubles(const so3dfs_space *space) {
  if (so3dfsi_check_space(space) != SO3DFS_OK) return 0;
  return so3dfsi_doubles_or_zero(2 * so3dfsi_below(space->bandwidth + 1));
}

SO3DFS_API size_t so3dfs_cube_index(int bandwidth, int k, int j, int l) {
  const size_t top = (size_t)bandwidth, side = 2 * top + 1;
  return ((top + (size_t)k) * side + top + (size_t)j) * side + top + (size_t)l;
}

SO3DFS_API size_t so3dfs_cube_doubles(const so3dfs_space *space) {
  if (so3dfsi_check_space(space) != SO3DFS_OK) return 0;
  const uint64_t side = 2 * (uint64_t)space->bandwidth + 1;
  return so3dfsi_doubles_or_zero(2 * side * side * side);
}

/* ==== Options =================================================================================
 * Checks the options, and replaces their zeros by the defaults. */

enum { SO3DFSI_MAX_WIDTH = 32 };
#define SO3DFSI_MIN_OVERSAMPLING 1.125
#define SO3DFSI_MAX_OVERSAMPLING 6.0

static bool so3dfsi_zero_or_in(double x, double low, double high) {
  return x == 0 || (x >= low && x <= high);
}

static so3dfs_status so3dfsi_check_options(const so3dfs_options *options) {
  if (!so3dfsi_zero_or_in(options->tolerance, 1e-13, 1e-1)) return SO3DFS_ERROR_TOLERANCE;
  if ((unsigned)options->window > SO3DFS_KAISER_BESSEL) return SO3DFS_ERROR_WINDOW;
  if ((unsigned)options->method > SO3DFS_FPT) return SO3DFS_ERROR_METHOD;
  if (options->threads < 0) return SO3DFS_ERROR_THREADS;
  if (!(options->fpt_threshold >= 0)) return SO3DFS_ERROR_FPT_THRESHOLD;
  if (!so3dfsi_zero_or_in(options->oversampling, SO3DFSI_MIN_OVERSAMPLING, SO3DFSI_MAX_OVERSAMPLING))
    return SO3DFS_ERROR_OVERSAMPLING;
  if (!so3dfsi_zero_or_in(options->window_width, 2, SO3DFSI_MAX_WIDTH)) return SO3DFS_ERROR_WINDOW_WIDTH;
  if ((unsigned)options->isa > SO3DFS_ISA_AVX512) return SO3DFS_ERROR_ISA;
  return options->method == SO3DFS_DIRECT ? SO3DFS_OK : SO3DFS_ERROR_UNSUPPORTED;
}

/* What every plan starts from: checks both structs, and completes the options. */
static so3dfs_status so3dfsi_settle(const so3dfs_space *space, const so3dfs_options *given,
                                    so3dfs_options *options) {
  memset(options, 0, sizeof *options);
  if (given) *options = *given;
  so3dfs_status status = so3dfsi_check_space(space);
  if (status == SO3DFS_OK) status = so3dfsi_check_options(options);
  if (options->tolerance == 0) options->tolerance = 1e-8;
#ifdef _OPENMP
  if (options->threads == 0) options->threads = omp_get_max_threads();
  options->threads = so3dfsi_min(options->threads, SO3DFSI_MAX_THREADS);
#else
  options->threads = 1;
#endif
  return status;
}

/* ==== Wigner-d ================================================================================
 * The wedge |l| <= k of d_n(beta), row by row from k = n down to 0. With t = tan(beta/2) and
 * a_k = sqrt((n+k)(n-k+1)),
 *
 *     a_k d^{k-1,l} = ((k+l) t - (k-l) / t) d^{kl} - a_{k+1} d^{k+1,l}.
 *
 * In the wedge this runs from the tiny entries towards the large ones, so it is stable, and t loses
 * nothing at the poles as cos(beta) would. The rest is d^{kl} = d^{-l,-k} = (-1)^(k-l) d^{lk}.
 *
 * Entries that start far below the range of a double grow to matter. So each column counts the
 * factors 2^-512 that it has left out, and reads as zero until none is left: below 2^-256. */

#define SO3DFSI_2_256 1.157920892373162e77

typedef struct so3dfsi_wedge {
  int n, k;                   /* the degree, and the current row */
  double t;                   /* 0 at the pole */
  double *row;                /* d^{kl}. This and the next three are indexed by l, from -n. */
  double *current, *previous; /* rows k and k+1, scaled */
  double *missing;            /* how many factors 2^-512 they lack */
  double *over_t;             /* m / t for m = 0..2n; multiples of a rounded 1/t would drift */
} so3dfsi_wedge;

/* The doubles of scratch that a wedge needs. */
static ptrdiff_t so3dfsi_wedge_doubles(int n) { return 10 * (ptrdiff_t)n + 16; }

/* Row n is a binomial: steps from its peak to one end, by the ratios of neighbours. */
static void so3dfsi_wedge_slope(so3dfsi_wedge *wedge, int peak, int step) {
  const int n = wedge->n;
  for (int l = peak; l != step * n; l += step) {
    const double root = sqrt((double)(n - step * l) / (n + step * l + 1));
    const double next = -wedge->current[l] * (step < 0 ? root * wedge->t : root / wedge->t);
    const bool tiny = fabs(next) < 1 / SO3DFSI_2_256;
    wedge->current[l + step] = tiny ? next * (SO3DFSI_2_256 * SO3DFSI_2_256) : next;
    wedge->missing[l + step] = wedge->missing[l] + tiny;
  }
}

static so3dfsi_wedge so3dfsi_wedge_begin(int n, double t, double *scratch) {
  const ptrdiff_t side = 2 * n + 1;
  double *const centre = scratch + n;
  so3dfsi_wedge wedge = {n,
                         n,
                         fabs(t) < 1e-30 ? 0 : t,
                         centre,
                         centre + side,
                         centre + 2 * side,
                         centre + 3 * side,
                         scratch + 4 * side};
  memset(scratch, 0, 4 * (size_t)side * sizeof *scratch);
  if (wedge.t == 0) {
    wedge.row[n] = 1;
    return wedge;
  }
  const int peak = (int)floor(n * (1 - t * t) / (1 + t * t) + 0.5);
  wedge.current[peak] = t > 0 ? so3dfsi_sign(n - peak) : 1;
  so3dfsi_wedge_slope(&wedge, peak, -1);
  so3dfsi_wedge_slope(&wedge, peak, 1);

  double squares = 0; /* the row has norm 1 */
  for (int l = -n; l <= n; l++) squares += wedge.missing[l] > 0 ? 0 : wedge.current[l] * wedge.current[l];
  const double scale = 1 / sqrt(squares);
  for (int l = -n; l <= n; l++) {
    wedge.current[l] *= scale;
    wedge.row[l] = wedge.missing[l] > 0 ? 0 : wedge.current[l];
    wedge.over_t[n + l] = (n + l) / t;
  }
  return wedge;
}

/* Steps to the next row, if there is one. */
static void so3dfsi_wedge_next(so3dfsi_wedge *wedge) {
  const int n = wedge->n, k = wedge->k--;
  if (k == 0) return;
  if (wedge->t == 0) {
    wedge->row[k - 1] = 1;
    return;
  }
  const double t = wedge->t, above = sqrt((double)(n + k + 1) * (n - k));
  const double inverse = 1 / sqrt((double)(n + k) * (n - k + 1));
  double *const current = wedge->current, *const next = wedge->previous;
  for (int l = 1 - k; l < k; l++) {
    double d = (((k + l) * t - wedge->over_t[k - l]) * current[l] - above * next[l]) * inverse;
    if (fabs(d) > SO3DFSI_2_256) {
      d /= SO3DFSI_2_256 * SO3DFSI_2_256;
      current[l] /= SO3DFSI_2_256 * SO3DFSI_2_256;
      wedge->missing[l]--;
    }
    next[l] = d;
    wedge->row[l] = wedge->missing[l] > 0 ? 0 : d;
  }
  wedge->current = next;
  wedge->previous = current;
}

/* Writes d_n(beta) with `step` doubles from one entry to the next. */
static void so3dfsi_wigner_matrix(int n, double beta, double *scratch, double *d, ptrdiff_t step) {
  const ptrdiff_t row = step * (2 * n + 1);
  double *const centre = d + n * (row + step);
  for (so3dfsi_wedge wedge = so3dfsi_wedge_begin(n, tan(beta / 2), scratch); wedge.k >= 0;
       so3dfsi_wedge_next(&wedge))
    for (int k = wedge.k, l = -k; l <= k; l++) {
      centre[l * row + k * step] = centre[-k * row - l * step] = so3dfsi_sign(k - l) * wedge.row[l];
      centre[k * row + l * step] = centre[-l * row - k * step] = wedge.row[l];
    }
}

/* Turns d_n, in the real parts of u, into U_n. The scratch of a wedge holds the two rows of phases. */
static void so3dfsi_wigner_phases(int n, const double *rotation, double *scratch, so3dfsi_complex *u) {
  so3dfsi_complex *const left = (so3dfsi_complex *)scratch + n, *const right = left + n + 1 + n;
  so3dfsi_powers(so3dfsi_cis(-rotation[SO3DFSI_ALPHA]), n, left);
  so3dfsi_powers(so3dfsi_cis(-rotation[SO3DFSI_GAMMA]), n, right);
  for (int k = -n; k <= n; k++)
    for (int l = -n; l <= n; l++, u++) *u = so3dfsi_scale(u->re, so3dfsi_mul(left[k], right[l]));
}

static so3dfs_status so3dfsi_wigner_function(int n, const double *rotation, bool unitary, double *out) {
  if (!rotation || !out) return SO3DFS_ERROR_NULL_POINTER;
  if (n < 0 || n > SO3DFS_MAX_BANDWIDTH) return SO3DFS_ERROR_BANDWIDTH;
  if (!so3dfsi_all_finite(rotation, 3)) return SO3DFS_ERROR_NONFINITE_NODE;
  double *const scratch = (double *)SO3DFS_MALLOC((size_t)so3dfsi_wedge_doubles(n) * sizeof(double));
  if (!scratch) return SO3DFS_ERROR_OUT_OF_MEMORY;
  so3dfsi_wigner_matrix(n, rotation[SO3DFSI_BETA], scratch, out, unitary ? 2 : 1);
  if (unitary) so3dfsi_wigner_phases(n, rotation, scratch, (so3dfsi_complex *)out);
  SO3DFS_FREE(scratch);
  return SO3DFS_OK;
}

SO3DFS_API so3dfs_status so3dfs_wigner_d(int n, double beta, double *d) {
  const double rotation[3] = {0, beta, 0};
  return so3dfsi_wigner_function(n, rotation, false, d);
}

SO3DFS_API so3dfs_status so3dfs_wigner_unitary(int n, const double rotation[3], double *u) {
  return so3dfsi_wigner_function(n, rotation, true, u);
}

/* ==== Vector kernels: what they work on ======================================================= */

enum {
  SO3DFSI_MAX_LANES = 8,  /* doubles in the widest vector */
  SO3DFSI_MAX_TERMS = 20, /* of a window's polynomials */
  SO3DFSI_CHUNK = 9,      /* vectors of a grid row that a kernel holds in registers */
  SO3DFSI_BATCH = 48      /* nodes whose weights stay in the first cache together */
};

/* The three windows, cut into grid cells. The weight of point i along an axis is a polynomial in
 * the node's place within its cell, x in [-1, 1). Highest term first; zero beyond the width. */
typedef struct so3dfsi_polynomials {
  double term[SO3DFSI_MAX_TERMS][3][SO3DFSI_MAX_WIDTH];
  int terms, width; /* the most that any axis needs */
} so3dfsi_polynomials;

/* One node's weights. Alpha runs along the vectors, so its weights come twice each, and are shifted
 * to an aligned start. Beta has one pair per plane, for its real and its imaginary part. */
typedef struct so3dfsi_weights {
  double alpha[2 * SO3DFSI_MAX_WIDTH + 2 * SO3DFSI_MAX_LANES];
  double beta[2 * SO3DFSI_MAX_WIDTH];
  double gamma[SO3DFSI_MAX_WIDTH];
  double sum[SO3DFSI_MAX_LANES]; /* what has been gathered, lane by lane */
} so3dfsi_weights;

/* A node under way through the planes. */
typedef struct so3dfsi_visit {
  double x[3];           /* its place within its cell */
  so3dfsi_complex value; /* the factors on the pairs of beta */
  ptrdiff_t corner;      /* where its window starts in a plane, aligned, in doubles */
  int shift;             /* the points from there to its first point */
  int plane;             /* the first plane that it touches */
  int odd;               /* in a real space: 1 if it starts on that plane's imaginary part */
} so3dfsi_visit;

/* Nodes that lie close together, in the order of their first planes. */
typedef struct so3dfsi_batch {
  so3dfsi_weights weights[SO3DFSI_BATCH];
  so3dfsi_visit visits[SO3DFSI_BATCH];
  ptrdiff_t stride;  /* doubles from row to row of a plane */
  int rows, vectors; /* the size of a window in a plane */
  int count;
  bool real;
} so3dfsi_batch;

typedef struct so3dfsi_kernels {
  so3dfs_isa isa;
  int lanes;

  /* out[c stride + o] = sum over i < count of a[2 lanes i + o] b[2 lanes i + o] in[c stride + i],
   * for o < 2 lanes and c < columns, which is 1, 2 or 4. */
  void (*contract)(const double *a, const double *b, int count, const so3dfsi_complex *in,
                   so3dfsi_complex *out, ptrdiff_t stride, int columns);

  /* Fills the weights of a batch from its visits, and clears their sums. */
  void (*weigh)(so3dfsi_batch *batch, const so3dfsi_polynomials *polynomials);

  /* For the nodes first..last-1, which all touch plane `index`: gathers from it into their sums,
   * or in the adjoint spreads their weights onto it. */
  void (*sweep)(so3dfsi_batch *batch, int first, int last, int index, double *plane, bool adjoint);
} so3dfsi_kernels;

/* ==== Vector kernels: the algorithms ==========================================================
 * Each is written once, over the vocabulary of an instruction set V:
 *
 *     V_vec, V_lanes, V_registers    the type, its doubles (an even number), and how many there are
 *     V_set(x), V_pair(p)            x in every lane; p[0], p[1] in every pair of lanes
 *     V_load(p), V_store(p, a)       at any alignment
 *     V_zip(p, a, b)                 stores a[0], b[0], a[1], b[1], ...
 *     V_mul(a, b), V_fma(a, b, c)    a b, and a b + c
 *
 * Inlining makes `columns` and `vectors` constants, so that the arrays below become registers. */

#if defined(__clang__)
#define SO3DFSI_UNROLL _Pragma("unroll")
#elif defined(__GNUC__) && __GNUC__ >= 8
#define SO3DFSI_UNROLL _Pragma("GCC unroll 16")
#else
#define SO3DFSI_UNROLL
#endif

#define SO3DFSI_CONTRACT_KERNEL(V, TARGET)                                                                \
  TARGET SO3DFSI_INLINE void V##_contract_some(const double *a, const double *b, int count,               \
                                               const so3dfsi_complex *in, so3dfsi_complex *out,           \
                                               ptrdiff_t stride, const int columns) {                     \
    V##_vec re[4][2], im[4][2];                                                                           \
    SO3DFSI_UNROLL                                                                                        \
    for (int c = 0; c < columns; c++) re[c][0] = re[c][1] = im[c][0] = im[c][1] = V##_set(0);             \
    for (int i = 0; i < count; i++, a += 2 * V##_lanes, b += 2 * V##_lanes) {                             \
      const V##_vec low = V##_mul(V##_load(a), V##_load(b));                                              \
      const V##_vec high = V##_mul(V##_load(a + V##_lanes), V##_load(b + V##_lanes));                     \
      SO3DFSI_UNROLL                                                                                      \
      for (int c = 0; c < columns; c++) {                                                                 \
        const V##_vec x = V##_set(in[c * stride + i].re), y = V##_set(in[c * stride + i].im);             \
        re[c][0] = V##_fma(low, x, re[c][0]);                                                             \
        re[c][1] = V##_fma(high, x, re[c][1]);                                                            \
        im[c][0] = V##_fma(low, y, im[c][0]);                                                             \
        im[c][1] = V##_fma(high, y, im[c][1]);                                                            \
      }                                                                                                   \
    }                                                                                                     \
    SO3DFSI_UNROLL                                                                                        \
    for (int c = 0; c < columns; c++) {                                                                   \
      V##_zip((double *)(out + c * stride), re[c][0], im[c][0]);                                          \
      V##_zip((double *)(out + c * stride + V##_lanes), re[c][1], im[c][1]);                              \
    }                                                                                                     \
  }                                                                                                       \
  TARGET static void V##_contract(const double *a, const double *b, int count, const so3dfsi_complex *in, \
                                  so3dfsi_complex *out, ptrdiff_t stride, int columns) {                  \
    if (columns == 1)                                                                                     \
      V##_contract_some(a, b, count, in, out, stride, 1);                                                 \
    else if (columns == 4 && V##_registers == 32)                                                         \
      V##_contract_some(a, b, count, in, out, stride, 4);                                                 \
    else                                                                                                  \
      for (int c = 0; c < columns; c += 2)                                                                \
        V##_contract_some(a, b, count, in + c * stride, out + c * stride, stride, 2);                     \
  }

#define SO3DFSI_WEIGH_KERNEL(V, TARGET)                                                                   \
  TARGET static void V##_weigh(so3dfsi_batch *batch, const so3dfsi_polynomials *polynomials) {            \
    for (int m = 0; m < batch->count; m++) {                                                              \
      const so3dfsi_visit *const visit = &batch->visits[m];                                               \
      so3dfsi_weights *const weights = &batch->weights[m];                                                \
      const V##_vec x = V##_set(visit->x[0]), y = V##_set(visit->x[1]), z = V##_set(visit->x[2]);         \
      const V##_vec re = V##_set(visit->value.re), im = V##_set(visit->value.im), zero = V##_set(0);      \
      double *const alpha = weights->alpha + visit->shift + visit->shift, *const beta =                   \
                                                                              weights->beta + visit->odd; \
      V##_store(weights->alpha, zero);                                                                    \
      V##_store(weights->beta, zero);                                                                     \
      V##_store(weights->sum, zero);                                                                      \
      ptrdiff_t i = 0;                                                                                    \
      for (; i < polynomials->width; i += V##_lanes) {                                                    \
        V##_vec a = zero, b = zero, c = zero;                                                             \
        for (int t = 0; t < polynomials->terms; t++) {                                                    \
          a = V##_fma(a, x, V##_load(polynomials->term[t][0] + i));                                       \
          b = V##_fma(b, y, V##_load(polynomials->term[t][1] + i));                                       \
          c = V##_fma(c, z, V##_load(polynomials->term[t][2] + i));                                       \
        }                                                                                                 \
        V##_zip(alpha + 2 * i, a, a);                                                                     \
        if (batch->real)                                                                                  \
          V##_store(beta + i, V##_mul(b, re));                                                            \
        else                                                                                              \
          V##_zip(beta + 2 * i, V##_mul(b, re), V##_mul(b, im));                                          \
        V##_store(weights->gamma + i, c);                                                                 \
      }                                                                                                   \
      V##_store(alpha + 2 * i, zero);                                                                     \
      if (batch->real) V##_store(beta + i, zero);                                                         \
    }                                                                                                     \
  }

#define SO3DFSI_SWEEP_KERNEL(V, TARGET)                                                                     \
  TARGET SO3DFSI_INLINE void V##_gather(so3dfsi_weights *weights, const double *alpha, V##_vec beta,        \
                                        const double *row, int rows, ptrdiff_t stride, const int vectors) { \
    V##_vec column[SO3DFSI_CHUNK], sum = V##_set(0);                                                        \
    SO3DFSI_UNROLL                                                                                          \
    for (int v = 0; v < vectors; v++) column[v] = V##_set(0);                                               \
    for (int r = 0; r < rows; r++, row += stride) {                                                         \
      const V##_vec gamma = V##_set(weights->gamma[r]);                                                     \
      SO3DFSI_UNROLL                                                                                        \
      for (int v = 0; v < vectors; v++)                                                                     \
        column[v] = V##_fma(gamma, V##_load(row + v * V##_lanes), column[v]);                               \
    }                                                                                                       \
    SO3DFSI_UNROLL                                                                                          \
    for (int v = 0; v < vectors; v++) sum = V##_fma(column[v], V##_load(alpha + v * V##_lanes), sum);       \
    V##_store(weights->sum, V##_fma(sum, beta, V##_load(weights->sum)));                                    \
  }                                                                                                         \
  TARGET SO3DFSI_INLINE void V##_spread(const so3dfsi_weights *weights, const double *alpha, V##_vec beta,  \
                                        double *row, int rows, ptrdiff_t stride, const int vectors) {       \
    V##_vec column[SO3DFSI_CHUNK];                                                                          \
    SO3DFSI_UNROLL                                                                                          \
    for (int v = 0; v < vectors; v++) column[v] = V##_mul(beta, V##_load(alpha + v * V##_lanes));           \
    for (int r = 0; r < rows; r++, row += stride) {                                                         \
      const V##_vec gamma = V##_set(weights->gamma[r]);                                                     \
      SO3DFSI_UNROLL                                                                                        \
      for (int v = 0; v < vectors; v++)                                                                     \
        V##_store(row + v * V##_lanes, V##_fma(gamma, column[v], V##_load(row + v * V##_lanes)));           \
    }                                                                                                       \
  }                                                                                                         \
  TARGET SO3DFSI_INLINE void V##_sweep_some(so3dfsi_batch *batch, int first, int last, int index,           \
                                            double *plane, bool adjoint, ptrdiff_t skip,                    \
                                            const int vectors) {                                            \
    const int rows = batch->rows;                                                                           \
    const ptrdiff_t stride = batch->stride;                                                                 \
    for (int m = first; m < last; m++) {                                                                    \
      so3dfsi_weights *const weights = &batch->weights[m];                                                  \
      const V##_vec beta = V##_pair(weights->beta + 2 * (ptrdiff_t)(index - batch->visits[m].plane));       \
      double *const row = plane + batch->visits[m].corner + skip;                                           \
      if (adjoint)                                                                                          \
        V##_spread(weights, weights->alpha + skip, beta, row, rows, stride, vectors);                       \
      else                                                                                                  \
        V##_gather(weights, weights->alpha + skip, beta, row, rows, stride, vectors);                       \
    }                                                                                                       \
  }                                                                                                         \
  TARGET static void V##_sweep(so3dfsi_batch *batch, int first, int last, int index, double *plane,         \
                               bool adjoint) {                                                              \
    for (int done = 0, vectors = 0; done < batch->vectors; done += vectors) {                               \
      const int left = batch->vectors - done;                                                               \
      const ptrdiff_t skip = done * V##_lanes;                                                              \
      vectors = left <= SO3DFSI_CHUNK ? left : so3dfsi_min((left + 1) / 2, SO3DFSI_CHUNK);                  \
      switch (vectors) {                                                                                    \
      case 1: V##_sweep_some(batch, first, last, index, plane, adjoint, skip, 1); break;                    \
      case 2: V##_sweep_some(batch, first, last, index, plane, adjoint, skip, 2); break;                    \
      case 3: V##_sweep_some(batch, first, last, index, plane, adjoint, skip, 3); break;                    \
      case 4: V##_sweep_some(batch, first, last, index, plane, adjoint, skip, 4); break;                    \
      case 5: V##_sweep_some(batch, first, last, index, plane, adjoint, skip, 5); break;                    \
      case 6: V##_sweep_some(batch, first, last, index, plane, adjoint, skip, 6); break;                    \
      case 7: V##_sweep_some(batch, first, last, index, plane, adjoint, skip, 7); break;                    \
      case 8: V##_sweep_some(batch, first, last, index, plane, adjoint, skip, 8); break;                    \
      default: V##_sweep_some(batch, first, last, index, plane, adjoint, skip, SO3DFSI_CHUNK);              \
      }                                                                                                     \
    }                                                                                                       \
  }

#define SO3DFSI_KERNELS(V, TARGET, ISA) \
  SO3DFSI_CONTRACT_KERNEL(V, TARGET)    \
  SO3DFSI_WEIGH_KERNEL(V, TARGET)       \
  SO3DFSI_SWEEP_KERNEL(V, TARGET)       \
  static const so3dfsi_kernels V##_kernels = {ISA, (int)V##_lanes, V##_contract, V##_weigh, V##_sweep};

/* ==== Vector kernels: the instruction sets ====================================================
 * One vocabulary each, and the choice among them. SO3DFSI_EMULATED is for tests that bring their
 * own intrinsics. MinGW's GCC misaligns spills of wide vectors, so Windows stays at 128 bits. */

#if defined(SO3DFSI_EMULATED)
#define SO3DFSI_HAS_SSE2
#define SO3DFSI_HAS_NEON
#define SO3DFSI_HAS_AVX
#define SO3DFSI_TARGET(features)
#define SO3DFSI_CPU_HAS(feature) true
#elif defined(__GNUC__) && defined(__SSE2__) && !defined(_WIN32)
#include <immintrin.h>
#define SO3DFSI_HAS_SSE2
#define SO3DFSI_HAS_AVX
#define SO3DFSI_TARGET(features) __attribute__((target(features)))
#define SO3DFSI_CPU_HAS(feature) (__builtin_cpu_init(), __builtin_cpu_supports(feature))
#elif defined(__SSE2__) || (defined(_MSC_VER) && defined(_M_X64))
#include <emmintrin.h>
#define SO3DFSI_HAS_SSE2
#elif defined(__aarch64__) && defined(__ARM_NEON)
#include <arm_neon.h>
#define SO3DFSI_HAS_NEON
#endif

#define SO3DFSI_ANY_CPU

typedef so3dfsi_complex so3dfsi_plain_vec;
#define so3dfsi_plain_lanes ((ptrdiff_t)2)
#define so3dfsi_plain_registers 16
#define so3dfsi_plain_set(x) so3dfsi_make(x, x)
#define so3dfsi_plain_pair so3dfsi_plain_load
SO3DFSI_INLINE so3dfsi_plain_vec so3dfsi_plain_load(const double *p) { return so3dfsi_make(p[0], p[1]); }
SO3DFSI_INLINE void so3dfsi_plain_store(double *p, so3dfsi_plain_vec a) { p[0] = a.re, p[1] = a.im; }
SO3DFSI_INLINE void so3dfsi_plain_zip(double *p, so3dfsi_plain_vec a, so3dfsi_plain_vec b) {
  p[0] = a.re, p[1] = b.re, p[2] = a.im, p[3] = b.im;
}
SO3DFSI_INLINE so3dfsi_plain_vec so3dfsi_plain_mul(so3dfsi_plain_vec a, so3dfsi_plain_vec b) {
  return so3dfsi_make(a.re * b.re, a.im * b.im);
}
#define so3dfsi_plain_fma(a, b, c) so3dfsi_add(so3dfsi_plain_mul(a, b), c)
SO3DFSI_KERNELS(so3dfsi_plain, SO3DFSI_ANY_CPU, SO3DFS_ISA_PLAIN)

#ifdef SO3DFSI_HAS_SSE2
typedef __m128d so3dfsi_sse2_vec;
#define so3dfsi_sse2_lanes ((ptrdiff_t)2)
#define so3dfsi_sse2_registers 16
#define so3dfsi_sse2_set _mm_set1_pd
#define so3dfsi_sse2_pair _mm_loadu_pd
#define so3dfsi_sse2_load _mm_loadu_pd
#define so3dfsi_sse2_store _mm_storeu_pd
#define so3dfsi_sse2_mul _mm_mul_pd
#define so3dfsi_sse2_fma(a, b, c) _mm_add_pd(_mm_mul_pd(a, b), c)
SO3DFSI_INLINE void so3dfsi_sse2_zip(double *p, __m128d a, __m128d b) {
  _mm_storeu_pd(p, _mm_unpacklo_pd(a, b));
  _mm_storeu_pd(p + 2, _mm_unpackhi_pd(a, b));
}
SO3DFSI_KERNELS(so3dfsi_sse2, SO3DFSI_ANY_CPU, SO3DFS_ISA_SSE2)
#endif

#ifdef SO3DFSI_HAS_NEON
typedef float64x2_t so3dfsi_neon_vec;
#define so3dfsi_neon_lanes ((ptrdiff_t)2)
#define so3dfsi_neon_registers 32
#define so3dfsi_neon_set vdupq_n_f64
#define so3dfsi_neon_pair vld1q_f64
#define so3dfsi_neon_load vld1q_f64
#define so3dfsi_neon_store vst1q_f64
#define so3dfsi_neon_mul vmulq_f64
#define so3dfsi_neon_fma(a, b, c) vfmaq_f64(c, a, b)
SO3DFSI_INLINE void so3dfsi_neon_zip(double *p, float64x2_t a, float64x2_t b) {
  vst1q_f64(p, vzip1q_f64(a, b));
  vst1q_f64(p + 2, vzip2q_f64(a, b));
}
SO3DFSI_KERNELS(so3dfsi_neon, SO3DFSI_ANY_CPU, SO3DFS_ISA_NEON)
#endif

#ifdef SO3DFSI_HAS_AVX
#define SO3DFSI_AVX2_CPU SO3DFSI_TARGET("avx2,fma")
typedef __m256d so3dfsi_avx2_vec;
#define so3dfsi_avx2_lanes ((ptrdiff_t)4)
#define so3dfsi_avx2_registers 16
#define so3dfsi_avx2_set _mm256_set1_pd
#define so3dfsi_avx2_pair(p) _mm256_broadcast_pd((const __m128d *)(p))
#define so3dfsi_avx2_load _mm256_loadu_pd
#define so3dfsi_avx2_store _mm256_storeu_pd
#define so3dfsi_avx2_mul _mm256_mul_pd
#define so3dfsi_avx2_fma _mm256_fmadd_pd
SO3DFSI_AVX2_CPU SO3DFSI_INLINE void so3dfsi_avx2_zip(double *p, __m256d a, __m256d b) {
  const __m256d even = _mm256_unpacklo_pd(a, b), odd = _mm256_unpackhi_pd(a, b);
  _mm256_storeu_pd(p, _mm256_permute2f128_pd(even, odd, 0x20));
  _mm256_storeu_pd(p + 4, _mm256_permute2f128_pd(even, odd, 0x31));
}
SO3DFSI_KERNELS(so3dfsi_avx2, SO3DFSI_AVX2_CPU, SO3DFS_ISA_AVX2)

#define SO3DFSI_AVX512_CPU SO3DFSI_TARGET("avx512f")
typedef __m512d so3dfsi_avx512_vec;
#define so3dfsi_avx512_lanes ((ptrdiff_t)8)
#define so3dfsi_avx512_registers 32
#define so3dfsi_avx512_set _mm512_set1_pd
#define so3dfsi_avx512_pair(p) \
  _mm512_castps_pd(_mm512_maskz_broadcast_f32x4(0xffff, _mm_castpd_ps(_mm_loadu_pd(p))))
#define so3dfsi_avx512_load _mm512_loadu_pd
#define so3dfsi_avx512_store _mm512_storeu_pd
#define so3dfsi_avx512_mul _mm512_mul_pd
#define so3dfsi_avx512_fma _mm512_fmadd_pd
SO3DFSI_AVX512_CPU SO3DFSI_INLINE void so3dfsi_avx512_zip(double *p, __m512d a, __m512d b) {
  _mm512_storeu_pd(p, _mm512_permutex2var_pd(a, _mm512_set_epi64(11, 3, 10, 2, 9, 1, 8, 0), b));
  _mm512_storeu_pd(p + 8, _mm512_permutex2var_pd(a, _mm512_set_epi64(15, 7, 14, 6, 13, 5, 12, 4), b));
}
SO3DFSI_KERNELS(so3dfsi_avx512, SO3DFSI_AVX512_CPU, SO3DFS_ISA_AVX512)
#endif

static const so3dfsi_kernels *so3dfsi_pick_kernels(so3dfs_isa cap) {
  if (cap == SO3DFS_ISA_BEST) cap = SO3DFS_ISA_AVX512;
#ifdef SO3DFSI_HAS_AVX
  if (cap >= SO3DFS_ISA_AVX512 && SO3DFSI_CPU_HAS("avx512f")) return &so3dfsi_avx512_kernels;
  if (cap >= SO3DFS_ISA_AVX2 && SO3DFSI_CPU_HAS("avx2") && SO3DFSI_CPU_HAS("fma"))
    return &so3dfsi_avx2_kernels;
#endif
#ifdef SO3DFSI_HAS_NEON
  if (cap >= SO3DFS_ISA_NEON) return &so3dfsi_neon_kernels;
#endif
#ifdef SO3DFSI_HAS_SSE2
  if (cap >= SO3DFS_ISA_SSE2) return &so3dfsi_sse2_kernels;
#endif
  (void)cap;
  return &so3dfsi_plain_kernels;
}

SO3DFS_API so3dfs_isa so3dfs_isa_in_use(so3dfs_isa cap) { return so3dfsi_pick_kernels(cap)->isa; }

/* ==== Symmetry: classes of columns ============================================================
 * The stages compute one column (k, l) of each class, and copy it to its images. In a real space
 * those are the columns with k >= 0, and G_{-k,-j,-l} = conj G_{kjl}. */

typedef struct so3dfsi_image {
  int k, l;
  bool conjugate;
} so3dfsi_image;

enum { SO3DFSI_MAX_IMAGES = 2 };

/* Lists the columns that (k, l) stands for, itself first. */
static int so3dfsi_images(const so3dfs_space *space, int k, int l, so3dfsi_image *images) {
  const so3dfsi_image itself = {k, l, false}, opposite = {-k, -l, true};
  images[0] = itself;
  images[1] = opposite;
  return space->real && k > 0 ? 2 : 1;
}

/* ==== Symmetry: coefficients entering and leaving =============================================
 * The degree stage sees the reduced coefficients: the rows of P fhat that hold its columns, degree
 * by degree. Without a symmetry they are the caller's own array. */

typedef struct so3dfsi_reduced {
  so3dfs_space space;
  so3dfsi_complex *full; /* the caller's array, during a call; only the adjoint writes to it */
  so3dfsi_complex *copy;
} so3dfsi_reduced;

static uint64_t so3dfsi_reduced_below(int n) { return (so3dfsi_below(n) + (uint64_t)n * (uint64_t)n) / 2; }

static void so3dfsi_reduced_layout(so3dfsi_reduced *reduced, so3dfsi_arena *arena,
                                   const so3dfs_space *space) {
  reduced->space = *space;
  reduced->copy =
      SO3DFSI_TAKE(arena, so3dfsi_complex, space->real ? so3dfsi_reduced_below(space->bandwidth + 1) : 0);
}

/* Row k of degree n, indexed by l. */
SO3DFSI_INLINE so3dfsi_complex *so3dfsi_reduced_row(const so3dfsi_reduced *reduced, int n, int k) {
  if (!reduced->space.real) return reduced->full + so3dfs_index(n, k, 0);
  return reduced->copy + so3dfsi_reduced_below(n) + (ptrdiff_t)k * (2 * n + 1) + n;
}

static void so3dfsi_reduce_task(so3dfsi_job *job, void *context, int index, int worker) {
  const so3dfsi_reduced *const reduced = (const so3dfsi_reduced *)context;
  const int n = reduced->space.bandwidth - index;
  so3dfsi_complex *const full = reduced->full + so3dfs_index(n, 0, 0), *const copy =
                                                                           so3dfsi_reduced_row(reduced, n, 0);
  (void)worker;
  for (int i = job->adjoint ? 0 : -n; i <= 2 * n * (n + 1);
       i++) { /* i = k (2n+1) + l has the parity of k + l */
    const double half = 0.5 * so3dfsi_sign(i);
    if (job->adjoint) {
      full[i] = so3dfsi_scale(0.5, copy[i]);
      if (i <= n) full[i] = so3dfsi_add(full[i], so3dfsi_scale(half, so3dfsi_conj(copy[-i])));
      if (i > 0) full[-i] = so3dfsi_scale(2 * half, so3dfsi_conj(full[i]));
    } else {
      copy[i] = so3dfsi_add(so3dfsi_scale(0.5, full[i]), so3dfsi_scale(half, so3dfsi_conj(full[-i])));
    }
  }
}

/* From the caller's array to the reduced coefficients, or back in the adjoint. */
static void so3dfsi_reduce(so3dfsi_job *job, so3dfsi_reduced *reduced) {
  if (reduced->space.real) so3dfsi_run(job, 0, reduced->space.bandwidth + 1, so3dfsi_reduce_task, reduced);
  SO3DFSI_TRACE("coefficients");
}

/* ==== Degree stage: the table of Delta ========================================================
 * Delta_n^{jk} = d_n^{jk}(pi/2) for j, k >= 0, in the order in which the kernel reads it. The forward
 * transform sums over n for a block of j; the adjoint sums over j for a block of n. So each has its
 * own table, of strips: for one k and one block, a row of the block for each term of the sum. */

typedef struct so3dfsi_delta {
  int bandwidth, block, blocks; /* a block is two vectors wide */
  bool adjoint, filled;
  ptrdiff_t *strips; /* for k and a block, where the row of term 0 would be */
  double *entries;
  double *scratch; /* a wedge for each worker */
} so3dfsi_delta;

/* The terms [first, last) for which a strip has rows: outside, Delta is zero. */
SO3DFSI_INLINE int so3dfsi_strip_first(const so3dfsi_delta *delta, int k, int block) {
  return delta->adjoint ? 0 : so3dfsi_max(k, block * delta->block);
}
SO3DFSI_INLINE int so3dfsi_strip_last(const so3dfsi_delta *delta, int k, int block) {
  if (!delta->adjoint) return delta->bandwidth + 1;
  const int last = so3dfsi_min((block + 1) * delta->block, delta->bandwidth + 1);
  return last > k ? last : 0;
}
SO3DFSI_INLINE double *so3dfsi_strip_row(const so3dfsi_delta *delta, int k, int block, int term) {
  return delta->entries + (delta->strips[k * delta->blocks + block] + (ptrdiff_t)term * delta->block);
}

static void so3dfsi_delta_layout(so3dfsi_delta *delta, so3dfsi_arena *arena, int bandwidth, int block,
                                 int threads, bool adjoint) {
  const so3dfsi_delta empty = {bandwidth, block, bandwidth / block + 1, adjoint, false, NULL, NULL, NULL};
  *delta = empty;
  delta->strips = SO3DFSI_TAKE(arena, ptrdiff_t, (int64_t)(bandwidth + 1) * delta->blocks);
  int64_t rows = 0;
  for (int k = 0; k <= bandwidth; k++)
    for (int b = 0; b < delta->blocks; b++) {
      rows -= so3dfsi_strip_first(delta, k, b);
      if (delta->strips) delta->strips[k * delta->blocks + b] = (ptrdiff_t)(rows * block);
      rows += so3dfsi_strip_last(delta, k, b);
    }
  delta->entries = SO3DFSI_TAKE(arena, double, rows *block);
  delta->scratch = SO3DFSI_TAKE(arena, double, threads *so3dfsi_wedge_doubles(bandwidth));
}

SO3DFSI_INLINE double *so3dfsi_delta_entry(const so3dfsi_delta *delta, int n, int j, int k, int shift) {
  const int lane = delta->adjoint ? n : j;
  return so3dfsi_strip_row(delta, k, lane >> shift, delta->adjoint ? j : n) + (lane & (delta->block - 1));
}

/* Fills the degrees of one block, which shares no cache line with another. */
static void so3dfsi_delta_task(so3dfsi_job *job, void *context, int index, int worker) {
  const so3dfsi_delta *const delta = (const so3dfsi_delta *)context;
  const int block = delta->blocks - 1 - index, first = block * delta->block;
  const int last = so3dfsi_min(first + delta->block, delta->bandwidth + 1);
  double *const scratch = delta->scratch + worker * so3dfsi_wedge_doubles(delta->bandwidth);
  int shift = 0;
  while (1 << shift < delta->block) shift++;
  (void)job;
  for (int k = 0; k < last; k++) { /* the zeros: all rows where j, k or n may lie past the others */
    const int from = so3dfsi_strip_first(delta, k, block);
    memset(so3dfsi_strip_row(delta, k, block, from), 0,
           (size_t)(last - from) * (size_t)delta->block * sizeof(double));
  }
  for (int n = first; n < last; n++)
    for (so3dfsi_wedge wedge = so3dfsi_wedge_begin(n, 1, scratch); wedge.k >= 0; so3dfsi_wedge_next(&wedge))
      for (int j = wedge.k, k = 0; k <= j; k++) {
        *so3dfsi_delta_entry(delta, n, j, k, shift) = wedge.row[k];
        *so3dfsi_delta_entry(delta, n, k, j, shift) = so3dfsi_sign(j + k) * wedge.row[k];
      }
}

static void so3dfsi_delta_fill(so3dfsi_delta *delta, int threads) {
  so3dfsi_job job = so3dfsi_quiet_job(threads);
  if (!delta->filled) so3dfsi_run(&job, 0, delta->blocks, so3dfsi_delta_task, delta);
  delta->filled = true;
  SO3DFSI_TRACE("table");
}

/* ==== Degree stage: direct ====================================================================
 *
 *     G_{kjl} = i^(k-l) sum over n of sqrt(2n+1) Delta_n^{jk} Delta_n^{jl} fhat_n^{kl},    j >= 0
 *
 * As Delta_n^{j,-k} = (-1)^(n+j) Delta_n^{jk}, one product serves all signs of k and l. The stage works
 * on a tile of (|k|, |l|) at a time, and passes each column to the next stage while it is in cache. */

enum { SO3DFSI_TILE_K = 4, SO3DFSI_TILE_L = 8, SO3DFSI_TILE_COLUMNS = 4 * SO3DFSI_TILE_K * SO3DFSI_TILE_L };

/* The next stage. It takes column[j] = G_{kjl} for j = 0..N, or in the adjoint fills it. */
typedef void so3dfsi_column_stage(const void *stage, bool adjoint, int k, int l, so3dfsi_complex *column,
                                  int worker);

typedef struct so3dfsi_degree {
  const so3dfsi_kernels *kernels;
  so3dfsi_reduced reduced;
  so3dfsi_delta delta[2]; /* forward, adjoint */
  int signs;              /* columns for each (|k|, |l|) */
  ptrdiff_t stride;       /* from column to column */
  double *roots;          /* sqrt(2n+1) */
  so3dfsi_complex *tiles; /* for each worker, the columns over n and those over j */
  so3dfsi_column_stage *next;
  const void *next_stage;
} so3dfsi_degree;

/* The columns with |k| in [k, k_end) and |l| in [l, l_end). */
typedef struct so3dfsi_tile {
  int k, k_end, l, l_end;
  so3dfsi_complex *over_n, *over_j;
} so3dfsi_tile;

/* Lays out all but the reduced coefficients, whose memory a plan may share. */
static void so3dfsi_degree_layout(so3dfsi_degree *degree, so3dfsi_arena *arena, const so3dfs_space *space,
                                  const so3dfsi_kernels *kernels, int threads) {
  const int block = 2 * kernels->lanes;
  degree->kernels = kernels;
  for (int adjoint = 0; adjoint < 2; adjoint++)
    so3dfsi_delta_layout(&degree->delta[adjoint], arena, space->bandwidth, block, threads, adjoint);
  degree->signs = space->real ? 2 : 4;
  degree->stride = so3dfsi_stride((ptrdiff_t)degree->delta[0].blocks * block);
  degree->tiles = SO3DFSI_TAKE(arena, so3dfsi_complex, degree->stride * SO3DFSI_TILE_COLUMNS * 2 * threads);
  degree->roots = SO3DFSI_TAKE(arena, double, space->bandwidth + 1);
  for (int n = 0; degree->roots && n <= space->bandwidth; n++) degree->roots[n] = sqrt(2 * n + 1);
}

/* Where a column is in its tile. Bit 0 of `signs` negates l, and bit 1 negates k. */
SO3DFSI_INLINE ptrdiff_t so3dfsi_tile_place(const so3dfsi_degree *degree, int k, int l, int signs) {
  return ((k % SO3DFSI_TILE_K * SO3DFSI_TILE_L + l % SO3DFSI_TILE_L) * degree->signs + signs) *
         degree->stride;
}

/* Moves the coefficients of one row of a tile in, with their factors; or out, in the adjoint. */
static void so3dfsi_tile_coefficients(const so3dfsi_degree *degree, const so3dfsi_tile *tile, bool adjoint,
                                      int k, int signs) {
  static const so3dfsi_complex powers_of_i[4] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};
  const int bandwidth = degree->reduced.space.bandwidth, signed_k = signs & 2 ? -k : k,
            step = signs & 1 ? -1 : 1;
  const bool opposite = signs == 1 || signs == 2;
  const ptrdiff_t next = degree->signs * degree->stride;
  so3dfsi_complex *const columns = tile->over_n + so3dfsi_tile_place(degree, k, tile->l, signs);
  if (adjoint && signs & 2 && k == 0) return; /* -0 is no column of its own */
  const int first = adjoint && signs & 1 && tile->l == 0 ? 1 : tile->l;
  for (int n = so3dfsi_max(k, tile->l); n <= bandwidth; n++) {
    so3dfsi_complex *const row = so3dfsi_reduced_row(&degree->reduced, n, signed_k);
    const double root = opposite ? so3dfsi_sign(n) * degree->roots[n] : degree->roots[n];
    SO3DFSI_PREFETCH(row + step * so3dfsi_min(tile->l_end + 3, n));
    SO3DFSI_PREFETCH(row + step * so3dfsi_min(tile->l_end + 7, n));
    for (int l = first; l < so3dfsi_min(tile->l_end, n + 1); l++) {
      const so3dfsi_complex factor = so3dfsi_scale(root, powers_of_i[(unsigned)(signed_k - step * l) % 4]);
      so3dfsi_complex *const entry = &columns[(l - tile->l) * next + n], *const coefficient =
                                                                             row + (ptrdiff_t)step * l;
      if (adjoint)
        *coefficient = so3dfsi_mul(so3dfsi_conj(factor), *entry);
      else
        *entry = so3dfsi_mul(factor, *coefficient);
    }
  }
}

/* The sums. The strip of l stays in the first cache while k runs. */
static void so3dfsi_tile_contract(const so3dfsi_degree *degree, const so3dfsi_tile *tile, bool adjoint) {
  const so3dfsi_delta *const delta = &degree->delta[adjoint];
  const so3dfsi_complex *const in = adjoint ? tile->over_j : tile->over_n;
  so3dfsi_complex *const out = adjoint ? tile->over_n : tile->over_j;
  for (int l = tile->l; l < tile->l_end; l++)
    for (int b = 0; b < delta->blocks; b++)
      for (int k = tile->k; k < tile->k_end; k++) {
        const int first = so3dfsi_strip_first(delta, so3dfsi_max(k, l), b);
        const int last = so3dfsi_strip_last(delta, so3dfsi_max(k, l), b);
        const ptrdiff_t place = so3dfsi_tile_place(degree, k, l, 0);
        if (first < last)
          degree->kernels->contract(so3dfsi_strip_row(delta, k, b, first),
                                    so3dfsi_strip_row(delta, l, b, first), last - first, in + place + first,
                                    out + place + (ptrdiff_t)b * delta->block, degree->stride, degree->signs);
      }
}

static void so3dfsi_negate_odd(so3dfsi_complex *column, int bandwidth) {
  for (int j = 1; j <= bandwidth; j += 2) column[j] = so3dfsi_scale(-1, column[j]);
}

/* Hands the columns of one row of a tile to the next stage, or fetches them from it. */
static void so3dfsi_tile_columns(const so3dfsi_degree *degree, const so3dfsi_tile *tile, bool adjoint, int k,
                                 int signs, int worker) {
  const int bandwidth = degree->reduced.space.bandwidth;
  const bool opposite = signs == 1 || signs == 2;
  for (int l = tile->l; l < tile->l_end; l++) {
    so3dfsi_complex *const column = tile->over_j + so3dfsi_tile_place(degree, k, l, signs);
    if ((signs & 1 && l == 0) || (signs & 2 && k == 0)) {
      so3dfsi_clear(column, (size_t)bandwidth + 1);
      continue;
    }
    if (opposite && !adjoint) so3dfsi_negate_odd(column, bandwidth);
    degree->next(degree->next_stage, adjoint, signs & 2 ? -k : k, signs & 1 ? -l : l, column, worker);
    if (opposite && adjoint) so3dfsi_negate_odd(column, bandwidth);
  }
}

/* Moves a whole tile across one of its two borders: to or from the coefficients, or the next stage. */
static void so3dfsi_tile_border(const so3dfsi_degree *degree, const so3dfsi_tile *tile, bool adjoint,
                                bool coefficients, int worker) {
  for (int k = tile->k; k < tile->k_end; k++)
    for (int signs = 0; signs < degree->signs; signs++)
      if (coefficients)
        so3dfsi_tile_coefficients(degree, tile, adjoint, k, signs);
      else
        so3dfsi_tile_columns(degree, tile, adjoint, k, signs, worker);
  if (worker == 0) SO3DFSI_TRACE(coefficients ? "degree" : "beta");
}

/* One row of tiles. */
static void so3dfsi_degree_task(so3dfsi_job *job, void *context, int index, int worker) {
  const so3dfsi_degree *const degree = (const so3dfsi_degree *)context;
  const int orders = degree->reduced.space.bandwidth + 1;
  const ptrdiff_t size = degree->stride * SO3DFSI_TILE_COLUMNS;
  so3dfsi_complex *const columns = degree->tiles + 2 * size * worker;
  so3dfsi_tile tile = {
      index * SO3DFSI_TILE_K, so3dfsi_min((index + 1) * SO3DFSI_TILE_K, orders), 0, 0, columns,
      columns + size};
  for (; tile.l < orders; tile.l += SO3DFSI_TILE_L) {
    tile.l_end = so3dfsi_min(tile.l + SO3DFSI_TILE_L, orders);
    so3dfsi_tile_border(degree, &tile, job->adjoint, !job->adjoint, worker);
    so3dfsi_tile_contract(degree, &tile, job->adjoint);
    if (worker == 0) SO3DFSI_TRACE("degree");
    so3dfsi_tile_border(degree, &tile, job->adjoint, job->adjoint, worker);
    const int pairs = (tile.k_end - tile.k) * (tile.l_end - tile.l);
    if (!so3dfsi_advance(job, worker, (double)pairs / orders / orders)) return;
  }
}

/* From fhat through the next stage, or back. Together they are the given share of the job. */
static void so3dfsi_degree_run(so3dfsi_job *job, double share, so3dfsi_degree *degree, double *fhat,
                               so3dfsi_column_stage *next, const void *next_stage) {
  degree->reduced.full = (so3dfsi_complex *)fhat;
  degree->next = next;
  degree->next_stage = next_stage;
  if (job->cancelled) return;
  so3dfsi_delta_fill(&degree->delta[job->adjoint], job->threads);
  if (!job->adjoint) so3dfsi_reduce(job, &degree->reduced);
  so3dfsi_run(job, share, degree->reduced.space.bandwidth / SO3DFSI_TILE_K + 1, so3dfsi_degree_task, degree);
  if (job->adjoint) so3dfsi_reduce(job, &degree->reduced);
}

/* Nanoseconds, roughly. */
static double so3dfsi_degree_cost(const so3dfs_space *space, int lanes) {
  const double n = space->bandwidth + 1, columns = (space->real ? 2 : 4) * n * n;
  return columns * n * (5 + 0.2 * n / lanes);
}

/* ==== Windows: their shapes and errors ========================================================
 * Along one axis, a series with frequencies up to `top` is sampled at `points` points per period and
 * blurred by a window phi, `width` points wide. Dividing the coefficients by the window's transform
 * beforehand undoes the blur. What remains is aliasing, which is worst at the top frequency.
 *
 *     Gaussian:       phi(t) = exp(-t^2 / b), cut off at |t| = width / 2
 *     Kaiser-Bessel:  phi(t) = I_0(b sqrt(1 - (2t / width)^2)) / I_0(b) */

typedef struct so3dfsi_axis {
  so3dfs_window window;
  int top, points, width;
  double b;
  double error; /* root-mean-square and relative, at the top frequency */
  double gain;  /* by how much that frequency is raised; rounding errors grow with it */
} so3dfsi_axis;

/* The Gaussian's b balances the alias of the top frequency against the tails that are cut off.
 * Kaiser-Bessel's puts the first alias just past the main lobe; the side lobes then set the error. */
static so3dfsi_axis so3dfsi_axis_make(so3dfs_window window, int top, int points, int width) {
  const double omega = 2 * SO3DFSI_PI * fmax(top, 0.5) / points, alias = 2 * SO3DFSI_PI - omega, w = width;
  so3dfsi_axis axis = {window, top, points, width, 0, 0, 0};
  if (window == SO3DFS_GAUSSIAN) {
    const double tail = 0.5 * log(SO3DFSI_PI * w);
    axis.b = 2 * (tail + sqrt(tail * tail + alias * alias * w * w / 4)) / (alias * alias);
    axis.gain = exp(axis.b * omega * omega / 4);
    axis.error = 2 * exp(-axis.b * alias * alias / 4) * axis.gain;
  } else {
    axis.b =
        sqrt(fmax(alias * alias * w * w / 4 - 0.8 * SO3DFSI_PI * SO3DFSI_PI, omega * omega * w * w / 4 + 1));
    const double z = sqrt(axis.b * axis.b - omega * omega * w * w / 4);
    axis.gain = exp(axis.b - z) * z / axis.b;
    axis.error = 0.6 * z * exp(-z);
  }
  return axis;
}

/* The narrowest window that keeps one axis within its part of the tolerance, or one of width 0.
 * Three such errors add up, as squares, to 0.78 of the tolerance. */
static so3dfsi_axis so3dfsi_axis_for(so3dfs_window window, int top, int points, double tolerance) {
  int low = 2, high = SO3DFSI_MAX_WIDTH;
  while (low < high) {
    const int width = (low + high) / 2;
    if (so3dfsi_axis_make(window, top, points, width).error <= 0.45 * tolerance)
      high = width;
    else
      low = width + 1;
  }
  so3dfsi_axis axis = so3dfsi_axis_make(window, top, points, low);
  if (axis.error > 0.45 * tolerance || 1e-15 * axis.gain * axis.gain > tolerance) axis.width = 0;
  return axis;
}

/* I_0(2 sqrt(y)), by its series. */
static double so3dfsi_bessel(double y) {
  double sum = 1, term = 1;
  for (int m = 1; term > 1e-17 * sum; m++) sum += term *= y / (m * m);
  return sum;
}

/* phi(t), times I_0(b) for Kaiser-Bessel. */
static double so3dfsi_window_at(const so3dfsi_axis *axis, double t) {
  if (axis->window == SO3DFS_GAUSSIAN) return exp(-t * t / axis->b);
  const double ratio = axis->b / axis->width;
  return so3dfsi_bessel(ratio * ratio * (0.5 * axis->width - t) * (0.5 * axis->width + t));
}

/* 1 over the Fourier transform of phi, at the frequency k. */
static double so3dfsi_deconvolution(const so3dfsi_axis *axis, int k) {
  const double omega = 2 * SO3DFSI_PI * k / axis->points, b = axis->b;
  if (axis->window == SO3DFS_GAUSSIAN) return exp(b * omega * omega / 4) / sqrt(SO3DFSI_PI * b);
  const double edge = omega * axis->width / 2, z = sqrt((b - edge) * (b + edge));
  return so3dfsi_window_at(axis, 0) * z / (axis->width * sinh(z));
}

/* ==== Windows: as polynomials =================================================================
 * Chebyshev interpolation on each cell, cut where its terms no longer matter. */

typedef double so3dfsi_series[SO3DFSI_MAX_TERMS];

/* The Chebyshev series of the weight of point i, which lies at width/2 - 1 - i + (x+1)/2 from a node.
 * cosines[m] = cos(m pi / (2 terms)). */
static void so3dfsi_chebyshev_fit(const so3dfsi_axis *axis, int i, const double *cosines, double *series) {
  const double scale = 2 / (SO3DFSI_MAX_TERMS * so3dfsi_window_at(axis, 0));
  memset(series, 0, sizeof(so3dfsi_series));
  for (int m = 1; m < 2 * SO3DFSI_MAX_TERMS; m += 2) {
    const double value = scale * so3dfsi_window_at(axis, 0.5 * (axis->width - 1 - 2 * i + cosines[m]));
    for (int t = 0; t < SO3DFSI_MAX_TERMS; t++) series[t] += value * cosines[t * m % (4 * SO3DFSI_MAX_TERMS)];
  }
  series[0] /= 2;
}

/* From Chebyshev terms to powers of x, in place, by T_t = 2x T_{t-1} - T_{t-2}. */
static void so3dfsi_chebyshev_to_powers(double *series, int terms) {
  for (int power = 0; power < terms - 2; power++)
    for (int t = terms - 1; t >= power + 2; t--) {
      series[t - 2] -= series[t];
      series[t] *= 2;
    }
}

static void so3dfsi_polynomials_fit(so3dfsi_polynomials *polynomials, const so3dfsi_axis *axes) {
  double cosines[4 * SO3DFSI_MAX_TERMS];
  so3dfsi_series series;
  for (int m = 0; m < 4 * SO3DFSI_MAX_TERMS; m++) cosines[m] = cos(SO3DFSI_PI * m / (2 * SO3DFSI_MAX_TERMS));
  memset(polynomials, 0, sizeof *polynomials);
  polynomials->terms = 2;
  for (int a = 0; a < 3; a++) {
    const double negligible = fmax(0.05 * axes[a].error / axes[a].gain, 5e-16);
    polynomials->width = so3dfsi_max(polynomials->width, axes[a].width);
    for (int i = 0; 2 * i < axes[a].width; i++) {
      so3dfsi_chebyshev_fit(&axes[a], i, cosines, series);
      for (int t = 0; t < SO3DFSI_MAX_TERMS; t++) {
        if (fabs(series[t]) > negligible) polynomials->terms = so3dfsi_max(polynomials->terms, t + 1);
        polynomials->term[t][a][i] = series[t];
        polynomials->term[t][a][axes[a].width - 1 - i] = so3dfsi_sign(t) * series[t]; /* phi is even */
      }
    }
  }
  const int terms = polynomials->terms;
  for (int a = 0; a < 3; a++)
    for (int i = 0; i < axes[a].width; i++) {
      for (int t = 0; t < terms; t++) series[t] = polynomials->term[t][a][i];
      so3dfsi_chebyshev_to_powers(series, terms);
      for (int t = 0; t < terms; t++) polynomials->term[terms - 1 - t][a][i] = series[t];
    }
}

/* ==== The grid ================================================================================
 * The oversampled grid never exists as a whole. It is a stack of planes of constant beta, at
 * beta = (q - margin + 1/2) 2 pi / points for q = 0, 1, ..., from a little below 0 to a little past pi.
 * A real function keeps two of them in one complex plane, as its real and imaginary parts; from the
 * beta stage on, nothing else tells real from complex. */

typedef struct so3dfsi_lattice {
  so3dfsi_axis axes[3];
  bool real;
  int margin;
  int layers; /* the planes on which a window can start */
  int reach;  /* the planes that a window can touch */
  int planes;
} so3dfsi_lattice;

static so3dfsi_lattice so3dfsi_lattice_make(const so3dfsi_axis *axes, bool real) {
  const int cells = axes[SO3DFSI_BETA].points / 2, width = axes[SO3DFSI_BETA].width;
  so3dfsi_lattice lattice = {{axes[0], axes[1], axes[2]},  real, width / 2, real ? cells / 2 + 1 : cells + 1,
                             real ? width / 2 + 1 : width, 0};
  lattice.planes = lattice.layers + lattice.reach - 1;
  return lattice;
}

/* The one big array: for each plane its spectrum over (k, l), stored as [k][plane][l]. */
typedef struct so3dfsi_spectra {
  so3dfsi_complex *entries;
  int top_k, top_l;
  ptrdiff_t stride, k_stride;
} so3dfsi_spectra;

static void so3dfsi_spectra_layout(so3dfsi_spectra *spectra, so3dfsi_arena *arena, int top_k, int top_l,
                                   int planes) {
  spectra->top_k = top_k;
  spectra->top_l = top_l;
  spectra->stride = so3dfsi_stride(2 * top_l + 1);
  spectra->k_stride = spectra->stride * planes;
  spectra->entries = SO3DFSI_TAKE(arena, so3dfsi_complex, (int64_t)spectra->k_stride * (2 * top_k + 1));
}

SO3DFSI_INLINE so3dfsi_complex *so3dfsi_spectrum(const so3dfsi_spectra *spectra, int plane, int k, int l) {
  return spectra->entries + (spectra->top_k + k) * spectra->k_stride + plane * spectra->stride +
         spectra->top_l + l;
}

/* ==== Beta stage ==============================================================================
 * Sums a column at every plane: h(beta) = sum over |j| <= N of G_j exp(-i j beta). As G_{-j} =
 * (-1)^(k+l) G_j, h is even or odd. So an FFT of half the length gives every second plane all round the
 * circle, and the planes between are its mirror images. */

/* Where the FFT holds a plane. */
typedef struct so3dfsi_tap {
  double sign[2]; /* for an even column, and for an odd one */
  int index;
} so3dfsi_tap;

typedef struct so3dfsi_beta {
  so3dfs_space space;
  const so3dfsi_spectra *spectra;
  int length, planes;
  ptrdiff_t stride;
  fftw_plan fft;
  so3dfsi_complex *twiddles; /* the deconvolution, and the shift by half a cell */
  so3dfsi_tap *taps;         /* two for each plane in a real space */
  so3dfsi_complex *lines;    /* two for each worker */
} so3dfsi_beta;

static void so3dfsi_beta_layout(so3dfsi_beta *beta, so3dfsi_arena *arena, const so3dfs_space *space,
                                const so3dfsi_lattice *lattice, int threads) {
  beta->space = *space;
  beta->length = lattice->axes[SO3DFSI_BETA].points / 2;
  beta->planes = lattice->planes;
  beta->stride = so3dfsi_stride(beta->length);
  beta->twiddles = SO3DFSI_TAKE(arena, so3dfsi_complex, space->bandwidth + 1);
  beta->taps = SO3DFSI_TAKE(arena, so3dfsi_tap, beta->planes * (space->real ? 2 : 1));
  beta->lines = SO3DFSI_TAKE(arena, so3dfsi_complex, 2 * beta->stride * threads);
}

static bool so3dfsi_beta_prepare(so3dfsi_beta *beta, const so3dfsi_lattice *lattice,
                                 const so3dfsi_spectra *spectra) {
  const so3dfsi_axis *const axis = &lattice->axes[SO3DFSI_BETA];
  beta->spectra = spectra;
  for (int j = 0; j <= axis->top; j++) /* j = 0 enters twice, as j and as -j */
    beta->twiddles[j] = so3dfsi_scale(so3dfsi_deconvolution(axis, j) / (j ? 1 : 2),
                                      so3dfsi_cis(-SO3DFSI_PI * j / axis->points));
  for (int q = 0; q < beta->planes * (lattice->real ? 2 : 1); q++) {
    const int point = (q - lattice->margin + axis->points) % axis->points;
    const so3dfsi_tap tap = {{1, so3dfsi_sign(point)}, (point % 2 ? axis->points - 1 - point : point) / 2};
    beta->taps[q] = tap;
  }
  beta->fft = so3dfsi_fft_plan(beta->length, beta->lines, beta->lines + beta->stride);
  return beta->fft != NULL;
}

/* Copies the FFT of a column to all planes of one image. */
static void so3dfsi_beta_store(const so3dfsi_beta *beta, const so3dfsi_image *image, int odd,
                               const so3dfsi_complex *line) {
  const ptrdiff_t stride = beta->spectra->stride, ahead = image->l < 0 ? -4 : 4;
  const double flip = image->conjugate ? -1 : 1;
  const so3dfsi_tap *tap = beta->taps;
  so3dfsi_complex *entry = so3dfsi_spectrum(beta->spectra, 0, image->k, image->l);
  for (int p = 0; p < beta->planes; p++, entry += stride) {
    so3dfsi_complex z = so3dfsi_scale(tap->sign[odd], line[tap->index]);
    tap++;
    if (beta->space.real) {
      const so3dfsi_complex second = so3dfsi_scale(tap->sign[odd], line[tap->index]);
      z = so3dfsi_make(z.re - flip * second.im, flip * z.im + second.re);
      tap++;
    }
    SO3DFSI_PREFETCH(entry + ahead);
    *entry = z;
  }
}

static void so3dfsi_beta_load(const so3dfsi_beta *beta, const so3dfsi_image *image, int odd,
                              so3dfsi_complex *line) {
  const ptrdiff_t stride = beta->spectra->stride, ahead = image->l < 0 ? -4 : 4;
  const double flip = image->conjugate ? -1 : 1;
  const so3dfsi_tap *tap = beta->taps;
  const so3dfsi_complex *entry = so3dfsi_spectrum(beta->spectra, 0, image->k, image->l);
  for (int p = 0; p < beta->planes; p++, entry += stride) {
    const so3dfsi_complex z = *entry;
    SO3DFSI_PREFETCH(entry + ahead);
    line[tap->index] =
        so3dfsi_add(line[tap->index], so3dfsi_scale(tap->sign[odd], so3dfsi_make(z.re, flip * z.im)));
    tap++;
    if (beta->space.real) {
      line[tap->index] =
          so3dfsi_add(line[tap->index], so3dfsi_scale(tap->sign[odd], so3dfsi_make(z.im, -flip * z.re)));
      tap++;
    }
  }
}

static void so3dfsi_beta_column(const void *stage, bool adjoint, int k, int l, so3dfsi_complex *column,
                                int worker) {
  const so3dfsi_beta *const beta = (const so3dfsi_beta *)stage;
  so3dfsi_complex *const in = beta->lines + 2 * beta->stride * worker, *const out = in + beta->stride;
  so3dfsi_image images[SO3DFSI_MAX_IMAGES];
  const int count = so3dfsi_images(&beta->space, k, l, images), odd = (k + l) % 2 != 0;
  const double parity = so3dfsi_sign(odd);
  so3dfsi_clear(in, (size_t)beta->length);
  if (adjoint) {
    for (int i = 0; i < count; i++) so3dfsi_beta_load(beta, &images[i], odd, in);
    so3dfsi_fft(beta->fft, in, out);
    for (int j = 0, minus = 0; j <= beta->space.bandwidth; minus = beta->length - ++j)
      column[j] = so3dfsi_add(so3dfsi_mul(so3dfsi_conj(beta->twiddles[j]), out[minus]),
                              so3dfsi_mul(beta->twiddles[j], so3dfsi_scale(parity, out[j])));
  } else {
    for (int j = 0, minus = 0; j <= beta->space.bandwidth; minus = beta->length - ++j) {
      in[j] = so3dfsi_add(in[j], so3dfsi_mul(beta->twiddles[j], column[j]));
      in[minus] = so3dfsi_add(in[minus],
                              so3dfsi_mul(so3dfsi_conj(beta->twiddles[j]), so3dfsi_scale(parity, column[j])));
    }
    so3dfsi_fft(beta->fft, in, out);
    for (int i = 0; i < count; i++) so3dfsi_beta_store(beta, &images[i], odd, out);
  }
}

/* ==== Plane stage =============================================================================
 * From a spectrum over (k, l) to a plane over (gamma, alpha): FFTs along gamma for the few k that
 * there are, then along alpha. Both axes repeat their start at their end, so no window has to wrap. */

enum { SO3DFSI_BAND = 8 }; /* rows that are transposed together */

typedef struct so3dfsi_plane_axis {
  int top, points;
  int padded;     /* with the repeated start */
  double *scales; /* the deconvolution, by |frequency| */
  fftw_plan fft;
} so3dfsi_plane_axis;

typedef struct so3dfsi_plane {
  const so3dfsi_spectra *spectra;
  so3dfsi_plane_axis alpha, gamma;
  ptrdiff_t stride, size;     /* of a row, and of a plane */
  ptrdiff_t line, work;       /* the stride of the workspace, and its size for one worker */
  so3dfsi_complex *workspace; /* a band of lines, then a line over gamma for each k */
} so3dfsi_plane;

static void so3dfsi_plane_axis_layout(so3dfsi_plane_axis *out, so3dfsi_arena *arena, const so3dfsi_axis *axis,
                                      int overhang) {
  out->top = axis->top;
  out->points = axis->points;
  out->padded = axis->points + overhang;
  out->scales = SO3DFSI_TAKE(arena, double, axis->top + 1);
  for (int k = 0; out->scales && k <= axis->top; k++) out->scales[k] = so3dfsi_deconvolution(axis, k);
}

/* A window covers `span` points along alpha, once it is aligned. */
static void so3dfsi_plane_layout(so3dfsi_plane *plane, so3dfsi_arena *arena, const so3dfsi_axis *axes,
                                 int span, int threads) {
  so3dfsi_plane_axis_layout(&plane->alpha, arena, &axes[SO3DFSI_ALPHA], span - 1);
  so3dfsi_plane_axis_layout(&plane->gamma, arena, &axes[SO3DFSI_GAMMA], axes[SO3DFSI_GAMMA].width - 1);
  plane->stride = so3dfsi_stride(plane->alpha.padded);
  plane->size = so3dfsi_stride(plane->stride * plane->gamma.padded);
  plane->line = so3dfsi_stride(so3dfsi_max(plane->alpha.points, plane->gamma.points));
  plane->work = plane->line * (SO3DFSI_BAND + 2 * plane->alpha.top + 1);
  plane->workspace = SO3DFSI_TAKE(arena, so3dfsi_complex, (int64_t)plane->work * threads);
}

static bool so3dfsi_plane_prepare(so3dfsi_plane *plane, const so3dfsi_spectra *spectra) {
  plane->spectra = spectra;
  plane->alpha.fft = so3dfsi_fft_plan(plane->alpha.points, plane->workspace, plane->workspace + plane->line);
  plane->gamma.fft = so3dfsi_fft_plan(plane->gamma.points, plane->workspace, plane->workspace + plane->line);
  return plane->alpha.fft && plane->gamma.fft;
}

/* Where an FFT keeps the frequency k. */
SO3DFSI_INLINE int so3dfsi_wrap(const so3dfsi_plane_axis *axis, int k) {
  return k < 0 ? k + axis->points : k;
}

static void so3dfsi_plane_forward(const so3dfsi_plane *plane, int index, so3dfsi_complex *out, int worker) {
  const so3dfsi_plane_axis alpha = plane->alpha, gamma = plane->gamma;
  const ptrdiff_t line = plane->line;
  so3dfsi_complex *const band = plane->workspace + plane->work * worker, *const half = band + (SO3DFSI_BAND +
                                                                                               alpha.top) *
                                                                                                  line;
  so3dfsi_clear(band, (size_t)line);
  for (int k = -alpha.top; k <= alpha.top; k++) {
    const so3dfsi_complex *const spectrum = so3dfsi_spectrum(plane->spectra, index, k, 0);
    const double scale = alpha.scales[abs(k)];
    for (int l = -gamma.top; l <= gamma.top; l++)
      band[so3dfsi_wrap(&gamma, l)] = so3dfsi_scale(scale * gamma.scales[abs(l)], spectrum[l]);
    so3dfsi_fft(gamma.fft, band, half + k * line);
  }
  so3dfsi_clear(band, (size_t)(SO3DFSI_BAND * line));
  for (int first = 0; first < gamma.points; first += SO3DFSI_BAND) {
    const int rows = so3dfsi_min(SO3DFSI_BAND, gamma.points - first);
    for (int k = -alpha.top; k <= alpha.top; k++)
      for (int r = 0; r < rows; r++) band[r * line + so3dfsi_wrap(&alpha, k)] = half[k * line + first + r];
    for (int r = 0; r < rows; r++) {
      so3dfsi_complex *const row = out + (first + r) * plane->stride;
      so3dfsi_fft(alpha.fft, band + r * line, row);
      for (int a = alpha.points; a < alpha.padded; a++) row[a] = row[a - alpha.points];
    }
  }
  for (int r = gamma.points; r < gamma.padded; r++)
    memcpy(out + r * plane->stride, out + (r - gamma.points) * plane->stride,
           (size_t)alpha.padded * sizeof *out);
}

/* Also clears the plane, while each row is in cache. */
static void so3dfsi_plane_adjoint(const so3dfsi_plane *plane, int index, so3dfsi_complex *in, int worker) {
  const so3dfsi_plane_axis alpha = plane->alpha, gamma = plane->gamma;
  const ptrdiff_t line = plane->line, period = gamma.points * plane->stride;
  so3dfsi_complex *const band = plane->workspace + plane->work * worker, *const half = band + (SO3DFSI_BAND +
                                                                                               alpha.top) *
                                                                                                  line;
  for (ptrdiff_t i = gamma.padded * plane->stride - 1; i >= period; i--)
    in[i - period] = so3dfsi_add(in[i - period], in[i]);
  so3dfsi_clear(in + period, (size_t)(plane->size - period));
  for (int first = 0; first < gamma.points; first += SO3DFSI_BAND) {
    const int rows = so3dfsi_min(SO3DFSI_BAND, gamma.points - first);
    for (int r = 0; r < rows; r++) {
      so3dfsi_complex *const row = in + (first + r) * plane->stride;
      for (int a = alpha.padded - 1; a >= alpha.points; a--)
        row[a - alpha.points] = so3dfsi_add(row[a - alpha.points], row[a]);
      so3dfsi_fft(alpha.fft, row, band + r * line);
      so3dfsi_clear(row, (size_t)plane->stride);
    }
    for (int k = -alpha.top; k <= alpha.top; k++)
      for (int r = 0; r < rows; r++) half[k * line + first + r] = band[r * line + so3dfsi_wrap(&alpha, -k)];
  }
  for (int k = -alpha.top; k <= alpha.top; k++) {
    so3dfsi_complex *const spectrum = so3dfsi_spectrum(plane->spectra, index, k, 0);
    const double scale = alpha.scales[abs(k)];
    so3dfsi_fft(gamma.fft, half + k * line, band);
    for (int l = -gamma.top; l <= gamma.top; l++)
      spectrum[l] = so3dfsi_scale(scale * gamma.scales[abs(l)], band[so3dfsi_wrap(&gamma, -l)]);
  }
}

/* The adjoint of a plane of zeros. */
static void so3dfsi_plane_adjoint_empty(const so3dfsi_plane *plane, int index) {
  for (int k = -plane->alpha.top; k <= plane->alpha.top; k++)
    so3dfsi_clear(so3dfsi_spectrum(plane->spectra, index, k, -plane->gamma.top),
                  2 * (size_t)plane->gamma.top + 1);
}

/* ==== Nodes on the grid =======================================================================
 * A counting sort puts the nodes into pencils, which run along beta, and within a pencil into layers
 * by the first plane that they touch. So the nodes of a pencil that touch any range of planes are
 * one run. The sort is stable: its result does not depend on the threads. */

enum { SO3DFSI_CELL_SHIFT = 48, SO3DFSI_MAX_SORTERS = 8, SO3DFSI_SORT_BLOCK = 64 };

typedef struct so3dfsi_node {
  uint64_t place[3]; /* the window's first point in the top 16 bits, then the place within the cell */
  uint32_t index;    /* in the caller's arrays */
  uint32_t layer;
} so3dfsi_node;

typedef struct so3dfsi_nodes {
  const so3dfsi_lattice *lattice;
  size_t count;
  int shift_alpha, shift_gamma; /* log2 of a pencil's sides */
  int shift_band;               /* log2 of the pencils that are numbered down gamma before alpha moves */
  int across, pencils;
  int sorters;
  size_t bins;
  uint32_t *cursors; /* for each sorter, a zero and then one for each bin */
  uint32_t *starts;  /* of each bin, and the end: what the last sorter's cursors become */
  uint32_t *before;  /* how many nodes lie in the layers before each, and in all */
  so3dfsi_node *sorted;
  const double *rotations; /* during the sort */
} so3dfsi_nodes;

static void so3dfsi_nodes_layout(so3dfsi_nodes *nodes, so3dfsi_arena *arena, const so3dfsi_lattice *lattice,
                                 size_t count, int threads) {
  const int alphas = lattice->axes[SO3DFSI_ALPHA].points, gammas = lattice->axes[SO3DFSI_GAMMA].points;
  /* A pencil is so wide that about 16 of its nodes touch a plane, if the nodes are spread evenly. */
  const double area = 16.0 * alphas * gammas * lattice->layers / (((double)count + 1) * lattice->reach);
  const int shift = so3dfsi_clamp((int)(log2(area) + 0.5), 4, 28);
  nodes->lattice = lattice;
  nodes->count = count;
  nodes->shift_alpha = (shift + 1) / 2;
  nodes->shift_gamma = shift / 2;
  nodes->shift_band = so3dfsi_max(0, 5 - nodes->shift_gamma);
  nodes->across = ((alphas - 1) >> nodes->shift_alpha) + 1;
  nodes->pencils = nodes->across * (((gammas - 1) >> (nodes->shift_gamma + nodes->shift_band)) + 1)
                   << nodes->shift_band;
  nodes->sorters = so3dfsi_threads_for(so3dfsi_min(threads, SO3DFSI_MAX_SORTERS), 30.0 * (double)count);
  const uint64_t bins = (uint64_t)nodes->pencils * (uint64_t)lattice->layers;
  nodes->bins = (size_t)bins;
  nodes->cursors = SO3DFSI_TAKE(arena, uint32_t, (bins + 1) * (uint64_t)nodes->sorters);
  nodes->before = SO3DFSI_TAKE(arena, uint32_t, lattice->layers + 1);
  nodes->sorted = SO3DFSI_TAKE(arena, so3dfsi_node, count);
}

/* An angle in grid cells, with SO3DFSI_CELL_SHIFT bits after the point. */
SO3DFSI_INLINE uint64_t so3dfsi_cells(uint64_t turns, int points) {
  return ((turns >> 32) * (uint64_t)points << 16) + ((turns & 0xffffffff) * (uint64_t)points >> 16);
}

/* The same for alpha or gamma, moved back so that its whole part is the window's first point. */
SO3DFSI_INLINE uint64_t so3dfsi_periodic_place(uint64_t turns, const so3dfsi_axis *axis) {
  const uint64_t cells = so3dfsi_cells(turns, axis->points), back = (uint64_t)(axis->width - 2)
                                                                    << (SO3DFSI_CELL_SHIFT - 1);
  return cells - back + (cells < back ? (uint64_t)axis->points << SO3DFSI_CELL_SHIFT : 0);
}

/* Places a node, and returns its bin. */
SO3DFSI_INLINE size_t so3dfsi_node_place(const so3dfsi_nodes *nodes, size_t index, so3dfsi_node *node) {
  const so3dfsi_axis *const axes = nodes->lattice->axes;
  const double *const rotation = nodes->rotations + 3 * index;
  uint64_t alpha = so3dfsi_turns(rotation[0]), beta = so3dfsi_turns(rotation[1]),
           gamma = so3dfsi_turns(rotation[2]);
  if (beta > SO3DFSI_HALF_TURN) { /* the same rotation, with beta in [0, pi] */
    alpha += SO3DFSI_HALF_TURN;
    beta = 0 - beta;
    gamma += SO3DFSI_HALF_TURN;
  }
  node->place[SO3DFSI_ALPHA] = so3dfsi_periodic_place(alpha, &axes[SO3DFSI_ALPHA]);
  node->place[SO3DFSI_GAMMA] = so3dfsi_periodic_place(gamma, &axes[SO3DFSI_GAMMA]);
  node->place[SO3DFSI_BETA] = so3dfsi_cells(beta, axes[SO3DFSI_BETA].points) +
                              ((uint64_t)(1 - axes[SO3DFSI_BETA].width % 2) << (SO3DFSI_CELL_SHIFT - 1));
  node->index = (uint32_t)index;
  node->layer = (uint32_t)(node->place[SO3DFSI_BETA] >> (SO3DFSI_CELL_SHIFT + nodes->lattice->real));

  const uint64_t column = node->place[SO3DFSI_ALPHA] >> (SO3DFSI_CELL_SHIFT + nodes->shift_alpha);
  const uint64_t row = node->place[SO3DFSI_GAMMA] >> (SO3DFSI_CELL_SHIFT + nodes->shift_gamma),
                 band = row >> nodes->shift_band;
  const uint64_t pencil = ((band * (uint64_t)(nodes->across - 1) + column) << nodes->shift_band) + row;
  return (size_t)(pencil * (uint64_t)nodes->lattice->layers + node->layer);
}

/* One sorter's pass over its nodes: counts them, or moves them. It works in blocks, so that the
 * cache misses of a block overlap. */
static void so3dfsi_sort_pass(const so3dfsi_nodes *nodes, int sorter, bool move) {
  uint32_t *const cursors = nodes->cursors + (nodes->bins + 1) * (size_t)sorter + 1;
  const size_t part = nodes->count / (size_t)nodes->sorters + 1, start = part * (size_t)sorter;
  const size_t end = start + part < nodes->count ? start + part : nodes->count;
  so3dfsi_node block[SO3DFSI_SORT_BLOCK];
  size_t places[SO3DFSI_SORT_BLOCK];
  if (!move) memset(cursors - 1, 0, (nodes->bins + 1) * sizeof *cursors);
  for (size_t first = start; first < end; first += SO3DFSI_SORT_BLOCK) {
    const size_t count = end - first < SO3DFSI_SORT_BLOCK ? end - first : (size_t)SO3DFSI_SORT_BLOCK;
    for (size_t i = 0; i < count; i++) {
      places[i] = so3dfsi_node_place(nodes, first + i, &block[i]);
      SO3DFSI_PREFETCH(cursors + places[i]);
    }
    for (size_t i = 0; i < count; i++) {
      places[i] = cursors[places[i]]++;
      if (move) SO3DFSI_PREFETCH(nodes->sorted + places[i]);
    }
    for (size_t i = 0; move && i < count; i++) nodes->sorted[places[i]] = block[i];
  }
}

static void so3dfsi_count_task(so3dfsi_job *job, void *nodes, int sorter, int worker) {
  (void)job, (void)worker;
  so3dfsi_sort_pass((const so3dfsi_nodes *)nodes, sorter, false);
}

static void so3dfsi_move_task(so3dfsi_job *job, void *nodes, int sorter, int worker) {
  (void)job, (void)worker;
  so3dfsi_sort_pass((const so3dfsi_nodes *)nodes, sorter, true);
}

/* Turns the sorters' counts into the places where they begin to write. */
static void so3dfsi_sort_offsets(so3dfsi_nodes *nodes) {
  const int layers = nodes->lattice->layers;
  uint32_t total = 0, *bin = nodes->cursors + 1;
  memset(nodes->before, 0, ((size_t)layers + 1) * sizeof *nodes->before);
  for (int pencil = 0; pencil < nodes->pencils; pencil++)
    for (int layer = 0; layer < layers; layer++, bin++)
      for (size_t s = 0; s < (size_t)nodes->sorters; s++) {
        const uint32_t count = bin[s * (nodes->bins + 1)];
        bin[s * (nodes->bins + 1)] = total;
        total += count;
        nodes->before[layer + 1] += count;
      }
  for (int layer = 0; layer < layers; layer++) nodes->before[layer + 1] += nodes->before[layer];
}

static void so3dfsi_nodes_sort(so3dfsi_nodes *nodes, const double *rotations) {
  so3dfsi_job job = so3dfsi_quiet_job(nodes->sorters);
  nodes->rotations = rotations;
  so3dfsi_run(&job, 0, nodes->sorters, so3dfsi_count_task, nodes);
  so3dfsi_sort_offsets(nodes);
  so3dfsi_run(&job, 0, nodes->sorters, so3dfsi_move_task, nodes);
  nodes->rotations = NULL;
  nodes->starts = nodes->cursors + (nodes->bins + 1) * (size_t)(nodes->sorters - 1);
  SO3DFSI_TRACE("sort");
}

/* How many nodes touch a plane. */
static uint32_t so3dfsi_touching(const so3dfsi_nodes *nodes, int plane) {
  const so3dfsi_lattice *const lattice = nodes->lattice;
  return nodes->before[so3dfsi_min(plane + 1, lattice->layers)] -
         nodes->before[so3dfsi_max(plane + 1 - lattice->reach, 0)];
}

/* ==== Window stage: one slab ==================================================================
 * A slab is a few consecutive planes. Its nodes go through it in batches, plane by plane, so that the
 * part of a plane under a batch is read into the first cache once. A node whose window crosses the
 * slab's border is visited again in the next slab. */

typedef struct so3dfsi_window {
  const so3dfsi_kernels *kernels;
  const so3dfsi_nodes *nodes;
  const so3dfsi_plane *plane;
  so3dfsi_polynomials *polynomials;
  int depth;                    /* planes in a slab */
  double plane_cost, node_cost; /* nanoseconds, to balance the threads */
  so3dfsi_complex *slabs;       /* one for each worker */
  char *batches;                /* likewise */
  double *values;               /* the caller's, during a call; the adjoint only reads them */
} so3dfsi_window;

typedef struct so3dfsi_slab {
  so3dfsi_complex *planes;
  so3dfsi_batch *batch;
  int first, last;  /* its planes */
  double low, high; /* it serves the nodes between these layers; a fraction splits a layer */
} so3dfsi_slab;

/* The vectors that cover a window along alpha, wherever it starts within the first. */
static int so3dfsi_window_vectors(int width, int lanes) {
  return so3dfsi_ceil_div(width + lanes / 2 - 1, lanes / 2);
}

static size_t so3dfsi_batch_bytes(void) { return (sizeof(so3dfsi_batch) / SO3DFSI_LINE + 1) * SO3DFSI_LINE; }

static void so3dfsi_window_layout(so3dfsi_window *window, so3dfsi_arena *arena, int threads) {
  window->slabs =
      SO3DFSI_TAKE(arena, so3dfsi_complex, (int64_t)window->plane->size * window->depth * threads);
  window->batches = (char *)so3dfsi_take(arena, (uint64_t)threads, so3dfsi_batch_bytes());
}

static void so3dfsi_batch_begin(const so3dfsi_window *window, so3dfsi_batch *batch, const so3dfsi_node *nodes,
                                bool adjoint) {
  const uint64_t one = (uint64_t)1 << SO3DFSI_CELL_SHIFT;
  const int mask = window->kernels->lanes / 2 - 1;
  const size_t doubles = batch->real ? 1 : 2;
  for (int m = 0; m < batch->count; m++) SO3DFSI_PREFETCH(window->values + doubles * nodes[m].index);
  for (int m = 0; m < batch->count; m++) {
    const uint64_t *const place = nodes[m].place;
    const int alpha = (int)(place[SO3DFSI_ALPHA] >> SO3DFSI_CELL_SHIFT);
    so3dfsi_visit *const visit = &batch->visits[m];
    for (int a = 0; a < 3; a++) visit->x[a] = (double)(int64_t)(place[a] % one) * (2.0 / (double)one) - 1;
    visit->shift = alpha & mask;
    visit->corner = (ptrdiff_t)(place[SO3DFSI_GAMMA] >> SO3DFSI_CELL_SHIFT) * batch->stride +
                    2 * (ptrdiff_t)(alpha - visit->shift);
    visit->plane = (int)nodes[m].layer;
    visit->odd = (int)(place[SO3DFSI_BETA] >> SO3DFSI_CELL_SHIFT) & batch->real;
    const double *const value = window->values + doubles * nodes[m].index;
    visit->value = adjoint ? so3dfsi_make(value[0], value[doubles - 1]) : so3dfsi_make(1, 1);
  }
  window->kernels->weigh(batch, window->polynomials);
}

/* Delivers what the forward transform has gathered. A node's first slab overwrites its value. */
static void so3dfsi_batch_end(const so3dfsi_window *window, const so3dfsi_slab *slab,
                              const so3dfsi_node *nodes) {
  const so3dfsi_batch *const batch = slab->batch;
  for (int m = 0; m < batch->count; m++) {
    const double *const lanes = batch->weights[m].sum;
    const bool again = batch->visits[m].plane < slab->first;
    so3dfsi_complex sum = so3dfsi_make(lanes[0], lanes[1]);
    for (int i = 2; i < window->kernels->lanes; i += 2)
      sum = so3dfsi_add(sum, so3dfsi_make(lanes[i], lanes[i + 1]));
    if (batch->real) {
      double *const value = window->values + nodes[m].index;
      *value = (again ? *value : 0) + (sum.re + sum.im);
    } else {
      so3dfsi_complex *const value = (so3dfsi_complex *)window->values + nodes[m].index;
      *value = again ? so3dfsi_add(*value, sum) : sum;
    }
  }
}

/* Takes the nodes from `first` on through a slab. `starts` are the layers of their pencil.
 * Returns how many times a node met a plane. */
static int so3dfsi_batch_run(const so3dfsi_window *window, const so3dfsi_slab *slab, const uint32_t *starts,
                             uint32_t first, bool adjoint) {
  const so3dfsi_lattice *const lattice = window->nodes->lattice;
  const so3dfsi_node *const nodes = window->nodes->sorted + first;
  so3dfsi_batch *const batch = slab->batch;
  const uint32_t last = first + (uint32_t)batch->count;
  const int end = so3dfsi_min(slab->last, (int)nodes[batch->count - 1].layer + lattice->reach);
  int meetings = 0;
  so3dfsi_batch_begin(window, batch, nodes, adjoint);
  for (int p = so3dfsi_max(slab->first, (int)nodes[0].layer); p < end; p++) {
    const uint32_t low = starts[so3dfsi_max(p + 1 - lattice->reach, 0)],
                   high = starts[so3dfsi_min(p + 1, lattice->layers)];
    const int from = (int)((low > first ? low : first) - first),
              to = (int)((high < last ? high : last) - first);
    window->kernels->sweep(batch, from, to, p,
                           (double *)(slab->planes + (p - slab->first) * window->plane->size), adjoint);
    meetings += to - from;
  }
  if (!adjoint) so3dfsi_batch_end(window, slab, nodes);
  return meetings;
}

/* The first node of a pencil that lies at or past a fractional layer. */
static uint32_t so3dfsi_pencil_cut(const uint32_t *starts, double layer) {
  const int whole = (int)layer;
  return starts[whole] +
         (layer > whole ? (uint32_t)((layer - whole) * (starts[whole + 1] - starts[whole])) : 0);
}

/* Gathers from a slab, or spreads onto it. False if the job was cancelled. */
static bool so3dfsi_slab_sweep(so3dfsi_job *job, const so3dfsi_window *window, const so3dfsi_slab *slab,
                               double share, int worker) {
  const so3dfsi_nodes *const nodes = window->nodes;
  const int reach = nodes->lattice->reach;
  const double low = fmax(slab->low, slab->first + 1 - reach), high = fmin(slab->high, slab->last);
  const double per_meeting = share / (((double)nodes->count + 1) * reach);
  int meetings = 0;
  for (int pencil = 0; pencil < nodes->pencils; pencil++) {
    const uint32_t *const starts = nodes->starts + (size_t)pencil * (size_t)nodes->lattice->layers;
    const uint32_t last = so3dfsi_pencil_cut(starts, high);
    for (uint32_t first = so3dfsi_pencil_cut(starts, low); first < last;
         first += (uint32_t)slab->batch->count) {
      slab->batch->count = last - first < SO3DFSI_BATCH ? (int)(last - first) : (int)SO3DFSI_BATCH;
      meetings += so3dfsi_batch_run(window, slab, starts, first, job->adjoint);
      if (meetings < 1 << 18) continue;
      if (!so3dfsi_advance(job, worker, meetings * per_meeting)) return false;
      meetings = 0;
    }
  }
  if (worker == 0) SO3DFSI_TRACE("window");
  return so3dfsi_advance(job, worker, meetings * per_meeting);
}

/* The plane stage for a slab. It skips the planes that no node touches. */
static bool so3dfsi_slab_transform(so3dfsi_job *job, const so3dfsi_window *window, const so3dfsi_slab *slab,
                                   double share, int worker) {
  for (int p = slab->first; p < slab->last; p++) {
    so3dfsi_complex *const plane = slab->planes + (p - slab->first) * window->plane->size;
    const bool touched = so3dfsi_touching(window->nodes, p) > 0;
    if (touched && job->adjoint) so3dfsi_plane_adjoint(window->plane, p, plane, worker);
    if (touched && !job->adjoint) so3dfsi_plane_forward(window->plane, p, plane, worker);
    if (!touched && job->adjoint) so3dfsi_plane_adjoint_empty(window->plane, p);
    if (!so3dfsi_advance(job, worker, share / window->nodes->lattice->planes)) return false;
  }
  if (worker == 0) SO3DFSI_TRACE("plane");
  return true;
}

/* ==== Window stage: sharing the work ==========================================================
 * Each thread takes one range of beta, of equal work, and owns what it writes. In the forward transform
 * it owns nodes, and computes every plane that they touch. In the adjoint it owns planes, and spreads
 * every node that touches them. So no sum needs a lock, or changes its order. */

/* The work of a layer, or in the adjoint of a plane. */
static double so3dfsi_window_work(const so3dfsi_window *window, int index, bool adjoint) {
  const so3dfsi_nodes *const nodes = window->nodes;
  const double touching = so3dfsi_touching(nodes, index);
  const double count =
      adjoint ? touching / nodes->lattice->reach : nodes->before[index + 1] - nodes->before[index];
  return (touching > 0 ? window->plane_cost : 1) + count * window->node_cost;
}

/* The fractional layer, or plane, before which lie `part` of `parts` equal parts of the work. */
static double so3dfsi_window_cut(const so3dfsi_window *window, int part, int parts, bool adjoint) {
  const int count = adjoint ? window->nodes->lattice->planes : window->nodes->lattice->layers;
  double left = 0;
  for (int i = 0; i < count; i++) left += so3dfsi_window_work(window, i, adjoint) * part / parts;
  for (int i = 0; i < count && part < parts; i++) {
    const double work = so3dfsi_window_work(window, i, adjoint);
    if (left < work) return i + left / work;
    left -= work;
  }
  return count;
}

static void so3dfsi_window_task(so3dfsi_job *job, void *context, int part, int worker) {
  const so3dfsi_window *const window = (const so3dfsi_window *)context;
  const so3dfsi_lattice *const lattice = window->nodes->lattice;
  const bool adjoint = job->adjoint;
  const double low = so3dfsi_window_cut(window, part, job->threads, adjoint);
  const double high = so3dfsi_window_cut(window, part + 1, job->threads, adjoint);
  const int first = (int)(adjoint ? low + 0.5 : low),
            last = adjoint ? (int)(high + 0.5) : (int)ceil(high) + lattice->reach - 1;
  const double planes = window->plane_cost * lattice->planes;
  const double share = planes / (planes + window->node_cost * (double)window->nodes->count);
  so3dfsi_slab slab = {window->slabs + window->plane->size * window->depth * worker,
                       (so3dfsi_batch *)(window->batches + so3dfsi_batch_bytes() * (size_t)worker),
                       first,
                       first,
                       adjoint ? 0 : low,
                       adjoint ? lattice->layers : high};
  slab.batch->stride = 2 * window->plane->stride;
  slab.batch->rows = lattice->axes[SO3DFSI_GAMMA].width;
  slab.batch->vectors = so3dfsi_window_vectors(lattice->axes[SO3DFSI_ALPHA].width, window->kernels->lanes);
  slab.batch->real = lattice->real;
  if (adjoint)
    so3dfsi_clear(slab.planes, (size_t)(window->plane->size * so3dfsi_min(window->depth, last - first)));
  for (; slab.first < last; slab.first = slab.last) {
    slab.last = so3dfsi_min(slab.first + window->depth, last);
    if (!adjoint && !so3dfsi_slab_transform(job, window, &slab, share, worker)) return;
    if (!so3dfsi_slab_sweep(job, window, &slab, 1 - share, worker)) return;
    if (adjoint && !so3dfsi_slab_transform(job, window, &slab, share, worker)) return;
  }
}

/* ==== Gridding: choosing the grid =============================================================
 * A finer grid costs more in FFTs and allows a narrower window. Each axis has a few fast lengths, and
 * the cheapest combination wins. Costs are nanoseconds on one core; only their ratios matter. */

enum { SO3DFSI_MAX_CANDIDATES = 16 };

typedef struct so3dfsi_choices {
  so3dfsi_axis axes[3][SO3DFSI_MAX_CANDIDATES];
  int counts[3];
} so3dfsi_choices;

typedef struct so3dfsi_design {
  so3dfsi_lattice lattice;
  int depth;
  double column_cost;           /* of the degree and the beta stage */
  double plane_cost, node_cost; /* of one each */
  double cost;                  /* of all */
} so3dfsi_design;

/* The axes that meet the options. Beta's FFT has half its points, and a period holds a window. */
static int so3dfsi_candidates(const so3dfs_options *options, int top, bool beta, so3dfsi_axis *axes) {
  const int factor = beta ? 2 : 1, frequencies = 2 * top + 1;
  const double least = options->oversampling > 0 ? options->oversampling : SO3DFSI_MIN_OVERSAMPLING;
  const double most = fmax(SO3DFSI_MAX_OVERSAMPLING * frequencies, 2 * SO3DFSI_MAX_WIDTH);
  int count = 0;
  for (int points = (int)ceil(least * frequencies); count < SO3DFSI_MAX_CANDIDATES; points++) {
    points = factor * so3dfsi_fast_length(so3dfsi_ceil_div(points, factor));
    so3dfsi_axis axis = so3dfsi_axis_for(options->window, top, points, options->tolerance);
    const bool by_hand = options->oversampling > 0 && options->window_width > 0;
    if (options->window_width > 0 && (by_hand || (axis.width > 0 && axis.width <= options->window_width)))
      axis = so3dfsi_axis_make(options->window, top, points, options->window_width);
    const bool fits = axis.width > 0 && (options->window_width == 0 || axis.width == options->window_width);
    if (fits && axis.width > points) continue;
    if (fits && (count == 0 || axis.width < axes[count - 1].width)) axes[count++] = axis;
    if ((options->oversampling > 0 && (fits || points >= SO3DFSI_MAX_WIDTH)) || points >= most) break;
  }
  return count;
}

static so3dfs_status so3dfsi_choices_list(so3dfsi_choices *choices, const so3dfs_space *space,
                                          const so3dfs_options *options) {
  for (int a = 0; a < 3; a++) {
    choices->counts[a] = so3dfsi_candidates(options, space->bandwidth, a == SO3DFSI_BETA, choices->axes[a]);
    if (choices->counts[a] == 0) return SO3DFS_ERROR_UNREACHABLE;
  }
  return SO3DFS_OK;
}

static so3dfsi_design so3dfsi_design_make(const so3dfs_space *space, const so3dfsi_axis *axes, int lanes,
                                          double count, int depth) {
  so3dfsi_design design = {so3dfsi_lattice_make(axes, space->real), depth, 0, 0, 0, 0};
  const so3dfsi_lattice *const lattice = &design.lattice;
  const so3dfsi_axis alpha = axes[SO3DFSI_ALPHA], gamma = axes[SO3DFSI_GAMMA];
  const double ks = 2 * alpha.top + 1, ls = 2 * gamma.top + 1;
  const double area = (double)(alpha.points + alpha.width) * (gamma.points + gamma.width);
  const double memory = area * depth > 1 << 18 ? 2.5 : 1; /* for a point, once the slab leaves the cache */
  const int widest = so3dfsi_max(so3dfsi_max(alpha.width, gamma.width), axes[SO3DFSI_BETA].width);
  const double visits = 1 + (lattice->reach - 1.0) / depth;
  design.column_cost = so3dfsi_degree_cost(space, lanes) + ks * ls * lattice->planes * 12;
  design.plane_cost = ks * gamma.points * 6 + area * (3.5 + memory) + area * 4 * depth / lattice->planes;
  design.node_cost =
      30 + visits * (20 + 10 * so3dfsi_ceil_div(widest, lanes)) +
      0.4 * lattice->reach * (gamma.width + 2) * (so3dfsi_window_vectors(alpha.width, lanes) + 1);
  design.cost = design.column_cost + design.plane_cost * lattice->planes + design.node_cost * count;
  return design;
}

static void so3dfsi_design_best(const so3dfs_space *space, const so3dfsi_choices *choices, int lanes,
                                size_t count, so3dfsi_design *best) {
  const int *const counts = choices->counts;
  for (int i = 0; i < counts[0] * counts[1] * counts[2]; i++) {
    const so3dfsi_axis axes[3] = {choices->axes[0][i % counts[0]],
                                  choices->axes[1][i / counts[0] % counts[1]],
                                  choices->axes[2][i / counts[0] / counts[1]]};
    for (int depth = 1; depth <= 16; depth *= 4) {
      const so3dfsi_design design = so3dfsi_design_make(space, axes, lanes, (double)count, depth);
      if ((i == 0 && depth == 1) || design.cost < best->cost) *best = design;
    }
  }
}

/* ==== Gridding: the stages together =========================================================== */

typedef struct so3dfsi_gridding {
  so3dfsi_design design;
  so3dfsi_degree degree;
  so3dfsi_beta beta;
  so3dfsi_spectra spectra;
  so3dfsi_plane plane;
  so3dfsi_nodes nodes;
  so3dfsi_window window;
} so3dfsi_gridding;

static void so3dfsi_gridding_layout(so3dfsi_gridding *g, so3dfsi_arena *arena, const so3dfs_space *space,
                                    const so3dfsi_kernels *kernels, size_t count, int threads) {
  const so3dfsi_lattice *const lattice = &g->design.lattice;
  const so3dfsi_axis *const axes = lattice->axes;
  const int span = so3dfsi_window_vectors(axes[SO3DFSI_ALPHA].width, kernels->lanes) * kernels->lanes / 2;
  so3dfsi_degree_layout(&g->degree, arena, space, kernels, threads);
  so3dfsi_beta_layout(&g->beta, arena, space, lattice, threads);
  so3dfsi_spectra_layout(&g->spectra, arena, axes[SO3DFSI_ALPHA].top, axes[SO3DFSI_GAMMA].top,
                         lattice->planes);
  so3dfsi_plane_layout(&g->plane, arena, axes, span, threads);
  so3dfsi_nodes_layout(&g->nodes, arena, lattice, count, threads);
  const so3dfsi_window window = {kernels,
                                 &g->nodes,
                                 &g->plane,
                                 SO3DFSI_TAKE(arena, so3dfsi_polynomials, 1),
                                 g->design.depth,
                                 g->design.plane_cost,
                                 g->design.node_cost,
                                 NULL,
                                 NULL,
                                 NULL};
  g->window = window;

  so3dfsi_arena shared = *arena; /* the reduced coefficients and the slabs are never needed at once */
  so3dfsi_reduced_layout(&g->degree.reduced, &shared, space);
  so3dfsi_window_layout(&g->window, arena, threads);
  if (shared.used > arena->used) arena->used = shared.used;
}

static so3dfs_status so3dfsi_gridding_prepare(so3dfsi_gridding *g, const double *rotations) {
  if (!so3dfsi_beta_prepare(&g->beta, &g->design.lattice, &g->spectra) ||
      !so3dfsi_plane_prepare(&g->plane, &g->spectra))
    return SO3DFS_ERROR_FFTW;
  so3dfsi_polynomials_fit(g->window.polynomials, g->design.lattice.axes);
  SO3DFSI_TRACE("plan");
  so3dfsi_nodes_sort(&g->nodes, rotations);
  return SO3DFS_OK;
}

static void so3dfsi_gridding_run(so3dfsi_job *job, so3dfsi_gridding *g, double *fhat, double *values) {
  const double share = g->design.column_cost / g->design.cost;
  g->window.values = values;
  if (job->adjoint) so3dfsi_run(job, 1 - share, job->threads, so3dfsi_window_task, &g->window);
  so3dfsi_degree_run(job, share, &g->degree, fhat, so3dfsi_beta_column, &g->beta);
  if (!job->adjoint) so3dfsi_run(job, 1 - share, job->threads, so3dfsi_window_task, &g->window);
}

static void so3dfsi_gridding_release(so3dfsi_gridding *g) {
  so3dfsi_fft_destroy(g->beta.fft);
  so3dfsi_fft_destroy(g->plane.alpha.fft);
  so3dfsi_fft_destroy(g->plane.gamma.fft);
}

/* ==== The direct sum ==========================================================================
 * The defining sum, for a handful of nodes. A task is one degree. Row k of the wedge gives the four
 * sides of the square ring max(|k|, |l|) = k in that degree's block. */

typedef struct so3dfsi_point {
  double t;                     /* tan(beta / 2) */
  so3dfsi_complex alpha, gamma; /* exp(-i alpha), exp(-i gamma) */
} so3dfsi_point;

typedef struct so3dfsi_direct {
  so3dfs_space space;
  size_t count;
  so3dfsi_point *points;
  so3dfsi_complex *terms;  /* each degree's part of each value */
  double *wedges;          /* for each worker */
  so3dfsi_complex *powers; /* for each worker, those of a point's alpha and gamma */
  so3dfsi_complex *fhat;   /* the caller's arrays, during a call */
  double *values;
} so3dfsi_direct;

static double so3dfsi_direct_cost(const so3dfs_space *space, size_t count) {
  const double n = space->bandwidth + 1;
  return (double)count * (100 + n * (60 + n * (50 + n * 3.5)));
}

static void so3dfsi_direct_layout(so3dfsi_direct *direct, so3dfsi_arena *arena, const so3dfs_space *space,
                                  size_t count, int threads) {
  direct->space = *space;
  direct->count = count;
  direct->points = SO3DFSI_TAKE(arena, so3dfsi_point, count);
  direct->terms = SO3DFSI_TAKE(arena, so3dfsi_complex, (uint64_t)count * ((uint64_t)space->bandwidth + 1));
  direct->wedges = SO3DFSI_TAKE(arena, double, threads *so3dfsi_wedge_doubles(space->bandwidth));
  direct->powers =
      SO3DFSI_TAKE(arena, so3dfsi_complex, so3dfsi_stride(2 * space->bandwidth + 1) * 2 * threads);
}

static void so3dfsi_direct_prepare(so3dfsi_direct *direct, const double *rotations) {
  for (size_t m = 0; m < direct->count; m++) {
    const double *const rotation = rotations + 3 * m;
    const so3dfsi_point point = {tan(rotation[1] / 2), so3dfsi_cis(-rotation[0]), so3dfsi_cis(-rotation[2])};
    direct->points[m] = point;
  }
  SO3DFSI_TRACE("plan");
}

/* One side of a ring, on which U is corner * alternation^l * d[l] * along[direction l] at
 * entries[step l], for |l| <= last. Returns the sum of entries * U, or adds value * conj U to them. */
SO3DFSI_INLINE so3dfsi_complex so3dfsi_direct_side(so3dfsi_complex *entries, ptrdiff_t step, const double *d,
                                                   int last, const so3dfsi_complex *along,
                                                   ptrdiff_t direction, double alternation,
                                                   so3dfsi_complex corner, const so3dfsi_complex *value) {
  so3dfsi_complex sum = {0, 0};
  const so3dfsi_complex factor = value ? so3dfsi_mul(*value, so3dfsi_conj(corner)) : corner;
  double sign = last % 2 ? alternation : 1;
  for (int l = -last; l <= last; l++) {
    const so3dfsi_complex u = so3dfsi_scale(sign * d[l], along[direction * l]);
    if (value)
      entries[step * l] = so3dfsi_add(entries[step * l], so3dfsi_mul(factor, so3dfsi_conj(u)));
    else
      sum = so3dfsi_add(sum, so3dfsi_mul(entries[step * l], u));
    sign *= alternation;
  }
  return so3dfsi_mul(factor, sum);
}

/* The sum of block * U_n at a point; or, given a value, adds value * conj U_n to the block. */
static so3dfsi_complex so3dfsi_direct_block(const so3dfsi_direct *direct, int n, const so3dfsi_point *point,
                                            const so3dfsi_complex *value, int worker) {
  const ptrdiff_t stride = so3dfsi_stride(2 * direct->space.bandwidth + 1), row = 2 * n + 1;
  so3dfsi_complex *const alpha = direct->powers + 2 * stride * worker + n, *const gamma = alpha + stride;
  so3dfsi_complex *const centre = direct->fhat + so3dfs_index(n, 0, 0), sum = {0, 0};
  double *const scratch = direct->wedges + worker * so3dfsi_wedge_doubles(direct->space.bandwidth);
  so3dfsi_powers(point->alpha, n, alpha);
  so3dfsi_powers(point->gamma, n, gamma);
  for (so3dfsi_wedge wedge = so3dfsi_wedge_begin(n, point->t, scratch); wedge.k >= 0;
       so3dfsi_wedge_next(&wedge)) {
    const int k = wedge.k;
    const double *const d = wedge.row, sign = so3dfsi_sign(k);
    sum = so3dfsi_add(sum, so3dfsi_direct_side(centre + k * row, 1, d, k, gamma, 1, 1, alpha[k], value));
    if (k == 0) break;
    sum = so3dfsi_add(sum, so3dfsi_direct_side(centre - k * row, -1, d, k, gamma, -1, -1,
                                               so3dfsi_scale(sign, alpha[-k]), value));
    sum = so3dfsi_add(sum, so3dfsi_direct_side(centre + k, row, d, k - 1, alpha, 1, -1,
                                               so3dfsi_scale(sign, gamma[k]), value));
    sum = so3dfsi_add(sum, so3dfsi_direct_side(centre - k, -row, d, k - 1, alpha, -1, 1, gamma[-k], value));
  }
  return sum;
}

static void so3dfsi_direct_task(so3dfsi_job *job, void *context, int index, int worker) {
  const so3dfsi_direct *const direct = (const so3dfsi_direct *)context;
  const int bandwidth = direct->space.bandwidth, n = bandwidth - index;
  const size_t size = (size_t)(2 * n + 1) * (size_t)(2 * n + 1);
  const double root = sqrt(2 * n + 1);
  if (job->adjoint) so3dfsi_clear(direct->fhat + so3dfsi_below(n), size);
  for (size_t m = 0; m < direct->count; m++) {
    if (job->adjoint) {
      const so3dfsi_complex value =
          so3dfsi_scale(root, direct->space.real ? so3dfsi_make(direct->values[m], 0)
                                                 : ((const so3dfsi_complex *)direct->values)[m]);
      so3dfsi_direct_block(direct, n, &direct->points[m], &value, worker);
    } else {
      direct->terms[(size_t)n * direct->count + m] =
          so3dfsi_scale(root, so3dfsi_direct_block(direct, n, &direct->points[m], NULL, worker));
    }
  }
  so3dfsi_advance(job, worker, (double)size / (double)so3dfsi_below(bandwidth + 1));
}

/* In a real space, P is taking the real part. */
static void so3dfsi_direct_run(so3dfsi_job *job, so3dfsi_direct *direct, double *fhat, double *values) {
  direct->fhat = (so3dfsi_complex *)fhat;
  direct->values = values;
  so3dfsi_run(job, 1, direct->space.bandwidth + 1, so3dfsi_direct_task, direct);
  for (size_t m = 0; m < direct->count && !job->adjoint && !job->cancelled; m++) {
    so3dfsi_complex sum = {0, 0};
    for (size_t n = 0; n <= (size_t)direct->space.bandwidth; n++)
      sum = so3dfsi_add(sum, direct->terms[n * direct->count + m]);
    if (direct->space.real)
      values[m] = sum.re;
    else
      ((so3dfsi_complex *)values)[m] = sum;
  }
  SO3DFSI_TRACE("direct");
}

/* ==== Plans: the Wigner transform =============================================================
 * The degree stage, with the caller's cube as the next stage. */

struct so3dfs_wigner {
  so3dfs_space space;
  so3dfs_options options;
  so3dfsi_arena arena;
  so3dfsi_degree degree;
  so3dfsi_complex *centre; /* ghat_{000}, during a call */
};

static void so3dfsi_cube_column(const void *stage, bool adjoint, int k, int l, so3dfsi_complex *column,
                                int worker) {
  const so3dfs_wigner *const plan = (const so3dfs_wigner *)stage;
  const int bandwidth = plan->space.bandwidth;
  const ptrdiff_t side = 2 * bandwidth + 1;
  const double parity = so3dfsi_sign(k + l);
  so3dfsi_image images[SO3DFSI_MAX_IMAGES];
  const int count = so3dfsi_images(&plan->space, k, l, images);
  (void)worker;
  if (adjoint) so3dfsi_clear(column, (size_t)bandwidth + 1);
  for (int i = 0; i < count; i++) {
    so3dfsi_complex *const middle = plan->centre - images[i].k * side * side - images[i].l;
    const ptrdiff_t step = images[i].conjugate ? side : -side, ahead = images[i].l < 0 ? 4 : -4;
    const double flip = images[i].conjugate ? -1 : 1;
    for (int j = 0; j <= bandwidth; j++) {
      so3dfsi_complex *const plus = middle + j * step, *const minus = middle - j * step;
      SO3DFSI_PREFETCH(plus + ahead);
      SO3DFSI_PREFETCH(minus + ahead);
      if (adjoint) {
        const so3dfsi_complex z = j ? so3dfsi_add(*plus, so3dfsi_scale(parity, *minus)) : *plus;
        column[j] = so3dfsi_add(column[j], so3dfsi_make(z.re, flip * z.im));
      } else {
        const so3dfsi_complex z = so3dfsi_make(column[j].re, flip * column[j].im);
        *minus = so3dfsi_scale(parity, z);
        *plus = z;
      }
    }
  }
}

static void so3dfsi_wigner_layout(so3dfs_wigner *plan) {
  const so3dfsi_kernels *const kernels = so3dfsi_pick_kernels(plan->options.isa);
  so3dfsi_degree_layout(&plan->degree, &plan->arena, &plan->space, kernels, plan->options.threads);
  so3dfsi_reduced_layout(&plan->degree.reduced, &plan->arena, &plan->space);
}

/* A plan whose arena has counted, and allocated nothing. */
static so3dfs_status so3dfsi_wigner_draft(so3dfs_wigner *draft, const so3dfs_space *space,
                                          const so3dfs_options *options) {
  memset(draft, 0, sizeof *draft);
  const so3dfs_status status = so3dfsi_settle(space, options, &draft->options);
  if (status != SO3DFS_OK) return status;
  draft->space = *space;
  draft->options.threads =
      so3dfsi_threads_for(draft->options.threads, so3dfsi_degree_cost(space, SO3DFSI_MAX_LANES));
  so3dfsi_wigner_layout(draft);
  return SO3DFS_OK;
}

SO3DFS_API so3dfs_status so3dfs_wigner_memory(const so3dfs_space *space, const so3dfs_options *options,
                                              size_t *bytes) {
  so3dfs_wigner draft;
  const so3dfs_status status =
      bytes ? so3dfsi_wigner_draft(&draft, space, options) : SO3DFS_ERROR_NULL_POINTER;
  return status == SO3DFS_OK ? so3dfsi_arena_bytes(&draft.arena, sizeof draft, bytes) : status;
}

SO3DFS_API so3dfs_status so3dfs_wigner_create(so3dfs_wigner **plan, const so3dfs_space *space,
                                              const so3dfs_options *options) {
  so3dfs_wigner draft;
  so3dfs_status status = plan ? so3dfsi_wigner_draft(&draft, space, options) : SO3DFS_ERROR_NULL_POINTER;
  if (status == SO3DFS_OK) status = so3dfsi_arena_open(&draft.arena);
  if (status != SO3DFS_OK) return status;
  so3dfs_wigner *const made = (so3dfs_wigner *)SO3DFS_MALLOC(sizeof *made);
  if (!made) {
    so3dfsi_arena_close(&draft.arena);
    return SO3DFS_ERROR_OUT_OF_MEMORY;
  }
  *made = draft;
  so3dfsi_wigner_layout(made);
  *plan = made;
  return SO3DFS_OK;
}

static so3dfs_status so3dfsi_wigner_run(so3dfs_wigner *plan, bool adjoint, double *fhat, double *ghat) {
  if (!plan || !fhat || !ghat) return SO3DFS_ERROR_NULL_POINTER;
  so3dfsi_job job = so3dfsi_job_begin(&plan->options, plan->options.threads, adjoint);
  plan->centre = (so3dfsi_complex *)ghat + so3dfs_cube_index(plan->space.bandwidth, 0, 0, 0);
  so3dfsi_degree_run(&job, 1, &plan->degree, fhat, so3dfsi_cube_column, plan);
  return so3dfsi_job_end(&job);
}

SO3DFS_API so3dfs_status so3dfs_wigner_forward(so3dfs_wigner *plan, const double *fhat, double *ghat) {
  return so3dfsi_wigner_run(plan, false, (double *)fhat, ghat);
}

SO3DFS_API so3dfs_status so3dfs_wigner_adjoint(so3dfs_wigner *plan, const double *ghat, double *fhat) {
  return so3dfsi_wigner_run(plan, true, fhat, (double *)ghat);
}

SO3DFS_API void so3dfs_wigner_destroy(so3dfs_wigner *plan) {
  if (!plan) return;
  so3dfsi_arena_close(&plan->arena);
  SO3DFS_FREE(plan);
}

/* ==== Plans: the NSOFT ========================================================================
 * All that depends on the nodes is an engine. A new one is complete before it replaces the old. */

typedef struct so3dfsi_engine {
  so3dfsi_arena arena; /* which also holds the engine */
  size_t count;
  int threads;
  bool is_direct;
  so3dfsi_direct direct;
  so3dfsi_gridding gridding;
} so3dfsi_engine;

struct so3dfs_nsoft {
  so3dfs_space space;
  so3dfs_options options;
  so3dfsi_choices choices;
  so3dfsi_engine *engine; /* null until there are nodes */
};

static void so3dfsi_engine_layout(so3dfsi_engine *engine, const so3dfs_nsoft *plan) {
  if (engine->is_direct)
    so3dfsi_direct_layout(&engine->direct, &engine->arena, &plan->space, engine->count, engine->threads);
  else
    so3dfsi_gridding_layout(&engine->gridding, &engine->arena, &plan->space,
                            so3dfsi_pick_kernels(plan->options.isa), engine->count, engine->threads);
}

/* Chooses the method for so many nodes, and counts its memory. */
static so3dfs_status so3dfsi_engine_draft(so3dfsi_engine *draft, const so3dfs_nsoft *plan, size_t count) {
  const double set_up = 3e5; /* FFTW's planner and the windows' polynomials */
  const so3dfs_options *const options = &plan->options;
  so3dfsi_design *const design = &draft->gridding.design;
  if (count > SO3DFS_MAX_NODES) return SO3DFS_ERROR_TOO_MANY_NODES;
  memset(draft, 0, sizeof *draft);
  so3dfsi_design_best(&plan->space, &plan->choices, so3dfsi_pick_kernels(options->isa)->lanes, count, design);
  const double direct_cost = so3dfsi_direct_cost(&plan->space, count);
  draft->count = count;
  draft->is_direct =
      options->oversampling == 0 && options->window_width == 0 && direct_cost < design->cost + set_up;
  draft->threads = so3dfsi_threads_for(options->threads, draft->is_direct ? direct_cost : design->cost);
  (void)SO3DFSI_TAKE(&draft->arena, so3dfsi_engine, 1);
  so3dfsi_engine_layout(draft, plan);
  return SO3DFS_OK;
}

static void so3dfsi_engine_destroy(so3dfsi_engine *engine) {
  if (!engine) return;
  so3dfsi_arena arena = engine->arena;
  so3dfsi_gridding_release(&engine->gridding);
  so3dfsi_arena_close(&arena);
}

SO3DFS_API so3dfs_status so3dfs_nsoft_set_nodes(so3dfs_nsoft *plan, size_t count, const double *rotations) {
  if (!plan || (count > 0 && !rotations)) return SO3DFS_ERROR_NULL_POINTER;
  so3dfsi_engine draft;
  so3dfs_status status = so3dfsi_engine_draft(&draft, plan, count);
  if (status == SO3DFS_OK) status = so3dfsi_arena_open(&draft.arena);
  if (status != SO3DFS_OK) return status;

  so3dfsi_engine *const engine = SO3DFSI_TAKE(&draft.arena, so3dfsi_engine, 1);
  *engine = draft;
  so3dfsi_engine_layout(engine, plan);
  if (!so3dfsi_all_finite(rotations, 3 * count))
    status = SO3DFS_ERROR_NONFINITE_NODE;
  else if (engine->is_direct)
    so3dfsi_direct_prepare(&engine->direct, rotations);
  else
    status = so3dfsi_gridding_prepare(&engine->gridding, rotations);
  so3dfsi_engine_destroy(status == SO3DFS_OK ? plan->engine : engine);
  if (status == SO3DFS_OK) plan->engine = engine;
  return status;
}

static so3dfs_status so3dfsi_nsoft_init(so3dfs_nsoft *plan, const so3dfs_space *space,
                                        const so3dfs_options *options) {
  plan->engine = NULL;
  const so3dfs_status status = so3dfsi_settle(space, options, &plan->options);
  if (status != SO3DFS_OK) return status;
  plan->space = *space;
  return so3dfsi_choices_list(&plan->choices, space, &plan->options);
}

SO3DFS_API so3dfs_status so3dfs_nsoft_create(so3dfs_nsoft **plan, const so3dfs_space *space,
                                             const so3dfs_options *options) {
  so3dfs_nsoft draft;
  const so3dfs_status status = plan ? so3dfsi_nsoft_init(&draft, space, options) : SO3DFS_ERROR_NULL_POINTER;
  if (status != SO3DFS_OK) return status;
  so3dfs_nsoft *const made = (so3dfs_nsoft *)SO3DFS_MALLOC(sizeof *made);
  if (!made) return SO3DFS_ERROR_OUT_OF_MEMORY;
  *made = draft;
  *plan = made;
  return SO3DFS_OK;
}

SO3DFS_API so3dfs_status so3dfs_nsoft_memory(const so3dfs_space *space, const so3dfs_options *options,
                                             size_t count, size_t *bytes) {
  so3dfs_nsoft plan;
  so3dfsi_engine draft;
  so3dfs_status status = bytes ? so3dfsi_nsoft_init(&plan, space, options) : SO3DFS_ERROR_NULL_POINTER;
  if (status == SO3DFS_OK) status = so3dfsi_engine_draft(&draft, &plan, count);
  return status == SO3DFS_OK ? so3dfsi_arena_bytes(&draft.arena, sizeof plan, bytes) : status;
}

SO3DFS_API so3dfs_status so3dfs_nsoft_get_info(const so3dfs_nsoft *plan, so3dfs_nsoft_info *info) {
  if (!plan || !info) return SO3DFS_ERROR_NULL_POINTER;
  const so3dfsi_engine *const engine = plan->engine;
  if (!engine) return SO3DFS_ERROR_NODES_NOT_SET;
  memset(info, 0, sizeof *info);
  info->direct_sum = engine->is_direct;
  info->threads = engine->threads;
  for (int a = 0; a < 3 && !engine->is_direct; a++) {
    info->grid_points[a] = engine->gridding.design.lattice.axes[a].points;
    info->window_width[a] = engine->gridding.design.lattice.axes[a].width;
  }
  return SO3DFS_OK;
}

static so3dfs_status so3dfsi_nsoft_run(so3dfs_nsoft *plan, bool adjoint, double *fhat, double *values) {
  if (!plan || !fhat) return SO3DFS_ERROR_NULL_POINTER;
  so3dfsi_engine *const engine = plan->engine;
  if (!engine) return SO3DFS_ERROR_NODES_NOT_SET;
  if (!values && engine->count > 0) return SO3DFS_ERROR_NULL_POINTER;
  so3dfsi_job job = so3dfsi_job_begin(&plan->options, engine->threads, adjoint);
  if (engine->is_direct)
    so3dfsi_direct_run(&job, &engine->direct, fhat, values);
  else
    so3dfsi_gridding_run(&job, &engine->gridding, fhat, values);
  return so3dfsi_job_end(&job);
}

SO3DFS_API so3dfs_status so3dfs_nsoft_forward(so3dfs_nsoft *plan, const double *fhat, double *values) {
  return so3dfsi_nsoft_run(plan, false, (double *)fhat, values);
}

SO3DFS_API so3dfs_status so3dfs_nsoft_adjoint(so3dfs_nsoft *plan, const double *values, double *fhat) {
  return so3dfsi_nsoft_run(plan, true, fhat, (double *)values);
}

SO3DFS_API void so3dfs_nsoft_destroy(so3dfs_nsoft *plan) {
  if (!plan) return;
  so3dfsi_engine_destroy(plan->engine);
  SO3DFS_FREE(plan);
}

static so3dfs_status so3dfsi_nsoft_once(const so3dfs_space *space, const so3dfs_options *options,
                                        size_t count, const double *rotations, bool adjoint, double *fhat,
                                        double *values) {
  if (!fhat || (count > 0 && !values)) return SO3DFS_ERROR_NULL_POINTER;
  so3dfs_nsoft plan;
  so3dfs_status status = so3dfsi_nsoft_init(&plan, space, options);
  if (status == SO3DFS_OK) status = so3dfs_nsoft_set_nodes(&plan, count, rotations);
  if (status == SO3DFS_OK) status = so3dfsi_nsoft_run(&plan, adjoint, fhat, values);
  so3dfsi_engine_destroy(plan.engine);
  return status;
}

SO3DFS_API so3dfs_status so3dfs_evaluate(const so3dfs_space *space, const double *fhat, size_t count,
                                         const double *rotations, double *values,
                                         const so3dfs_options *options) {
  return so3dfsi_nsoft_once(space, options, count, rotations, false, (double *)fhat, values);
}

SO3DFS_API so3dfs_status so3dfs_evaluate_adjoint(const so3dfs_space *space, const double *values,
                                                 size_t count, const double *rotations, double *fhat,
                                                 const so3dfs_options *options) {
  return so3dfsi_nsoft_once(space, options, count, rotations, true, fhat, (double *)values);
}

#endif /* SO3DFS_IMPLEMENTATION */

/* ==== Licence =================================================================================
 * MIT License
 *
 * Copyright (c) 2026 The so3dfs authors
 *
 * Permission is hereby granted, free of charge, to any person obtaining a copy
 * of this software and associated documentation files (the "Software"), to deal
 * in the Software without restriction, including without limitation the rights
 * to use, copy, modify, merge, publish, distribute, sublicense, and/or sell
 * copies of the Software, and to permit persons to whom the Software is
 * furnished to do so, subject to the following conditions:
 *
 * The above copyright notice and this permission notice shall be included in all
 * copies or substantial portions of the Software.
 *
 * THE SOFTWARE IS PROVIDED "AS IS", WITHOUT WARRANTY OF ANY KIND, EXPRESS OR
 * IMPLIED, INCLUDING BUT NOT LIMITED TO THE WARRANTIES OF MERCHANTABILITY,
 * FITNESS FOR A PARTICULAR PURPOSE AND NONINFRINGEMENT. IN NO EVENT SHALL THE
 * AUTHORS OR COPYRIGHT HOLDERS BE LIABLE FOR ANY CLAIM, DAMAGES OR OTHER
 * LIABILITY, WHETHER IN AN ACTION OF CONTRACT, TORT OR OTHERWISE, ARISING FROM,
 * OUT OF OR IN CONNECTION WITH THE SOFTWARE OR THE USE OR OTHER DEALINGS IN THE
 * SOFTWARE.
 */
