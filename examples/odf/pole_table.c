#include "pole_table.h"

#include "names.h"
#include "vectors.h"

#include <math.h>
#include <string.h>

enum { MOST_COLUMNS = 3 + 2 * MAX_FIGURES };

typedef struct pole_table {
  int parts, direction[3]; /* the columns of the polar angle and the azimuth, or of x, y and z */
  int columns, column_of[MAX_FIGURES];
  size_t names_number;
  angle_unit unit;

  /* What the rows have shown. */
  double widest;       /* the largest angle */
  char mark;           /* of decimals */
  size_t grouped_line; /* the first with an intensity such as 1,234 */
  bool has_hundreds, has_fractions;
} pole_table;

/* ==== The names =============================================================================== */

static int column_called(const fields *f, const char *names) {
  for (int i = 0; i < f->count; i++)
    if (is_named(f->at[i], names)) return i;
  return NO_COLUMN;
}

static bool find_direction(const fields *f, pole_table *t) {
  static const char *const angles[] = {"polar polarangle tilt", "azimuth azimuthangle"};
  static const char *const axes[] = {"x", "y", "z"};
  t->parts = column_called(f, angles[0]) == NO_COLUMN ? 3 : 2;
  for (int i = 0; i < t->parts; i++) {
    t->direction[i] = column_called(f, t->parts == 2 ? angles[i] : axes[i]);
    if (t->direction[i] == NO_COLUMN) return false;
  }
  return true;
}

/* Splits a line into r->f, if it has the names of a direction. */
static bool split_table_names(const char *line, reading *r, pole_table *t) {
  const char *const names = *line == '"' || !comment_of(line) ? line : comment_of(line);
  for (const char *separator = SEPARATORS; *separator; separator++) {
    split(names, *separator, &r->f);
    if (find_direction(&r->f, t)) return true;
  }
  return false;
}

/* Where the poles of a column are written: after its name and a colon in a comment, or else in the name. */
static const char *poles_of(const char *name, const char *names, const reading *r) {
  for (const char *line = line_after(&r->text, r->text.line); line != names;
       line = line_after(&r->text, line)) {
    const char *const comment = comment_of(line), *const colon = comment ? strchr(comment, ':') : NULL;
    char key[NAME_ROOM];
    if (!colon || !*name) continue;
    snprintf(key, sizeof key, "%.*s", (int)(colon - comment), comment);
    if (is_same_text(key, name)) return colon + 1 + strspn(colon + 1, " \t");
  }
  return name;
}

/* A title may speak of an azimuth too. */
static bool names_pole_figures(const char *line, reading *r) {
  pole_table t = {0};
  if (!split_table_names(line, r, &t)) return false;
  if (t.parts == 2 && t.direction[0] + t.direction[1] == 1 && !reads_as_a_title(&r->f)) return true;
  for (int i = 0; i < r->f.count && i < MOST_COLUMNS; i++) {
    const char *poles = poles_of(r->f.at[i], line, r);
    miller m;
    if (!scan_miller(&poles, &m)) return true;
  }
  return false;
}

static bool starts_with_number(const char *line) {
  numeral n;
  return scan_number(line + strspn(line, SEPARATORS "\""), false, &n) != NULL;
}

/* A table with the names of Euler angles has orientations, whatever its other columns are. */
const char *find_pole_table(reading *r) {
  const char *names = NULL;
  if (r->options->column_of[PHI1] || r->options->notation) return NULL;
  for (const char *line = line_after(&r->text, r->text.line); line; line = line_after(&r->text, line)) {
    if (starts_with_number(line)) {
      if (names) break;
    } else if (find_names(line, SEPARATORS, &r->f)) {
      return NULL;
    } else if (names_pole_figures(line, r)) {
      names = line;
    }
  }
  return names;
}

/* Poles in brackets, each with an optional share, and + or ; between them. Returns null, or what is wrong. */
static const char *read_poles(const char *text, measured_figure *f) {
  for (;;) {
    if (f->pole_count == MAX_SUPERPOSED) return "a figure may have at most 8 poles";
    const char *const fault = scan_miller(&text, &f->poles[f->pole_count]);
    if (fault) return fault;
    numeral n;
    text += strspn(text, " ");
    const char *end = scan_number(text, true, &n);
    if (!end) end = scan_number(text, false, &n);
    if (end && !(n.value > 0 && n.value < 1e100)) return "a share must be above 0";
    f->shares[f->pole_count++] = end ? n.value : 1;
    if (end) text = end + strspn(end, " ");
    if (is_empty(text)) return NULL;
    if (*text != '+' && *text != ';') return "a + must stand between two poles";
    text += 1 + strspn(text + 1, " ");
  }
}

