#include "report.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

/* ==== Times, errors and memory ================================================================ */

void report_heading(void) {
  printf("\nTime: the best call after one warm-up. An NSOFT's call includes planning and node set-up.\n"
         "Error: relative 2-norm, on a sample of the output, against the defining sum.\n"
         "Memory: the peak of resident memory beyond the inputs, so with the output.\n\n");
  printf("%-16s %31s %31s\n%-16s", "", "---------- forward ----------", "---------- adjoint ----------", "");
  for (int way = 0; way < DIRECTION_COUNT; way++) printf(" %11s %9s %9s", "ms", "error", "MB");
  putchar('\n');
}

void report_title(const bench_case *c) {
  if (c->transform == WIGNER)
    printf("%s: Wigner transform with a plan made beforehand, N = %d", c->name, c->bandwidth);
  else
    printf("%s: NSOFT, N = %d, %d nodes", c->name, c->bandwidth, c->nodes);
  printf(", %s", c->real ? "real" : "complex");
  if (strcmp(c->left, "C1") != 0) printf(", left group %s", c->left);
  if (strcmp(c->right, "C1") != 0) printf(", right group %s", c->right);
  putchar('\n');
  fflush(stdout);
}

static void print_measurement(const measurement *m) {
  if (m->state == FAILED)
    printf(" %11s %19s", "FAILED", "");
  else if (m->state == WRONG)
    printf(" %11s %9.1e %9s", "WRONG", m->error, "");
  else if (isnan(m->bytes))
    printf(" %11.2f %9.1e %9s", 1e3 * m->seconds, m->error, "-");
  else
    printf(" %11.2f %9.1e %9.1f", 1e3 * m->seconds, m->error, 1e-6 * m->bytes);
}

void report_rows(const result *r) {
  for (int who = 0; who < CONTENDER_COUNT; who++) {
    const measurement *m = r->of[who];
    if (m[FORWARD].state == NOT_RUN) continue;
    printf("  %-14s", contenders[who].title);
    for (int way = 0; way < DIRECTION_COUNT; way++) print_measurement(&m[way]);
    printf("%s%s\n", *m[FORWARD].plan ? "   " : "", m[FORWARD].plan);
  }
}

/* ==== Stages ================================================================================== */

/* The width of a stage's column, or 0 if no call spent time there. */
static int stage_width(const result *results, int count, int stage) {
  const int name_width = (int)strlen(stage_names[stage]);
  for (int i = 0; i < count; i++)
    for (int who = 0; who < CONTENDER_COUNT; who++)
      for (int way = 0; way < DIRECTION_COUNT; way++)
        if (results[i].of[who][way].stage_seconds[stage] > 0) return name_width > 7 ? name_width : 7;
  return 0;
}

static void print_stage_rows(const result *r, const int *widths) {
  for (int who = 0; who < CONTENDER_COUNT; who++)
    for (int way = 0; way < DIRECTION_COUNT; way++) {
      const measurement *m = &r->of[who][way];
      if (!contenders[who].ours || m->state != MEASURED) continue;
      printf("%-4s %-13s %-7s", r->task->name, contenders[who].title, direction_names[way]);
      for (int stage = 0; stage < STAGE_COUNT; stage++) {
        const double ms = 1e3 * m->stage_seconds[stage];
        if (ms > 0)
          printf(" %*.*f", widths[stage], ms < 10 ? 2 : 1, ms);
        else if (widths[stage])
          printf(" %*s", widths[stage], "-");
      }
      putchar('\n');
    }
}

void report_stages(const result *results, int count) {
  int widths[STAGE_COUNT], total = 0;
  for (int stage = 0; stage < STAGE_COUNT; stage++)
    total += widths[stage] = stage_width(results, count, stage);
  if (!total) return;
  printf("\nOur milliseconds per stage, in one further call\n%26s", "");
  for (int stage = 0; stage < STAGE_COUNT; stage++)
    if (widths[stage]) printf(" %*s", widths[stage], stage_names[stage]);
  putchar('\n');
  for (int i = 0; i < count; i++) print_stage_rows(&results[i], widths);
}

/* ==== Ratios ================================================================================== */

