#include "reference.h"

#include "harness.h"
#include "matrix.h"

#include <math.h>
#include <stdlib.h>

#define DEGREES (SO3DFS_MAX_BANDWIDTH + 1)

/* ---- Complex numbers, without _Complex, which some C compilers lack ---- */

typedef struct wide {
  long double re, im;
} wide;

static wide load(const double *array, size_t i) { return (wide){array[2 * i], array[2 * i + 1]}; }

static void store(double *array, size_t i, wide z) {
  array[2 * i] = (double)z.re;
  array[2 * i + 1] = (double)z.im;
}

static wide conjugate(wide z) { return (wide){z.re, -z.im}; }
static wide cis(long double angle) { return (wide){cosl(angle), sinl(angle)}; }
static wide times(wide a, wide b) { return (wide){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re}; }
static wide add_scaled(wide sum, long double x, wide z) {
  return (wide){sum.re + x * z.re, sum.im + x * z.im};
}

/* z^n for |z| = 1. Unlike cis(n * angle), it stays right for angles of any size. */
static wide unit_power(wide z, int n) {
  wide result = {1, 0};
  if (n < 0) z = conjugate(z);
  for (n = abs(n); n; n /= 2, z = times(z, z))
    if (n % 2) result = times(result, z);
  return result;
}

/* Many times faster than powl. */
static long double real_power(long double x, int n) {
  long double result = 1;
  for (; n; n /= 2) {
    if (n % 2) result *= x;
    x *= x;
  }
  return result;
}

static int parity_sign(int n) { return n % 2 ? -1 : 1; }
static int first_degree(int k, int l) { return abs(k) > abs(l) ? abs(k) : abs(l); }

/* ---- Wigner-d ---- */

/* For fixed orders, e_n = sqrt(2n+1) d_n^{kl}(beta) obeys
 *     e_first = start cos^|k+l|(beta/2) sin^|k-l|(beta/2)
 *     e_{n+1} = (slope_n cos(beta) - shift_n) e_n - back_n e_{n-1} */
typedef struct recurrence {
  int k, l, first, last;
  long double start, slope[DEGREES], shift[DEGREES], back[DEGREES];
} recurrence;

static long double q(int n, int k, int l) { return sqrtl((long double)(n * n - k * k) * (n * n - l * l)); }

static void recurrence_init(recurrence *r, int last, int k, int l) {
  r->k = k;
  r->l = l;
  r->first = first_degree(k, l);
  r->last = last;
  long double binomial = 1;
  for (int i = 1; i <= abs(k - l); i++) binomial = binomial * (abs(k + l) + i) / i;
  r->start = (k > l ? parity_sign(k - l) : 1) * sqrtl((2 * r->first + 1) * binomial);
  for (int n = r->first; n < last; n++) {
    const long double scale = sqrtl((2.0L * n + 1) * (2 * n + 3)) / q(n + 1, k, l);
    r->slope[n] = scale * (n + 1);
    r->shift[n] = n ? scale * k * l / n : 0;
    r->back[n] = n ? scale * (n + 1) * q(n, k, l) / (n * sqrtl(4.0L * n * n - 1)) : 0;
  }
}

/* Fills e[first..last], given exp(i beta / 2). */
static void recurrence_run(const recurrence *r, wide half, long double *e) {
  const long double x = (half.re - half.im) * (half.re + half.im);
  long double previous = 0;
  long double current =
      r->start * real_power(half.re, abs(r->k + r->l)) * real_power(half.im, abs(r->k - r->l));
  for (int n = r->first; n < r->last; n++) {
    const long double next = (r->slope[n] * x - r->shift[n]) * current - r->back[n] * previous;
    e[n] = previous = current;
    current = next;
  }
  e[r->last] = current;
}

long double reference_d(int n, int k, int l, long double beta) {
  recurrence r;
  long double e[DEGREES];
  recurrence_init(&r, n, k, l);
  recurrence_run(&r, cis(beta / 2), e);
  return e[n] / sqrtl(2 * n + 1);
}

