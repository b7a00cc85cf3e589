/* Estimates the density of a set of orientations with the adjoint transform, evaluates it with the
 * forward transform, and checks the values against the defining sum. */
#define _POSIX_C_SOURCE 200809L /* for clock_gettime: C99's clock() adds up the time of all threads */

#include "error.h"
#include "orientations.h"
#include "reader.h"
#include "so3dfs.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { SYNTHETIC_ORIENTATIONS = 100000, NODES = 200000, CHECKED_NODES = 500, EXIT_USAGE = 2 };

/* The kernel's coefficients are down to 1e-3 at this bandwidth. */
static const double halfwidth = 10 * DEGREE;
static const so3dfs_space space = {.bandwidth = 25, .real = true};
static const so3dfs_options options = {.tolerance = 1e-8};

static const char usage[] = "usage: demo [--unit degrees|radians] [FILE]\n"
                            "\n"
                            "Estimates the density of the orientations in FILE, or of a synthetic texture.\n"
                            "FILE is a text table of Bunge angles, in the columns named phi1, Phi and phi2,\n"
                            "or else in the first three. Without --unit, the size of the angles decides.\n";

/* ==== Input =================================================================================== */

typedef struct command_line {
  const char *path; /* null for the synthetic texture */
  angle_unit unit;
  bool help;
} command_line;

static angle_unit parse_unit(const char *name) {
  if (strcmp(name, "degrees") == 0) return UNIT_DEGREES;
  return strcmp(name, "radians") == 0 ? UNIT_RADIANS : UNIT_UNKNOWN;
}

static bool parse_command_line(int argc, char **argv, command_line *command) {
  for (int i = 1; i < argc; i++) {
    if (strcmp(argv[i], "--help") == 0) {
      command->help = true;
    } else if (strcmp(argv[i], "--unit") == 0) {
      command->unit = ++i < argc ? parse_unit(argv[i]) : UNIT_UNKNOWN;
      if (command->unit == UNIT_UNKNOWN) {
        fputs("demo: the unit must be degrees or radians\n", stderr);
        return false;
      }
    } else if (argv[i][0] == '-' || command->path) {
      fprintf(stderr, "demo: unexpected argument '%s'\n", argv[i]);
      return false;
    } else {
      command->path = argv[i];
    }
  }
  return true;
}

static bool succeeded(so3dfs_status status) {
  if (status != SO3DFS_OK) fprintf(stderr, "demo: %s\n", so3dfs_status_message(status));
  return status == SO3DFS_OK;
}

static bool get_orientations(const command_line *command, orientation_list *list) {
  if (!command->path) {
    if (!draw_texture(SYNTHETIC_ORIENTATIONS, list)) return succeeded(SO3DFS_ERROR_OUT_OF_MEMORY);
    printf("orientations   %zu, synthetic, the most around Bunge (35, 45, 0) degrees\n", list->count);
    return true;
  }
  table_layout layout;
  if (!read_orientations(command->path, command->unit, list, &layout)) return false;
  const int *column = layout.angle_columns;
  printf("orientations   %zu, from line %zu of %s\n", list->count, layout.first_line, command->path);
  printf("columns        phi1, Phi, phi2 are %d, %d, %d of %d%s\n", column[0] + 1, column[1] + 1,
         column[2] + 1, layout.columns, layout.columns > 3 ? "; the rest are ignored" : "");
  printf("unit           %s, %s\n", layout.unit == UNIT_DEGREES ? "degrees" : "radians",
         command->unit != UNIT_UNKNOWN ? "as given"
                                       : "by the size of the angles (--unit, or UNIT= with make, sets it)");
  return true;
}

/* ==== The three timed steps =================================================================== */

static double milliseconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return 1e3 * (double)now.tv_sec + 1e-6 * (double)now.tv_nsec;
}

static bool estimate(const orientation_list *orientations, double *fhat) {
  printf("kernel         de la Vallee Poussin, halfwidth %g degrees, bandwidth %d, no symmetry\n",
         halfwidth / DEGREE, space.bandwidth);
  const double start = milliseconds();
  if (!succeeded(
          so3dfs_density(&space, orientations->count, orientations->angles, NULL, halfwidth, fhat, &options)))
    return false;
  printf("adjoint        %.1f ms, with planning\n", milliseconds() - start);
  return true;
}

static bool evaluate(const double *fhat, const orientation_list *nodes, double *values) {
  const double start = milliseconds();
  if (!succeeded(so3dfs_evaluate(&space, fhat, nodes->count, nodes->angles, values, &options))) return false;
  printf("forward        %.1f ms, with planning, at %zu random rotations\n", milliseconds() - start,
         nodes->count);
  return true;
}

/* The tolerance speaks of uniform rotations, so the orientations themselves would be no fair sample. */
static bool check(const double *fhat, const orientation_list *nodes, const double *values) {
  const double start = milliseconds();
  double error = 0;
  if (!succeeded(measure_error(&space, fhat, CHECKED_NODES, nodes->angles, values, &error))) return false;
  printf("direct sum     %.1f ms, at %d of them\n", milliseconds() - start, CHECKED_NODES);
  printf("error          %.1e, for a tolerance of %.0e\n", error, options.tolerance);
  if (error <= options.tolerance) return true;
  fputs("demo: the error is beyond the tolerance\n", stderr);
  return false;
}

/* ==== The program ============================================================================= */

static bool describe(const double *fhat) {
  double index = 0, highest = 0, angles[3];
  size_t found = 0;
  if (!succeeded(so3dfs_texture_index(&space, fhat, &index)) ||
      !succeeded(so3dfs_maxima(&space, fhat, 1, angles, &highest, &found, &options)) ||
      !succeeded(so3dfs_convert_rotations(found, SO3DFS_EULER_ZYZ, angles, SO3DFS_EULER_BUNGE, angles)))
    return false;
  printf("texture index  %.4f\n", index);
  printf("highest value  %.1f times random, at Bunge (%.1f, %.1f, %.1f) degrees\n", highest,
         angles[0] / DEGREE, angles[1] / DEGREE, angles[2] / DEGREE);
  return true;
}

static bool analyse(const orientation_list *orientations) {
  orientation_list nodes = {0};
  double *fhat = calloc(so3dfs_coefficient_doubles(&space), sizeof *fhat);
  double *values = calloc(NODES, sizeof *values);
  const bool allocated = fhat && values && draw_uniform(NODES, &nodes);
  const bool done = succeeded(allocated ? SO3DFS_OK : SO3DFS_ERROR_OUT_OF_MEMORY) &&
                    estimate(orientations, fhat) && evaluate(fhat, &nodes, values) &&
                    check(fhat, &nodes, values) && describe(fhat);
  free(nodes.angles);
  free(values);
  free(fhat);
  return done;
}

int main(int argc, char **argv) {
  command_line command = {0};
  if (!parse_command_line(argc, argv, &command)) {
    fputs(usage, stderr);
    return EXIT_USAGE;
  }
  if (command.help) {
    fputs(usage, stdout);
    return EXIT_SUCCESS;
  }
  orientation_list orientations;
  if (!get_orientations(&command, &orientations)) return EXIT_FAILURE;
  const bool done = analyse(&orientations);
  free(orientations.angles);
  return done ? EXIT_SUCCESS : EXIT_FAILURE;
}
