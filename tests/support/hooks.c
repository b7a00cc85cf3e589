#include "hooks.h"

#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>

/* All that the manual asks of SO3DFS_MALLOC. */
#define ALIGNMENT 1

/* A block's size is stored in front of it, in a prefix that leaves it no better aligned than that. */
#define PREFIX (16 + ALIGNMENT)

hook_state hooks;

static pthread_mutex_t state_mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t replacement_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_t test_thread, lock_holder;
static int threads_in_planner;

void hooks_reset(void) {
  /* The limit keeps a wrong size from taking the machine down. */
  hooks = (hook_state){.byte_limit = (size_t)1 << 30};
  test_thread = pthread_self();
}

void *hook_malloc(size_t size) {
  pthread_mutex_lock(&state_mutex);
  hooks.foreign_calls += !pthread_equal(pthread_self(), test_thread);
  hooks.allocations++;
  const bool allowed =
      hooks.allocations != hooks.failing_allocation && size <= hooks.byte_limit - hooks.live_bytes;
  unsigned char *block = allowed ? malloc(PREFIX + size) : NULL;
  if (!block) hooks.refused_bytes = size;
  if (block) {
    hooks.live_blocks++;
    hooks.live_bytes += size;
    if (hooks.live_bytes > hooks.peak_bytes) hooks.peak_bytes = hooks.live_bytes;
  }
  pthread_mutex_unlock(&state_mutex);
  if (!block) return NULL;
  memcpy(block, &size, sizeof size);
  return memset(block + PREFIX, 0xff, size);
}

void hook_free(void *pointer) {
  if (!pointer) return;
  unsigned char *block = (unsigned char *)pointer - PREFIX;
  size_t size;
  memcpy(&size, block, sizeof size);
  free(block);
  pthread_mutex_lock(&state_mutex);
  hooks.foreign_calls += !pthread_equal(pthread_self(), test_thread);
  hooks.live_blocks--;
  hooks.live_bytes -= size;
  pthread_mutex_unlock(&state_mutex);
}

void hook_lock(void) {
  pthread_mutex_lock(&replacement_lock);
  pthread_mutex_lock(&state_mutex);
  hooks.locks++;
  lock_holder = pthread_self();
  pthread_mutex_unlock(&state_mutex);
}

void hook_unlock(void) {
  pthread_mutex_lock(&state_mutex);
  hooks.unlocks++;
  pthread_mutex_unlock(&state_mutex);
  pthread_mutex_unlock(&replacement_lock);
}

/* Returns the number of this request among those for a new plan. */
static long enter_planner(int plans_requested) {
  pthread_mutex_lock(&state_mutex);
  hooks.planner_overlaps += threads_in_planner > 0;
  hooks.unlocked_planner_calls += hooks.locks == hooks.unlocks || !pthread_equal(lock_holder, pthread_self());
  threads_in_planner++;
  hooks.fftw_plans += plans_requested;
  const long number = hooks.fftw_plans;
  const bool threaded = !pthread_equal(pthread_self(), test_thread);
  pthread_mutex_unlock(&state_mutex);
  /* Gives the other threads their chance to walk in, even on one core. */
  if (threaded) sched_yield();
  return number;
}

static void leave_planner(int plans_gained) {
  pthread_mutex_lock(&state_mutex);
  threads_in_planner--;
  hooks.live_fftw_plans += plans_gained;
  pthread_mutex_unlock(&state_mutex);
}

bool hook_before_planning(void) { return enter_planner(1) != hooks.failing_fftw_plan; }

fftw_plan hook_after_planning(fftw_plan plan) {
  leave_planner(plan != NULL);
  return plan;
}

void hook_destroy_plan(fftw_plan plan) {
  const int destroyed = plan != NULL;
  enter_planner(0);
  fftw_destroy_plan(plan);
  leave_planner(-destroyed);
}
