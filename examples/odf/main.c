/* odf: from a file of measured orientations to a texture report. docs/odf.md is its manual.
 *
 *     command line  command
 *     reading       reader, whose header lists its parts; or synthetic
 *     analysis      crystal; values, over lattice; analysis; check
 *     results       report; plot, over contours; npy; the last two through output
 *     the platform  system */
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
  FILE *input, *plot, *coefficients;
  sample sample;
  crystal crystal;
  texture texture;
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
  if (c->plot) w->plot = open_output(OUTPUT_PLOT, c->plot, w->input, p);
  if (c->plot && !w->plot) return false;
  if (c->save) w->coefficients = open_output(OUTPUT_COEFFICIENTS, c->save, w->input, p);
  return !c->save || w->coefficients;
}

static bool find_texture(work *w, problem *p) {
  const command *const c = &w->command;
  if (w->input) begin_reading(w->input);
  return (w->input ? read_sample(w->input, c->path, &c->reading, show_bytes_read, &w->sample, p)
                   : draw_synthetic_sample(&w->sample, p)) &&
         settle_crystal(&w->sample, c->group, c->specimen, c->axes, &w->crystal, p) &&
         weigh_values(&w->sample, &w->crystal, c->reading.weights, p) &&
         analyse(&w->sample, &w->crystal, &c->analysis, &w->texture, p) &&
         (!c->check || check_texture(&w->texture, &w->check, p));
}

static bool save_coefficients(const work *w, problem *p) {
  size_t doubles = 0;
  double *const full = full_coefficients(&w->texture, &doubles, p);
  if (!full) return false;
  write_npy(w->coefficients, full, doubles);
  free(full);
  return true;
}

static bool write_results(const work *w, problem *p) {
  const report r = {w->source,   &w->command, &w->sample,
                    &w->crystal, &w->texture, w->command.check ? &w->check : NULL};
  if ((w->plot && !write_plot(w->plot, &r, p)) || (w->coefficients && !save_coefficients(w, p)) ||
      !commit_outputs(p))
    return false;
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
    fputs(argc > 1 ? "odf --help lists the options.\n" : usage, stderr);
    return EXIT_USAGE;
  }
  if (w.command.help || w.command.version) {
    fputs(w.command.help ? usage : "odf, of so3dfs.h " SO3DFS_VERSION "\n", stdout);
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
