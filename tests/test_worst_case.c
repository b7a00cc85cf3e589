/* A search for the coefficients that an NSOFT or an interpolator gets most wrong.
 *
 * The errors of different (k, l) are orthogonal, so the worst function lies in one column. There the mean
 * square of the error is a quadratic form in the coefficients of the degrees, and its largest eigenvalue is
 * the worst case. WORST_CASE_BANDWIDTH=32 in the environment searches longer: at that bandwidth, in more
 * columns. */
#include "subjects.h"
#include "support/limits.h"
#include "support/problem.h"
#include "support/readings.h"
#include "support/reference.h"

#include <math.h>
#include <stdlib.h>

enum { USUAL_BANDWIDTH = 12, NODES_PER_DEGREE = 400, MOST_DEGREES = 65, POWER_STEPS = 100 };

/* A plan widens its windows for free where its nodes are few and cheap, as they are on the sphere. There the
 * search repeats them, so that it meets the narrowest windows too. */
enum { COPIES_ON_THE_SPHERE = 16 };

typedef struct search {
  so3dfs_space space;
  size_t count, copies;
  double *rotations; /* all `count` of them, and then again for each further copy */
  double *roots;     /* of the nodes' weights in the Haar measure */
} search;

/* Equal steps in beta, as the worst functions live at the poles; in alpha and gamma, steps of irrational
 * shares of a turn, which fill the cells of any grid evenly. */
static search make_search(so3dfs_space space) {
  const size_t count = NODES_PER_DEGREE * (size_t)space.bandwidth;
  const size_t copies = space.left_orders == 1 || space.right_orders == 1 ? COPIES_ON_THE_SPHERE : 1;
  const search s = {space, count, copies, new_doubles(3 * count * copies), new_doubles(count)};
  for (size_t m = 0; m < count; m++) {
    const double beta = PI * ((double)m + 0.5) / (double)count;
    s.rotations[3 * m] = 2 * PI * fmod(0.7548776662466927 * (double)m, 1);
    s.rotations[3 * m + 1] = beta;
    s.rotations[3 * m + 2] = 2 * PI * fmod(0.5698402909980532 * (double)m, 1);
    s.roots[m] = sqrt(sin(beta) * PI / 2 / (double)count);
  }
  for (size_t d = 3 * count; d < 3 * count * copies; d++) s.rotations[d] = s.rotations[d - 3 * count];
  return s;
}

/* A column, and the values of its basis functions at the nodes. */
typedef struct column {
  int k, l, first, degrees;
  double *exact[MOST_DEGREES];
} column;

/* D_n^{kl} at each node: 0 if an order exceeds the degree. */
static double *basis_values(const search *s, int n, int k, int l) {
  double *values = new_zeros(2 * s->count);
  for (size_t m = 0; m < s->count && abs(l) <= n; m++) {
    const double *r = s->rotations + 3 * m;
    const long double size = sqrtl(2 * n + 1) * reference_d(n, k, l, r[1]),
                      phase = (long double)k * r[0] + (long double)l * r[2];
    values[2 * m] = (double)(size * cosl(phase));
    values[2 * m + 1] = (double)(-size * sinl(phase));
  }
  return values;
}

static column make_column(const search *s, int k, int l) {
  column c = {k, l, abs(k) > abs(l) ? abs(k) : abs(l), 0, {NULL}};
  for (int n = c.first; n <= s->space.bandwidth; n++) c.exact[c.degrees++] = basis_values(s, n, k, l);
  return c;
}

/* The form for the real parts of the coefficients, and then the imaginary ones. */
typedef struct form {
  int size;
  double entries[2 * MOST_DEGREES][2 * MOST_DEGREES];
} form;

/* errors[i] are those of degree i of the column, times the roots of the weights. */
static void fill_form(form *f, double *const *errors, int degrees, size_t count) {
  f->size = 2 * degrees;
  for (int i = 0; i < degrees; i++)
    for (int j = 0; j < degrees; j++) {
      const double *a = errors[i], *b = errors[j];
      f->entries[i][j] = f->entries[degrees + i][degrees + j] = dot(a, b, 2 * count);
      double im = 0;
      for (size_t m = 0; m < 2 * count; m += 2) im += a[m] * b[m + 1] - a[m + 1] * b[m];
      f->entries[degrees + i][j] = im;
      f->entries[i][degrees + j] = -im;
    }
}