static bool add_figure(pole_table *t, int column, const char *names, reading *r) {
  sample *const s = r->sample;
  const char *const name = r->f.at[column];
  if (s->figure_count == MAX_FIGURES)
    return fail(r->problem, t->names_number, "there are more pole figures than the limit of %d", MAX_FIGURES);
  t->column_of[s->figure_count] = column;
  measured_figure *const f = &s->figures[s->figure_count++];
  clean_text(name, f->name, sizeof f->name);
  const char *const fault = read_poles(poles_of(name, names, r), f);
  return !fault || fail(r->problem, t->names_number, "column %d, '%.40s', names no pole such as {111}: %s",
                        column + 1, name, fault);
}

/* Words without a digit or a bracket, such as "remarks", were not meant as a pole. */
static bool is_left_out(const char *name, const char *names, const reading *r) {
  return has_word(name, "inverse") || (*name && !strpbrk(poles_of(name, names, r), "0123456789({[<"));
}

/* A column without a name only numbers the rows, if it is the first. */
static bool read_names(pole_table *t, const char *names, reading *r) {
  for (const char *line = r->text.line; line != names; line = line_after(&r->text, line)) t->names_number++;
  split_table_names(names, r, t);
  t->columns = r->f.count;
  t->unit = t->parts == 2 ? unit_in(r->f.at[t->direction[0]]) : UNIT_DEGREES;
  int left_out = 0, first_left_out = 0;
  for (int i = *field(&r->f, 0) ? 0 : 1; i < t->columns; i++) {
    if (i == t->direction[0] || i == t->direction[1] || i == t->direction[t->parts - 1]) continue;
    if (!is_left_out(r->f.at[i], names, r)) {
      if (!add_figure(t, i, names, r)) return false;
    } else if (left_out++ == 0) {
      first_left_out = i;
    }
  }
  if (left_out > 0)
    add_note(r->sample, "column %d, '%.40s', names no pole, and is left out%s", first_left_out + 1,
             r->f.at[first_left_out], left_out > 1 ? "; so are later ones" : "");
  return r->sample->figure_count > 0 ||
         fail(r->problem, t->names_number, "no column has a pole figure; name each by its pole, as in {111}");
}

/* ==== The rows ================================================================================ */

static bool read_number(pole_table *t, int column, reading *r, numeral *n) {
  const char *const text = field(&r->f, column);
  if (!parse_number(text, n) || fabs(n->value) > 1e100)
    return fail(r->problem, r->text.number, "'%.40s' in column %d is not a number", text, column + 1);
  if (n->mark && t->mark && n->mark != t->mark)
    return fail(r->problem, r->text.number,
                "'%.40s' has a %s, but earlier numbers have a %s; write all alike, "
                "without a mark for thousands",
                text, n->mark == ',' ? "comma" : "point", t->mark == ',' ? "comma" : "point");
  if (n->mark) t->mark = n->mark;
  return true;
}

/* Angles are kept as they are written, until their unit is known. */
static bool read_direction(pole_table *t, reading *r, double direction[3]) {
  for (int i = 0; i < t->parts; i++) {
    numeral n;
    if (!read_number(t, t->direction[i], r, &n)) return false;
    direction[i] = n.value;
    t->widest = fmax(t->widest, fabs(n.value));
    if (n.has_degree_sign) t->unit = UNIT_DEGREES;
  }
  if (t->parts == 3) return normalise(direction) || fail(r->problem, r->text.number, "the direction is zero");
  if (direction[0] < 0 || direction[0] > 180)
    return fail(r->problem, r->text.number, "the polar angle %g is not from 0 to 180", direction[0]);
  return fabs(direction[1]) <= 720 ||
         fail(r->problem, r->text.number, "the azimuth %g is beyond two turns", direction[1]);
}

static void watch_for_thousands(pole_table *t, const numeral *n, size_t line) {
  const bool may_be_grouped = n->decimals == 3 && n->value >= 1 && n->value < 1000;
  if (may_be_grouped && !t->grouped_line) t->grouped_line = line;
  t->has_fractions |= !may_be_grouped && (n->mark || n->value >= 1000);
  t->has_hundreds |= !n->mark && n->value >= 100;
}

