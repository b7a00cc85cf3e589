#include "columns.h"

#include <string.h>

#define COLUMNS_ADVICE "give the columns of phi1, Phi and phi2, as in --columns 1,2,3"

enum { SEVERAL_COLUMNS = -2, ANG_CONFIDENCE = 6, ANG_PHASE = 7 };

static const char *const names_of[ROLES] = {
    "phi1 phi1deg phi1rad euler1 eulerangle1", "phi phideg phirad euler2 eulerangle2",
    "phi2 phi2deg phi2rad euler3 eulerangle3", "weight weights wt w volumefraction",
    "phase phaseid phaseindex phasename",      "ci confidence confidenceindex"};

/* ==== Names =================================================================================== */

/* Between spaces, a unit in brackets belongs to the name before it. */
static void split_names(const char *line, char separator, fields *f) {
  split(line, separator, f);
  if (separator != ' ') return;
  f->count = 0;
  for (int i = 0; i < f->cells; i++)
    if (*f->at[i] != '(' && *f->at[i] != '[') f->at[f->count++] = f->at[i];
  f->cells = f->count;
}

static int column_named(const fields *f, role wanted) {
  int column = NO_COLUMN;
  for (int i = 0; i < f->count; i++)
    if (is_named(f->at[i], names_of[wanted])) column = column == NO_COLUMN ? i : SEVERAL_COLUMNS;
  return column;
}

/* Splits by the first of some separators that shows the names of the angles. */
static bool find_names(const char *line, const char *separators, fields *f) {
  for (; *separators; separators++) {
    split_names(line, *separators, f);
    if (column_named(f, PHI1) != NO_COLUMN && column_named(f, PHI) != NO_COLUMN &&
        column_named(f, PHI2) != NO_COLUMN)
      return true;
  }
  return false;
}

bool note_names(heading *h, const char *line, size_t number, fields *f) {
  const char *const comment = comment_of(line), *const colon = comment ? strchr(comment, ':') : NULL;
  line = colon && find_names(colon + 1, SEPARATORS, f) ? colon + 1 : comment ? comment : line;
  if (!find_names(line, SEPARATORS, f)) return false;
  memcpy(h->names, line, strlen(line) + 1);
  h->names_number = number;
  return true;
}

/* The unit in the first angle's name, or in brackets after it. */
static angle_unit unit_named(const char *line, const fields *f) {
  const char *const name = field(f, column_named(f, PHI1)), *start = strstr(line, name);
  if (!start) return UNIT_UNKNOWN;
  const char *end = start + strlen(name);
  if (end[0] == ' ' && (end[1] == '(' || end[1] == '[')) end += 1 + strcspn(end + 1, " ");
  for (; start < end; start++) {
    if (strncmp(start, "deg", 3) == 0 || strncmp(start, "Deg", 3) == 0 || strncmp(start, "°", 2) == 0)
      return UNIT_DEGREES;
    if (strncmp(start, "rad", 3) == 0 || strncmp(start, "Rad", 3) == 0) return UNIT_RADIANS;
  }
  return UNIT_UNKNOWN;
}

/* Whether a line looks like the names of other columns. Between spaces, a title may have as many words. */
static bool names_others(const char *line, char separator, int columns, fields *f) {
  bool telling = separator != ' ';
  split_names(line, separator, f);
  for (int i = 0; i < f->count; i++)
    telling |=
        is_named(f->at[i], "x y z id index alpha beta gamma psi theta omega phi phi1 phi2 roll yaw qw q0 q1");
  return telling && f->count == columns;
}

/* ==== The layout ============================================================================== */