/* ---- Columns ---- */

/* A column is the coefficients of all degrees for one pair of orders. Returns whether any is not 0. */
static bool load_column(const double *fhat, int bandwidth, int k, int l, wide *column) {
  bool any = false;
  for (int n = first_degree(k, l); n <= bandwidth; n++) {
    column[n] = load(fhat, so3dfs_index(n, k, l));
    any = any || column[n].re != 0 || column[n].im != 0;
  }
  return any;
}

static void store_column(double *fhat, int bandwidth, int k, int l, const wide *column) {
  for (int n = first_degree(k, l); n <= bandwidth; n++) store(fhat, so3dfs_index(n, k, l), column[n]);
}

static wide column_sum(const wide *column, const long double *weights, int first, int last) {
  wide sum = {0, 0};
  for (int n = first; n <= last; n++) sum = add_scaled(sum, weights[n], column[n]);
  return sum;
}

static void column_add(wide *column, const long double *weights, int first, int last, wide z) {
  for (int n = first; n <= last; n++) column[n] = add_scaled(column[n], weights[n], z);
}

static void column_clear(wide *column, int last) {
  for (int n = 0; n <= last; n++) column[n] = (wide){0, 0};
}

/* ---- Sums over nodes ---- */

typedef struct node {
  wide alpha, half_beta, gamma; /* exp(i angle) */
  wide value;
} node;

static node node_at(long double alpha, long double beta, long double gamma) {
  return (node){cis(alpha), cis(beta / 2), cis(gamma), {0, 0}};
}

static node *make_nodes(size_t count, const double *rotations) {
  node *nodes = new_bytes(count * sizeof *nodes);
  for (size_t m = 0; m < count; m++)
    nodes[m] = node_at(rotations[3 * m], rotations[3 * m + 1], rotations[3 * m + 2]);
  return nodes;
}

/* exp(i (k alpha + l gamma)) */
static wide phase(const node *at, int k, int l) {
  return times(unit_power(at->alpha, k), unit_power(at->gamma, l));
}

/* The sum of value conj D over the nodes. */
static double *adjoint_sum(const so3dfs_space *space, const node *nodes, size_t count) {
  const int N = space->bandwidth;
  double *fhat = new_doubles(so3dfs_coefficient_doubles(space));
  recurrence r;
  long double e[DEGREES];
  wide column[DEGREES];
  for (int k = -N; k <= N; k++)
    for (int l = -N; l <= N; l++) {
      column_clear(column, N);
      recurrence_init(&r, N, k, l);
      for (const node *at = nodes; at < nodes + count; at++) {
        recurrence_run(&r, at->half_beta, e);
        column_add(column, e, r.first, N, times(phase(at, k, l), at->value));
      }
      store_column(fhat, N, k, l, column);
    }
  return fhat;
}

/* ---- Spaces ---- */

size_t value_doubles(const so3dfs_space *space, size_t count) { return space->real ? count : 2 * count; }

bool is_trivial(so3dfs_group group) { return group.kind == SO3DFS_CYCLIC && group.fold <= 1; }

/* The mean of conj D over a group. All folds above N give the same: they keep only the order 0. */
static double *group_mean(const so3dfs_space *space, so3dfs_group group) {
  if (group.fold > space->bandwidth) group.fold = space->bandwidth + 1;
  const matrix_set set = elements_of(group);
  node *nodes = new_bytes((size_t)set.count * sizeof *nodes);
  for (int m = 0; m < set.count; m++) {
    long double angles[3];
    wide_angles_of(set.elements[m], angles);
    nodes[m] = node_at(angles[0], angles[1], angles[2]);
    nodes[m].value.re = 1.0L / set.count;
  }
  return adjoint_sum(space, nodes, (size_t)set.count);
}