static bool read_table_row(pole_table *t, reading *r) {
  sample *const s = r->sample;
  int numbers = 0;
  if (s->count == 0) {
    s->first_line = r->text.number;
    r->layout.separator = split_into_numbers(r->text.line, &r->f, &numbers);
  }
  split(r->text.line, r->layout.separator, &r->f);
  if (r->f.count > t->columns || r->f.cells < t->columns)
    return fail(r->problem, r->text.number, "the row has %d cells, but line %zu names %d columns",
                r->f.cells < t->columns ? r->f.cells : r->f.count, t->names_number, t->columns);
  double direction[3] = {0, 0, 0};
  if (!read_direction(t, r, direction)) return false;
  for (int i = 0; i < s->figure_count; i++) {
    const char *const text = field(&r->f, t->column_of[i]);
    numeral n;
    if (!*text || is_nan(text)) continue;
    if (!read_number(t, t->column_of[i], r, &n) ||
        !add_intensity(&s->figures[i], direction, n.value, r->problem))
      return false;
    watch_for_thousands(t, &n, r->text.number);
  }
  s->count++;
  return true;
}

static bool read_table_lines(pole_table *t, reading *r) {
  line_status status;
  while ((status = next_line(r)) == LINE_READ) {
    const char *const line = r->text.line;
    if (r->text.number == t->names_number) memcpy(r->heading.names, line, strlen(line) + 1);
    if (r->text.number <= t->names_number || strcmp(line, r->heading.names) == 0) continue;
    if (comment_of(line)) {
      if (hides_a_row(r)) return false;
    } else if (r->sample->count == 0 && !strpbrk(line, "0123456789")) {
      if (unit_in(line)) t->unit = unit_in(line);
    } else if (!read_table_row(t, r)) {
      return false;
    }
  }
  return status == LINE_NONE_LEFT;
}

/* ==== After the rows ========================================================================== */

static bool settle_unit(const pole_table *t, reading *r) {
  sample *const s = r->sample;
  s->unit = r->options->unit ? r->options->unit : t->unit ? t->unit : UNIT_DEGREES;
  if (t->parts == 3) return true;
  if (!r->options->unit && !t->unit && t->widest < 6.3)
    return fail(r->problem, 0, "no angle is above 2 pi; give --unit degrees or --unit radians");
  if (s->unit == UNIT_RADIANS && t->widest > 4 * PI)
    return fail(r->problem, 0, "the angle %g is too large for radians; give --unit degrees", t->widest);
  const double degrees = s->unit == UNIT_DEGREES ? 1 : 1 / DEGREE;
  for (const measured_figure *f = s->figures; f < s->figures + s->figure_count; f++)
    for (double *v = f->directions; v < f->directions + 3 * f->count; v += 3)
      point_along((bearing){v[0] * degrees, v[1] * degrees}, v);
  return true;
}

/* Subtracting a background leaves some intensities a little below 0. */
static bool settle_intensities(reading *r) {
  sample *const s = r->sample;
  size_t negative = 0;
  for (const measured_figure *f = s->figures; f < s->figures + s->figure_count; f++) {
    double above = 0, below = 0;
    for (double *value = f->intensities; f->count > 0 && value < f->intensities + f->count; value++) {
      *(*value < 0 ? &below : &above) += fabs(*value);
      negative += *value < 0;
      *value = fmax(*value, 0);
    }
    if (above == 0) return fail(r->problem, 0, "the figure %s has no intensity above 0", f->name);
    if (below > 0.1 * above)
      return fail(r->problem, 0, "the figure %s is too far below 0; leave empty what was not measured",
                  f->name);
  }
  if (negative > 0) add_note(s, "%zu intensities below 0 count as 0", negative);
  return true;
}

static bool accept_options(const reading *r) {
  const reading_options *const o = r->options;
  const bool has_columns = o->column_of[WEIGHT] || o->column_of[PHASE] || o->column_of[CONFIDENCE];
  return !(has_columns || o->weights || o->phase || o->numbering || o->step || o->sense) ||
         fail(r->problem, 0,
              "pole figures have no rotations, weights, phases or steps; leave out those flags");
}

bool read_pole_table(const char *names, reading *r) {
  sample *const s = r->sample;
  pole_table t = {0};
  s->format = FORMAT_POLE_FIGURES;
  if (!accept_options(r) || !read_names(&t, names, r) || !read_table_lines(&t, r)) return false;
  if (s->count == 0) return fail(r->problem, t.names_number, "no rows follow these names");
  if (t.grouped_line && t.has_hundreds && !t.has_fractions)
    return fail(r->problem, t.grouped_line,
                "the '%c' may mark decimals or thousands; write the intensities "
                "without a mark for thousands, or with other than three decimals",
                t.mark);
  s->phases[s->phase_count++] = (phase){.number = 1, .rows = s->count};
  return settle_intensities(r) && settle_unit(&t, r);
}