static bool use_names(const heading *h, size_t row_number, bool overruled, fields *f, layout *l, sample *s,
                      problem *p) {
  const char own[2] = {l->separator, '\0'};
  const int cells = f->cells;
  if (!find_names(h->names, own, f)) find_names(h->names, SEPARATORS, f);
  l->unit = unit_named(h->names, f);
  if (s->format == FORMAT_TABLE && (s->columns > f->cells || cells < f->count)) {
    /* Over three columns, a line such as "Bunge angles phi1 Phi phi2" still leaves no doubt. */
    const int first = column_named(f, PHI1);
    if (overruled || (s->columns == 3 && first + 1 == column_named(f, PHI) &&
                      first + 2 == column_named(f, PHI2) && first + 3 == f->count))
      return true;
    return fail(p, row_number, "%d columns, but line %zu names %d; " COLUMNS_ADVICE, s->columns,
                h->names_number, f->count);
  }
  if (f->count > l->most_columns) l->most_columns = f->count;
  for (int r = 0; r < ROLES; r++) {
    s->column_of[r] = column_named(f, (role)r);
    if (s->column_of[r] == SEVERAL_COLUMNS && !(overruled && r <= PHI2) && r != WEIGHT)
      return fail(p, h->names_number, "several columns are named %.*s; %s", (int)strcspn(names_of[r], " "),
                  names_of[r], r <= PHI2 ? COLUMNS_ADVICE : "rename all but one");
  }
  return true;
}

static bool use_places(const heading *h, bool overruled, fields *f, layout *l, sample *s, problem *p) {
  if (s->format == FORMAT_ANG) {
    if (s->columns > ANG_CONFIDENCE) s->column_of[CONFIDENCE] = ANG_CONFIDENCE;
    if (s->columns > ANG_PHASE) s->column_of[PHASE] = ANG_PHASE;
    return true;
  }
  if (overruled) return true;
  if (h->last_number && names_others(h->last, l->separator, s->columns, f))
    return fail(p, h->last_number,
                "no columns are named phi1, Phi and phi2; if the angles are Bunge's, " COLUMNS_ADVICE);
  l->guessed = s->columns > 3;
  if (s->columns == 4) s->column_of[WEIGHT] = 3;
  return true;
}

static bool apply_options(const reading_options *options, sample *s, problem *p) {
  if (options->weight_column)
    s->column_of[WEIGHT] = options->weight_column > 0 ? options->weight_column - 1 : NO_COLUMN;
  for (int r = PHI1; r <= PHI2 && options->angle_columns[0]; r++)
    s->column_of[r] = options->angle_columns[r] - 1;
  if (s->column_of[WEIGHT] == SEVERAL_COLUMNS)
    return fail(
        p, 0,
        "several columns are named as weights; give the number of one with --weights, or --weights none");
  for (int r = 0; r < ROLES; r++)
    for (int other = 0; other < r; other++)
      if (s->column_of[r] != NO_COLUMN && s->column_of[r] == s->column_of[other])
        return fail(p, 0, "column %d has two meanings; check --columns and --weights", s->column_of[r] + 1);
  return true;
}

bool settle_columns(const heading *h, const text_file *text, const reading_options *options, fields *f,
                    layout *l, sample *s, problem *p) {
  int numbers = 0, last_used = 0;
  l->separator = split_into_numbers(text->line, f, &numbers);
  l->least_cells = l->most_columns = s->columns = f->count;
  s->first_line = text->number;
  for (int r = 0; r < ROLES; r++) s->column_of[r] = r <= PHI2 ? r : NO_COLUMN;
  const bool overruled = options->angle_columns[0] > 0;
  if (!(h->names_number ? use_names(h, text->number, overruled, f, l, s, p)
                        : use_places(h, overruled, f, l, s, p)) ||
      !apply_options(options, s, p))
    return false;
  for (int r = 0; r < ROLES; r++) last_used = s->column_of[r] > last_used ? s->column_of[r] : last_used;
  if (s->format !=
      FORMAT_TABLE) { /* what follows the columns in use may vary; in a .ctf, one shows that they are whole */
    const int needed = last_used + (s->format == FORMAT_CTF ? 2 : 1);
    l->least_cells = needed < s->columns ? needed : s->columns;
    l->most_columns = MAX_LINE_BYTES;
  }
  return true;
}
