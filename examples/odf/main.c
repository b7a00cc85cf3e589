/* odf: from a file of measured orientations to a texture report. docs/odf.md is its manual.
 *
 *     command line  command and usage, over questions and miller
 *     reading       reader, whose header lists its parts; or synthetic
 *     the density   crystal and cell; values, over lattice; turn; analysis, over reconstruction; check
 *     answers       answers, over figures, fractions, misorientations and properties
 *     the report    report_text or report_json
 *     files         plot, over discs, sections and contours; figures; export; npy; all through output
 *     geometry      vectors, sector
 *     the platform  system */
#include "cell.h"
#include "export.h"
#include "npy.h"
#include "output.h"
#include "plot.h"
#include "progress.h"
#include "reader.h"
#include "synthetic.h"
#include "values.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

enum { EXIT_USAGE = 2 };

typedef struct work {
  command command;
  char source[4096];
  FILE *input, *outputs[OUTPUTS];
  sample sample;
  crystal crystal;
  texture texture;
  answers answers;
  check check;
} work;

/* A problem's text may quote the command line, or be cut within a character. */
static void complain(const char *source, const problem *p) {
  char text[3 * sizeof p->text];
  clean_text(p->text, text, sizeof text);
  end_progress();
  if (source && p->line)
    fprintf(stderr, "odf: %s: line %zu: %s\n", source, p->line, text);
  else
    fprintf(stderr, "odf: %s%s%s\n", source ? source : "", source ? ": " : "", text);
}

static bool open_input(work *w, problem *p) {
  const char *const path = w->command.path;
  const bool piped = path && strcmp(path, "-") == 0;
  clean_text(!path ? "synthetic texture" : piped ? "standard input" : path, w->source, sizeof w->source);
  if (path) w->input = piped ? stdin : open_file(path, "rb");
  return !path || w->input || fail(p, 0, "%s", strerror(errno));
}

/* Before the long work, so that a wrong name costs no time. */
static bool open_outputs(work *w, problem *p) {
  const command *const c = &w->command;
  const char *const paths[OUTPUTS] = {c->plot, c->save, c->csv, c->export};
  for (int i = 0; i < OUTPUTS; i++) {
    if (paths[i]) w->outputs[i] = open_output((output)i, paths[i], w->input, p);
    if (paths[i] && !w->outputs[i]) return false;
  }
  return true;
}

static bool prepare_sample(work *w, problem *p) {
  const command *const c = &w->command;
  if (w->input) begin_reading(w->input);
  return (w->input ? read_sample(w->input, c->path, &c->reading, show_bytes_read, &w->sample, p)
                   : draw_synthetic_sample(&w->sample, p)) &&
         settle_crystal(&w->sample, c->group, c->specimen, c->axes, &w->crystal, p) &&
         (c->cell.lengths[0] == 0 || take_cell(&w->crystal, &c->cell, p)) &&
         weigh_values(&w->sample, &w->crystal, c->reading.weights, p) &&
         turn_sample(&c->turn, &w->crystal, c->specimen != NULL, &w->sample, p);
}

static bool find_texture(work *w, problem *p) {
  const command *const c = &w->command;
  const bool needs_figures = c->plot || c->questions.pole_count + c->questions.inverse_pole_count > 0;
  return prepare_sample(w, p) && list_answers(&c->questions, &w->crystal, &w->answers, p) &&
         (!c->export || can_export(&w->crystal, p)) &&
         analyse(&w->sample, &w->crystal, &c->analysis, &w->texture, p) &&
         measure_answers(&w->sample, &w->texture, needs_figures, &w->answers, p) &&
         (!c->check || check_texture(&w->texture, &w->check, p));
}

static bool save_coefficients(const work *w, problem *p) {
  size_t doubles = 0;
  double *const full = full_coefficients(&w->texture, &doubles, p);
  if (!full) return false;
  write_npy(w->outputs[OUTPUT_COEFFICIENTS], full, doubles);
  free(full);
  return true;
}

static bool write_files(work *w, const report *r, problem *p) {
  FILE *const plot = w->outputs[OUTPUT_PLOT], *const csv = w->outputs[OUTPUT_FIGURES];
  FILE *const grains = w->outputs[OUTPUT_GRAINS];
  const char *const base = w->source + directory_length(w->source);
  return (!plot || write_plot(plot, r, p)) && (!w->outputs[OUTPUT_COEFFICIENTS] || save_coefficients(w, p)) &&
         (!csv || write_figures(csv, &w->texture, &w->answers.figures, p)) &&
         (!grains || write_grains(grains, base, &w->crystal, &w->texture, (size_t)w->command.grains,
                                  &w->answers.export_error, p)) &&
         commit_outputs(p);
}

static bool write_results(work *w, problem *p) {
  const report r = {w->source,
                    &w->command,
                    &w->sample,
                    &w->crystal,
                    &w->texture,
                    &w->answers,
                    w->command.check ? &w->check : NULL};
  if (!write_files(w, &r, p)) return false;
  end_progress();
  (w->command.json ? print_json : print_report)(&r);
  return (fflush(stdout) == 0 && !ferror(stdout)) ||
         fail(p, 0, "cannot write the report: %s", strerror(errno));
}

/* Returns whether it succeeded. *blamed is the source, if a failure is about that. */
static bool run(work *w, const char **blamed, problem *p) {
  *blamed = w->source;
  if (!open_input(w, p)) return false;
  *blamed = NULL;
  if (!open_outputs(w, p)) return false;
  if (find_texture(w, p)) return write_results(w, p);
  *blamed = w->source;
  return false;
}

int main(int argc, char **argv) {
  static work w;
  problem p;
  if (!start_process(&argc, &argv)) {
    perror("odf: cannot read the arguments");
    return EXIT_FAILURE;
  }
  if (!parse_command(argc, argv, &w.command, &p)) {
    complain(NULL, &p);
    if (argc > 1) fputs("odf --help lists the options.\n", stderr);
    if (argc <= 1) print_usage(stderr);
    return EXIT_USAGE;
  }
  if (w.command.help || w.command.version) {
    if (w.command.help) print_usage(stdout);
    if (!w.command.help) puts("odf, of so3dfs.h " SO3DFS_VERSION);
    return EXIT_SUCCESS;
  }
  const char *blamed = NULL;
  const bool done = run(&w, &blamed, &p);
  if (!done) complain(blamed, &p);
  discard_outputs();
  if (w.input) fclose(w.input);
  free_sample(&w.sample);
  free(w.texture.fhat);
  return done ? EXIT_SUCCESS : EXIT_FAILURE;
}
