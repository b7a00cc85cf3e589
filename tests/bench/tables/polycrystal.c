/* A program that times the two iterations on textures beside MTEX: representative orientations, and the
 * density behind measured pole figures. The driver runs it. It exits with failure if a side failed, or if
 * ours was wrong.
 *
 * The data are steel.ang and dubna-poles.csv, if they lie beside the texture's file. Otherwise they are made
 * up. */
#include "../../support/figure_file.h"
#include "../common/support.h"
#include "../common/worker.h"
#include "../ours/job.h"
#include "../problems/groups.h"
#include "../problems/places.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ORIENTATIONS = 5151, REPRESENTATIVES = 200, JUDGED_DEGREES = 8, DEFAULT_REPEATS = 2 };
enum { POLE_DOUBLES = 4 * MOST_POLES }; /* in what MTEX gets: x, y, z and the share of each */
typedef enum side { OURS, MTEX, SIDE_COUNT } side;

/* One piece of work, which both sides do on the same data. */
typedef struct contest {
  const char *transform, *group; /* as the peers' worker knows them */
  void (*our_call)(const struct contest *c, double *output);
  double (*error_of)(const struct contest *c, const double *output);
  double most_error; /* of ours */
  so3dfs_space space;
  so3dfs_options options;
  const figure_file *file;  /* null for the representatives */
  size_t batch, directions; /* the representatives or the figures; the directions of each figure */
  double *input;
  size_t input_doubles, output_doubles;
} contest;

/* False if there is no such file beside that of the texture. */
static bool find_data(const settings *s, const char *name, char *path, size_t capacity) {
  const char *slash = s->texture ? strrchr(s->texture, '/') : NULL;
  if (!slash) return false;
  snprintf(path, capacity, "%.*s/%s", (int)(slash - s->texture), s->texture, name);
  FILE *stream = fopen(path, "r");
  if (stream) fclose(stream);
  return stream != NULL;
}

/* Of the orientations in a file; or of a few clusters, if the path is null. */
static double *new_density(const so3dfs_space *space, const char *path) {
  double *rotations = allocate(ORIENTATIONS, 3 * sizeof *rotations);
  double *fhat = allocate(so3dfs_coefficient_doubles(space), sizeof *fhat);
  uint64_t state = 1;
  if (path)
    place_nodes(path, &state, ORIENTATIONS, rotations);
  else
    place_clusters(&state, ORIENTATIONS, rotations);
  check(so3dfs_density(space, ORIENTATIONS, rotations, NULL, 10 * PI / 180, fhat, NULL));
  free(rotations);
  return fhat;
}

/* ==== Representative orientations ============================================================= */

static void our_representatives(const contest *c, double *rotations) {
  check(so3dfs_representative_rotations(&c->space, c->input, 1, REPRESENTATIVES, rotations, &c->options));
}

static double error_of_representatives(const contest *c, const double *rotations) {
  so3dfs_space low = c->space;
  low.bandwidth = JUDGED_DEGREES;
  const size_t doubles = so3dfs_coefficient_doubles(&low);
  double weights[REPRESENTATIVES], *sample = allocate(doubles, sizeof *sample), error = 0, norm = 0;
  for (int m = 0; m < REPRESENTATIVES; m++) weights[m] = 1.0 / REPRESENTATIVES;
  check(so3dfs_evaluate_adjoint(&low, weights, REPRESENTATIVES, rotations, sample, NULL));
  for (size_t i = 2; i < doubles; i++) {
    error += pow(sample[i] - c->input[i], 2);
    norm += pow(c->input[i], 2);
  }
  free(sample);
  return sqrt(error / norm);
}

static contest representatives_contest(const settings *s) {
  contest c = {"representatives",        "O",  our_representatives,
               error_of_representatives, 0.01, .batch = REPRESENTATIVES};
  char path[4096];
  const bool is_measured = find_data(s, "steel.ang", path, sizeof path);
  c.space = (so3dfs_space){.bandwidth = 25, .real = true, .right = group_from_name(c.group)};
  c.input = new_density(&c.space, is_measured ? path : NULL);
  c.input_doubles = so3dfs_coefficient_doubles(&c.space);
  c.output_doubles = 3 * c.batch;
  printf("\n" POLYCRYSTAL ": the best call after one warm-up. Both sides have their default settings.\n\n"
         "%d representative orientations, beside optimalSample, for the density of %s:\n"
         "right group O, N = 25, halfwidth 10 degrees. The error is the relative 2-norm in the degrees 1 to "
         "%d.\n",
         REPRESENTATIVES, is_measured ? path : "a few clusters", JUDGED_DEGREES);
  return c;
}

