#include "command.h"

#include "export.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* ==== Values ================================================================================== */

static bool parse_numbers(const char *text, int count, double *numbers) {
  return parse_list(text, count, numbers) == count;
}

/* Above 0 and up to 90. */
static bool parse_degrees(const char *text, double *degrees) {
  return parse_numbers(text, 1, degrees) && *degrees > 0 && *degrees <= 90;
}

static bool parse_wholes(const char *text, int count, int least, int most, int *wholes) {
  double numbers[MOST_PARTS];
  if (!parse_numbers(text, count, numbers)) return false;
  for (int i = 0; i < count; i++) {
    if (numbers[i] != floor(numbers[i]) || numbers[i] < least || numbers[i] > most) return false;
    wholes[i] = (int)numbers[i];
  }
  return true;
}

static bool parse_column(const char *text, int *column) {
  *column = NO_COLUMN;
  return strcmp(text, "none") == 0 || parse_wholes(text, 1, 1, MAX_LINE_BYTES, column);
}

/* A list such as 4,3,2, or a range such as 4-7. */
static bool parse_columns(const char *text, int columns[MOST_PARTS]) {
  memset(columns, 0, MOST_PARTS * sizeof *columns);
  for (int count = 3; count <= MOST_PARTS; count++)
    if (parse_wholes(text, count, 1, MAX_LINE_BYTES, columns)) return true;
  char *rest;
  int last = 0;
  const long first = strtol(text, &rest, 10);
  if (*rest != '-' || !parse_wholes(rest + 1, 1, 1, MAX_LINE_BYTES, &last)) return false;
  if (first < 1 || first > last || last - first >= MOST_PARTS) return false;
  for (int i = 0; i <= last - first; i++) columns[i] = (int)first + i;
  return true;
}

static bool parse_cell(const char *text, cell *c) {
  double numbers[6] = {0};
  const int count = parse_list(text, 6, numbers);
  for (int i = 0; i < count; i++)
    if (numbers[i] <= 0 || (i >= 3 && numbers[i] >= 180)) return false;
  memcpy(c->lengths, numbers, sizeof c->lengths);
  memcpy(c->angles, numbers + 3, sizeof c->angles);
  return count == 3 || count == 6;
}

static bool parse_sections(const char *text, plot_options *o) {
  o->section_count = parse_list(text, MAX_SECTIONS, o->sections);
  for (int i = 0; i < o->section_count; i++)
    if (o->sections[i] < 0 || o->sections[i] > 360) return false;
  return o->section_count > 0;
}

static bool is_file_name(const char *text) { return *text && *text != '-'; }

static notation parse_notation(const char *text) {
  for (int n = BUNGE; n < NOTATIONS; n++)
    if (strcmp(text, notations[n].name) == 0) return (notation)n;
  return UNSTATED;
}

/* 1 or 2 for one of two words, and 0 for any other. */
static int parse_choice(const char *text, const char *first, const char *second) {
  return strcmp(text, first) == 0 ? 1 : strcmp(text, second) == 0 ? 2 : 0;
}

static bool is_group(const char *name) {
  so3dfs_group group;
  return so3dfs_laue_group_from_name(name, &group) == SO3DFS_OK;
}

/* ==== Flags =================================================================================== */

typedef enum flag {
  GROUP,
  SPECIMEN,
  WANTED_PHASE,
  HALFWIDTH,
  BANDWIDTH,
  AT,
  PLOT,
  SAVE,
  UNIT,
  COLUMNS,
  WEIGHTS,
  PHASE_COLUMN,
  CI_COLUMN,
  AXES,
  NOTATION,
  SENSE,
  WEIGHTS_ARE,
  PHASES_FROM,
  STEP,
  CELL,
  RADIUS,
  CSV,
  EXPORT,
  GRAINS,
  SECTIONS,
  SCALE,
  ROTATE, /* from here on, a wrong value may have a cause of its own */
  POLE,
  INVERSE_POLE,
  COMPONENT,
  FIBRE,
  MISORIENTATION_AT,
  STIFFNESS,
  FLAGS
} flag;

