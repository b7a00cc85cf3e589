/* The benchmark's main program; bench.mk has its usage. It does not link the library: every
 * contender, ours too, runs in a worker. It exits with failure if any of them failed or was wrong. */
#include "../common/machine.h"
#include "../common/support.h"
#include "../common/words.h"
#include "../common/worker.h"
#include "fpt_ratios.h"
#include "measure.h"
#include "ratios.h"
#include "report.h"
#include "rule_ratios.h"
#include "sweep.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char *const tables[] = {TEXTURE, POLYCRYSTAL, SURVEYS,  GAINS,       LIMITS,
                                     READING, SHELLS,      CONVOLVE, INTERPOLATOR};
enum { TABLE_COUNT = sizeof tables / sizeof *tables };

typedef struct bench {
  settings settings;
  launcher ours, peers, nfft3; /* the program of a missing peer is null */
} bench;

/* ==== Choosing cases and contenders =========================================================== */

static bool is_case(const char *word, size_t length) {
  for (int i = 0; i < case_count; i++)
    if (word_is(word, length, cases[i].name)) return true;
  for (int i = 0; i < TABLE_COUNT; i++)
    if (word_is(word, length, tables[i])) return true;
  return false;
}

static bool is_contender(const char *word, size_t length) {
  for (int who = 0; who < CONTENDER_COUNT; who++)
    if (word_is(word, length, contenders[who].name)) return true;
  return false;
}

static void check_list(const char *list, bool (*is_known)(const char *, size_t), const char *kind) {
  for (size_t length; list && (length = next_word(&list)) > 0; list += length)
    if (!is_known(list, length))
      die("%.*s: no such %s in tests/bench/problems/cases.c", (int)length, list, kind);
}

static bool has_own_case(const settings *s) { return s->task.bandwidth >= 0; }

/* The user's own case replaces the table, unless cases are named as well. */
static bool is_chosen(const settings *s, const char *name) {
  return s->cases ? is_listed(s->cases, name) : !has_own_case(s);
}

static int choose_cases(const settings *s, result *results) {
  static bench_case row[SWEEP_MOST_STEPS];
  int count = s->sweep ? sweep_cases(s, row) : 0;
  for (int i = 0; i < count; i++) results[i].task = &row[i];
  if (s->sweep) return count;
  for (int i = 0; i < case_count; i++)
    if (is_chosen(s, cases[i].name)) results[count++].task = &cases[i];
  if (has_own_case(s)) results[count++].task = &s->task;
  return count;
}

static launcher launcher_of(const bench *b, const contender *who) {
  if (is_our_worker(who)) return b->ours;
  return who->transform == FPT ? b->nfft3 : b->peers;
}

static bool competes(const bench *b, const contender *who, const bench_case *c) {
  return can_run(who, c, FORWARD) && launcher_of(b, who).program && is_listed(b->settings.only, who->name);
}

/* ==== Running ================================================================================= */

/* Drops a peer that cannot start. */
static void introduce_peer(launcher *how, const char *label, const char *words) {
  char line[256];
  if (how->program && !ask_introduction(*how, words, line, sizeof line)) how->program = NULL;
  printf("%-10s %s\n", label, how->program ? line : "none, so this is our side alone");
}

/* Prints what runs where. */
static void introduce(bench *b) {
  const settings *s = &b->settings;
  char line[256], words[32];
  processor_name(line, sizeof line);
  printf("Processor: %s\nThreads:   %d\n", line, s->options.threads);
  printf("Tolerance: %g; %g for the FPT, and %g for beams that are not round\n", s->options.tolerance,
         s->fpt_tolerance, s->beam_tolerance);
  snprintf(words, sizeof words, "isa=%s", isa_names[s->options.isa]);
  if (!ask_introduction(b->ours, words, line, sizeof line)) die("cannot run %s", b->ours.program);
  printf("Ours:      %s\n", line);
  introduce_peer(&b->peers, "Peers:", "");
  introduce_peer(&b->nfft3, "FPT peer:", "transform=fpt");
}

/* Returns whether every contender gave the right answer. */
static bool run_case(const bench *b, result *r) {
  const settings s = settings_for_case(&b->settings, r->task);
  entrant entrants[CONTENDER_COUNT];
  int count = 0;
  for (int i = 0; i < CONTENDER_COUNT; i++) {
    const contender *who = &contenders[i];
    if (competes(b, who, r->task)) entrants[count++] = (entrant){who, launcher_of(b, who), r->of[i]};
  }
  return measure(&s, entrants, count);
}

static bool run_cases(const bench *b, const char *directory) {
  result *results = allocate((size_t)case_count + SWEEP_MOST_STEPS, sizeof *results);
  const int count = choose_cases(&b->settings, results);
  bool right = true;
  if (count) report_heading();
  for (result *r = results; r < results + count; r++) {
    report_title(r->task);
    right = run_case(b, r) && right;
    report_rows(r);
  }
  report_stages(results, count);
  report_ratios(results, count);
  report_fftw_ratios(results, count);
  report_rule_ratios(results, count);
  report_fpt_ratios(results, count);
  if (b->settings.sweep) sweep_write(&b->settings, results, count, directory);
  free(results);
  return right;
}

/* The path of a program in the driver's directory. */
static char *path_beside(const char *driver_path, const char *name) {
  const char *slash = strrchr(driver_path, '/');
  const size_t directory_length = slash ? (size_t)(slash - driver_path) + 1 : 0;
  const size_t size = directory_length + strlen(name) + 1;
  char *path = allocate(size, 1);
  snprintf(path, size, "%.*s%s", (int)directory_length, driver_path, name);
  return path;
}

/* A table's program gets the driver's own arguments, but no interpreter unless MTEX competes. */
static bool run_table(const bench *b, int argc, char **argv, const char *name) {
  if (!is_chosen(&b->settings, name)) return true;
  const bool with_mtex = b->peers.program && is_listed(b->settings.only, "mtex");
  char **arguments = allocate((size_t)argc + 1, sizeof *arguments);
  arguments[0] = path_beside(argv[0], name);
  for (int i = 1, count = 1; i < argc; i++)
    if (with_mtex || !word_is(argv[i], strcspn(argv[i], "="), "python")) arguments[count++] = argv[i];
  const bool succeeded = run_program(arguments);
  free(arguments[0]);
  free(arguments);
  return succeeded;
}

int main(int argc, char **argv) {
  const settings s = settings_parse(argc, argv);
  check_list(s.cases, is_case, "case");
  check_list(s.only, is_contender, "contender");
  char *our_worker = path_beside(argv[0], "our-worker"), *directory = path_beside(argv[0], ".");
  bench b = {s, {our_worker, NULL}, {s.python, PEER_WORKER}, {s.python, PEER_WORKER}};

  introduce(&b);
  bool right = run_cases(&b, directory);
  for (int i = 0; i < TABLE_COUNT; i++) right = run_table(&b, argc, argv, tables[i]) && right;
  free(directory);
  free(our_worker);
  return right ? EXIT_SUCCESS : EXIT_FAILURE;
}
