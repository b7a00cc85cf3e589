/* The command line. */
#ifndef ODF_COMMAND_H
#define ODF_COMMAND_H

#include "analysis.h"
#include "questions.h"
#include "reading.h"
#include "turn.h"

enum { MAX_SECTIONS = 72 };

typedef enum scale_kind { SCALE_UNSTATED, SCALE_LINEAR, SCALE_LOG } scale_kind;

typedef struct plot_options {
  scale_kind scale;
  int section_count;             /* 0 leaves them to the texture */
  double sections[MAX_SECTIONS]; /* their phi2, in degrees */
} plot_options;

typedef struct command {
  const char *path; /* "-" for standard input; null for the synthetic texture */
  reading_options reading;
  const char *group, *specimen;
  crystal_axes axes;
  cell cell; /* zeros if none is given */
  turn turn;
  analysis_options analysis;
  questions questions;
  const char *plot, *save, *csv, *export;
  plot_options plotting;
  int grains;
  bool synthetic, check, json, help, version;
} command;

void print_usage(FILE *to);

/* Starts from a zeroed command, and fills in the defaults. */
bool parse_command(int argc, char **argv, command *c, problem *p);

#endif