static const struct {
  const char *name, *takes;
} flags[FLAGS] = {
    {"--group", "a point group, such as 432, m-3m, 622, 321, mmm or 2/m"},
    {"--specimen", "a point group, such as 1, 112 or 222"},
    {"--phase", "a number or a name"},
    {"--halfwidth", "degrees, above 0 and up to 90, or auto"},
    {"--bandwidth", "a whole number from 0 to 512"},
    {"--at", "three Bunge angles in degrees, such as 35,45,0, up to 1000 times"},
    {"--plot", "the name of a file"},
    {"--save", "the name of a file"},
    {"--unit", "degrees or radians"},
    {"--columns", "column numbers, such as 2,3,4 or 4-7"},
    {"--weights", "a column number, or none"},
    {"--phase-column", "a column number, or none"},
    {"--ci-column", "a column number, or none"},
    {"--axes", "a or a*"},
    {"--notation", "bunge, kocks, roe, quaternion-wxyz, quaternion-xyzw, matrix or rodrigues"},
    {"--sense", "crystal-to-specimen or specimen-to-crystal"},
    {"--weights-are", "volumes or densities"},
    {"--phases-from", "0 or 1"},
    {"--step", "a whole number from 1"},
    {"--cell", "three lengths above 0, and perhaps three angles in degrees, such as 2.95,2.95,4.686"},
    {"--radius", "degrees, above 0 and up to 90"},
    {"--csv", "the name of a file"},
    {"--export", "the name of a file"},
    {"--grains", "a whole number from 1 to 100000"},
    {"--sections", "up to 72 values of phi2 from 0 to 360 degrees, such as 0,45,65"},
    {"--scale", "linear or log"},
    {"--rotate", "an axis and degrees, such as Z:90 or 1,1,0:180; edax, edax-1 to edax-4, or oxford"},
    {"--pole", "Miller indices, such as 111, 10-11 or 1,1,12"},
    {"--inverse-pole", "X, Y, Z, or a vector such as 1,1,0"},
    {"--component", "Bunge degrees such as 35,45,0, indices such as '{110}<001>', or one of cube, "
                    "rotated-cube, goss, rotated-goss, brass, copper, s, taylor, p, q, e, f and all"},
    {"--fibre", "Miller indices and a direction, such as 111:Z, or one of alpha-bcc, alpha-fcc, gamma, eta, "
                "theta and all"},
    {"--misorientation-at", "an axis and degrees, such as 111:60"},
    {"--stiffness", "C11,C12,C44; C11,C12,C13,C33,C44; C11,C12,C13,C22,C23,C33,C44,C55,C66; or the 21 "
                    "constants of the upper triangle"}};

/* The flags that say how a file is to be read. */
static bool set_reading_flag(reading_options *o, flag which, const char *value) {
  switch (which) {
  case WANTED_PHASE: o->phase = value; return *value;
  case UNIT: o->unit = (angle_unit)parse_choice(value, "degrees", "radians"); return o->unit;
  case NOTATION: o->notation = parse_notation(value); return o->notation;
  case SENSE:
    o->sense = (rotation_sense)parse_choice(value, sense_names[CRYSTAL_TO_SPECIMEN],
                                            sense_names[SPECIMEN_TO_CRYSTAL]);
    return o->sense;
  case WEIGHTS_ARE: o->weights = (weight_kind)parse_choice(value, "volumes", "densities"); return o->weights;
  case PHASES_FROM: o->numbering = (phase_numbering)parse_choice(value, "0", "1"); return o->numbering;
  case STEP: return parse_wholes(value, 1, 1, INT_MAX, &o->step);
  case COLUMNS: return parse_columns(value, o->column_of);
  case WEIGHTS: return parse_column(value, &o->column_of[WEIGHT]);
  case PHASE_COLUMN: return parse_column(value, &o->column_of[PHASE]);
  default: return parse_column(value, &o->column_of[CONFIDENCE]);
  }
}

static bool set_flag(command *c, flag which, const char *value) {
  analysis_options *const a = &c->analysis;
  switch (which) {
  case GROUP: return is_group(c->group = value);
  case SPECIMEN: return is_group(c->specimen = value);
  case HALFWIDTH:
    a->halfwidth = 0;
    a->finds_halfwidth = strcmp(value, "auto") == 0;
    return a->finds_halfwidth || parse_degrees(value, &a->halfwidth);
  case BANDWIDTH: return parse_wholes(value, 1, 0, MAX_TOOL_BANDWIDTH, &a->bandwidth);
  case AT: return a->place_count < MAX_PLACES && parse_numbers(value, 3, a->places + 3 * a->place_count++);
  case PLOT: return is_file_name(c->plot = value);
  case SAVE: return is_file_name(c->save = value);
  case CSV: return is_file_name(c->csv = value);
  case EXPORT: return is_file_name(c->export = value);
  case GRAINS: return parse_wholes(value, 1, 1, MAX_GRAINS, &c->grains);
  case CELL: return parse_cell(value, &c->cell);
  case RADIUS: return parse_degrees(value, &c->questions.radius);
  case SECTIONS: return parse_sections(value, &c->plotting);
  case SCALE: return (c->plotting.scale = (scale_kind)parse_choice(value, "linear", "log")) != SCALE_UNSTATED;
  case AXES: return (c->axes = (crystal_axes)parse_choice(value, "a", "a*")) != AXES_UNKNOWN;
  default: return set_reading_flag(&c->reading, which, value);
  }
}

/* Returns what questions.h describes. Indices that are copied from a paper may have its minus sign. */
static const char *take_value(command *c, flag which, const char *value) {
  if (which < ROTATE) return set_flag(c, which, value) ? NULL : "";
  char text[3000];
  if (strlen(value) >= sizeof text / 3) return "it is too long";
  clean_text(value, text, sizeof text);
  switch (which) {
  case ROTATE: return add_turn(&c->turn, text);
  case POLE: return ask_pole(&c->questions, text);
  case INVERSE_POLE: return ask_inverse_pole(&c->questions, text);
  case COMPONENT: return ask_component(&c->questions, text);
  case FIBRE: return ask_fibre(&c->questions, text);
  case MISORIENTATION_AT: return ask_misorientation(&c->questions, text);
  default: return ask_stiffness(&c->questions, text);
  }
}

