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
 *   and elsewhere include the header alone. Link with -lfftw3 -lm. Plain -O2 gives full speed, as
 *   the vector kernels are picked at run time (MinGW's GCC: up to SSE2). Add -fopenmp for threads.
 *   Do not use -ffast-math on this file: it undoes the exact reduction of angles, and loses NaN.
 *   FFTW is GPL, so a program that you ship with it is GPL too, whatever this file's licence.
 *   SO3DFS_NO_FFTW avoids that.
 *
 *   Macros that you may define before the implementation; SO3DFS_STATIC and SO3DFS_API must come
 *   before any include:
 *
 *       SO3DFS_STATIC          Makes every function static to the including file.
 *       SO3DFS_API             Stands before every function, as you define it: say, to export them.
 *       SO3DFS_MALLOC(size)    Replace malloc and free; define both. No alignment is needed. They are
 *       SO3DFS_FREE(pointer)   called on your thread. On Linux, large blocks are advised as huge pages.
 *       SO3DFS_NO_FFTW         Builds without FFTW's header and library. Everything works, the FPT and large
 *                              primes more slowly. Only SO3DFS_FFT_FFTW is refused, with NO_FFTW.
 *       SO3DFS_FFTW_LOCK()     Replace the lock around FFTW's planner; define both. FFTW allows
 *       SO3DFS_FFTW_UNLOCK()   one planning thread in a process. So share one lock if other code,
 *                              or a second copy of this library, may plan at the same time.
 *       SO3DFS_ASSERT(test)    Checks the library's own invariants, if you define it, say as assert(test).
 *                              Bad input never fails one: it gets a status.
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
 *   - NaN in coefficients or values is not refused: it gives NaN. A NaN in a node is refused.
 *   - A plan serves one call at a time. Different plans may be made, run and destroyed at once.
 *   - The library does no I/O and never exits. But FFTW, wherever it runs (see so3dfs_fft), may make small
 *     allocations of its own at any time, and aborts if one fails. So does the OpenMP runtime if it cannot
 *     start a thread.
 *   - A call needs under 64 KB of stack.
 *   - After a fork, the child may use the library, its threads and its plans. That fails only if another
 *     thread was inside the library at the fork, or if the parent ran GNU OpenMP and only the child loads
 *     the library.
 *   - If your program has called fftw_plan_with_nthreads, FFTW starts that many threads for the library too,
 *     whatever options.threads says.
 *
 * SIZES AND STATUSES
 *
 *   Unless a declaration says otherwise, `fhat` has so3dfs_coefficient_doubles(space) doubles,
 *   `rotations` has 3 count, `weights` has count, and `values` has count values. With count = 0,
 *   such arrays may be null.
 *
 *   Each declaration names the statuses of its own, without SO3DFS_ERROR_. These come on top:
 *
 *       any pointer    NULL_POINTER
 *       a group        GROUP, FOLD, AZIMUTH
 *       a space        those of its groups; BANDWIDTH, INVERSION, ORDER_LIMIT, POLYHEDRAL_LIMIT
 *       options        TOLERANCE, WINDOW, METHOD, THREADS, FPT_THRESHOLD, OVERSAMPLING, WINDOW_WIDTH, ISA,
 *                      FFT, NO_FFTW; UNREACHABLE where there is an NSOFT; CANCELLED from any call that
 *                      reports progress
 *       rotations      NONFINITE_NODE; TOO_MANY_NODES for a count above SO3DFS_MAX_NODES
 *       memory         OUT_OF_MEMORY from any call that allocates; FFTW if that library cannot plan
 */
#ifndef SO3DFS_H
#define SO3DFS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#if defined(SO3DFS_API)
#elif !defined(SO3DFS_STATIC)
#define SO3DFS_API extern
#define SO3DFSI_EXTERN
#elif defined(__GNUC__)
#define SO3DFS_API static __attribute__((unused))
#else
#define SO3DFS_API static
#endif

/* The version, as text and in parts. A program that is compiled anew with a later one keeps working. */
#define SO3DFS_VERSION "1.1.0"
#define SO3DFS_VERSION_MAJOR 1
#define SO3DFS_VERSION_MINOR 1
#define SO3DFS_VERSION_PATCH 0

/* The greatest bandwidth of a space, and the most rotations that a plan or a call takes. */
#define SO3DFS_MAX_BANDWIDTH 2048
#define SO3DFS_MAX_NODES 4000000000u

#ifdef __cplusplus
extern "C" {
#endif

/* ==== Status ================================================================================== */

/* What most functions return, each with its message. New ones are added at the end. */
#define SO3DFSI_STATUSES(X)                                                                       \
  X(SO3DFS_OK, "success")                                                                         \
  X(SO3DFS_ERROR_NULL_POINTER, "a required pointer is null")                                      \
  X(SO3DFS_ERROR_BANDWIDTH, "the bandwidth or degree is not in 0 to 2048")                        \
  X(SO3DFS_ERROR_GROUP, "the kind of group is unknown")                                           \
  X(SO3DFS_ERROR_FOLD, "the fold of a group is negative")                                         \
  X(SO3DFS_ERROR_AZIMUTH, "the azimuth of a group is NaN or infinite")                            \
  X(SO3DFS_ERROR_TOLERANCE, "the tolerance is neither 0 nor in 1e-13 to 1e-1")                    \
  X(SO3DFS_ERROR_WINDOW, "the window is unknown")                                                 \
  X(SO3DFS_ERROR_METHOD, "the method is unknown")                                                 \
  X(SO3DFS_ERROR_THREADS, "the thread count is negative")                                         \
  X(SO3DFS_ERROR_FPT_THRESHOLD, "the FPT threshold is negative or NaN")                           \
  X(SO3DFS_ERROR_OVERSAMPLING, "the oversampling is neither 0 nor in 1.125 to 6")                 \
  X(SO3DFS_ERROR_WINDOW_WIDTH, "the window width is neither 0 nor in 2 to 32")                    \
  X(SO3DFS_ERROR_UNREACHABLE, "the given oversampling or window width cannot meet the tolerance") \
  X(SO3DFS_ERROR_ISA, "the instruction set is unknown")                                           \
  X(SO3DFS_ERROR_NONFINITE_NODE, "a rotation holds NaN or infinity")                              \
  X(SO3DFS_ERROR_TOO_MANY_NODES, "there are more than 4,000,000,000 nodes")                       \
  X(SO3DFS_ERROR_NODES_NOT_SET, "the plan has no nodes yet")                                      \
  X(SO3DFS_ERROR_OUT_OF_MEMORY, "out of memory")                                                  \
  X(SO3DFS_ERROR_FFTW, "FFTW could not plan a transform")                                         \
  X(SO3DFS_ERROR_CANCELLED, "the progress callback cancelled the call")                           \
  X(SO3DFS_ERROR_GROUP_NAME, "the name is not that of a known point group")                       \
  X(SO3DFS_ERROR_INVERSION, "inversion needs the same group and order limit on both sides")       \
  X(SO3DFS_ERROR_RULE, "the quadrature rule is unknown")                                          \
  X(SO3DFS_ERROR_SOBOLEV_ORDER, "the Sobolev order is NaN or infinite")                           \
  X(SO3DFS_ERROR_FORMAT, "the format of rotations is unknown")                                    \
  X(SO3DFS_ERROR_NOT_A_ROTATION, "a quaternion is zero, or a matrix is not near a rotation")      \
  X(SO3DFS_ERROR_LAYOUT, "the layout of coefficients is unknown")                                 \
  X(SO3DFS_ERROR_DIRECTION, "a direction is zero, NaN or infinite")                               \
  X(SO3DFS_ERROR_HALFWIDTH, "the halfwidth is not above 0 and at most pi")                        \
  X(SO3DFS_ERROR_NONFINITE_WEIGHT, "a weight is NaN or infinite")                                 \
  X(SO3DFS_ERROR_NEGATIVE_WEIGHT, "a weight is negative")                                         \
  X(SO3DFS_ERROR_WEIGHT_SUM, "the weights sum to zero, or there are no nodes")                    \
  X(SO3DFS_ERROR_NOT_A_DENSITY, "the function is not finite, or its mean is not positive")        \
  X(SO3DFS_ERROR_REGULARIZATION, "the regularization is negative, NaN or infinite")               \
  X(SO3DFS_ERROR_CONVERGENCE_FACTOR, "the convergence factor is not in 0 to below 1")             \
  X(SO3DFS_ERROR_ITERATION_LIMIT, "the iteration limit is negative")                              \
  X(SO3DFS_ERROR_NOT_CONVERGED, "the fit did not converge within its iterations")                 \
  X(SO3DFS_ERROR_FFT, "the choice of FFT is unknown")                                             \
  X(SO3DFS_ERROR_NO_FFTW, "FFTW was asked for, but the library is built with SO3DFS_NO_FFTW")     \
  X(SO3DFS_ERROR_ORDER_LIMIT, "an order limit is negative")                                       \
  X(SO3DFS_ERROR_POLYHEDRAL_LIMIT, "a side with the group T, O or I cannot have an order limit")  \
  X(SO3DFS_ERROR_RADIUS, "the radius is not in 0 to pi")                                          \
  X(SO3DFS_ERROR_TENSOR_RANK, "the rank of the tensor is not in 0 to 8")                          \
  X(SO3DFS_ERROR_TOO_FEW_NODES, "cross-validation needs two rotations of positive weight")        \
  X(SO3DFS_ERROR_HALFWIDTH_BOUND, "the best halfwidth is too small for the bandwidth")            \
  X(SO3DFS_ERROR_TOO_FEW_FIGURES, "a density needs at least two pole figures")                    \
  X(SO3DFS_ERROR_EMPTY_FIGURE, "a pole figure has no pole, or no positive intensity")             \
  X(SO3DFS_ERROR_INTENSITY, "an intensity is negative, NaN or infinite")                          \
  X(SO3DFS_ERROR_TOO_MANY_IMAGES, "the two groups have more than 20,000 pairs of rotations")

#define SO3DFSI_STATUS_NAME(name, message) name,
typedef enum so3dfs_status { SO3DFSI_STATUSES(SO3DFSI_STATUS_NAME) } so3dfs_status;

/* A static English phrase for any value of status; never null. */
SO3DFS_API const char *so3dfs_status_message(so3dfs_status status);

/* ==== Groups ================================================================================== */

/* The finite groups of rotations. At azimuth 0:
 *
 *     C_r  the turns about z by multiples of 2 pi / r
 *     D_r  C_r and the half turn about y
 *     T    D_2 and the third turn about (1, 1, 1)
 *     O    D_4 and the same third turn
 *     I    D_5 and the third turn about the axis 37.377 degrees from z towards x */
typedef enum so3dfs_group_kind {
  SO3DFS_CYCLIC,
  SO3DFS_DIHEDRAL,
  SO3DFS_TETRAHEDRAL,
  SO3DFS_OCTAHEDRAL,
  SO3DFS_ICOSAHEDRAL
} so3dfs_group_kind;

/* A finite group of rotations. A zeroed one holds the identity alone. */
typedef struct so3dfs_group {
  so3dfs_group_kind kind; /* C_r, D_r, T, O or I */
  int fold;               /* r of C_r and D_r; 0 means 1. T, O and I ignore it. */
  double azimuth;         /* psi, in radians: the group is Rz(psi) G Rz(-psi) */
} so3dfs_group;

/* The proper rotations in a point group: one of the 32 crystallographic ones or an icosahedral one,
 * by its Hermann-Mauguin symbol, short or full, or its Schoenflies symbol. So "m-3m", "432", "O" and
 * "Oh" give O, but "-43m" gives T. A bar is a minus before its digit. Spaces are ignored; case is not.
 * The axes are x along a, and z along c. "2", "m" and "2/m" have the unique axis y; "211", "121",
 * "112", "321", "312" and the like name a setting. Other names give GROUP_NAME. */
SO3DFS_API so3dfs_status so3dfs_group_from_name(const char *name, so3dfs_group *group);

/* The proper rotations in the Laue class of that point group: "-43m" gives O. Diffraction does not
 * tell a crystal from its inverse, so orientations measured by it have this group. Or: GROUP_NAME. */
SO3DFS_API so3dfs_status so3dfs_laue_group_from_name(const char *name, so3dfs_group *group);

/* How many rotations a group has; 0 for an invalid one. */
SO3DFS_API size_t so3dfs_group_order(const so3dfs_group *group);

/* Lists the rotations of a group, the identity first: 3 so3dfs_group_order(group) angles. */
SO3DFS_API so3dfs_status so3dfs_group_rotations(const so3dfs_group *group, double *rotations);

/* ==== Spaces ================================================================================== */

/* A bandwidth with symmetries. A function that takes a space takes coefficients in its storage, full or
 * packed. */
typedef struct so3dfs_space {
  int bandwidth;            /* N, the top degree: 0 to SO3DFS_MAX_BANDWIDTH */
  bool real;                /* f is real: fhat_n^{kl} = (-1)^(k+l) conj fhat_n^{-k,-l} */
  bool inversion;           /* f(R) = f(R^-1); left and right must then be the same group */
  bool packed;              /* coefficient arrays hold one number per class: see so3dfs_pack */
  so3dfs_group left, right; /* f(s R t) = f(R), s in left (specimen), t in right (crystal) */

  /* Order limits: only |k| < left_orders and |l| < right_orders exist. 0, or a limit above the bandwidth, is
   * none. With right_orders = 1, f does not depend on gamma: it is a function on the sphere. Full and packed
   * arrays keep their order, and leave the other entries out. T, O and I allow no limit on their side, and
   * inversion needs equal limits. */
  int left_orders, right_orders;
} so3dfs_space;

/* Where fhat_n^{kl} is in a full array without order limits, in complex entries: n(4n^2-1)/3 + (k+n)(2n+1) +
 * (l+n). It does not check that |k|, |l| <= n. */
SO3DFS_API size_t so3dfs_index(int n, int k, int l);

/* The same in a full array of any space, also with order limits. It checks nothing, but gives 0 for a null
 * space. */
SO3DFS_API size_t so3dfs_space_index(const so3dfs_space *space, int n, int k, int l);

/* The doubles in a coefficient array. Without order limits, a full one has 2(N+1)(2N+1)(2N+3)/3, whatever the
 * symmetries. 0 for an invalid space, or if the array's bytes would overflow size_t. */
SO3DFS_API size_t so3dfs_coefficient_doubles(const so3dfs_space *space);

/* Where ghat_{kjl} is, in complex entries: ((k+N)(2N+1) + (j+N))(2N+1) + (l+N). It checks nothing. */
SO3DFS_API size_t so3dfs_cube_index(int bandwidth, int k, int j, int l);

/* The doubles in the cube ghat, 2(2N+1)^3, or 0 as for so3dfs_coefficient_doubles. */
SO3DFS_API size_t so3dfs_cube_doubles(const so3dfs_space *space);

/* Replaces fhat by P fhat, the nearest function in the space. O(N^3) time; with T, O or I also O(N^4),
 * but a small part of a transform's. This and the next two use OpenMP's default number of threads. */
SO3DFS_API so3dfs_status so3dfs_symmetrize(const so3dfs_space *space, double *fhat);

/* From a full array to a packed one and back, whatever space->packed says. Both apply P, at its cost,
 * and keep the 2-norm of what it leaves. Each array has the so3dfs_coefficient_doubles of its own storage.
 * T, O and I pack as D_2, D_4 and D_5. The layout, which will not change:
 *
 *   1. Turn to azimuth 0: x_n^{kl} = (P fhat)_n^{kl} exp(-i k psi_left + i l psi_right). C_1 counts as
 *      having azimuth 0, and with inversion both azimuths are the left one.
 *   2. Drop the (k, l) that are not multiples of the left and the right fold. The others form classes
 *      under (-k, -l) if real, (-k, l) and (k, -l) if left and right have a half turn about y, and
 *      (-l, -k) with inversion. The member with the greatest |k|, then k, then l stands for its class.
 *   3. Go through these by rising n, then k, then l. Store Re x and then Im x, both times the square root
 *      of the size of the class, and leave out a part that the symmetries force to be zero. */
SO3DFS_API so3dfs_status so3dfs_pack(const so3dfs_space *space, const double *full, double *packed);
SO3DFS_API so3dfs_status so3dfs_unpack(const so3dfs_space *space, const double *packed, double *full);

/* ==== Options ================================================================================= */

/* The bump that weighs the grid points around each node of an NSOFT. */
typedef enum so3dfs_window { SO3DFS_GAUSSIAN, SO3DFS_KAISER_BESSEL } so3dfs_window;

/* How the sums over the degrees are done, in every kind of plan. With its tables, and before
 * stabilisation, the fast polynomial transform takes O(N log^2 N) time for each (k, l), where the direct
 * method takes O(N^2). Yet the direct one is faster and more exact at every bandwidth measured. */
typedef enum so3dfs_method { SO3DFS_DIRECT, SO3DFS_FPT } so3dfs_method;

/* Instruction sets, by rising width. AVX2 includes FMA. */
typedef enum so3dfs_isa {
  SO3DFS_ISA_BEST,
  SO3DFS_ISA_PLAIN,
  SO3DFS_ISA_SSE2,
  SO3DFS_ISA_NEON,
  SO3DFS_ISA_AVX2,
  SO3DFS_ISA_AVX512
} so3dfs_isa;

/* Who computes the FFTs. The header's own passes are the faster ones. With them and the direct method, an
 * NSOFT never enters FFTW's planner. Both choices meet the same tolerance, but may pick different grids. */
typedef enum so3dfs_fft {
  SO3DFS_FFT_DEFAULT, /* the header's passes, and FFTW for the FPT and for a grid's large prime factors */
  SO3DFS_FFT_FFTW     /* FFTW for every FFT */
} so3dfs_fft;

/* Called now and then during a transform, on the calling thread only, with the share of the work
 * that is done: from 0, never falling, to 1. Return true to go on, or false to cancel. It may run inside
 * a parallel region, so it must not throw or jump out. */
typedef bool (*so3dfs_progress)(double done, void *data);

/* How a plan or a call does its work. A field that is 0 takes its default. */
typedef struct so3dfs_options {
  /* The NSOFT's root-mean-square error over rotations, relative to the 2-norm of the coefficients,
   * whatever they are. 1e-13 to 1e-1; 0 means 1e-8. Rounding adds up to 3e-16 N. In the adjoint,
   * it also adds up to 1e-16 for each of the nodes that are the very same rotation. */
  double tolerance;
  so3dfs_window window; /* Kaiser-Bessel meets the same tolerance on a coarser grid, and is faster */
  so3dfs_method method; /* of the sums over the degrees */
  int threads;          /* at most this many; 0 means OpenMP's default. One without OpenMP. */

  /* A step of the FPT is stabilised if its polynomials exceed this. 0 means 1e3, for errors below 1e-12,
   * or 1e14 times the tolerance if that is less. INFINITY turns stabilisation off, and loses all digits
   * from about N = 48 on. */
  double fpt_threshold;

  /* Gridding by hand; 0 leaves the choice to the plan. Either one rules out the direct sum. With
   * one set, the other follows from the tolerance. With both set, the tolerance has no say. */
  double oversampling; /* grid points per frequency, 1.125 to 6; rounded up to a fast FFT length */
  int window_width;    /* grid points under the window along each axis, 2 to 32 */

  so3dfs_isa isa;           /* use no instruction set that is listed after this one */
  so3dfs_progress progress; /* may be null */
  void *progress_data;      /* is passed to it as `data` */

  /* An FPT plan fills about 0.8 N^4 bytes of tables when it is made, or for an NSOFT whenever its nodes
   * are set. This makes it recompute them in every call instead, as the one-call functions always do. */
  bool fpt_recompute;

  so3dfs_fft fft; /* the header's own passes, or FFTW throughout */
} so3dfs_options;

/* The instruction set that plans use on this processor when options.isa is `cap`. An unknown cap sets
 * no limit. */
SO3DFS_API so3dfs_isa so3dfs_isa_in_use(so3dfs_isa cap);

/* ==== Wigner functions ======================================================================== */

/* The matrix d_n(beta): (2n+1)^2 doubles, with entry (k, l) at (k+n)(2n+1) + (l+n).
 * n is 0 to SO3DFS_MAX_BANDWIDTH, or else: BANDWIDTH. Beta is any finite angle. O(n^2) time, O(n) memory. */
SO3DFS_API so3dfs_status so3dfs_wigner_d(int n, double beta, double *d);

/* The matrix U_n(R): (2n+1)^2 complex entries in the same order, at the same cost. */
SO3DFS_API so3dfs_status so3dfs_wigner_unitary(int n, const double rotation[3], double *u);

/* ==== The Wigner transform ==================================================================== */

/* W takes fhat to the Fourier coefficients ghat of the same function in the Euler angles:
 *
 *     f(R) = sum over |k|, |j|, |l| <= N of ghat_{kjl} exp(i (k alpha + j beta + l gamma))
 *
 * ghat is the whole complex cube, in every space: so3dfs_cube_doubles(space) doubles. The transforms are
 * exact to rounding, take O(N^4) time, and allocate nothing. A direct plan holds about 6 N^3 bytes of
 * tables, or up to 9 N^3 if the folds differ. Where order limits or large folds make the coefficients smaller
 * than that, it holds only 12 N^2.
 */
typedef struct so3dfs_wigner so3dfs_wigner;

/* Makes a plan, or leaves *plan as it was: O(N^3) time, and with the FPT's tables O(N^4). */
SO3DFS_API so3dfs_status so3dfs_wigner_create(so3dfs_wigner **plan, const so3dfs_space *space,
                                              const so3dfs_options *options);

/* ghat = W P fhat. */
SO3DFS_API so3dfs_status so3dfs_wigner_forward(so3dfs_wigner *plan, const double *fhat, double *ghat);

/* fhat = P W^H ghat. This is not the inverse. */
SO3DFS_API so3dfs_status so3dfs_wigner_adjoint(so3dfs_wigner *plan, const double *ghat, double *fhat);

/* Frees a plan, which may be null. */
SO3DFS_API void so3dfs_wigner_destroy(so3dfs_wigner *plan);

/* The bytes that such a plan would allocate, FFTW's aside. Allocates nothing. */
SO3DFS_API so3dfs_status so3dfs_wigner_memory(const so3dfs_space *space, const so3dfs_options *options,
                                              size_t *bytes);

/* ==== The nonequispaced transform (NSOFT) ===================================================== */

/* For M rotations R_m, the nodes:
 *
 *     forward:  values_m    = f(R_m)
 *     adjoint:  fhat_n^{kl} = sum over m of values_m conj D_n^{kl}(R_m)
 *
 * Both take O(N^4 + M log^3(1/tolerance)) time, or O(M N^3) by a direct sum where that is less
 * and the method is SO3DFS_DIRECT.
 * With a plan they allocate nothing. They repeat bit for bit on one machine, with the same options and
 * thread count. */

/* One transform, with a plan that is made and destroyed inside. It needs at most so3dfs_nsoft_memory. */
SO3DFS_API so3dfs_status so3dfs_evaluate(const so3dfs_space *space, const double *fhat, size_t count,
                                         const double *rotations, double *values,
                                         const so3dfs_options *options);
SO3DFS_API so3dfs_status so3dfs_evaluate_adjoint(const so3dfs_space *space, const double *values,
                                                 size_t count, const double *rotations, double *fhat,
                                                 const so3dfs_options *options);

/* A plan, for many transforms at the same nodes. */
typedef struct so3dfs_nsoft so3dfs_nsoft;

/* Makes a plan without nodes, in microseconds and a few KB, or leaves *plan as it was. */
SO3DFS_API so3dfs_status so3dfs_nsoft_create(so3dfs_nsoft **plan, const so3dfs_space *space,
                                             const so3dfs_options *options);

/* Sets or replaces the nodes, chooses the grid for their count, and makes a new workspace and tables.
 * O(M + N^3) time, and with the FPT's tables O(N^4). The plan keeps no pointer to rotations. On any error it
 * keeps its old nodes. */
SO3DFS_API so3dfs_status so3dfs_nsoft_set_nodes(so3dfs_nsoft *plan, size_t count, const double *rotations);

/* The two transforms, with a value for each node. Before any nodes are set: NODES_NOT_SET. */
SO3DFS_API so3dfs_status so3dfs_nsoft_forward(so3dfs_nsoft *plan, const double *fhat, double *values);
SO3DFS_API so3dfs_status so3dfs_nsoft_adjoint(so3dfs_nsoft *plan, const double *values, double *fhat);

/* Frees a plan, which may be null. */
SO3DFS_API void so3dfs_nsoft_destroy(so3dfs_nsoft *plan);

/* The bytes that a plan with count nodes would allocate, FFTW's aside. Allocates nothing.
 * While so3dfs_nsoft_set_nodes replaces nodes, the old and the new workspace both exist. */
SO3DFS_API so3dfs_status so3dfs_nsoft_memory(const so3dfs_space *space, const so3dfs_options *options,
                                             size_t count, size_t *bytes);

/* How a plan evaluates its nodes. */
typedef struct so3dfs_nsoft_info {
  bool direct_sum;     /* whether it sums term by term; if so, the two arrays are zero */
  int grid_points[3];  /* along alpha, beta and gamma, per 2 pi over the fold */
  int window_width[3]; /* in grid points. Both are 1 for a side whose only order is 0. */
  int threads;         /* the most that a transform uses */
} so3dfs_nsoft_info;

/* What a plan chose for its nodes; or: NODES_NOT_SET. The choice may differ between versions and processors.
 */
SO3DFS_API so3dfs_status so3dfs_nsoft_get_info(const so3dfs_nsoft *plan, so3dfs_nsoft_info *info);

/* ==== The interpolator ======================================================================== */

/* One function, for ever new rotations. An interpolator keeps the function on its oversampled grid, so a
 * rotation costs only the O(log^3(1/tolerance)) points of its window. It never changes once it is made. */
typedef struct so3dfs_interpolator so3dfs_interpolator;

/* Makes one for P f, or leaves *interpolator as it was: O(N^4) time. It keeps no pointer to fhat. The options
 * mean what they do for an NSOFT, but gradients need finer grids or wider windows. Only this call reports
 * progress. */
SO3DFS_API so3dfs_status so3dfs_interpolator_create(so3dfs_interpolator **interpolator,
                                                    const so3dfs_space *space, const double *fhat,
                                                    const so3dfs_options *options);

/* A value for each rotation. Unless `gradients` is null, it gets three values for each rotation: the
 * derivatives along the body axes x, y and z, as so3dfs_gradient defines them, also at the poles. The
 * tolerance bounds the root-mean-square error of the values, as in an NSOFT. N times the tolerance bounds
 * that of each derivative, to which rounding adds up to N (3e-13 + 3e-15 N).
 *
 * Any number of threads may call it at once. With up to 256 rotations, it allocates nothing and starts no
 * thread. With more, it sorts them, in at most 26 MB for each thread. */
SO3DFS_API so3dfs_status so3dfs_interpolate(const so3dfs_interpolator *interpolator, size_t count,
                                            const double *rotations, double *values, double *gradients);

/* Frees an interpolator, which may be null. */
SO3DFS_API void so3dfs_interpolator_destroy(so3dfs_interpolator *interpolator);

/* The bytes that making such an interpolator would allocate, FFTW's aside. It then keeps most of
 * them. Allocates nothing. */
SO3DFS_API so3dfs_status so3dfs_interpolator_memory(const so3dfs_space *space, const so3dfs_options *options,
                                                    size_t *bytes);

/* ==== Quadrature grids ======================================================================== */

/* Grids on which the coefficients of a function follow exactly from its values. Alpha and gamma take equal
 * steps from 0. Beta rises, and runs slowest; gamma runs fastest.
 *
 *     rule                  beta                                       steps of alpha and gamma
 *     CLENSHAW_CURTIS       pi b / (2N), for b = 0..2N; pi/2 if N = 0  2N+2
 *     GAUSS_LEGENDRE        the N+1 roots of P_{N+1}(cos beta)         2N+2
 *     KOSTELEC_ROCKMORE     pi (2b+1) / (4N+4), for b = 0..2N+1        2N+2
 *     MCEWEN_WIAUX          pi (2b+1) / (2N+1), for b = 0..N           2N+1
 *
 * With an order limit, the top order takes the place of N in the steps of its side. A limit of 1 leaves one
 * step, whatever the groups, which makes a grid on the sphere.
 *
 * With groups, the number of steps rises to a multiple of the fold, and of 2 if there is a half turn or
 * inversion. Alpha starts at the left azimuth, and gamma at minus the right one, both as in step 1 of
 * so3dfs_pack. Of the nodes that inversion and the cyclic or dihedral parts of the groups map to each other,
 * one is kept, with the weight of all.
 *
 * McEwen-Wiaux is different. It keeps all its nodes, whatever the groups. Its analysis is no weighted sum,
 * but integrates the Fourier series through the values. Its weights give the mean of a function of bandwidth
 * N, but not that of a product of two, as those of the other rules do.
 *
 * The transforms are exact to rounding, take O(N^4) time, and allocate nothing. */
typedef enum so3dfs_rule {
  SO3DFS_CLENSHAW_CURTIS,
  SO3DFS_GAUSS_LEGENDRE,
  SO3DFS_KOSTELEC_ROCKMORE,
  SO3DFS_MCEWEN_WIAUX
} so3dfs_rule;

/* A plan for the grid of one space and one rule. */
typedef struct so3dfs_grid so3dfs_grid;

/* Makes a plan, or leaves *plan as it was: O(N^3) time, and with the FPT's tables O(N^4). An unknown rule
 * gives RULE. */
SO3DFS_API so3dfs_status so3dfs_grid_create(so3dfs_grid **plan, const so3dfs_space *space, so3dfs_rule rule,
                                            const so3dfs_options *options);

/* How many nodes there are; 0 for a null plan. */
SO3DFS_API size_t so3dfs_grid_count(const so3dfs_grid *plan);

/* Three angles and one weight for each of the so3dfs_grid_count(plan) nodes. Either array may be null. The
 * weights sum to 1. */
SO3DFS_API so3dfs_status so3dfs_grid_nodes(const so3dfs_grid *plan, double *rotations, double *weights);

/* The values of P f, one for each node. */
SO3DFS_API so3dfs_status so3dfs_grid_synthesize(so3dfs_grid *plan, const double *fhat, double *values);

/* The inverse: P applied to the sums of weight * value * conj D over the nodes, except for McEwen-Wiaux. The
 * values of a function of a higher bandwidth give an aliased fit. */
SO3DFS_API so3dfs_status so3dfs_grid_analyze(so3dfs_grid *plan, const double *values, double *fhat);

/* Frees a plan, which may be null. */
SO3DFS_API void so3dfs_grid_destroy(so3dfs_grid *plan);

/* The bytes that such a plan would allocate, FFTW's aside; or: RULE. Allocates nothing. */
SO3DFS_API so3dfs_status so3dfs_grid_memory(const so3dfs_space *space, so3dfs_rule rule,
                                            const so3dfs_options *options, size_t *bytes);

/* The first bandwidth, from that of the space on, whose FFT lengths along alpha and gamma, in all rules but
 * McEwen-Wiaux, have no prime factor above 7. A prime near 100 takes twice the time, and larger ones more.
 * The space's own bandwidth if there is no such one up to SO3DFS_MAX_BANDWIDTH; -1 for an invalid space. */
SO3DFS_API int so3dfs_grid_fast_bandwidth(const so3dfs_space *space);

/* ==== Formats of rotations ==================================================================== */

/* All describe the same active rotation; for an orientation, that from the crystal to the specimen. */
typedef enum so3dfs_format {
  SO3DFS_EULER_ZYZ,       /* alpha, beta, gamma */
  SO3DFS_EULER_BUNGE,     /* phi1, Phi, phi2: Rz(phi1) Rx(Phi) Rz(phi2) */
  SO3DFS_QUATERNION_WXYZ, /* cos(angle/2), then sin(angle/2) times the axis */
  SO3DFS_QUATERNION_XYZW, /* the same, with the cosine last */
  SO3DFS_MATRIX           /* nine entries, row by row; it acts on columns */
} so3dfs_format;

/* Converts rotations of 3, 4 or 9 doubles each, to within 2e-15 also at the poles, in O(count) time. `out`
 * may be `in` if the formats have the same size. An unknown format gives FORMAT.
 *
 * Quaternions are normalised. A matrix M is taken as the nearest rotation if its determinant is positive and
 * M^T M is within 0.05 of the identity in each entry; two printed digits are enough. Other matrices and the
 * zero quaternion give NOT_A_ROTATION.
 *
 * In the result, quaternions have w >= 0, which leaves two for a half turn. The middle angle is in [0, pi],
 * and the others are in [0, 2 pi); where only their sum or difference is defined, the last is 0. */
SO3DFS_API so3dfs_status so3dfs_convert_rotations(size_t count, so3dfs_format from, const double *in,
                                                  so3dfs_format to, double *out);

/* ==== Operations on coefficients ==============================================================
 * Each input comes with its space, and is first projected onto that. The result is projected onto
 * `result_space`, and cut or padded to its bandwidth and its order limits. So give it only the symmetries and
 * limits that the operation keeps, unless you want the rest averaged in or cut off. For each thread they
 * allocate a few blocks of one degree, which is at most O(N^2) bytes.
 *
 * The times, here and below, are for spaces without order limits. Unless a declaration says otherwise, each
 * limited side has its number of orders in place of one factor N. */

/* The same function in another space: of another bandwidth, storage, symmetry or limit. O(N^3) time. */
SO3DFS_API so3dfs_status so3dfs_convert_coefficients(const so3dfs_space *space, const double *fhat,
                                                     const so3dfs_space *result_space, double *result,
                                                     const so3dfs_options *options);

/* Other libraries' arrays. Both have as many doubles as a full array of the same bandwidth without order
 * limits, whatever limits the space has. Exporting pads them with zeros, and importing cuts them. */
typedef enum so3dfs_layout {
  SO3DFS_LAYOUT_MTEX, /* s_k s_l fhat_n^{kl} in our order, where s_m is -1 for odd m > 0, and otherwise 1 */
  SO3DFS_LAYOUT_NFFT3 /* sqrt(2n+1) fhat_n^{kl}; l slowest, then k, both from -N; n from max(|k|, |l|) */
} so3dfs_layout;

/* To and from such an array. Both apply P, in O(N^3) time even with limits. An unknown layout gives LAYOUT.
 * They convert series, so the result of NFFT3's adjoint comes in as ours over 2n+1. They keep the crystal's
 * axes: MTEX puts x along a* by default, where its "321" is our "312". */
SO3DFS_API so3dfs_status so3dfs_export_coefficients(const so3dfs_space *space, const double *fhat,
                                                    so3dfs_layout layout, double *theirs,
                                                    const so3dfs_options *options);
SO3DFS_API so3dfs_status so3dfs_import_coefficients(const so3dfs_space *space, so3dfs_layout layout,
                                                    const double *theirs, double *fhat,
                                                    const so3dfs_options *options);

/* The derivatives of f(R exp(t e)) at t = 0, per radian, for the body axes e = x, y and z: three coefficient
 * arrays of `result_space`, one after the other. They keep realness, and the left group and limit. Those
 * along x and y reach one order past a right limit, so give `result_space` one more. O(N^3) time. */
SO3DFS_API so3dfs_status so3dfs_gradient(const so3dfs_space *space, const double *fhat,
                                         const so3dfs_space *result_space, double *result,
                                         const so3dfs_options *options);

/* The function h with h(A R B) = f(R): a peak at R moves to A R B. `left` and `right` are the angles of A and
 * B; null means no rotation. It keeps realness, and the group and limit of a side that is not rotated.
 * O(N^4) time. With a limit on one side, rotating the other still takes O(N^3) time and O(N^2) bytes. */
SO3DFS_API so3dfs_status so3dfs_rotate(const so3dfs_space *space, const double *fhat, const double *left,
                                       const double *right, const so3dfs_space *result_space, double *result,
                                       const so3dfs_options *options);

/* Multiplies the degree n by factors[n]. There is one factor for each n up to the bandwidth of `space`. That
 * is the convolution with a radial kernel, and keeps every symmetry and limit. O(N^3) time. */
SO3DFS_API so3dfs_status so3dfs_filter(const so3dfs_space *space, const double *fhat, const double *factors,
                                       const so3dfs_space *result_space, double *result,
                                       const so3dfs_options *options);

/* The function h(R) = f(R^-1). It keeps realness, and the groups and limits change sides. If f and g are
 * densities of orientations Q and R, the convolution of h with g is the density of the misorientations Q^-1
 * R. O(N^3) time. */
SO3DFS_API so3dfs_status so3dfs_invert(const so3dfs_space *space, const double *fhat,
                                       const so3dfs_space *result_space, double *result,
                                       const so3dfs_options *options);

/* The convolution, from the coefficients of f and g: at R, the mean over Q of f(Q) g(Q^-1 R). It keeps the
 * left group and limit of f and the right ones of g, and is real if both are. O(N^4) time. */
SO3DFS_API so3dfs_status so3dfs_convolve(const so3dfs_space *f_space, const double *f,
                                         const so3dfs_space *g_space, const double *g,
                                         const so3dfs_space *result_space, double *result,
                                         const so3dfs_options *options);

/* The pointwise product f g, projected onto `result_space` exactly, with no aliasing. The whole product has
 * the sum of the two bandwidths, and of the two top orders on each side. It keeps the symmetries that f and g
 * share. It takes three transforms, and the memory, of a Gauss-Legendre grid. Its bandwidth is half the sum
 * of all three, or the sum of the two least if that is less. If it is above SO3DFS_MAX_BANDWIDTH:
 * BANDWIDTH. */
SO3DFS_API so3dfs_status so3dfs_multiply(const so3dfs_space *f_space, const double *f,
                                         const so3dfs_space *g_space, const double *g,
                                         const so3dfs_space *result_space, double *result,
                                         const so3dfs_options *options);

/* ==== Densities =============================================================================== */

/* The density of weighted rotations: the mean of a de la Vallee Poussin kernel at each, cut at the bandwidth
 * and projected onto the space. Its mean is 1. The kernel falls to half its height at `halfwidth` radians, in
 * (0, pi], or else: HALFWIDTH. Null weights are all 1; others must be finite (NONFINITE_WEIGHT), and not sum
 * to zero, as they do with count = 0 (WEIGHT_SUM). One adjoint NSOFT, with its tolerance. */
SO3DFS_API so3dfs_status so3dfs_density(const so3dfs_space *space, size_t count, const double *rotations,
                                        const double *weights, double halfwidth, double *fhat,
                                        const so3dfs_options *options);

/* What a bandwidth cuts off that kernel, as a share of its 2-norm. The cut makes ripples, which can be
 * negative. At most a few milliseconds. Or: HALFWIDTH, BANDWIDTH. */
SO3DFS_API so3dfs_status so3dfs_density_truncation(double halfwidth, int bandwidth, double *truncation);

/* The least bandwidth that cuts off no more than `truncation`: 1e-13 to 1e-1, or 0 for 1e-3. A halfwidth of
 * 10 degrees then needs 26. One near pi needs a high bandwidth again, as its kernel has a cusp. It takes a
 * dozen of the calls above. Or: HALFWIDTH; TOLERANCE for other shares; BANDWIDTH if no bandwidth up to
 * SO3DFS_MAX_BANDWIDTH is enough. */
SO3DFS_API so3dfs_status so3dfs_density_bandwidth(double halfwidth, double truncation, int *bandwidth);

/* The mean of |f|^2: 1 for the uniform density, and more for any other of mean 1. Exact, in O(N^3) time. */
SO3DFS_API so3dfs_status so3dfs_texture_index(const so3dfs_space *space, const double *fhat, double *index);

/* The next three look at the real part of f, sheet by sheet on a fine mesh. That takes O(N^4) time, and from
 * N = 64 on at most 320 N^3 bytes, besides the lists of maxima or of draws. Groups need less.
 *
 * With order limits the mesh stays as fine in every angle, so they still take O(N^3) time or more, and the
 * draws and the maxima O(N^3) bytes. But if a limit leaves a side only the order 0, as on the sphere, then f
 * ignores that angle and the mesh drops it. They then take O(N^3) time and O(N^2) bytes. */

/* The mean of -f ln f, where f is positive: 0 for the uniform density, and less for any other of mean 1. The
 * mesh is refined until the result has settled to 1 %; or, if it is near 0, to 1e-5 times the mean of |f|. If
 * f is nowhere negative, the error is also below 1e-4 times its mean. */
SO3DFS_API so3dfs_status so3dfs_entropy(const so3dfs_space *space, const double *fhat, double *entropy,
                                        const so3dfs_options *options);

/* Draws independent rotations from f, which counts as 0 where it is negative. Its mean must be positive and
 * its coefficients finite, or else: NOT_A_DENSITY. On one machine and in one version, the same call gives the
 * same rotations. Each takes about five nodes of an NSOFT, and the call keeps a copy of all draws.
 *
 * The positive ripples of a cut kernel are drawn from too. For one kernel of 1 degree at its default
 * bandwidth, 7 % of the draws lie far out on them. A bandwidth for a smaller truncation avoids that. */
SO3DFS_API so3dfs_status so3dfs_random_rotations(const so3dfs_space *space, const double *fhat, uint64_t seed,
                                                 size_t count, double *rotations,
                                                 const so3dfs_options *options);

/* The highest local maxima, best first: up to `capacity` rotations with one double each, and how many in
 * *found. Of each class under the groups and inversion, it gives the member with the least angle. The options
 * have no say in the accuracy: a position is within 1e-9 radians, unless the maximum is nearly flat.
 *
 * The first is proved to be the highest: f exceeds it nowhere by more than 1e-9 of its range. Only if
 * hundreds of places come near that value, as on a flat ridge or a plateau, may the proof end early. It then
 * holds to 0.005 of the range.
 *
 * The others are climbed to from the peaks and the shoulders of a mesh with the step pi / 4N, which makes a
 * capacity of 1 several times as fast as any other. One is missed if no climb leads to it: that can befall a
 * shoulder with a higher point within about a step, or a bump on a narrow and nearly flat ridge. Two that
 * are equally high count as one within 0.6 / N radians. A flat ridge gives several of its points, the
 * highest plateau one, a constant the identity, and NaN one maximum of NaN.
 *
 * An angle that f ignores by an order limit makes no such ridge. All turns about z then count as symmetries
 * of that side, and each maximum is given once, with that angle 0. So with right_orders = 1, a maximum on the
 * sphere is at the longitude alpha and the colatitude beta. */
SO3DFS_API so3dfs_status so3dfs_maxima(const so3dfs_space *space, const double *fhat, size_t capacity,
                                       double *rotations, double *values, size_t *found,
                                       const so3dfs_options *options);

/* ==== The sphere ==============================================================================
 * A series on the sphere has (N+1)^2 complex coefficients, that of Y_n^k at n^2 + n + k. The Y are
 * orthonormal for the area 4 pi, with the Condon-Shortley phase. A direction is x, y and z, of any finite
 * length but 0, or else: DIRECTION. */

/* C(R), the integral of conj a(xi) b(R^-1 xi), for two series of the space's bandwidth, projected onto the
 * space. A real space keeps its real part, which is highest at the rotation that best takes b to a: see
 * so3dfs_maxima. The series are whole, whatever the order limits; the left limit cuts the orders of a, and
 * the right one those of b. O(N^3) time. */
SO3DFS_API so3dfs_status so3dfs_sphere_correlation(const so3dfs_space *space, const double *a,
                                                   const double *b, double *fhat,
                                                   const so3dfs_options *options);

/* The weighted sum of those correlations over `shells` pairs of series, such as the concentric shells of two
 * volumes. The series lie one after the other in a and in b, which have 2 (N+1)^2 shells doubles each. There
 * is a weight for each shell. Null weights are all 1; others may have any sign, but must be finite
 * (NONFINITE_WEIGHT). No shells give zero, and a and b may then be null. O(shells N^3) time, and O(shells N)
 * more bytes for each thread. */
SO3DFS_API so3dfs_status so3dfs_shell_correlation(const so3dfs_space *space, size_t shells, const double *a,
                                                  const double *b, const double *weights, double *fhat,
                                                  const so3dfs_options *options);

/* The mean of f over the rotations that take a crystal direction to a specimen direction. A pole figure fixes
 * the first, and an inverse one the second; the other runs through `count` directions, with a value each:
 * complex in a complex space. A density's values are multiples of random. Diffraction sees the mean of the
 * values at a direction and its opposite. O(N^3) time and a small NSOFT. */
SO3DFS_API so3dfs_status so3dfs_pole_figure(const so3dfs_space *space, const double *fhat,
                                            const double crystal[3], size_t count, const double *directions,
                                            double *values, const so3dfs_options *options);
SO3DFS_API so3dfs_status so3dfs_inverse_pole_figure(const so3dfs_space *space, const double *fhat,
                                                    const double specimen[3], size_t count,
                                                    const double *directions, double *values,
                                                    const so3dfs_options *options);

/* ==== Fitting =================================================================================
 * The f in the space that minimises
 *
 *     sum of weights_m |f(R_m) - values_m|^2 / sum of weights_m  +  regularization |f|_s^2,
 *
 * where |f|_s is the Sobolev norm. If several do, it is the one of least 2-norm.
 *
 * A fit has converged when its gradient has fallen by the factor `convergence`; with uneven weights, by as
 * much more as the lightest samples that matter need. A part of f that the nodes see more faintly than the
 * root of that factor may stay near 0. A factor that rounding puts out of reach is met as far as it can be.
 */

/* The penalty of a fit, and when it stops. */
typedef struct so3dfs_fit_options {
  double regularization; /* the strength of the penalty: 0 or more */
  double sobolev_order;  /* its s: the greater, the smoother the fit */
  double convergence;    /* in (0, 1); 0 means 1e-6 */
  int max_iterations;    /* 0 means 1000 */
} so3dfs_fit_options;

/* How a fit ended. */
typedef struct so3dfs_fit_report {
  int iterations;  /* how many it took */
  double residual; /* the weighted 2-norm of f(R_m) - values_m, over that of the values */
  double gradient; /* the norm of the preconditioned gradient, over its first value */
} so3dfs_fit_report;

/* By conjugate gradients: an iteration is a forward and an adjoint NSOFT. Their tolerance is at most a
 * hundredth of `convergence`, and gridding by hand has no say. Null weights are all 1; others must be finite,
 * not negative, and not all 0 (NONFINITE_WEIGHT, NEGATIVE_WEIGHT, WEIGHT_SUM). A sample of weight 0 may have
 * any value, and a weight below 1e-14 of the median counts as 0. If another weight is under a hundredth of
 * the mean, a trial fit comes first, which is not counted in the report.
 *
 * `fit` and `report` may be null; the fields of `fit` may give REGULARIZATION, SOBOLEV_ORDER,
 * CONVERGENCE_FACTOR and ITERATION_LIMIT. If the iterations run out, or rounding hides the minimum, it gives
 * NOT_CONVERGED, and yet writes fhat and the report. A cancelled call writes neither. Besides the plan it
 * holds four packed arrays, and three of values. */
SO3DFS_API so3dfs_status so3dfs_fit(const so3dfs_space *space, size_t count, const double *rotations,
                                    const double *values, const double *weights,
                                    const so3dfs_fit_options *fit, double *fhat, so3dfs_fit_report *report,
                                    const so3dfs_options *options);

/* ==== Textures ================================================================================
 * A texture is a density of orientations, which take the crystal's axes to the specimen's. The crystal's
 * group is the right one. These calls look at the real part of f, and what they make is real in any space. */

/* The integral of f over the rotations within `radius` of the centre, or of any of its images under the
 * groups and inversion. What lies in several of these balls counts once. For a density, that is the volume
 * fraction of a component. The radius is in 0 to pi, or else: RADIUS. The product of the orders of the groups
 * is at most 20,000, or else: TOO_MANY_IMAGES.
 *
 * While the balls are disjoint, the result is exact, in O(N^3) time. Where they overlap, its error is below
 * 1e-3 times the mean of |f|, and it takes NSOFTs at O(N^3) nodes. */
SO3DFS_API so3dfs_status so3dfs_volume(const so3dfs_space *space, const double *fhat, const double centre[3],
                                       double radius, double *volume, const so3dfs_options *options);

/* The same for the tubes about a fibre: the rotations that take the crystal direction, or an image of it
 * under the right group, to within `radius` of the specimen direction, or of an image of that under the left
 * group. The opposite of a direction counts only if it is such an image. Or: RADIUS, TOO_MANY_IMAGES,
 * DIRECTION. */
SO3DFS_API so3dfs_status so3dfs_fibre_volume(const so3dfs_space *space, const double *fhat,
                                             const double crystal[3], const double specimen[3], double radius,
                                             double *volume, const so3dfs_options *options);

/* The density of the fibre {R : R crystal = specimen}, with the kernel of so3dfs_density, cut at the
 * bandwidth and projected onto the space. Its mean is 1. Exact, in O(N^3) time. Or: DIRECTION, HALFWIDTH. */
SO3DFS_API so3dfs_status so3dfs_fibre_density(const so3dfs_space *space, const double crystal[3],
                                              const double specimen[3], double halfwidth, double *fhat,
                                              const so3dfs_options *options);

/* The integral of f(R) times a tensor turned by R: for a density, the mean in the specimen's axes of a
 * property that is given in the crystal's. Both tensors are Cartesian, with 3^rank doubles, the last index
 * fastest. The rank is 0 to 8, or else: TENSOR_RANK. Exact; it reads only the degrees up to the rank.
 *
 * For the mean over a plain list of orientations, with no kernel, take f from so3dfs_evaluate_adjoint. Its
 * values are the weights, which sum to 1, and its bandwidth is the rank. */
SO3DFS_API so3dfs_status so3dfs_mean_tensor(const so3dfs_space *space, const double *fhat, int rank,
                                            const double *tensor, double *mean,
                                            const so3dfs_options *options);

/* The halfwidth for so3dfs_density that best predicts each rotation from the others, by least-squares
 * cross-validation. Null weights are all 1; others must be finite and not negative (NONFINITE_WEIGHT,
 * NEGATIVE_WEIGHT), and no rotation may have all the weight, or all but a millionth (TOO_FEW_NODES).
 *
 * The result is at most pi, which means that the rotations show no texture. It is at least the halfwidth
 * whose kernel the bandwidth cuts by 1e-3: about 4 degrees at N = 64. If the best one lies at that bound, the
 * call gives HALFWIDTH_BOUND, and yet writes the bound. Then raise the bandwidth, unless the rotations are
 * not independent: the pixels of a map repeat their grain's orientation, and reach any bound.
 *
 * One adjoint NSOFT, if one side has neither a group nor a limit and there is no inversion. Otherwise 16:
 * it then deals the rotations out to 16 parts in turn, and predicts each part from the others. */
SO3DFS_API so3dfs_status so3dfs_density_halfwidth(const so3dfs_space *space, size_t count,
                                                  const double *rotations, const double *weights,
                                                  double *halfwidth, const so3dfs_options *options);

/* `count` rotations of equal weight that stand for the density far better than random draws do, as the grains
 * of a simulation. They start as the draws of so3dfs_random_rotations, with its seed and its NOT_A_DENSITY.
 * They then move to match the coefficients of f over its mean, the low degrees most closely. They stand for f
 * together with their images under the groups and inversion. A cancelled call writes nothing. */
SO3DFS_API so3dfs_status so3dfs_representative_rotations(const so3dfs_space *space, const double *fhat,
                                                         uint64_t seed, size_t count, double *rotations,
                                                         const so3dfs_options *options);

/* A pole figure as diffraction measures it: in any unit, at any directions, and blind to their sign. */
typedef struct so3dfs_measured_figure {
  size_t pole_count;         /* 1, or more if reflections coincide */
  const double *poles;       /* a crystal direction for each: 3 pole_count doubles */
  const double *shares;      /* of the poles in the intensity; only their ratios count. Null: equal. */
  size_t count;              /* of the measurements; they need not cover the sphere */
  const double *directions;  /* a specimen direction for each: 3 count doubles */
  const double *intensities; /* one for each, without the background */
  const double *weights;     /* one for each. Null: an estimate of the area around its direction. */
} so3dfs_measured_figure;

/* How a density is reconstructed. */
typedef struct so3dfs_reconstruction_options {
  double halfwidth;         /* of the kernels that make up the density; 0 means 5 degrees */
  int max_iterations;       /* 0 means 100. It stops sooner once the fit has settled. */
  bool no_ghost_correction; /* do not take the uniform part out first */
} so3dfs_reconstruction_options;

/* How a reconstruction ended. */
typedef struct so3dfs_reconstruction_report {
  int iterations;       /* how many it took */
  double uniform_share; /* the part of the density that the ghost correction made uniform */
} so3dfs_reconstruction_report;

/* How well the density explains one figure. */
typedef struct so3dfs_figure_report {
  double scale;    /* the intensity of one multiple of random. Below, I is an intensity over this scale. */
  double rp_error; /* the mean of |I - the density's figure| / I, where I is above 1; 0 if it is nowhere */
} so3dfs_figure_report;

/* A density of mean 1 that explains measured pole figures, each with an unknown scale. It is a sum of kernels
 * with positive weights, and nowhere negative unless an order limit above 1 cuts it. A bandwidth below that
 * of so3dfs_density_bandwidth widens the kernels; 48 suits the default. Pole figures do not fix the odd
 * degrees. The ghost correction settles them by making as much uniform as the least intensity allows.
 *
 * It needs two figures or more (TOO_FEW_FIGURES), each with a pole and a positive intensity of positive
 * weight (EMPTY_FIGURE). Intensities must be finite and not negative (INTENSITY), and so must shares and
 * weights (NONFINITE_WEIGHT, NEGATIVE_WEIGHT). Or: DIRECTION, HALFWIDTH, ITERATION_LIMIT.
 *
 * `reconstruction`, `report` and `figure_reports` may be null; the last has an entry for each figure. Running
 * out of iterations is no error: the RP errors tell how good the fit is. A cancelled call writes nothing. An
 * iteration is two grid transforms, and two small NSOFTs for each figure. */
SO3DFS_API so3dfs_status so3dfs_reconstruct_density(const so3dfs_space *space, size_t figure_count,
                                                    const so3dfs_measured_figure *figures,
                                                    const so3dfs_reconstruction_options *reconstruction,
                                                    double *fhat, so3dfs_reconstruction_report *report,
                                                    so3dfs_figure_report *figure_reports,
                                                    const so3dfs_options *options);

/* ==== Diagnostics ============================================================================= */

/* The share of a plan's FPT steps that are stabilised, from 0 to 1. A step joins two segments of degrees.
 * 0 if there are no steps: for the direct method, below N = 4, or for a null plan. O(N^3) time. */
SO3DFS_API double so3dfs_wigner_stabilized_share(const so3dfs_wigner *plan);
SO3DFS_API double so3dfs_nsoft_stabilized_share(const so3dfs_nsoft *plan);
SO3DFS_API double so3dfs_grid_stabilized_share(const so3dfs_grid *plan);

/* The Sobolev norm of P f, of any finite order s: the root of the sum of (1 + n(n+1))^s |fhat_n^{kl}|^2.
 * O(N^3) time. Other orders give SOBOLEV_ORDER. */
SO3DFS_API so3dfs_status so3dfs_sobolev_norm(const so3dfs_space *space, const double *fhat, double order,
                                             double *norm);

/* The same for a cube, on the torus: the root of the sum of (1 + k^2 + j^2 + l^2)^s |ghat_{kjl}|^2. */
SO3DFS_API so3dfs_status so3dfs_cube_sobolev_norm(const so3dfs_space *space, const double *ghat, double order,
                                                  double *norm);

#ifdef __cplusplus
}
#endif

#endif /* SO3DFS_H */

#if defined(SO3DFS_IMPLEMENTATION) && !defined(SO3DFSI_IMPLEMENTED)
#define SO3DFSI_IMPLEMENTED

#if defined(SO3DFS_STATIC) && defined(SO3DFSI_EXTERN)
#error "Define SO3DFS_STATIC before this header is first included."
#endif

/* Each section below has one job, and uses only those above it. Their titles start with four equals signs:
 *
 *   Base, Rotations, Groups, Spaces, Options, Costs       what all the rest builds on
 *   Wigner-d                                              the recurrence
 *   Vector kernels, Lines                                 the hot loops, for each instruction set
 *   Projection, Stages, Windows, The front                the stages: Degree, Cube, Beta, Plane and Window
 *   Gridding, The direct sum, Quadrature, Plans,          the stages put together
 *   Interpolator
 *   Diagnostics, Operations, Random rotations,            the jobs that build on the plans
 *   Maxima, Fitting, Textures
 *
 * An NSOFT runs through four stages, and its adjoint runs back through their transposes:
 *
 *   fhat --degree--> tiles over j --beta--> spectra (k, l) --plane--> strips --window--> values
 *                     (in cache)          (the one big array)    (of a few planes)
 *
 * Inside, all Fourier series have the sign of U: f = sum G_{kjl} exp(-i (k alpha + j beta + l gamma)).
 * So G_{kjl} = ghat_{-k,-j,-l}, and the column G_{k.l} comes from the coefficients fhat^{kl}.
 * docs/architecture.md has a glossary of the words that the sections use. */

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#ifdef _OPENMP
#include <omp.h>
#endif
#if defined(_OPENMP) && !defined(_WIN32)
#include <pthread.h>
#endif

/* ==== Base: numbers and statuses ==============================================================
 * What compilers spell differently, complex and integer arithmetic, and the messages. */

#define SO3DFSI_PI ((double)3.14159265358979323846) /* x87 would keep more digits than any angle has */
#define SO3DFSI_TWO_PI_REST 2.4492935982947064e-16  /* what 2 SO3DFSI_PI lacks */

/* Without the optimiser, forced inlining would only pile up huge stack frames. */
#if (defined(__GNUC__) || defined(__clang__)) && defined(__OPTIMIZE__)
#define SO3DFSI_INLINE static inline __attribute__((always_inline))
#define SO3DFSI_PREFETCH(address) __builtin_prefetch(address)
#define SO3DFSI_PREFETCH_FAR(address) __builtin_prefetch(address, 0, 2) /* into the second cache */
#else
#if defined(_MSC_VER) && !defined(__clang__)
#define SO3DFSI_INLINE static __forceinline /* which a debug build ignores */
#else
#define SO3DFSI_INLINE static inline
#endif
#define SO3DFSI_PREFETCH(address) ((void)(address))
#define SO3DFSI_PREFETCH_FAR(address) ((void)(address))
#endif

/* Clang's plain "unroll" would act before inlining, and leave the kernels' arrays in memory. With
 * other flags it may decline to unroll, which is no fault of yours. */
#if defined(__clang__)
#pragma clang diagnostic push
#pragma clang diagnostic ignored "-Wpass-failed"
#define SO3DFSI_UNROLL _Pragma("clang loop unroll(full)")
#elif defined(__GNUC__) && __GNUC__ >= 8
#define SO3DFSI_UNROLL _Pragma("GCC unroll 16")
#else
#define SO3DFSI_UNROLL
#endif

#ifndef SO3DFS_ASSERT
#define SO3DFS_ASSERT(test) ((void)(0 && (test))) /* compiled, but never run */
#endif

/* Stops the compiler unless a condition on constants holds. The name says what it ensures. */
#define SO3DFSI_REQUIRE(name, condition) typedef char so3dfsi_require_##name[(condition) ? 1 : -1]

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
SO3DFSI_INLINE so3dfsi_complex so3dfsi_sub(so3dfsi_complex a, so3dfsi_complex b) {
  return so3dfsi_make(a.re - b.re, a.im - b.im);
}
SO3DFSI_INLINE so3dfsi_complex so3dfsi_mul(so3dfsi_complex a, so3dfsi_complex b) {
  return so3dfsi_make(a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re);
}
static so3dfsi_complex so3dfsi_cis(double angle) { return so3dfsi_make(cos(angle), sin(angle)); }
/* Real part times real part, and imaginary part times imaginary part. */
SO3DFSI_INLINE so3dfsi_complex so3dfsi_partwise(so3dfsi_complex a, so3dfsi_complex b) {
  return so3dfsi_make(a.re * b.re, a.im * b.im);
}
static so3dfsi_complex so3dfsi_power_of_i(int power) {
  static const so3dfsi_complex powers[4] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};
  return powers[(unsigned)power % 4];
}
static void so3dfsi_clear(so3dfsi_complex *z, size_t count) { memset(z, 0, count * sizeof *z); }
static void so3dfsi_zero(double *x, ptrdiff_t count) { memset(x, 0, (size_t)count * sizeof *x); }

/* exp(-2 pi i m / n), for m >= 0. Whole quarter turns are exact, so only a small angle is rounded. */
static so3dfsi_complex so3dfsi_root_of_unity(int m, int n) {
  SO3DFS_ASSERT(m >= 0 && m <= INT_MAX / 8 && n > 0);
  const int quarters = (4 * m + n / 2) / n;
  return so3dfsi_mul(so3dfsi_power_of_i(-quarters), so3dfsi_cis(SO3DFSI_PI / 2 * (quarters * n - 4 * m) / n));
}

/* The sum of `count` doubles, taken as complex numbers. */
SO3DFSI_INLINE so3dfsi_complex so3dfsi_sum_of_pairs(const double *x, ptrdiff_t count) {
  so3dfsi_complex sum = {x[0], x[1]};
  for (ptrdiff_t i = 2; i < count; i += 2) sum = so3dfsi_add(sum, so3dfsi_make(x[i], x[i + 1]));
  return sum;
}

SO3DFSI_INLINE int so3dfsi_min(int a, int b) { return a < b ? a : b; }
SO3DFSI_INLINE int so3dfsi_max(int a, int b) { return a > b ? a : b; }
SO3DFSI_INLINE double so3dfsi_greater(double a, double b) { return a > b ? a : b; } /* fmax is a call */
SO3DFSI_INLINE int so3dfsi_clamp(int a, int low, int high) { return so3dfsi_min(so3dfsi_max(a, low), high); }
SO3DFSI_INLINE int so3dfsi_ceil_div(int a, int b) { return (a + b - 1) / b; }
SO3DFSI_INLINE int so3dfsi_log2(int a) { /* rounded down */
  int power = 0;
  while (2 << power <= a) power++;
  return power;
}
SO3DFSI_INLINE double so3dfsi_sign(int power) { return power % 2 ? -1 : 1; } /* (-1)^power */

/* By the exponent's bits, which no compiler flag optimises away. */
SO3DFSI_INLINE bool so3dfsi_finite(double x) {
  uint64_t bits = 0;
  memcpy(&bits, &x, sizeof bits);
  return (bits >> 52 & 0x7ff) != 0x7ff;
}

static bool so3dfsi_all_finite(const double *x, size_t count) {
  bool finite = true;
  for (size_t i = 0; i < count; i++) finite &= so3dfsi_finite(x[i]);
  return finite;
}

/* The largest magnitude; NaN if any is not finite. */
static double so3dfsi_largest(const double *x, size_t count) {
  double largest = 0;
  for (size_t i = 0; i < count; i++) {
    if (!so3dfsi_finite(x[i])) return NAN;
    largest = fabs(x[i]) > largest ? fabs(x[i]) : largest;
  }
  return largest;
}

SO3DFS_API const char *so3dfs_status_message(so3dfs_status status) {
#define SO3DFSI_STATUS_MESSAGE(name, message) message,
  static const char *const messages[] = {SO3DFSI_STATUSES(SO3DFSI_STATUS_MESSAGE)};
  return (size_t)status < sizeof messages / sizeof *messages ? messages[status] : "unknown status";
}

/* ==== Base: memory ============================================================================
 * A plan's arrays share one allocation. The same code lays them out twice: first in an empty arena,
 * which only counts, and then in one of that size. So the memory queries are exact. The second time it also
 * fills in small tables.
 *
 *     memory    | up to a cache line of padding | array | array | ...        each in whole cache lines */

#if defined(SO3DFS_MALLOC) != defined(SO3DFS_FREE)
#error "Define both SO3DFS_MALLOC and SO3DFS_FREE, or neither."
#elif !defined(SO3DFS_MALLOC)
#define SO3DFS_MALLOC(size) malloc(size)
#define SO3DFS_FREE(pointer) free(pointer)
#endif

#ifdef __linux__
#include <sys/mman.h>
#if !defined(MADV_HUGEPAGE) && !defined(__cplusplus)
int madvise(void *, size_t, int); /* strict ISO modes hide it */
#endif
#endif

enum { SO3DFSI_CACHE_LINE = 64 }; /* bytes in a cache line, and the alignment of every array */
enum { SO3DFSI_CACHED_DOUBLES = SO3DFSI_CACHE_LINE / sizeof(double) }; /* in a cache line */

typedef struct so3dfsi_arena {
  void *memory;  /* null while counting */
  uint64_t used; /* wide enough for every valid request, even where size_t is not */
} so3dfsi_arena;

static bool so3dfsi_is_counting(const so3dfsi_arena *arena) { return !arena->memory; }

static char *so3dfsi_align(void *address, size_t alignment) {
  return (char *)address + (alignment - (uintptr_t)address % alignment) % alignment;
}

/* The next array. Null while counting. */
static void *so3dfsi_take(so3dfsi_arena *arena, uint64_t count, size_t size) {
  const uint64_t offset = arena->used;
  arena->used += (count * size + SO3DFSI_CACHE_LINE - 1) / SO3DFSI_CACHE_LINE * SO3DFSI_CACHE_LINE;
  return arena->memory ? so3dfsi_align(arena->memory, SO3DFSI_CACHE_LINE) + offset : NULL;
}
#define SO3DFSI_TAKE(arena, type, count) ((type *)so3dfsi_take(arena, (uint64_t)(count), sizeof(type)))

/* The bytes to allocate for what an arena has counted. */
static so3dfs_status so3dfsi_bytes_for(uint64_t used, size_t *bytes) {
  if (used + SO3DFSI_CACHE_LINE > (uint64_t)PTRDIFF_MAX) return SO3DFS_ERROR_OUT_OF_MEMORY;
  *bytes = (size_t)used + SO3DFSI_CACHE_LINE;
  return SO3DFS_OK;
}

/* The first touch of small pages can cost more than all the arithmetic. */
static void so3dfsi_ask_for_huge_pages(void *memory, size_t bytes) {
  const size_t page = (size_t)2 << 20;
  if (bytes < 2 * page) return;
  char *const first = so3dfsi_align(memory, page);
#ifdef __linux__
  const int huge_pages = 14; /* MADV_HUGEPAGE */
  (void)madvise(first, (bytes - (size_t)(first - (char *)memory)) / page * page, huge_pages);
#else
  (void)first;
#endif
}

/* Allocates what has been counted, and rewinds to lay it out again. */
static so3dfs_status so3dfsi_arena_open(so3dfsi_arena *arena) {
  size_t bytes = 0;
  if (so3dfsi_bytes_for(arena->used, &bytes) == SO3DFS_OK) arena->memory = SO3DFS_MALLOC(bytes);
  if (!arena->memory) return SO3DFS_ERROR_OUT_OF_MEMORY;
  so3dfsi_ask_for_huge_pages(arena->memory, bytes);
  arena->used = 0;
  return SO3DFS_OK;
}

static void so3dfsi_arena_close(so3dfsi_arena arena) {
  if (arena.memory) SO3DFS_FREE(arena.memory);
}

/* Opens an arena for one array. Null if there is no memory. */
static void *so3dfsi_new_array(so3dfsi_arena *arena, uint64_t count, size_t size) {
  arena->memory = NULL;
  arena->used = count * size;
  return so3dfsi_arena_open(arena) == SO3DFS_OK ? so3dfsi_take(arena, count, size) : NULL;
}

static double *so3dfsi_new_doubles(so3dfsi_arena *arena, uint64_t count) {
  return (double *)so3dfsi_new_array(arena, count, sizeof(double));
}

/* An array that grows, for the few jobs that cannot know their size beforehand. A zeroed struct is empty. */
typedef struct so3dfsi_room {
  so3dfsi_arena arena;
  void *items;
  size_t bytes;
} so3dfsi_room;

/* Returns the items, with room for so many. Null if there is no memory; they then stay as they were. */
static void *so3dfsi_make_room(so3dfsi_room *room, size_t count, size_t size) {
  const uint64_t needed = (uint64_t)count * size, doubled = 2 * (uint64_t)room->bytes;
  if (needed <= room->bytes) return room->items;
  const uint64_t bytes = needed > doubled ? needed : doubled;
  so3dfsi_arena arena;
  void *const items = so3dfsi_new_array(&arena, bytes, 1);
  if (!items) return NULL;
  if (room->items) memcpy(items, room->items, room->bytes);
  so3dfsi_arena_close(room->arena);
  room->arena = arena;
  room->items = items;
  room->bytes = (size_t)bytes;
  return items;
}

/* A plan lives in its own arena, which is its first member. It starts as a draft on the stack, whose first
 * array is one of its own size. This opens the draft's arena, and moves the draft there. Null if there is no
 * memory. */
static void *so3dfsi_adopt(so3dfsi_arena *draft, size_t size) {
  if (so3dfsi_arena_open(draft) != SO3DFS_OK) return NULL;
  void *const plan = so3dfsi_take(draft, 1, size);
  return memcpy(plan, draft, size);
}

/* One array that serves two uses in turn. */
static double *so3dfsi_take_shared(so3dfsi_arena *arena, uint64_t doubles, uint64_t other_doubles) {
  return SO3DFSI_TAKE(arena, double, doubles > other_doubles ? doubles : other_doubles);
}

/* A stride for rows of `length` complex numbers. An odd number of cache lines keeps each row
 * aligned, and spreads a column over all the sets of the cache. */
static ptrdiff_t so3dfsi_stride(ptrdiff_t length) {
  const ptrdiff_t per_cache_line = SO3DFSI_CACHE_LINE / sizeof(so3dfsi_complex);
  const ptrdiff_t cache_lines = (length + per_cache_line - 1) / per_cache_line;
  return (cache_lines | 1) * per_cache_line;
}

/* The same for rows of doubles. */
static ptrdiff_t so3dfsi_stride_in_doubles(ptrdiff_t doubles) {
  return 2 * so3dfsi_stride((doubles + 1) / 2);
}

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
  void *lock; /* around those, while a stage runs on threads */
} so3dfsi_job;

/* GNU OpenMP keeps its threads in a pool, and after a fork the child would wait for them for ever. But the
 * threads of a nested region are made anew. So a child wraps each region in one of a single thread. The
 * host's own regions fill that pool too, so forks are watched from the start of the program. */
#if defined(_OPENMP) && defined(__GNUC__) && !defined(_WIN32)
static bool so3dfsi_is_forked;
static void so3dfsi_note_fork(void) { so3dfsi_is_forked = true; }
__attribute__((constructor)) static void so3dfsi_watch_forks(void) {
  (void)pthread_atfork(NULL, NULL, so3dfsi_note_fork);
}
#elif defined(_OPENMP)
static const bool so3dfsi_is_forked = false;
#endif

typedef void so3dfsi_task(so3dfsi_job *job, void *context, int index, int worker);

/* After a fork, the locks of LLVM's OpenMP crash. So they serve only where there is no fork. */
#if defined(_OPENMP) && defined(_WIN32)
typedef omp_lock_t so3dfsi_lock;
static void so3dfsi_lock_open(so3dfsi_lock *lock) { omp_init_lock(lock); }
static void so3dfsi_lock_take(so3dfsi_lock *lock) { omp_set_lock(lock); }
static void so3dfsi_lock_give(so3dfsi_lock *lock) { omp_unset_lock(lock); }
static void so3dfsi_lock_close(so3dfsi_lock *lock) { omp_destroy_lock(lock); }
#elif defined(_OPENMP)
typedef pthread_mutex_t so3dfsi_lock;
static void so3dfsi_lock_open(so3dfsi_lock *lock) { (void)pthread_mutex_init(lock, NULL); }
static void so3dfsi_lock_take(so3dfsi_lock *lock) { (void)pthread_mutex_lock(lock); }
static void so3dfsi_lock_give(so3dfsi_lock *lock) { (void)pthread_mutex_unlock(lock); }
static void so3dfsi_lock_close(so3dfsi_lock *lock) { (void)pthread_mutex_destroy(lock); }
#endif

static void so3dfsi_job_lock(const so3dfsi_job *job) {
  (void)job;
#ifdef _OPENMP
  if (job->lock) so3dfsi_lock_take((so3dfsi_lock *)job->lock);
#endif
}

static void so3dfsi_job_unlock(const so3dfsi_job *job) {
  (void)job;
#ifdef _OPENMP
  if (job->lock) so3dfsi_lock_give((so3dfsi_lock *)job->lock);
#endif
}

/* Counts a share of the running stage as finished. Only the calling thread reports it. False once the job is
 * cancelled. */
static bool so3dfsi_advance(so3dfsi_job *job, int worker, double share) {
  if (!job->progress) return true;
  so3dfsi_job_lock(job);
  job->done += share * job->stage;
  const double done = job->done;
  const bool cancelled = job->cancelled;
  so3dfsi_job_unlock(job);
  if (cancelled) return false;
  if (worker != 0 || share == 0) return true;
  if (job->progress(fmin(done, 1), job->progress_data)) return true;
  so3dfsi_job_lock(job);
  job->cancelled = true;
  so3dfsi_job_unlock(job);
  return false;
}

#ifdef _OPENMP
static void so3dfsi_share_tasks(so3dfsi_job *job, int count, so3dfsi_task *task, void *context) {
  int index = 0; /* MSVC's OpenMP allows no declaration in the loop */
#pragma omp parallel for schedule(dynamic) num_threads(job->threads)
  for (index = 0; index < count; index++)
    if (so3dfsi_advance(job, omp_get_thread_num(), 0)) task(job, context, index, omp_get_thread_num());
}

static void so3dfsi_run_on_threads(so3dfsi_job *job, int count, so3dfsi_task *task, void *context) {
  so3dfsi_lock lock;
  so3dfsi_lock_open(&lock);
  job->lock = &lock;
  if (so3dfsi_is_forked) {
#pragma omp parallel num_threads(1)
    so3dfsi_share_tasks(job, count, task, context);
  } else {
    so3dfsi_share_tasks(job, count, task, context);
  }
  job->lock = NULL;
  so3dfsi_lock_close(&lock);
}
#endif

/* Runs a stage of `count` tasks, which is the given share of the job. */
static void so3dfsi_run(so3dfsi_job *job, double share, int count, so3dfsi_task *task, void *context) {
  SO3DFS_ASSERT(job->threads >= 1 && job->threads <= SO3DFSI_MAX_THREADS);
  job->stage = share;
#ifdef _OPENMP
  if (job->threads > 1 && count > 1) {
    so3dfsi_run_on_threads(job, count, task, context);
    return;
  }
#endif
  for (int index = 0; index < count && !job->cancelled; index++) task(job, context, index, 0);
}

/* A job that reports nothing, and cannot be cancelled. */
static so3dfsi_job so3dfsi_quiet_job(int threads) {
  const so3dfsi_job job = {threads, false, NULL, NULL, 0, 0, false, NULL};
  return job;
}

typedef struct so3dfsi_pages {
  char *first;
  size_t bytes;
} so3dfsi_pages;

static void so3dfsi_touch_task(so3dfsi_job *job, void *context, int index, int worker) {
  const so3dfsi_pages *const pages = (const so3dfsi_pages *)context;
  const size_t share = pages->bytes / (size_t)job->threads, page = 4096;
  (void)worker;
  for (size_t i = 0; i < share; i += page) pages->first[share * (size_t)index + i] = 0;
}

/* Threads that write all over a fresh array would wait for the same pages. So each first maps a part. */
static void so3dfsi_touch(void *array, size_t bytes, int threads) {
  so3dfsi_job job = so3dfsi_quiet_job(threads);
  so3dfsi_pages pages = {(char *)array, bytes};
  if (threads > 1) so3dfsi_run(&job, 0, threads, so3dfsi_touch_task, &pages);
}

static so3dfsi_job so3dfsi_job_begin(const so3dfs_options *options, int threads, bool adjoint) {
  so3dfsi_job job = {threads, adjoint, options->progress, options->progress_data, 0, 0, false, NULL};
  job.cancelled = job.progress && !job.progress(0, job.progress_data);
  return job;
}

static so3dfs_status so3dfsi_job_end(const so3dfsi_job *job) {
  const bool cancelled = job->cancelled || (job->progress && !job->progress(1, job->progress_data));
  return cancelled ? SO3DFS_ERROR_CANCELLED : SO3DFS_OK;
}

/* How many of the allowed threads are worth waking for so many nanoseconds of work. */
static int so3dfsi_threads_for(int allowed, double nanoseconds) {
  const double worth_a_thread = 1e5;
  return (int)fmin(allowed, 1 + nanoseconds / worth_a_thread);
}

/* ==== Base: FFTW ==============================================================================
 * All that the library asks of FFTW: transforms with the sign - of `count` contiguous sequences, which lie
 * `stride` complex numbers apart, from one aligned array to another. They leave their input as it is.
 * No other section knows whether FFTW is there, except by SO3DFSI_HAS_FFTW. */

#if defined(SO3DFS_FFTW_LOCK) != defined(SO3DFS_FFTW_UNLOCK)
#error "Define both SO3DFS_FFTW_LOCK and SO3DFS_FFTW_UNLOCK, or neither."
#endif

#ifndef SO3DFS_NO_FFTW
#include <fftw3.h>
#define SO3DFSI_HAS_FFTW true
typedef fftw_plan so3dfsi_fftw;

#if !defined(SO3DFS_FFTW_LOCK) && defined(_WIN32)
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

/* FFTW_ESTIMATE plans at once, times nothing, and leaves the arrays alone. Null if FFTW cannot plan. */
static so3dfsi_fftw so3dfsi_fftw_plan(int length, int count, int stride, so3dfsi_complex *in,
                                      so3dfsi_complex *out) {
  SO3DFS_FFTW_LOCK();
  fftw_plan plan = fftw_plan_many_dft(1, &length, count, (fftw_complex *)in, NULL, 1, stride,
                                      (fftw_complex *)out, NULL, 1, stride, FFTW_FORWARD, FFTW_ESTIMATE);
  SO3DFS_FFTW_UNLOCK();
  return plan;
}

/* Any thread may run a plan, on any arrays that are aligned as those it was made for. */
static void so3dfsi_fftw_run(so3dfsi_fftw plan, so3dfsi_complex *in, so3dfsi_complex *out) {
  SO3DFS_ASSERT(plan && (uintptr_t)in % SO3DFSI_CACHE_LINE == 0 && (uintptr_t)out % SO3DFSI_CACHE_LINE == 0);
  fftw_execute_dft(plan, (fftw_complex *)in, (fftw_complex *)out);
}

static void so3dfsi_fftw_destroy(so3dfsi_fftw plan) {
  if (!plan) return;
  SO3DFS_FFTW_LOCK();
  fftw_destroy_plan(plan);
  SO3DFS_FFTW_UNLOCK();
}

#else /* Without FFTW, no plan is ever made. */
#define SO3DFSI_HAS_FFTW false
typedef void *so3dfsi_fftw;
#define so3dfsi_fftw_plan(length, count, stride, in, out) ((void)(in), (void)(out), (so3dfsi_fftw)NULL)
#define so3dfsi_fftw_run(plan, in, out) ((void)(in), (void)(out), SO3DFS_ASSERT((plan) != NULL))
#define so3dfsi_fftw_destroy(plan) SO3DFS_ASSERT((plan) == NULL)
#endif

/* Whether FFTW_ESTIMATE does a length well. That goes by its odd part. Other smooth lengths, such as 144, 288
 * and 384, take twice as long for each point. */
static bool so3dfsi_fftw_likes(int length) {
  int odd = length;
  while (odd % 2 == 0) odd /= 2;
  if (odd == length) return false;
  if (odd == 3) return length <= 96;
  if (odd == 15 || odd == 35) return length <= 280;
  return odd == 1 || odd == 5 || odd == 7 || odd == 25;
}

/* ==== Rotations: angles in fixed point ========================================================
 * An angle as a fraction of a turn, in 64 bits. Sums and multiples then wrap around exactly. */

#define SO3DFSI_HALF_TURN ((uint64_t)1 << 63)

/* Payne and Hanek's reduction, for a finite angle above 1. That is a whole number times 2^e. The first e bits
 * of 1 / (2 pi) then make only whole turns, and the next 128 are enough for the rest. */
static uint64_t so3dfsi_turns_of_a_large_angle(double angle) {
  static const uint64_t bits[] = {
      /* of 1 / (2 pi), from 64 before the point on */
      0x0000000000000000, 0x28be60db9391054a, 0x7f09d5f47d4d3770, 0x36d8a5664f10e410, 0x7f9458eaf7aef158,
      0x6dc91b8e909374b8, 0x01924bba82746487, 0x3f877ac72c4a69cf, 0xba208d7d4baed121, 0x3a671c09ad17df90,
      0x4e64758e60d4ce7d, 0x272117e2ef7e4a0e, 0xc7fe25fff7816603, 0xfbcbc462d6829b47, 0xdb4d9fb3c9f2c26d,
      0xd3d18fd9a797fa8b, 0x5d49eeb1faf97c5e, 0xcf41ce7de294a4ba, 0x9afed7ec47e35742};
  const uint64_t half = 0xffffffff;
  int exponent = 0;
  const uint64_t whole = (uint64_t)ldexp(frexp(fabs(angle), &exponent), 53);
  const int first = 64 + exponent - 53, word = first / 64, shift = first % 64;
  SO3DFS_ASSERT(first >= 0 && word + 2 < (int)(sizeof bits / sizeof *bits));
  /* The 128 bits from the first on. A shift by 64 would be undefined, so those to the right take two
   * steps. */
  const uint64_t high = bits[word] << shift | bits[word + 1] >> 1 >> (63 - shift);
  const uint64_t low = bits[word + 1] << shift | bits[word + 2] >> 1 >> (63 - shift);
  const uint64_t carried = /* the upper half of whole times low */
      (whole >> 32) * (low >> 32) + ((whole >> 32) * (low & half) >> 32) +
      ((whole & half) * (low >> 32) >> 32);
  const uint64_t turns = whole * high + carried;
  return angle < 0 ? 0 - turns : turns;
}

SO3DFSI_INLINE uint64_t so3dfsi_turns(double angle) {
  /* 2 pi / 256 in two parts. The first has 26 bits, so its products with up to 2^27 are exact. */
  const double step_high = 0.02454369282349944, step_low = -2.173291814713612e-10;
  const double per_radian = 9223372036854775808.0 / SO3DFSI_PI;
  if (fabs(angle) > 2e6) return so3dfsi_turns_of_a_large_angle(angle); /* more than 2^26 steps */
  const int32_t steps = (int32_t)(angle * (128 / SO3DFSI_PI));
  const double rest = (angle - steps * step_high) - steps * step_low;
  const uint64_t one_step = (uint64_t)1 << 56;
  return (uint64_t)steps * one_step + (uint64_t)(int64_t)(rest * per_radian);
}

/* Back to radians, in [-pi, pi]. */
static double so3dfsi_radians(uint64_t turns) {
  const double per_unit = SO3DFSI_PI / 9223372036854775808.0;
  return turns < SO3DFSI_HALF_TURN ? (double)turns * per_unit : (double)(0 - turns) * -per_unit;
}

/* A caller's finite angle, fit for sin, cos and tan. Those of MinGW know pi to 66 bits only. */
static double so3dfsi_tamed(double angle) {
#ifdef __MINGW32__
  const long double per_unit = 3.14159265358979323846L / 9223372036854775808.0L;
  if (fabs(angle) > 1e6) return (double)((long double)(int64_t)so3dfsi_turns(angle) * per_unit);
#endif
  return angle;
}

/* exp(i m angle), as exact for a large m as for a small one. */
static so3dfsi_complex so3dfsi_harmonic(int m, uint64_t turns) {
  return so3dfsi_cis(so3dfsi_radians((uint64_t)m * turns));
}

/* Fills powers[m] = z^m for |m| <= n, where |z| = 1. */
static void so3dfsi_powers(so3dfsi_complex z, int n, so3dfsi_complex *powers) {
  powers[0] = so3dfsi_make(1, 0);
  for (int m = 1; m <= n; m++) {
    powers[m] = so3dfsi_mul(powers[m - 1], z);
    powers[-m] = so3dfsi_conj(powers[m]);
  }
}

/* ==== Rotations: their formats ================================================================
 * Every conversion goes through a unit quaternion. Its two complex halves keep their digits at the poles:
 *
 *     w + i z = cos(beta/2) exp(i (alpha + gamma) / 2),    y - i x = sin(beta/2) exp(i (alpha - gamma) / 2)
 */

typedef struct so3dfsi_quaternion {
  double w, x, y, z;
} so3dfsi_quaternion;

static so3dfsi_quaternion so3dfsi_compose(so3dfsi_quaternion a, so3dfsi_quaternion b) {
  const so3dfsi_quaternion product = {
      a.w * b.w - a.x * b.x - a.y * b.y - a.z * b.z, a.w * b.x + a.x * b.w + a.y * b.z - a.z * b.y,
      a.w * b.y - a.x * b.z + a.y * b.w + a.z * b.x, a.w * b.z + a.x * b.y - a.y * b.x + a.z * b.w};
  return product;
}

static so3dfsi_quaternion so3dfsi_inverse(so3dfsi_quaternion q) {
  q.x = -q.x, q.y = -q.y, q.z = -q.z;
  return q;
}

/* The unit quaternion with w >= 0 that is a multiple of this one, which must not be 0. */
static so3dfsi_quaternion so3dfsi_unit(double w, double x, double y, double z) {
  const double largest = fmax(fmax(fabs(w), fabs(x)), fmax(fabs(y), fabs(z)));
  const int shift = -ilogb(largest); /* exact, and the squares stay in range */
  w = scalbn(w, shift), x = scalbn(x, shift), y = scalbn(y, shift), z = scalbn(z, shift);
  const double norm = copysign(sqrt(w * w + x * x + y * y + z * z), w);
  const so3dfsi_quaternion q = {w / norm, x / norm, y / norm, z / norm};
  return q;
}

static so3dfsi_quaternion so3dfsi_from_angles(const double *angles, bool bunge) {
  const so3dfsi_complex first = so3dfsi_cis(so3dfsi_tamed(angles[0] / 2)),
                        tilt = so3dfsi_cis(so3dfsi_tamed(angles[1] / 2)),
                        last = so3dfsi_cis(so3dfsi_tamed(angles[2] / 2));
  const so3dfsi_complex sum = so3dfsi_scale(tilt.re, so3dfsi_mul(first, last));
  const so3dfsi_complex difference = so3dfsi_scale(tilt.im, so3dfsi_mul(first, so3dfsi_conj(last)));
  const so3dfsi_quaternion q = {sum.re, bunge ? difference.re : -difference.im,
                                bunge ? difference.im : difference.re, sum.im};
  return q;
}

/* In [0, 2 pi). */
static double so3dfsi_argument(so3dfsi_complex z) {
  const double angle = atan2(z.im, z.re);
  if (angle > 0) return angle;
  const double turned = (angle + SO3DFSI_TWO_PI_REST) + 2 * SO3DFSI_PI;
  return angle < 0 && turned < 2 * SO3DFSI_PI ? turned : 0; /* a tiny angle would round to 2 pi */
}

/* At a pole, one half is zero. Taking the other in its place puts the whole turn into the first angle. */
static void so3dfsi_to_angles(so3dfsi_quaternion q, bool bunge, double *angles) {
  so3dfsi_complex sum = {q.w, q.z}, difference = {bunge ? q.x : q.y, bunge ? q.y : -q.x};
  const double cosine = hypot(sum.re, sum.im), sine = hypot(difference.re, difference.im);
  angles[1] = 2 * atan2(sine, cosine);
  const bool north = sine < 1e-150, south = angles[1] == SO3DFSI_PI;
  if (north) difference = sum;
  if (south) sum = difference;
  angles[0] = so3dfsi_argument(so3dfsi_mul(sum, difference));
  angles[2] = north || south ? 0 : so3dfsi_argument(so3dfsi_mul(sum, so3dfsi_conj(difference)));
}

/* Fills M^T M - I, and returns its largest entry; NaN may be ignored. */
static double so3dfsi_defect(const double *m, double *defect) {
  double largest = 0;
  for (int i = 0; i < 3; i++)
    for (int j = 0; j < 3; j++) {
      defect[3 * i + j] = m[i] * m[j] + m[3 + i] * m[3 + j] + m[6 + i] * m[6 + j] - (i == j);
      largest = fmax(largest, fabs(defect[3 * i + j]));
    }
  return largest;
}

/* Newton's method takes the matrix to the nearest rotation. Then the row of 4 q q^T with the largest diagonal
 * gives q. */
static so3dfsi_quaternion so3dfsi_from_matrix(const double *given) {
  double m[9], defect[9];
  memcpy(m, given, sizeof m);
  for (int step = 0; step < 8 && so3dfsi_defect(m, defect) > 1e-15; step++)
    for (double *row = m; row < m + 9; row += 3) {
      const double x = row[0], y = row[1], z = row[2];
      for (int j = 0; j < 3; j++) row[j] -= (x * defect[j] + y * defect[3 + j] + z * defect[6 + j]) / 2;
    }
  const double rows[4][4] = {{1 + m[0] + m[4] + m[8], m[7] - m[5], m[2] - m[6], m[3] - m[1]},
                             {m[7] - m[5], 1 + m[0] - m[4] - m[8], m[1] + m[3], m[2] + m[6]},
                             {m[2] - m[6], m[1] + m[3], 1 - m[0] + m[4] - m[8], m[5] + m[7]},
                             {m[3] - m[1], m[2] + m[6], m[5] + m[7], 1 - m[0] - m[4] + m[8]}};
  int best = 0;
  for (int i = 1; i < 4; i++)
    if (rows[i][i] > rows[best][best]) best = i;
  return so3dfsi_unit(rows[best][0], rows[best][1], rows[best][2], rows[best][3]);
}

static void so3dfsi_to_matrix(so3dfsi_quaternion q, double *m) {
  const double ww = q.w * q.w, xx = q.x * q.x, yy = q.y * q.y, zz = q.z * q.z, half = (ww + xx + yy + zz) / 2;
  const double halves[9] = {(ww + xx - yy - zz) / 2, q.x * q.y - q.w * q.z,   q.x * q.z + q.w * q.y,
                            q.x * q.y + q.w * q.z,   (ww - xx + yy - zz) / 2, q.y * q.z - q.w * q.x,
                            q.x * q.z - q.w * q.y,   q.y * q.z + q.w * q.x,   (ww - xx - yy + zz) / 2};
  for (int i = 0; i < 9; i++) m[i] = halves[i] / half;
}

static size_t so3dfsi_format_size(so3dfs_format format) {
  if (format == SO3DFS_MATRIX) return 9;
  return format <= SO3DFS_EULER_BUNGE ? 3 : 4;
}

static so3dfs_status so3dfsi_check_rotation(so3dfs_format format, const double *r) {
  double defect[9];
  if (!so3dfsi_all_finite(r, so3dfsi_format_size(format))) return SO3DFS_ERROR_NONFINITE_NODE;
  if (format <= SO3DFS_EULER_BUNGE) return SO3DFS_OK;
  if (format != SO3DFS_MATRIX)
    return r[0] != 0 || r[1] != 0 || r[2] != 0 || r[3] != 0 ? SO3DFS_OK : SO3DFS_ERROR_NOT_A_ROTATION;
  const double determinant = r[0] * (r[4] * r[8] - r[5] * r[7]) - r[1] * (r[3] * r[8] - r[5] * r[6]) +
                             r[2] * (r[3] * r[7] - r[4] * r[6]);
  return determinant > 0 && so3dfsi_defect(r, defect) <= 0.05 ? SO3DFS_OK : SO3DFS_ERROR_NOT_A_ROTATION;
}

static so3dfsi_quaternion so3dfsi_read_rotation(so3dfs_format format, const double *r) {
  if (format == SO3DFS_MATRIX) return so3dfsi_from_matrix(r);
  if (format == SO3DFS_QUATERNION_WXYZ) return so3dfsi_unit(r[0], r[1], r[2], r[3]);
  if (format == SO3DFS_QUATERNION_XYZW) return so3dfsi_unit(r[3], r[0], r[1], r[2]);
  return so3dfsi_from_angles(r, format == SO3DFS_EULER_BUNGE);
}

static void so3dfsi_write_rotation(so3dfs_format format, so3dfsi_quaternion q, double *r) {
  const double sign = q.w < 0 ? -1 : 1;
  const double wxyz[4] = {sign * q.w, sign * q.x, sign * q.y, sign * q.z};
  const double xyzw[4] = {wxyz[1], wxyz[2], wxyz[3], wxyz[0]};
  switch (format) {
  case SO3DFS_MATRIX: so3dfsi_to_matrix(q, r); break;
  case SO3DFS_QUATERNION_WXYZ: memcpy(r, wxyz, sizeof wxyz); break;
  case SO3DFS_QUATERNION_XYZW: memcpy(r, xyzw, sizeof xyzw); break;
  default: so3dfsi_to_angles(q, format == SO3DFS_EULER_BUNGE, r);
  }
}

SO3DFS_API so3dfs_status so3dfs_convert_rotations(size_t count, so3dfs_format from, const double *in,
                                                  so3dfs_format to, double *out) {
  if (count > 0 && (!in || !out)) return SO3DFS_ERROR_NULL_POINTER;
  if ((unsigned)from > SO3DFS_MATRIX || (unsigned)to > SO3DFS_MATRIX) return SO3DFS_ERROR_FORMAT;
  if (count > SO3DFS_MAX_NODES) return SO3DFS_ERROR_TOO_MANY_NODES;
  const size_t in_size = so3dfsi_format_size(from), out_size = so3dfsi_format_size(to);
  for (size_t m = 0; m < count; m++) {
    const so3dfs_status status = so3dfsi_check_rotation(from, in + m * in_size);
    if (status != SO3DFS_OK) return status;
  }
  for (size_t m = 0; m < count; m++)
    so3dfsi_write_rotation(to, so3dfsi_read_rotation(from, in + m * in_size), out + m * out_size);
  return SO3DFS_OK;
}

/* ==== Groups: their rotations =================================================================
 * Every group has a cyclic or dihedral part H about z. T, O and I consist of H and the double cosets of
 * R(shift, tilt, 0) and R(0, pi - tilt, shift); for O these two are one. */

typedef struct so3dfsi_polyhedron {
  int fold, cosets;
  double shift, tilt;
  int period; /* so many turns about z map the group to itself */
} so3dfsi_polyhedron;

/* Null for a cyclic or dihedral group. */
static const so3dfsi_polyhedron *so3dfsi_polyhedron_of(so3dfs_group_kind kind) {
  static const so3dfsi_polyhedron polyhedra[] = {
      {2, 2, SO3DFSI_PI / 2, SO3DFSI_PI / 2, 4},
      {4, 1, 0, SO3DFSI_PI / 2, 4},
      {5, 2, SO3DFSI_PI / 5, 1.10714871779409050302 /* atan 2 */, 5}};
  return kind < SO3DFS_TETRAHEDRAL ? NULL : &polyhedra[kind - SO3DFS_TETRAHEDRAL];
}

static so3dfs_status so3dfsi_check_group(const so3dfs_group *group) {
  if (!group) return SO3DFS_ERROR_NULL_POINTER;
  if ((unsigned)group->kind > SO3DFS_ICOSAHEDRAL) return SO3DFS_ERROR_GROUP;
  if (group->fold < 0) return SO3DFS_ERROR_FOLD;
  return so3dfsi_finite(group->azimuth) ? SO3DFS_OK : SO3DFS_ERROR_AZIMUTH;
}

static int so3dfsi_fold_of(const so3dfs_group *group) {
  const so3dfsi_polyhedron *const polyhedron = so3dfsi_polyhedron_of(group->kind);
  return polyhedron ? polyhedron->fold : so3dfsi_max(group->fold, 1);
}

/* Whether two valid groups have the same rotations, to 1e-12 radians. */
static bool so3dfsi_same_group(const so3dfs_group *a, const so3dfs_group *b) {
  if (a->kind != b->kind || so3dfsi_fold_of(a) != so3dfsi_fold_of(b)) return false;
  if (a->kind == SO3DFS_CYCLIC) return true;
  const so3dfsi_polyhedron *const polyhedron = so3dfsi_polyhedron_of(a->kind);
  const uint64_t period = polyhedron ? (uint64_t)polyhedron->period : 2 * (uint64_t)so3dfsi_fold_of(a);
  return fabs(so3dfsi_radians(period * (so3dfsi_turns(a->azimuth) - so3dfsi_turns(b->azimuth)))) <=
         1e-12 * (double)period;
}

SO3DFS_API size_t so3dfs_group_order(const so3dfs_group *group) {
  if (so3dfsi_check_group(group) != SO3DFS_OK) return 0;
  const so3dfsi_polyhedron *const polyhedron = so3dfsi_polyhedron_of(group->kind);
  const size_t fold = (size_t)so3dfsi_fold_of(group);
  if (group->kind == SO3DFS_CYCLIC) return fold;
  return 2 * fold + (polyhedron ? (size_t)polyhedron->cosets * fold * fold : 0);
}

/* Appends R(alpha + 2 pi a / fold, beta, gamma) for a = 0..fold-1. */
static double *so3dfsi_list_coset(double *rotations, int fold, double alpha, double beta, double gamma) {
  for (int a = 0; a < fold; a++) {
    *rotations++ = alpha + 2 * SO3DFSI_PI * a / fold;
    *rotations++ = beta;
    *rotations++ = gamma;
  }
  return rotations;
}

SO3DFS_API so3dfs_status so3dfs_group_rotations(const so3dfs_group *group, double *rotations) {
  const so3dfs_status status = rotations ? so3dfsi_check_group(group) : SO3DFS_ERROR_NULL_POINTER;
  if (status != SO3DFS_OK) return status;
  const so3dfsi_polyhedron *const polyhedron = so3dfsi_polyhedron_of(group->kind);
  const int fold = so3dfsi_fold_of(group);
  const double psi = so3dfsi_radians(so3dfsi_turns(group->azimuth));
  rotations = so3dfsi_list_coset(rotations, fold, 0, 0, 0);
  if (group->kind != SO3DFS_CYCLIC) rotations = so3dfsi_list_coset(rotations, fold, psi, SO3DFSI_PI, -psi);
  if (!polyhedron) return SO3DFS_OK;
  for (int c = 0; c < fold; c++) {
    const double gamma = 2 * SO3DFSI_PI * c / fold - psi, shift = polyhedron->shift;
    rotations = so3dfsi_list_coset(rotations, fold, psi + shift, polyhedron->tilt, gamma);
    if (polyhedron->cosets == 2)
      rotations = so3dfsi_list_coset(rotations, fold, psi, SO3DFSI_PI - polyhedron->tilt, gamma + shift);
  }
  return SO3DFS_OK;
}

/* ==== Groups: their names =====================================================================
 * For each setting of a point group, its proper rotations and those of its Laue class. */

typedef enum so3dfsi_setting {
  SO3DFSI_1,
  SO3DFSI_211,
  SO3DFSI_121,
  SO3DFSI_112,
  SO3DFSI_222,
  SO3DFSI_222_DIAGONAL,
  SO3DFSI_3,
  SO3DFSI_321,
  SO3DFSI_312,
  SO3DFSI_4,
  SO3DFSI_422,
  SO3DFSI_6,
  SO3DFSI_622,
  SO3DFSI_23,
  SO3DFSI_432,
  SO3DFSI_532
} so3dfsi_setting;

static const so3dfs_group so3dfsi_settings[] = {
    {SO3DFS_CYCLIC, 1, 0},                /* 1 */
    {SO3DFS_DIHEDRAL, 1, SO3DFSI_PI / 2}, /* 211 */
    {SO3DFS_DIHEDRAL, 1, 0},              /* 121 */
    {SO3DFS_CYCLIC, 2, 0},                /* 112 */
    {SO3DFS_DIHEDRAL, 2, 0},              /* 222 */
    {SO3DFS_DIHEDRAL, 2, SO3DFSI_PI / 4}, /* 222, diagonal */
    {SO3DFS_CYCLIC, 3, 0},                /* 3 */
    {SO3DFS_DIHEDRAL, 3, SO3DFSI_PI / 2}, /* 321 */
    {SO3DFS_DIHEDRAL, 3, 0},              /* 312 */
    {SO3DFS_CYCLIC, 4, 0},                /* 4 */
    {SO3DFS_DIHEDRAL, 4, 0},              /* 422 */
    {SO3DFS_CYCLIC, 6, 0},                /* 6 */
    {SO3DFS_DIHEDRAL, 6, 0},              /* 622 */
    {SO3DFS_TETRAHEDRAL, 2, 0},           /* 23 */
    {SO3DFS_OCTAHEDRAL, 4, 0},            /* 432 */
    {SO3DFS_ICOSAHEDRAL, 5, 0},           /* 532 */
};

typedef struct so3dfsi_point_groups {
  const char *names; /* each followed by a space */
  so3dfsi_setting proper, laue;
} so3dfsi_point_groups;

static const so3dfsi_point_groups so3dfsi_names[] = {
    {"1 -1 C1 Ci S2 ", SO3DFSI_1, SO3DFSI_1},
    {"211 2/m11 ", SO3DFSI_211, SO3DFSI_211},
    {"2 121 2/m 12/m1 ", SO3DFSI_121, SO3DFSI_121},
    {"112 112/m C2 C2h ", SO3DFSI_112, SO3DFSI_112},
    {"m11 ", SO3DFSI_1, SO3DFSI_211},
    {"m 1m1 ", SO3DFSI_1, SO3DFSI_121},
    {"11m Cs C1h ", SO3DFSI_1, SO3DFSI_112},
    {"222 mmm 2/m2/m2/m D2 D2h ", SO3DFSI_222, SO3DFSI_222},
    {"2mm ", SO3DFSI_211, SO3DFSI_222},
    {"m2m ", SO3DFSI_121, SO3DFSI_222},
    {"mm2 C2v ", SO3DFSI_112, SO3DFSI_222},
    {"3 -3 C3 C3i S6 ", SO3DFSI_3, SO3DFSI_3},
    {"32 321 -3m -3m1 -32/m -32/m1 D3 D3d ", SO3DFSI_321, SO3DFSI_321},
    {"312 -31m -312/m ", SO3DFSI_312, SO3DFSI_312},
    {"3m 3m1 C3v ", SO3DFSI_3, SO3DFSI_321},
    {"31m ", SO3DFSI_3, SO3DFSI_312},
    {"4 4/m C4 C4h ", SO3DFSI_4, SO3DFSI_4},
    {"-4 S4 ", SO3DFSI_112, SO3DFSI_4},
    {"422 4/mmm 4/m2/m2/m D4 D4h ", SO3DFSI_422, SO3DFSI_422},
    {"4mm C4v ", SO3DFSI_4, SO3DFSI_422},
    {"-42m D2d ", SO3DFSI_222, SO3DFSI_422},
    {"-4m2 ", SO3DFSI_222_DIAGONAL, SO3DFSI_422},
    {"6 6/m C6 C6h ", SO3DFSI_6, SO3DFSI_6},
    {"-6 C3h ", SO3DFSI_3, SO3DFSI_6},
    {"622 6/mmm 6/m2/m2/m D6 D6h ", SO3DFSI_622, SO3DFSI_622},
    {"6mm C6v ", SO3DFSI_6, SO3DFSI_622},
    {"-62m D3h ", SO3DFSI_321, SO3DFSI_622},
    {"-6m2 ", SO3DFSI_312, SO3DFSI_622},
    {"23 m-3 m3 2/m-3 T Th ", SO3DFSI_23, SO3DFSI_23},
    {"432 m-3m m3m 4/m-32/m O Oh ", SO3DFSI_432, SO3DFSI_432},
    {"-43m Td ", SO3DFSI_23, SO3DFSI_432},
    {"532 235 -5-3m -53m -5-32/m m-3-5 m-35 2/m-3-5 I Ih ", SO3DFSI_532, SO3DFSI_532},
};

/* Whether a name, less its spaces, is the word that starts at `word`. */
static bool so3dfsi_is_word(const char *name, const char *word) {
  for (; *name; name++)
    if (*name != ' ' && *name != *word++) return false;
  return *word == ' ';
}

static so3dfs_status so3dfsi_look_up(const char *name, bool laue, so3dfs_group *group) {
  if (!name || !group) return SO3DFS_ERROR_NULL_POINTER;
  for (size_t i = 0; i < sizeof so3dfsi_names / sizeof *so3dfsi_names; i++)
    for (const char *word = so3dfsi_names[i].names; *word; word = strchr(word, ' ') + 1)
      if (so3dfsi_is_word(name, word)) {
        *group = so3dfsi_settings[laue ? so3dfsi_names[i].laue : so3dfsi_names[i].proper];
        return SO3DFS_OK;
      }
  return SO3DFS_ERROR_GROUP_NAME;
}

SO3DFS_API so3dfs_status so3dfs_group_from_name(const char *name, so3dfs_group *group) {
  return so3dfsi_look_up(name, false, group);
}

SO3DFS_API so3dfs_status so3dfs_laue_group_from_name(const char *name, so3dfs_group *group) {
  return so3dfsi_look_up(name, true, group);
}

/* ==== Spaces: their symmetries ================================================================
 * A space as the stages see it. They work at azimuth 0, and count the orders k and l in units of the folds,
 * so alpha and gamma run `fold` times as fast. What remains are up to four mirrors. In true orders:
 *
 *     real       fhat^{-k,-l} = (-1)^(k+l) conj fhat^{kl}     G_{-k,j,-l} = conj G_{k,-j,l}
 *     left       fhat^{-k,l}  = (-1)^(n+k) fhat^{kl}          G_{-k,j,l}  = (-1)^j G_{kjl}
 *     right      fhat^{k,-l}  = (-1)^(n+l) fhat^{kl}          G_{k,j,-l}  = (-1)^j G_{kjl}
 *     inversion  fhat^{-l,-k} = (-1)^(k+l) fhat^{kl}          G_{-l,j,-k} = G_{k,-j,l}
 *
 * They sort the (k, l) into classes, whose members are images of each other. */

typedef enum so3dfsi_mirror { SO3DFSI_REAL, SO3DFSI_LEFT, SO3DFSI_RIGHT, SO3DFSI_INVERSION } so3dfsi_mirror;
enum { SO3DFSI_MIRRORS = 4, SO3DFSI_MAX_IMAGES = 1 << SO3DFSI_MIRRORS };

/* The left side has the orders k and the angle alpha; the right side has l and gamma. */
typedef struct so3dfsi_side {
  so3dfs_group_kind kind;
  int fold;
  int limit; /* the greatest true order that an array may hold; at most the bandwidth */
  int top;   /* its top order at the bandwidth */
  bool half_turn;
  bool halved;      /* no class needs a negative order on this side */
  uint64_t azimuth; /* in turns */
} so3dfsi_side;

/* The greatest true order in a full block of degree n, which also holds those that the fold makes zero. */
SO3DFSI_INLINE int so3dfsi_full_top(const so3dfsi_side *side, int n) { return so3dfsi_min(n, side->limit); }

/* The greatest order that a side has at degree n. Nothing else decides which orders exist. */
SO3DFSI_INLINE int so3dfsi_top_order(const so3dfsi_side *side, int n) {
  return so3dfsi_full_top(side, n) / side->fold;
}

/* An order, no longer in units of the fold. That is also the first degree that has it. */
SO3DFSI_INLINE int so3dfsi_true_order(const so3dfsi_side *side, int order) { return order * side->fold; }

static bool so3dfsi_has_order(const so3dfsi_side *side, int true_order) {
  return so3dfsi_true_order(side, so3dfsi_top_order(side, true_order)) == true_order;
}

/* From the left_orders or right_orders of a space. */
static int so3dfsi_limit_of(int orders, int bandwidth) {
  return orders > 0 && orders <= bandwidth ? orders - 1 : bandwidth;
}

static so3dfsi_side so3dfsi_side_make(const so3dfs_group *group, int orders, int bandwidth) {
  so3dfsi_side side;
  side.limit = so3dfsi_limit_of(orders, bandwidth);
  side.kind = group->kind;
  side.fold = so3dfsi_fold_of(group);
  side.top = so3dfsi_top_order(&side, bandwidth);
  side.half_turn = side.halved = group->kind != SO3DFS_CYCLIC;
  side.azimuth = side.half_turn || side.fold > 1 ? so3dfsi_turns(group->azimuth) : 0; /* C_1 has none */
  return side;
}

/* A quadrant is the (k, l) with given signs. The stages compute one, two or four of them, the sources, and
 * take the others from those:
 *
 *     the quadrants      l >= 0  l <= 0        halved      none       left     right    both
 *            k >= 0        0       1           sources     0 1 2 3    0 1      0 2      0
 *            k <= 0        2       3 */
typedef struct so3dfsi_quadrant {
  int source;      /* its number among the sources, from 0 */
  bool twisted;    /* by (-1)^j. That includes a twist that a source owes if its k and l differ in sign. */
  bool conjugated; /* as a function of beta */
} so3dfsi_quadrant;

SO3DFSI_INLINE int so3dfsi_k_sign(int quadrant) { return quadrant >= 2 ? -1 : 1; }
SO3DFSI_INLINE int so3dfsi_l_sign(int quadrant) { return quadrant % 2 ? -1 : 1; }
SO3DFSI_INLINE int so3dfsi_quadrant_of(int k, int l) { return (k < 0 ? 2 : 0) + (l < 0 ? 1 : 0); }

typedef struct so3dfsi_symmetry {
  int bandwidth;
  bool real, inversion, packed;
  bool exchanged; /* see so3dfsi_staged */
  so3dfsi_side left, right;
  so3dfsi_mirror mirrors[SO3DFSI_MIRRORS]; /* those that it has, in the order of their list */
  int mirror_count;
  int sources;
  so3dfsi_quadrant quadrants[4];
} so3dfsi_symmetry;

/* How many sources each sign of k has. */
static int so3dfsi_l_signs(const so3dfsi_symmetry *symmetry) { return symmetry->right.halved ? 1 : 2; }

static int so3dfsi_quadrant_of_source(const so3dfsi_symmetry *symmetry, int source) {
  return symmetry->right.halved ? 2 * source : source;
}

/* Whether the space has a symmetry other than realness. */
static bool so3dfsi_has_groups(const so3dfsi_symmetry *symmetry) {
  return symmetry->mirror_count > (int)symmetry->real || symmetry->left.fold > 1 || symmetry->right.fold > 1;
}

/* Whether a half turn maps beta to pi - beta. */
static bool so3dfsi_has_half_turn(const so3dfsi_symmetry *symmetry) {
  return symmetry->left.half_turn || symmetry->right.half_turn;
}

/* Whether the true k + l is odd. A huge fold may wrap the sum around, which keeps its parity. */
SO3DFSI_INLINE bool so3dfsi_odd(const so3dfsi_symmetry *symmetry, int k, int l) {
  return ((unsigned)k * (unsigned)symmetry->left.fold + (unsigned)l * (unsigned)symmetry->right.fold) % 2;
}

/* ==== Spaces: the images of a coefficient =====================================================
 * The mirrors at work, and the making of a symmetry from a space. */

/* A coefficient, in terms of the one that it is an image of. */
typedef struct so3dfsi_image {
  int k, l;
  bool negated;
  bool twisted; /* by (-1)^n */
  bool conjugated;
} so3dfsi_image;

SO3DFSI_INLINE so3dfsi_image so3dfsi_itself(int k, int l) {
  const so3dfsi_image image = {k, l, false, false, false};
  return image;
}

SO3DFSI_INLINE so3dfsi_image so3dfsi_reflect(const so3dfsi_symmetry *symmetry, so3dfsi_mirror mirror,
                                             so3dfsi_image image) {
  const int k = image.k, l = image.l;
  switch (mirror) {
  case SO3DFSI_REAL:
    image.k = -k, image.l = -l;
    image.negated ^= so3dfsi_odd(symmetry, k, l);
    image.conjugated = !image.conjugated;
    break;
  case SO3DFSI_LEFT:
    image.k = -k;
    image.negated ^= so3dfsi_odd(symmetry, k, 0);
    image.twisted = !image.twisted;
    break;
  case SO3DFSI_RIGHT:
    image.l = -l;
    image.negated ^= so3dfsi_odd(symmetry, 0, l);
    image.twisted = !image.twisted;
    break;
  case SO3DFSI_INVERSION:
    image.k = -l, image.l = -k;
    image.negated ^= so3dfsi_odd(symmetry, k, l);
    break;
  }
  return image;
}

/* The signs on the real and the imaginary part that make a coefficient of degree n into its image. */
SO3DFSI_INLINE so3dfsi_complex so3dfsi_image_signs(so3dfsi_image image, int n) {
  const double sign = so3dfsi_sign(image.negated + image.twisted * n);
  return so3dfsi_make(sign, image.conjugated ? -sign : sign);
}

/* The images of (k, l) under all products of mirrors, itself first. Each mirror doubles the list. Some images
 * may share a place. Returns their number. */
static int so3dfsi_orbit(const so3dfsi_symmetry *symmetry, int k, int l, so3dfsi_image *images) {
  int count = 1;
  images[0] = so3dfsi_itself(k, l);
  for (int m = 0; m < symmetry->mirror_count; m++) {
    for (int i = 0; i < count; i++)
      images[count + i] = so3dfsi_reflect(symmetry, symmetry->mirrors[m], images[i]);
    count *= 2;
  }
  return count;
}

typedef struct so3dfsi_range {
  int first, last; /* empty if first > last */
} so3dfsi_range;

/* The l in row k, up to `top`, that stand for their classes: those with the greatest |k|, then k, then l. */
static so3dfsi_range so3dfsi_representatives(const so3dfsi_symmetry *symmetry, int k, int top) {
  const so3dfsi_range none = {0, -1};
  if (k < 0 && symmetry->left.halved) return none;
  const int last = symmetry->inversion ? abs(k) : top; /* a greater |l| would be the |k| of an image */
  so3dfsi_range range = {-last, last};
  if (symmetry->inversion && k < 0) range.first = k + 1; /* (k, k) is an image of (-k, -k) */
  if (symmetry->right.halved || (symmetry->real && k == 0)) range.first = 0;
  return range;
}

/* Each quadrant is the first image of a source that lies in it. Inversion does not count here: it maps parts
 * of quadrants, and makes the second half of an orbit. */
static void so3dfsi_find_quadrants(so3dfsi_symmetry *symmetry) {
  bool found[4] = {false, false, false, false};
  symmetry->sources = (symmetry->left.halved ? 1 : 2) * so3dfsi_l_signs(symmetry);
  for (int source = 0; source < symmetry->sources; source++) {
    const int own = so3dfsi_quadrant_of_source(symmetry, source);
    const bool signs_differ = so3dfsi_k_sign(own) != so3dfsi_l_sign(own);
    so3dfsi_image images[SO3DFSI_MAX_IMAGES];
    int count = so3dfsi_orbit(symmetry, so3dfsi_k_sign(own), so3dfsi_l_sign(own), images);
    if (symmetry->inversion) count /= 2;
    for (int i = 0; i < count; i++) {
      const int q = so3dfsi_quadrant_of(images[i].k, images[i].l);
      const so3dfsi_quadrant quadrant = {source, images[i].twisted != signs_differ, images[i].conjugated};
      if (!found[q]) symmetry->quadrants[q] = quadrant;
      found[q] = true;
    }
  }
  SO3DFS_ASSERT(found[0] && found[1] && found[2] && found[3]);
}

/* Completes a symmetry that has its flags and its sides. */
static void so3dfsi_find_mirrors(so3dfsi_symmetry *symmetry) {
  so3dfsi_side *const left = &symmetry->left, *const right = &symmetry->right;
  const bool has[SO3DFSI_MIRRORS] = {symmetry->real, left->half_turn, right->half_turn, symmetry->inversion};
  /* Realness halves the left side; or the right one, if a half turn has done that already. */
  left->halved = left->half_turn || symmetry->real;
  right->halved = right->half_turn || (symmetry->real && left->half_turn);
  symmetry->mirror_count = 0;
  for (int m = 0; m < SO3DFSI_MIRRORS; m++)
    if (has[m]) symmetry->mirrors[symmetry->mirror_count++] = (so3dfsi_mirror)m;
  so3dfsi_find_quadrants(symmetry);
}

static so3dfs_status so3dfsi_check_side(const so3dfs_group *group, int orders, int bandwidth) {
  const so3dfs_status status = so3dfsi_check_group(group);
  if (status != SO3DFS_OK) return status;
  if (orders < 0) return SO3DFS_ERROR_ORDER_LIMIT;
  const bool is_limited = so3dfsi_limit_of(orders, bandwidth) < bandwidth;
  return is_limited && so3dfsi_polyhedron_of(group->kind) ? SO3DFS_ERROR_POLYHEDRAL_LIMIT : SO3DFS_OK;
}

static so3dfs_status so3dfsi_check_space(const so3dfs_space *space) {
  if (space->bandwidth < 0 || space->bandwidth > SO3DFS_MAX_BANDWIDTH) return SO3DFS_ERROR_BANDWIDTH;
  const int bandwidth = space->bandwidth;
  so3dfs_status status = so3dfsi_check_side(&space->left, space->left_orders, bandwidth);
  if (status == SO3DFS_OK) status = so3dfsi_check_side(&space->right, space->right_orders, bandwidth);
  if (status != SO3DFS_OK || !space->inversion) return status;
  const bool same_limits =
      so3dfsi_limit_of(space->left_orders, bandwidth) == so3dfsi_limit_of(space->right_orders, bandwidth);
  return same_limits && so3dfsi_same_group(&space->left, &space->right) ? SO3DFS_OK : SO3DFS_ERROR_INVERSION;
}

static so3dfs_status so3dfsi_symmetry_make(so3dfsi_symmetry *symmetry, const so3dfs_space *space) {
  const so3dfs_status status = space ? so3dfsi_check_space(space) : SO3DFS_ERROR_NULL_POINTER;
  if (status != SO3DFS_OK) return status;
  memset(symmetry, 0, sizeof *symmetry);
  symmetry->bandwidth = space->bandwidth;
  symmetry->real = space->real;
  symmetry->inversion = space->inversion;
  symmetry->packed = space->packed;
  symmetry->left = so3dfsi_side_make(&space->left, space->left_orders, space->bandwidth);
  symmetry->right = space->inversion
                        ? symmetry->left
                        : so3dfsi_side_make(&space->right, space->right_orders, space->bandwidth);
  so3dfsi_find_mirrors(symmetry);
  return SO3DFS_OK;
}

/* That of the full arrays with the same bandwidth, realness and order limits. */
static so3dfsi_symmetry so3dfsi_without_groups(const so3dfsi_symmetry *symmetry) {
  const so3dfs_group identity = {SO3DFS_CYCLIC, 1, 0};
  so3dfsi_symmetry plain = *symmetry;
  plain.inversion = plain.packed = false;
  plain.left = so3dfsi_side_make(&identity, symmetry->left.limit + 1, symmetry->bandwidth);
  plain.right = so3dfsi_side_make(&identity, symmetry->right.limit + 1, symmetry->bandwidth);
  so3dfsi_find_mirrors(&plain);
  return plain;
}

/* The symmetry that the stages work with. Their lanes run along l, and would be mostly idle if the right side
 * had only a few orders. They then exchange the sides, and work on
 *
 *     f'(alpha, beta, gamma) = f(gamma, beta, alpha),    with    fhat'^{lk} = (-1)^(k+l) fhat^{kl}. */
static so3dfsi_symmetry so3dfsi_staged(const so3dfsi_symmetry *callers) {
  const int few_orders = 16, many_times = 8;
  so3dfsi_symmetry staged = *callers;
  if (callers->right.top >= few_orders || callers->left.top < many_times * (callers->right.top + 1))
    return staged;
  staged.exchanged = true;
  staged.left = callers->right;
  staged.right = callers->left;
  staged.left.azimuth =
      0 - callers->right.azimuth; /* alpha and gamma turn opposite ways with their azimuths */
  staged.right.azimuth = 0 - callers->left.azimuth;
  so3dfsi_find_mirrors(&staged);
  return staged;
}

/* The caller's axis for one of the stages, or the other way round. */
static int so3dfsi_other_axis(const so3dfsi_symmetry *staged, int axis) {
  return staged->exchanged ? SO3DFSI_GAMMA - axis : axis;
}

/* ==== Spaces: the sizes of their arrays =======================================================
 * An array holds the blocks of the degrees 0 to N, one after the other. A block has a row for each k, and a
 * column for each l. Besides the caller's two kinds of storage there is the degree stage's, the reduced one.
 * It has the multiples of the folds, and no negative orders on a side that is halved. At n = 4, real, with
 * C_2 on the right:
 *
 *     full       9 rows k = -4..4,  9 columns l = -4..4            162 doubles
 *     reduced    5 rows k =  0..4,  5 columns l = -4, -2, ..., 4    50 doubles
 *     packed     one real number for each of 9 rows and 5 columns   45 doubles */

typedef enum so3dfsi_storage { SO3DFSI_FULL, SO3DFSI_PACKED, SO3DFSI_REDUCED } so3dfsi_storage;
enum { SO3DFSI_STORAGES = 3 };

static so3dfsi_storage so3dfsi_callers_storage(const so3dfsi_symmetry *symmetry) {
  return symmetry->packed ? SO3DFSI_PACKED : SO3DFSI_FULL;
}

/* The rows, or columns, of the block of degree n. Packed, a half turn ties -k to k, and kills k = 0
 * if n is odd. */
static uint64_t so3dfsi_extent(const so3dfsi_side *side, so3dfsi_storage storage, int n) {
  if (storage == SO3DFSI_FULL) return 2 * (uint64_t)so3dfsi_full_top(side, n) + 1;
  const uint64_t top = (uint64_t)so3dfsi_top_order(side, n);
  if (storage == SO3DFSI_PACKED && side->half_turn) return n % 2 == 0 ? top + 1 : top;
  if (storage == SO3DFSI_REDUCED && side->halved) return top + 1;
  return 2 * top + 1;
}

/* In a real basis a packed block is a matrix: symmetric with inversion, and real in a real space. */
static uint64_t so3dfsi_block_doubles(const so3dfsi_symmetry *symmetry, so3dfsi_storage storage, int n) {
  const uint64_t rows = so3dfsi_extent(&symmetry->left, storage, n);
  const uint64_t columns = so3dfsi_extent(&symmetry->right, storage, n);
  if (storage != SO3DFSI_PACKED) return 2 * rows * columns;
  const uint64_t entries = symmetry->inversion ? rows * (rows + 1) / 2 : rows * columns;
  return symmetry->real ? entries : 2 * entries;
}

static uint64_t so3dfsi_array_doubles(const so3dfsi_symmetry *symmetry, so3dfsi_storage storage) {
  uint64_t doubles = 0;
  for (int n = 0; n <= symmetry->bandwidth; n++) doubles += so3dfsi_block_doubles(symmetry, storage, n);
  return doubles;
}

static size_t so3dfsi_doubles_or_zero(uint64_t doubles) {
  return doubles <= SIZE_MAX / sizeof(double) ? (size_t)doubles : 0;
}

SO3DFS_API size_t so3dfs_index(int n, int k, int l) {
  const uint64_t degree = (uint64_t)n, below = degree * (4 * degree * degree - 1) / 3;
  return (size_t)(below + (degree + (uint64_t)k) * (2 * degree + 1) + degree + (uint64_t)l);
}

/* The blocks are square up to the lower limit. They then grow along one side up to the higher limit, and then
 * stay. */
SO3DFS_API size_t so3dfs_space_index(const so3dfs_space *space, int n, int k, int l) {
  if (!space) return 0;
  const uint64_t degree = (uint64_t)n, top_k = (uint64_t)so3dfsi_limit_of(space->left_orders, n);
  const uint64_t top_l = (uint64_t)so3dfsi_limit_of(space->right_orders, n);
  const uint64_t low = top_k < top_l ? top_k : top_l, high = top_k + top_l - low;
  const uint64_t square = low * (4 * low * low - 1) / 3, growing = (2 * low + 1) * (high * high - low * low);
  const uint64_t staying = (2 * low + 1) * (2 * high + 1) * (degree - high);
  return (size_t)(square + growing + staying + (top_k + (uint64_t)k) * (2 * top_l + 1) + top_l + (uint64_t)l);
}

SO3DFS_API size_t so3dfs_coefficient_doubles(const so3dfs_space *space) {
  so3dfsi_symmetry symmetry;
  if (so3dfsi_symmetry_make(&symmetry, space) != SO3DFS_OK) return 0;
  return so3dfsi_doubles_or_zero(so3dfsi_array_doubles(&symmetry, so3dfsi_callers_storage(&symmetry)));
}

SO3DFS_API size_t so3dfs_cube_index(int bandwidth, int k, int j, int l) {
  const size_t top = (size_t)bandwidth, edge = 2 * top + 1;
  return ((top + (size_t)k) * edge + top + (size_t)j) * edge + top + (size_t)l;
}

SO3DFS_API size_t so3dfs_cube_doubles(const so3dfs_space *space) {
  so3dfsi_symmetry symmetry;
  if (so3dfsi_symmetry_make(&symmetry, space) != SO3DFS_OK) return 0;
  const uint64_t edge = 2 * (uint64_t)space->bandwidth + 1;
  return so3dfsi_doubles_or_zero(2 * edge * edge * edge);
}

/* ==== Options =================================================================================
 * Checks the options, and replaces their zeros by the defaults. */

#define SO3DFSI_DEFAULT_TOLERANCE 1e-8
#define SO3DFSI_DEFAULT_CONVERGENCE 1e-6 /* of a fit */
#define SO3DFSI_TIGHTEST 1e-13
#define SO3DFSI_MAX_WIDTH 32
#define SO3DFSI_MIN_OVERSAMPLING 1.125
#define SO3DFSI_MAX_OVERSAMPLING 6.0

static bool so3dfsi_zero_or_in(double x, double low, double high) {
  return so3dfsi_finite(x) && (x == 0 || (x >= low && x <= high));
}

static so3dfs_status so3dfsi_check_options(const so3dfs_options *options) {
  if (!so3dfsi_zero_or_in(options->tolerance, SO3DFSI_TIGHTEST, 1e-1)) return SO3DFS_ERROR_TOLERANCE;
  if ((unsigned)options->window > SO3DFS_KAISER_BESSEL) return SO3DFS_ERROR_WINDOW;
  if ((unsigned)options->method > SO3DFS_FPT) return SO3DFS_ERROR_METHOD;
  if (options->threads < 0) return SO3DFS_ERROR_THREADS;
  if (!(options->fpt_threshold >= 0)) return SO3DFS_ERROR_FPT_THRESHOLD;
  if (!so3dfsi_zero_or_in(options->oversampling, SO3DFSI_MIN_OVERSAMPLING, SO3DFSI_MAX_OVERSAMPLING))
    return SO3DFS_ERROR_OVERSAMPLING;
  if (!so3dfsi_zero_or_in(options->window_width, 2, SO3DFSI_MAX_WIDTH)) return SO3DFS_ERROR_WINDOW_WIDTH;
  if ((unsigned)options->isa > SO3DFS_ISA_AVX512) return SO3DFS_ERROR_ISA;
  if ((unsigned)options->fft > SO3DFS_FFT_FFTW) return SO3DFS_ERROR_FFT;
  if (options->fft == SO3DFS_FFT_FFTW && !SO3DFSI_HAS_FFTW) return SO3DFS_ERROR_NO_FFTW;
  return SO3DFS_OK;
}

static so3dfs_options so3dfsi_options_or_zeros(const so3dfs_options *given) {
  so3dfs_options options;
  memset(&options, 0, sizeof options);
  return given ? *given : options;
}

/* What every plan starts from: checks both structs, and completes the options. */
static so3dfs_status so3dfsi_settle(const so3dfs_space *space, const so3dfs_options *given,
                                    so3dfsi_symmetry *symmetry, so3dfs_options *options) {
  *options = so3dfsi_options_or_zeros(given);
  so3dfs_status status = so3dfsi_symmetry_make(symmetry, space);
  if (status == SO3DFS_OK) status = so3dfsi_check_options(options);
  if (options->tolerance == 0) options->tolerance = SO3DFSI_DEFAULT_TOLERANCE;
  if (options->fpt_threshold == 0) options->fpt_threshold = fmin(1e3, 1e14 * options->tolerance);
#ifdef _OPENMP
  if (options->threads == 0) options->threads = omp_get_max_threads();
  options->threads = so3dfsi_min(options->threads, SO3DFSI_MAX_THREADS);
#else
  options->threads = 1;
#endif
  return status;
}

/* ==== Costs ===================================================================================
 * A plan picks its method, its grid and its threads by the time that it expects. That time is a sum of
 * amounts of work, each times its price in nanoseconds. Only the ratios of the prices matter much. `make
 * calibrate` measures them, and prints this list. Those below are the means for two processors: a 2 GHz
 * Skylake with AVX-512, and a Zen 3 with AVX2. That is twice as fast, so its prices count double.
 *
 * Each kind of work belongs to one stage. Arithmetic is counted in vectors, and traffic in bytes. */

/* clang-format off */
#define SO3DFSI_PRICES(X)                                                                                \
  X(SET_UP,          "plan",         2e5)    /* of gridding: the maps, and the windows' polynomials */   \
  X(TABLE_ENTRY,     "table",        3.8)    /* of N^3 */                                                \
  X(PROJECTED_ENTRY, "coefficients", 6.1)    /* of N^3, with groups */                                   \
  X(TILE_ENTRY,      "degree",       3.9)    /* of N for each column */                                  \
  X(DEGREE_TERM,     "degree",       0.44)   /* of N^2 for each vector of columns */                     \
  X(FPT_ENTRY,       "degree",       100)    /* of N for each column */                                  \
  X(BETA_EFFORT,     "beta",         3.2)    /* of so3dfsi_fft_effort, with the copies around the FFT */ \
  X(PLANE_EFFORT,    "plane",        0.96)   /* likewise */                                              \
  X(LONG_EFFORT,     "plane",        0.21)   /* the same again, in lines that outgrow the first cache */ \
  X(SPECTRUM_BYTE,   "plane",        0.3)    /* that the plane stage reads */                            \
  X(FAR_HALF_BYTE,   "plane",        0.25)   /* of half planes that outgrow the last cache */            \
  X(SORTED_NODE,     "sort",         47)     /* placed twice, and moved */                               \
  X(VISIT,           "window",       52)     /* of a node to a slab */                                   \
  X(WEIGHED_VECTOR,  "window",       3.1)    /* of weights, with its mirror image */                     \
  X(FIBRE,           "window",       1.8)    /* in one plane, for one sweep */                           \
  X(SWEPT_VECTOR,    "window",       0.67)   /* gathered or spread */                                    \
  X(MISSED_BYTE,     "window",       0.0021) /* swept, but no longer in the first cache */               \
  X(FAR_SWEPT_BYTE,  "window",       0.029)  /* swept, but no longer in the second */                    \
  X(DIRECT_DEGREE,   "direct",       158)    /* of N for each node of the direct sum */                  \
  X(DIRECT_ROW,      "direct",       98)     /* of N^2 for each node */                                  \
  X(DIRECT_TERM,     "direct",       4)      /* of N^3 for each node */                                  \
  X(DIRECT_ENTRY,    "direct",       1.4)    /* of N^3, whatever the nodes */
/* clang-format on */

#define SO3DFSI_WORK_NAME(name, stage, price) SO3DFSI_WORK_##name,
enum { SO3DFSI_PRICES(SO3DFSI_WORK_NAME) SO3DFSI_KINDS_OF_WORK };

typedef struct so3dfsi_work {
  double of[SO3DFSI_KINDS_OF_WORK];
} so3dfsi_work;

/* The time of the kinds from `first` to `last`. */
static double so3dfsi_cost(const so3dfsi_work *work, int first, int last) {
#define SO3DFSI_WORK_PRICE(name, stage, price) price,
  static const double prices[] = {SO3DFSI_PRICES(SO3DFSI_WORK_PRICE)};
  double nanoseconds = 0;
  for (int kind = first; kind <= last; kind++) nanoseconds += prices[kind] * work->of[kind];
  return nanoseconds;
}

static double so3dfsi_whole_cost(const so3dfsi_work *work) {
  return so3dfsi_cost(work, 0, SO3DFSI_KINDS_OF_WORK - 1);
}

/* The sizes in bytes at which a cache is taken to fail half the time. */
#define SO3DFSI_FIRST_CACHE 32e3
#define SO3DFSI_SECOND_CACHE 512e3
#define SO3DFSI_LAST_CACHE 8e6

/* The share of the data that a cache fails to keep. */
static double so3dfsi_missed(double bytes, double cache) {
  return bytes * bytes / (bytes * bytes + cache * cache);
}

/* ==== Wigner-d: numbers below the range of a double ===========================================
 * A recurrence may start far below the range of a double, and grow to matter. So each of its columns counts
 * the factors 2^-512 that are missing from its two latest values:
 *
 *     true value = stored value * 2^(-512 missing)
 *
 * It reads as zero until none is missing, which drops only what is below 2^-256. */

#define SO3DFSI_2_256 1.157920892373162e77
#define SO3DFSI_2_512 (SO3DFSI_2_256 * SO3DFSI_2_256)

/* Puts one factor back, if a column has grown enough. */
SO3DFSI_INLINE void so3dfsi_restore_factor(double *current, double *previous, double *missing) {
  if (fabs(*current) <= SO3DFSI_2_256) return;
  *current /= SO3DFSI_2_512;
  *previous /= SO3DFSI_2_512;
  *missing -= 1;
  SO3DFS_ASSERT(*missing >= 0);
}

SO3DFSI_INLINE double so3dfsi_true_value(double stored, double missing) { return missing > 0 ? 0 : stored; }

/* ==== Wigner-d: the recurrence ================================================================
 * The wedge |l| <= k of d_n(beta), row by row from k = n down to 0. With t = tan(beta/2) and
 * a_k = sqrt((n+k)(n-k+1)),
 *
 *     a_k d^{k-1,l} = ((k+l) t - (k-l) / t) d^{kl} - a_{k+1} d^{k+1,l}.
 *
 * In the wedge this runs from the tiny entries towards the large ones, so it is stable, and t loses
 * nothing at the poles as cos(beta) would. The rest is d^{kl} = d^{-l,-k} = (-1)^(k-l) d^{lk}.
 *
 *     l        -2 -1  0  1  2
 *     k = 2     o  o  o  o  o        for (wedge = so3dfsi_wedge_begin(n, t, scratch); wedge.k >= 0;
 *     k = 1        o  o  o                so3dfsi_wedge_next(&wedge))
 *     k = 0           o                d^{kl} is wedge.row[l] */

typedef struct so3dfsi_wedge {
  int n, k;          /* the degree, and the current row */
  int last_column;   /* n, unless its user lowers that: the columns |l| past it are then no longer kept up */
  double t;          /* 0 at the pole */
  const double *row; /* d^{kl}. This and the next four are indexed by l, from -n. */
  double *current, *previous; /* rows k and k+1, as stored */
  double *missing;            /* how many factors 2^-512 they lack */
  double *masked;             /* the row, as long as any are lacking */
  double *times_t, *over_t;   /* m t at m, and m / t at -m, for m = 0..2n; a rounded 1/t would drift */
} so3dfsi_wedge;

/* The doubles of scratch that a wedge needs: six arrays, each with an entry to spare. */
static ptrdiff_t so3dfsi_wedge_doubles(int n) { return 6 * (2 * (ptrdiff_t)n + 2); }

/* Points a wedge's arrays into its scratch, and clears them. */
static void so3dfsi_wedge_layout(so3dfsi_wedge *wedge, double *scratch) {
  const ptrdiff_t n = wedge->n, length = 2 * n + 2;
  wedge->current = scratch + n;
  wedge->previous = wedge->current + length;
  wedge->missing = wedge->previous + length;
  wedge->masked = wedge->missing + length;
  wedge->times_t = scratch + 4 * length;
  wedge->over_t = scratch + 5 * length + 2 * n;
  wedge->row = wedge->current;
  so3dfsi_zero(scratch, so3dfsi_wedge_doubles(wedge->n));
}

/* Row n is a binomial. This goes from its peak to one end, l = sign n, by the ratios of neighbours. */
static void so3dfsi_wedge_slope(so3dfsi_wedge *wedge, int peak, int sign) {
  const int n = wedge->n;
  for (int l = peak; l != sign * n; l += sign) {
    const double root = sqrt((double)(n - sign * l) / (n + sign * l + 1));
    const double next = -wedge->current[l] * (sign < 0 ? root * wedge->t : root / wedge->t);
    const bool tiny = fabs(next) < 1 / SO3DFSI_2_256;
    wedge->current[l + sign] = tiny ? next * SO3DFSI_2_512 : next;
    wedge->missing[l + sign] = wedge->missing[l] + tiny;
  }
}

/* Hides the columns that are still too small. Once none is, none will be. */
static void so3dfsi_wedge_mask(so3dfsi_wedge *wedge) {
  const int last = so3dfsi_min(wedge->k, wedge->last_column);
  bool lacking = false;
  for (int l = -last; l <= last; l++) {
    so3dfsi_restore_factor(&wedge->current[l], &wedge->previous[l], &wedge->missing[l]);
    lacking |= wedge->missing[l] > 0;
    wedge->masked[l] = so3dfsi_true_value(wedge->current[l], wedge->missing[l]);
  }
  wedge->row = lacking ? wedge->masked : wedge->current;
}

static so3dfsi_wedge so3dfsi_wedge_begin(int n, double t, double *scratch) {
  so3dfsi_wedge wedge;
  SO3DFS_ASSERT(n >= 0 && so3dfsi_finite(t));
  wedge.n = wedge.k = wedge.last_column = n;
  wedge.t = fabs(t) < 1e-30 ? 0 : t;
  so3dfsi_wedge_layout(&wedge, scratch);
  if (wedge.t == 0) { /* d is the identity */
    wedge.current[n] = 1;
    return wedge;
  }
  const int peak = (int)floor(n * (1 - t * t) / (1 + t * t) + 0.5); /* n cos(beta) */
  wedge.current[peak] = t > 0 ? so3dfsi_sign(n - peak) : 1;
  so3dfsi_wedge_slope(&wedge, peak, -1);
  so3dfsi_wedge_slope(&wedge, peak, 1);

  double squares = 0; /* the row has norm 1 */
  for (int l = -n; l <= n; l++) {
    const double entry = so3dfsi_true_value(wedge.current[l], wedge.missing[l]);
    squares += entry * entry;
  }
  const double scale = 1 / sqrt(squares);
  for (int l = -n; l <= n; l++) wedge.current[l] *= scale;
  for (int m = 0; m <= 2 * n; m++) {
    wedge.times_t[m] = m * t;
    wedge.over_t[-m] = m / t;
  }
  so3dfsi_wedge_mask(&wedge);
  return wedge;
}

/* Goes to the next row, if there is one. */
static void so3dfsi_wedge_next(so3dfsi_wedge *wedge) {
  const int n = wedge->n, k = wedge->k;
  wedge->k = k - 1;
  if (k == 0) return;
  if (wedge->t == 0) {
    wedge->current[k - 1] = 1;
    return;
  }
  const double above = sqrt((double)(n + k + 1) * (n - k));       /* a_{k+1} */
  const double inverse = 1 / sqrt((double)(n + k) * (n - k + 1)); /* 1 / a_k */
  const double *const times_t = wedge->times_t + k, *const over_t = wedge->over_t - k;
  double *const current = wedge->current, *const next = wedge->previous; /* row k-1 overwrites row k+1 */
  /* In pairs, which compilers vectorise. The last has one to spare. */
  const ptrdiff_t last = so3dfsi_min(k - 1, wedge->last_column);
  for (ptrdiff_t l = -last; l <= last; l += 2) {
    const double first = ((times_t[l] - over_t[l]) * current[l] - above * next[l]) * inverse;
    const double second = ((times_t[l + 1] - over_t[l + 1]) * current[l + 1] - above * next[l + 1]) * inverse;
    next[l] = first;
    next[l + 1] = second;
  }
  wedge->current = next;
  wedge->previous = current;
  if (wedge->row == wedge->masked)
    so3dfsi_wedge_mask(wedge);
  else
    wedge->row = next;
}

/* ==== Wigner-d: whole matrices ================================================================
 * d_n from its wedge and the three images of that, and U_n = exp(-i k alpha) d_n exp(-i l gamma). */

/* Writes d_n(beta) with `stride` doubles from one entry to the next. */
static void so3dfsi_wigner_matrix(int n, double beta, double *scratch, double *d, ptrdiff_t stride) {
  const ptrdiff_t row = stride * (2 * n + 1);
  double *const centre = d + n * (row + stride);
  for (so3dfsi_wedge wedge = so3dfsi_wedge_begin(n, tan(so3dfsi_tamed(beta / 2)), scratch); wedge.k >= 0;
       so3dfsi_wedge_next(&wedge)) {
    const double *const entries = wedge.row;
    const ptrdiff_t k = wedge.k;
    for (ptrdiff_t l = -k; l <= k; l++) {
      const double entry = entries[l];
      centre[l * row + k * stride] = centre[-k * row - l * stride] = (k + l) % 2 ? -entry : entry;
      centre[k * row + l * stride] = centre[-l * row - k * stride] = entry;
    }
  }
}

/* Turns d_n, in the real parts of u, into U_n. The scratch of a wedge holds the 2n+1 phases of both sides. */
static void so3dfsi_wigner_phases(int n, const double *rotation, double *scratch, so3dfsi_complex *u) {
  const ptrdiff_t count = 2 * n + 1;
  so3dfsi_complex *const left = (so3dfsi_complex *)scratch + n, *const right = left + count;
  SO3DFS_ASSERT(4 * count <= so3dfsi_wedge_doubles(n));
  so3dfsi_powers(so3dfsi_cis(so3dfsi_tamed(-rotation[SO3DFSI_ALPHA])), n, left);
  so3dfsi_powers(so3dfsi_cis(so3dfsi_tamed(-rotation[SO3DFSI_GAMMA])), n, right);
  for (int k = -n; k <= n; k++)
    for (int l = -n; l <= n; l++, u++) *u = so3dfsi_scale(u->re, so3dfsi_mul(left[k], right[l]));
}

static so3dfs_status so3dfsi_wigner_function(int n, const double *rotation, bool unitary, double *out) {
  if (!rotation || !out) return SO3DFS_ERROR_NULL_POINTER;
  if (n < 0 || n > SO3DFS_MAX_BANDWIDTH) return SO3DFS_ERROR_BANDWIDTH;
  if (!so3dfsi_all_finite(rotation, 3)) return SO3DFS_ERROR_NONFINITE_NODE;
  so3dfsi_arena arena;
  double *const scratch = so3dfsi_new_doubles(&arena, (uint64_t)so3dfsi_wedge_doubles(n));
  if (!scratch) return SO3DFS_ERROR_OUT_OF_MEMORY;
  so3dfsi_wigner_matrix(n, rotation[SO3DFSI_BETA], scratch, out, unitary ? 2 : 1);
  if (unitary) so3dfsi_wigner_phases(n, rotation, scratch, (so3dfsi_complex *)out);
  so3dfsi_arena_close(arena);
  return SO3DFS_OK;
}

SO3DFS_API so3dfs_status so3dfs_wigner_d(int n, double beta, double *d) {
  const double rotation[3] = {0, beta, 0};
  return so3dfsi_wigner_function(n, rotation, false, d);
}

SO3DFS_API so3dfs_status so3dfs_wigner_unitary(int n, const double rotation[3], double *u) {
  return so3dfsi_wigner_function(n, rotation, true, u);
}

/* ==== Vector kernels: the vocabulary ==========================================================
 * Every kernel is written once, as a macro over the vocabulary of an instruction set V:
 *
 *     V_vec, V_lanes                 the type, and its doubles: 2, 4 or 8
 *     V_set(x), V_pair(p)            x in every lane; p[0], p[1] in every pair of lanes
 *     V_twice(p)                     p[0], p[0], p[1], p[1], ...
 *     V_load(p), V_store(p, a)       at any alignment
 *     V_keep(a)                      holds a in a register, where GCC would load it anew for each use
 *     V_reverse(a)                   the lanes in the opposite order
 *     V_round(a)                     the nearest whole numbers, which must be below 2^31
 *     V_store_whole(p, a)            such numbers, as int32_t
 *     V_add, V_sub, V_mul            of two vectors
 *     V_fma(a, b, c), V_fms(a, b, c) c + a b, and c - a b
 *     V_zip(&a, &b), V_unzip(&a, &b) to a[0], b[0], a[1], b[1], ..., in place; and back
 *
 * The stages work on bundles: a vector of real parts, then one of imaginary parts. A line is a row of
 * bundles, so each lane holds a sequence of its own, and the kernels treat all lanes alike. With four lanes:
 *
 *                 bundle 0                     bundle 1
 *     line    | re: a b c d | im: a b c d | re: a b c d | im: a b c d | ...       sequences a, b, c and d
 *
 *     entry i of a lane is at    line + 2 i lanes + lane,    and its imaginary part `lanes` later
 *
 * Each kernel's section says what it reads and writes. It touches nothing else, and needs no alignment. A
 * prefetch may name any address. Inlining makes every `const` argument a constant, so that the kernels'
 * arrays become registers, and their `if`s vanish. */

enum { SO3DFSI_MAX_LANES = 8 };

/* SO3DFSI_KERNEL stands before each inlined part of a kernel. A loop of SO3DFSI_EACH has a constant count,
 * and is unrolled; one of SO3DFSI_FOR is not. */
#define SO3DFSI_KERNEL SO3DFSI_INLINE
#define SO3DFSI_KERNEL_UNROLL SO3DFSI_UNROLL
#define SO3DFSI_FOR(i, count) for (ptrdiff_t i = 0; i < (count); i++)
#define SO3DFSI_EACH(i, count) \
  SO3DFSI_KERNEL_UNROLL        \
  SO3DFSI_FOR (i, count)

/* Complex arithmetic on bundles. TARGET is the attribute that allows the instruction set. */
#define SO3DFSI_BUNDLES(V, TARGET)                                                                       \
  typedef struct V##_bundle {                                                                            \
    V##_vec re, im;                                                                                      \
  } V##_bundle;                                                                                          \
  TARGET SO3DFSI_KERNEL V##_bundle V##_make(V##_vec re, V##_vec im) {                                    \
    const V##_bundle z = {re, im};                                                                       \
    return z;                                                                                            \
  }                                                                                                      \
  TARGET SO3DFSI_KERNEL V##_bundle V##_fetch(const double *p) {                                          \
    return V##_make(V##_load(p), V##_load(p + V##_lanes));                                               \
  }                                                                                                      \
  TARGET SO3DFSI_KERNEL void V##_put(double *p, V##_bundle z) {                                          \
    V##_store(p, z.re);                                                                                  \
    V##_store(p + V##_lanes, z.im);                                                                      \
  }                                                                                                      \
  TARGET SO3DFSI_KERNEL void V##_prefetch_bundle(const double *p) {                                      \
    SO3DFSI_PREFETCH(p);                                                                                 \
    if (2 * V##_lanes > SO3DFSI_CACHED_DOUBLES) SO3DFSI_PREFETCH(p + SO3DFSI_CACHED_DOUBLES);            \
  }                                                                                                      \
  TARGET SO3DFSI_KERNEL V##_bundle V##_plus(V##_bundle a, V##_bundle b) {                                \
    return V##_make(V##_add(a.re, b.re), V##_add(a.im, b.im));                                           \
  }                                                                                                      \
  TARGET SO3DFSI_KERNEL V##_bundle V##_minus(V##_bundle a, V##_bundle b) {                               \
    return V##_make(V##_sub(a.re, b.re), V##_sub(a.im, b.im));                                           \
  }                                                                                                      \
  TARGET SO3DFSI_KERNEL V##_bundle V##_plus_i(V##_bundle a, V##_bundle b) { /* a + i b */                \
    return V##_make(V##_sub(a.re, b.im), V##_add(a.im, b.re));                                           \
  }                                                                                                      \
  TARGET SO3DFSI_KERNEL V##_bundle V##_minus_i(V##_bundle a, V##_bundle b) {                             \
    return V##_make(V##_add(a.re, b.im), V##_sub(a.im, b.re));                                           \
  }                                                                                                      \
  TARGET SO3DFSI_KERNEL V##_bundle V##_scaled(V##_vec s, V##_bundle z) {                                 \
    return V##_make(V##_mul(s, z.re), V##_mul(s, z.im));                                                 \
  }                                                                                                      \
  TARGET SO3DFSI_KERNEL V##_bundle V##_plus_scaled(V##_bundle a, V##_vec s, V##_bundle b) {              \
    return V##_make(V##_fma(s, b.re, a.re), V##_fma(s, b.im, a.im));                                     \
  }                                                                                                      \
  TARGET SO3DFSI_KERNEL V##_bundle V##_partwise(V##_bundle a, V##_bundle b) {                            \
    return V##_make(V##_mul(a.re, b.re), V##_mul(a.im, b.im));                                           \
  }                                                                                                      \
  TARGET SO3DFSI_KERNEL V##_bundle V##_times_conj(V##_bundle a, V##_bundle b) { /* a conj(b) */          \
    return V##_make(V##_fma(a.im, b.im, V##_mul(a.re, b.re)), V##_fms(a.re, b.im, V##_mul(a.im, b.re))); \
  }                                                                                                      \
  TARGET SO3DFSI_KERNEL V##_bundle V##_times(V##_bundle z, V##_vec re, V##_vec im) {                     \
    return V##_make(V##_fms(z.im, im, V##_mul(z.re, re)), V##_fma(z.re, im, V##_mul(z.im, re)));         \
  }

/* ==== Vector kernels: real matrices times lines ===============================================
 * A triple, which is three rows of a matrix A, times a few lines:
 *
 *     out[c][o] = sum over t < terms of A(t, o) in[c][t],    o < 3, c < so3dfsi_lines_at_once.
 *
 * All 3 c sums stay in registers. With e = 3t + o, the entry A(t, o) is one of these:
 *
 *     DENSE         the pair right[2e], right[2e + 1], for the even and the odd lanes
 *     SHARED_BY_s   the vector at right + e lanes, times the number left[e left_width + c / s]
 *     TWO_LINES     as SHARED_BY_2; but only two lines, for the last row of a tile
 *     REAL_LINES    as SHARED_BY_1; but the imaginary parts of the lines stay unread, and come out as zeros
 *     KEPT          the vector at kept + e lanes
 *
 * All but the first serve the degree stage, where s lines belong to one k. Narrow vectors have the registers
 * for only two of four lines that share A. So that call keeps A, and a second call reads it for the other
 * two, which saves a tenth of the arithmetic.
 *
 * `multiply` reads A and `terms` bundles of each line of `in`. It overwrites three bundles of each line of
 * `out`, or adds to them. It overwrites `kept` if so3dfsi_product_keeps. */

enum { SO3DFSI_TRIPLE = 3 };

typedef enum so3dfsi_product_kind {
  SO3DFSI_DENSE,
  SO3DFSI_REAL_LINES,
  SO3DFSI_SHARED_BY_1,
  SO3DFSI_SHARED_BY_2,
  SO3DFSI_SHARED_BY_4,
  SO3DFSI_TWO_LINES,
  SO3DFSI_KEPT
} so3dfsi_product_kind;

typedef struct so3dfsi_product {
  const double *left, *right; /* a dense matrix has no `left` */
  const double *in;
  double *out;
  ptrdiff_t stride; /* from line to line, in doubles */
  int terms;
  so3dfsi_product_kind kind;
  const double *ahead;  /* the degree stage prefetches a cache line from here for each term */
  ptrdiff_t left_width; /* the numbers that `left` has for each e */
  double *kept;
  bool adds;
} so3dfsi_product;

/* As many as the registers hold. */
SO3DFSI_INLINE int so3dfsi_lines_at_once(ptrdiff_t lanes, so3dfsi_product_kind kind) {
  if (kind == SO3DFSI_REAL_LINES) return (int)lanes;
  if (kind == SO3DFSI_DENSE) return (int)lanes / 2;
  return kind == SO3DFSI_TWO_LINES ? 2 : so3dfsi_max((int)lanes / 2, 2);
}

/* How many lines have the same A. */
SO3DFSI_INLINE int so3dfsi_lines_sharing(so3dfsi_product_kind kind) {
  if (kind == SO3DFSI_REAL_LINES || kind == SO3DFSI_SHARED_BY_1) return 1;
  return kind == SO3DFSI_SHARED_BY_2 || kind == SO3DFSI_TWO_LINES ? 2 : 4;
}

SO3DFSI_INLINE bool so3dfsi_product_keeps(ptrdiff_t lanes, so3dfsi_product_kind kind) {
  return kind == SO3DFSI_SHARED_BY_4 && so3dfsi_lines_at_once(lanes, kind) < 4;
}

/* Vector v of a term is part v mod `parts` of line v / parts. */
#define SO3DFSI_PRODUCT_KERNEL(V, TARGET)                                                                  \
  /* A(0, o) for the lines that share a number of `left`. */                                               \
  TARGET SO3DFSI_KERNEL V##_vec V##_matrix_entry(const so3dfsi_product *product, ptrdiff_t o,              \
                                                 ptrdiff_t number, const so3dfsi_product_kind kind) {      \
    if (kind == SO3DFSI_DENSE) return V##_pair(product->right + 2 * o);                                    \
    if (kind == SO3DFSI_KEPT) return V##_load(product->kept + o * V##_lanes);                              \
    const V##_vec a = V##_mul(V##_load(product->right + o * V##_lanes),                                    \
                              V##_set(product->left[o * product->left_width + number]));                   \
    if (so3dfsi_product_keeps(V##_lanes, kind)) V##_store(product->kept + o * V##_lanes, a);               \
    return a;                                                                                              \
  }                                                                                                        \
  TARGET SO3DFSI_KERNEL void V##_prefetch_results(const double *out, ptrdiff_t stride, ptrdiff_t lines) {  \
    for (; lines > 0; lines--, out += stride)                                                              \
      SO3DFSI_EACH (o, SO3DFSI_TRIPLE) V##_prefetch_bundle(out + 2 * o * V##_lanes);                       \
  }                                                                                                        \
  TARGET SO3DFSI_KERNEL void V##_next_term(so3dfsi_product *product, const so3dfsi_product_kind kind) {    \
    const bool dense = kind == SO3DFSI_DENSE;                                                              \
    product->in += 2 * V##_lanes;                                                                          \
    product->right += SO3DFSI_TRIPLE * (dense ? 2 : V##_lanes);                                            \
    if (dense) return;                                                                                     \
    product->left += SO3DFSI_TRIPLE * product->left_width;                                                 \
    product->kept += SO3DFSI_TRIPLE * V##_lanes;                                                           \
    SO3DFSI_PREFETCH(product->ahead);                                                                      \
    product->ahead += SO3DFSI_CACHED_DOUBLES;                                                              \
  }                                                                                                        \
  TARGET SO3DFSI_KERNEL void V##_multiply_with(so3dfsi_product product, const so3dfsi_product_kind kind) { \
    const bool real = kind == SO3DFSI_REAL_LINES;                                                          \
    const ptrdiff_t parts = real ? 1 : 2, vectors = parts * so3dfsi_lines_at_once(V##_lanes, kind);        \
    const ptrdiff_t sharing = parts * so3dfsi_lines_sharing(kind); /* vectors */                           \
    V##_vec sums[SO3DFSI_MAX_LANES][SO3DFSI_TRIPLE], a[SO3DFSI_TRIPLE];                                    \
    SO3DFSI_EACH (v, vectors)                                                                              \
      SO3DFSI_EACH (o, SO3DFSI_TRIPLE) sums[v][o] = V##_set(0);                                            \
    if (product.adds) V##_prefetch_results(product.out, product.stride, vectors / parts);                  \
    for (int t = product.terms; t > 0; t--) {                                                              \
      SO3DFSI_EACH (v, vectors) {                                                                          \
        V##_vec x = V##_load(product.in + v / parts * product.stride + v % parts * V##_lanes);             \
        V##_keep(x);                                                                                       \
        SO3DFSI_EACH (o, SO3DFSI_TRIPLE) {                                                                 \
          if (v % sharing == 0) a[o] = V##_matrix_entry(&product, o, v / sharing, kind);                   \
          sums[v][o] = V##_fma(a[o], x, sums[v][o]);                                                       \
        }                                                                                                  \
      }                                                                                                    \
      V##_next_term(&product, kind);                                                                       \
    }                                                                                                      \
    SO3DFSI_EACH (v, vectors)                                                                              \
      SO3DFSI_EACH (o, SO3DFSI_TRIPLE) {                                                                   \
        double *const place = product.out + v / parts * product.stride + (2 * o + v % parts) * V##_lanes;  \
        V##_store(place, product.adds ? V##_add(sums[v][o], V##_load(place)) : sums[v][o]);                \
        if (real) V##_store(place + V##_lanes, V##_set(0));                                                \
      }                                                                                                    \
  }                                                                                                        \
  TARGET static void V##_multiply(const so3dfsi_product *product) {                                        \
    switch (product->kind) {                                                                               \
    case SO3DFSI_DENSE: V##_multiply_with(*product, SO3DFSI_DENSE); break;                                 \
    case SO3DFSI_REAL_LINES: V##_multiply_with(*product, SO3DFSI_REAL_LINES); break;                       \
    case SO3DFSI_SHARED_BY_1: V##_multiply_with(*product, SO3DFSI_SHARED_BY_1); break;                     \
    case SO3DFSI_SHARED_BY_2: V##_multiply_with(*product, SO3DFSI_SHARED_BY_2); break;                     \
    case SO3DFSI_SHARED_BY_4: V##_multiply_with(*product, SO3DFSI_SHARED_BY_4); break;                     \
    case SO3DFSI_TWO_LINES: V##_multiply_with(*product, SO3DFSI_TWO_LINES); break;                         \
    case SO3DFSI_KEPT: V##_multiply_with(*product, SO3DFSI_KEPT); break;                                   \
    }                                                                                                      \
  }

/* ==== Vector kernels: products of complex matrices ============================================
 * The matrices lie as the caller's blocks do, row by row and with interleaved parts, so nothing is copied:
 *
 *     out(r, c) = scale sum over t < terms of left(r, t) right(t, c)
 *
 * A brick is three rows of `lanes` columns, and stays in registers. The real and the imaginary parts of
 * `left` multiply the numbers of `right` as they lie, which gives two sums X and Y. Only at the end do they
 * become X + i Y. The last bricks overlap their neighbours, and write the same numbers again.
 *
 * If the product is mirrored, the rows of `right` go on to the left of column 0 as the coefficients of a real
 * function do: right(t, -c) = (-1)^c conj right(t, c). The same two sums then give those columns too:
 *
 *     out(r, -c) = scale (-1)^c (conj X + i conj Y)
 *
 * `multiply_complex` needs `lanes` columns or more. It reads the two factors, and overwrites the product. */

typedef struct so3dfsi_complex_product {
  const so3dfsi_complex *left, *right;
  so3dfsi_complex *out;
  ptrdiff_t left_stride, right_stride, out_stride; /* from row to row */
  ptrdiff_t rows, terms, columns;
  double scale;
  bool is_mirrored;
} so3dfsi_complex_product;

#define SO3DFSI_COMPLEX_PRODUCT_KERNEL(V, TARGET)                                                            \
  TARGET SO3DFSI_KERNEL void V##_put_numbers(so3dfsi_complex *numbers, V##_vec scale, V##_bundle z) {        \
    z = V##_scaled(scale, z);                                                                                \
    V##_zip(&z.re, &z.im);                                                                                   \
    V##_put((double *)numbers, z);                                                                           \
  }                                                                                                          \
  /* From X and Y, each as two vectors of interleaved numbers, to one row of a brick. */                     \
  TARGET SO3DFSI_KERNEL void V##_put_brick_row(const so3dfsi_complex_product *product, so3dfsi_complex *row, \
                                               ptrdiff_t column, V##_bundle x, V##_bundle y) {               \
    static const double signs[3] = {1, -1, 1}; /* (-1)^c, from an even or an odd c on */                     \
    const V##_vec scale = V##_set(product->scale);                                                           \
    V##_unzip(&x.re, &x.im);                                                                                 \
    V##_unzip(&y.re, &y.im);                                                                                 \
    if (product->is_mirrored) {                                                                              \
      const ptrdiff_t last = column + V##_lanes - 1;                                                         \
      const V##_bundle image = V##_make(V##_reverse(V##_add(x.re, y.im)), V##_reverse(V##_sub(y.re, x.im))); \
      V##_put_numbers(row - last, V##_mul(scale, V##_pair(signs + last % 2)), image);                        \
    }                                                                                                        \
    V##_put_numbers(row + column, scale, V##_plus_i(x, y));                                                  \
  }                                                                                                          \
  TARGET SO3DFSI_KERNEL void V##_multiply_brick(const so3dfsi_complex_product *product,                      \
                                                const ptrdiff_t *rows, ptrdiff_t column) {                   \
    const so3dfsi_complex *right = product->right + column, *left[SO3DFSI_TRIPLE];                           \
    V##_bundle x[SO3DFSI_TRIPLE], y[SO3DFSI_TRIPLE];                                                         \
    SO3DFSI_EACH (o, SO3DFSI_TRIPLE) {                                                                       \
      left[o] = product->left + rows[o] * product->left_stride;                                              \
      x[o] = y[o] = V##_make(V##_set(0), V##_set(0));                                                        \
      SO3DFSI_PREFETCH(product->out + rows[o] * product->out_stride + column + 2 * V##_lanes);               \
    }                                                                                                        \
    for (ptrdiff_t t = 0; t < product->terms; t++, right += product->right_stride) {                         \
      V##_bundle numbers = V##_fetch((const double *)right);                                                 \
      V##_keep(numbers.re);                                                                                  \
      V##_keep(numbers.im);                                                                                  \
      SO3DFSI_EACH (o, SO3DFSI_TRIPLE) {                                                                     \
        x[o] = V##_plus_scaled(x[o], V##_set(left[o][t].re), numbers);                                       \
        y[o] = V##_plus_scaled(y[o], V##_set(left[o][t].im), numbers);                                       \
      }                                                                                                      \
    }                                                                                                        \
    SO3DFSI_EACH (o, SO3DFSI_TRIPLE)                                                                         \
      V##_put_brick_row(product, product->out + rows[o] * product->out_stride, column, x[o], y[o]);          \
  }                                                                                                          \
  TARGET static void V##_multiply_complex(const so3dfsi_complex_product *given) {                            \
    const so3dfsi_complex_product product = *given;                                                          \
    const ptrdiff_t last_row = product.rows - 1, last_column = product.columns - V##_lanes;                  \
    for (ptrdiff_t row = 0; row <= last_row; row += SO3DFSI_TRIPLE) {                                        \
      ptrdiff_t rows[SO3DFSI_TRIPLE];                                                                        \
      SO3DFSI_EACH (o, SO3DFSI_TRIPLE) rows[o] = row + o < last_row ? row + o : last_row;                    \
      for (ptrdiff_t column = 0; column < product.columns; column += V##_lanes)                              \
        V##_multiply_brick(&product, rows, column < last_column ? column : last_column);                     \
    }                                                                                                        \
  }

/* ==== Vector kernels: the recurrence in the degree ============================================
 * Delta_n^{jk} = d_n^{jk}(pi/2) rises through some degrees, for some triples of j and a vector of k. The
 * factors of its recurrence are products of one that belongs to j, and one that belongs to k:
 *
 *     Delta_n = a_n^j A_n^k Delta_{n-1} + b_n^j B_n^k Delta_{n-2}
 *
 * The state holds the two latest Delta times 2^600, as they start far below the range of a double. The panel
 * gets them at their true size, and as zeros below 2^-124, so that no product of two is subnormal.
 *
 * `rise` reads three rungs for each triple and degree, and two vectors of factors for each degree. It updates
 * two vectors of the state for each j, and overwrites a vector of the panel for each j and degree. */

#define SO3DFSI_2_600 4.149515568880993e180
#define SO3DFSI_2_MINUS_70 8.470329472543003e-22

/* What belongs to a degree n and an order i <= n. The rungs of n + 1 follow the n + 1 rungs of n. */
typedef struct so3dfsi_rung {
  double a, b;
  double start; /* |Delta_n^{ni}| times 2^600 */
} so3dfsi_rung;

typedef struct so3dfsi_rise {
  int first, degrees, triples; /* `first` is the first degree that it makes */
  const so3dfsi_rung *rungs;   /* of that degree, from the first j on */
  const double *factors;       /* A and then B, from that degree on */
  double *state;               /* Delta_{n-1} and then Delta_{n-2}, from the first j on */
  double *panel;
  ptrdiff_t j_stride, n_stride; /* of the panel, in doubles */
  ptrdiff_t ahead;              /* from the rungs that it reads to those that it prefetches */
} so3dfsi_rise;

/* Adding 2^-70 and taking it away again rounds what is tiny to zero. */
#define SO3DFSI_RISE_KERNEL(V, TARGET)                                                               \
  TARGET static void V##_rise(const so3dfsi_rise *given) {                                           \
    const so3dfsi_rise rise = *given;                                                                \
    const V##_vec unscale = V##_set(1 / SO3DFSI_2_600), tiny = V##_set(SO3DFSI_2_MINUS_70);          \
    for (ptrdiff_t j = 0; j < SO3DFSI_TRIPLE * (ptrdiff_t)rise.triples; j += SO3DFSI_TRIPLE) {       \
      const so3dfsi_rung *rungs = rise.rungs + j;                                                    \
      double *const state = rise.state + 2 * j * V##_lanes, *panel = rise.panel + j * rise.j_stride; \
      V##_vec latest[SO3DFSI_TRIPLE], before[SO3DFSI_TRIPLE];                                        \
      SO3DFSI_EACH (o, SO3DFSI_TRIPLE) {                                                             \
        latest[o] = V##_load(state + 2 * o * V##_lanes);                                             \
        before[o] = V##_load(state + (2 * o + 1) * V##_lanes);                                       \
      }                                                                                              \
      SO3DFSI_FOR (i, rise.degrees) {                                                                \
        const V##_vec a = V##_load(rise.factors + 2 * i * V##_lanes),                                \
                      b = V##_load(rise.factors + (2 * i + 1) * V##_lanes);                          \
        SO3DFSI_EACH (o, SO3DFSI_TRIPLE) {                                                           \
          const V##_vec older = V##_mul(V##_mul(b, V##_set(rungs[o].b)), before[o]);                 \
          before[o] = latest[o];                                                                     \
          latest[o] = V##_fma(V##_mul(a, V##_set(rungs[o].a)), latest[o], older);                    \
          V##_store(panel + o * rise.j_stride, V##_sub(V##_fma(latest[o], unscale, tiny), tiny));    \
        }                                                                                            \
        SO3DFSI_PREFETCH(rungs + rise.ahead);                                                        \
        SO3DFSI_PREFETCH(rungs + rise.ahead + 2);                                                    \
        rungs += rise.first + i + 1;                                                                 \
        panel += rise.n_stride;                                                                      \
      }                                                                                              \
      SO3DFSI_EACH (o, SO3DFSI_TRIPLE) {                                                             \
        V##_store(state + 2 * o * V##_lanes, latest[o]);                                             \
        V##_store(state + (2 * o + 1) * V##_lanes, before[o]);                                       \
      }                                                                                              \
    }                                                                                                \
  }

/* ==== Vector kernels: sparse maps =============================================================
 * A map is a list of links, each from a bundle x of one array to a bundle y of another:
 *
 *                   plain                   conjugated
 *     forward       y = factor x            y = factor conj(x)
 *     adjoint       x = conj(factor) y      x = factor conj(y)
 *
 * `apply` reads the bundles on one end of the links, and writes those on the other. What consecutive links
 * bring to one bundle adds up, even if the mode is to copy. */

typedef struct so3dfsi_link {
  double re[2], im[2]; /* the factor, for the even and the odd lanes */
  ptrdiff_t places[2]; /* of x and of y, in doubles */
} so3dfsi_link;

typedef struct so3dfsi_map {
  so3dfsi_link *links;
  int count;
} so3dfsi_map;

/* Whether a kernel overwrites its results, or adds to them. */
typedef enum so3dfsi_mode { SO3DFSI_COPY, SO3DFSI_ADD } so3dfsi_mode;

enum { SO3DFSI_LINKS_AHEAD = 32 }; /* whose y are prefetched, as those may be in the spectra */

/* All four cases are one product, with a conjugation before it and one after: conj(f) y = conj(f conj(y)). */
#define SO3DFSI_MAP_KERNEL(V, TARGET)                                                                     \
  TARGET static void V##_apply(so3dfsi_map map, so3dfsi_mode mode, bool conjugated, double *x, double *y, \
                               bool adjoint) {                                                            \
    const V##_vec before = V##_set(adjoint || conjugated ? -1 : 1);                                       \
    const V##_vec after = V##_set(adjoint && !conjugated ? -1 : 1);                                       \
    const int from_end = adjoint ? 1 : 0, to_end = 1 - from_end;                                          \
    const double *const from = adjoint ? y : x;                                                           \
    double *const to = adjoint ? x : y;                                                                   \
    const double *last = NULL;                                                                            \
    for (const so3dfsi_link *link = map.links; link < map.links + map.count; link++) {                    \
      if (map.links + map.count - link > SO3DFSI_LINKS_AHEAD)                                             \
        V##_prefetch_bundle(y + link[SO3DFSI_LINKS_AHEAD].places[1]);                                     \
      double *const out = to + link->places[to_end];                                                      \
      V##_bundle z = V##_fetch(from + link->places[from_end]);                                            \
      z.im = V##_mul(before, z.im);                                                                       \
      z = V##_times(z, V##_pair(link->re), V##_pair(link->im));                                           \
      z.im = V##_mul(after, z.im);                                                                        \
      if (mode == SO3DFSI_ADD || out == last) z = V##_plus(z, V##_fetch(out));                            \
      V##_put(out, z);                                                                                    \
      last = out;                                                                                         \
    }                                                                                                     \
  }

/* The same for real factors, which is the plane stage's hot loop. For i < count, `rescale` reads the bundle
 * at in + from[i], and writes it times factors[i] to out + to[i]. It then clears the bundles at the next
 * `zeros` places of `to`. No place comes twice in `to`. */
#define SO3DFSI_SCALE_KERNEL(V, TARGET)                                                                    \
  TARGET static void V##_rescale(const double *factors, const int32_t *from, const int32_t *to, int count, \
                                 int zeros, so3dfsi_mode mode, const double *in, double *out) {            \
    SO3DFSI_FOR (i, count) {                                                                               \
      const V##_bundle z = V##_scaled(V##_set(factors[i]), V##_fetch(in + from[i]));                       \
      V##_put(out + to[i], mode == SO3DFSI_COPY ? z : V##_plus(z, V##_fetch(out + to[i])));                \
    }                                                                                                      \
    SO3DFSI_FOR (i, zeros) V##_put(out + to[count + i], V##_make(V##_set(0), V##_set(0)));                 \
  }

/* ==== Vector kernels: butterflies =============================================================
 * A butterfly is a short Fourier transform with the sign -, in place, of `radix` bundles that lie `stride`
 * doubles apart. It may multiply bundle q > 0 by twiddles[q - 1], on the way in or on the way out. Each
 * bundle is loaded as late as it can be, and stored as early, as the registers are few. */

typedef enum so3dfsi_twiddling {
  SO3DFSI_NO_TWIDDLES,
  SO3DFSI_TWIDDLES_IN,
  SO3DFSI_TWIDDLES_OUT
} so3dfsi_twiddling;

/* The bundles of one butterfly. */
typedef struct so3dfsi_wings {
  double *re, *im; /* the two parts of bundle 0 */
  ptrdiff_t stride;
  const so3dfsi_complex *twiddles;
  so3dfsi_twiddling twiddling;
} so3dfsi_wings;

#define SO3DFSI_WING_KERNELS(V, TARGET)                                                                     \
  TARGET SO3DFSI_KERNEL V##_bundle V##_twiddled(so3dfsi_wings wings, ptrdiff_t q, V##_bundle z) {           \
    return q == 0 ? z : V##_times(z, V##_set(wings.twiddles[q - 1].re), V##_set(wings.twiddles[q - 1].im)); \
  }                                                                                                         \
  TARGET SO3DFSI_KERNEL V##_bundle V##_take(so3dfsi_wings wings, ptrdiff_t q) {                             \
    V##_bundle z = V##_make(V##_load(wings.re + q * wings.stride), V##_load(wings.im + q * wings.stride));  \
    V##_keep(z.re);                                                                                         \
    V##_keep(z.im);                                                                                         \
    return wings.twiddling == SO3DFSI_TWIDDLES_IN ? V##_twiddled(wings, q, z) : z;                          \
  }                                                                                                         \
  TARGET SO3DFSI_KERNEL void V##_give(so3dfsi_wings wings, ptrdiff_t q, V##_bundle z) {                     \
    if (wings.twiddling == SO3DFSI_TWIDDLES_OUT) z = V##_twiddled(wings, q, z);                             \
    V##_store(wings.re + q * wings.stride, z.re);                                                           \
    V##_store(wings.im + q * wings.stride, z.im);                                                           \
  }                                                                                                         \
  /* The sum and the difference of the bundles p and q. */                                                  \
  TARGET SO3DFSI_KERNEL void V##_take_pair(so3dfsi_wings wings, ptrdiff_t p, ptrdiff_t q, V##_bundle *sum,  \
                                           V##_bundle *difference) {                                        \
    const V##_bundle a = V##_take(wings, p), b = V##_take(wings, q);                                        \
    *sum = V##_plus(a, b);                                                                                  \
    *difference = V##_minus(a, b);                                                                          \
  }                                                                                                         \
  /* Gives a + b to p, and a - b to q. */                                                                   \
  TARGET SO3DFSI_KERNEL void V##_give_pair(so3dfsi_wings wings, ptrdiff_t p, ptrdiff_t q, V##_bundle a,     \
                                           V##_bundle b) {                                                  \
    V##_give(wings, p, V##_plus(a, b));                                                                     \
    V##_give(wings, q, V##_minus(a, b));                                                                    \
  }                                                                                                         \
  /* Gives a - i b to p, and a + i b to q. */                                                               \
  TARGET SO3DFSI_KERNEL void V##_give_turned(so3dfsi_wings wings, ptrdiff_t p, ptrdiff_t q, V##_bundle a,   \
                                             V##_bundle b) {                                                \
    V##_give(wings, p, V##_minus_i(a, b));                                                                  \
    V##_give(wings, q, V##_plus_i(a, b));                                                                   \
  }

/* Each starts with the sums and the differences of the bundles that lie half the radix apart. The sums give
 * the even results, and the differences the odd ones. */
#define SO3DFSI_EVEN_BUTTERFLIES(V, TARGET)                                                                  \
  TARGET SO3DFSI_KERNEL void V##_butterfly_4(so3dfsi_wings wings) {                                          \
    V##_bundle sums[2], differences[2];                                                                      \
    SO3DFSI_EACH (q, 2) V##_take_pair(wings, q, q + 2, &sums[q], &differences[q]);                           \
    V##_give_pair(wings, 0, 2, sums[0], sums[1]);                                                            \
    V##_give_turned(wings, 1, 3, differences[0], differences[1]);                                            \
  }                                                                                                          \
  TARGET SO3DFSI_KERNEL void V##_butterfly_8(so3dfsi_wings wings) {                                          \
    V##_bundle sums[4], d[4];                                                                                \
    SO3DFSI_EACH (q, 4) V##_take_pair(wings, q, q + 4, &sums[q], &d[q]);                                     \
    V##_give_pair(wings, 0, 4, V##_plus(sums[0], sums[2]), V##_plus(sums[1], sums[3]));                      \
    V##_give_turned(wings, 2, 6, V##_minus(sums[0], sums[2]), V##_minus(sums[1], sums[3]));                  \
    /* The eighth roots of unity are (1 - i) / sqrt(2) and its powers. */                                    \
    const V##_vec root = V##_set(0.70710678118654752440), minus_root = V##_set(-0.70710678118654752440);     \
    const V##_bundle a = V##_minus_i(d[0], d[2]), b = V##_minus_i(d[1], d[3]), turned_b = V##_minus_i(b, b); \
    V##_give(wings, 1, V##_plus_scaled(a, root, turned_b));                                                  \
    V##_give(wings, 5, V##_plus_scaled(a, minus_root, turned_b));                                            \
    const V##_bundle c = V##_plus_i(d[0], d[2]), e = V##_plus_i(d[1], d[3]), turned_e = V##_plus_i(e, e);    \
    V##_give(wings, 3, V##_plus_scaled(c, minus_root, turned_e));                                            \
    V##_give(wings, 7, V##_plus_scaled(c, root, turned_e));                                                  \
  }

/* An odd radix pairs bundle j with -j. Their sum meets cos(2 pi k j / radix), and their difference the sine.
 * A small radix keeps cosines[m] and sines[m] in vectors, for 0 < m < radix. A large one reads a table, row
 * by row, and needs `radix` bundles of scratch: the sums, the differences, and bundle 0. */
#define SO3DFSI_ODD_BUTTERFLIES(V, TARGET)                                                                \
  TARGET SO3DFSI_KERNEL void V##_butterfly_small(so3dfsi_wings wings, const V##_vec *cosines,             \
                                                 const V##_vec *sines, const ptrdiff_t radix) {           \
    V##_bundle sums[3], differences[3];                                                                   \
    SO3DFSI_EACH (j, radix / 2) V##_take_pair(wings, 1 + j, radix - 1 - j, &sums[j], &differences[j]);    \
    const V##_bundle first = V##_take(wings, 0);                                                          \
    V##_bundle total = first;                                                                             \
    SO3DFSI_EACH (j, radix / 2) total = V##_plus(total, sums[j]);                                         \
    V##_give(wings, 0, total);                                                                            \
    SO3DFSI_EACH (k, radix / 2) {                                                                         \
      V##_bundle even = first, odd = V##_scaled(sines[1 + k], differences[0]);                            \
      SO3DFSI_EACH (j, radix / 2) {                                                                       \
        even = V##_plus_scaled(even, cosines[(1 + k) * (1 + j) % radix], sums[j]);                        \
        if (j > 0) odd = V##_plus_scaled(odd, sines[(1 + k) * (1 + j) % radix], differences[j]);          \
      }                                                                                                   \
      V##_give_turned(wings, 1 + k, radix - 1 - k, even, odd);                                            \
    }                                                                                                     \
  }                                                                                                       \
  /* The results k and -k of a large radix, for `count` k that share each load of a term. */              \
  TARGET SO3DFSI_KERNEL void V##_large_results(so3dfsi_wings wings, const so3dfsi_complex *roots,         \
                                               const V##_bundle *terms, ptrdiff_t half, ptrdiff_t first,  \
                                               const ptrdiff_t count) {                                   \
    V##_bundle even[SO3DFSI_TRIPLE], odd[SO3DFSI_TRIPLE];                                                 \
    SO3DFSI_EACH (k, count) even[k] = terms[2 * half], odd[k] = V##_make(V##_set(0), V##_set(0));         \
    SO3DFSI_FOR (j, half) {                                                                               \
      V##_bundle term = terms[j];                                                                         \
      V##_keep(term.re);                                                                                  \
      V##_keep(term.im);                                                                                  \
      SO3DFSI_EACH (k, count)                                                                             \
        even[k] = V##_plus_scaled(even[k], V##_set(roots[(first + k) * half + j].re), term);              \
      term = terms[half + j];                                                                             \
      V##_keep(term.re);                                                                                  \
      V##_keep(term.im);                                                                                  \
      SO3DFSI_EACH (k, count)                                                                             \
        odd[k] = V##_plus_scaled(odd[k], V##_set(roots[(first + k) * half + j].im), term);                \
    }                                                                                                     \
    SO3DFSI_EACH (k, count) V##_give_turned(wings, 1 + first + k, 2 * half - first - k, even[k], odd[k]); \
  }                                                                                                       \
  TARGET SO3DFSI_KERNEL void V##_butterfly_large(so3dfsi_wings wings, const so3dfsi_complex *roots,       \
                                                 V##_bundle *scratch, ptrdiff_t radix) {                  \
    const ptrdiff_t half = radix / 2;                                                                     \
    V##_bundle *const sums = scratch, *const differences = scratch + half;                                \
    const V##_bundle first = V##_take(wings, 0);                                                          \
    V##_bundle total = first;                                                                             \
    SO3DFSI_FOR (j, half) {                                                                               \
      V##_take_pair(wings, 1 + j, radix - 1 - j, &sums[j], &differences[j]);                              \
      total = V##_plus(total, sums[j]);                                                                   \
    }                                                                                                     \
    V##_give(wings, 0, total);                                                                            \
    scratch[2 * half] = first;                                                                            \
    ptrdiff_t k = 0;                                                                                      \
    for (; k + SO3DFSI_TRIPLE <= half; k += SO3DFSI_TRIPLE)                                               \
      V##_large_results(wings, roots, scratch, half, k, SO3DFSI_TRIPLE);                                  \
    SO3DFS_ASSERT(half - k != 1); /* or 3 would divide the radix */                                       \
    if (k < half) V##_large_results(wings, roots, scratch, half, k, 2);                                   \
  }

/* ==== Vector kernels: a pass of an FFT ========================================================
 * A pass cuts a line into pieces of radix * span bundles. In each piece, butterfly t < span takes the bundles
 * t, t + span, t + 2 span, and so on. With radix 3 and span 2:
 *
 *     bundle       | 0 1 2 3 4 5 | 6 7 8 9 10 11 | ...
 *     butterfly    | 0 1 0 1 0 1 | 0 1 0 1  0  1 |
 *
 * `pass` reads and writes `length` bundles of the line. A radix above 8 also needs that many bundles of
 * scratch.
 *
 * Forward, the twiddles come first. The transpose has them last, and exchanging the real and the imaginary
 * parts, before and after, makes that the adjoint. */

typedef struct so3dfsi_pass {
  int radix, span;           /* the radix is 2, 4, 8 or an odd prime */
  so3dfsi_complex *twiddles; /* radix - 1 for each t; null if all are 1, as they must be for 2 and 8 */
  so3dfsi_complex *roots;    /* of an odd radix: exp(2 pi i k j / radix), for k and j from 1 to radix / 2 */
} so3dfsi_pass;

enum { SO3DFSI_LARGE_RADIX = 0 }; /* in place of a constant radix: the pass's own, a prime above 7 */

#define SO3DFSI_PASS_KERNEL(V, TARGET)                                                                \
  TARGET SO3DFSI_KERNEL void V##_pass_with(so3dfsi_pass pass, so3dfsi_wings wings, ptrdiff_t length,  \
                                           void *scratch, const int radix,                            \
                                           const so3dfsi_twiddling twiddling) {                       \
    const ptrdiff_t bundle = 2 * V##_lanes, size = radix == SO3DFSI_LARGE_RADIX ? pass.radix : radix; \
    V##_vec cosines[7], sines[7];                                                                     \
    const ptrdiff_t roots = radix % 2 ? radix / 2 : 0;                                                \
    SO3DFSI_EACH (m, roots) {                                                                         \
      cosines[1 + m] = cosines[radix - 1 - m] = V##_set(pass.roots[m].re);                            \
      sines[1 + m] = V##_set(pass.roots[m].im);                                                       \
      sines[radix - 1 - m] = V##_set(-pass.roots[m].im);                                              \
    }                                                                                                 \
    wings.twiddling = twiddling;                                                                      \
    /* One loop for all butterflies, as a loop over t may be too short to pay for its start. */       \
    for (ptrdiff_t t = 0, remaining = length; remaining > 0; remaining -= size) {                     \
      if (twiddling != SO3DFSI_NO_TWIDDLES) wings.twiddles = pass.twiddles + t * (size - 1);          \
      if (radix == 2) V##_give_pair(wings, 0, 1, V##_take(wings, 0), V##_take(wings, 1));             \
      if (radix == 4) V##_butterfly_4(wings);                                                         \
      if (radix == 8) V##_butterfly_8(wings);                                                         \
      if (radix % 2) V##_butterfly_small(wings, cosines, sines, radix);                               \
      if (radix == SO3DFSI_LARGE_RADIX)                                                               \
        V##_butterfly_large(wings, pass.roots, (V##_bundle *)scratch, pass.radix);                    \
      wings.re += bundle, wings.im += bundle;                                                         \
      t++;                                                                                            \
      if (t >= pass.span) { /* on to the next piece */                                                \
        t = 0;                                                                                        \
        wings.re += (size - 1) * wings.stride, wings.im += (size - 1) * wings.stride;                 \
      }                                                                                               \
    }                                                                                                 \
  }                                                                                                   \
  TARGET SO3DFSI_KERNEL void V##_pass_of(so3dfsi_pass pass, so3dfsi_wings wings, int length,          \
                                         const int radix) {                                           \
    if (wings.twiddling == SO3DFSI_NO_TWIDDLES)                                                       \
      V##_pass_with(pass, wings, length, NULL, radix, SO3DFSI_NO_TWIDDLES);                           \
    if (wings.twiddling == SO3DFSI_TWIDDLES_IN)                                                       \
      V##_pass_with(pass, wings, length, NULL, radix, SO3DFSI_TWIDDLES_IN);                           \
    if (wings.twiddling == SO3DFSI_TWIDDLES_OUT)                                                      \
      V##_pass_with(pass, wings, length, NULL, radix, SO3DFSI_TWIDDLES_OUT);                          \
  }                                                                                                   \
  TARGET static void V##_pass(const so3dfsi_pass *pass, double *line, int length, bool adjoint,       \
                              void *scratch) {                                                        \
    so3dfsi_wings wings = {NULL, NULL, 2 * V##_lanes * pass->span, NULL, SO3DFSI_NO_TWIDDLES};        \
    wings.re = adjoint ? line + V##_lanes : line;                                                     \
    wings.im = adjoint ? line : line + V##_lanes;                                                     \
    if (pass->twiddles) wings.twiddling = adjoint ? SO3DFSI_TWIDDLES_OUT : SO3DFSI_TWIDDLES_IN;       \
    SO3DFS_ASSERT(length % (pass->radix * pass->span) == 0);                                          \
    SO3DFS_ASSERT(!pass->twiddles || (pass->radix != 2 && pass->radix != 8));                         \
    switch (pass->radix) {                                                                            \
    case 2: V##_pass_with(*pass, wings, length, NULL, 2, SO3DFSI_NO_TWIDDLES); break;                 \
    case 8: V##_pass_with(*pass, wings, length, NULL, 8, SO3DFSI_NO_TWIDDLES); break;                 \
    case 3: V##_pass_of(*pass, wings, length, 3); break;                                              \
    case 4: V##_pass_of(*pass, wings, length, 4); break;                                              \
    case 5: V##_pass_of(*pass, wings, length, 5); break;                                              \
    case 7: V##_pass_of(*pass, wings, length, 7); break;                                              \
    default: V##_pass_with(*pass, wings, length, scratch, SO3DFSI_LARGE_RADIX, wings.twiddling);      \
    }                                                                                                 \
  }

#define SO3DFSI_FFT_KERNEL(V, TARGET) \
  SO3DFSI_WING_KERNELS(V, TARGET)     \
  SO3DFSI_EVEN_BUTTERFLIES(V, TARGET) \
  SO3DFSI_ODD_BUTTERFLIES(V, TARGET)  \
  SO3DFSI_PASS_KERNEL(V, TARGET)

/* ==== Vector kernels: between a line and squares ==============================================
 * A square is `lanes` bundles. `transpose` exchanges the lanes of a line with its points, square by square:
 *
 *     lane i of point s lanes + p    <-->    lane p of bundle i of square s
 *
 * Point m of the line is at places[m], as an FFT leaves it, and square s at first + s stride. The kernel
 * reads `count` lanes points, and overwrites `count` squares. Its adjoint does the reverse. */

typedef struct so3dfsi_squares {
  double *first;
  ptrdiff_t stride;
  int count;
} so3dfsi_squares;

enum { SO3DFSI_SQUARES_AHEAD = 4 }; /* that are prefetched, as each is on a page of its own */

#define SO3DFSI_SQUARE_KERNELS(V, TARGET)                                                        \
  /* Zips each vector whose number lacks a bit with the one that has it. */                      \
  TARGET SO3DFSI_KERNEL void V##_zip_by_bit(V##_vec *v, const ptrdiff_t bit) {                   \
    SO3DFSI_EACH (i, V##_lanes)                                                                  \
      if ((i & bit) == 0) V##_zip(&v[i], &v[i + bit]);                                           \
  }                                                                                              \
  /* Each round of zips moves one bit of a vector's number into its lanes, and one out. */       \
  TARGET SO3DFSI_KERNEL void V##_transpose_vectors(V##_vec *v) {                                 \
    if (V##_lanes > 4) V##_zip_by_bit(v, 4);                                                     \
    if (V##_lanes > 2) V##_zip_by_bit(v, 2);                                                     \
    V##_zip_by_bit(v, 1);                                                                        \
  }                                                                                              \
  TARGET static void V##_transpose(double *line, const int32_t *places, so3dfsi_squares squares, \
                                   bool adjoint) {                                               \
    V##_vec v[SO3DFSI_MAX_LANES];                                                                \
    for (ptrdiff_t s = 0; s < squares.count; s++, places += V##_lanes)                           \
      SO3DFSI_EACH (part, 2) {                                                                   \
        double *const square = squares.first + s * squares.stride;                               \
        if (s + SO3DFSI_SQUARES_AHEAD < squares.count)                                           \
          SO3DFSI_EACH (i, V##_lanes * V##_lanes / SO3DFSI_CACHED_DOUBLES)                       \
            SO3DFSI_PREFETCH(square + SO3DFSI_SQUARES_AHEAD * squares.stride +                   \
                             SO3DFSI_CACHED_DOUBLES * (2 * i + part));                           \
        if (adjoint) {                                                                           \
          SO3DFSI_EACH (i, V##_lanes) v[i] = V##_load(square + (2 * i + part) * V##_lanes);      \
          V##_transpose_vectors(v);                                                              \
          SO3DFSI_EACH (i, V##_lanes) V##_store(line + places[i] + part * V##_lanes, v[i]);      \
        } else {                                                                                 \
          SO3DFSI_EACH (i, V##_lanes) v[i] = V##_load(line + places[i] + part * V##_lanes);      \
          V##_transpose_vectors(v);                                                              \
          SO3DFSI_EACH (i, V##_lanes) V##_store(square + (2 * i + part) * V##_lanes, v[i]);      \
        }                                                                                        \
      }                                                                                          \
  }

/* ==== Vector kernels: between a line and fibres ===============================================
 * The window kernels want plain complex numbers. So `interleave` turns point m of a line, which is at
 * places[m], into row m of two fibres: one for the lower half of the lanes, and one for the upper half. With
 * four lanes:
 *
 *     re: a b c d | im: A B C D    -->    lower: a A b B        upper: c C d D
 *
 * The rows past the last point repeat the first ones. The kernel reads `points` bundles, and overwrites
 * `rows` vectors of each fibre. `drain` is its adjoint, which adds the repeats up. It also leaves the fibres
 * zero. */

typedef struct so3dfsi_fibres {
  double *first;
  ptrdiff_t stride; /* to the second, in doubles */
  int points, rows; /* at most twice as many rows as points */
} so3dfsi_fibres;

#define SO3DFSI_FIBRE_KERNELS(V, TARGET)                                                                \
  TARGET static void V##_interleave(const double *line, const int32_t *places, so3dfsi_fibres fibres) { \
    double *const lower = fibres.first, *const upper = lower + fibres.stride;                           \
    const ptrdiff_t period = fibres.points * V##_lanes, end = fibres.rows * V##_lanes;                  \
    for (ptrdiff_t at = 0; at < period; at += V##_lanes, places++) {                                    \
      V##_bundle z = V##_fetch(line + *places);                                                         \
      V##_zip(&z.re, &z.im);                                                                            \
      V##_store(lower + at, z.re);                                                                      \
      V##_store(upper + at, z.im);                                                                      \
      if (at + period >= end) continue;                                                                 \
      V##_store(lower + at + period, z.re);                                                             \
      V##_store(upper + at + period, z.im);                                                             \
    }                                                                                                   \
  }                                                                                                     \
  TARGET SO3DFSI_KERNEL V##_bundle V##_drain_row(double *lower, double *upper) {                        \
    const V##_bundle z = V##_make(V##_load(lower), V##_load(upper));                                    \
    V##_store(lower, V##_set(0));                                                                       \
    V##_store(upper, V##_set(0));                                                                       \
    return z;                                                                                           \
  }                                                                                                     \
  TARGET static void V##_drain(so3dfsi_fibres fibres, double *line, const int32_t *places) {            \
    double *const lower = fibres.first, *const upper = lower + fibres.stride;                           \
    const ptrdiff_t period = fibres.points * V##_lanes, end = fibres.rows * V##_lanes;                  \
    for (ptrdiff_t at = 0; at < period; at += V##_lanes, places++) {                                    \
      V##_bundle z = V##_drain_row(lower + at, upper + at);                                             \
      if (at + period < end) z = V##_plus(z, V##_drain_row(lower + at + period, upper + at + period));  \
      V##_unzip(&z.re, &z.im);                                                                          \
      V##_put(line + *places, z);                                                                       \
    }                                                                                                   \
  }

/* ==== Vector kernels: between a line and its sequences ========================================
 * FFTW wants the sequence of each lane as contiguous complex numbers. Seen as a matrix of doubles with a
 * column for each lane, a line is just the transpose of those sequences. With four lanes:
 *
 *     line    re_0 | a b c d |            sequences    a | re_0 im_0 re_1 im_1 ...
 *             im_0 | a b c d |                         b | re_0 im_0 re_1 im_1 ...
 *             re_1 | a b c d |                         c | ...
 *
 *     point i of a lane is at    first + lane stride + 2i
 *
 * `split` reads `length` bundles, and writes `length` points of each sequence. `merge` does the reverse.
 * Neither touches anything else. Both may exchange the real and the imaginary parts on the way. */

typedef struct so3dfsi_split_line {
  double *first;
  ptrdiff_t stride; /* from lane to lane, in doubles */
  int length;
  int exchanged; /* 1 if the parts are, and otherwise 0 */
} so3dfsi_split_line;

/* Both go by squares of `lanes` vectors, and then double by double. Vector v ^ 1 is the other part of v. */
#define SO3DFSI_SEQUENCE_KERNELS(V, TARGET)                                                        \
  TARGET static void V##_split(const double *line, so3dfsi_split_line to) {                        \
    const ptrdiff_t vectors = 2 * (ptrdiff_t)to.length;                                            \
    ptrdiff_t at = 0;                                                                              \
    for (; at + V##_lanes <= vectors; at += V##_lanes) {                                           \
      V##_vec v[SO3DFSI_MAX_LANES];                                                                \
      SO3DFSI_EACH (i, V##_lanes) v[i] = V##_load(line + (at + (i ^ to.exchanged)) * V##_lanes);   \
      V##_transpose_vectors(v);                                                                    \
      SO3DFSI_EACH (lane, V##_lanes) V##_store(to.first + lane * to.stride + at, v[lane]);         \
    }                                                                                              \
    for (; at < vectors; at++)                                                                     \
      SO3DFSI_FOR (lane, V##_lanes)                                                                \
        to.first[lane * to.stride + at] = line[(at ^ to.exchanged) * V##_lanes + lane];            \
  }                                                                                                \
  TARGET static void V##_merge(so3dfsi_split_line from, double *line) {                            \
    const ptrdiff_t vectors = 2 * (ptrdiff_t)from.length;                                          \
    ptrdiff_t at = 0;                                                                              \
    for (; at + V##_lanes <= vectors; at += V##_lanes) {                                           \
      V##_vec v[SO3DFSI_MAX_LANES];                                                                \
      SO3DFSI_EACH (lane, V##_lanes) v[lane] = V##_load(from.first + lane * from.stride + at);     \
      V##_transpose_vectors(v);                                                                    \
      SO3DFSI_EACH (i, V##_lanes) V##_store(line + (at + (i ^ from.exchanged)) * V##_lanes, v[i]); \
    }                                                                                              \
    for (; at < vectors; at++)                                                                     \
      SO3DFSI_FOR (lane, V##_lanes)                                                                \
        line[(at ^ from.exchanged) * V##_lanes + lane] = from.first[lane * from.stride + at];      \
  }

/* ==== Vector kernels: between arrays and bundles ==============================================
 * A run is `count` complex numbers of an array, and as many lanes of some bundles. Number i, at numbers + i
 * across, belongs to lane i mod lanes of the bundle at bundles + (i / lanes) stride. Loading and storing are
 * adjoint:
 *
 *     loading    lane     = scales * (factor_i number_i)
 *     storing    number_i = conj(factor_i) (scales * lane)
 *
 * The two `scales` multiply the real and the imaginary part, so they can also conjugate. Loading may add to
 * the lanes. `transfer` touches just these numbers, lanes and factors: whole bundles of neighbouring numbers
 * go as vectors, and the others one by one. */

typedef enum so3dfsi_transfer { SO3DFSI_LOAD, SO3DFSI_LOAD_AND_ADD, SO3DFSI_STORE } so3dfsi_transfer;

typedef struct so3dfsi_run_of_lanes {
  so3dfsi_complex *numbers;
  const so3dfsi_complex *ahead; /* another run's numbers, to prefetch */
  ptrdiff_t across;             /* from one number to the next; it may be negative */
  double *bundles;
  ptrdiff_t stride;      /* from one bundle to the next, in doubles */
  const double *factors; /* laid out as bundles too, but without gaps */
  so3dfsi_complex scales;
  int count;
} so3dfsi_run_of_lanes;

/* One complex number of a line, given the place of its real part. */
SO3DFSI_INLINE so3dfsi_complex so3dfsi_lane_get(const double *place, ptrdiff_t lanes) {
  return so3dfsi_make(place[0], place[lanes]);
}
SO3DFSI_INLINE void so3dfsi_lane_set(double *place, ptrdiff_t lanes, so3dfsi_complex z) {
  place[0] = z.re, place[lanes] = z.im;
}

/* Where number i is, in bundles without gaps that hold `lanes` neighbouring numbers each. */
SO3DFSI_INLINE ptrdiff_t so3dfsi_bundled_place(ptrdiff_t i, ptrdiff_t lanes) {
  const ptrdiff_t lane = i & (lanes - 1); /* i mod lanes, without a division */
  return 2 * (i - lane) + lane;
}

SO3DFSI_INLINE void so3dfsi_transfer_one(so3dfsi_complex *number, double *lane, ptrdiff_t lanes,
                                         so3dfsi_complex factor, so3dfsi_complex scales,
                                         const so3dfsi_transfer transfer) {
  if (transfer == SO3DFSI_STORE) {
    *number = so3dfsi_mul(so3dfsi_conj(factor), so3dfsi_partwise(scales, so3dfsi_lane_get(lane, lanes)));
    return;
  }
  const so3dfsi_complex z = so3dfsi_partwise(scales, so3dfsi_mul(factor, *number));
  so3dfsi_lane_set(lane, lanes, transfer == SO3DFSI_LOAD ? z : so3dfsi_add(z, so3dfsi_lane_get(lane, lanes)));
}

#define SO3DFSI_TRANSFER_KERNEL(V, TARGET)                                                                  \
  TARGET SO3DFSI_KERNEL void V##_transfer_bundle(double *numbers, double *bundle, V##_bundle factor,        \
                                                 V##_bundle scales, bool backwards,                         \
                                                 const so3dfsi_transfer transfer) {                         \
    V##_bundle z = V##_fetch(transfer == SO3DFSI_STORE ? bundle : numbers);                                 \
    if (transfer == SO3DFSI_STORE) {                                                                        \
      z = V##_times_conj(V##_partwise(scales, z), factor);                                                  \
      if (backwards) z = V##_make(V##_reverse(z.re), V##_reverse(z.im));                                    \
      V##_zip(&z.re, &z.im);                                                                                \
      V##_put(numbers, z);                                                                                  \
    } else {                                                                                                \
      V##_unzip(&z.re, &z.im);                                                                              \
      if (backwards) z = V##_make(V##_reverse(z.re), V##_reverse(z.im));                                    \
      z = V##_partwise(scales, V##_times(z, factor.re, factor.im));                                         \
      V##_put(bundle, transfer == SO3DFSI_LOAD ? z : V##_plus(z, V##_fetch(bundle)));                       \
    }                                                                                                       \
  }                                                                                                         \
  /* The whole bundles, by rising addresses of the numbers, as prefetchers like it. */                      \
  TARGET SO3DFSI_KERNEL void V##_transfer_bundles(const so3dfsi_run_of_lanes *run, ptrdiff_t bundles,       \
                                                  const bool backwards, const so3dfsi_transfer transfer) {  \
    const V##_bundle scales = V##_make(V##_set(run->scales.re), V##_set(run->scales.im));                   \
    const ptrdiff_t lowest = backwards ? 1 - bundles * V##_lanes : 0, stride = run->stride;                 \
    so3dfsi_complex *const numbers = run->numbers + lowest;                                                 \
    const so3dfsi_complex *const ahead = run->ahead + lowest;                                               \
    const double *const factors = run->factors;                                                             \
    double *const first = run->bundles;                                                                     \
    SO3DFSI_FOR (i, bundles) {                                                                              \
      const ptrdiff_t b = backwards ? bundles - 1 - i : i;                                                  \
      V##_prefetch_bundle((const double *)(ahead + i * V##_lanes));                                         \
      V##_transfer_bundle((double *)(numbers + i * V##_lanes), first + b * stride,                          \
                          V##_fetch(factors + 2 * V##_lanes * b), scales, backwards, transfer);             \
    }                                                                                                       \
  }                                                                                                         \
  TARGET SO3DFSI_KERNEL void V##_transfer_with(const so3dfsi_run_of_lanes *run,                             \
                                               const so3dfsi_transfer transfer) {                           \
    const ptrdiff_t bundles = run->across == 1 || run->across == -1 ? run->count / V##_lanes : 0;           \
    if (bundles > 0 && run->across == 1) V##_transfer_bundles(run, bundles, false, transfer);               \
    for (ptrdiff_t i = bundles * V##_lanes; i < run->count; i++) {                                          \
      const ptrdiff_t lane = i & (V##_lanes - 1);                                                           \
      SO3DFSI_PREFETCH_FAR(run->ahead + i * run->across);                                                   \
      so3dfsi_transfer_one(run->numbers + i * run->across,                                                  \
                           run->bundles + i / V##_lanes * run->stride + lane, V##_lanes,                    \
                           so3dfsi_lane_get(run->factors + so3dfsi_bundled_place(i, V##_lanes), V##_lanes), \
                           run->scales, transfer);                                                          \
    }                                                                                                       \
    if (bundles > 0 && run->across == -1) V##_transfer_bundles(run, bundles, true, transfer);               \
  }                                                                                                         \
  TARGET static void V##_transfer(const so3dfsi_run_of_lanes *run, so3dfsi_transfer transfer) {             \
    if (transfer == SO3DFSI_LOAD) V##_transfer_with(run, SO3DFSI_LOAD);                                     \
    if (transfer == SO3DFSI_LOAD_AND_ADD) V##_transfer_with(run, SO3DFSI_LOAD_AND_ADD);                     \
    if (transfer == SO3DFSI_STORE) V##_transfer_with(run, SO3DFSI_STORE);                                   \
  }

/* ==== Vector kernels: exchanging k and l ======================================================
 * For `lanes` lines that lie `stride` doubles apart: lane p of line i goes to lane i of line p, in each of
 * `length` bundles. On the way its two parts take signs, by the parities of i and p. `exchange` reads those
 * bundles of `from`, and overwrites or adds to those of `to`. The two must not overlap. */

typedef struct so3dfsi_square_pair {
  const double *from;
  double *to;
  ptrdiff_t stride;
  int length;
  double signs[2][3]; /* by the part, then by i mod 2 + p mod 2 */
} so3dfsi_square_pair;

#define SO3DFSI_EXCHANGE_KERNEL(V, TARGET)                                                  \
  TARGET static void V##_exchange(const so3dfsi_square_pair *given, so3dfsi_mode mode) {    \
    const so3dfsi_square_pair exchange = *given;                                            \
    SO3DFSI_FOR (vector, 2 * (ptrdiff_t)exchange.length) {                                  \
      const double *const signs = given->signs[vector % 2];                                 \
      V##_vec v[SO3DFSI_MAX_LANES];                                                         \
      SO3DFSI_EACH (i, V##_lanes)                                                           \
        v[i] = V##_mul(V##_pair(signs + i % 2),                                             \
                       V##_load(exchange.from + i * exchange.stride + vector * V##_lanes)); \
      V##_transpose_vectors(v);                                                             \
      SO3DFSI_EACH (p, V##_lanes) {                                                         \
        double *const to = exchange.to + p * exchange.stride + vector * V##_lanes;          \
        V##_store(to, mode == SO3DFSI_COPY ? v[p] : V##_add(v[p], V##_load(to)));           \
      }                                                                                     \
    }                                                                                       \
  }

/* ==== Vector kernels: a row of the direct sum =================================================
 * One row of a block meets one of U_n. With u_l = factor d_l phases_l, for l < count:
 *
 *     `sum_row` returns the sum of entries_l u_l,        `add_row` adds conj u_l to entries_l.
 *
 * Both run on to a multiple of `lanes`. So they over-read up to lanes - 1 entries and phases, which must be
 * finite, and `add_row` writes those entries back. They over-read as many d, which must be zero: after the
 * last, or if mirrored before the first. */

typedef struct so3dfsi_row {
  double *entries;          /* complex */
  const double *d, *phases; /* the phases are laid out as bundles */
  int count;
  bool mirrored; /* d_l is (-1)^l d[count - 1 - l], and otherwise d[l] */
  so3dfsi_complex factor;
} so3dfsi_row;

#define SO3DFSI_ROW_KERNELS(V, TARGET)                                                                 \
  TARGET SO3DFSI_KERNEL V##_vec V##_row_d(const so3dfsi_row *row, ptrdiff_t l) {                       \
    static const double alternating[2] = {1, -1};                                                      \
    if (!row->mirrored) return V##_load(row->d + l);                                                   \
    return V##_mul(V##_pair(alternating), V##_reverse(V##_load(row->d + row->count - V##_lanes - l))); \
  }                                                                                                    \
  TARGET static so3dfsi_complex V##_sum_row(const so3dfsi_row *given) {                                \
    const so3dfsi_row row = *given;                                                                    \
    V##_bundle sum = V##_make(V##_set(0), V##_set(0));                                                 \
    for (ptrdiff_t l = 0; l < row.count; l += V##_lanes) {                                             \
      const V##_bundle phase = V##_fetch(row.phases + 2 * l);                                          \
      V##_bundle z = V##_fetch(row.entries + 2 * l);                                                   \
      V##_unzip(&z.re, &z.im);                                                                         \
      sum = V##_plus_scaled(sum, V##_row_d(&row, l), V##_times(z, phase.re, phase.im));                \
    }                                                                                                  \
    double parts[SO3DFSI_MAX_LANES];                                                                   \
    V##_zip(&sum.re, &sum.im);                                                                         \
    V##_store(parts, V##_add(sum.re, sum.im));                                                         \
    return so3dfsi_mul(row.factor, so3dfsi_sum_of_pairs(parts, V##_lanes));                            \
  }                                                                                                    \
  TARGET static void V##_add_row(const so3dfsi_row *given) {                                           \
    const so3dfsi_row row = *given;                                                                    \
    const V##_vec re = V##_set(row.factor.re), im = V##_set(-row.factor.im);                           \
    for (ptrdiff_t l = 0; l < row.count; l += V##_lanes) {                                             \
      const V##_vec d = V##_row_d(&row, l);                                                            \
      V##_bundle u = V##_fetch(row.phases + 2 * l);                                                    \
      u.im = V##_sub(V##_set(0), u.im);                                                                \
      u = V##_times(u, V##_mul(d, re), V##_mul(d, im));                                                \
      V##_zip(&u.re, &u.im);                                                                           \
      V##_put(row.entries + 2 * l, V##_plus(V##_fetch(row.entries + 2 * l), u));                       \
    }                                                                                                  \
  }

/* ==== Vector kernels: the cells of angles =====================================================
 * An angle is measured in half steps of the grid, as a whole `centre` and a rest x in [-1, 1]. The centre is
 * that of the node's window: a point if the width is odd, and halfway between two if it is even. So a mirror
 * image only negates both numbers, and a turn by pi only adds to the centre.
 *
 *     half steps    0   1   2   3   4   5   6   7   8
 *     points        o       o       o       o       o
 *     width 3               [-------+-*-----]             centre 4, x = 0.5
 *     width 2                       [-*-+---]             centre 5, x = -0.5
 *
 * The kernels take a chunk of 64 rotations at a time, with the angles as they lie. So the constants of the
 * three axes take turns in the lanes, and repeat after three vectors. */

#define SO3DFSI_ANGLE_RANGE 1000.0       /* radians; larger angles must be reduced first */
enum { SO3DFSI_MEASURED_TOGETHER = 64 }; /* rotations */
SO3DFSI_REQUIRE(a_chunk_is_whole_vectors, (int)SO3DFSI_MEASURED_TOGETHER % SO3DFSI_MAX_LANES == 0);

typedef double so3dfsi_by_axis[3 * SO3DFSI_MAX_LANES]; /* entry i is that of axis i mod 3 */

typedef struct so3dfsi_rulers {
  so3dfsi_by_axis step_high;      /* a step in radians, cut to few bits so that its multiples are exact */
  so3dfsi_by_axis step_low;       /* the rest of the step */
  so3dfsi_by_axis per_radian;     /* steps */
  so3dfsi_by_axis offset, origin; /* angle 0 lies `offset` steps, less than one, past the centre `origin` */
  so3dfsi_by_axis period, per_period; /* in half steps, and 1 over that */
} so3dfsi_rulers;

typedef struct so3dfsi_cells {
  double x[3 * SO3DFSI_MEASURED_TOGETHER];        /* exact to rounding; it may pass 1 by 1e-7 */
  int32_t centres[3 * SO3DFSI_MEASURED_TOGETHER]; /* within half a period of 0 */
} so3dfsi_cells;

/* Both read the angles of a whole chunk. `sum_squares` is a quick proof that all are within the range.
 * `measure` needs that, and overwrites all the cells. */
#define SO3DFSI_MEASURE_KERNELS(V, TARGET)                                                                   \
  TARGET static double V##_sum_squares(const double *angles) {                                               \
    V##_vec sums[3] = {V##_set(0), V##_set(0), V##_set(0)};                                                  \
    double parts[SO3DFSI_MAX_LANES];                                                                         \
    for (ptrdiff_t i = 0; i < 3 * (ptrdiff_t)SO3DFSI_MEASURED_TOGETHER; i += 3 * V##_lanes)                  \
      SO3DFSI_EACH (v, 3) {                                                                                  \
        const V##_vec angle = V##_load(angles + i + v * V##_lanes);                                          \
        sums[v] = V##_fma(angle, angle, sums[v]);                                                            \
      }                                                                                                      \
    V##_store(parts, V##_add(V##_add(sums[0], sums[1]), sums[2]));                                           \
    const so3dfsi_complex sum = so3dfsi_sum_of_pairs(parts, V##_lanes);                                      \
    return sum.re + sum.im;                                                                                  \
  }                                                                                                          \
  TARGET static void V##_measure(const so3dfsi_rulers *rulers, const double *angles, so3dfsi_cells *cells) { \
    const V##_vec two = V##_set(2);                                                                          \
    for (ptrdiff_t first = 0; first < 3 * V##_lanes; first += V##_lanes) {                                   \
      const V##_vec high = V##_load(rulers->step_high + first), low = V##_load(rulers->step_low + first);    \
      const V##_vec per_radian = V##_load(rulers->per_radian + first);                                       \
      const V##_vec offset = V##_load(rulers->offset + first), origin = V##_load(rulers->origin + first);    \
      const V##_vec period = V##_load(rulers->period + first),                                               \
                    per_period = V##_load(rulers->per_period + first);                                       \
      for (ptrdiff_t i = first; i < 3 * (ptrdiff_t)SO3DFSI_MEASURED_TOGETHER; i += 3 * V##_lanes) {          \
        const V##_vec angle = V##_load(angles + i), steps = V##_round(V##_fma(angle, per_radian, offset));   \
        const V##_vec rest = V##_fms(steps, low, V##_fms(steps, high, angle)),                               \
                      centre = V##_fma(two, steps, origin);                                                  \
        V##_store(cells->x + i, V##_mul(two, V##_fma(rest, per_radian, offset)));                            \
        V##_store_whole(cells->centres + i,                                                                  \
                        V##_fms(V##_round(V##_mul(centre, per_period)), period, centre));                    \
      }                                                                                                      \
    }                                                                                                        \
  }

/* ==== Vector kernels: a batch of nodes ========================================================
 * The window kernels see a few planes of the lattice, as fibres. A fibre runs along gamma, and has one vector
 * in each row. That vector holds lanes/2 neighbouring alphas, each with a real and an imaginary part. In a
 * real space the two parts are two neighbouring betas. With four lanes, and windows of five points:
 *
 *                fibre 0     fibre 1     fibre 2     fibre 3
 *     alpha       0  1        2  3        4  5        6  7
 *     row r       .  .        .  o        o  o        o  o      o: under the window of a node that starts
 *     row r + 1   .  .        .  o        o  o        o  o         at alpha 3
 *     ...                     ^ a weight of 0 pads the window to whole vectors
 *
 *     the vector of fibre v in plane p and row r is at    fibres[v] + p plane_stride + r lanes
 *
 * A batch is a few nodes whose windows start in the first two fibres. One kernel finds their weights, and
 * another sums over their windows, or in the adjoint adds to them. */

enum {
  SO3DFSI_MAX_TERMS = 18, /* of a window's polynomials */
  SO3DFSI_BATCH = 16,     /* nodes; their weights must leave most of the first cache to the fibres */
  SO3DFSI_MAX_ROWS = 14,  /* that a kernel holds in registers; with two weights, they fill those of AVX2 */
  SO3DFSI_MAX_FIBRES = SO3DFSI_MAX_WIDTH + 2, /* under the windows of a batch */
  SO3DFSI_MARGIN = SO3DFSI_MAX_LANES          /* zeros before the weights of an axis */
};

/* The weight of point i along an axis is a polynomial in the node's place x within its cell, and that of
 * point width - 1 - i is the same in -x. So only the first points are kept, and those past the width are
 * zero:
 *
 *     weight = sum over t < terms of term[t][axis][i] x^(terms - 1 - t)
 *
 * The derivatives of the weights have the same form, but their mirror images change the sign. */
typedef struct so3dfsi_polynomials {
  double term[SO3DFSI_MAX_TERMS][3][SO3DFSI_MAX_WIDTH / 2];
  int terms; /* the most that any axis needs; an even number */
  int widths[3];
  double mirror_signs[3]; /* by axis: 1 for weights, and -1 for their derivatives */
} so3dfsi_polynomials;

/* The bits of a node's first points. Beta has half its points, as it stops at pi. */
enum { SO3DFSI_ALPHA_BITS = 3, SO3DFSI_BETA_BITS = 14, SO3DFSI_GAMMA_BITS = 15 };
enum {
  SO3DFSI_MOST_POINTS = 7 * (2 * SO3DFS_MAX_BANDWIDTH + 1)
}; /* of an axis: six for each frequency, and a fast length */
SO3DFSI_REQUIRE(a_node_can_count_the_gammas, SO3DFSI_MOST_POINTS <= 1 << SO3DFSI_GAMMA_BITS);
SO3DFSI_REQUIRE(a_node_can_count_the_betas, SO3DFSI_MOST_POINTS / 2 < 1 << SO3DFSI_BETA_BITS);
SO3DFSI_REQUIRE(a_node_can_count_the_alphas_of_a_strip, SO3DFSI_MAX_LANES <= 1 << SO3DFSI_ALPHA_BITS);

typedef struct so3dfsi_node {
  double x[3];    /* its place within its cell, in [-1, 1] */
  uint32_t index; /* in the caller's arrays */
  /* The first points of its window. Alpha counts from the first of its strip. */
  unsigned gamma : SO3DFSI_GAMMA_BITS, alpha : SO3DFSI_ALPHA_BITS, beta : SO3DFSI_BETA_BITS;
} so3dfsi_node;

/* The weights of one node. Each window has zeros on both sides, which the kernels keep:
 *
 *     alpha, gamma, and beta if real    [MARGIN zeros]    w_0 w_1 w_2 ...          [zeros]
 *     beta if complex                   [2 MARGIN zeros]  w_0 w_0 w_1 w_1 ...      [zeros]
 *
 *     w_i is at    [axis][MARGIN + i],    or twice from [axis][2 (MARGIN + i)] on
 *
 * So a pair of beta's weights serves the two parts of a plane, in either kind of space. The last two pairs
 * are for the sweep's over-read. */
typedef double so3dfsi_weights[3][2 * (SO3DFSI_MAX_WIDTH + SO3DFSI_MARGIN + 2)];

/* The fibres under a window. Its weights start `padding` alphas into the first. */
typedef struct so3dfsi_alpha_span {
  int16_t first, last, padding;
  int16_t unused; /* makes it one word, which is copied at once */
} so3dfsi_alpha_span;

/* The planes under a window, of those at hand. */
typedef struct so3dfsi_beta_span {
  ptrdiff_t start;  /* the doubles from a fibre in plane 0 to the same fibre in the first of these */
  int16_t weight;   /* where the first one's pair is, in beta's weights */
  int16_t planes;   /* may be 0 */
  int16_t is_first; /* whether no earlier slab had a part of the window */
} so3dfsi_beta_span;

/* The part of a node's window that lies in the planes at hand. */
typedef struct so3dfsi_visit {
  double sum[SO3DFSI_MAX_LANES]; /* what has been gathered, lane by lane; in the adjoint, a pair to spread */
  so3dfsi_node node;
  so3dfsi_alpha_span alphas;
  so3dfsi_beta_span betas;
  /* The value that is needed after the sweep, which prefetches it. That is this node's, to be written. In the
   * adjoint it is this node's until that is in `sum`, and then that of a node of the next batch. */
  double *wanted;
  so3dfsi_weights weights;
} so3dfsi_visit;

typedef struct so3dfsi_batch {
  so3dfsi_visit *visits; /* SO3DFSI_BATCH of them, unless an interpolator has them on its stack */
  double *fibres[SO3DFSI_MAX_FIBRES];
  ptrdiff_t plane_stride;
  int count;
} so3dfsi_batch;

/* An empty batch, with room for so many visits. Clearing those makes the zeros around their weights. */
static void so3dfsi_batch_begin(so3dfsi_batch *batch, so3dfsi_visit *visits, int room,
                                ptrdiff_t plane_stride) {
  memset(batch, 0, sizeof *batch);
  memset(visits, 0, (size_t)room * sizeof *visits);
  batch->visits = visits;
  batch->plane_stride = plane_stride;
}

/* ==== Vector kernels: a node's weights ========================================================
 * For each of some visits, `weigh` reads x and overwrites the three windows. It may write zeros over the
 * zeros beside them. A window of one point gets the weight 1.
 *
 * Horner's rule in x^2 gives the even and the odd terms. Their sum is a vector of weights, and their
 * difference is its mirror image at the other end of the window. Four visits share each load of a term, so
 * the kernel runs on to a multiple of four: it reads and writes up to three visits past the count. */

enum { SO3DFSI_WEIGHED_TOGETHER = 4 };
SO3DFSI_REQUIRE(weighing_stays_within_a_batch, (int)SO3DFSI_BATCH % SO3DFSI_WEIGHED_TOGETHER == 0);

SO3DFSI_INLINE void so3dfsi_weigh_one_point(so3dfsi_visit *visits, int count, int axis, bool paired) {
  const ptrdiff_t first = paired ? 2 * SO3DFSI_MARGIN : SO3DFSI_MARGIN;
  for (int m = 0; m < count; m++) {
    double *const weight = &visits[m].weights[axis][first];
    weight[0] = 1;
    if (paired) weight[1] = 1;
  }
}

#define SO3DFSI_WEIGH_KERNEL(V, TARGET)                                                                  \
  TARGET SO3DFSI_KERNEL void V##_put_weights(double *window, ptrdiff_t point, V##_vec w,                 \
                                             const bool paired) {                                        \
    if (paired) {                                                                                        \
      V##_bundle pairs = V##_make(w, w);                                                                 \
      V##_zip(&pairs.re, &pairs.im);                                                                     \
      V##_put(window + 2 * (SO3DFSI_MARGIN + point), pairs);                                             \
    } else {                                                                                             \
      V##_store(window + SO3DFSI_MARGIN + point, w);                                                     \
    }                                                                                                    \
  }                                                                                                      \
  TARGET SO3DFSI_KERNEL void V##_weigh_with(so3dfsi_visit *first, int count,                             \
                                            const so3dfsi_polynomials *polynomials, ptrdiff_t axis,      \
                                            const bool paired) {                                         \
    const ptrdiff_t terms = polynomials->terms, width = polynomials->widths[axis];                       \
    const V##_vec sign = V##_set(polynomials->mirror_signs[axis]);                                       \
    for (ptrdiff_t i = 0; 2 * i < width; i += V##_lanes)                                                 \
      for (so3dfsi_visit *visits = first; visits < first + count; visits += SO3DFSI_WEIGHED_TOGETHER) {  \
        V##_vec square[SO3DFSI_WEIGHED_TOGETHER], even[SO3DFSI_WEIGHED_TOGETHER],                        \
            odd[SO3DFSI_WEIGHED_TOGETHER];                                                               \
        const V##_vec top_odd = V##_load(polynomials->term[0][axis] + i),                                \
                      top_even = V##_load(polynomials->term[1][axis] + i);                               \
        SO3DFSI_EACH (m, SO3DFSI_WEIGHED_TOGETHER) {                                                     \
          const V##_vec x = V##_set(visits[m].node.x[axis]);                                             \
          square[m] = V##_mul(x, x), odd[m] = top_odd, even[m] = top_even;                               \
        }                                                                                                \
        for (ptrdiff_t t = 2; t < terms; t += 2) {                                                       \
          const V##_vec next_odd = V##_load(polynomials->term[t][axis] + i),                             \
                        next_even = V##_load(polynomials->term[t + 1][axis] + i);                        \
          SO3DFSI_EACH (m, SO3DFSI_WEIGHED_TOGETHER) {                                                   \
            odd[m] = V##_fma(odd[m], square[m], next_odd);                                               \
            even[m] = V##_fma(even[m], square[m], next_even);                                            \
          }                                                                                              \
        }                                                                                                \
        SO3DFSI_EACH (m, SO3DFSI_WEIGHED_TOGETHER) {                                                     \
          const V##_vec x = V##_set(visits[m].node.x[axis]);                                             \
          double *const window = visits[m].weights[axis];                                                \
          V##_put_weights(window, i, V##_fma(odd[m], x, even[m]), paired);                               \
          const V##_vec image = V##_mul(sign, V##_fms(odd[m], x, even[m]));                              \
          V##_put_weights(window, width - V##_lanes - i, V##_reverse(image), paired);                    \
        }                                                                                                \
      }                                                                                                  \
  }                                                                                                      \
  TARGET static void V##_weigh(so3dfsi_visit *visits, int count, const so3dfsi_polynomials *polynomials, \
                               bool real) {                                                              \
    for (int axis = 0; axis < 3; axis++)                                                                 \
      if (polynomials->widths[axis] == 1)                                                                \
        so3dfsi_weigh_one_point(visits, count, axis, axis == SO3DFSI_BETA && !real);                     \
      else if (axis == SO3DFSI_BETA && !real)                                                            \
        V##_weigh_with(visits, count, polynomials, axis, true);                                          \
      else                                                                                               \
        V##_weigh_with(visits, count, polynomials, axis, false);                                         \
  }

/* ==== Vector kernels: gathering and spreading =================================================
 * A sweep takes each visit of a batch through 1 to 14 rows of its window, from row `skip` on. It reads, or in
 * the adjoint adds to, just those rows of the visit's fibres and planes:
 *
 *     gathering    sum   += w_alpha w_beta w_gamma point
 *     spreading    point += w_alpha w_beta w_gamma (the pair in sum)
 *
 * Each row has a register, so a fibre costs one product w_alpha w_beta in each plane, and then one
 * multiply-add for each row. Those do not wait for each other. The w_gamma come in once for each visit, at
 * the end or at the start. The rows are a constant, and the kernel is compiled for each count of them.
 *
 * Gathering writes each visit's sum as a whole vector, whose lanes the caller adds up. Both directions
 * over-read one pair of beta's weights, and up to a vector of alpha's, all within the zeros of
 * so3dfsi_weights. If the count is odd, they also read `wanted` of one more visit. */

/* The values lie on pages of their own, and the processor looks up two such pages in the time of one. */
SO3DFSI_INLINE void so3dfsi_prefetch_wanted(const so3dfsi_batch *batch, ptrdiff_t m) {
  if (m % 2 != 0) return;
  SO3DFSI_PREFETCH_FAR(batch->visits[m].wanted);
  SO3DFSI_PREFETCH_FAR(batch->visits[m + 1].wanted);
}

/* Hides where an address comes from. GCC would otherwise keep a separate offset for each row, on the
 * stack. */
SO3DFSI_INLINE const double *so3dfsi_opaque(const double *address) {
#ifdef __GNUC__
  __asm__("" : "+r"(address));
#endif
  return address;
}

#define SO3DFSI_VISIT_KERNELS(V, TARGET)                                                                     \
  TARGET SO3DFSI_KERNEL void V##_visit_fibres(const so3dfsi_batch *batch, const so3dfsi_visit *visit,        \
                                              ptrdiff_t skip, V##_vec *held, const int rows,                 \
                                              const bool adjoint) {                                          \
    const ptrdiff_t row_stride = V##_lanes, plane_stride = batch->plane_stride;                              \
    const ptrdiff_t start = visit->betas.start + (visit->node.gamma + skip) * row_stride,                    \
                    last = visit->alphas.last;                                                               \
    const double *const first_beta = visit->weights[SO3DFSI_BETA] + visit->betas.weight;                     \
    const double *const end = first_beta + 2 * (ptrdiff_t)visit->betas.planes;                               \
    const double *alphas = visit->weights[SO3DFSI_ALPHA] + SO3DFSI_MARGIN - visit->alphas.padding;           \
    for (ptrdiff_t v = visit->alphas.first; v <= last; v++, alphas += V##_lanes / 2) {                       \
      const V##_vec alpha = V##_twice(alphas);                                                               \
      double *fibre = batch->fibres[v] + start;                                                              \
      V##_vec next = V##_mul(alpha, V##_pair(first_beta));                                                   \
      for (const double *beta = first_beta; beta < end; beta += 2, fibre += plane_stride) {                  \
        const V##_vec weight = next;                                                                         \
        next = V##_mul(alpha, V##_pair(beta + 2)); /* a plane ahead, so that no multiply-add waits for it */ \
        V##_keep(next);                                                                                      \
        SO3DFSI_EACH (r, rows) {                                                                             \
          if (adjoint)                                                                                       \
            V##_store(fibre + r * row_stride, V##_fma(weight, held[r], V##_load(fibre + r * row_stride)));   \
          else                                                                                               \
            held[r] = V##_fma(weight, V##_load(fibre + r * row_stride), held[r]);                            \
        }                                                                                                    \
      }                                                                                                      \
    }                                                                                                        \
  }                                                                                                          \
  TARGET SO3DFSI_KERNEL void V##_gather(so3dfsi_batch *batch, ptrdiff_t skip, const int rows) {              \
    SO3DFSI_FOR (m, batch->count) {                                                                          \
      so3dfsi_visit *const visit = &batch->visits[m];                                                        \
      const double *const gamma = so3dfsi_opaque(visit->weights[SO3DFSI_GAMMA] + SO3DFSI_MARGIN + skip);     \
      V##_vec held[SO3DFSI_MAX_ROWS];                                                                        \
      so3dfsi_prefetch_wanted(batch, m);                                                                     \
      SO3DFSI_EACH (r, rows) held[r] = V##_set(0);                                                           \
      V##_visit_fibres(batch, visit, skip, held, rows, false);                                               \
      V##_vec sums[2] = {V##_set(0), V##_set(0)}; /* two, to halve the chain of additions */                 \
      SO3DFSI_EACH (r, rows) sums[r % 2] = V##_fma(V##_set(gamma[r]), held[r], sums[r % 2]);                 \
      if (skip > 0) sums[0] = V##_add(sums[0], V##_load(visit->sum));                                        \
      V##_store(visit->sum, V##_add(sums[0], sums[1]));                                                      \
    }                                                                                                        \
  }                                                                                                          \
  TARGET SO3DFSI_KERNEL void V##_spread(so3dfsi_batch *batch, ptrdiff_t skip, const int rows) {              \
    SO3DFSI_FOR (m, batch->count) {                                                                          \
      const so3dfsi_visit *const visit = &batch->visits[m];                                                  \
      const double *const gamma = so3dfsi_opaque(visit->weights[SO3DFSI_GAMMA] + SO3DFSI_MARGIN + skip);     \
      const V##_vec value = V##_pair(visit->sum);                                                            \
      V##_vec held[SO3DFSI_MAX_ROWS];                                                                        \
      so3dfsi_prefetch_wanted(batch, m);                                                                     \
      SO3DFSI_EACH (r, rows) held[r] = V##_mul(V##_set(gamma[r]), value);                                    \
      V##_visit_fibres(batch, visit, skip, held, rows, true);                                                \
    }                                                                                                        \
  }

#define SO3DFSI_SWEEP_CASE(V, ROWS) \
  case ROWS: adjoint ? V##_spread(batch, skip, ROWS) : V##_gather(batch, skip, ROWS); break;

/* The sweep that has skip = 0 overwrites the sums, and the others add to them. */
#define SO3DFSI_SWEEP_KERNEL(V, TARGET)                                                  \
  TARGET static void V##_sweep(so3dfsi_batch *batch, int skip, int rows, bool adjoint) { \
    switch (rows) {                                                                      \
      SO3DFSI_SWEEP_CASE(V, 1)                                                           \
      SO3DFSI_SWEEP_CASE(V, 2)                                                           \
      SO3DFSI_SWEEP_CASE(V, 3)                                                           \
      SO3DFSI_SWEEP_CASE(V, 4)                                                           \
      SO3DFSI_SWEEP_CASE(V, 5)                                                           \
      SO3DFSI_SWEEP_CASE(V, 6)                                                           \
      SO3DFSI_SWEEP_CASE(V, 7)                                                           \
      SO3DFSI_SWEEP_CASE(V, 8)                                                           \
      SO3DFSI_SWEEP_CASE(V, 9)                                                           \
      SO3DFSI_SWEEP_CASE(V, 10)                                                          \
      SO3DFSI_SWEEP_CASE(V, 11)                                                          \
      SO3DFSI_SWEEP_CASE(V, 12)                                                          \
      SO3DFSI_SWEEP_CASE(V, 13)                                                          \
      SO3DFSI_SWEEP_CASE(V, 14)                                                          \
    default: SO3DFS_ASSERT(rows >= 1 && rows <= SO3DFSI_MAX_ROWS);                       \
    }                                                                                    \
  }
SO3DFSI_REQUIRE(the_sweep_has_a_case_for_each_count_of_rows, SO3DFSI_MAX_ROWS == 14);

/* ==== Vector kernels: gathering slopes ========================================================
 * The derivative of a sum over a window is the same sum, with the derivatives w' of one axis's weights. For
 * that, each visit of a batch has a twin. The twins follow the visits, in the same order:
 *
 *     the visit's weights    w_alpha     w_beta     w'_gamma       so a sweep gathers the slope along gamma
 *     its twin's             w'_alpha    w'_beta    w_gamma
 *
 * `slope` gathers the value and the other two slopes, from 1 to 12 rows of a visit's window, from row `skip`
 * on. It holds the w_gamma in registers, and sums each fibre along gamma first, so all three share those
 * sums. It reads what a sweep does, and the twin's weights. It adds a vector to each of the three sums. */

enum { SO3DFSI_MAX_SLOPE_ROWS = 12 };

typedef struct so3dfsi_slope_sums {
  double value[SO3DFSI_MAX_LANES], along_alpha[SO3DFSI_MAX_LANES], along_beta[SO3DFSI_MAX_LANES];
} so3dfsi_slope_sums;

#define SO3DFSI_SLOPE_CASE(V, ROWS)                 \
  case ROWS:                                        \
    V##_slope_with(batch, visit, skip, sums, ROWS); \
    break;

#define SO3DFSI_SLOPE_KERNEL(V, TARGET)                                                                    \
  TARGET SO3DFSI_KERNEL void V##_add_product(double *sum, V##_vec a, V##_vec b) {                          \
    V##_store(sum, V##_fma(a, b, V##_load(sum)));                                                          \
  }                                                                                                        \
  TARGET SO3DFSI_KERNEL void V##_slope_with(const so3dfsi_batch *batch, const so3dfsi_visit *visit,        \
                                            ptrdiff_t skip, so3dfsi_slope_sums *sums, const int rows) {    \
    const so3dfsi_visit *const twin = visit + batch->count;                                                \
    const ptrdiff_t start = visit->betas.start + (visit->node.gamma + skip) * V##_lanes;                   \
    const ptrdiff_t end = visit->betas.weight + 2 * (ptrdiff_t)visit->betas.planes;                        \
    ptrdiff_t alpha = SO3DFSI_MARGIN - visit->alphas.padding;                                              \
    V##_vec gamma[SO3DFSI_MAX_SLOPE_ROWS];                                                                 \
    SO3DFSI_EACH (r, rows) gamma[r] = V##_set(twin->weights[SO3DFSI_GAMMA][SO3DFSI_MARGIN + skip + r]);    \
    for (ptrdiff_t v = visit->alphas.first; v <= visit->alphas.last; v++, alpha += V##_lanes / 2) {        \
      const double *fibre = batch->fibres[v] + start;                                                      \
      V##_vec level = V##_set(0), slope = V##_set(0); /* by w_beta, and by w'_beta */                      \
      for (ptrdiff_t beta = visit->betas.weight; beta < end; beta += 2, fibre += batch->plane_stride) {    \
        V##_vec halves[2]; /* two, to halve the chain of additions */                                      \
        SO3DFSI_EACH (r, rows) {                                                                           \
          const V##_vec point = V##_load(fibre + r * V##_lanes);                                           \
          halves[r % 2] = r < 2 ? V##_mul(gamma[r], point) : V##_fma(gamma[r], point, halves[r % 2]);      \
        }                                                                                                  \
        const V##_vec sum = rows > 1 ? V##_add(halves[0], halves[1]) : halves[0];                          \
        level = V##_fma(V##_pair(visit->weights[SO3DFSI_BETA] + beta), sum, level);                        \
        slope = V##_fma(V##_pair(twin->weights[SO3DFSI_BETA] + beta), sum, slope);                         \
      }                                                                                                    \
      const V##_vec weight = V##_twice(visit->weights[SO3DFSI_ALPHA] + alpha);                             \
      V##_add_product(sums->value, weight, level);                                                         \
      V##_add_product(sums->along_beta, weight, slope);                                                    \
      V##_add_product(sums->along_alpha, V##_twice(twin->weights[SO3DFSI_ALPHA] + alpha), level);          \
    }                                                                                                      \
  }                                                                                                        \
  TARGET static void V##_slope(const so3dfsi_batch *batch, const so3dfsi_visit *visit, int skip, int rows, \
                               so3dfsi_slope_sums *sums) {                                                 \
    switch (rows) {                                                                                        \
      SO3DFSI_SLOPE_CASE(V, 1)                                                                             \
      SO3DFSI_SLOPE_CASE(V, 2)                                                                             \
      SO3DFSI_SLOPE_CASE(V, 3)                                                                             \
      SO3DFSI_SLOPE_CASE(V, 4)                                                                             \
      SO3DFSI_SLOPE_CASE(V, 5)                                                                             \
      SO3DFSI_SLOPE_CASE(V, 6)                                                                             \
      SO3DFSI_SLOPE_CASE(V, 7)                                                                             \
      SO3DFSI_SLOPE_CASE(V, 8)                                                                             \
      SO3DFSI_SLOPE_CASE(V, 9)                                                                             \
      SO3DFSI_SLOPE_CASE(V, 10)                                                                            \
      SO3DFSI_SLOPE_CASE(V, 11)                                                                            \
      SO3DFSI_SLOPE_CASE(V, 12)                                                                            \
    default: SO3DFS_ASSERT(rows >= 1 && rows <= SO3DFSI_MAX_SLOPE_ROWS);                                   \
    }                                                                                                      \
  }
SO3DFSI_REQUIRE(the_slopes_have_a_case_for_each_count_of_rows, SO3DFSI_MAX_SLOPE_ROWS == 12);

/* ==== Vector kernels: the instruction sets ====================================================
 * One vocabulary each, and the choice among them. SO3DFSI_EMULATED is for tests that bring their
 * own intrinsics. MinGW's GCC misaligns spills of wide vectors, so it stays at 128 bits. MSVC stays at 256.
 * SO3DFSI_RUNS_AVX2 and SO3DFSI_RUNS_AVX512 ask the processor, and exist where those kernels are compiled. */

typedef struct so3dfsi_kernels {
  so3dfs_isa isa;
  int lanes;
  void (*multiply)(const so3dfsi_product *product);
  void (*multiply_complex)(const so3dfsi_complex_product *product);
  void (*rise)(const so3dfsi_rise *rise);
  void (*apply)(so3dfsi_map map, so3dfsi_mode mode, bool conjugated, double *x, double *y, bool adjoint);
  void (*rescale)(const double *factors, const int32_t *from, const int32_t *to, int count, int zeros,
                  so3dfsi_mode mode, const double *in, double *out);
  void (*pass)(const so3dfsi_pass *pass, double *line, int length, bool adjoint, void *scratch);
  void (*transpose)(double *line, const int32_t *places, so3dfsi_squares squares, bool adjoint);
  void (*interleave)(const double *line, const int32_t *places, so3dfsi_fibres fibres);
  void (*drain)(so3dfsi_fibres fibres, double *line, const int32_t *places);
  void (*split)(const double *line, so3dfsi_split_line to);
  void (*merge)(so3dfsi_split_line from, double *line);
  void (*transfer)(const so3dfsi_run_of_lanes *run, so3dfsi_transfer transfer);
  void (*exchange)(const so3dfsi_square_pair *exchange, so3dfsi_mode mode);
  so3dfsi_complex (*sum_row)(const so3dfsi_row *row);
  void (*add_row)(const so3dfsi_row *row);
  double (*sum_squares)(const double *angles);
  void (*measure)(const so3dfsi_rulers *rulers, const double *angles, so3dfsi_cells *cells);
  void (*weigh)(so3dfsi_visit *visits, int count, const so3dfsi_polynomials *polynomials, bool real);
  void (*sweep)(so3dfsi_batch *batch, int skip, int rows, bool adjoint);
  void (*slope)(const so3dfsi_batch *batch, const so3dfsi_visit *visit, int skip, int rows,
                so3dfsi_slope_sums *sums);
} so3dfsi_kernels;

#define SO3DFSI_KERNELS(V, TARGET, ISA)                                                \
  SO3DFSI_BUNDLES(V, TARGET)                                                           \
  SO3DFSI_PRODUCT_KERNEL(V, TARGET)                                                    \
  SO3DFSI_COMPLEX_PRODUCT_KERNEL(V, TARGET)                                            \
  SO3DFSI_RISE_KERNEL(V, TARGET)                                                       \
  SO3DFSI_MAP_KERNEL(V, TARGET)                                                        \
  SO3DFSI_SCALE_KERNEL(V, TARGET)                                                      \
  SO3DFSI_FFT_KERNEL(V, TARGET)                                                        \
  SO3DFSI_SQUARE_KERNELS(V, TARGET)                                                    \
  SO3DFSI_FIBRE_KERNELS(V, TARGET)                                                     \
  SO3DFSI_SEQUENCE_KERNELS(V, TARGET)                                                  \
  SO3DFSI_TRANSFER_KERNEL(V, TARGET)                                                   \
  SO3DFSI_EXCHANGE_KERNEL(V, TARGET)                                                   \
  SO3DFSI_ROW_KERNELS(V, TARGET)                                                       \
  SO3DFSI_MEASURE_KERNELS(V, TARGET)                                                   \
  SO3DFSI_WEIGH_KERNEL(V, TARGET)                                                      \
  SO3DFSI_VISIT_KERNELS(V, TARGET)                                                     \
  SO3DFSI_SWEEP_KERNEL(V, TARGET)                                                      \
  SO3DFSI_SLOPE_KERNEL(V, TARGET)                                                      \
  static const so3dfsi_kernels V##_kernels = {                                         \
      ISA,         V##_lanes,   V##_multiply,    V##_multiply_complex, V##_rise,       \
      V##_apply,   V##_rescale, V##_pass,        V##_transpose,        V##_interleave, \
      V##_drain,   V##_split,   V##_merge,       V##_transfer,         V##_exchange,   \
      V##_sum_row, V##_add_row, V##_sum_squares, V##_measure,          V##_weigh,      \
      V##_sweep,   V##_slope};

#if defined(SO3DFSI_EMULATED)
#define SO3DFSI_HAS_SSE2
#define SO3DFSI_RUNS_AVX2 true
#define SO3DFSI_RUNS_AVX512 true
#elif defined(__GNUC__) && defined(__SSE2__) && !defined(_WIN32)
#include <immintrin.h>
#define SO3DFSI_HAS_SSE2
#define SO3DFSI_CPU_HAS(feature) (__builtin_cpu_init(), __builtin_cpu_supports(feature))
#define SO3DFSI_RUNS_AVX2 (SO3DFSI_CPU_HAS("avx2") && SO3DFSI_CPU_HAS("fma"))
#define SO3DFSI_RUNS_AVX512 SO3DFSI_CPU_HAS("avx512f")
#elif defined(_WIN32) && (defined(__x86_64__) || defined(_M_X64)) && !defined(_M_ARM64EC) && \
    (defined(__clang__) || defined(_MSC_VER))
#include <immintrin.h>
#include <intrin.h>
#if defined(__clang__) && defined(_MSC_VER) /* before version 19, immintrin.h leaves these out */
#include <smmintrin.h>

#include <avxintrin.h>

#include <avx2intrin.h>
#include <avx512fintrin.h>
#include <fmaintrin.h>
#endif
#define SO3DFSI_HAS_SSE2
#define SO3DFSI_NEEDS_CPUID
#define SO3DFSI_RUNS_AVX2 (so3dfsi_widest_isa() >= SO3DFS_ISA_AVX2)
#ifdef __clang__
#define SO3DFSI_RUNS_AVX512 (so3dfsi_widest_isa() >= SO3DFS_ISA_AVX512)
#endif
#elif defined(__SSE2__) || (defined(_MSC_VER) && defined(_M_X64))
#include <emmintrin.h>
#define SO3DFSI_HAS_SSE2
#elif defined(__aarch64__) && defined(__ARM_NEON)
#include <arm_neon.h>
#define SO3DFSI_HAS_NEON
#endif

#define SO3DFSI_ANY_CPU
#if (defined(__GNUC__) || defined(__clang__)) && !defined(SO3DFSI_EMULATED)
#define SO3DFSI_TARGET(features) __attribute__((target(features)))
#define SO3DFSI_KEEP(vector) __asm__("" : "+v"(vector))
#else
#define SO3DFSI_TARGET(features)
#define SO3DFSI_KEEP(vector) ((void)0)
#endif

/* On Windows, __builtin_cpu_supports has no library behind it. A set can run if the processor has it (CPUID),
 * and the system saves its registers (XCR0). */
#ifdef SO3DFSI_NEEDS_CPUID
SO3DFSI_TARGET("xsave") static so3dfs_isa so3dfsi_ask_processor(void) {
  const int fma_xcr0_avx = 1 << 12 | 1 << 27 | 1 << 28, avx2 = 1 << 5, avx512f = 1 << 16;
  const unsigned ymm = 0x06, zmm = 0xe6;
  int leaves[4], basic[4], extended[4]; /* EAX, EBX, ECX and EDX */
  __cpuidex(leaves, 0, 0);
  __cpuidex(basic, 1, 0);
  if (leaves[0] < 7 || (basic[2] & fma_xcr0_avx) != fma_xcr0_avx) return SO3DFS_ISA_SSE2;
  __cpuidex(extended, 7, 0);
  const unsigned saved = (unsigned)_xgetbv(0);
  if (!(extended[1] & avx2) || (saved & ymm) != ymm) return SO3DFS_ISA_SSE2;
  return (extended[1] & avx512f) && (saved & zmm) == zmm ? SO3DFS_ISA_AVX512 : SO3DFS_ISA_AVX2;
}

/* CPUID is slow in a virtual machine, so the answer is kept. Threads that race here store the same word. */
static so3dfs_isa so3dfsi_widest_isa(void) {
  static volatile so3dfs_isa known = SO3DFS_ISA_BEST;
  if (known == SO3DFS_ISA_BEST) known = so3dfsi_ask_processor();
  return known;
}
#endif

#ifdef SO3DFSI_HAS_SSE2
typedef __m128d so3dfsi_sse2_vec;
#define so3dfsi_sse2_lanes ((ptrdiff_t)2)
#define so3dfsi_sse2_set _mm_set1_pd
#define so3dfsi_sse2_pair _mm_loadu_pd
#define so3dfsi_sse2_twice(p) _mm_set1_pd(*(p))
#define so3dfsi_sse2_load _mm_loadu_pd
#define so3dfsi_sse2_store _mm_storeu_pd
#define so3dfsi_sse2_keep(a) ((void)0)
#define so3dfsi_sse2_round(a) _mm_cvtepi32_pd(_mm_cvtpd_epi32(a)) /* in the default rounding mode */
#define so3dfsi_sse2_store_whole(p, a) _mm_storel_epi64((__m128i *)(p), _mm_cvttpd_epi32(a))
#define so3dfsi_sse2_add _mm_add_pd
#define so3dfsi_sse2_sub _mm_sub_pd
#define so3dfsi_sse2_mul _mm_mul_pd
#define so3dfsi_sse2_fma(a, b, c) _mm_add_pd(c, _mm_mul_pd(a, b))
#define so3dfsi_sse2_fms(a, b, c) _mm_sub_pd(c, _mm_mul_pd(a, b))
SO3DFSI_INLINE __m128d so3dfsi_sse2_reverse(__m128d a) { return _mm_shuffle_pd(a, a, 1); }
#define so3dfsi_sse2_unzip so3dfsi_sse2_zip
SO3DFSI_INLINE void so3dfsi_sse2_zip(__m128d *a, __m128d *b) {
  const __m128d first = _mm_unpacklo_pd(*a, *b);
  *b = _mm_unpackhi_pd(*a, *b), *a = first;
}
SO3DFSI_KERNELS(so3dfsi_sse2, SO3DFSI_ANY_CPU, SO3DFS_ISA_SSE2)
#endif

#ifdef SO3DFSI_HAS_NEON
typedef float64x2_t so3dfsi_neon_vec;
#define so3dfsi_neon_lanes ((ptrdiff_t)2)
#define so3dfsi_neon_set vdupq_n_f64
#define so3dfsi_neon_pair vld1q_f64
#define so3dfsi_neon_twice vld1q_dup_f64
#define so3dfsi_neon_load vld1q_f64
#define so3dfsi_neon_store vst1q_f64
#define so3dfsi_neon_keep(a) ((void)0)
#define so3dfsi_neon_round vrndnq_f64
#define so3dfsi_neon_store_whole(p, a) vst1_s32(p, vmovn_s64(vcvtq_s64_f64(a)))
#define so3dfsi_neon_add vaddq_f64
#define so3dfsi_neon_sub vsubq_f64
#define so3dfsi_neon_mul vmulq_f64
#define so3dfsi_neon_fma(a, b, c) vfmaq_f64(c, a, b)
#define so3dfsi_neon_fms(a, b, c) vfmsq_f64(c, a, b)
SO3DFSI_INLINE float64x2_t so3dfsi_neon_reverse(float64x2_t a) { return vextq_f64(a, a, 1); }
#define so3dfsi_neon_unzip so3dfsi_neon_zip
SO3DFSI_INLINE void so3dfsi_neon_zip(float64x2_t *a, float64x2_t *b) {
  const float64x2_t first = vzip1q_f64(*a, *b);
  *b = vzip2q_f64(*a, *b), *a = first;
}
SO3DFSI_KERNELS(so3dfsi_neon, SO3DFSI_ANY_CPU, SO3DFS_ISA_NEON)
#endif

#ifdef SO3DFSI_RUNS_AVX2
#define SO3DFSI_AVX2_CPU SO3DFSI_TARGET("avx2,fma")
typedef __m256d so3dfsi_avx2_vec;
#define so3dfsi_avx2_lanes ((ptrdiff_t)4)
#define so3dfsi_avx2_set _mm256_set1_pd
#define so3dfsi_avx2_pair(p) _mm256_broadcast_pd((const __m128d *)(p))
#define so3dfsi_avx2_twice(p) _mm256_permute_pd(so3dfsi_avx2_pair(p), 0xc)
#define so3dfsi_avx2_load _mm256_loadu_pd
#define so3dfsi_avx2_store _mm256_storeu_pd
#define so3dfsi_avx2_keep SO3DFSI_KEEP
#define so3dfsi_avx2_round(a) _mm256_round_pd(a, _MM_FROUND_TO_NEAREST_INT)
#define so3dfsi_avx2_store_whole(p, a) _mm_storeu_si128((__m128i *)(p), _mm256_cvttpd_epi32(a))
#define so3dfsi_avx2_add _mm256_add_pd
#define so3dfsi_avx2_sub _mm256_sub_pd
#define so3dfsi_avx2_mul _mm256_mul_pd
#define so3dfsi_avx2_fma _mm256_fmadd_pd
#define so3dfsi_avx2_fms _mm256_fnmadd_pd
#define so3dfsi_avx2_reverse(a) _mm256_permute4x64_pd(a, 0x1b)
SO3DFSI_AVX2_CPU SO3DFSI_INLINE void so3dfsi_avx2_zip(__m256d *a, __m256d *b) {
  const __m256d even = _mm256_unpacklo_pd(*a, *b), odd = _mm256_unpackhi_pd(*a, *b);
  *a = _mm256_permute2f128_pd(even, odd, 0x20), *b = _mm256_permute2f128_pd(even, odd, 0x31);
}
SO3DFSI_AVX2_CPU SO3DFSI_INLINE void so3dfsi_avx2_unzip(__m256d *a, __m256d *b) {
  const __m256d low = _mm256_permute2f128_pd(*a, *b, 0x20), high = _mm256_permute2f128_pd(*a, *b, 0x31);
  *a = _mm256_unpacklo_pd(low, high), *b = _mm256_unpackhi_pd(low, high);
}
SO3DFSI_KERNELS(so3dfsi_avx2, SO3DFSI_AVX2_CPU, SO3DFS_ISA_AVX2)
#endif

#ifdef SO3DFSI_RUNS_AVX512
#define SO3DFSI_AVX512_CPU SO3DFSI_TARGET("avx512f")
typedef __m512d so3dfsi_avx512_vec;
#define so3dfsi_avx512_lanes ((ptrdiff_t)8)
#define so3dfsi_avx512_set _mm512_set1_pd
#define so3dfsi_avx512_pair(p) \
  _mm512_castps_pd(_mm512_maskz_broadcast_f32x4(0xffff, _mm_castpd_ps(_mm_loadu_pd(p))))
#define so3dfsi_avx512_twice(p) \
  _mm512_maskz_permutexvar_pd(0xff, _mm512_set_epi64(3, 3, 2, 2, 1, 1, 0, 0), _mm512_loadu_pd(p))
#define so3dfsi_avx512_load _mm512_loadu_pd
#define so3dfsi_avx512_store _mm512_storeu_pd
#define so3dfsi_avx512_keep SO3DFSI_KEEP
#define so3dfsi_avx512_round(a) _mm512_maskz_roundscale_pd(0xff, a, _MM_FROUND_TO_NEAREST_INT)
SO3DFSI_AVX512_CPU SO3DFSI_INLINE void so3dfsi_avx512_store_whole(int32_t *p, __m512d a) {
  double parts[8];
  _mm512_storeu_pd(parts, a);
  so3dfsi_avx2_store_whole(p, _mm256_loadu_pd(parts));
  so3dfsi_avx2_store_whole(p + 4, _mm256_loadu_pd(parts + 4));
}
#define so3dfsi_avx512_add _mm512_add_pd
#define so3dfsi_avx512_sub _mm512_sub_pd
#define so3dfsi_avx512_mul _mm512_mul_pd
#define so3dfsi_avx512_fma _mm512_fmadd_pd
#define so3dfsi_avx512_fms _mm512_fnmadd_pd
#define so3dfsi_avx512_reverse(a) \
  _mm512_maskz_permutexvar_pd(0xff, _mm512_set_epi64(0, 1, 2, 3, 4, 5, 6, 7), a)
SO3DFSI_AVX512_CPU SO3DFSI_INLINE void so3dfsi_avx512_zip(__m512d *a, __m512d *b) {
  const __m512d first = _mm512_permutex2var_pd(*a, _mm512_set_epi64(11, 3, 10, 2, 9, 1, 8, 0), *b);
  *b = _mm512_permutex2var_pd(*a, _mm512_set_epi64(15, 7, 14, 6, 13, 5, 12, 4), *b), *a = first;
}
SO3DFSI_AVX512_CPU SO3DFSI_INLINE void so3dfsi_avx512_unzip(__m512d *a, __m512d *b) {
  const __m512d first = _mm512_permutex2var_pd(*a, _mm512_set_epi64(14, 12, 10, 8, 6, 4, 2, 0), *b);
  *b = _mm512_permutex2var_pd(*a, _mm512_set_epi64(15, 13, 11, 9, 7, 5, 3, 1), *b), *a = first;
}
SO3DFSI_KERNELS(so3dfsi_avx512, SO3DFSI_AVX512_CPU, SO3DFS_ISA_AVX512)
#endif

typedef so3dfsi_complex so3dfsi_plain_vec;
#define so3dfsi_plain_lanes ((ptrdiff_t)2)
SO3DFSI_INLINE so3dfsi_plain_vec so3dfsi_plain_set(double x) { return so3dfsi_make(x, x); }
#define so3dfsi_plain_pair so3dfsi_plain_load
#define so3dfsi_plain_twice(p) so3dfsi_plain_set(*(p))
SO3DFSI_INLINE so3dfsi_plain_vec so3dfsi_plain_load(const double *p) { return so3dfsi_make(p[0], p[1]); }
SO3DFSI_INLINE void so3dfsi_plain_store(double *p, so3dfsi_plain_vec a) { p[0] = a.re, p[1] = a.im; }
#define so3dfsi_plain_keep(a) ((void)0)
SO3DFSI_INLINE so3dfsi_plain_vec so3dfsi_plain_round(so3dfsi_plain_vec a) {
  return so3dfsi_make(floor(a.re + 0.5), floor(a.im + 0.5));
}
SO3DFSI_INLINE void so3dfsi_plain_store_whole(int32_t *p, so3dfsi_plain_vec a) {
  p[0] = (int32_t)a.re, p[1] = (int32_t)a.im;
}
#define so3dfsi_plain_add so3dfsi_add
#define so3dfsi_plain_sub so3dfsi_sub
#define so3dfsi_plain_mul so3dfsi_partwise
#define so3dfsi_plain_fma(a, b, c) so3dfsi_add(c, so3dfsi_partwise(a, b))
#define so3dfsi_plain_fms(a, b, c) so3dfsi_sub(c, so3dfsi_partwise(a, b))
SO3DFSI_INLINE so3dfsi_plain_vec so3dfsi_plain_reverse(so3dfsi_plain_vec a) {
  return so3dfsi_make(a.im, a.re);
}
#define so3dfsi_plain_unzip so3dfsi_plain_zip
SO3DFSI_INLINE void so3dfsi_plain_zip(so3dfsi_plain_vec *a, so3dfsi_plain_vec *b) {
  const double second = a->im;
  a->im = b->re, b->re = second;
}

/* Beside vector kernels, the plain ones run only on request. Left rolled up, they compile much sooner. */
#if defined(__GNUC__) && (defined(SO3DFSI_HAS_SSE2) || defined(SO3DFSI_HAS_NEON))
#undef SO3DFSI_KERNEL
#undef SO3DFSI_KERNEL_UNROLL
#define SO3DFSI_KERNEL static
#define SO3DFSI_KERNEL_UNROLL
SO3DFSI_KERNELS(so3dfsi_plain, __attribute__((cold)), SO3DFS_ISA_PLAIN)
#else
SO3DFSI_KERNELS(so3dfsi_plain, SO3DFSI_ANY_CPU, SO3DFS_ISA_PLAIN)
#endif

static const so3dfsi_kernels *so3dfsi_pick_kernels(so3dfs_isa cap) {
  if (cap == SO3DFS_ISA_BEST || (unsigned)cap > SO3DFS_ISA_AVX512) cap = SO3DFS_ISA_AVX512;
#ifdef SO3DFSI_RUNS_AVX512
  if (cap >= SO3DFS_ISA_AVX512 && SO3DFSI_RUNS_AVX512) return &so3dfsi_avx512_kernels;
#endif
#ifdef SO3DFSI_RUNS_AVX2
  if (cap >= SO3DFS_ISA_AVX2 && SO3DFSI_RUNS_AVX2) return &so3dfsi_avx2_kernels;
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

/* ==== Lines: their places and maps ============================================================
 * Addresses within a line, and the building of maps. */

/* The doubles in so many bundles. */
SO3DFSI_INLINE ptrdiff_t so3dfsi_bundles(const so3dfsi_kernels *kernels, ptrdiff_t count) {
  return 2 * count * kernels->lanes;
}

/* The doubles from one line of that length to the next. */
static ptrdiff_t so3dfsi_line_stride(const so3dfsi_kernels *kernels, ptrdiff_t length) {
  return 2 * so3dfsi_stride(length * kernels->lanes);
}

static so3dfsi_map so3dfsi_map_layout(so3dfsi_arena *arena, int links) {
  const so3dfsi_map map = {SO3DFSI_TAKE(arena, so3dfsi_link, links), 0};
  return map;
}

static void so3dfsi_map_link(so3dfsi_map *map, ptrdiff_t x, ptrdiff_t y, so3dfsi_complex even,
                             so3dfsi_complex odd) {
  const so3dfsi_link link = {{even.re, odd.re}, {even.im, odd.im}, {x, y}};
  map->links[map->count++] = link;
}

/* ==== Lines: the passes of an FFT =============================================================
 * y_m = sum over k of x_k exp(-2 pi i k m / length), in place, in all lanes at once. No lane ever meets
 * another, and both x and y lie at scrambled places, which costs the copies around the FFT nothing. That
 * makes the passes faster than FFTW.
 *
 * The length splits into factors that are powers of different primes. By Good's prime factor method, the
 * transform is then one of an array with a dimension for each factor, and needs no twiddles between them.
 * Along a dimension, Cooley and Tukey's passes take the digits of the index in reverse. For 72 = 9 * 8:
 *
 *     pass   radix   span   twiddles
 *       0      3       1      no         the dimension of 9, whose entries are neighbours
 *       1      3       3      yes
 *       2      8       9      no         the dimension of 8, whose entries lie 9 apart
 *
 *     y_m is at (m mod 9) + 9 (m mod 8),    and x_k at reversed(a) + 9 b, where k = 8a + 9b mod 72. */

enum { SO3DFSI_MAX_PASSES = 10 };

typedef struct so3dfsi_passes {
  int count;
  so3dfsi_pass list[SO3DFSI_MAX_PASSES];
} so3dfsi_passes;

/* Where x_k and y_m are in a line, in doubles. */
typedef struct so3dfsi_places {
  int32_t *inputs, *outputs;
} so3dfsi_places;

static int so3dfsi_largest_prime_factor(int length) {
  for (int factor = 2; factor * factor <= length; factor++)
    while (length % factor == 0 && length > factor) length /= factor;
  return length;
}

static bool so3dfsi_is_fast_length(int length) {
  while (length % 2 == 0) length /= 2;
  while (length % 3 == 0) length /= 3;
  while (length % 5 == 0) length /= 5;
  while (length % 7 == 0) length /= 7;
  return length == 1;
}

/* The factor of a length that has its largest prime. */
static int so3dfsi_last_factor(int length) {
  const int prime = so3dfsi_largest_prime_factor(length);
  int factor = prime;
  while (length % (factor * prime) == 0) factor *= prime;
  return factor;
}

/* The next radix for the rest of a factor. A power of two goes in fours, after one eight if it is no power of
 * four. */
static int so3dfsi_next_radix(int rest) {
  if (rest % 2 != 0 || rest == 2) return so3dfsi_largest_prime_factor(rest);
  while (rest > 8) rest /= 4;
  return rest;
}

/* The time that the passes of a fast length take for each bundle. The unit is a quarter of a pass of radix
 * 4. */
static double so3dfsi_passes_effort(int length) {
  static const double by_radix[9] = {0, 0, 3, 4, 4, 5.5, 0, 8, 6.5};
  const double twiddles = 1.2;
  double effort = 0;
  while (length > 1) {
    const int factor = so3dfsi_last_factor(length);
    for (int rest = factor; rest > 1; rest /= so3dfsi_next_radix(rest)) {
      const int radix = so3dfsi_next_radix(rest);
      SO3DFS_ASSERT(radix <= 8);
      effort += by_radix[radix] + (rest < factor ? twiddles : 0);
    }
    length /= factor;
  }
  return effort;
}

/* A pass along a dimension whose entries lie so far `apart`. The earlier passes along it have made transforms
 * of the length `done`. */
static so3dfsi_pass so3dfsi_pass_layout(so3dfsi_arena *arena, int radix, int apart, int done) {
  const int half = radix % 2 ? radix / 2 : 0;
  so3dfsi_pass pass = {radix, apart * done, NULL, NULL};
  if (done > 1) pass.twiddles = SO3DFSI_TAKE(arena, so3dfsi_complex, pass.span * (radix - 1));
  pass.roots = SO3DFSI_TAKE(arena, so3dfsi_complex, half * half);
  if (so3dfsi_is_counting(arena)) return pass;
  if (pass.twiddles)
    for (int t = 0; t < done; t++)
      for (int q = 1; q < radix; q++) {
        const so3dfsi_complex twiddle = so3dfsi_root_of_unity(t * q, done * radix);
        for (int i = t * apart; i < (t + 1) * apart; i++) pass.twiddles[i * (radix - 1) + q - 1] = twiddle;
      }
  for (int k = 1; k <= half; k++)
    for (int j = 1; j <= half; j++)
      pass.roots[(k - 1) * half + j - 1] = so3dfsi_conj(so3dfsi_root_of_unity(k * j, radix));
  return pass;
}

/* Adds the part of one dimension to every place. It has the passes from `first` on. */
static void so3dfsi_places_add(so3dfsi_places places, const so3dfsi_kernels *kernels, int length, int factor,
                               const so3dfsi_passes *passes, int first) {
  const int apart = passes->list[first].span, others = length / factor;
  for (int a = 0; a < factor; a++) {
    int reversed = 0, digits = a;
    for (int p = passes->count - 1; p >= first; p--) {
      reversed += digits % passes->list[p].radix * passes->list[p].span;
      digits /= passes->list[p].radix;
    }
    for (int k = a * others % factor; k < length; k += factor)
      places.inputs[k] += (int32_t)so3dfsi_bundles(kernels, reversed);
    for (int m = a; m < length; m += factor)
      places.outputs[m] += (int32_t)so3dfsi_bundles(kernels, (ptrdiff_t)a * apart);
  }
}

/* Lays out the passes of a length, and fills its places. */
static void so3dfsi_passes_layout(so3dfsi_passes *passes, so3dfsi_arena *arena,
                                  const so3dfsi_kernels *kernels, int length, so3dfsi_places places) {
  const bool has_places = places.inputs && places.outputs; /* not while the arena counts */
  passes->count = 0;
  if (has_places)
    for (int i = 0; i < length; i++) places.inputs[i] = places.outputs[i] = 0;
  for (int apart = 1; apart < length;) {
    const int factor = so3dfsi_last_factor(length / apart), first = passes->count;
    for (int done = 1; done < factor;) {
      const int radix = so3dfsi_next_radix(factor / done);
      SO3DFS_ASSERT(passes->count < SO3DFSI_MAX_PASSES);
      passes->list[passes->count++] = so3dfsi_pass_layout(arena, radix, apart, done);
      done *= radix;
    }
    if (has_places) so3dfsi_places_add(places, kernels, length, factor, passes, first);
    apart *= factor;
  }
}

/* The early passes mix only neighbours. So they can all finish a short piece of the line while that is in the
 * first cache, before the late ones go over the whole. The adjoint has all passes in reverse. */
static void so3dfsi_passes_run(const so3dfsi_passes *passes, const so3dfsi_kernels *kernels, double *line,
                               int length, bool adjoint, void *scratch) {
  const int cached_numbers = 1280;
  int early = passes->count, piece = length;
  while (early > 0 && piece * kernels->lanes > cached_numbers) {
    early--;
    piece = passes->list[early].span;
  }
  if (adjoint) {
    for (int p = passes->count - 1; p >= early; p--)
      kernels->pass(&passes->list[p], line, length, true, scratch);
    for (int first = 0; first < length; first += piece)
      for (int p = early - 1; p >= 0; p--)
        kernels->pass(&passes->list[p], line + so3dfsi_bundles(kernels, first), piece, true, scratch);
  } else {
    for (int first = 0; first < length; first += piece)
      for (int p = 0; p < early; p++)
        kernels->pass(&passes->list[p], line + so3dfsi_bundles(kernels, first), piece, false, scratch);
    for (int p = early; p < passes->count; p++) kernels->pass(&passes->list[p], line, length, false, scratch);
  }
}

/* ==== Lines: their Fourier transforms =========================================================
 * The FFT of a line, by the passes or by FFTW. Its users see only its places, and those of FFTW are in order.
 * FFTW takes all lanes in one call, as sequences of their own. Exchanging the real and the imaginary parts,
 * before and after, makes its transform the adjoint. */

typedef struct so3dfsi_fft {
  const so3dfsi_kernels *kernels;
  int length;
  so3dfsi_places places; /* past the length they go on in order, to the end of a vector of points */
  bool uses_fftw;
  so3dfsi_passes passes;
  so3dfsi_fftw fftw;
  ptrdiff_t stride;               /* of FFTW's sequences */
  ptrdiff_t scratch_size;         /* of each worker, in these two: */
  so3dfsi_complex *scratch, *out; /* for a large butterfly, or FFTW's input; and FFTW's output */
} so3dfsi_fft;

/* A butterfly's time for each point grows with its radix, so FFTW wins at a large prime. */
static bool so3dfsi_goes_to_fftw(const so3dfsi_kernels *kernels, so3dfs_fft choice, int length) {
  const int largest_radix = 64 * kernels->lanes;
  if (choice == SO3DFS_FFT_FFTW) return length > 1; /* one point needs no transform */
  return SO3DFSI_HAS_FFTW && so3dfsi_largest_prime_factor(length) > largest_radix;
}

/* The time for each bundle of a fast length, in the unit of so3dfsi_passes_effort. FFTW gains nothing from
 * wider vectors of ours. */
static double so3dfsi_fft_effort(const so3dfsi_kernels *kernels, so3dfs_fft choice, int length) {
  const double copies = 8, for_each_lane = so3dfsi_fftw_likes(length) ? 4 : 8;
  if (choice != SO3DFS_FFT_FFTW) return so3dfsi_passes_effort(length);
  return copies + for_each_lane * kernels->lanes;
}

static void so3dfsi_fft_layout(so3dfsi_fft *fft, so3dfsi_arena *arena, const so3dfsi_kernels *kernels,
                               so3dfs_fft choice, int length, int threads) {
  const int lanes = kernels->lanes, padded = length + lanes - 1;
  SO3DFS_ASSERT(length >= 1);
  memset(fft, 0, sizeof *fft);
  fft->kernels = kernels;
  fft->length = length;
  fft->uses_fftw = so3dfsi_goes_to_fftw(kernels, choice, length);
  fft->places.inputs = SO3DFSI_TAKE(arena, int32_t, padded);
  fft->places.outputs = SO3DFSI_TAKE(arena, int32_t, padded);
  if (!so3dfsi_is_counting(arena))
    for (int i = 0; i < padded; i++)
      fft->places.inputs[i] = fft->places.outputs[i] = (int32_t)so3dfsi_bundles(kernels, i);
  if (fft->uses_fftw) {
    fft->stride = so3dfsi_stride(length);
    fft->scratch_size = fft->stride * lanes;
    fft->out = SO3DFSI_TAKE(arena, so3dfsi_complex, fft->scratch_size * threads);
  } else {
    so3dfsi_passes_layout(&fft->passes, arena, kernels, length, fft->places);
    fft->scratch_size = so3dfsi_stride((ptrdiff_t)so3dfsi_largest_prime_factor(length) * lanes);
  }
  fft->scratch = SO3DFSI_TAKE(arena, so3dfsi_complex, fft->scratch_size * threads);
}

/* False if FFTW cannot plan. */
static bool so3dfsi_fft_prepare(so3dfsi_fft *fft) {
  if (!fft->uses_fftw) return true;
  fft->fftw = so3dfsi_fftw_plan(fft->length, fft->kernels->lanes, (int)fft->stride, fft->scratch, fft->out);
  return fft->fftw != NULL;
}

/* Also for an FFT that is all zeros, or was never prepared. */
static void so3dfsi_fft_release(const so3dfsi_fft *fft) { so3dfsi_fftw_destroy(fft->fftw); }

/* Where x_k goes, in doubles, for k > -length. */
static int32_t so3dfsi_fft_place(const so3dfsi_fft *fft, int k) {
  SO3DFS_ASSERT(k > -fft->length);
  return fft->places.inputs[(k + fft->length) % fft->length];
}

/* From the places of x to those of y; the adjoint goes back. */
static void so3dfsi_fft_run(const so3dfsi_fft *fft, double *line, bool adjoint, int worker) {
  so3dfsi_complex *const scratch = fft->scratch + fft->scratch_size * worker;
  if (!fft->uses_fftw) {
    so3dfsi_passes_run(&fft->passes, fft->kernels, line, fft->length, adjoint, scratch);
    return;
  }
  so3dfsi_complex *const in = scratch, *const out = fft->out + fft->scratch_size * worker;
  const so3dfsi_split_line inputs = {(double *)in, 2 * fft->stride, fft->length, adjoint};
  const so3dfsi_split_line outputs = {(double *)out, 2 * fft->stride, fft->length, adjoint};
  fft->kernels->split(line, inputs);
  so3dfsi_fftw_run(fft->fftw, in, out);
  fft->kernels->merge(outputs, line);
}

/* ==== Lines: the Fourier transform of one sequence ============================================
 * The FPT transforms one sequence at a time, from one aligned array to another. That is FFTW's job. Without
 * FFTW, the sequence goes through the first lane of a line, with the narrowest vectors that there are. */

typedef struct so3dfsi_single_fft {
  int length;
  so3dfsi_fftw fftw;
  so3dfsi_fft fft;  /* without FFTW, */
  double *lines;    /* and a line for each worker, */
  ptrdiff_t stride; /* so many doubles apart */
} so3dfsi_single_fft;

static void so3dfsi_single_fft_layout(so3dfsi_single_fft *single, so3dfsi_arena *arena, so3dfs_isa cap,
                                      int length, int threads) {

  memset(single, 0, sizeof *single);
  single->length = length;
  if (SO3DFSI_HAS_FFTW) return;
  const so3dfsi_kernels *const kernels =
      so3dfsi_pick_kernels(cap == SO3DFS_ISA_PLAIN ? cap : SO3DFS_ISA_NEON);
  so3dfsi_fft_layout(&single->fft, arena, kernels, SO3DFS_FFT_DEFAULT, length, threads);
  single->stride = so3dfsi_line_stride(kernels, length);
  single->lines = SO3DFSI_TAKE(arena, double, single->stride *threads);
  if (!so3dfsi_is_counting(arena)) so3dfsi_zero(single->lines, single->stride * threads); /* the idle lane */
}

/* The arrays are any two that it will run on. False if FFTW cannot plan. */
static bool so3dfsi_single_fft_prepare(so3dfsi_single_fft *single, so3dfsi_complex *in,
                                       so3dfsi_complex *out) {
  if (!SO3DFSI_HAS_FFTW) return true;
  single->fftw = so3dfsi_fftw_plan(single->length, 1, single->length, in, out);
  return single->fftw != NULL;
}

static void so3dfsi_single_fft_release(const so3dfsi_single_fft *single) {
  so3dfsi_fftw_destroy(single->fftw);
}

static void so3dfsi_single_fft_run(const so3dfsi_single_fft *single, so3dfsi_complex *in,
                                   so3dfsi_complex *out, int worker) {
  if (SO3DFSI_HAS_FFTW) {
    so3dfsi_fftw_run(single->fftw, in, out);
    return;
  }
  const so3dfsi_places places = single->fft.places;
  const ptrdiff_t lanes = single->fft.kernels->lanes;
  double *const line = single->lines + single->stride * worker;
  for (int k = 0; k < single->length; k++) so3dfsi_lane_set(line + places.inputs[k], lanes, in[k]);
  so3dfsi_fft_run(&single->fft, line, false, worker);
  for (int m = 0; m < single->length; m++) out[m] = so3dfsi_lane_get(line + places.outputs[m], lanes);
}

/* ==== Lines: dense matrices ===================================================================
 * A real matrix times lanes/2 lines at once. It may have other entries for the odd lanes than for the even.
 * It is stored as the kernel reads it, triple by triple, with zero rows to fill the last:
 *
 *     triple 0    | term 0: rows 0 1 2 | term 1: rows 0 1 2 | ...        a pair for each row
 *     triple 1    | term 0: rows 3 4 5 | ...
 *
 *     the pair of a row and a term is at    entries + 2 (3 (triple terms + term) + row mod 3) */

typedef struct so3dfsi_matrix {
  const so3dfsi_kernels *kernels;
  int rows, terms;
  double *entries;
} so3dfsi_matrix;

/* The bundles that a result takes up. */
static int so3dfsi_padded_rows(int rows) { return so3dfsi_ceil_div(rows, SO3DFSI_TRIPLE) * SO3DFSI_TRIPLE; }

static ptrdiff_t so3dfsi_matrix_doubles(int rows, int terms) {
  return 2 * (ptrdiff_t)so3dfsi_padded_rows(rows) * terms;
}

static so3dfsi_matrix so3dfsi_matrix_of_zeros(const so3dfsi_kernels *kernels, int rows, int terms,
                                              double *storage) {
  const so3dfsi_matrix matrix = {kernels, rows, terms, storage};
  if (storage) so3dfsi_zero(storage, so3dfsi_matrix_doubles(rows, terms));
  return matrix;
}

static void so3dfsi_matrix_set(const so3dfsi_matrix *matrix, ptrdiff_t row, ptrdiff_t term, double even,
                               double odd) {
  const ptrdiff_t triple = row / SO3DFSI_TRIPLE;
  double *const entry =
      matrix->entries + 2 * (SO3DFSI_TRIPLE * (triple * matrix->terms + term) + row % SO3DFSI_TRIPLE);
  SO3DFS_ASSERT(row < matrix->rows && term < matrix->terms);
  entry[0] = even, entry[1] = odd;
}

/* The lines lie `stride` doubles apart. It writes so3dfsi_padded_rows bundles of each. */
static void so3dfsi_matrix_apply(const so3dfsi_matrix *matrix, const double *in, double *out,
                                 ptrdiff_t stride) {
  so3dfsi_product product = {
      NULL, matrix->entries, in, NULL, stride, matrix->terms, SO3DFSI_DENSE, NULL, 0, NULL, false};
  for (int row = 0; row < matrix->rows; row += SO3DFSI_TRIPLE) {
    product.out = out + so3dfsi_bundles(matrix->kernels, row);
    matrix->kernels->multiply(&product);
    product.right += so3dfsi_matrix_doubles(SO3DFSI_TRIPLE, matrix->terms);
  }
}

/* The doubles of scratch for the next function: `lanes` lines. */
static ptrdiff_t so3dfsi_matrix_scratch_doubles(const so3dfsi_kernels *kernels, int rows) {
  return kernels->lanes * so3dfsi_line_stride(kernels, so3dfsi_padded_rows(rows));
}

/* Applies a square matrix in place to complex sequences, which are `across` apart, and their entries
 * `along`. */
static void so3dfsi_matrix_transform(const so3dfsi_matrix *matrix, so3dfsi_complex *sequences, int count,
                                     ptrdiff_t across, ptrdiff_t along, double *scratch) {
  const int lanes = matrix->kernels->lanes, lines = so3dfsi_lines_at_once(lanes, SO3DFSI_DENSE);
  const ptrdiff_t stride = so3dfsi_matrix_scratch_doubles(matrix->kernels, matrix->rows) / lanes;
  double *const in = scratch, *const out = in + lines * stride;
  SO3DFS_ASSERT(matrix->rows == matrix->terms && 2 * lines <= lanes);
  for (int first = 0; first < count; first += lines * lanes) {
    const int last = so3dfsi_min(lines * lanes, count - first);
    so3dfsi_zero(in, lines * stride);
    for (int c = 0; c < last; c++) {
      double *const lane = in + c / lanes * stride + c % lanes;
      for (ptrdiff_t i = 0; i < matrix->terms; i++)
        so3dfsi_lane_set(lane + 2 * i * lanes, lanes, sequences[(first + c) * across + i * along]);
    }
    so3dfsi_matrix_apply(matrix, in, out, stride);
    for (int c = 0; c < last; c++) {
      const double *const lane = out + c / lanes * stride + c % lanes;
      for (ptrdiff_t i = 0; i < matrix->rows; i++)
        sequences[(first + c) * across + i * along] = so3dfsi_lane_get(lane + 2 * i * lanes, lanes);
    }
  }
}

/* ==== Lines: products of complex matrices =====================================================
 * The kernel's product, for any number of columns. */

/* Entry by entry, for fewer columns than a brick has. */
static void so3dfsi_multiply_narrow(const so3dfsi_complex_product *product) {
  for (ptrdiff_t r = 0; r < product->rows; r++)
    for (ptrdiff_t c = 0; c < product->columns; c++) {
      so3dfsi_complex sum = {0, 0}, image = {0, 0};
      for (ptrdiff_t t = 0; t < product->terms; t++) {
        const so3dfsi_complex left = product->left[r * product->left_stride + t];
        const so3dfsi_complex right = product->right[t * product->right_stride + c];
        sum = so3dfsi_add(sum, so3dfsi_mul(left, right));
        image = so3dfsi_add(image, so3dfsi_mul(left, so3dfsi_conj(right)));
      }
      so3dfsi_complex *const row = product->out + r * product->out_stride;
      if (product->is_mirrored) row[-c] = so3dfsi_scale(so3dfsi_sign((int)c) * product->scale, image);
      row[c] = so3dfsi_scale(product->scale, sum);
    }
}

static void so3dfsi_multiply_complex(const so3dfsi_kernels *kernels, const so3dfsi_complex_product *product) {
  if (product->columns < kernels->lanes)
    so3dfsi_multiply_narrow(product);
  else
    kernels->multiply_complex(product);
}

/* ==== Projection: one degree ==================================================================
 * P on a block that is at azimuth 0 and holds the multiples of the folds. Each mirror averages pairs of
 * entries. That leaves T, O and I, whose double cosets act on what their dihedral part H keeps as
 *
 *     P = (|H| + (|G| - |H|) U(R(shift, tilt, 0))) / |G|, averaged over the cosets,
 *
 * a real matrix over the orders from 0 up. */

/* A block with all signs of k and l. Entry (k, l) is at centre + k stride + l. */
typedef struct so3dfsi_block {
  int n, top_k, top_l;
  ptrdiff_t stride;
  so3dfsi_complex *centre;
} so3dfsi_block;

SO3DFSI_INLINE so3dfsi_complex *so3dfsi_block_entry(const so3dfsi_block *block, int k, int l) {
  return block->centre + k * block->stride + l;
}

/* Replaces an entry and its image by their mean. It goes through the half of the block that has one of each
 * pair: k >= 0 for realness and the left half turn, l >= 0 for the right one, and l >= -k for inversion. */
SO3DFSI_INLINE void so3dfsi_average_pairs(const so3dfsi_symmetry *symmetry, const so3dfsi_block *block,
                                          const so3dfsi_mirror mirror) {
  const int first_k = mirror == SO3DFSI_REAL || mirror == SO3DFSI_LEFT ? 0 : -block->top_k;
  SO3DFS_ASSERT(mirror != SO3DFSI_INVERSION || block->top_k == block->top_l);
  for (int k = first_k; k <= block->top_k; k++) {
    int first_l = -block->top_l;
    if (mirror == SO3DFSI_RIGHT) first_l = 0;
    if (mirror == SO3DFSI_INVERSION) first_l = -k;
    for (int l = first_l; l <= block->top_l; l++) {
      const so3dfsi_image image = so3dfsi_reflect(symmetry, mirror, so3dfsi_itself(k, l));
      const so3dfsi_complex signs = so3dfsi_image_signs(image, block->n);
      so3dfsi_complex *const a = so3dfsi_block_entry(block, k, l);
      so3dfsi_complex *const b = so3dfsi_block_entry(block, image.k, image.l);
      const so3dfsi_complex mean = so3dfsi_scale(0.5, so3dfsi_add(*a, so3dfsi_partwise(signs, *b)));
      *b = so3dfsi_partwise(signs, mean);
      *a = mean;
    }
  }
}

static void so3dfsi_project_mirrors(const so3dfsi_symmetry *symmetry, const so3dfsi_block *block) {
  if (symmetry->real) so3dfsi_average_pairs(symmetry, block, SO3DFSI_REAL);
  if (symmetry->left.half_turn) so3dfsi_average_pairs(symmetry, block, SO3DFSI_LEFT);
  if (symmetry->right.half_turn) so3dfsi_average_pairs(symmetry, block, SO3DFSI_RIGHT);
  if (symmetry->inversion) so3dfsi_average_pairs(symmetry, block, SO3DFSI_INVERSION);
}

/* What a worker needs for T, O and I. */
typedef struct so3dfsi_polyhedron_scratch {
  double *matrix, *wedge, *lines;
} so3dfsi_polyhedron_scratch;

static so3dfsi_polyhedron_scratch so3dfsi_polyhedron_layout(so3dfsi_arena *arena,
                                                            const so3dfsi_kernels *kernels, int bandwidth) {
  const int orders = bandwidth / 2 + 1; /* the fold is at least 2 */
  so3dfsi_polyhedron_scratch scratch;
  scratch.matrix = SO3DFSI_TAKE(arena, double, so3dfsi_matrix_doubles(orders, orders));
  scratch.wedge = SO3DFSI_TAKE(arena, double, so3dfsi_wedge_doubles(bandwidth));
  scratch.lines = SO3DFSI_TAKE(arena, double, so3dfsi_matrix_scratch_doubles(kernels, orders));
  return scratch;
}

/* The phase of entry (k, l) of the cosets' mean. Their shift is half a step of the fold, if there is one, and
 * the second coset mirrors the first. */
static double so3dfsi_coset_phase(const so3dfsi_polyhedron *polyhedron, int k, int l) {
  if (polyhedron->cosets == 1) return 1;
  return (so3dfsi_sign(k) + so3dfsi_sign(l + (k + l) * polyhedron->fold)) / 2;
}

/* P at degree n. The half turn ties the order -l to l, so each entry is a sum over both. */
static so3dfsi_matrix so3dfsi_polyhedron_matrix(const so3dfsi_kernels *kernels, const so3dfsi_side *side,
                                                int n, so3dfsi_polyhedron_scratch scratch) {
  const so3dfsi_polyhedron *const polyhedron = so3dfsi_polyhedron_of(side->kind);
  const int orders = so3dfsi_top_order(side, n) + 1;
  const so3dfsi_matrix matrix = so3dfsi_matrix_of_zeros(kernels, orders, orders, scratch.matrix);
  const double share = 2.0 / (2 + polyhedron->cosets * side->fold); /* |H| / |G| */
  const double t = polyhedron->tilt == SO3DFSI_PI / 2 ? 1 : tan(polyhedron->tilt / 2);
  for (so3dfsi_wedge wedge = so3dfsi_wedge_begin(n, t, scratch.wedge); wedge.k >= 0;
       so3dfsi_wedge_next(&wedge)) {
    if (!so3dfsi_has_order(side, wedge.k)) continue;
    const int k = so3dfsi_top_order(side, wedge.k);
    for (int l = 0; l <= k; l++) {
      const int order = so3dfsi_true_order(side, l);
      const double both = wedge.row[order] + so3dfsi_sign(n + order) * wedge.row[-order];
      const double entry = (1 - share) * so3dfsi_coset_phase(polyhedron, k, l) * both;
      double transposed = l == 0 ? entry / 2 : entry; /* order 0 is its own image, and was counted twice */
      if (k == l) transposed += share;
      so3dfsi_matrix_set(&matrix, l, k, entry, entry);
      so3dfsi_matrix_set(&matrix, k, l, transposed, transposed);
    }
  }
  return matrix;
}

/* Applies a side's polyhedron, if it has one, to the rows or columns -top..top of a block. They are `across`
 * apart, and their entries `along`. The negative orders then follow from the positive ones. */
static void so3dfsi_project_polyhedron(const so3dfsi_kernels *kernels, const so3dfsi_side *side,
                                       const so3dfsi_block *block, int top, ptrdiff_t across, ptrdiff_t along,
                                       so3dfsi_polyhedron_scratch scratch) {
  if (!so3dfsi_polyhedron_of(side->kind)) return;
  const so3dfsi_matrix matrix = so3dfsi_polyhedron_matrix(kernels, side, block->n, scratch);
  so3dfsi_matrix_transform(&matrix, block->centre - top * across, 2 * top + 1, across, along, scratch.lines);
  for (int c = -top; c <= top; c++)
    for (int i = 1; i < matrix.rows; i++) {
      const double sign = so3dfsi_sign(block->n + so3dfsi_true_order(side, i));
      block->centre[c * across - i * along] = so3dfsi_scale(sign, block->centre[c * across + i * along]);
    }
}

/* ==== Projection: its tables ==================================================================
 * Where each block is in each storage, the phases that turn to azimuth 0, and scratch for each worker. */

/* Where the stages find a block. Their entry (k, l) is the complex number centre + k stride + l. */
typedef struct so3dfsi_block_place {
  ptrdiff_t centre, stride;
} so3dfsi_block_place;

typedef struct so3dfsi_block_index {
  size_t start[SO3DFSI_STORAGES];    /* in doubles */
  so3dfsi_block_place full, reduced; /* from that start */
} so3dfsi_block_index;

/* An entry times left[k] right[l] is at azimuth 0. Both are indexed from -top. */
typedef struct so3dfsi_phases {
  so3dfsi_complex *left, *right;
} so3dfsi_phases;

typedef struct so3dfsi_projector_scratch {
  so3dfsi_complex *block;
  so3dfsi_polyhedron_scratch polyhedron;
} so3dfsi_projector_scratch;

typedef struct so3dfsi_projector {
  const so3dfsi_symmetry *symmetry;
  const so3dfsi_symmetry *staged; /* that of the reduced storage */
  const so3dfsi_kernels *kernels;
  so3dfsi_block_index *blocks; /* by degree */
  so3dfsi_phases phases;
  int threads;
  so3dfsi_projector_scratch *scratch; /* by worker */
} so3dfsi_projector;

/* Whether P is the identity, so that all three kinds of storage are the same. */
static bool so3dfsi_is_plain(const so3dfsi_symmetry *symmetry) {
  return !symmetry->real && !so3dfsi_has_groups(symmetry);
}

static so3dfsi_complex *so3dfsi_side_phases(so3dfsi_arena *arena, const so3dfsi_side *side, int sign) {
  so3dfsi_complex *const phases = SO3DFSI_TAKE(arena, so3dfsi_complex, 2 * side->top + 1);
  if (so3dfsi_is_counting(arena)) return NULL;
  for (int k = -side->top; k <= side->top; k++)
    phases[side->top + k] = so3dfsi_harmonic(sign * so3dfsi_true_order(side, k), side->azimuth);
  return phases + side->top;
}

static so3dfsi_phases so3dfsi_phases_layout(so3dfsi_arena *arena, const so3dfsi_symmetry *symmetry) {
  so3dfsi_phases phases;
  phases.left = so3dfsi_side_phases(arena, &symmetry->left, -1);
  phases.right = so3dfsi_side_phases(arena, &symmetry->right, 1);
  return phases;
}

SO3DFSI_INLINE so3dfsi_complex so3dfsi_phase_at(so3dfsi_phases phases, int k, int l) {
  return so3dfsi_mul(phases.left[k], phases.right[l]);
}

static so3dfsi_block_place so3dfsi_block_place_in(const so3dfsi_symmetry *symmetry, so3dfsi_storage storage,
                                                  int n) {
  const ptrdiff_t rows = (ptrdiff_t)so3dfsi_extent(&symmetry->left, storage, n);
  so3dfsi_block_place place = {0, (ptrdiff_t)so3dfsi_extent(&symmetry->right, storage, n)};
  if (storage == SO3DFSI_FULL || !symmetry->left.halved) place.centre += rows / 2 * place.stride;
  if (storage == SO3DFSI_FULL || !symmetry->right.halved) place.centre += place.stride / 2;
  return place;
}

static void so3dfsi_index_blocks(const so3dfsi_projector *projector) {
  so3dfsi_block_index index = {{0, 0, 0}, {0, 0}, {0, 0}};
  for (int n = 0; n <= projector->symmetry->bandwidth; n++) {
    index.full = so3dfsi_block_place_in(projector->symmetry, SO3DFSI_FULL, n);
    index.reduced = so3dfsi_block_place_in(projector->staged, SO3DFSI_REDUCED, n);
    projector->blocks[n] = index;
    index.start[SO3DFSI_FULL] += (size_t)so3dfsi_block_doubles(projector->symmetry, SO3DFSI_FULL, n);
    index.start[SO3DFSI_PACKED] += (size_t)so3dfsi_block_doubles(projector->symmetry, SO3DFSI_PACKED, n);
    index.start[SO3DFSI_REDUCED] += (size_t)so3dfsi_block_doubles(projector->staged, SO3DFSI_REDUCED, n);
  }
}

/* Whether every storage holds a block as it is. */
static bool so3dfsi_only_copies(const so3dfsi_projector *projector) {
  return so3dfsi_is_plain(projector->symmetry) && !projector->staged->exchanged;
}

/* With no threads, it only indexes the blocks. */
static void so3dfsi_staged_projector_layout(so3dfsi_projector *projector, so3dfsi_arena *arena,
                                            const so3dfsi_symmetry *symmetry, const so3dfsi_symmetry *staged,
                                            const so3dfsi_kernels *kernels, int threads) {
  const so3dfsi_side *const left = &symmetry->left, *const right = &symmetry->right;
  const bool polyhedral = so3dfsi_polyhedron_of(left->kind) || so3dfsi_polyhedron_of(right->kind);
  projector->symmetry = symmetry;
  projector->staged = staged;
  const int entries = so3dfsi_only_copies(projector) ? 0 : (2 * left->top + 1) * (2 * right->top + 1);
  projector->kernels = kernels;
  projector->threads = threads;
  projector->phases = so3dfsi_phases_layout(arena, symmetry);
  projector->blocks = SO3DFSI_TAKE(arena, so3dfsi_block_index, symmetry->bandwidth + 1);
  if (!so3dfsi_is_counting(arena)) so3dfsi_index_blocks(projector);
  projector->scratch = SO3DFSI_TAKE(arena, so3dfsi_projector_scratch, threads);
  for (int worker = 0; worker < threads; worker++) {
    so3dfsi_projector_scratch scratch = {SO3DFSI_TAKE(arena, so3dfsi_complex, entries), {NULL, NULL, NULL}};
    if (polyhedral) scratch.polyhedron = so3dfsi_polyhedron_layout(arena, kernels, symmetry->bandwidth);
    if (!so3dfsi_is_counting(arena)) projector->scratch[worker] = scratch;
  }
}

/* For those who need no reduced storage. */
static void so3dfsi_projector_layout(so3dfsi_projector *projector, so3dfsi_arena *arena,
                                     const so3dfsi_symmetry *symmetry, const so3dfsi_kernels *kernels,
                                     int threads) {
  so3dfsi_staged_projector_layout(projector, arena, symmetry, symmetry, kernels, threads);
}

/* ==== Projection: between a storage and a block ===============================================
 * Loading is the transpose of storing. So a packed or reduced array loads only the entries that it has, into
 * a block of zeros, and P then makes their images. */

/* The entry l = 0 of a block's row k, in the full block of degree n. */
static ptrdiff_t so3dfsi_full_row(const so3dfsi_projector *projector, int n, int k) {
  const so3dfsi_block_place place = projector->blocks[n].full;
  return place.centre + so3dfsi_true_order(&projector->symmetry->left, k) * place.stride;
}

static bool so3dfsi_has_azimuth(const so3dfsi_symmetry *symmetry) {
  return symmetry->left.azimuth != 0 || symmetry->right.azimuth != 0;
}

static void so3dfsi_load_full(const so3dfsi_projector *projector, const so3dfsi_complex *full,
                              const so3dfsi_block *block) {
  const so3dfsi_symmetry *const symmetry = projector->symmetry;
  const ptrdiff_t fold = symmetry->right.fold, top = block->top_l;
  for (int k = -block->top_k; k <= block->top_k; k++) {
    const so3dfsi_complex *const theirs = full + so3dfsi_full_row(projector, block->n, k);
    so3dfsi_complex *const ours = so3dfsi_block_entry(block, k, 0);
    for (ptrdiff_t l = -top; l <= top; l++) ours[l] = theirs[l * fold];
    if (!so3dfsi_has_azimuth(symmetry)) continue;
    for (int l = -block->top_l; l <= top; l++)
      ours[l] = so3dfsi_mul(ours[l], so3dfsi_phase_at(projector->phases, k, l));
  }
}

/* It spoils the block. */
static void so3dfsi_store_full(const so3dfsi_projector *projector, const so3dfsi_block *block,
                               so3dfsi_complex *full) {
  const so3dfsi_symmetry *const symmetry = projector->symmetry;
  const ptrdiff_t fold = symmetry->right.fold, top = block->top_l;
  if (symmetry->left.fold > 1 || fold > 1)
    so3dfsi_clear(full, (size_t)so3dfsi_block_doubles(symmetry, SO3DFSI_FULL, block->n) / 2);
  for (int k = -block->top_k; k <= block->top_k; k++) {
    so3dfsi_complex *const theirs = full + so3dfsi_full_row(projector, block->n, k);
    so3dfsi_complex *const ours = so3dfsi_block_entry(block, k, 0);
    if (so3dfsi_has_azimuth(symmetry))
      for (int l = -block->top_l; l <= top; l++)
        ours[l] = so3dfsi_mul(ours[l], so3dfsi_conj(so3dfsi_phase_at(projector->phases, k, l)));
    for (ptrdiff_t l = -top; l <= top; l++) theirs[l * fold] = ours[l];
  }
}

/* What packing multiplies the two parts of an entry by: the root of its class's size, or 0 for a part that is
 * its own negative. The images that fall on the entry itself tell: their signs add up to their number, or to
 * 0. */
static so3dfsi_complex so3dfsi_packing_factors(const so3dfsi_symmetry *symmetry, int n, int k, int l) {
  so3dfsi_image images[SO3DFSI_MAX_IMAGES];
  const int count = so3dfsi_orbit(symmetry, k, l, images);
  so3dfsi_complex signs = {1, 1};
  double fixed = 1;
  for (int i = 1; i < count; i++)
    if (images[i].k == k && images[i].l == l) {
      signs = so3dfsi_add(signs, so3dfsi_image_signs(images[i], n));
      fixed++;
    }
  return so3dfsi_scale(sqrt(count / fixed) / fixed, signs);
}

/* The same, but quickly: off the axes and the diagonals, all entries have the `usual` factors. */
SO3DFSI_INLINE so3dfsi_complex so3dfsi_factors_at(const so3dfsi_symmetry *symmetry, int n, int k, int l,
                                                  so3dfsi_complex usual) {
  return k == 0 || l == 0 || abs(k) == abs(l) ? so3dfsi_packing_factors(symmetry, n, k, l) : usual;
}

static void so3dfsi_load_packed(const so3dfsi_symmetry *symmetry, const double *packed,
                                const so3dfsi_block *block) {
  const so3dfsi_complex usual = so3dfsi_packing_factors(symmetry, block->n, 2, 1);
  for (int k = -block->top_k; k <= block->top_k; k++) {
    const so3dfsi_range range = so3dfsi_representatives(symmetry, k, block->top_l);
    for (int l = range.first; l <= range.last; l++) {
      const so3dfsi_complex factors = so3dfsi_factors_at(symmetry, block->n, k, l, usual);
      so3dfsi_complex *const entry = so3dfsi_block_entry(block, k, l);
      if (factors.re != 0) entry->re = factors.re * *packed++;
      if (factors.im != 0) entry->im = factors.im * *packed++;
    }
  }
}

static void so3dfsi_store_packed(const so3dfsi_symmetry *symmetry, const so3dfsi_block *block,
                                 double *packed) {
  const so3dfsi_complex usual = so3dfsi_packing_factors(symmetry, block->n, 2, 1);
  const double *const start = packed;
  for (int k = -block->top_k; k <= block->top_k; k++) {
    const so3dfsi_range range = so3dfsi_representatives(symmetry, k, block->top_l);
    for (int l = range.first; l <= range.last; l++) {
      const so3dfsi_complex factors = so3dfsi_factors_at(symmetry, block->n, k, l, usual);
      const so3dfsi_complex *const entry = so3dfsi_block_entry(block, k, l);
      if (factors.re != 0) *packed++ = factors.re * entry->re;
      if (factors.im != 0) *packed++ = factors.im * entry->im;
    }
  }
  SO3DFS_ASSERT((uint64_t)(packed - start) == so3dfsi_block_doubles(symmetry, SO3DFSI_PACKED, block->n));
}

/* The rows of a reduced block. */
static so3dfsi_range so3dfsi_reduced_rows(const so3dfsi_symmetry *staged, int n) {
  const int top = so3dfsi_top_order(&staged->left, n);
  const so3dfsi_range rows = {staged->left.halved ? 0 : -top, top};
  return rows;
}

/* The l that the degree stage uses in row k. With inversion, they end with the vector that holds the
 * diagonal. */
static so3dfsi_range so3dfsi_reduced_row(const so3dfsi_projector *projector, int n, int k) {
  const so3dfsi_symmetry *const staged = projector->staged;
  const int lanes = projector->kernels->lanes, end_of_vector = abs(k) / lanes * lanes + lanes - 1;
  so3dfsi_range range = {0, so3dfsi_top_order(&staged->right, n)};
  if (staged->inversion) range.last = so3dfsi_min(range.last, end_of_vector);
  if (!staged->right.halved) range.first = -range.last;
  return range;
}

/* With the sides exchanged, row k of the reduced block is column k of the caller's. */
static void so3dfsi_load_reduced(const so3dfsi_projector *projector, const so3dfsi_complex *reduced,
                                 const so3dfsi_block *block) {
  const so3dfsi_symmetry *const staged = projector->staged;
  const so3dfsi_block_place place = projector->blocks[block->n].reduced;
  const so3dfsi_range rows = so3dfsi_reduced_rows(staged, block->n);
  for (int k = rows.first; k <= rows.last; k++) {
    const so3dfsi_range row = so3dfsi_reduced_row(projector, block->n, k);
    const so3dfsi_complex *const entries = reduced + place.centre + k * place.stride;
    if (staged->exchanged)
      for (int l = row.first; l <= row.last; l++)
        *so3dfsi_block_entry(block, l, k) =
            so3dfsi_scale(so3dfsi_sign(so3dfsi_odd(staged, k, l)), entries[l]);
    else
      memcpy(so3dfsi_block_entry(block, k, row.first), entries + row.first,
             (size_t)(row.last + 1 - row.first) * sizeof *entries);
  }
}

static void so3dfsi_store_reduced(const so3dfsi_projector *projector, const so3dfsi_block *block,
                                  so3dfsi_complex *reduced) {
  const so3dfsi_symmetry *const staged = projector->staged;
  const so3dfsi_block_place place = projector->blocks[block->n].reduced;
  const so3dfsi_range rows = so3dfsi_reduced_rows(staged, block->n);
  for (int k = rows.first; k <= rows.last; k++) {
    const so3dfsi_range row = so3dfsi_reduced_row(projector, block->n, k);
    so3dfsi_complex *const entries = reduced + place.centre + k * place.stride;
    if (staged->exchanged)
      for (int l = row.first; l <= row.last; l++)
        entries[l] =
            so3dfsi_scale(so3dfsi_sign(so3dfsi_odd(staged, k, l)), *so3dfsi_block_entry(block, l, k));
    else
      memcpy(entries + row.first, so3dfsi_block_entry(block, k, row.first),
             (size_t)(row.last + 1 - row.first) * sizeof *entries);
  }
}

/* ==== Projection: real blocks without groups ==================================================
 * The commonest space needs no scratch. Its block follows from the upper half: the entries from the centre
 * on, as they lie in memory. The stride is odd, so the entry i places before the centre is (-1)^i times the
 * conjugate of that i places after it.
 *
 *     l        -1  0  1
 *     k = -1    .  .  .         the packed block:
 *     k =  0    .  0  1         | Re 0 | sqrt(2) times the entries 1, 2, 3, 4 |
 *     k =  1    2  3  4
 *
 * The functions take a block by its centre, and `last` is the number of its last entry. */

/* Entry -i from entry i, or the other way round. */
SO3DFSI_INLINE so3dfsi_complex so3dfsi_real_image(ptrdiff_t i, so3dfsi_complex z) {
  static const so3dfsi_complex signs[2] = {{1, -1}, {-1, 1}};
  return so3dfsi_partwise(signs[i & 1], z);
}

/* P, from one full block to another, which may be the same. */
static void so3dfsi_make_real(const so3dfsi_complex *from, so3dfsi_complex *to, ptrdiff_t last) {
  for (ptrdiff_t i = 0; i <= last; i++) {
    const so3dfsi_complex mean = so3dfsi_scale(0.5, so3dfsi_add(from[i], so3dfsi_real_image(i, from[-i])));
    to[-i] = so3dfsi_real_image(i, mean);
    to[i] = mean;
  }
}

static void so3dfsi_mirror_upper_half(so3dfsi_complex *centre, ptrdiff_t last) {
  for (ptrdiff_t i = 1; i <= last; i++) centre[-i] = so3dfsi_real_image(i, centre[i]);
}

static void so3dfsi_pack_upper_half(const so3dfsi_complex *centre, double *packed, ptrdiff_t last) {
  so3dfsi_complex *const pairs = (so3dfsi_complex *)(packed + 1);
  packed[0] = centre->re;
  for (ptrdiff_t i = 1; i <= last; i++) pairs[i - 1] = so3dfsi_scale(sqrt(2), centre[i]);
}

static void so3dfsi_unpack_real(const double *packed, so3dfsi_complex *centre, ptrdiff_t last) {
  const so3dfsi_complex *const pairs = (const so3dfsi_complex *)(packed + 1);
  *centre = so3dfsi_make(packed[0], 0);
  for (ptrdiff_t i = 1; i <= last; i++) {
    const so3dfsi_complex entry = so3dfsi_scale(sqrt(2) / 2, pairs[i - 1]);
    centre[-i] = so3dfsi_real_image(i, entry);
    centre[i] = entry;
  }
}

/* ==== Projection: whole arrays ================================================================
 * Every change of storage loads a degree into a block, projects it, and stores it. */

/* Coefficients in some storage. */
typedef struct so3dfsi_array {
  so3dfsi_storage storage;
  double *data;
} so3dfsi_array;

static so3dfsi_array so3dfsi_array_of(so3dfsi_storage storage, double *data) {
  so3dfsi_array array;
  array.storage = storage;
  array.data = data;
  return array;
}

/* The block of degree n in a whole array. */
static so3dfsi_array so3dfsi_array_at(const so3dfsi_projector *projector, so3dfsi_array array, int n) {
  array.data += projector->blocks[n].start[array.storage];
  return array;
}

/* to = P from, for two blocks of degree n, which may be one. */
static void so3dfsi_project_block(const so3dfsi_projector *projector, int n, so3dfsi_array from,
                                  so3dfsi_array to, int worker) {
  const so3dfsi_symmetry *const symmetry = projector->symmetry;
  const int top_k = so3dfsi_top_order(&symmetry->left, n), top_l = so3dfsi_top_order(&symmetry->right, n);
  const ptrdiff_t stride = 2 * top_l + 1, size = (2 * top_k + 1) * stride;
  if (so3dfsi_only_copies(projector)) {
    memmove(to.data, from.data, (size_t)size * sizeof(so3dfsi_complex));
    return;
  }
  if (!so3dfsi_has_groups(symmetry) && symmetry->real && to.storage == SO3DFSI_FULL &&
      from.storage != SO3DFSI_REDUCED) {
    so3dfsi_complex *const centre = (so3dfsi_complex *)to.data + size / 2;
    if (from.storage == SO3DFSI_FULL)
      so3dfsi_make_real((const so3dfsi_complex *)from.data + size / 2, centre, size / 2);
    else
      so3dfsi_unpack_real(from.data, centre, size / 2);
    return;
  }
  SO3DFS_ASSERT(n <= symmetry->bandwidth && worker < projector->threads);
  const so3dfsi_projector_scratch scratch = projector->scratch[worker];
  const so3dfsi_block block = {n, top_k, top_l, stride, scratch.block + size / 2};
  if (from.storage != SO3DFSI_FULL) so3dfsi_clear(scratch.block, (size_t)size);
  switch (from.storage) {
  case SO3DFSI_FULL: so3dfsi_load_full(projector, (so3dfsi_complex *)from.data, &block); break;
  case SO3DFSI_PACKED: so3dfsi_load_packed(symmetry, from.data, &block); break;
  case SO3DFSI_REDUCED: so3dfsi_load_reduced(projector, (so3dfsi_complex *)from.data, &block); break;
  }
  so3dfsi_project_mirrors(symmetry, &block);
  so3dfsi_project_polyhedron(projector->kernels, &symmetry->left, &block, block.top_l, 1, stride,
                             scratch.polyhedron);
  so3dfsi_project_polyhedron(projector->kernels, &symmetry->right, &block, block.top_k, stride, 1,
                             scratch.polyhedron);
  switch (to.storage) {
  case SO3DFSI_FULL: so3dfsi_store_full(projector, &block, (so3dfsi_complex *)to.data); break;
  case SO3DFSI_PACKED: so3dfsi_store_packed(symmetry, &block, to.data); break;
  case SO3DFSI_REDUCED: so3dfsi_store_reduced(projector, &block, (so3dfsi_complex *)to.data); break;
  }
}

typedef struct so3dfsi_projection {
  const so3dfsi_projector *projector;
  so3dfsi_array from, to;
} so3dfsi_projection;

static void so3dfsi_project_task(so3dfsi_job *job, void *context, int index, int worker) {
  const so3dfsi_projection *const projection = (const so3dfsi_projection *)context;
  const so3dfsi_projector *const projector = projection->projector;
  const int n = projector->symmetry->bandwidth - index; /* the largest first */
  (void)job;
  so3dfsi_project_block(projector, n, so3dfsi_array_at(projector, projection->from, n),
                        so3dfsi_array_at(projector, projection->to, n), worker);
}

/* to = P from, for two whole arrays. */
static void so3dfsi_project(so3dfsi_job *job, const so3dfsi_projector *projector, so3dfsi_array from,
                            so3dfsi_array to) {
  so3dfsi_projection projection = {projector, from, to};
  so3dfsi_run(job, 0, projector->symmetry->bandwidth + 1, so3dfsi_project_task, &projection);
  SO3DFSI_TRACE("coefficients");
}

static so3dfs_status so3dfsi_project_once(const so3dfs_space *space, so3dfsi_storage from, const double *in,
                                          so3dfsi_storage to, double *out) {
  so3dfsi_symmetry symmetry;
  so3dfs_options options;
  so3dfs_status status =
      in && out ? so3dfsi_settle(space, NULL, &symmetry, &options) : SO3DFS_ERROR_NULL_POINTER;
  if (status != SO3DFS_OK) return status;
  const so3dfsi_kernels *const kernels = so3dfsi_pick_kernels(options.isa);

  so3dfsi_job job =
      so3dfsi_quiet_job(so3dfsi_threads_for(options.threads, (double)so3dfsi_array_doubles(&symmetry, from)));
  so3dfsi_projector projector;
  so3dfsi_arena arena = {NULL, 0};
  so3dfsi_projector_layout(&projector, &arena, &symmetry, kernels, job.threads);
  status = so3dfsi_arena_open(&arena);
  if (status != SO3DFS_OK) return status;
  so3dfsi_projector_layout(&projector, &arena, &symmetry, kernels, job.threads);
  so3dfsi_project(&job, &projector, so3dfsi_array_of(from, (double *)in), so3dfsi_array_of(to, out));
  so3dfsi_arena_close(arena);
  return SO3DFS_OK;
}

SO3DFS_API so3dfs_status so3dfs_symmetrize(const so3dfs_space *space, double *fhat) {
  const so3dfsi_storage storage = space && space->packed ? SO3DFSI_PACKED : SO3DFSI_FULL;
  return so3dfsi_project_once(space, storage, fhat, storage, fhat);
}

SO3DFS_API so3dfs_status so3dfs_pack(const so3dfs_space *space, const double *full, double *packed) {
  return so3dfsi_project_once(space, SO3DFSI_FULL, full, SO3DFSI_PACKED, packed);
}

SO3DFS_API so3dfs_status so3dfs_unpack(const so3dfs_space *space, const double *packed, double *full) {
  return so3dfsi_project_once(space, SO3DFSI_PACKED, packed, SO3DFSI_FULL, full);
}

/* ==== Stages: what they share =================================================================
 * A stage is a struct that owns its tables and its workers' scratch. It has up to four functions:
 *
 *     layout     takes its arrays from an arena; this runs twice, first only counting
 *     prepare    fills the large tables, and lets FFTW plan; false if that fails
 *     run        any number of times; it changes only the scratch, and gets the caller's arrays as arguments
 *     release    gives FFTW's plans back; it is safe on a stage that is all zeros, or half prepared */

typedef enum so3dfsi_directions {
  SO3DFSI_BOTH_WAYS,
  SO3DFSI_FORWARD_ONLY,
  SO3DFSI_ADJOINT_ONLY
} so3dfsi_directions;

/* What all stages of a plan are made for. The symmetries must outlive them. */
typedef struct so3dfsi_setup {
  const so3dfsi_symmetry *callers;  /* of the caller's arrays */
  const so3dfsi_symmetry *symmetry; /* of the stages: the same, or so3dfsi_staged */
  const so3dfs_options *options;
  const so3dfsi_kernels *kernels;
  int threads; /* the workers that have scratch */
  so3dfsi_directions directions;
} so3dfsi_setup;

static so3dfsi_setup so3dfsi_setup_make(const so3dfsi_symmetry *callers, const so3dfsi_symmetry *staged,
                                        const so3dfs_options *options, int threads,
                                        so3dfsi_directions directions) {
  const so3dfsi_setup setup = {callers, staged,    options, so3dfsi_pick_kernels(options->isa),
                               threads, directions};
  return setup;
}

static bool so3dfsi_goes(so3dfsi_directions directions, bool adjoint) {
  return directions != (adjoint ? SO3DFSI_FORWARD_ONLY : SO3DFSI_ADJOINT_ONLY);
}

/* ==== Degree stage: the table of Delta ========================================================
 * Delta_n^{jk} = d_n^{jk}(pi/2) for j, k >= 0, in the order in which the kernel reads it. A vector holds
 * `lanes` consecutive orders k of a side. The kernel computes a triple of results, and sums over terms:
 *
 *     forward    a triple is three j, and the terms are the n
 *     adjoint    a triple is three n, and the terms are the j
 *
 * So each direction has its own table. It is made of panels: for one vector of k and one triple, three
 * vectors for each term. A panel leaves out the terms that are zero, as n < j or n < k. In the forward table:
 *
 *     k = 0..3, triple 0    | n = 0: j = 0 1 2 | n = 1: j = 0 1 2 | ... | n = N: j = 0 1 2 |
 *               triple 1                       | n = 3: j = 3 4 5 | ... | n = N: j = 3 4 5 |
 *               ...
 *     k = 4..7, triple 0                       | n = 4: j = 0 1 2 | ... | n = N: j = 0 1 2 |
 *
 *     term t of a panel is at    entries + (starts[vector triples + triple] + t) 3 lanes */

typedef struct so3dfsi_table {
  const so3dfsi_side *side;
  int vectors;
  ptrdiff_t *starts; /* of each panel: where its term 0 would be, counted in terms */
  double *entries;
} so3dfsi_table;

/* The tables of one direction. */
typedef struct so3dfsi_delta {
  int bandwidth, lanes, triples;
  bool adjoint;
  so3dfsi_table left, right; /* one and the same, if the sides have the same orders */
  double *scratch;           /* a wedge for each worker */
} so3dfsi_delta;

/* The j or n after those of a triple. */
SO3DFSI_INLINE int so3dfsi_triple_end(const so3dfsi_delta *delta, int triple) {
  return so3dfsi_min((triple + 1) * SO3DFSI_TRIPLE, delta->bandwidth + 1);
}

/* Outside the terms from the first to before the end, Delta is zero for all true orders from `order` on. */
SO3DFSI_INLINE int so3dfsi_first_term(const so3dfsi_delta *delta, int order, int triple) {
  return delta->adjoint ? 0 : so3dfsi_max(order, triple * SO3DFSI_TRIPLE);
}
SO3DFSI_INLINE int so3dfsi_end_term(const so3dfsi_delta *delta, int order, int triple) {
  if (!delta->adjoint) return delta->bandwidth + 1;
  const int end = so3dfsi_triple_end(delta, triple);
  return end > order ? end : 0;
}

/* The true order in the first lane of a vector. */
static int so3dfsi_vector_order(const so3dfsi_delta *delta, const so3dfsi_table *table, int vector) {
  return so3dfsi_true_order(table->side, vector * delta->lanes);
}

SO3DFSI_INLINE double *so3dfsi_panel_term(const so3dfsi_delta *delta, const so3dfsi_table *table, int vector,
                                          int triple, int term) {
  return table->entries +
         (table->starts[vector * delta->triples + triple] + term) * SO3DFSI_TRIPLE * delta->lanes;
}

/* The vector that holds Delta_n^{jk} for some k. */
SO3DFSI_INLINE double *so3dfsi_table_vector(const so3dfsi_delta *delta, const so3dfsi_table *table, int n,
                                            int j, int vector) {
  const unsigned result = (unsigned)(delta->adjoint ? n : j); /* unsigned, as that divides faster */
  const int term = delta->adjoint ? j : n;
  return so3dfsi_panel_term(delta, table, vector, (int)(result / SO3DFSI_TRIPLE), term) +
         (ptrdiff_t)(result % SO3DFSI_TRIPLE) * delta->lanes;
}

static so3dfsi_table so3dfsi_table_layout(const so3dfsi_delta *delta, so3dfsi_arena *arena,
                                          const so3dfsi_side *side) {
  so3dfsi_table table = {side, side->top / delta->lanes + 1, NULL, NULL};
  table.starts = SO3DFSI_TAKE(arena, ptrdiff_t, table.vectors * delta->triples);
  int64_t terms = 0;
  for (int v = 0; v < table.vectors; v++)
    for (int triple = 0; triple < delta->triples; triple++) {
      const int order = so3dfsi_vector_order(delta, &table, v),
                first = so3dfsi_first_term(delta, order, triple);
      if (!so3dfsi_is_counting(arena)) table.starts[v * delta->triples + triple] = (ptrdiff_t)(terms - first);
      terms += so3dfsi_end_term(delta, order, triple) - first;
    }
  const int64_t spare = 2 * ((int64_t)delta->bandwidth + 1); /* terms, which the kernel only prefetches */
  const int64_t doubles = (terms + spare) * SO3DFSI_TRIPLE * delta->lanes;
  table.entries = SO3DFSI_TAKE(arena, double, doubles);
  return table;
}

static void so3dfsi_delta_layout(so3dfsi_delta *delta, so3dfsi_arena *arena, const so3dfsi_setup *setup,
                                 bool adjoint) {
  const so3dfsi_side *const left = &setup->symmetry->left, *const right = &setup->symmetry->right;
  const bool same_orders = left->fold == right->fold && left->top == right->top;
  delta->bandwidth = setup->symmetry->bandwidth;
  delta->lanes = setup->kernels->lanes;
  delta->triples = delta->bandwidth / SO3DFSI_TRIPLE + 1;
  delta->adjoint = adjoint;
  delta->left = so3dfsi_table_layout(delta, arena, left);
  delta->right = same_orders ? delta->left : so3dfsi_table_layout(delta, arena, right);
  delta->scratch = SO3DFSI_TAKE(
      arena, double, so3dfsi_stride_in_doubles(so3dfsi_wedge_doubles(delta->bandwidth)) * setup->threads);
}

/* Zeroes all that a table holds for the three degrees from 3 `triple` on. */
static void so3dfsi_table_clear(const so3dfsi_delta *delta, const so3dfsi_table *table, int triple) {
  const int end = so3dfsi_triple_end(delta, triple);
  /* In the adjoint table they have panels of their own. In the forward one they are terms of all panels so
   * far. */
  const int first_panel = delta->adjoint ? triple : 0;
  for (int v = 0; v < table->vectors; v++) {
    const int order = so3dfsi_vector_order(delta, table, v), first = so3dfsi_first_term(delta, order, triple);
    if (order >= end) break;
    for (int panel = first_panel; panel <= triple; panel++)
      so3dfsi_zero(so3dfsi_panel_term(delta, table, v, panel, first),
                   (ptrdiff_t)(end - first) * SO3DFSI_TRIPLE * delta->lanes);
  }
}

/* Enters the row of a wedge: Delta_n^{jk} for one j, and the k up to that. */
static void so3dfsi_table_enter_row(const so3dfsi_delta *delta, const so3dfsi_table *table,
                                    const so3dfsi_wedge *wedge) {
  const int j = wedge->k, top = so3dfsi_top_order(table->side, j), lanes = delta->lanes;
  const ptrdiff_t fold = table->side->fold;
  for (int v = 0; v * lanes <= top; v++) {
    double *const vector = so3dfsi_table_vector(delta, table, wedge->n, j, v);
    const double *const row = wedge->row + so3dfsi_vector_order(delta, table, v);
    const ptrdiff_t count = so3dfsi_min(lanes, top + 1 - v * lanes);
    for (ptrdiff_t lane = 0; lane < count; lane++) vector[lane] = row[lane * fold];
  }
}

/* Enters the same row as a column, if the side has its order k: Delta^{jk} = (-1)^(k-j) Delta^{kj} for
 * j < k. */
static void so3dfsi_table_enter_column(const so3dfsi_delta *delta, const so3dfsi_table *table,
                                       const so3dfsi_wedge *wedge) {
  const int k = wedge->k, order = so3dfsi_top_order(table->side, k);
  if (!so3dfsi_has_order(table->side, k)) return;
  const int vector = order / delta->lanes, lane = order % delta->lanes;
  double sign = so3dfsi_sign(k);
  for (int j = 0; j < k; j++) {
    so3dfsi_table_vector(delta, table, wedge->n, j, vector)[lane] = sign * wedge->row[j];
    sign = -sign;
  }
}

/* Fills in three degrees. The largest come first. */
static void so3dfsi_delta_task(so3dfsi_job *job, void *context, int index, int worker) {
  const so3dfsi_delta *const delta = (const so3dfsi_delta *)context;
  const so3dfsi_table *const tables[2] = {&delta->left, &delta->right};
  const int triple = delta->triples - 1 - index, count = delta->left.entries == delta->right.entries ? 1 : 2;
  double *const scratch =
      delta->scratch + worker * so3dfsi_stride_in_doubles(so3dfsi_wedge_doubles(delta->bandwidth));
  (void)job;
  for (int i = 0; i < count; i++) so3dfsi_table_clear(delta, tables[i], triple);
  for (int n = triple * SO3DFSI_TRIPLE; n < so3dfsi_triple_end(delta, triple); n++)
    for (so3dfsi_wedge wedge = so3dfsi_wedge_begin(n, 1, scratch); wedge.k >= 0; so3dfsi_wedge_next(&wedge))
      for (int i = 0; i < count; i++) {
        so3dfsi_table_enter_row(delta, tables[i], &wedge);
        so3dfsi_table_enter_column(delta, tables[i], &wedge);
      }
}

static void so3dfsi_delta_prepare(so3dfsi_delta *delta, int threads) {
  so3dfsi_job job = so3dfsi_quiet_job(threads);
  so3dfsi_run(&job, 0, delta->triples, so3dfsi_delta_task, delta);
}

/* ==== Degree stage: Delta without a table =====================================================
 * The table takes O(N^3) memory, however few orders the other side has. Where the coefficients take less,
 * Delta comes from the recurrence in the degree as it is needed. With r_n^i = sqrt(n^2 - i^2), that is
 *
 *     a_n^j = j / r_n^j,            A_n^k = -a_n^k (2n - 1) / (n - 1),
 *     b_n^j = r_{n-1}^j / r_n^j,    B_n^k = -b_n^k n / (n - 1).
 *
 * Delta_n^{jk} is zero below n = max(j, k), and starts there with a value of its own. The rungs hold all of
 * this, in O(N^2) memory. A ladder is the recurrence for one vector of k.
 *
 * Outside the circle j^2 + k^2 = n^2, Delta dies away faster than exponentially. So what can matter by
 * n = 2048 starts above 2^-1600, and one factor of 2^600 keeps it all in range. */

SO3DFSI_REQUIRE(one_factor_keeps_delta_in_range, SO3DFS_MAX_BANDWIDTH <= 2048);

enum {
  SO3DFSI_STRETCH = 48, /* the terms that are made and summed at a time */
  SO3DFSI_PANEL_DOUBLES = SO3DFSI_STRETCH * SO3DFSI_TRIPLE * SO3DFSI_MAX_LANES
};
SO3DFSI_REQUIRE(a_stretch_is_whole_triples, (int)SO3DFSI_STRETCH % SO3DFSI_TRIPLE == 0);

/* The doubles in one direction's table for a side, about. */
static double so3dfsi_table_doubles(const so3dfsi_side *side, int bandwidth) {
  const double n = bandwidth + 1.0, k = side->limit + 1.0;
  return (side->top + 1) * (n * n / 2 - k * k / 6);
}

static bool so3dfsi_table_is_large(const so3dfsi_symmetry *symmetry) {
  const double times_the_coefficients = 1.5;
  const double tables = so3dfsi_table_doubles(&symmetry->left, symmetry->bandwidth) +
                        so3dfsi_table_doubles(&symmetry->right, symmetry->bandwidth);
  double coefficients = 0; /* without any mirror */
  for (int n = 0; n <= symmetry->bandwidth; n++)
    coefficients += 2.0 * (2 * so3dfsi_top_order(&symmetry->left, n) + 1) *
                    (2 * so3dfsi_top_order(&symmetry->right, n) + 1);
  return tables > times_the_coefficients * coefficients;
}

/* The farthest sqrt(j^2 + k^2) at which Delta exceeds 1e-18 up to degree n. It falls as Airy's function does,
 * by exp(-(2/3) sqrt(8 / n) distance^1.5). */
static double so3dfsi_delta_radius(int n) { return n + 8 * cbrt(n) + 8; }

SO3DFSI_INLINE bool so3dfsi_is_outside(double radius, int j, int k) {
  return j * j + k * k > radius * radius;
}

SO3DFSI_INLINE ptrdiff_t so3dfsi_first_rung(int n) { return (ptrdiff_t)n * (n + 1) / 2; }

/* A triple may reach past its degree's rungs, but only where its state is zero. So any finite numbers may
 * follow. */
static ptrdiff_t so3dfsi_rung_count(int bandwidth) {
  return so3dfsi_first_rung(bandwidth + 1) + 2 * (ptrdiff_t)SO3DFSI_TRIPLE;
}

/* The starts are 2^-n sqrt(C(2n, n+i)). `middle` is the square of that for i = 0. */
static void so3dfsi_rungs_fill_degree(so3dfsi_rung *rungs, int n, double middle) {
  const double negligible = 1e-301; /* 2^-1000 */
  double start = sqrt(middle) * SO3DFSI_2_600;
  for (int i = 0; i < n; i++) {
    const double over_r = 1 / sqrt((double)(n - i) * (n + i));
    rungs[i].a = i * over_r;
    rungs[i].b = sqrt((double)(n - 1 - i) * (n - 1 + i)) * over_r;
    rungs[i].start = start;
    start = start > negligible ? start * sqrt((double)(n - i) / (n + i + 1)) : 0;
  }
  rungs[n].a = rungs[n].b = 0;
  rungs[n].start = start;
}

static void so3dfsi_rungs_fill(so3dfsi_rung *rungs, int bandwidth) {
  const ptrdiff_t used = so3dfsi_first_rung(bandwidth + 1);
  double middle = 1;
  for (int n = 0; n <= bandwidth; n++) {
    so3dfsi_rungs_fill_degree(rungs + so3dfsi_first_rung(n), n, middle);
    middle *= (2 * n + 1.0) / (2 * n + 2);
  }
  memset(rungs + used, 0, (size_t)(so3dfsi_rung_count(bandwidth) - used) * sizeof *rungs);
}

typedef struct so3dfsi_ladder {
  const so3dfsi_kernels *kernels;
  const so3dfsi_rung *rungs;
  int count;                     /* of the lanes that are in use */
  int orders[SO3DFSI_MAX_LANES]; /* their true orders */
  double *factors;               /* for each degree, as the kernel takes them */
  double *state;                 /* for each j */
} so3dfsi_ladder;

static so3dfsi_ladder so3dfsi_ladder_layout(so3dfsi_arena *arena, const so3dfsi_kernels *kernels,
                                            const so3dfsi_rung *rungs, int bandwidth) {
  so3dfsi_ladder ladder = {kernels, rungs, 0, {0}, NULL, NULL};
  ladder.factors = SO3DFSI_TAKE(arena, double, so3dfsi_bundles(kernels, bandwidth + 1));
  ladder.state = SO3DFSI_TAKE(arena, double, so3dfsi_bundles(kernels, so3dfsi_padded_rows(bandwidth + 1)));
  return ladder;
}

/* Sets a ladder to `count` orders of a side, from the first on, and to the start of the recurrence. */
static void so3dfsi_ladder_set(so3dfsi_ladder *ladder, const so3dfsi_side *side, int first, int count,
                               int bandwidth) {
  const ptrdiff_t lanes = ladder->kernels->lanes;
  SO3DFS_ASSERT(count >= 1 && count <= lanes && first + count - 1 <= side->top);
  ladder->count = count;
  for (int lane = 0; lane < count; lane++) ladder->orders[lane] = so3dfsi_true_order(side, first + lane);
  so3dfsi_zero(ladder->state, so3dfsi_bundles(ladder->kernels, so3dfsi_padded_rows(bandwidth + 1)));
  so3dfsi_zero(ladder->factors, so3dfsi_bundles(ladder->kernels, bandwidth + 1));
  for (int n = so3dfsi_max(ladder->orders[0], 1) + 1; n <= bandwidth;
       n++) { /* at n = 1, both a and b vanish */
    const so3dfsi_rung *const rungs = ladder->rungs + so3dfsi_first_rung(n);
    const double over_n = 1.0 / (n - 1);
    double *const factors = ladder->factors + 2 * lanes * n;
    for (int lane = 0; lane < count && ladder->orders[lane] < n; lane++) {
      factors[lane] = -rungs[ladder->orders[lane]].a * (2 * n - 1) * over_n;
      factors[lanes + lane] = -rungs[ladder->orders[lane]].b * n * over_n;
    }
  }
}

/* A flight is some Delta of a ladder, and where they go: that of j and n to panel + (j - first_j)
 * j_stride + (n - first_n) n_stride. */
typedef struct so3dfsi_flight {
  int first_j, end_j, first_n, end_n;
  double *panel;
  ptrdiff_t j_stride, n_stride;
  ptrdiff_t ahead; /* from its rungs to those of a later flight */
} so3dfsi_flight;

/* The first degree from n on at which one of a flight's Delta starts, or else its last degree. */
static int so3dfsi_next_start(const so3dfsi_ladder *ladder, const so3dfsi_flight *flight, int n) {
  const int least = so3dfsi_max(n, flight->first_j), by_j = so3dfsi_max(least, ladder->orders[0]);
  int next = flight->end_n - 1;
  if (by_j < flight->end_j) return so3dfsi_min(next, by_j);
  for (int lane = ladder->count - 1; lane >= 0 && ladder->orders[lane] >= least; lane--)
    next = so3dfsi_min(next, ladder->orders[lane]);
  return next;
}

/* Enters those that start at degree n: Delta_n^{jn} is positive, and Delta_n^{nk} has the sign (-1)^(n-k). */
static void so3dfsi_ladder_start(const so3dfsi_ladder *ladder, const so3dfsi_flight *flight, int n) {
  const so3dfsi_rung *const rungs = ladder->rungs + so3dfsi_first_rung(n);
  const int end_j = so3dfsi_min(flight->end_j, n + 1);
  double *const panel = flight->panel + (n - flight->first_n) * flight->n_stride;
  for (int lane = 0; lane < ladder->count && ladder->orders[lane] <= n; lane++) {
    const int k = ladder->orders[lane];
    for (int j = k == n ? flight->first_j : so3dfsi_max(flight->first_j, n); j < end_j; j++) {
      const double start = k == n ? rungs[j].start : so3dfsi_sign(n - k) * rungs[k].start;
      ladder->state[so3dfsi_bundles(ladder->kernels, j) + lane] = start;
      panel[(j - flight->first_j) * flight->j_stride + lane] =
          fabs(start) > SO3DFSI_2_512 ? start / SO3DFSI_2_600 : 0;
    }
  }
}

/* Makes a flight of whole triples of j, from degree n on. Their state must be at degree n - 1, or not yet
 * have started. The kernel runs from one start to the next. */
static void so3dfsi_ladder_rise(const so3dfsi_ladder *ladder, const so3dfsi_flight *flight, int n) {
  const int last_start = so3dfsi_max(ladder->orders[ladder->count - 1], flight->end_j - 1);
  so3dfsi_rise rise;
  rise.triples = (flight->end_j - flight->first_j) / SO3DFSI_TRIPLE;
  rise.state = ladder->state + so3dfsi_bundles(ladder->kernels, flight->first_j);
  rise.j_stride = flight->j_stride;
  rise.n_stride = flight->n_stride;
  rise.ahead = flight->ahead;
  while (n < flight->end_n) {
    const int last = n > last_start ? flight->end_n - 1 : so3dfsi_next_start(ladder, flight, n);
    rise.first = n;
    rise.degrees = last + 1 - n;
    rise.rungs = ladder->rungs + so3dfsi_first_rung(n) + flight->first_j;
    rise.factors = ladder->factors + so3dfsi_bundles(ladder->kernels, n);
    rise.panel = flight->panel + (n - flight->first_n) * flight->n_stride;
    ladder->kernels->rise(&rise);
    if (last <= last_start) so3dfsi_ladder_start(ladder, flight, last);
    n = last + 1;
  }
}

/* ==== Degree stage: cosine and sine series for the FPT ========================================
 * One complex FFT gives, for m < length and z = exp(-2 pi i m / length),
 *
 *     sum over j < count of c_j (t_j z^j + parity conj(t_j z^j)).
 *
 * With the twiddles t_j = exp(-i j pi / (2 length)) / 2, these are the values of a cosine series, or of -i
 * times a sine series, at beta_m = (2m + 1/2) pi / length. On their way round the circle, the cos(beta_m)
 * visit each Chebyshev point once. */

typedef struct so3dfsi_cosine {
  int length;
  double *x; /* cos(beta_m) */
  so3dfsi_complex *twiddles;
  so3dfsi_single_fft fft;
  so3dfsi_complex *scratch; /* a sequence for each worker */
} so3dfsi_cosine;

static double so3dfsi_cosine_beta(const so3dfsi_cosine *cosine, int m) {
  return (2 * m + 0.5) * SO3DFSI_PI / cosine->length;
}

static void so3dfsi_cosine_layout(so3dfsi_cosine *cosine, so3dfsi_arena *arena, const so3dfsi_setup *setup,
                                  int length) {
  cosine->length = length;
  cosine->x = SO3DFSI_TAKE(arena, double, length);
  cosine->twiddles = SO3DFSI_TAKE(arena, so3dfsi_complex, length);
  cosine->scratch = SO3DFSI_TAKE(arena, so3dfsi_complex, so3dfsi_stride(length) * setup->threads);
  so3dfsi_single_fft_layout(&cosine->fft, arena, setup->options->isa, length, setup->threads);
}

/* `values` is any array that it will be given. */
static bool so3dfsi_cosine_prepare(so3dfsi_cosine *cosine, so3dfsi_complex *values) {
  for (int m = 0; m < cosine->length; m++) {
    cosine->x[m] = cos(so3dfsi_cosine_beta(cosine, m));
    cosine->twiddles[m] = so3dfsi_scale(0.5, so3dfsi_cis(-0.5 * SO3DFSI_PI * m / cosine->length));
  }
  return so3dfsi_single_fft_prepare(&cosine->fft, cosine->scratch, values);
}

/* From `count` coefficients c to the values, which must start a cache line. */
static void so3dfsi_cosine_sample(const so3dfsi_cosine *cosine, const so3dfsi_complex *c, int count,
                                  double parity, so3dfsi_complex *values, int worker) {
  const int length = cosine->length;
  so3dfsi_complex *const waves = cosine->scratch + so3dfsi_stride(length) * worker;
  SO3DFS_ASSERT(count <= length);
  so3dfsi_clear(waves, (size_t)length);
  for (int j = 0; j < count; j++) {
    const int minus_j = j > 0 ? length - j : 0;
    const so3dfsi_complex twiddle = cosine->twiddles[j], term = c[j];
    waves[j] = so3dfsi_add(waves[j], so3dfsi_mul(twiddle, term));
    waves[minus_j] =
        so3dfsi_add(waves[minus_j], so3dfsi_scale(parity, so3dfsi_mul(so3dfsi_conj(twiddle), term)));
  }
  so3dfsi_single_fft_run(&cosine->fft, waves, values, worker);
}

/* The adjoint. c may be the values. */
static void so3dfsi_cosine_collect(const so3dfsi_cosine *cosine, so3dfsi_complex *c, int count, double parity,
                                   so3dfsi_complex *values, int worker) {
  const int length = cosine->length;
  so3dfsi_complex *const waves = cosine->scratch + so3dfsi_stride(length) * worker;
  SO3DFS_ASSERT(count <= length);
  so3dfsi_single_fft_run(&cosine->fft, values, waves, worker);
  for (int j = 0; j < count; j++) {
    const int minus_j = j > 0 ? length - j : 0;
    const so3dfsi_complex twiddle = cosine->twiddles[j];
    c[j] = so3dfsi_add(so3dfsi_mul(so3dfsi_conj(twiddle), waves[minus_j]),
                       so3dfsi_mul(twiddle, so3dfsi_scale(parity, waves[j])));
  }
}

/* ==== Degree stage: the joins of the FPT ======================================================
 * The fast polynomial transform of Potts, Prestin and Vollrath. For k >= l >= 0 and x = cos(beta),
 *
 *     d_{n+1} = (a_n x + b_n) d_n + c_n d_{n-1},    from n = k on.
 *
 * So a segment of degrees from n sums to u(x) d_n + v(x) d_{n+1}, with polynomials u and v. The cascade
 * starts from segments of four, and joins neighbours of equal size. A join, which the paper calls a step,
 * moves the upper segment down by `size` degrees:
 *
 *     (d_{n+size}, d_{n+size+1}) = U(x) (d_n, d_{n+1}),
 *
 * where U holds four associated polynomials. They can be huge near the poles, where the d are tiny, and the
 * products then lose their digits. A stabilised join avoids U. It multiplies the upper segment by its own two
 * d, which are bounded, at more than N points, and adds that to the result at once.
 *
 * Join i moves the segment that starts 4i degrees above k. Join 0 brings the last one to the result, as a
 * stabilised join does:
 *
 *     n - k       0     4     8     12    16    20    24    28
 *     size 4      |<--- 1     |<--- 3     |<--- 5     |<--- 7        level 0
 *     size 8      |<--------- 2           |<--------- 6              level 1
 *     size 16     |<--------------------- 4                          level 2 */

enum { SO3DFSI_BASE = 4, SO3DFSI_MAX_LEVELS = 10 };
SO3DFSI_REQUIRE(the_levels_reach_the_top_degree, SO3DFSI_BASE << SO3DFSI_MAX_LEVELS > SO3DFS_MAX_BANDWIDTH);

typedef struct so3dfsi_pair {
  int k, l; /* true orders, with k >= l >= 0 */
  int joins;
} so3dfsi_pair;

typedef struct so3dfsi_recurrence {
  double a, b, c;
} so3dfsi_recurrence;

static so3dfsi_pair so3dfsi_pair_make(int bandwidth, int k, int l) {
  const int high = so3dfsi_max(k, l);
  const so3dfsi_pair pair = {high, so3dfsi_min(k, l), (bandwidth - high) / SO3DFSI_BASE + 1};
  SO3DFS_ASSERT(pair.l >= 0 && pair.k <= bandwidth);
  return pair;
}

/* Whether the space has a column of this pair. */
static bool so3dfsi_pair_occurs(const so3dfsi_symmetry *symmetry, int k, int l) {
  const so3dfsi_side *const left = &symmetry->left, *const right = &symmetry->right;
  if (so3dfsi_has_order(left, k) && so3dfsi_has_order(right, l)) return true;
  return so3dfsi_has_order(left, l) && so3dfsi_has_order(right, k);
}

/* How often 2 divides its number. */
static int so3dfsi_join_level(int join) {
  int level = 0;
  SO3DFS_ASSERT(join > 0);
  for (; join % 2 == 0; join /= 2) level++;
  return level;
}

static int so3dfsi_join_size(int join) { return SO3DFSI_BASE << so3dfsi_join_level(join); }

/* Both b and c have a factor 1/n, but vanish at n = 0, where any other number may stand for it. */
static so3dfsi_recurrence so3dfsi_recurrence_at(so3dfsi_pair pair, int degree) {
  const double n = degree, m = n + 1, kk = (double)pair.k * pair.k, ll = (double)pair.l * pair.l;
  const double scale = 1 / (fmax(n, 1) * sqrt((m * m - kk) * (m * m - ll)));
  const so3dfsi_recurrence recurrence = {(2 * n + 1) * fmax(n, 1) * m * scale,
                                         -(2 * n + 1) * pair.k * pair.l * scale,
                                         -m * sqrt((n * n - kk) * (n * n - ll)) * scale};
  return recurrence;
}

/* Moves two rows of values at the points x, those of the degrees n - 1 and n, up by one degree. */
static void so3dfsi_recur(so3dfsi_recurrence recurrence, const double *x, int count, double *lower,
                          double *upper) {
  for (int i = 0; i < count; i++) {
    const double next = (recurrence.a * x[i] + recurrence.b) * upper[i] + recurrence.c * lower[i];
    lower[i] = upper[i];
    upper[i] = next;
  }
}

/* U at some points. Each row says what the old u or v gives to the new one. */
typedef struct so3dfsi_associated {
  double *u_to_u, *v_to_u, *u_to_v, *v_to_v;
} so3dfsi_associated;

static so3dfsi_associated so3dfsi_associated_in(double *rows, ptrdiff_t count) {
  so3dfsi_associated u;
  u.u_to_u = rows;
  u.v_to_u = rows + count;
  u.u_to_v = rows + 2 * count;
  u.v_to_v = rows + 3 * count;
  return u;
}

/* Fills U of a join at the points x. It stops, and returns false, once an entry at the first point or the
 * last exceeds the threshold. */
static bool so3dfsi_associated_fill(so3dfsi_pair pair, int join, const double *x, int count, double threshold,
                                    so3dfsi_associated u) {
  const int size = so3dfsi_join_size(join), first = pair.k + SO3DFSI_BASE * join - size + 1;
  for (int i = 0; i < count; i++) {
    u.u_to_u[i] = u.v_to_v[i] = 1;
    u.v_to_u[i] = u.u_to_v[i] = 0;
  }
  for (int n = first; n < first + size; n++) {
    const so3dfsi_recurrence recurrence = so3dfsi_recurrence_at(pair, n);
    so3dfsi_recur(recurrence, x, count, u.u_to_u, u.v_to_u);
    so3dfsi_recur(recurrence, x, count, u.u_to_v, u.v_to_v);
    if (fabs(u.v_to_u[0]) > threshold || fabs(u.v_to_u[count - 1]) > threshold) return false;
    if (fabs(u.v_to_v[0]) > threshold || fabs(u.v_to_v[count - 1]) > threshold) return false;
  }
  return true;
}

/* The associated polynomials are largest at the poles. */
static bool so3dfsi_needs_stabilising(so3dfsi_pair pair, int join, double threshold) {
  const double poles[2] = {1, -1};
  double rows[4 * 2];
  return !so3dfsi_associated_fill(pair, join, poles, 2, threshold, so3dfsi_associated_in(rows, 2));
}

static double so3dfsi_stabilised_share(const so3dfsi_symmetry *symmetry, const so3dfs_options *options) {
  double joins = 0, stabilised = 0;
  if (options->method != SO3DFS_FPT) return 0;
  for (int k = 0; k <= symmetry->bandwidth; k++)
    for (int l = 0; l <= k; l++) {
      if (!so3dfsi_pair_occurs(symmetry, k, l)) continue;
      const so3dfsi_pair pair = so3dfsi_pair_make(symmetry->bandwidth, k, l);
      for (int join = 1; join < pair.joins; join++)
        stabilised += so3dfsi_needs_stabilising(pair, join, options->fpt_threshold);
      joins += pair.joins - 1;
    }
  return stabilised / fmax(joins, 1);
}

/* ==== Degree stage: the tables of the FPT =====================================================
 * A pair's table serves all signs of k and l, in either order. It has a slot for each join, of one of two
 * kinds:
 *
 *     ordinary      | 0 | u_to_u | v_to_u | u_to_v | v_to_v |        U at the 2 size points of its level
 *     stabilised    | 1 | d_n              | d_{n+1}          |      at the points of the result
 *
 *     a slot is at    tables + starts[k (k + 1) / 2 + l] + slots[join]
 *
 * Each slot is large enough for either kind, so that the memory is known before any polynomial is. */

/* A worker's memory. Each sequence is as long as any that the FPT meets. */
typedef struct so3dfsi_fpt_scratch {
  so3dfsi_complex *segments[2]; /* the Chebyshev coefficients of u and of v, in the places of their degrees */
  so3dfsi_complex *values[2];   /* of u and of v, at the points of a level */
  so3dfsi_complex *result;      /* the sum over n, at the result's points */
  so3dfsi_complex *over_n, *over_j; /* one column */
  double *lower, *upper, *missing;  /* the recurrence at the result's points */
  double *table;                    /* of one pair, if the tables are not kept */
} so3dfsi_fpt_scratch;

typedef struct so3dfsi_fpt {
  const so3dfsi_symmetry *symmetry;
  double threshold;
  bool recompute;
  so3dfsi_cosine result;
  double *log_cosines, *log_sines; /* log2 of |cos| and |sin| of half of each of the result's betas */
  int level_count;
  so3dfsi_cosine *levels;
  ptrdiff_t *slots;
  uint64_t *starts; /* these two are for kept tables */
  double *tables;
  so3dfsi_fpt_scratch *scratch; /* by worker */
} so3dfsi_fpt;

static ptrdiff_t so3dfsi_slot_doubles(const so3dfsi_fpt *fpt, int join) {
  const int stabilised = 2 * fpt->result.length, ordinary = join > 0 ? 4 * 2 * so3dfsi_join_size(join) : 0;
  return 1 + so3dfsi_max(stabilised, ordinary);
}

/* The doubles in all kept tables. Notes where each starts, unless `starts` is null. A table gains a slot each
 * time that k falls by four. */
static uint64_t so3dfsi_fpt_place_tables(const so3dfsi_fpt *fpt, uint64_t *starts) {
  const int bandwidth = fpt->symmetry->bandwidth;
  uint64_t total = 0, size = 0;
  for (int k = bandwidth; k >= 0; k--) {
    if ((bandwidth - k) % SO3DFSI_BASE == 0)
      size += (uint64_t)so3dfsi_slot_doubles(fpt, (bandwidth - k) / SO3DFSI_BASE);
    for (int l = 0; l <= k; l++) {
      if (starts) starts[k * (k + 1) / 2 + l] = total;
      if (so3dfsi_pair_occurs(fpt->symmetry, k, l)) total += size;
    }
  }
  return total;
}

static so3dfsi_fpt_scratch so3dfsi_fpt_scratch_layout(so3dfsi_arena *arena, int longest,
                                                      ptrdiff_t table_doubles) {
  const ptrdiff_t length = so3dfsi_stride(longest);
  so3dfsi_fpt_scratch scratch;
  for (int w = 0; w < 2; w++) {
    scratch.segments[w] = SO3DFSI_TAKE(arena, so3dfsi_complex, length);
    scratch.values[w] = SO3DFSI_TAKE(arena, so3dfsi_complex, length);
  }
  scratch.result = SO3DFSI_TAKE(arena, so3dfsi_complex, length);
  scratch.over_n = SO3DFSI_TAKE(arena, so3dfsi_complex, length);
  scratch.over_j = SO3DFSI_TAKE(arena, so3dfsi_complex, length);
  scratch.lower = SO3DFSI_TAKE(arena, double, length);
  scratch.upper = SO3DFSI_TAKE(arena, double, length);
  scratch.missing = SO3DFSI_TAKE(arena, double, length);
  scratch.table = SO3DFSI_TAKE(arena, double, table_doubles);
  return scratch;
}

/* Lays out the result and the levels. Returns the longest of their sequences. */
static int so3dfsi_fpt_levels_layout(so3dfsi_fpt *fpt, so3dfsi_arena *arena, const so3dfsi_setup *setup,
                                     int joins) {
  int length = setup->symmetry->bandwidth + 1;
  while (!so3dfsi_fftw_likes(length)) length++;
  so3dfsi_cosine_layout(&fpt->result, arena, setup, length);
  fpt->log_cosines = SO3DFSI_TAKE(arena, double, length);
  fpt->log_sines = SO3DFSI_TAKE(arena, double, length);

  fpt->level_count = joins > 1 ? so3dfsi_log2(joins - 1) + 1 : 0;
  fpt->levels = SO3DFSI_TAKE(arena, so3dfsi_cosine, fpt->level_count);
  SO3DFS_ASSERT(fpt->level_count <= SO3DFSI_MAX_LEVELS);
  for (int level = 0; level < fpt->level_count; level++) {
    so3dfsi_cosine cosine;
    so3dfsi_cosine_layout(&cosine, arena, setup, 2 * (SO3DFSI_BASE << level));
    if (!so3dfsi_is_counting(arena)) fpt->levels[level] = cosine;
    length = so3dfsi_max(length, cosine.length);
  }
  return length;
}

static void so3dfsi_fpt_layout(so3dfsi_fpt *fpt, so3dfsi_arena *arena, const so3dfsi_setup *setup) {
  const int bandwidth = setup->symmetry->bandwidth, joins = so3dfsi_pair_make(bandwidth, 0, 0).joins;
  fpt->symmetry = setup->symmetry;
  fpt->threshold = setup->options->fpt_threshold;
  fpt->recompute = setup->options->fpt_recompute;
  const int longest =
      so3dfsi_max(so3dfsi_fpt_levels_layout(fpt, arena, setup, joins), bandwidth + SO3DFSI_BASE);

  ptrdiff_t largest_table = 0;
  fpt->slots = SO3DFSI_TAKE(arena, ptrdiff_t, joins);
  for (int join = 0; join < joins; join++) {
    if (!so3dfsi_is_counting(arena)) fpt->slots[join] = largest_table;
    largest_table += so3dfsi_slot_doubles(fpt, join);
  }
  if (!fpt->recompute) {
    fpt->starts = SO3DFSI_TAKE(arena, uint64_t, (bandwidth + 1) * (bandwidth + 2) / 2);
    fpt->tables = SO3DFSI_TAKE(arena, double, so3dfsi_fpt_place_tables(fpt, fpt->starts));
  }
  fpt->scratch = SO3DFSI_TAKE(arena, so3dfsi_fpt_scratch, setup->threads);
  for (int worker = 0; worker < setup->threads; worker++) {
    const so3dfsi_fpt_scratch scratch =
        so3dfsi_fpt_scratch_layout(arena, longest, fpt->recompute ? largest_table : 0);
    if (!so3dfsi_is_counting(arena)) fpt->scratch[worker] = scratch;
  }
}

/* d_k = (-1)^(k-l) sqrt(C(2k, k+l)) cos^(k+l)(beta/2) sin^(k-l)(beta/2) at the result's points, with the
 * factors 2^-512 that are `missing` from it. */
static void so3dfsi_fpt_start(const so3dfsi_fpt *fpt, so3dfsi_pair pair, double *d, double *missing) {
  const int count = fpt->result.length, sum = pair.k + pair.l, difference = pair.k - pair.l;
  double root = 1; /* that of the binomial is root 2^exponent */
  int exponent = 0;
  for (int i = 1; i <= difference; i++) {
    int shift = 0;
    root = frexp(root * sqrt((double)(sum + i) / i), &shift);
    exponent += shift;
  }
  for (int i = 0; i < count; i++) {
    const double power = exponent + sum * fpt->log_cosines[i] + difference * fpt->log_sines[i];
    const double sign =
        2 * i < count ? so3dfsi_sign(difference) : 1; /* past pi, the cosine is negative too */
    missing[i] = floor(fmax(0, 0.5 - power / 512));
    d[i] = sign * root * exp2(power + 512 * missing[i]);
  }
}

/* Each slot first gets the two d of a stabilised join. If the join is an ordinary one, U overwrites them. */
static void so3dfsi_fpt_fill(const so3dfsi_fpt *fpt, so3dfsi_pair pair, double *table, int worker) {
  const int count = fpt->result.length;
  const so3dfsi_fpt_scratch *const scratch = &fpt->scratch[worker];
  double *const lower = scratch->lower, *const upper = scratch->upper, *const missing = scratch->missing;
  int n = pair.k; /* the degree of `upper` */
  so3dfsi_zero(lower, count);
  so3dfsi_fpt_start(fpt, pair, upper, missing);
  for (int join = 0; join < pair.joins; join++) {
    double *const slot = table + fpt->slots[join], *const rows = slot + 1;
    for (; n <= pair.k + SO3DFSI_BASE * join; n++)
      so3dfsi_recur(so3dfsi_recurrence_at(pair, n), fpt->result.x, count, lower, upper);
    for (int i = 0; i < count; i++) {
      so3dfsi_restore_factor(&upper[i], &lower[i], &missing[i]);
      rows[i] = so3dfsi_true_value(lower[i], missing[i]);
      rows[count + i] = so3dfsi_true_value(upper[i], missing[i]);
    }
    const bool is_stabilised = join == 0 || so3dfsi_needs_stabilising(pair, join, fpt->threshold);
    slot[0] = is_stabilised;
    if (is_stabilised) continue;
    const so3dfsi_cosine *const level = &fpt->levels[so3dfsi_join_level(join)];
    so3dfsi_associated_fill(pair, join, level->x, level->length, HUGE_VAL,
                            so3dfsi_associated_in(rows, level->length));
  }
}

static double *so3dfsi_fpt_kept_table(const so3dfsi_fpt *fpt, so3dfsi_pair pair) {
  SO3DFS_ASSERT(!fpt->recompute && so3dfsi_pair_occurs(fpt->symmetry, pair.k, pair.l));
  return fpt->tables + fpt->starts[pair.k * (pair.k + 1) / 2 + pair.l];
}

/* A pair's table: the kept one, or the worker's own, filled now. */
static double *so3dfsi_fpt_table(const so3dfsi_fpt *fpt, so3dfsi_pair pair, int worker) {
  if (!fpt->recompute) return so3dfsi_fpt_kept_table(fpt, pair);
  so3dfsi_fpt_fill(fpt, pair, fpt->scratch[worker].table, worker);
  return fpt->scratch[worker].table;
}

static void so3dfsi_fpt_fill_task(so3dfsi_job *job, void *context, int k, int worker) {
  const so3dfsi_fpt *const fpt = (const so3dfsi_fpt *)context;
  (void)job;
  for (int l = 0; l <= k; l++) {
    const so3dfsi_pair pair = so3dfsi_pair_make(fpt->symmetry->bandwidth, k, l);
    if (so3dfsi_pair_occurs(fpt->symmetry, k, l))
      so3dfsi_fpt_fill(fpt, pair, so3dfsi_fpt_kept_table(fpt, pair), worker);
  }
}

static bool so3dfsi_fpt_prepare(so3dfsi_fpt *fpt, int threads) {
  so3dfsi_complex *const values = fpt->scratch[0].values[0];
  if (!so3dfsi_cosine_prepare(&fpt->result, values)) return false;
  for (int level = 0; level < fpt->level_count; level++)
    if (!so3dfsi_cosine_prepare(&fpt->levels[level], values)) return false;
  for (int m = 0; m < fpt->result.length; m++) {
    const double beta = so3dfsi_cosine_beta(&fpt->result, m);
    fpt->log_cosines[m] = log2(fabs(cos(beta / 2)));
    fpt->log_sines[m] = log2(sin(beta / 2));
  }
  so3dfsi_job job = so3dfsi_quiet_job(threads);
  if (!fpt->recompute) so3dfsi_run(&job, 0, fpt->symmetry->bandwidth + 1, so3dfsi_fpt_fill_task, fpt);
  return true;
}

static void so3dfsi_fpt_release(const so3dfsi_fpt *fpt) {
  so3dfsi_single_fft_release(&fpt->result.fft);
  for (int level = 0; level < fpt->level_count; level++) so3dfsi_single_fft_release(&fpt->levels[level].fft);
}

/* ==== Degree stage: the cascade of the FPT ====================================================
 * For one column, what the direct method does with Delta_n^{jk} Delta_n^{jl}. It sums over_n[n] d_n^{kl} at
 * the result's points, and over_j gets the Fourier coefficients of that, divided by i^(k-l). Below, index w
 * is 0 for u and 1 for v. */

typedef struct so3dfsi_cascade {
  const so3dfsi_fpt *fpt;
  so3dfsi_fpt_scratch scratch;
  int worker;
  so3dfsi_pair pair;
  double *table;
  int degrees; /* from k to N */
} so3dfsi_cascade;

/* For the true orders k and l, which are not negative. */
static so3dfsi_cascade so3dfsi_cascade_make(const so3dfsi_fpt *fpt, int k, int l, int worker) {
  const int bandwidth = fpt->symmetry->bandwidth;
  const so3dfsi_pair pair = so3dfsi_pair_make(bandwidth, k, l);
  const so3dfsi_cascade cascade = {
      fpt, fpt->scratch[worker], worker, pair, so3dfsi_fpt_table(fpt, pair, worker), bandwidth + 1 - pair.k};
  return cascade;
}

/* What coefficient i of a segment of four gives to Chebyshev term j of u or v, at [w][j][i]. */
typedef struct so3dfsi_base_matrix {
  double of[2][SO3DFSI_BASE][SO3DFSI_BASE];
} so3dfsi_base_matrix;

/* With the recurrences p and q of its second and third degree, a segment f has
 *
 *     y = f_2 + (q.a x + q.b) f_3,    u = f_0 + p.c y,    v = f_1 + q.c f_3 + (p.a x + p.b) y. */
SO3DFSI_INLINE so3dfsi_base_matrix so3dfsi_base_matrix_at(so3dfsi_pair pair, int first) {
  const so3dfsi_recurrence p = so3dfsi_recurrence_at(pair, pair.k + first + 1);
  const so3dfsi_recurrence q = so3dfsi_recurrence_at(pair, pair.k + first + 2);
  const so3dfsi_base_matrix matrix = {{{{1, 0, p.c, p.c * q.b}, {0, 0, 0, p.c * q.a}, {0}, {0}},
                                       {{0, 1, p.b, q.c + p.b * q.b + p.a * q.a / 2},
                                        {0, 0, p.a, p.a * q.b + p.b * q.a},
                                        {0, 0, 0, p.a * q.a / 2},
                                        {0}}}};
  return matrix;
}

/* Makes u and v of the segment of four that starts `first` degrees above k. */
static void so3dfsi_cascade_base(const so3dfsi_cascade *cascade, int first) {
  const so3dfsi_base_matrix matrix = so3dfsi_base_matrix_at(cascade->pair, first);
  const so3dfsi_complex *const f = cascade->scratch.over_n + cascade->pair.k + first;
  const int count = so3dfsi_min(SO3DFSI_BASE, cascade->degrees - first);
  for (int w = 0; w < 2; w++)
    for (int j = 0; j < SO3DFSI_BASE; j++) {
      so3dfsi_complex term = {0, 0};
      for (int i = j; i < count; i++) term = so3dfsi_add(term, so3dfsi_scale(matrix.of[w][j][i], f[i]));
      cascade->scratch.segments[w][first + j] = term;
    }
}

static void so3dfsi_cascade_base_adjoint(const so3dfsi_cascade *cascade, int first) {
  const so3dfsi_base_matrix matrix = so3dfsi_base_matrix_at(cascade->pair, first);
  so3dfsi_complex *const f = cascade->scratch.over_n + cascade->pair.k + first;
  const int count = so3dfsi_min(SO3DFSI_BASE, cascade->degrees - first);
  for (int i = 0; i < count; i++) {
    so3dfsi_complex sum = {0, 0};
    for (int w = 0; w < 2; w++)
      for (int j = 0; j <= i; j++)
        sum = so3dfsi_add(sum, so3dfsi_scale(matrix.of[w][j][i], cascade->scratch.segments[w][first + j]));
    f[i] = sum;
  }
}

/* The coefficients in the upper segment of a join. Degrees past N have none. */
static int so3dfsi_upper_count(const so3dfsi_cascade *cascade, int join) {
  const int remaining = cascade->degrees - SO3DFSI_BASE * join;
  return join == 0 ? remaining : so3dfsi_min(remaining, so3dfsi_join_size(join));
}

static so3dfsi_complex *so3dfsi_upper_segment(const so3dfsi_cascade *cascade, int join, int w) {
  return cascade->scratch.segments[w] + (ptrdiff_t)SO3DFSI_BASE * join;
}

/* A stabilised join: adds u d_n + v d_{n+1} to the result, and empties the segment. */
static void so3dfsi_stabilised_join(const so3dfsi_cascade *cascade, int join, const double *rows) {
  const so3dfsi_cosine *const cosine = &cascade->fpt->result;
  const int count = so3dfsi_upper_count(cascade, join);
  so3dfsi_complex *const values = cascade->scratch.values[0], *const result = cascade->scratch.result;
  for (int w = 0; w < 2; w++) {
    const double *const d = rows + (ptrdiff_t)w * cosine->length;
    so3dfsi_complex *const upper = so3dfsi_upper_segment(cascade, join, w);
    so3dfsi_cosine_sample(cosine, upper, count, 1, values, cascade->worker);
    for (int i = 0; i < cosine->length; i++)
      result[i] = so3dfsi_add(result[i], so3dfsi_scale(d[i], values[i]));
    so3dfsi_clear(upper, (size_t)count);
  }
}

static void so3dfsi_stabilised_join_adjoint(const so3dfsi_cascade *cascade, int join, const double *rows) {
  const so3dfsi_cosine *const cosine = &cascade->fpt->result;
  const int count = so3dfsi_upper_count(cascade, join);
  so3dfsi_complex *const values = cascade->scratch.values[0], *const result = cascade->scratch.result;
  for (int w = 0; w < 2; w++) {
    const double *const d = rows + (ptrdiff_t)w * cosine->length;
    for (int i = 0; i < cosine->length; i++) values[i] = so3dfsi_scale(d[i], result[i]);
    so3dfsi_cosine_collect(cosine, so3dfsi_upper_segment(cascade, join, w), count, 1, values,
                           cascade->worker);
  }
}

/* Multiplies the values of u and v by a matrix, and by the factor of an inverse cosine transform. */
static void so3dfsi_multiply_values(so3dfsi_complex *const *values, so3dfsi_associated matrix, int length) {
  const double factor = 2 / (double)length;
  for (int i = 0; i < length; i++) {
    const so3dfsi_complex u = so3dfsi_scale(factor, values[0][i]), v = so3dfsi_scale(factor, values[1][i]);
    values[0][i] = so3dfsi_add(so3dfsi_scale(matrix.u_to_u[i], u), so3dfsi_scale(matrix.v_to_u[i], v));
    values[1][i] = so3dfsi_add(so3dfsi_scale(matrix.u_to_v[i], u), so3dfsi_scale(matrix.v_to_v[i], v));
  }
}

/* An ordinary join: adds the upper segment, times U, to the lower one, which grows to take the place of both.
 * The inverse cosine transform is the adjoint one with its constant term halved. */
static void so3dfsi_ordinary_join(const so3dfsi_cascade *cascade, int join, double *rows) {
  const so3dfsi_cosine *const cosine = &cascade->fpt->levels[so3dfsi_join_level(join)];
  const int size = cosine->length / 2, count = so3dfsi_upper_count(cascade, join);
  so3dfsi_complex *const *const values = cascade->scratch.values;
  for (int w = 0; w < 2; w++)
    so3dfsi_cosine_sample(cosine, so3dfsi_upper_segment(cascade, join, w), count, 1, values[w],
                          cascade->worker);
  so3dfsi_multiply_values(values, so3dfsi_associated_in(rows, cosine->length), cosine->length);
  for (int w = 0; w < 2; w++) {
    so3dfsi_complex *const lower = so3dfsi_upper_segment(cascade, join, w) - size, *const terms = values[w];
    so3dfsi_cosine_collect(cosine, terms, size + count, 1, values[w], cascade->worker);
    terms[0] = so3dfsi_scale(0.5, terms[0]);
    for (int j = 0; j < size; j++) lower[j] = so3dfsi_add(lower[j], terms[j]);
    for (int j = size; j < size + count; j++) lower[j] = terms[j];
  }
}

static void so3dfsi_ordinary_join_adjoint(const so3dfsi_cascade *cascade, int join, double *rows) {
  const so3dfsi_cosine *const cosine = &cascade->fpt->levels[so3dfsi_join_level(join)];
  const int size = cosine->length / 2, count = so3dfsi_upper_count(cascade, join);
  const so3dfsi_associated u = so3dfsi_associated_in(rows, cosine->length);
  const so3dfsi_associated transpose = {u.u_to_u, u.u_to_v, u.v_to_u, u.v_to_v};
  so3dfsi_complex *const *const values = cascade->scratch.values;
  for (int w = 0; w < 2; w++) {
    so3dfsi_complex *const lower = so3dfsi_upper_segment(cascade, join, w) - size;
    const so3dfsi_complex constant = lower[0];
    lower[0] = so3dfsi_scale(0.5, constant);
    so3dfsi_cosine_sample(cosine, lower, size + count, 1, values[w], cascade->worker);
    lower[0] = constant;
  }
  so3dfsi_multiply_values(values, transpose, cosine->length);
  for (int w = 0; w < 2; w++)
    so3dfsi_cosine_collect(cosine, so3dfsi_upper_segment(cascade, join, w), count, 1, values[w],
                           cascade->worker);
}

static void so3dfsi_cascade_join(const so3dfsi_cascade *cascade, int join) {
  double *const slot = cascade->table + cascade->fpt->slots[join];
  if (slot[0] != 0)
    so3dfsi_stabilised_join(cascade, join, slot + 1);
  else
    so3dfsi_ordinary_join(cascade, join, slot + 1);
}

static void so3dfsi_cascade_join_adjoint(const so3dfsi_cascade *cascade, int join) {
  double *const slot = cascade->table + cascade->fpt->slots[join];
  if (slot[0] != 0)
    so3dfsi_stabilised_join_adjoint(cascade, join, slot + 1);
  else
    so3dfsi_ordinary_join_adjoint(cascade, join, slot + 1);
}

/* From the scratch's over_n, for n >= k, to its over_j. */
static void so3dfsi_cascade_forward(const so3dfsi_cascade *cascade) {
  const so3dfsi_fpt *const fpt = cascade->fpt;
  const so3dfsi_pair pair = cascade->pair;
  const int count = fpt->symmetry->bandwidth + 1;
  const so3dfsi_complex factor = so3dfsi_scale(1.0 / fpt->result.length, so3dfsi_power_of_i(pair.l - pair.k));
  so3dfsi_complex *const over_j = cascade->scratch.over_j, *const result = cascade->scratch.result;
  for (int first = 0; first < cascade->degrees; first += SO3DFSI_BASE) so3dfsi_cascade_base(cascade, first);
  so3dfsi_clear(result, (size_t)fpt->result.length);
  for (int level = 0; level < fpt->level_count; level++)
    for (int join = 1 << level; join < pair.joins; join += 2 << level) so3dfsi_cascade_join(cascade, join);
  so3dfsi_cascade_join(cascade, 0);
  so3dfsi_cosine_collect(&fpt->result, over_j, count, so3dfsi_sign(pair.k - pair.l), result, cascade->worker);
  for (int j = 0; j < count; j++) over_j[j] = so3dfsi_mul(factor, over_j[j]);
}

/* And back. It spoils over_j. */
static void so3dfsi_cascade_adjoint(const so3dfsi_cascade *cascade) {
  const so3dfsi_fpt *const fpt = cascade->fpt;
  const so3dfsi_pair pair = cascade->pair;
  const int count = fpt->symmetry->bandwidth + 1;
  const so3dfsi_complex factor = so3dfsi_scale(1.0 / fpt->result.length, so3dfsi_power_of_i(pair.k - pair.l));
  so3dfsi_complex *const over_j = cascade->scratch.over_j, *const result = cascade->scratch.result;
  for (int j = 0; j < count; j++) over_j[j] = so3dfsi_mul(factor, over_j[j]);
  so3dfsi_cosine_sample(&fpt->result, over_j, count, so3dfsi_sign(pair.k - pair.l), result, cascade->worker);
  so3dfsi_cascade_join_adjoint(cascade, 0);
  for (int level = fpt->level_count - 1; level >= 0; level--)
    for (int join = 1 << level; join < pair.joins; join += 2 << level)
      so3dfsi_cascade_join_adjoint(cascade, join);
  for (int first = 0; first < cascade->degrees; first += SO3DFSI_BASE)
    so3dfsi_cascade_base_adjoint(cascade, first);
}

/* ==== Degree stage: tiles =====================================================================
 *
 *     G_{kjl} = i^(k-l) sum over n of sqrt(2n+1) Delta_n^{jk} Delta_n^{jl} fhat_n^{kl},    j >= 0
 *
 * The stage cuts the (|k|, |l|) into tiles, which are small enough for the cache. It loads a tile over n,
 * sums it to one over j, and hands that to the next stage. So G never exists as a whole. A tile is wide, as
 * the caller's arrays run along l. With four lanes, a shape of 2 rows and 8 columns makes these four tiles:
 *
 *         |l|   0 1 2 3   4 5 6 7    8 9 10
 *     |k| = 0 | o o o o   o o o o || o o o . |
 *           1 | o o o o   o o o o || o o o . |          o: a column, in each source
 *             |===================||=========|          .: an idle lane
 *           2 | o o o o   o o o o || o o o . |
 *
 * Each `o o o o` has a line for each source, with a bundle for each n or j. The lines of one vector of l are
 * a slice:
 *
 *     slice 0    | row 0: source 0, source 1, ... | row 1: source 0, ... | ...
 *     slice 1    | ...
 *
 *     a column starts at    lines + (column / lanes) slice + (row sources + source) stride + column mod lanes
 *     its entry n or j is   2 n lanes further on
 *
 * As Delta_n^{j,-k} = (-1)^(n+j) Delta_n^{jk}, one product of two Deltas serves all sources. Where k and l
 * differ in sign, the factor (-1)^n comes in with the coefficients, and (-1)^j is owed to the next stage: see
 * so3dfsi_quadrant.
 *
 * All sources have the same shape, so those of negative orders repeat the order 0. That row is called k = -0,
 * and that lane l = -0. An adjoint must not count them a second time. */

enum { SO3DFSI_TILE_WIDTH = 144 }; /* the most columns */

typedef struct so3dfsi_tile_shape {
  int rows, columns; /* of a whole tile */
  int lanes, sources;
  ptrdiff_t stride, slice, size; /* the doubles in a line, in a slice and in the tile */
} so3dfsi_tile_shape;

typedef struct so3dfsi_tile {
  const so3dfsi_tile_shape *shape;
  int k, l;          /* of its first row and column */
  int rows, columns; /* that exist */
  double *lines;
} so3dfsi_tile;

SO3DFSI_INLINE double *so3dfsi_tile_column(so3dfsi_tile tile, int row, int source, int column) {
  const so3dfsi_tile_shape *const shape = tile.shape;
  return tile.lines + column / shape->lanes * shape->slice + (row * shape->sources + source) * shape->stride +
         column % shape->lanes;
}

static int so3dfsi_tile_vectors(so3dfsi_tile tile) {
  return so3dfsi_ceil_div(tile.columns, tile.shape->lanes);
}

/* The first degree that has a coefficient at a row and a column. */
SO3DFSI_INLINE int so3dfsi_first_degree(const so3dfsi_symmetry *symmetry, so3dfsi_tile tile, int row,
                                        int column) {
  return so3dfsi_max(so3dfsi_true_order(&symmetry->left, tile.k + row),
                     so3dfsi_true_order(&symmetry->right, tile.l + column));
}

/* The stage after the degree stage. Forward, it takes each tile over j while that is in cache. In the adjoint
 * it fills every line that exists, except those of k = -0. Tiles come in any order, from any worker. */
typedef void so3dfsi_tile_function(const void *stage, so3dfsi_tile tile, int worker);

typedef struct so3dfsi_next_stage {
  const void *stage;
  so3dfsi_tile_function *take, *fill;
} so3dfsi_next_stage;

/* ==== Degree stage: the shape of a tile =======================================================
 * Few rows keep a tile in cache, and many let it share the reading of the table. The last matters more once
 * the table has left the cache; and when the sums dwarf the moving, a tile need not be wide either. */

enum {
  SO3DFSI_TABLE_IN_CACHE = 200, /* these two are bandwidths */
  SO3DFSI_SUMS_DOMINATE = 400,
  SO3DFSI_USUAL_LINES = 16, /* in a slice */
  SO3DFSI_USUAL_COLUMNS = 32,

  SO3DFSI_CACHED_ENTRIES = 20000 /* of a tile */
};

/* With realness and a half turn on each side, the coefficients are real. If the folds are even, so is
 * i^(k-l). */
static so3dfsi_product_kind so3dfsi_product_kind_of(const so3dfsi_symmetry *symmetry) {
  const so3dfsi_side *const left = &symmetry->left, *const right = &symmetry->right;
  const bool is_real =
      symmetry->real && left->half_turn && right->half_turn && left->fold % 2 == 0 && right->fold % 2 == 0;
  if (is_real) return SO3DFSI_REAL_LINES;
  if (symmetry->sources == 1) return SO3DFSI_SHARED_BY_1;
  return symmetry->sources == 2 ? SO3DFSI_SHARED_BY_2 : SO3DFSI_SHARED_BY_4;
}

/* Whether the stage can work on tiles of so many rows and columns. The table also needs rows <= lanes. */
static bool so3dfsi_tile_works(const so3dfsi_symmetry *symmetry, int lanes, int rows, int columns) {
  const int lines_at_once = so3dfsi_lines_at_once(lanes, so3dfsi_product_kind_of(symmetry));
  if (rows < 1 || SO3DFSI_MAX_LANES % rows != 0) return false; /* its k are part of a vector, or whole ones */
  if (rows * symmetry->sources % lines_at_once != 0) return false; /* the kernel stays within a slice */
  if (symmetry->inversion && rows != lanes) return false;          /* inversion maps squares */
  return columns >= lanes && columns % lanes == 0 && columns <= SO3DFSI_TILE_WIDTH;
}

static so3dfsi_tile_shape so3dfsi_tile_shape_make(const so3dfsi_setup *setup, int rows, int columns) {
  so3dfsi_tile_shape shape = {rows, columns, setup->kernels->lanes, setup->symmetry->sources, 0, 0, 0};
  SO3DFS_ASSERT(so3dfsi_tile_works(setup->symmetry, shape.lanes, rows, columns));
  shape.stride = so3dfsi_line_stride(setup->kernels, so3dfsi_padded_rows(setup->symmetry->bandwidth + 1));
  /* Loading goes from slice to slice, so this stride too must spread them over the cache. */
  shape.slice = so3dfsi_stride_in_doubles(shape.stride * shape.sources * rows);
  shape.size = shape.slice * (columns / shape.lanes);
  return shape;
}

/* The columns of the fewest tiles, all about equal, that are no wider than `widest`. */
static int so3dfsi_tile_columns(const so3dfsi_setup *setup, int widest) {
  const int lanes = setup->kernels->lanes, orders = setup->symmetry->right.top + 1;
  const int tiles = so3dfsi_ceil_div(orders, widest);
  return so3dfsi_ceil_div(orders, tiles * lanes) * lanes;
}

/* How a plan sums over the degrees. The first two are the direct method. */
typedef enum so3dfsi_summing { SO3DFSI_BY_TABLE, SO3DFSI_BY_LADDERS, SO3DFSI_BY_CASCADE } so3dfsi_summing;

static so3dfsi_summing so3dfsi_summing_for(const so3dfsi_symmetry *symmetry, const so3dfs_options *options) {
  if (options->method == SO3DFS_FPT) return SO3DFSI_BY_CASCADE;
  return so3dfsi_table_is_large(symmetry) ? SO3DFSI_BY_LADDERS : SO3DFSI_BY_TABLE;
}

/* With ladders, the rows share the making of the right side's Delta, and the slices that of the left side's.
 * So a tile has as many rows as exist, up to eight. */
static so3dfsi_tile_shape so3dfsi_ladder_shape(const so3dfsi_setup *setup) {
  const so3dfsi_symmetry *const symmetry = setup->symmetry;
  const int lanes = setup->kernels->lanes, columns = so3dfsi_tile_columns(setup, SO3DFSI_USUAL_COLUMNS);
  int rows = symmetry->inversion ? lanes : SO3DFSI_MAX_LANES;
  while (rows > 2 && rows / 2 > symmetry->left.top && so3dfsi_tile_works(symmetry, lanes, rows / 2, columns))
    rows /= 2;
  return so3dfsi_tile_shape_make(setup, rows, columns);
}

/* It has an even number of rows, as the beta stage needs. */
static so3dfsi_tile_shape so3dfsi_usual_shape(const so3dfsi_setup *setup) {
  if (so3dfsi_summing_for(setup->symmetry, setup->options) == SO3DFSI_BY_LADDERS)
    return so3dfsi_ladder_shape(setup);
  const so3dfsi_symmetry *const symmetry = setup->symmetry;
  int rows = setup->kernels->lanes, widest = SO3DFSI_USUAL_COLUMNS;
  if (symmetry->bandwidth <= SO3DFSI_TABLE_IN_CACHE && !symmetry->inversion)
    rows = so3dfsi_min(rows, SO3DFSI_USUAL_LINES / symmetry->sources);
  if (symmetry->bandwidth > SO3DFSI_SUMS_DOMINATE) widest /= 2;
  return so3dfsi_tile_shape_make(setup, rows, so3dfsi_tile_columns(setup, widest));
}

/* The cube stage is fastest with all l in one tile. That then has as many rows as the cache holds. */
static so3dfsi_tile_shape so3dfsi_wide_shape(const so3dfsi_setup *setup) {
  const so3dfsi_symmetry *const symmetry = setup->symmetry;
  const so3dfsi_tile_shape usual = so3dfsi_usual_shape(setup);
  if (symmetry->inversion || symmetry->bandwidth >= SO3DFSI_TILE_WIDTH || so3dfsi_table_is_large(symmetry))
    return usual;
  const int columns = so3dfsi_tile_columns(setup, SO3DFSI_TILE_WIDTH);
  const int in_a_row = symmetry->sources * (symmetry->right.top + 1) * (symmetry->bandwidth + 1);
  int rows = usual.rows;
  while (rows * in_a_row > SO3DFSI_CACHED_ENTRIES &&
         so3dfsi_tile_works(symmetry, usual.lanes, rows / 2, columns))
    rows /= 2;
  return so3dfsi_tile_shape_make(setup, rows, columns);
}

/* ==== Degree stage: its memory ================================================================
 * The tables of either method, and two tiles for each worker. */

typedef struct so3dfsi_degree_scratch {
  double *over_n, *over_j; /* the lines of two tiles */
  double *left_copy;       /* a tile's rows of the table, if they are not a whole vector */
  double *kept;            /* the product of two panels, if the kernel keeps that */
  so3dfsi_ladder *ladders; /* without a table: one for each vector of rows, and then for each slice */
  double *left_panel, *right_panel; /* a stretch of terms from those */
} so3dfsi_degree_scratch;

typedef struct so3dfsi_degree {
  const so3dfsi_symmetry *symmetry;
  const so3dfsi_kernels *kernels;
  int threads;
  so3dfsi_directions directions;
  so3dfsi_tile_shape shape;
  so3dfsi_projector projector;
  so3dfsi_summing summing; /* which of the next three it has */
  so3dfsi_delta deltas[2]; /* forward, adjoint */
  so3dfsi_rung *rungs;
  so3dfsi_fpt fpt;
  double *roots;                   /* sqrt(2n+1) */
  so3dfsi_degree_scratch *scratch; /* by worker */
} so3dfsi_degree;

/* A full array with no symmetry but realness serves as it is. Any other is first projected into a reduced
 * one. */
static bool so3dfsi_serves_in_place(const so3dfsi_symmetry *symmetry) {
  return !so3dfsi_has_groups(symmetry) && !(symmetry->real && symmetry->packed) && !symmetry->exchanged;
}

/* The stage borrows that array for each call, so that a later stage may share its memory. */
static uint64_t so3dfsi_reduced_doubles(const so3dfsi_symmetry *symmetry) {
  return so3dfsi_serves_in_place(symmetry) ? 0 : so3dfsi_array_doubles(symmetry, SO3DFSI_REDUCED);
}

/* The numbers that one k has in a table: at most a triangle of triples of j and n. */
static ptrdiff_t so3dfsi_entries_of_an_order(int bandwidth) {
  const ptrdiff_t triples = bandwidth / SO3DFSI_TRIPLE + 1;
  return triples * (triples + 1) / 2 * SO3DFSI_TRIPLE * SO3DFSI_TRIPLE;
}

static so3dfsi_degree_scratch so3dfsi_degree_scratch_layout(const so3dfsi_degree *degree,
                                                            so3dfsi_arena *arena) {
  const so3dfsi_tile_shape *const shape = &degree->shape;
  const int bandwidth = degree->symmetry->bandwidth;
  const bool copies = degree->summing == SO3DFSI_BY_TABLE && shape->rows < shape->lanes;
  so3dfsi_degree_scratch scratch = {NULL, NULL, NULL, NULL, NULL, NULL, NULL};
  scratch.over_n = SO3DFSI_TAKE(arena, double, shape->size);
  scratch.over_j = SO3DFSI_TAKE(arena, double, shape->size);
  scratch.left_copy =
      SO3DFSI_TAKE(arena, double, copies ? so3dfsi_entries_of_an_order(bandwidth) * shape->rows : 0);
  scratch.kept = SO3DFSI_TAKE(arena, double, SO3DFSI_TRIPLE * shape->lanes * (bandwidth + 1));
  if (degree->summing != SO3DFSI_BY_LADDERS) return scratch;
  const int ladders = so3dfsi_ceil_div(shape->rows, shape->lanes) + shape->columns / shape->lanes;
  scratch.left_panel = SO3DFSI_TAKE(arena, double, SO3DFSI_PANEL_DOUBLES);
  scratch.right_panel = SO3DFSI_TAKE(arena, double, SO3DFSI_PANEL_DOUBLES);
  scratch.ladders = SO3DFSI_TAKE(arena, so3dfsi_ladder, ladders);
  for (int i = 0; i < ladders; i++) {
    const so3dfsi_ladder ladder = so3dfsi_ladder_layout(arena, degree->kernels, degree->rungs, bandwidth);
    if (!so3dfsi_is_counting(arena)) scratch.ladders[i] = ladder;
  }
  return scratch;
}

static void so3dfsi_degree_layout(so3dfsi_degree *degree, so3dfsi_arena *arena, const so3dfsi_setup *setup,
                                  so3dfsi_summing summing, so3dfsi_tile_shape shape) {
  const int bandwidth = setup->symmetry->bandwidth;
  memset(degree, 0, sizeof *degree);
  degree->symmetry = setup->symmetry;
  degree->kernels = setup->kernels;
  degree->threads = setup->threads;
  degree->directions = setup->directions;
  degree->shape = shape;
  degree->summing = summing;
  so3dfsi_staged_projector_layout(&degree->projector, arena, setup->callers, setup->symmetry, setup->kernels,
                                  so3dfsi_serves_in_place(setup->symmetry) ? 0 : setup->threads);
  if (summing == SO3DFSI_BY_CASCADE) {
    so3dfsi_fpt_layout(&degree->fpt, arena, setup);
  } else if (summing == SO3DFSI_BY_LADDERS) {
    degree->rungs = SO3DFSI_TAKE(arena, so3dfsi_rung, so3dfsi_rung_count(bandwidth));
  } else {
    for (int adjoint = 0; adjoint < 2; adjoint++)
      if (so3dfsi_goes(setup->directions, adjoint))
        so3dfsi_delta_layout(&degree->deltas[adjoint], arena, setup, adjoint);
  }
  degree->scratch = SO3DFSI_TAKE(arena, so3dfsi_degree_scratch, setup->threads);
  for (int worker = 0; worker < setup->threads; worker++) {
    const so3dfsi_degree_scratch scratch = so3dfsi_degree_scratch_layout(degree, arena);
    if (!so3dfsi_is_counting(arena)) degree->scratch[worker] = scratch;
  }
  degree->roots = SO3DFSI_TAKE(arena, double, bandwidth + 1);
  if (so3dfsi_is_counting(arena)) return;
  for (int n = 0; n <= bandwidth; n++) degree->roots[n] = sqrt(2 * n + 1);
}

/* The kernel also runs over idle lanes, where stray subnormals would slow it down. */
static void so3dfsi_tiles_clear_task(so3dfsi_job *job, void *context, int index, int worker) {
  const so3dfsi_degree *const degree = (const so3dfsi_degree *)context;
  (void)job, (void)worker;
  so3dfsi_zero(degree->scratch[index].over_n, degree->shape.size);
  so3dfsi_zero(degree->scratch[index].over_j, degree->shape.size);
  if (degree->summing != SO3DFSI_BY_LADDERS) return;
  so3dfsi_zero(degree->scratch[index].left_panel, SO3DFSI_PANEL_DOUBLES);
  so3dfsi_zero(degree->scratch[index].right_panel, SO3DFSI_PANEL_DOUBLES);
}

static bool so3dfsi_degree_prepare(so3dfsi_degree *degree) {
  so3dfsi_job job = so3dfsi_quiet_job(degree->threads);
  so3dfsi_run(&job, 0, degree->threads, so3dfsi_tiles_clear_task, degree);
  SO3DFSI_TRACE("plan");
  if (degree->summing == SO3DFSI_BY_CASCADE) {
    if (!so3dfsi_fpt_prepare(&degree->fpt, degree->threads)) return false;
  } else if (degree->summing == SO3DFSI_BY_LADDERS) {
    so3dfsi_rungs_fill(degree->rungs, degree->symmetry->bandwidth);
  } else {
    for (int adjoint = 0; adjoint < 2; adjoint++)
      if (so3dfsi_goes(degree->directions, adjoint))
        so3dfsi_delta_prepare(&degree->deltas[adjoint], degree->threads);
  }
  SO3DFSI_TRACE("table");
  return true;
}

static void so3dfsi_degree_release(const so3dfsi_degree *degree) { so3dfsi_fpt_release(&degree->fpt); }

/* ==== Degree stage: between the coefficients and a tile =======================================
 * For each degree, the coefficients of one k and one sign of l are a run. The factors i^(k-l) sqrt(2n+1) are
 * applied on the way. A real array that serves in place is projected on the way too: a second run has the
 * images, fhat^{-k,-l} = (-1)^(k+l) conj fhat^{kl}, and each counts half. */

enum { SO3DFSI_DEGREES_AHEAD = 3 }; /* that are prefetched, as each is on a page of its own */

/* One call of the stage. */
typedef struct so3dfsi_degree_call {
  const so3dfsi_degree *degree;
  bool in_place;
  so3dfsi_complex
      *coefficients; /* the caller's array if that serves in place, and otherwise the reduced one */
  so3dfsi_next_stage next;
} so3dfsi_degree_call;

static bool so3dfsi_reads_images(const so3dfsi_degree_call *call) {
  return call->in_place && call->degree->symmetry->real;
}

/* Where fhat_n^{k0} is. */
SO3DFSI_INLINE so3dfsi_complex *so3dfsi_row_centre(const so3dfsi_degree_call *call, int n, int k) {
  const so3dfsi_block_index *const index = &call->degree->projector.blocks[n];
  const so3dfsi_block_place place = call->in_place ? index->full : index->reduced;
  return call->coefficients + index->start[call->in_place ? SO3DFSI_FULL : SO3DFSI_REDUCED] / 2 +
         place.centre + k * place.stride;
}

/* The run of one row and source, without what depends on the degree. Fills its factors. */
static so3dfsi_run_of_lanes so3dfsi_coefficient_run(const so3dfsi_degree_call *call, so3dfsi_tile tile,
                                                    int row, int source, bool images, double *factors) {
  const so3dfsi_symmetry *const symmetry = call->degree->symmetry;
  const int quadrant = so3dfsi_quadrant_of_source(symmetry, source), l_sign = so3dfsi_l_sign(quadrant);
  const int k = so3dfsi_k_sign(quadrant) * so3dfsi_true_order(&symmetry->left, tile.k + row),
            lanes = tile.shape->lanes;
  for (int column = 0; column < tile.columns; column++) {
    const int l = l_sign * so3dfsi_true_order(&symmetry->right, tile.l + column);
    so3dfsi_lane_set(factors + so3dfsi_bundled_place(column, lanes), lanes, so3dfsi_power_of_i(k - l));
  }
  const double share = so3dfsi_reads_images(call) ? 0.5 : 1;
  so3dfsi_run_of_lanes run;
  memset(&run, 0, sizeof run);
  run.across = images ? -l_sign : l_sign;
  run.bundles = so3dfsi_tile_column(tile, row, source, 0);
  run.stride = tile.shape->slice;
  run.factors = factors;
  /* Conjugating an image after its factor i^(k-l) also brings the sign (-1)^(k+l). */
  run.scales = so3dfsi_make(share, images ? -share : share);
  return run;
}

/* Transfers a row's sources of one sign of k, which start at `source`, from or to the coefficients or their
 * images. They go degree by degree together, as they meet the same cache lines. */
static void so3dfsi_row_transfer(const so3dfsi_degree_call *call, so3dfsi_tile tile, int row, int source,
                                 bool images, so3dfsi_transfer transfer) {
  const so3dfsi_degree *const degree = call->degree;
  const so3dfsi_symmetry *const symmetry = degree->symmetry;
  const int quadrant = so3dfsi_quadrant_of_source(symmetry, source), l_signs = so3dfsi_l_signs(symmetry);
  const int k_sign = so3dfsi_k_sign(quadrant), k = (images ? -k_sign : k_sign) * (tile.k + row);
  double factors[2][2 * SO3DFSI_TILE_WIDTH];
  so3dfsi_run_of_lanes runs[2];
  for (int i = 0; i < l_signs; i++)
    runs[i] = so3dfsi_coefficient_run(call, tile, row, source + i, images, factors[i]);
  for (int n = so3dfsi_first_degree(symmetry, tile, row, 0); n <= symmetry->bandwidth; n++) {
    const int top_l = so3dfsi_top_order(&symmetry->right, n);
    so3dfsi_complex *const centre = so3dfsi_row_centre(call, n, k);
    const so3dfsi_complex *const ahead =
        so3dfsi_row_centre(call, so3dfsi_min(n + SO3DFSI_DEGREES_AHEAD, symmetry->bandwidth), k);
    for (int i = 0; i < l_signs; i++) {
      const int l_sign = so3dfsi_l_sign(quadrant + i);
      const double sign = k_sign == l_sign ? 1 : so3dfsi_sign(n);
      so3dfsi_run_of_lanes run = runs[i];
      run.numbers = centre + run.across * tile.l;
      run.ahead = ahead + run.across * tile.l;
      run.bundles += so3dfsi_bundles(degree->kernels, n);
      run.scales = so3dfsi_scale(degree->roots[n] * sign, run.scales);
      run.count = so3dfsi_min(top_l + 1 - tile.l, tile.columns);
      /* Storing l = -0 overwrites what l = 0 has just stored, so that is added again. */
      const bool overwrites = transfer == SO3DFSI_STORE && l_sign < 0 && tile.l == 0;
      const so3dfsi_complex stored = overwrites ? *centre : so3dfsi_make(0, 0);
      degree->kernels->transfer(&run, transfer);
      if (overwrites) *centre = so3dfsi_add(*centre, stored);
    }
  }
}

/* A column has no coefficients below its first degree. But the sums read all lines of a slice from the first
 * degree of its first column on. This clears the bundles of a row from there to where loading fills all
 * lanes. */
static void so3dfsi_row_clear(const so3dfsi_degree *degree, so3dfsi_tile tile, int row) {
  const so3dfsi_symmetry *const symmetry = degree->symmetry;
  const int lanes = tile.shape->lanes;
  for (int column = 0; column < tile.columns; column += lanes) {
    const bool has_idle_lanes = row >= tile.rows || column + lanes > tile.columns;
    const int first = so3dfsi_first_degree(symmetry, tile, 0, column);
    const int end = has_idle_lanes ? symmetry->bandwidth + 1
                                   : so3dfsi_first_degree(symmetry, tile, row, column + lanes - 1);
    for (int source = 0; source < symmetry->sources; source++)
      so3dfsi_zero(so3dfsi_tile_column(tile, row, source, column) + so3dfsi_bundles(degree->kernels, first),
                   so3dfsi_bundles(degree->kernels, end - first));
  }
}

static void so3dfsi_tile_load(const so3dfsi_degree_call *call, so3dfsi_tile tile) {
  const so3dfsi_symmetry *const symmetry = call->degree->symmetry;
  for (int row = 0; row < tile.shape->rows; row++) {
    so3dfsi_row_clear(call->degree, tile, row);
    if (row >= tile.rows) continue;
    for (int source = 0; source < symmetry->sources; source += so3dfsi_l_signs(symmetry)) {
      so3dfsi_row_transfer(call, tile, row, source, false, SO3DFSI_LOAD);
      if (so3dfsi_reads_images(call))
        so3dfsi_row_transfer(call, tile, row, source, true, SO3DFSI_LOAD_AND_ADD);
    }
  }
}

/* Row k = 0 of a real array holds its own images. Adds them up, for the columns of a tile. */
static void so3dfsi_row_0_project(const so3dfsi_degree_call *call, so3dfsi_tile tile) {
  const so3dfsi_symmetry *const symmetry = call->degree->symmetry;
  for (int l = tile.l; l < tile.l + tile.columns; l++)
    for (int n = l; n <= symmetry->bandwidth; n++) {
      const so3dfsi_image image = so3dfsi_reflect(symmetry, SO3DFSI_REAL, so3dfsi_itself(0, l));
      const so3dfsi_complex signs = so3dfsi_image_signs(image, n);
      so3dfsi_complex *const centre = so3dfsi_row_centre(call, n, 0);
      const so3dfsi_complex sum = so3dfsi_add(centre[l], so3dfsi_partwise(signs, centre[-l]));
      centre[l] = sum;
      centre[-l] = so3dfsi_partwise(signs, sum);
    }
}

/* The adjoint of loading. */
static void so3dfsi_tile_store(const so3dfsi_degree_call *call, so3dfsi_tile tile) {
  const so3dfsi_symmetry *const symmetry = call->degree->symmetry;
  const bool has_images = so3dfsi_reads_images(call);
  for (int row = 0; row < tile.rows; row++)
    for (int source = 0; source < symmetry->sources; source += so3dfsi_l_signs(symmetry)) {
      const bool is_row_0 = tile.k + row == 0;
      if (is_row_0 && so3dfsi_k_sign(so3dfsi_quadrant_of_source(symmetry, source)) < 0) continue; /* k = -0 */
      so3dfsi_row_transfer(call, tile, row, source, false, SO3DFSI_STORE);
      if (has_images && !is_row_0) so3dfsi_row_transfer(call, tile, row, source, true, SO3DFSI_STORE);
    }
  if (has_images && tile.k == 0) so3dfsi_row_0_project(call, tile);
}

/* ==== Degree stage: the sums by table =========================================================
 * From a tile over n to one over j, or back. That is the same in both directions, but for the table:
 *
 *     out[result] = sum over the terms of Delta(result, term, k) Delta(result, term, l) in[term]
 *
 * The Delta of l is a vector of the right side's table, and that of k is one number of the left side's. */

/* The left side's panels for the rows of a tile. Term t of a triple has `width` numbers for each of its three
 * results, one for each row, from entries + (starts[triple] + t - origin) 3 width on. */
typedef struct so3dfsi_left_panels {
  const double *entries;
  const ptrdiff_t *starts;
  ptrdiff_t origin, width;
} so3dfsi_left_panels;

/* They are some lanes of one vector of the table. If they are not all, a copy without the others keeps those
 * out of the cache. */
static so3dfsi_left_panels so3dfsi_left_panels_of(const so3dfsi_delta *delta, so3dfsi_tile tile,
                                                  double *copy) {
  const int lanes = delta->lanes, rows = tile.shape->rows, vector = tile.k / lanes, last = delta->triples - 1;
  const int order = so3dfsi_vector_order(delta, &delta->left, vector);
  const ptrdiff_t *const starts = delta->left.starts + (ptrdiff_t)vector * delta->triples;
  const ptrdiff_t first = starts[0] + so3dfsi_first_term(delta, order, 0);
  const ptrdiff_t end = starts[last] + so3dfsi_end_term(delta, order, last),
                  count = (end - first) * SO3DFSI_TRIPLE;
  const double *const table = delta->left.entries + first * SO3DFSI_TRIPLE * lanes + tile.k % lanes;
  so3dfsi_left_panels panels = {table, starts, first, rows};
  SO3DFS_ASSERT(tile.k % lanes + rows <= lanes && count <= so3dfsi_entries_of_an_order(delta->bandwidth));
  if (rows == lanes) return panels;
  for (ptrdiff_t row = 0; row < rows; row++)
    for (ptrdiff_t i = 0; i < count; i++) copy[i * rows + row] = table[i * lanes + row];
  panels.entries = copy;
  return panels;
}

/* The direct method, for the slice at a column. The two panels of a triple stay in the first cache while the
 * slice's lines go through the kernel. */
static void so3dfsi_sum_slice(const so3dfsi_degree *degree, const so3dfsi_delta *delta,
                              so3dfsi_left_panels left, so3dfsi_tile in, so3dfsi_tile out, int column,
                              int worker) {
  const so3dfsi_symmetry *const symmetry = degree->symmetry;
  const so3dfsi_kernels *const kernels = degree->kernels;
  const int lanes = kernels->lanes, vector = (in.l + column) / lanes, lines = in.rows * symmetry->sources;
  const int source_bits = so3dfsi_log2(symmetry->sources); /* a shift is faster than a division */
  const so3dfsi_product_kind kind = so3dfsi_product_kind_of(symmetry);
  const int at_once = so3dfsi_lines_at_once(lanes, kind);
  const bool keeps = so3dfsi_product_keeps(lanes, kind);
  const double *const from = so3dfsi_tile_column(in, 0, 0, column);
  double *const to = so3dfsi_tile_column(out, 0, 0, column);
  so3dfsi_product product;
  product.stride = in.shape->stride;
  product.left_width = left.width;
  product.adds = false;
  product.kept = degree->scratch[worker].kept;
  for (int triple = 0; triple < delta->triples; triple++)
    for (int line = 0; line < lines; line += at_once) {
      const int row = line >> source_bits, order = so3dfsi_first_degree(symmetry, in, row, column);
      const int first = so3dfsi_first_term(delta, order, triple),
                end = so3dfsi_end_term(delta, order, triple);
      if (first >= end) break; /* these degrees have no such order, nor that of a later row */
      product.terms = end - first;
      product.left =
          left.entries + (left.starts[triple] + first - left.origin) * SO3DFSI_TRIPLE * left.width + row;
      product.right = so3dfsi_panel_term(delta, &delta->right, vector, triple, first);
      product.in = from + line * product.stride + so3dfsi_bundles(kernels, first);
      product.out = to + line * product.stride + so3dfsi_bundles(kernels, triple) * SO3DFSI_TRIPLE;
      product.kind =
          keeps && line % 4 != 0 ? SO3DFSI_KEPT : kind; /* the second call for a row's four sources */
      /* The next triple's panel follows this one. The first call prefetches its start, and the others its
       * rest. */
      product.ahead = product.right + (ptrdiff_t)product.terms * SO3DFSI_TRIPLE * lanes;
      if (line > 0) product.ahead += (ptrdiff_t)product.terms * lanes;
      kernels->multiply(&product);
    }
}

static void so3dfsi_sum_by_table(const so3dfsi_degree *degree, const so3dfsi_delta *delta, so3dfsi_tile in,
                                 so3dfsi_tile out, int worker) {
  const so3dfsi_left_panels left = so3dfsi_left_panels_of(delta, in, degree->scratch[worker].left_copy);
  for (int column = 0; column < in.columns; column += delta->lanes)
    so3dfsi_sum_slice(degree, delta, left, in, out, column, worker);
}

/* ==== Degree stage: the sums by ladders =======================================================
 * The same sums, with panels that are made just before they are used. They go a stretch of terms at a time,
 * so that those bundles of the tile stay in cache while all results pass:
 *
 *     forward    for each stretch of n,    for each triple of j:    the ladders rise through the stretch
 *     adjoint    for each stretch of j,    for each triple of n:    the ladders rise through the triple
 *
 * The ladders of the rows fill the left panel side by side, and it then serves all slices. */

typedef struct so3dfsi_ladder_sum {
  const so3dfsi_kernels *kernels;
  const so3dfsi_degree_scratch *scratch;
  so3dfsi_tile in, out;
  so3dfsi_product_kind kind;
  so3dfsi_ladder *lefts, *rights;
  int left_count, slices;
  int first_k, first_l; /* true orders */
} so3dfsi_ladder_sum;

/* Sets ladders to some orders of a side. Returns how many that takes. */
static int so3dfsi_ladders_set(so3dfsi_ladder *ladders, int lanes, const so3dfsi_side *side, int first,
                               int count, int bandwidth) {
  int used = 0;
  for (int done = 0; done < count; done += lanes)
    so3dfsi_ladder_set(&ladders[used++], side, first + done, so3dfsi_min(lanes, count - done), bandwidth);
  return used;
}

/* Also clears the lines of the results. */
static so3dfsi_ladder_sum so3dfsi_ladder_sum_begin(const so3dfsi_degree *degree, so3dfsi_tile in,
                                                   so3dfsi_tile out, int worker) {
  const so3dfsi_symmetry *const symmetry = degree->symmetry;
  const int lanes = in.shape->lanes;
  so3dfsi_ladder_sum sum;
  sum.kernels = degree->kernels;
  sum.scratch = &degree->scratch[worker];
  sum.in = in;
  sum.out = out;
  sum.kind = so3dfsi_product_kind_of(symmetry);
  sum.lefts = sum.scratch->ladders;
  sum.left_count = so3dfsi_ladders_set(sum.lefts, lanes, &symmetry->left, in.k, in.rows, symmetry->bandwidth);
  sum.rights = sum.lefts + sum.left_count;
  sum.slices =
      so3dfsi_ladders_set(sum.rights, lanes, &symmetry->right, in.l, in.columns, symmetry->bandwidth);
  sum.first_k = so3dfsi_true_order(&symmetry->left, in.k);
  sum.first_l = so3dfsi_true_order(&symmetry->right, in.l);
  const int at_once = so3dfsi_lines_at_once(lanes, sum.kind);
  const int lines = so3dfsi_ceil_div(in.rows * symmetry->sources, at_once) * at_once;
  for (int slice = 0; slice < sum.slices; slice++)
    so3dfsi_zero(out.lines + slice * out.shape->slice, lines * out.shape->stride);
  return sum;
}

/* A flight has the strides of a panel with one number for each entry. This gives it a panel with `width`
 * numbers. */
SO3DFSI_INLINE so3dfsi_flight so3dfsi_flight_in(so3dfsi_flight flight, double *panel, ptrdiff_t width) {
  flight.panel = panel;
  flight.j_stride *= width;
  flight.n_stride *= width;
  return flight;
}

/* These two fill their panel with a flight, from degree n on. */
static void so3dfsi_rise_left(const so3dfsi_ladder_sum *sum, so3dfsi_flight flight, int n) {
  const ptrdiff_t lanes = sum->kernels->lanes;
  for (int i = 0; i < sum->left_count; i++) {
    const so3dfsi_flight part =
        so3dfsi_flight_in(flight, sum->scratch->left_panel + i * lanes, sum->left_count * lanes);
    so3dfsi_ladder_rise(&sum->lefts[i], &part, n);
  }
}

static void so3dfsi_rise_right(const so3dfsi_ladder_sum *sum, int slice, so3dfsi_flight flight, int n) {
  flight = so3dfsi_flight_in(flight, sum->scratch->right_panel, sum->kernels->lanes);
  so3dfsi_ladder_rise(&sum->rights[slice], &flight, n);
}

/* Adds the terms from `first` to before `end` to a triple of results, in all lines of a slice. The panels
 * start at the term `origin`. */
static void so3dfsi_add_stretch(const so3dfsi_ladder_sum *sum, int slice, int result, int origin, int first,
                                int end) {
  const so3dfsi_kernels *const kernels = sum->kernels;
  const so3dfsi_tile_shape *const shape = sum->in.shape;
  const ptrdiff_t skipped = (ptrdiff_t)(first - origin) * SO3DFSI_TRIPLE; /* entries of the panels */
  const int at_once = so3dfsi_lines_at_once(shape->lanes, sum->kind),
            source_bits = so3dfsi_log2(shape->sources);
  const bool keeps = so3dfsi_product_keeps(shape->lanes, sum->kind);
  so3dfsi_product product;
  product.right = product.ahead = sum->scratch->right_panel + skipped * shape->lanes;
  product.in = sum->in.lines + slice * shape->slice + so3dfsi_bundles(kernels, first);
  product.out = sum->out.lines + slice * shape->slice + so3dfsi_bundles(kernels, result);
  product.stride = shape->stride;
  product.terms = end - first;
  product.left_width = (ptrdiff_t)sum->left_count * shape->lanes;
  product.kept = sum->scratch->kept;
  product.adds = true;
  const int lines = sum->in.rows * shape->sources;
  for (int line = 0; line < lines; line += at_once) {
    product.left = sum->scratch->left_panel + skipped * product.left_width + (line >> source_bits);
    product.kind = keeps && line % 4 != 0 ? SO3DFSI_KEPT : sum->kind;
    if (sum->kind == SO3DFSI_SHARED_BY_2 && lines - line < at_once) product.kind = SO3DFSI_TWO_LINES;
    kernels->multiply(&product);
    product.in += at_once * shape->stride;
    product.out += at_once * shape->stride;
  }
}

/* In both directions, a Delta that is still negligible rises all the same if it will matter by the top
 * degree. */
static void so3dfsi_ladders_forward(const so3dfsi_degree *degree, so3dfsi_tile over_n, so3dfsi_tile over_j,
                                    int worker) {
  const so3dfsi_ladder_sum sum = so3dfsi_ladder_sum_begin(degree, over_n, over_j, worker);
  const int bandwidth = degree->symmetry->bandwidth, least_order = so3dfsi_max(sum.first_k, sum.first_l);
  const double final_radius = so3dfsi_delta_radius(bandwidth);
  for (int n = 0; n <= bandwidth; n += SO3DFSI_STRETCH) {
    const int end = so3dfsi_min(n + SO3DFSI_STRETCH, bandwidth + 1);
    const double radius = so3dfsi_delta_radius(end - 1);
    for (int j = 0; j < end && !so3dfsi_is_outside(final_radius, j, least_order); j += SO3DFSI_TRIPLE) {
      const so3dfsi_flight flight = {j, j + SO3DFSI_TRIPLE, n, end, NULL, 1, SO3DFSI_TRIPLE, SO3DFSI_TRIPLE};
      const int first_of_j = so3dfsi_max(n, j);
      so3dfsi_rise_left(&sum, flight, so3dfsi_max(first_of_j, sum.first_k));
      for (int slice = 0; slice < sum.slices; slice++) {
        const int l = sum.rights[slice].orders[0], order = so3dfsi_max(sum.first_k, l),
                  first = so3dfsi_max(first_of_j, order);
        so3dfsi_rise_right(&sum, slice, flight, so3dfsi_max(first_of_j, l));
        if (first < end && !so3dfsi_is_outside(radius, j, order))
          so3dfsi_add_stretch(&sum, slice, j, n, first, end);
      }
    }
  }
}

static void so3dfsi_ladders_adjoint(const so3dfsi_degree *degree, so3dfsi_tile over_j, so3dfsi_tile over_n,
                                    int worker) {
  const so3dfsi_ladder_sum sum = so3dfsi_ladder_sum_begin(degree, over_j, over_n, worker);
  const int bandwidth = degree->symmetry->bandwidth, least_order = so3dfsi_max(sum.first_k, sum.first_l);
  const double final_radius = so3dfsi_delta_radius(bandwidth), margin = final_radius - bandwidth;
  for (int j = 0; j <= bandwidth && !so3dfsi_is_outside(final_radius, j, least_order); j += SO3DFSI_STRETCH)
    for (int n = j; n <= bandwidth; n += SO3DFSI_TRIPLE) {
      const int end = so3dfsi_min(n + SO3DFSI_TRIPLE, bandwidth + 1),
                end_j = so3dfsi_min(j + SO3DFSI_STRETCH, n + SO3DFSI_TRIPLE);
      const ptrdiff_t to_next_triple = so3dfsi_first_rung(n + SO3DFSI_TRIPLE) - so3dfsi_first_rung(n);
      const so3dfsi_flight flight = {j, end_j, n, end, NULL, SO3DFSI_TRIPLE, 1, to_next_triple};
      if (end > sum.first_k) so3dfsi_rise_left(&sum, flight, n);
      for (int slice = 0; slice < sum.slices; slice++) {
        const int l = sum.rights[slice].orders[0], order = so3dfsi_max(sum.first_k, l);
        if (end > l) so3dfsi_rise_right(&sum, slice, flight, n);
        if (end > order && !so3dfsi_is_outside(end + margin, j, order))
          so3dfsi_add_stretch(&sum, slice, n, j, j, so3dfsi_min(end_j, end));
      }
    }
}

/* ==== Degree stage: the sums by FPT ===========================================================
 * Each column of a tile goes through the cascade by itself. */

/* Copies the entries from `first` to before `end` out of a lane, or into it. */
static void so3dfsi_lane_read(const double *lane, ptrdiff_t lanes, int first, int end,
                              so3dfsi_complex *sequence) {
  for (ptrdiff_t i = first; i < end; i++) sequence[i] = so3dfsi_lane_get(lane + 2 * lanes * i, lanes);
}
static void so3dfsi_lane_write(double *lane, ptrdiff_t lanes, int first, int end,
                               const so3dfsi_complex *sequence) {
  for (ptrdiff_t i = first; i < end; i++) so3dfsi_lane_set(lane + 2 * lanes * i, lanes, sequence[i]);
}

static so3dfsi_cascade so3dfsi_cascade_of_column(const so3dfsi_degree *degree, so3dfsi_tile tile, int row,
                                                 int column, int worker) {
  return so3dfsi_cascade_make(&degree->fpt, so3dfsi_true_order(&degree->symmetry->left, tile.k + row),
                              so3dfsi_true_order(&degree->symmetry->right, tile.l + column), worker);
}

static void so3dfsi_cascades_forward(const so3dfsi_degree *degree, so3dfsi_tile over_n, so3dfsi_tile over_j,
                                     int worker) {
  const int lanes = over_n.shape->lanes, end = degree->symmetry->bandwidth + 1;
  so3dfsi_zero(over_j.lines, over_j.shape->size); /* for the idle lanes */
  for (int row = 0; row < over_n.rows; row++)
    for (int column = 0; column < over_n.columns; column++) {
      const so3dfsi_cascade cascade = so3dfsi_cascade_of_column(degree, over_n, row, column, worker);
      for (int source = 0; source < over_n.shape->sources; source++) {
        so3dfsi_lane_read(so3dfsi_tile_column(over_n, row, source, column), lanes, cascade.pair.k, end,
                          cascade.scratch.over_n);
        so3dfsi_cascade_forward(&cascade);
        so3dfsi_lane_write(so3dfsi_tile_column(over_j, row, source, column), lanes, 0, end,
                           cascade.scratch.over_j);
      }
    }
}

static void so3dfsi_cascades_adjoint(const so3dfsi_degree *degree, so3dfsi_tile over_j, so3dfsi_tile over_n,
                                     int worker) {
  const int lanes = over_n.shape->lanes, end = degree->symmetry->bandwidth + 1;
  for (int row = 0; row < over_n.rows; row++)
    for (int column = 0; column < over_n.columns; column++) {
      const so3dfsi_cascade cascade = so3dfsi_cascade_of_column(degree, over_n, row, column, worker);
      for (int source = 0; source < over_n.shape->sources; source++) {
        so3dfsi_lane_read(so3dfsi_tile_column(over_j, row, source, column), lanes, 0, end,
                          cascade.scratch.over_j);
        so3dfsi_cascade_adjoint(&cascade);
        so3dfsi_lane_write(so3dfsi_tile_column(over_n, row, source, column), lanes, cascade.pair.k, end,
                           cascade.scratch.over_n);
      }
    }
}

/* ==== Degree stage: handing a tile over =======================================================
 * With inversion, a tile has `lanes` rows, so that each slice is a square of (k, l). Only the squares up to
 * the diagonal are summed. Each square below it also makes its image, as a tile of its own:
 *
 *            |l| -->
 *     |k|   | D i i |        D: a square on the diagonal
 *      |    | b D i |        b: one below it
 *      v    | b b D |        i: the image of a b, with k and l exchanged */

/* Makes the image of a slice over j, or adds it. */
static void so3dfsi_slice_invert(const so3dfsi_degree *degree, const double *from, double *to,
                                 so3dfsi_mode mode) {
  const so3dfsi_symmetry *const symmetry = degree->symmetry;
  const ptrdiff_t stride = degree->shape.stride;
  SO3DFS_ASSERT(degree->shape.rows == degree->shape.lanes && symmetry->left.fold == symmetry->right.fold);
  for (int source = 0; source < symmetry->sources; source++) {
    const int own = so3dfsi_quadrant_of_source(symmetry, source);
    const so3dfsi_quadrant image =
        symmetry->quadrants[so3dfsi_quadrant_of(-so3dfsi_l_sign(own), -so3dfsi_k_sign(own))];
    so3dfsi_square_pair exchange;
    /* G_{-l,j,-k} is (-1)^(k+l) G_{kjl}, in true orders. If realness then leads back to a source, that sign
     * cancels, and a conjugation remains. */
    for (int odd_orders = 0; odd_orders <= 2; odd_orders++) {
      const double sign = so3dfsi_sign(so3dfsi_odd(symmetry, odd_orders, 0));
      exchange.signs[0][odd_orders] = image.conjugated ? 1 : sign;
      exchange.signs[1][odd_orders] = image.conjugated ? -1 : sign;
    }
    exchange.from = from + source * stride;
    exchange.to = to + image.source * stride;
    exchange.stride = symmetry->sources * stride;
    exchange.length = symmetry->bandwidth + 1;
    degree->kernels->exchange(&exchange, mode);
  }
}

/* How many columns of a tile have images. They are whole slices. */
static int so3dfsi_columns_with_images(const so3dfsi_symmetry *symmetry, so3dfsi_tile tile) {
  return symmetry->inversion ? so3dfsi_min(tile.columns, tile.k - tile.l) : 0;
}

static so3dfsi_tile so3dfsi_image_tile(so3dfsi_tile tile, int column, double *spare) {
  so3dfsi_tile image = {tile.shape, tile.l + column, tile.k, tile.shape->lanes, tile.rows, NULL};
  image.lines = spare;
  return image;
}

static void so3dfsi_call_next(const so3dfsi_degree_call *call, so3dfsi_tile_function *function,
                              so3dfsi_tile tile, int worker) {
  if (worker == 0) SO3DFSI_TRACE("degree");
  function(call->next.stage, tile, worker);
  if (worker == 0) SO3DFSI_TRACE("beta");
}

/* Hands a tile over j to the next stage, and then its images, by way of a spare tile. */
static void so3dfsi_tile_hand_over(const so3dfsi_degree_call *call, so3dfsi_tile tile, double *spare,
                                   int worker) {
  const int columns = so3dfsi_columns_with_images(call->degree->symmetry, tile);
  so3dfsi_call_next(call, call->next.take, tile, worker);
  for (int column = 0; column < columns; column += tile.shape->lanes) {
    so3dfsi_slice_invert(call->degree, so3dfsi_tile_column(tile, 0, 0, column), spare, SO3DFSI_COPY);
    so3dfsi_call_next(call, call->next.take, so3dfsi_image_tile(tile, column, spare), worker);
  }
}

/* The adjoint. */
static void so3dfsi_tile_fetch(const so3dfsi_degree_call *call, so3dfsi_tile tile, double *spare,
                               int worker) {
  const int columns = so3dfsi_columns_with_images(call->degree->symmetry, tile);
  so3dfsi_call_next(call, call->next.fill, tile, worker);
  for (int column = 0; column < columns; column += tile.shape->lanes) {
    const so3dfsi_tile image = so3dfsi_image_tile(tile, column, spare);
    if (image.k == 0) so3dfsi_zero(spare, tile.shape->slice); /* the lines of k = -0 are not filled */
    so3dfsi_call_next(call, call->next.fill, image, worker);
    so3dfsi_slice_invert(call->degree, spare, so3dfsi_tile_column(tile, 0, 0, column), SO3DFSI_ADD);
  }
}

/* ==== Degree stage: all tiles =================================================================
 * A task is one tile. They are numbered down the k first. So those of small l, which have the most degrees,
 * come first, and consecutive tiles find the right side's table in cache. */

static int so3dfsi_tiles_down(const so3dfsi_degree *degree) {
  return degree->symmetry->left.top / degree->shape.rows + 1;
}

static int so3dfsi_tile_count(const so3dfsi_degree *degree) {
  return so3dfsi_tiles_down(degree) * (degree->symmetry->right.top / degree->shape.columns + 1);
}

/* With inversion, a tile stops after the square on the diagonal, and may have no columns at all. */
static so3dfsi_tile so3dfsi_tile_number(const so3dfsi_degree *degree, int index, double *lines) {
  const so3dfsi_symmetry *const symmetry = degree->symmetry;
  so3dfsi_tile tile;
  tile.shape = &degree->shape;
  tile.k = index % so3dfsi_tiles_down(degree) * tile.shape->rows;
  tile.l = index / so3dfsi_tiles_down(degree) * tile.shape->columns;
  tile.rows = so3dfsi_min(tile.shape->rows, symmetry->left.top + 1 - tile.k);
  const int end = symmetry->inversion ? tile.k + tile.rows : symmetry->right.top + 1;
  tile.columns = so3dfsi_clamp(end - tile.l, 0, tile.shape->columns);
  tile.lines = lines;
  return tile;
}

/* Of the stage's progress. A symmetric space has few tiles, so each reports it in two halves. */
static double so3dfsi_tile_share(const so3dfsi_symmetry *symmetry, so3dfsi_tile tile) {
  const int columns = tile.columns + so3dfsi_columns_with_images(symmetry, tile);
  return tile.rows * columns / (symmetry->left.top + 1.0) / (symmetry->right.top + 1);
}

static void so3dfsi_sum_forward(const so3dfsi_degree *degree, so3dfsi_tile over_n, so3dfsi_tile over_j,
                                int worker) {
  switch (degree->summing) {
  case SO3DFSI_BY_TABLE: so3dfsi_sum_by_table(degree, &degree->deltas[0], over_n, over_j, worker); break;
  case SO3DFSI_BY_LADDERS: so3dfsi_ladders_forward(degree, over_n, over_j, worker); break;
  case SO3DFSI_BY_CASCADE: so3dfsi_cascades_forward(degree, over_n, over_j, worker); break;
  }
}

static void so3dfsi_sum_adjoint(const so3dfsi_degree *degree, so3dfsi_tile over_j, so3dfsi_tile over_n,
                                int worker) {
  switch (degree->summing) {
  case SO3DFSI_BY_TABLE: so3dfsi_sum_by_table(degree, &degree->deltas[1], over_j, over_n, worker); break;
  case SO3DFSI_BY_LADDERS: so3dfsi_ladders_adjoint(degree, over_j, over_n, worker); break;
  case SO3DFSI_BY_CASCADE: so3dfsi_cascades_adjoint(degree, over_j, over_n, worker); break;
  }
}

static void so3dfsi_degree_forward_task(so3dfsi_job *job, void *context, int index, int worker) {
  const so3dfsi_degree_call *const call = (const so3dfsi_degree_call *)context;
  const so3dfsi_degree *const degree = call->degree;
  const so3dfsi_tile over_n = so3dfsi_tile_number(degree, index, degree->scratch[worker].over_n);
  const so3dfsi_tile over_j = so3dfsi_tile_number(degree, index, degree->scratch[worker].over_j);
  const double share = so3dfsi_tile_share(degree->symmetry, over_n);
  if (over_n.columns == 0) return;
  so3dfsi_tile_load(call, over_n);
  so3dfsi_sum_forward(degree, over_n, over_j, worker);
  if (!so3dfsi_advance(job, worker, share / 2)) return;
  so3dfsi_tile_hand_over(call, over_j, over_n.lines, worker);
  so3dfsi_advance(job, worker, share / 2);
}

static void so3dfsi_degree_adjoint_task(so3dfsi_job *job, void *context, int index, int worker) {
  const so3dfsi_degree_call *const call = (const so3dfsi_degree_call *)context;
  const so3dfsi_degree *const degree = call->degree;
  const so3dfsi_tile over_n = so3dfsi_tile_number(degree, index, degree->scratch[worker].over_n);
  const so3dfsi_tile over_j = so3dfsi_tile_number(degree, index, degree->scratch[worker].over_j);
  const double share = so3dfsi_tile_share(degree->symmetry, over_n);
  if (over_n.columns == 0) return;
  so3dfsi_tile_fetch(call, over_j, over_n.lines, worker);
  so3dfsi_sum_adjoint(degree, over_j, over_n, worker);
  if (!so3dfsi_advance(job, worker, share / 2)) return;
  so3dfsi_tile_store(call, over_n);
  if (worker == 0) SO3DFSI_TRACE("degree");
  so3dfsi_advance(job, worker, share / 2);
}

/* From fhat through the next stage, or back. Together they are the given share of the job. `reduced` has
 * so3dfsi_reduced_doubles, and is free again afterwards. */
static void so3dfsi_degree_run(so3dfsi_job *job, double share, const so3dfsi_degree *degree, double *fhat,
                               double *reduced, so3dfsi_next_stage next) {
  const bool in_place = so3dfsi_serves_in_place(degree->symmetry);
  const so3dfsi_array theirs = so3dfsi_array_of(so3dfsi_callers_storage(degree->symmetry), fhat);
  const so3dfsi_array ours = so3dfsi_array_of(SO3DFSI_REDUCED, reduced);
  so3dfsi_degree_call call = {degree, in_place, (so3dfsi_complex *)(in_place ? fhat : reduced), next};
  SO3DFS_ASSERT(job->threads <= degree->threads && so3dfsi_goes(degree->directions, job->adjoint));
  if (job->adjoint) {
    so3dfsi_run(job, share, so3dfsi_tile_count(degree), so3dfsi_degree_adjoint_task, &call);
    if (!in_place) so3dfsi_project(job, &degree->projector, ours, theirs);
  } else {
    if (!in_place) so3dfsi_project(job, &degree->projector, theirs, ours);
    so3dfsi_run(job, share, so3dfsi_tile_count(degree), so3dfsi_degree_forward_task, &call);
  }
}

/* ==== Degree stage: its work ==================================================================
 * What the cost model counts, with the table and the projection. */

/* The size of the mean full block, in a unit that makes it (N+1)^2 without order limits. */
static double so3dfsi_mean_block(const so3dfsi_symmetry *symmetry) {
  const double n = symmetry->bandwidth + 1, unlimited = 2 * n * (4 * n * n - 1) / 3;
  return n * n * ((double)so3dfsi_array_doubles(symmetry, SO3DFSI_FULL) / unlimited);
}

/* About how many columns the stage computes. */
static double so3dfsi_column_count(const so3dfsi_symmetry *symmetry) {
  const double rows = (double)so3dfsi_extent(&symmetry->left, SO3DFSI_REDUCED, symmetry->bandwidth);
  const double columns = (double)so3dfsi_extent(&symmetry->right, SO3DFSI_REDUCED, symmetry->bandwidth);
  return symmetry->inversion ? rows * columns / 2 : rows * columns;
}

static so3dfsi_work so3dfsi_degree_work(const so3dfsi_symmetry *symmetry, const so3dfs_options *options) {
  const double n = symmetry->bandwidth + 1, entries = so3dfsi_column_count(symmetry) * n;
  so3dfsi_work work = {{0}};
  work.of[SO3DFSI_WORK_TABLE_ENTRY] =
      so3dfsi_summing_for(symmetry, options) == SO3DFSI_BY_LADDERS ? n * n : n * n * n;
  work.of[SO3DFSI_WORK_PROJECTED_ENTRY] =
      so3dfsi_has_groups(symmetry) || symmetry->exchanged ? n * so3dfsi_mean_block(symmetry) : 0;
  work.of[SO3DFSI_WORK_TILE_ENTRY] = entries;
  if (options->method == SO3DFS_FPT) {
    work.of[SO3DFSI_WORK_FPT_ENTRY] = entries;
  } else {
    work.of[SO3DFSI_WORK_DEGREE_TERM] = entries * n / so3dfsi_pick_kernels(options->isa)->lanes;
  }
  return work;
}

static double so3dfsi_degree_cost(const so3dfsi_symmetry *symmetry, const so3dfs_options *options) {
  const so3dfsi_work work = so3dfsi_degree_work(symmetry, options);
  return so3dfsi_whole_cost(&work);
}

/* ==== Cube stage ==============================================================================
 * What follows the degree stage in the Wigner transform: each tile goes to the caller's cube, with its
 * images. A tile has j >= 0, and the other half is G_{k,-j,l} = (-1)^(k+l) G_{kjl}. In true orders, with the
 * edge 2N+1,
 *
 *     G_{kjl} = ghat_{-k,-j,-l} is at    centre - k edge^2 - j edge - l
 *
 * If the stages have exchanged the sides, k and l exchange their strides. */

enum { SO3DFSI_CUBE_ROWS_AHEAD = 3 }; /* prefetched, as one is too short to hide the memory's delay */

/* The stage has no memory of its own, so this is made for each call. */
typedef struct so3dfsi_cube {
  const so3dfsi_symmetry *symmetry;
  const so3dfsi_kernels *kernels;
  so3dfsi_phases phases;
  so3dfsi_complex *centre; /* ghat_{000} */
  ptrdiff_t edge;
} so3dfsi_cube;

/* The columns of one quadrant, in a row of a tile. */
typedef struct so3dfsi_cube_part {
  so3dfsi_quadrant quadrant;
  bool is_source;
  so3dfsi_run_of_lanes run;                  /* for j = 0 */
  double factors[2][2 * SO3DFSI_TILE_WIDTH]; /* the azimuths' phases; and for j < 0, those times (-1)^(k+l) */
} so3dfsi_cube_part;

static void so3dfsi_cube_part_make(so3dfsi_cube_part *part, const so3dfsi_cube *cube, so3dfsi_tile tile,
                                   int row, int q, bool adjoint) {
  const so3dfsi_symmetry *const symmetry = cube->symmetry;
  const int k = so3dfsi_k_sign(q) * (tile.k + row), l_sign = so3dfsi_l_sign(q), lanes = tile.shape->lanes;
  const ptrdiff_t face = cube->edge * cube->edge, k_stride = symmetry->exchanged ? 1 : face,
                  l_stride = symmetry->exchanged ? face : 1;
  part->quadrant = symmetry->quadrants[q];
  part->is_source = q == so3dfsi_quadrant_of_source(symmetry, part->quadrant.source);
  memset(&part->run, 0, sizeof part->run);
  part->run.across = -l_stride * l_sign *
                     (symmetry->right.top > 0 ? symmetry->right.fold : 1); /* a huge fold would overflow */
  part->run.numbers =
      cube->centre - k_stride * so3dfsi_true_order(&symmetry->left, k) + part->run.across * tile.l;
  part->run.bundles = so3dfsi_tile_column(tile, row, part->quadrant.source, 0);
  part->run.stride = tile.shape->slice;
  part->run.scales = so3dfsi_make(1, part->quadrant.conjugated ? -1 : 1);
  part->run.count = tile.columns;
  for (int column = 0; column < tile.columns; column++) {
    const int l = l_sign * (tile.l + column);
    const ptrdiff_t place = so3dfsi_bundled_place(column, lanes);
    so3dfsi_complex phase = so3dfsi_phase_at(cube->phases, k, l);
    if (adjoint && l == 0 && l_sign < 0) phase = so3dfsi_make(0, 0); /* l = -0 must not count again */
    so3dfsi_lane_set(part->factors[0] + place, lanes, phase);
    so3dfsi_lane_set(part->factors[1] + place, lanes,
                     so3dfsi_scale(so3dfsi_sign(so3dfsi_odd(symmetry, k, l)), phase));
  }
}

/* The run of a part in one row of the cube, from -N to N. */
SO3DFSI_INLINE so3dfsi_run_of_lanes so3dfsi_cube_run(const so3dfsi_cube *cube, const so3dfsi_cube_part *part,
                                                     int cube_row) {
  const int j = part->quadrant.conjugated ? cube_row : -cube_row;
  const int rows_ahead = so3dfsi_min(SO3DFSI_CUBE_ROWS_AHEAD, cube->symmetry->bandwidth - cube_row);
  so3dfsi_run_of_lanes run = part->run;
  run.numbers += cube_row * cube->edge;
  run.ahead = run.numbers + rows_ahead * cube->edge;
  run.bundles += so3dfsi_bundles(cube->kernels, abs(j));
  run.factors = part->factors[j < 0];
  if (part->quadrant.twisted) run.scales = so3dfsi_scale(so3dfsi_sign(j), run.scales);
  return run;
}

/* Transfers a row of a tile to the quadrants q and q + 1, or back. It walks through the cube by rising
 * addresses, which the memory serves twice as fast as any other order. The adjoint meets each bundle first in
 * its source's own quadrant, at a row of the cube that is not positive; all else adds to that. */
static void so3dfsi_cube_transfer(const so3dfsi_cube *cube, so3dfsi_tile tile, int row, int q, bool adjoint) {
  const int top = cube->symmetry->bandwidth;
  so3dfsi_cube_part parts[2];
  for (int i = 0; i < 2; i++) so3dfsi_cube_part_make(&parts[i], cube, tile, row, q + i, adjoint);
  for (int cube_row = -top; cube_row <= top; cube_row++)
    for (int i = 0; i < 2; i++) {
      const so3dfsi_run_of_lanes run = so3dfsi_cube_run(cube, &parts[i], cube_row);
      const so3dfsi_transfer loading =
          parts[i].is_source && cube_row <= 0 ? SO3DFSI_LOAD : SO3DFSI_LOAD_AND_ADD;
      cube->kernels->transfer(&run, adjoint ? loading : SO3DFSI_STORE);
    }
}

static void so3dfsi_cube_tile(const so3dfsi_cube *cube, so3dfsi_tile tile, bool adjoint) {
  SO3DFS_ASSERT(tile.columns <= SO3DFSI_TILE_WIDTH);
  for (int row = 0; row < tile.rows; row++) {
    so3dfsi_cube_transfer(cube, tile, row, so3dfsi_quadrant_of(1, 1), adjoint);
    if (tile.k + row > 0) so3dfsi_cube_transfer(cube, tile, row, so3dfsi_quadrant_of(-1, 1), adjoint);
  }
}

static void so3dfsi_cube_take(const void *stage, so3dfsi_tile tile, int worker) {
  (void)worker;
  so3dfsi_cube_tile((const so3dfsi_cube *)stage, tile, false);
}

static void so3dfsi_cube_fill(const void *stage, so3dfsi_tile tile, int worker) {
  (void)worker;
  so3dfsi_cube_tile((const so3dfsi_cube *)stage, tile, true);
}

/* Clears the entries of one k. */
static void so3dfsi_cube_clear_task(so3dfsi_job *job, void *context, int index, int worker) {
  const so3dfsi_cube *const cube = (const so3dfsi_cube *)context;
  const ptrdiff_t face = cube->edge * cube->edge;
  so3dfsi_complex *const first = cube->centre - face * cube->edge / 2;
  (void)job, (void)worker;
  so3dfsi_clear(first + index * face, (size_t)face);
}

/* The degree stage and this one: from fhat to ghat, or back. */
static void so3dfsi_cube_transform(so3dfsi_job *job, const so3dfsi_degree *degree, so3dfsi_phases phases,
                                   double *fhat, double *reduced, double *ghat) {
  const so3dfsi_symmetry *const symmetry = degree->symmetry;
  so3dfsi_cube cube = {symmetry, degree->kernels, phases, NULL, 2 * symmetry->bandwidth + 1};
  const so3dfsi_next_stage next = {&cube, so3dfsi_cube_take, so3dfsi_cube_fill};
  /* With a fold or an order limit, most columns are zero, and the degree stage never sees them. */
  const bool has_gaps = symmetry->left.top < symmetry->bandwidth || symmetry->right.top < symmetry->bandwidth;
  cube.centre = (so3dfsi_complex *)ghat + so3dfs_cube_index(symmetry->bandwidth, 0, 0, 0);
  if (has_gaps && !job->adjoint) so3dfsi_run(job, 0, (int)cube.edge, so3dfsi_cube_clear_task, &cube);
  so3dfsi_degree_run(job, 1, degree, fhat, reduced, next);
}

/* ==== Windows: their shapes ===================================================================
 * Along one axis, a series with frequencies up to `top` is sampled at `points` points per period. Its value
 * at a node is a weighted sum of the `width` nearest samples, and the weights follow a window phi:
 *
 *     Gaussian:       phi(t) = exp(-t^2 / b)
 *     Kaiser-Bessel:  phi(t) = I_0(b sqrt(1 - (2t / width)^2)) / I_0(b)
 *
 * That sum blurs the series. The deconvolution undoes the blur beforehand: it multiplies each coefficient by
 * s(omega), which is 1 over the Fourier transform of phi. Distances t are in grid steps, and frequencies
 * omega in radians per step. */

#define SO3DFSI_FINEST_GRID 16.0 /* an axis with more points per frequency gets the window of this one */

typedef struct so3dfsi_axis {
  so3dfs_window window;
  int top, points, width;
  double band; /* the weights serve the frequencies up to this omega */
  double b;
} so3dfsi_axis;

static double so3dfsi_band(int top, int points) {
  return fmax(2 * SO3DFSI_PI * top / points, SO3DFSI_PI / SO3DFSI_FINEST_GRID);
}

/* The b that leaves the least error once the weights are corrected. Both formulas are fits to a search, and
 * the table of errors below belongs to them. */
static double so3dfsi_window_parameter(so3dfs_window window, int width, double band) {
  const double filled = band / SO3DFSI_PI; /* the share of the grid's frequencies that is in use */
  if (window == SO3DFS_GAUSSIAN) {
    const double on_a_fine_grid = 0.185 * width + (width % 4 == 3 ? 0.006 : -0.034);
    return on_a_fine_grid * pow(atanh(filled) / filled, 1.239 + 0.708 / width);
  }
  /* The main lobe of phi's transform ends at 2b / width: a little before the first alias, but past the
   * band. */
  const double spare = 1 - filled, shortfall = 1.5 + spare * (7.2 * spare - 5.6);
  return fmax((2 * SO3DFSI_PI - band) * width / 2 - shortfall, hypot(band * width / 2, 0.5));
}

static so3dfsi_axis so3dfsi_axis_make(so3dfs_window window, int top, int points, int width) {
  SO3DFS_ASSERT(points > 2 * top && width >= 2 && width <= SO3DFSI_MAX_WIDTH);
  const double band = so3dfsi_band(top, points);
  const so3dfsi_axis axis = {window, top, points, width, band, so3dfsi_window_parameter(window, width, band)};
  return axis;
}

/* A side whose only order is 0 does not depend on its angle. So its axis has one point, with the weight 1. */
static so3dfsi_axis so3dfsi_constant_axis(so3dfs_window window) {
  const so3dfsi_axis axis = {window, 0, 1, 1, 0, 0};
  return axis;
}

static bool so3dfsi_is_constant(const so3dfsi_axis *axis) { return axis->width == 1; }

/* I_0(2 sqrt(y)), by its series. */
static double so3dfsi_bessel(double y) {
  double sum = 1, term = 1;
  for (int m = 1; term > 1e-17 * sum; m++) {
    term *= y / (m * m);
    sum += term;
  }
  return sum;
}

/* phi(t), times I_0(b) for Kaiser-Bessel. */
static double so3dfsi_window_at(const so3dfsi_axis *axis, double t) {
  if (axis->window == SO3DFS_GAUSSIAN) return exp(-t * t / axis->b);
  const double ratio = axis->b / axis->width;
  return so3dfsi_bessel(ratio * ratio * (0.5 * axis->width - t) * (0.5 * axis->width + t));
}

/* The Fourier transform of so3dfsi_window_at. */
static double so3dfsi_window_transform(const so3dfsi_axis *axis, double omega) {
  const double b = axis->b;
  if (axis->window == SO3DFS_GAUSSIAN) return sqrt(SO3DFSI_PI * b) * exp(-b * omega * omega / 4);
  const double edge = omega * axis->width / 2, z = sqrt((b - edge) * (b + edge));
  /* This is width sinh(z) / z. A large z would pass its rounding error on, so it enters as b - (b - z). */
  return axis->width * exp(b) * exp(-edge * edge / (b + z)) * (1 - exp(-2 * z)) / (2 * z);
}

/* s at the frequency k of the series. */
static double so3dfsi_deconvolution(const so3dfsi_axis *axis, int k) {
  if (so3dfsi_is_constant(axis)) return 1;
  return so3dfsi_window_at(axis, 0) / so3dfsi_window_transform(axis, 2 * SO3DFSI_PI * k / axis->points);
}

/* By how much the deconvolution raises the edge of the band, and the rounding errors there. */
static double so3dfsi_gain(const so3dfsi_axis *axis) {
  return so3dfsi_window_transform(axis, 0) / so3dfsi_window_transform(axis, axis->band);
}

/* ==== Windows: their errors ===================================================================
 * With corrected weights, a wave of frequency omega comes out as 1 + E(omega, x) times its true value, where
 * x is the node's place in its cell. The three axes add their E. The parts that vary with x are orthogonal,
 * but the means over x add up, and the square of a sum of three is at most three times their squares. So the
 * squared error of a transform is at most the sum over its axes of
 *
 *     error^2 = the most, over the band, of (mean of |E|^2) + 2 |mean of E|^2.
 *
 * No closed form is known, so a table has it, in decibels: -20 log10(error). Between two columns, the line
 * over log(oversampling) is a bound. `make calibrate` prints the table, and the tests check it. */

enum { SO3DFSI_TABULATED_GRIDS = 12 };

/* The columns: pi over the band. */
static const double so3dfsi_tabulated_grids[SO3DFSI_TABULATED_GRIDS] = {
    SO3DFSI_MIN_OVERSAMPLING, 1.2, 1.3, 1.5, 1.75, 2, 2.5, 3, 4, 6, 10, SO3DFSI_FINEST_GRID};

/* By window, then by width from 2. An entry stops at 300, or where rounding takes over. */
/* clang-format off */
static const short so3dfsi_decibels[2][SO3DFSI_MAX_WIDTH - 1][SO3DFSI_TABULATED_GRIDS] = {
  { /* Gaussian */
    { 11,  13,  16,  19,  22,  25,  29,  33,  38,  45,  54,  62}, /*  2 */
    { 15,  21,  26,  35,  41,  46,  53,  58,  67,  78,  91, 104}, /*  3 */
    { 16,  22,  27,  36,  43,  49,  59,  66,  77,  91, 109, 126}, /*  4 */
    { 23,  30,  36,  47,  56,  64,  75,  84,  97, 116, 138, 159}, /*  5 */
    { 33,  41,  49,  61,  73,  81,  95, 106, 122, 143, 170, 195}, /*  6 */
    { 36,  48,  59,  76,  90, 101, 118, 130, 149, 175, 207, 235}, /*  7 */
    { 38,  49,  60,  77,  92, 104, 122, 137, 158, 187, 223, 256}, /*  8 */
    { 44,  56,  69,  87, 104, 118, 139, 155, 179, 212, 252, 289}, /*  9 */
    { 54,  67,  81, 102, 121, 135, 158, 176, 203, 239, 284, 300}, /* 10 */
    { 57,  74,  91, 116, 137, 155, 181, 200, 230, 270, 300, 300}, /* 11 */
    { 58,  75,  91, 116, 139, 157, 185, 206, 239, 282, 300, 300}, /* 12 */
    { 64,  82, 100, 127, 152, 171, 201, 225, 260, 294, 300, 300}, /* 13 */
    { 74,  93, 112, 141, 168, 189, 221, 246, 283, 297, 299, 300}, /* 14 */
    { 76,  99, 122, 155, 185, 208, 243, 270, 290, 299, 300, 300}, /* 15 */
    { 78, 100, 122, 156, 186, 210, 247, 276, 297, 300, 300, 300}, /* 16 */
    { 84, 107, 131, 166, 199, 224, 264, 293, 299, 300, 300, 300}, /* 17 */
    { 93, 118, 143, 181, 215, 242, 283, 297, 298, 300, 300, 300}, /* 18 */
    { 96, 124, 153, 194, 232, 261, 293, 295, 300, 300, 300, 300}, /* 19 */
    { 98, 125, 153, 195, 233, 263, 298, 298, 300, 300, 300, 300}, /* 20 */
    {104, 133, 162, 205, 246, 277, 299, 299, 300, 300, 300, 300}, /* 21 */
    {113, 144, 174, 220, 261, 290, 297, 300, 300, 300, 300, 300}, /* 22 */
    {116, 149, 183, 233, 277, 291, 295, 299, 299, 300, 300, 300}, /* 23 */
    {117, 150, 184, 231, 274, 286, 294, 299, 299, 300, 300, 300}, /* 24 */
    {124, 158, 193, 244, 278, 284, 292, 300, 300, 300, 300, 300}, /* 25 */
    {132, 169, 205, 249, 273, 283, 297, 297, 300, 300, 300, 300}, /* 26 */
    {135, 174, 214, 259, 274, 284, 299, 299, 300, 300, 300, 300}, /* 27 */
    {136, 175, 211, 253, 269, 281, 295, 300, 300, 300, 300, 300}, /* 28 */
    {143, 182, 217, 254, 275, 282, 295, 298, 300, 300, 300, 300}, /* 29 */
    {144, 184, 213, 247, 268, 280, 293, 296, 300, 300, 300, 300}, /* 30 */
    {136, 184, 209, 248, 267, 279, 293, 299, 300, 300, 300, 300}, /* 31 */
    {135, 170, 202, 242, 259, 276, 290, 299, 300, 300, 300, 300}, /* 32 */
  },
  { /* Kaiser-Bessel */
    {  9,  12,  15,  18,  22,  25,  29,  33,  38,  44,  52,  60}, /*  2 */
    { 22,  25,  29,  34,  39,  44,  51,  57,  66,  78,  91, 103}, /*  3 */
    { 33,  39,  43,  51,  58,  64,  74,  81,  92, 107, 125, 141}, /*  4 */
    { 41,  53,  58,  67,  76,  84,  96, 106, 121, 140, 163, 184}, /*  5 */
    { 47,  62,  72,  83,  95, 104, 118, 128, 143, 164, 191, 215}, /*  6 */
    { 54,  71,  86, 100, 114, 125, 141, 153, 172, 197, 227, 255}, /*  7 */
    { 63,  81,  98, 116, 132, 145, 160, 173, 193, 220, 254, 285}, /*  8 */
    { 71,  91, 110, 133, 151, 162, 178, 192, 216, 252, 274, 282}, /*  9 */
    { 80, 102, 122, 149, 169, 181, 199, 214, 239, 260, 276, 293}, /* 10 */
    { 89, 112, 134, 163, 185, 199, 219, 235, 257, 272, 293, 295}, /* 11 */
    { 98, 123, 147, 178, 203, 219, 240, 255, 270, 286, 296, 300}, /* 12 */
    {107, 133, 159, 193, 219, 237, 259, 274, 288, 297, 300, 300}, /* 13 */
    {117, 145, 172, 208, 237, 256, 279, 293, 300, 300, 300, 300}, /* 14 */
    {126, 155, 184, 222, 253, 274, 292, 296, 298, 300, 298, 299}, /* 15 */
    {136, 167, 197, 238, 271, 290, 297, 297, 300, 300, 300, 300}, /* 16 */
    {146, 178, 209, 253, 277, 286, 292, 295, 296, 297, 297, 298}, /* 17 */
    {155, 189, 223, 267, 278, 289, 296, 299, 299, 300, 300, 300}, /* 18 */
    {165, 200, 230, 255, 273, 279, 288, 292, 296, 296, 297, 299}, /* 19 */
    {173, 209, 245, 266, 279, 285, 297, 297, 298, 300, 300, 300}, /* 20 */
    {184, 206, 230, 247, 267, 278, 289, 291, 297, 298, 298, 300}, /* 21 */
    {179, 205, 240, 260, 275, 284, 293, 298, 300, 300, 300, 300}, /* 22 */
    {168, 200, 217, 249, 266, 276, 285, 290, 296, 295, 297, 298}, /* 23 */
    {167, 199, 228, 257, 276, 284, 294, 297, 300, 300, 300, 300}, /* 24 */
    {156, 187, 209, 246, 268, 268, 285, 291, 295, 297, 296, 298}, /* 25 */
    {153, 184, 218, 249, 270, 284, 292, 297, 298, 298, 300, 300}, /* 26 */
    {137, 181, 204, 243, 263, 264, 281, 286, 291, 297, 297, 300}, /* 27 */
    {141, 177, 206, 245, 267, 279, 293, 298, 300, 300, 300, 300}, /* 28 */
    {128, 171, 196, 238, 251, 268, 281, 284, 294, 297, 296, 297}, /* 29 */
    {127, 163, 200, 240, 267, 277, 289, 296, 298, 300, 300, 300}, /* 30 */
    {120, 159, 194, 230, 249, 270, 280, 293, 293, 294, 294, 295}, /* 31 */
    {116, 161, 197, 239, 261, 276, 289, 295, 300, 300, 300, 300}, /* 32 */
  },
};
/* clang-format on */

/* A place between two columns of the table. */
typedef struct so3dfsi_between {
  int column;
  double share; /* of the way to the next column */
} so3dfsi_between;

static so3dfsi_between so3dfsi_find_band(double band) {
  const double *const grids = so3dfsi_tabulated_grids, grid = SO3DFSI_PI / band;
  SO3DFS_ASSERT(grid >= grids[0]);
  int column = 0;
  while (column + 2 < SO3DFSI_TABULATED_GRIDS && grid >= grids[column + 1]) column++;
  const so3dfsi_between place = {column, log(grid / grids[column]) / log(grids[column + 1] / grids[column])};
  return place;
}

static double so3dfsi_decibels_at(so3dfs_window window, int width, so3dfsi_between place) {
  const short *const pair = &so3dfsi_decibels[window][width - 2][place.column];
  return pair[0] + place.share * (pair[1] - pair[0]);
}

static double so3dfsi_axis_error(const so3dfsi_axis *axis) {
  return pow(10, -so3dfsi_decibels_at(axis->window, axis->width, so3dfsi_find_band(axis->band)) / 20);
}

/* The error that one axis may have. All three can be at their worst together, so each gets an equal share of
 * 0.9 times the tolerance. The rest is for the luck of a finite set of nodes.
 *
 * Beta pays for the poles. The Haar measure gives them little weight, so a function of norm 1 can be tall
 * there, and the window carries its error half a width away, to where the weight is greater. The factor is a
 * bound on what a search for the worst function finds. */
static double so3dfsi_axis_budget(double tolerance, int which, int width) {
  const double share = 0.9 * tolerance / sqrt(3);
  return which == SO3DFSI_BETA ? share / sqrt(1.2 + 0.6 * width) : share;
}

/* Whether rounding stays within the tolerance. Two axes can be at the edges of their bands together. */
static bool so3dfsi_rounds_well(const so3dfsi_axis *axis, double tolerance) {
  const double gain = so3dfsi_gain(axis);
  return 1e-15 * gain * gain <= tolerance;
}

/* ==== Windows: small least-squares problems ===================================================
 * The c that minimises |A c - r|, for several r at once, by the modified Gram-Schmidt method. The normal
 * equations would square A's condition number, which is up to 1e16. */

enum {
  SO3DFSI_SPARE_EQUATIONS = 4, /* frequencies at which the weights are fitted, beyond one for each unknown */
  SO3DFSI_MAX_UNKNOWNS = SO3DFSI_MAX_WIDTH / 2,
  SO3DFSI_MAX_EQUATIONS = 2 * SO3DFSI_MAX_UNKNOWNS + SO3DFSI_SPARE_EQUATIONS,
  SO3DFSI_MAX_COLUMNS = SO3DFSI_MAX_UNKNOWNS + SO3DFSI_MAX_TERMS / 2
};

typedef struct so3dfsi_system {
  int equations, unknowns, targets;
  double columns[SO3DFSI_MAX_COLUMNS][SO3DFSI_MAX_EQUATIONS]; /* those of A, and then each r */
} so3dfsi_system;

static double so3dfsi_inner_product(const double *a, const double *b, size_t count) {
  double sum = 0;
  for (size_t i = 0; i < count; i++) sum += a[i] * b[i];
  return sum;
}

/* Replaces the first entries of each r by its c, and spoils the rest. A must have full rank. */
static void so3dfsi_system_solve(so3dfsi_system *system) {
  const int equations = system->equations, unknowns = system->unknowns, columns = unknowns + system->targets;
  /* How much of column i was taken out of column j. */
  double parts[SO3DFSI_MAX_UNKNOWNS][SO3DFSI_MAX_COLUMNS] = {{0}};
  for (int i = 0; i < unknowns; i++) {
    const double *const pivot = system->columns[i];
    const double square = so3dfsi_inner_product(pivot, pivot, equations);
    SO3DFS_ASSERT(square > 0);
    for (int j = i + 1; j < columns; j++) {
      parts[i][j] = so3dfsi_inner_product(pivot, system->columns[j], equations) / square;
      for (int q = 0; q < equations; q++) system->columns[j][q] -= parts[i][j] * pivot[q];
    }
  }
  for (int target = unknowns; target < columns; target++) {
    double *const c = system->columns[target];
    for (int i = unknowns - 1; i >= 0; i--) {
      c[i] = parts[i][target];
      for (int j = i + 1; j < unknowns; j++) c[i] -= parts[i][j] * c[j];
    }
  }
}

/* ==== Windows: the corrected weights ==========================================================
 * A node lies u_i + x/2 steps past point i of its window, where u_i = (width - 1)/2 - i, and x in [-1, 1] is
 * its place in its cell. Gridding would be exact if the weights w_i(x) had, for every omega in the band,
 *
 *     s(omega) sum over i of w_i(x) exp(i omega u_i) = exp(-i omega x / 2).
 *
 * The plain weights phi(u_i + x/2) miss that by their aliases, and by the tails that are cut off. A small
 * correction, found by least squares, puts most of both back.
 *
 * Each weight is a Chebyshev series in x, and each term t is corrected by itself: on the right, it is
 * 2 (-i)^t J_t(omega/2), or half that for t = 0. The even terms are symmetric in u, and make the real part;
 * the odd terms are antisymmetric, and make the imaginary part. So half the points are unknown. */

/* Term t of the weight of point i is at [t][i], for the first half of the points and the middle one. */
typedef double so3dfsi_weight_series[SO3DFSI_MAX_TERMS][SO3DFSI_MAX_UNKNOWNS];

static int so3dfsi_half_width(int width) { return (width + 1) / 2; }

/* The even number of terms after which the rest, about (band/4)^t / t!, is a tenth of an error. Errors add
 * as squares, so that makes it half a percent larger. */
static int so3dfsi_terms_for(double band, double error) {
  int terms = 0;
  for (double next = 1; next > 0.1 * error && terms < SO3DFSI_MAX_TERMS; terms += 2)
    next *= band * band / (16 * (terms + 1) * (terms + 2));
  return terms;
}

/* Interpolates the plain weights at Chebyshev's points. Point m is at x = cos(angle), with the angle
 * (2m + 1) pi / (2 terms). */
static void so3dfsi_plain_weights(const so3dfsi_axis *axis, int terms, so3dfsi_weight_series series) {
  double cosines[4 * SO3DFSI_MAX_TERMS] = {0};
  const double scale = 2 / (terms * so3dfsi_window_at(axis, 0));
  for (int m = 0; m < 4 * terms; m++) cosines[m] = cos(SO3DFSI_PI * m / (2 * terms));
  memset(series, 0, sizeof(so3dfsi_weight_series));
  for (int i = 0; i < so3dfsi_half_width(axis->width); i++) {
    for (int m = 0; m < terms; m++) {
      const double value =
          scale * so3dfsi_window_at(axis, 0.5 * (axis->width - 1 - 2 * i + cosines[2 * m + 1]));
      for (int t = 0; t < terms; t++) series[t][i] += value * cosines[t * (2 * m + 1) % (4 * terms)];
    }
    series[0][i] /= 2;
  }
}

/* Term t of exp(-i omega x / 2): the real part if t is even, else the imaginary one. By the series of J_t. */
static double so3dfsi_wave_term(int t, double omega) {
  double term = t == 0 ? 1 : 2 * so3dfsi_sign((t + 1) / 2), sum = 0;
  for (int m = 1; m <= t; m++) term *= omega / (4 * m);
  for (int m = 1; fabs(term) > 1e-18; m++) {
    sum += term;
    term *= -omega * omega / (16 * m * (m + t));
  }
  return sum;
}

/* One equation for each of some Chebyshev points omega of the band, and one r for each term of a parity: what
 * the weights miss so far. Returns the largest miss. */
static double so3dfsi_weight_equations(const so3dfsi_axis *axis, int terms, int parity,
                                       so3dfsi_weight_series series, so3dfsi_system *system) {
  const double peak = so3dfsi_window_at(axis, 0);
  double largest = 0, row[SO3DFSI_MAX_UNKNOWNS];
  for (int q = 0; q < system->equations; q++) {
    const double omega = axis->band * cos(SO3DFSI_PI * (q + 0.5) / (2 * system->equations));
    const double s = peak / so3dfsi_window_transform(axis, omega);
    for (int i = 0; i < system->unknowns; i++) {
      const double u = 0.5 * (axis->width - 1) - i,
                   copies = u > 0 ? 2 : 1; /* the point and its mirror image */
      row[i] = copies * s * (parity == 0 ? cos(omega * u) : sin(omega * u));
      system->columns[i][q] = row[i];
    }
    for (int t = parity; t < terms; t += 2) {
      const double miss =
          so3dfsi_wave_term(t, omega) - so3dfsi_inner_product(row, series[t], system->unknowns);
      system->columns[system->unknowns + t / 2][q] = miss;
      largest = fmax(largest, fabs(miss));
    }
  }
  return largest;
}

/* Corrects the terms of one parity. On a fine grid, many corrections do almost equally well, and rounding
 * errors would pick a huge one. So a ridge asks for a small one too: it makes a correction as large as the
 * miss cost as much as a rounding error. */
static void so3dfsi_correct_weights(const so3dfsi_axis *axis, int terms, int parity,
                                    so3dfsi_weight_series series) {
  so3dfsi_system system;
  memset(&system, 0, sizeof system);
  system.unknowns = parity == 0 ? so3dfsi_half_width(axis->width) : axis->width / 2;
  system.equations = so3dfsi_half_width(axis->width) + SO3DFSI_SPARE_EQUATIONS;
  system.targets = terms / 2;
  const double rounding = 1e-18, miss = so3dfsi_weight_equations(axis, terms, parity, series, &system);
  for (int i = 0; i < system.unknowns; i++)
    system.columns[i][system.equations++] = rounding / fmax(miss, rounding);
  so3dfsi_system_solve(&system);
  for (int t = parity; t < terms; t += 2)
    for (int i = 0; i < system.unknowns; i++) series[t][i] += system.columns[system.unknowns + t / 2][i];
}

/* From Chebyshev terms to powers of x, in place, by T_t = 2x T_{t-1} - T_{t-2}. */
static void so3dfsi_chebyshev_to_powers(so3dfsi_weight_series series, int terms, int point) {
  for (int power = 0; power < terms - 2; power++)
    for (int t = terms - 1; t >= power + 2; t--) {
      series[t - 2][point] -= series[t][point];
      series[t][point] *= 2;
    }
}

/* Fills one axis of polynomials that are zero, and have their count of terms. */
static void so3dfsi_polynomials_fit_axis(so3dfsi_polynomials *polynomials, int which,
                                         const so3dfsi_axis *axis) {
  const int terms = polynomials->terms, width = axis->width;
  so3dfsi_weight_series series;
  so3dfsi_plain_weights(axis, terms, series);
  for (int parity = 0; parity < 2; parity++) so3dfsi_correct_weights(axis, terms, parity, series);
  for (int i = 0; i < so3dfsi_half_width(width); i++) {
    const int mirror = width - 1 - i;
    so3dfsi_chebyshev_to_powers(series, terms, i);
    for (int t = 0; t < terms; t++) {
      double *const points = polynomials->term[terms - 1 - t][which];
      if (mirror < SO3DFSI_MAX_WIDTH / 2) points[mirror] = so3dfsi_sign(t) * series[t][i];
      points[i] = series[t][i];
    }
  }
  polynomials->widths[which] = width;
  polynomials->mirror_signs[which] = 1;
}

/* Derivatives need two `spare_terms`, as each term grows by its degree. */
static void so3dfsi_polynomials_fit(so3dfsi_polynomials *polynomials, const so3dfsi_axis *axes,
                                    int spare_terms) {
  memset(polynomials, 0, sizeof *polynomials);
  for (int a = 0; a < 3; a++)
    if (!so3dfsi_is_constant(&axes[a]))
      polynomials->terms =
          so3dfsi_max(polynomials->terms, so3dfsi_terms_for(axes[a].band, so3dfsi_axis_error(&axes[a])));
  polynomials->terms = so3dfsi_min(polynomials->terms + spare_terms, SO3DFSI_MAX_TERMS);
  for (int a = 0; a < 3; a++)
    if (so3dfsi_is_constant(&axes[a]))
      polynomials->widths[a] = 1;
    else
      so3dfsi_polynomials_fit_axis(polynomials, a, &axes[a]);
}

/* Replaces the weights of an axis by their derivatives in x. */
static void so3dfsi_polynomials_differentiate(so3dfsi_polynomials *polynomials, int which) {
  const int terms = polynomials->terms;
  for (int t = terms - 1; t >= 0; t--)
    for (int i = 0; i < SO3DFSI_MAX_UNKNOWNS; i++)
      polynomials->term[t][which][i] = t > 0 ? (terms - t) * polynomials->term[t - 1][which][i] : 0;
  polynomials->mirror_signs[which] *= -1;
}

/* ==== Beta stage: the spectra =================================================================
 * The one big array: for each plane of constant beta, its spectrum over (k, l). Its bundles are vectors of l;
 * first those of l >= 0, then as many of l <= 0. The beta stage walks along the planes, and the plane stage
 * along k. So that neither meets a new page at each step, the planes go in stacks of 16:
 *
 *     vector 0, stack 0    | k = -top: planes 0..15  | k = 1 - top: planes 0..15 | ...     a bundle each
 *               stack 1    | k = -top: planes 16..31 | ...
 *     vector 1, stack 0    | ...
 *
 *     a bundle is at    entries + vector vector_size + (plane / 16) stack_size
 *                               + ((top + k) 16 + plane mod 16) 2 lanes
 *
 * A real function keeps two betas in one plane, as its real and imaginary parts, so that the later stages
 * need not tell real from complex. */

enum { SO3DFSI_STACK = 16 };

typedef struct so3dfsi_spectra {
  int lanes, top; /* the top k */
  int planes;
  int vectors;                       /* of l, for both signs */
  ptrdiff_t stack_size, vector_size; /* in doubles */
  double *entries;
} so3dfsi_spectra;

static int so3dfsi_betas_per_plane(const so3dfsi_symmetry *symmetry) { return symmetry->real ? 2 : 1; }

static void so3dfsi_spectra_layout(so3dfsi_spectra *spectra, so3dfsi_arena *arena, const so3dfsi_setup *setup,
                                   int planes) {
  const so3dfsi_symmetry *const symmetry = setup->symmetry;
  spectra->lanes = setup->kernels->lanes;
  spectra->top = symmetry->left.top;
  spectra->planes = planes;
  spectra->vectors = 2 * (symmetry->right.top / spectra->lanes + 1);
  spectra->stack_size =
      so3dfsi_line_stride(setup->kernels, (2 * (ptrdiff_t)spectra->top + 1) * SO3DFSI_STACK);
  spectra->vector_size = spectra->stack_size * so3dfsi_ceil_div(spectra->planes, SO3DFSI_STACK);
  spectra->entries = SO3DFSI_TAKE(arena, double, (int64_t)spectra->vectors * spectra->vector_size);
}

/* The place of a bundle, from that of k = 0 in plane 0. */
SO3DFSI_INLINE ptrdiff_t so3dfsi_spectra_place(const so3dfsi_spectra *spectra, int plane, int k) {
  const ptrdiff_t bundle = 2 * (ptrdiff_t)spectra->lanes;
  return plane / SO3DFSI_STACK * spectra->stack_size + (k * SO3DFSI_STACK + plane % SO3DFSI_STACK) * bundle;
}

static double *so3dfsi_spectra_entry(const so3dfsi_spectra *spectra, int vector, int plane, int k) {
  SO3DFS_ASSERT(vector < spectra->vectors && plane < spectra->planes && abs(k) <= spectra->top);
  return spectra->entries + vector * spectra->vector_size +
         so3dfsi_spectra_place(spectra, plane, spectra->top + k);
}

/* See so3dfsi_touch. */
static void so3dfsi_spectra_touch(const so3dfsi_spectra *spectra, int threads) {
  so3dfsi_touch(spectra->entries, (size_t)(spectra->vectors * spectra->vector_size) * sizeof(double),
                threads);
}

/* The vector that holds the order `sign` times l. */
static int so3dfsi_spectra_vector(const so3dfsi_spectra *spectra, int sign, int l) {
  return l / spectra->lanes + (sign < 0 ? spectra->vectors / 2 : 0);
}

/* Multiplies a plane's spectrum by exp(-i (k alpha + l gamma)). That moves its points by those angles. */
static void so3dfsi_spectra_turn(const so3dfsi_spectra *spectra, int plane, double alpha, double gamma) {
  const int lanes = spectra->lanes, top = spectra->top, per_sign = spectra->vectors / 2;
  const so3dfsi_complex to_next_k = so3dfsi_cis(-alpha);
  for (int vector = 0; vector < spectra->vectors; vector++) {
    const int sign = vector < per_sign ? 1 : -1, first = vector % per_sign * lanes;
    so3dfsi_complex phases[SO3DFSI_MAX_LANES];
    for (int lane = 0; lane < lanes; lane++)
      phases[lane] = so3dfsi_cis(top * alpha - sign * (first + lane) * gamma);
    for (int k = -top; k <= top; k++) {
      double *const bundle = so3dfsi_spectra_entry(spectra, vector, plane, k);
      for (int lane = 0; lane < lanes; lane++) {
        so3dfsi_lane_set(bundle + lane, lanes,
                         so3dfsi_mul(phases[lane], so3dfsi_lane_get(bundle + lane, lanes)));
        phases[lane] = so3dfsi_mul(phases[lane], to_next_k);
      }
    }
  }
}

/* ==== Beta stage: its betas and its maps ======================================================
 * The stage sums each column to h(beta) = sum over |j| <= N of s_j G_j exp(-i j beta), where s_j = s_{-j} is
 * a real factor. As G_{-j} = (-1)^(k+l) G_j, a column is an even or an odd function of beta. A twisted one
 * has h(beta + pi).
 *
 *     a line of a tile --map in--> terms --FFT or matrices--> sums --a map out for each quadrant--> spectra
 *
 * The lanes of a line are even and odd columns in turn. Which come first depends on k, so each parity of k
 * has its own maps. */

/* How `all` betas lie in [0, pi]. Equal steps allow an FFT, and otherwise the stage uses matrices. */
typedef enum so3dfsi_spacing {
  SO3DFSI_LISTED,     /* any that are symmetric about pi/2, from a list */
  SO3DFSI_WITH_POLES, /* beta_b = pi b / (all - 1) */
  SO3DFSI_STAGGERED   /* beta_b = pi (b + 1/2) / all */
} so3dfsi_spacing;

/* The spectra get `count` of them, from b = first on. Equal steps may go on past the poles. */
typedef struct so3dfsi_betas {
  so3dfsi_spacing spacing;
  int all, first, count;
  int zone; /* if not 0, they get `count` zones of so many betas instead */
} so3dfsi_betas;

/* Where a function does not depend on alpha, the lanes of its strips would be idle. The lattice then cuts
 * beta into zones. A zone takes the place of a beta, and its betas take the place of the alphas. It has whole
 * stacks of them, and overlaps the next zone by a window:
 *
 *     beta      0 1 2 ... 63 | 64 ... 79 ... 127 | 128 ... 143 ...
 *     zone 0    [-------------------]
 *     zone 1                 [-----------------------------]
 *
 *     beta i of zone z is in plane    (z / betas_per_plane) zone_betas + i    of the spectra */
enum { SO3DFSI_ZONE = 64 };

static int so3dfsi_zone_betas(so3dfsi_betas betas) { return betas.zone > 0 ? betas.zone : 1; }

static int so3dfsi_planes_for(const so3dfsi_symmetry *symmetry, so3dfsi_betas betas) {
  return so3dfsi_ceil_div(betas.count, so3dfsi_betas_per_plane(symmetry)) * so3dfsi_zone_betas(betas);
}

/* The factors s that the beta and the plane stage apply to each frequency of an axis. Without `at`, all
 * are 1. */
typedef struct so3dfsi_scaling {
  double (*at)(const void *context, int axis, int frequency); /* for frequencies from 0 up */
  const void *context;
} so3dfsi_scaling;

static double so3dfsi_scaling_at(so3dfsi_scaling scaling, int axis, int frequency) {
  return scaling.at ? scaling.at(scaling.context, axis, abs(frequency)) : 1;
}

typedef struct so3dfsi_beta {
  const so3dfsi_symmetry *symmetry;
  const so3dfsi_kernels *kernels;
  const so3dfsi_spectra *spectra;
  so3dfsi_betas betas;
  so3dfsi_map in[2];     /* by the parity of k */
  so3dfsi_map out[2][2]; /* by the twist, and then by that */
  int at_once;           /* the lines that are summed together */
  ptrdiff_t stride;      /* from line to line */
  double *terms,
      *sums; /* `at_once` lines for each worker. An FFT works in place, so they are then the same. */

  so3dfsi_fft fft;

  so3dfsi_matrix matrices[2][2][2]; /* by the parity of k, the direction, and the parity of j */
  so3dfsi_pass butterflies;         /* of radix 2 */
  ptrdiff_t half;                   /* where the second half of a line starts */
} so3dfsi_beta;

static bool so3dfsi_has_matrices(const so3dfsi_beta *beta) { return beta->betas.spacing == SO3DFSI_LISTED; }

/* Adds a link to the maps of both parities of k, given its factors for an even and for an odd column. */
static void so3dfsi_beta_link(const so3dfsi_beta *beta, so3dfsi_map *maps, ptrdiff_t from, ptrdiff_t to,
                              so3dfsi_complex even, so3dfsi_complex odd) {
  for (int k = 0; k < 2; k++)
    so3dfsi_map_link(&maps[k], from, to, so3dfsi_odd(beta->symmetry, k, 0) ? odd : even,
                     so3dfsi_odd(beta->symmetry, k, 1) ? odd : even);
}

/* Lets beta number q of the spectra, or beta i of zone q, take the sum at a place. If that is the sum at
 * -beta, an odd column changes its sign. In a real space, an odd q is the imaginary part of its plane. */
static void so3dfsi_beta_link_out(so3dfsi_beta *beta, int twisted, int q, int i, ptrdiff_t place,
                                  bool at_minus_beta) {
  const int per_plane = so3dfsi_betas_per_plane(beta->symmetry),
            plane = q / per_plane * so3dfsi_zone_betas(beta->betas) + i;
  const so3dfsi_complex factor = so3dfsi_power_of_i(q % per_plane);
  so3dfsi_beta_link(beta, beta->out[twisted], place, so3dfsi_spectra_place(beta->spectra, plane, 0), factor,
                    so3dfsi_scale(at_minus_beta ? -1 : 1, factor));
}

/* ==== Beta stage: by FFT ======================================================================
 * For equal steps. With the poles, an FFT gives all betas round the circle. If they are staggered, one of
 * half the length gives every second, and those between are their mirror images. With all = 3:
 *
 *     beta, in sixths of pi    1    3    5    7    9    11
 *     the FFT's output         0         1         2
 *     or, at -beta                  2         1          0 */

/* In a whole turn. */
static int so3dfsi_beta_points(so3dfsi_betas betas) {
  return betas.spacing == SO3DFSI_STAGGERED ? 2 * betas.all : 2 * (betas.all - 1);
}

static int so3dfsi_beta_fft_length(so3dfsi_betas betas) {
  return betas.spacing == SO3DFSI_STAGGERED ? betas.all : so3dfsi_beta_points(betas);
}

/* G_j goes to the frequencies j and -j. In an odd column, G_0 is zero. */
static void so3dfsi_fft_beta_link_in(so3dfsi_beta *beta, so3dfsi_scaling scaling) {
  const int points = so3dfsi_beta_points(beta->betas);
  SO3DFS_ASSERT(beta->fft.length > beta->symmetry->bandwidth);
  for (int j = 0; j <= beta->symmetry->bandwidth; j++) {
    const ptrdiff_t from = so3dfsi_bundles(beta->kernels, j);
    so3dfsi_complex factor = {1, 0};
    if (beta->betas.spacing == SO3DFSI_STAGGERED)
      factor = so3dfsi_root_of_unity(j, 2 * points); /* half a step */
    factor = so3dfsi_scale(so3dfsi_scaling_at(scaling, SO3DFSI_BETA, j), factor);
    if (j == 0) {
      so3dfsi_beta_link(beta, beta->in, from, so3dfsi_fft_place(&beta->fft, 0), factor, so3dfsi_make(0, 0));
      continue;
    }
    const so3dfsi_complex mirror = so3dfsi_conj(factor);
    so3dfsi_beta_link(beta, beta->in, from, so3dfsi_fft_place(&beta->fft, j), factor, factor);
    so3dfsi_beta_link(beta, beta->in, from, so3dfsi_fft_place(&beta->fft, -j), mirror,
                      so3dfsi_scale(-1, mirror));
  }
}

static void so3dfsi_fft_beta_link_one(so3dfsi_beta *beta, int twisted, int q, int i) {
  const int32_t *const outputs = beta->fft.places.outputs;
  const so3dfsi_betas betas = beta->betas;
  const int points = so3dfsi_beta_points(betas),
            b = betas.first + (betas.zone > 0 ? q * SO3DFSI_ZONE + i : q);
  const int point = (points + b + twisted * points / 2) % points;
  SO3DFS_ASSERT(b >= -points);
  if (betas.spacing == SO3DFSI_WITH_POLES)
    so3dfsi_beta_link_out(beta, twisted, q, i, outputs[point], false);
  else if (point % 2 == 0)
    so3dfsi_beta_link_out(beta, twisted, q, i, outputs[point / 2], false);
  else
    so3dfsi_beta_link_out(beta, twisted, q, i, outputs[(points - 1 - point) / 2], true);
}

/* The two links to one plane of a real space must follow each other, so that they add up. */
static void so3dfsi_fft_beta_link_out(so3dfsi_beta *beta) {
  const int per_plane = so3dfsi_betas_per_plane(beta->symmetry), count = beta->betas.count;
  for (int twisted = 0; twisted < 2; twisted++)
    for (int first = 0; first < count; first += per_plane)
      for (int i = 0; i < so3dfsi_zone_betas(beta->betas); i++)
        for (int q = first; q < so3dfsi_min(first + per_plane, count); q++)
          so3dfsi_fft_beta_link_one(beta, twisted, q, i);
}

/* ==== Beta stage: by matrices =================================================================
 * For listed betas. An even and an odd column sum to
 *
 *     G_0 + 2 sum G_j cos(j beta),    and    -2i sum G_j sin(j beta).
 *
 * The even j and the odd j are summed apart, for the betas up to pi/2. Butterflies then make their sum and
 * their difference. The difference is h(beta + pi), which serves both a twisted column and pi - beta:
 *
 *     terms              | j = 0, 2, 4, ...       | j = 1, 3, 5, ...        |
 *     times matrices     | even j, for each beta  | odd j, for each beta    |
 *     sums               | h(beta)                | h(beta + pi)            | */

/* Returns the bundles in a line. */
static int so3dfsi_beta_matrices_layout(so3dfsi_beta *beta, so3dfsi_arena *arena) {
  const int js = beta->symmetry->bandwidth / 2 + 1, betas = (beta->betas.all + 1) / 2;
  const so3dfsi_pass butterflies = {2, so3dfsi_padded_rows(so3dfsi_max(js, betas)), NULL, NULL};
  beta->butterflies = butterflies;
  beta->half = so3dfsi_bundles(beta->kernels, butterflies.span);
  for (int k = 0; k < 2; k++)
    for (int j = 0; j < 2; j++) {
      double *const forward = SO3DFSI_TAKE(arena, double, so3dfsi_matrix_doubles(betas, js));
      double *const adjoint = SO3DFSI_TAKE(arena, double, so3dfsi_matrix_doubles(js, betas));
      beta->matrices[k][0][j] = so3dfsi_matrix_of_zeros(beta->kernels, betas, js, forward);
      beta->matrices[k][1][j] = so3dfsi_matrix_of_zeros(beta->kernels, js, betas, adjoint);
    }
  return 2 * butterflies.span;
}

/* Where the adjoint is not wanted, but the analysis of a quadrature rule. It fills waves[j], for j up to the
 * bandwidth, with what takes the place of exp(i j beta_b). */
typedef void so3dfsi_analysis(int bandwidth, int b, so3dfsi_complex *waves);

/* Sets the entry of a j and a beta in both parities of k. An even column takes the wave's real part, and an
 * odd one its imaginary part. */
static void so3dfsi_beta_matrices_set(so3dfsi_beta *beta, bool adjoint, int j, int b, so3dfsi_complex wave) {
  for (int k = 0; k < 2; k++) {
    const double even_lanes = so3dfsi_odd(beta->symmetry, k, 0) ? wave.im : wave.re;
    const double odd_lanes = so3dfsi_odd(beta->symmetry, k, 1) ? wave.im : wave.re;
    so3dfsi_matrix_set(&beta->matrices[k][adjoint][j % 2], adjoint ? j / 2 : b, adjoint ? b : j / 2,
                       even_lanes, odd_lanes);
  }
}

/* Replaces the adjoint matrices. `waves` is scratch for that function. */
static void so3dfsi_beta_set_analysis(so3dfsi_beta *beta, so3dfsi_analysis *analysis,
                                      so3dfsi_complex *waves) {
  SO3DFS_ASSERT(so3dfsi_has_matrices(beta) && 2 * beta->betas.count == beta->betas.all);
  for (int b = 0; b < beta->betas.count; b++) {
    analysis(beta->symmetry->bandwidth, b, waves);
    for (int j = 0; j <= beta->symmetry->bandwidth; j++)
      so3dfsi_beta_matrices_set(beta, true, j, b, so3dfsi_scale(j > 0 ? 2 : 1, waves[j]));
  }
}

/* It reads the first half of the list. */
static void so3dfsi_beta_matrices_fill(so3dfsi_beta *beta, const double *list, so3dfsi_scaling scaling) {
  for (int j = 0; j <= beta->symmetry->bandwidth; j++) {
    const double factor = (j > 0 ? 2 : 1) * so3dfsi_scaling_at(scaling, SO3DFSI_BETA, j);
    for (int b = 0; 2 * b < beta->betas.all; b++) {
      const so3dfsi_complex wave = so3dfsi_scale(factor, so3dfsi_harmonic(j, so3dfsi_turns(list[b])));
      so3dfsi_beta_matrices_set(beta, false, j, b, wave);
      so3dfsi_beta_matrices_set(beta, true, j, b, wave);
    }
  }
}

static void so3dfsi_matrix_beta_link(so3dfsi_beta *beta) {
  const so3dfsi_kernels *const kernels = beta->kernels;
  const so3dfsi_complex zero = {0, 0}, one = {1, 0}, minus_i = {0, -1};
  const int top = beta->symmetry->bandwidth, all = beta->betas.all;
  SO3DFS_ASSERT(beta->betas.first == 0 && beta->betas.count <= all && beta->betas.zone == 0);
  for (int j = 0; j <= top; j++)
    so3dfsi_beta_link(beta, beta->in, so3dfsi_bundles(kernels, j),
                      j % 2 * beta->half + so3dfsi_bundles(kernels, j / 2), one, minus_i);
  if (top % 2 == 0) /* there is one odd j fewer, and this clears its place */
    so3dfsi_beta_link(beta, beta->in, so3dfsi_bundles(kernels, top),
                      beta->half + so3dfsi_bundles(kernels, top / 2), zero, zero);
  for (int twisted = 0; twisted < 2; twisted++)
    for (int q = 0; q < beta->betas.count; q++) {
      const bool is_south = 2 * q >= all; /* then beta is pi - beta_b, and -beta is beta_b + pi */
      const int b = is_south ? all - 1 - q : q;
      const ptrdiff_t half = twisted != is_south ? beta->half : 0;
      so3dfsi_beta_link_out(beta, twisted, q, 0, half + so3dfsi_bundles(kernels, b), is_south);
    }
}

/* From `count` lines of terms to their sums, for a parity of k. */
static void so3dfsi_beta_multiply(const so3dfsi_beta *beta, int parity, int count, const double *terms,
                                  double *sums) {
  for (ptrdiff_t j = 0; j < 2; j++)
    so3dfsi_matrix_apply(&beta->matrices[parity][0][j], terms + j * beta->half, sums + j * beta->half,
                         beta->stride);
  for (ptrdiff_t i = 0; i < count; i++)
    beta->kernels->pass(&beta->butterflies, sums + i * beta->stride, 2 * beta->butterflies.span, false, NULL);
}

static void so3dfsi_beta_multiply_adjoint(const so3dfsi_beta *beta, int parity, int count, double *sums,
                                          double *terms) {
  for (ptrdiff_t i = 0; i < count; i++)
    beta->kernels->pass(&beta->butterflies, sums + i * beta->stride, 2 * beta->butterflies.span, true, NULL);
  for (ptrdiff_t j = 0; j < 2; j++)
    so3dfsi_matrix_apply(&beta->matrices[parity][1][j], sums + j * beta->half, terms + j * beta->half,
                         beta->stride);
}

/* ==== Beta stage: from tiles to spectra =======================================================
 * The lines of a tile's even rows go through the stage, a few at once, and then those of its odd rows. */

static void so3dfsi_beta_layout(so3dfsi_beta *beta, so3dfsi_arena *arena, const so3dfsi_setup *setup,
                                const so3dfsi_spectra *spectra, so3dfsi_betas betas) {
  int length = 0;
  memset(beta, 0, sizeof *beta);
  beta->symmetry = setup->symmetry;
  beta->kernels = setup->kernels;
  beta->spectra = spectra;
  beta->betas = betas;
  if (so3dfsi_has_matrices(beta)) {
    length = so3dfsi_beta_matrices_layout(beta, arena);
    beta->at_once = so3dfsi_lines_at_once(setup->kernels->lanes, SO3DFSI_DENSE);
  } else {
    length = so3dfsi_beta_fft_length(betas);
    so3dfsi_fft_layout(&beta->fft, arena, setup->kernels, setup->options->fft, length, setup->threads);
    beta->at_once = 1;
  }
  beta->stride = so3dfsi_line_stride(setup->kernels, length);
  const ptrdiff_t doubles = beta->stride * beta->at_once * setup->threads;
  beta->terms = SO3DFSI_TAKE(arena, double, doubles);
  beta->sums = so3dfsi_has_matrices(beta) ? SO3DFSI_TAKE(arena, double, doubles) : beta->terms;
  if (!so3dfsi_is_counting(arena)) { /* some lines stay idle */
    so3dfsi_zero(beta->terms, doubles);
    so3dfsi_zero(beta->sums, doubles);
  }
  for (int parity = 0; parity < 2; parity++) {
    beta->in[parity] = so3dfsi_map_layout(arena, 2 * (setup->symmetry->bandwidth + 1));
    for (int twisted = 0; twisted < 2; twisted++)
      beta->out[twisted][parity] = so3dfsi_map_layout(arena, betas.count * so3dfsi_zone_betas(betas));
  }
}

/* Only listed betas need the list. */
static bool so3dfsi_beta_prepare(so3dfsi_beta *beta, const double *list, so3dfsi_scaling scaling) {
  SO3DFS_ASSERT(list || !so3dfsi_has_matrices(beta));
  if (list && so3dfsi_has_matrices(beta)) {
    so3dfsi_beta_matrices_fill(beta, list, scaling);
    so3dfsi_matrix_beta_link(beta);
    return true;
  }
  so3dfsi_fft_beta_link_in(beta, scaling);
  so3dfsi_fft_beta_link_out(beta);
  return so3dfsi_fft_prepare(&beta->fft);
}

static void so3dfsi_beta_release(const so3dfsi_beta *beta) { so3dfsi_fft_release(&beta->fft); }

typedef struct so3dfsi_tile_line {
  int k, l, source; /* without their signs; l is that of the first lane */
  double *bundles;
} so3dfsi_tile_line;

static int so3dfsi_rows_of_parity(so3dfsi_tile tile, int parity) { return (tile.rows + 1 - parity) / 2; }

static int so3dfsi_lines_of_parity(so3dfsi_tile tile, int parity) {
  SO3DFS_ASSERT(tile.k % 2 == 0 && tile.l % 2 == 0); /* so rows and lanes have the parities of k and l */
  return so3dfsi_tile_vectors(tile) * so3dfsi_rows_of_parity(tile, parity) * tile.shape->sources;
}

/* They are numbered by vector, then row, then source. */
static so3dfsi_tile_line so3dfsi_line_of_parity(so3dfsi_tile tile, int parity, int number) {
  const int sources = tile.shape->sources, rows = so3dfsi_rows_of_parity(tile, parity);
  const int source = number % sources, row = number / sources % rows * 2 + parity;
  const int column = number / sources / rows * tile.shape->lanes;
  const so3dfsi_tile_line line = {tile.k + row, tile.l + column, source,
                                  so3dfsi_tile_column(tile, row, source, column)};
  return line;
}

/* Copies a line's sums to the spectra of the quadrants that it stands for. The adjoint adds those to the
 * sums. */
static void so3dfsi_beta_map_out(const so3dfsi_beta *beta, so3dfsi_tile_line line, double *sums,
                                 bool adjoint) {
  for (int q = 0; q < 4; q++) {
    const so3dfsi_quadrant quadrant = beta->symmetry->quadrants[q];
    if (quadrant.source != line.source || (line.k == 0 && so3dfsi_k_sign(q) < 0)) continue;
    const int vector = so3dfsi_spectra_vector(beta->spectra, so3dfsi_l_sign(q), line.l);
    double *const planes = so3dfsi_spectra_entry(beta->spectra, vector, 0, so3dfsi_k_sign(q) * line.k);
    beta->kernels->apply(beta->out[quadrant.twisted][line.k % 2], adjoint ? SO3DFSI_ADD : SO3DFSI_COPY,
                         quadrant.conjugated, sums, planes, adjoint);
  }
}

static void so3dfsi_beta_take(const void *stage, so3dfsi_tile tile, int worker) {
  const so3dfsi_beta *const beta = (const so3dfsi_beta *)stage;
  const ptrdiff_t own = beta->stride * beta->at_once * worker;
  double *const terms = beta->terms + own, *const sums = beta->sums + own;
  so3dfsi_tile_line lines[SO3DFSI_MAX_LANES];
  for (int parity = 0; parity < 2; parity++)
    for (int first = 0; first < so3dfsi_lines_of_parity(tile, parity); first += beta->at_once) {
      const int count = so3dfsi_min(beta->at_once, so3dfsi_lines_of_parity(tile, parity) - first);
      for (int i = 0; i < count; i++) lines[i] = so3dfsi_line_of_parity(tile, parity, first + i);
      if (so3dfsi_has_matrices(beta)) {
        for (int i = 0; i < count; i++)
          beta->kernels->apply(beta->in[parity], SO3DFSI_COPY, false, lines[i].bundles,
                               terms + i * beta->stride, false);
        so3dfsi_beta_multiply(beta, parity, count, terms, sums);
      } else {
        SO3DFS_ASSERT(count == 1);
        so3dfsi_zero(terms, beta->stride); /* in a short FFT, a j and a -j may meet */
        for (int i = 0; i < count; i++)
          beta->kernels->apply(beta->in[parity], SO3DFSI_ADD, false, lines[i].bundles, terms, false);
        so3dfsi_fft_run(&beta->fft, terms, false, worker);
      }
      for (int i = 0; i < count; i++) so3dfsi_beta_map_out(beta, lines[i], sums + i * beta->stride, false);
    }
}

static void so3dfsi_beta_fill(const void *stage, so3dfsi_tile tile, int worker) {
  const so3dfsi_beta *const beta = (const so3dfsi_beta *)stage;
  const ptrdiff_t own = beta->stride * beta->at_once * worker;
  double *const terms = beta->terms + own, *const sums = beta->sums + own;
  so3dfsi_tile_line lines[SO3DFSI_MAX_LANES];
  for (int parity = 0; parity < 2; parity++)
    for (int first = 0; first < so3dfsi_lines_of_parity(tile, parity); first += beta->at_once) {
      const int count = so3dfsi_min(beta->at_once, so3dfsi_lines_of_parity(tile, parity) - first);
      for (int i = 0; i < count; i++) lines[i] = so3dfsi_line_of_parity(tile, parity, first + i);
      so3dfsi_zero(sums, beta->stride * count);
      for (int i = 0; i < count; i++) so3dfsi_beta_map_out(beta, lines[i], sums + i * beta->stride, true);
      if (so3dfsi_has_matrices(beta))
        so3dfsi_beta_multiply_adjoint(beta, parity, count, sums, terms);
      else
        so3dfsi_fft_run(&beta->fft, sums, true, worker);
      for (int i = 0; i < count; i++)
        beta->kernels->apply(beta->in[parity], SO3DFSI_COPY, false, lines[i].bundles,
                             terms + i * beta->stride, true);
    }
}

/* ==== Plane stage: an axis ====================================================================
 * Along alpha or gamma, y_m = sum over |k| <= top of s_k x_k exp(-2 pi i k m / points), in all lanes. The x_k
 * lie outside the FFT, in a spectrum or a half plane. A list takes them to their places inside, and then
 * names the places that are zero:
 *
 *     entry         0  1  ...  top | top + 1  ...  2 top | 2 top + 1  ...  points - 1
 *     frequency     0  1  ...  top |   -1     ...  -top  |  top + 1   ...  points - 1 - top */

typedef struct so3dfsi_plane_axis {
  const so3dfsi_kernels *kernels;
  so3dfsi_fft fft;
  int top, points;
  int32_t *outside, *inside; /* by entry, in doubles */
  double *factors;           /* s, by entry */
} so3dfsi_plane_axis;

static int so3dfsi_plane_frequency(const so3dfsi_plane_axis *axis, int entry) {
  if (entry <= axis->top) return entry;
  return entry <= 2 * axis->top ? axis->top - entry : entry - axis->top;
}

/* Outside, x_k lies at k stride for k >= 0, and x_{-k} at negatives + k negative_stride. */
typedef struct so3dfsi_outside {
  ptrdiff_t stride, negatives, negative_stride;
} so3dfsi_outside;

static void so3dfsi_plane_axis_layout(so3dfsi_plane_axis *axis, so3dfsi_arena *arena,
                                      const so3dfsi_setup *setup, int top, int points,
                                      so3dfsi_outside outside) {
  SO3DFS_ASSERT(points > 2 * top);
  axis->kernels = setup->kernels;
  axis->top = top;
  axis->points = points;
  so3dfsi_fft_layout(&axis->fft, arena, setup->kernels, setup->options->fft, points, setup->threads);
  axis->outside = SO3DFSI_TAKE(arena, int32_t, 2 * top + 1);
  axis->inside = SO3DFSI_TAKE(arena, int32_t, points);
  axis->factors = SO3DFSI_TAKE(arena, double, 2 * top + 1);
  if (so3dfsi_is_counting(arena)) return;
  for (int entry = 0; entry < points; entry++)
    axis->inside[entry] = so3dfsi_fft_place(&axis->fft, so3dfsi_plane_frequency(axis, entry));
  for (int entry = 0; entry <= 2 * top; entry++) {
    const int k = so3dfsi_plane_frequency(axis, entry);
    axis->outside[entry] =
        (int32_t)(k >= 0 ? k * outside.stride : outside.negatives - k * outside.negative_stride);
  }
}

static bool so3dfsi_plane_axis_prepare(so3dfsi_plane_axis *axis, so3dfsi_scaling scaling, int which) {
  for (int entry = 0; entry <= 2 * axis->top; entry++)
    axis->factors[entry] = so3dfsi_scaling_at(scaling, which, so3dfsi_plane_frequency(axis, entry));
  return so3dfsi_fft_prepare(&axis->fft);
}

/* From the x to a line of the y. */
static void so3dfsi_plane_axis_forward(const so3dfsi_plane_axis *axis, const double *x, double *line,
                                       int worker) {
  const int frequencies = 2 * axis->top + 1;
  axis->kernels->rescale(axis->factors, axis->outside, axis->inside, frequencies, axis->points - frequencies,
                         SO3DFSI_COPY, x, line);
  so3dfsi_fft_run(&axis->fft, line, false, worker);
}

/* It spoils the line. */
static void so3dfsi_plane_axis_adjoint(const so3dfsi_plane_axis *axis, double *line, double *x,
                                       so3dfsi_mode mode, int worker) {
  so3dfsi_fft_run(&axis->fft, line, true, worker);
  axis->kernels->rescale(axis->factors, axis->inside, axis->outside, 2 * axis->top + 1, 0, mode, line, x);
}

/* ==== Plane stage: from a spectrum to strips ==================================================
 * From a spectrum over (k, l) to a plane over (alpha, gamma), one axis after the other. FFTs along alpha,
 * with l in the lanes, and a transposition give a half plane. It has a line for each strip, with that strip's
 * alphas in the lanes. With four lanes, and orders up to 6:
 *
 *                  vector 0    vector 1    vector 2        vector 3
 *     strip 0    | 0 1 2 3   | 4 5 6 .   | .  -1 -2 -3   | -4 -5 -6 . |      a bundle for each l
 *     strip 1    | ...
 *
 *     the square of strip s and vector v is at    half + s stride + v lanes bundles
 *
 * An FFT of such a line gives a strip of the plane, which runs along gamma. Strips are made when they are
 * needed, and used at once. The half planes belong to the stage that follows, which knows how many it
 * needs. */

typedef struct so3dfsi_plane {
  const so3dfsi_kernels *kernels;
  const so3dfsi_spectra *spectra;
  so3dfsi_plane_axis alpha, gamma;
  int vectors, strips;
  ptrdiff_t stride, half_size; /* the doubles in a line of a half plane, and in the whole */
  ptrdiff_t line_size;
  double *lines;        /* for each worker, the points along alpha or gamma */
  int zone;             /* the betas of a zone, if those take the place of the alphas; or 0 */
  int32_t *zone_places; /* in the spectra, from the first */
} so3dfsi_plane;

/* A worker's strip. Its bundle at gamma number m is at line + places[m], and has the alphas in its lanes. */
typedef struct so3dfsi_strip {
  double *line;
  const int32_t *places;
} so3dfsi_strip;

static void so3dfsi_plane_layout(so3dfsi_plane *plane, so3dfsi_arena *arena, const so3dfsi_setup *setup,
                                 const so3dfsi_spectra *spectra, int alphas, int zone, int gammas) {
  const so3dfsi_kernels *const kernels = setup->kernels;
  const int ls = spectra->vectors * kernels->lanes;
  const ptrdiff_t next_k = so3dfsi_spectra_place(spectra, 0, 1), next_l = so3dfsi_bundles(kernels, 1);
  const so3dfsi_outside in_a_spectrum = {next_k, 0, -next_k},
                        in_a_half_plane = {next_l, ls / 2 * next_l, next_l};
  plane->kernels = kernels;
  plane->spectra = spectra;
  so3dfsi_plane_axis_layout(&plane->alpha, arena, setup, setup->symmetry->left.top, alphas, in_a_spectrum);
  so3dfsi_plane_axis_layout(&plane->gamma, arena, setup, setup->symmetry->right.top, gammas, in_a_half_plane);
  plane->vectors = spectra->vectors;
  plane->strips = so3dfsi_ceil_div(zone > 0 ? zone : alphas, kernels->lanes);
  plane->stride = so3dfsi_line_stride(kernels, ls);
  plane->half_size = plane->stride * plane->strips;
  plane->line_size = so3dfsi_line_stride(kernels, so3dfsi_max(plane->strips * kernels->lanes, gammas));
  plane->lines = SO3DFSI_TAKE(arena, double, setup->threads * plane->line_size);
  SO3DFS_ASSERT(zone == 0 || (alphas == 1 && zone % SO3DFSI_STACK == 0));
  plane->zone = zone;
  plane->zone_places = SO3DFSI_TAKE(arena, int32_t, zone);
  if (so3dfsi_is_counting(arena)) return;
  for (int i = 0; i < zone; i++) plane->zone_places[i] = (int32_t)so3dfsi_spectra_place(spectra, i, 0);
}

static bool so3dfsi_plane_prepare(so3dfsi_plane *plane, so3dfsi_scaling scaling) {
  return so3dfsi_plane_axis_prepare(&plane->alpha, scaling, SO3DFSI_ALPHA) &&
         so3dfsi_plane_axis_prepare(&plane->gamma, scaling, SO3DFSI_GAMMA);
}

static void so3dfsi_plane_release(const so3dfsi_plane *plane) {
  so3dfsi_fft_release(&plane->alpha.fft);
  so3dfsi_fft_release(&plane->gamma.fft);
}

static double *so3dfsi_plane_line(const so3dfsi_plane *plane, int worker) {
  return plane->lines + plane->line_size * worker;
}

/* The bundle of k = 0 in one vector of a spectrum. Meanwhile it prefetches the next vector, whose bundles lie
 * too far apart for the processor to guess. */
static double *so3dfsi_plane_spectrum(const so3dfsi_plane *plane, int index, int vector) {
  double *const spectrum = so3dfsi_spectra_entry(plane->spectra, vector, index, 0);
  if (vector + 1 == plane->vectors) return spectrum;
  const double *const next = spectrum + plane->spectra->vector_size;
  for (ptrdiff_t part = 0; part < so3dfsi_bundles(plane->kernels, 1); part += SO3DFSI_CACHED_DOUBLES)
    for (int entry = 0; entry <= 2 * plane->alpha.top; entry++)
      SO3DFSI_PREFETCH_FAR(next + plane->alpha.outside[entry] + part);
  return spectrum;
}

static so3dfsi_squares so3dfsi_half_squares(const so3dfsi_plane *plane, double *half, int vector) {
  so3dfsi_squares squares = {NULL, plane->stride, plane->strips};
  squares.first = half + vector * so3dfsi_bundles(plane->kernels, plane->kernels->lanes);
  return squares;
}

/* A zone needs no FFT: its spectra are the points already. */
static void so3dfsi_zone_transpose(const so3dfsi_plane *plane, int index, int vector, double *half,
                                   bool adjoint) {
  double *const first = so3dfsi_spectra_entry(plane->spectra, vector, index * plane->zone, 0);
  plane->kernels->transpose(first, plane->zone_places, so3dfsi_half_squares(plane, half, vector), adjoint);
}

/* From one vector of the spectrum of plane `index` to its squares in a half plane. */
static void so3dfsi_plane_along_alpha(const so3dfsi_plane *plane, int index, int vector, double *half,
                                      int worker) {
  if (plane->zone > 0) {
    so3dfsi_zone_transpose(plane, index, vector, half, false);
    return;
  }
  const so3dfsi_kernels *const kernels = plane->kernels;
  const int alphas = plane->alpha.points,
            idle = plane->strips * kernels->lanes - alphas; /* lanes of the last strip */
  double *const line = so3dfsi_plane_line(plane, worker);
  so3dfsi_plane_axis_forward(&plane->alpha, so3dfsi_plane_spectrum(plane, index, vector), line, worker);
  so3dfsi_zero(line + so3dfsi_bundles(kernels, alphas), so3dfsi_bundles(kernels, idle));
  kernels->transpose(line, plane->alpha.fft.places.outputs, so3dfsi_half_squares(plane, half, vector), false);
}

static void so3dfsi_plane_along_alpha_adjoint(const so3dfsi_plane *plane, int index, int vector, double *half,
                                              int worker) {
  if (plane->zone > 0) {
    so3dfsi_zone_transpose(plane, index, vector, half, true);
    return;
  }
  double *const line = so3dfsi_plane_line(plane, worker), *const spectrum =
                                                              so3dfsi_plane_spectrum(plane, index, vector);
  plane->kernels->transpose(line, plane->alpha.fft.places.outputs, so3dfsi_half_squares(plane, half, vector),
                            true);
  so3dfsi_plane_axis_adjoint(&plane->alpha, line, spectrum, SO3DFSI_COPY, worker);
}

/* The same adjoint, for a half plane of zeros. */
static void so3dfsi_plane_clear_spectrum(const so3dfsi_plane *plane, int index, int vector) {
  const int32_t *const places = plane->zone > 0 ? plane->zone_places : plane->alpha.outside;
  const int count = plane->zone > 0 ? plane->zone : 2 * plane->alpha.top + 1;
  double *const spectrum =
      so3dfsi_spectra_entry(plane->spectra, vector, plane->zone > 0 ? index * plane->zone : index, 0);
  plane->kernels->rescale(NULL, NULL, places, 0, count, SO3DFSI_COPY, NULL, spectrum);
}

static so3dfsi_strip so3dfsi_plane_strip(const so3dfsi_plane *plane, int worker) {
  const so3dfsi_strip strip = {so3dfsi_plane_line(plane, worker), plane->gamma.fft.places.outputs};
  return strip;
}

/* From line `strip` of a half plane to the worker's strip. */
static void so3dfsi_plane_along_gamma(const so3dfsi_plane *plane, const double *half, int strip, int worker) {
  SO3DFS_ASSERT(strip < plane->strips);
  so3dfsi_plane_axis_forward(&plane->gamma, half + strip * plane->stride, so3dfsi_plane_line(plane, worker),
                             worker);
}

/* It adds to that line, or overwrites it whole. */
static void so3dfsi_plane_along_gamma_adjoint(const so3dfsi_plane *plane, double *half, int strip,
                                              so3dfsi_mode mode, int worker) {
  const ptrdiff_t bundle = so3dfsi_bundles(plane->kernels, 1), used = (plane->gamma.top + 1) * bundle;
  const ptrdiff_t per_sign = plane->vectors / 2 * so3dfsi_bundles(plane->kernels, plane->kernels->lanes);
  double *const positives = half + strip * plane->stride, *const negatives = positives + per_sign;
  SO3DFS_ASSERT(strip < plane->strips);
  so3dfsi_plane_axis_adjoint(&plane->gamma, so3dfsi_plane_line(plane, worker), positives, mode, worker);
  if (mode == SO3DFSI_ADD) return;
  so3dfsi_zero(positives + used, per_sign - used + bundle); /* past the top, and then l = -0 */
  so3dfsi_zero(negatives + used, per_sign - used);
}

/* The same adjoint, for a strip of zeros. */
static void so3dfsi_plane_clear_strip(const so3dfsi_plane *plane, double *half, int strip) {
  so3dfsi_zero(half + strip * plane->stride, plane->stride);
}

/* ==== The front: the first three stages together ==============================================
 * The degree, the beta and the plane stage sample a function on planes of equal steps. The NSOFT, the
 * quadrature grids and the surveys all start so, and differ in what they do with the strips. */

typedef struct so3dfsi_front {
  so3dfsi_degree degree;
  so3dfsi_spectra spectra;
  so3dfsi_beta beta;
  so3dfsi_plane plane;
} so3dfsi_front;

/* Alpha and gamma have so many points in a period of their folds. */
static void so3dfsi_front_layout(so3dfsi_front *front, so3dfsi_arena *arena, const so3dfsi_setup *setup,
                                 int alphas, so3dfsi_betas betas, int gammas) {
  so3dfsi_degree_layout(&front->degree, arena, setup, so3dfsi_summing_for(setup->symmetry, setup->options),
                        so3dfsi_usual_shape(setup));
  so3dfsi_spectra_layout(&front->spectra, arena, setup, so3dfsi_planes_for(setup->symmetry, betas));
  so3dfsi_beta_layout(&front->beta, arena, setup, &front->spectra, betas);
  so3dfsi_plane_layout(&front->plane, arena, setup, &front->spectra, alphas, betas.zone, gammas);
}

static bool so3dfsi_front_prepare(so3dfsi_front *front, const double *listed_betas, so3dfsi_scaling scaling) {
  return so3dfsi_beta_prepare(&front->beta, listed_betas, scaling) &&
         so3dfsi_plane_prepare(&front->plane, scaling) && so3dfsi_degree_prepare(&front->degree);
}

static void so3dfsi_front_release(const so3dfsi_front *front) {
  so3dfsi_degree_release(&front->degree);
  so3dfsi_beta_release(&front->beta);
  so3dfsi_plane_release(&front->plane);
}

/* From fhat to the spectra, or back; see so3dfsi_degree_run. The plane stage runs as its strips are
 * needed. */
static void so3dfsi_front_run(so3dfsi_job *job, double share, const so3dfsi_front *front, double *fhat,
                              double *reduced) {
  const so3dfsi_next_stage next = {&front->beta, so3dfsi_beta_take, so3dfsi_beta_fill};
  so3dfsi_degree_run(job, share, &front->degree, fhat, reduced, next);
}

/* ==== Window stage: the lattice ===============================================================
 * The oversampled grid, which never exists as a whole. Its planes reach from a little below beta = 0 to a
 * little past pi, or pi/2 if there is a half turn, and each node is replaced by an image in that range. A
 * plane holds two betas in a real space. The nodes whose windows start in the same plane are a layer:
 *
 *     plane      0   1   2   3   4   5   6
 *     layer 0    [-----------]                   reach = 4
 *     layer 1        [-----------]
 *     ...
 *     layer 3                [-----------]       planes = layers + reach - 1
 *
 * Along alpha, a plane is cut into strips of `lanes` points, which are two fibres each.
 *
 * If alpha is constant, beta is cut into zones: see so3dfsi_betas. The window stage then sees beta's window
 * along alpha, and a window of one zone along beta. */

typedef struct so3dfsi_lattice {
  const so3dfsi_symmetry *symmetry;
  so3dfsi_axis angles[3]; /* the true axes */
  so3dfsi_axis axes[3];   /* as the window stage sees them: the same, unless there are zones */
  bool has_zones;
  int lanes;
  int strips; /* in a plane */
  int ring;   /* the strips that the windows from one strip can touch */
  int layers;
  int reach; /* the planes that a window can touch */
  int planes;
} so3dfsi_lattice;

static so3dfsi_lattice so3dfsi_lattice_make(const so3dfsi_symmetry *symmetry, const so3dfsi_axis *angles,
                                            int lanes) {
  so3dfsi_lattice lattice;
  so3dfsi_axis *const alpha = &lattice.axes[SO3DFSI_ALPHA], *const beta = &lattice.axes[SO3DFSI_BETA];
  const int to_pi = angles[SO3DFSI_BETA].points / 2;
  int last = so3dfsi_has_half_turn(symmetry) ? (to_pi + 1) / 2 : to_pi; /* where a window can start */
  SO3DFS_ASSERT(2 * to_pi == angles[SO3DFSI_BETA].points && 2 * to_pi <= SO3DFSI_MOST_POINTS);
  SO3DFS_ASSERT(angles[SO3DFSI_GAMMA].points <= SO3DFSI_MOST_POINTS);
  lattice.symmetry = symmetry;
  lattice.lanes = lanes;
  memcpy(lattice.angles, angles, sizeof lattice.angles);
  memcpy(lattice.axes, angles, sizeof lattice.axes);
  lattice.has_zones = so3dfsi_is_constant(alpha);
  if (lattice.has_zones) {
    *alpha = angles[SO3DFSI_BETA];
    *beta = angles[SO3DFSI_ALPHA];
    alpha->points = so3dfsi_ceil_div(SO3DFSI_ZONE + alpha->width - 1, SO3DFSI_STACK) * SO3DFSI_STACK;
    last /= SO3DFSI_ZONE;
  }
  SO3DFS_ASSERT(alpha->points % lanes == 0);
  lattice.strips = alpha->points / lanes;
  lattice.ring = so3dfsi_ceil_div(lanes - 1 + alpha->width, lanes);
  lattice.layers = last / so3dfsi_betas_per_plane(symmetry) + 1;
  lattice.reach = symmetry->real ? beta->width / 2 + 1 : beta->width;
  lattice.planes = lattice.layers + lattice.reach - 1;
  return lattice;
}

/* Its betas are staggered, and start half a window below 0. */
static so3dfsi_betas so3dfsi_lattice_betas(const so3dfsi_lattice *lattice) {
  const so3dfsi_axis *const axis = &lattice->angles[SO3DFSI_BETA];
  const so3dfsi_betas betas = {SO3DFSI_STAGGERED, axis->points / 2, -(axis->width / 2),
                               lattice->planes * so3dfsi_betas_per_plane(lattice->symmetry),
                               lattice->has_zones ? lattice->axes[SO3DFSI_ALPHA].points : 0};
  return betas;
}

static double so3dfsi_lattice_deconvolution(const void *lattice, int axis, int frequency) {
  return so3dfsi_deconvolution(&((const so3dfsi_lattice *)lattice)->angles[axis], frequency);
}

/* ==== Window stage: the place of a node =======================================================
 * A rotation has the same value as these, of which one lies in the lattice:
 *
 *     always              (alpha + pi, -beta, gamma + pi)
 *     left half turn      (pi - alpha, pi - beta, gamma + pi)
 *     right half turn     (alpha + pi, pi - beta, pi - gamma)
 *     both                (-alpha, beta, -gamma), which leaves half of the strips without nodes
 *
 * The images are found from the cells. The points of alpha and gamma lie at the even half steps, and those of
 * beta at the odd. */

/* What takes the cells of a rotation to its bin. All is in half steps. */
typedef struct so3dfsi_placing {
  int32_t periods[3], pis[3]; /* pi is taken modulo the period */
  int32_t backs[3];           /* from a window's centre to its first point */
  bool left_half_turn, right_half_turn, has_zones;
  int alpha_at, gamma_at;       /* in the caller's rotations */
  int strip_shift, layer_shift; /* log2 of the alphas in a strip, and of the betas in a layer */
  uint32_t layers;
} so3dfsi_placing;

typedef struct so3dfsi_cell {
  int32_t centre;
  double x;
} so3dfsi_cell;

/* For `points` per period, and `fold` periods per turn. Angle 0 is at `zero`, a fraction of a turn. The
 * centres are odd or even, as `parity` is. */
static void so3dfsi_ruler_set(so3dfsi_rulers *rulers, int axis, int points, int fold, uint64_t zero,
                              int parity) {
  const double steps = (double)points * fold;
  const int exact_bits = 21 + ilogb(steps); /* after the point; that leaves a step 24 in all */
  const double high = ldexp(floor(ldexp(2 * SO3DFSI_PI / steps, exact_bits)), -exact_bits);
  /* Where angle 0 is, in steps from the first centre: a product of 96 bits, of which 64 follow the point. */
  const uint64_t in_period = zero * (uint64_t)fold, fraction = in_period * (uint64_t)points;
  const uint64_t whole =
      ((in_period >> 32) * (uint64_t)points + ((in_period & 0xffffffff) * (uint64_t)points >> 32)) >> 32;
  const uint64_t offset = fraction + (parity ? SO3DFSI_HALF_TURN : 0), carry = offset < fraction;
  SO3DFS_ASSERT(steps / (2 * SO3DFSI_PI) * SO3DFSI_ANGLE_RANGE < 1 << 27); /* so many times `high` is exact */
  for (int i = axis; i < 3 * SO3DFSI_MAX_LANES; i += 3) {
    rulers->step_high[i] = high;
    rulers->step_low[i] = (2 * SO3DFSI_PI - high * steps + SO3DFSI_TWO_PI_REST) / steps;
    rulers->per_radian[i] = steps / (2 * SO3DFSI_PI);
    rulers->offset[i] = ldexp((double)offset, -64);
    rulers->origin[i] = 2 * (double)(whole + carry) - parity;
    rulers->period[i] = 2 * points;
    rulers->per_period[i] = 0.5 / points;
  }
}

static void so3dfsi_placing_make(const so3dfsi_lattice *lattice, so3dfsi_rulers *rulers,
                                 so3dfsi_placing *placing) {
  const so3dfsi_side *const left = &lattice->symmetry->left, *const right = &lattice->symmetry->right;
  /* A side whose only order is 0 does not depend on its angle, so its fold, which may be huge, has no say. */
  const int folds[3] = {left->top > 0 ? left->fold : 1, 1, right->top > 0 ? right->fold : 1};
  const uint64_t zeros[3] = {0 - left->azimuth, 0, right->azimuth};
  for (int a = 0; a < 3; a++) {
    const int points = lattice->angles[a].points, width = lattice->angles[a].width;
    so3dfsi_ruler_set(rulers, so3dfsi_other_axis(lattice->symmetry, a), points, folds[a], zeros[a],
                      (a == SO3DFSI_BETA ? width : width - 1) % 2);
    placing->periods[a] = 2 * points;
    placing->pis[a] = folds[a] % 2 && !so3dfsi_is_constant(&lattice->angles[a]) ? points : 0;
    placing->backs[a] = width - 1;
  }
  placing->alpha_at = so3dfsi_other_axis(lattice->symmetry, SO3DFSI_ALPHA);
  placing->gamma_at = so3dfsi_other_axis(lattice->symmetry, SO3DFSI_GAMMA);
  placing->has_zones = lattice->has_zones;
  placing->left_half_turn = left->half_turn;
  placing->right_half_turn = right->half_turn;
  placing->strip_shift = so3dfsi_log2(lattice->lanes);
  placing->layer_shift = lattice->symmetry->real ? 1 : 0;
  placing->layers = (uint32_t)lattice->layers;
}

/* Whether some rotations are a whole chunk whose angles the kernel can take as they are. */
static bool so3dfsi_is_in_range(const so3dfsi_kernels *kernels, const double *rotations, int count) {
  const double squares = count == SO3DFSI_MEASURED_TOGETHER ? kernels->sum_squares(rotations) : HUGE_VAL;
  return so3dfsi_finite(squares) && squares < SO3DFSI_ANGLE_RANGE * SO3DFSI_ANGLE_RANGE;
}

/* The cells of up to a chunk of rotations, with any finite angles. */
static void so3dfsi_measure_reduced(const so3dfsi_kernels *kernels, const so3dfsi_rulers *rulers,
                                    const double *rotations, int count, so3dfsi_cells *cells) {
  double angles[3 * SO3DFSI_MEASURED_TOGETHER] = {0};
  for (int i = 0; i < 3 * count; i++)
    angles[i] = fabs(rotations[i]) <= SO3DFSI_ANGLE_RANGE ? rotations[i]
                                                          : so3dfsi_radians(so3dfsi_turns(rotations[i]));
  kernels->measure(rulers, angles, cells);
}

/* The same for any angles, and faster. False if one is not finite. */
static bool so3dfsi_measure(const so3dfsi_kernels *kernels, const so3dfsi_rulers *rulers,
                            const double *rotations, int count, so3dfsi_cells *cells) {
  if (so3dfsi_is_in_range(kernels, rotations, count)) {
    kernels->measure(rulers, rotations, cells);
    return true;
  }
  if (!so3dfsi_all_finite(rotations, 3 * (size_t)count)) return false;
  so3dfsi_measure_reduced(kernels, rulers, rotations, count, cells);
  return true;
}

/* sign * cell + shift. Its callers pick these by arithmetic, as a branch would go either way at random. */
SO3DFSI_INLINE so3dfsi_cell so3dfsi_cell_move(so3dfsi_cell cell, int sign, int32_t shift) {
  const so3dfsi_cell moved = {sign * cell.centre + shift, sign * cell.x};
  return moved;
}

SO3DFSI_INLINE int so3dfsi_cell_sign(so3dfsi_cell cell) { return 1 - 2 * (cell.centre < 0); }

/* Turns alpha and gamma by pi, if `turns` is 1. Each goes the way that keeps it within half a period of 0. */
SO3DFSI_INLINE void so3dfsi_turn_cells(const so3dfsi_placing *placing, int turns, so3dfsi_cell *alpha,
                                       so3dfsi_cell *gamma) {
  alpha->centre -= turns * so3dfsi_cell_sign(*alpha) * placing->pis[SO3DFSI_ALPHA];
  gamma->centre -= turns * so3dfsi_cell_sign(*gamma) * placing->pis[SO3DFSI_GAMMA];
}

/* Replaces the cells of a rotation by those of its image in the lattice. */
SO3DFSI_INLINE void so3dfsi_cells_into_lattice(const so3dfsi_placing *placing, so3dfsi_cell *alpha,
                                               so3dfsi_cell *beta, so3dfsi_cell *gamma) {
  const int32_t pi = placing->pis[SO3DFSI_BETA];
  if (beta->centre < 0) {
    *beta = so3dfsi_cell_move(*beta, -1, 0);
    so3dfsi_turn_cells(placing, 1, alpha, gamma);
  }
  if (placing->left_half_turn || placing->right_half_turn) {
    const int south = 2 * beta->centre > pi, sign = 1 - 2 * south;
    *beta = so3dfsi_cell_move(*beta, sign, south * pi);
    if (placing->left_half_turn)
      *alpha = so3dfsi_cell_move(*alpha, sign, 0);
    else
      *gamma = so3dfsi_cell_move(*gamma, sign, 0);
    so3dfsi_turn_cells(placing, south, alpha, gamma);
  }
  if (placing->left_half_turn && placing->right_half_turn) {
    const int sign = so3dfsi_cell_sign(*alpha);
    *alpha = so3dfsi_cell_move(*alpha, sign, 0);
    *gamma = so3dfsi_cell_move(*gamma, sign, 0);
  }
}

/* The first point of a window along alpha or gamma. A window is no wider than the period, so adding one is
 * enough. */
SO3DFSI_INLINE unsigned so3dfsi_first_point(const so3dfsi_placing *placing, int axis, so3dfsi_cell cell) {
  const int32_t first = cell.centre - placing->backs[axis],
                below = -(int32_t)(first < 0); /* all ones, or 0 */
  return (unsigned)(first + (below & placing->periods[axis])) / 2;
}

/* Fills all of a node but its index, from rotation i of a chunk. Returns its bin: strip * layers + layer. */
SO3DFSI_INLINE uint32_t so3dfsi_node_place(const so3dfsi_placing *placing, const so3dfsi_cells *cells,
                                           ptrdiff_t i, so3dfsi_node *node) {
  const int32_t *const centres = cells->centres + 3 * i;
  const double *const x = cells->x + 3 * i;
  so3dfsi_cell alpha = {centres[placing->alpha_at], x[placing->alpha_at]};
  so3dfsi_cell beta = {centres[SO3DFSI_BETA], x[SO3DFSI_BETA]};
  so3dfsi_cell gamma = {centres[placing->gamma_at], x[placing->gamma_at]};
  so3dfsi_cells_into_lattice(placing, &alpha, &beta, &gamma);
  unsigned first_alpha = so3dfsi_first_point(placing, SO3DFSI_ALPHA, alpha);
  unsigned first_beta = (unsigned)beta.centre / 2; /* the planes start half a window below beta = 0 */
  if (placing->has_zones) {
    alpha.x = beta.x;
    first_alpha = first_beta % SO3DFSI_ZONE;
    first_beta /= SO3DFSI_ZONE;
  }
  const unsigned strip = first_alpha >> placing->strip_shift;
  const so3dfsi_node placed = {{alpha.x, beta.x, gamma.x},
                               0,
                               so3dfsi_first_point(placing, SO3DFSI_GAMMA, gamma),
                               first_alpha - (strip << placing->strip_shift),
                               first_beta};
  *node = placed;
  return strip * placing->layers + (first_beta >> placing->layer_shift);
}

/* ==== Window stage: sorting the nodes =========================================================
 * A counting sort puts the nodes into bins, by the strip and then the layer in which their windows start:
 *
 *     sorted    | strip 0: layer 0, layer 1, ... | strip 1: layer 0, layer 1, ... | ...
 *
 * So the nodes of a strip that touch any range of planes are one run. Each sorter, a thread, takes a part of
 * the nodes. The sort is stable: its result does not depend on their number. */

typedef struct so3dfsi_nodes {
  const so3dfsi_lattice *lattice;
  size_t count, bins;
  int sorters;
  so3dfsi_node *sorted;
  uint32_t *ends;   /* of each bin in `sorted`; ends[-1] is 0 */
  uint32_t *before; /* how many nodes lie in the layers before each, and in all */
  /* For each sorter and bin: first a count, and then where to write. The last sorter's become `ends`. */
  uint32_t *cursors;
} so3dfsi_nodes;

typedef struct so3dfsi_sort {
  const so3dfsi_nodes *nodes;
  const so3dfsi_kernels *kernels;
  const double *rotations;
  so3dfsi_rulers rulers;
  so3dfsi_placing placing;
  bool refused[SO3DFSI_MAX_THREADS]; /* by a sorter that met an angle that is not finite */
} so3dfsi_sort;

static void so3dfsi_nodes_layout(so3dfsi_nodes *nodes, so3dfsi_arena *arena, const so3dfsi_lattice *lattice,
                                 size_t count, int threads) {
  nodes->lattice = lattice;
  nodes->count = count;
  nodes->bins = (size_t)lattice->strips * (size_t)lattice->layers;
  so3dfsi_work work = {{0}};
  work.of[SO3DFSI_WORK_SORTED_NODE] = (double)count;
  /* Each sorter adds to a serial sum over the bins. Past the second, it must bring enough nodes to pay for
   * that. */
  const double nodes_per_bin = 16, useful = 2 + (double)count / (double)nodes->bins / nodes_per_bin;
  nodes->sorters = (int)fmin(so3dfsi_threads_for(threads, so3dfsi_whole_cost(&work)), useful);
  nodes->cursors = SO3DFSI_TAKE(arena, uint32_t, ((uint64_t)nodes->bins + 1) * (uint64_t)nodes->sorters);
  nodes->before = SO3DFSI_TAKE(arena, uint32_t, lattice->layers + 1);
  nodes->sorted = SO3DFSI_TAKE(arena, so3dfsi_node, count);
}

/* They follow one entry that is always 0. */
static uint32_t *so3dfsi_cursors_of(const so3dfsi_nodes *nodes, int sorter) {
  return nodes->cursors + (nodes->bins + 1) * (size_t)sorter + 1;
}

/* The first node of a sorter's part. */
static size_t so3dfsi_sorter_start(const so3dfsi_nodes *nodes, int sorter) {
  return (size_t)((uint64_t)nodes->count * (uint64_t)sorter / (uint64_t)nodes->sorters);
}

static int so3dfsi_chunk_count(size_t first, size_t end) {
  return end - first < SO3DFSI_MEASURED_TOGETHER ? (int)(end - first) : (int)SO3DFSI_MEASURED_TOGETHER;
}

/* Prefetches the rotation that follows number m by two chunks, if there is one. */
SO3DFSI_INLINE void so3dfsi_prefetch_rotation(const double *rotations, size_t m, size_t end) {
  const size_t ahead = m + 2 * (size_t)SO3DFSI_MEASURED_TOGETHER;
  SO3DFSI_PREFETCH(rotations + 3 * (ahead < end ? ahead : m));
}

/* Counting and moving measure with the same kernel, and so find the same bins. They place a whole chunk
 * before they touch its bins: so no arithmetic waits for an address, and the cache misses overlap. */
static void so3dfsi_count_task(so3dfsi_job *job, void *context, int sorter, int worker) {
  so3dfsi_sort *const sort = (so3dfsi_sort *)context;
  const so3dfsi_placing placing = sort->placing;
  const size_t end = so3dfsi_sorter_start(sort->nodes, sorter + 1);
  uint32_t *const counts = so3dfsi_cursors_of(sort->nodes, sorter);
  uint32_t bins[SO3DFSI_MEASURED_TOGETHER];
  so3dfsi_cells cells;
  so3dfsi_node unused;
  (void)job, (void)worker;
  memset(counts - 1, 0, (sort->nodes->bins + 1) * sizeof *counts);
  for (size_t first = so3dfsi_sorter_start(sort->nodes, sorter); first < end;
       first += SO3DFSI_MEASURED_TOGETHER) {
    const int count = so3dfsi_chunk_count(first, end);
    if (!so3dfsi_measure(sort->kernels, &sort->rulers, sort->rotations + 3 * first, count, &cells)) {
      sort->refused[sorter] = true;
      return;
    }
    for (int i = 0; i < count; i++) {
      so3dfsi_prefetch_rotation(sort->rotations, first + (size_t)i, end);
      bins[i] = so3dfsi_node_place(&placing, &cells, i, &unused);
      SO3DFS_ASSERT(bins[i] < sort->nodes->bins);
    }
    for (int i = 0; i < count; i++) counts[bins[i]]++;
  }
}

static void so3dfsi_move_task(so3dfsi_job *job, void *context, int sorter, int worker) {
  const so3dfsi_sort *const sort = (const so3dfsi_sort *)context;
  const so3dfsi_placing placing = sort->placing;
  const size_t end = so3dfsi_sorter_start(sort->nodes, sorter + 1);
  uint32_t *const cursors = so3dfsi_cursors_of(sort->nodes, sorter);
  uint32_t bins[SO3DFSI_MEASURED_TOGETHER];
  so3dfsi_node *const sorted = sort->nodes->sorted;
  so3dfsi_node chunk[SO3DFSI_MEASURED_TOGETHER];
  so3dfsi_node *targets[SO3DFSI_MEASURED_TOGETHER];
  so3dfsi_cells cells;
  (void)job, (void)worker;
  for (size_t first = so3dfsi_sorter_start(sort->nodes, sorter); first < end;
       first += SO3DFSI_MEASURED_TOGETHER) {
    const int count = so3dfsi_chunk_count(first, end);
    /* The counting has found them all finite. */
    if (!so3dfsi_measure(sort->kernels, &sort->rulers, sort->rotations + 3 * first, count, &cells)) return;
    for (int i = 0; i < count; i++) {
      so3dfsi_prefetch_rotation(sort->rotations, first + (size_t)i, end);
      bins[i] = so3dfsi_node_place(&placing, &cells, i, &chunk[i]);
      chunk[i].index = (uint32_t)(first + (size_t)i);
    }
    for (int i = 0; i < count; i++) {
      targets[i] = sorted + cursors[bins[i]]++;
      SO3DFSI_PREFETCH(targets[i]);
    }
    for (int i = 0; i < count; i++) *targets[i] = chunk[i];
  }
}

/* Turns the sorters' counts into the places where they begin to write. */
static void so3dfsi_sort_offsets(so3dfsi_nodes *nodes) {
  const int layers = nodes->lattice->layers;
  uint32_t total = 0;
  size_t bin = 0;
  memset(nodes->before, 0, ((size_t)layers + 1) * sizeof *nodes->before);
  for (int strip = 0; strip < nodes->lattice->strips; strip++)
    for (int layer = 0; layer < layers; layer++, bin++)
      for (int sorter = 0; sorter < nodes->sorters; sorter++) {
        uint32_t *const cursor = so3dfsi_cursors_of(nodes, sorter) + bin;
        const uint32_t count = *cursor;
        *cursor = total;
        total += count;
        nodes->before[layer + 1] += count;
      }
  for (int layer = 0; layer < layers; layer++) nodes->before[layer + 1] += nodes->before[layer];
}

static so3dfs_status so3dfsi_nodes_sort(so3dfsi_nodes *nodes, const so3dfsi_kernels *kernels,
                                        const double *rotations) {
  so3dfsi_job job = so3dfsi_quiet_job(nodes->sorters);
  so3dfsi_sort sort;
  memset(&sort, 0, sizeof sort);
  sort.nodes = nodes;
  sort.kernels = kernels;
  sort.rotations = rotations;
  so3dfsi_placing_make(nodes->lattice, &sort.rulers, &sort.placing);
  so3dfsi_run(&job, 0, nodes->sorters, so3dfsi_count_task, &sort);
  for (int sorter = 0; sorter < nodes->sorters; sorter++)
    if (sort.refused[sorter]) return SO3DFS_ERROR_NONFINITE_NODE;
  so3dfsi_sort_offsets(nodes);
  so3dfsi_touch(nodes->sorted, nodes->count * sizeof *nodes->sorted, nodes->sorters);
  so3dfsi_run(&job, 0, nodes->sorters, so3dfsi_move_task, &sort);
  nodes->ends = so3dfsi_cursors_of(nodes, nodes->sorters - 1);
  SO3DFS_ASSERT(nodes->ends[nodes->bins - 1] == nodes->count);
  SO3DFSI_TRACE("sort");
  return SO3DFS_OK;
}

/* How many nodes touch a plane. */
static uint32_t so3dfsi_touching(const so3dfsi_nodes *nodes, int plane) {
  const so3dfsi_lattice *const lattice = nodes->lattice;
  return nodes->before[so3dfsi_min(plane + 1, lattice->layers)] -
         nodes->before[so3dfsi_max(plane + 1 - lattice->reach, 0)];
}

/* The first node of a strip that lies at or past a layer. A fraction of a layer is that share of its
 * nodes. */
static uint32_t so3dfsi_strip_cut(const so3dfsi_nodes *nodes, int strip, double layer) {
  const int whole = (int)layer;
  SO3DFS_ASSERT(layer >= 0 && layer <= nodes->lattice->layers);
  const uint32_t *const end = nodes->ends + (ptrdiff_t)strip * nodes->lattice->layers + whole;
  return end[-1] + (layer > whole ? (uint32_t)((layer - whole) * (end[0] - end[-1])) : 0);
}

/* ==== Window stage: slabs =====================================================================
 * A slab is up to `depth` consecutive planes, which one worker holds at a time. It has them whole as half
 * planes, but as points only in a ring of strips, which moves along alpha with the nodes:
 *
 *     plane 0    | slot 0: fibre, fibre | slot 1: fibre, fibre | ... | slot ring - 1 |
 *     plane 1    | ...
 *
 *     strip s of plane p is at    rings + p plane_stride + (s mod ring) 2 fibre_stride
 *
 * A fibre has a row for each gamma, and then repeats its first rows, so that no window has to wrap. A node
 * whose window crosses the border of a slab visits the next one too, and is weighed again there. */

enum {
  SO3DFSI_MAX_DEPTH = 16,
  SO3DFSI_QUEUED_PER_ROW = 3 /* nodes that a queue holds, for each row */
};

/* The nanoseconds that the cost model expects. They balance the threads, and measure the progress. */
typedef struct so3dfsi_window_costs {
  double plane, node;
} so3dfsi_window_costs;

typedef struct so3dfsi_window_stage {
  const so3dfsi_lattice *lattice;
  const so3dfsi_kernels *kernels;
  const so3dfsi_nodes *nodes;
  const so3dfsi_plane *plane;
  int depth;
  so3dfsi_window_costs costs;

  so3dfsi_polynomials *polynomials;
  int rows;          /* of a fibre, with those that repeat */
  uint32_t capacity; /* of a queue */
  ptrdiff_t fibre_stride,
      plane_stride; /* in doubles. Odd numbers of cache lines spread them over the cache. */
  struct so3dfsi_window_scratch *scratch; /* by worker */
} so3dfsi_window_stage;

typedef struct so3dfsi_window_scratch {
  so3dfsi_batch *batch;
  so3dfsi_visit *visits;
  uint32_t *queue;
  uint32_t *cursors; /* of the queue, one for each row */
} so3dfsi_window_scratch;

/* One call of the stage. It borrows the memory of the slabs: for each worker, the rings and then the half
 * planes. */
typedef struct so3dfsi_window_call {
  const so3dfsi_window_stage *stage;
  double *values; /* the caller's; the adjoint only reads them */
  double *slabs;
} so3dfsi_window_call;

/* A worker's part of a call. */
typedef struct so3dfsi_slab {
  const so3dfsi_window_stage *stage;
  const so3dfsi_lattice *lattice;
  const so3dfsi_nodes *nodes;
  const so3dfsi_plane *plane;
  const so3dfsi_kernels *kernels;
  so3dfsi_job *job;
  int worker;
  double *values;
  double *rings, *halves;
  so3dfsi_batch *batch;
  uint32_t *queue, *cursors;

  int first, end;    /* its planes are those from the first to before the end */
  double low, high;  /* it serves the nodes between these layers */
  double unreported; /* nanoseconds of progress */

  /* By the first alpha of a window in its strip, and by its first beta from `least_beta` on. */
  so3dfsi_alpha_span alpha_spans[SO3DFSI_MAX_LANES];
  so3dfsi_beta_span beta_spans[2 * SO3DFSI_MAX_DEPTH + SO3DFSI_MAX_WIDTH];
  int least_beta;
} so3dfsi_slab;

static int64_t so3dfsi_slab_doubles(const so3dfsi_window_stage *stage) {
  return ((int64_t)stage->plane_stride + stage->plane->half_size) * stage->depth;
}

static void so3dfsi_window_layout(so3dfsi_window_stage *stage, so3dfsi_arena *arena,
                                  const so3dfsi_setup *setup, const so3dfsi_nodes *nodes,
                                  const so3dfsi_plane *plane, int depth, so3dfsi_window_costs costs) {
  const so3dfsi_lattice *const lattice = nodes->lattice;
  const so3dfsi_axis *const gamma = &lattice->axes[SO3DFSI_GAMMA];
  SO3DFS_ASSERT(gamma->width <= gamma->points && depth <= SO3DFSI_MAX_DEPTH &&
                plane->strips == lattice->strips);
  stage->lattice = lattice;
  stage->kernels = setup->kernels;
  stage->nodes = nodes;
  stage->plane = plane;
  stage->depth = depth;
  stage->costs = costs;
  stage->rows = gamma->points + gamma->width - 1;
  stage->capacity = (uint32_t)fmin(SO3DFSI_QUEUED_PER_ROW * stage->rows, (double)nodes->count);
  stage->fibre_stride = so3dfsi_stride_in_doubles((ptrdiff_t)stage->rows * lattice->lanes);
  stage->plane_stride = so3dfsi_stride_in_doubles(2 * stage->fibre_stride * lattice->ring);
  stage->polynomials = SO3DFSI_TAKE(arena, so3dfsi_polynomials, 1);
  stage->scratch = SO3DFSI_TAKE(arena, so3dfsi_window_scratch, setup->threads);
  for (int worker = 0; worker < setup->threads; worker++) {
    so3dfsi_window_scratch scratch;
    scratch.batch = SO3DFSI_TAKE(arena, so3dfsi_batch, 1);
    scratch.visits = SO3DFSI_TAKE(arena, so3dfsi_visit, SO3DFSI_BATCH);
    scratch.queue = SO3DFSI_TAKE(arena, uint32_t, stage->capacity);
    scratch.cursors = SO3DFSI_TAKE(arena, uint32_t, gamma->points);
    if (!so3dfsi_is_counting(arena)) stage->scratch[worker] = scratch;
  }
}

static void so3dfsi_window_prepare(so3dfsi_window_stage *stage) {
  so3dfsi_polynomials_fit(stage->polynomials, stage->lattice->axes, 0);
}

/* The fibres under a window, for each alpha of a strip at which it can start. */
static void so3dfsi_list_alpha_spans(const so3dfsi_lattice *lattice, so3dfsi_alpha_span *spans) {
  const int per_fibre = lattice->lanes / 2, width = lattice->axes[SO3DFSI_ALPHA].width;
  for (int alpha = 0; alpha < lattice->lanes; alpha++) {
    spans[alpha].first = (int16_t)(alpha / per_fibre);
    spans[alpha].last = (int16_t)((alpha + width - 1) / per_fibre);
    spans[alpha].padding = (int16_t)(alpha % per_fibre);
  }
}

/* A slab with its worker's memory, and no planes yet. */
static so3dfsi_slab so3dfsi_slab_make(const so3dfsi_window_call *call, so3dfsi_job *job, int worker) {
  const so3dfsi_window_stage *const stage = call->stage;
  so3dfsi_slab slab;
  memset(&slab, 0, sizeof slab);
  slab.stage = stage;
  slab.lattice = stage->lattice;
  slab.nodes = stage->nodes;
  slab.plane = stage->plane;
  slab.kernels = stage->kernels;
  slab.job = job;
  slab.worker = worker;
  slab.values = call->values;
  slab.rings = call->slabs + so3dfsi_slab_doubles(stage) * worker;
  slab.halves = slab.rings + stage->plane_stride * stage->depth;
  slab.queue = stage->scratch[worker].queue;
  slab.cursors = stage->scratch[worker].cursors;
  slab.batch = stage->scratch[worker].batch;
  so3dfsi_batch_begin(slab.batch, stage->scratch[worker].visits, SO3DFSI_BATCH, stage->plane_stride);
  so3dfsi_list_alpha_spans(stage->lattice, slab.alpha_spans);
  return slab;
}

/* Moves a slab to its planes. Along beta it counts parts: plane p has the real part 2p and the imaginary part
 * 2p + 1. A beta is one part in a real space, and otherwise two. */
static void so3dfsi_slab_move(so3dfsi_slab *slab, int first, int end) {
  const so3dfsi_lattice *const lattice = slab->lattice;
  const int parts = lattice->symmetry->real ? 1 : 2, window = lattice->axes[SO3DFSI_BETA].width * parts;
  SO3DFS_ASSERT(first < end && end - first <= SO3DFSI_MAX_DEPTH && end <= lattice->planes);
  slab->first = first;
  slab->end = end;
  slab->least_beta = (first + 1 - lattice->reach) * 2 / parts;
  for (int beta = slab->least_beta; beta * parts < 2 * end; beta++) {
    const int part = beta * parts - 2 * first; /* where the window starts, counted in the slab */
    const int first_plane = so3dfsi_max(part, 0) / 2,
              end_plane = so3dfsi_min((part + window + 1) / 2, end - first);
    so3dfsi_beta_span *const span = &slab->beta_spans[beta - slab->least_beta];
    SO3DFS_ASSERT(span < slab->beta_spans + sizeof slab->beta_spans / sizeof *span);
    span->start = first_plane * slab->stage->plane_stride;
    span->weight = (int16_t)(SO3DFSI_MARGIN * parts + 2 * first_plane - part);
    span->planes = (int16_t)(end_plane - first_plane);
    span->is_first = (int16_t)(part >= 0);
  }
}

/* The first fibre of a strip. The plane counts from the slab's first. */
static double *so3dfsi_slab_strip(const so3dfsi_slab *slab, int plane, int strip) {
  const so3dfsi_window_stage *const stage = slab->stage;
  return slab->rings + plane * stage->plane_stride + strip % slab->lattice->ring * (2 * stage->fibre_stride);
}

/* Counts some work as done. False if the job was cancelled. */
static bool so3dfsi_slab_report(so3dfsi_slab *slab, double nanoseconds) {
  const double longest_silence = 1e7, fewest_reports = 8;
  const so3dfsi_window_stage *const stage = slab->stage;
  const double all =
      stage->costs.plane * slab->lattice->planes + stage->costs.node * (double)slab->nodes->count;
  slab->unreported += nanoseconds;
  if (slab->unreported < fmin(longest_silence, all / fewest_reports / slab->job->threads)) return true;
  const double share = slab->unreported / all;
  slab->unreported = 0;
  return so3dfsi_advance(slab->job, slab->worker, share);
}

/* ==== Window stage: the nodes of a strip ======================================================
 * They come sorted by layer. A queue takes a few for each row, and sorts those by row. So its nodes lie in
 * few layers if they are dense, and each finds most of its window in the first cache. The queue then goes
 * through the kernels in batches. */

/* Lists the numbers of some nodes, by their first row: a counting sort that fills each row from its end. */
static void so3dfsi_queue_fill(const so3dfsi_slab *slab, const so3dfsi_node *nodes, uint32_t count) {
  const int gammas = slab->lattice->axes[SO3DFSI_GAMMA].points;
  uint32_t *const queue = slab->queue, *const cursors = slab->cursors;
  uint32_t total = 0;
  SO3DFS_ASSERT(count <= slab->stage->capacity);
  memset(cursors, 0, (size_t)gammas * sizeof *cursors);
  for (uint32_t m = 0; m < count; m++) cursors[nodes[m].gamma]++;
  for (int gamma = 0; gamma < gammas; gamma++) {
    total += cursors[gamma];
    cursors[gamma] = total;
  }
  for (uint32_t m = count; m > 0; m--) queue[--cursors[nodes[m - 1].gamma]] = m - 1;
}

/* Makes a batch of the first of some queued nodes, whose values have so many parts. Returns the planes of all
 * its visits. */
SO3DFSI_INLINE int so3dfsi_batch_fill(const so3dfsi_slab *slab, const so3dfsi_node *nodes,
                                      const uint32_t *queue, int queued, const int parts) {
  so3dfsi_batch *const batch = slab->batch;
  const int count = so3dfsi_min(queued, SO3DFSI_BATCH), least_beta = slab->least_beta;
  double *const values = slab->values;
  int planes = 0;
  so3dfsi_visit *visit = batch->visits;
  for (int m = 0; m < count; m++, visit++) {
    const so3dfsi_node *const node = &nodes[queue[m]];
    const so3dfsi_beta_span *const betas = &slab->beta_spans[node->beta - least_beta];
    SO3DFS_ASSERT(betas >= slab->beta_spans && node->beta * parts < 2 * slab->end);
    visit->alphas = slab->alpha_spans[node->alpha];
    visit->wanted = values + (size_t)node->index * (size_t)parts;
    planes += betas->planes;
    visit->betas = *betas;
    visit->node = *node;
  }
  batch->count = count;
  return planes;
}

/* The adjoint needs the values before the sweep, which therefore prefetches those of the next batch. */
SO3DFSI_INLINE void so3dfsi_batch_collect(const so3dfsi_slab *slab, const so3dfsi_node *nodes,
                                          const uint32_t *queue, int queued, const int parts) {
  for (int m = 0; m < slab->batch->count; m++) {
    so3dfsi_visit *const visit = &slab->batch->visits[m];
    visit->sum[0] = visit->wanted[0];
    visit->sum[1] = visit->wanted[parts - 1]; /* a real value goes to both betas of a plane */
    if (m + SO3DFSI_BATCH < queued)
      visit->wanted = slab->values + (size_t)nodes[queue[m + SO3DFSI_BATCH]].index * (size_t)parts;
  }
}

/* Adds what has been gathered to the values; on a node's first visit, to zero. An index picks between the
 * two, as a branch would go either way at random. */
SO3DFSI_INLINE void so3dfsi_batch_deliver(const so3dfsi_batch *batch, int lanes, const int parts) {
  static const double zeros[2] = {0, 0};
  const so3dfsi_visit *const end = batch->visits + batch->count;
  for (const so3dfsi_visit *visit = batch->visits; visit < end; visit++) {
    double *const value = visit->wanted;
    const double *const choices[2] = {value, zeros}, *const before = choices[visit->betas.is_first];
    const so3dfsi_complex sum = so3dfsi_sum_of_pairs(visit->sum, lanes);
    if (parts == 1)
      *value = *before + (sum.re + sum.im);
    else
      *(so3dfsi_complex *)value = so3dfsi_add(*(const so3dfsi_complex *)before, sum);
  }
}

/* A wide window takes several sweeps, of nearly equal rows. */
static void so3dfsi_batch_sweep(const so3dfsi_kernels *kernels, so3dfsi_batch *batch, int width,
                                bool adjoint) {
  int skip = 0;
  for (int sweeps = so3dfsi_ceil_div(width, SO3DFSI_MAX_ROWS); sweeps > 1; sweeps--) {
    const int rows = (width - skip) / sweeps;
    kernels->sweep(batch, skip, rows, adjoint);
    skip += rows;
  }
  kernels->sweep(batch, skip, width - skip, adjoint);
}

/* Gathers or spreads as many nodes as a queue holds, or fewer. Returns the planes of all their visits. */
SO3DFSI_INLINE double so3dfsi_queue_run(const so3dfsi_slab *slab, const so3dfsi_node *nodes, int count,
                                        const int parts) {
  const so3dfsi_kernels *const kernels = slab->kernels;
  const bool adjoint = slab->job->adjoint;
  double planes = 0;
  so3dfsi_queue_fill(slab, nodes, (uint32_t)count);
  for (int next = 0; next < count; next += SO3DFSI_BATCH) {
    planes += so3dfsi_batch_fill(slab, nodes, slab->queue + next, count - next, parts);
    if (adjoint) so3dfsi_batch_collect(slab, nodes, slab->queue + next, count - next, parts);
    kernels->weigh(slab->batch->visits, slab->batch->count, slab->stage->polynomials, parts == 1);
    so3dfsi_batch_sweep(kernels, slab->batch, slab->lattice->axes[SO3DFSI_GAMMA].width, adjoint);
    if (!adjoint) so3dfsi_batch_deliver(slab->batch, kernels->lanes, parts);
  }
  return planes;
}

/* Serves the sorted nodes from `first` to before `end`, in queues of nearly equal length. Their strips are
 * in the ring. False if the job was cancelled. */
static bool so3dfsi_strip_serve(so3dfsi_slab *slab, int strip, uint32_t first, uint32_t end) {
  const so3dfsi_window_stage *const stage = slab->stage;
  SO3DFS_ASSERT(first < end && 2 * slab->lattice->ring <= SO3DFSI_MAX_FIBRES);
  for (int v = 0; v < 2 * slab->lattice->ring; v++)
    slab->batch->fibres[v] = so3dfsi_slab_strip(slab, 0, strip + v / 2) + v % 2 * stage->fibre_stride;
  for (uint32_t queues = (end - first - 1) / stage->capacity + 1; queues > 0; queues--) {
    const so3dfsi_node *const nodes = slab->nodes->sorted + first;
    const int count = (int)((end - first) / queues);
    const double planes = slab->lattice->symmetry->real ? so3dfsi_queue_run(slab, nodes, count, 1)
                                                        : so3dfsi_queue_run(slab, nodes, count, 2);
    first += (uint32_t)count;
    if (!so3dfsi_slab_report(slab, planes / slab->lattice->reach * stage->costs.node)) return false;
  }
  if (slab->worker == 0) SO3DFSI_TRACE("window");
  return true;
}

/* ==== Window stage: the strips of a slab ======================================================
 * A strip enters the ring when the first node needs it, so it is used while it is in cache. The planes and
 * the strips that no node touches are never made. The windows of the last strips reach round to the first
 * ones, which enter once more, under the numbers from `strips` on. */

/* The half plane of one of the slab's planes. */
static double *so3dfsi_slab_half(const so3dfsi_slab *slab, int p) {
  return slab->halves + (p - slab->first) * slab->plane->half_size;
}

/* Reports the work of the whole plane stage for one vector of l. False if the job was cancelled, as are the
 * next two. */
static bool so3dfsi_slab_report_vector(so3dfsi_slab *slab) {
  if (slab->worker == 0) SO3DFSI_TRACE("plane");
  return so3dfsi_slab_report(slab,
                             slab->stage->costs.plane * (slab->end - slab->first) / slab->plane->vectors);
}

/* Makes the half planes from their spectra. */
static bool so3dfsi_slab_along_alpha(so3dfsi_slab *slab) {
  for (int vector = 0; vector < slab->plane->vectors; vector++) {
    for (int p = slab->first; p < slab->end; p++)
      if (so3dfsi_touching(slab->nodes, p))
        so3dfsi_plane_along_alpha(slab->plane, p, vector, so3dfsi_slab_half(slab, p), slab->worker);
    if (!so3dfsi_slab_report_vector(slab)) return false;
  }
  return true;
}

static bool so3dfsi_slab_along_alpha_adjoint(so3dfsi_slab *slab) {
  for (int vector = 0; vector < slab->plane->vectors; vector++) {
    for (int p = slab->first; p < slab->end; p++)
      if (so3dfsi_touching(slab->nodes, p))
        so3dfsi_plane_along_alpha_adjoint(slab->plane, p, vector, so3dfsi_slab_half(slab, p), slab->worker);
      else
        so3dfsi_plane_clear_spectrum(slab->plane, p, vector);
    if (!so3dfsi_slab_report_vector(slab)) return false;
  }
  return true;
}

static so3dfsi_fibres so3dfsi_slab_fibres(const so3dfsi_slab *slab, int p, int strip) {
  const so3dfsi_fibres fibres = {so3dfsi_slab_strip(slab, p - slab->first, strip), slab->stage->fibre_stride,
                                 slab->lattice->axes[SO3DFSI_GAMMA].points, slab->stage->rows};
  return fibres;
}

/* Makes a strip in the ring, from the half planes. */
static void so3dfsi_strip_enter(const so3dfsi_slab *slab, int strip) {
  const so3dfsi_plane *const plane = slab->plane;
  const so3dfsi_strip points = so3dfsi_plane_strip(plane, slab->worker);
  for (int p = slab->first; p < slab->end; p++) {
    if (!so3dfsi_touching(slab->nodes, p)) continue;
    so3dfsi_plane_along_gamma(plane, so3dfsi_slab_half(slab, p), strip % plane->strips, slab->worker);
    slab->kernels->interleave(points.line, points.places, so3dfsi_slab_fibres(slab, p, strip));
  }
  if (slab->worker == 0) SO3DFSI_TRACE("plane");
}

/* The adjoint moves it to the half planes, and leaves its slot zero. When it comes the second time, it
 * adds. */
static void so3dfsi_strip_leave(const so3dfsi_slab *slab, int strip) {
  const so3dfsi_plane *const plane = slab->plane;
  const so3dfsi_strip points = so3dfsi_plane_strip(plane, slab->worker);
  const so3dfsi_mode mode = strip < plane->strips ? SO3DFSI_COPY : SO3DFSI_ADD;
  for (int p = slab->first; p < slab->end; p++) {
    if (!so3dfsi_touching(slab->nodes, p)) continue;
    slab->kernels->drain(so3dfsi_slab_fibres(slab, p, strip), points.line, points.places);
    so3dfsi_plane_along_gamma_adjoint(plane, so3dfsi_slab_half(slab, p), strip % plane->strips, mode,
                                      slab->worker);
  }
  if (slab->worker == 0) SO3DFSI_TRACE("plane");
}

/* The same for a strip that no node has touched. */
static void so3dfsi_strip_skip(const so3dfsi_slab *slab, int strip) {
  if (strip >= slab->lattice->strips) return;
  for (int p = slab->first; p < slab->end; p++)
    if (so3dfsi_touching(slab->nodes, p))
      so3dfsi_plane_clear_strip(slab->plane, so3dfsi_slab_half(slab, p), strip);
}

/* Some of the sorted nodes: from the first to before the end. */
typedef struct so3dfsi_visitors {
  uint32_t first, end;
} so3dfsi_visitors;

/* Those that start in a strip, and visit the slab. */
static so3dfsi_visitors so3dfsi_strip_visitors(const so3dfsi_slab *slab, int strip) {
  const double low = fmax(slab->low, slab->first + 1 - slab->lattice->reach),
               high = fmin(slab->high, slab->end);
  so3dfsi_visitors visitors = {0, 0};
  if (strip >= slab->lattice->strips) return visitors;
  visitors.first = so3dfsi_strip_cut(slab->nodes, strip, low);
  visitors.end = so3dfsi_strip_cut(slab->nodes, strip, high);
  return visitors;
}

/* This and the next are false if the job was cancelled. */
static bool so3dfsi_slab_gather(so3dfsi_slab *slab) {
  if (!so3dfsi_slab_along_alpha(slab)) return false;
  int entered = 0; /* no strip from here on is in the ring yet */
  for (int strip = 0; strip < slab->lattice->strips; strip++) {
    const so3dfsi_visitors visitors = so3dfsi_strip_visitors(slab, strip);
    if (visitors.first >= visitors.end) continue;
    for (entered = so3dfsi_max(entered, strip); entered < strip + slab->lattice->ring; entered++)
      so3dfsi_strip_enter(slab, entered);
    if (!so3dfsi_strip_serve(slab, strip, visitors.first, visitors.end)) return false;
  }
  return true;
}

/* It needs rings of zeros, and leaves them so. */
static bool so3dfsi_slab_spread(so3dfsi_slab *slab) {
  int touched = 0; /* no strip from here on has been added to */
  for (int strip = 0; strip < slab->lattice->strips + slab->lattice->ring - 1; strip++) {
    const so3dfsi_visitors visitors = so3dfsi_strip_visitors(slab, strip);
    if (visitors.first < visitors.end) {
      if (!so3dfsi_strip_serve(slab, strip, visitors.first, visitors.end)) return false;
      touched = strip + slab->lattice->ring;
    }
    if (strip < touched)
      so3dfsi_strip_leave(slab, strip);
    else
      so3dfsi_strip_skip(slab, strip);
  }
  return so3dfsi_slab_along_alpha_adjoint(slab);
}

/* ==== Window stage: sharing the work ==========================================================
 * Each thread takes one range of beta, of equal work, and owns what it writes. In the forward transform
 * it owns nodes, and computes every plane that they touch. In the adjoint it owns planes, and spreads
 * every node that touches them. So no sum needs a lock, or changes its order. */

/* The work of a layer, or in the adjoint of a plane. */
static double so3dfsi_window_work(const so3dfsi_window_stage *stage, int index, bool adjoint) {
  const so3dfsi_nodes *const nodes = stage->nodes;
  const double touching = so3dfsi_touching(nodes, index);
  const double count =
      adjoint ? touching / stage->lattice->reach : nodes->before[index + 1] - nodes->before[index];
  const double idle = 1; /* not 0, so that every range has a length */
  return (touching > 0 ? stage->costs.plane : idle) + count * stage->costs.node;
}

/* The fractional layer, or plane, before which lie `part` of `parts` equal parts of the work. */
static double so3dfsi_window_cut(const so3dfsi_window_stage *stage, int part, int parts, bool adjoint) {
  const int count = adjoint ? stage->lattice->planes : stage->lattice->layers;
  double remaining = 0;
  if (part == parts) return count;
  for (int i = 0; i < count; i++) remaining += so3dfsi_window_work(stage, i, adjoint) * part / parts;
  for (int i = 0; i < count; i++) {
    const double work = so3dfsi_window_work(stage, i, adjoint);
    if (remaining < work) return i + remaining / work;
    remaining -= work;
  }
  return count;
}

/* Some nodes, and the planes that they reach. */
static void so3dfsi_gather_task(so3dfsi_job *job, void *context, int part, int worker) {
  const so3dfsi_window_call *const call = (const so3dfsi_window_call *)context;
  const so3dfsi_window_stage *const stage = call->stage;
  so3dfsi_slab slab = so3dfsi_slab_make(call, job, worker);
  slab.low = so3dfsi_window_cut(stage, part, job->threads, false);
  slab.high = so3dfsi_window_cut(stage, part + 1, job->threads, false);
  const int end = (int)ceil(slab.high) + slab.lattice->reach - 1;
  for (int first = (int)slab.low; first < end; first += stage->depth) {
    so3dfsi_slab_move(&slab, first, so3dfsi_min(first + stage->depth, end));
    if (!so3dfsi_slab_gather(&slab)) return;
  }
}

/* Some whole planes, and all nodes that touch them. */
static void so3dfsi_spread_task(so3dfsi_job *job, void *context, int part, int worker) {
  const so3dfsi_window_call *const call = (const so3dfsi_window_call *)context;
  const so3dfsi_window_stage *const stage = call->stage;
  const int start = (int)floor(so3dfsi_window_cut(stage, part, job->threads, true) + 0.5);
  const int end = (int)floor(so3dfsi_window_cut(stage, part + 1, job->threads, true) + 0.5);
  so3dfsi_slab slab = so3dfsi_slab_make(call, job, worker);
  slab.low = 0;
  slab.high = slab.lattice->layers;
  so3dfsi_zero(slab.rings, stage->plane_stride * stage->depth);
  for (int first = start; first < end; first += stage->depth) {
    so3dfsi_slab_move(&slab, first, so3dfsi_min(first + stage->depth, end));
    if (!so3dfsi_slab_spread(&slab)) return;
  }
}

/* From the spectra to the values, or back. That is the given share of the job. `slabs` has
 * so3dfsi_slab_doubles for each thread, and is free again afterwards. */
static void so3dfsi_window_run(so3dfsi_job *job, double share, const so3dfsi_window_stage *stage,
                               double *values, double *slabs) {
  so3dfsi_window_call call = {stage, NULL, NULL};
  call.values = values;
  call.slabs = slabs;
  so3dfsi_run(job, share, job->threads, job->adjoint ? so3dfsi_spread_task : so3dfsi_gather_task, &call);
}

/* ==== Gridding: the axes to choose from =======================================================
 * A finer grid costs more in FFTs and allows a narrower window. For each width, an axis offers the shortest
 * fast length that meets the options, and longer ones whose FFT is cheaper. */

enum {
  SO3DFSI_MAX_CANDIDATES = 32,
  SO3DFSI_LEAST_POINTS = 8,
  SO3DFSI_DEPTH = 3, /* the fourth knob of a design, after the axes */
  SO3DFSI_KNOBS
};

typedef struct so3dfsi_candidate {
  so3dfsi_axis axis;
  double effort; /* of its whole FFT */
} so3dfsi_candidate;

typedef struct so3dfsi_choices {
  so3dfsi_candidate axes[3][SO3DFSI_MAX_CANDIDATES];
  int depths[SO3DFSI_MAX_CANDIDATES];
  int counts[SO3DFSI_KNOBS];
  so3dfsi_work degree_work; /* which no choice changes */
} so3dfsi_choices;

/* The budget of each width along an axis, in decibels. */
typedef struct so3dfsi_budgets {
  double of[SO3DFSI_MAX_WIDTH + 1];
} so3dfsi_budgets;

static so3dfsi_budgets so3dfsi_budgets_for(double tolerance, int which) {
  so3dfsi_budgets budgets = {{0}};
  for (int width = 2; width <= SO3DFSI_MAX_WIDTH; width++)
    budgets.of[width] = -20 * log10(so3dfsi_axis_budget(tolerance, which, width));
  return budgets;
}

/* The narrowest window that keeps to its budget on a grid, or the one that was set by hand. False if there is
 * none. */
static bool so3dfsi_narrowest_axis(const so3dfs_options *options, const so3dfsi_budgets *budgets, int top,
                                   int points, so3dfsi_axis *axis) {
  const so3dfsi_between place = so3dfsi_find_band(so3dfsi_band(top, points));
  const int narrowest = options->window_width ? options->window_width : 2;
  const int widest = options->window_width ? options->window_width : SO3DFSI_MAX_WIDTH;
  const bool all_by_hand = options->oversampling > 0 && options->window_width > 0;
  for (int width = narrowest; width <= widest; width++)
    if (all_by_hand || so3dfsi_decibels_at(options->window, width, place) >= budgets->of[width]) {
      *axis = so3dfsi_axis_make(options->window, top, points, width);
      return all_by_hand || so3dfsi_rounds_well(axis, options->tolerance);
    }
  return false;
}

/* Where the list of lengths ends. An oversampling by hand rises by up to half if the tolerance needs that. */
static double so3dfsi_most_points(const so3dfs_options *options, int frequencies) {
  const double for_the_tolerance = 1.5, to_a_fast_length = 1.1; /* how far a grid may be lengthened */
  if (options->oversampling > 0)
    return fmax(for_the_tolerance * options->oversampling * frequencies, SO3DFSI_MAX_WIDTH);
  return fmax(to_a_fast_length * SO3DFSI_MAX_OVERSAMPLING * frequencies, 2 * SO3DFSI_MAX_WIDTH);
}

/* The lengths that an axis may have, if they are fast. The last is the first fast one from `most` on. */
typedef struct so3dfsi_lengths {
  int first, step;
  double most;
} so3dfsi_lengths;

/* Alpha has whole strips of any width, and beta's FFT has half its points. */
static so3dfsi_lengths so3dfsi_lengths_for(const so3dfs_options *options, int top, int which) {
  const int step = which == SO3DFSI_ALPHA ? SO3DFSI_MAX_LANES : 2, frequencies = 2 * top + 1;
  const double least =
      fmax(fmax(options->oversampling, SO3DFSI_MIN_OVERSAMPLING) * frequencies, SO3DFSI_LEAST_POINTS);
  const so3dfsi_lengths lengths = {step * (int)ceil(least / step), step,
                                   so3dfsi_most_points(options, frequencies)};
  return lengths;
}

/* A period holds a window. An oversampling by hand gives one axis. Returns their number. */
static int so3dfsi_list_axes(const so3dfs_options *options, int top, int which, so3dfsi_candidate *list) {
  const so3dfsi_lengths lengths = so3dfsi_lengths_for(options, top, which);
  const so3dfsi_budgets budgets = so3dfsi_budgets_for(options->tolerance, which);
  const so3dfsi_kernels *const kernels = so3dfsi_pick_kernels(options->isa);
  int count = 0;
  if (top == 0 && which != SO3DFSI_BETA) {
    list[0].axis = so3dfsi_constant_axis(options->window);
    list[0].effort = 0;
    return 1;
  }
  for (int points = lengths.first; count < SO3DFSI_MAX_CANDIDATES; points += lengths.step) {
    so3dfsi_candidate next;
    if (!so3dfsi_is_fast_length(points)) continue;
    if (so3dfsi_narrowest_axis(options, &budgets, top, points, &next.axis)) {
      const int length = which == SO3DFSI_BETA ? points / 2 : points;
      if (next.axis.width > points) continue;
      next.effort = length * so3dfsi_fft_effort(kernels, options->fft, length);
      if (count == 0 || next.axis.width < list[count - 1].axis.width || next.effort < list[count - 1].effort)
        list[count++] = next;
      if (options->oversampling > 0) break;
    }
    if (points >= lengths.most) break;
  }
  return count;
}

static so3dfs_status so3dfsi_choices_list(so3dfsi_choices *choices, const so3dfsi_symmetry *symmetry,
                                          const so3dfs_options *options) {
  static const int depths[] = {1, 2, 3, 4, 6, 8, 12, SO3DFSI_MAX_DEPTH};
  const int tops[3] = {symmetry->left.top, symmetry->bandwidth, symmetry->right.top};
  choices->degree_work = so3dfsi_degree_work(symmetry, options);
  memcpy(choices->depths, depths, sizeof depths);
  choices->counts[SO3DFSI_DEPTH] = sizeof depths / sizeof *depths;
  for (int a = 0; a < 3; a++) {
    choices->counts[a] = so3dfsi_list_axes(options, tops[a], a, choices->axes[a]);
    if (choices->counts[a] == 0) return SO3DFS_ERROR_UNREACHABLE;
  }
  return SO3DFS_OK;
}

/* ==== Gridding: the work of a design ==========================================================
 * A design is an axis for each angle, and a depth. Its work is counted for evenly spread nodes. */

typedef struct so3dfsi_design {
  so3dfsi_lattice lattice;
  int depth;
  so3dfsi_work work;
  double bytes; /* of its large arrays */
} so3dfsi_design;

/* The share of the alphas that the images of the nodes can reach. */
static double so3dfsi_coverage(const so3dfsi_symmetry *symmetry) {
  return symmetry->left.half_turn && symmetry->right.half_turn && symmetry->left.top > 0 ? 0.5 : 1;
}

static double so3dfsi_ring_bytes(const so3dfsi_design *design) {
  const so3dfsi_lattice *const lattice = &design->lattice;
  return (double)sizeof(so3dfsi_complex) * lattice->lanes * lattice->axes[SO3DFSI_GAMMA].points *
         lattice->ring * design->depth;
}

/* The beta and the plane stage, as far as nodes touch the planes and the strips. */
static void so3dfsi_count_fft_work(so3dfsi_design *design, const so3dfsi_candidate *axes, double count,
                                   int threads) {
  const so3dfsi_lattice *const lattice = &design->lattice;
  const so3dfsi_axis *const alpha = &axes[SO3DFSI_ALPHA].axis, *const gamma = &axes[SO3DFSI_GAMMA].axis;
  const double bundle = (double)sizeof(so3dfsi_complex) * lattice->lanes, per_layer = count / lattice->layers;
  const double vectors = 2 * so3dfsi_ceil_div(gamma->top + 1, lattice->lanes); /* of l */
  const double columns = so3dfsi_column_count(lattice->symmetry) / lattice->lanes;
  const double planes = lattice->planes * fmin(per_layer * lattice->reach, 1);
  const double strips =
      planes * fmin(so3dfsi_coverage(lattice->symmetry) * lattice->strips + lattice->ring - 1,
                    per_layer * (lattice->reach + design->depth - 1) * lattice->ring);
  const double half = bundle * vectors * lattice->axes[SO3DFSI_ALPHA].points;
  const double spectrum = lattice->has_zones ? half : bundle * vectors * (2 * alpha->top + 1);
  const double halves = half * design->depth * threads;
  double *const of = design->work.of;
  of[SO3DFSI_WORK_BETA_EFFORT] = columns * axes[SO3DFSI_BETA].effort;
  const double along_alpha = planes * vectors * axes[SO3DFSI_ALPHA].effort,
               along_gamma = strips * axes[SO3DFSI_GAMMA].effort;
  of[SO3DFSI_WORK_PLANE_EFFORT] = along_alpha + along_gamma;
  of[SO3DFSI_WORK_LONG_EFFORT] = along_alpha * so3dfsi_missed(bundle * alpha->points, SO3DFSI_FIRST_CACHE) +
                                 along_gamma * so3dfsi_missed(bundle * gamma->points, SO3DFSI_FIRST_CACHE);
  of[SO3DFSI_WORK_SPECTRUM_BYTE] = planes * spectrum;
  of[SO3DFSI_WORK_FAR_HALF_BYTE] = planes * half * so3dfsi_missed(halves, SO3DFSI_LAST_CACHE);
  design->bytes = lattice->planes * spectrum + halves + so3dfsi_ring_bytes(design) * threads +
                  count * sizeof(so3dfsi_node);
}

static void so3dfsi_count_node_work(so3dfsi_design *design, double count) {
  const so3dfsi_lattice *const lattice = &design->lattice;
  const so3dfsi_axis *const axes = lattice->axes;
  const double vector = (double)sizeof(double) * lattice->lanes,
               per_fibre = lattice->lanes / 2.0; /* alphas */
  const double betas = axes[SO3DFSI_BETA].width, planes = lattice->symmetry->real ? (betas + 1) / 2 : betas;
  const double fibres = (axes[SO3DFSI_ALPHA].width + per_fibre - 1) / per_fibre;
  const double rows = axes[SO3DFSI_GAMMA].width, swept = count * fibres * planes * rows;
  const double visits = count * (1 + (lattice->reach - 1.0) / design->depth);
  /* The rows of all strips, in one layer. */
  const double all_rows = so3dfsi_coverage(lattice->symmetry) * lattice->strips * axes[SO3DFSI_GAMMA].points;
  /* The planes that a queue touches: those of one window, and the layers that it takes to fill the queue. */
  const double queued =
      fmin(design->depth, planes + (double)SO3DFSI_QUEUED_PER_ROW * all_rows * lattice->layers / count);
  /* What is read from the ring: each row once for each fibre of a window, unless the nodes need less. */
  const double ring_vectors = fmin(swept, all_rows * lattice->planes * (fibres + 1));
  double weighed = 0;
  for (int a = 0; a < 3; a++)
    if (!so3dfsi_is_constant(&axes[a]))
      weighed += so3dfsi_ceil_div(so3dfsi_half_width(axes[a].width), lattice->lanes);
  double *const of = design->work.of;
  of[SO3DFSI_WORK_SORTED_NODE] = count;
  of[SO3DFSI_WORK_VISIT] = visits;
  of[SO3DFSI_WORK_WEIGHED_VECTOR] = visits * weighed;
  of[SO3DFSI_WORK_FIBRE] =
      count * fibres * planes * so3dfsi_ceil_div(axes[SO3DFSI_GAMMA].width, SO3DFSI_MAX_ROWS);
  of[SO3DFSI_WORK_SWEPT_VECTOR] = swept;
  of[SO3DFSI_WORK_MISSED_BYTE] =
      swept * vector * so3dfsi_missed((fibres + 1) * queued * rows * vector, SO3DFSI_FIRST_CACHE);
  of[SO3DFSI_WORK_FAR_SWEPT_BYTE] =
      ring_vectors * vector * so3dfsi_missed(so3dfsi_ring_bytes(design), SO3DFSI_SECOND_CACHE);
}

/* What a design is for. */
typedef struct so3dfsi_request {
  const so3dfsi_symmetry *symmetry;
  const so3dfs_options *options;
  const so3dfsi_choices *choices;
  int lanes;
  size_t count; /* of the nodes */
} so3dfsi_request;

static so3dfsi_design so3dfsi_design_make(const so3dfsi_request *request, const so3dfsi_candidate *chosen,
                                          int depth) {
  const so3dfsi_axis axes[3] = {chosen[0].axis, chosen[1].axis, chosen[2].axis};
  const double count = fmax((double)request->count, 1);
  so3dfsi_design design = {so3dfsi_lattice_make(request->symmetry, axes, request->lanes), 0,
                           request->choices->degree_work, 0};
  design.depth = so3dfsi_min(depth, design.lattice.planes);
  design.work.of[SO3DFSI_WORK_SET_UP] = 1;
  so3dfsi_count_fft_work(&design, chosen, count, request->options->threads);
  so3dfsi_count_node_work(&design, count);
  return design;
}

/* knobs[i] is the number of a choice. */
static so3dfsi_design so3dfsi_design_at(const so3dfsi_request *request, const int *knobs) {
  const so3dfsi_choices *const choices = request->choices;
  const so3dfsi_candidate chosen[3] = {choices->axes[0][knobs[0]], choices->axes[1][knobs[1]],
                                       choices->axes[2][knobs[2]]};
  return so3dfsi_design_make(request, chosen, choices->depths[knobs[SO3DFSI_DEPTH]]);
}

/* ==== Gridding: choosing the design ===========================================================
 * The fastest one wins, unless it takes much more memory. */

/* The time, raised for the memory: by its cube root, and faster past each of two sizes in bytes. */
static double so3dfsi_design_score(const so3dfsi_design *design) {
  const double large = 5e8, huge = 8e9, bytes = design->bytes;
  const double for_memory = cbrt(bytes) * sqrt(fmax(bytes / large, 1)) * fmax(bytes / huge, 1);
  return so3dfsi_whole_cost(&design->work) * for_memory;
}

/* Turns one knob at a time to its best setting, until none moves. */
static void so3dfsi_turn_knobs(const so3dfsi_request *request, int *knobs) {
  const int *const counts = request->choices->counts;
  double best = HUGE_VAL;
  for (int knob = 0; knob < SO3DFSI_KNOBS; knob++) knobs[knob] = counts[knob] / 2;
  int settled = 0; /* knobs in a row that are at their best */
  for (int knob = 0; settled < SO3DFSI_KNOBS; knob = (knob + 1) % SO3DFSI_KNOBS) {
    int chosen = knobs[knob];
    for (int setting = 0; setting < counts[knob]; setting++) {
      knobs[knob] = setting;
      const so3dfsi_design design = so3dfsi_design_at(request, knobs);
      const double score = so3dfsi_design_score(&design);
      if (score >= best * (1 - 1e-9)) continue; /* rounding must not keep a knob moving */
      best = score;
      chosen = setting;
      settled = 0;
    }
    knobs[knob] = chosen;
    settled++;
  }
}

/* The tolerance bounds a mean over all rotations, and a few nodes can be far from that mean. But few nodes
 * also make wider windows cheap. So where it costs next to nothing, the same grid gets the windows of a
 * quarter of the tolerance. */
static so3dfsi_design so3dfsi_design_best(const so3dfsi_request *request) {
  const double tighter = 0.25, spare_share = 0.01, spare_nanoseconds = 1e5;
  int knobs[SO3DFSI_KNOBS];
  so3dfsi_turn_knobs(request, knobs);
  const so3dfsi_design fastest = so3dfsi_design_at(request, knobs);
  so3dfsi_candidate safer[3];
  for (int a = 0; a < 3; a++) {
    const so3dfsi_budgets budgets = so3dfsi_budgets_for(tighter * request->options->tolerance, a);
    so3dfsi_axis wider;
    safer[a] = request->choices->axes[a][knobs[a]];
    if (so3dfsi_is_constant(&safer[a].axis)) continue;
    if (so3dfsi_narrowest_axis(request->options, &budgets, safer[a].axis.top, safer[a].axis.points, &wider) &&
        wider.width <= wider.points)
      safer[a].axis = wider;
  }
  const so3dfsi_design safest = so3dfsi_design_make(request, safer, fastest.depth);
  const double affordable = (1 + spare_share) * so3dfsi_whole_cost(&fastest.work) + spare_nanoseconds;
  return so3dfsi_whole_cost(&safest.work) <= affordable ? safest : fastest;
}

/* ==== Gridding: the stages together ===========================================================
 * The front and the window stage, for one design and one set of nodes. */

typedef struct so3dfsi_gridding {
  const so3dfsi_design *design;
  const so3dfsi_kernels *kernels;
  int threads;
  so3dfsi_front front;
  so3dfsi_nodes nodes;
  so3dfsi_window_stage window;
  double *shared; /* the reduced coefficients and the slabs are never needed at once */
} so3dfsi_gridding;

static void so3dfsi_gridding_layout(so3dfsi_gridding *gridding, so3dfsi_arena *arena,
                                    const so3dfsi_setup *setup, const so3dfsi_design *design, size_t count) {
  gridding->design = design;
  gridding->kernels = setup->kernels;
  gridding->threads = setup->threads;
  const so3dfsi_lattice *const lattice = &design->lattice;
  const so3dfsi_window_costs costs = {
      so3dfsi_cost(&design->work, SO3DFSI_WORK_PLANE_EFFORT, SO3DFSI_WORK_FAR_HALF_BYTE) / lattice->planes,
      so3dfsi_cost(&design->work, SO3DFSI_WORK_VISIT, SO3DFSI_WORK_FAR_SWEPT_BYTE) / fmax((double)count, 1)};
  so3dfsi_front_layout(&gridding->front, arena, setup, lattice->angles[SO3DFSI_ALPHA].points,
                       so3dfsi_lattice_betas(lattice), lattice->axes[SO3DFSI_GAMMA].points);
  so3dfsi_nodes_layout(&gridding->nodes, arena, lattice, count, setup->threads);
  so3dfsi_window_layout(&gridding->window, arena, setup, &gridding->nodes, &gridding->front.plane,
                        design->depth, costs);
  gridding->shared =
      so3dfsi_take_shared(arena, so3dfsi_reduced_doubles(setup->symmetry),
                          (uint64_t)(so3dfsi_slab_doubles(&gridding->window) * setup->threads));
}

/* The sort comes first, as it may refuse the nodes. */
static so3dfs_status so3dfsi_gridding_prepare(so3dfsi_gridding *gridding, const double *rotations) {
  const so3dfsi_scaling deconvolution = {so3dfsi_lattice_deconvolution, &gridding->design->lattice};
  SO3DFSI_TRACE("plan");
  const so3dfs_status status = so3dfsi_nodes_sort(&gridding->nodes, gridding->kernels, rotations);
  if (status != SO3DFS_OK) return status;
  so3dfsi_window_prepare(&gridding->window);
  so3dfsi_spectra_touch(&gridding->front.spectra, gridding->threads);
  return so3dfsi_front_prepare(&gridding->front, NULL, deconvolution) ? SO3DFS_OK : SO3DFS_ERROR_FFTW;
}

static void so3dfsi_gridding_release(const so3dfsi_gridding *gridding) {
  so3dfsi_front_release(&gridding->front);
}

static void so3dfsi_gridding_run(so3dfsi_job *job, const so3dfsi_gridding *gridding, double *fhat,
                                 double *values) {
  const so3dfsi_work *const work = &gridding->design->work;
  const double share = /* of the degree and the beta stage */
      so3dfsi_cost(work, SO3DFSI_WORK_TABLE_ENTRY, SO3DFSI_WORK_BETA_EFFORT) / so3dfsi_whole_cost(work);
  if (job->adjoint) {
    so3dfsi_window_run(job, 1 - share, &gridding->window, values, gridding->shared);
    so3dfsi_front_run(job, share, &gridding->front, fhat, gridding->shared);
  } else {
    so3dfsi_front_run(job, share, &gridding->front, fhat, gridding->shared);
    so3dfsi_window_run(job, 1 - share, &gridding->window, values, gridding->shared);
  }
}

/* ==== The direct sum: one degree at one node ==================================================
 * The defining sum, for a handful of nodes. The kernels take a block row by row, with the same row of d_n.
 * Only the rows k >= 0 of d_n are stored, as d^{-k,l} = (-1)^(k+l) d^{k,-l}. Zeros around each take the
 * kernels' over-reads:
 *
 *     row 0    [zeros] d^{0,-L} ... d^{0,L} [zeros]
 *     row 1    [zeros] d^{1,-L} ... d^{1,L} [zeros]             d^{kl} is at    d + k stride + L + l
 *
 * The full block has the orders up to K and L. Both are n, unless there are order limits. */

enum { SO3DFSI_OVER_READ = SO3DFSI_MAX_LANES - 1 };

/* A node, as the sum needs it. */
typedef struct so3dfsi_direct_node {
  double t;                     /* tan(beta / 2) */
  so3dfsi_complex alpha, gamma; /* exp(-i alpha), exp(-i gamma) */
} so3dfsi_direct_node;

/* A worker's memory, for any degree. */
typedef struct so3dfsi_direct_scratch {
  double *block; /* a full one, and then zeros */
  double *d;
  ptrdiff_t stride;
  so3dfsi_complex *alphas, *gammas; /* exp(-i k alpha) and exp(-i l gamma), from -K and -L on */
  double *phases;                   /* the gammas as bundles */
  double *wedge;
} so3dfsi_direct_scratch;

typedef struct so3dfsi_full_block {
  int n, top_k, top_l; /* n, K and L */
} so3dfsi_full_block;

static so3dfsi_full_block so3dfsi_full_block_of(const so3dfsi_symmetry *symmetry, int n) {
  const so3dfsi_full_block block = {n, so3dfsi_full_top(&symmetry->left, n),
                                    so3dfsi_full_top(&symmetry->right, n)};
  return block;
}

static so3dfsi_direct_scratch so3dfsi_direct_scratch_layout(so3dfsi_arena *arena,
                                                            so3dfsi_full_block largest) {
  const int64_t rows = 2 * largest.top_k + 1, columns = 2 * largest.top_l + 1;
  so3dfsi_direct_scratch scratch;
  scratch.block = SO3DFSI_TAKE(arena, double, 2 * (rows * columns + SO3DFSI_OVER_READ));
  scratch.stride = so3dfsi_stride_in_doubles((ptrdiff_t)columns + SO3DFSI_OVER_READ);
  scratch.d = SO3DFSI_TAKE(arena, double, SO3DFSI_CACHED_DOUBLES + (largest.top_k + 1) * scratch.stride);
  if (!so3dfsi_is_counting(arena)) scratch.d += SO3DFSI_CACHED_DOUBLES; /* for the zeros before row 0 */
  scratch.alphas = SO3DFSI_TAKE(arena, so3dfsi_complex, rows);
  scratch.gammas = SO3DFSI_TAKE(arena, so3dfsi_complex, columns);
  scratch.phases = SO3DFSI_TAKE(arena, double, 2 * (columns + SO3DFSI_OVER_READ));
  scratch.wedge = SO3DFSI_TAKE(arena, double, so3dfsi_wedge_doubles(largest.n));
  return scratch;
}
SO3DFSI_REQUIRE(the_zeros_before_row_0_fit, (int)SO3DFSI_OVER_READ <= SO3DFSI_CACHED_DOUBLES);

/* Clears all that the kernels over-read. */
static void so3dfsi_direct_scratch_clear(const so3dfsi_direct_scratch *scratch, so3dfsi_full_block shape) {
  const ptrdiff_t rows = 2 * shape.top_k + 1, columns = 2 * shape.top_l + 1;
  so3dfsi_zero(scratch->block + 2 * rows * columns, 2 * (ptrdiff_t)SO3DFSI_OVER_READ);
  so3dfsi_zero(scratch->phases, 2 * (columns + SO3DFSI_OVER_READ));
  for (ptrdiff_t k = 0; k <= shape.top_k; k++) {
    so3dfsi_zero(scratch->d + k * scratch->stride - SO3DFSI_OVER_READ, SO3DFSI_OVER_READ);
    so3dfsi_zero(scratch->d + k * scratch->stride + columns, SO3DFSI_OVER_READ);
  }
}

/* Fills d_n and the phases at a node. Meanwhile it prefetches a full block, which has about a cache line for
 * each entry of the wedge. */
static void so3dfsi_direct_fill(const so3dfsi_direct_scratch *scratch, int lanes, so3dfsi_full_block shape,
                                const so3dfsi_direct_node *node, const double *ahead) {
  const ptrdiff_t stride = scratch->stride;
  double *const d = scratch->d + shape.top_l; /* at l = 0 */
  so3dfsi_powers(node->alpha, shape.top_k, scratch->alphas + shape.top_k);
  so3dfsi_powers(node->gamma, shape.top_l, scratch->gammas + shape.top_l);
  for (int i = 0; i <= 2 * shape.top_l; i++)
    so3dfsi_lane_set(scratch->phases + so3dfsi_bundled_place(i, lanes), lanes, scratch->gammas[i]);
  so3dfsi_wedge wedge = so3dfsi_wedge_begin(shape.n, node->t, scratch->wedge);
  wedge.last_column = so3dfsi_min(shape.top_k, shape.top_l);
  for (; wedge.k >= 0; so3dfsi_wedge_next(&wedge)) {
    const ptrdiff_t k = wedge.k, last = so3dfsi_min(wedge.k, shape.top_l),
                    end = so3dfsi_min(wedge.k, shape.top_k + 1);
    const double *const row = wedge.row;
    double sign = so3dfsi_sign(wedge.k);
    if (k <= shape.top_k) memcpy(d + k * stride - last, row - last, (size_t)(2 * last + 1) * sizeof *row);
    if (k > shape.top_l) continue;
    for (ptrdiff_t l = 0; l < end; l++) { /* the row's images in the columns k and -k */
      d[l * stride + k] = sign * row[l];
      d[l * stride - k] = row[-l];
      sign = -sign;
      SO3DFSI_PREFETCH_FAR(ahead);
      SO3DFSI_PREFETCH_FAR(ahead + SO3DFSI_CACHED_DOUBLES);
      ahead += 2 * (ptrdiff_t)SO3DFSI_CACHED_DOUBLES;
    }
  }
}

/* Row k of a block, with row k of factor * U_n. */
SO3DFSI_INLINE so3dfsi_row so3dfsi_direct_row(const so3dfsi_direct_scratch *scratch, double *block,
                                              so3dfsi_full_block shape, int k, so3dfsi_complex factor) {
  so3dfsi_row row;
  row.count = 2 * shape.top_l + 1;
  row.entries = block + 2 * (ptrdiff_t)row.count * (shape.top_k + k);
  row.d = scratch->d + abs(k) * scratch->stride;
  row.phases = scratch->phases;
  row.mirrored = k < 0;
  row.factor = so3dfsi_mul(factor, scratch->alphas[shape.top_k + k]);
  if (row.mirrored)
    row.factor = so3dfsi_scale(so3dfsi_sign(k + shape.top_l), row.factor); /* (-1)^(k+l), at l = -L */
  return row;
}

/* ==== The direct sum: all degrees =============================================================
 * A task is one degree, whose block stays in cache for all nodes. */

enum { SO3DFSI_SUM_LIMIT = 1000 }; /* nodes; more would be too few tasks for the threads, at a tiny N */

typedef struct so3dfsi_direct_sum {
  const so3dfsi_symmetry *symmetry;
  const so3dfsi_kernels *kernels;
  so3dfsi_projector projector;
  size_t count;
  so3dfsi_direct_node *nodes;
  so3dfsi_complex *terms;          /* degree n's part of value m is at n count + m */
  so3dfsi_direct_scratch *scratch; /* by worker */
} so3dfsi_direct_sum;

typedef struct so3dfsi_direct_call {
  const so3dfsi_direct_sum *direct;
  so3dfsi_array fhat;
  const double *values; /* for the adjoint */
  double full_doubles;  /* of all blocks */
} so3dfsi_direct_call;

/* Realness alone needs no projection: P is then taking the real part of the values. */
static bool so3dfsi_direct_sum_projects(const so3dfsi_symmetry *symmetry) {
  return symmetry->packed || so3dfsi_has_groups(symmetry);
}

static so3dfsi_work so3dfsi_direct_sum_work(const so3dfsi_symmetry *symmetry, size_t count) {
  const double n = symmetry->bandwidth + 1, degrees = (double)count * n, block = so3dfsi_mean_block(symmetry);
  so3dfsi_work work = {{0}};
  work.of[SO3DFSI_WORK_DIRECT_DEGREE] = degrees;
  work.of[SO3DFSI_WORK_DIRECT_ROW] = degrees * n;
  work.of[SO3DFSI_WORK_DIRECT_TERM] = degrees * block;
  work.of[SO3DFSI_WORK_DIRECT_ENTRY] = n * block;
  return work;
}

static void so3dfsi_direct_sum_layout(so3dfsi_direct_sum *direct, so3dfsi_arena *arena,
                                      const so3dfsi_setup *setup, size_t count) {
  const so3dfsi_symmetry *const symmetry = setup->callers;
  direct->symmetry = symmetry;
  direct->kernels = setup->kernels;
  so3dfsi_projector_layout(&direct->projector, arena, symmetry, setup->kernels,
                           so3dfsi_direct_sum_projects(symmetry) ? setup->threads : 0);
  direct->count = count;
  direct->nodes = SO3DFSI_TAKE(arena, so3dfsi_direct_node, count);
  direct->terms = SO3DFSI_TAKE(arena, so3dfsi_complex, (uint64_t)count * ((uint64_t)symmetry->bandwidth + 1));
  direct->scratch = SO3DFSI_TAKE(arena, so3dfsi_direct_scratch, setup->threads);
  for (int worker = 0; worker < setup->threads; worker++) {
    const so3dfsi_direct_scratch scratch =
        so3dfsi_direct_scratch_layout(arena, so3dfsi_full_block_of(symmetry, symmetry->bandwidth));
    if (!so3dfsi_is_counting(arena)) direct->scratch[worker] = scratch;
  }
}

static so3dfs_status so3dfsi_direct_sum_prepare(so3dfsi_direct_sum *direct, const double *rotations) {
  if (!so3dfsi_all_finite(rotations, 3 * direct->count)) return SO3DFS_ERROR_NONFINITE_NODE;
  for (size_t m = 0; m < direct->count; m++) {
    const double *const rotation = rotations + 3 * m;
    direct->nodes[m].t = tan(so3dfsi_tamed(rotation[SO3DFSI_BETA] / 2));
    direct->nodes[m].alpha = so3dfsi_cis(so3dfsi_tamed(-rotation[SO3DFSI_ALPHA]));
    direct->nodes[m].gamma = so3dfsi_cis(so3dfsi_tamed(-rotation[SO3DFSI_GAMMA]));
  }
  SO3DFSI_TRACE("plan");
  return SO3DFS_OK;
}

/* to = P from, between the caller's block and a full one. */
static void so3dfsi_direct_project(const so3dfsi_direct_sum *direct, int n, so3dfsi_array from,
                                   so3dfsi_array to, int worker) {
  if (so3dfsi_direct_sum_projects(direct->symmetry))
    so3dfsi_project_block(&direct->projector, n, from, to, worker);
  else
    memcpy(to.data, from.data,
           (size_t)so3dfsi_block_doubles(direct->symmetry, SO3DFSI_FULL, n) * sizeof *to.data);
}

/* A degree's share of the progress is that of its block. */
static double so3dfsi_degree_share(const so3dfsi_direct_call *call, int n) {
  return (double)so3dfsi_block_doubles(call->direct->symmetry, SO3DFSI_FULL, n) / call->full_doubles;
}

static void so3dfsi_direct_forward_task(so3dfsi_job *job, void *context, int index, int worker) {
  const so3dfsi_direct_call *const call = (const so3dfsi_direct_call *)context;
  const so3dfsi_direct_sum *const direct = call->direct;
  const so3dfsi_direct_scratch *const scratch = &direct->scratch[worker];
  const int bandwidth = direct->symmetry->bandwidth, n = bandwidth - index;
  const so3dfsi_array theirs = so3dfsi_array_at(&direct->projector, call->fhat, n);
  const so3dfsi_complex root = {sqrt(2 * n + 1), 0};
  /* The kernel reads a little past a block. Each later block has at least one entry to take that. */
  const bool in_place = n + SO3DFSI_OVER_READ <= bandwidth && !so3dfsi_direct_sum_projects(direct->symmetry);
  double *const block = in_place ? theirs.data : scratch->block;
  const so3dfsi_full_block shape = so3dfsi_full_block_of(direct->symmetry, n);
  so3dfsi_direct_scratch_clear(scratch, shape);
  if (!in_place) so3dfsi_direct_project(direct, n, theirs, so3dfsi_array_of(SO3DFSI_FULL, block), worker);
  for (size_t m = 0; m < direct->count; m++) {
    so3dfsi_complex sum = {0, 0};
    so3dfsi_direct_fill(scratch, direct->kernels->lanes, shape, &direct->nodes[m], block);
    for (int k = -shape.top_k; k <= shape.top_k; k++) {
      const so3dfsi_row row = so3dfsi_direct_row(scratch, block, shape, k, root);
      sum = so3dfsi_add(sum, direct->kernels->sum_row(&row));
    }
    direct->terms[(size_t)n * direct->count + m] = sum;
  }
  so3dfsi_advance(job, worker, so3dfsi_degree_share(call, n));
}

static void so3dfsi_direct_adjoint_task(so3dfsi_job *job, void *context, int index, int worker) {
  const so3dfsi_direct_call *const call = (const so3dfsi_direct_call *)context;
  const so3dfsi_direct_sum *const direct = call->direct;
  const so3dfsi_symmetry *const symmetry = direct->symmetry;
  const so3dfsi_direct_scratch *const scratch = &direct->scratch[worker];
  const int n = symmetry->bandwidth - index;
  const so3dfsi_array theirs = so3dfsi_array_at(&direct->projector, call->fhat, n);
  const double *const ahead = symmetry->packed ? scratch->block : theirs.data;
  const so3dfsi_full_block shape = so3dfsi_full_block_of(direct->symmetry, n);
  so3dfsi_direct_scratch_clear(scratch, shape);
  so3dfsi_zero(scratch->block, (ptrdiff_t)so3dfsi_block_doubles(symmetry, SO3DFSI_FULL, n));
  for (size_t m = 0; m < direct->count; m++) {
    const so3dfsi_complex value = symmetry->real ? so3dfsi_make(call->values[m], 0)
                                                 : so3dfsi_make(call->values[2 * m], call->values[2 * m + 1]);
    const so3dfsi_complex factor =
        so3dfsi_scale(sqrt(2 * n + 1), so3dfsi_conj(value)); /* the kernel conjugates */
    so3dfsi_direct_fill(scratch, direct->kernels->lanes, shape, &direct->nodes[m], ahead);
    for (int k = -shape.top_k; k <= shape.top_k; k++) {
      const so3dfsi_row row = so3dfsi_direct_row(scratch, scratch->block, shape, k, factor);
      direct->kernels->add_row(&row);
    }
  }
  so3dfsi_direct_project(direct, n, so3dfsi_array_of(SO3DFSI_FULL, scratch->block), theirs, worker);
  so3dfsi_advance(job, worker, so3dfsi_degree_share(call, n));
}

/* Adds up the degrees, in an order that does not depend on the threads. */
static void so3dfsi_direct_sum_values(const so3dfsi_direct_sum *direct, double *values) {
  for (size_t m = 0; m < direct->count; m++) {
    so3dfsi_complex sum = {0, 0};
    for (size_t n = 0; n <= (size_t)direct->symmetry->bandwidth; n++)
      sum = so3dfsi_add(sum, direct->terms[n * direct->count + m]);
    if (direct->symmetry->real)
      values[m] = sum.re;
    else
      ((so3dfsi_complex *)values)[m] = sum;
  }
}

static void so3dfsi_direct_sum_run(so3dfsi_job *job, const so3dfsi_direct_sum *direct, double *fhat,
                                   double *values) {
  so3dfsi_direct_call call = {direct, so3dfsi_array_of(so3dfsi_callers_storage(direct->symmetry), fhat),
                              values, (double)so3dfsi_array_doubles(direct->symmetry, SO3DFSI_FULL)};
  so3dfsi_run(job, 1, direct->symmetry->bandwidth + 1,
              job->adjoint ? so3dfsi_direct_adjoint_task : so3dfsi_direct_forward_task, &call);
  if (values && !job->adjoint && !job->cancelled) so3dfsi_direct_sum_values(direct, values);
  SO3DFSI_TRACE("direct");
}

/* ==== Quadrature: the rules in beta ===========================================================
 * A rule has rising nodes in [0, pi], with weights for the measure sin(beta) / 2. All that the grids know of
 * it is its entry in so3dfsi_rules. There are two kinds:
 *
 *   - A weighted sum. Its nodes are symmetric about pi/2, and it integrates the polynomials in cos(beta) up
 *     to the degree 2N. Its grids have 2N+2 steps, and drop the nodes that the groups make equal.
 *   - A rule with an analysis of its own, which the beta stage takes as matrices. Its grids have 2N+1 steps,
 *     and keep all their nodes. */

typedef struct so3dfsi_rule_node {
  double beta, weight;
} so3dfsi_rule_node;

typedef struct so3dfsi_rule {
  int (*count)(int bandwidth); /* of its nodes */
  /* A weighted sum is asked only for b up to the middle. The weights may have any common factor. */
  so3dfsi_rule_node (*node)(int bandwidth, int b);
  so3dfsi_spacing spacing;    /* LISTED always works; the others allow an FFT */
  so3dfsi_analysis *analysis; /* null for a weighted sum */
} so3dfsi_rule;

static int so3dfsi_clenshaw_curtis_count(int bandwidth) { return 2 * bandwidth + 1; }

static so3dfsi_rule_node so3dfsi_clenshaw_curtis_node(int bandwidth, int b) {
  so3dfsi_rule_node node = {SO3DFSI_PI / 2, 1};
  if (bandwidth == 0) return node;
  double sum = 0; /* of cos(2m beta) / (4m^2 - 1), over 0 < |m| <= N, with the two ends halved */
  for (int m = bandwidth; m > 0; m--)
    sum += (m == bandwidth ? 1 : 2) * cos(SO3DFSI_PI * (m * b % (2 * bandwidth)) / bandwidth) /
           (4.0 * m * m - 1);
  node.beta = SO3DFSI_PI * b / (2 * bandwidth);
  node.weight = (b == 0 ? 0.25 : 0.5) * (1 - sum) / bandwidth;
  return node;
}

typedef struct so3dfsi_legendre {
  double value, slope; /* P_n(cos beta), and its derivative by beta */
} so3dfsi_legendre;

/* The Fourier series, sum over m of a_m a_{n-m} cos((n - 2m) beta) with a_m = C(2m, m) / 4^m, keeps its
 * digits near the poles. The terms m and n - m are equal. */
static so3dfsi_legendre so3dfsi_legendre_at(int n, double beta) {
  const uint64_t turns = so3dfsi_turns(beta);
  so3dfsi_legendre sum = {0, 0};
  double term = 1; /* a_m a_{n-m} */
  for (int m = 1; m <= n; m++) term *= 1 - 0.5 / m;
  for (int m = 0; 2 * m <= n; m++) {
    const so3dfsi_complex wave =
        so3dfsi_scale(2 * m < n ? 2 * term : term, so3dfsi_harmonic(n - 2 * m, turns));
    sum.value += wave.re;
    sum.slope += (2 * m - n) * wave.im;
    term *= (2.0 * m + 1) * (n - m) / ((m + 1.0) * (2 * (n - m) - 1));
  }
  return sum;
}

static int so3dfsi_gauss_legendre_count(int bandwidth) { return bandwidth + 1; }

/* Root b of P_{N+1}, by Newton's method from its asymptotic place. */
static so3dfsi_rule_node so3dfsi_gauss_legendre_node(int bandwidth, int b) {
  const int n = bandwidth + 1, iterations = 4;
  so3dfsi_rule_node node = {SO3DFSI_PI * (b + 0.75) / (n + 0.5), 0};
  for (int i = 0; i < iterations; i++) {
    const so3dfsi_legendre p = so3dfsi_legendre_at(n, node.beta);
    node.beta -= p.value / p.slope;
  }
  const double slope = so3dfsi_legendre_at(n, node.beta).slope;
  node.weight = 1 / (slope * slope);
  return node;
}

static int so3dfsi_kostelec_rockmore_count(int bandwidth) { return 2 * bandwidth + 2; }

/* The weight is sin(beta) times the sum over i <= N of sin((2i+1) beta) / (2i+1). */
static so3dfsi_rule_node so3dfsi_kostelec_rockmore_node(int bandwidth, int b) {
  const int turn = 8 * (bandwidth + 1); /* in half steps */
  so3dfsi_rule_node node = {SO3DFSI_PI * (2 * b + 1) / (4 * (bandwidth + 1)), 0};
  for (int i = bandwidth; i >= 0; i--)
    node.weight -= so3dfsi_root_of_unity((2 * i + 1) * (2 * b + 1) % turn, turn).im / (2 * i + 1);
  node.weight *= sin(node.beta);
  return node;
}

static int so3dfsi_mcewen_wiaux_count(int bandwidth) { return bandwidth + 1; }

/* exp(i m beta_b), for m >= 0. */
static so3dfsi_complex so3dfsi_mcewen_wiaux_wave(int bandwidth, int b, int m) {
  const int turn = 2 * (2 * bandwidth + 1); /* in half steps */
  return so3dfsi_conj(so3dfsi_root_of_unity(m * (2 * b + 1) % turn, turn));
}

/* w_m exp(-i m beta_b), where w_m = 1 / (1 - m^2) is the mean of cos(m beta), or 0 if m is odd. */
static so3dfsi_complex so3dfsi_mcewen_wiaux_term(int bandwidth, int b, int m) {
  if (m % 2 != 0) return so3dfsi_make(0, 0);
  const so3dfsi_complex wave =
      so3dfsi_scale(1 / (1 - (double)m * m), so3dfsi_mcewen_wiaux_wave(bandwidth, b, abs(m)));
  return m < 0 ? wave : so3dfsi_conj(wave);
}

/* The nodes and their mirror images at -beta are 2N+1 equal steps round the circle. The node at pi is its own
 * image. So they give a column's G_i, and analysis needs the sums over i of w_{j-i} G_i. Node b's share in
 * those is
 *
 *     exp(i j beta_b) (copies / (2N+1)) sum over m from j - N to j + N of w_m exp(-i m beta_b).
 *
 * From one j to the next, that sum gains a term and loses one. */
static void so3dfsi_mcewen_wiaux_analysis(int bandwidth, int b, so3dfsi_complex *waves) {
  const double share = (b < bandwidth ? 2.0 : 1.0) / (2 * bandwidth + 1);
  so3dfsi_complex sum = {0, 0};
  for (int m = -bandwidth; m <= bandwidth; m++)
    sum = so3dfsi_add(sum, so3dfsi_mcewen_wiaux_term(bandwidth, b, m));
  for (int j = 0; j <= bandwidth; j++) {
    waves[j] = so3dfsi_scale(share, so3dfsi_mul(so3dfsi_mcewen_wiaux_wave(bandwidth, b, j), sum));
    sum = so3dfsi_add(sum, so3dfsi_mcewen_wiaux_term(bandwidth, b, j + bandwidth + 1));
    sum = so3dfsi_sub(sum, so3dfsi_mcewen_wiaux_term(bandwidth, b, j - bandwidth));
  }
}

/* Its weight is its share in j = 0. */
static so3dfsi_rule_node so3dfsi_mcewen_wiaux_node(int bandwidth, int b) {
  so3dfsi_rule_node node = {b < bandwidth ? SO3DFSI_PI * (2 * b + 1) / (2 * bandwidth + 1) : SO3DFSI_PI, 0};
  for (int m = bandwidth; m > 0; m--) node.weight += 2 * so3dfsi_mcewen_wiaux_term(bandwidth, b, m).re;
  node.weight = (b < bandwidth ? 2 : 1) * (node.weight + 1);
  return node;
}

/* In the order of so3dfs_rule. */
static const so3dfsi_rule so3dfsi_rules[] = {
    {so3dfsi_clenshaw_curtis_count, so3dfsi_clenshaw_curtis_node, SO3DFSI_WITH_POLES, NULL},
    {so3dfsi_gauss_legendre_count, so3dfsi_gauss_legendre_node, SO3DFSI_LISTED, NULL},
    {so3dfsi_kostelec_rockmore_count, so3dfsi_kostelec_rockmore_node, SO3DFSI_STAGGERED, NULL},
    {so3dfsi_mcewen_wiaux_count, so3dfsi_mcewen_wiaux_node, SO3DFSI_LISTED, so3dfsi_mcewen_wiaux_analysis},
};

/* Null for an unknown one. */
static const so3dfsi_rule *so3dfsi_rule_of(so3dfs_rule rule) {
  return (unsigned)rule < sizeof so3dfsi_rules / sizeof *so3dfsi_rules ? &so3dfsi_rules[rule] : NULL;
}

/* Whether a node lies where the rule's spacing says. */
static bool so3dfsi_keeps_spacing(so3dfsi_spacing spacing, int count, int b, double beta) {
  if (spacing == SO3DFSI_LISTED || count == 1) return true;
  const double share = spacing == SO3DFSI_STAGGERED ? (b + 0.5) / count : b / (count - 1.0);
  return fabs(beta - SO3DFSI_PI * share) < 1e-14;
}

/* All nodes of a rule, with weights that sum to 1. */
static void so3dfsi_rule_fill(const so3dfsi_rule *rule, int bandwidth, double *betas, double *weights) {
  const int count = rule->count(bandwidth);
  const int asked = rule->analysis ? count : (count + 1) / 2;
  double sum = 0;
  for (int b = 0; b < asked; b++) {
    const so3dfsi_rule_node node = rule->node(bandwidth, b);
    const int mirror = rule->analysis ? b : count - 1 - b;
    SO3DFS_ASSERT(so3dfsi_keeps_spacing(rule->spacing, count, b, node.beta));
    betas[b] = node.beta;
    if (!rule->analysis) betas[mirror] = b < mirror ? SO3DFSI_PI - node.beta : SO3DFSI_PI / 2;
    weights[b] = weights[mirror] = node.weight;
    sum += b < mirror ? 2 * node.weight : node.weight;
  }
  for (int b = 0; b < count; b++) weights[b] /= sum;
}

/* The spacing that the beta stage is told. Matrices are faster than an FFT up to a bandwidth that rises with
 * the largest prime of its length. */
static so3dfsi_spacing so3dfsi_fastest_spacing(const so3dfsi_rule *rule, int bandwidth) {
  const int for_small_primes = 64, for_each_prime = 6, at_most = 1024;
  if (rule->spacing == SO3DFSI_LISTED || bandwidth < for_small_primes) return SO3DFSI_LISTED;
  const so3dfsi_betas betas = {rule->spacing, rule->count(bandwidth), 0, 0, 0};
  const int prime = so3dfsi_largest_prime_factor(so3dfsi_beta_fft_length(betas));
  if (prime > 7 && bandwidth < so3dfsi_min(for_small_primes + for_each_prime * prime, at_most))
    return SO3DFSI_LISTED;
  return rule->spacing;
}

/* ==== Quadrature: the nodes of one beta =======================================================
 * A beta has the points of one period of each fold. The half turns and inversion map them to each other:
 *
 *     left       (pi - alpha, pi - beta, gamma + pi)
 *     right      (alpha + pi, pi - beta, pi - gamma)
 *     inversion  (pi - gamma, beta, pi - alpha)
 *
 * So with a half turn the betas past pi/2 are dropped. At each other beta, the point with the least gamma,
 * then alpha, stands for its class, and is a node. The equator, beta = pi/2, has classes of its own. */

typedef struct so3dfsi_circle {
  int points; /* in a period of the fold */
  int pi;     /* how many steps pi is, within that period */
} so3dfsi_circle;

/* The numbers of a point's steps. */
typedef struct so3dfsi_site {
  int alpha, gamma;
} so3dfsi_site;

/* Nodes at one alpha and consecutive gammas. */
typedef struct so3dfsi_run_of_nodes {
  uint32_t first; /* how many nodes of its beta come before */
  uint16_t alpha, gamma, length;
  uint16_t copies; /* the points that each stands for, at its beta and at the mirrored one */
} so3dfsi_run_of_nodes;
SO3DFSI_REQUIRE(a_run_can_count_the_points_of_a_circle, 2 * SO3DFS_MAX_BANDWIDTH + 3 <= UINT16_MAX);

/* The nodes of one beta, by alpha and then gamma. Strip s has the runs from starts[s] to before starts[s +
 * 1]. */
typedef struct so3dfsi_sites {
  so3dfsi_run_of_nodes *runs;
  size_t *starts;
  size_t count; /* of the nodes */
} so3dfsi_sites;

/* The fewest points that make 2K+2 or more in a whole turn, where K is the bandwidth, or less with an order
 * limit. A limit that leaves only the order 0 has one point. */
static so3dfsi_circle so3dfsi_circle_make(const so3dfsi_symmetry *symmetry, const so3dfsi_side *side) {
  const so3dfsi_circle one_point = {1, 0};
  if (side->limit == 0 && symmetry->bandwidth > 0) return one_point;
  const bool is_odd = side->fold % 2 != 0; /* if not, pi is a whole number of periods */
  so3dfsi_circle circle = {(2 * side->limit + 1) / side->fold + 1, 0};
  if (is_odd && (so3dfsi_has_half_turn(symmetry) || symmetry->inversion))
    circle.points += circle.points % 2; /* pi must be a point */
  if (is_odd) circle.pi = circle.points / 2;
  return circle;
}

/* The step of pi plus so many steps, which may be negative. */
static int so3dfsi_past_pi(so3dfsi_circle circle, int steps) {
  return (circle.points + circle.pi + steps) % circle.points;
}

static so3dfsi_site so3dfsi_site_image(const so3dfsi_circle *circles, so3dfsi_mirror mirror,
                                       so3dfsi_site site) {
  so3dfsi_site from_pi = {-site.gamma, -site.alpha}; /* by inversion */
  if (mirror == SO3DFSI_LEFT) from_pi.alpha = -site.alpha, from_pi.gamma = site.gamma;
  if (mirror == SO3DFSI_RIGHT) from_pi.alpha = site.alpha, from_pi.gamma = -site.gamma;
  const so3dfsi_site image = {so3dfsi_past_pi(circles[0], from_pi.alpha),
                              so3dfsi_past_pi(circles[1], from_pi.gamma)};
  return image;
}

/* How many points a site stands for; 0 if another stands for it. As in so3dfsi_orbit, each mirror doubles the
 * list of its images. */
static int so3dfsi_site_copies(const so3dfsi_symmetry *symmetry, const so3dfsi_circle *circles,
                               so3dfsi_site site, bool equator) {
  so3dfsi_site images[SO3DFSI_MAX_IMAGES];
  bool is_across[SO3DFSI_MAX_IMAGES]; /* whether an image lies at pi - beta */
  int count = 1, fixed = 1;
  images[0] = site;
  is_across[0] = false;
  for (int m = 0; m < symmetry->mirror_count; m++) {
    const so3dfsi_mirror mirror = symmetry->mirrors[m];
    if (mirror == SO3DFSI_REAL) continue; /* it moves no point */
    for (int i = 0; i < count; i++) {
      images[count + i] = so3dfsi_site_image(circles, mirror, images[i]);
      is_across[count + i] = mirror == SO3DFSI_INVERSION ? is_across[i] : !is_across[i];
    }
    count *= 2;
  }
  for (int i = 1; i < count; i++) {
    const so3dfsi_site image = images[i];
    if (is_across[i] && !equator) continue;
    if (image.gamma < site.gamma || (image.gamma == site.gamma && image.alpha < site.alpha)) return 0;
    if (image.gamma == site.gamma && image.alpha == site.alpha) fixed++;
  }
  return count / fixed;
}

static void so3dfsi_sites_fill(so3dfsi_sites *sites, const so3dfsi_symmetry *symmetry,
                               const so3dfsi_circle *circles, int lanes, bool equator) {
  size_t runs = 0;
  sites->starts[0] = 0;
  sites->count = 0;
  for (int alpha = 0; alpha < circles[0].points; alpha++) {
    int before = 0; /* the copies of the previous gamma */
    for (int gamma = 0; gamma < circles[1].points; gamma++) {
      const so3dfsi_site site = {alpha, gamma};
      const int copies = so3dfsi_site_copies(symmetry, circles, site, equator);
      if (copies > 0) {
        const so3dfsi_run_of_nodes run = {(uint32_t)sites->count, (uint16_t)alpha, (uint16_t)gamma, 0,
                                          (uint16_t)copies};
        if (copies != before) sites->runs[runs++] = run;
        sites->runs[runs - 1].length++;
        sites->count++;
      }
      before = copies;
    }
    sites->starts[alpha / lanes + 1] = runs;
  }
}

/* ==== Quadrature: all nodes ===================================================================
 * They come beta by beta. All betas have the same sites, except the last one, which may be the equator:
 *
 *     node i of beta b is number    b usual.count + i */

typedef struct so3dfsi_quadrature {
  const so3dfsi_symmetry *symmetry;
  const so3dfsi_rule *rule;
  int lanes, strips;
  so3dfsi_circle circles[2]; /* alpha, gamma */
  so3dfsi_betas betas;       /* all of the rule's, and the count of those that are not dropped */
  double *angles, *weights;  /* of all */
  so3dfsi_sites usual, last;
} so3dfsi_quadrature;

static so3dfsi_sites so3dfsi_sites_layout(const so3dfsi_quadrature *quadrature, so3dfsi_arena *arena) {
  const int64_t points = (int64_t)quadrature->circles[0].points * quadrature->circles[1].points;
  so3dfsi_sites sites = {NULL, NULL, 0};
  sites.runs = SO3DFSI_TAKE(arena, so3dfsi_run_of_nodes, points);
  sites.starts = SO3DFSI_TAKE(arena, size_t, quadrature->strips + 1);
  return sites;
}

static void so3dfsi_quadrature_layout(so3dfsi_quadrature *quadrature, so3dfsi_arena *arena,
                                      const so3dfsi_setup *setup, const so3dfsi_rule *rule) {
  const so3dfsi_symmetry *const symmetry = setup->callers;
  const int all = rule->count(symmetry->bandwidth);
  so3dfsi_betas betas = {so3dfsi_fastest_spacing(rule, symmetry->bandwidth), all, 0, all, 0};
  if (so3dfsi_has_half_turn(symmetry)) betas.count = (all + 1) / 2;
  if (rule->analysis)
    betas.all = 2 * all; /* with their images about pi/2, which the beta stage then leaves out */
  SO3DFS_ASSERT(!rule->analysis || !so3dfsi_has_groups(symmetry));
  quadrature->symmetry = symmetry;
  quadrature->rule = rule;
  quadrature->circles[0] = so3dfsi_circle_make(symmetry, &symmetry->left);
  quadrature->circles[1] = so3dfsi_circle_make(symmetry, &symmetry->right);
  if (rule->analysis) {
    quadrature->circles[0].points = 2 * symmetry->left.limit + 1;
    quadrature->circles[1].points = 2 * symmetry->right.limit + 1;
  }
  quadrature->lanes = setup->kernels->lanes;
  quadrature->strips = so3dfsi_ceil_div(quadrature->circles[0].points, quadrature->lanes);
  quadrature->betas = betas;
  quadrature->angles = SO3DFSI_TAKE(arena, double, all);
  quadrature->weights = SO3DFSI_TAKE(arena, double, all);
  quadrature->usual = so3dfsi_sites_layout(quadrature, arena);
  quadrature->last = so3dfsi_sites_layout(quadrature, arena);
}

static void so3dfsi_quadrature_prepare(so3dfsi_quadrature *quadrature) {
  const so3dfsi_symmetry *const symmetry = quadrature->symmetry;
  const bool ends_at_the_equator = so3dfsi_has_half_turn(symmetry) && quadrature->betas.all % 2 != 0;
  so3dfsi_rule_fill(quadrature->rule, symmetry->bandwidth, quadrature->angles, quadrature->weights);
  so3dfsi_sites_fill(&quadrature->usual, symmetry, quadrature->circles, quadrature->lanes, false);
  so3dfsi_sites_fill(&quadrature->last, symmetry, quadrature->circles, quadrature->lanes,
                     ends_at_the_equator);
}

static const so3dfsi_sites *so3dfsi_sites_at(const so3dfsi_quadrature *quadrature, int b) {
  return b < quadrature->betas.count - 1 ? &quadrature->usual : &quadrature->last;
}

static size_t so3dfsi_quadrature_count(const so3dfsi_quadrature *quadrature) {
  return (size_t)(quadrature->betas.count - 1) * quadrature->usual.count + quadrature->last.count;
}

/* What a beta's weight leaves for each of its points. A node has that times its copies. */
static double so3dfsi_per_point(const so3dfsi_quadrature *quadrature, double weight) {
  return weight / quadrature->circles[0].points / quadrature->circles[1].points;
}

/* What analysis multiplies the value at a point by. A rule with its own matrices has its weights in those. */
static double so3dfsi_point_weight(const so3dfsi_quadrature *quadrature, int b) {
  return so3dfsi_per_point(quadrature, quadrature->rule->analysis ? 1 : quadrature->weights[b]);
}

/* Either array may be null. */
static void so3dfsi_quadrature_list(const so3dfsi_quadrature *quadrature, double *rotations,
                                    double *weights) {
  const so3dfsi_side left = quadrature->symmetry->left, right = quadrature->symmetry->right;
  const double alphas = (double)quadrature->circles[0].points * left.fold; /* in a whole turn */
  const double gammas = (double)quadrature->circles[1].points * right.fold;
  const double first_alpha = so3dfsi_radians(left.azimuth), first_gamma = -so3dfsi_radians(right.azimuth);
  for (int b = 0; b < quadrature->betas.count; b++) {
    const so3dfsi_sites *const sites = so3dfsi_sites_at(quadrature, b);
    for (const so3dfsi_run_of_nodes *run = sites->runs; run < sites->runs + sites->starts[quadrature->strips];
         run++)
      for (int gamma = run->gamma; gamma < run->gamma + run->length; gamma++) {
        if (weights) *weights++ = so3dfsi_per_point(quadrature, quadrature->weights[b]) * run->copies;
        if (!rotations) continue;
        *rotations++ = first_alpha + 2 * SO3DFSI_PI * run->alpha / alphas;
        *rotations++ = quadrature->angles[b];
        *rotations++ = first_gamma + 2 * SO3DFSI_PI * gamma / gammas;
      }
  }
}

/* ==== Quadrature: from the spectra to the nodes ===============================================
 * A grid is the front alone, with no oversampling and no window. A task is one plane, whose strips are
 * copied to the values of its nodes. Analysis is the adjoint, applied to the weighted values. */

typedef struct so3dfsi_grid_call {
  const so3dfsi_quadrature *quadrature;
  const so3dfsi_plane *plane;
  int planes;
  bool exchanged; /* whether the stages have exchanged the sides */
  double *halves; /* a half plane for each worker */
  double *values; /* the caller's; analysis only reads them */
} so3dfsi_grid_call;

/* Copies a value of so many parts out of a lane; or, in the adjoint, weighted into it. */
SO3DFSI_INLINE void so3dfsi_copy_value(double *value, double *lane, ptrdiff_t lanes, double weight,
                                       const ptrdiff_t parts, const bool adjoint) {
  SO3DFSI_UNROLL
  for (ptrdiff_t part = 0; part < parts; part++)
    if (adjoint)
      lane[part * lanes] = weight * value[part];
    else
      value[part] = lane[part * lanes];
}

/* Copies the values at one beta out of strip number s, or weighted into it. They have so many parts. In a
 * real space, an odd b is the strip's imaginary part. */
SO3DFSI_INLINE void so3dfsi_grid_copy_with(const so3dfsi_grid_call *call, int b, int s, so3dfsi_strip strip,
                                           const ptrdiff_t parts, const bool adjoint) {
  const so3dfsi_quadrature *const quadrature = call->quadrature;
  const so3dfsi_sites sites = *so3dfsi_sites_at(quadrature, b);
  const ptrdiff_t lanes = quadrature->lanes, page = 512;
  /* The values are prefetched a page ahead, as long as a whole beta follows to hold that place. */
  const ptrdiff_t ahead = b + 2 < quadrature->betas.count && (ptrdiff_t)sites.count >= page ? page : 0;
  double *const line = strip.line + (parts == 1 ? b % 2 * lanes : 0);
  for (const so3dfsi_run_of_nodes *run = sites.runs + sites.starts[s]; run < sites.runs + sites.starts[s + 1];
       run++) {
    const double weight = so3dfsi_point_weight(quadrature, b) * run->copies;
    const int32_t *place = strip.places + run->gamma;
    double *const lane = line + run->alpha % lanes;
    double *value = call->values + ((size_t)b * quadrature->usual.count + run->first) * (size_t)parts;
    for (const double *const end = value + run->length * parts; value < end; value += parts, place++) {
      SO3DFSI_PREFETCH(value + ahead);
      so3dfsi_copy_value(value, lane + *place, lanes, weight, parts, adjoint);
    }
  }
}

/* The same if the stages have exchanged the sides. The strip then has a few gammas in its lanes, and all
 * alphas, so it holds a piece of every run. */
SO3DFSI_INLINE void so3dfsi_grid_copy_exchanged(const so3dfsi_grid_call *call, int b, int s,
                                                so3dfsi_strip strip, const ptrdiff_t parts,
                                                const bool adjoint) {
  const so3dfsi_quadrature *const quadrature = call->quadrature;
  const so3dfsi_sites sites = *so3dfsi_sites_at(quadrature, b);
  const int lanes = quadrature->lanes, first_gamma = s * lanes;
  const double unit_weight = so3dfsi_point_weight(quadrature, b);
  double *const line = strip.line + (parts == 1 ? b % 2 * lanes : 0);
  for (const so3dfsi_run_of_nodes *run = sites.runs; run < sites.runs + sites.starts[quadrature->strips];
       run++) {
    const int end = so3dfsi_min(run->gamma + run->length, first_gamma + lanes);
    double *const values = call->values + ((size_t)b * quadrature->usual.count + run->first) * (size_t)parts;
    for (int gamma = so3dfsi_max(run->gamma, first_gamma); gamma < end; gamma++)
      so3dfsi_copy_value(values + (gamma - run->gamma) * parts,
                         line + strip.places[run->alpha] + (gamma - first_gamma), lanes,
                         unit_weight * run->copies, parts, adjoint);
  }
}

/* For the one or two betas of a plane. */
SO3DFSI_INLINE void so3dfsi_grid_copy_betas(const so3dfsi_grid_call *call, int first, int end, int s,
                                            so3dfsi_strip strip, const ptrdiff_t parts, const bool adjoint) {
  for (int b = first; b < so3dfsi_min(end, call->quadrature->betas.count); b++)
    if (call->exchanged)
      so3dfsi_grid_copy_exchanged(call, b, s, strip, parts, adjoint);
    else
      so3dfsi_grid_copy_with(call, b, s, strip, parts, adjoint);
}

SO3DFSI_INLINE void so3dfsi_grid_copy(const so3dfsi_grid_call *call, int index, int s, so3dfsi_strip strip,
                                      const bool adjoint) {
  if (call->quadrature->symmetry->real)
    so3dfsi_grid_copy_betas(call, 2 * index, 2 * index + 2, s, strip, 1, adjoint);
  else
    so3dfsi_grid_copy_betas(call, index, index + 1, s, strip, 2, adjoint);
}

static void so3dfsi_synthesis_task(so3dfsi_job *job, void *context, int index, int worker) {
  const so3dfsi_grid_call *const call = (const so3dfsi_grid_call *)context;
  const so3dfsi_plane *const plane = call->plane;
  double *const half = call->halves + plane->half_size * worker;
  for (int vector = 0; vector < plane->vectors; vector++)
    so3dfsi_plane_along_alpha(plane, index, vector, half, worker);
  for (int s = 0; s < plane->strips; s++) {
    so3dfsi_plane_along_gamma(plane, half, s, worker);
    so3dfsi_grid_copy(call, index, s, so3dfsi_plane_strip(plane, worker), false);
  }
  so3dfsi_advance(job, worker, 1.0 / call->planes);
}

static void so3dfsi_analysis_task(so3dfsi_job *job, void *context, int index, int worker) {
  const so3dfsi_grid_call *const call = (const so3dfsi_grid_call *)context;
  const so3dfsi_plane *const plane = call->plane;
  const so3dfsi_strip strip = so3dfsi_plane_strip(plane, worker);
  double *const half = call->halves + plane->half_size * worker;
  for (int s = 0; s < plane->strips; s++) {
    so3dfsi_zero(strip.line, plane->line_size); /* for the points that are no nodes */
    so3dfsi_grid_copy(call, index, s, strip, true);
    so3dfsi_plane_along_gamma_adjoint(plane, half, s, SO3DFSI_COPY, worker);
  }
  for (int vector = 0; vector < plane->vectors; vector++)
    so3dfsi_plane_along_alpha_adjoint(plane, index, vector, half, worker);
  so3dfsi_advance(job, worker, 1.0 / call->planes);
}

/* ==== Plans: the Wigner transform =============================================================
 * The degree stage, with the caller's cube as the next stage. */

struct so3dfs_wigner {
  so3dfsi_arena arena;
  so3dfsi_symmetry symmetry, staged;
  so3dfs_options options;
  so3dfsi_degree degree;
  so3dfsi_phases phases;
  double *reduced;
};

static void so3dfsi_wigner_layout(so3dfs_wigner *plan) {
  const so3dfsi_setup setup = so3dfsi_setup_make(&plan->symmetry, &plan->staged, &plan->options,
                                                 plan->options.threads, SO3DFSI_BOTH_WAYS);
  so3dfsi_degree_layout(&plan->degree, &plan->arena, &setup,
                        so3dfsi_summing_for(&plan->staged, &plan->options), so3dfsi_wide_shape(&setup));
  plan->phases = so3dfsi_phases_layout(&plan->arena, &plan->staged);
  plan->reduced = SO3DFSI_TAKE(&plan->arena, double, so3dfsi_reduced_doubles(&plan->staged));
}

/* A plan whose arena has counted, and allocated nothing. */
static so3dfs_status so3dfsi_wigner_draft(so3dfs_wigner *draft, const so3dfs_space *space,
                                          const so3dfs_options *options) {
  memset(draft, 0, sizeof *draft);
  const so3dfs_status status = so3dfsi_settle(space, options, &draft->symmetry, &draft->options);
  if (status != SO3DFS_OK) return status;

  draft->staged = so3dfsi_staged(&draft->symmetry);
  draft->options.threads =
      so3dfsi_threads_for(draft->options.threads, so3dfsi_degree_cost(&draft->staged, &draft->options));
  so3dfsi_take(&draft->arena, 1, sizeof *draft);
  so3dfsi_wigner_layout(draft);
  return SO3DFS_OK;
}

SO3DFS_API so3dfs_status so3dfs_wigner_memory(const so3dfs_space *space, const so3dfs_options *options,
                                              size_t *bytes) {
  so3dfs_wigner draft;
  const so3dfs_status status =
      bytes ? so3dfsi_wigner_draft(&draft, space, options) : SO3DFS_ERROR_NULL_POINTER;
  return status == SO3DFS_OK ? so3dfsi_bytes_for(draft.arena.used, bytes) : status;
}

SO3DFS_API void so3dfs_wigner_destroy(so3dfs_wigner *plan) {
  if (!plan) return;
  so3dfsi_degree_release(&plan->degree);
  so3dfsi_arena_close(plan->arena);
}

SO3DFS_API so3dfs_status so3dfs_wigner_create(so3dfs_wigner **plan, const so3dfs_space *space,
                                              const so3dfs_options *options) {
  so3dfs_wigner draft;
  const so3dfs_status status =
      plan ? so3dfsi_wigner_draft(&draft, space, options) : SO3DFS_ERROR_NULL_POINTER;
  if (status != SO3DFS_OK) return status;
  so3dfs_wigner *const made = (so3dfs_wigner *)so3dfsi_adopt(&draft.arena, sizeof draft);
  if (!made) return SO3DFS_ERROR_OUT_OF_MEMORY;
  so3dfsi_wigner_layout(made);
  if (!so3dfsi_degree_prepare(&made->degree)) {
    so3dfs_wigner_destroy(made);
    return SO3DFS_ERROR_FFTW;
  }
  *plan = made;
  return SO3DFS_OK;
}

static so3dfs_status so3dfsi_wigner_run(const so3dfs_wigner *plan, bool adjoint, double *fhat, double *ghat) {
  if (!plan || !fhat || !ghat) return SO3DFS_ERROR_NULL_POINTER;
  so3dfsi_job job = so3dfsi_job_begin(&plan->options, plan->options.threads, adjoint);
  so3dfsi_cube_transform(&job, &plan->degree, plan->phases, fhat, plan->reduced, ghat);
  return so3dfsi_job_end(&job);
}

SO3DFS_API so3dfs_status so3dfs_wigner_forward(so3dfs_wigner *plan, const double *fhat, double *ghat) {
  return so3dfsi_wigner_run(plan, false, (double *)fhat, ghat);
}

SO3DFS_API so3dfs_status so3dfs_wigner_adjoint(so3dfs_wigner *plan, const double *ghat, double *fhat) {
  return so3dfsi_wigner_run(plan, true, fhat, (double *)ghat);
}

/* ==== Plans: the NSOFT ========================================================================
 * All that is made for a set of nodes, tables included, is an engine. A new one is complete
 * before it replaces the old. */

typedef struct so3dfsi_engine {
  so3dfsi_arena arena;
  size_t count;
  int threads;
  bool is_direct_sum;
  so3dfsi_design design; /* the best for gridding */
  so3dfsi_direct_sum direct;
  so3dfsi_gridding gridding;
} so3dfsi_engine;

struct so3dfs_nsoft {
  so3dfsi_arena arena;
  so3dfsi_symmetry symmetry, staged;
  so3dfs_options options;
  so3dfsi_choices choices;
  so3dfsi_directions directions; /* one, in a plan for one call */
  so3dfsi_engine *engine;        /* null until there are nodes */
};

static void so3dfsi_engine_layout(so3dfsi_engine *engine, const so3dfs_nsoft *plan) {
  const so3dfsi_setup setup =
      so3dfsi_setup_make(&plan->symmetry, &plan->staged, &plan->options, engine->threads, plan->directions);
  if (engine->is_direct_sum)
    so3dfsi_direct_sum_layout(&engine->direct, &engine->arena, &setup, engine->count);
  else
    so3dfsi_gridding_layout(&engine->gridding, &engine->arena, &setup, &engine->design, engine->count);
}

/* Chooses the method for so many nodes, and counts its memory. */
static so3dfs_status so3dfsi_engine_draft(so3dfsi_engine *draft, const so3dfs_nsoft *plan, size_t count) {
  const so3dfs_options *const options = &plan->options;
  if (count > SO3DFS_MAX_NODES) return SO3DFS_ERROR_TOO_MANY_NODES;
  const so3dfsi_request request = {&plan->staged, options, &plan->choices,
                                   so3dfsi_pick_kernels(options->isa)->lanes, count};
  const so3dfsi_work direct_work = so3dfsi_direct_sum_work(&plan->symmetry, count);
  const bool asks_for_gridding =
      options->oversampling > 0 || options->window_width > 0 || options->method == SO3DFS_FPT;
  memset(draft, 0, sizeof *draft);
  draft->count = count;
  draft->design = so3dfsi_design_best(&request);
  const double direct_cost = so3dfsi_whole_cost(&direct_work),
               gridding_cost = so3dfsi_whole_cost(&draft->design.work);
  draft->is_direct_sum = !asks_for_gridding && count <= SO3DFSI_SUM_LIMIT && direct_cost < gridding_cost;
  if (draft->is_direct_sum) {
    /* Each thread has a whole block. This keeps them all together smaller than the coefficients. */
    const int always = 4, degrees_for_each = 16;
    const int few = so3dfsi_min(options->threads, always + plan->symmetry.bandwidth / degrees_for_each);
    draft->threads = so3dfsi_threads_for(few, direct_cost);
  } else {
    draft->threads = so3dfsi_threads_for(options->threads, gridding_cost);
  }
  so3dfsi_take(&draft->arena, 1, sizeof *draft);
  so3dfsi_engine_layout(draft, plan);
  return SO3DFS_OK;
}

static void so3dfsi_engine_destroy(so3dfsi_engine *engine) {
  if (!engine) return;
  so3dfsi_gridding_release(&engine->gridding);
  so3dfsi_arena_close(engine->arena);
}

SO3DFS_API so3dfs_status so3dfs_nsoft_set_nodes(so3dfs_nsoft *plan, size_t count, const double *rotations) {
  if (!plan || (count > 0 && !rotations)) return SO3DFS_ERROR_NULL_POINTER;
  so3dfsi_engine draft;
  so3dfs_status status = so3dfsi_engine_draft(&draft, plan, count);
  if (status != SO3DFS_OK) return status;
  so3dfsi_engine *const engine = (so3dfsi_engine *)so3dfsi_adopt(&draft.arena, sizeof draft);
  if (!engine) return SO3DFS_ERROR_OUT_OF_MEMORY;
  so3dfsi_engine_layout(engine, plan);
  if (engine->is_direct_sum)
    status = so3dfsi_direct_sum_prepare(&engine->direct, rotations);
  else
    status = so3dfsi_gridding_prepare(&engine->gridding, rotations);
  if (status != SO3DFS_OK) {
    so3dfsi_engine_destroy(engine);
    return status;
  }
  so3dfsi_engine_destroy(plan->engine);
  plan->engine = engine;
  return SO3DFS_OK;
}

static so3dfs_status so3dfsi_nsoft_init(so3dfs_nsoft *plan, const so3dfs_space *space,
                                        const so3dfs_options *options) {
  memset(plan, 0, sizeof *plan);
  so3dfsi_take(&plan->arena, 1, sizeof *plan);
  const so3dfs_status status = so3dfsi_settle(space, options, &plan->symmetry, &plan->options);
  if (status != SO3DFS_OK) return status;
  plan->staged = so3dfsi_staged(&plan->symmetry);
  return so3dfsi_choices_list(&plan->choices, &plan->staged, &plan->options);
}

SO3DFS_API so3dfs_status so3dfs_nsoft_create(so3dfs_nsoft **plan, const so3dfs_space *space,
                                             const so3dfs_options *options) {
  so3dfs_nsoft draft;
  const so3dfs_status status = plan ? so3dfsi_nsoft_init(&draft, space, options) : SO3DFS_ERROR_NULL_POINTER;
  if (status != SO3DFS_OK) return status;
  so3dfs_nsoft *const made = (so3dfs_nsoft *)so3dfsi_adopt(&draft.arena, sizeof draft);
  if (!made) return SO3DFS_ERROR_OUT_OF_MEMORY;
  *plan = made;
  return SO3DFS_OK;
}

SO3DFS_API so3dfs_status so3dfs_nsoft_memory(const so3dfs_space *space, const so3dfs_options *options,
                                             size_t count, size_t *bytes) {
  so3dfs_nsoft plan;
  so3dfsi_engine draft;
  so3dfs_status status = bytes ? so3dfsi_nsoft_init(&plan, space, options) : SO3DFS_ERROR_NULL_POINTER;
  if (status == SO3DFS_OK) status = so3dfsi_engine_draft(&draft, &plan, count);
  if (status != SO3DFS_OK) return status;
  return so3dfsi_bytes_for(plan.arena.used + SO3DFSI_CACHE_LINE + draft.arena.used,
                           bytes); /* two arenas, each padded */
}

SO3DFS_API so3dfs_status so3dfs_nsoft_get_info(const so3dfs_nsoft *plan, so3dfs_nsoft_info *info) {
  if (!plan || !info) return SO3DFS_ERROR_NULL_POINTER;
  const so3dfsi_engine *const engine = plan->engine;
  if (!engine) return SO3DFS_ERROR_NODES_NOT_SET;
  memset(info, 0, sizeof *info);
  info->direct_sum = engine->is_direct_sum;
  info->threads = engine->threads;
  if (engine->is_direct_sum) return SO3DFS_OK;
  for (int a = 0; a < 3; a++) {
    const so3dfsi_axis *const axis = &engine->design.lattice.angles[so3dfsi_other_axis(&plan->staged, a)];
    info->grid_points[a] = axis->points;
    info->window_width[a] = axis->width;
  }
  return SO3DFS_OK;
}

static so3dfs_status so3dfsi_nsoft_run(const so3dfs_nsoft *plan, bool adjoint, double *fhat, double *values) {
  if (!plan || !fhat) return SO3DFS_ERROR_NULL_POINTER;
  const so3dfsi_engine *const engine = plan->engine;
  if (!engine) return SO3DFS_ERROR_NODES_NOT_SET;
  if (!values && engine->count > 0) return SO3DFS_ERROR_NULL_POINTER;
  so3dfsi_job job = so3dfsi_job_begin(&plan->options, engine->threads, adjoint);
  if (engine->is_direct_sum)
    so3dfsi_direct_sum_run(&job, &engine->direct, fhat, values);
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
  so3dfsi_arena_close(plan->arena);
}

static so3dfs_status so3dfsi_nsoft_once(const so3dfs_space *space, const so3dfs_options *options,
                                        size_t count, const double *rotations, bool adjoint, double *fhat,
                                        double *values) {
  if (!fhat || (count > 0 && !values)) return SO3DFS_ERROR_NULL_POINTER;
  so3dfs_nsoft plan;
  so3dfs_status status = so3dfsi_nsoft_init(&plan, space, options);
  plan.options.fpt_recompute = true;
  plan.directions = adjoint ? SO3DFSI_ADJOINT_ONLY : SO3DFSI_FORWARD_ONLY;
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

/* ==== Plans: the quadrature grids =============================================================
 * The front, on the nodes of a quadrature. */

struct so3dfs_grid {
  so3dfsi_arena arena;
  so3dfsi_symmetry symmetry;
  so3dfsi_symmetry of_nodes,
      staged; /* the first is that symmetry, or what remains of it without its groups */
  so3dfs_options options;
  const so3dfsi_rule *rule;
  so3dfsi_quadrature quadrature;
  so3dfsi_front front;
  double *shared;         /* the reduced coefficients and the half planes are never needed at once */
  so3dfsi_complex *waves; /* scratch for a rule's own analysis */

  /* If the nodes ignore the groups, the front works on a full array of the plan's, and P comes before it. */
  so3dfsi_projector projector;
  double *full;
};

static bool so3dfsi_ignores_groups(const so3dfs_grid *plan) {
  return plan->rule->analysis && so3dfsi_has_groups(&plan->symmetry);
}

static void so3dfsi_grid_layout(so3dfs_grid *plan) {
  const so3dfsi_setup setup = so3dfsi_setup_make(&plan->of_nodes, &plan->staged, &plan->options,
                                                 plan->options.threads, SO3DFSI_BOTH_WAYS);
  so3dfsi_quadrature *const quadrature = &plan->quadrature;
  so3dfsi_quadrature_layout(quadrature, &plan->arena, &setup, plan->rule);
  so3dfsi_front_layout(&plan->front, &plan->arena, &setup, quadrature->circles[plan->staged.exchanged].points,
                       quadrature->betas, quadrature->circles[!plan->staged.exchanged].points);
  plan->shared = so3dfsi_take_shared(&plan->arena, so3dfsi_reduced_doubles(&plan->staged),
                                     (uint64_t)plan->front.plane.half_size * (uint64_t)setup.threads);
  if (plan->rule->analysis)
    plan->waves = SO3DFSI_TAKE(&plan->arena, so3dfsi_complex, plan->symmetry.bandwidth + 1);
  if (!so3dfsi_ignores_groups(plan)) return;
  so3dfsi_projector_layout(&plan->projector, &plan->arena, &plan->symmetry, setup.kernels, setup.threads);
  plan->full = SO3DFSI_TAKE(&plan->arena, double, so3dfsi_array_doubles(&plan->symmetry, SO3DFSI_FULL));
}

static so3dfs_status so3dfsi_grid_draft(so3dfs_grid *draft, const so3dfs_space *space, so3dfs_rule rule,
                                        const so3dfs_options *options) {
  memset(draft, 0, sizeof *draft);
  const so3dfs_status status = so3dfsi_settle(space, options, &draft->symmetry, &draft->options);
  if (status != SO3DFS_OK) return status;
  draft->rule = so3dfsi_rule_of(rule);
  if (!draft->rule) return SO3DFS_ERROR_RULE;

  draft->of_nodes =
      so3dfsi_ignores_groups(draft) ? so3dfsi_without_groups(&draft->symmetry) : draft->symmetry;
  draft->staged = so3dfsi_staged(&draft->of_nodes);
  const double degree_stages = 4; /* about what a whole transform costs */
  draft->options.threads = so3dfsi_threads_for(
      draft->options.threads, degree_stages * so3dfsi_degree_cost(&draft->staged, &draft->options));
  so3dfsi_take(&draft->arena, 1, sizeof *draft);
  so3dfsi_grid_layout(draft);
  return SO3DFS_OK;
}

static bool so3dfsi_grid_prepare(so3dfs_grid *plan) {
  const so3dfsi_scaling none = {NULL, NULL};
  so3dfsi_quadrature_prepare(&plan->quadrature);
  if (!so3dfsi_front_prepare(&plan->front, plan->quadrature.angles, none)) return false;
  if (plan->rule->analysis) so3dfsi_beta_set_analysis(&plan->front.beta, plan->rule->analysis, plan->waves);
  return true;
}

SO3DFS_API void so3dfs_grid_destroy(so3dfs_grid *plan) {
  if (!plan) return;
  so3dfsi_front_release(&plan->front);
  so3dfsi_arena_close(plan->arena);
}

SO3DFS_API so3dfs_status so3dfs_grid_memory(const so3dfs_space *space, so3dfs_rule rule,
                                            const so3dfs_options *options, size_t *bytes) {
  so3dfs_grid draft;
  const so3dfs_status status =
      bytes ? so3dfsi_grid_draft(&draft, space, rule, options) : SO3DFS_ERROR_NULL_POINTER;
  return status == SO3DFS_OK ? so3dfsi_bytes_for(draft.arena.used, bytes) : status;
}

SO3DFS_API so3dfs_status so3dfs_grid_create(so3dfs_grid **plan, const so3dfs_space *space, so3dfs_rule rule,
                                            const so3dfs_options *options) {
  so3dfs_grid draft;
  const so3dfs_status status =
      plan ? so3dfsi_grid_draft(&draft, space, rule, options) : SO3DFS_ERROR_NULL_POINTER;
  if (status != SO3DFS_OK) return status;
  so3dfs_grid *const made = (so3dfs_grid *)so3dfsi_adopt(&draft.arena, sizeof draft);
  if (!made) return SO3DFS_ERROR_OUT_OF_MEMORY;
  so3dfsi_grid_layout(made);
  if (!so3dfsi_grid_prepare(made)) {
    so3dfs_grid_destroy(made);
    return SO3DFS_ERROR_FFTW;
  }
  *plan = made;
  return SO3DFS_OK;
}

SO3DFS_API size_t so3dfs_grid_count(const so3dfs_grid *plan) {
  return plan ? so3dfsi_quadrature_count(&plan->quadrature) : 0;
}

SO3DFS_API so3dfs_status so3dfs_grid_nodes(const so3dfs_grid *plan, double *rotations, double *weights) {
  if (!plan) return SO3DFS_ERROR_NULL_POINTER;
  so3dfsi_quadrature_list(&plan->quadrature, rotations, weights);
  return SO3DFS_OK;
}

static so3dfs_status so3dfsi_grid_run(const so3dfs_grid *plan, bool adjoint, double *fhat, double *values) {
  if (!plan || !fhat || !values) return SO3DFS_ERROR_NULL_POINTER;
  const so3dfsi_front *const front = &plan->front;
  so3dfsi_job job = so3dfsi_job_begin(&plan->options, plan->options.threads, adjoint);
  so3dfsi_grid_call call = {&plan->quadrature,      &front->plane, front->spectra.planes,
                            plan->staged.exchanged, plan->shared,  NULL};
  const bool projects = so3dfsi_ignores_groups(plan);
  const so3dfsi_array theirs = so3dfsi_array_of(so3dfsi_callers_storage(&plan->symmetry), fhat);
  const so3dfsi_array ours = projects ? so3dfsi_array_of(SO3DFSI_FULL, plan->full) : theirs;
  call.values = values;
  if (adjoint) {
    so3dfsi_run(&job, 0.5, call.planes, so3dfsi_analysis_task, &call);
    SO3DFSI_TRACE("plane");
    so3dfsi_front_run(&job, 0.5, front, ours.data, plan->shared);
    if (projects) so3dfsi_project(&job, &plan->projector, ours, theirs);
  } else {
    if (projects) so3dfsi_project(&job, &plan->projector, theirs, ours);
    so3dfsi_front_run(&job, 0.5, front, ours.data, plan->shared);
    so3dfsi_run(&job, 0.5, call.planes, so3dfsi_synthesis_task, &call);
    SO3DFSI_TRACE("plane");
  }
  return so3dfsi_job_end(&job);
}

SO3DFS_API so3dfs_status so3dfs_grid_synthesize(so3dfs_grid *plan, const double *fhat, double *values) {
  return so3dfsi_grid_run(plan, false, (double *)fhat, values);
}

SO3DFS_API so3dfs_status so3dfs_grid_analyze(so3dfs_grid *plan, const double *values, double *fhat) {
  return so3dfsi_grid_run(plan, true, fhat, (double *)values);
}

SO3DFS_API int so3dfs_grid_fast_bandwidth(const so3dfs_space *space) {
  if (!space || so3dfsi_check_space(space) != SO3DFS_OK) return -1;
  for (so3dfs_space trial = *space; trial.bandwidth <= SO3DFS_MAX_BANDWIDTH; trial.bandwidth++) {
    so3dfsi_symmetry symmetry;
    if (so3dfsi_symmetry_make(&symmetry, &trial) != SO3DFS_OK) break;
    if (so3dfsi_is_fast_length(so3dfsi_circle_make(&symmetry, &symmetry.left).points) &&
        so3dfsi_is_fast_length(so3dfsi_circle_make(&symmetry, &symmetry.right).points))
      return trial.bandwidth;
  }
  return space->bandwidth;
}

/* ==== Interpolator: its axes ==================================================================
 * An interpolator keeps the whole lattice of an NSOFT, and gets the derivatives along the Euler angles from
 * the derivatives of the weights. Those along the body axes divide by sin(beta). So within two polar caps,
 * where that is small, another way takes over.
 *
 * An axis must therefore keep to a stricter tolerance than that of the values. Errors of values, and errors
 * of slopes along alpha and gamma, grow by up to 1 over the sine at the edge of a cap. */

#define SO3DFSI_CAP_SINE 0.15   /* the caps hold 1.1 % of all rotations */
#define SO3DFSI_STRICTEST 1e-14 /* a stricter tolerance would be lost in rounding */

/* A bound on the error of an axis's slopes per grid step, over that of its values. It is measured, and the
 * tests check it. */
static double so3dfsi_slope_factor(so3dfs_window window, int width) {
  static const double of_the_gaussian[4] = {1.5, 3.3, 7.4, 12.5}; /* by the width, modulo 4 */
  if (window == SO3DFS_GAUSSIAN) return of_the_gaussian[width % 4];
  return width >= 10 ? 5.6 : 12;
}

/* The grid steps in a radian of an angle. */
static double so3dfsi_steps_per_radian(const so3dfsi_symmetry *symmetry, int which, int points) {
  const int folds[3] = {symmetry->left.fold, 1, symmetry->right.fold};
  return (double)points * folds[which] / (2 * SO3DFSI_PI);
}

static double so3dfsi_strict_tolerance(const so3dfsi_symmetry *symmetry, const so3dfs_options *options,
                                       int which, int points, int width) {
  const double per_bandwidth =
      so3dfsi_steps_per_radian(symmetry, which, points) / so3dfsi_max(symmetry->bandwidth, 1);
  double of_slopes = so3dfsi_slope_factor(options->window, width) * per_bandwidth;
  if (which != SO3DFSI_BETA) of_slopes /= SO3DFSI_CAP_SINE;
  return fmax(options->tolerance / hypot(of_slopes, 1 / SO3DFSI_CAP_SINE), SO3DFSI_STRICTEST);
}

/* The narrowest window on a grid that serves gradients, or the one that was set by hand. False if there is
 * none. */
static bool so3dfsi_strict_axis(const so3dfsi_symmetry *symmetry, const so3dfs_options *options, int which,
                                int top, int points, so3dfsi_axis *axis) {
  const so3dfsi_between place = so3dfsi_find_band(so3dfsi_band(top, points));
  const int narrowest = options->window_width ? options->window_width : 2;
  const int widest = so3dfsi_min(options->window_width ? options->window_width : SO3DFSI_MAX_WIDTH, points);
  const bool all_by_hand = options->oversampling > 0 && options->window_width > 0;
  for (int width = narrowest; width <= widest; width++) {
    const double tolerance = so3dfsi_strict_tolerance(symmetry, options, which, points, width);
    const double budget = -20 * log10(so3dfsi_axis_budget(tolerance, which, width));
    if (!all_by_hand && so3dfsi_decibels_at(options->window, width, place) < budget) continue;
    *axis = so3dfsi_axis_make(options->window, top, points, width);
    return all_by_hand || so3dfsi_rounds_well(axis, tolerance);
  }
  return false;
}

/* The time of a node and the memory are both products over the axes, so each axis can choose for itself. It
 * weighs the points that a node reads, with those that only fill vectors, against the points that it
 * keeps. */
static double so3dfsi_kept_axis_score(const so3dfsi_axis *axis, int which) {
  const double padding = 1.5, long_axis = 300;
  /* The Gaussian gains more from a finer grid, and would take far more memory if that counted as little. */
  const double weight_of_memory = axis->window == SO3DFS_GAUSSIAN ? 0.62 : 0.42;
  const double further_weight = 0.8 - weight_of_memory; /* of the points that make an axis long */
  const int sweeps = which == SO3DFSI_GAMMA ? so3dfsi_ceil_div(axis->width, SO3DFSI_MAX_ROWS) : 1;
  const double for_memory =
      pow(axis->points, weight_of_memory) * pow(fmax(axis->points / long_axis, 1), further_weight);
  return (axis->width + padding * sweeps) * for_memory;
}

/* The best of the lengths that so3dfsi_list_axes goes through. False if none meets the options. */
static bool so3dfsi_choose_kept_axis(const so3dfsi_symmetry *symmetry, const so3dfs_options *options,
                                     int which, so3dfsi_axis *best) {
  const int tops[3] = {symmetry->left.top, symmetry->bandwidth, symmetry->right.top}, top = tops[which];
  *best = so3dfsi_constant_axis(options->window);
  if (top == 0 && which != SO3DFSI_BETA) return true;
  const so3dfsi_lengths lengths = so3dfsi_lengths_for(options, top, which);
  bool found = false;
  for (int points = lengths.first;; points += lengths.step) {
    so3dfsi_axis axis;
    if (!so3dfsi_is_fast_length(points)) continue;
    if (so3dfsi_strict_axis(symmetry, options, which, top, points, &axis)) {
      if (!found || so3dfsi_kept_axis_score(&axis, which) < so3dfsi_kept_axis_score(best, which))
        *best = axis;
      found = true;
    }
    if (points >= lengths.most || (found && options->oversampling > 0)) return found;
  }
}

/* ==== Interpolator: the kept lattice ==========================================================
 * All planes of the lattice, as the fibres that the window kernels read. Each strip is kept in a slot. The
 * first strips come again after the last, so that no window has to wrap:
 *
 *     plane 0    | slot 0: fibre, fibre | slot 1: fibre, fibre | ... |
 *     plane 1    | ...
 *
 *     slot s holds the strip (s - lead) mod strips
 *     in plane p it is at    points + p plane_stride + 2 s fibre_stride
 *
 * With half turns on both sides, the nodes' images fill only half a period of alpha, from 0 on. Their windows
 * then start up to `lead` strips before that, and the other strips are not kept. */

typedef struct so3dfsi_kept {
  so3dfsi_lattice lattice;
  int lead, slots;
  int rows;                             /* of a fibre, with those that repeat */
  ptrdiff_t fibre_stride, plane_stride; /* in doubles */
  double *points;
} so3dfsi_kept;

static void so3dfsi_kept_layout(so3dfsi_kept *kept, so3dfsi_arena *arena, const so3dfsi_symmetry *symmetry,
                                const so3dfsi_axis *axes, int lanes) {
  const so3dfsi_lattice lattice = so3dfsi_lattice_make(symmetry, axes, lanes);
  const so3dfsi_axis *const alpha = &lattice.axes[SO3DFSI_ALPHA], *const gamma = &lattice.axes[SO3DFSI_GAMMA];
  const bool is_halved = so3dfsi_coverage(symmetry) < 1;
  kept->lattice = lattice;
  kept->lead = is_halved ? so3dfsi_ceil_div(alpha->width / 2, lanes) : 0;
  int starts = lattice.strips; /* the slots in which a window can start */
  if (is_halved) starts = so3dfsi_min(starts, kept->lead + alpha->points / 2 / lanes + 1);
  kept->slots = lattice.has_zones ? lattice.strips : starts + lattice.ring - 1; /* no window leaves a zone */
  kept->rows = gamma->points + gamma->width - 1;
  kept->fibre_stride = so3dfsi_stride_in_doubles((ptrdiff_t)kept->rows * lanes);
  kept->plane_stride = so3dfsi_stride_in_doubles(2 * kept->fibre_stride * kept->slots);
  kept->points = SO3DFSI_TAKE(arena, double, (int64_t)kept->plane_stride *lattice.planes);
  SO3DFS_ASSERT(kept->lead < lattice.strips && kept->slots <= UINT16_MAX);
}

/* The front that fills a kept lattice, with memory of its own. It is freed as soon as it has run. */
typedef struct so3dfsi_filling {
  so3dfsi_arena arena;
  const so3dfsi_kept *kept;
  int threads;
  so3dfsi_front front;
  double *shared; /* the reduced coefficients and the half planes are never needed at once */
} so3dfsi_filling;

static void so3dfsi_filling_layout(so3dfsi_filling *filling, const so3dfsi_setup *setup,
                                   const so3dfsi_kept *kept) {
  const so3dfsi_lattice *const lattice = &kept->lattice;
  filling->kept = kept;
  filling->threads = setup->threads;
  so3dfsi_front_layout(&filling->front, &filling->arena, setup, lattice->angles[SO3DFSI_ALPHA].points,
                       so3dfsi_lattice_betas(lattice), lattice->axes[SO3DFSI_GAMMA].points);
  filling->shared = so3dfsi_take_shared(&filling->arena, so3dfsi_reduced_doubles(setup->symmetry),
                                        (uint64_t)filling->front.plane.half_size * (uint64_t)setup->threads);
}

/* The plane stage, for one whole plane. */
static void so3dfsi_fill_task(so3dfsi_job *job, void *context, int index, int worker) {
  const so3dfsi_filling *const filling = (const so3dfsi_filling *)context;
  const so3dfsi_kept *const kept = filling->kept;
  const so3dfsi_plane *const plane = &filling->front.plane;
  const so3dfsi_strip strip = so3dfsi_plane_strip(plane, worker);
  double *const half = filling->shared + plane->half_size * worker;
  so3dfsi_fibres fibres = {kept->points + index * kept->plane_stride, kept->fibre_stride, plane->gamma.points,
                           kept->rows};
  for (int vector = 0; vector < plane->vectors; vector++)
    so3dfsi_plane_along_alpha(plane, index, vector, half, worker);
  for (int slot = 0; slot < kept->slots; slot++, fibres.first += 2 * kept->fibre_stride) {
    so3dfsi_plane_along_gamma(plane, half, (slot - kept->lead + plane->strips) % plane->strips, worker);
    plane->kernels->interleave(strip.line, strip.places, fibres);
  }
  so3dfsi_advance(job, worker, 1.0 / kept->lattice.planes);
}

static so3dfs_status so3dfsi_filling_run(so3dfsi_filling *filling, const so3dfs_options *options,
                                         const double *fhat) {
  const so3dfsi_lattice *const lattice = &filling->kept->lattice;
  const so3dfsi_scaling deconvolution = {so3dfsi_lattice_deconvolution, lattice};
  so3dfsi_spectra_touch(&filling->front.spectra, filling->threads);
  if (!so3dfsi_front_prepare(&filling->front, NULL, deconvolution)) return SO3DFS_ERROR_FFTW;
  so3dfsi_job job = so3dfsi_job_begin(options, filling->threads, false);
  so3dfsi_front_run(&job, 0.5, &filling->front, (double *)fhat, filling->shared);
  so3dfsi_run(&job, 0.5, lattice->planes, so3dfsi_fill_task, filling);
  return so3dfsi_job_end(&job);
}

/* ==== Interpolator: a path across a pole ======================================================
 * A rotation can turn about its own z, and tilt along beta. The third way is across both:
 *
 *     R(t) = Rz(alpha) Ry(beta) Rx(t) Rz(gamma),        f' = (cos(beta) f_gamma - f_alpha) / sin(beta).
 *
 * In a polar cap that quotient would magnify the errors. But f(R(t)) has frequencies up to N, so central
 * differences give f' from a few values along the path:
 *
 *     t / step    ...  -3/2     -1/2    |    1/2     3/2  ...
 *     factor      ...  -c_1     -c_0    |    c_0     c_1  ...                                            */

enum { SO3DFSI_MAX_PAIRS = 12 };

/* N times the step. The factors then add up to less than N over the sine of a cap. */
#define SO3DFSI_PATH_STEP 0.47

typedef struct so3dfsi_path {
  int pairs;                                /* of points; none for a constant function */
  so3dfsi_complex turns[SO3DFSI_MAX_PAIRS]; /* exp(i t), for the t > 0 */
  double factors[SO3DFSI_MAX_PAIRS];
} so3dfsi_path;

/* At the top frequency, the differences are the first terms of the series of asin(s), where s is the sine of
 * half a step. So the next term is their error. */
static int so3dfsi_pairs_for(double tolerance) {
  const double share = 0.2, s = sin(SO3DFSI_PATH_STEP / 2);
  int pairs = 0;
  for (double next = 1; next > share * tolerance; pairs++)
    next *= s * s * (2 * pairs + 1) * (2 * pairs + 1) / ((2 * pairs + 2) * (2 * pairs + 3));
  SO3DFS_ASSERT(pairs <= SO3DFSI_MAX_PAIRS);
  return pairs;
}

/* Each pair gives a difference quotient, and Lagrange's formula takes those to t^2 = 0. */
static void so3dfsi_path_make(so3dfsi_path *path, int bandwidth, double tolerance) {
  path->pairs = bandwidth > 0 ? so3dfsi_pairs_for(tolerance) : 0;
  for (int j = 0; j < path->pairs; j++) {
    const double t = (j + 0.5) * SO3DFSI_PATH_STEP / bandwidth;
    path->turns[j] = so3dfsi_cis(t);
    path->factors[j] = 1 / (2 * t);
    for (int i = 0; i < path->pairs; i++)
      if (i != j) path->factors[j] *= (i + 0.5) * (i + 0.5) / ((i - j) * (i + j + 1));
  }
}

/* The angles of R(t) and R(-t), for each pair. Ry(beta) Rx(t) has the Euler angles (a, b, c), and with -t it
 * has (-a, b, -c). */
static void so3dfsi_path_through(const so3dfsi_path *path, const double *rotation, double *rotations) {
  const double alpha = so3dfsi_radians(so3dfsi_turns(rotation[SO3DFSI_ALPHA]));
  const double gamma = so3dfsi_radians(so3dfsi_turns(rotation[SO3DFSI_GAMMA]));
  const so3dfsi_complex tilt = so3dfsi_cis(so3dfsi_tamed(rotation[SO3DFSI_BETA]));
  for (ptrdiff_t j = 0; j < path->pairs; j++) {
    const so3dfsi_complex turn = path->turns[j];
    const double x = tilt.im * turn.re, y = -turn.im, z = tilt.re * turn.re; /* where it takes the z axis */
    const double a = atan2(y, x), b = atan2(sqrt(x * x + y * y), z), c = atan2(tilt.re * turn.im, tilt.im);
    const double pair[6] = {alpha + a, b, gamma + c, alpha - a, b, gamma - c};
    memcpy(rotations + 6 * j, pair, sizeof pair);
  }
}

/* ==== Interpolator: a curve through the lattice ===============================================
 * A large call takes its nodes along Morton's Z curve, so that each finds much of its window in some cache,
 * however dense they are. The curve goes through blocks of 4 x 4 x 4 points. A block's place on it has the
 * bits of the block's three numbers in turn, and those of the longer axes go on alone:
 *
 *     bit    ... 5      4       3       2      1       0
 *     of     ... beta_1 alpha_1 gamma_1 beta_0 alpha_0 gamma_0                                          */

enum { SO3DFSI_CURVE_BLOCK = 4 };

typedef struct so3dfsi_curve {
  uint64_t *bits[3]; /* what each block along an axis gives to the place */
  int width;         /* of a place, in bits */
} so3dfsi_curve;

static void so3dfsi_curve_layout(so3dfsi_curve *curve, so3dfsi_arena *arena, const so3dfsi_kept *kept) {
  static const int in_turn[3] = {SO3DFSI_GAMMA, SO3DFSI_ALPHA, SO3DFSI_BETA};
  const so3dfsi_lattice *const lattice = &kept->lattice;
  const int points[3] = {kept->slots * lattice->lanes,
                         lattice->layers * so3dfsi_betas_per_plane(lattice->symmetry),
                         lattice->axes[SO3DFSI_GAMMA].points};
  int blocks[3];
  for (int a = 0; a < 3; a++) {
    blocks[a] = so3dfsi_ceil_div(points[a], SO3DFSI_CURVE_BLOCK);
    curve->bits[a] = SO3DFSI_TAKE(arena, uint64_t, blocks[a]);
  }
  if (so3dfsi_is_counting(arena)) return;
  curve->width = 0;
  for (int a = 0; a < 3; a++) curve->bits[a][0] = 0;
  for (int bit = 1; bit < SO3DFSI_MOST_POINTS; bit *= 2)
    for (int turn = 0; turn < 3; turn++) {
      const int a = in_turn[turn];
      if (bit >= blocks[a]) continue;
      for (int block = bit; block < so3dfsi_min(2 * bit, blocks[a]); block++)
        curve->bits[a][block] = curve->bits[a][block - bit] | (uint64_t)1 << curve->width;
      curve->width++;
    }
}

/* ==== Interpolator: making one ================================================================
 * It has one arena for what it keeps, and the filling has another. */

/* The three kinds of weights: see "Vector kernels: gathering slopes". */
enum { SO3DFSI_FOR_VALUES, SO3DFSI_FOR_VISITS, SO3DFSI_FOR_TWINS, SO3DFSI_KINDS_OF_WEIGHTS };

struct so3dfs_interpolator {
  so3dfsi_arena arena;
  so3dfsi_symmetry symmetry, staged;
  so3dfs_options options;
  const so3dfsi_kernels *kernels;
  so3dfsi_axis axes[3];
  so3dfsi_kept kept;
  so3dfsi_curve curve;
  so3dfsi_polynomials *polynomials; /* by the kind of weights */
  so3dfsi_rulers rulers;
  so3dfsi_placing placing;
  double rates[3]; /* how fast x grows with each angle of the stages; 0 where f does not depend on it */
  so3dfsi_path path;
};

/* Both arenas count, or both have their memory. */
static void so3dfsi_interpolator_layout(so3dfs_interpolator *made, so3dfsi_filling *filling) {
  so3dfsi_kept *const kept = &made->kept;
  made->polynomials = SO3DFSI_TAKE(&made->arena, so3dfsi_polynomials, SO3DFSI_KINDS_OF_WEIGHTS);
  so3dfsi_kept_layout(kept, &made->arena, &made->staged, made->axes, made->kernels->lanes);
  so3dfsi_curve_layout(&made->curve, &made->arena, kept);
  const double nanoseconds_per_double = 3;
  const double cost = so3dfsi_degree_cost(&made->staged, &made->options) +
                      nanoseconds_per_double * (double)kept->plane_stride * kept->lattice.planes;
  const so3dfsi_setup setup =
      so3dfsi_setup_make(&made->symmetry, &made->staged, &made->options,
                         so3dfsi_threads_for(made->options.threads, cost), SO3DFSI_FORWARD_ONLY);
  so3dfsi_filling_layout(filling, &setup, kept);
}

static so3dfs_status so3dfsi_interpolator_draft(so3dfs_interpolator *draft, so3dfsi_filling *filling,
                                                const so3dfs_space *space, const so3dfs_options *options) {
  memset(draft, 0, sizeof *draft);
  memset(filling, 0, sizeof *filling);
  const so3dfs_status status = so3dfsi_settle(space, options, &draft->symmetry, &draft->options);
  if (status != SO3DFS_OK) return status;
  draft->options.fpt_recompute = true;
  draft->staged = so3dfsi_staged(&draft->symmetry);
  draft->kernels = so3dfsi_pick_kernels(draft->options.isa);
  for (int a = 0; a < 3; a++)
    if (!so3dfsi_choose_kept_axis(&draft->staged, &draft->options, a, &draft->axes[a]))
      return SO3DFS_ERROR_UNREACHABLE;
  so3dfsi_take(&draft->arena, 1, sizeof *draft);
  so3dfsi_interpolator_layout(draft, filling);
  return SO3DFS_OK;
}

/* Fills the small tables that reading needs. */
static void so3dfsi_interpolator_prepare(so3dfs_interpolator *made) {
  const int spare_terms = 2;
  so3dfsi_polynomials *const polynomials = made->polynomials;
  so3dfsi_polynomials_fit(&polynomials[SO3DFSI_FOR_VALUES], made->kept.lattice.axes, spare_terms);
  polynomials[SO3DFSI_FOR_VISITS] = polynomials[SO3DFSI_FOR_VALUES];
  polynomials[SO3DFSI_FOR_TWINS] = polynomials[SO3DFSI_FOR_VALUES];
  so3dfsi_polynomials_differentiate(&polynomials[SO3DFSI_FOR_VISITS], SO3DFSI_GAMMA);
  so3dfsi_polynomials_differentiate(&polynomials[SO3DFSI_FOR_TWINS], SO3DFSI_ALPHA);
  so3dfsi_polynomials_differentiate(&polynomials[SO3DFSI_FOR_TWINS], SO3DFSI_BETA);
  so3dfsi_placing_make(&made->kept.lattice, &made->rulers, &made->placing);
  for (int a = 0; a < 3; a++) /* x counts half steps */
    made->rates[a] =
        made->axes[a].top > 0 ? 2 * so3dfsi_steps_per_radian(&made->staged, a, made->axes[a].points) : 0;
  so3dfsi_path_make(&made->path, made->symmetry.bandwidth, made->options.tolerance);
}

SO3DFS_API so3dfs_status so3dfs_interpolator_memory(const so3dfs_space *space, const so3dfs_options *options,
                                                    size_t *bytes) {
  so3dfs_interpolator draft;
  so3dfsi_filling filling;
  const so3dfs_status status =
      bytes ? so3dfsi_interpolator_draft(&draft, &filling, space, options) : SO3DFS_ERROR_NULL_POINTER;
  if (status != SO3DFS_OK) return status;
  const uint64_t padding = SO3DFSI_CACHE_LINE; /* of the second arena */
  return so3dfsi_bytes_for(draft.arena.used + padding + filling.arena.used, bytes);
}

SO3DFS_API void so3dfs_interpolator_destroy(so3dfs_interpolator *interpolator) {
  if (interpolator) so3dfsi_arena_close(interpolator->arena);
}

SO3DFS_API so3dfs_status so3dfs_interpolator_create(so3dfs_interpolator **interpolator,
                                                    const so3dfs_space *space, const double *fhat,
                                                    const so3dfs_options *options) {
  if (!interpolator || !fhat) return SO3DFS_ERROR_NULL_POINTER;
  so3dfs_interpolator draft;
  so3dfsi_filling filling;
  so3dfs_status status = so3dfsi_interpolator_draft(&draft, &filling, space, options);
  if (status != SO3DFS_OK) return status;
  so3dfs_interpolator *const made = (so3dfs_interpolator *)so3dfsi_adopt(&draft.arena, sizeof draft);
  if (!made) return SO3DFS_ERROR_OUT_OF_MEMORY;
  status = so3dfsi_arena_open(&filling.arena);
  if (status == SO3DFS_OK) {
    so3dfsi_interpolator_layout(made, &filling);
    so3dfsi_interpolator_prepare(made);
    status = so3dfsi_filling_run(&filling, &made->options, fhat);
    so3dfsi_front_release(&filling.front);
    so3dfsi_arena_close(filling.arena);
  }
  if (status == SO3DFS_OK)
    *interpolator = made;
  else
    so3dfs_interpolator_destroy(made);
  return status;
}

/* ==== Interpolator: the spot of a node ========================================================
 * A spot is a node's image in the kept lattice. See "Window stage: the place of a node". */

typedef struct so3dfsi_spot {
  so3dfsi_node node;
  uint16_t slot;   /* in which its window starts */
  int8_t signs[3]; /* -1 where an angle of the image falls as that of the node rises; only for gradients */
} so3dfsi_spot;

/* A mirror negates x. So it leaves its sign in a cell whose x is 1. */
static void so3dfsi_find_signs(const so3dfsi_placing *placing, const int32_t *centres, so3dfsi_spot *spot) {
  so3dfsi_cell cells[3] = {
      {centres[placing->alpha_at], 1}, {centres[SO3DFSI_BETA], 1}, {centres[placing->gamma_at], 1}};
  so3dfsi_cells_into_lattice(placing, &cells[SO3DFSI_ALPHA], &cells[SO3DFSI_BETA], &cells[SO3DFSI_GAMMA]);
  for (int a = 0; a < 3; a++) spot->signs[a] = (int8_t)cells[a].x;
}

/* The spots of up to a chunk of finite rotations, which get the indices from `first` on. */
static void so3dfsi_find_spots(const so3dfs_interpolator *interpolator, const double *rotations, size_t first,
                               int count, bool with_signs, so3dfsi_spot *spots) {
  const so3dfsi_placing placing = interpolator->placing;
  const uint32_t lead = (uint32_t)interpolator->kept.lead,
                 strips = (uint32_t)interpolator->kept.lattice.strips;
  so3dfsi_cells cells;
  so3dfsi_measure_reduced(interpolator->kernels, &interpolator->rulers, rotations + 3 * first, count, &cells);
  for (ptrdiff_t i = 0; i < count; i++) {
    const uint32_t slot = lead + so3dfsi_node_place(&placing, &cells, i, &spots[i].node) / placing.layers;
    spots[i].slot = (uint16_t)(slot < strips ? slot : slot - strips);
    spots[i].node.index = (uint32_t)(first + (size_t)i);
    if (with_signs) so3dfsi_find_signs(&placing, cells.centres + 3 * i, &spots[i]);
  }
}

/* Its place on the curve. */
SO3DFSI_INLINE uint64_t so3dfsi_spot_on_curve(const so3dfs_interpolator *interpolator,
                                              const so3dfsi_spot *spot) {
  uint64_t *const *const bits = interpolator->curve.bits;
  const unsigned alpha = (unsigned)spot->slot * (unsigned)interpolator->kernels->lanes + spot->node.alpha;
  return bits[SO3DFSI_ALPHA][alpha / SO3DFSI_CURVE_BLOCK] |
         bits[SO3DFSI_BETA][spot->node.beta / SO3DFSI_CURVE_BLOCK] |
         bits[SO3DFSI_GAMMA][spot->node.gamma / SO3DFSI_CURVE_BLOCK];
}

/* The visit of a spot to the whole lattice. Beta counts parts, as in so3dfsi_slab_move. */
SO3DFSI_INLINE void so3dfsi_visit_spot(const so3dfsi_kept *kept, const so3dfsi_spot *spot, int parts,
                                       so3dfsi_visit *visit) {
  const so3dfsi_lattice *const lattice = &kept->lattice;
  const int part = (int)spot->node.beta * parts, window = lattice->axes[SO3DFSI_BETA].width * parts;
  visit->node = spot->node;
  visit->betas.start = part / 2 * kept->plane_stride + 2 * kept->fibre_stride * spot->slot;
  visit->betas.weight = (int16_t)(SO3DFSI_MARGIN * parts - part % 2);
  visit->betas.planes = (int16_t)((part % 2 + window + 1) / 2);
  visit->betas.is_first = true;
  SO3DFS_ASSERT(part / 2 + visit->betas.planes <= lattice->planes);
}

/* ==== Interpolator: values and gradients ======================================================
 * A reader is one thread's batch. It takes spots in any order. With the slope along the path
 * across the pole, the derivatives along the body axes are
 *
 *     x    cos(gamma) across + sin(gamma) f_beta
 *     y    cos(gamma) f_beta - sin(gamma) across
 *     z    f_gamma */

/* The caller's arrays, from some node on. */
typedef struct so3dfsi_reading {
  const double *rotations;
  double *values, *gradients; /* the second may be null */
} so3dfsi_reading;

/* How many spots a reader takes at once, and the room that it needs. As weighing runs on to whole groups,
 * there must be room for those too, both after the first visit and after the first twin. */
typedef struct so3dfsi_pace {
  int for_values, for_gradients, visits;
} so3dfsi_pace;

typedef struct so3dfsi_reader {
  const so3dfs_interpolator *interpolator;
  int parts; /* of a value */
  so3dfsi_pace pace;
  so3dfsi_alpha_span alpha_spans[SO3DFSI_MAX_LANES]; /* by the first alpha of a window in its strip */
  so3dfsi_batch batch;
} so3dfsi_reader;

static void so3dfsi_reader_begin(so3dfsi_reader *reader, const so3dfs_interpolator *interpolator,
                                 so3dfsi_pace pace, so3dfsi_visit *visits) {
  const so3dfsi_kept *const kept = &interpolator->kept;
  const int group = SO3DFSI_WEIGHED_TOGETHER;
  SO3DFS_ASSERT(pace.for_values % group == 0 && pace.for_values <= pace.visits &&
                pace.visits <= SO3DFSI_BATCH);
  SO3DFS_ASSERT(pace.for_gradients + so3dfsi_ceil_div(pace.for_gradients, group) * group <= pace.visits);
  so3dfsi_batch_begin(&reader->batch, visits, pace.visits, kept->plane_stride);
  reader->pace = pace;
  reader->interpolator = interpolator;
  reader->parts = interpolator->symmetry.real ? 1 : 2;
  so3dfsi_list_alpha_spans(&kept->lattice, reader->alpha_spans);
  for (int v = 0; v < 2 * kept->lattice.ring; v++)
    reader->batch.fibres[v] = kept->points + v * kept->fibre_stride;
}

/* Makes a batch of some spots, weighs it, and sweeps it. */
static void so3dfsi_reader_sweep(so3dfsi_reader *reader, const so3dfsi_spot *spots, int count, int weights,
                                 double *values) {
  const so3dfs_interpolator *const interpolator = reader->interpolator;
  const so3dfsi_kept *const kept = &interpolator->kept;
  so3dfsi_batch *const batch = &reader->batch;
  batch->count = count;
  for (int m = 0; m < count; m++) {
    so3dfsi_visit *const visit = &batch->visits[m];
    so3dfsi_visit_spot(kept, &spots[m], reader->parts, visit);
    visit->alphas = reader->alpha_spans[spots[m].node.alpha];
    visit->wanted = values + (size_t)spots[m].node.index * (size_t)reader->parts;
    SO3DFS_ASSERT(spots[m].slot + visit->alphas.last / 2 < kept->slots);
  }
  interpolator->kernels->weigh(batch->visits, count, &interpolator->polynomials[weights], reader->parts == 1);
  so3dfsi_batch_sweep(interpolator->kernels, batch, kept->lattice.axes[SO3DFSI_GAMMA].width, false);
}

static void so3dfsi_read_values(so3dfsi_reader *reader, const so3dfsi_spot *spots, int count,
                                double *values) {
  const int at_once = reader->pace.for_values;
  for (int first = 0; first < count; first += at_once) {
    so3dfsi_reader_sweep(reader, spots + first, so3dfsi_min(count - first, at_once), SO3DFSI_FOR_VALUES,
                         values);
    so3dfsi_batch_deliver(&reader->batch, reader->interpolator->kernels->lanes, reader->parts);
  }
}

/* The number that the lanes of a gathered vector add up to. A real one has the imaginary part 0. */
SO3DFSI_INLINE so3dfsi_complex so3dfsi_reader_total(const so3dfsi_reader *reader, const double *lanes) {
  const so3dfsi_complex sum = so3dfsi_sum_of_pairs(lanes, reader->interpolator->kernels->lanes);
  return reader->parts == 1 ? so3dfsi_make(sum.re + sum.im, 0) : sum;
}

SO3DFSI_INLINE void so3dfsi_reader_put(const so3dfsi_reader *reader, so3dfsi_complex z, double *array,
                                       size_t index) {
  array[index * (size_t)reader->parts] = z.re;
  if (reader->parts == 2) array[2 * index + 1] = z.im;
}

/* For a visit that has been swept, and whose twin has its weights. It delivers the value, and gives the
 * slopes along the caller's three angles. */
static void so3dfsi_gather_slopes(const so3dfsi_reader *reader, const so3dfsi_visit *visit,
                                  const so3dfsi_spot *spot, so3dfsi_complex *slopes) {
  const so3dfs_interpolator *const interpolator = reader->interpolator;
  const so3dfsi_lattice *const lattice = &interpolator->kept.lattice;
  const int width = lattice->axes[SO3DFSI_GAMMA].width;
  so3dfsi_slope_sums sums;
  memset(&sums, 0, sizeof sums);
  for (int skip = 0, calls = so3dfsi_ceil_div(width, SO3DFSI_MAX_SLOPE_ROWS); calls > 0; calls--) {
    const int rows = (width - skip) / calls;
    interpolator->kernels->slope(&reader->batch, visit, skip, rows, &sums);
    skip += rows;
  }
  so3dfsi_reader_put(reader, so3dfsi_reader_total(reader, sums.value), visit->wanted, 0);
  const double *const along[3] = {sums.along_alpha, lattice->has_zones ? sums.along_alpha : sums.along_beta,
                                  visit->sum};
  for (int a = 0; a < 3; a++)
    slopes[so3dfsi_other_axis(&interpolator->staged, a)] =
        so3dfsi_scale(spot->signs[a] * interpolator->rates[a], so3dfsi_reader_total(reader, along[a]));
}

/* The slope along the path through a rotation, by differences. It spoils the batch. */
static so3dfsi_complex so3dfsi_slope_across(so3dfsi_reader *reader, const double *rotation) {
  const so3dfsi_path *const path = &reader->interpolator->path;
  const ptrdiff_t parts = reader->parts;
  double rotations[3 * 2 * SO3DFSI_MAX_PAIRS] = {0};
  double values[2 * 2 * SO3DFSI_MAX_PAIRS] = {0};
  so3dfsi_spot spots[2 * SO3DFSI_MAX_PAIRS];
  so3dfsi_path_through(path, rotation, rotations);
  so3dfsi_find_spots(reader->interpolator, rotations, 0, 2 * path->pairs, false, spots);
  so3dfsi_read_values(reader, spots, 2 * path->pairs, values);
  so3dfsi_complex slope = {0, 0};
  for (ptrdiff_t j = 0; j < path->pairs; j++) {
    const double *const ahead = values + 2 * j * parts, *const behind = ahead + parts;
    slope.re += path->factors[j] * (ahead[0] - behind[0]);
    if (parts == 2) slope.im += path->factors[j] * (ahead[1] - behind[1]);
  }
  return slope;
}

/* From the slopes along the angles to the gradient of node m. It may spoil the batch. */
static void so3dfsi_put_gradient(so3dfsi_reader *reader, const so3dfsi_complex *slopes, size_t m,
                                 so3dfsi_reading reading) {
  const double *const rotation = reading.rotations + 3 * m;
  const so3dfsi_complex tilt = so3dfsi_cis(so3dfsi_tamed(rotation[SO3DFSI_BETA])),
                        spin = so3dfsi_cis(so3dfsi_tamed(rotation[SO3DFSI_GAMMA]));
  const so3dfsi_complex along = slopes[SO3DFSI_BETA], about = slopes[SO3DFSI_GAMMA];
  so3dfsi_complex across;
  if (fabs(tilt.im) < SO3DFSI_CAP_SINE)
    across = so3dfsi_slope_across(reader, rotation);
  else
    across = so3dfsi_scale(1 / tilt.im, so3dfsi_sub(so3dfsi_scale(tilt.re, about), slopes[SO3DFSI_ALPHA]));
  const so3dfsi_complex gradient[3] = {
      so3dfsi_add(so3dfsi_scale(spin.re, across), so3dfsi_scale(spin.im, along)),
      so3dfsi_sub(so3dfsi_scale(spin.re, along), so3dfsi_scale(spin.im, across)), about};
  for (size_t a = 0; a < 3; a++) so3dfsi_reader_put(reader, gradient[a], reading.gradients, 3 * m + a);
}

/* Values and gradients, for one batch. The twins are weighed last, as weighing the visits may run over
 * them. */
static void so3dfsi_read_gradients(so3dfsi_reader *reader, const so3dfsi_spot *spots, int count,
                                   so3dfsi_reading reading) {
  const so3dfs_interpolator *const interpolator = reader->interpolator;
  so3dfsi_visit *const visits = reader->batch.visits, *const twins = visits + count;
  so3dfsi_complex slopes[SO3DFSI_BATCH / 2][3];
  for (int m = 0; m < count; m++) {
    const size_t index = spots[m].node.index;
    SO3DFSI_PREFETCH_FAR(reading.rotations + 3 * index + SO3DFSI_BETA);
    SO3DFSI_PREFETCH_FAR(reading.gradients + 3 * index * (size_t)reader->parts);
    twins[m].node = spots[m].node;
  }
  so3dfsi_reader_sweep(reader, spots, count, SO3DFSI_FOR_VISITS, reading.values);
  interpolator->kernels->weigh(twins, count, &interpolator->polynomials[SO3DFSI_FOR_TWINS],
                               reader->parts == 1);
  for (int m = 0; m < count; m++) so3dfsi_gather_slopes(reader, &visits[m], &spots[m], slopes[m]);
  for (int m = 0; m < count; m++) so3dfsi_put_gradient(reader, slopes[m], spots[m].node.index, reading);
}

static void so3dfsi_read_spots(so3dfsi_reader *reader, const so3dfsi_spot *spots, int count,
                               so3dfsi_reading reading) {
  if (!reading.gradients) {
    so3dfsi_read_values(reader, spots, count, reading.values);
    return;
  }
  const int at_once = reader->pace.for_gradients;
  for (int first = 0; first < count; first += at_once)
    so3dfsi_read_gradients(reader, spots + first, so3dfsi_min(count - first, at_once), reading);
}

/* ==== Interpolator: small and large calls =====================================================
 * A small call reads its nodes as they come, a few at a time, as its visits lie on the stack. A large one is
 * cut into pieces, which are tasks. A counting sort orders each piece by the top bits of its places on the
 * curve: about as many bins as it has nodes. */

enum { SO3DFSI_SMALL_CALL = 256, SO3DFSI_LARGEST_PIECE = 1 << 19 }; /* nodes */

static void so3dfsi_read_unsorted(const so3dfs_interpolator *interpolator, size_t count,
                                  so3dfsi_reading reading) {
  enum { VISITS = 6, SPOTS = 16 };
  const so3dfsi_pace pace = {SO3DFSI_WEIGHED_TOGETHER, 2, VISITS};
  so3dfsi_visit visits[VISITS];
  so3dfsi_spot spots[SPOTS];
  so3dfsi_reader reader;
  so3dfsi_reader_begin(&reader, interpolator, pace, visits);
  for (size_t first = 0; first < count; first += SPOTS) {
    const int chunk = so3dfsi_min((int)(count - first), SPOTS);
    so3dfsi_find_spots(interpolator, reading.rotations, first, chunk, reading.gradients != NULL, spots);
    so3dfsi_read_spots(&reader, spots, chunk, reading);
  }
}

typedef struct so3dfsi_large_call {
  const so3dfs_interpolator *interpolator;
  so3dfsi_reading reading;
  size_t count, piece; /* the nodes in all, and in each piece but the last */

  /* A piece's worth of each for every worker. */
  so3dfsi_spot *spots;
  uint32_t *order;   /* the numbers of the spots, along the curve */
  uint32_t *cursors; /* by bin: first a count, and then where it ends in the order */

  so3dfsi_visit *visits; /* a batch's worth for every worker */
} so3dfsi_large_call;

static void so3dfsi_large_call_layout(so3dfsi_large_call *call, so3dfsi_arena *arena, int threads) {
  const uint64_t nodes = (uint64_t)call->piece * (uint64_t)threads;
  call->spots = SO3DFSI_TAKE(arena, so3dfsi_spot, nodes);
  call->order = SO3DFSI_TAKE(arena, uint32_t, nodes);
  call->cursors = SO3DFSI_TAKE(arena, uint32_t, nodes);
  call->visits = SO3DFSI_TAKE(arena, so3dfsi_visit, SO3DFSI_BATCH * threads);
}

static void so3dfsi_sort_spots(const so3dfs_interpolator *interpolator, const so3dfsi_spot *spots,
                               uint32_t count, uint32_t *cursors, uint32_t *order) {
  const int width = so3dfsi_min(so3dfsi_log2((int)count), interpolator->curve.width);
  const int dropped = interpolator->curve.width - width;
  const uint32_t bins = (uint32_t)1 << width;
  memset(cursors, 0, bins * sizeof *cursors);
  for (uint32_t m = 0; m < count; m++) cursors[so3dfsi_spot_on_curve(interpolator, &spots[m]) >> dropped]++;
  for (uint32_t bin = 1; bin < bins; bin++) cursors[bin] += cursors[bin - 1];
  for (uint32_t m = 0; m < count; m++)
    order[--cursors[so3dfsi_spot_on_curve(interpolator, &spots[m]) >> dropped]] = m;
}

static void so3dfsi_piece_task(so3dfsi_job *job, void *context, int index, int worker) {
  const so3dfsi_large_call *const call = (const so3dfsi_large_call *)context;
  const size_t start = call->piece * (size_t)index, own = call->piece * (size_t)worker;
  const size_t count = call->count - start < call->piece ? call->count - start : call->piece;
  so3dfsi_spot *const spots = call->spots + own, chunk[SO3DFSI_MEASURED_TOGETHER];
  uint32_t *const order = call->order + own;
  so3dfsi_reader reader;
  const so3dfsi_pace pace = {SO3DFSI_BATCH, SO3DFSI_BATCH / 2, SO3DFSI_BATCH};
  (void)job;
  so3dfsi_reader_begin(&reader, call->interpolator, pace, call->visits + (ptrdiff_t)SO3DFSI_BATCH * worker);
  for (size_t first = 0; first < count; first += SO3DFSI_MEASURED_TOGETHER)
    so3dfsi_find_spots(call->interpolator, call->reading.rotations, start + first,
                       so3dfsi_chunk_count(first, count), call->reading.gradients != NULL, spots + first);
  so3dfsi_sort_spots(call->interpolator, spots, (uint32_t)count, call->cursors + own, order);
  for (size_t first = 0; first < count; first += SO3DFSI_MEASURED_TOGETHER) {
    const int in_chunk = so3dfsi_chunk_count(first, count);
    for (int m = 0; m < in_chunk; m++) chunk[m] = spots[order[first + (size_t)m]];
    so3dfsi_read_spots(&reader, chunk, in_chunk, call->reading);
  }
}

static so3dfs_status so3dfsi_read_sorted(const so3dfs_interpolator *interpolator, size_t count,
                                         so3dfsi_reading reading) {
  const double nanoseconds_per_node = 300;
  const int threads =
      so3dfsi_threads_for(interpolator->options.threads, nanoseconds_per_node * (double)count);
  const size_t rounds = (count - 1) / SO3DFSI_LARGEST_PIECE / (size_t)threads + 1;
  const size_t piece = (count - 1) / (rounds * (size_t)threads) + 1; /* each round has one for each thread */
  so3dfsi_large_call call = {interpolator, reading, count, piece, NULL, NULL, NULL, NULL};
  so3dfsi_arena arena = {NULL, 0};
  so3dfsi_large_call_layout(&call, &arena, threads);
  if (so3dfsi_arena_open(&arena) != SO3DFS_OK) return SO3DFS_ERROR_OUT_OF_MEMORY;
  so3dfsi_large_call_layout(&call, &arena, threads);
  so3dfsi_job job = so3dfsi_quiet_job(threads);
  so3dfsi_run(&job, 1, (int)((count - 1) / call.piece + 1), so3dfsi_piece_task, &call);
  so3dfsi_arena_close(arena);
  return SO3DFS_OK;
}

SO3DFS_API so3dfs_status so3dfs_interpolate(const so3dfs_interpolator *interpolator, size_t count,
                                            const double *rotations, double *values, double *gradients) {
  if (!interpolator || (count > 0 && (!rotations || !values))) return SO3DFS_ERROR_NULL_POINTER;
  if (count > SO3DFS_MAX_NODES) return SO3DFS_ERROR_TOO_MANY_NODES;
  if (!so3dfsi_all_finite(rotations, 3 * count)) return SO3DFS_ERROR_NONFINITE_NODE;
  so3dfsi_reading reading = {rotations, NULL, NULL};
  reading.values = values;
  reading.gradients = gradients;
  if (count > SO3DFSI_SMALL_CALL) return so3dfsi_read_sorted(interpolator, count, reading);
  so3dfsi_read_unsorted(interpolator, count, reading);
  return SO3DFS_OK;
}

/* ==== Diagnostics: the stabilised joins =======================================================
 * They follow from the space and the options alone. */

SO3DFS_API double so3dfs_wigner_stabilized_share(const so3dfs_wigner *plan) {
  return plan ? so3dfsi_stabilised_share(&plan->symmetry, &plan->options) : 0;
}

SO3DFS_API double so3dfs_nsoft_stabilized_share(const so3dfs_nsoft *plan) {
  return plan ? so3dfsi_stabilised_share(&plan->symmetry, &plan->options) : 0;
}

SO3DFS_API double so3dfs_grid_stabilized_share(const so3dfs_grid *plan) {
  return plan ? so3dfsi_stabilised_share(&plan->symmetry, &plan->options) : 0;
}

/* ==== Diagnostics: Sobolev norms ==============================================================
 * The root of the sum of base^s |x|^2 over all coefficients x. On SO(3) the base is 1 + n(n+1), and the sum
 * runs over packed blocks, which have the norm of P f. In a cube it is 1 + k^2 + j^2 + l^2. */

static so3dfs_status so3dfsi_check_norm(so3dfsi_symmetry *symmetry, const so3dfs_space *space,
                                        const double *array, double s, const double *norm) {
  if (!array || !norm) return SO3DFS_ERROR_NULL_POINTER;
  const so3dfs_status status = so3dfsi_symmetry_make(symmetry, space);
  if (status != SO3DFS_OK) return status;
  return so3dfsi_finite(s) ? SO3DFS_OK : SO3DFS_ERROR_SOBOLEV_ORDER;
}

/* The 2-norm, also of numbers whose squares are out of range. */
static double so3dfsi_careful_norm(const double *x, size_t count) {
  const double largest = so3dfsi_largest(x, count);
  double factor = 1;
  if (largest > 1e100) factor = 1e-200;
  if (largest < 1e-100) factor = 1e200;
  double squares = 0;
  for (size_t i = 0; i < count; i++) squares += (factor * x[i]) * (factor * x[i]);
  return sqrt(squares) / factor;
}

/* The 2-norm of `norm` and of base^(s/2) x together. Zeros add nothing, even if that power overflows. */
static double so3dfsi_add_to_norm(double norm, double base, double s, const double *x, size_t count) {
  const double size = so3dfsi_careful_norm(x, count);
  if (size == 0) return norm;
  const double power = pow(base, s / 2);
  if (power > 1e-300 && power < 1e300) return hypot(norm, power * size);
  const double root = pow(base, s / 8); /* the power's fourth; it is in range whenever the product is */
  return hypot(norm, size * root * root * root * root);
}

/* Lays out a projector, and returns an array that can hold any block. */
static double *so3dfsi_norm_layout(so3dfsi_projector *projector, so3dfsi_arena *arena,
                                   const so3dfsi_symmetry *symmetry) {
  so3dfsi_projector_layout(projector, arena, symmetry, so3dfsi_pick_kernels(SO3DFS_ISA_BEST), 1);
  return SO3DFSI_TAKE(arena, double, so3dfsi_block_doubles(symmetry, SO3DFSI_FULL, symmetry->bandwidth));
}

SO3DFS_API so3dfs_status so3dfs_sobolev_norm(const so3dfs_space *space, const double *fhat, double order,
                                             double *norm) {
  so3dfsi_symmetry symmetry;
  const so3dfs_status status = so3dfsi_check_norm(&symmetry, space, fhat, order, norm);
  if (status != SO3DFS_OK) return status;
  so3dfsi_projector projector;
  so3dfsi_arena arena = {NULL, 0};
  so3dfsi_norm_layout(&projector, &arena, &symmetry);
  double *packed = NULL;
  if (so3dfsi_arena_open(&arena) == SO3DFS_OK) packed = so3dfsi_norm_layout(&projector, &arena, &symmetry);
  if (!packed) return SO3DFS_ERROR_OUT_OF_MEMORY;

  const so3dfsi_array block = so3dfsi_array_of(SO3DFSI_PACKED, packed);
  const so3dfsi_array whole = so3dfsi_array_of(so3dfsi_callers_storage(&symmetry), (double *)fhat);
  double total = 0;
  for (int n = 0; n <= symmetry.bandwidth; n++) {
    const size_t doubles = (size_t)so3dfsi_block_doubles(&symmetry, SO3DFSI_PACKED, n);
    so3dfsi_project_block(&projector, n, so3dfsi_array_at(&projector, whole, n), block, 0);
    total = so3dfsi_add_to_norm(total, 1 + n * (n + 1), order, packed, doubles);
  }
  so3dfsi_arena_close(arena);
  *norm = total;
  return SO3DFS_OK;
}

SO3DFS_API so3dfs_status so3dfs_cube_sobolev_norm(const so3dfs_space *space, const double *ghat, double order,
                                                  double *norm) {
  so3dfsi_symmetry symmetry;
  const so3dfs_status status = so3dfsi_check_norm(&symmetry, space, ghat, order, norm);
  if (status != SO3DFS_OK) return status;
  const int top = symmetry.bandwidth;
  const double *entry = ghat;
  double total = 0;
  for (int k = -top; k <= top; k++)
    for (int j = -top; j <= top; j++) {
      double over_l = 0; /* summed apart, so that less rounding piles up */
      for (int l = -top; l <= top; l++) {
        over_l = so3dfsi_add_to_norm(over_l, 1 + k * k + j * j + l * l, order, entry, 2);
        entry += 2;
      }
      total = hypot(total, over_l);
    }
  *norm = total;
  return SO3DFS_OK;
}

/* ==== Operations: the arguments of a long call ================================================
 * A call that is made of several transforms checks its arguments before any work. It then hands each
 * transform options of its own making. */

static so3dfs_status so3dfsi_check_call(const so3dfs_space *space, const so3dfs_options *given,
                                        size_t count) {
  so3dfsi_symmetry symmetry;
  so3dfs_options options;
  const so3dfs_status status = so3dfsi_settle(space, given, &symmetry, &options);
  if (status != SO3DFS_OK) return status;
  return count > SO3DFS_MAX_NODES ? SO3DFS_ERROR_TOO_MANY_NODES : SO3DFS_OK;
}

/* Refuses the options that no NSOFT can meet. */
static so3dfs_status so3dfsi_check_reachable(const so3dfs_space *space, const so3dfs_options *options) {
  so3dfs_nsoft draft;
  return so3dfsi_nsoft_init(&draft, space, options);
}

/* For a space that has been checked. */
static so3dfsi_symmetry so3dfsi_symmetry_of(const so3dfs_space *space) {
  so3dfsi_symmetry symmetry;
  memset(&symmetry, 0, sizeof symmetry);
  symmetry.left.fold = symmetry.right.fold = 1; /* no fold is ever 0, even before it is made */
  const so3dfs_status status = so3dfsi_symmetry_make(&symmetry, space);
  SO3DFS_ASSERT(status == SO3DFS_OK);
  (void)status;
  return symmetry;
}

static so3dfs_options so3dfsi_without_progress(const so3dfs_options *given) {
  so3dfs_options options = so3dfsi_options_or_zeros(given);
  options.progress = NULL;
  return options;
}

/* For a call whose result would be wrong with a coarser NSOFT, whatever its caller has asked for. */
static void so3dfsi_demand_tolerance(so3dfs_options *options, double tolerance) {
  const double asked = options->tolerance > 0 ? options->tolerance : SO3DFSI_DEFAULT_TOLERANCE;
  options->tolerance = fmax(fmin(asked, tolerance), SO3DFSI_TIGHTEST);
  options->fpt_threshold = 0;
  options->oversampling = 0;
  options->window_width = 0;
}

/* ==== Operations: the progress of a long call =================================================
 * Each transform reports from 0 to 1. A relay maps that to the transform's part of the whole call:
 *
 *     the call         0 ........ from ======== to ........ 1
 *     the transform                 0  ======== 1
 */

/* It points to itself, so it must not be copied. */
typedef struct so3dfsi_relay {
  so3dfs_progress progress; /* the caller's */
  void *progress_data;
  so3dfs_options inner; /* for the transforms; they report to the relay */
  double from, to;
  double done; /* the most that has been reported */
} so3dfsi_relay;

static bool so3dfsi_relay_progress(double done, void *data) {
  so3dfsi_relay *const relay = (so3dfsi_relay *)data;
  const double of_the_call = relay->from + done * (relay->to - relay->from);
  relay->done = fmax(relay->done, fmin(of_the_call, 1));
  return relay->progress(relay->done, relay->progress_data);
}

static void so3dfsi_relay_begin(so3dfsi_relay *relay, const so3dfs_options *options) {
  memset(relay, 0, sizeof *relay);
  relay->inner = so3dfsi_options_or_zeros(options);
  relay->progress = relay->inner.progress;
  relay->progress_data = relay->inner.progress_data;
  if (relay->progress) relay->inner.progress = so3dfsi_relay_progress;
  relay->inner.progress_data = relay;
}

/* The options for the next transform, after which this share of the call will be done. */
static const so3dfs_options *so3dfsi_relay_to(so3dfsi_relay *relay, double share) {
  relay->from = relay->to;
  relay->to = fmax(relay->to, share);
  return &relay->inner;
}

/* The same where nobody knows how many transforms will follow: the next gets a share of what remains. */
static const so3dfs_options *so3dfsi_relay_on(so3dfsi_relay *relay, double share) {
  return so3dfsi_relay_to(relay, relay->to + share * (1 - relay->to));
}

/* Reports the end of a call that has succeeded so far. The caller may still cancel it then. */
static so3dfs_status so3dfsi_relay_end(so3dfsi_relay *relay, so3dfs_status status) {
  if (status != SO3DFS_OK || !relay->progress) return status;
  relay->from = 1;
  relay->to = 1;
  return so3dfsi_relay_progress(1, relay) ? SO3DFS_OK : SO3DFS_ERROR_CANCELLED;
}

/* ==== Operations: full blocks =================================================================
 * Here a block holds the true orders |k| <= top_k and |l| <= top_l. The order limits of its space make it a
 * rectangle. A whole block has no gaps between its rows. A part of it has fewer orders, but the same centre
 * and stride:
 *
 *     l        -2 -1  0  1  2
 *     k = -1    .  o  o  o  .         a whole block with top_k = 1 and top_l = 2, so with the stride 5;
 *     k =  0    .  o  c  o  .         o is its part with top_l = 1, and c the centre of both
 *     k =  1    .  o  o  o  .
 */

SO3DFSI_INLINE int so3dfsi_orders_to(int top) { return 2 * top + 1; }

static ptrdiff_t so3dfsi_block_entries(const so3dfsi_block *block) {
  return (ptrdiff_t)so3dfsi_orders_to(block->top_k) * so3dfsi_orders_to(block->top_l);
}

static so3dfsi_complex *so3dfsi_first_entry(const so3dfsi_block *block) {
  return so3dfsi_block_entry(block, -block->top_k, -block->top_l);
}

/* The shape of a whole block: it has no memory yet. */
static so3dfsi_block so3dfsi_block_shape(int n, int top_k, int top_l) {
  SO3DFS_ASSERT(top_k >= 0 && top_k <= n && top_l >= 0 && top_l <= n);
  const so3dfsi_block shape = {n, top_k, top_l, so3dfsi_orders_to(top_l), NULL};
  return shape;
}

/* The whole block with the orders of a shape, or of another block, that begins at `memory`. */
static so3dfsi_block so3dfsi_block_in(so3dfsi_complex *memory, so3dfsi_block shape) {
  SO3DFS_ASSERT(memory != NULL);
  shape.stride = so3dfsi_orders_to(shape.top_l);
  shape.centre = memory + so3dfsi_block_entries(&shape) / 2;
  return shape;
}

/* The part of a block that has no orders above the given ones. */
static so3dfsi_block so3dfsi_block_part(so3dfsi_block block, int top_k, int top_l) {
  block.top_k = so3dfsi_min(block.top_k, top_k);
  block.top_l = so3dfsi_min(block.top_l, top_l);
  return block;
}

/* The same for a whole block that is about to be written. What lies outside the part becomes zero. */
static so3dfsi_block so3dfsi_part_among_zeros(const so3dfsi_block *whole, int top_k, int top_l) {
  SO3DFS_ASSERT(whole->stride == so3dfsi_orders_to(whole->top_l));
  if (top_k < whole->top_k || top_l < whole->top_l)
    so3dfsi_clear(so3dfsi_first_entry(whole), (size_t)so3dfsi_block_entries(whole));
  return so3dfsi_block_part(*whole, top_k, top_l);
}

/* Copies a block to a whole one, cut or padded to its orders. */
static void so3dfsi_cut_or_pad(const so3dfsi_block *from, const so3dfsi_block *to) {
  const so3dfsi_block shared = so3dfsi_part_among_zeros(to, from->top_k, from->top_l);
  const size_t bytes = (size_t)so3dfsi_orders_to(shared.top_l) * sizeof(so3dfsi_complex);
  for (int k = -shared.top_k; k <= shared.top_k; k++)
    memcpy(so3dfsi_block_entry(to, k, -shared.top_l), so3dfsi_block_entry(from, k, -shared.top_l), bytes);
}

/* ==== Operations: their operands ==============================================================
 * An operand is a caller's array of coefficients, with its space. An operation sees it one degree at a time,
 * as a full block. The block is projected onto the space when it is loaded, and when it is stored. */

enum { SO3DFSI_MAX_INPUTS = 2, SO3DFSI_MAX_RESULTS = 3 };

typedef struct so3dfsi_operand {
  const so3dfs_space *space;
  double *data; /* an input is only read; an output has its results one after the other */
  bool
      may_lend; /* an input's blocks need no copy where P is the identity, as the operation only reads them */
  so3dfsi_symmetry symmetry;
  so3dfsi_projector projector;
} so3dfsi_operand;

static so3dfsi_operand so3dfsi_operand_of(const so3dfs_space *space, const double *data) {
  so3dfsi_operand operand;
  memset(&operand, 0, sizeof operand);
  operand.space = space;
  operand.data = (double *)data;
  return operand;
}

/* Checks an operand and the options, and completes its symmetry and them. */
static so3dfs_status so3dfsi_operand_settle(so3dfsi_operand *operand, const so3dfs_options *given,
                                            so3dfs_options *options) {
  if (!operand->data) return SO3DFS_ERROR_NULL_POINTER;
  const so3dfs_status status = so3dfsi_settle(operand->space, given, &operand->symmetry, options);
  if (status != SO3DFS_OK) return status;
  const size_t doubles = so3dfs_coefficient_doubles(operand->space);
  const bool can_exist = doubles > 0 && doubles <= SIZE_MAX / sizeof(double) / SO3DFSI_MAX_RESULTS;
  return can_exist ? SO3DFS_OK : SO3DFS_ERROR_OUT_OF_MEMORY;
}

/* The block of degree n in the caller's storage. `result` counts an output's arrays, and is 0 in an input. */
static so3dfsi_array so3dfsi_operand_at(const so3dfsi_operand *operand, int result, int n) {
  SO3DFS_ASSERT(result < SO3DFSI_MAX_RESULTS && n <= operand->symmetry.bandwidth);
  const so3dfsi_storage storage = so3dfsi_callers_storage(&operand->symmetry);
  double *data = operand->data;
  for (int i = 0; i < result; i++) data += (size_t)so3dfsi_array_doubles(&operand->symmetry, storage);
  return so3dfsi_array_at(&operand->projector, so3dfsi_array_of(storage, data), n);
}

/* The orders that the operand has at the degree n. */
static so3dfsi_block so3dfsi_operand_shape(const so3dfsi_operand *operand, int n) {
  const so3dfsi_symmetry *const symmetry = &operand->symmetry;
  return so3dfsi_block_shape(n, so3dfsi_full_top(&symmetry->left, n), so3dfsi_full_top(&symmetry->right, n));
}

static bool so3dfsi_operand_fits(const so3dfsi_operand *operand, const so3dfsi_block *block) {
  const so3dfsi_block own = so3dfsi_operand_shape(operand, block->n);
  return block->top_k == own.top_k && block->top_l == own.top_l && block->stride == own.stride;
}

/* The block of degree n. It begins at `memory`, unless the operand lends its own. */
static so3dfsi_block so3dfsi_operand_load(const so3dfsi_operand *operand, int n, so3dfsi_complex *memory,
                                          int worker) {
  const so3dfsi_array own = so3dfsi_operand_at(operand, 0, n);
  if (operand->may_lend && so3dfsi_is_plain(&operand->symmetry))
    memory = (so3dfsi_complex *)own.data;
  else
    so3dfsi_project_block(&operand->projector, n, own, so3dfsi_array_of(SO3DFSI_FULL, (double *)memory),
                          worker);
  return so3dfsi_block_in(memory, so3dfsi_operand_shape(operand, n));
}

static void so3dfsi_operand_store(const so3dfsi_operand *operand, int result, const so3dfsi_block *block,
                                  int worker) {
  SO3DFS_ASSERT(so3dfsi_operand_fits(operand, block));
  const int n = block->n;
  const so3dfsi_array full = so3dfsi_array_of(SO3DFSI_FULL, (double *)so3dfsi_first_entry(block));
  so3dfsi_project_block(&operand->projector, n, full, so3dfsi_operand_at(operand, result, n), worker);
}

static void so3dfsi_operand_store_zeros(const so3dfsi_operand *operand, int result, int n) {
  const so3dfsi_array block = so3dfsi_operand_at(operand, result, n);
  so3dfsi_zero(block.data, (ptrdiff_t)so3dfsi_block_doubles(&operand->symmetry, block.storage, n));
}

/* ==== Operations: degree by degree ============================================================
 * The frame of every operation on coefficients. Each degree is a task. The frame loads the inputs into a
 * worker's blocks, and calls the operation, which computes its results and stores them. */

/* A worker's memory, while it is at the degree n. An operation may overwrite all of it. */
typedef struct so3dfsi_blocks {
  int n, top; /* this degree, and the greatest that will be computed */

  /* Whole blocks, each with the orders of its own operand, as far as there is one. */
  so3dfsi_block f, g;   /* the first and the second input */
  so3dfsi_block result; /* for the operation to fill */
  double *scratch;      /* as much as a wedge needs */

  /* What an operation lays out for itself, if it needs it. */
  so3dfsi_complex *spare; /* for one more block, or the like */
  double *matrix, *lines; /* the entries of a matrix, and the lines that it is applied to */

  const so3dfsi_kernels *kernels;
  const so3dfsi_operand *output;
  int worker;
} so3dfsi_blocks;

/* Makes a block the degree n of a result. It is `blocks->result`, or lies in other memory with any orders. */
static void so3dfsi_store_result(const so3dfsi_blocks *blocks, int result, const so3dfsi_block *block) {
  SO3DFS_ASSERT(blocks->output != NULL);
  const bool fits = so3dfsi_operand_fits(blocks->output, block);
  SO3DFS_ASSERT(fits || block->centre != blocks->result.centre);
  if (!fits) so3dfsi_cut_or_pad(block, &blocks->result);
  so3dfsi_operand_store(blocks->output, result, fits ? block : &blocks->result, blocks->worker);
}

typedef struct so3dfsi_operation {
  void (*compute)(const so3dfsi_blocks *blocks, const void *arguments);
  int inputs, results;

  /* May be null. It gets the blocks of the top degree, and takes its own memory. */
  void (*layout)(so3dfsi_blocks *blocks, so3dfsi_arena *arena, const void *arguments);
} so3dfsi_operation;

typedef struct so3dfsi_blockwise {
  so3dfsi_operation operation;
  const void *arguments;
  so3dfsi_operand *operands; /* the inputs, and then the output if there are results */
  int count;                 /* of the operands */
  int top;                   /* the greatest degree that all of them have */
  int last;                  /* the bandwidth of the last one; a result is 0 above the top */
  double work;               /* of all degrees up to the top */
  so3dfsi_blocks *workers;
} so3dfsi_blockwise;

/* The work of a degree counts as the entries of its largest block. */
static double so3dfsi_blockwise_work(const so3dfsi_blockwise *frame, int n) {
  double entries = 0;
  for (int i = 0; i < frame->count; i++) {
    const so3dfsi_block shape = so3dfsi_operand_shape(&frame->operands[i], n);
    entries = so3dfsi_greater(entries, (double)so3dfsi_block_entries(&shape));
  }
  return entries;
}

static void so3dfsi_blockwise_task(so3dfsi_job *job, void *context, int index, int worker) {
  const so3dfsi_blockwise *const frame = (const so3dfsi_blockwise *)context;
  const so3dfsi_operation operation = frame->operation;
  const int n = frame->last - index; /* the largest tasks come first */
  so3dfsi_blocks blocks = frame->workers[worker];
  if (n > frame->top) {
    for (int result = 0; result < operation.results; result++)
      so3dfsi_operand_store_zeros(blocks.output, result, n);
    return;
  }
  /* Each block shrinks from the top degree to this one, and begins where it did. */
  blocks.n = n;
  for (int i = 0; i < operation.inputs; i++) {
    so3dfsi_block *const input = i == 0 ? &blocks.f : &blocks.g;
    *input = so3dfsi_operand_load(&frame->operands[i], n, so3dfsi_first_entry(input), worker);
  }
  if (blocks.output)
    blocks.result =
        so3dfsi_block_in(so3dfsi_first_entry(&blocks.result), so3dfsi_operand_shape(blocks.output, n));
  operation.compute(&blocks, frame->arguments);
  so3dfsi_advance(job, worker, so3dfsi_blockwise_work(frame, n) / frame->work);
}

static so3dfsi_block so3dfsi_operand_block_layout(so3dfsi_arena *arena, const so3dfsi_operand *operand,
                                                  int n) {
  const so3dfsi_block shape = so3dfsi_operand_shape(operand, n);
  const ptrdiff_t entries = so3dfsi_stride(so3dfsi_block_entries(&shape));
  so3dfsi_complex *const memory = SO3DFSI_TAKE(arena, so3dfsi_complex, entries);
  return memory ? so3dfsi_block_in(memory, shape) : shape;
}

/* One worker's memory, as it is at the top degree. */
static so3dfsi_blocks so3dfsi_blocks_layout(const so3dfsi_blockwise *frame, so3dfsi_arena *arena,
                                            const so3dfsi_kernels *kernels, int worker) {
  const so3dfsi_operation operation = frame->operation;
  const int top = frame->top;
  so3dfsi_blocks blocks;
  memset(&blocks, 0, sizeof blocks);
  blocks.n = blocks.top = top;
  blocks.kernels = kernels;
  blocks.worker = worker;
  if (operation.inputs > 0) blocks.f = so3dfsi_operand_block_layout(arena, &frame->operands[0], top);
  if (operation.inputs > 1) blocks.g = so3dfsi_operand_block_layout(arena, &frame->operands[1], top);
  if (operation.results > 0) {
    blocks.output = &frame->operands[operation.inputs];
    blocks.result = so3dfsi_operand_block_layout(arena, blocks.output, top);
  }
  if (operation.layout) operation.layout(&blocks, arena, frame->arguments);
  blocks.scratch = SO3DFSI_TAKE(arena, double, so3dfsi_wedge_doubles(top));
  return blocks;
}

static void so3dfsi_blockwise_layout(so3dfsi_blockwise *frame, so3dfsi_arena *arena,
                                     const so3dfsi_kernels *kernels, int threads) {
  for (int i = 0; i < frame->count; i++) {
    so3dfsi_operand *const operand = &frame->operands[i];
    so3dfsi_projector_layout(&operand->projector, arena, &operand->symmetry, kernels, threads);
  }
  frame->workers = SO3DFSI_TAKE(arena, so3dfsi_blocks, threads);
  for (int worker = 0; worker < threads; worker++) {
    const so3dfsi_blocks blocks = so3dfsi_blocks_layout(frame, arena, kernels, worker);
    if (frame->workers) frame->workers[worker] = blocks;
  }
}

/* Checks the operands and the options, and runs an operation. Its `compute` gets the arguments. */
static so3dfs_status so3dfsi_blockwise_run(so3dfsi_operation operation, const void *arguments,
                                           so3dfsi_operand *operands, const so3dfs_options *given) {
  const int count = operation.results > 0 ? operation.inputs + 1 : operation.inputs;
  SO3DFS_ASSERT(count > 0 && operation.inputs <= SO3DFSI_MAX_INPUTS);
  so3dfsi_blockwise frame = {operation, arguments, operands, count, SO3DFS_MAX_BANDWIDTH, 0, 0, NULL};
  so3dfs_options options = so3dfsi_options_or_zeros(given);
  for (int i = 0; i < count; i++) {
    const so3dfs_status status = so3dfsi_operand_settle(&operands[i], given, &options);
    if (status != SO3DFS_OK) return status;
    frame.last = operands[i].symmetry.bandwidth;
    frame.top = so3dfsi_min(frame.top, frame.last);
  }
  for (int n = 0; n <= frame.top; n++) frame.work += so3dfsi_blockwise_work(&frame, n);
  const double nanoseconds_per_entry = 7.5;
  const int threads = so3dfsi_threads_for(options.threads, nanoseconds_per_entry * frame.work);
  const so3dfsi_kernels *const kernels = so3dfsi_pick_kernels(options.isa);
  so3dfsi_arena arena = {NULL, 0};
  so3dfsi_blockwise_layout(&frame, &arena, kernels, threads);
  if (so3dfsi_arena_open(&arena) != SO3DFS_OK) return SO3DFS_ERROR_OUT_OF_MEMORY;
  so3dfsi_blockwise_layout(&frame, &arena, kernels, threads);

  so3dfsi_job job = so3dfsi_job_begin(&options, threads, false);
  so3dfsi_run(&job, 1, frame.last + 1, so3dfsi_blockwise_task, &frame);
  so3dfsi_arena_close(arena);
  return so3dfsi_job_end(&job);
}

/* ==== Operations: other spaces ================================================================
 * Each block is stored as it was loaded, so the two projections do all the work. */

static void so3dfsi_copy_block(const so3dfsi_blocks *blocks, const void *arguments) {
  (void)arguments;
  so3dfsi_store_result(blocks, 0, &blocks->f);
}

SO3DFS_API so3dfs_status so3dfs_convert_coefficients(const so3dfs_space *space, const double *fhat,
                                                     const so3dfs_space *result_space, double *result,
                                                     const so3dfs_options *options) {
  const so3dfsi_operation copy = {so3dfsi_copy_block, 1, 1, NULL};
  so3dfsi_operand operands[2] = {so3dfsi_operand_of(space, fhat), so3dfsi_operand_of(result_space, result)};
  return so3dfsi_blockwise_run(copy, NULL, operands, options);
}

/* The same within a long call: it keeps to the threads of the options, and reports no progress. */
static so3dfs_status so3dfsi_convert(const so3dfs_space *space, const double *fhat,
                                     const so3dfs_space *result_space, double *result,
                                     const so3dfs_options *options) {
  const so3dfs_options quiet = so3dfsi_without_progress(options);
  return so3dfs_convert_coefficients(space, fhat, result_space, result, &quiet);
}

/* ==== Operations: filters =====================================================================
 * A radial kernel has a multiple of the identity for each block, so convolving with it only scales. */

static void so3dfsi_filter_block(const so3dfsi_blocks *blocks, const void *arguments) {
  const double factor = ((const double *)arguments)[blocks->n];
  const ptrdiff_t count = so3dfsi_block_entries(&blocks->f);
  so3dfsi_complex *const entries = so3dfsi_first_entry(&blocks->f);
  for (ptrdiff_t i = 0; i < count; i++) entries[i] = so3dfsi_scale(factor, entries[i]);
  so3dfsi_store_result(blocks, 0, &blocks->f);
}

SO3DFS_API so3dfs_status so3dfs_filter(const so3dfs_space *space, const double *fhat, const double *factors,
                                       const so3dfs_space *result_space, double *result,
                                       const so3dfs_options *options) {
  if (!factors) return SO3DFS_ERROR_NULL_POINTER;
  const so3dfsi_operation filter = {so3dfsi_filter_block, 1, 1, NULL};
  so3dfsi_operand operands[2] = {so3dfsi_operand_of(space, fhat), so3dfsi_operand_of(result_space, result)};
  return so3dfsi_blockwise_run(filter, factors, operands, options);
}

/* ==== Operations: other libraries' layouts ====================================================
 * Their arrays have no order limits, and their coefficient is ours times a factor. MTEX has it where we do.
 * NFFT3 has a run of degrees for each (k, l), from max(|k|, |l|) to N, and k changes faster than l.
 * For N = 1:
 *
 *     l    -1 -1 -1 |  0  0  0  0 |  1  1  1
 *     k    -1  0  1 | -1  0  0  1 | -1  0  1
 *     n     1  1  1 |  1  0  1  1 |  1  1  1
 */

/* MTEX's factor is a sign, so it is its own inverse. */
static void so3dfsi_apply_mtex_signs(const so3dfsi_block *block) {
  for (int k = -block->top_k; k <= block->top_k; k++) {
    so3dfsi_complex *const row = so3dfsi_block_entry(block, k, 0);
    for (int l = -block->top_l; l <= block->top_l; l++)
      row[l] = so3dfsi_scale(so3dfsi_sign(so3dfsi_max(k, 0) + so3dfsi_max(l, 0)), row[l]);
  }
}

static so3dfsi_block so3dfsi_mtex_block(const void *theirs, int n) {
  return so3dfsi_block_in((so3dfsi_complex *)theirs + so3dfs_index(n, -n, -n), so3dfsi_block_shape(n, n, n));
}

SO3DFSI_INLINE bool so3dfsi_block_has(const so3dfsi_block *block, int k, int l) {
  return abs(k) <= block->top_k && abs(l) <= block->top_l;
}

/* In the next four, the argument is the other library's array. */
static void so3dfsi_export_mtex_block(const so3dfsi_blocks *blocks, const void *arguments) {
  const so3dfsi_block theirs = so3dfsi_mtex_block(arguments, blocks->n);
  so3dfsi_apply_mtex_signs(&blocks->f);
  so3dfsi_cut_or_pad(&blocks->f, &theirs);
}

static void so3dfsi_import_mtex_block(const so3dfsi_blocks *blocks, const void *arguments) {
  const so3dfsi_block theirs = so3dfsi_mtex_block(arguments, blocks->n);
  so3dfsi_cut_or_pad(&theirs, &blocks->result);
  so3dfsi_apply_mtex_signs(&blocks->result);
  so3dfsi_store_result(blocks, 0, &blocks->result);
}

static void so3dfsi_export_nfft3_block(const so3dfsi_blocks *blocks, const void *arguments) {
  const int n = blocks->n, top = blocks->top;
  const so3dfsi_block ours = blocks->f;
  const so3dfsi_complex zero = {0, 0};
  const double factor = sqrt(2 * n + 1);
  so3dfsi_complex *run = (so3dfsi_complex *)arguments;
  for (int l = -top; l <= top; l++)
    for (int k = -top; k <= top; k++) {
      const int first = so3dfsi_max(abs(k), abs(l));
      if (n >= first)
        run[n - first] =
            so3dfsi_block_has(&ours, k, l) ? so3dfsi_scale(factor, *so3dfsi_block_entry(&ours, k, l)) : zero;
      run += top + 1 - first;
    }
}

static void so3dfsi_import_nfft3_block(const so3dfsi_blocks *blocks, const void *arguments) {
  const int n = blocks->n, top = blocks->top;
  const so3dfsi_block ours = blocks->result;
  const double factor = sqrt(2 * n + 1);
  const so3dfsi_complex *run = (const so3dfsi_complex *)arguments;
  for (int l = -top; l <= top; l++)
    for (int k = -top; k <= top; k++) {
      const int first = so3dfsi_max(abs(k), abs(l));
      if (so3dfsi_block_has(&ours, k, l)) {
        const so3dfsi_complex theirs = run[n - first];
        *so3dfsi_block_entry(&ours, k, l) = so3dfsi_make(theirs.re / factor, theirs.im / factor);
      }
      run += top + 1 - first;
    }
  so3dfsi_store_result(blocks, 0, &ours);
}

SO3DFS_API so3dfs_status so3dfs_export_coefficients(const so3dfs_space *space, const double *fhat,
                                                    so3dfs_layout layout, double *theirs,
                                                    const so3dfs_options *options) {
  const so3dfsi_operation to_mtex = {so3dfsi_export_mtex_block, 1, 0, NULL};
  const so3dfsi_operation to_nfft3 = {so3dfsi_export_nfft3_block, 1, 0, NULL};
  so3dfsi_operand input = so3dfsi_operand_of(space, fhat);
  if (!theirs) return SO3DFS_ERROR_NULL_POINTER;
  if (layout == SO3DFS_LAYOUT_MTEX) return so3dfsi_blockwise_run(to_mtex, theirs, &input, options);
  if (layout == SO3DFS_LAYOUT_NFFT3) return so3dfsi_blockwise_run(to_nfft3, theirs, &input, options);
  return SO3DFS_ERROR_LAYOUT;
}

SO3DFS_API so3dfs_status so3dfs_import_coefficients(const so3dfs_space *space, so3dfs_layout layout,
                                                    const double *theirs, double *fhat,
                                                    const so3dfs_options *options) {
  const so3dfsi_operation from_mtex = {so3dfsi_import_mtex_block, 0, 1, NULL};
  const so3dfsi_operation from_nfft3 = {so3dfsi_import_nfft3_block, 0, 1, NULL};
  so3dfsi_operand output = so3dfsi_operand_of(space, fhat);
  if (!theirs) return SO3DFS_ERROR_NULL_POINTER;
  if (layout == SO3DFS_LAYOUT_MTEX) return so3dfsi_blockwise_run(from_mtex, theirs, &output, options);
  if (layout == SO3DFS_LAYOUT_NFFT3) return so3dfsi_blockwise_run(from_nfft3, theirs, &output, options);
  return SO3DFS_ERROR_LAYOUT;
}

/* ==== Operations: derivatives =================================================================
 * U(R exp(t e_a)) has the derivative U(R) (-i J_a), so -i J_a acts on each row of a block. With the ladder
 * c_l = sqrt((n+l)(n-l+1)) / 2, a row f becomes
 *
 *     x:  -i (c_l f_{l-1} + c_{l+1} f_{l+1}),      y:  c_{l+1} f_{l+1} - c_l f_{l-1},      z:  -i l f_l.
 */

SO3DFSI_INLINE so3dfsi_complex so3dfsi_times_minus_i(so3dfsi_complex z) { return so3dfsi_make(z.im, -z.re); }

static void so3dfsi_gradient_layout(so3dfsi_blocks *blocks, so3dfsi_arena *arena, const void *arguments) {
  (void)arguments;
  blocks->spare = SO3DFSI_TAKE(arena, so3dfsi_complex, so3dfsi_block_entries(&blocks->result));
}

/* Along x and y, the derivatives reach one order further than f. That along z takes the place of f. */
static void so3dfsi_gradient_block(const so3dfsi_blocks *blocks, const void *arguments) {
  const int n = blocks->n, top = blocks->f.top_l;
  const so3dfsi_complex zero = {0, 0};
  const so3dfsi_block of_x = so3dfsi_part_among_zeros(&blocks->result, blocks->f.top_k, top + 1);
  const so3dfsi_block of_y = so3dfsi_block_in(blocks->spare, of_x);
  double *const ladder = blocks->scratch + n;
  (void)arguments;
  for (int l = -top; l <= top + 1; l++) ladder[l] = sqrt((double)(n + l) * (n - l + 1)) / 2;
  for (int k = -of_x.top_k; k <= of_x.top_k; k++) {
    so3dfsi_complex *const f = so3dfsi_block_entry(&blocks->f, k, 0);
    so3dfsi_complex *const along_x = so3dfsi_block_entry(&of_x, k, 0);
    so3dfsi_complex *const along_y = so3dfsi_block_entry(&of_y, k, 0);
    for (int l = -of_x.top_l; l <= of_x.top_l; l++) {
      const so3dfsi_complex below = l > -top ? so3dfsi_scale(ladder[l], f[l - 1]) : zero;
      const so3dfsi_complex above = l < top ? so3dfsi_scale(ladder[l + 1], f[l + 1]) : zero;
      along_x[l] = so3dfsi_times_minus_i(so3dfsi_add(below, above));
      along_y[l] = so3dfsi_sub(above, below);
    }
    for (int l = -top; l <= top; l++) f[l] = so3dfsi_times_minus_i(so3dfsi_scale(l, f[l]));
  }
  so3dfsi_store_result(blocks, 0, &blocks->result); /* first, as the others may pass through that block */
  so3dfsi_store_result(blocks, 1, &of_y);
  so3dfsi_store_result(blocks, 2, &blocks->f);
}

SO3DFS_API so3dfs_status so3dfs_gradient(const so3dfs_space *space, const double *fhat,
                                         const so3dfs_space *result_space, double *result,
                                         const so3dfs_options *options) {
  const so3dfsi_operation gradient = {so3dfsi_gradient_block, 1, 3, so3dfsi_gradient_layout};
  so3dfsi_operand operands[2] = {so3dfsi_operand_of(space, fhat), so3dfsi_operand_of(result_space, result)};
  return so3dfsi_blockwise_run(gradient, NULL, operands, options);
}

/* ==== Operations: matrices times blocks =======================================================
 * A real matrix acts on the columns of a block, or on its rows. Either are sequences. They go through the
 * kernel in sheaves: as many as its lines have lanes. With two lines of four lanes:
 *
 *     in     line 0    | term 0: sequences 0 1 2 3 | term 1: sequences 0 1 2 3 | ...
 *            line 1    | term 0: sequences 4 5 6 7 | term 1: sequences 4 5 6 7 | ...
 *     out    the same, with a bundle for each row of the matrix
 *
 *     sequence s has its entry i at    (s / lanes) stride + 2 i lanes + s mod lanes */

typedef struct so3dfsi_sheaf {
  const so3dfsi_kernels *kernels;
  int width;        /* the sequences that it can hold */
  int count;        /* and those that it holds */
  ptrdiff_t stride; /* from line to line */
  double *in, *out;
} so3dfsi_sheaf;

/* The memory for any matrix up to that size, and for its sheaf. */
static void so3dfsi_product_layout(so3dfsi_blocks *blocks, so3dfsi_arena *arena, int rows, int terms) {
  const ptrdiff_t lines = so3dfsi_matrix_scratch_doubles(blocks->kernels, so3dfsi_max(rows, terms));
  blocks->lines = SO3DFSI_TAKE(arena, double, lines);
  blocks->matrix = SO3DFSI_TAKE(arena, double, so3dfsi_matrix_doubles(rows, terms));
}

static so3dfsi_sheaf so3dfsi_sheaf_for(const so3dfsi_blocks *blocks, const so3dfsi_matrix *matrix) {
  const so3dfsi_kernels *const kernels = blocks->kernels;
  const int lines = so3dfsi_lines_at_once(kernels->lanes, SO3DFSI_DENSE);
  so3dfsi_sheaf sheaf;
  sheaf.kernels = kernels;
  sheaf.width = lines * kernels->lanes;
  sheaf.count = 0;
  sheaf.stride = so3dfsi_line_stride(kernels, so3dfsi_padded_rows(so3dfsi_max(matrix->rows, matrix->terms)));
  sheaf.in = blocks->lines;
  sheaf.out = sheaf.in + lines * sheaf.stride;
  SO3DFS_ASSERT(blocks->lines != NULL && 2 * lines <= kernels->lanes);
  return sheaf;
}

/* Readies a sheaf for as many of the waiting sequences as it can hold. Its idle lanes get zeros. */
static void so3dfsi_sheaf_begin(so3dfsi_sheaf *sheaf, int waiting, int terms) {
  const int lanes = sheaf->kernels->lanes;
  sheaf->count = so3dfsi_min(sheaf->width, waiting);
  for (int line = sheaf->count / lanes; line < sheaf->width / lanes; line++)
    so3dfsi_zero(sheaf->in + line * sheaf->stride, so3dfsi_bundles(sheaf->kernels, terms));
}

/* Where the sequence s has its entry 0, from the start of `in` or of `out`. */
SO3DFSI_INLINE ptrdiff_t so3dfsi_sheaf_place(const so3dfsi_sheaf *sheaf, int s) {
  return s / sheaf->kernels->lanes * sheaf->stride + s % sheaf->kernels->lanes;
}

/* The columns or the rows of a block. Entry i of sequence s is at first + s across + i along. */
typedef struct so3dfsi_sequences {
  so3dfsi_complex *first;
  ptrdiff_t across, along;
  int count;
  int top; /* each runs over the orders from -top to top */
} so3dfsi_sequences;

static so3dfsi_sequences so3dfsi_columns_of(const so3dfsi_block *block) {
  const so3dfsi_sequences columns = {so3dfsi_first_entry(block), 1, block->stride,
                                     so3dfsi_orders_to(block->top_l), block->top_k};
  return columns;
}

static so3dfsi_sequences so3dfsi_rows_of(const so3dfsi_block *block) {
  const so3dfsi_sequences rows = {so3dfsi_first_entry(block), block->stride, 1,
                                  so3dfsi_orders_to(block->top_k), block->top_l};
  return rows;
}

/* A matrix of zeros that takes sequences of one top order to those of another. */
static so3dfsi_matrix so3dfsi_matrix_between(const so3dfsi_blocks *blocks, int from_top, int to_top) {
  SO3DFS_ASSERT(blocks->matrix != NULL);
  return so3dfsi_matrix_of_zeros(blocks->kernels, so3dfsi_orders_to(to_top), so3dfsi_orders_to(from_top),
                                 blocks->matrix);
}

/* to = matrix from, for each sequence. The two may be the same. */
static void so3dfsi_multiply_sequences(const so3dfsi_blocks *blocks, const so3dfsi_matrix *matrix,
                                       so3dfsi_sequences from, so3dfsi_sequences to) {
  SO3DFS_ASSERT(from.count == to.count);
  SO3DFS_ASSERT(matrix->terms == so3dfsi_orders_to(from.top) && matrix->rows == so3dfsi_orders_to(to.top));
  so3dfsi_sheaf sheaf = so3dfsi_sheaf_for(blocks, matrix);
  const ptrdiff_t lanes = blocks->kernels->lanes;
  for (int first = 0; first < from.count; first += sheaf.width) {
    so3dfsi_sheaf_begin(&sheaf, from.count - first, matrix->terms);
    for (int s = 0; s < sheaf.count; s++) {
      const so3dfsi_complex *const sequence = from.first + (first + s) * from.across;
      double *const lane = sheaf.in + so3dfsi_sheaf_place(&sheaf, s);
      for (ptrdiff_t i = 0; i < matrix->terms; i++)
        so3dfsi_lane_set(lane + 2 * i * lanes, lanes, sequence[i * from.along]);
    }
    so3dfsi_matrix_apply(matrix, sheaf.in, sheaf.out, sheaf.stride);
    for (int s = 0; s < sheaf.count; s++) {
      so3dfsi_complex *const sequence = to.first + (first + s) * to.across;
      const double *const lane = sheaf.out + so3dfsi_sheaf_place(&sheaf, s);
      for (ptrdiff_t i = 0; i < matrix->rows; i++)
        sequence[i * to.along] = so3dfsi_lane_get(lane + 2 * i * lanes, lanes);
    }
  }
}

/* ==== Operations: rotating ====================================================================
 * With F for a block of f, that of the rotated function is conj U(A) F conj U(B). Of each factor, it uses
 * only the part that meets the orders of its neighbours and of the result. */

/* Multiplies the entry of order m in each sequence by exp(i m angle). */
static void so3dfsi_turn_sequences(double angle, so3dfsi_sequences sequences) {
  for (int i = 0; i < so3dfsi_orders_to(sequences.top); i++) {
    const so3dfsi_complex phase = so3dfsi_harmonic(i - sequences.top, so3dfsi_turns(angle));
    for (ptrdiff_t s = 0; s < sequences.count; s++) {
      so3dfsi_complex *const entry = sequences.first + s * sequences.across + i * sequences.along;
      *entry = so3dfsi_mul(phase, *entry);
    }
  }
}

/* Sets d^{kl} and its image d^{-k,-l} = (-1)^(k+l) d^{kl}, in a matrix whose middle is (0, 0). */
SO3DFSI_INLINE void so3dfsi_set_with_image(const so3dfsi_matrix *matrix, int k, int l, double d) {
  const int top_k = matrix->rows / 2, top_l = matrix->terms / 2;
  const double image = so3dfsi_sign(k + l) * d;
  so3dfsi_matrix_set(matrix, top_k + k, top_l + l, d, d);
  so3dfsi_matrix_set(matrix, top_k - k, top_l - l, image, image);
}

/* The part of d_n(beta) with |k| <= top_k and |l| <= top_l. The wedge keeps up only the columns up to the
 * lesser of the two, so a narrow part takes O(n) time. */
static so3dfsi_matrix so3dfsi_part_of_d(const so3dfsi_blocks *blocks, double beta, int top_k, int top_l) {
  const so3dfsi_matrix d = so3dfsi_matrix_between(blocks, top_l, top_k);
  so3dfsi_wedge wedge = so3dfsi_wedge_begin(blocks->n, tan(so3dfsi_tamed(beta / 2)), blocks->scratch);
  wedge.last_column = so3dfsi_min(top_k, top_l);
  for (; wedge.k >= 0; so3dfsi_wedge_next(&wedge)) {
    const int k = wedge.k, last = so3dfsi_min(k, wedge.last_column);
    if (k <= top_k)
      for (int l = -last; l <= last; l++) so3dfsi_set_with_image(&d, k, l, wedge.row[l]);
    if (k <= top_l)
      for (int l = -last; l <= last; l++) so3dfsi_set_with_image(&d, -l, -k, wedge.row[l]);
  }
  return d;
}

/* to = conj U(alpha, beta, gamma) from, for each sequence. It spoils `from`. */
static void so3dfsi_rotate_sequences(const so3dfsi_blocks *blocks, double alpha, double beta, double gamma,
                                     so3dfsi_sequences from, so3dfsi_sequences to) {
  const so3dfsi_matrix d = so3dfsi_part_of_d(blocks, beta, to.top, from.top);
  so3dfsi_turn_sequences(gamma, from);
  so3dfsi_multiply_sequences(blocks, &d, from, to);
  so3dfsi_turn_sequences(alpha, to);
}

/* The angles of A and of B. Either may be null. */
typedef struct so3dfsi_rotating {
  const double *left, *right;
} so3dfsi_rotating;

/* The shape of F conj U(B). It has the rows of f, as far as they matter, and the columns of the result. */
static so3dfsi_block so3dfsi_half_rotated(const so3dfsi_blocks *blocks, const so3dfsi_rotating *rotating) {
  const int top_k = rotating->left ? blocks->f.top_k : so3dfsi_min(blocks->f.top_k, blocks->result.top_k);
  return so3dfsi_block_shape(blocks->n, top_k, blocks->result.top_l);
}

/* One matrix serves both sides in turn. A side that is not rotated needs none. */
static void so3dfsi_rotate_layout(so3dfsi_blocks *blocks, so3dfsi_arena *arena, const void *arguments) {
  const so3dfsi_rotating *const rotating = (const so3dfsi_rotating *)arguments;
  int from_top = rotating->left ? blocks->f.top_k : 0;
  int to_top = rotating->left ? blocks->result.top_k : 0;
  if (rotating->right) {
    const so3dfsi_block shape = so3dfsi_half_rotated(blocks, rotating);
    blocks->spare = SO3DFSI_TAKE(arena, so3dfsi_complex, so3dfsi_block_entries(&shape));
    from_top = so3dfsi_max(from_top, blocks->f.top_l);
    to_top = so3dfsi_max(to_top, blocks->result.top_l);
  }
  so3dfsi_product_layout(blocks, arena, so3dfsi_orders_to(to_top), so3dfsi_orders_to(from_top));
}

/* A factor on the right acts on the rows by its transpose. That of U(alpha, beta, gamma) is
 * U(gamma, -beta, alpha). */
static void so3dfsi_rotate_block(const so3dfsi_blocks *blocks, const void *arguments) {
  const so3dfsi_rotating *const rotating = (const so3dfsi_rotating *)arguments;
  const double *const left = rotating->left;
  const double *const right = rotating->right;
  so3dfsi_block so_far = blocks->f;
  if (right) {
    const so3dfsi_block to = so3dfsi_block_in(blocks->spare, so3dfsi_half_rotated(blocks, rotating));
    const so3dfsi_block from = so3dfsi_block_part(so_far, to.top_k, blocks->n);
    so3dfsi_rotate_sequences(blocks, right[SO3DFSI_GAMMA], -right[SO3DFSI_BETA], right[SO3DFSI_ALPHA],
                             so3dfsi_rows_of(&from), so3dfsi_rows_of(&to));
    so_far = to;
  }
  if (left) {
    const so3dfsi_block to = so3dfsi_part_among_zeros(&blocks->result, blocks->n, so_far.top_l);
    const so3dfsi_block from = so3dfsi_block_part(so_far, blocks->n, to.top_l);
    so3dfsi_rotate_sequences(blocks, left[SO3DFSI_ALPHA], left[SO3DFSI_BETA], left[SO3DFSI_GAMMA],
                             so3dfsi_columns_of(&from), so3dfsi_columns_of(&to));
    so_far = blocks->result;
  }
  so3dfsi_store_result(blocks, 0, &so_far);
}

SO3DFS_API so3dfs_status so3dfs_rotate(const so3dfs_space *space, const double *fhat, const double *left,
                                       const double *right, const so3dfs_space *result_space, double *result,
                                       const so3dfs_options *options) {
  if (left && !so3dfsi_all_finite(left, 3)) return SO3DFS_ERROR_NONFINITE_NODE;
  if (right && !so3dfsi_all_finite(right, 3)) return SO3DFS_ERROR_NONFINITE_NODE;
  const so3dfsi_operation rotate = {so3dfsi_rotate_block, 1, 1, so3dfsi_rotate_layout};
  const so3dfsi_rotating rotating = {left, right};
  so3dfsi_operand operands[2] = {so3dfsi_operand_of(space, fhat), so3dfsi_operand_of(result_space, result)};
  return so3dfsi_blockwise_run(rotate, &rotating, operands, options);
}

/* ==== Operations: pointwise products ==========================================================
 * A coefficient of f g is the mean of f g conj D, a product of three functions. A Gauss-Legendre grid of the
 * bandwidth B gives that mean exactly if their bandwidths add up to 2B + 1 or less. The same holds for their
 * top orders on each side. So f and g are sampled on such a grid, multiplied there, and analysed. */

/* The least B for three bandwidths, or for three top orders. What one has beyond the sum of the other two
 * does not meet them, and is left out. */
static int so3dfsi_unaliased(int a, int b, int c) {
  const int sum = a + b + c, greatest = so3dfsi_max(a, so3dfsi_max(b, c));
  return so3dfsi_min(sum / 2, sum - greatest);
}

static int so3dfsi_common_divisor(int a, int b) {
  while (b > 0) {
    const int rest = a % b;
    a = b;
    b = rest;
  }
  return a;
}

/* A group that both contain: the whole of equal ones, and otherwise their common turns about z. */
static so3dfs_group so3dfsi_shared_group(const so3dfs_group *a, const so3dfs_group *b) {
  const so3dfs_group turns = {SO3DFS_CYCLIC, so3dfsi_common_divisor(so3dfsi_fold_of(a), so3dfsi_fold_of(b)),
                              0};
  return so3dfsi_same_group(a, b) ? *a : turns;
}

/* The order limit of the grid, from the same side of f, g and the result. A higher one is exact too, so it
 * rises to a fast length. */
static int so3dfsi_product_orders(int bandwidth, const so3dfsi_side *f, const so3dfsi_side *g,
                                  const so3dfsi_side *result) {
  int top = so3dfsi_unaliased(f->limit, g->limit, result->limit);
  while (!so3dfsi_is_fast_length(2 * top + 2)) top++;
  const bool allows_no_limit = so3dfsi_polyhedron_of(f->kind) && so3dfsi_polyhedron_of(g->kind);
  return allows_no_limit || top >= bandwidth ? 0 : top + 1;
}

/* The space of the grid, for three operands that have been checked. Its bandwidth may be too great. */
static so3dfs_space so3dfsi_product_space(const so3dfsi_operand *operands) {
  const so3dfsi_symmetry *const f = &operands[0].symmetry, *const g = &operands[1].symmetry;
  const so3dfsi_symmetry *const result = &operands[2].symmetry;
  so3dfs_space space;
  memset(&space, 0, sizeof space);
  space.bandwidth = so3dfsi_unaliased(f->bandwidth, g->bandwidth, result->bandwidth);
  space.real = f->real && g->real;
  space.packed = true;
  space.left = so3dfsi_shared_group(&operands[0].space->left, &operands[1].space->left);
  space.right = so3dfsi_shared_group(&operands[0].space->right, &operands[1].space->right);
  space.left_orders = so3dfsi_product_orders(space.bandwidth, &f->left, &g->left, &result->left);
  space.right_orders = so3dfsi_product_orders(space.bandwidth, &f->right, &g->right, &result->right);
  space.inversion = f->inversion && g->inversion && space.left_orders == space.right_orders &&
                    so3dfsi_same_group(&space.left, &space.right);
  return space;
}

/* The grid of a product, with the arrays that it works on. */
typedef struct so3dfsi_multiplying {
  so3dfs_space space;
  so3dfs_grid *grid;
  so3dfsi_relay relay;
  double *fhat;      /* of f, then of g, then of the product */
  double *values[2]; /* of f and of g */
} so3dfsi_multiplying;

static void so3dfsi_multiplying_layout(so3dfsi_multiplying *call, so3dfsi_arena *arena) {
  const uint64_t doubles = (uint64_t)so3dfs_grid_count(call->grid) * (call->space.real ? 1 : 2);
  call->fhat = SO3DFSI_TAKE(arena, double, so3dfs_coefficient_doubles(&call->space));
  for (int i = 0; i < 2; i++) call->values[i] = SO3DFSI_TAKE(arena, double, doubles);
}

/* Leaves the products in place of the values of f. */
static void so3dfsi_multiply_at_nodes(const so3dfsi_multiplying *call) {
  const size_t count = so3dfs_grid_count(call->grid);
  if (call->space.real) {
    for (size_t m = 0; m < count; m++) call->values[0][m] *= call->values[1][m];
    return;
  }
  so3dfsi_complex *const f = (so3dfsi_complex *)call->values[0];
  const so3dfsi_complex *const g = (const so3dfsi_complex *)call->values[1];
  for (size_t m = 0; m < count; m++) f[m] = so3dfsi_mul(f[m], g[m]);
}

static so3dfs_status so3dfsi_multiply_on_grid(so3dfsi_multiplying *call, const so3dfsi_operand *operands) {
  const so3dfs_options *const options = &call->relay.inner;
  so3dfs_status status = SO3DFS_OK;
  for (int i = 0; i < 2; i++) {
    so3dfsi_relay_to(&call->relay, (i + 1) / 3.0);
    status = so3dfsi_convert(operands[i].space, operands[i].data, &call->space, call->fhat, options);
    if (status == SO3DFS_OK) status = so3dfs_grid_synthesize(call->grid, call->fhat, call->values[i]);
    if (status != SO3DFS_OK) return status;
  }
  so3dfsi_multiply_at_nodes(call);
  so3dfsi_relay_to(&call->relay, 1);
  status = so3dfs_grid_analyze(call->grid, call->values[0], call->fhat);
  if (status != SO3DFS_OK) return status;
  return so3dfsi_convert(&call->space, call->fhat, operands[2].space, operands[2].data, options);
}

SO3DFS_API so3dfs_status so3dfs_multiply(const so3dfs_space *f_space, const double *f,
                                         const so3dfs_space *g_space, const double *g,
                                         const so3dfs_space *result_space, double *result,
                                         const so3dfs_options *options) {
  so3dfsi_operand operands[3] = {so3dfsi_operand_of(f_space, f), so3dfsi_operand_of(g_space, g),
                                 so3dfsi_operand_of(result_space, result)};
  so3dfs_status status = SO3DFS_OK;
  for (int i = 0; i < 3; i++) {
    so3dfs_options settled;
    status = so3dfsi_operand_settle(&operands[i], options, &settled);
    if (status != SO3DFS_OK) return status;
  }
  so3dfsi_multiplying call;
  memset(&call, 0, sizeof call);
  call.space = so3dfsi_product_space(operands);
  if (call.space.bandwidth > SO3DFS_MAX_BANDWIDTH) return SO3DFS_ERROR_BANDWIDTH;
  call.space.bandwidth = so3dfs_grid_fast_bandwidth(&call.space);
  so3dfsi_relay_begin(&call.relay, options);
  call.relay.inner.fpt_recompute = true;
  status = so3dfs_grid_create(&call.grid, &call.space, SO3DFS_GAUSS_LEGENDRE, &call.relay.inner);
  if (status != SO3DFS_OK) return status;

  so3dfsi_arena arena = {NULL, 0};
  so3dfsi_multiplying_layout(&call, &arena);
  status = so3dfsi_arena_open(&arena);
  if (status == SO3DFS_OK) {
    so3dfsi_multiplying_layout(&call, &arena);
    status = so3dfsi_multiply_on_grid(&call, operands);
  }
  so3dfsi_arena_close(arena);
  so3dfs_grid_destroy(call.grid);
  return so3dfsi_relay_end(&call.relay, status);
}

/* ==== Operations: inverting ===================================================================
 * U(R^-1) is the conjugate transpose of U(R). So f(R^-1) has the coefficients (-1)^(k+l) fhat^{-l,-k}. */

static void so3dfsi_invert_block(const so3dfsi_blocks *blocks, const void *arguments) {
  const so3dfsi_block *const f = &blocks->f;
  const so3dfsi_block shared = so3dfsi_part_among_zeros(&blocks->result, f->top_l, f->top_k);
  (void)arguments;
  for (int k = -shared.top_k; k <= shared.top_k; k++) {
    so3dfsi_complex *const row = so3dfsi_block_entry(&shared, k, 0);
    for (int l = -shared.top_l; l <= shared.top_l; l++)
      row[l] = so3dfsi_scale(so3dfsi_sign(k + l), *so3dfsi_block_entry(f, -l, -k));
  }
  so3dfsi_store_result(blocks, 0, &blocks->result);
}

SO3DFS_API so3dfs_status so3dfs_invert(const so3dfs_space *space, const double *fhat,
                                       const so3dfs_space *result_space, double *result,
                                       const so3dfs_options *options) {
  const so3dfsi_operation invert = {so3dfsi_invert_block, 1, 1, NULL};
  so3dfsi_operand operands[2] = {so3dfsi_operand_of(space, fhat), so3dfsi_operand_of(result_space, result)};
  return so3dfsi_blockwise_run(invert, NULL, operands, options);
}

/* ==== Operations: results that need no projection =============================================
 * A correlation or a convolution takes so few operations for each entry that P would cost as much as all the
 * rest. So it makes its result real by itself, and without groups it writes straight to the caller's
 * array. */

/* Where to build the result. In a real space, its upper half is enough. */
static so3dfsi_block so3dfsi_result_begin(const so3dfsi_blocks *blocks) {
  const so3dfsi_symmetry *const symmetry = &blocks->output->symmetry;
  if (so3dfsi_has_groups(symmetry) || (symmetry->real && symmetry->packed)) return blocks->result;
  double *const theirs = so3dfsi_operand_at(blocks->output, 0, blocks->n).data;
  return so3dfsi_block_in((so3dfsi_complex *)theirs, blocks->result);
}

/* Completes the block from so3dfsi_result_begin, and sees to it that the caller has it. */
static void so3dfsi_result_end(const so3dfsi_blocks *blocks, const so3dfsi_block *block) {
  const so3dfsi_symmetry *const symmetry = &blocks->output->symmetry;
  const bool has_groups = so3dfsi_has_groups(symmetry);
  const ptrdiff_t last = so3dfsi_block_entries(block) / 2;
  if (symmetry->real) block->centre->im = 0; /* it may hold a rounding error */
  if (symmetry->real && symmetry->packed && !has_groups) {
    so3dfsi_pack_upper_half(block->centre, so3dfsi_operand_at(blocks->output, 0, blocks->n).data, last);
    return;
  }
  if (symmetry->real) so3dfsi_mirror_upper_half(block->centre, last);
  if (has_groups) so3dfsi_store_result(blocks, 0, block);
}

/* ==== Operations: convolving ==================================================================
 * With F and G for the blocks of f and g, that of their convolution is F G / sqrt(2n+1). Only those rows of F
 * and columns of G matter that the result has, and only the orders between them that both have.
 *
 * If all three are real, the rows k >= 0 are enough. And each pair of rows of G is made of two real functions
 * of l, so that a mirrored product needs only the columns l >= 0:
 *
 *     G_t = P + i Q,        G_{-t} = (-1)^t (P - i Q) */

static bool so3dfsi_all_real(const so3dfsi_operand *operands) {
  return operands[0].symmetry.real && operands[1].symmetry.real && operands[2].symmetry.real;
}

/* Puts P in place of each row t > 0 of G, and Q in place of the row -t, for l >= 0. In the rows k >= 0 of F,
 * it puts what those are multiplied by. */
static void so3dfsi_split_factors(const so3dfsi_block *f, const so3dfsi_block *g) {
  SO3DFS_ASSERT(f->top_l == g->top_k);
  for (int t = 1; t <= g->top_k; t++) {
    so3dfsi_complex *const p = so3dfsi_block_entry(g, t, 0), *const q = so3dfsi_block_entry(g, -t, 0);
    const double half = so3dfsi_sign(t) / 2;
    for (int l = 0; l <= g->top_l; l++) {
      const so3dfsi_complex own = so3dfsi_scale(0.5, p[l]), other = so3dfsi_scale(half, q[l]);
      p[l] = so3dfsi_add(own, other);
      q[l] = so3dfsi_times_minus_i(so3dfsi_sub(own, other));
    }
  }
  for (int k = 0; k <= f->top_k; k++) {
    so3dfsi_complex *const row = so3dfsi_block_entry(f, k, 0);
    for (int t = 1; t <= f->top_l; t++) {
      const so3dfsi_complex own = row[t], other = so3dfsi_scale(so3dfsi_sign(t), row[-t]);
      row[t] = so3dfsi_add(own, other);
      row[-t] = so3dfsi_times_minus_i(so3dfsi_sub(other, own));
    }
  }
}

/* The arguments are the three operands. */
static void so3dfsi_convolve_block(const so3dfsi_blocks *blocks, const void *arguments) {
  const bool real = so3dfsi_all_real((const so3dfsi_operand *)arguments);
  const bool needs_projection = !real && blocks->output->symmetry.real;
  const so3dfsi_block whole = needs_projection ? blocks->result : so3dfsi_result_begin(blocks);
  const so3dfsi_block f = so3dfsi_block_part(blocks->f, whole.top_k, blocks->g.top_k);
  const so3dfsi_block g = so3dfsi_block_part(blocks->g, f.top_l, whole.top_l);
  const so3dfsi_block out = so3dfsi_part_among_zeros(&whole, f.top_k, g.top_l);
  const int first_k = real ? 0 : -out.top_k, first_l = real ? 0 : -out.top_l;
  if (real) so3dfsi_split_factors(&f, &g);
  so3dfsi_complex_product product;
  product.left = so3dfsi_block_entry(&f, first_k, -f.top_l);
  product.right = so3dfsi_block_entry(&g, -g.top_k, first_l);
  product.out = so3dfsi_block_entry(&out, first_k, first_l);
  product.left_stride = f.stride;
  product.right_stride = g.stride;
  product.out_stride = out.stride;
  product.rows = out.top_k + 1 - first_k;
  product.terms = so3dfsi_orders_to(f.top_l);
  product.columns = out.top_l + 1 - first_l;
  product.scale = 1 / sqrt(2 * blocks->n + 1);
  product.is_mirrored = real;
  so3dfsi_multiply_complex(blocks->kernels, &product);
  if (needs_projection)
    so3dfsi_store_result(blocks, 0, &whole);
  else
    so3dfsi_result_end(blocks, &whole);
}

SO3DFS_API so3dfs_status so3dfs_convolve(const so3dfs_space *f_space, const double *f,
                                         const so3dfs_space *g_space, const double *g,
                                         const so3dfs_space *result_space, double *result,
                                         const so3dfs_options *options) {
  const so3dfsi_operation convolve = {so3dfsi_convolve_block, 2, 1, NULL};
  so3dfsi_operand operands[3] = {so3dfsi_operand_of(f_space, f), so3dfsi_operand_of(g_space, g),
                                 so3dfsi_operand_of(result_space, result)};
  operands[0].may_lend = operands[1].may_lend = true; /* only real blocks are overwritten */
  return so3dfsi_blockwise_run(convolve, operands, operands, options);
}

/* ==== Operations: correlation on the sphere ===================================================
 * Each block is an outer product: conj(a_n^k) b_n^l / sqrt(2n+1). The conjugate of a function on the sphere
 * has the coefficients (-1)^k conj a^{-k}. So the real part of the correlation is the mean of two such
 * products: that of a and b, and that of their conjugates. */

/* The series of so many shells, and their weights, which may be null. */
typedef struct so3dfsi_correlating {
  const so3dfsi_complex *a, *b;
  const double *weights;
  size_t shells;
} so3dfsi_correlating;

/* Where a series has the order 0 of the degree n. */
SO3DFSI_INLINE ptrdiff_t so3dfsi_order_0(int n) { return (ptrdiff_t)n * n + n; }

/* The coefficient k of the conjugate function, given those of a degree from their order 0. */
SO3DFSI_INLINE so3dfsi_complex so3dfsi_of_the_conjugate(const so3dfsi_complex *a, int k) {
  return so3dfsi_scale(so3dfsi_sign(k), so3dfsi_conj(a[-k]));
}

static void so3dfsi_outer_product(const so3dfsi_complex *a, const so3dfsi_complex *b, so3dfsi_block block) {
  const double factor = 1 / sqrt(2 * block.n + 1);
  for (int k = -block.top_k; k <= block.top_k; k++) {
    const so3dfsi_complex of_a = so3dfsi_conj(a[k]);
    so3dfsi_complex *const row = so3dfsi_block_entry(&block, k, 0);
    for (int l = -block.top_l; l <= block.top_l; l++) row[l] = so3dfsi_scale(factor, so3dfsi_mul(of_a, b[l]));
  }
}

/* The rows k >= 0 of the real part. The scratch is that of a wedge. */
static void so3dfsi_real_outer_product(const so3dfsi_complex *a, const so3dfsi_complex *b,
                                       so3dfsi_block block, double *scratch) {
  const double factor = 0.5 / sqrt(2 * block.n + 1);
  so3dfsi_complex *const conjugate_b = (so3dfsi_complex *)scratch + block.top_l;
  for (int l = -block.top_l; l <= block.top_l; l++) conjugate_b[l] = so3dfsi_of_the_conjugate(b, l);
  for (int k = 0; k <= block.top_k; k++) {
    const so3dfsi_complex of_a = so3dfsi_conj(a[k]);
    const so3dfsi_complex of_conjugate_a = so3dfsi_conj(so3dfsi_of_the_conjugate(a, k));
    so3dfsi_complex *const row = so3dfsi_block_entry(&block, k, 0);
    for (int l = -block.top_l; l <= block.top_l; l++) {
      const so3dfsi_complex own = so3dfsi_scale(factor, so3dfsi_mul(of_a, b[l]));
      row[l] = so3dfsi_add(own, so3dfsi_scale(factor, so3dfsi_mul(of_conjugate_a, conjugate_b[l])));
    }
  }
}

static void so3dfsi_correlation_block(const so3dfsi_blocks *blocks, const void *arguments) {
  const so3dfsi_correlating *const series = (const so3dfsi_correlating *)arguments;
  const so3dfsi_complex *const a = series->a + so3dfsi_order_0(blocks->n);
  const so3dfsi_complex *const b = series->b + so3dfsi_order_0(blocks->n);
  if (so3dfsi_has_groups(&blocks->output->symmetry)) { /* P must run anyway, and sees to realness too */
    so3dfsi_outer_product(a, b, blocks->result);
    so3dfsi_store_result(blocks, 0, &blocks->result);
    return;
  }
  const so3dfsi_block block = so3dfsi_result_begin(blocks);
  if (blocks->output->symmetry.real)
    so3dfsi_real_outer_product(a, b, block, blocks->scratch);
  else
    so3dfsi_outer_product(a, b, block);
  so3dfsi_result_end(blocks, &block);
}

SO3DFS_API so3dfs_status so3dfs_sphere_correlation(const so3dfs_space *space, const double *a,
                                                   const double *b, double *fhat,
                                                   const so3dfs_options *options) {
  if (!a || !b) return SO3DFS_ERROR_NULL_POINTER;
  const so3dfsi_operation correlate = {so3dfsi_correlation_block, 0, 1, NULL};
  const so3dfsi_correlating series = {(const so3dfsi_complex *)a, (const so3dfsi_complex *)b, NULL, 1};
  so3dfsi_operand output = so3dfsi_operand_of(space, fhat);
  return so3dfsi_blockwise_run(correlate, &series, &output, options);
}

/* ==== Operations: correlation of shells =======================================================
 * The sum of the outer products is a product of two matrices, with a term for each shell. In a real space,
 * a = p + i p' and b = q + i q' are split into real functions. The real part of their correlation is that of
 * p and q plus that of p' and q'. That makes two terms, but they need only k >= 0 and l >= 0:
 *
 *                      row k of the left factor    column l of the right one
 *     complex space    conj a^k                    b^l
 *     real space       conj p^k, conj p'^k         q^l, q'^l                    a mirrored product
 *
 * Both factors lie in the worker's spare memory, the right one first. */

/* Where a worker writes the factors of one degree. */
typedef struct so3dfsi_factors {
  so3dfsi_complex *left, *right;
  so3dfsi_complex_product product; /* of those two; it counts the terms that have been written */
} so3dfsi_factors;

/* The sizes of the product for a result with the orders of that block. It has no terms yet. */
static so3dfsi_complex_product so3dfsi_shell_product(const so3dfsi_block *block, bool real, size_t shells) {
  so3dfsi_complex_product product;
  memset(&product, 0, sizeof product);
  product.is_mirrored = real;
  product.rows = real ? block->top_k + 1 : so3dfsi_orders_to(block->top_k);
  product.columns = real ? block->top_l + 1 : so3dfsi_orders_to(block->top_l);
  product.left_stride = (ptrdiff_t)shells * (real ? 2 : 1) | 1; /* odd, to spread over the cache */
  product.right_stride = so3dfsi_stride(product.columns);
  product.out_stride = block->stride;
  product.scale = 1 / sqrt(2 * block->n + 1);
  return product;
}

static void so3dfsi_shells_layout(so3dfsi_blocks *blocks, so3dfsi_arena *arena, const void *arguments) {
  const size_t shells = ((const so3dfsi_correlating *)arguments)->shells;
  const so3dfsi_complex_product most =
      so3dfsi_shell_product(&blocks->result, blocks->output->symmetry.real, shells);
  blocks->spare =
      SO3DFSI_TAKE(arena, so3dfsi_complex, (int64_t)most.left_stride * (most.right_stride + most.rows));
}

/* Adds the term of two series of one degree, given from their first orders that the product has. */
static void so3dfsi_add_shell(so3dfsi_factors *factors, const so3dfsi_complex *a, const so3dfsi_complex *b,
                              double weight) {
  so3dfsi_complex_product *const product = &factors->product;
  so3dfsi_complex *const column = factors->left + product->terms;
  for (ptrdiff_t k = 0; k < product->rows; k++)
    column[k * product->left_stride] = so3dfsi_scale(weight, so3dfsi_conj(a[k]));
  memcpy(factors->right + product->terms * product->right_stride, b, (size_t)product->columns * sizeof *b);
  product->terms++;
}

/* Adds the two terms of a real space, given the series from their order 0. If a is a real function, the
 * second is zero, and is left out. */
static void so3dfsi_add_split_shell(so3dfsi_factors *factors, const so3dfsi_complex *a,
                                    const so3dfsi_complex *b, double weight) {
  so3dfsi_complex_product *const product = &factors->product;
  so3dfsi_complex *p = factors->left + product->terms;
  so3dfsi_complex *const q = factors->right + product->terms * product->right_stride;
  bool is_real = true;
  for (int k = 0; k < product->rows; k++, p += product->left_stride) {
    const so3dfsi_complex image = so3dfsi_of_the_conjugate(a, k);
    is_real &= image.re == a[k].re && image.im == a[k].im;
    p[0] = so3dfsi_scale(weight / 2, so3dfsi_conj(so3dfsi_add(a[k], image)));
    p[1] = so3dfsi_scale(weight / 2, so3dfsi_conj(so3dfsi_times_minus_i(so3dfsi_sub(a[k], image))));
  }
  for (int l = 0; l < product->columns; l++) {
    const so3dfsi_complex image = so3dfsi_of_the_conjugate(b, l);
    q[l] = so3dfsi_scale(0.5, so3dfsi_add(b[l], image));
    q[product->right_stride + l] = so3dfsi_scale(0.5, so3dfsi_times_minus_i(so3dfsi_sub(b[l], image)));
  }
  product->terms += is_real ? 1 : 2;
}

/* The next shell lies too far away for the processor to guess. */
static void so3dfsi_prefetch_orders(const so3dfsi_complex *order_0, int top) {
  const int per_cache_line = SO3DFSI_CACHED_DOUBLES / 2;
  for (int k = -top; k <= top; k += per_cache_line) SO3DFSI_PREFETCH_FAR(order_0 + k);
}

static void so3dfsi_shells_block(const so3dfsi_blocks *blocks, const void *arguments) {
  const so3dfsi_correlating *const series = (const so3dfsi_correlating *)arguments;
  const bool real = blocks->output->symmetry.real;
  const size_t entries = (size_t)(blocks->top + 1) * (size_t)(blocks->top + 1); /* of a series */
  const so3dfsi_block sum = so3dfsi_result_begin(blocks);
  so3dfsi_factors factors;
  factors.product = so3dfsi_shell_product(&sum, real, series->shells);
  factors.product.right = factors.right = blocks->spare;
  factors.product.left = factors.left =
      factors.right + factors.product.left_stride * factors.product.right_stride;
  factors.product.out = real ? sum.centre : so3dfsi_first_entry(&sum);
  for (size_t s = 0; s < series->shells; s++) {
    const so3dfsi_complex *const a = series->a + s * entries + so3dfsi_order_0(blocks->n);
    const so3dfsi_complex *const b = series->b + s * entries + so3dfsi_order_0(blocks->n);
    const double weight = series->weights ? series->weights[s] : 1;
    if (s + 1 < series->shells) {
      so3dfsi_prefetch_orders(a + entries, sum.top_k);
      so3dfsi_prefetch_orders(b + entries, sum.top_l);
    }
    if (real)
      so3dfsi_add_split_shell(&factors, a, b, weight);
    else
      so3dfsi_add_shell(&factors, a - sum.top_k, b - sum.top_l, weight);
  }
  so3dfsi_multiply_complex(blocks->kernels, &factors.product);
  so3dfsi_result_end(blocks, &sum);
}

SO3DFS_API so3dfs_status so3dfs_shell_correlation(const so3dfs_space *space, size_t shells, const double *a,
                                                  const double *b, const double *weights, double *fhat,
                                                  const so3dfs_options *options) {
  if (shells > 0 && (!a || !b)) return SO3DFS_ERROR_NULL_POINTER;
  if (weights && !so3dfsi_all_finite(weights, shells)) return SO3DFS_ERROR_NONFINITE_WEIGHT;
  const so3dfsi_operation correlate = {so3dfsi_shells_block, 0, 1, so3dfsi_shells_layout};
  const so3dfsi_correlating series = {(const so3dfsi_complex *)a, (const so3dfsi_complex *)b, weights,
                                      shells};
  so3dfsi_operand output = so3dfsi_operand_of(space, fhat);
  return so3dfsi_blockwise_run(correlate, &series, &output, options);
}

/* ==== Operations: pole figures ================================================================
 * Y_n^k at the direction R z is sqrt((2n+1) / 4 pi) conj U_n^{k0}(R). So a series on the sphere is one on
 * SO(3) with l = 0 alone, and the NSOFT evaluates it in a space with that order limit.
 *
 * With u_l = conj U_n^{l0} at the fixed direction, the coefficient (k, 0) of a pole figure is the sum of
 * fhat^{kl} u_l. An inverse pole figure is the pole figure of f(R^-1), which has the coefficients
 * (-1)^(k+l) fhat^{-l,-k}. */

/* Fills a rotation that takes z to a direction. False if that is zero or not finite. */
static bool so3dfsi_aim(const double *direction, double *rotation) {
  const double largest = so3dfsi_largest(direction, 3); /* dividing by it keeps the length in range */
  if (!so3dfsi_finite(largest) || largest == 0) return false;
  const double off_the_axis = hypot(direction[0] / largest, direction[1] / largest);
  rotation[SO3DFSI_ALPHA] = atan2(direction[1], direction[0]);
  rotation[SO3DFSI_BETA] = atan2(off_the_axis, direction[2] / largest);
  rotation[SO3DFSI_GAMMA] = 0;
  return true;
}

static so3dfs_status so3dfsi_aim_all(size_t count, const double *directions, double *rotations) {
  for (size_t m = 0; m < count; m++)
    if (!so3dfsi_aim(directions + 3 * m, rotations + 3 * m)) return SO3DFS_ERROR_DIRECTION;
  return SO3DFS_OK;
}

static void so3dfsi_pole_layout(so3dfsi_blocks *blocks, so3dfsi_arena *arena, const void *arguments) {
  (void)arguments;
  blocks->spare = SO3DFSI_TAKE(arena, so3dfsi_complex, so3dfsi_orders_to(blocks->top));
}

/* Fills u_l of the degree n for |l| <= top, given a rotation to the direction. The scratch is that of a
 * wedge. */
static void so3dfsi_direction_harmonics(int n, const double *rotation, int top, so3dfsi_complex *u,
                                        double *scratch) {
  const uint64_t alpha = so3dfsi_turns(rotation[SO3DFSI_ALPHA]);
  so3dfsi_wedge wedge = so3dfsi_wedge_begin(n, tan(so3dfsi_tamed(rotation[SO3DFSI_BETA] / 2)), scratch);
  wedge.last_column = 0;
  for (; wedge.k >= 0; so3dfsi_wedge_next(&wedge)) {
    const int l = wedge.k;
    if (l > top) continue;
    u[l] = so3dfsi_scale(wedge.row[0], so3dfsi_harmonic(l, alpha));
    u[-l] = so3dfsi_scale(so3dfsi_sign(l), so3dfsi_conj(u[l]));
  }
}

/* The same in the spare memory. Returns where u_0 is. */
static const so3dfsi_complex *so3dfsi_pole_harmonics(const so3dfsi_blocks *blocks, const double *rotation,
                                                     int top) {
  so3dfsi_direction_harmonics(blocks->n, rotation, top, blocks->spare + top, blocks->scratch);
  return blocks->spare + top;
}

/* In the next two, the argument is the rotation to the fixed direction. */
static void so3dfsi_pole_block(const so3dfsi_blocks *blocks, const void *arguments) {
  const so3dfsi_block f = blocks->f;
  const so3dfsi_complex *const u = so3dfsi_pole_harmonics(blocks, (const double *)arguments, f.top_l);
  SO3DFS_ASSERT(blocks->result.top_k == f.top_k && blocks->result.top_l == 0);
  for (int k = -f.top_k; k <= f.top_k; k++) {
    const so3dfsi_complex *const row = so3dfsi_block_entry(&f, k, 0);
    so3dfsi_complex sum = {0, 0};
    for (int l = -f.top_l; l <= f.top_l; l++) sum = so3dfsi_add(sum, so3dfsi_mul(row[l], u[l]));
    *so3dfsi_block_entry(&blocks->result, k, 0) = sum;
  }
  so3dfsi_store_result(blocks, 0, &blocks->result);
}

static void so3dfsi_inverse_pole_block(const so3dfsi_blocks *blocks, const void *arguments) {
  const so3dfsi_block f = blocks->f;
  const so3dfsi_complex *const u = so3dfsi_pole_harmonics(blocks, (const double *)arguments, f.top_k);
  SO3DFS_ASSERT(blocks->result.top_k == f.top_l && blocks->result.top_l == 0);
  for (int k = -f.top_l; k <= f.top_l; k++) {
    so3dfsi_complex sum = {0, 0};
    for (int l = -f.top_k; l <= f.top_k; l++) {
      const so3dfsi_complex inverted = so3dfsi_scale(so3dfsi_sign(k + l), *so3dfsi_block_entry(&f, -l, -k));
      sum = so3dfsi_add(sum, so3dfsi_mul(inverted, u[l]));
    }
    *so3dfsi_block_entry(&blocks->result, k, 0) = sum;
  }
  so3dfsi_store_result(blocks, 0, &blocks->result);
}

/* The space of a figure. It has l = 0 alone, and the orders of the side whose direction is not fixed. */
static so3dfs_space so3dfsi_sphere_of(const so3dfs_space *space, bool inverse) {
  so3dfs_space sphere;
  memset(&sphere, 0, sizeof sphere);
  sphere.bandwidth = space->bandwidth;
  sphere.real = space->real;
  sphere.packed = true;
  sphere.left_orders = inverse ? space->right_orders : space->left_orders;
  sphere.right_orders = 1;
  return sphere;
}

/* Reduces f to the figure's series on the sphere, and evaluates that. */
static so3dfs_status so3dfsi_pole_figure(bool inverse, const so3dfs_space *space, const double *fhat,
                                         const double *fixed, size_t count, const double *directions,
                                         double *values, const so3dfs_options *options) {
  if (!fhat || !fixed) return SO3DFS_ERROR_NULL_POINTER;
  if (count > 0 && (!directions || !values)) return SO3DFS_ERROR_NULL_POINTER;
  so3dfs_status status = so3dfsi_check_call(space, options, count);
  if (status != SO3DFS_OK) return status;
  double to_fixed[3];
  if (!so3dfsi_aim(fixed, to_fixed)) return SO3DFS_ERROR_DIRECTION;

  const so3dfs_space sphere = so3dfsi_sphere_of(space, inverse);
  so3dfsi_arena series_arena, rotations_arena;
  double *const series = so3dfsi_new_doubles(&series_arena, so3dfs_coefficient_doubles(&sphere));
  if (!series) return SO3DFS_ERROR_OUT_OF_MEMORY;
  double *const rotations = so3dfsi_new_doubles(&rotations_arena, 3 * (uint64_t)count);
  status = rotations ? so3dfsi_aim_all(count, directions, rotations) : SO3DFS_ERROR_OUT_OF_MEMORY;

  const so3dfsi_operation reduce = {inverse ? so3dfsi_inverse_pole_block : so3dfsi_pole_block, 1, 1,
                                    so3dfsi_pole_layout};
  so3dfsi_operand operands[2] = {so3dfsi_operand_of(space, fhat), so3dfsi_operand_of(&sphere, series)};
  const so3dfs_options quiet = so3dfsi_without_progress(options);
  if (status == SO3DFS_OK) status = so3dfsi_blockwise_run(reduce, to_fixed, operands, &quiet);
  if (status == SO3DFS_OK) status = so3dfs_evaluate(&sphere, series, count, rotations, values, options);
  so3dfsi_arena_close(rotations_arena);
  so3dfsi_arena_close(series_arena);
  return status;
}

SO3DFS_API so3dfs_status so3dfs_pole_figure(const so3dfs_space *space, const double *fhat,
                                            const double crystal[3], size_t count, const double *directions,
                                            double *values, const so3dfs_options *options) {
  return so3dfsi_pole_figure(false, space, fhat, crystal, count, directions, values, options);
}

SO3DFS_API so3dfs_status so3dfs_inverse_pole_figure(const so3dfs_space *space, const double *fhat,
                                                    const double specimen[3], size_t count,
                                                    const double *directions, double *values,
                                                    const so3dfs_options *options) {
  return so3dfsi_pole_figure(true, space, fhat, specimen, count, directions, values, options);
}

/* ==== Operations: weights of nodes ============================================================
 * Densities and fits use only the ratios of their weights, which may be of any size. So they divide the
 * weights by their sum. */

/* Neumaier's sum, which stays exact to rounding over billions of terms: it is sum + lost. */
typedef struct so3dfsi_long_sum {
  double sum, lost;
} so3dfsi_long_sum;

SO3DFSI_INLINE void so3dfsi_long_sum_add(so3dfsi_long_sum *total, double term) {
  const double next = total->sum + term;
  if (fabs(total->sum) >= fabs(term))
    total->lost += (total->sum - next) + term;
  else
    total->lost += (term - next) + total->sum;
  total->sum = next;
}

/* Writes the weights over their sum, `stride` apart. Null weights are all 1. */
static so3dfs_status so3dfsi_normalise_weights(const double *given, size_t count, double *weights,
                                               size_t stride) {
  /* Dividing by the largest first keeps the sum in range. */
  const double largest = given ? so3dfsi_largest(given, count) : 1;
  if (!so3dfsi_finite(largest)) return SO3DFS_ERROR_NONFINITE_WEIGHT;
  if (largest == 0) return SO3DFS_ERROR_WEIGHT_SUM;
  so3dfsi_long_sum total = {0, 0};
  double magnitudes = 0;
  for (size_t m = 0; m < count; m++) {
    const double weight = given ? given[m] / largest : 1;
    weights[m * stride] = weight;
    so3dfsi_long_sum_add(&total, weight);
    magnitudes += fabs(weight);
  }
  const double sum = total.sum + total.lost;
  const double rounding = 1e-15 * magnitudes;
  if (fabs(sum) <= rounding) return SO3DFS_ERROR_WEIGHT_SUM;
  for (size_t m = 0; m < count; m++) weights[m * stride] /= sum;
  return SO3DFS_OK;
}

/* ==== Operations: densities ===================================================================
 * A density is the adjoint NSOFT of the weights, smoothed by de la Vallee Poussin's kernel, which is a
 * multiple of cos(angle/2)^(2 kappa). That multiplies degree n by a_n, where
 *
 *     a_0 = 1,      a_{n+1} = a_n (kappa - n) / (kappa + n + 2).
 *
 * Its squared norm is the sum of ((2n+1) a_n)^2. The code works with its breadth, 1 / kappa, which stays
 * finite for the least halfwidth. */

static bool so3dfsi_is_halfwidth(double halfwidth) { return halfwidth > 0 && halfwidth <= SO3DFSI_PI; }

/* From cos(halfwidth/2)^(2 kappa) = 1/2. The cosine of a small angle would lose its digits. */
static double so3dfsi_poussin_breadth(double halfwidth) {
  SO3DFS_ASSERT(so3dfsi_is_halfwidth(halfwidth));
  if (halfwidth < 1) return log1p(-pow(sin(halfwidth / 2), 2)) / log(0.5);
  return 2 * log(cos(halfwidth / 2)) / log(0.5);
}

/* a_{n+1} / a_n */
static double so3dfsi_poussin_ratio(double breadth, int n) {
  return (1 - n * breadth) / (1 + (n + 2) * breadth);
}

/* Multiplies each degree by a_n. It also makes the mean exactly 1, where the NSOFT has left an error. */
static void so3dfsi_poussin_smooth(const so3dfs_space *space, double breadth, double *fhat) {
  const so3dfsi_symmetry symmetry = so3dfsi_symmetry_of(space);
  const so3dfsi_storage storage = so3dfsi_callers_storage(&symmetry);
  const size_t doubles_of_the_mean = (size_t)so3dfsi_block_doubles(&symmetry, storage, 0);
  fhat[0] = 1;
  if (doubles_of_the_mean == 2) fhat[1] = 0;

  double *block = fhat + doubles_of_the_mean;
  double a = 1;
  for (int n = 1; n <= space->bandwidth; n++) {
    const size_t doubles = (size_t)so3dfsi_block_doubles(&symmetry, storage, n);
    a *= so3dfsi_poussin_ratio(breadth, n - 1);
    for (size_t i = 0; i < doubles; i++) block[i] *= a;
    block += doubles;
  }
}

SO3DFS_API so3dfs_status so3dfs_density(const so3dfs_space *space, size_t count, const double *rotations,
                                        const double *weights, double halfwidth, double *fhat,
                                        const so3dfs_options *options) {
  if (!fhat || (count > 0 && !rotations)) return SO3DFS_ERROR_NULL_POINTER;
  so3dfs_status status = so3dfsi_check_call(space, options, count);
  if (status != SO3DFS_OK) return status;
  if (!so3dfsi_is_halfwidth(halfwidth)) return SO3DFS_ERROR_HALFWIDTH;
  const size_t parts = space->real ? 1 : 2;
  so3dfsi_arena arena;
  double *const values = so3dfsi_new_doubles(&arena, (uint64_t)count * parts);
  if (!values) return SO3DFS_ERROR_OUT_OF_MEMORY;
  if (!space->real) memset(values, 0, count * parts * sizeof *values); /* for the imaginary parts */
  status = so3dfsi_normalise_weights(weights, count, values, parts);
  if (status == SO3DFS_OK) status = so3dfs_evaluate_adjoint(space, values, count, rotations, fhat, options);
  if (status == SO3DFS_OK) so3dfsi_poussin_smooth(space, so3dfsi_poussin_breadth(halfwidth), fhat);
  so3dfsi_arena_close(arena);
  return status;
}

/* The norm of the degrees above a bandwidth, as a share of the norm of all. */
static double so3dfsi_truncation(double breadth, int bandwidth) {
  const int most_terms = 1000000; /* those of a great breadth fall slowly, but so many give three digits */
  double within = 0, beyond = 0;
  double a = 1;
  for (int n = 0; n < most_terms; n++) {
    const double term = (2 * n + 1) * a * (2 * n + 1) * a;
    if (n <= bandwidth)
      within += term;
    else
      beyond += term;
    const double rest = n * term; /* about the sum of all later terms, if they fall slowly */
    if (term < 1e-200 || rest < 1e-9 * beyond) break;
    a *= so3dfsi_poussin_ratio(breadth, n);
  }
  return sqrt(beyond / (within + beyond));
}

SO3DFS_API so3dfs_status so3dfs_density_truncation(double halfwidth, int bandwidth, double *truncation) {
  if (!truncation) return SO3DFS_ERROR_NULL_POINTER;
  if (!so3dfsi_is_halfwidth(halfwidth)) return SO3DFS_ERROR_HALFWIDTH;
  if (bandwidth < 0 || bandwidth > SO3DFS_MAX_BANDWIDTH) return SO3DFS_ERROR_BANDWIDTH;
  *truncation = so3dfsi_truncation(so3dfsi_poussin_breadth(halfwidth), bandwidth);
  return SO3DFS_OK;
}

SO3DFS_API so3dfs_status so3dfs_density_bandwidth(double halfwidth, double truncation, int *bandwidth) {
  if (!bandwidth) return SO3DFS_ERROR_NULL_POINTER;
  if (!so3dfsi_is_halfwidth(halfwidth)) return SO3DFS_ERROR_HALFWIDTH;
  if (!so3dfsi_zero_or_in(truncation, 1e-13, 1e-1)) return SO3DFS_ERROR_TOLERANCE;
  const double allowed = truncation > 0 ? truncation : 1e-3;
  const double breadth = so3dfsi_poussin_breadth(halfwidth);
  int low = 0, high = SO3DFS_MAX_BANDWIDTH + 1; /* the least bandwidth that is enough lies between these */
  while (low < high) {
    const int middle = (low + high) / 2;
    if (so3dfsi_truncation(breadth, middle) <= allowed)
      high = middle;
    else
      low = middle + 1;
  }
  if (low > SO3DFS_MAX_BANDWIDTH) return SO3DFS_ERROR_BANDWIDTH;
  *bandwidth = low;
  return SO3DFS_OK;
}

SO3DFS_API so3dfs_status so3dfs_texture_index(const so3dfs_space *space, const double *fhat, double *index) {
  const so3dfs_status status = so3dfs_sobolev_norm(space, fhat, 0, index);
  if (status == SO3DFS_OK) *index *= *index;
  return status;
}

/* ==== Operations: the relief of a function ====================================================
 * Entropy, draws and maxima look at the real part of f, as mean + scale g. The relief g has the mean 0 and
 * the 2-norm 1, so nothing overflows, and no threshold on g depends on the size of f. */

typedef struct so3dfsi_relief {
  so3dfs_space space; /* real and packed */
  double mean, scale; /* g means nothing if the scale is 0 or not finite */
  double *g;          /* its coefficients */
  double *bounds;     /* for each degree, on that part of |g|: 2n+1 times its 2-norm */
  so3dfsi_arena arena;
} so3dfsi_relief;

/* Whether an order limit leaves the side of an axis only the order 0. All functions of the space then ignore
 * that angle, as those on the sphere do gamma. */
static bool so3dfsi_ignores(const so3dfs_space *space, int axis) {
  if (axis == SO3DFSI_BETA) return false;
  const so3dfsi_side side = axis == SO3DFSI_ALPHA
                                ? so3dfsi_side_make(&space->left, space->left_orders, space->bandwidth)
                                : so3dfsi_side_make(&space->right, space->right_orders, space->bandwidth);
  return side.limit < space->bandwidth && side.top == 0;
}

static int so3dfsi_ignored_angles(const so3dfs_space *space) {
  return so3dfsi_ignores(space, SO3DFSI_ALPHA) + so3dfsi_ignores(space, SO3DFSI_GAMMA);
}

/* Any fold above the top order leaves the functions that every turn about z keeps. They all get the same
 * fold, which is fine enough to stand for every turn, and yet small enough to list its rotations. A mesh then
 * needs only a step or a few along that angle. */
static so3dfs_group so3dfsi_relief_group(so3dfs_group group, int orders, int bandwidth) {
  const bool has_own_fold = group.kind == SO3DFS_CYCLIC || group.kind == SO3DFS_DIHEDRAL;
  const int limit = so3dfsi_limit_of(orders, bandwidth);
  const bool only_order_0 = group.fold > limit || (limit == 0 && bandwidth > 0); /* a fold of 0 means 1 */
  if (has_own_fold && only_order_0) group.fold = 8 * (bandwidth + 1);
  return group;
}

static so3dfs_space so3dfsi_relief_space(so3dfs_space space) {
  space.real = true;
  space.packed = true;
  if (space.inversion) space.right = space.left;
  space.left = so3dfsi_relief_group(space.left, space.left_orders, space.bandwidth);
  space.right = so3dfsi_relief_group(space.right, space.right_orders, space.bandwidth);
  return space;
}

/* Splits the coefficients of f, which are in g, into the mean, the scale and the relief. */
static void so3dfsi_relief_normalise(so3dfsi_relief *relief, size_t count) {
  const so3dfsi_symmetry symmetry = so3dfsi_symmetry_of(&relief->space);
  double *const g = relief->g;
  relief->mean = g[0];
  g[0] = 0;
  const double largest = so3dfsi_largest(g, count); /* dividing by it keeps the squares in range */
  relief->scale = largest;
  if (largest == 0 || !so3dfsi_finite(largest)) return;

  double *block = g;
  double all_squares = 0;
  for (int n = 0; n <= symmetry.bandwidth; n++) {
    const size_t doubles = (size_t)so3dfsi_block_doubles(&symmetry, SO3DFSI_PACKED, n);
    double squares = 0;
    for (size_t i = 0; i < doubles; i++) {
      block[i] /= largest;
      squares += block[i] * block[i];
    }
    relief->bounds[n] = (2 * n + 1) * sqrt(squares);
    all_squares += squares;
    block += doubles;
  }
  const double norm = sqrt(all_squares);
  for (size_t i = 0; i < count; i++) g[i] /= norm;
  for (int n = 0; n <= symmetry.bandwidth; n++) relief->bounds[n] /= norm;
  relief->scale *= norm;
}

static void so3dfsi_relief_layout(so3dfsi_relief *relief, size_t count) {
  relief->g = SO3DFSI_TAKE(&relief->arena, double, count);
  relief->bounds = SO3DFSI_TAKE(&relief->arena, double, relief->space.bandwidth + 1);
}

/* The space has been checked. The relief must be closed, whatever the status. */
static so3dfs_status so3dfsi_relief_open(so3dfsi_relief *relief, const so3dfs_space *space,
                                         const double *fhat, const so3dfs_options *options) {
  memset(relief, 0, sizeof *relief);
  relief->space = so3dfsi_relief_space(*space);
  const size_t count = so3dfs_coefficient_doubles(&relief->space);
  if (count == 0) return SO3DFS_ERROR_OUT_OF_MEMORY; /* its bytes would overflow size_t */
  so3dfsi_relief_layout(relief, count);
  if (so3dfsi_arena_open(&relief->arena) != SO3DFS_OK) return SO3DFS_ERROR_OUT_OF_MEMORY;
  so3dfsi_relief_layout(relief, count);
  const so3dfs_status status = so3dfsi_convert(space, fhat, &relief->space, relief->g, options);
  if (status == SO3DFS_OK) so3dfsi_relief_normalise(relief, count);
  return status;
}

static void so3dfsi_relief_close(const so3dfsi_relief *relief) { so3dfsi_arena_close(relief->arena); }

static bool so3dfsi_relief_is_finite(const so3dfsi_relief *relief) {
  return so3dfsi_finite(relief->mean) && so3dfsi_finite(relief->scale);
}

/* The values of g, by an NSOFT. */
static so3dfs_status so3dfsi_relief_at(const so3dfsi_relief *relief, size_t count, const double *rotations,
                                       double *values, const so3dfs_options *options) {
  return so3dfs_evaluate(&relief->space, relief->g, count, rotations, values, options);
}

/* ==== Operations: a mesh ======================================================================
 * Equal steps in the three angles. Alpha and gamma run over one period of their folds. Beta is at the middle
 * of each step from 0 to pi, and may go on past the poles. The nodes of one beta are a sheet.
 *
 * A mesh has the sheets of one belt of steps in beta, and then those of its mirror image about pi/2. With 8
 * steps:
 *
 *     step                     -2 -1 | 0  1  2  3 | 4  5  6  7 | 8  9
 *     sheets of the whole       0  1   2  3  4  5   6  7  8  9  10 11        a belt of 6, from -2
 *     sheets of one belt               0  1               2  3               a belt of 2, from 0
 *
 * A place in a whole mesh is an alpha, a sheet and a gamma. It counts in steps, and may lie between nodes. */

enum { SO3DFSI_PAST_THE_POLE = 2 }; /* sheets, in a whole mesh */
SO3DFSI_REQUIRE(belts_begin_with_a_pair_of_sheets, SO3DFSI_PAST_THE_POLE % 2 == 0);

typedef struct so3dfsi_mesh {
  int steps[3];
  double step[3], origin[3]; /* in radians; the origin is the angle of node 0, or of step 0 */
  int first, belt;           /* the first step of the belt, and how many it has; both are even */
  int sheets;                /* that are wanted: an even number, and at most the belt and its image */
  bool is_net;               /* whether it holds the control net of a spline, in place of values */
  bool ignores[3];           /* whether the functions on it ignore each angle */
} so3dfsi_mesh;

/* Gives a mesh at least so many steps in beta, and all its sheets. */
static void so3dfsi_mesh_cut_beta(so3dfsi_mesh *mesh, double least_steps) {
  const int steps = 4 * (int)ceil(least_steps / 4); /* so that each half has an even number */
  mesh->steps[SO3DFSI_BETA] = steps;
  mesh->step[SO3DFSI_BETA] = SO3DFSI_PI / steps;
  mesh->origin[SO3DFSI_BETA] = SO3DFSI_PI / steps / 2;
  mesh->first = -SO3DFSI_PAST_THE_POLE;
  mesh->belt = steps / 2 + SO3DFSI_PAST_THE_POLE;
  mesh->sheets = 2 * mesh->belt;
}

/* Cuts one period of alpha or gamma, with at least so many steps in an angle of pi. */
static void so3dfsi_mesh_cut_period(so3dfsi_mesh *mesh, int axis, int fold, double least_steps) {
  int steps = (int)ceil(2 * least_steps / fold);
  while (!so3dfsi_is_fast_length(steps)) steps++;
  mesh->steps[axis] = steps;
  mesh->step[axis] = 2 * SO3DFSI_PI / fold / steps;
}

/* A whole mesh with at least so many steps in an angle of pi, which must exceed the bandwidth. */
static so3dfsi_mesh so3dfsi_mesh_make(const so3dfs_space *space, double least_steps) {
  SO3DFS_ASSERT(least_steps > space->bandwidth);
  const so3dfsi_side left = so3dfsi_side_make(&space->left, space->left_orders, space->bandwidth);
  const so3dfsi_side right = so3dfsi_side_make(&space->right, space->right_orders, space->bandwidth);
  so3dfsi_mesh mesh;
  so3dfsi_mesh_cut_period(&mesh, SO3DFSI_ALPHA, left.fold, least_steps);
  so3dfsi_mesh_cut_beta(&mesh, least_steps);
  so3dfsi_mesh_cut_period(&mesh, SO3DFSI_GAMMA, right.fold, least_steps);
  mesh.origin[SO3DFSI_ALPHA] = so3dfsi_radians(left.azimuth); /* the stages work at azimuth 0 */
  mesh.origin[SO3DFSI_GAMMA] = -so3dfsi_radians(right.azimuth);
  mesh.is_net = false;
  for (int axis = 0; axis < 3; axis++) mesh.ignores[axis] = so3dfsi_ignores(space, axis);
  return mesh;
}

static int so3dfsi_step_of_sheet(const so3dfsi_mesh *mesh, int sheet) {
  SO3DFS_ASSERT(sheet >= 0 && sheet < mesh->sheets);
  const int belt = mesh->belt;
  if (sheet < belt) return mesh->first + sheet;
  const int first_of_the_image = mesh->steps[SO3DFSI_BETA] - mesh->first - belt;
  return first_of_the_image + (sheet - belt);
}

/* The angle after so many steps along an axis. */
static double so3dfsi_mesh_angle(const so3dfsi_mesh *mesh, int axis, double steps) {
  return mesh->origin[axis] + steps * mesh->step[axis];
}

/* The rotation at a place in a whole mesh. */
static so3dfsi_quaternion so3dfsi_mesh_rotation(const so3dfsi_mesh *mesh, const double *place) {
  SO3DFS_ASSERT(mesh->first == -SO3DFSI_PAST_THE_POLE);
  const double angles[3] = {so3dfsi_mesh_angle(mesh, SO3DFSI_ALPHA, place[SO3DFSI_ALPHA]),
                            so3dfsi_mesh_angle(mesh, SO3DFSI_BETA, place[SO3DFSI_BETA] + mesh->first),
                            so3dfsi_mesh_angle(mesh, SO3DFSI_GAMMA, place[SO3DFSI_GAMMA])};
  return so3dfsi_from_angles(angles, false);
}

/* What a mesh has in place of a wave of frequency omega, in radians per step. For a net, that is 1 over the
 * Fourier transform of the cubic B-spline. */
static double so3dfsi_mesh_gain(const so3dfsi_mesh *mesh, double omega) {
  if (!mesh->is_net || omega == 0) return 1;
  return pow(omega / 2 / sin(omega / 2), 4);
}

/* ==== Operations: a survey of a relief ========================================================
 * The values of g on a mesh, from the degree, the beta and the plane stage. Only their spectra exist as a
 * whole. The sheets are made two at a time, by rising number, and the last six are kept. Each has a row for
 * each alpha, which repeats two gammas at either end, so that no reader has to wrap:
 *
 *     row    | G-2  G-1 | 0  1  2  ...  G-1 | 0  1 |
 *
 *     row number = (sheet mod 6) alphas + alpha */

enum { SO3DFSI_KEPT_SHEETS = 6, SO3DFSI_REPEATED_GAMMAS = 2 };

typedef struct so3dfsi_extremes {
  double least, greatest;
} so3dfsi_extremes;

SO3DFSI_INLINE so3dfsi_extremes so3dfsi_widen(so3dfsi_extremes extremes, double least, double greatest) {
  extremes.least = least < extremes.least ? least : extremes.least;
  extremes.greatest = so3dfsi_greater(greatest, extremes.greatest);
  return extremes;
}

typedef struct so3dfsi_survey {
  so3dfsi_arena arena;
  so3dfsi_mesh mesh;
  so3dfsi_symmetry symmetry;
  so3dfs_options options;
  so3dfsi_job job;
  so3dfsi_front front;
  double *betas;              /* of the first half of the sheets */
  double *half;               /* of the plane that is being made */
  int current;                /* that plane, or the next to be made */
  ptrdiff_t stride;           /* from row to row */
  double *rows;               /* until the spectra are made, the reduced coefficients */
  so3dfsi_extremes *extremes; /* of each row */
} so3dfsi_survey;

/* Alpha may be off by a few steps, either way. */
SO3DFSI_INLINE ptrdiff_t so3dfsi_row_number(const so3dfsi_survey *survey, int sheet, int alpha) {
  const int alphas = survey->mesh.steps[SO3DFSI_ALPHA];
  return (ptrdiff_t)(sheet % SO3DFSI_KEPT_SHEETS) * alphas + (alpha + 2 * alphas) % alphas;
}

SO3DFSI_INLINE double *so3dfsi_survey_row(const so3dfsi_survey *survey, int sheet, int alpha) {
  return survey->rows + so3dfsi_row_number(survey, sheet, alpha) * survey->stride + SO3DFSI_REPEATED_GAMMAS;
}

static void so3dfsi_survey_layout(so3dfsi_survey *survey) {
  const so3dfsi_mesh *const mesh = &survey->mesh;
  const so3dfsi_setup setup = so3dfsi_setup_make(&survey->symmetry, &survey->symmetry, &survey->options,
                                                 survey->options.threads, SO3DFSI_FORWARD_ONLY);
  const so3dfsi_betas betas = {SO3DFSI_LISTED, 2 * mesh->belt, 0, mesh->sheets, 0};
  const int alphas = mesh->steps[SO3DFSI_ALPHA], gammas = mesh->steps[SO3DFSI_GAMMA];
  const int64_t rows = (int64_t)SO3DFSI_KEPT_SHEETS * alphas;
  so3dfsi_arena *const arena = &survey->arena;
  so3dfsi_front_layout(&survey->front, arena, &setup, alphas, betas, gammas);
  survey->betas = SO3DFSI_TAKE(arena, double, betas.all / 2);
  survey->half = SO3DFSI_TAKE(arena, double, survey->front.plane.half_size);
  survey->extremes = SO3DFSI_TAKE(arena, so3dfsi_extremes, rows);
  survey->stride = gammas + 2 * SO3DFSI_REPEATED_GAMMAS;
  survey->rows = so3dfsi_take_shared(arena, (uint64_t)(rows * survey->stride),
                                     so3dfsi_reduced_doubles(&survey->symmetry));
}

static double so3dfsi_survey_scaling(const void *context, int axis, int frequency) {
  const so3dfsi_mesh *const mesh = (const so3dfsi_mesh *)context;
  if (axis == SO3DFSI_BETA) return so3dfsi_mesh_gain(mesh, frequency * mesh->step[axis]);
  return so3dfsi_mesh_gain(mesh, 2 * SO3DFSI_PI * frequency / mesh->steps[axis]);
}

static bool so3dfsi_survey_prepare(so3dfsi_survey *survey) {
  const so3dfsi_mesh *const mesh = &survey->mesh;
  const so3dfsi_scaling scaling = {so3dfsi_survey_scaling, mesh};
  for (int b = 0; b < mesh->belt; b++)
    survey->betas[b] = so3dfsi_mesh_angle(mesh, SO3DFSI_BETA, mesh->first + b);
  return so3dfsi_front_prepare(&survey->front, survey->betas, scaling);
}

/* CANCELLED, if the survey was. */
static so3dfs_status so3dfsi_survey_close(const so3dfsi_survey *survey) {
  so3dfsi_front_release(&survey->front);
  so3dfsi_arena_close(survey->arena);
  return survey->job.cancelled ? SO3DFS_ERROR_CANCELLED : SO3DFS_OK;
}

#define SO3DFSI_SPECTRA_SHARE 0.2 /* of a survey's progress */

/* Makes the spectra. Unless that fails, the survey must be closed. */
static so3dfs_status so3dfsi_survey_open(so3dfsi_survey *survey, const so3dfsi_relief *relief,
                                         const so3dfsi_mesh *mesh, const so3dfs_options *options) {
  const double nanoseconds_per_node = 1,
               plane = 2.0 * mesh->steps[SO3DFSI_ALPHA] * mesh->steps[SO3DFSI_GAMMA];
  memset(survey, 0, sizeof *survey);
  const so3dfs_status status = so3dfsi_settle(&relief->space, options, &survey->symmetry, &survey->options);
  if (status != SO3DFS_OK) return status;
  survey->mesh = *mesh;
  survey->options.method = SO3DFS_DIRECT;
  /* The threads meet after each plane, so one plane must be worth them. */
  survey->options.threads = so3dfsi_threads_for(survey->options.threads, 4 * nanoseconds_per_node * plane);
  so3dfsi_survey_layout(survey);
  if (so3dfsi_arena_open(&survey->arena) != SO3DFS_OK) return SO3DFS_ERROR_OUT_OF_MEMORY;
  so3dfsi_survey_layout(survey);
  if (!so3dfsi_survey_prepare(survey)) {
    (void)so3dfsi_survey_close(survey);
    return SO3DFS_ERROR_FFTW;
  }
  survey->job = so3dfsi_job_begin(&survey->options, survey->options.threads, false);
  so3dfsi_front_run(&survey->job, SO3DFSI_SPECTRA_SHARE, &survey->front, relief->g, survey->rows);
  return SO3DFS_OK;
}

static void so3dfsi_survey_vector_task(so3dfsi_job *job, void *context, int vector, int worker) {
  const so3dfsi_survey *const survey = (const so3dfsi_survey *)context;
  so3dfsi_plane_along_alpha(&survey->front.plane, survey->current, vector, survey->half, worker);
  if (vector == 0) so3dfsi_advance(job, worker, 1);
}

/* Copies one alpha of a strip to its rows in both sheets of the plane. */
static void so3dfsi_survey_fill_rows(const so3dfsi_survey *survey, so3dfsi_strip strip, int alpha) {
  const int32_t *const places = strip.places;
  const ptrdiff_t lanes = survey->front.spectra.lanes;
  const double *const lane = strip.line + alpha % lanes;
  const int gammas = survey->mesh.steps[SO3DFSI_GAMMA], sheet = 2 * survey->current;
  double *const rows[2] = {so3dfsi_survey_row(survey, sheet, alpha),
                           so3dfsi_survey_row(survey, sheet + 1, alpha)};
  so3dfsi_extremes even = {HUGE_VAL, -HUGE_VAL}, odd = even;
  for (int gamma = 0; gamma < gammas; gamma++) {
    const so3dfsi_complex z = so3dfsi_lane_get(lane + places[gamma], lanes);
    rows[0][gamma] = z.re;
    rows[1][gamma] = z.im;
    even = so3dfsi_widen(even, z.re, z.re);
    odd = so3dfsi_widen(odd, z.im, z.im);
  }
  survey->extremes[so3dfsi_row_number(survey, sheet, alpha)] = even;
  survey->extremes[so3dfsi_row_number(survey, sheet + 1, alpha)] = odd;
  for (int part = 0; part < 2; part++)
    for (int i = 0; i < SO3DFSI_REPEATED_GAMMAS; i++) {
      rows[part][gammas + i] = rows[part][i];
      rows[part][-1 - i] = rows[part][gammas - 1 - i];
    }
}

static void so3dfsi_survey_strip_task(so3dfsi_job *job, void *context, int strip, int worker) {
  const so3dfsi_survey *const survey = (const so3dfsi_survey *)context;
  const so3dfsi_plane *const plane = &survey->front.plane;
  const int lanes = survey->front.spectra.lanes;
  const int end = so3dfsi_min((strip + 1) * lanes, survey->mesh.steps[SO3DFSI_ALPHA]);
  (void)job;
  so3dfsi_plane_along_gamma(plane, survey->half, strip, worker);
  for (int alpha = strip * lanes; alpha < end; alpha++)
    so3dfsi_survey_fill_rows(survey, so3dfsi_plane_strip(plane, worker), alpha);
}

/* Makes the sheets from `first` to `last` readable: at most four. Neither number may fall from one call to
 * the next. False once the survey is cancelled. */
static bool so3dfsi_survey_reach(so3dfsi_survey *survey, int first, int last) {
  const double share = (1 - SO3DFSI_SPECTRA_SHARE) / survey->front.spectra.planes;
  SO3DFS_ASSERT(first >= 0 && last < survey->mesh.sheets && 2 * (last / 2 - first / 2) < SO3DFSI_KEPT_SHEETS);
  for (survey->current = so3dfsi_max(survey->current, first / 2); survey->current <= last / 2;
       survey->current++) {
    so3dfsi_run(&survey->job, share, survey->front.plane.vectors, so3dfsi_survey_vector_task, survey);
    so3dfsi_run(&survey->job, 0, survey->front.plane.strips, so3dfsi_survey_strip_task, survey);
  }
  return !survey->job.cancelled;
}

/* Moves the nodes of a plane that is not made yet, by shares of a step along alpha and gamma. */
static void so3dfsi_survey_shift(const so3dfsi_survey *survey, int plane, double along_alpha,
                                 double along_gamma) {
  const double alpha = 2 * SO3DFSI_PI * along_alpha / survey->mesh.steps[SO3DFSI_ALPHA];
  const double gamma = 2 * SO3DFSI_PI * along_gamma / survey->mesh.steps[SO3DFSI_GAMMA];
  SO3DFS_ASSERT(plane >= survey->current);
  so3dfsi_spectra_turn(&survey->front.spectra, plane, alpha, gamma);
}

/* ==== Operations: neighbouring rows of a survey ===============================================
 * The jobs below look at the entries around a node, or around a cell. They list the rows of a few sheets and
 * as many alphas, and then walk along gamma. Around a node there are nine:
 *
 *                  alpha - 1   alpha   alpha + 1
 *     sheet - 1        0         1         2
 *     sheet            3         4         5
 *     sheet + 1        6         7         8
 *
 * The cell from a node on has sixteen, which go on to sheet + 2 and alpha + 2 in the same way. */

enum { SO3DFSI_ROWS_OF_A_NODE = 9, SO3DFSI_ROWS_OF_A_CELL = 16 };
enum {
  SO3DFSI_SHEET_BEFORE = 1,
  SO3DFSI_ALPHA_BEFORE = 3,
  SO3DFSI_OWN_ROW = 4,
  SO3DFSI_ALPHA_AFTER = 5,
  SO3DFSI_SHEET_AFTER = 7
};
SO3DFSI_REQUIRE(the_last_cell_of_a_row_has_its_entries, SO3DFSI_REPEATED_GAMMAS >= 2);

/* Lists span x span rows, from the sheet and the alpha before the given ones. */
static void so3dfsi_rows_around(const so3dfsi_survey *survey, int sheet, int alpha, int span,
                                const double **rows) {
  SO3DFS_ASSERT(sheet >= 1 && sheet - 1 + span <= survey->mesh.sheets);
  for (int b = 0; b < span; b++)
    for (int a = 0; a < span; a++)
      rows[b * span + a] = so3dfsi_survey_row(survey, sheet - 1 + b, alpha - 1 + a);
}

/* Of the entries that some rows have at one gamma. */
SO3DFSI_INLINE so3dfsi_extremes so3dfsi_extremes_across(const double *const *rows, int count, int gamma) {
  so3dfsi_extremes extremes = {rows[0][gamma], rows[0][gamma]};
  for (int i = 1; i < count; i++) extremes = so3dfsi_widen(extremes, rows[i][gamma], rows[i][gamma]);
  return extremes;
}

SO3DFSI_INLINE so3dfsi_extremes so3dfsi_extremes_of_both(so3dfsi_extremes a, so3dfsi_extremes b) {
  return so3dfsi_widen(a, b.least, b.greatest);
}

SO3DFSI_INLINE so3dfsi_extremes so3dfsi_row_extremes(const so3dfsi_survey *survey, int sheet, int alpha) {
  return survey->extremes[so3dfsi_row_number(survey, sheet, alpha)];
}

static so3dfsi_extremes so3dfsi_sheet_extremes(const so3dfsi_survey *survey, int sheet) {
  const so3dfsi_extremes *const of_rows = survey->extremes + so3dfsi_row_number(survey, sheet, 0);
  so3dfsi_extremes extremes = of_rows[0];
  for (int alpha = 1; alpha < survey->mesh.steps[SO3DFSI_ALPHA]; alpha++)
    extremes = so3dfsi_extremes_of_both(extremes, of_rows[alpha]);
  return extremes;
}

/* ==== Operations: entropy =====================================================================
 * The mean of -f ln f, by Fejer's rule in beta. The integrand has a kink where f crosses zero, so a mesh is
 * far from exact, and worst for a function that depends on one angle alone. Two things make up for that:
 *
 *   - The steps in beta are halved until three meshes agree.
 *   - Each plane is shifted along alpha and gamma, by multiples of two irrational shares of a step. So more
 *     planes fill the gaps along those angles too. */

/* Means over the rotations, or sums over a row. */
typedef struct so3dfsi_tally {
  double entropy, positive, negative; /* of -f ln f, and of the two parts of |f| */
} so3dfsi_tally;

static void so3dfsi_tally_add(so3dfsi_tally *sum, double weight, so3dfsi_tally term) {
  sum->entropy += weight * term.entropy;
  sum->positive += weight * term.positive;
  sum->negative += weight * term.negative;
}

/* The tallying of one sheet, with a task for each row. */
typedef struct so3dfsi_census {
  const so3dfsi_survey *survey;
  int sheet, gammas;
  double mean, scale;  /* those of the relief */
  so3dfsi_tally *rows; /* for each alpha */
} so3dfsi_census;

static void so3dfsi_census_task(so3dfsi_job *job, void *context, int alpha, int worker) {
  const so3dfsi_census census = *(const so3dfsi_census *)context;
  const double *const row = so3dfsi_survey_row(census.survey, census.sheet, alpha);
  so3dfsi_tally tally = {0, 0, 0};
  (void)job;
  (void)worker;
  for (int gamma = 0; gamma < census.gammas; gamma++) {
    const double f = census.mean + census.scale * row[gamma];
    if (f > 0) {
      tally.entropy -= f * log(f);
      tally.positive += f;
    } else {
      tally.negative -= f;
    }
  }
  census.rows[alpha] = tally;
}

/* The means over a sheet that is readable. `rows` is scratch, with a tally for each alpha. */
static so3dfsi_tally so3dfsi_tally_sheet(so3dfsi_survey *survey, const so3dfsi_relief *relief, int sheet,
                                         so3dfsi_tally *rows) {
  const int alphas = survey->mesh.steps[SO3DFSI_ALPHA];
  const int gammas = survey->mesh.steps[SO3DFSI_GAMMA];
  const double weight = 1 / ((double)alphas * gammas);
  so3dfsi_census census = {survey, sheet, gammas, relief->mean, relief->scale, rows};
  so3dfsi_run(&survey->job, 0, alphas, so3dfsi_census_task, &census);
  so3dfsi_tally means = {0, 0, 0};
  for (int alpha = 0; alpha < alphas; alpha++) so3dfsi_tally_add(&means, weight, rows[alpha]);
  return means;
}

/* The weight of the middle of a step in beta, for the measure sin(beta) / 2:
 *
 *     (1 - 2 sum over 0 < 2m < steps of cos(2 m beta) / (4 m^2 - 1)) / steps. */
static double so3dfsi_fejer_weight(int steps, int step) {
  const double beta = SO3DFSI_PI * (step + 0.5) / steps;
  const so3dfsi_complex to_next_m = so3dfsi_cis(2 * beta);
  so3dfsi_complex wave = to_next_m; /* exp(2 i m beta) */
  double sum = 1;
  for (int m = 1; 2 * m < steps; m++) {
    sum -= 2 * wave.re / (4.0 * m * m - 1);
    wave = so3dfsi_mul(wave, to_next_m);
  }
  return sum / steps;
}

/* Shifts the plane that begins with a sheet. The shares are 1/p and 1/p^2, where p^3 = p + 1: their multiples
 * fill a square evenly. They count from beta = 0, so the shift is the same in whichever belt a sheet lies. */
static void so3dfsi_shift_plane_of(so3dfsi_survey *survey, int sheet) {
  SO3DFS_ASSERT(sheet % 2 == 0);
  const int multiple = so3dfsi_step_of_sheet(&survey->mesh, sheet) / 2;
  const double along_alpha = fmod(multiple * 0.7548776662466927, 1);
  const double along_gamma = fmod(multiple * 0.5698402909980532, 1);
  so3dfsi_survey_shift(survey, sheet / 2, along_alpha, along_gamma);
}

/* Adds the sheets of a mesh, which are one belt and its image, to the means. */
static so3dfs_status so3dfsi_tally_belt(const so3dfsi_relief *relief, const so3dfsi_mesh *mesh,
                                        const so3dfs_options *options, so3dfsi_tally *rows,
                                        so3dfsi_tally *means) {
  so3dfsi_survey survey;
  const so3dfs_status status = so3dfsi_survey_open(&survey, relief, mesh, options);
  if (status != SO3DFS_OK) return status;
  for (int sheet = 0; sheet < mesh->sheets; sheet++) {
    if (survey.job.cancelled) break; /* the spectra may then be unfinished */
    if (sheet % 2 == 0) so3dfsi_shift_plane_of(&survey, sheet);
    if (!so3dfsi_survey_reach(&survey, sheet, sheet)) break;
    const double weight = so3dfsi_fejer_weight(mesh->steps[SO3DFSI_BETA], so3dfsi_step_of_sheet(mesh, sheet));
    so3dfsi_tally_add(means, weight, so3dfsi_tally_sheet(&survey, relief, sheet, rows));
  }
  return so3dfsi_survey_close(&survey);
}

/* Adds all steps of a mesh to the means. It goes belt by belt, so that finer meshes take no more memory. */
static so3dfs_status so3dfsi_tally_mesh(const so3dfsi_relief *relief, so3dfsi_mesh mesh, so3dfsi_relay *relay,
                                        so3dfsi_tally *rows, so3dfsi_tally *means) {
  const int widest = so3dfsi_max(2 * relief->space.bandwidth, 96); /* each belt costs a degree stage */
  const int to_equator = mesh.steps[SO3DFSI_BETA] / 2;
  const double done_before = relay->to;
  const double share = (1 - done_before) / 3; /* how many meshes will follow is not known */
  for (int first = 0; first < to_equator; first += widest) {
    const int belt = so3dfsi_min(widest, to_equator - first);
    mesh.first = first;
    mesh.belt = belt;
    mesh.sheets = 2 * belt;
    const double done = done_before + share * (first + belt) / to_equator;
    const so3dfs_status status =
        so3dfsi_tally_belt(relief, &mesh, so3dfsi_relay_to(relay, done), rows, means);
    if (status != SO3DFS_OK) return status;
  }
  return SO3DFS_OK;
}

/* The error that the declaration allows. It grows smoothly as negative parts appear. */
static double so3dfsi_entropy_bound(so3dfsi_tally means) {
  const double absolute = 1e-4 * means.positive + 1e-2 * means.negative;
  const double relative = 1e-2 * fabs(means.entropy);
  const double near_zero = 1e-5 * (means.positive + means.negative);
  return fmax(fmin(absolute, relative), near_zero);
}

/* The relief is finite. */
static so3dfs_status so3dfsi_entropy_of(const so3dfsi_relief *relief, so3dfsi_relay *relay, double *entropy) {
  const int most_meshes = 9;
  const double fewest_steps = 36;
  so3dfsi_mesh mesh = so3dfsi_mesh_make(&relief->space, fmax(1.5 * relief->space.bandwidth, fewest_steps));
  so3dfsi_arena arena;
  so3dfsi_tally *const rows =
      (so3dfsi_tally *)so3dfsi_new_array(&arena, (uint64_t)mesh.steps[SO3DFSI_ALPHA], sizeof *rows);
  if (!rows) return SO3DFS_ERROR_OUT_OF_MEMORY;
  so3dfs_status status = SO3DFS_OK;
  double change_before = HUGE_VAL;
  *entropy = HUGE_VAL;
  for (int i = 0; i < most_meshes; i++) {
    so3dfsi_tally means = {0, 0, 0};
    status = so3dfsi_tally_mesh(relief, mesh, relay, rows, &means);
    if (status != SO3DFS_OK) break;
    const double bound = so3dfsi_entropy_bound(means);
    const double change = fabs(means.entropy - *entropy);
    *entropy = means.entropy;
    /* One small change could be luck, but hardly two in a row. */
    const bool has_settled = change <= bound / 4 && change_before <= bound;
    if (has_settled || !so3dfsi_finite(*entropy)) break;
    change_before = change;
    so3dfsi_mesh_cut_beta(&mesh, 2 * mesh.steps[SO3DFSI_BETA]);
  }
  so3dfsi_arena_close(arena);
  return status;
}

SO3DFS_API so3dfs_status so3dfs_entropy(const so3dfs_space *space, const double *fhat, double *entropy,
                                        const so3dfs_options *options) {
  if (!fhat || !entropy) return SO3DFS_ERROR_NULL_POINTER;
  so3dfs_status status = so3dfsi_check_call(space, options, 0);
  if (status != SO3DFS_OK) return status;
  so3dfsi_relief relief;
  so3dfsi_relay relay;
  double result = NAN;
  so3dfsi_relay_begin(&relay, options);
  status = so3dfsi_relief_open(&relief, space, fhat, options);
  if (status == SO3DFS_OK && so3dfsi_relief_is_finite(&relief))
    status = so3dfsi_entropy_of(&relief, &relay, &result);
  so3dfsi_relief_close(&relief);
  status = so3dfsi_relay_end(&relay, status);
  if (status == SO3DFS_OK) *entropy = result;
  return status;
}

/* ==== Operations: random numbers ==============================================================
 * SplitMix64, for the draws and for the trial fit. Its state is a counter, so any seed is a good one. */

/* Uniform in [0, 1). */
static double so3dfsi_uniform(uint64_t *state) {
  const double two_to_the_53 = 9007199254740992.0;
  *state += 0x9e3779b97f4a7c15U;
  uint64_t z = *state;
  z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9U;
  z = (z ^ (z >> 27)) * 0x94d049bb133111ebU;
  z = z ^ (z >> 31);
  return (double)(z >> 11) / two_to_the_53;
}

/* ==== Random rotations: a ceiling over a density ==============================================
 * The voxel of a node of a mesh has the rotations within half a step of it, along each angle. Over each voxel
 * a ceiling lies above f. Its height is the greatest value among the node and its 26 neighbours, plus their
 * range. That is generous, but no proven bound. A proven one would grow with the highest peak of f, and make
 * the draws from a sharp density slow. */

/* The upper half of a float: a number to within 1 %. */
typedef uint16_t so3dfsi_short_float;
SO3DFSI_REQUIRE(a_float_has_32_bits, sizeof(float) == sizeof(uint32_t));

/* One that exceeds x, if x is positive; or else 0. */
static so3dfsi_short_float so3dfsi_shorten_upwards(double x) {
  const float single = (float)x;
  uint32_t bits = 0;
  memcpy(&bits, &single, sizeof bits);
  return x > 0 ? (so3dfsi_short_float)((bits >> 16) + 1) : 0;
}

static double so3dfsi_lengthen(so3dfsi_short_float x) {
  const uint32_t bits = (uint32_t)x << 16;
  float single = 0;
  memcpy(&single, &bits, sizeof single);
  return single;
}

enum { SO3DFSI_BINS_IN_A_RUN = 16 };

/* A row has the voxels of one step in beta and one alpha. It is padded with heights of 0 to whole runs. The
 * mass of a voxel is its volume times its height, and each run has the mass of all voxels up to its end. So
 * the ceiling takes 2.5 bytes for each voxel. With 20 gammas:
 *
 *     heights    | 0 1 ... 15 | 16 ... 19, padding | 0 1 ... 15 | ...
 *     masses                  0                    1            2
 *
 *     voxel = (step alphas + alpha) row_length + gamma,        run = voxel / 16 */
typedef struct so3dfsi_ceiling {
  so3dfsi_arena arena;
  so3dfsi_mesh mesh;
  double mean, scale; /* those of the relief, over the greater of the two, so that f fits in a float */
  size_t row_length, runs;
  so3dfsi_short_float *heights;
  double *masses;
} so3dfsi_ceiling;

static size_t so3dfsi_first_voxel_of_row(const so3dfsi_ceiling *ceiling, int step, int alpha) {
  const size_t row = (size_t)step * (size_t)ceiling->mesh.steps[SO3DFSI_ALPHA] + (size_t)alpha;
  return row * ceiling->row_length;
}

/* The value of f that belongs to one of g, on the scale of the heights. */
SO3DFSI_INLINE double so3dfsi_height_of(const so3dfsi_ceiling *ceiling, double g) {
  return ceiling->mean + ceiling->scale * g;
}

/* The cosine of the beta at which a step begins. */
static double so3dfsi_step_cosine(const so3dfsi_mesh *mesh, int step) {
  return cos(step * mesh->step[SO3DFSI_BETA]);
}

/* The making of the ceiling over one sheet, with a task for each row. */
typedef struct so3dfsi_roofing {
  const so3dfsi_ceiling *ceiling;
  const so3dfsi_survey *survey;
  int sheet, step;
} so3dfsi_roofing;

/* Fills the heights of a row, and gives each of its runs the mass of that run alone. */
static void so3dfsi_roofing_task(so3dfsi_job *job, void *context, int alpha, int worker) {
  const so3dfsi_roofing *const roofing = (const so3dfsi_roofing *)context;
  const so3dfsi_ceiling *const ceiling = roofing->ceiling;
  const so3dfsi_mesh *const mesh = &ceiling->mesh;
  const int step = roofing->step;
  const double volume = so3dfsi_step_cosine(mesh, step) - so3dfsi_step_cosine(mesh, step + 1);
  const size_t first_voxel = so3dfsi_first_voxel_of_row(ceiling, step, alpha);
  so3dfsi_short_float *const heights = ceiling->heights + first_voxel;
  double *const masses = ceiling->masses + first_voxel / SO3DFSI_BINS_IN_A_RUN;
  (void)job;
  (void)worker;
  memset(heights, 0, ceiling->row_length * sizeof *heights);
  memset(masses, 0, ceiling->row_length / SO3DFSI_BINS_IN_A_RUN * sizeof *masses);

  const double *rows[SO3DFSI_ROWS_OF_A_NODE];
  so3dfsi_rows_around(roofing->survey, roofing->sheet, alpha, 3, rows);
  so3dfsi_extremes before = so3dfsi_extremes_across(rows, SO3DFSI_ROWS_OF_A_NODE, -1);
  so3dfsi_extremes here = so3dfsi_extremes_across(rows, SO3DFSI_ROWS_OF_A_NODE, 0);
  for (int gamma = 0; gamma < mesh->steps[SO3DFSI_GAMMA]; gamma++) {
    const so3dfsi_extremes after = so3dfsi_extremes_across(rows, SO3DFSI_ROWS_OF_A_NODE, gamma + 1);
    const so3dfsi_extremes all = so3dfsi_extremes_of_both(so3dfsi_extremes_of_both(before, here), after);
    heights[gamma] = so3dfsi_shorten_upwards(so3dfsi_height_of(ceiling, 2 * all.greatest - all.least));
    masses[gamma / SO3DFSI_BINS_IN_A_RUN] += volume * so3dfsi_lengthen(heights[gamma]);
    before = here;
    here = after;
  }
}

static so3dfs_status so3dfsi_ceiling_fill(const so3dfsi_ceiling *ceiling, const so3dfsi_relief *relief,
                                          const so3dfs_options *options) {
  const so3dfsi_mesh *const mesh = &ceiling->mesh;
  so3dfsi_survey survey;
  so3dfs_status status = so3dfsi_survey_open(&survey, relief, mesh, options);
  if (status != SO3DFS_OK) return status;
  for (int step = 0; step < mesh->steps[SO3DFSI_BETA]; step++) {
    const int sheet = step - mesh->first;
    if (!so3dfsi_survey_reach(&survey, sheet - 1, sheet + 1)) break;
    so3dfsi_roofing roofing = {ceiling, &survey, sheet, step};
    so3dfsi_run(&survey.job, 0, mesh->steps[SO3DFSI_ALPHA], so3dfsi_roofing_task, &roofing);
  }
  status = so3dfsi_survey_close(&survey);
  if (status != SO3DFS_OK) return status;
  for (size_t run = 1; run < ceiling->runs; run++) ceiling->masses[run] += ceiling->masses[run - 1];
  return SO3DFS_OK;
}

static void so3dfsi_ceiling_layout(so3dfsi_ceiling *ceiling) {
  const int *const steps = ceiling->mesh.steps;
  const int runs_in_a_row = so3dfsi_ceil_div(steps[SO3DFSI_GAMMA], SO3DFSI_BINS_IN_A_RUN);
  const int64_t runs = (int64_t)runs_in_a_row * steps[SO3DFSI_ALPHA] * steps[SO3DFSI_BETA];
  ceiling->row_length = (size_t)runs_in_a_row * SO3DFSI_BINS_IN_A_RUN;
  ceiling->runs = (size_t)runs;
  ceiling->heights = SO3DFSI_TAKE(&ceiling->arena, so3dfsi_short_float, SO3DFSI_BINS_IN_A_RUN * runs);
  ceiling->masses = SO3DFSI_TAKE(&ceiling->arena, double, runs);
}

/* The ceiling must be closed, whatever the status. */
static so3dfs_status so3dfsi_ceiling_open(so3dfsi_ceiling *ceiling, const so3dfsi_relief *relief,
                                          const so3dfs_options *options) {
  SO3DFS_ASSERT(so3dfsi_relief_is_finite(relief) && relief->mean > 0);
  const double fewest_steps = 24;
  const double greater = fmax(relief->mean, relief->scale);
  memset(ceiling, 0, sizeof *ceiling);
  ceiling->mesh = so3dfsi_mesh_make(&relief->space, fmax(2 * relief->space.bandwidth, fewest_steps));
  ceiling->mean = relief->mean / greater;
  ceiling->scale = relief->scale / greater;
  so3dfsi_ceiling_layout(ceiling);
  if (so3dfsi_arena_open(&ceiling->arena) != SO3DFS_OK) return SO3DFS_ERROR_OUT_OF_MEMORY;
  so3dfsi_ceiling_layout(ceiling);
  return so3dfsi_ceiling_fill(ceiling, relief, options);
}

static void so3dfsi_ceiling_close(const so3dfsi_ceiling *ceiling) { so3dfsi_arena_close(ceiling->arena); }

/* The first run whose mass exceeds a given one, by bisection. */
static size_t so3dfsi_ceiling_find_run(const so3dfsi_ceiling *ceiling, double mass) {
  size_t low = 0, high = ceiling->runs - 1;
  while (low < high) {
    const size_t middle = low + (high - low) / 2;
    if (ceiling->masses[middle] > mass)
      high = middle;
    else
      low = middle + 1;
  }
  return low;
}

/* The voxel in which the mass passes a share of the whole. Its height is not 0. */
static size_t so3dfsi_ceiling_find_voxel(const so3dfsi_ceiling *ceiling, double share) {
  SO3DFS_ASSERT(share >= 0 && share < 1);
  const double *const masses = ceiling->masses;
  const double mass = share * masses[ceiling->runs - 1];
  const size_t run = so3dfsi_ceiling_find_run(ceiling, mass);
  const double mass_before = run > 0 ? masses[run - 1] : 0;

  /* The voxels of a run have equal volumes, so their heights can stand for their masses. */
  const so3dfsi_short_float *const heights = ceiling->heights + run * SO3DFSI_BINS_IN_A_RUN;
  double sums[SO3DFSI_BINS_IN_A_RUN];
  double total = 0;
  for (int i = 0; i < SO3DFSI_BINS_IN_A_RUN; i++) {
    total += so3dfsi_lengthen(heights[i]);
    sums[i] = total;
  }
  const double wanted = total * (mass - mass_before) / (masses[run] - mass_before);
  size_t i = 0; /* if rounding makes `wanted` the total, it stops at the last voxel that has a height */
  while (sums[i] <= wanted && sums[i] < total) i++;
  SO3DFS_ASSERT(heights[i] > 0);
  return run * SO3DFSI_BINS_IN_A_RUN + i;
}

/* ==== Random rotations: the draws =============================================================
 * By rejection. A proposal picks a voxel by its mass, a rotation in that voxel, and a height under the
 * ceiling. It is accepted if f exceeds that height. In each round, one NSOFT judges many proposals. */

typedef struct so3dfsi_sampler {
  so3dfsi_arena arena;
  so3dfsi_ceiling ceiling;
  int left_fold, right_fold;            /* the mesh has only one period of each */
  uint64_t state;                       /* of the random numbers */
  double *proposals, *heights, *values; /* of a round: the rotations, their heights, and g there */
  double *drawn;                        /* apart from the caller's array, which an error must leave alone */
} so3dfsi_sampler;

/* A random alpha or gamma in [0, 2 pi): within half a step of a node, in any period of the fold. */
static double so3dfsi_angle_near(const so3dfsi_mesh *mesh, int axis, int fold, size_t node, uint64_t *state) {
  const double period = floor(so3dfsi_uniform(state) * fold);
  const double steps = period * mesh->steps[axis] + (double)node + so3dfsi_uniform(state) - 0.5;
  const double positive = so3dfsi_mesh_angle(mesh, axis, steps) + 4 * SO3DFSI_PI;
  return fmod(positive, 2 * SO3DFSI_PI);
}

/* A random beta within a step. The Haar measure is uniform in its cosine. */
static double so3dfsi_beta_within(const so3dfsi_mesh *mesh, int step, uint64_t *state) {
  const double first = so3dfsi_step_cosine(mesh, step);
  const double last = so3dfsi_step_cosine(mesh, step + 1);
  const double cosine = first + so3dfsi_uniform(state) * (last - first);
  return acos(fmax(-1, cosine));
}

/* Fills a rotation, and returns its height. */
static double so3dfsi_propose(so3dfsi_sampler *sampler, double *rotation) {
  const so3dfsi_ceiling *const ceiling = &sampler->ceiling;
  const so3dfsi_mesh *const mesh = &ceiling->mesh;
  uint64_t *const state = &sampler->state;
  const size_t alphas = (size_t)mesh->steps[SO3DFSI_ALPHA];
  const size_t voxel = so3dfsi_ceiling_find_voxel(ceiling, so3dfsi_uniform(state));
  const size_t row = voxel / ceiling->row_length;
  const size_t gamma = voxel % ceiling->row_length;
  rotation[SO3DFSI_ALPHA] = so3dfsi_angle_near(mesh, SO3DFSI_ALPHA, sampler->left_fold, row % alphas, state);
  rotation[SO3DFSI_BETA] = so3dfsi_beta_within(mesh, (int)(row / alphas), state);
  rotation[SO3DFSI_GAMMA] = so3dfsi_angle_near(mesh, SO3DFSI_GAMMA, sampler->right_fold, gamma, state);
  return so3dfsi_uniform(state) * so3dfsi_lengthen(ceiling->heights[voxel]);
}

/* The proposals of a round that should give so many draws. About one in five is accepted. */
static size_t so3dfsi_proposals_for(size_t draws, int bandwidth) {
  const double enough = 64 + 6 * (double)draws;
  const double most = 5e4 + pow(bandwidth, 3) / 2; /* so that the memory grows like that of the ceiling */
  return (size_t)fmin(enough, most);
}

/* Appends the accepted proposals to the `done` draws, up to `count` of them. Returns how many there are. */
static size_t so3dfsi_accept(const so3dfsi_sampler *sampler, size_t proposals, size_t done, size_t count) {
  for (size_t m = 0; m < proposals && done < count; m++)
    if (so3dfsi_height_of(&sampler->ceiling, sampler->values[m]) > sampler->heights[m]) {
      memcpy(sampler->drawn + 3 * done, sampler->proposals + 3 * m, 3 * sizeof(double));
      done++;
    }
  return done;
}

static so3dfs_status so3dfsi_draw(so3dfsi_sampler *sampler, const so3dfsi_relief *relief, size_t count,
                                  so3dfsi_relay *relay) {
  const double progress_before = relay->to;
  size_t done = 0;
  while (done < count) {
    const size_t proposals = so3dfsi_proposals_for(count - done, relief->space.bandwidth);
    for (size_t m = 0; m < proposals; m++)
      sampler->heights[m] = so3dfsi_propose(sampler, sampler->proposals + 3 * m);

    /* The progress counts on one proposal in eight, so that it leaves a share for a further round. */
    const double share_drawn = ((double)done + (double)proposals / 8) / ((double)count + 8);
    const double progress = progress_before + (1 - progress_before) * share_drawn;
    const so3dfs_status status = so3dfsi_relief_at(relief, proposals, sampler->proposals, sampler->values,
                                                   so3dfsi_relay_to(relay, progress));
    if (status != SO3DFS_OK) return status;
    done = so3dfsi_accept(sampler, proposals, done, count);
  }
  return SO3DFS_OK;
}

/* No round has more proposals than the first. */
static void so3dfsi_sampler_layout(so3dfsi_sampler *sampler, size_t count, int bandwidth) {
  const size_t proposals = so3dfsi_proposals_for(count, bandwidth);
  sampler->proposals = SO3DFSI_TAKE(&sampler->arena, double, 3 * (uint64_t)proposals);
  sampler->heights = SO3DFSI_TAKE(&sampler->arena, double, proposals);
  sampler->values = SO3DFSI_TAKE(&sampler->arena, double, proposals);
  sampler->drawn = SO3DFSI_TAKE(&sampler->arena, double, 3 * (uint64_t)count);
}

/* The sampler must be closed, whatever the status. Its arrays come after the survey has freed its own. */
static so3dfs_status so3dfsi_sampler_open(so3dfsi_sampler *sampler, const so3dfsi_relief *relief,
                                          uint64_t seed, size_t count, const so3dfs_options *options) {
  memset(sampler, 0, sizeof *sampler);
  sampler->left_fold = so3dfsi_fold_of(&relief->space.left);
  sampler->right_fold = so3dfsi_fold_of(&relief->space.right);
  sampler->state = seed;
  const so3dfs_status status = so3dfsi_ceiling_open(&sampler->ceiling, relief, options);
  if (status != SO3DFS_OK) return status;
  so3dfsi_sampler_layout(sampler, count, relief->space.bandwidth);
  if (so3dfsi_arena_open(&sampler->arena) != SO3DFS_OK) return SO3DFS_ERROR_OUT_OF_MEMORY;
  so3dfsi_sampler_layout(sampler, count, relief->space.bandwidth);
  return SO3DFS_OK;
}

static void so3dfsi_sampler_close(const so3dfsi_sampler *sampler) {
  so3dfsi_arena_close(sampler->arena);
  so3dfsi_ceiling_close(&sampler->ceiling);
}

static so3dfs_status so3dfsi_sample(const so3dfsi_relief *relief, uint64_t seed, size_t count,
                                    double *rotations, const so3dfs_options *options) {
  if (!so3dfsi_relief_is_finite(relief) || relief->mean <= 0) return SO3DFS_ERROR_NOT_A_DENSITY;
  so3dfsi_relay relay;
  so3dfsi_relay_begin(&relay, options);
  if (count == 0) return so3dfsi_relay_end(&relay, SO3DFS_OK);

  const so3dfs_options *const for_the_ceiling = so3dfsi_relay_to(&relay, 0.2);
  so3dfsi_sampler sampler;
  so3dfs_status status = so3dfsi_sampler_open(&sampler, relief, seed, count, for_the_ceiling);
  if (status == SO3DFS_OK) status = so3dfsi_draw(&sampler, relief, count, &relay);
  status = so3dfsi_relay_end(&relay, status);
  if (status == SO3DFS_OK) memcpy(rotations, sampler.drawn, 3 * count * sizeof *rotations);
  so3dfsi_sampler_close(&sampler);
  return status;
}

SO3DFS_API so3dfs_status so3dfs_random_rotations(const so3dfs_space *space, const double *fhat, uint64_t seed,
                                                 size_t count, double *rotations,
                                                 const so3dfs_options *options) {
  if (!fhat || (count > 0 && !rotations)) return SO3DFS_ERROR_NULL_POINTER;
  so3dfs_status status = so3dfsi_check_call(space, options, count);
  if (status == SO3DFS_OK) status = so3dfsi_check_reachable(space, options);
  if (status != SO3DFS_OK) return status;
  so3dfsi_relief relief;
  status = so3dfsi_relief_open(&relief, space, fhat, options);
  if (status == SO3DFS_OK) status = so3dfsi_sample(&relief, seed, count, rotations, options);
  so3dfsi_relief_close(&relief);
  return status;
}

/* ==== Maxima: quadratics in three variables ===================================================
 * Near a point, a function is its value there plus
 *
 *     gradient . x + x . hessian x / 2.
 *
 * The search asks two things of such a quadratic. Very many nodes of a mesh only ask whether it has a
 * maximum, and where; elimination tells that in a few dozen operations. A few points need its shape whatever
 * that is, be it a ridge or a saddle. They turn to the hessian's eigenvectors, which costs far more. */

#define SO3DFSI_FLAT 1e-11 /* a difference or a curvature of g that is less may be mere rounding */

typedef struct so3dfsi_quadratic {
  double gradient[3], hessian[3][3];
} so3dfsi_quadratic;

/* Solves hessian x = -gradient. False unless that is a maximum, which it is if all pivots are negative. */
static bool so3dfsi_quadratic_maximum(so3dfsi_quadratic q, double *x) {
  for (int pivot = 0; pivot < 3; pivot++) {
    if (q.hessian[pivot][pivot] > -SO3DFSI_FLAT) return false;
    for (int row = pivot + 1; row < 3; row++) {
      const double factor = q.hessian[row][pivot] / q.hessian[pivot][pivot];
      for (int column = pivot; column < 3; column++)
        q.hessian[row][column] -= factor * q.hessian[pivot][column];
      q.gradient[row] -= factor * q.gradient[pivot];
    }
  }
  for (int row = 2; row >= 0; row--) {
    double rest = q.gradient[row];
    for (int column = row + 1; column < 3; column++) rest += q.hessian[row][column] * x[column];
    x[row] = -rest / q.hessian[row][row];
  }
  return true;
}

/* Turns the point (x, y) by the angle of a complex number of magnitude 1. */
static void so3dfsi_turn_point(so3dfsi_complex turn, double *x, double *y) {
  const so3dfsi_complex turned = so3dfsi_mul(turn, so3dfsi_make(*x, *y));
  *x = turned.re;
  *y = turned.im;
}

/* Jacobi's rotation: turns the direction p and the next, so that their entry of a symmetric matrix is 0. */
static void so3dfsi_jacobi_turn(double matrix[3][3], double directions[3][3], int p) {
  const int q = (p + 1) % 3;
  const int r = (p + 2) % 3;
  if (matrix[p][q] == 0) return;
  const double cotangent = (matrix[q][q] - matrix[p][p]) / (2 * matrix[p][q]); /* of twice the angle */
  const double tangent = copysign(1, cotangent) / (fabs(cotangent) + hypot(cotangent, 1));
  const so3dfsi_complex turn = so3dfsi_scale(1 / hypot(tangent, 1), so3dfsi_make(1, tangent));
  matrix[p][p] -= tangent * matrix[p][q];
  matrix[q][q] += tangent * matrix[p][q];
  matrix[p][q] = matrix[q][p] = 0;
  so3dfsi_turn_point(turn, &matrix[r][p], &matrix[r][q]);
  matrix[p][r] = matrix[r][p];
  matrix[q][r] = matrix[r][q];
  for (int i = 0; i < 3; i++) so3dfsi_turn_point(turn, &directions[p][i], &directions[q][i]);
}

/* A quadratic along the eigenvectors of its hessian, where it is the sum of slope x + curvature x^2 / 2. */
typedef struct so3dfsi_terrain {
  double directions[3][3]; /* one in each row */
  double slopes[3], curvatures[3];
} so3dfsi_terrain;

static so3dfsi_terrain so3dfsi_terrain_of(so3dfsi_quadratic q) {
  const int passes = 5; /* each one at least squares the error, once that is small */
  so3dfsi_terrain terrain = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}, {0, 0, 0}, {0, 0, 0}};
  for (int pass = 0; pass < passes; pass++)
    for (int p = 0; p < 3; p++) so3dfsi_jacobi_turn(q.hessian, terrain.directions, p);
  for (int a = 0; a < 3; a++) {
    const double *const direction = terrain.directions[a];
    terrain.slopes[a] =
        direction[0] * q.gradient[0] + direction[1] * q.gradient[1] + direction[2] * q.gradient[2];
    terrain.curvatures[a] = q.hessian[a][a];
  }
  return terrain;
}

static double so3dfsi_greatest_curvature(const so3dfsi_terrain *terrain) {
  return fmax(terrain->curvatures[0], fmax(terrain->curvatures[1], terrain->curvatures[2]));
}

static double so3dfsi_least_curvature(const so3dfsi_terrain *terrain) {
  return fmin(terrain->curvatures[0], fmin(terrain->curvatures[1], terrain->curvatures[2]));
}

/* The greatest curvature across a ridge with so many dimensions, from 0 to 2. At a maximum, the curvatures
 * along the ridge are 0, and so the greatest. */
static double so3dfsi_curvature_across(const so3dfsi_terrain *terrain, int dimensions) {
  const double *const c = terrain->curvatures;
  if (dimensions == 0) return so3dfsi_greatest_curvature(terrain);
  if (dimensions == 2) return so3dfsi_least_curvature(terrain);
  return fmax(fmin(c[0], c[1]), fmin(fmax(c[0], c[1]), c[2])); /* the middle one */
}

/* By how much the quadratic can rise within a distance. For any p above 0 and above each curvature, that is
 * at most
 *
 *     p distance^2 / 2 + sum of slope^2 / (2 (p - curvature)).
 *
 * Bisection finds the best p: the one for which x = slope / (p - curvature) lies at that distance. */
static double so3dfsi_terrain_rise(const so3dfsi_terrain *terrain, double distance) {
  SO3DFS_ASSERT(distance > 0);
  const int bisections = 24;
  const double tiny = 1e-12; /* keeps each p - curvature above 0 */
  const double *const slopes = terrain->slopes;
  const double *const curvatures = terrain->curvatures;
  double low = fmax(0, so3dfsi_greatest_curvature(terrain)) + tiny;
  double high = low + sqrt(so3dfsi_inner_product(slopes, slopes, 3)) / distance;
  for (int i = 0; i < bisections; i++) {
    const double p = (low + high) / 2;
    double x[3];
    for (int a = 0; a < 3; a++) x[a] = slopes[a] / (p - curvatures[a]);
    if (so3dfsi_inner_product(x, x, 3) > distance * distance)
      low = p;
    else
      high = p;
  }
  double rise = high * distance * distance / 2;
  for (int a = 0; a < 3; a++) rise += slopes[a] * slopes[a] / (2 * (high - curvatures[a]));
  return rise;
}

/* ==== Maxima: stencils ========================================================================
 * Near a rotation R the search works in the body frame, which has no poles. A hop x leads to R exp(x / N).
 * With that unit of 1 / N radians, the derivatives of g are about as large as g, or less.
 *
 * They come from differences over a stencil of 19 rotations, so one NSOFT gives them for any number of R. A
 * stencil has its centre, and then an arm for each body axis a. With b the next axis and h the spacing:
 *
 *     point of the arm      0        1        2         3            4                5
 *     hop                 h e_a   -h e_a   2h e_a   -2h e_a   h (e_a + e_b)   -h (e_a + e_b)
 *
 *     node of the NSOFT = 19 stencil + 1 + 6 a + point
 */

enum { SO3DFSI_ARM = 6, SO3DFSI_STENCIL = 1 + 3 * SO3DFSI_ARM };

/* The second differences err by about h^2 for the higher derivatives, and by 1e-13 / h^2 for the NSOFT. */
#define SO3DFSI_SPACING 3e-3
#define SO3DFSI_CURVATURE_ERROR 1e-5 /* at most, relative to the size of g */

/* The rotation at the end of a hop, which counts in units of so many radians. */
static so3dfsi_quaternion so3dfsi_hop_from(so3dfsi_quaternion from, const double *hop, double unit) {
  const double length = sqrt(hop[0] * hop[0] + hop[1] * hop[1] + hop[2] * hop[2]);
  const double half_angle = length * unit / 2;
  const double factor = length > 0 ? sin(half_angle) / length : 0;
  const so3dfsi_quaternion turn = {cos(half_angle), factor * hop[0], factor * hop[1], factor * hop[2]};
  return so3dfsi_compose(from, turn);
}

/* The stencils of one NSOFT. Clear them, add some, evaluate them, and read their values. */
typedef struct so3dfsi_stencils {
  const so3dfsi_relief *relief;
  so3dfsi_relay *relay;
  double unit;                    /* 1 / N */
  int ignored;                    /* how many angles g ignores */
  size_t count, most;             /* that have been added, and that there is room for */
  so3dfsi_room rotations, values; /* doubles */
} so3dfsi_stencils;

/* The most that one NSOFT should get. Each takes 608 bytes here, so the memory grows like that of a mesh. */
static size_t so3dfsi_most_stencils(int bandwidth) { return (size_t)(4000 + pow(bandwidth, 3) / 32); }

static so3dfsi_stencils so3dfsi_stencils_of(const so3dfsi_relief *relief, so3dfsi_relay *relay) {
  SO3DFS_ASSERT(relief->space.bandwidth > 0);
  so3dfsi_stencils stencils;
  memset(&stencils, 0, sizeof stencils);
  stencils.relief = relief;
  stencils.relay = relay;
  stencils.unit = 1.0 / relief->space.bandwidth;
  stencils.ignored = so3dfsi_ignored_angles(&relief->space);
  return stencils;
}

static void so3dfsi_stencils_close(const so3dfsi_stencils *stencils) {
  so3dfsi_arena_close(stencils->rotations.arena);
  so3dfsi_arena_close(stencils->values.arena);
}

/* Drops all stencils, and makes room for so many new ones. False if there is no memory. */
static bool so3dfsi_stencils_clear(so3dfsi_stencils *stencils, size_t most) {
  SO3DFS_ASSERT(most > 0);
  stencils->count = 0;
  stencils->most = most;
  return so3dfsi_make_room(&stencils->rotations, most, sizeof(double) * 3 * SO3DFSI_STENCIL) &&
         so3dfsi_make_room(&stencils->values, most, sizeof(double) * SO3DFSI_STENCIL);
}

/* The spacing is in units of 1 / N. */
static void so3dfsi_stencils_add(so3dfsi_stencils *stencils, so3dfsi_quaternion centre, double spacing) {
  static const double along_a[SO3DFSI_ARM] = {1, -1, 2, -2, 1, -1};
  static const double along_b[SO3DFSI_ARM] = {0, 0, 0, 0, 1, -1};
  SO3DFS_ASSERT(stencils->count < stencils->most);
  double *rotation = (double *)stencils->rotations.items + stencils->count * 3 * SO3DFSI_STENCIL;
  stencils->count++;
  so3dfsi_to_angles(centre, false, rotation);
  for (int a = 0; a < 3; a++)
    for (int point = 0; point < SO3DFSI_ARM; point++) {
      double hop[3] = {0, 0, 0};
      hop[a] = along_a[point];
      hop[(a + 1) % 3] = along_b[point];
      rotation += 3;
      so3dfsi_to_angles(so3dfsi_hop_from(centre, hop, stencils->unit * spacing), false, rotation);
    }
}

static so3dfs_status so3dfsi_stencils_evaluate(const so3dfsi_stencils *stencils) {
  const double share = 0.1; /* of the progress that remains */
  if (stencils->count == 0) return SO3DFS_OK;
  return so3dfsi_relief_at(stencils->relief, stencils->count * SO3DFSI_STENCIL,
                           (const double *)stencils->rotations.items, (double *)stencils->values.items,
                           so3dfsi_relay_on(stencils->relay, share));
}

/* The values of g on one of them. That at the centre is the first. */
static const double *so3dfsi_stencil_values(const so3dfsi_stencils *stencils, size_t stencil) {
  SO3DFS_ASSERT(stencil < stencils->count);
  return (const double *)stencils->values.items + stencil * SO3DFSI_STENCIL;
}

/* From the values on a stencil with the usual spacing. The gradient errs by about h^4 only. */
static so3dfsi_terrain so3dfsi_stencil_terrain(const double *values) {
  const double h = SO3DFSI_SPACING;
  const double centre = values[0];
  so3dfsi_quadratic q;
  double along_both[3]; /* the second derivative along e_a + e_b */
  for (ptrdiff_t a = 0; a < 3; a++) {
    const double *const arm = values + 1 + a * SO3DFSI_ARM;
    q.gradient[a] = (8 * (arm[0] - arm[1]) - (arm[2] - arm[3])) / (12 * h);
    q.hessian[a][a] = (arm[0] + arm[1] - 2 * centre) / (h * h);
    along_both[a] = (arm[4] + arm[5] - 2 * centre) / (h * h);
  }
  for (int a = 0; a < 3; a++) {
    const int b = (a + 1) % 3;
    q.hessian[a][b] = (along_both[a] - q.hessian[a][a] - q.hessian[b][b]) / 2;
    q.hessian[b][a] = q.hessian[a][b];
  }
  return so3dfsi_terrain_of(q);
}

/* ==== Maxima: climbing ========================================================================
 * Newton's method, for many climbers at once. In each round, every climber gets a stencil at the end of the
 * hop that it has planned. If g is no lower there, it takes the hop, and plans the next. Or else it bends the
 * hop, and if two bends have not helped, it shortens it. It has arrived when a hop promises no more rise. */

typedef struct so3dfsi_climber {
  so3dfsi_quaternion at;
  double value;  /* of g there; -HUGE_VAL before the first round */
  double hop[3]; /* that is planned */
  bool arrived;
  int bends;        /* of that hop so far */
  double longest;   /* that a hop may be along each direction; it grows while hops succeed */
  double curvature; /* the greatest at `at`, but for those along the angles that g ignores */
} so3dfsi_climber;

/* Its first hop is 0, so the first round finds the value at the start. */
static so3dfsi_climber so3dfsi_climber_at(so3dfsi_quaternion start, double longest) {
  const so3dfsi_climber climber = {start, -HUGE_VAL, {0, 0, 0}, false, 0, longest, HUGE_VAL};
  return climber;
}

/* An error of the given size, for a value of g: relative if that is large, and otherwise absolute. */
static double so3dfsi_error_in(double value, double error) { return error * (1 + fabs(value)); }

/* Plans Newton's hop where g curves down; and the longest hop uphill where it curves up, so as to leave a
 * saddle. Curvature within the noise counts as slightly down. Returns about how far g should rise. */
static double so3dfsi_plan_hop(so3dfsi_climber *climber, const so3dfsi_terrain *terrain) {
  const double noise = so3dfsi_error_in(climber->value, 1e-6);
  double rise = 0;
  so3dfsi_zero(climber->hop, 3);
  for (int a = 0; a < 3; a++) {
    const double slope = terrain->slopes[a];
    const double curvature = terrain->curvatures[a];
    double length = climber->longest;
    if (curvature > noise) {
      rise += fabs(slope) * length + curvature;
    } else {
      length = fmin(length, fabs(slope) / fmax(-curvature, noise));
      rise += fabs(slope) * length;
    }
    for (int i = 0; i < 3; i++) climber->hop[i] += copysign(length, slope) * terrain->directions[a][i];
  }
  return rise;
}

/* Goes to the end of the hop, where g has the given value and terrain. */
static void so3dfsi_take_hop(so3dfsi_climber *climber, double value, const so3dfsi_terrain *terrain,
                             const so3dfsi_stencils *stencils) {
  const double unit = stencils->unit;
  const double longest_of_all = fmax(1, 0.3 / unit); /* one unit, or 0.3 radians */
  const bool is_first_round = climber->value == -HUGE_VAL;
  if (!is_first_round) climber->longest = fmin(1.5 * climber->longest, longest_of_all);
  climber->at = so3dfsi_hop_from(climber->at, climber->hop, unit);
  climber->value = value;
  climber->curvature = so3dfsi_curvature_across(terrain, stencils->ignored);
  climber->bends = 0;
  climber->arrived = so3dfsi_plan_hop(climber, terrain) < so3dfsi_error_in(value, SO3DFSI_TIGHTEST);
  /* The last hop no longer changes the value, but it doubles the digits of the position. */
  if (climber->arrived) climber->at = so3dfsi_hop_from(climber->at, climber->hop, unit);
}

/* A straight hop falls off a curved ridge. Given the terrain at its end, this adds Newton's hop back to the
 * crest: only along the directions of strong curvature, and by at most one unit. */
static void so3dfsi_bend_hop(so3dfsi_climber *climber, const so3dfsi_terrain *terrain) {
  const double strong = fmin(0, so3dfsi_least_curvature(terrain)) / 4;
  for (int a = 0; a < 3; a++) {
    if (terrain->curvatures[a] >= strong) continue;
    const double newton = terrain->slopes[a] / -terrain->curvatures[a];
    const double length = fmax(-1, fmin(1, newton));
    for (int i = 0; i < 3; i++) climber->hop[i] += length * terrain->directions[a][i];
  }
  climber->bends++;
}

/* A climber that falls even on a tiny hop has arrived. */
static void so3dfsi_shorten_hop(so3dfsi_climber *climber) {
  const double tiny = 1e-6;
  double *const hop = climber->hop;
  for (int i = 0; i < 3; i++) hop[i] /= 4;
  climber->longest = fmax(climber->longest / 8, 0.25);
  climber->bends = 0;
  climber->arrived = fabs(hop[0]) + fabs(hop[1]) + fabs(hop[2]) < tiny;
}

/* One round, given the values on the stencil at the end of the hop. */
static void so3dfsi_climber_move(so3dfsi_climber *climber, const double *values,
                                 const so3dfsi_stencils *stencils) {
  const int most_bends = 2;
  const bool falls = values[0] < climber->value - so3dfsi_error_in(values[0], SO3DFSI_TIGHTEST);
  if (falls && climber->bends == most_bends) {
    so3dfsi_shorten_hop(climber);
    return;
  }
  const so3dfsi_terrain terrain = so3dfsi_stencil_terrain(values);
  if (falls)
    so3dfsi_bend_hop(climber, &terrain);
  else
    so3dfsi_take_hop(climber, values[0], &terrain, stencils);
}

/* Goes on until all have arrived, or the rounds run out. */
static so3dfs_status so3dfsi_climb(so3dfsi_stencils *stencils, so3dfsi_climber *climbers, size_t count) {
  const int most_rounds = 100;
  const double unit = stencils->unit;
  for (int round = 0; round < most_rounds; round++) {
    if (!so3dfsi_stencils_clear(stencils, count)) return SO3DFS_ERROR_OUT_OF_MEMORY;
    for (size_t c = 0; c < count; c++) {
      if (climbers[c].arrived) continue;
      so3dfsi_stencils_add(stencils, so3dfsi_hop_from(climbers[c].at, climbers[c].hop, unit),
                           SO3DFSI_SPACING);
    }
    if (stencils->count == 0) break;
    const so3dfs_status status = so3dfsi_stencils_evaluate(stencils);
    if (status != SO3DFS_OK) return status;
    size_t stencil = 0;
    for (size_t c = 0; c < count; c++) {
      if (climbers[c].arrived) continue;
      so3dfsi_climber_move(&climbers[c], so3dfsi_stencil_values(stencils, stencil), stencils);
      stencil++;
    }
  }
  return SO3DFS_OK;
}

/* Whether a climber has arrived where g is flat in some direction, as far as a stencil can tell. */
static bool so3dfsi_stands_flat(const so3dfsi_climber *climber) {
  return climber->arrived && climber->curvature > -so3dfsi_error_in(climber->value, SO3DFSI_CURVATURE_ERROR);
}

/* Whether g falls from the centre of a stencil at least as far as it rises. */
static bool so3dfsi_falls_around(const double *values) {
  so3dfsi_extremes around = {values[0], values[0]};
  for (int i = 1; i < SO3DFSI_STENCIL; i++) around = so3dfsi_widen(around, values[i], values[i]);
  const double rise = around.greatest - values[0];
  const double fall = values[0] - around.least;
  return rise <= fall + so3dfsi_error_in(values[0], 1e-12);
}

/* Where g is flat, its derivatives cannot tell a maximum from the floor of a valley. So such climbers look
 * around with a wide stencil. Unless g falls there, they have not arrived after all. */
static so3dfs_status so3dfsi_look_around(so3dfsi_stencils *stencils, so3dfsi_climber *climbers,
                                         size_t count) {
  const double wide_spacing = 0.5;
  if (!so3dfsi_stencils_clear(stencils, count)) return SO3DFS_ERROR_OUT_OF_MEMORY;
  for (size_t c = 0; c < count; c++)
    if (so3dfsi_stands_flat(&climbers[c])) so3dfsi_stencils_add(stencils, climbers[c].at, wide_spacing);
  const so3dfs_status status = so3dfsi_stencils_evaluate(stencils);
  if (status != SO3DFS_OK) return status;
  size_t stencil = 0;
  for (size_t c = 0; c < count; c++) {
    if (!so3dfsi_stands_flat(&climbers[c])) continue;
    climbers[c].arrived = so3dfsi_falls_around(so3dfsi_stencil_values(stencils, stencil));
    stencil++;
  }
  return SO3DFS_OK;
}

/* ==== Maxima: the images of a rotation ========================================================
 * g has the same value at R and at its images s R t, for s in the left group and t in the right one; with
 * inversion also at s R^-1 t. They count as one maximum.
 *
 * If g ignores alpha or gamma, that side has all turns about z. They are not listed. Instead each image
 * slides along them, to where it is nearest to its target. */

typedef struct so3dfsi_members {
  size_t count;
  so3dfsi_quaternion *rotations;
  bool slides; /* whether all turns about z come on top */
} so3dfsi_members;

typedef struct so3dfsi_groups {
  so3dfsi_arena arena;
  so3dfsi_members left, right;
  bool inversion;
} so3dfsi_groups;

static so3dfsi_members so3dfsi_members_layout(so3dfsi_arena *arena, so3dfs_group group, bool slides) {
  so3dfsi_members members;
  if (slides) group.fold = 1;
  members.slides = slides;
  members.count = so3dfs_group_order(&group);
  members.rotations = SO3DFSI_TAKE(arena, so3dfsi_quaternion, members.count);
  double *const angles = SO3DFSI_TAKE(arena, double, 3 * members.count);
  if (angles && so3dfs_group_rotations(&group, angles) == SO3DFS_OK)
    for (size_t i = 0; i < members.count; i++)
      members.rotations[i] = so3dfsi_from_angles(angles + 3 * i, false);
  return members;
}

static void so3dfsi_groups_layout(so3dfsi_groups *groups, const so3dfs_space *space) {
  groups->left = so3dfsi_members_layout(&groups->arena, space->left, so3dfsi_ignores(space, SO3DFSI_ALPHA));
  groups->right = so3dfsi_members_layout(&groups->arena, space->right, so3dfsi_ignores(space, SO3DFSI_GAMMA));
  groups->inversion = space->inversion;
}

/* Their arena must be closed, whatever the status. */
static so3dfs_status so3dfsi_groups_open(so3dfsi_groups *groups, const so3dfs_space *space) {
  memset(groups, 0, sizeof *groups);
  so3dfsi_groups_layout(groups, space);
  if (so3dfsi_arena_open(&groups->arena) != SO3DFS_OK) return SO3DFS_ERROR_OUT_OF_MEMORY;
  so3dfsi_groups_layout(groups, space);
  return SO3DFS_OK;
}

/* An image, and how near it is to a target. */
typedef struct so3dfsi_nearest {
  so3dfsi_quaternion image;
  double cosine; /* of half the angle between them */
} so3dfsi_nearest;

/* The turn about z that is nearest to a rotation. All are as near to a half turn across z. */
static so3dfsi_quaternion so3dfsi_nearest_turn(so3dfsi_quaternion q) {
  const so3dfsi_quaternion identity = {1, 0, 0, 0};
  return hypot(q.w, q.z) > 1e-20 ? so3dfsi_unit(q.w, 0, 0, q.z) : identity;
}

/* Slides q along the angles that g ignores, to where it is nearest to the target. */
static so3dfsi_quaternion so3dfsi_slide(const so3dfsi_groups *groups, so3dfsi_quaternion q,
                                        so3dfsi_quaternion target) {
  SO3DFS_ASSERT(groups->left.slides || groups->right.slides);
  if (!groups->left.slides)
    return so3dfsi_compose(q, so3dfsi_nearest_turn(so3dfsi_compose(so3dfsi_inverse(q), target)));
  if (!groups->right.slides)
    return so3dfsi_compose(so3dfsi_nearest_turn(so3dfsi_compose(target, so3dfsi_inverse(q))), q);
  double own[3], angles[3]; /* it keeps only its beta */
  so3dfsi_to_angles(q, false, own);
  so3dfsi_to_angles(target, false, angles);
  angles[SO3DFSI_BETA] = own[SO3DFSI_BETA];
  return so3dfsi_from_angles(angles, false);
}

/* The cosine of half the angle between two rotations. */
SO3DFSI_INLINE double so3dfsi_half_cosine(so3dfsi_quaternion a, so3dfsi_quaternion b) {
  return fabs(a.w * b.w + a.x * b.x + a.y * b.y + a.z * b.z);
}

#define SO3DFSI_AS_NEAR 1e-12 /* two such cosines that differ by less are equal but for rounding */

/* As the next function, if a side slides. */
static void so3dfsi_try_sliding_images(const so3dfsi_groups *groups, so3dfsi_quaternion q,
                                       so3dfsi_quaternion target, so3dfsi_nearest *nearest) {
  for (size_t i = 0; i < groups->left.count; i++)
    for (size_t j = 0; j < groups->right.count; j++) {
      const so3dfsi_quaternion s_q = so3dfsi_compose(groups->left.rotations[i], q);
      const so3dfsi_quaternion image =
          so3dfsi_slide(groups, so3dfsi_compose(s_q, groups->right.rotations[j]), target);
      const so3dfsi_nearest tried = {image, so3dfsi_half_cosine(image, target)};
      if (tried.cosine > nearest->cosine + SO3DFSI_AS_NEAR) *nearest = tried;
    }
}

/* Tries s q t for all s and t. Of several that are as near but for rounding, the first stays. */
static void so3dfsi_try_images(const so3dfsi_groups *groups, so3dfsi_quaternion q, so3dfsi_quaternion target,
                               so3dfsi_nearest *nearest) {
  if (groups->left.slides || groups->right.slides) {
    so3dfsi_try_sliding_images(groups, q, target, nearest);
    return;
  }
  for (size_t i = 0; i < groups->left.count; i++) {
    const so3dfsi_quaternion s_q = so3dfsi_compose(groups->left.rotations[i], q);
    const so3dfsi_quaternion ideal = so3dfsi_compose(so3dfsi_inverse(s_q), target); /* the t that would hit */
    for (size_t j = 0; j < groups->right.count; j++) {
      const so3dfsi_quaternion t = groups->right.rotations[j];
      const double cosine = so3dfsi_half_cosine(ideal, t);
      if (cosine <= nearest->cosine + SO3DFSI_AS_NEAR) continue;
      nearest->cosine = cosine;
      nearest->image = so3dfsi_compose(s_q, t);
    }
  }
}

static so3dfsi_nearest so3dfsi_nearest_image(const so3dfsi_groups *groups, so3dfsi_quaternion q,
                                             so3dfsi_quaternion target) {
  so3dfsi_nearest nearest = {q, -1};
  so3dfsi_try_images(groups, q, target, &nearest);
  if (groups->inversion) so3dfsi_try_images(groups, so3dfsi_inverse(q), target, &nearest);
  return nearest;
}

/* From a target to the nearest image of q, in radians. */
static double so3dfsi_angle_to_images(const so3dfsi_groups *groups, so3dfsi_quaternion q,
                                      so3dfsi_quaternion target) {
  return 2 * acos(fmin(so3dfsi_nearest_image(groups, q, target).cosine, 1));
}

/* ==== Maxima: the list of the best ============================================================
 * Climbers set out in parties. Those that arrive join the list, unless it has an image of them already. One
 * array holds both:
 *
 *     | the list: `found` climbers, by falling value | the party |
 */

typedef struct so3dfsi_search {
  const so3dfsi_relief *relief;
  so3dfsi_relay *relay;
  int bandwidth;
  double size; /* N for each angle that g does not ignore, multiplied: a net has some times as many nodes */
  size_t capacity, found; /* of the list */
  so3dfsi_room climbers;
  so3dfsi_stencils stencils;
  so3dfsi_groups groups;
} so3dfsi_search;

/* The search must be closed, whatever the status. */
static so3dfs_status so3dfsi_search_open(so3dfsi_search *search, const so3dfsi_relief *relief,
                                         size_t capacity, so3dfsi_relay *relay) {
  SO3DFS_ASSERT(capacity > 0 && so3dfsi_relief_is_finite(relief) && relief->scale > 0);
  memset(search, 0, sizeof *search);
  search->relief = relief;
  search->relay = relay;
  search->bandwidth = relief->space.bandwidth;
  search->size = pow(search->bandwidth, 3 - so3dfsi_ignored_angles(&relief->space));
  search->capacity = capacity;
  search->stencils = so3dfsi_stencils_of(relief, relay);
  return so3dfsi_groups_open(&search->groups, &relief->space);
}

static void so3dfsi_search_close(const so3dfsi_search *search) {
  so3dfsi_arena_close(search->climbers.arena);
  so3dfsi_stencils_close(&search->stencils);
  so3dfsi_arena_close(search->groups.arena);
}

/* The maximum of a rank; the best has the rank 0. */
static const so3dfsi_climber *so3dfsi_listed(const so3dfsi_search *search, size_t rank) {
  SO3DFS_ASSERT(rank < search->found);
  return (const so3dfsi_climber *)search->climbers.items + rank;
}

/* The value that a maximum must exceed to enter the list. */
static double so3dfsi_lowest_listed(const so3dfsi_search *search) {
  if (search->found < search->capacity) return -HUGE_VAL;
  return so3dfsi_listed(search, search->found - 1)->value;
}

/* Whether the list has a maximum that is as high as a climber, and near an image of it. None in the list is
 * lower than the climber, so only the last few can be as high. */
static bool so3dfsi_is_listed(const so3dfsi_search *search, const so3dfsi_climber *climber) {
  const double as_high = so3dfsi_error_in(climber->value, 1e-9);
  const double near_enough = 0.6; /* in units of 1 / N */
  for (size_t end = search->found; end > 0; end--) {
    const so3dfsi_climber *const listed = so3dfsi_listed(search, end - 1);
    if (listed->value - climber->value >= as_high) break;
    const double angle = so3dfsi_angle_to_images(&search->groups, climber->at, listed->at);
    if (angle * search->bandwidth < near_enough) return true;
  }
  return false;
}

/* Makes room for a party, which the caller fills in. Null if there is no memory. */
static so3dfsi_climber *so3dfsi_new_party(so3dfsi_search *search, size_t count) {
  SO3DFS_ASSERT(count > 0 && count <= so3dfsi_most_stencils(search->bandwidth));
  so3dfsi_climber *const all =
      (so3dfsi_climber *)so3dfsi_make_room(&search->climbers, search->found + count, sizeof *all);
  return all ? all + search->found : NULL;
}

static int so3dfsi_by_falling_value(const void *first, const void *second) {
  const double a = ((const so3dfsi_climber *)first)->value;
  const double b = ((const so3dfsi_climber *)second)->value;
  if (a > b) return -1;
  return a < b ? 1 : 0;
}

/* Lets the new party climb, and makes the list anew from all climbers. One that has not arrived counts only
 * if it is the highest. */
static so3dfs_status so3dfsi_party_climb(so3dfsi_search *search, size_t count) {
  so3dfsi_climber *const all = (so3dfsi_climber *)search->climbers.items;
  so3dfsi_climber *const party = all + search->found;
  const size_t candidates = search->found + count;
  so3dfs_status status = so3dfsi_climb(&search->stencils, party, count);
  if (status == SO3DFS_OK) status = so3dfsi_look_around(&search->stencils, party, count);
  if (status != SO3DFS_OK) return status;

  qsort(all, candidates, sizeof *all, so3dfsi_by_falling_value);
  search->found = 1;
  for (size_t c = 1; c < candidates; c++) {
    if (search->found == search->capacity) break;
    if (!all[c].arrived || so3dfsi_is_listed(search, &all[c])) continue;
    all[search->found] = all[c];
    search->found++;
  }
  return SO3DFS_OK;
}

/* ==== Maxima: a spline that bounds the relief =================================================
 * A mesh of values says little about what lies between its nodes. So the search looks at the control net of
 * a cubic spline s in the three angles. That is gridding with the B-spline as the window. Its virtues:
 *
 *   - The weights are positive and sum to 1. So over a cell, s is at most the greatest of 4 x 4 x 4 entries.
 *   - The error has a bound at every point.
 *
 * Along an axis, s has the waves of g, and for each of them the aliases omega + 2 pi r, with the factor
 * (omega / (omega + 2 pi r))^4. As a power series in omega, that factor is a series of derivatives of g. By
 * Bernstein's inequality, derivative m is at most top^m times the amplitude of g, which is half its range.
 * Take each term at its worst, and the series sums to the factor at the top frequency and at the worse sign
 * of r. So the error is at most the amplitude times
 *
 *     2 sum over r > 0 of (top / (2 pi r - top))^4.
 *
 * All three axes together make 8.3 % of the amplitude with 2N steps in pi, and 0.27 % with 4N. */

enum { SO3DFSI_COARSE_NET = 2, SO3DFSI_FINE_NET = 4 }; /* the steps in pi, over N */

/* The net is too large to store. This is what a survey of it leaves behind. */
typedef struct so3dfsi_spline {
  so3dfsi_arena arena;
  so3dfsi_mesh mesh;
  double *greatest;          /* entry of each sheet */
  so3dfsi_extremes extremes; /* of the whole net, and of 0, which is the mean of g */
} so3dfsi_spline;

/* The spline must be closed, whatever the status. */
static so3dfs_status so3dfsi_spline_open(so3dfsi_spline *spline, const so3dfs_space *space, int fineness) {
  const int least_bandwidth = 12; /* below it, a finer net costs next to nothing */
  so3dfsi_mesh mesh = so3dfsi_mesh_make(space, fineness * so3dfsi_max(space->bandwidth, least_bandwidth));
  mesh.is_net = true;
  /* A half turn maps beta to pi - beta. The net then ends with the two sheets after pi/2. */
  const bool has_half_turn = space->left.kind != SO3DFS_CYCLIC || space->right.kind != SO3DFS_CYCLIC;
  if (has_half_turn) mesh.sheets = mesh.sheets / 2 + 2;
  memset(spline, 0, sizeof *spline);
  spline->mesh = mesh;
  spline->greatest = so3dfsi_new_doubles(&spline->arena, (uint64_t)mesh.sheets);
  return spline->greatest ? SO3DFS_OK : SO3DFS_ERROR_OUT_OF_MEMORY;
}

static void so3dfsi_spline_close(const so3dfsi_spline *spline) { so3dfsi_arena_close(spline->arena); }

static void so3dfsi_spline_note_sheet(so3dfsi_spline *spline, const so3dfsi_survey *survey, int sheet) {
  const so3dfsi_extremes extremes = so3dfsi_sheet_extremes(survey, sheet);
  spline->greatest[sheet] = extremes.greatest;
  spline->extremes = so3dfsi_extremes_of_both(spline->extremes, extremes);
}

/* The bound on the error, for a function of the degree n and the amplitude 1. */
static double so3dfsi_spline_aliases(const so3dfsi_mesh *mesh, int n) {
  const double both_signs_and_all_r = 2.17; /* more than 2 sum of r^-4 */
  double product = 1;
  for (int a = 0; a < 3; a++) {
    const double omega = n * mesh->step[a];
    product *= 1 + both_signs_and_all_r * pow(omega / (2 * SO3DFSI_PI - omega), 4);
  }
  return product - 1;
}

/* Upper bounds for g. */
typedef struct so3dfsi_bounds {
  double amplitude;
  double error; /* of the spline */
  double jerk;  /* any third derivative along body axes, in units of 1 / N */
} so3dfsi_bounds;

/* After a survey. The error and the jerk follow from the amplitude, or from the degrees one by one. The
 * second is less if the high degrees are faint. */
static so3dfsi_bounds so3dfsi_bounds_of(const so3dfsi_relief *relief, const so3dfsi_spline *spline) {
  const int bandwidth = relief->space.bandwidth;
  const double aliases = so3dfsi_spline_aliases(&spline->mesh, bandwidth);
  SO3DFS_ASSERT(aliases < 1);
  const double of_the_net = (spline->extremes.greatest - spline->extremes.least) / 2;
  const double amplitude = of_the_net / (1 - aliases); /* g exceeds the net by at most the error */
  const double rounding = 1e-12 * amplitude;
  double error_by_degrees = 0, jerk_by_degrees = 0;
  for (int n = 1; n <= bandwidth; n++) {
    error_by_degrees += relief->bounds[n] * so3dfsi_spline_aliases(&spline->mesh, n);
    jerk_by_degrees += relief->bounds[n] * pow((double)n / bandwidth, 3);
  }
  so3dfsi_bounds bounds;
  bounds.amplitude = amplitude;
  bounds.error = fmin(error_by_degrees, aliases * amplitude) + rounding;
  bounds.jerk = fmin(jerk_by_degrees, amplitude);
  return bounds;
}

/* ==== Maxima: where to start climbing =========================================================
 * A node of the net gives a start in either of two cases:
 *
 *   - It is a peak: none of its 26 neighbours has a greater entry. That finds ridges and plateaus too.
 *   - It is a shoulder: the spline's quadratic there has a maximum nearby, too slight to make a peak.
 *
 * A node is an alpha, a sheet and a gamma. The functions here get it with the nine rows around it. */

typedef struct so3dfsi_start {
  /* The value at which a climb from here should end, estimated on the high side. The starts climb by falling
   * guess, and one whose guess is too low for the list never does. */
  double guess;
  double place[3];
} so3dfsi_start;

typedef struct so3dfsi_starts {
  double lowest_entry; /* a node below this is not looked at */
  double lowest_guess; /* a start must exceed this */
  bool with_shoulders;
  so3dfsi_room room;
  size_t count;
  so3dfsi_start plateau; /* rounding makes peaks all over a plateau, and the highest stands for them all */
  bool is_out_of_memory;
} so3dfsi_starts;

/* An empty set, for the starts that may lead above a value. Its room's arena must be closed. */
static so3dfsi_starts so3dfsi_starts_above(double lowest, bool with_shoulders) {
  so3dfsi_starts starts;
  memset(&starts, 0, sizeof starts);
  starts.lowest_entry = lowest - fabs(lowest) / 2; /* generous: a maximum is within half a step of a node */
  starts.lowest_guess = lowest;
  starts.with_shoulders = with_shoulders;
  starts.plateau.guess = -HUGE_VAL;
  return starts;
}

static void so3dfsi_starts_add(so3dfsi_starts *starts, so3dfsi_start start) {
  if (starts->is_out_of_memory || start.guess <= starts->lowest_guess) return;
  so3dfsi_start *const all =
      (so3dfsi_start *)so3dfsi_make_room(&starts->room, starts->count + 1, sizeof start);
  if (!all) {
    starts->is_out_of_memory = true;
    return;
  }
  all[starts->count] = start;
  starts->count++;
}

static so3dfsi_start so3dfsi_start_at(const int *node, double guess) {
  const so3dfsi_start start = {guess, {(double)node[0], (double)node[1], (double)node[2]}};
  return start;
}

/* Whether a survey comes to one place before another. */
static bool so3dfsi_place_precedes(const double *a, const double *b) {
  if (a[SO3DFSI_BETA] != b[SO3DFSI_BETA]) return a[SO3DFSI_BETA] < b[SO3DFSI_BETA];
  if (a[SO3DFSI_ALPHA] != b[SO3DFSI_ALPHA]) return a[SO3DFSI_ALPHA] < b[SO3DFSI_ALPHA];
  return a[SO3DFSI_GAMMA] < b[SO3DFSI_GAMMA];
}

/* Whether a survey comes to a node's neighbour first. That lies in one of the nine rows, at a gamma. */
static bool so3dfsi_neighbour_precedes(const so3dfsi_mesh *mesh, const int *node, int row, int gamma) {
  const int alphas = mesh->steps[SO3DFSI_ALPHA];
  const int gammas = mesh->steps[SO3DFSI_GAMMA];
  const double own[3] = {(double)node[0], (double)node[1], (double)node[2]};
  const int alpha = node[SO3DFSI_ALPHA] - 1 + row % 3;
  const int sheet = node[SO3DFSI_BETA] - 1 + row / 3;
  double neighbour[3];
  neighbour[SO3DFSI_ALPHA] = (alpha + alphas) % alphas;
  neighbour[SO3DFSI_BETA] = sheet;
  neighbour[SO3DFSI_GAMMA] = (gamma + gammas) % gammas;
  return so3dfsi_place_precedes(neighbour, own);
}

/* Of equal neighbours, only the first is a peak. A peak gets its drop to the lowest neighbour. */
static bool so3dfsi_is_peak(const so3dfsi_mesh *mesh, const double *const *rows, const int *node,
                            double *drop) {
  const int own_gamma = node[SO3DFSI_GAMMA];
  const double own = rows[SO3DFSI_OWN_ROW][own_gamma];
  double least = own;
  for (int row = 0; row < SO3DFSI_ROWS_OF_A_NODE; row++)
    for (int gamma = own_gamma - 1; gamma <= own_gamma + 1; gamma++) {
      const double entry = rows[row][gamma];
      if (entry > own) return false;
      if (entry == own && so3dfsi_neighbour_precedes(mesh, node, row, gamma)) return false;
      if (entry < least) least = entry;
    }
  *drop = own - least;
  return true;
}

static void so3dfsi_add_peak(so3dfsi_starts *starts, const int *node, double entry, double drop) {
  const double margin = drop / 8; /* the net already overshoots g, so a small one will do */
  const so3dfsi_start start = so3dfsi_start_at(node, entry + margin);
  if (drop >= SO3DFSI_FLAT)
    so3dfsi_starts_add(starts, start);
  else if (start.guess > starts->plateau.guess)
    starts->plateau = start;
}

/* The jet of a cubic spline at a node, from the three entries around it: jet[m] is its derivative m. */
SO3DFSI_INLINE void so3dfsi_spline_jet(double before, double entry, double after, double *jet) {
  jet[2] = before + after - 2 * entry;
  jet[1] = (after - before) / 2;
  jet[0] = entry + jet[2] * (1.0 / 6);
}

/* d[a][b][c] is the spline at a node, differentiated so many times along alpha, beta and gamma, for
 * a + b + c <= 2. The spline is a product, so the jets are taken along one axis after the other. */
static void so3dfsi_spline_derivatives(const double *const *rows, int gamma, double d[3][3][3]) {
  double by_gamma[SO3DFSI_ROWS_OF_A_NODE][3]; /* [row][c] */
  for (int row = 0; row < SO3DFSI_ROWS_OF_A_NODE; row++)
    so3dfsi_spline_jet(rows[row][gamma - 1], rows[row][gamma], rows[row][gamma + 1], by_gamma[row]);
  for (int c = 0; c <= 2; c++) {
    double by_beta[3][3]; /* [alpha][b] */
    for (int alpha = 0; alpha < 3; alpha++)
      so3dfsi_spline_jet(by_gamma[alpha][c], by_gamma[3 + alpha][c], by_gamma[6 + alpha][c], by_beta[alpha]);
    for (int b = 0; b <= 2 - c; b++) {
      double by_alpha[3]; /* [a] */
      so3dfsi_spline_jet(by_beta[0][b], by_beta[1][b], by_beta[2][b], by_alpha);
      for (int a = 0; a <= 2 - b - c; a++) d[a][b][c] = by_alpha[a];
    }
  }
}

/* Adds the maximum of the quadratic at a node, if it has one nearby. */
static void so3dfsi_try_shoulder(so3dfsi_starts *starts, const so3dfsi_mesh *mesh, const double *const *rows,
                                 const int *node) {
  const double near_enough = 0.8; /* steps; the nearest node is within half a step, but a quadratic errs */
  double d[3][3][3];
  so3dfsi_spline_derivatives(rows, node[SO3DFSI_GAMMA], d);
  so3dfsi_quadratic quadratic = {{d[1][0][0], d[0][1][0], d[0][0][1]},
                                 {{d[2][0][0], d[1][1][0], d[1][0][1]},
                                  {d[1][1][0], d[0][2][0], d[0][1][1]},
                                  {d[1][0][1], d[0][1][1], d[0][0][2]}}};
  /* Along an angle that g ignores, any curvature down keeps the maximum at the node. */
  for (int a = 0; a < 3; a++)
    if (mesh->ignores[a]) quadratic.hessian[a][a] = -1;
  double offset[3];
  if (!so3dfsi_quadratic_maximum(quadratic, offset)) return;
  if (so3dfsi_largest(offset, 3) > near_enough) return;
  /* The rise to a maximum that is a whole step away along each axis. */
  const double margin = -(d[2][0][0] + d[0][2][0] + d[0][0][2]) / 2;
  so3dfsi_start start = so3dfsi_start_at(node, d[0][0][0] + margin);
  for (int a = 0; a < 3; a++) start.place[a] += offset[a];
  so3dfsi_starts_add(starts, start);
}

/* Near a maximum, the slopes are no greater than the curvatures. Six neighbours thus rule out nearly all
 * nodes. */
SO3DFSI_INLINE bool so3dfsi_is_too_steep(const double *const *rows, int gamma) {
  const double *const own = rows[SO3DFSI_OWN_ROW] + gamma;
  const double before[3] = {rows[SO3DFSI_ALPHA_BEFORE][gamma], rows[SO3DFSI_SHEET_BEFORE][gamma], own[-1]};
  const double after[3] = {rows[SO3DFSI_ALPHA_AFTER][gamma], rows[SO3DFSI_SHEET_AFTER][gamma], own[1]};
  const double slopes =
      (fabs(after[0] - before[0]) + fabs(after[1] - before[1]) + fabs(after[2] - before[2])) / 2;
  const double curvatures =
      6 * own[0] - (after[0] + before[0]) - (after[1] + before[1]) - (after[2] + before[2]);
  return slopes > curvatures;
}

static void so3dfsi_starts_scan_row(so3dfsi_starts *starts, const so3dfsi_survey *survey, int sheet,
                                    int alpha) {
  const int gammas = survey->mesh.steps[SO3DFSI_GAMMA];
  const double lowest = starts->lowest_entry;
  const double *rows[SO3DFSI_ROWS_OF_A_NODE];
  so3dfsi_rows_around(survey, sheet, alpha, 3, rows);
  const double *const entries = rows[SO3DFSI_OWN_ROW];
  for (int gamma = 0; gamma < gammas; gamma++) {
    if (entries[gamma] < lowest || so3dfsi_is_too_steep(rows, gamma)) continue;
    const int node[3] = {alpha, sheet, gamma};
    double drop = 0;
    if (so3dfsi_is_peak(&survey->mesh, rows, node, &drop))
      so3dfsi_add_peak(starts, node, entries[gamma], drop);
    else if (starts->with_shoulders)
      so3dfsi_try_shoulder(starts, &survey->mesh, rows, node);
  }
}

/* The sheet and its two neighbours are readable. */
static void so3dfsi_starts_scan_sheet(so3dfsi_starts *starts, const so3dfsi_survey *survey, int sheet) {
  for (int alpha = 0; alpha < survey->mesh.steps[SO3DFSI_ALPHA]; alpha++)
    if (so3dfsi_row_extremes(survey, sheet, alpha).greatest >= starts->lowest_entry)
      so3dfsi_starts_scan_row(starts, survey, sheet, alpha);
}

/* ==== Maxima: from a net to the list ==========================================================
 * One survey finds the extremes of a net, and its starts. They climb in parties, by falling guess, until no
 * other can enter the list. */

/* The options for a survey of a net. */
static const so3dfs_options *so3dfsi_relay_to_survey(so3dfsi_relay *relay) {
  const double share = 0.4; /* of the progress that remains */
  return so3dfsi_relay_on(relay, share);
}

/* If one maximum is all that is wanted, the starts must be near the greatest entry so far. The proof makes up
 * for any that this loses. */
static so3dfs_status so3dfsi_find_starts(const so3dfsi_search *search, so3dfsi_spline *spline,
                                         so3dfsi_starts *starts) {
  const double near_the_greatest = 0.8;
  const bool wants_any_one = search->capacity == 1 && search->found == 0;
  so3dfsi_survey survey;
  const so3dfs_status status =
      so3dfsi_survey_open(&survey, search->relief, &spline->mesh, so3dfsi_relay_to_survey(search->relay));
  if (status != SO3DFS_OK) return status;
  for (int sheet = 0; sheet < spline->mesh.sheets; sheet++) {
    if (!so3dfsi_survey_reach(&survey, so3dfsi_max(sheet - 2, 0), sheet)) break;
    so3dfsi_spline_note_sheet(spline, &survey, sheet);
    if (wants_any_one) starts->lowest_entry = near_the_greatest * spline->extremes.greatest;
    if (sheet >= 2) so3dfsi_starts_scan_sheet(starts, &survey, sheet - 1);
  }
  return so3dfsi_survey_close(&survey);
}

/* Equal guesses go by their places, so that the result does not depend on the C library's qsort. */
static int so3dfsi_by_falling_guess(const void *first, const void *second) {
  const so3dfsi_start *const a = (const so3dfsi_start *)first;
  const so3dfsi_start *const b = (const so3dfsi_start *)second;
  if (a->guess != b->guess) return a->guess > b->guess ? -1 : 1;
  if (so3dfsi_place_precedes(a->place, b->place)) return -1;
  return so3dfsi_place_precedes(b->place, a->place) ? 1 : 0;
}

/* How many of some sorted starts make the next party. */
static size_t so3dfsi_party_size(const so3dfsi_search *search, const so3dfsi_start *starts, size_t count) {
  const size_t most = so3dfsi_most_stencils(search->bandwidth);
  const double lowest = so3dfsi_lowest_listed(search);
  size_t size = 0;
  while (size < count && size < most && starts[size].guess > lowest) size++;
  return size;
}

/* Lets the best starts climb, but no more than so many. */
static so3dfs_status so3dfsi_starts_climb(so3dfsi_search *search, const so3dfsi_mesh *mesh,
                                          const so3dfsi_starts *starts, size_t most) {
  if (starts->is_out_of_memory) return SO3DFS_ERROR_OUT_OF_MEMORY;
  if (starts->count == 0) return SO3DFS_OK;
  const double half_a_step = mesh->step[SO3DFSI_BETA] * search->bandwidth / 2;
  so3dfsi_start *next = (so3dfsi_start *)starts->room.items;
  qsort(next, starts->count, sizeof *next, so3dfsi_by_falling_guess);
  size_t waiting = starts->count < most ? starts->count : most;
  for (;;) {
    const size_t size = so3dfsi_party_size(search, next, waiting);
    if (size == 0) return SO3DFS_OK;
    so3dfsi_climber *const party = so3dfsi_new_party(search, size);
    if (!party) return SO3DFS_ERROR_OUT_OF_MEMORY;
    for (size_t c = 0; c < size; c++)
      party[c] = so3dfsi_climber_at(so3dfsi_mesh_rotation(mesh, next[c].place), half_a_step);
    const so3dfs_status status = so3dfsi_party_climb(search, size);
    if (status != SO3DFS_OK) return status;
    next += size;
    waiting -= size;
  }
}

/* Surveys a new spline, and lets at most so many of its starts climb. The list is then not empty. */
static so3dfs_status so3dfsi_search_net(so3dfsi_search *search, so3dfsi_spline *spline, bool with_shoulders,
                                        size_t most_starts) {
  so3dfsi_starts starts = so3dfsi_starts_above(so3dfsi_lowest_listed(search), with_shoulders);
  so3dfs_status status = so3dfsi_find_starts(search, spline, &starts);
  if (status == SO3DFS_OK) {
    /* The proof needs some maximum. Without any other start, the plateau's must climb, or else node 0. */
    if (starts.count == 0 && search->found == 0) starts.plateau.guess = HUGE_VAL;
    so3dfsi_starts_add(&starts, starts.plateau);
    status = so3dfsi_starts_climb(search, &spline->mesh, &starts, most_starts);
  }
  so3dfsi_arena_close(starts.room.arena);
  SO3DFS_ASSERT(status != SO3DFS_OK || search->found > 0);
  return status;
}

/* ==== Maxima: boxes of rotations ==============================================================
 * The space of the four parts of a quaternion is cut into cubes. The unit quaternions in one of them are a
 * box. Unlike the cells of a mesh, boxes have the same size everywhere, and do not crowd at the poles. Along
 * each part w, x, y and z:
 *
 *     corner           -2       -1        0        1
 *                  |--------|--------|--------|--------|        part / edge is in [corner, corner + 1]
 *     part      -2 edge   -edge      0       edge    2 edge
 */

typedef struct so3dfsi_box {
  int32_t corner[4];
} so3dfsi_box;

/* Boxes of one size. */
typedef struct so3dfsi_boxes {
  double edge;
  size_t count, limit;
  bool is_overfull; /* whether a box had to be omitted; the others are then of no use */
  so3dfsi_box *list;
} so3dfsi_boxes;

static so3dfsi_boxes so3dfsi_boxes_layout(so3dfsi_arena *arena, double edge, size_t limit) {
  const so3dfsi_boxes none = {edge, 0, limit, false, SO3DFSI_TAKE(arena, so3dfsi_box, limit)};
  return none;
}

static void so3dfsi_boxes_add(so3dfsi_boxes *boxes, so3dfsi_box box) {
  if (boxes->count == boxes->limit) {
    boxes->is_overfull = true;
    return;
  }
  boxes->list[boxes->count] = box;
  boxes->count++;
}

static so3dfsi_quaternion so3dfsi_box_centre(so3dfsi_box box) {
  return so3dfsi_unit(box.corner[0] + 0.5, box.corner[1] + 0.5, box.corner[2] + 0.5, box.corner[3] + 0.5);
}

/* The greatest angle from the centre of a box to a rotation in it. In four dimensions, half the diagonal of a
 * cube is one edge. So the cube's middle is at least 1 - edge from the origin. */
static double so3dfsi_box_radius(double edge) {
  SO3DFS_ASSERT(edge > 0 && edge < 0.5);
  return 2 * asin(edge / (1 - edge));
}

/* The squared distances from a point to the nearest and to the farthest point of a box's cube. */
static so3dfsi_extremes so3dfsi_box_distances(so3dfsi_box box, double edge, const double *point) {
  so3dfsi_extremes squares = {0, 0};
  for (int i = 0; i < 4; i++) {
    const double to_middle = fabs((box.corner[i] + 0.5) * edge - point[i]);
    const double nearest = so3dfsi_greater(to_middle - edge / 2, 0);
    const double farthest = to_middle + edge / 2;
    squares.least += nearest * nearest;
    squares.greatest += farthest * farthest;
  }
  return squares;
}

/* Whether its cube meets the unit sphere. */
static bool so3dfsi_box_has_rotations(so3dfsi_box box, double edge) {
  const double origin[4] = {0, 0, 0, 0};
  const double rounding = 1e-14;
  const so3dfsi_extremes squares = so3dfsi_box_distances(box, edge, origin);
  return squares.least <= 1 + rounding && squares.greatest >= 1 - rounding;
}

/* Counts through the cubes from `low` to `high`, like an odometer. False after the last. */
static bool so3dfsi_box_next(so3dfsi_box *box, so3dfsi_box low, so3dfsi_box high) {
  for (int i = 0; i < 4; i++) {
    box->corner[i]++;
    if (box->corner[i] <= high.corner[i]) return true;
    box->corner[i] = low.corner[i];
  }
  return false;
}

/* Cuts each edge of each box into so many pieces. What `smaller` had is dropped. */
static void so3dfsi_boxes_split(const so3dfsi_boxes *boxes, int pieces, so3dfsi_boxes *smaller) {
  SO3DFS_ASSERT(!boxes->is_overfull && boxes->list != smaller->list);
  smaller->edge = boxes->edge / pieces;
  smaller->count = 0;
  smaller->is_overfull = false;
  for (size_t b = 0; b < boxes->count; b++) {
    so3dfsi_box low, high;
    for (int i = 0; i < 4; i++) {
      low.corner[i] = boxes->list[b].corner[i] * pieces;
      high.corner[i] = low.corner[i] + pieces - 1;
    }
    so3dfsi_box box = low;
    do {
      if (so3dfsi_box_has_rotations(box, smaller->edge)) so3dfsi_boxes_add(smaller, box);
    } while (so3dfsi_box_next(&box, low, high));
    if (smaller->is_overfull) return;
  }
}

/* ==== Maxima: covering balls with boxes =======================================================
 * A ball has the rotations within an angle of its centre. A cover collects the boxes that meet some balls.
 * The balls overlap, so a hash table keeps each box from being listed twice. */

typedef struct so3dfsi_cover {
  so3dfsi_boxes boxes;
  size_t balls;    /* so far */
  uint32_t *slots; /* twice as many as the limit of the boxes; each is 0, or 1 + the number of a box */
} so3dfsi_cover;

static so3dfsi_cover so3dfsi_cover_layout(so3dfsi_arena *arena, double edge, size_t limit) {
  SO3DFS_ASSERT(limit <= UINT32_MAX / 2);
  so3dfsi_cover cover;
  cover.boxes = so3dfsi_boxes_layout(arena, edge, limit);
  cover.balls = 0;
  cover.slots = SO3DFSI_TAKE(arena, uint32_t, 2 * (uint64_t)limit);
  if (cover.slots) memset(cover.slots, 0, 2 * limit * sizeof *cover.slots);
  return cover;
}

/* The slot at which the search for a box begins. The upper half of the hash is taken as a share of them. */
static size_t so3dfsi_first_slot(so3dfsi_box box, size_t slots) {
  const uint64_t golden = 0x9e3779b97f4a7c15U; /* 2^64 over the golden ratio */
  uint64_t hash = 0;
  for (int i = 0; i < 4; i++) hash = (hash + (uint32_t)box.corner[i]) * golden;
  return (size_t)(((hash >> 32) * slots) >> 32);
}

/* Adds a box unless it is there. At least half of the slots are free, so the search ends. */
static void so3dfsi_cover_add_box(so3dfsi_cover *cover, so3dfsi_box box) {
  so3dfsi_boxes *const boxes = &cover->boxes;
  const size_t slots = 2 * boxes->limit;
  size_t slot = so3dfsi_first_slot(box, slots);
  while (cover->slots[slot] != 0) {
    if (memcmp(&boxes->list[cover->slots[slot] - 1], &box, sizeof box) == 0) return;
    slot = (slot + 1) % slots;
  }
  so3dfsi_boxes_add(boxes, box);
  if (!boxes->is_overfull) cover->slots[slot] = (uint32_t)boxes->count;
}

/* A plateau at a pole would ask for the same few boxes very many times, so the balls have a limit too. */
static void so3dfsi_cover_add_ball(so3dfsi_cover *cover, so3dfsi_quaternion centre, double angle) {
  cover->balls++;
  if (cover->balls > 2 * cover->boxes.limit) cover->boxes.is_overfull = true;
  if (cover->boxes.is_overfull) return;

  const double sign = centre.w < 0 ? -1 : 1; /* q and -q are one rotation, and should share their boxes */
  const double point[4] = {sign * centre.w, sign * centre.x, sign * centre.y, sign * centre.z};
  const double distance = angle / 2; /* between quaternions */
  const double edge = cover->boxes.edge;
  so3dfsi_box low, high;
  for (int i = 0; i < 4; i++) {
    low.corner[i] = (int32_t)floor((point[i] - distance) / edge);
    high.corner[i] = (int32_t)floor((point[i] + distance) / edge);
  }
  so3dfsi_box box = low;
  do {
    const bool meets_the_ball = so3dfsi_box_distances(box, edge, point).least <= distance * distance;
    if (meets_the_ball && so3dfsi_box_has_rotations(box, edge)) so3dfsi_cover_add_box(cover, box);
  } while (so3dfsi_box_next(&box, low, high));
}

/* ==== Maxima: patches of the spline ===========================================================
 * A patch is a part of a cell, with the spline in Bezier's form. There the spline is at most the greatest of
 * 4 x 4 x 4 entries, and those at the corners are its values. As a patch is halved, the two bounds close in.
 *
 *     entry (a, b, c) along alpha, beta and gamma is at    16 a + 4 b + c
 *
 * Along each axis, the entries make 16 curves of four. */

enum { SO3DFSI_PATCH_ENTRIES = 64, SO3DFSI_PATCH_CURVES = 16 };

typedef struct so3dfsi_patch {
  double entries[SO3DFSI_PATCH_ENTRIES];
  double low[3], size[3]; /* its first corner as a place in the mesh, and its size in steps */
  int halvings;           /* so far; the three axes take turns */
} so3dfsi_patch;

/* From one entry of a curve to the next: 16, 4 or 1. */
SO3DFSI_INLINE int so3dfsi_curve_stride(int axis) { return 16 >> (2 * axis); }

/* The first entry of a curve. In base 4, that is the curve's number with a 0 put in for the axis. */
SO3DFSI_INLINE int so3dfsi_curve_start(int axis, int curve) {
  const int stride = so3dfsi_curve_stride(axis);
  return curve / stride * 4 * stride + curve % stride;
}

/* From the entries of the net to Bezier's. */
static void so3dfsi_patch_convert(so3dfsi_patch *patch) {
  const double third = 1.0 / 3;
  const double sixth = third / 2;
  SO3DFSI_UNROLL
  for (int axis = 0; axis < 3; axis++)
    for (int curve = 0; curve < SO3DFSI_PATCH_CURVES; curve++) {
      const ptrdiff_t stride = so3dfsi_curve_stride(axis);
      double *const entry = patch->entries + so3dfsi_curve_start(axis, curve);
      const double a = entry[0], b = entry[stride], c = entry[2 * stride], d = entry[3 * stride];
      entry[0] = (a + 4 * b + c) * sixth;
      entry[stride] = (2 * b + c) * third;
      entry[2 * stride] = (b + 2 * c) * third;
      entry[3 * stride] = (b + 4 * c + d) * sixth;
    }
}

/* The whole cell from a node on, given its sixteen rows. */
static void so3dfsi_patch_of_cell(so3dfsi_patch *patch, const double *const *rows, const int *node) {
  const int first_gamma = node[SO3DFSI_GAMMA] - 1;
  for (ptrdiff_t a = 0; a < 4; a++)
    for (ptrdiff_t b = 0; b < 4; b++)
      memcpy(patch->entries + 16 * a + 4 * b, rows[4 * b + a] + first_gamma, 4 * sizeof(double));
  for (int axis = 0; axis < 3; axis++) {
    patch->low[axis] = node[axis];
    patch->size[axis] = 1;
  }
  patch->halvings = 0;
  so3dfsi_patch_convert(patch);
}

/* The patch becomes its lower half. By de Casteljau's rule, each entry is the mean of the two above it:
 *
 *     a       b       c       d
 *         ab      bc      cd              the lower half is  a, ab, abc, abcd
 *            abc     bcd                  the upper half is  abcd, bcd, cd, d
 *               abcd
 */
static void so3dfsi_patch_halve(so3dfsi_patch *patch, so3dfsi_patch *upper) {
  const int axis = patch->halvings % 3;
  const ptrdiff_t stride = so3dfsi_curve_stride(axis);
  patch->halvings++;
  patch->size[axis] /= 2;
  *upper = *patch;
  upper->low[axis] += patch->size[axis];
  for (int curve = 0; curve < SO3DFSI_PATCH_CURVES; curve++) {
    const int start = so3dfsi_curve_start(axis, curve);
    double *const low = patch->entries + start;
    double *const high = upper->entries + start;
    const double ab = (low[0] + low[stride]) / 2;
    const double bc = (low[stride] + low[2 * stride]) / 2;
    const double cd = (low[2 * stride] + low[3 * stride]) / 2;
    const double abc = (ab + bc) / 2;
    const double bcd = (bc + cd) / 2;
    const double abcd = (abc + bcd) / 2;
    low[stride] = ab;
    low[2 * stride] = abc;
    low[3 * stride] = abcd;
    high[0] = abcd;
    high[stride] = bcd;
    high[2 * stride] = cd;
  }
}

/* The greatest angle from the centre of a patch to a point in it. Near the poles, alpha and gamma add up. */
static double so3dfsi_patch_radius(const so3dfsi_mesh *mesh, const double *size) {
  double angles[3];
  for (int axis = 0; axis < 3; axis++) angles[axis] = size[axis] * mesh->step[axis];
  return hypot(angles[SO3DFSI_ALPHA] + angles[SO3DFSI_GAMMA], angles[SO3DFSI_BETA]) / 2;
}

/* The halvings of a cell that bring its radius down to an angle. */
static int so3dfsi_halvings_for(const so3dfsi_mesh *mesh, double angle) {
  double size[3] = {1, 1, 1};
  int halvings = 0;
  while (so3dfsi_patch_radius(mesh, size) > angle) {
    size[halvings % 3] /= 2;
    halvings++;
  }
  return halvings;
}

/* ==== Maxima: the sieve =======================================================================
 * The record is the highest value that g is known to reach. Where could g exceed it by more than some slack?
 * Only where the spline exceeds
 *
 *     threshold = record + slack - error.
 *
 * The sieve surveys the net once more, and narrows that down from coarse to fine:
 *
 *     sheets -> rows -> cells -> patches, which are halved -> a cover of what remains
 *
 * Each of them is dropped if none of its entries exceeds the threshold. On the way, the corners of the
 * patches raise the record, and with it the threshold. */

enum { SO3DFSI_MAX_HALVINGS = 36 }; /* to 1/4096 of a step, where a patch's two bounds all but meet */

/* g is at least `value` at this rotation. */
typedef struct so3dfsi_record {
  double value;
  so3dfsi_quaternion at;
} so3dfsi_record;

typedef struct so3dfsi_sieve {
  const so3dfsi_mesh *mesh;
  const double *greatest; /* entry of each sheet, so the sheets that are dropped need not be made */
  double error;           /* of the spline */
  double slack;
  int halvings; /* after which a patch goes to the cover */
  so3dfsi_record record;
  so3dfsi_cover *cover; /* the sieve gives up once that is overfull */
  so3dfsi_patch *stack; /* the patches that wait: the whole cell, and one more for each halving */
} so3dfsi_sieve;

/* For a spline that has been surveyed. It has no slack and all halvings, until the caller sets those. */
static so3dfsi_sieve so3dfsi_sieve_of(const so3dfsi_spline *spline, double error, so3dfsi_record record,
                                      so3dfsi_cover *cover) {
  const so3dfsi_sieve sieve = {&spline->mesh,        spline->greatest, error, 0,
                               SO3DFSI_MAX_HALVINGS, record,           cover, NULL};
  return sieve;
}

static double so3dfsi_sieve_threshold(const so3dfsi_sieve *sieve) {
  return sieve->record.value + sieve->slack - sieve->error;
}

static bool so3dfsi_sieve_has_given_up(const so3dfsi_sieve *sieve) { return sieve->cover->boxes.is_overfull; }

static bool so3dfsi_any_exceeds(const double *x, int count, double threshold) {
  for (int i = 0; i < count; i++)
    if (x[i] > threshold) return true;
  return false;
}

/* Lets the corners of a patch try for the record. */
static void so3dfsi_sieve_corners(so3dfsi_sieve *sieve, const so3dfsi_patch *patch) {
  for (int corner = 0; corner < 8; corner++) {
    const int end[3] = {corner / 4, corner / 2 % 2, corner % 2}; /* 0 or 1, along each axis */
    const int entry = 3 * (16 * end[0] + 4 * end[1] + end[2]);
    const double at_least = patch->entries[entry] - sieve->error;
    if (at_least <= sieve->record.value) continue;
    double place[3];
    for (int axis = 0; axis < 3; axis++) place[axis] = patch->low[axis] + end[axis] * patch->size[axis];
    sieve->record.value = at_least;
    sieve->record.at = so3dfsi_mesh_rotation(sieve->mesh, place);
  }
}

static void so3dfsi_sieve_cover(const so3dfsi_sieve *sieve, const so3dfsi_patch *patch) {
  double centre[3];
  for (int axis = 0; axis < 3; axis++) centre[axis] = patch->low[axis] + patch->size[axis] / 2;
  const double radius = so3dfsi_patch_radius(sieve->mesh, patch->size);
  so3dfsi_cover_add_ball(sieve->cover, so3dfsi_mesh_rotation(sieve->mesh, centre), radius);
}

/* The cell from a node on, depth first. */
static void so3dfsi_sieve_cell(so3dfsi_sieve *sieve, const double *const *rows, const int *node) {
  so3dfsi_patch_of_cell(&sieve->stack[0], rows, node);
  int waiting = 1;
  while (waiting > 0) {
    waiting--;
    so3dfsi_patch *const patch = &sieve->stack[waiting];
    if (!so3dfsi_any_exceeds(patch->entries, SO3DFSI_PATCH_ENTRIES, so3dfsi_sieve_threshold(sieve))) continue;
    so3dfsi_sieve_corners(sieve, patch);
    if (patch->halvings == sieve->halvings) {
      so3dfsi_sieve_cover(sieve, patch);
    } else {
      SO3DFS_ASSERT(waiting + 1 <= sieve->halvings);
      so3dfsi_patch_halve(patch, &sieve->stack[waiting + 1]);
      waiting += 2;
    }
  }
}

/* The cells from a sheet and an alpha on. The one from gamma on has the entries from gamma - 1 to gamma + 2,
 * so the walk along the rows is two entries ahead of the cells. */
static void so3dfsi_sieve_row(so3dfsi_sieve *sieve, const so3dfsi_survey *survey, int sheet, int alpha) {
  const double threshold = so3dfsi_sieve_threshold(sieve);
  const double *rows[SO3DFSI_ROWS_OF_A_CELL];
  const double *high_rows[SO3DFSI_ROWS_OF_A_CELL]; /* those that exceed the threshold somewhere */
  int count = 0;
  so3dfsi_rows_around(survey, sheet, alpha, 4, rows);
  for (int i = 0; i < SO3DFSI_ROWS_OF_A_CELL; i++) {
    if (so3dfsi_row_extremes(survey, sheet - 1 + i / 4, alpha - 1 + i % 4).greatest <= threshold) continue;
    high_rows[count] = rows[i];
    count++;
  }
  if (count == 0) return;

  int last_high = -2; /* the last gamma at which a row has exceeded it; this one is in no cell */
  for (int ahead = -1; ahead < survey->mesh.steps[SO3DFSI_GAMMA] + 2; ahead++) {
    if (so3dfsi_extremes_across(high_rows, count, ahead).greatest > threshold) last_high = ahead;
    const int gamma = ahead - 2;
    if (gamma < 0 || last_high < gamma - 1) continue;
    if (so3dfsi_sieve_has_given_up(sieve)) return;
    const int node[3] = {alpha, sheet, gamma};
    so3dfsi_sieve_cell(sieve, rows, node);
  }
}

static void so3dfsi_sieve_sheets(so3dfsi_sieve *sieve, so3dfsi_survey *survey) {
  for (int sheet = 1; sheet + 2 < survey->mesh.sheets; sheet++) {
    if (so3dfsi_sieve_has_given_up(sieve)) return;
    if (!so3dfsi_any_exceeds(sieve->greatest + sheet - 1, 4, so3dfsi_sieve_threshold(sieve))) continue;
    if (!so3dfsi_survey_reach(survey, sheet - 1, sheet + 2)) return;
    for (int alpha = 0; alpha < survey->mesh.steps[SO3DFSI_ALPHA]; alpha++)
      so3dfsi_sieve_row(sieve, survey, sheet, alpha);
  }
}

static so3dfs_status so3dfsi_sieve_run(so3dfsi_sieve *sieve, const so3dfsi_relief *relief,
                                       const so3dfs_options *options) {
  so3dfsi_survey survey;
  const so3dfs_status status = so3dfsi_survey_open(&survey, relief, sieve->mesh, options);
  if (status != SO3DFS_OK) return status;
  so3dfsi_arena arena;
  const uint64_t patches = (uint64_t)sieve->halvings + 1;
  sieve->stack = (so3dfsi_patch *)so3dfsi_new_array(&arena, patches, sizeof(so3dfsi_patch));
  if (!sieve->stack) {
    (void)so3dfsi_survey_close(&survey);
    return SO3DFS_ERROR_OUT_OF_MEMORY;
  }
  so3dfsi_sieve_sheets(sieve, &survey);
  so3dfsi_arena_close(arena);
  return so3dfsi_survey_close(&survey);
}

/* ==== Maxima: the proof of the highest ========================================================
 * A proof shows that g exceeds the best maximum by no more than a gap. Wherever it finds a higher value, that
 * climbs, and replaces the best. There are two.
 *
 * The proof by boxes is branch and bound, on the sieve's cover. Within the distance r of the centre of a box,
 *
 *     g <= the quadratic of its terrain + jerk r^3 / 6.
 *
 * A box is dropped if that cannot exceed the best maximum, or if it lies in that maximum's realm. This is the
 * ball in which the maximum's own curvature outweighs the jerk, so that nothing in it is higher. If g ignores
 * an angle, the realm slides along it. The other boxes are split, until none remains. But along any other
 * flat ridge or on a plateau, they only grow in number. That proof then ends at their limit, and its gap may
 * be wide.
 *
 * The proof by the sieve alone always succeeds, but only for a gap of more than twice the spline's error. */

/* Gaps are in units of the bound on the amplitude. That comes from the net, and can be 3.8 times too large on
 * the coarse one, and 1.4 times on the fine one. */
#define SO3DFSI_CLOSED_GAP 5e-10
#define SO3DFSI_WIDEST_GAP 7e-3 /* more than twice the error of the fine spline */

static so3dfsi_record so3dfsi_record_of_the_best(const so3dfsi_search *search) {
  const so3dfsi_climber *const best = so3dfsi_listed(search, 0);
  const so3dfsi_record record = {best->value, best->at};
  return record;
}

/* Lets a record climb if it beats the best maximum, and then gives it the value of the new best. */
static so3dfs_status so3dfsi_record_climb(so3dfsi_search *search, so3dfsi_record *record, double amplitude) {
  const double rounding = 1e-12 * amplitude;
  const double longest_hop = 0.5;
  if (record->value <= so3dfsi_listed(search, 0)->value + rounding) return SO3DFS_OK;
  so3dfsi_climber *const climber = so3dfsi_new_party(search, 1);
  if (!climber) return SO3DFS_ERROR_OUT_OF_MEMORY;
  *climber = so3dfsi_climber_at(record->at, longest_hop);
  const so3dfs_status status = so3dfsi_party_climb(search, 1);
  record->value = so3dfsi_listed(search, 0)->value;
  return status;
}

typedef struct so3dfsi_proof {
  so3dfsi_bounds bounds;
  so3dfsi_record record;
  so3dfsi_boxes boxes; /* in which g may still exceed the record */
  so3dfsi_boxes spare; /* takes their pieces, and then the two change places */
} so3dfsi_proof;

/* The most that g can be within a distance of a centre, given the values on the stencil there. */
static double so3dfsi_bound_around(const so3dfsi_search *search, const so3dfsi_bounds *bounds,
                                   so3dfsi_quaternion centre, double distance, const double *values) {
  const so3dfsi_terrain terrain = so3dfsi_stencil_terrain(values);
  const double doubt = SO3DFSI_CURVATURE_ERROR * bounds->amplitude; /* about any curvature */
  const double of_the_quadratic = values[0] + so3dfsi_terrain_rise(&terrain, distance);
  const double bound = of_the_quadratic + doubt * pow(distance, 2) / 2 + bounds->jerk * pow(distance, 3) / 6;
  const so3dfsi_climber *const best = so3dfsi_listed(search, 0);
  if (bound <= best->value || !best->arrived) return bound;

  /* At the distance r from the maximum, g has risen by at most curvature r^2 / 2 + jerk r^3 / 6. The radius
   * of the realm is where that stops being negative. */
  const double realm = -3 * (best->curvature + doubt) / bounds->jerk;
  if (realm < distance) return bound;
  const double to_the_best = so3dfsi_angle_to_images(&search->groups, best->at, centre) * search->bandwidth;
  return to_the_best + distance < realm ? best->value : bound;
}

/* Evaluates a stencil at the centre of each of some boxes. */
static so3dfs_status so3dfsi_evaluate_boxes(so3dfsi_stencils *stencils, const so3dfsi_box *boxes,
                                            size_t count) {
  if (!so3dfsi_stencils_clear(stencils, count)) return SO3DFS_ERROR_OUT_OF_MEMORY;
  for (size_t b = 0; b < count; b++)
    so3dfsi_stencils_add(stencils, so3dfsi_box_centre(boxes[b]), SO3DFSI_SPACING);
  return so3dfsi_stencils_evaluate(stencils);
}

/* Lets the centres of the boxes try for the record, and drops the boxes that cannot beat it. The others move
 * to the front of their list. *highest is the most that g can be in them. */
static so3dfs_status so3dfsi_proof_judge(so3dfsi_proof *proof, so3dfsi_search *search, double *highest) {
  so3dfsi_stencils *const stencils = &search->stencils;
  so3dfsi_boxes *const boxes = &proof->boxes;
  const double radius = so3dfsi_box_radius(boxes->edge) / stencils->unit;
  const double negligible = SO3DFSI_CLOSED_GAP * proof->bounds.amplitude;
  const size_t most = so3dfsi_most_stencils(search->bandwidth);
  const size_t all = boxes->count;
  boxes->count = 0;
  *highest = -HUGE_VAL;
  for (size_t first = 0; first < all; first += most) {
    const size_t count = all - first < most ? all - first : most;
    const so3dfs_status status = so3dfsi_evaluate_boxes(stencils, boxes->list + first, count);
    if (status != SO3DFS_OK) return status;
    for (size_t b = 0; b < count; b++) {
      const so3dfsi_box box = boxes->list[first + b];
      const double *const values = so3dfsi_stencil_values(stencils, b);
      const so3dfsi_record centre = {values[0], so3dfsi_box_centre(box)};
      if (centre.value > proof->record.value) proof->record = centre;
      const double bound = so3dfsi_bound_around(search, &proof->bounds, centre.at, radius, values);
      if (bound <= proof->record.value + negligible) continue;
      *highest = fmax(*highest, bound);
      so3dfsi_boxes_add(boxes, box);
    }
  }
  return SO3DFS_OK;
}

/* Splits the boxes; more finely if they are few, as each round costs a whole transform. */
static void so3dfsi_proof_split(so3dfsi_proof *proof, const so3dfsi_search *search) {
  const size_t few = (size_t)(search->size / 10000 + 2);
  const so3dfsi_boxes larger = proof->boxes;
  const int pieces = larger.count <= few ? 4 : 2;
  so3dfsi_boxes_split(&larger, pieces, &proof->spare);
  proof->boxes = proof->spare;
  proof->spare = larger;
}

/* Judges and splits the boxes, and lowers the gap, until that is closed or they are too many. */
static so3dfs_status so3dfsi_proof_refine(so3dfsi_proof *proof, so3dfsi_search *search, double *gap) {
  const double amplitude = proof->bounds.amplitude;
  while (!proof->boxes.is_overfull) {
    double highest = 0;
    so3dfs_status status = so3dfsi_proof_judge(proof, search, &highest);
    if (status == SO3DFS_OK) status = so3dfsi_record_climb(search, &proof->record, amplitude);
    if (status != SO3DFS_OK) return status;
    const double excess = fmax(highest - proof->record.value, 0);
    *gap = fmin(*gap, excess / amplitude);
    if (*gap <= SO3DFSI_CLOSED_GAP) break;
    so3dfsi_proof_split(proof, search);
  }
  return SO3DFS_OK;
}

/* The limit of the boxes. A round then takes at most about four NSOFTs. */
static size_t so3dfsi_most_boxes(const so3dfsi_search *search) { return (size_t)(8000 + search->size / 8); }

static void so3dfsi_proof_layout(so3dfsi_proof *proof, so3dfsi_cover *cover, so3dfsi_arena *arena,
                                 const so3dfsi_search *search) {
  const double edge =
      0.25 / search->bandwidth; /* for a radius of about half a unit, where the jerk adds 2 % */
  *cover = so3dfsi_cover_layout(arena, edge, so3dfsi_most_boxes(search));
  proof->spare = so3dfsi_boxes_layout(arena, edge, so3dfsi_most_boxes(search));
}

/* Finds the gap that boxes can prove; HUGE_VAL if the sieve already leaves too many. */
static so3dfs_status so3dfsi_prove_by_boxes(so3dfsi_search *search, const so3dfsi_spline *spline,
                                            double *gap) {
  so3dfsi_proof proof;
  so3dfsi_cover cover;
  so3dfsi_arena arena = {NULL, 0};
  *gap = HUGE_VAL;
  so3dfsi_proof_layout(&proof, &cover, &arena, search);
  if (so3dfsi_arena_open(&arena) != SO3DFS_OK) return SO3DFS_ERROR_OUT_OF_MEMORY;
  so3dfsi_proof_layout(&proof, &cover, &arena, search);
  proof.bounds = so3dfsi_bounds_of(search->relief, spline);

  so3dfsi_sieve sieve =
      so3dfsi_sieve_of(spline, proof.bounds.error, so3dfsi_record_of_the_best(search), &cover);
  sieve.halvings = so3dfsi_halvings_for(&spline->mesh, so3dfsi_box_radius(cover.boxes.edge));
  so3dfs_status status = so3dfsi_sieve_run(&sieve, search->relief, so3dfsi_relay_to_survey(search->relay));

  proof.record = sieve.record;
  proof.boxes = cover.boxes;
  if (status == SO3DFS_OK) status = so3dfsi_record_climb(search, &proof.record, proof.bounds.amplitude);
  if (status == SO3DFS_OK) status = so3dfsi_proof_refine(&proof, search, gap);
  so3dfsi_arena_close(arena);
  return status;
}

/* Proves a given gap. The corners of a patch raise the record to their values less the error, and so the
 * threshold to above them. Then a patch is dropped once it is small enough, and none gets to the cover. */
static so3dfs_status so3dfsi_prove_by_sieve(so3dfsi_search *search, const so3dfsi_spline *spline,
                                            double gap) {
  const so3dfsi_bounds bounds = so3dfsi_bounds_of(search->relief, spline);
  SO3DFS_ASSERT(gap * bounds.amplitude > 2 * bounds.error);
  so3dfsi_cover empty = {{0, 0, 0, false, NULL}, 0, NULL};
  so3dfsi_sieve sieve = so3dfsi_sieve_of(spline, bounds.error, so3dfsi_record_of_the_best(search), &empty);
  sieve.slack = gap * bounds.amplitude;
  const so3dfs_status status =
      so3dfsi_sieve_run(&sieve, search->relief, so3dfsi_relay_to_survey(search->relay));
  SO3DFS_ASSERT(empty.balls == 0);
  if (status != SO3DFS_OK) return status;
  return so3dfsi_record_climb(search, &sieve.record, bounds.amplitude);
}

/* ==== Maxima: the whole search ================================================================
 * A coarse net fills the list, and is enough to prove most highest maxima. The lesser ones need a fine net,
 * and so does a highest one that is too flat for that proof. */

/* Climbs from enough peaks to fill the list as a rule, in one party. Then tries to prove the highest. */
static so3dfs_status so3dfsi_search_coarsely(so3dfsi_search *search, const so3dfs_space *space,
                                             bool *is_proved) {
  const double peaks_per_maximum = 8;
  const double one_party = (double)so3dfsi_most_stencils(search->bandwidth);
  const size_t most_starts = (size_t)fmin(peaks_per_maximum * (double)search->capacity, one_party);
  double gap = HUGE_VAL;
  so3dfsi_spline spline;
  so3dfs_status status = so3dfsi_spline_open(&spline, space, SO3DFSI_COARSE_NET);
  if (status == SO3DFS_OK) status = so3dfsi_search_net(search, &spline, false, most_starts);
  if (status == SO3DFS_OK) status = so3dfsi_prove_by_boxes(search, &spline, &gap);
  so3dfsi_spline_close(&spline);
  *is_proved = gap <= SO3DFSI_CLOSED_GAP;
  return status;
}

/* On the fine net. If the boxes leave too wide a gap, the sieve alone narrows it. */
static so3dfs_status so3dfsi_prove_finely(so3dfsi_search *search, const so3dfsi_spline *spline) {
  double gap = HUGE_VAL;
  const so3dfs_status status = so3dfsi_prove_by_boxes(search, spline, &gap);
  if (status != SO3DFS_OK || gap <= SO3DFSI_WIDEST_GAP) return status;
  return so3dfsi_prove_by_sieve(search, spline, SO3DFSI_WIDEST_GAP);
}

static so3dfs_status so3dfsi_search_run(so3dfsi_search *search, const so3dfs_space *space) {
  bool is_proved = false;
  so3dfs_status status = so3dfsi_search_coarsely(search, space, &is_proved);
  if (status != SO3DFS_OK) return status;
  if (is_proved && search->capacity == 1) return SO3DFS_OK;

  so3dfsi_spline spline;
  status = so3dfsi_spline_open(&spline, space, SO3DFSI_FINE_NET);
  if (status == SO3DFS_OK) status = so3dfsi_search_net(search, &spline, true, SIZE_MAX);
  if (status == SO3DFS_OK && !is_proved) status = so3dfsi_prove_finely(search, &spline);
  so3dfsi_spline_close(&spline);
  return status;
}

/* The maxima of a function that varies. Each is given as its image with the least angle, and then slides
 * to 0 along any angle that g ignores. */
static so3dfs_status so3dfsi_maxima_of(const so3dfsi_relief *relief, size_t capacity, double *rotations,
                                       double *values, size_t *found, so3dfsi_relay *relay) {
  const so3dfsi_quaternion identity = {1, 0, 0, 0};
  so3dfsi_search search;
  so3dfs_status status = so3dfsi_search_open(&search, relief, capacity, relay);
  if (status == SO3DFS_OK) status = so3dfsi_search_run(&search, &relief->space);
  status = so3dfsi_relay_end(relay, status);
  if (status == SO3DFS_OK) {
    for (size_t m = 0; m < search.found; m++) {
      const so3dfsi_climber *const maximum = so3dfsi_listed(&search, m);
      const so3dfsi_nearest nearest = so3dfsi_nearest_image(&search.groups, maximum->at, identity);
      double *const angles = rotations + 3 * m;
      so3dfsi_to_angles(nearest.image, false, angles);
      if (search.groups.left.slides) angles[SO3DFSI_ALPHA] = 0;
      if (search.groups.right.slides) angles[SO3DFSI_GAMMA] = 0;
      values[m] = relief->mean + relief->scale * maximum->value;
    }
    *found = search.found;
  }
  so3dfsi_search_close(&search);
  return status;
}

/* Where there is nothing to search: none is wanted, or f is constant, or it is not finite. */
static so3dfs_status so3dfsi_trivial_maxima(const so3dfsi_relief *relief, size_t capacity, double *rotation,
                                            double *value, size_t *found, so3dfsi_relay *relay) {
  const so3dfs_status status = so3dfsi_relay_end(relay, SO3DFS_OK);
  if (status != SO3DFS_OK) return status;
  *found = 0;
  if (capacity == 0) return SO3DFS_OK;
  const bool finite = so3dfsi_relief_is_finite(relief);
  for (int a = 0; a < 3; a++) rotation[a] = finite ? 0 : NAN;
  *value = finite ? relief->mean : NAN;
  *found = 1;
  return SO3DFS_OK;
}

/* Whether f is finite, and differs from its mean by more than rounding. */
static bool so3dfsi_relief_varies(const so3dfsi_relief *relief) {
  return so3dfsi_relief_is_finite(relief) && relief->scale > 1e-14 * fabs(relief->mean);
}

SO3DFS_API so3dfs_status so3dfs_maxima(const so3dfs_space *space, const double *fhat, size_t capacity,
                                       double *rotations, double *values, size_t *found,
                                       const so3dfs_options *options) {
  if (!fhat || !found) return SO3DFS_ERROR_NULL_POINTER;
  if (capacity > 0 && (!rotations || !values)) return SO3DFS_ERROR_NULL_POINTER;
  so3dfs_status status = so3dfsi_check_call(space, options, 0);
  if (status != SO3DFS_OK) return status;
  so3dfsi_relay relay;
  so3dfsi_relay_begin(&relay, options);
  so3dfsi_demand_tolerance(&relay.inner, SO3DFSI_TIGHTEST); /* differences need every digit */
  relay.inner.window = SO3DFS_KAISER_BESSEL;
  relay.inner.method = SO3DFS_DIRECT;

  so3dfsi_relief relief;
  status = so3dfsi_relief_open(&relief, space, fhat, options);
  if (status == SO3DFS_OK) {
    if (capacity > 0 && so3dfsi_relief_varies(&relief))
      status = so3dfsi_maxima_of(&relief, capacity, rotations, values, found, &relay);
    else
      status = so3dfsi_trivial_maxima(&relief, capacity, rotations, values, found, &relay);
  }
  so3dfsi_relief_close(&relief);
  return status;
}

/* ==== Fitting: the samples ====================================================================
 * A sample is a node with a value and a weight. The fit treats the real and the imaginary part of a value
 * alike, so each array over the samples has a double for each part:
 *
 *     part p of sample m is at    m parts + p
 */

typedef struct so3dfsi_samples {
  size_t count;
  size_t parts;                     /* 1 in a real space, and otherwise 2 */
  size_t doubles;                   /* count times parts */
  const double *rotations, *values; /* the caller's */
  double *weights;                  /* the same for both parts; those of one part sum to 1 */
  double seen;                      /* how many samples have a weight that is not 0 */
} so3dfsi_samples;

/* The sum of factor x^2. */
static double so3dfsi_sum_of_squares(const double *factors, const double *x, size_t count) {
  double sum = 0;
  for (size_t i = 0; i < count; i++) sum += factors[i] * x[i] * x[i];
  return sum;
}

/* The weighted mean square of an array over the samples. */
static double so3dfsi_mean_square(const so3dfsi_samples *samples, const double *x) {
  return so3dfsi_sum_of_squares(samples->weights, x, samples->doubles);
}

/* The median of the weights that are not 0, to within a factor of two: by counting their binary exponents. */
static double so3dfsi_median_weight(const so3dfsi_samples *samples) {
  enum { EXPONENTS = 1080 };        /* no weight exceeds 1, and no positive double is below 2^-1074 */
  uint32_t counts[EXPONENTS] = {0}; /* at e, of the weights from 2^-e to twice that */
  uint32_t positive = 0;
  for (size_t m = 0; m < samples->count; m++) {
    const double weight = samples->weights[m * samples->parts];
    if (weight <= 0) continue;
    counts[so3dfsi_clamp(-ilogb(weight), 0, EXPONENTS - 1)]++;
    positive++;
  }
  SO3DFS_ASSERT(positive > 0);
  int e = 0;
  uint32_t as_heavy = counts[0];
  while (as_heavy <= positive / 2) {
    e++;
    as_heavy += counts[e];
  }
  return ldexp(1, -e);
}

/* Null weights are all 1. */
static so3dfs_status so3dfsi_check_fit_weights(const double *weights, size_t count) {
  if (!weights) return SO3DFS_OK;
  if (!so3dfsi_all_finite(weights, count)) return SO3DFS_ERROR_NONFINITE_WEIGHT;
  for (size_t m = 0; m < count; m++)
    if (weights[m] < 0) return SO3DFS_ERROR_NEGATIVE_WEIGHT;
  return SO3DFS_OK;
}

/* A weight such as the sine of the double nearest to pi is a rounded 0, and becomes 0. */
static so3dfs_status so3dfsi_samples_set_weights(so3dfsi_samples *samples, const double *given) {
  so3dfs_status status = so3dfsi_check_fit_weights(given, samples->count);
  if (status == SO3DFS_OK)
    status = so3dfsi_normalise_weights(given, samples->count, samples->weights, samples->parts);
  if (status != SO3DFS_OK) return status;
  const double negligible = 1e-14 * so3dfsi_median_weight(samples);
  samples->seen = 0;
  for (size_t m = 0; m < samples->count; m++) {
    double *const weight = samples->weights + m * samples->parts;
    if (weight[0] < negligible) weight[0] = 0;
    if (weight[0] > 0) samples->seen++;
    if (samples->parts == 2) weight[1] = weight[0];
  }
  return SO3DFS_OK;
}

/* Writes the values over the largest of them, and 0 where the weight is 0. Returns what it has divided by:
 * NaN if a value that has a weight is not finite. */
static double so3dfsi_scaled_values(const so3dfsi_samples *samples, double *scaled) {
  for (size_t i = 0; i < samples->doubles; i++) scaled[i] = samples->weights[i] > 0 ? samples->values[i] : 0;
  const double largest = so3dfsi_largest(scaled, samples->doubles);
  if (largest == 0) return 1;
  for (size_t i = 0; i < samples->doubles; i++) scaled[i] /= largest;
  return largest;
}

/* ==== Fitting: conjugate gradients ============================================================
 * They solve (A^H W A + L) x = A^H W v, where A is the NSOFT, W the weights, L the penalty of each degree,
 * and v the scaled values. For spread nodes A^H W A is near the identity, so 1 + L preconditions. The misfit
 * v - A x is carried along, as in CGLS. All coefficients are packed. An iteration is
 *
 *     aim:      direction = gradient + (squares / squares_before) direction,      change = A direction
 *     advance:  x += length direction,      misfit -= length change,
 *               gradient = (A^H W misfit - L x) / (1 + L),      squares = sum of (1 + L) gradient^2.
 *
 * From x = 0 and without a penalty, every direction lies in the range of A^H. So the limit has the least
 * norm. */

typedef struct so3dfsi_solver {
  so3dfs_space space;
  so3dfs_fit_options fit;
  so3dfsi_samples samples;
  so3dfs_nsoft *plan;
  double tolerance; /* of the plan */
  size_t unknowns;
  double *x, *direction, *gradient, *penalties; /* for each unknown */
  double *misfit, *change;                      /* over the samples; after an advance, `change` is free */
  double squares, squares_before;               /* now, and an iteration ago */
} so3dfsi_solver;

/* Replaces the plan by one that meets a tolerance, as well as that of the options. */
static so3dfs_status so3dfsi_solver_plan(so3dfsi_solver *solver, so3dfs_options options, double tolerance) {
  so3dfsi_demand_tolerance(&options, tolerance);
  if (solver->plan && solver->tolerance == options.tolerance) return SO3DFS_OK;
  so3dfs_nsoft_destroy(solver->plan);
  solver->plan = NULL;
  solver->tolerance = options.tolerance;
  const so3dfs_status status = so3dfs_nsoft_create(&solver->plan, &solver->space, &options);
  if (status != SO3DFS_OK) return status;
  return so3dfs_nsoft_set_nodes(solver->plan, solver->samples.count, solver->samples.rotations);
}

/* The penalty on some coefficients: the sum of L x^2. */
static double so3dfsi_penalty_on(const so3dfsi_solver *solver, const double *x) {
  return so3dfsi_sum_of_squares(solver->penalties, x, solver->unknowns);
}

/* Finds the gradient at x, and its squares. */
static so3dfs_status so3dfsi_solver_gradient(so3dfsi_solver *solver) {
  const so3dfsi_samples *const samples = &solver->samples;
  double *const forces = solver->change; /* W misfit */
  for (size_t i = 0; i < samples->doubles; i++) forces[i] = samples->weights[i] * solver->misfit[i];
  const so3dfs_status status = so3dfs_nsoft_adjoint(solver->plan, forces, solver->gradient);
  if (status != SO3DFS_OK) return status;
  double squares = 0;
  for (size_t i = 0; i < solver->unknowns; i++) {
    const double plain = solver->gradient[i] - solver->penalties[i] * solver->x[i];
    solver->gradient[i] = plain / (1 + solver->penalties[i]);
    squares += plain * solver->gradient[i];
  }
  solver->squares_before = solver->squares;
  solver->squares = squares;
  return SO3DFS_OK;
}

/* From x and its misfit. */
static so3dfs_status so3dfsi_solver_start(so3dfsi_solver *solver) {
  SO3DFS_ASSERT(solver->plan != NULL);
  memset(solver->direction, 0, solver->unknowns * sizeof *solver->direction);
  solver->squares = HUGE_VAL; /* this becomes squares_before, so the first direction is the gradient */
  return so3dfsi_solver_gradient(solver);
}

static so3dfs_status so3dfsi_solver_aim(const so3dfsi_solver *solver) {
  const double ratio = solver->squares / solver->squares_before;
  for (size_t i = 0; i < solver->unknowns; i++)
    solver->direction[i] = solver->gradient[i] + ratio * solver->direction[i];
  return so3dfs_nsoft_forward(solver->plan, solver->direction, solver->change);
}

/* Goes to the minimum along the direction. */
static so3dfs_status so3dfsi_solver_advance(so3dfsi_solver *solver) {
  /* This is `squares`, but for rounding, which would make the iterates diverge once they have converged. */
  double slope = 0;
  for (size_t i = 0; i < solver->unknowns; i++)
    slope += solver->direction[i] * solver->gradient[i] * (1 + solver->penalties[i]);
  const double curvature =
      so3dfsi_mean_square(&solver->samples, solver->change) + so3dfsi_penalty_on(solver, solver->direction);
  const double length = curvature == 0 ? 0 : slope / curvature;
  for (size_t i = 0; i < solver->unknowns; i++) solver->x[i] += length * solver->direction[i];
  for (size_t i = 0; i < solver->samples.doubles; i++) solver->misfit[i] -= length * solver->change[i];
  return so3dfsi_solver_gradient(solver);
}

/* ==== Fitting: uneven weights =================================================================
 * Take one very heavy sample. It makes nearly all of the first gradient, and one iteration removes that. The
 * gradient is then tiny, although the light samples, which decide the rest of the function, are not fitted at
 * all. But if the heavy samples fix the whole function, the light ones may be as light as they like.
 *
 * The stiffness tells these cases apart. It is the least weight, in units of the mean weight, that holds any
 * function in place: the least ratio of its weighted mean square at the nodes to its plain one. A gradient is
 * small only if it is small beside the stiffness. */

#define SO3DFSI_FAIRLY_EVEN 0.01 /* a stiffness that needs no special care */

/* The root mean square of an array over the samples. A sample counts fully if its weight reaches the
 * stiffness, and otherwise in proportion. With a stiffness of 0, all count fully but those of weight 0. */
static double so3dfsi_size_at_nodes(const so3dfsi_samples *samples, const double *x, double stiffness) {
  const double full_weight = stiffness / samples->seen;
  double squares = 0;
  for (size_t i = 0; i < samples->doubles; i++) {
    const double weight = samples->weights[i];
    if (weight == 0) continue;
    const double factor = weight < full_weight ? weight / full_weight : 1;
    squares += factor * x[i] * x[i];
  }
  return sqrt(squares / samples->seen);
}

/* The weight of the lightest sample over the mean weight, which is a lower bound. */
static double so3dfsi_least_stiffness(const so3dfsi_samples *samples) {
  double least = 1;
  for (size_t i = 0; i < samples->doubles; i++)
    if (samples->weights[i] > 0 && samples->weights[i] < least) least = samples->weights[i];
  return least * samples->seen;
}

/* Starts a fit to values of 0 from a random function that the samples can see. So x is its own error. */
static so3dfs_status so3dfsi_trial_start(so3dfsi_solver *solver) {
  const so3dfsi_samples *const samples = &solver->samples;
  double *const noise = solver->change;
  uint64_t state = 1;
  for (size_t i = 0; i < samples->doubles; i++)
    noise[i] = samples->weights[i] > 0 ? so3dfsi_uniform(&state) - 0.5 : 0;
  so3dfs_status status = so3dfs_nsoft_adjoint(solver->plan, noise, solver->x);
  if (status == SO3DFS_OK) status = so3dfs_nsoft_forward(solver->plan, solver->x, solver->misfit);
  if (status != SO3DFS_OK) return status;
  for (size_t i = 0; i < samples->doubles; i++) solver->misfit[i] = -solver->misfit[i];
  return so3dfsi_solver_start(solver);
}

/* The error of a trial fit lingers in the functions that are held most loosely. So its own ratio falls to the
 * stiffness. The trial ends when the error is gone, or where a fit with that stiffness would. */
static so3dfs_status so3dfsi_measure_stiffness(so3dfsi_solver *solver, double *stiffness) {
  const so3dfsi_samples *const samples = &solver->samples;
  so3dfs_status status = so3dfsi_trial_start(solver);
  if (status != SO3DFS_OK) return status;
  const double first_error = so3dfsi_size_at_nodes(samples, solver->misfit, 0);
  /* A thousandth of the part that a single unknown starts with, so that no loose function is overlooked. */
  const double gone = 1e-3 * first_error / sqrt((double)solver->unknowns);
  *stiffness = 1;
  for (int iteration = 0; iteration < solver->fit.max_iterations; iteration++) {
    const double error = so3dfsi_size_at_nodes(samples, solver->misfit, 0);
    if (error <= gone) break;
    const double cost = so3dfsi_mean_square(samples, solver->misfit) + so3dfsi_penalty_on(solver, solver->x);
    *stiffness = fmin(*stiffness, cost / (error * error));
    if (sqrt(solver->squares) <= SO3DFSI_DEFAULT_CONVERGENCE * *stiffness * first_error) break;
    status = so3dfsi_solver_aim(solver);
    if (status == SO3DFS_OK) status = so3dfsi_solver_advance(solver);
    if (status != SO3DFS_OK) return status;
  }
  return SO3DFS_OK;
}

/* ==== Fitting: when to stop ===================================================================
 * A fit may not stop too early, nor go on too long. The NSOFT's error turns the zero singular values of A
 * into tiny ones, and the iterations would follow those to a huge x. So a fit ends in one of four ways:
 *
 *   1. It has converged. Its gradient has fallen by the factor `convergence`: both from the first gradient,
 *      and from the yardstick, which is the stiffness times the size of the values.
 *   2. It has stalled. The gradient has come down to the NSOFT's noise, and no longer falls. That is a
 *      success if the factor is met against the yardstick alone, or if the default factor is.
 *   3. Its iterations have run out, which is a failure.
 *   4. Its next direction is one that only the noise tells from 0, which is a failure too. */

/* The plan's error in the values of a function, or in an adjoint, relative to their usual size. It weighs
 * more where the unknowns outnumber the samples. */
static double so3dfsi_solver_noise(const so3dfsi_solver *solver) {
  const double rounding = 3e-16 * solver->space.bandwidth;
  const double equations = solver->samples.seen * (double)solver->samples.parts;
  return (solver->tolerance + rounding) * (1 + sqrt((double)solver->unknowns / equations));
}

/* The gradient is the adjoint of the forces W misfit, so its noise is in proportion to those. */
static bool so3dfsi_gradient_is_noise(const so3dfsi_solver *solver) {
  const so3dfsi_samples *const samples = &solver->samples;
  double squared_forces = 0;
  for (size_t i = 0; i < samples->doubles; i++)
    squared_forces += pow(samples->weights[i] * solver->misfit[i], 2);
  return sqrt(solver->squares) <= so3dfsi_solver_noise(solver) * sqrt(squared_forces * samples->seen);
}

/* After an aim: whether neither the samples nor the penalty tell the direction from 0. */
static bool so3dfsi_direction_is_noise(const so3dfsi_solver *solver) {
  const double margin = 10; /* the noise is only known on average */
  const double at_nodes = so3dfsi_size_at_nodes(&solver->samples, solver->change, 0);
  const double penalty = so3dfsi_penalty_on(solver, solver->direction);
  double squares = 0;
  for (size_t i = 0; i < solver->unknowns; i++) squares += solver->direction[i] * solver->direction[i];
  return hypot(at_nodes, sqrt(penalty)) <= margin * so3dfsi_solver_noise(solver) * sqrt(squares);
}

/* The lesser of this and the first gradient decides when a fit has converged. With even weights the two are
 * of like size, and it is the first gradient that the declaration names. So the yardstick then gets a leeway,
 * which leaves the say to the first gradient unless that is ten times as large. */
static double so3dfsi_yardstick(const so3dfsi_samples *samples, const double *values, double stiffness) {
  const double leeway = stiffness >= SO3DFSI_FAIRLY_EVEN ? 10 : 1;
  return leeway * stiffness * so3dfsi_size_at_nodes(samples, values, stiffness);
}

/* By what factor a gradient has fallen from another. One of 0 has fallen all the way, even from 0. */
static double so3dfsi_fall_of(double gradient, double from) { return gradient > 0 ? gradient / from : 0; }

/* Iterates from x = 0 and its misfit. It fills the report, but for the residual. */
static so3dfs_status so3dfsi_solver_run(so3dfsi_solver *solver, double stiffness, so3dfs_fit_report *report,
                                        so3dfsi_relay *relay) {
  const double convergence = solver->fit.convergence;
  const int most_iterations = solver->fit.max_iterations;
  const double least_factor = 1e-14; /* rounding puts a lesser one out of reach */
  so3dfs_status status = so3dfsi_solver_start(solver);
  if (status != SO3DFS_OK) return status;
  const double first = sqrt(solver->squares);
  const double yardstick = so3dfsi_yardstick(&solver->samples, solver->misfit, stiffness);
  bool has_met_noise = false;
  for (int iteration = 0;; iteration++) {
    const double gradient = sqrt(solver->squares);
    const double factor = so3dfsi_fall_of(gradient, fmin(first, yardstick));
    report->iterations = iteration;
    report->gradient = so3dfsi_fall_of(gradient, first);
    if (factor <= fmax(convergence, least_factor)) return SO3DFS_OK; /* 1: converged */

    if (!has_met_noise) has_met_noise = so3dfsi_gradient_is_noise(solver);
    if (has_met_noise && solver->squares >= solver->squares_before) { /* 2: stalled */
      const bool is_near = gradient <= fmax(convergence, SO3DFSI_DEFAULT_CONVERGENCE) * yardstick;
      return is_near ? SO3DFS_OK : SO3DFS_ERROR_NOT_CONVERGED;
    }
    if (iteration == most_iterations) return SO3DFS_ERROR_NOT_CONVERGED; /* 3: run out */

    const double share_of_iterations = (double)iteration / most_iterations;
    const double share_of_digits = log(factor) / log(convergence);
    so3dfsi_relay_to(relay, fmax(share_of_iterations, share_of_digits)); /* the plan reports to the relay */
    status = so3dfsi_solver_aim(solver);
    if (status != SO3DFS_OK) return status;
    if (so3dfsi_direction_is_noise(solver)) return SO3DFS_ERROR_NOT_CONVERGED; /* 4: only noise ahead */
    status = so3dfsi_solver_advance(solver);
    if (status != SO3DFS_OK) return status;
  }
}

/* ==== Fitting: the whole call =================================================================
 * Checks the samples, measures the stiffness, solves, and measures the residual anew. */

static so3dfs_status so3dfsi_settle_fit(const so3dfs_fit_options *given, so3dfs_fit_options *fit) {
  memset(fit, 0, sizeof *fit);
  if (given) *fit = *given;
  if (!so3dfsi_finite(fit->regularization) || fit->regularization < 0) return SO3DFS_ERROR_REGULARIZATION;
  if (!so3dfsi_finite(fit->sobolev_order)) return SO3DFS_ERROR_SOBOLEV_ORDER;
  if (!(fit->convergence >= 0 && fit->convergence < 1)) return SO3DFS_ERROR_CONVERGENCE_FACTOR;
  if (fit->max_iterations < 0) return SO3DFS_ERROR_ITERATION_LIMIT;
  if (fit->convergence == 0) fit->convergence = SO3DFSI_DEFAULT_CONVERGENCE;
  if (fit->max_iterations == 0) fit->max_iterations = 1000;
  return SO3DFS_OK;
}

static void so3dfsi_solver_layout(so3dfsi_solver *solver, so3dfsi_arena *arena) {
  const uint64_t doubles = (uint64_t)solver->samples.count * solver->samples.parts;
  solver->samples.doubles = (size_t)doubles;
  solver->x = SO3DFSI_TAKE(arena, double, solver->unknowns);
  solver->direction = SO3DFSI_TAKE(arena, double, solver->unknowns);
  solver->gradient = SO3DFSI_TAKE(arena, double, solver->unknowns);
  solver->penalties = SO3DFSI_TAKE(arena, double, solver->unknowns);
  solver->misfit = SO3DFSI_TAKE(arena, double, doubles);
  solver->change = SO3DFSI_TAKE(arena, double, doubles);
  solver->samples.weights = SO3DFSI_TAKE(arena, double, doubles);
}

/* L = regularization (1 + n(n+1))^s. The first cap keeps 0 times infinity out of it, and the second keeps its
 * products in range. */
static void so3dfsi_solver_set_penalties(const so3dfsi_solver *solver) {
  const so3dfsi_symmetry symmetry = so3dfsi_symmetry_of(&solver->space);
  double *block = solver->penalties;
  for (int n = 0; n <= symmetry.bandwidth; n++) {
    const double power = fmin(1e300, pow(1 + n * (n + 1), solver->fit.sobolev_order));
    const double penalty = fmin(1e100, solver->fit.regularization * power);
    const size_t doubles = (size_t)so3dfsi_block_doubles(&symmetry, SO3DFSI_PACKED, n);
    for (size_t i = 0; i < doubles; i++) block[i] = penalty;
    block += doubles;
  }
}

/* Finds the stiffness, and makes a plan that is a hundred times as exact as the fit must be with it. */
static so3dfs_status so3dfsi_solver_prepare(so3dfsi_solver *solver, const so3dfs_options *options,
                                            double *stiffness) {
  const double tolerance = 0.01 * solver->fit.convergence;
  const double trial_tolerance = 1e-10;
  *stiffness = so3dfsi_least_stiffness(&solver->samples);
  if (*stiffness < SO3DFSI_FAIRLY_EVEN) {
    so3dfs_status status = so3dfsi_solver_plan(solver, *options, trial_tolerance);
    if (status == SO3DFS_OK) status = so3dfsi_measure_stiffness(solver, stiffness);
    if (status != SO3DFS_OK) return status;
  }
  return so3dfsi_solver_plan(solver, *options, tolerance * *stiffness);
}

/* The misfit that was carried along can fall far below the plan's error. So the most exact NSOFT judges x. */
static so3dfs_status so3dfsi_solver_residual(const so3dfsi_solver *solver, so3dfs_options options,
                                             double *residual) {
  const so3dfsi_samples *const samples = &solver->samples;
  double *const fitted = solver->change;
  so3dfsi_demand_tolerance(&options, SO3DFSI_TIGHTEST);
  options.window = SO3DFS_KAISER_BESSEL;
  const so3dfs_status status =
      so3dfs_evaluate(&solver->space, solver->x, samples->count, samples->rotations, fitted, &options);
  if (status != SO3DFS_OK) return status;
  so3dfsi_scaled_values(samples, solver->misfit);
  const double of_the_values = so3dfsi_mean_square(samples, solver->misfit);
  for (size_t i = 0; i < samples->doubles; i++) solver->misfit[i] -= fitted[i];
  const double of_the_misfit = so3dfsi_mean_square(samples, solver->misfit);
  *residual = of_the_values == 0 ? 0 : sqrt(of_the_misfit / of_the_values);
  return SO3DFS_OK;
}

/* A fit that has not converged is handed to the caller all the same. */
static bool so3dfsi_has_a_fit(so3dfs_status status) {
  return status == SO3DFS_OK || status == SO3DFS_ERROR_NOT_CONVERGED;
}

/* Finds x and the report, for samples that have their weights. Values that are not finite make both NaN. */
static so3dfs_status so3dfsi_solve(so3dfsi_solver *solver, so3dfs_fit_report *report,
                                   const so3dfs_options *options) {
  const so3dfs_fit_report of_nan = {0, NAN, NAN};
  so3dfsi_relay relay;
  so3dfsi_relay_begin(&relay, options);
  so3dfsi_solver_set_penalties(solver);
  double stiffness = 1;
  so3dfs_status outcome = so3dfsi_solver_prepare(solver, &relay.inner, &stiffness);

  memset(solver->x, 0, solver->unknowns * sizeof *solver->x);
  const double scale = so3dfsi_scaled_values(&solver->samples, solver->misfit);
  *report = of_nan;
  if (outcome == SO3DFS_OK && so3dfsi_finite(scale))
    outcome = so3dfsi_solver_run(solver, stiffness, report, &relay);
  so3dfs_nsoft_destroy(solver->plan); /* before the residual makes its own */
  solver->plan = NULL;
  if (!so3dfsi_has_a_fit(outcome)) return outcome;

  so3dfs_status status = so3dfsi_solver_residual(solver, relay.inner, &report->residual);
  status = so3dfsi_relay_end(&relay, status);
  if (status != SO3DFS_OK) return status;
  for (size_t i = 0; i < solver->unknowns; i++) solver->x[i] *= scale;
  return outcome;
}

/* Solves, and writes the caller's two outputs only if there is a fit. The report may be null. */
static so3dfs_status so3dfsi_solve_into(so3dfsi_solver *solver, const so3dfs_space *space, double *fhat,
                                        so3dfs_fit_report *report, const so3dfs_options *options) {
  so3dfs_fit_report own;
  const so3dfs_status outcome = so3dfsi_solve(solver, &own, options);
  if (!so3dfsi_has_a_fit(outcome)) return outcome;
  const so3dfs_status status = so3dfsi_convert(&solver->space, solver->x, space, fhat, options);
  if (status != SO3DFS_OK) return status;
  if (report) *report = own;
  return outcome;
}

SO3DFS_API so3dfs_status so3dfs_fit(const so3dfs_space *space, size_t count, const double *rotations,
                                    const double *values, const double *weights,
                                    const so3dfs_fit_options *fit, double *fhat, so3dfs_fit_report *report,
                                    const so3dfs_options *options) {
  if (!fhat) return SO3DFS_ERROR_NULL_POINTER;
  if (count > 0 && (!rotations || !values)) return SO3DFS_ERROR_NULL_POINTER;
  so3dfsi_solver solver;
  memset(&solver, 0, sizeof solver);
  so3dfs_status status = so3dfsi_check_call(space, options, count);
  if (status == SO3DFS_OK) status = so3dfsi_settle_fit(fit, &solver.fit);
  if (status == SO3DFS_OK)
    status = so3dfsi_check_reachable(space, options); /* though it picks its own grid */
  if (status != SO3DFS_OK) return status;

  solver.space = *space;
  solver.space.packed = true;
  solver.unknowns = so3dfs_coefficient_doubles(&solver.space);
  if (solver.unknowns == 0) return SO3DFS_ERROR_OUT_OF_MEMORY; /* their bytes would overflow size_t */
  solver.samples.count = count;
  solver.samples.parts = space->real ? 1 : 2;
  solver.samples.rotations = rotations;
  solver.samples.values = values;
  so3dfsi_arena arena = {NULL, 0};
  so3dfsi_solver_layout(&solver, &arena);
  if (so3dfsi_arena_open(&arena) != SO3DFS_OK) return SO3DFS_ERROR_OUT_OF_MEMORY;
  so3dfsi_solver_layout(&solver, &arena);

  status = so3dfsi_samples_set_weights(&solver.samples, weights);
  if (status == SO3DFS_OK) status = so3dfsi_solve_into(&solver, space, fhat, report, options);
  so3dfsi_arena_close(arena);
  return status;
}

/* ==== Textures: real series ===================================================================
 * The jobs on textures work in the real and packed space with the caller's symmetries. Its arrays are the
 * smallest, and their plain inner product is that of the functions. */

static so3dfs_space so3dfsi_real_and_packed(so3dfs_space space) {
  space.real = true;
  space.packed = true;
  return space;
}

/* Takes an array of such a space, which has been checked. Its size need not fit a size_t. */
static double *so3dfsi_take_series(so3dfsi_arena *arena, const so3dfs_space *space) {
  const so3dfsi_symmetry symmetry = so3dfsi_symmetry_of(space);
  return SO3DFSI_TAKE(arena, double, so3dfsi_array_doubles(&symmetry, SO3DFSI_PACKED));
}

/* Multiplies the degree n of a series by factors[n], in place. */
static void so3dfsi_scale_degrees(const so3dfs_space *space, const double *factors, double *fhat) {
  const so3dfsi_symmetry symmetry = so3dfsi_symmetry_of(space);
  for (int n = 0; n <= space->bandwidth; n++) {
    const size_t doubles = (size_t)so3dfsi_block_doubles(&symmetry, so3dfsi_callers_storage(&symmetry), n);
    for (size_t i = 0; i < doubles; i++) fhat[i] *= factors[n];
    fhat += doubles;
  }
}

/* Reports that a share of a call is done, where its transforms are too short to report for themselves. */
static so3dfs_status so3dfsi_relay_reach(so3dfsi_relay *relay, double share) {
  so3dfsi_relay_to(relay, share);
  return !relay->progress || so3dfsi_relay_progress(1, relay) ? SO3DFS_OK : SO3DFS_ERROR_CANCELLED;
}

/* ==== Textures: the density of a fibre ========================================================
 * With the u of the pole figures at the specimen direction r and at the crystal direction h, and the a_n of
 * the kernel,
 *
 *     fhat_n^{kl} = a_n sqrt(2n+1) u_k(r) conj u_l(h).
 */

typedef struct so3dfsi_fibre {
  double to_crystal[3], to_specimen[3]; /* rotations that take z to the two directions */
  double breadth;                       /* of the kernel */
} so3dfsi_fibre;

static void so3dfsi_fibre_layout(so3dfsi_blocks *blocks, so3dfsi_arena *arena, const void *arguments) {
  (void)arguments;
  blocks->spare = SO3DFSI_TAKE(arena, so3dfsi_complex, 2 * so3dfsi_orders_to(blocks->top));
}

static void so3dfsi_fibre_block(const so3dfsi_blocks *blocks, const void *arguments) {
  const so3dfsi_fibre *const fibre = (const so3dfsi_fibre *)arguments;
  const so3dfsi_block *const result = &blocks->result;
  const int n = blocks->n;
  so3dfsi_complex *const of_specimen = blocks->spare + n, *const of_crystal =
                                                              of_specimen + so3dfsi_orders_to(n);
  so3dfsi_direction_harmonics(n, fibre->to_specimen, result->top_k, of_specimen, blocks->scratch);
  so3dfsi_direction_harmonics(n, fibre->to_crystal, result->top_l, of_crystal, blocks->scratch);
  double factor = sqrt(2 * n + 1);
  for (int below = 0; below < n; below++) factor *= so3dfsi_poussin_ratio(fibre->breadth, below);

  for (int k = -result->top_k; k <= result->top_k; k++) {
    const so3dfsi_complex of_row = so3dfsi_scale(factor, of_specimen[k]);
    so3dfsi_complex *const row = so3dfsi_block_entry(result, k, 0);
    for (int l = -result->top_l; l <= result->top_l; l++)
      row[l] = so3dfsi_mul(of_row, so3dfsi_conj(of_crystal[l]));
  }
  so3dfsi_store_result(blocks, 0, result);
}

SO3DFS_API so3dfs_status so3dfs_fibre_density(const so3dfs_space *space, const double crystal[3],
                                              const double specimen[3], double halfwidth, double *fhat,
                                              const so3dfs_options *options) {
  if (!crystal || !specimen) return SO3DFS_ERROR_NULL_POINTER;
  so3dfsi_fibre fibre;
  if (!so3dfsi_aim(crystal, fibre.to_crystal) || !so3dfsi_aim(specimen, fibre.to_specimen))
    return SO3DFS_ERROR_DIRECTION;
  if (!so3dfsi_is_halfwidth(halfwidth)) return SO3DFS_ERROR_HALFWIDTH;
  fibre.breadth = so3dfsi_poussin_breadth(halfwidth);
  const so3dfsi_operation fill = {so3dfsi_fibre_block, 0, 1, so3dfsi_fibre_layout};
  so3dfsi_operand output = so3dfsi_operand_of(space, fhat);
  return so3dfsi_blockwise_run(fill, &fibre, &output, options);
}

/* ==== Textures: balls and tubes ===============================================================
 * A region is a ball about a rotation, or a tube about a fibre. It has the rotations A X B^-1 whose local
 * part X is within the radius of its core. The distance d from the core shows in the matrix of X:
 *
 *              A                  B                  the core          cos d
 *     ball     the centre         1                  X = 1             (trace X - 1) / 2
 *     tube     z to specimen      z to crystal       X z = z           X_zz
 *
 * So a region is where a linear form of that matrix exceeds a level, and each of its images is where another
 * form does. The excess is the depth of X in that image. */

enum { SO3DFSI_MAX_GROUP_PAIRS = 20000 }; /* of a left and a right rotation */

typedef struct so3dfsi_form {
  double entries[9];
} so3dfsi_form;

typedef struct so3dfsi_region {
  bool is_tube;
  double radius;
  so3dfsi_quaternion a, b;
  so3dfsi_form own;
  double level;

  int images, repeats;      /* all of them; and those that are the region itself, the identity's included */
  int neighbour_count;      /* of the other images that overlap it */
  so3dfsi_form *neighbours; /* with room for all images */
} so3dfsi_region;

/* The form of the region's image S X T. */
static so3dfsi_form so3dfsi_form_of(bool is_tube, so3dfsi_quaternion s, so3dfsi_quaternion t) {
  so3dfsi_form form;
  double left[9], right[9];
  if (!is_tube) {
    so3dfsi_to_matrix(so3dfsi_compose(s, t), form.entries);
    return form;
  }
  so3dfsi_to_matrix(s, left);
  so3dfsi_to_matrix(t, right);
  for (int i = 0; i < 9; i++) form.entries[i] = left[i / 3 * 3 + 2] * right[6 + i % 3]; /* S z times z^T T */
  return form;
}

/* The angle between z and its image. */
static double so3dfsi_tilt_of(so3dfsi_quaternion q) { return 2 * atan2(hypot(q.x, q.y), hypot(q.w, q.z)); }

/* The least angle between the core and that of the image S X T. */
static double so3dfsi_gap_to_image(bool is_tube, so3dfsi_quaternion s, so3dfsi_quaternion t) {
  if (is_tube) return fabs(so3dfsi_tilt_of(s) - so3dfsi_tilt_of(t));
  const so3dfsi_quaternion q = so3dfsi_compose(s, t);
  return 2 * atan2(hypot(hypot(q.x, q.y), q.z), fabs(q.w));
}

/* It has no images yet. */
static so3dfsi_region so3dfsi_region_make(bool is_tube, const double *a, const double *b, double radius) {
  const so3dfsi_quaternion identity = {1, 0, 0, 0};
  so3dfsi_region region;
  memset(&region, 0, sizeof region);
  region.is_tube = is_tube;
  region.radius = radius;
  region.a = so3dfsi_from_angles(a, false);
  region.b = so3dfsi_from_angles(b, false);
  region.own = so3dfsi_form_of(is_tube, identity, identity);
  region.level = is_tube ? cos(radius) : 1 + 2 * cos(radius);
  return region;
}

static void so3dfsi_region_add_image(so3dfsi_region *region, so3dfsi_quaternion s, so3dfsi_quaternion t) {
  const double rounding = 1e-13;
  const so3dfsi_form form = so3dfsi_form_of(region->is_tube, s, t);
  bool is_repeat = true;
  for (int i = 0; i < 9; i++) is_repeat &= fabs(form.entries[i] - region->own.entries[i]) < rounding;
  region->images++;
  if (is_repeat)
    region->repeats++;
  else if (so3dfsi_gap_to_image(region->is_tube, s, t) < 2 * region->radius - rounding)
    region->neighbours[region->neighbour_count++] = form;
}

/* The image s R t has S = A^-1 s A and T = B^-1 t B. That of a ball under inversion has S = A^-1 s A^-1. */
static void so3dfsi_region_add_images(so3dfsi_region *region, const so3dfsi_groups *groups) {
  const so3dfsi_quaternion a = region->a, from_a = so3dfsi_inverse(a), from_b = so3dfsi_inverse(region->b);
  for (size_t i = 0; i < groups->left.count; i++)
    for (size_t j = 0; j < groups->right.count; j++) {
      const so3dfsi_quaternion s = so3dfsi_compose(from_a, groups->left.rotations[i]);
      const so3dfsi_quaternion t =
          so3dfsi_compose(so3dfsi_compose(from_b, groups->right.rotations[j]), region->b);
      so3dfsi_region_add_image(region, so3dfsi_compose(s, a), t);
      if (groups->inversion && !region->is_tube)
        so3dfsi_region_add_image(region, so3dfsi_compose(s, from_a), t);
    }
  SO3DFS_ASSERT(region->repeats > 0 && region->repeats + region->neighbour_count <= region->images);
}

SO3DFSI_INLINE double so3dfsi_depth_in(const so3dfsi_region *region, const so3dfsi_form *form,
                                       const double *matrix) {
  return so3dfsi_greater(so3dfsi_inner_product(form->entries, matrix, 9) - region->level, 0);
}

/* ==== Textures: the shells of a region ========================================================
 * A shell has the X at one distance from the core. That of a ball is a sphere, and that of a tube is a torus.
 * Either is the image of the unit square, with equal areas, and gets the points of a Fibonacci lattice:
 *
 *     u_j = (j + 1/2) / F_m,     v_j = (j F_{m-1} / F_m + shift) mod 1.
 *
 * No two of them share a coordinate, so no edge of a neighbour can run along a row of points. */

typedef struct so3dfsi_shell {
  bool is_tube;
  double distance, shift;
  uint64_t points, stride; /* F_m and F_{m-1} */
} so3dfsi_shell;

/* The share of all rotations that lie in a shell, for each radian of its thickness. */
static double so3dfsi_shell_measure(bool is_tube, double distance) {
  return is_tube ? sin(distance) / 2 : 2 * pow(sin(distance / 2), 2) / SO3DFSI_PI;
}

/* One with at least so many points. */
static so3dfsi_shell so3dfsi_shell_make(bool is_tube, double distance, double points, double shift) {
  so3dfsi_shell shell = {is_tube, distance, shift, 1, 1};
  while ((double)shell.points < points) {
    const uint64_t next = shell.points + shell.stride;
    shell.stride = shell.points;
    shell.points = next;
  }
  return shell;
}

static so3dfsi_quaternion so3dfsi_shell_point(const so3dfsi_shell *shell, uint64_t j) {
  const double u = ((double)j + 0.5) / (double)shell->points;
  const double v = (double)(j * shell->stride % shell->points) / (double)shell->points + shell->shift;
  const so3dfsi_complex half = so3dfsi_cis(shell->distance / 2);
  if (shell->is_tube) { /* a tilt about an axis across z, after a turn about z */
    const so3dfsi_complex axis = so3dfsi_cis(2 * SO3DFSI_PI * u), spin = so3dfsi_cis(SO3DFSI_PI * v);
    const so3dfsi_quaternion tilt = {half.re, half.im * axis.re, half.im * axis.im, 0};
    const so3dfsi_quaternion turn = {spin.re, 0, 0, spin.im};
    return so3dfsi_compose(tilt, turn);
  }
  const so3dfsi_complex across = so3dfsi_scale(2 * sqrt(u * (1 - u)), so3dfsi_cis(2 * SO3DFSI_PI * v));
  const so3dfsi_quaternion x = {half.re, half.im * across.re, half.im * across.im, half.im * (1 - 2 * u)};
  return x;
}

/* The points lie about 0.7 / N radians apart. Even at N = 0, there are enough to follow the neighbours. */
static double so3dfsi_points_on_shell(bool is_tube, double distance, int bandwidth) {
  const double area = 8 * SO3DFSI_PI * SO3DFSI_PI * so3dfsi_shell_measure(is_tube, distance);
  return 4000 + 8.0 * bandwidth + 2 * area * bandwidth * bandwidth;
}

static int so3dfsi_shells_in(const so3dfsi_region *region, int bandwidth) {
  return 16 + (int)(region->radius * bandwidth);
}

/* Whether the images leave no rotation out. Their union then has no surface: all of the outermost shell lies
 * in neighbours. The more neighbours, the less of a shell may be bare, and the more points it gets. */
static bool so3dfsi_images_cover_all(const so3dfsi_region *region, int bandwidth) {
  const double points = 2 * so3dfsi_points_on_shell(region->is_tube, region->radius, bandwidth);
  const so3dfsi_shell shell =
      so3dfsi_shell_make(region->is_tube, region->radius, points + 64.0 * region->neighbour_count, 0);
  for (uint64_t j = 0; j < shell.points; j++) {
    double matrix[9];
    so3dfsi_to_matrix(so3dfsi_shell_point(&shell, j), matrix);
    int i = 0;
    while (i < region->neighbour_count && so3dfsi_depth_in(region, &region->neighbours[i], matrix) == 0) i++;
    if (i == region->neighbour_count) return false;
  }
  return true;
}

/* ==== Textures: volumes =======================================================================
 * The integral over one region is a convolution. So it is the value at the centre, or the pole figure at the
 * fibre, after the degree n has been multiplied by b_n. With the radius r and the Legendre polynomials P:
 *
 *     ball    b_0 = (r - sin r) / pi      b_n = (sin(n r) / n - sin((n+1) r) / (n+1)) / (pi (2n+1))
 *     tube    b_0 = (1 - cos r) / 2       b_n = (P_{n-1} - P_{n+1})(cos r) / (4n+2)
 *
 * Disjoint images all have that integral. Images that overlap share each rotation out among them, by the
 * squares of its depths. The shares sum to 1 and have no jumps, and all images again have the same integral.
 * Gauss's rule over the shells of one of them finds it. */

typedef struct so3dfsi_integrand {
  so3dfsi_arena arena;
  so3dfs_space space;
  double *fhat, *factors;
  so3dfsi_groups groups;
  so3dfsi_relay relay;
} so3dfsi_integrand;

static void so3dfsi_region_factors(bool is_tube, double radius, int bandwidth, double *factors) {
  const double x = cos(radius);
  double before = 1, legendre = x; /* P_{n-1} and P_n */
  factors[0] = is_tube ? pow(sin(radius / 2), 2) : (radius - sin(radius)) / SO3DFSI_PI;
  for (int n = 1; n <= bandwidth; n++) {
    const double after = ((2 * n + 1) * x * legendre - n * before) / (n + 1);
    const double of_the_ball = (sin(n * radius) / n - sin((n + 1) * radius) / (n + 1)) / SO3DFSI_PI;
    factors[n] = (is_tube ? (before - after) / 2 : of_the_ball) / (2 * n + 1);
    before = legendre;
    legendre = after;
  }
}

/* The integral over the region alone, if it had this radius. It spoils the integrand. */
static so3dfs_status so3dfsi_integrate_one(so3dfsi_integrand *f, const so3dfsi_region *region, double radius,
                                           double *integral) {
  so3dfsi_region_factors(region->is_tube, radius, f->space.bandwidth, f->factors);
  so3dfsi_scale_degrees(&f->space, f->factors, f->fhat);
  so3dfsi_demand_tolerance(&f->relay.inner, SO3DFSI_TIGHTEST);
  const so3dfs_options *const options = so3dfsi_relay_to(&f->relay, 1);
  double a[9], b[9];
  if (!region->is_tube) {
    so3dfsi_to_angles(region->a, false, a);
    return so3dfs_evaluate(&f->space, f->fhat, 1, a, integral, options);
  }
  so3dfsi_to_matrix(region->a, a);
  so3dfsi_to_matrix(region->b, b);
  const double specimen[3] = {a[2], a[5], a[8]}, crystal[3] = {b[2], b[5], b[8]};
  return so3dfs_pole_figure(&f->space, f->fhat, crystal, 1, specimen, integral, options);
}

/* The region's share of a rotation in it. */
static double so3dfsi_share_of(const so3dfsi_region *region, so3dfsi_quaternion x) {
  double matrix[9];
  so3dfsi_to_matrix(x, matrix);
  const double depth = so3dfsi_depth_in(region, &region->own, matrix);
  double squares = region->repeats * depth * depth;
  for (int i = 0; i < region->neighbour_count; i++) {
    const double other = so3dfsi_depth_in(region, &region->neighbours[i], matrix);
    squares += other * other;
  }
  return squares > 0 ? depth * depth / squares : 0;
}

/* The nodes of a quadrature, which are summed whenever there are enough of them for an NSOFT. */
typedef struct so3dfsi_cubature {
  size_t count, capacity;
  double *rotations, *weights, *values;
  double sum;
} so3dfsi_cubature;

static so3dfs_status so3dfsi_cubature_flush(so3dfsi_cubature *nodes, so3dfsi_integrand *f, double done) {
  const so3dfs_status status = so3dfs_evaluate(&f->space, f->fhat, nodes->count, nodes->rotations,
                                               nodes->values, so3dfsi_relay_to(&f->relay, done));
  if (status == SO3DFS_OK) nodes->sum += so3dfsi_inner_product(nodes->weights, nodes->values, nodes->count);
  nodes->count = 0;
  return status;
}

static so3dfs_status so3dfsi_sum_over_shells(so3dfsi_cubature *nodes, so3dfsi_integrand *f,
                                             const so3dfsi_region *region) {
  const int bandwidth = f->space.bandwidth, shells = so3dfsi_shells_in(region, bandwidth);
  const so3dfsi_quaternion from_b = so3dfsi_inverse(region->b);
  uint64_t state = 0; /* of the shifts, which keep the errors of the shells from adding up */
  for (int i = 0; i < shells; i++) {
    const so3dfsi_rule_node gauss = so3dfsi_gauss_legendre_node(shells - 1, i); /* its weights sum to 1 */
    const double distance = region->radius * (1 - cos(gauss.beta)) / 2;
    const double points = so3dfsi_points_on_shell(region->is_tube, distance, bandwidth);
    const so3dfsi_shell shell =
        so3dfsi_shell_make(region->is_tube, distance, points, so3dfsi_uniform(&state));
    const double measure = region->radius * gauss.weight * so3dfsi_shell_measure(region->is_tube, distance);
    for (uint64_t j = 0; j < shell.points; j++) {
      const so3dfsi_quaternion x = so3dfsi_shell_point(&shell, j);
      const so3dfsi_quaternion rotation = so3dfsi_compose(so3dfsi_compose(region->a, x), from_b);
      so3dfsi_to_angles(rotation, false, nodes->rotations + 3 * nodes->count);
      nodes->weights[nodes->count++] = measure / (double)shell.points * so3dfsi_share_of(region, x);
      if (nodes->count < nodes->capacity) continue;
      const so3dfs_status status = so3dfsi_cubature_flush(nodes, f, (double)i / shells);
      if (status != SO3DFS_OK) return status;
    }
  }
  return so3dfsi_cubature_flush(nodes, f, 1);
}

/* The integral of f times the region's share. */
static so3dfs_status so3dfsi_integrate_share(so3dfsi_integrand *f, const so3dfsi_region *region,
                                             double *integral) {
  const uint64_t capacity = 30000 + (uint64_t)pow(f->space.bandwidth, 3) / 4; /* worth an NSOFT's grid */
  so3dfsi_arena arena;
  double *const memory = so3dfsi_new_doubles(&arena, 5 * capacity);
  if (!memory) return SO3DFS_ERROR_OUT_OF_MEMORY;
  so3dfsi_cubature nodes = {0, (size_t)capacity, memory, memory + 3 * capacity, memory + 4 * capacity, 0};
  so3dfsi_demand_tolerance(&f->relay.inner, 1e-7);
  const so3dfs_status status = so3dfsi_sum_over_shells(&nodes, f, region);
  *integral = nodes.sum;
  so3dfsi_arena_close(arena);
  return status;
}

static so3dfs_status so3dfsi_integrate_union(so3dfsi_integrand *f, const so3dfsi_region *region,
                                             double *integral) {
  const bool overlaps = region->neighbour_count > 0;
  if (overlaps && so3dfsi_images_cover_all(region, f->space.bandwidth))
    return so3dfsi_integrate_one(f, region, SO3DFSI_PI, integral);
  const so3dfs_status status = overlaps ? so3dfsi_integrate_share(f, region, integral)
                                        : so3dfsi_integrate_one(f, region, region->radius, integral);
  *integral *= overlaps ? region->images : (double)region->images / region->repeats;
  return status;
}

static void so3dfsi_integrand_layout(so3dfsi_integrand *f, so3dfsi_region *region) {
  f->fhat = so3dfsi_take_series(&f->arena, &f->space);
  f->factors = SO3DFSI_TAKE(&f->arena, double, f->space.bandwidth + 1);
  f->groups.left = so3dfsi_members_layout(&f->arena, f->space.left, false);
  f->groups.right = so3dfsi_members_layout(&f->arena, f->space.right, false);
  f->groups.inversion = f->space.inversion;
  region->neighbours =
      SO3DFSI_TAKE(&f->arena, so3dfsi_form, 2 * f->groups.left.count * f->groups.right.count);
}

static so3dfs_status so3dfsi_volume(const so3dfs_space *space, const double *fhat, so3dfsi_region region,
                                    double *volume, const so3dfs_options *options) {
  so3dfs_status status = so3dfsi_check_call(space, options, 0);
  if (status != SO3DFS_OK) return status;
  if (!(region.radius >= 0 && region.radius <= SO3DFSI_PI)) return SO3DFS_ERROR_RADIUS;
  const double pairs = (double)so3dfs_group_order(&space->left) * (double)so3dfs_group_order(&space->right);
  if (pairs > (double)SO3DFSI_MAX_GROUP_PAIRS) return SO3DFS_ERROR_TOO_MANY_IMAGES;

  so3dfsi_integrand f;
  memset(&f, 0, sizeof f);
  f.space = so3dfsi_real_and_packed(*space);
  so3dfsi_integrand_layout(&f, &region);
  if (so3dfsi_arena_open(&f.arena) != SO3DFS_OK) return SO3DFS_ERROR_OUT_OF_MEMORY;
  so3dfsi_integrand_layout(&f, &region);
  so3dfsi_region_add_images(&region, &f.groups);
  so3dfsi_relay_begin(&f.relay, options);

  double integral = 0;
  status = so3dfsi_convert(space, fhat, &f.space, f.fhat, options);
  if (status == SO3DFS_OK) status = so3dfsi_integrate_union(&f, &region, &integral);
  status = so3dfsi_relay_end(&f.relay, status);
  if (status == SO3DFS_OK) *volume = integral;
  so3dfsi_arena_close(f.arena);
  return status;
}

SO3DFS_API so3dfs_status so3dfs_volume(const so3dfs_space *space, const double *fhat, const double centre[3],
                                       double radius, double *volume, const so3dfs_options *options) {
  const double identity[3] = {0, 0, 0};
  if (!fhat || !centre || !volume) return SO3DFS_ERROR_NULL_POINTER;
  if (!so3dfsi_all_finite(centre, 3)) return SO3DFS_ERROR_NONFINITE_NODE;
  return so3dfsi_volume(space, fhat, so3dfsi_region_make(false, centre, identity, radius), volume, options);
}

SO3DFS_API so3dfs_status so3dfs_fibre_volume(const so3dfs_space *space, const double *fhat,
                                             const double crystal[3], const double specimen[3], double radius,
                                             double *volume, const so3dfs_options *options) {
  double a[3], b[3];
  if (!fhat || !crystal || !specimen || !volume) return SO3DFS_ERROR_NULL_POINTER;
  if (!so3dfsi_aim(specimen, a) || !so3dfsi_aim(crystal, b)) return SO3DFS_ERROR_DIRECTION;
  return so3dfsi_volume(space, fhat, so3dfsi_region_make(true, a, b, radius), volume, options);
}

/* ==== Textures: mean tensors ==================================================================
 * Each entry of a turned tensor is a function of R whose bandwidth is the rank. So only the degrees of f up
 * to the rank count, and the Gauss-Legendre grid of that bandwidth integrates the product exactly. The tensor
 * need not have the symmetries of f, so that grid has no groups. */

enum { SO3DFSI_MAX_RANK = 8 };

typedef struct so3dfsi_averaging {
  so3dfs_space space;
  int rank;
  size_t entries, count; /* of a tensor, and of the nodes */
  double *fhat, *rotations, *weights, *values;
  double *turned, *spare, *sum; /* tensors */
} so3dfsi_averaging;

static void so3dfsi_averaging_layout(so3dfsi_averaging *averaging, so3dfsi_arena *arena) {
  averaging->fhat = so3dfsi_take_series(arena, &averaging->space);
  averaging->rotations = SO3DFSI_TAKE(arena, double, 3 * averaging->count);
  averaging->weights = SO3DFSI_TAKE(arena, double, averaging->count);
  averaging->values = SO3DFSI_TAKE(arena, double, averaging->count);
  averaging->turned = SO3DFSI_TAKE(arena, double, averaging->entries);
  averaging->spare = SO3DFSI_TAKE(arena, double, averaging->entries);
  averaging->sum = SO3DFSI_TAKE(arena, double, averaging->entries);
}

/* Turns the last index of a tensor, and makes it the first. After `rank` of these, all are back in place. */
static void so3dfsi_turn_last_index(const double *matrix, const double *from, size_t entries, double *to) {
  const size_t others = entries / 3;
  for (size_t i = 0; i < 3; i++)
    for (size_t j = 0; j < others; j++)
      to[i * others + j] = so3dfsi_inner_product(matrix + 3 * i, from + 3 * j, 3);
}

static void so3dfsi_sum_turned_tensors(const so3dfsi_averaging *averaging, const double *tensor) {
  so3dfsi_zero(averaging->sum, (ptrdiff_t)averaging->entries);
  for (size_t m = 0; m < averaging->count; m++) {
    double matrix[9];
    so3dfsi_to_matrix(so3dfsi_from_angles(averaging->rotations + 3 * m, false), matrix);
    const double *turned = tensor;
    for (int index = 0; index < averaging->rank; index++) {
      double *const next = index % 2 ? averaging->spare : averaging->turned;
      so3dfsi_turn_last_index(matrix, turned, averaging->entries, next);
      turned = next;
    }
    const double mass = averaging->weights[m] * averaging->values[m];
    for (size_t i = 0; i < averaging->entries; i++) averaging->sum[i] += mass * turned[i];
  }
}

SO3DFS_API so3dfs_status so3dfs_mean_tensor(const so3dfs_space *space, const double *fhat, int rank,
                                            const double *tensor, double *mean,
                                            const so3dfs_options *options) {
  if (!fhat || !tensor || !mean) return SO3DFS_ERROR_NULL_POINTER;
  so3dfs_status status = so3dfsi_check_call(space, options, 0);
  if (status != SO3DFS_OK) return status;
  if (rank < 0 || rank > SO3DFSI_MAX_RANK) return SO3DFS_ERROR_TENSOR_RANK;
  so3dfsi_averaging averaging;
  memset(&averaging, 0, sizeof averaging);
  averaging.space = so3dfsi_real_and_packed(averaging.space);
  averaging.space.bandwidth = averaging.rank = rank;
  averaging.entries = 1;
  for (int index = 0; index < rank; index++) averaging.entries *= 3;

  so3dfs_grid *grid = NULL;
  status = so3dfs_grid_create(&grid, &averaging.space, SO3DFS_GAUSS_LEGENDRE, options);
  averaging.count = so3dfs_grid_count(grid);
  so3dfsi_arena arena = {NULL, 0};
  so3dfsi_averaging_layout(&averaging, &arena);
  if (status == SO3DFS_OK) status = so3dfsi_arena_open(&arena);
  so3dfsi_averaging_layout(&averaging, &arena);
  if (status == SO3DFS_OK) status = so3dfsi_convert(space, fhat, &averaging.space, averaging.fhat, options);
  if (status == SO3DFS_OK) status = so3dfs_grid_nodes(grid, averaging.rotations, averaging.weights);
  if (status == SO3DFS_OK) status = so3dfs_grid_synthesize(grid, averaging.fhat, averaging.values);
  if (status == SO3DFS_OK) {
    so3dfsi_sum_turned_tensors(&averaging, tensor);
    memcpy(mean, averaging.sum, averaging.entries * sizeof *mean);
  }
  so3dfsi_arena_close(arena);
  so3dfs_grid_destroy(grid);
  return status;
}

/* ==== Textures: the halfwidth by cross-validation =============================================
 * Let E_n be the squared norm of the degree n of the rotations' distribution. It is a sum over all pairs of
 * rotations. Let X_n be the same mean over those pairs alone whose rotations lie in different parts. Up to a
 * constant, the squared distance of the density from the true one is then estimated by the score
 *
 *     sum over n >= 1 of  a_n^2 E_n - 2 a_n X_n,        X_n = (E_n - S_n) / (1 - W),
 *
 * where S_n sums the E_n of the parts, and W the squares of their weights.
 *
 * If one side is free, every rotation has the same norm. So each can be a part of its own, and S_n is W times
 * the dimension of the degree. Otherwise the norm depends on the rotation, and each part takes an NSOFT. */

enum { SO3DFSI_PARTS = 16 };

typedef struct so3dfsi_validation {
  so3dfs_space space;
  size_t count;
  const double *rotations;               /* the caller's */
  double *weights;                       /* they sum to 1 */
  double *part_rotations, *part_weights; /* of one part */
  double *whole, *part;                  /* coefficients */
  double *energies, *own_energies;       /* E_n and S_n */
  double own_weight;                     /* W */
} so3dfsi_validation;

static void so3dfsi_validation_layout(so3dfsi_validation *validation, so3dfsi_arena *arena) {
  const uint64_t in_a_part = validation->count / SO3DFSI_PARTS + 1;
  validation->weights = SO3DFSI_TAKE(arena, double, validation->count);
  validation->part_rotations = SO3DFSI_TAKE(arena, double, 3 * in_a_part);
  validation->part_weights = SO3DFSI_TAKE(arena, double, in_a_part);
  validation->whole = so3dfsi_take_series(arena, &validation->space);
  validation->part = so3dfsi_take_series(arena, &validation->space);
  validation->energies = SO3DFSI_TAKE(arena, double, validation->space.bandwidth + 1);
  validation->own_energies = SO3DFSI_TAKE(arena, double, validation->space.bandwidth + 1);
}

/* Adds the squared norm of each degree of a packed series. */
static void so3dfsi_add_energies(const so3dfs_space *space, const double *fhat, double *energies) {
  const so3dfsi_symmetry symmetry = so3dfsi_symmetry_of(space);
  for (int n = 0; n <= space->bandwidth; n++) {
    const size_t doubles = (size_t)so3dfsi_block_doubles(&symmetry, SO3DFSI_PACKED, n);
    energies[n] += so3dfsi_inner_product(fhat, fhat, doubles);
    fhat += doubles;
  }
}

static bool so3dfsi_is_free(const so3dfsi_side *side, int bandwidth) {
  return side->fold == 1 && !side->half_turn && side->limit == bandwidth;
}

/* The rank of a side's projector at the degree n. T, O and I have axes of the folds 2, 3, and 3, 4 or 5. */
static double so3dfsi_projector_rank(const so3dfsi_side *side, int n) {
  if (!so3dfsi_polyhedron_of(side->kind)) return (double)so3dfsi_extent(side, SO3DFSI_PACKED, n);
  const int greatest_fold = side->kind == SO3DFS_TETRAHEDRAL ? 3 : side->fold;
  const int rank = 1 - n + n / 2 + n / 3 + n / greatest_fold;
  return rank;
}

static so3dfs_status so3dfsi_validate_by_rotations(so3dfsi_validation *validation, so3dfsi_relay *relay) {
  const so3dfsi_symmetry symmetry = so3dfsi_symmetry_of(&validation->space);
  validation->own_weight = so3dfsi_inner_product(validation->weights, validation->weights, validation->count);
  for (int n = 0; n <= symmetry.bandwidth; n++) {
    const double dimension =
        so3dfsi_projector_rank(&symmetry.left, n) * so3dfsi_projector_rank(&symmetry.right, n);
    validation->own_energies[n] = validation->own_weight * dimension;
  }
  return so3dfs_evaluate_adjoint(&validation->space, validation->weights, validation->count,
                                 validation->rotations, validation->whole, so3dfsi_relay_to(relay, 1));
}

/* Copies the rotations and the weights of a part, and counts them. Those of weight 0 are in none. */
static size_t so3dfsi_deal_part(so3dfsi_validation *validation, size_t part) {
  size_t dealt = 0, count = 0;
  double weight = 0;
  for (size_t m = 0; m < validation->count; m++) {
    if (validation->weights[m] == 0 || dealt++ % SO3DFSI_PARTS != part) continue;
    memcpy(validation->part_rotations + 3 * count, validation->rotations + 3 * m, 3 * sizeof(double));
    validation->part_weights[count++] = validation->weights[m];
    weight += validation->weights[m];
  }
  validation->own_weight += weight * weight;
  return count;
}

static so3dfs_status so3dfsi_validate_by_parts(so3dfsi_validation *validation, so3dfsi_relay *relay) {
  const size_t doubles = so3dfs_coefficient_doubles(&validation->space);
  const so3dfs_options quiet = so3dfsi_without_progress(&relay->inner);
  so3dfsi_zero(validation->whole, (ptrdiff_t)doubles);
  so3dfsi_zero(validation->own_energies, validation->space.bandwidth + 1);
  for (size_t part = 0; part < SO3DFSI_PARTS; part++) {
    const size_t count = so3dfsi_deal_part(validation, part);
    if (count == 0) break;
    so3dfs_status status = so3dfs_evaluate_adjoint(&validation->space, validation->part_weights, count,
                                                   validation->part_rotations, validation->part, &quiet);
    if (status == SO3DFS_OK) status = so3dfsi_relay_reach(relay, (double)(part + 1) / (double)SO3DFSI_PARTS);
    if (status != SO3DFS_OK) return status;
    so3dfsi_add_energies(&validation->space, validation->part, validation->own_energies);
    for (size_t i = 0; i < doubles; i++) validation->whole[i] += validation->part[i];
  }
  return SO3DFS_OK;
}

/* Finds E, S and W. */
static so3dfs_status so3dfsi_validate(so3dfsi_validation *validation, const double *weights,
                                      const so3dfs_options *options) {
  const so3dfsi_symmetry symmetry = so3dfsi_symmetry_of(&validation->space);
  so3dfs_status status = so3dfsi_normalise_weights(weights, validation->count, validation->weights, 1);
  if (status != SO3DFS_OK) return status == SO3DFS_ERROR_WEIGHT_SUM ? SO3DFS_ERROR_TOO_FEW_NODES : status;
  so3dfsi_relay relay;
  so3dfsi_relay_begin(&relay, options);
  so3dfsi_demand_tolerance(&relay.inner, 1e-10); /* X is a small difference */
  const int top = symmetry.bandwidth;
  if (!symmetry.inversion && (so3dfsi_is_free(&symmetry.left, top) || so3dfsi_is_free(&symmetry.right, top)))
    status = so3dfsi_validate_by_rotations(validation, &relay);
  else
    status = so3dfsi_validate_by_parts(validation, &relay);
  if (status != SO3DFS_OK) return status;
  if (1 - validation->own_weight < 2e-6) return SO3DFS_ERROR_TOO_FEW_NODES;
  so3dfsi_zero(validation->energies, top + 1);
  so3dfsi_add_energies(&validation->space, validation->whole, validation->energies);
  return so3dfsi_relay_end(&relay, SO3DFS_OK);
}

typedef struct so3dfsi_score {
  double value, slope; /* the slope is by the breadth, which rises with the halfwidth */
} so3dfsi_score;

static so3dfsi_score so3dfsi_score_at(const so3dfsi_validation *validation, double halfwidth) {
  const double breadth = so3dfsi_poussin_breadth(halfwidth);
  so3dfsi_score score = {0, 0};
  double a = 1, slope_of_a = 0;
  for (int n = 1; n <= validation->space.bandwidth; n++) {
    const double ratio = so3dfsi_poussin_ratio(breadth, n - 1);
    slope_of_a = slope_of_a * ratio - a * 2 * n / pow(1 + (n + 1) * breadth, 2);
    a *= ratio;
    const double energy = validation->energies[n];
    const double crossed = (energy - validation->own_energies[n]) / (1 - validation->own_weight);
    score.value += a * (a * energy - 2 * crossed);
    score.slope += 2 * slope_of_a * (a * energy - crossed);
  }
  return score;
}

/* The halfwidth whose kernel a bandwidth cuts by 1e-3, or just less. */
static double so3dfsi_least_halfwidth(int bandwidth) {
  double low = 1e-3, high = SO3DFSI_PI;
  while (bandwidth > 0 && high > (1 + 1e-6) * low) {
    const double middle = sqrt(low * high);
    if (so3dfsi_truncation(so3dfsi_poussin_breadth(middle), bandwidth) <= 1e-3)
      high = middle;
    else
      low = middle;
  }
  return high;
}

/* The score may have several minima. A scan finds the lowest, and bisection the root of its slope there. */
static double so3dfsi_best_halfwidth(const so3dfsi_validation *validation, double least) {
  const int steps = 256, bisections = 50;
  const double step = pow(SO3DFSI_PI / least, 1.0 / steps);
  double best = least, lowest = INFINITY;
  for (int i = 0; i <= steps; i++) { /* downwards, so that pi wins a tie */
    const double halfwidth = i < steps ? SO3DFSI_PI / pow(step, i) : least;
    const double score = so3dfsi_score_at(validation, halfwidth).value;
    if (score < lowest) best = halfwidth;
    lowest = fmin(lowest, score);
  }
  const double slope = so3dfsi_score_at(validation, best).slope;
  if (slope == 0 || best == (slope > 0 ? least : SO3DFSI_PI)) return best;
  double low = slope > 0 ? best / step : best, high = fmin(low * step, SO3DFSI_PI);
  for (int i = 0; i < bisections; i++) {
    const double middle = (low + high) / 2;
    if (so3dfsi_score_at(validation, middle).slope > 0)
      high = middle;
    else
      low = middle;
  }
  return high;
}

SO3DFS_API so3dfs_status so3dfs_density_halfwidth(const so3dfs_space *space, size_t count,
                                                  const double *rotations, const double *weights,
                                                  double *halfwidth, const so3dfs_options *options) {
  if (!halfwidth || (count > 0 && !rotations)) return SO3DFS_ERROR_NULL_POINTER;
  so3dfs_status status = so3dfsi_check_call(space, options, count);
  if (status == SO3DFS_OK) status = so3dfsi_check_fit_weights(weights, count);
  if (status != SO3DFS_OK) return status;
  if (!so3dfsi_all_finite(rotations, 3 * count)) return SO3DFS_ERROR_NONFINITE_NODE;
  so3dfsi_validation validation;
  memset(&validation, 0, sizeof validation);
  validation.space = so3dfsi_real_and_packed(*space);
  validation.count = count;
  validation.rotations = rotations;
  so3dfsi_arena arena = {NULL, 0};
  so3dfsi_validation_layout(&validation, &arena);
  if (so3dfsi_arena_open(&arena) != SO3DFS_OK) return SO3DFS_ERROR_OUT_OF_MEMORY;
  so3dfsi_validation_layout(&validation, &arena);

  status = so3dfsi_validate(&validation, weights, options);
  if (status == SO3DFS_OK) {
    const double least = so3dfsi_least_halfwidth(space->bandwidth);
    *halfwidth = so3dfsi_best_halfwidth(&validation, least);
    if (*halfwidth <= least) status = SO3DFS_ERROR_HALFWIDTH_BOUND;
  }
  so3dfsi_arena_close(arena);
  return status;
}

/* ==== Textures: a kernel that is nowhere negative =============================================
 * A cut kernel has negative ripples, but a square has none. De la Vallee Poussin's kernel is the square of
 * the one with half its kappa. So that one is cut at N/2, and then squared. The result has the bandwidth N,
 * and tends to the whole kernel as N grows.
 *
 * A kernel is the sum of (2n+1) a_n chi_n, with the characters chi. The product of chi_i and chi_j is the sum
 * of the chi_n from n = |i - j| to i + j. */

/* Fills a_0 to a_N. The scratch has N/2 + 1 doubles. */
static void so3dfsi_square_kernel(double halfwidth, int bandwidth, double *factors, double *scratch) {
  const double breadth = 2 * so3dfsi_poussin_breadth(halfwidth);
  double *const root = scratch;
  double a = 1;
  for (int i = 0; i <= bandwidth / 2; i++) {
    root[i] = (2 * i + 1) * a;
    a *= so3dfsi_poussin_ratio(breadth, i);
  }
  /* Each product adds to a run of degrees. First note where the runs begin and end, and then sum up. */
  memset(factors, 0, ((size_t)(unsigned)bandwidth + 1) * sizeof *factors);
  for (int i = 0; i <= bandwidth / 2; i++)
    for (int j = 0; j <= bandwidth / 2; j++) {
      factors[abs(i - j)] += root[i] * root[j];
      if (i + j < bandwidth) factors[i + j + 1] -= root[i] * root[j];
    }
  const double mean = factors[0];
  double of_the_character = 0;
  for (int n = 0; n <= bandwidth; n++) {
    of_the_character += factors[n];
    factors[n] = of_the_character / (mean * (2 * n + 1));
  }
}

/* ==== Textures: measured figures ==============================================================
 * What diffraction sees of a density is linear in it. A figure's series on the sphere has the coefficients
 *
 *     s_n^k = sum over l of fhat_n^{kl} u_n^l   for even n,   and 0 for odd n,
 *
 * where u is that of the pole figures, averaged over the figure's poles by their shares. An NSOFT on the
 * sphere then takes the series to the figure's directions. */

typedef struct so3dfsi_figure {
  so3dfs_measured_figure given;
  so3dfs_nsoft *plan;
  so3dfsi_complex *harmonics; /* u_n^l, at n^2 + n + l */
  double *series;             /* a full array of the sphere's space */
  double *weights;            /* they sum to 1 */
  double *intensities;        /* over the largest of them, which is `unit`; 0 where the weight is 0 */
  double *values;             /* whatever the plan has just made, or is about to take */
  double unit, scale;         /* one multiple of random is `scale` in these intensities */
} so3dfsi_figure;

typedef struct so3dfsi_figures {
  so3dfs_space space, sphere;
  size_t count;
  so3dfsi_figure *list;
  double *kernel; /* a_n at the even degrees, and 0 at the odd ones */

  /* Scratch, for making any one figure. */
  double *rotations, *shares, *wedge;
  so3dfsi_complex *of_one_pole;
} so3dfsi_figures;

/* Null shares or weights are positive. */
static bool so3dfsi_counts(const double *weights, size_t i) { return !weights || weights[i] > 0; }

static bool so3dfsi_all_directions(const double *directions, size_t count) {
  double rotation[3];
  bool valid = true;
  for (size_t i = 0; i < count && valid; i++) valid = so3dfsi_aim(directions + 3 * i, rotation);
  return valid;
}

static so3dfs_status so3dfsi_check_figure(const so3dfs_measured_figure *figure) {
  if (figure->pole_count == 0 || figure->count == 0) return SO3DFS_ERROR_EMPTY_FIGURE;
  if (!figure->poles || !figure->directions || !figure->intensities) return SO3DFS_ERROR_NULL_POINTER;
  if (figure->pole_count > SO3DFS_MAX_NODES || figure->count > SO3DFS_MAX_NODES)
    return SO3DFS_ERROR_TOO_MANY_NODES;
  if (!so3dfsi_all_directions(figure->poles, figure->pole_count) ||
      !so3dfsi_all_directions(figure->directions, figure->count))
    return SO3DFS_ERROR_DIRECTION;
  so3dfs_status status = so3dfsi_check_fit_weights(figure->shares, figure->pole_count);
  if (status == SO3DFS_OK) status = so3dfsi_check_fit_weights(figure->weights, figure->count);
  if (status != SO3DFS_OK) return status;

  bool has_pole = false, has_intensity = false;
  for (size_t p = 0; p < figure->pole_count; p++) has_pole |= so3dfsi_counts(figure->shares, p);
  for (size_t m = 0; m < figure->count; m++) {
    const double intensity = figure->intensities[m];
    if (!so3dfsi_finite(intensity) || intensity < 0) return SO3DFS_ERROR_INTENSITY;
    has_intensity |= intensity > 0 && so3dfsi_counts(figure->weights, m);
  }
  return has_pole && has_intensity ? SO3DFS_OK : SO3DFS_ERROR_EMPTY_FIGURE;
}

static void so3dfsi_figures_layout(so3dfsi_figures *figures, so3dfsi_arena *arena,
                                   const so3dfs_measured_figure *given) {
  const int top = figures->space.bandwidth;
  uint64_t most_poles = 0, most_directions = 0;
  figures->list = SO3DFSI_TAKE(arena, so3dfsi_figure, figures->count);
  for (size_t i = 0; i < figures->count; i++) {
    so3dfsi_figure figure;
    memset(&figure, 0, sizeof figure);
    figure.given = given[i];
    figure.harmonics = SO3DFSI_TAKE(arena, so3dfsi_complex, (top + 1) * (top + 1));
    figure.series = SO3DFSI_TAKE(arena, double, so3dfs_coefficient_doubles(&figures->sphere));
    figure.weights = SO3DFSI_TAKE(arena, double, given[i].count);
    figure.intensities = SO3DFSI_TAKE(arena, double, given[i].count);
    figure.values = SO3DFSI_TAKE(arena, double, given[i].count);
    if (figures->list) figures->list[i] = figure;
    if (given[i].pole_count > most_poles) most_poles = given[i].pole_count;
    if (given[i].count > most_directions) most_directions = given[i].count;
  }
  figures->kernel = SO3DFSI_TAKE(arena, double, top + 1);
  figures->rotations = SO3DFSI_TAKE(arena, double, 3 * most_directions);
  figures->shares = SO3DFSI_TAKE(arena, double, most_poles);
  figures->wedge = SO3DFSI_TAKE(arena, double, so3dfsi_wedge_doubles(top));
  figures->of_one_pole = SO3DFSI_TAKE(arena, so3dfsi_complex, so3dfsi_orders_to(top));
}

/* The harmonics take the kernel in, so the figures are those of the smoothed series. */
static so3dfs_status so3dfsi_figure_set_poles(const so3dfsi_figures *figures, const so3dfsi_figure *figure) {
  const int top = figures->space.bandwidth;
  const size_t poles = figure->given.pole_count;
  const so3dfs_status status = so3dfsi_normalise_weights(figure->given.shares, poles, figures->shares, 1);
  so3dfsi_complex *const u = figures->of_one_pole + top;
  so3dfsi_clear(figure->harmonics, (size_t)(top + 1) * (size_t)(top + 1));
  for (size_t p = 0; p < poles && status == SO3DFS_OK; p++) {
    double to_pole[3] = {0, 0, 0};
    so3dfsi_aim(figure->given.poles + 3 * p, to_pole);
    for (int n = 0; n <= top; n += 2) {
      so3dfsi_complex *const sum = figure->harmonics + so3dfsi_order_0(n);
      const double factor = figures->shares[p] * figures->kernel[n];
      so3dfsi_direction_harmonics(n, to_pole, n, u, figures->wedge);
      for (int l = -n; l <= n; l++) sum[l] = so3dfsi_add(sum[l], so3dfsi_scale(factor, u[l]));
    }
  }
  return status;
}

/* Leaves the area around each direction in the values: one over the density of the directions there. */
static so3dfs_status so3dfsi_figure_find_areas(const so3dfsi_figures *figures, const so3dfsi_figure *figure) {
  for (size_t m = 0; m < figure->given.count; m++) figure->values[m] = 1;
  so3dfs_status status = so3dfs_nsoft_adjoint(figure->plan, figure->values, figure->series);
  if (status != SO3DFS_OK) return status;
  so3dfsi_scale_degrees(&figures->sphere, figures->kernel, figure->series);
  status = so3dfs_nsoft_forward(figure->plan, figure->series, figure->values);
  /* A direction's own kernel is at least 1 there. Only an order limit can make the sum less. */
  for (size_t m = 0; m < figure->given.count; m++) figure->values[m] = 1 / fmax(figure->values[m], 1);
  return status;
}

/* Its plan must be destroyed, whatever the status. */
static so3dfs_status so3dfsi_figure_open(const so3dfsi_figures *figures, so3dfsi_figure *figure,
                                         const so3dfs_options *options) {
  const so3dfs_measured_figure *const given = &figure->given;
  for (size_t m = 0; m < given->count; m++)
    figure->intensities[m] = so3dfsi_counts(given->weights, m) ? given->intensities[m] : 0;
  figure->unit = so3dfsi_largest(figure->intensities, given->count);
  for (size_t m = 0; m < given->count; m++) figure->intensities[m] /= figure->unit;

  so3dfs_status status = so3dfsi_figure_set_poles(figures, figure);
  if (status == SO3DFS_OK) status = so3dfsi_aim_all(given->count, given->directions, figures->rotations);
  if (status == SO3DFS_OK) status = so3dfs_nsoft_create(&figure->plan, &figures->sphere, options);
  if (status == SO3DFS_OK) status = so3dfs_nsoft_set_nodes(figure->plan, given->count, figures->rotations);
  if (status == SO3DFS_OK && !given->weights) status = so3dfsi_figure_find_areas(figures, figure);
  if (status != SO3DFS_OK) return status;
  return so3dfsi_normalise_weights(given->weights ? given->weights : figure->values, given->count,
                                   figure->weights, 1);
}

/* Where a figure's series has the order 0 of the degree n. */
static so3dfsi_complex *so3dfsi_figure_degree(const so3dfsi_figures *figures, size_t i, int n) {
  return (so3dfsi_complex *)figures->list[i].series + so3dfs_space_index(&figures->sphere, n, 0, 0);
}

/* In the next two, the argument is the figures. Both pass over the orders l that the fold makes zero. */
static void so3dfsi_figures_block(const so3dfsi_blocks *blocks, const void *arguments) {
  const so3dfsi_figures *const figures = (const so3dfsi_figures *)arguments;
  const so3dfsi_block *const f = &blocks->f;
  const int fold = so3dfsi_min(so3dfsi_fold_of(&figures->space.right), f->top_l + 1),
            top_l = f->top_l / fold * fold;
  for (size_t i = 0; i < figures->count; i++) {
    const so3dfsi_complex *const u = figures->list[i].harmonics + so3dfsi_order_0(f->n);
    so3dfsi_complex *const series = so3dfsi_figure_degree(figures, i, f->n);
    for (int k = 0; k <= f->top_k; k++) {
      const so3dfsi_complex *const row = so3dfsi_block_entry(f, k, 0);
      so3dfsi_complex sum = {0, 0};
      for (int l = -top_l; l <= top_l && f->n % 2 == 0; l += fold)
        sum = so3dfsi_add(sum, so3dfsi_mul(row[l], u[l]));
      series[-k] = so3dfsi_scale(so3dfsi_sign(k), so3dfsi_conj(sum));
      series[k] = sum;
    }
  }
}

static void so3dfsi_figures_adjoint_block(const so3dfsi_blocks *blocks, const void *arguments) {
  const so3dfsi_figures *const figures = (const so3dfsi_figures *)arguments;
  const so3dfsi_block *const f = &blocks->result;
  const int fold = so3dfsi_min(so3dfsi_fold_of(&figures->space.right), f->top_l + 1),
            top_l = f->top_l / fold * fold;
  if (f->n % 2) {
    so3dfsi_operand_store_zeros(blocks->output, 0, f->n);
    return;
  }
  so3dfsi_clear(so3dfsi_first_entry(f), (size_t)so3dfsi_block_entries(f));
  for (size_t i = 0; i < figures->count; i++) {
    const so3dfsi_complex *const u = figures->list[i].harmonics + so3dfsi_order_0(f->n);
    const so3dfsi_complex *const series = so3dfsi_figure_degree(figures, i, f->n);
    for (int k = 0; k <= f->top_k; k++) {
      so3dfsi_complex *const row = so3dfsi_block_entry(f, k, 0);
      for (int l = -top_l; l <= top_l; l += fold)
        row[l] = so3dfsi_add(row[l], so3dfsi_mul(series[k], so3dfsi_conj(u[l])));
    }
  }
  so3dfsi_mirror_upper_half(f->centre, so3dfsi_block_entries(f) / 2);
  so3dfsi_store_result(blocks, 0, f);
}

/* From a series to the values of all figures. */
static so3dfs_status so3dfsi_figures_forward(const so3dfsi_figures *figures, const double *fhat,
                                             const so3dfs_options *options) {
  const so3dfsi_operation reduce = {so3dfsi_figures_block, 1, 0, NULL};
  so3dfsi_operand input = so3dfsi_operand_of(&figures->space, fhat);
  so3dfs_status status = so3dfsi_blockwise_run(reduce, figures, &input, options);
  for (size_t i = 0; i < figures->count && status == SO3DFS_OK; i++)
    status = so3dfs_nsoft_forward(figures->list[i].plan, figures->list[i].series, figures->list[i].values);
  return status;
}

static so3dfs_status so3dfsi_figures_adjoint(const so3dfsi_figures *figures, double *fhat,
                                             const so3dfs_options *options) {
  const so3dfsi_operation spread = {so3dfsi_figures_adjoint_block, 0, 1, NULL};
  so3dfsi_operand output = so3dfsi_operand_of(&figures->space, fhat);
  so3dfs_status status = SO3DFS_OK;
  for (size_t i = 0; i < figures->count && status == SO3DFS_OK; i++)
    status = so3dfs_nsoft_adjoint(figures->list[i].plan, figures->list[i].values, figures->list[i].series);
  return status == SO3DFS_OK ? so3dfsi_blockwise_run(spread, figures, &output, options) : status;
}

/* ==== Textures: the density behind measured figures ===========================================
 * The density is a uniform share u, plus a kernel at each node of a Gauss-Legendre grid, with a mass c >= 0.
 * Let P take the masses to their figures, and let T be its adjoint. With the intensities I, their weights w,
 * and the scale s of their figure, the iteration is Richardson's and Lucy's:
 *
 *     s = sum of w I / sum of w (u + P c),           c <- c T(w (I/s - u) / P c) / T(w).
 *
 * It multiplies, so no mass turns negative. The figures do not see the odd degrees, and only that bound holds
 * these in place. It has no grip on a density that stays well above 0, which then gets false peaks, the
 * ghosts. So the ghost correction gives u nearly all of the least I/s.
 *
 * The plain iteration creeps. So while the misfit falls, it has momentum: each factor is also multiplied by
 * the one before, to the power 3/4. */

typedef struct so3dfsi_reconstruction {
  so3dfsi_arena arena;
  so3dfs_reconstruction_options settings;
  so3dfs_options options; /* without progress */
  so3dfsi_figures figures;
  so3dfs_grid *grid;
  size_t nodes;
  double *masses, *coverage, *gains; /* c, T(w) and the other T, at each node */
  double *factors;                   /* by which the last iteration multiplied the masses */
  double *fhat;                      /* of the masses before their kernels, or what a T is made from */
  double *kernel;                    /* a_n at all degrees */
  so3dfs_reconstruction_report report;
} so3dfsi_reconstruction;

static void so3dfsi_reconstruction_layout(so3dfsi_reconstruction *r, const so3dfs_measured_figure *given) {
  so3dfsi_figures_layout(&r->figures, &r->arena, given);
  r->masses = SO3DFSI_TAKE(&r->arena, double, r->nodes);
  r->coverage = SO3DFSI_TAKE(&r->arena, double, r->nodes);
  r->gains = SO3DFSI_TAKE(&r->arena, double, r->nodes);
  r->factors = SO3DFSI_TAKE(&r->arena, double, r->nodes);
  r->fhat = so3dfsi_take_series(&r->arena, &r->figures.space);
  r->kernel = SO3DFSI_TAKE(&r->arena, double, r->figures.space.bandwidth + 1);
}

/* T of the figures' values. */
static so3dfs_status so3dfsi_project_back(const so3dfsi_reconstruction *r, double *at_nodes) {
  const so3dfs_status status = so3dfsi_figures_adjoint(&r->figures, r->fhat, &r->options);
  return status == SO3DFS_OK ? so3dfs_grid_synthesize(r->grid, r->fhat, at_nodes) : status;
}

/* It must be closed, whatever the status. */
static so3dfs_status so3dfsi_reconstruction_open(so3dfsi_reconstruction *r,
                                                 const so3dfs_measured_figure *given) {
  so3dfsi_figures *const figures = &r->figures;
  const int top = figures->space.bandwidth;
  so3dfs_status status = so3dfs_grid_create(&r->grid, &figures->space, SO3DFS_GAUSS_LEGENDRE, &r->options);
  if (status != SO3DFS_OK) return status;
  r->nodes = so3dfs_grid_count(r->grid);
  so3dfsi_reconstruction_layout(r, given);
  if (so3dfsi_arena_open(&r->arena) != SO3DFS_OK) return SO3DFS_ERROR_OUT_OF_MEMORY;
  so3dfsi_reconstruction_layout(r, given);

  so3dfsi_square_kernel(r->settings.halfwidth, top, r->kernel, figures->kernel);
  for (int n = 0; n <= top; n++) figures->kernel[n] = n % 2 ? 0 : r->kernel[n];
  for (size_t i = 0; i < figures->count; i++) {
    so3dfsi_figure *const figure = &figures->list[i];
    status = so3dfsi_figure_open(figures, figure, &r->options);
    if (status != SO3DFS_OK) return status;
    memcpy(figure->values, figure->weights, figure->given.count * sizeof(double));
  }
  for (size_t j = 0; j < r->nodes; j++) r->masses[j] = 1;
  return so3dfsi_project_back(r, r->coverage);
}

static void so3dfsi_reconstruction_close(const so3dfsi_reconstruction *r) {
  for (size_t i = 0; r->figures.list && i < r->figures.count; i++)
    so3dfs_nsoft_destroy(r->figures.list[i].plan);
  so3dfsi_arena_close(r->arena);
  so3dfs_grid_destroy(r->grid);
}

/* The least value that the iteration divides by. The NSOFT's error must stay well below it. */
#define SO3DFSI_FAINTEST 1e-5

/* Gives the masses the mean 1, and leaves their figures in the values. So P c is 1 - u times those. */
static so3dfs_status so3dfsi_predict_figures(const so3dfsi_reconstruction *r) {
  const so3dfs_status status = so3dfs_grid_analyze(r->grid, r->masses, r->fhat);
  if (status != SO3DFS_OK) return status;
  const size_t doubles = so3dfs_coefficient_doubles(&r->figures.space);
  const double mean = r->fhat[0], least_mass = 1e-30; /* from which one can grow back, and never underflows */
  SO3DFS_ASSERT(mean > 0);
  for (size_t i = 0; i < doubles; i++) r->fhat[i] /= mean;
  for (size_t j = 0; j < r->nodes; j++) r->masses[j] = so3dfsi_greater(r->masses[j] / mean, least_mass);
  return so3dfsi_figures_forward(&r->figures, r->fhat, &r->options);
}

/* The density's figure, at one of its directions. */
static double so3dfsi_predicted(const so3dfsi_figure *figure, size_t m, double uniform_share) {
  return uniform_share + (1 - uniform_share) * figure->values[m];
}

/* Sets the scale, and returns the weighted mean of |I/s - the density's figure|. */
static double so3dfsi_figure_fit_scale(so3dfsi_figure *figure, double uniform_share) {
  const size_t count = figure->given.count;
  double mean = 0, misfit = 0;
  for (size_t m = 0; m < count; m++) mean += figure->weights[m] * so3dfsi_predicted(figure, m, uniform_share);
  const double measured = so3dfsi_inner_product(figure->weights, figure->intensities, count);
  figure->scale = fmax(measured, 1e-100) / fmax(mean, SO3DFSI_FAINTEST);
  for (size_t m = 0; m < count; m++)
    misfit += figure->weights[m] *
              fabs(figure->intensities[m] / figure->scale - so3dfsi_predicted(figure, m, uniform_share));
  return misfit;
}

/* The u of the ghost correction. */
static double so3dfsi_uniform_share(const so3dfsi_figures *figures) {
  double least = 1;
  for (size_t i = 0; i < figures->count; i++) {
    const so3dfsi_figure *const figure = &figures->list[i];
    for (size_t m = 0; m < figure->given.count; m++)
      if (figure->weights[m] > 0) least = fmin(least, figure->intensities[m] / figure->scale);
  }
  return 0.99 * least;
}

static so3dfs_status so3dfsi_update_masses(so3dfsi_reconstruction *r, bool has_momentum) {
  const double u = r->settings.no_ghost_correction ? 0 : so3dfsi_uniform_share(&r->figures);
  r->report.uniform_share = u;
  for (size_t i = 0; i < r->figures.count; i++) {
    const so3dfsi_figure *const figure = &r->figures.list[i];
    for (size_t m = 0; m < figure->given.count; m++) {
      const double wanted = (figure->intensities[m] / figure->scale - u) / (1 - u);
      figure->values[m] = figure->weights[m] * wanted / so3dfsi_greater(figure->values[m], SO3DFSI_FAINTEST);
    }
  }
  const so3dfs_status status = so3dfsi_project_back(r, r->gains);
  if (status != SO3DFS_OK) return status;
  /* Where no figure sees a mass, both T are 0, and it stays as it is. */
  for (size_t j = 0; j < r->nodes; j++) {
    const double gain = so3dfsi_greater(r->gains[j], 0) + SO3DFSI_FAINTEST;
    const double coverage = so3dfsi_greater(r->coverage[j], 0) + SO3DFSI_FAINTEST;
    const double root = has_momentum ? sqrt(r->factors[j]) : 1;
    r->factors[j] = root * sqrt(root) * gain / coverage;
    r->masses[j] *= r->factors[j];
  }
  return SO3DFS_OK;
}

/* It ends with the masses' coefficients in fhat, and their figures in the values. The fit has settled once
 * two iterations in a row have changed the misfit by less than a thousandth. */
static so3dfs_status so3dfsi_reconstruction_run(so3dfsi_reconstruction *r, so3dfsi_relay *relay) {
  double before = 0;
  for (int calm = 0;; r->report.iterations++) {
    so3dfs_status status = so3dfsi_predict_figures(r);
    if (status != SO3DFS_OK) return status;
    double misfit = 0;
    for (size_t i = 0; i < r->figures.count; i++)
      misfit += so3dfsi_figure_fit_scale(&r->figures.list[i], r->report.uniform_share);
    calm = fabs(before - misfit) < 1e-3 * misfit ? calm + 1 : 0;
    const bool has_settled = calm == 2 || misfit < SO3DFSI_FAINTEST;
    if (has_settled || r->report.iterations == r->settings.max_iterations) return SO3DFS_OK;
    status = so3dfsi_relay_reach(relay, (double)r->report.iterations / r->settings.max_iterations);
    if (status == SO3DFS_OK) status = so3dfsi_update_masses(r, misfit < before);
    if (status != SO3DFS_OK) return status;
    before = misfit;
  }
}

static so3dfs_figure_report so3dfsi_report_figure(const so3dfsi_figure *figure, double uniform_share) {
  double sum = 0, count = 0;
  for (size_t m = 0; m < figure->given.count; m++) {
    const double measured = figure->intensities[m] / figure->scale;
    if (measured <= 1) continue;
    sum += fabs(measured - so3dfsi_predicted(figure, m, uniform_share)) / measured;
    count++;
  }
  const so3dfs_figure_report report = {figure->scale * figure->unit, sum / fmax(count, 1)};
  return report;
}

/* Puts the kernels on the masses, adds the uniform share, and converts that to the caller's space. */
static so3dfs_status so3dfsi_write_density(const so3dfsi_reconstruction *r, const so3dfs_space *space,
                                           double *fhat) {
  for (int n = 1; n <= space->bandwidth; n++) r->kernel[n] *= 1 - r->report.uniform_share;
  so3dfsi_scale_degrees(&r->figures.space, r->kernel, r->fhat);
  return so3dfsi_convert(&r->figures.space, r->fhat, space, fhat, &r->options);
}

static so3dfs_status so3dfsi_settle_reconstruction(const so3dfs_reconstruction_options *given,
                                                   so3dfs_reconstruction_options *settings) {
  memset(settings, 0, sizeof *settings);
  if (given) *settings = *given;
  if (settings->halfwidth == 0) settings->halfwidth = 5 * SO3DFSI_PI / 180;
  if (settings->max_iterations == 0) settings->max_iterations = 100;
  if (!so3dfsi_is_halfwidth(settings->halfwidth)) return SO3DFS_ERROR_HALFWIDTH;
  return settings->max_iterations < 0 ? SO3DFS_ERROR_ITERATION_LIMIT : SO3DFS_OK;
}

SO3DFS_API so3dfs_status so3dfs_reconstruct_density(const so3dfs_space *space, size_t figure_count,
                                                    const so3dfs_measured_figure *figures,
                                                    const so3dfs_reconstruction_options *reconstruction,
                                                    double *fhat, so3dfs_reconstruction_report *report,
                                                    so3dfs_figure_report *figure_reports,
                                                    const so3dfs_options *options) {
  if (!fhat || (figure_count > 0 && !figures)) return SO3DFS_ERROR_NULL_POINTER;
  so3dfsi_reconstruction r;
  memset(&r, 0, sizeof r);
  so3dfs_status status = so3dfsi_check_call(space, options, figure_count);
  if (status == SO3DFS_OK) status = so3dfsi_settle_reconstruction(reconstruction, &r.settings);
  if (status == SO3DFS_OK && figure_count < 2) status = SO3DFS_ERROR_TOO_FEW_FIGURES;
  for (size_t i = 0; i < figure_count && status == SO3DFS_OK; i++) status = so3dfsi_check_figure(&figures[i]);
  if (status != SO3DFS_OK) return status;

  r.options = so3dfsi_without_progress(options);
  so3dfsi_demand_tolerance(&r.options, SO3DFSI_DEFAULT_TOLERANCE);
  r.figures.count = figure_count;
  r.figures.space = so3dfsi_real_and_packed(*space);
  r.figures.sphere = so3dfsi_sphere_of(&r.figures.space, false);
  r.figures.sphere.packed = false;
  so3dfsi_relay relay;
  so3dfsi_relay_begin(&relay, options);
  status = so3dfsi_reconstruction_open(&r, figures);
  if (status == SO3DFS_OK) status = so3dfsi_reconstruction_run(&r, &relay);
  status = so3dfsi_relay_end(&relay, status);
  if (status == SO3DFS_OK) status = so3dfsi_write_density(&r, space, fhat);
  if (status == SO3DFS_OK && report) *report = r.report;
  for (size_t i = 0; i < figure_count && status == SO3DFS_OK && figure_reports; i++)
    figure_reports[i] = so3dfsi_report_figure(&r.figures.list[i], r.report.uniform_share);
  so3dfsi_reconstruction_close(&r);
  return status;
}

/* ==== Textures: representative rotations ======================================================
 * With mu for the distribution of M rotations, they descend on their discrepancy from f:
 *
 *     J = sum over n >= 1 of w_n |muhat_n - fhat_n|^2 / 2,        w_n = 1 / (1 + n(n+1)).
 *
 * The degrees up to 8 decide all mean tensors, so their w_n is 20 times as great.
 *
 * The gradient of J by one rotation is 1/M times that of the potential there. The potential is the function
 * with the coefficients w_n (muhat_n - fhat_n). A step is a hop for each rotation, in its body frame.
 *
 * The steps are those of limited-memory BFGS. It learns the curvature of J from the last few lessons: a
 * lesson is a step, with the change of the gradient that it made. */

enum { SO3DFSI_LESSONS = 8 };

typedef struct so3dfsi_lesson {
  double *step, *change;
  double curvature; /* their inner product, which is positive */
} so3dfsi_lesson;

/* The rotations, with J and its gradient there. */
typedef struct so3dfsi_stance {
  double *rotations, *gradient;
  double discrepancy;
} so3dfsi_stance;

typedef struct so3dfsi_descent {
  so3dfs_space space;
  so3dfs_options options; /* without progress */
  size_t count, unknowns; /* M, and 3 M */
  double *target, *potential, *factors;
  double *values, *step;
  so3dfsi_stance now, trial;
  so3dfsi_lesson lessons[SO3DFSI_LESSONS]; /* the newest first */
  int lesson_count;
} so3dfsi_descent;

static void so3dfsi_descent_layout(so3dfsi_descent *descent, so3dfsi_arena *arena) {
  const uint64_t unknowns = 3 * (uint64_t)descent->count;
  descent->unknowns = (size_t)unknowns;
  descent->target = so3dfsi_take_series(arena, &descent->space);
  descent->potential = so3dfsi_take_series(arena, &descent->space);
  descent->factors = SO3DFSI_TAKE(arena, double, descent->space.bandwidth + 1);
  descent->values = SO3DFSI_TAKE(arena, double, descent->count);
  descent->step = SO3DFSI_TAKE(arena, double, unknowns);
  descent->now.rotations = SO3DFSI_TAKE(arena, double, unknowns);
  descent->now.gradient = SO3DFSI_TAKE(arena, double, unknowns);
  descent->trial.rotations = SO3DFSI_TAKE(arena, double, unknowns);
  descent->trial.gradient = SO3DFSI_TAKE(arena, double, unknowns);
  for (int i = 0; i < SO3DFSI_LESSONS; i++) {
    descent->lessons[i].step = SO3DFSI_TAKE(arena, double, unknowns);
    descent->lessons[i].change = SO3DFSI_TAKE(arena, double, unknowns);
  }
}

/* Finds J and its gradient. The factors are the roots of the w_n. */
static so3dfs_status so3dfsi_weigh_stance(const so3dfsi_descent *descent, so3dfsi_stance *stance) {
  const so3dfs_space *const space = &descent->space;
  const size_t doubles = so3dfs_coefficient_doubles(space);
  double *const potential = descent->potential;
  for (size_t m = 0; m < descent->count; m++) descent->values[m] = 1 / (double)descent->count;
  so3dfs_status status = so3dfs_evaluate_adjoint(space, descent->values, descent->count, stance->rotations,
                                                 potential, &descent->options);
  if (status != SO3DFS_OK) return status;
  for (size_t i = 0; i < doubles; i++) potential[i] -= descent->target[i];
  so3dfsi_scale_degrees(space, descent->factors, potential);
  stance->discrepancy = so3dfsi_inner_product(potential, potential, doubles) / 2;
  so3dfsi_scale_degrees(space, descent->factors, potential);

  so3dfs_interpolator *interpolator = NULL;
  status = so3dfs_interpolator_create(&interpolator, space, potential, &descent->options);
  if (status == SO3DFS_OK)
    status = so3dfs_interpolate(interpolator, descent->count, stance->rotations, descent->values,
                                stance->gradient);
  so3dfs_interpolator_destroy(interpolator);
  for (size_t i = 0; i < descent->unknowns && status == SO3DFS_OK; i++)
    stance->gradient[i] /= (double)descent->count;
  return status;
}

static void so3dfsi_add_multiple(double *sum, double factor, const double *x, size_t count) {
  for (size_t i = 0; i < count; i++) sum[i] += factor * x[i];
}

/* Nocedal's two loops. Without a lesson, the step runs down the gradient, and its longest hop is 1 / N. */
static void so3dfsi_choose_step(const so3dfsi_descent *descent) {
  const size_t unknowns = descent->unknowns;
  const so3dfsi_lesson *const lessons = descent->lessons;
  double *const step = descent->step;
  const int count = descent->lesson_count;
  double parts[SO3DFSI_LESSONS] = {0};
  for (size_t i = 0; i < unknowns; i++) step[i] = -descent->now.gradient[i];
  for (int i = 0; i < count; i++) {
    parts[i] = so3dfsi_inner_product(lessons[i].step, step, unknowns) / lessons[i].curvature;
    so3dfsi_add_multiple(step, -parts[i], lessons[i].change, unknowns);
  }
  const double length =
      count > 0 ? lessons[0].curvature / so3dfsi_inner_product(lessons[0].change, lessons[0].change, unknowns)
                : 1 / (descent->space.bandwidth * so3dfsi_largest(step, unknowns));
  for (size_t i = 0; i < unknowns; i++) step[i] *= length;
  for (int i = count - 1; i >= 0; i--) {
    const double part = so3dfsi_inner_product(lessons[i].change, step, unknowns) / lessons[i].curvature;
    so3dfsi_add_multiple(step, parts[i] - part, lessons[i].step, unknowns);
  }
}

/* Moves to the trial. The step becomes a lesson if J curves upwards along it; otherwise all are forgotten. */
static void so3dfsi_accept_trial(so3dfsi_descent *descent) {
  const so3dfsi_stance before = descent->now;
  descent->now = descent->trial;
  descent->trial = before;

  so3dfsi_lesson lesson = descent->lessons[SO3DFSI_LESSONS - 1]; /* the oldest gives up its arrays */
  memcpy(lesson.step, descent->step, descent->unknowns * sizeof(double));
  for (size_t i = 0; i < descent->unknowns; i++)
    lesson.change[i] = descent->now.gradient[i] - before.gradient[i];
  lesson.curvature = so3dfsi_inner_product(lesson.step, lesson.change, descent->unknowns);
  memmove(descent->lessons + 1, descent->lessons, (SO3DFSI_LESSONS - 1) * sizeof lesson);
  descent->lessons[0] = lesson;
  descent->lesson_count = lesson.curvature > 0 ? so3dfsi_min(descent->lesson_count + 1, SO3DFSI_LESSONS) : 0;
}

/* A trial that does not lower J is made again with a shorter step. The descent ends when a step promises to
 * lower J by less than 1e-5 of it, or when the error of the transforms would hide that. */
static so3dfs_status so3dfsi_descend(so3dfsi_descent *descent, so3dfsi_relay *relay) {
  const int most_trials = 100;
  const double from = relay->to, error = descent->options.tolerance;
  so3dfs_status status = so3dfsi_weigh_stance(descent, &descent->now);
  bool has_moved = true;
  for (int trial = 1; trial <= most_trials && status == SO3DFS_OK; trial++) {
    if (!(so3dfsi_largest(descent->now.gradient, descent->unknowns) > 1e-100)) break; /* J is constant */
    if (has_moved) so3dfsi_choose_step(descent);
    const double promise = -so3dfsi_inner_product(descent->step, descent->now.gradient, descent->unknowns);
    if (promise < 1e-5 * descent->now.discrepancy + error * error) break;
    for (size_t i = 0; i < descent->unknowns; i += 3) {
      const so3dfsi_quaternion q = so3dfsi_from_angles(descent->now.rotations + i, false);
      so3dfsi_to_angles(so3dfsi_hop_from(q, descent->step + i, 1), false, descent->trial.rotations + i);
    }
    status = so3dfsi_weigh_stance(descent, &descent->trial);
    if (status != SO3DFS_OK) break;
    has_moved = descent->trial.discrepancy < descent->now.discrepancy;
    if (has_moved) so3dfsi_accept_trial(descent);
    for (size_t i = 0; i < descent->unknowns && !has_moved; i++) descent->step[i] /= 4;
    status = so3dfsi_relay_reach(relay, from + (1 - from) * trial / most_trials);
  }
  return status;
}

/* Makes f over its mean the target, and fills the factors. */
static so3dfs_status so3dfsi_descent_aim(const so3dfsi_descent *descent, const so3dfs_space *space,
                                         const double *fhat) {
  const so3dfs_status status =
      so3dfsi_convert(space, fhat, &descent->space, descent->target, &descent->options);
  if (status != SO3DFS_OK) return status;
  const size_t doubles = so3dfs_coefficient_doubles(&descent->space);
  const double mean = descent->target[0];
  for (size_t i = 0; i < doubles; i++) descent->target[i] /= mean;
  descent->factors[0] = 0;
  for (int n = 1; n <= space->bandwidth; n++)
    descent->factors[n] = sqrt((n <= SO3DFSI_MAX_RANK ? 20.0 : 1.0) / (1 + n * (n + 1)));
  return SO3DFS_OK;
}

SO3DFS_API so3dfs_status so3dfs_representative_rotations(const so3dfs_space *space, const double *fhat,
                                                         uint64_t seed, size_t count, double *rotations,
                                                         const so3dfs_options *options) {
  if (!fhat || (count > 0 && !rotations)) return SO3DFS_ERROR_NULL_POINTER;
  so3dfs_status status = so3dfsi_check_call(space, options, count);
  if (status != SO3DFS_OK) return status;
  so3dfsi_descent descent;
  memset(&descent, 0, sizeof descent);
  descent.space = so3dfsi_real_and_packed(*space);
  descent.count = count;
  descent.options = so3dfsi_without_progress(options);
  so3dfsi_demand_tolerance(&descent.options, 1e-5);
  so3dfsi_arena arena = {NULL, 0};
  so3dfsi_descent_layout(&descent, &arena);
  if (so3dfsi_arena_open(&arena) != SO3DFS_OK) return SO3DFS_ERROR_OUT_OF_MEMORY;
  so3dfsi_descent_layout(&descent, &arena);

  so3dfsi_relay relay;
  so3dfsi_relay_begin(&relay, options);
  status = so3dfs_random_rotations(space, fhat, seed, count, descent.now.rotations,
                                   so3dfsi_relay_to(&relay, 0.05));
  if (status == SO3DFS_OK) status = so3dfsi_descent_aim(&descent, space, fhat);
  if (status == SO3DFS_OK && count > 0 && space->bandwidth > 0) status = so3dfsi_descend(&descent, &relay);
  status = so3dfsi_relay_end(&relay, status);
  if (status == SO3DFS_OK && count > 0)
    memcpy(rotations, descent.now.rotations, descent.unknowns * sizeof *rotations);
  so3dfsi_arena_close(arena);
  return status;
}

#if defined(__clang__)
#pragma clang diagnostic pop
#endif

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