/* ==== Pole figures ============================================================================ */

/* What diffraction sees of a density: the poles in their shares, each with its opposite. */
static void diffract(const so3dfs_space *space, const double *fhat, const so3dfs_measured_figure *figure,
                     double *sum) {
  double values[MOST_DIRECTIONS];
  memset(sum, 0, figure->count * sizeof *sum);
  for (size_t i = 0; i < 2 * figure->pole_count; i++) {
    const double *pole = figure->poles + i / 2 * 3, sign = i % 2 ? -1 : 1;
    const double signed_pole[3] = {sign * pole[0], sign * pole[1], sign * pole[2]};
    check(so3dfs_pole_figure(space, fhat, signed_pole, figure->count, figure->directions, values, NULL));
    for (size_t m = 0; m < figure->count; m++) sum[m] += figure->shares[i / 2] * values[m] / 2;
  }
}

/* Figures of the clusters at random poles, in steps of 5 degrees, with a noise of up to 20 %. */
static void make_up_figures(const so3dfs_space *space, figure_file *file) {
  enum { AROUND = 72 };
  double *fhat = new_density(space, NULL);
  uint64_t state = 2;
  for (size_t m = 0; m < MOST_DIRECTIONS; m++) {
    const size_t ring = m / AROUND;
    const double theta = 2 * PI * (double)ring / AROUND, phi = 2 * PI * (double)m / AROUND;
    const double place[3] = {sin(theta) * cos(phi), sin(theta) * sin(phi), cos(theta)};
    memcpy(file->directions + 3 * m, place, sizeof place);
  }
  for (size_t i = 0; i < MOST_FIGURES; i++) {
    double pole[4] = {0, 0, 0, 1};
    for (int a = 0; a < 3; a++) pole[a] = random_uniform(&state) - 0.5;
    add_figure(file, 1, pole);
    file->figures[i].count = MOST_DIRECTIONS;
    diffract(space, fhat, &file->figures[i], file->intensities[i]);
    for (size_t m = 0; m < MOST_DIRECTIONS; m++)
      file->intensities[i][m] *= 0.8 + 0.4 * random_uniform(&state);
  }
  free(fhat);
}

static void our_reconstruction(const contest *c, double *fhat) {
  check(so3dfs_reconstruct_density(&c->space, c->file->count, c->file->figures, NULL, fhat, NULL, NULL,
                                   &c->options));
}

/* Neither side's own scale is used. Each figure is scaled to the sum of what the density predicts. */
static double rp_error(const so3dfs_measured_figure *figure, const double *predicted) {
  double measured_sum = 0, predicted_sum = 0, sum = 0, count = 0;
  for (size_t m = 0; m < figure->count; m++) {
    measured_sum += figure->intensities[m];
    predicted_sum += predicted[m];
  }
  for (size_t m = 0; m < figure->count; m++) {
    const double measured = figure->intensities[m] * predicted_sum / measured_sum;
    if (measured <= 1) continue;
    sum += fabs(measured - predicted[m]) / measured;
    count++;
  }
  return sum / count;
}

static double error_of_density(const contest *c, const double *fhat) {
  double predicted[MOST_DIRECTIONS], mean = 0;
  for (size_t i = 0; i < c->file->count; i++) {
    diffract(&c->space, fhat, &c->file->figures[i], predicted);
    mean += rp_error(&c->file->figures[i], predicted) / (double)c->file->count;
  }
  return mean;
}

