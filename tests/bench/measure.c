#include "measure.h"

#include "grid_error.h"
#include "machine.h"
#include "support.h"
#include "worker.h"

#include <math.h>
#include <stdlib.h>

/* Short calls suffer most from noise, and long ones try the patience. The count depends on the case
 * alone: the best of more calls would flatter whoever got them. */
static int repeats_for(const settings *s, const bench_case *c) {
  if (s->repeats) return s->repeats;
  if (c->bandwidth <= 64 && c->nodes <= 100000) return 10;
  return c->nodes <= 1000000 ? 3 : 2;
}

/* Wide enough for the sample's scatter and for other notions of tolerance; a mistake in a sign or a
 * layout gives errors near 1. A grid and a width that are both set by hand promise nothing. */
static double error_limit(const settings *s, const contender *who) {
  if (who->transform != NSOFT) return 1e-11;
  if (who->ours && s->options.oversampling > 0 && s->options.window_width > 0) return INFINITY;
  return fmin(0.5, 10 * s->options.tolerance + 1e-12);
}

static worker start_on_problem(const settings *s, launcher how, const contender *who, const problem *p) {
  settings job = *s;
  char text[512];
  job.task = *p->task;
  job.way = p->way;
  job.contender = who->name;
  settings_format(&job, text, sizeof text);
  worker w = worker_start(how.program, how.script, text);
  worker_send_doubles(&w, p->rotations, case_rotation_doubles(p->task));
  worker_send_doubles(&w, p->input, case_input_doubles(p->task, p->way));
  worker_receive_line(&w, text, sizeof text);
  return w;
}

static double ask_number(worker *w, const char *request) {
  worker_send_line(w, request);
  return worker_receive_number(w);
}

static double output_error(worker *w, const problem *p, const reference *exact) {
  const size_t count = case_output_doubles(p->task, p->way);
  double *output = allocate(count, sizeof *output);
  worker_send_line(w, "output");
  worker_receive_doubles(w, output, count);
  const double error =
      p->task->transform == GRID ? analysis_error(p, output) : reference_error(exact, output);
  free(output);
  return error;
}

static void ask_details(worker *w, measurement *m) {
  worker_send_line(w, "stages");
  for (int stage = 0; stage < STAGE_COUNT; stage++) m->stage_seconds[stage] = worker_receive_number(w);
  worker_send_line(w, "plan");
  worker_receive_line(w, m->plan, sizeof m->plan);
}

typedef struct trial {
  worker worker;
  double baseline;
} trial;

/* The peak covers the warm-up, as that is when tables are built and kept. */
static trial begin_trial(const settings *s, const entrant *e, const problem *p) {
  trial t = {start_on_problem(s, e->how, e->who, p), 0};
  t.baseline = memory_baseline(t.worker.pid);
  *e->result = (measurement){.seconds = INFINITY};
  ask_number(&t.worker, "call");
  return t;
}

static void end_trial(const settings *s, const entrant *e, trial *t, const problem *p,
                      const reference *exact) {
  measurement *m = e->result;
  m->bytes = memory_growth(t->worker.pid, t->baseline);
  if (p->task->transform == GRID) m->grid_nodes = ask_number(&t->worker, "count");
  if (p->task->transform == GRID && p->way == FORWARD)
    m->error = synthesis_error(&t->worker, p, m->grid_nodes);
  else
    m->error = output_error(&t->worker, p, exact);
  if (e->who->ours) ask_details(&t->worker, m);
  if (!worker_stop(&t->worker))
    m->state = FAILED;
  else
    m->state = m->error <= error_limit(s, e->who) ? MEASURED : WRONG;
}

/* The contenders take turns, so that a slow spell of the machine falls on all alike. They end in
 * reverse, as a later worker holds the pipes of the earlier ones open. */
void measure(const settings *s, const entrant *entrants, int count, const problem *p,
             const reference *exact) {
  trial trials[CONTENDER_COUNT];
  for (int i = 0; i < count; i++) trials[i] = begin_trial(s, &entrants[i], p);
  for (int round = repeats_for(s, p->task); round > 0; round--)
    for (int i = 0; i < count; i++)
      entrants[i].result->seconds = fmin(entrants[i].result->seconds, ask_number(&trials[i].worker, "call"));
  for (int i = count - 1; i >= 0; i--) end_trial(s, &entrants[i], &trials[i], p, exact);
}

bool ask_introduction(const settings *s, launcher how, char *line, int capacity) {
  char words[32];
  snprintf(words, sizeof words, "isa=%s", isa_names[s->options.isa]);
  worker w = worker_start(how.program, how.script, words);
  worker_receive_line(&w, line, capacity);
  return worker_stop(&w);
}