static double largest_eigenvalue(const form *f) {
  double x[2 * MOST_DEGREES], y[2 * MOST_DEGREES], length = 0;
  for (int i = 0; i < f->size; i++) x[i] = 1.0 / (i + 1);
  for (int step = 0; step < POWER_STEPS; step++) {
    for (int i = 0; i < f->size; i++) y[i] = dot(f->entries[i], x, (size_t)f->size);
    length = norm(y, (size_t)f->size);
    for (int i = 0; i < f->size; i++) x[i] = y[i] / length;
  }
  return length;
}

/* `errors` is room for the values of each degree. */
static double worst_error(so3dfs_nsoft *plan, const search *s, const column *c, double *fhat,
                          double *const *errors) {
  static form f;
  for (int i = 0; i < c->degrees; i++) {
    double *coefficient = fhat + 2 * place_in_space(&s->space, c->first + i, c->k, c->l);
    *coefficient = 1;
    assert_ok(so3dfs_nsoft_forward(plan, fhat, errors[i]));
    *coefficient = 0;
    for (size_t d = 0; d < 2 * s->count; d++)
      errors[i][d] = (errors[i][d] - c->exact[i][d]) * s->roots[d / 2];
  }
  fill_form(&f, errors, c->degrees, s->count);
  return sqrt(largest_eigenvalue(&f));
}

/* Functions can be tall at a pole if k = l or k = -l, and have their top frequencies where the orders are
 * large. */
static int list_columns(const search *s, bool thorough, column *columns) {
  const int N = s->space.bandwidth, K = top_left_order(&s->space, N), L = top_right_order(&s->space, N);
  const int top = K > L ? K : L;
  int count = 0;
  for (int m = top; m > 0; m -= thorough ? 1 + N / 16 : 1 + 2 * (top - m))
    columns[count++] = make_column(s, m < K ? m : K, (m % 3 ? 1 : -1) * (m < L ? m : L));
  columns[count++] = make_column(s, K, 0);
  if (K != L) columns[count++] = make_column(s, K < L ? K : L, K < L ? K : L);
  columns[count++] = make_column(s, 0, 0);
  return count;
}

static int search_bandwidth(int usual) {
  const char *longer = getenv("WORST_CASE_BANDWIDTH");
  const int N = longer ? (int)strtol(longer, NULL, 10) : usual;
  ck_assert(N >= 1 && N < MOST_DEGREES);
  return N;
}

/* From step 0 to 9. They are no round numbers, so that some plans only just keep to them. */
static double tolerance_number(int step) { return fmax(0.1 * pow(10, -step * 4.0 / 3), TIGHTEST_TOLERANCE); }

/* Returns the greatest share of its tolerance that an error had. */
static double search_plans(int left_orders, int right_orders, so3dfs_window window, double oversampling) {
  const int N = search_bandwidth(USUAL_BANDWIDTH);
  const search s = make_search((so3dfs_space){N, .left_orders = left_orders, .right_orders = right_orders});
  column columns[MOST_DEGREES];
  const int count = list_columns(&s, N != USUAL_BANDWIDTH, columns);
  double *fhat = new_zeros(so3dfs_coefficient_doubles(&s.space)), *errors[MOST_DEGREES] = {NULL}, nearest = 0;
  for (int n = 0; n <= N; n++) errors[n] = new_doubles(2 * s.count * s.copies);
  for (int step = 0; step <= 9; step++) {
    const so3dfs_options options = {
        .tolerance = tolerance_number(step), .window = window, .oversampling = oversampling, .threads = 1};
    so3dfs_nsoft *plan = NULL;
    if (so3dfs_nsoft_create(&plan, &s.space, &options) == SO3DFS_ERROR_UNREACHABLE &&
        options.oversampling == 1.3)
      continue;
    assert_ok(so3dfs_nsoft_set_nodes(plan, s.count * s.copies, s.rotations));
    for (const column *c = columns; c < columns + count; c++) {
      const double error = worst_error(plan, &s, c, fhat, errors);
      assert_within(error, options.tolerance, "(%d, %d) at %g, width %d", c->k, c->l, options.tolerance,
                    info_of(plan).window_width[1]);
      nearest = fmax(nearest, error / options.tolerance);
    }
    so3dfs_nsoft_destroy(plan);
  }
  return nearest;
}