static contest figures_contest(const settings *s, figure_file *file) {
  contest c = {"figures", "D3", our_reconstruction, error_of_density, 0.34, .file = file};
  char path[4096];
  const bool is_measured = find_data(s, "dubna-poles.csv", path, sizeof path) && read_figure_file(path, file);
  c.space = (so3dfs_space){.bandwidth = 48, .real = true, .right = group_from_name(c.group)};
  if (!is_measured) make_up_figures(&c.space, file);
  c.batch = file->count;
  c.directions = file->figures[0].count;
  c.input_doubles = c.batch * (POLE_DOUBLES + c.directions);
  c.output_doubles = so3dfs_coefficient_doubles(&c.space);
  c.input = allocate(c.input_doubles, sizeof *c.input);
  for (size_t i = 0; i < c.batch; i++) {
    double *const row = c.input + i * (POLE_DOUBLES + c.directions);
    for (size_t p = 0; p < file->figures[i].pole_count; p++) {
      memcpy(row + 4 * p, file->poles[i] + 3 * p, 3 * sizeof *row);
      row[4 * p + 3] = file->shares[i][p];
    }
    memcpy(row + POLE_DOUBLES, file->intensities[i], c.directions * sizeof *row);
  }
  printf("\nA density from %zu pole figures of %zu directions, beside calcODF, for %s:\n"
         "right group D3, N = 48. The error is the mean RP error of the figures.\n",
         c.batch, c.directions, is_measured ? path : "a few clusters");
  return c;
}

/* ==== Timing ================================================================================== */

static worker start_mtex(const settings *s, const contest *c) {
  char text[512];
  const size_t used = settings_format_options(s, text, sizeof text);
  snprintf(text + used, sizeof text - used,
           " contender=mtex transform=%s direction=forward bandwidth=%d nodes=%zu real=1 left=C1 right=%s "
           "batch=%zu",
           c->transform, c->space.bandwidth, c->directions, c->group, c->batch);
  worker w = worker_start(s->python, PEER_WORKER, text);
  if (c->file) worker_send_doubles(&w, c->file->directions, 3 * c->directions);
  worker_send_doubles(&w, c->input, c->input_doubles);
  worker_receive_line(&w, text, sizeof text);
  return w;
}

/* The sides take turns, so that a slow spell of the machine falls on both alike. Round 0 is the warm-up.
 * Returns whether all went well. */
static bool run_contest(const settings *s, contest c) {
  worker mtex = s->python ? start_mtex(s, &c) : (worker){.failed = true};
  double *output = allocate(c.output_doubles, sizeof *output), seconds[SIDE_COUNT] = {INFINITY, INFINITY};
  c.options = s->options;
  for (int round = 0; round <= (s->repeats ? s->repeats : DEFAULT_REPEATS); round++) {
    const double start = now();
    c.our_call(&c, output);
    if (round > 0) seconds[OURS] = fmin(seconds[OURS], now() - start);
    worker_send_line(&mtex, "call");
    const double theirs = worker_receive_number(&mtex);
    if (round > 0) seconds[MTEX] = fmin(seconds[MTEX], theirs);
  }
  const double error = c.error_of(&c, output);
  bool right = error <= c.most_error;
  printf("\n%17s %11s %9s\n  %-15s %11.1f %9.4f%s\n", "", "ms", "error", "Ours", 1e3 * seconds[OURS], error,
         right ? "" : " WRONG");

  worker_send_line(&mtex, "output");
  worker_receive_doubles(&mtex, output, c.output_doubles);
  if (s->python && worker_stop(&mtex)) {
    printf("  %-15s %11.1f %9.4f\n", "MTEX", 1e3 * seconds[MTEX], c.error_of(&c, output));
    printf("  %-15s %11.2f\n", "MTEX over ours", seconds[MTEX] / seconds[OURS]);
  } else if (s->python) {
    printf("  %-15s %11s\n", "MTEX", "FAILED");
    right = false;
  }
  fflush(stdout);
  free(output);
  free(c.input);
  return right;
}

int main(int argc, char **argv) {
  const settings s = settings_parse(argc, argv);
  figure_file *file = allocate(1, sizeof *file);
  bool right = run_contest(&s, representatives_contest(&s));
  right = run_contest(&s, figures_contest(&s, file)) && right;
  free(file);
  return right ? EXIT_SUCCESS : EXIT_FAILURE;
}
