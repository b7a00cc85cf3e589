/* Tracks the attitude of a tumbling body with a Bayes filter on SO(3), and checks it against the truth.
 *
 * The belief is a whole density. It starts uniform, and need not be one bump: each step sights a single star,
 * which says nothing about the turn about that star. */
#define SO3DFS_IMPLEMENTATION
#include "so3dfs.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define PI 3.14159265358979323846
#define DEGREE (PI / 180)

enum { N = 24, STEPS = 50, SETTLING_STEPS = 10 };
enum { DOUBLES = (N + 1) * (2 * N + 1) * (2 * N + 3) / 3, NODES = (N + 1) * (2 * N + 2) * (2 * N + 2) };

static const so3dfs_space space = {.bandwidth = N, .real = true, .packed = true};
static const double gyroscope_noise = 4 * DEGREE, sighting_noise = 15 * DEGREE; /* about each axis */

static void check(so3dfs_status status) {
  if (status == SO3DFS_OK) return;
  fprintf(stderr, "so3dfs: %s\n", so3dfs_status_message(status));
  exit(EXIT_FAILURE);
}

/* ==== The simulated world ===================================================================== */

typedef struct matrix {
  double at[9]; /* row by row */
} matrix;

static matrix times(matrix a, matrix b) {
  matrix product = {{0}};
  for (int i = 0; i < 9; i++)
    for (int j = 0; j < 3; j++) product.at[i] += a.at[i - i % 3 + j] * b.at[3 * j + i % 3];
  return product;
}

/* The trace of a^T b is 1 + 2 cos(angle). */
static double angle_between(matrix a, matrix b) {
  double trace = 0;
  for (int i = 0; i < 9; i++) trace += a.at[i] * b.at[i];
  return acos(fmax(-1, fmin(1, (trace - 1) / 2)));
}

/* Close to normal, as a sum of twelve uniform numbers, and the same on every machine. */
static double random_normal(void) {
  static uint64_t state = 1;
  double sum = -6;
  for (int i = 0; i < 12; i++) {
    state = state * 6364136223846793005U + 1442695040888963407U;
    sum += ldexp((double)(state >> 11), -53);
  }
  return sum;
}

/* A small turn has this standard deviation about each axis. */
static matrix random_turn(double size) {
  double quaternion[4] = {1};
  for (int i = 1; i < 4; i++) quaternion[i] = size / 2 * random_normal();
  matrix turn;
  check(so3dfs_convert_rotations(1, SO3DFS_QUATERNION_WXYZ, quaternion, SO3DFS_MATRIX, turn.at));
  return turn;
}

/* ==== The filter ============================================================================== */

/* Turns the belief as the gyroscope reports, and diffuses it by the heat kernel of the gyroscope's noise. The
 * first coefficient is the mean, so dividing by it makes the belief a density again. */
static void predict(const double *belief, matrix turn, double *prior) {
  static double turned[DOUBLES];
  double angles[3], factors[N + 1];
  check(so3dfs_convert_rotations(1, SO3DFS_MATRIX, turn.at, SO3DFS_EULER_ZYZ, angles));
  check(so3dfs_rotate(&space, belief, NULL, angles, &space, turned, NULL));
  for (int n = 0; n <= N; n++) factors[n] = exp(-n * (n + 1) * pow(gyroscope_noise, 2) / 2) / belief[0];
  check(so3dfs_filter(&space, turned, factors, &space, prior, NULL));
}

typedef struct sampler {
  so3dfs_grid *grid;
  double matrices[9 * NODES];
} sampler;

static void sampler_init(sampler *s) {
  static double angles[3 * NODES];
  check(so3dfs_grid_create(&s->grid, &space, SO3DFS_GAUSS_LEGENDRE, NULL));
  check(so3dfs_grid_nodes(s->grid, angles, NULL));
  check(so3dfs_convert_rotations(NODES, SO3DFS_EULER_ZYZ, angles, SO3DFS_MATRIX, s->matrices));
}

/* Multiplies by the likelihood that a camera along one body axis sees a star in the given direction. The
 * likelihood is a formula, which a quadrature grid turns into coefficients. */
static void update(const sampler *s, const double *prior, int axis, const double star[3], double *belief) {
  static double values[NODES], likelihood[DOUBLES];
  for (size_t m = 0; m < NODES; m++) {
    const double *r = s->matrices + 9 * m;
    const double cosine = star[0] * r[axis] + star[1] * r[3 + axis] + star[2] * r[6 + axis];
    values[m] = exp((cosine - 1) / pow(sighting_noise, 2));
  }
  check(so3dfs_grid_analyze(s->grid, values, likelihood));
  check(so3dfs_multiply(&space, prior, &space, likelihood, &space, belief, NULL));
}

static matrix most_probable(const double *belief) {
  double angles[3], height;
  size_t found;
  matrix attitude;
  check(so3dfs_maxima(&space, belief, 1, angles, &height, &found, NULL));
  check(so3dfs_convert_rotations(1, SO3DFS_EULER_ZYZ, angles, SO3DFS_MATRIX, attitude.at));
  return attitude;
}

/* The error that an ideal filter settles at. A step adds q to the variance about each axis, and on average
 * sees two of the three axes. So the variance v solves 1 / v = 1 / (v + q) + 1 / r. */
static double ideal_error(void) {
  const double q = pow(gyroscope_noise, 2), r = 1.5 * pow(sighting_noise, 2);
  return sqrt(3 * (sqrt(q * q / 4 + q * r) - q / 2));
}

int main(void) {
  static double belief[DOUBLES] = {1}, prior[DOUBLES];
  static sampler s;
  sampler_init(&s);
  matrix truth = random_turn(PI), reckoned = truth; /* only the reckoning is told the start */
  double squares = 0;
  printf("step   filter's error   gyroscope alone\n");
  for (int step = 1; step <= STEPS; step++) {
    const matrix turn = random_turn(30 * DEGREE);
    truth = times(times(truth, turn), random_turn(gyroscope_noise));
    reckoned = times(reckoned, turn);
    const matrix seen = times(truth, random_turn(sighting_noise));
    const int axis = step % 3; /* three cameras take turns */
    const double star[3] = {seen.at[axis], seen.at[3 + axis], seen.at[6 + axis]};

    predict(belief, turn, prior);
    update(&s, prior, axis, star, belief);
    const double error = angle_between(most_probable(belief), truth);
    if (step > SETTLING_STEPS) squares += error * error;
    if (step <= 3 || step % 10 == 0)
      printf("%4d %12.1f deg %13.1f deg\n", step, error / DEGREE, angle_between(reckoned, truth) / DEGREE);
  }
  so3dfs_grid_destroy(s.grid);
  const double error = sqrt(squares / (STEPS - SETTLING_STEPS));
  printf("settled error: %.1f deg; an ideal filter's: %.1f deg\n", error / DEGREE, ideal_error() / DEGREE);
  return error < 1.5 * ideal_error() ? EXIT_SUCCESS : EXIT_FAILURE;
}
