#include "ang.h"

#include "columns.h"
#include "names.h"
#include "phases.h"

#include <math.h>
#include <string.h>

enum { USUAL_QUALITY = 5, USUAL_CONFIDENCE = 6, USUAL_PHASE = 7, LAST_PHASE_COLUMN = 10, COMMENT_ROOM = 200 };

/* ==== The header ============================================================================== */

/* Splits a comment into words, without what a spreadsheet has put after it. Returns the text after the first.
 */
static const char *split_comment(const char *comment, char copy[COMMENT_ROOM], fields *f) {
  clean_text(comment, copy, COMMENT_ROOM);
  size_t length = strlen(copy);
  while (length > 0 && strchr(SEPARATORS "\"", copy[length - 1])) copy[--length] = '\0';
  split(copy, ' ', f);
  const char *const rest = copy + strcspn(copy, " \t");
  return rest + strspn(rest, " \t");
}

bool shows_ang(const char *line, fields *f) {
  char copy[COMMENT_ROOM];
  if (!comment_of(line)) return false;
  split_comment(comment_of(line), copy, f);
  return is_named(field(f, 0), "tempixperum xstar latticeconstants numberfamilies ncolsodd");
}

/* "Phase 2" starts a phase. Old files lack that, and then a second name does. */
bool read_ang_comment(ang_header *header, reading *r) {
  char copy[COMMENT_ROOM];
  const char *const rest = split_comment(comment_of(r->text.line), copy, &r->f);
  const char *const key = field(&r->f, 0);
  header->has_version |= is_named(key, "version");
  header->bare_phases += is_named(key, "numberfamilies") && strcmp(rest, "0") == 0;
  if (is_named(key, "columnunits")) header->unit = unit_in(field(&r->f, 1));

  int number = header->current ? header->current->number + 1 : 1;
  const bool starts = is_named(key, "phase") && r->f.count == 2 && parse_whole(rest, &number);
  if (!starts && !is_named(key, "materialname symmetry pointgroupid latticeconstants")) return true;
  const bool is_name = is_named(key, "materialname");
  if (starts || !header->current || (is_name && *header->current->symmetry && *header->current->name))
    header->current = phase_numbered(r->sample, number, r->text.number, r->problem);
  phase *const current = header->current;
  if (!current) return false;
  current->declared = true;
  if (is_name) clean_text(rest, current->name, sizeof current->name);
  if (is_named(key, "symmetry") || (is_named(key, "pointgroupid") && !*current->symmetry))
    set_symmetry(current, rest);
  if (is_named(key, "latticeconstants")) {
    set_cell_lengths(current, &r->f, 1);
    set_cell_angles(current, &r->f, 4);
  }
  return true;
}

/* ==== The groups ============================================================================== */

/* The Laue group of one of EDAX's point group numbers, or null. */
static const char *group_numbered(int number) {
  static const struct {
    int last;
    const char *group;
  } ranges[] = {{99, NULL},   {101, "1"},   {104, "112"}, {107, "222"}, {110, "4"},
                {114, "422"}, {116, "3"},   {119, "321"}, {122, "6"},   {126, "622"},
                {128, "23"},  {131, "432"}, {134, "121"}, {137, "211"}};
  for (int i = 0; i < LENGTH(ranges); i++)
    if (number <= ranges[i].last) return ranges[i].group;
  return NULL;
}

/* Whether a = b, alpha = beta = 90 degrees, and gamma is as given. */
static bool has_main_axis(const phase *of, double gamma) {
  const double *const lengths = of->cell.lengths, *const angles = of->cell.angles;
  return fabs(lengths[0] - lengths[1]) <= 1e-4 * lengths[0] && fabs(angles[0] - 90) < 0.005 &&
         fabs(angles[1] - 90) < 0.005 && fabs(angles[2] - gamma) < 0.005;
}

/* Codes that are not listed are the names of their groups, and some programs write such a name for any. So
 * 112 and 121 are monoclinic, unless the cell shows them to be the numbers of 4mm and -6. */