/* The search must come near the tolerance at least once: or else it is blind, or the plans waste time. */
static void assert_came_near(double share) {
  assert_within(0.25, share, "the least share of the tolerance that the search must reach");
}

START_TEST(the_worst_function_is_within_the_tolerance) {
  static const double oversamplings[] = {0, 1.3, 2, 4};
  assert_came_near(search_plans(0, 0, (so3dfs_window)(_i % 2), oversamplings[_i / 2]));
}
END_TEST

static const int limits[][2] = {{0, 1}, {1, 0}, {0, 2}, {4, 0}};

START_TEST(the_worst_function_with_order_limits_is_within_the_tolerance) {
  assert_came_near(
      search_plans(limits[_i / 2][0], limits[_i / 2][1], (so3dfs_window)(_i % 2), _i % 3 ? 0 : 2));
}
END_TEST

/* Only beta has a window here, and it keeps to its own small share of the tolerance. */
START_TEST(the_worst_function_of_beta_alone_is_within_the_tolerance) {
  ck_assert(search_plans(1, 1, (so3dfs_window)_i, 0) > 0);
}
END_TEST

/* ==== The interpolator ========================================================================
 * The derivatives along x and y lead from the order l to l + 1 and l - 1, so neither keeps the columns apart.
 * The two together do. So the search bounds the length of their joint error, which is more than the header
 * promises. */

enum { INTERPOLATOR_BANDWIDTH = 4 };
typedef enum quantity { VALUE, ALONG_X_AND_Y, ALONG_Z, QUANTITIES } quantity;

/* The gradient of D_n^{kl} at each node. With the ladder's steps u = sqrt((n-l)(n+l+1)) D_n^{k,l+1} and
 * d = sqrt((n+l)(n-l+1)) D_n^{k,l-1}, it is (-i (u + d) / 2, (d - u) / 2, -i l D_n^{kl}). */
static double *basis_gradients(const search *s, int n, int k, int l) {
  const double *above = basis_values(s, n, k, l + 1), *below = basis_values(s, n, k, l - 1);
  const double *own = basis_values(s, n, k, l);
  const double up = sqrt((n - l) * (n + l + 1)) / 2, down = sqrt((n + l) * (n - l + 1)) / 2;
  double *gradients = new_doubles(6 * s->count);
  for (size_t re = 0, im = 1; re < 2 * s->count; re += 2, im += 2) {
    double *g = gradients + 3 * re;
    g[0] = up * above[im] + down * below[im];
    g[1] = -up * above[re] - down * below[re];
    g[2] = down * below[re] - up * above[re];
    g[3] = down * below[im] - up * above[im];
    g[4] = l * own[im];
    g[5] = -l * own[re];
  }
  return gradients;
}

typedef struct probe {
  column c;
  const double *gradients[MOST_DEGREES];
  double *errors[QUANTITIES][MOST_DEGREES]; /* times the roots of the weights */
  double *fhat;
  readings read;
} probe;

static size_t values_per_node(quantity q) { return q == ALONG_X_AND_Y ? 2 : 1; }

static probe make_probe(const search *s, column c) {
  probe p = {c, .fhat = new_zeros(so3dfs_coefficient_doubles(&s->space)), new_readings(&s->space, s->count)};
  for (int i = 0; i < c.degrees; i++) {
    p.gradients[i] = basis_gradients(s, c.first + i, c.k, c.l);
    for (quantity q = VALUE; q < QUANTITIES; q++)
      p.errors[q][i] = new_doubles(2 * values_per_node(q) * s->count);
  }
  return p;
}