/* The mean of f(s R) or of f(R s) over a group: each degree times the mean of conj U on that side.
 * Most entries of that mean are rounding alone, and to skip them saves most of the time. */
static double *averaged(const so3dfs_space *space, const double *fhat, bool left) {
  const double *mean = group_mean(space, left ? space->left : space->right);
  double *result = new_doubles(so3dfs_coefficient_doubles(space));
  wide sums[2 * DEGREES];
  for (int n = 0; n <= space->bandwidth; n++) {
    const size_t side = 2 * (size_t)n + 1, first = so3dfs_index(n, -n, -n);
    const size_t across = left ? side : 1, along = left ? 1 : side;
    const long double scale = 1 / sqrtl(2 * n + 1);
    for (size_t to = 0; to < side; to++) {
      column_clear(sums, 2 * n);
      for (size_t from = 0; from < side; from++) {
        const wide u = load(mean, first + to * across + from * along);
        if (fabsl(u.re) + fabsl(u.im) < 1e-17L) continue;
        for (size_t i = 0; i < side; i++)
          sums[i] = add_scaled(sums[i], scale, times(u, load(fhat, first + from * across + i * along)));
      }
      for (size_t i = 0; i < side; i++) store(result, first + to * across + i * along, sums[i]);
    }
  }
  return result;
}

/* The mean of f(R) and either f(R^-1) or conj f(R). */
static double *mirrored(const so3dfs_space *space, const double *fhat, bool inversion) {
  double *result = new_doubles(so3dfs_coefficient_doubles(space));
  for (int n = 0; n <= space->bandwidth; n++)
    for (int k = -n; k <= n; k++)
      for (int l = -n; l <= n; l++) {
        const size_t i = so3dfs_index(n, k, l);
        const wide mirror =
            inversion ? load(fhat, so3dfs_index(n, -l, -k)) : conjugate(load(fhat, so3dfs_index(n, -k, -l)));
        const wide sum = add_scaled(load(fhat, i), parity_sign(k + l), mirror);
        store(result, i, (wide){sum.re / 2, sum.im / 2});
      }
  return result;
}

double *reference_project(const so3dfs_space *space, const double *fhat) {
  double *projected = new_copy(fhat, so3dfs_coefficient_doubles(space));
  if (space->real) projected = mirrored(space, projected, false);
  if (space->inversion) projected = mirrored(space, projected, true);
  if (!is_trivial(space->left)) projected = averaged(space, projected, true);
  if (!is_trivial(space->right)) projected = averaged(space, projected, false);
  return projected;
}

/* ---- The NSOFT ---- */

double *reference_evaluate(const so3dfs_space *space, const double *fhat, size_t count,
                           const double *rotations) {
  const int N = space->bandwidth;
  const double *projected = reference_project(space, fhat);
  node *nodes = make_nodes(count, rotations);
  recurrence r;
  long double e[DEGREES];
  wide column[DEGREES];
  for (int k = -N; k <= N; k++)
    for (int l = -N; l <= N; l++) {
      if (!load_column(projected, N, k, l, column)) continue;
      recurrence_init(&r, N, k, l);
      for (node *at = nodes; at < nodes + count; at++) {
        recurrence_run(&r, at->half_beta, e);
        at->value = add_scaled(at->value, 1, times(phase(at, -k, -l), column_sum(column, e, r.first, N)));
      }
    }
  double *values = new_doubles(value_doubles(space, count));
  for (size_t m = 0; m < count; m++)
    if (space->real)
      values[m] = (double)nodes[m].value.re;
    else
      store(values, m, nodes[m].value);
  return values;
}

double *reference_evaluate_adjoint(const so3dfs_space *space, const double *values, size_t count,
                                   const double *rotations) {
  node *nodes = make_nodes(count, rotations);
  for (size_t m = 0; m < count; m++) nodes[m].value = space->real ? (wide){values[m], 0} : load(values, m);
  return reference_project(space, adjoint_sum(space, nodes, count));
}

