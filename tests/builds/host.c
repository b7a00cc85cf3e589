/* A host that plans with FFTW itself, in another thread, and lends the library its lock. Its own plan and its
 * wisdom must outlive the library's plans. */
#include <pthread.h>

static pthread_mutex_t planner = PTHREAD_MUTEX_INITIALIZER;
#define SO3DFS_FFTW_LOCK() pthread_mutex_lock(&planner)
#define SO3DFS_FFTW_UNLOCK() pthread_mutex_unlock(&planner)
#define SO3DFS_IMPLEMENTATION
#include "so3dfs.h"

#include <fftw3.h>
#include <math.h>
#include <stdlib.h>

enum { ROUNDS = 200, LONGEST = 256 };

static fftw_plan plan_locked(int length, fftw_complex *line, unsigned flags) {
  pthread_mutex_lock(&planner);
  fftw_plan plan = fftw_plan_dft_1d(length, line, line, FFTW_FORWARD, flags);
  pthread_mutex_unlock(&planner);
  return plan;
}

/* Whether a plan takes a line of ones to its length at frequency 0. Destroys the plan. */
static bool works(fftw_plan plan, int length, fftw_complex *line) {
  if (!plan) return false;
  for (int i = 0; i < length; i++) line[i][0] = 1, line[i][1] = 0;
  fftw_execute(plan);
  pthread_mutex_lock(&planner);
  fftw_destroy_plan(plan);
  pthread_mutex_unlock(&planner);
  return fabs(line[0][0] - length) + fabs(line[1][0]) < 1e-9;
}

static void *plan_away(void *right) {
  static fftw_complex line[LONGEST];
  for (int round = 0; round < 10 * ROUNDS; round++) {
    const int length = 2 + round % (LONGEST - 1);
    *(bool *)right &= works(plan_locked(length, line, FFTW_ESTIMATE), length, line);
  }
  return NULL;
}

/* D_1^{0,0} = sqrt(3) cos(beta), by the method that needs FFTW. */
static bool library_is_right(int bandwidth) {
  static double fhat[2 * 969];
  const so3dfs_space space = {.bandwidth = bandwidth, .real = true};
  const so3dfs_options options = {.method = SO3DFS_FPT, .tolerance = 1e-4};
  const double rotation[3] = {0.5, 1, 2};
  double value = 0;
  fhat[2 * so3dfs_index(1, 0, 0)] = 1;
  return so3dfs_evaluate(&space, fhat, 1, rotation, &value, &options) == SO3DFS_OK &&
         fabs(value - sqrt(3) * cos(1)) < 1e-3;
}

int main(void) {
  static fftw_complex line[32];
  fftw_plan kept = plan_locked(32, line, FFTW_MEASURE);
  bool host_right = true, right = true;
  pthread_t thread;
  if (pthread_create(&thread, NULL, plan_away, &host_right) != 0) return EXIT_FAILURE;
  for (int round = 0; round < ROUNDS; round++) right &= library_is_right(1 + round % 8);
  pthread_join(thread, NULL);
  right &= works(kept, 32, line) && works(plan_locked(32, line, FFTW_MEASURE | FFTW_WISDOM_ONLY), 32, line);
  return right && host_right ? EXIT_SUCCESS : EXIT_FAILURE;
}