static const char *group_of(const phase *of) {
  static const char *const codes[][2] = {{"43", "432"}, {"62", "622"}, {"32", "321"}, {"42", "422"},
                                         {"22", "222"}, {"2", "112"},  {"20", "121"}, {"21", "211"}};
  for (int i = 0; i < LENGTH(codes); i++)
    if (strcmp(of->symmetry, codes[i][0]) == 0) return codes[i][1];
  int number = 0;
  if (!parse_whole(of->symmetry, &number)) return NULL;
  if (number != 112 && number != 121) return group_numbered(number);
  if (of->cell.angles[0] == 0) return "112 or 121, which needs the cell to tell a name from a number";
  return has_main_axis(of, number == 112 ? 90 : 120) ? group_numbered(number) : NULL;
}

static void settle_groups(sample *s) {
  for (phase *one = s->phases; one < s->phases + s->phase_count; one++) {
    const char *const group = group_of(one);
    if (group) set_symmetry(one, group);
    settle_monoclinic_axis(one);
  }
}

/* ==== The columns ============================================================================= */

static int last_declared(const sample *s) {
  int last = 0;
  for (const phase *one = s->phases; one < s->phases + s->phase_count; one++)
    if (one->declared && one->number > last) last = one->number;
  return last;
}

typedef enum content {
  PHASES,             /* names, or small whole numbers */
  PHASES_WITH_POINTS, /* such as 1.000, which may be a fit that never changes */
  LARGE_NUMBERS,      /* whole, but mostly beyond any of the header's phases */
  FRACTIONS
} content;

/* What a column holds in the first rows. */
static content content_of(reading *r, int column) {
  const double largest = fmax(last_declared(r->sample), 9);
  int rows = 0, large = 0, pointed = 0;
  for (const char *line = next_row_ahead(r, NULL); line; line = next_row_ahead(r, line)) {
    numeral n;
    if (!parse_number(field(&r->f, column), &n)) continue;
    if (!is_whole(n.value)) return FRACTIONS;
    rows++;
    large += fabs(n.value) > largest && n.value != UNINDEXED_BYTE;
    pointed += n.mark != 0;
  }
  if (2 * large > rows) return LARGE_NUMBERS;
  return pointed > 0 ? PHASES_WITH_POINTS : PHASES;
}

/* Counts the later columns with some content, and gives the first. */
static int count_later_columns(reading *r, content wanted, int *first) {
  int found = 0;
  for (int column = USUAL_PHASE + 1; column < r->sample->columns && column <= LAST_PHASE_COLUMN; column++)
    if (content_of(r, column) == wanted && found++ == 0) *first = column;
  return found;
}

/* Some versions put the fit, and more, before the phase. */
static bool find_phase_column(reading *r) {
  sample *const s = r->sample;
  const bool has_several = count_declared_phases(s) > 1;
  const content usual = content_of(r, USUAL_PHASE);
  int later = NO_COLUMN;
  int found = count_later_columns(r, PHASES, &later);
  if (found == 0 && usual == FRACTIONS) found = count_later_columns(r, PHASES_WITH_POINTS, &later);
  s->column_of[PHASE] = usual == FRACTIONS ? later : USUAL_PHASE;
  bool in_doubt = usual == FRACTIONS && found != 1 && has_several;
  in_doubt |= usual == LARGE_NUMBERS && found > 0;
  in_doubt |= usual == PHASES_WITH_POINTS && found > 0 && has_several;
  return !in_doubt ||
         fail(r->problem, s->first_line,
              "cannot tell whether the phase is in column %d or a later one; give --phase-column",
              USUAL_PHASE + 1);
}

static bool use_usual_places(reading *r) {
  sample *const s = r->sample;
  if (s->columns > USUAL_CONFIDENCE) s->column_of[CONFIDENCE] = USUAL_CONFIDENCE;
  return s->columns <= USUAL_PHASE || r->options->column_of[PHASE] || find_phase_column(r);
}