/* Takes "--flag value" or "--flag=value", and moves *i to the last word of it. */
static bool parse_flag(int argc, char **argv, int *i, command *c, problem *p) {
  const char *const word = argv[*i];
  const size_t length = strcspn(word, "=");
  for (int f = 0; f < FLAGS; f++) {
    if (strlen(flags[f].name) != length || strncmp(word, flags[f].name, length) != 0) continue;
    const char *const value = word[length] ? word + length + 1 : ++*i < argc ? argv[*i] : NULL;
    if (!value) return fail(p, 0, "%s takes %s", flags[f].name, flags[f].takes);
    const char *const fault = take_value(c, (flag)f, value);
    if (fault && *fault) return fail(p, 0, "%s '%.80s': %s", flags[f].name, value, fault);
    return !fault || fail(p, 0, "%s takes %s, not '%.80s'", flags[f].name, flags[f].takes, value);
  }
  return fail(p, 0, "unknown option '%.80s'", word);
}

/* Euler angles describe an orientation by convention. Other rotations are written in both senses. */
static bool check_notation(const reading_options *o, problem *p) {
  const notation_facts *const n = &notations[o->notation];
  int columns = 0;
  while (columns < MOST_PARTS && o->column_of[columns]) columns++;
  if (columns > 0 && columns != n->parts)
    return fail(p, 0, "--columns takes %d columns for %s, not %d%s", n->parts, n->title, columns,
                o->notation ? "" : "; other rotations need --notation");
  return is_euler(o->notation) || o->sense ||
         fail(p, 0, "--notation %s also needs " SENSE_ADVICE ", as programs write both", n->name);
}

static bool settle_kernel(analysis_options *a, problem *p) {
  a->has_halfwidth = a->halfwidth > 0;
  a->has_bandwidth = a->bandwidth >= 0;
  if (!a->has_halfwidth) a->halfwidth = 10;
  if (a->has_bandwidth) return true;
  if (so3dfs_density_bandwidth(a->halfwidth * DEGREE, 0, &a->bandwidth) == SO3DFS_OK &&
      a->bandwidth <= MAX_TOOL_BANDWIDTH)
    return true;
  return fail(p, 0, "a halfwidth of %g degrees needs a bandwidth above the limit of %d", a->halfwidth,
              MAX_TOOL_BANDWIDTH);
}

/* A flag that only changes what another one does is a mistake without that. */
static bool settle_companions(command *c, problem *p) {
  questions *const q = &c->questions;
  if (c->grains && !c->export) return fail(p, 0, "--grains needs --export");
  if (c->plotting.section_count && !c->plot) return fail(p, 0, "--sections needs --plot");
  if (c->plotting.scale && !c->plot) return fail(p, 0, "--scale needs --plot");
  if (q->radius > 0 && q->component_count + q->fibre_count == 0)
    return fail(p, 0, "--radius needs --component or --fibre");
  if (!c->grains) c->grains = USUAL_GRAINS;
  if (q->radius == 0) q->radius = 15;
  return true;
}

/* What a flag without a value sets, or null. */
static bool *switch_named(const char *word, command *c) {
  const struct {
    const char *name;
    bool *set;
  } switches[] = {{"--help", &c->help},
                  {"-h", &c->help},
                  {"--version", &c->version},
                  {"--json", &c->json},
                  {"--check", &c->check},
                  {"--synthetic", &c->synthetic},
                  {"--misorientations", &c->questions.wants_angles},
                  {"--kearns", &c->questions.wants_kearns},
                  {"--no-ghost-correction", &c->analysis.keeps_ghosts}};
  for (int i = 0; i < LENGTH(switches); i++)
    if (strcmp(word, switches[i].name) == 0) return switches[i].set;
  return NULL;
}

bool parse_command(int argc, char **argv, command *c, problem *p) {
  c->analysis.bandwidth = -1;
  bool flags_ended = false;
  for (int i = 1; i < argc; i++) {
    const char *const word = argv[i];
    if (flags_ended || word[0] != '-' || word[1] == '\0') {
      if (c->path) return fail(p, 0, "there can be only one FILE, but '%.80s' is a second", word);
      c->path = word;
      continue;
    }
    bool *const set = strcmp(word, "--") == 0 ? &flags_ended : switch_named(word, c);
    if (set) *set = true;
    if (!set && !parse_flag(argc, argv, &i, c, p)) return false;
  }
  if (c->help || c->version) return true;
  if (!c->path == !c->synthetic) return fail(p, 0, "give either a FILE or --synthetic");
  return check_notation(&c->reading, p) && settle_kernel(&c->analysis, p) && settle_companions(c, p);
}