/* ---- The Wigner transform ---- */

static const wide imaginary_unit = {0, 1};

static size_t delta_index(int N, int j, int k) {
  return ((size_t)(j + N) * (size_t)(2 * N + 1) + (size_t)(k + N)) * (size_t)(N + 1);
}

/* (2n+1)^(1/4) d_n^{jk}(pi/2) at delta_index(N, j, k) + n, so that a product of two has W's weight. */
static long double *make_deltas(int N) {
  long double *deltas = new_bytes(delta_index(N, N + 1, -N) * sizeof *deltas);
  recurrence r;
  for (int j = -N; j <= N; j++)
    for (int k = -N; k <= N; k++) {
      long double *e = deltas + delta_index(N, j, k);
      recurrence_init(&r, N, j, k);
      recurrence_run(&r, (wide){sqrtl(0.5L), sqrtl(0.5L)}, e);
      for (int n = r.first; n <= N; n++) e[n] /= sqrtl(sqrtl(2 * n + 1));
    }
  return deltas;
}

/* Fills weights[n] = sqrt(2n+1) Delta_n^{jk} Delta_n^{jl}, and returns the first n that has one. */
static int wigner_weights(const long double *deltas, int N, int k, int j, int l, long double *weights) {
  const long double *left = deltas + delta_index(N, j, k), *right = deltas + delta_index(N, j, l);
  const int first = first_degree(j, first_degree(k, l));
  for (int n = first; n <= N; n++) weights[n] = left[n] * right[n];
  return first;
}

double *reference_wigner_forward(const so3dfs_space *space, const double *fhat) {
  const int N = space->bandwidth;
  const long double *deltas = make_deltas(N);
  const double *projected = reference_project(space, fhat);
  double *ghat = new_doubles(so3dfs_cube_doubles(space));
  long double weights[DEGREES];
  wide column[DEGREES];
  for (int k = -N; k <= N; k++)
    for (int l = -N; l <= N; l++) {
      const wide factor = unit_power(imaginary_unit, k - l);
      load_column(projected, N, -k, -l, column);
      for (int j = -N; j <= N; j++) {
        const int first = wigner_weights(deltas, N, k, j, l, weights);
        store(ghat, so3dfs_cube_index(N, k, j, l), times(factor, column_sum(column, weights, first, N)));
      }
    }
  return ghat;
}

double *reference_wigner_adjoint(const so3dfs_space *space, const double *ghat) {
  const int N = space->bandwidth;
  const long double *deltas = make_deltas(N);
  double *fhat = new_doubles(so3dfs_coefficient_doubles(space));
  long double weights[DEGREES];
  wide column[DEGREES];
  for (int k = -N; k <= N; k++)
    for (int l = -N; l <= N; l++) {
      const wide factor = unit_power(imaginary_unit, l - k);
      column_clear(column, N);
      for (int j = -N; j <= N; j++) {
        const int first = wigner_weights(deltas, N, k, j, l, weights);
        column_add(column, weights, first, N, times(factor, load(ghat, so3dfs_cube_index(N, k, j, l))));
      }
      store_column(fhat, N, -k, -l, column);
    }
  return reference_project(space, fhat);
}

double *reference_fourier_series(int bandwidth, const double *ghat, const double rotation[3]) {
  const node *at = make_nodes(1, rotation);
  wide sum = {0, 0};
  for (int k = -bandwidth; k <= bandwidth; k++)
    for (int j = -bandwidth; j <= bandwidth; j++)
      for (int l = -bandwidth; l <= bandwidth; l++) {
        const wide wave = times(phase(at, k, l), unit_power(at->half_beta, 2 * j));
        sum = add_scaled(sum, 1, times(wave, load(ghat, so3dfs_cube_index(bandwidth, k, j, l))));
      }
  double *value = new_doubles(2);
  store(value, 0, sum);
  return value;
}
