#include "coupling.h"

#include "harness.h"
#include "sums.h"

enum { TOP_DEGREE = 10, SIDE = 2 * TOP_DEGREE + 1 };

static wide_real factorial(int n) {
  wide_real product = 1;
  for (int i = 2; i <= n; i++) product *= i;
  return product;
}

/* <a k, b j | n, k+j> by Racah's formula, for n from |a - b| to a + b. */
static wide_real clebsch_gordan(int a, int k, int b, int j, int n) {
  if (abs(k + j) > n) return 0;
  wide_real sum = 0;
  for (int i = 0; i <= a + b - n && i <= a - k && i <= b + j; i++)
    if (n - b + k + i >= 0 && n - a - j + i >= 0)
      sum += (i % 2 ? -1 : 1) / (factorial(i) * factorial(a + b - n - i) * factorial(a - k - i) *
                                 factorial(b + j - i) * factorial(n - b + k + i) * factorial(n - a - j + i));
  const wide_real triangle =
      factorial(n + a - b) * factorial(n - a + b) * factorial(a + b - n) / factorial(a + b + n + 1);
  const wide_real orders = factorial(a + k) * factorial(a - k) * factorial(b + j) * factorial(b - j) *
                           factorial(n + k + j) * factorial(n - k - j);
  return wide_sqrt((2 * n + 1) * triangle * orders) * sum;
}

/* What the degree a of f and the degree b of g give to the degree n of their product. */
typedef struct coupling {
  int a, b, n;
  wide_real of[SIDE][SIDE]; /* <a k, b j | n, k+j> at [a + k][b + j] */
} coupling;

/* Adds the products of one coefficient of f, of the orders (k, l), with all of g's. */
static void add_term(const coupling *c, int k, int l, wide coefficient, const double *g, wide *product) {
  const int a = c->a, b = c->b, n = c->n;
  const wide_real scale = wide_sqrt((wide_real)(2 * a + 1) * (2 * b + 1) / (2 * n + 1));
  for (int i = -b; i <= b; i++)
    for (int j = -b; j <= b; j++) {
      if (abs(k + i) > n || abs(l + j) > n) continue;
      wide *sum = product + place_in_coefficients(n, k + i, l + j);
      *sum = wide_add_scaled(*sum, scale * c->of[a + k][b + i] * c->of[a + l][b + j],
                             wide_times(coefficient, wide_load(g, place_in_coefficients(b, i, j))));
    }
}

static void add_degrees(int a, int b, int n, const double *f, const double *g, wide *product) {
  coupling c = {a, b, n, {{0}}};
  for (int k = -a; k <= a; k++)
    for (int j = -b; j <= b; j++) c.of[a + k][b + j] = clebsch_gordan(a, k, b, j, n);
  for (int k = -a; k <= a; k++)
    for (int l = -a; l <= a; l++) {
      const wide coefficient = wide_load(f, place_in_coefficients(a, k, l));
      if (coefficient.re != 0 || coefficient.im != 0) add_term(&c, k, l, coefficient, g, product);
    }
}

double *coupled_product(int f_bandwidth, const double *f, int g_bandwidth, const double *g) {
  ck_assert(f_bandwidth <= TOP_DEGREE && g_bandwidth <= TOP_DEGREE);
  const int N = f_bandwidth + g_bandwidth;
  const size_t entries = place_in_coefficients(N, N, N) + 1;
  wide *sums = new_bytes(entries * sizeof *sums);
  for (size_t i = 0; i < entries; i++) sums[i] = (wide){0, 0};
  for (int a = 0; a <= f_bandwidth; a++)
    for (int b = 0; b <= g_bandwidth; b++)
      for (int n = abs(a - b); n <= a + b; n++) add_degrees(a, b, n, f, g, sums);
  double *product = new_doubles(2 * entries);
  for (size_t i = 0; i < entries; i++) wide_store(product, i, sums[i]);
  return product;
}