bool begin_ang_rows(const ang_header *header, const description *d, reading *r) {
  sample *const s = r->sample;
  settle_groups(s);
  if (r->heading.names_number) {
    if (!use_names(r)) return false;
  } else if (!(describes_angles(d, &r->f) ? use_description(r, d) : use_usual_places(r))) {
    return false;
  }
  if (!use_given_columns(r)) return false;
  allow_ragged_rows(r, 0);
  if (header->unit) r->layout.unit = header->unit;
  r->layout.usual_unit = UNIT_RADIANS;
  if (s->column_of[CONFIDENCE] == USUAL_CONFIDENCE && s->column_of[WEIGHT] == NO_COLUMN)
    r->layout.quality_column = USUAL_QUALITY;
  return true;
}

/* ==== After the rows ========================================================================== */

/* Rows of zeros were not measured. But where no row has a quality, as in a simulation, they are orientations.
 */
static bool settle_blank_rows(const row_reader *rows, reading *r) {
  static const double unturned[3] = {0, 0, 0};
  sample *const s = r->sample;
  for (phase *one = s->phases; one < s->phases + s->phase_count; one++) {
    if (rows->has_quality) s->unindexed += one->blank_rows;
    for (size_t i = 0; !rows->has_quality && i < one->blank_rows; i++)
      if (!add_row(s, unturned, 1, one, r->problem)) return false;
  }
  return true;
}

/* EMSphInx writes no version, and gives its phases neither names nor families of planes. */
static bool is_from_emsphinx(const ang_header *header, const sample *s) {
  for (const phase *one = s->phases; one < s->phases + s->phase_count; one++)
    if (*one->name) return false;
  return !header->has_version && header->bare_phases > 0 && header->bare_phases == count_declared_phases(s);
}

/* The rows with the number n get the description of the header's phase n + 1. Going up, each description is
 * taken before it is replaced. */
static void shift_phases(sample *s) {
  bool done[MAX_PHASES + 1] = {false};
  for (int step = 0; step < s->phase_count; step++) {
    int lowest = -1;
    for (int i = 0; i < s->phase_count; i++)
      if (!done[i] && (lowest < 0 || s->phases[i].number < s->phases[lowest].number)) lowest = i;
    phase *const one = &s->phases[lowest];
    const phase *const next = find_phase(s, one->number + 1);
    const size_t rows = one->rows;
    *one = next ? *next : (phase){.number = one->number + 1};
    one->rows = rows;
    done[lowest] = true;
  }
}

/* EDAX counts from 1, and has 0 for unindexed points or for the only phase. Others count from 0: in the
 * header too, or in the rows alone, which then never reach the header's last number. */
static bool settle_numbering(const ang_header *header, const row_reader *rows, reading *r) {
  sample *const s = r->sample;
  const phase *const zero = find_phase(s, 0), *const last = find_phase(s, last_declared(s));
  const bool has_several = count_declared_phases(s) > 1;
  const phase_numbering given = r->options->numbering;
  if (s->column_of[PHASE] == NO_COLUMN || given == PHASES_FROM_1 || count_declared_phases(s) == 0)
    return true;
  if (zero && zero->declared) {
    s->zero_is_a_phase |= has_several && *zero->symmetry && !is_named(zero->name, "notindexed unindexed");
    return true;
  }
  if (!given && (!has_several || !last || last->rows > 0)) return true;
  if (!given && !is_from_emsphinx(header, s))
    return !zero || 2 * rows->oriented_zeros <= zero->rows ||
           fail(r->problem, 0,
                "the rows of phase 0 look measured, and none has phase %d; give --phases-from 0 if the rows "
                "count "
                "the header's phases from 0, or --phases-from 1 if 0 means unindexed",
                last->number);
  if (!given)
    add_note(s, "the rows count the header's phases from 0, as EMSphInx does; or give --phases-from 1");
  shift_phases(s);
  s->zero_is_a_phase = true;
  return true;
}

bool finish_ang_rows(const ang_header *header, const row_reader *rows, reading *r) {
  return settle_blank_rows(rows, r) && settle_numbering(header, rows, r);
}