static void measure_degree(const search *s, const probe *p, int i, const so3dfs_options *options) {
  double *coefficient = p->fhat + 2 * place_in_space(&s->space, p->c.first + i, p->c.k, p->c.l);
  *coefficient = 1;
  so3dfs_interpolator *interpolator = interpolator_for((series){s->space, p->fhat, NULL}, options);
  *coefficient = 0;
  assert_ok(so3dfs_interpolate(interpolator, s->count, s->rotations, p->read.values, p->read.gradients));
  so3dfs_interpolator_destroy(interpolator);
  for (size_t m = 0; m < s->count; m++) {
    const double *read = p->read.gradients + 6 * m, *exact = p->gradients[i] + 6 * m;
    for (size_t d = 0; d < 4; d++)
      p->errors[ALONG_X_AND_Y][i][4 * m + d] = (read[d] - exact[d]) * s->roots[m];
    for (size_t d = 0; d < 2; d++) {
      p->errors[ALONG_Z][i][2 * m + d] = (read[4 + d] - exact[4 + d]) * s->roots[m];
      p->errors[VALUE][i][2 * m + d] = (p->read.values[2 * m + d] - p->c.exact[i][2 * m + d]) * s->roots[m];
    }
  }
}

/* Returns the greatest share of its bound that an error had. */
static double search_column(const search *s, const probe *p, const so3dfs_options *options) {
  static const char *const names[QUANTITIES] = {"values", "d/dx and d/dy", "d/dz"};
  static form f;
  double nearest = 0;
  for (int i = 0; i < p->c.degrees; i++) measure_degree(s, p, i, options);
  for (quantity q = VALUE; q < QUANTITIES; q++) {
    fill_form(&f, p->errors[q], p->c.degrees, values_per_node(q) * s->count);
    const double error = f.entries[0][0] == 0 ? 0 : sqrt(largest_eigenvalue(&f));
    const double bound =
        q == VALUE ? options->tolerance : gradient_tolerance(s->space.bandwidth, options->tolerance);
    assert_within(error, bound, "%s of (%d, %d) at %g, window %d, limits %d and %d", names[q], p->c.k, p->c.l,
                  options->tolerance, options->window, s->space.left_orders, s->space.right_orders);
    nearest = fmax(nearest, error / bound);
  }
  return nearest;
}

/* A gradient can be tall at a pole if k and l differ by 1. The windows are made for the edge of a polar cap,
 * so a mean over all rotations stays further from its bound than an NSOFT's does. */
START_TEST(the_worst_function_of_an_interpolator_is_within_its_bounds) {
  static const int interpolator_limits[][2] = {{0, 0}, {0, 1}, {2, 0}};
  const int N = search_bandwidth(INTERPOLATOR_BANDWIDTH), *limit = interpolator_limits[_i / 2];
  const bool thorough = N != INTERPOLATOR_BANDWIDTH;
  const search s = make_search((so3dfs_space){N, .left_orders = limit[0], .right_orders = limit[1]});
  column columns[MOST_DEGREES];
  int count = list_columns(&s, thorough, columns);
  columns[count++] = make_column(&s, 1, 0);
  columns[count++] = make_column(&s, 0, top_right_order(&s.space, N));
  double nearest = 0;
  for (const column *c = columns; c < columns + count; c++) {
    const probe p = make_probe(&s, *c);
    for (int step = thorough ? 0 : _i % 5; step <= 9; step += thorough ? 1 : 5) {
      const so3dfs_options options = {
          .tolerance = tolerance_number(step), .window = (so3dfs_window)(_i % 2), .threads = 1};
      nearest = fmax(nearest, search_column(&s, &p, &options));
    }
  }
  assert_within(0.05, nearest, "the least share of a bound that the search must reach");
}
END_TEST

void add_worst_case_tests(TCase *tests) {
  tcase_add_loop_test(tests, the_worst_function_of_an_interpolator_is_within_its_bounds, 0, 6);
  tcase_add_loop_test(tests, the_worst_function_is_within_the_tolerance, 0, 8);
  tcase_add_loop_test(tests, the_worst_function_with_order_limits_is_within_the_tolerance, 0,
                      2 * LENGTH(limits));
  tcase_add_loop_test(tests, the_worst_function_of_beta_alone_is_within_the_tolerance, 0, 2);
}