/* A column of ratios sets one of ours against a peer, or against the fastest peer in each row. */
enum { FASTEST_PEER = -1, MOST_COLUMNS = CONTENDER_COUNT + 1 };

typedef struct column {
  int peer;
  int rows;
  double log_sum, least;
  const char *least_case, *least_way;
} column;

static double seconds_of(const result *r, int who, int way) {
  return r->of[who][way].state == MEASURED ? r->of[who][way].seconds : NAN;
}

/* NaN unless both sides were measured. A peer that failed might have been the fastest. */
static double ratio(const result *r, int ours, int peer, int way) {
  if (peer != FASTEST_PEER) return seconds_of(r, peer, way) / seconds_of(r, ours, way);
  double fastest = NAN;
  for (int who = 0; who < CONTENDER_COUNT; who++) {
    if (contenders[who].ours || r->of[who][way].state == NOT_RUN) continue;
    if (r->of[who][way].state != MEASURED) return NAN;
    fastest = fmin(fastest, r->of[who][way].seconds);
  }
  return fastest / seconds_of(r, ours, way);
}

/* Makes a column for each peer that has a ratio to show, and returns their number. */
static int choose_columns(const result *results, int count, int ours, column *columns) {
  int chosen = 0;
  for (int peer = 0; peer < CONTENDER_COUNT; peer++) {
    bool met = false;
    for (int i = 0; i < count && !contenders[peer].ours; i++)
      for (int way = 0; way < DIRECTION_COUNT; way++)
        met = met || !isnan(ratio(&results[i], ours, peer, way));
    if (met) columns[chosen++] = (column){.peer = peer, .least = INFINITY};
  }
  if (chosen > 1) columns[chosen++] = (column){.peer = FASTEST_PEER, .least = INFINITY};
  return chosen;
}

/* Prints a case's two ratios, and adds them to the column's summary. */
static void print_ratio_cell(column *c, const result *r, int ours) {
  printf("   ");
  for (int way = 0; way < DIRECTION_COUNT; way++) {
    const double value = ratio(r, ours, c->peer, way);
    if (isnan(value)) {
      printf(" %9s", "-");
      continue;
    }
    printf(" %9.2f", value);
    c->rows++;
    c->log_sum += log(value);
    if (value < c->least) {
      c->least = value;
      c->least_case = r->task->name;
      c->least_way = direction_names[way];
    }
  }
}

static void print_ratio_summary(const column *columns, int width) {
  printf("%-16s", "  geometric mean");
  for (const column *c = columns; c < columns + width; c++) printf(" %22.2f", exp(c->log_sum / c->rows));
  printf("\n%-16s", "  slowest case");
  for (const column *c = columns; c < columns + width; c++) {
    char text[64] = "-";
    if (c->rows) snprintf(text, sizeof text, "%s %s %.2f", c->least_case, c->least_way, c->least);
    printf(" %22s", text);
  }
  putchar('\n');
}

static void print_ratio_table(const result *results, int count, int ours) {
  column columns[MOST_COLUMNS];
  const int width = choose_columns(results, count, ours, columns);
  if (!width) return;
  printf("\n%s, %s: the peer's time over ours\n%16s",
         contenders[ours].transform == WIGNER ? "Wigner transform" : "NSOFT", contenders[ours].title, "");
  for (int c = 0; c < width; c++)
    printf(" %22s", columns[c].peer == FASTEST_PEER ? "the faster peer" : contenders[columns[c].peer].title);
  printf("\n%16s", "");
  for (int c = 0; c < width; c++) printf(" %12s %9s", direction_names[FORWARD], direction_names[ADJOINT]);
  putchar('\n');
  for (int i = 0; i < count; i++) {
    if (results[i].task->transform != contenders[ours].transform) continue;
    printf("  %-14s", results[i].task->name);
    for (int c = 0; c < width; c++) print_ratio_cell(&columns[c], &results[i], ours);
    putchar('\n');
  }
  print_ratio_summary(columns, width);
}

void report_ratios(const result *results, int count) {
  for (int who = 0; who < CONTENDER_COUNT; who++)
    if (contenders[who].ours) print_ratio_table(results, count, who);
}
